//! Ticks at round dates. Times are wall times, in seconds.

use jiff::civil::DateTime;

use super::axis::{MOST_TICKS, Tick};
use crate::calendar::days::{month_start, on_or_after};
use crate::calendar::iso::{self, DAY};
use crate::calendar::{Calendar, Weekday, civil};
use crate::error::{Error, Result, require};

const HOUR: i64 = 3600;
/// The start of a Monday, 2001-01-01.
const MONDAY: i64 = 11_323 * DAY;

/// A step in words.
struct Word {
    name: &'static str,
    step: &'static str,
    /// 0 if it is less than one.
    months: i64,
}

const WORDS: [Word; 9] = [
    Word { name: "second", step: "PT1S", months: 0 },
    Word { name: "minute", step: "PT1M", months: 0 },
    Word { name: "hour", step: "PT1H", months: 0 },
    Word { name: "day", step: "P1D", months: 0 },
    Word { name: "weekday", step: "P1D", months: 0 },
    Word { name: "week", step: "P1W", months: 0 },
    Word { name: "month", step: "P1M", months: 1 },
    Word { name: "quarter", step: "P3M", months: 3 },
    Word { name: "year", step: "P1Y", months: 12 },
];

/// What the distance between ticks is counted in.
#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Seconds,
    Months,
}

/// The distances between ticks, from the shortest up, with how their labels are written.
const RUNGS: [(Unit, &[i64], &str); 5] = [
    (Unit::Seconds, &[1, 5, 15, 30], "%H:%M:%S"),
    (Unit::Seconds, &[60, 300, 900, 1800, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR], "%H:%M"),
    (Unit::Seconds, &[DAY, 2 * DAY, 7 * DAY, 14 * DAY], "%-d %b"),
    (Unit::Months, &[1, 2, 3, 6], "%b %Y"),
    (Unit::Months, &[12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12_000, 24_000, 60_000], "%Y"),
];

impl Unit {
    /// In seconds, on average.
    fn length(self) -> f64 {
        match self {
            Self::Seconds => 1.0,
            Self::Months => 365.25 / 12.0 * DAY as f64,
        }
    }

    /// The round times that lie `size` of these apart, from the last one up to `from` to the last one up to `to`.
    fn round_times(self, size: i64, [from, to]: [i64; 2]) -> impl Iterator<Item = i64> {
        let count = |time: i64| match self {
            Self::Seconds => time - MONDAY,
            Self::Months => civil(iso::day(time)).month_count(),
        };
        (count(from).div_euclid(size)..=count(to).div_euclid(size)).map(move |k| match self {
            Self::Seconds => MONDAY + k * size,
            Self::Months => DAY * i64::from(month_start(k * size)),
        })
    }
}

/// The times of a series' positions.
pub(super) enum Dates {
    /// At every `stride`th position of a calendar.
    Even { calendar: Calendar, stride: usize },
    /// The rising times of the first values, at least two. Later ones come at their mean pace.
    Listed(Vec<f64>),
}

impl Dates {
    pub(super) fn listed(dates: &[String]) -> Result<Self> {
        require::values("a list of dates", 2, dates.len())?;
        let known = dates.iter().map(|date| iso::read(date).map(|date| date.wall as f64 + date.fraction));
        let known: Vec<f64> = known.collect::<Result<_>>()?;
        if let Some(t) = (1..known.len()).find(|&t| known[t] <= known[t - 1]) {
            let what = format!("the date \"{}\" at position {t}", dates[t]);
            return Err(Error::unsupported(what, "each must come after the one before it"));
        }
        Ok(Self::Listed(known))
    }

    pub(super) fn in_words(first: &str, step: &str) -> Result<Self> {
        let time = iso::read(first)?.wall;
        let name = step.trim().trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &step.trim()[..step.trim().len() - name.len()];
        let count =
            if digits.is_empty() { Some(1) } else { digits.parse::<u32>().ok().filter(|&count| count > 0) };
        let name = name.trim_start();
        let word = WORDS.iter().find(|word| word.name == name.strip_suffix('s').unwrap_or(name));
        let (word, count) = word
            .zip(count)
            .ok_or_else(|| Error::unknown("step of time", step, WORDS.map(|word| word.name)))?;
        // The value of a year, a quarter, a month or a weekday lies at its start, whichever day of it was named.
        let (day, months) = (iso::day(time), word.months * i64::from(count));
        let weekend: &[Weekday] =
            if word.name == "weekday" { &[Weekday::Saturday, Weekday::Sunday] } else { &[] };
        let start = if months > 0 {
            let whole = [12, 3].into_iter().find(|whole| months % whole == 0).unwrap_or(1);
            DAY * i64::from(month_start(whole * civil(day).month_count().div_euclid(whole)))
        } else if weekend.is_empty() {
            time
        } else {
            let is_closed = civil(day).weekday >= Weekday::Saturday as u8;
            DAY * i64::from(if is_closed { on_or_after(day, Weekday::Monday) } else { day })
        };
        let calendar = Calendar::new(&iso::date_time(start)?.to_string(), word.step)?;
        Ok(Self::Even {
            calendar: calendar.closed_weekdays(weekend.iter().copied())?,
            stride: count as usize,
        })
    }

    /// The mean seconds from one value to the next.
    fn pace(&self) -> f64 {
        match self {
            Self::Even { calendar, stride } => calendar.pace() * *stride as f64,
            Self::Listed(known) => (known[known.len() - 1] - known[0]) / (known.len() - 1) as f64,
        }
    }

    fn time(&self, position: usize) -> Result<i64> {
        match self {
            Self::Even { calendar, stride } => calendar.beginning(position.saturating_mul(*stride)),
            Self::Listed(known) => {
                let before = position.min(known.len() - 1);
                Ok((known[before] + self.pace() * (position - before) as f64).floor() as i64)
            }
        }
    }

    fn position(&self, time: i64) -> f64 {
        match self {
            Self::Even { calendar, stride } => calendar.place(time) / *stride as f64,
            Self::Listed(known) => {
                let before = known.partition_point(|&known| known <= time as f64).saturating_sub(1);
                let step = known.get(before + 1).map_or(self.pace(), |next| next - known[before]);
                before as f64 + (time as f64 - known[before]) / step
            }
        }
    }

    /// Sets of ticks from position `first` to `last`, from the densest down.
    pub(super) fn ticks(&self, first: usize, last: usize) -> Result<Vec<Vec<Tick>>> {
        let ends = [self.time(first)?, self.time(last)?];
        let dates = [iso::date_time(ends[0])?, iso::date_time(ends[1])?];
        let step = self.pace();
        let (skips, is_monthly) = match self {
            Self::Even { calendar, .. } => (calendar.skips(), calendar.is_monthly()),
            Self::Listed(_) => (true, false),
        };
        // Where days are skipped, the mean step is longer than the usual one, and a round date may have no value.
        let least = if skips { 0.5 * step } else { 0.999 * step };
        let finest = (step * (last - first) as f64 / MOST_TICKS).max(least.min(365.0 * DAY as f64));
        let rungs =
            RUNGS.iter().flat_map(|&(unit, sizes, form)| sizes.iter().map(move |&size| (unit, size, form)));
        let ticks = |(unit, size, form): (Unit, i64, &str)| {
            let placed = unit.round_times(size, ends).map(|time| (self.position(time), time));
            let mut placed =
                Vec::from_iter(placed.filter(|(at, _)| (first as f64..=last as f64).contains(at)));
            if skips && unit == Unit::Seconds {
                let next =
                    |(at, time): (f64, i64)| (at.ceil(), self.time(at.ceil() as usize).unwrap_or(time));
                placed = placed.into_iter().map(next).collect();
            }
            // A time that is closed, or that the clock skips, gives way to a later one in its place.
            placed.reverse();
            placed.dedup_by(|earlier, later| earlier.0 >= later.0);
            labelled(
                placed.into_iter().rev().filter_map(|(at, time)| Some((at, iso::date_time(time).ok()?))),
                form,
            )
        };
        let is_coarse = |&(unit, size, _): &(Unit, i64, &str)| size as f64 * unit.length() >= finest;
        let mut choices = Vec::from_iter(rungs.filter(is_coarse).map(ticks).filter(|ticks| ticks.len() > 1));
        // Too few values may hold no round dates, and then the ends are named.
        let form = if is_monthly { "%b %Y" } else { "%-d %b %Y" };
        let form = if step < DAY as f64 { "%-d %b %Y %H:%M:%S" } else { form };
        let mut at_ends = vec![(first as f64, dates[0].strftime(form).to_string())];
        at_ends.extend((last > first).then_some((last as f64, dates[1].strftime(form).to_string())));
        choices.push(at_ends);
        Ok(choices)
    }
}

/// The first label, and each that starts a day or a year, also has the larger parts of its date.
fn labelled(dates: impl Iterator<Item = (f64, DateTime)>, form: &str) -> Vec<Tick> {
    let mut before = None::<DateTime>;
    let tick = |(position, date): (f64, DateTime)| {
        let before = before.replace(date);
        let has_year = !form.contains("%Y") && before.is_none_or(|before| before.year() != date.year());
        let has_day = form.contains("%H") && before.is_none_or(|before| before.date() != date.date());
        let form = match (has_day, has_year) {
            (true, true) => format!("%-d %b %Y {form}"),
            (true, false) => format!("%-d %b {form}"),
            (false, true) => format!("{form} %Y"),
            (false, false) => form.into(),
        };
        (position, date.strftime(&form).to_string())
    };
    dates.map(tick).collect()
}
