//! Kinds of day, and the columns that they give.

use std::cell::OnceCell;
use std::ops::Range;

use crate::calendar::{Calendar, Civil, NamedDays, Time, civil, easter, union};
use crate::error::Result;
use crate::list::List;

/// The most days before or after its own that a kind of day has an effect on.
pub(super) const MAX_REACH: i32 = 16;
/// The overlapping stretches that a day is cut into.
pub(super) const STRETCHES: u8 = 8;
const SECONDS: f64 = 86_400.0;
const MONTH: f64 = 365.25 / 12.0;
const SUNDAY: u8 = 6;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Days {
    /// A holiday or an event.
    Named(String),
    /// Any of the country's holidays, any of the user's events, and a working day between either and a weekend.
    Holidays,
    Events,
    Bridges,
    Easter,
    /// A month and a day of it.
    Date(u8, u8),
    /// 0 is the last.
    OfMonth(u8),
    FirstWorking,
    LastWorking,
    /// From 0 for Monday.
    Weekday(u8),
    Working,
    All,
}

/// How an effect is spread over the times of a day.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Profile {
    Even,
    /// The usual Sunday less the usual day, at that time.
    LikeSunday,
    /// On a working day, a triangle about the start of this stretch.
    Stretch(u8),
}

/// One column.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Term {
    pub days: Days,
    /// 0 for those days themselves. Otherwise the effect fades in a line over so many days after them, or before if negative.
    pub reach: i32,
    pub profile: Profile,
}

impl Days {
    /// What its effect is called.
    pub(super) fn name(&self) -> String {
        match self {
            Self::Named(name) => name.clone(),
            Self::Holidays => "holidays".into(),
            Self::Events => "events".into(),
            Self::Bridges => "bridge days".into(),
            Self::Easter => "Easter".into(),
            Self::Date(month, day) => format!("date {month:02}-{day:02}"),
            Self::OfMonth(_) | Self::FirstWorking | Self::LastWorking => "day of the month".into(),
            Self::Weekday(_) | Self::Working | Self::All => "trading days".into(),
        }
    }
}

/// Some positions of a series, and the days in and around them.
pub(super) struct Almanac {
    pub times: Vec<Time>,
    pub named: Vec<NamedDays>,
    days: Range<i32>,
    /// Of those days.
    dates: OnceCell<Vec<Civil>>,
}

impl Almanac {
    pub(super) fn new(calendar: &Calendar, positions: Range<usize>) -> Result<Self> {
        let times = calendar.times(positions)?;
        let first = times.iter().map(|time| time.day).min().unwrap_or(0);
        let end = times.iter().map(|time| time.day + i32::from(time.days)).max().unwrap_or(0);
        let days = first - MAX_REACH..end + MAX_REACH;
        Ok(Self { named: calendar.named_days(days.clone())?, times, days, dates: OnceCell::new() })
    }

    /// Those of its days that are of this `kind`, rising.
    pub(super) fn days(&self, kind: &Days) -> Vec<i32> {
        let named = |is_taken: &dyn Fn(&NamedDays) -> bool| {
            union(self.named.iter().filter(|named| is_taken(named)).flat_map(|named| &named.days).copied())
        };
        let is_such = |day: i32, date: &Civil| {
            let (left, is_working) = (date.days_in_month - date.day, date.weekday < 5);
            match *kind {
                Days::Easter => {
                    (3..=4).contains(&date.month) && date.weekday == SUNDAY && day == easter(date.year)
                }
                Days::Date(month, day) => (date.month, date.day) == (month, day),
                Days::OfMonth(0) => left == 0,
                Days::OfMonth(day) => date.day == day,
                Days::FirstWorking => is_working && (date.day == 1 || date.weekday == 0 && date.day <= 3),
                Days::LastWorking => is_working && (left == 0 || date.weekday == 4 && left <= 2),
                _ => is_working,
            }
        };
        match kind {
            Days::Named(name) => named(&|named| named.name == *name),
            Days::Holidays => named(&|named| named.is_holiday),
            Days::Events => named(&|named| !named.is_holiday),
            Days::Bridges => {
                let bridge = |day: i32| match civil(day).weekday {
                    1 => Some(day - 1),
                    3 => Some(day + 1),
                    _ => None,
                };
                let off = named(&|_| true);
                off.iter().copied().filter_map(bridge).filter(|day| off.binary_search(day).is_err()).list()
            }
            Days::All => self.days.clone().collect(),
            &Days::Weekday(weekday) => {
                let first = self.days.start + i32::from((7 + weekday - civil(self.days.start).weekday) % 7);
                (first..self.days.end).step_by(7).collect()
            }
            _ => {
                let dates = self.dates.get_or_init(|| self.days.clone().map(civil).collect());
                self.days
                    .clone()
                    .zip(dates)
                    .filter(|&(day, date)| is_such(day, date))
                    .map(|(day, _)| day)
                    .collect()
            }
        }
    }

    /// A `term` at each time, given its kind's `days` and the usual `week`: its sum over the days that the time covers.
    pub(super) fn column(&self, term: &Term, days: &[i32], week: &[f64]) -> Vec<f64> {
        let (mut daily, length) = (vec![0.0; self.days.len()], term.reach.abs().max(1));
        for (day, k) in days.iter().flat_map(|day| (0..length).map(move |k| (day, k))) {
            let place = usize::try_from(day + term.reach.signum() * (k + 1) - self.days.start).ok();
            if let Some(weight) = place.and_then(|place| daily.get_mut(place)) {
                *weight = f64::max(*weight, 1.0 - f64::from(k) / f64::from(length));
            }
        }
        let at = |time: &Time| {
            let covered = &daily[(time.day - self.days.start) as usize..][..usize::from(time.days)];
            match covered.iter().sum::<f64>() {
                0.0 => 0.0,
                // Each of these is compared with the mean month.
                count if term.days == Days::All => count - MONTH * (count / MONTH).round(),
                count if matches!(term.days, Days::Weekday(_)) => count - covered.len() as f64 / 7.0,
                count if term.days == Days::Working => count - covered.len() as f64 * 5.0 / 7.0,
                weight => weight * term.profile.at(time, week),
            }
        };
        self.times.iter().map(at).collect()
    }
}

/// The place of a time of this `weekday` among the `count` in a week.
pub(super) fn place_in_week(weekday: u8, time: &Time, count: usize) -> usize {
    let per_day = count / 7;
    usize::from(weekday) * per_day + (f64::from(time.second) / SECONDS * per_day as f64 + 1e-6) as usize
}

impl Profile {
    fn at(self, time: &Time, week: &[f64]) -> f64 {
        let weekday = || civil(time.day).weekday;
        match self {
            Self::Even => 1.0,
            Self::LikeSunday => {
                let usual =
                    |weekday: u8| week.get(place_in_week(weekday, time, week.len())).copied().unwrap_or(0.0);
                usual(SUNDAY) - usual(weekday())
            }
            Self::Stretch(stretch) => {
                let place = f64::from(time.second) / SECONDS * f64::from(STRETCHES);
                f64::from(weekday() < 5) * (1.0 - (place - f64::from(stretch)).abs()).max(0.0)
            }
        }
    }
}
