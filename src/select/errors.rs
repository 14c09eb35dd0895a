//! One model's row in the table of errors: how its forecasts fared 1, 2, 4, … 64 steps ahead.
//!
//! It holds discounted sums, so a new value joins it in constant time.

use std::array::from_fn;
use std::sync::LazyLock;

use super::member::KNOTS;
use crate::forecast::quantile_table::Support;
use crate::numeric::reduce::add_scaled;
use crate::numeric::simd::{self, vectorised};

/// The probability below a [`Band`], and the normal score of its upper end.
pub(super) const TAIL: f64 = 0.1;
pub(super) const TAIL_SCORE: f64 = 1.281_551_565_544_600_4;
/// A normal law's deviation over its mean absolute deviation.
pub(super) const NORMAL_RATIO: f64 = 1.2533;

/// The half-lives, in values, of all the errors and of the very latest.
const LONG_HALF_LIFE: f64 = 500.0;
const SHORT_HALF_LIFE: f64 = 1.5;
/// The least loss whose logarithm counts, and the largest error, in the table's unit.
const LEAST_LOSS: f64 = 0.01;
const LARGEST_ERROR: f64 = 1e12;
/// Where a standardised error is winsorised.
const CLIP: f64 = 4.0;
/// It keeps a discounted sum from the subnormal numbers, which are slow.
const TRACE: f32 = 1e-25;

/// A forecast in brief.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Band {
    pub low: f64,
    pub median: f64,
    pub high: f64,
    pub mean: f64,
}

/// The knots, and one more to fill a vector register.
pub(super) const LANES: usize = KNOTS + 1;

/// The forecasts of one value that were made 1, 2, 4, … 64 steps before it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bands {
    /// The low ends, the medians and the high ends.
    pub quantiles: [[f64; LANES]; 3],
    pub means: [f64; LANES],
}

impl Bands {
    /// With the means by Swanson's rule.
    pub(super) fn of(quantiles: [[f64; LANES]; 3]) -> Self {
        let [low, median, high] = &quantiles;
        Self { quantiles, means: from_fn(|knot| 0.3 * low[knot] + 0.4 * median[knot] + 0.3 * high[knot]) }
    }

    /// From the `band` at each of so many `knots`.
    pub(super) fn by_knot(knots: usize, mut band: impl FnMut(usize) -> Band) -> Self {
        let Self { quantiles: [mut low, mut median, mut high], mut means } = Self::default();
        for knot in 0..knots {
            Band { low: low[knot], median: median[knot], high: high[knot], mean: means[knot] } = band(knot);
        }
        Self { quantiles: [low, median, high], means }
    }

    pub(super) fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self { quantiles: self.quantiles.map(|row| row.map(&f)), means: self.means.map(&f) }
    }
}

/// It is given a position, and the means to get that value's bands from so many knots.
pub(super) type Visit<'a> = &'a mut dyn FnMut(usize, &dyn Fn(usize) -> Bands);

/// What is summed for each error. Sizes are in the table's unit.
#[derive(Clone, Copy)]
pub(super) enum Statistic {
    Count,
    /// The pinball loss of the band's three quantiles.
    Loss,
    LogLoss,
    /// Of the mean.
    SquaredError,
    /// These two are of the median.
    Error,
    AbsoluteError,
    Width,
    /// The absolute error over the deviation that the band implies on its side.
    Standardised,
    /// Whether the value was outside the band, and whether it was twice as far out.
    Below,
    Above,
    FarBelow,
    FarAbove,
}

pub(super) const STATISTICS: usize = Statistic::FarAbove as usize + 1;
pub(super) type Sums = [f32; STATISTICS];
/// By statistic, and then by knot.
pub(super) type SumsByKnot = [[f32; LANES]; STATISTICS];

#[derive(Clone, Copy)]
pub(super) enum Memory {
    /// With those on the values that the model was fitted to.
    All,
    /// Only those on values that it had not seen.
    HeldOut,
    Recent,
}

pub(super) const MEMORIES: usize = 3;

/// The mean of each statistic, with their `Count`.
#[derive(Clone, Copy, Default)]
pub(super) struct Means([f64; STATISTICS]);

impl Means {
    fn of(sums: [f64; STATISTICS]) -> Self {
        let count = sums[Statistic::Count as usize];
        let share = if count > 1e-6 { count.recip() } else { 0.0 };
        let mut means = sums.map(|sum| sum * share);
        means[Statistic::Count as usize] = count;
        Self(means)
    }
}

impl std::ops::Index<Statistic> for Means {
    type Output = f64;

    fn index(&self, statistic: Statistic) -> &f64 {
        &self.0[statistic as usize]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Errors {
    /// Any size that is usual for the series. All the rows of a table have the same.
    pub unit: f64,
    /// The factor by which each value discounts the recent errors.
    pub recent_discount: f32,
    /// The positions that have passed, up to the longest step.
    pub elapsed: usize,
    pub sums: [SumsByKnot; MEMORIES],
    /// The very latest errors at one step.
    pub latest: Sums,
    /// The last two of those, standardised and signed.
    pub last: [f32; 2],
}

/// The factor on a sum at each value.
pub(super) fn discount(half_life: f64) -> f32 {
    (-half_life.recip()).exp2() as f32
}

/// What some `errors` add to each statistic, and the signed standardised errors.
#[inline(always)]
fn terms([low, median, high, mean]: &[[f64; LANES]; 4]) -> (SumsByKnot, [f32; LANES]) {
    let (mut terms, mut signed) = (SumsByKnot::default(), [0.0; LANES]);
    let indicator = |holds: bool| if holds { 1.0 } else { 0.0 };
    let pinball = |error: f64, p: f64| error * (p - indicator(error < 0.0));
    for knot in 0..LANES {
        let (low, median, high, mean) = (low[knot], median[knot], high[knot], mean[knot]);
        let loss = pinball(low, TAIL) + pinball(median, 0.5) + pinball(high, 1.0 - TAIL);
        let side = if median > 0.0 { median - high } else { low - median };
        let standardised = TAIL_SCORE * median / (side + 1e-9 * median.abs() + f64::MIN_POSITIVE);
        let mut set = |statistic: Statistic, term: f64| terms[statistic as usize][knot] = term as f32;
        set(Statistic::Count, 1.0);
        set(Statistic::Loss, loss);
        set(Statistic::LogLoss, simd::ln(loss + LEAST_LOSS));
        set(Statistic::SquaredError, mean * mean);
        set(Statistic::Error, median);
        set(Statistic::AbsoluteError, median.abs());
        set(Statistic::Width, low - high);
        set(Statistic::Standardised, simd::min(standardised.abs(), CLIP));
        set(Statistic::Below, indicator(low < 0.0));
        set(Statistic::Above, indicator(high > 0.0));
        set(Statistic::FarBelow, indicator(standardised < -2.0 * TAIL_SCORE));
        set(Statistic::FarAbove, indicator(standardised > 2.0 * TAIL_SCORE));
        signed[knot] = standardised as f32;
    }
    (terms, signed)
}

impl Errors {
    pub(super) fn new(unit: f64, recent_half_life: f64) -> Self {
        Self {
            unit,
            recent_discount: discount(recent_half_life),
            elapsed: 0,
            sums: Default::default(),
            latest: Sums::default(),
            last: [0.0; 2],
        }
    }

    /// The number of steps, among 1, 2, 4, …, from which the next value can have been forecast.
    pub(super) fn knots(&self) -> usize {
        (self.elapsed + 1).ilog2() as usize + 1
    }

    /// Moves past a position that is not judged.
    pub(super) fn skip(&mut self) {
        self.elapsed = (self.elapsed + 1).min((1 << (KNOTS - 1)) - 1);
    }

    /// Adds the errors of the first [`knots`](Self::knots) of `bands`, as they would be recorded.
    pub(super) fn judge(&mut self, value: f64, bands: &Bands, support: &Support, is_held_out: bool) {
        const LONG: f32 = 1.0 - (std::f64::consts::LN_2 / LONG_HALF_LIFE) as f32;
        static SHORT: LazyLock<f32> = LazyLock::new(|| discount(SHORT_HALF_LIFE));
        let (knots, short) = (self.knots(), *SHORT);
        vectorised(
            #[inline(always)]
            || {
                let (terms, standardised) = terms(&self.errors(value, bands, support));
                let discounts = [Some(LONG), is_held_out.then_some(LONG), Some(self.recent_discount)];
                for (sums, discount) in self.sums.iter_mut().zip(discounts) {
                    let Some(discount) = discount else { continue };
                    for (sums, terms) in sums.iter_mut().zip(&terms) {
                        let mut next = *sums;
                        for knot in 0..LANES {
                            let sum = discount * next[knot] + (terms[knot] + TRACE);
                            next[knot] = if knot < knots { sum } else { next[knot] };
                        }
                        *sums = next;
                    }
                }
                for (sum, terms) in self.latest.iter_mut().zip(&terms) {
                    *sum = short * *sum + (terms[0] + TRACE);
                }
                self.last = [standardised[0], self.last[0]];
            },
        );
        self.skip();
    }

    /// Those of the low ends, the medians, the high ends and the means, in the table's unit.
    #[inline(always)]
    fn errors(&self, value: f64, bands: &Bands, support: &Support) -> [[f64; LANES]; 4] {
        let [low, median, high] = bands.quantiles;
        let (mut all, per_unit) = ([low, median, high, bands.means], self.unit.recip());
        if support.is_whole {
            for x in all[..3].as_flattened_mut() {
                *x = (*x - 0.5).ceil();
            }
        }
        for x in all.as_flattened_mut() {
            let recorded = simd::min(simd::max(*x, support.lower), support.upper);
            *x = simd::max(simd::min((value - recorded) * per_unit, LARGEST_ERROR), -LARGEST_ERROR);
        }
        all
    }

    /// The longest step, among 1, 2, 4, …, that has an error, as its logarithm.
    pub(super) fn longest_knot(&self) -> usize {
        self.sums[Memory::All as usize][Statistic::Count as usize]
            .iter()
            .rposition(|&count| count > 0.0)
            .unwrap_or(0)
    }

    /// Straight between the knots in the logarithm of the `step`, and level after the last that has an error. The errors
    /// that were held out count the mean of all as one more.
    pub(super) fn means(&self, memory: Memory, step: usize) -> Means {
        let at = |knot: usize| {
            let of = |memory: Memory| from_fn(|i| f64::from(self.sums[memory as usize][i][knot]));
            let mut sums: [f64; STATISTICS] = of(memory);
            if let Memory::HeldOut = memory {
                let all = of(Memory::All);
                add_scaled(&mut sums, all[Statistic::Count as usize].max(1.0).recip(), &all);
            }
            Means::of(sums).0
        };
        let (knot, longest) = (step.ilog2() as usize, self.longest_knot());
        if knot >= longest || step.is_power_of_two() {
            return Means(at(knot.min(longest)));
        }
        let (before, after, share) = (at(knot), at(knot + 1), (step as f64).log2() - knot as f64);
        Means(from_fn(|i| before[i] + share * (after[i] - before[i])))
    }

    pub(super) fn latest_means(&self) -> Means {
        Means::of(self.latest.map(f64::from))
    }
}
