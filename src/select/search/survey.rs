//! The first stage of a search: the series' periods, and what its models should not see.

mod columns;
mod episodes;
mod events;
pub(super) mod periods;
mod recording;
mod stretches;

use std::sync::Arc;

use super::plan::CalendarSlopes;
use super::seasons::{Memo, Shapes};
use super::space::BEFORE_STEP;
use super::{Periods, Search};
use crate::error::{Error, Result};
use crate::list::List;
use crate::model::{CALENDAR, Regressors, Series, Transform, check_counts};
use crate::numeric::{order, reduce};
use crate::select::effects::dated::Dated;
use crate::select::regressor_history::{filled, with_gaps_for_missing};
use crate::select::survey::{Contamination, LONGEST_OUTLIER};
use crate::select::{Finding, Survey};

/// A series as the later stages take it.
pub(super) struct Surveyed {
    pub survey: Survey,
    /// With gaps for what was set apart. Its regressors are those of the caller's that are modelled, and the calendar's.
    pub series: Series,
    /// Those that are used.
    pub used: Regressors,
    pub calendar_slopes: CalendarSlopes,
    /// The bounds at which it is censored, if it is.
    pub censoring: Option<(f64, f64)>,
    /// Those that its models may have.
    pub transforms: Vec<Transform>,
    /// The position and the value of an outlier that no value follows.
    pub suspect: Option<(usize, f64)>,
    pub contamination: Option<Contamination>,
    pub shapes: Shapes,
    /// The candidates' regressors, by the transform of their shape and the last step that they leave out.
    pub columns: Memo<(Option<Transform>, usize), Option<Arc<Regressors>>>,
}

impl Search {
    /// Those that it gives a series with these `values`, and this calendar if any.
    pub(crate) fn periods_of(&self, dated: Option<&Dated>, values: &[f64]) -> Vec<f64> {
        match &self.periods {
            Periods::OfCalendar => dated.into_iter().flat_map(Dated::periods).list(),
            Periods::Given(periods) => periods.clone(),
            &Periods::Detected(periodogram) => periods::detect(values, periodogram),
        }
    }

    /// Whether it takes the values of `series` as counts.
    pub(crate) fn has_counts(&self, series: &Series) -> bool {
        let may_be_negative = series.bounds.0 < 0.0 && series.bounds.0.is_finite();
        self.counts.unwrap_or_else(|| !may_be_negative && recording::has_counts(series.values()))
    }
}

impl Surveyed {
    pub(super) fn new(search: &Search, given: &Series) -> Result<Self> {
        let mut series = filled(given)?;
        series.check(&Transform::NONE)?;
        let dated = Dated::of(given)?.map(Arc::new);
        if dated.is_some() && given.regressors.names.iter().any(|name| name == CALENDAR) {
            return Err(Error::unsupported(
                format!("a regressor named {CALENDAR}"),
                "the calendar's effects have that name",
            ));
        }
        if search.requires_counts() {
            check_counts("the series", series.values())?;
        }
        let mut survey = Survey { given: given.regressors.names.clone(), dated, ..Survey::default() };
        survey.findings.extend(columns::scarce(given));
        survey.findings.extend(columns::switch(&with_gaps_for_missing(
            &series.regressors(survey.used(&given.regressors)),
        )?));
        if search.events {
            survey.findings.extend(columns::wild(given));
        }
        let given = &given.clone().regressors(survey.tamed(&given.regressors));
        series = without_dead_times(search, &mut survey, filled(given)?)?;
        survey.findings.extend(columns::unused(search, &survey, &series));
        series = with_gaps_for_missing(&series.regressors(survey.used(&given.regressors)))?;
        let used = Regressors::clone(&series.regressors);
        series = series.regressors(survey.modelled(&used));
        let transforms = |series: &Series| {
            search.transforms.clone().unwrap_or_else(|| recording::transforms(series.values()))
        };
        if let Some(dated) = &mut survey.dated {
            Arc::make_mut(dated).learn(&series, &transforms(&series))?;
            let of_calendar = survey.calendar_regressors(0..series.values().len())?;
            series = series.regressors(survey.modelled(&used).and(of_calendar));
        }
        let contamination = name_events(search, &mut survey, &series);
        let last = series.observed().last().map(|last| (last, series.values()[last]));
        let series = from_early_step(masked(&series, &survey), &survey);
        let suspect = last.filter(|&(last, _)| series.values()[last].is_nan());
        survey.has_counts = search.has_counts(given);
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
            transforms: transforms(&series),
            used,
            calendar_slopes: CalendarSlopes::of(&survey, &series),
            suspect,
            contamination,
            shapes: Shapes::of(series.clone()),
            columns: Memo::new(),
            survey,
            series,
        })
    }
}

/// Settles the periods, and gives `series` with a gap at each time that is dead or closed.
fn without_dead_times(search: &Search, survey: &mut Survey, series: Series) -> Result<Series> {
    let dead = |positions| Finding::DeadStretch { positions };
    let mut series = without_closed(series, survey)?;
    survey.findings.extend(stretches::dead(&series).into_iter().map(dead));
    series = masked(&series, survey);
    survey.periods = search.periods_of(survey.dated.as_deref(), series.values());
    survey.findings.extend(stretches::closed(&survey.on_local_clock(&series)?, &survey.periods));
    series = without_closed(series, survey)?;
    if let Some(dated) = &mut survey.dated {
        let closed = Arc::make_mut(dated).close(&series)?;
        survey.findings.extend(closed.into_iter().map(|(name, value)| Finding::ClosedOn { name, value }));
        series = without_closed(series, survey)?;
    }
    if search.events {
        survey.findings.extend(stretches::dropouts(&series, &survey.periods).into_iter().map(dead));
    }
    Ok(masked(&series, survey))
}

/// Finds outliers, steps and an episode, and gives the chance of another outlier.
fn name_events(search: &Search, survey: &mut Survey, series: &Series) -> Option<Contamination> {
    let is_looking = search.events && recording::censoring(series).is_none();
    let mut found = if is_looking { events::find(survey, series) } else { Vec::new() };
    if let Some(positions) = episodes::find(survey, series, &found) {
        survey.findings.push(Finding::Episode { positions });
        found = events::find(survey, series);
    }
    let contamination = events::contamination(&found, series.observed().len());
    survey.findings.extend(events::joined(found));
    contamination
}

/// `series` with a gap at each value that the survey has set apart.
fn masked(series: &Series, survey: &Survey) -> Series {
    let mut values = series.values().to_vec();
    for finding in &survey.findings {
        if let Finding::DeadStretch { positions }
        | Finding::Outlier { positions }
        | Finding::Episode { positions } = finding
        {
            values[positions.clone()].fill(f64::NAN);
        }
    }
    series.with_values(values)
}

/// `series` with a gap at each time that is closed.
fn without_closed(series: Series, survey: &Survey) -> Result<Series> {
    let closures = survey.closures(&series.regressors, 0..series.values().len())?;
    Ok(series.with_values(
        series.values().iter().zip(closures).map(|(&y, closed)| closed.map_or(y, |_| f64::NAN)).collect(),
    ))
}

/// Whether what happened at `own` of these `positions` is the shape of a season: it comes at the same place in this `share`
/// of the seasons, and in two at least.
fn is_seasonal(own: usize, positions: &[usize], periods: &[f64], length: usize, share: f64) -> bool {
    periods.iter().any(|&period| {
        let seasons = positions.iter().map(|&other| (other as f64 - own as f64) / period);
        let mut same =
            seasons.filter(|apart| (apart - apart.round()).abs() <= 1.0 / 26.0).map(f64::round).list();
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
