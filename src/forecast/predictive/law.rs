//! What a [`Predictive`](super::Predictive) asks of the distribution behind it, and the numerical methods that they share.

use std::fmt::Debug;

use crate::forecast::Interval;
use crate::forecast::innovation_sum::{Tail, Tails};
use crate::list::List;
use crate::numeric::root;
use crate::numeric::special::normal_quantile;

/// The smallest tail whose quantile is resolved.
pub(super) const LEAST_TAIL: f64 = 1e-13;

pub(in crate::forecast) trait Law: Debug + Send + Sync {
    fn tails(&self, y: f64) -> Tails;

    /// `P(Y < y)`.
    fn below(&self, y: f64) -> f64;

    /// The log-density, or the log-probability where there is mass.
    fn ln_pdf(&self, y: f64) -> f64;

    /// For a probability strictly between 0 and 1.
    fn quantile(&self, probability: f64) -> f64;

    /// The quantiles of many rising probabilities, which have these normal scores, for paths.
    fn rising_quantiles(&self, probabilities: &[f64], _scores: &[f64]) -> Vec<f64> {
        probabilities.iter().map(|&probability| self.quantile(probability)).list()
    }

    fn mean(&self) -> Option<f64>;

    fn variance(&self, mean: f64) -> Option<f64>;

    /// What its values cannot pass.
    fn limits(&self) -> Interval;

    /// `E (Y − threshold)⁺` for the upper tail, and `E (threshold − Y)⁺` for the lower. With `s` the mass beyond the
    /// threshold and `Q(u)` the point with mass `u` beyond it,
    ///
    /// ```text
    /// ∫₀ˢ |Q(u) − threshold| du,    u = s · exp(−t²)
    /// ```
    fn expected_excess(&self, threshold: f64, tail: Tail) -> Option<f64> {
        const STEP: f64 = 0.1;
        self.mean()?;
        let mass = self.tails(threshold).of(tail);
        let term = |t: f64| {
            let beyond = mass * (-t * t).exp();
            let excess = tail.sign() * (self.quantile(tail.probability(beyond.max(LEAST_TAIL))) - threshold);
            2.0 * t * beyond * excess.max(0.0)
        };
        Some(STEP * (0..48).map(|i| term(STEP * (f64::from(i) + 0.5))).sum::<f64>())
    }

    fn reaches_infinity(&self) -> bool {
        false
    }

    /// The step of which every value is a multiple.
    fn rounding(&self) -> Option<f64> {
        None
    }

    /// The value that it can take in place of `y`.
    fn record(&self, y: f64) -> f64 {
        let Interval { lower, upper } = self.limits();
        self.rounding().map_or(y, |step| (y / step).round() * step).max(lower).min(upper)
    }

    /// Whether [`ln_pdf`](Self::ln_pdf) gives a probability at `y`.
    fn is_atom(&self, y: f64) -> bool {
        self.rounding().is_some() || self.tails(y).cdf - self.below(y) > 1e-9
    }

    /// The value that has all the mass, if it should have no width.
    fn certain_value(&self) -> Option<f64> {
        None
    }

    /// The number of paths that it was estimated from, if any.
    fn paths(&self) -> Option<usize> {
        None
    }
}

/// A point below `y` with no value that there can be between them, if values are rounded to this step.
pub(in crate::forecast) fn just_before(y: f64, rounding: Option<f64>) -> f64 {
    rounding.map_or(y.next_down(), |step| ((y / step - 1e-6).ceil() - 0.5) * step)
}

/// The quantile that lies in `bracket`, as a root of `Φ⁻¹(F(y)) − Φ⁻¹(probability)`. At a jump it is only next to it.
pub(super) fn quantile_within(bracket: Interval, tails: &dyn Fn(f64) -> Tails, probability: f64) -> f64 {
    let Interval { lower: low, upper: high } = bracket;
    if !(low < high) {
        return low;
    }
    // Normal scores are nearly a line in `y`, which the solver crosses in a few steps.
    let side = if probability > 0.5 { Tail::Upper } else { Tail::Lower };
    let sign = -side.sign();
    let score = |tail: f64| sign * normal_quantile(tail).clamp(-40.0, 40.0);
    let target = score(probability.min(1.0 - probability));
    let excess = |y: f64| score(tails(y).of(side)) - target;
    let (mut last_y, mut last_excess) = (low, excess(low));
    if last_excess >= 0.0 {
        return low;
    }
    // One very wide component can put `high` many orders of magnitude past the answer.
    let near = low + (high - low).min(1e3 * (low.abs() + f64::MIN_POSITIVE));
    let (low, high) = if near < high && excess(near) >= 0.0 { (low, near) } else { (low, high) };
    let excess = |y: f64| {
        if y != last_y {
            (last_y, last_excess) = (y, excess(y));
        }
        // Nearer than this is a root, which saves closing the bracket from its other side.
        if last_excess.abs() < 1e-11 { 0.0 } else { last_excess }
    };
    let tolerance = if high - low <= 1e3 * low.abs() { 1e-10 * (high - low) } else { 0.0 };
    root::solve(excess, low, high.min(f64::MAX), tolerance).unwrap_or(high)
}
