//! The loss of the dependence between the steps of one forecast, which decides how wide its total is.
//!
//! With `z` the normal scores of the values, it is the negative log-likelihood of each pair of scores under the copula, and the
//! loss of their [`Total`].

use skewcast::select::training::{KERNELS, Output, softmax};
use skewcast::statrs::distribution::{ContinuousCDF, Normal};

use crate::example::Step;
use crate::loss::{Mixture, Outputs, Shares};
use crate::total::Total;

/// The weights of the two, beside a step's loss.
const OF_PAIRS: f64 = 0.015;
const OF_TOTAL: f64 = 0.25;
/// The least tail that a score counts for, and the most correlation.
const LEAST_TAIL: f64 = 0.002;
const MAX_CORRELATION: f64 = 0.98;

fn of_model(outputs: &Outputs) -> Shares {
    let mut shares: Shares = std::array::from_fn(|k| f64::from(outputs[Output::Kernels as usize + k]));
    softmax(&mut shares);
    shares
}

/// One step, as the copula sees it.
pub struct Score {
    pub h: usize,
    pub z: f64,
    /// The step's mean absolute deviation, in the forecast's mean unit.
    pub deviation: f64,
    pub shares: Shares,
}

impl Score {
    pub fn new(step: &Step, mixture: &Mixture<'_>, outputs: &[Outputs]) -> Self {
        let mut shares = [1e-6; _];
        for (weight, outputs) in mixture.weights.iter().zip(outputs).filter(|(weight, _)| **weight > 0.0) {
            shares
                .iter_mut()
                .zip(of_model(outputs))
                .for_each(|(share, of_model)| *share += weight * of_model);
        }
        Self {
            h: step.h,
            z: Normal::standard().inverse_cdf(mixture.rank().clamp(LEAST_TAIL, 1.0 - LEAST_TAIL)),
            deviation: (mixture.spread() + 0.05) * f64::from(step.weight).powi(2),
            shares,
        }
    }

    pub fn error(&self) -> f64 {
        self.deviation * self.z
    }

    /// Each kernel's part of the correlation with a `later` step.
    fn parts(&self, later: &Self) -> Shares {
        std::array::from_fn(|k| {
            (self.shares[k] * later.shares[k]).sqrt() * KERNELS[k].correlation(self.h, later.h)
        })
    }
}

/// The slopes of the loss in each step's shares.
pub fn slopes(scores: &[Score], total: &Total) -> Vec<Shares> {
    let mut slopes = total.slopes(scores);
    slopes.as_flattened_mut().iter_mut().for_each(|slope| *slope *= OF_TOTAL);
    let pairs = (0..scores.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let count = pairs.clone().count() as f64;
    for (i, j) in pairs {
        let (a, b) = (&scores[i], &scores[j]);
        let parts = a.parts(b);
        // d/dr of ½ ln(1 − r²) + (a² + b² − 2rab) / 2(1 − r²).
        let r = MAX_CORRELATION * parts.iter().sum::<f64>();
        let (rest, form) = (1.0 - r * r, a.z * a.z + b.z * b.z - 2.0 * r * a.z * b.z);
        let slope = OF_PAIRS * ((r * form / rest - r - a.z * b.z) / rest).clamp(-50.0, 50.0) / count;
        for (k, part) in parts.into_iter().enumerate() {
            slopes[i][k] += slope * 0.5 * part / a.shares[k];
            slopes[j][k] += slope * 0.5 * part / b.shares[k];
        }
    }
    slopes
}

/// Sets the kernels' part of each model's gradient, from the `slopes` in a step's shares. The weights are taken as given.
pub fn backward(slopes: &Shares, weights: &[f64], outputs: &[Outputs], gradients: &mut [Outputs]) {
    for ((weight, outputs), gradient) in
        weights.iter().zip(outputs).zip(gradients).filter(|((weight, _), _)| **weight > 0.0)
    {
        let shares = of_model(outputs);
        let mean: f64 = shares.iter().zip(slopes).map(|(share, slope)| share * slope).sum();
        for (k, share) in shares.into_iter().enumerate() {
            gradient[Output::Kernels as usize + k] = (weight * share * (slopes[k] - mean)) as f32;
        }
    }
}
