//! A series that is a linear function of its regressors, on which no likelihood has a maximum.

use crate::error::{Error, Result};
use crate::list::List;
use crate::model::Series;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{add_scaled, dot, to_unit_range};

/// The share of a series' range below which what its regressors leave is only rounding.
const ROUNDING: f64 = 1e-10;

/// Slopes, with the location and scale of what they leave.
type Line = (Vec<f64>, (f64, f64));

/// The linear function of its regressors that `series` is, if it is one.
pub(super) fn find(series: &Series) -> Result<Option<Line>> {
    let (values, names) = (series.values(), &series.regressors.names);
    let observed =
        |x: &[f64]| x.iter().zip(values).filter(|(_, y)| !y.is_nan()).map(|(x, _)| *x).collect::<Vec<_>>();
    if names.is_empty() || observed(values).len() < names.len() + 3 {
        return Ok(None);
    }
    let (mut rest, (centre, unit)) = to_unit_range(&observed(values));
    let (x, scales): (Vec<_>, Vec<_>) =
        series.regressors.columns.iter().map(|column| to_unit_range(column)).unzip();
    let columns: Vec<Vec<f64>> =
        [vec![1.0; rest.len()]].into_iter().chain(x.iter().map(|x| observed(x))).list();
    let gram = Cholesky::of_gram(columns.len(), 1e-13, |i, j| dot(&columns[i], &columns[j]))
        .map_err(|i| Error::Collinear { what: format!("regressor {}", names[i.saturating_sub(1)]) })?;
    // The second pass takes out the rounding of the first.
    let mut coefficients = vec![0.0; columns.len()];
    for _ in 0..2 {
        let step = gram.solve(columns.iter().map(|column| dot(column, &rest)).list());
        step.iter().zip(&columns).for_each(|(step, column)| add_scaled(&mut rest, -step, column));
        add_scaled(&mut coefficients, unit, &step);
    }
    let slopes: Vec<f64> = coefficients[1..].iter().zip(&scales).map(|(slope, scale)| slope / scale.1).list();
    let offset: f64 = slopes.iter().zip(&scales).map(|(slope, scale)| slope * scale.0).sum();
    let noise = (centre + coefficients[0] - offset, ROUNDING * unit);
    Ok(rest.iter().all(|rest| rest.abs() < ROUNDING).then_some((slopes, noise)))
}
