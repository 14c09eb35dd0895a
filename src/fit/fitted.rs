//! What can be asked of any fit.

use ndarray::{Array2, ArrayView2};

use super::{Estimate, Penalty, Stop, Summary, Uncertainty};
use crate::error::{Error, Result};
use crate::model::Terms;
use crate::warning::Warning;

/// A plain AR or VAR, as a criterion that looks at forecasts needs it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Autoregression {
    /// `[c, A_1, …, A_p]` with a row for each series, where `c` is the intercept.
    pub coefficients: Array2<f64>,
    /// The variance of each series' innovation.
    pub variances: Vec<f64>,
}

/// Any fit, whatever its model and family. Criteria see their candidates through this.
///
/// A type of your own that holds a fit implements it by passing on the first three methods.
pub trait Fitted {
    /// Its estimates, likelihood and warnings.
    fn summary(&self) -> &Summary;

    /// The values that it was fitted to, with a column for each series. A loaded fit has none.
    fn data_values(&self) -> Option<ArrayView2<'_, f64>>;

    /// Its coefficients, if the model is a plain AR or VAR with a free level and a finite variance.
    fn autoregression(&self) -> Option<Autoregression>;

    /// The model and the family in words.
    fn description(&self) -> &str {
        &self.summary().description
    }

    /// The estimator in words.
    fn method(&self) -> &str {
        &self.summary().method
    }

    /// The model's coefficients, then the family's parameters.
    fn estimates(&self) -> &[Estimate] {
        &self.summary().estimates
    }

    /// The estimate with this name.
    ///
    /// # Errors
    /// If there is none; the message lists the names.
    fn estimate(&self, name: &str) -> Result<&Estimate> {
        find(self.estimates(), name)
    }

    /// The covariance of the estimates. A loaded fit keeps only their standard errors.
    fn uncertainty(&self) -> Option<&Uncertainty> {
        self.summary().uncertainty.as_ref()
    }

    /// The log-likelihood with every constant, on the scale of the original series. It
    /// is `None` if a residual lies outside the family's support.
    fn log_likelihood(&self) -> Option<f64> {
        self.summary().log_likelihood
    }

    /// The number of terms in the likelihood.
    fn observations(&self) -> usize {
        self.summary().observations
    }

    /// The positions of those terms in the series. A loaded fit has none.
    fn terms(&self) -> &Terms {
        &self.summary().terms
    }

    /// The number of parameters that were estimated, the family's included, and those of a
    /// [`SeasonalShape`](crate::estimator::SeasonalShape).
    fn free_parameters(&self) -> usize {
        self.summary().free_parameters()
    }

    /// Akaike's criterion, `−2 ln L + 2k`.
    fn aic(&self) -> Option<f64> {
        self.summary().penalised(Penalty::Aic)
    }

    /// Akaike's criterion for small samples, `−2 ln L + 2kn/(n − k − 1)`.
    fn aicc(&self) -> Option<f64> {
        self.summary().penalised(Penalty::Aicc)
    }

    /// Schwarz's criterion, `−2 ln L + k ln n`.
    fn bic(&self) -> Option<f64> {
        self.summary().penalised(Penalty::Bic)
    }

    /// Hannan and Quinn's criterion, `−2 ln L + 2k ln ln n`.
    fn hqic(&self) -> Option<f64> {
        self.summary().penalised(Penalty::Hqic)
    }

    /// Why the estimator stopped.
    fn stop(&self) -> Stop {
        self.summary().stop
    }

    /// The iterations that led to these estimates, not counting those from other starts.
    fn iterations(&self) -> usize {
        self.summary().iterations
    }

    /// Reasons to doubt the fit; empty when all is well.
    fn warnings(&self) -> &[Warning] {
        &self.summary().warnings
    }
}

pub(super) fn find<'a>(estimates: &'a [Estimate], name: &str) -> Result<&'a Estimate> {
    let found = estimates.iter().find(|estimate| estimate.name() == name);
    found.ok_or_else(|| Error::unknown("parameter", name, estimates.iter().map(Estimate::name)))
}

impl<T: Fitted + ?Sized> Fitted for &T {
    fn summary(&self) -> &Summary {
        (**self).summary()
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        (**self).data_values()
    }

    fn autoregression(&self) -> Option<Autoregression> {
        (**self).autoregression()
    }

    fn estimate(&self, name: &str) -> Result<&Estimate> {
        (**self).estimate(name)
    }
}
