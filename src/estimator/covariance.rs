//! The covariance of estimates that maximise a likelihood or solve estimating equations.

use ndarray::{Array2, ArrayView2};

use super::Covariance;
use crate::numeric::linalg::{self, Cholesky};
use crate::numeric::taylor::congruence;

/// Two estimates of the information matrix at a maximum of `ℓ = Σ ℓ[t]`, each by rows.
pub(super) struct InformationEstimates {
    /// The observed information, `H = −∇²ℓ`.
    pub observed: Vec<f64>,
    /// The outer product of the scores, `J = Σ ∇ℓ[t] ∇ℓ[t]ᵀ`.
    pub outer_product: Option<Vec<f64>>,
}

/// The name of the method, and the covariance of the coordinates: `H⁻¹`, `J⁻¹` or `H⁻¹ J H⁻¹`. Coordinates on a
/// bound count as fixed. `None` unless the matrix to invert is positive definite.
pub(super) fn of_maximum(
    estimates: InformationEstimates,
    is_interior: &[bool],
    kind: Covariance,
) -> Option<(&'static str, Vec<f64>)> {
    let k = is_interior.len();
    let invert = |matrix: &[f64]| {
        let entry = |i: usize, j: usize| {
            if is_interior[i] && is_interior[j] { matrix[i * k + j] } else { f64::from(i == j) }
        };
        let mut inverse = Cholesky::of_gram(k, 1e-13, entry).ok()?.inverse();
        (0..k).filter(|&i| !is_interior[i]).for_each(|i| inverse[i * k + i] = 0.0);
        Some(inverse)
    };
    match kind {
        Covariance::OuterProduct => Some(("outer product of the scores", invert(&estimates.outer_product?)?)),
        Covariance::Observed => Some(("observed information", invert(&estimates.observed)?)),
        Covariance::Sandwich => {
            Some(("sandwich", congruence(&estimates.outer_product?, k, &invert(&estimates.observed)?, k)))
        }
    }
}

/// `A⁻¹ B A⁻ᵀ`, where `A` is the Jacobian of some estimating equations and `terms` has a row of each
/// one's terms, whose outer product is `B`.
pub(super) fn sandwich(jacobian: ArrayView2<'_, f64>, terms: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
    let influence = linalg::solve(jacobian, terms)?;
    Some(influence.dot(&influence.t()))
}
