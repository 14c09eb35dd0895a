//! The traits of `approx`, for laws and intervals. Those for arrays come from `ndarray`.

use approx::{AbsDiffEq, RelativeEq, UlpsEq};

use crate::forecast::Interval;
use crate::innovation::*;

/// Whether two laws are of one family, with each pair of values `close`.
fn laws<F: Innovation>(a: &F, b: &F, close: impl Fn(f64, f64) -> bool) -> bool {
    let (ours, theirs) = (a.values(), b.values());
    a.is_same_family(b) && ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(&a, b)| close(a, b))
}

/// Two infinite ends have no difference to measure, so equality is tried first.
fn intervals(a: &Interval, b: &Interval, close: impl Fn(f64, f64) -> bool) -> bool {
    [(a.lower, b.lower), (a.upper, b.upper)].into_iter().all(|(a, b)| a == b || close(a, b))
}

/// Implements the three traits through `compare`, for each type with its generics in brackets.
macro_rules! approximate {
    ($compare:ident: $([$($generics:tt)*] $kind:ty),* $(,)?) => {$(
        impl<$($generics)*> AbsDiffEq for $kind {
            type Epsilon = f64;

            fn default_epsilon() -> f64 {
                f64::default_epsilon()
            }

            fn abs_diff_eq(&self, other: &Self, epsilon: f64) -> bool {
                $compare(self, other, |a, b| a.abs_diff_eq(&b, epsilon))
            }
        }

        impl<$($generics)*> RelativeEq for $kind {
            fn default_max_relative() -> f64 {
                f64::default_max_relative()
            }

            fn relative_eq(&self, other: &Self, epsilon: f64, max_relative: f64) -> bool {
                $compare(self, other, |a, b| a.relative_eq(&b, epsilon, max_relative))
            }
        }

        impl<$($generics)*> UlpsEq for $kind {
            fn default_max_ulps() -> u32 {
                f64::default_max_ulps()
            }

            fn ulps_eq(&self, other: &Self, epsilon: f64, max_ulps: u32) -> bool {
                $compare(self, other, |a, b| a.ulps_eq(&b, epsilon, max_ulps))
            }
        }
    )*};
}

approximate!(intervals: [] Interval);
approximate! {
    laws:
    [] Normal, [] StudentT, [] SkewNormal, [] EpsilonSkewNormal, [] SkewGeneralizedNormal, [] SkewT,
    [] Gamma, [] Weibull, [] LogNormal, [] InverseGaussian, [] Rayleigh, [] GeneralizedLambda,
    [F: Positive + PartialEq] Shifted<F>, [] LocationScale, [] AnyUnivariate,
    [] MultivariateNormal, [] MultivariateT, [] BivariateGamma,
    [F: Univariate] GaussianCopula<F>, [] AnyMultivariate,
}
