//! Predictive distributions against sums whose laws are known.

use skewcast::prelude::*;

use crate::*;

const LEVELS: [f64; 11] = [1e-8, 1e-5, 1e-3, 0.05, 0.25, 0.5, 0.75, 0.95, 0.999, 1.0 - 1e-5, 1.0 - 1e-8];

/// The stated accuracy: 2e-4 in probability, and 2% of a tail.
#[track_caller]
fn assert_law(step: &skewcast::forecast::Predictive, exact: &impl Univariate) {
    for p in LEVELS {
        let x = step.quantile(p).unwrap();
        let (tail, ours, wanted) =
            if p < 0.5 { (exact.cdf(x), step.cdf(x), p) } else { (exact.sf(x), step.sf(x), 1.0 - p) };
        assert!((tail - wanted).abs() < f64::min(2e-4, 0.02 * wanted), "{exact:?} at {p}: {tail}");
        assert!((ours / wanted - 1.0).abs() < 1e-6);
    }
}

/// A random walk that ends at 0.
fn walk(noise: &AnyUnivariate) -> Fit<AnyUnivariate> {
    let steps = simulate(Arma::new(0, 0).differences(1), &[], noise, 20, 1);
    given(Arma::new(0, 0).differences(1), &[], noise, steps.iter().map(|y| y - steps[19]).collect::<Vec<_>>())
}

#[test]
fn sums_of_gammas_and_of_inverse_gaussians_keep_their_family() {
    for shape in [0.3, 1.0, 2.5, 400.0] {
        let forecast = walk(&law("gamma", &[shape, 2.0])).forecast(300).unwrap();
        // The lowest tails of the first sums lie within rounding of the last value.
        for h in [2, 3, 12, 17, 100, 300].into_iter().filter(|&h| shape * h as f64 > 0.8) {
            assert_law(forecast.step(h).unwrap(), &Gamma::new(shape * h as f64, 2.0).unwrap());
        }
    }
    let forecast = walk(&law("inverse_gaussian", &[1.0, 0.2])).forecast(20).unwrap();
    for h in [2.0, 20.0] {
        assert_law(forecast.step(h as usize).unwrap(), &InverseGaussian::new(h, 0.2 * h * h).unwrap());
    }
}

#[test]
fn sums_of_cauchy_innovations_are_cauchy() {
    let forecast = given(
        Ar::new(1),
        &[-0.8],
        &law("student_t", &[0.0, 1.0, 1.0]),
        &[1.0, -2.0, 0.5, 3.0, -1.0, 2.0, 0.0],
    )
    .forecast(40)
    .unwrap();
    for h in [2, 5, 40] {
        assert_law(
            forecast.step(h).unwrap(),
            &StudentT::new(0.0, (1.0 - 0.8f64.powi(h as i32)) / 0.2, 1.0).unwrap(),
        );
    }
    assert_eq!((forecast.means()[0], forecast.warnings()), (None, vec![Warning::NoMean]));
}

#[test]
fn the_convolution_holds_to_the_longest_horizon() {
    // A skew-normal with no slant is a normal that does not get the normal's shortcut.
    let forecast = walk(&law("skew_normal", &[0.5, 1.0, 0.0])).forecast(skewcast::limits::HORIZON).unwrap();
    for h in [2, 255, 4095, 10_000] {
        assert_law(forecast.step(h).unwrap(), &Normal::new(0.5 * h as f64, (h as f64).sqrt()).unwrap());
    }
}

#[test]
fn a_difference_of_exponentials_is_laplace() {
    let fit = given(Arma::new(0, 1), &[-1.0], &law("gamma", &[1.0, 1.0]), &[0.2, -0.1, 0.4, 0.3, -0.5, 0.1]);
    assert_law(
        fit.forecast(3).unwrap().step(3).unwrap(),
        &SkewGeneralizedNormal::new(0.0, 1.0, 1.0, 0.0).unwrap(),
    );
}

#[test]
fn one_step_is_the_innovations_own_law() {
    let noise = law("skew_t", &[1.0, 2.0, -4.0, 4.5]);
    let forecast = given(Ar::new(1), &[0.5], &noise, datasets::NILE).forecast(1).unwrap();
    let (step, shift) = (forecast.step(1).unwrap(), 0.5 * datasets::NILE[99]);
    assert_close(
        LEVELS.map(|p| step.quantile(p).unwrap()),
        LEVELS.map(|p| shift + noise.quantile(p).unwrap()),
        1e-9,
    );
    assert_close(
        [step.mean().unwrap(), step.variance().unwrap(), step.ln_pdf(shift)],
        [shift + noise.mean().unwrap(), noise.variance().unwrap(), noise.ln_pdf(0.0)],
        1e-12,
    );
    let (below, above) = (step.interval_below(0.9).unwrap(), step.interval_above(0.9).unwrap());
    assert_close([step.cdf(below.upper), step.sf(above.lower)], [0.9, 0.9], 1e-10);
    assert_eq!((below.lower, above.upper), (f64::NEG_INFINITY, f64::INFINITY));
}

#[test]
fn paths_follow_the_distributions() {
    let mut y = datasets::LYNX.to_vec();
    [110, 113].into_iter().for_each(|t| y[t] = f64::NAN);
    let fit =
        MaximumLikelihood::new().fit::<SkewT>(&Arma::new(2, 1), Series::from(y).lower_bound(0.0)).unwrap();
    let forecast = fit.forecast(Horizon::new(5).parameter_uncertainty()).unwrap();
    let paths = forecast.paths(200_000, &mut seeded(4)).unwrap();
    for (step, draws) in forecast.steps().iter().zip(paths.columns()) {
        for p in [0.3, 0.6, 0.99] {
            let x = step.quantile(p).unwrap();
            let share = draws.iter().filter(|&&y| y <= x).count() as f64 / 2e5;
            assert!((share - step.cdf(x)).abs() < 4.0 * (p * (1.0 - p) / 2e5).sqrt(), "{p}: {share}");
        }
    }
    assert_eq!(forecast.paths(3, &mut seeded(9)).unwrap(), forecast.paths(3, &mut seeded(9)).unwrap());
}

#[test]
fn means_after_a_transform_are_true_or_absent() {
    let noise_only = |transform: Transform, noise: AnyUnivariate| {
        let forecast =
            given(Arma::new(0, 0).transform(transform), &[], &noise, datasets::NILE).forecast(1).unwrap();
        (forecast.means()[0], forecast.step(1).unwrap().variance())
    };
    // The MGFs of the normal, the skew-normal and the gamma.
    let (mean, variance) = noise_only(Transform::LOG, law("normal", &[1.0, 2.0]));
    assert_close([mean.unwrap(), variance.unwrap()], [3f64.exp(), 6f64.exp() * 4f64.exp_m1()], 1e-12);
    let skewed = 2.0 * 1.5f64.exp() * Normal::default().cdf(0.6);
    assert_close(noise_only(Transform::LOG, law("skew_normal", &[1.0, 1.0, 0.75])).0, [skewed], 1e-4);
    let (mean, variance) = noise_only(Transform::LOG, law("gamma", &[2.0, 0.6]));
    assert_close(mean, [0.4f64.powi(-2)], 1e-3);
    assert_eq!((variance, noise_only(Transform::LOG, law("student_t", &[0.0, 0.1, 30.0])).0), (None, None));

    // The square of 1 + e/2, which is hardly ever negative.
    let root = Transform::box_cox(0.5).unwrap();
    assert_close(noise_only(root, law("student_t", &[200.0, 1.0, 3.0])).0, [101.0 * 101.0 + 0.75], 1e-6);
    assert_eq!(noise_only(root, law("student_t", &[200.0, 1.0, 1.9])).0, None);
    assert_eq!(noise_only(Transform::box_cox(-1.0).unwrap(), law("normal", &[0.5, 0.3])).0, None);
}

#[test]
fn a_lower_bound_censors_the_forecast() {
    let standard = Normal::default();
    let forecast =
        given(Ar::new(0), &[], &law("normal", &[1.0, 1.0]), Series::from(datasets::NILE).lower_bound(0.0))
            .forecast(1)
            .unwrap();
    let step = forecast.step(1).unwrap();
    assert_eq!((step.quantile(0.1).unwrap(), step.cdf(-1e-9)), (0.0, 0.0));
    assert_close(
        [step.cdf(0.0), step.mean().unwrap()],
        [standard.cdf(-1.0), standard.cdf(1.0) + standard.pdf(1.0)],
        2e-5,
    );
}

#[test]
fn parameter_uncertainty_matches_the_normal_theory() {
    // For a sample mean, the exact predictive law is a t.
    let y = &datasets::NILE[..12];
    let fit = MaximumLikelihood::new().fit::<Normal>(&Ar::new(0), y).unwrap();
    let exact =
        StudentT::new(fit.innovation().location(), fit.innovation().scale() * (13.0f64 / 11.0).sqrt(), 11.0)
            .unwrap();
    let forecast = fit.forecast(Horizon::new(1).parameter_uncertainty()).unwrap();
    for p in [0.75, 0.95, 0.99] {
        assert!(
            (exact.sf(forecast.step(1).unwrap().quantile(p).unwrap()) / (1.0 - p) - 1.0).abs() < 0.1,
            "{p}"
        );
    }
    // Fuller and Hasza: an AR(1) adds (h² a^(2h−2) + ((1 − a^h)/(1 − a))²)/n to the variance.
    let fit = MaximumLikelihood::new()
        .fit::<Normal>(&Ar::new(1), simulate(Ar::new(1), &[0.7], &Normal::default(), 2000, 1))
        .unwrap();
    let (a, n) = (values(&fit)[0], 1999.0);
    let variance = |horizon: Horizon| {
        fit.forecast(horizon).unwrap().step(4).unwrap().variance().unwrap() / fit.innovation().scale().powi(2)
    };
    let plain = variance(4.into());
    let added = n * (variance(Horizon::new(4).parameter_uncertainty()) / (1.0 + 4.0 / n) - plain);
    assert_close([added], [16.0 * a.powi(6) + ((1.0 - a.powi(4)) / (1.0 - a)).powi(2)], 0.02);
}

#[test]
fn an_error_in_a_slope_counts_only_where_the_ar_part_does_not_carry_it() {
    let x = simulate(Ar::new(1), &[0.99], &Normal::default(), 400, 1);
    let y = simulate(Ar::new(1), &[0.9], &Normal::default(), 400, 2);
    let column = |x: &[f64]| Regressors::new().column("x", x.to_vec());
    let estimator = MaximumLikelihood::new().fix("ar1", 0.9);
    let mut fit = estimator.fit::<Normal>(&Ar::new(1), Series::from(y).regressors(column(&x))).unwrap();
    fit.update_all(Series::from(&[0.0]).regressors(column(&[500.0]))).unwrap();
    let variance = |next: f64| {
        let forecast = fit.forecast(Horizon::new(1).regressors(column(&[next])).parameter_uncertainty());
        forecast.unwrap().steps()[0].variance().unwrap()
    };
    let carried = 0.9 * 500.0 + 0.1 * x.iter().sum::<f64>() / 400.0;
    let error = fit.estimate("x").unwrap().standard_error().unwrap();
    assert_close([variance(carried) / fit.innovation().scale().powi(2)], [1.0], 0.02);
    assert_close([(variance(carried + 20.0) - variance(carried)) / (20.0 * error).powi(2)], [1.0], 0.02);
}

#[test]
fn an_error_in_a_slope_does_not_count_where_a_drift_or_a_season_cancels_it() {
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 252, 1);
    let growing: Vec<f64> = (0..252).map(|t| 10.0 * t as f64 + 0.3 * noise[t]).collect();
    let seasonal: Vec<f64> = (0..252).map(|t| 10.0 * (t % 12) as f64 + 0.3 * noise[t]).collect();
    let none = Arma::new(0, 0);
    for (model, x) in [(none.differences(1), growing), (none.seasonal(0, 1, 0, 12).zero_mean(), seasonal)] {
        // A slope's error may be too large for a short float.
        let column = |x: &[f64]| Regressors::new().column("x", x.iter().map(|x| 1e-100 * x));
        let series =
            Series::from(simulate(model, &[], &Normal::default(), 240, 2)).regressors(column(&x[..240]));
        let fit = MaximumLikelihood::new().fit::<Normal>(&model, series).unwrap();
        let year = Horizon::new(12).regressors(column(&x[240..]));
        let variance = |horizon: Horizon| fit.forecast(horizon).unwrap().steps()[5].variance().unwrap();
        assert_close([variance(year.clone().parameter_uncertainty()) / variance(year)], [1.03], 0.03);
    }
}
