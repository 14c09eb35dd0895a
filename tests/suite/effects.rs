//! The search on regressors that bend, come late, go wild or close a shop, and on trends that bend.

use std::f64::consts::TAU;

use skewcast::prelude::*;

use crate::operational::{daily, findings, noisy};
use crate::*;

fn driver(length: usize, seed: u64) -> Vec<f64> {
    simulate(Ar::new(1), &[0.7], &Normal::new(0.0, 0.7).unwrap(), length, 100 + seed)
}

fn column(x: &[f64]) -> Regressors {
    Regressors::new().slice("x", x)
}

fn searched(search: Search, y: &[f64], x: &[f64]) -> Selection {
    search.run(Series::from(y).regressors(column(&x[..y.len()]))).unwrap()
}

/// The root mean square of the medians' errors, in proportion.
fn error(forecast: &Forecast, from: usize, truth: impl Fn(usize) -> f64) -> f64 {
    let squares =
        forecast.medians().into_iter().zip(from..).map(|(median, t)| (median / truth(t) - 1.0).powi(2));
    (squares.sum::<f64>() / forecast.horizon() as f64).sqrt()
}

#[test]
fn a_regressor_may_bend_come_late_or_act_by_the_time_of_day() {
    let x = driver(1048, 1);
    let bent = |t: usize| 100.0 + 25.0 * x[t].abs();
    let late = |t: usize| {
        100.0 + (1..=t.min(30)).map(|lag| 8.0 * 0.7f64.powi(lag as i32 - 1) * x[t - lag]).sum::<f64>() / 2.0
    };
    let timed = |t: usize| 100.0 + 12.0 * x[t] * (TAU * t as f64 / 24.0).sin();
    for (i, truth) in [&bent as &dyn Fn(usize) -> f64, &late, &timed].into_iter().enumerate() {
        let y = noisy(1000, 1, truth);
        let mut selection = searched(Search::new().period(24), &y[..990], &x);
        #[cfg(feature = "serde")]
        (selection = serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap());
        selection.update_all(Series::from(&y[990..]).regressors(column(&x[990..1000]))).unwrap();
        let forecast = selection.forecast(Horizon::new(48).regressors(column(&x[1000..]))).unwrap();
        // Less than the noise. A straight line in the regressor leaves over 8%.
        assert!(error(&forecast, 1000, truth) < 0.03, "{i}: {}", error(&forecast, 1000, truth));
    }
}

#[test]
fn a_curve_does_not_run_away_and_a_far_regressor_is_warned_of() {
    let x = driver(500, 2);
    let y = noisy(500, 2, |t| 100.0 + 10.0 * x[t] * x[t]);
    let forecast =
        searched(Search::new(), &y, &x).forecast(Horizon::new(1).regressors(column(&[9999.0]))).unwrap();
    assert!(forecast.medians()[0] < 2.0 * y.iter().copied().fold(0.0, f64::max), "{forecast}");
    assert!(forecast.warnings().iter().any(|warning| warning.kind() == "regressor_out_of_range"));
}

#[test]
fn a_wild_value_of_a_regressor_is_set_apart() {
    let mut x = driver(201, 3);
    let y = noisy(200, 3, |t| 100.0 + 10.0 * x[t]);
    let coming = Horizon::new(1).regressors(column(&x[200..]));
    let band = |selection: &Selection| selection.forecast(coming.clone()).unwrap().intervals(0.9).unwrap()[0];
    let clean = band(&searched(Search::new(), &y, &x));
    x[70] = 9999.0;
    let selection = searched(Search::new(), &y, &x);
    assert_eq!(findings(&selection), ["a wild value of the regressor x at position 70"]);
    assert_close([band(&selection).lower, band(&selection).upper], [clean.lower, clean.upper], 0.01);
}

#[test]
fn a_regressor_says_when_a_shop_is_closed() {
    let is_open = Vec::from_iter((0..280).map(|t| t % 7 != 6 && t % 45 != 3));
    let mut y = noisy(280, 1, |t| 100.0 * f64::from(is_open[t]));
    // One sale was booked on a Sunday.
    y[13] = 5.0;
    let mut selection = Search::new()
        .period(7)
        .run(Series::from(y).regressors(Regressors::new().slice("open", &is_open)))
        .unwrap();
    assert_eq!(findings(&selection), ["always 0 when open is 0"]);
    #[cfg(feature = "serde")]
    (selection = serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap());
    // A Monday is closed, and a Sunday open.
    let week = Horizon::new(7)
        .regressors(Regressors::new().slice("open", &[false, true, true, true, true, true, true]));
    assert_close(
        selection.forecast(week.clone()).unwrap().medians(),
        [0.0, 100.0, 100.0, 100.0, 100.0, 100.0, 100.0],
        0.05,
    );
    assert_close([selection.components(week).unwrap().get("closed").unwrap()[0]], [-100.0], 0.05);
    assert!(!selection.update_with(0.0, &[0.0]).unwrap().impossible && !selection.needs_refit());
    assert_refused(selection.forecast(1), "mismatch", "open");
}

#[test]
fn columns_match_by_name() {
    let (a, b) = (driver(103, 4), driver(103, 5));
    let y = noisy(101, 1, |t| 100.0 + 10.0 * a[t] - 5.0 * b[t]);
    let rows = |times: std::ops::Range<usize>, is_swapped: bool| {
        let [a, b] = [("a", &a), ("b", &b)].map(|(name, x)| Regressors::new().slice(name, &x[times.clone()]));
        if is_swapped { b.and(a) } else { a.and(b) }
    };
    let series = Series::from(&y[..100]).regressors(rows(0..100, false));
    let (fit, selection) = (
        MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), &series).unwrap(),
        Search::new().run(&series).unwrap(),
    );
    let [plain, swapped] = [false, true].map(|is_swapped| {
        let (mut fit, mut selection) = (fit.clone(), selection.clone());
        let (new, coming) =
            (Series::from(&y[100..]).regressors(rows(100..101, is_swapped)), rows(101..103, is_swapped));
        fit.update_all(&new).unwrap();
        selection.update_all(&new).unwrap();
        let coming = Horizon::new(2).regressors(coming);
        [fit.forecast(coming.clone()).unwrap().medians(), selection.forecast(coming).unwrap().medians()]
    });
    assert_eq!(plain, swapped);
}

#[test]
fn components_are_the_true_parts() {
    let is_on = Vec::from_iter((0..414).map(|t| t % 11 < 3));
    let mean = (0..7).map(daily).sum::<f64>() / 7.0;
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 400, 1);
    let y = Vec::from_iter((0..400).map(|t| daily(t) + 30.0 * f64::from(is_on[t]) + noise[t]));
    let offer = |times: std::ops::Range<usize>| Regressors::new().slice("offer", &is_on[times]);
    let selection = Search::new().period(7).run(Series::from(y).regressors(offer(0..400))).unwrap();
    let parts = selection.components(Horizon::new(14).regressors(offer(400..414))).unwrap();
    assert_eq!(parts.names(), ["level", "season 7", "offer"]);
    for (t, row) in (400..).zip(parts.values().rows()) {
        let truth = [mean, daily(t) - mean, 30.0 * f64::from(is_on[t])];
        assert!(row.iter().zip(truth).all(|(found, truth)| (found - truth).abs() < 1.0), "{parts}");
    }
}

#[test]
fn a_slump_that_has_passed_is_set_apart() {
    let usual = |t: usize| (100.0 + 0.3 * t as f64) * (1.0 + 0.2 * (TAU * t as f64 / 12.0).sin());
    let slump = |t: usize| if t < 70 { 1.0 } else { (0.3 + 0.04 * (t - 70) as f64).min(1.0) };
    let selection = Search::new().period(12).run(noisy(108, 1, |t| usual(t) * slump(t))).unwrap();
    assert!(findings(&selection)[0].starts_with("an episode at positions 70 to 8"), "{selection}");
    assert!(error(&selection.forecast(24).unwrap(), 108, usual) < 0.03);

    let x = driver(108, 1);
    let y = noisy(108, 1, |t| usual(t) * slump(t) * (0.1 * x[t]).exp());
    assert!(
        findings(&searched(Search::new().period(12), &y, &x))[0].starts_with("an episode at positions 70")
    );
}

#[test]
fn a_clean_s_curve_levels_off() {
    let truth = |t: usize| 1000.0 / (1.0 + ((50.0 - t as f64) / 10.0).exp());
    let errors = (0..10).map(|seed| {
        error(&Search::new().run(noisy(80, seed, truth)).unwrap().forecast(24).unwrap(), 80, truth)
    });
    // The slope of the last ten values, carried on, would leave 10%.
    assert!(errors.sum::<f64>() / 10.0 < 0.05);
}

#[test]
fn a_regular_order_is_expected_when_it_is_due() {
    let y = Vec::from_iter(
        [4, 5].iter().cycle().take(21).flat_map(|&wait| [vec![20.0], vec![0.0; wait]].concat()),
    );
    let mut selection = Search::new().run(&y[..y.len() - 3]).unwrap();
    let chance = |selection: &Selection| selection.forecast(1).unwrap().steps()[0].sf(0.0);
    assert!(chance(&selection) < 0.1);
    selection.update_all(&[0.0; 4]).unwrap();
    // Of all the days, fewer than one in five has an order.
    assert!(chance(&selection) > 0.5, "{}", chance(&selection));
}

#[test]
fn updates_remember_a_regressor_at_a_gap_and_set_a_wild_one_apart() {
    let mut x = driver(403, 6);
    x[400] = 2.0;
    let truth = |t: usize| 100.0 + 20.0 * x[t.max(1) - 1];
    let (y, next) = (noisy(402, 1, truth), |t: usize| Horizon::new(1).regressors(column(&x[t..t + 1])));
    let mut selection = searched(Search::new(), &y[..400], &x);
    let mut spoilt = selection.clone();
    selection.update_with(f64::NAN, &[x[400]]).unwrap();
    assert!(error(&selection.forecast(next(401)).unwrap(), 401, truth) < 0.03 && !selection.needs_refit());

    assert!(spoilt.update_with(y[400], &[9999.0]).unwrap().missing_regressor);
    spoilt.update_with(f64::NAN, &[x[401]]).unwrap();
    assert_eq!(findings(&spoilt), ["a wild value of the regressor x at position 400"]);
    assert!(error(&spoilt.forecast(next(402)).unwrap(), 402, truth) < 0.03);
}
