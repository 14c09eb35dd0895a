//! Simple rules for the series that a search by likelihood would fail on, or be fooled by.

use super::{Surveyed, exact_line};
use crate::error::Result;
use crate::fit::{Estimate, Fit, Status, Summary};
use crate::innovation::{AnyUnivariate, Innovation, Normal};
use crate::model::polynomial::Polynomial;
use crate::model::{Arma, Model, Process, Regressors, Series};
use crate::numeric::reduce;
use crate::select::survey::{SHORTEST, Season};
use crate::select::{Finding, Member};
use crate::warning::Warning;

/// The plain model for `series`, if it needs one.
pub(super) fn for_special_series(
    Surveyed { survey, series, atom, .. }: &Surveyed,
) -> Option<Result<Vec<Member>>> {
    let sorted = reduce::sorted(series.values().iter().copied());
    let none = Arma::new(0, 0);
    let mut rules = vec![
        (none, "the series is constant"),
        (none.differences(1), "the series is a straight line"),
        (none.differences(2), "the series is a parabola"),
    ];
    if survey.lag() > 1 {
        rules.push((none.seasonal(0, 1, 0, survey.lag()), "the series repeats its season exactly"));
    }
    for (model, reason) in rules {
        let changes = changes(series, model);
        let rounding = 16.0 * f64::EPSILON * sorted[0].abs().max(sorted[sorted.len() - 1].abs());
        let (low, high) = reduce::extremes(&changes);
        if high - low <= rounding && (changes.len() >= 3 || model == none) {
            let scale = rounding.max(f64::MIN_POSITIVE);
            return Some(
                member(series, model, (0.5 * low + 0.5 * high, scale), 1.0, reason.into())
                    .map(|member| vec![member]),
            );
        }
    }
    let has_steps = survey.findings.iter().any(|finding| matches!(finding, Finding::Step { .. }));
    match if has_steps { Ok(None) } else { exact_line::find(series) } {
        Ok(None) => {}
        Ok(Some((slopes, noise))) => {
            let reason = "the series is a linear function of its regressors".into();
            let fit = assemble(series.clone(), none, &slopes, noise, reason);
            return Some(fit.map(|fit| vec![Member::new(fit, Season::NONE, 1.0)]));
        }
        Err(error) => return Some(Err(error)),
    }
    if sorted.len() < SHORTEST {
        return Some(level(series, format!("the series has only {} values", sorted.len())));
    }
    let inside = atom
        .as_ref()
        .map(|atom| atom.inside)
        .filter(|&inside| inside < 2 + 2 * series.regressors.names.len())?;
    Some(level(series, format!("only {inside} of the {} values are off a bound", sorted.len())))
}

/// The differences that `model` takes, where they rest on no gap.
fn changes(series: &Series, model: Arma) -> Vec<f64> {
    let Ok(equation) = model.equation() else { return Vec::new() };
    let mut x = series.values().to_vec();
    Polynomial::differences(&equation.differences).apply(&mut x);
    x.into_iter().skip(equation.presample()).filter(|x| !x.is_nan()).collect()
}

/// An even mixture of noise about the mean and a random walk, both normal.
pub(super) fn level(series: &Series, reason: String) -> Result<Vec<Member>> {
    let root_mean_square = |x: &[f64], centre: f64| {
        let unit = x.iter().fold(f64::MIN_POSITIVE, |unit, x| (x - centre).abs().max(unit));
        (unit * (x.iter().map(|x| ((x - centre) / unit).powi(2)).sum::<f64>() / x.len() as f64).sqrt())
            .max(f64::MIN_POSITIVE)
    };
    let (noise, walk) = (Arma::new(0, 0), Arma::new(0, 0).differences(1).zero_mean());
    let (values, steps) = (changes(series, noise), changes(series, walk));
    let mean = values.iter().map(|y| y / values.len() as f64).sum();
    let share = if steps.is_empty() { 1.0 } else { 0.5 };
    let mut members =
        vec![member(series, noise, (mean, root_mean_square(&values, mean)), share, reason.clone())?];
    if !steps.is_empty() {
        members.push(member(series, walk, (0.0, root_mean_square(&steps, 0.0)), share, reason)?);
    }
    Ok(members)
}

/// A rule with no coefficients.
fn member(
    series: &Series,
    model: Arma,
    noise: (f64, f64),
    weight: f64,
    mut reason: String,
) -> Result<Member> {
    if !series.regressors.names.is_empty() {
        reason += "; the regressors are not used";
    }
    let fit = assemble(series.clone().regressors(Regressors::new()), model, &[], noise, reason)?;
    Ok(Member::new(fit, Season::NONE, weight))
}

/// A fit with normal noise of this location and scale, and no likelihood.
fn assemble(
    series: Series,
    model: Arma,
    coefficients: &[f64],
    (location, scale): (f64, f64),
    reason: String,
) -> Result<Fit<AnyUnivariate>> {
    let (equation, noise) =
        (model.equation()?.with_regressors(&series.regressors.names)?, Normal::new(location, scale)?);
    let names = equation.coefficient_names().into_iter().chain(["location".into(), "scale".into()]);
    let status = |name: &str| {
        if name == "location" && equation.zero_mean { Status::Derived } else { Status::Estimated }
    };
    let estimates = names
        .zip([coefficients, &noise.values()].concat())
        .map(|(name, value)| Estimate::new(name.clone(), value, status(&name)))
        .collect();
    let terms = crate::filter::terms(&equation, &series);
    let mut summary =
        Summary::new(format!("{} with normal noise", equation.describe()), "a plain rule", estimates, terms);
    summary.warn(Warning::PlainModel { reason });
    let process = Process::new(equation, coefficients)?;
    Fit::<AnyUnivariate>::assemble(process, AnyUnivariate::new(noise), series, summary)
}
