//! Gives simulated errors the law of their step, and keeps only their ranks: the ensemble copula coupling of Schefzik,
//! Thorarinsdottir and Gneiting (2013).
//!
//! Of `n` errors, the one with rank `r`, counted from 0, becomes the quantile at `(r + u) / n`. With `u` uniform, each
//! then has that law exactly, whatever the law that it was simulated from.

use std::sync::Arc;

use rand::RngExt;
use rand::distr::Open01;
use rand::rngs::Xoshiro256PlusPlus;

use super::innovation_sum::InnovationSum;
use super::predictive::Law;
use crate::numeric::order;
use crate::numeric::special::normal_quantile;

/// The fewest paths that are ranked together. Fewer would blur the dependence between the steps.
pub(super) const MIN_ENSEMBLE: usize = 128;
/// The most. It is also the number of fixed paths, for a horizon of up to 2,000 steps.
const MAX_ENSEMBLE: usize = 5_000;
const MAX_ENSEMBLE_VALUES: usize = 10_000_000;
/// The ranks at each end whose `u` is always drawn. The tails of a maximum are made of these.
const OUTER_RANKS: usize = 16;

/// How many paths of so many values are ranked together.
pub(super) fn ensemble_size(values: usize) -> usize {
    (MAX_ENSEMBLE_VALUES / values.max(1)).clamp(MIN_ENSEMBLE, MAX_ENSEMBLE)
}

/// Where a quantile lies within the stratum of its rank.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Jitter {
    Everywhere,
    /// The inner ranks take `u = ½`, so that steps with the same law share their quantiles.
    InTheTails,
}

impl Jitter {
    fn is_drawn(self, rank: usize, n: usize) -> bool {
        self == Self::Everywhere || rank.min(n - 1 - rank) < OUTER_RANKS
    }

    /// `(rank + u) / n`.
    fn probability(self, rank: usize, n: usize, rng: &mut Xoshiro256PlusPlus) -> f64 {
        let within = if self.is_drawn(rank, n) { rng.sample(Open01) } else { 0.5 };
        ((rank as f64 + within) / n as f64).min(1.0 - f64::EPSILON)
    }
}

/// The work space for the steps of one ensemble.
pub(super) struct Coupling {
    jitter: Jitter,
    /// By rank, for any law; with their normal scores.
    probabilities: Vec<f64>,
    scores: Vec<f64>,
    /// By rank, with the sum whose they are.
    quantiles: Vec<f64>,
    sum: Option<InnovationSum>,
}

impl Coupling {
    pub(super) fn new(jitter: Jitter) -> Self {
        let (probabilities, scores, quantiles) = Default::default();
        Self { jitter, probabilities, scores, quantiles, sum: None }
    }

    /// Replaces each of `errors` by the deviation of `sum` from its level that has the same rank.
    pub(super) fn couple(&mut self, errors: &mut [f64], sum: &InnovationSum, rng: &mut Xoshiro256PlusPlus) {
        self.set_quantiles(errors.len(), sum, rng);
        for (place, quantile) in
            order::roughly_ranked(errors.iter().copied()).into_iter().zip(&self.quantiles)
        {
            errors[place] = quantile - sum.level;
        }
    }

    /// The quantile of `law` for each of `n` ranks.
    pub(super) fn quantiles_of(&mut self, law: &dyn Law, n: usize, rng: &mut Xoshiro256PlusPlus) -> Vec<f64> {
        self.probabilities.resize(n, f64::NAN);
        self.scores.resize(n, f64::NAN);
        for (rank, (known, score)) in self.probabilities.iter_mut().zip(&mut self.scores).enumerate() {
            if self.jitter.is_drawn(rank, n) || known.is_nan() {
                *known = self.jitter.probability(rank, n, rng);
                *score = normal_quantile(*known);
            }
        }
        law.rising_quantiles(&self.probabilities, &self.scores)
    }

    fn set_quantiles(&mut self, n: usize, sum: &InnovationSum, rng: &mut Xoshiro256PlusPlus) {
        let is_same = |last: &InnovationSum| {
            Arc::ptr_eq(&last.noise, &sum.noise)
                && last.table.as_ref().map(Arc::as_ptr) == sum.table.as_ref().map(Arc::as_ptr)
        };
        let is_known = self.sum.as_ref().is_some_and(is_same) && self.quantiles.len() == n;
        self.quantiles.resize(n, 0.0);
        for (rank, quantile) in self.quantiles.iter_mut().enumerate() {
            if self.jitter.is_drawn(rank, n) || !is_known {
                let probability = self.jitter.probability(rank, n, rng);
                *quantile = if sum.is_standard_normal() {
                    normal_quantile(probability)
                } else {
                    sum.tabulated().quantile(probability)
                };
            }
        }
        self.sum = Some(sum.clone());
    }
}
