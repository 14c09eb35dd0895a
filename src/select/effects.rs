//! Effects that a straight line in a regressor cannot give. Each is fitted once, and enters a model as an ordinary regressor.

pub(super) mod curve;
#[cfg_attr(not(feature = "calendar"), path = "effects/undated.rs")]
pub(super) mod dated;
#[cfg(feature = "serde")]
pub(super) mod dated_record;
#[cfg(feature = "calendar")]
mod days;
mod regression;
pub(super) mod responses;
#[cfg(feature = "serde")]
pub(super) mod saved;

use std::ops::Range;

use crate::error::Result;
use crate::model::Regressors;
use curve::Curve;
use responses::Responses;

/// A calendar's effects by name, and the standard error of their sum, each at some positions.
pub(crate) type NamedEffects = (Vec<(String, Vec<f64>)>, Vec<f64>);

/// The place of each of the `times` in the seasons, which follow the local clock.
pub(crate) fn slots(dated: Option<&dated::Dated>, times: Range<usize>) -> Result<Vec<usize>> {
    let moved = dated.map_or(Ok(None), |dated| dated.slots(times.clone()))?;
    Ok(moved.unwrap_or_else(|| times.collect()))
}

/// Those of one model, at some time of its series.
#[derive(Clone, Debug, Default)]
pub(super) struct Effects {
    pub curve: Option<Curve>,
    pub responses: Responses,
}

impl Effects {
    /// Whether a regressor of this name is made here.
    pub(super) fn makes(name: &str) -> bool {
        name == Responses::NAME || name == Curve::NAME
    }

    pub(super) fn is_empty(&self) -> bool {
        self.curve.is_none() && self.responses.is_empty()
    }

    /// The regressors in use at `times`, and then its columns. It moves past those times.
    pub(super) fn expand(&mut self, used: &Regressors, times: Range<usize>) -> Regressors {
        let curve = self.curve.map_or_else(Regressors::new, |curve| curve.column(times.clone()));
        used.clone().and(self.responses.column(used, times)).and(curve)
    }
}
