//! A few terms that stand for a weighted sum of many innovations, so that it takes few convolutions.

use std::sync::Arc;

use super::convolution::{self, Partial};

/// How many of the largest terms stand for themselves.
const EXACT: usize = 3;
/// A lump has at most 2 to this power copies.
const MOST_DOUBLINGS: f64 = 12.0;

/// Independent copies of the term at `index`, each multiplied by `factor`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lump {
    pub index: usize,
    pub factor: f64,
    doublings: u8,
}

impl Lump {
    /// The largest of the terms with these signed `sizes`, then a lump for all the others of each sign.
    /// It has their variance, and as many copies as give about their skewness.
    pub(super) fn all(sizes: &[f64]) -> Vec<Self> {
        let mut order: Vec<usize> = (0..sizes.len()).filter(|&i| sizes[i] != 0.0).collect();
        let exact = order.len().min(EXACT);
        if exact < order.len() {
            order.select_nth_unstable_by(exact, |&a, &b| sizes[b].abs().total_cmp(&sizes[a].abs()));
        }
        let (largest, rest) = order.split_at(exact);
        let merged = |positive: bool| {
            let members = || rest.iter().copied().filter(|&i| (sizes[i] > 0.0) == positive);
            let index = members().max_by(|&a, &b| sizes[a].abs().total_cmp(&sizes[b].abs()))?;
            let moment = |power: i32| members().map(|i| (sizes[i] / sizes[index]).powi(power)).sum::<f64>();
            let doublings = (moment(2).powi(3) / moment(3).powi(2)).log2().round().min(MOST_DOUBLINGS);
            Some(Self { index, factor: (moment(2) / doublings.exp2()).sqrt(), doublings: doublings as u8 })
        };
        let own = largest.iter().map(|&index| Self { index, factor: 1.0, doublings: 0 });
        own.chain([true, false].into_iter().filter_map(merged)).collect()
    }

    pub(super) fn copies(&self) -> f64 {
        f64::from(1u32 << self.doublings)
    }

    /// The law of the sum of its copies, given that of one.
    pub(super) fn table(&self, one: Partial) -> Partial {
        one.map(|one| (0..self.doublings).fold(one, |sum, _| Arc::new(convolution::add(&sum, &sum))))
    }
}
