//! Judges a run of values, or one whose regressor is missing, against the forecast made before it.

use std::slice;

use super::engine::Engine;
use super::regressor_history::{Reading, RegressorHistory};
use crate::error::{Error, Result};
use crate::forecast::Horizon;
use crate::list::List;
use crate::watch;

/// The trapezoidal rule for a mean over the standard normal. It is fine enough for an integrand that is nearly a step.
const NODES_EACH_SIDE: i32 = 128;
const NODE_SPACING: f64 = 1.0 / 16.0;

/// The latest values, and what was known before them.
#[derive(Clone, Debug)]
pub(super) struct Run {
    pub length: usize,
    /// The models as they stood before `readings`.
    pub origin: Engine,
    /// Oldest first.
    pub readings: Vec<Reading>,
}

impl Run {
    /// Moves on by one value, and gives the CDF of the run that ends with it.
    pub(super) fn push(&mut self, reading: Reading, history: &RegressorHistory) -> Result<Option<f64>> {
        self.readings.push(reading);
        for oldest in self.readings.drain(..self.readings.len().saturating_sub(self.length)) {
            let value = if oldest.lacks_regressor() { f64::NAN } else { oldest.value };
            self.origin.take_in(value, history.regressors(slice::from_ref(&oldest)))?;
        }
        total_cdf(&self.origin, &self.readings, history)
    }
}

/// The CDF of the total of the coming `readings`. There is none if all are gaps, or if the forecast overflows.
///
/// `F` is that of the forecast with missing regressors imputed. Their error shifts the mean `ȳ` of the `n` values on the
/// scale `T` of the first member, by its slopes, and is taken as normal:
///
/// ```text
/// cdf = E F(n · T⁻¹(T(ȳ) + deviation · Z / n))
/// ```
pub(super) fn total_cdf(
    engine: &Engine,
    readings: &[Reading],
    history: &RegressorHistory,
) -> Result<Option<f64>> {
    let weights = readings.iter().map(|reading| f64::from(!reading.value.is_nan())).list();
    let count: f64 = weights.iter().sum();
    if count == 0.0 {
        return Ok(None);
    }
    let horizon = Horizon::new(readings.len()).regressors(history.regressors(readings));
    // The doubt about a missing regressor is weighed by the first member's slopes, so it needs that member's forecast.
    let is_imputed = readings.iter().any(Reading::lacks_regressor);
    let forecast = if is_imputed { engine.first_forecast(&horizon) } else { engine.forecast(&horizon) };
    let law = forecast.and_then(|forecast| forecast.weighted_total(&weights));
    watch::check()?;
    let law = match law {
        Err(Error::Numerical { .. }) => return Ok(None),
        law => law?,
    };
    let total: f64 = readings.iter().map(|reading| reading.value).filter(|y| !y.is_nan()).sum();

    let process = engine.first_member().process();
    let slopes = history.names.iter().map(|name| process.slope(name)).list();
    let (transform, deviation) = (process.transform(), history.imputation_deviation(readings, &slopes));
    if deviation == 0.0 || total / count <= transform.floor() {
        return Ok(Some(law.cdf(total)));
    }
    let mean = transform.apply(total / count);
    let (mut sum, mut mass) = (0.0, 0.0);
    for z in (-NODES_EACH_SIDE..=NODES_EACH_SIDE).map(|node| f64::from(node) * NODE_SPACING) {
        let density = (-0.5 * z * z).exp();
        sum += density * law.cdf(count * transform.invert(mean + deviation * z / count));
        mass += density;
    }
    Ok(Some(sum / mass).filter(|cdf| !cdf.is_nan()))
}
