//! The four estimators on one series.

use skewcast::estimator::{ArmaForm, ThirdMoment};
use skewcast::prelude::*;

use crate::*;

pub fn members() -> Vec<AnyUnivariate> {
    vec![
        law("normal", &[1.0, 2.0]),
        law("student_t", &[1.0, 2.0, 5.0]),
        law("skew_normal", &[1.0, 2.0, 4.0]),
        law("epsilon_skew_normal", &[1.0, 2.0, 0.4]),
        law("skew_generalized_normal", &[0.0, 4.0, 3.0, -10.0]),
        law("skew_t", &[1.0, 2.0, 3.0, 5.0]),
        law("gamma", &[4.0, 2.0]),
        law("weibull", &[3.0, 5.0]),
        law("log_normal", &[1.0, 0.5]),
        law("inverse_gaussian", &[1.0, 3.0]),
        law("rayleigh", &[1.5]),
        law("shifted_gamma", &[-20.0, 4.0, 2.0]),
        law("shifted_weibull", &[-20.0, 2.5, 5.0]),
        law("shifted_log_normal", &[-20.0, 1.0, 0.4]),
        law("shifted_inverse_gaussian", &[-20.0, 2.0, 10.0]),
        law("shifted_rayleigh", &[-20.0, 1.5]),
        law("generalized_lambda", &[1.0, 0.5, 0.2, -0.05]),
    ]
}

fn truth(coefficients: &[f64], noise: &AnyUnivariate) -> Vec<f64> {
    [coefficients, &noise.values()].concat()
}

#[test]
fn maximum_likelihood_recovers_every_family() {
    for (noise, seed) in members().iter().zip(0..) {
        for (model, coefficients) in
            [(Arma::new(2, 0), &[0.5, -0.2][..]), (Arma::new(2, 1), &[0.5, -0.2, 0.4])]
        {
            let y = simulate(model, coefficients, noise, 10_000, seed);
            assert_recovers(
                &MaximumLikelihood::new().estimate(&model, noise, y.into()).unwrap(),
                &truth(coefficients, noise),
            );
        }
    }
}

#[test]
fn moments_recover_every_family() {
    // The delta method needs an eighth moment where the fourth is matched, and the SGN's moments
    // say little about a steep slant.
    let milder = [
        law("student_t", &[1.0, 2.0, 12.0]),
        law("skew_t", &[1.0, 2.0, 2.0, 12.0]),
        law("skew_generalized_normal", &[0.0, 1.0, 1.3, 0.5]),
    ];
    let rest = members().into_iter().filter(|noise| milder.iter().all(|other| other.name() != noise.name()));
    for (noise, seed) in rest.chain(milder.clone()).zip(0..) {
        for (model, coefficients) in
            [(Arma::new(3, 0), &[0.5, -0.2, 0.1][..]), (Arma::new(1, 1), &[0.5, 0.4])]
        {
            let y = simulate(model, coefficients, &noise, 200_000, seed);
            assert_recovers(
                &MethodOfMoments::new().estimate(&model, &noise, y.into()).unwrap(),
                &truth(coefficients, &noise),
            );
        }
    }
}

#[test]
fn modified_ml_recovers_an_ar3_with_every_family() {
    for (noise, seed) in members().iter().zip(0..) {
        let y = simulate(Ar::new(3), &[0.5, -0.3, 0.2], noise, 4000, seed);
        let fit = ModifiedMl::new().estimate(&Ar::new(3), noise, y.into()).unwrap();
        assert_recovers(&fit, &truth(&[0.5, -0.3, 0.2], noise));
        assert!(!fit.warnings().contains(&Warning::NoRoot), "{fit}");
    }
}

#[test]
fn the_generalized_lambda_is_recovered_with_a_lambda_near_zero() {
    for (lambdas, seed) in
        [[0.0, 1.0, 1e-9, 0.15], [3.0, 2.0, 0.1, -1e-4], [0.0, 1.0, 0.0, 0.0]].iter().zip(0..)
    {
        let noise = law("generalized_lambda", lambdas);
        let y = Series::from(simulate(Ar::new(1), &[0.5], &noise, 50_000, seed));
        assert_recovers(
            &MethodOfMoments::new().estimate(&Ar::new(1), &noise, y.clone()).unwrap(),
            &truth(&[0.5], &noise),
        );
        assert_recovers(
            &MaximumLikelihood::new().estimate(&Ar::new(1), &noise, y).unwrap(),
            &truth(&[0.5], &noise),
        );
    }
}

#[test]
fn em_ends_where_maximum_likelihood_does() {
    for name in ["student_t", "skew_normal", "skew_t"] {
        let family = skewcast::dynamic::family(name).unwrap();
        for (model, y) in [
            (Arma::new(2, 0), datasets::LYNX),
            (Arma::new(0, 0), datasets::NILE),
            (Arma::new(1, 1), datasets::LAKE_HURON),
        ] {
            let direct = MaximumLikelihood::new().estimate(&model, &family, y.into()).unwrap();
            let em = Em::new().estimate(&model, &family, y.into()).unwrap();
            assert_close(em.log_likelihood(), direct.log_likelihood(), 1e-7);
        }
        let [plain, fast] = [false, true].map(|accelerate| {
            Em::new().accelerate(accelerate).estimate(&Ar::new(2), &family, datasets::LYNX.into()).unwrap()
        });
        assert_close(plain.log_likelihood(), fast.log_likelihood(), 1e-7);
        assert!(fast.iterations() < plain.iterations());
    }
}

/// The standard errors, averaged over many series, against the spread of the estimates.
#[track_caller]
fn assert_honest_errors(tolerance: f64, fit: impl Fn(u64) -> Fit<AnyUnivariate>) {
    let fits: Vec<_> = (0..400).map(fit).collect();
    for i in 0..fits[0].estimates().len() {
        let estimates: Vec<f64> = fits.iter().map(|fit| values(fit)[i]).collect();
        let mut errors: Vec<f64> = fits.iter().map(|fit| errors(fit)[i]).collect();
        errors.sort_by(f64::total_cmp);
        let ratio = errors[200] / skewcast::innovation::Moments::of(&estimates).variance.sqrt();
        assert!(
            (ratio - 1.0).abs() < tolerance,
            "{} of {}: {ratio}",
            fits[0].estimates()[i].name(),
            fits[0].description()
        );
    }
}

/// A standard deviation from 400 runs has an error of 3.5%.
const FOUR_ERRORS: f64 = 0.14;

#[test]
fn the_delta_method_gives_honest_errors() {
    let (skewed, positive) = (law("epsilon_skew_normal", &[10.0, 1.0, 0.2]), law("gamma", &[4.0, 2.0]));
    for third in [ThirdMoment::Residuals, ThirdMoment::Lagged, ThirdMoment::Marginal] {
        let estimator = MethodOfMoments::new().third_moment(third);
        assert_honest_errors(FOUR_ERRORS, |seed| {
            estimator
                .estimate(&Ar::new(1), &skewed, simulate(Ar::new(1), &[0.6], &skewed, 5000, seed).into())
                .unwrap()
        });
    }
    let model = Arma::new(1, 1);
    assert_honest_errors(FOUR_ERRORS, |seed| {
        MethodOfMoments::new()
            .estimate(&model, &positive, simulate(model, &[0.6, 0.2], &positive, 5000, seed).into())
            .unwrap()
    });
}

#[test]
fn sandwiches_give_honest_errors() {
    // The family is wrong here, and the observed information would understate the scale's error.
    let (normal, heavy) = (law("normal", &[0.0, 1.0]), law("skew_t", &[0.0, 1.0, 3.0, 9.0]));
    let sandwich = MaximumLikelihood::new().covariance(Covariance::Sandwich);
    assert_honest_errors(FOUR_ERRORS, |seed| {
        sandwich
            .estimate(&Ar::new(1), &normal, simulate(Ar::new(1), &[0.5], &heavy, 3000, seed).into())
            .unwrap()
    });
    let (model, positive) = (Arma::new(1, 1), law("weibull", &[3.5, 2.0]));
    for form in [ArmaForm::Recursive, ArmaForm::NonRecursive, ArmaForm::Reduced] {
        let estimator = ModifiedMl::new().form(form);
        assert_honest_errors(FOUR_ERRORS, |seed| {
            estimator
                .estimate(&model, &positive, simulate(model, &[0.3, 0.5], &positive, 2000, seed).into())
                .unwrap()
        });
    }
}

#[test]
fn the_bootstrap_agrees_where_the_usual_errors_hold_and_serves_where_they_do_not() {
    let (estimator, model) = (MaximumLikelihood::new(), Arma::new(1, 1));
    let fit = estimator
        .fit::<SkewNormal>(
            &model,
            simulate(model, &[0.5, 0.3], &SkewNormal::new(0.0, 1.0, 3.0).unwrap(), 3000, 1),
        )
        .unwrap();
    for bootstrap in [Bootstrap::new(400), Bootstrap::new(400).resample_residuals()] {
        let again = fit
            .clone()
            .with_uncertainty(bootstrap.run(&estimator, &model, &fit, &mut seeded(1)).unwrap())
            .unwrap();
        assert_close(errors(&again).iter().zip(errors(&fit)).map(|(a, b)| a / b), [1.0; 5], FOUR_ERRORS);
    }
    let edge = estimator
        .fit::<Gamma>(&Ar::new(1), simulate(Ar::new(1), &[0.5], &Gamma::new(0.6, 1.0).unwrap(), 400, 2))
        .unwrap();
    assert!(edge.warnings().contains(&Warning::OnSupportEdge) && edge.uncertainty().is_none());
    let run = || Bootstrap::new(100).run(&estimator, &Ar::new(1), &edge, &mut seeded(2)).unwrap();
    assert_eq!(run().standard_errors(), run().standard_errors());
    assert_recovers(&edge.clone().with_uncertainty(run()).unwrap(), &[0.5, 0.6, 1.0]);
    let resampled =
        Bootstrap::new(20).resample_residuals().run(&estimator, &Ar::new(1), &edge, &mut seeded(2));
    assert!(
        edge.with_uncertainty(resampled.unwrap()).unwrap().warnings().contains(&Warning::IrregularErrors)
    );
}

#[test]
fn a_shifted_family_goes_on_past_the_shape_at_which_its_edge_opens() {
    let noise = Shifted::new(0.0, Gamma::new(0.8, 1.0).unwrap()).unwrap();
    for seed in 0..10 {
        let y = simulate(Ar::new(1), &[0.7], &noise, 2000, seed);
        let fit = MaximumLikelihood::new().fit::<Shifted<Gamma>>(&Ar::new(1), y).unwrap();
        assert!((fit.innovation().base().shape() - 0.8).abs() < 0.1, "{fit}");
        assert_eq!(fit.warnings(), [Warning::OnSupportEdge]);
    }
}

#[test]
fn an_estimated_df_of_two_or_less_is_warned_of() {
    let ml = MaximumLikelihood::new();
    let lynx = ml.fit::<SkewT>(&Ar::new(2), datasets::LYNX).unwrap();
    assert!(lynx.innovation().df() < 2.0 && lynx.warnings() == [Warning::InfiniteVariance]);
    assert_eq!(
        ml.clone().fix("df", 2.0).fit::<StudentT>(&Ar::new(2), datasets::LYNX).unwrap().warnings(),
        []
    );
    for (df, warnings) in [(1.5, &[Warning::InfiniteVariance][..]), (3.0, &[])] {
        let noise = MultivariateT::new(&[0.0; 2], &[1e200; 2], &[0.5], df).unwrap();
        let rows =
            Var::new(1).process(&[0.5, 0.0, 0.3, 0.4]).unwrap().simulate(&noise, 2000, 100, &mut seeded(1));
        assert_eq!(ml.fit::<MultivariateT>(&Var::new(1), rows.unwrap()).unwrap().warnings(), warnings);
    }
}

#[test]
fn fixed_parameters_stay_put_and_are_not_counted() {
    // The Laplace's estimates are the median and the mean absolute deviation from it.
    let y = &datasets::NILE[..99];
    let laplace = MaximumLikelihood::new()
        .fix("shape", 1.0)
        .fix("slant", 0.0)
        .fit::<SkewGeneralizedNormal>(&Ar::new(0), y)
        .unwrap();
    let mut sorted = y.to_vec();
    sorted.sort_by(f64::total_cmp);
    assert_close(
        values(&laplace),
        [sorted[49], y.iter().map(|y| (y - sorted[49]).abs()).sum::<f64>() / 99.0, 1.0, 0.0],
        1e-5,
    );
    assert_eq!((laplace.free_parameters(), laplace.estimate("shape").unwrap().standard_error()), (2, None));

    // Fixing any one parameter at its estimate changes nothing else.
    for noise in members() {
        let y = Series::from(simulate(Arma::new(1, 1), &[0.5, 0.3], &noise, 1000, 7));
        let free = MaximumLikelihood::new().estimate(&Arma::new(1, 1), &noise, y.clone()).unwrap();
        for estimate in free.estimates() {
            let held = MaximumLikelihood::new().fix(estimate.name(), estimate.value());
            let fit = held.estimate(&Arma::new(1, 1), &noise, y.clone().terms(free.terms().clone())).unwrap();
            assert!(
                (fit.log_likelihood().unwrap() - free.log_likelihood().unwrap()).abs() < 1e-4,
                "{fit}\n{free}"
            );
        }
    }
}

#[test]
fn a_start_at_the_stationary_point_does_not_stall() {
    let y: Vec<f64> = datasets::AUSTRALIAN_RESIDENTS.windows(3).map(|y| y[2] - 2.0 * y[1] + y[0]).collect();
    let fit = MaximumLikelihood::new().start("slant", 0.0).fit::<SkewNormal>(&Ar::new(3), &y).unwrap();
    assert_close([fit.innovation().slant()], [-2.42], 0.005);
}

#[test]
fn doubtful_fits_say_why() {
    let ml = MaximumLikelihood::new();
    let has = |fit: &dyn Fitted, kind: &str| {
        assert!(fit.warnings().iter().any(|warning| warning.kind() == kind), "{}", fit.summary())
    };
    let half_normal: Vec<f64> =
        (1..30).map(|i| Normal::default().quantile(0.5 + f64::from(i) / 60.0).unwrap()).collect();
    has(&ml.fit::<SkewNormal>(&Ar::new(0), &half_normal).unwrap(), "on_bound");
    let symmetric: Vec<f64> = half_normal.iter().flat_map(|&x| [x, -x]).collect();
    has(&ml.fit::<Shifted<Gamma>>(&Ar::new(0), &symmetric).unwrap(), "on_bound");
    has(
        &ml.fit::<SkewT>(
            &Ar::new(2),
            simulate(Arma::new(0, 0).differences(1), &[], &Normal::default(), 400, 1),
        )
        .unwrap(),
        "near_unit_root",
    );
    has(
        &ml.fit::<Normal>(
            &Arma::new(0, 1).differences(1).zero_mean(),
            simulate(Ar::new(0), &[], &Normal::default(), 3000, 2)
                .iter()
                .scan(0, |t, y| {
                    *t += 1;
                    Some(if *t == 1 { 0.0 } else { *y })
                })
                .collect::<Vec<_>>(),
        )
        .unwrap(),
        "near_non_invertible",
    );
    let mostly_zero: Vec<f64> =
        (0..200).map(|t| if t % 7 == 0 { f64::from(t % 5 + 1) } else { 0.0 }).collect();
    has(&ml.fit::<StudentT>(&Ar::new(1), &mostly_zero).unwrap(), "collapsed_scale");
    let outside = MethodOfMoments::new().fit::<Gamma>(&Ar::new(1), datasets::LYNX).unwrap();
    has(&outside, "outside_support");
    assert!(outside.log_likelihood().is_none() && outside.forecast(3).is_ok());
}

#[test]
fn the_table_shows_what_a_statistician_expects() {
    let fit = MaximumLikelihood::new().fix("ar2", 0.0).fit::<Normal>(&Ar::new(2), datasets::NILE).unwrap();
    let text = fit.to_string();
    for part in [
        "AR(2) with normal noise, by maximum likelihood",
        "std. error",
        "fixed",
        "on 98 observations",
        "BIC",
        "observed information",
    ] {
        assert!(text.contains(part), "{part} is missing from\n{text}");
    }
}

#[test]
fn a_mode_nearly_as_high_is_warned_of() {
    // The likelihood of a sample that is its own mirror image is the same at either sign of epsilon.
    let bimodal: Vec<f64> = (20..50).map(f64::from).flat_map(|x| [x, -x]).collect();
    let fit = |y: &[f64]| MaximumLikelihood::new().fit::<EpsilonSkewNormal>(&Ar::new(0), y).unwrap();
    assert!(fit(&bimodal).warnings().contains(&Warning::SecondMode), "{}", fit(&bimodal));
    let plain = simulate(Ar::new(0), &[], &EpsilonSkewNormal::new(0.0, 1.0, 0.4).unwrap(), 500, 1);
    assert_eq!(fit(&plain).warnings(), []);
}
