//! The law of one count: Poisson, negative binomial, or either behind a hurdle.

use rand::{Rng, RngExt};
use rand_distr::{Gamma, Poisson};

use crate::numeric::special::{LN_SQRT_2PI, gamma_tails, normal_cdf, stirling_remainder};

/// From this count and size on, the saddlepoint approximation of the CDF is right to 1e-7.
const SADDLEPOINT_FROM: f64 = 1e4;
/// Below that, the continued fraction needs a few hundred terms at most.
const MAX_FRACTION_TERMS: u32 = 2_000;

/// It has the variance `mean + mean² / size`. An infinite size is the Poisson.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NegativeBinomial {
    pub mean: f64,
    pub size: f64,
}

impl NegativeBinomial {
    pub(crate) fn variance(self) -> f64 {
        self.mean + self.mean * self.mean / self.size
    }

    /// Loader's form, in which no large terms cancel.
    pub(crate) fn ln_mass(self, y: f64) -> f64 {
        Self::saturated(y, self.size)[0] - self.half_deviance(y)
    }

    /// The log-mass at `y` when that is the mean, and its first two derivatives in the size `k`. With `S` for what
    /// Stirling's formula leaves out,
    ///
    /// ```text
    /// S(y + k) − S(k) − S(y) − ½ ln(2π y (1 + y / k))
    /// ```
    pub(crate) fn saturated(y: f64, k: f64) -> [f64; 3] {
        if y == 0.0 {
            return [0.0; 3];
        }
        let [value, slope, curvature] = Self::saturated_over_poisson(k)(y);
        [value - stirling_remainder(y)[0] - LN_SQRT_2PI - 0.5 * y.ln(), slope, curvature]
    }

    /// The part of that which depends on the size, as a function of `y`.
    pub(crate) fn saturated_over_poisson(k: f64) -> impl Fn(f64) -> [f64; 3] {
        let size = k.is_finite().then(|| stirling_remainder(k));
        move |y| {
            let Some(size) = size.filter(|_| y > 0.0) else { return [0.0; 3] };
            let (sum, ratio) = (stirling_remainder(y + k), y / (k * (y + k)));
            [
                sum[0] - size[0] - 0.5 * (y / k).ln_1p(),
                sum[1] - size[1] + 0.5 * ratio,
                sum[2] - size[2] - 0.5 * ratio * (1.0 / k + 1.0 / (y + k)),
            ]
        }
    }

    /// `y ln(y / μ) − (y + k) ln((y + k) / (μ + k))`.
    pub(crate) fn half_deviance(self, y: f64) -> f64 {
        let Self { mean, size: k } = self;
        match (y == 0.0, k.is_infinite()) {
            (true, true) => mean,
            (true, false) => k * (mean / k).ln_1p(),
            (false, true) => y * ((y - mean) / mean).ln_1p() - (y - mean),
            (false, false) => {
                y * ((y - mean) / mean * (k / (y + k))).ln_1p() - k * ((y - mean) / (mean + k)).ln_1p()
            }
        }
    }

    /// `P(Y ≤ y)` and `P(Y > y)` at a whole `y`. With `a = y + 1`, the second is `I(μ / (μ + k); a, k)`.
    pub(crate) fn tails(self, y: f64) -> [f64; 2] {
        let (Self { mean, size: k }, a) = (self, y + 1.0);
        if y < 0.0 {
            [0.0, 1.0]
        } else if y > 1e30 {
            [1.0, 0.0]
        } else if a.min(k) >= SADDLEPOINT_FROM {
            let score = self.saddlepoint_score(a);
            [normal_cdf(-score), normal_cdf(score)]
        } else if k.is_infinite() {
            let [sf, cdf] = gamma_tails(a, mean);
            [cdf, sf]
        } else if mean / (mean + k) < (a + 1.0) / (a + k + 2.0) {
            let sf = (self.ln_mass(a).exp() * beta_fraction(a, k, mean / (mean + k))).clamp(0.0, 1.0);
            [1.0 - sf, sf]
        } else {
            let cdf = (self.ln_mass(a).exp() * a / k * beta_fraction(k, a, k / (mean + k))).clamp(0.0, 1.0);
            [cdf, 1.0 - cdf]
        }
    }

    /// Barndorff-Nielsen's `r* = w + ln(u / w) / w`, from the signed root `w` of the deviance and the Wald statistic `u`.
    fn saddlepoint_score(self, a: f64) -> f64 {
        let Self { mean, size: k } = self;
        let w = (2.0 * self.half_deviance(a).max(0.0)).sqrt().copysign(mean - a);
        let u = (mean - a) * ((1.0 + a / k) / a).sqrt() / (1.0 + mean / k);
        if w.abs() < 0.03 {
            w + (1.0 - a / k) / (3.0 * (a * (1.0 + a / k)).sqrt())
        } else if w.is_finite() {
            w + (u / w).ln() / w
        } else {
            w
        }
    }

    /// A Poisson whose mean is a gamma variable.
    fn sample<R: Rng + ?Sized>(self, rng: &mut R) -> f64 {
        let gamma = Gamma::new(self.size, self.mean / self.size).ok().filter(|_| self.size.is_finite());
        let mean = gamma.map_or(self.mean, |gamma| rng.sample(gamma));
        // A mean of 0, or one too large to sample, leaves no room for noise.
        Poisson::new(mean).map_or(mean.round(), |poisson| rng.sample(poisson))
    }
}

/// `I(x; a, b)` over `xᵃ (1 − x)ᵇ / (a B(a, b))`, by Lentz's method (DLMF 8.17.22). That of `statrs` stops after 140
/// terms, and its factor loses digits at large counts.
fn beta_fraction(a: f64, b: f64, x: f64) -> f64 {
    let nonzero = |x: f64| if x.abs() < 1e-300 { 1e-300 } else { x };
    let (mut numerator, mut denominator) = (1.0, nonzero(1.0 - (a + b) * x / (a + 1.0)).recip());
    let mut fraction = denominator;
    for m in (1..MAX_FRACTION_TERMS).map(f64::from) {
        let (n, before) = (a + 2.0 * m, fraction);
        for term in [m * (b - m) * x / ((n - 1.0) * n), -(a + m) * (a + b + m) * x / (n * (n + 1.0))] {
            denominator = nonzero(1.0 + term * denominator).recip();
            numerator = nonzero(1.0 + term / numerator);
            fraction *= numerator * denominator;
        }
        if (fraction - before).abs() < 1e-14 * fraction.abs() {
            break;
        }
    }
    fraction
}

/// The law of a count given the values before it. Behind a hurdle it is 0, or with some chance `1 + base`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CountLaw {
    pub base: NegativeBinomial,
    pub chance: Option<f64>,
}

impl CountLaw {
    /// The chance that the base is drawn at all.
    pub(crate) fn share(self) -> f64 {
        self.chance.unwrap_or(1.0)
    }

    /// What is then added to it.
    pub(crate) fn shift(self) -> f64 {
        f64::from(self.chance.is_some())
    }

    pub(crate) fn mean(self) -> f64 {
        self.share() * (self.shift() + self.base.mean)
    }

    pub(crate) fn variance(self) -> f64 {
        self.share() * (self.base.variance() + (1.0 - self.share()) * (self.shift() + self.base.mean).powi(2))
    }

    pub(crate) fn ln_mass(self, y: f64) -> f64 {
        match self.chance {
            None => self.base.ln_mass(y),
            Some(chance) if y == 0.0 => (-chance).ln_1p(),
            Some(chance) => chance.ln() + self.base.ln_mass(y - 1.0),
        }
    }

    /// `P(Y ≤ y)` and `P(Y > y)` at a whole `y`.
    pub(crate) fn tails(self, y: f64) -> [f64; 2] {
        let ([cdf, sf], share) = (self.base.tails(y - self.shift()), self.share());
        if y < 0.0 { [0.0, 1.0] } else { [1.0 - share + share * cdf, share * sf] }
    }

    pub(crate) fn sample<R: Rng + ?Sized>(self, rng: &mut R) -> f64 {
        let is_drawn = self.chance.is_none_or(|chance| rng.random::<f64>() < chance);
        if is_drawn { self.shift() + self.base.sample(rng) } else { 0.0 }
    }
}
