//! How a latent series becomes the values that someone wrote down.

use super::parts::running_total;
use crate::random::Random;

pub(super) struct Recorded {
    pub values: Vec<f64>,
    /// Those that a user would state.
    pub bounds: (f64, f64),
    pub are_counts: bool,
}

fn quantile(x: &[f64], probability: f64) -> f64 {
    let mut sorted = x.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(probability * (x.len() - 1) as f64) as usize]
}

/// Events, or Poisson or negative binomial counts, about these `factors` on a mean, or sales that come now and then.
fn counts(factors: &[f64], random: &mut Random) -> Vec<f64> {
    let size = if random.chance(0.4) { 1e6 } else { random.log_uniform(0.7, 50.0) };
    if random.chance(0.05) {
        let chance = random.log_uniform(0.02, 0.7);
        return factors.iter().map(|factor| f64::from(random.chance(chance * factor))).collect();
    }
    if random.chance(0.7) {
        let mean =
            if random.chance(0.22) { random.log_uniform(0.002, 0.1) } else { random.log_uniform(0.1, 200.0) };
        let draw = |factor: &f64| {
            let mean = mean * factor * random.gamma(size);
            random.poisson(mean)
        };
        return factors.iter().map(draw).collect();
    }
    let (chance, mean, mut since) = (random.log_uniform(0.02, 0.7), random.log_uniform(0.3, 40.0), 0.0);
    // A customer who has just ordered may be less likely to order again.
    let regularity = if random.chance(0.4) { random.uniform(1.0, 8.0) } else { 0.0 };
    let draw = |factor: &f64| {
        since += 1.0;
        if !random.chance(chance * factor * (1.0 + regularity) * (since * chance).powf(regularity)) {
            return 0.0;
        }
        since = 0.0;
        let mean = mean * random.gamma(size);
        1.0 + random.poisson(mean)
    };
    factors.iter().map(draw).collect()
}

/// Whether a plant runs, at each of so many times. It stops at random, or at the same part of each season.
fn switches(length: usize, periods: &[f64], random: &mut Random) -> Vec<bool> {
    if let Some(&period) = periods.first().filter(|_| random.chance(0.8)) {
        let (phase, part) = (random.uniform(0.0, period), random.size(1, (period / 2.0) as usize) as f64);
        let is_open_then = random.chance(0.5);
        return (0..length).map(|t| ((t as f64 + phase) % period < part) == is_open_then).collect();
    }
    let share = random.uniform(0.2, 0.9);
    (0..length).map(|_| random.chance(share)).collect()
}

pub(super) fn record(latent: &[f64], periods: &[f64], random: &mut Random) -> Recorded {
    let [least, median, greatest] = [0.0, 0.5, 1.0].map(|p| quantile(latent, p));
    let range = greatest - least + 1.0;
    let each = |f: &dyn Fn(f64) -> f64| Vec::from_iter(latent.iter().map(|&x| f(x)));
    let (log_range, offset) = (random.log_uniform(0.15, 5.0), range * random.log_uniform(0.1, 10.0));
    let mut multiplied = each(&|x| (log_range * (x - median) / range).exp());
    if random.chance(0.08) {
        // A product that is dying out, from the start or from some later time.
        let start = if random.chance(0.5) { 0 } else { random.below(latent.len() / 2 + 1) };
        let rate = random.uniform(1.5, 7.0) / (latent.len() - start) as f64;
        (0..).zip(&mut multiplied[start..]).for_each(|(t, y)| *y *= (-rate * f64::from(t)).exp());
    }
    let added = each(&|x| x - least + offset);
    let lower = if random.chance(0.4) { 0.0 } else { f64::NEG_INFINITY };
    let (mut bounds, mut are_counts) = ((lower, f64::INFINITY), false);
    let values = match random.pick(&[0.24, 0.25, 0.12, 0.2, 0.075, 0.04, 0.03, 0.02, 0.03, 0.025]) {
        0 => added,
        1 => multiplied,
        2 => {
            bounds.0 = f64::NEG_INFINITY;
            each(&|x| x - median)
        }
        3 => {
            are_counts = true;
            counts(&if random.chance(0.45) { vec![1.0; latent.len()] } else { multiplied }, random)
        }
        4 => {
            let (floor, power) =
                (quantile(latent, random.uniform(0.05, 0.85)), random.uniform(0.5, 2.0).max(1.0));
            each(&|x| (x - floor).max(0.0).powf(power))
        }
        5 => {
            bounds.1 = quantile(&added, random.uniform(0.5, 1.0));
            let squashed =
                each(&|x| bounds.1 / (1.0 + (-2.0 * log_range * (x - median) / range - 1.0).exp()));
            if random.chance(0.5) { squashed } else { added.iter().map(|y| y.min(bounds.1)).collect() }
        }
        6 => running_total(&multiplied),
        7 => {
            let step = random.log_uniform(0.7, 5.0);
            added.iter().map(|y| (y / step).round()).collect()
        }
        8 => {
            let when_on = if random.chance(0.5) { added } else { multiplied };
            when_on
                .iter()
                .zip(switches(latent.len(), periods, random))
                .map(|(y, is_on)| y * f64::from(is_on))
                .collect()
        }
        _ => {
            // A price or a rate, which is revised now and then.
            let (rate, mut level) = (random.log_uniform(0.01, 0.4), 1.0);
            let revised = |_| {
                level *= if random.chance(rate) {
                    (0.03 * log_range * (random.normal() + 0.3)).exp()
                } else {
                    1.0
                };
                level
            };
            (0..latent.len()).map(revised).collect()
        }
    };
    Recorded { values, bounds, are_counts }
}
