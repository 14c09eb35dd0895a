//! Laws of sums.
//!
//! Two piecewise cubic CDFs have an exact convolution, a sum over the overlaps of their cells.
//! Since both grids adapt, heavy tails, cusps and sharp edges need no special care, which a
//! Fourier transform on one even grid cannot offer.

use std::sync::Arc;

use crate::numeric::simd::{self, vectorised};
use crate::numeric::table::{GAUSS, Node, Table};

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
    let at = |x: f64| {
        vectorised(
            #[inline(always)]
            || sum_at(a, b, x),
        )
    };
    let seeds: Vec<Node> = xs.into_iter().map(at).collect();
    Table::refine(&seeds, |_, _, x| at(x))
}

/// Walks up the cells of `a` and down those of `b`, along the line on which they add up to `x`.
#[inline(always)]
fn sum_at(a: &Table, b: &Table, x: f64) -> Node {
    let ((a_low, a_high), (b_low, b_high)) = (a.range(), b.range());
    let (start, end) = (a_low.max(x - b_high), a_high.min(x - b_low));
    let b_start = b_high.min(x - a_low);
    let (mut i, mut j) = (a.cell(start), b.cell(b_start));
    // Positions are kept as shares of each cell, so a cell far narrower than `x` keeps its mass.
    let (mut s, mut t) = (a.cells[i].share(start), b.cells[j].share(b_start));
    let (mut cdf, mut sf, mut pdf) = ([0.0; 4], [0.0; 4], [0.0; 4]);
    while let (Some(p), Some(q)) = (a.cells.get(i), b.cells.get(j)) {
        let lead = x - p.right - q.left;
        let s_end = simd::min(simd::max(1.0 + lead * p.inverse_width, s), 1.0);
        let t_end = simd::min(simd::max(lead * q.inverse_width, 0.0), t);
        let (ds, dt) = (s_end - s, t - t_end);
        // The overlap's length over both widths, measured in the narrower cell.
        let overlap =
            if p.inverse_width > q.inverse_width { ds * q.inverse_width } else { dt * p.inverse_width };
        for k in 0..4 {
            let (node, weight) = GAUSS[k];
            let (density, u) = (weight * p.slope(s + node * ds), t - node * dt);
            let mass = q.mass_to(u);
            cdf[k] += density * ds * (q.cdf + mass);
            sf[k] += density * ds * (q.sf - mass);
            pdf[k] += density * overlap * q.slope(u);
        }
        let next_a = lead >= 0.0;
        (s, t) = (
            std::hint::select_unpredictable(next_a, 0.0, s_end),
            std::hint::select_unpredictable(next_a, t_end, 1.0),
        );
        i += usize::from(next_a);
        j = j.wrapping_sub(usize::from(!next_a));
    }
    let total = |lanes: [f64; 4]| lanes.iter().sum::<f64>();
    let outside =
        (if start > a_low { a.at(start).cdf } else { 0.0 }, if end < a_high { a.at(end).sf } else { 0.0 });
    Node { x, cdf: outside.0 + total(cdf), sf: outside.1 + total(sf), pdf: total(pdf) }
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
