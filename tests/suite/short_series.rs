//! Inference on the 50 to 120 values that the papers work with. The tests print the figures in `docs/validation.md`.

use skewcast::dynamic::AnyEstimator;
use skewcast::forecast::Interval;
use skewcast::prelude::*;

use crate::*;

const AR1: f64 = 0.7;

/// The designs in which the observed information covers 41% to 71%.
fn sharp_designs() -> [(AnyUnivariate, usize); 6] {
    [
        (law("epsilon_skew_normal", &[0.0, 1.0, -0.6]), 50),
        (law("skew_normal", &[0.0, 1.0, 4.0]), 50),
        (law("skew_normal", &[0.0, 1.0, -6.0]), 100),
        (law("skew_generalized_normal", &[0.0, 1.0, 1.5, 3.0]), 60),
        (law("skew_t", &[0.0, 1.0, 3.0, 5.0]), 50),
        (law("gamma", &[2.0, 2.0]), 50),
    ]
}

fn fits(estimator: impl Into<AnyEstimator>, noise: &AnyUnivariate, length: usize, runs: u64) -> Vec<AnyFit> {
    let spec = Spec::with_family(Ar::new(1), noise.clone()).estimator(estimator);
    (0..runs).flat_map(|seed| spec.fit(simulate(Ar::new(1), &[AR1], noise, length, seed))).collect()
}

fn wald(fit: &AnyFit) -> Option<Interval> {
    fit.estimates()[0].interval(0.95).unwrap()
}

/// Nine fits in ten must have an interval for `ar1`, of which 87% hold the truth. They may not do so by being wide: the
/// median interval is at most twice what the estimates' real errors call for.
#[track_caller]
fn assert_holds(fits: &[AnyFit], interval: impl Fn(&AnyFit) -> Option<Interval>) {
    let intervals = Vec::from_iter(fits.iter().filter_map(interval));
    let given = intervals.len() as f64 / fits.len() as f64;
    let covered =
        intervals.iter().filter(|interval| interval.contains(AR1)).count() as f64 / intervals.len() as f64;
    let mut widths = Vec::from_iter(intervals.iter().map(|interval| interval.upper - interval.lower));
    widths.sort_by(f64::total_cmp);
    let mean_square = fits.iter().map(|fit| (values(fit)[0] - AR1).powi(2)).sum::<f64>() / fits.len() as f64;
    let width = widths[widths.len() / 2] / (3.92 * mean_square.sqrt());
    let (noise, method, count) = (fits[0].description(), fits[0].method(), fits[0].observations() + 1);
    let figures =
        format!("{noise}, {count} values, {method}: given {given:.3}, cover {covered:.3}, width {width:.2}");
    println!("{figures}");
    assert!(given >= 0.9 && covered >= 0.87 && width <= 2.0, "{figures}");
}

#[test]
fn ml_and_em_cover_where_half_of_the_fits_end_at_a_sharp_edge() {
    for (noise, length) in sharp_designs() {
        let fits = fits(MaximumLikelihood::new(), &noise, length, 600);
        assert_eq!(fits.len(), 600);
        assert_holds(&fits, wald);
    }
    assert_holds(&fits(Em::new(), &law("skew_normal", &[0.0, 1.0, 4.0]), 50, 600), wald);
}

#[test]
fn the_other_parameters_of_a_fit_on_its_bound_are_covered_too() {
    let truth = [AR1, 0.0, 1.0];
    let fits = fits(MaximumLikelihood::new(), &law("skew_normal", &[0.0, 1.0, 4.0]), 50, 600);
    let on_bound = Vec::from_iter(fits.iter().filter(|fit| values(*fit)[3] == 1000.0));
    assert!(on_bound.len() > 200);
    for (i, truth) in truth.into_iter().enumerate() {
        let holds = |fit: &&&AnyFit| fit.estimates()[i].interval(0.95).unwrap().unwrap().contains(truth);
        assert!(on_bound.iter().filter(holds).count() as f64 > 0.9 * on_bound.len() as f64, "{i}");
    }
}

#[test]
#[ignore = "a long simulation"]
fn every_family_covers_on_60_values_by_ml_and_by_moments() {
    for noise in estimators::members() {
        // On so few values the second mode of this member is nearly always the higher.
        let noise = if noise.name() == "skew_generalized_normal" {
            law(&noise.name(), &[0.0, 1.0, 3.0, 1.0])
        } else {
            noise
        };
        assert_holds(&fits(MaximumLikelihood::new(), &noise, 60, 600), wald);
        let runs = match &*noise.name() {
            // Few samples so short have four moments that a skew-t can match, and the other takes 0.3 s a fit.
            "skew_t" | "skew_generalized_normal" => continue,
            "generalized_lambda" => 100,
            _ => 300,
        };
        assert_holds(&fits(MethodOfMoments::new(), &noise, 60, runs), wald);
    }
}

#[test]
#[ignore = "a long simulation"]
fn modified_ml_and_profiles_cover_at_a_sharp_edge() {
    for (noise, length) in sharp_designs() {
        assert_holds(&fits(ModifiedMl::new(), &noise, length, 300), wald);
        let profile = |fit: &AnyFit| fit.scalar().unwrap().profile_interval("ar1", 0.95).ok();
        assert_holds(&fits(MaximumLikelihood::new(), &noise, length, 150), profile);
    }
}

#[test]
fn a_penalised_slant_stays_off_its_bound_and_costs_the_coefficient_nothing() {
    let designs = sharp_designs();
    for (noise, length) in [&designs[0], &designs[1], &designs[2], &designs[4]] {
        let [plain, penalised] = [false, true]
            .map(|penalised| fits(MaximumLikelihood::new().penalise_slant(penalised), noise, *length, 300));
        let is_on_bound = |fit: &&AnyFit| [0.999, 1000.0].contains(&values(*fit)[3].abs());
        assert!(
            plain.iter().filter(is_on_bound).count() > 60 && !penalised.iter().any(|fit| is_on_bound(&fit))
        );
        let squared_error =
            |fits: &[AnyFit]| fits.iter().map(|fit| (values(fit)[0] - AR1).powi(2)).sum::<f64>();
        assert!(squared_error(&penalised) < squared_error(&plain));
        assert_holds(&penalised, wald);
        for (i, truth) in (1..3).zip(noise.values()) {
            let intervals =
                Vec::from_iter(penalised.iter().flat_map(|fit| fit.estimates()[i].interval(0.95).unwrap()));
            let covered = intervals.iter().filter(|interval| interval.contains(truth)).count();
            println!("parameter {i}: {covered} of {}", intervals.len());
            assert!(covered as f64 >= 0.85 * intervals.len() as f64);
        }
    }
}

/// The penalised likelihood is written out here, and must fall to each side of the estimates.
#[test]
fn a_penalised_fit_maximises_azzalini_and_arellano_valles_function_and_reports_the_plain_likelihood() {
    let y = [0.1, 0.2, 0.3, 0.5, 0.6, 0.9, 1.1, 1.6, 2.0, 2.9];
    let ml = MaximumLikelihood::new().penalise_slant(true);
    let fit = ml.fit::<SkewNormal>(&Ar::new(0), &y).unwrap();
    let plain = |at: &[f64]| y.iter().map(|&y| law("skew_normal", at).ln_pdf(y)).sum::<f64>();
    let penalised = |at: &[f64]| plain(at) - 0.875_913 * (1.0 + 0.856_25 * at[2] * at[2]).ln();
    assert_close(fit.log_likelihood(), [plain(&values(&fit))], 1e-9);
    assert_eq!(fit.method(), "penalised maximum likelihood");
    for (i, step) in (0..3).flat_map(|i| [(i, 0.01), (i, -0.01)]) {
        let mut moved = values(&fit);
        moved[i] += step;
        assert!(penalised(&moved) < penalised(&values(&fit)));
    }
    assert_eq!(ml.fit::<StudentT>(&Ar::new(0), &y).unwrap().method(), "maximum likelihood");
    let rows = vector::rows(&vector::members()[0].0, 50, 1);
    assert_refused(ml.fit::<MultivariateNormal>(&Var::new(1), &rows), "unsupported", "penalised");
}

/// The modes are those of `tests/data/lynx_modes.py`.
#[test]
fn the_default_fit_finds_the_mode_that_rests_on_the_floor_of_the_lynx_series() {
    for (name, height, ar1) in
        [("epsilon_skew_normal", -937.011, 0.171), ("skew_generalized_normal", -923.335, 0.168)]
    {
        let family = skewcast::dynamic::family(name).unwrap();
        for sign in [1.0, -1.0] {
            let y = Vec::from_iter(datasets::LYNX.iter().map(|y| sign * y));
            let fit = MaximumLikelihood::new().estimate(&Ar::new(1), &family, y.into()).unwrap();
            assert_close([fit.log_likelihood().unwrap() - height, values(&fit)[0]], [0.0, ar1], 1e-3);
        }
    }
}

#[test]
fn a_p_value_is_uniform_under_its_null_and_agrees_with_the_interval() {
    let noise = law("student_t", &[0.0, 1.0, 5.0]);
    let fit = |seed| {
        MaximumLikelihood::new().estimate(
            &Ar::new(1),
            &noise,
            simulate(Ar::new(0), &[], &noise, 120, seed).into(),
        )
    };
    let estimates = Vec::from_iter((0..1000).map(|seed| fit(seed).unwrap().estimates()[0].clone()));
    for level in [0.05, 0.5] {
        let rejected = estimates.iter().filter(|estimate| estimate.p_value().unwrap() < level).count();
        assert_close([rejected as f64 / 1000.0], [level], 3.0 * (level * (1.0 - level) / 1000.0).sqrt());
    }
    let touching = estimates[0].interval(1.0 - estimates[0].p_value().unwrap()).unwrap().unwrap();
    assert_close([touching.lower * touching.upper], [0.0], 1e-12);
    let fixed = MaximumLikelihood::new().fix("ar1", 0.5).fit::<Normal>(&Ar::new(1), datasets::NILE).unwrap();
    assert_eq!(fixed.estimates()[0].p_value(), None);
}
