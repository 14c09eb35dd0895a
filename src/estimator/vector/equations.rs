//! A VAR one equation at a time: each is a regression on the lags, with its margin as the noise.

use super::likelihood::JointLikelihood;
use super::{Problem, Regression};
use crate::error::{Error, Result};
use crate::fit::{Fit, Fitted, Stop, VarFit};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation, Multivariate};
use crate::list::List;
use crate::model::{Ar, Regressors, Series};
use crate::warning::Warning;

type ScalarFit = Fit<AnyUnivariate>;

/// A start for the joint likelihood.
pub(super) struct Start {
    /// Every value, in standard units.
    pub standard: Vec<f64>,
    /// For each equation, whether it sits on its support's edge.
    pub on_edge: Vec<bool>,
}

/// The fits are in the problem's standard units.
pub(super) fn fit_each(
    problem: &Problem,
    estimate: impl Fn(&Ar, &AnyUnivariate, Series) -> Result<ScalarFit>,
) -> Result<Vec<ScalarFit>> {
    let design = &problem.design;
    // This names a collinear column better than a scalar fit would.
    Regression::new(design, Regression::regressors(design, !problem.var.zero_mean).view(), None)?;
    let equation = |(i, margin): (usize, &AnyUnivariate)| {
        let (lags, level) = if problem.has_free_location[i] {
            (design.lags.clone(), 0.0)
        } else {
            (&design.lags + &ndarray::aview1(&design.offsets()), design.centres[i] / design.units[i])
        };
        let series = Series::from(&(&design.targets.column(i) + level)).regressors(Regressors::from(&lags));
        estimate(&Ar::new(0), margin, series).map_err(|error| match error {
            Error::Unsuitable { family, reason } => {
                Error::Unsuitable { family, reason: format!("in {}, {reason}", design.labels.describe(i)) }
            }
            other => other,
        })
    };
    problem.family.margins().iter().enumerate().map(equation).try_list()
}

/// Their coefficients, and the family's start on their residuals, in standard units.
fn joint_values(problem: &Problem, fits: &[ScalarFit]) -> Result<Vec<f64>> {
    let positions = (0..problem.coefficient_count()).map(|c| problem.design.position(c));
    let coefficients: Vec<f64> =
        positions.map(|at| fits[at.equation].process().coefficients()[at.regressor]).list();
    let margins: Vec<AnyUnivariate> = fits.iter().map(|fit| fit.innovation().clone()).list();
    let law = problem.family.start(problem.innovations(&coefficients).view(), &margins)?;
    Ok([coefficients, law.values()].concat())
}

/// Fits each equation alone.
pub(super) fn start(
    problem: &Problem,
    estimate: impl Fn(&Ar, &AnyUnivariate, Series) -> Result<ScalarFit>,
) -> Result<Start> {
    let fits = fit_each(problem, estimate)?;
    Ok(Start {
        standard: joint_values(problem, &fits)?,
        on_edge: fits.iter().map(|fit| fit.warnings().contains(&Warning::OnSupportEdge)).list(),
    })
}

/// The fit that these equations make together.
pub(super) fn combine(
    problem: &Problem,
    method: &str,
    fits: &[ScalarFit],
) -> Result<VarFit<AnyMultivariate>> {
    let standard = joint_values(problem, fits)?;
    let mut summary = problem.summary_at(method, &problem.to_caller(&standard))?;
    summary.stop =
        fits.iter().map(Fitted::stop).find(|&stop| stop != Stop::Converged).unwrap_or(Stop::Converged);
    for (i, fit) in fits.iter().enumerate() {
        for warning in fit.warnings().iter().filter(|&warning| *warning != Warning::NoStandardErrors) {
            summary.warn(match warning {
                Warning::OnBound { parameter, value } => Warning::OnBound {
                    parameter: format!("{parameter}[{}]", problem.design.labels.subscript(i)),
                    value: *value,
                },
                other => other.clone(),
            });
        }
    }
    if !summary.warnings.iter().any(Warning::is_degenerate) {
        let uncertainty = JointLikelihood::new(problem, &standard, &[])
            .ok()
            .and_then(|joint| joint.two_stage_uncertainty(&joint.coordinates(&standard)));
        summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
        summary.set_uncertainty(uncertainty);
    }
    problem.assemble(summary)
}
