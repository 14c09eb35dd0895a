//! From dated rows to series.

use skewcast::prelude::*;
use skewcast::table::{Arranged, Layout, Records, Repeats};

fn rows(dates: impl IntoIterator<Item = impl Into<String>>) -> Records {
    let dates = Vec::from_iter(dates.into_iter().map(Into::<String>::into));
    Records::new(&dates, (1..=dates.len()).map(|t| t as f64))
}

fn dates(start: &str, step: &str, count: usize) -> Vec<String> {
    Calendar::new(start, step).unwrap().dates(0..count).unwrap()
}

fn next(series: &Arranged) -> String {
    series.time(series.values().len()).unwrap()
}

#[track_caller]
fn bad_row(layout: &Layout, dates: &[String]) -> usize {
    match layout.arrange(&rows(dates)) {
        Err(Error::InvalidDate { row, date, .. }) if date == dates[row] => row,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_dates_go_on_as_they_began() {
    for (given, expected) in [
        (&["2023-02-28", "2023-03-30", "2023-04-30", "2023-05-30"][..], "2023-06-30"),
        (&["2023-02-28", "2023-05-28", "2023-08-28", "2023-11-28"], "2024-02-28"),
        (&["2023-02-28", "2023-05-31", "2023-08-31", "2023-11-30"], "2024-02-29"),
        (&["2020-12", "2020-11", "2020-10"], "2021-01"),
        (&["202010", "202011", "202012"], "202101"),
        (&["20240227", "20240228", "20240229"], "20240301"),
        (&["202011", "202012", "202013"], "202014"),
        (&["2024-01-02 06:00:00.75", "2024-01-09 06:00:00.75"], "2024-01-16T06:00:00"),
        (&["2024-01-01 23:00", "2024-01-01 23:20", "2024-01-01 23:40"], "2024-01-02T00:00:00"),
        (&["2024-03-30 00:00+01:00", "2024-03-31 00:00+01:00", "2024-04-01 00:00+02:00"], "2024-04-02"),
        (&["-10", "0", "20", "10"], "30"),
    ] {
        assert_eq!(next(&Layout::new().arrange(&rows(given.to_vec())).unwrap()), expected);
    }
}

#[test]
fn a_calendar_is_found_again_from_its_dates() -> Result<(), Error> {
    let hours = || Calendar::new("2024-03-18 09:00", "PT1H");
    for calendar in [
        Calendar::new("2024-01-01", "P1D")?.closed_weekdays([Weekday::Friday])?,
        hours()?.closed_weekdays([Weekday::Saturday, Weekday::Sunday])?,
        hours()?.open_hours("09:00", "18:00")?.closed_weekdays([Weekday::Sunday])?,
        hours()?.open_hours("09:00", "02:00")?,
        hours()?.time_zone("Europe/Berlin")?,
        hours()?.time_zone("Australia/Sydney")?,
    ] {
        let found = Layout::new().arrange(&rows(calendar.dates(0..700)?.into_iter().rev()))?;
        assert_eq!(found.values(), Vec::from_iter((1..=700).rev().map(f64::from)));
        assert_eq!(found.calendar().unwrap().dates(0..9000)?, calendar.dates(0..9000)?);
    }
    Ok(())
}

#[test]
fn a_zone_tells_apart_the_hour_that_comes_twice() -> Result<(), Error> {
    let local = rows(["01", "02", "02", "03"].map(|hour| format!("2024-10-27 {hour}:00")));
    assert!(matches!(Layout::new().arrange(&local), Err(Error::RepeatedDate { rows: [1, 2], .. })));
    let series = Layout::new().time_zone("Europe/Berlin")?.arrange(&local)?;
    assert_eq!(
        (series.values(), next(&series).as_str()),
        (&[1.0, 2.0, 3.0, 4.0][..], "2024-10-27T04:00:00+01:00")
    );
    assert_eq!(Layout::new().repeats(Repeats::Sum).arrange(&local)?.values(), [1.0, 5.0, 4.0]);
    Ok(())
}

#[test]
fn a_row_at_a_closed_time_is_named() -> Result<(), Error> {
    let mut days = Calendar::new("2024-01-01", "P1D")?.closed_weekdays([Weekday::Sunday])?.dates(0..90)?;
    days.push("2024-02-04".into());
    let series = Layout::new().arrange(&rows(&days))?;
    assert_eq!((series.left_out(), series.values().len()), (&[90][..], 90));
    assert_eq!(Layout::new().closed_weekdays([]).arrange(&rows(&days))?.values()[34], 91.0);
    Ok(())
}

#[test]
fn a_stray_or_mistyped_date_is_refused_by_its_row() {
    let with = |mut all: Vec<String>, row: usize, date: &str| {
        all[row] = date.into();
        all
    };
    let (days, plain) = (dates("2024-01-01", "P1D", 60), Layout::new());
    for (row, date) in
        [(20, "2025-01-21"), (20, "2023-01-21"), (59, "2025-02-28"), (20, "2024-01-21 09:00"), (3, "soon")]
    {
        assert_eq!(bad_row(&plain, &with(days.clone(), row, date)), row);
    }
    assert_eq!(bad_row(&plain, &with(dates("2024-01-01", "P1W", 30), 9, "2024-03-05")), 9);
    assert_eq!(bad_row(&Layout::new().absent(0.0), &with(days, 20, "2024-01-21 09:00")), 20);
}

#[test]
fn each_series_has_its_own_step_unless_it_is_too_short_to_show_one() {
    let all = [
        rows(dates("2024-01-01", "P1D", 200)),
        rows(dates("2024-01-02", "P1W", 20)),
        rows(dates("2024-01-01", "P1M", 6)),
        rows(["2024-02-01", "2024-03-01"]),
        rows(["2024-02-01", "never"]),
    ];
    let nexts = Vec::from_iter(
        Layout::new().arrange_all(&all).iter().map(|series| series.as_ref().map_or("".into(), next)),
    );
    assert_eq!(nexts, ["2024-07-19", "2024-05-21", "2024-07-01", "2024-03-02", ""]);
}

#[test]
fn absent_rows_are_zeros_up_to_the_end_of_the_table() {
    let all = [rows(["2024-01-01", "2024-01-03"]), rows(["2024-01-02", "2024-01-05"])];
    let found = Layout::new().absent(0.0).arrange_all(&all);
    assert_eq!(found[0].as_ref().unwrap().values(), [1.0, 0.0, 2.0, 0.0, 0.0]);
    assert_eq!(found[1].as_ref().unwrap().values(), [1.0, 0.0, 0.0, 2.0]);
}

#[test]
fn the_rows_after_the_last_value_give_the_coming_regressors() -> Result<(), Error> {
    let price = Regressors::new().column("price", [9.0, 6.0, 7.0, 8.0]);
    let records = Records::new(["2024-04", "2024-01", "2024-02", "2024-03"], [f64::NAN, 1.0, 2.0, f64::NAN]);
    let series = Layout::new().arrange(&records.regressors(price))?;
    assert_eq!((series.values(), series.known_steps()), (&[1.0, 2.0][..], Some(2)));
    assert_eq!(series.coming(2)?, Regressors::new().column("price", [8.0, 9.0]));
    assert!(
        series
            .coming(3)
            .is_err_and(|error| error.to_string().contains("2024-05 without the regressor price"))
    );
    Ok(())
}

#[test]
fn months_do_not_end_together_with_days() {
    let all = Layout::new()
        .end_together()
        .arrange_all(&[rows(dates("2024-01-01", "P1D", 366)), rows(dates("2024-01-01", "P1M", 12))]);
    assert!(all[0].is_ok() && all[1].as_ref().is_err_and(|error| error.to_string().contains("longer step")));
}
