//! Closed-form inference for an AR with epsilon-skew-normal noise, from Bondon's "Estimation of
//! autoregressive models with epsilon-skew-normal innovations".

use std::f64::consts::{PI, TAU};

use super::estimate::critical_value;
use super::{Fit, Fitted, Status, Uncertainty};
use crate::error::{Error, Result};
use crate::forecast::Interval;
use crate::innovation::{EpsilonSkewNormal, Innovation};
use crate::numeric::linalg::Cholesky;

/// `n` times the variance of `asin(epsilon)`.
const ARCSINE_VARIANCE: f64 = PI / (3.0 * PI - 8.0);

/// A model that Bondon's formulas cover.
struct Setting {
    order: usize,
    /// Whether `epsilon` was estimated.
    free_epsilon: bool,
}

impl Fit<EpsilonSkewNormal> {
    /// The asymptotic covariance of the maximum likelihood estimates: Bondon's (18), or (20) if
    /// `epsilon` is fixed. As there, `n` is the length of the series. His variance of `scale²` is
    /// `4 scale²` times the one here.
    ///
    /// # Errors
    /// Unless the model is a stationary AR in which nothing but `epsilon` is fixed.
    pub fn bondon_uncertainty(&self) -> Result<Uncertainty> {
        let Setting { order: p, free_epsilon } = self.bondon_setting()?;
        let (scale, epsilon) = (self.innovation.scale(), self.innovation.epsilon());
        // Everything is in units of the scale.
        let variance = EpsilonSkewNormal::new(0.0, 1.0, epsilon)?.variance().unwrap_or(f64::NAN);
        let autocovariances = self.process().autocovariances(p)?;
        let factor = Cholesky::from_fn(p, |i, j| variance * autocovariances[i - j]);
        let factor = factor.ok_or(Error::NotStationary { what: "Bondon's covariance" })?;
        let (inverse, row_sums) = (factor.inverse(), factor.solve(vec![1.0; p]));
        let mean = self.process_mean().unwrap_or(f64::NAN) / scale;
        let location_term = if free_epsilon { 3.0 * ARCSINE_VARIANCE } else { 1.0 };
        let common = 1.0 - epsilon * epsilon;
        let n = self.length();
        // After the `p` coefficients come the location (0), the scale (1) and epsilon (2).
        let entry = move |i: usize, j: usize| match (i.max(j).checked_sub(p), i.min(j).checked_sub(p)) {
            (None, _) => common * inverse[i * p + j],
            (Some(0), None) => -common * mean * row_sums[i.min(j)],
            (Some(0), Some(0)) => common * (location_term + mean * mean * row_sums.iter().sum::<f64>()),
            (Some(1), Some(1)) => 0.5,
            (Some(2), Some(0)) if free_epsilon => common * 2.0 * TAU.sqrt() / (3.0 * PI - 8.0),
            (Some(2), Some(2)) if free_epsilon => common * ARCSINE_VARIANCE,
            _ => 0.0,
        };
        let units = [vec![1.0; p], vec![scale, scale, 1.0]].concat();
        Ok(Uncertainty::from_fn("Bondon's closed form", &units, move |i, j| entry(i, j) / n))
    }

    /// Bondon's confidence interval (19) for `epsilon`, which is symmetric in `asin(epsilon)` and
    /// so stays between −1 and 1.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1, and the model is an AR with nothing fixed.
    pub fn epsilon_interval(&self, level: f64) -> Result<Interval> {
        if !self.bondon_setting()?.free_epsilon {
            return Err(Error::unsupported("an interval for epsilon", "it was fixed"));
        }
        let half_width = critical_value(level)? * (ARCSINE_VARIANCE / self.length()).sqrt();
        let end = |offset: f64| (self.innovation.epsilon().asin() + offset).clamp(-0.5 * PI, 0.5 * PI).sin();
        Ok(Interval { lower: end(-half_width), upper: end(half_width) })
    }

    fn length(&self) -> f64 {
        (self.observations() + self.process().equation.given() - self.process().equation.differenced()) as f64
    }

    fn bondon_setting(&self) -> Result<Setting> {
        let estimated = |i: usize| self.estimates()[i].status() == Status::Estimated;
        match self.process().equation.plain_orders("Bondon's covariance")? {
            (p, 0) if (0..p + 2).all(estimated) => Ok(Setting { order: p, free_epsilon: estimated(p + 2) }),
            _ => Err(Error::unsupported(
                "Bondon's covariance",
                "it is for an AR with a free level, in which only epsilon may be fixed",
            )),
        }
    }
}
