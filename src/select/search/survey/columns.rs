//! Regressors that are mostly missing, or that say nothing.

use crate::model::{Regressors, Series};
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::select::search::Search;
use crate::select::search::space::Space;
use crate::select::{Finding, Survey};

/// The share of a column's sum of squares that must be its own.
const OWN: f64 = 1e-11;

/// The regressors that are missing for half of the values or more, which would leave too few.
pub(super) fn scarce(series: &Series) -> Vec<Finding> {
    let seen = || series.values().iter().enumerate().filter(|own| !own.1.is_nan());
    let is_scarce =
        |column: &[f64]| 2 * seen().filter(|own| column[own.0].is_nan()).count() >= seen().count();
    let scarce =
        series.regressors.names.iter().zip(&series.regressors.columns).filter(|own| is_scarce(own.1));
    scarce.map(|own| Finding::UnusedRegressor { name: own.0.clone() }).collect()
}

/// The regressors that a constant and the earlier ones account for, on the values that candidates are scored on.
pub(super) fn unused(search: &Search, survey: &Survey, series: &Series) -> Vec<Finding> {
    let Regressors { names, columns, .. } = &survey.used(&series.regressors);
    let seen = || Vec::from_iter(series.observed().filter(|&t| !series.values()[t].is_nan()));
    if names.is_empty() || seen().len() < names.len() + 3 {
        return Vec::new();
    }
    let scored = Vec::from_iter(Space::new(search, survey, series).terms.iter());
    let times = if scored.len() < names.len() + 3 { seen() } else { scored };
    let mut basis = vec![vec![(times.len() as f64).sqrt().recip(); times.len()]];
    let mut is_unused = |column: &Vec<f64>| {
        let own = Vec::from_iter(times.iter().map(|&t| column[t]));
        let (low, high) = reduce::extremes(&own);
        let mut rest = Vec::from_iter(own.iter().map(|x| (x - low) / (high - low)));
        let whole = dot(&rest, &rest);
        for earlier in &basis {
            let along = dot(&rest, earlier);
            add_scaled(&mut rest, -along, earlier);
        }
        let left = dot(&rest, &rest);
        basis.extend((left > OWN * whole).then(|| rest.iter().map(|x| x / left.sqrt()).collect()));
        !(left > OWN * whole)
    };
    let unused = names.iter().zip(columns).filter(|own| is_unused(own.1));
    unused.map(|own| Finding::UnusedRegressor { name: own.0.clone() }).collect()
}
