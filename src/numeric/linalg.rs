//! Dense linear algebra. No other module names the crates that do it.
//!
//! `nalgebra` does the work, or with the feature `lapack` LAPACK does for the larger matrices. Small symmetric matrices travel as slices, row by row.

#[cfg(feature = "lapack")]
mod lapack;

use nalgebra::{DMatrix, DVector, Dyn};
use ndarray::{Array2, ArrayView2};

use super::reduce::dot;
use crate::list::List;

/// `L` in `A = L Lᵀ`, for a positive definite `A`.
#[derive(Clone, Debug)]
pub(crate) struct Cholesky(nalgebra::Cholesky<f64, Dyn>);

impl Cholesky {
    /// Reads only the lower triangle. `None` unless the matrix is finite and positive definite.
    pub(crate) fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Option<Self> {
        Self::from_entries(size, &mut entry)
    }

    fn from_entries(size: usize, entry: &mut dyn FnMut(usize, usize) -> f64) -> Option<Self> {
        let matrix = DMatrix::from_fn(size, size, |i, j| if j <= i { entry(i, j) } else { 0.0 });
        let factor = Self(factor(matrix)?);
        (0..size).all(|i| factor.lower(i, i) > 0.0 && factor.lower(i, i).is_finite()).then_some(factor)
    }

    /// Factors a matrix of cross-products, or names the first column of which all but `tolerance`
    /// is explained by the columns before it.
    pub(crate) fn of_gram(
        size: usize,
        tolerance: f64,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<Self, usize> {
        let leading = |size: usize| {
            Self::from_fn(size, &entry)
                .filter(|factor| (0..size).all(|i| factor.lower(i, i).powi(2) > tolerance * entry(i, i)))
        };
        leading(size).ok_or_else(|| Vec::from_iter(1..=size).partition_point(|&size| leading(size).is_some()))
    }

    /// Of the 1 × 1 identity.
    pub(crate) fn unit() -> Self {
        Self(nalgebra::Cholesky::new_unchecked(DMatrix::identity(1, 1)))
    }

    pub(crate) fn size(&self) -> usize {
        self.0.l_dirty().nrows()
    }

    /// An entry of `L` on or below the diagonal.
    pub(crate) fn lower(&self, i: usize, j: usize) -> f64 {
        self.0.l_dirty()[(i, j)]
    }

    pub(crate) fn ln_determinant(&self) -> f64 {
        2.0 * (0..self.size()).map(|i| self.lower(i, i).ln()).sum::<f64>()
    }

    /// `A⁻¹ b`.
    pub(crate) fn solve(&self, b: Vec<f64>) -> Vec<f64> {
        let mut x = DVector::from_vec(b);
        self.0.solve_mut(&mut x);
        x.data.into()
    }

    /// `L x`.
    pub(crate) fn colour(&self, x: &[f64]) -> Vec<f64> {
        (0..self.size()).map(|i| (0..=i).map(|j| self.lower(i, j) * x[j]).sum()).list()
    }

    /// `√(xᵀ A x)`.
    pub(crate) fn norm(&self, x: &[f64]) -> f64 {
        (0..self.size())
            .map(|j| (j..self.size()).map(|i| self.lower(i, j) * x[i]).sum::<f64>().powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// `A⁻¹`.
    pub(crate) fn inverse(&self) -> Vec<f64> {
        self.0.inverse().data.into()
    }
}

fn factor(matrix: DMatrix<f64>) -> Option<nalgebra::Cholesky<f64, Dyn>> {
    #[cfg(feature = "lapack")]
    if matrix.nrows() >= lapack::PAYS_FROM {
        return lapack::cholesky(&matrix).map(nalgebra::Cholesky::pack_dirty);
    }
    nalgebra::Cholesky::new(matrix)
}

/// The rows of `L` in `A = L Lᵀ`, up to the diagonal, for an `A` that may be singular or short of that by rounding.
pub(crate) fn semidefinite_factor(size: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for i in 0..size {
        let mut row = Vec::with_capacity(i + 1);
        for (j, earlier) in rows.iter().enumerate() {
            row.push(if earlier[j] > 0.0 { (entry(i, j) - dot(&row, earlier)) / earlier[j] } else { 0.0 });
        }
        let left = entry(i, i) - dot(&row, &row);
        row.push(if left > 1e-6 * entry(i, i).clamp(1e-3, 1.0) { left.sqrt() } else { 0.0 });
        rows.push(row);
    }
    rows
}

/// `A⁻¹ B` for any square `A`; `None` if it is singular.
pub(crate) fn solve(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
    if a.is_empty() {
        return Some(b.to_owned());
    }
    #[cfg(feature = "lapack")]
    if a.nrows() >= lapack::PAYS_FROM {
        return lapack::solve(a, b);
    }
    let x = convert(a).lu().solve(&convert(b))?;
    Some(Array2::from_shape_fn(x.shape(), |at| x[at])).filter(|x| x.iter().all(|x| x.is_finite()))
}

fn convert(a: ArrayView2<'_, f64>) -> DMatrix<f64> {
    DMatrix::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)])
}

/// The eigenvalues of a square matrix, as real and imaginary parts.
pub(crate) fn eigenvalues(a: ArrayView2<'_, f64>) -> Option<Vec<(f64, f64)>> {
    if !a.iter().all(|a| a.is_finite()) {
        return None;
    }
    let size = a.nrows();
    if a.iter().all(|&a| a == 0.0) {
        return Some(vec![(0.0, 0.0); size]);
    }
    #[cfg(feature = "lapack")]
    if size >= lapack::PAYS_FROM {
        return lapack::eigenvalues(a);
    }
    let mut matrix = convert(a);
    for attempt in 1..=4 {
        if let Some(schur) = nalgebra::Schur::try_new(matrix.clone(), f64::EPSILON, 60 * size) {
            return Some(schur.complex_eigenvalues().iter().map(|z| (z.re, z.im)).list());
        }
        // The QR iteration cycles on the companion matrix of `1 − c z^s`. A reflection keeps the
        // eigenvalues and breaks the symmetry behind that.
        let v = DVector::from_fn(size, |i, _| ((attempt * (i + 1)) as f64).sin() + 0.3).normalize();
        let reflection = DMatrix::identity(size, size) - 2.0 * &v * v.transpose();
        matrix = &reflection * matrix * &reflection;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    /// The second size is past that from which LAPACK takes over, if it is there, and starts its threads.
    #[test]
    fn a_tridiagonal_matrix_has_its_known_inverse_determinant_and_eigenvalues() {
        for n in [5, 300] {
            let a = Array2::from_shape_fn((n, n), |(i, j)| {
                2.0 * f64::from(i == j) - f64::from(i.abs_diff(j) == 1)
            });
            let factor = Cholesky::from_fn(n, |i, j| a[(i, j)]).unwrap();
            assert_abs_diff_eq!(factor.ln_determinant(), (n as f64 + 1.0).ln(), epsilon = 1e-11);
            let (inverse, solved) = (factor.inverse(), solve(a.view(), Array2::eye(n).view()).unwrap());
            for ((i, j), solved) in solved.indexed_iter() {
                let exact = ((i.min(j) + 1) * (n - i.max(j))) as f64 / (n + 1) as f64;
                assert_abs_diff_eq!([*solved, inverse[i * n + j]][..], [exact; 2], epsilon = 1e-10);
            }
            let largest = eigenvalues(a.view()).unwrap().iter().map(|z| z.0).fold(0.0, f64::max);
            assert_abs_diff_eq!(
                largest,
                2.0 + 2.0 * (std::f64::consts::PI / (n + 1) as f64).cos(),
                epsilon = 1e-12
            );
            assert!(
                Cholesky::from_fn(n, |i, j| -a[(i, j)]).is_none()
                    && solve(Array2::zeros((n, n)).view(), a.view()).is_none()
            );
        }
    }
}
