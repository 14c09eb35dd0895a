//! Measures a model's in-sample errors 2, 4, 8, … steps ahead, for a [`Calibration`].
//!
//! With `ψ` the psi weights, `e` the residuals, `d` the seasonal factor of the scale and `q` the conditional variance,
//! the error of the `h`-step forecast of time `t`, and its variance along a typical path of the scale, are
//!
//! ```text
//! error    = Σ_{j<h} ψ[j] · e[t−j]
//! variance = Σ_{j<h} ψ[j]² · d[t−j]² · (q̄ + ρ^(h−1−j) · (q[t−h+1] − q̄))
//! ```
//!
//! Such a path nears its long-run value `q̄` by the factor `ρ` at each step.

use super::calibration::{Calibration, DOUBLINGS, MAX_ERRORS, MIN_ERRORS, PROBABILITIES};
use crate::error::Result;
use crate::forecast::{Predictor, Volatility};
use crate::model::{Scaling, Series, Terms};
use crate::numeric::reduce;

/// The fewest stretches of a step's length that the errors must span.
const MIN_DISJOINT_ERRORS: usize = 16;

/// What the filter gives at one time.
#[derive(Clone, Copy)]
struct Filtered {
    /// `e`, over the family's scale.
    residual: f64,
    /// `d²`.
    seasonal_variance: f64,
    /// `q`.
    conditional_variance: f64,
}

/// The sums over `j` for one time `t`.
#[derive(Clone, Copy, Default)]
struct ErrorSums {
    error: f64,
    /// `Σ ψ² d²`.
    variance: f64,
    /// `Σ ψ² d² ρ^(h−1−j)`.
    discounted_variance: f64,
}

struct TypicalPath {
    /// `ρ`.
    persistence: f64,
    /// `q̄ = ω / (1 − ρ)`.
    long_run_variance: f64,
}

impl Calibration {
    /// From the latest `terms` of the series that the model was fitted to.
    pub(crate) fn new(predictor: &Predictor, series: &Series, terms: &Terms) -> Result<Self> {
        let equation = &predictor.process.equation;
        // The error at a censored value was never seen.
        if terms.len() < MIN_ERRORS || equation.recording.censored {
            return Ok(Self::default());
        }
        let times: Vec<usize> = terms.iter().skip(terms.len().saturating_sub(MAX_ERRORS)).collect();
        let longest = 1 << DOUBLINGS.min((times.len() / MIN_DISJOINT_ERRORS).ilog2() as usize);
        let psi = predictor.process.psi_weights(longest)?;
        let filtered = filtered(predictor, series)?;
        let path = typical_path(predictor);
        let mut all_sums = vec![ErrorSums::default(); times.len()];
        let (mut quantiles, mut maxima) = (Vec::new(), Vec::new());
        let mut squared_psi_sum = 0.0;
        for (lag, psi) in psi.into_iter().enumerate() {
            squared_psi_sum += psi * psi;
            for (sums, t) in all_sums.iter_mut().zip(&times) {
                let Filtered { residual, seasonal_variance, .. } = filtered[t.saturating_sub(lag)];
                sums.error += psi * residual;
                sums.variance += psi * psi * seasonal_variance;
                sums.discounted_variance =
                    path.persistence * sums.discounted_variance + psi * psi * seasonal_variance;
            }
            if lag > 0 && (lag + 1).is_power_of_two() {
                let complete = all_sums.iter().zip(&times).filter(|(_, t)| **t >= times[0] + lag);
                if equation.scale.changes() {
                    let highest = complete.clone().fold(0.0, |highest, (sums, _)| sums.error.max(highest));
                    maxima.push((highest / f64::sqrt(squared_psi_sum)) as f32);
                }
                let standardised = |(sums, t): (&ErrorSums, &usize)| {
                    let variance = path.long_run_variance * (sums.variance - sums.discounted_variance)
                        + filtered[t - lag].conditional_variance * sums.discounted_variance;
                    sums.error / variance.sqrt()
                };
                let sorted = reduce::sorted(complete.map(standardised));
                quantiles
                    .push(PROBABILITIES.map(|probability| reduce::quantile(&sorted, probability) as f32));
            }
        }
        let is_finite = quantiles.iter().flatten().chain(&maxima).all(|x| x.is_finite());
        Ok(if is_finite { Self { quantiles, maxima } } else { Self::default() })
    }
}

/// One for each position in the series.
fn filtered(predictor: &Predictor, series: &Series) -> Result<Vec<Filtered>> {
    let pass = predictor.filter_pass();
    let residuals =
        pass.map_terms(series, |step| step.residual() * step.innovation_variance.sqrt() / predictor.scale)?;
    let variances =
        pass.scaling.map(|_| pass.map(series, |_, _, step| step.innovation_variance)).transpose()?;
    let at = |(t, residual): (usize, f64)| {
        let seasonal_variance = pass.scaling.map_or(1.0, |scaling| scaling.season_at(t as i64).powi(2));
        Filtered {
            // At a gap, the filter took the innovation to be its mean.
            residual: if residual.is_nan() { 0.0 } else { residual },
            seasonal_variance,
            conditional_variance: variances
                .as_ref()
                .map_or(1.0, |variances| variances[t] / seasonal_variance),
        }
    };
    Ok(residuals.into_iter().enumerate().map(at).collect())
}

fn typical_path(predictor: &Predictor) -> TypicalPath {
    let under_recursion = |scaling: &Scaling| {
        let volatility =
            Volatility::new(scaling.garch?, &predictor.noise, predictor.scale / scaling.reference);
        let persistence = volatility.typical_persistence;
        Some(TypicalPath { persistence, long_run_variance: volatility.omega / (1.0 - persistence) })
    };
    let constant = TypicalPath { persistence: 1.0, long_run_variance: 1.0 };
    predictor.filter.scaling.as_ref().and_then(under_recursion).unwrap_or(constant)
}
