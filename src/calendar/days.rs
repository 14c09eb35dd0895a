//! The Gregorian calendar, with days counted from 1970-01-01.

/// A day of the week.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[allow(missing_docs)]
pub enum Weekday {
    Monday,
    Tuesday,
    Wednesday,
    Thursday,
    Friday,
    Saturday,
    Sunday,
}

impl Weekday {
    /// From Monday.
    pub const ALL: [Self; 7] = [
        Self::Monday,
        Self::Tuesday,
        Self::Wednesday,
        Self::Thursday,
        Self::Friday,
        Self::Saturday,
        Self::Sunday,
    ];
}

/// A day as it is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Civil {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub days_in_month: u8,
    /// Monday is 0.
    pub weekday: u8,
}

/// The days in 400 years, after which the calendar repeats.
const CYCLE: i64 = 146_097;
/// The days from 1 March of the year 0 to 1970. Years that begin in March have their leap day last.
const EPOCH: i64 = 719_468;

pub(crate) fn civil(day: i32) -> Civil {
    let count = i64::from(day) + EPOCH;
    let (cycle, of_cycle) = (count.div_euclid(CYCLE), count.rem_euclid(CYCLE));
    let years = (of_cycle - of_cycle / 1460 + of_cycle / 36_524 - of_cycle / (CYCLE - 1)) / 365;
    let of_year = of_cycle - (365 * years + years / 4 - years / 100);
    // From March on, each five months have 153 days.
    let months = (5 * of_year + 2) / 153;
    let month = ((months + 2) % 12 + 1) as u8;
    let year = (400 * cycle + years) as i32 + i32::from(month <= 2);
    let days_in_month = match month {
        2 => 28 + u8::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    };
    let day_of_month = (of_year - (153 * months + 2) / 5 + 1) as u8;
    Civil { year, month, day: day_of_month, days_in_month, weekday: weekday(day) }
}

/// Monday is 0.
pub(super) fn weekday(day: i32) -> u8 {
    (i64::from(day) + 3).rem_euclid(7) as u8
}

/// The first day of a month, which is counted from January of the year 0. It saturates.
pub(crate) fn month_start(month: i64) -> i32 {
    let from_march = month.clamp(-(1 << 40), 1 << 40) - 2;
    let (years, months) = (from_march.div_euclid(12), from_march.rem_euclid(12));
    let leap_days = years.div_euclid(4) - years.div_euclid(100) + years.div_euclid(400);
    let day = 365 * years + leap_days + (153 * months + 2) / 5 - EPOCH;
    day.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

impl Civil {
    /// Its month, counted from January of the year 0.
    pub(crate) fn month_count(self) -> i64 {
        12 * i64::from(self.year) + i64::from(self.month) - 1
    }
}

/// The inverse of [`civil`].
pub(super) fn day_of(year: i32, month: u8, day: u8) -> i32 {
    month_start(12 * i64::from(year) + i64::from(month) - 1).saturating_add(i32::from(day) - 1)
}

/// The first `wanted` weekday from `day` on.
pub(crate) fn on_or_after(day: i32, wanted: Weekday) -> i32 {
    day.saturating_add((wanted as i32 - i32::from(weekday(day))).rem_euclid(7))
}

/// Western Easter Sunday: the first after the paschal full moon.
pub(crate) fn easter(year: i32) -> i32 {
    let (golden, century) = (year.rem_euclid(19), year.div_euclid(100));
    // The moon's days after 21 March, with the solar and the lunar correction of the epact.
    let correction = century - century.div_euclid(4) - (8 * century + 13).div_euclid(25);
    let moon = (19 * golden + 15 + correction).rem_euclid(30);
    let moon = moon - i32::from(moon == 29 || moon == 28 && golden > 10);
    on_or_after(day_of(year, 3, 22).saturating_add(moon), Weekday::Sunday)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_agree_with_jiff() {
        let epoch = jiff::civil::date(1970, 1, 1);
        for day in (-4_000_000..2_900_000).step_by(997).chain(10_900..11_100) {
            let date = epoch + jiff::Span::new().days(day);
            let expected = Civil {
                year: date.year().into(),
                month: date.month() as u8,
                day: date.day() as u8,
                days_in_month: date.days_in_month() as u8,
                weekday: date.weekday().to_monday_zero_offset() as u8,
            };
            assert_eq!(civil(day), expected);
            assert_eq!(day_of(expected.year, expected.month, expected.day), day);
        }
        assert!(civil(i32::MIN).year < -5_000_000 && civil(i32::MAX).year > 5_000_000);
    }

    #[test]
    fn easter_is_right_at_its_extremes_and_exceptions() {
        for (year, month, day) in [(1818, 3, 22), (1943, 4, 25), (1954, 4, 18), (1981, 4, 19), (2285, 3, 22)]
        {
            assert_eq!(easter(year), day_of(year, month, day), "{year}");
        }
    }
}
