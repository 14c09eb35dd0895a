//! A forecasting service: one JSON request a line on standard input, one JSON answer a line on standard
//! output, in order. `docs/service.md` describes both.
//!
//! With the feature `rayon` it uses every core, or as many as `RAYON_NUM_THREADS` says.

mod answer;
mod lines;
mod request;
#[cfg(test)]
mod tests;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use indicatif::{ProgressBar, ProgressStyle};
use skewcast::dynamic::Batch;

fn main() -> ExitCode {
    match serve() {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("service: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn serve() -> io::Result<()> {
    let (mut input, mut output) = (lines::Reader::new(io::stdin()), BufWriter::new(io::stdout().lock()));
    let bar = progress_bar();
    let batch = Batch::new();
    #[cfg(feature = "rayon")]
    let batch = batch.threads(0);
    while let Some(lines) = input.next_batch()? {
        let answers = batch.run(&lines, |line| {
            let answer = answer::to_line(line);
            bar.inc(line.as_ref().map_or(0, |bytes| bytes.len() as u64 + 1));
            Ok(answer)
        });
        for answer in answers {
            writeln!(output, "{}", answer.unwrap_or_else(|error| answer::refusal(&error.into())))?;
        }
        output.flush()?;
    }
    bar.finish_and_clear();
    Ok(())
}

/// It draws only if standard error is a terminal. The input's size is known only if it is a file.
fn progress_bar() -> ProgressBar {
    let size = std::fs::metadata("/dev/stdin").ok().filter(|input| input.is_file()).map(|input| input.len());
    let (bar, template) = match size {
        Some(size) => (ProgressBar::new(size), "{wide_bar} {percent}% of the requests, {eta} left"),
        None => (ProgressBar::new_spinner(), "{spinner} {bytes} of requests answered in {elapsed}"),
    };
    bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}
