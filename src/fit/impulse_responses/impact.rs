//! The impact matrix `L`: the lower Cholesky factor of the innovations' covariance.

use ndarray::Array2;

use crate::innovation::{AnyMultivariate, Innovation, Multivariate, Parameter, Units};
use crate::list::List;
use crate::numeric::linalg::Cholesky;

/// `None` if `law` has no covariance. Each series is taken in the unit of its scale, whose square may be out of range.
pub(in crate::fit) fn impact(law: &AnyMultivariate) -> Option<Array2<f64>> {
    let (parameters, k) = (law.parameters(), law.dimension());
    let unit = |i: usize| {
        let scale = |parameter: &Parameter| match parameter.units() {
            _ if parameter.series() != Some(i) => None,
            Units::Power(power) => Some(parameter.value().powf(power.recip())),
            Units::LogScale => Some(parameter.value().exp()),
            _ => None,
        };
        parameters.iter().find_map(scale).unwrap_or(1.0)
    };
    let units = (0..k).map(unit).list();
    let standard = |parameter: &Parameter| {
        let unit = parameter.series().and_then(|i| units.get(i));
        unit.map_or(parameter.value(), |&unit| parameter.units().remove(parameter.value(), 0.0, unit))
    };
    let covariance = law.with_values(&parameters.iter().map(standard).list()).ok()?.variance()?;
    let factor = Cholesky::from_fn(k, |i, j| covariance[(i, j)])?;
    Some(Array2::from_shape_fn((k, k), |(i, j)| if j <= i { units[i] * factor.lower(i, j) } else { 0.0 }))
}

/// The change in `L` for one standard `error` of a parameter, by a central difference; or by a one-sided one, at the edge of the
/// laws that have a covariance. The `held` series keep their standard deviations, which are the lengths of their rows.
pub(super) fn impact_change(
    law: &AnyMultivariate,
    parameter: usize,
    error: f64,
    held: &[usize],
) -> Option<Array2<f64>> {
    const STEP: f64 = 1e-3;
    let centre = impact(law)?;
    let length = |impact: &Array2<f64>, i: usize| impact.row(i).fold(0.0, |sum: f64, x| sum.hypot(*x));
    let moved = |distance: f64| {
        let mut values = law.values();
        values[parameter] += distance * error;
        let mut moved = impact(&law.with_values(&values).ok()?)?;
        for &i in held {
            let factor = length(&centre, i) / length(&moved, i);
            moved.row_mut(i).mapv_inplace(|x| x * factor);
        }
        Some(moved)
    };
    match (moved(-STEP), moved(STEP)) {
        (Some(below), Some(above)) => Some((above - below) / (2.0 * STEP)),
        (Some(below), None) => Some((&centre - below) / STEP),
        (None, above) => Some((above? - &centre) / STEP),
    }
}
