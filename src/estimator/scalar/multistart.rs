//! Global maximisation of the log-likelihood, by local ascents from several starts.
//!
//! 1. Each pilot estimate gives coefficients. The family proposes parameters from the residuals that they leave, and
//!    each such pair is a start.
//! 2. The first start that works gives a first maximum. In a long series, the other starts are then screened on a
//!    subsample.
//! 3. An ascent runs from each remaining start, and is abandoned once a known maximum dominates it.
//! 4. The highest nondegenerate maximum is taken. If its ascent stalled, a derivative-free search continues from it.

use super::ascent::ascend;
use super::derivative_free;
use super::effort::Effort;
use super::fixed::overlay;
use super::maximum::LocalMaximum;
use super::objective::{LogLikelihoodFunction, Penalty};
use super::pilot::Pilot;
use super::problem::Problem;
use super::reparameterisation::{Factors, Reparameterisation};
use super::support::feasible_pilot;
use crate::error::{Error, Result};
use crate::fit::Stop;
use crate::innovation::{Innovation, Sample, Univariate};
use crate::list::List;
use crate::model::Process;
use crate::numeric::newton::Objective;
use crate::numeric::order;

/// A method of local maximisation from a start, given the maxima already known: Newton's method, or EM.
pub(in crate::estimator) type LocalMethod<'a> =
    dyn Fn(&mut LogLikelihoodFunction<'_>, Vec<f64>, &[LocalMaximum]) -> Option<LocalMaximum> + 'a;

/// Further starts are screened on this many residuals, if the series has over three times as many.
const SUBSAMPLE_SIZE: usize = 400;
/// A maximum passes the screening if its log-likelihood on the subsample is within this of the first maximum's.
const SCREENING_MARGIN: f64 = 5.0;
/// A later maximum replaces an earlier one only if it is higher by this, so that rounding does not choose.
const TIE_TOLERANCE: f64 = 1e-7;
/// A maximum that has not converged is kept over a second search's only if it is higher by this.
const RETRY_MARGIN: f64 = 1e-3;
/// No new ascent begins after so many evaluations that each tabulate the family, unless the fit is thorough.
const MAX_TABULATED_EVALUATIONS: usize = 250;
/// How often the scale of a start may grow, by a factor of √e each time, to bring the residuals inside the support.
const MAX_WIDENINGS: usize = 10;

/// The highest nondegenerate maximum, or failing that the highest of any kind, with the reparameterisation that its
/// coordinates are in. `user_start` holds the caller's starting values.
pub(in crate::estimator) fn global_maximum<'a>(
    problem: &'a Problem,
    pilots: &[Pilot],
    user_start: &[Option<f64>],
    effort: Effort,
    penalty: Option<&Penalty<'_>>,
    method: &LocalMethod<'_>,
) -> Result<(Reparameterisation<'a>, LocalMaximum)> {
    // Under normal noise the pilots are already the maxima.
    if let Some(maximum) = &pilots[0].maximum {
        let others: Vec<LocalMaximum> =
            pilots[1..].iter().filter_map(|pilot| pilot.maximum.clone()).collect();
        return Ok((
            Reparameterisation::of(problem, Factors::PartialAutocorrelations),
            maximum.clone().compared_with(&others),
        ));
    }
    // An autoregression's residuals are linear in its coefficients. In those coordinates the cusps and edges of the
    // likelihood are hyperplanes, which suits Newton's method best.
    let factors =
        if problem.equation.has_ma() { Factors::PartialAutocorrelations } else { Factors::Coefficients };
    let reparameterisation = Reparameterisation::of(problem, factors);
    let maximum = search(problem, &reparameterisation, pilots, user_start, effort, penalty, method);
    let has_converged = maximum.as_ref().is_ok_and(|maximum| maximum.stop == Stop::Converged);
    if reparameterisation.has_checked_factors() && !has_converged {
        // The boundary of stationarity may have stopped it. In partial autocorrelations it can move along that.
        let in_partials = Reparameterisation::of(problem, Factors::PartialAutocorrelations);
        if let Ok(second) = search(problem, &in_partials, pilots, user_start, effort, penalty, method) {
            let is_better = |first: &LocalMaximum| {
                first.log_likelihood() > second.log_likelihood() + RETRY_MARGIN && first.is_nondegenerate()
            };
            if !maximum.as_ref().is_ok_and(is_better) {
                return Ok((in_partials, second));
            }
        }
    }
    Ok((reparameterisation, maximum?))
}

/// The maximum over the family's parameters alone, with the coefficients held at the pilot's.
pub(in crate::estimator) fn maximise_over_family(
    problem: &Problem,
    pilot: &Pilot,
    restarts: bool,
) -> Option<LocalMaximum> {
    let count = problem.coefficient_count();
    let held: Vec<_> =
        (0..count).map(|i| Some(pilot.coefficients[i] * problem.data.coefficient_unit(i))).collect();
    let reparameterisation = Reparameterisation::new(
        problem,
        problem.family.clone(),
        problem.level,
        &held,
        &problem.fixed[count..],
        Factors::Coefficients,
    );
    let mut objective = LogLikelihoodFunction::new(&reparameterisation);
    let innovations = problem.innovations(&mut objective.likelihood.residual_pass, pilot);
    if problem.edge().is_some() && !innovations.iter().all(|&e| e > 0.0) {
        return None;
    }
    let starts = family_starts(&reparameterisation, pilot, &innovations);
    best_of_starts(&mut objective, starts, if restarts { Effort::Usual } else { Effort::Single }, &ascend)
}

/// Steps 1 to 4, in one reparameterisation.
fn search(
    problem: &Problem,
    reparameterisation: &Reparameterisation<'_>,
    pilots: &[Pilot],
    user_start: &[Option<f64>],
    effort: Effort,
    penalty: Option<&Penalty<'_>>,
    method: &LocalMethod<'_>,
) -> Result<LocalMaximum> {
    let mut objective = LogLikelihoodFunction { penalty, ..LogLikelihoodFunction::new(reparameterisation) };
    let starts = all_starts(problem, &mut objective, pilots, user_start)?;
    let maximum =
        best_of_starts(&mut objective, starts, effort, method).ok_or_else(|| no_feasible_start(problem))?;
    Ok(derivative_free::refine(&mut objective, maximum, effort))
}

/// The nondegenerate maximum that each start leads to, the highest first. Low ones are kept too.
pub(in crate::estimator) fn modes(
    problem: &Problem,
    reparameterisation: &Reparameterisation<'_>,
    pilots: &[Pilot],
    user_start: &[Option<f64>],
) -> Vec<LocalMaximum> {
    let mut objective = LogLikelihoodFunction::new(reparameterisation);
    let starts = all_starts(problem, &mut objective, pilots, user_start).unwrap_or_default();
    let maxima = starts.into_iter().filter_map(|x| widen_and_ascend(&mut objective, x, &[], &ascend));
    let mut maxima: Vec<LocalMaximum> = maxima.filter(LocalMaximum::is_nondegenerate).list();
    order::sort(&mut maxima, |maximum| -maximum.log_likelihood());
    maxima
}

/// The first start at which the log-likelihood is finite.
pub(in crate::estimator) fn first_feasible_start(
    problem: &Problem,
    reparameterisation: &Reparameterisation<'_>,
    pilots: &[Pilot],
    user_start: &[Option<f64>],
) -> Result<Vec<f64>> {
    let mut objective = LogLikelihoodFunction::new(reparameterisation);
    let starts = all_starts(problem, &mut objective, pilots, user_start)?;
    let if_feasible = |x| widened(&mut objective, x).filter(|x| objective.value(x).is_some());
    starts.into_iter().find_map(if_feasible).ok_or_else(|| no_feasible_start(problem))
}

fn no_feasible_start(problem: &Problem) -> Error {
    let fixed_or_zero =
        problem.fixed[..problem.coefficient_count()].iter().map(|fixed| fixed.unwrap_or(0.0)).list();
    if problem.equation.exact
        && Process::new(problem.equation.clone(), &fixed_or_zero)
            .is_ok_and(|process| !process.is_stationary())
    {
        return Error::NotStationary { what: "the exact likelihood" };
    }
    let reason = "its likelihood is not finite at any start; check the fixed and starting values, or try another family";
    Error::unsuitable(problem.family.name(), reason)
}

/// Step 1. If no pilot gives a start, this fails with the first pilot's error.
fn all_starts(
    problem: &Problem,
    objective: &mut LogLikelihoodFunction<'_>,
    pilots: &[Pilot],
    user_start: &[Option<f64>],
) -> Result<Vec<Vec<f64>>> {
    let mut starts = Vec::new();
    let mut first_error = None;
    for pilot in pilots {
        let user_start = if starts.is_empty() { user_start } else { &[] };
        match starts_from_pilot(problem, objective, pilot, user_start) {
            Ok(more) => starts.extend(more),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    match first_error {
        Some(error) if starts.is_empty() => Err(error),
        _ => Ok(starts),
    }
}

/// The starts that one pilot gives, with the caller's first if that has any of the family's parameters.
pub(super) fn starts_from_pilot(
    problem: &Problem,
    objective: &mut LogLikelihoodFunction<'_>,
    pilot: &Pilot,
    user_start: &[Option<f64>],
) -> Result<Vec<Vec<f64>>> {
    let reparameterisation = objective.reparameterisation;
    let count = problem.coefficient_count();
    let user_parameters = user_start.get(count..).filter(|given| given.iter().any(Option::is_some));
    if problem.is_normal() && user_parameters.is_none() {
        return Ok(Vec::from_iter(pilot.normal_start(reparameterisation)));
    }
    let feasible = feasible_pilot(problem, &mut objective.likelihood.residual_pass, pilot)?;
    let innovations = problem.innovations(&mut objective.likelihood.residual_pass, &feasible);
    let mut starts = family_starts(reparameterisation, &feasible, &innovations);
    let first_point = starts.first().and_then(|x| reparameterisation.point(x));
    if let Some((user_parameters, point)) = user_parameters.zip(first_point) {
        let values = overlay(&overlay(&reparameterisation.values(&point), user_start), &problem.fixed);
        problem.family.with_values(&overlay(&values[count..], user_parameters))?;
        let x = reparameterisation
            .point_of_values(&values)
            .and_then(|point| reparameterisation.coordinates_of_point(&point));
        starts.splice(..0, x);
    }
    Ok(starts)
}

/// The pilot's coefficients, with each member that the family proposes for these `innovations`.
fn family_starts(
    reparameterisation: &Reparameterisation<'_>,
    pilot: &Pilot,
    innovations: &[f64],
) -> Vec<Vec<f64>> {
    let coordinates = |values: Vec<f64>| {
        let member = reparameterisation.form.split(&values);
        reparameterisation.coordinates_of_start(
            &pilot.coefficients,
            pilot.intercept,
            member.location,
            member.scale,
            &member.shapes,
        )
    };
    let members = reparameterisation.family.starts(&Sample::new(innovations));
    members.iter().filter_map(|member| coordinates(member.values())).collect()
}

/// Steps 2 and 3, and the choice among the maxima. With the least `effort`, the first maximum is taken.
fn best_of_starts(
    objective: &mut LogLikelihoodFunction<'_>,
    starts: Vec<Vec<f64>>,
    effort: Effort,
    method: &LocalMethod<'_>,
) -> Option<LocalMaximum> {
    let reparameterisation = objective.reparameterisation;
    let first_start = starts.first()?.clone();
    let mut starts = starts.into_iter();
    let first = starts.by_ref().find_map(|x| widen_and_ascend(objective, x, &[], method))?;
    let mut remaining: Vec<Vec<f64>> = starts.filter(|_| effort > Effort::Single).collect();
    if !remaining.is_empty() && can_screen(reparameterisation, &first) {
        // A subsample says too little of a changing scale to judge the starts that differ in its coefficients.
        let scale_coordinates =
            reparameterisation.free_scale_coefficients().map(|free| free.coordinate).list();
        let has_same_scale = |x: &Vec<f64>| scale_coordinates.iter().all(|&i| first_start[i] == x[i]);
        let (same, different): (Vec<_>, Vec<_>) = remaining.into_iter().partition(has_same_scale);
        remaining = if same.is_empty() {
            different
        } else {
            [screen_on_subsample(reparameterisation, &first, same), different].concat()
        };
    }
    let is_limited = effort < Effort::Thorough && objective.likelihood.is_tabulated(&first.point);
    let mut maxima = vec![first];
    for x in remaining {
        if is_limited && objective.likelihood.evaluations > MAX_TABULATED_EVALUATIONS {
            break;
        }
        maxima.extend(widen_and_ascend(objective, x, &maxima, method));
    }
    Some(highest(&maxima)?.clone().compared_with(&maxima))
}

/// The highest of `maxima`. A degenerate one is eligible only if no nondegenerate one has converged.
fn highest(maxima: &[LocalMaximum]) -> Option<&LocalMaximum> {
    let any_converged =
        maxima.iter().any(|maximum| maximum.is_nondegenerate() && maximum.stop == Stop::Converged);
    let eligible = maxima.iter().filter(|maximum| maximum.is_nondegenerate() || !any_converged);
    eligible.reduce(
        |best, next| if next.log_likelihood() > best.log_likelihood() + TIE_TOLERANCE { next } else { best },
    )
}

fn widen_and_ascend(
    objective: &mut LogLikelihoodFunction<'_>,
    x: Vec<f64>,
    known: &[LocalMaximum],
    method: &LocalMethod<'_>,
) -> Option<LocalMaximum> {
    widened(objective, x).and_then(|x| method(objective, x, known))
}

/// `x`, with the scale increased until a bounded support holds every residual.
fn widened(objective: &mut LogLikelihoodFunction<'_>, mut x: Vec<f64>) -> Option<Vec<f64>> {
    let (lower, upper) = objective.reparameterisation.law_at(&x)?.support();
    if let Some(ln_scale) =
        objective.reparameterisation.scale_index().filter(|_| lower.is_finite() || upper.is_finite())
    {
        for _ in 0..MAX_WIDENINGS {
            if objective.value(&x).is_some() {
                break;
            }
            x[ln_scale] += 0.5;
        }
    }
    Some(x)
}

/// Whether a subsample can stand for the series. It cannot under a support with a lower edge, where the likelihood
/// depends on the smallest residual, nor where the filter's state is uncertain.
fn can_screen(reparameterisation: &Reparameterisation<'_>, first: &LocalMaximum) -> bool {
    first.is_nondegenerate()
        && first.point.law.support().0.is_infinite()
        && reparameterisation.data.terms.len() > 3 * SUBSAMPLE_SIZE
        && !reparameterisation.data.has_uncertain_state()
}

/// Ascends from each start on the end of the series alone. The maxima found there are the new starts, if they differ
/// from the one that `first` leads to and are not far below it.
fn screen_on_subsample(
    reparameterisation: &Reparameterisation<'_>,
    first: &LocalMaximum,
    starts: Vec<Vec<f64>>,
) -> Vec<Vec<f64>> {
    let subsample = reparameterisation.data.tail(reparameterisation.equation, SUBSAMPLE_SIZE);
    if subsample.terms.len() < SUBSAMPLE_SIZE / 2 {
        return starts;
    }
    let mut objective = LogLikelihoodFunction::on_data(reparameterisation, &subsample);
    let Some(baseline) = ascend(&mut objective, first.x.clone(), &[]).filter(LocalMaximum::is_nondegenerate)
    else {
        return starts;
    };
    let threshold = baseline.log_likelihood() - SCREENING_MARGIN;
    let mut maxima = vec![baseline];
    for x in starts {
        maxima.extend(ascend(&mut objective, x, &maxima));
    }
    let passed = maxima.into_iter().skip(1).filter(|maximum| maximum.log_likelihood() > threshold);
    passed.map(|maximum| maximum.x).list()
}
