//! A fit of any kind.

use std::fmt;

use ndarray::{Array2, ArrayView2};

use crate::error::Result;
use crate::fit::{Fit, Fitted, Summary};
use crate::forecast::{Forecast, Horizon};
use crate::innovation::{AnyUnivariate, Univariate};

/// A fit whose model and family were chosen at run time. Typed fits convert into this.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum AnyFit {
    /// Of one series.
    Scalar(Box<Fit<AnyUnivariate>>),
}

impl AnyFit {
    /// The fit of one series, with all its methods.
    ///
    /// # Errors
    /// If it is a VAR.
    pub fn scalar(&self) -> Result<&Fit<AnyUnivariate>> {
        match self {
            Self::Scalar(fit) => Ok(fit),
        }
    }

    /// Forecasts one series.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does, and if it is a VAR.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        self.scalar()?.forecast(horizon)
    }

    fn inner(&self) -> &dyn Fitted {
        match self {
            Self::Scalar(fit) => &**fit,
        }
    }
}

impl<F: Univariate> From<Fit<F>> for AnyFit {
    fn from(fit: Fit<F>) -> Self {
        Self::Scalar(Box::new(fit.erase()))
    }
}

impl Fitted for AnyFit {
    fn summary(&self) -> &Summary {
        self.inner().summary()
    }

    fn values(&self) -> Option<ArrayView2<'_, f64>> {
        self.inner().values()
    }

    fn autoregression(&self) -> Option<Array2<f64>> {
        self.inner().autoregression()
    }
}

impl fmt::Display for AnyFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)
    }
}
