//! What happens to records: glitches, outages, late starts, closed days and gaps.

use crate::random::Random;

/// A search sees the `values` before the first of the `origins`. Whole values stay whole, and all stay within the `bounds`.
pub(super) fn glitches(
    values: &mut [f64],
    origins: &[usize],
    only_last: bool,
    bounds: (f64, f64),
    random: &mut Random,
) {
    let (n, are_whole) = (values.len(), values.iter().all(|y| y.fract() == 0.0));
    let (known, mut glitches) = (origins[0], Vec::new());
    if !only_last && random.chance(0.15) {
        // Most had a cause that will not come again.
        let end = if random.chance(0.7) { known } else { n };
        glitches.extend((0..random.size(1, n / 40 + 1)).map(|_| random.below(end)));
    }
    // A wild last value is far more often a glitch than a new level.
    glitches.extend(
        origins.iter().filter(|&&origin| origin > 12 && random.chance(0.07)).map(|origin| origin - 1),
    );
    let factor = random.log_uniform(1.3, 10.0);
    for t in glitches {
        let y = (values[t] * factor.powf(random.sign(0.6))).clamp(bounds.0, bounds.1);
        values[t] = if are_whole { y.round() } else { y };
    }
}

/// Outages, a late start, closed places and gaps.
pub(super) fn damage(values: &mut [f64], origins: &[usize], periods: &[f64], random: &mut Random) {
    let (n, known) = (values.len(), origins[0]);
    if values.iter().all(|&y| y >= 0.0) {
        if random.chance(0.05) {
            runs(values, 0.0, random.log_uniform(0.01, 0.15), random);
        }
        if random.chance(0.04) {
            values[..random.below(known)].fill(0.0);
        }
        if let Some(&period) = periods.first().filter(|period| period.fract() == 0.0 && random.chance(0.06)) {
            let (period, first) = (period as usize, random.below(period as usize));
            let closed = if random.chance(0.3) {
                period - random.size(1, period / 2)
            } else {
                random.size(1, period / 3)
            };
            (0..n).filter(|t| (t + first) % period < closed).for_each(|t| values[t] = 0.0);
        }
    }
    if random.chance(0.11) {
        runs(&mut values[1..known], f64::NAN, random.log_uniform(0.03, 1.0), random);
    }
    if random.chance(0.03) {
        let end = origins[random.below(origins.len())];
        values[end - random.size(1, end / 3 + 1).min(end - 1)..end].fill(f64::NAN);
    }
}

/// Sets runs of the `values`, which add up to about this `share` of them before they overlap.
fn runs(values: &mut [f64], to: f64, share: f64, random: &mut Random) {
    let (n, length) = (values.len(), if random.chance(0.5) { 1 } else { random.size(1, 12) });
    for _ in 0..(1.3 * share * n as f64 / length as f64).ceil() as usize {
        let start = random.below(n);
        values[start..n.min(start + random.size(1, 2 * length - 1))].fill(to);
    }
}
