//! Answers a request.

use serde_json::{Value, json};
use skewcast::prelude::*;

use crate::request::Request;

pub fn to_line(line: &[u8]) -> Value {
    match serde_json::from_slice(line) {
        Ok(request) => answer(&request)
            .unwrap_or_else(|error| json!({"error": {"kind": error.kind(), "message": error.to_string()}})),
        Err(error) => json!({"error": {"kind": "bad_request", "message": error.to_string()}}),
    }
}

fn answer(request: &Request) -> Result<Value, Error> {
    let values: Vec<f64> = request.series.iter().map(|y| y.unwrap_or(f64::NAN)).collect();
    let series = Series::from(values).lower_bound(request.lower_bound.unwrap_or(f64::NEG_INFINITY));
    let clock = std::time::Instant::now();
    let mut fit = request.spec()?.fit(series)?.scalar()?.clone();
    let seconds = clock.elapsed().as_secs_f64();
    let parameters: Vec<Value> = fit
        .estimates()
        .iter()
        .map(|e| json!({"name": e.name(), "estimate": e.value(), "standard_error": e.standard_error()}))
        .collect();
    let mut answer = json!({"description": fit.description(), "parameters": parameters, "observations": fit.observations(), "log_likelihood": fit.log_likelihood(), "aic": fit.aic(), "aicc": fit.aicc(), "bic": fit.bic(), "seconds": seconds});
    let mut warnings = fit.warnings().to_vec();
    if let Some(values) = &request.observe {
        let mut rows = Vec::new();
        for value in values {
            rows.push(fit.forecast(1)?.step(1)?.quantiles(&request.probabilities)?);
            fit.update(value.unwrap_or(f64::NAN))?;
        }
        answer["one_step"] = json!(rows);
    }
    if let Some(horizon) = request.horizon {
        let forecast = fit.forecast(horizon)?;
        let quantiles = forecast
            .steps()
            .iter()
            .map(|step| step.quantiles(&request.probabilities))
            .collect::<Result<Vec<_>, _>>()?;
        answer["forecast"] = json!({"mean": forecast.means(), "quantiles": quantiles});
        warnings.extend(forecast.warnings());
    }
    answer["warnings"] =
        warnings.iter().map(|w| json!({"kind": w.kind(), "message": w.to_string()})).collect();
    Ok(answer)
}
