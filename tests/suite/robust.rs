//! The robust filter, against its equations and simulations.

use skewcast::prelude::*;

use crate::{assert_close, assert_recovers, assert_refused, given, law, simulate, values, with_gaps};

/// Harvey and Luati's score for Student's t with scale 2 and 4 degrees of freedom.
fn score(u: f64) -> f64 {
    u / (1.0 + u * u / 16.0)
}

/// `y[t] = m[t] + u[t]` and `m[t+1] = 0.7 (m[t] + w[t]) + 0.4 w[t]`, from `m = 0`, with the `m` that follows.
fn by_hand(innovations: &[f64], mut location: f64) -> (Vec<f64>, f64) {
    let step = |&u: &f64| {
        let y = location + u;
        location = 0.7 * (location + score(u)) + 0.4 * score(u);
        y
    };
    (innovations.iter().map(step).collect(), location)
}

fn noise() -> AnyUnivariate {
    law("student_t", &[0.0, 2.0, 4.0])
}

#[test]
fn an_arma_follows_the_recursion_of_the_score() {
    let innovations = [&[0.0][..], &simulate(Ar::new(0), &[], &noise(), 300, 1)].concat();
    let (y, next) = by_hand(&innovations, 0.0);
    let fit = given(Arma::new(1, 1).robust(), &[0.7, 0.4], &noise(), &y);
    assert_close(fit.residuals().unwrap()[1..].iter().copied(), innovations[1..].iter().copied(), 1e-6);
    assert_close(fit.log_likelihood(), [innovations[1..].iter().map(|&u| noise().ln_pdf(u)).sum()], 1e-8);

    // Its quantiles, and those of a total, against 200,000 paths of that recursion.
    let draws = simulate(Ar::new(0), &[], &noise(), 800_000, 2);
    let paths = Vec::from_iter(draws.chunks(4).map(|innovations| by_hand(innovations, next).0));
    let forecast = fit.forecast(4).unwrap();
    let share = |below: &dyn Fn(&[f64]) -> bool| paths.iter().filter(|path| below(path)).count() as f64 / 2e5;
    for p in [0.01, 0.1, 0.5, 0.95] {
        for h in [0, 1, 3] {
            let quantile = forecast[h].quantile(p).unwrap();
            assert!(
                (share(&|path| path[h] < quantile) - p).abs() < 0.015 * (p * (1.0 - p)).sqrt(),
                "{p} at {h}"
            );
        }
        let quantile = forecast.total(..).unwrap().quantile(p).unwrap();
        assert!(
            (share(&|path| path.iter().sum::<f64>() < quantile) - p).abs() < 0.04 * (p * (1.0 - p)).sqrt()
        );
    }
}

#[test]
fn it_recovers_its_parameters() {
    let (y, _) = by_hand(&simulate(Ar::new(0), &[], &noise(), 4000, 3), 0.0);
    for y in [with_gaps(&y, 0.1, 3), y] {
        let fit = MaximumLikelihood::new().fit::<StudentT>(&Arma::new(1, 1).robust(), y).unwrap();
        assert_recovers(&fit, &[0.7, 0.4, 0.0, 2.0, 4.0]);
    }
    let (model, skewed) = (Smoothing::new().season(7).robust(), law("skew_t", &[0.0, 1.0, 1.5, 4.0]));
    let fit = MaximumLikelihood::new()
        .fit::<SkewT>(&model, simulate(&model, &[1.2, 0.3], &skewed, 4000, 4))
        .unwrap();
    assert_recovers(&fit, &[1.2, 0.3, -skewed.mean().unwrap(), 1.0, 1.5, 4.0]);
}

#[test]
fn a_wild_value_is_neither_carried_on_nor_repeated() {
    let model = Smoothing::new().season(12);
    let clean = simulate(model.clone().robust(), &[0.6, 0.3], &noise(), 240, 5);
    let medians =
        |model: &Smoothing, y: &[f64]| given(model, &[0.6, 0.3], &noise(), y).forecast(12).unwrap().medians();
    for position in [0, 100, 235, 239] {
        let mut y = clean.clone();
        y[position] += 500.0;
        let change = |model: &Smoothing| {
            medians(model, &y)
                .iter()
                .zip(medians(model, &clean))
                .map(|(a, b)| (a - b).abs())
                .fold(0.0, f64::max)
        };
        assert!(
            change(&model.clone().robust()) < 2.5 && (position < 200 || change(&model) > 100.0),
            "at {position}"
        );
    }
}

#[test]
fn a_wild_value_spoils_neither_the_seasonal_shape_nor_the_start() {
    let model = Smoothing::new().season(12).robust();
    // The peak in each December is no wild value.
    let season =
        |t: usize| 5.0 * (t as f64 * std::f64::consts::TAU / 12.0).sin() + 100.0 * f64::from(t % 12 == 11);
    let errors = simulate(Ar::new(0), &[], &Normal::default(), 96, 7);
    for (position, size) in [(0, 1e4), (1, -1e4), (50, 1e3), (50, 1e12), (95, 1e6)] {
        let mut y = Vec::from_iter((0..96).map(|t| season(t) + errors[t]));
        (y[2], y[position]) = (f64::NAN, size);
        let forecast = MaximumLikelihood::new().fit::<StudentT>(&model, y).unwrap().forecast(12).unwrap();
        for (h, interval) in forecast.intervals(0.8).unwrap().into_iter().enumerate() {
            let is_right = interval.contains(season(h)) && interval.upper - interval.lower < 6.0;
            assert!(is_right, "{size} at {position}: {interval:?} for {}", season(h));
        }
    }
}

#[test]
fn criteria_tell_it_from_the_linear_filter() {
    let models = [Smoothing::new(), Smoothing::new().robust()];
    for truth in &models {
        let y = simulate(truth, &[0.6], &noise(), 1000, 6);
        let fits = models.clone().map(|model| MaximumLikelihood::new().fit::<StudentT>(&model, &y).unwrap());
        assert_eq!(Aic.rank(&fits).unwrap().best().description().starts_with("robust"), truth == &models[1]);
    }
}

#[test]
fn its_intervals_cover_on_short_series() {
    let (model, mut covered) = (Smoothing::new().robust(), [0.0; 2]);
    for seed in 0..300 {
        let y = simulate(&model, &[0.8], &noise(), 66, seed);
        let fit = MaximumLikelihood::new().fit::<StudentT>(&model, &y[..60]).unwrap();
        let intervals =
            fit.forecast(Horizon::new(6).parameter_uncertainty()).unwrap().intervals(0.9).unwrap();
        for (share, h) in covered.iter_mut().zip([0, 5]) {
            *share += f64::from(intervals[h].contains(y[60 + h])) / 300.0;
        }
    }
    assert!(covered.iter().all(|share| (0.85..0.95).contains(share)), "{covered:?}");
}

#[test]
fn normal_noise_changes_nothing_and_light_tails_are_refused() {
    let (ml, model) = (MaximumLikelihood::new(), Arma::new(1, 1));
    let [linear, robust] =
        [model, model.robust()].map(|model| ml.fit::<Normal>(&model, datasets::NILE).unwrap());
    assert_close(values(&robust), values(&linear), 2e-3);
    assert_refused(
        ml.fit::<SkewNormal>(&model.robust(), datasets::NILE),
        "unsupported",
        "robust filter with skew_normal",
    );
    assert_refused(
        Em::new().fit::<StudentT>(&model.robust(), datasets::NILE),
        "unsupported",
        "robust filter",
    );
    assert_refused(robust.process().innovations(datasets::NILE, 0.0), "unsupported", "without a family");
}
