//! A peer's process, which fits each series that it is sent.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::Outcome;

pub struct Peer {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
    pub versions: String,
}

impl Peer {
    /// `words` are the program, and the arguments that come before its `file`.
    pub fn start(words: &[&str], file: &str) -> Outcome<Self> {
        let (program, file) = (words[0], format!("{}/peers/{file}", env!("CARGO_MANIFEST_DIR")));
        let process = Command::new(program)
            .args(&words[1..])
            .arg(file)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn();
        let mut process = process.map_err(|error| format!("{program}: {error}; use benches/peers/run"))?;
        let mut answers = BufReader::new(process.stdout.take().ok_or("no output")?).lines();
        let versions = answers.next().ok_or("a peer did not start; use benches/peers/run")??;
        Ok(Self { process, answers, versions })
    }

    /// Its best time in seconds and its log-likelihood, both NaN if it failed.
    pub fn fit(&mut self, job: &str, values: &[f64]) -> Outcome<(f64, f64)> {
        let words: Vec<String> = values.iter().map(f64::to_string).collect();
        writeln!(self.process.stdin.as_mut().ok_or("no input")?, "{job} {}", words.join(" "))?;
        let answer = self.answers.next().ok_or("a peer stopped")??;
        let (seconds, likelihood) = answer.split_once(' ').ok_or("a peer's answer is not two numbers")?;
        Ok((seconds.parse()?, likelihood.parse()?))
    }
}
