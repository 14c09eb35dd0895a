//! Maximum likelihood for models of counts.

mod likelihood;
mod problem;

use super::covariance::{InformationEstimates, of_maximum};
use super::{Covariance, Likelihood, MaximumLikelihood};
use crate::error::{Error, Result};
use crate::fit::{Censoring, CountFit, Estimate, Status, Stop, Summary, Uncertainty};
use crate::list::List;
use crate::model::{CountRole, Counts, Series};
use crate::numeric::newton::{NewtonAscent, Objective, VariableBounds};
use crate::warning::Warning;
use crate::watch;
use likelihood::CountLikelihood;
use problem::CountProblem;

const MAX_ITERATIONS: usize = 200;
/// The weights from which whatever moves is started. Its likelihood often has a second mode at 0.
const USUAL_WEIGHTS: [f64; 2] = [0.15, 0.01];
const THOROUGH_WEIGHTS: [f64; 6] = [0.15, 0.01, 0.04, 0.08, 0.35, 0.7];
/// Fewer terms than this for each parameter earn a warning.
const TERMS_PER_PARAMETER: usize = 5;

impl MaximumLikelihood {
    /// Fits a model of counts. NaN is a gap.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// // Sales are three times as high on offer.
    /// let offer = Regressors::new().column("offer", [0.0, 1.0, 0.0, 1.0]);
    /// let sales = Series::from(&[1.0, 7.0, 3.0, 5.0]).regressors(offer);
    /// let fit = MaximumLikelihood::new().fit_counts(&Counts::poisson(), sales)?;
    /// assert!((fit.estimate("offer")?.value().exp() - 3.0).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a value is negative or not whole, there are fewer values than parameters or than one season, a regressor follows from the others,
    /// or the model's settings do not go together. The exact likelihood and the penalty on a slant are refused.
    pub fn fit_counts(&self, model: &Counts, data: impl Into<Series>) -> Result<CountFit> {
        self.estimate_counts(*model, data.into())
    }

    fn estimate_counts(&self, model: Counts, series: Series) -> Result<CountFit> {
        if self.likelihood == Likelihood::Exact {
            return Err(Error::unsupported("the exact likelihood of counts", "use the conditional one"));
        }
        if self.penalises_slant {
            return Err(Error::unsupported("a penalty on the slant of counts", "they have no slant"));
        }
        let problem = CountProblem::new(model, &series, &self.fixed)?;
        let (mut likelihood, bounds) = (problem.likelihood(), problem.bounds());
        let (ascent, stop) = self.highest_mode(&problem, &mut likelihood, &bounds)?;
        let last_step = ascent.feasible_newton_point(&bounds);
        let (x, value) = match likelihood.value(&last_step).filter(|&value| value >= ascent.expansion.value) {
            Some(value) => (last_step, value),
            None => (ascent.x.clone(), ascent.expansion.value),
        };

        let mut summary = summary(&problem, &x, &bounds);
        summary.log_likelihood = Some(value);
        if summary.free_parameters() == problem.series.regressors.effective_df {
            summary.method = "evaluation".into();
        } else {
            summary.set_stop(stop, ascent.iterations);
            // Under separation the likelihood has stopped rising, while the steps are as long as ever.
            let is_running = |i: usize| (ascent.newton_point()[i] - ascent.x[i]).abs() > 0.2;
            if (0..x.len()).any(|i| problem.roles[i] == CountRole::Linear && is_running(i))
                && likelihood.linear(&x).iter().any(|&linear| linear < -3.0)
            {
                summary.warn(Warning::Separation);
            }
            if !self.skip_standard_errors {
                let uncertainty = self.count_uncertainty(&problem, &mut likelihood, &x, &bounds);
                summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
                summary.set_uncertainty(uncertainty);
            }
        }
        watch::check()?;
        CountFit::assemble(model, &problem.roles, series.clone(), summary)
    }

    fn highest_mode(
        &self,
        problem: &CountProblem<'_>,
        likelihood: &mut CountLikelihood<'_>,
        bounds: &[VariableBounds],
    ) -> Result<(NewtonAscent, Stop)> {
        let (given, none) = (self.starting_values(&problem.names)?, vec![None; bounds.len()]);
        problem.check(&given)?;
        let weights = if self.thorough { &THOROUGH_WEIGHTS[..] } else { &USUAL_WEIGHTS[..] };
        let mut starts = vec![problem.start(weights[0], &given)];
        // If nothing moves, every weight gives the same start.
        let differs = problem.model.moves || given != none;
        for &weight in weights.iter().filter(|_| self.restarts && differs) {
            let start = problem.start(weight, &none);
            starts.extend((!starts.contains(&start)).then_some(start));
        }
        let tolerance = self.convergence.tolerance(problem.terms.len());
        let climb = |start: Vec<f64>| {
            let mut ascent = NewtonAscent::begin(likelihood, bounds, start)?;
            let stop = ascent.run(likelihood, bounds, tolerance, MAX_ITERATIONS, |_| watch::is_over())?;
            Some((ascent, stop))
        };
        let best = starts.into_iter().filter_map(climb).reduce(|best, next| {
            if next.0.expansion.value > best.0.expansion.value + tolerance { next } else { best }
        });
        watch::check()?;
        best.ok_or_else(|| Error::numerical("the likelihood of the counts", "it is not finite at any start"))
    }

    fn count_uncertainty(
        &self,
        problem: &CountProblem<'_>,
        likelihood: &mut CountLikelihood<'_>,
        x: &[f64],
        bounds: &[VariableBounds],
    ) -> Option<Uncertainty> {
        let k = x.len();
        let is_interior = (0..k).map(|i| !bounds[i].is_on_bound(x[i]) && has_effect(problem, x, i)).list();
        let mut observed = likelihood.expand(x)?.information();
        if likelihood.has_approximate_hessian() {
            // Central differences of the gradient, over a thousandth of a standard error.
            for i in (0..k).filter(|&i| is_interior[i]) {
                let room = (x[i] - bounds[i].lower).min(bounds[i].upper - x[i]);
                let step = (1e-3 / observed[i * k + i].abs().sqrt()).min(1e-4).min(room);
                let [up, down] = [step, -step].map(|step| {
                    let mut moved = x.to_vec();
                    moved[i] += step;
                    likelihood.expand(&moved)
                });
                let (up, down) = (up?.gradient, down?.gradient);
                (0..k).for_each(|j| observed[i * k + j] = (down[j] - up[j]) / (2.0 * step));
            }
        }
        let outer_product =
            (self.covariance != Covariance::Observed).then(|| likelihood.outer_product(x)).flatten();
        let (method, covariance) =
            of_maximum(InformationEstimates { observed, outer_product }, &is_interior, self.covariance)?;
        Some(Uncertainty::propagate(method, &covariance, k, problem.jacobian(x), k))
    }
}

/// Whether the likelihood depends on parameter `i`. It does not on how fast a level returns that never moves, nor on
/// the spread of counts that are all 0.
fn has_effect(problem: &CountProblem<'_>, x: &[f64], i: usize) -> bool {
    let weight = if problem.model.is_intermittent() { CountRole::ChanceAlpha } else { CountRole::Alpha };
    let has_counts = problem.counts.iter().any(|&y| y > 0.0);
    match problem.roles[i] {
        _ if problem.counts.is_empty() => false,
        CountRole::Phi if problem.model.is_intermittent() || has_counts => {
            problem.roles.iter().zip(x).any(|(&role, &x)| role == weight && x > 0.0)
        }
        CountRole::Chance | CountRole::ChanceAlpha => true,
        _ => has_counts,
    }
}

/// The estimates at `x`, with the warnings that they and the series earn.
fn summary(problem: &CountProblem<'_>, x: &[f64], bounds: &[VariableBounds]) -> Summary {
    let (values, regressors) = (problem.values(x), &problem.series.regressors);
    let status = |i: usize| if problem.fixed[i].is_some() { Status::Fixed } else { Status::Estimated };
    let estimates =
        (0..x.len()).map(|i| Estimate::new(problem.names[i].clone(), values[i], status(i))).list();
    let description = problem.model.describe(regressors.names.len());
    let mut summary = Summary::new(description, "maximum likelihood", estimates, problem.terms.clone());
    summary.effective_df = regressors.effective_df;
    summary.censoring = Censoring { censored_terms: 0, rounding_step: Some(1.0) };
    if problem.fixed.contains(&None) && problem.terms.iter().all(|t| problem.series.values()[t] == 0.0) {
        summary.warn(Warning::AllZeros);
        return summary;
    }
    for i in (0..x.len()).filter(|&i| problem.fixed[i].is_none() && bounds[i].is_on_bound(x[i])) {
        summary.warn(Warning::OnBound { parameter: problem.names[i].clone(), value: values[i] });
    }
    if summary.observations < TERMS_PER_PARAMETER * summary.free_parameters() {
        summary.warn(Warning::FewCounts);
    }
    summary
}
