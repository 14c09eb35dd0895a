//! Dates, positions, holidays and events.

use std::collections::BTreeSet;

use skewcast::limits;
use skewcast::prelude::*;

use crate::{assert_close, assert_refused};

const WEEKEND: [Weekday; 2] = [Weekday::Saturday, Weekday::Sunday];

fn calendar(start: &str, step: &str) -> Calendar {
    Calendar::new(start, step).unwrap()
}

fn berlin(start: &str, step: &str) -> Calendar {
    calendar(start, step).time_zone("Europe/Berlin").unwrap()
}

fn office() -> Calendar {
    let hours = berlin("2024-03-29 16:30", "PT30M").open_hours("09:00", "17:30").unwrap();
    hours.closed_weekdays(WEEKEND).unwrap()
}

/// Each with its first three dates.
fn examples() -> Vec<(Calendar, &'static str)> {
    vec![
        (calendar("2024", "P1Y"), "2024-01-01 2025-01-01 2026-01-01"),
        (calendar("2024-11", "P1M"), "2024-11-01 2024-12-01 2025-01-01"),
        (calendar("2023-11-30", "P3M"), "2023-11-30 2024-02-29 2024-05-31"),
        (calendar("2023-01-30", "P1M"), "2023-01-30 2023-02-28 2023-03-30"),
        (calendar("1969-12-25", "P1W"), "1969-12-25 1970-01-01 1970-01-08"),
        (
            calendar("2024-02-28 23:00", "PT1H30M"),
            "2024-02-28T23:00:00 2024-02-29T00:30:00 2024-02-29T02:00:00",
        ),
        (berlin("2024-03-30 02:30", "P1D"), "2024-03-30T02:30:00 2024-03-31T02:30:00 2024-04-01T02:30:00"),
        (calendar("1950-01-05", "P1D").closed_weekdays(WEEKEND).unwrap(), "1950-01-05 1950-01-06 1950-01-09"),
        (
            calendar("2024-01-01 01:15", "PT1H").open_hours("22:00", "02:00").unwrap(),
            "2024-01-01T01:15:00 2024-01-01T22:15:00 2024-01-01T23:15:00",
        ),
        (office(), "2024-03-29T16:30:00+01:00 2024-03-29T17:00:00+01:00 2024-04-01T09:00:00+02:00"),
        (
            berlin("2024-03-31 01:00", "PT1H"),
            "2024-03-31T01:00:00+01:00 2024-03-31T03:00:00+02:00 2024-03-31T04:00:00+02:00",
        ),
        (
            berlin("2024-10-27 02:00", "PT1H"),
            "2024-10-27T02:00:00+02:00 2024-10-27T02:00:00+01:00 2024-10-27T03:00:00+01:00",
        ),
        (
            berlin("2024-03-30T11:00Z", "PT24H"),
            "2024-03-30T12:00:00+01:00 2024-03-31T13:00:00+02:00 2024-04-01T13:00:00+02:00",
        ),
        (
            calendar("2024-01-01T00:00-03:30", "PT1S"),
            "2024-01-01T00:00:00-03:30 2024-01-01T00:00:01-03:30 2024-01-01T00:00:02-03:30",
        ),
    ]
}

#[test]
fn dates_go_on_by_the_step_and_positions_undo_them() {
    for (calendar, first) in examples() {
        assert_eq!(calendar.dates(0..3).unwrap().join(" "), first);
        for position in (0..50).chain([999, 7000]) {
            assert_eq!(calendar.position(&calendar.date(position).unwrap()), Ok(position), "{first}");
        }
    }
    let hours = berlin("2024-10-27", "PT1H");
    let positions =
        ["2024-10-27 02:00", "2024-10-27 01:00 UTC", "2024-10-28"].map(|date| hours.position(date));
    assert_eq!(positions, [Ok(2), Ok(3), Ok(25)]);
}

#[test]
fn a_tail_has_the_dates_that_it_had() {
    for (calendar, first) in examples() {
        for start in [0, 1, 2, 13] {
            assert_eq!(
                calendar.starting_at(start).unwrap().dates(0..30),
                calendar.dates(start..start + 30),
                "{first}"
            );
        }
    }
    assert_eq!(calendar("2024-01-31", "P1M").starting_at(3).unwrap(), calendar("2024-04-30", "P1M"));
}

#[test]
fn the_step_gives_the_periods() {
    let weekdays = calendar("2024", "P1D").closed_weekdays(WEEKEND).unwrap();
    let steps: [(&str, &[f64]); 8] = [
        ("P1Y", &[]),
        ("P3M", &[4.0]),
        ("P1M", &[12.0]),
        ("P7D", &[365.25 / 7.0]),
        ("P1D", &[7.0, 365.25]),
        ("PT1H", &[24.0, 168.0]),
        ("PT30M", &[48.0, 336.0]),
        ("PT1S", &[86_400.0]),
    ];
    for (step, periods) in steps {
        assert_close(calendar("2024", step).periods(), periods.to_vec(), 1e-12);
    }
    assert_close(weekdays.periods(), [5.0, 365.25 * 5.0 / 7.0], 1e-12);
    assert_eq!(office().periods(), [17.0, 85.0]);
}

#[test]
fn holidays_are_those_of_pythons_package() {
    let (mut misses, mut countries) = (Vec::new(), BTreeSet::new());
    for line in include_str!("../data/public_holidays.txt").lines() {
        let words = Vec::from_iter(line.split(' '));
        let (code, name) = words[0].split_once('/').unwrap_or((words[0], ""));
        let (calendar, year) = (calendar("2000", "P1D").country(code).unwrap(), words[1].parse().unwrap());
        let days = |year: i32| {
            let all = calendar.holidays(year).unwrap().into_iter();
            let named = all.filter(|holiday| name.is_empty() || holiday.1 == name.replace('_', " "));
            Vec::from_iter(BTreeSet::from_iter(named.map(|(date, _)| date[5..].replace('-', ""))))
        };
        countries.insert(code);
        if name.is_empty() {
            misses.extend((days(year) != words[2..]).then(|| format!("{line}: {:?}", days(year))));
            continue;
        }
        for (year, day) in (year..).zip(&words[2..]) {
            let has_eve = match name {
                "Seollal" => true,
                "Chuseok" => year >= 1989,
                "Spring_Festival" => (2008..=2013).contains(&year) || year >= 2025,
                "Dragon_Boat_Festival" => year == 2012,
                _ => false,
            };
            let ours = days(year).remove(usize::from(has_eve));
            misses.extend((ours != *day).then(|| format!("{name} {year}: {ours}, not {day}")));
        }
    }
    assert!(misses.is_empty() && countries.len() == 26, "{}", misses.join("\n"));
}

#[test]
fn a_day_off_has_the_name_of_its_holiday_even_in_another_year() {
    let holidays =
        |code: &str, year: i32| calendar("2000", "P1D").country(code).unwrap().holidays(year).unwrap();
    assert_eq!(holidays("us", 2021).pop().unwrap(), ("2021-12-31".into(), "New Year's Day".into()));
    assert_eq!(holidays("GB", 2022).pop().unwrap(), ("2022-12-27".into(), "Christmas Day".into()));
    assert_eq!(calendar("2000", "P1D").holidays(2021), Ok(Vec::new()));
}

#[test]
fn a_regressor_is_the_share_of_the_days_that_a_value_covers() {
    let fair = |calendar: Calendar| {
        let calendar = calendar.event("fair", ["2024-04-01", "2024-03-31", "1900-01-01"]).unwrap();
        calendar.event("fair", ["2024-04-02", "2024-04-01"]).unwrap()
    };
    let column = |values: &[f64]| Ok(Regressors::new().column("fair", values.to_vec()));
    assert_eq!(fair(calendar("2024-03-15", "P1M")).regressors(0..3), column(&[1.0 / 31.0, 2.0 / 30.0, 0.0]));
    assert_eq!(fair(calendar("2024-03-31", "P3M")).regressors(0..2), column(&[1.0 / 91.0, 2.0 / 91.0]));
    assert_eq!(fair(calendar("2024-03-19", "P1W")).regressors(1..3), column(&[2.0 / 7.0, 1.0 / 7.0]));
    let short_day = [&[0.0][..], &[1.0; 23 + 48], &[0.0]].concat();
    assert_eq!(fair(berlin("2024-03-30 23:00", "PT1H")).regressors(0..73), column(&short_day));

    // Ascension Day fell on Labour Day in 2008.
    let may = calendar("2008-05", "P1M").country("DE").unwrap().event("none", [""; 0]).unwrap();
    let may = may.event("holiday", ["2008-05-02", "2008-05-12"]).unwrap();
    assert_eq!(
        may.regressors(0..1),
        Ok(Regressors::new().column("holiday", [3.0 / 31.0]).column("none", [0.0]))
    );
    assert_eq!(may.regressors(5..5), Ok(Regressors::new().column("holiday", []).column("none", [])));
}

#[test]
fn what_cannot_be_a_calendar_is_refused() {
    let (days, hours) = (|| calendar("2024-01-06", "P1D"), || calendar("2024-03-31 02:30", "PT1H"));
    let china = days().country("CN").unwrap();
    let all_week =
        [Weekday::Monday, Weekday::Tuesday, Weekday::Wednesday, Weekday::Thursday, Weekday::Friday];
    for (result, words) in [
        (Calendar::new("2023-02-29", "P1D"), "2023-02-29"),
        (Calendar::new("", "P1D"), "write it like"),
        (Calendar::new("2024-01-01T00:00:00.5", "PT1S"), "whole seconds"),
        (Calendar::new("2024", "daily"), "ISO 8601"),
        (Calendar::new("2024", "P0D"), "longer than zero"),
        (Calendar::new("2024", "-P1D"), "longer than zero"),
        (Calendar::new("2024", "P1M1D"), "mixes"),
        (Calendar::new("2024", "PT0.5S"), "whole seconds"),
        (days().time_zone("Europe/Atlantis"), "IANA"),
        (hours().time_zone("Europe/Berlin"), "skips"),
        (days().country("XX"), "as events, or choose from: AT, AU"),
        (days().event("fair", ["2024-05"]), "must name a day"),
        (days().event("", ["2024-05-01"]), "without a name"),
        (days().closed_weekdays(WEEKEND), "closed then"),
        (days().closed_weekdays(all_week.into_iter().chain(WEEKEND)), "all its days"),
        (calendar("2024", "P1M").closed_weekdays(WEEKEND), "a step of a day"),
        (days().open_hours("09:00", "17:00"), "shorter step"),
        (hours().open_hours("09:00", "17:00"), "closed then"),
        (hours().open_hours("02:00", "02:00"), "two different"),
        (hours().open_hours("02:00", "25:00"), "25:00"),
        (days().starting_at(3_000_000), "9999"),
    ] {
        assert_refused(result, "unsupported", words);
    }
    assert_refused(days().position("2024-01-05"), "unsupported", "before the start");
    assert_refused(days().position("2024-01-07 12:00"), "unsupported", "position 1 is at 2024-01-07");
    assert_refused(office().position("2024-03-30 09:00"), "unsupported", "no value is due");
    assert_refused(berlin("2024", "PT1H").position("2024-03-31 02:00"), "unsupported", "no value is due");
    assert_refused(china.holidays(2100), "unsupported", "1962 to 2099");
    assert_refused(china.regressors(0..40_000), "unsupported", "1962 to 2099");
    assert_refused(china.holidays(i32::MAX), "invalid_parameter", "year");
    assert_refused(days().dates(0..usize::MAX), "limit", "dates");
    assert_refused(days().event("fair", std::iter::repeat("2024-01-01")), "limit", "days");
    assert_refused(
        (0..=limits::EVENTS).try_fold(days(), |all, i| all.event(&i.to_string(), [""; 0])),
        "limit",
        "events",
    );
    for (calendar, _) in examples() {
        for position in [usize::MAX, usize::MAX / 2, usize::MAX >> 14, usize::MAX >> 24] {
            assert_refused(calendar.date(position), "unsupported", "9999");
        }
    }
    assert_eq!(berlin("9999-12-31 22:00", "PT1H").date(1).unwrap(), "9999-12-31T23:00:00+01:00");
}

#[cfg(feature = "serde")]
#[test]
fn a_saved_calendar_is_the_same_and_is_checked() {
    for (calendar, _) in examples() {
        let calendar = calendar.country("JP").unwrap().event("fair", ["2024-05-01"]).unwrap();
        for tail in (0..3).map(|start| calendar.starting_at(start).unwrap()) {
            assert_eq!(
                serde_json::from_str::<Calendar>(&serde_json::to_string(&tail).unwrap()).unwrap(),
                tail
            );
        }
    }
    let load =
        |rest: &str| serde_json::from_str::<Calendar>(&format!(r#"{{"start":"2024-01-06","step":{rest}}}"#));
    assert_eq!(load(r#""P1W""#).unwrap(), calendar("2024-01-06", "P7D"));
    for rest in
        [r#""P1D","closed_weekdays":["saturday"]"#, r#""P1M","day_of_month":0"#, r#""P1D","day_of_month":6"#]
    {
        assert!(load(rest).is_err(), "{rest}");
    }
}
