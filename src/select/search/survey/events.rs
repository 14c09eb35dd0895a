//! Outliers and steps, by Chen and Liu's statistics on the residuals of a few simple models.
//!
//! The largest is set apart and the models are fitted again, a few times over. Those up to a clear drop in size are kept,
//! if what is left could be normal noise, or nearly so after steps alone. A heavy tail has no such drop, and so keeps its values.

use std::ops::Range;

use super::{is_seasonal, masked};
use crate::estimator::{Estimator, Given};
use crate::fit::{Fit, Fitted};
use crate::innovation::{AnyUnivariate, Normal};
use crate::list::List;
use crate::model::{Arma, Series, Transform};
use crate::numeric::reduce;
use crate::select::search::plan::{CalendarSlopes, rough_estimator};
use crate::select::search::seasons::{self, HalfLife};
use crate::select::search::stand_in;
use crate::select::survey::{Contamination, LONGEST_OUTLIER, OUTLYING, most_gross};
use crate::select::{Finding, Survey};

/// The most findings.
const MOST: usize = 4;
/// Further, gross ones are looked for only if at most this share of the residuals, or [`MOST`], is large and not gross. Any more is
/// a heavy tail, in which each would cost a fit for nothing.
const LARGE: (Range<f64>, f64) = (3.5..OUTLYING, 0.004);
/// The share of the seasons in which an outlier must come to be their shape.
const RECURRING: f64 = 1.0 / 6.0;
/// The least size of a finding over the largest which is left.
const DROP: f64 = 1.6;
/// A step changes the noise too, and may leave some that is not normal: the drop that it then needs, and the most that it may leave.
const STEPS: (f64, f64) = (3.0, 2.0 * OUTLYING);
/// An outlier with less than this share of the squared residuals hardly moves the estimates, which are then kept.
const SLIGHT: f64 = 0.15;
/// The most residuals that give a first centre and spread.
const SORTED: usize = 1000;
/// The fewest terms beyond the parameters.
const FEWEST: usize = 10;
/// The length from which the models are fitted to a stand-in without gaps.
const BRIDGED: usize = 300;
/// The values from which the first is forecast backwards.
const BACKCAST: usize = 40;
/// The largest size that is expected again. A slip of the keyboard says nothing of the next.
const WILDEST: f64 = 30.0;
/// The half-life of the seasonal shape. A short one would take in an outlier among the latest seasons.
const MEMORY: f64 = 64.0;

/// Each with its signed size, in standard errors.
pub(super) fn find(survey: &Survey, series: &Series) -> Vec<(Finding, f64)> {
    let (mut trial, mut found) = (survey.clone(), Vec::new());
    let length = series.observed().len();
    let is_still = 2 * series.values().windows(2).filter(|pair| pair[0] == pair[1]).count() > length;
    let mut fit = pilot(&trial, series);
    while let Some((size, finding, is_heavy)) = fit.as_ref().and_then(largest) {
        // Without its steps, a staircase would have no noise to model.
        let is_stair = is_still && matches!(finding, Finding::Step { .. });
        found.push((finding.clone(), size));
        let is_slight = finding.outlying().is_some() && size * size < SLIGHT * length as f64;
        trial.findings.push(finding);
        let is_gross = size.abs() > OUTLYING * DROP && !is_heavy && found.len() <= most_gross(length);
        if is_stair || !(is_gross || size.abs() > OUTLYING / DROP + 0.6 && found.len() <= MOST) {
            break;
        }
        fit = match fit.filter(|_| is_slight) {
            Some(fit) => {
                fit.data().map(|data| masked(data, &trial)).and_then(|data| fit.moved_to(data, 0).ok())
            }
            None => pilot(&trial, series),
        };
    }
    let stands_clear = |&count: &usize| {
        let (least, next) = (found[count - 1].1.abs(), found[count].1.abs());
        let are_steps = found[..count].iter().all(|own| matches!(own.0, Finding::Step { .. }));
        let (drop, left) = if are_steps && next >= OUTLYING { STEPS } else { (DROP, OUTLYING) };
        least > OUTLYING.max(drop * next) && next < left
    };
    found.truncate((1..found.len()).rev().find(stands_clear).unwrap_or(0));
    let start = |finding: &Finding| finding.outlying().map(|positions| positions.start);
    let starts = found.iter().filter_map(|own| start(&own.0)).list();
    let recurs = |own: usize| is_seasonal(own, &starts, &survey.periods, length, RECURRING);
    found.retain(|own| !start(&own.0).is_some_and(recurs));
    found.iter_mut().for_each(|(finding, _)| take_in_first_values(finding, series));
    with_last_step(found, series.observed().end)
}

/// A step near the start shows as an outlier that ends at it. That becomes a step if the few values before it are nearer to its
/// values than to those after it.
fn take_in_first_values(finding: &mut Finding, series: &Series) {
    let (span, values) = (series.observed(), series.values());
    let is_early =
        |at: &Range<usize>| at.len() > 1 && (1..=LONGEST_OUTLIER).contains(&(at.start - span.start));
    let Some(at) = finding.outlying().filter(is_early) else { return };
    let [before, within, after] =
        [span.start..at.start, at.clone(), at.end..span.end.min(at.end + LONGEST_OUTLIER)]
            .map(|times| reduce::observed_mean(values[times].iter().copied()));
    if (before - within).abs() < (before - after).abs() {
        *finding = Finding::Step { position: at.end };
    }
}

/// What was `found`, with a step in place of outliers that run to the `end` on one side. A new level that also scales the season
/// comes in such pieces.
fn with_last_step(mut found: Vec<(Finding, f64)>, end: usize) -> Vec<(Finding, f64)> {
    let ending_at = |end: usize| {
        found.iter().find_map(|(own, size)| own.outlying().filter(|own| own.end == end).zip(Some(*size)))
    };
    let Some((last, size)) = ending_at(end) else { return found };
    let mut position = last.start;
    while let Some((earlier, _)) = ending_at(position).filter(|own| own.1 * size > 0.0) {
        position = earlier.start;
    }
    if position + 1 < end {
        found.retain(|own| own.0.outlying().is_none_or(|own| own.start < position));
        found.push((Finding::Step { position }, size));
    }
    found
}

/// What was `found`, with outliers that touch as one.
pub(super) fn joined(found: Vec<(Finding, f64)>) -> Vec<Finding> {
    let mut all = Vec::new();
    for (mut finding, _) in found {
        if let Finding::Outlier { positions: own } = &mut finding {
            all.retain(|other| match other {
                Finding::Outlier { positions }
                    if positions.start <= own.end && own.start <= positions.end =>
                {
                    *own = own.start.min(positions.start)..own.end.max(positions.end);
                    false
                }
                _ => true,
            });
        }
        all.push(finding);
    }
    all
}

/// The chance that a value is another outlier like those `found` among `count`, and their size in innovations. Half of them
/// are taken to have had a cause that will not come again.
pub(super) fn contamination(found: &[(Finding, f64)], count: usize) -> Option<Contamination> {
    let sizes = found.iter().filter(|(finding, _)| finding.outlying().is_some()).map(|found| found.1).list();
    let size = (reduce::dot(&sizes, &sizes) / sizes.len() as f64).sqrt().min(WILDEST);
    (!sizes.is_empty()).then(|| Contamination { probability: 0.5 * sizes.len() as f64 / count as f64, size })
}

/// The likeliest of a stationary and a drifting model, each of the series and of its logarithm.
fn pilot(survey: &Survey, series: &Series) -> Option<Fit<AnyUnivariate>> {
    let series = masked(series, survey);
    let (slopes, normal) = (CalendarSlopes::of(survey, &series), &AnyUnivariate::new(Normal::default()));
    let is_bridged = series.observed().len() >= BRIDGED && stand_in::is_worth_filling(&series, 0);
    let sample = if is_bridged { stand_in::bridged(&series) } else { series.clone() };
    let fits = [Transform::NONE, Transform::LOG].into_iter().flat_map(|transform| {
        let shape = seasons::shape(survey, &series, transform, HalfLife::Seasons(MEMORY));
        let regressors = survey.regressors(&series.regressors, shape.as_deref(), 0, 0..series.values().len());
        let data = regressors.ok().map(|regressors| sample.clone().regressors(regressors));
        let estimator = slopes.fix(rough_estimator(shape.is_some()), transform);
        [Arma::new(1, 0), Arma::new(0, 1).differences(1)].into_iter().filter_map(move |model| {
            estimator.estimate(&model.transform(transform), normal, data.clone()?).ok()
        })
    });
    let height =
        |fit: &Fit<AnyUnivariate>| fit.log_likelihood().unwrap_or(f64::MIN) / fit.observations() as f64;
    let best = fits.max_by(|a, b| height(a).total_cmp(&height(b)));
    let best = best.filter(|fit| fit.observations() >= fit.free_parameters() + FEWEST)?;
    if !is_bridged {
        return Some(best);
    }
    let mut data = series;
    data.regressors = best.data()?.regressors.clone();
    best.moved_to(data, 0).ok()
}

/// The outlier or the step that stands out most, with its signed size in standard errors; and whether the rest has a heavy tail.
fn largest(fit: &Fit<AnyUnivariate>) -> Option<(f64, Finding, bool)> {
    let (process, span) = (fit.process(), fit.series().ok()?.observed());
    let y = &fit.series().ok()?.values()[span.clone()];
    let mut scores = fit.standardised_residuals().ok()?[span.clone()].to_vec();
    let present = Vec::from_iter(scores.iter().copied().filter(|x| !x.is_nan()));
    let sorted = reduce::sorted(reduce::thinned(&present, SORTED));
    let centre = reduce::quantile(&sorted, 0.5);
    let rough = 0.5 * (reduce::quantile(&sorted, 0.84) - reduce::quantile(&sorted, 0.16));
    let usual = Vec::from_iter(present.iter().map(|x| x - centre).filter(|x| x.abs() < 3.5 * rough));
    let deviation =
        (reduce::dot(&usual, &usual) / usual.len().checked_sub(fit.free_parameters())? as f64).sqrt();
    scores.iter_mut().for_each(|x| *x = if x.is_nan() { 0.0 } else { (*x - centre) / deviation });
    let large = scores.iter().filter(|x| LARGE.0.contains(&x.abs())).count();
    let is_heavy = large > MOST && large as f64 > LARGE.1 * present.len() as f64;
    // The residuals, filtered backwards, are what they say of a change in each value.
    scores.reverse();
    process.differenced_ar.apply(&mut scores);
    process.ma.invert(&mut scores);
    let (n, totals) = (scores.len(), running(scores.iter().copied()));
    let traces = running(process.differenced_ar.over(&process.ma, n).into_iter());
    let mut best = backcast_error(fit).map(|error| (error / deviation, span.start, 1));
    for length in [n].into_iter().chain(1..=LONGEST_OUTLIER) {
        let norms = running((1..=n).map(|j| (traces[j] - traces[j.saturating_sub(length)]).powi(2)));
        // `left` values lie from its start to the end. A change in the last alone is taken for an outlier.
        let places =
            if length == n { 2..n - LONGEST_OUTLIER } else { length + usize::from(length > 1)..n + 1 };
        for left in places.filter(|&left| !y[n - left].is_nan()) {
            let total = totals[left] - totals[left.saturating_sub(length)];
            if best.is_none_or(|best| total * total > best.0 * best.0 * norms[left]) {
                best = Some((total / norms[left].sqrt(), span.end - left, length));
            }
        }
    }
    let (size, position, length) = best.filter(|best| best.0.is_finite())?;
    let positions = position..position + length;
    Some((
        size,
        if length == n { Finding::Step { position } } else { Finding::Outlier { positions } },
        is_heavy,
    ))
}

/// The standardised error in the first value, which has no residual, as the later ones would forecast it.
fn backcast_error(fit: &Fit<AnyUnivariate>) -> Option<f64> {
    let (series, process, noise) =
        (fit.series().ok()?, fit.process(), fit.innovation().downcast::<Normal>()?);
    let span = series.observed();
    let backwards = series.window(span.start..span.end.min(span.start + BACKCAST)).reversed();
    // A drift runs the other way.
    let sign = if process.equation.differences.is_empty() { 1.0 } else { -1.0 };
    let noise = Normal::new(sign * noise.location(), noise.scale()).ok()?;
    let fit = Given::new("", process.coefficients()).estimate(&process.equation, &noise, backwards).ok()?;
    fit.standardised_residuals().ok()?.pop().filter(|error| error.is_finite())
}

/// The sums of the first 0, 1, 2, … terms.
fn running(terms: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    let add = |term: f64| {
        sum += term;
        sum
    };
    [0.0].into_iter().chain(terms).map(add).collect()
}
