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
    assert!(refusal(&saved.replace("\"format\":2", "\"format\":3")).contains("upgrade"));
    assert!(refusal(&saved.replace("\"format\":2", "\"format\":1")).contains("format"));
    assert!(refusal(&saved.replace("740", "741")).contains("seal"));
    assert!(serde_json::from_str::<Fit<Normal>>(&saved).unwrap_err().to_string().contains("skew_t"));
}

/// Each fixture is a model saved in format 1, beside a snapshot of its medians at that time. They must
/// never be written again.
#[test]
fn format_1_opens_and_forecasts_as_it_did() {
    let fixtures: Vec<_> = include_str!("../data/format_1.jsonl").lines().map(reference).collect();
    assert!(fixtures.len() > 25);
    for fixture in fixtures {
        let saved = fixture["saved"].clone();
        let horizon = |future: Vec<f64>| {
            if future.is_empty() {
                Horizon::new(3)
            } else {
                Horizon::new(3).regressors(Regressors::new().column("x", future))
            }
        };
        let steps = match fixture["kind"].as_str().unwrap() {
            "selection" => {
                serde_json::from_value::<Selection>(saved).unwrap().forecast(3).unwrap().steps().to_vec()
            }
            "vector" => serde_json::from_value::<VarFit<AnyMultivariate>>(saved)
                .unwrap()
                .forecast(3)
                .unwrap()
                .series(1)
                .unwrap()
                .steps()
                .to_vec(),
            _ => serde_json::from_value::<Fit<AnyUnivariate>>(saved)
                .unwrap()
                .forecast(horizon(numbers(&fixture["future"])))
                .unwrap()
                .steps()
                .to_vec(),
        };
        assert_close(steps.iter().map(|step| step.median()), numbers(&fixture["medians"]), 1e-3);
    }
}
