//! Modified maximum likelihood for ARMA(1,1).
//!
//! With the score `g` replaced by its tangent at the mean residual, the equations for the
//! coefficients are `Σ x[t] (r[t] − r̄ + g/g′) = 0`. The residuals `r` are those of the series less
//! its mean, and the form chooses the instruments `x`.

use ndarray::Array2;

use super::{ArmaForm, METHOD, settle};
use crate::error::Result;
use crate::estimator::covariance;
use crate::estimator::scalar::{self, Chart, Level, Peak, Pilot, Problem, Surface, into_support};
use crate::filter::Sweep;
use crate::fit::{Fit, Stop, Uncertainty};
use crate::innovation::{AnyUnivariate, Rows, Sample, Univariate};
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::warning::Warning;

const WALL: f64 = 0.999;

type Pair = [f64; 2];

struct Equations<'a> {
    sweep: Sweep<'a>,
    form: ArmaForm,
    mean: f64,
}

impl Equations<'_> {
    /// The residuals, their derivatives, and the instruments.
    fn parts(&mut self, at: Pair) -> (Vec<f64>, [Vec<f64>; 2], [Vec<f64>; 2]) {
        let (residuals, mut columns) = self.sweep.linearise(&at, self.mean * (1.0 - at[0]), &[0, 1, 2]);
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
        (residuals, columns, instruments)
    }

    fn left_sides(&mut self, at: Pair, correction: f64) -> Pair {
        let (residuals, _, instruments) = self.parts(at);
        let shift = if self.form == ArmaForm::Reduced { 0.0 } else { correction - reduce::mean(&residuals) };
        instruments.map(|x| dot(&x, &residuals) + shift * x.iter().sum::<f64>())
    }

    fn squares(&mut self, at: Pair) -> f64 {
        let residuals = self.parts(at).0;
        dot(&residuals, &residuals)
    }

    /// Newton's method, with each step shortened until the equations shrink.
    fn solve(&mut self, mut at: Pair, correction: f64, tolerance: f64) -> Option<Pair> {
        let size = |sides: Pair| sides[0].hypot(sides[1]);
        for _ in 0..50 {
            let sides = self.left_sides(at, correction);
            if size(sides) < tolerance {
                return Some(at);
            }
            let slopes = crate::numeric::taylor::derivatives(
                |at| Some(self.left_sides([at[0], at[1]], correction).to_vec()),
                &at,
                1e-6,
            )?;
            let determinant = slopes[0] * slopes[3] - slopes[1] * slopes[2];
            let step =
                [slopes[2] * sides[1] - slopes[3] * sides[0], slopes[1] * sides[0] - slopes[0] * sides[1]]
                    .map(|step| step / determinant);
            let trials = (0..12).map(|halvings| [0, 1].map(|i| at[i] + step[i] * 0.5f64.powi(halvings)));
            at = trials
                .filter(|at| at.iter().all(|c| c.abs() < WALL))
                .find(|&at| size(self.left_sides(at, correction)) < size(sides))?;
        }
        None
    }

    fn pilot(&self, at: Pair, like: &Pilot) -> Pilot {
        Pilot {
            coefficients: at.to_vec(),
            intercept: self.mean * (1.0 - at[0]),
            deviation: like.deviation,
            peak: None,
        }
    }
}

pub(super) fn fit(mut problem: Problem, form: ArmaForm) -> Result<Fit<AnyUnivariate>> {
    // The start-up error does these equations no harm, so they keep the burn-in that the family drops.
    let whole = problem.data.clone();
    let least_squares = scalar::normal_modes(&problem, &[None; 2], scalar::Effort::Usual)?.swap_remove(0);
    problem.settle_terms(&least_squares.coefficients);
    let mean = if problem.level == Level::Zero { 0.0 } else { reduce::mean(&whole.values) };
    let mut equations = Equations { sweep: Sweep::new(&problem.equation, &whole), form, mean };
    let (chart, mut sweep) = (Chart::of(&problem, true), Sweep::new(&problem.equation, &problem.data));

    let start = [least_squares.coefficients[0], least_squares.coefficients[1]];
    let tolerance = 1e-7 * whole.terms.len() as f64 * least_squares.deviation.powi(2);
    // Where the score is nearly flat the correction is huge, and the equations get roots far from any fit.
    let most_squares = equations.squares(start) * (1.02 + 40.0 / whole.terms.len() as f64);
    let (mut correction, mut round) = (0.0, 0);
    let (peak, is_root, moved) = loop {
        round += 1;
        let root = equations
            .solve(start, correction, tolerance)
            .filter(|&root| equations.squares(root) < most_squares);
        let solution = equations.pilot(root.unwrap_or(start), &least_squares);
        let inside = nearest_inside(&problem, &mut sweep, &mut equations, &solution)?;
        let peak = settle(&problem, &chart, &inside, true, round)?;
        // The correction moves the coefficients by O(1/n), so a few rounds settle it.
        let next = tangent_correction(&mut sweep, &peak);
        if root.is_none()
            || form == ArmaForm::Reduced
            || !((next - correction).abs() > 1e-3 * least_squares.deviation)
            || round == 8
        {
            break (peak, root.is_some(), inside.coefficients != solution.coefficients);
        }
        correction = next;
    };
    let mut summary = problem.summary_at_peak(METHOD, &chart, &peak);
    summary.warnings.extend(moved.then_some(Warning::MovedIntoSupport));
    if !is_root {
        summary.stop = Stop::Stalled;
        summary.warn(Warning::NoRoot);
    }
    problem.attach(&mut summary, &chart, &peak, || {
        sandwich(&chart, &peak, &mut Equations { sweep, form, mean })
    });
    problem.assemble(summary)
}

/// `g/g′` at the mean residual, in standard units.
fn tangent_correction(sweep: &mut Sweep<'_>, peak: &Peak) -> f64 {
    let (point, scale) = (&peak.point, peak.point.ln_scale.exp());
    let kernel = point.law.kernel(0.0);
    let mut rows = kernel.rows().allocate();
    kernel.expand(
        &[reduce::mean(&sweep.collect(&point.coefficients, point.intercept)) / scale + point.shift],
        &mut rows,
    );
    scale * rows[Rows::DZ][0] / rows[Rows::DZZ][0]
}

/// The coefficients nearest to `solution`, in the metric of least squares, that keep the innovations
/// above the edge. One right on it would wreck the family's fit, so they must clear it by half of
/// what the least of them is expected to.
fn nearest_inside(
    problem: &Problem,
    sweep: &mut Sweep<'_>,
    equations: &mut Equations<'_>,
    solution: &Pilot,
) -> Result<Pilot> {
    let innovations = problem.innovations(sweep, solution);
    if problem.edge().is_none() || innovations.iter().all(|&e| e > 0.0) {
        return Ok(solution.clone());
    }
    let inside: Vec<f64> = innovations.iter().copied().filter(|&e| e > 0.0).collect();
    let expected = problem
        .family
        .starts(&Sample::new(&inside))
        .first()
        .and_then(|law| law.quantile(1.0 / (inside.len() + 1) as f64).ok());
    let clearance = (0.5 * expected.unwrap_or(0.0)).max(1e-3 * solution.deviation);
    let origin = [solution.coefficients[0], solution.coefficients[1]];
    let [a, b] = equations.parts(origin).1;
    let towards = |slope: Pair| {
        [dot(&b, &b) * slope[0] - dot(&a, &b) * slope[1], dot(&a, &a) * slope[1] - dot(&a, &b) * slope[0]]
    };

    // Hildreth's method on the linearised constraints, which are renewed at each new point.
    let mut at = origin;
    let mut innovations_at =
        |at: &[f64]| problem.innovations(sweep, &equations.pilot([at[0], at[1]], solution));
    for _ in 0..8 {
        let here = innovations_at(&at);
        if here.iter().all(|&e| e > 0.8 * clearance) {
            return Ok(equations.pilot(at, solution));
        }
        let Some(slopes) = crate::numeric::taylor::derivatives(|at| Some(innovations_at(at)), &at, 1e-6)
        else {
            break;
        };
        let slope = |t: usize| [slopes[t], slopes[here.len() + t]];
        let shortfall =
            |t: usize, next: Pair| clearance - here[t] - dot(&slope(t), &[next[0] - at[0], next[1] - at[1]]);
        let (mut next, mut active): (Pair, Vec<(usize, Pair, f64)>) = (origin, Vec::new());
        for _ in 0..12 {
            let worst = (0..here.len()).max_by(|&s, &t| shortfall(s, next).total_cmp(&shortfall(t, next)));
            let Some(worst) = worst.filter(|&t| shortfall(t, next) > 0.05 * clearance) else { break };
            active.push((worst, towards(slope(worst)), 0.0));
            for _ in 0..100 {
                for (t, direction, multiplier) in &mut active {
                    let change = (shortfall(*t, next) / dot(direction, &slope(*t))).max(-*multiplier);
                    *multiplier += change;
                    add_scaled(&mut next, change, direction);
                }
            }
        }
        at = next.map(|c| if c.is_nan() { 0.0 } else { c.clamp(-WALL, WALL) });
    }
    into_support(problem, sweep, solution)
}

/// The sandwich of the equations that were solved: these for the coefficients, and the likelihood's
/// own for the family.
fn sandwich(chart: &Chart<'_>, peak: &Peak, equations: &mut Equations<'_>) -> Option<Uncertainty> {
    let (point, k) = (&peak.point, peak.x.len());
    let (residuals, columns, instruments) = equations.parts([point.coefficients[0], point.coefficients[1]]);
    let chain = chart.chain(&peak.x, point).jacobian;
    let mut jacobian = Array2::from_shape_vec((k, k), peak.at.hessian.clone()).ok()?;
    let mut terms = Array2::zeros((k, residuals.len()));
    let (mut time, mut positions) = (1, chart.data.terms.iter().enumerate().peekable());
    Surface::new(chart).likelihood.scores(point, |scores, len| {
        while let Some((term, position)) = positions.next_if(|&(_, position)| position < time + len) {
            (2..k).for_each(|i| {
                terms[(i, term)] =
                    scores.iter().enumerate().map(|(v, row)| row[position - time] * chain[v * k + i]).sum()
            });
        }
        time += len;
    })?;
    for (i, x) in instruments.iter().enumerate() {
        (0..k).for_each(|j| jacobian[(i, j)] = (0..2).map(|v| dot(x, &columns[v]) * chain[v * k + j]).sum());
        (0..residuals.len()).for_each(|t| terms[(i, t)] = x[t] * residuals[t]);
    }
    for i in (2..k).filter(|&i| chart.axes[i].holds(peak.x[i])) {
        terms.row_mut(i).fill(0.0);
        (0..k).for_each(|j| jacobian[(i, j)] = f64::from(i == j));
    }
    let matrix: Vec<f64> = covariance::sandwich(jacobian.view(), terms.view())?.into_iter().collect();
    Some(Uncertainty::propagate(
        "sandwich",
        &matrix,
        k,
        chart.slopes(&peak.x)?,
        2 + chart.form.parameters.len(),
    ))
}
