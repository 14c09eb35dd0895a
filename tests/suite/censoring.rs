//! Values at a bound, and values recorded to a step.

use skewcast::prelude::*;

use crate::*;

fn clamped(latent: &[f64], lower: f64, upper: f64) -> Series {
    let series = Series::from(Vec::from_iter(latent.iter().map(|x| x.clamp(lower, upper))));
    let series = if lower.is_finite() { series.lower_bound(lower) } else { series };
    if upper.is_finite() { series.upper_bound(upper) } else { series }
}

#[test]
fn an_autoregression_with_40_percent_at_a_bound_is_recovered() {
    for noise in
        [law("normal", &[0.0, 1.0]), law("student_t", &[0.0, 1.0, 4.0]), law("skew_t", &[0.0, 1.0, 2.0, 6.0])]
    {
        for (seed, ar) in [(1, 0.5), (2, 0.8), (3, -0.5)] {
            let latent = simulate(Ar::new(1), &[ar], &noise, 5000, seed);
            let mut sorted = latent.clone();
            sorted.sort_by(f64::total_cmp);
            let far = f64::INFINITY;
            for (lower, upper) in [(sorted[2000], far), (-far, sorted[3000]), (sorted[1000], sorted[4000])] {
                let series = clamped(&latent, lower, upper);
                let fit =
                    MaximumLikelihood::new().estimate(&Arma::new(1, 0).censored(), &noise, series).unwrap();
                println!("{} {ar}: {:+.3}", noise.name(), values(&fit)[0] - ar);
                assert_close([values(&fit)[0]], [ar], 0.05);
            }
        }
    }
}

#[test]
fn without_lags_the_likelihood_is_tobins() {
    let latent = simulate(Ar::new(0), &[], &StudentT::new(1.0, 2.0, 5.0).unwrap(), 2000, 1);
    let fit =
        MaximumLikelihood::new().fit::<StudentT>(&Arma::new(0, 0).censored(), clamped(&latent, 0.0, 5.0));
    let (fit, term) = (fit.unwrap(), |noise: &StudentT, x: f64| match x {
        ..=0.0 => noise.cdf(0.0).ln(),
        5.0.. => noise.sf(5.0).ln(),
        _ => noise.ln_pdf(x),
    });
    assert_close(fit.log_likelihood(), [latent.iter().map(|&x| term(fit.innovation(), x)).sum()], 1e-7);
    assert_recovers(&fit, &[1.0, 2.0, 5.0]);
    let step = fit.forecast(1).unwrap().steps()[0].clone();
    assert_close([step.cdf(0.0), step.cdf(5.0)], [fit.innovation().cdf(0.0), 1.0], 1e-7);
    assert_eq!(step.quantiles(&[0.01, 0.99]).unwrap(), [0.0, 5.0]);
}

#[test]
fn regressors_and_a_season_are_recovered_through_censoring() {
    let (model, noise) = (Arma::new(1, 0).seasonal(1, 0, 0, 7), Normal::default());
    let x = simulate(Ar::new(0), &[], &noise, 3000, 1);
    let errors = simulate(model, &[0.5, 0.4], &noise, 3000, 2);
    let latent = Vec::from_iter(errors.iter().zip(&x).map(|(e, x)| e + 2.0 * x));
    let series = clamped(&latent, -1.0, f64::INFINITY).regressors(Regressors::new().column("x", x));
    assert_recovers(
        &MaximumLikelihood::new().fit::<Normal>(&model.censored(), series).unwrap(),
        &[0.5, 0.4, 2.0, 0.0, 1.0],
    );
}

#[test]
fn counts_are_intervals_and_are_forecast_as_counts() {
    let latent = simulate(Ar::new(1), &[0.7], &Normal::new(0.3, 0.5).unwrap(), 5000, 1);
    let counts = Vec::from_iter(latent.iter().map(|x| x.round().max(0.0)));
    let model = Arma::new(1, 0).censored().rounded(1.0);
    let fit = MaximumLikelihood::new().fit::<Normal>(&model, Series::from(&counts).lower_bound(0.0)).unwrap();
    assert_recovers(&fit, &[0.7, 0.3, 0.5]);
    // Far ahead the latent value is normal with mean 1 and variance 0.25 / 0.51.
    let far = fit.forecast(30).unwrap().steps()[29].clone();
    assert_close([far.cdf(0.0), far.cdf(1.0), far.cdf(1.9)], [0.2376, 0.7624, 0.7624], 0.025);
    assert_eq!(far.quantiles(&[0.1, 0.5, 0.9]).unwrap(), [0.0, 1.0, 2.0]);
}

#[test]
fn a_model_that_ignores_an_atom_warns_and_one_that_cannot_hold_it_is_refused() {
    let latent = simulate(Ar::new(1), &[0.5], &Normal::default(), 300, 1);
    let (ml, model, series) =
        (MaximumLikelihood::new(), Arma::new(1, 0), clamped(&latent, 0.0, f64::INFINITY));
    assert!(ml.fit::<Normal>(&model, series.clone()).unwrap().warnings().contains(&Warning::Uncensored));
    assert_refused(ml.fit::<Normal>(&model.censored(), &latent), "unsupported", "without a bound");
    assert_refused(ml.fit::<Gamma>(&model.censored(), series.clone()), "unsupported", "censoring");
    assert_refused(
        MethodOfMoments::new().fit::<Normal>(&model.censored(), series),
        "unsupported",
        "censored",
    );
    assert_refused(ml.fit::<Normal>(&model.rounded(1.0), &latent), "invalid_value", "multiple of 1");
}

/// The first censored model in the pool.
fn censored(selection: &Selection) -> &Fit<AnyUnivariate> {
    selection
        .guides()
        .iter()
        .map(|guide| guide.fit())
        .find(|fit| fit.description().contains("censored"))
        .unwrap()
}

#[test]
fn the_search_censors_at_a_stated_upper_bound() {
    let latent = simulate(Ar::new(1), &[0.8], &Normal::new(0.0, 0.6).unwrap(), 4000, 1);
    let selection = Search::new().run(clamped(&latent, f64::NEG_INFINITY, 0.5)).unwrap();
    // Three standard errors, on the 1,500 values that a guide is fitted to.
    assert_close([censored(&selection).estimate("ar1").unwrap().value()], [0.8], 0.05);
    let share = latent[2500..].iter().filter(|&&x| x >= 0.5).count() as f64 / 1500.0;
    assert_close([censored(&selection).forecast(30).unwrap().steps()[29].sf(0.499_999)], [share], 0.03);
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
fn a_censored_autoregression_keeps_its_odds_far_ahead() {
    // The latent series is standard normal, so it is below −0.5 with probability 0.3085.
    let latent = simulate(Ar::new(1), &[0.8], &Normal::new(0.0, 0.6).unwrap(), 4000, 1);
    let y: Vec<f64> = latent.iter().map(|x| (x + 0.5).max(0.0)).collect();
    let mut selection = Search::new().run(&y[..3900]).unwrap();
    let far = censored(&selection).forecast(30).unwrap().steps()[29].clone();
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

#[test]
fn a_series_of_mostly_zeros_has_a_median_of_zero() {
    let y = Vec::from_iter((0..200).map(|t| if t % 11 == 3 { f64::from(t % 7 + 1) } else { 0.0 }));
    assert_eq!(Search::new().run(y).unwrap().forecast(1).unwrap().steps()[0].median(), 0.0);
}

#[test]
fn one_month_a_year_is_found_among_zeros() {
    let y = [50.0, 52.0, 49.0, 51.0, 48.0, 53.0].map(|sales| [&[sales][..], &[0.0; 11]].concat()).concat();
    let forecast =
        |counts: bool| Search::new().period(12).counts(counts).run(&y).unwrap().forecast(2).unwrap();
    // As counts, they might be intermittent demand, which keeps a small chance of no sale.
    let medians = forecast(true).medians();
    assert_close(medians, [50.0, 0.0], 0.04);
    let forecast = forecast(false);
    let band = forecast.steps()[0].interval(0.9).unwrap();
    assert!(band.lower > 40.0 && band.contains(50.0) && forecast.steps()[1].cdf(0.0) > 0.95, "{band}");
}

#[test]
fn a_daily_cycle_of_counts_is_found_within_a_week() {
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 7 * 168, 1);
    let level = |t: usize| 1.0 + 3.0 * (t as f64 * std::f64::consts::TAU / 24.0).sin();
    let y = Vec::from_iter((0..7 * 168).map(|t| (level(t) + noise[t]).round().max(0.0)));
    let medians = Search::new().period(168).run(y).unwrap().forecast(24).unwrap().quantiles(&[0.5]).unwrap();
    assert_eq!([medians[[6, 0]], medians[[18, 0]]], [4.0, 0.0]);
}

#[test]
fn what_censoring_makes_doubtful_is_said() {
    let latent = simulate(Ar::new(1), &[0.5], &Normal::default(), 600, 1);
    let (ml, model, series) =
        (MaximumLikelihood::new(), Arma::new(1, 0), clamped(&latent, 0.0, f64::INFINITY));
    let fits = [model, model.censored()].map(|model| ml.fit::<Normal>(&model, series.clone()).unwrap());
    assert_eq!(fits[1].warnings(), []);
    assert_refused(Aic.rank(fits), "not_comparable", "censoring");

    let hidden = ml.fit::<Normal>(&model.censored(), clamped(&latent, 1.5, f64::INFINITY)).unwrap();
    assert_eq!(hidden.warnings(), [Warning::UncertainResiduals]);

    let mut counts =
        ml.fit::<Normal>(&model.rounded(1.0), Vec::from_iter(latent.iter().map(|x| x.round()))).unwrap();
    assert_eq!([1.0, 0.4].map(|y| counts.update(y).unwrap().impossible), [false, true]);
}
