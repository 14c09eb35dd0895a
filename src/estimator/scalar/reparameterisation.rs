//! The map `θ(x)` from the optimiser's coordinates `x` to the likelihood's variables `θ = (β, c, δ, ln σ, ψ)`.
//!
//! It leaves out the fixed parameters, turns the constraints into a box, and straightens the likelihood's ridges. The
//! coordinates are these, in this order:
//!
//! | Coordinates | Give |
//! |---|---|
//! | the free coefficients; for a factor of a lag polynomial, possibly its partial autocorrelations | `β` |
//! | the level `m`, if it is free | `c` |
//! | `ln σ`, if it is free | `ln σ` |
//! | the free shapes, each as its family transforms it | `ψ`, and through them `δ` |
//!
//! With `ar(1)` and `ma(1)` for the lag polynomials at `B = 1`, and `o` for the offset that centring took from the
//! series, the innovations are `μ + σ Z`, where `Z` is the standard member and
//!
//! ```text
//! μ = (c + ar(1) o) / ma(1) − σ δ
//! m = c − ma(1) σ (δ − a)
//! ```
//!
//! The *anchor* `a` is a point of `Z`, usually 0. The level `m` is then `ma(1)` times the location, for the centred
//! series. Unlike `μ`, it stays put as the coefficients move, and stays finite at an MA unit root.

mod chain_rule;
mod scale;
mod smoothing;
pub(super) mod unbounded;

use std::cell::RefCell;

use super::likelihood::point::Point;
use super::problem::{Level, Problem};
use crate::filter::Standardised;
use crate::innovation::{AnyUnivariate, Innovation, Normal, StandardForm, Units, Univariate};
use crate::model::polynomial::{from_partial, to_partial};
use crate::model::{Equation, Factor, Side, VarianceRecursion};
use crate::numeric::newton::VariableBounds;
use crate::numeric::taylor;

/// The largest absolute value of a partial autocorrelation.
const MAX_PARTIAL: f64 = 0.9999;
const PARTIAL_BOUNDS: VariableBounds =
    VariableBounds { lower: -MAX_PARTIAL, upper: MAX_PARTIAL, max_step: 0.5 };
const LAG_COEFFICIENT_BOUNDS: VariableBounds = VariableBounds { max_step: 0.5, ..VariableBounds::FREE };
/// A scale near the lower bound is so far below the series' spread that it has collapsed.
const LN_SCALE_BOUNDS: VariableBounds = VariableBounds { lower: -25.0, upper: 200.0, max_step: 1.0 };

/// The coordinates of a factor of a lag polynomial whose coefficients are all free.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::estimator) enum Factors {
    /// The coefficients themselves. A step out of the stationary or invertible region is refused.
    Coefficients,
    /// Its partial autocorrelations (Jones, 1980). That region is then a box, and a step can follow its boundary.
    PartialAutocorrelations,
}

/// A shape of the family that is estimated.
#[derive(Clone, Copy, Debug)]
pub(in crate::estimator) struct FreeShape {
    pub coordinate: usize,
    /// Among the family's parameters.
    pub index: usize,
}

/// A factor whose coordinates are partial autocorrelations.
#[derive(Clone, Copy, Debug)]
struct PartialFactor<'a> {
    factor: &'a Factor,
    first_coordinate: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FreeCoefficient {
    /// Its index in `x`.
    pub coordinate: usize,
    /// Its index in `β`.
    pub index: usize,
}

/// Where a variable comes from: a coordinate, or a fixed value.
#[derive(Clone, Copy, Debug)]
enum Source {
    Free(usize),
    Fixed(f64),
}

impl Source {
    /// Adds a coordinate with this `range`, unless the value is `fixed`.
    fn new(fixed: Option<f64>, range: VariableBounds, bounds: &mut Vec<VariableBounds>) -> Self {
        if let Some(value) = fixed {
            return Self::Fixed(value);
        }
        bounds.push(range);
        Self::Free(bounds.len() - 1)
    }

    fn coordinate(self) -> Option<usize> {
        if let Self::Free(index) = self { Some(index) } else { None }
    }

    fn value(self, x: &[f64]) -> f64 {
        match self {
            Self::Free(index) => x[index],
            Self::Fixed(value) => value,
        }
    }
}

/// `θ(x)` for one model, family and series.
#[derive(Clone, Debug)]
pub(in crate::estimator) struct Reparameterisation<'a> {
    pub equation: &'a Equation,
    pub data: &'a Standardised,
    pub family: AnyUnivariate,
    pub form: StandardForm,
    /// The bounds and the longest step of each coordinate.
    pub bounds: Vec<VariableBounds>,
    /// The problem's tolerance of convergence.
    pub tolerance: f64,
    /// The latest standard member, with its shapes. An ascent asks for each several times, and some are slow to make.
    latest_law: RefCell<Option<(Vec<f64>, AnyUnivariate)>>,
    coefficients: Vec<Source>,
    partial_factors: Vec<PartialFactor<'a>>,
    /// The other factors with a free coefficient. Their roots are checked at every point.
    checked_factors: Vec<&'a Factor>,
    /// With a tied location in standard units.
    level: Level,
    level_index: Option<usize>,
    ln_scale: Source,
    /// Whether `ln_scale` gives the logarithm of the standard deviation instead, as GARCH needs.
    scale_is_deviation: bool,
    /// The index of `gamma1` in `β`, if its coordinate is `alpha1 + gamma1`.
    summed_gamma: Option<usize>,
    /// Whether the coordinate of a smoothing model's `beta` is `beta / alpha`.
    has_relative_beta: bool,
    /// Fixed ones are in the caller's units.
    shapes: Vec<Source>,
    /// Whether `δ` must be the mean of `Z`. The mean enters the residuals through the presample of an MA part, through
    /// gaps and through a changing scale.
    shift_is_mean: bool,
    /// Whether the anchor is other than 0.
    has_anchor: bool,
}

impl<'a> Reparameterisation<'a> {
    /// For the problem as it is posed.
    pub(in crate::estimator) fn of(problem: &'a Problem, factors: Factors) -> Self {
        let (coefficients, parameters) = problem.fixed.split_at(problem.coefficient_count());
        Self::new(problem, problem.family.clone(), problem.level, coefficients, parameters, factors)
    }

    /// For the same model with normal noise.
    pub(super) fn normal(problem: &'a Problem) -> Self {
        let level = if problem.level == Level::Zero { Level::Zero } else { Level::Free };
        Self::new(
            problem,
            AnyUnivariate::new(Normal::default()),
            level,
            &problem.fixed[..problem.coefficient_count()],
            &[None; 2],
            Factors::PartialAutocorrelations,
        )
    }

    /// For the problem's model and series, with any family. Fixed values are in the caller's units.
    pub(super) fn new(
        problem: &'a Problem,
        family: AnyUnivariate,
        level: Level,
        fixed_coefficients: &[Option<f64>],
        fixed_parameters: &[Option<f64>],
        factors: Factors,
    ) -> Self {
        let Problem { equation, data, .. } = problem;
        let form = StandardForm::of(&family);
        let recursion = equation.scale.recursion;
        let mut bounds = Vec::new();

        // The coefficients: of the lags, of the regressors, then of a changing scale.
        let lag_count = equation.lag_coefficients();
        let first_of_scale = equation.betas().end;
        let scale_bounds = scale::bounds(equation, fixed_coefficients, data.reference);
        let smoothing_bounds = equation
            .smoothing
            .as_ref()
            .map(|form| smoothing::bounds(form, equation.robust, fixed_coefficients));
        let has_relative_beta = equation.smoothing.as_ref().is_some_and(|form| form.has_slope())
            && fixed_coefficients[smoothing::BETA].is_none();
        let coefficient = |i: usize| {
            let range = match i.checked_sub(first_of_scale) {
                Some(j) => scale_bounds[j],
                None if i < lag_count => {
                    smoothing_bounds.as_ref().map_or(LAG_COEFFICIENT_BOUNDS, |all| all[i])
                }
                None => VariableBounds::FREE,
            };
            Source::new(
                fixed_coefficients[i].map(|value| value / data.coefficient_unit(i)),
                range,
                &mut bounds,
            )
        };
        let coefficients: Vec<Source> = (0..equation.coefficient_count()).map(coefficient).collect();
        let is_free_with_alpha =
            |gamma: &usize| fixed_coefficients[gamma - 1..=*gamma].iter().all(Option::is_none);
        let summed_gamma = equation.scale.asymmetric.then_some(first_of_scale + 2).filter(is_free_with_alpha);

        let mut partial_factors = Vec::new();
        let mut checked_factors = Vec::new();
        for factor in &equation.factors {
            let free = fixed_coefficients[factor.span.clone()].iter().filter(|fixed| fixed.is_none()).count();
            // A single coefficient is its partial autocorrelation, up to sign.
            let use_partials =
                free == factor.span.len() && (factors == Factors::PartialAutocorrelations || free == 1);
            match coefficients[factor.span.start] {
                Source::Free(first_coordinate) if use_partials => {
                    bounds[first_coordinate..first_coordinate + free].fill(PARTIAL_BOUNDS);
                    partial_factors.push(PartialFactor { factor, first_coordinate });
                }
                _ if free > 0 => checked_factors.push(factor),
                _ => {}
            }
        }

        // The level.
        let level_index =
            Source::new((level != Level::Free).then_some(0.0), VariableBounds::FREE, &mut bounds)
                .coordinate();

        // The scale. Under a recursion `omega` sets the width, so this is held at the reference width.
        let fixed_scale =
            form.scale.map_or(Some(1.0), |i| fixed_parameters[i].map(|value| form.scale_from(value)));
        let fixed_scale = recursion.map(|_| data.reference).or(fixed_scale.map(|scale| scale / data.unit));
        let ln_scale = Source::new(fixed_scale.map(f64::ln), LN_SCALE_BOUNDS, &mut bounds);
        let scale_is_deviation = recursion == Some(VarianceRecursion::Garch);

        // The shapes.
        let shape = |(shape, &i): (usize, &usize)| {
            let range = if scale_is_deviation {
                scale::axis_with_finite_variance(&family, &form, shape)
            } else {
                form.parameters[i].coordinate_bounds()
            };
            Source::new(fixed_parameters[i], range, &mut bounds)
        };
        let shapes = form.shapes.iter().enumerate().map(shape).collect();

        let location_is_edge =
            form.location.is_some_and(|i| family.support().0 == form.parameters[i].value());
        Self {
            equation,
            data,
            bounds,
            tolerance: problem.tolerance,
            latest_law: RefCell::default(),
            coefficients,
            partial_factors,
            checked_factors,
            level: if let Level::Tied(location) = level { Level::Tied(location / data.unit) } else { level },
            level_index,
            ln_scale,
            scale_is_deviation,
            summed_gamma,
            has_relative_beta,
            shapes,
            shift_is_mean: level == Level::Zero
                || equation.has_ma()
                || data.has_uncertain_state()
                || equation.scale.changes(),
            has_anchor: level == Level::Free && (location_is_edge || recursion.is_some()),
            family,
            form,
        }
    }

    /// Whether a step can be refused for leaving the stationary or invertible region.
    pub(super) fn has_checked_factors(&self) -> bool {
        !self.checked_factors.is_empty()
    }

    /// The coordinate of `ln σ`, if it is free.
    pub(super) fn scale_index(&self) -> Option<usize> {
        self.ln_scale.coordinate()
    }

    pub(in crate::estimator) fn free_shapes(&self) -> impl Iterator<Item = FreeShape> {
        let shapes = self.shapes.iter().zip(&self.form.shapes);
        shapes.filter_map(|(source, &index)| Some(FreeShape { coordinate: source.coordinate()?, index }))
    }

    pub(super) fn has_free_shapes(&self) -> bool {
        self.free_shapes().next().is_some()
    }

    fn free_coefficients(&self) -> impl Iterator<Item = FreeCoefficient> {
        let sources = self.coefficients.iter().enumerate();
        sources
            .filter_map(|(index, source)| Some(FreeCoefficient { coordinate: source.coordinate()?, index }))
    }

    /// For each variable, whether it is spared its derivatives since no coordinate moves it. Those of the scale never are.
    pub(super) fn held_variables(&self) -> Vec<bool> {
        let is_fixed = |source: &Source| source.coordinate().is_none();
        let of_mean = self.equation.betas().end;
        let coefficients =
            self.coefficients.iter().enumerate().map(|(i, source)| i < of_mean && is_fixed(source));
        let is_held =
            |(i, source): (usize, &Source)| is_fixed(source) && self.form.shape(i).units() == Units::None;
        let shapes = self.shapes.iter().enumerate().map(is_held);
        coefficients
            .chain([self.level == Level::Zero, !self.has_free_shapes(), false])
            .chain(shapes)
            .collect()
    }

    /// The free coefficients of a changing scale.
    pub(super) fn free_scale_coefficients(&self) -> impl Iterator<Item = FreeCoefficient> {
        self.free_coefficients().filter(|free| free.index >= self.equation.betas().end)
    }

    /// The number of leading coordinates in which the prediction error decomposition's Hessian omits a material part.
    pub(super) fn approximate_coordinates(&self) -> usize {
        if self.equation.scale.changes() {
            return self.mean_coordinates();
        }
        self.free_coefficients().filter(|free| free.index < self.equation.lag_coefficients()).count()
    }

    /// The shapes, and the coefficients of smoothing and of the scale, that lie on a bound at `x`, by their index among all the parameters.
    /// At `alpha1 + gamma1 = 0`, `gamma1` has the standard error of `alpha1`, so it counts only if that is on a bound.
    pub(super) fn on_bounds(&self, x: &[f64]) -> impl Iterator<Item = usize> {
        let is_on_bound = move |coordinate: usize| self.bounds[coordinate].is_on_bound(x[coordinate]);
        let of_scale = self.free_scale_coefficients().filter(move |free| {
            (self.summed_gamma != Some(free.index) || is_on_bound(free.coordinate - 1))
                && is_on_bound(free.coordinate)
        });
        let shapes = self.free_shapes().filter(move |shape| is_on_bound(shape.coordinate));
        let gains = self.equation.smoothing.as_ref().map_or(0, |form| form.coefficient_count());
        let of_smoothing =
            self.free_coefficients().filter(move |free| free.index < gains && is_on_bound(free.coordinate));
        of_smoothing
            .chain(of_scale)
            .map(|free| free.index)
            .chain(shapes.map(|shape| self.coefficients.len() + shape.index))
    }

    /// The number of leading coordinates that move the residuals: the coefficients and the level.
    pub(super) fn mean_coordinates(&self) -> usize {
        self.free_coefficients().count() + usize::from(self.level_index.is_some())
    }

    /// Whether any coordinate can move a residual onto the edge of the support.
    pub(super) fn moves_residuals(&self) -> bool {
        self.free_coefficients().next().is_some() || !matches!(self.level, Level::Tied(_))
    }

    /// `β(x)`. The Durbin–Levinson recursion turns partial autocorrelations into AR coefficients, which change sign
    /// for an MA factor.
    fn coefficients_at(&self, x: &[f64]) -> Vec<f64> {
        let mut coefficients: Vec<f64> = self.coefficients.iter().map(|&source| source.value(x)).collect();
        for PartialFactor { factor, .. } in &self.partial_factors {
            let of_factor = &mut coefficients[factor.span.clone()];
            from_partial(of_factor);
            of_factor.iter_mut().for_each(|c| *c *= -factor.side.sign());
        }
        if let Some(gamma) = self.summed_gamma {
            coefficients[gamma] -= coefficients[gamma - 1];
        }
        if self.has_relative_beta {
            coefficients[smoothing::BETA] *= coefficients[smoothing::ALPHA];
        }
        coefficients
    }

    /// `ln σ(x)`, where the standard member is `law`. For a standard deviation `s`, `ln σ = ln s − ½ ln Var Z`.
    fn ln_scale_at(&self, x: &[f64], law: &AnyUnivariate) -> Option<f64> {
        let ln_deviation = if self.scale_is_deviation { 0.5 * law.variance()?.ln() } else { 0.0 };
        Some(self.ln_scale.value(x) - ln_deviation)
    }

    /// `ψ(x)`. A fixed shape that has units depends on the location and the scale, once it is standardised.
    fn shapes_at(&self, x: &[f64]) -> Vec<f64> {
        let location = if let Level::Tied(location) = self.level { location * self.data.unit } else { 0.0 };
        let shape = |(i, source): (usize, &Source)| match *source {
            Source::Free(index) => self.form.shape(i).at(x[index]).value,
            Source::Fixed(value) => self.form.shape(i).units().remove(
                value,
                location,
                self.ln_scale.value(x).exp() * self.data.unit,
            ),
        };
        self.shapes.iter().enumerate().map(shape).collect()
    }

    /// The standard member at `x`.
    pub(super) fn law_at(&self, x: &[f64]) -> Option<AnyUnivariate> {
        self.law_with(&self.shapes_at(x))
    }

    fn law_with(&self, shapes: &[f64]) -> Option<AnyUnivariate> {
        let mut latest = self.latest_law.borrow_mut();
        if latest.as_ref().is_none_or(|(known, _)| known != shapes) {
            *latest = Some((shapes.to_vec(), self.form.standard(&self.family, shapes).ok()?));
        }
        latest.as_ref().map(|(_, law)| law.clone())
    }

    /// The anchor `a`: the point of `Z` from which the level is measured.
    ///
    /// ```text
    /// a = E Z                          under a recursion, since the scale acts about the mean
    /// a = E Z · exp(−2 sd Z / E Z)     for a shifted family
    /// a = 0                            otherwise
    /// ```
    ///
    /// For a shifted family `a` is near the edge while the density is steep there, and tends to the mean as the
    /// distribution tends to the normal. In both cases the likelihood's ridge is then straight.
    fn anchor(&self, law: &AnyUnivariate) -> f64 {
        if self.has_anchor && self.equation.scale.recursion.is_some() {
            return law.mean().unwrap_or(0.0);
        }
        let moments = self.has_anchor.then(|| law.mean().zip(law.variance())).flatten();
        moments.map_or(0.0, |(mean, variance)| mean * (-2.0 * variance.sqrt() / mean).exp())
    }

    /// `δ`: the value of `Z` that a residual of 0 stands for.
    fn shift(&self, law: &AnyUnivariate) -> f64 {
        if self.shift_is_mean { law.mean().unwrap_or(0.0) } else { self.anchor(law) }
    }

    /// `θ(x)`. `None` if the model is not stationary and invertible there, or the family has no such member.
    pub(in crate::estimator) fn point(&self, x: &[f64]) -> Option<Point> {
        let is_stationary = |factor: &Factor, point: &Point| {
            to_partial(&factor.as_ar(&point.coefficients))
                .is_some_and(|partial| partial.iter().all(|r| r.abs() <= MAX_PARTIAL))
        };
        self.unchecked_point(x)
            .filter(|point| self.checked_factors.iter().all(|factor| is_stationary(factor, point)))
    }

    /// `θ(x)`, without the check of the roots. The intercept is
    ///
    /// ```text
    /// c = m + ma(1) σ (δ − a)           for a free level m
    /// c = 0                             for innovations with mean 0
    /// c = ma(1) (μ + σ δ) − ar(1) o     for a tied location μ
    /// ```
    pub(super) fn unchecked_point(&self, x: &[f64]) -> Option<Point> {
        let coefficients = self.coefficients_at(x);
        let shapes = self.shapes_at(x);
        let law = self.law_with(&shapes)?;
        let ln_scale = self.ln_scale_at(x, &law)?;
        let shift = self.shift(&law);
        let ma_at_one = self.equation.at_one(Side::Ma, &coefficients);
        let intercept = match self.level {
            Level::Free => x[self.level_index?] + ma_at_one * ln_scale.exp() * (shift - self.anchor(&law)),
            Level::Zero => 0.0,
            Level::Tied(location) => {
                ma_at_one * (location + ln_scale.exp() * shift) - self.centring_offset(&coefficients)
            }
        };
        Some(Point { coefficients, intercept, shift, ln_scale, shapes, law })
    }

    /// `ar(1) o`: what centring the series took from the intercept.
    pub(in crate::estimator) fn centring_offset(&self, coefficients: &[f64]) -> f64 {
        self.equation.at_one(Side::Ar, coefficients) * self.data.offset(coefficients)
    }

    /// The coordinates of a start, moved into the box. The residuals that these coefficients and this intercept leave
    /// are taken to be `location + scale · Z`, in standard units.
    ///
    /// ```text
    /// m = intercept + ma(1) (location + scale · a)
    /// ```
    pub(in crate::estimator) fn coordinates_of_start(
        &self,
        coefficients: &[f64],
        intercept: f64,
        location: f64,
        scale: f64,
        shapes: &[f64],
    ) -> Option<Vec<f64>> {
        let mut x = vec![0.0; self.bounds.len()];
        let mut set = |source: Source, value: f64| {
            if let Source::Free(index) = source {
                x[index] = self.bounds[index].clamp(value);
            }
        };
        let mut coordinates = coefficients.to_vec();
        for PartialFactor { factor, .. } in &self.partial_factors {
            coordinates[factor.span.clone()]
                .copy_from_slice(&to_partial(&stationary(factor.as_ar(coefficients)))?);
        }
        if let Some(gamma) = self.summed_gamma {
            coordinates[gamma] += coordinates[gamma - 1];
        }
        if self.has_relative_beta {
            coordinates[smoothing::BETA] /= coordinates[smoothing::ALPHA].max(f64::MIN_POSITIVE);
        }
        self.coefficients.iter().zip(coordinates).for_each(|(&source, value)| set(source, value));
        set(self.ln_scale, scale.ln());
        (0..shapes.len()).for_each(|i| set(self.shapes[i], self.form.shape(i).coordinate(shapes[i])));
        if let Some(index) = self.level_index {
            let anchor = if self.has_anchor { self.anchor(&self.law_at(&x)?) } else { 0.0 };
            let ma_at_one = self.equation.at_one(Side::Ma, &self.coefficients_at(&x));
            // A recursion holds `σ` at the reference, but the start's mean is to be kept.
            let scale = self.equation.scale.recursion.map_or(self.ln_scale.value(&x).exp(), |_| scale);
            x[index] = intercept + ma_at_one * (location + scale * anchor);
        }
        Some(x)
    }

    /// The coordinates of a point, which may come from another reparameterisation of the same family.
    pub(in crate::estimator) fn coordinates_of_point(&self, point: &Point) -> Option<Vec<f64>> {
        let scale = point.ln_scale.exp();
        self.coordinates_of_start(
            &point.coefficients,
            point.intercept,
            -scale * point.shift,
            scale,
            &point.shapes,
        )
    }

    /// The coefficients and the family's parameters, in the caller's units.
    pub(in crate::estimator) fn values(&self, point: &Point) -> Vec<f64> {
        self.values_about(point, 0.0)
    }

    /// The same, with `origin` subtracted from the location in standard units.
    ///
    /// ```text
    /// μ − origin = (ar(1) o / ma(1) − origin) + (c / ma(1) − σ δ)
    /// ```
    fn values_about(&self, point: &Point, origin: f64) -> Vec<f64> {
        let scale = point.ln_scale.exp();
        let ma_at_one = self.equation.at_one(Side::Ma, &point.coefficients);
        let location = match self.level {
            Level::Tied(location) => location,
            _ => {
                (self.centring_offset(&point.coefficients) / ma_at_one - origin)
                    + (point.intercept / ma_at_one - scale * point.shift)
            }
        };
        let coefficients =
            point.coefficients.iter().enumerate().map(|(i, c)| c * self.data.coefficient_unit(i));
        coefficients
            .chain(self.form.join(location * self.data.unit, scale * self.data.unit, &point.shapes))
            .collect()
    }

    /// The point that has these values in the caller's units, whether or not it is inside the bounds.
    ///
    /// ```text
    /// c = ma(1) (μ + σ δ) − ar(1) o
    /// ```
    pub(in crate::estimator) fn point_of_values(&self, values: &[f64]) -> Option<Point> {
        let count = self.coefficients.len();
        let coefficients: Vec<f64> = (0..count).map(|i| values[i] / self.data.coefficient_unit(i)).collect();
        let placement = self.form.split(&values[count..]);
        let law = self.form.standard(&self.family, &placement.shapes).ok()?;
        let shift = self.shift(&law);
        let scale = placement.scale / self.data.unit;
        let mean = placement.location / self.data.unit + scale * shift;
        let intercept = match self.equation.smoothing {
            Some(_) => 0.0,
            None => {
                self.equation.at_one(Side::Ma, &coefficients) * mean - self.centring_offset(&coefficients)
            }
        };
        Some(Point { coefficients, intercept, shift, ln_scale: scale.ln(), shapes: placement.shapes, law })
    }

    /// The derivatives of [`values`](Self::values), with a row for each coordinate, for the delta method.
    pub(in crate::estimator) fn value_derivatives(&self, x: &[f64]) -> Option<Vec<f64>> {
        // A location of 1e9 would bury its own changes in rounding, so its value at `x` is subtracted first.
        let coefficients = self.coefficients_at(x);
        let origin = self.centring_offset(&coefficients) / self.equation.at_one(Side::Ma, &coefficients);
        taylor::derivatives(|x| Some(self.values_about(&self.point(x)?, origin)), x, 1e-6)
    }
}

/// AR coefficients made stationary: `ar_j ← ρ^j ar_j` divides every root by `ρ`, for ever smaller `ρ < 1`.
pub(super) fn stationary(mut ar: Vec<f64>) -> Vec<f64> {
    let mut rho: f64 = 1.0 - 1e-3;
    while to_partial(&ar).is_none() && rho > 1e-200 {
        ar.iter_mut().zip(1..).for_each(|(c, lag)| *c *= rho.powi(lag));
        rho *= rho;
    }
    ar
}
