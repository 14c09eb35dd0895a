//! A changing scale along a residual pass whose state is always known, with its derivatives.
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
//!
//! The log-density `ℓ[t]` depends on a variable `θ` through `r[t]` and `q[t]`. The coefficient of a Fourier term `f` in
//! `ln d` acts as a change in `r`, with `∂r/∂θ = −r f`. The first derivatives of `q` solve a forward recursion. Its
//! second derivatives are never formed: one backward (adjoint) recursion gives what they add to the Hessian.

use std::ops::Range;

use super::ResidualPass;
use crate::innovation::BLOCK;
use crate::model::{Equation, GarchCoefficients, VarianceRecursion};
use crate::numeric::reduce::{add_scaled, dot};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;

/// The scale at each residual.
#[derive(Debug)]
pub(crate) struct ScalePath {
    /// `r / (d √q)`.
    pub(super) residuals: Vec<f64>,
    /// `1 / (d √q)`.
    pub inverse_scales: Vec<f64>,
    /// `1 / d`.
    inverse_seasons: Vec<f64>,
    /// `q`.
    variances: Vec<f64>,
    /// `1 / q`.
    pub precisions: Vec<f64>,
    /// `x`.
    shocks: Vec<f64>,
    /// `b`.
    backcast: f64,
    /// `∂q[t+1] / ∂q[t]`.
    next_by_q: Vec<f64>,
    /// `∂q[t+1] / ∂r[t]`.
    next_by_r: Vec<f64>,
    /// `∂q/∂θ` for each coefficient and then the intercept; none without a recursion.
    variance_jacobian: Vec<Vec<f64>>,
    /// The variables, with those of the mean before those of the scale.
    variables: Vec<usize>,
}

/// The partial derivatives of each `ℓ[t]` in `r[t]` and `q[t]`.
#[derive(Debug, Default)]
pub(crate) struct LogDensityDerivatives {
    pub r: Vec<f64>,
    pub q: Vec<f64>,
    pub rr: Vec<f64>,
    pub rq: Vec<f64>,
    pub qq: Vec<f64>,
}

/// Where the recursion's coefficients lie among the variables. `γ`, if there is one, lies between `α` and `β`.
#[derive(Clone, Copy)]
struct Indices {
    omega: usize,
    alpha: usize,
    beta: usize,
}

impl Indices {
    fn new(equation: &Equation) -> Self {
        let omega = equation.betas().end;
        Self { omega, alpha: omega + 1, beta: omega + equation.scale.garch_count() - 1 }
    }
}

/// `g(x, q)`, and its partial derivatives.
struct Impact {
    value: f64,
    x: f64,
    q: f64,
    xx: f64,
    xq: f64,
    qq: f64,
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
    fn new(x: f64, precision: f64, kappa: f64) -> Self {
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
            variables: (0..first_of_scale).chain([intercept]).chain(first_of_scale..intercept).collect(),
        }
    }

    /// ```text
    /// x = r / (d ρ)
    /// ```
    #[inline(always)]
    fn fill_shocks(&mut self, residuals: &[f64], inverse_reference: f64) {
        for ((x, r), inverse_season) in self.shocks.iter_mut().zip(residuals).zip(&self.inverse_seasons) {
            *x = r * inverse_season * inverse_reference;
        }
    }

    /// ```text
    /// q[t+1] = ω + β q[t] + A[t] g(x[t], q[t])
    /// ```
    #[inline(always)]
    fn fill_score_driven_variances(&mut self, garch: GarchCoefficients) {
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
    fn fill_garch_variances(&mut self, garch: GarchCoefficients) {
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
    fn standardise(&mut self, residuals: &[f64]) {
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
    fn fill_partials(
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
    fn fill_coefficient_inputs(&mut self, n: usize, indices: Indices) {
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
    fn fill_residual_inputs(&mut self, variable: usize, r_by_variable: &[f64], initial_factor: f64) {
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
    fn solve_variance_jacobian(&mut self) {
        let factors = &self.next_by_q;
        for group in self.variance_jacobian.chunks_mut(6) {
            match group {
                [a, b, c, d, e, f] => recur_forwards([a, b, c, d, e, f], factors),
                [a, b, c, d, e] => recur_forwards([a, b, c, d, e], factors),
                [a, b, c, d] => recur_forwards([a, b, c, d], factors),
                [a, b, c] => recur_forwards([a, b, c], factors),
                [a, b] => recur_forwards([a, b], factors),
                _ => recur_forwards([&mut group[0]], factors),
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

/// The adjoint `λ[t]` is the total derivative of `Σ ℓ` in `q[t]`. This replaces `ℓ_q[t]` by `λ[t+1]`, and returns `λ[0]`.
///
/// ```text
/// λ[t] = ℓ_q[t] + ∂q[t+1]/∂q[t] · λ[t+1]        λ[n] = 0
/// ```
#[inline(always)]
fn solve_adjoint(by_q: &mut [f64], next_by_q: &[f64]) -> f64 {
    let mut adjoint = 0.0;
    for (entry, factor) in by_q.iter_mut().zip(next_by_q).rev() {
        (*entry, adjoint) = (adjoint, *entry + factor * adjoint);
    }
    adjoint
}

/// Over a block of times, the mixed second derivatives of `Σ λ q` in one coefficient of the recursion, and `r[t]` or `q[t]`.
#[derive(Clone, Copy)]
struct MixedPartials {
    r: [f64; BLOCK],
    q: [f64; BLOCK],
}

impl MixedPartials {
    const ZERO: Self = Self { r: [0.0; BLOCK], q: [0.0; BLOCK] };
}

impl ResidualPass<'_> {
    /// `∂r/∂θ`, unless `θ` is a coefficient of the variance recursion.
    pub(crate) fn residual_derivatives(&self, variable: usize) -> Option<&[f64]> {
        let from_omega = variable.wrapping_sub(self.equation.betas().end);
        (from_omega >= self.equation.scale.garch_count()).then(|| self.column(variable))
    }

    /// `∂q/∂θ`, if there is a recursion.
    pub(crate) fn variance_derivatives(&self, variable: usize) -> Option<&[f64]> {
        self.scale_path.as_ref()?.variance_jacobian.get(variable).map(|column| &column[..])
    }

    /// `f = ∂ ln d / ∂θ`, if `θ` is the coefficient of a Fourier term.
    pub(crate) fn fourier_term(&self, variable: usize) -> Option<&[f64]> {
        let first = self.equation.betas().end + self.equation.scale.garch_count();
        self.data.fourier_terms.get(variable.wrapping_sub(first)).map(|term| &term[self.times.clone()])
    }

    /// The weight of each `x²` in the backcast: `1 / n` for GARCH, and otherwise 0.
    fn backcast_weight(&self) -> f64 {
        f64::from(self.equation.scale.recursion == Some(VarianceRecursion::Garch)) / self.times.len() as f64
    }

    pub(super) fn fill_scales(&mut self, coefficients: &[f64], derivatives: bool) {
        let Some(mut path) = self.scale_path.take() else { return };
        let (garch, seasonal) = self.equation.scale.split(coefficients);
        let inverse_reference = self.data.reference.recip();
        let backcast_weight = self.backcast_weight();
        vectorised(
            #[inline(always)]
            || {
                if !seasonal.is_empty() {
                    self.fill_seasons(&mut path, seasonal, coefficients.len() - seasonal.len());
                }
                let residuals = &self.residuals[self.span()];
                path.fill_shocks(residuals, inverse_reference);
                path.backcast = if backcast_weight > 0.0 {
                    backcast_weight * dot(&path.shocks, &path.shocks)
                } else {
                    1.0
                };
                match garch {
                    Some(garch) if garch.damping > 0.0 => path.fill_score_driven_variances(garch),
                    Some(garch) => path.fill_garch_variances(garch),
                    None => {}
                }
                path.standardise(residuals);
            },
        );
        if let Some(garch) = garch.filter(|_| derivatives) {
            self.fill_variance_jacobian(&mut path, garch);
        }
        self.scale_path = Some(path);
    }

    /// From the Fourier terms' coefficients, which are the variables from `first` on.
    ///
    /// ```text
    /// 1 / d = exp(−Σ θ f)        ∂r/∂θ = −r f
    /// ```
    #[inline(always)]
    fn fill_seasons(&mut self, path: &mut ScalePath, coefficients: &[f64], first: usize) {
        let span = self.span();
        let residuals = &self.residuals[span.clone()];
        path.inverse_seasons.fill(0.0);
        for (variable, (&coefficient, term)) in
            (first..).zip(coefficients.iter().zip(&self.data.fourier_terms))
        {
            let term = &term[self.times.clone()];
            add_scaled(&mut path.inverse_seasons, -coefficient, term);
            for ((derivative, r), f) in
                self.jacobian[variable][span.clone()].iter_mut().zip(residuals).zip(term)
            {
                *derivative = -r * f;
            }
        }
        for log in &mut path.inverse_seasons {
            *log = simd::exp(*log);
        }
    }

    fn fill_variance_jacobian(&self, path: &mut ScalePath, garch: GarchCoefficients) {
        let n = self.times.len();
        let indices = Indices::new(self.equation);
        let inverse_reference = self.data.reference.recip();
        // These are allocated only now: a pass for values alone never needs them, and fresh memory costs as much as a pass.
        for buffer in path.variance_jacobian.iter_mut().chain([&mut path.next_by_q, &mut path.next_by_r]) {
            buffer.resize(n, 0.0);
        }
        let initial_factor = 2.0 * self.backcast_weight() * garch.garch_persistence() * inverse_reference;
        vectorised(
            #[inline(always)]
            || {
                path.fill_partials(n, garch, indices, inverse_reference);
                path.fill_coefficient_inputs(n, indices);
                for variable in 0..path.variance_jacobian.len() {
                    if let Some(r_by_variable) = self.residual_derivatives(variable) {
                        path.fill_residual_inputs(variable, r_by_variable, initial_factor);
                    }
                }
            },
        );
        path.solve_variance_jacobian();
    }

    /// Adds the second derivatives of `Σ ℓ` in the coefficients and the intercept to the lower triangle of a Hessian.
    /// `partials` is overwritten. With subscripts for derivatives in the variables `a` and `b`:
    ///
    /// ```text
    /// ℓ_ab = (ℓ_rr r_a + ℓ_rq q_a) r_b + (ℓ_rq r_a + ℓ_qq q_a) q_b  +  ℓ_q q_ab  +  ℓ_r r_ab
    /// ```
    pub(crate) fn add_hessian(
        &self,
        coefficients: &[f64],
        partials: &mut LogDensityDerivatives,
        out: &mut Taylor,
    ) {
        let Some(path) = &self.scale_path else { return };
        let k = out.len();
        let mut add = |i: usize, j: usize, term: f64| out.hessian[i.max(j) * k + i.min(j)] += term;
        if let (Some(garch), _) = self.equation.scale.split(coefficients) {
            self.add_variance_curvature(path, garch, partials, &mut add);
        }
        self.add_outer_products(path, partials, &mut add);
        if !self.is_linear() {
            self.curvature(coefficients, &mut partials.r, add);
        }
    }

    /// The part of the Hessian that needs only first derivatives of `r` and `q`. If `a` is the coefficient of a Fourier
    /// term `f`, that includes `ℓ_r r_ab`, since `r_ab = −f r_b`.
    ///
    /// ```text
    /// Σ_t (ℓ_rr r_a + ℓ_rq q_a − ℓ_r f) r_b + (ℓ_rq r_a + ℓ_qq q_a) q_b
    /// ```
    fn add_outer_products(
        &self,
        path: &ScalePath,
        partials: &LogDensityDerivatives,
        add: &mut impl FnMut(usize, usize, f64),
    ) {
        let (mut times_r, mut times_q) = ([0.0; BLOCK], [0.0; BLOCK]);
        let columns = Vec::from_iter(
            path.variables.iter().map(|&a| (a, self.residual_derivatives(a), self.variance_derivatives(a))),
        );
        for start in (0..self.times.len()).step_by(BLOCK) {
            let len = BLOCK.min(self.times.len() - start);
            let (times_r, times_q) = (&mut times_r[..len], &mut times_q[..len]);
            vectorised(
                #[inline(always)]
                || {
                    for (index, &(a, r_a, q_a)) in columns.iter().enumerate() {
                        times_r.fill(0.0);
                        times_q.fill(0.0);
                        for (column, with_r, with_q) in
                            [(r_a, &partials.rr, &partials.rq), (q_a, &partials.rq, &partials.qq)]
                        {
                            let Some(column) = column else { continue };
                            add_products(times_r, 1.0, &column[start..], &with_r[start..]);
                            add_products(times_q, 1.0, &column[start..], &with_q[start..]);
                        }
                        if let Some(f) = self.fourier_term(a) {
                            add_products(times_r, -1.0, &f[start..], &partials.r[start..]);
                        }
                        for &(b, r_b, q_b) in &columns[..=index] {
                            for (column, factors) in [(r_b, &*times_r), (q_b, &*times_q)] {
                                let Some(column) = column else { continue };
                                add(a, b, dot(factors, &column[start..]));
                            }
                        }
                    }
                },
            );
        }
    }

    /// Accounts for `Σ ℓ_q q_ab`, which equals the sum of each step's second derivatives, weighted by the adjoint. Those in
    /// `r` and `q` alone join `partials`, and those that involve `α`, `γ` or `β` go to the Hessian. With `λ = λ[t+1]`,
    /// `h = 1 / (d ρ)`, `p = α + γ/2 + β` and `B = λ[0] · ∂b/∂r[t]`:
    ///
    /// ```text
    /// ℓ_r  += λ A g_x h + p B             θ    with r                          with q
    /// ℓ_rr += λ A g_xx h² + p ∂B/∂r       α    λ g_x h + B                     λ g_q
    /// ℓ_rq += λ A g_xq h                  γ    1{x < 0} λ g_x h + B / 2        1{x < 0} λ g_q
    /// ℓ_qq += λ A g_qq                    β    B                               λ
    /// ```
    fn add_variance_curvature(
        &self,
        path: &ScalePath,
        garch: GarchCoefficients,
        partials: &mut LogDensityDerivatives,
        add: &mut impl FnMut(usize, usize, f64),
    ) {
        let n = self.times.len();
        let indices = Indices::new(self.equation);
        let inverse_reference = self.data.reference.recip();
        let persistence = garch.garch_persistence();
        let initial_adjoint = solve_adjoint(&mut partials.q, &path.next_by_q);
        // λ[0] · ∂²b/∂x².
        let backcast_xx = 2.0 * initial_adjoint * self.backcast_weight();
        let mut alpha = MixedPartials::ZERO;
        let mut gamma = MixedPartials::ZERO;
        let mut beta = MixedPartials::ZERO;
        for from in (0..n).step_by(BLOCK) {
            let block = from..n.min(from + BLOCK);
            let len = block.len().min(BLOCK);
            let [shocks, precisions, inverse_seasons, next_by_r, adjoint] =
                [&path.shocks, &path.precisions, &path.inverse_seasons, &path.next_by_r, &partials.q]
                    .map(|buffer| &buffer[from..][..len]);
            let [r, rr, rq, qq] = [&mut partials.r, &mut partials.rr, &mut partials.rq, &mut partials.qq]
                .map(|buffer| &mut buffer[from..][..len]);
            vectorised(
                #[inline(always)]
                || {
                    for t in 0..len {
                        let x = shocks[t];
                        let h = inverse_seasons[t] * inverse_reference;
                        let is_negative = f64::from(x < 0.0);
                        let impact = Impact::new(x, precisions[t], garch.damping);
                        let weight = adjoint[t] * (garch.alpha + garch.gamma * is_negative);
                        let backcast_r = backcast_xx * x * h;
                        r[t] += adjoint[t] * next_by_r[t] + persistence * backcast_r;
                        rr[t] += (weight * impact.xx + persistence * backcast_xx) * h * h;
                        rq[t] += weight * impact.xq * h;
                        qq[t] += weight * impact.qq;
                        let (impact_r, impact_q) = (adjoint[t] * impact.x * h, adjoint[t] * impact.q);
                        (alpha.r[t], alpha.q[t]) = (impact_r + backcast_r, impact_q);
                        (gamma.r[t], gamma.q[t]) =
                            (is_negative * impact_r + 0.5 * backcast_r, is_negative * impact_q);
                        (beta.r[t], beta.q[t]) = (backcast_r, adjoint[t]);
                    }
                    for coefficient in indices.alpha..=indices.beta {
                        let mixed = match coefficient {
                            _ if coefficient == indices.alpha => &alpha,
                            _ if coefficient == indices.beta => &beta,
                            _ => &gamma,
                        };
                        self.add_mixed_partials(path, coefficient, mixed, &block, add);
                    }
                },
            );
        }
    }

    /// Adds this to the entry of `coefficient` and each variable `a`. The product rule gives it twice on the diagonal.
    ///
    /// ```text
    /// Σ_t mixed.r · r_a + mixed.q · q_a
    /// ```
    #[inline(always)]
    fn add_mixed_partials(
        &self,
        path: &ScalePath,
        coefficient: usize,
        mixed: &MixedPartials,
        block: &Range<usize>,
        add: &mut impl FnMut(usize, usize, f64),
    ) {
        for &a in &path.variables {
            let multiplicity = if a == coefficient { 2.0 } else { 1.0 };
            for (column, factors) in
                [(self.residual_derivatives(a), &mixed.r), (self.variance_derivatives(a), &mixed.q)]
            {
                let Some(column) = column else { continue };
                add(coefficient, a, dot(&column[block.clone()], factors) * multiplicity);
            }
        }
    }
}

#[inline(always)]
fn add_products(sums: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
        *sum += factor * a * b;
    }
}
