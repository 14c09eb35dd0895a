//! Which values count in the likelihood.
//!
//! A gap is filled with its one-step forecast, and the innovations before the first residual with
//! their mean. Each such guess is off by about one innovation, and that error leaks into later
//! residuals. A term is left out while the leak into it is too large for its family.

use crate::error::{Error, Result};
use crate::model::polynomial::Polynomial;
use crate::model::{Equation, Series, Side, Terms};
use crate::numeric::reduce;

/// The leak that a family on the whole line tolerates, in standard deviations of an innovation. It
/// adds at most 1% to a residual's variance.
const TOLERANCE: f64 = 0.1;
/// The share of the terms that is kept, however large their leak.
const LEAST_SHARE: f64 = 0.3;

#[derive(Debug)]
pub(in crate::estimator) struct Usable {
    pub terms: Terms,
    /// Whether some terms were kept in spite of their leak.
    pub leaky: bool,
    /// Whether the choice still waits for a first estimate of the coefficients.
    pub pending: bool,
    bounded: bool,
    needed: usize,
}

impl Usable {
    pub(super) fn new(
        equation: &Equation,
        series: &Series,
        bounded: bool,
        needed: usize,
        what: impl Fn() -> String,
    ) -> Result<Self> {
        let (values, span) = (series.values(), series.observed());
        let candidates = span.start + equation.presample()..span.end;
        let has_gaps = !reduce::all_finite(&values[span.clone()]);
        let mut terms = if has_gaps {
            candidates.filter(|&t| !values[t].is_nan()).collect()
        } else {
            Terms::from(candidates)
        };
        if let Some(chosen) = &series.terms {
            terms = terms.intersection(chosen);
        }
        if terms.len() < needed {
            let got = values.iter().filter(|y| !y.is_nan()).count();
            return Err(Error::TooShort {
                what: what(),
                needed: got.max(equation.presample()) + needed - terms.len(),
                got,
            });
        }
        let pending = series.terms.is_none() && (has_gaps || (bounded && equation.has_ma()));
        let mut usable = Self { terms, leaky: false, pending, bounded, needed };
        if pending && !equation.has_ma() {
            // Without MA terms, a residual is exact if all the values in it were observed.
            let ones = vec![1.0; equation.coefficient_count()];
            let lags =
                equation.polynomial(Side::Ar, &ones).times(&Polynomial::differences(&equation.differences));
            let exact: Terms = usable
                .terms
                .iter()
                .filter(|t| lags.0.iter().all(|term| !values[t - term.0].is_nan()))
                .collect();
            if exact.len() >= usable.least() {
                (usable.terms, usable.pending) = (exact, false);
            }
        }
        Ok(usable)
    }

    fn least(&self) -> usize {
        self.needed.max((LEAST_SHARE * self.terms.len() as f64) as usize)
    }

    pub(super) fn settle(&mut self, equation: &Equation, series: &Series, coefficients: &[f64]) -> bool {
        if !std::mem::take(&mut self.pending) {
            return false;
        }
        let before = self.terms.len();
        // At the edge of a support, any error can be fatal, and the gap to that edge shrinks with n.
        let tolerance = if self.bounded { (before as f64).recip().min(0.01) } else { TOLERANCE };
        let leaks = self.leaks(equation, series, coefficients, tolerance);
        let mut limit = tolerance * tolerance;
        if self.terms.iter().filter(|&t| leaks[t] <= limit).count() < self.least() {
            limit = reduce::sorted(self.terms.iter().map(|t| leaks[t]))[self.least() - 1];
            self.leaky = true;
        }
        self.terms = self.terms.iter().filter(|&t| leaks[t] <= limit).collect();
        self.terms.len() < before
    }

    /// The variance that the guesses leak into each residual, over that of an innovation.
    fn leaks(&self, equation: &Equation, series: &Series, coefficients: &[f64], tolerance: f64) -> Vec<f64> {
        let (values, span) = (series.values(), series.observed());
        let ma = equation.polynomial(Side::Ma, coefficients);
        let ar = equation
            .polynomial(Side::Ar, coefficients)
            .times(&Polynomial::differences(&equation.differences));
        let reach = span.len().min(2048 + 64 * ar.degree().max(ma.degree()));
        // The lags at which an error passed through `filter / ma` still matters, with its square there.
        let response = |filter: &Polynomial| -> Vec<(usize, f64)> {
            let weights = filter.over(&ma, reach).into_iter().enumerate().skip(1);
            weights
                .filter(|(_, weight)| !(weight.abs() < 0.1 * tolerance))
                .map(|(lag, weight)| (lag, (weight * weight).min(1e100)))
                .take(4096)
                .collect()
        };
        let mut leaks = vec![0.0; values.len()];
        let mut spill = |source: usize, response: &[(usize, f64)], early: usize| {
            for &(lag, square) in response.iter().take_while(|term| source + term.0 < values.len() + early) {
                (source + lag).checked_sub(early).into_iter().for_each(|t| leaks[t] += square);
            }
        };
        let from_gap = response(&ar);
        span.clone().filter(|&t| values[t].is_nan()).for_each(|gap| spill(gap, &from_gap, 0));
        if self.bounded {
            let from_start = response(&Polynomial::default());
            (1..=ma.degree()).for_each(|early| spill(span.start + equation.presample(), &from_start, early));
        }
        leaks
    }
}
