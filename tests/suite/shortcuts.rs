//! The calls that a new user tries first, and the older ones that they must not crowd out.

use std::sync::{Arc, Mutex};

use skewcast::diagnostics::{Report, pit, report};
use skewcast::prelude::*;

use crate::*;

#[test]
fn an_ar_takes_the_options_that_leave_it_one() {
    let ar = Ar::new(2).transform(Transform::LOG).censored().rounded(1.0);
    assert_eq!(Arma::from(ar), Arma::new(2, 0).transform(Transform::LOG).censored().rounded(1.0));
}

#[test]
fn a_forecast_gives_its_medians_intervals_and_density() {
    let forecast = given(Ar::new(1), &[0.5], &law("normal", &[0.0, 2.0]), &[1.0, 3.0, 2.0, 5.0, 0.0, 8.0])
        .forecast(2)
        .unwrap();
    assert_close(forecast.medians(), [4.0, 2.0], 1e-9);
    let ends = forecast.intervals(0.9).unwrap().into_iter().map(|band| band.upper);
    assert_close(ends, [4.0 + 1.644854 * 2.0, 2.0 + 1.644854 * f64::sqrt(5.0)], 1e-6);
    assert_close([forecast.step(1).unwrap().pdf(6.0)], [0.2419707 / 2.0], 1e-7);
    assert_refused(forecast.intervals(90.0), "invalid_probability", "90");
}

#[test]
fn families_go_by_name_or_by_law() {
    let run = |search: Search| search.max_fits(20).run(datasets::NILE).map(|own| own.to_string());
    let by_law = run(Search::new().families([law("student_t", &[0.0, 1.0, 5.0])])).unwrap();
    assert!(by_law.contains("student_t") && !by_law.contains("normal noise"));
    let (search, names) = (Search::new, vec!["student_t".to_string()]);
    assert_eq!(run(search().families(&["student_t"])).unwrap(), by_law);
    assert_eq!(run(search().families(&names)).unwrap(), by_law);
    assert_refused(run(search().families(&["skew-t"])), "unknown_name", "skew_t");
    assert!(run(search().families(&["skew-t"]).families(&["normal"])).is_ok());
    struct Own;
    impl From<Own> for AnyUnivariate {
        fn from(_: Own) -> Self {
            law("student_t", &[0.0, 1.0, 5.0])
        }
    }
    assert_eq!(run(search().families([Own.into()])).unwrap(), by_law);
    for empty in [search().families([]), search().families(Vec::new())] {
        assert_refused(run(empty), "invalid_parameter", "families");
    }
}

#[test]
fn diagnostics_take_a_search_and_any_pointer_to_a_fit() {
    fn generic<F: Univariate>(fit: &Fit<F>) -> Result<Report, Error> {
        report::<F>(fit)
    }
    let selection = Search::new().run(datasets::NILE).unwrap();
    let fit = selection.members()[0].fit();
    let lock = Mutex::new(fit);
    let all = [report(&selection), report(&Arc::new(&selection)), report(&lock.lock().unwrap())];
    assert!(all.into_iter().all(|own| own.unwrap().tests == generic(fit).unwrap().tests));
    assert_eq!(pit(&selection).unwrap().last(), pit(fit).unwrap().last());
}

#[test]
fn a_search_takes_one_value_with_its_regressors() {
    let columns =
        |heat: &[f64]| Regressors::new().column("idle", vec![1.0; heat.len()]).column("heat", heat.to_vec());
    let ozone = Series::from(datasets::NEW_YORK_OZONE).regressors(columns(datasets::NEW_YORK_TEMPERATURE));
    let mut singly = Search::new().run(ozone).unwrap();
    assert_eq!(singly.survey().findings()[0].kind(), "unused_regressor");
    let mut block = singly.clone();
    #[cfg(feature = "serde")]
    {
        singly = serde_json::from_str(&serde_json::to_string(&singly).unwrap()).unwrap();
    }
    let next = |own: &Selection| own.forecast(Horizon::new(1).regressors(columns(&[90.0]))).unwrap();
    assert_refused(singly.update_with(60.0, &[90.0]), "mismatch", "number of regressors");
    let expected = next(&singly).step(1).unwrap().cdf(60.0);
    assert_eq!(singly.update_with(60.0, &[1.0, 90.0]).unwrap().cdf, Some(expected));
    assert!(singly.update_with(30.0, &[1.0, f64::NAN]).unwrap().missing_regressor);
    block.update_all(Series::from(&[60.0, 30.0]).regressors(columns(&[90.0, f64::NAN]))).unwrap();
    assert_eq!(next(&singly).medians(), next(&block).medians());
}
