//! Modified maximum likelihood when the residuals are linear in the coefficients.
//!
//! Iterating the weighted regression creeps, because the family's parameters absorb each step, and
//! it steps out of the support. So the regression only gives a direction, along which the first root
//! is bracketed; with several coefficients the directions are made conjugate.

use super::{METHOD, settle};
use crate::error::Result;
use crate::estimator::Covariance;
use crate::estimator::scalar::{
    self, Chart, Level, Peak, Pilot, Problem, Surface, best_member, into_support,
};
use crate::filter::Sweep;
use crate::fit::{Fit, Stop, Uncertainty};
use crate::innovation::{AnyUnivariate, BLOCK, Noise, Rows, Sample, Univariate};
use crate::model::Side;
use crate::model::polynomial::roots_within;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, dot};
use crate::numeric::root;
use crate::warning::Warning;
use crate::watch;

/// The size of the equations, in standard errors, below which they count as solved. They jump a
/// little whenever two residuals change places, so they have no exact root.
const SOLVED: f64 = 0.05;

/// The modified equations at one point.
struct Equations {
    left_sides: Vec<f64>,
    /// The weighted regression's cross-products.
    gram: Cholesky,
}

struct Solver<'a> {
    problem: &'a Problem,
    sweep: Sweep<'a>,
    /// The derivatives of the innovations.
    columns: Vec<Vec<f64>>,
    likeliest: (f64, Pilot),
    evaluations: usize,
}

pub(super) fn fit(mut problem: Problem) -> Result<Fit<AnyUnivariate>> {
    let start = vec![None; problem.names.len()];
    let least_squares = scalar::pilots(&mut problem, &start, scalar::Effort::Single)?.swap_remove(0);
    problem.keep_single_terms(&least_squares.coefficients);
    let mut solver = Solver::new(&problem, &least_squares)?;
    let root = solver.solve();
    let (chart, is_root) = (Chart::of(&problem, true), root.is_some());
    // A root belongs to the mode of the family that the equations were formed with.
    let peak =
        settle(&problem, &chart, root.as_ref().unwrap_or(&solver.likeliest.1), !is_root, solver.evaluations)?;
    let mut summary = problem.summary_at_peak(METHOD, &chart, &peak);
    if !is_root {
        summary.stop = Stop::Stalled;
        summary.warn(Warning::NoRoot);
    }
    problem.attach(&mut summary, &chart, &peak, || uncertainty(&chart, &peak));
    problem.assemble(summary)
}

fn uncertainty(chart: &Chart<'_>, at: &Peak) -> Option<Uncertainty> {
    // Off the likelihood's peak its Hessian need not be definite; the scores' outer product always is.
    let by_scores = |at: &Peak| scalar::uncertainty(chart, at, Covariance::OuterProduct);
    if at.point.law.support().0.is_infinite() {
        return scalar::uncertainty(chart, at, Covariance::Sandwich).or_else(|| by_scores(at));
    }
    // The tangents do not feel the edge, so the root can lie far nearer to it than the peak does, where the
    // curvature is far too high. An efficient estimator is uncorrelated with its distance from another
    // (Hausman, "Specification tests in econometrics"), so the two variances add.
    let top = scalar::ascend(&mut Surface::new(chart), at.x.clone(), &[]).filter(|top| !top.on_edge);
    let top = top.as_ref().unwrap_or(at);
    let distance = chart.values(&at.point).iter().zip(chart.values(&top.point)).map(|(a, b)| a - b).collect();
    Some(by_scores(top)?.widened("those of maximum likelihood, with the distance to its estimates", distance))
}

impl<'a> Solver<'a> {
    fn new(problem: &'a Problem, least_squares: &Pilot) -> Result<Self> {
        let mut sweep = Sweep::new(&problem.equation, &problem.data);
        let mut start = into_support(problem, &mut sweep, least_squares)?;
        let count = start.coefficients.len();
        let mut columns = sweep.linearise(&start.coefficients, start.intercept, &Vec::from_iter(0..count)).1;
        if matches!(problem.level, Level::Tied(_)) {
            // With no location to absorb it, the level of each regressor counts too.
            let chart = Chart::of(problem, false);
            for (i, column) in columns.iter_mut().enumerate() {
                let mut moved = start.coefficients.clone();
                moved[i] += 1.0;
                let slope = chart.lost_level(&moved) - chart.lost_level(&start.coefficients);
                column.iter_mut().for_each(|x| *x += slope);
            }
        }
        let mut solver =
            Self { problem, sweep, columns, likeliest: (f64::NEG_INFINITY, start.clone()), evaluations: 0 };
        if problem.edge().is_some() && count > 0 {
            // Back away from the edge, to meet the farthest root first: by three standard errors of
            // least squares, in the direction that raises the innovations the most cheaply.
            if let Some(gram) = solver.gram(&vec![start.deviation.powi(-2); solver.columns[0].len()]) {
                let levels: Vec<f64> = solver.columns.iter().map(|column| reduce::mean(column)).collect();
                let direction = gram.solve(levels.clone());
                let length =
                    (3.0 / dot(&direction, &levels).sqrt()).min(0.5 * solver.room(&start, &direction));
                start = solver.moved(&start, &direction, length);
            }
            solver.likeliest.1 = start;
        }
        Ok(solver)
    }

    fn moved(&self, from: &Pilot, direction: &[f64], length: f64) -> Pilot {
        let mut moved = from.clone();
        reduce::add_scaled(&mut moved.coefficients, length, direction);
        moved
    }

    /// How far the coefficients can move before a residual reaches the edge.
    fn room(&mut self, from: &Pilot, direction: &[f64]) -> f64 {
        if self.problem.edge().is_none() {
            return f64::INFINITY;
        }
        let innovations = self.problem.innovations(&mut self.sweep, from);
        let slope =
            |t: usize| self.columns.iter().zip(direction).map(|(column, step)| column[t] * step).sum::<f64>();
        (0..innovations.len())
            .map(|t| -innovations[t] / slope(t))
            .filter(|&length| length > 0.0)
            .fold(f64::INFINITY, f64::min)
    }

    fn weighted_means(&self, weights: &[f64]) -> Vec<f64> {
        self.columns.iter().map(|column| dot(column, weights) / weights.iter().sum::<f64>()).collect()
    }

    /// About the weighted means, since the family's parameters take up any change of level.
    fn gram(&self, weights: &[f64]) -> Option<Cholesky> {
        let (means, columns) = (self.weighted_means(weights), &self.columns);
        let product = |i: usize, j: usize| {
            if watch::is_over() {
                return f64::NAN;
            }
            (0..weights.len())
                .map(|t| weights[t] * (columns[i][t] - means[i]) * (columns[j][t] - means[j]))
                .sum()
        };
        Cholesky::from_fn(columns.len(), product)
    }

    fn equations(&mut self, at: &Pilot) -> Option<Equations> {
        watch::check().ok()?;
        if !self
            .problem
            .equation
            .side(Side::Ar)
            .all(|factor| roots_within(&factor.as_ar(&at.coefficients), 0.9999))
        {
            return None;
        }
        self.evaluations += 1;
        let member = best_member(self.problem, at, false)?;
        if member.at.value > self.likeliest.0 {
            self.likeliest = (member.at.value, at.clone());
        }
        let (point, scale) = (&member.point, member.point.ln_scale.exp());
        let z: Vec<f64> = self
            .sweep
            .collect(&point.coefficients, point.intercept)
            .iter()
            .map(|r| r / scale + point.shift)
            .collect();
        let mut order: Vec<usize> = (0..z.len()).collect();
        order.sort_unstable_by(|&a, &b| z[a].total_cmp(&z[b]));
        let noise = Noise::new(point.law.clone());
        let quantiles: Vec<f64> =
            (1..=z.len()).map(|i| noise.quantile(i as f64 / (z.len() + 1) as f64)).collect();

        // A cusp has no tangent, and one quantile can fall right on it.
        let kernel = point.law.kernel((z.len() as f64).recip());
        let mut rows = kernel.rows().allocate();
        let (mut scores, mut weights) = (vec![0.0; z.len()], vec![0.0; z.len()]);
        for (quantiles, order) in quantiles.chunks(BLOCK).zip(order.chunks(BLOCK)) {
            kernel.expand(quantiles, &mut rows);
            for (i, &t) in order.iter().enumerate() {
                let weight = (-rows[Rows::DZZ][i]).max(0.0);
                scores[t] = (rows[Rows::DZ][i] - weight * (z[t] - quantiles[i])) / scale;
                weights[t] = weight / (scale * scale);
            }
        }
        // A floor under the weights keeps the direction defined where the tangents are all flat.
        let floor = 0.02 / (Sample::new(&z).moments().variance * scale * scale);
        weights.iter_mut().for_each(|weight| *weight += floor);
        let means = if self.problem.level == Level::Free {
            self.weighted_means(&weights)
        } else {
            vec![0.0; self.columns.len()]
        };
        let total: f64 = scores.iter().sum();
        let left_sides = self
            .columns
            .iter()
            .zip(means)
            .map(|(column, mean)| dot(column, &scores) - mean * total)
            .collect();
        Some(Equations { left_sides, gram: self.gram(&weights)? })
    }

    /// The first point along `direction`, which is one standard error long, at which the equations
    /// no longer pull that way.
    fn root_along(&mut self, from: &Pilot, direction: &[f64], first_step: f64) -> Option<f64> {
        let room = self.room(from, direction);
        let mut pull = |length: f64| {
            let equations = self.equations(&self.moved(from, direction, length));
            equations.map_or(f64::NAN, |equations| dot(&equations.left_sides, direction))
        };
        let (mut near, mut step) = (0.0, first_step);
        for _ in 0..60 {
            let far = near + step.min(0.3 * (room - near));
            match pull(far) {
                pull_there if pull_there <= 0.0 => return root::solve(pull, near, far, 1e-3 * (far - near)),
                pull_there if pull_there > 0.0 => (near, step) = (far, step.max(0.3 * far)),
                _ => step = 0.25 * (far - near),
            }
            if near > (1.0 - 1e-3) * room || step < 1e-4 {
                break;
            }
        }
        None
    }

    fn solve(&mut self) -> Option<Pilot> {
        let mut at = self.likeliest.1.clone();
        let single = at.coefficients.len() == 1;
        // The last left sides, their size, and the direction taken from there.
        let mut last: Option<(Vec<f64>, f64, Vec<f64>)> = None;
        let (mut misses, mut short_steps) = (0, 0);
        for _ in 0..30 + 4 * at.coefficients.len() {
            let Equations { left_sides, gram } = self.equations(&at)?;
            let mut direction = gram.solve(left_sides.clone());
            let size = dot(&direction, &left_sides);
            if size.sqrt() < SOLVED && !(single && self.problem.edge().is_some()) || size == 0.0 {
                return Some(at);
            }
            if let Some((before, size_before, taken)) = last.take() {
                let mut conjugate = direction.clone();
                reduce::add_scaled(
                    &mut conjugate,
                    ((size - dot(&direction, &before)) / size_before).max(0.0),
                    &taken,
                );
                direction = if dot(&conjugate, &left_sides) > 0.0 { conjugate } else { direction };
            }
            let length = gram.norm(&direction);
            let unit: Vec<f64> = direction.iter().map(|step| step / length).collect();
            if let Some(distance) = self.root_along(&at, &unit, size.sqrt().clamp(0.1, 0.5)) {
                at = self.moved(&at, &unit, distance);
                short_steps = if distance < 0.2 * SOLVED { short_steps + 1 } else { 0 };
                if single || short_steps == 3 {
                    return Some(at);
                }
                last = Some((left_sides, size, direction));
            } else {
                misses += 1;
                if single || misses == 4 {
                    break;
                }
                at = self.likeliest.1.clone();
            }
        }
        None
    }
}
