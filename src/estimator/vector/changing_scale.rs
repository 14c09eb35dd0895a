//! Maximum likelihood for a VAR whose scale changes.
//!
//! The values are the mean's coefficients, then the scale's, then the family's parameters. The fit with a constant
//! scale starts them. A margin that has a location has no free width, since the recursion sets that: its scale is held,
//! and is reported as that at which it has the residuals' variance. A margin without one needs its scale for its mean.

use ndarray::Array2;

use super::scale_likelihood::{Axis, ScaleLikelihood};
use super::{Problem, numbered_or_named};
use crate::error::{Error, Result, require};
use crate::estimator::covariance::{self, InformationEstimates};
use crate::estimator::{Covariance, Estimator, MaximumLikelihood, by_name};
use crate::fit::{Estimate, Fitted, Status, Stop, Summary, Uncertainty, VarFit};
use crate::innovation::{
    AnyMultivariate, AnyUnivariate, Innovation, Multivariate, Normal, Regularity, StandardForm, Units,
    Univariate,
};
use crate::limits;
use crate::list::List;
use crate::model::{Ar, Rows, Var, VarScaling};
use crate::numeric::newton::{NewtonAscent, Objective, TOLERANCE};
use crate::numeric::taylor;
use crate::warning::Warning;
use crate::watch;

const MAX_ITERATIONS: usize = 500;
/// With more free values than this, the outer product of the scores stands for the observed information, whose cost
/// grows with their square.
const MAX_OBSERVED_INFORMATION: usize = 60;

/// The largest variance of a series, in its squared robust unit, that keeps the recursion within its range.
const MAX_VARIANCE: f64 = 1e20;

/// Where each series' recursion may start, at the residuals' variance.
struct Start {
    alpha: f64,
    beta: f64,
}

/// The last is a constant scale, which keeps every residual inside a bounded support.
const STARTS: [Start; 4] = [
    Start { alpha: 0.07, beta: 0.9 },
    Start { alpha: 0.2, beta: 0.6 },
    Start { alpha: 0.01, beta: 0.8 },
    Start { alpha: 0.0, beta: 0.5 },
];
const CORRELATION_START: Start = Start { alpha: 0.02, beta: 0.95 };

/// A VAR with a changing scale, a family and data, checked and ready to fit.
pub(super) struct ScaleProblem {
    /// The same with a constant scale.
    constant: Problem,
    var: Var,
    names: Vec<String>,
    fixed: Vec<Option<f64>>,
}

impl ScaleProblem {
    pub(super) fn new(
        var: Var,
        family: AnyMultivariate,
        rows: Rows,
        fixed: &[(String, f64)],
    ) -> Result<Self> {
        let (k, labels, parameters) = (family.dimension(), rows.labels(), family.parameters());
        var.check_with(k, &labels)?;
        VarScaling::check_family(&var, &family)?;
        let names = labels.of_estimates(&var, k, &parameters)?;
        let numbered = labels.numbered().of_estimates(&var, k, &parameters)?;
        let mut fixed = by_name(&names, &numbered_or_named(&names, &numbered, fixed))?;
        let end = names.len() - parameters.len();
        let of_scale = end - var.scale_count(k)..end;
        let others = (0..names.len()).filter(|i| !of_scale.contains(i));
        let others = others.filter_map(|i| Some((names[i].clone(), fixed[i]?))).list();
        let constant = Problem::new(&var.with_constant_scale(), family, rows, &others)?;
        fixed[end..].copy_from_slice(&constant.fixed[of_scale.start..]);
        if let Some(i) = constant.design.units.iter().position(|unit| !(1e-145..=1e145).contains(unit)) {
            let reason =
                format!("the square of the unit of {} is out of range; rescale it", labels.describe(i));
            return Err(Error::numerical("a changing scale", reason));
        }
        Ok(Self { constant, var, names, fixed })
    }

    /// Where the scale's coefficients are among the values.
    fn of_scale(&self) -> std::ops::Range<usize> {
        self.constant.coefficient_count()..self.names.len() - self.constant.parameters.len()
    }

    /// Changes the units of `values`: by `change` for those that a constant scale has too, and for each `omega` by this
    /// `power` of its series' unit.
    fn converted(&self, values: &[f64], change: fn(&Problem, &[f64]) -> Vec<f64>, power: i32) -> Vec<f64> {
        let (of_scale, each) = (self.of_scale(), self.var.series_scale().coefficient_count());
        let mut all = change(&self.constant, &[&values[..of_scale.start], &values[of_scale.end..]].concat());
        all.splice(of_scale.start..of_scale.start, values[of_scale.clone()].iter().copied());
        for (i, unit) in self.constant.design.units.iter().enumerate() {
            all[of_scale.start + i * each] *= unit.powi(power);
        }
        all
    }

    fn to_standard(&self, values: &[f64]) -> Vec<f64> {
        self.converted(values, Problem::to_standard, -2)
    }

    /// The series of each margin that has a location, with the place of its scale among the values.
    fn held_scales(&self) -> Vec<(usize, usize)> {
        let parameters = &self.constant.parameters;
        let held = |(i, margin): (usize, &_)| {
            StandardForm::of(margin).location?;
            let is_scale = |units: Units| matches!(units, Units::Power(_) | Units::LogScale);
            let place = parameters.iter().position(|p| p.series() == Some(i) && is_scale(p.units()))?;
            Some((i, self.of_scale().end + place))
        };
        self.constant.family.margins().iter().enumerate().filter_map(held).list()
    }

    /// In the caller's units, with each held margin stretched about its mean to its entry of `variances`.
    fn reported(&self, standard: &[f64], variances: &[f64]) -> Option<Vec<f64>> {
        let (mut standard, first) = (standard.to_vec(), self.of_scale().end);
        let margins = self.constant.family.with_values(&standard[first..]).ok()?.margins();
        for (i, _) in self.held_scales() {
            let factor = (variances[i] / margins[i].variance()?).sqrt();
            let shift = margins[i].mean()? * (1.0 - factor);
            for (value, parameter) in standard[first..].iter_mut().zip(&self.constant.parameters) {
                if parameter.series() == Some(i) {
                    *value = parameter.units().apply(*value, shift, factor);
                }
            }
        }
        Some(self.converted(&standard, Problem::to_caller, 2))
    }

    /// From values in the caller's units, and a log-likelihood in standard ones.
    fn summary(&self, method: &str, values: &[f64], log_likelihood: Option<f64>) -> Summary {
        let held = self.held_scales();
        let estimate = |i: usize| {
            let status = match self.fixed[i] {
                Some(_) => Status::Fixed,
                None if held.iter().any(|&(_, place)| place == i) => Status::Derived,
                None => Status::Estimated,
            };
            Estimate::new(self.names[i].clone(), self.fixed[i].unwrap_or(values[i]), status)
        };
        self.constant.summary_of(&self.var, method, (0..values.len()).map(estimate).list(), log_likelihood)
    }

    /// The fit at these values, in the caller's units.
    pub(super) fn evaluate(&self, method: &str, values: &[f64]) -> Result<VarFit<AnyMultivariate>> {
        let of_family = self.constant.parameters.len();
        require::size("number of coefficients", self.names.len() - of_family, values.len() - of_family)?;
        let mut likelihood =
            ScaleLikelihood::new(&self.constant, self.var, self.to_standard(values), Vec::new());
        let terms = likelihood.terms(&[]).unwrap_or_default();
        let mut summary = self.summary(method, values, (!terms.is_empty()).then(|| terms.iter().sum()));
        let count = terms.iter().filter(|term| !term.is_finite()).count();
        summary.warnings.extend((count > 0).then_some(Warning::OutsideSupport { count }));
        self.constant.assemble_as(self.var, summary)
    }

    /// The values that move, each with its coordinate.
    fn axes(&self) -> Result<Vec<Axis>> {
        let (of_scale, held) = (self.of_scale(), self.held_scales());
        let is_located = |place: usize| self.constant.parameters[place].units() == Units::Location;
        let is_skewed_location = |place: usize| is_located(place) && !self.constant.family.is_elliptical();
        let is_refused = |&i: &usize| {
            self.fixed[i].is_some()
                && (held.iter().any(|&(_, at)| at == i) || is_skewed_location(i - of_scale.end))
        };
        if let Some(i) = (of_scale.end..self.names.len()).find(is_refused) {
            let what = format!("a recursion of the scale with a fixed {}", self.names[i]);
            return Err(Error::unsupported(
                what,
                "the recursion sets the width; fix omega instead, or every parameter",
            ));
        }
        let mut axes = (0..of_scale.start).map(Axis::unbounded).list();
        axes.extend(Axis::of_scale(&self.var, of_scale.clone(), &self.fixed));
        axes.extend(
            self.constant.parameters.iter().zip(of_scale.end..).map(|(p, i)| Axis::of_parameter(i, p)),
        );
        axes.retain(|axis| self.fixed[axis.index].is_none() && held.iter().all(|&(_, at)| at != axis.index));
        limits::check(
            "the number of parameters in a VAR with a changing scale",
            axes.len(),
            limits::VAR_SCALE_PARAMETERS,
        )?;
        require::values(
            &format!("{}, in each series,", self.constant.describe(&self.var)),
            axes.len() + 2 + self.var.order,
            self.constant.design.terms.len() + self.var.order,
        )?;
        Ok(axes)
    }

    /// The recursions that each series' `innovations` get from a scalar fit, which looks for more modes than this one does.
    fn separate_recursions(&self, innovations: &Array2<f64>) -> Option<Vec<f64>> {
        let model = Ar::new(0).scale(self.var.series_scale());
        let mut coefficients = Vec::new();
        for (column, margin) in innovations.columns().into_iter().zip(self.constant.family.margins()) {
            // A scalar recursion takes no family with an edge.
            let family =
                if margin.support().0.is_finite() { AnyUnivariate::new(Normal::default()) } else { margin };
            let fit = MaximumLikelihood::new().estimate(&model, &family, column.to_vec().into()).ok()?;
            coefficients.extend(fit.process().coefficients());
        }
        Some(coefficients)
    }

    /// The candidates, in standard units, from the fit with a constant scale.
    fn starts(&self, constant: &[f64], given: &[Option<f64>]) -> Vec<Vec<f64>> {
        let (coefficients, parameters) = constant.split_at(self.of_scale().start);
        let innovations = self.constant.innovations(coefficients);
        let variances = innovations.var_axis(ndarray::Axis(0), 0.0);
        let law = self.constant.family.with_values(parameters).ok();
        let margins = law.map(|law| law.margins()).unwrap_or_default();
        let alike = |&Start { alpha, beta }: &Start| {
            let mut recursions = Vec::new();
            for (i, &variance) in variances.iter().enumerate() {
                let of_family = margins.get(i).and_then(Innovation::variance).filter(|_| alpha == 0.0);
                // At a constant scale a wider law keeps the residuals clear of an edge.
                let variance = of_family.map_or(variance, |of_family| of_family.max(variance));
                recursions.extend([variance * (1.0 - alpha - beta), alpha]);
                recursions.extend(self.var.series_scale().asymmetric.then_some(0.0));
                recursions.push(beta);
            }
            recursions
        };
        let start = |recursions: &[f64], given: &[Option<f64>]| {
            let correlation =
                &[CORRELATION_START.alpha, CORRELATION_START.beta][..self.var.correlation_count()];
            let values = [coefficients, recursions, correlation, parameters].concat();
            let mut in_caller = self.converted(&values, Problem::to_caller, 2);
            let given = |i: usize| self.fixed[i].or(given.get(i).copied().flatten());
            in_caller.iter_mut().enumerate().for_each(|(i, value)| *value = given(i).unwrap_or(*value));
            let overlaid = self.to_standard(&in_caller);

            (0..values.len()).map(|i| if given(i).is_some() { overlaid[i] } else { values[i] }).list()
        };
        let recursions = STARTS.iter().map(alike).chain(self.separate_recursions(&innovations));
        recursions.map(|recursions| start(&recursions, &[])).chain([start(&alike(&STARTS[0]), given)]).list()
    }

    /// `fit_constant` fits the model with a constant scale.
    pub(super) fn maximise(
        &self,
        method: &str,
        options: &MaximumLikelihood,
        fit_constant: impl FnOnce(&Problem) -> Result<VarFit<AnyMultivariate>>,
    ) -> Result<VarFit<AnyMultivariate>> {
        if let Some(values) = self.fixed.iter().copied().collect::<Option<Vec<f64>>>() {
            return self.evaluate("evaluation", &values);
        }
        let (axes, given) = (self.axes()?, self.constant.starting_values(&self.var, options)?);
        let bounds = axes.iter().map(|axis| axis.bounds).list();
        let design = &self.constant.design;
        if let Some(i) = design.targets.var_axis(ndarray::Axis(0), 0.0).iter().position(|&v| v > MAX_VARIANCE)
        {
            let reason = format!(
                "one value of {} lies absurdly far from the rest; mark it as a gap",
                design.labels.describe(i)
            );
            return Err(Error::numerical("a changing scale", reason));
        }
        let constant = fit_constant(&self.constant)?.estimates().iter().map(Estimate::value).list();
        let starts = self.starts(&self.constant.to_standard(&constant), &given);
        let mut likelihood = ScaleLikelihood::new(&self.constant, self.var, starts[0].clone(), axes);
        let starts = starts.iter().map(|start| likelihood.coordinates(start)).list();
        // A fixed value that no start can mend is refused by its name.
        let first = self.converted(&likelihood.values(&starts[0]), Problem::to_caller, 2);
        self.constant.parts(self.var, &first).and_then(|(process, law)| process.scaling(&law))?;
        let likeliest = starts.into_iter().filter_map(|x| Some((likelihood.value(&x)?, x)));
        let likeliest = likeliest.max_by(|a, b| a.0.total_cmp(&b.0));
        let ascent = likeliest.and_then(|(_, x)| NewtonAscent::begin(&mut likelihood, &bounds, x));
        watch::check()?;
        let mut ascent = ascent.ok_or_else(|| {
            let reason =
                "its likelihood is not finite at the start; check the fixed values, or try other margins";
            Error::unsuitable(self.constant.family.name(), reason)
        })?;
        let stop = ascent.run(&mut likelihood, &bounds, TOLERANCE, MAX_ITERATIONS, |_| false);
        watch::check()?;

        let standard = likelihood.values(&ascent.x);
        let variances = self.constant.innovations(&standard).var_axis(ndarray::Axis(0), 0.0).to_vec();
        let values = self.reported(&standard, &variances);
        let values =
            values.ok_or_else(|| Error::numerical("a changing scale", "the noise has no variance"))?;
        let mut summary = self.summary(method, &values, Some(ascent.expansion.value));
        summary.set_stop(stop.unwrap_or(Stop::Stalled), ascent.iterations);
        for (axis, _) in
            likelihood.axes.iter().zip(&ascent.x).filter(|(axis, x)| axis.bounds.is_on_bound(**x))
        {
            summary.warn(Warning::OnBound {
                parameter: self.names[axis.index].clone(),
                value: values[axis.index],
            });
        }
        let margins = self.constant.family.with_values(&standard[self.of_scale().end..])?.margins();
        let has = |regularity: Regularity| margins.iter().any(|margin| margin.regularity() == regularity);
        if has(Regularity::OpenEdge) {
            summary.warn(Warning::OnSupportEdge);
        } else {
            let is_rough = has(Regularity::Cusp) || has(Regularity::Peaked) || has(Regularity::SteepEdge);
            let kind = match options.covariance {
                Covariance::Observed if is_rough || bounds.len() > MAX_OBSERVED_INFORMATION => {
                    Covariance::OuterProduct
                }
                kind => kind,
            };
            let mut uncertainty = self.uncertainty(&mut likelihood, &ascent, kind, &variances);
            if let Some(uncertainty) = &mut uncertainty {
                self.held_scales().into_iter().for_each(|(_, place)| uncertainty.omit(place));
            }
            summary.warnings.extend(has(Regularity::SteepEdge).then_some(Warning::IrregularErrors));
            summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
            summary.set_uncertainty(uncertainty);
        }
        self.constant.assemble_as(self.var, summary)
    }

    fn uncertainty(
        &self,
        likelihood: &mut ScaleLikelihood<'_>,
        ascent: &NewtonAscent,
        kind: Covariance,
        variances: &[f64],
    ) -> Option<Uncertainty> {
        let (x, outer_product) = (&ascent.x, ascent.expansion.information());
        let is_interior = likelihood.identified(x);
        let observed = match kind {
            Covariance::OuterProduct => Vec::new(),
            _ => likelihood.observed_information(x, &outer_product, &is_interior),
        };
        let estimates = InformationEstimates { observed, outer_product: Some(outer_product) };
        let (method, matrix) = covariance::of_maximum(estimates, &is_interior, kind)?;
        let jacobian = taylor::derivatives(|at| self.reported(&likelihood.values(at), variances), x, 1e-7)?;
        let mut uncertainty = Uncertainty::propagate(method, &matrix, x.len(), jacobian, self.names.len());
        let held = likelihood.axes.iter().zip(&is_interior).filter(|(_, is_interior)| !**is_interior);
        held.for_each(|(axis, _)| uncertainty.omit(axis.index));
        Some(uncertainty)
    }
}
