//! Ranks for the steps from a Gaussian copula, whose normal score at each step is a sum of independent parts.
//!
//! ```text
//! z[h] = Σ √share[h][part] · x[part][h]        Corr(z[i], z[j]) = Σ √(share[i] · share[j]) · kernel(i, j)
//! ```
//!
//! The parts' innovations are normal, or are drawn from a series' [past errors](PastErrors).

use std::hint::select_unpredictable;
use std::sync::{Arc, LazyLock};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::Forecast;
use super::predictive::Law;
use super::quantile_table::QuantileTable;
use super::ranked_steps::{RankSource, RankedSteps};
use crate::error::Result;
use crate::list::List;
use crate::numeric::reduce::{self, dot};
use crate::numeric::special::normal_quantile;
use crate::warning::Warning;
use crate::watch;

/// How one part of the error lasts. Each is a Markov chain with a variance of 1.
#[derive(Clone, Copy, Debug)]
pub enum Kernel {
    /// With this correlation between neighbours: 0 for a glitch, and 1 for an error in the level.
    Autoregressive(f64),
    /// It builds up, as a random walk's does.
    Brownian,
}

/// The parts of an error.
pub const KERNELS: [Kernel; 5] = [
    Kernel::Autoregressive(0.0),
    Kernel::Autoregressive(0.7),
    Kernel::Autoregressive(0.95),
    Kernel::Autoregressive(1.0),
    Kernel::Brownian,
];

/// Each kernel's share in the variance of one step. They add up to 1.
pub(crate) type KernelShares = [f64; KERNELS.len()];

impl Kernel {
    /// Between two steps, counted from 0.
    pub fn correlation(self, earlier: usize, later: usize) -> f64 {
        match self {
            Self::Autoregressive(correlation) => correlation.powi((later - earlier) as i32),
            Self::Brownian => ((earlier + 1) as f64 / (later + 1) as f64).sqrt(),
        }
    }
}

/// The share of a smoothed error that is kept at the next time.
const SMOOTHING: f64 = 0.7;

/// One series' errors at some past times. Series whose paths draw the same times are correlated as those errors were.
#[derive(Debug)]
pub(crate) struct PastErrors {
    /// As they were, for a glitch; and smoothed, for the parts that last. Each is followed by its negatives, and has a variance of ½.
    glitches: Vec<f64>,
    lasting: Vec<f64>,
}

impl PastErrors {
    /// From at least one, in their order.
    pub(crate) fn new(errors: Vec<f64>) -> Self {
        let symmetric = |x: &[f64]| {
            let deviation = (2.0 * dot(x, x) / x.len() as f64).sqrt().max(f64::MIN_POSITIVE);
            [1.0, -1.0].iter().flat_map(|sign| x.iter().map(move |x| sign * x / deviation)).list()
        };
        let mut smoothed = errors.clone();
        (1..errors.len()).for_each(|t| smoothed[t] += SMOOTHING * smoothed[t - 1]);
        Self { glitches: symmetric(&errors), lasting: symmetric(&smoothed) }
    }

    fn of(&self, kernel: Kernel) -> &[f64] {
        if kernel.correlation(0, 1) == 0.0 { &self.glitches } else { &self.lasting }
    }
}

/// The normal quantiles in the middle of equal strata. Only ranks are kept, so these serve as well as any normal draws.
static STRATA: LazyLock<[f64; 1 << 12]> =
    LazyLock::new(|| std::array::from_fn(|i| normal_quantile((i as f64 + 0.5) / f64::from(1 << 12))));

/// Draws `innovations` with a variance of 1: each the sum of two of the `errors`, or else normal.
fn draw(innovations: &mut [[f64; 4]], errors: Option<&[f64]>, rng: &mut Xoshiro256PlusPlus) {
    let Some(errors) = errors else {
        let strata = &*STRATA;
        for four in innovations {
            let bits = rng.random::<u64>();
            *four = [0, 16, 32, 48].map(|shift| strata[(bits >> shift) as usize % strata.len()]);
        }
        return;
    };
    for innovation in innovations.as_flattened_mut() {
        let (bits, count) = (rng.random::<u64>(), errors.len() as u64);
        let halves = [bits >> 32, bits & u64::from(u32::MAX)];
        *innovation = halves.map(|half| errors[((half * count) >> 32) as usize]).iter().sum();
    }
}

/// The fewest bins that scores are sorted into.
const MIN_BINS: usize = 512;

/// The places of `scores` from the nearest to 0, by a counting sort. Those that share one of its bins are as good as tied.
fn by_size(scores: &[f64]) -> Vec<usize> {
    let ((least, greatest), last) = (reduce::extremes(scores), scores.len().max(MIN_BINS));
    let per_unit = last as f64 / greatest.max(-least);
    let bins = Vec::from_iter(scores.iter().map(|score| (score.abs() * per_unit) as u32));
    let mut starts = vec![0u32; last + 1];
    bins.iter().for_each(|&bin| starts[last.min(bin as usize)] += 1);
    starts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut places = vec![0; scores.len()];
    for (place, &bin) in bins.iter().enumerate() {
        let next = &mut starts[last.min(bin as usize)];
        places[*next as usize] = place;
        *next += 1;
    }
    places
}

/// The places of `count` paths from the lowest, if the first have these `scores` and the rest their negatives. The law is symmetric, so
/// that spares half of the draws and of the sorting.
fn ranked_with_mirrors(scores: &[f64], count: usize) -> Vec<usize> {
    let outwards = by_size(scores);
    let on_side = |path: usize, is_high: bool| {
        select_unpredictable((scores[path] > 0.0) == is_high, path, path + scores.len())
    };
    let mut ranked = Vec::with_capacity(count + 1);
    ranked.extend(outwards.iter().rev().map(|&path| on_side(path, false)));
    ranked.extend(outwards.iter().map(|&path| on_side(path, true)));
    if ranked.len() > count {
        ranked.retain(|&path| path < count);
    }
    ranked
}

#[derive(Debug)]
struct GaussianRanks {
    shares: Vec<KernelShares>,
    past: Option<PastErrors>,
}

impl RankSource for GaussianRanks {
    fn simulate(&self, steps: usize, count: usize, seed: u64) -> Result<Vec<Vec<usize>>> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let drawn = count.div_ceil(2);
        let mut chains = KERNELS.map(|_| vec![0.0; drawn]);
        let mut innovations = vec![[0.0; 4]; drawn.div_ceil(4)];
        let step = |(h, shares): (usize, &KernelShares)| {
            watch::check()?;
            let mut scores = vec![0.0; drawn];
            for ((kernel, chain), share) in KERNELS.iter().zip(&mut chains).zip(shares) {
                let kept = if h == 0 { 0.0 } else { kernel.correlation(h - 1, h) };
                let (fresh, loading) = ((1.0 - kept * kept).sqrt(), share.sqrt());
                if fresh > 0.0 {
                    draw(&mut innovations, self.past.as_ref().map(|past| past.of(*kernel)), &mut rng);
                }
                for ((x, score), innovation) in
                    chain.iter_mut().zip(&mut scores).zip(innovations.as_flattened())
                {
                    *x = kept * *x + fresh * innovation;
                    *score += loading * *x;
                }
            }
            Ok(ranked_with_mirrors(&scores, count))
        };
        self.shares.iter().take(steps).enumerate().map(step).try_list()
    }

    fn is_independent(&self) -> bool {
        false
    }
}

/// A forecast whose steps are not yet joined.
#[derive(Debug)]
pub(crate) struct Tabulated {
    /// Each step's law, and how its error lasts.
    pub steps: Vec<(QuantileTable, KernelShares)>,
    pub warnings: Vec<Warning>,
    pub dates: Option<Vec<String>>,
}

impl Tabulated {
    pub(crate) fn new(steps: Vec<(QuantileTable, KernelShares)>) -> Self {
        Self { steps, warnings: Vec::new(), dates: None }
    }

    /// With another law for each step, counted from 0.
    pub(crate) fn map(self, law: impl Fn(usize, QuantileTable) -> QuantileTable) -> Self {
        let steps = self.steps.into_iter().enumerate().map(|(h, (table, shares))| (law(h, table), shares));
        Self { steps: steps.list(), ..self }
    }

    pub(crate) fn joined(self, past: Option<PastErrors>) -> Forecast {
        let (laws, shares) =
            self.steps.into_iter().map(|(table, shares)| (Arc::new(table) as Arc<dyn Law>, shares)).unzip();
        let forecast = Forecast::of_joint(RankedSteps::new(laws, GaussianRanks { shares, past }));
        forecast.with_warnings(self.warnings).with_dates(self.dates)
    }
}
