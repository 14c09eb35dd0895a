//! The residuals from which a family chooses its starts.

use std::sync::OnceLock;

use super::Moments;
use crate::list::List;
use crate::numeric::{reduce, simd::vectorised};

/// Residuals of a first, rough fit, in standardised units.
#[derive(Debug)]
pub struct Sample<'a> {
    values: &'a [f64],
    moments: Moments,
    extremes: OnceLock<(f64, f64)>,
    sorted: OnceLock<Vec<f64>>,
}

impl<'a> Sample<'a> {
    /// Describes `values`.
    pub fn new(values: &'a [f64]) -> Self {
        Self { values, moments: Moments::of(values), extremes: OnceLock::new(), sorted: OnceLock::new() }
    }

    /// The residuals.
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// Their moments.
    pub fn moments(&self) -> Moments {
        self.moments
    }

    /// Their moments after wild values are pulled in to four robust deviations from the median.
    pub fn robust_moments(&self) -> Moments {
        let (median, reach) = (self.quantile(0.5), 4.0 * (self.quantile(0.84) - self.quantile(0.16)) / 2.0);
        if !(reach > 0.0) {
            return self.moments;
        }
        let clipped: Vec<f64> =
            reduce::thinned(self.values, 4096).map(|x| x.max(median - reach).min(median + reach)).collect();
        Moments::of(&clipped)
    }

    /// The least and the greatest.
    pub fn extremes(&self) -> (f64, f64) {
        *self.extremes.get_or_init(|| {
            vectorised(
                #[inline(always)]
                || reduce::extremes(self.values),
            )
        })
    }

    /// A quantile, taken from at most 400 of them.
    pub fn quantile(&self, probability: f64) -> f64 {
        reduce::quantile(
            self.sorted.get_or_init(|| reduce::sorted(reduce::thinned(self.values, 400))),
            probability,
        )
    }

    /// Whether `skewness` is within a few standard errors of 0, so that the likelihood may have a
    /// mode on either side of symmetry.
    pub(super) fn may_lean_either_way(&self, skewness: f64) -> bool {
        skewness.abs() * (self.values.len() as f64 / 6.0).sqrt() < 2.5
    }

    /// Skewnesses to start from: the sample's own, held away from the stationary point at 0 and
    /// from the limit of 0.995, and one on the other side if that is in doubt.
    pub(super) fn leanings(&self, skewness: f64) -> Vec<f64> {
        let side = 1f64.copysign(skewness);
        let mut leanings = vec![side * skewness.abs().clamp(0.05, 0.96)];
        leanings.extend(self.may_lean_either_way(skewness).then_some(-side * 0.5));
        // In a small sample, a strong lean can slide to the limit past a milder mode.
        leanings.extend((skewness.abs() > 0.8 && self.values.len() < 150).then_some(side * 0.3));
        leanings
    }

    /// Starts for the limit in which one tail vanishes, where a small or a very skewed sample can
    /// have its highest mode: the side of the remaining tail, the edge, and the root mean square
    /// distance from it.
    pub(super) fn walls(&self) -> Vec<(f64, f64, f64)> {
        let Moments { mean, variance, .. } = self.moments;
        let (low, high) = self.extremes();
        let n = self.values.len() as f64;
        let wall = |side: f64, extreme: f64| {
            let edge = extreme - side * 0.02 * variance.sqrt();
            let reach = (variance + (mean - edge).powi(2)).sqrt();
            // A half-normal from the edge must come near the normal's likelihood, give or take
            // what the model's coefficients can do to sharpen that edge.
            let deficit = n * (0.5 * reach / variance.sqrt()).ln();
            (deficit < 3.5 * n.sqrt().min(8.0) - 0.12 * n).then_some((side, edge, reach))
        };
        [wall(1.0, low), wall(-1.0, high)].into_iter().flatten().list()
    }
}
