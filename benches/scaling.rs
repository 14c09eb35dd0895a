//! How time and memory grow with the length of a series, and speed with the number of threads; and what a total costs.

#[path = "common/traffic.rs"]
mod traffic;

use std::time::Instant;

use skewcast::dynamic::Batch;
use skewcast::prelude::*;
use skewcast::rand::RngExt;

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

/// The least time of several tries.
fn best<T>(mut work: impl FnMut() -> Result<T, Error>) -> Result<f64, Error> {
    (0..5).try_fold(f64::INFINITY, |best, _| {
        let (time, outcome) = seconds(&mut work);
        outcome.map(|_| best.min(time))
    })
}

/// What gaps, regressors and a long past cost, each over the same work without them.
fn ratios() -> Result<(), Error> {
    let (search, y) = (Search::new().periods([24.0, 168.0]), traffic::hourly(100_200, 1)?);
    let mut rng = seeded(1);
    let holed = Vec::from_iter(y[..3000].iter().map(|&y| if rng.random_bool(0.1) { f64::NAN } else { y }));
    let searching = |y: &[f64]| best(|| search.run(y)?.forecast(48)?.quantiles(&[0.1, 0.5, 0.9]));
    println!("| a search with 10% of gaps | none | {:.1} |", searching(&holed)? / searching(&y[..3000])?);
    let updating = |length: usize| {
        let selection = search.run(&y[100_000 - length..100_000])?;
        best(|| {
            let mut selection = selection.clone();
            y[100_000..].iter().try_for_each(|&y| selection.update(y).map(drop))
        })
    };
    let (short, long) = (updating(2000)?, updating(100_000)?);
    println!(
        "| an update after 100,000 values | after 2,000, which takes {:.0} µs | {:.1} |",
        5e3 * short,
        long / short
    );
    let regressing = |count: usize| {
        let column = |k: usize| Normal::default().sample_iter(seeded(k as u64)).take(3000);
        let columns = (0..count).fold(Regressors::new(), |all, k| all.column(format!("x{k}"), column(k)));
        let (series, model) =
            (Series::from(&y[..3000]).regressors(columns), Arma::new(1, 0).scale(Scale::garch()));
        best(|| MaximumLikelihood::new().fit::<Normal>(&model, series.clone()))
    };
    println!("| GARCH with 100 regressors | with 10 | {:.1} |\n", regressing(100)? / regressing(10)?);
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("| Work | Against | Time over that |\n|---|---|--:|");
    ratios()?;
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
