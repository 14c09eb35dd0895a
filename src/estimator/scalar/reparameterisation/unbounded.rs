//! Coordinates without bounds, for solvers that know of none.
//!
//! A bounded coordinate `x` is a sine of an unbounded one `u`, as in MINUIT:
//!
//! ```text
//! x = midpoint + half_width · sin(u / half_width)
//! ```
//!
//! Unlike a logistic curve, that reaches its bounds, and has no plateau for a long first step to land on. For a factor
//! of a lag polynomial, the sines are its partial autocorrelations.

use std::ops::Range;

use super::{MAX_PARTIAL, Reparameterisation, Source};
use crate::list::List;
use crate::model::polynomial::{from_partial, to_partial};
use crate::numeric::newton::VariableBounds;
use crate::numeric::reduce::dot;
use crate::numeric::taylor::{self, Taylor};

/// The map `x(u)`, for a reparameterisation whose coordinates are the coefficients themselves.
pub(in crate::estimator) struct SineTransform<'a>(pub &'a Reparameterisation<'a>);

/// A factor whose coefficients are all free.
struct FreeFactor {
    coordinates: Range<usize>,
    /// The sign that turns its coefficients into those of an autoregression.
    sign: f64,
}

struct BoundedCoordinate {
    index: usize,
    midpoint: f64,
    half_width: f64,
}

impl SineTransform<'_> {
    /// The wholly free factors that the box does not keep stationary.
    fn factors(&self) -> impl Iterator<Item = FreeFactor> {
        self.0.checked_factors.iter().filter_map(|factor| {
            let sources = &self.0.coefficients[factor.span.clone()];
            let Source::Free(first) = sources[0] else { return None };
            let is_free = sources.iter().all(|source| matches!(source, Source::Free(_)));
            is_free
                .then(|| FreeFactor { coordinates: first..first + sources.len(), sign: -factor.side.sign() })
        })
    }

    /// `ln σ` is not among these, since its bounds only guard against overflow.
    fn bounded_coordinates(&self) -> impl Iterator<Item = BoundedCoordinate> {
        let mut bounds = self.0.bounds.clone();
        // The partial autocorrelations are checked after a round trip through the coefficients, which rounds them.
        let partial_range =
            VariableBounds { lower: 1e-7 - MAX_PARTIAL, upper: MAX_PARTIAL - 1e-7, ..VariableBounds::FREE };
        self.factors().for_each(|factor| bounds[factor.coordinates].fill(partial_range));
        let is_bounded = |(i, range): &(usize, VariableBounds)| {
            Some(*i) != self.0.scale_index() && (range.upper - range.lower).is_finite()
        };
        let bounded = |(index, range): (usize, VariableBounds)| BoundedCoordinate {
            index,
            midpoint: 0.5 * (range.upper + range.lower),
            half_width: 0.5 * (range.upper - range.lower),
        };
        bounds.into_iter().enumerate().filter(is_bounded).map(bounded)
    }

    /// `x(u)`.
    pub(in crate::estimator) fn at(&self, u: &[f64]) -> Vec<f64> {
        let mut x = u.to_vec();
        for BoundedCoordinate { index: i, midpoint, half_width } in self.bounded_coordinates() {
            x[i] = midpoint + half_width * (x[i] / half_width).sin();
        }
        for FreeFactor { coordinates: span, sign } in self.factors() {
            from_partial(&mut x[span.clone()]);
            x[span].iter_mut().for_each(|c| *c *= sign);
        }
        x
    }

    /// The same, with a shape that a solver has brought next to its bound put on it.
    pub(in crate::estimator) fn snapped_to_bounds(&self, u: &[f64]) -> Vec<f64> {
        let mut x = self.at(u);
        for i in self.0.free_shapes().map(|shape| shape.coordinate) {
            let VariableBounds { lower, upper, .. } = self.0.bounds[i];
            x[i] = [lower, upper].into_iter().find(|bound| (x[i] - bound).abs() < 1e-6).unwrap_or(x[i]);
        }
        x
    }

    /// The inverse `u(x)`. A point on a bound is moved just inside, since the derivative of the sine is 0 there.
    pub(in crate::estimator) fn inverse(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut u = x.to_vec();
        for FreeFactor { coordinates: span, sign } in self.factors() {
            let ar: Vec<f64> = x[span.clone()].iter().map(|c| sign * c).list();
            u[span].copy_from_slice(&to_partial(&ar)?);
        }
        for BoundedCoordinate { index: i, midpoint, half_width } in self.bounded_coordinates() {
            u[i] = half_width * ((u[i] - midpoint) / half_width).clamp(-0.99999, 0.99999).asin();
        }
        Some(u)
    }

    /// An expansion in `x`, as one in `u`. Its Hessian lacks the [`curvature`](Self::curvature).
    pub(in crate::estimator) fn pull_back(&self, expansion: &Taylor, u: &[f64]) -> Taylor {
        let k = u.len();
        let transposed = taylor::derivatives(|u| Some(self.at(u)), u, 1e-5).unwrap_or_default();
        let jacobian: Vec<f64> = (0..transposed.len()).map(|ij| transposed[ij % k * k + ij / k]).list();
        expansion.pulled_back(&jacobian, k)
    }

    /// The second term of the chain rule, for a function with this `gradient` in `x`.
    ///
    /// ```text
    /// Σ_i gradient[i] ∇²x_i(u)
    /// ```
    pub(in crate::estimator) fn curvature(&self, gradient: &[f64], u: &[f64]) -> Taylor {
        let mut steps = vec![0.0; u.len()];
        self.bounded_coordinates().for_each(|bounded| steps[bounded.index] = 1e-4);
        Taylor::by_differences(|u| dot(gradient, &self.at(u)), u, &steps)
    }
}
