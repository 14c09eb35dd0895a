//! From a ranking to the weighted models that forecast.

use super::explore::{Scored, objection};
use super::latest::Latest;
use super::space::Design;
use super::weights::weights;
use super::{Outcome, Search, Surveyed, followers, guides, stand_in};
use crate::criterion::{Ranked, Ranking};
use crate::error::{Error, Result};
use crate::estimator::{Estimator, Given, Likelihood, MaximumLikelihood};
use crate::fit::{Fit, Fitted};
use crate::innovation::AnyUnivariate;
use crate::model::{Series, Transform};
use crate::numeric::order;
use crate::numeric::reduce;
use crate::select::adjustment::calibration::Calibration;
use crate::select::{Member, Survey};
use crate::warning::Warning;

/// A transformed member's forecasts end at this multiple of the largest value, so that their mean exists.
const CEILING: f64 = 100.0;
/// The latest values that a member is refitted to. More would cost time and memory, and change no forecast.
const REFITTED: usize = 100_000;
/// The longest series on which members get the exact likelihood. Its gain was measured on M3, which has none longer.
const SHORT: usize = 150;
/// The gaps times the period above which a member with seasonal lags is too slow to refit. In a persistent series, a whole
/// season of unknowns covary.
const COSTLY_GAPS: usize = 1000;
/// Censored candidates are much alike, and slow to fit.
const CENSORED_MEMBERS: usize = 3;

pub(super) fn mix(
    search: &Search,
    surveyed: &Surveyed,
    mut ranking: Ranking<Scored>,
    transforms: &[Transform],
) -> Result<Outcome> {
    let Surveyed { survey, series, .. } = surveyed;
    let is_censored = ranking.ranked()[0].fit.design.recording.censored;
    let most = if is_censored { CENSORED_MEMBERS } else { usize::MAX };
    let weights = weights(ranking.ranked(), search.most_members.min(most));
    ranking.ranked.iter_mut().zip(&weights).for_each(|(entry, &weight)| entry.weight = Some(weight));
    let ceiling = (CEILING * reduce::extremes(series.values()).1.abs()).min(f64::MAX);
    let cap =
        |fit: &mut Fit<AnyUnivariate>| fit.set_ceiling(fit.process().transform().power.map(|_| ceiling));
    let first = series.observed().end.saturating_sub(REFITTED);
    let sample =
        if stand_in::may_cut(series) { stand_in::since(series, survey, first) } else { series.clone() };
    let member = |(entry, &weight): (&Ranked<Scored>, &f64)| {
        let Scored { design, fit, .. } = &entry.fit;
        let posed = design.pose(surveyed, &sample);
        let (season, estimator, data) =
            posed.ok_or_else(|| Error::numerical("a member", "its season is gone"))?;
        let refit = refit(search, survey, estimator, &data, design, fit);
        let mut fit = moved(refit.unwrap_or_else(|| fit.clone()), surveyed);
        if is_censored {
            // A slope that acts only where all is censored, as at night, has an error without limit and without effect.
            fit.take_coefficients_as_known();
        }
        cap(&mut fit);
        let calibration = Calibration::new(&fit.predictor, fit.series()?, fit.terms())?;
        let member = Member::new(fit, season, weight);
        Ok(Member { calibration, hidden: member.part.hidden(), ..member })
    };
    let mut members: Vec<Member> = ranking
        .ranked
        .iter()
        .zip(&weights)
        .filter(|(_, weight)| **weight > 0.0)
        .map(member)
        .collect::<Result<_>>()?;
    order::sort(&mut members, |member| -member.weight);
    let heaviest =
        ranking.ranked.iter().zip(&weights).max_by(|a, b| a.1.total_cmp(b.1)).filter(|_| !is_censored);
    let (mut guides, mut followers) = (None, Vec::new());
    if let Some((Ranked { fit: Scored { design, fit, .. }, .. }, _)) = heaviest {
        let latest = Latest::new(surveyed, fit.series()?);
        followers = followers::beside(&latest, design, transforms);
        followers.iter_mut().for_each(|own| cap(&mut own.part.fit));
        if search.guides && search.most_members > 1 {
            guides = guides::beside(search, &latest, transforms, &mut members);
            guides.iter_mut().flat_map(|own| &mut own.all).for_each(|own| cap(&mut own.part.fit));
        }
    }
    Ok(Outcome { members, guides, followers, ranking: Some(ranking.map(|entry| entry.fit)) })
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
    fit.clone().moved_to(whole).ok().filter(|moved| ends_alike(&fit, moved)).unwrap_or(fit)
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
    let gaps = series.values()[series.observed()].iter().filter(|y| y.is_nan()).count();
    if design.seasonal != [0; 3] && gaps * survey.lag() > COSTLY_GAPS && search.likelihood.is_none() {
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
    // Where a season is censored throughout, as at night, the likelihood rises for ever, ever more slowly.
    estimator.coarse_tolerance = design.recording.censored;
    let refit = estimator.estimate(&design.model(survey), fit.innovation(), series.clone()).ok()?;
    let stalls = |fit: &Fit<AnyUnivariate>| fit.warnings().contains(&Warning::NotConverged);
    let is_sound = objection(&refit).is_none() && (stalls(fit) || !stalls(&refit)) && ends_alike(fit, &refit);
    (is_sound && (!design.recording.censored || suits_latest(survey, design, fit, &refit)?)).then_some(refit)
}

/// Whether `refit` does nearly as well as `fit` on the latest values, on which that was ranked. Earlier ones may hold a
/// launch or a spike that the ranking never saw.
fn suits_latest(
    survey: &Survey,
    design: &Design,
    fit: &Fit<AnyUnivariate>,
    refit: &Fit<AnyUnivariate>,
) -> Option<bool> {
    let given = Given::new("", refit.process().coefficients());
    let there = given.estimate(&design.model(survey), refit.innovation(), fit.series().ok()?.clone()).ok()?;
    Some(there.log_likelihood()? > fit.log_likelihood()? - fit.free_parameters() as f64 - 5.0)
}
