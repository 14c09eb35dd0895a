//! The quantiles of a mixture of laws that are given by their quantiles.

use std::sync::LazyLock;

use crate::forecast::quantile_table::{QuantileTable, SCORES as POINTS};
use crate::numeric::order;
use crate::numeric::special::normal_cdf;
use crate::select::quantiles::{LEVELS, Quantiles, SCORES};

type Table = [f64; POINTS];

static PROBABILITIES: LazyLock<Table> =
    LazyLock::new(|| std::array::from_fn(|i| normal_cdf(QuantileTable::score(i))));

/// At the scores of a [`QuantileTable`], by Fritsch and Butland's rising cubics in the score, and by lines beyond the ends.
/// Lines throughout would put a heavy tail's 99% quantile a tenth too far out.
fn refined(quantiles: &Quantiles) -> Table {
    let (scores, mut cell) = (&*SCORES, 0);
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
        let z = QuantileTable::score(i);
        while cell < LEVELS - 2 && scores[cell + 1] <= z {
            cell += 1;
        }
        let (chord, from) = (chords[cell], z - scores[cell]);
        let share = (from / (scores[cell + 1] - scores[cell])).clamp(0.0, 1.0);
        let bend =
            (1.0 - share) * ((1.0 - share) * (slopes[cell] - chord) - share * (slopes[cell + 1] - chord));
        highest = highest.max(quantiles[cell] + from * (chord + bend * f64::from(from > 0.0)));
        highest
    })
}

/// A law whose CDF is straight between its quantiles, read from left to right.
struct Sweep {
    weight: f64,
    quantiles: Table,
    /// The first quantile that is not below the point reached.
    next: usize,
}

impl Sweep {
    /// `P(X < x)` and `P(X ≤ x)`.
    fn cdf(&mut self, x: f64, probabilities: &Table) -> (f64, f64) {
        let quantiles = &self.quantiles;
        self.next += quantiles[self.next..].iter().take_while(|&&quantile| quantile < x).count();
        let (next, tied) =
            (self.next, quantiles[self.next..].iter().take_while(|&&quantile| quantile == x).count());
        let below = match next {
            0 => 0.0,
            POINTS => 1.0,
            _ => {
                let share = (x - quantiles[next - 1]) / (quantiles[next] - quantiles[next - 1]);
                probabilities[next - 1] + share * (probabilities[next] - probabilities[next - 1])
            }
        };
        match next + tied {
            _ if tied == 0 => (below, below),
            POINTS => (below, 1.0),
            end => (below, probabilities[end - 1]),
        }
    }
}

/// Rising points that lie close around each quantile of the mixture. With each part's mass gathered at its own quantiles, they
/// are the points on either side of where the running mass passes each probability.
fn probes(parts: &[Sweep], probabilities: &Table) -> Vec<f64> {
    let edge = |i: usize| match i {
        0 => 0.0,
        POINTS => 1.0,
        _ => 0.5 * (probabilities[i - 1] + probabilities[i]),
    };
    let masses: Table = std::array::from_fn(|i| edge(i + 1) - edge(i));
    // A point's place takes the last bits of its key, so that plain integers are sorted.
    let mask = (parts.len() * POINTS).next_power_of_two() as u64 - 1;
    let all = parts.iter().flat_map(|part| part.quantiles).zip(0..);
    let mut keys = Vec::from_iter(all.map(|(x, place)| order::bits(x) & !mask | place));
    keys.sort_unstable();
    let at = |key: u64| (&parts[(key & mask) as usize / POINTS], (key & mask) as usize % POINTS);
    let (mut probes, mut mass, mut passed) = (Vec::new(), 0.0, 0);
    for (rank, &key) in keys.iter().enumerate() {
        let (part, i) = at(key);
        mass += part.weight * masses[i];
        let count = probabilities[passed..].iter().take_while(|&&p| p <= mass).count();
        if count > 0 || rank == 0 || rank + 1 == keys.len() {
            let around = &keys[rank.saturating_sub(1)..keys.len().min(rank + 2)];
            probes.extend(around.iter().map(|&key| at(key)).map(|(part, i)| part.quantiles[i]));
            passed += count;
        }
    }
    probes.sort_by(f64::total_cmp);
    probes.dedup();
    probes
}

/// At the scores of a [`QuantileTable`]. The weights add up to 1.
pub(super) fn quantiles<'a>(parts: impl Iterator<Item = (f64, &'a Quantiles)>) -> Table {
    let probabilities = &*PROBABILITIES;
    let mut parts = Vec::from_iter(parts.map(|(weight, quantiles)| Sweep {
        weight,
        quantiles: refined(quantiles),
        next: 0,
    }));
    let points = probes(&parts, probabilities);
    // The mixture's CDF is taken as straight between those points, and may jump at each.
    let mut table = [points.last().copied().unwrap_or(f64::NAN); POINTS];
    let (mut found, mut last_point, mut last_cdf) = (0, f64::NAN, 0.0);
    for x in points {
        let (mut below, mut up_to) = (0.0, 0.0);
        for part in &mut parts {
            let of_part = part.cdf(x, probabilities);
            below += part.weight * of_part.0;
            up_to += part.weight * of_part.1;
        }
        while let Some(&p) = probabilities.get(found).filter(|&&p| p <= up_to) {
            let short = (below - p) / (below - last_cdf);
            table[found] = if p < below { (x - short * (x - last_point)).max(last_point) } else { x };
            found += 1;
        }
        (last_point, last_cdf) = (x, up_to);
    }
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
