//! The time of each position, and the position of each time.

use std::ops::Range;

use super::clock::Clock;
use super::days::{Weekday, civil, month_start, weekday};
use super::iso::{self, DAY, LATEST, Step, bad_date, too_late};
use super::week::{Hours, Week};
use crate::error::{Error, Result};
use crate::limits;

/// The `day_of_month` of values at month ends.
pub(super) const MONTH_END: u8 = 31;

/// When a value is, on the local clock.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Time {
    /// The first day that it covers, from 1970-01-01.
    pub day: i32,
    /// The whole days that it covers, at least 1. It saturates.
    pub days: u16,
    /// Of the day.
    pub second: u32,
    /// The position that it would have if the clock never changed.
    pub slot: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Grid {
    /// The wall time of position 0.
    pub start: i64,
    pub step: Step,
    /// For a step of months, the day of each that has a value, or its last if it has fewer. Else 0.
    pub day_of_month: u8,
    pub clock: Clock,
    /// The clock's offset at the start, for a step of elapsed time. Else 0.
    offset: i32,
    /// Rising.
    pub closed: Vec<Weekday>,
    pub hours: Option<Hours>,
    /// It follows from the other fields. `None` if nothing is closed.
    pub week: Option<Week>,
}

/// The `day_of_month` that a start implies.
pub(super) fn implied_day(start: i64, step: Step) -> u8 {
    match (step, civil(iso::day(start))) {
        (Step::Months(_), date) if date.day == date.days_in_month => MONTH_END,
        (Step::Months(_), date) => date.day,
        _ => 0,
    }
}

impl Grid {
    pub(super) fn new(start: &str, step: &str) -> Result<Self> {
        let (written, step) = (iso::read(start)?, Step::read(step)?);
        if written.fraction != 0.0 {
            return Err(bad_date(start, "a calendar counts whole seconds"));
        }
        if start.contains('[') {
            return Err(bad_date(start, "give its time zone apart"));
        }
        let offset = written.offset.filter(|_| matches!(step, Step::Seconds(_)));
        let instant = written.wall - i64::from(offset.unwrap_or(0));
        Ok(Self::at(written.wall, instant, step, offset.map_or(Clock::Unknown, Clock::Fixed), None))
    }

    /// From the wall time and the instant of position 0, with nothing closed. The start implies a `day_of_month` that is not given.
    pub(super) fn at(start: i64, instant: i64, step: Step, clock: Clock, day_of_month: Option<u8>) -> Self {
        Self {
            start,
            step,
            day_of_month: day_of_month.unwrap_or_else(|| implied_day(start, step)),
            clock,
            offset: if let Step::Seconds(_) = step { (start - instant) as i32 } else { 0 },
            closed: Vec::new(),
            hours: None,
            week: None,
        }
    }

    pub(super) fn closing(self, closed: Vec<Weekday>, hours: Option<Hours>) -> Result<Self> {
        Self { closed, hours, ..self }.with_week()
    }

    pub(super) fn is_open(closed: &[Weekday], hours: Option<Hours>, wall: i64) -> bool {
        closed.iter().all(|&day| day as u8 != weekday(iso::day(wall)))
            && hours.is_none_or(|hours| hours.contain(wall.rem_euclid(DAY) as u32))
    }

    /// Call it after any change to the start or to what is closed.
    pub(super) fn with_week(self) -> Result<Self> {
        let skips = !self.closed.is_empty() || self.hours.is_some();
        let week = skips.then(|| Week::new(self.start, self.step, &self.closed, self.hours)).transpose()?;
        Ok(Self { week, ..self })
    }

    pub(super) fn on_clock(self, clock: Clock) -> Result<Self> {
        if !self.is_elapsed() {
            return Ok(Self { clock, ..self });
        }
        let instant = match self.clock {
            Clock::Fixed(offset) => self.start - i64::from(offset),
            _ => start_instant(&clock, self.start)?,
        };
        Self { clock, ..self }.starting_at_instant(instant)
    }

    fn starting_at_instant(self, instant: i64) -> Result<Self> {
        let (start, offset) = (self.clock.wall(instant), self.clock.offset_at(instant));
        iso::date_time(start)?;
        Self { start, offset, ..self }.with_week()
    }

    pub(super) fn starting_at(self, position: usize) -> Result<Self> {
        let start = self.wall(position)?;
        match self.step {
            Step::Seconds(_) if self.skips() => {
                let instant = start_instant(&self.clock, start)?;
                self.starting_at_instant(instant)
            }
            Step::Seconds(step) => {
                let instant = self.start_instant() + step * position as i64;
                self.starting_at_instant(instant)
            }
            _ => Self { start, ..self }.with_week(),
        }
    }

    fn is_elapsed(&self) -> bool {
        matches!(self.step, Step::Seconds(_))
    }

    pub(super) fn skips(&self) -> bool {
        self.week.is_some()
    }

    fn start_instant(&self) -> i64 {
        self.start - i64::from(self.offset)
    }

    fn start_month(&self) -> i64 {
        civil(iso::day(self.start)).month_count()
    }

    pub(super) fn periods(&self) -> Vec<f64> {
        let (day, step) = (DAY as f64, self.step.seconds());
        let (per_day, per_week) = match &self.week {
            Some(week) => (week.per_day() as f64, week.per_week() as f64),
            None => (day / step, 7.0 * day / step),
        };
        let mut periods = match self.step {
            Step::Months(months) => vec![12.0 / months as f64],
            _ if step < day => vec![per_day, per_week],
            _ if self.skips() => vec![per_week, 365.25 * per_week / 7.0],
            _ => vec![per_week, 365.25 * day / step],
        };
        periods.retain(|period| (2.0..=limits::LAG as f64).contains(period));
        periods.dedup();
        periods
    }

    /// What the clock shows at a position.
    pub(super) fn wall(&self, position: usize) -> Result<i64> {
        let wall = |position: i64| match (&self.week, self.step) {
            (Some(week), _) => week.wall(position),
            (None, Step::Months(step)) => {
                let first = month_start(self.start_month().checked_add(step.checked_mul(position)?)?);
                let day = i64::from(first) + i64::from(self.day_of_month.min(civil(first).days_in_month)) - 1;
                Some(day * DAY + self.start.rem_euclid(DAY))
            }
            (None, Step::Days(step)) => self.start.checked_add((step * DAY).checked_mul(position)?),
            (None, Step::Seconds(step)) => {
                let instant = self.start_instant().checked_add(step.checked_mul(position)?)?;
                (instant <= LATEST + 2 * DAY).then(|| self.clock.wall(instant))
            }
        };
        i64::try_from(position).ok().and_then(wall).filter(|&wall| wall <= LATEST).ok_or_else(too_late)
    }

    /// The first of the months that position 0 covers, if a step is this many.
    fn first_month(&self, step: i64) -> i64 {
        self.start_month() - if self.day_of_month == MONTH_END { step - 1 } else { 0 }
    }

    /// The days that a position covers, given its `wall` time.
    pub(super) fn covered(&self, position: usize, wall: i64) -> Range<i32> {
        let day = iso::day(wall);
        match self.step {
            Step::Months(step) => {
                let first = self.first_month(step) + step * position as i64;
                month_start(first)..month_start(first + step)
            }
            Step::Days(step) => day..day + step as i32,
            Step::Seconds(step) => day..day + (step / DAY).max(1) as i32,
        }
    }

    /// By how many seconds the clock has been put forward between the start and a position with this `wall` time.
    /// Where times are closed, positions follow the clock, and do not notice.
    fn clock_change(&self, position: usize, wall: i64) -> i64 {
        match (&self.week, self.step) {
            (None, Step::Seconds(step)) => wall - self.start - step * position as i64,
            _ => 0,
        }
    }

    pub(super) fn time(&self, position: usize) -> Result<Time> {
        let wall = self.wall(position)?;
        let covered = self.covered(position, wall);
        let shift = self.clock_change(position, wall) / self.step.seconds() as i64;
        Ok(Time {
            day: covered.start,
            days: u16::try_from(covered.len()).unwrap_or(u16::MAX),
            second: wall.rem_euclid(DAY) as u32,
            slot: position.saturating_add_signed(shift as isize),
        })
    }

    pub(super) fn date(&self, position: usize) -> Result<String> {
        let wall = self.wall(position)?;
        if !self.is_elapsed() && wall.rem_euclid(DAY) == 0 {
            return iso::write_day(iso::day(wall));
        }
        let offset = match self.week {
            _ if !self.is_elapsed() || self.clock == Clock::Unknown => None,
            Some(_) => Some(self.clock.offset_showing(wall)),
            None => Some(self.offset + self.clock_change(position, wall) as i32),
        };
        iso::write(wall, offset)
    }

    /// Where a wall time lies among the positions. A value of months lies at the start of the first that it covers.
    pub(super) fn place(&self, wall: i64) -> f64 {
        match (&self.week, self.step) {
            (Some(week), _) => week.place(wall),
            (None, Step::Months(step)) => {
                let date = civil(iso::day(wall));
                let days = f64::from(date.day - 1) + wall.rem_euclid(DAY) as f64 / DAY as f64;
                let months = (date.month_count() - self.first_month(step)) as f64;
                (months + days / f64::from(date.days_in_month)) / step as f64
            }
            (None, Step::Days(_)) => (wall - self.start) as f64 / self.step.seconds(),
            (None, Step::Seconds(_)) => self.steps_to(wall - i64::from(self.clock.offset_showing(wall))),
        }
    }

    fn steps_to(&self, instant: i64) -> f64 {
        (instant - self.start_instant()) as f64 / self.step.seconds()
    }

    /// That of an `instant` at which the clock shows `wall`, if a value is due then.
    pub(super) fn position_at(&self, wall: i64, instant: i64) -> Option<usize> {
        if self.is_elapsed() && !self.skips() {
            return Some(self.steps_to(instant))
                .filter(|place| *place >= 0.0 && place.fract() == 0.0)
                .map(|place| place as usize);
        }
        Some(self.place(wall) as usize).filter(|&position| self.wall(position) == Ok(wall))
    }

    pub(super) fn position(&self, date: &str) -> Result<usize> {
        let written = iso::read(date)?;
        // The offset matters where it is not the one that the clock's own reading implies.
        let offset = written.offset.filter(|&offset| {
            self.is_elapsed()
                && self.clock != Clock::Unknown
                && offset != self.clock.offset_showing(written.wall)
        });
        let instant = offset.map(|offset| written.wall - i64::from(offset));
        let wall = instant.map_or(written.wall, |instant| self.clock.wall(instant));
        let place =
            instant.filter(|_| !self.skips()).map_or_else(|| self.place(wall), |at| self.steps_to(at));
        if place < 0.0 {
            return Err(bad_date(date, format!("it is before the start, {}", self.date(0)?)));
        }
        let position = place as usize;
        if self.wall(position)? != wall
            || written.fraction != 0.0
            || self.is_elapsed() && place.fract() != 0.0
        {
            let reason = format!("no value is due then; position {position} is at {}", self.date(position)?);
            return Err(bad_date(date, reason));
        }
        Ok(position)
    }
}

fn start_instant(clock: &Clock, start: i64) -> Result<i64> {
    let what = format!("the start {}", iso::write(start, None)?);
    clock
        .instant(start)
        .ok_or_else(|| Error::unsupported(what, "the clock skips that time in this time zone"))
}
