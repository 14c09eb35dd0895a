//! The regressors of a plain model.

use crate::error::{Error, Result};
use crate::model::{Regressors, Series};
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, add_scaled, dot};

/// The share of a series' range below which what its regressors leave is only rounding.
const ROUNDING: f64 = 1e-10;

/// Columns that each run from −1 to 1.
pub(super) struct Scaled {
    pub columns: Vec<Vec<f64>>,
    /// Each one's centre and unit.
    scales: Vec<(f64, f64)>,
}

impl Scaled {
    pub(super) fn new(regressors: &Regressors) -> Self {
        let (columns, scales) = regressors.columns.iter().map(|column| scaled(column)).unzip();
        Self { columns, scales }
    }

    /// The sum of the columns, which have this `length`, times their slopes.
    pub(super) fn weighted(&self, slopes: &[f64], length: usize) -> Vec<f64> {
        let mut sum = vec![0.0; length];
        slopes.iter().zip(&self.columns).for_each(|(&slope, column)| add_scaled(&mut sum, slope, column));
        sum
    }

    /// The slopes on the columns as they were given, and what those add at the columns' centres.
    pub(super) fn unscaled(&self, slopes: &[f64]) -> (Vec<f64>, f64) {
        let slopes: Vec<f64> =
            slopes.iter().zip(&self.scales).map(|(slope, scale)| slope / scale.1).collect();
        let offset = slopes.iter().zip(&self.scales).map(|(slope, scale)| slope * scale.0).sum();
        (slopes, offset)
    }
}

fn scaled(x: &[f64]) -> (Vec<f64>, (f64, f64)) {
    let (low, high) = reduce::extremes(x);
    let (centre, unit) = (0.5 * low + 0.5 * high, (0.5 * high - 0.5 * low).max(1e-300));
    (x.iter().map(|x| (x - centre) / unit).collect(), (centre, unit))
}

/// Slopes, with the location and scale of what they leave.
type Line = (Vec<f64>, (f64, f64));

/// The linear function of its regressors that `series` is, if it is one.
pub(super) fn exact(series: &Series) -> Result<Option<Line>> {
    let (values, names) = (series.values(), &series.regressors.names);
    let observed =
        |x: &[f64]| x.iter().zip(values).filter(|(_, y)| !y.is_nan()).map(|(x, _)| *x).collect::<Vec<_>>();
    if names.is_empty() || observed(values).len() < names.len() + 3 {
        return Ok(None);
    }
    let ((mut rest, (centre, unit)), x) = (scaled(&observed(values)), Scaled::new(&series.regressors));
    let columns: Vec<Vec<f64>> =
        [vec![1.0; rest.len()]].into_iter().chain(x.columns.iter().map(|x| observed(x))).collect();
    let gram = Cholesky::of_gram(columns.len(), 1e-13, |i, j| dot(&columns[i], &columns[j]))
        .map_err(|i| Error::Collinear { what: format!("regressor {}", names[i.saturating_sub(1)]) })?;
    // The second pass takes out the rounding of the first.
    let mut coefficients = vec![0.0; columns.len()];
    for _ in 0..2 {
        let step = gram.solve(columns.iter().map(|column| dot(column, &rest)).collect());
        step.iter().zip(&columns).for_each(|(step, column)| add_scaled(&mut rest, -step, column));
        add_scaled(&mut coefficients, unit, &step);
    }
    let (slopes, offset) = x.unscaled(&coefficients[1..]);
    let noise = (centre + coefficients[0] - offset, ROUNDING * unit);
    Ok(rest.iter().all(|rest| rest.abs() < ROUNDING).then_some((slopes, noise)))
}
