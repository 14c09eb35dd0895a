//! The probability integral transforms of a backtest.

use skewcast::prelude::*;

use crate::*;

#[test]
fn they_are_the_forecasts_cdf_at_each_value() {
    let (y, noise) = ([1.0, 0.0, 2.0, 1.0, 0.0, 1.0, f64::NAN, 3.0], law("normal", &[0.0, 1.0]));
    let walk = |past: Series| Ok(given(Arma::new(0, 0).differences(1), &[], &noise, past));
    let pit = Backtest::new(5, 2).run(&y, walk).unwrap().pit;
    // Φ(1) and Φ(√2).
    assert_close(
        pit.iter().flatten().map(|own| own.unwrap_or(-1.0)),
        [0.8413447, -1.0, 0.9213504, -1.0, 0.9213504],
        1e-6,
    );
}

#[test]
fn they_are_uniform_for_calibrated_forecasts_of_counts_and_of_zeros() {
    let noise = law("normal", &[0.3, 1.0]);
    let latent = simulate(Ar::new(0), &[], &noise, 3050, 1);
    for (model, step) in [(Ar::new(0).censored().rounded(1.0), 1.0), (Ar::new(0).censored(), 1e-9)] {
        let y = Series::from(Vec::from_iter(latent.iter().map(|x| (x / step).round().max(0.0) * step)));
        let fit = |past: Series| Ok(given(model, &[], &noise, past));
        let accuracy = Backtest::new(50, 1).refit_every(3000).run(y.lower_bound(0.0), fit).unwrap();
        let share =
            |below: f64| accuracy.pit[0].iter().flatten().filter(|&&u| u < below).count() as f64 / 3000.0;
        assert_close([0.1, 0.3, 0.5, 0.7, 0.9].map(share), [0.1, 0.3, 0.5, 0.7, 0.9], 0.03);
        // The lower end is 0, so no value is below it.
        assert!(accuracy.overall.coverage > 0.93 && accuracy.to_string().contains("ties split"));
    }
}
