//! One bracketed root finder.
//!
//! It cannot leave its bracket or loop for ever, and it treats NaN as a failure. The solvers of
//! `argmin` and `statrs` each lack one of those properties.

/// The root of `f` between `low` and `high`, if `f` changes sign there. Stops when the bracket is
/// narrower than `tolerance`, or than the spacing of floats.
///
/// This is Chandrupatla's method: inverse quadratic interpolation where the last three points
/// show that to be safe, and bisection elsewhere.
pub(crate) fn solve(mut f: impl FnMut(f64) -> f64, low: f64, high: f64, tolerance: f64) -> Option<f64> {
    narrow(&mut f, low, high, tolerance)
}

fn narrow(f: &mut dyn FnMut(f64) -> f64, low: f64, high: f64, tolerance: f64) -> Option<f64> {
    let (mut a, mut b) = (low, high);
    let (mut fa, mut fb) = (f(a), f(b));
    if fa == 0.0 || fb == 0.0 {
        return Some(if fa == 0.0 { a } else { b });
    }
    if fa.is_nan() || fb.is_nan() || (fa > 0.0) == (fb > 0.0) {
        return None;
    }
    let secant = fa / (fa - fb);
    let mut share = if secant > 0.0 && secant < 1.0 { secant } else { 0.5 };
    // Enough halvings to cross the whole range of floats.
    for _ in 0..2200 {
        let x = a + share * (b - a);
        let fx = f(x);
        if fx.is_nan() {
            return None;
        }
        let (c, fc) = if (fx > 0.0) == (fa > 0.0) {
            (a, fa)
        } else {
            (std::mem::replace(&mut b, a), std::mem::replace(&mut fb, fa))
        };
        (a, fa) = (x, fx);
        let best = if fa.abs() < fb.abs() { a } else { b };
        let least = (f64::EPSILON * best.abs() + 0.5 * tolerance + f64::MIN_POSITIVE) / (b - a).abs();
        if fa == 0.0 || !(least < 0.5) {
            return Some(best);
        }
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        share = if phi * phi < xi && (1.0 - phi) * (1.0 - phi) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
        share = share.max(least).min(1.0 - least);
    }
    None
}

/// The root of a rising `f`, searched from `start` in steps that begin at `step` and grow. Gives
/// the end of `range` if `f` keeps its sign that far, and NaN if `f` does.
pub(crate) fn solve_rising(
    mut f: impl FnMut(f64) -> f64,
    start: f64,
    step: f64,
    range: (f64, f64),
    tolerance: f64,
) -> f64 {
    widen(&mut f, start, step, range, tolerance)
}

fn widen(f: &mut dyn FnMut(f64) -> f64, start: f64, step: f64, range: (f64, f64), tolerance: f64) -> f64 {
    let first = f(start);
    if first == 0.0 || first.is_nan() {
        return start + first;
    }
    let (mut step, end) = if first < 0.0 { (step, range.1) } else { (-step, range.0) };
    let mut near = (start, first);
    for round in 0..200 {
        let x = (near.0 + step).max(range.0.max(f64::MIN)).min(range.1.min(f64::MAX));
        let far = (x, f(x));
        if !(far.1 * first.signum() > 0.0) {
            let known = |x: f64| {
                if x == near.0 {
                    near.1
                } else if x == far.0 {
                    far.1
                } else {
                    f(x)
                }
            };
            return solve(known, near.0, far.0, tolerance).unwrap_or(f64::NAN);
        }
        if x == end || x.abs() == f64::MAX {
            break;
        }
        near = far;
        step *= 2f64.powi(1 + round / 4);
    }
    end
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_roots_and_refuses_nan() {
        let root = solve(|x| x * x * x - 2.0, 0.0, 100.0, 0.0).unwrap();
        assert!((root - 2f64.cbrt()).abs() < 1e-15);
        assert_eq!(solve(|x| if x.abs() < 0.5 { f64::NAN } else { x }, -1.0, 1.0, 0.0), None);
        let everywhere = (f64::NEG_INFINITY, f64::INFINITY);
        let far = solve_rising(|x| x.asinh() - 500.0, 0.0, 1.0, everywhere, 0.0);
        assert!((far / 500f64.sinh() - 1.0).abs() < 1e-12);
        assert_eq!(solve_rising(|x| x.atan() - 2.0, 0.0, 1.0, everywhere, 0.0), f64::INFINITY);
    }
}
