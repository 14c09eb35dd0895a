//! Exponential smoothing, as a user states it.

use super::smoothing_form::{SmoothingForm, Trend};
use super::{Equation, Model, Recording, Scale, Transform};
use crate::error::Result;

/// Exponential smoothing: a level that moves, with an optional trend and any seasons. It is the additive model of Hyndman,
/// Koehler, Ord and Snyder, "Forecasting with Exponential Smoothing". With `u` the innovation less its mean:
///
/// ```text
/// y[t] = l[t−1] + phi·b[t−1] + s[t−m] + u[t]
/// l[t] = l[t−1] + phi·b[t−1] + alpha·u[t]
/// b[t] = phi·b[t−1] + beta·u[t]
/// s[t] = s[t−m] + gamma·u[t]
/// ```
///
/// Its coefficients are `alpha`, `beta`, `phi` and `gamma`, as in R's `ets`. For a season that grows with the level, smooth
/// the [logarithm](Self::transform). It needs maximum likelihood, and [`Fit::states`](crate::fit::Fit::states) gives the
/// level, the slope and the seasons through time.
///
/// With a slope and a season, some gains make the filter unstable. The fit then warns `near_non_invertible`: its forecast
/// holds, but updates would drift off, so refit instead.
///
/// ```
/// use skewcast::prelude::*;
///
/// let model = Smoothing::new().damped_trend().season(12).transform(Transform::LOG);
/// let fit = MaximumLikelihood::new().fit::<Normal>(&model, &datasets::AIR_PASSENGERS[..132])?;
/// assert!(fit.forecast(7)?.step(7)?.interval(0.9)?.contains(622.0));
/// # Ok::<(), Error>(())
/// ```
///
/// # Estimates
///
/// `alpha` is estimated from 0.0001 to 1, or to 4 under the robust filter; `beta` from 0 to `alpha`; `phi` from 0.8 to
/// 0.98; `gamma` from 0 to 1; and `ar1` within ±0.999. The level and the slope start unknown, so the first value has no
/// term in the likelihood, nor with a slope the second. The seasons start from a pass backwards through 4,000 values or 32
/// periods, whichever is more, and criteria count their shapes' effective parameters.
///
/// As in `ets`, `gamma` is biased toward 0 with fewer than about 25 seasons, and with two or three it can err either way.
/// The robust filter withstands one wild value at the start, but not two in a row. Gaps cannot be filled by `Fit::smooth`,
/// and there are no roots.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Smoothing {
    trend: Trend,
    periods: Vec<f64>,
    has_ar: bool,
    robust: bool,
    transform: Transform,
    recording: Recording,
    scale: Scale,
}

impl Smoothing {
    /// A level alone: simple exponential smoothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the level a slope, which its forecasts keep, as in Holt's method. With `beta` fixed at 0 that is a constant drift.
    #[must_use]
    pub fn trend(self) -> Self {
        Self { trend: Trend::Linear, ..self }
    }

    /// Gives it a slope that fades by the factor `phi` at each step, as in Gardner and McKenzie's method.
    #[must_use]
    pub fn damped_trend(self) -> Self {
        Self { trend: Trend::Damped, ..self }
    }

    /// Adds a season of this `period`, whole or not; 1 adds none. The series must hold it twice. With several, each has a
    /// coefficient named for its period, such as `gamma_24`.
    ///
    /// A fractional season reads `s[t−m]` between the two nearest lags. That smooths only the changes in its shape: the
    /// shape that it starts from stays as sharp as it was.
    #[must_use]
    pub fn season(mut self, period: impl Into<f64>) -> Self {
        self.periods.push(period.into());
        self
    }

    /// Replaces `u` by `d[t] = ar1·d[t−1] + u[t]`, which takes up what is left at short lags (Taylor, "Short-term
    /// electricity demand forecasting using double seasonal exponential smoothing").
    #[must_use]
    pub fn autoregressive(self) -> Self {
        Self { has_ar: true, ..self }
    }

    /// Moves the states by the family's score, as [`Arma::robust`](super::Arma::robust) does. `alpha` may then pass 1.
    #[must_use]
    pub fn robust(self) -> Self {
        Self { robust: true, ..self }
    }

    /// Smooths the transformed series. The likelihood and the forecasts stay on the original scale.
    #[must_use]
    pub fn transform(self, transform: Transform) -> Self {
        Self { transform, ..self }
    }

    /// Lets the width of the noise change.
    #[must_use]
    pub fn scale(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    /// Takes a value on a bound for any beyond it, as [`Arma::censored`](super::Arma::censored) does.
    #[must_use]
    pub fn censored(mut self) -> Self {
        self.recording.censored = true;
        self
    }

    /// Takes each value for any that rounds to it, as [`Arma::rounded`](super::Arma::rounded) does.
    #[must_use]
    pub fn rounded(mut self, step: f64) -> Self {
        self.recording.step = Some(step);
        self
    }
}

impl Model for Smoothing {
    type Value = f64;

    fn equation(&self) -> Result<Equation> {
        let form = SmoothingForm::new(self.trend, &self.periods, self.has_ar)?;
        let equation = Equation {
            transform: self.transform,
            recording: self.recording,
            robust: self.robust,
            ..Equation::of_smoothing(form)
        };
        self.recording.step.into_iter().try_fold(equation, Equation::rounded)?.scale(self.scale)
    }
}
