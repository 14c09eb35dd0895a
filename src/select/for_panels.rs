//! What a panel asks of a selection, beyond what any caller can.

use super::Selection;
use super::engine::Engine;
use super::pool::Pool;
use crate::error::{Error, Result};
use crate::forecast::{Horizon, Tabulated};
use crate::warning::Warning;

impl Selection {
    fn own_pool(&self) -> Result<&Pool> {
        match &self.engine {
            Engine::Pool(pool) => Ok(pool),
            Engine::Legacy(_) => {
                Err(Error::unsupported("a search from an earlier release in a panel", "search again"))
            }
        }
    }

    /// Its [`forecast`](Self::forecast), before the steps are joined.
    pub(crate) fn tabulated(&self, horizon: Horizon) -> Result<Tabulated> {
        self.own_pool()?.tabulated(&self.checked(horizon)?)
    }

    /// The same with the regressors as they last were, and the number of values that it rests on.
    pub(crate) fn outlook(&self, steps: usize) -> Result<(Tabulated, usize)> {
        let pool = self.own_pool()?;
        Ok((pool.tabulated(&pool.unchanged(steps))?, pool.profile.values))
    }

    /// That of the next value.
    pub(crate) fn position(&self) -> usize {
        self.engine.position()
    }

    /// The candidates' fits take most of its memory.
    pub(crate) fn without_ranking(self) -> Self {
        Self { ranking: None, ..self }
    }

    pub(crate) fn warn_cut_short(&mut self) {
        if let Engine::Pool(pool) = &mut self.engine {
            pool.member_summaries().for_each(|summary| summary.warn(Warning::CutShort));
        }
    }
}
