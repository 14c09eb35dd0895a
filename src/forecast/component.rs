//! One model's distribution for one step.

use std::sync::Arc;

use super::calibration::Warp;
use crate::filter::Observation;
use crate::innovation::Noise;
use crate::innovation::{Innovation, Univariate, finite, numerical};
use crate::model::{Recording, Transform};
use crate::numeric::table::{Node, Table};

/// The positive half of the eight-point Gauss–Hermite rule for the standard normal, as nodes and weights.
const HERMITE: [(f64, f64); 4] = [
    (0.539_079_811_351_375_2, 0.373_012_257_679_077_36),
    (1.636_519_042_435_108, 0.117_239_907_661_758_97),
    (2.802_485_861_287_541_6, 0.009_635_220_120_788_256),
    (4.144_547_186_125_894, 0.000_112_614_538_375_367_84),
];

/// A weighted sum of standard innovations.
#[derive(Clone, Debug)]
pub(super) struct Sum {
    pub noise: Arc<Noise>,
    /// Its law; `None` if that is the noise's own.
    pub table: Option<Arc<Table>>,
    /// The value that it takes when each innovation equals the noise's level.
    pub level: f64,
    pub has_mean: bool,
    pub variance: Option<f64>,
    /// The most negative and the most positive weight, which decide how heavy its tails are.
    pub weights: (f64, f64),
}

impl Sum {
    pub(super) fn single(noise: &Arc<Noise>) -> Self {
        Self {
            noise: noise.clone(),
            table: None,
            level: noise.level,
            has_mean: noise.has_mean,
            variance: noise.variance(),
            weights: (0.0, 1.0),
        }
    }

    pub(super) fn quantile(&self, probability: f64) -> f64 {
        self.table
            .as_ref()
            .map_or_else(|| self.noise.quantile(probability), |table| table.quantile(probability))
    }

    /// Its deviation from its level that has the same probability as this one of `other`.
    pub(super) fn matching(&self, other: &Self, deviation: f64) -> f64 {
        self.quantile(other.tails(deviation + other.level)[0].clamp(1e-12, 1.0 - 1e-12)) - self.level
    }

    fn tails(&self, s: f64) -> [f64; 2] {
        self.table
            .as_ref()
            .map(|table| table.at(s))
            .map_or_else(|| self.noise.tails(s), |node| [node.cdf, node.sf])
    }
}

/// The law of what is recorded of the latent value `point + scale · warp(sum − its level)`.
#[derive(Clone, Debug)]
pub(super) struct Component {
    pub point: f64,
    /// 0 for a value that is certain.
    pub scale: f64,
    pub sum: Sum,
    pub warp: Option<Warp>,
    pub observation: Observation,
}

impl Component {
    /// The value that lies `deviation` standard units from the point forecast.
    pub(super) fn at_deviation(&self, deviation: f64) -> f64 {
        let deviation = self.warp.as_ref().map_or(deviation, |warp| warp.forward(deviation).0);
        let y =
            self.observation.record(self.observation.transform.invert(self.point + self.scale * deviation));
        if self.has_pole() { y } else { y.clamp(f64::MIN, f64::MAX) }
    }

    /// Makes it certain to be `value`.
    pub(super) fn pin(&mut self, value: f64) {
        (self.point, self.scale, self.warp) = (value, 0.0, None);
        (self.observation.transform, self.observation.recording) = (Transform::NONE, Recording::default());
        self.observation.bounds.0 = self.observation.bounds.0.min(value);
    }

    fn value(&self, s: f64) -> f64 {
        self.at_deviation(s - self.sum.level)
    }

    fn standardise(&self, y: f64) -> f64 {
        let deviation = (self.observation.transform.apply(y.max(self.observation.transform.floor()))
            - self.point)
            / self.scale;
        self.warp.as_ref().map_or(deviation, |warp| warp.back(deviation)) + self.sum.level
    }

    fn has_pole(&self) -> bool {
        self.observation.transform.power.is_some_and(|power| power < 0.0)
            && self.observation.bounds.1 == f64::INFINITY
    }

    pub(super) fn reaches_infinity(&self) -> bool {
        self.has_pole() && self.sum.tails(self.standardise(f64::INFINITY))[1] > 1e-9
    }

    /// The CDF and the survival function.
    pub(super) fn tails(&self, y: f64) -> [f64; 2] {
        let (lower, upper) =
            if self.scale > 0.0 { self.observation.bounds } else { (self.value(0.0), self.value(0.0)) };
        if y < lower.max(self.observation.record(self.observation.transform.floor())) {
            [0.0, 1.0]
        } else if y >= upper {
            [1.0, 0.0]
        } else {
            // All that rounds to `y` or less.
            let y =
                self.observation.recording.step.map_or(y, |step| ((y / step + 1e-6).floor() + 0.5) * step);
            self.sum.tails(self.standardise(y.max(self.observation.threshold())))
        }
    }

    /// The density, or on a bound or a step of rounding the probability that lies there.
    pub(super) fn ln_pdf(&self, y: f64) -> f64 {
        let lower = self.observation.bounds.0.max(self.observation.transform.floor());
        if self.scale == 0.0 {
            return f64::from(y == self.value(0.0)).ln();
        }
        if let Some(step) = self.observation.recording.step {
            let ([cdf, sf], [cdf_before, sf_before]) = (self.tails(y), self.tails(y - 0.5 * step));
            let is_multiple = (y / step - (y / step).round()).abs() <= 1e-6;
            return (f64::from(is_multiple) * if cdf < 0.5 { cdf - cdf_before } else { sf_before - sf }).ln();
        }
        if y == self.observation.bounds.1 {
            return self.sum.tails(self.standardise(y))[1].ln();
        }
        if y <= lower.max(self.observation.threshold()) || y > self.observation.bounds.1 {
            return if (lower..=self.observation.bounds.1).contains(&y) {
                self.tails(y)[0].ln()
            } else {
                f64::NEG_INFINITY
            };
        }
        let s = self.standardise(y);
        let standard = self
            .sum
            .table
            .as_ref()
            .map_or_else(|| self.sum.noise.law.ln_pdf(s), |table| table.at(s).pdf.ln());
        let slope = self.warp.as_ref().map_or(1.0, |warp| warp.forward(s - self.sum.level).1);
        standard - (slope * self.scale).ln() + self.observation.transform.ln_slope(y)
    }

    pub(super) fn quantile(&self, probability: f64) -> f64 {
        self.value(self.sum.quantile(probability))
    }

    fn is_linear(&self) -> bool {
        self.warp.is_none()
            && !self.has_floor()
            && self.observation.bounds.1 == f64::INFINITY
            && self.observation.recording.is_exact()
    }

    fn has_floor(&self) -> bool {
        self.observation.transform.power.is_some() || self.observation.bounds.0 > f64::NEG_INFINITY
    }

    /// The mean and variance of the logarithm, if the law is exactly log-normal.
    fn log_normal(&self) -> Option<(f64, f64)> {
        let unbounded = self.observation.bounds.0 <= self.observation.transform.floor()
            && self.observation.bounds.1 == f64::INFINITY
            && self.observation.recording.is_exact();
        (self.observation.transform.power == Some(0.0)
            && self.sum.noise.is_normal()
            && self.sum.table.is_none()
            && self.warp.is_none()
            && unbounded)
            .then(|| (self.point + self.observation.transform.unit.ln(), self.scale * self.scale))
    }

    pub(super) fn mean(&self) -> Option<f64> {
        if self.scale == 0.0 {
            Some(self.value(0.0))
        } else if self.is_linear() {
            finite(self.point).filter(|_| self.sum.has_mean)
        } else if let Some((mu, square)) = self.log_normal() {
            finite((mu + 0.5 * square).exp() - self.observation.transform.shift)
        } else {
            let origin = self.quantile(0.5);
            finite(origin + self.moment(1, origin)?)
        }
    }

    pub(super) fn variance(&self) -> Option<f64> {
        if self.scale == 0.0 {
            Some(0.0)
        } else if self.is_linear() {
            finite(self.scale * self.scale * self.sum.variance?)
        } else if let Some((mu, square)) = self.log_normal() {
            finite((2.0 * mu + square).exp() * square.exp_m1())
        } else {
            self.moment(2, self.mean()?)
        }
    }

    /// Whether the tails are light enough.
    fn has_moment(&self, order: f64) -> bool {
        if !self.has_floor() {
            return if order < 2.0 { self.sum.has_mean } else { self.sum.variance.is_some() };
        }
        let law = &self.sum.noise.law;
        let tail_converges = |weight: f64| {
            numerical::converges(law, weight.signum(), |distance| match self.observation.transform.power {
                Some(0.0) => order * self.scale * weight.abs() * law.bulk().1 * distance,
                power => order / power.unwrap_or(1.0) * distance.ln(),
            })
        };
        let (negative, positive) = self.sum.weights;
        self.observation.bounds.1.is_finite()
            || !self.has_pole() && [negative, positive].into_iter().filter(|&w| w != 0.0).all(tail_converges)
    }

    /// The same as [`moment`](Self::moment), as a sum, if the values are rounded and there are few of them.
    fn moment_by_steps(&self, order: i32, origin: f64) -> Option<f64> {
        let step = self.observation.recording.step?;
        let [low, high] = [1e-9, 1.0 - 1e-9].map(|probability| self.quantile(probability));
        let count = Some(((high - low) / step).round()).filter(|&count| count < 500.0)? as usize;
        // Summed by parts, each step up counts with the probability of passing it.
        let g = |i: usize| (low + i as f64 * step - origin).powi(order);
        Some(g(0) + (0..count).map(|i| (g(i + 1) - g(i)) * self.tails(low + i as f64 * step)[1]).sum::<f64>())
    }

    /// Whether it is a gentle function of a normal value, with no bound in reach.
    fn is_smoothly_normal(&self) -> bool {
        let Observation { bounds, transform, recording } = self.observation;
        let is_normal = self.sum.noise.is_normal() && self.sum.table.is_none() && self.warp.is_none();
        let is_gentle =
            transform.power.is_none_or(|power| power >= 0.0 && self.scale < 0.5 * (1.0 + power * self.point));
        is_normal
            && is_gentle
            && recording.is_exact()
            && self.value(-6.0) > bounds.0.max(transform.floor())
            && self.value(7.0) < bounds.1
    }

    /// `E[(Y − origin)^order]` for an order of 1 or 2, by quadrature.
    fn moment(&self, order: i32, origin: f64) -> Option<f64> {
        if !self.has_moment(order.into()) {
            return None;
        }
        if let Some(sum) = self.moment_by_steps(order, origin) {
            return finite(sum);
        }
        let g = |s: f64| if order == 1 { self.value(s) - origin } else { (self.value(s) - origin).powi(2) };
        if self.is_smoothly_normal() {
            return finite(HERMITE.iter().map(|&(s, weight)| weight * (g(s) + g(-s))).sum());
        }
        let table = self.sum.table.as_ref().unwrap_or_else(|| self.sum.noise.table());
        let start = self.standardise(self.observation.threshold()).max(table.range().0);
        let (ceiling, far) = (self.standardise(self.observation.bounds.1), table.beyond(1e-10, true));
        let end = table.at(ceiling.min(far).max(start));
        let is_open =
            table.at(start).sf > 1e-6 && far < ceiling && self.observation.bounds.1 == f64::INFINITY;
        let tail = beyond(&end, 1.0, is_open, g);
        let least = if self.observation.threshold() > self.observation.bounds.0 {
            (self.observation.bounds.0 - origin).powi(order)
        } else {
            g(start)
        };
        finite(least * table.at(start).cdf + table.integrate(start, end.x, g) + tail)
    }

    /// The mean distance by which it passes `from` on one `side`, which is 1 or −1; counting 0 where it does not.
    pub(super) fn excess(&self, from: f64, side: f64) -> Option<f64> {
        let g = |s: f64| (side * (self.value(s) - from)).max(0.0);
        let (upper, has_end) = if side > 0.0 {
            (true, self.observation.bounds.1.is_finite())
        } else {
            (false, self.has_floor())
        };
        if self.scale == 0.0 {
            return Some(g(0.0));
        }
        if !(has_end || if upper { self.has_moment(1.0) } else { self.sum.has_mean }) {
            return None;
        }
        let table = self.sum.table.as_ref().unwrap_or_else(|| self.sum.noise.table());
        let far = table.beyond(1e-11, upper);
        if let Some(step) = self.observation.recording.step.filter(|step| g(far) < 500.0 * step) {
            let passes = |i: usize| self.tails(from + side * (i as f64 + 0.5) * step)[usize::from(upper)];
            return Some(step * (0..=(g(far) / step) as usize).map(passes).sum::<f64>());
        }
        // The value is level past a bound, so the integral is cut there.
        let end =
            self.standardise(if upper { self.observation.bounds.1 } else { self.observation.threshold() });
        let [near, end] = [self.standardise(from), end].map(|s| side * (side * s).min(side * far));
        let end = side * (side * end).max(side * near);
        let inside = table.integrate(near.min(end), near.max(end), g);
        finite(inside + beyond(&table.at(end), side, !has_end, |s| g(s + side * 1e-12 * s.abs())))
    }
}

/// `∫ g dF` past `end` on one `side`. If that tail `is_open`, `g` is taken to grow and the tail to decay at steady relative
/// rates, which is exact for a power of a Pareto tail, and for the exponential of an exponential one.
fn beyond(end: &Node, side: f64, is_open: bool, g: impl Fn(f64) -> f64) -> f64 {
    let mass = if side > 0.0 { end.sf } else { end.cdf };
    let least = g(end.x) * mass;
    if !(is_open && least > 0.0) {
        return least;
    }
    least / (1.0 - 1e3 * (g(end.x + side * 1e-3 * mass / end.pdf) / g(end.x)).ln()).max(0.0)
}
