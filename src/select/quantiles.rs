//! What each model in the pool says of a coming value, and of itself. It is all that the combiner knows of it, beside its errors.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::forecast::quantile_table::Support;
use crate::numeric::special::normal_quantile;

/// The number of quantiles by which a model gives a law.
pub const LEVELS: usize = 19;
/// The place of the median among them.
pub const MEDIAN: usize = LEVELS / 2;

/// Rising quantiles of a latent value, which may lie beyond the series' bounds.
pub type Quantiles = [f64; LEVELS];

/// Each is the mean of `p = sin²θ` over one of equal cells of `θ`, so they crowd into the tails, out to 0.2%.
pub(super) static PROBABILITIES: LazyLock<Quantiles> = LazyLock::new(|| {
    let width = PI / LEVELS as f64;
    let probability = |i: f64| 0.5 - 0.5 * (((i + 1.0) * width).sin() - (i * width).sin()) / width;
    std::array::from_fn(|i| if i == MEDIAN { 0.5 } else { probability(i as f64) })
});

/// Their normal scores.
pub static SCORES: LazyLock<Quantiles> = LazyLock::new(|| PROBABILITIES.map(normal_quantile));

/// One model's forecast of one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct StepForecast {
    pub quantiles: Quantiles,
    /// The deviation of its error, over that of the first step.
    pub growth: f64,
    /// The mean share of an error that is still there at the steps so far.
    pub persistence: f64,
}

/// Carries the line through the `quantiles` that are nearest to a bound on beyond it. A mass on the bound then grows or
/// shrinks smoothly when they are moved.
pub(super) fn extend_past_bounds(quantiles: &mut Quantiles, support: &Support) {
    let scores = &*SCORES;
    let first = quantiles.partition_point(|&x| x <= support.lower);
    let end = quantiles.partition_point(|&x| x < support.upper);
    if first >= end {
        return;
    }
    if first > 0 {
        let (x, next) = (quantiles[first], (first + 1).min(end - 1));
        let to_bound = (x - support.lower) / (scores[first] - scores[first - 1]);
        let slope = ((quantiles[next] - x) / (scores[next] - scores[first])).max(to_bound);
        (0..first).for_each(|i| quantiles[i] = quantiles[i].min(x + slope * (scores[i] - scores[first])));
    }
    if end < LEVELS {
        let (last, before) = (end - 1, end.saturating_sub(2).max(first));
        let x = quantiles[last];
        let to_bound = (support.upper - x) / (scores[end] - scores[last]);
        let slope = ((x - quantiles[before]) / (scores[last] - scores[before])).max(to_bound);
        (end..LEVELS).for_each(|i| quantiles[i] = quantiles[i].max(x + slope * (scores[i] - scores[last])));
    }
}

/// What a model allows for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traits {
    /// How far its criterion is behind the best, if it is a member.
    pub score_gap: Option<f64>,
    /// 1 less its Box–Cox power: 0 for no transform, and 1 for a logarithm.
    pub curvature: f64,
    /// Its free parameters, and those of its seasonal shape, for each value that it was fitted to.
    pub parameter_share: f64,
    pub shape_share: f64,
    pub differences: usize,
    pub has_shape: bool,
    pub has_moving_season: bool,
    pub has_drift: bool,
    pub has_slope: bool,
    pub has_regressors: bool,
    pub has_responses: bool,
    pub has_curve: bool,
    pub has_steps: bool,
    pub has_changing_scale: bool,
    pub is_normal: bool,
    pub is_robust: bool,
    pub is_censored: bool,
    pub is_for_counts: bool,
    pub is_direct: bool,
    /// The number of past values whose quantiles it gives, or 0.
    pub sample: usize,
    /// Whether it took the latest value as it is, where the others took it as a glitch.
    pub believes_suspect: bool,
}
