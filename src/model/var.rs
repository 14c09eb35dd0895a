//! The vector autoregression.

use super::{Model, Observation, Rows, VarProcess};
use crate::error::{Result, require};
use crate::limits;

/// The vector autoregression `y[t] = A_1 y[t−1] + … + A_p y[t−p] + e[t]`, for as many series as the
/// data have.
///
/// Its coefficient `ar1[i,j]` is the effect of series `j` on series `i` after one step, with both
/// counted from 1. They are ordered by lag, then by `i`, then by `j`. A `Var` is also the equation
/// that a vector [`Model`] of your own gives.
///
/// ```
/// use skewcast::prelude::*;
///
/// let growth: Vec<[f64; 3]> = datasets::WEST_GERMANY.windows(2).map(|y| [0, 1, 2].map(|i| (y[1][i] / y[0][i]).ln())).collect();
/// let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &growth[..75])?;
/// assert!((fit.estimate("ar1[1,3]")?.value() - 0.9612).abs() < 1e-4);
/// let income = fit.forecast(4)?.series(1)?.step(4)?.interval(0.9)?;
/// assert!(income.contains(0.02));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Var {
    pub(crate) order: usize,
    pub(crate) zero_mean: bool,
}

impl Var {
    /// A VAR on the last `p` rows, from 0.
    pub fn new(p: usize) -> Self {
        Self { order: p, zero_mean: false }
    }

    /// Holds the innovations' means at 0. Only the normal and the t allow that.
    #[must_use]
    pub fn zero_mean(self) -> Self {
        Self { zero_mean: true, ..self }
    }

    pub(crate) fn check(&self, dimension: usize) -> Result<()> {
        limits::check(
            "the number of series",
            require::at_least("the number of series", dimension, 1)?,
            limits::DIMENSION,
        )?;
        limits::check(
            "the order of a VAR times its number of series",
            self.order.saturating_mul(dimension),
            limits::VAR_REGRESSORS,
        )
    }

    pub(crate) fn coefficient_names(&self, k: usize) -> Vec<String> {
        (0..self.order * k * k)
            .map(|c| format!("ar{}[{},{}]", c / (k * k) + 1, c / k % k + 1, c % k + 1))
            .collect()
    }

    pub(crate) fn describe(&self, dimension: usize) -> String {
        format!(
            "VAR({}){} of {dimension} series",
            self.order,
            if self.zero_mean { ", zero mean," } else { "" }
        )
    }
}

impl Model for Var {
    type Value = Vec<f64>;

    fn equation(&self) -> Result<Var> {
        self.check(1).map(|()| *self)
    }
}

impl Observation for Vec<f64> {
    type Data = Rows;
    type Equation = Var;
    type Process = VarProcess;

    /// The number of series follows from the number of coefficients, so the order must be at least 1.
    fn process(equation: Var, coefficients: &[f64]) -> Result<VarProcess> {
        require::at_least("the order of a VAR that is given only coefficients", equation.order, 1)?;
        VarProcess::new(equation, (coefficients.len() / equation.order).isqrt().max(1), coefficients)
    }
}
