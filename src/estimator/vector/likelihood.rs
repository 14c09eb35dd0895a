//! The joint likelihood of a VAR with any vector family, `ℓ = Σ ln f(e[t]; θ)`.
//!
//! The innovations `e[t]` are linear in the coefficients. A coefficient or parameter `a` moves one argument `v(a)` of
//! `ln f`, at the rate `s[a,t]`: minus its regressor for a coefficient, and 1 for a parameter.
//!
//! ```text
//! ∂ℓ/∂a    = Σ s[a,t] ∂ln f/∂v(a)
//! ∂²ℓ/∂a∂b = Σ s[a,t] s[b,t] ∂²ln f/∂v(a)∂v(b)
//! ```

use ndarray::{Array2, Axis};

use super::Problem;
use super::design::Position;
use crate::error::{Error, Result};
use crate::estimator::Covariance;
use crate::estimator::covariance::{self, InformationEstimates};
use crate::fit::{Uncertainty, VarFit};
use crate::innovation::{
    AnyMultivariate, Depth, GaussianCopula, Innovation, Multivariate, Parameter, Regularity, Units,
    Univariate, ValueWithDerivatives,
};
use crate::limits;
use crate::list::List;
use crate::numeric::newton::{NewtonAscent, Objective, TOLERANCE, VariableBounds};
use crate::numeric::taylor::Taylor;
use crate::warning::Warning;
use crate::watch;

/// Rows whose derivatives are held at once.
const CHUNK: usize = 2048;
const MAX_ITERATIONS: usize = 100;

/// The likelihood over the free values, each in a coordinate that suits its bounds.
pub(super) struct JointLikelihood<'a> {
    problem: &'a Problem,
    family: AnyMultivariate,
    /// Every value in standard units; the free ones are overwritten.
    base: Vec<f64>,
    free: Vec<usize>,
    bounds: Vec<VariableBounds>,
}

/// A parameter as the optimiser sees it: a scale is positive, whatever bounds it states.
pub(super) fn as_shape(parameter: &Parameter) -> Option<Parameter> {
    match parameter.units() {
        Units::Power(_) => Some(parameter.clone().bounded(1e-12, 1e12)),
        Units::None => Some(parameter.clone()),
        _ => None,
    }
}

impl<'a> JointLikelihood<'a> {
    /// The coefficients and the location of each equation that is `held` stay at their `standard` values.
    pub(super) fn new(problem: &'a Problem, standard: &[f64], held: &[bool]) -> Result<Self> {
        let coefficient_count = problem.coefficient_count();
        let equation = |i: usize| {
            if i < coefficient_count {
                Some(problem.design.position(i).equation)
            } else {
                problem.located_series(i)
            }
        };
        let is_free = |&i: &usize| {
            problem.fixed[i].is_none() && equation(i).is_none_or(|series| held.get(series) != Some(&true))
        };
        let free: Vec<usize> = (0..standard.len()).filter(is_free).list();
        check_size(free.len())?;
        let mut joint = Self {
            problem,
            family: problem.family.clone(),
            base: standard.to_vec(),
            free,
            bounds: Vec::new(),
        };
        joint.bounds = joint
            .free
            .iter()
            .map(|&i| {
                joint.shape(i).map_or(VariableBounds { max_step: 2.0, ..VariableBounds::FREE }, |shape| {
                    shape.coordinate_bounds()
                })
            })
            .list();
        Ok(joint)
    }

    fn shape(&self, index: usize) -> Option<Parameter> {
        as_shape(&self.problem.parameters[index.checked_sub(self.problem.coefficient_count())?])
    }

    pub(super) fn coordinates(&self, standard: &[f64]) -> Vec<f64> {
        self.free
            .iter()
            .zip(&self.bounds)
            .map(|(&i, range)| {
                range.clamp(self.shape(i).map_or(standard[i], |shape| shape.coordinate(standard[i])))
            })
            .list()
    }

    fn free_values(&self, x: &[f64]) -> Vec<ValueWithDerivatives> {
        self.free
            .iter()
            .zip(x)
            .map(|(&i, &x)| {
                let identity = ValueWithDerivatives { value: x, first: 1.0, second: 0.0 };
                self.shape(i).map_or(identity, |shape| shape.at(x))
            })
            .list()
    }

    fn standard(&self, x: &[f64]) -> Vec<f64> {
        let mut standard = self.base.clone();
        self.free.iter().zip(self.free_values(x)).for_each(|(&i, free)| standard[i] = free.value);
        standard
    }

    /// The law and the innovations, if they are all inside its support.
    fn law_and_innovations(&self, x: &[f64]) -> Option<(AnyMultivariate, Array2<f64>)> {
        watch::check().ok()?;
        let standard = self.standard(x);
        let law = self.family.with_values(&standard[self.problem.coefficient_count()..]).ok()?;
        let innovations = self.problem.innovations(&standard);
        let inside = law.margins().iter().zip(innovations.columns()).all(|(margin, column)| {
            let (lower, upper) = margin.support();
            column.iter().all(|&e| lower < e && e < upper)
        });
        inside.then_some((law, innovations))
    }

    /// The expansion, and if `with_scores` a row of each term's derivatives in each coordinate.
    fn derivatives(&self, x: &[f64], with_scores: bool) -> Option<(Taylor, Array2<f64>)> {
        let (law, innovations) = self.law_and_innovations(x)?;
        let problem = self.problem;
        let design = &problem.design;
        let coefficient_count = problem.coefficient_count();
        let size = self.free.len();
        let k = design.dimension();
        let offsets = design.offsets();
        // The family's variable that each coordinate moves: a component, or a parameter.
        let variable = |i: usize| {
            if i < coefficient_count { design.position(i).equation } else { k + i - coefficient_count }
        };
        let mut out = Taylor::constant(0.0, size);
        let mut scores = Array2::zeros((size, if with_scores { innovations.nrows() } else { 0 }));
        for (chunk, rows) in innovations.axis_chunks_iter(Axis(0), CHUNK).enumerate() {
            watch::check().ok()?;
            let ln_pdf = law.derivatives(rows, Depth::Second);
            out.value += ln_pdf.value;
            let rate = |(a, t): (usize, usize)| {
                let Position { equation: i, regressor: j } = design.position(self.free[a]);
                if self.free[a] >= coefficient_count {
                    1.0
                } else {
                    -design.lags[(chunk * CHUNK + t, j)]
                        - if problem.has_free_location[i] { 0.0 } else { offsets[j] }
                }
            };
            let rates = Array2::from_shape_fn((size, rows.nrows()), rate);
            for (a, &i) in self.free.iter().enumerate() {
                let terms = &rates.row(a) * &ln_pdf.first.column(variable(i));
                out.gradient[a] += terms.sum();
                scores
                    .row_mut(a)
                    .iter_mut()
                    .skip(chunk * CHUNK)
                    .zip(&terms)
                    .for_each(|(score, term)| *score = *term);
                if i >= coefficient_count {
                    let among = self.free[..=a].iter().enumerate().filter(|(_, j)| **j >= coefficient_count);
                    among.for_each(|(b, &j)| {
                        out.hessian[a * size + b] +=
                            ln_pdf.among_parameters[(i - coefficient_count, j - coefficient_count)]
                    });
                }
                // Coefficients come first, so this covers every pair that has one.
                let weighted: Vec<_> = (0..k)
                    .map(|u| &rates.row(a) * &ln_pdf.mixed.index_axis(Axis(1), u).column(variable(i)))
                    .list();
                for (b, &j) in self.free[..=a].iter().enumerate().take_while(|(_, j)| **j < coefficient_count)
                {
                    out.hessian[a * size + b] += weighted[variable(j)].dot(&rates.row(b));
                }
            }
        }
        // The chain rule, from the values to their coordinates.
        let values = self.free_values(x);
        for a in 0..size {
            (0..=a).for_each(|b| out.hessian[a * size + b] *= values[a].first * values[b].first);
            out.hessian[a * size + a] += out.gradient[a] * values[a].second;
            out.gradient[a] *= values[a].first;
            scores.row_mut(a).mapv_inplace(|score| score * values[a].first);
        }
        out.mirror();
        Some((out, scores))
    }

    /// From the covariance of the coordinates.
    fn propagate(&self, method: &str, covariance: &[f64], x: &[f64]) -> Uncertainty {
        let (problem, total) = (self.problem, self.base.len());
        let (units, offsets) = (problem.unit_factors(&self.base), problem.design.offsets());
        let mut jacobian = vec![0.0; self.free.len() * total];
        for ((row, &i), value) in jacobian.chunks_mut(total).zip(&self.free).zip(self.free_values(x)) {
            row[i] = units[i] * value.first;
            let Position { equation: series, regressor: column } = problem.design.position(i);
            let moved = (0..total)
                .filter(|&j| i < problem.coefficient_count() && problem.located_series(j) == Some(series));
            moved.for_each(|j| row[j] = -units[j] * offsets[column]);
        }
        let mut uncertainty = Uncertainty::propagate(method, covariance, x.len(), jacobian, total);
        (0..x.len())
            .filter(|&a| self.bounds[a].is_on_bound(x[a]))
            .for_each(|a| uncertainty.omit(self.free[a]));
        uncertainty
    }

    /// For a copula whose margins were fitted alone: the sandwich of each margin's likelihood
    /// equations, and of the joint ones for the correlations.
    pub(super) fn two_stage_uncertainty(&self, x: &[f64]) -> Option<Uncertainty> {
        let (joint, mut scores) = self.derivatives(x, true)?;
        let (size, k) = (x.len(), self.family.dimension());
        let marginal_count = size - k * (k - 1) / 2;
        let family = AnyMultivariate::new(GaussianCopula::independent(self.family.margins()).ok()?);
        let independent = Self {
            problem: self.problem,
            family,
            base: self.base.clone(),
            free: self.free.clone(),
            bounds: Vec::new(),
        };
        let (independent, marginal_scores) = independent
            .derivatives(&[&x[..marginal_count], &vec![0.0; size - marginal_count]].concat(), true)?;
        let mut jacobian = Array2::from_shape_fn((size, size), |(a, b)| {
            if a >= marginal_count {
                joint.hessian[a * size + b]
            } else if b < marginal_count {
                independent.hessian[a * size + b]
            } else {
                0.0
            }
        });
        for a in 0..marginal_count {
            scores.row_mut(a).assign(&marginal_scores.row(a));
            if self.bounds[a].is_on_bound(x[a]) {
                scores.row_mut(a).fill(0.0);
                (0..size).for_each(|b| jacobian[(a, b)] = f64::from(a == b));
            }
        }
        Some(self.propagate(
            "sandwich",
            &Vec::from_iter(covariance::sandwich(jacobian.view(), scores.view())?),
            x,
        ))
    }

    fn uncertainty(&self, ascent: &NewtonAscent, kind: Covariance) -> Option<Uncertainty> {
        let mut estimates =
            InformationEstimates { observed: ascent.expansion.information(), outer_product: None };
        if kind != Covariance::Observed {
            let scores = self.derivatives(&ascent.x, true)?.1;
            estimates.outer_product = Some(scores.dot(&scores.t()).into_iter().list());
        }
        let is_interior: Vec<bool> =
            self.bounds.iter().zip(&ascent.x).map(|(range, &x)| !range.is_on_bound(x)).list();
        let (method, matrix) = covariance::of_maximum(estimates, &is_interior, kind)?;
        Some(self.propagate(method, &matrix, &ascent.x))
    }
}

impl Objective for JointLikelihood<'_> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        let (law, innovations) = self.law_and_innovations(x)?;
        Some(law.derivatives(innovations.view(), Depth::Value).value).filter(|value| value.is_finite())
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        Some(self.derivatives(x, false)?.0)
    }
}

pub(super) fn check_size(free: usize) -> Result<()> {
    limits::check("the number of parameters in a VAR with this family", free, limits::VAR_NEWTON_PARAMETERS)
}

/// Maximises from `marginal_start`, which is in standard units, or from the caller's `start` if that is likelier.
pub(super) fn maximise(
    problem: &Problem,
    method: &str,
    marginal_start: &[f64],
    start: &[Option<f64>],
    on_edge: &[bool],
    kind: Covariance,
) -> Result<VarFit<AnyMultivariate>> {
    let values = problem.to_caller(marginal_start);
    let overlaid = |start: &[Option<f64>]| {
        let given = |i: usize| problem.fixed[i].or(start.get(i).copied().flatten());
        let standard = problem.to_standard(&(0..values.len()).map(|i| given(i).unwrap_or(values[i])).list());
        // A value that is not given keeps its place relative to the data, and its digits.
        (0..values.len()).map(|i| if given(i).is_some() { standard[i] } else { marginal_start[i] }).list()
    };
    let mut joint = JointLikelihood::new(problem, &overlaid(&[]), on_edge)?;
    let bounds = joint.bounds.clone();
    let starts = [overlaid(&[]), overlaid(start)].map(|standard| joint.coordinates(&standard));
    let likeliest =
        starts.into_iter().filter_map(|x| Some((joint.value(&x)?, x))).max_by(|a, b| a.0.total_cmp(&b.0));
    let mut ascent =
        likeliest.and_then(|(_, x)| NewtonAscent::begin(&mut joint, &bounds, x)).ok_or_else(|| {
            Error::unsuitable(
                problem.family.name(),
                "its likelihood is not finite at the start; check the fixed values, or try other margins",
            )
        })?;
    let stop = ascent
        .run(&mut joint, &bounds, TOLERANCE, MAX_ITERATIONS, |_| false)
        .unwrap_or(crate::fit::Stop::Stalled);
    let last_step = ascent.feasible_newton_point(&bounds);
    if let Some(value) = joint.value(&last_step).filter(|&value| value >= ascent.expansion.value) {
        (ascent.x, ascent.expansion.value) = (last_step, value);
    }

    let standard = joint.standard(&ascent.x);
    let mut summary = problem.summary(method, &standard, Some(ascent.expansion.value));
    summary.set_stop(stop, ascent.iterations);
    for a in (0..bounds.len()).filter(|&a| bounds[a].is_on_bound(ascent.x[a])) {
        let estimate = &summary.estimates[joint.free[a]];
        let is_scale = problem.parameters[joint.free[a] - problem.coefficient_count()].units() != Units::None;
        summary.warn(if is_scale && ascent.x[a] < 0.0 {
            Warning::CollapsedScale
        } else {
            Warning::OnBound { parameter: estimate.name.clone(), value: estimate.value }
        });
    }
    let margins = problem.family.with_values(&standard[problem.coefficient_count()..])?.margins();
    let has = |regularity: Regularity| margins.iter().any(|margin| margin.regularity() == regularity);
    if on_edge.contains(&true) || (has(Regularity::OpenEdge) && problem.coefficient_count() > 0) {
        summary.warn(Warning::OnSupportEdge);
    } else {
        let peaked = kind == Covariance::Observed && (has(Regularity::Cusp) || has(Regularity::Peaked));
        let uncertainty = joint.uncertainty(&ascent, if peaked { Covariance::OuterProduct } else { kind });
        summary.warnings.extend(has(Regularity::SteepEdge).then_some(Warning::IrregularErrors));
        summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
        summary.set_uncertainty(uncertainty);
    }
    problem.assemble(summary)
}
