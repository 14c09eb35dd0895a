//! Further starts for an ARMA model, where its likelihood is known to have other modes.

use std::f64::consts::PI;

use rand::RngExt;

use super::maximum::LocalMaximum;
use super::pilot::{Pilot, least_squares};
use super::problem::Problem;
use crate::filter::ResidualPass;
use crate::list::List;
use crate::model::polynomial::{from_partial, roots_within};
use crate::model::{Factor, Side};

/// The number of random starts for each of up to ten AR and MA coefficients.
pub(super) const STARTS_PER_COEFFICIENT: usize = 25;

/// The moduli of the inverse roots of an AR and an MA factor that nearly cancel.
#[derive(Clone, Copy)]
struct Moduli {
    ar: f64,
    ma: f64,
}

/// These give the spectrum a peak, and a trough.
const MODULI: [Moduli; 2] = [Moduli { ar: 0.9, ma: 0.8 }, Moduli { ar: 0.9, ma: 0.98 }];
/// The arguments of a real root and of a complex pair, in multiples of π.
const REAL_ANGLES: &[f64] = &[0.0, 1.0];
const COMPLEX_ANGLES: &[f64] = &[0.08, 0.25, 0.42, 0.58, 0.75, 0.92];

/// Starts at which an AR and an MA factor nearly cancel. Where they cancel exactly the likelihood
/// has a ridge, that of a smaller model, and further modes lie beside it, towards the unit circle.
/// Each start has the deviation of the residuals on its ridge.
///
/// Both lag polynomials of the smaller model are multiplied by a factor with inverse roots of modulus `ρ`:
///
/// ```text
/// 1 − ρ cos(ω) B              for a real root, with ω = 0 or π
/// 1 − 2ρ cos(ω) B + ρ² B²     for a complex pair
/// ```
pub(super) fn near_common_factors(problem: &Problem, residual_pass: &mut ResidualPass<'_>) -> Vec<Pilot> {
    let equation = &problem.equation;
    let fixed = &problem.fixed[..problem.coefficient_count()];
    let is_free = |factor: &&Factor| fixed[factor.span.clone()].iter().all(Option::is_none);
    let mut starts = Vec::new();
    for ma in equation.side(Side::Ma).filter(is_free) {
        let Some(ar) = equation.side(Side::Ar).filter(is_free).find(|ar| ar.period == ma.period) else {
            continue;
        };
        for degree in 1..=ar.span.len().min(ma.span.len()).min(2) {
            let dropped = ar.span.end - degree..ar.span.end;
            let Ok(base) = least_squares(problem, residual_pass, fixed, &|i| !dropped.contains(&i)) else {
                continue;
            };
            let angles = if degree == 1 { REAL_ANGLES } else { COMPLEX_ANGLES };
            for (angle, moduli) in angles.iter().flat_map(|angle| MODULI.map(|moduli| (angle, moduli))) {
                // The coefficients of B and B² in that factor.
                let common =
                    |modulus: f64| [-(degree as f64) * modulus * (PI * angle).cos(), modulus * modulus];
                let mut start = base.clone();
                let reduced = [&[-1.0], &base.coefficients[ar.span.clone()]].concat();
                for (lag, i) in (1..).zip(ar.span.clone()) {
                    start.coefficients[i] += (1..=degree.min(lag))
                        .map(|j| common(moduli.ar)[j - 1] * reduced[lag - j])
                        .sum::<f64>();
                }
                start.coefficients[ma.span.start..][..degree].copy_from_slice(&common(moduli.ma)[..degree]);
                start.intercept *= 1.0 + common(moduli.ar)[..degree].iter().sum::<f64>();
                starts.push(start);
            }
        }
    }
    starts
}

/// In a short series, an MA root near the unit circle often has one mode on it and one inside. These
/// starts move each such factor's largest inverse root to the side that `maximum` is not on.
pub(super) fn across_ma_boundary(problem: &Problem, maximum: &LocalMaximum) -> Vec<Pilot> {
    let point = &maximum.point;
    let n = problem.data.terms.len() as f64;
    let start = |factor: &Factor| {
        let as_ar = factor.as_ar(&point.coefficients);
        let modulus = (1..100)
            .map(|i| f64::from(i) / 100.0)
            .find(|&modulus| roots_within(&as_ar, modulus))
            .unwrap_or(1.0);
        let target = if modulus < 1.0 { 0.995 } else { 0.88 };
        let mut coefficients = point.coefficients.clone();
        coefficients[factor.span.clone()]
            .iter_mut()
            .zip(1..)
            .for_each(|(c, lag)| *c *= (target / modulus).powi(lag));
        // Within about three standard errors of the unit circle.
        let near = (1.0 - modulus) * (n / factor.period as f64).sqrt() < 3.0;
        near.then(|| Pilot { coefficients, ..Pilot::from_maximum(maximum) })
    };
    let free = problem
        .equation
        .side(Side::Ma)
        .filter(|factor| problem.fixed[factor.span.clone()].iter().all(Option::is_none));
    free.filter_map(start).list()
}

/// Starts whose partial autocorrelations have the arcsine distribution, which puts many near the unit
/// circle, where the narrow modes are.
pub(super) fn random_starts(problem: &Problem, template: &Pilot) -> Vec<Pilot> {
    let is_free = |factor: &&Factor| problem.fixed[factor.span.clone()].iter().all(Option::is_none);
    let mut rng = crate::seeded(0);
    let start = |_| {
        let mut start = Pilot { intercept: 0.0, maximum: None, ..template.clone() };
        for factor in problem.equation.factors.iter().filter(is_free) {
            let coefficients = &mut start.coefficients[factor.span.clone()];
            coefficients.iter_mut().for_each(|r| *r = 0.99 * (PI * rng.random::<f64>()).cos());
            from_partial(coefficients);
            coefficients.iter_mut().for_each(|c| *c *= -factor.side.sign());
        }
        start
    };
    (0..(STARTS_PER_COEFFICIENT * problem.equation.lag_coefficients()).min(10 * STARTS_PER_COEFFICIENT))
        .map(start)
        .list()
}
