//! Laws of sums.
//!
//! Two piecewise cubic CDFs have an exact convolution, a sum over the overlaps of their cells.
//! Since both grids adapt, heavy tails, cusps and sharp edges need no special care, which a
//! Fourier transform on one even grid cannot offer.

use std::hint::select_unpredictable;
use std::sync::Arc;

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use crate::numeric::simd::{self, with_vectors};
use crate::numeric::table::{Cell, GAUSS, Node, Table};

/// The share of a sum's tail below which the same tail of a term is left out.
const NEGLIGIBLE: f64 = 3e-6;

/// The tails at which refinement starts, on each side.
const SEEDS: [f64; 7] = [1e-13, 1e-9, 3e-7, 5e-5, 2e-3, 0.03, 0.2];

/// The law of the sum of two independent variables.
pub(super) fn add(a: &Table, b: &Table) -> Table {
    // Sums of quantiles spread at least as widely as the quantiles of the sum.
    let point = |tail: f64, upper: bool| a.beyond(tail, upper) + b.beyond(tail, upper);
    let (low, high) = (a.range().0 + b.range().0, a.range().1 + b.range().1);
    let inner = SEEDS.map(|tail| point(tail, false)).into_iter().chain([point(0.5, false)]);
    let mut xs: Vec<f64> =
        [low].into_iter().chain(inner).chain(SEEDS.iter().rev().map(|&tail| point(tail, true))).collect();
    xs.retain(|&x| x < high);
    xs.dedup_by(|next, kept| next <= kept);
    if xs.is_empty() {
        xs.push(low);
    }
    xs.push(high);
    let at = |x: f64, cuts: [f64; 2]| with_vectors!(simd => sum_at(simd, a.core(cuts), b.core(cuts), x));
    let seeds: Vec<Node> = xs.into_iter().map(|x| at(x, [0.0; 2])).collect();
    Table::refine(&seeds, |left, right, x| at(x, [NEGLIGIBLE * left.cdf, NEGLIGIBLE * right.sf]))
}

/// Walks up the cells of `a` and down those of `b`, along the line on which they add up to `x`.
#[inline(always)]
fn sum_at<S: Simd>(simd: S, a: &[Cell], b: &[Cell], x: f64) -> Node {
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
    let nodes = f64x4::simd_from(simd, GAUSS.map(|point| point.0));
    let [mut cdf, mut sf, mut pdf] = [f64x4::splat(simd, 0.0); 3];
    while let (Some(p), Some(q)) = (a.get(i), b.get(j)) {
        let lead = x - p.right - q.left;
        let s_end = simd::min(simd::max(1.0 + lead * p.inverse_width, s), 1.0);
        let t_end = simd::min(simd::max(lead * q.inverse_width, 0.0), t);
        let (ds, dt) = (s_end - s, t - t_end);
        // The overlap's length over both widths, measured in the narrower cell.
        let overlap = select_unpredictable(
            p.inverse_width > q.inverse_width,
            ds * q.inverse_width,
            dt * p.inverse_width,
        );
        let (u, v) = (nodes * ds + s, nodes * -dt + t);
        let density = (u * (3.0 * p.cubic[2]) + 2.0 * p.cubic[1]) * u + p.cubic[0];
        // Horner's rule for the cubic and its derivative together.
        let top = v * q.cubic[2];
        let inner = top + q.cubic[1];
        let outer = inner * v + q.cubic[0];
        let (mass, slope) = (outer * v, (top + inner) * v + outer);
        let share = density * ds;
        cdf += share * (mass + q.cdf);
        sf -= share * (mass - q.sf);
        pdf += density * overlap * slope;
        let next_a = lead >= 0.0;
        (s, t) = (select_unpredictable(next_a, 0.0, s_end), select_unpredictable(next_a, t_end, 1.0));
        i += usize::from(next_a);
        j = j.wrapping_sub(usize::from(!next_a));
    }
    let total = |lanes: f64x4<S>| (0..4).map(|k| GAUSS[k].1 * lanes[k]).sum::<f64>();
    Node { x, cdf: below + total(cdf), sf: above + total(sf), pdf: total(pdf) }
}

/// The law of a sum so far; `None` while it has no terms.
pub(super) type Partial = Option<Arc<Table>>;

pub(super) fn plus(sum: &Partial, term: Partial) -> Partial {
    match (sum, term) {
        (Some(sum), Some(term)) => Some(Arc::new(add(sum, &term))),
        (sum, term) => term.or_else(|| sum.clone()),
    }
}

/// The laws of the sums of the first 1, 2, … `count` terms.
///
/// Adding one term at a time would also add up the error of each step. So every 16th sum is
/// rebuilt from an earlier one and a block that is summed pairwise, as is every 256th, and so on,
/// and no sum is more than a few dozen convolutions deep.
pub(super) fn running_sums(count: usize, term: impl Fn(usize) -> Partial) -> Vec<Partial> {
    fn block(from: usize, to: usize, term: &impl Fn(usize) -> Partial) -> Partial {
        let middle = from.midpoint(to);
        if middle == from { term(from) } else { plus(&block(from, middle, term), block(middle, to, term)) }
    }
    let mut sums: Vec<Partial> = vec![None];
    for h in 1..=count {
        let size = if h > 16 { 1 << (h.trailing_zeros() / 4 * 4) } else { 1 };
        sums.push(plus(&sums[h - size], block(h - size, h, &term)));
    }
    sums.split_off(1)
}
