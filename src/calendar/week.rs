//! The times of a week that have values, where some are closed.

use super::days::{Weekday, weekday};
use super::iso::{self, DAY, Step};
use crate::error::{Error, Result};
use crate::list::List;

/// Seconds of the day. They pass midnight if `until` is the smaller.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Hours {
    pub from: u32,
    pub until: u32,
}

impl Hours {
    pub(super) fn read(from: &str, until: &str) -> Result<Self> {
        let hours = Self { from: iso::read_time(from)?, until: iso::read_time(until)? };
        if hours.from == hours.until {
            let what = format!("opening and closing at {from}");
            return Err(Error::unsupported(what, "give two different times, or no open hours"));
        }
        Ok(hours)
    }

    pub(super) fn is_whole_day(self) -> bool {
        (self.from, i64::from(self.until)) == (0, DAY)
    }

    pub(super) fn contain(self, second: u32) -> bool {
        let (has_opened, has_closed) = (second >= self.from, second >= self.until);
        if self.from < self.until { has_opened && !has_closed } else { has_opened || !has_closed }
    }
}

/// Every open day has the same times. They are counted from the Monday before 1970.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Week {
    /// The open ones, rising from Monday's 0. There is at least one.
    weekdays: Vec<u8>,
    /// The seconds of an open day that have values, rising. There is at least one.
    seconds: Vec<u32>,
    step: u32,
    /// The count of the series' first time.
    first: i64,
}

impl Week {
    pub(super) fn new(start: i64, step: Step, closed: &[Weekday], hours: Option<Hours>) -> Result<Self> {
        let refusal =
            |reason: &str| Error::unsupported(format!("closing times with the step {step}"), reason);
        let step = match step {
            Step::Seconds(seconds) if DAY % seconds == 0 => seconds as u32,
            _ if hours.is_some() => return Err(refusal("open hours need a shorter step that divides a day")),
            Step::Days(1) => DAY as u32,
            _ => return Err(refusal("closed weekdays need a step of a day, or one that divides a day")),
        };
        let weekdays = (0..7).filter(|&day| closed.iter().all(|&closed| closed as u8 != day)).list();
        if weekdays.is_empty() {
            return Err(Error::unsupported("a week with all its days closed", "leave one open"));
        }
        let second = start.rem_euclid(DAY) as u32;
        let is_open = |&second: &u32| hours.is_none_or(|hours| hours.contain(second));
        if !is_open(&second) || !weekdays.contains(&weekday(iso::day(start))) {
            let what = format!("the start {}", iso::write(start, None)?);
            return Err(Error::unsupported(
                what,
                "it is closed then, but must be the time of the first value",
            ));
        }
        let seconds = (second % step..DAY as u32).step_by(step as usize).filter(is_open).list();
        let week = Self { weekdays, seconds, step, first: 0 };
        Ok(Self { first: week.place(start) as i64, ..week })
    }

    pub(super) fn per_day(&self) -> usize {
        self.seconds.len()
    }

    pub(super) fn per_week(&self) -> usize {
        self.seconds.len() * self.weekdays.len()
    }

    /// `None` on overflow.
    pub(super) fn wall(&self, position: i64) -> Option<i64> {
        let (count, per_week) = (self.first.checked_add(position)?, self.per_week() as i64);
        let of_week = count.rem_euclid(per_week) as usize;
        let (weekday, second) =
            (self.weekdays[of_week / self.per_day()], self.seconds[of_week % self.per_day()]);
        let monday = count.div_euclid(per_week).checked_mul(7 * DAY)?;
        monday.checked_add((i64::from(weekday) - 3) * DAY + i64::from(second))
    }

    /// The inverse, with fractions. A closed time has the place of the next open one.
    pub(super) fn place(&self, wall: i64) -> f64 {
        let (day, second) = (iso::day(wall), wall.rem_euclid(DAY) as u32);
        let weeks = (i64::from(day) + 3).div_euclid(7);
        let open_days = self.weekdays.partition_point(|&open| open < weekday(day));
        let midnight = weeks * self.per_week() as i64 + (open_days * self.per_day()) as i64 - self.first;
        let begun = self.seconds.partition_point(|&open| open <= second);
        if begun == 0 || !self.weekdays.contains(&weekday(day)) {
            return midnight as f64;
        }
        let passed = f64::from(second - self.seconds[begun - 1]) / f64::from(self.step);
        (midnight + begun as i64 - 1) as f64 + passed.min(1.0)
    }
}
