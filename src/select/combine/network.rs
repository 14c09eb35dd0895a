//! The one trained part of a search: a small network that reads each model's features, and the pool's mean of what it made of them.
//!
//! ```text
//! first[m]   = relu(features[m] · A + a)        pooled = Σ prior[m] · first[m]
//! second[m]  = relu(first[m] · B + pooled · C + b)
//! outputs[m] = second[m] · D + features[m] · E + d
//! ```
//!
//! It takes a pool of any size, in any order. `trainer` writes its numbers to `network.bin`.

use std::ops::Range;
use std::sync::LazyLock;

use ndarray::{Array2, ArrayView2};

use super::features::OF_MODEL;
use super::{FEATURES, OUTPUTS};
use crate::numeric::simd::vectorised;

/// The networks whose outputs are averaged. One alone depends on its random start wherever examples are few.
pub const NETWORKS: usize = 3;
const FIRST: usize = 64;
const SECOND: usize = 48;

/// Little-endian: network by network, matrix by matrix and row by row.
const NUMBERS: &[u8] = include_bytes!("network.bin");

#[derive(Clone, Debug)]
pub struct Network {
    /// `A` and `a`. A bias is a matrix of one row.
    pub first: Array2<f32>,
    pub first_bias: Array2<f32>,
    /// `B`, `C` and `b`.
    pub second: Array2<f32>,
    pub from_pool: Array2<f32>,
    pub second_bias: Array2<f32>,
    /// `D`, `E` and `d`.
    pub output: Array2<f32>,
    pub direct: Array2<f32>,
    pub output_bias: Array2<f32>,
}

/// Each has a row for each model, but `pooled`, which has one for each pool.
#[derive(Debug)]
pub struct Activations {
    pub first: Array2<f32>,
    pub pooled: Array2<f32>,
    pub second: Array2<f32>,
    pub outputs: Array2<f32>,
}

impl Network {
    /// It leaves each model its prior weight and its width.
    pub fn zeros() -> Self {
        Self {
            first: Array2::zeros((FEATURES, FIRST)),
            first_bias: Array2::zeros((1, FIRST)),
            second: Array2::zeros((FIRST, SECOND)),
            from_pool: Array2::zeros((FIRST, SECOND)),
            second_bias: Array2::zeros((1, SECOND)),
            output: Array2::zeros((SECOND, OUTPUTS)),
            direct: Array2::zeros((FEATURES, OUTPUTS)),
            output_bias: Array2::zeros((1, OUTPUTS)),
        }
    }

    pub fn trained() -> &'static [Self] {
        static TRAINED: LazyLock<Vec<Network>> = LazyLock::new(|| {
            let mut networks = vec![Network::zeros(); NETWORKS];
            let numbers = NUMBERS.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
            let entries = networks.iter_mut().flat_map(Network::matrices).flatten();
            entries.zip(numbers).for_each(|(entry, number)| *entry = number);
            networks
        });
        &TRAINED
    }

    pub fn matrices(&mut self) -> [&mut Array2<f32>; 8] {
        let Self { first, first_bias, second, from_pool, second_bias, output, direct, output_bias } = self;
        [first, first_bias, second, from_pool, second_bias, output, direct, output_bias]
    }

    /// For any number of `pools`, which are the ranges of the rows of `features`, in turn.
    pub fn forward(
        &self,
        features: ArrayView2<'_, f32>,
        priors: &[f32],
        pools: &[Range<usize>],
    ) -> Activations {
        let (mut first, mut second) = (Vec::<[f32; FIRST]>::new(), Vec::<[f32; SECOND]>::new());
        let (mut pooled, mut outputs) = (Vec::<[f32; FIRST]>::new(), Vec::<[f32; OUTPUTS]>::new());
        let (features, relu) = (features.as_standard_layout(), |x: f32| x.max(0.0));
        let features: &[[f32; FEATURES]] = features.as_slice().unwrap_or_default().as_chunks().0;
        let [a, b, d] = [&self.first_bias, &self.second_bias, &self.output_bias];
        vectorised(
            #[inline(always)]
            || {
                for pool in pools {
                    // The last features are the same for all of a pool's models.
                    let shared = features[pool.clone()].first().map_or(&[][..], |x| &x[OF_MODEL..]);
                    let first_bias = plus_product(rows(a)[0], shared, &rows(&self.first)[OF_MODEL..]);
                    let output_bias = plus_product(rows(d)[0], shared, &rows(&self.direct)[OF_MODEL..]);
                    for x in &features[pool.clone()] {
                        first.push(plus_product(first_bias, &x[..OF_MODEL], rows(&self.first)));
                    }
                    first[pool.start..].as_flattened_mut().iter_mut().for_each(|x| *x = relu(*x));
                    let mean = plus_product([0.0; FIRST], &priors[pool.clone()], &first[pool.clone()]);
                    let bias = plus_product(rows(b)[0], &mean, rows(&self.from_pool));
                    for model in pool.clone() {
                        second.push(plus_product(bias, &first[model], rows(&self.second)).map(relu));
                        let direct =
                            plus_product(output_bias, &features[model][..OF_MODEL], rows(&self.direct));
                        outputs.push(plus_product(direct, &second[model], rows(&self.output)));
                    }
                    pooled.push(mean);
                }
            },
        );
        Activations {
            first: first.into(),
            pooled: pooled.into(),
            second: second.into(),
            outputs: outputs.into(),
        }
    }
}

#[inline(always)]
fn rows<const N: usize>(matrix: &Array2<f32>) -> &[[f32; N]] {
    matrix.as_slice().unwrap_or_default().as_chunks().0
}

/// `sum + x · matrix`. On matrices this small, `ndarray`'s product takes three times as long, most of it to pack them.
#[inline(always)]
fn plus_product<const N: usize>(mut sum: [f32; N], x: &[f32], matrix: &[[f32; N]]) -> [f32; N] {
    for (x, row) in x.iter().zip(matrix) {
        for i in 0..N {
            sum[i] += x * row[i];
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_trained_numbers_fill_the_network_and_are_few() {
        let count: usize = Network::zeros().matrices().iter().map(|matrix| matrix.len()).sum();
        assert_eq!(NUMBERS.len(), 4 * NETWORKS * count, "run the trainer");
        assert!(NUMBERS.len() < 200_000);
    }
}
