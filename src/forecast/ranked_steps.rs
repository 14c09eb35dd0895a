//! Any laws for the steps, joined by the ranks of any simulation.

use std::fmt::Debug;
use std::sync::Arc;

use ndarray::Array2;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::coupling::{Coupling, Jitter, MIN_ENSEMBLE};
use super::joint_law::JointLaw;
use super::predictive::Law;
use crate::error::Result;
use crate::watch;

/// A simulation of the steps, of which only the ranks within each step are used.
pub(super) trait RankSource: Debug + Send + Sync {
    /// For each step, the places of `count` paths from the lowest to the highest. For one `seed`, fewer `steps` give the start
    /// of the same paths.
    fn simulate(&self, steps: usize, count: usize, seed: u64) -> Result<Vec<Vec<usize>>>;

    fn is_independent(&self) -> bool;
}

#[derive(Debug)]
pub(super) struct RankedSteps {
    laws: Vec<Arc<dyn Law>>,
    source: Box<dyn RankSource>,
}

impl RankedSteps {
    pub(super) fn new(laws: Vec<Arc<dyn Law>>, source: impl RankSource + 'static) -> Self {
        Self { laws, source: Box::new(source) }
    }
}

impl JointLaw for RankedSteps {
    fn horizon(&self) -> usize {
        self.laws.len()
    }

    fn law(&self, _: usize, h: usize) -> Arc<dyn Law> {
        self.laws[h].clone()
    }

    fn has_independent_steps(&self) -> bool {
        self.source.is_independent()
    }

    fn paths(
        &self,
        _: &[f64],
        steps: usize,
        places: &[f64],
        jitter: Jitter,
        seed: u64,
    ) -> Result<Array2<f64>> {
        let simulated = self.source.simulate(steps, places.len().max(MIN_ENSEMBLE), seed)?;
        let (mut coupling, mut rng) = (Coupling::new(jitter), Xoshiro256PlusPlus::seed_from_u64(!seed));
        let mut paths = Array2::zeros((steps, places.len()));
        for ((ranked, law), mut row) in simulated.iter().zip(&self.laws).zip(paths.rows_mut()) {
            watch::check()?;
            let quantiles = coupling.quantiles_of(&**law, ranked.len(), &mut rng);
            for (&path, quantile) in ranked.iter().zip(quantiles).filter(|(path, _)| **path < places.len()) {
                row[path] = quantile;
            }
        }
        Ok(paths)
    }
}
