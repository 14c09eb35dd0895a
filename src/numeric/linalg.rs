//! Dense linear algebra. No other module names the crates that do it.
//!
//! Small symmetric matrices travel as slices, row by row.

use nalgebra::{DMatrix, DVector, Dyn};
use ndarray::{Array2, ArrayView2};

/// `L` in `A = L Lᵀ`, for a positive definite `A`.
#[derive(Clone, Debug)]
pub(crate) struct Cholesky(nalgebra::Cholesky<f64, Dyn>);

impl Cholesky {
    /// Reads only the lower triangle. `None` unless the matrix is finite and positive definite.
    pub(crate) fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Option<Self> {
        let matrix = DMatrix::from_fn(size, size, |i, j| if j <= i { entry(i, j) } else { 0.0 });
        let factor = nalgebra::Cholesky::new(matrix).map(Self)?;
        (0..size).all(|i| factor.lower(i, i) > 0.0 && factor.lower(i, i).is_finite()).then_some(factor)
    }

    pub(crate) fn new(matrix: &[f64], size: usize) -> Option<Self> {
        Self::from_fn(size, |i, j| matrix[i * size + j])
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
        (0..self.size()).map(|i| (0..=i).map(|j| self.lower(i, j) * x[j]).sum()).collect()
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

/// `A⁻¹ B` for any square `A`; `None` if it is singular.
pub(crate) fn solve(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
    if a.is_empty() {
        return Some(b.to_owned());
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
    let mut matrix = convert(a);
    for attempt in 1..=4 {
        if let Some(schur) = nalgebra::Schur::try_new(matrix.clone(), f64::EPSILON, 60 * size) {
            return Some(schur.complex_eigenvalues().iter().map(|z| (z.re, z.im)).collect());
        }
        // The QR iteration cycles on the companion matrix of `1 − c z^s`. A reflection keeps the
        // eigenvalues and breaks the symmetry behind that.
        let v = DVector::from_fn(size, |i, _| ((attempt * (i + 1)) as f64).sin() + 0.3).normalize();
        let reflection = DMatrix::identity(size, size) - 2.0 * &v * v.transpose();
        matrix = &reflection * matrix * &reflection;
    }
    None
}
