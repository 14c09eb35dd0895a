//! The first stage of a search: the series' periods, and what its models should not see.

mod columns;
mod events;
mod periods;
mod recording;
mod stretches;

use std::sync::Arc;

use super::seasons::{Memo, Shapes};
use super::space::BEFORE_STEP;
use super::{Periods, Search};
use crate::error::Result;
use crate::model::{Regressors, Series, Transform, check_counts};
use crate::numeric::{order, reduce};
use crate::select::regressor_history::{filled, with_gaps_for_missing};
use crate::select::responses::Responses;
use crate::select::survey::{Contamination, LONGEST_OUTLIER};
use crate::select::{Finding, Survey};

/// A series as the later stages take it.
pub(super) struct Surveyed {
    pub survey: Survey,
    /// With gaps for what was set apart, and only the regressors that are used.
    pub series: Series,
    /// The bounds at which it is censored, if it is.
    pub censoring: Option<(f64, f64)>,
    /// Those that its models may have.
    pub transforms: Vec<Transform>,
    /// The position and the value of an outlier that no value follows.
    pub suspect: Option<(usize, f64)>,
    pub contamination: Option<Contamination>,
    /// At the start of the series.
    pub responses: Responses,
    pub shapes: Shapes,
    /// The candidates' regressors, by the transform of their shape and the last step that they leave out.
    pub columns: Memo<(Option<Transform>, usize), Option<Arc<Regressors>>>,
}

impl Surveyed {
    pub(super) fn new(search: &Search, given: &Series) -> Result<Self> {
        let mut series = filled(given)?;
        series.check(&Transform::NONE)?;
        if search.counts == Some(true) {
            check_counts("the series", series.values())?;
        }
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
        let is_looking = search.events && recording::censoring(&series).is_none();
        let found = if is_looking { events::find(&survey, &series) } else { Vec::new() };
        let contamination = events::contamination(&found, series.observed().len());
        survey.findings.extend(events::joined(found));
        let last = series.observed().last().map(|last| (last, series.values()[last]));
        let series = from_early_step(masked(&series, &survey), &survey);
        let suspect = last.filter(|&(last, _)| series.values()[last].is_nan());
        let looks_counted = || {
            !(series.bounds.0 < 0.0 && series.bounds.0.is_finite()) && recording::has_counts(given.values())
        };
        survey.has_counts = search.counts.unwrap_or_else(looks_counted);
        // A bound that the caller gave says more than the values do.
        let may_be_negative = series.bounds.0.is_finite() && !survey.has_counts;
        survey.is_floored = !may_be_negative && reduce::extremes(series.values()).0 >= 0.0;
        survey.span = series.observed();
        if let Some(latest) = survey.steps().map(|step| step.0).max() {
            let since = series.values()[latest..].iter().filter(|value| !value.is_nan()).count();
            survey.unconfirmed = (LONGEST_OUTLIER + 1).saturating_sub(since);
        }
        Ok(Self {
            censoring: recording::censoring(&series),
            transforms: search.transforms.clone().unwrap_or_else(|| recording::transforms(series.values())),
            suspect,
            contamination,
            responses: Responses::of(&series),
            shapes: Shapes::of(series.clone()),
            columns: Memo::new(),
            survey,
            series,
        })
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
