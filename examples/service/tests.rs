//! The service, from bytes to answers.

use serde_json::Value;

use crate::{answer, lines};

const REQUESTS: &str = include_str!("requests.jsonl");

fn answers(input: &[u8]) -> Vec<Value> {
    let (mut reader, mut answers) = (lines::Reader::new(input), Vec::new());
    while let Some(lines) = reader.next_batch().unwrap() {
        answers.extend(lines.iter().map(answer::to_line));
    }
    answers.iter_mut().for_each(|answer| answer["seconds"] = Value::Null);
    answers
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
fn a_byte_order_mark_crlf_and_blank_lines_change_nothing() {
    let saved_on_windows = format!("\u{feff}{}", REQUESTS.replace('\n', "\r\n \r\n"));
    assert_eq!(answers(saved_on_windows.trim_end().as_bytes()), answers(REQUESTS.as_bytes()));
}

#[test]
fn a_bad_line_gets_its_own_error_and_the_next_an_answer() {
    let good = REQUESTS.lines().next().unwrap();
    let input = [good.replace("horizon", "horizont").as_bytes(), b"\xc3\x28", good.as_bytes()].join(&b'\n');
    let answers = answers(&input);
    assert!(answers[0]["error"]["message"].as_str().unwrap().contains("unknown field `horizont`"));
    assert_eq!(answers[1]["error"]["kind"], "bad_request");
    assert!(answers[2]["forecast"].is_object());
}
