//! Block Yule–Walker estimates, and the family's member that has the innovations' moments.

use ndarray::{Array1, Array2, Axis};

use super::{Problem, Regression};
use crate::error::{Error, Result};
use crate::estimator::moments::METHOD;
use crate::fit::{Uncertainty, VarFit};
use crate::innovation::{AnyMultivariate, Innovation, JointMomentInverse, JointMoments, Moments, pairs};
use crate::numeric::{linalg, reduce, taylor};
use crate::warning::Warning;

/// `E[y[t] y[t−lag]ᵀ]` about the mean, for lags 0 to `p`, with divisor n and in standard units; and that mean.
fn autocovariances(problem: &Problem) -> (Vec<Array2<f64>>, Array1<f64>) {
    let design = &problem.design;
    let standard =
        (&problem.rows.values() - &ndarray::aview1(&design.centres)) / ndarray::aview1(&design.units);
    let (n, present) = (standard.nrows(), standard.mapv(|y| f64::from(!y.is_nan())));
    let fill = |y: f64| if y.is_nan() { 0.0 } else { y };
    let mean =
        standard.mapv(fill).sum_axis(Axis(0)) / present.sum_axis(Axis(0)) * f64::from(!problem.var.zero_mean);
    let centred = (standard - &mean).mapv(fill);
    let lagged = |x: &Array2<f64>, lag: usize| {
        x.view().split_at(Axis(0), lag).1.t().dot(&x.view().split_at(Axis(0), n - lag).0)
    };
    // Pairs with a gap are left out, and the sum of the others is scaled up to match.
    let at = |lag: usize| lagged(&centred, lag) / lagged(&present, lag) * ((n - lag) as f64 / n as f64);
    ((0..=design.order).map(at).collect(), mean)
}

pub(super) fn fit(problem: &Problem) -> Result<VarFit<AnyMultivariate>> {
    let (design, k, p) = (&problem.design, problem.design.dimension(), problem.var.order);
    let regressors = Regression::regressors(design, !problem.var.zero_mean);
    let least_squares = Regression::new(design, regressors.view(), None)?;
    let (gamma, mean) = autocovariances(problem);
    let between = |(a, b): (usize, usize)| {
        if a / k <= b / k {
            gamma[b / k - a / k][(a % k, b % k)]
        } else {
            gamma[a / k - b / k][(b % k, a % k)]
        }
    };
    let cross = Array2::from_shape_fn((p * k, k), |(a, i)| gamma[a / k + 1][(i, a % k)]);
    let solution = linalg::solve(Array2::from_shape_fn((p * k, p * k), between).view(), cross.view())
        .ok_or_else(|| Error::numerical("the moment estimates", "the autocovariances are singular"))?;
    let covariance = &gamma[0] - &solution.t().dot(&cross);
    let coefficients: Vec<f64> =
        (0..problem.coefficient_count()).map(|c| design.place(c)).map(|(i, j)| solution[(j, i)]).collect();

    let intercept = &mean - &solution.t().dot(&Array1::from_shape_fn(p * k, |a| mean[a % k]));
    let residuals = &design.targets - design.lags.dot(&solution) - &intercept;
    let lost = problem.lost_levels(&coefficients);
    // For each series its mean and three central moments; then the covariances.
    let mut statistics = Vec::new();
    for (i, column) in residuals.columns().into_iter().enumerate() {
        let central = [2, 3, 4]
            .map(|order| column.iter().map(|r| r.powi(order)).sum::<f64>() / (column.len() + p) as f64);
        statistics.push(intercept[i] + if problem.centred[i] { 0.0 } else { lost[i] });
        statistics.extend(central);
    }
    statistics.extend(pairs(k).map(|pair| covariance[pair]));
    let ratios: Vec<f64> = (0..k).map(|i| covariance[(i, i)] / statistics[4 * i + 1]).collect();
    let solve = |statistics: &[f64]| {
        let margin = |i: usize| {
            let own = Moments::from_central([0, 1, 2, 3].map(|j| statistics[4 * i + j]));
            Moments { variance: own.variance * ratios[i], ..own }
        };
        let (margins, mut correlation): (Vec<Moments>, _) = ((0..k).map(margin).collect(), Array2::eye(k));
        for ((i, j), covariance) in pairs(k).zip(&statistics[4 * k..]) {
            correlation[(i, j)] = covariance / (margins[i].variance * margins[j].variance).sqrt();
            correlation[(j, i)] = correlation[(i, j)];
        }
        problem.family.matching(&JointMoments { margins, correlation }).map(|law| law.values())
    };
    let standard = [coefficients, solve(&statistics)?].concat();
    let mut summary = problem.summary_at(METHOD, &problem.to_caller(&standard))?;
    let slopes = taylor::derivatives(|at| solve(at).ok(), &statistics, 1e-6)
        .filter(|slopes| reduce::all_finite(slopes));
    let leverage = regressors.dot(&least_squares.inverse);
    let uncertainty =
        slopes.map(|slopes| delta_method(problem, &standard, &statistics, &slopes, residuals, leverage));
    summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
    summary.set_uncertainty(uncertainty);
    problem.assemble(summary)
}

/// Each estimate's error is a sum over the terms, whose products give the covariance. A coefficient's
/// share of a term is its equation's residual times its entry of `leverage`, as in least squares.
fn delta_method(
    problem: &Problem,
    standard: &[f64],
    statistics: &[f64],
    slopes: &[f64],
    residuals: Array2<f64>,
    leverage: Array2<f64>,
) -> Uncertainty {
    let (design, count, (n, k)) = (&problem.design, problem.coefficient_count(), residuals.dim());
    let lagged = design.lags.ncols();
    // The same for the intercept at the origin, which is the innovations' mean.
    let at_origin = leverage.dot(&Array1::from_iter(
        design.offsets().iter().map(|offset| -offset).chain([1.0]).take(leverage.ncols()),
    ));
    let mut shares = Array2::zeros((statistics.len(), n));
    for (i, r) in residuals.columns().into_iter().enumerate() {
        let (second, third, fourth) = (statistics[4 * i + 1], statistics[4 * i + 2], statistics[4 * i + 3]);
        if leverage.ncols() > lagged {
            shares.row_mut(4 * i).assign(&(&r * &at_origin));
        }
        shares.row_mut(4 * i + 1).assign(&r.mapv(|r| (r * r - second) / n as f64));
        shares.row_mut(4 * i + 2).assign(&r.mapv(|r| (r.powi(3) - third - 3.0 * second * r) / n as f64));
        shares.row_mut(4 * i + 3).assign(&r.mapv(|r| (r.powi(4) - fourth - 4.0 * third * r) / n as f64));
    }
    for (row, (i, j)) in (4 * k..).zip(pairs(k)) {
        shares
            .row_mut(row)
            .assign(&((&residuals.column(i) * &residuals.column(j) - statistics[row]) / n as f64));
    }
    let m = standard.len() - count;
    let family = Array2::from_shape_fn((m, statistics.len()), |(a, s)| slopes[s * m + a]).dot(&shares);
    let places: Vec<(usize, usize)> = (0..count).map(|c| design.place(c)).collect();
    let share = move |a: usize| {
        places.get(a).map_or_else(
            || family.row(a - count).to_owned(),
            |&(i, j)| &residuals.column(i) * &leverage.column(j),
        )
    };
    Uncertainty::from_fn("delta method", &problem.units(standard), move |a, b| share(a).dot(&share(b)))
}
