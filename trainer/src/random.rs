//! Seeded draws, in the words that the generator thinks in.

use rand_distr::{Distribution, StandardNormal};
use skewcast::rand::rngs::Xoshiro256PlusPlus;
use skewcast::rand::{RngExt, SeedableRng};

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// One stream for each `index` under a `seed`, so that the order of the work does not matter.
    pub fn new(seed: u64, index: usize) -> Self {
        let base: u64 = Xoshiro256PlusPlus::seed_from_u64(seed).random();
        Self(Xoshiro256PlusPlus::seed_from_u64(base.wrapping_add(index as u64)))
    }

    pub fn uniform(&mut self, from: f64, to: f64) -> f64 {
        from + (to - from) * self.0.random::<f64>()
    }

    pub fn log_uniform(&mut self, from: f64, to: f64) -> f64 {
        self.uniform(from.ln(), to.ln()).exp()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform(0.0, 1.0) < probability
    }

    /// +1 with this probability, and else −1.
    pub fn sign(&mut self, probability: f64) -> f64 {
        if self.chance(probability) { 1.0 } else { -1.0 }
    }

    /// From 0 up to `count`, which is left out unless it is 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count.max(1))
    }

    /// A whole number from `from` to `to`, with as many in each octave.
    pub fn size(&mut self, from: usize, to: usize) -> usize {
        self.log_uniform(from as f64, to.max(from) as f64 + 1.0).max(from as f64) as usize
    }

    /// A place, in proportion to the `weights`.
    pub fn pick(&mut self, weights: &[f64]) -> usize {
        let mut left = self.uniform(0.0, weights.iter().sum());
        let is_there = |weight: &f64| {
            left -= weight;
            left < 0.0
        };
        weights.iter().position(is_there).unwrap_or(0)
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// With a mean of 1.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        rand_distr::Gamma::new(shape, shape.recip()).map_or(1.0, |law| law.sample(&mut self.0))
    }

    pub fn poisson(&mut self, mean: f64) -> f64 {
        rand_distr::Poisson::new(mean).map_or(0.0, |law| law.sample(&mut self.0))
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        skewcast::rand::seq::SliceRandom::shuffle(items, &mut self.0);
    }
}
