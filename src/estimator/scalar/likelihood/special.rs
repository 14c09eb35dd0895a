//! The terms of the likelihood that are not the family's density.
//!
//! A censored or rounded value gives the probability of an interval. Under a bounded family, a prediction error that
//! sums several innovations is scored by a normal approximation. As in `prediction_errors`, a term is a function of the
//! standardised error `z`, the log scale `g` and the shapes `ψ`. Its derivatives in `ψ` are central differences.

use super::point::Point;
use crate::filter::Observed;
use crate::innovation::{Innovation, Noise, StandardForm};
use crate::list::List;
use crate::numeric::special::normal_ln_pdf;
use crate::numeric::taylor::Taylor;

/// The relative step of a difference in a shape.
const SHAPE_STEP: f64 = 1e-3;
/// The least size that this step is relative to, for a shape that can be 0.
const MIN_SHAPE_SIZE: f64 = 0.3;
/// An interval is narrow if its half-width and the change of `ln f` across it add up to less than this.
const NARROW: f64 = 0.02;
/// A probability below this is about to underflow.
const MIN_PROBABILITY: f64 = 1e-290;

pub(super) struct SpecialTerms {
    /// The standard member; then for each pair of shapes `j ≤ i`, the members a step up and a step down in both.
    members: Vec<Noise>,
    /// The step in each shape.
    steps: Vec<f64>,
    with_derivatives: bool,
}

/// A term, with its derivatives in `z` and in `g`.
#[derive(Clone, Copy)]
struct FirstOrder {
    value: f64,
    dz: f64,
    dg: f64,
}

/// A term's second derivatives in `z` and `g`.
struct SecondOrder {
    dzz: f64,
    dzg: f64,
    dgg: f64,
}

impl SpecialTerms {
    pub(super) fn new(point: &Point, with_derivatives: bool) -> Option<Self> {
        let form = StandardForm::of(&point.law);
        let mut members = vec![Noise::new(point.law.clone())];
        let step = |i: usize| {
            let can_be_zero = form.shape(i).bounds().0 <= 0.0;
            SHAPE_STEP * point.shapes[i].abs().max(if can_be_zero { MIN_SHAPE_SIZE } else { 0.0 })
        };
        let steps: Vec<f64> = (0..point.shapes.len()).map(step).list();
        let pairs = (0..steps.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        for (i, j) in pairs.filter(|_| with_derivatives) {
            for sign in [1.0, -1.0] {
                let mut shapes = point.shapes.clone();
                for shape in [i, j] {
                    shapes[shape] = point.shapes[shape] + sign * steps[shape];
                }
                members.push(Noise::new(form.standard(&point.law, &shapes).ok()?));
            }
        }
        Some(Self { members, steps, with_derivatives })
    }

    /// The members a step up and a step down in the shapes `j ≤ i`.
    fn neighbours(&self, i: usize, j: usize) -> [&Noise; 2] {
        [1, 2].map(|side| &self.members[i * (i + 1) + 2 * j + side])
    }

    /// The logarithm of the standard member's width, with its gradient in the shapes.
    pub(super) fn ln_width(&self) -> Taylor {
        let mut out = Taylor::constant(self.members[0].width().ln(), self.steps.len());
        for (i, step) in self.steps.iter().enumerate().filter(|_| self.with_derivatives) {
            let [up, down] = self.neighbours(i, i).map(Noise::width);
            out.gradient[i] = (up / down).ln() / (2.0 * step);
        }
        out
    }

    /// A term `T`, expanded in `(z, g, ψ)` if derivatives were asked for. For an interval, `z` is that of its midpoint,
    /// or of its one finite end. With `±` for a step `h` up and down in the shapes named:
    ///
    /// ```text
    /// T_i  = (T(+i) − T(−i)) / 2h_i,   and likewise T_iz and T_ig
    /// T_ii = Δ_i / h_i²,   Δ_i = T(+i) + T(−i) − 2T
    /// T_ij = (T(+i, +j) + T(−i, −j) − 2T − Δ_i − Δ_j) / (2 h_i h_j)
    /// ```
    pub(super) fn term(&self, observed: Observed, z: f64, g: f64) -> Option<Taylor> {
        let interval = Interval::new(observed, g);
        let n = 2 + self.steps.len();
        let term_under = |noise: &Noise| match interval {
            Some(interval) => Some(interval.ln_probability(noise, z)),
            None => normal_approximation(noise, z, g),
        };
        let centre = term_under(&self.members[0])?;
        let mut out = Taylor::constant(centre.value, if self.with_derivatives { n } else { 0 });
        if !self.with_derivatives {
            return Some(out);
        }
        let second = match interval {
            Some(interval) => interval.second_derivatives(&self.members[0], z, centre),
            None => SecondOrder { dzz: -self.members[0].variance()?.recip(), dzg: 0.0, dgg: 0.0 },
        };
        out.gradient[0] = centre.dz;
        out.gradient[1] = centre.dg;
        out.hessian[0] = second.dzz;
        out.hessian[n] = second.dzg;
        out.hessian[n + 1] = second.dgg;
        let mut second_differences = Vec::new();
        for (i, &step) in self.steps.iter().enumerate() {
            let row = (2 + i) * n;
            let [up, down] = self.neighbours(i, i).map(term_under);
            let (up, down) = (up?, down?);
            out.gradient[2 + i] = (up.value - down.value) / (2.0 * step);
            out.hessian[row] = (up.dz - down.dz) / (2.0 * step);
            out.hessian[row + 1] = (up.dg - down.dg) / (2.0 * step);
            second_differences.push(up.value + down.value - 2.0 * centre.value);
            out.hessian[row + 2 + i] = second_differences[i] / (step * step);
            for j in 0..i {
                let [up, down] = self.neighbours(i, j).map(term_under);
                let joint = up?.value + down?.value - 2.0 * centre.value;
                out.hessian[row + 2 + j] =
                    (joint - second_differences[i] - second_differences[j]) / (2.0 * step * self.steps[j]);
            }
        }
        out.mirror();
        Some(out)
    }
}

/// The normal log-density with the standard member's mean `μ` and standard deviation `s`.
///
/// ```text
/// T = ln φ((z − μ) / s) − ln s − g
/// ```
fn normal_approximation(noise: &Noise, z: f64, g: f64) -> Option<FirstOrder> {
    let deviation = noise.variance()?.sqrt();
    let standardised = (z - noise.level) / deviation;
    Some(FirstOrder {
        value: normal_ln_pdf(standardised) - deviation.ln() - g,
        dz: -standardised / deviation,
        dg: -1.0,
    })
}

/// `d ln f / dz`, by a central difference.
fn ln_pdf_derivative(noise: &Noise, z: f64) -> f64 {
    let step = 1e-5 * (1.0 + z.abs());
    (noise.law.ln_pdf(z + step) - noise.law.ln_pdf(z - step)) / (2.0 * step)
}

/// The interval from `a = z − h` to `b = z + h` in the standard member's units. Either end can be infinite.
#[derive(Clone, Copy)]
struct Interval {
    has_lower: bool,
    has_upper: bool,
    /// `h`, which is proportional to `exp(−g)`; 0 if an end is infinite.
    half_width: f64,
}

impl Interval {
    fn new(observed: Observed, g: f64) -> Option<Self> {
        let Observed::Within(lower, upper) = observed else { return None };
        let (has_lower, has_upper) = (lower.is_finite(), upper.is_finite());
        let half_width = if has_lower && has_upper { 0.5 * (upper - lower) * (-g).exp() } else { 0.0 };
        Some(Self { has_lower, has_upper, half_width })
    }

    /// `a` and `b`, where they are finite.
    fn ends(self, z: f64) -> [Option<f64>; 2] {
        [self.has_lower.then_some(z - self.half_width), self.has_upper.then_some(z + self.half_width)]
    }

    /// ```text
    /// T = ln P,   P = F(b) − F(a)
    /// T_z = (f(b) − f(a)) / P
    /// T_g = −h (f(b) + f(a)) / P
    /// ```
    fn ln_probability(self, noise: &Noise, z: f64) -> FirstOrder {
        let h = self.half_width;
        let [a, b] = self.ends(z);
        let [ln_f_a, ln_f_b] = [a, b].map(|end| end.map_or(f64::NEG_INFINITY, |end| noise.law.ln_pdf(end)));
        let ln_p = if h > 0.0 && h * (1.0 + (ln_f_b - ln_f_a).abs() / h) < NARROW {
            // F(b) and F(a) would cancel. By Simpson's rule, P = h (f(a) + 4 f(z) + f(b)) / 3.
            let ln_f_z = noise.law.ln_pdf(z);
            ln_f_z + (h * (4.0 + (ln_f_a - ln_f_z).exp() + (ln_f_b - ln_f_z).exp()) / 3.0).ln()
        } else {
            let [cdf_a, sf_a] = a.map_or([0.0, 1.0], |a| noise.tails(a));
            let [cdf_b, sf_b] = b.map_or([1.0, 0.0], |b| noise.tails(b));
            // The smaller tail keeps more digits.
            let p = if cdf_a < sf_b { cdf_b - cdf_a } else { sf_a - sf_b };
            if p > MIN_PROBABILITY {
                p.ln()
            } else {
                // So far out the tail is nearly exponential: P = f / |d ln f / dz| at the end nearer the mode.
                let (end, ln_f) = if ln_f_b > ln_f_a { (b, ln_f_b) } else { (a, ln_f_a) };
                ln_f - ln_pdf_derivative(noise, end.unwrap_or(z)).abs().ln()
            }
        };
        let [at_a, at_b] = [ln_f_a, ln_f_b].map(|ln_f| (ln_f - ln_p).exp());
        FirstOrder { value: ln_p, dz: at_b - at_a, dg: -h * (at_b + at_a) }
    }

    /// ```text
    /// T_zz = (f′(b) − f′(a)) / P − T_z²
    /// T_zg = −h (f′(b) + f′(a)) / P − T_z T_g
    /// T_gg = h² (f′(b) − f′(a)) / P − T_g − T_g²
    /// ```
    fn second_derivatives(
        self,
        noise: &Noise,
        z: f64,
        FirstOrder { value: ln_p, dz, dg }: FirstOrder,
    ) -> SecondOrder {
        let h = self.half_width;
        let derivative_over_p =
            |end: f64| (noise.law.ln_pdf(end) - ln_p).exp() * ln_pdf_derivative(noise, end);
        let [at_a, at_b] = self.ends(z).map(|end| end.map_or(0.0, derivative_over_p));
        SecondOrder {
            dzz: at_b - at_a - dz * dz,
            dzg: -h * (at_b + at_a) - dz * dg,
            dgg: h.powi(2) * (at_b - at_a) - dg - dg * dg,
        }
    }
}
