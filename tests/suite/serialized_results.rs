//! The JSON of a forecast's table and of a backtest's result. Its names are released.

use serde_json::{Value, json, to_value};
use skewcast::prelude::*;

use crate::{assert_close, given, law, numbers};

#[track_caller]
fn assert_fields(object: &Value, names: &str) {
    let mut fields = Vec::from_iter(object.as_object().unwrap().keys().map(String::as_str));
    fields.sort_unstable();
    assert_eq!(fields.join(" "), names);
}

#[test]
fn a_forecast_table_has_its_quantiles_and_null_for_no_mean() {
    let table = |noise| {
        given(Ar::new(1), &[0.5], &noise, &[2.0, 1.0, 0.0, 3.0, 1.0, 2.0, 8.0])
            .forecast(2)?
            .table(&[0.75, 0.5])
    };
    let normal = to_value(table(law("normal", &[0.0, 1.0])).unwrap()).unwrap();
    assert_fields(&normal, "probabilities steps warnings");
    let second = &normal["steps"][1];
    assert_fields(second, "mean quantiles step");
    assert_eq!(
        [&normal["probabilities"], &second["step"], &normal["warnings"]],
        [&json!([0.75, 0.5]), &json!(2), &json!([])]
    );
    assert_close(
        numbers(&json!([second["mean"], second["quantiles"]])),
        [2.0, 2.0 + 0.674_489_750 * 1.25f64.sqrt(), 2.0],
        1e-8,
    );

    let mut cauchy = table(law("student_t", &[0.0, 1.0, 1.0])).unwrap();
    cauchy.steps[0].quantiles[0] = f64::INFINITY;
    let cauchy: Value = serde_json::from_str(&serde_json::to_string(&cauchy).unwrap()).unwrap();
    assert!(
        cauchy["steps"][0].get("mean") == Some(&Value::Null)
            && cauchy["steps"][0]["quantiles"].get(0) == Some(&Value::Null)
    );
    assert_eq!(cauchy["warnings"], json!([{"kind": "no_mean", "message": Warning::NoMean.to_string()}]));
}

#[test]
fn a_backtest_has_its_scores_and_null_for_gaps_and_infinities() {
    let y = [1.0, -1.0, 2.0, 0.0, 1.0, -1.0, f64::NAN, 0.0, 1.0, -4.0];
    let white = |noise: AnyUnivariate| move |past: Series| Ok(given(Ar::new(0), &[], &noise, past));
    let accuracy = Backtest::new(5, 2).total(..).shortfall(0.025).run(&y, white(law("normal", &[0.0, 1.0])));
    let json = to_value(accuracy.unwrap()).unwrap();
    let (total, shortfall) = (&json["ranges"][0], &json["shortfall"]);
    assert_fields(&json, "christoffersen kupiec level origins overall pit ranges shortfall steps");
    assert_fields(total, "aggregate christoffersen kupiec level origins pit scores steps");
    assert_fields(&json["overall"], "count coverage crps log_score mae mase mse pinball");
    assert_fields(shortfall, "breaches conditional count is_upper tail unconditional");
    assert_fields(&json["kupiec"], "name null_hypothesis p_value statistic");
    assert_eq!(
        json!([
            json["origins"],
            json["level"],
            total["aggregate"],
            total["steps"],
            total["origins"],
            shortfall["breaches"]
        ]),
        json!([[5, 6, 7, 8, 9], 0.9, "total", [1, 2], [5, 6, 7, 8], 1])
    );
    assert_close(
        numbers(&json!([json["steps"][0]["mse"], total["scores"]["mse"], json["pit"][0][2]])),
        [4.5, 5.0, 0.5],
        1e-9,
    );
    assert!(json["pit"][0].get(1) == Some(&Value::Null) && total["pit"].get(1) == Some(&Value::Null));

    let cauchy = Backtest::new(5, 1).run(&y, white(law("student_t", &[0.0, 1.0, 1.0]))).unwrap();
    let json: Value = serde_json::from_str(&serde_json::to_string(&cauchy).unwrap()).unwrap();
    assert!(json["overall"].get("mse") == Some(&Value::Null) && json.get("shortfall") == Some(&Value::Null));
    assert_close(numbers(&json["overall"]["mae"]), [1.5], 1e-9);
}
