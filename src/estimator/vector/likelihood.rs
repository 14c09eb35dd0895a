//! The joint likelihood of a VAR with any vector family.

use ndarray::{Array2, Axis};

use super::Problem;
use crate::error::{Error, Result};
use crate::estimator::Covariance;
use crate::estimator::covariance::{self, Curvature};
use crate::fit::{Uncertainty, VarFit};
use crate::innovation::{
    AnyMultivariate, Depth, GaussianCopula, Innovation, Multivariate, Parameter, Regularity, Units,
    Univariate,
};
use crate::limits;
use crate::numeric::newton::{Axis as Bounds, Climb, Objective, TOLERANCE};
use crate::numeric::taylor::Taylor;
use crate::warning::Warning;
use crate::watch;

/// Rows whose derivatives are held at once.
const CHUNK: usize = 2048;

/// The likelihood over the free values, each in a coordinate that suits its bounds.
pub(super) struct Joint<'a> {
    problem: &'a Problem,
    family: AnyMultivariate,
    /// Every value in standard units; the free ones are overwritten.
    base: Vec<f64>,
    free: Vec<usize>,
    axes: Vec<Bounds>,
}

/// A parameter as the optimiser sees it: a scale is positive, whatever bounds it states.
fn as_shape(parameter: &Parameter) -> Option<Parameter> {
    match parameter.units() {
        Units::Power(_) => Some(parameter.clone().bounded(1e-12, 1e12)),
        Units::None => Some(parameter.clone()),
        _ => None,
    }
}

impl<'a> Joint<'a> {
    /// The coefficients and the location of each equation that is `held` stay at their `standard` values.
    pub(super) fn new(problem: &'a Problem, standard: &[f64], held: &[bool]) -> Result<Self> {
        let count = problem.coefficient_count();
        let equation =
            |i: usize| if i < count { Some(problem.design.place(i).0) } else { problem.located_series(i) };
        let is_free = |&i: &usize| {
            problem.fixed[i].is_none() && equation(i).is_none_or(|series| held.get(series) != Some(&true))
        };
        let free: Vec<usize> = (0..standard.len()).filter(is_free).collect();
        check_size(free.len())?;
        let mut joint =
            Self { problem, family: problem.family.clone(), base: standard.to_vec(), free, axes: Vec::new() };
        joint.axes = joint
            .free
            .iter()
            .map(|&i| joint.shape(i).map_or(Bounds { stride: 2.0, ..Bounds::FREE }, |shape| shape.axis()))
            .collect();
        Ok(joint)
    }

    fn shape(&self, index: usize) -> Option<Parameter> {
        as_shape(&self.problem.parameters[index.checked_sub(self.problem.coefficient_count())?])
    }

    pub(super) fn locate(&self, standard: &[f64]) -> Vec<f64> {
        self.free
            .iter()
            .zip(&self.axes)
            .map(|(&i, axis)| {
                axis.clamp(self.shape(i).map_or(standard[i], |shape| shape.coordinate(standard[i])))
            })
            .collect()
    }

    /// Each free value with its first two derivatives.
    fn free_values(&self, x: &[f64]) -> Vec<[f64; 3]> {
        self.free
            .iter()
            .zip(x)
            .map(|(&i, &x)| self.shape(i).map_or([x, 1.0, 0.0], |shape| shape.at(x)))
            .collect()
    }

    fn standard(&self, x: &[f64]) -> Vec<f64> {
        let mut standard = self.base.clone();
        self.free.iter().zip(self.free_values(x)).for_each(|(&i, value)| standard[i] = value[0]);
        standard
    }

    /// The law and the innovations, if they are all inside its support.
    fn at(&self, x: &[f64]) -> Option<(AnyMultivariate, Array2<f64>)> {
        watch::check().ok()?;
        let standard = self.standard(x);
        let (law, innovations) = (
            self.family.with_values(&standard[self.problem.coefficient_count()..]).ok()?,
            self.problem.innovations(&standard),
        );
        let inside = law.margins().iter().zip(innovations.columns()).all(|(margin, column)| {
            let (lower, upper) = margin.support();
            column.iter().all(|&e| lower < e && e < upper)
        });
        inside.then_some((law, innovations))
    }

    /// The expansion, and if `with_scores` a row of each term's derivatives in each coordinate.
    fn derivatives(&self, x: &[f64], with_scores: bool) -> Option<(Taylor, Array2<f64>)> {
        let (problem, (law, innovations)) = (self.problem, self.at(x)?);
        let (design, count, size) = (&problem.design, problem.coefficient_count(), self.free.len());
        let (k, offsets) = (design.dimension(), design.offsets());
        // The family's variable that each coordinate moves: a component, or a parameter.
        let variable = |i: usize| if i < count { design.place(i).0 } else { k + i - count };
        let mut out = Taylor::constant(0.0, size);
        let mut scores = Array2::zeros((size, if with_scores { innovations.nrows() } else { 0 }));
        for (chunk, rows) in innovations.axis_chunks_iter(Axis(0), CHUNK).enumerate() {
            watch::check().ok()?;
            let own = law.derivatives(rows, Depth::Second);
            out.value += own.value;
            let slope = |(a, t): (usize, usize)| {
                let (i, j) = design.place(self.free[a]);
                if self.free[a] >= count {
                    1.0
                } else {
                    -design.lags[(chunk * CHUNK + t, j)] - if problem.centred[i] { 0.0 } else { offsets[j] }
                }
            };
            let slopes = Array2::from_shape_fn((size, rows.nrows()), slope);
            for (a, &i) in self.free.iter().enumerate() {
                let terms = &slopes.row(a) * &own.first.column(variable(i));
                out.gradient[a] += terms.sum();
                scores
                    .row_mut(a)
                    .iter_mut()
                    .skip(chunk * CHUNK)
                    .zip(&terms)
                    .for_each(|(score, term)| *score = *term);
                if i >= count {
                    let among = self.free[..=a].iter().enumerate().filter(|(_, j)| **j >= count);
                    among.for_each(|(b, &j)| {
                        out.hessian[a * size + b] += own.among_parameters[(i - count, j - count)]
                    });
                }
                // Coefficients come first, so this covers every pair that has one.
                let weighted: Vec<_> = (0..k)
                    .map(|u| &slopes.row(a) * &own.mixed.index_axis(Axis(1), u).column(variable(i)))
                    .collect();
                for (b, &j) in self.free[..=a].iter().enumerate().take_while(|(_, j)| **j < count) {
                    out.hessian[a * size + b] += weighted[variable(j)].dot(&slopes.row(b));
                }
            }
        }
        let values = self.free_values(x);
        for a in 0..size {
            (0..=a).for_each(|b| out.hessian[a * size + b] *= values[a][1] * values[b][1]);
            out.hessian[a * size + a] += out.gradient[a] * values[a][2];
            out.gradient[a] *= values[a][1];
            scores.row_mut(a).mapv_inplace(|score| score * values[a][1]);
        }
        out.mirror();
        Some((out, scores))
    }

    /// From the covariance of the coordinates.
    fn propagate(&self, method: &str, covariance: &[f64], x: &[f64]) -> Uncertainty {
        let (problem, total) = (self.problem, self.base.len());
        let (units, offsets) = (problem.units(&self.base), problem.design.offsets());
        let mut slopes = vec![0.0; self.free.len() * total];
        for ((row, &i), value) in slopes.chunks_mut(total).zip(&self.free).zip(self.free_values(x)) {
            row[i] = units[i] * value[1];
            let (series, column) = problem.design.place(i);
            let moved = (0..total)
                .filter(|&j| i < problem.coefficient_count() && problem.located_series(j) == Some(series));
            moved.for_each(|j| row[j] = -units[j] * offsets[column]);
        }
        let mut uncertainty = Uncertainty::propagate(method, covariance, x.len(), slopes, total);
        (0..x.len()).filter(|&a| self.axes[a].holds(x[a])).for_each(|a| uncertainty.omit(self.free[a]));
        uncertainty
    }

    /// For a copula whose margins were fitted alone: the sandwich of each margin's own likelihood
    /// equations, and of the joint ones for the correlations.
    pub(super) fn two_stage_uncertainty(&self, x: &[f64]) -> Option<Uncertainty> {
        let (joint, mut scores) = self.derivatives(x, true)?;
        let (size, k) = (x.len(), self.family.dimension());
        let first = size - k * (k - 1) / 2;
        let family = AnyMultivariate::new(GaussianCopula::independent(self.family.margins()).ok()?);
        let apart = Self {
            problem: self.problem,
            family,
            base: self.base.clone(),
            free: self.free.clone(),
            axes: Vec::new(),
        };
        let (apart, own_scores) =
            apart.derivatives(&[&x[..first], &vec![0.0; size - first]].concat(), true)?;
        let mut jacobian = Array2::from_shape_fn((size, size), |(a, b)| {
            if a >= first {
                joint.hessian[a * size + b]
            } else if b < first {
                apart.hessian[a * size + b]
            } else {
                0.0
            }
        });
        for a in 0..first {
            scores.row_mut(a).assign(&own_scores.row(a));
            if self.axes[a].holds(x[a]) {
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

    fn uncertainty(&self, climb: &Climb, kind: Covariance) -> Option<Uncertainty> {
        let mut curvature = Curvature { information: climb.at.information(), scores: None };
        if kind != Covariance::Observed {
            let scores = self.derivatives(&climb.x, true)?.1;
            curvature.scores = Some(scores.dot(&scores.t()).into_iter().collect());
        }
        let moving: Vec<bool> = self.axes.iter().zip(&climb.x).map(|(axis, &x)| !axis.holds(x)).collect();
        let (method, matrix) = covariance::of_maximum(curvature, &moving, kind)?;
        Some(self.propagate(method, &matrix, &climb.x))
    }
}

impl Objective for Joint<'_> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        let (law, innovations) = self.at(x)?;
        Some(law.derivatives(innovations.view(), Depth::Value).value).filter(|value| value.is_finite())
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        Some(self.derivatives(x, false)?.0)
    }
}

pub(super) fn check_size(free: usize) -> Result<()> {
    limits::check("the number of parameters in a VAR with this family", free, limits::VAR_NEWTON_PARAMETERS)
}

/// Climbs from `first`, which is in standard units, or from the caller's `start` if that is likelier.
pub(super) fn maximise(
    problem: &Problem,
    method: &str,
    first: &[f64],
    start: &[Option<f64>],
    on_edge: &[bool],
    kind: Covariance,
) -> Result<VarFit<AnyMultivariate>> {
    let values = problem.to_caller(first);
    let overlaid = |start: &[Option<f64>]| {
        let given = |i: usize| problem.fixed[i].or(start.get(i).copied().flatten());
        let standard = problem
            .to_standard(&(0..values.len()).map(|i| given(i).unwrap_or(values[i])).collect::<Vec<_>>());
        // A value that is not given keeps its place relative to the data, and its digits.
        (0..values.len())
            .map(|i| if given(i).is_some() { standard[i] } else { first[i] })
            .collect::<Vec<f64>>()
    };
    let mut joint = Joint::new(problem, &overlaid(&[]), on_edge)?;
    let axes = joint.axes.clone();
    let starts = [overlaid(&[]), overlaid(start)].map(|standard| joint.locate(&standard));
    let likeliest =
        starts.into_iter().filter_map(|x| Some((joint.value(&x)?, x))).max_by(|a, b| a.0.total_cmp(&b.0));
    let mut climb = likeliest.and_then(|(_, x)| Climb::begin(&mut joint, &axes, x)).ok_or_else(|| {
        Error::unsuitable(
            problem.family.name(),
            "its likelihood is not finite at the start; check the fixed values, or try other margins",
        )
    })?;
    let stop = climb.run(&mut joint, &axes, TOLERANCE, 100, |_| false).unwrap_or(crate::fit::Stop::Stalled);
    let summit = climb.summit(&axes);
    if let Some(value) = joint.value(&summit).filter(|&value| value >= climb.at.value) {
        (climb.x, climb.at.value) = (summit, value);
    }

    let standard = joint.standard(&climb.x);
    let mut summary = problem.summary(method, &standard, Some(climb.at.value));
    summary.set_stop(stop, climb.iterations);
    for a in (0..axes.len()).filter(|&a| axes[a].holds(climb.x[a])) {
        let estimate = &summary.estimates[joint.free[a]];
        let is_scale = problem.parameters[joint.free[a] - problem.coefficient_count()].units() != Units::None;
        summary.warn(if is_scale && climb.x[a] < 0.0 {
            Warning::CollapsedScale
        } else {
            Warning::OnBound { parameter: estimate.name.clone(), value: estimate.value }
        });
    }
    let margins = problem.family.with_values(&standard[problem.coefficient_count()..])?.margins();
    let has = |regularity: Regularity| margins.iter().any(|margin| margin.regularity() == regularity);
    if on_edge.contains(&true) || (has(Regularity::OpenEdge) && problem.var.order > 0) {
        summary.warn(Warning::OnSupportEdge);
    } else {
        let peaked = kind == Covariance::Observed && (has(Regularity::Cusp) || has(Regularity::Peaked));
        let uncertainty = joint.uncertainty(&climb, if peaked { Covariance::OuterProduct } else { kind });
        summary.warnings.extend(has(Regularity::SteepEdge).then_some(Warning::IrregularErrors));
        summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
        summary.set_uncertainty(uncertainty);
    }
    problem.assemble(summary)
}
