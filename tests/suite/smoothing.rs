//! Exponential smoothing, against its equations, the ARIMAs that it equals, and simulations.

use std::f64::consts::TAU;

use skewcast::estimator::Likelihood;
use skewcast::prelude::*;

use crate::{assert_close, assert_refused, given, law, simulate, values, with_gaps};

/// The equations of Hyndman and others, written out: alpha, beta, phi and gamma, from a level of 50 and a wave of height 5.
fn by_hand(gains: [f64; 4], period: usize, noise: &impl Univariate, length: usize, seed: u64) -> Vec<f64> {
    let ([alpha, beta, phi, gamma], mut rng) = (gains, seeded(seed));
    let (mut level, mut slope) = (50.0, 0.0);
    let mut season = Vec::from_iter((0..period).map(|i| 5.0 * (TAU * i as f64 / period as f64).sin()));
    let step = |t: usize| {
        let u = noise.sample(&mut rng) - noise.mean().unwrap();
        let y = level + phi * slope + season[t % period] + u;
        (level, slope) = (level + phi * slope + alpha * u, phi * slope + beta * u);
        season[t % period] += gamma * u;
        y
    };
    (0..length).map(step).collect()
}

fn damped(period: u32) -> Smoothing {
    Smoothing::new().damped_trend().season(period)
}

#[track_caller]
fn assert_near_truth(fit: &impl Fitted, truth: &[(&str, f64)]) {
    for &(name, truth) in truth {
        let estimate = fit.estimate(name).unwrap();
        let error = estimate.standard_error().unwrap();
        assert!(
            (estimate.value() - truth).abs() < 4.0 * error && error < 0.2 * truth.max(0.25),
            "{name} in\n{}",
            fit.summary()
        );
    }
}

#[test]
fn psi_weights_are_those_of_the_textbook() {
    let psi = damped(4).season(6).process(&[0.4, 0.1, 0.9, 0.2, 0.05]).unwrap().psi_weights(200).unwrap();
    let textbook = (1..200).map(|j| {
        let trend: f64 = (1..=j).map(|i| 0.9f64.powi(i)).sum();
        0.4 + 0.1 * trend + 0.2 * f64::from(j % 4 == 0) + 0.05 * f64::from(j % 6 == 0)
    });
    assert_close(psi[1..].iter().copied(), textbook, 1e-9);
    assert_eq!(
        damped(4).season(6).equation().unwrap().coefficient_names(),
        ["alpha", "beta", "phi", "gamma_4", "gamma_6"]
    );
}

#[test]
fn a_level_on_the_nile_has_the_estimates_of_r() {
    // `arima(Nile, c(0, 1, 1))` gives ma1 −0.7329 (0.1143), a variance of 20600, a log-likelihood of −632.55 and a forecast of 798.37.
    let fit = MaximumLikelihood::new().fit::<Normal>(&Smoothing::new(), datasets::NILE).unwrap();
    let alpha = fit.estimate("alpha").unwrap();
    assert_close([alpha.value(), alpha.standard_error().unwrap()], [0.2671, 0.1143], 5e-4);
    assert_close(
        [fit.innovation().scale().powi(2), fit.forecast(1).unwrap().medians()[0]],
        [20600.0, 798.37],
        1e-4,
    );
    assert_close(fit.log_likelihood(), [-632.55], 1e-5);
}

#[test]
fn a_trend_with_gaps_has_the_exact_likelihood_and_forecast_of_its_arima() {
    let mut y = with_gaps(&by_hand([0.5, 0.1, 1.0, 0.0], 1, &Normal::default(), 120, 1), 0.2, 2);
    (y[0], y[1], y[118], y[119]) = (50.0, f64::NAN, f64::NAN, 60.0);
    let smoothing = MaximumLikelihood::new().fix("alpha", 0.5).fix("beta", 0.1).fix("scale", 1.0);
    let smoothing = smoothing.fit::<Normal>(&Smoothing::new().trend(), &y).unwrap();
    let arima = MaximumLikelihood::new()
        .likelihood(Likelihood::Exact)
        .fix("ma1", -1.4)
        .fix("ma2", 0.5)
        .fix("scale", 1.0);
    let arima = arima.fit::<Normal>(&Arma::new(0, 2).differences(2).zero_mean(), &y).unwrap();
    assert_eq!(smoothing.terms(), arima.terms());
    assert_close(smoothing.log_likelihood(), arima.log_likelihood(), 1e-5);
    let figures = |fit: &Fit<Normal>| {
        let forecast = fit.forecast(6).unwrap();
        let total = forecast.total(..).unwrap().quantile(0.9).unwrap();
        Vec::from_iter(forecast.quantiles(&[0.05, 0.9]).unwrap().into_iter().chain([total]))
    };
    assert_close(figures(&smoothing), figures(&arima), 1e-5);
}

#[test]
fn it_recovers_its_coefficients_under_any_family() {
    let truth = [("alpha", 0.4), ("beta", 0.1), ("phi", 0.9), ("gamma", 0.15)];
    let families =
        [law("normal", &[0.0, 1.0]), law("skew_t", &[0.0, 1.0, 2.0, 5.0]), law("gamma", &[6.0, 0.5])];
    for (seed, noise) in (1..).zip(&families) {
        let y = by_hand([0.4, 0.1, 0.9, 0.15], 12, noise, 3000, seed);
        for y in [with_gaps(&y, 0.05, seed), y] {
            let fit = MaximumLikelihood::new().estimate(&damped(12), noise, y.into()).unwrap();
            assert_near_truth(&fit, &truth);
            assert_close(fit.innovation().variance().map(f64::sqrt), noise.variance().map(f64::sqrt), 0.06);
        }
    }
}

#[test]
fn it_recovers_two_seasons_an_ar_term_a_regressor_and_a_changing_scale() {
    let model = Smoothing::new().season(7).season(30.4).autoregressive().scale(Scale::garch());
    let y = simulate(&model, &[0.1, 0.1, 0.15, 0.5, 0.1, 0.1, 0.8], &Normal::default(), 6000, 3);
    let x = simulate(Ar::new(0), &[], &Normal::default(), 6000, 4);
    let y = Vec::from_iter((0..6000).map(|t| y[t] + 2.0 * x[t] + 4.0 * (TAU * t as f64 / 30.4).cos()));
    let fit = MaximumLikelihood::new()
        .fit::<Normal>(&model, Series::from(y).regressors(Regressors::new().column("x", x)))
        .unwrap();
    assert_near_truth(
        &fit,
        &[("alpha", 0.1), ("gamma_7", 0.1), ("gamma_30.4", 0.15), ("ar1", 0.5), ("x", 2.0), ("beta1", 0.8)],
    );
}

#[test]
fn a_fixed_fractional_season_stays_sharp_far_ahead() {
    let peak = |t: usize| 20.0 * (8.0 * ((TAU * t as f64 / 52.18).cos() - 1.0)).exp();
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 400, 5);
    let fit = MaximumLikelihood::new()
        .fit::<Normal>(&Smoothing::new().season(52.18), Vec::from_iter((0..400).map(|t| peak(t) + noise[t])));
    let medians = fit.unwrap().forecast(520).unwrap().medians();
    assert!((0..520).all(|h| (medians[h] - peak(400 + h)).abs() < 1.0));
}

#[test]
fn the_states_add_up_to_the_forecast_and_follow_the_truth() {
    let y = by_hand([0.4, 0.1, 0.9, 0.0], 12, &Normal::default(), 600, 6);
    let fit = MaximumLikelihood::new().fit::<Normal>(&damped(12), &y).unwrap();
    let (states, phi) = (fit.states().unwrap(), fit.estimate("phi").unwrap().value());
    let season = states.season(12).unwrap();
    let next = states.level()[599] + phi * states.slope().unwrap()[599] + season[588];
    assert_close([next], fit.forecast(1).unwrap().medians(), 1e-9);
    assert!((588..600).all(|t| (season[t] - 5.0 * (TAU * t as f64 / 12.0).sin()).abs() < 0.5));
    assert!(states.level()[1].is_nan() && states.season(7).is_none());
}

#[test]
fn updates_give_what_filtering_the_whole_series_does() {
    let y = with_gaps(&by_hand([0.4, 0.1, 0.9, 0.15], 4, &Normal::default(), 4100, 7), 0.1, 7);
    let (noise, gains) = (law("student_t", &[0.0, 1.0, 5.0]), [0.4, 0.1, 0.9, 0.15]);
    for model in [damped(4), damped(4).robust()] {
        let mut fit = given(&model, &gains, &noise, &y[..4050]);
        fit.update_all(&y[4050..]).unwrap();
        let quantiles = |fit: &Fit<AnyUnivariate>| fit.forecast(9).unwrap().quantiles(&[0.1, 0.95]).unwrap();
        assert_close(quantiles(&fit), quantiles(&given(&model, &gains, &noise, &y)), 1e-9);
        #[cfg(feature = "serde")]
        {
            let saved = serde_json::to_string(&fit).unwrap();
            let mut loaded: Fit<AnyUnivariate> = serde_json::from_str(&saved).unwrap();
            assert!(saved.contains("\"format\":3") && loaded.update(3.0) == fit.update(3.0));
            assert_eq!(quantiles(&loaded), quantiles(&fit));
            let spec = serde_json::to_string(&Spec::new(&model, "student_t").unwrap()).unwrap();
            assert_eq!(serde_json::from_str::<Spec>(&spec).unwrap().description(), fit.description());
        }
    }
}

#[test]
fn units_do_not_matter() {
    let y = by_hand([0.4, 0.1, 0.9, 0.15], 4, &Normal::default(), 200, 8);
    let gains = |factor: f64, shift: f64| {
        let moved = Vec::from_iter(y.iter().map(|y| factor * y + shift));
        values(&MaximumLikelihood::new().fit::<StudentT>(&damped(4).robust(), moved).unwrap())[..4].to_vec()
    };
    for (factor, shift) in [(1e-100, 0.0), (1e100, 0.0), (1.0, 1e9)] {
        assert_close(gains(factor, shift), gains(1.0, 0.0), 1e-3);
    }
}

/// The share of 90% intervals that hold the value at steps 1 and 12, and the total.
fn coverage(model: &Smoothing, length: usize, draw: impl Fn(u64) -> Vec<f64>, gaps: f64) -> [f64; 3] {
    let mut covered = [0.0; 3];
    for seed in 0..400 {
        let y = draw(seed);
        let fit = MaximumLikelihood::new().fit::<Normal>(model, with_gaps(&y[..length], gaps, seed)).unwrap();
        let forecast = fit.forecast(Horizon::new(12).parameter_uncertainty()).unwrap();
        let total = fit.forecast(12).unwrap().total(..).unwrap();
        let laws =
            [(&forecast[0], y[length]), (&forecast[11], y[length + 11]), (&total, y[length..].iter().sum())];
        for (share, (law, actual)) in covered.iter_mut().zip(laws) {
            *share += f64::from(law.interval(0.9).unwrap().contains(actual)) / 400.0;
        }
    }
    covered
}

#[test]
fn its_intervals_cover() {
    let cases = [
        (Smoothing::new(), [0.3, 0.0, 0.0, 0.0], 1, 30, 0.0),
        (damped(1), [0.5, 0.1, 0.9, 0.0], 1, 100, 0.0),
        (Smoothing::new().season(12), [0.3, 0.0, 0.0, 0.1], 12, 48, 0.0),
        (damped(12), [0.4, 0.1, 0.9, 0.15], 12, 200, 0.0),
        (Smoothing::new().season(12), [0.3, 0.0, 0.0, 0.1], 12, 300, 0.5),
    ];
    for (model, gains, period, length, gaps) in cases {
        let covered = coverage(
            &model,
            length,
            |seed| by_hand(gains, period, &Normal::default(), length + 12, seed),
            gaps,
        );
        // The total here takes the estimates as true.
        assert!(
            covered[..2].iter().all(|share| (0.83..0.95).contains(share)) && covered[2] > 0.75,
            "{model:?} on {length}: {covered:?}"
        );
    }
}

#[test]
fn it_is_invertible_if_its_equations_forget_an_error() {
    let mut seen = [0; 2];
    for (period, phi) in [(1, 1.0), (2, 0.9), (4, 1.0), (7, 0.8), (12, 0.98), (12, 1.0)] {
        for [alpha, beta, gamma] in [
            [0.2, 0.2, 0.3],
            [0.2, 0.02, 0.3],
            [0.8, 0.6, 0.1],
            [0.9, 0.3, 0.9],
            [1.2, 0.1, 1.0],
            [1.5, 1.4, 0.1],
        ] {
            // The errors on a series of zeros, from a wrong level.
            let (mut level, mut slope, mut season) = (1.0, 0.0, vec![0.0; period]);
            let step = |t: usize| {
                let u: f64 = -(level + phi * slope + season[t % period]);
                (level, slope) = (level + phi * slope + alpha * u, phi * slope + beta * u);
                season[t % period] += gamma * f64::from(period > 1) * u;
                u
            };
            let forgets = Vec::from_iter((0..20_000).map(step))[19_900..].iter().all(|u| u.abs() < 0.01);
            let gains = &[alpha, beta, phi, gamma][..3 + usize::from(period > 1)];
            assert_eq!(
                damped(period as u32).process(gains).unwrap().is_invertible(),
                forgets,
                "{gains:?}, {period}"
            );
            seen[usize::from(forgets)] += 1;
        }
    }
    assert!(seen.iter().all(|&count| count > 10), "{seen:?}");
    let warns = |beta: f64| {
        let fit = given(damped(12), &[0.2, beta, 0.98, 0.3], &law("normal", &[0.0, 1.0]), datasets::NILE);
        fit.warnings().iter().any(|warning| warning.kind() == "near_non_invertible")
    };
    assert!(warns(0.2) && !warns(0.02));
}

#[test]
fn what_does_not_suit_it_is_refused_by_name() {
    let (ml, y) = (MaximumLikelihood::new(), datasets::NILE);
    let level = Smoothing::new();
    assert_refused(MethodOfMoments::new().fit::<Normal>(&level, y), "unsupported", "exponential smoothing");
    assert_refused(ModifiedMl::new().fit::<Normal>(&level, y), "unsupported", "exponential smoothing");
    assert_refused(Em::new().fit::<StudentT>(&level, y), "unsupported", "exponential smoothing");
    assert_refused(ml.fit::<Normal>(&damped(60), y), "too_short", "twice");
    assert_refused(ml.fit::<Normal>(&level.clone().season(1.5), y), "invalid_parameter", "period");
    assert_refused(ml.clone().fix("alpha", 2.5).fit::<Normal>(&level, y), "invalid_parameter", "alpha");
    let on_time = Series::from(y).regressors(Regressors::new().column("time", (0..100).map(f64::from)));
    assert_refused(ml.fit::<Normal>(&level.clone().trend(), &on_time), "collinear", "time");
    assert!(ml.fit::<Normal>(&level, on_time).is_ok());
    assert_refused(level.equation().unwrap().ar("ar", 1, 1), "unsupported", "further factor");
    assert_refused(ml.fit::<Normal>(&level, y).unwrap().smooth(), "unsupported", "filling gaps");
    assert_refused(ml.fit::<Normal>(&Ar::new(1), y).unwrap().states(), "unsupported", "Smoothing");
}

/// The table in docs/models.md.
#[test]
fn every_pairing_fits_or_is_refused_as_the_manual_says() {
    let y = Vec::from_iter(datasets::AIR_PASSENGERS[..72].iter().map(|y| y.min(280.0)));
    let series = Series::from(with_gaps(&y, 0.05, 1)).upper_bound(280.0);
    let series = series.regressors(Regressors::new().column("x", (0..72).map(|t| f64::from(t % 5))));
    for location in [Arma::new(1, 1).equation().unwrap(), Smoothing::new().season(12).equation().unwrap()] {
        for family in ["normal", "student_t", "skew_t", "skew_normal", "shifted_gamma"] {
            for flags in 0..8 {
                let [is_robust, is_garch, is_censored] = [1, 2, 4].map(|bit| flags & bit > 0);
                let mut model = location.clone().transform(Transform::LOG);
                model = if is_robust { model.robust() } else { model };
                model = if is_censored { model.censored() } else { model };
                model = model.scale(if is_garch { Scale::garch() } else { Scale::default() }).unwrap();
                let lacks_score = family != "normal" && (is_censored || !family.ends_with("_t"));
                let is_refused =
                    is_robust && lacks_score || family == "shifted_gamma" && (is_garch || is_censored);
                let spec =
                    Spec::new(model, family).unwrap().estimator(MaximumLikelihood::new().restarts(false));
                match spec.fit(&series) {
                    Ok(fit) => {
                        let next = fit
                            .forecast(Horizon::new(2).regressors(Regressors::new().column("x", [2.0, 3.0])))
                            .unwrap();
                        assert!(!is_refused && (170.0..=280.0).contains(&next.medians()[0]), "{fit}");
                    }
                    Err(error) => assert!(
                        is_refused && error.kind() == "unsupported",
                        "{}: {error}",
                        spec.description()
                    ),
                }
            }
        }
    }
}
