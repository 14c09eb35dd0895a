//! Tails of the normal and Student t laws, in a form that vectorises and never underflows.
//!
//! With `n` degrees of freedom, `eta = 1/√n` and `v = w/√(1 + w²/n)`, the tail beyond `w ≥ 0` is
//!
//! ```text
//! P(T > w) = (1 + w²/n)^(−n/2) · k/(v + k) · P(x, eta),    x = 2 v (1 + k eta)/(v + k) − 1.
//! ```
//!
//! `P` is smooth on `x` in [−1, 1] and `eta` in [0, 1], so one polynomial in both serves every
//! `n ≥ 1`, and the normal at `eta = 0`. Fixing `eta` costs a few hundred operations, against some
//! 165 ns for each call of an incomplete beta function.

use super::simd::{self, polynomial};
use super::special::{FRAC_1_SQRT_2PI, ln_gamma_half_ratio};
use super::tail_table::{KNEE, NORMAL, STUDENT, TERMS};

/// `ln Φ(x)`, for any `x`.
pub(crate) fn ln_normal_cdf(x: f64) -> f64 {
    match x {
        ..-1e150 => f64::NEG_INFINITY,
        _ if x.is_nan() => x,
        _ => normal_ln_cdf(x.min(40.0))[0],
    }
}

/// `ln Φ(x)` and its first two derivatives.
#[inline(always)]
pub(crate) fn normal_ln_cdf(x: f64) -> [f64; 3] {
    let inverse = 1.0 / (x.abs() + KNEE);
    let reduced = polynomial((x.abs() - KNEE) * inverse, &NORMAL) * (KNEE * inverse);
    let exponent = -0.5 * x * x;
    let decay = simd::exp(simd::max(exponent, -200.0));
    // On the left the decay is kept out of the logarithm, where it would underflow.
    let (inside, outside, density) =
        if x < 0.0 { (reduced, exponent, 1.0) } else { (1.0 - reduced * decay, 0.0, decay) };
    let slope = FRAC_1_SQRT_2PI * density / inside;
    // Far to the left `x + slope` is all rounding, but the curvature is known to lie in [−1, 0].
    let curvature = if x < -1e4 { -1.0 } else { -slope * (x + slope) };
    [simd::ln(inside) + outside, slope, curvature]
}

/// The Student t law for one number of degrees of freedom, at least 1.
///
/// Its argument is `y = w/√n`, which is what the skew-t density supplies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StudentTail {
    df: f64,
    knee: f64,
    powers: [f64; TERMS],
}

impl StudentTail {
    pub(crate) fn new(df: f64) -> Self {
        let eta = df.sqrt().recip();
        let x = 2.0 * (1.0 + KNEE) * eta / (1.0 + KNEE * eta) - 1.0;
        let mut powers = STUDENT[0];
        let (mut previous, mut chebyshev) = (1.0, x);
        for row in &STUDENT[1..] {
            for (power, entry) in powers.iter_mut().zip(row) {
                *power += chebyshev * entry;
            }
            (previous, chebyshev) = (chebyshev, 2.0 * x * chebyshev - previous);
        }
        Self { df, knee: KNEE * eta, powers }
    }

    /// The tail without its decay, at `sine = |y|/√(1 + y²)`.
    #[inline(always)]
    fn reduced(&self, sine: f64) -> f64 {
        let inverse = 1.0 / (sine + self.knee);
        polynomial(2.0 * sine * (1.0 + self.knee) * inverse - 1.0, &self.powers) * (self.knee * inverse)
    }

    /// `ln P(T ≤ y√n)`, for any `y`.
    pub(crate) fn ln_cdf(&self, y: f64) -> f64 {
        let (sine, ln_cosine) = if y.abs() > 1e100 {
            (1.0, -y.abs().ln())
        } else {
            (y.abs() / (1.0 + y * y).sqrt(), -0.5 * (y * y).ln_1p())
        };
        if y < 0.0 {
            self.df * ln_cosine + self.reduced(sine).ln()
        } else {
            (-(self.df * ln_cosine).exp() * self.reduced(sine)).ln_1p()
        }
    }
}

/// `ln P(T ≤ y√n)` with its derivatives in `y` and `n`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LnCdf {
    pub value: f64,
    pub dy: f64,
    pub dyy: f64,
    pub dn: f64,
    pub dnn: f64,
    pub dyn_: f64,
}

/// A [`StudentTail`] that can also be differentiated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StudentExpansion {
    tail: StudentTail,
    /// The reduced tail has no closed derivative in `n`, so it is differenced between these.
    neighbours: [StudentTail; 2],
    inverse_step: f64,
    /// The density of `y` at 0, and the derivative of its logarithm in `n`.
    peak: f64,
    ln_peak_dn: f64,
}

impl StudentExpansion {
    pub(crate) fn new(tail: StudentTail) -> Self {
        let step = 1e-4 * tail.df;
        let [ratio, slope, _] = ln_gamma_half_ratio(0.5 * tail.df);
        Self {
            tail,
            neighbours: [StudentTail::new(tail.df - step), StudentTail::new(tail.df + step)],
            inverse_step: step.recip(),
            peak: ratio.exp() / std::f64::consts::PI.sqrt(),
            ln_peak_dn: 0.5 * slope,
        }
    }

    #[inline(always)]
    pub(crate) fn at(&self, y: f64) -> LnCdf {
        let n = self.tail.df;
        let cosine2 = 1.0 / (1.0 + y * y);
        let cosine = cosine2.sqrt();
        let ln_cosine = -0.5 * simd::ln_1p(y * y, cosine2);
        let sine = y.abs() * cosine;
        let reduced = self.tail.reduced(sine);
        let decay = simd::exp(simd::max(n * ln_cosine, -200.0));
        let left = y < 0.0;
        let (inside, outside, factor) =
            if left { (reduced, n * ln_cosine, 1.0) } else { (1.0 - reduced * decay, 0.0, decay) };
        let share = factor / inside;
        let dy = self.peak * cosine * share;

        let (below, above) = (self.neighbours[0].reduced(sine), self.neighbours[1].reduced(sine));
        let first = (above - below) * (0.5 * self.inverse_step);
        let second = ((above - reduced) - (reduced - below)) * (self.inverse_step * self.inverse_step);
        // The tail's derivatives in n over the CDF, which it adds to on the left and takes from on the right.
        let signed = if left { share } else { -share };
        let dn = signed * (first + ln_cosine * reduced);
        let dnn = signed * (second + ln_cosine * (2.0 * first + ln_cosine * reduced)) - dn * dn;
        LnCdf {
            value: simd::ln(inside) + outside,
            dy,
            dyy: -dy * ((n + 1.0) * y * cosine2 + dy),
            dn,
            dnn,
            dyn_: dy * (self.ln_peak_dn + ln_cosine - dn),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn the_normal_tail_matches_erfc() {
        for i in -370..80 {
            let x = f64::from(i) / 10.0;
            let plain = (0.5 * libm::erfc(-x / std::f64::consts::SQRT_2)).ln();
            assert_relative_eq!(normal_ln_cdf(x)[0], plain, epsilon = 2e-15, max_relative = 1e-14);
        }
    }

    #[test]
    fn the_student_tail_matches_closed_forms_and_the_incomplete_beta() {
        for i in -60..60 {
            let y = -(f64::from(i) / 5.0).exp();
            let cauchy = (-1.0 / y).atan() / std::f64::consts::PI;
            assert_relative_eq!(StudentTail::new(1.0).ln_cdf(y), cauchy.ln(), epsilon = 1e-13);
            for df in [1.3, 2.05, 6.0, 41.0].into_iter().filter(|_| (0.01..1e3).contains(&-y)) {
                let plain = 0.5 * statrs::function::beta::beta_reg(0.5 * df, 0.5, 1.0 / (1.0 + y * y));
                assert_relative_eq!(StudentTail::new(df).ln_cdf(y), plain.ln(), epsilon = 1e-11);
            }
        }
    }
}
