//! The normal VAR by least squares, and the t by EM.
//!
//! Errors come from the expected information, which for these two has a closed form: a Kronecker
//! product for the coefficients, and a function of the correlations for the rest.

use ndarray::{Array1, Array2, ArrayView2, Axis, Slice, concatenate};

use super::{Design, Problem};
use crate::error::{Error, Result};
use crate::fit::{Stop, Uncertainty, VarFit};
use crate::innovation::{AnyMultivariate, MultivariateT, Parameter, pairs};
use crate::numeric::linalg::{self, Cholesky};
use crate::numeric::root;
use crate::numeric::special::{LN_SQRT_2PI, ln_gamma_half_ratio, polygammas};
use crate::warning::Warning;
use crate::watch;

/// The products that are taken between two looks at the [`Watch`](crate::Watch), and the most regressors whose matrix is
/// inverted at one go.
const STRETCH: usize = 1 << 28;
const WHOLE: usize = 600;

/// A weighted regression of every series on the lags and, last, a constant.
pub(crate) struct Regression {
    /// A column for each equation.
    pub coefficients: Array2<f64>,
    /// The inverse of the regressors' cross-products.
    pub inverse: Array2<f64>,
    pub residuals: Array2<f64>,
    /// The residuals' cross-products over the sum of the weights.
    pub covariance: Array2<f64>,
    factor: Cholesky,
}

impl Regression {
    pub(crate) fn regressors(design: &Design, constant: bool) -> Array2<f64> {
        let ones = Array2::ones((design.lags.nrows(), usize::from(constant)));
        concatenate![Axis(1), design.lags, ones]
    }

    pub(crate) fn new(
        design: &Design,
        regressors: ArrayView2<'_, f64>,
        weights: Option<&Array1<f64>>,
    ) -> Result<Self> {
        let (k, m) = (design.dimension(), regressors.ncols());
        let (mut gram, mut cross) = (Array2::<f64>::zeros((m, m)), Array2::<f64>::zeros((m, k)));
        let stretch = (STRETCH / (m * m).max(1)).max(256);
        for start in (0..regressors.nrows()).step_by(stretch) {
            watch::check()?;
            let rows = Slice::from(start..regressors.nrows().min(start + stretch));
            let own = regressors.slice_axis(Axis(0), rows);
            let weighted =
                weights.map(|weights| &own * &weights.slice_axis(Axis(0), rows).insert_axis(Axis(1)));
            let weighted = weighted.as_ref().map_or(own, |weighted| weighted.view());
            gram += &weighted.t().dot(&own);
            cross += &weighted.t().dot(&design.targets.slice_axis(Axis(0), rows));
        }
        // The constant goes first here, so that it is never the column that is blamed.
        let lagged = design.lags.ncols();
        let original = |i: usize| (i + lagged) % m;
        let collinear = |i: usize| Error::Collinear {
            what: format!("column {} at lag {}", original(i) % k, original(i) / k + 1),
        };
        let factor =
            Cholesky::of_gram(m, 1e-12, |i, j| gram[(original(i), original(j))]).map_err(collinear)?;
        let mut inverse = Array2::zeros((m, m));
        if m > WHOLE {
            for i in 0..m {
                watch::check()?;
                let column = factor.solve((0..m).map(|j| f64::from(i == j)).collect());
                column
                    .into_iter()
                    .enumerate()
                    .for_each(|(j, entry)| inverse[(original(i), original(j))] = entry);
            }
        } else {
            let singular = || Error::numerical("the regression", "its matrix is singular");
            inverse = linalg::solve(gram.view(), Array2::eye(m).view()).ok_or_else(singular)?;
        }
        let coefficients = inverse.dot(&cross);
        let residuals = &design.targets - regressors.dot(&coefficients);
        let total = weights.map_or(residuals.nrows() as f64, |weights| weights.sum());
        let weighted = weights.map(|weights| &residuals * &weights.view().insert_axis(Axis(1)));
        let covariance = weighted.as_ref().unwrap_or(&residuals).t().dot(&residuals) / total;
        let exact = (0..k).find(|&i| !(covariance[(i, i)] > 1e-20));
        let factor = exact.map_or_else(|| Cholesky::of_gram(k, 1e-10, |i, j| covariance[(i, j)]), Err);
        let factor = factor.map_err(|i| Error::Collinear { what: format!("column {i}") })?;
        Ok(Self { coefficients, inverse, residuals, covariance, factor })
    }

    /// Each row's squared Mahalanobis distance.
    fn distances(&self) -> Array1<f64> {
        let (k, precision) = (self.covariance.nrows(), self.factor.inverse());
        (self.residuals.dot(&Array2::from_shape_fn((k, k), |(i, j)| precision[i * k + j])) * &self.residuals)
            .sum_axis(Axis(1))
    }

    fn log_likelihood(&self, df: Option<f64>) -> f64 {
        let (n, k) = self.residuals.dim();
        let peak = -(n as f64) * (0.5 * self.factor.ln_determinant() + k as f64 * LN_SQRT_2PI);
        let Some(df) = df else { return peak - 0.5 * (n * k) as f64 };
        peak + n as f64 * MultivariateT::ln_excess(df, k)
            - 0.5 * (df + k as f64) * self.distances().iter().map(|d| (d / df).ln_1p()).sum::<f64>()
    }
}

/// The likeliest `df`, given the rows' distances.
fn likeliest_df(distances: &Array1<f64>, k: usize, near: f64) -> f64 {
    let (n, (lower, upper)) = (distances.len() as f64, Parameter::df(near).bounds());
    let falling = |ln_df: f64| {
        let df = ln_df.exp();
        let own: f64 = (0..k).map(|i| ln_gamma_half_ratio(0.5 * (df + i as f64))[1] - 1.0 / df).sum();
        distances.iter().map(|d| (d / df).ln_1p() - (df + k as f64) * d / (df * (df + d))).sum::<f64>()
            - n * own
    };
    match root::solve_rising(falling, near.ln(), 0.05, (lower.ln(), upper.ln()), 1e-10) {
        ln_df if ln_df <= lower.ln() => lower,
        ln_df if ln_df < upper.ln() => ln_df.exp(),
        _ => upper,
    }
}

pub(super) fn fit(problem: &Problem, method: &str) -> Result<VarFit<AnyMultivariate>> {
    let (design, k) = (&problem.design, problem.design.dimension());
    let regressors = Regression::regressors(design, !problem.var.zero_mean);
    let mut regression = Regression::new(design, regressors.view(), None)?;
    let (inverse, mut df) = (regression.inverse.clone(), problem.family.df().map(|_| 6.0));
    let (mut stop, mut cycles, mut collapsed) = (Stop::Direct, 0, false);
    // Dividing the covariance by the sum of the weights, and not by n, is Kent, Tyler and Vardi's
    // acceleration; it leaves the solution as it is.
    while let Some(current) = df.filter(|_| stop == Stop::Direct) {
        let before = regression.log_likelihood(df);
        let weights = regression.distances().mapv(|d| (current + k as f64) / (current + d));
        let Ok(next) = Regression::new(design, regressors.view(), Some(&weights)) else {
            (stop, collapsed) = (Stop::Stalled, true);
            break;
        };
        (df, regression, cycles) = (Some(likeliest_df(&next.distances(), k, current)), next, cycles + 1);
        if cycles > 1 && regression.log_likelihood(df) - before < 1e-9 {
            stop = Stop::Converged;
        } else if cycles == 2000 {
            stop = Stop::IterationLimit;
        }
    }
    watch::check()?;
    let scales: Vec<f64> = regression.covariance.diag().iter().map(|variance| variance.sqrt()).collect();
    let correlation =
        Array2::from_shape_fn((k, k), |(i, j)| regression.covariance[(i, j)] / (scales[i] * scales[j]));
    let location = |i: usize| regression.coefficients.get((design.lags.ncols(), i)).copied().unwrap_or(0.0);
    let coefficients = (0..problem.coefficient_count())
        .map(|c| design.place(c))
        .map(|(i, j)| regression.coefficients[(j, i)]);
    let margins = (0..k).flat_map(|i| [location(i), scales[i]]);
    let standard: Vec<f64> =
        coefficients.chain(margins).chain(pairs(k).map(|pair| correlation[pair])).chain(df).collect();

    let mut summary = problem.summary(method, &standard, Some(regression.log_likelihood(df)));
    summary.set_stop(stop, cycles);
    let (lower, upper) = Parameter::df(1.0).bounds();
    let bound = df.filter(|&df| df == lower || df == upper);
    summary.warnings.extend(bound.map(|value| Warning::OnBound { parameter: "df".into(), value }));
    if collapsed {
        summary.warn(Warning::CollapsedScale);
    } else {
        let information =
            Information { n: design.terms.len() as f64, df, free_df: bound.is_none(), scales, correlation };
        summary.set_uncertainty(Some(information.uncertainty(problem, &standard, inverse)));
    }
    problem.assemble(summary)
}

struct Information {
    n: f64,
    df: Option<f64>,
    free_df: bool,
    scales: Vec<f64>,
    correlation: Array2<f64>,
}

/// An estimate as a linear function of those whose covariance is known.
enum Part {
    /// A combination of one equation's regression coefficients, by its column of an augmented inverse.
    Regression(usize, usize),
    /// A combination of the scale matrix's entries, each over its two scales.
    Spread(Vec<(f64, usize, usize)>),
    Df,
}

impl Information {
    fn uncertainty(self, problem: &Problem, standard: &[f64], inverse: Array2<f64>) -> Uncertainty {
        let (design, k, m) = (&problem.design, self.scales.len(), inverse.nrows());
        let lagged = design.lags.ncols();
        // The last row and column are for the intercept at the origin, and not at the centre.
        let offsets = design.offsets();
        let to_origin = Array2::from_shape_fn((lagged + 1, m), |(a, b)| {
            if a == lagged && b < lagged { -offsets[b] } else { f64::from(a == b) }
        });
        let inverse = to_origin.dot(&inverse).dot(&to_origin.t());
        let mut parts: Vec<Part> = (0..problem.coefficient_count())
            .map(|c| design.place(c))
            .map(|(i, j)| Part::Regression(i, j))
            .collect();
        parts.extend(
            (0..k).flat_map(|i| {
                [Part::Regression(i, lagged), Part::Spread(vec![(0.5 * self.scales[i], i, i)])]
            }),
        );
        let half = |pair: (usize, usize)| -0.5 * self.correlation[pair];
        parts.extend(
            pairs(k)
                .map(|(i, j)| Part::Spread(vec![(1.0, i, j), (half((i, j)), i, i), (half((i, j)), j, j)])),
        );
        parts.push(Part::Df);

        // Lange, Little and Taylor's information, in the logarithm of the matrix's overall size and in df.
        let dimension = k as f64;
        let (inflation, size, size_with_df, of_df) = self.df.map_or((1.0, 2.0 / dimension, 0.0, 0.0), |df| {
            let (sum, wider) = (df + dimension, df + dimension + 2.0);
            let (a, b) = (0.5 * dimension * df / wider, -dimension / (sum * wider));
            let c = 0.25 * (polygammas(0.5 * df)[1] - polygammas(0.5 * sum)[1])
                - 0.5 * dimension * (sum + 4.0) / (df * sum * wider);
            let determinant = a * c - b * b;
            if self.free_df && determinant > 0.0 {
                (wider / sum, c / determinant, -b / determinant, a / determinant)
            } else {
                (wider / sum, 1.0 / a, 0.0, 0.0)
            }
        });
        let Self { n, scales, correlation: r, .. } = self;
        let covariance = move |a: usize, b: usize| match (&parts[a], &parts[b]) {
            (&Part::Regression(i, u), &Part::Regression(j, v)) => {
                inflation * scales[i] * r[(i, j)] * scales[j] * inverse[(u, v)]
            }
            (Part::Spread(first), Part::Spread(second)) => {
                let entry = |i, j, u, v| {
                    inflation * (r[(i, u)] * r[(j, v)] + r[(i, v)] * r[(j, u)])
                        + (size - 2.0 * inflation / dimension) * r[(i, j)] * r[(u, v)]
                };
                first
                    .iter()
                    .flat_map(|&(x, i, j)| second.iter().map(move |&(y, u, v)| x * y * entry(i, j, u, v)))
                    .sum::<f64>()
                    / n
            }
            (Part::Spread(terms), Part::Df) | (Part::Df, Part::Spread(terms)) => {
                terms.iter().map(|&(x, i, j)| x * r[(i, j)]).sum::<f64>() * size_with_df / n
            }
            (Part::Df, Part::Df) => of_df / n,
            _ => 0.0,
        };
        Uncertainty::from_fn("expected information", &problem.units(standard), covariance)
    }
}
