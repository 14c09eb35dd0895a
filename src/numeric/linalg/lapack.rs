//! The LAPACK back end.

use nalgebra::DMatrix;
use ndarray::{Array2, ArrayView2};
use ndarray_linalg::{CholeskyInto, Diag, EigVals, QRSquare, SolveTriangularInto, UPLO};

use crate::list::List;

/// Below this size, the cost of a call outweighs what LAPACK saves.
pub(super) const PAYS_FROM: usize = 48;

/// The lower factor, from the lower triangle.
pub(super) fn cholesky(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let lower = Array2::from_shape_fn(matrix.shape(), |(i, j)| matrix[(i.max(j), i.min(j))])
        .cholesky_into(UPLO::Lower)
        .ok()?;
    Some(DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| lower[(i, j)]))
}

/// By QR, since OpenBLAS's threaded LU overflows the 2 MiB stack of a spawned thread.
pub(super) fn solve(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
    let (q, r) = a.as_standard_layout().qr_square().ok()?;
    let right = q.t().dot(&b).as_standard_layout().into_owned();
    let x = r.solve_triangular_into(UPLO::Upper, Diag::NonUnit, right).ok()?;
    x.iter().all(|x| x.is_finite()).then(|| x.as_standard_layout().into_owned())
}

pub(super) fn eigenvalues(a: ArrayView2<'_, f64>) -> Option<Vec<(f64, f64)>> {
    Some(a.as_standard_layout().eigvals().ok()?.iter().map(|z| (z.re, z.im)).list())
}
