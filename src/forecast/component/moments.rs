//! The mean, the variance and the partial means of a component's value `Y`.
//!
//! They have closed forms if `Y` is linear in the sum `S` or log-normal. Otherwise they are integrals `∫ g(s) dF(s)` over
//! the distribution of `S`.

use super::Component;
use crate::filter::Observation;
use crate::forecast::innovation_sum::{Tail, WeightRange};
use crate::innovation::{Univariate, finite, numerical};
use crate::numeric::table::Node;

/// The positive half of the eight-point Gauss–Hermite rule for the standard normal.
const HERMITE_NODES: [f64; 4] =
    [0.539_079_811_351_375_2, 1.636_519_042_435_108, 2.802_485_861_287_541_6, 4.144_547_186_125_894];
const HERMITE_WEIGHTS: [f64; 4] = [
    0.373_012_257_679_077_36,
    0.117_239_907_661_758_97,
    0.009_635_220_120_788_256,
    0.000_112_614_538_375_367_84,
];

/// A rounded value that spans fewer steps than this is summed over. Any other is integrated.
const MAX_ROUNDING_STEPS: f64 = 500.0;

/// The mean and the variance of `ln(Y + shift)`.
struct LogMoments {
    mean: f64,
    variance: f64,
}

impl Component {
    pub(in crate::forecast) fn mean(&self) -> Option<f64> {
        if self.scale == 0.0 {
            Some(self.value(0.0))
        } else if self.is_linear() {
            finite(self.point).filter(|_| self.sum.has_mean)
        } else if let Some(log) = self.log_normal() {
            finite((log.mean + 0.5 * log.variance).exp() - self.observation.transform.shift)
        } else {
            let median = self.quantile(0.5);
            finite(median + self.moment(1, median)?)
        }
    }

    pub(in crate::forecast) fn variance(&self) -> Option<f64> {
        if self.scale == 0.0 {
            Some(0.0)
        } else if self.is_linear() {
            finite(self.scale * self.scale * self.sum.variance?)
        } else if let Some(log) = self.log_normal() {
            finite((2.0 * log.mean + log.variance).exp() * log.variance.exp_m1())
        } else {
            self.moment(2, self.mean()?)
        }
    }

    fn is_linear(&self) -> bool {
        self.quantile_map.is_none()
            && !self.has_floor()
            && self.upper_bound() == f64::INFINITY
            && self.observation.recording.is_exact()
    }

    fn has_floor(&self) -> bool {
        self.observation.transform.power.is_some() || self.observation.bounds.0 > f64::NEG_INFINITY
    }

    fn is_latent_normal(&self) -> bool {
        self.sum.is_standard_normal() && self.quantile_map.is_none()
    }

    /// `None` unless the distribution is exactly log-normal.
    fn log_normal(&self) -> Option<LogMoments> {
        let Observation { bounds: (lower, upper), transform, recording } = self.observation;
        let is_seen_exactly = lower <= transform.floor() && upper == f64::INFINITY && recording.is_exact();
        (transform.power == Some(0.0) && self.is_latent_normal() && is_seen_exactly)
            .then(|| LogMoments { mean: self.point + transform.unit.ln(), variance: self.scale * self.scale })
    }

    /// Whether `E |Y|^order` is finite. Above a floor only the upper tail matters, and the innovations with the most
    /// extreme weights decide it.
    fn has_moment(&self, order: f64) -> bool {
        if !self.has_floor() {
            return if order < 2.0 { self.sum.has_mean } else { self.sum.variance.is_some() };
        }
        let law = &self.sum.noise.law;
        let tail_converges = |weight: f64| {
            // `ln Y^order`, far out in the tail of one innovation.
            let log_growth = |distance: f64| match self.observation.transform.power {
                Some(0.0) => order * self.scale * weight.abs() * law.bulk().1 * distance,
                power => order / power.unwrap_or(1.0) * distance.ln(),
            };
            numerical::converges(law, weight.signum(), log_growth)
        };
        let WeightRange { min, max } = self.sum.weight_range;
        self.upper_bound().is_finite()
            || !self.has_pole() && [min, max].into_iter().filter(|&w| w != 0.0).all(tail_converges)
    }

    /// [`moment`](Self::moment) for a rounded value with few possible outcomes `y[i]`, summed by parts.
    ///
    /// ```text
    /// E g(Y) = g(y[0]) + Σ (g(y[i+1]) − g(y[i])) · P(Y > y[i])
    /// ```
    fn discrete_moment(&self, order: i32, origin: f64) -> Option<f64> {
        let step = self.observation.recording.step?;
        let [low, high] = [1e-9, 1.0 - 1e-9].map(|probability| self.quantile(probability));
        let count = Some(((high - low) / step).round()).filter(|&count| count < MAX_ROUNDING_STEPS)? as usize;
        let y = |i: usize| low + i as f64 * step;
        let g = |i: usize| (y(i) - origin).powi(order);
        Some(g(0) + (0..count).map(|i| (g(i + 1) - g(i)) * self.tails(y(i)).sf).sum::<f64>())
    }

    /// Whether `Y` is a smooth, slowly bending function of a normal value, with no bound in reach.
    fn suits_gauss_hermite(&self) -> bool {
        let Observation { transform, recording, .. } = self.observation;
        let bends_slowly =
            transform.power.is_none_or(|power| power >= 0.0 && self.scale < 0.5 * (1.0 + power * self.point));
        self.is_latent_normal()
            && bends_slowly
            && recording.is_exact()
            && self.value(-6.0) > self.lower_limit()
            && self.value(7.0) < self.upper_bound()
    }

    /// `E (Y − origin)^order` for an order of 1 or 2. In general it has three parts: the mass on the lower bound, an
    /// integral over the table, and the upper tail.
    fn moment(&self, order: i32, origin: f64) -> Option<f64> {
        if !self.has_moment(order.into()) {
            return None;
        }
        if let Some(sum) = self.discrete_moment(order, origin) {
            return finite(sum);
        }
        let g = |s: f64| if order == 1 { self.value(s) - origin } else { (self.value(s) - origin).powi(2) };
        if self.suits_gauss_hermite() {
            let rule = HERMITE_NODES.iter().zip(HERMITE_WEIGHTS);
            return finite(rule.map(|(&s, weight)| weight * (g(s) + g(-s))).sum());
        }
        let table = self.sum.tabulated();
        let (lower, upper) = self.observation.bounds;
        let threshold = self.observation.threshold();
        let start = self.standardise(threshold).max(table.range().0);
        let ceiling = self.standardise(upper);
        let far = table.beyond(1e-10, true);
        let end = table.at(ceiling.min(far).max(start));
        let is_unbounded = table.at(start).sf > 1e-6 && far < ceiling && upper == f64::INFINITY;
        let upper_tail = tail_integral(&end, Tail::Upper, is_unbounded, g);
        let on_lower_bound = if threshold > lower { (lower - origin).powi(order) } else { g(start) };
        finite(on_lower_bound * table.at(start).cdf + table.integrate(start, end.x, g) + upper_tail)
    }

    /// `E (Y − threshold)⁺` for the upper tail, and `E (threshold − Y)⁺` for the lower.
    pub(in crate::forecast) fn expected_excess(&self, threshold: f64, tail: Tail) -> Option<f64> {
        let sign = tail.sign();
        let is_upper = tail == Tail::Upper;
        let g = |s: f64| (sign * (self.value(s) - threshold)).max(0.0);
        if self.scale == 0.0 {
            return Some(g(0.0));
        }
        let is_bounded = if is_upper { self.upper_bound().is_finite() } else { self.has_floor() };
        if !(is_bounded || if is_upper { self.has_moment(1.0) } else { self.sum.has_mean }) {
            return None;
        }
        let table = self.sum.tabulated();
        let far = table.beyond(1e-11, is_upper);
        if let Some(step) = self.observation.recording.step.filter(|step| g(far) < MAX_ROUNDING_STEPS * step)
        {
            let exceedance = |i: usize| self.tails(threshold + sign * (i as f64 + 0.5) * step).of(tail);
            return Some(step * (0..=(g(far) / step) as usize).map(exceedance).sum::<f64>());
        }
        let inner_of = |a: f64, b: f64| sign * (sign * a).min(sign * b);
        let outer_of = |a: f64, b: f64| sign * (sign * a).max(sign * b);
        // `Y` is constant past a bound, so the integral is cut there.
        let bound =
            self.standardise(if is_upper { self.upper_bound() } else { self.observation.threshold() });
        let start = inner_of(self.standardise(threshold), far);
        let end = outer_of(inner_of(bound, far), start);
        let inside = table.integrate(start.min(end), start.max(end), g);
        finite(inside + tail_integral(&table.at(end), tail, !is_bounded, |s| g(s + sign * 1e-12 * s.abs())))
    }
}

/// `∫ g dF` over the `tail` past `end`. Unless it `is_unbounded`, `g` is constant there. Otherwise `g` is taken to grow at
/// a constant relative rate `a`, and the tail to decay at a constant hazard `λ = pdf / mass`:
///
/// ```text
/// ∫ g dF = g(end) · mass / (1 − a / λ)
/// ```
///
/// That is exact for the exponential of an exponential tail, and also for a power of a Pareto tail.
fn tail_integral(end: &Node, tail: Tail, is_unbounded: bool, g: impl Fn(f64) -> f64) -> f64 {
    let mass = if tail == Tail::Upper { end.sf } else { end.cdf };
    let if_constant = g(end.x) * mass;
    if !(is_unbounded && if_constant > 0.0) {
        return if_constant;
    }
    // `a / λ`, by a forward difference over a thousandth of `1 / λ`.
    let rate_ratio = 1e3 * (g(end.x + tail.sign() * 1e-3 * mass / end.pdf) / g(end.x)).ln();
    if_constant / (1.0 - rate_ratio).max(0.0)
}
