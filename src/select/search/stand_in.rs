//! Stand-ins for a series with gaps or censored values, on which candidates are quick to rank.
//!
//! The filter takes ten to a hundred times as long over such values. The members forecast from the series itself.

use crate::fit::Fit;
use crate::innovation::AnyUnivariate;
use crate::model::Series;
use crate::numeric::reduce;

/// The share of gaps above which filling would favour the model that filled them.
const MANY: f64 = 0.15;
/// The length of a series times its period, above which it is filled however many its gaps.
const COSTLY: usize = 2500;

/// The values off the bounds that are enough to rank censored models on, and the seasons.
const ENOUGH: (usize, usize) = (400, 8);

/// `series` with gaps in place of all but its latest values.
pub(super) fn latest(series: &Series, period: usize) -> Series {
    let (mut values, (lower, upper)) = (series.values().to_vec(), series.bounds);
    let first = (0..values.len()).rev().filter(|&t| lower < values[t] && values[t] < upper).nth(ENOUGH.0);
    values[..first.unwrap_or(0).min(series.observed().end.saturating_sub(ENOUGH.1 * period))].fill(f64::NAN);
    series.with_values(values)
}

pub(super) fn is_worth_filling(series: &Series, period: usize) -> bool {
    let values = &series.values()[series.observed()];
    let gaps = values.iter().filter(|y| y.is_nan()).count();
    gaps > 0 && (gaps as f64 <= MANY * values.len() as f64 || values.len() * period > COSTLY)
}

/// `series` with a straight line across each gap between its values.
pub(super) fn joined(series: &Series) -> Series {
    let mut values = series.values().to_vec();
    let seen = Vec::from_iter(series.observed().filter(|&t| !values[t].is_nan()));
    for (&from, &to) in seen.iter().zip(&seen[1..]) {
        for t in from + 1..to {
            values[t] = values[from] + (values[to] - values[from]) * ((t - from) as f64 / (to - from) as f64);
        }
    }
    series.with_values(values)
}

/// `series` with the gaps between its values filled by `fit`, within the range that every transform can take.
pub(super) fn filled(series: &Series, fit: &Fit<AnyUnivariate>) -> Option<Series> {
    let (smoothed, (least, most)) = (fit.smooth().ok()?, reduce::extremes(series.values()));
    let mut values = series.values().to_vec();
    series.observed().for_each(|t| values[t] = smoothed.values()[t].max(least).min(most));
    Some(series.with_values(values))
}
