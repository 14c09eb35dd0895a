//! Moves a model's forecast toward what other models say.

use crate::model::Transform;

/// A transformed model keeps at least this share of its median's height above the floor. At the floor it would have no width.
const LEAST: f64 = 0.05;

/// What the other models say of one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Steer {
    /// The share that the model itself keeps.
    pub own: f64,
    /// The mean of their medians, and their mean distance from it.
    pub median: f64,
    pub scatter: f64,
    /// Their width over the model's.
    pub width: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Steering {
    pub steps: Vec<Steer>,
    /// The deviations that each unit of mean distance between the medians adds.
    pub disagreement: f64,
    /// The deviation of the logarithm of the width, if the model keeps no share.
    pub doubt: f64,
    /// The chance of an outlier, and its size in innovations.
    pub wild: Option<(f64, f64)>,
}

impl Steering {
    /// For a step with this latent median, `deviation`, and `widening` for the error in the estimates: how far the median
    /// moves, and the factor on the deviation.
    pub(super) fn apply(
        &self,
        h: usize,
        transform: &Transform,
        latent: f64,
        deviation: f64,
        widening: f64,
    ) -> (f64, f64) {
        let Steer { own, median: theirs, scatter, width } = self.steps[h];
        let (median, floor) = (transform.invert(latent), transform.floor());
        let mut target = own * median + (1.0 - own) * theirs;
        if transform.power.is_some() {
            target = target.max(floor + LEAST * (median - floor));
        }
        let distance = (1.0 - own) * (scatter + 2.0 * own * (median - theirs).abs());
        // Over half a distance upwards, since a transform is ever steeper toward its floor.
        let added =
            2.0 * (transform.apply(target + 0.5 * self.disagreement * distance) - transform.apply(target));
        let (shift, factor) = (
            transform.apply(target) - latent,
            (own * widening + (1.0 - own) * width).hypot(added / deviation),
        );
        if shift.is_finite() && factor.is_finite() { (shift, factor) } else { (0.0, widening) }
    }

    /// The deviation of the logarithm of the width.
    pub(super) fn doubt(&self, h: usize) -> f64 {
        self.doubt * (1.0 - self.steps[h].own).sqrt()
    }
}
