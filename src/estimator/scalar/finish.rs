//! From estimates to a [`Fit`].

use super::fixed::overlay;
use super::likelihood::point::Point;
use super::maximum::LocalMaximum;
use super::objective::LogLikelihoodFunction;
use super::problem::Problem;
use super::reparameterisation::{Factors, Reparameterisation};
use super::standard_errors::{StandardErrors, uncertainty};
use crate::error::{Error, Result};
use crate::filter::{Observation, Observed};
use crate::fit::{Censoring, Estimate, Fit, Status, Summary};
use crate::innovation::{AnyUnivariate, Innovation};
use crate::model::{Process, UNBOUNDED, is_point_mass};
use crate::warning::Warning;

/// A given `ln σ` below this, in standard units, has collapsed.
const COLLAPSED_LN_SCALE: f64 = -20.0;

impl Problem {
    /// A summary of these values, which has no likelihood yet.
    fn summary(&self, method: &str, values: &[f64]) -> Summary {
        let estimate = |i: usize| match self.fixed[i] {
            Some(value) => Estimate::new(self.names[i].clone(), value, Status::Fixed),
            None => Estimate::new(
                self.names[i].clone(),
                values[i],
                if self.derived().contains(i) { Status::Derived } else { Status::Estimated },
            ),
        };
        let mut summary = Summary::new(
            self.description(),
            method,
            (0..values.len()).map(estimate).collect(),
            self.term_set.terms.clone(),
        );
        let bounds = self.series.bounds;
        let censored = self.equation.recording.censored;
        let is_at_bound =
            |&t: &usize| self.series.values()[t] == bounds.0 || self.series.values()[t] == bounds.1;
        let count =
            if bounds == UNBOUNDED { 0 } else { self.term_set.terms.iter().filter(is_at_bound).count() };
        // The filter's normal stand-in for a censored value biases the lags once it is most of what they see.
        let is_mostly_censored =
            censored && self.equation.lag_coefficients() > 0 && 4 * count > 3 * summary.observations;
        summary
            .warnings
            .extend((self.term_set.uncertain || is_mostly_censored).then_some(Warning::UncertainResiduals));
        summary
            .warnings
            .extend((!censored && is_point_mass(count, summary.observations)).then_some(Warning::Uncensored));
        let start = self.equation.smoothing.as_ref().and_then(|form| form.start.as_ref());
        summary.effective_df =
            self.series.regressors.effective_df + start.map_or(0, |start| start.parameters);
        summary.censoring = Censoring {
            censored_terms: if censored { count } else { 0 },
            rounding_step: self.equation.recording.step,
        };
        summary
    }

    /// The log-likelihood of the original series, from that of the standardised one. Each density gains the Jacobian
    /// of the transform `h` and of the change of unit:
    ///
    /// ```text
    /// ℓ + Σ (ln h′(y_t) − ln unit)
    /// ```
    pub(in crate::estimator) fn in_original_units(&self, log_likelihood: f64) -> f64 {
        let observation = Observation::new(&self.equation, self.series.bounds);
        let values = self.series.values();
        let terms = &self.term_set.terms;
        let ln_unit = self.data.unit.ln();
        if observation.transform.power.is_none() && observation.recording.is_exact() {
            return log_likelihood - terms.len() as f64 * ln_unit;
        }
        // The probability of an interval has no units.
        let is_exact = |y: &f64| {
            observation.recording.is_exact() || matches!(observation.observe(*y), Observed::Exact(_))
        };
        let densities = terms.iter().map(|t| values[t]).filter(is_exact);
        log_likelihood + densities.map(|y| observation.transform.ln_derivative(y) - ln_unit).sum::<f64>()
    }

    pub(in crate::estimator) fn assemble(&self, summary: Summary) -> Result<Fit<AnyUnivariate>> {
        let values: Vec<f64> = summary.estimates.iter().map(Estimate::value).collect();
        let (coefficients, parameters) = values.split_at(self.coefficient_count());
        let process = Process::new(self.equation.clone(), coefficients)?;
        if !process.roots_within(crate::model::Side::Ma, |_| 1.0 + 1e-6) {
            return Err(Error::unsupported(
                "an MA root inside the unit circle",
                "its residuals grow without bound; use the root's reciprocal",
            ));
        }
        Fit::<AnyUnivariate>::assemble(
            process,
            self.family.with_values(parameters)?,
            self.series.clone(),
            summary,
        )
    }

    /// The summary at values that were not found by maximisation, with their likelihood if they have one.
    pub(in crate::estimator) fn summary_at(&mut self, method: &str, values: &[f64]) -> Result<Summary> {
        let count = self.coefficient_count();
        if !Process::new(self.equation.clone(), &values[..count])?.is_stationary() && self.equation.exact {
            return Err(Error::NotStationary { what: "the exact likelihood" });
        }
        self.set_reference(&self.family.with_values(&values[count..])?)?;
        self.select_terms(&values[..count]);
        let mut summary = self.summary(method, values);
        let reparameterisation = Reparameterisation::of(self, Factors::Coefficients);
        let point = reparameterisation
            .point_of_values(values)
            .ok_or_else(|| Error::numerical("the likelihood", "a parameter overflows"))?;
        let likelihood = &mut LogLikelihoodFunction::new(&reparameterisation).likelihood;
        summary.log_likelihood = likelihood.value(&point).map(|value| self.in_original_units(value));
        if summary.log_likelihood.is_none() {
            summary.warn(Warning::OutsideSupport {
                count: likelihood.count_terms(&point, |z| !point.law.ln_pdf(z).is_finite()).max(1),
            });
        } else if point.ln_scale < COLLAPSED_LN_SCALE {
            summary.warn(Warning::CollapsedScale);
        }
        Ok(summary)
    }

    pub(in crate::estimator) fn evaluate(
        &mut self,
        method: &str,
        values: &[f64],
    ) -> Result<Fit<AnyUnivariate>> {
        let summary = self.summary_at(method, values)?;
        self.assemble(summary)
    }

    /// The parameters in the caller's units, with the fixed ones exactly as they were given.
    pub(in crate::estimator) fn values_at(
        &self,
        reparameterisation: &Reparameterisation<'_>,
        point: &Point,
    ) -> Vec<f64> {
        overlay(&reparameterisation.values(point), &self.fixed)
    }

    pub(in crate::estimator) fn summary_at_maximum(
        &self,
        method: &str,
        reparameterisation: &Reparameterisation<'_>,
        maximum: &LocalMaximum,
    ) -> Summary {
        let mut summary = self.summary(method, &self.values_at(reparameterisation, &maximum.point));
        summary.log_likelihood = Some(self.in_original_units(maximum.log_likelihood()));
        summary.set_stop(maximum.stop, maximum.iterations);
        for i in reparameterisation.on_bounds(&maximum.x) {
            let estimate = &summary.estimates[i];
            summary.warn(Warning::OnBound { parameter: estimate.name.clone(), value: estimate.value });
        }
        summary.warnings.extend(maximum.collapsed.then_some(Warning::CollapsedScale));
        summary.warnings.extend(maximum.beside_singularity.then_some(Warning::Ties));
        summary.warnings.extend(maximum.has_second_mode.then_some(Warning::SecondMode));
        summary.warnings.extend(maximum.on_edge.then_some(Warning::OnSupportEdge));
        summary
    }

    pub(in crate::estimator) fn fit_at_maximum(
        &self,
        method: &str,
        reparameterisation: &Reparameterisation<'_>,
        maximum: &LocalMaximum,
        errors: StandardErrors,
    ) -> Result<Fit<AnyUnivariate>> {
        let mut summary = self.summary_at_maximum(method, reparameterisation, maximum);
        if errors != StandardErrors::None {
            self.attach_uncertainty(&mut summary, reparameterisation, maximum, || match errors {
                StandardErrors::Usual(covariance) => uncertainty(reparameterisation, maximum, covariance),
                _ => self.uncertainty_from_moderate_fit(reparameterisation, maximum),
            });
        }
        self.assemble(summary)
    }
}
