//! What must hold for every model, family and estimator, whatever the numbers. `PROPTEST_CASES` sets a
//! longer run.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{RngSeed, TestRunner};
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

/// What came of one case.
struct Trial {
    /// Whether the case has a usable series, and a pairing that is supported.
    is_fair: bool,
    is_fitted: bool,
}

/// Runs `property` on each case. A refusal meets most properties, so this `share` of the fair cases must be fitted, and
/// a twentieth of all the cases must be fair.
#[track_caller]
fn holds_and_fits<S: Strategy>(share: f64, cases: S, property: impl Fn(S::Value) -> Trial) {
    let (fair, fitted) = (Cell::new(0u32), Cell::new(0u32));
    let count = |case| {
        let Trial { is_fair, is_fitted } = property(case);
        fair.update(|count| count + u32::from(is_fair));
        fitted.update(|count| count + u32::from(is_fair && is_fitted));
        Ok(())
    };
    TestRunner::new(config()).run(&cases, count).unwrap();
    let (fair, fitted) = (fair.get(), fitted.get());
    assert!(
        20 * fair >= config().cases && f64::from(fitted) >= share * f64::from(fair),
        "{fitted} of {fair}"
    );
}

/// Whether a series has 25 values that vary, of which none is infinite or lies beyond what a number can hold in the
/// units of the rest.
fn is_usable(y: &[f64]) -> bool {
    let sizes = Vec::from_iter(y.iter().filter(|y| !y.is_nan() && **y != 0.0).map(|y| y.abs()));
    let (least, most) =
        sizes.iter().fold((f64::MAX, 0.0f64), |(least, most), &y| (least.min(y), most.max(y)));
    sizes.len() >= 25 && most > least * (1.0 + 1e-6) && most < least * 1e50
}

fn is_positive(y: &[f64]) -> bool {
    y.iter().all(|&y| !(y <= 0.0))
}

/// Whether the method does not take the model or the family, whatever the data.
fn is_unsupported<T>(result: &Result<T, Error>) -> bool {
    result.as_ref().is_err_and(|error| error.kind() == "unsupported")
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

#[test]
fn a_scalar_fit_is_an_error_or_forecasts_soundly() {
    let cases = (hard_series(), model(), select(families()), estimator());
    holds_and_fits(0.7, cases, |(y, model, family, estimator)| {
        let fit = Spec::with_family(model, family).estimator(estimator).fit(&y);
        let is_fair = is_usable(&y) && is_positive(&y) && !is_unsupported(&fit);
        let trial = Trial { is_fair, is_fitted: fit.is_ok() };
        check(fit);
        trial
    });
}

#[test]
fn an_exact_or_censored_fit_is_an_error_or_forecasts_and_smooths_soundly() {
    let family = select(vec!["normal", "normal", "student_t", "shifted_gamma"]);
    let cases = (hard_series(), model(), family, any::<[bool; 4]>());
    holds_and_fits(0.8, cases, |(y, model, family, [exact, censored, rounded, regressor])| {
        let mut series = Series::from(&y).lower_bound(y.iter().copied().fold(f64::MAX, f64::min));
        if regressor {
            series = series.regressors(Regressors::new().column("x", (0..y.len()).map(|t| (t % 5) as f64)));
        }
        let model = if censored { model.censored() } else { model };
        let is_whole = y.iter().all(|y| !(y.fract().abs() > 0.0));
        let model = if rounded && is_whole { model.rounded(1.0) } else { model };
        let likelihood = if exact { Likelihood::Exact } else { Likelihood::Conditional };
        let family = skewcast::dynamic::family(family).unwrap();
        let fit = MaximumLikelihood::new().likelihood(likelihood).estimate(&model, &family, series);
        let is_fair = is_usable(&y) && is_positive(&y) && !is_unsupported(&fit);
        let trial = Trial { is_fair, is_fitted: fit.is_ok() };
        if let Ok(fit) = fit {
            for smoothed in fit.smooth().iter() {
                assert!(smoothed.values().iter().chain(smoothed.standard_errors()).all(|y| !y.is_nan()));
            }
            if !regressor {
                check(Ok(fit.into()));
            }
        }
        trial
    });
}

#[test]
fn a_vector_fit_is_an_error_or_forecasts_soundly() {
    let cases = (hard_series(), hard_series(), 0..3usize, select(vector::members()), estimator());
    holds_and_fits(0.7, cases, |(a, b, order, (family, _), estimator)| {
        let rows = Array2::from_shape_fn((a.len().min(b.len()), 2), |(t, i)| [a[t], b[t]][i]);
        let fit = Spec::var_with_family(Var::new(order), family).estimator(estimator).fit(Rows::from(&rows));
        let is_fair = is_usable(&a[..rows.nrows()]) && is_usable(&b[..rows.nrows()]);
        let trial = Trial { is_fair: is_fair && !is_unsupported(&fit), is_fitted: fit.is_ok() };
        // One series' value in another's units can be more than a number holds.
        let is_extreme = rows.iter().any(|y| y.is_normal() && y.abs().log10().abs() > 298.0);
        match fit.as_ref().map(|fit| fit.vector().unwrap().forecast(3)) {
            Ok(overflow @ Err(_)) if is_extreme => assert_refused(overflow, "numerical", "overflows"),
            _ => check(fit),
        }
        trial
    });
}

#[test]
fn a_search_answers_for_any_series_with_a_value() {
    holds_and_fits(1.0, (hard_series(), select(vec![1, 4])), |(y, period)| {
        let is_fair = y.iter().any(|y| y.is_finite()) && !y.iter().any(|y| y.is_infinite());
        let selection = Search::new().period(period).max_fits(30).run(&y);
        assert_eq!(selection.is_ok(), is_fair);
        if let Ok(selection) = &selection {
            sound_quantiles(selection.forecast(3).unwrap().steps());
        }
        Trial { is_fair, is_fitted: selection.is_ok() }
    });
}

#[test]
fn units_change_nothing_else() {
    let cases =
        (select(estimators::members()), estimator(), 0..1000u64, select(vec![1e-150, 1e-3, 7.0, 1e150]));
    holds_and_fits(0.9, cases, |(noise, estimator, seed, unit)| {
        let y = simulate(Ar::new(1), &[0.5], &noise, 300, seed);
        let spec = Spec::with_family(Ar::new(1), noise).estimator(estimator);
        let figures = |unit: f64| {
            let fit = spec.fit(Vec::from_iter(y.iter().map(|y| y * unit)))?;
            Ok([values(&fit)[0], fit.forecast(1).unwrap().steps()[0].median() / unit])
        };
        let plain = figures(1.0);
        let trial = Trial { is_fair: !is_unsupported(&plain), is_fitted: plain.is_ok() };
        assert_close(figures(unit).into_iter().flatten(), plain.into_iter().flatten(), 1e-4);
        trial
    });
}

#[test]
fn ml_is_never_worse_than_its_start() {
    holds_and_fits(0.9, (select(estimators::members()), 0..2usize, 0..1000u64), |(noise, q, seed)| {
        let (model, coefficients) = (Arma::new(1, q), &[0.5, 0.2][..1 + q]);
        let y = simulate(model, coefficients, &noise, 200, seed);
        let start = given(model, coefficients, &noise, &y);
        let series = Series::from(y).terms(start.terms().clone());
        let fit = MaximumLikelihood::new().start_from(&start).estimate(&model, &noise, series).unwrap();
        let is_comparable = fit.terms() == start.terms();
        assert!(!is_comparable || fit.log_likelihood() >= start.log_likelihood(), "{start}\n{fit}");
        Trial { is_fair: true, is_fitted: is_comparable }
    });
}
