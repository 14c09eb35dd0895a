//! Judges a run of values, or one whose regressor is missing, against the forecast made before it.

use std::slice;

use super::Selection;
use super::regressor_history::{Reading, RegressorHistory};
use crate::error::Result;
use crate::forecast::Horizon;
use crate::{limits, watch};

/// The trapezoidal rule for a mean over the standard normal. It is fine enough for an integrand that is nearly a step.
const NODES_EACH_SIDE: i32 = 128;
const NODE_SPACING: f64 = 1.0 / 16.0;

/// The latest values, and what was known before them.
#[derive(Clone, Debug)]
pub(super) struct Run {
    pub length: usize,
    /// The selection as it stood before `readings`, with no run or history of its own.
    pub origin: Selection,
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
        self.origin.total_cdf(&self.readings, history)
    }
}

impl Selection {
    /// Has each later [update](Self::update) also judge the total of the latest `length` values, against the forecast made
    /// before them, as its [`run_cdf`](crate::forecast::Surprise::run_cdf). A model soon follows a drop, so that only its first
    /// value is a surprise, but the run stays one for `length` values.
    ///
    /// ```text
    /// run_cdf[t] = P(Y[t − length + 1] + … + Y[t] ≤ y[t − length + 1] + … + y[t] | y up to t − length)
    /// ```
    ///
    /// Gaps are left out of the total, and outliers are not. Runs begin at this call, so the first few are shorter. A second
    /// call keeps the values so far, and a `length` of 0 turns runs off. They are saved with the selection, which doubles
    /// its size, and each update costs a [`total`](crate::forecast::Forecast::total) more.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let mut selection = Search::new().run(datasets::NILE)?;
    /// let before = selection.forecast(3)?.total(..)?;
    /// selection.judge_runs(3)?;
    /// let surprises = selection.update_all(&[500.0, 450.0, 480.0])?;
    /// assert_eq!(surprises[2].run_cdf, Some(before.cdf(1430.0)));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If `length` is above the [limit](limits::HORIZON) on a horizon.
    pub fn judge_runs(&mut self, length: usize) -> Result<()> {
        limits::check("the length of a run", length, limits::HORIZON)?;
        self.run = match self.run.take() {
            _ if length == 0 => None,
            Some(run) => Some(Box::new(Run { length, ..*run })),
            None => {
                let origin = Self { ranking: None, history: RegressorHistory::default(), ..self.clone() };
                Some(Box::new(Run { length, origin, readings: Vec::new() }))
            }
        };
        Ok(())
    }

    /// The number of values that are [judged together](Self::judge_runs), or 0.
    pub fn run_length(&self) -> usize {
        self.run.as_ref().map_or(0, |run| run.length)
    }

    /// The CDF of the total of the coming `readings`. There is none if all are gaps, or if the forecast overflows.
    ///
    /// `F` is that of the forecast with missing regressors imputed. Their error shifts the mean `ȳ` of the `n` values on the
    /// scale `T` of the heaviest member, by its slopes, and is taken as normal:
    ///
    /// ```text
    /// cdf = E F(n · T⁻¹(T(ȳ) + deviation · Z / n))
    /// ```
    pub(super) fn total_cdf(&self, readings: &[Reading], history: &RegressorHistory) -> Result<Option<f64>> {
        let weights = Vec::from_iter(readings.iter().map(|reading| f64::from(!reading.value.is_nan())));
        let count: f64 = weights.iter().sum();
        if count == 0.0 {
            return Ok(None);
        }
        let horizon = Horizon::new(readings.len()).regressors(history.regressors(readings));
        let law = self.forecast(horizon).and_then(|forecast| forecast.weighted_total(&weights));
        watch::check()?;
        let Ok(law) = law else { return Ok(None) };
        let total: f64 = readings.iter().map(|reading| reading.value).filter(|y| !y.is_nan()).sum();

        let process = self.members[0].fit().process();
        let (transform, names) = (process.transform(), &process.equation.regressors);
        let slope = |name: &String| process.regression(names.iter().map(|other| f64::from(other == name)));
        let deviation =
            history.imputation_deviation(readings, &Vec::from_iter(history.names.iter().map(slope)));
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
}
