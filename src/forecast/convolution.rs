//! Distributions of sums of independent variables.
//!
//! ```text
//! F_{A+B}(x) = ∫ F_B(x − a) dF_A(a)
//! ```
//!
//! Two piecewise cubic CDFs have an exact convolution, a sum over the overlaps of their cells.
//! Since both grids adapt, heavy tails, cusps and sharp edges need no special care, which a
//! Fourier transform on one even grid cannot offer.

mod moments;
mod overlaps;

use std::ops::Range;
use std::sync::Arc;

use crate::numeric::simd::with_vectors;
use crate::numeric::table::{Node, Table};
use crate::watch;
use moments::PartialMoments;

/// The share of a sum's tail below which the same tail of a term is left out.
const NEGLIGIBLE_TAIL: f64 = 3e-6;

/// The tails at which refinement starts, on each side.
const SEED_TAILS: [f64; 7] = [1e-13, 1e-9, 3e-7, 5e-5, 2e-3, 0.03, 0.2];

/// The points at which refinement of the sum starts, in rising order and with both ends of its range. They are sums of
/// quantiles, which spread at least as widely as the quantiles of the sum.
fn seed_points(a: &Table, b: &Table) -> Vec<f64> {
    let lower = |tail: f64| a.beyond(tail, false) + b.beyond(tail, false);
    let upper = |tail: f64| a.beyond(tail, true) + b.beyond(tail, true);
    let (low, high) = (a.range().0 + b.range().0, a.range().1 + b.range().1);
    let lower_half = [low].into_iter().chain(SEED_TAILS.map(lower)).chain([lower(0.5)]);
    let mut xs: Vec<f64> = lower_half.chain(SEED_TAILS.into_iter().rev().map(upper)).collect();
    xs.retain(|&x| x < high);
    xs.dedup_by(|next, kept| next <= kept);
    if xs.is_empty() {
        xs.push(low);
    }
    xs.push(high);
    xs
}

/// The distribution of the sum of two independent variables.
pub(super) fn add(a: &Table, b: &Table) -> Table {
    let spread = |table: &Table| table.beyond(0.2, true) - table.beyond(0.2, false);
    let (wide, narrow) = if spread(a) < spread(b) { (b, a) } else { (a, b) };
    let moments = PartialMoments::of(narrow);
    // The lower and the upper tail that may be left out of each term.
    let at = |x: f64, omitted_tails: [f64; 2]| {
        let narrow = narrow.core(omitted_tails);
        with_vectors!(simd => {
            match moments.sum_at(simd, &wide.cells, narrow, x) {
                Some(node) => node,
                None => overlaps::sum_at(simd, wide.core(omitted_tails), narrow, x),
            }
        })
    };
    let seeds: Vec<Node> = seed_points(a, b).into_iter().map(|x| at(x, [0.0; 2])).collect();
    Table::refine(&seeds, |left, right, x| at(x, [NEGLIGIBLE_TAIL * left.cdf, NEGLIGIBLE_TAIL * right.sf]))
}

/// The distribution of a sum so far; `None` while it has no terms.
pub(super) type PartialSum = Option<Arc<Table>>;

/// The sum with one more term. Once a watch has run out the result is void, and the caller must check the watch.
pub(super) fn plus(sum: &PartialSum, term: PartialSum) -> PartialSum {
    match (sum, term) {
        (Some(sum), Some(term)) if !watch::is_over() => Some(Arc::new(add(sum, &term))),
        (sum, term) => term.or_else(|| sum.clone()),
    }
}

/// The distribution of the sum of the terms at these `places`, of which there is at least one. They are added pairwise.
pub(super) fn sum(places: Range<usize>, term: &dyn Fn(usize) -> PartialSum) -> PartialSum {
    let Range { start, end } = places;
    let middle = start.midpoint(end);
    if middle == start { term(start) } else { plus(&sum(start..middle, term), sum(middle..end, term)) }
}

/// The distributions of the sums of the first 1, 2, … terms.
///
/// Adding one term at a time would also add up the error of each step. So every 16th sum is
/// rebuilt from an earlier one and a block that is summed pairwise, as is every 256th, and so on,
/// and no sum is more than a few dozen convolutions deep.
#[derive(Clone, Debug, Default)]
pub(super) struct RunningSum {
    pub count: usize,
    /// The sum so far, then as it was at the last multiple of 16, of 256, and so on.
    latest: [PartialSum; 8],
}

impl RunningSum {
    /// Adds the next of the terms, which are counted from 0.
    pub(super) fn next(&mut self, term: &dyn Fn(usize) -> PartialSum) -> PartialSum {
        self.count += 1;
        let power = self.count.trailing_zeros() as usize / 4;
        let rebuilt = if self.count > 16 { power } else { 0 };
        let next = plus(&self.latest[rebuilt], sum(self.count - (1 << (4 * rebuilt))..self.count, term));
        self.latest[..=power].fill(next.clone());
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::innovation::{AnyUnivariate, Gamma, Noise, SkewT, StudentT};
    use crate::numeric::simd::levels;

    #[test]
    fn partial_moments_agree_with_overlaps_on_every_instruction_set() {
        let laws = [
            AnyUnivariate::new(SkewT::new(0.0, 1.0, 15.0, 5.0).unwrap()),
            AnyUnivariate::new(StudentT::new(0.0, 1.0, 1.1).unwrap()),
            AnyUnivariate::new(Gamma::new(0.04, 1.0).unwrap()),
        ];
        for (noise, weight) in
            laws.map(Noise::new).iter().flat_map(|noise| [0.1, -0.003, 1e-9].map(|w| (noise, w)))
        {
            let (wide, narrow) = (noise.table(), noise.table().scaled(weight));
            let moments = PartialMoments::of(&narrow);
            let pairs = levels::on_each(|| {
                let both = |x: f64| {
                    let by_moments =
                        with_vectors!(simd => moments.sum_at(simd, &wide.cells, &narrow.cells, x))?;
                    let by_overlaps =
                        with_vectors!(simd => overlaps::sum_at(simd, &wide.cells, &narrow.cells, x));
                    Some([(by_moments.cdf, by_overlaps.cdf), (by_moments.sf, by_overlaps.sf)])
                };
                wide.nodes.iter().filter_map(|node| both(1.01 * node.x)).flatten().collect::<Vec<_>>()
            });
            assert!(pairs.iter().all(|level| *level == pairs[0]) && (weight == 0.1 || pairs[0].len() > 20));
            for &(by_moments, by_overlaps) in &pairs[0] {
                approx::assert_relative_eq!(by_moments, by_overlaps, epsilon = 3e-13, max_relative = 1e-6);
            }
        }
    }
}
