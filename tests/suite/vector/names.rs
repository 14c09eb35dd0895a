//! Named series, and messages that name their cause.

use skewcast::ndarray::aview1;

use super::*;

const NAMES: [&str; 3] = ["investment", "income", "consumption"];

fn normal(rows: Rows) -> Result<VarFit<MultivariateNormal>, Error> {
    MaximumLikelihood::new().fit(&Var::new(1), rows)
}

#[test]
fn names_reach_estimates_tables_and_forecasts_and_numbers_still_work() {
    let (plain, named) =
        (normal(growth().into()).unwrap(), normal(Rows::from(growth()).names(NAMES)).unwrap());
    assert_eq!(values(&plain), values(&named));
    assert_eq!(plain.names(), ["series 1", "series 2", "series 3"]);
    assert_eq!(named.names(), NAMES);
    for (number, name) in [
        ("ar1[1,2]", "ar1[investment,income]"),
        ("scale[3]", "scale[consumption]"),
        ("correlation[2,3]", "correlation[income,consumption]"),
    ] {
        assert_eq!(named.estimate(name).unwrap().value(), plain.estimate(number).unwrap().value());
        assert_eq!(AnyFit::from(named.clone()).estimate(number).unwrap().name(), name);
    }
    assert!(named.to_string().contains("process mean[income]"));
    let forecast = named.forecast(2).unwrap();
    assert_eq!(forecast.named("income").unwrap()[1].median(), forecast.series(1).unwrap()[1].median());
    assert_refused(forecast.named("wealth"), "unknown_name", "investment, income");
    assert_refused(named.estimate("ar1[1,4]"), "unknown_name", "ar1[investment,income]");

    let estimator = MaximumLikelihood::new().fix("ar1[1,2]", 0.0).fix("ar1[income,income]", 0.25);
    let rows = Rows::from(growth().slice(s![.., ..2])).names(NAMES[..2].iter().copied());
    let held = estimator.fit::<MultivariateNormal>(&Var::new(1), rows).unwrap();
    assert_eq!([values(&held)[1], values(&held)[3]], [0.0, 0.25]);
}

#[test]
fn refusals_name_the_series() {
    let with_last = |value: f64| {
        let mut rows = growth();
        rows.column_mut(2).fill(value);
        Rows::from(rows)
    };
    assert_refused(normal(with_last(1.0).names(NAMES)), "constant", "series consumption");
    assert_refused(normal(with_last(f64::INFINITY)), "invalid_value", "series 3");
    let rows = || Rows::from(growth());
    assert_refused(normal(rows().names(["a", "b"])), "mismatch", "number of names");
    assert_refused(normal(rows().names(["a", "b", "a"])), "unsupported", "a second series named a");
    assert_refused(normal(rows().names(["a", "b", "c\n"])), "unsupported", "control characters");
    let swapped = rows().names(["income", "investment", "consumption"]);
    assert_refused(normal(rows().names(NAMES)).unwrap().update_all(swapped), "unsupported", "in that order");
}

#[test]
fn units_too_far_apart_for_a_coefficient_are_the_cause_that_is_named() {
    let scaled = |unit: f64| Rows::from(growth() * aview1(&[unit, unit.recip(), 1.0]));
    for unit in [1e155, 1e200, 1e300] {
        assert_refused(normal(scaled(unit)), "numerical", "units of series 1 and of series 2 at lag 1");
        let by_moments = MethodOfMoments::new().fit::<MultivariateNormal>(&Var::new(1), scaled(unit));
        assert_refused(by_moments, "numerical", "rescale");
    }
    assert_close(
        [values(&normal(scaled(1e150)).unwrap())[1] / 1e300],
        [values(&normal(scaled(1.0)).unwrap())[1]],
        1e-9,
    );
}

#[test]
fn a_bounded_series_has_no_variance_once_a_heavy_tail_reaches_it_with_either_sign() {
    let margins = vec![law("normal", &[5.0, 1.0]), law("student_t", &[0.0, 1.0, 1.5])];
    let noise = GaussianCopula::independent(margins).unwrap();
    for effect in [0.3, -0.3] {
        let rows = Rows::from(arr2(&[[5.0, 1.0], [6.0, 2.0]].repeat(4))).lower_bound(-50.0);
        let forecast = given_var(Var::new(1), &[0.2, effect, 0.0, 0.1], &noise, rows).forecast(2).unwrap();
        let first = forecast.series(0).unwrap();
        assert!(first[0].variance().is_some() && first[1].mean().is_some());
        assert_eq!(first[1].variance(), None);
    }
}
