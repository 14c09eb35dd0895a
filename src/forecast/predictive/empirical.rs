//! The law of a function of several steps, from its values on a fixed set of paths.
//!
//! The body is the empirical distribution. The outermost paths are too few for that, so each tail is a curve that is
//! joined to it at a threshold `t`.

use std::sync::Arc;

use super::extreme::Steps;
use super::law::{Law, just_before, quantile_within};
use crate::forecast::Interval;
use crate::forecast::innovation_sum::{Tail, Tails};
use crate::list::List;
use crate::numeric::reduce;

/// The share of the values that lie in each tail.
const TAIL_SHARE: f64 = 0.01;
/// Fewer values than this give no curve to a tail, and no mass to a point.
const MIN_COUNT: usize = 8;
/// A tail's shape stays below 1, at which it would lose its mean.
const MAX_SHAPE: f64 = 0.9;
/// The density is the mass between two quantiles over their distance. They are at most this far to each side.
const DENSITY_BANDWIDTH: f64 = 0.03;

/// How the mass beyond `y` falls, as a share of that beyond the threshold.
#[derive(Debug)]
enum Decay {
    /// The generalised Pareto distribution: `(1 + shape · |y − t| / scale)^(−1 / shape)`.
    Pareto { scale: f64, shape: f64 },
    /// For an extreme, as the expected number of steps beyond `y` does. That holds the size of a cluster constant,
    /// but the mass is never less than that of a single step.
    Exceedances { steps: Steps, at_threshold: f64 },
}

#[derive(Debug)]
struct FarTail {
    side: Tail,
    /// The last value of the body, and the mass strictly beyond it.
    threshold: f64,
    mass: f64,
    decay: Decay,
}

/// What is known of the function apart from its values.
#[derive(Debug)]
pub(in crate::forecast) enum Statistic {
    /// `Σ weight · Y`.
    Total(Vec<(f64, Arc<dyn Law>)>),
    Extreme(Steps),
}

#[derive(Debug)]
pub(in crate::forecast) struct Empirical {
    sorted: Vec<f64>,
    statistic: Statistic,
    limits: Interval,
    /// The step of which every value is a multiple.
    rounding: Option<f64>,
    lower: Option<FarTail>,
    upper: Option<FarTail>,
}

impl Empirical {
    /// `rounding` is a step of which the `values` may all be multiples.
    pub(in crate::forecast) fn new(
        mut values: Vec<f64>,
        statistic: Statistic,
        rounding: Option<f64>,
    ) -> Self {
        let rounding =
            rounding.filter(|step| values.iter().all(|y| (y / step - (y / step).round()).abs() < 1e-6));
        if let Some(step) = rounding {
            values.iter_mut().for_each(|y| *y = (*y / step).round() * step);
        }
        let limits = match &statistic {
            Statistic::Extreme(steps) => steps.limits(),
            Statistic::Total(terms) => {
                terms.iter().fold(Interval { lower: 0.0, upper: 0.0 }, |sum, (weight, law)| {
                    let Interval { lower, upper } = law.limits();
                    let term = Interval::spanning([weight * lower, weight * upper]);
                    Interval { lower: sum.lower + term.lower, upper: sum.upper + term.upper }
                })
            }
        };
        let mut law =
            Self { sorted: reduce::sorted(values), statistic, limits, rounding, lower: None, upper: None };
        (law.lower, law.upper) = (law.far_tail(Tail::Lower), law.far_tail(Tail::Upper));
        law
    }

    fn half_step(&self) -> f64 {
        0.5 * self.rounding.unwrap_or(0.0)
    }

    fn far_tail(&self, side: Tail) -> Option<FarTail> {
        let n = self.sorted.len();
        let count = (TAIL_SHARE * n as f64) as usize;
        let inward = |i: usize| self.sorted[if side == Tail::Upper { n - 1 - i } else { i }];
        let threshold = inward(count);
        let excess = |i: usize| side.sign() * (inward(i) - threshold) - self.half_step();
        let excesses = (0..count).map(excess).take_while(|&excess| excess > 0.0).list();
        let by_steps = match &self.statistic {
            Statistic::Extreme(steps) if steps.side == side => {
                let inner =
                    if side == Tail::Upper { threshold } else { just_before(threshold, self.rounding) };
                let at_threshold = steps.masses(inner).sum::<f64>();
                (at_threshold > 0.0).then(|| Decay::Exceedances { steps: steps.clone(), at_threshold })
            }
            _ => None,
        };
        let mass = match &by_steps {
            // Exceedances so rare that hardly a path has one come singly.
            Some(Decay::Exceedances { at_threshold, .. }) if excesses.len() < MIN_COUNT => {
                at_threshold.min(TAIL_SHARE)
            }
            _ => excesses.len() as f64 / n as f64,
        };
        Some(FarTail { side, threshold, mass, decay: by_steps.or_else(|| pareto(&excesses))? })
    }

    /// The mass in `tail` at `y`, which lies in it.
    fn mass_beyond(&self, tail: &FarTail, y: f64) -> f64 {
        let y = self.rounding.map_or(y, |step| (y / step + 1e-6).floor() * step);
        let share = match &tail.decay {
            _ if y < self.limits.lower || y >= self.limits.upper => 0.0,
            Decay::Exceedances { steps, at_threshold } => {
                let masses =
                    steps.masses(y).fold((0.0, 0.0), |(sum, most), mass| (sum + mass, mass.max(most)));
                (masses.0 / at_threshold).max(masses.1 / tail.mass)
            }
            Decay::Pareto { scale, shape } => {
                // A rounded value stands for all up to half a step above it.
                let excess = tail.side.sign() * (y + self.half_step() - tail.threshold) - self.half_step();
                (-(shape * excess.max(0.0) / scale).ln_1p() / shape).exp()
            }
        };
        tail.mass * share.min(1.0)
    }

    /// The point in `tail` with this `mass` beyond it.
    fn point_beyond(&self, tail: &FarTail, mass: f64) -> f64 {
        let share = mass / tail.mass;
        let y = match &tail.decay {
            Decay::Pareto { scale, shape } => {
                let excess = scale * (-shape * share.ln()).exp_m1() / shape;
                tail.threshold + tail.side.sign() * (excess + self.half_step())
            }
            Decay::Exceedances { steps, at_threshold } => {
                let farthest =
                    steps.outermost_quantile(mass.min(share * at_threshold / steps.laws.len() as f64));
                let bracket = Interval::spanning([tail.threshold, farthest]);
                quantile_within(bracket, &|y| self.tails(y), tail.side.probability(mass))
            }
        };
        self.rounding
            .map_or(y, |step| (y / step).round() * step)
            .max(self.limits.lower)
            .min(self.limits.upper)
    }

    fn laws(&self) -> Vec<&dyn Law> {
        match &self.statistic {
            Statistic::Total(terms) => terms.iter().map(|(_, law)| &**law).list(),
            Statistic::Extreme(steps) => steps.laws.iter().map(|law| &**law).list(),
        }
    }

    fn average(&self, g: impl Fn(f64) -> f64) -> f64 {
        self.sorted.iter().map(|&y| g(y) / self.sorted.len() as f64).sum()
    }
}

/// By probability-weighted moments (Hosking and Wallis, 1987), from the `excesses` in falling order:
///
/// ```text
/// a = mean of x,   b = mean of x · (i + 0.35) / n,   shape = 2 − a / (a − 2b),   scale = a (1 − shape)
/// ```
///
/// A shape below 0 would end the tail just past the sample, so it is raised to that of an exponential.
fn pareto(excesses: &[f64]) -> Option<Decay> {
    let n = excesses.len() as f64;
    let a = excesses.iter().map(|x| x / n).sum::<f64>();
    let b = excesses.iter().zip(0..).map(|(x, i)| x / n * (f64::from(i) + 0.35) / n).sum::<f64>();
    let shape = (2.0 - a / (a - 2.0 * b)).clamp(1e-9, MAX_SHAPE);
    (excesses.len() >= MIN_COUNT && a.is_finite())
        .then_some(Decay::Pareto { scale: a * (1.0 - shape), shape })
}

impl Law for Empirical {
    fn tails(&self, y: f64) -> Tails {
        let reach = y + 2e-6 * self.half_step();
        let lower = self.lower.as_ref().filter(|tail| reach < tail.threshold);
        match lower.or(self.upper.as_ref().filter(|tail| reach >= tail.threshold)) {
            Some(tail) => {
                let mass = self.mass_beyond(tail, y);
                Tails::with(tail.side, mass, 1.0 - mass)
            }
            None if y.is_nan() => Tails { cdf: y, sf: y },
            None => {
                let cdf =
                    self.sorted.partition_point(|&value| value <= reach) as f64 / self.sorted.len() as f64;
                Tails { cdf, sf: 1.0 - cdf }
            }
        }
    }

    fn below(&self, y: f64) -> f64 {
        self.tails(just_before(y, self.rounding)).cdf
    }

    fn ln_pdf(&self, y: f64) -> f64 {
        let tails = self.tails(y);
        let mass = tails.cdf - self.below(y);
        if self.rounding.is_some() || mass * self.sorted.len() as f64 >= MIN_COUNT as f64 {
            return mass.max(0.0).ln();
        }
        let side = if tails.cdf < 0.5 { Tail::Lower } else { Tail::Upper };
        let beyond = tails.of(side);
        let reach = DENSITY_BANDWIDTH.min(0.5 * beyond);
        let [outer, inner] = [beyond - reach, beyond + reach].map(|mass| side.probability(mass));
        if !(0.0 < outer && outer < 1.0) {
            return mass.max(0.0).ln();
        }
        (2.0 * reach / (self.quantile(outer) - self.quantile(inner)).abs()).ln()
    }

    fn quantile(&self, probability: f64) -> f64 {
        let beyond = |tail: &FarTail| tail.side.probability(probability);
        match self.lower.iter().chain(&self.upper).find(|tail| beyond(tail) < tail.mass) {
            Some(tail) => self.point_beyond(tail, beyond(tail)),
            None => {
                let y = self.sorted[((probability * self.sorted.len() as f64).ceil() as usize)
                    .clamp(1, self.sorted.len())
                    - 1];
                // A tail can have less mass than the paths beyond its threshold do.
                let y = self.lower.as_ref().map_or(y, |tail| y.max(tail.threshold));
                self.upper.as_ref().map_or(y, |tail| y.min(tail.threshold))
            }
        }
    }

    fn mean(&self) -> Option<f64> {
        match &self.statistic {
            Statistic::Total(terms) => terms.iter().map(|(weight, law)| Some(weight * law.mean()?)).sum(),
            Statistic::Extreme(_) => {
                self.laws().iter().all(|law| law.mean().is_some()).then(|| self.average(|y| y))
            }
        }
    }

    fn variance(&self, mean: f64) -> Option<f64> {
        let has_variance = |law: &&dyn Law| law.mean().and_then(|mean| law.variance(mean)).is_some();
        self.laws().iter().all(has_variance).then(|| self.average(|y| (y - mean).powi(2)))
    }

    fn limits(&self) -> Interval {
        self.limits
    }

    fn paths(&self) -> Option<usize> {
        Some(self.sorted.len())
    }
}
