//! A forecasting service: one JSON request a line on standard input, one JSON answer a line on
//! standard output, in order. `docs/service.md` describes both.

mod answer;
mod request;

use std::io::{self, BufRead, Write};

fn main() -> io::Result<()> {
    let mut output = io::stdout().lock();
    for line in io::stdin().lock().split(b'\n') {
        writeln!(output, "{}", answer::to_line(&line?))?;
    }
    Ok(())
}
