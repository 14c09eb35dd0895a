//! Rules that forecast by the quantiles of some past values: the latest, those at the same time in the latest seasons, or those that
//! followed as long a run of zeros.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::linear::LAGS;
use crate::forecast::quantile_table::Support;
use crate::numeric::reduce;
use crate::numeric::special::normal_quantile;
use crate::print::{counted, rounded};
use crate::select::errors::{Band, Bands, NORMAL_RATIO, TAIL, TAIL_SCORE};
use crate::select::quantiles::{MEDIAN, PROBABILITIES, SCORES, StepForecast, Traits, extend_past_bounds};

/// The most errors that the mean absolute error rests on.
const MAX_ERRORS: f64 = 100.0;
/// The fewest values in a sample of waits.
const MIN_WAITS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::select) enum Sample {
    /// So many values, gaps aside.
    Latest(usize),
    /// Among so many, those that came as long after the same number of zeros in a row.
    SameWait(usize),
    /// Those up to `reach` positions from the same time in so many `seasons`.
    Seasonal { period: f64, seasons: usize, reach: usize },
}

#[derive(Clone, Debug)]
pub(in crate::select) struct Empirical {
    pub sample: Sample,
    /// The latest first.
    pub history: VecDeque<f64>,
    /// For a sample of the latest values, the same in rising order.
    sorted: Vec<f64>,
    /// Its band one step ahead of each of the latest positions.
    pub bands: VecDeque<Band>,
    /// The mean absolute error of its median one step ahead, and the number of errors in that.
    pub error: f64,
    pub count: f64,
}

/// The quantile of a `sorted` sample at this probability and its normal score. Past either end, the line from the median runs on.
fn quantile(sorted: &[f64], probability: f64, score: f64) -> f64 {
    let count = sorted.len() as f64;
    let within = |p: f64| reduce::quantile(sorted, (p * count - 0.5) / (count - 1.0).max(1.0));
    if probability.min(1.0 - probability) * count >= 0.5 || sorted.len() < 2 {
        return within(probability);
    }
    within(0.5) + (within(probability) - within(0.5)) * score.abs() / -normal_quantile(0.5 / count)
}

impl Empirical {
    pub(in crate::select) fn new(sample: Sample) -> Self {
        Self {
            sample,
            history: VecDeque::new(),
            sorted: Vec::new(),
            bands: VecDeque::new(),
            error: 0.0,
            count: 0.0,
        }
    }

    /// The number of past positions that it reads.
    pub(in crate::select) fn memory(&self) -> usize {
        match self.sample {
            Sample::Latest(values) | Sample::SameWait(values) => values,
            Sample::Seasonal { period, seasons, reach } => {
                ((seasons + 1) as f64 * period) as usize + reach + LAGS + 2
            }
        }
    }

    /// The latest season that is known `step` steps ahead.
    fn first_season(&self, step: usize) -> usize {
        match self.sample {
            Sample::Latest(_) => 0,
            Sample::SameWait(_) => step,
            Sample::Seasonal { period, .. } => ((step as f64 - 0.5) / period).ceil() as usize,
        }
    }

    /// The sorted sample for the value `step` steps ahead, as it stood `lag` positions ago. Without one, it is the value
    /// that was then the last.
    fn values(&self, step: usize, lag: usize) -> Cow<'_, [f64]> {
        let (period, seasons, reach) = match self.sample {
            Sample::Latest(_) => return Cow::Borrowed(&self.sorted),
            Sample::SameWait(_) => return self.after_same_wait(step, lag).into(),
            Sample::Seasonal { period, seasons, reach } => (period, seasons, reach),
        };
        let first = self.first_season(step);
        let of_season = |season: usize| {
            let back = (season as f64 * period).round() as usize;
            back.saturating_sub(reach).max(step)..=back + reach
        };
        let known = |back: usize| self.history.get(back - step + lag).copied();
        let sorted = reduce::sorted((first..first + seasons).flat_map(of_season).filter_map(known));
        let last = || self.history.iter().skip(lag).copied().find(|y| !y.is_nan());
        Cow::Owned(if sorted.is_empty() { Vec::from_iter(last()) } else { sorted })
    }

    /// The same for a sample of waits. If too few were the same, it takes the nearest.
    fn after_same_wait(&self, step: usize, lag: usize) -> Vec<f64> {
        let (mut waits, mut wait) = (vec![0usize; self.history.len()], 0);
        for (back, &y) in self.history.iter().enumerate().skip(lag).rev() {
            wait = if y > 0.0 { 0 } else { wait + 1 };
            waits[back] = wait;
        }
        let pairs =
            (lag + step..waits.len()).map(|back| (waits[back].abs_diff(wait), self.history[back - step]));
        let mut pairs = Vec::from_iter(pairs.filter(|(_, y)| !y.is_nan()));
        if pairs.len() < MIN_WAITS {
            return reduce::sorted(self.history.iter().skip(lag).copied());
        }
        let farthest = pairs.select_nth_unstable_by_key(MIN_WAITS - 1, |pair| pair.0).1.0;
        reduce::sorted(pairs.into_iter().filter(|pair| pair.0 <= farthest).map(|pair| pair.1))
    }

    /// The deviation that a sample of this size leaves in its median. All of a single value's error is that.
    fn blur(&self, size: usize) -> f64 {
        NORMAL_RATIO * self.error / (size as f64).sqrt()
    }

    fn band(&self, sorted: &[f64]) -> Band {
        let (median, blur) = (quantile(sorted, 0.5, 0.0), TAIL_SCORE * self.blur(sorted.len()));
        let reach = |p: f64| (quantile(sorted, p, TAIL_SCORE) - median).abs().max(blur);
        Band {
            low: median - reach(TAIL),
            median,
            high: median + reach(1.0 - TAIL),
            mean: reduce::mean(sorted),
        }
    }

    /// How long ago the sample for one step ahead was the one that the next value had `step` steps before it, if ever.
    fn lag_of_same_sample(&self, step: usize) -> Option<usize> {
        match self.sample {
            Sample::SameWait(_) if step > 1 => None,
            Sample::Seasonal { period, .. } if self.history.len() as f64 > period => {
                Some(((self.first_season(step) - 1) as f64 * period).round() as usize)
            }
            _ => Some(step - 1),
        }
    }

    /// Moves past `value`, and gives the bands that it had from so many `knots`.
    pub(in crate::select) fn take(&mut self, value: f64, knots: usize) -> Bands {
        self.bands.push_front(self.band(&self.values(1, 0)));
        self.bands.truncate(LAGS + 1);
        let bands = Bands::by_knot(knots, |knot| match self.lag_of_same_sample(1 << knot) {
            Some(lag) => self.bands[lag.min(self.bands.len() - 1)],
            None => self.band(&self.values(1 << knot, (1 << knot) - 1)),
        });
        let error = (value - self.bands[0].median).abs();
        if !error.is_nan() {
            self.count = (self.count + 1.0).min(MAX_ERRORS);
            self.error += (error - self.error) / self.count;
        }
        self.remember(value);
        bands
    }

    /// Moves past a `value` that is not forecast.
    pub(in crate::select) fn remember(&mut self, value: f64) {
        if let Sample::Latest(count) = self.sample {
            if value.is_nan() {
                return;
            }
            let place = |sorted: &[f64], y: f64| sorted.partition_point(|x| x.total_cmp(&y).is_lt());
            if let Some(&oldest) = self.history.get(count - 1) {
                self.sorted.remove(place(&self.sorted, oldest));
            }
            self.sorted.insert(place(&self.sorted, value), value);
        }
        self.history.push_front(value);
        self.history.truncate(self.memory());
    }

    /// It is NaN if no value is left in memory.
    pub(super) fn forecast(&self, h: usize, support: &Support) -> StepForecast {
        let sorted = self.values(h + 1, 0);
        let mut quantiles = std::array::from_fn(|i| quantile(&sorted, PROBABILITIES[i], SCORES[i]));
        extend_past_bounds(&mut quantiles, support);
        let (median, blur) = (quantiles[MEDIAN], self.blur(sorted.len()));
        // After so many values on the bound, the next is off it with the chance that Jeffreys' prior gives.
        let is_on_bound = sorted.last().is_some_and(|&greatest| greatest <= support.lower);
        let shift = if is_on_bound { blur * normal_quantile(0.5 / (sorted.len() + 1) as f64) } else { 0.0 };
        for (x, z) in quantiles.iter_mut().zip(*SCORES) {
            *x = median + shift + (*x - median).hypot(z * blur).copysign(z);
        }
        StepForecast { quantiles, growth: 1.0, persistence: ((h + 1) as f64).recip() }
    }

    pub(super) fn traits(&self) -> Traits {
        let (sample, has_moving_season) = match self.sample {
            Sample::Latest(values) | Sample::SameWait(values) => (values, false),
            Sample::Seasonal { seasons, reach, .. } => (seasons * (2 * reach + 1), true),
        };
        Traits {
            sample,
            has_moving_season,
            is_censored: matches!(self.sample, Sample::SameWait(_)),
            ..Traits::default()
        }
    }

    pub(super) fn description(&self) -> String {
        match self.sample {
            Sample::Latest(values) => format!("the latest {values} values"),
            Sample::SameWait(_) => "the values after as many zeros in a row".into(),
            Sample::Seasonal { period, seasons, reach } => {
                let time = if reach > 0 { "about the same time" } else { "the same time" };
                format!("{time} in the latest {} of {}", counted(seasons, "season"), rounded(period, 5))
            }
        }
    }
}
