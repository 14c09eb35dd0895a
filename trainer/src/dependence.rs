//! The loss of the dependence between the steps of one forecast, which decides how wide its total is.
//!
//! With `z` the normal scores of the values, `σ` the steps' deviations and `C` the copula's correlations, it is the negative
//! log-likelihood of each pair of scores, and a like loss of their total that a few wild ones do not decide:
//!
//! ```text
//! √(π/2) |Σ σ·z| / s + ln s        s² = σ′ C σ
//! ```

use std::f64::consts::FRAC_PI_2;

use skewcast::select::training::{KERNELS, Output, softmax};
use skewcast::statrs::distribution::{ContinuousCDF, Normal};

use crate::example::Step;
use crate::loss::{Mixture, Outputs, Shares};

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
    h: usize,
    z: f64,
    deviation: f64,
    shares: Shares,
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
            deviation: mixture.deviation * f64::from(step.weight).powi(2),
            shares,
        }
    }

    /// Each kernel's part of the correlation with a `later` step.
    fn parts(&self, later: &Self) -> Shares {
        std::array::from_fn(|k| {
            (self.shares[k] * later.shares[k]).sqrt() * KERNELS[k].correlation(self.h, later.h)
        })
    }
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))
}

/// The total of the scores, and its variance.
pub fn total(scores: &[Score]) -> (f64, f64) {
    let covariance = |(i, j): (usize, usize)| {
        2.0 * scores[i].deviation * scores[j].deviation * scores[i].parts(&scores[j]).iter().sum::<f64>()
    };
    let variances = scores.iter().map(|score| score.deviation.powi(2));
    let variance = variances.chain(pairs(scores.len()).map(covariance)).sum();
    (scores.iter().map(|score| score.deviation * score.z).sum(), variance)
}

/// The slopes of the loss in each step's shares.
pub fn slopes(scores: &[Score]) -> Vec<Shares> {
    let (total, variance) = total(scores);
    let of_variance = 0.5 * (1.0 - total.abs() * (FRAC_PI_2 / variance).sqrt()) / variance;
    let (mut slopes, count) = (vec![Shares::default(); scores.len()], pairs(scores.len()).count() as f64);
    for (i, j) in pairs(scores.len()) {
        let (a, b) = (&scores[i], &scores[j]);
        let parts = a.parts(b);
        // d/dr of ½ ln(1 − r²) + (a² + b² − 2rab) / 2(1 − r²).
        let r = MAX_CORRELATION * parts.iter().sum::<f64>();
        let (rest, form) = (1.0 - r * r, a.z * a.z + b.z * b.z - 2.0 * r * a.z * b.z);
        let of_pair = ((r * form / rest - r - a.z * b.z) / rest).clamp(-50.0, 50.0) / count;
        let slope = OF_PAIRS * of_pair + OF_TOTAL * of_variance * 2.0 * a.deviation * b.deviation;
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
