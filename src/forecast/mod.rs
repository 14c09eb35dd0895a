//! Forecasts as distributions.
//!
//! The error of an h-step forecast is a weighted sum of h innovations. One step has the innovation's
//! own law, exactly. Later steps come from a deterministic convolution, which is right to 2e-4 in
//! probability and to 2% of a tail as small as 1e-8; sums of normals stay exactly normal. Under a
//! changing [`Scale`](crate::model::Scale) they carry its randomness too, to a few percent of a quantile.
//!
//! Past the first step, tails end at a probability of 1e-13. A copula VAR is then right to about 2e-4 for two series, and
//! 2e-3 for more.
//!
//! Up to 256 gaps at the end of a series count as further steps. Of earlier gaps and of censored values the filter keeps a
//! variance, which enters as a sum of as many like innovations as it would hold. With gaps, the mean and the variance are
//! then those of the best linear forecast, and the law is exact for normal noise.
//!
//! # Paths
//!
//! Paths take their ranks from the models' simulations and their values from the steps' laws, so they agree with the
//! quantiles. That is the ensemble copula coupling of Schefzik, Thorarinsdottir and Gneiting, "Uncertainty quantification
//! in complex simulation models using ensemble copula coupling". A path of a mixture stays with one part, and each part has
//! fixed paths of its own, so a rare one keeps its chance. Totals and extremes that are not exact rest on 5,000 fixed
//! paths, or fewer past 2,000 steps.

mod affine;
mod component;
mod component_forecast;
mod convolution;
mod counts;
mod coupling;
mod error_distribution;
mod error_model;
pub(crate) mod gaussian_ranks;
mod horizon;
mod innovation_sum;
mod interval;
mod joint_law;
mod operations;
mod parameter_uncertainty;
mod paths;
mod predictive;
mod predictor;
pub(crate) mod quantile_map;
pub(crate) mod quantile_table;
mod ranked_steps;
mod regressor_forecasts;
mod robust_errors;
mod state_error;
mod sum;
mod table;
mod totals;
mod var_errors;
mod var_forecast;
mod var_marginal;
mod var_predictor;
mod var_scale_mixture;
mod var_scenario;
mod volatility;

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use ndarray::Array2;

pub(crate) use component::Component;
pub(crate) use component_forecast::{ComponentForecast, ScaleComponent};
pub(crate) use counts::CountPredictor;
pub(crate) use error_distribution::Detail;
pub(crate) use gaussian_ranks::{PastErrors, Tabulated};
pub use horizon::Horizon;
pub use interval::Interval;
use joint_law::{JointLaw, WeightedJointLaw};
pub(crate) use parameter_uncertainty::{ParameterUncertainty, ScaleUncertainty, scale_mixture};
use paths::FixedPaths;
pub use predictive::Predictive;
pub use predictor::Surprise;
pub(crate) use predictor::{BareForecast, Predictor, StepDeviations, Taken};
pub(crate) use regressor_forecasts::RegressorForecasts;
pub use table::{ForecastRow, ForecastTable};
pub use var_forecast::{Marginal, VarForecast};
pub(crate) use var_predictor::VarPredictor;

use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;
use crate::warning::Warning;
use crate::watch;

/// The joint distribution of the coming values of one series, on its original scale. It prints as a table.
///
/// It has a law for each [step](Self::step), and [paths](Self::paths) that agree with them. A [total](Self::total) or a
/// [maximum](Self::maximum) over several steps is a distribution too.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), datasets::LYNX)?;
/// let forecast = fit.forecast(7)?;
/// println!("{forecast}");
/// let third = forecast.step(3)?;
/// let band = third.interval(0.9)?;
/// assert!(band.upper - third.median() > third.median() - band.lower);
/// assert!(forecast.maximum(1..=7)?.median() > third.median());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Forecast {
    /// Made on first use, since a forecast that only goes into a mixture needs none.
    steps: OnceLock<Vec<Predictive>>,
    /// The models that it mixes, with weights that add up to 1.
    components: Vec<WeightedJointLaw>,
    /// Warnings from whatever made it, which its models cannot know.
    warnings: Vec<Warning>,
    dates: Option<Arc<[String]>>,
    fixed_paths: FixedPaths,
    /// The forecasts that a caller mixed to make it, if any, with weights that add up to 1. They have no parts.
    parts: Vec<(f64, Forecast)>,
}

impl Forecast {
    fn new(components: Vec<WeightedJointLaw>, warnings: Vec<Warning>) -> Self {
        Self {
            steps: OnceLock::new(),
            components,
            warnings,
            dates: None,
            fixed_paths: FixedPaths::default(),
            parts: Vec::new(),
        }
    }

    pub(crate) fn of(component: ComponentForecast) -> Self {
        Self::of_joint(component)
    }

    fn of_joint(joint: impl JointLaw + 'static) -> Self {
        Self::new(vec![WeightedJointLaw::new(Arc::new(joint))], Vec::new())
    }

    pub(crate) fn with_warnings(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    pub(crate) fn with_dates(self, dates: Option<Vec<String>>) -> Self {
        Self { dates: dates.map(Arc::from), ..self }
    }

    /// With the dates of a `calendar`, in which its first step has this `position`: the number of values before it. A search's
    /// forecast has its dates already.
    ///
    /// # Errors
    /// If the calendar ends before the horizon does.
    #[cfg(feature = "calendar")]
    pub fn dated(self, calendar: &crate::calendar::Calendar, position: usize) -> Result<Self> {
        let dates = calendar.dates(position..position.saturating_add(self.horizon()))?;
        Ok(self.with_dates(Some(dates)))
    }

    /// That of each step, in ISO 8601, if it has a calendar.
    pub fn dates(&self) -> Option<&[String]> {
        self.dates.as_deref()
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.components.first().map_or(0, |component| component.joint.horizon())
    }

    /// The distribution `step` steps ahead, counted from 1.
    ///
    /// # Errors
    /// If `step` is 0 or beyond the horizon.
    pub fn step(&self, step: usize) -> Result<&Predictive> {
        Ok(&self.steps()[step_index(step, self.horizon())?])
    }

    /// The distribution at each step.
    pub fn steps(&self) -> &[Predictive] {
        let step =
            |h: usize| Predictive::mixture(self.components.iter().flat_map(|component| component.parts(h)));
        self.steps.get_or_init(|| (0..self.horizon()).map(step).collect())
    }

    /// The mean at each step, where it is finite.
    pub fn means(&self) -> Vec<Option<f64>> {
        self.steps().iter().map(Predictive::mean).list()
    }

    /// The median at each step.
    pub fn medians(&self) -> Vec<f64> {
        self.steps().iter().map(Predictive::median).list()
    }

    /// The central interval at each step.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn intervals(&self, level: f64) -> Result<Vec<Interval>> {
        self.steps().iter().map(|step| watch::check().and_then(|()| step.interval(level))).try_list()
    }

    /// Quantiles, with a row for each step and a column for each probability.
    ///
    /// # Errors
    /// Unless every probability is strictly between 0 and 1.
    pub fn quantiles(&self, probabilities: &[f64]) -> Result<Array2<f64>> {
        limits::check(
            "the number of quantiles",
            self.horizon().saturating_mul(probabilities.len()),
            limits::SAMPLES,
        )?;
        let mut table = Array2::zeros((self.horizon(), probabilities.len()));
        for (mut row, step) in table.rows_mut().into_iter().zip(self.steps()) {
            watch::check()?;
            row.assign(&ndarray::aview1(&step.quantiles(probabilities)?));
        }
        Ok(table)
    }

    /// Doubts about the forecast itself, beyond those on its fit.
    pub fn warnings(&self) -> Vec<Warning> {
        let no_mean = self.steps().iter().any(|step| step.mean().is_none()).then_some(&Warning::NoMean);
        let is_unbounded = self.steps().iter().any(|step| step.law.reaches_infinity());
        let of_steps = no_mean.into_iter().chain(is_unbounded.then_some(&Warning::UnboundedForecast));
        let of_models = self.components.iter().flat_map(|component| component.joint.warnings());
        let mut warnings = Vec::new();
        for warning in self.warnings.iter().chain(of_steps).chain(of_models) {
            if !warnings.contains(warning) {
                warnings.push(warning.clone());
            }
        }
        warnings
    }
}

/// Lets `&forecast` stand where its steps are asked for. A generic argument there would refuse what callers now coerce.
#[doc(hidden)]
impl Deref for Forecast {
    type Target = [Predictive];

    fn deref(&self) -> &[Predictive] {
        self.steps()
    }
}

pub(crate) fn overflow() -> Error {
    Error::numerical("the forecast", "it overflows before the horizon")
}

fn step_index(step: usize, horizon: usize) -> Result<usize> {
    let rule = format!("from 1 to the horizon of {horizon}");
    require::that((1..=horizon).contains(&step), "step", step as f64, &rule).map(|_| step - 1)
}
