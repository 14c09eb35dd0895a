//! The search on series that have a calendar.

use skewcast::prelude::*;

use crate::operational::{daily, noisy};
use crate::*;

const YEARS: usize = 4 * 365;

/// It starts on a Monday.
fn days() -> Calendar {
    Calendar::new("2019-01-07", "P1D").unwrap()
}

fn described(selection: &Selection) -> Vec<String> {
    selection.survey().findings().iter().map(|finding| selection.survey().describe(finding)).collect()
}

fn searched(y: &[f64], calendar: &Calendar) -> Selection {
    Search::new().run(Series::from(y).calendar(calendar.clone())).unwrap()
}

/// 1 on each holiday or day of the first event, and else 0.
fn special(calendar: &Calendar, length: usize) -> Vec<f64> {
    calendar.regressors(0..length).unwrap().iter().next().unwrap().1.to_vec()
}

#[test]
fn holidays_are_forecast_and_their_intervals_cover() {
    let calendar = days().country("DE").unwrap();
    let is_off = special(&calendar, YEARS + 365);
    let truth = |t: usize| daily(t) * (1.0 - 0.4 * is_off[t]);
    let (mut inside, mut count) = (0.0, 0.0);
    for seed in 0..4 {
        let y = noisy(YEARS + 365, seed, truth);
        let selection = searched(&y[..YEARS], &calendar);
        assert_eq!(selection.survey().periods(), [7.0, 365.25]);
        let forecast = selection.forecast(365).unwrap();
        assert_eq!(forecast.dates().unwrap()[0], "2023-01-06");
        for (t, step) in (YEARS..).zip(forecast.steps()).filter(|(t, _)| is_off[*t] == 1.0) {
            assert_close([step.median() / truth(t)], [1.0], 0.04);
            inside += f64::from(step.interval(0.9).unwrap().contains(y[t]));
            count += 1.0;
        }
    }
    // Three standard errors below 0.9.
    assert!(count == 36.0 && inside / count > 0.75, "{inside} of {count}");
}

#[test]
fn a_calendar_without_effects_adds_next_to_none() {
    let calendar = days().country("US").unwrap();
    let mean_square = |seed: u64| {
        let parts = searched(&noisy(800, seed, |_| 100.0), &calendar).components(365).unwrap();
        let named = parts.names().iter().skip(1).filter(|name| !name.starts_with("season"));
        named.map(|name| parts.get(name).unwrap().map(|x| x * x).sum() / 365.0).sum::<f64>()
    };
    // The noise has a variance of 9.
    assert!((0..10).map(mean_square).sum::<f64>() / 10.0 < 0.02 * 9.0);
}

#[test]
fn a_moving_event_keeps_its_lead_up_through_saving_and_a_later_date() {
    let past = ["2019-06-04", "2020-05-24", "2021-05-13", "2022-05-02"];
    let calendar = days().event("feast", past).unwrap();
    let is_feast = special(&calendar.clone().event("feast", ["2023-01-21"]).unwrap(), YEARS + 40);
    let truth =
        |t: usize| daily(t) * (1.0 + 0.8 * is_feast[t] + 0.4 * is_feast[t + 1] + 0.3 * is_feast[t + 2]);
    let y = noisy(YEARS + 5, 1, truth);
    let mut selection = searched(&y[..YEARS], &calendar);
    #[cfg(feature = "serde")]
    {
        let loaded: Selection = serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap();
        assert_eq!(loaded.forecast(9).unwrap().table(&[0.1]), selection.forecast(9).unwrap().table(&[0.1]));
        selection = loaded;
    }
    selection.update_all(&y[YEARS..]).unwrap();
    selection.add_event("feast", ["2023-01-21"]).unwrap();
    let forecast = selection.forecast(20).unwrap();
    assert_close(
        forecast.medians().iter().zip(YEARS + 5..).map(|(median, t)| median / truth(t)),
        [1.0; 20],
        0.06,
    );
    assert!(forecast.to_string().contains("2023-01-21") && forecast.warnings().is_empty());
    assert_eq!(forecast.table(&[]).unwrap().steps[10].date.as_deref(), Some("2023-01-21"));

    let parts = selection.components(20).unwrap();
    assert_close([parts.get("feast").unwrap()[10] / daily(YEARS + 15)], [0.8], 0.08);
    assert_close(parts.values().rows().into_iter().map(|row| row.sum()), forecast.medians(), 1e-9);

    selection.add_event("fair", ["2023-01-15"]).unwrap();
    assert_eq!(selection.forecast(20).unwrap().warnings()[0].kind(), "unseen_event");
    assert_refused(
        Search::new().run(&y[..50]).unwrap().add_event("fair", ["2023-01-15"]),
        "unsupported",
        "calendar",
    );
}

#[test]
fn a_date_that_is_always_closed_is_forecast_so() {
    let dates = days().dates(0..YEARS + 365).unwrap();
    let y = noisy(YEARS, 1, |t| daily(t) * f64::from(!dates[t].ends_with("12-25")));
    let selection = searched(&y, &days());
    assert_eq!(described(&selection), ["always 0 on date 12-25"]);
    let forecast = selection.forecast(365).unwrap();
    let closed = forecast.steps().iter().zip(&dates[YEARS..]).filter(|(step, _)| step.cdf(0.0) > 0.5);
    assert_eq!(
        Vec::from_iter(closed.map(|(step, date)| (step.cdf(0.0), date.as_str()))),
        [(1.0, "2023-12-25")]
    );
}

#[test]
fn a_month_counts_its_working_days() {
    let calendar = Calendar::new("2010-01", "P1M").unwrap();
    let working =
        Calendar::new("2010-01-01", "P1D").unwrap().closed_weekdays([Weekday::Saturday, Weekday::Sunday]);
    let working = working.unwrap().dates(0..4000).unwrap();
    let months = calendar.dates(0..168).unwrap();
    let truth = |t: usize| 10.0 * working.iter().filter(|date| date[..7] == months[t][..7]).count() as f64;
    let forecast = searched(&noisy(144, 1, truth), &calendar).forecast(24).unwrap();
    let errors =
        forecast.medians().into_iter().zip(144..).map(|(median, t)| (median / truth(t) - 1.0).powi(2));
    // Without the calendar, the number of working days leaves 3.5%.
    assert!((errors.sum::<f64>() / 24.0).sqrt() < 0.015);
}

#[test]
fn a_season_follows_the_local_clock() {
    let calendar = Calendar::new("2024-02-12 00:00", "PT1H").unwrap().time_zone("Europe/Berlin").unwrap();
    let dates = calendar.dates(0..1200).unwrap();
    let truth = |t: usize| if &dates[t][11..13] == "08" { 200.0 } else { 100.0 };
    // The clock goes forward 2 hours after the last value.
    let forecast = searched(&noisy(1152, 1, truth), &calendar).forecast(48).unwrap();
    assert_eq!(forecast.dates().unwrap()[2], "2024-03-31T03:00:00+02:00");
    assert_close(forecast.medians().iter().zip(1152..).map(|(median, t)| median / truth(t)), [1.0; 48], 0.05);
}

#[test]
fn findings_and_backtests_keep_their_dates() {
    let mut y = noisy(200, 1, daily);
    y[30] *= 3.0;
    assert_eq!(described(&searched(&y, &days())), ["an outlier at 2019-02-06"]);

    let (mut first_dates, series) = (Vec::new(), Series::from(y).calendar(days()));
    let fit = |past: Series| {
        let selection = Search::new().run(past)?;
        first_dates.push(selection.forecast(1)?.dates().unwrap()[0].clone());
        Ok(selection)
    };
    Backtest::new(190, 1).window(100).run(series, fit).unwrap();
    assert_eq!(first_dates[0], "2019-07-16");
}

#[test]
fn the_effects_are_a_regressor_for_a_named_model() {
    let calendar = days().country("GB").unwrap();
    let is_off = special(&calendar, YEARS);
    let y = noisy(YEARS, 1, |t| 100.0 - 30.0 * is_off[t]);
    let effects = searched(&y, &calendar).survey().calendar_regressors(0..YEARS).unwrap();
    let fit =
        MaximumLikelihood::new().fit::<Normal>(&Ar::new(0), Series::from(&y).regressors(effects)).unwrap();
    assert_close([fit.estimate("scale").unwrap().value() / 3.0], [1.0], 0.06);

    let clash = Series::from(&y).calendar(calendar).regressors(Regressors::new().slice("calendar", &is_off));
    assert_refused(Search::new().run(clash), "unsupported", "calendar");
}

#[test]
fn a_shop_that_closes_on_every_holiday_is_closed_on_the_next() {
    let calendar = days().country("DE").unwrap();
    let is_off = special(&calendar, 330);
    let selection = searched(&noisy(330, 1, |t| daily(t) * (1.0 - is_off[t])), &calendar);
    let christmas = calendar.position("2019-12-25").unwrap() - 330;
    assert_eq!(selection.forecast(30).unwrap().steps()[christmas].cdf(0.0), 1.0);

    let all_along = days().event("strike", ["2019-01-07", "2019-01-08"]).unwrap();
    assert_eq!(searched(&[7.5; 2], &all_along).forecast(1).unwrap().medians(), [7.5]);
}

#[test]
fn an_event_may_add_to_a_trend_and_be_a_regressor_too() {
    let dates = days().dates(0..301).unwrap();
    let is_on = Vec::from_iter((0..301).map(|t| t % 25 == 0));
    let calendar = days().event("level", dates.iter().step_by(25)).unwrap();
    let noise = simulate(Ar::new(0), &[], &Normal::new(0.0, 2.0).unwrap(), 300, 1);
    let y = Vec::from_iter((0..300).map(|t| 100.0 + t as f64 + 400.0 * f64::from(is_on[t]) + noise[t]));
    let parts = searched(&y, &calendar).components(1).unwrap();
    assert_close(["level", "level (event)"].map(|name| parts.get(name).unwrap()[0]), [400.0; 2], 0.02);

    let twice = Series::from(y).calendar(calendar).regressors(Regressors::new().slice("on", &is_on[..300]));
    let coming = Horizon::new(1).regressors(Regressors::new().slice("on", &[true]));
    assert_close(Search::new().run(twice).unwrap().forecast(coming).unwrap().medians(), [800.0], 0.02);
}
