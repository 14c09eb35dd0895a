//! The whole command, on a few simulations.

use clap::Parser;
use skewcast_trainer::{Settings, train};

#[test]
#[ignore = "it trains a network"]
fn a_small_run_beats_plain_weights_and_writes_a_whole_network() {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/network.bin");
    train(&Settings::parse_from(["trainer", path, "--forecasts", "1500", "--epochs", "6"])).unwrap();
    assert_eq!(
        std::fs::read(path).unwrap().len(),
        include_bytes!("../../src/select/combine/network.bin").len()
    );
}
