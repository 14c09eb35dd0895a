//! Evenly spaced times: the dates of a calendar, or plain counts.

use super::Records;
use super::notation::{Notation, from_number};
use crate::calendar::iso::{self, Written};
use crate::calendar::{Calendar, Known, Place, divisor};
use crate::error::{Error, Result};
use crate::list::List;

/// The largest size of a count. Differences of two then cannot overflow.
const LARGEST_COUNT: u64 = 1 << 61;

fn count(text: &str) -> Option<i64> {
    text.trim().parse().ok().filter(|count: &i64| count.unsigned_abs() < LARGEST_COUNT)
}

/// The times of some rows.
#[derive(Clone)]
pub(super) enum Times {
    Counts(Vec<i64>),
    Dates(Vec<Written>),
}

impl Times {
    pub(super) fn of(records: &Records) -> Result<Self> {
        let are_numbers = matches!(Notation::of(&records.dates), Notation::Number(_));
        if !are_numbers && let Some(counts) = records.dates.iter().map(|text| count(text)).collect() {
            return Ok(Self::Counts(counts));
        }
        let date = |(row, text): (usize, &String)| {
            let dashed = are_numbers.then(|| from_number(text)).flatten();
            iso::read(dashed.as_deref().unwrap_or(text)).map_err(|_| {
                records.bad_date(row, "cannot be read; write it like 2024-03-01 or 2024-03-01 06:00")
            })
        };
        records.dates.iter().enumerate().map(date).try_list().map(Self::Dates)
    }

    /// With the `others` after them, if those are of the same kind.
    pub(super) fn and(mut self, others: &Self) -> Self {
        match (&mut self, others) {
            (Self::Counts(all), Self::Counts(more)) => all.extend(more),
            (Self::Dates(all), Self::Dates(more)) => all.extend(more),
            _ => {}
        }
        self
    }
}

#[derive(Clone, Debug)]
pub(super) enum Axis {
    Counted { first: i64, step: i64 },
    Dated(Calendar),
}

impl Axis {
    /// That which starts at the earliest of the `times`. Its calendar has the holidays and the events of `named`.
    pub(super) fn of(times: &Times, known: &Known, named: &Calendar) -> Result<Self> {
        match times {
            Times::Dates(dates) => known.calendar(dates, named).map(Self::Dated),
            Times::Counts(_) if named.has_named_days() => {
                Err(Error::unsupported("a country or an event for a series without dates", "give it dates"))
            }
            Times::Counts(counts) => {
                let first = counts.iter().copied().min().unwrap_or(0);
                Ok(Self::Counted {
                    first,
                    step: counts.iter().map(|count| count - first).fold(0, divisor).max(1),
                })
            }
        }
    }

    /// `None` for `times` of the other kind.
    pub(super) fn places(&self, times: &Times) -> Option<Vec<Place>> {
        match (self, times) {
            (Self::Dated(calendar), Times::Dates(dates)) => Some(calendar.places(dates)),
            (&Self::Counted { first, step }, Times::Counts(counts)) => {
                let position = |count: i64| usize::try_from(count / step).ok().filter(|_| count % step == 0);
                Some(
                    counts
                        .iter()
                        .map(|count| position(count - first).map_or(Place::Between, Place::At))
                        .list(),
                )
            }
            _ => None,
        }
    }

    /// That of a date or a count, if it is one of its times.
    pub(super) fn position(&self, time: &str) -> Option<usize> {
        let times = match self {
            Self::Counted { .. } => Times::Counts(vec![count(time)?]),
            Self::Dated(_) => Times::of(&Records::new([time], [0.0])).ok()?,
        };
        if let [Place::At(position)] = self.places(&times)?[..] { Some(position) } else { None }
    }

    pub(super) fn starting_at(&self, position: usize) -> Result<Self> {
        match *self {
            Self::Dated(ref calendar) => calendar.starting_at(position).map(Self::Dated),
            Self::Counted { first, step } => {
                Ok(Self::Counted { first: first + step * position as i64, step })
            }
        }
    }

    pub(super) fn label(&self, position: usize) -> Result<String> {
        match *self {
            Self::Dated(ref calendar) => calendar.date(position),
            Self::Counted { first, step } => {
                Ok((i128::from(first) + i128::from(step) * position as i128).to_string())
            }
        }
    }

    /// A number that rises with time, on any axis of this kind.
    pub(super) fn time(&self, position: usize) -> Result<i64> {
        match *self {
            Self::Dated(ref calendar) => iso::read(&calendar.date(position)?)
                .map(|date| date.wall - i64::from(date.offset.unwrap_or(0))),
            Self::Counted { first, step } => Ok(first.saturating_add(step.saturating_mul(position as i64))),
        }
    }
}
