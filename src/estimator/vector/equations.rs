//! A VAR one equation at a time: each is a regression on the lags, with its margin as the noise.

use super::likelihood::Joint;
use super::{Problem, Regression};
use crate::error::{Error, Result};
use crate::fit::{Fit, Fitted, Stop, VarFit};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation, Multivariate};
use crate::model::{Ar, Regressors, Series};
use crate::warning::Warning;

type Scalar = Fit<AnyUnivariate>;

/// The fits are in the problem's standard units.
pub(super) fn fit_each(
    problem: &Problem,
    estimate: impl Fn(&Ar, &AnyUnivariate, Series) -> Result<Scalar>,
) -> Result<Vec<Scalar>> {
    let design = &problem.design;
    // This names a collinear column better than a scalar fit would.
    Regression::new(design, Regression::regressors(design, !problem.var.zero_mean).view(), None)?;
    let equation = |(i, margin): (usize, &AnyUnivariate)| {
        let (lags, level) = if problem.centred[i] {
            (design.lags.clone(), 0.0)
        } else {
            (&design.lags + &ndarray::aview1(&design.offsets()), design.centres[i] / design.units[i])
        };
        let series = Series::from(&(&design.targets.column(i) + level)).regressors(Regressors::from(&lags));
        estimate(&Ar::new(0), margin, series).map_err(|error| match error {
            Error::Unsuitable { family, reason } => {
                Error::Unsuitable { family, reason: format!("in column {i}, {reason}") }
            }
            other => other,
        })
    };
    problem.family.margins().iter().enumerate().map(equation).collect()
}

/// Their coefficients, and the family's start on their residuals, in standard units.
fn joined(problem: &Problem, fits: &[Scalar]) -> Result<Vec<f64>> {
    let places = (0..problem.coefficient_count()).map(|c| problem.design.place(c));
    let coefficients: Vec<f64> = places.map(|(i, j)| fits[i].process().coefficients()[j]).collect();
    let margins: Vec<AnyUnivariate> = fits.iter().map(|fit| fit.innovation().clone()).collect();
    let law = problem.family.start(problem.innovations(&coefficients).view(), &margins)?;
    Ok([coefficients, law.values()].concat())
}

/// A start for the joint likelihood, and for each equation whether it sits on its support's edge.
pub(super) fn start(
    problem: &Problem,
    estimate: impl Fn(&Ar, &AnyUnivariate, Series) -> Result<Scalar>,
) -> Result<(Vec<f64>, Vec<bool>)> {
    let fits = fit_each(problem, estimate)?;
    Ok((
        joined(problem, &fits)?,
        fits.iter().map(|fit| fit.warnings().contains(&Warning::OnSupportEdge)).collect(),
    ))
}

/// The fit that these equations make together.
pub(super) fn combine(problem: &Problem, method: &str, fits: &[Scalar]) -> Result<VarFit<AnyMultivariate>> {
    let standard = joined(problem, fits)?;
    let mut summary = problem.summary_at(method, &problem.to_caller(&standard))?;
    summary.stop =
        fits.iter().map(Fitted::stop).find(|&stop| stop != Stop::Converged).unwrap_or(Stop::Converged);
    for (i, fit) in fits.iter().enumerate() {
        for warning in fit.warnings().iter().filter(|&warning| *warning != Warning::NoStandardErrors) {
            summary.warn(match warning {
                Warning::OnBound { parameter, value } => {
                    Warning::OnBound { parameter: format!("{parameter}[{}]", i + 1), value: *value }
                }
                other => other.clone(),
            });
        }
    }
    if !summary.warnings.iter().any(Warning::is_degenerate) {
        let uncertainty = Joint::new(problem, &standard, &[])
            .ok()
            .and_then(|joint| joint.two_stage_uncertainty(&joint.locate(&standard)));
        summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
        summary.set_uncertainty(uncertainty);
    }
    problem.assemble(summary)
}
