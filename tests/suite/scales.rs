//! A scale that changes: estimates here, and forecasts in the submodule.

mod forecasts;

use skewcast::diagnostics::{arch_lm, christoffersen, kupiec, report};
use skewcast::fit::Status;
use skewcast::prelude::*;

use crate::*;

fn garch() -> Arma {
    Arma::new(0, 0).scale(Scale::garch())
}

#[test]
#[ignore = "needs SKEWCAST_DATA"]
fn restricted_garch_reproduces_fiorentini_calzolari_and_panattoni() {
    let path = std::env::var("SKEWCAST_DATA").unwrap() + "/../returns/dem2gbp.csv";
    let text = std::fs::read_to_string(path).unwrap();
    let y: Vec<f64> =
        text.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect();
    let fit = MaximumLikelihood::new().fit::<Normal>(&garch(), y).unwrap();
    let published = [
        ("location", -0.00619041, 0.00846212),
        ("omega", 0.0107613, 0.00285271),
        ("alpha1", 0.153134, 0.0265228),
        ("beta1", 0.805974, 0.0335527),
    ];
    for (name, value, error) in published {
        let own = fit.estimate(name).unwrap();
        assert_close([own.value() / value, own.standard_error().unwrap() / error], [1.0; 2], 5e-5);
    }
    assert_close(fit.log_likelihood(), [-1106.60788], 1e-8);
}

#[test]
fn the_likelihood_and_the_scales_follow_the_recursion() {
    let y = simulate(Arma::new(1, 0), &[0.4], &law("student_t", &[0.2, 3.0, 4.0]), 90, 1);
    let (omega, alpha, gamma, beta, a, b) = (0.9, 0.1, 0.15, 0.7, 0.3, -0.2);
    let season = |t: usize| {
        let angle = std::f64::consts::TAU * t as f64 / 7.5;
        (a * angle.cos() + b * angle.sin()).exp()
    };
    let x: Vec<f64> = (1..90).map(|t| (y[t] - 0.4 * y[t - 1] - 0.2) / season(t)).collect();
    for (scale, is_garch) in [(Scale::garch(), true), (Scale::score_driven(), false)] {
        let model = Arma::new(1, 0).scale(scale.asymmetric().season(7.5).harmonics(1));
        let fit =
            given(model, &[0.4, omega, alpha, gamma, beta, a, b], &law("student_t", &[0.2, 3.0, 4.0]), &y);
        let before = if is_garch { x.iter().map(|x| x * x).sum::<f64>() / 89.0 } else { 9.0 };
        let (mut square, mut total, mut deviations) =
            (omega + (alpha + gamma / 2.0 + beta) * before, 0.0, vec![]);
        for (t, x) in (1..).zip(&x) {
            // A t with 4 degrees of freedom has variance 2.
            let own = season(t) * f64::sqrt(if is_garch { square / 2.0 } else { square });
            total += law("student_t", &[0.0, own, 4.0]).ln_pdf(x * season(t));
            deviations.push(own * 2f64.sqrt());
            let news = if is_garch { x * x } else { 11.0 * x * x / (10.0 + x * x / square) };
            square = omega + (alpha + gamma * f64::from(*x < 0.0)) * news + beta * square;
        }
        assert_close(fit.log_likelihood(), [total], 1e-11);
        assert_close(fit.scales().unwrap().split_off(1), deviations.clone(), 1e-11);
        let raw = (1..).zip(&x).map(|(t, x)| x * season(t));
        assert_close(fit.residuals().unwrap().split_off(1), raw.clone().map(|u| u + 0.2), 1e-11);
        let standardised = raw.zip(deviations).map(|(u, deviation)| u / deviation);
        assert_close(fit.standardised_residuals().unwrap().split_off(1), standardised, 1e-11);
    }
}

#[test]
fn every_family_on_the_line_recovers_a_recursion() {
    let laws = [
        law("normal", &[0.3, 1.0]),
        law("student_t", &[0.3, 1.0, 5.0]),
        law("skew_normal", &[0.3, 1.0, 3.0]),
        law("skew_t", &[0.3, 1.0, -2.0, 6.0]),
        law("epsilon_skew_normal", &[0.3, 1.0, 0.4]),
        law("skew_generalized_normal", &[0.3, 1.0, 1.6, 1.5]),
        law("generalized_lambda", &[0.3, 1.0, -0.1, -0.03]),
        AnyUnivariate::new(
            LocationScale::new("gumbel", statrs::distribution::Gumbel::new(0.0, 1.0).unwrap()).unwrap(),
        ),
    ];
    for (noise, scale) in
        laws.iter().flat_map(|noise| [(noise, Scale::garch()), (noise, Scale::score_driven())])
    {
        let model = Arma::new(1, 1).scale(scale.asymmetric());
        // Score-driven news has the variance of the family at a scale of 1.
        let size = if scale == Scale::garch() { 1.0 } else { noise.variance().unwrap() };
        let truth = [0.5, 0.2, 0.1, 0.12 / size, 0.15 / size, 0.75];
        let y = simulate(model, &truth, noise, 15_000, 1);
        let fit = MaximumLikelihood::new().estimate(&model, noise, y.into()).unwrap();
        for (estimate, truth) in fit.estimates().iter().zip(truth) {
            let error = estimate.standard_error().unwrap();
            assert!(
                (estimate.value() - truth).abs() < 3.5 * error && error < 0.3 * truth,
                "{}",
                fit.summary()
            );
        }
        let derived = fit.estimates().iter().filter(|own| own.status() == Status::Derived).count();
        assert!(derived == 1 && (fit.innovation_mean().unwrap() - noise.mean().unwrap()).abs() < 0.1);
    }
}

#[test]
fn intervals_cover_with_gaps_seasons_regressors_and_a_transform() {
    let scale = Scale::garch().season(12.0).harmonics(1);
    let (bare, truth) =
        (Arma::new(1, 0).seasonal(0, 0, 1, 12).scale(scale), [0.5, 0.3, 0.1, 0.12, 0.78, 0.4, -0.2]);
    let x: Vec<f64> = (0..1500).map(|t| f64::from(t % 5 == 0)).collect();
    for share in [0.0, 0.1] {
        let mut covered = 0;
        for seed in 0..30 {
            let latent = simulate(bare, &truth, &law("student_t", &[0.0, 1.0, 7.0]), 1500, seed);
            let y: Vec<f64> = latent.iter().zip(&x).map(|(own, x)| (own + 2.0 * x).exp()).collect();
            let series =
                Series::from(with_gaps(&y, share, seed)).regressors(Regressors::new().column("x", x.clone()));
            let fit =
                MaximumLikelihood::new().fit::<StudentT>(&bare.transform(Transform::LOG), series).unwrap();
            let truth = truth[..2].iter().chain(&[2.0]).chain(&truth[2..]);
            covered += truth
                .zip(fit.estimates())
                .filter(|(truth, own)| own.interval(0.95).unwrap().unwrap().contains(**truth))
                .count();
        }
        assert!((218..=236).contains(&covered), "{covered} of 240 with {share} of gaps");
    }
}

#[test]
fn the_sandwich_covers_where_the_family_is_wrong() {
    let covered = [Covariance::Observed, Covariance::Sandwich].map(|covariance| {
        let covers = |seed: &u64| {
            let y = simulate(garch(), &[0.1, 0.15, 0.75], &law("student_t", &[0.0, 1.0, 6.0]), 4000, *seed);
            let fit = MaximumLikelihood::new().covariance(covariance).fit::<Normal>(&garch(), y).unwrap();
            fit.estimate("alpha1").unwrap().interval(0.95).unwrap().unwrap().contains(0.15)
        };
        (0..200).filter(covers).count()
    });
    assert!(covered[0] < 175 && covered[1] >= 182, "{covered:?}");
}

#[test]
fn a_seasonal_scale_gives_each_place_its_own_deviation() {
    let draws = simulate(Ar::new(0), &[], &Normal::default(), 400, 1);
    let y: Vec<f64> =
        draws.iter().zip([1.0, 5.0, 0.5, 2.0].iter().cycle()).map(|(z, width)| z * width).collect();
    let fit = MaximumLikelihood::new()
        .fit::<Normal>(&Ar::new(0).zero_mean().scale(Scale::seasonal(4.0)), &y)
        .unwrap();
    let own = (0..4).map(|place| (y[place..].iter().step_by(4).map(|y| y * y).sum::<f64>() / 100.0).sqrt());
    assert_close(fit.scales().unwrap()[..4].to_vec(), own, 1e-6);

    let (model, noise) =
        (Arma::new(1, 0).scale(Scale::seasonal(52.18).harmonics(1)), law("shifted_gamma", &[1.0, 6.0, 1.0]));
    let fit = MaximumLikelihood::new().estimate(
        &model,
        &noise,
        simulate(model, &[0.5, 0.3, 0.2], &noise, 5000, 1).into(),
    );
    assert_recovers(&fit.unwrap(), &[0.5, 0.3, 0.2, 1.0, 6.0, 1.0]);
}

#[test]
fn a_weak_recursion_is_not_lost_on_the_ridge_of_a_constant_scale() {
    for seed in 0..20 {
        let y = simulate(garch(), &[0.6, 0.05, 0.3], &Normal::default(), 1500, seed);
        let [free, near] = [MaximumLikelihood::new(), MaximumLikelihood::new().fix("beta1", 0.3)]
            .map(|estimator| estimator.fit::<Normal>(&garch(), &y).unwrap().log_likelihood().unwrap());
        assert!(free > near - 0.01, "{free} below {near} with seed {seed}");
    }
}

#[test]
fn a_glitch_spoils_neither_a_score_driven_fit_nor_a_search() {
    let mut y = simulate(Ar::new(0), &[], &Normal::default(), 600, 1);
    y[300] = 99_999_999.0;
    let fit = MaximumLikelihood::new().fit::<StudentT>(&Ar::new(0).scale(Scale::score_driven()), &y).unwrap();
    for forecast in [fit.forecast(1), Search::new().run(&y).unwrap().forecast(1)] {
        let band = forecast.unwrap().steps()[0].interval(0.9).unwrap();
        assert_close([band.lower, band.upper], [-1.645, 1.645], 0.35);
    }
}

#[test]
fn kupiec_allows_for_the_steps_of_a_rounded_model() {
    let y = Vec::from_iter(
        simulate(Ar::new(0), &[], &law("normal", &[0.0, 1.1]), 3000, 1).iter().map(|y| y.round()),
    );
    let fit = |past: Series| MaximumLikelihood::new().fit::<Normal>(&Arma::new(0, 0).rounded(1.0), past);
    let accuracy = Backtest::new(1500, 1).refit_every(1500).run(y, fit).unwrap();
    assert!(accuracy.overall.coverage > 0.95 && accuracy.kupiec.unwrap().p_value > 0.01);
}

#[test]
fn units_change_only_what_has_them() {
    let model = Ar::new(1).scale(Scale::garch().asymmetric());
    let y = simulate(model, &[0.3, 0.05, 0.05, 0.1, 0.85], &law("skew_t", &[0.0, 1.0, 1.0, 6.0]), 1500, 1);
    let [plain, moved] = [(0.0, 1.0), (1e-3, 1e-8)].map(|(shift, factor)| {
        MaximumLikelihood::new()
            .fit::<SkewT>(&model, Vec::from_iter(y.iter().map(|y| shift + factor * y)))
            .unwrap()
    });
    let mut back = values(&moved);
    back[1] *= 1e16;
    assert_close(back[..5].to_vec(), values(&plain)[..5].to_vec(), 1e-5);
}

#[test]
fn fixed_values_and_bounds_are_kept_and_reported() {
    let y = simulate(garch(), &[0.1, 0.15, 0.75], &Normal::default(), 1000, 1);
    let free = MaximumLikelihood::new().fit::<Normal>(&garch(), &y).unwrap();
    let fix = |all: MaximumLikelihood, name: &str| all.fix(name, free.estimate(name).unwrap().value());
    let fixed = ["omega", "alpha1", "beta1", "location"].into_iter().fold(MaximumLikelihood::new(), fix);
    for estimator in [fixed.clone(), fixed.fix("scale", 7.0)] {
        assert_close(
            estimator.fit::<Normal>(&garch(), &y).unwrap().log_likelihood(),
            free.log_likelihood(),
            1e-10,
        );
    }
    let kinds = |fit: Fit<Normal>| Vec::from_iter(fit.warnings().iter().map(Warning::kind));
    assert!(kinds(free).is_empty());
    let integrated = MaximumLikelihood::new().fix("alpha1", 0.06).fix("beta1", 0.94).fix("omega", 0.0);
    assert_eq!(kinds(integrated.fit::<Normal>(&garch(), &y).unwrap()), ["persistent_scale"]);
    // Large and small values alternate, which would need a negative alpha1.
    let calm: Vec<f64> = (0..400).map(|t| [2.0, 0.5, -2.0, -0.5][t % 4]).collect();
    let fit = MaximumLikelihood::new().fit::<Normal>(&garch(), calm).unwrap();
    assert!(fit.estimate("alpha1").unwrap().value() == 0.0 && kinds(fit).contains(&"on_bound"));
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    let (y, ml) = (datasets::NILE, MaximumLikelihood::new);
    assert_refused(MethodOfMoments::new().fit::<Normal>(&garch(), y), "unsupported", "changing scale");
    assert_refused(ModifiedMl::new().fit::<Gamma>(&garch(), y), "unsupported", "changing scale");
    assert_refused(Em::new().fit::<SkewT>(&garch(), y), "unsupported", "changing scale");
    assert_refused(ml().fit::<Gamma>(&garch(), y), "unsupported", "whole line");
    assert_refused(ml().fix("df", 2.0).fit::<StudentT>(&garch(), y), "unsupported", "no variance");
    assert_refused(ml().fix("scale", 2.0).fit::<StudentT>(&garch(), y), "unsupported", "fix omega");
    assert_refused(ml().fix("beta1", 1.5).fit::<Normal>(&garch(), y), "invalid_parameter", "beta1");
    assert_refused(ml().fix("df", 2.0).fit::<SkewT>(&garch(), y), "unsupported", "no variance");
    assert_refused(
        ml().fit::<Normal>(&Ar::new(0).scale(Scale::seasonal(365.25)), y),
        "too_short",
        "whole season",
    );
    assert_refused(
        ml().fit::<Normal>(&garch(), y).unwrap().profile_interval("scale", 0.9),
        "unsupported",
        "not estimated",
    );
    assert_refused(garch().process(&[0.1, -0.1, 0.5]), "invalid_parameter", "alpha1");
    let with = |scale: Scale| Ar::new(0).scale(scale).equation();
    assert_refused(with(Scale::seasonal(f64::NAN)), "invalid_parameter", "period");
    assert_refused(with(Scale::seasonal(7.0).harmonics(4)), "invalid_parameter", "harmonics");
    assert_refused(with(Scale::seasonal(7.0).asymmetric()), "unsupported", "recursion");
}

#[test]
fn the_tests_of_a_changing_scale_hold_their_size_and_find_one() {
    let rejections = |alpha: f64| {
        let rejects = |seed: &u64| {
            let y = simulate(garch(), &[0.1, alpha, 0.7], &Normal::default(), 600, *seed);
            arch_lm(with_gaps(&y, 0.03, *seed), 4).unwrap().p_value < 0.05
        };
        (0..400).filter(rejects).count()
    };
    assert!((10..=30).contains(&rejections(0.0)) && rejections(0.25) > 380);
    // From statsmodels' `het_arch`, on the series less its mean.
    let test = arch_lm(datasets::LYNX, 3).unwrap();
    assert_close([test.statistic], [29.04021467275644], 1e-9);

    // 10 misses in 100; and the pairs 84, 5, 5 and 5, in the likelihood ratios of Kupiec and of Christoffersen.
    let misses = || (0..100).map(|t| t % 20 == 5 || t % 20 == 6);
    let xlogy = |pairs: &[(f64, f64)]| pairs.iter().map(|(x, y)| x * y.ln()).sum::<f64>();
    let rate = 2.0 * xlogy(&[(10.0, 0.1 / 0.05), (90.0, 0.9 / 0.95)]);
    let order = 2.0
        * xlogy(&[
            (84.0, 84.0 / 89.0),
            (5.0, 5.0 / 89.0),
            (10.0, 0.5),
            (-89.0, 89.0 / 99.0),
            (-10.0, 10.0 / 99.0),
        ]);
    assert_close(
        [kupiec(misses(), 0.05).unwrap().statistic, christoffersen(misses()).unwrap().statistic],
        [rate, order],
        1e-12,
    );
    assert!(christoffersen([Some(true), None, Some(false)]).is_err());
}

#[test]
fn a_backtest_and_a_report_tell_a_modelled_scale_from_an_ignored_one() {
    let y = simulate(garch(), &[0.05, 0.25, 0.7], &Normal::default(), 4000, 1);
    for (model, is_right) in [(garch(), true), (Arma::new(0, 0), false)] {
        let fit = |past: Series| MaximumLikelihood::new().fit::<Normal>(&model, past);
        let accuracy = Backtest::new(2000, 1).refit_every(1000).run(&y, fit).unwrap();
        assert_eq!(accuracy.christoffersen.unwrap().p_value > 0.01, is_right);
        assert!(!is_right || accuracy.kupiec.unwrap().p_value > 0.01);
        let tests = report(&fit((&y).into()).unwrap()).unwrap().tests;
        assert_eq!(tests.iter().find(|test| test.name == "ARCH LM").unwrap().p_value > 0.01, is_right);
    }
}

#[test]
fn the_search_adopts_a_changing_scale_only_where_there_is_one() {
    let share = |scale: Scale, coefficients: &[f64], period: usize, word: &str, search: Search| {
        let weight = |seed: u64| {
            let y = simulate(Ar::new(1).scale(scale), coefficients, &Normal::default(), 700, seed);
            let selection = search.clone().period(period).run(y).unwrap();
            let members = selection.members().iter().filter(|own| own.fit().description().contains(word));
            members.map(|own| own.weight()).sum::<f64>()
        };
        (0..4).map(weight).sum::<f64>() / 4.0
    };
    let (bursts, waves) = ([0.4, 0.05, 0.25, 0.7], [0.4, 0.6, 0.2]);
    assert!(share(Scale::garch(), &bursts, 1, "score-driven", Search::new()) > 0.85);
    assert!(share(Scale::seasonal(7.0).harmonics(1), &waves, 7, "seasonal(", Search::new()) > 0.85);
    assert!(share(Scale::default(), &[0.4], 7, "scale", Search::new()) < 0.4);
    assert_eq!(share(Scale::garch(), &bursts, 1, "scale", Search::new().changing_scale(false)), 0.0);
}
