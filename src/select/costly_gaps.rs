//! Where a search spares a model the exact treatment of gaps. Under seasonal lags a whole season of them covary, and a step of the
//! filter costs the square of their number.

use crate::model::{Equation, Series, Side};

/// The gaps times a model's longest lag, above which it is too slow over them.
const COSTLY: usize = 1000;

fn longest_lag(equation: &Equation) -> usize {
    equation.presample().max(equation.degree(Side::Ma))
}

pub(super) fn has_costly_gaps(equation: &Equation, series: &Series) -> bool {
    let (lag, values) = (longest_lag(equation), &series.values()[series.observed()]);
    let mut periods =
        equation.factors.iter().map(|factor| factor.period).chain(equation.differences.iter().copied());
    periods.any(|period| period > 1) && lag * values.iter().filter(|y| y.is_nan()).count() > COSTLY
}

/// The position before which such a model imputes the gaps: all but those that its next forecasts rest on.
pub(super) fn imputed_before(equation: &Equation, series: &Series) -> usize {
    if has_costly_gaps(equation, series) {
        series.observed().end.saturating_sub(longest_lag(equation))
    } else {
        0
    }
}
