//! Dates, times of day and steps as ISO 8601 text.
//!
//! A reading of a clock, or wall time, is held as the seconds since that clock showed 1970-01-01T00:00.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{DateTime, Time};
use jiff::fmt::temporal::{Pieces, SpanParser};

use crate::error::{Error, Result};

/// In seconds.
pub(crate) const DAY: i64 = 86_400;
/// The last second of the year 9999.
pub(super) const LATEST: i64 = 253_402_300_799;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// A date as it was written.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    /// The wall time, down to a whole second.
    pub wall: i64,
    /// The part of a second that is left.
    pub fraction: f64,
    /// The seconds by which its clock is ahead of UTC, if it says.
    pub offset: Option<i32>,
}

/// A year or a month alone stands for its first day.
pub(crate) fn read(date: &str) -> Result<Written> {
    let text = date.trim().trim_end_matches("UTC").trim_end_matches(['Z', ' ']);
    let utc = (text.len() < date.trim().len()).then_some(0);
    let text = text.replace(" +", "+").replace(" -", "-");
    let completed = |rest: &str| {
        let text = format!("{text}{rest}");
        let pieces = Pieces::parse(&text).ok()?;
        let time = pieces.time().unwrap_or(Time::midnight());
        Some(Written {
            wall: pieces.date().to_datetime(Time::midnight()).duration_since(EPOCH).as_secs() + seconds(time),
            fraction: 1e-9 * f64::from(time.subsec_nanosecond()),
            offset: pieces.to_numeric_offset().map(|offset| offset.seconds()).or(utc),
        })
    };
    let cure = "write it like 1949, 1949-01, 2024-03-01 or 2024-03-01 06:00";
    ["", "-01", "-01-01"].into_iter().find_map(completed).ok_or_else(|| bad_date(date, cure))
}

/// The day of a date that names one.
pub(super) fn read_day(date: &str) -> Result<i32> {
    let (written, digits) = (read(date)?, date.bytes().filter(u8::is_ascii_digit).count());
    if digits < 8 {
        Err(bad_date(date, "it must name a day, like 2024-03-01"))
    } else {
        Ok(day(written.wall))
    }
}

pub(super) fn bad_date(date: &str, reason: impl Into<String>) -> Error {
    Error::unsupported(format!("the date \"{date}\""), reason)
}

pub(super) fn too_late() -> Error {
    Error::unsupported("a date past the year 9999", "ask for fewer steps, or do without dates")
}

fn seconds(time: Time) -> i64 {
    time.duration_since(Time::midnight()).as_secs()
}

/// The day that a wall time falls on.
pub(crate) fn day(wall: i64) -> i32 {
    wall.div_euclid(DAY) as i32
}

pub(crate) fn date_time(wall: i64) -> Result<DateTime> {
    EPOCH.checked_add(SignedDuration::from_secs(wall)).map_err(|_| too_late())
}

pub(super) fn write_day(day: i32) -> Result<String> {
    Ok(date_time(DAY * i64::from(day))?.date().to_string())
}

pub(super) fn write(wall: i64, offset: Option<i32>) -> Result<String> {
    let sign = |offset: i32| if offset < 0 { '-' } else { '+' };
    let offset = offset.map(|offset| format!("{}{}", sign(offset), write_time(offset.unsigned_abs())));
    Ok(format!("{}{}", date_time(wall)?, offset.unwrap_or_default()))
}

/// The second of the day. The day's end is `24:00`.
pub(super) fn read_time(text: &str) -> Result<u32> {
    match (text.trim(), text.trim().parse::<Time>()) {
        ("24:00" | "24:00:00", _) => Ok(DAY as u32),
        (_, Ok(time)) if time.subsec_nanosecond() == 0 => Ok(seconds(time) as u32),
        _ => Err(Error::unsupported(format!("the time of day \"{text}\""), "write it like 09:00 or 17:30")),
    }
}

pub(super) fn write_time(second: u32) -> String {
    let minutes = format!("{:02}:{:02}", second / 3600, second / 60 % 60);
    if second.is_multiple_of(60) { minutes } else { format!("{minutes}:{:02}", second % 60) }
}

/// From one value to the next. It is positive, and below 20,000 years in each of its units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Months(i64),
    Days(i64),
    /// Of elapsed time.
    Seconds(i64),
}

impl Step {
    pub(super) fn read(text: &str) -> Result<Self> {
        let refusal = |reason: &str| Error::unsupported(format!("the step \"{text}\""), reason);
        let span = SpanParser::new()
            .parse_span(text.trim())
            .map_err(|_| refusal("write an ISO 8601 duration, like P1Y, P3M, P1W, P1D, PT1H or PT30M"))?;
        if !span.is_positive() {
            return Err(refusal("it must be longer than zero"));
        }
        if span.get_milliseconds() != 0 || span.get_microseconds() != 0 || span.get_nanoseconds() != 0 {
            return Err(refusal("it must be whole seconds"));
        }
        let months = 12 * i64::from(span.get_years()) + i64::from(span.get_months());
        let days = 7 * i64::from(span.get_weeks()) + i64::from(span.get_days());
        let seconds = 3600 * i64::from(span.get_hours()) + 60 * span.get_minutes() + span.get_seconds();
        match (months, days, seconds) {
            (_, 0, 0) => Ok(Self::Months(months)),
            (0, _, 0) => Ok(Self::Days(days)),
            (0, 0, _) => Ok(Self::Seconds(seconds)),
            _ => Err(refusal("it mixes months, days or hours, whose lengths vary; use one of them")),
        }
    }

    /// On average.
    pub(super) fn seconds(self) -> f64 {
        match self {
            Self::Months(months) => months as f64 * 365.25 / 12.0 * DAY as f64,
            Self::Days(days) => (days * DAY) as f64,
            Self::Seconds(seconds) => seconds as f64,
        }
    }

    /// Such as "month" or "15 minutes".
    pub(super) fn in_words(self) -> String {
        let (count, unit) = match self {
            Self::Months(months) => (months, "month"),
            Self::Days(days) => (days, "day"),
            Self::Seconds(seconds) if seconds % 3600 == 0 => (seconds / 3600, "hour"),
            Self::Seconds(seconds) if seconds % 60 == 0 => (seconds / 60, "minute"),
            Self::Seconds(seconds) => (seconds, "second"),
        };
        if count == 1 { unit.into() } else { format!("{count} {unit}s") }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Months(months) if months % 12 == 0 => write!(f, "P{}Y", months / 12),
            Self::Months(months) => write!(f, "P{months}M"),
            Self::Days(days) => write!(f, "P{days}D"),
            Self::Seconds(seconds) if seconds % 3600 == 0 => write!(f, "PT{}H", seconds / 3600),
            Self::Seconds(seconds) if seconds % 60 == 0 => write!(f, "PT{}M", seconds / 60),
            Self::Seconds(seconds) => write!(f, "PT{seconds}S"),
        }
    }
}
