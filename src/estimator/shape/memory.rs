//! How much more a later season counts than an earlier one.

/// In seasons: the longest half-life, the likeliest before the series is seen, and the deviation of its binary logarithm.
pub(super) const LONGEST: f64 = 64.0;
const USUAL: (f64, f64) = (4.0, 1.5);
/// The most errors that count as independent.
const EVIDENCE: f64 = 600.0;

/// Weights for `count` values that halve in `memory` seasons, and add up to 1 at each phase.
pub(super) fn weights(count: usize, period: f64, memory: f64) -> Vec<f64> {
    let decay = (-memory.recip()).exp2();
    let seasons = |values: usize| (values as f64 / period) as usize;
    let powers =
        Vec::from_iter(std::iter::successors(Some(1.0), |own| Some(own * decay)).take(seasons(count) + 3));
    let weight = |t: usize| {
        let later = seasons(count - 1 - t);
        powers[later] * (1.0 - decay) / (1.0 - powers[later + 1 + seasons(t)])
    };
    (0..count).map(weight).collect()
}

/// The half-life under which earlier seasons best forecast the `white` values.
pub(super) fn choose(white: &[f64], period: f64) -> f64 {
    const LOGS: [f64; 6] = [0.0, 1.0, 2.0, 3.0, 4.5, 6.0];
    let decays = LOGS.map(|log| (-(-log).exp2()).exp2());
    // For each phase, its mean under each half-life and the weight behind that.
    let (mut phases, mut losses) =
        (vec![[[0.0; LOGS.len()]; 2]; period.round() as usize], [1e-100; LOGS.len()]);
    let (count, pace) = (phases.len(), period.round() / period);
    for (t, x) in white.iter().enumerate() {
        let [means, weights] = &mut phases[(t as f64 * pace + 0.5) as usize % count];
        for i in 0..LOGS.len() {
            let error = x - means[i];
            losses[i] += error.abs() * f64::from(weights[i] > 0.0);
            weights[i] = decays[i] * weights[i] + 1.0;
            means[i] += error / weights[i];
        }
    }
    let evidence = 0.5 * (white.len() as f64 - period).min(EVIDENCE);
    let odds: [f64; LOGS.len()] = std::array::from_fn(|i| {
        let prior = -0.5 * ((LOGS[i] - USUAL.0.log2()) / USUAL.1).powi(2);
        prior - evidence * (losses[i] / losses[0]).ln()
    });
    let best = odds.into_iter().fold(f64::MIN, f64::max);
    let odds = odds.map(|own| (own - best).exp());
    (odds.iter().zip(LOGS).map(|(odds, log)| odds * log).sum::<f64>() / odds.iter().sum::<f64>()).exp2()
}
