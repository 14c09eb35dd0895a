//! Each kind of bad input gets an error that names it.

use skewcast::prelude::*;

use crate::*;

fn fit(model: impl Into<Arma>, series: impl Into<Series>) -> Result<Fit<SkewT>, Error> {
    MaximumLikelihood::new().fit::<SkewT>(&model.into(), series)
}

#[test]
fn bad_series() {
    assert_refused(fit(Ar::new(1), &[]), "too_short", "needs at least 8 values, got 0");
    assert_refused(fit(Ar::new(1), &[f64::NAN; 30]), "too_short", "got 0");
    assert_refused(fit(Ar::new(1), &[7.0; 30]), "constant", "the series is constant");
    let line: Vec<f64> = (0..50).map(|t| 0.1 * f64::from(t)).collect();
    assert_refused(fit(Arma::new(1, 0).differences(1), &line), "constant", "differenced");
    assert_refused(fit(Ar::new(3), &line), "collinear", "ar2");
    assert_refused(
        fit(Ar::new(1), [datasets::NILE, &[f64::INFINITY]].concat()),
        "invalid_value",
        "inf at position 100",
    );
    assert_refused(
        fit(Arma::new(1, 0).transform(Transform::LOG), [&[4.0, 5.0, -2.0], datasets::NILE].concat()),
        "invalid_value",
        "-2 at position 2",
    );
    assert_refused(
        fit(Ar::new(1), Series::from(datasets::NILE).lower_bound(500.0)),
        "invalid_value",
        "456 at position 42",
    );
}

#[test]
fn bad_regressors() {
    let time = || (0..100).map(f64::from);
    let with = |regressors: Regressors| fit(Ar::new(1), Series::from(datasets::NILE).regressors(regressors));
    assert_refused(
        with(Regressors::new().column("t", time()).column("twice", time().map(|t| 2.0 * t + 1.0))),
        "collinear",
        "twice",
    );
    assert_refused(with(Regressors::new().column("ones", [1.0; 100])), "collinear", "ones");
    assert_refused(
        with(Regressors::new().column("short", time().take(99))),
        "mismatch",
        "short: expected 100, got 99",
    );
    assert_refused(
        with(Regressors::new().column("holed", time().map(|t| (t - 1.0).sqrt()))),
        "invalid_value",
        "holed has NaN at position 0",
    );
    assert_refused(with(Regressors::new().column("scale", time())), "unsupported", "scale");
    let fitted = with(Regressors::new().column("t", time())).unwrap();
    assert_refused(fitted.forecast(3), "mismatch", "regressor t");
    assert_refused(
        fitted.forecast(Horizon::new(3).regressors(Regressors::new().column("t", [100.0]))),
        "mismatch",
        "expected 3, got 1",
    );
}

#[test]
fn bad_settings() {
    let nile = datasets::NILE;
    assert_refused(SkewT::new(0.0, -1.0, 0.0, 5.0), "invalid_parameter", "scale is -1, but must be positive");
    assert_refused(
        MaximumLikelihood::new().fix("slope", 1.0).fit::<Normal>(&Ar::new(1), nile),
        "unknown_name",
        "ar1, location, scale",
    );
    assert_refused(
        MaximumLikelihood::new().fix("df", 0.0).fit::<SkewT>(&Ar::new(1), nile),
        "invalid_parameter",
        "df is 0",
    );
    assert_refused(
        MaximumLikelihood::new().start("scale", -3.0).fit::<SkewT>(&Ar::new(1), nile),
        "invalid_parameter",
        "scale is -3",
    );
    assert_refused(fit(Ar::new(2_000_000_000), nile), "limit", "2000000000");
    assert_refused(fit(Arma::new(0, 0).seasonal(1, 0, 0, 0), nile), "invalid_parameter", "period");
    let fitted = fit(Ar::new(1), nile).unwrap();
    assert_refused(fitted.forecast(usize::MAX), "limit", "horizon");
    assert_refused(fitted.forecast(0), "invalid_parameter", "horizon");
    let forecast = fitted.forecast(2).unwrap();
    assert_refused(forecast.step(3), "invalid_parameter", "step is 3");
    assert_refused(forecast.quantiles(&[0.5, 1.5]), "invalid_probability", "1.5");
    assert_refused(forecast.paths(usize::MAX, &mut seeded(0)), "limit", "paths");
}

#[test]
fn unsuitable_families_and_estimators() {
    let negative: Vec<f64> = datasets::NILE.iter().map(|y| -y).collect();
    assert_refused(
        MaximumLikelihood::new().fit::<Gamma>(&Ar::new(0), &negative),
        "unsuitable",
        "shifted_gamma",
    );
    assert_refused(
        MethodOfMoments::new().fit::<Weibull>(&Ar::new(1), &negative),
        "unsuitable",
        "shifted_weibull",
    );
    assert_refused(
        MethodOfMoments::new().fit::<EpsilonSkewNormal>(&Ar::new(0), datasets::LYNX),
        "unsuitable",
        "0.995",
    );
    assert_refused(
        MaximumLikelihood::new().fit::<Gamma>(&Ar::new(1).zero_mean(), datasets::NILE),
        "unsupported",
        "zero mean",
    );
    assert_refused(
        ModifiedMl::new().fit::<Gamma>(&Arma::new(2, 1), datasets::NILE),
        "unsupported",
        "ARMA(1,1)",
    );
    assert_refused(Spec::new(Ar::new(1), "skewt"), "unknown_name", "skew_t");
}

#[test]
fn a_bootstrap_needs_the_model_that_gave_the_fit() {
    let estimator = MaximumLikelihood::new();
    let fit = estimator.fit::<Normal>(&Arma::new(1, 0), datasets::NILE).unwrap();
    assert_refused(
        Bootstrap::new(5).run(&estimator, &Arma::new(0, 1), &fit, &mut seeded(1)),
        "unsupported",
        "AR(1)",
    );
}
