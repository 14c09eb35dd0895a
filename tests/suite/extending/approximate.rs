//! The macros of `approx` on the crate's types.

use approx::{assert_abs_diff_eq, assert_relative_eq, assert_relative_ne, assert_ulps_eq, assert_ulps_ne};
use skewcast::forecast::Interval;
use skewcast::ndarray::arr2;

use super::names::gumbel;
use crate::*;

fn check<F>(law: F)
where
    F: Innovation + approx::RelativeEq<Epsilon = f64> + approx::UlpsEq,
{
    for i in 0..law.values().len() {
        let moved = |by: fn(f64) -> f64| {
            let mut values = law.values();
            values[i] = by(values[i]);
            law.with_values(&values).unwrap()
        };
        let near = moved(|value| value + 1e-9);
        assert_abs_diff_eq!(law, near, epsilon = 1e-8);
        assert_relative_eq!(law, near, epsilon = 1e-8);
        assert_relative_ne!(law, near);
        assert_ulps_ne!(law, near);
        assert_ulps_eq!(law, moved(f64::next_up));
    }
}

#[test]
fn laws_are_compared_by_each_value() {
    skewcast::dynamic::families().into_iter().for_each(check);
    vector::members().into_iter().for_each(|member| check(member.0));
    check(SkewT::default());
    check(Shifted::<Gamma>::default());
    check(gumbel("gumbel").downcast::<LocationScale>().unwrap().clone());
    check(GaussianCopula::new(vec![Normal::default(); 2], &[0.5]).unwrap());
}

#[test]
fn laws_of_different_families_are_never_equal() {
    assert_relative_ne!(law("gamma", &[2.0, 1.0]), law("weibull", &[2.0, 1.0]), epsilon = 1e9);
    assert_relative_ne!(gumbel("normal"), law("normal", &[0.0, 1.0]), epsilon = 1e9);
    let normal = |dimension: usize| MultivariateNormal::default().with_dimension(dimension).unwrap();
    assert_relative_ne!(normal(2), normal(3), epsilon = 1e9);
}

#[test]
fn intervals_and_quantiles_are_compared() {
    let fit = given(Ar::new(1), &[0.5], &law("normal", &[1.0, 2.0]), &[2.0, 0.0, 5.0, 1.0, 3.0, 4.0][..]);
    let (forecast, reach) = (fit.forecast(1).unwrap(), 2.0 * 1.959_963_984_540_054);
    let (step, exact) = (forecast.step(1).unwrap(), Interval { lower: 3.0 - reach, upper: 3.0 + reach });
    assert_relative_eq!(step.interval(0.95).unwrap(), exact, max_relative = 1e-12);
    assert_relative_ne!(step.interval(0.9).unwrap(), exact, max_relative = 0.01);
    let above = Interval { upper: f64::INFINITY, ..exact };
    assert_abs_diff_eq!(step.interval_above(0.975).unwrap(), above, epsilon = 1e-12);
    let quantiles = forecast.quantiles(&[0.5, 0.975]).unwrap();
    assert_relative_eq!(quantiles, arr2(&[[3.0, exact.upper]]), max_relative = 1e-12);
    assert_relative_eq!(step.quantiles(&[0.5]).unwrap()[..], [3.0][..], max_relative = 1e-12);
}
