//! What a user waits for: a search, its forecast and nine quantiles of each step.

use skewcast::prelude::*;

use crate::peer::Peer;
use crate::traffic::hourly;
use crate::{Outcome, Race, time};

const LEVELS: [f64; 9] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

fn seconds(periods: &[f64], y: &[f64], steps: usize) -> Outcome<(f64, Option<f64>)> {
    let search = Search::new().periods(periods.iter().copied());
    Ok((time(|| search.run(y)?.forecast(steps)?.quantiles(&LEVELS))?.0, None))
}

fn monthly(python: &mut Peer) -> Outcome {
    let Ok(folder) = std::env::var("SKEWCAST_DATA") else {
        eprintln!("The monthly series are not timed: SKEWCAST_DATA must name a folder with m3.jsonl.");
        return Ok(());
    };
    let text = std::fs::read_to_string(format!("{folder}/m3.jsonl"))?;
    let all: Vec<serde_json::Value> = text.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    let mut rust =
        Peer::start(&["cargo", "run", "--quiet", "--release", "--manifest-path"], "anofox/Cargo.toml")?;
    let mut races = <[Race; 3]>::default();
    for (place, series) in all.iter().filter(|series| series["frequency"] == 12).step_by(6).enumerate() {
        let y: Vec<f64> = serde_json::from_value(series["train"].clone())?;
        let ours = seconds(&[12.0], &y, 18)?;
        // The crate's times vary a hundredfold, so its total needs more series.
        races[2].add(ours, rust.fit("auto_ets", &y)?)?;
        if place % 10 == 0 {
            races[0].add(ours, python.fit("auto_arima", &y)?)?;
            races[1].add(ours, python.fit("auto_ets", &y)?)?;
        }
    }
    let peers = [("`AutoARIMA`", 60), ("`AutoETS`", 4), (&format!("`AutoETS` of {}", rust.versions), 10)];
    for (race, (peer, target)) in races.iter().zip(peers) {
        race.print("M3 monthly, 18 steps", peer, target, None);
    }
    Ok(())
}

pub fn run(python: &mut Peer) -> Outcome {
    monthly(python)?;
    let mut races = [2_000, 10_000, 100_000].map(|length| (length, Race::default()));
    for seed in 0..3 {
        for (length, race) in &mut races {
            let y = hourly(*length, seed)?;
            // The longest has no peer but the one before.
            let theirs = if *length > 10_000 { (1.0, f64::NEG_INFINITY) } else { python.fit("mstl", &y)? };
            race.add(seconds(&[24.0, 168.0], &y, 48)?, theirs)?;
        }
    }
    let [short, long, longest] = races;
    for (length, race) in [&short, &long] {
        race.print(&format!("{length} hourly values, two seasons, 48 steps"), "`MSTL`", 15, None);
    }
    let [long, longest] = [long, longest].map(|own| own.1.ours.iter().sum::<f64>());
    println!(
        "\n100,000 hourly values take {:.1} times as long as 10,000; the target is at most 11.",
        longest / long
    );
    let far = seconds(&[24.0, 168.0], &hourly(2_000, 0)?, 10_000)?.0;
    println!("2,000 hourly values and 10,000 steps take {far:.2} s.");
    Ok(())
}
