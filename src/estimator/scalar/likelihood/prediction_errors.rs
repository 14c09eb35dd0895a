//! The prediction error decomposition of the likelihood, where the filter's state is not always known (Durbin and
//! Koopman).
//!
//! ```text
//! v_t   the prediction error
//! F_t   its variance, relative to the family's
//! g_t = ln σ + ½ ln F_t
//!
//! ℓ_t = λ(z_t; ψ) − g_t,   z_t = v_t exp(−g_t) + δ,   λ = ln f
//! ```
//!
//! A term depends on the variables through its *arguments* `w = (v, g, ψ)`, where a change in `v` is measured in units
//! of `exp(g)`, and a change in `δ` counts as one in `v`. With `W_t = ∂w_t/∂θ`:
//!
//! ```text
//! ∇ℓ  = Σ W_t′ ∂ℓ_t/∂w
//! ∇²ℓ ≈ Σ W_t′ (∂²ℓ_t/∂w ∂w′) W_t
//! ```
//!
//! The Hessian leaves out the second derivatives of `v` and `g`. They are multiplied by `∂ℓ_t/∂w`, which has mean 0.

use std::sync::Arc;

use super::block::{Block, Density, ONES, blocks};
use super::point::Point;
use super::special::SpecialTerms;
use crate::filter::ResidualPass;
use crate::innovation::{BLOCK, Row, Rows, Univariate};
use crate::numeric::reduce::{add_scaled, dot, sum};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;

const ZEROS: Row = [0.0; BLOCK];

/// The order of a term's arguments.
const V: usize = 0;
const G: usize = 1;
const FIRST_SHAPE: usize = 2;

/// The derivatives of one block of terms.
#[derive(Debug, Default)]
pub(super) struct TermDerivatives {
    /// `∂ℓ_t/∂w`: a row for each argument.
    first: Vec<Row>,
    /// `∂²ℓ_t/∂w ∂w′`, as a full matrix.
    second: Vec<Row>,
    /// `W_t`: an entry for each variable. The part for `ψ` is the identity, and is not stored.
    jacobian: Vec<JacobianColumn>,
    /// The variables that are not held.
    free: Vec<usize>,
}

/// The derivatives of `v` and of `g` in one variable.
#[derive(Clone, Debug)]
struct JacobianColumn {
    v: Row,
    g: Row,
}

impl TermDerivatives {
    /// The index of a variable among the arguments, if it is a shape.
    fn shape_argument(&self, variable: usize) -> Option<usize> {
        (variable + self.first.len())
            .checked_sub(self.jacobian.len())
            .filter(|&argument| argument >= FIRST_SHAPE)
    }

    /// The chain rule, from `rows` of derivatives in the arguments to the derivative in one variable `a`.
    ///
    /// ```text
    /// out = rows[v] ∂v/∂a + rows[g] ∂g/∂a + rows[a] [a is a shape]
    /// ```
    #[inline(always)]
    fn chain(&self, rows: &[Row], a: usize, len: usize, out: &mut Row) {
        let JacobianColumn { v, g } = &self.jacobian[a];
        for t in 0..len.min(BLOCK) {
            out[t] = rows[V][t] * v[t] + rows[G][t] * g[t];
        }
        if let Some(shape) = self.shape_argument(a) {
            add_scaled(&mut out[..len], 1.0, &rows[shape]);
        }
    }

    /// `s_t = W_t′ ∂ℓ_t/∂w`.
    pub(super) fn scores(&self, len: usize, scores: &mut [Row]) {
        scores.iter_mut().enumerate().for_each(|(a, row)| self.chain(&self.first, a, len, row));
    }

    /// Adds the block to `∇ℓ`, and to the lower triangle of `∇²ℓ`.
    pub(super) fn add_to(&self, len: usize, out: &mut Taylor) {
        let k = self.jacobian.len();
        let arguments = self.first.len();
        let mut row = ZEROS;
        vectorised(
            #[inline(always)]
            || {
                for (place, &a) in self.free.iter().enumerate() {
                    self.chain(&self.first, a, len, &mut row);
                    out.gradient[a] += sum(&row[..len]);
                    for i in 0..arguments {
                        self.chain(&self.second[i * arguments..], a, len, &mut row);
                        for &b in &self.free[..=place] {
                            if i < FIRST_SHAPE {
                                let column = &self.jacobian[b];
                                out.hessian[a * k + b] +=
                                    dot(&row[..len], if i == V { &column.v } else { &column.g });
                            } else if self.shape_argument(b) == Some(i) {
                                out.hessian[a * k + b] += sum(&row[..len]);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Takes the derivatives of `λ(z; ψ) − g` in `(z, g, ψ)` from a kernel's `rows`. `z` has the place of `v`.
    fn load(&mut self, rows: &[Row], layout: Rows, weights: &Row, len: usize) {
        let arguments = self.first.len();
        let first = |i: usize| match i {
            V => &rows[Rows::DZ],
            G => &ZEROS,
            _ => &rows[layout.ds(i - FIRST_SHAPE)],
        };
        let second = |i: usize, j: usize| match (i.max(j), i.min(j)) {
            (G, _) | (_, G) => &ZEROS,
            (V, _) => &rows[Rows::DZZ],
            (i, V) => &rows[layout.dzs(i - FIRST_SHAPE)],
            (i, j) => &rows[layout.dss(i - FIRST_SHAPE, j - FIRST_SHAPE)],
        };
        for i in 0..arguments {
            self.first[i][..len].copy_from_slice(&first(i)[..len]);
            for j in 0..arguments {
                self.second[i * arguments + j][..len].copy_from_slice(&second(i, j)[..len]);
            }
        }
        add_scaled(&mut self.first[G][..len], -1.0, weights);
    }

    /// Changes the arguments from `(z, g, ψ)` to `(v, g, ψ)`. With `v` held, `∂z/∂g = −y`, where `y = z − δ`:
    ///
    /// ```text
    /// ℓ_g  −= y ℓ_z
    /// ℓ_gv −= y ℓ_zz + ℓ_z
    /// ℓ_gψ −= y ℓ_zψ
    /// ℓ_gg += y (y ℓ_zz − 2 ℓ_zg + ℓ_z)
    /// ```
    fn change_z_to_v(&mut self, errors: &[f64], inverse_scale: f64) {
        let arguments = self.first.len();
        let entry = |i: usize, j: usize| i * arguments + j;
        for (t, y) in errors.iter().map(|error| error * inverse_scale).enumerate() {
            let l_z = self.first[V][t];
            let l_zg = self.second[entry(V, G)][t];
            self.first[G][t] -= y * l_z;
            for i in (0..arguments).filter(|&i| i != G) {
                self.second[entry(G, i)][t] -=
                    y * self.second[entry(V, i)][t] + if i == V { l_z } else { 0.0 };
                self.second[entry(i, G)][t] = self.second[entry(G, i)][t];
            }
            self.second[entry(G, G)][t] += y * (y * self.second[entry(V, V)][t] - 2.0 * l_zg + l_z);
        }
    }
}

/// `ℓ`. With derivatives, `visit` gets those of each block of terms, and its length. `terms` is a buffer.
pub(super) fn evaluate(
    residual_pass: &mut ResidualPass<'_>,
    block: &mut Block,
    terms: &mut TermDerivatives,
    density: &Density,
    point: &Point,
    with_derivatives: bool,
    visit: &mut dyn FnMut(&TermDerivatives, usize),
) -> Option<f64> {
    let data = residual_pass.data;
    let indices = point.indices();
    let layout = density.kernel.rows();
    let has_intervals = data.levels.as_ref()?.has_intervals;
    let special = if data.special_terms.is_empty() && !has_intervals {
        None
    } else {
        Some(SpecialTerms::new(point, with_derivatives)?)
    };
    // To condition on an interval, the filter needs the width of the noise: `σ` times that of the standard member.
    let ln_width = special
        .as_ref()
        .filter(|_| has_intervals)
        .map_or(Taylor::constant(0.0, layout.shapes), SpecialTerms::ln_width);
    residual_pass.kalman.ln_normal_deviation = point.ln_scale + ln_width.value;
    let is_robust = residual_pass.equation.robust && point.law.absorbs_outliers();
    residual_pass.kalman.member = is_robust.then(|| (Arc::new(point.law.kernel(0.0)), point.shift));
    // The filter's derivatives in that logarithm follow those in the intercept.
    let width_column = indices.intercept + 1;
    if with_derivatives {
        terms.first.resize(FIRST_SHAPE + layout.shapes, ZEROS);
        terms.second.resize(terms.first.len().pow(2), ZEROS);
        terms.jacobian.resize(point.variables(), JacobianColumn { v: ZEROS, g: ZEROS });
        terms.free.splice(.., (0..point.variables()).filter(|&a| !residual_pass.is_held(a)));
    }
    let mut total = 0.0;
    residual_pass.run(&point.coefficients, point.intercept, with_derivatives, &mut |chunk| {
        for range in blocks(chunk.times.len()) {
            block.load(density, chunk, range.clone(), with_derivatives)?;
            let len = range.len();
            let start = chunk.times.start + range.start;
            let weights = block.weights.as_ref().unwrap_or(&ONES);
            // v_t / √F_t, and F_t
            let errors = &chunk.kalman.errors[range.clone()];
            let variances = &chunk.kalman.variances[range.clone()];
            let mut g = ZEROS;
            vectorised(
                #[inline(always)]
                || {
                    for (g, &variance) in g.iter_mut().zip(variances) {
                        *g = point.ln_scale + 0.5 * simd::ln(variance);
                    }
                    total += sum(&block.rows[Rows::VALUE][..len]) - dot(&g[..len], weights);
                },
            );
            if with_derivatives {
                terms.load(&block.rows, layout, weights, len);
            }
            // The terms that are not the family's density had weight 0 above.
            for t in data.special_terms.within(start..start + len).flatten().map(|time| time - start) {
                let z = errors[t] * density.inverse_scale + point.shift;
                let term = special.as_ref()?.term(data.observed(start + t)?, z, g[t])?;
                total += term.value;
                terms.first.iter_mut().zip(&term.gradient).for_each(|(row, &derivative)| row[t] = derivative);
                terms.second.iter_mut().zip(&term.hessian).for_each(|(row, &derivative)| row[t] = derivative);
            }
            if !with_derivatives {
                continue;
            }
            terms.change_z_to_v(errors, density.inverse_scale);
            for &a in &terms.free {
                let JacobianColumn { v, g } = &mut terms.jacobian[a];
                // The scale and the shapes move a linear filter only through its width, and the shift not at all.
                let (column, factor) = match a.checked_sub(indices.shift) {
                    None => (a, 1.0),
                    Some(1) => (width_column, 1.0),
                    Some(i) if is_robust => (width_column + i.max(1), 1.0),
                    Some(0) => (width_column, 0.0),
                    Some(_) => (width_column, ln_width.gradient[a - indices.first_shape]),
                };
                v[..len].fill(f64::from(a == indices.shift));
                g[..len].fill(f64::from(a == indices.ln_scale));
                add_scaled(
                    &mut v[..len],
                    factor * density.inverse_scale,
                    &chunk.column(column)[range.clone()],
                );
                add_scaled(&mut g[..len], factor, &chunk.kalman.ln_deviation_jacobian[column][range.clone()]);
            }
            visit(terms, len);
        }
        Some(())
    })?;
    total.is_finite().then_some(total)
}
