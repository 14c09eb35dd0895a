//! The times whose values are terms of the log-likelihood.

use crate::error::{Error, Result};
use crate::filter;
use crate::model::{Equation, Series, Terms};

/// A prediction error counts as a single innovation if the state's error adds a standard deviation below this, relative
/// to the innovations'. It is for a family on the whole line.
const TOLERANCE: f64 = 0.1;
/// The share of the terms that is kept, however large the state's error.
const MIN_SHARE: f64 = 0.3;

#[derive(Debug)]
pub(in crate::estimator) struct TermSet {
    pub terms: Terms,
    /// Whether too few terms are single innovations to say much of their distribution.
    pub uncertain: bool,
    /// Whether the family is bounded, and the choice waits for a first estimate of the coefficients.
    pub pending: bool,
    /// The largest relative standard deviation that the state's error may add to a term.
    pub tolerance: f64,
    /// The fewest terms to keep.
    pub min_count: usize,
}

impl TermSet {
    /// Fails if there are fewer terms than `needed`. `what` describes the model for that error.
    pub(super) fn new(
        equation: &Equation,
        series: &Series,
        bounded: bool,
        needed: usize,
        what: impl Fn() -> String,
    ) -> Result<Self> {
        let all = filter::terms(equation, series);
        let terms = series.terms.as_ref().map(|chosen| all.intersection(chosen)).unwrap_or(all);
        if terms.len() < needed {
            let got = series.values().iter().filter(|y| !y.is_nan()).count();
            let needed = got.max(equation.given()) + needed - terms.len();
            return Err(Error::TooShort { what: what(), needed, got });
        }
        // At the edge of a support, any error can be fatal, and the gap to that edge shrinks with n.
        let tolerance = if bounded { (terms.len() as f64).recip().min(0.01) } else { TOLERANCE };
        let min_count = needed.max((MIN_SHARE * terms.len() as f64) as usize);
        Ok(Self { terms, uncertain: false, pending: bounded, tolerance, min_count })
    }
}
