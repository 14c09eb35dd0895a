//! What to forecast.

use crate::error::{Result, require};
use crate::limits;
use crate::model::Regressors;

/// How far to forecast, and what is known about that time. A plain number of steps converts into this.
#[derive(Clone, Debug, PartialEq)]
pub struct Horizon {
    pub(crate) steps: usize,
    pub(crate) regressors: Regressors,
    pub(crate) parameter_uncertainty: bool,
}

impl Horizon {
    /// This many steps, from 1.
    pub fn new(steps: usize) -> Self {
        Self { steps, regressors: Regressors::new(), parameter_uncertainty: false }
    }

    /// The regressors' coming values: the columns that the model was fitted with, a row for each step.
    #[must_use]
    pub fn regressors(self, regressors: impl Into<Regressors>) -> Self {
        Self { regressors: regressors.into(), ..self }
    }

    /// Widens each step for the error in the estimates, which a forecast otherwise takes as true.
    ///
    /// The coefficients and the level add their variance by the delta method, and the scale becomes
    /// a mixture over its sampling error, which thickens the tails. A fit without standard errors
    /// is widened for its scale alone.
    #[must_use]
    pub fn parameter_uncertainty(self) -> Self {
        Self { parameter_uncertainty: true, ..self }
    }

    /// With its regressors in the order of these `names`.
    pub(crate) fn arranged(self, names: &[String]) -> Self {
        if self.regressors.names == names {
            self
        } else {
            Self { regressors: self.regressors.arranged(names).into_owned(), ..self }
        }
    }

    pub(crate) fn check(steps: usize) -> Result<()> {
        limits::check("the horizon", require::at_least("the horizon", steps, 1)?, limits::HORIZON)
    }
}

impl From<usize> for Horizon {
    fn from(steps: usize) -> Self {
        Self::new(steps)
    }
}
