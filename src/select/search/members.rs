//! From a ranking to the members: the best of each kind, fitted to all the values that they can use.

use super::explore::{Scored, objection};
use super::plan::{Inputs, LinearPlan, Regression};
use super::seasons::HalfLife;
use super::space::Design;
use super::{Search, Surveyed, stand_in};
use crate::criterion::Ranking;
use crate::error::{Error, Result};
use crate::estimator::{Convergence, Estimator, Likelihood, MaximumLikelihood};
use crate::fit::{Fit, Fitted};
use crate::innovation::AnyUnivariate;
use crate::list::List;
use crate::model::{Model, Series, Terms};
use crate::numeric::{order, reduce};
use crate::select::Survey;
use crate::select::costly_gaps;
use crate::select::member::ComponentModel;
use crate::warning::Warning;

/// How far a member's score may be behind the best.
const MARGIN: f64 = 10.0;
/// The latest values that a member is refitted to. More would cost time and memory, and change no forecast.
const REFITTED: usize = 100_000;
/// The same over gaps, where a pass takes ten times as long.
const REFITTED_WITH_GAPS: usize = 3000;
/// A candidate with so many terms is refitted only to so many times more, which halves its standard errors.
const SETTLED: (usize, usize) = (500, 4);
/// The longest series on which members get the exact likelihood.
const SHORT: usize = 150;
/// From this length, a member is refitted roughly. Its gaps are then filled by its own earlier fit, and never scored.
const LONG: usize = 1000;

pub(super) struct Member {
    pub model: ComponentModel,
    /// `None` for a plain rule.
    pub plan: Option<LinearPlan>,
    /// Its place in the ranking, and how far its score is behind the best.
    pub place: usize,
    pub score_gap: f64,
}

fn has_gaps(series: &Series) -> bool {
    !reduce::all_finite(&series.values()[series.observed()])
}

/// The best candidate of each outline and transform, the best first.
pub(super) fn choose(search: &Search, surveyed: &Surveyed, ranking: &Ranking<Scored>) -> Result<Vec<Member>> {
    let Surveyed { survey, series, .. } = surveyed;
    let mut ranked = ranking.ranked().iter().map(|entry| &entry.fit).enumerate().list();
    order::sort(&mut ranked, |(_, scored)| scored.score);
    let (best, kind) =
        (ranked[0].1.score, |scored: &Scored| (scored.design.outline(), scored.design.transform));
    let leads = |&i: &usize| ranked[..i].iter().all(|(_, better)| kind(better) != kind(ranked[i].1));
    let leaders = (0..ranked.len()).take_while(|&i| ranked[i].1.score <= best + MARGIN).filter(leads);

    let first =
        series.observed().end.saturating_sub(if has_gaps(series) { REFITTED_WITH_GAPS } else { REFITTED });
    let sample = stand_in::since(series, survey, first);
    let member = |i: usize| {
        let (place, Scored { design, fit, score, .. }) = ranked[i];
        let posed = design.pose(surveyed, &sample);
        let (shape, estimator, data) =
            posed.ok_or_else(|| Error::numerical("a member", "its season is gone"))?;
        let is_settled =
            fit.observations() >= SETTLED.0 && data.observed().len() < SETTLED.1 * fit.observations();
        let refit = (!is_settled || search.likelihood.is_some())
            .then(|| refit(search, survey, estimator, &data, design, fit))
            .flatten();
        let fit = moved(refit.unwrap_or_else(|| fit.clone()), surveyed);
        let inputs = Inputs {
            regression: Regression::Linear,
            has_steps: true,
            shape: design.has_shape.then_some((design.transform, HalfLife::Estimated)),
            length: usize::MAX,
        };
        let (equation, family) = (design.model(survey).equation()?, fit.innovation().clone());
        let plan = Some(LinearPlan { equation, family, fixed: Vec::new(), inputs });
        Ok(Member { model: ComponentModel { fit, shape }, plan, place, score_gap: score - best })
    };
    leaders.take(search.most_members).map(member).try_list()
}

/// `fit` at the end of `series` itself; or as its stand-in left it, if the gaps and the earlier values lead it astray. A gap
/// among the first values can, for an MA root on the unit circle never forgets the start.
fn moved(fit: Fit<AnyUnivariate>, Surveyed { survey, series, .. }: &Surveyed) -> Fit<AnyUnivariate> {
    let Some(own) = fit.data().filter(|own| !std::ptr::eq(own.values(), series.values())) else { return fit };
    // It has no regressor for a step before its stand-in began.
    let left_out = survey.steps().filter(|step| !own.regressors.names.contains(&step.1));
    let mut whole =
        left_out.map(|step| step.0).max().map_or_else(|| series.clone(), |step| series.blank_before(step));
    whole.regressors = own.regressors.clone();
    let imputed_before = costly_gaps::imputed_before(&fit.process().equation, &whole);
    fit.clone().moved_to(whole, imputed_before).ok().filter(|moved| ends_alike(&fit, moved)).unwrap_or(fit)
}

/// Whether two fits of one design expect much the same of the next value.
fn ends_alike(fit: &Fit<AnyUnivariate>, other: &Fit<AnyUnivariate>) -> bool {
    let [own, theirs] = [fit, other].map(|own| {
        let (predictor, last) = (&own.predictor, own.data().map(|data| (data, data.values().len() - 1)));
        let regression = last.map_or(0.0, |(data, last)| own.process().regression(data.regressors.row(last)));
        (
            predictor.filter.prediction() + regression,
            predictor.scale * predictor.filter.innovation_variance().sqrt(),
        )
    });
    (own.0 - theirs.0).abs() <= 20.0 * own.1.max(fit.predictor.deviation()) && theirs.1 <= 20.0 * own.1
}

/// `fit` on the values too that the common sample left out for other models' sake, if that is as sound.
fn refit(
    search: &Search,
    survey: &Survey,
    estimator: MaximumLikelihood,
    series: &Series,
    design: &Design,
    fit: &Fit<AnyUnivariate>,
) -> Option<Fit<AnyUnivariate>> {
    if costly_gaps::has_costly_gaps(&fit.process().equation, series) && search.likelihood.is_none() {
        return None;
    }
    // Without a difference, a stationary start would forbid the slow return to a far mean that follows a trend.
    // With seasonal lags it would take longer than all the rest of the search.
    let is_settled =
        design.orders[1] > 0 && design.seasonal == [0; 3] && !fit.warnings().contains(&Warning::NearUnitRoot);
    let likelihood = if is_settled && series.observed().len() <= SHORT {
        Likelihood::Exact
    } else {
        Likelihood::Conditional
    };
    let mut estimator = estimator.likelihood(search.likelihood.unwrap_or(likelihood)).start_from(fit);
    let is_long = series.observed().len() >= LONG;
    estimator.convergence = if is_long { Convergence::Coarse } else { Convergence::Full };
    let has_same_columns = fit.process().equation.regressors == series.regressors.names;
    let data = if is_long
        && has_same_columns
        && search.likelihood.is_none()
        && stand_in::is_worth_filling(series, 1)
    {
        let terms = Terms::from_iter(series.observed().filter(|&t| !series.values()[t].is_nan()));
        let terms = series.terms.as_ref().map_or(terms.clone(), |chosen| chosen.intersection(&terms));
        stand_in::filled(series, &fit.clone().moved_to(series.clone(), 0).ok()?)?.terms(terms)
    } else {
        series.clone()
    };
    let refit = estimator.estimate(&design.model(survey), fit.innovation(), data).ok()?;
    let stalls = |fit: &Fit<AnyUnivariate>| fit.warnings().contains(&Warning::NotConverged);
    let is_sound = objection(&refit).is_none() && (stalls(fit) || !stalls(&refit)) && ends_alike(fit, &refit);
    is_sound.then_some(refit)
}
