//! Answers a request.

use std::time::Instant;

use serde_json::{Value, json};
use skewcast::forecast::Predictive;
use skewcast::prelude::*;
use skewcast::select::Forecaster;

use crate::lines::Line;
use crate::request::{Job, Refusal, Request};

pub fn refusal(refusal: &Refusal) -> Value {
    json!({ "error": refusal })
}

pub fn to_line(line: &Line) -> Value {
    let request = match line.as_ref().map_err(Refusal::clone).and_then(|bytes| Request::parse(bytes)) {
        Ok(request) => request,
        Err(reason) => return refusal(&reason),
    };
    let mut answer = answer(&request).unwrap_or_else(|reason| refusal(&reason));
    if let Some(id) = request.id {
        answer["id"] = id;
    }
    answer
}

fn answer(request: &Request) -> Result<Value, Refusal> {
    let (job, clock) = (request.job()?, Instant::now());
    match job {
        Job::Search(search, series) => {
            let selection = search.run(series)?;
            let mut answer = summary(&selection, clock);
            answer["members"] = selection
                .members()
                .iter()
                .map(|member| json!({"description": member.fit().description(), "weight": member.weight()}))
                .collect();
            answer["guides"] =
                selection.guides().iter().map(|guide| json!(guide.fit().description())).collect();
            let findings = selection.survey().findings().iter();
            answer["findings"] =
                findings.map(|own| json!({"kind": own.kind(), "message": own.to_string()})).collect();
            answer["periods"] = json!(selection.survey().periods());
            follow_one(request, selection, answer)
        }
        Job::Fit(spec, data) => {
            let fit = spec.fit(data)?;
            let answer = summary(&fit, clock);
            match fit.vector() {
                Ok(fit) => follow_several(request, fit.clone(), answer),
                Err(_) => follow_one(request, fit.scalar()?.clone(), answer),
            }
        }
    }
}

fn summary(fit: &impl Fitted, clock: Instant) -> Value {
    let seconds = clock.elapsed().as_secs_f64();
    let parameters = fit.estimates().iter().map(
        |own| json!({"name": own.name(), "estimate": own.value(), "standard_error": own.standard_error()}),
    );
    let mut answer = json!({
        "description": fit.description(),
        "parameters": parameters.collect::<Value>(),
        "observations": fit.observations(),
        "log_likelihood": fit.log_likelihood(),
        "aic": fit.aic(),
        "aicc": fit.aicc(),
        "bic": fit.bic(),
        "warnings": [],
        "seconds": seconds,
    });
    warn(&mut answer, fit.warnings());
    answer
}

fn warn(answer: &mut Value, warnings: &[Warning]) {
    if let Some(list) = answer["warnings"].as_array_mut() {
        list.extend(
            warnings.iter().map(|warning| json!({"kind": warning.kind(), "message": warning.to_string()})),
        );
    }
}

/// Observes and forecasts one series.
fn follow_one(request: &Request, mut model: impl Forecaster, mut answer: Value) -> Result<Value, Refusal> {
    let quantiles = |step: &Predictive| step.quantiles(&request.probabilities);
    if let Some(values) = request.observed_values()? {
        let (mut one_step, mut surprises) = (Vec::new(), Vec::new());
        for (t, value) in (request.first_observed()..).zip(values) {
            let row = request.regressors(t..t + 1);
            one_step.push(quantiles(model.forecast(Horizon::new(1).regressors(row.clone()))?.step(1)?)?);
            surprises.push(model.update_all(Series::from(&[value]).regressors(row))?[0].cdf);
        }
        (answer["one_step"], answer["one_step_cdf"]) = (json!(one_step), json!(surprises));
    }
    if let Some(horizon) = request.horizon {
        let coming = request.regressors(request.first_ahead()..request.first_ahead().saturating_add(horizon));
        let forecast = model.forecast(Horizon::new(horizon).regressors(coming))?;
        answer["forecast"] = json!({"mean": forecast.means(), "quantiles": forecast.steps().iter().map(quantiles).collect::<Result<Vec<_>, _>>()?});
        warn(&mut answer, &forecast.warnings());
    }
    Ok(answer)
}

/// Observes and forecasts a VAR.
fn follow_several(
    request: &Request,
    mut fit: VarFit<AnyMultivariate>,
    mut answer: Value,
) -> Result<Value, Refusal> {
    let columns = 0..fit.process().dimension();
    let quantiles = |forecast: &skewcast::forecast::VarForecast, step: usize| {
        columns
            .clone()
            .map(|column| forecast.series(column)?.step(step)?.quantiles(&request.probabilities))
            .collect::<Result<Vec<_>, _>>()
    };
    if let Some(rows) = request.observed_rows()? {
        let (mut one_step, mut surprises) = (Vec::new(), Vec::new());
        for row in rows.values().rows() {
            one_step.push(quantiles(&fit.forecast(1)?, 1)?);
            surprises
                .push(fit.update(&row.to_vec())?.iter().map(|surprise| surprise.cdf).collect::<Vec<_>>());
        }
        (answer["one_step"], answer["one_step_cdf"]) = (json!(one_step), json!(surprises));
    }
    if let Some(horizon) = request.horizon {
        let forecast = fit.forecast(horizon)?;
        let means = forecast.means();
        let mean = |h: usize| {
            columns.clone().map(|column| means.as_ref().map(|means| means[(h, column)])).collect::<Vec<_>>()
        };
        let all = (1..=horizon).map(|step| quantiles(&forecast, step)).collect::<Result<Vec<_>, _>>()?;
        answer["forecast"] = json!({"mean": (0..horizon).map(mean).collect::<Vec<_>>(), "quantiles": all});
        warn(&mut answer, &forecast.warnings());
    }
    Ok(answer)
}
