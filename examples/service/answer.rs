//! Answers a request.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use serde::Serialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};
use skewcast::dynamic::Batch;
use skewcast::forecast::{Interval, Predictive, VarForecast};
use skewcast::ndarray::{Array2, ArrayView3, Axis};
use skewcast::panel::PanelSeries;
use skewcast::prelude::*;
use skewcast::select::Forecaster;

use crate::fields::{Fields, Table};
use crate::lines::Line;
use crate::model::{self, Job};
use crate::panel::PanelRequest;
use crate::refusal::{Refusal, Result};
use crate::request::{Request, Source};

/// Work that holds more numbers than this is done for one request at a time.
const LARGE: usize = 10_000_000;

#[derive(Serialize)]
struct Answer<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<&'a RawValue>,
    #[serde(flatten)]
    body: Value,
}

pub fn to_line(line: &Line) -> String {
    // A batch turns a panic into an error, so that not even a bug stops the stream.
    let outcome = Batch::new().run(&[&line.text], |text| Ok(answer(text))).remove(0);
    let body = outcome
        .unwrap_or_else(|error| Err(error.into()))
        .unwrap_or_else(|refusal| json!({ "error": refusal }));
    let answer = serde_json::to_string(&Answer { id: line.id.as_deref(), body });
    answer.unwrap_or_else(|error| json!({ "error": Refusal::bad(error.to_string()) }).to_string())
}

fn answer(text: &Result<String>) -> Result<Value> {
    static ALONE: Mutex<()> = Mutex::new(());
    let (began, fields) =
        (Instant::now(), Fields::of(text.as_ref().map_err(Refusal::clone)?, String::new())?);
    let turn = |size: usize| (size > LARGE).then(|| ALONE.lock().unwrap_or_else(PoisonError::into_inner));
    if fields.has("panel") {
        let panel = PanelRequest::parse(fields, began)?;
        let _turn = turn(panel.size());
        return panel.answer();
    }
    let (source, mut request) = Request::parse(fields, began)?;
    let _turn = turn(request.size);
    let clock = Instant::now();
    request.watch.clone().run(|| match source {
        Source::Fit(fit) => of_fit(&mut request, *fit, clock),
        Source::Selection(selection) => of_selection(&mut request, *selection, clock),
        Source::New(job) => match *job {
            Job::Fit(spec, data) => of_fit(&mut request, spec.fit(data)?, clock),
            Job::Search(search, series) => match request.shared.take() {
                Some(shared) => of_borrower(&mut request, shared.search(&search, &[], series)?, clock),
                None => of_selection(&mut request, search.run(series)?, clock),
            },
        },
    })
}

fn of_fit(request: &mut Request, mut fit: AnyFit, clock: Instant) -> Result<Value> {
    if request.run.is_some() || request.components {
        let name = if request.components { "components" } else { "run" };
        return Err(Refusal::bad(format!("`{name}` is for the model `auto`")));
    }
    let mut answer = summary(&fit, clock);
    match fit.vector_mut() {
        Ok(fit) => follow_several(request, fit, &mut answer)?,
        Err(_) => follow_one(request, &mut fit, &mut answer)?,
    }
    if let Some((calendar, horizon)) = request.calendar.as_ref().zip(request.horizon) {
        answer["forecast"]["dates"] = json!(calendar.dates(0..horizon)?);
    }
    with_saved(request, &fit, answer)
}

fn of_selection(request: &mut Request, mut selection: Selection, clock: Instant) -> Result<Value> {
    let mut answer = search_summary(&selection, clock);
    selection.judge_runs(request.run.unwrap_or(selection.run_length()))?;
    request.run = Some(selection.run_length());
    let first = request.observed();
    follow_one(request, &mut selection, &mut answer)?;
    if let Some(horizon) = request.horizon.filter(|_| request.components) {
        let parts = selection
            .components(Horizon::new(horizon).regressors(request.regressors(first..first + horizon)))?;
        let named =
            parts.names().iter().cloned().zip(
                parts.values().columns().into_iter().map(|part| json!(part.to_vec())).collect::<Vec<_>>(),
            );
        answer["components"] = Value::Object(named.collect());
    }
    report_survey(&selection, &mut answer);
    with_saved(request, &selection, answer)
}

fn of_borrower(request: &mut Request, mut series: PanelSeries, clock: Instant) -> Result<Value> {
    let mut answer = borrower_summary(&series, clock);
    follow_one(request, &mut series, &mut answer)?;
    report_survey(series.selection(), &mut answer);
    Ok(answer)
}

pub fn borrower_summary(series: &PanelSeries, clock: Instant) -> Value {
    let mut answer = search_summary(series.selection(), clock);
    (answer["warnings"], answer["borrowed"]) = (json!([]), json!(series.borrowed()));
    warn(&mut answer, &series.warnings());
    answer
}

fn search_summary(selection: &Selection, clock: Instant) -> Value {
    let mut answer = summary(selection, clock);
    let members = selection.members().iter();
    answer["members"] =
        members.map(|own| json!({"description": own.fit().description(), "weight": own.weight()})).collect();
    answer["guides"] = selection.guides().iter().map(|guide| json!(guide.fit().description())).collect();
    answer
}

pub fn report_survey(selection: &Selection, answer: &mut Value) {
    let survey = selection.survey();
    answer["findings"] = survey
        .findings()
        .iter()
        .map(|finding| json!({"kind": finding.kind(), "message": survey.describe(finding)}))
        .collect();
    answer["periods"] = json!(survey.periods());
    answer["needs_refit"] = json!(selection.needs_refit());
}

pub fn with_saved(request: &Request, model: &impl Serialize, mut answer: Value) -> Result<Value> {
    if request.save {
        answer["saved"] =
            serde_json::to_value(model).map_err(|error| Refusal::unsupported(error.to_string()))?;
        if let Some(calendar) = &request.calendar {
            answer["saved"]["calendar"] = json!(calendar);
        }
    }
    Ok(answer)
}

fn summary(fit: &impl Fitted, clock: Instant) -> Value {
    let seconds = clock.elapsed().as_secs_f64();
    let parameters = fit.estimates().iter().map(
        |own| json!({"name": own.name(), "estimate": own.value(), "standard_error": own.standard_error()}),
    );
    let mut answer = json!({
        "description": fit.description(),
        "observations": fit.observations(),
        "log_likelihood": fit.log_likelihood(),
        "aic": fit.aic(),
        "aicc": fit.aicc(),
        "bic": fit.bic(),
        "warnings": [],
        "seconds": seconds,
    });
    answer["parameters"] = parameters.collect();
    warn(&mut answer, fit.warnings());
    answer
}

pub fn warn(answer: &mut Value, warnings: &[Warning]) {
    if let Some(list) = answer["warnings"].as_array_mut() {
        list.extend(
            warnings.iter().map(|warning| json!({"kind": warning.kind(), "message": warning.to_string()})),
        );
    }
}

fn quantiles(request: &Request, step: &Predictive) -> Result<Vec<f64>> {
    request.watch.check()?;
    Ok(step.quantiles(&request.probabilities)?)
}

/// An `error` about one row, with the position of that row in `observe`.
fn placed(mut error: Error, row: usize) -> Error {
    if let Error::InvalidValue { position, .. } = &mut error {
        *position += row;
    }
    error
}

/// Observes and forecasts one series.
pub fn follow_one(request: &mut Request, model: &mut impl Forecaster, answer: &mut Value) -> Result<()> {
    let first = request.observed();
    if let Some(table) = request.observe.take() {
        let (mut one_step, mut surprises) = (Vec::new(), Vec::new());
        for (t, value) in model::values(table, "observe")?.into_iter().enumerate() {
            let row = request.regressors(t..t + 1);
            let forecast = model.forecast(Horizon::new(1).regressors(row.clone()));
            let update = model.update_all(Series::from(&[value]).regressors(row));
            surprises.push(update.map_err(|error| placed(error, t))?[0]);
            one_step.push(match forecast {
                Ok(forecast) => Some(quantiles(request, forecast.step(1)?)?),
                // The model took this time as a gap, and had no forecast of it.
                Err(_) if request.lacks_regressor(t) => None,
                Err(error) => return Err(error.into()),
            });
        }
        answer["one_step"] = json!(one_step);
        answer["one_step_cdf"] = surprises.iter().map(|surprise| surprise.cdf).collect();
        if request.run > Some(0) {
            answer["run_cdf"] = surprises.iter().map(|surprise| surprise.run_cdf).collect();
        }
    }
    if let Some(horizon) = request.horizon {
        let forecast =
            model.forecast(Horizon::new(horizon).regressors(request.regressors(first..first + horizon)))?;
        report(request, &forecast, answer)?;
    }
    Ok(())
}

/// Puts the forecast of one series, or of a weighted sum, in the answer.
pub fn report(request: &Request, forecast: &Forecast, answer: &mut Value) -> Result<()> {
    let step = |step: &Predictive| Ok((quantiles(request, step)?, step.mean()));
    let (all, means): (Vec<_>, Vec<_>) = forecast.steps().iter().map(step).collect::<Result<_>>()?;
    answer["forecast"] = json!({"mean": means, "quantiles": all});
    if let Some(dates) = request.times.as_deref().or(forecast.dates()) {
        answer["forecast"]["dates"] = json!(dates);
    }
    request.joint.report(forecast, &|law| quantiles(request, law), answer)?;
    warn(answer, &forecast.warnings());
    Ok(())
}

/// Puts the impulse responses and the variance decomposition in the answer.
fn report_responses(fit: &VarFit<AnyMultivariate>, steps: usize, answer: &mut Value) -> Result<()> {
    let nested = |array: ArrayView3<'_, f64>| -> Value {
        array.outer_iter().map(|step| Value::from_iter(step.outer_iter().map(|row| row.to_vec()))).collect()
    };
    let responses = fit.impulse_responses(steps)?;
    // A saved model has no covariance of its estimates.
    let intervals = fit.uncertainty().map(|_| responses.intervals(0.9)).transpose()?;
    let ends =
        |end: fn(&Interval) -> f64| intervals.as_ref().map(|intervals| nested(intervals.map(end).view()));
    answer["impulse_responses"] = json!({
        "value": nested(responses.values()),
        "lower": ends(|interval| interval.lower),
        "upper": ends(|interval| interval.upper),
    });
    answer["variance_decomposition"] = nested(fit.variance_decomposition(steps)?.shares());
    Ok(())
}

/// A table of a VAR's rows. One that has nothing but `null` has no width of its own.
fn rows_of(table: Table, name: &str, width: usize) -> Result<Array2<f64>> {
    let is_all_gaps = table.width.is_none();
    let rows = model::rows(table, name)?;
    Ok(if is_all_gaps {
        Array2::from_elem((rows.values().nrows(), width), f64::NAN)
    } else {
        rows.values().to_owned()
    })
}

/// Observes and forecasts a VAR.
fn follow_several(
    request: &mut Request,
    fit: &mut VarFit<AnyMultivariate>,
    answer: &mut Value,
) -> Result<()> {
    let (first, width) = (request.observed(), fit.process().dimension());
    let (observed, given) = (request.observe.take(), request.given.take());
    answer["names"] = json!(fit.names());
    if let Some(steps) = request.impulse_responses {
        report_responses(fit, steps, answer)?;
    }
    let at = |forecast: &VarForecast, step: usize| {
        (0..width)
            .map(|column| quantiles(request, forecast.series(column)?.step(step)?))
            .collect::<Result<Vec<_>>>()
    };
    if let Some(table) = observed {
        let (mut one_step, mut surprises) = (Vec::new(), Vec::new());
        for (t, row) in rows_of(table, "observe", width)?.rows().into_iter().enumerate() {
            let regressors = request.regressors(t..t + 1);
            let forecast = fit
                .forecast(Horizon::new(1).regressors(regressors.clone()))
                .map_err(|error| placed(error, t))?;
            let update = fit.update_all(Rows::from(row.insert_axis(Axis(0))).regressors(regressors))?;
            if let Some(weights) = &request.weights {
                let sum = forecast.weighted_sum(weights)?;
                let terms = weights.iter().zip(row).filter(|(weight, _)| **weight != 0.0);
                let value: f64 = terms.map(|(weight, y)| weight * y).sum();
                one_step.push(json!(quantiles(request, sum.step(1)?)?));
                surprises.push(json!((!value.is_nan()).then_some(sum.step(1)?.cdf(value))));
            } else {
                one_step.push(json!(at(&forecast, 1)?));
                surprises.push(update[0].iter().map(|surprise| surprise.cdf).collect());
            }
        }
        (answer["one_step"], answer["one_step_cdf"]) = (Value::Array(one_step), Value::Array(surprises));
    }
    if let Some(horizon) = request.horizon {
        let mut forecast =
            fit.forecast(Horizon::new(horizon).regressors(request.regressors(first..first + horizon)))?;
        if let Some(table) = given.filter(|table| table.len() > 0) {
            forecast = forecast.given(rows_of(table, "given", width)?)?;
        }
        if let Some(weights) = &request.weights {
            return report(request, &forecast.weighted_sum(weights)?, answer);
        }
        let means = forecast.means();
        let mean = |h: usize| {
            Vec::from_iter((0..width).map(|column| means.as_ref().map(|means| means[(h, column)])))
        };
        let all = (1..=horizon).map(|step| at(&forecast, step)).collect::<Result<Vec<_>>>()?;
        answer["forecast"] = json!({"mean": Vec::from_iter((0..horizon).map(mean)), "quantiles": all});
        request.joint.report_each(&forecast, &|law| quantiles(request, law), answer)?;
        warn(answer, &forecast.warnings());
    }
    Ok(())
}
