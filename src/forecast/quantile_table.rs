//! A law that is given by its quantiles at evenly spaced normal scores `z`.
//!
//! It is linear in `z` between them. Past the last, `(x₀, z₀)`, it is linear in `z²`, which is an exponential tail:
//!
//! ```text
//! x = x₀ + slope · (z² − z₀²) / 2z₀
//! ```
//!
//! The value is `x` as it is [recorded](Support).

use std::sync::{LazyLock, OnceLock};

use super::Interval;
use super::innovation_sum::Tails;
use super::predictive::Law;
use crate::numeric::simd::{self, vectorised};
use crate::numeric::special::{normal_cdf, normal_ln_pdf, normal_quantile};

pub(crate) const SCORES: usize = 37;
const LAST: usize = SCORES - 1;
const SPACING: f64 = 0.2;
const REACH: f64 = 0.5 * SPACING * LAST as f64;

/// The midpoint rule for a moment has this many points to a cell, out to this score.
const POINTS_PER_CELL: f64 = 8.0;
const INTEGRATED_REACH: f64 = 7.0;
/// The most whole values that a moment sums over. A law with more is nearly continuous.
const MAX_SUMMED: f64 = 400.0;

/// The scores of that rule, each with its probability.
static MIDPOINTS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let width = SPACING / POINTS_PER_CELL;
    let scores = (0..(2.0 * INTEGRATED_REACH / width).round() as usize)
        .map(|i| width * (i as f64 + 0.5) - INTEGRATED_REACH);
    scores.map(|z| (z, width * normal_ln_pdf(z).exp())).collect()
});

/// The values that a series can take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Support {
    pub lower: f64,
    pub upper: f64,
    pub is_whole: bool,
}

impl Support {
    pub(crate) fn new((lower, upper): (f64, f64), is_whole: bool) -> Self {
        let (lower, upper) = if is_whole { (lower.ceil(), upper.floor()) } else { (lower, upper) };
        Self { lower, upper, is_whole }
    }

    pub(crate) fn clamp(&self, x: f64) -> f64 {
        x.max(self.lower).min(self.upper)
    }

    /// The value in place of a latent `x`. Adding 0 turns −0 into 0.
    #[inline(always)]
    pub(crate) fn record(&self, x: f64) -> f64 {
        self.clamp(if self.is_whole { (x - 0.5).ceil() + 0.0 } else { x })
    }
}

#[derive(Debug)]
pub(crate) struct QuantileTable {
    /// They never fall.
    quantiles: [f64; SCORES],
    support: Support,
    mean: OnceLock<f64>,
}

impl QuantileTable {
    /// The normal score at a place in the table.
    pub(crate) fn score(place: usize) -> f64 {
        SPACING * (place as f64 - 0.5 * LAST as f64)
    }

    pub(crate) fn new(quantiles: [f64; SCORES], support: Support) -> Self {
        Self { quantiles, support, mean: OnceLock::new() }
    }

    pub(crate) fn certain(value: f64, is_whole: bool) -> Self {
        Self::new([value; SCORES], Support { lower: value, upper: value, is_whole })
    }

    pub(crate) fn latent_quantiles(&self) -> [f64; SCORES] {
        self.quantiles
    }

    pub(crate) fn support(&self) -> Support {
        self.support
    }

    /// About the law with a further normal error of this `deviation`.
    pub(crate) fn blurred(mut self, deviation: f64) -> Self {
        let median = self.quantiles[LAST / 2];
        for (x, z) in self.quantiles.iter_mut().zip((0..).map(Self::score)).filter(|_| deviation > 0.0) {
            *x = median + (*x - median).hypot(z * deviation).copysign(z);
        }
        Self::new(self.quantiles, self.support)
    }

    /// `dx/dz` in the cell that holds `z`, or in the nearest.
    fn slope(&self, z: f64) -> f64 {
        let cell = (((z + REACH) / SPACING) as usize).min(LAST - 1);
        (self.quantiles[cell + 1] - self.quantiles[cell]) / SPACING
    }

    #[inline(always)]
    fn latent(&self, z: f64) -> f64 {
        if z.abs() >= REACH {
            let end = self.quantiles[if z > 0.0 { LAST } else { 0 }];
            return end + (self.slope(z) * (z * z - REACH * REACH) / (2.0 * REACH)).copysign(z);
        }
        let place = (z + REACH) / SPACING;
        let cell = (place as usize).min(LAST - 1);
        let (left, right) = (self.quantiles[cell], self.quantiles[cell + 1]);
        (left + (place - cell as f64) * (right - left)).min(right)
    }

    /// The highest score whose latent value is at most `x`.
    fn score_of(&self, x: f64) -> f64 {
        let beyond = |distance: f64, z: f64| match self.slope(z) {
            0.0 => f64::INFINITY.copysign(z),
            slope => (REACH * REACH + 2.0 * REACH * (distance / slope)).sqrt().copysign(z),
        };
        match self.quantiles.partition_point(|&quantile| quantile <= x) {
            0 => beyond(self.quantiles[0] - x, -REACH),
            SCORES => beyond(x - self.quantiles[LAST], REACH),
            next => {
                let (left, right) = (self.quantiles[next - 1], self.quantiles[next]);
                Self::score(next - 1) + SPACING * ((x - left) / (right - left))
            }
        }
    }

    /// The highest score whose recorded value is at most `y`.
    fn score_up_to(&self, y: f64) -> f64 {
        match self.support {
            _ if y.is_nan() => y,
            Support { lower, .. } if y < lower => f64::NEG_INFINITY,
            Support { upper, .. } if y >= upper => f64::INFINITY,
            Support { is_whole: true, .. } => self.score_of(y.floor() + 0.5),
            _ => self.score_of(y),
        }
    }

    /// `P(Y = y)`, from the nearer tail.
    fn mass(&self, y: f64) -> f64 {
        let (from, to) = (self.score_up_to(y.next_down()), self.score_up_to(y));
        if from > 0.0 { normal_cdf(-from) - normal_cdf(-to) } else { normal_cdf(to) - normal_cdf(from) }
    }

    fn expectation(&self, f: impl Fn(f64) -> f64) -> f64 {
        let [least, greatest] =
            [-INTEGRATED_REACH, INTEGRATED_REACH].map(|z| self.support.record(self.latent(z)));
        if self.support.is_whole && greatest - least <= MAX_SUMMED {
            let values = (0..=(greatest - least) as usize).map(|i| least + i as f64);
            return values.map(|y| self.mass(y) * f(y)).sum();
        }
        MIDPOINTS.iter().map(|&(z, mass)| mass * f(self.support.record(self.latent(z)))).sum()
    }
}

impl Law for QuantileTable {
    fn tails(&self, y: f64) -> Tails {
        let z = self.score_up_to(y);
        Tails { cdf: normal_cdf(z), sf: normal_cdf(-z) }
    }

    fn below(&self, y: f64) -> f64 {
        normal_cdf(self.score_up_to(y.next_down()))
    }

    fn ln_pdf(&self, y: f64) -> f64 {
        let z = self.score_up_to(y);
        if self.is_atom(y) || z.is_infinite() {
            return self.mass(y).ln();
        }
        normal_ln_pdf(z) - (self.slope(z) * (z.abs() / REACH).max(1.0)).ln()
    }

    fn quantile(&self, probability: f64) -> f64 {
        self.support.record(self.latent(normal_quantile(probability)))
    }

    fn rising_quantiles(&self, _: &[f64], scores: &[f64]) -> Vec<f64> {
        let mut quantiles = scores.to_vec();
        vectorised(
            #[inline(always)]
            || {
                // The scores in one cell lie together, and on one line.
                let place = |z: f64| (z + REACH) / SPACING;
                let (low_tail, mut rest) = quantiles.split_at_mut(scores.partition_point(|&z| z <= -REACH));
                for (cell, ends) in self.quantiles.windows(2).enumerate() {
                    let within;
                    (within, rest) =
                        rest.split_at_mut(rest.partition_point(|&z| place(z) < (cell + 1) as f64));
                    for z in within {
                        *z = simd::min(ends[0] + (place(*z) - cell as f64) * (ends[1] - ends[0]), ends[1]);
                    }
                }
                low_tail.iter_mut().chain(rest).for_each(|z| *z = self.latent(*z));
                quantiles.iter_mut().for_each(|x| *x = self.support.record(*x));
            },
        );
        quantiles
    }

    fn mean(&self) -> Option<f64> {
        let median = self.support.record(self.latent(0.0));
        Some(*self.mean.get_or_init(|| median + self.expectation(|y| y - median)))
    }

    fn variance(&self, mean: f64) -> Option<f64> {
        Some(self.expectation(|y| (y - mean).powi(2)))
    }

    fn limits(&self) -> Interval {
        Interval { lower: self.support.lower, upper: self.support.upper }
    }

    fn rounding(&self) -> Option<f64> {
        self.support.is_whole.then_some(1.0)
    }

    fn certain_value(&self) -> Option<f64> {
        Some(self.support.record(self.latent(0.0)))
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    fn normal(mean: f64, lower: f64, is_whole: bool) -> QuantileTable {
        let support = Support { lower, upper: f64::INFINITY, is_whole };
        QuantileTable::new(std::array::from_fn(|i| mean + 2.0 * QuantileTable::score(i)), support)
    }

    #[test]
    fn a_normal_table_has_the_normal_law_and_tails_that_invert() {
        let law = normal(5.0, f64::NEG_INFINITY, false);
        assert_abs_diff_eq!(law.quantile(0.975), 5.0 + 2.0 * 1.959_963_985, epsilon = 1e-8);
        assert_abs_diff_eq!(law.variance(law.mean().unwrap()).unwrap(), 4.0, epsilon = 1e-3);
        for probability in [1e-12, 1e-5, 0.3, 1.0 - 1e-6] {
            let y = law.quantile(probability);
            assert_abs_diff_eq!(law.tails(y).cdf / probability, 1.0, epsilon = 1e-9);
            let slope = (law.tails(y + 1e-5).cdf - law.tails(y - 1e-5).cdf) / 2e-5;
            assert_abs_diff_eq!(slope / law.ln_pdf(y).exp(), 1.0, epsilon = 1e-4);
        }
    }

    #[test]
    fn bounds_and_rounding_give_masses() {
        // E max(X, 0) = σ / √2π.
        assert_abs_diff_eq!(normal(0.0, 0.0, false).mean().unwrap(), 0.797_884_6, epsilon = 1e-3);
        assert_abs_diff_eq!(normal(0.0, 0.0, false).ln_pdf(0.0).exp(), 0.5, epsilon = 1e-12);
        // Φ(0.75) − Φ(0.25).
        assert_abs_diff_eq!(normal(0.0, 0.0, true).ln_pdf(1.0).exp(), 0.174_666_3, epsilon = 1e-7);
        assert_eq!(normal(0.0, 0.0, true).ln_pdf(1.5), f64::NEG_INFINITY);
    }
}
