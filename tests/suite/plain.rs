//! The series that get a plain model in place of a search.

use skewcast::prelude::*;

use crate::*;

#[test]
fn special_series_get_a_plain_model_and_a_warning() {
    let line: Vec<f64> = (0..50).map(|t| 3.0 + 2.0 * f64::from(t)).collect();
    for (y, next) in
        [(vec![7.0], 7.0), (vec![4.0, 6.0, 3.0, 7.0, 5.0], 5.0), (vec![2.5; 40], 2.5), (line, 103.0)]
    {
        let selection = Search::new().run(y).unwrap();
        assert!(
            selection.is_plain()
                && selection.warnings().iter().any(|warning| warning.kind() == "plain_model")
        );
        assert_close([selection.forecast(1).unwrap().steps()[0].median()], [next], 1e-9);
    }
    assert!(Search::new().run(&[f64::NAN; 3]).is_err());
}

#[test]
fn plain_models_use_regressors_or_say_that_they_do_not() {
    let x = simulate(Ar::new(0), &[], &Normal::default(), 400, 1);
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 400, 2);
    let column = |x: &[f64]| Regressors::new().column("x", x.to_vec());
    let search = |rule: &dyn Fn(usize) -> f64| {
        Search::new()
            .run(Series::from((0..400).map(rule).collect::<Vec<_>>()).regressors(column(&x)))
            .unwrap()
    };
    let medians = |selection: Selection| {
        selection
            .forecast(Horizon::new(2).regressors(column(&[2.0, -2.0])))
            .unwrap()
            .quantiles(&[0.5])
            .unwrap()
    };
    assert_close(medians(search(&|t| (5.0 + 10.0 * x[t] + noise[t]).max(0.0))), [25.0, 0.0], 0.02);
    assert!(search(&|t| 3.0 + 2.0 * x[t]).is_plain());
    assert_close(medians(search(&|t| 3.0 + 2.0 * x[t])), [7.0, -1.0], 1e-12);
    assert!(search(&|_| 4.0).warnings()[0].to_string().contains("regressors are not used"));
    for name in ["scale", "df", "ar1"] {
        let series = Series::from(&noise).regressors(Regressors::new().column(name, x.clone()));
        assert_refused(Search::new().run(series), "unsupported", name);
    }
}

#[test]
fn a_series_that_was_too_short_asks_for_a_refit_once_it_is_not() {
    for (period, first, enough) in [(1, 1, 8), (1, 5, 8), (12, 14, 24), (12, 23, 24)] {
        let mut selection = Search::new().period(period).run(&datasets::NILE[..first]).unwrap();
        selection.update_all(vec![f64::NAN; enough - first - 1]).unwrap();
        assert!(!selection.needs_refit());
        selection.update(datasets::NILE[first]).unwrap();
        assert!(selection.needs_refit());
    }
}

#[test]
fn updates_widen_the_forecast_of_a_single_value() {
    let mut selection = Search::new().run(&[120.0]).unwrap();
    selection.update_all(&[140.0, 155.0, 160.0, 150.0]).unwrap();
    let next = selection.forecast(1).unwrap().intervals(0.9).unwrap()[0];
    assert!(next.contains(145.0) && next.contains(155.0) && !next.contains(50.0), "{next}");
}

#[cfg(feature = "serde")]
#[test]
fn a_search_of_one_value_is_saved() {
    let saved = serde_json::to_string(&Search::new().run(&[5.5]).unwrap()).unwrap();
    assert_close(
        serde_json::from_str::<Selection>(&saved).unwrap().forecast(1).unwrap().medians(),
        [5.5],
        1e-9,
    );
}
