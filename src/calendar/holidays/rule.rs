//! How the day of a holiday is found, and the words that the countries' tables are written in.

use super::sky;
use crate::calendar::days::{Weekday, day_of, easter, on_or_after};
use crate::list::List;

#[derive(Clone, Copy)]
pub(super) enum When {
    Fixed {
        month: u8,
        day: u8,
    },
    /// The first such weekday from this date on.
    From {
        weekday: Weekday,
        month: u8,
        day: u8,
    },
    AfterEaster(i32),
    /// Day 0 is the eve of the month. `zone` is in hours ahead of UTC.
    Lunar {
        month: i32,
        day: i32,
        zone: f64,
    },
    /// When the sun has this longitude.
    Solar {
        degrees: f64,
        zone: f64,
    },
    /// Dates written as 20240131.
    Listed(&'static [i32]),
    /// A function of the year.
    Computed(fn(i32) -> i32),
    /// Any day but a Sunday that lies between two holidays.
    Between,
}

/// What becomes of a holiday at a weekend.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Weekend {
    Stays,
    /// It is none on a Sunday.
    Lapses,
    /// Friday is off for a Saturday, and Monday for a Sunday.
    Nearest,
    /// Monday is off for a Sunday, even if it is a holiday already.
    Monday,
    /// The next working day is off for a Sunday.
    AfterSunday,
    /// The next working day is off for a Saturday or a Sunday.
    AfterEither,
}

#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub name: &'static str,
    pub when: When,
    since: i32,
    until: i32,
    /// In years, from `since`.
    every: i32,
    except: &'static [i32],
    weekend: Weekend,
    weekend_since: i32,
}

/// Before any year that has dates.
const ALWAYS: i32 = -20_000;

pub(super) const fn rule(name: &'static str, when: When) -> Rule {
    let weekend = Weekend::Stays;
    Rule { name, when, since: ALWAYS, until: i32::MAX, every: 1, except: &[], weekend, weekend_since: ALWAYS }
}

pub(super) const fn fixed(name: &'static str, month: u8, day: u8) -> Rule {
    rule(name, When::Fixed { month, day })
}

/// The first such weekday from this date on.
pub(super) const fn first(name: &'static str, weekday: Weekday, month: u8, day: u8) -> Rule {
    rule(name, When::From { weekday, month, day })
}

/// The first Monday from this date on.
pub(super) const fn monday(name: &'static str, month: u8, day: u8) -> Rule {
    first(name, Weekday::Monday, month, day)
}

pub(super) const fn after_easter(name: &'static str, days: i32) -> Rule {
    rule(name, When::AfterEaster(days))
}

pub(super) const fn lunar(name: &'static str, month: i32, day: i32, zone: f64) -> Rule {
    rule(name, When::Lunar { month, day, zone })
}

pub(super) const fn solar(name: &'static str, degrees: f64, zone: f64) -> Rule {
    rule(name, When::Solar { degrees, zone })
}

pub(super) const fn listed(name: &'static str, dates: &'static [i32]) -> Rule {
    rule(name, When::Listed(dates))
}

/// Days that were decreed once.
pub(super) const fn decreed(dates: &'static [i32]) -> Rule {
    listed("Special Holiday", dates)
}

impl Rule {
    pub(super) const fn since(self, since: i32) -> Self {
        Self { since, ..self }
    }

    /// The year is included.
    pub(super) const fn until(self, until: i32) -> Self {
        Self { until, ..self }
    }

    pub(super) const fn every(self, every: i32) -> Self {
        Self { every, ..self }
    }

    pub(super) const fn except(self, except: &'static [i32]) -> Self {
        Self { except, ..self }
    }

    pub(super) const fn weekend(self, weekend: Weekend) -> Self {
        Self { weekend, ..self }
    }

    pub(super) const fn weekend_since(self, weekend_since: i32, weekend: Weekend) -> Self {
        Self { weekend, weekend_since, ..self }
    }

    pub(super) fn holds_in(&self, year: i32) -> bool {
        (self.since..=self.until).contains(&year)
            && (year - self.since) % self.every == 0
            && !self.except.contains(&year)
    }

    pub(super) fn weekend_in(&self, year: i32) -> Weekend {
        if year >= self.weekend_since { self.weekend } else { Weekend::Stays }
    }

    /// Those that do not depend on other holidays.
    pub(super) fn days_in(&self, year: i32) -> Vec<i32> {
        match self.when {
            When::Fixed { month, day } => vec![day_of(year, month, day)],
            When::From { weekday, month, day } => vec![on_or_after(day_of(year, month, day), weekday)],
            When::AfterEaster(days) => vec![easter(year) + days],
            When::Lunar { month, day, zone } => vec![sky::lunar_month(year, month, zone) + day - 1],
            When::Solar { degrees, zone } => vec![sky::solar_term(year, degrees, zone)],
            When::Listed(dates) => (dates.iter().filter(|&date| date / 10_000 == year))
                .map(|date| day_of(year, (date / 100 % 100) as u8, (date % 100) as u8))
                .list(),
            When::Computed(day) => vec![day(year)],
            When::Between => Vec::new(),
        }
    }
}
