//! How several series move together. Columns count from 0. A test controls for any regressors of its rows.

use ndarray::Axis;

use super::Test;
use crate::error::{Error, Result, require};
use crate::estimator::{Regression, VarDesign};
use crate::innovation::JointMoments;
use crate::list::List;
use crate::model::{Rows, Var};
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::dot;
use crate::numeric::special::{chi_squared_sf, incomplete_beta};

/// The least squares fit of a VAR with a constant, after checking two groups of columns.
fn least_squares(rows: &Rows, order: usize, groups: [&[usize]; 2]) -> Result<Regression> {
    let k = rows.values().ncols();
    let mut seen = Vec::new();
    for group in groups {
        require::at_least("the number of columns in a group", group.len(), 1)?;
        for &column in group {
            require::that(
                !seen.contains(&require::index("column", column, k)?),
                "column",
                column as f64,
                "named only once",
            )?;
            seen.push(column);
        }
    }
    let var = Var::new(order);
    let regressors = rows.regressors.names.len();
    let needed = order.saturating_mul(k).saturating_add(regressors + k + 2);
    let design = VarDesign::new(&var, rows, needed, &|| var.describe(k, regressors))?;
    Regression::new(&design, Regression::regressors(&design, true).view(), None)
}

/// `bᵀ V⁻¹ b`.
fn wald(estimates: Vec<f64>, covariance: impl Fn(usize, usize) -> f64) -> Result<f64> {
    crate::limits::check(
        "the number of restrictions in a test",
        estimates.len(),
        crate::limits::VAR_REGRESSORS,
    )?;
    let factor = Cholesky::from_fn(estimates.len(), covariance)
        .ok_or_else(|| Error::numerical("the test", "its covariance is singular"))?;
    Ok(dot(&estimates.clone(), &factor.solve(estimates)))
}

/// The F test that the past of the `causing` columns does not help to predict the `caused` ones, in
/// a VAR of this order fitted by least squares. It is statsmodels' `test_causality`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let rows = Var::new(1).process(&[0.5, 0.0, 0.4, 0.5])?.simulate(&MultivariateNormal::default().with_dimension(2)?, 300, 50, &mut seeded(1))?;
/// assert!(skewcast::diagnostics::granger_causality(&rows, 1, &[0], &[1])?.p_value < 1e-6);
/// assert!(skewcast::diagnostics::granger_causality(&rows, 1, &[1], &[0])?.p_value > 0.01);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// If the order is 0, a group is empty, a column is unknown or named twice, or the VAR cannot be fitted.
pub fn granger_causality(
    rows: impl Into<Rows>,
    order: usize,
    causing: &[usize],
    caused: &[usize],
) -> Result<Test> {
    let fit = least_squares(&rows.into(), require::at_least("order", order, 1)?, [causing, caused])?;
    let (n, k) = fit.residuals.dim();
    let freedom = (n - fit.inverse.nrows()) as f64;
    let lags = (0..order).flat_map(|lag| causing.iter().map(move |column| lag * k + column));
    let tested: Vec<(usize, usize)> =
        lags.flat_map(|regressor| caused.iter().map(move |&equation| (regressor, equation))).list();
    let covariance = |a: usize, b: usize| {
        fit.inverse[(tested[a].0, tested[b].0)] * fit.covariance[(tested[a].1, tested[b].1)] * n as f64
            / freedom
    };
    let (first, second) = (tested.len() as f64, k as f64 * freedom);
    let statistic = wald(tested.iter().map(|&at| fit.coefficients[at]).list(), covariance)? / first;
    // The incomplete beta loses its footing at huge degrees of freedom, where the F law is a chi-squared.
    let p_value = if second > 1e7 {
        chi_squared_sf(first, first * statistic)
    } else {
        incomplete_beta(0.5 * second, 0.5 * first, second / (second + first * statistic))
    };
    Ok(Test { name: "Granger", null_hypothesis: "no Granger causality", statistic, p_value })
}

/// The Wald test that the innovations of two groups of columns are uncorrelated, in a VAR of this order
/// fitted by least squares. With all the other columns second, it is statsmodels' `test_inst_causality`.
///
/// # Errors
/// If a group is empty, a column is unknown or named twice, or the VAR cannot be fitted.
pub fn instantaneous_causality(
    rows: impl Into<Rows>,
    order: usize,
    first: &[usize],
    second: &[usize],
) -> Result<Test> {
    let fit = least_squares(&rows.into(), order, [first, second])?;
    let (s, tested) =
        (&fit.covariance, first.iter().flat_map(|&i| second.iter().map(move |&j| (i, j))).list());
    let covariance = |a: usize, b: usize| {
        let ((i, j), (u, v)) = (tested[a], tested[b]);
        (s[(i, u)] * s[(j, v)] + s[(i, v)] * s[(j, u)]) / fit.residuals.nrows() as f64
    };
    let statistic = wald(tested.iter().map(|&at| s[at]).list(), covariance)?;
    let p_value = chi_squared_sf(tested.len() as f64, statistic);
    Ok(Test { name: "instantaneous", null_hypothesis: "no instantaneous causality", statistic, p_value })
}

/// Applies `statistic` to each run of `window` consecutive rows, from the earliest. A window on which
/// it fails keeps its error. Each has the names and the regressors of its rows.
///
/// ```
/// use skewcast::diagnostics::{granger_causality, rolling};
///
/// let tests = rolling(skewcast::datasets::WEST_GERMANY, 80, |rows| granger_causality(rows, 2, &[1], &[2]))?;
/// assert_eq!(tests.len(), 13);
/// # Ok::<(), skewcast::Error>(())
/// ```
///
/// # Errors
/// If `window` is 0, or longer than the series.
pub fn rolling<T>(
    rows: impl Into<Rows>,
    window: usize,
    mut statistic: impl FnMut(Rows) -> Result<T>,
) -> Result<Vec<Result<T>>> {
    let rows = rows.into();
    rows.check()?;
    require::values("the rolling window", require::at_least("window", window, 1)?, rows.values().nrows())?;
    Ok((window..=rows.values().nrows()).map(|end| statistic(rows.window(end - window..end))).list())
}

/// The correlation of two columns over each run of `window` consecutive rows; NaN where either is constant.
///
/// # Errors
/// If a column is unknown, or `window` is below 2 or longer than the series.
pub fn rolling_correlation(rows: impl Into<Rows>, window: usize, columns: [usize; 2]) -> Result<Vec<f64>> {
    let rows = rows.into();
    columns
        .iter()
        .try_for_each(|&column| require::index("column", column, rows.values().ncols()).map(drop))?;
    let correlation = |pair: Rows| {
        let complete: Vec<usize> =
            (0..window).filter(|&t| pair.values().row(t).iter().all(|y| !y.is_nan())).list();
        Ok(JointMoments::of(pair.values().select(Axis(0), &complete).view()).correlation()[(0, 1)])
    };
    rolling(rows.values().select(Axis(1), &columns), require::at_least("window", window, 2)?, correlation)?
        .into_iter()
        .try_list()
}
