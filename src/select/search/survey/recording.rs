//! How a series seems to have been recorded: as counts, with a mass on a bound, or on a scale that a power would even out.

use crate::list::List;
use crate::model::{Series, Transform, check_counts, is_point_mass};
use crate::numeric::reduce;

/// Whole numbers whose lower quartile is above this are as good as continuous.
const SMALL_COUNTS: f64 = 50.0;
/// The most values that a quantile is read from.
const SAMPLE: usize = 5000;
/// The fewest values for which the fourth root is tried.
const LONG: usize = 300;

fn sorted_sample(values: &[f64]) -> Vec<f64> {
    reduce::sorted(reduce::thinned(values, SAMPLE))
}

pub(super) fn has_counts(values: &[f64]) -> bool {
    check_counts("", values).is_ok() && reduce::quantile(&sorted_sample(values), 0.25) <= SMALL_COUNTS
}

/// The bounds at which the series is censored, if many values are at its least, such as dry days, or at its upper bound.
/// A density could make its likelihood as large as it likes on those.
pub(super) fn censoring(series: &Series) -> Option<(f64, f64)> {
    let (values, (least, greatest)) = (series.values(), reduce::extremes(series.values()));
    let count = |holds: &dyn Fn(f64) -> bool| values.iter().filter(|&&y| holds(y)).count();
    let has_mass_at = |bound: f64| is_point_mass(count(&|y| y == bound), count(&|y| !y.is_nan()));
    let (lower, upper) = series.bounds;
    let has_floor = least < greatest && has_mass_at(least);
    (has_floor || least < upper && has_mass_at(upper))
        .then_some((if has_floor { least } else { lower }, upper))
}

/// None, then ever stronger powers, for a series that is never negative. A negative power would gain little at one step, and
/// send later ones to infinity.
///
/// A value at or near 0 would win the likelihood through the Jacobian alone, so the series is shifted until its least value is
///
/// ```text
/// (the 5% quantile of its positive values) / 20 + (their median) · (the share of zeros)
/// ```
pub(super) fn transforms(values: &[f64]) -> Vec<Transform> {
    let (sorted, least) = (sorted_sample(values), reduce::extremes(values).0);
    let positive = &sorted[sorted.partition_point(|&y| y <= 0.0)..];
    if !(least >= 0.0) || positive.is_empty() {
        return vec![Transform::NONE];
    }
    let (median, zeros) =
        (reduce::quantile(positive, 0.5), 1.0 - positive.len() as f64 / sorted.len() as f64);
    let shift = (0.05 * reduce::quantile(positive, 0.05) + median * zeros - least).max(0.0);
    let powers: &[f64] = if values.len() >= LONG { &[0.5, 0.25, 0.0] } else { &[0.5, 0.0] };
    let transform = |&power: &f64| Transform::box_cox(power)?.shift(shift)?.unit(median);
    [Transform::NONE].into_iter().chain(powers.iter().flat_map(transform)).list()
}
