//! The calendar that some dates keep to: its clock, its step, and the times at which it is closed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Calendar;
use super::clock::Clock;
use super::days::{Weekday, civil, weekday};
use super::grid::{Grid, MONTH_END};
use super::iso::{self, DAY, Step, Written};
use super::week::Hours;
use crate::error::{Error, Result};
use crate::list::List;

/// A weekday or a time of day is closed if it has at most this share of the dates of the busiest.
const RARE: f64 = 0.1;
/// The fewest weeks or days that show it: where at least half of the open times have a date, and where fewer do.
const MIN_CYCLES: usize = 3;
const MIN_SPARSE_CYCLES: usize = 12;

/// What the caller has said, and so is not inferred.
#[derive(Clone, Debug, Default)]
pub(crate) struct Known {
    step: Option<Step>,
    zone: Option<Clock>,
    pub closed: Option<Vec<Weekday>>,
    hours: Option<Hours>,
}

/// A date on a clock: what that shows, and the seconds since 1970 in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    instant: i64,
    wall: i64,
}

/// Where a date lies in a calendar.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    At(usize),
    Closed,
    Between,
}

/// A time that the clock shows twice is the earlier at its first row, and the later at any other.
fn moments(clock: &Clock, dates: &[Written]) -> Vec<Moment> {
    let mut repeated = BTreeSet::new();
    let moment = |date: &Written| match (clock, date.offset) {
        (Clock::Unknown, _) => Moment { instant: date.wall, wall: date.wall },
        (_, Some(offset)) => {
            let instant = date.wall - i64::from(offset);
            Moment { instant, wall: clock.wall(instant) }
        }
        (_, None) => {
            let first = date.wall - i64::from(clock.offset_showing(date.wall));
            let later = date.wall - i64::from(clock.offset_at(first + DAY / 2));
            let is_later = later > first && clock.wall(later) == date.wall && !repeated.insert(date.wall);
            Moment { instant: if is_later { later } else { first }, wall: date.wall }
        }
    };
    dates.iter().map(moment).collect()
}

fn share_time_of_day(mut times: impl Iterator<Item = i64>) -> bool {
    times.next().is_none_or(|first| times.all(|time| (time - first) % DAY == 0))
}

/// The greatest common divisor of two numbers that are not negative.
pub(crate) fn divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { divisor(b, a % b) }
}

fn common_divisor(times: impl Iterator<Item = i64> + Clone) -> i64 {
    times.clone().zip(times.skip(1)).map(|(from, to)| (to - from).abs()).fold(0, divisor)
}

/// That which the offsets of the `dates` imply. Dates that are evenly spaced as they are written need none.
fn implied_clock(dates: &[Written]) -> Clock {
    let offset = |date: &Written| date.offset.unwrap_or(0);
    let instant = |date: &Written| date.wall - i64::from(offset(date));
    let (walls, instants) = (dates.iter().map(|date| date.wall), dates.iter().map(instant));
    if dates.iter().all(|date| date.offset.is_none())
        || share_time_of_day(walls.clone())
        || common_divisor(walls) > common_divisor(instants.clone())
    {
        Clock::Unknown
    } else if share_time_of_day(instants) {
        Clock::Fixed(0)
    } else {
        Clock::with_offsets(&BTreeMap::from_iter(dates.iter().map(|date| (instant(date), offset(date)))))
    }
}

/// The day of the month that all these times have, or their month's last if it has fewer.
fn day_of_month(moments: &[Moment]) -> Option<u8> {
    let dates = || moments.iter().map(|moment| civil(iso::day(moment.wall)));
    let latest = dates().map(|date| date.day).max()?;
    [MONTH_END, latest].into_iter().find(|&day| dates().all(|date| date.day == day.min(date.days_in_month)))
}

fn implied_step(moments: &[Moment]) -> Step {
    let walls = moments.iter().map(|moment| moment.wall);
    if !share_time_of_day(walls.clone()) {
        Step::Seconds(common_divisor(moments.iter().map(|moment| moment.instant)))
    } else if day_of_month(moments).is_some() {
        Step::Months(common_divisor(walls.map(|wall| civil(iso::day(wall)).month_count())))
    } else {
        Step::Days(common_divisor(walls) / DAY)
    }
}

/// Which places in a cycle are closed, by the `counts` of their dates in so many `cycles`.
fn rare_places(counts: &[usize], cycles: usize) -> Vec<bool> {
    let busiest = counts.iter().copied().max().unwrap_or(0);
    let rare = counts.iter().map(|&count| count as f64 <= RARE * busiest as f64).list();
    let open = counts.iter().zip(&rare).filter(|(_, is_rare)| !**is_rare).map(|(count, _)| count).list();
    let usual = open.iter().copied().sum::<usize>() / open.len().max(1);
    let is_shown =
        open.len() > 1 && usual >= if 2 * usual >= cycles { MIN_CYCLES } else { MIN_SPARSE_CYCLES };
    if is_shown { rare } else { vec![false; counts.len()] }
}

fn closed_weekdays(days: &[i32]) -> Vec<Weekday> {
    let mut counts = [0; 7];
    days.iter().for_each(|&day| counts[usize::from(weekday(day))] += 1);
    let span = days.last().zip(days.first()).map_or(0, |(last, first)| (last - first) as usize);
    let places = Weekday::ALL.into_iter().zip(rare_places(&counts, span / 7));
    places.filter_map(|(day, is_closed)| is_closed.then_some(day)).list()
}

/// All but the longest run of closed times in a day. A shorter one, such as a lunch break, stays as gaps.
fn open_hours(moments: &[Moment], step: i64, days: usize) -> Option<Hours> {
    let mut counts = vec![0; (DAY / step) as usize];
    moments.iter().for_each(|moment| counts[(moment.wall.rem_euclid(DAY) / step) as usize] += 1);
    let open =
        (0..).zip(rare_places(&counts, days)).filter(|(_, is_rare)| !is_rare).map(|place| place.0).list();
    let later = open.iter().skip(1).copied().chain([open.first()? + counts.len() as i64]);
    let (last, next) = open.iter().copied().zip(later).max_by_key(|(last, next)| next - last)?;
    // Times that are far apart on a fine grid are a stray date's doing.
    let usual = open.windows(2).filter(|pair| pair[1] == pair[0] + 1).count();
    (next > last + 1 && 2 * usual >= open.len())
        .then(|| Hours { from: (next * step % DAY) as u32, until: ((last + 1) * step) as u32 })
}

impl Known {
    pub(crate) fn has_step(&self) -> bool {
        self.step.is_some()
    }

    pub(crate) fn set_step(&mut self, step: &str) -> Result<()> {
        Step::read(step).map(|step| self.step = Some(step))
    }

    pub(crate) fn set_zone(&mut self, name: &str) -> Result<()> {
        Clock::zone(name).map(|zone| self.zone = Some(zone))
    }

    pub(crate) fn set_hours(&mut self, from: &str, until: &str) -> Result<()> {
        Hours::read(from, until).map(|hours| self.hours = Some(hours))
    }

    /// The calendar of some `dates`, from the first that is open. It has the holidays and the events of `named`.
    pub(crate) fn calendar(&self, dates: &[Written], named: &Calendar) -> Result<Calendar> {
        let clock = self.zone.clone().unwrap_or_else(|| implied_clock(dates));
        let mut moments = moments(&clock, dates);
        moments.sort_unstable();
        moments.dedup();
        if moments.len() < if self.step.is_some() { 1 } else { 2 } {
            return Err(Error::unsupported(
                "a series with fewer than two dates",
                "they do not show its step",
            ));
        }
        let step = self.step.unwrap_or_else(|| implied_step(&moments));
        let days = super::union(moments.iter().map(|moment| iso::day(moment.wall)));
        let in_day = if let Step::Seconds(step) = step { (DAY % step == 0).then_some(step) } else { None };
        let may_close = in_day.is_some() || step == Step::Days(1);
        let closed = self
            .closed
            .clone()
            .unwrap_or_else(|| if may_close { closed_weekdays(&days) } else { Vec::new() });
        let hours = self
            .hours
            .or_else(|| open_hours(&moments, in_day?, days.len()))
            .filter(|hours| !hours.is_whole_day());
        let first = moments.iter().find(|moment| Grid::is_open(&closed, hours, moment.wall));
        let first = first
            .ok_or_else(|| Error::unsupported("a series whose every date is closed", "leave it open"))?;
        let day = if let Step::Months(_) = step { day_of_month(&moments) } else { None };
        let grid = Grid::at(first.wall, first.instant, step, clock, day).closing(closed, hours)?;
        Ok(Calendar { grid: Arc::new(grid), ..named.clone() })
    }
}

impl Calendar {
    /// Those of the `dates` of one series.
    pub(crate) fn places(&self, dates: &[Written]) -> Vec<Place> {
        let grid = &self.grid;
        let place = |Moment { instant, wall }| match grid.position_at(wall, instant) {
            _ if !Grid::is_open(&grid.closed, grid.hours, wall) => Place::Closed,
            Some(position) => Place::At(position),
            None => Place::Between,
        };
        moments(&grid.clock, dates).into_iter().map(place).list()
    }

    /// Its step, its clock and its closed times, in words.
    pub(crate) fn describe(&self) -> String {
        let Grid { step, clock, closed, hours, .. } = &*self.grid;
        let zone = if let Clock::Zone(zone) = clock {
            Some(format!("on a clock like that of {}", zone.name))
        } else {
            None
        };
        let days = closed.iter().map(|day| format!("{day:?}")).list();
        let days = (!days.is_empty()).then(|| format!("closed on {}", days.join(" and ")));
        let hours = hours.map(|hours| {
            format!("open from {} until {}", iso::write_time(hours.from), iso::write_time(hours.until))
        });

        [Some(format!("one value each {}", step.in_words())), zone, days, hours]
            .into_iter()
            .flatten()
            .list()
            .join(", ")
    }
}
