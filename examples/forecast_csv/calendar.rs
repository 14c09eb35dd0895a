//! Puts each series' rows on an even grid of times, and carries the grid on.

use std::collections::BTreeMap;
use std::fmt;

use clap::ValueEnum;
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};
use skewcast::plot::FanChart;

use crate::Outcome;
use crate::columns::{Columns, Times};

const DAY: i64 = 86_400;
/// A Monday.
const ORIGIN: DateTime = DateTime::constant(2001, 1, 1, 0, 0, 0, 0);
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

/// What times are counted in.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Unit {
    Rows,
    Seconds,
    Weekdays,
    /// On this day of each, or on its last if it has fewer.
    Months(i8),
}

#[derive(Debug)]
pub struct Calendar {
    unit: Unit,
    step: i64,
    /// The time of day of every date, if they have one in common.
    time: Option<Time>,
    is_utc: bool,
}

pub struct Timeline {
    pub id: String,
    /// The time of its first value, in the calendar's unit.
    start: i64,
    pub values: Vec<f64>,
}

impl Unit {
    fn of(dates: &[DateTime], has_one_time: bool) -> Self {
        let day = dates.iter().map(|date| date.day()).max().unwrap_or(1);
        let days = Vec::from_iter(dates.iter().map(|&date| Self::Seconds.count(date).div_euclid(DAY)));
        let span = days.iter().max().zip(days.iter().min()).map_or(0, |(last, first)| last - first);
        let weekdays = days.iter().fold(0u8, |seen, day| seen | 1 << day.rem_euclid(7));
        if has_one_time && dates.iter().all(|date| date.day() == date.days_in_month()) {
            Self::Months(31)
        } else if has_one_time && dates.iter().all(|date| date.day() == day.min(date.days_in_month())) {
            Self::Months(day)
        } else if has_one_time && span >= WEEKS && weekdays == 0b11111 {
            Self::Weekdays
        } else {
            Self::Seconds
        }
    }

    fn count(self, date: DateTime) -> i64 {
        let seconds = date.duration_since(ORIGIN).as_secs();
        match self {
            Self::Months(_) => 12 * i64::from(date.year()) + i64::from(date.month()) - 1,
            Self::Weekdays => 5 * seconds.div_euclid(7 * DAY) + seconds.div_euclid(DAY).rem_euclid(7),
            Self::Rows | Self::Seconds => seconds,
        }
    }

    fn date(self, count: i64) -> Option<DateTime> {
        let seconds = match self {
            Self::Months(day) => {
                let first =
                    Date::new(count.div_euclid(12).try_into().ok()?, count.rem_euclid(12) as i8 + 1, 1)
                        .ok()?;
                return first.with().day(day.min(first.days_in_month())).build().ok().map(DateTime::from);
            }
            Self::Weekdays => DAY * (7 * count.div_euclid(5) + count.rem_euclid(5)),
            Self::Rows | Self::Seconds => count,
        };
        ORIGIN.checked_add(SignedDuration::from_secs(seconds)).ok()
    }
}

impl Calendar {
    /// Those that a series of this `length` holds twice, and the shortest in any case. `None` without dates.
    pub fn periods(&self, length: usize) -> Option<Vec<f64>> {
        let seasons: &[f64] = match self.unit {
            Unit::Rows => return None,
            Unit::Months(_) => &[12.0],
            Unit::Weekdays => &[5.0, 365.25 * 5.0 / 7.0],
            Unit::Seconds if self.step < DAY => &[DAY as f64, 7.0 * DAY as f64],
            Unit::Seconds => &[7.0 * DAY as f64, 365.25 * DAY as f64],
        };
        let all = seasons.iter().map(|season| season / self.step as f64);
        let all = all.filter(|period| (2.0..=skewcast::limits::LAG as f64).contains(period)).enumerate();
        Some(all.filter(|own| own.0 == 0 || 2.0 * own.1 <= length as f64).map(|own| own.1).collect())
    }

    /// The time at this `position` of a series: an ISO date, or a count.
    pub fn label(&self, series: &Timeline, position: usize) -> Outcome<String> {
        let count = series.start + self.step * position as i64;
        if self.unit == Unit::Rows {
            return Ok(count.to_string());
        }
        let date = self.unit.date(count).ok_or("the horizon passes the year 9999")?;
        let date = self.time.map_or(date, |time| date.date().to_datetime(time));
        Ok(match self.time {
            Some(time) if time == Time::midnight() => date.date().to_string(),
            _ => format!("{date}{}", if self.is_utc { "Z" } else { "" }),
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
        let (count, unit) = match self.unit {
            Unit::Rows => return None,
            Unit::Months(_) => (self.step, "month"),
            Unit::Weekdays => (self.step, "weekday"),
            Unit::Seconds => {
                let fits = [(DAY, "day"), (3600, "hour"), (60, "minute")]
                    .into_iter()
                    .find(|own| self.step % own.0 == 0);
                fits.map_or((self.step, "second"), |(length, name)| (self.step / length, name))
            }
        };
        Some(if count == 1 { unit.into() } else { format!("{count} {unit}s") })
    }
}

impl fmt::Display for Calendar {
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
pub fn arrange(columns: &Columns<'_>, repeats: Option<Repeats>) -> Outcome<(Calendar, Vec<Timeline>)> {
    let mut calendar = Calendar { unit: Unit::Rows, step: 1, time: None, is_utc: false };
    let counts = match &columns.times {
        Times::None => None,
        Times::Counted(counts) => Some(counts.clone()),
        Times::Dated { dates, is_utc } => {
            let time = dates
                .first()
                .map(|date| date.time())
                .filter(|&time| dates.iter().all(|date| date.time() == time));
            calendar = Calendar { unit: Unit::of(dates, time.is_some()), step: 1, time, is_utc: *is_utc };
            Some(dates.iter().map(|&date| calendar.unit.count(date)).collect())
        }
    };
    let mut all = BTreeMap::<&str, BTreeMap<i64, Vec<usize>>>::new();
    for (row, id) in columns.ids.iter().enumerate() {
        let own = all.entry(id).or_default();
        own.entry(counts.as_ref().map_or(own.len() as i64 + 1, |counts| counts[row])).or_default().push(row);
    }
    let gaps = || {
        all.values()
            .flat_map(|own| own.iter().zip(own.iter().skip(1)).map(|(from, to)| (to.0 - from.0, to.1[0])))
    };
    calendar.step = gaps().map(|gap| gap.0).fold(0, divisor).max(1);
    // One stray date would make most steps look like gaps, so the usual step must be the least.
    let mut sizes = Vec::from_iter(gaps().map(|gap| gap.0));
    sizes.sort_unstable();
    let usual = sizes.get(sizes.len() / 4).copied().unwrap_or(1);
    let odd = gaps().find(|gap| gap.0 % usual != 0).filter(|_| usual != calendar.step);
    let is_sparse = sizes.iter().sum::<i64>() / calendar.step > SPARSEST * sizes.len() as i64 + 1000;
    if let Some((_, row)) = odd.or(gaps().max().filter(|_| is_sparse)) {
        let line = columns.lines[row];
        return Err(format!("line {line}: its date is out of step with the rest; mend it, or give --date none to take the rows as evenly spaced").into());
    }
    let timeline = |(id, rows): (&&str, &BTreeMap<i64, Vec<usize>>)| {
        let (start, mut values) = (rows.keys().next().copied().unwrap_or(0), Vec::new());
        for (time, rows) in rows {
            values.resize(((time - start) / calendar.step) as usize, f64::NAN);
            values.push(merge(columns, rows, repeats)?);
        }
        Ok(Timeline { id: (*id).into(), start, values })
    };
    let all = all.iter().map(timeline).collect::<Outcome<_>>()?;
    Ok((calendar, all))
}
