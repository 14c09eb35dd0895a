//! The search on series with several seasons, glitches, steps, dead stretches and faulty regressors.

use std::f64::consts::TAU;

use skewcast::prelude::*;
use skewcast::select::Finding;

use crate::*;

/// `truth` with 3% of noise.
pub fn noisy(length: usize, seed: u64, truth: impl Fn(usize) -> f64) -> Vec<f64> {
    let noise = simulate(Ar::new(0), &[], &Normal::default(), length, seed);
    noise.iter().enumerate().map(|(t, z)| truth(t) * (1.0 + 0.03 * z)).collect()
}

fn wave(t: usize, period: f64) -> f64 {
    (TAU * t as f64 / period).sin()
}

fn monthly(t: usize) -> f64 {
    (100.0 + 0.3 * t as f64) * (1.0 + 0.2 * wave(t, 12.0))
}

pub fn daily(t: usize) -> f64 {
    [60.0, 80.0, 90.0, 100.0, 70.0, 140.0, 160.0][t % 7]
}

pub fn findings(selection: &Selection) -> Vec<String> {
    selection.survey().findings().iter().map(Finding::to_string).collect()
}

/// Each median is within `error` of the truth, in proportion, and each 90% interval holds it and is not vague.
#[track_caller]
pub fn assert_follows(
    selection: &Selection,
    from: usize,
    steps: usize,
    error: f64,
    truth: impl Fn(usize) -> f64,
) {
    for (t, step) in (from..).zip(selection.forecast(steps).unwrap().steps()) {
        let (band, truth) = (step.interval(0.9).unwrap(), truth(t));
        let is_near =
            (step.median() - truth).abs() <= error * truth && band.upper - band.lower <= 5.0 * error * truth;
        assert!(is_near && band.contains(truth), "{} in {band} for {truth} at {t}", step.median());
    }
}

#[test]
fn a_sharp_peak_is_kept_from_two_seasons() {
    let truth = |t: usize| if t % 12 == 4 { 300.0 } else { 100.0 };
    let mut inside = 0;
    for seed in 0..50 {
        let y = noisy(39, seed, truth);
        for (t, step) in
            (27..).zip(Search::new().period(12).run(&y[..27]).unwrap().forecast(12).unwrap().steps())
        {
            let band = step.interval(0.9).unwrap();
            assert!(
                (step.median() / truth(t) - 1.0).abs() < 0.1 && band.upper - band.lower < 0.5 * truth(t),
                "{seed} {t}"
            );
            inside += u32::from(band.contains(y[t]));
        }
    }
    assert_close([f64::from(inside) / 600.0], [0.9], 0.05);
}

#[test]
fn two_seasons_and_a_fractional_one_are_followed() {
    let truth = |t: usize| 100.0 * (1.0 + 0.3 * wave(t, 6.0)) * (1.0 + 0.2 * wave(t, 42.0));
    let selection = Search::new().periods([42.0, 6.0]).run(noisy(260, 1, truth)).unwrap();
    assert_follows(&selection, 260, 42, 0.06, truth);
    let truth = |t: usize| 100.0 * (0.5 * wave(t, 12.4)).exp();
    assert_follows(&Search::new().periods([12.4]).run(noisy(200, 1, truth)).unwrap(), 200, 40, 0.04, truth);
    assert_refused(Search::new().periods([1.5]).run(datasets::NILE), "invalid_parameter", "period");
    assert_refused(Search::new().periods([2.0, 3.0, 4.0, 5.0, 6.0]).run(datasets::NILE), "limit", "periods");
}

#[test]
fn periods_are_detected_in_seasons_and_not_in_noise() {
    let quick = Search::new().detect_periods().max_fits(1).outliers_and_steps(false);
    let periods = |y: Vec<f64>| quick.run(y).unwrap().survey().periods().to_vec();
    assert_eq!(periods(noisy(100, 1, monthly)), [12.0]);
    assert_eq!(periods(noisy(150, 1, |t| if t % 7 == 2 { 150.0 } else { 100.0 })), [7.0]);
    assert_eq!(
        periods(noisy(1200, 1, |t| 100.0 + 30.0 * wave(t, 24.0) + 8.0 * wave(t, 168.0))),
        [24.0, 168.0]
    );
    assert_close(periods(noisy(600, 1, |t| 100.0 + 20.0 * wave(t, 52.18))), [52.18], 4e-3);
    let false_alarms = (0..300).filter(|&seed| {
        let (ar, length) = ([0.0, 0.7, -0.5, 0.999][seed % 4], [40, 150, 500][seed % 3]);
        !periods(simulate(Ar::new(1), &[ar], &law("student_t", &[0.0, 1.0, 5.0]), length, seed as u64))
            .is_empty()
    });
    assert!(false_alarms.count() <= 3);
}

#[test]
fn glitches_and_steps_are_found_and_used() {
    for (glitch, said) in
        [(95..96, "an outlier at position 95"), (85..87, "an outlier at positions 85 to 86")]
    {
        let mut y = noisy(96, 1, monthly);
        y[glitch].iter_mut().for_each(|y| *y *= 2.0);
        let selection = Search::new().period(12).run(&y).unwrap();
        assert_eq!(findings(&selection), [said]);
        assert_follows(&selection, 96, 12, 0.05, monthly);
        assert!(findings(&Search::new().period(12).outliers_and_steps(false).run(y).unwrap()).is_empty());
    }
    let truth = |t: usize| monthly(t) * if t >= 88 { 1.6 } else { 1.0 };
    let selection = Search::new().period(12).run(noisy(96, 1, truth)).unwrap();
    assert_eq!(findings(&selection), ["a step at position 88"]);
    assert_follows(&selection, 96, 12, 0.05, truth);
}

#[test]
fn a_heavy_tail_keeps_nearly_all_its_values() {
    let count = |seed: u64| {
        let y = simulate(Ar::new(1), &[0.5], &law("student_t", &[0.0, 1.0, 3.0]), 400, seed);
        findings(&Search::new().max_fits(1).run(y).unwrap()).len()
    };
    // Some 800 of these 40,000 values lie beyond 4.5 scales.
    assert!((0..100).map(count).sum::<usize>() < 80);
}

#[test]
fn a_launch_and_closed_days_are_gaps() {
    let launched = |t: usize| if t < 40 { 0.0 } else { monthly(t) };
    let selection = Search::new().period(12).run(noisy(130, 1, launched)).unwrap();
    assert_eq!(findings(&selection), ["a dead stretch at positions 0 to 39"]);
    assert_follows(&selection, 130, 12, 0.05, launched);

    let truth = |t: usize| [0.0, 80.0, 90.0, 100.0, 70.0, 140.0, 160.0][t % 7];
    let y = noisy(110, 1, truth);
    let mut selection = Search::new().period(7).run(&y[..100]).unwrap();
    assert_eq!(findings(&selection), ["always 0 at place 0 of 7"]);
    assert!(selection.update_all(&y[100..]).unwrap().iter().all(|surprise| !surprise.impossible));
    #[cfg(feature = "serde")]
    let selection: Selection = serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap();
    assert_follows(&selection, 110, 14, 0.05, truth);
    assert!(
        selection.forecast(3).unwrap().paths(20, &mut seeded(1)).unwrap().column(2).iter().all(|&y| y == 0.0)
    );
    let mut opened = selection.clone();
    assert!(opened.update_all(&[140.0, 160.0, 50.0]).unwrap()[2].impossible && opened.needs_refit());
}

#[test]
fn a_run_that_recurs_or_has_barely_ended_is_not_dead() {
    let summers = noisy(36, 1, |t| if t % 12 < 8 { 0.0 } else { 50.0 });
    let withdrawn = noisy(101, 1, |t| if t < 60 { 100.0 } else { f64::from(t == 100) });
    for (y, period) in [(summers, 12), (withdrawn, 1)] {
        let selection = Search::new().period(period).run(y).unwrap();
        assert!(selection.forecast(3).unwrap().steps()[2].median() < 10.0, "{:?}", findings(&selection));
    }
}

#[test]
fn a_decline_stops_at_zero_until_a_value_passes_it() {
    let y = Vec::from_iter(noisy(60, 1, |_| 30.0).iter().zip(0..).map(|(y, t)| y + 35.0 - f64::from(t)));
    let mut selection = Search::new().run(y).unwrap();
    assert_eq!(selection.forecast(30).unwrap().steps()[29].median(), 0.0);
    selection.update_all(&[5.0, 4.0, 3.0, 2.0, 1.0, 0.0, -1.0]).unwrap();
    assert!(selection.forecast(30).unwrap().steps()[29].median() < -10.0);
}

#[test]
fn demand_that_dies_away_is_forecast_at_zero_in_whole_numbers() {
    let draws = simulate(Ar::new(0), &[], &Normal::default(), 160, 1);
    let y = Vec::from_iter(
        draws.iter().zip(0..).map(|(z, t)| (6.0 - 0.06 * f64::from(t) + 2.0 * z).round().max(0.0)),
    );
    let quantiles = Search::new().run(y).unwrap().forecast(40).unwrap().quantiles(&[0.75, 0.999]).unwrap();
    assert!(quantiles[[39, 0]] == 0.0 && quantiles.iter().all(|own| own.fract() == 0.0));
}

#[test]
fn idle_regressors_are_dropped_and_missing_ones_are_gaps() {
    let x = simulate(Ar::new(0), &[], &Normal::default(), 82, 2);
    let y = noisy(81, 1, |t| 100.0 + 20.0 * x[t]);
    let columns = |times: std::ops::Range<usize>| {
        let column = |of: &dyn Fn(usize) -> f64| Vec::from_iter(times.clone().map(of));
        Regressors::new()
            .column("early", column(&|t| f64::from(t == 1)))
            .column("price", column(&|t| if t == 30 || t == 80 { f64::NAN } else { x[t] }))
            .column("ones", column(&|_| 1.0))
            .column("coming", column(&|t| f64::from(t == 81)))
            .column("twice", column(&|t| if t == 30 { f64::NAN } else { 2.0 * x[t] }))
    };
    let mut selection = Search::new().run(Series::from(&y[..80]).regressors(columns(0..80))).unwrap();
    let unused =
        ["early", "ones", "coming", "twice"].map(|name| format!("the regressor {name}, which adds nothing"));
    assert_eq!(findings(&selection), unused);
    assert_eq!(selection.warnings().iter().filter(|own| own.kind() == "unused_regressor").count(), 4);
    let surprise = selection.update_all(Series::from(&y[80..]).regressors(columns(80..81))).unwrap()[0];
    assert!(surprise.missing_regressor && surprise.cdf.is_some());
    let median = selection.forecast(Horizon::new(1).regressors(columns(81..82))).unwrap().steps()[0].median();
    assert_close([median], [100.0 + 20.0 * x[81]], 0.03);
}

#[test]
fn a_regressor_that_varies_only_by_rounding_is_left_out() {
    let price = (0..96).map(|t| if t % 5 < 2 { 0.3 } else { 0.1 + 0.2 });
    let series = Series::from(noisy(96, 1, |_| 100.0)).regressors(Regressors::new().column("price", price));
    let selection = Search::new().run(series).unwrap();
    assert_eq!(findings(&selection), ["the regressor price, which adds nothing"]);
    let coming = Horizon::new(1).regressors(Regressors::new().column("price", [0.35]));
    assert_close(selection.forecast(coming).unwrap().medians(), [100.0], 0.03);
}

#[test]
fn an_outlier_that_is_set_apart_stays_in_the_far_tails() {
    let mut y = noisy(96, 1, monthly);
    let far = |y: &[f64]| {
        Search::new().period(12).run(y).unwrap().forecast(1).unwrap().steps()[0].sf(1.3 * monthly(96))
    };
    let clean = far(&y);
    y[40] *= 1.6;
    // One value in 96 was 60% too high.
    assert!(clean < 2e-4 && (3e-4..1e-2).contains(&far(&y)), "{clean} {}", far(&y));
}

#[test]
fn an_old_step_in_a_long_series_is_found_and_does_no_harm() {
    let truth = |t: usize| (100.0 + 20.0 * wave(t, 12.0)) * if t < 300 { 0.4 } else { 1.0 };
    let selection = Search::new().period(12).run(noisy(4000, 1, truth)).unwrap();
    assert!(findings(&selection) == ["a step at position 300"] && !selection.is_plain());
    assert_follows(&selection, 4000, 12, 0.03, truth);
}

#[test]
fn a_total_that_starts_late_and_pauses_is_not_censored() {
    let total = |t: usize| (t.saturating_sub(30) / 3 * 3) as f64;
    assert_eq!(
        findings(&Search::new().run(Vec::from_iter((0..90).map(total))).unwrap())[0],
        "a dead stretch at positions 0 to 32"
    );
}

/// The mean share of the true law that lies within each 90% interval, over ten series of it.
fn coverage(noise: &AnyUnivariate, length: usize) -> f64 {
    let share = |seed: u64| {
        let forecast =
            Search::new().run(simulate(Ar::new(0), &[], noise, length, seed)).unwrap().forecast(20).unwrap();
        let band = forecast.steps()[19].interval(0.9).unwrap();
        (noise.cdf(band.upper) - noise.cdf(band.lower)) / 10.0
    };
    (0..10).map(share).sum()
}

#[test]
fn lumps_of_either_sign_get_intervals_that_cover() {
    assert_close([coverage(&law("contaminated_normal", &[0.0, 1.0, 0.2, 8.0]), 150)], [0.9], 0.035);
}

#[test]
fn a_series_that_presses_on_its_ceiling_is_forecast_below_it() {
    let latent = simulate(Ar::new(1), &[0.5], &Normal::new(47.5, 8.0).unwrap(), 200, 1);
    let y =
        Series::from(Vec::from_iter(latent.iter().map(|y| y.min(100.0)))).lower_bound(0.0).upper_bound(100.0);
    let forecast = Search::new().run(y).unwrap().forecast(30).unwrap();
    // The latent law has a mean of 95 and a deviation of 9.24.
    assert_close(forecast.steps()[29].quantiles(&[0.05, 0.5, 0.95]).unwrap(), [79.8, 95.0, 100.0], 0.04);
    assert_eq!(forecast.steps()[29].quantile(0.95).unwrap(), 100.0);
}

#[test]
fn a_wild_first_value_and_an_early_step_do_no_harm() {
    for seed in 0..5 {
        let mut y = noisy(96, seed, monthly);
        y[0] *= 2.0;
        let selection = Search::new().period(12).run(y).unwrap();
        assert_eq!(findings(&selection), ["an outlier at position 0"]);
        assert_follows(&selection, 96, 1, 0.05, monthly);
    }
    for step in [6, 11, 15] {
        let truth = |t: usize| monthly(t) * if t < step { 0.3 } else { 1.0 };
        assert_follows(&Search::new().period(12).run(noisy(96, 1, truth)).unwrap(), 96, 12, 0.06, truth);
    }
}

#[test]
fn an_outage_that_has_just_ended_is_a_gap() {
    let y = noisy(121, 1, |t| if (100..120).contains(&t) { 0.0 } else { monthly(t) });
    let selection = Search::new().period(12).run(y).unwrap();
    assert_eq!(findings(&selection), ["a dead stretch at positions 100 to 119"]);
    assert_follows(&selection, 121, 12, 0.06, monthly);
}

#[test]
fn a_clean_series_with_a_steep_trend_has_no_findings() {
    let truth = |t: usize| (100.0 + 2.0 * t as f64) * (1.0 + 0.2 * wave(t, 12.0));
    let quick = Search::new().period(12).max_fits(1).guides(false);
    assert!(
        (0..100).filter(|&seed| !findings(&quick.run(noisy(60, seed, truth)).unwrap()).is_empty()).count()
            <= 2
    );
}

#[test]
fn monthly_values_that_are_repeated_each_week_get_no_wild_quantile() {
    for seed in 0..6 {
        let months =
            simulate(Arma::new(0, 0).differences(1), &[], &Normal::new(0.01, 0.04).unwrap(), 220, seed);
        let y = Vec::from_iter((0..930).map(|week| months[(f64::from(week) / 4.348) as usize].exp()));
        let quantiles =
            Search::new().periods([52.18]).run(&y).unwrap().forecast(26).unwrap().quantiles(&[0.9]).unwrap();
        assert!(quantiles.iter().all(|&quantile| quantile < 2.0 * y[929]), "{seed}: {quantiles}");
    }
}

#[test]
fn a_sawtooth_with_next_to_no_noise_gets_no_wild_quantile() {
    let resets = simulate(Ar::new(0), &[], &Normal::default(), 450, 1);
    let next = |level: &mut f64, draw: &f64| {
        *level = if *level < 1010.0 + 15.0 * draw { 1092.0 } else { *level - 7.0 };
        Some(*level)
    };
    let selection = Search::new().run(Vec::from_iter(resets.iter().scan(1050.0, next))).unwrap();
    assert!(
        selection
            .forecast(13)
            .unwrap()
            .quantiles(&[0.1, 0.9])
            .unwrap()
            .iter()
            .all(|own| (850.0..1300.0).contains(own))
    );
}

fn hourly(t: usize) -> f64 {
    1000.0 * (0.7 * wave(t, 24.0)).exp()
}

#[test]
fn outages_that_are_logged_as_zeros_are_gaps() {
    let mut y = noisy(1600, 1, hourly);
    let outages = [200..206, 300..301, 512..521, 908..914, 1100..1102, 1400..1401, 1599..1600];
    outages.iter().for_each(|own| y[own.clone()].fill(0.0));
    let selection = Search::new().periods([24.0, 168.0]).run(y).unwrap();
    let dead = |own: &Finding| {
        if let Finding::DeadStretch { positions, .. } = own { Some(positions.start) } else { None }
    };
    let mut found = Vec::from_iter(selection.survey().findings().iter().map(dead));
    found.sort();
    assert_eq!(found, outages.map(|own| Some(own.start)));
    assert_follows(&selection, 1600, 48, 0.03, hourly);
}

#[test]
fn zeros_that_are_near_the_rest_or_come_each_year_are_kept() {
    let counts = simulate(Ar::new(0), &[], &law("normal", &[6.0, 2.6]), 800, 1);
    let counts = Vec::from_iter(counts.iter().map(|x| x.round().max(0.0)));
    assert!(counts.iter().filter(|&&y| y == 0.0).count() > 5);
    assert!(findings(&Search::new().run(counts).unwrap()).is_empty());

    let sales = noisy(260, 1, |t| if t % 52 == 30 { 0.0 } else { 100.0 });
    let year = Search::new().periods([52.18]).run(sales).unwrap().forecast(52).unwrap().medians();
    assert!(year[30].min(year[31]) < 60.0 && year[10] > 90.0, "{year:?}");
}

#[test]
fn zeros_that_a_regressor_accounts_for_are_forecast() {
    let is_holiday = |t: usize| [20, 75, 76, 140, 233, 290, 301].contains(&t);
    let holidays = |times: std::ops::Range<usize>| {
        Regressors::new().column("holiday", times.map(|t| f64::from(is_holiday(t))))
    };
    let sales = Series::from(noisy(300, 1, |t| if is_holiday(t) { 0.0 } else { 100.0 }));
    let selection = Search::new().run(sales.clone().regressors(holidays(0..300))).unwrap();
    let medians = selection.forecast(Horizon::new(2).regressors(holidays(300..302))).unwrap().medians();
    assert!((medians[0] - 100.0).abs() < 2.0 && medians[1] < 2.0, "{medians:?}");
    assert_eq!(findings(&Search::new().run(&sales).unwrap()).len(), 5);
    assert!(findings(&Search::new().outliers_and_steps(false).run(sales).unwrap()).is_empty());
}

#[test]
fn a_long_series_can_have_many_glitches_and_a_long_one_is_named_once() {
    let mut y = noisy(1600, 2, hourly);
    [100, 340, 555, 790, 1033, 1270, 1444].iter().for_each(|&t| y[t] *= 6.0);
    y[900..906].iter_mut().for_each(|y| *y *= 3.0);
    let selection = Search::new().period(24).run(y).unwrap();
    let found = findings(&selection);
    assert!(found.len() == 8 && found.contains(&"an outlier at positions 900 to 905".into()), "{found:?}");
    assert_follows(&selection, 1600, 24, 0.03, hourly);
}

#[test]
fn a_short_series_can_have_one_gross_glitch_in_twenty_values() {
    let mut y = noisy(180, 1, monthly);
    [11, 40, 65, 90, 117, 140, 166].iter().for_each(|&t| y[t] *= 5.0);
    let selection = Search::new().period(12).run(y).unwrap();
    assert_eq!(findings(&selection).len(), 7);
    assert_follows(&selection, 180, 12, 0.05, monthly);
}

#[test]
fn a_step_that_scales_a_season_is_not_taken_for_glitches_or_missed() {
    for (start, factor) in [(197, 0.3), (180, 2.5)] {
        let truth = |t: usize| daily(t) * if t >= start { factor } else { 1.0 };
        for seed in 0..20 {
            let noise = simulate(Ar::new(0), &[], &Normal::default(), 200, seed);
            let y = Vec::from_iter((0..200).map(|t| truth(t) + noise[t]));
            let found = findings(&Search::new().period(7).max_fits(1).guides(false).run(y).unwrap());
            assert!(found.contains(&format!("a step at position {start}")), "{seed}: {found:?}");
        }
    }
}

#[test]
fn a_sensor_that_has_just_come_unstuck_was_dead() {
    let truth = |t: usize| 100.0 + 30.0 * wave(t, 24.0);
    let mut y = noisy(300, 1, truth);
    let stuck = y[240];
    y[240..296].fill(stuck);
    let selection = Search::new().period(24).run(y).unwrap();
    assert_eq!(findings(&selection), ["a dead stretch at positions 240 to 295"]);
    assert_follows(&selection, 300, 24, 0.04, truth);
}

#[test]
fn a_staircase_is_forecast_on_its_last_stair() {
    let y = [vec![0.0; 21], vec![1.0; 37], vec![2.0; 94]].concat();
    let selection = Search::new().period(7).run(y).unwrap();
    assert_eq!(selection.forecast(10).unwrap().medians(), [2.0; 10]);
    // At its past rate, another stair has a chance of 4% in three steps, and of 12% in ten.
    assert_follows(&selection, 152, 3, 0.02, |_| 2.0);
}
