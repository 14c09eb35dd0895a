//! Modified maximum likelihood for ARMA(1,1).
//!
//! With the score `g` replaced by its tangent at the mean residual, the equations for the
//! coefficients are `Σ x[t] (r[t] − r̄ + g/g′) = 0`. The residuals `r` are those of the series less
//! its mean, and the form chooses the instruments `x`.

use ndarray::Array2;

use super::{ArmaForm, METHOD, fit_family_at};
use crate::error::Result;
use crate::estimator::covariance;
use crate::estimator::scalar::{
    self, Factors, Level, LocalMaximum, LogLikelihoodFunction, Pilot, Problem, Reparameterisation,
    feasible_pilot,
};
use crate::filter::ResidualPass;
use crate::fit::{Fit, Stop, Uncertainty};
use crate::innovation::{AnyUnivariate, Rows, Sample, Univariate};
use crate::list::List;
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::warning::Warning;

/// The bound on the size of each coefficient.
const MAX_COEFFICIENT: f64 = 0.999;
/// The most times that `g/g′` is updated and the equations are solved again.
const MAX_ROUNDS: usize = 8;

/// A vector with one entry for the AR coefficient and one for the MA coefficient.
type Pair = [f64; 2];

/// The residuals `r` at some coefficients, with a column of derivatives and of instruments `x` for each coefficient.
struct Linearisation {
    residuals: Vec<f64>,
    derivatives: [Vec<f64>; 2],
    instruments: [Vec<f64>; 2],
}

/// A constraint in Hildreth's method: the innovation of this term must clear the edge.
struct Constraint {
    term: usize,
    /// How the coefficients move with the multiplier.
    direction: Pair,
    multiplier: f64,
}

struct Equations<'a> {
    residual_pass: ResidualPass<'a>,
    form: ArmaForm,
    mean: f64,
}

impl Equations<'_> {
    fn linearisation(&mut self, at: Pair) -> Linearisation {
        let (residuals, mut columns) =
            self.residual_pass.linearise(&at, self.mean * (1.0 - at[0]), &[0, 1, 2]);
        let level = columns.swap_remove(2);
        add_scaled(&mut columns[0], -self.mean, &level);
        let columns = [columns.swap_remove(0), columns.swap_remove(0)];
        // Undoing the MA filter leaves minus the lagged value and minus the lagged residual.
        let ma = if self.form == ArmaForm::Recursive { 0.0 } else { at[1] };
        let instruments = columns.each_ref().map(|column| {
            let mut instrument = column.clone();
            add_scaled(&mut instrument[1..], ma, column);
            instrument
        });
        Linearisation { residuals, derivatives: columns, instruments }
    }

    /// With `g/g′` as the `correction`:
    ///
    /// ```text
    /// Σ x[t] (r[t] − r̄ + g/g′)      or, in the reduced form,      Σ x[t] r[t]
    /// ```
    fn left_sides(&mut self, at: Pair, correction: f64) -> Pair {
        let Linearisation { residuals, instruments, .. } = self.linearisation(at);
        let shift = if self.form == ArmaForm::Reduced { 0.0 } else { correction - reduce::mean(&residuals) };
        instruments.map(|x| dot(&x, &residuals) + shift * x.iter().sum::<f64>())
    }

    fn sum_of_squares(&mut self, at: Pair) -> f64 {
        let residuals = self.linearisation(at).residuals;
        dot(&residuals, &residuals)
    }

    /// Newton's method, with each step shortened until the equations shrink.
    fn solve(&mut self, mut at: Pair, correction: f64, tolerance: f64) -> Option<Pair> {
        let norm = |sides: Pair| sides[0].hypot(sides[1]);
        for _ in 0..50 {
            let sides = self.left_sides(at, correction);
            if norm(sides) < tolerance {
                return Some(at);
            }
            let jacobian = crate::numeric::taylor::derivatives(
                |at| Some(self.left_sides([at[0], at[1]], correction).to_vec()),
                &at,
                1e-6,
            )?;
            // The step is −J⁻¹ times the left sides, by Cramer's rule.
            let determinant = jacobian[0] * jacobian[3] - jacobian[1] * jacobian[2];
            let step = [
                jacobian[2] * sides[1] - jacobian[3] * sides[0],
                jacobian[1] * sides[0] - jacobian[0] * sides[1],
            ]
            .map(|step| step / determinant);
            let trials = (0..12).map(|halvings| [0, 1].map(|i| at[i] + step[i] * 0.5f64.powi(halvings)));
            at = trials
                .filter(|at| at.iter().all(|c| c.abs() < MAX_COEFFICIENT))
                .find(|&at| norm(self.left_sides(at, correction)) < norm(sides))?;
        }
        None
    }

    fn pilot(&self, at: Pair, template: &Pilot) -> Pilot {
        Pilot {
            coefficients: at.to_vec(),
            intercept: self.mean * (1.0 - at[0]),
            deviation: template.deviation,
            maximum: None,
        }
    }
}

pub(super) fn fit(mut problem: Problem, form: ArmaForm) -> Result<Fit<AnyUnivariate>> {
    // The start-up error does these equations no harm, so they keep the burn-in that the family drops.
    let all_terms = problem.data.clone();
    let least_squares = scalar::normal_modes(&problem, &[None; 2], scalar::Effort::Usual)?.swap_remove(0);
    problem.select_terms(&least_squares.coefficients);
    let mean = if problem.level == Level::Zero { 0.0 } else { reduce::mean(&all_terms.values) };
    let mut equations =
        Equations { residual_pass: ResidualPass::new(&problem.equation, &all_terms), form, mean };
    let reparameterisation = Reparameterisation::of(&problem, Factors::PartialAutocorrelations);
    let mut residual_pass = ResidualPass::new(&problem.equation, &problem.data);

    let start = [least_squares.coefficients[0], least_squares.coefficients[1]];
    let tolerance = 1e-7 * all_terms.terms.len() as f64 * least_squares.deviation.powi(2);
    // Where the score is nearly flat the correction is huge, and the equations get roots far from any fit.
    let max_sum_of_squares = equations.sum_of_squares(start) * (1.02 + 40.0 / all_terms.terms.len() as f64);
    let (mut correction, mut round) = (0.0, 0);
    let (maximum, is_root, moved) = loop {
        round += 1;
        let root = equations
            .solve(start, correction, tolerance)
            .filter(|&root| equations.sum_of_squares(root) < max_sum_of_squares);
        let solution = equations.pilot(root.unwrap_or(start), &least_squares);
        let inside = nearest_inside(&problem, &mut residual_pass, &mut equations, &solution)?;
        let maximum = fit_family_at(&problem, &reparameterisation, &inside, true, round)?;
        // The correction moves the coefficients by O(1/n), so a few rounds settle it.
        let next = tangent_correction(&mut residual_pass, &maximum);
        if root.is_none()
            || form == ArmaForm::Reduced
            || !((next - correction).abs() > 1e-3 * least_squares.deviation)
            || round == MAX_ROUNDS
        {
            break (maximum, root.is_some(), inside.coefficients != solution.coefficients);
        }
        correction = next;
    };
    let mut summary = problem.summary_at_maximum(METHOD, &reparameterisation, &maximum);
    summary.warnings.extend(moved.then_some(Warning::MovedIntoSupport));
    if !is_root {
        summary.stop = Stop::Stalled;
        summary.warn(Warning::NoRoot);
    }
    problem.attach_uncertainty(&mut summary, &reparameterisation, &maximum, || {
        sandwich(&reparameterisation, &maximum, &mut Equations { residual_pass, form, mean })
    });
    problem.assemble(summary)
}

/// `g/g′` at the mean residual, in standard units.
fn tangent_correction(residual_pass: &mut ResidualPass<'_>, maximum: &LocalMaximum) -> f64 {
    let point = &maximum.point;
    let scale = point.ln_scale.exp();
    let kernel = point.law.kernel(0.0);
    let mut rows = kernel.rows().allocate();
    kernel.expand(
        &[reduce::mean(&residual_pass.collect(&point.coefficients, point.intercept)) / scale + point.shift],
        &mut rows,
    );
    scale * rows[Rows::DZ][0] / rows[Rows::DZZ][0]
}

/// The coefficients nearest to `solution`, in the metric of least squares, that keep the innovations
/// above the edge. One right on it would wreck the family's fit, so they must clear it by half of
/// what the least of them is expected to.
fn nearest_inside(
    problem: &Problem,
    residual_pass: &mut ResidualPass<'_>,
    equations: &mut Equations<'_>,
    solution: &Pilot,
) -> Result<Pilot> {
    let innovations = problem.innovations(residual_pass, solution);
    if problem.edge().is_none() || innovations.iter().all(|&e| e > 0.0) {
        return Ok(solution.clone());
    }
    let inside: Vec<f64> = innovations.iter().copied().filter(|&e| e > 0.0).list();
    let expected = problem
        .family
        .starts(&Sample::new(&inside))
        .first()
        .and_then(|law| law.quantile(1.0 / (inside.len() + 1) as f64).ok());
    let clearance = (0.5 * expected.unwrap_or(0.0)).max(1e-3 * solution.deviation);
    let origin = [solution.coefficients[0], solution.coefficients[1]];
    let [a, b] = equations.linearisation(origin).derivatives;
    // (XᵀX)⁻¹ times a gradient, up to the determinant, where X has the columns a and b.
    let precondition = |gradient: Pair| {
        [
            dot(&b, &b) * gradient[0] - dot(&a, &b) * gradient[1],
            dot(&a, &a) * gradient[1] - dot(&a, &b) * gradient[0],
        ]
    };

    // Hildreth's method on the linearised constraints, which are renewed at each new point.
    let mut at = origin;
    let mut innovations_at =
        |at: &[f64]| problem.innovations(residual_pass, &equations.pilot([at[0], at[1]], solution));
    for _ in 0..8 {
        let current = innovations_at(&at);
        if current.iter().all(|&e| e > 0.8 * clearance) {
            return Ok(equations.pilot(at, solution));
        }
        let Some(jacobian) = crate::numeric::taylor::derivatives(|at| Some(innovations_at(at)), &at, 1e-6)
        else {
            break;
        };
        let gradient = |t: usize| [jacobian[t], jacobian[current.len() + t]];
        let shortfall = |t: usize, next: Pair| {
            clearance - current[t] - dot(&gradient(t), &[next[0] - at[0], next[1] - at[1]])
        };
        let mut next = origin;
        let mut active: Vec<Constraint> = Vec::new();
        for _ in 0..12 {
            let worst = (0..current.len()).max_by(|&s, &t| shortfall(s, next).total_cmp(&shortfall(t, next)));
            let Some(worst) = worst.filter(|&t| shortfall(t, next) > 0.05 * clearance) else { break };
            active.push(Constraint {
                term: worst,
                direction: precondition(gradient(worst)),
                multiplier: 0.0,
            });
            for _ in 0..100 {
                for Constraint { term, direction, multiplier } in &mut active {
                    let change =
                        (shortfall(*term, next) / dot(direction, &gradient(*term))).max(-*multiplier);
                    *multiplier += change;
                    add_scaled(&mut next, change, direction);
                }
            }
        }
        at = next.map(|c| if c.is_nan() { 0.0 } else { c.clamp(-MAX_COEFFICIENT, MAX_COEFFICIENT) });
    }
    feasible_pilot(problem, residual_pass, solution)
}

/// The sandwich of the equations that were solved: these for the coefficients, and the likelihood
/// equations for the family.
fn sandwich(
    reparameterisation: &Reparameterisation<'_>,
    maximum: &LocalMaximum,
    equations: &mut Equations<'_>,
) -> Option<Uncertainty> {
    let (point, k) = (&maximum.point, maximum.x.len());
    let Linearisation { residuals, derivatives, instruments } =
        equations.linearisation([point.coefficients[0], point.coefficients[1]]);
    let chain = reparameterisation.chain_rule(&maximum.x, point).jacobian;
    let mut jacobian = Array2::from_shape_vec((k, k), maximum.expansion.hessian.clone()).ok()?;
    let mut terms = Array2::zeros((k, residuals.len()));
    // Rows 2.. are the family's scores, taken to the coordinates by the chain rule.
    let mut time = 1;
    let mut positions = reparameterisation.data.terms.iter().enumerate().peekable();
    LogLikelihoodFunction::new(reparameterisation).likelihood.scores(point, |scores, len| {
        while let Some((term, position)) = positions.next_if(|&(_, position)| position < time + len) {
            (2..k).for_each(|i| {
                terms[(i, term)] =
                    scores.iter().enumerate().map(|(v, row)| row[position - time] * chain[v * k + i]).sum()
            });
        }
        time += len;
    })?;
    for (i, x) in instruments.iter().enumerate() {
        (0..k).for_each(|j| {
            jacobian[(i, j)] = (0..2).map(|v| dot(x, &derivatives[v]) * chain[v * k + j]).sum()
        });
        (0..residuals.len()).for_each(|t| terms[(i, t)] = x[t] * residuals[t]);
    }
    // A parameter on its bound counts as fixed.
    for i in (2..k).filter(|&i| reparameterisation.bounds[i].is_on_bound(maximum.x[i])) {
        terms.row_mut(i).fill(0.0);
        (0..k).for_each(|j| jacobian[(i, j)] = f64::from(i == j));
    }
    let matrix: Vec<f64> = covariance::sandwich(jacobian.view(), terms.view())?.into_iter().list();
    Some(Uncertainty::propagate(
        "sandwich",
        &matrix,
        k,
        reparameterisation.value_derivatives(&maximum.x)?,
        2 + reparameterisation.form.parameters.len(),
    ))
}
