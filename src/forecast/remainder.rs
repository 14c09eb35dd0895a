//! The law of what the past leaves unknown of a coming value.
//!
//! The filter knows only its variance. It stands as a sum of like innovations, as many as that variance would
//! hold. That is exact for one gap that nothing has been learnt of, and for the gaps of a random walk.

use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use super::convolution::{self, Partial};
use crate::innovation::Noise;

/// Whether a remainder with this share of the coming innovations' squared weights only stretches their law. Without
/// a variance, a term matters by its weight and not by the square of it.
pub(super) fn is_slight(share: f64, noise: &Noise) -> bool {
    share < if noise.variance().is_some() { 2e-3 } else { 1e-6 }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Remainder {
    /// The weight of each innovation.
    pub weight: f64,
    count: u32,
}

impl Remainder {
    /// With this signed deviation, in innovations.
    pub(super) fn new(deviation: f64) -> Self {
        let count = ((deviation * deviation).round() as u32).clamp(1, 4096);
        // Each binary digit of the count costs a convolution, and those after the third change little.
        let dropped = count.ilog2().saturating_sub(2);
        let count = count >> dropped << dropped;
        Self { weight: deviation / f64::from(count).sqrt(), count }
    }

    pub(super) fn copies(&self) -> f64 {
        self.count.into()
    }

    pub(super) fn table(&self, noise: &Noise) -> Partial {
        let one = Some(Arc::new(noise.table().scaled(self.weight)));
        (0..self.count.ilog2()).rev().fold(one.clone(), |sum, digit| {
            let twice = convolution::plus(&sum, sum.clone());
            if self.count >> digit & 1 == 1 { convolution::plus(&twice, one.clone()) } else { twice }
        })
    }

    /// A draw less its level, scaled to the variance of one innovation. Past 32 terms, more would change little.
    pub(super) fn draw<R: Rng + ?Sized>(&self, noise: &Noise, rng: &mut R) -> f64 {
        let count = self.count.min(32);
        (0..count).map(|_| noise.law.sample(rng) - noise.level).sum::<f64>() / f64::from(count).sqrt()
    }
}
