//! The likelihood under a constant scale, where the filter's state is always known.
//!
//! With `λ = ln f`, subscripts for derivatives, and `a` and `b` any of the variables `(β, c, δ, ln σ)`:
//!
//! ```text
//! ℓ    = Σ λ(z_t; ψ) − n ln σ,   z_t = r_t / σ + δ
//! ℓ_a  = Σ λ_z z_a − n [a is ln σ]
//! ℓ_ab = Σ λ_zz z_a z_b + Σ λ_z z_ab
//! ℓ_ψ  = Σ λ_ψ,   ℓ_ψa = Σ λ_zψ z_a,   ℓ_ψψ = Σ λ_ψψ
//! ```
//!
//! Each `z_a` is a constant factor `κ_a` times a column `u_a` that is already in memory. The sums run over the columns,
//! and the factors are applied once at the end.
//!
//! | `a` | `κ_a` | `u_a` |
//! |---|---|---|
//! | `β`, `c` | `1/σ` | `r_a` |
//! | `δ` | 1 | 1 |
//! | `ln σ` | `−1/σ` | `r` |

use std::ops::Range;

use super::block::{Block, Density, ONES, blocks};
use super::point::{Indices, Point};
use crate::filter::ResidualPass;
use crate::innovation::{Row, Rows};
use crate::numeric::reduce::{add_scaled, dot, sum};
use crate::numeric::simd::vectorised;
use crate::numeric::taylor::Taylor;

/// `u_a`, over this `range` of the chunk. It is empty for a coefficient that is held.
#[inline(always)]
fn column<'a>(chunk: &'a ResidualPass<'_>, range: &Range<usize>, a: usize, indices: Indices) -> &'a [f64] {
    match a.checked_sub(indices.shift) {
        None if chunk.is_held(a) => &[],
        None => &chunk.column(a)[range.clone()],
        Some(0) => &ONES[..range.len()],
        Some(_) => &chunk.residuals()[range.clone()],
    }
}

/// `κ_a` for every variable, with 1 for a shape.
fn factors(point: &Point, density: &Density) -> Vec<f64> {
    let mut factors = vec![density.inverse_scale; point.indices().shift];
    factors.extend([1.0, -density.inverse_scale]);
    factors.resize(point.variables(), 1.0);
    factors
}

/// `ℓ`.
pub(super) fn value(
    residual_pass: &mut ResidualPass<'_>,
    block: &mut Block,
    density: &Density,
    point: &Point,
) -> Option<f64> {
    let n = residual_pass.data.terms.len() as f64;
    let mut total = -n * point.ln_scale;
    residual_pass.run(&point.coefficients, point.intercept, false, &mut |chunk| {
        blocks(chunk.times.len()).try_for_each(|range| {
            block.load(density, chunk, range.clone(), false)?;
            total += vectorised(
                #[inline(always)]
                || sum(&block.rows[Rows::VALUE][..range.len()]),
            );
            Some(())
        })
    })?;
    total.is_finite().then_some(total)
}

/// `ℓ` with its gradient and Hessian. `adjoint` is a buffer for a chunk's `λ_z`.
pub(super) fn expansion(
    residual_pass: &mut ResidualPass<'_>,
    block: &mut Block,
    adjoint: &mut Vec<f64>,
    density: &Density,
    point: &Point,
) -> Option<Taylor> {
    let n = residual_pass.data.terms.len() as f64;
    let k = point.variables();
    let indices = point.indices();
    let layout = density.kernel.rows();
    // If the residuals are linear in `β` and `c`, then `r_ab = 0`; and `u_c = −u_δ`, so the sums for `c` are skipped.
    let is_linear = residual_pass.is_linear();
    let is_summed = |&a: &usize| match a {
        _ if is_linear && (a == indices.intercept || a == indices.shift) => a == indices.shift,
        _ => !residual_pass.is_held(a),
    };
    let summed = Vec::from_iter((0..indices.first_shape).filter(is_summed));
    let mut out = Taylor::constant(-n * point.ln_scale, k);
    residual_pass.run(&point.coefficients, point.intercept, true, &mut |chunk| {
        adjoint.clear();
        for range in blocks(chunk.times.len()) {
            block.load(density, chunk, range.clone(), true)?;
            vectorised(
                #[inline(always)]
                || {
                    out.value += sum(&block.rows[Rows::VALUE][..range.len()]);
                    add_column_sums(block, layout, chunk, &range, indices, &summed, &mut out);
                    add_shape_sums(&block.rows, layout, range.len(), indices, &mut out);
                },
            );
            if !is_linear {
                adjoint.extend_from_slice(&block.rows[Rows::DZ][..range.len()]);
            }
        }
        if !is_linear {
            // Σ λ_z z_ab = Σ λ_z r_ab / σ. The factors will divide by σ twice, so this multiplies by it once.
            let scale = density.inverse_scale.recip();
            chunk.curvature(&point.coefficients, adjoint, |i, j, term| {
                out.hessian[i.max(j) * k + i.min(j)] += scale * term
            });
        }
        Some(())
    })?;
    if is_linear {
        copy_intercept_from_shift(indices, &mut out);
    }
    apply_factors(&factors(point, density), &mut out);
    add_ln_scale_terms(n, indices, &mut out);
    out.mirror();
    Some(out)
}

/// Adds one block to the sums that involve a column, in the lower triangle.
///
/// ```text
/// gradient[a]   += Σ λ_z u_a
/// hessian[a, b] += Σ λ_zz u_a u_b
/// hessian[ψ, a] += Σ λ_zψ u_a
/// ```
#[inline(always)]
fn add_column_sums(
    block: &mut Block,
    layout: Rows,
    chunk: &ResidualPass<'_>,
    range: &Range<usize>,
    indices: Indices,
    summed: &[usize],
    out: &mut Taylor,
) {
    let k = out.len();
    let Block { rows, scratch: weighted_column, .. } = block;
    for (place, &a) in summed.iter().enumerate() {
        let u_a = column(chunk, range, a, indices);
        out.gradient[a] += dot(u_a, &rows[Rows::DZ]);
        for ((product, u), curvature) in weighted_column.iter_mut().zip(u_a).zip(&rows[Rows::DZZ]) {
            *product = u * curvature;
        }
        for &b in &summed[..=place] {
            out.hessian[a * k + b] += dot(column(chunk, range, b, indices), weighted_column);
        }
        for i in 0..layout.shapes {
            out.hessian[(indices.first_shape + i) * k + a] += dot(u_a, &rows[layout.dzs(i)]);
        }
    }
}

/// Adds one block to the sums in the shapes alone, in the lower triangle.
///
/// ```text
/// gradient[ψ]   += Σ λ_ψ
/// hessian[ψ, ψ] += Σ λ_ψψ
/// ```
#[inline(always)]
fn add_shape_sums(rows: &[Row], layout: Rows, len: usize, indices: Indices, out: &mut Taylor) {
    let k = out.len();
    let first = indices.first_shape;
    for i in 0..layout.shapes {
        out.gradient[first + i] += sum(&rows[layout.ds(i)][..len]);
        for j in 0..=i {
            out.hessian[(first + i) * k + first + j] += sum(&rows[layout.dss(i, j)][..len]);
        }
    }
}

/// Fills in the sums for the intercept, given that `u_c = −u_δ`.
fn copy_intercept_from_shift(Indices { intercept, shift, .. }: Indices, out: &mut Taylor) {
    let k = out.len();
    let entry = |a: usize, b: usize| a.max(b) * k + a.min(b);
    out.gradient[intercept] = -out.gradient[shift];
    for a in (0..k).filter(|&a| a != intercept) {
        out.hessian[entry(intercept, a)] = -out.hessian[entry(shift, a)];
    }
    out.hessian[entry(intercept, intercept)] = out.hessian[entry(shift, shift)];
}

/// ```text
/// gradient[a]   *= κ_a
/// hessian[a, b] *= κ_a κ_b
/// ```
fn apply_factors(factors: &[f64], out: &mut Taylor) {
    let k = out.len();
    for a in 0..k {
        out.gradient[a] *= factors[a];
        (0..=a).for_each(|b| out.hessian[a * k + b] *= factors[a] * factors[b]);
    }
}

/// Adds `Σ λ_z z_ab` for `b = ln σ`, and the derivative of `−n ln σ`. Every `z_a` but that of `δ` has a factor `1/σ`,
/// so its derivative in `ln σ` is `−z_a`:
///
/// ```text
/// hessian[ln σ, a] −= Σ λ_z z_a
/// gradient[ln σ]   −= n
/// ```
fn add_ln_scale_terms(n: f64, Indices { intercept, ln_scale, .. }: Indices, out: &mut Taylor) {
    let k = out.len();
    for a in (0..=intercept).chain([ln_scale]) {
        out.hessian[ln_scale * k + a] -= out.gradient[a];
    }
    out.gradient[ln_scale] -= n;
}

/// Passes `visit` the scores of each block, and its length.
///
/// ```text
/// s_t[a] = κ_a u_a λ_z − [a is ln σ],   s_t[ψ] = λ_ψ
/// ```
pub(super) fn scores(
    residual_pass: &mut ResidualPass<'_>,
    block: &mut Block,
    density: &Density,
    point: &Point,
    mut visit: impl FnMut(&[Row], usize),
) -> Option<()> {
    let indices = point.indices();
    let factors = factors(point, density);
    let mut scores = vec![ONES; point.variables()];
    residual_pass.run(&point.coefficients, point.intercept, true, &mut |chunk| {
        blocks(chunk.times.len()).try_for_each(|range| {
            block.load(density, chunk, range.clone(), true)?;
            let (before_shapes, shapes) = scores.split_at_mut(indices.first_shape);
            for (a, row) in before_shapes.iter_mut().enumerate() {
                row.fill(0.0);
                let terms = column(chunk, &range, a, indices).iter().zip(&block.rows[Rows::DZ]);
                row.iter_mut().zip(terms).for_each(|(score, (u, dz))| *score = factors[a] * u * dz);
            }
            let weights = block.weights.as_ref().unwrap_or(&ONES);
            add_scaled(&mut before_shapes[indices.ln_scale][..range.len()], -1.0, weights);
            for (i, row) in shapes.iter_mut().enumerate() {
                *row = block.rows[density.kernel.rows().ds(i)];
            }
            visit(&scores, range.len());
            Some(())
        })
    })
}
