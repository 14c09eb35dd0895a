//! Backtests of totals and extremes.

use skewcast::diagnostics::{diebold_mariano, kupiec};
use skewcast::prelude::*;
use skewcast::select::{Accuracy, Aggregate, Loss};

use crate::{assert_close, assert_refused, given, law, simulate};

const Z_95: f64 = 1.644_853_626_951_472;

fn standard() -> AnyUnivariate {
    law("normal", &[0.0, 1.0])
}

fn ar1(length: usize, seed: u64) -> Vec<f64> {
    simulate(Ar::new(1), &[0.6], &standard(), length, seed)
}

/// Of an AR(1) with this coefficient and standard normal noise.
fn run(backtest: &Backtest, y: &[f64], ar: f64) -> Result<Accuracy, Error> {
    backtest.run(y, |past| Ok(given(Ar::new(1), &[ar], &standard(), past)))
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values.into_iter().filter(|x| !x.is_nan()));
    values.iter().sum::<f64>() / values.len() as f64
}

/// The chance of a likelihood ratio as large as that of so many `misses` among `n`, at a rate of 10%.
fn exact_kupiec(misses: usize, n: usize) -> f64 {
    let ratio = |x: usize| kupiec((0..n).map(|i| i < x), 0.1).unwrap().statistic;
    let ways = |x: usize| (0..x).map(|i| (n - i) as f64 / (i + 1) as f64).product::<f64>();
    let mass = |x: usize| ways(x) * 0.1f64.powi(x as i32) * 0.9f64.powi((n - x) as i32);
    (0..=n).filter(|&x| ratio(x) >= ratio(misses)).map(mass).sum()
}

#[test]
fn totals_that_ignore_dependence_fail_kupiecs_test() {
    let y = simulate(Ar::new(1), &[0.8], &standard(), 143, 6);
    let white = |past: Series| Ok(given(Ar::new(0), &[], &law("normal", &[0.0, 1.0 / 0.6]), past));
    let total = Backtest::new(20, 4).total(..).run(&y, white).unwrap().ranges.remove(0);
    let is_missed = |t: &usize| y[*t..t + 4].iter().sum::<f64>().abs() > Z_95 * 2.0 / 0.6;
    let worst = (0..4)
        .map(|j| exact_kupiec((20 + j..140).step_by(4).filter(is_missed).count(), 30))
        .fold(1.0, f64::min);
    let p_value = total.kupiec.unwrap().p_value;
    assert!(
        p_value < 0.05 && (p_value / (4.0 * worst) - 1.0).abs() < 1e-6,
        "{p_value} against 4 times {worst}"
    );
}

#[test]
fn a_total_has_the_scores_of_its_normal_law() {
    let y = ar1(90, 1);
    let backtest = Backtest::new(30, 5).stride(2).period(2).probabilities(&[0.95]);
    let accuracy = run(&backtest.clone().total(2..=4), &y, 0.6).unwrap();
    let total = accuracy.total(2..5).unwrap();
    let origins = Vec::from_iter((30..=86).step_by(2));
    assert_eq!(
        (total.aggregate(), total.steps(), total.origins()),
        (Aggregate::Total, 2..=4, origins.clone())
    );

    // The weights of the four innovations in y[2] + y[3] + y[4].
    let deviation = [0.6 * 1.96, 1.96, 1.6, 1.0].iter().map(|w: &f64| w * w).sum::<f64>().sqrt();
    let sum = |start: usize| y[start..start + 3].iter().sum::<f64>();
    let errors = Vec::from_iter(origins.iter().map(|&t| sum(t + 1) - 0.36 * 1.96 * y[t - 1]));
    let naive = |origin: usize| mean((4..=origin - 3).map(|t| (sum(t) - sum(t - 4)).abs()));
    let (unit, z) = (standard(), || errors.iter().map(|error| error / deviation));
    let crps =
        |z: f64| z * (2.0 * unit.cdf(z) - 1.0) + 2.0 * unit.pdf(z) - std::f64::consts::PI.sqrt().recip();
    let scores = total.scores;
    assert_close(
        [scores.mse, scores.mae, scores.mase, scores.pinball, scores.log_score, scores.coverage],
        [
            mean(errors.iter().map(|error| error * error)),
            mean(errors.iter().map(|error| error.abs())),
            mean(errors.iter().zip(&origins).map(|(error, &origin)| error.abs() / naive(origin))),
            deviation * mean(z().map(|z| (0.95 * (z - Z_95)).max(0.05 * (Z_95 - z)))),
            deviation.ln() - mean(z().map(|z| unit.ln_pdf(z))),
            mean(z().map(|z| f64::from(z.abs() <= Z_95))),
        ],
        1e-8,
    );
    assert_close([scores.crps], [deviation * mean(z().map(crps))], 1e-3);
    assert_close(total.pit.iter().flatten().copied(), z().map(|z| unit.cdf(z)), 1e-8);

    // Forecasts of up to 4 steps overlap unless they are 2 strides apart.
    let set = |j| {
        let misses = Vec::from_iter(z().skip(j).step_by(2).map(|z| z.abs() > Z_95));
        exact_kupiec(misses.iter().filter(|&&miss| miss).count(), misses.len())
    };
    assert_close([total.kupiec.as_ref().unwrap().p_value], [(2.0 * set(0).min(set(1))).min(1.0)], 1e-8);
    let rival = run(&backtest.clone().total(2..=4), &y, 0.0).unwrap();
    let squares = Vec::from_iter(errors.iter().map(|error| error * error));
    let expected = diebold_mariano(&squares, &Vec::from_iter(origins.iter().map(|t| sum(t + 1).powi(2))), 2);
    let test = total.diebold_mariano(rival.total(2..=4).unwrap(), Loss::Squared).unwrap();
    assert_close([test.statistic], [expected.unwrap().statistic], 1e-8);

    let plain = run(&backtest, &y, 0.6).unwrap();
    assert_eq!((&plain.pit, plain.overall), (&accuracy.pit, accuracy.overall));
    let printed = accuracy.to_string();
    let row = printed.lines().find(|line| line.starts_with("total of 2 to 4")).unwrap();
    assert_eq!(row.split_whitespace().nth(5), Some("29"), "{printed}");
    assert!(printed.contains("The 90% interval for the total of 2 to 4, missed"), "{printed}");
    println!("{printed}\n\n{total}");
}

#[test]
fn extremes_of_independent_steps_have_their_ranks_and_skip_gaps() {
    let (mut y, unit) = (ar1(40, 2), standard());
    y[25] = f64::NAN;
    let white = |past: Series| Ok(given(Ar::new(0), &[], &unit, past));
    let accuracy = Backtest::new(20, 3).maximum(..).minimum(1..=3).maximum(1..4).run(&y, white).unwrap();
    let [maximum, minimum] = &accuracy.ranges[..] else { panic!("{accuracy}") };
    let whole = || (20..=37).filter(|t| !(23..=25).contains(t)).map(|t| y[t..t + 3].iter().copied());
    let highest = whole().map(|values| unit.cdf(values.fold(f64::MIN, f64::max)).powi(3));
    let lowest = whole().map(|values| 1.0 - unit.sf(values.fold(f64::MAX, f64::min)).powi(3));
    assert_close(maximum.pit.iter().flatten().copied(), highest, 1e-9);
    assert_close(minimum.pit.iter().flatten().copied(), lowest, 1e-9);
    let gaps =
        maximum.origins().into_iter().zip(maximum.losses(Loss::Crps)).filter(|(_, loss)| loss.is_nan());
    assert_eq!(
        (Vec::from_iter(gaps.map(|(origin, _)| origin)), maximum.scores.count),
        (vec![23, 24, 25], 15)
    );
    assert!(maximum.scores.mase.is_finite());
    assert_refused(maximum.diebold_mariano(minimum, Loss::Crps), "not_comparable", "minimum of 1 to 3");
}

#[test]
fn a_range_of_one_step_scores_as_that_step() {
    let accuracy = run(&Backtest::new(20, 2).period(4).total(2..=2), &ar1(40, 3), 0.6).unwrap();
    let (total, step) = (accuracy.ranges[0].scores, accuracy.steps[1]);
    assert_close([total.mase, total.crps, total.coverage], [step.mase, step.crps, step.coverage], 1e-12);
}

#[test]
fn a_total_covers_at_its_level_where_added_quantiles_do_not() {
    let y = simulate(Ar::new(1), &[0.3], &standard(), 6100, 4);
    let backtest = Backtest::new(100, 6).stride(6).refit_every(usize::MAX).level(0.8).total(..);
    let total = run(&backtest, &y, 0.3).unwrap().ranges.remove(0);
    // Three standard errors.
    assert!(total.scores.count == 1000 && (total.scores.coverage - 0.8).abs() < 0.038, "{total}");
    let is_covered = |t: usize| {
        let bands = given(Ar::new(1), &[0.3], &standard(), &y[t - 10..t])
            .forecast(6)
            .unwrap()
            .intervals(0.8)
            .unwrap();
        let (lower, upper) =
            bands.iter().fold((0.0, 0.0), |sum, band| (sum.0 + band.lower, sum.1 + band.upper));
        f64::from((lower..=upper).contains(&y[t..t + 6].iter().sum::<f64>()))
    };
    assert!(mean(total.origins().into_iter().map(is_covered)) > 0.95);
}

#[test]
#[ignore = "a simulation"]
fn tests_of_overlapping_totals_keep_their_size() {
    let backtest = Backtest::new(20, 4).refit_every(usize::MAX).total(..);
    let (mut ours, mut unadjusted) = ([0; 2], 0);
    for seed in 0..100 {
        let total = run(&backtest, &ar1(143, 100 + seed), 0.6).unwrap().ranges.remove(0);
        for (count, test) in ours.iter_mut().zip([&total.kupiec, &total.christoffersen]) {
            *count += usize::from(test.as_ref().unwrap().p_value < 0.05);
        }
        let misses = total.pit.iter().flatten().map(|u| (u - 0.5).abs() > 0.45);
        unadjusted += usize::from(kupiec(misses, 0.1).unwrap().p_value < 0.05);
    }
    println!("{ours:?} against {unadjusted}");
    // A test of size 5% passes 10 in 100 once in 100 times.
    assert!(ours.iter().all(|&count| count <= 10) && unadjusted > 10, "{ours:?} against {unadjusted}");
}

#[test]
fn a_search_is_scored_by_its_forecast_of_the_range() {
    let y = &datasets::NILE[..45];
    let search = Search::new().run(&y[..40]).unwrap();
    let accuracy =
        Backtest::new(40, 3).stride(9).total(..).maximum(..).run(y, |_| Ok(search.clone())).unwrap();
    let forecast = search.forecast(3).unwrap();
    let total = y[40..43].iter().sum::<f64>() - forecast.total(..).unwrap().median();
    let maximum = y[40].max(y[41]).max(y[42]) - forecast.maximum(..).unwrap().median();
    assert_close(accuracy.ranges.iter().map(|range| range.scores.mae), [total.abs(), maximum.abs()], 1e-12);
}

#[test]
fn each_series_of_a_var_has_its_total() {
    let rows = datasets::WEST_GERMANY;
    let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(1), &rows[..70]).unwrap();
    let accuracies = Backtest::new(70, 3).stride(100).total(..).run_var(rows, |_| Ok(fit.clone())).unwrap();
    let forecast = fit.forecast(3).unwrap();
    let error = |i: usize| {
        let means = forecast.series(i).unwrap().steps().iter().map(|step| step.mean().unwrap());
        means.zip(&rows[70..]).map(|(mean, row)| row[i] - mean).sum::<f64>().abs()
    };
    let ratios =
        accuracies.iter().enumerate().map(|(i, accuracy)| accuracy.ranges[0].scores.mse.sqrt() / error(i));
    assert_close(ratios, [1.0; 3], 1e-6);
}

#[test]
fn impossible_ranges_are_refused() {
    let (y, backtest) = (ar1(24, 5), || Backtest::new(20, 12));
    for (backtest, kind, words) in [
        (backtest().total(0..=2), "invalid_parameter", "the first step"),
        (backtest().total(2..2), "invalid_parameter", "the last step"),
        (backtest().maximum(1..=usize::MAX), "invalid_parameter", "horizon of 12"),
        (backtest().minimum(1..=5), "too_short", "a backtest of the minimum of 1 to 5"),
        (backtest().total(1..=11), "too_short", "scales MASE for the total"),
    ] {
        assert_refused(run(&backtest, &y, 0.6), kind, words);
    }
    let accuracy = run(&backtest().total(1..=4), &y, 0.6).unwrap();
    assert_refused(accuracy.total(..), "unsupported", "total of 1 to 12");
    assert_refused(accuracy.maximum(1..=4), "unsupported", "call `maximum`");
}
