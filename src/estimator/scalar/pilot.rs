//! First estimates of the coefficients, by least squares.

use std::f64::consts::PI;

use rand::RngExt;

use super::chart::stationary;
use super::problem::{Level, Problem};
use super::{Chart, Effort, Peak, Surface, ascend};
use crate::error::{Error, Result};
use crate::filter::Sweep;
use crate::innovation::Normal;
use crate::model::polynomial::{from_partial, roots_within, to_partial};
use crate::model::{Factor, Side};
use crate::numeric::linalg::Cholesky;
use crate::numeric::newton::Objective;
use crate::numeric::order;
use crate::numeric::reduce::{self, dot};
use crate::numeric::simd::vectorised;
use crate::watch;

/// A thorough fit's further starts, for each of up to ten AR and MA coefficients.
const STARTS_EACH: usize = 25;

/// How far below a peak the other side of an MA wall may start, and still hold a higher one.
const FAR_BELOW: f64 = 7.0;

/// Coefficients and an intercept in standard units, with the root mean square of their residuals.
#[derive(Clone, Debug)]
pub(in crate::estimator) struct Pilot {
    pub coefficients: Vec<f64>,
    pub intercept: f64,
    pub deviation: f64,
    /// The climb that found them, if it was over the problem's own likelihood.
    pub peak: Option<Peak>,
}

impl Pilot {
    fn at(peak: &Peak) -> Self {
        let point = &peak.point;
        Self {
            coefficients: point.coefficients.clone(),
            intercept: point.intercept,
            deviation: point.ln_scale.exp(),
            peak: None,
        }
    }

    pub(super) fn locate(&self, chart: &Chart<'_>) -> Option<Vec<f64>> {
        chart.locate(&self.coefficients, self.intercept, 0.0, self.deviation, &[])
    }

    /// One Gauss–Newton step in these coefficients and the level, which is exact if the residuals are
    /// linear in them. Fails with the first coefficient whose column depends on those before it.
    fn regress(&mut self, sweep: &mut Sweep<'_>, level: Level, chosen: &[usize]) -> Result<(), usize> {
        let count = self.coefficients.len();
        let variables: Vec<usize> =
            (level != Level::Zero).then_some(count).into_iter().chain(chosen.iter().copied()).collect();
        let k = variables.len();
        let mut products = vec![0.0; (k + 1) * (k + 1)];
        sweep.run(&self.coefficients, self.intercept, true, &mut |chunk| {
            let column = |a: usize| variables.get(a).map_or(chunk.residuals(), |&i| chunk.column(i));
            for run in chunk.runs() {
                vectorised(
                    #[inline(always)]
                    || {
                        for a in 0..=k {
                            for b in 0..=a {
                                products[a * (k + 1) + b] +=
                                    dot(&column(a)[run.clone()], &column(b)[run.clone()]);
                            }
                        }
                    },
                );
            }
            watch::check().ok()
        });
        let (cross, squares) = (&products[k * (k + 1)..][..k], products[k * (k + 1) + k]);
        let n = sweep.data.terms.len() as f64;
        self.deviation = (squares / n).sqrt();
        let step = Cholesky::of_gram(k, 1e-13, |a, b| products[a * (k + 1) + b])
            .map_err(|a| variables[a])?
            .solve(cross.to_vec());
        for (&i, step) in variables.iter().zip(&step) {
            *self.coefficients.get_mut(i).unwrap_or(&mut self.intercept) -= step;
        }
        // After a near-perfect fit this difference is all rounding; the climb will correct it.
        self.deviation = ((squares - dot(cross, &step)).max(1e-16 * squares) / n).sqrt();
        Ok(())
    }
}

/// Least squares for the regressors, then for the AR terms among `lags`, with the MA terms at 0.
fn least_squares(
    problem: &Problem,
    sweep: &mut Sweep<'_>,
    given: &[Option<f64>],
    lags: impl Fn(usize) -> bool,
) -> Result<Pilot> {
    let (equation, count) = (&problem.equation, given.len());
    let coefficients =
        (0..count).map(|i| given[i].unwrap_or(0.0) / problem.data.coefficient_unit(i)).collect();
    let mut pilot = Pilot { coefficients, intercept: 0.0, deviation: 1.0, peak: None };
    let betas: Vec<usize> = (equation.lag_coefficients()..count).filter(|&i| given[i].is_none()).collect();
    let collinear = |i: usize, kind: &str| Error::Collinear {
        what: format!("{kind} {}", problem.names.get(i).filter(|_| i < count).map_or("", |name| name)),
    };
    if !betas.is_empty() {
        pilot.regress(sweep, problem.level, &betas).map_err(|i| collinear(i, "regressor"))?;
    }
    let ar: Vec<usize> = equation
        .side(Side::Ar)
        .flat_map(|factor| factor.span.clone())
        .filter(|&i| given[i].is_none() && lags(i))
        .collect();
    match pilot.regress(sweep, problem.level, &ar) {
        Err(i) if sweep.is_linear() => {
            return Err(collinear(i, "the series follows an exact rule, so the lag of"));
        }
        // A lag that is never seen, as in every other value, leaves the likelihood level at 0.
        Err(i) if problem.data.levels.is_some() && i < count => pilot.coefficients[i] = 0.3,
        // Two factors can share a lag, which only makes their columns equal while both are 0.
        Err(_) | Ok(()) => {}
    }
    for factor in
        equation.side(Side::Ar).filter(|factor| factor.span.clone().any(|i| problem.fixed[i].is_none()))
    {
        let own = &mut pilot.coefficients[factor.span.clone()];
        let fixed = &problem.fixed[factor.span.clone()];
        if fixed.iter().all(Option::is_none) {
            own.copy_from_slice(&stationary(own.to_vec()));
        } else if to_partial(own).is_none() {
            own.iter_mut().zip(fixed).for_each(|(c, fixed)| *c = fixed.unwrap_or(0.0));
        }
    }
    Ok(pilot)
}

/// The coefficients from which the family's own climbs start, the likeliest first.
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
        let steady = problem.steadily(|steady| pilots(steady, start, effort))?;
        return problem.scaled_pilots(steady, &given, effort);
    }
    let mut pilots = normal_modes(problem, &given, effort)?;
    if problem.settle_terms(&pilots[0].coefficients) {
        pilots = normal_modes(problem, &given, effort)?;
    }
    if effort == Effort::Thorough && !problem.is_normal() {
        // A law with one short tail can have its highest mode far from any of the normal's.
        pilots.extend(everywhere(problem, &pilots[0]).into_iter().take(STARTS_EACH));
    }
    if effort > Effort::Single && !problem.is_normal() && problem.data.reach > 10.0 {
        // One wild value drags least squares to a mode at which nothing predicts anything.
        let centre = if problem.level == Level::Zero {
            reduce::quantile(&reduce::sorted(reduce::thinned(&problem.data.values, 63)), 0.5)
        } else {
            0.0
        };
        let tamed = problem.data.clamped((centre - 4.0, centre + 4.0));
        let robust = least_squares(
            problem,
            &mut Sweep::new(&problem.equation, &tamed),
            &problem.fixed[..count],
            |_| true,
        );
        let differs = |robust: &Pilot| {
            robust.coefficients.iter().zip(&pilots[0].coefficients).any(|(a, b)| (a - b).abs() > 0.1)
        };
        pilots.extend(robust.ok().filter(differs));
    }
    Ok(pilots)
}

/// The modes of the normal likelihood that come near its highest.
pub(in crate::estimator) fn normal_modes(
    problem: &Problem,
    given: &[Option<f64>],
    effort: Effort,
) -> Result<Vec<Pilot>> {
    let (fixed, restarts) = (&problem.fixed[..given.len()], effort > Effort::Single);
    let chart = Chart::normal(problem);
    let mut surface = Surface::new(&chart);
    let sweep = &mut surface.likelihood.sweep;
    let mut starts = vec![least_squares(problem, sweep, given, |_| true)?];
    if restarts && given != fixed {
        starts.push(least_squares(problem, sweep, fixed, |_| true)?);
    }
    let complete = !restarts && !problem.is_normal() && given.iter().all(Option::is_some);
    if sweep.is_linear() || complete {
        return Ok(starts);
    }
    let ordinary = starts.len();
    if restarts {
        starts.extend(beside_ridges(problem, sweep));
    }
    if let Some(nearer) = by_plain_recursion(&chart, &starts[0]) {
        starts[0] = nearer;
    }
    let mut peaks: Vec<Peak> = Vec::new();
    let n = problem.data.terms.len() as f64;
    for (index, start) in starts.iter().enumerate() {
        let Some(x) = start.locate(&chart) else { continue };
        // A mode beside a ridge rises only so far above it.
        let floor =
            peaks.iter().map(|peak| -peak.point.ln_scale).fold(f64::MIN, f64::max) - (25.0 / n + 0.03);
        if index < ordinary || -start.deviation.ln() > floor {
            peaks.extend(ascend(&mut surface, x, &peaks));
        }
    }
    order::sort(&mut peaks, |peak| -peak.at.value);
    if let Some(first) = peaks.first().filter(|_| restarts).cloned() {
        for start in beside_walls(problem, &first) {
            // An exact climb is slow, and without gaps it only comes back from far below.
            let is_near = |x: &Vec<f64>| {
                !(problem.equation.exact && reduce::all_finite(&problem.data.values))
                    || surface.value(x).is_some_and(|own| own > first.at.value - FAR_BELOW)
            };
            peaks.extend(start.locate(&chart).filter(is_near).and_then(|x| ascend(&mut surface, x, &peaks)));
        }
    }
    if effort == Effort::Thorough {
        for start in everywhere(problem, &starts[0]) {
            let peak = start.locate(&chart).and_then(|x| ascend(&mut surface, x, &[]));
            let is_new =
                |peak: &Peak| peaks.iter().all(|known| (known.at.value - peak.at.value).abs() > 1e-3);
            peaks.extend(peak.filter(is_new));
        }
    }
    order::sort(&mut peaks, |peak| -peak.at.value);
    let Some(highest) = peaks.first().map(|peak| peak.at.value) else { return Ok(starts) };
    peaks.retain(|peak| peak.at.value >= highest - 10.0);
    let pilot = |peak: Peak| Pilot { peak: problem.is_normal().then(|| peak.clone()), ..Pilot::at(&peak) };
    let mut pilots: Vec<Pilot> =
        peaks.into_iter().take(if effort == Effort::Thorough { 12 } else { 4 }).map(pilot).collect();
    if given != fixed && !problem.is_normal() {
        pilots.insert(0, starts.swap_remove(0));
    }
    Ok(pilots)
}

/// For the exact likelihood of a whole series, the peak of the conditional one, which is far quicker to climb. Near
/// the unit circle the two can have different modes, so a peak there is not taken.
fn by_plain_recursion(chart: &Chart<'_>, start: &Pilot) -> Option<Pilot> {
    let (data, equation) = (chart.data, chart.equation);
    if !(equation.exact && equation.recording.is_exact() && reduce::all_finite(&data.values)) {
        return None;
    }
    let plain = Some(data.tail(equation, data.values.len()))
        .filter(|plain| plain.terms.len() >= 10 * chart.axes.len())?;
    let peak =
        ascend(&mut Surface::over(chart, &plain), start.locate(chart)?, &[]).filter(Peak::is_proper)?;
    let is_clear = |factor: &Factor| roots_within(&factor.as_ar(&peak.point.coefficients), 0.9);
    equation.factors.iter().all(is_clear).then(|| Pilot::at(&peak))
}

/// Starts at which an AR and an MA factor nearly cancel. Where they cancel exactly the likelihood
/// has a ridge, that of a smaller model, and further modes lie beside it, towards the unit circle.
/// Each start has the deviation of the residuals on its ridge.
fn beside_ridges(problem: &Problem, sweep: &mut Sweep<'_>) -> Vec<Pilot> {
    let (equation, fixed) = (&problem.equation, &problem.fixed[..problem.coefficient_count()]);
    let is_free = |factor: &&Factor| fixed[factor.span.clone()].iter().all(Option::is_none);
    let mut starts = Vec::new();
    for ma in equation.side(Side::Ma).filter(is_free) {
        let Some(ar) = equation.side(Side::Ar).filter(is_free).find(|ar| ar.period == ma.period) else {
            continue;
        };
        for degree in 1..=ar.span.len().min(ma.span.len()).min(2) {
            let dropped = ar.span.end - degree..ar.span.end;
            let Ok(base) = least_squares(problem, sweep, fixed, |i| !dropped.contains(&i)) else { continue };
            let angles: &[f64] =
                if degree == 1 { &[0.0, 1.0] } else { &[0.08, 0.25, 0.42, 0.58, 0.75, 0.92] };
            for (angle, (ar_radius, ma_radius)) in
                angles.iter().flat_map(|angle| [(angle, (0.9, 0.8)), (angle, (0.9, 0.98))])
            {
                // The terms after the 1 of the polynomial with these inverse roots.
                let common = |radius: f64| [-(degree as f64) * radius * (PI * angle).cos(), radius * radius];
                let mut start = base.clone();
                let reduced = [&[-1.0], &base.coefficients[ar.span.clone()]].concat();
                for (lag, i) in (1..).zip(ar.span.clone()) {
                    start.coefficients[i] += (1..=degree.min(lag))
                        .map(|j| common(ar_radius)[j - 1] * reduced[lag - j])
                        .sum::<f64>();
                }
                start.coefficients[ma.span.start..][..degree].copy_from_slice(&common(ma_radius)[..degree]);
                start.intercept *= 1.0 + common(ar_radius)[..degree].iter().sum::<f64>();
                starts.push(start);
            }
        }
    }
    starts
}

/// In a short series, an MA root near the unit circle often has one mode on it and one inside. These
/// starts move each such factor's largest inverse root to the side that `peak` is not on.
fn beside_walls(problem: &Problem, peak: &Peak) -> Vec<Pilot> {
    let (point, n) = (&peak.point, problem.data.terms.len() as f64);
    let start = |factor: &Factor| {
        let own = factor.as_ar(&point.coefficients);
        let radius =
            (1..100).map(|i| f64::from(i) / 100.0).find(|&radius| roots_within(&own, radius)).unwrap_or(1.0);
        let target = if radius < 1.0 { 0.995 } else { 0.88 };
        let mut coefficients = point.coefficients.clone();
        coefficients[factor.span.clone()]
            .iter_mut()
            .zip(1..)
            .for_each(|(c, lag)| *c *= (target / radius).powi(lag));
        let near = (1.0 - radius) * (n / factor.period as f64).sqrt() < 3.0;
        near.then(|| Pilot { coefficients, ..Pilot::at(peak) })
    };
    let free = problem
        .equation
        .side(Side::Ma)
        .filter(|factor| problem.fixed[factor.span.clone()].iter().all(Option::is_none));
    free.filter_map(start).collect()
}

/// Starts whose partial autocorrelations are spread evenly in their arcsines, which puts many near the unit
/// circle, where the narrow modes are.
fn everywhere(problem: &Problem, like: &Pilot) -> Vec<Pilot> {
    let is_free = |factor: &&Factor| problem.fixed[factor.span.clone()].iter().all(Option::is_none);
    let mut rng = crate::seeded(0);
    let start = |_| {
        let mut start = Pilot { intercept: 0.0, peak: None, ..like.clone() };
        for factor in problem.equation.factors.iter().filter(is_free) {
            let own = &mut start.coefficients[factor.span.clone()];
            own.iter_mut().for_each(|r| *r = 0.99 * (PI * rng.random::<f64>()).cos());
            from_partial(own);
            own.iter_mut().for_each(|c| *c *= -factor.side.sign());
        }
        start
    };
    (0..(STARTS_EACH * problem.equation.lag_coefficients()).min(10 * STARTS_EACH)).map(start).collect()
}

impl Problem {
    /// Whether the pilots' likelihood is the problem's own.
    pub(super) fn is_normal(&self) -> bool {
        self.family.downcast::<Normal>().is_some()
            && self.fixed[self.coefficient_count()..].iter().all(Option::is_none)
    }
}
