//! Calendars, and what their holidays and events do.

use skewcast::prelude::*;

use crate::random::Random;

const COUNTRIES: [&str; 6] = ["US", "DE", "GB", "JP", "BR", "FR"];

/// One whose step gives these `periods`, with the effect of its days on a latent series of `n` values.
pub(super) fn calendar(n: usize, periods: &[f64], random: &mut Random) -> Option<(Calendar, Vec<f64>)> {
    let step = match periods {
        [12.0] if n < 400 => "P1M",
        [52.18] if n < 1000 => "P7D",
        [7.0, ..] => "P1D",
        [24.0, 168.0] => "PT1H",
        _ => return None,
    };
    let start =
        format!("{}-{:02}-{:02}", 2001 + random.below(12), 1 + random.below(12), 1 + random.below(28));
    let (mut calendar, days) = (Calendar::new(&start, step).ok()?, Calendar::new(&start, "P1D").ok()?);
    if random.chance(0.7) {
        calendar = calendar.country(COUNTRIES[random.below(COUNTRIES.len())]).ok()?;
    }
    if random.chance(0.5) {
        let apart = random.size(20, 365);
        let dates = (0..12_000 / apart).map(|i| days.date(i * apart + random.below(apart / 8)));
        calendar = calendar.event("feast", dates.collect::<Result<Vec<_>, _>>().ok()?).ok()?;
    }
    let mut sum = vec![0.0; n];
    for (_, shares) in calendar.regressors(0..n).ok()?.iter() {
        let size = f64::from(random.chance(0.8)) * random.sign(0.4) * random.log_uniform(1.0, 25.0);
        let (variation, kept) = (random.uniform(0.0, 0.4), random.uniform(-1.0, 0.7).max(0.0));
        // The days before it lead up to it.
        let mut effect = 0.0;
        for (x, share) in sum.iter_mut().zip(shares).rev() {
            effect = kept * effect + size * share * (1.0 + variation * random.normal());
            *x += effect;
        }
    }
    Some((calendar, sum))
}
