//! The sum of several forecasts whose paths move together when they have one seed.

use std::sync::Arc;

use ndarray::Array2;

use super::coupling::{Jitter, ensemble_size};
use super::joint_law::{JointLaw, WeightedJointLaw};
use super::paths::{FixedPaths, even_places};
use super::predictive::{Law, Statistic};
use super::totals::from_paths;
use super::{Forecast, overflow};
use crate::error::Result;
use crate::list::List;

/// The most paths that its laws are read from. Each costs as much for every term.
const PATHS: usize = 2000;

#[derive(Debug)]
struct Sum {
    terms: Vec<WeightedJointLaw>,
    laws: Vec<Arc<dyn Law>>,
    /// At each step, the rounding that all the terms have.
    roundings: Vec<Option<f64>>,
}

impl JointLaw for Sum {
    fn horizon(&self) -> usize {
        self.roundings.len()
    }

    fn law(&self, _: usize, h: usize) -> Arc<dyn Law> {
        self.laws[h].clone()
    }

    fn rounding(&self, h: usize) -> Option<f64> {
        self.roundings[h]
    }

    fn has_independent_steps(&self) -> bool {
        false
    }

    fn paths(
        &self,
        _: &[f64],
        steps: usize,
        places: &[f64],
        jitter: Jitter,
        seed: u64,
    ) -> Result<Array2<f64>> {
        let add =
            |sum: Array2<f64>, term: &WeightedJointLaw| Ok(sum + term.paths(steps, places, jitter, seed)?);
        self.terms.iter().try_fold(Array2::zeros((steps, places.len())), add)
    }
}

impl Forecast {
    /// Of at least one forecast. They have one horizon, and none is a mixture. It has the dates of any, and no warnings.
    pub(crate) fn sum(terms: &[&Self]) -> Result<Self> {
        let dates = terms.iter().find_map(|term| term.dates.clone());
        let components = terms.iter().flat_map(|term| term.components.clone()).list();
        if components.len() == 1 {
            return Ok(Self { dates, ..Self::new(components, Vec::new()) });
        }
        let horizon = terms.first().ok_or_else(overflow)?.horizon();
        let rounding = |h: usize| {
            components[0]
                .rounding(h)
                .filter(|&step| components.iter().all(|term| term.rounding(h) == Some(step)))
        };
        let mut sum =
            Sum { roundings: (0..horizon).map(rounding).list(), terms: components, laws: Vec::new() };
        let places = even_places(ensemble_size(horizon).min(PATHS));
        let paths = sum.paths(&[], horizon, &places, Jitter::InTheTails, 0)?;
        for (h, values) in paths.rows().into_iter().enumerate() {
            let parts = terms.iter().map(|term| (1.0, term.steps()[h].law.clone())).list();
            sum.laws.push(from_paths(values.to_vec(), Statistic::Total(parts), sum.roundings[h])?.law);
        }
        Ok(Self { dates, fixed_paths: FixedPaths::of(paths), ..Self::of_joint(sum) })
    }
}
