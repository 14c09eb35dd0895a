//! The coordinates in which the optimiser moves.
//!
//! They are the free coefficients, the level, `ln scale` and the free shapes, in that order. The
//! level is the family's location times `ma(1)`, for the centred series: unlike the location itself,
//! that stays put as the coefficients move, and stays finite at an MA unit root.

mod chain;
mod scale;
mod unbounded;

pub(in crate::estimator) use unbounded::Unbounded;

use super::Point;
use super::problem::{Level, Problem};
use crate::filter::Standardised;
use crate::innovation::{AnyUnivariate, Innovation, Normal, StandardForm, Univariate};
use crate::model::polynomial::{from_partial, to_partial};
use crate::model::{Equation, Factor, Recursion, Side};
use crate::numeric::newton::Axis;
use crate::numeric::taylor;

/// The largest size of a partial autocorrelation.
const WALL: f64 = 0.9999;
/// A scale this far below the series' own spread has collapsed.
const LEAST_LN_SCALE: f64 = -25.0;

/// Where a variable comes from: a coordinate, or a fixed value.
#[derive(Clone, Copy, Debug)]
enum Source {
    Free(usize),
    Fixed(f64),
}

#[derive(Clone, Debug)]
pub(in crate::estimator) struct Chart<'a> {
    pub equation: &'a Equation,
    pub data: &'a Standardised,
    pub family: AnyUnivariate,
    pub form: StandardForm,
    pub axes: Vec<Axis>,
    /// That of the problem.
    pub tolerance: f64,
    coefficients: Vec<Source>,
    /// Factors whose coordinates are partial autocorrelations, with the first of those. That makes
    /// stationarity a box, along whose walls the optimiser can slide. Other factors must stay
    /// stationary too, but a step across their wall is just refused.
    reflected: Vec<(&'a Factor, usize)>,
    guarded: Vec<&'a Factor>,
    /// With a tied location in standard units.
    level: Level,
    level_index: Option<usize>,
    ln_scale: Source,
    /// Whether that is the logarithm of the standard deviation instead, as GARCH needs.
    by_deviation: bool,
    /// The place of `gamma1` among the coefficients, if its coordinate has `alpha1` added.
    summed: Option<usize>,
    /// Fixed ones are in the caller's units.
    shapes: Vec<Source>,
    /// Whether the innovations' mean enters the residuals, through the start-up, gaps or a changing scale.
    needs_mean: bool,
    /// Whether the level is measured from a point in the bulk, and not from the location.
    anchored: bool,
}

impl<'a> Chart<'a> {
    /// The problem's own chart.
    pub(in crate::estimator) fn of(problem: &'a Problem, reflect: bool) -> Self {
        let count = problem.coefficient_count();
        Self::new(
            problem,
            problem.family.clone(),
            problem.level,
            &problem.fixed[..count],
            &problem.fixed[count..],
            reflect,
        )
    }

    /// The same model with normal noise.
    pub(in crate::estimator) fn normal(problem: &'a Problem) -> Self {
        let level = if problem.level == Level::Zero { Level::Zero } else { Level::Free };
        Self::new(
            problem,
            AnyUnivariate::new(Normal::default()),
            level,
            &problem.fixed[..problem.coefficient_count()],
            &[None; 2],
            true,
        )
    }

    /// Fixed values are in the caller's units.
    pub(in crate::estimator) fn new(
        problem: &'a Problem,
        family: AnyUnivariate,
        level: Level,
        fixed_coefficients: &[Option<f64>],
        fixed_parameters: &[Option<f64>],
        reflect: bool,
    ) -> Self {
        let (equation, data, form) = (&problem.equation, &problem.data, StandardForm::of(&family));
        let mut axes = Vec::new();
        let mut source = |fixed: Option<f64>, axis: Axis| {
            axes.extend(fixed.is_none().then_some(axis));
            fixed.map_or_else(|| Source::Free(axes.len() - 1), Source::Fixed)
        };
        let (count, lagged) = (equation.coefficient_count(), equation.lag_coefficients());
        let (first_scaling, scaling) =
            (equation.betas().end, scale::axes(equation, fixed_coefficients, data.reference));
        let coefficients: Vec<Source> = (0..count)
            .map(|i| {
                let axis = match i.checked_sub(first_scaling) {
                    Some(own) => scaling[own],
                    None if i < lagged => Axis { stride: 0.5, ..Axis::FREE },
                    None => Axis::FREE,
                };
                source(fixed_coefficients[i].map(|value| value / data.coefficient_unit(i)), axis)
            })
            .collect();
        let level_index = match source((level != Level::Free).then_some(0.0), Axis::FREE) {
            Source::Free(index) => Some(index),
            Source::Fixed(_) => None,
        };
        let fixed_scale =
            form.scale.map_or(Some(1.0), |i| fixed_parameters[i].map(|value| form.scale_from(value)));
        let scale_axis = Axis { lower: LEAST_LN_SCALE, upper: 200.0, stride: 1.0 };
        let recursion = equation.scale.recursion;
        let fixed_scale = recursion.map(|_| data.reference).or(fixed_scale.map(|scale| scale / data.unit));
        let (ln_scale, by_deviation) =
            (source(fixed_scale.map(f64::ln), scale_axis), recursion == Some(Recursion::Garch));
        let shape = |(shape, &i): (usize, &usize)| {
            let axis = if by_deviation {
                scale::with_variance(&family, &form, shape)
            } else {
                form.parameters[i].axis()
            };
            source(fixed_parameters[i], axis)
        };
        let shapes = form.shapes.iter().enumerate().map(shape).collect();
        let is_free = |gamma: &usize| fixed_coefficients[gamma - 1..=*gamma].iter().all(Option::is_none);

        let (mut reflected, mut guarded) = (Vec::new(), Vec::new());
        for factor in &equation.factors {
            let free = fixed_coefficients[factor.span.clone()].iter().filter(|fixed| fixed.is_none()).count();
            match coefficients[factor.span.start] {
                Source::Free(first) if free == factor.span.len() && (reflect || free == 1) => {
                    axes[first..first + free].fill(Axis { lower: -WALL, upper: WALL, stride: 0.5 });
                    reflected.push((factor, first));
                }
                _ => guarded.extend((free > 0).then_some(factor)),
            }
        }
        let starts_at_zero = form.location.is_some_and(|i| family.support().0 == form.parameters[i].value());
        Self {
            equation,
            data,
            axes,
            tolerance: problem.tolerance,
            coefficients,
            reflected,
            guarded,
            level: if let Level::Tied(location) = level { Level::Tied(location / data.unit) } else { level },
            level_index,
            ln_scale,
            by_deviation,
            summed: equation.scale.asymmetric.then_some(first_scaling + 2).filter(is_free),
            shapes,
            needs_mean: level == Level::Zero
                || equation.has_ma()
                || data.levels.is_some()
                || equation.scale.changes(),
            anchored: level == Level::Free && (starts_at_zero || recursion.is_some()),
            family,
            form,
        }
    }

    /// Whether some factor's wall can stop the optimiser, and reflecting would help.
    pub(super) fn has_guards(&self) -> bool {
        !self.guarded.is_empty()
    }

    pub(in crate::estimator) fn scale_index(&self) -> Option<usize> {
        if let Source::Free(index) = self.ln_scale { Some(index) } else { None }
    }

    /// For each free shape, its coordinate and its place among the family's parameters.
    pub(in crate::estimator) fn free_shapes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.shapes
            .iter()
            .zip(&self.form.shapes)
            .filter_map(|(source, &i)| if let Source::Free(at) = source { Some((*at, i)) } else { None })
    }

    pub(in crate::estimator) fn free_coefficients(&self) -> usize {
        self.coefficients.iter().filter(|source| matches!(source, Source::Free(_))).count()
    }

    /// For each free coefficient, its coordinate and its place among all of them.
    pub(super) fn coefficient_places(&self) -> impl Iterator<Item = (usize, usize)> {
        let place =
            |(i, source): (usize, &Source)| if let Source::Free(at) = source { Some((*at, i)) } else { None };
        self.coefficients.iter().enumerate().filter_map(place)
    }

    /// The number of leading coordinates in which a stepped likelihood's Hessian lacks a part that counts.
    pub(super) fn curved_coordinates(&self) -> usize {
        if self.equation.scale.changes() {
            return self.linear_coordinates();
        }
        self.coefficient_places().filter(|place| place.1 < self.equation.lag_coefficients()).count()
    }

    /// The parameters that lie on a bound at `x`, by their place among all of them. The coordinate of `gamma1` gives
    /// none: at its bound `gamma1` is `−alpha1`, and has that one's error.
    pub(super) fn on_bounds(&self, x: &[f64]) -> impl Iterator<Item = usize> {
        let scaling = self.coefficient_places().filter(|place| place.1 >= self.equation.betas().end);
        let scaling = scaling.filter(|&(at, i)| self.summed != Some(i) || self.axes[at - 1].holds(x[at - 1]));
        let shapes = self.free_shapes().map(|(at, i)| (at, self.coefficients.len() + i));
        scaling.chain(shapes).filter(|&(at, _)| self.axes[at].holds(x[at])).map(|place| place.1)
    }

    /// The number of leading coordinates that move the residuals: the coefficients and the level.
    pub(super) fn linear_coordinates(&self) -> usize {
        self.free_coefficients() + usize::from(self.level_index.is_some())
    }

    /// Whether any coordinate can move a residual onto the edge of the support.
    pub(super) fn moves_residuals(&self) -> bool {
        self.free_coefficients() > 0 || !matches!(self.level, Level::Tied(_))
    }

    fn read(source: Source, x: &[f64]) -> f64 {
        match source {
            Source::Free(index) => x[index],
            Source::Fixed(value) => value,
        }
    }

    fn coefficients_at(&self, x: &[f64]) -> Vec<f64> {
        let mut coefficients: Vec<f64> =
            self.coefficients.iter().map(|&source| Self::read(source, x)).collect();
        for (factor, _) in &self.reflected {
            let own = &mut coefficients[factor.span.clone()];
            from_partial(own);
            own.iter_mut().for_each(|c| *c *= -factor.side.sign());
        }
        self.summed.into_iter().for_each(|gamma| coefficients[gamma] -= coefficients[gamma - 1]);
        coefficients
    }

    /// The logarithm of the scale, where the standard member is `law`.
    fn ln_scale_at(&self, x: &[f64], law: &AnyUnivariate) -> Option<f64> {
        let width = if self.by_deviation { 0.5 * law.variance()?.ln() } else { 0.0 };
        Some(Self::read(self.ln_scale, x) - width)
    }

    fn shapes_at(&self, x: &[f64]) -> Vec<f64> {
        let location = if let Level::Tied(location) = self.level { location * self.data.unit } else { 0.0 };
        let shape = |(i, source): (usize, &Source)| match *source {
            Source::Free(index) => self.form.shape(i).at(x[index])[0],
            Source::Fixed(value) => self.form.shape(i).units().remove(
                value,
                location,
                Self::read(self.ln_scale, x).exp() * self.data.unit,
            ),
        };
        self.shapes.iter().enumerate().map(shape).collect()
    }

    pub(in crate::estimator) fn law_at(&self, x: &[f64]) -> Option<AnyUnivariate> {
        self.form.standard(&self.family, &self.shapes_at(x)).ok()
    }

    /// The point of the standard member from which the level is measured. For a shifted family it
    /// is near the edge while that is sharp, and follows the bulk as the law turns normal, so that
    /// in both cases the likelihood's ridge is straight. Under a recursion it is the mean, about which the scale acts.
    fn anchor(&self, law: &AnyUnivariate) -> f64 {
        if self.anchored && self.equation.scale.recursion.is_some() {
            return law.mean().unwrap_or(0.0);
        }
        let moments = self.anchored.then(|| law.mean().zip(law.variance())).flatten();
        moments.map_or(0.0, |(mean, variance)| mean * (-2.0 * variance.sqrt() / mean).exp())
    }

    /// The value of `z` at a residual of 0.
    fn shift(&self, law: &AnyUnivariate) -> f64 {
        if self.needs_mean { law.mean().unwrap_or(0.0) } else { self.anchor(law) }
    }

    pub(in crate::estimator) fn point(&self, x: &[f64]) -> Option<Point> {
        let inside = |factor: &Factor, point: &Point| {
            to_partial(&factor.as_ar(&point.coefficients))
                .is_some_and(|partial| partial.iter().all(|r| r.abs() <= WALL))
        };
        self.unguarded_point(x).filter(|point| self.guarded.iter().all(|factor| inside(factor, point)))
    }

    /// The point at `x`, on either side of a factor's wall.
    pub(super) fn unguarded_point(&self, x: &[f64]) -> Option<Point> {
        let coefficients = self.coefficients_at(x);
        let shapes = self.shapes_at(x);
        let law = self.form.standard(&self.family, &shapes).ok()?;
        let ln_scale = self.ln_scale_at(x, &law)?;
        let (shift, ma) = (self.shift(&law), self.equation.at_one(Side::Ma, &coefficients));
        let intercept = match self.level {
            Level::Free => x[self.level_index?] + ma * ln_scale.exp() * (shift - self.anchor(&law)),
            Level::Zero => 0.0,
            Level::Tied(location) => {
                ma * (location + ln_scale.exp() * shift) - self.lost_level(&coefficients)
            }
        };
        Some(Point { coefficients, intercept, shift, ln_scale, shapes, law })
    }

    /// What centring took from the intercept.
    pub(in crate::estimator) fn lost_level(&self, coefficients: &[f64]) -> f64 {
        self.equation.at_one(Side::Ar, coefficients) * self.data.offset(coefficients)
    }

    /// The coordinates of a start. Its law is `location + scale · Z`, in standard units, for the
    /// residuals that these coefficients and this intercept leave.
    pub(in crate::estimator) fn locate(
        &self,
        coefficients: &[f64],
        intercept: f64,
        location: f64,
        scale: f64,
        shapes: &[f64],
    ) -> Option<Vec<f64>> {
        let mut x = vec![0.0; self.axes.len()];
        let mut set = |source: Source, value: f64| {
            if let Source::Free(index) = source {
                x[index] = self.axes[index].clamp(value);
            }
        };
        let mut coordinates = coefficients.to_vec();
        for (factor, _) in &self.reflected {
            coordinates[factor.span.clone()]
                .copy_from_slice(&to_partial(&stationary(factor.as_ar(coefficients)))?);
        }
        self.summed.into_iter().for_each(|gamma| coordinates[gamma] += coordinates[gamma - 1]);
        self.coefficients.iter().zip(coordinates).for_each(|(&source, value)| set(source, value));
        set(self.ln_scale, scale.ln());
        (0..shapes.len()).for_each(|i| set(self.shapes[i], self.form.shape(i).coordinate(shapes[i])));
        if let Some(index) = self.level_index {
            let anchor = if self.anchored { self.anchor(&self.law_at(&x)?) } else { 0.0 };
            let ma = self.equation.at_one(Side::Ma, &self.coefficients_at(&x));
            // A recursion sets a scale of its own, about the same mean.
            let scale = self.equation.scale.recursion.map_or(Self::read(self.ln_scale, &x).exp(), |_| scale);
            x[index] = intercept + ma * (location + scale * anchor);
        }
        Some(x)
    }

    /// The coordinates of a point of another chart of the same family.
    pub(in crate::estimator) fn locate_point(&self, point: &Point) -> Option<Vec<f64>> {
        let scale = point.ln_scale.exp();
        self.locate(&point.coefficients, point.intercept, -scale * point.shift, scale, &point.shapes)
    }

    /// The coefficients and the family's parameters, in the caller's units.
    pub(in crate::estimator) fn values(&self, point: &Point) -> Vec<f64> {
        self.values_about(point, 0.0)
    }

    /// With `origin` taken from the location, in standard units.
    fn values_about(&self, point: &Point, origin: f64) -> Vec<f64> {
        let scale = point.ln_scale.exp();
        let ma = self.equation.at_one(Side::Ma, &point.coefficients);
        let location = match self.level {
            Level::Tied(location) => location,
            _ => {
                (self.lost_level(&point.coefficients) / ma - origin)
                    + (point.intercept / ma - scale * point.shift)
            }
        };
        let coefficients =
            point.coefficients.iter().enumerate().map(|(i, c)| c * self.data.coefficient_unit(i));
        coefficients
            .chain(self.form.join(location * self.data.unit, scale * self.data.unit, &point.shapes))
            .collect()
    }

    /// The point that has these values in the caller's units, whether or not it is inside the bounds.
    pub(in crate::estimator) fn point_of(&self, values: &[f64]) -> Option<Point> {
        let count = self.coefficients.len();
        let coefficients: Vec<f64> = (0..count).map(|i| values[i] / self.data.coefficient_unit(i)).collect();
        let placement = self.form.split(&values[count..]);
        let law = self.form.standard(&self.family, &placement.shapes).ok()?;
        let (shift, scale) = (self.shift(&law), placement.scale / self.data.unit);
        let mean = placement.location / self.data.unit + scale * shift;
        let intercept = self.equation.at_one(Side::Ma, &coefficients) * mean - self.lost_level(&coefficients);
        Some(Point { coefficients, intercept, shift, ln_scale: scale.ln(), shapes: placement.shapes, law })
    }

    /// The derivatives of [`values`](Self::values), with a row for each coordinate.
    pub(in crate::estimator) fn slopes(&self, x: &[f64]) -> Option<Vec<f64>> {
        // A location of 1e9 would bury its own changes in rounding, so its bulk is taken out first.
        let coefficients = self.coefficients_at(x);
        let origin = self.lost_level(&coefficients) / self.equation.at_one(Side::Ma, &coefficients);
        taylor::derivatives(|x| Some(self.values_about(&self.point(x)?, origin)), x, 1e-6)
    }
}

/// AR coefficients with their roots moved out until they are stationary.
pub(super) fn stationary(mut ar: Vec<f64>) -> Vec<f64> {
    let mut shrink: f64 = 1.0 - 1e-3;
    while to_partial(&ar).is_none() && shrink > 1e-200 {
        ar.iter_mut().zip(1..).for_each(|(c, lag)| *c *= shrink.powi(lag));
        shrink *= shrink;
    }
    ar
}
