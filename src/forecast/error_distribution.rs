//! The distribution of the forecast error that future innovations cause, at each step.
//!
//! With steps counted from 0, and in units of the family's scale, that error is
//!
//! ```text
//! e[h] = Σ_{j=0..h} ψ[h−j] · √q[j] · d[j] · (z[j] − μ)
//! ```
//!
//! Here `ψ` are the psi weights, `z` independent standard innovations with level `μ`, `q` the conditional variance
//! of a scale recursion, and `d` the seasonal factor of the scale. Under a constant scale `q = d = 1`.

use std::sync::{Arc, Mutex, PoisonError};

use super::convolution::{self, PartialSum, RunningSum};
use super::innovation_sum::WeightRange;
use super::volatility::Volatility;
use crate::innovation::Noise;
use crate::list::List;
use crate::model::Scaling;
use crate::numeric::reduce::dot;
use crate::numeric::simd::vectorised;
use crate::watch;

/// A weight below this share of the largest adds less than the tables resolve.
pub(super) const NEGLIGIBLE_WEIGHT: f64 = 1e-12;

/// Bounds on the number of steps whose shape is tabulated under a scale recursion. Later steps rescale the last shape.
const MIN_TABULATED_STEPS: f64 = 400.0;
const MAX_TABULATED_STEPS: f64 = 2000.0;
/// A recursion counts as having forgotten its start once the start's effect is below `exp(−FORGETTING_EXPONENT)`.
const FORGETTING_EXPONENT: f64 = 7.0;

/// The last step at which an approximate distribution changes shape.
const LAST_DOUBLING: usize = 32;
/// The least relative increase in variance that is worth a convolution there.
const MIN_ADDED_VARIANCE: f64 = 0.1;

/// How closely the shape of each step's distribution is computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Detail {
    Exact,
    /// Each step has its exact variance, but the shape of the last among steps 1, 2, 4, …; under a scale recursion,
    /// that of the second.
    Approximate,
}

/// Summaries of the weights `w` in a sum `Σ w·z`, which give its level and its variance.
#[derive(Clone, Copy, Default)]
pub(super) struct WeightSums {
    pub sum: f64,
    pub sum_of_squares: f64,
    pub range: WeightRange,
}

impl WeightSums {
    pub(super) fn add(&mut self, weight: f64, copies: f64) {
        self.sum += copies * weight;
        self.sum_of_squares += copies * weight * weight;
        self.range = WeightRange { min: self.range.min.min(weight), max: self.range.max.max(weight) };
    }
}

/// The error at one step, as `e = factor · (S − μ·weights.sum)`, where `S` is a weighted sum of standard innovations.
pub(super) struct ErrorDistribution {
    /// The distribution of `S`; `None` if it has the shape of the noise itself.
    pub table: PartialSum,
    pub weights: WeightSums,
    pub factor: f64,
    /// The variance of `S` along a typical path of the scale, over that of one innovation.
    pub typical_variance: f64,
}

/// The sum of one model's innovations across the gap at the end of its series, as far as a forecast has taken it. A forecast after
/// one more gap then costs one more convolution.
#[derive(Debug, Default)]
pub(super) struct SumAcrossGap(Mutex<RunningSum>);

/// The steps that come before those which are wanted.
#[derive(Clone, Copy)]
pub(super) struct Gap<'a> {
    pub length: usize,
    pub sum: &'a SumAcrossGap,
}

impl Gap<'_> {
    fn sum(self, term: &dyn Fn(usize) -> PartialSum) -> RunningSum {
        let known = || self.sum.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut sum = Some(known().clone()).filter(|sum| sum.count <= self.length).unwrap_or_default();
        (sum.count..self.length).for_each(|_| drop(sum.next(term)));
        if self.length > 0 && !watch::is_over() {
            *known() = sum.clone();
        }
        sum
    }
}

/// One distribution for each of `psi`. Those within the `gap` may lack their tables. `scale` is the family's.
pub(super) fn by_step(
    noise: &Noise,
    scale: f64,
    scaling: Option<&Scaling>,
    psi: &[f64],
    gap: Gap<'_>,
    detail: Detail,
) -> Vec<ErrorDistribution> {
    let psi = without_negligible(psi);
    let under_constant_scale = || match detail {
        Detail::Approximate if !noise.is_normal() => by_doubling(noise, &psi),
        _ => by_convolution(noise, &psi, gap),
    };
    let Some(scaling) = scaling else { return under_constant_scale() };
    match scaling.garch.filter(|_| psi.len() > 1) {
        Some(recursion) => {
            let volatility = Volatility::new(recursion, noise, scale / scaling.reference);
            under_recursion(noise, scaling, &volatility, &psi, detail)
        }
        None => rescaled_for_season(under_constant_scale(), scaling, &psi),
    }
}

/// Sets to 0 each weight that is negligible beside an earlier one.
fn without_negligible(psi: &[f64]) -> Vec<f64> {
    let mut largest = 0.0f64;
    let kept = psi.iter().map(|&psi| {
        largest = largest.max(psi.abs());
        if psi.abs() > NEGLIGIBLE_WEIGHT * largest { psi } else { 0.0 }
    });
    kept.collect()
}

/// The squared psi weights, last first, so that a variance is one dot product.
struct SquaredPsi(Vec<f64>);

impl SquaredPsi {
    fn new(psi: &[f64]) -> Self {
        Self(psi.iter().rev().map(|psi| psi * psi).list())
    }

    /// The variance of the error at step `h`, if the innovations have the `variances` `v`.
    ///
    /// ```text
    /// V(h, v) = Σ_{j=0..h} ψ[h−j]² v[j]
    /// ```
    fn error_variance(&self, h: usize, variances: &[f64]) -> f64 {
        vectorised(
            #[inline(always)]
            || dot(&self.0[self.0.len() - 1 - h..], variances),
        )
    }
}

/// `d[j]²` for the next `count` steps.
fn seasonal_variances(scaling: &Scaling, count: usize) -> Vec<f64> {
    (scaling.position..).take(count).map(|t| scaling.season_at(t).powi(2)).list()
}

/// Keeps the shapes that were found under a constant scale, and gives them the variance that the season implies.
///
/// ```text
/// factor² = q[0] · V(h, d²) / Σ w²
/// ```
fn rescaled_for_season(
    errors: Vec<ErrorDistribution>,
    scaling: &Scaling,
    psi: &[f64],
) -> Vec<ErrorDistribution> {
    let seasonal = seasonal_variances(scaling, psi.len());
    let squared_psi = SquaredPsi::new(psi);
    let rescaled = |(h, error): (usize, ErrorDistribution)| {
        let variance = scaling.conditional_variance * squared_psi.error_variance(h, &seasonal);
        ErrorDistribution { factor: (variance / error.weights.sum_of_squares).sqrt(), ..error }
    };
    errors.into_iter().enumerate().map(rescaled).list()
}

/// A path of the conditional variance over its first value, `r = q / q[0]`.
///
/// ```text
/// r[0] = 1,    r[j+1] = ω / q[0] + persistence · r[j]
/// ```
fn variance_path(omega: f64, first: f64, persistence: f64, count: usize) -> Vec<f64> {
    let next = |ratio: &f64| Some((omega / first + persistence * ratio).clamp(1e-100, 1e100));
    std::iter::successors(Some(1.0), next).take(count).list()
}

/// Under a scale recursion. Step `h` takes the shape of the last tabulated step `k ≤ h`, which has no season, and is
/// rescaled to its variance along the typical path `r`:
///
/// ```text
/// factor² = q[0] · V(h, r·d²) / V(k, r)
/// ```
///
/// The variance that it reports follows the mean path.
fn under_recursion(
    noise: &Noise,
    scaling: &Scaling,
    volatility: &Volatility,
    psi: &[f64],
    detail: Detail,
) -> Vec<ErrorDistribution> {
    let first = scaling.conditional_variance;
    let steps_to_forget = (FORGETTING_EXPONENT + first.ln().abs()) / -volatility.persistence.min(0.9999).ln();
    let tabulated = match detail {
        Detail::Approximate => 2,
        #[expect(clippy::manual_clamp, reason = "NaN must give the minimum")]
        Detail::Exact => steps_to_forget.max(MIN_TABULATED_STEPS).min(MAX_TABULATED_STEPS) as usize,
    };
    let tables = volatility.error_tables(noise, first, &psi[..psi.len().min(tabulated)]);

    let seasonal = seasonal_variances(scaling, psi.len());
    let with_season = |path: &[f64]| Vec::from_iter(path.iter().zip(&seasonal).map(|(r, d2)| r * d2));
    let path = |persistence: f64| variance_path(volatility.omega, first, persistence, psi.len());
    let mean_with_season = with_season(&path(volatility.persistence));
    let typical = path(volatility.typical_persistence);
    let typical_with_season = with_season(&typical);

    let squared_psi = SquaredPsi::new(psi);
    let mut weights = WeightSums::default();
    let step = |(h, &weight): (usize, &f64)| {
        let k = h.min(tables.len() - 1);
        let typical_variance = squared_psi.error_variance(k, &typical);
        let variance_ratio = squared_psi.error_variance(h, &typical_with_season) / typical_variance;
        weights.add(weight, 1.0);
        ErrorDistribution {
            table: (h > 0).then(|| tables[k].clone()),
            weights: WeightSums {
                // The tables are centred already. Only the first step, which is the noise itself, has a level.
                sum: f64::from(h == 0),
                sum_of_squares: squared_psi.error_variance(h, &mean_with_season) / variance_ratio,
                range: weights.range,
            },
            factor: (first * variance_ratio).sqrt(),
            typical_variance,
        }
    };
    psi.iter().enumerate().map(step).list()
}

/// Under a constant scale, exactly.
///
/// ```text
/// S[h] = S[h−1] + ψ[h] · z
/// ```
fn by_convolution(noise: &Noise, psi: &[f64], gap: Gap<'_>) -> Vec<ErrorDistribution> {
    let term = |h: usize| -> PartialSum { (psi[h] != 0.0).then(|| Arc::new(noise.table().scaled(psi[h]))) };
    // The first term is only tabulated if a second one joins it.
    let single_term_steps = psi[1..].iter().take_while(|&&psi| psi == 0.0).count() + 1;
    let mut sum = (!noise.is_normal() && single_term_steps < psi.len()).then(|| gap.sum(&term));
    let mut weights = WeightSums::default();
    let step = |(h, &weight): (usize, &f64)| {
        weights.add(weight, 1.0);
        ErrorDistribution {
            table: sum
                .as_mut()
                .filter(|_| h >= gap.length)
                .and_then(|sum| sum.next(&term))
                .filter(|_| h >= single_term_steps),
            weights,
            factor: 1.0,
            typical_variance: weights.sum_of_squares,
        }
    };
    psi.iter().enumerate().map(step).collect()
}

/// Under a constant scale, approximately. Each doubling of the steps adds an independent copy `S′` of the sum so far:
///
/// ```text
/// S ← S + c · S′,    c² = Σ_new ψ² / Σ_old ψ²,    sign c = sign Σ_new ψ³
/// ```
///
/// So the copy has the variance of the new terms, and the direction of their skew. That is exact for an AR(1) and for
/// a random walk. The steps in between are only rescaled.
fn by_doubling(noise: &Noise, psi: &[f64]) -> Vec<ErrorDistribution> {
    let mut table: PartialSum = None;
    let mut all = WeightSums::default();
    let mut tabulated = WeightSums::default();
    tabulated.add(psi[0], 1.0);
    let mut new_cubes = 0.0;
    let step = |(h, &weight): (usize, &f64)| {
        all.add(weight, 1.0);
        new_cubes += if h > 0 { weight.powi(3) } else { 0.0 };
        let added_variance = all.sum_of_squares / tabulated.sum_of_squares - 1.0;
        if (h + 1).is_power_of_two() && h < LAST_DOUBLING && added_variance > MIN_ADDED_VARIANCE {
            let so_far = table.as_ref().unwrap_or(noise.table());
            let c = added_variance.sqrt().copysign(new_cubes);
            table = Some(Arc::new(convolution::add(so_far, &so_far.scaled(c))));
            tabulated = WeightSums { sum: tabulated.sum * (1.0 + c), ..all };
            new_cubes = 0.0;
        }
        ErrorDistribution {
            table: table.clone(),
            weights: tabulated,
            factor: (all.sum_of_squares / tabulated.sum_of_squares).sqrt(),
            typical_variance: tabulated.sum_of_squares,
        }
    };
    psi.iter().enumerate().map(step).list()
}
