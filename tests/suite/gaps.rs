//! Forecasts and fits around gaps.

use skewcast::ndarray::{Array2, Axis};
use skewcast::prelude::*;

use crate::*;

const LEVELS: [f64; 3] = [0.01, 0.5, 0.99];

#[test]
fn gaps_widen_the_forecast_by_what_is_unknown() {
    let noise = law("skew_normal", &[0.0, 100.0, 3.0]);
    let with_tail = |tail: &[f64]| {
        given(Ar::new(2), &[0.5, 0.3], &noise, [datasets::NILE, tail].concat()).forecast(4).unwrap()
    };
    let (plain, trailing) = (with_tail(&[]), with_tail(&[f64::NAN; 2]));
    assert_close(
        trailing.step(2).unwrap().quantiles(&LEVELS).unwrap(),
        plain.step(4).unwrap().quantiles(&LEVELS).unwrap(),
        1e-12,
    );
    // The value before the last enters with weight ar2, and the last has cut its variance by 1 + ar1².
    let earlier = with_tail(&[f64::NAN, 800.0]);
    assert_close(
        earlier.step(1).unwrap().variance(),
        [(1.0 + 0.09 / 1.25) * noise.variance().unwrap()],
        1e-12,
    );
}

#[test]
fn an_hour_that_is_missing_day_after_day_adds_an_innovation_each_day() {
    let (model, noise) = (Arma::new(0, 0).seasonal(0, 1, 0, 24), Gamma::new(2.0, 1.0).unwrap());
    for days in [3, 40, 300, 500] {
        let mut y = simulate(model, &[], &noise, 24 * (days + 2), 1);
        let last = y[24];
        y.iter_mut().skip(48).step_by(24).for_each(|y| *y = f64::NAN);
        let forecast = given(model, &[], &AnyUnivariate::new(noise), y).forecast(2).unwrap();
        assert_close(forecast.steps()[1].variance(), [2.0], 1e-12);
        let (exact, step) = (Gamma::new(2.0 * (days + 1) as f64, 1.0).unwrap(), &forecast.steps()[0]);
        assert_close(step.variance(), exact.variance(), 1e-12);
        assert_close(LEVELS.map(|p| step.cdf(last + exact.quantile(p).unwrap())), LEVELS, 2e-3);
    }
}

#[test]
fn a_long_gap_is_still_felt_after_one_value() {
    for length in [256, 5000] {
        let y = [datasets::NILE, &vec![f64::NAN; length], &[900.0]].concat();
        let fit = given(Arma::new(0, 0).seasonal(0, 1, 0, 4), &[], &law("normal", &[0.0, 1.0]), y);
        assert_close(fit.forecast(1).unwrap().steps()[0].variance(), [(length / 4 + 1) as f64], 1e-12);
    }
}

#[test]
fn forecasts_after_scattered_gaps_have_the_errors_of_simulated_series() {
    let (model, coefficients, noise) =
        (Arma::new(1, 1).seasonal(0, 1, 1, 4), [0.5, 0.3, -0.6], law("skew_normal", &[0.0, 1.0, 5.0]));
    let fit_and_next = |seed: u64| {
        let mut y = simulate(model, &coefficients, &noise, 122, seed);
        (80..119).filter(|t| t % 4 == 1 || t % 7 == 6).for_each(|t| y[t] = f64::NAN);
        (given(model, &coefficients, &noise, &y[..120]), y[121])
    };
    let forecast = fit_and_next(0).0.forecast(2).unwrap();
    let (step, paths) = (&forecast.steps()[1], forecast.paths(20_000, &mut seeded(1)).unwrap());
    let error = |seed: u64| {
        let (mut fit, next) = fit_and_next(seed);
        fit.update(f64::NAN).unwrap();
        next - fit.forecast(1).unwrap().means()[0].unwrap()
    };
    let squares = (0..1000).map(|seed| error(seed).powi(2) / 1000.0).sum::<f64>();
    assert_close([squares / step.variance().unwrap()], [1.0], 0.15);
    let below = |y: f64| paths.column(1).iter().filter(|&&own| own <= y).count() as f64 / 20_000.0;
    assert_close([0.1, 0.5, 0.9].map(|p| below(step.quantile(p).unwrap())), [0.1, 0.5, 0.9], 0.012);
}

#[test]
fn a_series_of_a_var_that_stays_missing_is_learnt_from_the_other() {
    let noise = MultivariateT::new(&[0.0, 0.0], &[1.0, 1.0], &[0.0], 8.0).unwrap();
    let process = Var::new(1).process(&[0.5, 0.1, 0.0, 0.999]).unwrap();
    let rows = process.simulate(&noise, 50, 10, &mut seeded(1)).unwrap();
    let estimator = skewcast::estimator::Given::new("hand", process.matrices().as_slice().unwrap());
    for count in [5, 200, 1100] {
        let mut y = rows.clone();
        y.append(Axis(0), Array2::from_shape_fn((count, 2), |(_, j)| [0.0, f64::NAN][j]).view()).unwrap();
        let forecast = estimator.estimate(&Var::new(1), &noise, y.into()).unwrap().forecast(1).unwrap();
        // Each value of the first series tells of the second's last, through a weight of 0.1.
        let unknown = (1..count).fold(1.0, |known: f64, _| 1.0 + 0.998_001 * known / (1.0 + 0.01 * known));
        let exact = [1.0 + 0.01 * unknown, 0.0999 * unknown, 0.0999 * unknown, 1.0 + 0.998_001 * unknown];
        assert_close(forecast.covariances().unwrap(), exact.map(|x| x * 8.0 / 6.0), 1e-10);
        let (step, paths) =
            (&forecast.series(1).unwrap().steps()[0], forecast.paths(10_000, &mut seeded(2)).unwrap());
        assert_close(step.variance(), [exact[3] * 8.0 / 6.0], 1e-10);
        let high = step.quantile(0.9).unwrap();
        let above = paths.index_axis(Axis(2), 1).iter().filter(|&&y| y > high).count();
        assert_close([above as f64 / 10_000.0], [0.1], 0.012);
    }
}

#[test]
fn a_gap_in_the_first_season_is_not_guessed_from_its_neighbours_alone() {
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 144, 1);
    let spike = |t: usize| 50.0 * f64::from(t % 12 == 5);
    let promotion = |t: usize| f64::from([5, 40, 99].contains(&t));
    let model = Arma::new(0, 0).seasonal(0, 1, 1, 12).zero_mean();
    let fit = |gaps: &[usize]| {
        let mut y: Vec<f64> =
            (0..144).map(|t| t as f64 / 50.0 + spike(t) + 30.0 * promotion(t) + noise[t]).collect();
        gaps.iter().for_each(|&t| y[t] = f64::NAN);
        let series = Series::from(y).regressors(Regressors::new().column("x", (0..144).map(promotion)));
        MaximumLikelihood::new().fit::<Normal>(&model, series).unwrap()
    };
    for gaps in [&[5][..], &[4, 5, 6, 17]] {
        let (whole, holed) = (fit(&[]), fit(gaps));
        assert_close(values(&holed), values(&whole), 0.1);
        let residuals = holed.residuals().unwrap();
        assert!(residuals.iter().all(|e| e.is_nan() || e.abs() < 6.0));
    }
}

#[test]
fn the_search_finds_mondays_in_weekday_data() {
    let mut width = 0.0;
    for seed in 0..8 {
        let mut y = simulate(Ar::new(1), &[0.3], &Normal::new(70.0, 3.0).unwrap(), 280, seed);
        y.iter_mut()
            .enumerate()
            .for_each(|(t, y)| *y += [30.0, 0.0, 0.0, 0.0, 0.0, f64::NAN, f64::NAN][t % 7]);
        let forecast = Search::new().period(7).run(y).unwrap().forecast(5).unwrap();
        for (step, mean) in forecast.steps().iter().zip([130.0, 100.0, 100.0, 100.0, 100.0]) {
            let band = step.interval(0.9).unwrap();
            assert!(band.contains(mean), "{seed}: {band:?}");
            width += (band.upper - band.lower) / 40.0;
        }
    }
    // The true one is 10.3, and without Mondays it would be 40.
    assert!(width < 12.5, "{width}");
}

#[test]
fn an_ma_coefficient_is_recovered_with_weekends_missing() {
    let mut y = simulate(Arma::new(0, 1), &[0.55], &Normal::default(), 20_000, 1);
    y.iter_mut().enumerate().filter(|(t, _)| t % 7 >= 5).for_each(|(_, y)| *y = f64::NAN);
    assert_recovers(&MaximumLikelihood::new().fit::<Normal>(&Arma::new(0, 1), y).unwrap(), &[0.55, 0.0, 1.0]);
}

#[test]
fn a_long_season_with_gaps_is_recovered_and_searched() {
    let model = Arma::new(1, 0).seasonal(0, 1, 1, 168);
    let y = simulate(model, &[0.6, -0.3], &Normal::default(), 5000, 1);
    let holed = with_gaps(&y, 0.1, 2);
    assert_recovers(
        &MaximumLikelihood::new().fit::<Normal>(&model, &holed[..4000]).unwrap(),
        &[0.6, -0.3, 0.0, 1.0],
    );
    let (mut selection, mut held) = (Search::new().period(168).run(&holed[..4000]).unwrap(), 0.0);
    for t in 4000..5000 {
        held += f64::from(selection.forecast(1).unwrap().steps()[0].interval(0.9).unwrap().contains(y[t]));
        selection.update(holed[t]).unwrap();
    }
    assert_close([held / 1000.0], [0.9], 0.03);
}

#[test]
fn a_month_that_is_never_seen_is_warned_of() {
    for (until, warns) in [(144, true), (100, false)] {
        let mut y = datasets::AIR_PASSENGERS.to_vec();
        y[..until].iter_mut().skip(3).step_by(12).for_each(|y| *y = f64::NAN);
        let fit =
            MaximumLikelihood::new().fit::<Normal>(&Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12), y);
        assert_eq!(fit.unwrap().warnings().contains(&Warning::UnseenLevel), warns);
    }
}
