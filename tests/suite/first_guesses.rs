//! Calls that a new user tries first, beside those whose types they must leave inferable.

use skewcast::prelude::*;

#[test]
fn periods_may_be_whole() {
    let periods = |search: Search| search.run(datasets::AIR_PASSENGERS).unwrap().survey().periods().to_vec();
    let lengths: Vec<usize> = vec![12];
    assert_eq!(periods(Search::new().periods(&[12, 6])), [6.0, 12.0]);
    assert_eq!(periods(Search::new().periods(&lengths)), [12.0]);
    assert_eq!(periods(Search::new().periods([12_u8.into(), 6_u8.into()])), [6.0, 12.0]);
    assert!(periods(Search::new().periods([])).is_empty());
}

#[test]
fn a_series_may_be_of_other_numbers() {
    assert_eq!(Series::from([1_u32, 2].iter()).values(), [1.0, 2.0]);
    assert_eq!(Series::from_iter([0.5_f32]).values(), [0.5]);
    let holed = Series::from([Some(1.0), None].iter());
    assert!(holed.values()[0] == 1.0 && holed.values()[1].is_nan());
    assert!(Series::from(Vec::new()).values().is_empty());
}

#[test]
fn any_fit_has_residuals() {
    let fit = Spec::new(Ar::new(0), "normal").unwrap().fit(&[1.0, 2.0, 6.0, 3.0, 3.0]).unwrap();
    // With no lags, each innovation is the value itself.
    assert_eq!(fit.residuals().unwrap(), [1.0, 2.0, 6.0, 3.0, 3.0]);
    assert!(fit.fitted_values().unwrap().iter().all(|own| (own - 3.0).abs() < 1e-6));
}

#[test]
fn samples_follow_the_forecast() {
    let forecast =
        MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), datasets::LYNX).unwrap().forecast(2).unwrap();
    let (step, mut rng) = (forecast.step(2).unwrap(), seeded(1));
    let high = step.quantile(0.9).unwrap();
    let share = (0..4000).filter(|_| step.sample(&mut rng) > high).count() as f64 / 4000.0;
    assert!((share - 0.1).abs() < 0.015, "{share}");
}

#[test]
fn a_backtest_hands_out_each_forecast_with_what_came() {
    let y = [1.0, 3.0, 2.0, 6.0, 3.0, 9.0, 4.0, 8.0, 0.0];
    let mean = |past: Series| MaximumLikelihood::new().fit::<Normal>(&Ar::new(0), past);
    let read = |forecast: &Forecast, actual: &[f64]| Ok((forecast.medians()[0].round(), actual.to_vec()));
    let found = Backtest::new(4, 2).stride(2).map(&y, mean, read).unwrap();
    assert_eq!(found[..2], [(3.0, vec![3.0, 9.0]), (4.0, vec![4.0, 8.0])]);
    assert_eq!(found[2].1, [0.0]);
}
