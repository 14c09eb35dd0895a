//! The trainer's command.

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let result = skewcast_trainer::train(&skewcast_trainer::Settings::parse());
    result.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
