//! Modified maximum likelihood when the residuals are linear in the coefficients.
//!
//! Let `z[t]` be a standardised residual, `x[t]` the residual's derivatives in the coefficients, and `g` the derivative of the
//! log-density. If `z[t]` has rank `i` of `n`, `g` is replaced by its tangent at the quantile `q` of `i / (n + 1)`:
//!
//! ```text
//! w[t] = max(−g′(q), 0)
//! U    = Σ (x[t] − x̄) (g(q) − w[t] (z[t] − q)) / scale = 0      the estimating equations
//! G    = Σ w[t] (x[t] − x̄) (x[t] − x̄)ᵀ / scale²
//! ```
//!
//! `x̄` is the weighted mean; in `U` it is 0 unless the level is free. Iterating the weighted regression `G⁻¹U` is slow,
//! because the family's parameters absorb each step, and it steps out of the support. So the regression only gives a
//! direction, along which the first root is bracketed; with several coefficients the directions are made conjugate.

use super::{METHOD, fit_family_at};
use crate::error::Result;
use crate::estimator::Covariance;
use crate::estimator::scalar::{
    self, Factors, Level, LocalMaximum, LogLikelihoodFunction, Pilot, Problem, Reparameterisation,
    feasible_pilot, maximise_over_family,
};
use crate::filter::ResidualPass;
use crate::fit::{Fit, Stop};
use crate::innovation::{AnyUnivariate, BLOCK, Noise, Rows, Sample, Univariate};
use crate::list::List;
use crate::model::Side;
use crate::model::polynomial::roots_within;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, dot};
use crate::numeric::root;
use crate::warning::Warning;
use crate::watch;

/// The size of the equations, in standard errors, below which they count as solved. They jump a
/// little whenever two residuals change places, so they have no exact root.
const ROOT_TOLERANCE: f64 = 0.05;
/// The largest modulus of an inverse AR root that counts as stationary.
const MAX_INVERSE_ROOT: f64 = 0.9999;
/// What is added to every weight, as a share of the weight in least squares.
const MIN_RELATIVE_WEIGHT: f64 = 0.02;

/// Without a root, the likeliest iterate is sound if its log-likelihood is within this of the maximum's. That is one
/// standard error.
const SOUND_DEFICIT: f64 = 0.5;
const ROOTLESS_METHOD: &str = "modified maximum likelihood, at its likeliest iterate";
/// How often the interval about the least `U` is narrowed, in search of two close roots that a step passed over.
const DIP_REFINEMENTS: usize = 10;

/// The modified equations at one point.
struct Equations {
    /// `U`.
    left_sides: Vec<f64>,
    /// `G`, the weighted regression's cross-products.
    gram: Cholesky,
}

/// What the conjugate gradient method keeps of an iteration.
struct Iteration {
    left_sides: Vec<f64>,
    /// `Uᵀ G⁻¹ U`.
    squared_norm: f64,
    direction: Vec<f64>,
}

struct Solver<'a> {
    problem: &'a Problem,
    residual_pass: ResidualPass<'a>,
    /// The derivatives of the innovations.
    jacobian: Vec<Vec<f64>>,
    /// The iterate with the highest likelihood so far, and its log-likelihood.
    likeliest: Pilot,
    highest_log_likelihood: f64,
    evaluations: usize,
}

pub(super) fn fit(mut problem: Problem) -> Result<Fit<AnyUnivariate>> {
    let start = vec![None; problem.names.len()];
    let least_squares = scalar::pilots(&mut problem, &start, scalar::Effort::Single)?.swap_remove(0);
    problem.keep_single_innovations(&least_squares.coefficients);
    let mut solver = Solver::new(&problem, &least_squares)?;
    let root = solver.solve();
    let reparameterisation = Reparameterisation::of(&problem, Factors::PartialAutocorrelations);
    let is_root = root.is_some();
    // A root belongs to the mode of the family that the equations were formed with.
    let maximum = fit_family_at(
        &problem,
        &reparameterisation,
        root.as_ref().unwrap_or(&solver.likeliest),
        !is_root,
        solver.evaluations,
    )?;
    let has_edge = maximum.point.law.support().0.is_finite();
    let ascend =
        || scalar::ascend(&mut LogLikelihoodFunction::new(&reparameterisation), maximum.x.clone(), &[]);
    let by_ml = (has_edge || !is_root).then(ascend).flatten();
    let method = if is_root { METHOD } else { ROOTLESS_METHOD };
    let mut summary = problem.summary_at_maximum(method, &reparameterisation, &maximum);
    if !is_root {
        summary.stop = Stop::Stalled;
        let is_near = |by_ml: &LocalMaximum| by_ml.expansion.value < maximum.expansion.value + SOUND_DEFICIT;
        summary.warnings.extend((!by_ml.as_ref().is_some_and(is_near)).then_some(Warning::NoRoot));
    }
    problem.attach_uncertainty(&mut summary, &reparameterisation, &maximum, || {
        if !has_edge {
            // Off the likelihood's maximum its Hessian need not be definite.
            let by = |covariance| scalar::uncertainty(&reparameterisation, &maximum, covariance);
            return by(Covariance::Sandwich).or_else(|| by(Covariance::OuterProduct));
        }
        // The tangents ignore the edge, so the root can lie far nearer to it than the maximum does, where the
        // curvature is far too high. An efficient estimator is uncorrelated with its distance from another
        // (Hausman, "Specification tests in econometrics"), so the two variances add.
        let method = "those of maximum likelihood, with the distance to its estimates";
        match by_ml.filter(|by_ml| !scalar::is_at_sharp_edge(&problem, &reparameterisation, by_ml)) {
            Some(by_ml) => scalar::uncertainty_about(&reparameterisation, &by_ml, &maximum, method),
            None => problem.uncertainty_from_moderate_fit(&reparameterisation, &maximum),
        }
    });
    problem.assemble(summary)
}

impl<'a> Solver<'a> {
    fn new(problem: &'a Problem, least_squares: &Pilot) -> Result<Self> {
        let mut residual_pass = ResidualPass::new(&problem.equation, &problem.data);
        let mut start = feasible_pilot(problem, &mut residual_pass, least_squares)?;
        let count = start.coefficients.len();
        let mut jacobian =
            residual_pass.linearise(&start.coefficients, start.intercept, &Vec::from_iter(0..count)).1;
        if matches!(problem.level, Level::Tied(_)) {
            // With no location to absorb it, the level of each regressor counts too.
            let reparameterisation = Reparameterisation::of(problem, Factors::Coefficients);
            for (i, column) in jacobian.iter_mut().enumerate() {
                let mut moved = start.coefficients.clone();
                moved[i] += 1.0;
                let derivative = reparameterisation.centring_offset(&moved)
                    - reparameterisation.centring_offset(&start.coefficients);
                column.iter_mut().for_each(|x| *x += derivative);
            }
        }
        let mut solver = Self {
            problem,
            residual_pass,
            jacobian,
            likeliest: start.clone(),
            highest_log_likelihood: f64::NEG_INFINITY,
            evaluations: 0,
        };
        if problem.edge().is_some() && count > 0 {
            // Back away from the edge, to meet the farthest root first: by three standard errors of
            // least squares, in the direction that raises the innovations the most cheaply.
            if let Some(gram) = solver.gram(&vec![start.deviation.powi(-2); solver.jacobian[0].len()]) {
                let levels: Vec<f64> = solver.jacobian.iter().map(|column| reduce::mean(column)).list();
                let direction = gram.solve(levels.clone());
                let length = (3.0 / dot(&direction, &levels).sqrt())
                    .min(0.5 * solver.distance_to_edge(&start, &direction));
                start = solver.moved(&start, &direction, length);
            }
            solver.likeliest = start;
        }
        Ok(solver)
    }

    fn moved(&self, from: &Pilot, direction: &[f64], length: f64) -> Pilot {
        let mut moved = from.clone();
        reduce::add_scaled(&mut moved.coefficients, length, direction);
        moved
    }

    /// How far the coefficients can move before a residual reaches the edge.
    fn distance_to_edge(&mut self, from: &Pilot, direction: &[f64]) -> f64 {
        if self.problem.edge().is_none() {
            return f64::INFINITY;
        }
        let innovations = self.problem.innovations(&mut self.residual_pass, from);
        let derivative = |t: usize| {
            self.jacobian.iter().zip(direction).map(|(column, step)| column[t] * step).sum::<f64>()
        };
        (0..innovations.len())
            .map(|t| -innovations[t] / derivative(t))
            .filter(|&length| length > 0.0)
            .fold(f64::INFINITY, f64::min)
    }

    fn weighted_means(&self, weights: &[f64]) -> Vec<f64> {
        self.jacobian.iter().map(|column| dot(column, weights) / weights.iter().sum::<f64>()).collect()
    }

    /// `G`. It is taken about the weighted means, since the family's parameters take up any change of level.
    fn gram(&self, weights: &[f64]) -> Option<Cholesky> {
        let (means, jacobian) = (self.weighted_means(weights), &self.jacobian);
        let product = |i: usize, j: usize| {
            if watch::is_over() {
                return f64::NAN;
            }
            (0..weights.len())
                .map(|t| weights[t] * (jacobian[i][t] - means[i]) * (jacobian[j][t] - means[j]))
                .sum()
        };
        Cholesky::from_fn(jacobian.len(), product)
    }

    /// `U` and `G`, with the family fitted to the residuals at these coefficients. `None` unless they are stationary.
    fn equations(&mut self, at: &Pilot) -> Option<Equations> {
        watch::check().ok()?;
        if !self
            .problem
            .equation
            .side(Side::Ar)
            .all(|factor| roots_within(&factor.as_ar(&at.coefficients), MAX_INVERSE_ROOT))
        {
            return None;
        }
        self.evaluations += 1;
        let member = maximise_over_family(self.problem, at, false)?;
        if member.expansion.value > self.highest_log_likelihood {
            self.highest_log_likelihood = member.expansion.value;
            self.likeliest = at.clone();
        }
        let point = &member.point;
        let scale = point.ln_scale.exp();
        let z: Vec<f64> = self
            .residual_pass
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
        let floor = MIN_RELATIVE_WEIGHT / (Sample::new(&z).moments().variance * scale * scale);
        weights.iter_mut().for_each(|weight| *weight += floor);
        let means = if self.problem.level == Level::Free {
            self.weighted_means(&weights)
        } else {
            vec![0.0; self.jacobian.len()]
        };
        let total: f64 = scores.iter().sum();
        let left_sides = self
            .jacobian
            .iter()
            .zip(means)
            .map(|(column, mean)| dot(column, &scores) - mean * total)
            .collect();
        Some(Equations { left_sides, gram: self.gram(&weights)? })
    }

    /// The first point along `direction`, which is one standard error long, at which the projection
    /// of `U` on it is no longer positive.
    fn root_along(&mut self, from: &Pilot, direction: &[f64], first_step: f64) -> Option<f64> {
        let distance_to_edge = self.distance_to_edge(from, direction);
        let mut projection = |length: f64| {
            let equations = self.equations(&self.moved(from, direction, length));
            equations.map_or(f64::NAN, |equations| dot(&equations.left_sides, direction))
        };
        let (mut near, mut step) = (0.0, first_step);
        let mut passed = vec![Sampled { length: 0.0, projection: f64::INFINITY }];
        for _ in 0..60 {
            let far = near + step.min(0.3 * (distance_to_edge - near));
            match projection(far) {
                at_far if at_far <= 0.0 => return root::solve(projection, near, far, 1e-3 * (far - near)),
                at_far if at_far > 0.0 => {
                    passed.push(Sampled { length: far, projection: at_far });
                    (near, step) = (far, step.max(0.3 * far));
                }
                _ => step = 0.25 * (far - near),
            }
            if near > (1.0 - 1e-3) * distance_to_edge || step < 1e-4 {
                break;
            }
        }
        root_in_dip(&passed, &mut projection)
    }

    fn solve(&mut self) -> Option<Pilot> {
        let mut at = self.likeliest.clone();
        let has_one_coefficient = at.coefficients.len() == 1;
        let mut previous: Option<Iteration> = None;
        let (mut failed_searches, mut short_steps) = (0, 0);
        for _ in 0..30 + 4 * at.coefficients.len() {
            let Equations { left_sides, gram } = self.equations(&at)?;
            let mut direction = gram.solve(left_sides.clone());
            let squared_norm = dot(&direction, &left_sides);
            if squared_norm.sqrt() < ROOT_TOLERANCE && !(has_one_coefficient && self.problem.edge().is_some())
                || squared_norm == 0.0
            {
                return Some(at);
            }
            if let Some(previous) = previous.take() {
                // Polak and Ribière, preconditioned by G: β = max(0, (U − U₋)ᵀ G⁻¹U / U₋ᵀ G₋⁻¹U₋).
                let beta =
                    ((squared_norm - dot(&direction, &previous.left_sides)) / previous.squared_norm).max(0.0);
                let mut conjugate = direction.clone();
                reduce::add_scaled(&mut conjugate, beta, &previous.direction);
                direction = if dot(&conjugate, &left_sides) > 0.0 { conjugate } else { direction };
            }
            let length = gram.norm(&direction);
            let unit: Vec<f64> = direction.iter().map(|step| step / length).list();
            if let Some(distance) = self.root_along(&at, &unit, squared_norm.sqrt().clamp(0.1, 0.5)) {
                at = self.moved(&at, &unit, distance);
                short_steps = if distance < 0.2 * ROOT_TOLERANCE { short_steps + 1 } else { 0 };
                if has_one_coefficient || short_steps == 3 {
                    return Some(at);
                }
                previous = Some(Iteration { left_sides, squared_norm, direction });
            } else {
                failed_searches += 1;
                if has_one_coefficient || failed_searches == 4 {
                    break;
                }
                at = self.likeliest.clone();
            }
        }
        None
    }
}

/// The projection of `U` on a direction, at a distance along it.
#[derive(Clone, Copy)]
struct Sampled {
    length: f64,
    projection: f64,
}

/// The first root in a dip below 0 that the `passed` points stepped over. It bisects each side of the lowest in turn.
fn root_in_dip(passed: &[Sampled], projection: &mut dyn FnMut(f64) -> f64) -> Option<f64> {
    let is_dip = |three: &&[Sampled]| three[1].projection < three[0].projection.min(three[2].projection);
    let dip = passed.windows(3).filter(is_dip).min_by(|a, b| a[1].projection.total_cmp(&b[1].projection))?;
    let (mut left, mut lowest, mut right) = (dip[0].length, dip[1], dip[2].length);
    for _ in 0..DIP_REFINEMENTS {
        let is_left = lowest.length - left > right - lowest.length;
        let length = lowest.length.midpoint(if is_left { left } else { right });
        let trial = Sampled { length, projection: projection(length) };
        if trial.projection <= 0.0 {
            return root::solve(projection, left, length, 1e-3 * (length - left));
        }
        let is_lower = trial.projection < lowest.projection;
        let passed_over = if is_lower { std::mem::replace(&mut lowest, trial) } else { trial };
        *if passed_over.length < lowest.length { &mut left } else { &mut right } = passed_over.length;
    }
    None
}
