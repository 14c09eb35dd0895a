//! Dates as people and spreadsheets write them.

use clap::ValueEnum;
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

use crate::Outcome;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Order {
    Dmy,
    Mdy,
    Ymd,
}

/// The time of day that ends `cell`, if one does, with its offset from UTC; and the text before it.
fn time(cell: &str) -> Option<(&str, Time, Option<SignedDuration>)> {
    let Some(colon) = cell.find(':') else { return Some((cell, Time::midnight(), None)) };
    let (date, rest) = cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (clock, suffix) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(rest.len()));
    let time: Time =
        if clock.find(':') == Some(1) { format!("0{clock}").parse() } else { clock.parse() }.ok()?;
    let suffix = suffix.trim().replace([':', '.'], "");
    let (time, offset) = match suffix.as_str() {
        "" => (time, None),
        "am" | "pm" => {
            (time.with().hour(time.hour() % 12 + if suffix == "pm" { 12 } else { 0 }).build().ok()?, None)
        }
        "z" | "utc" | "gmt" => (time, Some(0)),
        _ => {
            let offset = i64::from(suffix.parse::<i16>().ok().filter(|_| suffix.starts_with(['+', '-']))?);
            (time, Some(if suffix.len() <= 3 { 60 * offset } else { offset / 100 * 60 + offset % 100 }))
        }
    };
    Some((date.strip_suffix('t').unwrap_or(date), time, offset.map(SignedDuration::from_mins)))
}

fn year(digits: &str) -> Option<i16> {
    let year: i16 = digits.parse().ok()?;
    match digits.len() {
        2 => Some(year + if year < 69 { 2000 } else { 1900 }),
        _ => (1000..3000).contains(&year).then_some(year),
    }
}

/// A year and a month alone, or a quarter, stand for their first day.
fn date(text: &str, order: Order) -> Option<Date> {
    let is_named = |word: &str, name: &str| word.len() >= 3 && name.starts_with(word);
    let numbers = Vec::from_iter(text.split(|c: char| !c.is_ascii_digit()).filter(|own| !own.is_empty()));
    let mut words = Vec::from_iter(text.split(|c: char| !c.is_alphabetic()).filter(|own| !own.is_empty()));
    words.retain(|word| {
        !["st", "nd", "rd", "th"].contains(word) && !DAYS.iter().any(|day| is_named(word, day))
    });
    let month = |word: &str| (1..).zip(MONTHS).find(|own| is_named(word, own.1)).map(|own| own.0);
    let small = |digits: &str| digits.parse::<i8>().ok().filter(|_| digits.len() <= 2);
    let (year, month, day) = match (&words[..], &numbers[..]) {
        ([], &[y, m, d]) if y.len() == 4 => (year(y)?, small(m)?, small(d)?),
        ([], &[a, b, c]) => match order {
            Order::Dmy => (year(c)?, small(b)?, small(a)?),
            Order::Mdy => (year(c)?, small(a)?, small(b)?),
            Order::Ymd => (year(a)?, small(b)?, small(c)?),
        },
        ([] | ["m"], &[y, m] | &[m, y]) if y.len() == 4 && text.contains(['-', '/', 'm']) => {
            (year(y)?, small(m)?, 1)
        }
        (["q"], &[y, quarter] | &[quarter, y]) if y.len() == 4 => {
            (year(y)?, small(quarter)?.checked_mul(3)? - 2, 1)
        }
        // Neither 10-Mar nor Mar 10 has a year.
        (&[word], &[y]) if y.len() == 4 || text.starts_with(word) && !text.contains(' ') => {
            (year(y)?, month(word)?, 1)
        }
        (&[word], &[y, d]) if y.len() == 4 => (year(y)?, month(word)?, small(d)?),
        (&[word], &[d, y]) => (year(y)?, month(word)?, small(d)?),
        _ => return None,
    };
    Date::new(year, month, day).ok()
}

/// As it is written, whatever its offset.
fn parse(cell: &str, order: Order) -> Option<DateTime> {
    let cell = cell.to_lowercase();
    let (text, time, _) = time(&cell)?;
    Some(date(text, order)?.to_datetime(time))
}

/// A year, a date such as 20240131, or a spreadsheet's count of days since 1970. Only a column that is known to hold dates is read so.
fn from_number(cell: &str) -> Option<DateTime> {
    let number: f64 = cell.replace(',', ".").parse().ok()?;
    let whole = number as i64;
    let since_1970 = |seconds: i64| {
        DateTime::from(Date::constant(1970, 1, 1)).checked_add(SignedDuration::from_secs(seconds)).ok()
    };
    match whole {
        1000..3000 if number.fract() == 0.0 => Some(Date::new(whole as i16, 1, 1).ok()?.into()),
        25_569..80_000 => {
            let since = SignedDuration::from_secs((number * 86_400.0).round() as i64);
            DateTime::from(Date::constant(1899, 12, 30)).checked_add(since).ok()
        }
        100_001..300_000 => Some(Date::new((whole / 100) as i16, (whole % 100) as i8, 1).ok()?.into()),
        10_000_101..30_000_000 => Some(
            Date::new((whole / 10_000) as i16, (whole / 100 % 100) as i8, (whole % 100) as i8).ok()?.into(),
        ),
        1_000_000_000..4_000_000_000 => since_1970(whole),
        1_000_000_000_000..4_000_000_000_000 => since_1970(whole / 1000),
        _ => None,
    }
}

pub fn is_date(cell: &str) -> bool {
    cell.len() < 50
        && !crate::numbers::is_number(cell)
        && Order::value_variants().iter().any(|&order| parse(cell, order).is_some())
}

/// Whether it is a time of day alone.
pub fn is_time(cell: &str) -> bool {
    cell.contains(':') && time(&cell.to_lowercase()).is_some_and(|own| own.0.is_empty())
}

/// Whether a column of numbers can be read as dates.
pub fn are_numbered<'a>(mut cells: impl Iterator<Item = (u64, &'a str)>) -> bool {
    cells.all(|own| from_number(own.1).is_some())
}

/// A column's dates, and whether they were moved to UTC. They are if they have offsets and several times of day; daily
/// values keep their local dates.
pub fn read(cells: &[(u64, String)], given: Option<Order>) -> Outcome<(Vec<DateTime>, bool)> {
    let cells = cells.iter().map(|own| (own.0, own.1.as_str()));
    let mut dates = in_one_order(cells.clone(), given)?;
    let span = |dates: &[DateTime]| {
        dates.iter().max().zip(dates.iter().min()).map(|(last, first)| last.duration_since(*first).as_secs())
    };
    let year_first: Option<Vec<_>> = cells.clone().map(|own| parse(own.1, Order::Ymd)).collect();
    let (line, cell) = cells.clone().next().unwrap_or_default();
    if given.is_none() && year_first.is_some_and(|own| span(&own).map(|span| 10 * span) < span(&dates)) {
        return Err(format!(
            "line {line}: \"{cell}\" may have the year first; give --date-order ymd, dmy or mdy"
        )
        .into());
    }
    if cell.len() <= 6
        && cell.starts_with(char::is_alphabetic)
        && dates.iter().all(|date| date.month() == dates[0].month())
    {
        return Err(format!(
            "line {line}: \"{cell}\" may lack its year; write it as 2024-01-31, or give --date none"
        )
        .into());
    }
    let offsets = Vec::from_iter(cells.map(|own| time(&own.1.to_lowercase()).and_then(|own| own.2)));
    let is_utc =
        offsets.iter().any(Option::is_some) && dates.iter().any(|date| date.time() != dates[0].time());
    for (date, offset) in dates.iter_mut().zip(offsets).filter(|_| is_utc) {
        *date = date.checked_sub(offset.unwrap_or_default())?;
    }
    Ok((dates, is_utc))
}

/// All the cells have one order of day and month, which one of them must settle.
fn in_one_order<'a>(
    cells: impl Iterator<Item = (u64, &'a str)> + Clone,
    given: Option<Order>,
) -> Outcome<Vec<DateTime>> {
    let all = |order: Order| {
        let one = |(line, cell): (u64, &'a str)| {
            parse(cell, order).or_else(|| from_number(cell)).ok_or((line, cell))
        };
        cells.clone().map(one).collect::<Result<Vec<_>, _>>()
    };
    let [day_first, month_first] = [Order::Dmy, Order::Mdy].map(|order| all(given.unwrap_or(order)));
    match (day_first, month_first) {
        (Ok(one), Ok(other)) => {
            // Nobody who writes dates with points puts the month first.
            let is_open =
                |own: &(usize, (u64, &str))| one[own.0] != other[own.0] && own.1.1.matches('.').count() < 2;
            match cells.enumerate().find(is_open) {
                Some((_, (line, cell))) => {
                    Err(format!("line {line}: \"{cell}\" may have the day or the month first; give --date-order dmy or --date-order mdy").into())
                }
                None => Ok(one),
            }
        }
        (Ok(dates), _) | (_, Ok(dates)) => Ok(dates),
        (Err(one), Err(other)) => {
            let (line, cell) = one.max(other);
            let fault = if is_date(cell) {
                "is in another order than the rest; check --date-order"
            } else {
                "is not a date; write it as 2024-01-31"
            };
            Err(format!("line {line}: \"{cell}\" {fault}").into())
        }
    }
}
