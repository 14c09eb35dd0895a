//! Models, the data that they take, and the processes that they become once they have coefficients.
//!
//! A scalar model says `y[t] = Σ ar_i y[t−i] + e[t] + Σ ma_j e[t−j]`, with the MA sign as in R and
//! statsmodels. There is no intercept: the innovation `e` carries the level.
//!
//! | For | One series | Several |
//! |---|---|---|
//! | a model | [`Ar`], [`Arma`], [`Smoothing`], with a [`Transform`] and a [`Scale`] | [`Var`], with a [`Scale`] |
//! | its data | [`Series`], [`Regressors`], [`fourier`], [`Terms`] | [`Rows`], [`Regressors`] |
//! | roots, responses and simulation | [`Process`], [`Root`] | [`VarProcess`] |
//! | whole numbers | [`Counts`] | |
//! | a model of your own | [`Model`], [`Equation`], [`Observation`] | |
//!
//! # The likelihood of one series
//!
//! One Kalman filter gives every term: the value's expected size, and how many innovations' worth of variance it has. That
//! is more than one at an exact start, and after a gap or a censored value. With normal noise, and no censoring or
//! rounding, the likelihood is then exact. With other noise the filter is the best linear one, and such a term is an
//! approximation:
//!
//! - A family on the whole line scores it after shrinking it about its mean to the variance of one innovation. The term is
//!   really a sum, and nearer to normal, so many such terms pull the estimated shapes towards the normal.
//! - A family with a bounded support scores it by the normal law with the same mean and variance, because the sum can lie
//!   outside the support. Under the conditional likelihood such a family also drops the first terms of an MA model, until
//!   the start-up error is below `min(0.01, 1/n)` innovations. That makes its estimates consistent.
//! - Moments and modified ML leave it out, if the doubt in it is above 0.1 standard deviations of an innovation. They keep
//!   at least 30% of the terms.
//!
//! If under 30% of the terms are single innovations, the last two warn `uncertain_residuals`. `Fitted::terms` lists the
//! positions that counted.
//!
//! The exact likelihood needs a stationary AR part, and AR and MA lags that sum to 1,000 at most.
//!
//! # Gaps
//!
//! A gap has no term, and the values after it revise what is known of it. A gap among the first values, which the
//! likelihood takes as given, makes the start the stationary one; where a difference needs that value, the next one that
//! can take its place has no term either. Residuals after a gap are scaled to one innovation, so that tests on them keep
//! their size.
//!
//! The filter holds a covariance only for what is unknown, so a long season costs little more than a short one. Past 2,000
//! unknowns at once it takes further ones as known, and warns `forgotten_gaps`.
//!
//! # Censored and rounded values
//!
//! The term of such a value is the probability of its interval. The filter then carries on with the mean and variance that
//! a normal law with the noise's 90% range would have inside the interval. So with lags the likelihood is an approximation.
//!
//! # The robust filter
//!
//! A forecast has the family's law for the last innovation, and takes the sum of the earlier scores as normal. An `Arma`
//! takes its first values as they are, so mark a wild one among them as a gap. `Fit::smooth` is refused.

mod arma;
mod counts;
mod equation;
mod fourier_series;
mod labels;
pub(crate) mod polynomial;
mod process;
mod regressors;
mod rows;
mod scale;
pub(crate) mod scaling;
mod series;
mod smoothing;
mod smoothing_form;
mod smoothing_stability;
mod terms;
mod transform;
mod var;
mod var_process;
mod var_scaling;

use std::fmt::Debug;

pub use arma::{Ar, Arma};
pub use counts::Counts;
pub(crate) use counts::{CountFamily, CountRole, check_counts};
pub use equation::Equation;
pub(crate) use equation::{Factor, Recording, Side};
pub(crate) use fourier_series::FourierSeries;
pub(crate) use labels::Labels;
pub use process::{Process, Root};
pub(crate) use regressors::{CALENDAR, SHAPE};
pub use regressors::{Regressors, fourier};
pub use rows::Rows;
pub use scale::Scale;
pub(crate) use scale::{GarchCoefficients, VarianceRecursion};
pub(crate) use scaling::Scaling;
pub use series::Series;
#[cfg(feature = "serde")]
pub(crate) use series::check_bounds;
pub(crate) use series::{LARGEST, Number, UNBOUNDED, is_point_mass};
pub use smoothing::Smoothing;
#[cfg(feature = "serde")]
pub(crate) use smoothing_form::Trend;
pub(crate) use smoothing_form::{
    SeasonalLag, SeasonalStart, SmoothingCoefficients, SmoothingForm, check_periods, distinct_periods,
};
pub use terms::Terms;
pub use transform::Transform;
pub use var::Var;
pub use var_process::VarProcess;
pub(crate) use var_scaling::VarScaling;

use crate::error::Result;
use crate::innovation::Value;

/// The types that go with one series (`f64`) or with several (`Vec<f64>`).
pub trait Observation: Value {
    /// What a model is fitted to.
    type Data: Clone + Debug + Send + Sync;
    /// What a model says about itself.
    type Equation: Clone + Debug + Send + Sync;
    /// An equation with its coefficients.
    type Process: Clone + Debug + Send + Sync;

    /// Gives an equation its coefficients.
    ///
    /// # Errors
    /// If their number is wrong, or one is not finite.
    fn process(equation: Self::Equation, coefficients: &[f64]) -> Result<Self::Process>;
}

impl Observation for f64 {
    type Data = Series;
    type Equation = Equation;
    type Process = Process;

    fn process(equation: Equation, coefficients: &[f64]) -> Result<Process> {
        Process::new(equation, coefficients)
    }
}

/// A way to turn data and coefficients into innovations, and innovations into data.
///
/// A model states its equation, and gets maximum likelihood with analytic derivatives, EM, forecasts and
/// saving from that. This one has a daily and a weekly season, for hourly data:
///
/// ```
/// use skewcast::model::Equation;
/// use skewcast::prelude::*;
///
/// struct TwoSeasons;
///
/// impl Model for TwoSeasons {
///     type Value = f64;
///
///     fn equation(&self) -> Result<Equation, Error> {
///         Equation::new("two seasons").ar("hour", 1, 1)?.ar("day", 1, 24)?.ar("week", 1, 168)
///     }
/// }
///
/// let psi = TwoSeasons.process(&[0.0, 0.5, 0.25])?.psi_weights(49)?;
/// assert_eq!((psi[24], psi[48]), (0.5, 0.25));
/// # Ok::<(), Error>(())
/// ```
pub trait Model {
    /// `f64` for one series, `Vec<f64>` for several.
    type Value: Observation;

    /// The model's lags, differences and transform.
    ///
    /// # Errors
    /// If a setting is impossible or beyond the [`limits`](crate::limits).
    fn equation(&self) -> Result<<Self::Value as Observation>::Equation>;

    /// The process with these coefficients, in the order in which a fit reports them. It turns data
    /// into innovations and back, and simulates.
    ///
    /// # Errors
    /// If their number is wrong, or one is not finite.
    fn process(&self, coefficients: &[f64]) -> Result<<Self::Value as Observation>::Process> {
        Self::Value::process(self.equation()?, coefficients)
    }
}

impl<M: Model + ?Sized> Model for &M {
    type Value = M::Value;

    fn equation(&self) -> Result<<M::Value as Observation>::Equation> {
        (**self).equation()
    }
}

impl Model for Equation {
    type Value = f64;

    fn equation(&self) -> Result<Equation> {
        Ok(self.clone())
    }
}
