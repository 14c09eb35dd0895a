//! A finite mixture of any laws: that of a total or an extreme, when each part of a forecast has its own.
//!
//! ```text
//! F(y) = Σ weight · F_part(y)
//! ```

use std::sync::Arc;

use super::law::{LEAST_TAIL, Law, quantile_within};
use crate::forecast::Interval;
use crate::forecast::innovation_sum::{Tail, Tails};

/// How far past a root its jump may be, as a share of the bracket: by the solver's tolerance, or by that of rounding.
const JUMP_REACHES: [f64; 2] = [1e-9, 1e-5];

/// Its weights add up to 1.
#[derive(Debug)]
pub(in crate::forecast) struct WeightedLaws(pub Vec<(f64, Arc<dyn Law>)>);

impl WeightedLaws {
    fn laws(&self) -> impl Iterator<Item = &dyn Law> {
        self.0.iter().map(|(_, law)| &**law)
    }

    fn average(&self, f: impl Fn(&dyn Law) -> f64) -> f64 {
        self.0.iter().map(|(weight, law)| weight * f(&**law)).sum()
    }

    fn try_average(&self, f: impl Fn(&dyn Law) -> Option<f64>) -> Option<f64> {
        self.0.iter().map(|(weight, law)| Some(weight * f(&**law)?)).sum()
    }

    /// The largest value up to `y` that any part can take.
    fn value_up_to(&self, y: f64) -> Option<f64> {
        let of_part = |law: &dyn Law| {
            let cdf = law.tails(y).cdf - 10.0 * LEAST_TAIL;
            (cdf > 0.0).then(|| law.quantile(cdf)).filter(|&value| value <= y)
        };
        self.laws().filter_map(of_part).reduce(f64::max)
    }
}

impl Law for WeightedLaws {
    fn tails(&self, y: f64) -> Tails {
        let tails = self.0.iter().map(|(weight, law)| (weight, law.tails(y)));
        let (cdf, sf) = tails
            .fold((0.0, 0.0), |(cdf, sf), (weight, part)| (cdf + weight * part.cdf, sf + weight * part.sf));
        Tails { cdf: f64::clamp(cdf, 0.0, 1.0), sf: f64::clamp(sf, 0.0, 1.0) }
    }

    fn below(&self, y: f64) -> f64 {
        self.average(|law| law.below(y)).clamp(0.0, 1.0)
    }

    fn ln_pdf(&self, y: f64) -> f64 {
        self.average(|law| law.ln_pdf(y).exp()).ln()
    }

    /// It lies between the quantiles of the parts.
    fn quantile(&self, probability: f64) -> f64 {
        let bracket = Interval::spanning(self.laws().map(|law| law.quantile(probability)));
        let root = quantile_within(bracket, &|y| self.tails(y), probability);
        let is_the_jump = |&y: &f64| {
            let (cdf, slack) = (self.tails(y).cdf, 1e-9 * probability.min(1.0 - probability));
            cdf >= probability - slack && cdf > self.below(y) + slack
        };
        let jump =
            |reach: f64| self.value_up_to(root + reach * (bracket.upper - bracket.lower)).filter(is_the_jump);
        JUMP_REACHES.into_iter().find_map(jump).unwrap_or(root)
    }

    fn mean(&self) -> Option<f64> {
        self.try_average(|law| law.mean())
    }

    fn variance(&self, mean: f64) -> Option<f64> {
        self.try_average(|law| law.mean().and_then(|part| Some(law.variance(part)? + (part - mean).powi(2))))
    }

    fn limits(&self) -> Interval {
        Interval::spanning(self.laws().map(Law::limits).flat_map(|limits| [limits.lower, limits.upper]))
    }

    fn expected_excess(&self, threshold: f64, tail: Tail) -> Option<f64> {
        self.try_average(|law| law.expected_excess(threshold, tail))
    }

    fn paths(&self) -> Option<usize> {
        self.laws().filter_map(Law::paths).min()
    }
}
