//! What forecasts for a selection: a pool, or the models of a search that was saved before there were pools.

use std::sync::Arc;

use super::Survey;
use super::combine::Network;
use super::legacy::Legacy;
use super::member::{Models, PoolEntry};
use super::pool::Pool;
use crate::error::Result;
use crate::fit::Fit;
use crate::forecast::{Forecast, Horizon, Surprise};
use crate::innovation::AnyUnivariate;
use crate::model::Regressors;
use crate::warning::Warning;

/// A horizon here has been checked, and it and a row have only the regressors in use.
#[derive(Clone, Debug)]
pub(super) enum Engine {
    Pool(Arc<Pool>),
    #[cfg_attr(not(feature = "serde"), allow(dead_code, reason = "only loading makes one"))]
    Legacy(Box<Legacy>),
}

/// The same expression on either kind.
macro_rules! either {
    ($engine:expr, $inner:ident => $work:expr) => {
        match $engine {
            Engine::Pool($inner) => $work,
            Engine::Legacy($inner) => $work,
        }
    };
}

impl Engine {
    pub(super) fn survey(&self) -> &Survey {
        either!(self, inner => &inner.survey)
    }

    /// That of the next value.
    pub(super) fn position(&self) -> usize {
        either!(self, inner => inner.position)
    }

    pub(super) fn first_member(&self) -> &Fit<AnyUnivariate> {
        either!(self, inner => inner.first_member())
    }

    pub(super) fn models(&self) -> Models {
        either!(self, inner => inner.models())
    }

    pub(super) fn listed(&self, horizon: &Horizon) -> Result<Vec<PoolEntry>> {
        either!(self, inner => inner.listed(horizon))
    }

    /// What the next values have yet to settle.
    pub(super) fn doubt(&self) -> Option<Warning> {
        either!(self, inner => inner.doubt())
    }

    pub(super) fn is_left_behind(&self) -> bool {
        either!(self, inner => inner.is_left_behind())
    }

    pub(super) fn forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        either!(self, inner => inner.forecast(horizon))
    }

    pub(super) fn member_forecast(&self, index: usize, horizon: &Horizon) -> Result<Forecast> {
        either!(self, inner => inner.member_forecast(index, horizon))
    }

    /// That of the first member, which the combiner has not moved.
    pub(super) fn first_forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        match self {
            Self::Pool(pool) => pool.first_forecast(horizon),
            Self::Legacy(legacy) => legacy.forecast(horizon),
        }
    }

    /// Makes NaN of each wild value in the next `row`.
    pub(super) fn tame(&mut self, row: &mut Regressors) {
        match self {
            Self::Pool(pool) => Arc::make_mut(pool).tame(row),
            Self::Legacy(_) => {}
        }
    }

    pub(super) fn take_in(&mut self, value: f64, row: Regressors) -> Result<Surprise> {
        match self {
            Self::Pool(pool) => Arc::make_mut(pool).take_in(value, row, Network::trained()),
            Self::Legacy(legacy) => legacy.take_in(value, row),
        }
    }
}
