//! The likelihood under a changing scale, where the filter's state is always known.
//!
//! ```text
//! q_t   the conditional variance, relative to the family's
//! d_t   the seasonal factor of the scale
//!
//! ℓ_t = λ(y_t + δ; ψ) − ln σ_t,   y_t = r_t / σ_t,   σ_t = σ d_t √q_t,   λ = ln f
//! ```
//!
//! A term depends on the coefficients and the intercept through `r_t`, `q_t` and `d_t`. This file differentiates the
//! term in `r` and `q`, and the residual pass supplies their derivatives. A change in `ln d` acts on `y` as a change
//! in `r`, and the pass reports it as one. Subscripts are derivatives, and `g` is `ln σ_t`.

use std::ops::Range;

use super::block::{Block, Density, ONES, blocks};
use super::point::Point;
use crate::filter::{LogDensityDerivatives, ResidualPass};
use crate::innovation::{BLOCK, Row, Rows};
use crate::list::List;
use crate::numeric::reduce::{add_scaled, dot, extremes, sum};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;

/// The order of the family's variables, which follow the coefficients and the intercept.
const SHIFT: usize = 0;
const LN_SCALE: usize = 1;
const FIRST_SHAPE: usize = 2;

/// `σ / σ_t` must lie between these, since the vector logarithm does not detect overflow or underflow.
const MIN_SCALE_RATIO: f64 = 1e-150;
const MAX_SCALE_RATIO: f64 = 1e150;

/// The factors of the chain rule, for one block of terms.
struct ChainFactors {
    /// The block's place in the chunk.
    range: Range<usize>,
    y: Row,
    /// `∂z/∂r = 1 / σ_t`.
    z_r: Row,
    /// `∂g/∂q = 1 / (2q)`.
    g_q: Row,
    /// `∂ℓ_t/∂g = −λ_z y − 1`.
    l_g: Row,
}

impl ChainFactors {
    /// Computes the factors, and from them this block's part of the `derivatives`:
    ///
    /// ```text
    /// m    = λ_zz y + λ_z
    /// ℓ_r  = λ_z z_r      ℓ_q  = ℓ_g g_q
    /// ℓ_rr = λ_zz z_r²    ℓ_rq = −m z_r g_q    ℓ_qq = (y m − 2 ℓ_g) g_q²
    /// ```
    #[inline(always)]
    fn load(
        &mut self,
        block: &Block,
        density: &Density,
        chunk: &ResidualPass<'_>,
        derivatives: &mut LogDensityDerivatives,
    ) {
        let Some(scaled) = &chunk.scale_path else { return };
        let from = self.range.start;
        let len = self.range.len().min(BLOCK);
        let [residuals, scale_ratios, precisions] =
            [chunk.residuals(), &scaled.inverse_scales, &scaled.precisions]
                .map(|buffer| &buffer[from..][..len]);
        let [l_r, l_q, l_rr, l_rq, l_qq] = [
            &mut derivatives.r,
            &mut derivatives.q,
            &mut derivatives.rr,
            &mut derivatives.rq,
            &mut derivatives.qq,
        ]
        .map(|buffer| &mut buffer[from..][..len]);
        let (dz, dzz) = (&block.rows[Rows::DZ], &block.rows[Rows::DZZ]);
        let weights = block.weights.as_ref().unwrap_or(&ONES);
        for t in 0..len {
            self.y[t] = residuals[t] * density.inverse_scale;
            (self.z_r[t], self.g_q[t]) = (scale_ratios[t] * density.inverse_scale, 0.5 * precisions[t]);
            self.l_g[t] = -dz[t] * self.y[t] - weights[t];
        }
        for t in 0..len {
            let (y, z_r, g_q) = (self.y[t], self.z_r[t], self.g_q[t]);
            let m = dzz[t] * y + dz[t];
            (l_r[t], l_q[t]) = (dz[t] * z_r, self.l_g[t] * g_q);
            (l_rr[t], l_rq[t]) = (dzz[t] * z_r * z_r, -m * z_r * g_q);
            l_qq[t] = (y * m - 2.0 * self.l_g[t]) * g_q * g_q;
        }
    }

    /// For a coefficient or the intercept `a`, over the block:
    ///
    /// ```text
    /// Σ by_r ∂r/∂a + Σ by_q ∂q/∂a
    /// ```
    #[inline(always)]
    fn chain_sum(&self, chunk: &ResidualPass<'_>, a: usize, by_r: &[f64], by_q: &[f64]) -> f64 {
        let mut total = 0.0;
        for (inner, outer) in [(chunk.residual_derivatives(a), by_r), (chunk.variance_derivatives(a), by_q)] {
            let Some(inner) = inner else { continue };
            total += dot(&inner[self.range.clone()], outer);
        }
        total
    }

    /// Adds the block to the gradient, and to the Hessian's rows for the family's variables. With `a` a coefficient or
    /// the intercept, and `u` one of `δ`, `ln σ` and `ψ`:
    ///
    /// ```text
    /// ℓ_a    = Σ ℓ_r r_a + ℓ_q q_a − (ln d)_a
    /// ℓ_ua   = Σ ℓ_uz z_r r_a − ℓ_uz y g_q q_a
    /// ℓ_uδ   = Σ ℓ_uz
    /// ℓ_ulnσ = −Σ ℓ_uz y
    /// ```
    #[inline(always)]
    fn add_to(
        &self,
        block: &Block,
        layout: Rows,
        chunk: &ResidualPass<'_>,
        derivatives: &LogDensityDerivatives,
        out: &mut Taylor,
    ) {
        let (rows, range) = (&block.rows, &self.range);
        let len = range.len().min(BLOCK);
        let k = out.len();
        let shift = k - layout.shapes - FIRST_SHAPE;
        let weights = block.weights.as_ref().unwrap_or(&ONES);
        for a in 0..shift {
            out.gradient[a] +=
                self.chain_sum(chunk, a, &derivatives.r[range.start..], &derivatives.q[range.start..]);
            let Some(fourier_term) = chunk.fourier_term(a) else { continue };
            out.gradient[a] -= dot(&fourier_term[range.clone()], weights);
        }
        // Under a recursion, `δ` and `σ` are functions of the shapes alone. Without shapes they are constant.
        if layout.shapes == 0 && chunk.equation.scale.recursion.is_some() {
            return;
        }
        let (mut l_gz, mut l_ur, mut l_uq) = (ONES, ONES, ONES);
        for (t, l_gz) in l_gz[..len].iter_mut().enumerate() {
            *l_gz = -rows[Rows::DZZ][t] * self.y[t] - rows[Rows::DZ][t];
        }
        for u in shift..k {
            let (l_u, l_uz) = match u - shift {
                SHIFT => (&rows[Rows::DZ], &rows[Rows::DZZ]),
                LN_SCALE => (&self.l_g, &l_gz),
                i => (&rows[layout.ds(i - FIRST_SHAPE)], &rows[layout.dzs(i - FIRST_SHAPE)]),
            };
            for t in 0..len {
                (l_ur[t], l_uq[t]) = (l_uz[t] * self.z_r[t], -l_uz[t] * self.y[t] * self.g_q[t]);
            }
            out.gradient[u] += sum(&l_u[..len]);
            for a in 0..shift {
                out.hessian[u * k + a] += self.chain_sum(chunk, a, &l_ur, &l_uq);
            }
            for other in shift..=u {
                out.hessian[u * k + other] += match (u - shift, other - shift) {
                    // `δ` moves `z` and not `y`, so this entry is taken from the side of `δ`.
                    (LN_SCALE, SHIFT) => -dot(&rows[Rows::DZZ][..len], &self.y),
                    (_, SHIFT) => sum(&l_uz[..len]),
                    (_, LN_SCALE) => -dot(&l_uz[..len], &self.y),
                    (i, j) => sum(&rows[layout.dss(i - FIRST_SHAPE, j - FIRST_SHAPE)][..len]),
                };
            }
        }
    }

    /// The terms of the gradient in [`add_to`](Self::add_to), before they are summed.
    fn scores(
        &self,
        block: &Block,
        layout: Rows,
        chunk: &ResidualPass<'_>,
        derivatives: &LogDensityDerivatives,
        scores: &mut [Row],
    ) {
        let shift = scores.len() - layout.shapes - FIRST_SHAPE;
        let weights = block.weights.as_ref().unwrap_or(&ONES);
        for (a, row) in scores[..shift].iter_mut().enumerate() {
            row.fill(0.0);
            for (inner, outer) in [
                (chunk.residual_derivatives(a), &derivatives.r),
                (chunk.variance_derivatives(a), &derivatives.q),
            ] {
                let Some(inner) = inner else { continue };
                row.iter_mut().zip(self.range.clone()).for_each(|(score, t)| *score += inner[t] * outer[t]);
            }
            let Some(fourier_term) = chunk.fourier_term(a) else { continue };
            let weighted = fourier_term[self.range.clone()].iter().zip(weights).map(|(x, w)| x * w).list();
            add_scaled(&mut row[..weighted.len()], -1.0, &weighted);
        }
        scores[shift] = block.rows[Rows::DZ];
        scores[shift + LN_SCALE] = self.l_g;
        (0..layout.shapes).for_each(|i| scores[shift + FIRST_SHAPE + i] = block.rows[layout.ds(i)]);
    }
}

/// What an evaluation gives besides `ℓ`.
pub(super) enum Output<'a> {
    /// Nothing.
    Value,
    /// The gradient and the Hessian, which are added to this.
    Expansion(&'a mut Taylor),
    /// The scores of each block and its length, which are passed to this.
    Scores(&'a mut dyn FnMut(&[Row], usize)),
}

/// `ℓ`. `derivatives` is a buffer.
pub(super) fn evaluate(
    residual_pass: &mut ResidualPass<'_>,
    block: &mut Block,
    derivatives: &mut LogDensityDerivatives,
    density: &Density,
    point: &Point,
    mut output: Output<'_>,
) -> Option<f64> {
    let with_derivatives = !matches!(output, Output::Value);
    let layout = density.kernel.rows();
    let n = residual_pass.data.terms.len() as f64;
    let mut total = -n * point.ln_scale;
    let mut factors = ChainFactors { range: 0..0, y: ONES, z_r: ONES, g_q: ONES, l_g: ONES };
    let mut scores = vec![ONES; if matches!(output, Output::Scores(_)) { point.variables() } else { 0 }];
    residual_pass.run(&point.coefficients, point.intercept, with_derivatives, &mut |chunk| {
        // σ / σ_t
        let scale_ratios = &chunk.scale_path.as_ref()?.inverse_scales;
        if with_derivatives {
            for buffer in [
                &mut derivatives.r,
                &mut derivatives.q,
                &mut derivatives.rr,
                &mut derivatives.rq,
                &mut derivatives.qq,
            ] {
                buffer.resize(scale_ratios.len(), 0.0);
            }
        }
        for range in blocks(scale_ratios.len()) {
            block.load(density, chunk, range.clone(), with_derivatives)?;
            factors.range = range.clone();
            vectorised(
                #[inline(always)]
                || {
                    for (ln_ratio, &ratio) in block.scratch.iter_mut().zip(&scale_ratios[range.clone()]) {
                        *ln_ratio = simd::ln(ratio);
                    }
                    total += sum(&block.rows[Rows::VALUE][..range.len()])
                        + dot(&block.scratch[..range.len()], block.weights.as_ref().unwrap_or(&ONES));
                    if with_derivatives {
                        factors.load(block, density, chunk, derivatives);
                    }
                    if let Output::Expansion(out) = &mut output {
                        factors.add_to(block, layout, chunk, derivatives, out);
                    }
                },
            );
            if let Output::Scores(visit) = &mut output {
                factors.scores(block, layout, chunk, derivatives, &mut scores);
                visit(&scores, range.len());
            }
        }
        if let Output::Expansion(out) = &mut output {
            // The Hessian in the coefficients and the intercept.
            chunk.add_hessian(&point.coefficients, derivatives, out);
            out.mirror();
        }
        let (smallest, largest) = vectorised(
            #[inline(always)]
            || extremes(scale_ratios),
        );
        (MIN_SCALE_RATIO < smallest && largest < MAX_SCALE_RATIO).then_some(())
    })?;
    total.is_finite().then_some(total)
}
