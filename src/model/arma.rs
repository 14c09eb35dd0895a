//! The two scalar models.

use super::{Equation, Model, Transform};
use crate::error::Result;

/// The autoregression `y[t] = ar1·y[t−1] + … + arp·y[t−p] + e[t]`, of any order from 0.
///
/// For differences, seasons or a transform, use [`Arma`] with `q = 0`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let process = Ar::new(2).process(&[0.5, 0.25])?;
/// assert!(process.is_stationary());
/// assert_eq!(process.psi_weights(3)?, [1.0, 0.5, 0.5]);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ar(Arma);

impl Ar {
    /// An autoregression on the last `p` values.
    pub fn new(p: usize) -> Self {
        Self(Arma::new(p, 0))
    }

    /// Holds the innovations' mean at 0.
    #[must_use]
    pub fn zero_mean(self) -> Self {
        Self(self.0.zero_mean())
    }
}

impl Model for Ar {
    type Value = f64;

    fn equation(&self) -> Result<Equation> {
        self.0.equation()
    }
}

/// ARMA(p, q), with optional differences, multiplicative seasonal terms and a transform.
///
/// Its coefficients are `ar1…`, `ma1…`, `sar1…` and `sma1…`, with R's names and signs. Unlike R's
/// `arima`, a differenced model keeps a free level, which acts as a drift, until
/// [`zero_mean`](Self::zero_mean) removes it.
///
/// ```
/// use skewcast::prelude::*;
///
/// // The airline model.
/// let model = Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12).transform(Transform::LOG).zero_mean();
/// let fit = MaximumLikelihood::new().fit::<Normal>(&model, datasets::AIR_PASSENGERS)?;
/// assert!((fit.estimate("sma1")?.value() + 0.572).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arma {
    /// p, d and q.
    pub(crate) orders: [usize; 3],
    pub(crate) seasonal: [usize; 3],
    pub(crate) period: usize,
    pub(crate) transform: Transform,
    pub(crate) zero_mean: bool,
}

impl Arma {
    /// `p` AR terms and `q` MA terms.
    pub fn new(p: usize, q: usize) -> Self {
        Self { orders: [p, 0, q], seasonal: [0; 3], period: 1, transform: Transform::NONE, zero_mean: false }
    }

    /// Takes `d` ordinary differences first.
    #[must_use]
    pub fn differences(mut self, d: usize) -> Self {
        self.orders[1] = d;
        self
    }

    /// Adds `p` AR terms, `d` differences and `q` MA terms at multiples of `period`.
    #[must_use]
    pub fn seasonal(self, p: usize, d: usize, q: usize, period: usize) -> Self {
        Self { seasonal: [p, d, q], period, ..self }
    }

    /// Models the transformed series. The likelihood and the forecasts stay on the original scale.
    #[must_use]
    pub fn transform(self, transform: Transform) -> Self {
        Self { transform, ..self }
    }

    /// Holds the innovations' mean at 0: no constant, or with differences no drift. The family's
    /// location then follows from its other parameters.
    #[must_use]
    pub fn zero_mean(self) -> Self {
        Self { zero_mean: true, ..self }
    }

    fn name(&self) -> String {
        match (self.orders, self.seasonal) {
            ([p, 0, 0], [0, 0, 0]) => format!("AR({p})"),
            ([p, 0, q], [0, 0, 0]) => format!("ARMA({p},{q})"),
            ([p, d, q], [0, 0, 0]) => format!("ARIMA({p},{d},{q})"),
            ([p, d, q], [sp, sd, sq]) => format!("ARIMA({p},{d},{q})({sp},{sd},{sq})[{}]", self.period),
        }
    }
}

impl From<Ar> for Arma {
    fn from(model: Ar) -> Self {
        model.0
    }
}

impl Model for Arma {
    type Value = f64;

    fn equation(&self) -> Result<Equation> {
        let ([p, d, q], [sp, sd, sq]) = (self.orders, self.seasonal);
        if self.seasonal != [0; 3] {
            crate::error::require::at_least("the period of a seasonal model", self.period, 2)?;
        }
        let equation =
            Equation { transform: self.transform, zero_mean: self.zero_mean, ..Equation::new(self.name()) };
        let equation = equation.ar("ar", p, 1)?.ma("ma", q, 1)?.differences(d, 1)?;
        equation.ar("sar", sp, self.period)?.ma("sma", sq, self.period)?.differences(sd, self.period)
    }
}
