//! A forecasting service: one JSON request a line on standard input, one JSON answer a line on standard
//! output, in order. `docs/json.md` describes both.
//!
//! With the feature `rayon` it uses every core, or as many as `RAYON_NUM_THREADS` says.

mod answer;
mod counts;
mod dates;
mod fields;
mod joint;
mod lines;
mod model;
mod panel;
mod refusal;
mod request;
mod stream;
#[cfg(test)]
mod tests;

use std::io;
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};

fn main() -> ExitCode {
    let bar = progress_bar();
    let outcome = stream::serve(bar.wrap_read(io::stdin()), io::stdout(), threads());
    bar.finish_and_clear();
    match outcome {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("service: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn threads() -> usize {
    let asked = std::env::var("RAYON_NUM_THREADS")
        .ok()
        .and_then(|count| count.parse().ok())
        .filter(|&count| count > 0);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    if cfg!(feature = "rayon") { asked.unwrap_or_else(cores) } else { 1 }
}

/// It draws only if standard error is a terminal. The input's size is known only if it is a file.
fn progress_bar() -> ProgressBar {
    let size = std::fs::metadata("/dev/stdin").ok().filter(|input| input.is_file()).map(|input| input.len());
    let (bar, template) = match size {
        Some(size) => (ProgressBar::new(size), "{wide_bar} {percent}% of the requests, {eta} left"),
        None => (ProgressBar::new_spinner(), "{spinner} {bytes} of requests read in {elapsed}"),
    };
    bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}
