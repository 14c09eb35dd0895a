//! Processes, differences, seasons, regressors, transforms and gaps.

use skewcast::ndarray::Array2;
use skewcast::prelude::*;

use crate::*;

#[test]
fn roots_weights_and_autocovariances_match_closed_forms() {
    // (1 − B/2)(1 + B/4).
    let process = Ar::new(2).process(&[0.25, 0.125]).unwrap();
    assert_close(process.ar_roots().unwrap().iter().map(|root| root.re), [2.0, -4.0], 1e-12);
    assert_close(
        process.psi_weights(6).unwrap(),
        (0..6).map(|j| (0.5f64.powi(j + 1) - (-0.25f64).powi(j + 1)) / 0.75),
        1e-15,
    );

    let (ar, ma) = (0.6, 0.3);
    let first = (1.0 + ar * ma) * (ar + ma) / (1.0 - ar * ar);
    let expected = [(1.0 + 2.0 * ar * ma + ma * ma) / (1.0 - ar * ar), first, first * ar, first * ar * ar];
    assert_close(Arma::new(1, 1).process(&[ar, ma]).unwrap().autocovariances(3).unwrap(), expected, 1e-13);

    let walk = Ar::new(2).process(&[0.5, 0.5]).unwrap();
    assert!(!walk.is_stationary() && !Arma::new(0, 1).process(&[-1.2]).unwrap().is_invertible());
    assert_refused(walk.autocovariances(2), "not_stationary", "stationary");
    assert!(Ar::new(0).process(&[]).unwrap().ar_roots().unwrap().is_empty());
}

#[test]
fn a_lone_seasonal_lag_has_its_twelve_roots() {
    let dense = Ar::new(13).process(&[[0.0; 11].as_slice(), &[0.5, 0.0]].concat()).unwrap();
    let sparse = Arma::new(0, 0).seasonal(1, 0, 0, 12).process(&[0.5]).unwrap();
    for process in [dense, sparse] {
        assert_close(
            process.ar_roots().unwrap().iter().map(|root| root.modulus()),
            [2f64.powf(1.0 / 12.0); 12],
            1e-10,
        );
    }
}

#[test]
fn innovations_and_series_undo_each_other() {
    let process = Arma::new(1, 1).differences(1).transform(Transform::LOG).process(&[0.5, -0.3]).unwrap();
    let noise: Vec<f64> = (0..80).map(|t| 0.01 + 0.1 * f64::from(t * t).sin()).collect();
    let recovered = process.innovations(process.series(&noise, 0.01), 0.01).unwrap();
    assert_close(recovered[30..].to_vec(), noise[30..].to_vec(), 1e-12);
}

#[test]
fn the_airline_model_agrees_with_r() {
    let theirs = &reference(include_str!("../data/arima.json"))["airline"];
    let model = Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12).transform(Transform::LOG).zero_mean();
    let fit = MaximumLikelihood::new().fit::<Normal>(&model, datasets::AIR_PASSENGERS).unwrap();
    assert_close(values(&fit)[..2].to_vec(), numbers(&theirs["coefficients"]), 1e-5);
    assert_close([fit.innovation().scale().powi(2) * 1e3], [numbers(&theirs["variance"])[0] * 1e3], 1e-8);
    let forecast = fit.forecast(24).unwrap();
    let logs = || forecast.steps().iter().map(|step| step.median().ln());
    assert_close(logs(), numbers(&theirs["conditional_forecast"]), 1e-7);
    // R's `predict` runs a Kalman filter, whose other start-up has not quite faded after 11 years.
    let (kalman, errors) = (numbers(&theirs["forecast"]), numbers(&theirs["forecast_error"]));
    assert_close(logs().enumerate().map(|(h, ours)| (ours - kalman[h]) / errors[h]), [0.0; 24], 0.01);
    let deviations = forecast
        .steps()
        .iter()
        .map(|step| (step.quantile(Normal::default().cdf(1.0)).unwrap() / step.median()).ln());
    assert_close(deviations, numbers(&theirs["forecast_error"]), 1e-5);
}

#[test]
fn lake_huron_with_a_trend_agrees_with_r() {
    let theirs = &reference(include_str!("../data/arima.json"))["huron"];
    let years = |range: std::ops::Range<i32>| {
        Regressors::new().column("year", range.map(|year| f64::from(year - 1920)))
    };
    let fit = MaximumLikelihood::new()
        .fit::<Normal>(&Ar::new(2), Series::from(datasets::LAKE_HURON).regressors(years(1875..1973)))
        .unwrap();
    let ours = values(&fit);
    assert_close(
        [ours[0], ours[1], fit.process_mean().unwrap(), ours[2]],
        numbers(&theirs["coefficients"]),
        1e-5,
    );
    let forecast = fit.forecast(Horizon::new(8).regressors(years(1973..1981))).unwrap();
    assert_close(forecast.means().into_iter().flatten(), numbers(&theirs["forecast"]), 1e-5);
}

#[test]
fn every_option_together_is_recovered() {
    let model = Arma::new(1, 1).seasonal(1, 1, 1, 24);
    let noise = SkewT::new(-0.005, 0.01, 2.0, 6.0).unwrap();
    let noise = SkewT::new(noise.location() - noise.mean().unwrap(), 0.01, 2.0, 6.0).unwrap();
    let errors = simulate(model, &[0.6, 0.3, 0.3, -0.5], &noise, 6000, 3);
    let x: Vec<f64> = (0..6000).map(|t| f64::from(t).sqrt().sin() + f64::from(t % 5)).collect();
    let transform = Transform::box_cox(0.5).unwrap();
    let y: Vec<f64> = (0..6000)
        .map(|t| if t % 97 == 50 { f64::NAN } else { transform.invert(20.0 + 0.4 * x[t] + errors[t]) })
        .collect();
    let series = Series::from(y).regressors(Regressors::new().column("x", x));
    let fit = MaximumLikelihood::new().fit::<SkewT>(&model.transform(transform).zero_mean(), series).unwrap();
    assert_recovers(&fit, &[[0.6, 0.3, 0.3, -0.5, 0.4].as_slice(), &noise.values()].concat());
    assert!(fit.innovation_mean().unwrap().abs() < 1e-15 && fit.free_parameters() == 8);
}

#[test]
fn the_likelihood_is_the_sum_of_the_log_densities_with_the_jacobian() {
    let model = Arma::new(1, 1).transform(Transform::box_cox(0.3).unwrap());
    let fit = MaximumLikelihood::new().fit::<SkewNormal>(&model, datasets::LYNX).unwrap();
    let residuals = fit.residuals().unwrap();
    let term = |t: usize| fit.innovation().ln_pdf(residuals[t]) - 0.7 * datasets::LYNX[t].ln();
    assert_close(fit.log_likelihood(), [fit.terms().iter().map(term).sum()], 1e-11);
}

#[test]
fn every_value_after_the_given_ones_is_a_term() {
    let mut y = datasets::NILE.to_vec();
    [0, 1, 20, 50, 51, 52, 99].into_iter().for_each(|t| y[t] = f64::NAN);
    let fit = MaximumLikelihood::new().fit::<Normal>(&Ar::new(2), &y).unwrap();
    assert!(fit.terms().iter().eq((4..20).chain(21..50).chain(53..99)));
    let (fitted, residuals) = (fit.fitted_values().unwrap(), fit.residuals().unwrap());
    assert!(fitted[3].is_nan() && fitted[20].is_finite() && residuals[20].is_nan());
    assert_close([y[30] - fitted[30]], [residuals[30] - fit.innovation_mean().unwrap()], 1e-10);
}

#[test]
fn a_positive_arma_is_consistent_with_and_without_gaps() {
    for (seed, every) in [(1, usize::MAX), (2, usize::MAX), (3, 40)] {
        let mut y = simulate(Arma::new(1, 1), &[0.8, 0.6], &Gamma::new(2.0, 2.0).unwrap(), 50_000, seed);
        y.iter_mut().skip(7).step_by(every).for_each(|y| *y = f64::NAN);
        let fit = MaximumLikelihood::new().fit::<Gamma>(&Arma::new(1, 1), y).unwrap();
        assert_close(values(&fit)[..2].to_vec(), [0.8, 0.6], 0.003);
        assert_close(values(&fit)[2..].to_vec(), [2.0, 2.0], 0.03);
    }
}

#[test]
fn the_highest_mode_is_found_near_cancelling_roots() {
    for seed in 0..20 {
        let y = simulate(Arma::new(1, 1), &[0.3, -0.25], &Normal::default(), 150, seed);
        let at = |ma: f64| {
            MaximumLikelihood::new()
                .fix("ma1", ma)
                .fit::<Normal>(&Arma::new(1, 1), &y)
                .unwrap()
                .log_likelihood()
                .unwrap()
        };
        let profile = (-49..=49).map(|i| at(f64::from(i) / 50.0)).fold(f64::MIN, f64::max);
        let fit = MaximumLikelihood::new().fit::<Normal>(&Arma::new(1, 1), &y).unwrap();
        assert!(
            fit.log_likelihood().unwrap() > profile - 1e-6
                && fit.process().is_stationary()
                && fit.process().is_invertible(),
            "{seed}"
        );
    }
}

#[test]
fn slices_vectors_and_strided_views_are_the_same_series() {
    let matrix =
        Array2::from_shape_fn((100, 3), |(t, column)| if column == 1 { datasets::NILE[t] } else { 0.0 });
    let fit =
        |series: Series| values(&MaximumLikelihood::new().fit::<SkewNormal>(&Ar::new(1), series).unwrap());
    assert_eq!(fit(matrix.column(1).into()), fit(datasets::NILE.into()));
    assert_eq!(fit(datasets::NILE.to_vec().into()), fit(datasets::NILE.into()));
}
