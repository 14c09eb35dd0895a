//! The distribution of the forecast error that uncertainty about the state causes, as after a gap.
//!
//! The filter gives only its standard deviation `s`, in units of one innovation's, and a sign for its skew. It is taken
//! to be a sum of `n` independent standard innovations `z`, with level `μ`:
//!
//! ```text
//! error = (s / √n) · Σ_{i=1..n} (z[i] − μ),    n ≈ s²
//! ```
//!
//! That is exact for one gap that no later value bears on, and for the gaps of a random walk.

use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use super::convolution::{self, PartialSum};
use crate::innovation::Noise;

const MAX_TERMS: u32 = 4096;
/// More terms than this would change a draw little.
const MAX_SAMPLED_TERMS: u32 = 32;

/// Whether a state error is so small that it only rescales the error of the future innovations. `variance_ratio` is
/// `s² / Σ ψ²`. In noise without a variance, a term matters by its weight and not by the square of it.
pub(super) fn is_negligible(variance_ratio: f64, noise: &Noise) -> bool {
    variance_ratio < if noise.variance().is_some() { 2e-3 } else { 1e-6 }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct StateErrorDistribution {
    /// `s / √n`.
    pub weight: f64,
    count: u32,
}

impl StateErrorDistribution {
    /// From the signed standard deviation `s`.
    pub(super) fn new(deviation: f64) -> Self {
        let count = ((deviation * deviation).round() as u32).clamp(1, MAX_TERMS);
        // Each binary digit of the count costs a convolution, and those after the third change little.
        let dropped_digits = count.ilog2().saturating_sub(2);
        let count = count >> dropped_digits << dropped_digits;
        Self { weight: deviation / f64::from(count).sqrt(), count }
    }

    /// `n`.
    pub(super) fn terms(&self) -> f64 {
        self.count.into()
    }

    /// The distribution of `weight · Σ z[i]`, by doubling and adding along the binary digits of `n`.
    pub(super) fn table(&self, noise: &Noise) -> PartialSum {
        let term = Some(Arc::new(noise.table().scaled(self.weight)));
        (0..self.count.ilog2()).rev().fold(term.clone(), |sum, digit| {
            let twice = convolution::plus(&sum, sum.clone());
            if self.count >> digit & 1 == 1 { convolution::plus(&twice, term.clone()) } else { twice }
        })
    }

    /// A draw of `error / s`, which has the variance of one innovation.
    pub(super) fn draw<R: Rng + ?Sized>(&self, noise: &Noise, rng: &mut R) -> f64 {
        let count = self.count.min(MAX_SAMPLED_TERMS);
        (0..count).map(|_| noise.law.sample(rng) - noise.level).sum::<f64>() / f64::from(count).sqrt()
    }
}
