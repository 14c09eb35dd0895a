//! One parameter of a fit.

use crate::error::{Result, require};
use crate::forecast::Interval;
use crate::numeric::special::normal_quantile;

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
