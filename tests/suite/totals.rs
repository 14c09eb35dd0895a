//! A forecast as one joint distribution: totals, extremes, paths, and forecasts made from forecasts.

use skewcast::forecast::Predictive;
use skewcast::ndarray::{Array1, Axis};
use skewcast::prelude::*;

use crate::*;

const LEVELS: [f64; 7] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];

/// The probability below each quantile is within `errors` standard errors of a share of `count` draws.
#[track_caller]
fn assert_has_law(ours: &Predictive, cdf: impl Fn(f64) -> f64, errors: f64, count: usize) {
    for p in LEVELS {
        let (quantile, error) = (ours.quantile(p).unwrap(), (p * (1.0 - p) / count as f64).sqrt());
        let (below, up_to) = (cdf(quantile - 1e-9), cdf(quantile + 1e-9));
        assert!(below - errors * error <= p && p <= up_to + errors * error, "{below} to {up_to} for {p}");
    }
}

#[track_caller]
fn assert_exact(ours: &Predictive, cdf: impl Fn(f64) -> f64) {
    assert_eq!(ours.paths_used(), None);
    assert_close(LEVELS.map(|p| cdf(ours.quantile(p).unwrap())), LEVELS, 2e-4);
}

/// Within 3.5 times the stated error, with that of the sample added.
#[track_caller]
fn assert_agrees(ours: &Predictive, sample: &Array1<f64>) {
    let count = ours.paths_used().map_or(sample.len(), |used| used * sample.len() / (used + sample.len()));
    let share = |y: f64| sample.iter().filter(|&&value| value <= y).count() as f64 / sample.len() as f64;
    assert_has_law(ours, share, 3.5, count);
}

#[track_caller]
fn assert_is_one_distribution(forecast: &Forecast) {
    let paths = forecast.paths(4000, &mut seeded(3)).unwrap();
    for (step, values) in forecast.steps().iter().zip(paths.columns()) {
        assert_agrees(step, &values.to_owned());
    }
    assert_agrees(&forecast.total(..).unwrap(), &paths.sum_axis(Axis(1)));
    assert_agrees(&forecast.maximum(..).unwrap(), &paths.fold_axis(Axis(1), f64::MIN, |a, b| a.max(*b)));
    assert_agrees(&forecast.minimum(..).unwrap(), &paths.fold_axis(Axis(1), f64::MAX, |a, b| a.min(*b)));
    let means: Option<f64> = forecast.steps().iter().map(Predictive::mean).sum();
    assert_close(forecast.total(..).unwrap().mean(), means, 1e-4);
}

fn ending_at(last: f64) -> Vec<f64> {
    vec![2.0, 3.0, 1.5, 2.5, 4.0, 1.0, 3.5, last]
}

fn white(noise: &AnyUnivariate, horizon: usize) -> Forecast {
    given(Ar::new(0), &[], noise, ending_at(1.0)).forecast(horizon).unwrap()
}

#[test]
fn a_weighted_total_of_a_normal_ar_has_its_closed_form() {
    let forecast =
        given(Ar::new(1), &[0.8], &law("normal", &[1.0, 2.0]), ending_at(4.0)).forecast(8).unwrap();
    let weights = [0.0, 2.0, -1.0, 0.5, 3.0];
    let mean: f64 = (1..).zip(weights).map(|(h, weight)| weight * (5.0 - 0.8_f64.powi(h))).sum();
    let loading = |j: usize| (j..5).map(|h| weights[h] * 0.8_f64.powi((h - j) as i32)).sum::<f64>();
    let deviation = 2.0 * (0..5).map(|j| loading(j).powi(2)).sum::<f64>().sqrt();
    let total = forecast.weighted_total(&weights).unwrap();
    assert_exact(&total, |y| law("normal", &[mean, deviation]).cdf(y));
    assert_close([total.mean().unwrap(), total.variance().unwrap()], [mean, deviation * deviation], 1e-9);
}

#[test]
fn exponentials_add_up_to_a_gamma_and_their_extremes_have_closed_forms() {
    let forecast = white(&law("gamma", &[1.0, 3.0]), 6);
    assert_exact(&forecast.total(2..6).unwrap(), |y| law("gamma", &[4.0, 3.0]).cdf(y));
    let (maximum, minimum) = (forecast.maximum(..).unwrap(), forecast.minimum(..=3).unwrap());
    assert_exact(&maximum, |y| (1.0 - (-y / 3.0).exp()).powi(6));
    assert_exact(&minimum, |y| 1.0 - (-y).exp());
    assert_close([maximum.mean().unwrap(), minimum.mean().unwrap()], [3.0 * 2.45, 1.0], 1e-3);
    assert_close([forecast.chance_above(.., 90.0).unwrap() / (6.0 * (-30.0_f64).exp())], [1.0], 1e-6);
    assert_close(forecast.chance_below(..=3, 1.0), [1.0 - (-1.0_f64).exp()], 1e-9);
}

/// Sparre Andersen: a symmetric walk stays below its start for `n` steps with the chance `C(2n, n) / 4ⁿ`.
#[test]
fn the_maximum_of_a_walk_follows_sparre_andersens_law() {
    for noise in [law("normal", &[0.0, 1.0]), law("student_t", &[0.0, 1.0, 3.0])] {
        let forecast =
            given(Arma::new(0, 0).differences(1), &[], &noise, ending_at(0.0)).forecast(10).unwrap();
        for steps in [2, 5, 10] {
            let stays: f64 = (1..=steps).map(|k| 1.0 - 0.5 / k as f64).product();
            let error = (stays * (1.0 - stays) / 5000.0).sqrt();
            assert_close(forecast.chance_above(..=steps, 0.0), [1.0 - stays], 3.0 * error);
        }
    }
}

#[test]
fn totals_and_maxima_under_a_logarithm_match_a_direct_simulation() {
    let noise = law("normal", &[0.0, 0.5]);
    let forecast =
        given(Ar::new(1).transform(Transform::LOG), &[0.7], &noise, ending_at(1.0)).forecast(12).unwrap();
    let mut rng = seeded(5);
    let (mut totals, mut maxima) = (Array1::zeros(40_000), Array1::<f64>::zeros(40_000));
    for (total, maximum) in totals.iter_mut().zip(&mut maxima) {
        let mut level = 0.0;
        for _ in 0..12 {
            level = 0.7 * level + rng.sample::<f64, _>(&noise);
            (*total, *maximum) = (*total + level.exp(), maximum.max(level.exp()));
        }
    }
    assert_eq!(forecast.total(..).unwrap().paths_used(), Some(5000));
    assert_agrees(&forecast.total(..).unwrap(), &totals);
    assert_agrees(&forecast.maximum(..).unwrap(), &maxima);
}

#[test]
fn paths_agree_with_steps_and_totals_for_each_kind_of_fit() {
    let ml = MaximumLikelihood::new();
    let changes = Vec::from_iter(datasets::NILE.windows(2).map(|pair| pair[1] - pair[0]));
    let counts = Vec::from_iter(datasets::LYNX.iter().map(|y| (y / 1000.0).round()));
    let fits = [
        ml.fit::<Normal>(&Arma::new(1, 1), with_gaps(datasets::NILE, 0.2, 1)),
        ml.fit::<Normal>(&Ar::new(2).transform(Transform::LOG), datasets::LYNX),
        ml.fit::<Normal>(&Arma::new(2, 0), Series::from(datasets::LYNX).lower_bound(0.0)),
        ml.fit::<Normal>(&Arma::new(1, 0).censored().rounded(1.0), Series::from(&counts).lower_bound(0.0)),
        ml.fit::<Normal>(&Arma::new(1, 0).scale(Scale::garch()), &changes),
    ];
    for fit in fits {
        assert_is_one_distribution(&fit.unwrap().forecast(5).unwrap());
    }
    let fit = ml.fit::<StudentT>(&Ar::new(1), &datasets::NILE[..30]).unwrap();
    assert_is_one_distribution(&fit.forecast(Horizon::new(5).parameter_uncertainty()).unwrap());
}

#[test]
fn paths_agree_with_a_search_before_and_after_a_glitch() {
    let mut selection = Search::new().run(datasets::NILE).unwrap();
    assert_is_one_distribution(&selection.forecast(6).unwrap());
    selection.update_all(&[25_000.0, 800.0]).unwrap();
    assert_is_one_distribution(&selection.forecast(6).unwrap());
}

#[test]
fn a_vars_paths_agree_with_its_series_and_their_weighted_sum() {
    let noise = &vector::members()[1].0;
    let rows = vector::rows(noise, 20, 1);
    let forecast = vector::given_var(Var::new(1), &[0.6, 0.2, -0.3, 0.5], noise, &rows).forecast(4).unwrap();
    let paths = forecast.paths(4000, &mut seeded(2)).unwrap();
    let [first, second] = [0, 1].map(|column| paths.index_axis(Axis(2), column).sum_axis(Axis(1)));
    let (series, sum) =
        (forecast.series(0).unwrap().as_forecast(), forecast.weighted_sum(&[1.0, -2.0]).unwrap());
    assert_agrees(&series.total(..).unwrap(), &first);
    assert_agrees(&sum.total(..).unwrap(), &(first - 2.0 * second));
    assert_is_one_distribution(&sum);
}

#[test]
fn a_total_from_paths_does_not_depend_on_what_was_asked_before() {
    let fit = MaximumLikelihood::new()
        .fit::<Normal>(&Ar::new(2).transform(Transform::LOG), datasets::LYNX)
        .unwrap();
    let (fresh, used) = (fit.forecast(20).unwrap(), fit.forecast(20).unwrap());
    used.maximum(..).unwrap();
    assert_eq!(
        fresh.total(2..=4).unwrap().quantiles(&LEVELS).unwrap(),
        used.total(2..=4).unwrap().quantiles(&LEVELS).unwrap()
    );
}

#[test]
fn a_mixture_of_shifted_and_scaled_forecasts_keeps_each_path_in_one_part() {
    let plain = white(&law("normal", &[0.0, 1.0]), 2);
    let moved = plain.scale(&[3.0, 4.0]).unwrap().shift(&[10.0]).unwrap();
    let both = Forecast::mixture([(1.0, plain), (3.0, moved)]).unwrap();
    let normal = |mean: f64, deviation: f64, y: f64| law("normal", &[mean, deviation]).cdf(y);
    assert_exact(both.step(2).unwrap(), |y| 0.25 * normal(0.0, 1.0, y) + 0.75 * normal(10.0, 4.0, y));
    assert_exact(&both.total(..).unwrap(), |y| {
        0.25 * normal(0.0, 2.0_f64.sqrt(), y) + 0.75 * normal(20.0, 5.0, y)
    });
    let maximum =
        |y: f64| 0.25 * normal(0.0, 1.0, y).powi(2) + 0.75 * normal(10.0, 3.0, y) * normal(10.0, 4.0, y);
    assert_has_law(&both.maximum(..).unwrap(), maximum, 3.0, 5000);
    assert_is_one_distribution(&both);
}

#[test]
fn bad_ranges_weights_and_parts_are_refused_by_name() {
    let forecast = white(&law("normal", &[0.0, 1.0]), 3);
    let message = |error: Error| error.to_string();
    let refusals = [
        (forecast.total(0..=2).map(drop), "step"),
        (forecast.maximum(2..=4).map(drop), "step"),
        (forecast.minimum(2..2).map(drop), "at least the first"),
        (forecast.weighted_total(&[0.0; 2]).map(drop), "all 0"),
        (forecast.weighted_total(&[1.0; 4]).map(drop), "horizon of 3"),
        (forecast.weighted_total(&[f64::NAN]).map(drop), "weight"),
        (forecast.chance_above(.., f64::NAN).map(drop), "level"),
        (forecast.scale(&[-1.0]).map(drop), "factor"),
        (forecast.shift(&[1.0, 2.0]).map(drop), "offsets"),
        (Forecast::mixture([]).map(drop), "nothing"),
        (
            Forecast::mixture([(1.0, forecast.clone()), (1.0, white(&law("normal", &[0.0, 1.0]), 2))])
                .map(drop),
            "horizon",
        ),
        (forecast.paths(usize::MAX, &mut seeded(1)).map(drop), "100000000"),
    ];
    for (result, words) in refusals {
        assert!(result.clone().is_err_and(|error| message(error).contains(words)), "{words}: {result:?}");
    }
}

fn counts() -> Forecast {
    let series = Series::from(&[0.0, 1.0, 2.0, 0.0, 0.0, 3.0, 1.0, 1.0]).lower_bound(0.0);
    given(Ar::new(1).censored().rounded(1.0), &[0.5], &law("normal", &[0.5, 1.0]), series)
        .forecast(4)
        .unwrap()
}

#[test]
fn totals_of_counts_stay_on_their_multiples() {
    let forecast = counts();
    let mixed = Forecast::mixture([(1.0, forecast.scale(&[2.0]).unwrap()), (1.0, forecast.clone())]).unwrap();
    let totals =
        [(forecast.weighted_total(&[2.5, 1.0, 2.5]), 0.5), (mixed.total(..), 1.0), (mixed.maximum(..), 1.0)];
    for (total, step) in totals {
        let total = total.unwrap();
        for p in [1e-4, 0.1, 0.5, 0.9, 0.999, 1.0 - 1e-6] {
            let y = total.quantile(p).unwrap();
            assert!(
                y % step == 0.0 && total.cdf(y) >= p - 1e-9 && total.cdf(y - step) < p + 1e-9,
                "{y} at {p}"
            );
            assert_close(
                [total.pdf(y), total.pdf(y + 0.3)],
                [total.cdf(y) - total.cdf(y - step), 0.0],
                1e-12,
            );
        }
    }
    for (steps, level) in [(1..=1, 1.3), (1..=4, 0.3), (1..=4, 1.0)] {
        let up_to = forecast.minimum(steps.clone()).unwrap().cdf(f64::ceil(level) - 1.0);
        assert!(up_to > 0.1 && forecast.chance_below(steps, level).unwrap() == up_to);
    }
}

/// By least squares the total's variance is `σ² (h + h² / n + (Σ x)² / Σ x_past²)` where the past `x` have a mean of 0.
#[test]
fn an_error_in_a_slope_cancels_in_a_total_as_its_regressor_does() {
    let column = |x: Vec<f64>| Regressors::new().column("x", x);
    let past = Vec::from_iter((0..100).map(|t| [1.0, -1.0][t % 2]));
    let noise = simulate(Ar::new(0), &[], &law("normal", &[10.0, 1.0]), 100, 1);
    let y = Vec::from_iter(past.iter().zip(noise).map(|(x, noise)| 2.0 * x + noise));
    let fit = MaximumLikelihood::new()
        .fit::<Normal>(&Ar::new(0), Series::from(&y).regressors(column(past)))
        .unwrap();
    for (second, slope_variance) in [(-3.0, 0.0), (3.0, 72.0 * 72.0 / 100.0)] {
        let future = column((0..24).map(|t| [3.0, second][t % 2]).collect());
        let total = fit
            .forecast(Horizon::new(24).regressors(future).parameter_uncertainty())
            .unwrap()
            .total(..)
            .unwrap();
        let expected = fit.innovation().scale().powi(2) * (24.0 + 5.76 + slope_variance) * 100.0 / 96.0;
        assert_close([(total.variance().unwrap() / expected).sqrt()], [1.0], 0.04);
    }
}

#[test]
fn a_rare_part_of_a_mixture_keeps_its_chance_and_any_step_is_as_likely_as_one() {
    let walk = Arma::new(0, 0).differences(1);
    let usual = given(walk, &[], &law("normal", &[0.0, 1.0]), ending_at(0.0)).forecast(30).unwrap();
    let both = Forecast::mixture([(0.9999, usual.clone()), (1e-4, usual.shift(&[1000.0]).unwrap())]).unwrap();
    assert_close([1e4 * both.scale(&[2.0]).unwrap().chance_above(.., 1000.0).unwrap()], [1.0], 1e-6);
    assert!(both.maximum(..).unwrap().quantile(0.99995).unwrap() > 1000.0);
    for tail in [1e-3, 1e-6] {
        let level = usual.step(30).unwrap().quantile(1.0 - tail).unwrap();
        // By reflection it is at most twice the last step's.
        assert!((0.999 * tail..2.5 * tail).contains(&usual.chance_above(.., level).unwrap()));
    }
    assert!(counts().shift(&[1e3]).unwrap().weighted_total(&[1e305; 3]).is_err());
}
