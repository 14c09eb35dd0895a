//! The parts of a latent series of `n` values, in units of its noise.

use std::f64::consts::TAU;

use crate::random::Random;

#[derive(Clone, Copy)]
pub(super) struct Span {
    pub length: usize,
    /// No step, turn or episode begins from here on.
    pub breaks_end: usize,
}

/// The values of a recursion that starts at `start`.
fn recursion(n: usize, start: f64, mut next: impl FnMut(usize, f64) -> f64) -> Vec<f64> {
    let step = |x: &mut f64, t: usize| {
        *x = next(t, *x);
        Some(*x)
    };
    (0..n).scan(start, step).collect()
}

/// With a variance of 1.
fn autoregression(n: usize, memory: f64, random: &mut Random) -> Vec<f64> {
    recursion(n, random.normal(), |_, x| memory * x + (1.0 - memory * memory).sqrt() * random.normal())
}

pub(super) fn running_total(x: &[f64]) -> Vec<f64> {
    recursion(x.len(), 0.0, |t, total| total + x[t])
}

/// Independent draws: normal, heavy-tailed, skewed, or calm with a few large ones.
fn shocks(n: usize, random: &mut Random) -> Vec<f64> {
    let law = random.pick(&[0.52, 0.15, 0.12, 0.12, 0.09]);
    let (df, shape, sign) = (random.log_uniform(2.5, 10.0), random.log_uniform(0.5, 6.0), random.sign(0.8));
    let (rate, size) = (random.log_uniform(0.01, 0.25), random.log_uniform(3.0, 12.0));
    let draw = |_| match law {
        0 => random.normal(),
        1 => random.normal() / random.gamma(0.5 * df).sqrt(),
        2 => sign * shape.sqrt() * (random.gamma(shape) - 1.0),
        3 => sign * ((random.normal().abs() + 0.3 * random.normal()) / random.gamma(0.5 * df).sqrt() - 0.9),
        _ => random.normal() * if random.chance(rate) { size } else { 1.0 },
    };
    (0..n).map(draw).collect()
}

/// An ARMA, or its running total, whose scale may change.
pub(super) fn noise(n: usize, periods: &[f64], random: &mut Random) -> Vec<f64> {
    let mut e = shocks(n, random);
    let scales = match (random.pick(&[0.68, 0.15, 0.08, 0.05, 0.04]), periods.first()) {
        (1, _) => {
            let (news, persistence) = (random.uniform(0.04, 0.2), random.uniform(0.88, 0.995));
            let news_at = |t: usize| if t == 0 { 1.0 } else { (e[t - 1] * e[t - 1]).min(9.0) };
            let variances = recursion(n, 1.0, |t, q| {
                (1.0 - persistence + q * (persistence + news * (news_at(t) - 1.0))).min(400.0)
            });
            variances.into_iter().map(f64::sqrt).collect()
        }
        (2, Some(period)) => {
            let (phase, depth) = (random.uniform(0.0, TAU), random.uniform(0.3, 1.2));
            (0..n).map(|t| (depth * (TAU * t as f64 / period + phase).sin()).exp()).collect()
        }
        (3, _) => {
            let (at, factor) = (random.below(n), random.log_uniform(0.2, 5.0));
            (0..n).map(|t| if t < at { 1.0 } else { factor }).collect()
        }
        (4, _) => autoregression(n, 0.98, random).iter().map(|x| (0.5 * x).exp()).collect(),
        _ => vec![1.0; n],
    };
    e.iter_mut().zip(scales).for_each(|(e, scale)| *e *= scale);
    let ar = [0.0, random.uniform(0.1, 0.9), random.uniform(0.85, 0.99), random.uniform(-0.6, 0.0), 1.0];
    let ar = ar[random.pick(&[0.42, 0.35, 0.09, 0.02, 0.12])];
    let ma = if random.chance(0.15) { random.uniform(-0.6, 0.8) } else { 0.0 };
    recursion(n, 0.0, |t, x| ar * x + e[t] + if t > 0 { ma * e[t - 1] } else { 0.0 })
}

/// A line, a slope that wanders or turns, an S-curve, a curve that flattens, or a rise and fall.
pub(super) fn trend(
    Span { length: n, breaks_end }: Span,
    is_straight: bool,
    random: &mut Random,
) -> Vec<f64> {
    let (length, rise) = (n as f64, random.sign(0.68) * random.log_uniform(2.0, 500.0));
    let (middle, width) = (length * random.uniform(0.1, 1.0), length * random.log_uniform(0.04, 0.35));
    let curve = |shape: &dyn Fn(f64) -> f64| Vec::from_iter((0..n).map(|t| rise * shape(t as f64)));
    match if is_straight { 0 } else { random.pick(&[0.25, 0.18, 0.22, 0.12, 0.07, 0.09, 0.07]) } {
        0 => curve(&|t| t / length),
        1 => {
            let (memory, mean) = (1.0 - random.log_uniform(0.01, 0.3), f64::from(random.chance(0.5)));
            running_total(&Vec::from_iter(
                autoregression(n, memory, random).iter().map(|x| rise / length * (mean + x)),
            ))
        }
        2 => {
            let (rate, first) = (random.uniform(-1.0, 2.0) / breaks_end as f64, random.below(breaks_end));
            let slope = |t, slope| {
                if t == first || t < breaks_end && random.chance(rate) {
                    1.5 * rise / length * random.normal()
                } else {
                    slope
                }
            };
            running_total(&recursion(n, rise / length, slope))
        }
        3 => curve(&|t| 1.0 / (1.0 + (2.0 * (middle - t) / width).exp())),
        4 => curve(&|t| -(-t / (2.0 * width)).exp()),
        // Its exponential is an S-curve.
        5 => curve(&|t| -(2.0 * (middle - t) / width).exp().ln_1p() * width / length),
        _ => curve(&|t| (-0.5 * ((t - 0.7 * middle) / width).powi(2)).exp()),
    }
}

/// Smooth, jagged, or with a narrow peak. It may drift into another shape.
pub(super) fn season(n: usize, period: f64, is_fixed: bool, random: &mut Random) -> Vec<f64> {
    let (amplitude, decay) = (random.log_uniform(0.4, 25.0), random.uniform(0.3, 2.5));
    let drift =
        if !is_fixed && random.chance(0.45) { random.log_uniform(0.02, 0.3) / period.sqrt() } else { 0.0 };
    let mut sum = vec![0.0; n];
    for harmonic in 1..=((period / 2.0) as usize).min(10) {
        let (size, mut cos, mut sin) =
            (amplitude * (harmonic as f64).powf(-decay), random.normal(), random.normal());
        for (t, x) in sum.iter_mut().enumerate() {
            let angle = TAU * (harmonic * t) as f64 / period;
            *x += 0.7 * size * (cos * angle.cos() + sin * angle.sin());
            (cos, sin) = (cos + drift * random.normal(), sin + drift * random.normal());
        }
    }
    if random.chance(0.22) {
        let (phase, width) = (random.uniform(0.0, period), (period * random.log_uniform(0.02, 0.2)).max(1.0));
        let height = amplitude * random.log_uniform(1.0, 12.0);
        (0..n).filter(|&t| (t as f64 + phase) % period < width).for_each(|t| sum[t] += height);
    }
    sum
}

/// A measurement or an event, and its effect, which may be none, bent, late, or stronger at one time of a season.
pub(super) fn regressor(n: usize, period: Option<f64>, random: &mut Random) -> (Vec<f64>, Vec<f64>) {
    let (memory, threshold) = (random.uniform(0.0, 0.98), random.uniform(0.0, 1.8));
    let mut x = autoregression(n, memory, random);
    if random.chance(0.45) {
        x.iter_mut().for_each(|x| *x = f64::from(*x > threshold));
    }
    let slope = f64::from(random.chance(0.8)) * random.sign(0.6) * random.log_uniform(0.3, 15.0);
    let bend = if random.chance(0.35) { 0.6 * random.normal() } else { 0.0 };
    let (depth, frequency) = (f64::from(random.chance(0.25)), period.map_or(0.0, |period| TAU / period));
    let swing = |t: usize| 1.0 + depth * (frequency * t as f64).sin();
    let now = Vec::from_iter(x.iter().enumerate().map(|(t, x)| slope * swing(t) * (x + bend * x * x)));
    let (kept, late) =
        if random.chance(0.3) { (random.uniform(0.0, 0.9), random.uniform(0.0, 1.0)) } else { (0.0, 0.0) };
    let effect = recursion(n, 0.0, |t, effect| {
        kept * effect + (1.0 - late) * now[t] + late * now[t.saturating_sub(1)]
    });
    (x, effect)
}

/// A step, or now and then a short episode, among the last values before an `origin`.
pub(super) fn latest_change(n: usize, origin: usize, random: &mut Random) -> Vec<f64> {
    let start = origin.saturating_sub(1 + random.size(1, 16));
    let length = [2, 3, n][random.pick(&[0.06, 0.03, 0.91])];
    let size = random.sign(0.6) * random.log_uniform(4.0, 40.0);
    (0..n).map(|t| size * f64::from((start..start + length).contains(&t))).collect()
}

fn walk(Span { length: n, .. }: Span, random: &mut Random) -> Vec<f64> {
    let size = random.log_uniform(0.03, 1.5);
    running_total(&Vec::from_iter(shocks(n, random).iter().map(|shock| size * shock)))
}

fn steps(Span { length: n, breaks_end }: Span, random: &mut Random) -> Vec<f64> {
    let (rate, size) = (random.log_uniform(0.7, 10.0) / n as f64, random.log_uniform(3.0, 100.0));
    // Frequent ones go on.
    let end = if rate * n as f64 > 2.5 { n } else { breaks_end };
    recursion(n, 0.0, |t, x| x + if t < end && random.chance(rate) { size * random.normal() } else { 0.0 })
}

/// A slump or a surge that lasts a while, and then ends at once, fades or recovers steadily.
fn episode(Span { length: n, breaks_end }: Span, random: &mut Random) -> Vec<f64> {
    let (start, length) = (random.below(breaks_end), random.size(1, n / 6 + 1));
    let (size, fading) =
        (random.sign(0.4) * random.log_uniform(4.0, 60.0), random.uniform(-0.5, 0.93).max(0.0));
    let ramp = random.chance(0.4).then(|| size.abs() / random.size(2, n / 4 + 2) as f64);
    let ending = |x: f64| ramp.map_or(fading * x, |ramp| x - x.clamp(-ramp, ramp));
    recursion(n, 0.0, |t, x| if (start..start + length).contains(&t) { size } else { ending(x) })
}

/// Rare bursts that die away, as floods do.
fn bursts(Span { length: n, .. }: Span, random: &mut Random) -> Vec<f64> {
    let (rate, size, kept) =
        (random.log_uniform(0.01, 0.2), random.log_uniform(4.0, 100.0), random.uniform(0.3, 0.97));
    recursion(n, 0.0, |_, x| kept * x + if random.chance(rate) { size * random.gamma(1.0) } else { 0.0 })
}

/// An AR(2) with complex roots.
fn cycle(Span { length: n, .. }: Span, random: &mut Random) -> Vec<f64> {
    let (radius, angle) = (random.uniform(0.8, 0.99), TAU / random.log_uniform(5.0, 50.0));
    let (size, mut before) = (random.log_uniform(0.2, 4.0), 0.0);
    recursion(n, 0.0, |_, x| {
        2.0 * radius * angle.cos() * x - radius * radius * std::mem::replace(&mut before, x)
            + size * random.normal()
    })
}

/// Two levels, between which it switches.
fn regimes(Span { length: n, .. }: Span, random: &mut Random) -> Vec<f64> {
    let (size, rates) =
        (random.sign(0.5) * random.log_uniform(3.0, 30.0), [(); 2].map(|()| random.log_uniform(0.01, 0.3)));
    recursion(n, 0.0, |_, x| if random.chance(rates[usize::from(x == 0.0)]) { size - x } else { x })
}

/// A stock that builds up or runs down, and is put back when it reaches a limit, or at random.
fn sawtooth(Span { length: n, .. }: Span, random: &mut Random) -> Vec<f64> {
    let (length, looseness) = (random.log_uniform(5.0, 60.0), random.log_uniform(0.03, 1.0));
    let (slope, mut limit) =
        (random.sign(0.5) * random.log_uniform(10.0, 200.0) / length, length * random.uniform(0.0, 1.0));
    let ages = recursion(n, 0.0, |_, age| {
        if age < limit {
            return age + 1.0;
        }
        limit = length * (looseness * random.normal()).exp();
        0.0
    });
    ages.iter().map(|age| slope * age).collect()
}

type Part = fn(Span, &mut Random) -> Vec<f64>;

/// Each with its chance.
pub(super) const OCCASIONAL: [(f64, Part); 7] = [
    (0.25, walk),
    (0.1, steps),
    (0.12, episode),
    (0.04, bursts),
    (0.04, cycle),
    (0.03, regimes),
    (0.04, sawtooth),
];
