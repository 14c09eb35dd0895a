//! The pilot estimates: the modes of the Gaussian likelihood, from which the ascents under the family start.

use super::arma_starts::{STARTS_PER_COEFFICIENT, across_ma_boundary, near_common_factors, random_starts};
use super::ascent::ascend;
use super::effort::Effort;
use super::fixed::overlay;
use super::maximum::LocalMaximum;
use super::objective::LogLikelihoodFunction;
use super::pilot::{Pilot, least_squares};
use super::problem::{Level, Problem};
use super::reparameterisation::Reparameterisation;
use super::smoothing_starts::GAINS;
use crate::error::Result;
use crate::filter::ResidualPass;
use crate::innovation::Univariate;
use crate::list::List;
use crate::model::polynomial::roots_within;
use crate::model::{Factor, Side, SmoothingForm};
use crate::numeric::newton::Objective;
use crate::numeric::order;
use crate::numeric::reduce;

/// How far below a maximum a start at a boundary may be in log-likelihood, and still lead to a higher one.
const MAX_START_DEFICIT: f64 = 7.0;
/// A mode is kept if its log-likelihood is within this of the highest.
const MAX_MODE_DEFICIT: f64 = 10.0;
/// How many modes are kept at most, in a usual fit and in a thorough one.
const MAX_PILOTS: usize = 4;
const MAX_THOROUGH_PILOTS: usize = 12;
/// With fewer terms than this for each coordinate, the conditional likelihood is a poor guide to the exact one.
const MIN_TERMS_PER_COORDINATE: usize = 10;
/// Two pilots differ if a coefficient does by this much.
const DISTINCT_COEFFICIENT: f64 = 0.1;
/// A standardised value beyond this is an outlier, which calls for a robust pilot.
const OUTLIER_SIZE: f64 = 10.0;
/// That pilot is fitted to values winsorised at this distance from their centre.
const WINSORISING_LIMIT: f64 = 4.0;

/// The coefficients from which the ascents under the family start, the likeliest first.
///
/// This also settles which terms count, since that can depend on the coefficients.
pub(in crate::estimator) fn pilots(
    problem: &mut Problem,
    start: &[Option<f64>],
    effort: Effort,
) -> Result<Vec<Pilot>> {
    let count = problem.coefficient_count();
    let given: Vec<Option<f64>> = (0..count).map(|i| problem.fixed[i].or(start[i])).collect();
    if problem.equation.scale.changes() {
        let constant = problem.with_constant_scale(|problem| pilots(problem, start, effort))?;
        return problem.with_scale_starts(constant, &given, effort);
    }
    let mut pilots = normal_modes(problem, &given, effort)?;
    if problem.select_terms(&pilots[0].coefficients) {
        pilots = normal_modes(problem, &given, effort)?;
    }
    if effort == Effort::Thorough && !problem.is_normal() {
        // A distribution with one short tail can have its highest mode far from any of the normal's.
        pilots.extend(random_starts(problem, &pilots[0]).into_iter().take(STARTS_PER_COEFFICIENT));
    }
    if effort > Effort::Single && !problem.is_normal() && problem.data.largest > OUTLIER_SIZE {
        // One outlier drags least squares to a mode at which nothing predicts anything.
        let centre = if problem.level == Level::Zero {
            reduce::quantile(&reduce::sorted(reduce::thinned(&problem.data.values, 63)), 0.5)
        } else {
            0.0
        };
        let winsorised = problem.data.clamped((centre - WINSORISING_LIMIT, centre + WINSORISING_LIMIT));
        let robust = least_squares(
            problem,
            &mut ResidualPass::new(&problem.equation, &winsorised),
            &problem.fixed[..count],
            &|_| true,
        );
        let differs = |robust: &Pilot| {
            robust
                .coefficients
                .iter()
                .zip(&pilots[0].coefficients)
                .any(|(a, b)| (a - b).abs() > DISTINCT_COEFFICIENT)
        };
        pilots.extend(robust.ok().filter(differs));
    }
    // The screen for this start is a half-normal, which stands only for light tails.
    if effort == Effort::Thorough || effort == Effort::Usual && !problem.family.absorbs_outliers() {
        pilots.extend(resting_on_a_floor(problem, &pilots[0]));
    }
    Ok(pilots)
}

/// A pilot without AR terms, for a series that rests on a floor or a ceiling, if the family can lose a tail.
///
/// The residuals of least squares hide that floor, and the mode that uses it lies at much smaller coefficients. It is
/// worth a start if a half-normal from the floor, with root mean square `ω`, is nearly as likely as the `gaussian` fit:
///
/// ```text
/// deficit = n ln(ω / 2σ)
/// ```
fn resting_on_a_floor(problem: &Problem, gaussian: &Pilot) -> Option<Pilot> {
    let (coefficients, parameters) = problem.fixed.split_at(problem.coefficient_count());
    let mut parameters = problem.form.parameters.iter().zip(parameters);
    let mut ar = problem.equation.side(Side::Ar).flat_map(|factor| factor.span.clone());
    if !(parameters.any(|(parameter, fixed)| parameter.is_walled() && fixed.is_none())
        && ar.any(|i| coefficients[i].is_none() && gaussian.coefficients[i].abs() > DISTINCT_COEFFICIENT))
    {
        return None;
    }
    // The AR terms stay at 0, so their derivatives are not wanted.
    let held = (0..coefficients.len()).map(|i| i < problem.equation.lag_coefficients()).list();
    let mut residual_pass = ResidualPass::new(&problem.equation, &problem.data).holding(held);
    let pilot = least_squares(problem, &mut residual_pass, coefficients, &|_| false).ok()?;
    let residuals = residual_pass.collect(&pilot.coefficients, pilot.intercept);
    let (lowest, highest) = reduce::extremes(&residuals);
    let omega = pilot.deviation.hypot(lowest.abs().min(highest.abs()));
    let deficit = residuals.len() as f64 * (0.5 * omega / gaussian.deviation).ln();
    (deficit < MAX_START_DEFICIT).then_some(pilot)
}

/// The modes of the normal likelihood that come near its highest.
///
/// The ascents start from least squares. With more effort they also start near common AR and MA factors, and across the
/// boundary of invertibility; and with the most, at random.
pub(in crate::estimator) fn normal_modes(
    problem: &Problem,
    given: &[Option<f64>],
    effort: Effort,
) -> Result<Vec<Pilot>> {
    let fixed = &problem.fixed[..given.len()];
    let restarts = effort > Effort::Single;
    let reparameterisation = Reparameterisation::normal(problem);
    let mut objective = LogLikelihoodFunction::new(&reparameterisation);
    let residual_pass = &mut objective.likelihood.residual_pass;
    let mut starts = vec![least_squares(problem, residual_pass, given, &|_| true)?];
    if restarts && given != fixed {
        starts.push(least_squares(problem, residual_pass, fixed, &|_| true)?);
    }
    // A single ascent under another family starts from the lags that are given, wherever the normal's mode lies.
    let are_lags_given = given[..problem.equation.lag_coefficients()].iter().all(Option::is_some);
    let is_start_known = !restarts && !problem.is_normal() && are_lags_given;
    // Where the residuals are linear in the coefficients, least squares is the only mode.
    if residual_pass.is_linear() || is_start_known {
        return Ok(starts);
    }
    let least_squares_count = starts.len();
    if restarts {
        starts.extend(near_common_factors(problem, residual_pass));
    }
    if let Some(nearer) = conditional_maximum(&reparameterisation, &starts[0]) {
        starts[0] = nearer;
    }
    if restarts && let Some(form) = &problem.equation.smoothing {
        let others = other_gains(form, &mut objective, &starts[least_squares_count - 1], fixed, effort);
        starts.splice(least_squares_count - 1..least_squares_count, others);
    }
    let mut maxima: Vec<LocalMaximum> = Vec::new();
    let n = problem.data.terms.len() as f64;
    for (index, start) in starts.iter().enumerate() {
        let Some(x) = start.normal_start(&reparameterisation) else { continue };
        // A mode near a common factor is only so much higher than the smaller model, in log-likelihood per term.
        let threshold =
            maxima.iter().map(|maximum| -maximum.point.ln_scale).fold(f64::MIN, f64::max) - (25.0 / n + 0.03);
        if index < least_squares_count || -start.deviation.ln() > threshold {
            maxima.extend(ascend(&mut objective, x, &maxima));
        }
    }
    order::sort(&mut maxima, |maximum| -maximum.log_likelihood());
    if let Some(first) = maxima.first().filter(|_| restarts).cloned() {
        for start in across_ma_boundary(problem, &first) {
            // An ascent of the exact likelihood is slow. Without gaps, one from far below only returns to `first`.
            let is_near = |x: &Vec<f64>| {
                !(problem.equation.exact && reduce::all_finite(&problem.data.values))
                    || objective
                        .value(x)
                        .is_some_and(|value| value > first.log_likelihood() - MAX_START_DEFICIT)
            };
            let x = start.normal_start(&reparameterisation).filter(is_near);
            maxima.extend(x.and_then(|x| ascend(&mut objective, x, &maxima)));
        }
    }
    if effort == Effort::Thorough {
        for start in random_starts(problem, &starts[0]) {
            let maximum =
                start.normal_start(&reparameterisation).and_then(|x| ascend(&mut objective, x, &[]));
            let is_new = |maximum: &LocalMaximum| {
                maxima.iter().all(|known| (known.log_likelihood() - maximum.log_likelihood()).abs() > 1e-3)
            };
            maxima.extend(maximum.filter(is_new));
        }
    }
    order::sort(&mut maxima, |maximum| -maximum.log_likelihood());
    let Some(highest) = maxima.first().map(|maximum| maximum.log_likelihood()) else { return Ok(starts) };
    maxima.retain(|maximum| maximum.log_likelihood() >= highest - MAX_MODE_DEFICIT);
    let pilot = |maximum: LocalMaximum| Pilot {
        maximum: problem.is_normal().then(|| maximum.clone()),
        ..Pilot::from_maximum(&maximum)
    };
    let max_pilots = if effort == Effort::Thorough { MAX_THOROUGH_PILOTS } else { MAX_PILOTS };
    let mut pilots: Vec<Pilot> = maxima.into_iter().take(max_pilots).map(pilot).collect();
    if given != fixed && !problem.is_normal() {
        pilots.insert(0, starts.swap_remove(0));
    }
    Ok(pilots)
}

/// The `start` of smoothing under each of the usual gains, the likeliest first. Only a thorough fit climbs from them all.
fn other_gains(
    form: &SmoothingForm,
    objective: &mut LogLikelihoodFunction<'_>,
    start: &Pilot,
    fixed: &[Option<f64>],
    effort: Effort,
) -> Vec<Pilot> {
    let mut starts = GAINS
        .iter()
        .map(|gains| {
            let mut start = start.clone();
            let coefficients = overlay(&gains.coefficients(form), &fixed[..form.coefficient_count()]);
            start.coefficients[..coefficients.len()].copy_from_slice(&coefficients);
            let residuals = objective.likelihood.residual_pass.collect(&start.coefficients, 0.0);
            Pilot {
                deviation: (reduce::dot(&residuals, &residuals) / residuals.len() as f64).sqrt(),
                ..start
            }
        })
        .list();
    order::sort(&mut starts, |start| start.deviation);
    starts.truncate(if effort == Effort::Thorough { GAINS.len() } else { 1 });
    starts
}

/// For the exact likelihood of a whole series, the maximum of the conditional one, which is far quicker to find. Near
/// the unit circle the two can have different modes, so a maximum there is not taken.
fn conditional_maximum(reparameterisation: &Reparameterisation<'_>, start: &Pilot) -> Option<Pilot> {
    let (data, equation) = (reparameterisation.data, reparameterisation.equation);
    if !(equation.exact && equation.recording.is_exact() && reduce::all_finite(&data.values)) {
        return None;
    }
    let conditional = data.tail(equation, data.values.len());
    if conditional.terms.len() < MIN_TERMS_PER_COORDINATE * reparameterisation.bounds.len() {
        return None;
    }
    let mut objective = LogLikelihoodFunction::on_data(reparameterisation, &conditional);
    let x = start.normal_start(reparameterisation)?;
    let maximum = ascend(&mut objective, x, &[]).filter(LocalMaximum::is_nondegenerate)?;
    let is_well_inside = |factor: &Factor| roots_within(&factor.as_ar(&maximum.point.coefficients), 0.9);
    equation.factors.iter().all(is_well_inside).then(|| Pilot::from_maximum(&maximum))
}
