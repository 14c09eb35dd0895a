//! Long simulations of how often intervals hold the truth. They print the figures in `docs/validation.md`.

use skewcast::fit::Estimate;
use skewcast::forecast::Interval;
use skewcast::prelude::*;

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
        assert!(all_reach_90(&hits) || warned as f64 > 0.9 * RUNS as f64, "{noise:?}");
    }
}

/// Runs on an AR(1) at 0.7, and gives for each parameter the share of `intervals` that hold the truth, among
/// all fits and among those without a warning that explains a miss. The last figure is the share that warn.
fn coverage(
    noise: &AnyUnivariate,
    (length, runs): (usize, u64),
    fit: impl Fn(Series, u64) -> Result<Fit<AnyUnivariate>, Error>,
    interval: impl Fn(&Fit<AnyUnivariate>, &Estimate) -> Option<Interval>,
) -> (Vec<f64>, Vec<f64>, f64) {
    let truth = [&[0.7], noise.values().as_slice()].concat();
    let fits = (0..runs).flat_map(|seed| fit(simulate(Ar::new(1), &[0.7], noise, length, seed).into(), seed));
    let outcome = |fit: Fit<AnyUnivariate>| {
        let hit = |(own, &truth)| interval(&fit, own).is_some_and(|interval| interval.contains(truth));
        let excuses = ["second_mode", "noisy_moments", "irregular_errors", "no_root"];
        let warns = fit.warnings().iter().any(|warning| excuses.contains(&warning.kind()));
        (fit.estimates().iter().zip(&truth).map(hit).collect::<Vec<bool>>(), warns)
    };
    let outcomes: Vec<_> = fits.map(outcome).collect();
    assert!(outcomes.len() as f64 > 0.95 * runs as f64);
    let quiet: Vec<_> = outcomes.iter().filter(|outcome| !outcome.1).cloned().collect();
    let shares = |set: &[(Vec<bool>, bool)]| -> Vec<f64> {
        (0..truth.len())
            .map(|i| set.iter().filter(|own| own.0[i]).count() as f64 / set.len() as f64)
            .collect()
    };
    let figures = (shares(&outcomes), shares(&quiet), 1.0 - quiet.len() as f64 / outcomes.len() as f64);
    println!("{} {:?}, n {length}: all, quiet, warned {figures:.3?}", noise.name(), noise.values());
    figures
}

fn wald(_: &Fit<AnyUnivariate>, estimate: &Estimate) -> Option<Interval> {
    estimate.interval(0.95).unwrap()
}

fn all_reach_90(shares: &[f64]) -> bool {
    shares.iter().all(|&share| share >= 0.9)
}

#[test]
#[ignore = "a long simulation"]
fn modified_ml_covers_90_percent_near_an_edge() {
    for noise in [law("log_normal", &[2.0, 1.0]), law("weibull", &[3.0, 5.0])] {
        let (all, quiet, _) =
            coverage(&noise, (200, 1000), |y, _| ModifiedMl::new().estimate(&Ar::new(1), &noise, y), wald);
        assert!(all_reach_90(&all) && all_reach_90(&quiet));
    }
}

#[test]
#[ignore = "a long simulation"]
fn the_bootstrap_covers_90_percent_on_an_edge() {
    let (ml, model) = (MaximumLikelihood::new(), Ar::new(1));
    let edges = [
        law("gamma", &[0.6, 1.0]),
        law("weibull", &[0.8, 1.0]),
        law("gamma", &[1.5, 1.0]),
        law("shifted_gamma", &[0.0, 0.8, 1.0]),
    ];
    for noise in edges {
        let fit = |y: Series, seed: u64| {
            let fit = ml.estimate(&model, &noise, y)?;
            let uncertainty = Bootstrap::new(50).run(&ml, &model, &fit, &mut seeded(seed + 1000))?;
            fit.with_uncertainty(uncertainty)
        };
        let (all, _, warned) = coverage(&noise, (200, 300), fit, wald);
        assert!(all_reach_90(&all) && warned == 0.0);
    }
}

#[test]
#[ignore = "a long simulation"]
fn the_generalized_lambda_by_moments_covers_90_percent_or_warns() {
    let by_moments = |lambdas: &[f64]| {
        let noise = law("generalized_lambda", lambdas);
        coverage(&noise, (1000, 200), |y, _| MethodOfMoments::new().estimate(&Ar::new(1), &noise, y), wald)
    };
    assert!(by_moments(&[1.0, 0.5, 0.2, -0.05]).2 > 0.99);
    let (all, _, warned) = by_moments(&[1.0, 0.5, 0.4, 0.3]);
    assert!(all_reach_90(&all) && warned < 0.01);
}

#[test]
#[ignore = "a long simulation"]
fn profile_intervals_of_the_skew_generalized_normal_cover_90_percent() {
    let noise = law("skew_generalized_normal", &[0.0, 4.0, 3.0, -10.0]);
    let fit = |y: Series, _| MaximumLikelihood::new().estimate(&Ar::new(1), &noise, y);
    assert!(coverage(&noise, (1000, 1000), fit, wald).2 > 0.9);
    assert!(all_reach_90(
        &coverage(&noise, (1000, 400), fit, |fit, own| fit.profile_interval(own.name(), 0.95).ok()).0
    ));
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
            let y = simulate(model, &[0.6, -0.5], &noise, 1012, seed);
            let seen = with_gaps(&y[..1000], gap_share, seed + RUNS);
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

#[test]
#[ignore = "a long simulation"]
fn with_a_fifth_missing_tests_keep_their_size_and_forecasts_their_level() {
    const RUNS: u64 = 1500;
    for noise in [law("normal", &[0.0, 1.0]), law("skew_t", &[0.0, 1.0, 4.0, 5.0]), law("gamma", &[3.0, 1.0])]
    {
        let (model, mut shares) = (Arma::new(1, 1), [0.0; 3]);
        for seed in 0..RUNS {
            let y = simulate(model, &[0.6, 0.5], &noise, 402, seed);
            let mut seen = with_gaps(&y[..400], 0.2, seed + RUNS);
            (seen[398], seen[399]) = (y[398], f64::NAN);
            let mut fit = MaximumLikelihood::new().estimate(&model, &noise, seen.into()).unwrap();
            let rejects = skewcast::diagnostics::report(&fit).unwrap().tests[0].p_value < 0.05;
            let mut holds = |y: f64| {
                let band = fit.forecast(1).unwrap().steps()[0].interval(0.9).unwrap();
                fit.update(y).map(|_| band.contains(y)).unwrap()
            };
            let events = [rejects, holds(y[400]), holds(y[401])];
            shares.iter_mut().zip(events).for_each(|(share, event)| *share += f64::from(event) / RUNS as f64);
        }
        println!("{}: Ljung–Box, the value after a gap and the next: {shares:.3?}", noise.name());
        assert!(
            (0.03..=0.08).contains(&shares[0]) && shares[1..].iter().all(|own| (0.87..=0.93).contains(own))
        );
    }
}

#[test]
#[ignore = "a long simulation"]
fn intervals_for_an_ma_coefficient_keep_their_level_with_gaps() {
    for noise in [law("normal", &[0.0, 1.0]), law("skew_t", &[0.0, 1.0, 4.0, 5.0]), law("gamma", &[3.0, 1.0])]
    {
        let (mut mean, mut held) = (0.0, 0.0);
        for seed in 0..400 {
            let y = with_gaps(&simulate(Arma::new(0, 1), &[0.8], &noise, 1000, seed), 0.1, seed + 400);
            let fit = MaximumLikelihood::new().estimate(&Arma::new(0, 1), &noise, y.into()).unwrap();
            let (value, error) = (values(&fit)[0], fit.estimates()[0].standard_error().unwrap_or(0.0));
            mean += value / 400.0;
            held += f64::from((value - 0.8).abs() < 1.96 * error) / 400.0;
        }
        println!("{}: ma1 is {mean:.3} on average, and held in {held:.3}", noise.name());
        assert!((mean - 0.8f64).abs() < 0.01 && held > 0.9);
    }
}
