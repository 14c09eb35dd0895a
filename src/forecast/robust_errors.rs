//! The forecast errors of a robust filter, in units of the family's scale.
//!
//! Only the last innovation `u` enters whole. Each earlier one enters through its score `w`:
//!
//! ```text
//! e[h] = u[h] + Σ_{j=1..h} ψ[j] · w[h−j] + the state's error
//! ```
//!
//! A score is bounded and has mean 0, so all after the first term is taken as normal.

use std::sync::Arc;

use super::convolution::{self, PartialSum};
use super::error_distribution::{self, Detail, Gap, SumAcrossGap};
use super::innovation_sum::InnovationSum;
use crate::innovation::{AnyUnivariate, Noise, Normal, Score};
use crate::model::Scaling;
use crate::numeric::reduce::dot;

/// A normal part that has grown by less than this share since the last convolution does not get another.
const MIN_GROWTH: f64 = 1e-3;

/// The error at one step, `factor · (sum − its level)`.
pub(super) struct RobustError {
    pub sum: InnovationSum,
    pub factor: f64,
}

/// One for each of `state_deviations`, the standard deviations of the state's errors. `psi` runs across a trailing gap before them.
pub(super) fn by_step(
    noise: &Arc<Noise>,
    score: &Score,
    scale: f64,
    scaling: Option<&Scaling>,
    psi: &[f64],
    state_deviations: &[f64],
    detail: Detail,
) -> Vec<RobustError> {
    let squared_score = |z: f64| score.of(z - noise.level, 1.0).powi(2);
    let score_variance = noise.table().integrate(f64::MIN, f64::MAX, squared_score);
    let alone = Vec::from_iter((0..psi.len()).map(|j| f64::from(j == 0)));
    let no_gap = Gap { length: 0, sum: &SumAcrossGap::default() };
    let last_innovations = error_distribution::by_step(noise, scale, scaling, &alone, no_gap, detail);
    let variances =
        Vec::from_iter(last_innovations.iter().map(|last| last.factor.powi(2) * last.typical_variance));
    let squared_psi = Vec::from_iter(psi[1..].iter().rev().map(|psi| psi * psi));

    let normal = Noise::new(AnyUnivariate::new(Normal::default()));
    let (mut known_deviation, mut known_table): (f64, PartialSum) = (0.0, None);
    let steps = last_innovations.into_iter().enumerate().skip(psi.len() - state_deviations.len());
    let steps = steps.zip(state_deviations).map(|((h, last), state)| {
        let relative = dot(&squared_psi[squared_psi.len() - h..], &variances) + (state / score.slope).powi(2);
        let deviation = (score_variance * relative).sqrt() / last.factor;
        if deviation <= MIN_GROWTH {
            known_table = last.table;
        } else if last.table.is_some() || (deviation - known_deviation).abs() > MIN_GROWTH * deviation {
            let innovation = last.table.or_else(|| Some(noise.table().clone()));
            known_table = convolution::plus(&innovation, Some(Arc::new(normal.table().scaled(deviation))));
            known_deviation = deviation;
        }
        let sum = InnovationSum {
            table: known_table.clone(),
            level: last.weights.sum * noise.level,
            variance: noise
                .variance()
                .map(|variance| variance * last.weights.sum_of_squares + deviation.powi(2)),
            ..InnovationSum::single(noise)
        };
        RobustError { sum, factor: last.factor }
    });
    steps.collect()
}
