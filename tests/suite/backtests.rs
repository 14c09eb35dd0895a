//! Backtests: their transforms and losses, and the tests that rest on them.

use skewcast::diagnostics::diebold_mariano;
use skewcast::prelude::*;
use skewcast::select::{Accuracy, Loss};

use crate::comparisons::{assert_size, expected, growth};
use crate::*;

#[test]
fn they_are_the_forecasts_cdf_at_each_value() {
    let (y, noise) = ([1.0, 0.0, 2.0, 1.0, 0.0, 1.0, f64::NAN, 3.0], law("normal", &[0.0, 1.0]));
    let walk = |past: Series| Ok(given(Arma::new(0, 0).differences(1), &[], &noise, past));
    let pit = Backtest::new(5, 2).run(&y, walk).unwrap().pit;
    // Φ(1) and Φ(√2).
    assert_close(
        pit.iter().flatten().map(|own| own.unwrap_or(-1.0)),
        [0.8413447, -1.0, 0.9213504, -1.0, 0.9213504],
        1e-6,
    );
}

#[test]
fn they_are_uniform_for_calibrated_forecasts_of_counts_and_of_zeros() {
    let noise = law("normal", &[0.3, 1.0]);
    let latent = simulate(Ar::new(0), &[], &noise, 3050, 1);
    for (model, step) in [(Ar::new(0).censored().rounded(1.0), 1.0), (Ar::new(0).censored(), 1e-9)] {
        let y = Series::from(Vec::from_iter(latent.iter().map(|x| (x / step).round().max(0.0) * step)));
        let fit = |past: Series| Ok(given(model, &[], &noise, past));
        let accuracy = Backtest::new(50, 1).refit_every(3000).run(y.lower_bound(0.0), fit).unwrap();
        let share =
            |below: f64| accuracy.pit[0].iter().flatten().filter(|&&u| u < below).count() as f64 / 3000.0;
        assert_close([0.1, 0.3, 0.5, 0.7, 0.9].map(share), [0.1, 0.3, 0.5, 0.7, 0.9], 0.03);
        // The lower end is 0, so no value is below it.
        assert!(accuracy.overall.coverage > 0.93 && accuracy.to_string().contains("ties split"));
    }
}

fn normal_ar(backtest: &Backtest, order: usize, y: &[f64]) -> Accuracy {
    backtest.run(y, |past| MaximumLikelihood::new().fit::<Normal>(&Ar::new(order), past)).unwrap()
}

#[test]
fn each_origin_keeps_its_loss() {
    let (y, noise) = ([1.0, 0.0, 2.0, 1.0, 0.0, 1.0, f64::NAN, 3.0, 7.0], law("normal", &[0.0, 1.0]));
    let walk = |past: Series| Ok(given(Arma::new(0, 0).differences(1), &[], &noise, past));
    let accuracy = Backtest::new(5, 2).stride(2).refit_every(2).run(&y, walk).unwrap();
    let losses = |step, loss| {
        accuracy.losses(step, loss).unwrap().into_iter().map(|x| if x.is_nan() { -1.0 } else { x })
    };
    assert_eq!(accuracy.origins(), [5, 7]);
    assert_close(losses(1, Loss::Squared), [1.0, 4.0], 1e-9);
    assert_close(losses(2, Loss::Absolute), [-1.0, 6.0], 1e-9);
    assert_close(losses(1, Loss::Scaled), [1.0 / 1.25, 2.0 / 1.2], 1e-9);
    assert_refused(accuracy.losses(3, Loss::Crps), "invalid_parameter", "from 1 to 2");
}

#[test]
fn diebold_mariano_matches_statsmodels() {
    let (y, backtest) = (datasets::LAKE_HURON, Backtest::new(50, 3));
    let [first, second] = [1, 2].map(|order| normal_ar(&backtest, order, y));
    let tests = [1, 3].map(|step| first.diebold_mariano(&second, step, Loss::Squared).unwrap());
    assert_close(
        tests.iter().flat_map(|test| [test.statistic, test.p_value]),
        expected("diebold_mariano"),
        1e-6,
    );

    // Forecasts three steps ahead and three origins apart do not overlap.
    let [first, second] = [1, 2].map(|order| normal_ar(&backtest.clone().stride(3), order, y));
    let [ours, theirs] = [&first, &second].map(|accuracy| accuracy.losses(3, Loss::Crps).unwrap());
    assert_eq!(first.diebold_mariano(&second, 3, Loss::Crps), diebold_mariano(&ours, &theirs, 1));

    for (other, words) in [
        (normal_ar(&Backtest::new(51, 1).stride(3), 2, y), "origins differ"),
        (normal_ar(&backtest.clone().stride(3), 2, &datasets::NILE[..98]), "different values"),
        (normal_ar(&backtest.clone().stride(3).probabilities(&[0.5]), 2, y), "different quantiles"),
    ] {
        assert_refused(first.diebold_mariano(&other, 1, Loss::Pinball), "not_comparable", words);
    }
    assert_refused(first.diebold_mariano(&first, 1, Loss::Crps), "numerical", "not at all");
    assert_refused(diebold_mariano(&[1.0, f64::INFINITY], &[1.0, 2.0], 1), "invalid_value", "finite");
    assert_refused(diebold_mariano(&[1.0, 3.0, f64::NAN, 2.0], &[0.0; 4], 2), "too_short", "at least 4");
    // γ(0) = 1 and γ(1) = −3/4, so V is −1/8 without the weights and 1/16 with them.
    let test = diebold_mariano(&[3e300, 1e300, 3e300, 1e300], &[0.0; 4], 2).unwrap();
    assert!(
        test.name.contains("Bartlett") && (test.statistic - 8.0 * 0.375f64.sqrt()).abs() < 1e-9,
        "{test}"
    );
}

#[test]
fn the_size_of_diebold_mariano_holds() {
    let p_values = |step: usize, length: usize| {
        let p_value = |seed: u64| {
            let squared_errors = |seed| {
                let shocks = simulate(Ar::new(0), &[], &Normal::default(), length + step - 1, seed);
                Vec::from_iter(shocks.windows(step).map(|run| run.iter().sum::<f64>().powi(2)))
            };
            diebold_mariano(&squared_errors(2 * seed), &squared_errors(2 * seed + 1), step).unwrap().p_value
        };
        Vec::from_iter((0..2000).map(p_value))
    };
    for (step, length) in [(1, 20), (1, 100), (4, 400)] {
        assert_size(&format!("step {step}, {length} origins"), p_values(step, length));
    }
    // The correction does not quite make up for few forecasts that overlap, as the manual says.
    let rejections = p_values(4, 100).into_iter().filter(|&p| p <= 0.05).count();
    assert_close([rejections as f64 / 2000.0], [0.07], 0.01);
}

#[test]
fn a_var_is_scored_series_by_series() {
    let var = |past: Rows| MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), past);
    let accuracies = Backtest::new(70, 2).run_var(growth(), var).unwrap();
    let ratios = accuracies.iter().zip(expected("var_mse")).map(|(ours, theirs)| ours.steps[1].mse / theirs);
    assert_close(ratios, [1.0; 3], 1e-7);

    // A VAR of one series is an AR, through windows, updates and a gap.
    let mut y = datasets::LAKE_HURON.to_vec();
    y[96] = f64::NAN;
    let backtest = Backtest::new(60, 2).window(40).refit_every(5).stride(2);
    let column = skewcast::ndarray::Array2::from_shape_vec((y.len(), 1), y.clone()).unwrap();
    let crps = |accuracy: &Accuracy| accuracy.losses(2, Loss::Crps).unwrap();
    assert_close(crps(&backtest.run_var(column, var).unwrap()[0]), crps(&normal_ar(&backtest, 2, &y)), 1e-6);
    assert_refused(Backtest::new(500, 1).run_var(growth(), var), "too_short", "this backtest");
}

fn shortfall(backtest: Backtest, y: &[f64], noise: &AnyUnivariate) -> Result<Accuracy, Error> {
    backtest.refit_every(usize::MAX).run(y, |past| Ok(given(Ar::new(0), &[], noise, past)))
}

#[test]
fn acerbi_and_szekelys_tests_match_scipy() {
    let changes = Vec::from_iter(datasets::NILE.windows(2).map(|pair| pair[1] - pair[0]));
    let (noise, backtest) = (law("normal", &[0.0, 160.0]), Backtest::new(10, 1));
    let sides = [backtest.clone().shortfall(0.1), backtest.clone().shortfall_above(0.1)];
    for (side, expected) in sides.into_iter().zip(expected("shortfall").chunks(4)) {
        let accuracy = shortfall(side.clone(), &changes, &noise).unwrap();
        assert!(accuracy.to_string().contains("Acerbi-Szekely Z2"));
        assert_eq!(shortfall(side, &changes, &noise).unwrap(), accuracy);
        let tests = accuracy.shortfall.unwrap();
        let (z1, z2) = (tests.conditional.unwrap(), tests.unconditional);
        assert_close([z1.statistic, z2.statistic], [expected[0], expected[2]], 1e-6);
        // Three standard errors of a share of 1,999.
        assert_close([z1.p_value, z2.p_value], [expected[1], expected[3]], 0.034);
    }
    let run = |tail, noise| shortfall(backtest.clone().shortfall(tail), &changes, &noise);
    let calm = run(0.01, law("normal", &[0.0, 1e4])).unwrap().shortfall.unwrap();
    assert_eq!((calm.breaches, calm.conditional, calm.unconditional.p_value), (0, None, 1.0));
    assert_refused(run(0.1, law("normal", &[9.0, 1.0])), "unsupported", "below 0");
    assert_refused(run(0.1, law("student_t", &[0.0, 1.0, 0.9])), "unsupported", "too heavy");
    for side in [backtest.clone().shortfall(0.975), backtest.clone().shortfall_above(0.975)] {
        assert_refused(shortfall(side, &changes, &noise), "invalid_parameter", "give 0.025");
    }
    assert_refused(run(f64::NAN, noise), "invalid_probability", "");
}

#[test]
#[ignore = "a long simulation"]
fn the_size_of_the_shortfall_tests_holds() {
    let noise = law("student_t", &[0.0, 1.0, 5.0]);
    let run = |seed| {
        let y = simulate(Ar::new(0), &[], &noise, 70, seed);
        shortfall(Backtest::new(10, 1).shortfall(0.05), &y, &noise).unwrap().shortfall.unwrap()
    };
    let tests = Vec::from_iter((0..400).map(run));
    assert_size("Z1", tests.iter().filter_map(|tests| Some(tests.conditional.as_ref()?.p_value)));
    assert_size("Z2", tests.iter().map(|tests| tests.unconditional.p_value));
}
