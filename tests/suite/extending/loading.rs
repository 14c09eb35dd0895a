//! Saved models with families from outside.

use serde::de::DeserializeSeed;
use serde_json::{Deserializer, from_str, to_string};
use skewcast::dynamic::{Loadable, Loader};

use super::Logistic;
use super::names::{Joint, gumbel, laplace};
use crate::*;

fn load<T: Loadable>(loader: &Loader, saved: &str) -> T {
    loader.load(&mut Deserializer::from_str(saved)).unwrap()
}

#[track_caller]
fn assert_needs_loader<T: std::fmt::Debug>(result: serde_json::Result<T>, name: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(&format!("\"{name}\"")) && message.contains("Loader"), "{message}");
}

#[test]
fn a_fit_and_a_selection_load_once_the_family_is_named() {
    let y = simulate(Ar::new(1), &[0.6], &gumbel("gumbel"), 300, 1);
    let loader = Loader::new().family(Logistic::default()).family(gumbel("gumbel"));
    let quantiles = |forecast: Result<Forecast, Error>| forecast.unwrap().quantiles(&[0.1, 0.9]).unwrap();

    let fit = MaximumLikelihood::new().fit::<Logistic>(&Ar::new(1), &y).unwrap();
    let saved = to_string(&fit).unwrap();
    assert_needs_loader(from_str::<AnyFit>(&saved), "logistic");
    assert_eq!(quantiles(load::<AnyFit>(&loader, &saved).forecast(2)), quantiles(fit.forecast(2)));
    let seeded = loader.seed::<Fit<AnyUnivariate>>().deserialize(reference(&saved)).unwrap();
    assert_eq!(seeded.innovation().downcast::<Logistic>().unwrap().0, fit.innovation().0);

    let selection = Search::new().families([gumbel("gumbel"), law("normal", &[0.0, 1.0])]).run(y).unwrap();
    let saved = to_string(&selection).unwrap();
    assert_needs_loader(from_str::<Selection>(&saved), "gumbel");
    assert_eq!(quantiles(load::<Selection>(&loader, &saved).forecast(2)), quantiles(selection.forecast(2)));
}

#[test]
fn margins_and_joint_laws_load_whatever_their_names_hold() {
    let margins = vec![gumbel("gumbel(0, 1)"), laplace("gamma, but not")];
    let loader = Loader::new().family(margins[0].clone()).family(margins[1].clone());
    let loader = loader.vector_family(Joint::default());
    let copula = AnyMultivariate::new(GaussianCopula::new(margins, &[0.5]).unwrap());
    let joint = AnyMultivariate::new(Joint::default().with_dimension(2).unwrap());
    for (noise, missing) in [(copula, "gumbel(0, 1)"), (joint, "x")] {
        let rows = vector::rows(&noise, 300, 1);
        let fit = MaximumLikelihood::new().estimate(&Var::new(1), &noise, rows.into()).unwrap();
        let saved = to_string(&fit).unwrap();
        assert_needs_loader(from_str::<AnyFit>(&saved), missing);
        let loaded: VarFit<AnyMultivariate> = load(&loader, &saved);
        assert_eq!(loaded.innovation(), fit.innovation());
        assert_eq!(loaded.forecast(2).unwrap().quantiles(&[0.9]), fit.forecast(2).unwrap().quantiles(&[0.9]));
    }
}

#[test]
fn a_family_named_to_the_loader_comes_before_the_crates() {
    let fit = given(Ar::new(1), &[0.5], &gumbel("normal"), datasets::NILE);
    let loaded: Fit<AnyUnivariate> = load(&Loader::new().family(gumbel("normal")), &to_string(&fit).unwrap());
    assert_eq!(loaded.innovation(), fit.innovation());

    let both = GaussianCopula::independent(vec![gumbel("normal"), law("normal", &[0.0, 1.0])]).unwrap();
    let fit = MaximumLikelihood::new().estimate(&Var::new(1), &both, vector::rows(&both, 200, 1).into());
    assert!(to_string(&fit.unwrap()).unwrap_err().to_string().contains("both named \"normal\""));
}
