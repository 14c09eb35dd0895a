//! Fits the entries that stand beside the members, and gives all their errors.

use super::explore::objection;
use super::judge::Judge;
use super::members::Member;
use super::recipes::{self, Found, Planned};
use super::window::{Part, Window};
use super::{Search, Surveyed, plain};
use crate::criterion::Unranked;
use crate::error::{Error, Result};
use crate::fit::Fitted;
use crate::list::List;
use crate::model::{Regressors, Series};
use crate::numeric::reduce;
use crate::select::costly_gaps;
use crate::select::errors::Errors;
use crate::select::member::ComponentModel;
use crate::select::pool::entry::{Entry, Model, Role};
use crate::select::pool::{Pool, RegressorRange, Suspect};
use crate::select::profile::Profile;
use crate::watch;

/// What a pool starts from.
pub(super) struct Members {
    pub all: Vec<Member>,
    /// The stand-in that they were ranked on, if they were.
    pub ranked: Option<Series>,
    /// Whether the only one is an exact rule.
    pub is_exact: bool,
}

/// With the entries that could not be fitted.
pub(super) fn pool(search: &Search, surveyed: &Surveyed, members: Members) -> Result<(Pool, Vec<Unranked>)> {
    let Members { all: members, ranked, is_exact } = members;
    let (Surveyed { survey, series, .. }, mut failures) = (surveyed, Vec::new());
    let window = Window::new(surveyed, ranked.as_ref());
    let profile = Profile::of(window.series.values());
    let mut fail = |description: String, reason: String| failures.push(Unranked { description, reason });

    let mut guides = Vec::<(ComponentModel, Planned)>::new();
    let found = Found {
        transform: *members[0].model.fit.process().transform(),
        returns_to_mean: members
            .iter()
            .all(|member| !member.model.fit.process().equation.differences.contains(&1)),
    };
    let plans = if is_exact { Vec::new() } else { recipes::linear(search, surveyed, window.len(), found)? };
    let plans = plans.into_iter().take_while(|_| !watch::is_over());
    for planned in plans.filter(|planned| !window.lacks_effects(planned.plan.inputs)) {
        match window.fit_linear(&planned.plan, Part::Whole, None) {
            Ok(model) => match objection(&model.fit).filter(|warning| warning.is_degenerate()) {
                Some(warning) => fail(model.fit.description().into(), warning.to_string()),
                None => guides.push((model, planned)),
            },
            Err(error) => fail(planned.plan.equation.describe(), error.to_string()),
        }
    }
    let fits =
        members.iter().map(|member| &member.model.fit).chain(guides.iter().map(|(model, _)| &model.fit));
    let presample = fits.map(|fit| fit.process().equation.presample()).max().unwrap_or(0);
    let judge = Judge::new(&window, presample, survey.support(series.bounds), profile.unit());

    let mut entries = Vec::new();
    let mut enter = |(model, errors): (Model, Errors), role: Role, is_quick: bool| {
        entries.push(Entry { model, role, is_quick, errors });
    };
    for Member { model, plan, score_gap, .. } in members {
        enter(judge.linear(model, plan.as_ref())?, Role::Member(score_gap), false);
    }
    for (model, Planned { plan, is_quick, is_allowed }) in
        guides.into_iter().take_while(|_| !watch::is_over())
    {
        enter(
            judge.linear(model, Some(&plan))?,
            if is_allowed { Role::Other } else { Role::Standby },
            is_quick,
        );
    }
    for model in if is_exact { plain::level(series, "the series has left its rule")? } else { Vec::new() } {
        enter(judge.linear(model, None)?, Role::Standby, false);
    }
    for plan in recipes::counts(search, surveyed, profile.mean).into_iter().filter(|_| !is_exact) {
        match window.fit_counts(&plan, Part::Whole) {
            Ok((fit, shape)) => enter(judge.counts(fit, shape, &plan)?, Role::Other, false),
            Err(Error::Interrupted { .. }) => break,
            Err(error) => fail(plan.model.describe(0), error.to_string()),
        }
    }
    if search.has_guides() && !is_exact && !watch::is_over() {
        judge.direct(found.transform).into_iter().for_each(|judged| enter(judged, Role::Other, false));
    }
    // The quantiles of values that are all the same would be certain.
    let role =
        if search.has_guides() && profile.least < profile.greatest { Role::Other } else { Role::Standby };
    for sample in
        recipes::samples(&survey.periods, window.len(), profile.at_least * f64::from(profile.least == 0.0))
            .into_iter()
            .take_while(|_| !watch::is_over())
    {
        enter(judge.empirical(sample), role, false);
    }

    let pool = Pool {
        suspect: surveyed
            .suspect
            .map(|(position, value)| suspect(&entries, position - window.times.start, value)),
        contamination: surveyed.contamination,
        entries,
        survey: survey.clone(),
        profile,
        regressors: ranges(&surveyed.used, series),
        bounds: series.bounds,
        requires_counts: search.requires_counts(),
        is_exact,
        position: series.values().len(),
    };
    Ok((pool, failures))
}

/// For a last `value` that was set apart, at this `position` in the window. An entry whose transform cannot take it stays as it is.
fn suspect(entries: &[Entry], position: usize, value: f64) -> Suspect {
    let believed = |model: &ComponentModel| {
        let data = model.fit.data()?;
        let mut values = data.values().to_vec();
        *values.get_mut(position)? = value;
        let series = data.with_values(values);
        let imputed_before = costly_gaps::imputed_before(&model.fit.process().equation, &series);
        series.check(model.fit.process().transform()).ok()?;
        model.fit.clone().moved_to(series, imputed_before).ok()
    };
    let mut believers = entries.iter().filter(|entry| entry.is_quick).cloned().list();
    for believer in &mut believers {
        if let Model::Linear(linear) = &mut believer.model
            && let Some(fit) = believed(&linear.model)
        {
            linear.model.fit = fit;
        }
    }
    Suspect { value, believers }
}

fn ranges(used: &Regressors, series: &Series) -> Vec<RegressorRange> {
    let range = |(name, column): (&String, &Vec<f64>)| {
        let seen =
            Vec::from_iter(column.iter().zip(series.values()).filter(|(_, y)| !y.is_nan()).map(|(x, _)| *x));
        let (least, greatest) = reduce::extremes(&seen);
        RegressorRange { name: name.clone(), least, greatest, last: seen[seen.len() - 1] }
    };
    used.names.iter().zip(&used.columns).map(range).list()
}
