//! A GARCH for each series, with a constant or a moving correlation.

use skewcast::fit::Status;
use skewcast::ndarray::aview1;

use super::*;

/// The lags, the asymmetric GARCH of each series, and the correlation.
const MOVING: [f64; 14] = [0.3, 0.1, 0.0, 0.2, 0.1, 0.08, 0.1, 0.75, 0.4, 0.2, -0.1, 0.6, 0.1, 0.8];
const GARCH: [f64; 6] = [0.2, 0.2, 0.6, 0.4, 0.15, 0.75];

fn moving() -> Var {
    Var::new(1).scale(Scale::garch().asymmetric()).moving_correlation()
}

fn t() -> MultivariateT {
    MultivariateT::new(&[0.5, -1.0], &[1.0, 2.0], &[0.4], 7.0).unwrap()
}

fn simulated(
    model: Var,
    coefficients: &[f64],
    noise: &impl Multivariate,
    n: usize,
    seed: u64,
) -> Array2<f64> {
    model.process(coefficients).unwrap().simulate(noise, n, 100, &mut seeded(seed)).unwrap()
}

/// Each estimate that has a value of its own is within four standard errors of the truth.
#[track_caller]
fn assert_near(fit: &impl Fitted, truth: &[f64]) {
    let pairs =
        fit.estimates().iter().zip(truth).filter(|(estimate, _)| estimate.status() != Status::Derived);
    for (estimate, truth) in pairs {
        let is_near =
            |error: f64| (estimate.value() - truth).abs() < 4.0 * error && error < 0.5 * truth.abs().max(1.0);
        assert!(
            estimate.standard_error().is_some_and(is_near),
            "{} is {truth} in\n{}",
            estimate.name(),
            fit.summary()
        );
    }
    assert_eq!(fit.warnings(), []);
}

#[test]
fn the_likelihood_and_the_next_covariance_are_engles() {
    let noise = MultivariateNormal::new(&[0.5, -1.0], &[3.0, 0.1], &[0.4]).unwrap();
    let y = simulated(moving(), &MOVING, &noise, 60, 1);
    let shock = |t: usize, i: usize| {
        y[(t, i)] - MOVING[2 * i] * y[(t - 1, 0)] - MOVING[2 * i + 1] * y[(t - 1, 1)] - [0.5, -1.0][i]
    };
    let next = |i: usize, square: f64, is_down: f64, variance: f64| {
        let c = &MOVING[4 + 4 * i..];
        c[0] + (c[1] + c[2] * is_down) * square + c[3] * variance
    };
    let mean_square = |i: usize| (1..60).map(|t| shock(t, i).powi(2)).sum::<f64>() / 59.0;
    let mut variances = [0, 1].map(|i| next(i, mean_square(i), 0.5, mean_square(i)));
    let (mut q, mut log_likelihood) = ([1.0f64, 0.4, 1.0], 0.0);
    let rho = |q: [f64; 3]| q[1] / (q[0] * q[2]).sqrt();
    for t in 1..60 {
        let ([a, b], r) = ([0, 1].map(|i| shock(t, i) / variances[i].sqrt()), rho(q));
        log_likelihood -= std::f64::consts::TAU.ln()
            + 0.5 * (variances[0] * variances[1] * (1.0 - r * r)).ln()
            + 0.5 * (a * a - 2.0 * r * a * b + b * b) / (1.0 - r * r);
        q = [0, 1, 2].map(|c| 0.1 * [1.0, 0.4, 1.0][c] + 0.1 * [a * a, a * b, b * b][c] + 0.8 * q[c]);
        variances = [0, 1].map(|i| next(i, shock(t, i).powi(2), f64::from(shock(t, i) < 0.0), variances[i]));
    }
    let fit = given_var(moving(), &MOVING, &noise, &y);
    assert_close(fit.log_likelihood(), [log_likelihood], 1e-11);
    let (forecast, between) = (fit.forecast(1).unwrap(), rho(q) * (variances[0] * variances[1]).sqrt());
    assert_close(forecast.covariances().unwrap(), [variances[0], between, between, variances[1]], 1e-11);
    let difference = forecast.weighted_sum(&[1.0, -1.0]).unwrap();
    assert_close(difference[0].variance(), [variances[0] + variances[1] - 2.0 * between], 1e-11);
}

#[test]
fn one_series_is_fitted_and_forecast_as_the_scalar_model_does_it() {
    let scalar = Ar::new(1).scale(Scale::garch());
    let y = simulate(scalar, &[0.6, 0.2, 0.25, 0.6], &StudentT::new(1.0, 1.0, 6.0).unwrap(), 700, 3);
    let theirs = MaximumLikelihood::new().fit::<StudentT>(&Ar::new(1).scale(Scale::garch()), &y).unwrap();
    let rows = aview1(&y).insert_axis(Axis(1));
    let ours =
        MaximumLikelihood::new().fit::<MultivariateT>(&Var::new(1).scale(Scale::garch()), rows).unwrap();
    assert_close(ours.log_likelihood(), theirs.log_likelihood(), 1e-8);
    assert_eq!(ours.free_parameters(), theirs.free_parameters());
    for (ours, theirs) in ours.estimates().iter().zip(theirs.estimates()) {
        let Some(error) = ours.standard_error() else { continue };
        assert!((ours.value() - theirs.value()).abs() < 0.02 * error, "{ours:?} {theirs:?}");
        assert_close([error / theirs.standard_error().unwrap()], [1.0], 0.02);
    }
    assert_close(ours.scales().unwrap().into_iter().skip(1), theirs.scales().unwrap().split_off(1), 2e-3);
    let (ours, theirs) = (ours.forecast(5).unwrap(), theirs.forecast(5).unwrap());
    for (ours, theirs) in ours.series(0).unwrap().iter().zip(theirs.steps()) {
        let reach =
            |step: &skewcast::forecast::Predictive, p: f64| step.quantile(p).unwrap() - step.mean().unwrap();
        assert_close([0.01, 0.1, 0.9, 0.99].map(|p| reach(ours, p) / reach(theirs, p)), [1.0; 4], 0.03);
        assert_close([ours.variance().unwrap() / theirs.variance().unwrap()], [1.0], 5e-3);
    }
}

#[test]
fn a_moving_correlation_is_recovered_in_any_units() {
    let model = Var::new(0).scale(Scale::garch()).moving_correlation();
    let coefficients = [&GARCH[..], &[0.1, 0.8]].concat();
    let y = simulated(model, &coefficients, &t(), 700, 5);
    let fit = MaximumLikelihood::new().fit::<MultivariateT>(&model, &y).unwrap();
    assert_near(&fit, &[coefficients, t().values()].concat());
    let rescaled = (y + 1e4) * aview1(&[1e-40, 1e60]);
    let other = MaximumLikelihood::new().fit::<MultivariateT>(&model, rescaled).unwrap();
    assert_close([values(&other)[3] / 1e120, values(&other)[6]], [values(&fit)[3], values(&fit)[6]], 1e-3);
}

#[test]
#[ignore = "a simulation"]
fn skewed_and_positive_families_are_recovered() {
    let model = Var::new(0).scale(Scale::garch());
    for noise in [
        joint("copula(skew_normal, student_t)", &[0.0, 1.0, 3.0, 1.0, 1.0, 6.0, 0.5]),
        joint("bivariate_gamma", &[12.0, 0.3, 0.5, 0.5]),
    ] {
        let y = simulated(model, &GARCH, &noise, 1000, 6);
        let fit = MaximumLikelihood::new().estimate(&model, &noise, y.into()).unwrap();
        assert_near(&fit, &GARCH);
        assert_close(fit.innovation_mean().unwrap(), noise.mean().unwrap(), 0.15);
    }
}

#[test]
#[ignore = "a simulation"]
fn intervals_for_the_coefficients_cover() {
    let (model, noise) =
        (Var::new(0).scale(Scale::garch()), MultivariateNormal::new(&[0.0; 2], &[1.0; 2], &[0.5]).unwrap());
    let covered = |seed: u64| {
        let y = simulated(model, &GARCH, &noise, 800, seed);
        let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&model, y).unwrap();
        let covers = |&i: &usize| {
            fit.estimates()[i].interval(0.95).unwrap().is_some_and(|band| band.contains(GARCH[i]))
        };
        (0..6).filter(covers).count()
    };
    let share = (0..30).map(covered).sum::<usize>() as f64 / 180.0;
    assert!(share > 0.88, "{share}");
}

#[test]
fn later_steps_agree_with_paths_after_gaps_too() {
    let mut y = simulated(moving(), &MOVING, &t(), 60, 7);
    y[(58, 0)] = f64::NAN;
    y.row_mut(59).fill(f64::NAN);
    let sum = given_var(moving(), &MOVING, &t(), &y).forecast(3).unwrap().weighted_sum(&[1.0, -0.5]).unwrap();
    let paths = sum.paths(15_000, &mut seeded(1)).unwrap();
    for h in [0, 2] {
        assert_agrees_with_draws(&sum[h], paths.column(h), 0.0);
        assert_close([paths.column(h).var(0.0) / sum[h].variance().unwrap()], [1.0], 0.08);
    }

    let (model, skewed) =
        (Var::new(0).scale(Scale::garch()), joint("bivariate_gamma", &[3.0, 0.3, 0.5, 0.5]));
    let fit = given_var(model, &GARCH, &skewed, simulated(model, &GARCH, &skewed, 60, 8));
    let sum = fit.forecast(2).unwrap().weighted_sum(&[1.0, 0.5]).unwrap();
    let paths = sum.paths(15_000, &mut seeded(1)).unwrap();
    (0..2).for_each(|h| assert_agrees_with_draws(&sum[h], paths.column(h), 0.0));
}

#[test]
fn updates_move_the_scale_as_a_longer_series_would() {
    let mut y = simulated(moving(), &MOVING, &t(), 200, 9);
    y[(192, 0)] = f64::NAN;
    y.row_mut(195).fill(f64::NAN);
    let mut updated = given_var(moving(), &MOVING, &t(), y.slice(s![..190, ..]));
    let expected = updated.forecast(1).unwrap().series(1).unwrap()[0].cdf(y[(190, 1)]);
    assert_close(updated.update_all(y.slice(s![190.., ..])).unwrap()[0][1].cdf, [expected], 1e-10);
    let covariances = |fit: &VarFit<MultivariateT>| fit.forecast(2).unwrap().covariances().unwrap();
    assert_close(covariances(&updated), covariances(&given_var(moving(), &MOVING, &t(), &y)), 1e-9);
    updated.update(&[1e200, -1e200]).unwrap();
    assert!(updated.forecast(1).unwrap().series(0).unwrap()[0].quantile(0.9).unwrap().is_finite());
}

#[test]
fn what_a_changing_scale_cannot_take_is_refused_by_name() {
    let (y, garch) = (simulated(moving(), &MOVING, &t(), 100, 1), Var::new(1).scale(Scale::garch()));
    let by = |estimator: MaximumLikelihood, model: Var| estimator.fit::<MultivariateT>(&model, &y);
    let fit = |model: Var| by(MaximumLikelihood::new(), model);
    assert_refused(fit(Var::new(1).scale(Scale::seasonal(4.0))), "unsupported", "seasonal scale");
    assert_refused(fit(Var::new(1).moving_correlation()), "unsupported", "constant scale");
    assert_refused(Em::new().fit::<MultivariateT>(&garch, &y), "unsupported", "maximum likelihood");
    assert_refused(
        MaximumLikelihood::new().fit::<BivariateGamma>(&moving(), &y),
        "unsupported",
        "moving correlation",
    );
    let fixing = |name: &str, value: f64| by(MaximumLikelihood::new().fix(name, value), garch);
    assert_refused(fixing("scale[1]", 1.0), "unsupported", "fix omega");
    assert_refused(fixing("beta1[2]", 1.5), "invalid_parameter", "beta1 of series 2");
    let mut wild = y.clone();
    wild[(50, 1)] = 1e15;
    assert_refused(
        MaximumLikelihood::new().fit::<MultivariateT>(&garch, wild),
        "numerical",
        "series 2 lies absurdly",
    );
    assert_refused(fixing("df", 2.0), "unsupported", "no variance");
    assert_refused(moving().process(&[&MOVING[..12], &[0.3, 0.7]].concat()), "invalid_parameter", "below 1");
    assert_refused(given_var(moving(), &MOVING, &t(), &y).forecast(1001), "limit", "changing scale");
}

#[cfg(feature = "serde")]
#[test]
fn names_regressors_and_a_changing_scale_are_saved_in_format_3() {
    let mut y = simulated(moving(), &MOVING, &t(), 80, 2);
    y[(79, 1)] = f64::NAN;
    let wave =
        |times: std::ops::Range<u32>| Regressors::new().column("wave", times.map(|t| f64::from(t).sin()));
    let rows = Rows::from(&y).names(["stocks", "bonds"]).regressors(wave(0..80));
    let mut fit = given_var(moving(), &[&MOVING[..4], &[0.3, -0.2], &MOVING[4..]].concat(), &t(), rows);
    let saved = serde_json::to_value(&fit).unwrap();
    let mut loaded: VarFit<MultivariateT> = serde_json::from_value(saved.clone()).unwrap();
    assert_eq!((&saved["format"], loaded.estimates()), (&3.into(), fit.estimates()));
    assert_eq!(serde_json::to_value(&loaded).unwrap(), saved);
    let follow = |fit: &mut VarFit<MultivariateT>| {
        let surprises = fit.update_with(&[1.0, -2.0], &[0.5]).unwrap();
        let forecast = fit.forecast(Horizon::new(3).regressors(wave(81..84))).unwrap();
        (fit.names(), surprises[1].cdf, forecast.means(), forecast.covariances())
    };
    assert_eq!(follow(&mut loaded), follow(&mut fit));

    let plain = serde_json::to_value(given_var(Var::new(0), &[], &t(), &y)).unwrap();
    assert_eq!(plain["format"], 2);
    let spec = serde_json::to_value(Spec::var(moving(), "normal").unwrap()).unwrap();
    let loaded: Spec = serde_json::from_value(spec.clone()).unwrap();
    assert_eq!((&spec["format"], &serde_json::to_value(loaded).unwrap()), (&3.into(), &spec));
}
