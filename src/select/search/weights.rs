//! The weights of the candidates in the mixture.

use super::explore::Scored;
use crate::criterion::Ranked;
use crate::fit::Fitted;
use crate::numeric::order;
use crate::numeric::reduce;
use crate::select::tuned::{BY_LOSS, KINSHIP, LONG, SECOND_DIFFERENCE, SLIGHT, TEMPERATURE};

/// The quantiles by whose loss a candidate is judged.
const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// They add up to 1, and at most `most` of them are above 0.
pub(super) fn weights(ranked: &[Ranked<Scored>], most: usize) -> Vec<f64> {
    let terms = ranked[0].fit.observations();
    let scores = Vec::from_iter(ranked.iter().map(|entry| entry.fit.score));
    let mut weights = by_score(ranked, &scores);
    if terms > 2 * LONG && most > 1 && !ranked[0].fit.design.recording.censored {
        weights.iter_mut().for_each(|weight| *weight *= 1.0 - BY_LOSS);
        reduce::add_scaled(&mut weights, BY_LOSS, &by_score(ranked, &loss_scores(ranked, &scores)));
    }
    let mut order: Vec<usize> = (0..weights.len()).collect();
    order::sort(&mut order, |&i| -weights[i]);
    let least = SLIGHT * weights[order[0]];
    for (place, i) in order.into_iter().enumerate() {
        weights[i] *= f64::from(place < most && weights[i] >= least);
    }
    shares(weights)
}

fn shares(weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| if total > 0.0 { weight / total } else { 0.0 }).collect()
}

/// Whether candidate `a` comes before `b`.
fn is_better(scores: &[f64], a: usize, b: usize) -> bool {
    (scores[a], a) < (scores[b], b)
}

fn by_score(ranked: &[Ranked<Scored>], scores: &[f64]) -> Vec<f64> {
    let (best, design) = (reduce::extremes(scores).0, |i: usize| &ranked[i].fit.design);
    let weight = |i: usize| {
        let is_kin = |j: usize| {
            design(j).outline() == design(i).outline() && design(j).transform == design(i).transform
        };
        let kin = (0..scores.len()).filter(|&j| is_better(scores, j, i) && is_kin(j)).count();
        let prior = if design(i).orders[1] == 2 { SECOND_DIFFERENCE } else { 1.0 };
        prior * KINSHIP.powi(kin as i32) * ((best - scores[i]) / (2.0 * TEMPERATURE)).exp()
    };
    shares((0..scores.len()).map(weight).collect())
}

/// Scores from the pinball loss of each value's forecast, for the best candidate of each kind; infinite for the rest.
///
/// The likelihood counts an error at a low level for as much as one in proportion at a high level, which favours the
/// strongest transform. A user counts both in the series' own units.
fn loss_scores(ranked: &[Ranked<Scored>], scores: &[f64]) -> Vec<f64> {
    let kind = |i: usize| {
        let design = &ranked[i].fit.design;
        (
            design.outline(),
            design.transform,
            design.scale.changes(),
            ranked[i].fit.fit.predictor.noise.is_normal(),
        )
    };
    let is_leader = |i: usize| !(0..scores.len()).any(|j| is_better(scores, j, i) && kind(j) == kind(i));
    let all =
        Vec::from_iter((0..scores.len()).map(|i| is_leader(i).then(|| losses(&ranked[i].fit)).flatten()));
    // A few large errors can decide the sum, and then count as a short series would. That is all the tempering it needs.
    let count = |own: &Vec<f64>| reduce::sum(own).powi(2) / reduce::dot(own, own);
    let least = all.iter().flatten().min_by(|a, b| reduce::sum(a).total_cmp(&reduce::sum(b)));
    let count = least.map_or(0.0, count) * TEMPERATURE;
    let score = |(own, entry): (&Option<Vec<f64>>, &Ranked<Scored>)| {
        let optimism = entry.fit.free_parameters() as f64 / entry.fit.observations() as f64;
        Some(2.0 * count * (reduce::sum(own.as_ref()?).ln() + optimism)).filter(|score| score.is_finite())
    };
    all.iter().zip(ranked).map(|pair| score(pair).unwrap_or(f64::INFINITY)).collect()
}

/// The loss at each term, in units of the largest value.
fn losses(Scored { fit, .. }: &Scored) -> Option<Vec<f64>> {
    let (predictor, series) = (&fit.predictor, fit.series().ok()?);
    let (y, transform) = (series.values(), fit.process().transform());
    let deviations =
        LEVELS.map(|level| predictor.scale * (predictor.noise.quantile(level) - predictor.noise.level));
    let (low, high) = reduce::extremes(y);
    let all = predictor.filter_pass().map(series, |t, _, step| {
        let loss = |(level, deviation): (&f64, f64)| {
            let error =
                (y[t] - transform.invert(step.prediction + deviation * step.variance.sqrt())) / (high - low);
            (level * error).max((level - 1.0) * error)
        };
        LEVELS.iter().zip(deviations).map(loss).sum()
    });
    let all = all.ok()?;
    let losses = Vec::from_iter(fit.terms().iter().map(|t| all[t]));
    // A glitch costs every candidate alike, and would hide how they differ.
    let most = 10.0
        * reduce::quantile(
            &reduce::sorted(losses.iter().copied()),
            0.995_f64.min(1.0 - 4.0 / losses.len() as f64),
        );
    Some(losses.into_iter().map(|loss| if loss > most { most } else { loss }).collect())
}
