//! Any bytes on the service's input get answers, not a panic.

#![no_main]

#[path = "../../examples/service/answer.rs"]
mod answer;
#[path = "../../examples/service/fields.rs"]
mod fields;
#[path = "../../examples/service/lines.rs"]
mod lines;
#[path = "../../examples/service/model.rs"]
mod model;
#[path = "../../examples/service/refusal.rs"]
mod refusal;
#[path = "../../examples/service/request.rs"]
mod request;

use std::time::{Duration, Instant};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Long work is slow by right, and would starve the search for real faults. Work that outruns this by the fuzzer's own
    // limit is a fault of the deadline.
    let watch = skewcast::Watch::new().deadline(Instant::now() + Duration::from_millis(50));
    for line in lines::Reader::new(bytes).flatten() {
        let answer = watch.run(|| Ok::<_, skewcast::Error>(answer::to_line(&line))).unwrap();
        let _: &serde_json::value::RawValue = serde_json::from_str(&answer).unwrap();
    }
});
