//! Coordinates without bounds, for solvers that know of none.
//!
//! A bounded coordinate is the sine of a free one. Unlike a logistic curve, that reaches its bounds, and has
//! no plateau for a long first step to land on.

use std::ops::Range;

use super::{Chart, Source, WALL};
use crate::model::polynomial::{from_partial, to_partial};
use crate::numeric::newton::Axis;
use crate::numeric::reduce::dot;
use crate::numeric::taylor::{self, Taylor};

/// A map onto a chart with plain coefficients.
pub(in crate::estimator) struct Unbounded<'a>(pub &'a Chart<'a>);

impl Unbounded<'_> {
    /// The coordinates of each factor that is wholly free and has a wall to guard, with its sign as an AR.
    fn factors(&self) -> impl Iterator<Item = (Range<usize>, f64)> {
        self.0.guarded.iter().filter_map(|factor| {
            let own = &self.0.coefficients[factor.span.clone()];
            let Source::Free(first) = own[0] else { return None };
            let is_free = own.iter().all(|source| matches!(source, Source::Free(_)));
            is_free.then(|| (first..first + own.len(), -factor.side.sign()))
        })
    }

    /// The middle and the half-width of each coordinate that has bounds. Those of the scale are only a net.
    fn ranges(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let mut axes = self.0.axes.clone();
        // The chart tests these against its wall after a round trip, which rounds.
        let wall = Axis { lower: 1e-7 - WALL, upper: WALL - 1e-7, ..Axis::FREE };
        self.factors().for_each(|(span, _)| axes[span].fill(wall));
        let is_bounded = |(i, axis): &(usize, Axis)| {
            Some(*i) != self.0.scale_index() && (axis.upper - axis.lower).is_finite()
        };
        let range =
            |(i, axis): (usize, Axis)| (i, 0.5 * (axis.upper + axis.lower), 0.5 * (axis.upper - axis.lower));
        axes.into_iter().enumerate().filter(is_bounded).map(range)
    }

    /// The chart's coordinates at a free point.
    pub(in crate::estimator) fn at(&self, free: &[f64]) -> Vec<f64> {
        let mut x = free.to_vec();
        self.ranges().for_each(|(i, middle, half)| x[i] = middle + half * (x[i] / half).sin());
        for (span, sign) in self.factors() {
            from_partial(&mut x[span.clone()]);
            x[span].iter_mut().for_each(|c| *c *= sign);
        }
        x
    }

    /// The same, with a shape that a solver has brought next to its bound put on it.
    pub(in crate::estimator) fn snapped(&self, free: &[f64]) -> Vec<f64> {
        let mut x = self.at(free);
        for (i, _) in self.0.free_shapes() {
            let Axis { lower, upper, .. } = self.0.axes[i];
            x[i] = [lower, upper].into_iter().find(|bound| (x[i] - bound).abs() < 1e-6).unwrap_or(x[i]);
        }
        x
    }

    /// A free point at the chart's coordinates `x`, or just inside a bound, where the sine has no slope.
    pub(in crate::estimator) fn locate(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut free = x.to_vec();
        for (span, sign) in self.factors() {
            let ar: Vec<f64> = x[span.clone()].iter().map(|c| sign * c).collect();
            free[span].copy_from_slice(&to_partial(&ar)?);
        }
        for (i, middle, half) in self.ranges() {
            free[i] = half * ((free[i] - middle) / half).clamp(-0.99999, 0.99999).asin();
        }
        Some(free)
    }

    /// An expansion in the chart's coordinates, in the free ones. Its Hessian lacks the [`curvature`](Self::curvature).
    pub(in crate::estimator) fn pull_back(&self, expansion: &Taylor, free: &[f64]) -> Taylor {
        let k = free.len();
        let slopes = taylor::derivatives(|free| Some(self.at(free)), free, 1e-5).unwrap_or_default();
        let jacobian: Vec<f64> = (0..slopes.len()).map(|ij| slopes[ij % k * k + ij / k]).collect();
        expansion.pulled_back(&jacobian, k)
    }

    /// What the bending of this map adds to the Hessian of a function with this `gradient` in the chart.
    pub(in crate::estimator) fn curvature(&self, gradient: &[f64], free: &[f64]) -> Taylor {
        let mut steps = vec![0.0; free.len()];
        self.ranges().for_each(|(i, ..)| steps[i] = 1e-4);
        Taylor::by_differences(|free| dot(gradient, &self.at(free)), free, &steps)
    }
}
