//! Adaptive Gauss–Kronrod quadrature, with no allocation and a bounded number of evaluations.

/// The positive half of the 15-point Kronrod rule: node, its weight, and its weight in the
/// 7-point Gauss rule. The last node is the centre.
const RULE: [(f64, f64, f64); 8] = [
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_224, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_19, 0.0),
    (0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_64),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9),
    (0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0),
    (0.0, 0.209_482_141_084_727_82, 0.417_959_183_673_469_4),
];

/// The Gauss rule's error at which a panel is accepted. The Kronrod sum that is returned is some
/// four digits better than that.
const TOLERANCE: f64 = 1e-9;

/// The 15 nodes between `a` and `b`. The centre stands twice, to fill two vectors of 8.
pub(crate) fn nodes(a: f64, b: f64) -> [f64; 16] {
    let half = 0.5 * (b - a);
    std::array::from_fn(|i| a + half * (1.0 + if i < 8 { -RULE[i].0 } else { RULE[i - 8].0 }))
}

/// The integral from `a` to `b` and a bound on its error, given the values at the [`nodes`].
pub(crate) fn panel(a: f64, b: f64, values: &[f64; 16]) -> (f64, f64) {
    let (mut kronrod, mut gauss) = (0.0, 0.0);
    for (i, (_, kronrod_weight, gauss_weight)) in RULE.into_iter().enumerate() {
        let pair = if i < 7 { values[i] + values[i + 8] } else { values[i] };
        kronrod += kronrod_weight * pair;
        gauss += gauss_weight * pair;
    }
    let half = 0.5 * (b - a);
    (half * kronrod, (half * (kronrod - gauss)).abs())
}

struct Adaptive<'a> {
    f: &'a mut dyn FnMut(f64) -> f64,
    panels_left: usize,
}

impl Adaptive<'_> {
    /// `whole` is the size of the sum that this piece joins; errors are judged against it too.
    fn refine(&mut self, a: f64, b: f64, whole: f64, depth: usize) -> f64 {
        let mut values = nodes(a, b);
        for value in &mut values[..15] {
            *value = (self.f)(*value);
        }
        let (sum, error) = panel(a, b, &values);
        let whole = whole.max(sum.abs());
        self.panels_left = self.panels_left.saturating_sub(1);
        if !(error > TOLERANCE * whole) || depth == 0 || self.panels_left == 0 {
            return sum;
        }
        let middle = 0.5 * (a + b);
        self.refine(a, middle, 0.5 * whole, depth - 1) + self.refine(middle, b, 0.5 * whole, depth - 1)
    }
}

/// `∫ f(d) dd` over distances `d` from 0 to `length`, which may be infinite.
///
/// The variable is `ln d`, in which a singularity at 0, a feature of any width near it and a
/// power-law tail are all mild. The panels spread from `typical`, a guess at where the mass is.
pub(crate) fn outward(mut f: impl FnMut(f64) -> f64, typical: f64, length: f64) -> f64 {
    march(&mut f, typical, length)
}

fn march(f: &mut dyn FnMut(f64) -> f64, typical: f64, length: f64) -> f64 {
    const FLOOR: f64 = -700.0;
    if !(length > 0.0) {
        return 0.0;
    }
    let mut in_logs = |u: f64| f(u.exp()) * u.exp();
    let mut adaptive = Adaptive { f: &mut in_logs, panels_left: 600 };
    let top = length.ln().min(705.0);
    let start = typical.ln().max(FLOOR).min(top);
    let mut total = 0.0;
    for end in [top, FLOOR] {
        let (mut from, mut width): (f64, f64) = (start, 1.5);
        while from != end {
            let to = if end > from { (from + width).min(end) } else { (from - width).max(end) };
            let part = adaptive.refine(from.min(to), from.max(to), f64::abs(total), 30);
            total += part;
            // An empty panel ends the march outward. Inward, the mass may still lie ahead.
            if !(part.abs() > 1e-13 * total.abs()) && (total != 0.0 || end == top) {
                break;
            }
            (from, width) = (to, 2.0 * width);
        }
    }
    total
}

/// `∫ f` from `a` up to `b`. Either end, but not both, may be infinite.
pub(crate) fn between(mut f: impl FnMut(f64) -> f64, a: f64, b: f64, typical: f64) -> f64 {
    let reach = 0.5 * (b - a);
    let from_a = if a.is_finite() { outward(|d| f(a + d), typical, reach) } else { 0.0 };
    let from_b = if b.is_finite() { outward(|d| f(b - d), typical, reach) } else { 0.0 };
    from_a + from_b
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn handles_singularities_heavy_tails_and_wrong_guesses() {
        let pi = std::f64::consts::PI;
        assert_relative_eq!(
            outward(|x| (-x).exp() / x.sqrt(), 1.0, f64::INFINITY),
            pi.sqrt(),
            max_relative = 1e-12
        );
        assert_relative_eq!(between(|x| x.powf(-1.1), 1.0, f64::INFINITY, 1.0), 10.0, max_relative = 1e-12);
        assert_relative_eq!(
            outward(|x| 1e7 * (-1e7 * x).exp(), 1.0, f64::INFINITY),
            1.0,
            max_relative = 1e-12
        );
        assert_relative_eq!(between(f64::sin, 0.0, pi, 1.0), 2.0, max_relative = 1e-12);
    }
}
