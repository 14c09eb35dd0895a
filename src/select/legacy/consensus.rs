//! Shrinks one model's forecast toward the consensus of other models, in its median and in its width.

use crate::model::Transform;
use crate::select::survey::Contamination;

/// A transformed model keeps at least this share of its median's height above the floor. At the floor it would have no width.
const MIN_HEIGHT_SHARE: f64 = 0.05;

/// Beside so large a lasting error, no other moves a rank.
const MAX_DISAGREEMENT: f64 = 1e6;

/// The other models' consensus on one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepConsensus {
    /// The weight `w` that the model itself keeps.
    pub model_weight: f64,
    /// The weighted mean of their medians.
    pub median: f64,
    /// The mean absolute deviation of their medians from that.
    pub mean_absolute_deviation: f64,
    /// Their width over the model's.
    pub relative_width: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Consensus {
    pub steps: Vec<StepConsensus>,
    /// The standard deviation that each unit of mean distance between the medians adds.
    pub disagreement: f64,
    /// The standard deviation of the logarithm of the width, if the model keeps no weight.
    pub log_width_deviation: f64,
    pub contamination: Option<Contamination>,
}

/// A change to one step, on the transformed scale.
#[derive(Clone, Copy)]
pub(super) struct Adjustment {
    pub shift: f64,
    /// The factor on the scale.
    pub factor: f64,
    /// The standard deviation that the disagreement adds, over that of the rest.
    pub disagreement: f64,
}

impl Adjustment {
    pub(super) fn only(factor: f64) -> Self {
        Self { shift: 0.0, factor, disagreement: 0.0 }
    }
}

impl Consensus {
    /// For step `h`, whose median and standard deviation on the transformed scale are given. `inflation` is the factor
    /// on that deviation which the model alone would have. With `m` its median and `c` that of the consensus,
    ///
    /// ```text
    /// target   = w·m + (1 − w)·c
    /// distance = (1 − w) · (mean absolute deviation + 2w·|m − c|)
    /// factor²  = (w·inflation + (1 − w)·relative width)² + (disagreement · distance / deviation)²
    /// ```
    ///
    /// The target and the distance are on the series' scale, and are carried to the transformed one.
    pub(super) fn adjustment(
        &self,
        h: usize,
        transform: &Transform,
        latent_median: f64,
        deviation: f64,
        inflation: f64,
    ) -> Adjustment {
        let consensus = self.steps[h];
        let w = consensus.model_weight;
        let median = transform.invert(latent_median);
        let mut target = w * median + (1.0 - w) * consensus.median;
        if transform.power.is_some() {
            let floor = transform.floor();
            target = target.max(floor + MIN_HEIGHT_SHARE * (median - floor));
        }
        let distance =
            (1.0 - w) * (consensus.mean_absolute_deviation + 2.0 * w * (median - consensus.median).abs());
        // Over half a distance upwards, since a transform is ever steeper toward its floor.
        let added_deviation =
            2.0 * (transform.apply(target + 0.5 * self.disagreement * distance) - transform.apply(target));
        let shift = transform.apply(target) - latent_median;
        let agreed = w * inflation + (1.0 - w) * consensus.relative_width;
        let factor = agreed.hypot(added_deviation / deviation);
        if shift.is_finite() && factor.is_finite() {
            Adjustment {
                shift,
                factor,
                disagreement: (added_deviation / deviation / agreed).min(MAX_DISAGREEMENT),
            }
        } else {
            Adjustment::only(inflation)
        }
    }

    /// The standard deviation of the logarithm of the width at step `h`.
    pub(super) fn log_deviation_at(&self, h: usize) -> f64 {
        self.log_width_deviation * (1.0 - self.steps[h].model_weight).sqrt()
    }
}
