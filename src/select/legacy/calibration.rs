//! Calibrates later steps to the errors that a model made on the series that it was fitted to.
//!
//! The likelihood judges one step. Where extreme innovations come in clusters, or only from low levels, a
//! sum of independent ones spreads far wider than the series ever did.

use crate::forecast::StepDeviations;
use crate::forecast::quantile_map::{KNOTS, MEDIAN, QuantileMap};

/// The probabilities at which a step is compared with the errors.
pub(super) const PROBABILITIES: [f64; KNOTS] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];
/// The most errors that were read.
pub(super) const MAX_ERRORS: usize = 5000;
/// The longest step at which errors are measured is 2 to this power.
#[cfg(feature = "serde")]
pub(crate) const DOUBLINGS: usize = 7;

/// Summaries of the in-sample errors 2, 4, 8, … steps ahead.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Calibration {
    /// Their quantiles, with each error over its standard deviation along a typical path of the scale.
    pub quantiles: Vec<[f32; KNOTS]>,
    /// Their maxima, over the standard deviation under a constant scale. Only for a changing scale: a large standardised
    /// error from a time of low volatility, applied at a time of high volatility, would pass any error ever seen.
    pub maxima: Vec<f32>,
}

impl Calibration {
    /// The map that moves each `model_quantile` of the error `step` steps ahead to within sampling error of the empirical
    /// quantile `x`; `None` if all are there already. For errors measured `h` steps ahead on `n` observations,
    ///
    /// ```text
    /// tolerance = √(h / n) · (|x − median| + interquartile range)
    /// ```
    ///
    /// since errors that overlap count as one, and a quantile is the less certain the farther out it lies.
    pub(super) fn quantile_map(
        &self,
        step: usize,
        observations: usize,
        deviations: StepDeviations,
        model_quantile: impl Fn(f64) -> f64,
    ) -> Option<QuantileMap> {
        // The rows are interpolated in the logarithm of the step.
        let row = ((step as f64).log2() - 1.0).min(self.quantiles.len() as f64 - 1.0);
        if row < 0.0 {
            return None;
        }
        let (before, after) = (self.quantiles[row as usize], self.quantiles[row.ceil() as usize]);
        let empirical: [f64; KNOTS] = std::array::from_fn(|i| {
            let standardised = f64::from(before[i]) + row.fract() * f64::from(after[i] - before[i]);
            deviations.along_typical_path * standardised
        });
        let relative_error = ((row + 1.0).exp2() / observations.min(MAX_ERRORS) as f64).sqrt();
        let interquartile_range = empirical[MEDIAN + 1] - empirical[MEDIAN - 1];
        let model = PROBABILITIES.map(model_quantile);
        let mut calibrated: [f64; KNOTS] = std::array::from_fn(|i| {
            let tolerance = relative_error * ((empirical[i] - empirical[MEDIAN]).abs() + interquartile_range);
            model[i].max(empirical[i] - tolerance).min(empirical[i] + tolerance)
        });
        if let Some(&maximum) = self.maxima.get(row.ceil() as usize) {
            cap_upper_half(&mut calibrated, f64::from(maximum) * deviations.under_constant_scale);
        }
        QuantileMap::new(model, calibrated)
    }
}

/// Shrinks the upper `quantiles` toward the median, until the highest lies no more than `limit` above it.
fn cap_upper_half(quantiles: &mut [f64; KNOTS], limit: f64) {
    let median = quantiles[MEDIAN];
    let shrinkage = limit / (quantiles[KNOTS - 1] - median);
    if shrinkage < 1.0 {
        quantiles[MEDIAN..].iter_mut().for_each(|x| *x = median + shrinkage * (*x - median));
    }
}
