//! Tests through the public API, in one binary so that they link once.

mod alerts;
mod backtest_ranges;
mod backtests;
mod bad_input;
mod batches;
#[cfg(feature = "calendar")]
mod calendar;
mod censoring;
mod comparisons;
mod counts;
mod coverage;
#[cfg(feature = "calendar")]
mod dated;
mod diagnostics;
#[cfg(feature = "plot")]
mod distribution_chart;
mod effects;
mod estimators;
mod exact;
mod extending;
mod first_guesses;
mod following;
mod forecasts;
mod gaps;
mod guides;
mod impulse_responses;
mod models;
mod modified_ml;
mod operational;
mod panels;
mod plain;
#[cfg(feature = "plot")]
mod plots;
mod pool;
mod printing;
mod properties;
mod ranking;
#[cfg(feature = "serde")]
mod released_formats;
mod robust;
#[cfg(feature = "serde")]
mod saving;
mod scales;
mod selection;
#[cfg(feature = "serde")]
mod serialized_results;
mod shapes;
mod short_series;
mod shortcuts;
mod smoothing;
mod solvers;
mod stand_ins;
mod tables;
mod totals;
mod updates;
mod vector;
mod watch;

use skewcast::innovation::LocationScale;
use skewcast::prelude::*;
use skewcast::rand::RngExt;

/// A seeded series from `model`, after a burn-in.
fn simulate(
    model: impl Model<Value = f64>,
    coefficients: &[f64],
    noise: &impl Univariate,
    length: usize,
    seed: u64,
) -> Vec<f64> {
    model.process(coefficients).unwrap().simulate(noise, length, 200, &mut seeded(seed)).unwrap()
}

/// `y` with each value missing at this rate.
fn with_gaps(y: &[f64], share: f64, seed: u64) -> Vec<f64> {
    let mut rng = seeded(seed);
    y.iter().map(|&y| if rng.random::<f64>() < share { f64::NAN } else { y }).collect()
}

fn law(name: &str, values: &[f64]) -> AnyUnivariate {
    skewcast::dynamic::family(name).unwrap().with_values(values).unwrap()
}

fn values(fit: &impl Fitted) -> Vec<f64> {
    fit.estimates().iter().map(|estimate| estimate.value()).collect()
}

fn errors(fit: &impl Fitted) -> Vec<f64> {
    fit.estimates().iter().map(|estimate| estimate.standard_error().unwrap()).collect()
}

/// The fit with every parameter given.
fn given(
    model: impl Model<Value = f64>,
    coefficients: &[f64],
    noise: &AnyUnivariate,
    series: impl Into<Series>,
) -> Fit<AnyUnivariate> {
    skewcast::estimator::Given::new("hand", coefficients).estimate(&model, noise, series.into()).unwrap()
}

fn reference(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

/// The numbers of a JSON value, however they are nested.
fn numbers(value: &serde_json::Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(numbers).collect())
}

#[track_caller]
fn assert_close(ours: impl IntoIterator<Item = f64>, theirs: impl IntoIterator<Item = f64>, tolerance: f64) {
    let (ours, theirs): (Vec<f64>, Vec<f64>) = (ours.into_iter().collect(), theirs.into_iter().collect());
    let close = ours.len() == theirs.len()
        && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() <= tolerance * b.abs().max(1.0));
    assert!(close, "{ours:?}\nagainst\n{theirs:?}");
}

/// Each estimate is within four of its standard errors of the truth.
#[track_caller]
fn assert_recovers(fit: &impl Fitted, truth: &[f64]) {
    assert_eq!(fit.estimates().len(), truth.len());
    for (estimate, truth) in fit.estimates().iter().zip(truth) {
        let near = estimate.standard_error().is_some_and(|error| {
            (estimate.value() - truth).abs() < 4.0 * error && error < 0.25 * truth.abs().max(1.0)
        });
        assert!(near, "{} should be {truth} in\n{}", estimate.name(), fit.summary());
    }
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, kind: &str, words: &str) {
    let Err(error) = result else { panic!("accepted, but expected an error with {words:?}") };
    assert!(error.kind() == kind && error.to_string().contains(words), "{}: {error}", error.kind());
}
