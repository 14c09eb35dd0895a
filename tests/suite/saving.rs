//! Saving and loading.

use skewcast::prelude::*;

use crate::*;

const LEVELS: [f64; 3] = [0.05, 0.5, 0.95];

fn quantiles(fit: &AnyFit) -> Vec<f64> {
    match fit.vector() {
        Ok(fit) => fit.forecast(3).unwrap().quantiles(&LEVELS).unwrap().into_iter().collect(),
        Err(_) => fit
            .forecast(Horizon::new(3).parameter_uncertainty())
            .unwrap()
            .quantiles(&LEVELS)
            .unwrap()
            .into_iter()
            .collect(),
    }
}

#[test]
fn every_family_forecasts_to_the_same_bits_after_loading() {
    let scalar = estimators::members().into_iter().map(|noise| {
        let y = simulate(Arma::new(2, 1), &[0.5, 0.1, 0.3], &noise, 3000, 1);
        AnyFit::from(MaximumLikelihood::new().estimate(&Arma::new(2, 1), &noise, y.into()).unwrap())
    });
    let vector = vector::members().into_iter().map(|(noise, _)| {
        AnyFit::from(
            MaximumLikelihood::new()
                .estimate(&Var::new(2), &noise, vector::rows(&noise, 500, 1).into())
                .unwrap(),
        )
    });
    for fit in scalar.chain(vector) {
        let saved = serde_json::to_string(&fit).unwrap();
        let loaded: AnyFit = serde_json::from_str(&saved).unwrap();
        assert!(fit.vector().is_ok() || saved.len() < 2000, "{saved}");
        assert_eq!(
            (quantiles(&loaded), values(&loaded), errors(&loaded)),
            (quantiles(&fit), values(&fit), errors(&fit))
        );
        assert_eq!(serde_json::to_string(&loaded).unwrap(), saved);
    }
}

#[test]
fn a_selection_goes_on_as_if_it_had_never_been_saved() {
    let censored = datasets::AIR_PASSENGERS.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect();
    for (y, next) in
        [(datasets::AIR_PASSENGERS[..130].to_vec(), 405.0), (censored, 0.0), (selection::river(400), 2.0)]
    {
        let mut selection = Search::new().period(12).run(y).unwrap();
        selection.update(f64::NAN).unwrap();
        let mut loaded: Selection =
            serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap();
        assert_eq!(loaded.update(next), selection.update(next));
        assert_eq!(
            loaded.forecast(12).unwrap().quantiles(&LEVELS),
            selection.forecast(12).unwrap().quantiles(&LEVELS)
        );
    }
}

#[test]
fn a_fit_in_doubt_goes_on_as_if_it_had_never_been_saved() {
    let mut y = with_gaps(datasets::AIR_PASSENGERS, 0.2, 1);
    y.extend([f64::NAN; 2]);
    let capped = Vec::from_iter(y.iter().map(|y| y.clamp(150.0, 500.0)));
    let model = Arma::new(1, 1).seasonal(0, 1, 1, 12).transform(Transform::LOG);
    let estimator = MaximumLikelihood::new().likelihood(Likelihood::Exact);
    for (model, series) in [
        (model, Series::from(y)),
        (model.censored().rounded(1.0), Series::from(capped).lower_bound(150.0).upper_bound(500.0)),
    ] {
        let mut fit = estimator.fit::<StudentT>(&model, series).unwrap();
        let mut loaded: Fit<StudentT> = serde_json::from_str(&serde_json::to_string(&fit).unwrap()).unwrap();
        for next in [430.0, f64::NAN, 500.0, 480.0] {
            assert_eq!(loaded.update(next), fit.update(next));
            let [own, other] = [&fit, &loaded].map(|fit| fit.forecast(14).unwrap().quantiles(&LEVELS));
            assert_eq!(own, other);
        }
    }
}

#[test]
fn truncated_edited_and_newer_data_is_refused() {
    let saved =
        serde_json::to_string(&MaximumLikelihood::new().fit::<SkewT>(&Ar::new(1), datasets::NILE).unwrap())
            .unwrap();
    let refusal = |text: &str| serde_json::from_str::<AnyFit>(text).unwrap_err().to_string();
    assert!((0..saved.len()).all(|end| serde_json::from_str::<AnyFit>(&saved[..end]).is_err()));
    assert!(refusal(&saved.replace("\"format\":2", "\"format\":4")).contains("upgrade"));
    assert!(refusal(&saved.replace("\"format\":2", "\"format\":1")).contains("format"));
    assert!(refusal(&saved.replace("740", "741")).contains("seal"));
    assert!(serde_json::from_str::<Fit<Normal>>(&saved).unwrap_err().to_string().contains("skew_t"));
}

#[test]
fn a_loaded_spec_fits_as_the_saved_one_did() {
    use skewcast::dynamic::{AnyData, AnyEstimator};
    use skewcast::estimator::{ArmaForm, ThirdMoment};

    let (air, ml) = (AnyData::from(datasets::AIR_PASSENGERS), MaximumLikelihood::new());
    let rows = AnyData::from(vector::rows(&vector::members()[0].0, 200, 1));
    let earlier = ml.fit::<Normal>(&Ar::new(1), datasets::NILE).unwrap();
    let set = ml.clone().fix("df", 6.0).start("ma1", -0.1).start_from(&earlier).restarts(false);
    let airline = Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12).transform(Transform::LOG).zero_mean();
    let scalar = |model: Arma, name: &str, estimator: AnyEstimator| {
        (Spec::new(model, name).unwrap().estimator(estimator), &air)
    };
    for (spec, data) in [
        scalar(
            airline,
            "student_t",
            set.likelihood(Likelihood::Exact).covariance(Covariance::Sandwich).into(),
        ),
        scalar(
            airline.scale(Scale::garch().asymmetric().season(12.0).harmonics(1)),
            "normal",
            ml.clone().into(),
        ),
        scalar(Arma::new(1, 0).rounded(1.0), "normal", ml.covariance(Covariance::OuterProduct).into()),
        scalar(
            Arma::new(1, 0),
            "shifted_gamma",
            MethodOfMoments::new().third_moment(ThirdMoment::Lagged).into(),
        ),
        scalar(Arma::new(1, 1), "shifted_gamma", ModifiedMl::new().form(ArmaForm::Reduced).into()),
        scalar(Arma::new(1, 0), "student_t", Em::new().accelerate(false).into()),
        (Spec::var(Var::new(1).zero_mean(), "student_t").unwrap(), &rows),
        (Spec::var(Var::new(1), "copula(student_t)").unwrap(), &rows),
    ] {
        let saved = serde_json::to_string(&spec).unwrap();
        let loaded: Spec = serde_json::from_str(&saved).unwrap();
        let [own, other] = [&spec, &loaded].map(|own| own.fit(data.clone()).unwrap());
        assert_eq!((own.estimates(), own.to_string()), (other.estimates(), other.to_string()));
        assert_eq!(serde_json::to_string(&loaded).unwrap(), saved);
    }
    let invalid = Spec::new(Arma::new(0, 0).seasonal(1, 0, 0, 1), "normal").unwrap();
    assert!(serde_json::to_string(&invalid).unwrap_err().to_string().contains("period"));
}

#[test]
fn a_spec_with_a_family_of_its_own_needs_a_loader() {
    let laplace = skewcast::statrs::distribution::Laplace::new(0.0, 1.0).unwrap();
    for (name, words) in [("laplace", "Loader"), ("normal", "also named")] {
        let family = LocationScale::new(name, laplace).unwrap();
        let saved =
            serde_json::to_value(Spec::with_family(Ar::new(0), AnyUnivariate::new(family.clone()))).unwrap();
        assert!(serde_json::from_value::<Spec>(saved.clone()).unwrap_err().to_string().contains(words));
        let loaded: Spec = skewcast::dynamic::Loader::new().family(family).load(saved).unwrap();
        let fit = loaded.fit(&[3.0, 1.0, 4.0, 1.5, 9.0, 2.0, 6.0]).unwrap();
        assert_close([values(&fit)[0]], [3.0], 1e-4);
    }
}

#[test]
fn an_interval_keeps_its_open_ends() {
    use skewcast::forecast::Interval;

    for (lower, upper, text) in [
        (1.5, 4.0, r#"{"lower":1.5,"upper":4.0}"#),
        (f64::NEG_INFINITY, 4.0, r#"{"lower":null,"upper":4.0}"#),
        (1.5, f64::INFINITY, r#"{"lower":1.5,"upper":null}"#),
    ] {
        assert_eq!(serde_json::to_string(&Interval { lower, upper }).unwrap(), text);
        assert_eq!(serde_json::from_str::<Interval>(text).unwrap(), Interval { lower, upper });
    }
    assert!(serde_json::from_str::<Interval>(r#"{"lower":1.5}"#).is_err());
    assert!(serde_json::to_string(&Interval { lower: f64::INFINITY, upper: f64::INFINITY }).is_err());
}
