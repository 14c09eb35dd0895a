//! Weighted sums, and forecasts conditional on a scenario.

use skewcast::ndarray::aview1;

use super::*;

const GAP: f64 = f64::NAN;

fn fit_with_gaps(noise: &AnyMultivariate) -> VarFit<AnyMultivariate> {
    let mut y = rows(noise, 30, 1);
    y[(28, 1)] = GAP;
    y.row_mut(29).fill(GAP);
    given_var(Var::new(2), &MATRICES, noise, y)
}

#[test]
fn a_weighted_sum_has_the_moments_and_the_paths_of_its_series() {
    let weights = [0.7, -0.4];
    for (noise, _) in members().into_iter().take(4) {
        let forecast = given_var(Var::new(2), &MATRICES, &noise, rows(&noise, 30, 1)).forecast(3).unwrap();
        let (sum, w) = (forecast.weighted_sum(&weights).unwrap(), aview1(&weights));
        let variances =
            forecast.covariances().unwrap().outer_iter().map(|c| w.dot(&c.dot(&w))).collect::<Vec<_>>();
        assert_close(sum.steps().iter().map(|step| step.variance().unwrap()), variances, 1e-9);
        assert_close(sum.means().into_iter().flatten(), forecast.means().unwrap().dot(&w), 1e-12);
        let paths = sum.paths(6000, &mut seeded(2)).unwrap();
        (0..3).for_each(|h| assert_agrees_with_draws(&sum[h], paths.column(h), 0.0));
        let joint = forecast.paths(3000, &mut seeded(2)).unwrap();
        assert_agrees_with_draws(&sum[2], joint.index_axis(Axis(1), 2).dot(&w).view(), 0.0);
        let opposite = forecast.weighted_sum(&[0.0, -2.0]).unwrap()[0].quantile(0.1).unwrap();
        assert_close([opposite], [-2.0 * forecast.series(1).unwrap()[0].quantile(0.9).unwrap()], 1e-3);
        assert!(sum.warnings().is_empty());
    }
}

#[test]
fn the_first_step_of_a_sum_under_the_t_is_a_t() {
    let noise = MultivariateT::new(&[1.0, 0.0], &[1.0, 2.0], &[0.5], 4.0).unwrap();
    let rows = Rows::from(arr2(&[[1.0, 2.0], [3.0, 0.5]].repeat(3)));
    let forecast = given_var(Var::new(0), &[], &noise, &rows).forecast(1).unwrap();
    // The 97.5% point of a t with 4 degrees of freedom, and a squared scale of 1 + 4 + 2.
    let quantile = forecast.weighted_sum(&[1.0, 1.0]).unwrap()[0].quantile(0.975).unwrap();
    assert_close([quantile], [1.0 + 2.776_445_105 * 7f64.sqrt()], 1e-8);
    assert_refused(forecast.weighted_sum(&[1.0]), "mismatch", "number of weights");
    assert_refused(forecast.weighted_sum(&[0.0, 0.0]), "unsupported", "all 0");
    assert_refused(forecast.weighted_sum(&[1.0, GAP]), "invalid_parameter", "a weight");
    let bounded = given_var(Var::new(0), &[], &noise, rows.lower_bound(0.0)).forecast(1).unwrap();
    assert_eq!(bounded.weighted_sum(&[1.0, 1.0]).unwrap().warnings(), [Warning::SumIgnoresBounds]);
}

#[test]
fn after_its_last_row_a_normal_scenario_is_what_the_kalman_filter_gives() {
    let mut fit = fit_with_gaps(&members()[0].0);
    let scenario = arr2(&[[3.0, GAP], [GAP, GAP], [GAP, -9.0]]);
    let forecast = fit.forecast(5).unwrap().given(&scenario).unwrap();
    assert!(forecast.warnings().is_empty());
    fit.update_all(&scenario).unwrap();
    let filtered = fit.forecast(2).unwrap();
    let quantiles = forecast.quantiles(&[0.05, 0.5]).unwrap();
    assert_close(
        quantiles.slice(s![3.., .., ..]).to_owned(),
        filtered.quantiles(&[0.05, 0.5]).unwrap(),
        1e-9,
    );
    assert_close(
        forecast.covariances().unwrap().slice(s![3.., .., ..]).to_owned(),
        filtered.covariances().unwrap(),
        1e-9,
    );
    assert_eq!(quantiles.slice(s![2, 1, ..]).to_vec(), [-9.0; 2]);

    let paths = forecast.paths(6000, &mut seeded(1)).unwrap();
    assert!(paths.slice(s![.., 0, 0]).iter().all(|&y| y == 3.0));
    assert_agrees_with_draws(&forecast.series(1).unwrap()[1], paths.slice(s![.., 1, 1]), 0.0);
    let sum = forecast.weighted_sum(&[1.0, 2.0]).unwrap();
    assert_agrees_with_draws(&sum[0], sum.paths(6000, &mut seeded(2)).unwrap().column(0), 0.0);
}

#[test]
fn a_later_value_tells_of_an_earlier_one() {
    // In an AR(1) from 0, E(y1 | y2) = φ y2 / (1 + φ²), with variance 1 / (1 + φ²).
    let fit = given_var(Var::new(1), &[0.5], &MultivariateNormal::default(), arr2(&[[1.0], [0.0]].repeat(3)));
    let forecast = fit.forecast(2).unwrap().given(arr2(&[[GAP], [2.0]])).unwrap();
    let first = &forecast.series(0).unwrap()[0];
    assert_close([first.mean().unwrap(), first.variance().unwrap()], [0.8, 0.8], 1e-12);
    assert_refused(forecast.given(arr2(&[[GAP], [3.0]])), "invalid_value", "already determine");
    assert_refused(forecast.given(arr2(&[[GAP]; 3])), "invalid_parameter", "horizon of 2");
    assert_refused(forecast.given(arr2(&[[1.0, 1.0]])), "mismatch", "scenario");
    assert_refused(forecast.given(arr2(&[[f64::INFINITY]])), "invalid_value", "series 1");
}

#[test]
fn other_noise_gets_the_linear_prediction_with_a_warning_or_a_refusal() {
    let scenario = arr2(&[[3.0, GAP]]);
    let with_df = |df: f64| {
        let noise = MultivariateT::new(&[0.0, 0.0], &[1.0, 2.0], &[0.5], df).unwrap();
        given_var(Var::new(0), &[], &noise, arr2(&[[1.0, 2.0], [3.0, 0.5]].repeat(3)))
            .forecast(1)
            .unwrap()
            .given(&scenario)
    };
    let forecast = with_df(6.0).unwrap();
    let second = &forecast.series(1).unwrap()[0];
    assert_close([second.mean().unwrap(), second.variance().unwrap()], [3.0, 4.0 * 1.5 * 0.75], 1e-9);
    assert_eq!(forecast.warnings(), [Warning::ApproximateScenario]);
    assert_eq!(forecast.weighted_sum(&[1.0, 1.0]).unwrap().warnings(), [Warning::ApproximateScenario]);
    assert_refused(with_df(1.5), "unsupported", "no variance");
}
