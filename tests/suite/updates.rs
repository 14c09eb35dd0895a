//! Taking in new values without refitting.

use skewcast::ndarray::s;
use skewcast::prelude::*;

use crate::*;

#[test]
fn updating_equals_filtering_from_the_start() {
    let (model, coefficients, noise) =
        (Arma::new(1, 1).seasonal(0, 1, 1, 4), [0.5, 0.3, -0.6], law("skew_t", &[0.0, 1.0, 3.0, 5.0]));
    let mut y = simulate(model, &coefficients, &noise, 300, 1);
    (y[250], y[299]) = (f64::NAN, f64::NAN);
    let quantiles = |fit: &Fit<AnyUnivariate>| fit.forecast(6).unwrap().quantiles(&[0.05, 0.95]).unwrap();
    let (mut singly, mut block) =
        (given(model, &coefficients, &noise, &y[..200]), given(model, &coefficients, &noise, &y[..200]));
    let expected = singly.forecast(1).unwrap().steps()[0].cdf(y[200]);
    let surprises: Vec<_> = y[200..].iter().map(|&value| singly.update(value).unwrap()).collect();
    assert_eq!(block.update_all(&y[200..]).unwrap(), surprises);
    assert_close(surprises[0].cdf, [expected], 1e-9);
    assert_eq!(surprises[50].cdf, None);
    assert_eq!(quantiles(&singly), quantiles(&block));
    assert_close(quantiles(&singly), quantiles(&given(model, &coefficients, &noise, &y)), 1e-10);
}

#[test]
fn a_var_update_equals_its_forecast_from_the_longer_series() {
    let noise = &vector::members()[1].0;
    let y = vector::rows(noise, 300, 1);
    let mut fit =
        MaximumLikelihood::new().estimate(&Var::new(2), noise, y.slice(s![..200, ..]).into()).unwrap();
    fit.update_all(y.slice(s![200.., ..])).unwrap();
    let matrices = fit.process().matrices();
    let mean =
        [0, 1].map(|i| (0..4).map(|k| matrices[[k / 2, i, k % 2]] * y[[299 - k / 2, k % 2]]).sum::<f64>());
    assert_close(
        fit.forecast(1).unwrap().means().unwrap(),
        mean.iter().zip(fit.innovation_mean().unwrap()).map(|(a, b)| a + b),
        1e-12,
    );
}

#[test]
fn an_impossible_or_invalid_value_does_not_break_the_model() {
    let mut fit = given(Ar::new(1), &[0.5], &law("gamma", &[3.0, 1.0]), &[5.0, 6.0, 7.0, 6.0, 5.0, 7.0]);
    let surprise = fit.update(-4.0).unwrap();
    assert!(surprise.impossible && surprise.cdf == Some(0.0));
    assert_refused(fit.update(f64::INFINITY), "invalid_parameter", "a new value is inf");
    assert!(fit.update_all(&[9.0, f64::INFINITY]).is_err());
    assert_close(fit.forecast(1).unwrap().means()[0], [1.0], 1e-12);
}

#[test]
fn an_update_allocates_nothing() {
    for noise in estimators::members() {
        let y = simulate(Arma::new(1, 1), &[0.5, 0.2], &noise, 300, 2);
        let mut fit = given(Arma::new(1, 1), &[0.5, 0.2], &noise, &y[..200]);
        // The first one builds the table of a CDF that has no closed form.
        fit.update(y[200]).unwrap();
        let counts = allocation_counter::measure(|| {
            y[201..].iter().for_each(|&value| assert!(fit.update(value).is_ok()))
        });
        assert_eq!(counts.count_total, 0, "{noise:?}");
    }
}
