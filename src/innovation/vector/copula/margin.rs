//! A margin as a function of a standard normal score.

use std::sync::{Arc, OnceLock};

use crate::innovation::{AnyUnivariate, Innovation, Noise, StandardForm};
use crate::numeric::special::{normal_cdf, normal_ln_pdf, normal_quantile};

/// Terms of the Hermite series.
const TERMS: usize = 40;

#[derive(Clone, Debug)]
pub(super) struct Margin {
    pub law: AnyUnivariate,
    pub noise: Arc<Noise>,
    pub location: f64,
    pub scale: f64,
    hermite: Arc<OnceLock<[f64; TERMS]>>,
}

impl Margin {
    pub(super) fn new(law: AnyUnivariate) -> Self {
        let (standard, location, scale) = StandardForm::standard_or_unchanged(law.clone());
        Self { law, noise: Arc::new(Noise::new(standard)), location, scale, hermite: Arc::default() }
    }

    /// The standard normal value with the same CDF as `x`.
    pub(super) fn score(&self, x: f64) -> f64 {
        let z = (x - self.location) / self.scale;
        if self.noise.is_normal() { z } else { score_of(self.noise.tails(z)) }
    }

    pub(super) fn at_score(&self, score: f64) -> f64 {
        self.location + self.scale * self.standard_at(score)
    }

    fn standard_at(&self, score: f64) -> f64 {
        if self.noise.is_normal() { score } else { self.noise.quantile(normal_cdf(score.clamp(-8.2, 8.2))) }
    }

    /// The correlation of two margins whose scores have correlation `rho`, by Mehler's formula.
    pub(super) fn correlation_with(&self, other: &Self, rho: f64) -> f64 {
        self.hermite().iter().zip(other.hermite()).rev().fold(0.0, |sum, (a, b)| rho * (sum + a * b))
    }

    /// The standardised margin's coefficients on the orthonormal Hermite polynomials from degree 1.
    fn hermite(&self) -> &[f64; TERMS] {
        self.hermite.get_or_init(|| {
            let deviation = self.noise.law.variance().unwrap_or(f64::NAN).sqrt();
            let mut coefficients = [0.0; TERMS];
            for score in (-54..=54).map(|i| 0.15 * f64::from(i)) {
                let weighted =
                    0.15 * normal_ln_pdf(score).exp() * (self.standard_at(score) - self.noise.level)
                        / deviation;
                let (mut previous, mut polynomial) = (1.0, score);
                for (degree, coefficient) in (1..).map(f64::from).zip(&mut coefficients) {
                    *coefficient += weighted * polynomial;
                    (previous, polynomial) =
                        (polynomial, (score * polynomial - degree.sqrt() * previous) / (degree + 1.0).sqrt());
                }
            }
            coefficients
        })
    }
}

/// The normal score of a CDF and its complement, from whichever has the digits.
pub(super) fn score_of([cdf, sf]: [f64; 2]) -> f64 {
    if cdf < sf { normal_quantile(cdf.max(1e-300)) } else { -normal_quantile(sf.max(1e-300)) }
}
