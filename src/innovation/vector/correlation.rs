//! A correlation matrix, given by its entries above the diagonal.

use ndarray::Array2;
use rand::{Rng, RngExt};
use rand_distr::StandardNormal;

use crate::error::{Error, Result, require};
use crate::innovation::Parameter;
use crate::limits;
use crate::list::List;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::dot;

/// The positions above the diagonal, row by row.
pub(crate) fn pairs(dimension: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..dimension).flat_map(move |i| (i + 1..dimension).map(move |j| (i, j)))
}

#[derive(Clone, Debug)]
pub struct Correlation {
    pub(crate) matrix: Array2<f64>,
    pub(crate) factor: Cholesky,
    /// The inverse, row by row.
    pub(crate) precision: Vec<f64>,
    pub(crate) ln_determinant: f64,
}

impl PartialEq for Correlation {
    fn eq(&self, other: &Self) -> bool {
        self.matrix == other.matrix
    }
}

impl Correlation {
    pub(crate) fn new(dimension: usize, entries: &[f64]) -> Result<Self> {
        limits::check(
            "the number of series",
            require::at_least("the number of series", dimension, 1)?,
            limits::DIMENSION,
        )?;
        require::size("number of correlations", dimension * (dimension - 1) / 2, entries.len())?;
        let mut matrix = Array2::eye(dimension);
        for ((i, j), &entry) in pairs(dimension).zip(entries) {
            if !(entry.abs() < 1.0) {
                return Err(Error::parameter(name(i, j), entry, "strictly between -1 and 1"));
            }
            (matrix[(i, j)], matrix[(j, i)]) = (entry, entry);
        }
        let factor = Cholesky::of_gram(dimension, 1e-14, |i, j| matrix[(i, j)]).map_err(|column| {
            let rule = "such that the correlation matrix is positive definite";
            Error::parameter(
                name(column.saturating_sub(1), column),
                matrix[(column.saturating_sub(1), column)],
                rule,
            )
        })?;
        Ok(Self { precision: factor.inverse(), ln_determinant: factor.ln_determinant(), matrix, factor })
    }

    pub(super) fn identity(dimension: usize) -> Result<Self> {
        limits::check("the number of series", dimension, limits::DIMENSION)?;
        Self::new(dimension, &vec![0.0; pairs(dimension).count()])
    }

    /// For one series, which needs no check.
    pub(super) fn single() -> Self {
        Self { matrix: Array2::eye(1), factor: Cholesky::unit(), precision: vec![1.0], ln_determinant: 0.0 }
    }

    pub(super) fn dimension(&self) -> usize {
        self.matrix.nrows()
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = Parameter> {
        pairs(self.dimension())
            .map(|(i, j)| Parameter::shape(name(i, j), self.matrix[(i, j)], -0.999_999, 0.999_999))
    }

    /// The precision times `z`.
    pub(super) fn weigh(&self, z: &[f64]) -> Vec<f64> {
        self.precision.chunks(z.len()).map(|row| dot(row, z)).collect()
    }

    /// A standard normal vector with these correlations.
    pub(super) fn draw<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        self.factor.colour(&(0..self.dimension()).map(|_| rng.sample(StandardNormal)).list())
    }
}

fn name(i: usize, j: usize) -> String {
    format!("correlation[{},{}]", i + 1, j + 1)
}
