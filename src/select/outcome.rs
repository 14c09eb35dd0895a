//! One forecast, scored against what happened. It knows nothing of origins or of steps.

use crate::error::Result;
use crate::forecast::Predictive;
use crate::numeric::special::{normal_cdf, normal_ln_pdf};

/// A measure of one forecast's error. Lower is better, and [`Scores`](super::Scores) has the mean of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The squared error of the mean; infinite if the forecast had no mean.
    Squared,
    /// The absolute error of the median.
    Absolute,
    /// That error over the naive forecast's mean error before the origin.
    Scaled,
    /// The mean pinball loss of the backtest's quantiles.
    Pinball,
    /// The continuous ranked probability score.
    Crps,
    /// Minus the log-density at the actual value.
    LogScore,
}

/// What a forecast is judged by.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scoring {
    /// The level of the central interval.
    pub level: f64,
    /// Those of the pinball loss.
    pub probabilities: Vec<f64>,
}

/// An actual value, and how its forecast did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Outcome {
    pub actual: f64,
    squared: f64,
    absolute: f64,
    scaled: f64,
    pinball: f64,
    crps: f64,
    log_score: f64,
    /// Whether the central interval held it.
    pub is_covered: bool,
    /// The probability outside that interval. With rounded or censored values it is less than the level says.
    pub miss_probability: f64,
    /// The probability integral transform.
    pub pit: f64,
}

impl Scoring {
    /// `naive_error` scales the absolute error, and `uniform` places the transform within a jump of the CDF.
    pub(super) fn score(
        &self,
        forecast: &Predictive,
        actual: f64,
        naive_error: f64,
        uniform: f64,
    ) -> Result<Outcome> {
        let band = forecast.interval(self.level)?;
        let pinball = |probability: f64| {
            let error = actual - forecast.quantile(probability)?;
            Ok((probability * error).max((probability - 1.0) * error))
        };
        let total_pinball = self.probabilities.iter().map(|&p| pinball(p)).sum::<Result<f64>>()?;
        // CRPS is twice the pinball loss averaged over all probabilities, here summed over their normal scores.
        let crps = (-50..=50)
            .map(|i| 0.1 * f64::from(i))
            .map(|z| Ok(0.2 * normal_ln_pdf(z).exp() * pinball(normal_cdf(z))?))
            .sum::<Result<f64>>()?;
        let (absolute, below) = ((actual - forecast.median()).abs(), forecast.below(actual));
        Ok(Outcome {
            actual,
            squared: forecast.mean().map_or(f64::INFINITY, |mean| (actual - mean).powi(2)),
            absolute,
            scaled: absolute / naive_error,
            pinball: total_pinball / self.probabilities.len() as f64,
            crps,
            log_score: -forecast.ln_pdf(actual),
            is_covered: band.contains(actual),
            miss_probability: forecast.below(band.lower) + forecast.sf(band.upper),
            pit: below + (forecast.cdf(actual) - below) * uniform,
        })
    }
}

impl Outcome {
    pub(super) fn loss(&self, loss: Loss) -> f64 {
        match loss {
            Loss::Squared => self.squared,
            Loss::Absolute => self.absolute,
            Loss::Scaled => self.scaled,
            Loss::Pinball => self.pinball,
            Loss::Crps => self.crps,
            Loss::LogScore => self.log_score,
        }
    }
}
