//! The distribution of one coming value, or of a function of several.

mod empirical;
mod extreme;
mod law;
mod mixture;
mod weighted;

use std::sync::Arc;

use rand::distr::{Distribution, Open01};
use rand::{Rng, RngExt};

pub(super) use empirical::{Empirical, Statistic};
pub(super) use extreme::{IndependentExtreme, Steps};
pub(super) use law::{Law, just_before};
use mixture::Mixture;
pub(super) use mixture::Part;
pub(super) use weighted::WeightedLaws;

use super::Interval;
use super::innovation_sum::Tail;
use crate::error::{Result, require};
use crate::innovation::finite;
use crate::numeric::order;
use crate::watch;

/// The quantiles between two looks at a watch.
const QUANTILES_PER_CHECK: usize = 64;

/// The distribution of one coming value on the series' original scale, or of a total or an extreme of several.
///
/// If the series has a bound, the probability beyond it lies on the bound. Under a model of rounded values, all
/// of it lies on the multiples of their step.
#[derive(Clone, Debug)]
pub struct Predictive {
    pub(super) law: Arc<dyn Law>,
}

impl Distribution<f64> for Predictive {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.sample(rng)
    }
}

impl Predictive {
    pub(super) fn new(law: impl Law + 'static) -> Self {
        Self { law: Arc::new(law) }
    }

    /// The weights must add up to 1.
    pub(super) fn mixture(parts: impl IntoIterator<Item = Part>) -> Self {
        Self::new(Mixture::new(parts.into_iter().collect()))
    }

    /// The number `n` of fixed paths that it was estimated from, or `None` if it needed none.
    ///
    /// A probability `p` from such paths has a standard error of at most `√(p (1 − p) / n)`: for 5,000 paths, 0.7 points
    /// at the median and 0.14 at 99%. Beyond 1% and 99% a tail is a fitted curve. For a maximum's upper tail and a minimum's
    /// lower one that curve follows the steps' own laws. Any other is extrapolated, and rough beyond 0.1%.
    pub fn paths_used(&self) -> Option<usize> {
        self.law.paths()
    }

    /// The mean, if it is finite. After a log transform, a heavy tail makes it infinite.
    pub fn mean(&self) -> Option<f64> {
        self.law.mean().and_then(finite)
    }

    /// The variance, if it is finite.
    pub fn variance(&self) -> Option<f64> {
        self.law.variance(self.mean()?).and_then(finite)
    }

    /// The median.
    pub fn median(&self) -> f64 {
        self.invert(0.5)
    }

    /// The probability of `y` or less.
    pub fn cdf(&self, y: f64) -> f64 {
        self.law.tails(y).cdf
    }

    /// The probability of less than `y`. It is below the CDF on a bound, and for rounded values.
    pub(crate) fn below(&self, y: f64) -> f64 {
        self.law.below(y)
    }

    /// The probability of more than `y`, which keeps its digits far into the upper tail.
    pub fn sf(&self, y: f64) -> f64 {
        self.law.tails(y).sf
    }

    /// The density. At a bound, or for rounded values, it is the probability that lies there.
    pub fn pdf(&self, y: f64) -> f64 {
        self.ln_pdf(y).exp()
    }

    /// The logarithm of [`pdf`](Self::pdf), which keeps its digits far into the tails.
    pub fn ln_pdf(&self, y: f64) -> f64 {
        self.law.ln_pdf(y)
    }

    /// The least value with at least this `probability` at or below it. Past the first step, tails
    /// below 1e-13 are not resolved.
    ///
    /// # Errors
    /// Unless `probability` is strictly between 0 and 1.
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        Ok(self.invert(require::probability(probability)?))
    }

    /// One random value. For several steps together, take [`Forecast::paths`](super::Forecast::paths).
    pub fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.invert(rng.sample(Open01))
    }

    /// Several quantiles. They never cross, even by rounding.
    ///
    /// # Errors
    /// Unless every probability is strictly between 0 and 1.
    pub fn quantiles(&self, probabilities: &[f64]) -> Result<Vec<f64>> {
        let quantile = |(place, &p): (usize, &f64)| {
            if place % QUANTILES_PER_CHECK == QUANTILES_PER_CHECK - 1 {
                watch::check()?;
            }
            self.quantile(p)
        };
        let mut quantiles: Vec<f64> =
            probabilities.iter().enumerate().map(quantile).collect::<Result<_>>()?;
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
        Ok(Interval { upper: self.quantile(level)?, ..self.law.limits() })
    }

    /// The one-sided interval that the value stays above with probability `level`.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn interval_above(&self, level: f64) -> Result<Interval> {
        Ok(Interval { lower: self.quantile(1.0 - require::probability(level)?)?, ..self.law.limits() })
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
        finite(quantile + side.sign() * self.law.expected_excess(quantile, side)? / tail)
    }

    pub(super) fn invert(&self, probability: f64) -> f64 {
        self.law.quantile(probability)
    }
}

/// Requires a tail whose mean the tables resolve.
fn resolved(tail: f64) -> Result<f64> {
    require::that(require::probability(tail)? >= 1e-8, "the tail", tail, "at least 1e-8")
}
