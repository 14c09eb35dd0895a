//! A long series with two seasons.

use std::f64::consts::TAU;

use skewcast::prelude::*;

/// Traffic with a daily and a weekly season, whose noise is skewed, lasts, and comes in bursts.
pub fn hourly(length: usize, seed: u64) -> Result<Vec<f64>, Error> {
    let process = Arma::new(1, 1).scale(Scale::garch()).process(&[0.9, -0.4, 2e-4, 0.08, 0.85])?;
    let noise = process.simulate(&SkewT::new(0.0, 0.05, 2.0, 6.0)?, length, 200, &mut seeded(seed))?;
    let value = |(t, noise): (usize, f64)| {
        let (day, is_weekend) = (TAU * t as f64 / 24.0, t % 168 >= 120);
        1000.0 * (0.5 * day.sin() + 0.2 * (2.0 * day).cos() - 0.3 * f64::from(is_weekend) + noise).exp()
    };
    Ok(noise.into_iter().enumerate().map(value).collect())
}
