//! What the trainer needs of the search. It is no part of the API, and changes in any release.
#![allow(missing_docs)]

use super::Search;
pub use super::combine::{
    Activations, Combination, Evidence, FEATURES, MAX_STRETCH, NETWORKS, Network, OUTPUTS, Output, SLIGHT,
    offsets_from_middle, softmax, tail_distance,
};
use super::pool::Pool;
pub use super::quantiles::{LEVELS, MEDIAN, Quantiles, SCORES};
use crate::error::Result;
use crate::forecast::Horizon;
pub use crate::forecast::gaussian_ranks::KERNELS;
use crate::list::List;
use crate::model::{Regressors, Series};

/// A pool at some time of a series. Nothing in it depends on the trained network.
#[derive(Debug)]
pub struct Origin {
    pool: Pool,
    untrained: [Network; 1],
}

impl Origin {
    pub fn new(search: &Search, series: &Series) -> Result<Self> {
        Ok(Self { pool: search.pool(series)?.pool, untrained: [Network::zeros()] })
    }

    /// With a `row` of all the regressors that the search was given.
    pub fn update(&mut self, value: f64, row: &Regressors) -> Result<()> {
        self.pool.take_in(value, self.pool.survey.used(row), &self.untrained).map(drop)
    }

    /// The evidence on each of these `steps`, counted from 0, with the kind of each model in it. A step that is certain has none.
    pub fn evidence(
        &self,
        horizon: &Horizon,
        steps: &[usize],
    ) -> Result<Vec<(usize, Evidence, Vec<&'static str>)>> {
        let Self { pool, .. } = self;
        let horizon = Horizon::new(horizon.steps).regressors(pool.survey.used(&horizon.regressors));
        let (at, heard, closures) = (pool.evidence(&horizon)?, pool.heard(), pool.closures(&horizon)?);
        let uncertain = steps.iter().filter(|&&h| !pool.is_exact && closures[h].is_none());
        let of_step = |&h: &usize| {
            let (places, evidence) = at(h)?;
            Ok((h, evidence, places.iter().map(|&place| heard[place].0.kind()).list()))
        };
        uncertain.map(of_step).try_list()
    }
}
