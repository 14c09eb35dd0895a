//! Standard errors by simulation.

use rand::{Rng, RngExt};

use super::Estimator;
use crate::error::{Error, Result, require};
use crate::fit::{Fit, Kind, Uncertainty, without_data};
use crate::innovation::Innovation;
use crate::limits;
use crate::model::Model;
use crate::numeric::reduce;

/// The covariance of any fit's estimates, from refits to series that the fit itself generates.
///
/// Use it where the usual errors do not hold: on the edge of a support, at a cusp, or near a bound.
/// Each series keeps the original's first values, gaps and regressors.
///
/// ```
/// use skewcast::prelude::*;
///
/// let (estimator, model) = (MaximumLikelihood::new(), Ar::new(1));
/// let fit = estimator.fit::<Gamma>(&model, datasets::NILE)?;
/// let uncertainty = Bootstrap::new(100).run(&estimator, &model, &fit, &mut seeded(1))?;
/// let error = fit.with_uncertainty(uncertainty)?.estimate("ar1")?.standard_error();
/// assert!(error.is_some_and(|error| 0.05 < error && error < 0.12));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bootstrap {
    replicates: usize,
    resample: bool,
}

impl Bootstrap {
    /// This many refits, with innovations drawn from the fitted law.
    pub fn new(replicates: usize) -> Self {
        Self { replicates, resample: false }
    }

    /// Draws the innovations from the residuals, which allows for a wrong family. That fails at the
    /// edge of a support, where the least residual decides the estimate.
    #[must_use]
    pub fn resample_residuals(self) -> Self {
        Self { resample: true, ..self }
    }

    /// Refits with the `estimator` and the `model` that gave `fit`. Refits that fail are left out, and
    /// the result's method says how many were used.
    ///
    /// # Errors
    /// If there are fewer than 2 replicates or more than the [`limits`] allow, if `fit` was loaded
    /// and so has no data, if `model` is not its model, or if more than half of the refits fail.
    pub fn run<F: Innovation<Value: Kind>, R: Rng + ?Sized>(
        &self,
        estimator: &impl Estimator<F, F::Value>,
        model: &impl Model<Value = F::Value>,
        fit: &Fit<F, F::Value>,
        rng: &mut R,
    ) -> Result<Uncertainty> {
        limits::check(
            "the number of replicates",
            require::at_least("replicates", self.replicates, 2)?,
            limits::REPLICATES,
        )?;
        let data = fit.data.as_ref().ok_or_else(without_data)?;
        let pool = if self.resample {
            F::Value::residuals(&fit.predictor, data, &fit.summary.terms)?
        } else {
            Vec::new()
        };
        let mut draw = || {
            if pool.is_empty() {
                fit.innovation.sample(rng)
            } else {
                pool[rng.random_range(0..pool.len())].clone()
            }
        };
        let estimates = &fit.summary.estimates;
        let mut errors = vec![Vec::new(); estimates.len()];
        let (mut used, mut failure) = (0, None);
        for _ in 0..self.replicates {
            match estimator.estimate(
                model,
                &fit.innovation,
                F::Value::replicate(&fit.predictor, data, &mut draw),
            ) {
                Ok(refit) => {
                    if refit.summary.description != fit.summary.description {
                        let what = format!(
                            "a bootstrap of {} by refits of {}",
                            fit.summary.description, refit.summary.description
                        );
                        return Err(Error::unsupported(what, "pass the model that gave the fit"));
                    }
                    require::size(
                        "number of estimates in a refit",
                        estimates.len(),
                        refit.summary.estimates.len(),
                    )?;
                    (0..estimates.len())
                        .for_each(|i| errors[i].push(refit.summary.estimates[i].value - estimates[i].value));
                    used += 1;
                }
                Err(error) => failure = Some(error),
            }
        }
        if let Some(error) = failure.filter(|_| 2 * used < self.replicates || used < 2) {
            return Err(Error::numerical(
                "the bootstrap",
                format!("most refits failed, the last with: {error}"),
            ));
        }
        let units: Vec<f64> = errors
            .iter()
            .map(|row| row.iter().fold(f64::MIN_POSITIVE, |largest, error| error.abs().max(largest)))
            .collect();
        for (row, unit) in errors.iter_mut().zip(&units) {
            let mean = reduce::mean(row);
            row.iter_mut().for_each(|error| *error = (*error - mean) / unit);
        }
        let method = format!("bootstrap, from {used} of {} refits", self.replicates);
        Ok(Uncertainty::from_fn(method, &units, move |i, j| {
            reduce::dot(&errors[i], &errors[j]) / (used - 1) as f64
        }))
    }
}
