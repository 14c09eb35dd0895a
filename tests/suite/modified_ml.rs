//! Tiku's equations, against their roots by SciPy: see `tests/data/modified_ml_values.py`.

use serde_json::Value;
use skewcast::dynamic::family;
use skewcast::estimator::ArmaForm;
use skewcast::prelude::*;

use crate::*;

/// An estimator that solves other equations must miss a root by this many tolerances.
const APART: f64 = 4.0;

fn cases(kind: &str) -> Vec<Value> {
    reference(include_str!("../data/modified_ml.json"))[kind].as_array().unwrap().clone()
}

fn fit(estimator: impl Estimator<AnyUnivariate>, model: Arma, name: &str, y: &[f64]) -> Fit<AnyUnivariate> {
    estimator.estimate(&model, &family(name).unwrap(), y.into()).unwrap()
}

/// How far each of the leading estimates lies from the root, in its tolerance.
fn misses(fit: &impl Fitted, root: &[f64], tolerances: &[f64]) -> Vec<f64> {
    let ours = values(fit);
    tolerances.iter().enumerate().map(|(i, tolerance)| (ours[i] - root[i]).abs() / tolerance).collect()
}

#[track_caller]
fn assert_solves(fit: &impl Fitted, root: &[f64], tolerances: &[f64]) {
    let misses = misses(fit, root, tolerances);
    let solved = misses.iter().all(|&miss| miss <= 1.0) && !fit.warnings().contains(&Warning::NoRoot);
    assert!(solved, "{root:?} is missed by {misses:?} tolerances in\n{}", fit.summary());
}

#[track_caller]
fn assert_misses(fit: &impl Fitted, root: &[f64], tolerances: &[f64]) {
    let misses = misses(fit, root, tolerances);
    assert!(misses.iter().any(|&miss| miss > APART), "only {misses:?} from {root:?}:\n{}", fit.summary());
}

#[test]
fn an_ar_solves_tikus_equations_which_ml_and_least_squares_do_not() {
    let cases = cases("ar");
    assert_eq!(cases.len(), 8);
    for case in cases {
        let (name, order) = (case["family"].as_str().unwrap(), case["order"].as_u64().unwrap() as usize);
        let [y, root, tolerances] = ["series", "root", "tolerances"].map(|key| numbers(&case[key]));
        let model = Arma::new(order, 0);
        assert_solves(&fit(ModifiedMl::new(), model, name, &y), &root, &tolerances);
        for rival in [name, "normal"] {
            assert_misses(&fit(MaximumLikelihood::new(), model, rival, &y), &root, &tolerances[..order]);
        }
    }
}

#[test]
fn each_arma_form_solves_its_own_equations_which_no_other_estimator_does() {
    let forms = [
        (ArmaForm::Recursive, "recursive"),
        (ArmaForm::NonRecursive, "non_recursive"),
        (ArmaForm::Reduced, "reduced"),
    ];
    let (cases, model) = (cases("arma"), Arma::new(1, 1));
    assert_eq!(cases.len(), 3);
    for case in cases {
        let (name, y) = (case["family"].as_str().unwrap(), numbers(&case["series"]));
        let tolerances = [case["tolerance"].as_f64().unwrap(); 2];
        let mut fits = forms.map(|(form, _)| fit(ModifiedMl::new().form(form), model, name, &y)).to_vec();
        fits.extend([name, "normal"].map(|rival| fit(MaximumLikelihood::new(), model, rival, &y)));
        for (own, (_, key)) in forms.into_iter().enumerate() {
            let root = numbers(&case[key]);
            assert_eq!(case["terms"], fits[own].observations());
            assert_solves(&fits[own], &root, &tolerances);
            // The innovation mean magnifies an error in the coefficients a few times.
            assert_close(values(&fits[own])[2..].to_vec(), root[2..].to_vec(), 10.0 * tolerances[0]);
            for (_, rival) in fits.iter().enumerate().filter(|&(i, _)| i != own) {
                assert_misses(rival, &root, &tolerances);
            }
        }
    }
}

/// Most such series have no root: see `tests/data/modified_ml_roots.py`.
#[test]
fn a_short_gamma_series_gets_its_root_if_it_has_one_and_no_warning_if_it_is_sound_without() {
    let cases = reference(include_str!("../data/modified_ml_roots.json"));
    for case in cases.as_array().unwrap() {
        let y = numbers(&case["series"]);
        let modified = fit(ModifiedMl::new(), Arma::new(1, 0), "gamma", &y);
        assert_eq!(
            modified.method().contains("likeliest iterate"),
            case["root"].is_null(),
            "{case}\n{modified}"
        );
        assert!(!modified.warnings().contains(&Warning::NoRoot));
        match case["root"].as_f64() {
            Some(root) => assert_close([values(&modified)[0]], [root], 0.01),
            None => {
                let ml = fit(MaximumLikelihood::new(), Arma::new(1, 0), "gamma", &y);
                assert!(modified.log_likelihood().unwrap() > ml.log_likelihood().unwrap() - 0.5);
            }
        }
    }
}

/// The likeliest iterate of an exponential series can stop short of the edge that the likelihood rises to.
#[test]
fn an_iterate_that_is_far_from_the_maximum_warns_that_there_is_no_root() {
    let noise = law("gamma", &[1.0, 2.0]);
    let series = (0..60).map(|seed| simulate(Ar::new(1), &[0.7], &noise, 50, seed));
    let fits = series.map(|y| (fit(ModifiedMl::new(), Arma::new(1, 0), "gamma", &y), y));
    let warned = Vec::from_iter(fits.filter(|(fit, _)| fit.warnings().contains(&Warning::NoRoot)));
    assert!((1..15).contains(&warned.len()), "{}", warned.len());
}
