//! The values that a search scores its candidates on.

use crate::filter;
use crate::model::{Equation, Series, Terms};

/// The values after the first `presample` that are terms under any of these numbers of differences, ordinary and
/// seasonal.
pub(super) fn common_terms(series: &Series, period: usize, presample: usize, most: [usize; 2]) -> Terms {
    let span = series.observed();
    let mut terms = Terms::from(span.start + presample..span.end);
    for (d, seasonal) in
        (0..=most[0]).flat_map(|d| (0..=most[1].min(2 - d)).map(move |seasonal| (d, seasonal)))
    {
        let differences = [vec![1; d], vec![period; seasonal]].concat();
        terms = terms.intersection(&filter::terms(&Equation { differences, ..Equation::new("") }, series));
    }
    series.terms.as_ref().map_or(terms.clone(), |chosen| terms.intersection(chosen))
}

/// The number of places in the season that ever have a value.
pub(super) fn places(series: &Series, period: usize) -> usize {
    let y = series.values();
    (0..period.min(y.len())).filter(|&place| y[place..].iter().step_by(period).any(|y| !y.is_nan())).count()
}
