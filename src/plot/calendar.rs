//! The dates of a series' positions, and ticks at round ones.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::axis::{MOST_TICKS, Tick};
use crate::error::{Error, Result, require};

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// The start of a Monday.
const ORIGIN: DateTime = DateTime::constant(2001, 1, 1, 0, 0, 0, 0);

/// What time is counted in.
#[derive(Clone, Copy, PartialEq)]
enum Unit {
    Seconds,
    Weekdays,
    Months,
}

const STEPS: [(&str, Unit, i64); 9] = [
    ("second", Unit::Seconds, 1),
    ("minute", Unit::Seconds, 60),
    ("hour", Unit::Seconds, HOUR),
    ("day", Unit::Seconds, DAY),
    ("weekday", Unit::Weekdays, 1),
    ("week", Unit::Seconds, 7 * DAY),
    ("month", Unit::Months, 1),
    ("quarter", Unit::Months, 3),
    ("year", Unit::Months, 12),
];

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
            Self::Weekdays => 1.4 * DAY as f64,
            Self::Months => 365.25 / 12.0 * DAY as f64,
        }
    }

    /// How many lie between a fixed start and `date`. A weekend takes no weekday.
    fn count(self, date: DateTime) -> f64 {
        let seconds = date.duration_since(ORIGIN).as_secs_f64();
        let days = seconds / DAY as f64;
        match self {
            Self::Seconds => seconds,
            Self::Weekdays => 5.0 * days.div_euclid(7.0) + days.rem_euclid(7.0).min(5.0),
            Self::Months => {
                let passed = f64::from(date.day() - 1) + days.rem_euclid(1.0);
                12.0 * f64::from(date.year())
                    + f64::from(date.month() - 1)
                    + passed / f64::from(date.days_in_month())
            }
        }
    }

    /// The start of the one with this count, if it has a date.
    fn start(self, count: i64) -> Option<DateTime> {
        let seconds = match self {
            Self::Seconds => count,
            Self::Weekdays => (count.div_euclid(5).checked_mul(7)? + count.rem_euclid(5)).checked_mul(DAY)?,
            Self::Months => {
                let (year, month) = (count.div_euclid(12).try_into().ok()?, count.rem_euclid(12) as i8 + 1);
                return Date::new(year, month, 1).ok().map(DateTime::from);
            }
        };
        ORIGIN.checked_add(SignedDuration::from_secs(seconds)).ok()
    }
}

fn parse(date: &str) -> Result<DateTime> {
    let text = date.trim().trim_end_matches("UTC").trim_end_matches(['Z', ' ']);
    let text = text.replace(" +", "+").replace(" -", "-");
    let parsed = ["", "-01", "-01-01"].iter().find_map(|rest| format!("{text}{rest}").parse().ok());
    let cure = "write it like 1949, 1949-01, 2024-03-01 or 2024-03-01 06:00";
    parsed.ok_or_else(|| Error::unsupported(format!("the date \"{date}\""), cure))
}

pub(super) struct Calendar {
    unit: Unit,
    /// The rising times of the first values, at least one, in that unit.
    known: Vec<f64>,
    /// From each later value to the next.
    step: f64,
}

impl Calendar {
    pub(super) fn listed(dates: &[String]) -> Result<Self> {
        require::values("a list of dates", 2, dates.len())?;
        let known: Vec<f64> =
            dates.iter().map(|date| Ok(Unit::Seconds.count(parse(date)?))).collect::<Result<_>>()?;
        if let Some(t) = (1..known.len()).find(|&t| known[t] <= known[t - 1]) {
            let what = format!("the date \"{}\" at position {t}", dates[t]);
            return Err(Error::unsupported(what, "each must come after the one before it"));
        }
        let step = (known[known.len() - 1] - known[0]) / (known.len() - 1) as f64;
        Ok(Self { unit: Unit::Seconds, known, step })
    }

    pub(super) fn new(first: &str, step: &str) -> Result<Self> {
        let date = parse(first)?;
        let name = step.trim().trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &step.trim()[..step.trim().len() - name.len()];
        let count =
            if digits.is_empty() { Some(1) } else { digits.parse::<u32>().ok().filter(|&count| count > 0) };
        let name = name.trim_start();
        let known = STEPS.iter().find(|own| own.0 == name.strip_suffix('s').unwrap_or(name));
        let (&(_, unit, size), count) =
            known.zip(count).ok_or_else(|| Error::unknown("step of time", step, STEPS.map(|own| own.0)))?;
        let step = size as f64 * f64::from(count);
        // The value of a year, a quarter, a month or a weekday lies at its start, whichever day of it was named.
        let whole =
            [12.0, 3.0].into_iter().find(|own| unit == Unit::Months && step % own == 0.0).unwrap_or(1.0);
        Ok(Self { unit, known: vec![whole * (unit.count(date) / whole).floor()], step })
    }

    fn date(&self, position: usize) -> Result<DateTime> {
        let before = position.min(self.known.len() - 1);
        let date =
            self.unit.start((self.known[before] + self.step * (position - before) as f64).floor() as i64);
        date.ok_or_else(|| Error::unsupported("a date past the year 9999", "label time with numbers"))
    }

    /// Sets of ticks from position `first` to `last`, from the densest down.
    pub(super) fn ticks(&self, first: usize, last: usize) -> Result<Vec<Vec<Tick>>> {
        let ends = [self.date(first)?, self.date(last)?];
        let step = self.step * self.unit.length();
        // Where days are skipped, the mean step is longer than the usual one, and a round date may have no value.
        let skips = self.unit == Unit::Weekdays || self.known.len() > 1;
        let least = if skips { 0.5 * step } else { 0.999 * step };
        let finest = (step * (last - first) as f64 / MOST_TICKS).max(least.min(365.0 * DAY as f64));
        let rungs =
            RUNGS.iter().flat_map(|&(unit, sizes, form)| sizes.iter().map(move |&size| (unit, size, form)));
        let ticks = |(unit, size, form): (Unit, i64, &str)| {
            let [from, to] = ends.map(|end| (unit.count(end) / size as f64).floor() as i64);
            let placed =
                (from..=to).filter_map(|k| unit.start(k * size)).map(|date| (self.position(date), date));
            let mut placed =
                Vec::from_iter(placed.filter(|own| (first as f64..=last as f64).contains(&own.0)));
            if skips && unit == Unit::Seconds {
                let next =
                    |(at, date): (f64, DateTime)| (at.ceil(), self.date(at.ceil() as usize).unwrap_or(date));
                placed = placed.into_iter().map(next).collect();
                placed.dedup();
            }
            labelled(placed.into_iter(), form)
        };
        let is_coarse = |&(unit, size, _): &(Unit, i64, &str)| size as f64 * unit.length() >= finest;
        let mut choices = Vec::from_iter(rungs.filter(is_coarse).map(ticks).filter(|ticks| ticks.len() > 1));
        // Too few values may hold no round dates, and then the ends are named.
        let form = if self.unit == Unit::Months { "%b %Y" } else { "%-d %b %Y" };
        let form = if step < DAY as f64 { "%-d %b %Y %H:%M:%S" } else { form };
        let mut own = vec![(first as f64, ends[0].strftime(form).to_string())];
        own.extend((last > first).then_some((last as f64, ends[1].strftime(form).to_string())));
        choices.push(own);
        Ok(choices)
    }

    fn position(&self, date: DateTime) -> f64 {
        let time = self.unit.count(date);
        let before = self.known.partition_point(|&own| own <= time).saturating_sub(1);
        let step = self.known.get(before + 1).map_or(self.step, |next| next - self.known[before]);
        before as f64 + (time - self.known[before]) / step
    }
}

/// The first label, and each that starts a day or a year, also has the larger parts of its date.
fn labelled(dates: impl Iterator<Item = (f64, DateTime)>, form: &str) -> Vec<Tick> {
    let mut before = None::<DateTime>;
    let tick = |(position, date): (f64, DateTime)| {
        let before = before.replace(date);
        let has_year = !form.contains("%Y") && before.is_none_or(|own| own.year() != date.year());
        let has_day = form.contains("%H") && before.is_none_or(|own| own.date() != date.date());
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
