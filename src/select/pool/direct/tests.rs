use rand::RngExt;
use rand_distr::StandardNormal;

use super::*;
use crate::model::{Regressors, UNBOUNDED};
use crate::select::quantiles::{MEDIAN, SCORES};

const AR: f64 = 0.8;
const KNOWN: usize = 3000;

fn normals(seed: u64) -> Vec<f64> {
    let mut rng = crate::prelude::seeded(seed);
    (0..KNOWN + 100).map(|_| rng.sample(StandardNormal)).collect()
}

/// What the series has beside its AR(1) errors: a season of 12, and a regressor with a slope of 3.
fn mean(t: usize, x: &[f64]) -> f64 {
    5.0 * (t % 12) as f64 + 3.0 * x[t]
}

/// The model after the known values; with all the values, and the regressor.
fn fitted(seed: u64) -> (Direct, Vec<f64>, Vec<f64>) {
    let (x, mut errors) = (normals(seed + 100), normals(seed));
    (1..errors.len()).for_each(|t| errors[t] += AR * errors[t - 1]);
    let y = Vec::from_iter((0..x.len()).map(|t| mean(t, &x) + errors[t]));
    let model = Direct {
        transform: Transform::NONE,
        periods: vec![12],
        shape: None,
        effects: Effects::default(),
        names: vec!["x".into()],
        inputs: vec![Input { known_slope: 2.5, range: (0.0, 4.0) }],
        range: (30.0, 40.0),
        smoothers: Smoothers::new(&[12], 1),
        knots: Vec::new(),
        pending: [[0.0; 2]; _],
    };
    let mut model = model.fitted(&y[..KNOWN], &Regressors::new().slice("x", &x)).unwrap();
    (0..KNOWN).for_each(|t| model.remember(y[t], &x[t..=t]));
    (model, y, x)
}

fn forecast(model: &Direct, x: &[f64], step: usize) -> Quantiles {
    let horizon = Horizon::new(step).regressors(Regressors::new().slice("x", &x[KNOWN..KNOWN + step]));
    model.forecast(&horizon, Support::new(UNBOUNDED, false), f64::INFINITY)(step - 1).quantiles
}

#[test]
fn it_nears_the_true_law_at_each_step() {
    let all = Vec::from_iter((0..20).map(fitted));
    for step in [1, 3, 8, 40] {
        let (kept, mut error, mut width) = (AR.powi(step as i32), 0.0, 0.0);
        let deviation = ((1.0 - kept * kept) / (1.0 - AR * AR)).sqrt();
        for (model, y, x) in &all {
            let truth = mean(KNOWN + step - 1, x) + kept * (y[KNOWN - 1] - mean(KNOWN - 1, x));
            let quantiles = forecast(model, x, step);
            error += (quantiles[MEDIAN] - truth).abs() / deviation / 20.0;
            width += (quantiles[16] - quantiles[2]) / (deviation * (SCORES[16] - SCORES[2])) / 20.0;
        }
        assert!(error < 0.25 && (width - 1.0).abs() < 0.1, "step {step}: {error} {width}");
    }
}

#[test]
fn a_value_is_judged_by_the_forecasts_that_were_made_of_it() {
    let (mut model, y, x) = fitted(1);
    let medians: [f64; KNOTS] = from_fn(|knot| forecast(&model, &x, 1 << knot)[MEDIAN]);
    let bands = Vec::from_iter((KNOWN..y.len()).map(|t| model.take(y[t], &x[t..=t])));
    for (knot, median) in medians.into_iter().enumerate() {
        assert!((bands[(1 << knot) - 1].quantiles[1][knot] - median).abs() < 1e-9, "{knot}");
    }
}

#[test]
fn a_value_that_the_transform_cannot_take_is_a_gap() {
    let (model, _, x) = fitted(1);
    let [zero, negative, gap] = [0.0, -1.0, f64::NAN].map(|value| {
        let mut model = Direct { transform: Transform::LOG, ..model.clone() };
        model.take(value, &[0.0]);
        forecast(&model, &x, 1)
    });
    assert_eq!([zero, negative], [gap; 2]);
}
