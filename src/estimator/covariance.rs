//! The covariance of estimates that maximise a likelihood or solve estimating equations.

use ndarray::{Array2, ArrayView2};

use super::Covariance;
use crate::numeric::linalg::{self, Cholesky};
use crate::numeric::taylor::congruence;

/// A log-likelihood's second derivatives at its peak, and the outer product of its terms' first.
pub(super) struct Curvature {
    pub information: Vec<f64>,
    pub scores: Option<Vec<f64>>,
}

/// The covariance of the coordinates and the name of its method. Those that are not `moving`, being
/// on a bound, count as fixed. `None` unless the peak is a strict maximum.
pub(super) fn of_maximum(
    curvature: Curvature,
    moving: &[bool],
    kind: Covariance,
) -> Option<(&'static str, Vec<f64>)> {
    let k = moving.len();
    let invert = |matrix: &[f64]| {
        let entry =
            |i: usize, j: usize| if moving[i] && moving[j] { matrix[i * k + j] } else { f64::from(i == j) };
        let mut inverse = Cholesky::of_gram(k, 1e-13, entry).ok()?.inverse();
        (0..k).filter(|&i| !moving[i]).for_each(|i| inverse[i * k + i] = 0.0);
        Some(inverse)
    };
    match kind {
        Covariance::OuterProduct => Some(("outer product of the scores", invert(&curvature.scores?)?)),
        Covariance::Observed => Some(("observed information", invert(&curvature.information)?)),
        Covariance::Sandwich => {
            Some(("sandwich", congruence(&curvature.scores?, k, &invert(&curvature.information)?, k)))
        }
    }
}

/// `A⁻¹ B A⁻ᵀ`, where `A` is the Jacobian of some estimating equations and `terms` has a row of each
/// one's terms, whose outer product is `B`.
pub(super) fn sandwich(jacobian: ArrayView2<'_, f64>, terms: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
    let influence = linalg::solve(jacobian, terms)?;
    Some(influence.dot(&influence.t()))
}
