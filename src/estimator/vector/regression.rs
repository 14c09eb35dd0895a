//! Weighted least squares for the equations of a VAR, with regressors `X`, targets `Y` and weights `W`.
//!
//! ```text
//! B = (XᵀWX)⁻¹ XᵀWY
//! E = Y − XB
//! Σ = EᵀWE / tr W
//! ```

use ndarray::{Array1, Array2, ArrayView2, Axis, Slice, concatenate};

use super::VarDesign;
use crate::error::{Error, Result};
use crate::list::List;
use crate::numeric::linalg::{self, Cholesky};
use crate::watch;

/// The multiplications between two checks of the [`Watch`](crate::Watch).
const PRODUCTS_PER_CHECK: usize = 1 << 28;
/// With more regressors than this, `XᵀWX` is inverted a column at a time, so that it can be interrupted.
const MAX_DIRECT_INVERSE: usize = 600;

/// A weighted regression of every series on the lags, the regressors and, last, a constant.
pub(crate) struct Regression {
    /// `B`, with a column for each equation.
    pub coefficients: Array2<f64>,
    /// `(XᵀWX)⁻¹`.
    pub inverse: Array2<f64>,
    pub residuals: Array2<f64>,
    /// `Σ`.
    pub covariance: Array2<f64>,
    /// Of `Σ`.
    pub(super) cholesky: Cholesky,
}

impl Regression {
    pub(crate) fn regressors(design: &VarDesign, constant: bool) -> Array2<f64> {
        let ones = Array2::ones((design.lags.nrows(), usize::from(constant)));
        concatenate![Axis(1), design.lags, ones]
    }

    pub(crate) fn new(
        design: &VarDesign,
        regressors: ArrayView2<'_, f64>,
        weights: Option<&Array1<f64>>,
    ) -> Result<Self> {
        let (k, m) = (design.dimension(), regressors.ncols());
        let (mut gram, mut cross) = (Array2::<f64>::zeros((m, m)), Array2::<f64>::zeros((m, k)));
        let block_rows = (PRODUCTS_PER_CHECK / (m * m).max(1)).max(256);
        for start in (0..regressors.nrows()).step_by(block_rows) {
            watch::check()?;
            let rows = Slice::from(start..regressors.nrows().min(start + block_rows));
            let block = regressors.slice_axis(Axis(0), rows);
            let weighted =
                weights.map(|weights| &block * &weights.slice_axis(Axis(0), rows).insert_axis(Axis(1)));
            let weighted = weighted.as_ref().map_or(block, |weighted| weighted.view());
            gram += &weighted.t().dot(&block);
            cross += &weighted.t().dot(&design.targets.slice_axis(Axis(0), rows));
        }
        // The constant goes first here, so that it is never the column that is blamed.
        let lagged = design.lags.ncols();
        let original = |i: usize| (i + lagged) % m;
        let collinear = |i: usize| Error::Collinear { what: design.describe_column(original(i)) };
        let cholesky =
            Cholesky::of_gram(m, 1e-12, |i, j| gram[(original(i), original(j))]).map_err(collinear)?;
        let mut inverse = Array2::zeros((m, m));
        if m > MAX_DIRECT_INVERSE {
            for i in 0..m {
                watch::check()?;
                let column = cholesky.solve((0..m).map(|j| f64::from(i == j)).list());
                column
                    .into_iter()
                    .enumerate()
                    .for_each(|(j, entry)| inverse[(original(i), original(j))] = entry);
            }
        } else {
            let singular = || Error::numerical("the regression", "its matrix is singular");
            inverse = linalg::solve(gram.view(), Array2::eye(m).view()).ok_or_else(singular)?;
        }
        let coefficients = inverse.dot(&cross);
        let residuals = &design.targets - regressors.dot(&coefficients);
        let total = weights.map_or(residuals.nrows() as f64, |weights| weights.sum());
        let weighted = weights.map(|weights| &residuals * &weights.view().insert_axis(Axis(1)));
        let covariance = weighted.as_ref().unwrap_or(&residuals).t().dot(&residuals) / total;
        let perfectly_fitted = (0..k).find(|&i| !(covariance[(i, i)] > 1e-20));
        let cholesky =
            perfectly_fitted.map_or_else(|| Cholesky::of_gram(k, 1e-10, |i, j| covariance[(i, j)]), Err);
        let cholesky = cholesky.map_err(|i| Error::Collinear { what: design.labels.describe(i) })?;
        Ok(Self { coefficients, inverse, residuals, covariance, cholesky })
    }

    /// Each row's squared Mahalanobis distance, `eᵀ Σ⁻¹ e`.
    pub(super) fn distances(&self) -> Array1<f64> {
        let (k, precision) = (self.covariance.nrows(), self.cholesky.inverse());
        (self.residuals.dot(&Array2::from_shape_fn((k, k), |(i, j)| precision[i * k + j])) * &self.residuals)
            .sum_axis(Axis(1))
    }
}
