//! A fit of any kind.

use std::fmt;

use ndarray::ArrayView2;

use crate::error::{Error, Result};
use crate::fit::{Autoregression, CountFit, Estimate, Fit, Fitted, Summary, VarFit};
use crate::forecast::{Forecast, Horizon};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Multivariate, Univariate};

/// A fit whose model and family were chosen at run time. Typed fits convert into this.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum AnyFit {
    /// Of one series.
    Scalar(Box<Fit<AnyUnivariate>>),
    /// Of several.
    Vector(Box<VarFit<AnyMultivariate>>),
    /// Of counts.
    Counts(Box<CountFit>),
}

impl AnyFit {
    /// The fit of one series, with all its methods.
    ///
    /// # Errors
    /// If it is a VAR, or of counts.
    pub fn scalar(&self) -> Result<&Fit<AnyUnivariate>> {
        match self {
            Self::Scalar(fit) => Ok(fit),
            Self::Vector(_) => Err(not_scalar()),
            Self::Counts(_) => Err(not_continuous()),
        }
    }

    /// The fit of several series, with all its methods.
    ///
    /// # Errors
    /// Unless it is a VAR.
    pub fn vector(&self) -> Result<&VarFit<AnyMultivariate>> {
        match self {
            Self::Vector(fit) => Ok(fit),
            _ => Err(not_vector()),
        }
    }

    /// The fit of one series, to update.
    ///
    /// # Errors
    /// If it is a VAR, or of counts.
    pub fn scalar_mut(&mut self) -> Result<&mut Fit<AnyUnivariate>> {
        match self {
            Self::Scalar(fit) => Ok(fit),
            Self::Vector(_) => Err(not_scalar()),
            Self::Counts(_) => Err(not_continuous()),
        }
    }

    /// The fit of several series, to update.
    ///
    /// # Errors
    /// Unless it is a VAR.
    pub fn vector_mut(&mut self) -> Result<&mut VarFit<AnyMultivariate>> {
        if let Self::Vector(fit) = self { Ok(fit) } else { Err(not_vector()) }
    }

    /// The fit of counts, with all its methods.
    ///
    /// # Errors
    /// Unless it is of counts.
    pub fn counts(&self) -> Result<&CountFit> {
        if let Self::Counts(fit) = self { Ok(fit) } else { Err(not_counts()) }
    }

    /// The fit of counts, to update.
    ///
    /// # Errors
    /// Unless it is of counts.
    pub fn counts_mut(&mut self) -> Result<&mut CountFit> {
        if let Self::Counts(fit) = self { Ok(fit) } else { Err(not_counts()) }
    }

    /// Forecasts one series.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does, and if it is a VAR.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        if let Self::Counts(fit) = self { fit.forecast(horizon) } else { self.scalar()?.forecast(horizon) }
    }

    /// The residuals of one series, with NaN where there is none.
    ///
    /// # Errors
    /// As [`Fit::residuals`] does, and if it is a VAR.
    pub fn residuals(&self) -> Result<Vec<f64>> {
        if let Self::Counts(fit) = self { fit.residuals() } else { self.scalar()?.residuals() }
    }

    /// The predictions of one series, one step ahead.
    ///
    /// # Errors
    /// As [`Fit::fitted_values`] does, and if it is a VAR.
    pub fn fitted_values(&self) -> Result<Vec<f64>> {
        if let Self::Counts(fit) = self { fit.fitted_values() } else { self.scalar()?.fitted_values() }
    }

    fn inner(&self) -> &dyn Fitted {
        match self {
            Self::Scalar(fit) => &**fit,
            Self::Vector(fit) => &**fit,
            Self::Counts(fit) => &**fit,
        }
    }
}

fn not_scalar() -> Error {
    Error::unsupported("using a VAR as a fit of one series", "ask for `vector` instead")
}

fn not_vector() -> Error {
    Error::unsupported("using a fit of one series as a VAR", "ask for `scalar` instead")
}

fn not_continuous() -> Error {
    Error::unsupported("using a fit of counts as one with innovations", "ask for `counts` instead")
}

fn not_counts() -> Error {
    Error::unsupported(
        "using a fit with innovations as one of counts",
        "ask for `scalar` or `vector` instead",
    )
}

impl From<CountFit> for AnyFit {
    fn from(fit: CountFit) -> Self {
        Self::Counts(Box::new(fit))
    }
}

impl<F: Univariate> From<Fit<F>> for AnyFit {
    fn from(fit: Fit<F>) -> Self {
        Self::Scalar(Box::new(fit.erase()))
    }
}

impl<F: Multivariate> From<VarFit<F>> for AnyFit {
    fn from(fit: VarFit<F>) -> Self {
        Self::Vector(Box::new(fit.erase()))
    }
}

impl Fitted for AnyFit {
    fn summary(&self) -> &Summary {
        self.inner().summary()
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        self.inner().data_values()
    }

    fn autoregression(&self) -> Option<Autoregression> {
        self.inner().autoregression()
    }

    fn estimate(&self, name: &str) -> Result<&Estimate> {
        self.inner().estimate(name)
    }
}

impl fmt::Display for AnyFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar(fit) => fit.fmt(f),
            Self::Vector(fit) => fit.fmt(f),
            Self::Counts(fit) => fit.fmt(f),
        }
    }
}
