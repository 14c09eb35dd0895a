//! The guides that stand beside a search's members.

use skewcast::prelude::*;

use crate::*;

const LEVELS: [f64; 5] = [0.05, 0.25, 0.5, 0.75, 0.95];

/// A level whose slope wanders and fades, seen through noise.
fn wandering(length: usize, seed: u64) -> Vec<f64> {
    let level = simulate(Arma::new(1, 0).differences(1), &[0.85], &Normal::default(), length, seed);
    let noise = simulate(Ar::new(0), &[], &Normal::default(), length, seed + 1000);
    level.iter().zip(noise).map(|(level, noise)| 500.0 + level + 3.0 * noise).collect()
}

#[test]
fn guides_lower_the_loss_on_short_series_and_their_intervals_cover() {
    let score = |search: Search| {
        let (mut loss, mut inside) = (0.0, 0.0);
        for seed in 0..300 {
            let y = wandering(36, seed);
            let table = search.run(&y[..28]).unwrap().forecast(8).unwrap().quantiles(&LEVELS).unwrap();
            for (row, y) in table.rows().into_iter().zip(&y[28..]) {
                loss +=
                    LEVELS.iter().zip(row).map(|(p, q)| (p * (y - q)).max((p - 1.0) * (y - q))).sum::<f64>();
                inside += f64::from(row[0] <= *y && *y <= row[4]) / 2400.0;
            }
        }
        (loss, inside)
    };
    let (guided, alone) = (score(Search::new()), score(Search::new().guides(false)));
    assert!(guided.0 < 0.98 * alone.0 && guided.1 > 0.85 && guided.1 < 0.95, "{guided:?} {alone:?}");
}

#[test]
fn members_and_guides_have_the_weights_that_the_pool_lists() {
    let selection = Search::new().run(wandering(40, 1)).unwrap();
    let (pool, count) = (selection.pool(4).unwrap(), selection.members().len());
    for h in 0..4 {
        assert_close([pool.iter().map(|entry| entry.weights()[h]).sum()], [1.0], 1e-12);
    }
    for (guide, entry) in selection.guides().iter().zip(&pool[count..]) {
        assert!(entry.description().starts_with(guide.fit().description()));
        assert_close([guide.weight(4)], [entry.weights()[3]], 1e-6);
    }
    assert!(selection.members().is_sorted_by(|a, b| a.weight() >= b.weight()));
}

#[test]
fn guides_keep_to_the_limits_of_the_search() {
    let run = |search: Search| search.period(12).run(datasets::AIR_PASSENGERS).unwrap();
    assert!(run(Search::new().max_members(1)).guides().is_empty());
    let narrow = run(Search::new().max_orders(1, 1, 1).max_seasonal(0, 0, 0).transforms([Transform::LOG]));
    assert!(!narrow.guides().is_empty());
    for fit in narrow.guides().iter().map(|guide| guide.fit()) {
        assert!(
            fit.description().contains("log(y)")
                && fit.estimate("ma2").is_err()
                && fit.estimate("sma1").is_err()
        );
    }
}

#[test]
fn quantiles_means_and_paths_describe_one_law() {
    let noise = SkewT::new(0.0, 1.0, 3.0, 4.0).unwrap();
    for model in [Ar::new(1), Ar::new(1).scale(Scale::score_driven())] {
        let coefficients = [0.8, 0.1, 0.3, 0.65];
        let count = model.equation().unwrap().coefficient_names().len();
        let y =
            Vec::from_iter(simulate(model, &coefficients[..count], &noise, 300, 1).iter().map(|y| y + 50.0));
        let forecast = Search::new().run(y).unwrap().forecast(15).unwrap();
        let (last, paths) = (&forecast.steps()[14], forecast.paths(20_000, &mut seeded(1)).unwrap());
        for p in LEVELS {
            let y = last.quantile(p).unwrap();
            assert_close([last.cdf(y)], [p], 1e-9);
            assert_close(
                [paths.column(14).iter().filter(|&&own| own <= y).count() as f64 / 20_000.0],
                [p],
                0.015,
            );
        }
        let midpoints = (0..4000).map(|i| last.quantile((f64::from(i) + 0.5) / 4000.0).unwrap() / 4000.0);
        assert_close(last.mean(), [midpoints.sum()], 1e-3);
    }
}

#[test]
fn each_step_of_a_skewed_autoregression_loses_under_two_percent_to_the_truth() {
    let noise = law("skew_t", &[0.0, 1.0, 5.0, 6.0]);
    let y = simulate(Ar::new(1), &[0.7], &noise, 5000, 1);
    let truth = given(Ar::new(1), &[0.7], &noise, &y).forecast(20).unwrap();
    let found = Search::new().run(&y).unwrap().forecast(20).unwrap();
    for (found, truth) in found.steps().iter().zip(truth.steps()) {
        let outcomes =
            truth.quantiles(&Vec::from_iter((0..1000).map(|i| (f64::from(i) + 0.5) / 1000.0))).unwrap();
        let [of_found, of_truth] = [found, truth].map(|law| {
            let pinball = |(p, q): (&f64, f64)| {
                outcomes.iter().map(|y| (p * (y - q)).max((p - 1.0) * (y - q))).sum::<f64>()
            };
            LEVELS.iter().zip(law.quantiles(&LEVELS).unwrap()).map(pinball).sum::<f64>()
        });
        assert!(of_found < 1.02 * of_truth, "{of_found} {of_truth}");
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_saved_selection_keeps_its_guides_and_shapes() {
    let mut y = datasets::AIR_PASSENGERS.to_vec();
    y[100] *= 3.0;
    let mut selection = Search::new().periods([12.0, 30.5]).run(&y[..132]).unwrap();
    let mut loaded: Selection = serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap();
    assert!(loaded.guides().iter().any(|guide| guide.shape().is_some()));
    assert_eq!(loaded.update_all(&y[132..]).unwrap(), selection.update_all(&y[132..]).unwrap());
    let quantiles = |own: &Selection| own.forecast(30).unwrap().quantiles(&[1e-3, 0.5, 0.9]).unwrap();
    assert_eq!((quantiles(&loaded), loaded.aicc()), (quantiles(&selection), selection.aicc()));
}
