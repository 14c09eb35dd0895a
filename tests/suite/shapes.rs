//! Seasonal shapes, against the shapes that the series were made from.

use std::f64::consts::TAU;

use skewcast::estimator::SeasonalShape;
use skewcast::prelude::*;

use crate::*;

fn with_noise(length: usize, ar: f64, seed: u64, truth: impl Fn(usize) -> f64) -> Vec<f64> {
    let noise = simulate(Ar::new(1), &[ar], &Normal::default(), length, seed);
    noise.iter().enumerate().map(|(t, noise)| truth(t) + noise).collect()
}

/// The root mean square of the difference over `times`, about its mean.
fn miss(shape: &SeasonalShape, times: std::ops::Range<usize>, truth: impl Fn(usize) -> f64) -> f64 {
    let errors = Vec::from_iter(times.map(|t| shape.at(t) - truth(t)));
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    (errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / errors.len() as f64).sqrt()
}

#[test]
fn a_smooth_shape_is_nearer_than_the_mean_of_each_place() {
    let truth = |t: usize| 3.0 * (TAU * t as f64 / 52.0).sin();
    let fit =
        |seed: u64| SeasonalShape::fit(with_noise(208, 0.0, seed, truth), &[52.0], Transform::NONE).unwrap();
    let shapes = Vec::from_iter((0..20).map(fit));
    let misses = Vec::from_iter(shapes.iter().map(|shape| miss(shape, 208..260, truth)));
    // The mean of four values would miss by 0.5, with 51 parameters.
    assert!(misses.iter().all(|&own| own < 0.5) && misses.iter().sum::<f64>() < 20.0 * 0.25, "{misses:?}");
    assert!(shapes.iter().map(SeasonalShape::parameters).sum::<usize>() < 20 * 12);
}

#[test]
fn a_peak_is_kept_beside_a_trend_a_regressor_and_gaps() {
    let (peak, x) =
        (|t: usize| 30.0 * f64::from(t % 12 == 4), |t: usize| f64::from(t % 12 == 7 && t % 36 < 24));
    let mut y = with_noise(120, 0.5, 1, |t| 0.7 * t as f64 + peak(t) + 20.0 * x(t));
    [17, 50, 51, 88].into_iter().for_each(|t| y[t] = f64::NAN);
    let series = Series::from(y).regressors(Regressors::new().column("x", (0..120).map(x)));
    assert!(miss(&SeasonalShape::fit(series, &[12.0], Transform::NONE).unwrap(), 120..132, peak) < 1.0);
}

#[test]
fn a_fractional_season_and_a_second_one_keep_their_phase() {
    let truth =
        |t: usize| 5.0 * (2.0 * (TAU * t as f64 / 30.44).cos()).exp() + 4.0 * f64::from(t.is_multiple_of(7));
    let shape = SeasonalShape::fit(with_noise(900, 0.3, 2, truth), &[30.44, 7.0], Transform::NONE).unwrap();
    assert!(miss(&shape, 5000..5400, truth) < 0.5);
}

#[test]
fn a_drifting_shape_is_taken_as_it_was_lately() {
    let truth = |t: usize| t as f64 / 20.0 * (TAU * t as f64 / 12.0).sin();
    let shape = SeasonalShape::fit(with_noise(480, 0.0, 3, truth), &[12.0], Transform::NONE).unwrap();
    // The mean of all the seasons would miss by 8.7.
    assert!(miss(&shape, 480..492, truth) < 2.0);
}

#[test]
fn noise_has_next_to_no_shape() {
    for ar in [0.0, 0.8, 1.0] {
        let shapes = (0..40)
            .map(|seed| SeasonalShape::fit(with_noise(96, ar, seed, |_| 0.0), &[12.0], Transform::NONE));
        // Unshrunk, each would have 11.
        assert!(shapes.map(|shape| shape.unwrap().parameters()).sum::<usize>() < 2 * 40, "{ar}");
    }
    assert_eq!(SeasonalShape::fit(&[3.0; 4], &[2.0], Transform::LOG).unwrap().at(1), 0.0);
}

#[test]
fn a_shape_needs_two_seasons_and_valid_input() {
    let fit = |y: &[f64], period: f64| SeasonalShape::fit(y, &[period], Transform::LOG);
    assert_refused(fit(&datasets::NILE[..23], 12.0), "too_short", "24");
    assert_refused(fit(datasets::NILE, f64::NAN), "invalid_parameter", "period");
    assert_refused(fit(&[1.0, 2.0, -1.0, 2.0], 2.0), "invalid_value", "position 2");
}

#[test]
fn slow_noise_that_a_yearly_shape_takes_in_does_not_narrow_later_intervals() {
    const SERIES: u64 = 80;
    let truth = |t: usize| 50.0 + 10.0 * (std::f64::consts::TAU * t as f64 / 365.0).sin();
    let covered = |seed: u64| {
        let noise = simulate(Ar::new(1), &[0.97], &Normal::default(), 800, seed);
        let y = Vec::from_iter(noise.iter().enumerate().map(|(t, noise)| truth(t) + noise));
        let band =
            Search::new().period(365).run(y).unwrap().forecast(60).unwrap().intervals(0.9).unwrap()[59];
        let deviation = f64::sqrt((1.0 - 0.97f64.powi(120)) / (1.0 - 0.97 * 0.97));
        let law = Normal::new(truth(859) + 0.97f64.powi(60) * noise[799], deviation).unwrap();
        law.cdf(band.upper) - law.cdf(band.lower)
    };
    assert_close([(0..SERIES).map(covered).sum::<f64>() / SERIES as f64], [0.9], 0.03);
}
