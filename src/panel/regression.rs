//! One series on a few columns whose coefficients have normal priors, about a level that wanders:
//!
//! ```text
//! u[t] = level[t] + Σ β x[t] + noise        level[t] = level[t−1] + shock
//! ```
//!
//! The level's Kalman filter whitens the series and the columns alike. Its signal-to-noise ratio is the likeliest of a few.

use super::shrinkage::Belief;
use crate::list::List;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{add_scaled, dot};

const SIGNAL_TO_NOISE: [f64; 4] = [0.001, 0.03, 0.3, 10.0];
/// The number of values that the group's noise counts for. Without it, a series needs this many more than it has columns.
const PRIOR_COUNT: f64 = 3.0;
/// Where a residual's weight starts to fall, in standard deviations.
const HUBER: f64 = 3.0;

pub(super) struct Regression {
    pub coefficients: Vec<Belief>,
    /// The variance of an innovation.
    pub noise: f64,
    /// The values that are not gaps.
    pub count: f64,
}

/// Each column's innovations, and last the series', at the times that have one. They have the variance of the steady state.
struct Whitened {
    columns: Vec<Vec<f64>>,
    ln_determinant: f64,
}

impl Whitened {
    /// The filter starts at the first of the `times`, which is as good as a diffuse prior.
    fn new(columns: &[&[f64]], times: &[usize], ratio: f64) -> Self {
        let steady = 1.0 + 0.5 * (ratio + (ratio * ratio + 4.0 * ratio).sqrt());
        let (mut variance, mut ln_determinant) = (1.0, 0.0);
        // P⁻ = P + ratio · elapsed        F = P⁻ + 1        gain = P = P⁻ / F
        let step = |pair: &[usize]| {
            let total = variance + ratio * (pair[1] - pair[0]) as f64 + 1.0;
            variance = 1.0 - total.recip();
            ln_determinant += (total / steady).ln();
            (pair[1], variance, (steady / total).sqrt())
        };
        let steps = Vec::from_iter(times.windows(2).map(step));
        let whitened = |x: &&[f64]| {
            let mut level = x[times[0]];
            let innovation = |&(t, gain, weight): &(usize, f64, f64)| {
                let error = x[t] - level;
                level += gain * error;
                weight * error
            };
            steps.iter().map(innovation).collect()
        };
        Self { columns: columns.iter().map(whitened).list(), ln_determinant }
    }

    fn residuals(&self, coefficients: &[Belief]) -> Vec<f64> {
        let mut residuals = self.columns[coefficients.len()].clone();
        coefficients
            .iter()
            .zip(&self.columns)
            .for_each(|(beta, x)| add_scaled(&mut residuals, -beta.mean, x));
        residuals
    }

    /// It finds the coefficients given the noise, and the noise given them, twice.
    fn fit(&self, priors: &[Belief], group_noise: Option<f64>) -> Option<Regression> {
        let (size, x) = (priors.len(), &self.columns);
        let gram = Vec::from_iter((0..=size).map(|i| Vec::from_iter((0..=i).map(|j| dot(&x[i], &x[j])))));
        let (count, prior_count) = (x[size].len() as f64, PRIOR_COUNT * f64::from(group_noise.is_some()));
        let prior_squares = prior_count * group_noise.unwrap_or(0.0);
        let (mut noise, mut coefficients) = (group_noise.unwrap_or(gram[size][size] / count), Vec::new());
        for _ in 0..2 {
            let entry = |i: usize, j: usize| gram[i][j] / noise + f64::from(i == j) / priors[i].variance;
            let precision = Cholesky::from_fn(size, entry)?;
            let targets = (0..size).map(|i| gram[size][i] / noise + priors[i].mean / priors[i].variance);
            let (means, covariance) = (precision.solve(targets.collect()), precision.inverse());
            coefficients =
                (0..size).map(|i| Belief { mean: means[i], variance: covariance[i * size + i] }).collect();
            let spent: f64 =
                coefficients.iter().zip(priors).map(|(own, prior)| 1.0 - own.variance / prior.variance).sum();
            let residuals = self.residuals(&coefficients);
            noise = (prior_squares + dot(&residuals, &residuals)) / (prior_count + count - spent);
        }
        (noise.is_normal() && noise > 0.0).then_some(Regression { coefficients, noise, count: count + 1.0 })
    }
}

/// A time at which anything is NaN is a gap. There is no fit to too few values, or to a series without noise.
pub(super) fn fit(
    values: &[f64],
    columns: &[Vec<f64>],
    priors: &[Belief],
    group_noise: Option<f64>,
) -> Option<Regression> {
    let all = columns.iter().map(Vec::as_slice).chain([values]).list();
    let times = (0..values.len()).filter(|&t| all.iter().all(|x| x[t].is_finite())).list();
    if times.len() <= if group_noise.is_some() { 0 } else { columns.len() + PRIOR_COUNT as usize } {
        return None;
    }
    let scored = |ratio: f64| {
        let white = Whitened::new(&all, &times, ratio);
        let fit = white.fit(priors, group_noise)?;
        Some(((fit.count - 1.0) * fit.noise.ln() + white.ln_determinant, white, fit))
    };
    let (_, mut white, fit) =
        SIGNAL_TO_NOISE.into_iter().filter_map(scored).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let (residuals, limit) = (white.residuals(&fit.coefficients), HUBER * fit.noise.sqrt());
    for column in &mut white.columns {
        column.iter_mut().zip(&residuals).for_each(|(x, residual)| *x *= (limit / residual.abs()).min(1.0));
    }
    white.fit(priors, group_noise)
}
