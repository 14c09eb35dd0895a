//! One point of a convolution, as a sum over the overlaps of two tables' cells. It suits any two.
//!
//! ```text
//! F(x) = ∫ f_A(a) · F_B(x − a) da,    f(x) = ∫ f_A(a) · f_B(x − a) da
//! ```
//!
//! While `a` stays in one cell of `A` and `x − a` in one of `B`, the integrands are polynomials of degree 5 at most,
//! for which four-point Gauss–Legendre quadrature is exact.

use std::hint::select_unpredictable;

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use crate::numeric::simd;
use crate::numeric::table::{Cell, GAUSS, Node};

/// Walks up the cells of `a` and down those of `b`, along the line on which they add up to `x`.
#[inline(always)]
pub(super) fn sum_at<S: Simd>(simd: S, a: &[Cell], b: &[Cell], x: f64) -> Node {
    let range = |cells: &[Cell]| (cells[0].left, cells[cells.len() - 1].right);
    let holding = |cells: &[Cell], x: f64| cells.partition_point(|cell| cell.right <= x).min(cells.len() - 1);
    let ((a_low, a_high), (b_low, b_high)) = (range(a), range(b));
    let (start, end) = (a_low.max(x - b_high), a_high.min(x - b_low));
    let b_start = b_high.min(x - a_low);
    let (mut i, mut j) = (holding(a, start), holding(b, b_start));
    // What lies outside the walk counts as if it were at the nearer end.
    let below = a[i].at(start).cdf * b[j].at(b_start).cdf;
    let above = a[holding(a, end)].at(end).sf * b[holding(b, x - end)].at(x - end).sf;
    // Positions are kept as shares of each cell, so a cell far narrower than `x` keeps its mass.
    let (mut s, mut t) = (a[i].share(start), b[j].share(b_start));
    let nodes = f64x4::simd_from(simd, GAUSS.map(|(node, _)| node));
    let [mut cdf, mut sf, mut pdf] = [f64x4::splat(simd, 0.0); 3];
    while let (Some(cell_a), Some(cell_b)) = (a.get(i), b.get(j)) {
        // Not negative if the cell of `a` ends first.
        let clearance = x - cell_a.right - cell_b.left;
        let s_end = simd::min(simd::max(1.0 + clearance * cell_a.inverse_width, s), 1.0);
        let t_end = simd::min(simd::max(clearance * cell_b.inverse_width, 0.0), t);
        let (ds, dt) = (s_end - s, t - t_end);
        // The overlap's length over both widths, measured in the narrower cell.
        let overlap = select_unpredictable(
            cell_a.inverse_width > cell_b.inverse_width,
            ds * cell_b.inverse_width,
            dt * cell_a.inverse_width,
        );
        let (u, v) = (nodes * ds + s, nodes * -dt + t);
        let density = (u * (3.0 * cell_a.cubic[2]) + 2.0 * cell_a.cubic[1]) * u + cell_a.cubic[0];
        // Horner's rule for the cubic and its derivative together.
        let top = v * cell_b.cubic[2];
        let inner = top + cell_b.cubic[1];
        let outer = inner * v + cell_b.cubic[0];
        let (mass_b, derivative) = (outer * v, (top + inner) * v + outer);
        let mass_a = density * ds;
        cdf += mass_a * (mass_b + cell_b.cdf);
        sf -= mass_a * (mass_b - cell_b.sf);
        pdf += density * overlap * derivative;
        let next_a = clearance >= 0.0;
        (s, t) = (select_unpredictable(next_a, 0.0, s_end), select_unpredictable(next_a, t_end, 1.0));
        i += usize::from(next_a);
        j = j.wrapping_sub(usize::from(!next_a));
    }
    let total = |lanes: f64x4<S>| (0..4).map(|k| GAUSS[k].1 * lanes[k]).sum::<f64>();
    Node { x, cdf: below + total(cdf), sf: above + total(sf), pdf: total(pdf) }
}
