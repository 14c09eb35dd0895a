//! Box–Cox transforms.

use std::fmt;

use crate::error::{Result, require};
use crate::numeric::special::power_log;

/// A rising function of the series, which the model describes in its place.
///
/// The Box–Cox transform is `(u^power − 1)/power`, or `ln u` at power 0, of `u = (y + shift)/unit`.
/// The shift is 0 and the unit 1 unless they are set.
///
/// ```
/// use skewcast::prelude::*;
///
/// let root = Transform::box_cox(0.5)?;
/// assert!((root.apply(9.0) - 4.0).abs() < 1e-15);
/// assert_eq!(root.invert(-7.0), 0.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    pub(crate) power: Option<f64>,
    pub(crate) shift: f64,
    pub(crate) unit: f64,
}

impl Transform {
    /// The series as it is.
    pub const NONE: Self = Self { power: None, shift: 0.0, unit: 1.0 };
    /// The natural logarithm.
    pub const LOG: Self = Self { power: Some(0.0), ..Self::NONE };

    /// The Box–Cox transform. With a negative power, forecasts put some mass at infinity.
    ///
    /// # Errors
    /// Unless `power` is between −2 and 2.
    pub fn box_cox(power: f64) -> Result<Self> {
        require::that(power.abs() <= 2.0, "the Box-Cox power", power, "between -2 and 2")?;
        Ok(Self { power: Some(power), ..Self::NONE })
    }

    /// Adds `shift` first, so that a series with zeros can be transformed.
    ///
    /// # Errors
    /// Unless `shift` is finite, and there is a transform.
    pub fn shift(self, shift: f64) -> Result<Self> {
        require::that(self.power.is_some() || shift == 0.0, "shift", shift, "0 where there is no transform")?;
        Ok(Self { shift: require::finite("shift", shift)?, ..self })
    }

    /// Divides by `unit` first. That changes only the units of the parameters, and keeps the digits
    /// of a series so small that `y^power` would vanish beside 1.
    ///
    /// # Errors
    /// Unless `unit` is positive and finite, and there is a transform.
    pub fn unit(self, unit: f64) -> Result<Self> {
        require::that(self.power.is_some() || unit == 1.0, "unit", unit, "1 where there is no transform")?;
        Ok(Self { unit: require::positive("unit", unit)?, ..self })
    }

    /// The transformed value; not finite, or meaningless, unless `y + shift` is positive.
    pub fn apply(&self, y: f64) -> f64 {
        self.power.map_or(y, |power| power_log(power, self.log(y)))
    }

    /// The value that transforms to `x`. An `x` beyond the transform's range gives the end of its domain.
    pub fn invert(&self, x: f64) -> f64 {
        let Some(power) = self.power else { return x };
        let log = if power == 0.0 { x } else { (power * x).max(-1.0).ln_1p() / power };
        self.unit * log.exp() - self.shift
    }

    /// The logarithm of the transform's slope at `y`.
    pub(crate) fn ln_slope(&self, y: f64) -> f64 {
        self.power.map_or(0.0, |power| (power - 1.0) * self.log(y) - self.unit.ln())
    }

    /// The value that every `y` must exceed.
    pub(crate) fn floor(&self) -> f64 {
        if self.power.is_some() { 0.0 - self.shift } else { f64::NEG_INFINITY }
    }

    fn log(&self, y: f64) -> f64 {
        ((y + self.shift) / self.unit).ln()
    }
}

impl Default for Transform {
    fn default() -> Self {
        Self::NONE
    }
}

impl fmt::Display for Transform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let argument = if self.shift == 0.0 { "y".into() } else { format!("y + {:.3e}", self.shift) };
        match self.power {
            None => f.write_str("y"),
            Some(0.0) => write!(f, "log({argument})"),
            Some(power) => write!(f, "BoxCox({argument}, {power})"),
        }
    }
}
