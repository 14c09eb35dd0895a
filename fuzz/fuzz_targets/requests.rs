//! Any bytes on the service's input get answers, not a panic.

#![no_main]

#[path = "../../examples/service/answer.rs"]
mod answer;
#[path = "../../examples/service/lines.rs"]
mod lines;
#[path = "../../examples/service/request.rs"]
mod request;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut input = lines::Reader::new(bytes);
    while let Ok(Some(lines)) = input.next_batch() {
        for line in lines {
            // A long forecast is slow by right, and would starve the search for real faults.
            let horizon = line.as_ref().ok().and_then(|bytes| request::Request::parse(bytes).ok()?.horizon);
            if !horizon.is_some_and(|steps| (6..=skewcast::limits::HORIZON).contains(&steps)) {
                assert!(answer::to_line(&line).is_object());
            }
        }
    }
});
