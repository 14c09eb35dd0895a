//! How much of each harmonic is more than noise, by empirical Bayes.
//!
//! The variance of harmonic `k` is `A k^(−b)` times a factor of its own, which lets a few stand out. The result is the mean
//! over a grid of `A` and `b`, and over the chance that there is no season at all.

use crate::model::polynomial::YuleWalker;
use crate::numeric::reduce;
use crate::numeric::simd::{self, vectorised};

/// A harmonic's own factors, with their chances.
const FACTORS: [(f64, f64); 3] = [(0.1, 0.35), (1.0, 0.5), (8.0, 0.15)];
/// The values of `b`, from a sharp peak to a smooth wave.
const DECAYS: [i32; 4] = [0, 1, 2, 4];
/// The values of `A` fall from the most that any harmonic asks for, until none has this ratio to its noise; each by this
/// factor, and at most this often.
const SIZES: (f64, f64, usize) = (0.3, 0.25, 24);
/// The prior chance of each pair of `A` and `b`.
const EACH: f64 = 1.0 / 32.0;
/// The prior odds of no season.
const NONE: f64 = 1.0;
const MOST_LAGS: usize = 40;

/// What is not seasonal in a whitened series. It is measured on changes over one season, which no shape can hide.
pub(super) struct Noise {
    pub deviation: f64,
    model: YuleWalker,
    /// The share of the values that are not gaps.
    seen: f64,
}

impl Noise {
    /// `holed` is NaN where `white` was filled in.
    pub(super) fn of(white: &[f64], holed: &[f64], period: f64) -> Self {
        let lag = (period.round() as usize).min(white.len() - 1);
        let change =
            |t: usize| (white[t] - white[t - lag]) * 0.5f64.sqrt() + 0.0 * (holed[t] + holed[t - lag]);
        let changes = Vec::from_iter((lag..white.len()).map(change));
        let lags = (lag / 3).min(changes.len() / 15).clamp(1, MOST_LAGS);
        // Zeros in the gaps keep the autocovariances those of some process.
        let share = |x: &[f64]| x.iter().filter(|x| !x.is_nan()).count().max(1) as f64 / x.len() as f64;
        let filled = Vec::from_iter(changes.iter().map(|x| if x.is_nan() { 0.0 } else { *x }));
        let mut covariances = reduce::autocovariances(&filled, 0.0, lags);
        let known = share(&changes);
        covariances.iter_mut().for_each(|own| *own /= known);
        covariances[0] = covariances[0] * (1.0 + 1e-9) + 1e-30;
        Self { deviation: covariances[0].sqrt(), model: YuleWalker::solve(&covariances), seen: share(holed) }
    }

    /// The variance that white noise would need to have as much at this angle.
    pub(super) fn spectrum(&self, angle: f64) -> f64 {
        let (sin, cos) = angle.sin_cos();
        let turn = |(re, im): (f64, f64), c: &f64| ((re - c) * cos - im * sin, (re - c) * sin + im * cos);
        let (re, im) = self.model.ar.iter().rev().fold((0.0, 0.0), turn);
        self.model.variance / ((1.0 + re).powi(2) + im * im) / self.seen
    }
}

/// Shrinks each of `waves`, given the variance of its coefficients and their number; one with none goes to 0. Gives the
/// number of parameters that each has left.
pub(super) fn shrink(waves: &mut [[f64; 2]], variances: &[Option<(f64, f64)>]) -> Vec<f64> {
    let free = Vec::from_iter(variances.iter().enumerate().filter_map(|(i, own)| Some((i, (*own)?))));
    // Each one's square, in variances; and half its number of coefficients.
    let squares = Vec::from_iter(free.iter().map(|&(i, own)| reduce::dot(&waves[i], &waves[i]) / own.0));
    let halves = Vec::from_iter(free.iter().map(|own| 0.5 * own.1.1));
    let (mut kept, mut total, mut best) =
        (vec![0.0; free.len()], 1.0, NONE.ln() - 0.5 * reduce::sum(&squares));
    let (mut logs, mut shares) = (vec![0.0; free.len()], vec![0.0; free.len()]);
    for decay in DECAYS {
        let ratios = Vec::from_iter(free.iter().map(|&(i, own)| ((i + 1) as f64).powi(-decay) / own.0));
        let mut size =
            squares.iter().zip(&ratios).map(|(square, ratio)| 0.5 * square / ratio).fold(0.0, f64::max);
        let least = SIZES.0 / reduce::extremes(&ratios).1;
        for _ in 0..SIZES.2 {
            if size < least {
                break;
            }
            vectorised(
                #[inline(always)]
                || {
                    let given = ratios.iter().zip(&squares).zip(&halves);
                    for ((log, share), ((ratio, square), half)) in logs.iter_mut().zip(&mut shares).zip(given)
                    {
                        (*log, *share) = weigh(size * ratio, *square, *half);
                    }
                },
            );
            let log = reduce::sum(&logs) + EACH.ln();
            let (old, new) = ((best - log).min(0.0).exp(), (log - best).min(0.0).exp());
            kept.iter_mut().zip(&shares).for_each(|(kept, share)| *kept = old * *kept + new * share);
            (total, best, size) = (old * total + new, best.max(log), size * SIZES.1);
        }
    }
    let mut shares = vec![0.0; waves.len()];
    free.iter().zip(&kept).for_each(|(&(i, _), kept)| shares[i] = kept / total);
    waves.iter_mut().zip(&shares).for_each(|(wave, share)| *wave = wave.map(|own| own * share));
    shares.iter().zip(variances).map(|(share, own)| own.map_or(0.0, |own| share * own.1)).collect()
}

/// The log-likelihood of one harmonic whose signal has this `ratio` to its noise, and the share of it to keep.
#[inline(always)]
fn weigh(ratio: f64, square: f64, half: f64) -> (f64, f64) {
    // The widest factor's exponent is taken out, so that the others cannot all vanish.
    let widest = -0.5 * square / (1.0 + FACTORS[2].0 * ratio);
    let (mut total, mut kept) = (0.0, 0.0);
    for (factor, chance) in FACTORS {
        let noise = (1.0 + factor * ratio).recip();
        let height = if half < 1.0 { noise.sqrt() } else { noise };
        let odds = chance * height * simd::exp(-0.5 * square * noise - widest);
        total += odds;
        kept += odds * (1.0 - noise);
    }
    (widest + simd::ln(total), kept / total)
}
