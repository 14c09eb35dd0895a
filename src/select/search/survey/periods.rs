//! The periods of a series, from the lines in its spectrum.
//!
//! A line is a peak far above the median of its neighbours. Noise has none, whatever its colour. A line at a multiple of
//! a lower one's frequency belongs to that one's season.

use std::f64::consts::{LN_2, PI, TAU};

use realfft::RealFftPlanner;

use crate::list::List;
use crate::numeric::order;
use crate::numeric::reduce;

/// The most values that are read, which are the latest.
const LATEST: usize = 4000;
/// The frequencies for each that a plain periodogram has.
const FINE: usize = 4;
/// The plain frequencies on each side that give the background.
const BESIDE: usize = 14;
/// The chance that noise shows a line.
const CHANCE: f64 = 3e-4;
/// The fewest seasons in the series, and the most periods.
const FEWEST: f64 = 3.0;
const MOST: usize = 3;

/// [`periodogram`], which a search is handed only when it is asked to detect periods. The FFT is slow to compile, and other programs
/// are spared it.
pub(in crate::select::search) type Periodogram = fn(Vec<f64>, usize) -> Vec<f64>;

/// A peak, at a number of cycles in the series.
#[derive(Clone, Copy)]
struct Line {
    cycles: f64,
    /// Its height over the background, and in the series itself.
    ratio: f64,
    power: f64,
}

impl Line {
    /// How far `cycles` may be off.
    fn slack(&self) -> f64 {
        0.03 + 2.0 / self.ratio.sqrt()
    }
}

/// The shortest first.
pub(super) fn detect(values: &[f64], periodogram: Periodogram) -> Vec<f64> {
    let values = &values[values.iter().position(|y| !y.is_nan()).unwrap_or(0)..];
    let values = &values[values.len().saturating_sub(LATEST)..];
    let n = values.len() as f64;
    let mut seasons: Vec<Line> = Vec::new();
    for line in whitened(values).map_or(Vec::new(), |(x, memory)| lines(&x, memory, periodogram)) {
        let owner = seasons.iter_mut().find(|season| {
            let multiple = (line.cycles / season.cycles).round();
            // A day inside a week is a season of its own.
            let leads = multiple >= 5.0 && line.power > season.power;
            !leads
                && (line.cycles - multiple * season.cycles).abs() < line.slack() + multiple * season.slack()
        });
        match owner {
            Some(season) => {
                // A harmonic tells the frequency as many times better as it is higher.
                let multiple = (line.cycles / season.cycles).round();
                let weight = line.ratio * multiple * multiple;
                season.cycles += (line.cycles / multiple - season.cycles) * weight / (weight + season.ratio);
                (season.ratio, season.power) = (season.ratio + weight, season.power.max(line.power));
            }
            None => seasons.push(line),
        }
    }
    order::sort(&mut seasons, |season| -season.power);
    let period = |season: &Line| {
        let whole = (n / season.cycles).round();
        if (n / whole - season.cycles).abs() < season.slack() { whole } else { n / season.cycles }
    };
    let mut periods = reduce::sorted(seasons.iter().take(MOST).map(period).map(|period| period.max(2.0)));
    periods.dedup();
    periods
}

/// The series less its regression on the value before, with wild values pulled in and gaps at 0; and that slope.
fn whitened(values: &[f64]) -> Option<(Vec<f64>, f64)> {
    let tamed = |x: &[f64]| {
        let sorted = Some(reduce::sorted(x.iter().copied())).filter(|sorted| sorted.len() >= 16)?;
        let [low, centre, high] = [0.02, 0.5, 0.98].map(|p| reduce::quantile(&sorted, p));
        (high > low).then(|| x.iter().map(|x| (x.clamp(low, high) - centre) / (high - low)).list())
    };
    let x = tamed(values)?;
    let centre = reduce::mean(&reduce::sorted(x.iter().copied()));
    let covariances = reduce::autocovariances(&x, centre, 1);
    let memory = (covariances[1] / covariances[0]).clamp(0.0, 1.0);
    let rest = [f64::NAN].into_iter().chain(x.windows(2).map(|pair| pair[1] - memory * pair[0])).list();
    let centre = reduce::mean(&Some(reduce::sorted(rest.iter().copied())).filter(|seen| seen.len() >= 16)?);
    Some((rest.iter().map(|x| if x.is_nan() { 0.0 } else { x - centre }).list(), memory))
}

/// The lines of `x`, the lowest first. `memory` is the slope that whitened it.
fn lines(x: &[f64], memory: f64, periodogram: Periodogram) -> Vec<Line> {
    let n = x.len() as f64;
    let tapered = (0..).zip(x).map(|(t, x)| x * (PI * (f64::from(t) + 0.5) / n).sin()).list();
    let angle = |i: usize| TAU * i as f64 / (FINE as f64 * n);
    let last = FINE * x.len() / 2;
    let power = periodogram(tapered, FINE * x.len());
    // The median is itself uncertain, as a mean of this many frequencies would be.
    let freedom = (0.4 * n).min(BESIDE as f64 * 2.0) * 0.4;
    let least = freedom * ((n / CHANCE).powf(freedom.recip()) - 1.0);
    let line = |i: usize| {
        let start = i.saturating_sub(FINE * BESIDE).min(last.saturating_sub(2 * FINE * BESIDE));
        let beside = (start..=last.min(start + 2 * FINE * BESIDE)).filter(|j| j.abs_diff(i) > 3 * FINE / 2);
        let ratio = power[i] * LN_2 / reduce::quantile(&reduce::sorted(beside.map(|j| power[j])), 0.5);
        let [left, top, right] = [i - 1, i, i + 1].map(|j| power[j].max(1e-300).ln());
        let cycles = (i as f64 + 0.5 * (right - left) / (2.0 * top - left - right).max(1e-300)) / FINE as f64;
        let gain = 1.0 + memory * memory - 2.0 * memory * angle(i).cos();
        (ratio > least).then_some(Line { cycles, ratio: ratio.min(1e12), power: power[i] / gain })
    };
    // The taper gives a strong line lesser peaks on each side.
    let is_top = |&i: &usize| {
        let near = i.saturating_sub(8 * FINE)..=last.min(i + 8 * FINE);
        power[i] > power[i - 1]
            && power[i] >= power[i + 1]
            && near
                .into_iter()
                .all(|j| power[j] <= power[i] * (j.abs_diff(i) as f64 / FINE as f64).max(1.0).powi(4))
    };
    ((FEWEST * FINE as f64) as usize - 1..=last).filter(is_top).filter_map(line).list()
}

/// At the frequencies of `x` padded with zeros to this even `length`, up to one past the highest.
#[inline]
pub(in crate::select::search) fn periodogram(mut x: Vec<f64>, length: usize) -> Vec<f64> {
    let transform = RealFftPlanner::new().plan_fft_forward(length);
    let mut spectrum = transform.make_output_vec();
    x.resize(length, 0.0);
    transform.process(&mut x, &mut spectrum).expect("the buffers have the lengths that were planned");
    spectrum.iter().chain([&spectrum[length / 2 - 1]]).map(|wave| wave.norm_sqr()).list()
}
