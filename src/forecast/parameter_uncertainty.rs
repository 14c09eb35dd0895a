//! How much the sampling error of the estimates adds to the error of a forecast.
//!
//! The level and the coefficients add variance, by the delta method. The scale becomes a mixture over its sampling
//! distribution. Below, `n` is the number of observations, `k` that of the parameters, and `ψ` are the psi weights.

use super::RegressorForecasts;
use super::component_forecast::ScaleComponent;
use crate::model::{Process, Regressors};
use crate::numeric::reduce;
use crate::watch;

/// The finite-difference step in the coefficients, in standard deviations.
const DIFFERENCE_STEP: f64 = 1e-3;

/// The unit in which the Cholesky factor is stored. It is fine enough for a forecast, and keeps a saved model small.
const FACTOR_RESOLUTION: f64 = 1e-3;

/// What a forecast needs to know of the estimates' sampling error.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ParameterUncertainty {
    pub observations: usize,
    pub parameters: usize,
    /// The coefficients' standard errors, in units of the noise's scale for those of regressors.
    pub standard_errors: Vec<f64>,
    /// The Cholesky factor of their correlations, row by row up to the diagonal, in units of [`FACTOR_RESOLUTION`].
    pub correlation_factor: Vec<i16>,
    /// Whether the level was estimated.
    pub free_level: bool,
    pub regressor_forecasts: RegressorForecasts,
}

/// The sampling distribution of the scale, as a log-normal factor on its estimate.
#[derive(Clone, Copy)]
pub(crate) struct ScaleUncertainty {
    pub median: f64,
    /// The standard deviation of the factor's logarithm.
    pub log_deviation: f64,
}

impl ScaleUncertainty {
    pub(super) const NONE: Self = Self { median: 1.0, log_deviation: 0.0 };
}

/// What the error in the estimates adds at each step, in units of one innovation.
pub(super) struct AddedErrors {
    pub variances: Vec<f64>,
    /// The part of them that comes from the slopes, as independent errors with a signed size at each step after any gap.
    pub slope_errors: Vec<Vec<f64>>,
}

impl ParameterUncertainty {
    /// Sets the covariance of `count` coefficients.
    pub(crate) fn set_covariance(
        &mut self,
        count: usize,
        correlation_factor: impl Fn(usize, usize) -> f64,
        standard_error: impl Fn(usize) -> f64,
    ) {
        self.standard_errors = (0..count).map(standard_error).collect();
        self.correlation_factor = (0..count)
            .flat_map(|i| (0..=i).map(move |j| (i, j)))
            .map(|(i, j)| (correlation_factor(i, j) / FACTOR_RESOLUTION).round() as i16)
            .collect();
    }

    /// The columns of the Cholesky factor of the coefficients' covariance: uncorrelated errors of one standard deviation.
    fn cholesky_columns(&self) -> impl Iterator<Item = Vec<f64>> {
        let entry = move |i: usize, j: usize| {
            if j > i {
                return 0.0;
            }
            self.standard_errors[i]
                * FACTOR_RESOLUTION
                * f64::from(self.correlation_factor[i * (i + 1) / 2 + j])
        };
        (0..self.standard_errors.len())
            .map(move |j| (0..self.standard_errors.len()).map(|i| entry(i, j)).collect())
    }

    /// The log-normal approximation to `√(n / χ²)` on `ν = n − k + 1` degrees of freedom, as the scale itself costs none.
    ///
    /// ```text
    /// median = √(n / ν) · exp(1 / 2ν),    log_deviation = √(1 / 2ν)
    /// ```
    pub(super) fn scale_uncertainty(&self) -> ScaleUncertainty {
        if self.parameters == 0 {
            return ScaleUncertainty::NONE;
        }
        let df = (self.observations + 1).saturating_sub(self.parameters).max(1) as f64;
        ScaleUncertainty {
            median: (self.observations as f64 / df).sqrt() * (0.5 / df).exp(),
            log_deviation: (0.5 / df).sqrt(),
        }
    }

    /// The variance that the estimates add at each step, over that of one innovation, averaged over the histories that
    /// the process can have. `psi` runs across any trailing gap too, and `noise_variance` is that of the standard noise.
    pub(super) fn added_errors(
        &self,
        process: &Process,
        psi: &[f64],
        future: &Regressors,
        noise_variance: f64,
    ) -> AddedErrors {
        let (mut added, mut slope_errors) = (self.level_variances(psi), Vec::new());
        let forecast_rows = self.regressor_forecasts.forecast(future.columns.first().map_or(0, Vec::len));
        let trailing_gap = psi.len() - forecast_rows.len();
        let lags = self.observations.min(200 + 6 * process.differenced_ar.degree().max(process.ma.degree()));
        let arma_count = process.equation.lag_coefficients();
        for column in self.cholesky_columns().take_while(|_| !watch::is_over()) {
            let (arma_error, slope_error) = column.split_at(arma_count);
            // An error δ in the slopes adds `((x − x̂)′δ)²`, where `x̂` is the forecast of the regressors.
            let mut errors = Vec::with_capacity(forecast_rows.len());
            for (t, added) in added[trailing_gap..].iter_mut().enumerate() {
                let unforeseen = future.row(t).zip(&forecast_rows[t]).map(|(x, forecast)| x - forecast);
                let error: f64 = unforeseen.zip(slope_error).map(|(x, delta)| x * delta).sum();
                *added += error.powi(2) / noise_variance;
                errors.push(error / noise_variance.sqrt());
            }
            slope_errors.extend((!slope_error.is_empty()).then_some(errors));
            if arma_error.iter().any(|&delta| delta != 0.0) {
                add_arma_variances(&mut added, process, psi, arma_error, lags);
            }
        }
        AddedErrors { variances: added, slope_errors }
    }

    /// The level is the mean of `n` residuals, and its error shifts every future innovation alike.
    ///
    /// ```text
    /// added[h] = (Σ_{j=0..h} ψ[j])² / n
    /// ```
    fn level_variances(&self, psi: &[f64]) -> Vec<f64> {
        let level_variance = if self.free_level { (self.observations as f64).recip() } else { 0.0 };
        let mut cumulative = 0.0;
        let variances = psi.iter().map(|psi| {
            cumulative += psi;
            level_variance * cumulative * cumulative
        });
        variances.collect()
    }
}

/// Adds the variance that an error `delta` in the ARMA coefficients causes.
///
/// A model whose coefficients are off by `ε·delta` has the residuals `r(B)·e`, where `e` are the true innovations. Its
/// forecast error is its psi weights on those, and the part that reaches back past the origin is the excess:
///
/// ```text
/// r(B) = (φ̃(B) / θ̃(B)) · θ(B) / φ(B)
/// added[h] += Σ_{m=1..lags} (Σ_{j=0..h} ψ[j] · r[h + m − j] / ε)²
/// ```
fn add_arma_variances(added: &mut [f64], process: &Process, psi: &[f64], delta: &[f64], lags: usize) {
    let steps = psi.len();
    let mut coefficients = process.coefficients().to_vec();
    reduce::add_scaled(&mut coefficients[..delta.len()], DIFFERENCE_STEP, delta);
    let Ok(perturbed) = Process::new(process.equation.clone(), &coefficients) else { return };
    let mut r = process.ma.over(&process.ar, steps + lags);
    perturbed.ar.apply(&mut r);
    perturbed.ma.invert(&mut r);
    let mut error_weights = vec![0.0; steps + lags];
    for h in 0..steps {
        reduce::add_scaled(&mut error_weights[h + 1..], psi[h] / DIFFERENCE_STEP, &r[1..=lags]);
        let on_the_past = &error_weights[h + 1..][..lags];
        added[h] += reduce::dot(on_the_past, on_the_past);
    }
}

/// The three-point Gauss–Hermite rule for a log-normal factor, whose logarithm has the standard deviation `σ` at each step.
///
/// ```text
/// factors exp(−√3 σ), 1, exp(√3 σ)    with weights 1/6, 4/6, 1/6
/// ```
pub(crate) fn scale_mixture(log_deviations: &[f64]) -> Vec<ScaleComponent> {
    let component = |weight: f64, log_factor: &dyn Fn(f64) -> f64| ScaleComponent {
        weight,
        factors: log_deviations.iter().map(|&sigma| log_factor(sigma).exp()).collect(),
        is_transient: false,
    };
    if log_deviations.iter().all(|sigma| 3f64.sqrt() * sigma < 0.1) {
        // One factor, the root mean square `exp(σ²)`, then matches the mixture to within what the tables resolve.
        return vec![component(1.0, &|sigma| sigma * sigma)];
    }
    let node = |weight: f64, sign: f64| component(weight, &|sigma| sign * 3f64.sqrt() * sigma);
    vec![node(1.0 / 6.0, -1.0), node(4.0 / 6.0, 0.0), node(1.0 / 6.0, 1.0)]
}
