//! Standard errors by simulation.

use rand::{Rng, RngExt};

use super::Estimator;
use crate::error::{Error, Result, require};
use crate::fit::{Estimate, Fit, Kind, Uncertainty, without_data};
use crate::innovation::{Innovation, Parameter, Units};
use crate::limits;
use crate::list::List;
use crate::model::Model;
use crate::numeric::reduce;
use crate::warning::Warning;
use crate::watch;

/// The covariance of any fit's estimates, from refits to series that the fit itself generates.
///
/// Use it where the usual errors do not hold: on the edge of a support, at a cusp, or near a bound.
/// For a shape that may be huge, such as `df`, one refit can swamp the rest: use [`Fit::profile_interval`].
/// Each series keeps the original's first values, gaps and regressors.
///
/// The errors are measured from the values that generated each series, so they include any bias. On an edge
/// that is most of the error, and it has a long tail, so the standard error is raised until a 95% interval spans
/// the bootstrap's own. Its size there turns sharply on the family's shape, so each series takes a shape of its own,
/// drawn from those that could have given the estimate.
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
    /// edge of a support, where the least residual decides the estimate, and the fit then
    /// warns [`IrregularErrors`](Warning::IrregularErrors).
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
        let residuals = if self.resample {
            F::Value::residuals(&fit.predictor, data, &fit.summary.terms)?
        } else {
            Vec::new()
        };
        let estimates = &fit.summary.estimates;
        let is_edge =
            |warning: &Warning| matches!(warning, Warning::OnSupportEdge | Warning::IrregularErrors);
        let near_edge = fit.summary.warnings.iter().any(is_edge);
        let mut errors = vec![Vec::new(); estimates.len()];
        let mut generating_law = fit.innovation.clone();
        let mut used = 0;
        let mut failure = None;
        for _ in 0..self.replicates {
            watch::check()?;
            let mut draw = || {
                if residuals.is_empty() {
                    generating_law.sample(rng)
                } else {
                    residuals[rng.random_range(0..residuals.len())].clone()
                }
            };
            let series = F::Value::replicate(&fit.predictor, data, &mut draw);
            let refit = match estimator.estimate(model, &fit.innovation, series) {
                Ok(refit) => refit,
                Err(error) => {
                    failure = Some(error);
                    continue;
                }
            };
            if refit.summary.description != fit.summary.description {
                let what = format!(
                    "a bootstrap of {} by refits of {}",
                    fit.summary.description, refit.summary.description
                );
                return Err(Error::unsupported(what, "pass the model that gave the fit"));
            }
            require::size("number of estimates in a refit", estimates.len(), refit.summary.estimates.len())?;
            let family_values = generating_law.values();
            let truth = estimates[..estimates.len() - family_values.len()]
                .iter()
                .map(Estimate::value)
                .chain(family_values);
            for ((errors, truth), estimate) in errors.iter_mut().zip(truth).zip(&refit.summary.estimates) {
                errors.push(estimate.value - truth);
            }
            if near_edge && !self.resample {
                generating_law = reflect_shapes(&fit.innovation, &generating_law, &refit.innovation)?;
            }
            used += 1;
        }
        if let Some(error) = failure.filter(|_| 2 * used < self.replicates || used < 2) {
            return Err(Error::numerical(
                "the bootstrap",
                format!("most refits failed, the last with: {error}"),
            ));
        }
        let standard_errors: Vec<f64> = errors.iter_mut().map(|row| normalise(row, near_edge)).list();
        let method = format!("bootstrap, from {used} of {} refits", self.replicates);
        let product = move |i: usize, j: usize| reduce::dot(&errors[i], &errors[j]) / used as f64;
        let mut uncertainty = Uncertainty::from_fn(method, &standard_errors, product);
        uncertainty.is_irregular = near_edge && self.resample;
        Ok(uncertainty)
    }
}

/// Scales `errors` to a mean square of 1, and gives their standard error. Where they are `one_sided`, that is
/// raised until a 95% interval reaches as far as their own does.
fn normalise(errors: &mut [f64], one_sided: bool) -> f64 {
    let sizes = reduce::sorted(errors.iter().map(|error| error.abs()));
    let largest = sizes[sizes.len() - 1].max(f64::MIN_POSITIVE);
    let root_mean_square =
        largest * reduce::mean(&sizes.iter().map(|size| (size / largest).powi(2)).list()).sqrt();
    errors.iter_mut().for_each(|error| *error /= root_mean_square.max(f64::MIN_POSITIVE));
    if one_sided { root_mean_square.max(reduce::quantile(&sizes, 0.975) / 1.96) } else { root_mean_square }
}

/// The distribution whose shapes would give those of `fitted`, with the error by which `truth` gave `refitted`.
/// In each shape's coordinate, within its bounds:
///
/// ```text
/// shape = fitted − (refitted − truth)
/// ```
fn reflect_shapes<F: Innovation>(fitted: &F, truth: &F, refitted: &F) -> Result<F> {
    let value = |(parameter, (truth, refitted)): (&Parameter, (f64, f64))| {
        let moved = parameter.coordinate(parameter.value()) + parameter.coordinate(truth)
            - parameter.coordinate(refitted);
        if parameter.units() == Units::None {
            parameter.at(parameter.coordinate_bounds().clamp(moved)).value
        } else {
            parameter.value()
        }
    };
    let pairs = truth.values().into_iter().zip(refitted.values());
    fitted.with_values(&fitted.parameters().iter().zip(pairs).map(value).list())
}
