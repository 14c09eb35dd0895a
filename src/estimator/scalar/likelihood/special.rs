//! The terms that are not the family's density: the probability of an interval, and a blurred term's normal
//! density. Their derivatives in the shapes come from the laws a small step away.

use super::Point;
use crate::filter::Seen;
use crate::innovation::{Innovation, Noise, StandardForm};
use crate::numeric::special::normal_ln_pdf;
use crate::numeric::taylor::Taylor;

pub(super) struct Special {
    /// The law itself; then for each pair of shapes `j ≤ i`, the laws a step up and a step down in both.
    laws: Vec<Noise>,
    steps: Vec<f64>,
    derivatives: bool,
}

/// A term with its derivatives in `z` and in `g`.
type Slopes = [f64; 3];

impl Special {
    pub(super) fn new(point: &Point, derivatives: bool) -> Option<Self> {
        let (form, mut laws) = (StandardForm::of(&point.law), vec![Noise::new(point.law.clone())]);
        let step =
            |i: usize| 1e-3 * point.shapes[i].abs().max(0.3 * f64::from(form.shape(i).bounds().0 <= 0.0));
        let steps: Vec<f64> = (0..point.shapes.len()).map(step).collect();
        for (i, j) in (0..steps.len()).flat_map(|i| (0..=i).map(move |j| (i, j))).filter(|_| derivatives) {
            for sign in [1.0, -1.0] {
                let mut shapes = point.shapes.clone();
                [i, j]
                    .into_iter()
                    .for_each(|shape| shapes[shape] = point.shapes[shape] + sign * steps[shape]);
                laws.push(Noise::new(form.standard(&point.law, &shapes).ok()?));
            }
        }
        Some(Self { laws, steps, derivatives })
    }

    /// The laws a step up and a step down in shapes `i` and `j`.
    fn pair(&self, i: usize, j: usize) -> [&Noise; 2] {
        [1, 2].map(|side| &self.laws[i * (i + 1) + 2 * j + side])
    }

    /// The logarithm of the law's width, with its gradient in the shapes.
    pub(super) fn ln_width(&self) -> Taylor {
        let mut out = Taylor::constant(self.laws[0].width().ln(), self.steps.len());
        for (i, step) in self.steps.iter().enumerate().filter(|_| self.derivatives) {
            let [up, down] = self.pair(i, i).map(Noise::width);
            out.gradient[i] = (up / down).ln() / (2.0 * step);
        }
        out
    }

    /// A term in `z`, `g` and the shapes, where `z` is that of its reference. Only its value, unless derivatives
    /// were asked for.
    pub(super) fn term(&self, seen: Seen, z: f64, g: f64) -> Option<Taylor> {
        let (reach, n) = (Reach::new(seen, g), 2 + self.steps.len());
        let of = |law: &Noise| reach.map_or_else(|| blurred(law, z, g), |reach| Some(reach.slopes(law, z)));
        let own = of(&self.laws[0])?;
        let mut out = Taylor::constant(own[0], if self.derivatives { n } else { 0 });
        if !self.derivatives {
            return Some(out);
        }
        out.gradient[..2].copy_from_slice(&own[1..]);
        [out.hessian[0], out.hessian[n], out.hessian[n + 1]] = match reach {
            Some(reach) => reach.curvatures(&self.laws[0], z, own),
            None => [-self.laws[0].variance()?.recip(), 0.0, 0.0],
        };
        let mut bends = Vec::new();
        for (i, &step) in self.steps.iter().enumerate() {
            let ([up, down], row) = (self.pair(i, i).map(of), (2 + i) * n);
            let (up, down) = (up?, down?);
            [out.gradient[2 + i], out.hessian[row], out.hessian[row + 1]] =
                [0, 1, 2].map(|k| (up[k] - down[k]) / (2.0 * step));
            bends.push(up[0] + down[0] - 2.0 * own[0]);
            out.hessian[row + 2 + i] = bends[i] / (step * step);
            for j in 0..i {
                let [up, down] = self.pair(i, j).map(of);
                out.hessian[row + 2 + j] =
                    (up?[0] + down?[0] - 2.0 * own[0] - bends[i] - bends[j]) / (2.0 * step * self.steps[j]);
            }
        }
        out.mirror();
        Some(out)
    }
}

fn blurred(law: &Noise, z: f64, g: f64) -> Option<Slopes> {
    let deviation = law.variance()?.sqrt();
    let score = (z - law.level) / deviation;
    Some([normal_ln_pdf(score) - deviation.ln() - g, -score / deviation, -1.0])
}

/// How far an interval reaches from its reference, in the standard member's units.
#[derive(Clone, Copy)]
struct Reach {
    /// Whether it has a lower end, and an upper one.
    ends: [bool; 2],
    /// Half its width if it has both, and otherwise 0.
    half: f64,
}

/// The slope of a log-density.
fn score(law: &Noise, z: f64) -> f64 {
    let step = 1e-5 * (1.0 + z.abs());
    (law.law.ln_pdf(z + step) - law.law.ln_pdf(z - step)) / (2.0 * step)
}

impl Reach {
    fn new(seen: Seen, g: f64) -> Option<Self> {
        let Seen::Within(low, high) = seen else { return None };
        let ends = [low.is_finite(), high.is_finite()];
        Some(Self { ends, half: if ends == [true; 2] { 0.5 * (high - low) * (-g).exp() } else { 0.0 } })
    }

    fn points(self, z: f64) -> [Option<f64>; 2] {
        [self.ends[0].then_some(z - self.half), self.ends[1].then_some(z + self.half)]
    }

    fn slopes(self, law: &Noise, z: f64) -> Slopes {
        let [low, high] = self.points(z);
        let logs = [low, high].map(|end| end.map_or(f64::NEG_INFINITY, |end| law.law.ln_pdf(end)));
        let ln_mass = if self.half > 0.0 && self.half * (1.0 + (logs[1] - logs[0]).abs() / self.half) < 0.02 {
            // By Simpson's rule, since the two tails would cancel.
            let middle = law.law.ln_pdf(z);
            middle + (self.half * (4.0 + (logs[0] - middle).exp() + (logs[1] - middle).exp()) / 3.0).ln()
        } else {
            let (below, above) =
                (low.map_or([0.0, 1.0], |z| law.tails(z)), high.map_or([1.0, 0.0], |z| law.tails(z)));
            let mass = if below[0] < above[1] { above[0] - below[0] } else { below[1] - above[1] };
            let near = usize::from(logs[1] > logs[0]);
            // Where a tail underflows, it is as good as exponential.
            if mass > 1e-290 {
                mass.ln()
            } else {
                logs[near] - score(law, [low, high][near].unwrap_or(z)).abs().ln()
            }
        };
        let [low, high] = logs.map(|log| (log - ln_mass).exp());
        [ln_mass, high - low, -self.half * (high + low)]
    }

    /// The second derivatives: in `z`, mixed, and in `g`.
    fn curvatures(self, law: &Noise, z: f64, [ln_mass, dz, dg]: Slopes) -> [f64; 3] {
        let slope = |end: f64| (law.law.ln_pdf(end) - ln_mass).exp() * score(law, end);
        let [low, high] = self.points(z).map(|end| end.map_or(0.0, slope));
        [
            high - low - dz * dz,
            -self.half * (high + low) - dz * dg,
            self.half.powi(2) * (high - low) - dg - dg * dg,
        ]
    }
}
