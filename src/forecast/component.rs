//! One model's distribution for one step: a component of the mixture that a [`Predictive`](super::Predictive) is.
//!
//! ```text
//! Y = record(T⁻¹(point + scale · m(S − level)))
//! ```
//!
//! `S` is a weighted sum of standard innovations, `m` the quantile map of a calibration or else the identity, and `T`
//! the model's transform. `record` censors and rounds. `Y` rises with `S`, so its quantiles are those of `S`, mapped.

mod law;
mod moments;
mod operations;

use super::innovation_sum::{InnovationSum, Tail, Tails};
use super::quantile_map::QuantileMap;
use crate::filter::Observation;
use crate::model::{Equation, Transform, UNBOUNDED};

/// A bound with less probability than this beyond it is out of reach.
const NEGLIGIBLE_MASS: f64 = 1e-7;
/// A value within this share of a rounding step of one of its multiples counts as that multiple.
const ROUNDING_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Component {
    /// The point forecast on the transformed scale.
    pub(super) point: f64,
    /// 0 for a value that is certain.
    pub(super) scale: f64,
    pub(super) sum: InnovationSum,
    pub(super) quantile_map: Option<QuantileMap>,
    pub(super) observation: Observation,
}

impl Component {
    /// `Y` at `S − level = deviation`.
    pub(super) fn at_deviation(&self, deviation: f64) -> f64 {
        let deviation = self.quantile_map.as_ref().map_or(deviation, |map| map.apply(deviation));
        let latent = self.point + self.scale * deviation;
        let y = self.observation.record(self.observation.transform.invert(latent));
        if self.has_pole() { y } else { y.clamp(f64::MIN, f64::MAX) }
    }

    /// `Y` at `S = s`.
    fn value(&self, s: f64) -> f64 {
        self.at_deviation(s - self.sum.level)
    }

    /// The inverse of [`value`](Self::value), before censoring and rounding.
    ///
    /// ```text
    /// s = m⁻¹((T(y) − point) / scale) + level
    /// ```
    fn standardise(&self, y: f64) -> f64 {
        let transform = &self.observation.transform;
        let deviation = (transform.apply(y.max(transform.floor())) - self.point) / self.scale;
        self.quantile_map.as_ref().map_or(deviation, |map| map.invert(deviation)) + self.sum.level
    }

    /// `point + scale · (S − level)`, as it is.
    pub(super) fn linear(point: f64, scale: f64, sum: InnovationSum) -> Self {
        Self {
            point,
            scale,
            sum,
            quantile_map: None,
            observation: Observation::new(&Equation::new(""), UNBOUNDED),
        }
    }

    /// Whether `Y` is linear in `S`, but for a bound that it has a negligible chance to meet.
    pub(super) fn is_linear_in_effect(&self) -> bool {
        let Observation { transform, recording, bounds: (lower, upper) } = self.observation;
        let is_far = |bound: f64, tail: Tail| {
            bound.is_infinite()
                || self.scale == 0.0
                || self.sum.tails(self.standardise(bound)).of(tail) < NEGLIGIBLE_MASS
        };
        let is_linear = self.quantile_map.is_none() && transform == Transform::NONE && recording.is_exact();
        is_linear && is_far(lower, Tail::Lower) && is_far(upper, Tail::Upper)
    }

    /// Whether [`ln_pdf`](Self::ln_pdf) gives a probability at `y`.
    pub(super) fn is_atom(&self, y: f64) -> bool {
        let is_inside = self.lower_limit().max(self.observation.threshold()) < y && y < self.upper_bound();
        self.scale == 0.0 || self.observation.recording.step.is_some() || !is_inside
    }

    /// The series' lower bound, or the end of the transform's domain if that is higher.
    pub(super) fn lower_limit(&self) -> f64 {
        self.observation.bounds.0.max(self.observation.transform.floor())
    }

    pub(super) fn upper_bound(&self) -> f64 {
        self.observation.bounds.1
    }

    /// Whether a finite `S` gives an infinite `Y`, as under a negative Box–Cox power.
    fn has_pole(&self) -> bool {
        self.observation.transform.power.is_some_and(|power| power < 0.0)
            && self.upper_bound() == f64::INFINITY
    }

    pub(super) fn reaches_infinity(&self) -> bool {
        self.has_pole() && self.sum.tails(self.standardise(f64::INFINITY)).sf > 1e-9
    }

    pub(super) fn tails(&self, y: f64) -> Tails {
        let observation = &self.observation;
        let (lower, upper) =
            if self.scale > 0.0 { observation.bounds } else { (self.value(0.0), self.value(0.0)) };
        if y < lower.max(observation.record(observation.transform.floor())) {
            Tails { cdf: 0.0, sf: 1.0 }
        } else if y >= upper {
            Tails { cdf: 1.0, sf: 0.0 }
        } else {
            // The upper end of all that rounds to `y` or less.
            let cell_end = |step: f64| ((y / step + ROUNDING_TOLERANCE).floor() + 0.5) * step;
            let y = observation.recording.step.map_or(y, cell_end);
            self.sum.tails(self.standardise(y.max(observation.threshold())))
        }
    }

    /// The log-density, or on a bound or for rounded values the log-probability of `y`. With `s` from
    /// [`standardise`](Self::standardise),
    ///
    /// ```text
    /// ln f(y) = ln f_S(s) − ln(m′(s − level) · scale) + ln T′(y)
    /// ```
    pub(super) fn ln_pdf(&self, y: f64) -> f64 {
        let (lower, upper) = (self.lower_limit(), self.upper_bound());
        if self.scale == 0.0 {
            return f64::from(y == self.value(0.0)).ln();
        }
        if let Some(step) = self.observation.recording.step {
            let (at, before) = (self.tails(y), self.tails(y - 0.5 * step));
            let mass = if at.cdf < 0.5 { at.cdf - before.cdf } else { before.sf - at.sf };
            let is_multiple = (y / step - (y / step).round()).abs() <= ROUNDING_TOLERANCE;
            return (f64::from(is_multiple) * mass).ln();
        }
        if y == upper {
            return self.sum.tails(self.standardise(y)).sf.ln();
        }
        if y <= lower.max(self.observation.threshold()) || y > upper {
            return if (lower..=upper).contains(&y) { self.tails(y).cdf.ln() } else { f64::NEG_INFINITY };
        }
        let s = self.standardise(y);
        let derivative = self.quantile_map.as_ref().map_or(1.0, |map| map.derivative(s - self.sum.level));
        self.sum.ln_pdf(s) - (derivative * self.scale).ln() + self.observation.transform.ln_derivative(y)
    }

    pub(super) fn quantile(&self, probability: f64) -> f64 {
        self.value(self.sum.quantile(probability))
    }
}
