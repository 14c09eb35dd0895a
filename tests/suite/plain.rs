//! The series that get a plain model in place of a search.

use skewcast::prelude::*;

use crate::*;

#[test]
fn special_series_get_a_plain_model_and_a_warning() {
    let line: Vec<f64> = (0..50).map(|t| 3.0 + 2.0 * f64::from(t)).collect();
    let mostly_zero: Vec<f64> =
        (0..200).map(|t| if t % 11 == 3 { f64::from(t % 7 + 1) } else { 0.0 }).collect();
    for (y, next) in [
        (vec![7.0], 7.0),
        (vec![4.0, 6.0, 3.0, 7.0, 5.0], 5.0),
        (vec![2.5; 40], 2.5),
        (line, 103.0),
        (mostly_zero, 0.0),
    ] {
        let selection = Search::new().run(y).unwrap();
        assert!(
            selection.is_plain()
                && selection.warnings().iter().any(|warning| warning.kind() == "plain_model")
        );
        assert_close([selection.forecast(1).unwrap().steps()[0].median()], [next], 1e-9);
    }
    assert!(Search::new().run(&[f64::NAN; 3]).is_err());
}

#[test]
fn regular_zeros_are_forecast_as_zeros() {
    let mut y = simulate(Ar::new(1), &[0.3], &Normal::new(70.0, 5.0).unwrap(), 280, 1);
    y.iter_mut().enumerate().filter(|(t, _)| t % 7 >= 5).for_each(|(_, y)| *y = 0.0);
    let forecast = Search::new().period(7).run(y).unwrap().forecast(14).unwrap();
    for (t, step) in forecast.steps().iter().enumerate() {
        let band = step.interval(0.9).unwrap();
        let is_right = if t % 7 >= 5 {
            step.cdf(0.0) > 0.99
        } else {
            band.contains(100.0) && band.upper - band.lower < 22.0
        };
        assert!(is_right, "{t}: {band:?}");
    }
}

#[test]
fn plain_models_use_regressors_or_say_that_they_do_not() {
    let x = simulate(Ar::new(0), &[], &Normal::default(), 400, 1);
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 400, 2);
    let column = |x: &[f64]| Regressors::new().column("x", x.to_vec());
    let search = |rule: &dyn Fn(usize) -> f64| {
        Search::new()
            .run(Series::from((0..400).map(rule).collect::<Vec<_>>()).regressors(column(&x)))
            .unwrap()
    };
    let medians = |selection: Selection| {
        assert!(selection.is_plain());
        selection
            .forecast(Horizon::new(2).regressors(column(&[2.0, -2.0])))
            .unwrap()
            .quantiles(&[0.5])
            .unwrap()
    };
    assert_close(medians(search(&|t| (5.0 + 10.0 * x[t] + noise[t]).max(0.0))), [25.0, 0.0], 0.02);
    assert_close(medians(search(&|t| 3.0 + 2.0 * x[t])), [7.0, -1.0], 1e-12);
    assert!(search(&|_| 4.0).warnings()[0].to_string().contains("regressors are not used"));
    for name in ["scale", "df", "ar1"] {
        let series = Series::from(&noise).regressors(Regressors::new().column(name, x.clone()));
        assert_refused(Search::new().run(series), "unsupported", name);
    }
}

#[test]
fn a_censored_autoregression_is_recovered_and_keeps_its_odds_far_ahead() {
    // The latent series is standard normal, so it is below −0.5 with probability 0.3085.
    let latent = simulate(Ar::new(1), &[0.8], &Normal::new(0.0, 0.6).unwrap(), 4000, 1);
    let y: Vec<f64> = latent.iter().map(|x| (x + 0.5).max(0.0)).collect();
    let mut selection = Search::new().run(&y[..3900]).unwrap();
    assert_close([selection.estimate("ar1").unwrap().value()], [0.8], 0.03);
    let far = selection.forecast(30).unwrap().steps()[29].clone();
    assert_close([far.cdf(0.0), far.cdf(1.5)], [0.3085, 0.8413], 0.03);

    // Each further 0 is a sign of a lower latent value.
    let mut odds = Vec::new();
    for value in [1.0, 0.0, 0.0, 0.0] {
        selection.update(value).unwrap();
        odds.push(selection.forecast(1).unwrap().steps()[0].cdf(0.0));
    }
    assert!(odds.windows(2).all(|pair| pair[1] > pair[0] + 0.01), "{odds:?}");
}

#[test]
fn a_launch_and_a_shutdown_are_carried_on() {
    for zeros in [200, 500] {
        let mut y = simulate(Ar::new(0), &[], &Normal::new(100.0, 10.0).unwrap(), 1000, 1);
        y[..zeros].fill(0.0);
        let band = Search::new().run(&y).unwrap().forecast(1).unwrap().steps()[0].interval(0.9).unwrap();
        assert!(band.lower > 60.0 && band.contains(100.0) && band.upper < 140.0, "{band}");
        y.reverse();
        assert!(Search::new().run(&y).unwrap().forecast(20).unwrap().steps()[19].cdf(0.0) > 0.8);
    }
}

#[test]
fn rare_events_keep_their_odds_in_spite_of_a_spike() {
    let mut y: Vec<f64> =
        simulate(Ar::new(0), &[], &Normal::default(), 3000, 1).iter().map(|&e| f64::from(e > 1.0)).collect();
    let share = y.iter().sum::<f64>() / 3000.0;
    for (spike, tolerance) in [(0.0, 0.015), (1e6, 0.03)] {
        y[100] = spike;
        let step = Search::new().run(&y).unwrap().forecast(1).unwrap().steps()[0].clone();
        assert_close([step.sf(0.0), step.sf(0.4), step.mean().unwrap()], [share; 3], tolerance);
    }
}

#[test]
fn two_days_of_sunshine_are_enough_for_a_season() {
    let noise = simulate(Ar::new(0), &[], &Normal::new(100.0, 5.0).unwrap(), 48, 1);
    let sun = |t: usize| ((t as f64 + 0.5) * std::f64::consts::TAU / 24.0).sin().max(0.0);
    let forecast = Search::new()
        .period(24)
        .run((0..48).map(|t| noise[t] * sun(t)).collect::<Vec<_>>())
        .unwrap()
        .forecast(24)
        .unwrap();
    assert_close(forecast.means().into_iter().map(|mean| mean.unwrap() / 100.0), (0..24).map(sun), 0.08);
}
