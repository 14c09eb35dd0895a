//! The automatic search, and backtests.

use skewcast::dynamic::Batch;
use skewcast::prelude::*;

use crate::*;

#[test]
fn the_search_finds_heavy_tails_and_keeps_every_candidate() {
    let y = simulate(Ar::new(1), &[0.6], &SkewT::new(0.0, 1.0, 4.0, 3.0).unwrap(), 1500, 1);
    let selection = Search::new().criterion(Bic).transforms([Transform::NONE]).run(&y).unwrap();
    let ranking = selection.ranking().unwrap();
    assert_eq!(ranking.best().description(), "AR(1) with skew_t noise");
    assert!(ranking.ranked().iter().all(|entry| entry.fit.terms() == ranking.best().terms()));
    assert_close([selection.members().iter().map(|member| member.weight()).sum()], [1.0], 1e-12);

    let narrow = Search::new().max_fits(10).max_members(1).max_orders(1, 0, 0).run(&y).unwrap();
    let ranking = narrow.ranking().unwrap();
    assert!(narrow.members().len() == 1 && ranking.ranked().len() + ranking.unranked().len() <= 10);
    assert!(ranking.ranked().iter().all(|entry| entry.fit.estimate("ma1").is_err()));
}

#[test]
fn a_long_doubly_integrated_series_is_differenced_twice() {
    let y = simulate(Arma::new(0, 0).differences(2), &[], &Normal::default(), 400, 2);
    let selection = Search::new().run(&y).unwrap();
    let width = selection.forecast(12).unwrap().step(12).unwrap().variance().unwrap().sqrt();
    // The psi weights are 1, 2, 3, …
    assert_close([width / (1..=12).map(|j| f64::from(j * j)).sum::<f64>().sqrt()], [1.0], 0.2);
}

#[test]
fn a_backtest_of_a_known_normal_has_the_closed_form_scores() {
    let standard = |y: Series| Ok(given(Ar::new(0), &[], &law("normal", &[0.0, 1.0]), y));
    let scores =
        Backtest::new(4, 1).probabilities(&[0.5]).run(&[0.0, 2.0, 0.0, 2.0, 1.0], standard).unwrap().overall;
    assert_close(
        [scores.mse, scores.mae, scores.mase, scores.pinball, scores.coverage],
        [1.0, 1.0, 0.5, 0.5, 1.0],
        1e-9,
    );
    // The CRPS of N(0, 1) at z is z (2Φ(z) − 1) + 2φ(z) − 1/√π.
    assert_close([scores.crps, scores.log_score], [0.602_441_357_6, 1.418_938_533_2], 1e-3);
}

#[test]
fn a_backtest_never_sees_the_future_and_favours_the_true_family() {
    let y = simulate(Ar::new(1), &[0.6], &Gamma::new(3.0, 1.0).unwrap(), 1500, 3);
    let (backtest, mut lengths) = (Backtest::new(500, 2).refit_every(400), Vec::new());
    let gamma = backtest.run(&y, |past| {
        lengths.push(past.values().len());
        MaximumLikelihood::new().fit::<Gamma>(&Ar::new(1), past)
    });
    let (gamma, normal) = (
        gamma.unwrap(),
        backtest.run(&y, |past| MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), past)).unwrap(),
    );
    assert_eq!(lengths, [500, 900, 1300]);
    assert!(gamma.overall.crps < normal.overall.crps && gamma.steps[0].mse < gamma.steps[1].mse);
}

#[test]
#[ignore = "needs SKEWCAST_DATA"]
fn restricted_every_m3_series_gets_a_finite_forecast() {
    let text = std::fs::read_to_string(std::env::var("SKEWCAST_DATA").unwrap() + "/m3.jsonl").unwrap();
    let all: Vec<_> = text.lines().map(reference).collect();
    let batch = Batch::new();
    #[cfg(feature = "rayon")]
    let batch = batch.threads(0);
    let results = batch.run(&all, |series| {
        let size = |key: &str| numbers(&series[key])[0] as usize;
        Search::new()
            .period(size("frequency"))
            .run(numbers(&series["train"]))?
            .forecast(size("horizon"))?
            .quantiles(&[0.01, 0.5, 0.99])
    });
    assert_eq!(results.len(), 3003);
    for (series, result) in all.iter().zip(results) {
        assert!(
            result.as_ref().is_ok_and(|quantiles| quantiles.iter().all(|y| y.is_finite())),
            "{}: {result:?}",
            series["id"]
        );
    }
}

#[test]
fn without_guides_the_forecast_is_the_mixture_of_its_members() {
    let selection = Search::new().period(12).guides(false).run(datasets::AIR_PASSENGERS).unwrap();
    let below = |forecast: Forecast| forecast.step(3).unwrap().cdf(480.0);
    let pool = selection.pool(3).unwrap();
    assert!(pool.len() == selection.members().len() && pool.len() > 1);
    let weighted =
        (0..pool.len()).map(|i| pool[i].weights()[2] * below(selection.member_forecast(i, 3).unwrap()));
    // A table of quantiles holds the mixture to this.
    assert_close([weighted.sum()], [below(selection.forecast(3).unwrap())], 2e-3);
    assert_refused(selection.member_forecast(99, 3), "invalid_parameter", "member");
}

#[test]
fn a_value_after_a_gap_longer_than_any_horizon_has_a_cdf() {
    let mut selection = Search::new().families([law("normal", &[0.0, 1.0])]).run(datasets::NILE).unwrap();
    selection.update_all(vec![f64::NAN; skewcast::limits::HORIZON + 5]).unwrap();
    assert!(selection.update(900.0).unwrap().cdf.is_some_and(|cdf| cdf > 0.01 && cdf < 0.99));
}

#[test]
fn settings_that_cannot_be_met_are_refused() {
    let negative: Vec<f64> = datasets::NILE.iter().map(|y| y - 800.0).collect();
    assert_refused(Search::new().transforms([Transform::LOG]).run(negative), "invalid_value", "position");
    assert_refused(Transform::NONE.shift(5.0), "invalid_parameter", "shift");
    let backtest = Backtest::new(10, 1).period(12).run(datasets::NILE, |past| Search::new().run(past));
    assert_refused(backtest, "too_short", "MASE");
}

#[test]
fn a_positive_family_is_tried_beyond_the_designs_that_lead() {
    for seed in 0..20 {
        let y = simulate(Ar::new(1), &[0.8], &Gamma::new(4.0, 1.0).unwrap(), 25, seed);
        let selection = Search::new().families([law("log_normal", &[0.0, 1.0])]).run(y).unwrap();
        assert!(selection.description().contains("log_normal"), "{seed}: {selection}");
    }
}

#[test]
fn a_season_that_is_too_long_to_model_gets_a_warning() {
    let warns = |n: usize| {
        let selection = Search::new().period(12).run(&datasets::AIR_PASSENGERS[..n]).unwrap();
        selection.warnings().contains(&Warning::SeasonLeftOut)
    };
    assert!(warns(23) && !warns(24));
}

/// A river that falls steadily, and floods only once it is low.
pub fn river(length: usize) -> Vec<f64> {
    let draws = simulate(Ar::new(0), &[], &Normal::default(), 2 * length, 1);
    let next = |level: &mut f64, draws: &[f64]| {
        let floods = *level < 1.0 && draws[0] > 1.3;
        *level = if floods { 2.0 + 0.3 * draws[1] } else { 0.95 * *level + 0.02 * draws[1] };
        Some(level.exp())
    };
    draws.chunks(2).scan(1.0, next).collect()
}

#[test]
fn later_steps_spread_no_wider_than_the_series_ever_did() {
    let y = river(1500);
    let largest = y.iter().copied().fold(0.0, f64::max);
    let selection = Search::new().families([law("student_t", &[0.0, 1.0, 5.0])]).run(&y).unwrap();
    let forecast = selection.forecast(40).unwrap();
    let own = selection.members()[0].fit().forecast(Horizon::new(40).parameter_uncertainty()).unwrap();

    let last = &forecast.steps()[39];
    let band = last.interval(0.9).unwrap();
    let inside = y.iter().filter(|&&y| band.contains(y)).count() as f64 / 1500.0;
    assert!(inside > 0.8 && last.quantile(0.99).unwrap() < 2.0 * largest, "{band} holds {inside}");
    assert!(
        (own.steps()[39].cdf(last.median()) - 0.5).abs() > 0.1 || own.steps()[39].sf(2.0 * largest) > 0.02
    );

    // The quantiles, the CDF, the density and the paths still describe one law, above its mass at 0.
    let paths = forecast.paths(20_000, &mut seeded(1)).unwrap();
    for p in [last.cdf(0.0) + 0.005, 0.1, 0.4, 0.9, 0.995] {
        let y = last.quantile(p).unwrap();
        assert_close([last.cdf(y)], [p], 1e-9);
        assert_close([(last.cdf(y + 1e-6) - last.cdf(y - 1e-6)) / 2e-6 / last.ln_pdf(y).exp()], [1.0], 1e-4);
        assert_close(
            [paths.column(39).iter().filter(|&&own| own <= y).count() as f64 / 20_000.0],
            [p],
            0.012,
        );
    }
    let midpoints = (0..20_000).map(|i| last.quantile((f64::from(i) + 0.5) / 20_000.0).unwrap() / 20_000.0);
    assert_close(last.mean(), [midpoints.sum()], 0.02);
}

#[test]
fn a_true_model_is_left_as_it_is_at_later_steps() {
    let y = simulate(Ar::new(1), &[0.7], &StudentT::new(0.0, 1.0, 4.0).unwrap(), 2000, 1);
    let selection = Search::new().max_members(1).run(&y).unwrap();
    let own = selection.members()[0].fit().forecast(Horizon::new(20).parameter_uncertainty()).unwrap();
    let quantiles = |forecast: Forecast| forecast.quantiles(&[0.05, 0.5, 0.95]).unwrap();
    assert_close(quantiles(selection.forecast(20).unwrap()), quantiles(own), 0.03);
}

#[test]
fn rounded_values_do_not_shrink_the_intervals_to_nothing() {
    for seed in 0..6 {
        let noise = simulate(Ar::new(0), &[], &Normal::default(), 500, seed);
        let rounded: Vec<f64> = noise.iter().map(|e| (10.0 + 0.6 * e).round()).collect();
        let total = Arma::new(0, 0).differences(1).process(&[]).unwrap();
        let counter = total.series(&noise.iter().map(|&e| f64::from(e > 0.6)).collect::<Vec<_>>(), 0.0);
        for y in [rounded, counter] {
            let selection = Search::new().run(y).unwrap();
            let band = selection.forecast(1).unwrap().steps()[0].interval(0.9).unwrap();
            assert!(band.upper - band.lower > 0.5, "{band} from\n{selection}");
        }
    }
}
