//! How a search corrects one member's forecast. On the transformed scale, the value at each step becomes
//!
//! ```text
//! point + shift + scale · inflation · λ · m(S − level)
//! ```
//!
//! `m` is the quantile map of its [`Calibration`]. `shift` and `inflation` come from the error in its estimates and from the
//! other models' [`Consensus`], and `λ` is a random factor on the scale.

use super::calibration::Calibration;
use super::consensus::{Adjustment, Consensus};
use crate::error::Result;
use crate::forecast::{
    BareForecast, Component, ComponentForecast, Detail, Horizon, Predictor, ScaleComponent, ScaleUncertainty,
    scale_mixture,
};
use crate::list::List;
use crate::select::survey::Contamination;

/// Each step, counted from the last value, is wider by its `extra_inflation`. A forecast that is shrunk toward a
/// `consensus` has [approximate](Detail::Approximate) shapes.
pub(super) fn adjusted_forecast(
    predictor: &Predictor,
    horizon: &Horizon,
    calibration: &Calibration,
    extra_inflation: &dyn Fn(usize) -> f64,
    consensus: Option<&Consensus>,
) -> Result<ComponentForecast> {
    let detail = if consensus.is_some() { Detail::Approximate } else { Detail::Exact };
    let BareForecast { forecast, deviations, psi_norms, inflations, slope_errors, scale } =
        predictor.bare_forecast(horizon, detail)?;
    let observations = predictor.parameter_uncertainty.observations;
    // The error in the estimates, and the doubt about which model is right, last for a whole path.
    let mut lasting_errors = Vec::with_capacity(horizon.steps);
    let adjust = |h: usize, step: &mut Component| {
        let ahead = predictor.pending_gaps + h + 1;
        if let Some(map) =
            calibration.quantile_map(ahead, observations, deviations[h], |p| step.standard_quantile(p))
        {
            step.remap(map);
        }
        let inflation = inflations[h] * extra_inflation(ahead);
        let toward = |consensus: &Consensus| {
            let (transform, offset) = (predictor.process.transform(), step.median_offset());
            let adjustment =
                consensus.adjustment(h, transform, step.point() + offset, step.width(), inflation);
            // The scale acts about the point forecast, and must leave the median where it was put.
            Adjustment {
                shift: adjustment.shift + offset * (1.0 - adjustment.factor * scale.median),
                ..adjustment
            }
        };
        let Adjustment { shift, factor, disagreement } =
            consensus.map_or(Adjustment::only(inflation), toward);
        step.shift(shift);
        step.widen(factor);
        step.widen(scale.median);
        step.cap(predictor.ceiling);
        lasting_errors.push((inflations[h].powi(2) * (1.0 + disagreement.powi(2)) - 1.0).sqrt());
    };
    let adjusted = forecast.map_steps(adjust);
    Ok(adjusted
        .with_lasting_errors(lasting_errors, slope_errors)
        .with_random_scale(random_scale(scale, consensus, &psi_norms)))
}

/// The distribution of `λ` over its median. It is log-normal, for the error in the estimated scale and in the width of
/// the consensus. Contamination adds a component with the variance of one outlier, which is drawn at each step:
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
    let mut mixture = scale_mixture(&(0..psi_norms.len()).map(log_deviation).list());
    if let Some(Contamination { probability, size }) = consensus.and_then(|consensus| consensus.contamination)
    {
        mixture.iter_mut().for_each(|component| component.weight *= 1.0 - probability);
        let factors = psi_norms.iter().map(|norm| (size / norm).hypot(1.0)).list();
        mixture.push(ScaleComponent { weight: probability, factors, is_transient: true });
    }
    mixture
}
