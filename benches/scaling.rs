//! How time and memory grow with the length of a series, and speed with the number of threads; and what a total costs.

#[path = "common/traffic.rs"]
mod traffic;

use std::time::Instant;

use skewcast::dynamic::Batch;
use skewcast::prelude::*;

fn seconds<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let began = Instant::now();
    let result = work();
    (began.elapsed().as_secs_f64(), result)
}

fn row(name: &str, y: &[f64], work: impl Fn() -> Result<(), Error>) -> Result<(), Error> {
    let mut outcome = (0.0, Ok(()));
    let (memory, n) = (allocation_counter::measure(|| outcome = seconds(&work)), y.len());
    println!(
        "| {name} | {n} | {:.0} | {:.1} |",
        1e9 * outcome.0 / n as f64,
        memory.bytes_max as f64 / (8 * n) as f64
    );
    outcome.1
}

/// The time of a total and of a maximum over 30 steps, each on a fresh forecast, over that of the search and the forecast.
fn totals(name: &str, search: &Search, y: &[f64]) -> Result<(), Error> {
    let mut best = [f64::INFINITY; 3];
    for round in 0..10 {
        let (searching, forecast) = seconds(|| search.run(y)?.forecast(30));
        let (forecast, which) = (forecast?, 1 + round % 2);
        let (asking, quantile) =
            seconds(|| if which == 1 { forecast.total(..) } else { forecast.maximum(..) }?.quantile(0.95));
        quantile?;
        (best[0], best[which]) = (best[0].min(searching), best[which].min(asking));
    }
    println!("| {name} | {:.1} | {:.2} | {:.2} |", 1e3 * best[0], best[1] / best[0], best[2] / best[0]);
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("| Series | Search and forecast, ms | Total | Maximum |\n|---|--:|--:|--:|");
    totals("Nile", &Search::new(), datasets::NILE)?;
    totals("air passengers", &Search::new().period(12), datasets::AIR_PASSENGERS)?;
    totals("2,000 hours of traffic", &Search::new().periods([24.0, 168.0]), &traffic::hourly(2000, 1)?)?;
    println!();
    println!("| Model | n | ns a value | Peak memory over the input |\n|---|--:|--:|--:|");
    for n in [100_000, 1_000_000] {
        let (y, search) = (traffic::hourly(n, 1)?, Search::new().periods([24.0, 168.0]));
        row("search and 48 steps", &y, || {
            search.run(&y)?.forecast(48)?.quantiles(&[0.1, 0.5, 0.9]).map(drop)
        })?;
    }
    let noise = SkewT::new(0.0, 1.0, 3.0, 6.0)?;
    for (name, model) in [("AR(2), skew-t", Arma::new(2, 0)), ("ARMA(1,1), skew-t", Arma::new(1, 1))] {
        for n in [100_000, 1_000_000, 10_000_000] {
            let y = model.process(&[0.5, 0.2])?.simulate(&noise, n, 200, &mut seeded(1))?;
            row(name, &y, || MaximumLikelihood::new().fit::<SkewT>(&model, &y).map(drop))?;
        }
    }

    let series = |seed: u64| Ar::new(2).process(&[0.5, 0.2])?.simulate(&noise, 2000, 200, &mut seeded(seed));
    let all: Vec<Vec<f64>> = (0..1000).map(series).collect::<Result<_, _>>()?;
    let fit = |y: &Vec<f64>| MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), y).map(drop);
    let batch = |threads: usize| seconds(|| Batch::new().threads(threads).run(&all, fit)).0;
    // In turn, so that a slow spell of the machine falls on both.
    let rounds = (0..15).map(|_| (batch(1), batch(2)));
    let (one, two) =
        rounds.fold((f64::INFINITY, f64::INFINITY), |best, now| (now.0.min(best.0), now.1.min(best.1)));
    println!("\nTwo threads fit 1,000 series {:.2} times as fast as one.", one / two);
    Ok(())
}
