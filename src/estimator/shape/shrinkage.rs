//! Empirical Bayes shrinkage of Fourier coefficients.
//!
//! Each coefficient of harmonic `k` is estimated with a known sampling variance `v[k]`, and has a normal prior:
//!
//! ```text
//! prior variance         c[k] A k^(−b)
//! signal-to-noise ratio  ρ[k] = A k^(−b) / v[k]
//! shrinkage factor       c[k] ρ[k] / (1 + c[k] ρ[k])
//! ```
//!
//! The local scale `c[k]` lets a few harmonics stand out. The result is the posterior mean over `c[k]`, over a
//! grid of amplitudes `A` and decay exponents `b`, and over the hypothesis that there is no season at all.

use crate::numeric::reduce;
use crate::numeric::simd::{self, vectorised};

/// A value of `c[k]`, and its prior probability.
struct LocalScale {
    factor: f64,
    probability: f64,
}

/// In rising order.
const LOCAL_SCALES: [LocalScale; 3] = [
    LocalScale { factor: 0.1, probability: 0.35 },
    LocalScale { factor: 1.0, probability: 0.5 },
    LocalScale { factor: 8.0, probability: 0.15 },
];
/// The values of `b`, from a sharp seasonal peak to a smooth season.
const DECAY_EXPONENTS: [i32; 4] = [0, 1, 2, 4];
/// The values of `A` fall by this factor, from the largest that any one harmonic suggests.
const AMPLITUDE_RATIO: f64 = 0.25;
/// They end when no `ρ[k]` is this large, or after `MAX_AMPLITUDES` values.
const MIN_SIGNAL_TO_NOISE: f64 = 0.3;
const MAX_AMPLITUDES: usize = 24;
/// The prior weight of each pair of `A` and `b`, and that of no season.
const GRID_POINT_PRIOR: f64 = 1.0 / 32.0;
const NO_SEASON_PRIOR: f64 = 1.0;

/// The error in the estimate of one harmonic.
#[derive(Clone, Copy)]
pub(super) struct SamplingError {
    /// `v[k]`.
    pub variance: f64,
    /// The number of coefficients: 1 or 2.
    pub df: f64,
}

/// What the estimate of one harmonic says, given `A` and `b`.
struct Posterior {
    ln_marginal_likelihood: f64,
    shrinkage_factor: f64,
}

/// Shrinks each of `harmonics`; one without an entry in `errors` goes to 0. Gives each one's effective degrees of freedom.
pub(super) fn shrink(harmonics: &mut [[f64; 2]], errors: &[Option<SamplingError>]) -> Vec<f64> {
    let free = Vec::from_iter(errors.iter().enumerate().filter_map(|(i, error)| Some((i, (*error)?))));
    let chi_squares = Vec::from_iter(
        free.iter().map(|&(i, error)| reduce::dot(&harmonics[i], &harmonics[i]) / error.variance),
    );
    let half_dfs = Vec::from_iter(free.iter().map(|(_, error)| 0.5 * error.df));

    // Posterior weights are summed relative to the largest so far. The first is that of no season, whose factors are 0.
    let mut max_ln_weight = NO_SEASON_PRIOR.ln() - 0.5 * reduce::sum(&chi_squares);
    let mut total_weight = 1.0;
    let mut weighted_factors = vec![0.0; free.len()];
    let mut ln_likelihoods = vec![0.0; free.len()];
    let mut factors = vec![0.0; free.len()];
    for decay in DECAY_EXPONENTS {
        // ρ[k] / A.
        let ratios =
            Vec::from_iter(free.iter().map(|&(i, error)| ((i + 1) as f64).powi(-decay) / error.variance));
        let mut amplitude = chi_squares
            .iter()
            .zip(&ratios)
            .map(|(chi_square, ratio)| 0.5 * chi_square / ratio)
            .fold(0.0, f64::max);
        let min_amplitude = MIN_SIGNAL_TO_NOISE / reduce::extremes(&ratios).1;
        for _ in 0..MAX_AMPLITUDES {
            if amplitude < min_amplitude {
                break;
            }
            vectorised(
                #[inline(always)]
                || {
                    let inputs = ratios.iter().zip(&chi_squares).zip(&half_dfs);
                    let outputs = ln_likelihoods.iter_mut().zip(&mut factors);
                    for ((ln_likelihood, factor), ((ratio, chi_square), half_df)) in outputs.zip(inputs) {
                        let posterior = posterior(amplitude * ratio, *chi_square, *half_df);
                        *ln_likelihood = posterior.ln_marginal_likelihood;
                        *factor = posterior.shrinkage_factor;
                    }
                },
            );
            let ln_weight = reduce::sum(&ln_likelihoods) + GRID_POINT_PRIOR.ln();
            let rescale = (max_ln_weight - ln_weight).min(0.0).exp();
            let weight = (ln_weight - max_ln_weight).min(0.0).exp();
            for (sum, factor) in weighted_factors.iter_mut().zip(&factors) {
                *sum = rescale * *sum + weight * factor;
            }
            total_weight = rescale * total_weight + weight;
            max_ln_weight = max_ln_weight.max(ln_weight);
            amplitude *= AMPLITUDE_RATIO;
        }
    }

    let mut mean_factors = vec![0.0; harmonics.len()];
    for (&(i, _), sum) in free.iter().zip(&weighted_factors) {
        mean_factors[i] = sum / total_weight;
    }
    for (harmonic, factor) in harmonics.iter_mut().zip(&mean_factors) {
        *harmonic = harmonic.map(|coefficient| coefficient * factor);
    }
    mean_factors
        .iter()
        .zip(errors)
        .map(|(factor, error)| error.map_or(0.0, |error| factor * error.df))
        .collect()
}

/// Averages over the local scale `c`. `χ²` is the sum of the harmonic's squared coefficients over `v[k]`.
///
/// ```text
/// κ(c)                = 1 / (1 + cρ)
/// m(c)                = P(c) κ^(df/2) exp(−κχ² / 2)
/// marginal likelihood = Σ m(c)
/// shrinkage factor    = Σ m(c) (1 − κ) / Σ m(c)
/// ```
#[inline(always)]
fn posterior(signal_to_noise: f64, chi_square: f64, half_df: f64) -> Posterior {
    // The largest exponent is taken out, so that the terms cannot all underflow.
    let max_exponent = -0.5 * chi_square / (1.0 + LOCAL_SCALES[2].factor * signal_to_noise);
    let (mut total, mut weighted_factor) = (0.0, 0.0);
    for LocalScale { factor, probability } in LOCAL_SCALES {
        let kappa = (1.0 + factor * signal_to_noise).recip();
        let normaliser = if half_df < 1.0 { kappa.sqrt() } else { kappa };
        let mass = probability * normaliser * simd::exp(-0.5 * chi_square * kappa - max_exponent);
        total += mass;
        weighted_factor += mass * (1.0 - kappa);
    }
    Posterior {
        ln_marginal_likelihood: max_exponent + simd::ln(total),
        shrinkage_factor: weighted_factor / total,
    }
}
