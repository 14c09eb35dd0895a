//! The normal VAR by least squares, and the t by EM.
//!
//! There are `n` rows of `k` series, and `d[t]` is a residual's squared Mahalanobis distance under the scale matrix `Σ`.
//! A cycle of EM is a regression with these weights, after which `df` maximises the observed likelihood (ECME):
//!
//! ```text
//! w[t] = (df + k) / (df + d[t])
//! ```

use ndarray::{Array1, Array2};

use super::information::ExpectedInformation;
use super::{Problem, Regression};
use crate::error::Result;
use crate::fit::{Stop, VarFit};
use crate::innovation::{AnyMultivariate, MultivariateT, Parameter, pairs};
use crate::list::List;
use crate::numeric::root;
use crate::numeric::special::{LN_SQRT_2PI, ln_gamma_half_ratio};
use crate::warning::Warning;
use crate::watch;

const START_DF: f64 = 6.0;
const MAX_CYCLES: usize = 2000;
/// The increase of the log-likelihood in one cycle below which EM has converged.
const TOLERANCE: f64 = 1e-9;

/// The log-likelihood of the normal at its maximum, or of the t with this `df`. `c` is [`MultivariateT::ln_excess`].
///
/// ```text
/// normal:  −(n/2) ln |2πΣ| − nk/2
/// t:       −(n/2) ln |2πΣ| + n c − ((df + k)/2) Σ ln(1 + d[t]/df)
/// ```
fn log_likelihood(regression: &Regression, df: Option<f64>) -> f64 {
    let (n, k) = regression.residuals.dim();
    let ln_normaliser = -(n as f64) * (0.5 * regression.cholesky.ln_determinant() + k as f64 * LN_SQRT_2PI);
    let Some(df) = df else { return ln_normaliser - 0.5 * (n * k) as f64 };
    ln_normaliser + n as f64 * MultivariateT::ln_excess(df, k)
        - 0.5 * (df + k as f64) * regression.distances().iter().map(|d| (d / df).ln_1p()).sum::<f64>()
}

/// The root, within the bounds of `df`, of minus twice its score:
///
/// ```text
/// Σ (ln(1 + d/df) − (df + k) d / (df (df + d))) − 2n ∂c/∂df
/// ```
fn likeliest_df(distances: &Array1<f64>, k: usize, start: f64) -> f64 {
    let n = distances.len() as f64;
    let (lower, upper) = Parameter::df(start).bounds();
    let negative_score = |ln_df: f64| {
        let df = ln_df.exp();
        let constant_term: f64 =
            (0..k).map(|i| ln_gamma_half_ratio(0.5 * (df + i as f64))[1] - 1.0 / df).sum();
        distances.iter().map(|d| (d / df).ln_1p() - (df + k as f64) * d / (df * (df + d))).sum::<f64>()
            - n * constant_term
    };
    match root::solve_rising(negative_score, start.ln(), 0.05, (lower.ln(), upper.ln()), 1e-10) {
        ln_df if ln_df <= lower.ln() => lower,
        ln_df if ln_df < upper.ln() => ln_df.exp(),
        _ => upper,
    }
}

pub(super) fn fit(problem: &Problem, method: &str) -> Result<VarFit<AnyMultivariate>> {
    let (design, k) = (&problem.design, problem.design.dimension());
    let regressors = Regression::regressors(design, !problem.var.zero_mean);
    let mut regression = Regression::new(design, regressors.view(), None)?;
    let inverse = regression.inverse.clone();
    let mut df = problem.family.df().map(|_| START_DF);
    let mut stop = Stop::Direct;
    let mut cycles = 0;
    let mut collapsed = false;
    // Dividing the covariance by the sum of the weights, and not by n, is Kent, Tyler and Vardi's
    // acceleration; it leaves the solution as it is.
    while let Some(current) = df.filter(|_| stop == Stop::Direct) {
        let before = log_likelihood(&regression, df);
        let weights = regression.distances().mapv(|d| (current + k as f64) / (current + d));
        let Ok(next) = Regression::new(design, regressors.view(), Some(&weights)) else {
            (stop, collapsed) = (Stop::Stalled, true);
            break;
        };
        df = Some(likeliest_df(&next.distances(), k, current));
        regression = next;
        cycles += 1;
        if cycles > 1 && log_likelihood(&regression, df) - before < TOLERANCE {
            stop = Stop::Converged;
        } else if cycles == MAX_CYCLES {
            stop = Stop::IterationLimit;
        }
    }
    watch::check()?;
    let scales: Vec<f64> = regression.covariance.diag().iter().map(|variance| variance.sqrt()).list();
    let correlation =
        Array2::from_shape_fn((k, k), |(i, j)| regression.covariance[(i, j)] / (scales[i] * scales[j]));
    let location = |i: usize| regression.coefficients.get((design.lags.ncols(), i)).copied().unwrap_or(0.0);
    let coefficients = (0..problem.coefficient_count())
        .map(|c| design.position(c))
        .map(|at| regression.coefficients[(at.regressor, at.equation)]);
    let margins = (0..k).flat_map(|i| [location(i), scales[i]]);
    let standard: Vec<f64> =
        coefficients.chain(margins).chain(pairs(k).map(|pair| correlation[pair])).chain(df).list();

    let mut summary = problem.summary(method, &standard, Some(log_likelihood(&regression, df)));
    summary.set_stop(stop, cycles);
    let (lower, upper) = Parameter::df(1.0).bounds();
    let bound = df.filter(|&df| df == lower || df == upper);
    summary.warnings.extend(bound.map(|value| Warning::OnBound { parameter: "df".into(), value }));
    if collapsed {
        summary.warn(Warning::CollapsedScale);
    } else {
        let information = ExpectedInformation {
            n: design.terms.len() as f64,
            df,
            free_df: bound.is_none(),
            scales,
            correlation,
        };
        summary.set_uncertainty(Some(information.uncertainty(problem, &standard, inverse)));
    }
    problem.assemble(summary)
}
