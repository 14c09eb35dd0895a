//! The values that a search scores its candidates on.

use crate::model::{Series, Terms};

/// How often one place in the season must follow a gap for that to be a pattern.
const REGULAR: usize = 3;

/// Whether `series` is too short for a season of this `period` to be modelled.
pub(super) fn is_too_short(series: &Series, period: usize) -> bool {
    series.observed().len() < 2 * period
}

pub(super) struct Sample {
    pub terms: Terms,
    /// Whether some place in the season mostly follows a gap, as Monday does in weekday data.
    pub has_regular_gaps: bool,
    /// The most Fourier harmonics that the places with a value can determine.
    pub most_harmonics: usize,
}

impl Sample {
    /// The values after the first `presample`. One that follows a gap rests the most on the guess there,
    /// so it is left out, unless that would lose most of the series or of its place in the season.
    pub(super) fn new(series: &Series, period: usize, presample: usize) -> Self {
        let (span, y) = (series.observed(), series.values());
        let all = || (span.start + presample..span.end).filter(|&t| !y[t].is_nan());
        let follows_gap = |t: usize| y[t.saturating_sub(1)].is_nan();
        // For each place in the season, its values after a value and after a gap.
        let mut counts = vec![[0usize; 2]; period];
        all().for_each(|t| counts[t % period][usize::from(follows_gap(t))] += 1);
        let is_regular = |&[clear, after]: &[usize; 2]| after > clear && after >= REGULAR;
        let total = |i: usize| counts.iter().map(|count| count[i]).sum::<usize>();
        let keeps_all = total(1) > total(0);
        let terms: Terms =
            all().filter(|&t| keeps_all || !follows_gap(t) || is_regular(&counts[t % period])).collect();
        let places = (0..period)
            .filter(|&place| y[place.min(y.len())..].iter().step_by(period).any(|y| !y.is_nan()))
            .count();
        let determined = if places == period { period / 2 } else { places.saturating_sub(1) / 2 };
        Self {
            terms: series.terms.as_ref().map_or(terms.clone(), |chosen| terms.intersection(chosen)),
            has_regular_gaps: period > 1 && counts.iter().any(is_regular),
            most_harmonics: if is_too_short(series, period) { 0 } else { determined },
        }
    }
}
