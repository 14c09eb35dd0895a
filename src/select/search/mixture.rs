//! From a ranking to the weighted models that forecast.

use super::explore::{Scored, objection};
use super::space::Design;
use super::weights::weights;
use super::{Outcome, Search, Surveyed, followers};
use crate::criterion::{Ranked, Ranking};
use crate::error::Result;
use crate::estimator::{Estimator, Given, Likelihood};
use crate::fit::{Fit, Fitted};
use crate::forecast::calibration::Calibration;
use crate::innovation::AnyUnivariate;
use crate::model::Series;
use crate::numeric::reduce;
use crate::select::{Member, Survey};
use crate::warning::Warning;

/// A transformed member's forecasts end at this multiple of the largest value, so that their mean exists.
const CEILING: f64 = 100.0;
/// The longest series on which members get the exact likelihood. Its gain was measured on M3, which has none longer.
const SHORT: usize = 150;
/// The period above which a member with seasonal lags is too slow to refit over gaps. In a persistent series, a whole
/// season of unknowns then covary.
const LONG_SEASON: usize = 31;
/// Censored candidates are much alike, and slow to fit.
const CENSORED_MEMBERS: usize = 3;

pub(super) fn mix(search: &Search, surveyed: &Surveyed, mut ranking: Ranking<Scored>) -> Result<Outcome> {
    let Surveyed { survey, series, .. } = surveyed;
    let is_censored = ranking.ranked()[0].fit.design.recording.censored;
    let most = if is_censored { CENSORED_MEMBERS } else { usize::MAX };
    let weights = weights(ranking.ranked(), search.most_members.min(most));
    ranking.ranked.iter_mut().zip(&weights).for_each(|(entry, &weight)| entry.weight = Some(weight));
    let largest = reduce::extremes(series.values()).1;
    let member = |(entry, &weight): (&Ranked<Scored>, &f64)| {
        let Scored { design, fit, .. } = &entry.fit;
        let data = design.data(series, survey)?;
        let mut fit = refit(search, survey, &data, design, fit).map_or_else(|| moved(fit, data), Ok)?;
        if is_censored {
            // A slope that acts only where all is censored, as at night, has an error without limit and without effect.
            fit.predictor.spread.set_directions(0, |_, _| 0.0, |_| 0.0);
        }
        fit.predictor.ceiling = design.transform.power.map(|_| (CEILING * largest.abs()).min(f64::MAX));
        let calibration = Calibration::new(&fit.predictor, fit.series()?, fit.terms())?;
        Ok(Member { fit, weight, harmonics: design.harmonics, calibration })
    };
    let mut members: Vec<Member> = ranking
        .ranked
        .iter()
        .zip(&weights)
        .filter(|(_, weight)| **weight > 0.0)
        .map(member)
        .collect::<Result<_>>()?;
    members.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let heaviest =
        ranking.ranked.iter().zip(&weights).max_by(|a, b| a.1.total_cmp(b.1)).filter(|_| !is_censored);
    let mut followers =
        heaviest.map_or(Vec::new(), |(entry, _)| followers::beside(surveyed, &entry.fit.design));
    followers.iter_mut().for_each(|own| own.fit.predictor.ceiling = members[0].fit.predictor.ceiling);
    Ok(Outcome { members, followers, ranking: Some(ranking.map(|entry| entry.fit)) })
}

/// `fit` at the end of `series` itself, unless that takes it far from where its stand-in left it. A gap among the first
/// values can, for an MA root on the unit circle never forgets the start.
fn moved(fit: &Fit<AnyUnivariate>, series: Series) -> Result<Fit<AnyUnivariate>> {
    let moved = fit.clone().moved_to(series)?;
    let [before, after] = [fit, &moved].map(|own| own.predictor.filter.expected());
    Ok(if (after - before).abs() > 20.0 * fit.predictor.deviation() { fit.clone() } else { moved })
}

/// `fit` on the values too that the common sample left out for other models' sake, if that is as sound.
fn refit(
    search: &Search,
    survey: &Survey,
    series: &Series,
    design: &Design,
    fit: &Fit<AnyUnivariate>,
) -> Option<Fit<AnyUnivariate>> {
    let has_gaps = !reduce::all_finite(&series.values()[series.observed()]);
    if has_gaps && design.seasonal != [0; 3] && survey.lag() > LONG_SEASON && search.likelihood.is_none() {
        return None;
    }
    // Without a difference, a stationary start would forbid the slow return to a far mean that follows a trend.
    let is_settled =
        design.orders[1] + design.seasonal[1] > 0 && !fit.warnings().contains(&Warning::NearUnitRoot);
    let likelihood = if is_settled && series.observed().len() <= SHORT {
        Likelihood::Exact
    } else {
        Likelihood::Conditional
    };
    let estimator = design.estimator().likelihood(search.likelihood.unwrap_or(likelihood)).start_from(fit);
    let refit = estimator.estimate(&design.model(survey), fit.innovation(), series.clone()).ok()?;
    let stalls = |fit: &Fit<AnyUnivariate>| fit.warnings().contains(&Warning::NotConverged);
    let is_sound = objection(&refit).is_none() && (stalls(fit) || !stalls(&refit));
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
