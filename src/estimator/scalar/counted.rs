//! Which values count in the likelihood, and under which law.
//!
//! Where the filter's state is in doubt, a term is a sum of several innovations. A family on the whole line
//! scores it all the same, shrunk to the variance of one. But the sum can leave a bounded support, so under such
//! a family it is *blurred*: scored by the normal law with the family's mean and variance.

use super::Problem;
use crate::error::{Error, Result};
use crate::filter::{self, Sweep};
use crate::model::polynomial::Polynomial;
use crate::model::{Equation, Scale, Series, Side, Terms};
use crate::numeric::reduce;

/// The doubt up to which a term is as good as one innovation to a family on the whole line, in its deviations.
const TOLERANCE: f64 = 0.1;
/// The share of the terms that is kept, however doubtful.
const LEAST_SHARE: f64 = 0.3;

#[derive(Debug)]
pub(in crate::estimator) struct Counted {
    pub terms: Terms,
    /// Whether too few terms are single innovations to say much of their law.
    pub uncertain: bool,
    /// Whether the family is bounded, and the choice waits for a first estimate of the coefficients.
    pending: bool,
    tolerance: f64,
    /// The fewest terms to keep.
    least: usize,
}

impl Counted {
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
        let least = needed.max((LEAST_SHARE * terms.len() as f64) as usize);
        Ok(Self { terms, uncertain: false, pending: bounded, tolerance, least })
    }
}

impl Problem {
    /// Under a bounded family, leaves out the terms that these coefficients show to rest on the start-up, and
    /// blurs those in doubt. True if any were left out. Only the first call does anything.
    pub(in crate::estimator) fn settle_terms(&mut self, coefficients: &[f64]) -> bool {
        if !std::mem::take(&mut self.counted.pending) {
            return false;
        }
        let burns_in = self.equation.has_ma() && !self.equation.exact && self.series.terms.is_none();
        let changed = burns_in && self.keep_least(&self.start_up_errors(coefficients));
        if self.data.levels.is_some() {
            let (doubts, limit) = (self.doubts(coefficients), self.counted.tolerance.powi(2));
            self.data.blur(doubts.iter().map(|&doubt| doubt > limit));
            self.counted.uncertain |= self.data.plain.len() < self.counted.least;
        }
        changed
    }

    /// Leaves out the terms in doubt, for a method that takes each residual for one innovation. True if any were.
    pub(in crate::estimator) fn keep_single_terms(&mut self, coefficients: &[f64]) -> bool {
        self.data.levels.is_some() && self.keep_least(&self.doubts(coefficients))
    }

    /// Keeps the terms whose error has a tolerable variance, or failing enough of those the ones with the least.
    fn keep_least(&mut self, variances: &[f64]) -> bool {
        let (counted, before) = (&mut self.counted, variances.len());
        let (mut limit, least) = (counted.tolerance.powi(2), counted.least.min(before));
        if variances.iter().filter(|&&variance| variance <= limit).count() < least {
            limit = reduce::sorted(variances.iter().copied())
                .get(least - 1)
                .map_or(f64::INFINITY, |&limit| limit);
            counted.uncertain = true;
        }
        counted.terms =
            counted.terms.iter().zip(variances).filter(|own| !(*own.1 > limit)).map(|own| own.0).collect();
        self.data.set_terms(&counted.terms);
        counted.terms.len() < before
    }

    /// The variance that the filter's doubt adds to each term.
    fn doubts(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut doubts = Vec::new();
        let steady = Equation { scale: Scale::default(), ..self.equation.clone() };
        Sweep::new(&steady, &self.data).run(
            &coefficients[..steady.coefficient_count()],
            0.0,
            false,
            &mut |chunk| {
                doubts.extend(chunk.runs().flatten().map(|t| chunk.stepped.variances[t] - 1.0));
                Some(())
            },
        );
        doubts.resize(self.counted.terms.len(), f64::INFINITY);
        doubts
    }

    /// The variance that each term gets from taking the innovations before the first to equal their mean.
    fn start_up_errors(&self, coefficients: &[f64]) -> Vec<f64> {
        let (ma, span) = (self.equation.polynomial(Side::Ma, coefficients), self.series.observed());
        let reach = span.len().min(2048 + 64 * self.equation.presample().max(ma.degree()));
        let response = Polynomial::default().over(&ma, reach).into_iter().enumerate().skip(1);
        let response =
            response.filter(|(_, weight)| !(weight.abs() < 0.1 * self.counted.tolerance)).take(4096);
        let mut errors = vec![0.0; reach];
        for (lag, weight) in response {
            errors[lag.saturating_sub(ma.degree())..lag]
                .iter_mut()
                .for_each(|error| *error += (weight * weight).min(1e100));
        }
        let first = span.start + self.equation.presample();
        self.counted.terms.iter().map(|t| errors.get(t - first).copied().unwrap_or(0.0)).collect()
    }
}
