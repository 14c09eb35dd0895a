//! Changes to one step of one model. They act on the transformed scale, and keep the sum `S`.

use super::{Component, NEGLIGIBLE_MASS};
use crate::forecast::innovation_sum::NORMAL_RANGE_90;
use crate::forecast::quantile_map::QuantileMap;
use crate::model::{LARGEST, Recording, Transform};

/// A ceiling gives way to this multiple of the median.
const CEILING_OVER_MEDIAN: f64 = 100.0;

impl Component {
    /// The point about which it is scaled.
    pub(crate) fn point(&self) -> f64 {
        self.point
    }

    /// A quantile of `S − level`.
    pub(crate) fn standard_quantile(&self, probability: f64) -> f64 {
        self.sum.quantile(probability) - self.sum.level
    }

    /// The median less the point. A quantile map counts from the median already.
    pub(crate) fn median_offset(&self) -> f64 {
        if self.quantile_map.is_some() { 0.0 } else { self.scale * self.standard_quantile(0.5) }
    }

    /// The standard deviation of the normal distribution with the same central 90%.
    pub(crate) fn width(&self) -> f64 {
        let mapped = |probability: f64| {
            let x = self.standard_quantile(probability);
            self.quantile_map.as_ref().map_or(x, |map| map.apply(x))
        };
        self.scale * (mapped(0.95) - mapped(0.05)) / NORMAL_RANGE_90
    }

    pub(crate) fn shift(&mut self, by: f64) {
        self.point += by;
    }

    /// Scales it about its point.
    pub(crate) fn widen(&mut self, factor: f64) {
        self.scale *= factor;
    }

    /// Moves its [standard quantiles](Self::standard_quantile).
    pub(crate) fn remap(&mut self, map: QuantileMap) {
        self.point += self.scale * map.median;
        self.quantile_map = Some(map);
    }

    /// Censors it at `ceiling`, or at 100 times its median if that is more.
    pub(crate) fn cap(&mut self, ceiling: Option<f64>) {
        let Some(ceiling) = ceiling else { return };
        let (transform, (lower, upper)) = (self.observation.transform, self.observation.bounds);
        // Under a negative power the median itself can be infinite.
        let median =
            if transform.power.is_some_and(|power| power < 0.0) { 0.0 } else { transform.invert(self.point) };
        let ceiling = ceiling.max(CEILING_OVER_MEDIAN * median).min(LARGEST);
        let ceiling = self.observation.recording.step.map_or(ceiling, |step| (ceiling / step).ceil() * step);
        self.observation.bounds.1 = ceiling.max(lower).min(upper);
    }

    /// Censors it at 0, unless its chance of being negative is negligible.
    pub(crate) fn floor_at_zero(&mut self) {
        if self.observation.bounds.0 < 0.0 && self.tails(-f64::MIN_POSITIVE).cdf > NEGLIGIBLE_MASS {
            self.observation.bounds.0 = 0.0;
        }
    }

    /// Puts all the probability on `value`.
    pub(crate) fn make_certain(&mut self, value: f64) {
        self.point = value;
        self.scale = 0.0;
        self.quantile_map = None;
        self.observation.transform = Transform::NONE;
        self.observation.recording = Recording::default();
        self.observation.bounds.0 = self.observation.bounds.0.min(value);
    }
}
