//! Distributions of forecast errors when the scale follows a recursion, as under GARCH.
//!
//! Let `E[h](q)` be the error at step `h`, counted from 0, when the first innovation has the conditional variance `q`.
//! With `z` that innovation, standard and less its level, and `ψ` the psi weights,
//!
//! ```text
//! E[0](q) = √q · z
//! E[h](q) = ψ[h] · √q · z + E[h−1](ω + q · g(z)),    g(z) = β + news impact of z
//! ```
//!
//! The distribution of `E[h]` is kept on a grid of `q`, as a width and a shape, and interpolated between its points.
//! The integral over `z` is a sum over strata of its distribution.

use std::sync::Arc;

use crate::innovation::Noise;
use crate::list::List;
use crate::model::GarchCoefficients;
use crate::numeric::special::normal_cdf;
use crate::numeric::table::{Node, Table};
use crate::watch;

/// The strata end at the quantiles whose normal scores are multiples of this.
const STRATUM_SCORE: f64 = 0.25;
const STRATA_PER_SIDE: i32 = 26;
/// The least ratio of two neighbouring variances on the grid.
const MIN_GRID_RATIO: f64 = 3.0;
const MAX_GRID_POINTS: f64 = 14.0;
/// The grid reaches this factor above the first variance or the long-run one, whichever is larger.
const GRID_HEADROOM: f64 = 27.0;
/// The length of the standard normal's central 80% interval.
const NORMAL_RANGE_80: f64 = 2.563;

/// An interval of `z`, with its probability and the conditional moments on it.
#[derive(Clone, Copy, Debug)]
struct Stratum {
    mass: f64,
    mean: f64,
    variance: f64,
    /// The conditional mean of `g(z)`.
    growth: f64,
}

/// A scale recursion under one distribution of the noise.
#[derive(Clone, Debug)]
pub(crate) struct Volatility {
    pub omega: f64,
    /// `E g(z)`, which gives the mean path of the conditional variance.
    pub persistence: f64,
    /// `exp E ln g(z)`, kept below 1. It gives a typical path, which the mean path is not.
    pub typical_persistence: f64,
    beta: f64,
    strata: Vec<Stratum>,
    noise_width: f64,
}

/// The distribution of `width · X`, where `X` is centred and has the distribution `shape`.
struct ScaledShape {
    width: f64,
    shape: Table,
}

/// The conditional variances at which distributions are kept, in rising order.
struct VarianceGrid {
    variances: Vec<f64>,
    /// The index of the variance at the forecast origin.
    origin: usize,
}

/// How to read the error of the later innovations off the grid, given the stratum of the first.
struct Interpolation {
    /// The lower of the two grid points whose shapes are mixed.
    lower: usize,
    upper_share: f64,
    squared_width: f64,
}

/// The standard deviation of the normal distribution with the same central 80%.
fn width_of(table: &Table) -> f64 {
    (table.beyond(0.1, true) - table.beyond(0.1, false)) / NORMAL_RANGE_80
}

/// Those with any probability. `unit` is the family's scale over the recursion's reference width.
fn strata(weights: GarchCoefficients, noise: &Noise, unit: f64) -> Vec<Stratum> {
    let table = noise.table();
    let end = |i: i32| table.beyond(normal_cdf(-STRATUM_SCORE * f64::from(i.abs())), i > 0);
    let ends = Vec::from_iter((-STRATA_PER_SIDE..=STRATA_PER_SIDE).map(end));
    let stratum = |pair: &[f64]| {
        let mass = table.integrate(pair[0], pair[1], |_| 1.0);
        let average =
            |f: &dyn Fn(f64) -> f64| table.integrate(pair[0], pair[1], |z| f(z - noise.level)) / mass;
        let mean = average(&|z| z);
        let growth = weights.beta + average(&|z| weights.news_impact(unit * z, 1.0));
        (mass > 0.0).then(|| Stratum { mass, mean, variance: average(&|z| (z - mean).powi(2)), growth })
    };
    ends.windows(2).filter_map(stratum).collect()
}

impl Volatility {
    /// `unit` is the family's scale over the recursion's reference width.
    pub(crate) fn new(weights: GarchCoefficients, noise: &Noise, unit: f64) -> Self {
        let strata = strata(weights, noise, unit);
        let mut persistence = strata.iter().map(|stratum| stratum.mass * stratum.growth).sum();
        if weights.damping == 0.0 {
            // Under GARCH `E (unit·z)² = 1`, and a heavy tail has much of that beyond the strata.
            let second_moment = |stratum: &Stratum| {
                stratum.mass * (stratum.mean * stratum.mean + stratum.variance) * unit * unit
            };
            persistence += weights.mean_alpha() * (1.0 - strata.iter().map(second_moment).sum::<f64>());
        }
        let mean_log_growth: f64 = strata.iter().map(|stratum| stratum.mass * stratum.growth.ln()).sum();
        Self {
            omega: weights.omega,
            persistence,
            typical_persistence: mean_log_growth.exp().min(0.999),
            beta: weights.beta,
            strata,
            noise_width: width_of(noise.table()),
        }
    }

    /// A geometric grid through `first`, which spans the variances that `n` steps can lead to. With no shocks at all,
    ///
    /// ```text
    /// q[n] = βⁿ · first + ω · (1 − βⁿ) / (1 − β)
    /// ```
    fn grid(&self, first: f64, n: usize) -> VarianceGrid {
        let decay = self.beta.powi(n as i32);
        let without_shocks = first * decay + self.omega * (1.0 - decay) / (1.0 - self.beta).max(1e-9);
        let lowest = without_shocks.max(0.01 * first.min(1.0));
        let long_run = self.omega / (1.0 - self.persistence).max(1.0 / n as f64);
        let highest = GRID_HEADROOM * first.max(long_run);
        let [log_down, log_up] = [first / lowest, highest / first].map(|ratio| ratio.ln().max(0.0));
        let log_step = MIN_GRID_RATIO.ln().max((log_down + log_up) / (MAX_GRID_POINTS - 2.0));
        let [below, above] = [log_down, log_up].map(|span| (span / log_step - 1e-9).ceil() as i32);
        VarianceGrid {
            variances: (-below..=above.max(1)).map(|i| first * (log_step * f64::from(i)).exp()).list(),
            origin: below as usize,
        }
    }

    /// The distribution of `E[h](first) / √first` for each step `h`. `psi` starts with 1.
    pub(super) fn error_tables(&self, noise: &Noise, first: f64, psi: &[f64]) -> Vec<Arc<Table>> {
        let VarianceGrid { variances: grid, origin } = self.grid(first, psi.len());
        let standardised = |node: &Node| Node {
            x: (node.x - noise.level) / self.noise_width,
            pdf: node.pdf * self.noise_width,
            ..*node
        };
        let shape = Table::new(noise.table().nodes.iter().map(standardised).collect());
        let one_step = |variance: &f64| ScaledShape {
            width: self.noise_width * (variance / first).sqrt(),
            shape: shape.clone(),
        };
        let mut errors: Vec<ScaledShape> = grid.iter().map(one_step).list();
        let abscissae = abscissae();
        let mut tables = Vec::with_capacity(psi.len());
        for (h, &psi_h) in psi.iter().enumerate() {
            if h > 0 && !watch::is_over() {
                let extended = |&variance: &f64| {
                    let weight = psi_h * (variance / first).sqrt();
                    self.prepend_innovation(&errors, &grid, variance, weight, &abscissae)
                };
                // No later step reads the last one, which is therefore needed at the origin alone.
                let needed = if h + 1 == psi.len() { &grid[origin..=origin] } else { &grid };
                errors = needed.iter().map(extended).collect();
            }
            let error = &errors[origin.min(errors.len() - 1)];
            tables.push(Arc::new(error.shape.scaled(error.width)));
        }
        tables
    }

    /// `E[h](variance)`, from the distributions of `E[h−1]` on the `grid`, which are `later`. With `F` for a CDF,
    ///
    /// ```text
    /// F[h](x | q) = Σ_strata mass · F[h−1](x − weight · mean | ω + q · growth)
    /// ```
    fn prepend_innovation(
        &self,
        later: &[ScaledShape],
        grid: &[f64],
        variance: f64,
        weight: f64,
        abscissae: &[f64],
    ) -> ScaledShape {
        let interpolate = |stratum: &Stratum| {
            let next = self.omega + variance * stratum.growth;
            let lower = grid.partition_point(|&point| point <= next).clamp(1, grid.len() - 1) - 1;
            let fraction = (next - grid[lower]) / (grid[lower + 1] - grid[lower]);
            // The squared width is linear in `q`, and below the grid falls no faster than in proportion to it.
            let [low, high] = [lower, lower + 1].map(|i| later[i].width.powi(2));
            let between = (low + fraction * (high - low).max(0.0)).max(low * (next / grid[lower]).min(1.0));
            Interpolation {
                lower,
                // Each shape counts by its part in the squared width, which keeps the variance linear in `q`.
                upper_share: (fraction * high / between).clamp(0.0, 1.0),
                // The variance within the stratum smooths over the jumps between strata.
                squared_width: between + weight * weight * stratum.variance,
            }
        };
        // A first guess at the width, in whose units the mixture is tabulated.
        let central = interpolate(&self.strata[self.strata.len() / 2]);
        let unit = (central.squared_width + (weight * self.noise_width).powi(2)).sqrt();
        let mut nodes = Vec::from_iter(abscissae.iter().map(|&x| Node { x, cdf: 0.0, sf: 0.0, pdf: 0.0 }));
        for stratum in &self.strata {
            let Interpolation { lower, upper_share, squared_width } = interpolate(stratum);
            let neighbours = later[lower..].iter().zip([1.0 - upper_share, upper_share]);
            for (neighbour, share) in neighbours.filter(|&(_, share)| share > 0.0) {
                neighbour.shape.mix_into(
                    &mut nodes,
                    stratum.mass * share,
                    weight * stratum.mean / unit,
                    squared_width.sqrt() / unit,
                );
            }
        }
        let table = Table::new(nodes);
        let width = width_of(&table).max(1e-3);
        ScaledShape { width: width * unit, shape: table.scaled(width.recip()) }
    }
}

/// Where a shape is tabulated: evenly in its bulk, and ever more thinly in its tails.
fn abscissae() -> Vec<f64> {
    let next =
        |&x: &f64| Some(x + if x < 8.0 { 0.17 + 0.05 * x } else { 0.07 * x * (x / 3.0).ln().min(12.0) });
    let half = Vec::from_iter(std::iter::successors(Some(0.0), next).take_while(|&x| x < 1e6));
    half[1..].iter().rev().map(|x| -x).chain(half.iter().copied()).collect()
}
