//! Regressors that are mostly missing, that say nothing, that say when the series is closed, or that have a wild value.

use crate::list::List;
use crate::model::{Regressors, Series};
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::select::search::Search;
use crate::select::search::space::Space;
use crate::select::survey::{SHORTEST, WILD_REGRESSOR};
use crate::select::{Finding, Survey};

/// The share of a column's sum of squares that must be its own.
const OWN: f64 = 1e-11;
/// A column whose range is this share of its size is a constant that was computed in several ways.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The most wild values of one regressor, and the fewest distinct others.
const MAX_WILD: usize = 3;
const MIN_TAME: usize = 10;
/// The share of the closed times that may have another value, and of the open ones that may have another level.
const EXCEPTIONS: f64 = 0.1;
/// The most chance that the series is always at its least by luck, at one level of a regressor.
const CLOSED_BY_CHANCE: f64 = 1e-4;

/// The regressors that are missing for half of the values or more, which would leave too few.
pub(super) fn scarce(series: &Series) -> Vec<Finding> {
    let seen = || series.values().iter().enumerate().filter(|own| !own.1.is_nan());
    let is_scarce =
        |column: &[f64]| 2 * seen().filter(|own| column[own.0].is_nan()).count() >= seen().count();
    let scarce =
        series.regressors.names.iter().zip(&series.regressors.columns).filter(|own| is_scarce(own.1));
    scarce.map(|own| Finding::UnusedRegressor { name: own.0.clone() }).list()
}

/// The regressors that a constant and the earlier ones account for, on the values that candidates are scored on.
pub(super) fn unused(search: &Search, survey: &Survey, series: &Series) -> Vec<Finding> {
    let Regressors { names, columns, .. } = &survey.modelled(&survey.used(&series.regressors));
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
        if high - low <= ROUNDING * high.abs() {
            return true;
        }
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
    unused.map(|own| Finding::UnusedRegressor { name: own.0.clone() }).list()
}

/// The first regressor with two levels, at one of which the series is at one low value. Each may have a few exceptions.
pub(super) fn switch(series: &Series) -> Option<Finding> {
    let share = |x: &[f64], of: f64| x.iter().filter(|&&x| x == of).count() as f64 / x.len() as f64;
    let closes = |name: &String, column: &[f64], level: f64| {
        let seen = column.iter().copied().zip(series.values().iter().copied()).filter(|(_, y)| !y.is_nan());
        let (closed, open): (Vec<_>, Vec<_>) = seen.partition(|&(x, _)| x == level);
        let closed = reduce::sorted(closed.into_iter().map(|(_, y)| y));
        let value = reduce::quantile(&closed, 0.5);
        if !(closed.len() > 1 && share(&closed, value) >= 1.0 - EXCEPTIONS && open.len() >= SHORTEST) {
            return None;
        }
        let levels = reduce::sorted(open.iter().map(|(x, _)| *x));
        let tied = (open.iter().filter(|(_, y)| *y <= value).count() as f64 + 1.0) / open.len() as f64;
        let is_sure = tied < 0.5 && tied.powf(closed.len() as f64) < CLOSED_BY_CHANCE;
        let is_switch = share(&levels, reduce::quantile(&levels, 0.5)) >= 1.0 - EXCEPTIONS;
        (is_sure && is_switch).then(|| Finding::ClosedBy { name: name.clone(), level, value })
    };
    series.regressors.names.iter().zip(&series.regressors.columns).find_map(|(name, column)| {
        let (low, high) = reduce::extremes(column);
        closes(name, column, low).or_else(|| closes(name, column, high))
    })
}

/// The few values of each regressor that lie far outside all its others.
pub(super) fn wild(series: &Series) -> Vec<Finding> {
    let of_column = |(name, column): (&String, &Vec<f64>)| {
        let mut sorted = reduce::sorted(column.iter().copied());
        sorted.dedup();
        let tame =
            sorted.get(MAX_WILD..sorted.len().saturating_sub(MAX_WILD)).filter(|tame| tame.len() >= MIN_TAME);
        let (mut low, mut high) = tame.map_or((f64::MIN, f64::MAX), |tame| (tame[0], tame[tame.len() - 1]));
        for &x in sorted.iter().take(MAX_WILD).rev().chain(&sorted[sorted.len().saturating_sub(MAX_WILD)..]) {
            if (low - x).max(x - high) <= WILD_REGRESSOR * (high - low) {
                (low, high) = (low.min(x), high.max(x));
            }
        }
        let positions = (0..column.len()).filter(|&t| column[t] < low || column[t] > high).list();
        let are_few = positions.len() <= MAX_WILD.max(column.len() / 50);
        let name = name.clone();
        positions
            .into_iter()
            .filter(move |_| are_few)
            .map(move |position| Finding::WildRegressor { name: name.clone(), position })
    };
    series.regressors.names.iter().zip(&series.regressors.columns).flat_map(of_column).list()
}
