//! Vector autoregressions.

mod changing_scale;
mod names;
mod regressors;
mod scenarios;

use skewcast::diagnostics::{granger_causality, instantaneous_causality, rolling, rolling_correlation};
use skewcast::dynamic::{AnyEstimator, vector_family};
use skewcast::estimator::Given;
use skewcast::ndarray::{Array2, ArrayView1, Axis, arr2, s};
use skewcast::prelude::*;

use crate::*;

const MATRICES: [f64; 8] = [0.4, 0.2, 0.05, 0.3, 0.1, 0.0, 0.15, 0.2];

fn growth() -> Array2<f64> {
    let levels = arr2(datasets::WEST_GERMANY).ln();
    &levels.slice(s![1.., ..]) - &levels.slice(s![..-1, ..])
}

pub fn rows(noise: &impl Multivariate, n: usize, seed: u64) -> Array2<f64> {
    Var::new(2).process(&MATRICES).unwrap().simulate(noise, n, 200, &mut seeded(seed)).unwrap()
}

/// The fit with every parameter given.
pub fn given_var<F: Multivariate>(
    model: Var,
    coefficients: &[f64],
    noise: &F,
    rows: impl Into<Rows>,
) -> VarFit<F> {
    Given::new("hand", coefficients).estimate(&model, noise, rows.into()).unwrap()
}

/// The share of `draws` below each quantile of `step` is within four standard errors, and `slack` of the tail, of its probability.
#[track_caller]
fn assert_agrees_with_draws(step: &skewcast::forecast::Predictive, draws: ArrayView1<'_, f64>, slack: f64) {
    for p in [0.01, 0.1, 0.5, 0.9, 0.99] {
        let (quantile, n) = (step.quantile(p).unwrap(), draws.len() as f64);
        let share = draws.iter().filter(|&&y| y < quantile).count() as f64 / n;
        assert!(
            (share - p).abs() < 4.0 * (p * (1.0 - p) / n).sqrt() + slack * p.min(1.0 - p),
            "{share} below {p}"
        );
    }
}

fn joint(name: &str, values: &[f64]) -> AnyMultivariate {
    vector_family(name).unwrap().with_dimension(2).unwrap().with_values(values).unwrap()
}

/// One member of each family, with the estimators that it supports beside ML and moments.
pub fn members() -> Vec<(AnyMultivariate, Option<AnyEstimator>)> {
    let normal = MultivariateNormal::new(&[1.0, -2.0], &[1.0, 3.0], &[0.6]).unwrap();
    let t = MultivariateT::new(&[1.0, -2.0], &[1.0, 3.0], &[-0.4], 12.0).unwrap();
    let modified = || Some(ModifiedMl::new().into());
    vec![
        (joint(&normal.name(), &normal.values()), None),
        (joint(&t.name(), &t.values()), Some(Em::new().into())),
        (joint("bivariate_gamma", &[5.0, 2.0, 3.0, 0.5]), None),
        (joint("copula(log_normal, log_normal)", &[0.5, 0.4, 1.0, 0.3, 0.6]), modified()),
        (joint("copula(log_normal, normal)", &[0.5, 0.4, 1.0, 2.0, -0.5]), modified()),
        (joint("copula(skew_normal, gamma)", &[1.0, 2.0, 3.0, 6.0, 0.5, 0.4]), modified()),
    ]
}

#[test]
fn the_normal_var_agrees_with_statsmodels() {
    let theirs = reference(include_str!("../data/statsmodels.json"));
    let (theirs, y) = (|key: &str| numbers(&theirs[key]), growth());
    let rescaled = |key: &str| {
        theirs(key).into_iter().map(|x| x * theirs("divisor_ratio")[0].sqrt()).collect::<Vec<_>>()
    };
    let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &y).unwrap();
    assert_close(fit.log_likelihood(), theirs("log_likelihood"), 1e-11);
    assert_close(values(&fit)[..18].to_vec(), theirs("matrices"), 1e-10);
    assert_close(errors(&fit)[..18].to_vec(), rescaled("errors"), 1e-9);
    assert_close(fit.innovation_mean().unwrap(), theirs("intercepts"), 1e-11);
    assert_close(fit.process().impulse_responses(5).unwrap(), theirs("responses"), 1e-10);
    assert_close(fit.orthogonal_impulse_responses(5).unwrap(), rescaled("orthogonal_responses"), 1e-11);

    let forecast = fit.forecast(4).unwrap();
    assert_close(forecast.means().unwrap(), theirs("means"), 1e-11);
    let upper = |i: usize| forecast.series(i % 3).unwrap().steps()[i / 3].interval(0.9).unwrap().upper;
    assert_close((0..12).map(|i| upper(i) - theirs("means")[i]), rescaled("half_widths"), 1e-9);

    let (granger, instant) = (
        granger_causality(&y, 2, &[1, 2], &[0]).unwrap(),
        instantaneous_causality(&y, 2, &[0], &[1, 2]).unwrap(),
    );
    assert_close([granger.statistic, granger.p_value], theirs("granger"), 1e-8);
    assert_close([instant.statistic, instant.p_value], theirs("instantaneous"), 1e-8);
}

#[test]
fn the_bivariate_gamma_matches_the_reference() {
    let all = reference(include_str!("../data/distributions.json"));
    let cases: Vec<_> =
        all.as_array().unwrap().iter().filter(|case| case["family"] == "bivariate_gamma").collect();
    assert!(!cases.is_empty());
    for case in cases {
        let [a, b, c, d] = ["shape", "scale1", "scale2", "correlation"]
            .map(|name| case["parameters"][name].as_f64().unwrap());
        for point in case["points"].as_array().unwrap() {
            assert_close(
                [BivariateGamma::new(a, b, c, d).unwrap().ln_pdf(&numbers(&point["x"]))],
                numbers(&point["ln_pdf"]),
                1e-10,
            );
        }
    }
}

#[test]
fn each_estimator_recovers_a_var2_with_each_family() {
    for (noise, special) in members() {
        let (y, truth) = (rows(&noise, 20_000, 1), [&MATRICES[..], &noise.values()].concat());
        for estimator in
            [MaximumLikelihood::new().into(), MethodOfMoments::new().into()].into_iter().chain(special)
        {
            let spec = Spec::var(Var::new(2), &noise.name()).unwrap().estimator(estimator);
            assert_recovers(&spec.fit(Rows::from(&y)).unwrap(), &truth);
        }
    }
}

#[test]
fn forecasts_agree_with_their_own_joint_paths() {
    const PATHS: usize = 100_000;
    for (noise, _) in members() {
        let fit =
            MaximumLikelihood::new().estimate(&Var::new(2), &noise, rows(&noise, 2000, 2).into()).unwrap();
        let forecast = fit.forecast(4).unwrap();
        let paths = forecast.paths(PATHS, &mut seeded(3)).unwrap();
        for (step, column) in [(0, 0), (1, 1), (3, 0)] {
            for p in [0.01, 0.5, 0.99] {
                let quantile = forecast.series(column).unwrap().steps()[step].quantile(p).unwrap();
                let share = paths.slice(s![.., step, column]).iter().filter(|&&y| y <= quantile).count()
                    as f64
                    / PATHS as f64;
                assert!(
                    (share - p).abs() < 4.0 * (p * (1.0 - p) / PATHS as f64).sqrt(),
                    "{noise:?}, step {step}: {share} for {p}"
                );
            }
        }
        let centred = &paths.index_axis(Axis(1), 3) - &forecast.means().unwrap().row(3);
        let covariance = forecast.covariances().unwrap().index_axis_move(Axis(0), 3);
        assert_close(centred.t().dot(&centred) / PATHS as f64, covariance, 0.04);
    }
}

#[test]
fn gaps_keep_time_and_widen_the_forecast() {
    let noise = &members()[0].0;
    let mut y = rows(noise, 5000, 4);
    (7..5000).step_by(31).for_each(|t| y[[t, t % 2]] = f64::NAN);
    let fit = |y: &Array2<f64>| MaximumLikelihood::new().estimate(&Var::new(2), noise, y.into()).unwrap();
    assert_recovers(&fit(&y), &[&MATRICES[..], &noise.values()].concat());
    let ahead = fit(&y).forecast(3).unwrap();
    y.append(Axis(0), Array2::from_elem((2, 2), f64::NAN).view()).unwrap();
    let after = fit(&y).forecast(1).unwrap();
    assert_close(
        after.series(1).unwrap().steps()[0].quantile(0.9),
        ahead.series(1).unwrap().steps()[2].quantile(0.9),
        1e-9,
    );
}

#[test]
fn rolling_statistics_are_those_of_each_window() {
    let y = growth();
    let tests = rolling(&y, 40, |window| granger_causality(window, 1, &[1], &[2])).unwrap();
    assert_eq!(tests.len(), y.nrows() - 39);
    assert_eq!(
        tests[5].as_ref().unwrap().statistic,
        granger_causality(y.slice(s![5..45, ..]), 1, &[1], &[2]).unwrap().statistic
    );
    let line = arr2(&[[1.0, 2.0], [2.0, 4.0], [3.0, 6.0], [4.0, 2.0]]);
    assert_close(rolling_correlation(line, 3, [0, 1]).unwrap(), [1.0, -0.5], 1e-14);
}

#[test]
fn bad_rows_are_refused_by_column_or_rule() {
    let fit = |y: Array2<f64>| MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), y);
    let with_last = |column: &dyn Fn(f64, f64) -> f64| {
        let mut y = growth();
        y.rows_mut().into_iter().for_each(|mut row| row[2] = column(row[0], row[1]));
        y
    };
    assert_refused(fit(with_last(&|_, _| 3.0)), "constant", "series 3");
    assert_refused(fit(with_last(&|a, b| a - 2.0 * b)), "collinear", "series 3");
    assert_refused(fit(growth().slice_move(s![..8, ..])), "too_short", "VAR(2)");
    assert_refused(Rows::from_nested(&[vec![1.0, 2.0], vec![1.0]]), "mismatch", "row 1");
    let opposed = rows(&joint("copula(gamma, gamma)", &[5.0, 1.0, 5.0, 1.0, -0.6]), 500, 5);
    assert_refused(
        MethodOfMoments::new().fit::<BivariateGamma>(&Var::new(2), &opposed),
        "unsuitable",
        "correlat",
    );
    assert_refused(
        MaximumLikelihood::new().fit::<BivariateGamma>(&Var::new(2), &opposed),
        "unsuitable",
        "correlat",
    );
}

#[test]
fn a_projection_needs_a_weight_for_each_series() {
    for (noise, _) in members() {
        assert_refused(noise.project(&[1.0]), "mismatch", "weights");
    }
}

#[test]
fn a_typed_copula_keeps_modified_ml_when_it_is_erased() {
    let family = AnyMultivariate::new(GaussianCopula::<SkewNormal>::default());
    let spec = Spec::var_with_family(Var::new(1), family).estimator(ModifiedMl::new());
    assert_eq!(spec.fit(growth()).unwrap().method(), "modified maximum likelihood");
}

#[test]
fn a_covariance_too_large_to_hold_is_read_by_entry() {
    let values = Normal::default().sample_iter(seeded(0)).take(60_000).collect();
    let rows = Array2::from_shape_vec((600, 100), values).unwrap();
    let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(1), rows).unwrap();
    let uncertainty = fit.uncertainty().unwrap();
    assert_refused(uncertainty.covariance(), "limit", "entries");
    // A coefficient of white noise has variance 1/n.
    assert_close([600.0 * uncertainty.covariance_of(0, 0).unwrap()], [1.0], 0.15);
    assert_eq!(uncertainty.covariance_of(0, usize::MAX), None);
}
