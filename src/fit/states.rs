//! The states of exponential smoothing, through time.

use super::Fit;
use crate::error::{Error, Result};
use crate::filter::{Filter, LEVEL, SLOPE};
use crate::innovation::Univariate;

/// The level, the slope and the seasons of a [`Smoothing`](crate::model::Smoothing) fit, from [`Fit::states`].
///
/// Each has a number for each position of the series: the state just after that value, on the transformed scale and without
/// the regression. It is NaN for the values that the first forecast rests on.
#[derive(Clone, Debug)]
pub struct States {
    level: Vec<f64>,
    slope: Option<Vec<f64>>,
    periods: Vec<f64>,
    seasons: Vec<Vec<f64>>,
}

impl States {
    /// The level, `l`.
    pub fn level(&self) -> &[f64] {
        &self.level
    }

    /// The trend's change in one step, `b`, if there is a trend.
    pub fn slope(&self) -> Option<&[f64]> {
        self.slope.as_deref()
    }

    /// The season `s` of this `period`, if there is one.
    pub fn season(&self, period: impl Into<f64>) -> Option<&[f64]> {
        let period = period.into();
        Some(&self.seasons[self.periods.iter().position(|&known| known == period)?])
    }
}

impl<F: Univariate> Fit<F> {
    /// The states of a [`Smoothing`](crate::model::Smoothing) model through its series, gaps included.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let model = Smoothing::new().trend().season(12).transform(Transform::LOG);
    /// let states = MaximumLikelihood::new().fit::<Normal>(&model, datasets::AIR_PASSENGERS)?.states()?;
    /// // In July of 1960 traffic was a quarter above its level, which grew by about 1% a month.
    /// assert!(states.season(12).is_some_and(|season| (1.2..1.35).contains(&season[138].exp())));
    /// assert!(states.slope().is_some_and(|slope| (0.005..0.015).contains(&slope[138])));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// For any other model; and for a loaded fit, which does not keep its data.
    pub fn states(&self) -> Result<States> {
        let Some(form) = &self.process().equation.smoothing else {
            return Err(Error::unsupported("the states of a model that has none", "fit a `Smoothing` model"));
        };
        let series = self.series()?;
        let blank = vec![f64::NAN; series.values().len()];
        let mut states = States {
            slope: form.has_slope().then(|| blank.clone()),
            periods: form.periods.clone(),
            seasons: vec![blank.clone(); form.periods.len()],
            level: blank,
        };
        let times = series.observed().start..series.values().len();
        self.predictor.filter_pass().over(series, times, &mut |t, _, _, filter: &Filter| {
            let Some(state) = &filter.smoothing else { return };
            states.level[t] = state.mean[LEVEL];
            states.slope.iter_mut().for_each(|slope| slope[t] = state.mean[SLOPE]);
            states
                .seasons
                .iter_mut()
                .zip(state.latest_seasons())
                .for_each(|(season, value)| season[t] = value);
        })?;
        Ok(states)
    }
}
