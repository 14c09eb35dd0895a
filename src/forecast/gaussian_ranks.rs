//! Ranks for the steps from a Gaussian copula, whose normal score at each step is a sum of independent parts.
//!
//! ```text
//! z[h] = Σ √share[h][part] · x[part][h]        Corr(z[i], z[j]) = Σ √(share[i] · share[j]) · kernel(i, j)
//! ```

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Forecast;
use super::predictive::Law;
use super::quantile_table::QuantileTable;
use super::ranked_steps::{RankSource, RankedSteps};
use crate::error::Result;
use crate::watch;

/// How one part of the error lasts. Each is a Markov chain with a variance of 1.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// With this correlation between neighbours: 0 for a glitch, and 1 for an error in the level.
    Autoregressive(f64),
    /// It builds up, as a random walk's does.
    Brownian,
}

/// The parts of an error.
pub const KERNELS: [Kernel; 5] = [
    Kernel::Autoregressive(0.0),
    Kernel::Autoregressive(0.7),
    Kernel::Autoregressive(0.95),
    Kernel::Autoregressive(1.0),
    Kernel::Brownian,
];

/// Each kernel's share in the variance of one step. They add up to 1.
pub(crate) type KernelShares = [f64; KERNELS.len()];

impl Kernel {
    /// Between two steps, counted from 0.
    pub fn correlation(self, earlier: usize, later: usize) -> f64 {
        match self {
            Self::Autoregressive(correlation) => correlation.powi((later - earlier) as i32),
            Self::Brownian => ((earlier + 1) as f64 / (later + 1) as f64).sqrt(),
        }
    }
}

#[derive(Debug)]
struct GaussianRanks(Vec<KernelShares>);

impl RankSource for GaussianRanks {
    fn simulate(&self, steps: usize, count: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut chains = KERNELS.map(|_| vec![0.0; count]);
        let step = |(h, shares): (usize, &KernelShares)| {
            watch::check()?;
            let mut scores = vec![0.0; count];
            for ((kernel, chain), share) in KERNELS.iter().zip(&mut chains).zip(shares) {
                let kept = if h == 0 { 0.0 } else { kernel.correlation(h - 1, h) };
                let (fresh, loading) = ((1.0 - kept * kept).sqrt(), share.sqrt());
                for (x, score) in chain.iter_mut().zip(&mut scores) {
                    if fresh > 0.0 {
                        *x = kept * *x + fresh * rng.sample::<f64, _>(StandardNormal);
                    }
                    *score += loading * *x;
                }
            }
            Ok(scores)
        };
        self.0.iter().take(steps).enumerate().map(step).collect()
    }

    fn is_independent(&self) -> bool {
        false
    }
}

impl Forecast {
    /// From each step's law, and how its error lasts.
    pub(crate) fn of_tables(steps: Vec<(QuantileTable, KernelShares)>) -> Self {
        let (laws, shares) =
            steps.into_iter().map(|(table, shares)| (Arc::new(table) as Arc<dyn Law>, shares)).unzip();
        Self::of_joint(RankedSteps::new(laws, GaussianRanks(shares)))
    }
}
