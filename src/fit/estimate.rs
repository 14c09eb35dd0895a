//! One parameter of a fit.

use crate::error::{Result, require};
use crate::forecast::Interval;
use crate::numeric::special::{normal_cdf, normal_quantile};

/// How a parameter got its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// From the data. Criteria count these.
    Estimated,
    /// From the caller.
    Fixed,
    /// From the other parameters, as a location does when the mean is held at 0.
    Derived,
}

/// A parameter's name, value and standard error, in the caller's units.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    pub(crate) name: String,
    pub(crate) value: f64,
    pub(crate) status: Status,
    pub(crate) standard_error: Option<f64>,
}

impl Estimate {
    pub(crate) fn new(name: String, value: f64, status: Status) -> Self {
        Self { name, value, status, standard_error: None }
    }

    /// Its name, such as `ar1` or `slant`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How it got that value.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Its standard error. There is none if it is fixed or on a bound, or if the fit warns so.
    pub fn standard_error(&self) -> Option<f64> {
        self.standard_error
    }

    /// The two-sided p-value of the Wald test that the parameter is 0, `2 Φ(−|value| / standard_error)`, if there is a
    /// standard error. It is statsmodels' `pvalues`.
    ///
    /// The test does not hold where 0 is a bound, as for a GARCH weight, nor for a `slant`, whose information is
    /// singular at 0. Use a likelihood ratio test for those, and for any shape of a short series. Nor does it hold
    /// for the coefficients of an ARMA whose roots nearly cancel.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let fit = MaximumLikelihood::new().fit::<Normal>(&Ar::new(2), datasets::NILE)?;
    /// assert!(fit.estimate("ar2")?.p_value().is_some_and(|p| (p - 0.044).abs() < 1e-3));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn p_value(&self) -> Option<f64> {
        self.standard_error.map(|error| 2.0 * normal_cdf(-(self.value / error).abs()))
    }

    /// The Wald confidence interval, `value ± z · standard_error`, if there is a standard error.
    ///
    /// # Errors
    /// Unless `level` is strictly between 0 and 1.
    pub fn interval(&self, level: f64) -> Result<Option<Interval>> {
        let z = critical_value(level)?;
        Ok(self
            .standard_error
            .map(|error| Interval { lower: self.value - z * error, upper: self.value + z * error }))
    }
}

/// How many standard errors a two-sided interval reaches to each side.
pub(crate) fn critical_value(level: f64) -> Result<f64> {
    Ok(-normal_quantile(0.5 * (1.0 - require::probability(level)?)))
}
