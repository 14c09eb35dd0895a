//! Builds a scalar model's forecast from its filtered state.
//!
//! On the transformed scale, the value at each step is
//!
//! ```text
//! point + shift + scale · factor · inflation · λ · m(S − level)
//! ```
//!
//! `scale` is the family's, and `factor · (S − level)` the [`StepError`]. The rest is optional: `m` is the quantile map of
//! a calibration, `shift` and `inflation` come from parameter uncertainty and from other models' consensus, and `λ` is a
//! random factor on the scale, which makes the forecast a mixture.

use std::sync::Arc;

use super::Predictor;
use crate::error::Result;
use crate::forecast::calibration::{Calibration, StepDeviations};
use crate::forecast::component::Component;
use crate::forecast::component_forecast::{ComponentForecast, ErrorModel, ErrorSource, PathCache, StepError};
use crate::forecast::consensus::Adjustment;
use crate::forecast::error_distribution::Detail;
use crate::forecast::innovation_sum::InnovationSum;
use crate::forecast::parameter_uncertainty::{ScaleComponent, ScaleUncertainty, scale_mixture};
use crate::forecast::{Consensus, Contamination, Forecast, Horizon, overflow};
use crate::model::{LARGEST, Regressors};
use crate::numeric::reduce;
use crate::watch;

/// The lengths of the standard normal's central 90% and 98% intervals.
const NORMAL_RANGE_90: f64 = 3.29;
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
        self.adjusted_forecast(horizon, &Calibration::default(), &|_| 1.0, None)
    }

    /// Each step, counted from the last value, is wider by its `extra_inflation`. A forecast that is shrunk toward a
    /// `consensus` has [approximate](Detail::Approximate) shapes.
    pub(crate) fn adjusted_forecast(
        &self,
        horizon: &Horizon,
        calibration: &Calibration,
        extra_inflation: &dyn Fn(usize) -> f64,
        consensus: Option<&Consensus>,
    ) -> Result<Forecast> {
        Horizon::check(horizon.steps)?;
        let (steps, gap) = (horizon.steps, self.pending_gaps);
        let PointForecasts { means: points, state_deviations } =
            self.point_forecasts(steps, &horizon.regressors)?;
        let detail = if consensus.is_some() { Detail::Approximate } else { Detail::Exact };
        let model = Arc::new(self.error_model(&points, state_deviations, detail)?);
        let errors = model.step_errors(detail);
        if !errors.iter().all(|error| (error.factor * self.scale).is_finite()) {
            return Err(overflow());
        }

        let (mut inflations, scale_uncertainty) = if horizon.parameter_uncertainty {
            let inflations = self.parameter_inflations(&model.psi, &horizon.regressors);
            (inflations, self.parameter_uncertainty.scale_uncertainty())
        } else {
            (vec![1.0; steps], ScaleUncertainty::NONE)
        };
        inflations
            .iter_mut()
            .zip(gap + 1..)
            .for_each(|(inflation, step)| *inflation *= extra_inflation(step));
        watch::check()?;

        let psi_norms = self.cumulative_norms(&model.psi);
        // Step `h` with `λ` at its median.
        let central_step = |h: usize| {
            let StepError { ref sum, factor, typical_deviation } = errors[h];
            let scale = self.scale * factor;
            let quantile = |probability: f64| sum.quantile(probability) - sum.level;
            let deviations = StepDeviations {
                along_typical_path: typical_deviation,
                under_constant_scale: psi_norms[h].hypot(model.state_deviations[h]) / factor,
            };
            let map = calibration.quantile_map(
                gap + h + 1,
                self.parameter_uncertainty.observations,
                deviations,
                quantile,
            );
            let point = map.as_ref().map_or(points[h], |map| points[h] + scale * map.median);
            let toward = |consensus: &Consensus| {
                // A quantile map counts from the median already.
                let median_offset = if map.is_some() { 0.0 } else { scale * quantile(0.5) };
                let calibrated = |probability: f64| {
                    let x = quantile(probability);
                    map.as_ref().map_or(x, |map| map.apply(x))
                };
                let deviation = scale * (calibrated(0.95) - calibrated(0.05)) / NORMAL_RANGE_90;
                let transform = self.process.transform();
                let Adjustment { shift, factor } =
                    consensus.adjustment(h, transform, point + median_offset, deviation, inflations[h]);
                // The scale acts about the point forecast, and must leave the median where it was put.
                Adjustment {
                    shift: shift + median_offset * (1.0 - factor * scale_uncertainty.median),
                    factor,
                }
            };
            let adjustment = consensus.map_or(Adjustment { shift: 0.0, factor: inflations[h] }, toward);
            let scale = scale * adjustment.factor * scale_uncertainty.median;
            Component { quantile_map: map, ..self.component(point + adjustment.shift, scale, sum.clone()) }
        };
        let central = Vec::from_iter((0..steps).map(central_step));

        let rescaled = |ScaleComponent { weight, factors }| {
            let step =
                |(step, lambda): (&Component, f64)| Component { scale: step.scale * lambda, ..step.clone() };
            let forecast = ComponentForecast {
                steps: central.iter().zip(factors).map(step).collect(),
                factors: errors.iter().map(|error| error.factor).collect(),
                source: ErrorSource::Series(model.clone()),
            };
            (weight, forecast)
        };
        let mixture = random_scale(scale_uncertainty, consensus, &psi_norms);
        Ok(Forecast::new(mixture.into_iter().map(rescaled).collect()))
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
            filter: self.filter.clone(),
            noise: self.noise.clone(),
            scale: self.scale,
            psi,
            trailing_gap: self.pending_gaps,
            state_deviations,
            detail,
            path_cache: PathCache::default(),
        })
    }

    /// The distribution of `point + scale · (sum − its level)` as the series records it, under any ceiling.
    pub(super) fn component(&self, point: f64, scale: f64, sum: InnovationSum) -> Component {
        let transform = *self.process.transform();
        // Under a negative power the median itself can be infinite.
        let median =
            if transform.power.is_some_and(|power| power < 0.0) { 0.0 } else { transform.invert(point) };
        let upper = self.ceiling.map_or(f64::INFINITY, |ceiling| ceiling.max(100.0 * median).min(LARGEST));
        let mut observation = self.observation();
        let upper = observation.recording.step.map_or(upper, |step| (upper / step).ceil() * step);
        observation.bounds.1 = upper.max(self.bounds.0).min(self.bounds.1);
        Component { point, scale, sum, quantile_map: None, observation }
    }

    /// The factor by which the error in the level and the coefficients widens each step. `psi` runs across any trailing
    /// gap too, and the result does not.
    ///
    /// ```text
    /// inflation[h] = √(1 + added variance[h] / Σ_{j=0..h} ψ[j]²)
    /// ```
    fn parameter_inflations(&self, psi: &[f64], future: &Regressors) -> Vec<f64> {
        // The factor stretches the tails too, so noise with no variance counts as the normal with its 98% range.
        let range = || self.noise.quantile(0.99) - self.noise.quantile(0.01);
        let variance = self.noise.variance().unwrap_or_else(|| (range() / NORMAL_RANGE_98).powi(2));
        let added = self.parameter_uncertainty.added_variances(&self.process, psi, future, variance);
        let mut sum_of_squares = 0.0;
        let inflation = |(psi, added): (&f64, f64)| {
            sum_of_squares += psi * psi;
            (1.0 + (added / sum_of_squares).min(MAX_ADDED_VARIANCE)).sqrt()
        };
        Vec::from_iter(psi.iter().zip(added).map(inflation)).split_off(self.pending_gaps)
    }
}

/// The distribution of `λ` over its median. It is log-normal, for the error in the estimated scale and in the width of
/// the consensus. Contamination adds a component with the variance of one outlier:
///
/// ```text
/// λ[h] = √(1 + size² / Σ_{j=0..h} ψ[j]²)
/// ```
fn random_scale(
    scale: ScaleUncertainty,
    consensus: Option<&Consensus>,
    psi_norms: &[f64],
) -> Vec<ScaleComponent> {
    let log_deviation = |h: usize| {
        scale.log_deviation.hypot(consensus.map_or(0.0, |consensus| consensus.log_deviation_at(h)))
    };
    let mut mixture = scale_mixture(&Vec::from_iter((0..psi_norms.len()).map(log_deviation)));
    if let Some(Contamination { probability, size }) = consensus.and_then(|consensus| consensus.contamination)
    {
        mixture.iter_mut().for_each(|component| component.weight *= 1.0 - probability);
        let factors = psi_norms.iter().map(|norm| (size / norm).hypot(1.0)).collect();
        mixture.push(ScaleComponent { weight: probability, factors });
    }
    mixture
}
