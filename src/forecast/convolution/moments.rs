//! One point of a convolution, from the partial moments of the narrower term.
//!
//! Over one of its cells the wider CDF is a cubic, so its mean over the narrower law needs only four
//! partial moments of that law, however many cells they span. The later terms of a forecast are so
//! narrow that a handful of cells then does the work of a hundred overlaps.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;

use crate::numeric::simd;
use crate::numeric::table::{Cell, Node, Table};

/// The most that the terms of a sum may exceed it by, which leaves it seven digits.
const CANCELLATION: f64 = 1e9;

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

/// The four moments across one cell, as polynomials in the share of it.
#[derive(Clone, Copy, Default)]
struct Piece {
    left: f64,
    inverse_width: f64,
    powers: [[f64; 4]; 7],
}

impl Piece {
    /// Starting from 0.
    fn across(cell: &Cell, centre: f64) -> Self {
        let (offset, width) = (cell.left - centre, cell.right - cell.left);
        let mut piece = Self { left: cell.left, inverse_width: cell.inverse_width, ..Self::default() };
        let mut integrand = [cell.cubic[0], 2.0 * cell.cubic[1], 3.0 * cell.cubic[2], 0.0, 0.0, 0.0];
        for k in 0..4 {
            (0..6).for_each(|n| piece.powers[n + 1][k] = integrand[n] * (1.0 / (n + 1) as f64));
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
        let (centre, (low, high)) = (nodes[middle].x, table.range());
        let mut pieces = vec![Piece::default()];
        pieces.extend(cells.iter().map(|cell| Piece::across(cell, centre)));
        pieces.push(Piece::default());
        let gain = |piece: &Piece, k: usize| piece.powers[1..].iter().map(|power| power[k]).sum::<f64>();
        for k in 1..4 {
            for i in middle + 2..pieces.len() {
                pieces[i].powers[0][k] = pieces[i - 1].powers[0][k] + gain(&pieces[i - 1], k);
            }
            for i in (0..=middle).rev() {
                pieces[i].powers[0][k] = pieces[i + 1].powers[0][k] - gain(&pieces[i], k);
            }
            // The mass that the table leaves out counts as lying on its ends.
            pieces[0].powers[0][k] -= nodes[0].cdf * (low - centre).powi(k as i32);
            pieces[cells.len() + 1].powers[0][k] += nodes[cells.len()].sf * (high - centre).powi(k as i32);
        }
        for (i, cell) in cells.iter().enumerate() {
            pieces[i + 1].powers[0][0] = if i < middle { cell.cdf } else { -cell.sf };
        }
        Self { centre, ends: nodes.iter().map(|node| node.x).collect(), pieces }
    }

    /// `place` is that of a piece at or above `y`, and moves to the one that holds it.
    #[inline(always)]
    fn up_to<S: Simd>(&self, simd: S, y: f64, place: &mut usize) -> f64x4<S> {
        // A scan costs one mispredicted branch, which is less than a binary search waits for its loads.
        while *place >= 4 && self.ends[*place - 4] > y {
            *place -= 4;
        }
        *place -= (1..4).filter(|&back| *place >= back && self.ends[*place - back] > y).count();
        let piece = &self.pieces[*place];
        let s = simd::min((y - piece.left) * piece.inverse_width, 1.0);
        let c = |n: usize| f64x4::simd_from(simd, piece.powers[n]);
        let square = s * s;
        ((c(6) * square + (c(5) * s + c(4))) * square + (c(3) * s + c(2))) * square + (c(1) * s + c(0))
    }

    /// The law at `x` of the sum of this variable, of which the cells `own` matter, and the one with the
    /// cells `wide`. `None` if it spans most of those, or they are so fine that their cubics cancel, as at
    /// a sharp edge.
    #[inline(always)]
    pub(super) fn sum_at<S: Simd>(&self, simd: S, wide: &[Cell], own: &[Cell], x: f64) -> Option<Node> {
        let (from, to) = (x - own.last()?.right, x - own.first()?.left);
        let first = wide.partition_point(|cell| cell.right <= from);
        // Across many cells there is little to save, and the far ones would cancel.
        let count = wide[first..].iter().take_while(|cell| cell.left < to).count();
        let cells = Some(&wide[first..first + count]).filter(|_| 3 * count <= 2 * own.len())?;
        let (start, end) = (cells.first()?, cells.last()?);
        let is_above = |y: f64| f64::from(y >= self.centre);
        let place = &mut self.ends.partition_point(|&end| end <= x - start.left);
        let mut upper = (self.up_to(simd, x - start.left, place), is_above(x - start.left));
        // What lies outside the cells counts as if it were at the nearer end, unless that is the law's own.
        let outside = (1.0 - upper.1) - upper.0[0];
        let lowest = if first == 0 { 0.0 } else { start.cdf };
        let (mut cdf, mut sf, mut pdf) = (outside * lowest, outside * (1.0 - lowest), 0.0);
        let [mut masses, mut sizes] = [f64x4::splat(simd, 0.0); 2];
        for cell in cells {
            let lower = (self.up_to(simd, x - cell.right, place), is_above(x - cell.right));
            let moments = (upper.0 - lower.0) + f64x4::simd_from(simd, [upper.1 - lower.1, 0.0, 0.0, 0.0]);
            // The cubic, in powers of the distance from the centre.
            let (inverse, [c0, c1, c2]) = (cell.inverse_width, cell.cubic);
            let s = (x - self.centre - cell.left) * inverse;
            let (top, square) = (s * c2, inverse * inverse);
            let (inner, bend) = (top + c1, (3.0 * top + c1) * square);
            let outer = inner * s + c0;
            let taylor = [outer * s, -((top + inner) * s + outer) * inverse, bend, -c2 * inverse * square];
            masses += f64x4::simd_from(simd, taylor) * moments;
            sizes += f64x4::simd_from(simd, taylor).abs() * (upper.0.abs() + lower.0.abs());
            cdf += cell.cdf * moments[0];
            sf += cell.sf * moments[0];
            pdf -= taylor[1] * moments[0] + 2.0 * taylor[2] * moments[1] + 3.0 * taylor[3] * moments[2];
            upper = lower;
        }
        let total = |lanes: f64x4<S>| (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
        let outside = upper.1 + upper.0[0];
        let highest = if first + cells.len() == wide.len() { 0.0 } else { end.sf - end.mass_to(1.0) };
        cdf += total(masses) + outside * (1.0 - highest);
        sf += outside * highest - total(masses);
        (total(sizes) < CANCELLATION * cdf.min(sf).max(1e-10)).then_some(Node {
            x,
            cdf,
            sf,
            pdf: pdf.max(0.0),
        })
    }
}
