//! Builds a scalar model's forecast from its filtered state.
//!
//! On the transformed scale, the value at each step is
//!
//! ```text
//! point + scale · factor · inflation · λ · (S − level)
//! ```
//!
//! `scale` is the family's, and `factor · (S − level)` the [`StepError`]. The rest is for the error in the estimates:
//! `inflation` for that in the coefficients and the level, and the random factor `λ` for that in the scale.

use std::sync::{Arc, OnceLock};

use super::Predictor;
use crate::error::Result;
use crate::forecast::component::Component;
use crate::forecast::component_forecast::{ComponentForecast, ErrorSource};
use crate::forecast::error_distribution::Detail;
use crate::forecast::error_model::{ErrorModel, StepError};
use crate::forecast::innovation_sum::InnovationSum;
use crate::forecast::parameter_uncertainty::{AddedErrors, ScaleUncertainty, scale_mixture};
use crate::forecast::{Forecast, Horizon, overflow};
use crate::model::Regressors;
use crate::numeric::reduce;
use crate::watch;

/// The length of the standard normal's central 98% interval.
const NORMAL_RANGE_98: f64 = 4.653;

/// The most variance that the estimates may add, over that of the innovations. An estimate on a ridge of the likelihood
/// can have any variance, and the delta method has stopped meaning much long before this cap.
const MAX_ADDED_VARIANCE: f64 = 24.0;

/// The filter's prediction of each step, on the transformed scale.
pub(crate) struct PointForecasts {
    pub means: Vec<f64>,
    /// The signed standard deviation of the error that each inherits from the state.
    pub state_deviations: Vec<f64>,
}

/// The standard deviation of a step's sum of innovations, over that of one innovation.
#[derive(Clone, Copy)]
pub(crate) struct StepDeviations {
    pub along_typical_path: f64,
    pub under_constant_scale: f64,
}

/// A model's forecast with its estimates taken as true and no ceiling, and what it takes to widen that.
pub(crate) struct BareForecast {
    pub forecast: ComponentForecast,
    pub deviations: Vec<StepDeviations>,
    /// See [`Predictor::psi_norms`].
    pub psi_norms: Vec<f64>,
    /// These three have no effect unless the horizon asks for parameter uncertainty.
    pub inflations: Vec<f64>,
    /// See [`ComponentForecast::with_lasting_errors`].
    pub slope_errors: Vec<Vec<f64>>,
    pub scale: ScaleUncertainty,
}

impl Predictor {
    pub(crate) fn point_forecasts(&self, steps: usize, regressors: &Regressors) -> Result<PointForecasts> {
        regressors.check_against(&self.process.equation.regressors, steps)?;
        let predictions = self.filter.predictions().skip(self.pending_gaps).take(steps).enumerate();
        let (means, state_deviations) = predictions
            .map(|(h, ahead)| {
                (ahead.mean + self.process.regression(regressors.row(h)), ahead.state_deviation)
            })
            .unzip();
        Ok(PointForecasts { means, state_deviations })
    }

    /// `√(Σ_{j=0..h} ψ[j]²)` for each step: its standard deviation under a constant scale, over that of one innovation.
    pub(crate) fn psi_norms(&self, steps: usize) -> Result<Vec<f64>> {
        Ok(self.cumulative_norms(&self.process.psi_weights(self.pending_gaps + steps)?))
    }

    /// `psi` runs across any trailing gap too, and the result does not.
    fn cumulative_norms(&self, psi: &[f64]) -> Vec<f64> {
        let mut sum_of_squares = 0.0;
        let norms = psi.iter().map(|psi| {
            sum_of_squares += psi * psi;
            f64::sqrt(sum_of_squares)
        });
        Vec::from_iter(norms).split_off(self.pending_gaps)
    }

    pub(crate) fn forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        let BareForecast { forecast, inflations, slope_errors, scale, .. } =
            self.bare_forecast(horizon, Detail::Exact)?;
        let widened = forecast.map_steps(|h, step| {
            step.widen(inflations[h]);
            step.widen(scale.median);
            step.cap(self.ceiling);
        });
        let lasting = inflations.iter().map(|inflation| (inflation * inflation - 1.0).sqrt()).collect();
        let random_scale = scale_mixture(&vec![scale.log_deviation; horizon.steps]);
        Ok(Forecast::of(widened.with_lasting_errors(lasting, slope_errors).with_random_scale(random_scale)))
    }

    pub(crate) fn bare_forecast(&self, horizon: &Horizon, detail: Detail) -> Result<BareForecast> {
        Horizon::check(horizon.steps)?;
        let PointForecasts { means, state_deviations } =
            self.point_forecasts(horizon.steps, &horizon.regressors)?;
        let model = self.error_model(&means, state_deviations, detail)?;
        let errors = model.step_errors();
        if !errors.iter().all(|error| (error.factor * self.scale).is_finite()) {
            return Err(overflow());
        }
        let psi_norms = self.cumulative_norms(&model.psi);
        let (inflations, mut slope_errors, scale) = if horizon.parameter_uncertainty {
            let AddedErrors { variances, slope_errors } = self.added_errors(&model.psi, &horizon.regressors);
            (
                self.inflations(&model.psi, variances),
                slope_errors,
                self.parameter_uncertainty.scale_uncertainty(),
            )
        } else {
            (vec![1.0; horizon.steps], Vec::new(), ScaleUncertainty::NONE)
        };
        for errors in &mut slope_errors {
            errors.iter_mut().zip(&psi_norms).for_each(|(error, norm)| *error /= norm);
        }
        watch::check()?;

        let deviations = |(h, error): (usize, &StepError)| StepDeviations {
            along_typical_path: error.typical_deviation,
            under_constant_scale: psi_norms[h].hypot(model.state_deviations[h]) / error.factor,
        };
        let deviations = errors.iter().enumerate().map(deviations).collect();
        let factors = errors.iter().map(|error| error.factor).collect();
        let step =
            |(error, point): (StepError, f64)| self.component(point, self.scale * error.factor, error.sum);
        let steps = errors.into_iter().zip(means).map(step).collect();
        let forecast = ComponentForecast::new(steps, factors, ErrorSource::Series(Arc::new(model)));
        Ok(BareForecast { forecast, deviations, psi_norms, inflations, slope_errors, scale })
    }

    /// For the steps that have these `points`, unless they overflow.
    fn error_model(&self, points: &[f64], state_deviations: Vec<f64>, detail: Detail) -> Result<ErrorModel> {
        let psi = self.process.psi_weights(self.pending_gaps + points.len())?;
        let largest =
            psi.iter().chain(&state_deviations).fold(0.0, |largest, weight| weight.abs().max(largest));
        if !(reduce::all_finite(points)
            && reduce::all_finite(&state_deviations)
            && largest < 1e100
            && (largest * self.scale).is_finite())
        {
            return Err(overflow());
        }
        Ok(ErrorModel {
            process: self.process.clone(),
            filter: self.filter.clone(),
            noise: self.noise.clone(),
            scale: self.scale,
            psi,
            trailing_gap: self.pending_gaps,
            sum_across_gap: self.sum_across_gap.clone(),
            state_deviations,
            detail,
            state_errors: OnceLock::new(),
        })
    }

    /// The distribution of `point + scale · (sum − its level)` as the series records it.
    pub(super) fn component(&self, point: f64, scale: f64, sum: InnovationSum) -> Component {
        Component { point, scale, sum, quantile_map: None, observation: self.observation() }
    }

    pub(super) fn added_errors(&self, psi: &[f64], future: &Regressors) -> AddedErrors {
        // The inflation stretches the tails too, so noise with no variance counts as the normal with its 98% range.
        let range = || self.noise.quantile(0.99) - self.noise.quantile(0.01);
        let variance = self.noise.variance().unwrap_or_else(|| (range() / NORMAL_RANGE_98).powi(2));
        self.parameter_uncertainty.added_errors(&self.process, psi, future, variance)
    }

    /// The factor by which the error in the level and the coefficients widens each step. `psi` runs across any trailing
    /// gap too, and the result does not.
    ///
    /// ```text
    /// inflation[h] = √(1 + added variance[h] / Σ_{j=0..h} ψ[j]²)
    /// ```
    pub(super) fn inflations(&self, psi: &[f64], added: Vec<f64>) -> Vec<f64> {
        let mut sum_of_squares = 0.0;
        let inflation = |(psi, added): (&f64, f64)| {
            sum_of_squares += psi * psi;
            (1.0 + (added / sum_of_squares).min(MAX_ADDED_VARIANCE)).sqrt()
        };
        Vec::from_iter(psi.iter().zip(added).map(inflation)).split_off(self.pending_gaps)
    }
}
