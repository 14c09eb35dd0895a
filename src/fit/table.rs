//! How a fit prints.

use std::collections::HashMap;
use std::fmt;

use super::{Estimate, Fit, Kind, Penalty, Status, Summary};
use crate::innovation::{Parameter, Units};
use crate::print::{Table, counted, down_to, figure, last_digit, score};

/// What a model and its family add to the table of a [`Summary`].
#[derive(Debug, Default)]
pub struct Context {
    /// The family's, which are the last of the estimates.
    pub(super) parameters: Vec<Parameter>,
    /// The process mean of each series.
    pub(super) means: Vec<Estimate>,
    /// Lines that say what the figures are of, unless it is the series itself.
    pub(super) notes: Vec<String>,
}

/// A number in an estimate's row. They all show what its standard error makes worth reading, and like R's at least four
/// decimals if that is below 1.
fn cell(estimate: &Estimate, x: f64) -> String {
    let last = |error: f64| if error < 1.0 { last_digit(error).min(-4) } else { last_digit(error) };
    estimate.standard_error.map_or_else(|| figure(x), |error| down_to(x, last(error)))
}

/// The 95% interval of an estimate, less any part that its parameter cannot reach.
fn interval(estimate: &Estimate, parameter: Option<&Parameter>) -> Option<[String; 2]> {
    let (lower, upper) = match parameter.map(|parameter| (parameter.units(), parameter.bounds())) {
        Some((Units::None, bounds)) => bounds,
        Some((Units::Power(_), _)) => (0.0, f64::INFINITY),
        _ => (f64::NEG_INFINITY, f64::INFINITY),
    };
    // Only maximum likelihood keeps to the bounds.
    let (lower, upper) = (lower.min(estimate.value), upper.max(estimate.value));
    let interval = estimate.interval(0.95).ok()??;
    Some([interval.lower.max(lower), interval.upper.min(upper)].map(|end| cell(estimate, end)))
}

pub(super) fn write(f: &mut fmt::Formatter<'_>, summary: &Summary, context: &Context) -> fmt::Result {
    let rows = || summary.estimates.iter().chain(&context.means);
    let parameters: HashMap<_, _> =
        context.parameters.iter().map(|parameter| (parameter.name(), parameter)).collect();
    let error = |estimate: &Estimate| match (estimate.standard_error, estimate.status) {
        (Some(error), _) => cell(estimate, error),
        (None, Status::Fixed) => "fixed".into(),
        (None, Status::Derived) => "derived".into(),
        (None, Status::Estimated) => "-".into(),
    };
    let table = Table::default()
        .words("", rows().map(|estimate| estimate.name.clone()))
        .numbers("estimate", rows().map(|estimate| cell(estimate, estimate.value)))
        .numbers("std. error", rows().map(error))
        .ranges(
            "95% interval",
            rows().map(|estimate| interval(estimate, parameters.get(estimate.name()).copied())),
        );
    writeln!(f, "{}, by {}\n\n{table}\n", summary.description, summary.method)?;

    let [aic, aicc, bic] =
        [Penalty::Aic, Penalty::Aicc, Penalty::Bic].map(|penalty| score(summary.penalised(penalty)));
    let (likelihood, count) = (score(summary.log_likelihood), counted(summary.observations, "observation"));
    write!(f, "log-likelihood {likelihood} on {count}\nAIC {aic}, AICc {aicc}, BIC {bic}")?;
    if summary.effective_df > 0 {
        write!(f, ", with {} for the seasonal shape", counted(summary.effective_df, "parameter"))?;
    }
    summary
        .uncertainty
        .iter()
        .try_for_each(|uncertainty| write!(f, "\nstandard errors: {}", uncertainty.method()))?;
    context.notes.iter().try_for_each(|note| write!(f, "\n{note}"))?;
    summary.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write(f, self, &Context::default())
    }
}

/// Each estimate with its standard error and its 95% [interval](Estimate::interval), which is cut at the family's
/// bounds; then the process mean, the likelihood and the warnings.
impl<F, V: Kind> fmt::Display for Fit<F, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write(f, &self.summary, &V::context(&self.predictor, &self.summary))
    }
}
