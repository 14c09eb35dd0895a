//! Dates as people and spreadsheets write them.

use std::collections::{BTreeSet, HashMap, HashSet};

use clap::ValueEnum;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use crate::Outcome;

/// These read a date's numbers and words, with one space between each two. A month may be written in full wherever it has `%b`.
const WITH_YEAR_FIRST: [&str; 5] = ["%Y %m %d", "%Y %b %d", "%Y doy %j", "%G w %V %u", "%Y %b"];
const WITH_NAMED_MONTH: [&str; 5] = ["%d %b %Y", "%b %d %Y", "%d %b %y", "%b %d %y", "%b %Y"];
const MONTHS_IN_FIGURES: [&str; 3] = ["%Y %m", "%m %Y", "%Y m %m"];
const CLOCKS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f%p", "%I:%M%p"];
const OFFSETS: [&str; 4] = ["", "%:z", "%z", "%:::z"];
const MOST_OFFSETS: usize = 3;
/// How far past the present a series with two-digit years may run.
const YEARS_AHEAD: i16 = 10;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Order {
    Dmy,
    Mdy,
    Ymd,
}

impl Order {
    fn formats(self) -> &'static [&'static str] {
        match self {
            Self::Dmy => &["%d %m %Y", "%d %m %y"],
            Self::Mdy => &["%m %d %Y", "%m %d %y"],
            Self::Ymd => &["%y %m %d"],
        }
    }
}

/// What one column says of a date that is in several.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Year,
    Quarter,
    Month,
    Week,
    DayOfYear,
    Day,
    Hour,
}

impl Part {
    /// Any start of one of these is a date.
    pub const WAYS: [&[Self]; 4] = [
        &[Self::Year, Self::Month, Self::Day, Self::Hour],
        &[Self::Year, Self::DayOfYear, Self::Hour],
        &[Self::Year, Self::Week],
        &[Self::Year, Self::Quarter],
    ];

    pub fn names(self) -> &'static [&'static str] {
        match self {
            Self::Year => &["year", "yr", "jahr", "année", "annee", "año", "ano", "anno", "jaar"],
            Self::Quarter => &["quarter", "qtr", "quartal", "trimestre"],
            Self::Month => &["month", "mo", "mon", "monat", "mois", "mes", "mese", "maand", "period"],
            Self::Week => &["week", "wk", "woche", "kw", "semaine", "semana"],
            Self::DayOfYear => &["doy", "day_of_year", "yday"],
            Self::Day => &["day", "dy", "tag", "jour", "día", "dia", "giorno", "dag"],
            Self::Hour => &["hour", "hr", "stunde", "heure", "hora"],
        }
    }
}

/// The date that has these `parts`, as [`read`] takes it.
pub fn joined<'a>(parts: impl Iterator<Item = (Part, &'a str)>) -> String {
    let written = |(part, cell): (Part, &str)| match part {
        Part::Year => cell.into(),
        Part::Quarter => format!(" Q{}", cell.trim_start_matches(['q', 'Q'])),
        Part::Week => format!("-W{}", cell.trim_start_matches(['w', 'W'])),
        Part::DayOfYear => format!(" doy {cell}"),
        Part::Month | Part::Day => format!("-{cell}"),
        Part::Hour => format!(" {cell}{}", if cell.contains(':') { "" } else { ":00" }),
    };
    parts.map(written).collect()
}

/// One cell, as it is written.
#[derive(Clone, Copy, PartialEq)]
struct Written {
    time: DateTime,
    offset: Option<Offset>,
    lacks_century: bool,
}

impl From<DateTime> for Written {
    fn from(time: DateTime) -> Self {
        Self { time, offset: None, lacks_century: false }
    }
}

/// The text before the time of day that ends `cell`, if one does; and that time, with its offset.
fn time(cell: &str) -> Option<(&str, Time, Option<Offset>)> {
    let Some(colon) = cell.find(':') else { return Some((cell, Time::midnight(), None)) };
    let (date, clock) = cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let clock = clock.replace(' ', "").replace(".m.", "m");
    let utc = ["z", "utc", "gmt"].iter().find_map(|name| clock.strip_suffix(name));
    let clock = utc.map_or(clock.clone(), |clock| format!("{clock}+00:00"));
    let mut formats = OFFSETS.iter().flat_map(|offset| CLOCKS.map(|format| [format, offset].concat()));
    let parsed = formats.find_map(|format| BrokenDownTime::parse(format, &clock).ok())?;
    Some((date.strip_suffix('t').unwrap_or(date), parsed.to_time().ok()?, parsed.offset()))
}

/// Its numbers and its words, but for a weekday and the ending of an ordinal.
fn tokens(text: &str) -> Vec<&str> {
    let kind = |c: char| (c.is_ascii_digit(), c.is_alphabetic());
    let starts = text
        .char_indices()
        .zip([' '].into_iter().chain(text.chars()))
        .filter(|((_, c), before)| kind(*c) != kind(*before));
    let starts = Vec::from_iter(starts.map(|((at, _), _)| at).chain([text.len()]));
    let is_weekday =
        |word: &str| ["%a", "%A"].iter().any(|format| BrokenDownTime::parse(format, word).is_ok());
    let is_kept = |word: &&str| {
        word.starts_with(|c: char| c.is_ascii_digit())
            || word.starts_with(char::is_alphabetic)
                && !["st", "nd", "rd", "th", "tues", "thur", "thurs"].contains(word)
                && !is_weekday(word)
    };
    let all = starts.windows(2).map(|ends| &text[ends[0]..ends[1]]).filter(is_kept);
    all.map(|word| if word == "sept" { "sep" } else { word }).collect()
}

/// With whether its year has two digits. A month, a quarter or a week stands for its first day.
fn date(text: &str, order: Order) -> Option<(Date, bool)> {
    let words = tokens(text);
    let spaced = match words[..] {
        [year, "q", quarter] | ["q", quarter, year] | [quarter, "q", year] if year.len() == 4 => {
            format!("{year} {} 1", quarter.parse::<u8>().ok()?.checked_mul(3)?.checked_sub(2)?)
        }
        [year, "w", week] => format!("{year} w {week} 1"),
        _ => words.join(" "),
    };
    let months = MONTHS_IN_FIGURES.iter().filter(|_| text.contains(['-', '/', 'm']));
    // Neither 10-Mar nor Mar 10 has a year.
    let short = ["%b %y"].iter().filter(|_| !text.contains(' '));
    let read = |format: &&str| {
        let mut parsed = BrokenDownTime::parse(format, &spaced)
            .or_else(|_| BrokenDownTime::parse(format.replace("%b", "%B"), &spaced))
            .ok()?;
        if !format.contains(['d', 'u']) {
            parsed.set_day(Some(1)).ok()?;
        }
        let year = words.get(format.split(' ').position(|field| ["%Y", "%G", "%y"].contains(&field))?)?;
        let is_short = format.contains("%y");
        let date = parsed
            .to_date()
            .ok()
            .filter(|date| (1000..3000).contains(&date.year()) && (!is_short || year.len() == 2))?;
        Some((date, is_short))
    };
    WITH_YEAR_FIRST
        .iter()
        .chain(order.formats())
        .chain(&WITH_NAMED_MONTH)
        .chain(months)
        .chain(short)
        .find_map(read)
}

fn parse(cell: &str, order: Order) -> Option<Written> {
    let cell = cell.to_lowercase();
    let (text, time, offset) = time(&cell)?;
    let (date, lacks_century) = date(text, order)?;
    Some(Written { time: date.to_datetime(time), offset, lacks_century })
}

/// The start of a year such as 2023/24 or 2023-2024.
fn fiscal_year(cell: &str) -> Option<DateTime> {
    let (first, next) = cell.split_once(['/', '-', '–'])?;
    let year: i16 = first.parse().ok().filter(|year| (1000..3000).contains(year))?;
    let is_next = matches!(next.len(), 2 | 4) && (year + 1).to_string().ends_with(next);
    Date::new(year, 1, 1).ok().filter(|_| is_next).map(DateTime::from)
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
        && cell.contains(|c: char| c.is_ascii_digit())
        && !crate::numbers::is_number(cell)
        && (Order::value_variants().iter().any(|&order| parse(cell, order).is_some())
            || fiscal_year(cell).is_some())
}

/// Whether it is a time of day alone.
pub fn is_time(cell: &str) -> bool {
    cell.contains(':') && time(&cell.to_lowercase()).is_some_and(|own| own.0.is_empty())
}

/// Whether a column of numbers can be read as dates.
pub fn are_numbered<'a>(mut cells: impl Iterator<Item = (u64, &'a str)>) -> bool {
    cells.all(|own| from_number(own.1).is_some())
}

/// A column's dates in ISO 8601, from each cell with its line.
pub fn read(cells: &[(u64, String)], given: Option<Order>) -> Outcome<Vec<String>> {
    let mut seen = HashSet::new();
    let distinct = Vec::from_iter(
        cells.iter().map(|(line, cell)| (*line, cell.as_str())).filter(|(_, cell)| seen.insert(*cell)),
    );
    let fiscal: Option<Vec<_>> =
        distinct.iter().map(|(_, cell)| fiscal_year(cell).map(Written::from)).collect();
    let mut dates =
        fiscal.filter(|years| years.len() > 1).map_or_else(|| in_one_order(&distinct, given), Ok)?;
    // No clock has so many offsets. These are slots such as 17:00-18:00.
    if BTreeSet::from_iter(dates.iter().filter_map(|date| date.offset.filter(|offset| offset.is_negative())))
        .len()
        > MOST_OFFSETS
        && dates.iter().all(ends_later)
    {
        dates.iter_mut().for_each(|date| date.offset = None);
    }
    give_centuries(&mut dates)?;
    check_years(&distinct, &dates, given)?;
    let iso = |Written { time, offset, .. }: Written| match offset {
        Some(offset) => format!("{time}{offset}"),
        None if time.time() == Time::midnight() => time.date().to_string(),
        None => time.to_string(),
    };
    let by_cell =
        HashMap::<_, _>::from_iter(distinct.iter().map(|(_, cell)| *cell).zip(dates.into_iter().map(iso)));
    Ok(cells.iter().map(|(_, cell)| by_cell[cell.as_str()].clone()).collect())
}

/// Whether its offset, read as a time of day, is later than its own time or is midnight.
fn ends_later(date: &Written) -> bool {
    let start = date.time.time().duration_since(Time::midnight()).as_secs();
    date.offset.is_some_and(|offset| offset.is_zero() || -i64::from(offset.seconds()) > start)
}

/// Years of two digits begin after the longest run of those that have no date, and end as late as they can.
fn give_centuries(dates: &mut [Written]) -> Outcome<()> {
    let years = Vec::from_iter(BTreeSet::from_iter(
        dates.iter().filter(|date| date.lacks_century).map(|date| date.time.year() % 100),
    ));
    let later = years.iter().skip(1).copied().chain(years.first().map(|first| first + 100));
    let Some((&last, _)) = years.iter().zip(later).max_by_key(|&(year, next)| next - year) else {
        return Ok(());
    };
    let in_full = dates.iter().filter(|date| !date.lacks_century).map(|date| date.time.year() + 50).max();
    let latest =
        in_full.unwrap_or(i16::MAX).min(Offset::UTC.to_datetime(Timestamp::now()).year() + YEARS_AHEAD);
    let end = latest - (latest - last).rem_euclid(100);
    for date in dates.iter_mut().filter(|date| date.lacks_century) {
        date.time = date.time.with().year(end - (end - date.time.year()).rem_euclid(100)).build()?;
    }
    Ok(())
}

/// Refuses `dates` in whose `cells` something else may have been taken for the year.
fn check_years(cells: &[(u64, &str)], dates: &[Written], given: Option<Order>) -> Outcome<()> {
    let span = |dates: &[Written]| {
        let times = || dates.iter().map(|date| date.time);
        times().max().zip(times().min()).map(|(last, first)| last.duration_since(first).as_secs())
    };
    let year_first: Option<Vec<_>> = cells.iter().map(|(_, cell)| parse(cell, Order::Ymd)).collect();
    let (line, cell) = cells.first().copied().unwrap_or_default();
    if given.is_none() && year_first.is_some_and(|own| span(&own).map(|span| 10 * span) < span(dates)) {
        return Err(format!(
            "line {line}: \"{cell}\" may have the year first; give --date-order ymd, dmy or mdy"
        )
        .into());
    }
    if cell.len() <= 6
        && cell.starts_with(char::is_alphabetic)
        && dates.iter().all(|date| date.time.month() == dates[0].time.month())
    {
        return Err(format!(
            "line {line}: \"{cell}\" may lack its year; write it as 2024-01-31, or give --date none"
        )
        .into());
    }
    Ok(())
}

/// A spreadsheet in another locale swaps the day and the month wherever it can. The `dates` are then in order only if swapped back.
fn check_swaps<'a>(
    cells: impl Iterator<Item = (u64, &'a str)> + Clone,
    dates: &[Written],
    other: Order,
) -> Outcome<()> {
    let is_ordered = |all: &[Written]| {
        all.is_sorted_by_key(|date| date.time) || all.iter().rev().is_sorted_by_key(|date| date.time)
    };
    if is_ordered(dates) {
        return Ok(());
    }
    let swapped =
        Vec::from_iter(cells.clone().zip(dates).map(|((_, cell), &date)| parse(cell, other).unwrap_or(date)));
    match cells
        .enumerate()
        .find(|&(place, _)| swapped[place] != dates[place])
        .filter(|_| is_ordered(&swapped))
    {
        Some((_, (line, cell))) => Err(format!(
            "line {line}: \"{cell}\" seems to have its day and month swapped; write dates as 2024-01-31"
        )
        .into()),
        None => Ok(()),
    }
}

/// All the cells have one order of day and month, which one of them must settle.
fn in_one_order<'a>(cells: &[(u64, &'a str)], given: Option<Order>) -> Outcome<Vec<Written>> {
    let cells = cells.iter().copied();
    let all = |order: Order| {
        let one = |(line, cell): (u64, &'a str)| {
            parse(cell, order).or_else(|| from_number(cell).map(Written::from)).ok_or((line, cell))
        };
        cells.clone().map(one).collect::<Result<Vec<_>, _>>()
    };
    let [day_first, month_first] = [Order::Dmy, Order::Mdy].map(|order| all(given.unwrap_or(order)));
    match (day_first, month_first) {
        (Ok(one), Ok(other)) => {
            // Dates with points have the day first, unless that puts the rows of several years in January alone.
            let is_monthly = other.iter().all(|date| date.time.day() == 1)
                && one.iter().any(|date| date.time.year() != one[0].time.year());
            let is_open = |own: &(usize, (u64, &str))| {
                one[own.0] != other[own.0] && (is_monthly || own.1.1.matches('.').count() < 2)
            };
            match cells.enumerate().find(is_open) {
                Some((_, (line, cell))) => {
                    Err(format!("line {line}: \"{cell}\" may have the day or the month first; give --date-order dmy or --date-order mdy").into())
                }
                None => Ok(one),
            }
        }
        (Ok(dates), _) => check_swaps(cells, &dates, Order::Mdy).map(|()| dates),
        (_, Ok(dates)) => check_swaps(cells, &dates, Order::Dmy).map(|()| dates),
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
