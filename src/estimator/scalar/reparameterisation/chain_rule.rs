//! The chain rule from the likelihood's variables `θ` to the coordinates `x`. With `J = ∂θ/∂x`:
//!
//! ```text
//! ∇ₓℓ  = J′ ∇ℓ
//! ∇ₓ²ℓ = J′ ∇²ℓ J + Σ_a (∂ℓ/∂θ_a) ∇ₓ²θ_a
//! ```

use super::smoothing::{ALPHA, BETA};
use super::{PartialFactor, Reparameterisation, Source};
use crate::estimator::scalar::likelihood::point::Point;
use crate::estimator::scalar::problem::Level;
use crate::innovation::{AnyUnivariate, Units};
use crate::model::Side;
use crate::model::polynomial::from_partial;
use crate::numeric::reduce::{add_scaled, zeros};
use crate::numeric::taylor::Taylor;

/// The step of a central difference in a shape's coordinate.
const SHAPE_STEP: f64 = 1e-4;

/// The first and second derivatives of `θ(x)`.
pub(in crate::estimator) struct Chain {
    /// `J`, with a row for each variable.
    pub jacobian: Vec<f64>,
    nonlinear: Vec<NonlinearVariable>,
    coordinates: usize,
}

/// A variable `θ_a` whose Hessian in `x` is not 0.
struct NonlinearVariable {
    index: usize,
    expansion: Taylor,
}

impl Chain {
    /// An `expansion` in `θ`, as one in `x`.
    pub(in crate::estimator) fn apply(&self, expansion: &Taylor) -> Taylor {
        let mut out = expansion.pulled_back(&self.jacobian, self.coordinates);
        for variable in &self.nonlinear {
            add_scaled(&mut out.hessian, expansion.gradient[variable.index], &variable.expansion.hessian);
        }
        out
    }

    fn set(&mut self, variable: usize, expansion: Taylor) {
        self.jacobian[variable * self.coordinates..][..self.coordinates].copy_from_slice(&expansion.gradient);
        self.nonlinear.push(NonlinearVariable { index: variable, expansion });
    }

    /// The expansion of a linear function with this `value`. Its `terms` pair a variable, which must have been set, with
    /// a weight.
    fn linear(&self, value: f64, terms: impl Iterator<Item = (usize, f64)>) -> Taylor {
        let mut out = Taylor::constant(value, self.coordinates);
        for (variable, weight) in terms {
            add_scaled(&mut out.gradient, weight, &self.jacobian[variable * self.coordinates..]);
        }
        out
    }
}

impl Reparameterisation<'_> {
    /// The derivatives of `θ` at `x`, where it is `point`.
    ///
    /// The Hessian of the coefficients in the partial autocorrelations is left out. It is multiplied by the gradient in
    /// the coefficients, which vanishes at a maximum.
    pub(in crate::estimator) fn chain_rule(&self, x: &[f64], point: &Point) -> Chain {
        let k = x.len();
        let indices = point.indices();
        let mut chain =
            Chain { jacobian: zeros(point.variables() * k), nonlinear: Vec::new(), coordinates: k };
        let direct = self.coefficients.iter().enumerate().chain([(indices.ln_scale, &self.ln_scale)]);
        for (variable, source) in direct {
            if let Source::Free(index) = source {
                chain.jacobian[variable * k + index] = 1.0;
            }
        }
        if let Some(gamma) = self.summed_gamma {
            (0..k).for_each(|index| {
                chain.jacobian[gamma * k + index] -= chain.jacobian[(gamma - 1) * k + index]
            });
        }
        if self.has_relative_beta {
            let [alpha, ratio] =
                [ALPHA, BETA].map(|i| chain.linear(self.coefficients[i].value(x), [(i, 1.0)].into_iter()));
            chain.set(BETA, alpha.times(&ratio));
        }
        for &PartialFactor { factor, first_coordinate: first } in &self.partial_factors {
            // The coefficients are linear in each partial autocorrelation, so a unit step is exact.
            for index in first..first + factor.span.len() {
                let mut moved = x[first..first + factor.span.len()].to_vec();
                moved[index - first] += 1.0;
                from_partial(&mut moved);
                for (variable, c) in factor.span.clone().zip(moved) {
                    chain.jacobian[variable * k + index] =
                        -factor.side.sign() * c - point.coefficients[variable];
                }
            }
        }
        for (i, source) in self.shapes.iter().enumerate() {
            match *source {
                Source::Free(index) => {
                    let mut expansion = Taylor::constant(0.0, k);
                    let shape = self.form.shape(i).at(x[index]);
                    expansion.gradient[index] = shape.first;
                    expansion.hessian[index * k + index] = shape.second;
                    chain.set(indices.first_shape + i, expansion);
                }
                Source::Fixed(_) if self.form.shape(i).units() == Units::None => {}
                Source::Fixed(_) => chain.set(
                    indices.first_shape + i,
                    Taylor::by_differences(|x| self.shapes_at(x)[i], x, &self.shape_steps()),
                ),
            }
        }
        self.chain_level(x, point, &mut chain);
        chain
    }

    /// Steps for differencing in the coordinates that the standard member depends on.
    fn shape_steps(&self) -> Vec<f64> {
        let mut steps = zeros(self.bounds.len());
        self.free_shapes().for_each(|shape| steps[shape.coordinate] = SHAPE_STEP);
        let depends_on_scale = |i: usize| {
            matches!(self.shapes[i], Source::Fixed(_)) && self.form.shape(i).units() != Units::None
        };
        if let Some(index) = self.scale_index()
            && (0..self.shapes.len()).any(depends_on_scale)
        {
            steps[index] = SHAPE_STEP;
        }
        steps
    }

    /// Sets the derivatives of `δ`, of `c`, and of a `ln σ` that depends on the shapes. The product rule is applied to
    ///
    /// ```text
    /// c = m + ma(1) σ (δ − a)           for a free level m
    /// c = ma(1) (μ + σ δ) − ar(1) o     for a tied location μ
    /// ```
    fn chain_level(&self, x: &[f64], point: &Point, chain: &mut Chain) {
        let k = x.len();
        let indices = point.indices();
        let expand_in_shapes = |f: &dyn Fn(&AnyUnivariate) -> f64| {
            Taylor::by_differences(|x| self.law_at(x).map_or(f64::NAN, |law| f(&law)), x, &self.shape_steps())
        };
        let mut scale = Taylor::constant(point.ln_scale.exp(), k);
        if let Some(index) = self.scale_index() {
            (scale.gradient[index], scale.hessian[index * k + index]) = (scale.value, scale.value);
        } else if self.scale_is_deviation && self.has_free_shapes() {
            let ln_scale = expand_in_shapes(&|law| self.ln_scale_at(x, law).unwrap_or(f64::NAN));
            // ∇σ = σ ∇ln σ,   ∇²σ = σ (∇²ln σ + ∇ln σ ∇ln σ′)
            let (gradient, sigma) = (&ln_scale.gradient, scale.value);
            scale.gradient = gradient.iter().map(|derivative| sigma * derivative).collect();
            scale.hessian = (0..k * k)
                .map(|ij| sigma * (ln_scale.hessian[ij] + gradient[ij / k] * gradient[ij % k]))
                .collect();
            chain.set(indices.ln_scale, ln_scale);
        }
        // δ at first, and δ − a once the anchor is subtracted.
        let mut shift = Taylor::constant(point.shift, k);
        if (self.shift_is_mean || self.has_anchor) && self.has_free_shapes() {
            shift = expand_in_shapes(&|law| self.shift(law));
            chain.set(indices.shift, shift.clone());
        }
        if let Some(index) = self.level_index {
            chain.jacobian[indices.intercept * k + index] = 1.0;
        }
        let has_no_shift = point.shift == 0.0 && shift.gradient.iter().all(|&derivative| derivative == 0.0);
        // In these cases `c` is 0, or is `m`.
        if self.level == Level::Zero || (self.level == Level::Free && (!self.shift_is_mean || has_no_shift)) {
            return;
        }
        if self.has_anchor {
            shift.add_scaled(-1.0, &expand_in_shapes(&|law| self.anchor(law)));
        }
        let at_one = |side: Side| {
            self.equation.side(side).fold(Taylor::constant(1.0, k), |product, factor| {
                let value = 1.0 + side.sign() * point.coefficients[factor.span.clone()].iter().sum::<f64>();
                product.times(&chain.linear(value, factor.span.clone().map(|i| (i, side.sign()))))
            })
        };
        let mut mean = scale.times(&shift);
        let mut intercept = chain.linear(0.0, [(indices.intercept, 1.0)].into_iter());
        if let Level::Tied(location) = self.level {
            mean.value += location;
            let offset_terms =
                (self.equation.lag_coefficients()..).zip(self.data.regressor_offsets().map(|offset| -offset));
            intercept.add_scaled(
                -1.0,
                &at_one(Side::Ar).times(&chain.linear(self.data.offset(&point.coefficients), offset_terms)),
            );
        }
        intercept.add_scaled(1.0, &at_one(Side::Ma).times(&mean));
        chain.set(indices.intercept, intercept);
    }
}
