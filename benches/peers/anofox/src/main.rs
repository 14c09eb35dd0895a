//! Reads lines of "job value value ...", and answers each with "seconds -inf". The job is a monthly `AutoETS` for 18 steps.

use std::hint::black_box;
use std::time::Instant;

use anofox_forecast::core::TimeSeries;
use anofox_forecast::models::Forecaster;
use anofox_forecast::models::exponential::AutoETS;
use chrono::{DateTime, Months};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn seconds(series: &TimeSeries) -> Outcome<f64> {
    let (began, mut model) = (Instant::now(), AutoETS::with_period(12));
    model.fit(series)?;
    // With the median, these intervals are nine quantiles.
    for level in [0.2, 0.4, 0.6, 0.8] {
        black_box(model.predict_with_intervals(18, level)?);
    }
    Ok(began.elapsed().as_secs_f64())
}

fn main() -> Outcome {
    println!("anofox-forecast 0.23.0");
    for line in std::io::stdin().lines() {
        let values: Vec<f64> = line?.split(' ').skip(1).map(str::parse).collect::<Result<_, _>>()?;
        let months = (0..).take(values.len()).map(|month| DateTime::UNIX_EPOCH + Months::new(month));
        let series = TimeSeries::univariate(months.collect(), values)?;
        let mut times = Vec::new();
        while times.iter().sum::<f64>() < 0.25 {
            times.push(seconds(&series)?);
        }
        println!("{} -inf", times.into_iter().fold(f64::INFINITY, f64::min));
    }
    Ok(())
}
