//! Likelihood-ratio and Vuong tests: what they take to be nested, their statistics, and their size.

use skewcast::diagnostics::{
    Correction, LikelihoodRatio, NullDistribution, bootstrap_likelihood_ratio, likelihood_ratio, vuong,
};
use skewcast::ndarray::{Array2, aview2};
use skewcast::prelude::*;

use crate::*;

pub fn expected(name: &str) -> Vec<f64> {
    numbers(&reference(include_str!("../data/comparisons.json"))[name])
}

pub fn growth() -> Array2<f64> {
    let levels = aview2(datasets::WEST_GERMANY);
    Array2::from_shape_fn((levels.nrows() - 1, 3), |(t, i)| (levels[(t + 1, i)] / levels[(t, i)]).ln())
}

/// The share of these p-values at or below 5% is within three standard errors of it.
#[track_caller]
pub fn assert_size(what: &str, p_values: impl IntoIterator<Item = f64>) {
    let p_values = Vec::from_iter(p_values);
    let runs = p_values.len() as f64;
    let size = p_values.iter().filter(|&&p| p <= 0.05).count() as f64 / runs;
    println!("{what}: {size:.3} in {runs} runs");
    assert!((size - 0.05).abs() < 3.0 * (0.05 * 0.95 / runs).sqrt(), "{what} rejects {size}");
}

fn fit_by(
    ml: MaximumLikelihood,
    model: impl Into<Arma>,
    family: &str,
    y: impl Into<Series>,
) -> Fit<AnyUnivariate> {
    ml.estimate(&model.into(), &skewcast::dynamic::family(family).unwrap(), y.into()).unwrap()
}

fn fit(model: impl Into<Arma>, family: &str, y: impl Into<Series>) -> Fit<AnyUnivariate> {
    fit_by(MaximumLikelihood::new(), model, family, y)
}

fn fixing(name: &str, value: f64) -> MaximumLikelihood {
    MaximumLikelihood::new().fix(name, value)
}

fn figures(ratio: &LikelihoodRatio) -> [f64; 3] {
    [ratio.test.statistic, ratio.test.p_value, ratio.degrees_of_freedom as f64]
}

/// The restrictions and the law of the statistic, in words. Only regular cases cost no bootstrap.
fn verdict(restricted: &Fit<AnyUnivariate>, general: &Fit<AnyUnivariate>) -> String {
    let once = bootstrap_likelihood_ratio(restricted, general, 2, &mut seeded(1)).unwrap();
    let law = match &once.null_distribution {
        NullDistribution::Bootstrap { reason: Some(reason), .. } => reason.clone(),
        _ => format!("{:?}", likelihood_ratio(restricted, general).unwrap().null_distribution),
    };
    format!("{}; {law}", once.to_string().lines().nth(1).unwrap().trim_start_matches("restrictions: "))
}

#[test]
fn likelihood_ratios_match_statsmodels_and_scipy() {
    let ar = |p, y: Series| fit(Ar::new(p), "normal", y);
    let huron = Series::from(datasets::LAKE_HURON);
    let ratio = likelihood_ratio(&ar(1, huron.clone()), &ar(3, huron.clone())).unwrap();
    assert_close(figures(&ratio), expected("ar1_in_ar3"), 1e-7);
    assert!(ratio.to_string().ends_with("refitted to the same 95 observations"), "{ratio}");
    let swapped = likelihood_ratio(&ar(3, huron.clone()), &ar(1, huron.terms(3..98))).unwrap();
    assert_close(figures(&swapped), expected("ar1_in_ar3"), 1e-7);
    assert!(!swapped.is_refitted);

    let var = |p| MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(p), growth()).unwrap();
    assert_close(figures(&likelihood_ratio(&var(1), &var(2)).unwrap()), expected("var1_in_var2"), 1e-7);

    for unit in [1.0, 1e-170, 1e170] {
        let y = Vec::from_iter(datasets::NEW_YORK_TEMPERATURE.iter().map(|y| y * unit));
        let ratio =
            likelihood_ratio(&fit(Ar::new(1), "normal", &y), &fit(Ar::new(1), "student_t", &y)).unwrap();
        assert_close([ratio.test.statistic, ratio.test.p_value], expected("normal_in_t"), 1e-5);
    }
}

#[test]
fn families_are_nested_where_their_densities_meet() {
    let y = simulate(Ar::new(0), &[], &law("gamma", &[6.0, 1.0]), 150, 1);
    let of = |family| fit(Ar::new(0), family, &y);
    let singular = "the information is singular in";
    for (restricted, general, expected) in [
        ("normal", "student_t", "df = infinity; BoundaryMixture".into()),
        ("normal", "epsilon_skew_normal", "epsilon = 0; ChiSquared".into()),
        ("student_t", "skew_t", "slant = 0; ChiSquared".into()),
        ("skew_normal", "skew_t", "df = infinity; BoundaryMixture".into()),
        ("skew_normal", "skew_generalized_normal", "shape = 2; ChiSquared".into()),
        ("rayleigh", "weibull", "shape = 2; ChiSquared".into()),
        ("gamma", "shifted_gamma", "location = 0; ChiSquared".into()),
        ("normal", "skew_normal", format!("slant = 0; {singular} slant")),
        ("normal", "skew_t", format!("slant = 0 and df = infinity; {singular} slant")),
        ("normal", "skew_generalized_normal", format!("shape = 2 and slant = 0; {singular} slant")),
        ("normal", "contaminated_normal", format!("share = 0; {singular} ratio")),
        ("normal", "shifted_log_normal", format!("sigma = 0; {singular} mu")),
    ] as [(_, _, String); 12]
    {
        assert_eq!(verdict(&of(restricted), &of(general)), expected, "{restricted} in {general}");
    }
    for (first, second) in [
        ("student_t", "skew_normal"),
        ("student_t", "contaminated_normal"),
        ("skew_normal", "epsilon_skew_normal"),
        ("gamma", "weibull"),
        ("normal", "gamma"),
        ("normal", "generalized_lambda"),
        ("log_normal", "shifted_gamma"),
    ] {
        assert_refused(likelihood_ratio(&of(first), &of(second)), "not_comparable", "not a special case");
    }
    let five = |family| fit_by(fixing("df", 5.0), Ar::new(0), family, &y);
    assert_eq!(verdict(&five("student_t"), &of("student_t")), "df = 5; ChiSquared");
    assert_eq!(verdict(&five("student_t"), &five("skew_t")), "slant = 0; ChiSquared");
    assert_refused(likelihood_ratio(&of("normal"), &five("skew_t")), "not_comparable", "not nested");

    let (ml, var) = (MaximumLikelihood::new(), Var::new(1));
    let normal = ml.fit::<MultivariateNormal>(&var, growth()).unwrap();
    let ratio = likelihood_ratio(&normal, &ml.fit::<MultivariateT>(&var, growth()).unwrap()).unwrap();
    assert_eq!(ratio.null_distribution, NullDistribution::BoundaryMixture);
    let copula = ml.fit::<GaussianCopula<StudentT>>(&var, growth()).unwrap();
    let ratio = bootstrap_likelihood_ratio(&normal, &copula, 2, &mut seeded(1)).unwrap();
    assert!(ratio.degrees_of_freedom == 3 && ratio.to_string().contains("more than one"), "{ratio}");
}

#[test]
fn models_are_nested_by_what_their_coefficients_do() {
    let garch = |p| Arma::new(p, 0).scale(Scale::garch());
    let y = simulate(garch(1), &[0.4, 0.1, 0.25, 0.6], &Normal::default(), 400, 2);
    let of = |model: Arma| fit(model, "normal", &y);
    let [ar1, arma11] = [Arma::new(1, 0), Arma::new(1, 1)];
    let arch = fit_by(fixing("beta1", 0.0), garch(1), "normal", &y);
    for (restricted, general, expected) in [
        (&of(ar1), &of(arma11), "ma1 = 0; ChiSquared"),
        (&of(ar1.zero_mean()), &of(ar1), "mean = 0; ChiSquared"),
        (&of(garch(1)), &of(garch(2)), "ar2 = 0; ChiSquared"),
        (&of(garch(1)), &of(ar1.scale(Scale::garch().asymmetric())), "gamma1 = 0; ChiSquared"),
        (&of(ar1), &arch, "alpha1 = 0; BoundaryMixture"),
        (&arch, &of(garch(1)), "beta1 = 0; BoundaryMixture"),
        (&of(ar1), &of(garch(1)), "alpha1 = 0 and beta1 = 0; beta1 is not identified where alpha1 is 0"),
        (
            &of(ar1),
            &of(Arma::new(2, 1)),
            "ar2 = 0 and ma1 = 0; the added AR and MA roots can cancel at any value",
        ),
    ] {
        assert_eq!(verdict(restricted, general), expected);
    }

    // With `ar2` held at 0, the larger model is the smaller one, started at the same time.
    let held = fit_by(fixing("ar2", 0.0), Arma::new(2, 1), "normal", &y);
    let [direct, by_fixing] =
        [&of(arma11), &held].map(|fit| likelihood_ratio(fit, &of(Arma::new(2, 1))).unwrap());
    assert_close(figures(&direct), figures(&by_fixing), 1e-5);

    let with = |columns: &[(&str, f64)]| {
        let add = |all: Regressors, &(name, rate): &(&str, f64)| {
            all.column(name, (0..400).map(|t| (rate * f64::from(t)).sin()))
        };
        fit(ar1, "normal", Series::from(&y).regressors(columns.iter().fold(Regressors::new(), add)))
    };
    let both = with(&[("x1", 1.0), ("x2", 2.0)]);
    assert_eq!(verdict(&with(&[("x1", 2.0)]), &both), "x1 = 0; ChiSquared");
    assert_refused(likelihood_ratio(&with(&[("x1", 3.0)]), &both), "not_comparable", "cannot match x1");
}

#[test]
fn vars_are_nested_by_their_columns_and_not_by_names() {
    let var = |p, rows: Rows| MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(p), rows).unwrap();
    let (unnamed, named) = (var(1, growth().into()), var(2, Rows::from(growth()).names(["a", "b", "c"])));
    assert_close(figures(&likelihood_ratio(&unnamed, &named).unwrap()), expected("var1_in_var2"), 1e-7);
    assert_refused(vuong(&unnamed, &named, Correction::None), "not_comparable", "is nested in");

    let with = |p, name: &str, rate: f64| {
        let wave = (0..growth().nrows()).map(|t| (rate * t as f64).sin());
        var(p, Rows::from(growth()).regressors(Regressors::new().column(name, wave)))
    };
    let small = with(1, "x", 1.0);
    assert_eq!(likelihood_ratio(&small, &with(2, "z", 1.0)).unwrap().restrictions.len(), 9);
    assert_refused(likelihood_ratio(&small, &with(2, "x", 2.0)), "not_comparable", "cannot match x[1]");
    assert!(vuong(&small, &with(1, "x", 2.0), Correction::None).is_ok());
}

#[test]
fn a_constant_correlation_in_a_moving_one_needs_a_bootstrap() {
    let constant = Var::new(0).scale(Scale::garch());
    let moving = constant.moving_correlation();
    let noise = MultivariateNormal::new(&[0.0; 2], &[1.0; 2], &[0.4]).unwrap();
    let process = moving.process(&[0.2, 0.2, 0.6, 0.2, 0.2, 0.6, 0.2, 0.7]).unwrap();
    let rows = process.simulate(&noise, 150, 50, &mut seeded(5)).unwrap();
    let [constant, moving] = [constant, moving]
        .map(|var| MaximumLikelihood::new().fit::<MultivariateNormal>(&var, &rows).unwrap());
    let ratio = bootstrap_likelihood_ratio(&constant, &moving, 1, &mut seeded(1)).unwrap().to_string();
    assert!(
        ratio.contains("since correlation_beta is not identified where correlation_alpha is 0"),
        "{ratio}"
    );
}

#[test]
fn a_root_on_the_unit_circle_needs_a_bootstrap() {
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 100, 1);
    let changes = Vec::from_iter(noise.windows(2).map(|pair| pair[1] - pair[0]));
    for (model, name, value, y, words) in [
        (Arma::new(1, 0), "ar1", 1.0, datasets::LAKE_HURON, "an AR root"),
        (Arma::new(0, 1), "ma1", -0.99, &changes[..], "an MA root"),
    ] {
        let verdict = verdict(&fit_by(fixing(name, value), model, "normal", y), &fit(model, "normal", y));
        assert!(verdict.contains(words), "{verdict}");
    }
}

#[test]
fn fits_that_cannot_be_compared_are_refused() {
    let (nile, ar1) = (datasets::NILE, Arma::new(1, 0));
    let small = fit(ar1, "normal", nile);
    let moments = MethodOfMoments::new().fit::<Normal>(&Ar::new(2), nile).unwrap().erase();
    for (other, words) in [
        (fit(Ar::new(2), "normal", &nile[1..]), "different data"),
        (moments.clone(), "use maximum likelihood"),
        (small.clone(), "the same model"),
        (fit(Arma::new(0, 2), "normal", nile), "cannot match ar1"),
        (fit(Arma::new(2, 0).differences(1), "normal", nile), "their differences"),
        (fit(Arma::new(2, 0).transform(Transform::LOG), "normal", nile), "their transform"),
        (fit(Arma::new(3, 0).zero_mean(), "normal", nile), "mean at 0"),
        (
            fit_by(MaximumLikelihood::new().likelihood(Likelihood::Exact), Ar::new(2), "normal", nile),
            "kind of likelihood",
        ),
    ] {
        assert_refused(likelihood_ratio(&small, &other), "not_comparable", words);
    }
    let t = fit(ar1, "student_t", nile);
    assert_refused(
        bootstrap_likelihood_ratio(&small, &t, 0, &mut seeded(1)),
        "invalid_parameter",
        "replicates",
    );
    let rounded = fit(ar1.rounded(1.0), "normal", nile);
    for (other, words) in
        [(t, "is nested in"), (moments, "use maximum likelihood"), (rounded, "censoring or rounding")]
    {
        assert_refused(vuong(&other, &small, Correction::None), "not_comparable", words);
    }
    let past = skewcast::Watch::new().deadline(std::time::Instant::now());
    let skewed = fit(ar1, "skew_normal", nile);
    assert_refused(past.run(|| likelihood_ratio(&small, &skewed)), "deadline", "");
}

#[test]
fn a_singular_case_gets_a_bootstrap_that_repeats() {
    let y = simulate(Ar::new(0), &[], &law("skew_normal", &[0.0, 1.0, 6.0]), 120, 3);
    let (normal, skewed) = (fit(Ar::new(0), "normal", &y), fit(Ar::new(0), "skew_normal", &y));
    let ratio = likelihood_ratio(&normal, &skewed).unwrap();
    assert!(
        matches!(ratio.null_distribution, NullDistribution::Bootstrap { replicates: 499, .. }),
        "{ratio}"
    );
    assert!(ratio.test.p_value < 0.01 && likelihood_ratio(&normal, &skewed) == Ok(ratio));
}

#[test]
fn vuongs_statistic_matches_scipy() {
    let logs = fit(Ar::new(1).transform(Transform::LOG), "normal", datasets::LYNX);
    let plain = fit(Ar::new(3), "normal", datasets::LYNX);
    let tests =
        [Correction::None, Correction::Aic, Correction::Bic].map(|by| vuong(&logs, &plain, by).unwrap());
    assert_close(tests.iter().flat_map(|test| [test.statistic, test.p_value]), expected("vuong"), 1e-6);
}

#[test]
fn the_terms_add_up_to_the_likelihood_of_every_kind_of_fit() {
    let y = simulate(Arma::new(1, 1), &[0.5, 0.3], &law("gamma", &[5.0, 1.0]), 150, 4);
    let gappy = with_gaps(&y, 0.1, 5);
    let floored = Series::from(Vec::from_iter(y.iter().map(|y| y.round().max(10.0)))).lower_bound(10.0);
    let (arma, exact) = (Arma::new(1, 1), MaximumLikelihood::new().likelihood(Likelihood::Exact));
    let check = |fit: &dyn Fitted, terms: Result<Vec<f64>, Error>| {
        let terms = terms.unwrap_or_else(|error| panic!("{}: {error}", fit.description()));
        assert_eq!(terms.iter().filter(|term| !term.is_nan()).count(), fit.observations());
        assert_close([fit.terms().iter().map(|t| terms[t]).sum()], fit.log_likelihood(), 1e-6);
    };
    for fit in [
        fit(arma, "skew_t", &gappy),
        fit(arma, "gamma", &y),
        fit(Ar::new(1), "gamma", &gappy),
        fit(arma.differences(1).transform(Transform::LOG), "student_t", &y),
        fit(Ar::new(1).censored(), "student_t", &floored),
        fit(Ar::new(1).censored().rounded(1.0), "normal", &floored),
        fit(Ar::new(1).scale(Scale::garch().asymmetric()), "skew_normal", &y),
        fit(Ar::new(1).scale(Scale::score_driven().season(4.0)), "student_t", &gappy),
        fit_by(exact, arma, "skew_normal", &y),
    ] {
        check(&fit, fit.log_likelihood_terms());
    }
    let var = MaximumLikelihood::new().fit::<MultivariateT>(&Var::new(1), growth()).unwrap();
    check(&var, var.log_likelihood_terms());
}

#[test]
#[ignore = "a long simulation"]
fn the_size_of_a_likelihood_ratio_holds_inside_and_on_a_boundary() {
    type Pair<'a> = &'a dyn Fn(&[f64]) -> [Fit<AnyUnivariate>; 2];
    let size = |what: &str, length: usize, pair: Pair<'_>| {
        let p_value = |seed| {
            let [restricted, general] = pair(&simulate(Ar::new(1), &[0.5], &Normal::default(), length, seed));
            likelihood_ratio(&restricted, &general).unwrap().test.p_value
        };
        assert_size(what, (0..600).map(p_value));
    };
    let plain = |y: &[f64]| fit(Ar::new(1), "normal", y);
    size("AR(1) in AR(2)", 60, &|y| [plain(y), fit(Ar::new(2), "normal", y)]);
    size("normal in t", 500, &|y| [plain(y), fit(Ar::new(1), "student_t", y)]);
    size("AR(1), normal in AR(2), t", 100, &|y| [plain(y), fit(Ar::new(2), "student_t", y)]);
    size("constant in ARCH", 500, &|y| {
        [plain(y), fit_by(fixing("beta1", 0.0), Ar::new(1).scale(Scale::garch()), "normal", y)]
    });
}

/// With 19 samples, a p-value of 5% is the least, and a test at that level is exact.
#[test]
#[ignore = "a long simulation"]
fn the_size_of_a_bootstrap_holds_where_wilks_does_not() {
    for (what, model, family) in [
        ("normal in skew-normal", Arma::new(1, 0), "skew_normal"),
        ("normal in contaminated", Arma::new(1, 0), "contaminated_normal"),
        ("constant in GARCH", Arma::new(1, 0).scale(Scale::garch()), "normal"),
        ("AR(1) in ARMA(2,1)", Arma::new(2, 1), "normal"),
    ] {
        let p_value = |seed| {
            let y = simulate(Ar::new(1), &[0.5], &Normal::default(), 60, seed);
            let (restricted, general) = (fit(Ar::new(1), "normal", &y), fit(model, family, &y));
            bootstrap_likelihood_ratio(&restricted, &general, 19, &mut seeded(!seed)).unwrap().test.p_value
        };
        assert_size(what, (0..200).map(p_value));
    }
}

#[test]
#[ignore = "a long simulation"]
fn the_size_of_a_bootstrap_holds_at_a_unit_root() {
    let p_value = |seed| {
        let mut y = simulate(Ar::new(0), &[], &Normal::default(), 100, seed);
        (1..y.len()).for_each(|t| y[t] += y[t - 1]);
        let (walk, free) =
            (fit_by(fixing("ar1", 1.0), Ar::new(1), "normal", &y), fit(Ar::new(1), "normal", &y));
        bootstrap_likelihood_ratio(&walk, &free, 19, &mut seeded(!seed)).unwrap().test.p_value
    };
    assert_size("a random walk in AR(1)", (0..200).map(p_value));
}

/// Each model has one of two regressors that matter equally.
#[test]
#[ignore = "a long simulation"]
fn the_size_of_vuongs_test_holds() {
    let p_value = |seed: u64| {
        let [a, b, noise] =
            [0, 1, 2].map(|i| simulate(Ar::new(0), &[], &Normal::default(), 200, 3 * seed + i));
        let y = Series::from(Vec::from_iter((0..200).map(|t| a[t] + b[t] + noise[t])));
        let on =
            |x: Vec<f64>| fit(Ar::new(0), "normal", y.clone().regressors(Regressors::new().column("x", x)));
        vuong(&on(a), &on(b), Correction::None).unwrap().p_value
    };
    assert_size("Vuong", (0..1000).map(p_value));
}
