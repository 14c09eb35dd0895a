//! What a search learns of a series before it ranks any model.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::Finding;
use super::effects::NamedEffects;
use super::effects::dated::Dated;
use crate::error::Result;
use crate::estimator::SeasonalShape;
use crate::forecast::quantile_table::Support;
use crate::list::List;
use crate::model::{CALENDAR, Regressors, Series};
use crate::numeric::reduce::add_scaled;
use crate::print::listed;
use crate::warning::Warning;

/// The fewest values that a search can rank models on.
pub(super) const SHORTEST: usize = 8;

/// Whether the values in `span` are too few for a season of this `period` to be modelled.
pub(super) fn is_too_short(span: Range<usize>, period: f64) -> bool {
    (span.len() as f64) < 2.0 * period
}

/// The least size of an outlier or a step, in standard errors.
pub(super) const OUTLYING: f64 = 5.5;

/// A wild value of a regressor lies beyond the others by this many times their range.
pub(super) const WILD_REGRESSOR: f64 = 10.0;

/// The most values in one outlier.
pub(super) const LONGEST_OUTLIER: usize = 4;

/// The most gross outliers that are set apart among this many values.
pub(super) fn most_gross(length: usize) -> usize {
    (length / 20).clamp(4, 16)
}

/// The chance that a value is an outlier.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contamination {
    pub probability: f64,
    /// In standard deviations of an innovation.
    pub size: f64,
}

/// The seasons that a search allowed for, and what it set apart, from [`Selection::survey`](super::Selection::survey).
///
/// ```
/// use skewcast::prelude::*;
///
/// let mut sales = datasets::AIR_PASSENGERS.to_vec();
/// sales[100] *= 3.0;
/// let selection = Search::new().detect_periods().run(sales)?;
/// assert_eq!(selection.survey().periods(), [12.0]);
/// assert_eq!(selection.survey().findings()[0].to_string(), "an outlier at position 100");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Survey {
    pub(super) periods: Vec<f64>,
    pub(super) findings: Vec<Finding>,
    /// The names of the regressors that the caller gave, used or not.
    pub(super) given: Vec<String>,
    /// From the first value that counted to the last. Empty for a search that was saved in format 1.
    pub(super) span: Range<usize>,
    /// Whether forecasts end at 0, since no value has been below it.
    pub(super) is_floored: bool,
    /// Whether an update has believed a value that the models could not give, or had another value at a closed place.
    pub(super) is_outdated: bool,
    /// How many more values must come before the latest jump has lasted too long for an outlier.
    pub(super) unconfirmed: usize,
    /// Whether updates may set outliers apart.
    pub(super) is_watching: bool,
    pub(super) has_counts: bool,
    pub(super) dated: Option<Arc<Dated>>,
}

impl Survey {
    /// The lengths of the seasons, given or detected, the shortest first.
    pub fn periods(&self) -> &[f64] {
        &self.periods
    }

    /// The names of the regressors that the search was given.
    pub(crate) fn regressor_names(&self) -> &[String] {
        &self.given
    }

    /// What was set apart, by the search and by updates since.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// A finding in words, with dates if the series has a calendar.
    pub fn describe(&self, finding: &Finding) -> String {
        finding.describe(&|t| self.dates(t..t.checked_add(1)?).ok()??.pop())
    }

    /// That of the series, if it has one.
    #[cfg(feature = "calendar")]
    pub fn calendar(&self) -> Option<&crate::calendar::Calendar> {
        self.dated.as_ref().map(|dated| &dated.calendar)
    }

    /// The sum of the calendar's effects at these positions, as one column named `calendar`; or no column, if none helped. It
    /// is a regressor of each member, and can be one of a model of your own.
    ///
    /// # Errors
    /// If a position lies beyond the calendar or the [`limits`](crate::limits).
    pub fn calendar_regressors(&self, positions: Range<usize>) -> Result<Regressors> {
        let (parts, mut sum) = self.calendar_effects(positions)?;
        sum.fill(0.0);
        parts.iter().for_each(|(_, part)| add_scaled(&mut sum, 1.0, part));
        Ok(if parts.is_empty() { Regressors::new() } else { Regressors::new().column(CALENDAR, sum) })
    }

    pub(super) fn calendar_effects(&self, times: Range<usize>) -> Result<NamedEffects> {
        crate::limits::check("the number of values", times.len(), crate::limits::VALUES)?;
        self.dated.as_ref().map_or(Ok(NamedEffects::default()), |dated| dated.effects(times))
    }

    pub(super) fn dates(&self, times: Range<usize>) -> Result<Option<Vec<String>>> {
        self.dated.as_ref().map(|dated| dated.dates(times)).transpose()
    }

    /// The places of these `times` in the seasons, which follow the local clock; `None` if they are the same.
    pub(super) fn moved_slots(&self, times: Range<usize>) -> Result<Option<Vec<usize>>> {
        self.dated.as_ref().map_or(Ok(None), |dated| dated.slots(times))
    }

    /// `series` as it would be if the clock never changed: with a gap for an hour that is skipped, and one of two that are the same.
    pub(super) fn on_local_clock(&self, series: &Series) -> Result<Series> {
        let Some(slots) = self.moved_slots(0..series.values().len())? else { return Ok(series.clone()) };
        let moved = |x: &[f64], missing: f64| {
            let mut moved = vec![missing; slots.iter().max().map_or(0, |last| last + 1)];
            slots.iter().zip(x).for_each(|(&slot, &x)| moved[slot] = x);
            moved
        };
        let mut regressors = Regressors::clone(&series.regressors);
        regressors.columns.iter_mut().for_each(|column| *column = moved(column, column[0]));
        Ok(series.with_values(moved(series.values(), f64::NAN)).regressors(regressors))
    }

    pub(super) fn slots(&self, times: Range<usize>) -> Result<Vec<usize>> {
        super::slots(self.dated.as_deref(), times)
    }

    /// Whether the values are taken as [counts](super::Search::counts), so that forecasts are whole.
    pub fn has_counts(&self) -> bool {
        self.has_counts
    }

    /// Whether the series was too short for a season of this `period`.
    pub(crate) fn leaves_out(&self, period: f64) -> bool {
        !self.span.is_empty() && is_too_short(self.span.clone(), period)
    }

    /// Whether a series that was too short for a search, or for a season, is long enough by this `position`.
    pub(super) fn is_outgrown(&self, position: usize) -> bool {
        let mut periods = self.periods.iter().copied().chain([0.5 * SHORTEST as f64]);
        periods.any(|period| self.leaves_out(period) && !is_too_short(self.span.start..position, period))
    }

    pub(super) fn outliers(&self) -> impl Iterator<Item = Range<usize>> {
        self.findings.iter().filter_map(Finding::outlying)
    }

    /// Whether an outlier was set apart since the models took in the value before this position.
    pub(super) fn ends_in_outlier(&self, taken: usize) -> bool {
        self.outliers().any(|positions| positions.start >= taken)
    }

    /// The values that forecasts keep to, within the `bounds` that the caller gave.
    pub(super) fn support(&self, (lower, upper): (f64, f64)) -> Support {
        let lower = if self.is_floored { lower.max(0.0) } else { lower };
        Support::new((lower, upper), self.has_counts)
    }

    /// What the next values have yet to settle.
    pub(super) fn doubt(&self, ends_in_outlier: bool) -> Option<Warning> {
        let jump = (self.unconfirmed > 0).then_some(Warning::RecentJump);
        ends_in_outlier.then_some(Warning::LatestOutlier).or(jump)
    }

    /// Whether an update may set apart the value at this `position`. Many outliers would be the series' new nature.
    pub(super) fn has_room_for_outlier(&self, position: usize) -> bool {
        let since = self.outliers().filter(|positions| positions.start >= self.span.end).count();
        since < most_gross(position.saturating_sub(self.span.end))
    }

    /// Each period, and whether it was left out.
    pub(super) fn periods_in_words(&self) -> String {
        let note = |period: f64| if self.leaves_out(period) { " (left out)" } else { "" };
        listed(self.periods.iter().map(|&own| format!("{}{}", (100.0 * own).round() / 100.0, note(own))))
    }

    /// The period that seasonal lags use: the shortest whole one, or 1.
    pub(super) fn lag(&self) -> usize {
        self.periods.iter().find(|period| period.fract() == 0.0).map_or(1, |&period| period as usize)
    }

    /// The value at this position, if it is a closed one.
    pub(super) fn closed_at(&self, position: usize) -> Option<f64> {
        self.findings.iter().find_map(|finding| match finding {
            Finding::Closed { period, places, value } => {
                places.binary_search(&(position % period)).ok().and(Some(*value))
            }
            _ => None,
        })
    }

    /// The value at each of these `times` that is closed: by its place, by its day, or by one of the regressors that are `used`.
    pub(super) fn closures(&self, used: &Regressors, times: Range<usize>) -> Result<Vec<Option<f64>>> {
        let mut values =
            Vec::from_iter(self.slots(times.clone())?.into_iter().map(|slot| self.closed_at(slot)));
        self.dated.iter().try_for_each(|dated| dated.mark_closed(times.clone(), &mut values))?;
        for finding in &self.findings {
            if let Finding::ClosedBy { name, level, value } = finding {
                let switch = used.clone().retained(|given, _| given == name);
                switch.check_against(std::slice::from_ref(name), times.len())?;
                values
                    .iter_mut()
                    .zip(&switch.columns[0])
                    .filter(|(_, x)| *x == level)
                    .for_each(|(closed, _)| *closed = Some(*value));
            }
        }
        Ok(values)
    }

    /// The series' regressors as they were `given`, with NaN for each wild value.
    pub(super) fn tamed(&self, given: &Regressors) -> Regressors {
        let mut tamed = given.clone();
        for (known, column) in tamed.names.iter().zip(&mut tamed.columns) {
            for finding in &self.findings {
                match finding {
                    Finding::WildRegressor { name, position } if name == known => {
                        column[*position] = f64::NAN
                    }
                    _ => {}
                }
            }
        }
        tamed
    }

    /// The regressors that are `used`, less one that only says when the series is closed.
    pub(super) fn modelled(&self, used: &Regressors) -> Regressors {
        let is_switch = |given: &String| {
            self.findings
                .iter()
                .any(|finding| matches!(finding, Finding::ClosedBy { name, .. } if name == given))
        };
        used.clone().retained(|name, _| !is_switch(name))
    }

    /// The caller's regressors, less the unused ones.
    pub(super) fn used(&self, given: &Regressors) -> Regressors {
        let is_used = |own: &(&String, _)| {
            !self
                .findings
                .iter()
                .any(|finding| matches!(finding, Finding::UnusedRegressor { name } if name == own.0))
        };
        let given = given.arranged(&self.given);
        let used = given.names.iter().zip(&given.columns).filter(is_used);
        used.fold(Regressors::new(), |all, (name, column)| all.column(name, column.iter().copied()))
    }

    /// The position of each step, and the name of its regressor.
    pub(super) fn steps(&self) -> impl Iterator<Item = (usize, String)> {
        self.findings.iter().filter_map(|finding| match finding {
            Finding::Step { position } => Some((*position, format!("step_{position}"))),
            _ => None,
        })
    }

    /// Where to start a model of only the values at `times`: at a step if one comes early, with too few values before it.
    pub(super) fn start(&self, times: Range<usize>) -> usize {
        self.steps()
            .map(|step| step.0)
            .filter(|&step| step <= times.start + times.len() / 5)
            .fold(times.start, usize::max)
    }

    /// The `used` regressors at `times`, then those of the steps that came after `first`, then that of the `shape`.
    pub(super) fn regressors(
        &self,
        used: &Regressors,
        shape: Option<&SeasonalShape>,
        first: usize,
        times: Range<usize>,
    ) -> Result<Regressors> {
        let mut all = used.clone();
        for (position, name) in self.steps().filter(|step| step.0 > first) {
            all = all.column(name, times.clone().map(|t| f64::from(t >= position)));
        }
        let Some(shape) = shape else { return Ok(all) };
        Ok(all.and(self.season(shape, times)?))
    }

    /// The regressor of a `shape` at `times`.
    pub(super) fn season(&self, shape: &SeasonalShape, times: Range<usize>) -> Result<Regressors> {
        let mut season = shape.regressors(times.clone())?;
        if let Some(slots) = self.moved_slots(times)? {
            season.columns[0] = slots.into_iter().map(|slot| shape.at(slot)).list();
        }
        Ok(season)
    }
}

/// The periods, and then a line for each finding.
impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "periods: {}",
            if self.periods.is_empty() { "none".into() } else { self.periods_in_words() }
        )?;
        self.findings.iter().try_for_each(|finding| write!(f, "\nset apart: {}", self.describe(finding)))
    }
}
