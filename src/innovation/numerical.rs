//! What can be computed from a log-density alone.

use super::{StandardForm, Univariate, finite};
use crate::error::{Error, Result, require};
use crate::numeric::{quadrature, root};

pub(super) fn bulk<F: Univariate>(law: &F) -> (f64, f64) {
    let form = StandardForm::of(law);
    let placement = form.split(&law.values());
    let (lower, upper) = law.support();
    let located = form.location.is_some() && lower < placement.location && placement.location < upper;
    match (law.mean(), law.variance()) {
        (Some(mean), Some(variance)) if !located && variance > 0.0 => (mean, variance.sqrt()),
        _ if placement.location > lower => (placement.location, placement.scale),
        _ => (lower + placement.scale, placement.scale),
    }
}

/// `∫ f` over the support of `law`.
pub(crate) fn integral<F: Univariate>(law: &F, mut f: impl FnMut(f64) -> f64) -> f64 {
    let ((lower, upper), (centre, spread)) = (law.support(), law.bulk());
    quadrature::between(&mut f, lower, centre, spread) + quadrature::between(f, centre, upper, spread)
}

/// The CDF and the survival function. The smaller is integrated, so it keeps its digits.
pub(crate) fn tails<F: Univariate>(law: &F, x: f64) -> [f64; 2] {
    let ((lower, upper), (centre, spread)) = (law.support(), law.bulk());
    if !(lower < x && x < upper) {
        return if x.is_nan() { [x; 2] } else { [f64::from(x >= upper), f64::from(x <= lower)] };
    }
    let typical = spread + (x - centre).abs();
    let mass =
        |a: f64, b: f64| quadrature::between(|x| law.pdf(x), a.min(b), a.max(b), typical).clamp(0.0, 1.0);
    let (near_end, far_end) = if x <= centre { (lower, upper) } else { (upper, lower) };
    let outer = mass(x, near_end);
    let inner = if outer < 0.99 { 1.0 - outer } else { mass(x, centre) + mass(centre, far_end) };
    if x <= centre { [outer, inner] } else { [inner, outer] }
}

/// Solves for the logarithm of the nearer tail, in a variable that is the logarithm of the distance
/// into that tail. The equation is then close to linear however far out the quantile is.
pub(crate) fn quantile<F: Univariate>(law: &F, probability: f64) -> Result<f64> {
    require::probability(probability)?;
    let ((lower, upper), (centre, spread)) = (law.support(), law.bulk());
    let at = |u: f64| {
        if lower.is_finite() { lower + (centre - lower) * u.exp() } else { centre + spread * u.sinh() }
    };
    let excess = |u: f64| {
        if probability <= 0.5 {
            (law.cdf(at(u)) / probability).ln()
        } else {
            ((1.0 - probability) / law.sf(at(u))).ln()
        }
    };
    let step = if lower.is_finite() { (spread / (centre - lower)).clamp(1e-12, 1.0) } else { 1.0 };
    let x = at(root::solve_rising(excess, 0.0, step, (-745.0, 745.0), 1e-15 * step));
    if x.is_nan() {
        return Err(Error::numerical("a quantile", format!("the CDF of {} is not a number", law.name())));
    }
    Ok(x.min(upper))
}

/// Whether `∫ g(x) f(x) dx` converges in the tail on `side` (±1), given `ln g` as a function of the
/// distance from the bulk in units of its width. It does if the integrand falls faster than `1/x`
/// between two points that are far beyond any feature of the law.
pub(crate) fn converges<F: Univariate>(law: &F, side: f64, ln_g: impl Fn(f64) -> f64) -> bool {
    let (centre, spread) = law.bulk();
    let at = |distance: f64| law.ln_pdf(centre + side * spread * distance) + ln_g(distance) + distance.ln();
    let (near, far) = (at(1e60), at(1e120));
    far == f64::NEG_INFINITY || far < near - 1e-6
}

pub(crate) fn standardised_moment<F: Univariate>(law: &F, order: i32) -> Option<f64> {
    let (mean, deviation) = (law.mean()?, law.variance()?.sqrt());
    let exists =
        [-1.0, 1.0].into_iter().all(|side| converges(law, side, |distance| f64::from(order) * distance.ln()));
    let integrand = |x: f64| {
        let z = (x - mean) / deviation;
        z.signum().powi(order) * (f64::from(order) * z.abs().ln() + law.ln_pdf(x)).exp()
    };
    exists.then(|| integral(law, integrand)).and_then(finite)
}

/// `E[e^(t X)]`, if it is finite.
pub(crate) fn mgf<F: Univariate>(law: &F, t: f64) -> Option<f64> {
    ln_mgf(law, t).map(f64::exp).and_then(finite)
}

/// `ln E[e^(t X)]`, if it is finite.
pub(crate) fn ln_mgf<F: Univariate>(law: &F, t: f64) -> Option<f64> {
    let (centre, spread) = law.bulk();
    if t == 0.0 {
        return Some(0.0);
    }
    converges(law, t.signum(), |distance| t.abs() * spread * distance)
        .then(|| t * centre + integral(law, |x| (t * (x - centre) + law.ln_pdf(x)).exp()).ln())
        .and_then(finite)
}
