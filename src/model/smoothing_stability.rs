//! Whether exponential smoothing forgets its errors, which is whether its ARIMA is invertible.
//!
//! With a slope and a season, gains between 0 and 1 do not ensure it (Hyndman, Akram and Archibald, "The admissible parameter
//! space for exponential smoothing models"). The roots would cost the cube of the period, so this uses Nyquist's criterion on
//! the response of the series to an innovation, at `B = exp(−iω)`:
//!
//! ```text
//! H(ω) = 1 + alpha · S(ω) + beta · T(ω) + Σ gamma · S(mω)
//! S(ω) = −(1 + i cot(ω/2)) / 2        T(ω) = phi / ((1 + phi)(cos ω − 1) + i (1 − phi) sin ω)
//! ```
//!
//! The filter is stable unless `H` goes round 0. Its real part rises with `ω`, so only its first crossing of the real axis
//! matters. That is at `π`, or between `π/m` and `2π/m` for the longest season that moves.

use std::f64::consts::PI;

use super::{SmoothingCoefficients, SmoothingForm};
use crate::numeric::root;

impl SmoothingForm {
    /// Whether a filter is stable that is fed this `share` of each error. A season with a `gamma` of at most `negligible`
    /// counts as fixed.
    pub(crate) fn is_stable(&self, coefficients: &[f64], share: f64, negligible: f64) -> bool {
        let SmoothingCoefficients { alpha, beta, phi, gammas, .. } = self.split(coefficients);
        let seasons = || self.periods.iter().zip(gammas).filter(|&(_, &gamma)| gamma > negligible);
        let response = |omega: f64| {
            let (re, im) = (-2.0 * (1.0 + phi) * (0.5 * omega).sin().powi(2), (1.0 - phi) * omega.sin());
            let slope = beta * phi / (re * re + im * im);
            let mut sum = [slope * re, -slope * im];
            for (period, gain) in seasons().chain([(&1.0, &alpha)]) {
                sum = [sum[0] - 0.5 * gain, sum[1] - 0.5 * gain / (0.5 * period * omega).tan()];
            }
            [1.0 + share * sum[0], share * sum[1]]
        };
        let crossing = seasons().next_back().map_or(PI, |(period, _)| {
            let pole = 2.0 * PI / period * (1.0 - 1e-9);
            root::solve(|omega| response(omega)[1], 0.25 * pole, pole, 1e-9 * pole).unwrap_or(pole)
        });
        response(crossing)[0] > 0.0
    }
}
