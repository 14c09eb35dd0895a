//! Simple rules, which are the members for a series that a search by likelihood would fail on, or be fooled by.

use super::{Surveyed, exact_line};
use crate::error::Result;
use crate::fit::{Estimate, Fit, Status, Summary};
use crate::innovation::{AnyUnivariate, Innovation, Normal};
use crate::list::List;
use crate::model::polynomial::Polynomial;
use crate::model::{Arma, Model, Process, Regressors, Series};
use crate::numeric::reduce;
use crate::select::member::ComponentModel;
use crate::select::survey::SHORTEST;
use crate::warning::Warning;

/// Values that show no spread are taken to have this share of their size, over their number.
const UNSEEN_SPREAD: f64 = 0.3;
/// The fewest equal changes that make a line.
const SHORT_LINE: usize = 3;
/// The share of a series' range by which the filter's rounding may miss a rule across a gap.
const ROUNDING_ACROSS_GAPS: f64 = 1e-5;

/// The rule that the series follows exactly, on too many values for that to be chance.
pub(super) fn exact(Surveyed { survey, series, .. }: &Surveyed) -> Result<Option<ComponentModel>> {
    let (least, greatest) = reduce::extremes(series.values());
    let rounding = 16.0 * f64::EPSILON * least.abs().max(greatest.abs());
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
        let (low, high) = reduce::extremes(&changes);
        let is_sure = changes.len() >= SHORTEST.max(model.seasonal[1] * survey.lag());
        // A few values on a line are no chance either, but they leave doubt of its slope.
        let is_short_line = model == none.differences(1) && changes.len() >= SHORT_LINE && low != 0.0;
        if high - low <= rounding && (is_sure || is_short_line) {
            let doubt = f64::from(!is_sure) * UNSEEN_SPREAD * low.abs() / changes.len() as f64;
            let scale = rounding.max(doubt).max(f64::MIN_POSITIVE);
            let rule = rule(series, model, (0.5 * low + 0.5 * high, scale), reason)?;
            let (low, high) = reduce::extremes(&rule.fit.residuals()?);
            if high - low <= 2.0 * rounding + ROUNDING_ACROSS_GAPS * (greatest - least) {
                return Ok(Some(rule));
            }
        }
    }
    let series = &series
        .clone()
        .regressors(Regressors::clone(&series.regressors).retained(|name, _| survey.given.contains(name)));
    let line = if survey.steps().next().is_some() { None } else { exact_line::find(series)? };
    let reason = "the series is a linear function of its regressors";
    line.map(|(slopes, noise)| assemble(series.clone(), none, &slopes, noise, reason.into())).transpose()
}

/// The differences that `model` takes, where they rest on no gap.
fn changes(series: &Series, model: Arma) -> Vec<f64> {
    let Ok(equation) = model.equation() else { return Vec::new() };
    let mut x = series.values().to_vec();
    Polynomial::differences(&equation.differences).apply(&mut x);
    x.into_iter().skip(equation.presample()).filter(|x| !x.is_nan()).collect()
}

/// Normal noise about the mean, a random walk, and where there are changes one with a drift.
pub(super) fn level(series: &Series, reason: &str) -> Result<Vec<ComponentModel>> {
    let mean = |x: &[f64]| x.iter().map(|x_i| x_i / x.len() as f64).sum::<f64>();
    let deviation = |x: &[f64], centre: f64| {
        let count = x.len() as f64;
        let spread = x.iter().fold(0.0, |norm: f64, x| norm.hypot((x - centre) / count.sqrt()));
        let sizes =
            [spread, UNSEEN_SPREAD * centre.abs() / count, UNSEEN_SPREAD * series_size(series) / count];
        sizes.into_iter().find(|&size| size > 1e-12 * centre.abs() && size > 0.0).unwrap_or(1.0)
    };
    let (noise, walk) = (Arma::new(0, 0), Arma::new(0, 0).differences(1));
    let (values, steps, none) = (changes(series, noise), changes(series, walk), vec![0.0]);
    let mut rules = vec![
        (noise, mean(&values), &values),
        (walk.zero_mean(), 0.0, if steps.is_empty() { &none } else { &steps }),
    ];
    rules.extend((!steps.is_empty()).then(|| (walk, mean(&steps), &steps)));
    rules
        .into_iter()
        .map(|(model, centre, x)| rule(series, model, (centre, deviation(x, centre)), reason))
        .try_list()
}

/// The largest size of a value, or 1 if all are 0.
fn series_size(series: &Series) -> f64 {
    let (least, greatest) = reduce::extremes(series.values());
    Some(least.abs().max(greatest.abs())).filter(|&size| size > 0.0).unwrap_or(1.0)
}

/// One with no coefficients.
fn rule(series: &Series, model: Arma, noise: (f64, f64), reason: &str) -> Result<ComponentModel> {
    let unused = if series.regressors.names.is_empty() { "" } else { "; the regressors are not used" };
    assemble(series.clone().regressors(Regressors::new()), model, &[], noise, format!("{reason}{unused}"))
}

/// A fit with normal noise of this location and scale, and no likelihood.
fn assemble(
    series: Series,
    model: Arma,
    coefficients: &[f64],
    (location, scale): (f64, f64),
    reason: String,
) -> Result<ComponentModel> {
    let (equation, noise) =
        (model.equation()?.with_regressors(&series.regressors.names)?, Normal::new(location, scale)?);
    let names = equation.coefficient_names().into_iter().chain(["location".into(), "scale".into()]);
    let status = |name: &str| {
        if name == "location" && equation.zero_mean { Status::Derived } else { Status::Estimated }
    };
    let estimates = names
        .zip([coefficients, &noise.values()].concat())
        .map(|(name, value)| Estimate::new(name.clone(), value, status(&name)))
        .list();
    // A single value has no change, so a walk rests on that value itself.
    let terms = Some(crate::filter::terms(&equation, &series)).filter(|terms| !terms.is_empty());
    let terms = terms.unwrap_or_else(|| series.observed().take(1).collect());
    let mut summary =
        Summary::new(format!("{} with normal noise", equation.describe()), "a plain rule", estimates, terms);
    summary.warn(Warning::PlainModel { reason });
    let process = Process::new(equation, coefficients)?;
    Ok(ComponentModel {
        fit: Fit::<AnyUnivariate>::assemble(process, AnyUnivariate::new(noise), series, summary)?,
        shape: None,
    })
}
