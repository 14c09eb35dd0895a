//! From estimates to a [`Fit`].

use super::problem::overlay;
use super::{Chart, Peak, Point, Problem, Surface};
use crate::error::{Error, Result};
use crate::estimator::Covariance;
use crate::estimator::covariance::{self, Curvature};
use crate::filter::{Observation, Seen};
use crate::fit::{Estimate, Fit, Status, Summary, Uncertainty};
use crate::innovation::{AnyUnivariate, Innovation, Regularity, Univariate};
use crate::model::{Process, UNBOUNDED, is_atom};
use crate::numeric::newton::Objective;
use crate::numeric::reduce::add_scaled;
use crate::warning::Warning;

impl Problem {
    /// A summary of these values, which has no likelihood yet.
    fn summary(&self, method: &str, values: &[f64]) -> Summary {
        let estimate = |i: usize| match self.fixed[i] {
            Some(value) => Estimate::new(self.names[i].clone(), value, Status::Fixed),
            None => Estimate::new(
                self.names[i].clone(),
                values[i],
                if self.derived().contains(&Some(i)) { Status::Derived } else { Status::Estimated },
            ),
        };
        let mut summary = Summary::new(
            self.description(),
            method,
            (0..values.len()).map(estimate).collect(),
            self.counted.terms.clone(),
        );
        let (bounds, censored) = (self.series.bounds, self.equation.recording.censored);
        let is_at_bound =
            |&t: &usize| self.series.values()[t] == bounds.0 || self.series.values()[t] == bounds.1;
        let count =
            if bounds == UNBOUNDED { 0 } else { self.counted.terms.iter().filter(is_at_bound).count() };
        // The filter's normal stand-in for a censored value biases the lags once it is most of what they see.
        let is_hidden =
            censored && self.equation.lag_coefficients() > 0 && 4 * count > 3 * summary.observations;
        summary.warnings.extend((self.counted.uncertain || is_hidden).then_some(Warning::UncertainResiduals));
        summary
            .warnings
            .extend((!censored && is_atom(count, summary.observations)).then_some(Warning::Uncensored));
        summary.spent = self.series.regressors.spent;
        summary.intervals = (if censored { count } else { 0 }, self.equation.recording.step);
        summary
    }

    /// The log-likelihood of the original series, from that of the standardised one.
    pub(in crate::estimator) fn in_original_units(&self, log_likelihood: f64) -> f64 {
        let (observation, values) =
            (Observation::new(&self.equation, self.series.bounds), self.series.values());
        let (terms, ln_unit) = (&self.counted.terms, self.data.unit.ln());
        if observation.transform.power.is_none() && observation.recording.is_exact() {
            return log_likelihood - terms.len() as f64 * ln_unit;
        }
        // The probability of an interval has no units.
        let is_exact =
            |y: &f64| observation.recording.is_exact() || matches!(observation.see(*y), Seen::Exact(_));
        let densities = terms.iter().map(|t| values[t]).filter(is_exact);
        log_likelihood + densities.map(|y| observation.transform.ln_slope(y) - ln_unit).sum::<f64>()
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

    /// The summary at values that were not found by climbing, with their likelihood if they have one.
    pub(in crate::estimator) fn summary_at(&mut self, method: &str, values: &[f64]) -> Result<Summary> {
        let count = self.coefficient_count();
        if !Process::new(self.equation.clone(), &values[..count])?.is_stationary() && self.equation.exact {
            return Err(Error::NotStationary { what: "the exact likelihood" });
        }
        self.set_reference(&self.family.with_values(&values[count..])?)?;
        self.settle_terms(&values[..count]);
        let mut summary = self.summary(method, values);
        let chart = Chart::of(self, false);
        let point = chart
            .point_of(values)
            .ok_or_else(|| Error::numerical("the likelihood", "a parameter overflows"))?;
        let likelihood = &mut Surface::new(&chart).likelihood;
        summary.log_likelihood = likelihood.value(&point).map(|value| self.in_original_units(value));
        if summary.log_likelihood.is_none() {
            summary.warn(Warning::OutsideSupport {
                count: likelihood.count(&point, &|z| !point.law.ln_pdf(z).is_finite()).max(1),
            });
        } else if point.ln_scale < -20.0 {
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
    pub(in crate::estimator) fn values_at(&self, chart: &Chart<'_>, point: &Point) -> Vec<f64> {
        overlay(&chart.values(point), &self.fixed)
    }

    pub(in crate::estimator) fn summary_at_peak(
        &self,
        method: &str,
        chart: &Chart<'_>,
        peak: &Peak,
    ) -> Summary {
        let mut summary = self.summary(method, &self.values_at(chart, &peak.point));
        summary.log_likelihood = Some(self.in_original_units(peak.at.value));
        summary.set_stop(peak.stop, peak.iterations);
        for i in chart.on_bounds(&peak.x) {
            let estimate = &summary.estimates[i];
            summary.warn(Warning::OnBound { parameter: estimate.name.clone(), value: estimate.value });
        }
        summary.warnings.extend(peak.collapsed.then_some(Warning::CollapsedScale));
        summary.warnings.extend(peak.below_spike.then_some(Warning::Ties));
        summary.warnings.extend(peak.rivalled.then_some(Warning::SecondMode));
        summary.warnings.extend(peak.on_edge.then_some(Warning::OnSupportEdge));
        summary
    }

    pub(in crate::estimator) fn at_peak(
        &self,
        method: &str,
        chart: &Chart<'_>,
        peak: &Peak,
        covariance: Covariance,
    ) -> Result<Fit<AnyUnivariate>> {
        let mut summary = self.summary_at_peak(method, chart, peak);
        self.attach(&mut summary, chart, peak, || uncertainty(chart, peak, covariance));
        self.assemble(summary)
    }

    /// Adds the standard errors where they make sense, and the warnings about them.
    pub(in crate::estimator) fn attach(
        &self,
        summary: &mut Summary,
        chart: &Chart<'_>,
        peak: &Peak,
        compute: impl FnOnce() -> Option<Uncertainty>,
    ) {
        if !peak.is_proper() {
            return;
        }
        if peak.point.law.regularity() == Regularity::SteepEdge && chart.moves_residuals() {
            summary.warn(Warning::IrregularErrors);
        }
        let mut uncertainty = compute();
        // A recursion leaves the family's own scale to a convention.
        for i in chart.on_bounds(&peak.x).chain(self.derived()[1]) {
            uncertainty.iter_mut().for_each(|uncertainty| uncertainty.omit(i));
        }
        summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
        summary.set_uncertainty(uncertainty);
    }
}

pub(in crate::estimator) fn uncertainty(
    chart: &Chart<'_>,
    peak: &Peak,
    covariance: Covariance,
) -> Option<Uncertainty> {
    let (x, point) = (&peak.x, &peak.point);
    let peaked = matches!(point.law.regularity(), Regularity::Cusp | Regularity::Peaked);
    let covariance =
        if peaked && covariance == Covariance::Observed { Covariance::OuterProduct } else { covariance };
    let mut curvature = Curvature { information: peak.at.information(), scores: None };
    if chart.data.levels.is_some() && !peaked && peak.penalty.is_empty() {
        let mut surface = Surface::new(chart);
        let (x, at) = match &peak.near {
            Some(near) => (near, peak.at.clone()),
            None => (x, surface.expand(x)?),
        };
        curvature.information = surface.completed(x, at, chart.curved_coordinates()).information();
    }
    if covariance != Covariance::Observed {
        let mut surface = Surface::new(chart);
        let n = chart.data.terms.len() as f64;
        // The residuals that the fit has pulled onto a cusp would otherwise have any score at all.
        surface.likelihood.smoothing = if peaked { n.recip() } else { 0.0 };
        let scores = curvature.scores.insert(surface.outer_product(x)?);
        add_scaled(scores, f64::from(covariance == Covariance::OuterProduct), &peak.penalty);
        if peaked && covariance == Covariance::Sandwich {
            // A Hessian needs the bandwidth of a density estimate.
            surface.likelihood.smoothing = n.powf(-1.0 / 3.0);
            curvature.information = surface.expand(x)?.information();
            add_scaled(&mut curvature.information, 1.0, &peak.penalty);
        }
    }
    let moving: Vec<bool> = chart.axes.iter().zip(x).map(|(axis, &x)| !axis.holds(x)).collect();
    let (method, matrix) = covariance::of_maximum(curvature, &moving, covariance)?;
    Some(Uncertainty::propagate(
        method,
        &matrix,
        x.len(),
        chart.slopes(x)?,
        point.coefficients.len() + chart.form.parameters.len(),
    ))
}
