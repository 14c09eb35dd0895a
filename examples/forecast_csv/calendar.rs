//! Infers each series' calendar from its dates, and puts its rows at their positions.

use std::collections::BTreeMap;
use std::fmt;

use clap::ValueEnum;
use jiff::civil::{Date, DateTime, Time};
use skewcast::calendar::{Calendar, Weekday};
use skewcast::plot::FanChart;

use crate::Outcome;
use crate::columns::{Columns, Times};

const DAY: i64 = 86_400;
/// The most steps for each row. Dates that leave more empty are not evenly spaced.
const SPARSEST: i64 = 10;
/// The fewest days that show a series to skip weekends.
const WEEKS: i64 = 21;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Repeats {
    Sum,
    Mean,
    Last,
}

/// What every step is a whole number of.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Unit {
    Seconds,
    Weekdays,
    /// On this day of each, or on its last if it has fewer.
    Months(i8),
}

/// What the dates of a file have in common.
#[derive(Debug)]
struct Dating {
    unit: Unit,
    /// It has a position for each unit, from before the first date.
    units: Calendar,
    /// The time of day of every date, if they have one in common.
    time: Option<Time>,
    is_utc: bool,
}

/// How far apart the values of a file are.
#[derive(Debug)]
pub struct Spacing {
    dating: Option<Dating>,
    /// In units, or without dates in the file's own count.
    step: i64,
}

pub struct Timeline {
    pub id: String,
    /// The count of units at its first value.
    start: i64,
    pub values: Vec<f64>,
    /// `None` without dates, and for a step of several weekdays, which no calendar has.
    pub calendar: Option<Calendar>,
}

/// As a calendar reads it, in whole seconds.
fn text(date: DateTime) -> String {
    format!("{date:.0}")
}

impl Dating {
    fn of(dates: &[DateTime], is_utc: bool) -> Outcome<Self> {
        let (&first, &last) = dates.iter().min().zip(dates.iter().max()).ok_or("there are no dates")?;
        let time = Some(first.time()).filter(|&time| dates.iter().all(|date| date.time() == time));
        let day = dates.iter().map(|date| date.day()).max().unwrap_or(1);
        let weekdays =
            dates.iter().fold(0u8, |seen, date| seen | 1 << date.weekday().to_monday_zero_offset());
        let unit = if time.is_none() {
            Unit::Seconds
        } else if dates.iter().all(|date| date.day() == date.days_in_month()) {
            Unit::Months(31)
        } else if dates.iter().all(|date| date.day() == day.min(date.days_in_month())) {
            Unit::Months(day)
        } else if last.duration_since(first).as_secs() >= WEEKS * DAY && weekdays == 0b11111 {
            Unit::Weekdays
        } else {
            Unit::Seconds
        };
        let units = match unit {
            Unit::Seconds => Calendar::new(&text(first), "PT1S")?,
            Unit::Weekdays => {
                Calendar::new(&text(first), "P1D")?.closed_weekdays([Weekday::Saturday, Weekday::Sunday])?
            }
            // January has every day.
            Unit::Months(day) => {
                Calendar::new(&text(Date::new(1, 1, day)?.to_datetime(first.time())), "P1M")?
            }
        };
        Ok(Self { unit, units, time, is_utc })
    }

    fn date(&self, count: i64) -> Outcome<DateTime> {
        Ok(self.units.date(count as usize).map_err(|_| "the horizon passes the year 9999")?.parse()?)
    }

    /// The calendar with a value at every `step`th unit from `start`.
    fn calendar(&self, start: i64, step: i64) -> Outcome<Option<Calendar>> {
        let from = |count: i64, step: String| Calendar::new(&self.units.date(count as usize)?, &step);
        Ok(Some(match self.unit {
            Unit::Weekdays if step > 1 => return Ok(None),
            Unit::Weekdays => self.units.starting_at(start as usize)?,
            Unit::Seconds if step % DAY == 0 => from(start, format!("P{}D", step / DAY))?,
            Unit::Seconds => from(start, format!("PT{step}S"))?,
            Unit::Months(day) => {
                // From 30 April a calendar stays on month ends, so one on each 30th must begin in a longer month.
                let is_longer =
                    |back: &i64| self.date(start - back * step).is_ok_and(|date| date.days_in_month() > day);
                let back = (0..=(start / step).min(12)).find(is_longer).unwrap_or(0);
                from(start - back * step, format!("P{step}M"))?.starting_at(back as usize)?
            }
        }))
    }
}

impl Spacing {
    /// Those that the series holds twice, and the shortest in any case. `None` without dates.
    pub fn periods(&self, series: &Timeline) -> Option<Vec<f64>> {
        let of_units = self.dating.as_ref()?.units.periods();
        let in_steps = || {
            of_units.iter().map(|period| period / self.step as f64).filter(|&period| period >= 2.0).collect()
        };
        let all = series.calendar.as_ref().map_or_else(in_steps, Calendar::periods).into_iter().enumerate();
        let is_held = |&(i, period): &(usize, f64)| i == 0 || 2.0 * period <= series.values.len() as f64;
        Some(all.filter(is_held).map(|(_, period)| period).collect())
    }

    /// The time at this `position` of a series: an ISO date, or a count.
    pub fn label(&self, series: &Timeline, position: usize) -> Outcome<String> {
        let count = series.start + self.step * position as i64;
        let Some(dating) = &self.dating else { return Ok(count.to_string()) };
        let date = dating.date(count)?;
        let date = dating.time.map_or(date, |time| date.date().to_datetime(time));
        Ok(match dating.time {
            Some(time) if time == Time::midnight() => date.date().to_string(),
            _ => format!("{date}{}", if dating.is_utc { "Z" } else { "" }),
        })
    }

    /// `chart` with the times of this series.
    pub fn timed<'a>(&self, chart: FanChart<'a>, series: &Timeline) -> Outcome<FanChart<'a>> {
        Ok(match self.step_in_words() {
            Some(step) => chart.dates(self.label(series, 0)?, &step),
            None => chart.time(series.start as f64, self.step as f64),
        })
    }

    /// `None` without dates.
    fn step_in_words(&self) -> Option<String> {
        let (count, unit) = match self.dating.as_ref()?.unit {
            Unit::Months(_) => (self.step, "month"),
            Unit::Weekdays => (self.step, "weekday"),
            Unit::Seconds => {
                let lengths = [(DAY, "day"), (3600, "hour"), (60, "minute")];
                let fits = lengths.into_iter().find(|(length, _)| self.step % length == 0);
                fits.map_or((self.step, "second"), |(length, name)| (self.step / length, name))
            }
        };
        Some(if count == 1 { unit.into() } else { format!("{count} {unit}s") })
    }
}

impl fmt::Display for Spacing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.step_in_words() {
            Some(step) => write!(f, "one value each {step}"),
            None => f.write_str("without dates"),
        }
    }
}

fn divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { divisor(b, a % b) }
}

/// The one value for the `rows` that share a time.
fn merge(columns: &Columns<'_>, rows: &[usize], repeats: Option<Repeats>) -> Outcome<f64> {
    let seen = Vec::from_iter(rows.iter().map(|&row| columns.values[row]).filter(|value| !value.is_nan()));
    match (repeats, rows) {
        (None, [first, second, ..]) => Err(format!(
            "lines {} and {} have the same date; give --repeats sum, mean or last, or --id if they are of different series",
            columns.lines[*first], columns.lines[*second]
        )
        .into()),
        (Some(Repeats::Sum), _) if !seen.is_empty() => Ok(seen.iter().sum()),
        (Some(Repeats::Mean), _) => Ok(seen.iter().sum::<f64>() / seen.len() as f64),
        _ => Ok(seen.last().copied().unwrap_or(f64::NAN)),
    }
}

/// The series in the order of their ids, with NaN for each row that is left out.
pub fn arrange(columns: &Columns<'_>, repeats: Option<Repeats>) -> Outcome<(Spacing, Vec<Timeline>)> {
    let (dating, counts) = match &columns.times {
        Times::None => (None, None),
        Times::Counted(counts) => (None, Some(counts.clone())),
        Times::Dated { dates, is_utc } => {
            let dating = Dating::of(dates, *is_utc)?;
            let counts = dates.iter().map(|&date| Ok(dating.units.position(&text(date))? as i64));
            let counts = counts.collect::<Outcome<_>>()?;
            (Some(dating), Some(counts))
        }
    };
    let mut all = BTreeMap::<&str, BTreeMap<i64, Vec<usize>>>::new();
    for (row, id) in columns.ids.iter().enumerate() {
        let rows = all.entry(id).or_default();
        rows.entry(counts.as_ref().map_or(rows.len() as i64 + 1, |counts| counts[row]))
            .or_default()
            .push(row);
    }
    let gaps = || {
        all.values()
            .flat_map(|rows| rows.iter().zip(rows.iter().skip(1)).map(|(from, to)| (to.0 - from.0, to.1[0])))
    };
    let step = gaps().map(|gap| gap.0).fold(0, divisor).max(1);
    // One stray date would make most steps look like gaps, so the usual step must be the least.
    let mut sizes = Vec::from_iter(gaps().map(|gap| gap.0));
    sizes.sort_unstable();
    let usual = sizes.get(sizes.len() / 4).copied().unwrap_or(1);
    let odd = gaps().find(|gap| gap.0 % usual != 0).filter(|_| usual != step);
    let is_sparse = sizes.iter().sum::<i64>() / step > SPARSEST * sizes.len() as i64 + 1000;
    if let Some((_, row)) = odd.or(gaps().max().filter(|_| is_sparse)) {
        let line = columns.lines[row];
        return Err(format!("line {line}: its date is out of step with the rest; mend it, or give --date none to take the rows as evenly spaced").into());
    }
    let timeline = |(id, rows): (&&str, &BTreeMap<i64, Vec<usize>>)| {
        let (start, mut values) = (rows.keys().next().copied().unwrap_or(0), Vec::new());
        for (time, rows) in rows {
            values.resize(((time - start) / step) as usize, f64::NAN);
            values.push(merge(columns, rows, repeats)?);
        }
        let calendar = dating.as_ref().map_or(Ok(None), |dating| dating.calendar(start, step))?;
        Ok(Timeline { id: (*id).into(), start, values, calendar })
    };
    let all = all.iter().map(timeline).collect::<Outcome<_>>()?;
    Ok((Spacing { dating, step }, all))
}
