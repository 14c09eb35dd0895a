//! What must hold for every model, family and estimator, whatever the numbers. `PROPTEST_CASES` sets a
//! longer run.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use skewcast::dynamic::{AnyEstimator, families};
use skewcast::forecast::Predictive;
use skewcast::ndarray::Array2;
use skewcast::prelude::*;

use crate::*;

fn config() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        cases: ProptestConfig::default().cases * 4,
        ..ProptestConfig::default()
    }
}

/// An ordinary series, spoiled in its units, by ties, and in a few places.
fn hard_series() -> impl Strategy<Value = Vec<f64>> {
    let wild =
        select(vec![f64::NAN, f64::NAN, f64::NAN, f64::INFINITY, 0.0, -1.0, 1e9, 1e300, -1e300, 1e-300]);
    let (unit, level) = (select(vec![1.0, 1.0, -1.0, 1e-300, 1e300, 1e-8, 0.0]), select(vec![0.0, 0.0, 1e9]));
    (0..90usize, any::<u64>(), unit, level, any::<bool>(), prop::collection::vec((0..90usize, wild), 0..4))
        .prop_map(|(n, seed, unit, level, ties, spoils)| {
            let y = simulate(Ar::new(1), &[0.5], &Gamma::new(2.0, 1.0).unwrap(), n, seed);
            let mut y: Vec<f64> =
                y.into_iter().map(|y| level + unit * if ties { (y / 3.0).round() } else { y }).collect();
            spoils.into_iter().filter(|spoil| spoil.0 < n).for_each(|(t, value)| y[t] = value);
            y
        })
}

fn model() -> impl Strategy<Value = Arma> {
    let season = select(vec![(0, 0, 0), (0, 0, 0), (1, 0, 0), (0, 1, 1)]);
    let transform =
        select(vec![Transform::NONE, Transform::NONE, Transform::LOG, Transform::box_cox(-0.5).unwrap()]);
    (0..3usize, select(vec![0, 0, 1, 2]), select(vec![0, 0, 1]), season, transform).prop_map(
        |(p, q, d, (sp, sd, sq), transform)| {
            Arma::new(p, q).differences(d).seasonal(sp, sd, sq, 4).transform(transform)
        },
    )
}

fn estimator() -> impl Strategy<Value = AnyEstimator> {
    let ml = || MaximumLikelihood::new().into();
    select(vec![ml(), ml(), MethodOfMoments::new().into(), ModifiedMl::new().into(), Em::new().into()])
}

fn sound_quantiles(steps: &[Predictive]) -> Vec<Vec<f64>> {
    let all: Vec<_> = steps.iter().map(|step| step.quantiles(&[0.05, 0.5, 0.95]).unwrap()).collect();
    assert!(
        all.iter().all(|quantiles| quantiles.is_sorted() && quantiles.iter().all(|y| y.is_finite())),
        "{all:?}"
    );
    all
}

fn check(fit: Result<AnyFit, Error>) {
    let Ok(fit) = fit else { return };
    // A negative power has an asymptote, and a forecast that puts weight beyond it says so.
    if fit.forecast(3).is_ok_and(|forecast| forecast.warnings().contains(&Warning::UnboundedForecast)) {
        return assert!(fit.description().contains("BoxCox(y, -0.5)"), "{fit}");
    }
    let forecast = |fit: &AnyFit| match fit.vector() {
        Ok(fit) => sound_quantiles(fit.forecast(3).unwrap().series(1).unwrap().steps()),
        Err(_) => sound_quantiles(fit.forecast(3).unwrap().steps()),
    };
    assert!(values(&fit).iter().all(|value| value.is_finite()), "{fit}");
    let _quantiles = forecast(&fit);
    #[cfg(feature = "serde")]
    assert_eq!(forecast(&serde_json::from_str(&serde_json::to_string(&fit).unwrap()).unwrap()), _quantiles);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_scalar_fit_is_an_error_or_forecasts_soundly(y in hard_series(), model in model(), family in select(families()), estimator in estimator()) {
        check(Spec::with_family(model, family).estimator(estimator).fit(y));
    }

    #[test]
    fn an_exact_or_censored_fit_is_an_error_or_forecasts_and_smooths_soundly(y in hard_series(), model in model(), family in select(vec!["normal", "normal", "student_t", "shifted_gamma"]), [exact, censored, rounded, regressor] in any::<[bool; 4]>()) {
        let least = y.iter().copied().fold(f64::MAX, f64::min);
        let series = Series::from(&y).lower_bound(least);
        let series = if regressor { series.regressors(Regressors::new().column("x", (0..y.len()).map(|t| (t % 5) as f64))) } else { series };
        let model = if censored { model.censored() } else { model };
        let model = if rounded && y.iter().all(|y| !(y.fract().abs() > 0.0)) { model.rounded(1.0) } else { model };
        let estimator = MaximumLikelihood::new().likelihood(if exact { Likelihood::Exact } else { Likelihood::Conditional });
        if let Ok(fit) = estimator.estimate(&model, &skewcast::dynamic::family(family).unwrap(), series) {
            assert!(fit.smooth().iter().all(|own| own.values().iter().chain(own.standard_errors()).all(|y| !y.is_nan())));
            if !regressor {
                check(Ok(fit.into()));
            }
        }
    }

    #[test]
    fn a_vector_fit_is_an_error_or_forecasts_soundly(a in hard_series(), b in hard_series(), order in 0..3usize, member in select(vector::members()), estimator in estimator()) {
        let rows = Array2::from_shape_fn((a.len().min(b.len()), 2), |(t, i)| [a[t], b[t]][i]);
        let fit = Spec::var_with_family(Var::new(order), member.0).estimator(estimator).fit(Rows::from(&rows));
        // One series' value in another's units can be more than a number holds.
        match fit.as_ref().map(|fit| fit.vector().unwrap().forecast(3)) {
            Ok(overflow @ Err(_)) if rows.iter().any(|y| y.is_normal() && y.abs().log10().abs() > 298.0) => assert_refused(overflow, "numerical", "overflows"),
            _ => check(fit),
        }
    }

    #[test]
    fn a_search_answers_for_any_series_with_a_value(y in hard_series(), period in select(vec![1, 4])) {
        let valid = y.iter().any(|y| y.is_finite()) && !y.iter().any(|y| y.is_infinite());
        let selection = Search::new().period(period).max_fits(30).run(&y);
        assert_eq!(selection.is_ok(), valid);
        if let Ok(selection) = selection {
            sound_quantiles(selection.forecast(3).unwrap().steps());
        }
    }

    #[test]
    fn units_change_nothing_else(noise in select(estimators::members()), estimator in estimator(), seed in 0..1000u64, unit in select(vec![1e-150, 1e-3, 7.0, 1e150])) {
        let y = simulate(Ar::new(1), &[0.5], &noise, 300, seed);
        let median = |unit: f64| {
            let fit = Spec::with_family(Ar::new(1), noise.clone()).estimator(estimator.clone()).fit(y.iter().map(|y| y * unit).collect::<Vec<_>>()).ok()?;
            Some([values(&fit)[0], fit.forecast(1).unwrap().steps()[0].median() / unit])
        };
        assert_close(median(unit).into_iter().flatten(), median(1.0).into_iter().flatten(), 1e-4);
    }

    #[test]
    fn ml_is_never_worse_than_its_start(noise in select(estimators::members()), q in 0..2usize, seed in 0..1000u64) {
        let (model, coefficients) = (Arma::new(1, q), &[0.5, 0.2][..1 + q]);
        let y = simulate(model, coefficients, &noise, 200, seed);
        let start = given(model, coefficients, &noise, &y);
        let fit = MaximumLikelihood::new().start_from(&start).estimate(&model, &noise, Series::from(y).terms(start.terms().clone())).unwrap();
        assert!(fit.terms() != start.terms() || fit.log_likelihood() >= start.log_likelihood(), "{start}\n{fit}");
    }
}
