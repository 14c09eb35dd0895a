//! A VAR with outside variables.

use skewcast::diagnostics::granger_causality;

use super::*;

const LAGS: [f64; 4] = [0.5, 0.2, -0.1, 0.3];
/// Those of `wave` on each series, then those of `event`.
const EFFECTS: [f64; 4] = [1.5, -0.5, 0.0, 2.0];

fn row(t: usize) -> [f64; 2] {
    [3.0 + (t as f64 * 1.7).sin(), f64::from(t.is_multiple_of(4))]
}

fn columns(times: std::ops::Range<usize>) -> Regressors {
    Regressors::new()
        .column("wave", times.clone().map(|t| row(t)[0]))
        .column("event", times.map(|t| row(t)[1]))
}

fn effect(t: usize, i: usize) -> f64 {
    EFFECTS[i] * row(t)[0] + EFFECTS[2 + i] * row(t)[1]
}

fn driven(noise: &impl Multivariate, n: usize, seed: u64) -> Array2<f64> {
    let draws = Var::new(1).process(&[0.0; 4]).unwrap().simulate(noise, n, 0, &mut seeded(seed)).unwrap();
    let innovations = draws + Array2::from_shape_fn((n, 2), |(t, i)| effect(t, i));
    Var::new(1).process(&LAGS).unwrap().series(innovations.view()).unwrap()
}

fn normal() -> MultivariateNormal {
    MultivariateNormal::new(&[1.0, -2.0], &[1.0, 0.5], &[0.6]).unwrap()
}

#[test]
fn each_estimator_recovers_the_effects_or_refuses_them() {
    for (noise, other) in members().into_iter().take(5) {
        let rows = Rows::from(driven(&noise, 500, 1)).regressors(columns(0..500));
        let truth = [&LAGS[..], &EFFECTS].concat();
        for estimator in [Some(MaximumLikelihood::new().into()), other].into_iter().flatten() {
            let fit = Spec::var_with_family(Var::new(1), noise.clone())
                .estimator(estimator)
                .fit(rows.clone())
                .unwrap();
            assert_eq!(fit.estimates()[6].name(), "event[1]");
            for (estimate, truth) in fit.estimates().iter().zip(&truth) {
                let error = estimate.standard_error().unwrap();
                assert!((estimate.value() - truth).abs() < 4.0 * error && error < 0.6, "{fit}");
            }
        }
    }
    let rows = Rows::from(driven(&normal(), 100, 1));
    let with = |regressors: Regressors| rows.clone().regressors(regressors);
    let fit = |rows: Rows| MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(1), rows);
    let by_moments = MethodOfMoments::new().fit::<MultivariateNormal>(&Var::new(1), with(columns(0..100)));
    assert_refused(by_moments, "unsupported", "with regressors");
    assert_refused(fit(with(columns(0..99))), "mismatch", "regressor wave");
    assert_refused(fit(with(columns(0..100).column("flat", [0.1; 100]))), "collinear", "regressor flat");
    assert_refused(
        fit(with(columns(0..100).column("scale", (0..100).map(f64::from)))),
        "unsupported",
        "scale[1]",
    );

    let fits = [fit(with(columns(0..100))).unwrap(), fit(rows.clone()).unwrap()];
    assert_eq!(fits[0].free_parameters(), fits[1].free_parameters() + 4);
    assert!(Bic.rank(fits.clone()).unwrap().best().description().contains("2 regressors"));
    assert_refused(Fic::new(1).rank(fits.clone()), "not_comparable", "2 regressors");
    assert_refused(fits[0].forecast(2), "mismatch", "regressor wave");
    let misnamed = Horizon::new(2).regressors(Regressors::new().column("z", [1.0, 2.0]));
    assert_refused(fits[0].forecast(misnamed), "mismatch", "wave, as column 0 (where z was given)");
    assert_refused(fits[0].clone().update(&[0.0, 0.0]), "mismatch", "update_with");
    assert_refused(
        fits[0].clone().update_with(&[0.0, 0.0], &[f64::NAN, 0.0]),
        "invalid_value",
        "regressor wave",
    );
}

#[test]
fn least_squares_solves_the_normal_equations_and_the_bootstrap_agrees_with_its_errors() {
    let rows = Rows::from(driven(&normal(), 150, 2)).regressors(columns(0..150));
    let (estimator, model) = (MaximumLikelihood::new(), Var::new(1));
    let fit = estimator.fit::<MultivariateNormal>(&model, &rows).unwrap();
    let errors_of_fit = &rows.values() - fit.fitted_values().unwrap();
    for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        assert!((1..150).map(|t| errors_of_fit[(t, i)] * row(t)[j]).sum::<f64>().abs() < 1e-9);
    }
    let bootstrap =
        Bootstrap::new(200).resample_residuals().run(&estimator, &model, &fit, &mut seeded(3)).unwrap();
    let ratios = bootstrap
        .standard_errors()
        .iter()
        .zip(errors(&fit))
        .map(|(by_refits, error)| by_refits.unwrap() / error);
    assert_close(ratios.take(9), [1.0; 9], 0.2);

    // With one restriction, the F statistic is the square of the t statistic, whose variance divides by n − 5.
    let t = values(&fit)[1] / errors(&fit)[1];
    assert_close([granger_causality(&rows, 1, &[1], &[0]).unwrap().statistic], [t * t * 144.0 / 149.0], 1e-9);
}

#[test]
fn forecasts_and_updates_follow_the_equation_through_gaps() {
    let mut y = driven(&normal(), 30, 4);
    let at = |y: &Array2<f64>, n: usize| {
        let rows = Rows::from(y.slice(s![..n, ..])).regressors(columns(0..n));
        given_var(Var::new(1), &[LAGS, EFFECTS].concat(), &normal(), rows)
    };
    let ahead = |fit: &VarFit<_>| fit.forecast(Horizon::new(2).regressors(columns(30..32))).unwrap();
    let next = |y: [f64; 2], t: usize| {
        [0, 1].map(|i| LAGS[2 * i] * y[0] + LAGS[2 * i + 1] * y[1] + effect(t, i) + [1.0, -2.0][i])
    };
    let first = next([y[(29, 0)], y[(29, 1)]], 30);
    assert_close(ahead(&at(&y, 30)).means().unwrap(), [first, next(first, 31)].concat(), 1e-12);
    let surprises = at(&y, 30).update_with(&first, &row(30)).unwrap();
    assert_close(surprises.iter().map(|surprise| surprise.cdf.unwrap()), [0.5; 2], 1e-12);

    y.row_mut(29).fill(f64::NAN);
    let through_gap = next(next([y[(28, 0)], y[(28, 1)]], 29), 30);
    let mut updated = at(&y, 20);
    updated.update_all(Rows::from(y.slice(s![20.., ..])).regressors(columns(20..30))).unwrap();
    for fit in [updated, at(&y, 30)] {
        assert_close(ahead(&fit).means().unwrap().row(0).to_vec(), through_gap, 1e-12);
    }
}

#[test]
fn a_backtest_and_the_likelihoods_terms_follow_regressors_and_a_changing_scale() {
    let noise = MultivariateNormal::new(&[0.0, 0.0], &[1.0, 1.0], &[0.3]).unwrap();
    let model = Var::new(0).scale(Scale::garch());
    let process = model.process(&[0.1, 0.2, 0.7, 0.1, 0.2, 0.7]).unwrap();
    let mut y = process.simulate(&noise, 400, 100, &mut seeded(1)).unwrap();
    let x = Vec::from_iter((0..400).map(|t| f64::from(t % 7)));
    y.column_mut(0).iter_mut().zip(&x).for_each(|(y, x)| *y += 5.0 * x);
    let rows = Rows::from(y).regressors(Regressors::new().column("x", x));
    let ml = MaximumLikelihood::new();

    let fit = ml.fit::<MultivariateNormal>(&model, rows.clone()).unwrap();
    assert_close([fit.log_likelihood_terms().unwrap().iter().sum()], fit.log_likelihood(), 1e-9);

    // The noise has variance 1, and the regressor's effect 100.
    let constant = |past: Rows| ml.fit::<MultivariateNormal>(&Var::new(0), past);
    let accuracy = Backtest::new(200, 2).refit_every(50).run_var(rows, constant).unwrap();
    assert_close([accuracy[0].overall.pinball], [accuracy[1].overall.pinball], 0.1);
}
