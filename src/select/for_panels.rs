//! What a panel asks of a selection, beyond what any caller can.

use super::Selection;
use super::engine::Engine;
use super::errors::{Memory, Statistic};
use super::pool::Pool;
use crate::error::{Error, Result};
use crate::forecast::{Horizon, Tabulated};
use crate::numeric::reduce;
use crate::warning::Warning;

/// What a selection expects if its regressors stay as they last were.
pub(crate) struct Outlook {
    pub forecast: Tabulated,
    /// The number of values that it rests on.
    pub count: usize,
    /// The median entry's mean absolute error at one step.
    pub error: f64,
}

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

    pub(crate) fn outlook(&self, steps: usize) -> Result<Outlook> {
        let pool = self.own_pool()?;
        let errors = pool
            .entries
            .iter()
            .map(|entry| entry.errors.unit * entry.errors.means(Memory::All, 1)[Statistic::AbsoluteError]);
        let errors = reduce::sorted(errors);
        let error = errors.get(errors.len() / 2).copied().unwrap_or(0.0);
        Ok(Outlook { forecast: pool.tabulated(&pool.unchanged(steps))?, count: pool.profile.values, error })
    }

    pub(crate) fn dated(&self) -> Option<&super::Dated> {
        self.survey().dated.as_deref()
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
            std::sync::Arc::make_mut(pool)
                .member_summaries()
                .for_each(|summary| summary.warn(Warning::CutShort));
        }
    }
}
