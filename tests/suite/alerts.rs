//! Alerts on runs of values, and on values whose regressor is missing.

use std::f64::consts::TAU;
use std::ops::Range;

use skewcast::forecast::Surprise;
use skewcast::prelude::*;

use crate::{assert_close, assert_refused, simulate, with_gaps};

fn ar1(coefficient: f64, length: usize, seed: u64) -> Vec<f64> {
    simulate(Ar::new(1), &[coefficient], &Normal::default(), length, seed)
}

fn quick() -> Search {
    let search = Search::new().families(&["normal"]).transforms([Transform::NONE, Transform::LOG]);
    search.max_orders(1, 1, 1).changing_scale(false).max_fits(12)
}

fn is_beyond(cdf: Option<f64>, level: f64) -> bool {
    cdf.map(|cdf| cdf.min(1.0 - cdf) < 0.5 * level).unwrap()
}

/// The share of `cdfs` that alert at a two-sided `level` is within three standard errors of it.
#[track_caller]
fn assert_level(cdfs: &[Option<f64>], level: f64) {
    let count = cdfs.len() as f64;
    let rate = cdfs.iter().filter(|&&cdf| is_beyond(cdf, level)).count() as f64 / count;
    println!("{rate:.4} of {count} at {level}");
    assert!((rate - level).abs() < 3.0 * (level * (1.0 - level) / count).sqrt(), "{rate} at {level}");
}

/// A series of which two regressors explain nearly all.
struct Driven {
    y: Vec<f64>,
    heat: Vec<f64>,
    price: Vec<f64>,
}

impl Driven {
    fn new(length: usize, seed: u64) -> Self {
        let (heat, price, noise) =
            (ar1(0.8, length, 3 * seed), ar1(0.0, length, 3 * seed + 1), ar1(0.5, length, 3 * seed + 2));
        let y = (0..length).map(|t| 200.0 + 5.0 * heat[t] - 3.0 * price[t] + noise[t]).collect();
        Self { y, heat, price }
    }

    fn at(&self, times: Range<usize>) -> Series {
        let column = |x: &[f64]| x[times.clone()].to_vec();
        let regressors =
            Regressors::new().column("heat", column(&self.heat)).column("price", column(&self.price));
        Series::from(column(&self.y)).regressors(regressors)
    }
}

#[test]
fn a_run_is_judged_by_the_forecast_before_it_without_its_gaps() {
    let y = ar1(0.7, 100, 1);
    let mut selection = quick().run(y).unwrap();
    assert_eq!(selection.update(0.1).unwrap().run_cdf, None);
    selection.judge_runs(3).unwrap();
    let first = selection.update(0.4).unwrap();
    assert_close(first.run_cdf, first.cdf, 1e-12);
    let total = selection.forecast(3).unwrap().weighted_total(&[1.0, 0.0, 1.0]).unwrap();
    let surprises = selection.update_all(&[-1.0, f64::NAN, -2.0, f64::NAN, f64::NAN, f64::NAN]).unwrap();
    assert_eq!(surprises[2].run_cdf, Some(total.cdf(-3.0)));
    assert!(surprises[4].run_cdf.is_some() && surprises[5].run_cdf.is_none());

    assert_refused(selection.judge_runs(usize::MAX), "limit", "the length of a run");
    assert_eq!(selection.run_length(), 3);
    selection.judge_runs(0).unwrap();
    assert_eq!(selection.update(0.1).unwrap().run_cdf, None);
}

#[test]
fn a_drop_of_six_hours_alerts_in_each_of_them() {
    let noise = ar1(0.9, 348, 2);
    let load = |t: usize| 1000.0 + 150.0 * (TAU * t as f64 / 24.0).sin() + 10.0 * noise[t];
    let mut selection = quick().period(24).run(Vec::from_iter((0..336).map(load))).unwrap();
    selection.judge_runs(6).unwrap();
    let usual = selection.update_all(Vec::from_iter((336..342).map(load))).unwrap();
    let dropped = selection.update_all(Vec::from_iter((342..348).map(|t| 0.7 * load(t)))).unwrap();
    let alerts = |surprise: &Surprise| is_beyond(surprise.cdf, 0.002) || is_beyond(surprise.run_cdf, 0.002);
    assert!(!usual.iter().any(alerts) && dropped.iter().all(alerts), "{usual:?} {dropped:?}");
    assert!(dropped[1..].iter().all(|surprise| surprise.run_cdf.unwrap() < 0.001), "{dropped:?}");
    assert!(dropped[2..].iter().all(|surprise| !is_beyond(surprise.cdf, 0.002)), "{dropped:?}");
}

/// The CDF of each of `count` runs of `length` that do not overlap.
fn separate_runs(
    selection: &mut Selection,
    block: impl Fn(Range<usize>) -> Series,
    length: usize,
    count: usize,
) -> Vec<Option<f64>> {
    selection.judge_runs(length).unwrap();
    let surprises = selection.update_all(block(300..300 + length * count)).unwrap();
    surprises.chunks(length).map(|run| run[length - 1].run_cdf).collect()
}

#[test]
#[ignore = "a simulation"]
fn runs_raise_false_alarms_at_their_level() {
    let of_series = |seed: u64| {
        let y = ar1(0.7, 400, seed);
        separate_runs(&mut quick().run(&y[..300]).unwrap(), |times| Series::from(&y[times]), 4, 25)
    };
    let cdfs = Vec::from_iter((0..8).flat_map(of_series));
    [0.5, 0.2, 0.05].into_iter().for_each(|level| assert_level(&cdfs, level));
}

#[test]
#[ignore = "a simulation"]
fn runs_keep_their_level_while_a_regressor_is_missing() {
    let of_series = |seed: u64| {
        let mut data = Driven::new(400, seed);
        data.heat[302..].fill(f64::NAN);
        separate_runs(&mut quick().run(data.at(0..300)).unwrap(), |times| data.at(times), 4, 25)
    };
    let cdfs = Vec::from_iter((0..8).flat_map(of_series));
    [0.5, 0.2, 0.05].into_iter().for_each(|level| assert_level(&cdfs, level));
}

#[test]
fn values_keep_their_level_while_a_regressor_is_missing() {
    for is_exponential in [false, true] {
        let mut data = Driven::new(800, 1);
        if is_exponential {
            data.y.iter_mut().for_each(|y| *y = (*y / 20.0).exp());
        }
        let mut selection = quick().run(data.at(0..300)).unwrap();
        // One, the other or both are missing at every time after the first few.
        data.heat = [&data.heat[..306], &with_gaps(&data.heat[306..], 0.6, 1)].concat();
        (300..800)
            .filter(|&t| t > 305 && (t % 3 == 0 || !data.heat[t].is_nan()))
            .for_each(|t| data.price[t] = f64::NAN);
        let surprises = selection.update_all(data.at(300..800)).unwrap();
        let is_missing = (300..800).map(|t| (data.heat[t] + data.price[t]).is_nan());
        assert!(surprises.iter().map(|surprise| surprise.missing_regressor).eq(is_missing));
        let judged = surprises.iter().filter(|surprise| surprise.missing_regressor);
        let cdfs = Vec::from_iter(judged.map(|surprise| surprise.cdf));
        [0.5, 0.1, 0.01].into_iter().for_each(|level| assert_level(&cdfs, level));
    }
}

#[test]
fn a_drop_alerts_through_a_long_outage_of_a_regressor() {
    let mut data = Driven::new(600, 2);
    data.heat[300..].fill(f64::NAN);
    data.y[599] *= 0.7;
    let mut selection = quick().run(data.at(0..590)).unwrap();
    assert_refused(selection.update_with(f64::INFINITY, &[f64::NAN, 0.0]), "invalid_parameter", "finite");
    let surprises = selection.update_all(data.at(590..600)).unwrap();
    assert!(surprises[9].missing_regressor && surprises[9].cdf.unwrap() < 1e-4, "{surprises:?}");
    assert!(!surprises[..9].iter().any(|surprise| is_beyond(surprise.cdf, 0.002)), "{surprises:?}");
}

#[cfg(feature = "serde")]
#[test]
fn alerts_are_the_same_in_a_block_and_when_saved_after_each_value() {
    let mut data = Driven::new(107, 3);
    (data.heat[101], data.heat[102], data.y[104]) = (f64::NAN, f64::NAN, f64::NAN);
    let mut selection = quick().run(data.at(0..100)).unwrap();
    selection.judge_runs(3).unwrap();
    let mut saved = serde_json::to_string(&selection).unwrap();
    for (t, expected) in (100..).zip(selection.update_all(data.at(100..107)).unwrap()) {
        let mut loaded: Selection = serde_json::from_str(&saved).unwrap();
        loaded.judge_runs(3).unwrap();
        assert_eq!(loaded.update_with(data.y[t], &[data.heat[t], data.price[t]]).unwrap(), expected);
        saved = serde_json::to_string(&loaded).unwrap();
        assert!(expected.run_cdf.is_some());
        assert_eq!(serde_json::from_value::<Surprise>(serde_json::json!(expected)).unwrap(), expected);
    }
    let gap = serde_json::to_string(&quick().run(datasets::NILE).unwrap().update(f64::NAN).unwrap()).unwrap();
    assert_eq!(gap, r#"{"cdf":null,"impossible":false,"run_cdf":null,"missing_regressor":false}"#);
}
