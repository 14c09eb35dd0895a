//! One point of a convolution, from the partial moments of the narrower term.
//!
//! Let `W` be the wider CDF, and `N` the narrower one, with a centre `c` near its median. Over each of its cells `W` is a
//! cubic, `W(x − y) = Σ_k t[k] · (y − c)^k`, so
//!
//! ```text
//! F(x) = ∫ W(x − y) dN(y) = Σ_cells Σ_{k=0..3} t[k] · ∫_{x − right}^{x − left} (y − c)^k dN(y)
//! ```
//!
//! A cell thus needs only four partial moments of `N`, however many cells of `N` they span. The later terms of a
//! forecast are so narrow that a handful of cells then does the work of a hundred overlaps.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use crate::numeric::simd;
use crate::numeric::table::{Cell, Node, Table};

/// The most that the terms of a sum may exceed it by, which leaves it seven digits.
const MAX_CANCELLATION: f64 = 1e9;

/// `∫ (y − centre)^k dF` for `k` from 0 to 3, up to any point.
///
/// The mass counts from the nearer end, and so drops by 1 at the centre. The other moments count from
/// the centre. Either way, a far tail does not bury the digits of the rest.
pub(super) struct PartialMoments {
    centre: f64,
    /// Where each piece but the last ends. The first and the last lie outside the table.
    ends: Vec<f64>,
    pieces: Vec<Piece>,
}

/// The four moments across one cell, as polynomials in the position `s` within it, from 0 to 1.
#[derive(Clone, Copy, Default)]
struct Piece {
    left: f64,
    inverse_width: f64,
    /// `coefficients[n][k]` multiplies `s^n` in moment `k`.
    coefficients: [[f64; 4]; 7],
}

/// The four moments up to one point.
struct Cumulative<S: Simd> {
    moments: f64x4<S>,
    /// 1 from the centre on, and 0 below it. With moment 0 it adds up to the CDF.
    mass_offset: f64,
}

impl Piece {
    /// Each moment starts from 0, and integrates `(offset + width·s)^k` times the density in `s`.
    fn across(cell: &Cell, centre: f64) -> Self {
        let (offset, width) = (cell.left - centre, cell.right - cell.left);
        let mut piece = Self { left: cell.left, inverse_width: cell.inverse_width, ..Self::default() };
        let mut integrand = [cell.cubic[0], 2.0 * cell.cubic[1], 3.0 * cell.cubic[2], 0.0, 0.0, 0.0];
        for k in 0..4 {
            (0..6).for_each(|n| piece.coefficients[n + 1][k] = integrand[n] * (1.0 / (n + 1) as f64));
            integrand = std::array::from_fn(|n| {
                offset * integrand[n] + if n > 0 { width * integrand[n - 1] } else { 0.0 }
            });
        }
        piece
    }
}

impl PartialMoments {
    pub(super) fn of(table: &Table) -> Self {
        let Table { nodes, cells } = table;
        let middle = nodes.partition_point(|node| node.cdf < 0.5).min(cells.len());
        let centre = nodes[middle].x;
        let (low, high) = table.range();
        let mut pieces = vec![Piece::default()];
        pieces.extend(cells.iter().map(|cell| Piece::across(cell, centre)));
        pieces.push(Piece::default());
        let increment =
            |piece: &Piece, k: usize| piece.coefficients[1..].iter().map(|row| row[k]).sum::<f64>();
        for k in 1..4 {
            for i in middle + 2..pieces.len() {
                pieces[i].coefficients[0][k] =
                    pieces[i - 1].coefficients[0][k] + increment(&pieces[i - 1], k);
            }
            for i in (0..=middle).rev() {
                pieces[i].coefficients[0][k] = pieces[i + 1].coefficients[0][k] - increment(&pieces[i], k);
            }
            // The mass that the table leaves out counts as lying on its ends.
            pieces[0].coefficients[0][k] -= nodes[0].cdf * (low - centre).powi(k as i32);
            pieces[cells.len() + 1].coefficients[0][k] +=
                nodes[cells.len()].sf * (high - centre).powi(k as i32);
        }
        for (i, cell) in cells.iter().enumerate() {
            pieces[i + 1].coefficients[0][0] = if i < middle { cell.cdf } else { -cell.sf };
        }
        Self { centre, ends: nodes.iter().map(|node| node.x).collect(), pieces }
    }

    /// The moments up to `y`. `index` is that of a piece at or above `y`, and moves to the one that holds it.
    #[inline(always)]
    fn up_to<S: Simd>(&self, simd: S, y: f64, index: &mut usize) -> Cumulative<S> {
        // A scan costs one mispredicted branch, which is less than a binary search waits for its loads.
        while *index >= 4 && self.ends[*index - 4] > y {
            *index -= 4;
        }
        *index -= (1..4).filter(|&back| *index >= back && self.ends[*index - back] > y).count();
        let piece = &self.pieces[*index];
        let s = simd::min((y - piece.left) * piece.inverse_width, 1.0);
        let c = |n: usize| f64x4::simd_from(simd, piece.coefficients[n]);
        let square = s * s;
        let moments =
            ((c(6) * square + (c(5) * s + c(4))) * square + (c(3) * s + c(2))) * square + (c(1) * s + c(0));
        Cumulative { moments, mass_offset: f64::from(y >= self.centre) }
    }

    /// The distribution at `x` of the sum of this variable, of which the cells `narrow` matter, and the one with the
    /// cells `wide`. `None` if it spans most of those, or they are so fine that their cubics cancel, as at
    /// a sharp edge.
    #[inline(always)]
    pub(super) fn sum_at<S: Simd>(&self, simd: S, wide: &[Cell], narrow: &[Cell], x: f64) -> Option<Node> {
        let (from, to) = (x - narrow.last()?.right, x - narrow.first()?.left);
        let first = wide.partition_point(|cell| cell.right <= from);
        // Across many cells there is little to save, and the far ones would cancel.
        let count = wide[first..].iter().take_while(|cell| cell.left < to).count();
        if 3 * count > 2 * narrow.len() {
            return None;
        }
        let cells = &wide[first..first + count];
        let (start, end) = (cells.first()?, cells.last()?);
        let index = &mut self.ends.partition_point(|&end| end <= x - start.left);
        let mut upper = self.up_to(simd, x - start.left, index);
        // What lies outside the cells counts as if it were at the nearer end, unless the table ends there.
        let mass_below_cells = (1.0 - upper.mass_offset) - upper.moments[0];
        let cdf_below = if first == 0 { 0.0 } else { start.cdf };
        let (mut cdf, mut sf, mut pdf) =
            (mass_below_cells * cdf_below, mass_below_cells * (1.0 - cdf_below), 0.0);
        let [mut masses, mut magnitudes] = [f64x4::splat(simd, 0.0); 2];
        for cell in cells {
            let lower = self.up_to(simd, x - cell.right, index);
            let moments = (upper.moments - lower.moments)
                + f64x4::simd_from(simd, [upper.mass_offset - lower.mass_offset, 0.0, 0.0, 0.0]);
            // `t`: the cubic's Taylor coefficients about `x − c`, by Horner's rule.
            let inverse = cell.inverse_width;
            let [c0, c1, c2] = cell.cubic;
            let s = (x - self.centre - cell.left) * inverse;
            let square = inverse * inverse;
            let top = s * c2;
            let inner = top + c1;
            let quadratic = (3.0 * top + c1) * square;
            let outer = inner * s + c0;
            let taylor =
                [outer * s, -((top + inner) * s + outer) * inverse, quadratic, -c2 * inverse * square];
            masses += f64x4::simd_from(simd, taylor) * moments;
            magnitudes += f64x4::simd_from(simd, taylor).abs() * (upper.moments.abs() + lower.moments.abs());
            cdf += cell.cdf * moments[0];
            sf += cell.sf * moments[0];
            pdf -= taylor[1] * moments[0] + 2.0 * taylor[2] * moments[1] + 3.0 * taylor[3] * moments[2];
            upper = lower;
        }
        let total = |lanes: f64x4<S>| (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
        let mass_above_cells = upper.mass_offset + upper.moments[0];
        let sf_above = if first + cells.len() == wide.len() { 0.0 } else { end.sf - end.mass_to(1.0) };
        cdf += total(masses) + mass_above_cells * (1.0 - sf_above);
        sf += mass_above_cells * sf_above - total(masses);
        (total(magnitudes) < MAX_CANCELLATION * cdf.min(sf).max(1e-10)).then_some(Node {
            x,
            cdf,
            sf,
            pdf: pdf.max(0.0),
        })
    }
}
