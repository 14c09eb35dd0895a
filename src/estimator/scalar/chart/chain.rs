//! The chain rule from the likelihood's variables to a chart's coordinates.

use super::{Chart, Level, Point, Source};
use crate::innovation::{AnyUnivariate, Units};
use crate::model::Side;
use crate::model::polynomial::from_partial;
use crate::numeric::taylor::Taylor;

/// The first and second derivatives of the likelihood's variables in the coordinates.
pub(in crate::estimator) struct Chain {
    /// A row for each variable.
    pub jacobian: Vec<f64>,
    /// The variables whose second derivatives are not all 0.
    curved: Vec<(usize, Taylor)>,
    coordinates: usize,
}

impl Chain {
    pub(in crate::estimator) fn apply(&self, expansion: &Taylor) -> Taylor {
        let mut out = expansion.pulled_back(&self.jacobian, self.coordinates);
        for (variable, own) in &self.curved {
            crate::numeric::reduce::add_scaled(&mut out.hessian, expansion.gradient[*variable], &own.hessian);
        }
        out
    }

    fn set(&mut self, variable: usize, own: Taylor) {
        self.jacobian[variable * self.coordinates..][..self.coordinates].copy_from_slice(&own.gradient);
        self.curved.push((variable, own));
    }

    /// A linear function of the variables that are already set.
    fn linear(&self, value: f64, terms: impl Iterator<Item = (usize, f64)>) -> Taylor {
        let mut out = Taylor::constant(value, self.coordinates);
        for (variable, weight) in terms {
            crate::numeric::reduce::add_scaled(
                &mut out.gradient,
                weight,
                &self.jacobian[variable * self.coordinates..],
            );
        }
        out
    }
}

impl Chart<'_> {
    /// The curvature of the map from partial autocorrelations to coefficients is left out. It is
    /// weighted by the gradient in the coefficients, which vanishes at a peak.
    pub(in crate::estimator) fn chain(&self, x: &[f64], point: &Point) -> Chain {
        let (k, count) = (x.len(), self.coefficients.len());
        let mut chain =
            Chain { jacobian: vec![0.0; point.variables() * k], curved: Vec::new(), coordinates: k };
        let direct = self.coefficients.iter().enumerate().chain([(count + 2, &self.ln_scale)]);
        for (variable, source) in direct {
            if let Source::Free(index) = source {
                chain.jacobian[variable * k + index] = 1.0;
            }
        }
        if let Some(gamma) = self.summed {
            (0..k).for_each(|index| {
                chain.jacobian[gamma * k + index] -= chain.jacobian[(gamma - 1) * k + index]
            });
        }
        for &(factor, first) in &self.reflected {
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
                    let mut own = Taylor::constant(0.0, k);
                    [_, own.gradient[index], own.hessian[index * k + index]] =
                        self.form.shape(i).at(x[index]);
                    chain.set(count + 3 + i, own);
                }
                Source::Fixed(_) if self.form.shape(i).units() == Units::None => {}
                Source::Fixed(_) => chain.set(
                    count + 3 + i,
                    Taylor::by_differences(|x| self.shapes_at(x)[i], x, &self.shape_steps()),
                ),
            }
        }
        self.chain_level(x, point, &mut chain);
        chain
    }

    /// Steps for differencing in the coordinates that the standard member depends on.
    fn shape_steps(&self) -> Vec<f64> {
        let mut steps = vec![0.0; self.axes.len()];
        self.free_shapes().for_each(|(index, _)| steps[index] = 1e-4);
        let scaled = |i: usize| {
            matches!(self.shapes[i], Source::Fixed(_)) && self.form.shape(i).units() != Units::None
        };
        self.scale_index()
            .filter(|_| (0..self.shapes.len()).any(scaled))
            .into_iter()
            .for_each(|index| steps[index] = 1e-4);
        steps
    }

    /// The shift, the intercept and a scale that follows the shapes, as [`Chart::point`] computes them.
    fn chain_level(&self, x: &[f64], point: &Point, chain: &mut Chain) {
        let (k, count) = (x.len(), self.coefficients.len());
        let of_law = |f: &dyn Fn(&AnyUnivariate) -> f64| {
            Taylor::by_differences(|x| self.law_at(x).map_or(f64::NAN, |law| f(&law)), x, &self.shape_steps())
        };
        let mut scale = Taylor::constant(point.ln_scale.exp(), k);
        if let Some(index) = self.scale_index() {
            (scale.gradient[index], scale.hessian[index * k + index]) = (scale.value, scale.value);
        } else if self.by_deviation && self.free_shapes().next().is_some() {
            let ln_scale = of_law(&|law| self.ln_scale_at(x, law).unwrap_or(f64::NAN));
            let (slopes, size) = (&ln_scale.gradient, scale.value);
            scale.gradient = slopes.iter().map(|slope| size * slope).collect();
            scale.hessian = (0..k * k)
                .map(|ij| size * (ln_scale.hessian[ij] + slopes[ij / k] * slopes[ij % k]))
                .collect();
            chain.set(count + 2, ln_scale);
        }
        let mut above = Taylor::constant(point.shift, k);
        if (self.needs_mean || self.anchored) && self.free_shapes().next().is_some() {
            above = of_law(&|law| self.shift(law));
            chain.set(count + 1, above.clone());
        }
        self.level_index.into_iter().for_each(|index| chain.jacobian[count * k + index] = 1.0);
        let symmetric = point.shift == 0.0 && above.gradient.iter().all(|&slope| slope == 0.0);
        if self.level == Level::Zero || (self.level == Level::Free && (!self.needs_mean || symmetric)) {
            return;
        }
        if self.anchored {
            above.add_scaled(-1.0, &of_law(&|law| self.anchor(law)));
        }
        let at_one = |side: Side| {
            self.equation.side(side).fold(Taylor::constant(1.0, k), |product, factor| {
                let value = 1.0 + side.sign() * point.coefficients[factor.span.clone()].iter().sum::<f64>();
                product.times(&chain.linear(value, factor.span.clone().map(|i| (i, side.sign()))))
            })
        };
        let mut mean = scale.times(&above);
        let mut intercept = chain.linear(0.0, [(count, 1.0)].into_iter());
        if let Level::Tied(location) = self.level {
            mean.value += location;
            let betas =
                (self.equation.lag_coefficients()..).zip(self.data.regressor_offsets().map(|offset| -offset));
            intercept.add_scaled(
                -1.0,
                &at_one(Side::Ar).times(&chain.linear(self.data.offset(&point.coefficients), betas)),
            );
        }
        intercept.add_scaled(1.0, &at_one(Side::Ma).times(&mean));
        chain.set(count, intercept);
    }
}
