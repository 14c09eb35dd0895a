//! One model's row in the table of errors: how its forecasts fared 1, 2, 4, … 64 steps ahead.
//!
//! It holds discounted sums, so a new value joins it in constant time.

use super::member::KNOTS;
use crate::numeric::reduce::add_scaled;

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

impl Band {
    /// With the mean by Swanson's rule.
    pub(super) fn of([low, median, high]: [f64; 3]) -> Self {
        Self { low, median, high, mean: 0.3 * low + 0.4 * median + 0.3 * high }
    }
}

/// The forecasts of one value that were made 1, 2, 4, … 64 steps before it.
pub(super) type Bands = [Band; KNOTS];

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
    /// By step, and then by memory.
    pub sums: [[Sums; MEMORIES]; KNOTS],
    /// The very latest errors at one step.
    pub latest: Sums,
    /// The last two of those, standardised and signed.
    pub last: [f32; 2],
}

/// The factor on a sum at each value.
pub(super) fn discount(half_life: f64) -> f32 {
    (-half_life.recip()).exp2() as f32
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

    /// Adds the errors of the first [`knots`](Self::knots) of `bands`.
    pub(super) fn record(&mut self, value: f64, bands: &Bands, is_held_out: bool) {
        let add = |sums: &mut Sums, discount: f32, terms: &Sums| {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = discount * *sum + (term + TRACE));
        };
        let long = const { 1.0 - (std::f64::consts::LN_2 / LONG_HALF_LIFE) as f32 };
        for (knot, band) in bands.iter().enumerate().take(self.knots()) {
            let (terms, standardised) = self.terms(value, band);
            let [all, held_out, recent] = &mut self.sums[knot];
            add(all, long, &terms);
            add(recent, self.recent_discount, &terms);
            if is_held_out {
                add(held_out, long, &terms);
            }
            if knot == 0 {
                add(&mut self.latest, discount(SHORT_HALF_LIFE), &terms);
                self.last = [standardised, self.last[0]];
            }
        }
        self.skip();
    }

    /// With the signed standardised error. A forecast that is NaN has the largest error.
    fn terms(&self, value: f64, band: &Band) -> (Sums, f32) {
        let per_unit = self.unit.recip();
        let [low, median, high, mean] =
            [band.low, band.median, band.high, band.mean].map(|x| (value - x) * per_unit).map(|error| {
                if error.is_nan() { LARGEST_ERROR } else { error.clamp(-LARGEST_ERROR, LARGEST_ERROR) }
            });
        let pinball = |error: f64, p: f64| error * (p - f64::from(error < 0.0));
        let loss = pinball(low, TAIL) + pinball(median, 0.5) + pinball(high, 1.0 - TAIL);
        let side = if median > 0.0 { median - high } else { low - median };
        let standardised = TAIL_SCORE * median / (side + 1e-9 * median.abs() + f64::MIN_POSITIVE);
        let terms = [
            1.0,
            loss,
            f64::from(((loss + LEAST_LOSS) as f32).ln()),
            mean * mean,
            median,
            median.abs(),
            low - high,
            standardised.abs().min(CLIP),
            f64::from(low < 0.0),
            f64::from(high > 0.0),
            f64::from(standardised < -2.0 * TAIL_SCORE),
            f64::from(standardised > 2.0 * TAIL_SCORE),
        ];
        (terms.map(|term| term as f32), standardised as f32)
    }

    /// The longest step, among 1, 2, 4, …, that has an error, as its logarithm.
    pub(super) fn longest_knot(&self) -> usize {
        let is_measured =
            |sums: &[Sums; MEMORIES]| sums[Memory::All as usize][Statistic::Count as usize] > 0.0;
        self.sums.iter().rposition(is_measured).unwrap_or(0)
    }

    /// Straight between the knots in the logarithm of the `step`, and level after the last that has an error. The errors
    /// that were held out count the mean of all as one more.
    pub(super) fn means(&self, memory: Memory, step: usize) -> Means {
        let at = |knot: usize| {
            let of = |memory: Memory| self.sums[knot][memory as usize].map(f64::from);
            let mut sums = of(memory);
            if let Memory::HeldOut = memory {
                let all = of(Memory::All);
                add_scaled(&mut sums, all[Statistic::Count as usize].max(1.0).recip(), &all);
            }
            Means::of(sums).0
        };
        let place = (step as f64).log2().min(self.longest_knot() as f64);
        let (before, after) = (at(place as usize), at(place.ceil() as usize));
        Means(std::array::from_fn(|i| before[i] + place.fract() * (after[i] - before[i])))
    }

    pub(super) fn latest_means(&self) -> Means {
        Means::of(self.latest.map(f64::from))
    }
}
