//! Block Yule–Walker estimates, and the family's member that has the innovations' moments.
//!
//! ```text
//! Γ(h) = A[1] Γ(h − 1) + … + A[p] Γ(h − p),      h = 1, …, p
//! Σ    = Γ(0) − A[1] Γ(1)ᵀ − … − A[p] Γ(p)ᵀ
//! ```
//!
//! `Γ` are the autocovariances, `A` the coefficient matrices and `Σ` the innovations' covariance.

use ndarray::{Array1, Array2, Axis};

use super::design::Position;
use super::{Problem, Regression};
use crate::error::{Error, Result};
use crate::estimator::moments::METHOD;
use crate::fit::{Uncertainty, VarFit};
use crate::innovation::{AnyMultivariate, Innovation, JointMomentInverse, JointMoments, Moments, pairs};
use crate::list::List;
use crate::numeric::{linalg, reduce, taylor};
use crate::warning::Warning;

/// `E[y[t] y[t−lag]ᵀ]` about the mean, for lags 0 to `p`, with divisor n and in standard units; and that mean.
fn autocovariances(problem: &Problem) -> (Vec<Array2<f64>>, Array1<f64>) {
    let design = &problem.design;
    let standard =
        (&problem.rows.values() - &ndarray::aview1(&design.centres)) / ndarray::aview1(&design.units);
    let n = standard.nrows();
    let present = standard.mapv(|y| f64::from(!y.is_nan()));
    let fill = |y: f64| if y.is_nan() { 0.0 } else { y };
    let mean =
        standard.mapv(fill).sum_axis(Axis(0)) / present.sum_axis(Axis(0)) * f64::from(!problem.var.zero_mean);
    let centred = (standard - &mean).mapv(fill);
    let lagged = |x: &Array2<f64>, lag: usize| {
        x.view().split_at(Axis(0), lag).1.t().dot(&x.view().split_at(Axis(0), n - lag).0)
    };
    // Pairs with a gap are left out, and the sum of the others is scaled up to match.
    let at = |lag: usize| lagged(&centred, lag) / lagged(&present, lag) * ((n - lag) as f64 / n as f64);
    ((0..=design.order).map(at).list(), mean)
}

pub(super) fn fit(problem: &Problem) -> Result<VarFit<AnyMultivariate>> {
    let design = &problem.design;
    let (k, p) = (design.dimension(), problem.var.order);
    if !design.labels.regressors.is_empty() {
        let what = "the method of moments for a VAR with regressors";
        return Err(Error::unsupported(what, "the Yule-Walker equations have none; use maximum likelihood"));
    }
    let regressors = Regression::regressors(design, !problem.var.zero_mean);
    let least_squares = Regression::new(design, regressors.view(), None)?;
    let (gamma, mean) = autocovariances(problem);
    let block_toeplitz = |(a, b): (usize, usize)| {
        if a / k <= b / k {
            gamma[b / k - a / k][(a % k, b % k)]
        } else {
            gamma[a / k - b / k][(b % k, a % k)]
        }
    };
    let cross = Array2::from_shape_fn((p * k, k), |(a, i)| gamma[a / k + 1][(i, a % k)]);
    let solution = linalg::solve(Array2::from_shape_fn((p * k, p * k), block_toeplitz).view(), cross.view())
        .ok_or_else(|| Error::numerical("the moment estimates", "the autocovariances are singular"))?;
    let covariance = &gamma[0] - &solution.t().dot(&cross);
    let coefficients: Vec<f64> = (0..problem.coefficient_count())
        .map(|c| design.position(c))
        .map(|at| solution[(at.regressor, at.equation)])
        .list();

    let intercept = &mean - &solution.t().dot(&Array1::from_shape_fn(p * k, |a| mean[a % k]));
    let residuals = &design.targets - design.lags.dot(&solution) - &intercept;
    let centring_offsets = problem.centring_offsets(&coefficients);
    // For each series its mean and three central moments; then the covariances.
    let mut statistics = Vec::new();
    for (i, column) in residuals.columns().into_iter().enumerate() {
        let central = [2, 3, 4]
            .map(|order| column.iter().map(|r| r.powi(order)).sum::<f64>() / (column.len() + p) as f64);
        statistics.push(intercept[i] + if problem.has_free_location[i] { 0.0 } else { centring_offsets[i] });
        statistics.extend(central);
    }
    statistics.extend(pairs(k).map(|pair| covariance[pair]));
    let variance_ratios: Vec<f64> = (0..k).map(|i| covariance[(i, i)] / statistics[4 * i + 1]).list();
    let solve = |statistics: &[f64]| {
        let margin = |i: usize| {
            let moments = Moments::from_central([0, 1, 2, 3].map(|j| statistics[4 * i + j]));
            Moments { variance: moments.variance * variance_ratios[i], ..moments }
        };
        let margins: Vec<Moments> = (0..k).map(margin).list();
        let mut correlation = Array2::eye(k);
        for ((i, j), covariance) in pairs(k).zip(&statistics[4 * k..]) {
            correlation[(i, j)] = covariance / (margins[i].variance * margins[j].variance).sqrt();
            correlation[(j, i)] = correlation[(i, j)];
        }
        problem.family.matching(&JointMoments { margins, correlation }).map(|law| law.values())
    };
    let standard = [coefficients, solve(&statistics)?].concat();
    let mut summary = problem.summary_at(METHOD, &problem.to_caller(&standard))?;
    let jacobian = taylor::derivatives(|at| solve(at).ok(), &statistics, 1e-6)
        .filter(|jacobian| reduce::all_finite(jacobian));
    let projection = regressors.dot(&least_squares.inverse);
    let uncertainty = jacobian
        .map(|jacobian| delta_method(problem, &standard, &statistics, &jacobian, residuals, projection));
    summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
    summary.set_uncertainty(uncertainty);
    problem.assemble(summary)
}

/// Each estimate's error is the sum of the terms' influences, whose products give the covariance. As in least squares, a
/// term's influence on a coefficient is its equation's residual times its entry of `projection`, which is `X (XᵀX)⁻¹`.
fn delta_method(
    problem: &Problem,
    standard: &[f64],
    statistics: &[f64],
    jacobian: &[f64],
    residuals: Array2<f64>,
    projection: Array2<f64>,
) -> Uncertainty {
    let design = &problem.design;
    let count = problem.coefficient_count();
    let (n, k) = residuals.dim();
    let lagged = design.lags.ncols();
    // The same for the intercept at the origin, which is the innovations' mean.
    let at_origin = projection.dot(&Array1::from_iter(
        design.offsets().iter().map(|offset| -offset).chain([1.0]).take(projection.ncols()),
    ));
    let mut influences = Array2::zeros((statistics.len(), n));
    for (i, r) in residuals.columns().into_iter().enumerate() {
        let (second, third, fourth) = (statistics[4 * i + 1], statistics[4 * i + 2], statistics[4 * i + 3]);
        if projection.ncols() > lagged {
            influences.row_mut(4 * i).assign(&(&r * &at_origin));
        }
        influences.row_mut(4 * i + 1).assign(&r.mapv(|r| (r * r - second) / n as f64));
        influences.row_mut(4 * i + 2).assign(&r.mapv(|r| (r.powi(3) - third - 3.0 * second * r) / n as f64));
        influences.row_mut(4 * i + 3).assign(&r.mapv(|r| (r.powi(4) - fourth - 4.0 * third * r) / n as f64));
    }
    for (row, (i, j)) in (4 * k..).zip(pairs(k)) {
        influences
            .row_mut(row)
            .assign(&((&residuals.column(i) * &residuals.column(j) - statistics[row]) / n as f64));
    }
    let m = standard.len() - count;
    let family = Array2::from_shape_fn((m, statistics.len()), |(a, s)| jacobian[s * m + a]).dot(&influences);
    let positions: Vec<Position> = (0..count).map(|c| design.position(c)).list();
    let influence = move |a: usize| {
        positions.get(a).map_or_else(
            || family.row(a - count).to_owned(),
            |at| &residuals.column(at.equation) * &projection.column(at.regressor),
        )
    };
    Uncertainty::from_fn("delta method", &problem.unit_factors(standard), move |a, b| {
        influence(a).dot(&influence(b))
    })
}
