//! The search for the highest of the likelihood's modes.

use super::problem::overlay;
use super::{Chart, Peak, Pilot, Problem, Surface, into_support, rescue};
use crate::error::{Error, Result};
use crate::fit::Stop;
use crate::innovation::{Innovation, Sample, Univariate};
use crate::model::Process;
use crate::numeric::newton::Objective;
use crate::numeric::order;

/// A way to climb from a start, given the peaks already known.
pub(in crate::estimator) type Ascent<'a> = dyn Fn(&mut Surface<'_>, Vec<f64>, &[Peak]) -> Option<Peak> + 'a;

/// How hard to look for the highest mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::estimator) enum Effort {
    /// From the first start that works.
    Single,
    /// Also from the starts at which further modes are known to lie.
    Usual,
    /// Also from starts spread over all stationary and invertible models.
    Thorough,
}

/// Further starts are first tried on this many residuals, if the series has three times as many.
const SCOUTED: usize = 400;

/// The highest proper peak, or failing that the highest of any kind, with the chart that it is in.
pub(in crate::estimator) fn highest_peak<'a>(
    problem: &'a Problem,
    pilots: &[Pilot],
    start: &[Option<f64>],
    effort: Effort,
    ascend: &Ascent<'_>,
) -> Result<(Chart<'a>, Peak)> {
    if let Some(peak) = &pilots[0].peak {
        let others: Vec<Peak> = pilots[1..].iter().filter_map(|pilot| pilot.peak.clone()).collect();
        return Ok((Chart::of(problem, true), peak.clone().among(&others)));
    }
    // Plain coefficients keep cusps and edges straight, which suits Newton's method best.
    let chart = Chart::of(problem, problem.equation.has_ma());
    let peak = explore(problem, &chart, pilots, start, effort, ascend);
    if chart.has_guards() && !peak.as_ref().is_ok_and(|peak| peak.stop == Stop::Converged) {
        let reflected = Chart::of(problem, true);
        if let Ok(other) = explore(problem, &reflected, pilots, start, effort, ascend)
            && !peak.as_ref().is_ok_and(|peak| peak.at.value > other.at.value + 1e-3 && peak.is_proper())
        {
            return Ok((reflected, other));
        }
    }
    Ok((chart, peak?))
}

/// The family's likeliest member, with the coefficients held at the pilot's.
pub(in crate::estimator) fn best_member(problem: &Problem, pilot: &Pilot, restarts: bool) -> Option<Peak> {
    let count = problem.coefficient_count();
    let held: Vec<_> =
        (0..count).map(|i| Some(pilot.coefficients[i] * problem.data.coefficient_unit(i))).collect();
    let chart =
        Chart::new(problem, problem.family.clone(), problem.level, &held, &problem.fixed[count..], false);
    let mut surface = Surface::new(&chart);
    let innovations = problem.innovations(&mut surface.likelihood.sweep, pilot);
    if problem.edge().is_some() && !innovations.iter().all(|&e| e > 0.0) {
        return None;
    }
    let starts = family_starts(&chart, pilot, &innovations);
    climb_all(&mut surface, starts, restarts, &super::ascend)
}

fn explore(
    problem: &Problem,
    chart: &Chart<'_>,
    pilots: &[Pilot],
    start: &[Option<f64>],
    effort: Effort,
    ascend: &Ascent<'_>,
) -> Result<Peak> {
    let mut surface = Surface::new(chart);
    let starts = all_starts(problem, &mut surface, pilots, start)?;
    let peak =
        climb_all(&mut surface, starts, effort > Effort::Single, ascend).ok_or_else(|| nowhere(problem))?;
    Ok(rescue::carry_on(&mut surface, peak, effort))
}

/// The proper peak that each start leads to, the highest first. None is dropped for being low.
pub(in crate::estimator) fn modes(
    problem: &Problem,
    chart: &Chart<'_>,
    pilots: &[Pilot],
    start: &[Option<f64>],
) -> Vec<Peak> {
    let mut surface = Surface::new(chart);
    let starts = all_starts(problem, &mut surface, pilots, start).unwrap_or_default();
    let peaks = starts.into_iter().filter_map(|x| ascend_inside(&mut surface, x, &[], &super::ascend));
    let mut peaks: Vec<Peak> = peaks.filter(Peak::is_proper).collect();
    order::sort(&mut peaks, |peak| -peak.at.value);
    peaks
}

/// The first start at which the likelihood is finite.
pub(in crate::estimator) fn first_start(
    problem: &Problem,
    chart: &Chart<'_>,
    pilots: &[Pilot],
    start: &[Option<f64>],
) -> Result<Vec<f64>> {
    let mut surface = Surface::new(chart);
    let mut starts = all_starts(problem, &mut surface, pilots, start)?.into_iter();
    let inside = |x| widened(&mut surface, x).filter(|x| surface.value(x).is_some());
    starts.find_map(inside).ok_or_else(|| nowhere(problem))
}

fn nowhere(problem: &Problem) -> Error {
    let held =
        Vec::from_iter(problem.fixed[..problem.coefficient_count()].iter().map(|own| own.unwrap_or(0.0)));
    if problem.equation.exact
        && Process::new(problem.equation.clone(), &held).is_ok_and(|own| !own.is_stationary())
    {
        return Error::NotStationary { what: "the exact likelihood" };
    }
    let reason = "its likelihood is not finite at any start; check the fixed and starting values, or try another family";
    Error::unsuitable(problem.family.name(), reason)
}

fn all_starts(
    problem: &Problem,
    surface: &mut Surface<'_>,
    pilots: &[Pilot],
    start: &[Option<f64>],
) -> Result<Vec<Vec<f64>>> {
    let (mut starts, mut refusal) = (Vec::new(), None);
    for pilot in pilots {
        match starts_from(problem, surface, pilot, if starts.is_empty() { start } else { &[] }) {
            Ok(more) => starts.extend(more),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    refusal.filter(|_| starts.is_empty()).map_or(Ok(starts), Err)
}

fn climb_all(
    surface: &mut Surface<'_>,
    starts: Vec<Vec<f64>>,
    restarts: bool,
    ascend: &Ascent<'_>,
) -> Option<Peak> {
    let chart = surface.chart;
    let (opening, mut starts) = (starts.first().cloned(), starts.into_iter());
    let mut peaks = Vec::from_iter(starts.by_ref().find_map(|x| ascend_inside(surface, x, &[], ascend)));
    let mut rest: Vec<Vec<f64>> = starts.filter(|_| restarts).collect();
    if let Some(first) =
        peaks.first().filter(|first| first.is_proper() && first.point.law.support().0.is_infinite())
        && !rest.is_empty()
        && chart.data.terms.len() > 3 * SCOUTED
        && chart.data.levels.is_none()
    {
        // A short stretch says too little of a recursion to judge the starts that differ in it.
        let scaling =
            Vec::from_iter(chart.coefficient_places().filter(|own| own.1 >= chart.equation.betas().end));
        let is_alike = |x: &Vec<f64>| {
            scaling.iter().all(|&(at, _)| opening.as_ref().is_some_and(|own| own[at] == x[at]))
        };
        let (alike, others): (Vec<_>, Vec<_>) = rest.into_iter().partition(is_alike);
        rest = if alike.is_empty() { others } else { [scout(chart, first, alike), others].concat() };
    }
    for x in rest {
        peaks.extend(ascend_inside(surface, x, &peaks, ascend));
    }
    let any_sound = peaks.iter().any(|peak| peak.is_proper() && peak.stop == Stop::Converged);
    let eligible = peaks.iter().filter(|peak| peak.is_proper() || !any_sound);
    let best =
        eligible.reduce(|best, peak| if peak.at.value > best.at.value + 1e-7 { peak } else { best })?;
    Some(best.clone().among(&peaks))
}

fn ascend_inside(
    surface: &mut Surface<'_>,
    x: Vec<f64>,
    known: &[Peak],
    ascend: &Ascent<'_>,
) -> Option<Peak> {
    widened(surface, x).and_then(|x| ascend(surface, x, known))
}

/// Widens a start until its law holds every residual.
fn widened(surface: &mut Surface<'_>, mut x: Vec<f64>) -> Option<Vec<f64>> {
    let (lower, upper) = surface.chart.law_at(&x)?.support();
    if let Some(scale) = surface.chart.scale_index().filter(|_| lower.is_finite() || upper.is_finite()) {
        for _ in 0..10 {
            if surface.value(&x).is_some() {
                break;
            }
            x[scale] += 0.5;
        }
    }
    Some(x)
}

/// Climbs from each start on a short stretch of the series, and keeps the peaks that differ from
/// `first` and are not far below it there.
fn scout(chart: &Chart<'_>, first: &Peak, starts: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let stretch = chart.data.tail(chart.equation, SCOUTED);
    if stretch.terms.len() < SCOUTED / 2 {
        return starts;
    }
    let mut surface = Surface::over(chart, &stretch);
    let Some(home) = super::ascend(&mut surface, first.x.clone(), &[]).filter(Peak::is_proper) else {
        return starts;
    };
    let mut peaks = vec![home];
    for x in starts {
        peaks.extend(super::ascend(&mut surface, x, &peaks));
    }
    let floor = peaks[0].at.value - 5.0;
    peaks.into_iter().skip(1).filter(|peak| peak.at.value > floor).map(|peak| peak.x).collect()
}

/// The family's starts on the residuals of one pilot, after the caller's if there is one.
fn starts_from(
    problem: &Problem,
    surface: &mut Surface<'_>,
    pilot: &Pilot,
    start: &[Option<f64>],
) -> Result<Vec<Vec<f64>>> {
    let (chart, count) = (surface.chart, problem.coefficient_count());
    let given = start.get(count..).filter(|given| given.iter().any(Option::is_some));
    if problem.is_normal() && given.is_none() {
        return Ok(Vec::from_iter(chart.locate(
            &pilot.coefficients,
            pilot.intercept,
            0.0,
            pilot.deviation,
            &[],
        )));
    }
    let inside = into_support(problem, &mut surface.likelihood.sweep, pilot)?;
    let innovations = problem.innovations(&mut surface.likelihood.sweep, &inside);
    let mut starts = family_starts(chart, &inside, &innovations);
    if let Some((given, point)) = given.zip(starts.first().and_then(|x| chart.point(x))) {
        let values = overlay(&overlay(&chart.values(&point), start), &problem.fixed);
        problem.family.with_values(&overlay(&values[count..], given))?;
        starts.splice(..0, chart.point_of(&values).and_then(|point| chart.locate_point(&point)));
    }
    Ok(starts)
}

fn family_starts(chart: &Chart<'_>, pilot: &Pilot, innovations: &[f64]) -> Vec<Vec<f64>> {
    let locate = |values: Vec<f64>| {
        let placement = chart.form.split(&values);
        chart.locate(
            &pilot.coefficients,
            pilot.intercept,
            placement.location,
            placement.scale,
            &placement.shapes,
        )
    };
    chart.family.starts(&Sample::new(innovations)).iter().filter_map(|law| locate(law.values())).collect()
}
