//! The E-step of the families that are normal given hidden variables.

use super::Univariate;
use crate::error::Result;

/// What one residual says about its hidden weight `w` and shift `u`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Latent {
    /// `E[w]`.
    pub weight: f64,
    /// `E[w u]`; 0 for a symmetric family.
    pub shift: f64,
    /// `E[w u²]`; 0 for a symmetric family.
    pub square: f64,
}

/// A family of the form `location + skew · u + √(variance / w) · N(0, 1)`, with a hidden weight `w`
/// and a hidden shift `u`, so that [`Em`](crate::estimator::Em) can fit it.
pub trait NormalMixture: Univariate {
    /// The hidden variables' expectations, given each of `residuals`.
    fn e_step(&self, residuals: &[f64]) -> Vec<Latent>;

    /// The member with these three values and the same law of `w`.
    ///
    /// # Errors
    /// If one of them is impossible.
    fn m_step(&self, location: f64, skew: f64, variance: f64) -> Result<Self>;
}

impl Latent {
    /// For Azzalini's families at the standardised residual `z`. `mills` is `E[√w φ/Φ]`, with the
    /// normal density and CDF taken at `√w · slant · z`.
    pub(super) fn slanted(z: f64, slant: f64, weight: f64, mills: f64) -> Self {
        let deviation = slant.hypot(1.0).recip();
        let centre = slant * deviation * z;
        let shift = weight * centre + deviation * mills;
        Self { weight, shift, square: centre * shift + deviation * deviation }
    }
}
