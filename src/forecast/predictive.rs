//! The distribution of one coming value.

use std::sync::OnceLock;

use super::Interval;
use super::component::Component;
use super::innovation_sum::Tail;
use crate::error::{Result, require};
use crate::innovation::finite;
use crate::numeric::order;
use crate::numeric::root;
use crate::numeric::special::normal_quantile;

/// The distribution of one coming value, on the series' original scale.
///
/// If the series has a bound, the probability beyond it lies on the bound. Under a model of rounded values, all
/// of it lies on the multiples of their step.
#[derive(Clone, Debug)]
pub struct Predictive {
    /// A mixture, with weights that add up to 1.
    components: Vec<(f64, Component)>,
    mean: OnceLock<Option<f64>>,
}

impl Predictive {
    pub(super) fn new(components: Vec<(f64, Component)>) -> Self {
        Self { components, mean: OnceLock::new() }
    }

    fn average(&self, f: impl Fn(&Component) -> Option<f64>) -> Option<f64> {
        self.components.iter().map(|(weight, component)| Some(weight * f(component)?)).sum()
    }

    fn tail(&self, y: f64, side: Tail) -> f64 {
        self.components
            .iter()
            .map(|(weight, component)| weight * component.tails(y).of(side))
            .sum::<f64>()
            .clamp(0.0, 1.0)
    }

    /// The mean, if it is finite. After a log transform, a heavy tail makes it infinite.
    pub fn mean(&self) -> Option<f64> {
        *self.mean.get_or_init(|| self.average(Component::mean).and_then(finite))
    }

    /// The variance, if it is finite.
    pub fn variance(&self) -> Option<f64> {
        let mean = self.mean()?;
        self.average(|component| Some(component.variance()? + (component.mean()? - mean).powi(2)))
            .and_then(finite)
    }

    /// The median.
    pub fn median(&self) -> f64 {
        self.invert(0.5)
    }

    /// The probability of `y` or less.
    pub fn cdf(&self, y: f64) -> f64 {
        self.tail(y, Tail::Lower)
    }

    /// The probability of less than `y`. It is below the CDF on a bound, and for rounded values.
    pub(crate) fn below(&self, y: f64) -> f64 {
        let before = |component: &Component| {
            component.observation.recording.step.map_or(y.next_down(), |step| y - 0.5 * step)
        };
        self.average(|component| Some(component.tails(before(component)).cdf))
            .map_or(f64::NAN, |p| p.clamp(0.0, 1.0))
    }

    /// The probability of more than `y`, which keeps its digits far into the upper tail.
    pub fn sf(&self, y: f64) -> f64 {
        self.tail(y, Tail::Upper)
    }

    /// The density. At a bound, or for rounded values, it is the probability that lies there.
    pub fn pdf(&self, y: f64) -> f64 {
        self.ln_pdf(y).exp()
    }

    /// The logarithm of [`pdf`](Self::pdf), which keeps its digits far into the tails.
    pub fn ln_pdf(&self, y: f64) -> f64 {
        let logs: Vec<f64> =
            self.components.iter().map(|(weight, component)| weight.ln() + component.ln_pdf(y)).collect();
        let largest = logs.iter().copied().reduce(f64::max).unwrap_or(f64::NAN);
        if largest.is_finite() {
            largest + logs.iter().map(|log| (log - largest).exp()).sum::<f64>().ln()
        } else {
            largest
        }
    }

    /// The least value with at least this `probability` at or below it. Past the first step, tails
    /// below 1e-13 are not resolved.
    ///
    /// # Errors
    /// Unless `probability` is strictly between 0 and 1.
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        Ok(self.invert(require::probability(probability)?))
    }

    /// Several quantiles. They never cross, even by rounding.
    ///
    /// # Errors
    /// Unless every probability is strictly between 0 and 1.
    pub fn quantiles(&self, probabilities: &[f64]) -> Result<Vec<f64>> {
        let mut quantiles: Vec<f64> =
            probabilities.iter().map(|&p| self.quantile(p)).collect::<Result<_>>()?;
        let order = order::ranked(probabilities);
        order.windows(2).for_each(|pair| quantiles[pair[1]] = quantiles[pair[1]].max(quantiles[pair[0]]));
        Ok(quantiles)
    }

    /// The central interval that holds the value with probability `level`, with equal tails.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn interval(&self, level: f64) -> Result<Interval> {
        let tail = 0.5 * (1.0 - require::probability(level)?);
        Ok(Interval { lower: self.quantile(tail)?, upper: self.quantile(1.0 - tail)? })
    }

    /// The one-sided interval that the value stays below with probability `level`.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn interval_below(&self, level: f64) -> Result<Interval> {
        let floors = self.components.iter().map(|(_, component)| component.lower_limit());
        Ok(Interval { lower: floors.fold(f64::INFINITY, f64::min), upper: self.quantile(level)? })
    }

    /// The one-sided interval that the value stays above with probability `level`.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn interval_above(&self, level: f64) -> Result<Interval> {
        let upper = self
            .components
            .iter()
            .map(|(_, component)| component.upper_bound())
            .fold(f64::NEG_INFINITY, f64::max);
        Ok(Interval { lower: self.quantile(1.0 - require::probability(level)?)?, upper })
    }

    /// The mean of the lowest outcomes, which together have probability `tail`: for returns, the expected shortfall
    /// beyond the value at risk, with its sign kept. `None` if the tail is too heavy to have a mean.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let fit = MaximumLikelihood::new().fix("location", 0.0).fix("scale", 1.0).fit::<Normal>(&Ar::new(0), &[0.3])?;
    /// let shortfall = fit.forecast(1)?.step(1)?.expected_shortfall(0.025)?;
    /// assert!(shortfall.is_some_and(|mean| (mean + 2.338).abs() < 1e-3));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `tail` is at least 1e-8, and below 1.
    pub fn expected_shortfall(&self, tail: f64) -> Result<Option<f64>> {
        Ok(self.tail_mean(self.quantile(resolved(tail)?)?, tail, Tail::Lower))
    }

    /// The same for the highest outcomes, as for losses, floods or latency.
    ///
    /// # Errors
    /// Unless `tail` is at least 1e-8, and below 1.
    pub fn expected_shortfall_above(&self, tail: f64) -> Result<Option<f64>> {
        Ok(self.tail_mean(self.quantile(1.0 - resolved(tail)?)?, tail, Tail::Upper))
    }

    /// Rockafellar and Uryasev's form, which also holds with mass on the quantile `q`. For the upper tail,
    ///
    /// ```text
    /// q + E (Y − q)⁺ / tail
    /// ```
    fn tail_mean(&self, quantile: f64, tail: f64, side: Tail) -> Option<f64> {
        finite(
            quantile
                + side.sign() * self.average(|component| component.expected_excess(quantile, side))? / tail,
        )
    }

    pub(super) fn reaches_infinity(&self) -> bool {
        self.components.iter().any(|(_, component)| component.reaches_infinity())
    }

    /// The quantile, as a root of `Φ⁻¹(F(y)) − Φ⁻¹(probability)`. It lies between those of the components.
    pub(super) fn invert(&self, probability: f64) -> f64 {
        let quantiles = self.components.iter().map(|(_, component)| component.quantile(probability));
        let (low, high) =
            quantiles.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), q| (low.min(q), high.max(q)));
        if !(low < high) {
            return low;
        }
        // Normal scores are nearly a line in `y`, which the solver crosses in a few steps.
        let side = if probability > 0.5 { Tail::Upper } else { Tail::Lower };
        let sign = -side.sign();
        let score = |tail: f64| sign * normal_quantile(tail).clamp(-40.0, 40.0);
        let target = score(probability.min(1.0 - probability));
        let excess = |y: f64| score(self.tail(y, side)) - target;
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
        let root = root::solve(excess, low, high.min(f64::MAX), tolerance).unwrap_or(high);
        // At a jump the root is only next to it.
        let observation = &self.components[0].1.observation;
        observation.recording.step.map_or(root, |_| observation.record(root))
    }
}

/// Requires a tail whose mean the tables resolve.
fn resolved(tail: f64) -> Result<f64> {
    require::that(require::probability(tail)? >= 1e-8, "the tail", tail, "at least 1e-8")
}
