//! Forecasts as distributions.
//!
//! The error of an h-step forecast is a weighted sum of h innovations. One step has the innovation's
//! own law, exactly. Later steps come from a deterministic convolution, which is right to 2e-4 in
//! probability and to 2% of a tail as small as 1e-8; sums of normals stay exactly normal. Under a
//! changing [`Scale`](crate::model::Scale) they carry its randomness too, to a few percent of a quantile.

pub(crate) mod calibration;
mod component;
mod component_forecast;
mod consensus;
mod convolution;
mod error_distribution;
mod horizon;
mod in_sample_errors;
mod innovation_sum;
mod interval;
mod parameter_uncertainty;
mod predictive;
mod predictor;
mod quantile_map;
mod regressor_forecasts;
mod state_error;
mod table;
mod var_errors;
mod var_forecast;
mod var_marginal;
mod var_predictor;
mod var_scale_mixture;
mod var_scenario;
mod volatility;

use std::ops::Deref;
use std::sync::OnceLock;

use ndarray::Array2;
use rand::{Rng, RngExt};

use component_forecast::ComponentForecast;
pub(crate) use consensus::{Consensus, Contamination, StepConsensus};
pub use horizon::Horizon;
pub use interval::Interval;
pub(crate) use parameter_uncertainty::ParameterUncertainty;
pub use predictive::Predictive;
pub(crate) use predictor::Predictor;
pub use predictor::Surprise;
pub(crate) use regressor_forecasts::RegressorForecasts;
pub use var_forecast::{Marginal, VarForecast};
pub(crate) use var_predictor::VarPredictor;

use crate::error::{Error, Result, require};
use crate::limits;
use crate::warning::Warning;
use crate::watch;

/// The distribution of each coming value of one series, on its original scale. It prints as a table.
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
/// assert_eq!(forecast.paths(100, &mut seeded(7))?.dim(), (100, 7));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Forecast {
    /// Made on first use, since a forecast that only goes into a mixture needs none.
    steps: OnceLock<Vec<Predictive>>,
    /// The models that it mixes, with weights that add up to 1.
    components: Vec<(f64, ComponentForecast)>,
    /// A warning from the search that made it, which its models cannot know.
    pub(crate) search_warning: Option<Warning>,
}

impl Forecast {
    fn new(components: Vec<(f64, ComponentForecast)>) -> Self {
        Self { steps: OnceLock::new(), components, search_warning: None }
    }

    /// The mixture of forecasts over the same horizon, with weights that add up to 1.
    pub(crate) fn mixture(parts: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let scaled = |(share, part): (f64, Self)| {
            part.components.into_iter().map(move |(weight, component)| (share * weight, component))
        };
        Self::new(parts.into_iter().flat_map(scaled).collect())
    }

    /// If the series `is_non_negative`, censors at 0 each step with more than a negligible probability below it. Each step,
    /// counted from 0, that `known` has a value for is certain to have it.
    pub(crate) fn constrained(mut self, is_non_negative: bool, known: impl Fn(usize) -> Option<f64>) -> Self {
        for (h, step) in
            self.components.iter_mut().flat_map(|(_, component)| component.steps.iter_mut().enumerate())
        {
            if is_non_negative && step.observation.bounds.0 < 0.0 && step.tails(-f64::MIN_POSITIVE).cdf > 1e-7
            {
                step.observation.bounds.0 = 0.0;
            }
            known(h).into_iter().for_each(|value| step.make_certain(value));
        }
        Self::new(self.components)
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.components.first().map_or(0, |(_, component)| component.steps.len())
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
        let step = |h: usize| {
            Predictive::new(
                self.components
                    .iter()
                    .map(|(weight, component)| (*weight, component.steps[h].clone()))
                    .collect(),
            )
        };
        self.steps.get_or_init(|| (0..self.horizon()).map(step).collect())
    }

    /// The mean at each step, where it is finite.
    pub fn means(&self) -> Vec<Option<f64>> {
        self.steps().iter().map(Predictive::mean).collect()
    }

    /// The median at each step.
    pub fn medians(&self) -> Vec<f64> {
        self.steps().iter().map(Predictive::median).collect()
    }

    /// The central interval at each step.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn intervals(&self, level: f64) -> Result<Vec<Interval>> {
        self.steps().iter().map(|step| watch::check().and_then(|()| step.interval(level))).collect()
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

    /// Sample paths, one to a row. Use them for anything that depends on several steps at once,
    /// such as a total or a maximum.
    ///
    /// # Errors
    /// If they would hold more values than the [`limits`] allow.
    pub fn paths<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Array2<f64>> {
        limits::check(
            "the number of values in the paths",
            count.saturating_mul(self.horizon()),
            limits::SAMPLES,
        )?;
        let mut paths = Array2::zeros((count, self.horizon()));
        for mut row in paths.rows_mut() {
            watch::check()?;
            let mut uniform = if self.components.len() > 1 { rng.random::<f64>() } else { 0.0 };
            let chosen = self.components.iter().find(|(weight, _)| {
                uniform -= weight;
                uniform < 0.0
            });
            if let Some((_, component)) = chosen.or(self.components.last()) {
                row.assign(&ndarray::aview1(&component.path(rng)));
            }
        }
        watch::check().map(|()| paths)
    }

    /// Doubts about the forecast itself, beyond those on its fit.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::from_iter(self.search_warning.clone());
        warnings.extend(self.steps().iter().any(|step| step.mean().is_none()).then_some(Warning::NoMean));
        warnings.extend(
            self.steps().iter().any(Predictive::reaches_infinity).then_some(Warning::UnboundedForecast),
        );
        for warning in self.components.iter().flat_map(|(_, component)| component.warnings()) {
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

fn overflow() -> Error {
    Error::numerical("the forecast", "it overflows before the horizon")
}

fn step_index(step: usize, horizon: usize) -> Result<usize> {
    let rule = format!("from 1 to the horizon of {horizon}");
    require::that((1..=horizon).contains(&step), "step", step as f64, &rule).map(|_| step - 1)
}
