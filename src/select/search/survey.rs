//! The first stage of a search: the series' periods, and what its models should not see.

mod columns;
mod events;
mod periods;
mod stretches;

use super::recording::Atom;
use super::seasons::Seasons;
use super::space::BEFORE_STEP;
use super::{Periods, Search};
use crate::error::Result;
use crate::model::{Series, Transform};
use crate::numeric::order;
use crate::select::survey::LONGEST_OUTLIER;
use crate::select::{Finding, Survey};
pub(in crate::select) use columns::with_gaps_for_missing;

/// A series as the later stages take it.
pub(super) struct Surveyed {
    pub survey: Survey,
    /// With gaps for what was set apart, and only the regressors that are used.
    pub series: Series,
    /// If it is censored.
    pub atom: Option<Atom>,
    /// The chance that a coming value is an outlier, and its size in innovations.
    pub wild: Option<(f64, f64)>,
    pub seasons: Seasons,
}

impl Surveyed {
    pub(super) fn new(search: &Search, given: &Series) -> Result<Self> {
        let mut series = columns::filled(given)?;
        series.check(&Transform::NONE)?;
        let mut survey = Survey { given: given.regressors.names.clone(), ..Survey::default() };
        survey
            .findings
            .extend(stretches::dead(&series).into_iter().map(|positions| Finding::DeadStretch { positions }));
        survey.periods = match &search.periods {
            Periods::Given(periods) => periods.clone(),
            Periods::Detected => periods::detect(masked(&series, &survey).values()),
        };
        survey.findings.extend(stretches::closed(&masked(&series, &survey), &survey.periods));
        series = masked(&series, &survey);
        let dropouts = if search.events { stretches::dropouts(&series, &survey.periods) } else { Vec::new() };
        if !dropouts.is_empty() {
            survey.findings.extend(dropouts.into_iter().map(|positions| Finding::DeadStretch { positions }));
            series = masked(&series, &survey);
        }
        survey.findings.extend(columns::scarce(given));
        survey.findings.extend(columns::unused(search, &survey, &series));
        series = with_gaps_for_missing(&series.regressors(survey.used(&given.regressors)))?;
        let atom = Atom::of(&series);
        let found = if atom.is_none() && search.events { events::find(&survey, &series) } else { Vec::new() };
        let wild = events::wild(&found, series.observed().len());
        survey.findings.extend(events::joined(found));
        let series = atom.as_ref().map_or_else(|| masked(&series, &survey), |atom| atom.series.clone());
        let series = from_early_step(series, &survey);
        survey.span = series.observed();
        if let Some(latest) = survey.steps().map(|step| step.0).max() {
            let since = series.values()[latest..].iter().filter(|value| !value.is_nan()).count();
            survey.unconfirmed = (LONGEST_OUTLIER + 1).saturating_sub(since);
        }
        Ok(Self { survey, series, atom, wild, seasons: Seasons::default() })
    }
}

/// `series` with a gap at each value that the survey has set apart.
fn masked(series: &Series, survey: &Survey) -> Series {
    let mut values = series.values().to_vec();
    for finding in &survey.findings {
        if let Finding::DeadStretch { positions } | Finding::Outlier { positions } = finding {
            values[positions.clone()].fill(f64::NAN);
        }
    }
    values
        .iter_mut()
        .enumerate()
        .filter(|own| survey.closed_at(own.0).is_some())
        .for_each(|own| *own.1 = f64::NAN);
    series.with_values(values)
}

/// Whether what happened at `own` of these `positions` is the shape of a season: it comes at the same place in this `share`
/// of the seasons, and in two at least.
fn is_seasonal(own: usize, positions: &[usize], periods: &[f64], length: usize, share: f64) -> bool {
    periods.iter().any(|&period| {
        let seasons = positions.iter().map(|&other| (other as f64 - own as f64) / period);
        let mut same = Vec::from_iter(
            seasons.filter(|apart| (apart - apart.round()).abs() <= 1.0 / 26.0).map(f64::round),
        );
        order::sort(&mut same, |&season| season);
        same.dedup();
        same.len() as f64 >= (share * length as f64 / period).max(2.0)
    })
}

/// `series` without the few values before a step that comes too early for any model to learn its size.
fn from_early_step(series: Series, survey: &Survey) -> Series {
    let first = series.observed().start;
    let Some(step) = survey
        .steps()
        .map(|step| step.0)
        .filter(|step| (first + 1..=first + BEFORE_STEP).contains(step))
        .max()
    else {
        return series;
    };
    from_early_step(series.blank_before(step), survey)
}
