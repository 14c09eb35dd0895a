//! Stand-ins for a series that is long or has gaps, on which candidates are quick to rank.
//!
//! The filter takes ten to a hundred times as long over gaps. The members forecast from the series itself.

use crate::fit::Fit;
use crate::innovation::AnyUnivariate;
use crate::model::{CALENDAR, Series, Terms};
use crate::numeric::reduce;
use crate::select::Survey;

/// The share of gaps above which filling would favour the model that filled them.
const MANY: f64 = 0.2;
/// The gaps times the period, above which a series is filled however many they are.
const COSTLY: usize = 4000;
/// The values that are kept before a regressor's last change, beside those that seasonal lags rest on.
const BEFORE_CHANGE: usize = 200;
/// The latest values that are enough to rank models on; and the same with regressors, whose effects need more.
const RANKED: usize = 700;
const RANKED_WITH_REGRESSORS: usize = 1200;

/// The seasons that are enough to rank models on, up to this many values.
const SEASONS: (f64, usize) = (4.0, 1500);

/// `series` with gaps in place of all but its latest values.
pub(super) fn latest(series: &Series, survey: &Survey) -> Series {
    let (y, count) =
        (series.values(), if series.regressors.names.is_empty() { RANKED } else { RANKED_WITH_REGRESSORS });
    let Some(first) = (0..y.len()).rev().filter(|&t| !y[t].is_nan()).nth(count) else {
        return series.clone();
    };
    let longest = survey.periods.last().map_or(0.0, |&period| period);
    let seasons = ((SEASONS.0 * longest) as usize).min(SEASONS.1).max((3.0 * longest) as usize);
    since(series, survey, first.min(series.observed().end.saturating_sub(seasons)))
}

/// `series` with gaps in place of its values before about `first`, or earlier if a regressor has not changed since.
pub(super) fn since(series: &Series, survey: &Survey, first: usize) -> Series {
    let (span, regressors) = (series.observed(), &series.regressors);
    let estimated = regressors.names.iter().zip(&regressors.columns).filter(|(name, _)| *name != CALENDAR);
    let last_change = |x: &[f64]| x[..span.end].windows(2).rposition(|pair| pair[0] != pair[1]).unwrap_or(0);
    let first = estimated
        .map(|(_, x)| last_change(x).saturating_sub(BEFORE_CHANGE + 3 * survey.lag()))
        .fold(first, usize::min);
    if first <= span.start || series.terms.is_some() {
        return series.clone();
    }
    series.blank_before(survey.start(first..span.end))
}

pub(super) fn is_worth_filling(series: &Series, period: usize) -> bool {
    let values = &series.values()[series.observed()];
    let gaps = values.iter().filter(|y| y.is_nan()).count();
    gaps > 0 && (gaps as f64 <= MANY * values.len() as f64 || gaps * period > COSTLY)
}

/// `series` with a straight line across each gap between its values.
pub(super) fn joined(series: &Series) -> Series {
    let mut values = series.values().to_vec();
    reduce::join_gaps(&mut values[series.observed()]);
    series.with_values(values)
}

/// The same for a model that looks back one step. Its terms are the values that follow another.
pub(super) fn bridged(series: &Series) -> Series {
    let (y, span) = (series.values(), series.observed());
    let terms = (span.start + 1..span.end).filter(|&t| !y[t].is_nan() && !y[t - 1].is_nan());
    joined(series).terms(Terms::from_iter(terms))
}

/// `series` with the gaps between its values filled by `fit`, within the range that every transform can take.
pub(super) fn filled(series: &Series, fit: &Fit<AnyUnivariate>) -> Option<Series> {
    let (smoothed, (least, most)) = (fit.smooth().ok()?, reduce::extremes(series.values()));
    let mut values = series.values().to_vec();
    series.observed().for_each(|t| values[t] = smoothed.values()[t].max(least).min(most));
    Some(series.with_values(values))
}
