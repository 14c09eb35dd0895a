//! The spectrum of what is not seasonal in a whitened series.

use crate::model::polynomial::YuleWalker;
use crate::numeric::reduce;

const MAX_AR_ORDER: usize = 40;

/// An autoregression fitted to the seasonal differences over `√2`, which are free of any fixed seasonal shape.
pub(super) struct NoiseSpectrum {
    pub standard_deviation: f64,
    model: YuleWalker,
    /// The share of the values that are not gaps.
    observed_share: f64,
}

impl NoiseSpectrum {
    /// `with_gaps` is NaN where `white` was filled in.
    pub(super) fn of(white: &[f64], with_gaps: &[f64], period: f64) -> Self {
        let lag = (period.round() as usize).min(white.len() - 1);
        // Zero times NaN puts the gaps back.
        let gaps = with_gaps[lag..].iter().zip(with_gaps).map(|(now, then)| 0.0 * (now + then));
        let differences = white[lag..].iter().zip(white).map(|(now, then)| (now - then) * 0.5f64.sqrt());
        let differences = Vec::from_iter(differences.zip(gaps).map(|(difference, gap)| difference + gap));
        let order = (lag / 3).min(differences.len() / 15).clamp(1, MAX_AR_ORDER);
        // Zeros in the gaps keep the autocovariances those of some process.
        let observed_share =
            |x: &[f64]| x.iter().filter(|x| !x.is_nan()).count().max(1) as f64 / x.len() as f64;
        let filled = Vec::from_iter(differences.iter().map(|x| if x.is_nan() { 0.0 } else { *x }));
        let mut covariances = reduce::autocovariances(&filled, 0.0, order);
        let share = observed_share(&differences);
        covariances.iter_mut().for_each(|covariance| *covariance /= share);
        covariances[0] = covariances[0] * (1.0 + 1e-9) + 1e-30;
        Self {
            standard_deviation: covariances[0].sqrt(),
            model: YuleWalker::solve(&covariances),
            observed_share: observed_share(with_gaps),
        }
    }

    /// The variance of the white noise that has the same spectral density at this frequency.
    ///
    /// From `sin ω` and `cos ω`.
    ///
    /// ```text
    /// f(ω) = σ² / |1 − Σ ar[j] exp(ijω)|² / observed share
    /// ```
    pub(super) fn at(&self, sin: f64, cos: f64) -> f64 {
        let horner = |(re, im): (f64, f64), c: &f64| ((re - c) * cos - im * sin, (re - c) * sin + im * cos);
        let (re, im) = self.model.ar.iter().rev().fold((0.0, 0.0), horner);
        self.model.variance / ((1.0 + re).powi(2) + im * im) / self.observed_share
    }
}
