//! A negative binomial regression, from the series to nine quantiles of each of 12 steps.

use skewcast::prelude::*;

use crate::peer::Peer;
use crate::{Outcome, PROBABILITIES, Race, SEEDS, time};

const STEPS: usize = 12;

pub fn run(python: &mut Peer) -> Outcome {
    let model = Counts::negative_binomial();
    for n in [300, 5000] {
        let mut race = Race::default();
        for seed in 0..SEEDS {
            let price = Vec::from_iter(Normal::default().sample_iter(seeded(seed)).take(n + STEPS));
            let offer = Vec::from_iter((0..n + STEPS).map(|t| f64::from(t % 5 == 0)));
            let columns = |rows: std::ops::Range<usize>| {
                Regressors::new()
                    .column("price", price[rows.clone()].to_vec())
                    .column("offer", offer[rows].to_vec())
            };
            let y = model.simulate(&[1.5, -0.4, 0.8, 3.0], n, columns(0..n), &mut seeded(SEEDS + seed))?;
            let (seconds, (fit, _)) = time(|| {
                let fit = MaximumLikelihood::new()
                    .fit_counts(&model, Series::from(&y).regressors(columns(0..n)))?;
                let forecast = fit.forecast(Horizon::new(STEPS).regressors(columns(n..n + STEPS)))?;
                Ok((fit, forecast.quantiles(&PROBABILITIES)?))
            })?;
            let table = [&y[..], &[0.0; STEPS], &price, &offer].concat();
            race.add((seconds, fit.log_likelihood()), python.fit("counts", &table)?)?;
        }
        race.print(
            &format!("Negative binomial regression and forecast, n = {n}"),
            "`NegativeBinomial`",
            20,
            None,
        );
    }
    Ok(())
}
