//! The exact likelihood and the smoother, against R and closed forms.

use skewcast::prelude::*;

use crate::*;

fn exact() -> MaximumLikelihood {
    MaximumLikelihood::new().likelihood(Likelihood::Exact)
}

#[test]
fn fits_forecasts_residuals_and_smoothed_gaps_agree_with_r() {
    let all = reference(include_str!("../data/filter.json"));
    let logs = |y: &[f64]| Vec::from_iter(y.iter().map(|y| y.ln()));
    let airline = Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12).zero_mean();
    for (name, model, mut y) in [
        ("airline", airline, logs(datasets::AIR_PASSENGERS)),
        ("airline with gaps", airline, logs(datasets::AIR_PASSENGERS)),
        ("huron", Arma::new(2, 0), datasets::LAKE_HURON.to_vec()),
        ("lynx", Arma::new(2, 0), logs(datasets::LYNX)),
    ] {
        let theirs = |field: &str| numbers(&all[name][field]);
        let gaps = Vec::from_iter(theirs("gaps").into_iter().map(|t| t as usize));
        gaps.iter().for_each(|&t| y[t] = f64::NAN);
        let years = |range: std::ops::Range<i32>| match name {
            "huron" => Regressors::new().column("x", range.map(|year| f64::from(year - 1920))),
            _ => Regressors::new(),
        };
        let fit = exact().fit::<Normal>(&model, Series::from(y).regressors(years(1875..1973))).unwrap();
        assert_close(values(&fit)[..2].to_vec(), theirs("coefficients")[..2].to_vec(), 1e-4);
        let standard_errors = fit.estimates()[..2].iter().map(|own| own.standard_error().unwrap());
        assert_close(standard_errors, theirs("errors")[..2].to_vec(), 3e-4);
        assert_close(fit.log_likelihood(), theirs("log_likelihood"), 1e-6);

        let forecast = fit.forecast(Horizon::new(6).regressors(years(1973..1979))).unwrap();
        assert_close(forecast.means().into_iter().flatten(), theirs("forecast"), 1e-4);
        let deviations = forecast.steps().iter().map(|step| step.variance().unwrap().sqrt());
        assert_close(deviations, theirs("forecast_error"), 1e-4);

        let residuals =
            Vec::from_iter(fit.standardised_residuals().unwrap().into_iter().filter(|e| !e.is_nan()));
        assert_close(residuals[residuals.len() - 8..].to_vec(), theirs("last_residuals"), 1e-3);
        let smoothed = fit.smooth().unwrap();
        assert_close(gaps.iter().map(|&t| smoothed.values()[t]), theirs("smoothed"), 1e-4);
        assert_close(gaps.iter().map(|&t| smoothed.standard_errors()[t]), theirs("smoothed_error"), 1e-4);
    }
}

#[test]
fn the_exact_likelihood_of_a_skewed_ar_shrinks_its_first_value_about_the_mean() {
    let y = simulate(Ar::new(1), &[0.7], &SkewNormal::new(1.0, 2.0, 5.0).unwrap(), 3000, 1);
    let fit = exact().fit::<SkewNormal>(&Ar::new(1), &y).unwrap();
    let (ar, noise) = (values(&fit)[0], fit.innovation());
    let (mean, shrink) = (noise.mean().unwrap(), (1.0 - ar * ar).sqrt());
    let first = noise.ln_pdf(mean + shrink * (y[0] - mean / (1.0 - ar))) + shrink.ln();
    let rest: f64 = y.windows(2).map(|pair| noise.ln_pdf(pair[1] - ar * pair[0])).sum();
    assert_close(fit.log_likelihood(), [first + rest], 1e-10);
    assert_recovers(&fit, &[0.7, 1.0, 2.0, 5.0]);
}

#[test]
fn on_two_seasons_the_exact_likelihood_has_the_smaller_error() {
    let model = Arma::new(0, 0).seasonal(1, 0, 0, 12);
    let [conditional, exact] = [MaximumLikelihood::new(), exact()].map(|estimator| {
        let error = |seed: u64| {
            let y = simulate(model, &[0.8], &Normal::default(), 24, seed);
            (values(&estimator.fit::<Normal>(&model, y).unwrap())[0] - 0.8).powi(2)
        };
        (0..300).map(error).sum::<f64>()
    });
    assert!(exact < 0.8 * conditional, "{exact} against {conditional}");
}

#[test]
fn the_exact_likelihood_needs_a_stationary_model() {
    assert_refused(
        exact().fix("ar1", 1.0).fit::<Normal>(&Ar::new(1), datasets::NILE),
        "not_stationary",
        "exact",
    );
}

#[test]
fn smoothed_intervals_hold_skewed_values_at_their_level() {
    let (model, noise) = (Arma::new(1, 1).seasonal(0, 1, 1, 7), law("skew_normal", &[0.0, 1.0, 4.0]));
    let y = simulate(model, &[0.6, 0.3, -0.5], &noise, 20_000, 1);
    let holed = with_gaps(&y, 0.2, 2);
    let smoothed = given(model, &[0.6, 0.3, -0.5], &noise, &holed).smooth().unwrap();
    let gaps = Vec::from_iter((0..y.len()).filter(|&t| holed[t].is_nan()));
    let held = gaps.iter().filter(|&&t| smoothed.interval(t, 0.9).unwrap().contains(y[t])).count();
    assert_close([held as f64 / gaps.len() as f64], [0.9], 0.02);
    assert!((0..y.len()).all(|t| holed[t].is_nan() || smoothed.values()[t] == y[t]));
}
