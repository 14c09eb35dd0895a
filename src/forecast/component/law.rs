//! A component as a law that a mixture can hold.

use super::Component;
use crate::forecast::Interval;
use crate::forecast::innovation_sum::{Tail, Tails};
use crate::forecast::predictive::{Law, just_before};

impl Law for Component {
    fn tails(&self, y: f64) -> Tails {
        self.tails(y)
    }

    fn below(&self, y: f64) -> f64 {
        self.tails(just_before(y, self.rounding())).cdf
    }

    fn ln_pdf(&self, y: f64) -> f64 {
        self.ln_pdf(y)
    }

    fn quantile(&self, probability: f64) -> f64 {
        self.quantile(probability)
    }

    fn mean(&self) -> Option<f64> {
        self.mean()
    }

    fn variance(&self, _: f64) -> Option<f64> {
        self.variance()
    }

    fn limits(&self) -> Interval {
        Interval { lower: self.lower_limit(), upper: self.upper_bound() }
    }

    fn expected_excess(&self, threshold: f64, tail: Tail) -> Option<f64> {
        self.expected_excess(threshold, tail)
    }

    fn reaches_infinity(&self) -> bool {
        self.reaches_infinity()
    }

    fn rounding(&self) -> Option<f64> {
        self.observation.recording.step
    }

    fn record(&self, y: f64) -> f64 {
        self.observation.record(y)
    }

    fn is_atom(&self, y: f64) -> bool {
        self.is_atom(y)
    }

    fn certain_value(&self) -> Option<f64> {
        Some(self.point)
    }
}
