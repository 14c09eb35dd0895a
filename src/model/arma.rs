//! Autoregressions and moving averages.

use super::{Equation, Model, Recording, Scale, Transform};
use crate::error::Result;

/// The autoregression `y[t] = ar1·y[t−1] + … + arp·y[t−p] + e[t]`, of any order from 0.
///
/// For differences or seasons, use [`Arma`] with `q = 0`.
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

    /// Lets the width of the noise change.
    #[must_use]
    pub fn scale(self, scale: Scale) -> Self {
        Self(self.0.scale(scale))
    }

    /// Models the transformed series, as [`Arma::transform`] does.
    #[must_use]
    pub fn transform(self, transform: Transform) -> Self {
        Self(self.0.transform(transform))
    }

    /// Takes a value on a bound for any beyond it, as [`Arma::censored`] does.
    #[must_use]
    pub fn censored(self) -> Self {
        Self(self.0.censored())
    }

    /// Takes each value for any that rounds to it, as [`Arma::rounded`] does.
    #[must_use]
    pub fn rounded(self, step: f64) -> Self {
        Self(self.0.rounded(step))
    }

    /// Keeps wild values out of the lags, as [`Arma::robust`] does.
    #[must_use]
    pub fn robust(self) -> Self {
        Self(self.0.robust())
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
    pub(crate) recording: Recording,
    pub(crate) scale: Scale,
    pub(crate) robust: bool,
}

impl Arma {
    /// `p` AR terms and `q` MA terms.
    pub fn new(p: usize, q: usize) -> Self {
        Self {
            orders: [p, 0, q],
            seasonal: [0; 3],
            period: 1,
            transform: Transform::NONE,
            zero_mean: false,
            recording: Recording::default(),
            scale: Scale::default(),
            robust: false,
        }
    }

    /// Takes `d` ordinary differences first.
    #[must_use]
    pub fn differences(mut self, d: usize) -> Self {
        self.orders[1] = d;
        self
    }

    /// Sets the season: `p` AR terms, `d` differences and `q` MA terms at multiples of `period`. A second call replaces
    /// the first. For two seasons, add the other to its [`Equation`], which is a model too:
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let hourly = Arma::new(1, 0).seasonal(1, 0, 0, 24).equation()?.ar("week", 1, 168)?;
    /// assert_eq!(hourly.coefficient_names(), ["ar1", "sar1", "week1"]);
    /// # Ok::<(), Error>(())
    /// ```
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

    /// Takes a value on the series' [lower](super::Series::lower_bound) or [upper](super::Series::upper_bound)
    /// bound for any latent value beyond it, as a dry day's rain or a full car park's count is. The model then
    /// describes the latent series. It needs maximum likelihood, and a family on the whole line.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let latent = Ar::new(1).process(&[0.8])?.simulate(&Normal::default(), 2000, 100, &mut seeded(1))?;
    /// let rain = Series::from(Vec::from_iter(latent.iter().map(|x| x.max(0.0)))).lower_bound(0.0);
    /// let fit = MaximumLikelihood::new().fit::<Normal>(&Ar::new(1).censored(), rain)?;
    /// assert!((fit.estimate("ar1")?.value() - 0.8).abs() < 0.04);
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn censored(mut self) -> Self {
        self.recording.censored = true;
        self
    }

    /// Takes each value for any latent one that rounds to it, at multiples of `step`: 1 for counts. The likelihood
    /// is then a probability, and forecasts lie on the same multiples. It needs what [`censored`](Self::censored)
    /// does, and goes with that.
    #[must_use]
    pub fn rounded(mut self, step: f64) -> Self {
        self.recording.step = Some(step);
        self
    }

    /// Lets the width of the noise change, with the latest innovations or with the season. It needs maximum
    /// likelihood.
    #[must_use]
    pub fn scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    /// Moves the state by the family's score, so that a wild value is neither carried forward nor repeated a season later.
    /// With `u` the innovation less its mean, Student's t gives
    ///
    /// ```text
    /// w = u / (1 + u² / (df · scale²))
    /// ```
    ///
    /// The MA terms read `w` in place of `u`, and the lags read the prediction plus `w` in place of the value. It needs
    /// maximum likelihood, and `student_t` or `skew_t` noise; with normal noise it changes nothing. It is slow to follow a
    /// real step, and wrong for a flood, so let a criterion compare it with the linear model.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let mut fit = MaximumLikelihood::new().fix("df", 4.0).fit::<StudentT>(&Ar::new(1).robust(), datasets::NILE)?;
    /// fit.update(25_000.0)?;
    /// assert!(fit.forecast(1)?.medians()[0] < 1_000.0);
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn robust(self) -> Self {
        Self { robust: true, ..self }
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
        let equation = Equation {
            transform: self.transform,
            zero_mean: self.zero_mean,
            recording: self.recording,
            robust: self.robust,
            ..Equation::new(self.name())
        };
        let equation =
            self.recording.step.into_iter().try_fold(equation, Equation::rounded)?.scale(self.scale)?;
        let equation = equation.ar("ar", p, 1)?.ma("ma", q, 1)?.differences(d, 1)?;
        equation.ar("sar", sp, self.period)?.ma("sma", sq, self.period)?.differences(sd, self.period)
    }
}
