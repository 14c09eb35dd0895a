//! How the time and the memory of a panel grow with its series, beside separate searches of them.

use std::f64::consts::TAU;
use std::time::Instant;

use skewcast::prelude::*;

const LEVELS: [f64; 9] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
/// The most series that are searched apart. Each takes the same time, however many there are.
const APART: usize = 1000;

/// Up to five years of months, with a common season.
fn sales(seed: usize) -> Result<Vec<f64>, Error> {
    let noise =
        Ar::new(1).process(&[0.5])?.simulate(&Normal::new(0.0, 0.1)?, 60, 50, &mut seeded(seed as u64))?;
    let value = |(t, noise): (usize, f64)| {
        (100 + seed % 900) as f64 * (0.3 * (TAU * t as f64 / 12.0).sin() + noise).exp()
    };
    Ok(noise.into_iter().enumerate().skip(seed % 48).map(value).collect())
}

fn main() -> Result<(), Error> {
    let search = Search::new().period(12);
    println!(
        "| Series | ms a series | Over separate searches | With the aggregates | Peak memory, MB |\n|--:|--:|--:|--:|--:|"
    );
    for count in [1_000, 10_000] {
        let all = (0..count).map(sales).collect::<Result<Vec<_>, _>>()?;
        let began = Instant::now();
        all.iter().take(APART).try_for_each(|y| search.run(y)?.forecast(12)?.quantiles(&LEVELS).map(drop))?;
        let apart = began.elapsed().as_secs_f64() / APART as f64;

        let mut seconds = Ok([0.0; 2]);
        let together = || -> Result<[f64; 2], Error> {
            let (began, mut panel) = (Instant::now(), Panel::new());
            for (i, y) in all.iter().enumerate() {
                panel = panel.series(i.to_string(), &[("store", &(i % 20).to_string())], y);
            }
            let selection = panel.search(&search)?;
            let forecast = selection.forecast(12)?;
            forecast.iter().try_for_each(|(_, forecast)| forecast?.quantiles(&LEVELS).map(drop))?;
            let of_series = began.elapsed();
            forecast
                .aggregates(&["store"])?
                .into_values()
                .try_for_each(|sum| sum?.quantiles(&LEVELS).map(drop))?;
            Ok([of_series, began.elapsed()].map(|time| time.as_secs_f64() / count as f64))
        };
        let memory = allocation_counter::measure(|| seconds = together()).bytes_max / 1_000_000;
        let [series, whole] = seconds?;
        println!(
            "| {count} | {:.1} | {:.2} | {:.2} | {memory} |",
            1e3 * series,
            series / apart,
            whole / apart
        );
    }
    Ok(())
}
