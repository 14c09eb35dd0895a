//! Long simulations of how often intervals hold the truth. They print the figures in `docs/validation.md`.

use skewcast::prelude::*;
use skewcast::rand::RngExt;

use crate::*;

#[test]
#[ignore = "a long simulation"]
fn confidence_intervals_for_the_coefficients_cover_93_to_97_percent() {
    const RUNS: u64 = 2000;
    for noise in estimators::members() {
        let truth = [&[0.5, -0.2], noise.values().as_slice()].concat();
        let (mut hits, mut warned) = (vec![0.0; truth.len()], 0);
        for seed in 0..RUNS {
            let fit = MaximumLikelihood::new()
                .estimate(&Ar::new(2), &noise, simulate(Ar::new(2), &truth[..2], &noise, 1000, seed).into())
                .unwrap();
            warned += usize::from(fit.warnings().contains(&Warning::SecondMode));
            for (i, estimate) in fit.estimates().iter().enumerate() {
                hits[i] += f64::from(
                    estimate.interval(0.95).unwrap().is_some_and(|interval| interval.contains(truth[i])),
                ) / RUNS as f64;
            }
        }
        println!("{} {:?}: {hits:.3?}, {warned} with a second mode", noise.name(), noise.values());
        assert!(hits[..2].iter().all(|share| (0.93..=0.97).contains(share)), "{noise:?}");
    }
}

#[test]
#[ignore = "a long simulation"]
fn seasonal_forecast_intervals_cover_88_to_92_percent() {
    const RUNS: u64 = 4000;
    let model = Arma::new(1, 0).seasonal(0, 1, 1, 12);
    let noise = SkewT::new(-1.0, 2.0, 4.0, 5.0).unwrap();
    for gap_share in [0.0, 0.05] {
        let mut hits = [0.0; 2];
        for seed in 0..RUNS {
            let (y, mut rng) = (simulate(model, &[0.6, -0.5], &noise, 1012, seed), seeded(seed + RUNS));
            let seen: Vec<f64> = y[..1000]
                .iter()
                .map(|&y| if rng.random::<f64>() < gap_share { f64::NAN } else { y })
                .collect();
            let forecast = MaximumLikelihood::new().fit::<SkewT>(&model, seen).unwrap().forecast(12).unwrap();
            for (hit, step) in hits.iter_mut().zip([1, 12]) {
                *hit +=
                    f64::from(forecast.step(step).unwrap().interval(0.9).unwrap().contains(y[999 + step]))
                        / RUNS as f64;
            }
        }
        println!("gaps {gap_share}: {hits:.3?} at steps 1 and 12");
        assert!(hits.iter().all(|share| (0.88..=0.92).contains(share)));
    }
}
