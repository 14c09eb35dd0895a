//! Models that the releases saved open, forecast, update and save again as they did.
//!
//! Every expected value here is a snapshot, and none of the files may be written again. `format_1.jsonl` and
//! `format_2.jsonl` hold the models, each with the medians that its own release gave. `released_figures.jsonl` holds, line
//! for line, what 0.2.0 made of them.

use std::collections::BTreeMap;

use serde_json::{Value, from_value, to_value};
use skewcast::forecast::Surprise;
use skewcast::prelude::*;
use skewcast::select::Forecaster;

use crate::*;

const PROBABILITIES: [f64; 5] = [0.01, 0.1, 0.5, 0.9, 0.99];

/// Lists of numbers by name, with `None` where there is no finite one.
type Figures = BTreeMap<String, Vec<Option<f64>>>;

fn fixtures() -> Vec<(Value, Figures)> {
    let models = [include_str!("../data/format_1.jsonl"), include_str!("../data/format_2.jsonl")];
    let models = Vec::from_iter(models.into_iter().flat_map(str::lines).map(reference));
    let figures = include_str!("../data/released_figures.jsonl").lines();
    let figures = Vec::from_iter(figures.map(|line| serde_json::from_str(line).unwrap()));
    assert_eq!((models.len(), figures.len()), (42, 42));
    models.into_iter().zip(figures).collect()
}

fn listed(values: impl IntoIterator<Item = impl Into<Option<f64>>>) -> Vec<Option<f64>> {
    values.into_iter().map(|value| value.into().filter(|value| value.is_finite())).collect()
}

fn stored(fit: &impl Fitted) -> Figures {
    let estimates =
        fit.estimates().iter().flat_map(|estimate| [Some(estimate.value()), estimate.standard_error()]);
    Figures::from([("stored".into(), listed(estimates.chain([fit.log_likelihood()])))])
}

/// The figures of a model before and after it takes in the `next` values, and the model then.
fn of_one_series<M: Fitted + Forecaster>(mut model: M, future: &[f64], next: &[f64]) -> (Figures, M) {
    let regressors = || match future {
        [] => Regressors::new(),
        _ => Regressors::new().column("x", future.to_vec()),
    };
    let forecast = |model: &M| model.forecast(Horizon::new(3).regressors(regressors())).unwrap();
    let (mut figures, before) = (stored(&model), forecast(&model));
    figures.insert("medians".into(), listed(before.medians()));
    figures.insert("quantiles".into(), listed(before.quantiles(&PROBABILITIES).unwrap()));
    let surprises = model.update_all(Series::from(next).regressors(regressors())).unwrap();
    figures.insert("updates".into(), listed(surprises.iter().map(|surprise: &Surprise| surprise.cdf)));
    figures.insert("updated quantiles".into(), listed(forecast(&model).quantiles(&PROBABILITIES).unwrap()));
    (figures, model)
}

fn of_var(mut fit: VarFit<AnyMultivariate>, next: &[f64]) -> (Figures, VarFit<AnyMultivariate>) {
    let (mut figures, before) = (stored(&fit), fit.forecast(3).unwrap());
    figures
        .insert("medians".into(), listed(before.series(1).unwrap().steps().iter().map(|step| step.median())));
    figures.insert("quantiles".into(), listed(before.quantiles(&PROBABILITIES).unwrap()));
    let surprises = next.chunks(2).flat_map(|row| fit.update(row).unwrap());
    figures.insert("updates".into(), listed(surprises.map(|surprise| surprise.cdf)));
    let after = fit.forecast(3).unwrap().quantiles(&PROBABILITIES).unwrap();
    figures.insert("updated quantiles".into(), listed(after));
    (figures, fit)
}

/// What a saved model gives, and the model saved again: as it was opened, and after the `next` values.
struct Opened {
    figures: Figures,
    saved_again: Value,
    updated: Value,
}

fn open(fixture: &Value, saved: &Value, next: &[f64]) -> Opened {
    macro_rules! opened {
        ($type:ty, $figures:expr) => {{
            let model: $type = from_value(saved.clone()).unwrap();
            let saved_again = to_value(&model).unwrap();
            let (figures, updated) = $figures(model);
            Opened { figures, saved_again, updated: to_value(&updated).unwrap() }
        }};
    }
    let future = numbers(&fixture["future"]);
    match fixture["kind"].as_str().unwrap() {
        "selection" => opened!(Selection, |selection| of_one_series(selection, &future, next)),
        "scalar" => opened!(Fit<AnyUnivariate>, |fit| of_one_series(fit, &future, next)),
        "vector" => opened!(VarFit<AnyMultivariate>, |fit| of_var(fit, next)),
        "spec" => opened!(Spec, |spec: Spec| of_one_series(spec.fit(datasets::NILE).unwrap(), &future, next)),
        kind => panic!("a fixture of the kind {kind}"),
    }
}

fn next_values(figures: &Figures) -> Vec<f64> {
    figures["next"].iter().map(|value| value.unwrap_or(f64::NAN)).collect()
}

#[test]
fn each_format_opens_forecasts_and_updates_as_it_did() {
    for (line, (fixture, pinned)) in fixtures().into_iter().enumerate() {
        let figures = open(&fixture, &fixture["saved"], &next_values(&pinned)).figures;
        assert_close(
            figures["medians"].iter().map(|median| median.unwrap()),
            numbers(&fixture["medians"]),
            1e-3,
        );

        let quantiles = pinned["quantiles"].iter().flatten().copied();
        let range = quantiles.clone().fold(f64::MIN, f64::max) - quantiles.fold(f64::MAX, f64::min);
        // A spec is fitted anew, so it is as near as the optimiser's tolerance leaves it.
        let digits = if fixture["kind"] == "spec" { 1e-3 } else { 1e-9 };
        for (name, slack) in [
            ("stored", 0.0),
            ("quantiles", 2e-3 * range),
            ("updates", 2e-3),
            ("updated quantiles", 2e-3 * range),
        ] {
            let agrees = |(now, then): (&Option<f64>, &Option<f64>)| match (now, then) {
                (Some(now), Some(then)) => (now - then).abs() <= slack + digits * then.abs(),
                _ => now == then,
            };
            let (now, then) = (&figures[name], &pinned[name]);
            assert!(
                now.len() == then.len() && now.iter().zip(then).all(agrees),
                "{name} of {line}:\n{now:?}\n{then:?}"
            );
        }
    }
}

#[test]
fn a_model_of_any_format_loses_nothing_when_it_is_saved_again() {
    for (line, (fixture, pinned)) in fixtures().into_iter().enumerate() {
        let next = next_values(&pinned);
        let first = open(&fixture, &fixture["saved"], &next);
        let second = open(&fixture, &first.saved_again, &next);
        assert_eq!(second.figures, first.figures, "{line}");
        assert_eq!((&second.saved_again, &second.updated), (&first.saved_again, &first.updated), "{line}");
        if fixture["kind"] != "spec" {
            let later = open(&fixture, &first.updated, &next).figures;
            assert_eq!(later["quantiles"], first.figures["updated quantiles"], "{line}");
        }
    }
}
