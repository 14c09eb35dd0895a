//! The dates of a series, with its holidays and events. It needs the feature `calendar`, which is on by default.
//!
//! # What a value covers
//!
//! | Step | Periods | A value covers |
//! |---|---|---|
//! | `P1Y`, `P3M`, `P1M` | none, 4, 12 | the months from that of its date; from a month's last day, those that end there |
//! | `P1W` | 52.18 | 7 days from its date |
//! | `P1D` | 7 and 365.25; without weekends, 5 and 260.9 | its day |
//! | `PT1H`, `PT30M` | 24 and 168, 48 and 336 | elapsed time, so in a time zone a day may have 23 or 25 hours |
//!
//! With closed weekdays or open hours, every open day has the same times, even if the clock changes while it is open.
//!
//! # What a search tries
//!
//! | Step | Effects that are tried |
//! |---|---|
//! | under a day | each holiday and event: evenly, as a Sunday, and by time of day; the days on either side; bridge days |
//! | a day | each of those with up to 16 days before it and 8 after; Easter; fixed dates; the start, middle and end of a month |
//! | a week | holidays, events, Easter and Christmas, with the days around them; the start of a month |
//! | a month or a quarter | holidays, events and Easter, by the days around them that it holds; its weekdays and its length |
//!
//! They are fitted to the last six years of a daily or finer series, or its last 20,000 values. Each is shrunk toward 0,
//! and a holiday's toward that of all holidays. One enters only if it lowers the errors on values left out; the day of an
//! event, which may have come only once, need only do no harm there. Some still enter by chance. Their errors widen the
//! forecast. Their sum is one regressor, which `survey().calendar_regressors` gives for a model of your own. It has seen
//! the values on which the pool is judged, so those errors flatter a little.
//!
//! # Holidays
//!
//! - The days are those of Python's `holidays` 0.111 from 2000 (ES: 2008) to 2035. Earlier years may have had other rules.
//! - The bridge days that China decrees each year, in exchange for a working weekend, are left out. So are Sweden's
//!   ordinary Sundays.
//! - Other decreed days are listed up to 2026, as `Special Holiday`. Elections are listed up to 2026 for ZA, and up to 2035
//!   for KR.
//! - CN, JP and KR follow the sun or the moon. They are computed for 1962 to 2099, and other years are refused.

mod clock;
pub(crate) mod days;
mod grid;
mod holidays;
mod infer;
pub(crate) mod iso;
#[cfg(feature = "serde")]
mod saved;
mod week;

use std::ops::Range;
use std::sync::Arc;

pub use days::Weekday;
pub(crate) use days::{Civil, civil, easter};
pub(crate) use grid::Time;
pub(crate) use infer::{Known, Place, divisor};

use crate::error::{Error, Result, require};
use crate::list::List;
use crate::numeric::order;
use crate::{limits, watch};
use clock::Clock;
use grid::Grid;
use holidays::Country;
use week::Hours;

/// The name of the regressor that holds a country's holidays.
const HOLIDAY: &str = "holiday";

/// When each value of a series is, and which days are special. Positions count from 0, and dates are ISO 8601 text.
///
/// It does the work of pandas' `date_range` and of Prophet's table of holidays. Clones share their data.
///
/// ```
/// use skewcast::prelude::*;
///
/// let shop = Calendar::new("2024-12-20", "P1D")?.closed_weekdays([Weekday::Sunday])?.country("DE")?;
/// assert_eq!(shop.dates(1..3)?, ["2024-12-21", "2024-12-23"]);
/// assert_eq!(shop.position("2024-12-25")?, 4);
/// assert_eq!(shop.periods()[0], 6.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Calendar {
    grid: Arc<Grid>,
    country: Option<&'static Country>,
    /// In the order in which they were first given.
    events: Arc<Vec<NamedDays>>,
}

/// A holiday or an event.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct NamedDays {
    pub name: String,
    /// Whether it is the country's, and not the user's.
    pub is_holiday: bool,
    /// Rising, from 1970-01-01.
    pub days: Vec<i32>,
}

impl Calendar {
    /// Values from `start` on, one each `step`.
    ///
    /// `start` is like `2024`, `2024-01`, `2024-01-31`, `2024-01-31 08:00` or `2024-01-31T08:00:00`. An offset from UTC
    /// may follow, which only a step of hours or less heeds. `step` is like `P1Y`, `P3M`, `P1W`, `P1D`, `PT1H` or `PT30M`.
    ///
    /// A value covers the step that begins at its date, or for a step of months, with the month of its date. But from
    /// the last day of a month, a step of months stays on month ends, and a value covers the months that end there.
    ///
    /// # Errors
    /// If either cannot be read or has a fraction of a second, or if the step is not positive or mixes months, days and hours.
    pub fn new(start: &str, step: &str) -> Result<Self> {
        Ok(Self { grid: Arc::new(Grid::new(start, step)?), country: None, events: Arc::default() })
    }

    fn with_grid(self, change: impl FnOnce(Grid) -> Result<Grid>) -> Result<Self> {
        Ok(Self { grid: Arc::new(change(Arc::unwrap_or_clone(self.grid))?), ..self })
    }

    /// Puts the series on the clock of an IANA time zone, such as `Europe/Berlin`.
    ///
    /// A step of hours or less is elapsed time, so a day may have 23 or 25 hours. The start is read on this clock, unless
    /// it has an offset. If the clock shows that time twice, it is the first.
    ///
    /// # Errors
    /// If the zone is unknown, or the step is of hours or less and the clock skips the start.
    pub fn time_zone(self, name: &str) -> Result<Self> {
        self.with_grid(|grid| grid.on_clock(Clock::zone(name)?))
    }

    /// Takes the nationwide public holidays of a country, by its ISO 3166 code. Those of `GB` are England's.
    ///
    /// There are rules for AT, AU, BE, BR, CA, CN, CO, CZ, DE, DK, ES, FI, FR, GB, IE, IT, JP, KR, MX, NL, NO, PL, PT, SE,
    /// US and ZA. From 2000 (ES: 2008) to 2035 they give the days that Python's `holidays` does, but for those that China decrees
    /// each year in exchange for a working weekend. Earlier years may have had other rules.
    ///
    /// # Errors
    /// For any other code.
    pub fn country(self, code: &str) -> Result<Self> {
        Ok(Self { country: Some(Country::with_code(code)?), ..self })
    }

    /// Names some days, past and coming, or adds to those that have this name already. They may be none, lie outside
    /// the series, or be another event's too.
    ///
    /// # Errors
    /// If the name is empty, a day is not a full date, or there are more than [`limits::EVENTS`] or [`limits::EVENT_DAYS`].
    pub fn event(self, name: &str, days: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let days = days.into_iter().take(limits::EVENT_DAYS + 1).map(|day| iso::read_day(day.as_ref()));
        self.with_event(name, days.try_list()?)
    }

    fn with_event(mut self, name: &str, days: Vec<i32>) -> Result<Self> {
        if name.trim().is_empty() {
            return Err(Error::unsupported("an event without a name", "give it one"));
        }
        let events = Arc::make_mut(&mut self.events);
        let index = events.iter().position(|event| event.name == name).unwrap_or(events.len());
        if index == events.len() {
            limits::check("the number of events", index + 1, limits::EVENTS)?;
            events.push(NamedDays { name: name.into(), is_holiday: false, days: Vec::new() });
        }
        limits::check("the number of an event's days", days.len(), limits::EVENT_DAYS)?;
        let all = &mut events[index].days;
        *all = union(all.iter().copied().chain(days));
        limits::check("the number of an event's days", all.len(), limits::EVENT_DAYS)?;
        Ok(self)
    }

    /// Says that no value exists on these weekdays, so that positions skip them. It replaces any given before.
    ///
    /// Once anything is closed, every open day has the same times. If the clock changes while it is open, a skipped hour
    /// keeps its positions, and a repeated one has them once.
    ///
    /// # Errors
    /// If all days are closed, or the start is, or the step is neither a day nor divides one.
    pub fn closed_weekdays(self, days: impl IntoIterator<Item = Weekday>) -> Result<Self> {
        let closed = order::distinct(Vec::from_iter(days));
        self.with_grid(|mut grid| {
            grid.closed = closed;
            grid.with_week()
        })
    }

    /// Says that values exist only from one time of day up to, and not at, another, so that positions skip the rest.
    /// The hours may pass midnight. See also [`closed_weekdays`](Self::closed_weekdays).
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let office = Calendar::new("2024-03-01 16:30", "PT30M")?.open_hours("09:00", "17:30")?;
    /// assert_eq!(office.dates(1..3)?, ["2024-03-01T17:00:00", "2024-03-02T09:00:00"]);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If a time cannot be read, the two are equal, the start is outside them, or the step does not divide a day.
    pub fn open_hours(self, from: &str, until: &str) -> Result<Self> {
        let hours = Hours::read(from, until)?;
        self.with_grid(|mut grid| {
            grid.hours = Some(hours);
            grid.with_week()
        })
    }

    /// The lengths of the seasons in steps, shortest first: the day and the week for steps under a day, the week and the
    /// year for days, and the year for months. Any below 2 or above [`limits::LAG`] is left out.
    pub fn periods(&self) -> Vec<f64> {
        self.grid.periods()
    }

    /// The date of a position. It has the time of day unless the step is of days or months from midnight, and the offset
    /// from UTC if that is known and the step is of hours or less.
    ///
    /// # Errors
    /// If it is past the year 9999.
    pub fn date(&self, position: usize) -> Result<String> {
        self.grid.date(position)
    }

    /// The [`date`](Self::date) of each position.
    ///
    /// # Errors
    /// If one is past the year 9999, or they are more than [`limits::VALUES`].
    pub fn dates(&self, positions: Range<usize>) -> Result<Vec<String>> {
        self.at_each(positions, &|position| self.grid.date(position))
    }

    fn at_each<T>(&self, positions: Range<usize>, at: &dyn Fn(usize) -> Result<T>) -> Result<Vec<T>> {
        limits::check("the number of dates", positions.len(), limits::VALUES)?;
        positions.clone().next_back().map(|last| self.grid.wall(last)).transpose()?;
        let mut all = Vec::with_capacity(positions.len());
        for position in positions {
            if all.len() % 65_536 == 65_535 {
                watch::check()?;
            }
            all.push(at(position)?);
        }
        Ok(all)
    }

    /// The inverse of [`date`](Self::date). A time that the clock shows twice is the first, unless its offset says otherwise.
    ///
    /// # Errors
    /// If the date cannot be read, is before the start, or is not that of a position.
    pub fn position(&self, date: &str) -> Result<usize> {
        self.grid.position(date)
    }

    /// The date and the name of each of the country's holidays in a year, in order; none without a country. A day off in
    /// place of a holiday has that holiday's name.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let holidays = Calendar::new("2020", "P1D")?.country("US")?.holidays(2021)?;
    /// assert!(holidays.contains(&("2021-07-05".into(), "Independence Day".into())));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the year is from 1 to 9999; or for CN, JP and KR, whose holidays follow the sun or the moon, from 1962 to 2099.
    pub fn holidays(&self, year: i32) -> Result<Vec<(String, String)>> {
        require::that((1..=9999).contains(&year), "the year", year.into(), "from 1 to 9999")?;
        let named = self.named_days(days::day_of(year, 1, 1)..days::day_of(year + 1, 1, 1))?;
        let mut all = Vec::new();
        for holiday in named.iter().filter(|named| named.is_holiday) {
            for &day in &holiday.days {
                all.push((iso::write_day(day)?, holiday.name.clone()));
            }
        }
        order::sort_by(&mut all, Ord::cmp);
        Ok(all)
    }

    /// The share of each position's days that are holidays, if there is a country, and that are each event's.
    pub(crate) fn shares(&self, positions: Range<usize>) -> Result<Vec<(String, Vec<f64>)>> {
        let values = positions.len().saturating_mul(self.events.len() + usize::from(self.has_country()));
        limits::check("the number of values", values, limits::VALUES)?;
        let covered = self.at_each(positions, &|t| Ok(self.grid.covered(t, self.grid.wall(t)?)))?;
        // A clock that is put back may return to the day before.
        let first = covered.iter().map(|days| days.start).min().unwrap_or(0);
        let named = self.named_days(first..covered.iter().map(|days| days.end).max().unwrap_or(0))?;
        let is_holiday = |named: &NamedDays| named.is_holiday || self.has_country() && named.name == HOLIDAY;
        let (holidays, events): (Vec<_>, Vec<_>) = named.into_iter().partition(is_holiday);
        let holidays = (HOLIDAY.to_owned(), union(holidays.into_iter().flat_map(|holiday| holiday.days)));
        let columns = self.country.map(|_| holidays).into_iter();
        let mut shares = Vec::new();
        for (name, days) in columns.chain(events.into_iter().map(|event| (event.name, event.days))) {
            watch::check()?;
            let share = |covered: &Range<i32>| within(&days, covered).len() as f64 / covered.len() as f64;
            shares.push((name, covered.iter().map(share).list()));
        }
        Ok(shares)
    }

    /// The calendar of the series' tail, whose first value is at this position.
    ///
    /// # Errors
    /// If that is past the year 9999, or at an open time that the clock skips.
    pub fn starting_at(&self, position: usize) -> Result<Self> {
        self.clone().with_grid(|grid| grid.starting_at(position))
    }

    /// It takes constant time for each position.
    pub(crate) fn times(&self, positions: Range<usize>) -> Result<Vec<Time>> {
        self.at_each(positions, &|position| self.grid.time(position))
    }

    /// The mean length of a step, without any closed time that follows it.
    pub(crate) fn step_days(&self) -> f64 {
        self.grid.step.seconds() / iso::DAY as f64
    }

    /// Every holiday and then every event, in an order that does not depend on `days`, each with its days among those.
    pub(crate) fn named_days(&self, days: Range<i32>) -> Result<Vec<NamedDays>> {
        let holidays = self.country.map_or(Ok(Vec::new()), |country| country.holidays(days.clone()))?;
        let holidays =
            holidays.into_iter().map(|(name, days)| NamedDays { name: name.into(), is_holiday: true, days });
        let events = self.events.iter().map(|event| NamedDays {
            name: event.name.clone(),
            is_holiday: false,
            days: within(&event.days, &days).to_vec(),
        });
        Ok(holidays.chain(events).list())
    }

    /// Whether a change of the clock can move a value's place in the day.
    pub(crate) fn has_changing_clock(&self) -> bool {
        matches!(self.grid.clock, Clock::Zone(_)) && self.step_days() < 1.0
    }

    pub(crate) fn has_country(&self) -> bool {
        self.country.is_some()
    }

    pub(crate) fn has_named_days(&self) -> bool {
        self.has_country() || !self.events.is_empty()
    }

    pub(crate) fn daily_from_1970() -> Self {
        let grid = Grid::at(0, 0, iso::Step::Days(1), Clock::Unknown, None);
        Self { grid: Arc::new(grid), country: None, events: Arc::default() }
    }

    /// On average, with the closed times.
    pub(crate) fn days_per_position(&self) -> f64 {
        self.grid.week.as_ref().map_or(self.step_days(), |week| 7.0 / week.per_week() as f64)
    }
}

/// What a time axis needs. Wall times are those of [`iso`].
#[cfg(feature = "plot")]
impl Calendar {
    /// The wall time at which a position begins.
    pub(crate) fn beginning(&self, position: usize) -> Result<i64> {
        let wall = self.grid.wall(position)?;
        let first_day = self.grid.covered(position, wall).start;
        Ok(if self.is_monthly() { iso::DAY * i64::from(first_day) } else { wall })
    }

    /// Its inverse, with fractions.
    pub(crate) fn place(&self, wall: i64) -> f64 {
        self.grid.place(wall)
    }

    /// The mean seconds from one value to the next, closed times included.
    pub(crate) fn pace(&self) -> f64 {
        self.days_per_position() * iso::DAY as f64
    }

    pub(crate) fn skips(&self) -> bool {
        self.grid.skips()
    }

    pub(crate) fn is_monthly(&self) -> bool {
        matches!(self.grid.step, iso::Step::Months(_))
    }
}

/// Rising, and each once.
pub(crate) fn union(days: impl Iterator<Item = i32>) -> Vec<i32> {
    let mut days = days.list();
    days.sort_unstable();
    days.dedup();
    days
}

/// Those of the rising `days` that are in `range`.
fn within<'a>(days: &'a [i32], range: &Range<i32>) -> &'a [i32] {
    let later = &days[days.partition_point(|&day| day < range.start)..];
    &later[..later.partition_point(|&day| day < range.end)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_follows_the_local_clock() -> Result<()> {
        let hours = Calendar::new("2024-01-01", "PT1H")?.time_zone("America/New_York")?;
        for time in hours.times(0..366 * 24)? {
            assert_eq!(time.slot, 24 * (time.day - 19_723) as usize + time.second as usize / 3600);
        }
        let quarters = Calendar::new("1970-06-30", "P3M")?;
        assert_eq!(quarters.times(1..2)?, [Time { day: 181, days: 92, second: 0, slot: 1 }]);
        assert_eq!((hours.step_days(), quarters.step_days()), (1.0 / 24.0, 365.25 / 4.0));
        Ok(())
    }
}
