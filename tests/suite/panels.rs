//! Many series that learn from each other, and add up.

use std::time::{Duration, Instant};

use rand_distr::{Poisson, StandardNormal};
use skewcast::Watch;
use skewcast::panel::{PanelForecast, PanelSelection};
use skewcast::prelude::*;

use crate::operational::{daily, noisy};
use crate::*;

const NO_KEYS: &[(&str, &str)] = &[];

fn panel_of(series: impl IntoIterator<Item = impl Into<Series>>) -> Panel {
    series.into_iter().enumerate().fold(Panel::new(), |panel, (i, y)| panel.series(i.to_string(), NO_KEYS, y))
}

/// Weekly series of 70 values, of different sizes.
fn shops(count: usize) -> Vec<Vec<f64>> {
    (0..count).map(|i| noisy(70, i as u64, |t| (1.0 + i as f64) * daily(t))).collect()
}

fn weekly(panel: &Panel) -> PanelSelection {
    panel.search(&Search::new().period(7)).unwrap()
}

/// The mean distance of the medians from the truth, in proportion.
fn error(forecast: &Forecast, from: usize, truth: impl Fn(usize) -> f64) -> f64 {
    let errors =
        forecast.medians().into_iter().zip(from..).map(|(median, t)| (median / truth(t) - 1.0).abs());
    errors.sum::<f64>() / forecast.horizon() as f64
}

fn kinds(warnings: &[Warning]) -> Vec<&str> {
    warnings.iter().map(Warning::kind).collect()
}

fn all_quantiles(forecast: &PanelForecast) -> Vec<f64> {
    let total = forecast.aggregate(NO_KEYS).unwrap();
    let all = forecast.iter().filter_map(|(_, forecast)| forecast.ok()).chain([&total]);
    all.flat_map(|forecast| forecast.quantiles(&[0.05, 0.5, 0.95]).unwrap()).collect()
}

#[test]
fn a_new_product_takes_its_season_and_its_errors_from_the_others() {
    let (mut errors, mut inside, mut width) = (0.0, 0.0, 0.0);
    let whole = Vec::from_iter((100..140).map(|seed| noisy(84, seed, daily)));
    let new = whole.iter().enumerate().map(|(i, y)| y[66 - i % 4..70].to_vec());
    let selection = weekly(&panel_of(new.chain(shops(20))));
    for (i, y) in whole.iter().enumerate() {
        let series = selection.series(&i.to_string()).unwrap();
        assert!(series.borrowed() == ["season 7"] && !kinds(&series.warnings()).contains(&"season_left_out"));
        let forecast = series.forecast(14).unwrap();
        errors += error(&forecast, 70, daily) / 40.0;
        let band = forecast.steps()[6].interval(0.9).unwrap();
        width += (band.upper - band.lower) / daily(76) / 40.0;
        inside += forecast
            .intervals(0.9)
            .unwrap()
            .iter()
            .zip(&y[70..])
            .filter(|(band, y)| band.contains(**y))
            .count() as f64;
    }
    // Alone, the season would leave 30%. The mean of four values with 3% of noise is 1.2% out.
    assert!(errors < 0.025, "{errors}");
    // The true width is 9.9% of the median.
    assert!(inside / 560.0 > 0.87 && width < 0.145, "{inside} {width}");
}

#[test]
fn a_short_series_that_is_unlike_its_group_keeps_its_own_noise_and_season() {
    let noise = |seed: u64| simulate(Ar::new(0), &[], &Normal::new(0.0, 0.3).unwrap(), 19, seed);
    let wild = Vec::from_iter(
        (0..20).map(|seed| Vec::from_iter(noise(seed).iter().zip(58..).map(|(x, t)| daily(t) * x.exp()))),
    );
    let panel = panel_of(wild.iter().map(|y| y[..12].to_vec()).chain(shops(30))).series(
        "flat",
        NO_KEYS,
        noisy(6, 1, |_| 50.0),
    );
    let forecast = weekly(&panel).forecast(7).unwrap();
    let inside = |(i, y): (usize, &Vec<f64>)| {
        let bands = forecast.series(&i.to_string()).unwrap().intervals(0.9).unwrap();
        bands.iter().zip(&y[12..]).filter(|(band, y)| band.contains(**y)).count() as f64
    };
    // The group's intervals would hold 15%.
    assert_close([wild.iter().enumerate().map(inside).sum::<f64>() / 140.0], [0.9], 0.08);
    assert!(error(forecast.series("flat").unwrap(), 0, |_| 50.0) < 0.05);
}

#[test]
fn no_odd_series_keeps_a_new_one_from_its_season() {
    let rounded = Vec::from_iter((1..=70).map(|k| vec![0.3 / f64::from(k); k as usize].iter().sum()));
    let ancient =
        Vec::from_iter(simulate(Ar::new(0), &[], &Normal::default(), 700, 1).iter().map(|x| x.exp()));
    let mut spiked = noisy(70, 1, daily);
    spiked[30] = 1e300;
    for odd in [rounded, ancient, spiked] {
        let panel = panel_of(shops(12)).series("odd", NO_KEYS, odd).series(
            "new",
            NO_KEYS,
            &noisy(70, 99, daily)[66..],
        );
        assert!(error(weekly(&panel).forecast(7).unwrap().series("new").unwrap(), 70, daily) < 0.04);
    }
}

#[test]
fn a_key_whose_groups_have_opposite_seasons_gives_each_its_own() {
    let truth = |side: usize, t: usize| if side == 0 { daily(t) } else { 1e4 / daily(t) };
    let add = |panel: Panel, i: usize| {
        let y = noisy(70, i as u64, |t| truth(i % 2, t));
        let keys = [("side", ["left", "right"][i % 2]), ("colour", ["red", "green", "blue"][i % 3])];
        panel.series(i.to_string(), &keys, &y[if i < 2 { 66 } else { 0 }..])
    };
    let forecast = weekly(&(0..18).fold(Panel::new(), add)).forecast(7).unwrap();
    for side in 0..2 {
        let error = error(forecast.series(&side.to_string()).unwrap(), 70, |t| truth(side, t));
        assert!(error < 0.06, "{side}: {error}");
    }
}

#[test]
fn a_season_adds_to_series_that_can_be_negative() {
    let series = |i: u64| {
        Vec::from_iter(noisy(70, i, |_| 100.0).iter().enumerate().map(|(t, y)| y + daily(t) - 200.0))
    };
    let panel = panel_of((0..8).map(series)).series("short", NO_KEYS, &series(9)[60..]);
    let forecast = weekly(&panel).forecast(7).unwrap();
    let medians = forecast.series("short").unwrap().medians();
    assert!(
        medians.iter().zip(70..).all(|(median, t)| (median - daily(t) + 100.0).abs() < 6.0),
        "{medians:?}"
    );
}

#[test]
fn a_promotion_that_a_series_never_had_gets_the_effect_that_others_saw() {
    let series = |i: usize| {
        let is_on = move |t: usize| i > 0 && t == 5 + 2 * i;
        let y = noisy(52, i as u64, |t| if is_on(t) { 180.0 } else { 100.0 });
        Series::from(y)
            .regressors(Regressors::new().column("promotion", (0..52).map(|t| f64::from(is_on(t)))))
    };
    let selection = panel_of((0..20).map(series)).search(&Search::new()).unwrap();
    let coming =
        |x: f64| selection.forecast_with(2, |_| Regressors::new().column("promotion", [0.0, x])).unwrap();
    assert_close(coming(1.0).series("0").unwrap().medians(), [100.0, 180.0], 0.04);
    assert_eq!(kinds(&coming(9999.0).series("0").unwrap().warnings()), ["regressor_out_of_range"]);
    assert_refused(coming(f64::NAN).series("0"), "invalid_value", "regressor promotion");
    assert_refused(selection.forecast(2).unwrap().series("0"), "mismatch", "regressor promotion");
}

#[cfg(feature = "calendar")]
#[test]
fn a_new_shop_takes_the_effect_of_a_holiday_that_it_has_not_met() {
    let calendar = Calendar::new("2021-01-04", "P1D").unwrap().country("US").unwrap();
    let end = calendar.position("2023-06-28").unwrap();
    let is_off = calendar.regressors(0..end + 14).unwrap().iter().next().unwrap().1.to_vec();
    let truth = |t: usize| daily(t) * (1.0 - 0.5 * is_off[t]);
    let shop = |seed: u64, first: usize| {
        Series::from(&noisy(end, seed, truth)[first..]).calendar(calendar.starting_at(first).unwrap())
    };
    let late = Series::from(noisy(30, 9, truth)).calendar(calendar.clone());
    let panel = panel_of((0..4).map(|seed| shop(seed, 0)))
        .series("new", NO_KEYS, shop(5, end - 8))
        .series("ended", NO_KEYS, late);
    let forecast = panel.search(&Search::new()).unwrap().forecast(14).unwrap();
    let new = forecast.series("new").unwrap();
    assert_eq!(new.dates().unwrap()[6], "2023-07-04");
    assert_close(new.medians().iter().zip(end..).map(|(median, t)| median / truth(t)), [1.0; 14], 0.08);
    assert_refused(forecast.series("ended"), "unsupported", "end together");
    assert_eq!(forecast.aggregate(NO_KEYS).unwrap().dates(), new.dates());
}

#[test]
fn unrelated_series_lose_nothing() {
    let truth =
        |i: usize, t: usize| 100.0 + 20.0 * (((i + 1) * (t % 12 + 1) * (t % 12 + 3 + i)) as f64).sin();
    let (search, all) =
        (Search::new().period(12), Vec::from_iter((0..24).map(|i| noisy(60, i as u64, |t| truth(i, t)))));
    let forecast = panel_of(&all).search(&search).unwrap().forecast(12).unwrap();
    let (mut together, mut alone) = (0.0, 0.0);
    for (i, y) in all.iter().enumerate() {
        together += error(forecast.series(&i.to_string()).unwrap(), 60, |t| truth(i, t));
        alone += error(&search.run(y).unwrap().forecast(12).unwrap(), 60, |t| truth(i, t));
    }
    assert!(together < 1.02 * alone, "{together} {alone}");
}

/// The true probabilities of the 90% intervals of the sum of 12 series, 1 and 6 steps ahead and over all 6, each as a mean over panels.
/// Each series is 100 + `loading` · AR(1) + noise.
fn coverage(loading: fn(usize) -> f64) -> [f64; 3] {
    const PANELS: u64 = 24;
    let mut covered = [0.0; 3];
    for seed in 0..PANELS {
        let (common, mut rng) =
            (simulate(Ar::new(1), &[0.5], &Normal::default(), 120, seed), seeded(1000 + seed));
        let series = |i: usize| {
            Vec::from_iter(
                common.iter().map(|x| 100.0 + loading(i) * x + rng.sample::<f64, _>(StandardNormal)),
            )
        };
        let sum = panel_of(Vec::from_iter((0..12).map(series)))
            .search(&Search::new())
            .unwrap()
            .forecast(6)
            .unwrap();
        let (sum, weight) = (sum.aggregate(NO_KEYS).unwrap(), (0..12).map(loading).sum::<f64>());
        for (covered, steps) in covered.iter_mut().zip([1..=1, 6..=6, 1..=6]) {
            let reach = |from: i32| {
                steps.clone().filter(|&h| h >= from).map(|h| weight * 0.5f64.powi(h - from)).sum::<f64>()
            };
            let count = 12.0 * steps.clone().count() as f64;
            let variance = count + (1..=6).map(|from| reach(from).powi(2)).sum::<f64>();
            let law = Normal::new(100.0 * count + reach(0) * common[119], variance.sqrt()).unwrap();
            let band =
                sum.total(*steps.start() as usize..=*steps.end() as usize).unwrap().interval(0.9).unwrap();
            *covered += (law.cdf(band.upper) - law.cdf(band.lower)) / PANELS as f64;
        }
    }
    covered
}

#[test]
fn an_aggregates_interval_covers_whether_its_series_move_together_apart_or_alone() {
    // Under a common shock, independent errors would cover 45%.
    let loadings: [fn(usize) -> f64; 3] = [|_| 1.5, |_| 0.0, |i| if i < 8 { 1.5 } else { -1.5 }];
    for [first, sixth, total] in loadings.map(coverage) {
        assert_close([first, sixth], [0.9; 2], 0.05);
        // Each search allows for a drift in its level, which these series lack.
        assert!((0.87..0.99).contains(&total), "{total}");
    }
}

#[test]
fn means_and_paths_add_up_by_nested_and_crossed_keys_and_stay_whole() {
    let mut rng = seeded(1);
    let add = |panel: Panel, i: usize| {
        let y = Vec::from_iter(
            (0..if i < 2 { 5 } else { 56 })
                .map(|t| rng.sample(Poisson::new(daily(t) * 0.02 * (1 + i) as f64).unwrap())),
        );
        panel.series(
            i.to_string(),
            &[("region", ["north", "south"][i % 2]), ("kind", ["a", "b", "c"][i % 3])],
            y,
        )
    };
    let forecast = weekly(&(0..12).fold(Panel::new(), add)).forecast(4).unwrap();
    let total = forecast.aggregate(NO_KEYS).unwrap();
    let paths = |forecast: &Forecast| forecast.paths(200, &mut seeded(3)).unwrap();
    let series = Vec::from_iter(forecast.iter().map(|(_, forecast)| forecast.unwrap().clone()));
    let by = |names: &[&str]| {
        Vec::from_iter(forecast.aggregates(names).unwrap().into_values().map(Result::unwrap))
    };
    for (parts, count) in [(series, 12), (by(&["region"]), 2), (by(&["kind", "region"]), 6), (by(&[]), 1)] {
        let mean = |h: usize| parts.iter().map(|part| part.means()[h].unwrap()).sum::<f64>();
        assert_close((0..4).map(mean), total.means().into_iter().flatten(), 1e-12);
        assert_eq!(
            (parts.len(), parts.iter().map(paths).reduce(|a, b| a + b).unwrap()),
            (count, paths(&total))
        );
        assert!(parts.iter().flat_map(paths).all(|y| y >= 0.0 && y.fract() == 0.0));
    }
    assert_eq!(total.total(..).unwrap().quantile(0.999).unwrap().fract(), 0.0);
    assert_refused(forecast.aggregates(&["colour"]), "unknown_name", "region");
    assert_refused(forecast.aggregate(&[("region", "east")]), "unsupported", "region = east");
}

#[test]
fn a_bad_series_has_its_own_error_and_its_aggregates_say_so() {
    let good = panel_of(shops(5)).series("short", NO_KEYS, &shops(1)[0][66..]);
    let ragged = Series::from(&[1.0, 2.0]).regressors(Regressors::new().column("x", [1.0]));
    let bad = good
        .clone()
        .series("x", &[("kind", "bad")], &[1.0, f64::INFINITY])
        .series("y", NO_KEYS, Vec::new())
        .series("z", NO_KEYS, ragged);
    let [good, bad] = [good, bad].map(|panel| weekly(&panel).forecast(3).unwrap());
    assert_eq!(all_quantiles(&bad), all_quantiles(&good));
    assert_refused(bad.series("x"), "invalid_value", "position 1");
    assert_refused(bad.series("z"), "mismatch", "regressor x");
    assert!(bad.aggregate(NO_KEYS).unwrap().warnings()[0].to_string().ends_with("x, y and z"));
    assert_refused(bad.aggregate(&[("kind", "bad")]), "unsupported", "for x");
    assert!(good.aggregate(NO_KEYS).unwrap().warnings().is_empty());

    assert_refused(Panel::new().search(&Search::new()), "unsupported", "without a series");
    assert_refused(
        panel_of(shops(2)).series("1", NO_KEYS, &[1.0]).search(&Search::new()),
        "unsupported",
        "the id 1",
    );
    assert_refused(panel_of(shops(2)).search(&Search::new().max_fits(0)), "invalid_parameter", "max_fits");
}

#[test]
fn series_with_few_times_in_common_say_that_their_dependence_is_assumed() {
    let forecast =
        panel_of([&[3.5, 4.5, 4.0], &[7.5, 6.5, 7.0]]).search(&Search::new()).unwrap().forecast(2).unwrap();
    assert_eq!(kinds(&forecast.aggregate(NO_KEYS).unwrap().warnings()), ["assumed_dependence"]);
}

#[test]
fn neither_the_order_nor_the_threads_change_a_bit() {
    let all =
        Vec::from_iter(shops(6).into_iter().enumerate().map(|(i, y)| (i.to_string(), y[12 * i..].to_vec())));
    let add = |panel: Panel, (id, y): &(String, Vec<f64>)| panel.series(id, NO_KEYS, y);
    let (panel, reversed) = (all.iter().fold(Panel::new(), add), all.iter().rfold(Panel::new(), add));
    #[cfg(feature = "rayon")]
    let reversed = reversed.threads(3);
    let [panel, reversed] =
        [panel, reversed].map(|panel| all_quantiles(&weekly(&panel).forecast(5).unwrap()));
    assert_eq!(panel, reversed);
}

#[test]
fn updates_keep_the_season_in_step_through_gaps_and_refusals() {
    let whole = Vec::from_iter((0..3).map(|seed| noisy(73, 50 + seed, daily)));
    let mut selection = weekly(&panel_of(whole.iter().map(|y| y[64..70].to_vec()).chain(shops(6))));
    let cdf = selection.forecast(1).unwrap().series("0").unwrap().steps()[0].cdf(whole[0][70]);
    let surprises = selection.update_all([("0", &whole[0][70..]), ("1", &whole[1][70..72])]).unwrap();
    assert_eq!(surprises["0"].as_ref().unwrap()[0].cdf, Some(cdf));
    assert_refused(surprises["1"].clone(), "mismatch", "most of the panel");
    assert_refused(selection.update_all([("9", &[1.0])]), "unsupported", "the id 9");

    let newest = selection.shared().search(&Search::new().period(7), NO_KEYS, &whole[2][69..]).unwrap();
    selection.insert("newest", newest).unwrap();
    let forecast = selection.forecast(7).unwrap();
    for id in ["0", "1", "2", "3", "newest"] {
        assert!(error(forecast.series(id).unwrap(), 73, daily) < 0.05, "{id}");
    }
    assert!(selection.remove("newest") && selection.ids().count() == 9);
}

#[test]
fn what_is_shared_gives_one_series_the_forecast_that_it_has_in_the_panel() {
    let (new, search) = (&shops(1)[0][65..], Search::new().period(7));
    let selection = weekly(&panel_of(shops(8)).series("new", NO_KEYS, new));
    let quantiles = |forecast: Result<Forecast, Error>| forecast.unwrap().quantiles(&[0.1, 0.9]).unwrap();
    let apart = selection.shared().search(&search, NO_KEYS, new).unwrap();
    assert_eq!(quantiles(apart.forecast(7)), quantiles(selection.series("new").unwrap().forecast(7)));
    let later =
        selection.shared().clone().advanced(2).search(&search, NO_KEYS, &noisy(72, 1, daily)[68..]).unwrap();
    assert!(error(&later.forecast(7).unwrap(), 72, daily) < 0.05);
}

#[cfg(feature = "serde")]
#[test]
fn a_panel_a_series_and_what_is_shared_are_saved_whole() {
    use serde_json::{from_str, to_string};
    use skewcast::panel::{PanelSeries, Shared};

    let (new, search) = (&shops(1)[0][65..], Search::new().period(7));
    let mut selection =
        weekly(&panel_of(shops(8)).series("new", &[("age", "new")], new).series("bad", NO_KEYS, Vec::new()));
    let text = to_string(&selection).unwrap();
    let mut loaded: PanelSelection = from_str(&text).unwrap();
    assert_eq!(to_string(&loaded).unwrap(), text);
    assert_refused(loaded.series("bad"), "unsupported", "at least 1 value");
    assert!(from_str::<Shared>(&text).unwrap_err().to_string().contains("a `PanelSelection` as a `Shared`"));

    let shared = to_string(selection.shared()).unwrap();
    assert!(shared.len() < 3000, "{}", shared.len());
    let apart = from_str::<Shared>(&shared).unwrap().search(&search, NO_KEYS, new).unwrap();
    let apart: PanelSeries = from_str(&to_string(&apart).unwrap()).unwrap();
    assert_eq!(
        apart.forecast(7).unwrap().medians(),
        selection.series("new").unwrap().forecast(7).unwrap().medians()
    );

    let [kept, loaded] = [&mut selection, &mut loaded].map(|panel| {
        panel.update_all([("new", &[61.0]), ("0", &[59.0])]).unwrap();
        all_quantiles(&panel.forecast(7).unwrap())
    });
    assert_eq!(kept, loaded);
}

#[test]
fn a_deadline_that_has_passed_stops_every_series_and_leaves_an_update_undone() {
    let (panel, over) = (panel_of(shops(3)), Watch::new().deadline(Instant::now()));
    let stopped = over.run(|| panel.search(&Search::new().period(7))).unwrap();
    assert!(stopped.ids().all(|id| stopped.series(id).is_err_and(|error| error.kind() == "deadline")));

    let ample = Watch::new().deadline(Instant::now() + Duration::from_secs(3600));
    let mut selection = ample.run(|| panel.search(&Search::new().period(7))).unwrap();
    assert_refused(over.run(|| selection.update_all([("0", &[60.0])])), "deadline", "");
    assert_eq!(
        all_quantiles(&selection.forecast(3).unwrap()),
        all_quantiles(&weekly(&panel).forecast(3).unwrap())
    );
}
