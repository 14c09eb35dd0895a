//! What each value adds to a fit's log-likelihood.

use ndarray::aview1;

use super::vector::follow_scale;
use super::{Fit, Fitted, VarFit};
use crate::error::{Error, Result};
use crate::filter::{Observed, Step};
use crate::forecast::Predictor;
use crate::innovation::{Innovation, Multivariate, Noise, Univariate};
use crate::numeric::special::normal_ln_pdf;

/// The share of their total size by which the terms may miss the log-likelihood.
const TOLERANCE: f64 = 1e-6;

impl<F: Univariate> Fit<F> {
    /// What each value of the series adds to the [log-likelihood](Fitted::log_likelihood): its log-density given the values
    /// before it, or for a censored or rounded value its log-probability. It is NaN for a value that is not among the
    /// [terms](Fitted::terms). statsmodels calls these `llf_obs`.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let fit = MaximumLikelihood::new().fix("location", 0.0).fix("scale", 1.0).fit::<Normal>(&Ar::new(0), &[0.0, 2.0])?;
    /// let terms = fit.log_likelihood_terms()?;
    /// assert!((terms[0] + 0.918_939).abs() < 1e-6 && (terms[1] + 2.918_939).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data; if it has no likelihood; or if rounding keeps the terms from adding
    /// up to it, as with a residual on the edge of the support.
    pub fn log_likelihood_terms(&self) -> Result<Vec<f64>> {
        let (series, Predictor { noise, scale, process, .. }) = (self.series()?, &self.predictor);
        let (lower, upper) = noise.law.support();
        // Under a bounded family, an error that sums several innovations is scored as a normal one.
        let is_bounded = lower.is_finite() || upper.is_finite();
        let negligible = (self.observations() as f64).recip().min(0.01).powi(2);
        let term = |t: usize, observed: Observed, step: Step| {
            // ℓ_t = ln f(z) − ln σ_t + ln h′(y),   z = (h(y) − prediction) / σ_t + E z,   σ_t = σ √F
            let width = scale * step.variance.sqrt();
            let centred = |x: f64| (x - step.prediction) / width;
            let ln_density = match observed {
                Observed::Gap => return f64::NAN,
                Observed::Within(low, high) => {
                    return ln_probability(noise, centred(low) + noise.level, centred(high) + noise.level);
                }
                Observed::Exact(x)
                    if is_bounded && step.variance / step.innovation_variance - 1.0 > negligible =>
                {
                    let deviation = noise.variance().map_or(f64::NAN, f64::sqrt);
                    normal_ln_pdf(centred(x) / deviation) - deviation.ln()
                }
                Observed::Exact(x) => noise.law.ln_pdf(centred(x) + noise.level),
            };
            ln_density - width.ln() + process.transform().ln_derivative(series.values()[t])
        };
        let all = self.predictor.filter_pass().map(series, term)?;
        checked(self, all.len(), &|t| all[t])
    }
}

impl<F: Multivariate> VarFit<F> {
    /// What each row adds to the [log-likelihood](Fitted::log_likelihood), or NaN if it is not among the
    /// [terms](Fitted::terms).
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data, and if it has no likelihood.
    pub fn log_likelihood_terms(&self) -> Result<Vec<f64>> {
        let residuals = self.residuals()?;
        // ℓ_t = ln f(level + ε_t) − ln |∂u/∂ε|, where a changing scale turns ε_t into the deviation u_t.
        let mut draws = residuals.clone();
        let mut ln_determinants = vec![0.0; residuals.nrows()];
        follow_scale(&self.predictor, &residuals, &mut |t, scaling, deviations| {
            let mut draw = deviations.to_vec();
            scaling.remove(&mut draw);
            draws.row_mut(t).assign(&(&aview1(&draw) + &aview1(&self.predictor.levels)));
            ln_determinants[t] = scaling.ln_determinant();
        })?;
        checked(self, draws.nrows(), &|t| self.innovation.ln_pdf(&draws.row(t).to_vec()) - ln_determinants[t])
    }
}

/// `ln (F(high) − F(low))`, from the smaller tail, which keeps more digits.
fn ln_probability(noise: &Noise, low: f64, high: f64) -> f64 {
    let [cdf_low, sf_low] = if low.is_finite() { noise.tails(low) } else { [0.0, 1.0] };
    let [cdf_high, sf_high] = if high.is_finite() { noise.tails(high) } else { [1.0, 0.0] };
    if cdf_low < sf_high { cdf_high - cdf_low } else { sf_low - sf_high }.ln()
}

/// The `term` at each of the fit's terms, among so many positions. They must add up to what the estimator found.
fn checked(fit: &dyn Fitted, positions: usize, term: &dyn Fn(usize) -> f64) -> Result<Vec<f64>> {
    let failure = |reason: &str| Error::numerical("the terms of the log-likelihood", reason);
    let total = fit.log_likelihood().ok_or_else(|| failure("a residual lies outside the support"))?;
    let (mut terms, mut sum, mut size) = (vec![f64::NAN; positions], 0.0, 0.0);
    for t in fit.terms().iter() {
        terms[t] = term(t);
        sum += terms[t];
        size += 1.0 + terms[t].abs();
    }
    let is_whole = sum.is_finite() && (sum - total).abs() <= TOLERANCE * size;
    if is_whole { Ok(terms) } else { Err(failure("they do not add up to it")) }
}
