//! A changing scale along a residual pass whose state is always known, with its derivatives. The symbols are those of
//! [`scale_path`](super::scale_path).
//!
//! The log-density `ℓ[t]` depends on a variable `θ` through `r[t]` and `q[t]`. The coefficient of a Fourier term `f` in
//! `ln d` acts as a change in `r`, with `∂r/∂θ = −r f`. The first derivatives of `q` solve a forward recursion. Its
//! second derivatives are never formed: one backward (adjoint) recursion gives what they add to the Hessian.

use std::ops::Range;

use super::arma::ResidualPass;
use super::scale_path::{Impact, Indices, ScalePath};
use crate::innovation::BLOCK;
use crate::model::{GarchCoefficients, VarianceRecursion};
use crate::numeric::reduce::{add_scaled, dot, dots};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;

/// The partial derivatives of each `ℓ[t]` in `r[t]` and `q[t]`.
#[derive(Debug, Default)]
pub(crate) struct LogDensityDerivatives {
    pub r: Vec<f64>,
    pub q: Vec<f64>,
    pub rr: Vec<f64>,
    pub rq: Vec<f64>,
    pub qq: Vec<f64>,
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
    /// `∂r/∂θ`, unless `θ` is held, or is a coefficient of the variance recursion.
    pub(crate) fn residual_derivatives(&self, variable: usize) -> Option<&[f64]> {
        self.jacobian[variable].get(self.span())
    }

    /// `∂q/∂θ`, if there is a recursion and `θ` is not held.
    pub(crate) fn variance_derivatives(&self, variable: usize) -> Option<&[f64]> {
        let column = self.scale_path.as_ref()?.variance_jacobian.get(variable)?;
        (!column.is_empty()).then_some(column)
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
        for &variable in &path.variables {
            path.variance_jacobian[variable].resize(n, 0.0);
        }
        for buffer in [&mut path.next_by_q, &mut path.next_by_r] {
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
        let of_r =
            Vec::from_iter(columns.iter().enumerate().filter_map(|(index, column)| Some((index, column.1?))));
        let of_q =
            Vec::from_iter(columns.iter().enumerate().filter_map(|(index, column)| Some((index, column.2?))));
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
                        for (columns, factors) in [(&of_r, &*times_r), (&of_q, &*times_q)] {
                            let earlier = &columns[..columns.partition_point(|column| column.0 <= index)];
                            let (fours, rest) = earlier.as_chunks();
                            for four @ [(_, w), (_, x), (_, y), (_, z)] in fours {
                                let sums =
                                    dots(factors, [&w[start..], &x[start..], &y[start..], &z[start..]]);
                                four.iter()
                                    .zip(sums)
                                    .for_each(|(&(b, _), sum)| add(a, path.variables[b], sum));
                            }
                            for &(b, column) in rest {
                                add(a, path.variables[b], dot(factors, &column[start..]));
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
