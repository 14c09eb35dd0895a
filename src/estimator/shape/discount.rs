//! Exponential discounting of earlier seasons. With a half-life of `h` seasons, the discount factor is `δ = 2^(−1/h)`.

/// In seasons.
pub(super) const MAX_HALF_LIFE: f64 = 64.0;
/// The prior of `h` is log-normal, with this median and this standard deviation of `log₂ h`.
const PRIOR_MEDIAN: f64 = 4.0;
const PRIOR_LOG2_DEVIATION: f64 = 1.5;
/// The values of `log₂ h` at which the posterior is evaluated.
const LOG2_GRID: [f64; 6] = [0.0, 1.0, 2.0, 3.0, 4.5, 6.0];
/// The most errors that count as independent.
const MAX_INDEPENDENT_ERRORS: f64 = 600.0;

type OnGrid = [f64; LOG2_GRID.len()];

/// The discounted mean of one phase of the season, and the sum of its weights, under each half-life.
#[derive(Clone, Default)]
struct Phase {
    means: OnGrid,
    weights: OnGrid,
}

/// Weights for `count` values, which add up to 1 at each phase.
///
/// ```text
/// w[t] = δ^later (1 − δ) / (1 − δ^(earlier + 1 + later))
/// ```
///
/// `earlier` and `later` count the whole seasons before and after `t`.
pub(super) fn weights(count: usize, period: f64, half_life: f64) -> Vec<f64> {
    let discount = (-half_life.recip()).exp2();
    let seasons = |values: usize| (values as f64 / period) as usize;
    let powers = std::iter::successors(Some(1.0), |power| Some(power * discount));
    let powers = Vec::from_iter(powers.take(seasons(count) + 3));
    let mut earlier = vec![0; count];
    for season in 1..=seasons(count) {
        earlier[count.min((season as f64 * period).ceil() as usize)..]
            .iter_mut()
            .take(period.ceil() as usize)
            .for_each(|x| *x = season);
    }
    let shares = Vec::from_iter(powers.iter().map(|power| (1.0 - discount) / (1.0 - power)));
    let weight = |(earlier, later): (&usize, &usize)| powers[*later] * shares[later + 1 + earlier];
    earlier.iter().zip(earlier.iter().rev()).map(weight).collect()
}

/// The half-life at the posterior mean of `log₂ h`. `L(h)` is the total absolute error when each of the `white`
/// values is forecast by the discounted mean of its phase, and `m` is the number of errors that count.
///
/// ```text
/// ln posterior(h) = ln prior(h) − (m / 2) ln L(h) + constant
/// ```
pub(super) fn estimate_half_life(white: &[f64], period: f64) -> f64 {
    let discounts = LOG2_GRID.map(|log2| (-(-log2).exp2()).exp2());
    let mut phases = vec![Phase::default(); period.round() as usize];
    let mut losses = [1e-100; LOG2_GRID.len()];
    let phase_count = phases.len();
    let phases_per_value = period.round() / period;
    let mut origin = 0;
    for (t, x) in white.iter().enumerate() {
        let place = (t as f64 * phases_per_value + 0.5) as i64 as usize;
        if place - origin >= phase_count {
            origin += phase_count;
        }
        let Phase { means, weights } = &mut phases[place - origin];
        for i in 0..LOG2_GRID.len() {
            let error = x - means[i];
            losses[i] += error.abs() * f64::from(weights[i] > 0.0);
            weights[i] = discounts[i] * weights[i] + 1.0;
            means[i] += error / weights[i];
        }
    }
    let exponent = 0.5 * (white.len() as f64 - period).min(MAX_INDEPENDENT_ERRORS);
    let ln_posterior: OnGrid = std::array::from_fn(|i| {
        let ln_prior = -0.5 * ((LOG2_GRID[i] - PRIOR_MEDIAN.log2()) / PRIOR_LOG2_DEVIATION).powi(2);
        ln_prior - exponent * (losses[i] / losses[0]).ln()
    });
    let highest = ln_posterior.into_iter().fold(f64::MIN, f64::max);
    let posterior = ln_posterior.map(|ln_mass| (ln_mass - highest).exp());
    let weighted_sum: f64 = posterior.iter().zip(LOG2_GRID).map(|(mass, log2)| mass * log2).sum();
    (weighted_sum / posterior.iter().sum::<f64>()).exp2()
}
