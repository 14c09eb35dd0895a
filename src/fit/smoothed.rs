//! A series with its gaps filled.

use super::{Fit, critical_value};
use crate::error::{Result, require};
use crate::filter::{Observation, SmoothedGap};
use crate::forecast::Interval;
use crate::innovation::Univariate;

/// A series with each gap estimated from all the values before and after it, from [`Fit::smooth`].
#[derive(Clone, Debug)]
pub struct Smoothed {
    values: Vec<f64>,
    errors: Vec<f64>,
    /// In order of position.
    gaps: Vec<Gap>,
    observation: Observation,
}

#[derive(Clone, Copy, Debug)]
struct Gap {
    position: usize,
    /// The smoothed mean, on the transformed scale.
    mean: f64,
}

impl Smoothed {
    /// The series, with each gap filled. After a transform the fill is the mean on its scale, mapped back.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The standard error of each value, on the transformed scale; 0 where it was seen.
    pub fn standard_errors(&self) -> &[f64] {
        &self.errors
    }

    /// The central interval that holds the value at `position` with probability `level`, if its error is normal.
    ///
    /// # Errors
    /// If there is no such position, and unless `level` is strictly between 0 and 1.
    pub fn interval(&self, position: usize, level: f64) -> Result<Interval> {
        let half_width =
            critical_value(level)? * self.errors[require::index("position", position, self.values.len())?];
        let gap = self.gaps.binary_search_by_key(&position, |gap| gap.position);
        let end = |offset: f64| {
            gap.map_or(self.values[position], |gap| self.recorded(self.gaps[gap].mean + offset))
        };
        Ok(Interval { lower: end(-half_width), upper: end(half_width) })
    }

    fn recorded(&self, latent: f64) -> f64 {
        self.observation.record(self.observation.transform.invert(latent))
    }
}

impl<F: Univariate> Fit<F> {
    /// Estimates the gaps of the series that it was fitted to, at its start and its end too.
    ///
    /// The estimates are the best linear ones, and take the parameters as true. With normal noise they are the
    /// conditional means. For noise without a variance, the errors are those of the normal with its 90% range.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let model = Arma::new(1, 0).transform(Transform::LOG);
    /// let smoothed = MaximumLikelihood::new().fit::<Normal>(&model, datasets::NEW_YORK_OZONE)?.smooth()?;
    /// assert!(datasets::NEW_YORK_OZONE[4].is_nan() && smoothed.interval(4, 0.9)?.contains(smoothed.values()[4]));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data; for smoothing or a robust filter; and for a gap so near both ends of a short series that
    /// the model has no past for it from either side.
    pub fn smooth(&self) -> Result<Smoothed> {
        let series = self.series()?;
        let pass = self.predictor.filter_pass();
        let deviation = self.predictor.deviation();
        let values = series.values().to_vec();
        let mut smoothed = Smoothed {
            errors: vec![0.0; values.len()],
            values,
            gaps: Vec::new(),
            observation: pass.observation,
        };
        for SmoothedGap { position, mean, variance } in pass.smooth(series)? {
            smoothed.values[position] = smoothed.recorded(mean);
            smoothed.errors[position] = deviation * variance.sqrt();
            smoothed.gaps.push(Gap { position, mean });
        }
        Ok(smoothed)
    }
}
