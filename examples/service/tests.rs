//! The service, from bytes to answers.

use std::io::{self, BufRead, BufReader, Write};
use std::sync::mpsc;

use serde_json::{Value, json};
use skewcast::prelude::*;

use crate::stream;

const REQUESTS: &str = include_str!("requests.jsonl");

fn text(input: &[u8]) -> String {
    let mut output = Vec::new();
    stream::serve(input, &mut output, 3).unwrap();
    String::from_utf8(output).unwrap()
}

fn answers(input: &[u8]) -> Vec<Value> {
    let mut answers: Vec<Value> =
        text(input).lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    answers.iter_mut().for_each(|answer| answer["seconds"] = Value::Null);
    answers
}

fn ask(request: impl ToString) -> Value {
    answers(request.to_string().as_bytes()).remove(0)
}

/// A request for an AR(1) of the Nile, with these fields changed.
fn nile(changes: Value) -> Value {
    let mut request = json!({"series": datasets::NILE, "model": {"kind": "ar", "p": 1}, "family": "normal", "horizon": 2, "probabilities": [0.1, 0.5]});
    changes.as_object().unwrap().iter().for_each(|(name, value)| request[name] = value.clone());
    request
}

#[track_caller]
fn assert_refused(answer: Value, kind: &str, words: &str) {
    assert!(
        answer["error"]["kind"] == kind && answer["error"]["message"].as_str().unwrap().contains(words),
        "{answer}"
    );
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn noise(length: usize) -> Vec<f64> {
    SkewT::new(0.0, 1.0, 3.0, 4.0).unwrap().sample_iter(seeded(1)).take(length).collect()
}

#[test]
fn only_the_constant_series_is_refused() {
    let answers = answers(REQUESTS.as_bytes());
    assert_eq!(answers.len(), REQUESTS.lines().count());
    for answer in answers {
        assert_eq!(
            answer["error"]["kind"].as_str(),
            (answer["id"] == "refused").then_some("constant"),
            "{answer}"
        );
    }
}

#[test]
fn the_way_that_a_file_was_saved_changes_nothing() {
    let (clean, on_windows) = (answers(REQUESTS.as_bytes()), REQUESTS.replace('\n', "\r\n \r\n"));
    assert_eq!(answers(format!("\u{feff}{}", on_windows.trim_end()).as_bytes()), clean);
    assert_eq!(answers(&utf16(&on_windows)), clean);
    assert_eq!(answers(REQUESTS.replace('\n', "\r").as_bytes()), clean);
}

#[test]
fn a_bad_line_gets_its_own_error_and_the_others_their_answers() {
    let good = format!("{}\n", nile(json!({"id": 7})));
    let (misspelt, cut) = (good.replace("horizon", "horizont"), format!("{}\n", &good[..60]));
    let answers = answers(
        &[
            good.as_bytes(),
            &utf16(&good),
            misspelt.as_bytes(),
            b"\xc3\x28\n",
            cut.as_bytes(),
            good.as_bytes(),
        ]
        .concat(),
    );
    assert!(answers.len() == 6 && answers[0]["forecast"].is_object() && answers[5] == answers[0]);
    assert_refused(answers[1].clone(), "bad_request", "UTF-16");
    assert_refused(answers[2].clone(), "bad_request", "unknown field `horizont`");
    assert!(answers[3]["error"].is_object() && answers[2]["id"] == 7 && answers[4]["id"] == 7);
}

#[test]
fn an_id_comes_back_exactly() {
    for id in ["123456789012345678901234567890", "1.10", r#"{"b":[1,"NaN \" }"],"a":"\u2028"}"#] {
        let request = nile(json!({"id": "?", "horizon": -1})).to_string().replace("\"?\"", id);
        assert!(text(request.as_bytes()).starts_with(&format!("{{\"id\":{id},\"error\"")), "{id}");
    }
}

#[test]
fn json_as_other_programs_write_it_is_taken() {
    let mut series = json!(datasets::NILE);
    series[3] = Value::Null;
    let plain = nile(json!({"series": series}));
    let loose = nile(
        json!({"series": series, "model": {"kind": "ar", "p": 1.0, "q": null}, "horizon": 2.0, "fixed": null, "lower_bound": null}),
    );
    assert!(ask(&plain)["forecast"].is_object());
    assert_eq!(ask(loose.to_string().replace(",null,", ",NaN,")), ask(&plain));
    for bad in ["Infinity", "-Infinity", "\"12\"", "1e999"] {
        assert_refused(
            ask(plain.to_string().replace("null", bad)),
            "bad_request",
            "`series`: position 3 has",
        );
    }
    assert_refused(ask(nile(json!({"model": {"kind": "ar", "p": 1.5}}))), "bad_request", "`model.p`: 1.5");
}

#[test]
fn a_transform_is_that_of_the_library() {
    let median = |transform: Value| {
        ask(nile(json!({"model": {"kind": "ar", "p": 1, "transform": transform}})))["forecast"]["quantiles"]
            [0][1]
            .clone()
    };
    for (name, transform) in [(json!("log"), Transform::LOG), (json!(0.5), Transform::box_cox(0.5).unwrap())]
    {
        let fit = MaximumLikelihood::new()
            .fit::<Normal>(&Arma::new(1, 0).transform(transform), datasets::NILE)
            .unwrap();
        assert_eq!(median(name), fit.forecast(1).unwrap().steps()[0].median());
    }
    let search = ask(nile(json!({"model": {"kind": "auto", "transform": "log"}})));
    assert!(
        search["members"]
            .as_array()
            .unwrap()
            .iter()
            .all(|own| own["description"].as_str().unwrap().contains("log(y)"))
    );
}

#[test]
fn a_saved_model_goes_on_as_if_it_had_been_kept() {
    let rows = json!(Vec::from_iter(datasets::NILE.iter().zip(datasets::LYNX).map(|(a, b)| [a, b])));
    let x = noise(104);
    for (model, series, new, x) in [
        (json!({"kind": "ar", "p": 1}), json!(datasets::NILE), json!([900, 950]), Some(&x)),
        (json!({"kind": "auto", "period": 4}), json!(datasets::NILE), json!([900, 950]), Some(&x)),
        (json!({"kind": "var", "p": 1}), rows, json!([[900, 20], [950, null]]), None),
    ] {
        let x = |rows: std::ops::Range<usize>| json!(x.map(|x| json!({"x": x[rows]})));
        let whole =
            ask(nile(json!({"model": model, "series": series, "observe": new, "regressors": x(0..104)})));
        let first = ask(nile(
            json!({"model": model, "series": series, "observe": [new[0]], "horizon": null, "regressors": x(0..101), "save": true}),
        ));
        let later = json!({"saved": first["saved"], "observe": [new[1]], "horizon": 2, "probabilities": [0.1, 0.5], "regressors": x(101..104)});
        let later = later.to_string().replace("\"format\":2", "\"format\":2.0");
        assert!(whole["forecast"].is_object() && ask(later)["forecast"] == whole["forecast"], "{whole}");
        assert_refused(ask(nile(json!({"saved": first["saved"]}))), "bad_request", "beside `saved`");
    }
}

#[test]
fn a_deadline_stops_a_slow_fit() {
    let slow = json!({"series": noise(60_000), "model": {"kind": "ar", "p": 500}, "family": "skew_t", "deadline_seconds": 0.1, "id": 1});
    let answer = ask(nile(slow));
    assert_eq!(answer["id"], 1);
    assert_refused(answer, "deadline", "deadline");
    assert_eq!(ask(nile(json!({"deadline_seconds": 1e300}))), ask(nile(json!({}))));
}

#[test]
fn work_that_is_too_large_is_refused_before_it_begins() {
    let rows = |length: usize, width: usize| json!(Vec::from_iter(noise(length * width).chunks(width)));
    assert_refused(
        ask(nile(json!({"series": rows(120_000, 4), "model": {"kind": "var", "p": 288}}))),
        "limit",
        "would hold",
    );
    assert_refused(
        ask(nile(json!({"series": vec![1; 900_000], "model": {"kind": "ar", "p": 500}}))),
        "limit",
        "square",
    );
    let copula =
        json!({"series": rows(2000, 20), "model": {"kind": "var", "p": 3}, "family": vec!["skew_t"; 20]});
    assert_refused(ask(nile(copula)), "limit", "parameters");
    let answer = ask(format!("{{\"series\":[{}1],\"id\":2}}", "1,".repeat(20_000_001)));
    assert_eq!(answer["id"], 2);
    assert_refused(answer, "limit", "values in a request");
}

#[test]
fn an_answer_is_written_while_a_later_request_is_still_at_work() {
    let ((input, mut requests), (answers, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
    let server = std::thread::spawn(|| stream::serve(input, output, 2));
    let slow = nile(
        json!({"series": noise(60_000), "model": {"kind": "ar", "p": 500}, "family": "skew_t", "deadline_seconds": 1.0}),
    );
    writeln!(requests, "{}\n{slow}", nile(json!({}))).unwrap();
    let (mut answers, mut first) = (BufReader::with_capacity(1 << 16, answers), String::new());
    answers.read_line(&mut first).unwrap();
    assert!(first.contains("forecast") && answers.buffer().is_empty());
    drop(requests);
    assert!(answers.lines().next().unwrap().unwrap().contains("deadline") && server.join().unwrap().is_ok());
}

#[test]
fn answers_do_not_pile_up_behind_a_reader_that_has_stopped() {
    /// Counts the requests that have been read.
    struct Endless(mpsc::Sender<()>, Vec<u8>);
    impl io::Read for Endless {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.send(()).unwrap();
            (&self.1[..]).read(buffer)
        }
    }
    let ((counter, count), (answers, output)) = (mpsc::channel(), io::pipe().unwrap());
    let request = format!("   {}\n", nile(json!({"horizon": 10_000})));
    let server = std::thread::spawn(move || stream::serve(Endless(counter, request.into_bytes()), output, 3));
    BufReader::new(answers).read_line(&mut String::new()).unwrap();
    assert_eq!(server.join().unwrap().unwrap_err().kind(), io::ErrorKind::BrokenPipe);
    assert!(count.try_iter().count() < 100);
}

#[test]
fn a_null_regressor_among_the_observed_is_a_gap_to_a_search_and_is_placed_for_a_fit() {
    let known = json!(noise(105));
    let mut lacking = known.clone();
    lacking[101] = Value::Null;
    let searched = |x: &Value, observe: Value| {
        let (model, regressors) = (json!({"kind": "auto"}), json!({"x": x}));
        ask(
            json!({"series": datasets::NILE, "model": model, "regressors": regressors, "observe": observe, "horizon": 2, "probabilities": [0.1, 0.5]}),
        )
    };
    let (answer, blank) =
        (searched(&lacking, json!([800, 900, 700])), searched(&known, json!([800, null, 700])));
    assert!(answer["forecast"].is_object() && answer["forecast"] == blank["forecast"], "{answer}");
    assert_eq!(answer["one_step"], json!([blank["one_step"][0], null, blank["one_step"][2]]));
    assert!(answer["one_step_cdf"][1].is_f64(), "{answer}");
    let fitted = ask(nile(json!({"regressors": {"x": lacking}, "observe": [800, 900, 700]})));
    assert_refused(fitted, "invalid_value", "regressor x has NaN at position 1");
}

#[test]
fn a_run_carries_on_in_a_saved_search() {
    let model = json!({"kind": "auto"});
    let searched = |observe: Value| {
        ask(json!({"series": datasets::NILE, "model": model, "run": 2, "observe": observe, "save": true}))
    };
    let (whole, first) = (searched(json!([800, 400, 350])), searched(json!([800, 400])));
    let rest = ask(json!({"saved": first["saved"], "observe": [350]}));
    assert!(whole["run_cdf"][2].as_f64().unwrap() < 0.01, "{}", whole["run_cdf"]);
    assert_eq!(rest["run_cdf"], json!([whole["run_cdf"][2]]));
    assert_refused(ask(nile(json!({"run": 2}))), "bad_request", "`run` is for");
}

#[test]
fn a_var_takes_names_regressors_a_scale_weights_and_a_scenario() {
    let fixed = json!({
        "x[a]": 2, "x[2]": 0, "omega[a]": 9, "alpha1[a]": 0, "beta1[a]": 0, "omega[b]": 16, "alpha1[b]": 0, "beta1[b]": 0,
        "location[a]": 0, "scale[a]": 1, "location[b]": 0, "scale[b]": 1, "correlation[a,b]": 0,
    });
    let mut request = json!({
        "series": [[1, 2], [3, 1]], "names": ["a", "b"], "regressors": {"x": [0, 1, 2, 3]}, "observe": [[5, -1]],
        "model": {"kind": "var", "p": 0, "scale": {"kind": "garch", "correlation": "constant"}},
        "family": "normal", "fixed": fixed, "weights": [1, 1], "horizon": 1, "probabilities": [0.975],
    });
    let is_near =
        |value: &Value, expected: f64| value.as_f64().is_some_and(|value| (value - expected).abs() < 1e-3);
    let answer = ask(&request);
    assert_eq!((&answer["names"], &answer["parameters"][1]["name"]), (&json!(["a", "b"]), &json!("x[b]")));
    assert!(is_near(&answer["one_step"][0][0], 4.0 + 1.96 * 5.0) && is_near(&answer["one_step_cdf"][0], 0.5));
    assert!(is_near(&answer["forecast"]["mean"][0], 6.0), "{answer}");

    request["given"] = json!([[null, 10]]);
    let answer = ask(&request);
    assert!(is_near(&answer["forecast"]["quantiles"][0][0], 16.0 + 1.96 * 3.0), "{answer}");
    assert_refused(ask(nile(json!({"weights": [1]}))), "bad_request", "for a VAR");
}

#[test]
fn a_var_gives_its_impulse_responses_with_intervals_unless_it_was_saved() {
    let rows = Vec::from_iter(skewcast::datasets::NILE.chunks(2));
    let model = json!({"kind": "var", "p": 1});
    let answer = ask(
        json!({"series": rows, "model": model, "family": "normal", "impulse_responses": 3, "save": true}),
    );
    let impact = |field: &str| answer["impulse_responses"][field][0][0][0].as_f64().unwrap();
    let parameters = answer["parameters"].as_array().unwrap();
    let scale = parameters.iter().find(|parameter| parameter["name"] == "scale[1]").unwrap()["estimate"]
        .as_f64()
        .unwrap();
    assert!(
        (impact("value") / scale - 1.0).abs() < 1e-12 && impact("lower") < scale && scale < impact("upper")
    );
    assert_eq!(answer["variance_decomposition"][0][0], json!([1.0, 0.0]));

    let loaded = ask(json!({"saved": answer["saved"], "impulse_responses": 3}));
    assert_eq!(loaded["impulse_responses"]["value"], answer["impulse_responses"]["value"]);
    assert!(loaded["impulse_responses"]["lower"].is_null());
    assert_refused(ask(nile(json!({"impulse_responses": 3}))), "bad_request", "for a VAR");
}

/// White noise with a mean of 10 and a deviation of 2, over four steps.
fn white_noise(changes: Value) -> Value {
    let mut request =
        nile(json!({"model": {"kind": "ar", "p": 0}, "fixed": {"location": 10, "scale": 2}, "horizon": 4}));
    changes.as_object().unwrap().iter().for_each(|(name, value)| request[name] = value.clone());
    ask(request)
}

#[test]
fn totals_and_maxima_have_their_closed_forms_and_paths_follow_their_seed() {
    let answer = white_noise(json!({"totals": [[1, 4]], "maxima": [[2, 3]], "probabilities": [0.25, 0.975]}));
    let near = |got: &Value, expected: f64| assert!((got.as_f64().unwrap() - expected).abs() < 1e-4, "{got}");
    near(&answer["totals"][0]["mean"], 40.0);
    near(&answer["totals"][0]["quantiles"][1], 40.0 + 4.0 * 1.959_964);
    near(&answer["maxima"][0]["quantiles"][0], 10.0);
    let paths = |seed: u64| white_noise(json!({"paths": 3, "seed": seed}))["paths"].clone();
    assert!(paths(1) == paths(1) && paths(1) != paths(2) && paths(1)[2][3].is_f64());
}

#[test]
fn a_bad_range_or_too_many_paths_is_refused_by_name() {
    for range in [json!([[0, 2]]), json!([[3, 2]]), json!([[1, 5]]), json!([[1.5, 2]]), json!([[1, null]])] {
        assert_refused(white_noise(json!({"totals": range})), "bad_request", "`totals`: position 0");
    }
    assert_refused(white_noise(json!({"maxima": [1, 2]})), "bad_request", "[first, last]");
    assert_refused(white_noise(json!({"paths": 1, "horizon": null})), "bad_request", "needs a `horizon`");
    assert_refused(white_noise(json!({"paths": 1e18})), "limit", "5000000");
}

#[track_caller]
fn assert_answers_as(answer: Value, fit: &impl Fitted, forecast: Forecast) {
    assert_eq!(answer["description"], fit.description(), "{answer}");
    assert_eq!(answer["log_likelihood"].as_f64(), fit.log_likelihood());
    assert_eq!(answer["forecast"]["quantiles"][1][0], forecast[1].quantile(0.1).unwrap());
}

#[test]
fn smoothing_is_that_of_the_library() {
    let level = Smoothing::new;
    let cases = [
        (json!({"kind": "smoothing"}), level()),
        (json!({"kind": "smoothing", "trend": "damped", "period": 4.5}), level().damped_trend().season(4.5)),
        (json!({"kind": "smoothing", "trend": "linear", "robust": true}), level().trend().robust()),
        (
            json!({"kind": "smoothing", "periods": [3, 4], "autoregressive": true}),
            level().season(3).season(4).autoregressive(),
        ),
    ];
    for (request, model) in cases {
        let fit = MaximumLikelihood::new().fit::<StudentT>(&model, datasets::NILE).unwrap();
        assert_answers_as(
            ask(nile(json!({"model": request, "family": "student_t"}))),
            &fit,
            fit.forecast(2).unwrap(),
        );
    }
    assert_refused(
        ask(nile(json!({"model": {"kind": "smoothing", "trend": "up"}}))),
        "bad_request",
        "damped",
    );
    assert_refused(
        ask(nile(json!({"model": {"kind": "croston"}}))),
        "bad_request",
        "smoothing, intermittent",
    );
}

#[test]
fn counts_are_those_of_the_library() {
    let (poisson, negative_binomial) = (Counts::poisson(), Counts::negative_binomial());
    let y = negative_binomial.simulate(&[0.5, 2.0], 60, Regressors::new(), &mut seeded(1)).unwrap();
    let cases = [
        (
            json!({"kind": "ar", "p": 1, "period": 7, "harmonics": 1}),
            Some("poisson"),
            poisson.lags(1).season(7.0).harmonics(1),
        ),
        (json!({"kind": "smoothing"}), Some("negative_binomial"), negative_binomial.mean_reverting()),
        (json!({"kind": "smoothing", "mean_reverting": false}), Some("poisson"), poisson.moving_level()),
        (json!({"kind": "intermittent"}), None, Counts::intermittent()),
    ];
    for (request, family, model) in cases {
        let fit = MaximumLikelihood::new().fit_counts(&model, &y).unwrap();
        assert_answers_as(
            ask(nile(json!({"series": y, "model": request, "family": family}))),
            &fit,
            fit.forecast(2).unwrap(),
        );
    }
    assert_refused(
        ask(nile(json!({"series": [1, 0, 2.5, 3], "family": "poisson"}))),
        "invalid_value",
        "position 2",
    );
    assert_refused(
        ask(nile(json!({"model": {"kind": "smoothing", "trend": "linear"}, "family": "poisson"}))),
        "unsupported",
        "trend",
    );
    assert_refused(ask(nile(json!({"model": {"kind": "intermittent"}}))), "unsupported", "negative_binomial");
}

#[test]
fn dates_and_events_go_through_saving_for_a_search_and_for_a_named_model() {
    let sales =
        Vec::from_iter(noise(120).iter().enumerate().map(|(t, e)| 100.0 + e + 50.0 * f64::from(t % 30 == 9)));
    let fairs = ["2024-01-10", "2024-02-09", "2024-03-10", "2024-04-09"];
    for model in [json!({"kind": "auto", "periods": []}), json!({"kind": "ar", "p": 0})] {
        let is_search = model["kind"] == "auto";
        let first = ask(json!({
            "series": sales, "model": model, "family": "student_t", "start": "2024-01-01", "step": "P1D",
            "events": {"fair": fairs}, "observe": [101.0], "save": true,
        }));
        let later = ask(json!({
            "saved": first["saved"], "events": {"fair": ["2024-05-02"]}, "horizon": 2, "probabilities": [0.5], "components": is_search,
        }));
        assert_eq!(later["forecast"]["dates"], json!(["2024-05-01", "2024-05-02"]), "{first} {later}");
        let median = |h: usize| later["forecast"]["quantiles"][h][0].as_f64().unwrap();
        assert!((median(1) - median(0) - 50.0).abs() < 2.0, "{later}");
        assert_eq!(
            later["components"]["fair"][1].as_f64().is_some_and(|part| (part - 50.0).abs() < 2.0),
            is_search
        );
    }
    assert_refused(ask(nile(json!({"start": "1871"}))), "bad_request", "step");
    assert_refused(ask(nile(json!({"events": {"dam": []}}))), "bad_request", "start");
    assert_refused(
        ask(nile(json!({"start": "1871", "step": "P1Y", "country": "XX"}))),
        "unsupported",
        "event",
    );
    assert_refused(ask(nile(json!({"components": true}))), "bad_request", "auto");
}

/// A request for three stretches of the air passengers, of which one is short, and for these `more` series.
fn flights(more: &[Value]) -> Value {
    let series = |(id, first): (usize, usize)| json!({"id": id, "series": &datasets::AIR_PASSENGERS[first..], "keys": {"half": id / 2}});
    let panel = Vec::from_iter([140, 0, 60].into_iter().enumerate().map(series).chain(more.iter().cloned()));
    json!({"panel": panel, "model": {"kind": "auto", "period": 12}, "horizon": 7, "probabilities": [0.5], "aggregate": [["half"], []], "paths": 2})
}

#[test]
fn a_panel_is_answered_in_order_and_its_aggregates_add_up() {
    let answer = ask(flights(&[
        json!({"id": "bad", "series": [1, "two"]}),
        json!({"id": "odd", "series": [1], "horizon": 3}),
    ]));
    let (panel, sums) = (answer["panel"].as_array().unwrap(), answer["aggregates"].as_array().unwrap());
    assert_eq!(Value::from_iter(panel.iter().map(|own| own["id"].clone())), json!([0, 1, 2, "bad", "odd"]));
    assert_eq!(panel[0]["borrowed"], json!(["season 12"]));
    assert_refused(panel[3].clone(), "bad_request", "position 1");
    assert_refused(panel[4].clone(), "bad_request", "`horizon`");
    assert_eq!(
        Value::from_iter(sums.iter().map(|own| own["keys"].clone())),
        json!([{"half": ""}, {"half": "0"}, {"half": "1"}, {}])
    );
    assert_refused(sums[0].clone(), "unsupported", "all failed");
    assert_eq!(sums[3]["warnings"][0]["kind"], "missing_series");
    for place in ["/forecast/mean/6", "/paths/1/6"] {
        let at = |own: &Value| own.pointer(place).unwrap().as_f64().unwrap();
        assert_eq!(at(&panel[0]) + at(&panel[1]), at(&sums[1]));
    }
    assert_refused(ask(flights(&[json!({"id": 1, "series": [1]})])), "bad_request", "`panel[3].id`");
}

#[test]
fn a_saved_panel_goes_on_as_one_that_observes() {
    let mut request = flights(&[]);
    request["save"] = json!(true);
    let saved = ask(&request)["saved"].take();
    (0..3).for_each(|i| request["panel"][i]["observe"] = json!([450]));
    let panel = Value::from_iter((0..3).map(|id| json!({"id": id, "observe": [450]})));
    let later =
        ask(json!({"saved": saved, "panel": panel, "horizon": 7, "probabilities": [0.5], "aggregate": [[]]}));
    let at_once = ask(&request);
    assert_eq!(later["aggregates"][0]["forecast"], at_once["aggregates"][2]["forecast"]);
    assert!(
        later["panel"][0]["one_step_cdf"][0].is_number()
            && later["panel"][0]["forecast"] == at_once["panel"][0]["forecast"]
    );
}

#[test]
fn dates_put_the_rows_in_order_and_a_lone_series_borrows_as_in_its_panel() {
    let dates = Vec::from_iter((0..144).rev().map(|t| 194_901 + t / 12 * 100 + t % 12));
    let newest_first = Vec::from_iter(datasets::AIR_PASSENGERS.iter().rev());
    let rows =
        |id: &str, count: usize| json!({"id": id, "dates": dates[..count], "series": newest_first[..count]});
    let with = |mut request: Value| {
        (request["model"], request["horizon"], request["probabilities"]) =
            (json!({"kind": "auto"}), json!(7), json!([0.5]));
        ask(request)
    };
    let panel = with(json!({"panel": [rows("old", 144), rows("newer", 84), rows("new", 4)], "share": true}));
    let mut request = rows("new", 4);
    request["shared"] = panel["shared"].clone();
    let alone = with(request);
    assert_eq!(
        (&alone["forecast"]["dates"][6], &alone["borrowed"]),
        (&json!("196107"), &panel["panel"][2]["borrowed"])
    );
    // July is the busiest month, though the series has seen only an autumn, with at most 508.
    assert!(alone["forecast"]["quantiles"][6][0].as_f64().unwrap() > 550.0, "{alone}");
}
