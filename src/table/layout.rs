//! How the rows of a table become series.

use std::cell::LazyCell;

use super::axis::{Axis, Times};
use super::notation::Notation;
use super::timeline::{Timeline, usual_gap};
use super::{Arranged, Records, Repeats};
use crate::calendar::{Calendar, Known, Weekday};
use crate::error::{Error, Result};
use crate::limits;
use crate::list::List;
use crate::model::Regressors;
use crate::numeric::order;

/// What is known about a table beside its rows. All that it is not told, it infers from the dates.
///
/// - The step is the longest that all the dates keep to. In a table of many series, each that has enough rows gets its own.
/// - A weekday, or a run of the hours of a day, is closed if it has at most a tenth of the rows of the busiest.
/// - Where offsets change, the clock is that of a time zone in which they do so, and seasons follow it.
///
/// It refuses a date that is out of step, or that looks mistyped, with an [`Error::InvalidDate`] that has its row.
#[derive(Clone, Debug)]
pub struct Layout {
    known: Known,
    /// Only its holidays and events count.
    named: Calendar,
    absent: Option<f64>,
    repeats: Option<Repeats>,
    ends_together: bool,
    until: Option<String>,
}

impl Default for Layout {
    fn default() -> Self {
        let (known, named) = (Known::default(), Calendar::daily_from_1970());
        Self { known, named, absent: None, repeats: None, ends_together: false, until: None }
    }
}

impl Layout {
    /// An absent row is a gap, a repeated date is an error, and each series ends with its own rows.
    pub fn new() -> Self {
        Self::default()
    }

    /// The step of every series, as an ISO 8601 duration. It has no effect on counts.
    ///
    /// # Errors
    /// As [`Calendar::new`] does.
    pub fn step(mut self, step: &str) -> Result<Self> {
        self.known.set_step(step).map(|()| self)
    }

    /// The zone whose clock the series follow. A date without an offset is a reading of that clock.
    ///
    /// # Errors
    /// As [`Calendar::time_zone`] does.
    pub fn time_zone(mut self, name: &str) -> Result<Self> {
        self.known.set_zone(name).map(|()| self)
    }

    /// These days are closed, and no others.
    #[must_use]
    pub fn closed_weekdays(mut self, days: impl IntoIterator<Item = Weekday>) -> Self {
        self.known.closed = Some(order::distinct(Vec::from_iter(days)));
        self
    }

    /// These hours are open, and no others. From `00:00` until `24:00` is all of them.
    ///
    /// # Errors
    /// As [`Calendar::open_hours`] does.
    pub fn open_hours(mut self, from: &str, until: &str) -> Result<Self> {
        self.known.set_hours(from, until).map(|()| self)
    }

    /// With the holidays of a country.
    ///
    /// # Errors
    /// As [`Calendar::country`] does.
    pub fn country(self, code: &str) -> Result<Self> {
        Ok(Self { named: self.named.country(code)?, ..self })
    }

    /// With an event on these days.
    ///
    /// # Errors
    /// As [`Calendar::event`] does.
    pub fn event(self, name: &str, days: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        Ok(Self { named: self.named.event(name, days)?, ..self })
    }

    /// The value at a time that has no row, as 0 is where nothing sold. Its regressors are those of the row before. All the series
    /// then [end together](Self::end_together).
    #[must_use]
    pub fn absent(self, value: f64) -> Self {
        Self { absent: Some(value), ends_together: true, ..self }
    }

    /// What to make of several rows with one date.
    #[must_use]
    pub fn repeats(self, repeats: Repeats) -> Self {
        Self { repeats: Some(repeats), ..self }
    }

    /// All the series have one calendar and run to the end of the latest, as those of a [`Panel`](crate::panel::Panel) must.
    #[must_use]
    pub fn end_together(self) -> Self {
        Self { ends_together: true, ..self }
    }

    /// Each series runs at least to this date or count, which must be one of its times.
    #[must_use]
    pub fn until(self, time: impl Into<String>) -> Self {
        Self { until: Some(time.into()), ..self }
    }

    /// One series. Without regressors it ends with its last row, and with them at its last value.
    ///
    /// # Errors
    /// If a date cannot be read, is repeated or is out of step; if there are too few to show the step; or if a column has
    /// another length than the dates.
    pub fn arrange(&self, records: &Records) -> Result<Arranged> {
        self.arrange_all(std::slice::from_ref(records)).remove(0)
    }

    /// The series of one table, each with its own error. One with few rows takes its step from the others.
    pub fn arrange_all(&self, all: &[Records]) -> Vec<Result<Arranged>> {
        let timelines = self.timelines(all);
        let end = |(timeline, records): (&Result<Timeline>, &Records)| {
            let timeline = timeline.as_ref().ok()?;
            let last = length(timeline, records).checked_sub(1)?;
            Some((timeline.axis.time(last).ok()?, timeline.axis.label(last).ok()?))
        };
        let latest = timelines.iter().zip(all).filter(|_| self.ends_together).filter_map(end).max();
        let arrange = |(timeline, records): (Result<Timeline>, &Records)| {
            let timeline = timeline?;
            let mut length = length(&timeline, records);
            for end in self.until.iter().chain(latest.as_ref().map(|(_, label)| label)) {
                let what = || format!("a series that runs to {end}");
                let last = timeline
                    .axis
                    .position(end)
                    .ok_or_else(|| Error::unsupported(what(), "that is not one of its times"))?;
                length = length.max(last + 1);
            }
            self.fill(timeline, records, length)
        };
        timelines.into_iter().zip(all).map(arrange).list()
    }

    fn is_sparse(&self) -> bool {
        self.absent.is_some() || self.known.has_step()
    }

    fn timelines(&self, all: &[Records]) -> Vec<Result<Timeline>> {
        let times = all.iter().map(|records| records.check().and_then(|()| Times::of(records))).list();
        let on = |axis: &Axis, place: usize| {
            Some(Timeline::new(axis, axis.places(times[place].as_ref().ok()?)?, &all[place]))
        };
        let alone = |place: usize| {
            let times = times[place].as_ref().map_err(Error::clone)?;
            if let [first, rest @ ..] = &all[place].dates[..]
                && self.repeats.is_none()
                && !rest.is_empty()
                && rest.iter().all(|date| date == first)
            {
                return Err(Error::RepeatedDate { date: first.clone(), rows: [0, 1] });
            }
            let axis = Axis::of(times, &self.known, &self.named)?;
            let timeline = Timeline::new(&axis, axis.places(times).unwrap_or_default(), &all[place])?;
            if !self.known.has_step() {
                timeline.check_step(&all[place], self.is_sparse())?;
            }
            Ok(timeline)
        };
        let separate = (0..all.len()).map(alone).list();
        // Each series on the times that all of some series have together, if most of their rows are then one step apart.
        let common_to = |is_taken: &dyn Fn(usize) -> bool| {
            let mut taken = (0..all.len())
                .filter(|&place| is_taken(place))
                .filter_map(|place| times[place].as_ref().ok());
            let first = taken.next()?.clone();
            let axis = Axis::of(&taken.fold(first, Times::and), &self.known, &self.named).ok()?;
            let timelines = (0..all.len()).map(|place| on(&axis, place)).list();
            let usual = usual_gap(timelines.iter().flatten().flatten(), self.is_sparse());
            (self.known.has_step() || usual == 1).then_some(timelines)
        };
        // A stray date in one series must not cost the others their step.
        let common =
            LazyCell::new(|| common_to(&|_| true).or_else(|| common_to(&|place| separate[place].is_ok())));
        let choose = |(place, own): (usize, &Result<Timeline>)| {
            let is_settled =
                all.len() == 1 || !self.ends_together && own.as_ref().is_ok_and(Timeline::is_dense);
            let shared =
                if is_settled { None } else { common.as_ref().and_then(|common| common[place].clone()) };
            let timeline = shared.unwrap_or_else(|| own.clone())?;
            if self.ends_together
                && !self.is_sparse()
                && own.as_ref().is_ok_and(|own| own.has_longer_step_than(&timeline))
            {
                return Err(Error::unsupported(
                    "a series with a longer step than those that it ends with",
                    "forecast it apart from them",
                ));
            }
            timeline.check_dates(&all[place], self.is_sparse()).map(|()| timeline)
        };
        separate.iter().enumerate().map(choose).list()
    }

    /// The series of this `length`, with the regressors that come after it.
    fn fill(&self, timeline: Timeline, records: &Records, length: usize) -> Result<Arranged> {
        let all = length.max(timeline.len());
        limits::check("the length of the series", all, limits::VALUES)?;
        let by_date = || timeline.rows.chunk_by(|a, b| a.position == b.position);
        if let Some([first, second, ..]) = by_date().find(|rows| rows.len() > 1 && self.repeats.is_none()) {
            return Err(Error::RepeatedDate {
                date: records.dates[second.index].clone(),
                rows: [first.index, second.index],
            });
        }
        let repeats = self.repeats.unwrap_or(Repeats::Last);
        let spread = |column: &[f64], repeats: Repeats| {
            let mut spread = vec![None; all];
            by_date().for_each(|rows| {
                spread[rows[0].position] = Some(repeats.merge(column, rows.iter().map(|row| row.index)))
            });
            spread
        };
        let values = spread(&records.values, repeats)
            .into_iter()
            .take(length)
            .map(|y| y.or(self.absent).unwrap_or(f64::NAN));
        let add = |regressors: Regressors, (name, column): (&str, &[f64])| {
            let mut column = spread(column, repeats.of_regressors());
            (1..length)
                .filter(|_| self.absent.is_some())
                .for_each(|t| column[t] = column[t].or(column[t - 1]));
            regressors.column(name, column.into_iter().map(|x| x.unwrap_or(f64::NAN)))
        };
        let regressors = records.regressors.iter().fold(Regressors::new(), add);
        Ok(Arranged {
            values: values.list(),
            regressors: regressors.rows(0..length),
            coming: regressors.rows(length..all),
            left_out: timeline.closed.iter().copied().filter(|&row| !records.values[row].is_nan()).list(),
            axis: timeline.axis,
            notation: Notation::of(&records.dates),
        })
    }
}

/// The positions up to the last row of the past.
fn length(timeline: &Timeline, records: &Records) -> usize {
    timeline.rows.iter().rfind(|row| records.is_past(row.index)).map_or(0, |row| row.position + 1)
}
