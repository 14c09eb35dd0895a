//! The cross-products of some columns.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::simd::with_vectors;
use crate::watch;

/// So many rows of all the columns stay in the cache.
const ROWS: usize = 512;
/// The columns on each side of a tile, whose sums stay in registers; and the partial sums of each.
const TILE: usize = 4;
const LANES: usize = 8;

/// The same rows of one tile's columns.
type Panel = Vec<[[f64; LANES]; TILE]>;

#[inline(always)]
fn tile<S: Simd>(simd: S, left: &Panel, right: &Panel) -> [[f64; TILE]; TILE] {
    let zeros = [f64x8::splat(simd, 0.0); TILE];
    let mut sums = [zeros; TILE];
    for (left, right) in left.iter().zip(right) {
        let mut others = zeros;
        for j in 0..TILE {
            others[j] = f64x8::simd_from(simd, right[j]);
        }
        for i in 0..TILE {
            let x = f64x8::simd_from(simd, left[i]);
            for j in 0..TILE {
                sums[i][j] += x * others[j];
            }
        }
    }
    let mut totals = [[0.0; TILE]; TILE];
    for i in 0..TILE {
        for j in 0..TILE {
            let [s0, s1, s2, s3, s4, s5, s6, s7]: [f64; LANES] = sums[i][j].into();
            totals[i][j] = ((s0 + s4) + (s2 + s6)) + ((s1 + s5) + (s3 + s7));
        }
    }
    totals
}

/// `X′X`, row by row.
pub(crate) fn cross_products(columns: &[&[f64]]) -> Vec<Vec<f64>> {
    let mut gram = vec![vec![0.0; columns.len()]; columns.len()];
    let length = columns.first().map_or(0, |column| column.len());
    let mut panels = vec![Panel::new(); columns.len().div_ceil(TILE)];
    for start in (0..length).step_by(ROWS).take_while(|_| !watch::is_over()) {
        let rows = start..length.min(start + ROWS);
        // An event's column is mostly 0.
        let is_present = |&i: &usize| columns[i][rows.clone()].iter().any(|&x| x != 0.0);
        let present = Vec::from_iter((0..columns.len()).filter(is_present));
        for (panel, places) in panels.iter_mut().zip(present.chunks(TILE)) {
            panel.resize(rows.len().div_ceil(LANES), Default::default());
            for (side, &i) in places.iter().enumerate() {
                let (whole, rest) = columns[i][rows.clone()].as_chunks();
                panel.iter_mut().zip(whole).for_each(|(packed, values)| packed[side] = *values);
                if let Some(last) = panel.get_mut(whole.len()) {
                    last[side] = std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(0.0));
                }
            }
        }
        for (a, left) in present.chunks(TILE).enumerate() {
            for (b, right) in present.chunks(TILE).enumerate().take(a + 1) {
                let sums = with_vectors!(simd => tile(simd, &panels[a], &panels[b]));
                for (&i, sums) in left.iter().zip(&sums) {
                    right.iter().zip(sums).for_each(|(&j, sum)| gram[i][j] += sum);
                }
            }
        }
    }
    (0..gram.len()).for_each(|i| (0..i).for_each(|j| gram[j][i] = gram[i][j]));
    gram
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_products_are_the_plain_sums() {
        for (count, length) in [(1, 1), (3, 7), (9, 513), (6, 1100)] {
            let entry =
                |i: usize, t: usize| if i == 2 && t < 512 { 0.0 } else { ((i + 1) * t % 11) as f64 - 4.0 };
            let columns =
                Vec::from_iter((0..count).map(|i| Vec::from_iter((0..length).map(|t| entry(i, t)))));
            let sum = |i: usize, j: usize| (0..length).map(|t| entry(i, t) * entry(j, t)).sum::<f64>();
            let plain = Vec::from_iter((0..count).map(|i| Vec::from_iter((0..count).map(|j| sum(i, j)))));
            assert_eq!(super::cross_products(&Vec::from_iter(columns.iter().map(Vec::as_slice))), plain);
        }
    }
}
