//! From a ranking to the weighted models that forecast.

use super::space::Design;
use super::{Search, knob};
use crate::criterion::Ranking;
use crate::estimator::{Estimator, MaximumLikelihood};
use crate::fit::{Fit, Fitted};
use crate::innovation::AnyUnivariate;
use crate::model::Series;
use crate::numeric::reduce;
use crate::select::Member;

type Scalar = Fit<AnyUnivariate>;

pub(super) fn mix(
    search: &Search,
    series: &Series,
    mut ranking: Ranking<Scalar>,
    designs: &[Design],
) -> (Vec<Member>, Option<Ranking<Scalar>>) {
    let weights = weights(search, &ranking, designs);
    ranking.ranked.iter_mut().zip(&weights).for_each(|(entry, &weight)| entry.weight = weight);
    let largest = reduce::extremes(series.values()).1;
    let member = |(entry, design): (&crate::criterion::Ranked<Scalar>, &Design)| {
        // The common sample left out values that this model can use.
        let estimator = MaximumLikelihood::new().start_from(&entry.fit).restarts(false);
        let refit = design
            .data(series, search.period)
            .and_then(|data| estimator.estimate(&design.model(search.period), entry.fit.innovation(), data));
        let mut fit = refit
            .ok()
            .filter(|fit| super::explore::objection(fit).is_none())
            .unwrap_or_else(|| entry.fit.clone());
        if design.transform.power.is_some() {
            fit.predictor.ceiling = Some(100.0 * largest.abs());
        }
        Member { fit, weight: entry.weight, harmonics: design.harmonics }
    };
    let mut members: Vec<Member> =
        ranking.ranked.iter().zip(designs).filter(|(entry, _)| entry.weight > 0.0).map(member).collect();
    members.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    (members, Some(ranking))
}

fn weights(search: &Search, ranking: &Ranking<Scalar>, designs: &[Design]) -> Vec<f64> {
    let ranked = ranking.ranked();
    let n = ranked[0].fit.observations() as f64;
    let temperature = knob("TEMP", 2.0) * (n / 50.0).max(1.0).powf(knob("TEMPN", 0.0));
    let mut weights = vec![0.0; ranked.len()];
    for i in 0..ranked.len() {
        let design = &designs[i];
        let kin = (0..i).filter(|&j| designs[j].outline() == design.outline());
        let (same, other) = kin.fold((0, 0), |(same, other), j| {
            if designs[j].transform == design.transform { (same + 1, other) } else { (same, other + 1) }
        });
        let d = design.orders[1] + design.seasonal[1];
        let prior = knob("D0", 0.0) * f64::from(d == 0)
            + knob("D2", 0.0) * f64::from(design.orders[1] == 2)
            + knob("DRIFT", 0.0) * f64::from(d > 0 && design.level)
            + knob("LOG", 0.0) * f64::from(design.transform.power.is_some())
            + knob("SD", 0.0) * design.seasonal[1] as f64
            + knob("PAR", 0.0) * (design.orders[0] + design.orders[2]) as f64
            + knob("FAM", 0.0)
                * (ranked[i].fit.estimates().len() - ranked[i].fit.process().coefficients().len() - 2) as f64;
        let _ = other;
        weights[i] = (-(ranked[i].score - ranked[0].score + prior) / (2.0 * temperature)).exp()
            * knob("KIN", 0.3).powi(same);
    }
    let least = reduce::sorted(weights.iter().copied())[weights.len().saturating_sub(search.most_members)];
    let top = weights.iter().copied().fold(0.0, f64::max);
    let mut left = search.most_members;
    for weight in &mut weights {
        let kept = *weight >= least.max(0.02 * top) && left > 0;
        left -= usize::from(kept);
        *weight *= f64::from(kept);
    }
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}
