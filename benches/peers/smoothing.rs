//! Exponential smoothing with a damped trend and a season, from the series to nine quantiles of each of 18 steps; and the
//! cost of a step of its filter.

use skewcast::prelude::*;

use crate::peer::Peer;
use crate::{Outcome, PROBABILITIES, Race, SEEDS, time};

const STEPS: usize = 18;

fn simulate(period: u32, n: usize, seed: u64) -> Outcome<(Smoothing, Vec<f64>)> {
    let model = Smoothing::new().damped_trend().season(period);
    let process = model.process(&[0.3, 0.05, 0.9, 0.1])?;
    let mut y = process.simulate(&Normal::default(), n, 0, &mut seeded(seed))?;
    for (t, y) in y.iter_mut().enumerate() {
        *y += 100.0 + 5.0 * (std::f64::consts::TAU * t as f64 / f64::from(period)).sin();
    }
    Ok((model, y))
}

pub fn run(python: &mut Peer) -> Outcome {
    for n in [144, 1000] {
        let mut race = Race::default();
        for seed in 0..SEEDS {
            let (model, y) = simulate(12, n, seed)?;
            let (seconds, _) = time(|| {
                MaximumLikelihood::new().fit::<Normal>(&model, &y)?.forecast(STEPS)?.quantiles(&PROBABILITIES)
            })?;
            race.add((seconds, None), python.fit("damped_ets", &y)?)?;
        }
        race.print(&format!("Damped seasonal smoothing and forecast, n = {n}"), "`AutoETS`", 10, None);
    }
    Ok(())
}

/// Both periods get the same length, so that only the period differs.
pub fn steps() -> Outcome {
    const LENGTH: usize = 20_000;
    for period in [12, 1440] {
        let (model, y) = simulate(period, 2 * LENGTH, 0)?;
        let (past, coming) = y.split_at(LENGTH);
        let (fitting, fit) = time(|| MaximumLikelihood::new().fit::<Normal>(&model, past))?;
        let (updating, ()) = time(|| {
            let mut fit = fit.clone();
            coming.iter().try_for_each(|&y| fit.update(y).map(drop))
        })?;
        println!(
            "\nAt period {period}, smoothing takes {:.0} ns an update, and its fit {:.0} ns a value.",
            1e9 * updating / LENGTH as f64,
            1e9 * fitting / LENGTH as f64
        );
    }
    Ok(())
}
