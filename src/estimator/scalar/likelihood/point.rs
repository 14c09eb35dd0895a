//! A point `θ = (β, c, δ, ln σ, ψ)` of the parameter space, in standard units.

use crate::innovation::AnyUnivariate;

#[derive(Clone, Debug)]
pub(in crate::estimator) struct Point {
    /// `β`: the coefficients of the lags, of the regressors and of a changing scale.
    pub coefficients: Vec<f64>,
    /// `c`.
    pub intercept: f64,
    /// `δ`: the value of the standard member that a residual of 0 stands for.
    pub shift: f64,
    /// `ln σ`.
    pub ln_scale: f64,
    /// `ψ`.
    pub shapes: Vec<f64>,
    /// The family's standard member with those shapes.
    pub law: AnyUnivariate,
}

/// Where the variables after the coefficients lie in a gradient.
#[derive(Clone, Copy)]
pub(in crate::estimator) struct Indices {
    pub intercept: usize,
    pub shift: usize,
    pub ln_scale: usize,
    pub first_shape: usize,
}

impl Point {
    /// The length of `θ`.
    pub(in crate::estimator) fn variables(&self) -> usize {
        self.indices().first_shape + self.shapes.len()
    }

    #[inline(always)]
    pub(in crate::estimator) fn indices(&self) -> Indices {
        let count = self.coefficients.len();
        Indices { intercept: count, shift: count + 1, ln_scale: count + 2, first_shape: count + 3 }
    }
}
