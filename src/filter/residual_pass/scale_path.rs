//! The recursion of a changing scale, and of its first derivatives.
//!
//! With `r` the residual, `d` the seasonal factor, `ρ` the [reference width](crate::model::scaling) and `q` the
//! conditional variance over `ρ²`:
//!
//! ```text
//! x[t]   = r[t] / (d[t] ρ)                                  the shock
//! g(x,q) = (1 + κ) x² / (1 + κ x² / q)                      its impact; κ = 0 for GARCH
//! A[t]   = α + γ · 1{x[t] < 0}
//! q[t+1] = ω + A[t] g(x[t], q[t]) + β q[t]
//! q[0]   = ω + (α + γ/2 + β) b                              b, the backcast, is the mean of x² for GARCH, or else 1
//! ```

use crate::list::List;
use crate::model::{Equation, GarchCoefficients};
use crate::numeric::reduce::dot;

/// The scale at each residual.
#[derive(Debug)]
pub(crate) struct ScalePath {
    /// `r / (d √q)`.
    pub(super) residuals: Vec<f64>,
    /// `1 / (d √q)`.
    pub inverse_scales: Vec<f64>,
    /// `1 / d`.
    pub(super) inverse_seasons: Vec<f64>,
    /// `q`.
    variances: Vec<f64>,
    /// `1 / q`.
    pub precisions: Vec<f64>,
    /// `x`.
    pub(super) shocks: Vec<f64>,
    /// `b`.
    pub(super) backcast: f64,
    /// `∂q[t+1] / ∂q[t]`.
    pub(super) next_by_q: Vec<f64>,
    /// `∂q[t+1] / ∂r[t]`.
    pub(super) next_by_r: Vec<f64>,
    /// `∂q/∂θ` for each coefficient and then the intercept; none without a recursion.
    pub(super) variance_jacobian: Vec<Vec<f64>>,
    /// The variables that are not held, with those of the mean before those of the scale.
    pub(super) variables: Vec<usize>,
}

/// Where the recursion's coefficients lie among the variables. `γ`, if there is one, lies between `α` and `β`.
#[derive(Clone, Copy)]
pub(super) struct Indices {
    omega: usize,
    pub(super) alpha: usize,
    pub(super) beta: usize,
}

impl Indices {
    pub(super) fn new(equation: &Equation) -> Self {
        let omega = equation.betas().end;
        Self { omega, alpha: omega + 1, beta: omega + equation.scale.garch_count() - 1 }
    }
}

/// `g(x, q)`, and its partial derivatives.
pub(super) struct Impact {
    value: f64,
    pub(super) x: f64,
    pub(super) q: f64,
    pub(super) xx: f64,
    pub(super) xq: f64,
    pub(super) qq: f64,
}

impl Impact {
    /// `g` is homogeneous of degree 1 in `x²` and `q`, so all follow from its two derivatives in `x²`:
    ///
    /// ```text
    /// u = x² / q       m = 1 / (1 + κ u)        g′ = (1 + κ) m²      g″ = −2 g′ m κ / q
    ///
    /// g_x = 2 x g′     g_xx = 2 g′ + 4 x² g″    g_xq = −2 x g″ u
    /// g_q = g′ κ u²    g_qq = g″ u²
    /// ```
    #[inline(always)]
    pub(super) fn new(x: f64, precision: f64, kappa: f64) -> Self {
        let square = x * x;
        let u = square * precision;
        let m = if kappa == 0.0 { 1.0 } else { 1.0 / (1.0 + kappa * u) };
        let first = (1.0 + kappa) * m * m;
        let second = -2.0 * first * m * kappa * precision;
        Self {
            value: (1.0 + kappa) * square * m,
            x: 2.0 * x * first,
            q: first * kappa * u * u,
            xx: 2.0 * first + 4.0 * square * second,
            xq: -2.0 * x * second * u,
            qq: second * u * u,
        }
    }
}

/// The scale itself.
impl ScalePath {
    pub(super) fn new(equation: &Equation, len: usize) -> Self {
        let ones = || vec![1.0; len];
        let intercept = equation.coefficient_count();
        let first_of_scale = equation.betas().end;
        Self {
            residuals: ones(),
            inverse_scales: ones(),
            inverse_seasons: ones(),
            variances: ones(),
            precisions: ones(),
            shocks: ones(),
            backcast: 1.0,
            next_by_q: Vec::new(),
            next_by_r: Vec::new(),
            variance_jacobian: equation
                .scale
                .recursion
                .map_or(Vec::new(), |_| vec![Vec::new(); intercept + 1]),
            variables: (0..first_of_scale).chain([intercept]).chain(first_of_scale..intercept).list(),
        }
    }

    /// ```text
    /// x = r / (d ρ)
    /// ```
    #[inline(always)]
    pub(super) fn fill_shocks(&mut self, residuals: &[f64], inverse_reference: f64) {
        for ((x, r), inverse_season) in self.shocks.iter_mut().zip(residuals).zip(&self.inverse_seasons) {
            *x = r * inverse_season * inverse_reference;
        }
    }

    /// ```text
    /// q[t+1] = ω + β q[t] + A[t] g(x[t], q[t])
    /// ```
    #[inline(always)]
    pub(super) fn fill_score_driven_variances(&mut self, garch: GarchCoefficients) {
        let mut q = garch.initial_variance(self.backcast);
        for (variance, &x) in self.variances.iter_mut().zip(&self.shocks) {
            *variance = q;
            q = (garch.omega + garch.beta * q) + garch.news_impact(x, q);
        }
    }

    /// With `κ = 0` the input `c` does not depend on `q`, and two steps at a time halve the chain of dependent sums.
    ///
    /// ```text
    /// c[t] = ω + A[t] x[t]²        q[t+1] = c[t] + β q[t]        q[t+2] = c[t+1] + β c[t] + β² q[t]
    /// ```
    #[inline(always)]
    pub(super) fn fill_garch_variances(&mut self, garch: GarchCoefficients) {
        let GarchCoefficients { omega, alpha, gamma, beta, .. } = garch;
        let mut q = garch.initial_variance(self.backcast);
        for (input, &x) in self.variances.iter_mut().zip(&self.shocks) {
            *input = omega + if x < 0.0 { alpha + gamma } else { alpha } * (x * x);
        }
        let (pairs, rest) = self.variances.as_chunks_mut();
        for pair in pairs {
            let [first, second] = *pair;
            *pair = [q, first + beta * q];
            q = (second + beta * first) + beta * beta * q;
        }
        rest.fill(q);
    }

    /// ```text
    /// r / (d √q)
    /// ```
    #[inline(always)]
    pub(super) fn standardise(&mut self, residuals: &[f64]) {
        for (precision, variance) in self.precisions.iter_mut().zip(&self.variances) {
            *precision = 1.0 / variance;
        }
        for ((inverse_scale, precision), inverse_season) in
            self.inverse_scales.iter_mut().zip(&self.precisions).zip(&self.inverse_seasons)
        {
            *inverse_scale = inverse_season * precision.sqrt();
        }
        for ((standardised, r), inverse_scale) in
            self.residuals.iter_mut().zip(residuals).zip(&self.inverse_scales)
        {
            *standardised = r * inverse_scale;
        }
    }
}

/// The parts of the recursion for `∂q/∂θ`:
///
/// ```text
/// ∂q[t+1]/∂θ = input[t+1] + ∂q[t+1]/∂q[t] · ∂q[t]/∂θ        ∂q[0]/∂θ = input[0]
/// ```
impl ScalePath {
    /// Also leaves `g[t]` in the column of `α`, which saves computing it again.
    ///
    /// ```text
    /// ∂q[t+1]/∂q[t] = β + A g_q        ∂q[t+1]/∂r[t] = A g_x / (d ρ)
    /// ```
    #[inline(always)]
    pub(super) fn fill_partials(
        &mut self,
        n: usize,
        garch: GarchCoefficients,
        indices: Indices,
        inverse_reference: f64,
    ) {
        let (shocks, precisions) = (&self.shocks[..n], &self.precisions[..n]);
        let inverse_seasons = &self.inverse_seasons[..n];
        let (next_by_q, next_by_r) = (&mut self.next_by_q[..n], &mut self.next_by_r[..n]);
        let impacts = &mut self.variance_jacobian[indices.alpha][..n];
        for t in 0..n {
            let impact = Impact::new(shocks[t], precisions[t], garch.damping);
            let weight = garch.alpha + garch.gamma * f64::from(shocks[t] < 0.0);
            next_by_q[t] = garch.beta + weight * impact.q;
            next_by_r[t] = weight * impact.x * inverse_seasons[t] * inverse_reference;
            impacts[t] = impact.value;
        }
    }

    /// The inputs for the recursion's coefficients.
    ///
    /// ```text
    /// θ             ω    α       γ                     β
    /// input[0]      1    b       b / 2                 b
    /// input[t+1]    1    g[t]    g[t] · 1{x[t] < 0}    q[t]
    /// ```
    #[inline(always)]
    pub(super) fn fill_coefficient_inputs(&mut self, n: usize, indices: Indices) {
        let inputs = &mut self.variance_jacobian;
        inputs[indices.omega].fill(1.0);
        inputs[indices.alpha].copy_within(..n - 1, 1);
        inputs[indices.alpha][0] = self.backcast;
        if let [alpha, gamma] = &mut inputs[indices.alpha..indices.beta] {
            for ((input, impact), &x) in gamma[1..].iter_mut().zip(&alpha[1..]).zip(&self.shocks) {
                *input = impact * f64::from(x < 0.0);
            }
            gamma[0] = 0.5 * self.backcast;
        }
        inputs[indices.beta][0] = self.backcast;
        inputs[indices.beta][1..].copy_from_slice(&self.variances[..n - 1]);
    }

    /// The inputs for a variable that moves the residuals. `initial_factor` is `2 (α + γ/2 + β) / (n ρ)` where the
    /// backcast is a mean, and otherwise 0.
    ///
    /// ```text
    /// input[0] = initial_factor · Σ (x / d) ∂r/∂θ        input[t+1] = ∂q[t+1]/∂r[t] · ∂r[t]/∂θ
    /// ```
    #[inline(always)]
    pub(super) fn fill_residual_inputs(
        &mut self,
        variable: usize,
        r_by_variable: &[f64],
        initial_factor: f64,
    ) {
        let inputs = &mut self.variance_jacobian[variable];
        for ((scratch, x), inverse_season) in inputs.iter_mut().zip(&self.shocks).zip(&self.inverse_seasons) {
            *scratch = x * inverse_season;
        }
        inputs[0] = initial_factor * dot(inputs, r_by_variable);
        for ((input, next_by_r), derivative) in inputs[1..].iter_mut().zip(&self.next_by_r).zip(r_by_variable)
        {
            *input = next_by_r * derivative;
        }
    }

    /// Turns the inputs into `∂q/∂θ`. Several recursions together cost little more than one.
    pub(super) fn solve_variance_jacobian(&mut self) {
        let factors = &self.next_by_q;
        let mut columns = self.variance_jacobian.iter_mut().filter(|column| !column.is_empty());
        loop {
            match std::array::from_fn(|_| columns.next()) {
                [Some(a), Some(b), Some(c), Some(d), Some(e), Some(f)] => {
                    recur_forwards([a, b, c, d, e, f], factors)
                }
                [Some(a), Some(b), Some(c), Some(d), Some(e), None] => {
                    recur_forwards([a, b, c, d, e], factors)
                }
                [Some(a), Some(b), Some(c), Some(d), ..] => recur_forwards([a, b, c, d], factors),
                [Some(a), Some(b), Some(c), ..] => recur_forwards([a, b, c], factors),
                [Some(a), Some(b), ..] => recur_forwards([a, b], factors),
                [Some(a), ..] => recur_forwards([a], factors),
                [None, ..] => return,
            }
        }
    }
}

/// ```text
/// column[t+1] ← column[t+1] + factors[t] · column[t]
/// ```
fn recur_forwards<const N: usize>(columns: [&mut Vec<f64>; N], factors: &[f64]) {
    let mut last = columns.each_ref().map(|column| column[0]);
    let columns = columns.map(|column| &mut column[1..factors.len()]);
    for (t, factor) in factors[..factors.len() - 1].iter().enumerate() {
        for k in 0..N {
            last[k] = columns[k][t] + factor * last[k];
            columns[k][t] = last[k];
        }
    }
}
