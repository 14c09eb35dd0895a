//! The later stages of the walk: the family and the scale.
//!
//! A fit with both is slow. So they are chosen on the residuals of the best design, and only the winner is fitted whole.

use super::{Hints, Scalar, Scored, Walk, hints_of, objection};
use crate::estimator::Estimator;
use crate::fit::Fitted;
use crate::innovation::{AnyUnivariate, Innovation, Normal, Regularity, Univariate};
use crate::list::List;
use crate::model::{Arma, Scale, Series, Terms, UNBOUNDED};
use crate::numeric::order;
use crate::numeric::reduce;
use crate::select::search::plan::bare_estimator;
use crate::select::search::space::Design;

/// How far behind the best a design may be, and how many there may be, to have other families and scales tried.
const FINALISTS: (f64, usize) = (6.0, 2);
/// The latest residuals that they are tried on, and the rounds of the climb through the scales. The first has the constant one.
const TRIED: usize = 400;
const SCALE_ROUNDS: usize = 4;
/// The Jarque–Bera statistic below which no other family than the normal is tried.
const PLAIN_NOISE: f64 = 7.0;

/// A family and a scale, fitted to residuals.
struct Trial {
    fit: Scalar,
    score: f64,
}

impl Trial {
    fn scale(&self) -> Scale {
        self.fit.process().equation.scale
    }
}

/// Whether a law can take a changing scale, and is quick to climb with.
fn is_supple(law: &AnyUnivariate) -> bool {
    law.regularity() == Regularity::Smooth && law.support() == UNBOUNDED
}

/// Jarque and Bera's statistic, which is about twice what any family could gain on the normal.
fn departure(fit: &Scalar) -> f64 {
    let Ok(mut residuals) = fit.standardised_residuals() else { return f64::INFINITY };
    residuals.retain(|residual| !residual.is_nan());
    let [_, second, third, fourth] = reduce::central_moments(&residuals);
    residuals.len() as f64
        * (third.powi(2) / second.powi(3) / 6.0 + (fourth / second.powi(2) - 3.0).powi(2) / 24.0)
}

impl Walk<'_> {
    /// Gives the best design of each transform and outline the `allowed` family that best takes wild values, since those
    /// mislead the normal about both. Families that the caller chose are all given to the best design too.
    pub(super) fn try_families(&mut self, allowed: &[AnyUnivariate], budget: usize) {
        let normal = AnyUnivariate::new(Normal::default());
        let mut others = allowed.iter().filter(|family| !family.is_same_family(&normal)).list();
        let budget = budget.max(self.tried.len() + usize::from(others.len() == allowed.len()));
        let is_chosen = self.search.families.is_some();
        if !is_chosen && self.scored.first().is_none_or(|best| departure(&best.fit) < PLAIN_NOISE) {
            return;
        }
        order::sort(&mut others, |family| f64::from(!family.absorbs_outliers()));
        for (design, hints) in self.rivals(&normal, usize::MAX) {
            others.iter().take(1).for_each(|family| self.attempt(design, family, &hints, budget));
        }
        if !is_chosen {
            return;
        }
        // The best design may suit none of them, as neither a zero mean nor a logarithm suits a positive family.
        let ranked = self.scored.iter().map(|entry| (entry.design, hints_of(&entry.fit))).list();
        let transformed = ranked.iter().flat_map(|(design, _)| self.space.transformed(design));
        let transformed = transformed.map(|design| (design, Hints::new())).list();
        for (design, hints) in ranked.into_iter().chain(transformed) {
            others.iter().for_each(|family| self.attempt(design, family, &hints, budget));
            if self.scored.iter().any(|entry| entry.is_among(allowed)) {
                break;
            }
        }
    }

    /// The best design of so many `transforms`, and of each outline that comes near, with values to start from.
    fn rivals(&self, family: &AnyUnivariate, transforms: usize) -> Vec<(Design, Hints)> {
        let mut places = self.leaders(family, FINALISTS, Design::outline);
        places.extend(self.leaders(family, (f64::INFINITY, transforms), |design| design.transform));
        places.into_iter().map(|place| (self.scored[place].design, hints_of(&self.scored[place].fit))).list()
    }

    /// Finds the scale and the family that suit the best design's residuals. The choices that were made without them are
    /// then tried again with them: the transform, the outline and the orders.
    pub(super) fn try_noises(&mut self, allowed: &[AnyUnivariate], budget: usize) {
        let is_start = |entry: &&Scored| entry.is_among(allowed) && is_supple(entry.fit.innovation());
        let Some(Scored { design, fit, .. }) = self.scored.iter().find(is_start) else { return };
        let (design, family, lags) = (*design, fit.innovation().clone(), hints_of(fit));
        let trials = self.trials(&design, fit, allowed);
        let is_new = |own: &Trial| own.scale().changes() || !own.fit.innovation().is_same_family(&family);
        let Some(best) = trials.first().filter(|best| is_new(best)) else { return };
        let rivals = self.rivals(&family, 1);
        let mut attempt = |design: Design, lags: &Hints, trial: &Trial| {
            let hints = [lags.clone(), hints_of(&trial.fit)].concat();
            self.attempt(Design { scale: trial.scale(), ..design }, trial.fit.innovation(), &hints, budget);
        };
        attempt(design, &lags, best);
        let Some(quick) = trials.iter().find(|own| is_supple(own.fit.innovation())).filter(|own| is_new(own))
        else {
            return;
        };
        rivals.iter().for_each(|(design, lags)| attempt(*design, lags, quick));
        // A changing scale makes chance autocorrelations look real, so the plainest orders get another try.
        for [p, q] in [[0, 0], [1, 0], [1, 1]].into_iter().filter(|_| quick.scale().changes()) {
            let plain = Design { orders: [p, design.orders[1], q], scale: quick.scale(), ..design };
            if self.space.admits(&plain) && p + q < design.orders[0] + design.orders[2] {
                self.attempt(plain, quick.fit.innovation(), &hints_of(&quick.fit), budget);
            }
        }
    }

    /// Climbs through the scales under the family of `fit`, then tries the other families. The best is first.
    fn trials(&self, design: &Design, fit: &Scalar, allowed: &[AnyUnivariate]) -> Vec<Trial> {
        let Ok(residuals) = fit.residuals() else { return Vec::new() };
        let terms = Terms::from_iter(fit.terms().iter().skip(fit.terms().len().saturating_sub(TRIED)));
        let first = terms.iter().next().unwrap_or(0);
        let (residuals, mut trials) =
            (Series::from(residuals).blank_before(first).terms(terms), Vec::<Trial>::new());
        let add = |trials: &mut Vec<Trial>, scale: Scale, family: &AnyUnivariate| {
            let estimator = match trials.first() {
                Some(best)
                    if best.fit.innovation().is_same_family(family)
                        && best.scale().recursion == scale.recursion =>
                {
                    bare_estimator(false).start_from(&best.fit)
                }
                best => bare_estimator(false).hinted(best.map_or(Vec::new(), |best| hints_of(&best.fit))),
            };
            let fit = estimator.estimate(&Arma::new(0, 0).scale(scale), family, residuals.clone());
            let Some(fit) = fit.ok().filter(|fit| objection(fit).is_none()) else { return };
            if let Ok(Some(score)) = self.score(&fit) {
                trials.insert(trials.partition_point(|own| own.score <= score), Trial { fit, score });
            }
        };
        let (mut tried, mut fresh) = (Vec::new(), vec![Scale::default()]);
        for _ in 0..SCALE_ROUNDS {
            fresh.iter().for_each(|&scale| add(&mut trials, scale, fit.innovation()));
            tried.append(&mut fresh);
            let beside = trials
                .first()
                .map(|best| self.space.scales_beside(&Design { scale: best.scale(), ..*design }));
            fresh = beside.into_iter().flatten().filter(|scale| !tried.contains(scale)).list();
        }
        let Some(best) = trials.first() else { return trials };
        if self.search.families.is_none() && departure(&best.fit) < PLAIN_NOISE {
            return trials;
        }
        let scale = best.scale();
        for family in allowed.iter().filter(|family| !family.is_same_family(fit.innovation())) {
            if !scale.changes()
                || self.search.families.is_some()
                || family.absorbs_outliers()
                || family.terms_needed() <= 100
            {
                add(&mut trials, scale, family);
            }
        }
        trials
    }
}
