//! Box–Cox transforms.

use std::fmt;

use crate::error::{Result, require};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::special::power_log;
use crate::print::rounded;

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
        let root = || ((y + self.shift) / self.unit).sqrt();
        match self.power {
            None => y,
            Some(0.5) => 2.0 * (root() - 1.0),
            Some(0.25) => 4.0 * (root().sqrt() - 1.0),
            Some(power) => power_log(power, self.log(y)),
        }
    }

    /// The value that transforms to `x`. An `x` beyond the transform's range gives the end of its domain.
    pub fn invert(&self, x: f64) -> f64 {
        let base = |power: f64| (1.0 + power * x).clamp(0.0, f64::INFINITY);
        let u = match self.power {
            None => return x,
            Some(0.0) => x.exp(),
            Some(0.5) => base(0.5).powi(2),
            Some(0.25) => base(0.25).powi(4),
            Some(power) => ((power * x).max(-1.0).ln_1p() / power).exp(),
        };
        self.unit * u - self.shift
    }

    /// [`invert`](Self::invert) on the vector path, where the last digits do not matter.
    pub(crate) fn invert_all(&self, x: &mut [f64]) {
        let (Some(power), Self { shift, unit, .. }) = (self.power, *self) else { return };
        vectorised(
            #[inline(always)]
            || match power {
                0.0 => x.iter_mut().for_each(|x| *x = unit * simd::exp(*x) - shift),
                0.5 => x.iter_mut().for_each(|x| *x = unit * simd::max(1.0 + 0.5 * *x, 0.0).powi(2) - shift),
                _ => {
                    for x in x {
                        *x = unit * simd::exp(simd::ln(simd::max(1.0 + power * *x, 1e-300)) / power) - shift;
                    }
                }
            },
        );
    }

    /// The logarithm of the transform's derivative at `y`.
    pub(crate) fn ln_derivative(&self, y: f64) -> f64 {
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
        let argument = if self.shift == 0.0 { "y".into() } else { format!("y + {}", rounded(self.shift, 3)) };
        match self.power {
            None => f.write_str("y"),
            Some(0.0) => write!(f, "log({argument})"),
            Some(power) => write!(f, "BoxCox({argument}, {power})"),
        }
    }
}
