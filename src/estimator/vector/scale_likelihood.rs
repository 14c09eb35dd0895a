//! The likelihood of a VAR whose scale changes, in standard units.
//!
//! With `μ` the family's mean, and `M[t]` the map from a draw of the family to a row of innovations, both less `μ`,
//!
//! ```text
//! ℓ = Σ ln f(μ + M[t]⁻¹ (e[t] − μ)) − ln |M[t]|
//! ```
//!
//! Each term's score comes from differences, and their outer product stands for the Hessian in the ascent (Berndt, Hall,
//! Hall and Hausman).

use std::ops::Range;

use ndarray::{Array2, aview1};

use super::Problem;
use super::likelihood::as_shape;
use crate::innovation::{AnyMultivariate, Innovation, Parameter};
use crate::list::List;
use crate::model::{Rows, Var, VarProcess, VarScaling};
use crate::numeric::newton::{Objective, VariableBounds};
use crate::numeric::reduce;
use crate::numeric::taylor::Taylor;
use crate::watch;

/// The step in a coordinate for a score.
const STEP: f64 = 1e-6;
/// The step for the Hessian, in standard errors of a coordinate when the others are held.
const HESSIAN_STEP: f64 = 0.03;
const MOST_PERSISTENCE: f64 = 0.9999;
/// The fewest degrees of freedom, a little above those at which the variance ends.
const LEAST_DF: f64 = 2.05;

/// How a value follows from its coordinate `x`.
#[derive(Clone)]
enum Coordinate {
    Plain,
    Shape(Parameter),
    /// `gamma1 = x − alpha1`, so that the impact of either sign of shock has a simple bound.
    LessPrevious,
    /// `β = x · (1 − α)`, so that `α + β < 1`.
    ShareOfRest,
}

/// A free value.
#[derive(Clone)]
pub(super) struct Axis {
    /// Its place among all the values.
    pub index: usize,
    pub bounds: VariableBounds,
    coordinate: Coordinate,
    /// For a `β`, the coefficients of the shocks. If they are all 0, the data say nothing of it.
    shocks: Range<usize>,
}

impl Axis {
    pub(super) fn unbounded(index: usize) -> Self {
        let bounds = VariableBounds { max_step: 2.0, ..VariableBounds::FREE };
        Self { index, bounds, coordinate: Coordinate::Plain, shocks: 0..0 }
    }

    fn between(index: usize, lower: f64, upper: f64) -> Self {
        Self { bounds: VariableBounds { lower, upper, max_step: 0.3 }, ..Self::unbounded(index) }
    }

    fn of_shape(index: usize, shape: Parameter) -> Self {
        Self { index, bounds: shape.coordinate_bounds(), coordinate: Coordinate::Shape(shape), shocks: 0..0 }
    }

    pub(super) fn of_parameter(index: usize, parameter: &Parameter) -> Self {
        let Some(shape) = as_shape(parameter) else { return Self::unbounded(index) };
        let (lower, upper) = shape.bounds();
        let is_df = (lower, upper) == Parameter::df(LEAST_DF).bounds();
        Self::of_shape(index, shape.bounded(if is_df { LEAST_DF } else { lower }, upper))
    }

    /// The coefficients of a changing scale, which are at these `places` among the `fixed` values.
    pub(super) fn of_scale(var: &Var, places: Range<usize>, fixed: &[Option<f64>]) -> Vec<Self> {
        let (scale, end) = (var.series_scale(), places.end - var.correlation_count());
        let mut axes = Vec::new();
        for omega in (places.start..end).step_by(scale.coefficient_count()) {
            let (alpha, beta) = (omega + 1, omega + scale.coefficient_count() - 1);
            axes.push(Self::of_shape(omega, Parameter::shape("omega", 1.0, 1e-10, 1e130)));
            let least_alpha =
                fixed[alpha + 1].filter(|_| scale.asymmetric).map_or(0.0, |gamma| (-gamma).max(0.0));
            axes.push(Self::between(alpha, least_alpha, least_alpha + 20.0));
            let gamma = Self { coordinate: Coordinate::LessPrevious, ..Self::between(alpha + 1, 0.0, 20.0) };
            axes.extend(scale.asymmetric.then_some(gamma));
            axes.push(Self { shocks: alpha..beta, ..Self::between(beta, 0.0, MOST_PERSISTENCE) });
        }
        if var.moving_correlation {
            let rest = (1.0 - fixed[end + 1].unwrap_or(0.0)).max(0.0);
            axes.push(Self::between(end, 0.0, MOST_PERSISTENCE * rest));
            let beta = Self::between(end + 1, 0.0, MOST_PERSISTENCE);
            axes.push(Self { coordinate: Coordinate::ShareOfRest, shocks: end..end + 1, ..beta });
        }
        axes
    }
}

/// Something that is costly to make, with the values that it was made from.
struct Cached<T>(Option<(Vec<f64>, T)>);

impl<T> Cached<T> {
    fn at(&mut self, values: &[f64], make: impl FnOnce() -> Option<T>) -> Option<&T> {
        if self.0.as_ref().is_none_or(|(known, _)| known != values) {
            self.0 = Some((values.to_vec(), make()?));
        }
        self.0.as_ref().map(|(_, made)| made)
    }
}

pub(super) struct ScaleLikelihood<'a> {
    problem: &'a Problem,
    var: Var,
    /// The data in standard units. Every row moves the scale, whether it is a term or not.
    rows: Rows,
    is_term: Vec<bool>,
    /// Every value; the free ones are overwritten.
    base: Vec<f64>,
    pub axes: Vec<Axis>,
    innovations: Cached<Array2<f64>>,
    law: Cached<AnyMultivariate>,
}

impl<'a> ScaleLikelihood<'a> {
    /// `problem` is that of `var` with a constant scale.
    pub(super) fn new(problem: &'a Problem, var: Var, base: Vec<f64>, axes: Vec<Axis>) -> Self {
        let rows = problem.design.standardise(&problem.rows);
        let mut is_term = vec![false; rows.values().nrows()];
        problem.design.terms.iter().for_each(|t| is_term[t] = true);
        Self { problem, var, rows, is_term, base, axes, innovations: Cached(None), law: Cached(None) }
    }

    pub(super) fn coordinates(&self, values: &[f64]) -> Vec<f64> {
        let coordinate = |axis: &Axis| {
            let value = values[axis.index];
            axis.bounds.clamp(match &axis.coordinate {
                Coordinate::Plain => value,
                Coordinate::Shape(shape) => shape.coordinate(value),
                Coordinate::LessPrevious => value + values[axis.index - 1],
                Coordinate::ShareOfRest => value / (1.0 - values[axis.index - 1]),
            })
        };
        self.axes.iter().map(coordinate).list()
    }

    pub(super) fn values(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.base.clone();
        for (axis, &x) in self.axes.iter().zip(x) {
            values[axis.index] = match &axis.coordinate {
                Coordinate::Plain => x,
                Coordinate::Shape(shape) => shape.at(x).value,
                Coordinate::LessPrevious => x - values[axis.index - 1],
                Coordinate::ShareOfRest => x * (1.0 - values[axis.index - 1]),
            };
        }
        values
    }

    /// Each term of `ℓ`.
    pub(super) fn terms(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        watch::check().ok()?;
        let (values, problem) = (self.values(x), self.problem);
        let (coefficients, rest) = values.split_at(problem.coefficient_count());
        let (of_scale, parameters) = rest.split_at(rest.len() - problem.parameters.len());
        let innovations = self.innovations.at(coefficients, || {
            let process = VarProcess::labelled(
                problem.var,
                problem.design.dimension(),
                self.rows.labels(),
                coefficients,
            );
            Some(
                process.ok()?.unchecked_innovations(&self.rows)
                    + aview1(&problem.restored_levels(coefficients)),
            )
        })?;
        let law = self.law.at(parameters, || problem.family.with_values(parameters).ok())?;
        let (mut scaling, levels) = (VarScaling::new(&self.var, of_scale, law).ok()??, law.mean()?);
        let (mut terms, mut draw) = (Vec::with_capacity(problem.design.terms.len()), levels.clone());
        scaling.run(innovations, &levels, &mut |t, scaling, deviations| {
            if self.is_term[t] {
                draw.copy_from_slice(deviations);
                scaling.remove(&mut draw);
                draw.iter_mut().zip(&levels).for_each(|(x, level)| *x += level);
                terms.push(law.ln_pdf(&draw) - scaling.ln_determinant());
            }
        });
        Some(terms)
    }

    fn finite_terms(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        self.terms(x).filter(|terms| reduce::all_finite(terms))
    }

    /// For each coordinate, whether it is off its bounds and has an effect of its own.
    pub(super) fn identified(&self, x: &[f64]) -> Vec<bool> {
        let values = self.values(x);
        let is_idle =
            |axis: &Axis| !axis.shocks.is_empty() && values[axis.shocks.clone()].iter().all(|&c| c == 0.0);
        self.axes.iter().zip(x).map(|(axis, &x)| !axis.bounds.is_on_bound(x) && !is_idle(axis)).list()
    }

    /// `−∇²ℓ` by differences, among the coordinates that are `interior`. The `outer_product` sets the steps.
    pub(super) fn observed_information(
        &mut self,
        x: &[f64],
        outer_product: &[f64],
        interior: &[bool],
    ) -> Vec<f64> {
        let size = x.len();
        let moving = (0..size).filter(|&a| interior[a]).list();
        let steps = moving
            .iter()
            .map(|&a| {
                (HESSIAN_STEP / outer_product[a * size + a].sqrt())
                    .min(0.1 * self.axes[a].bounds.max_step.min(0.1))
            })
            .list();
        let value = |at: &[f64]| {
            let mut x = x.to_vec();
            moving.iter().zip(at).for_each(|(&a, &moved)| x[a] = moved);
            self.value(&x).unwrap_or(f64::NAN)
        };
        let among = Taylor::by_differences(value, &moving.iter().map(|&a| x[a]).list(), &steps).information();
        let mut information = vec![0.0; size * size];
        for (at, entry) in among.into_iter().enumerate() {
            information[moving[at / moving.len()] * size + moving[at % moving.len()]] = entry;
        }
        information
    }
}

impl Objective for ScaleLikelihood<'_> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        Some(self.finite_terms(x)?.iter().sum())
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        let centre = self.finite_terms(x)?;
        let mut scores = Array2::zeros((x.len(), centre.len()));
        for (a, mut row) in scores.rows_mut().into_iter().enumerate() {
            // A side that is beyond a bound or an edge is replaced by the centre.
            let [(low, below), (high, above)] = [-STEP, STEP].map(|step| {
                let mut moved = x.to_vec();
                moved[a] = self.axes[a].bounds.clamp(x[a] + step);
                self.finite_terms(&moved).map_or_else(|| (x[a], centre.clone()), |terms| (moved[a], terms))
            });
            row.assign(&((&aview1(&above) - &aview1(&below)) / (high - low).max(f64::MIN_POSITIVE)));
        }
        watch::check().ok()?;
        let mut expansion = Taylor::constant(centre.iter().sum(), x.len());
        expansion.gradient.iter_mut().zip(scores.rows()).for_each(|(slope, row)| *slope = row.sum());
        expansion
            .hessian
            .iter_mut()
            .zip(scores.dot(&scores.t()))
            .for_each(|(entry, product)| *entry = -product);
        Some(expansion)
    }

    fn has_approximate_hessian(&self) -> bool {
        true
    }
}
