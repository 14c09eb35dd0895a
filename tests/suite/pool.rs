//! What a search's pool and its combiner promise: means, honest widths, counts, and regressors that bend or act late.

use skewcast::prelude::*;

use crate::operational::{daily, noisy};
use crate::*;

fn normals(length: usize, seed: u64) -> Vec<f64> {
    simulate(Ar::new(0), &[], &Normal::default(), length, seed)
}

fn poisson(mean: f64, length: usize, seed: u64) -> Vec<f64> {
    Counts::poisson().simulate(&[mean.ln()], length, Regressors::new(), &mut seeded(seed)).unwrap()
}

#[test]
fn the_mean_of_a_heavy_tail_is_near_the_true_one() {
    let mean = |seed: u64| {
        let y = Vec::from_iter(
            simulate(Ar::new(1), &[0.6], &Normal::default(), 300, seed).iter().map(|x| x.exp()),
        );
        Search::new().run(y).unwrap().forecast(30).unwrap().steps()[29].mean().unwrap() / 10.0
    };
    // The logarithm has the variance 1 / (1 − 0.6²).
    assert_close([(0..10).map(mean).sum::<f64>() / f64::exp(0.5 / 0.64)], [1.0], 0.15);
}

#[test]
fn intervals_cover_when_most_of_a_seasonal_series_is_missing() {
    let inside = |seed: u64| {
        let y = noisy(224, seed, daily);
        let forecast =
            Search::new().period(7).run(with_gaps(&y[..210], 0.65, seed)).unwrap().forecast(14).unwrap();
        forecast.intervals(0.9).unwrap().iter().zip(&y[210..]).filter(|(band, y)| band.contains(**y)).count()
    };
    assert_close([(0..30).map(inside).sum::<usize>() as f64 / 420.0], [0.9], 0.06);
}

#[test]
fn totals_cover_whether_errors_pass_or_last() {
    for (model, coefficients) in
        [(Arma::new(0, 0), &[][..]), (Arma::new(1, 0), &[0.7]), (Arma::new(0, 0).differences(1), &[])]
    {
        let inside = |&seed: &u64| {
            let y = simulate(model, coefficients, &Normal::default(), 110, seed);
            let total = Search::new().run(&y[..100]).unwrap().forecast(10).unwrap().total(..).unwrap();
            total.interval(0.9).unwrap().contains(y[100..].iter().sum())
        };
        // Three standard errors.
        assert_close([(0..100).filter(inside).count() as f64 / 100.0], [0.9], 0.09);
    }
}

#[test]
fn a_few_values_give_no_certainty() {
    for y in [vec![500.5], vec![500.5; 3], vec![500.5, 500.5, f64::NAN, f64::NAN, 600.5, 600.5]] {
        let band = Search::new().run(&y).unwrap().forecast(1).unwrap().intervals(0.9).unwrap()[0];
        assert!(band.upper - band.lower > 5.0 && band.contains(y[y.len() - 1]), "{band} after {y:?}");
    }
}

#[test]
fn ordinary_updates_leave_the_width_near_the_true_one() {
    let noise = law("gamma", &[2.0, 1.0]);
    for seed in 0..5 {
        let y = simulate(Ar::new(1), &[0.6], &noise, 600, seed);
        let mut selection = Search::new().run(&y[..400]).unwrap();
        selection.update_all(&y[400..]).unwrap();
        let [found, truth] = [selection.forecast(12), given(Ar::new(1), &[0.6], &noise, &y).forecast(12)]
            .map(|forecast| forecast.unwrap().intervals(0.9).unwrap()[11]);
        assert_close([(found.upper - found.lower) / (truth.upper - truth.lower)], [1.0], 0.25);
        assert!(!selection.needs_refit());
    }
}

#[test]
fn a_long_steady_series_follows_a_trend_that_begins_in_its_updates() {
    let error = |seed: u64| {
        let noise = simulate(Ar::new(1), &[0.3], &Normal::default(), 600, seed);
        let y = Vec::from_iter((0..600).map(|t| 100.0 + (t as f64 - 569.0).max(0.0) + noise[t]));
        let mut selection = Search::new().run(&y[..570]).unwrap();
        selection.update_all(&y[570..]).unwrap();
        (selection.forecast(10).unwrap().medians()[9] - 140.0).abs()
    };
    // The last value would be 10 out.
    let mean = (0..10).map(error).sum::<f64>() / 10.0;
    assert!(mean < 5.0, "{mean}");
}

#[test]
fn counts_get_whole_quantiles_near_the_true_ones() {
    let selection = Search::new().run(poisson(3.0, 300, 1)).unwrap();
    assert!(selection.survey().has_counts());
    // SciPy's `poisson.ppf`.
    assert_eq!(
        selection.forecast(1).unwrap().steps()[0].quantiles(&[0.1, 0.5, 0.87]).unwrap(),
        [1.0, 3.0, 5.0]
    );
    let continuous = Search::new().counts(false).run(poisson(3.0, 300, 1)).unwrap();
    assert!(!continuous.survey().has_counts() && continuous.forecast(1).unwrap().medians()[0].fract() != 0.0);
}

#[test]
fn only_a_search_that_was_told_of_counts_refuses_other_values() {
    assert_refused(Search::new().counts(true).run(&[1.0, 2.5]), "invalid_value", "position 1");
    let [mut told, mut guessed] =
        [Search::new().counts(true), Search::new()].map(|search| search.run(poisson(3.0, 50, 1)).unwrap());
    assert_refused(told.update(2.5), "invalid_value", "whole number");
    guessed.update(2.5).unwrap();
    assert!(told.survey().has_counts() && !guessed.survey().has_counts());
}

#[test]
fn a_slow_mover_has_a_small_reorder_point() {
    let mut sold = vec![0.0; 42];
    [5, 19, 33].into_iter().for_each(|month| sold[month] = 1.0);
    let total = Search::new().period(12).run(sold).unwrap().forecast(3).unwrap().total(..).unwrap();
    // A Poisson at this rate has a mean of 0.21 and a 95% quantile of 1.
    assert!(
        (0.1..0.4).contains(&total.mean().unwrap()) && (1.0..=2.0).contains(&total.quantile(0.95).unwrap())
    );
}

#[test]
fn a_given_lower_bound_lets_a_decline_pass_zero() {
    let y = Series::from(Vec::from_iter(
        normals(40, 1).iter().zip(0..).map(|(z, t)| 85.0 - 2.0 * f64::from(t) + z),
    ));
    let last = |y: Series| Search::new().run(y).unwrap().forecast(12).unwrap().medians()[11];
    assert_eq!(last(y.clone()), 0.0);
    assert_close([last(y.lower_bound(-1000.0)) / -17.0], [1.0], 0.25);
}

/// A load that rises on either side of a temperature of 0, and follows the rain of the step before.
fn driven(times: std::ops::Range<usize>) -> (Vec<f64>, Regressors) {
    let (heat, rain, noise) = (normals(720, 1), normals(720, 2), normals(720, 3));
    let y = times.clone().map(|t| 100.0 + 20.0 * heat[t].abs() + 10.0 * rain[t.saturating_sub(1)] + noise[t]);
    (
        y.collect(),
        Regressors::new().column("heat", heat[times.clone()].to_vec()).column("rain", rain[times].to_vec()),
    )
}

fn driven_series(times: std::ops::Range<usize>) -> Series {
    let (y, regressors) = driven(times);
    Series::from(y).regressors(regressors)
}

#[test]
fn a_regressor_may_act_through_a_bend_or_late() {
    let mut selection = Search::new().run(driven_series(0..390)).unwrap();
    selection.update_all(driven_series(390..400)).unwrap();
    let (y, coming) = driven(400..420);
    let medians = selection.forecast(Horizon::new(20).regressors(coming)).unwrap().medians();
    // A straight line would miss by 12 on average.
    let error: f64 = medians.iter().zip(y).map(|(median, y)| (median - y).abs() / 20.0).sum();
    assert!(error < 2.0, "{error}");
}

#[test]
fn a_coming_regressor_that_is_far_out_gets_a_warning() {
    let selection = Search::new().run(driven_series(0..60)).unwrap();
    let kinds = |heat: f64| {
        let coming = Regressors::new().column("heat", [heat]).column("rain", [0.0]);
        let warnings = selection.forecast(Horizon::new(1).regressors(coming)).unwrap().warnings();
        Vec::from_iter(warnings.iter().map(Warning::kind))
    };
    assert!(kinds(3.0).is_empty() && kinds(9999.0) == ["regressor_out_of_range"]);
}

#[test]
fn the_chance_of_a_standstill_is_near_its_share() {
    for share in [0.3, 0.6] {
        let chance = |seed: u64| {
            let (switch, noise) = (normals(96, seed), normals(96, seed + 100));
            let limit = Normal::default().quantile(share).unwrap();
            let y = switch.iter().zip(noise).map(|(&z, e)| f64::from(z > limit) * (2400.0 + 200.0 * e));
            Search::new().run(Vec::from_iter(y)).unwrap().forecast(6).unwrap().step(6).unwrap().cdf(0.0)
        };
        assert_close([(0..30).map(chance).sum::<f64>() / 30.0], [share], 0.06);
    }
}

#[cfg(feature = "serde")]
#[test]
fn every_kind_of_entry_is_saved_exactly() {
    let mut glitch = noisy(100, 1, daily);
    glitch[99] *= 5.0;
    let rain = Vec::from_iter(normals(100, 1).iter().map(|z| z.max(0.0)));
    for (past, later, regressors) in [
        (Series::from(poisson(0.7, 100, 1)), Series::from(&[0.0, f64::NAN, 2.0]), Regressors::new()),
        (Series::from(&glitch), Series::from(&[f64::NAN, glitch[99]]), Regressors::new()),
        (Series::from(rain), Series::from(&[0.0, 0.4]), Regressors::new()),
        (Series::from(&[3.0; 20]), Series::from(&[3.0, 5.0]), Regressors::new()),
        (driven_series(0..390), driven_series(390..400), driven(400..409).1),
        // This is long enough for direct forecasts.
        (driven_series(0..600), driven_series(600..700), driven(700..709).1),
    ] {
        let is_long = past.values().len() > 500;
        let mut selection = Search::new().period(7).run(past).unwrap();
        let mut loaded: Selection =
            serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap();
        assert_eq!(loaded.update_all(&later).unwrap(), selection.update_all(&later).unwrap());
        let horizon = Horizon::new(9).regressors(regressors);
        let [ours, theirs] = [selection, loaded].map(|selection| {
            (selection.pool(horizon.clone()).unwrap(), selection.forecast(horizon.clone()).unwrap().means())
        });
        assert_eq!(ours, theirs);
        assert_eq!(ours.0.iter().any(|entry| entry.description().contains("for each step")), is_long);
    }
}

/// It lies from 100.5 to 110.5.
fn steady(length: usize) -> Vec<f64> {
    (0..length).map(|t| 100.5 + (t * 37 % 11) as f64).collect()
}

#[test]
fn sentinels_and_far_horizons_leave_the_median_where_the_series_is() {
    let burst = [vec![2_147_483_647.0; 2], steady(200)].concat();
    for (later, steps) in [(vec![999_999.0], 1), (burst, 1), (Vec::new(), 2000)] {
        let mut selection = Search::new().run(steady(40)).unwrap();
        selection.update_all(later).unwrap();
        let median = selection.forecast(steps).unwrap().steps()[steps - 1].median();
        assert!((100.5..110.5).contains(&median), "{median} at step {steps}");
    }
}

#[test]
fn a_constant_that_breaks_keeps_its_floor() {
    let mut selection = Search::new().run(&[0.0; 30]).unwrap();
    selection.update(500.0).unwrap();
    assert!(selection.forecast(3).unwrap().steps()[2].quantile(0.001).unwrap() >= 0.0);
}

#[test]
fn a_search_takes_a_seasonal_shape_as_a_regressor() {
    let y = noisy(210, 1, daily);
    let shape = skewcast::estimator::SeasonalShape::fit(&y, &[7.0], Transform::NONE).unwrap();
    let selection =
        Search::new().period(7).run(Series::from(y).regressors(shape.regressors(0..210).unwrap())).unwrap();
    let week = Horizon::new(7).regressors(shape.regressors(210..217).unwrap());
    assert_close(selection.forecast(week).unwrap().medians(), (210..217).map(daily), 0.03);
}
