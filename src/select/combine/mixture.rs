//! The quantiles of a mixture of laws that are given by their quantiles.

use std::sync::LazyLock;

use crate::forecast::quantile_table::{QuantileTable, SCORES as POINTS};
use crate::numeric::special::normal_cdf;
use crate::numeric::{order, simd};
use crate::select::quantiles::{LEVELS, Quantiles, SCORES};

type Table = [f64; POINTS];

static PROBABILITIES: LazyLock<Table> =
    LazyLock::new(|| std::array::from_fn(|i| normal_cdf(QuantileTable::score(i))));

/// Where one score of a [`QuantileTable`] lies among those of a model's quantiles.
#[derive(Clone, Copy)]
struct Place {
    cell: usize,
    /// Its distance from the start of that cell; and the same over the cell's width, from 0 to 1.
    from: f64,
    share: f64,
}

static PLACES: LazyLock<[Place; POINTS]> = LazyLock::new(|| {
    std::array::from_fn(|i| {
        let z = QuantileTable::score(i);
        let cell = SCORES[1..LEVELS - 1].partition_point(|&score| score <= z);
        let from = z - SCORES[cell];
        Place { cell, from, share: (from / (SCORES[cell + 1] - SCORES[cell])).clamp(0.0, 1.0) }
    })
});

/// At the scores of a [`QuantileTable`], by Fritsch and Butland's rising cubics in the score, and by lines beyond the ends.
/// Lines throughout would put a heavy tail's 99% quantile a tenth too far out.
fn refined(quantiles: &Quantiles) -> Table {
    let (scores, places) = (&*SCORES, &*PLACES);
    let chords: [f64; LEVELS - 1] =
        std::array::from_fn(|i| (quantiles[i + 1] - quantiles[i]) / (scores[i + 1] - scores[i]));
    let harmonic_mean = |a: f64, b: f64| if a.min(b) > 0.0 { 2.0 * a / (a + b) * b } else { 0.0 };
    let inner = |i: usize| harmonic_mean(chords[i - 1], chords[i]);
    let slopes: Quantiles = std::array::from_fn(|i| match i {
        0 => 2.0 * chords[0] - inner(1),
        _ if i == LEVELS - 1 => 2.0 * chords[i - 1] - inner(i - 1),
        _ => inner(i),
    });
    let mut highest = f64::MIN;
    std::array::from_fn(|i| {
        let Place { cell, from, share } = places[i];
        let chord = chords[cell];
        let bend =
            (1.0 - share) * ((1.0 - share) * (slopes[cell] - chord) - share * (slopes[cell + 1] - chord));
        highest = simd::max(quantiles[cell] + from * (chord + bend * f64::from(from > 0.0)), highest);
        highest
    })
}

/// A cell narrower than this, in the unit of the evidence, is a jump. Its density would leave rounding errors in the sum of all.
const NARROW: f64 = 1e-7;

/// What changes in the mixture's CDF at one quantile of one part. A part's CDF is straight between its quantiles.
#[derive(Clone, Copy)]
struct Knot {
    x: f64,
    jump: f64,
    density_change: f64,
}

fn knots(weight: f64, quantiles: &Table, probabilities: &Table) -> [Knot; POINTS] {
    let mut knots = quantiles.map(|x| Knot { x, jump: 0.0, density_change: 0.0 });
    knots[0].jump = weight * probabilities[0];
    knots[POINTS - 1].jump = weight * (1.0 - probabilities[POINTS - 1]);
    for i in 0..POINTS - 1 {
        let (mass, width) =
            (weight * (probabilities[i + 1] - probabilities[i]), quantiles[i + 1] - quantiles[i]);
        let (jump, density) = if width < NARROW { (mass, 0.0) } else { (0.0, mass / width) };
        knots[i].jump += jump;
        knots[i].density_change += density;
        knots[i + 1].density_change -= density;
    }
    knots
}

/// At the scores of a [`QuantileTable`], by one sweep through the knots of all the parts. The weights add up to 1.
pub(super) fn quantiles<'a>(parts: impl Iterator<Item = (f64, &'a Quantiles)>) -> Table {
    let probabilities = &*PROBABILITIES;
    let by_part =
        Vec::from_iter(parts.map(|(weight, quantiles)| knots(weight, &refined(quantiles), probabilities)));
    let knots = by_part.as_flattened();

    let mut table = [f64::NAN; POINTS];
    let (mut found, mut last, mut cdf, mut density) = (0, f64::MIN, 0.0, 0.0);
    for place in order::roughly_ranked(knots.iter().map(|knot| knot.x)) {
        let knot = knots[place];
        let x = knot.x.max(last);
        let below = if density > 0.0 { cdf + density * (x - last) } else { cdf };
        let up_to = below + knot.jump;
        // The margin keeps rounding from carrying a quantile across a stretch without mass.
        while let Some(&p) = probabilities.get(found).filter(|&&p| p <= up_to + 1e-12) {
            table[found] = if p < below { (last + (p - cdf) / density).min(x) } else { x };
            found += 1;
        }
        (last, cdf, density) = (x, up_to, density + knot.density_change);
    }
    table[found..].fill(if knots.is_empty() { f64::NAN } else { last });
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_normals_and_a_point_mix_to_their_closed_form() {
        let (near, far, point) = (*SCORES, SCORES.map(|z| 6.0 + 2.0 * z), [2.0; LEVELS]);
        let table = quantiles([(0.6, &near), (0.3, &far), (0.1, &point)].into_iter());
        for (x, p) in table.into_iter().zip(*PROBABILITIES) {
            let smooth = 0.6 * normal_cdf(x) + 0.3 * normal_cdf(0.5 * (x - 6.0));
            let (below, up_to) = (smooth + 0.1 * f64::from(x > 2.0), smooth + 0.1 * f64::from(x >= 2.0));
            assert!(below - 1.5e-3 < p && p < up_to + 1.5e-3, "{x} at {p}");
        }
    }
}
