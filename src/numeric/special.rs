//! Special functions, with the guards that the crates behind them lack.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use statrs::function::{beta, erf, gamma};

pub(crate) const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;
pub(crate) const FRAC_1_SQRT_2PI: f64 = 0.398_942_280_401_432_7;
/// `√(2/π)`, the mean of the absolute value of a standard normal.
pub(crate) const SQRT_FRAC_2_PI: f64 = 0.797_884_560_802_865_4;

/// From here on the asymptotic series of `ln Γ` are good to the last bit.
const ASYMPTOTIC: f64 = 15.0;
/// The Bernoulli numbers `B₂, B₄, …`.
const BERNOULLI: [f64; 6] = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0];

pub(crate) fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

/// What Stirling's formula leaves out, `ln Γ(x) − (x − ½) ln x + x − ln √(2π)`, and its first two
/// derivatives. Working with it avoids subtracting large and nearly equal log-gammas.
pub(crate) fn stirling_remainder(x: f64) -> [f64; 3] {
    if !(x > 0.0) {
        return [f64::NAN; 3];
    }
    if x < ASYMPTOTIC {
        let (mut shifted, mut first, mut second) = (x, 0.0, 0.0);
        while shifted < ASYMPTOTIC {
            first += shifted.recip();
            second += (shifted * shifted).recip();
            shifted += 1.0;
        }
        let [_, slope, curvature] = stirling_remainder(shifted);
        let leading = |x: f64| 1.0 / x + 0.5 / (x * x);
        return [
            ln_gamma(x) - (x - 0.5) * x.ln() + x - LN_SQRT_2PI,
            slope + (shifted / x).ln() - 0.5 / shifted + 0.5 / x - first,
            curvature + leading(shifted) - leading(x) + second,
        ];
    }
    let inverse = x.recip();
    let (mut power, mut sums) = (inverse, [0.0; 3]);
    for (i, bernoulli) in BERNOULLI.iter().enumerate() {
        let order = 2.0 * (i + 1) as f64;
        sums[0] += bernoulli * power / (order * (order - 1.0));
        sums[1] -= bernoulli * power * inverse / order;
        power *= inverse * inverse;
        sums[2] += bernoulli * power;
    }
    sums
}

/// The digamma and trigamma functions.
pub(crate) fn polygammas(x: f64) -> [f64; 2] {
    let [_, slope, curvature] = stirling_remainder(x);
    [x.ln() - 0.5 / x + slope, 1.0 / x + 0.5 / (x * x) + curvature]
}

/// `ln Γ(x + ½) − ln Γ(x)` and its first two derivatives, without cancellation at large `x`.
pub(crate) fn ln_gamma_half_ratio(x: f64) -> [f64; 3] {
    let (at, above) = (stirling_remainder(x), stirling_remainder(x + 0.5));
    let log = (0.5 / x).ln_1p();
    [
        0.5 * x.ln() + (x * log - 0.5) + (above[0] - at[0]),
        0.5 / x + (log - 0.5 / (x + 0.5)) + (above[1] - at[1]),
        -0.5 / (x * x) - 0.25 / (x * (x + 0.5) * (x + 0.5)) + (above[2] - at[2]),
    ]
}

pub(crate) fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

#[inline(always)]
pub(crate) fn normal_ln_pdf(x: f64) -> f64 {
    -0.5 * x * x - LN_SQRT_2PI
}

/// Infinite at 0 and 1.
pub(crate) fn normal_quantile(probability: f64) -> f64 {
    if probability.is_nan() { probability } else { -SQRT_2 * erf::erfc_inv(2.0 * probability) }
}

/// Both tails of the gamma law with scale 1.
pub(crate) fn gamma_tails(shape: f64, x: f64) -> [f64; 2] {
    if x <= 0.0 {
        return [0.0, 1.0];
    }
    if x == f64::INFINITY {
        return [1.0, 0.0];
    }
    if x < shape.max(1.0) {
        let lower = gamma::checked_gamma_lr(shape, x).unwrap_or(f64::NAN);
        [lower, 1.0 - lower]
    } else {
        let upper = gamma::checked_gamma_ur(shape, x).unwrap_or(f64::NAN);
        [1.0 - upper, upper]
    }
}

pub(crate) fn chi_squared_sf(df: f64, x: f64) -> f64 {
    gamma_tails(0.5 * df, 0.5 * x)[1]
}

/// The regularised incomplete beta function; NaN outside its domain.
pub(crate) fn incomplete_beta(a: f64, b: f64, x: f64) -> f64 {
    beta::checked_beta_reg(a, b, x).unwrap_or(f64::NAN)
}

/// `ln Σ root^(2k) / (k! Γ(shape + k))`, which is a scaled Bessel function `I` of order `shape − 1`
/// at `2 · root`.
pub(crate) fn ln_bessel_series(shape: f64, root: f64) -> f64 {
    let (order, x) = (shape - 1.0, 2.0 * root);
    let radius = order.hypot(x);
    if !(radius < 2000.0) {
        // Debye's expansion, whose next term is below 1e-14 here.
        let (p, t) = ((order / radius).powi(2), radius.recip());
        let third = (30375.0 - p * (369_603.0 - p * (765_765.0 - p * 425_425.0))) / 414_720.0;
        let series =
            t * ((3.0 - 5.0 * p) / 24.0 + t * ((81.0 - p * (462.0 - 385.0 * p)) / 1152.0 + t * third));
        return radius - order * (0.5 * (order + radius)).ln() - LN_SQRT_2PI - 0.5 * radius.ln()
            + series.ln_1p();
    }
    // Summed both ways from the largest term, so that none overflows.
    let largest = (0.5 * (radius - order)).floor().max(0.0);
    let ratio = |k: f64| root * root / ((k + 1.0) * (shape + k));
    let mut sum = 1.0;
    for upward in [true, false] {
        let (mut k, mut term) = (largest, 1.0);
        while term > 1e-17 && (upward || k > 0.0) {
            (term, k) = if upward { (term * ratio(k), k + 1.0) } else { (term / ratio(k - 1.0), k - 1.0) };
            sum += term;
        }
    }
    let power = if largest > 0.0 { 2.0 * largest * root.ln() } else { 0.0 };
    power - ln_gamma(largest + 1.0) - ln_gamma(shape + largest) + sum.ln()
}

/// `(e^(power · x) − 1) / power`, which is `x` at power 0.
pub(crate) fn power_log(power: f64, x: f64) -> f64 {
    if power == 0.0 { x } else { (power * x).exp_m1() / power }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;
    use std::f64::consts::{LN_2, PI};

    #[test]
    fn both_forms_of_the_bessel_series_match_order_one_half() {
        // At shape 3/2 the series is sinh(2 root)/(root √π).
        for root in [0.3f64, 40.0, 999.0, 1001.0, 1e6] {
            let exact = 2.0 * root + (-0.5 * (-4.0 * root).exp_m1() / (root * PI.sqrt())).ln();
            assert_relative_eq!(ln_bessel_series(1.5, root), exact, max_relative = 1e-13);
        }
        assert_relative_eq!(ln_bessel_series(3000.0, 0.0), -ln_gamma(3000.0), max_relative = 1e-14);
    }

    #[test]
    fn gamma_derivatives_match_closed_forms() {
        let euler = 0.577_215_664_901_532_9;
        assert_relative_eq!(polygammas(1.0)[0], -euler, epsilon = 1e-14);
        assert_relative_eq!(polygammas(0.5)[1], PI * PI / 2.0, epsilon = 1e-14);
        let [value, slope, curvature] = ln_gamma_half_ratio(0.5);
        assert_relative_eq!(value, -0.5 * PI.ln(), epsilon = 1e-14);
        assert_relative_eq!(slope, 2.0 * LN_2, epsilon = 1e-14);
        assert_relative_eq!(curvature, -PI * PI / 3.0, epsilon = 1e-14);
    }
}
