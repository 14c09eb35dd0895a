//! The covariance of the estimates of a normal or t VAR, from the expected information (Lange, Little and Taylor).
//!
//! There are `n` rows of `k` series. The scale matrix `Σ` has scales `σ` and correlations `R`, and `S[i,j]` is the
//! error in `Σ[i,j]` over `σ[i] σ[j]`. The coefficients `B` are uncorrelated with `S` and `df`.
//!
//! ```text
//! κ                       = (df + k + 2) / (df + k),  or 1 for the normal
//! Cov(B[u,i], B[v,j])     = κ Σ[i,j] (XᵀX)⁻¹[u,v]
//! n Cov(S[i,j], S[u,v])   = κ (R[i,u] R[j,v] + R[i,v] R[j,u]) + (n Var(s) − 2κ/k) R[i,j] R[u,v]
//! Cov(S[i,j], df)         = R[i,j] Cov(s, df)
//! ```
//!
//! `s` is the logarithm of a factor common to all of `Σ`.

use ndarray::Array2;

use super::Problem;
use crate::fit::Uncertainty;
use crate::innovation::pairs;
use crate::list::List;
use crate::numeric::special::polygammas;

pub(super) struct ExpectedInformation {
    pub n: f64,
    /// `None` for the normal.
    pub df: Option<f64>,
    /// False if `df` is on a bound.
    pub free_df: bool,
    pub scales: Vec<f64>,
    pub correlation: Array2<f64>,
}

/// The error of an estimate, as a linear function of errors whose covariance is known.
enum Linearised {
    /// An entry of `B`. The regressor after the lags is the intercept.
    Coefficient {
        equation: usize,
        regressor: usize,
    },
    ScaleMatrix(Vec<Term>),
    Df,
}

/// `weight · S[i,j]`.
struct Term {
    weight: f64,
    i: usize,
    j: usize,
}

/// `κ`, and `n` times the covariance of `s` and `df`.
struct TailFactors {
    inflation: f64,
    size_variance: f64,
    size_df_covariance: f64,
    df_variance: f64,
}

impl ExpectedInformation {
    /// Inverts one row's information in `s` and `df`, which is `[[a, b], [b, c]]`.
    ///
    /// ```text
    /// a = k df / (2 (df + k + 2))
    /// b = −k / ((df + k) (df + k + 2))
    /// c = (ψ′(df/2) − ψ′((df + k)/2)) / 4 − k (df + k + 4) / (2 df (df + k) (df + k + 2))
    /// ```
    fn tail_factors(&self) -> TailFactors {
        let k = self.scales.len() as f64;
        let with_fixed_df = |inflation: f64, size_variance: f64| TailFactors {
            inflation,
            size_variance,
            size_df_covariance: 0.0,
            df_variance: 0.0,
        };
        let Some(df) = self.df else { return with_fixed_df(1.0, 2.0 / k) };
        let df_k = df + k;
        let df_k_2 = df + k + 2.0;
        let a = 0.5 * k * df / df_k_2;
        let b = -k / (df_k * df_k_2);
        let c = 0.25 * (polygammas(0.5 * df)[1] - polygammas(0.5 * df_k)[1])
            - 0.5 * k * (df_k + 4.0) / (df * df_k * df_k_2);
        let determinant = a * c - b * b;
        let inflation = df_k_2 / df_k;
        if self.free_df && determinant > 0.0 {
            TailFactors {
                inflation,
                size_variance: c / determinant,
                size_df_covariance: -b / determinant,
                df_variance: a / determinant,
            }
        } else {
            with_fixed_df(inflation, 1.0 / a)
        }
    }

    /// In the order of the estimates.
    ///
    /// ```text
    /// δσ[i]   = σ[i] S[i,i] / 2
    /// δR[i,j] = S[i,j] − R[i,j] (S[i,i] + S[j,j]) / 2
    /// ```
    fn linearised_estimates(&self, problem: &Problem) -> Vec<Linearised> {
        let design = &problem.design;
        let k = self.scales.len();
        let mut estimates: Vec<Linearised> = (0..problem.coefficient_count())
            .map(|c| design.position(c))
            .map(|at| Linearised::Coefficient { equation: at.equation, regressor: at.regressor })
            .list();
        for i in 0..k {
            estimates.push(Linearised::Coefficient { equation: i, regressor: design.lags.ncols() });
            estimates.push(Linearised::ScaleMatrix(vec![Term { weight: 0.5 * self.scales[i], i, j: i }]));
        }
        for (i, j) in pairs(k) {
            let weight = -0.5 * self.correlation[(i, j)];
            let terms = vec![Term { weight: 1.0, i, j }, Term { weight, i, j: i }, Term { weight, i: j, j }];
            estimates.push(Linearised::ScaleMatrix(terms));
        }
        estimates.push(Linearised::Df);
        estimates
    }

    /// `inverse` is `(XᵀX)⁻¹`, and `standard` holds the estimates in standard units.
    pub(super) fn uncertainty(
        self,
        problem: &Problem,
        standard: &[f64],
        inverse: Array2<f64>,
    ) -> Uncertainty {
        let lagged = problem.design.lags.ncols();
        // The last row and column are for the intercept at the origin, and not at the centre.
        let offsets = problem.design.offsets();
        let to_origin = Array2::from_shape_fn((lagged + 1, inverse.nrows()), |(a, b)| {
            if a == lagged && b < lagged { -offsets[b] } else { f64::from(a == b) }
        });
        let inverse = to_origin.dot(&inverse).dot(&to_origin.t());

        let estimates = self.linearised_estimates(problem);
        let TailFactors { inflation, size_variance, size_df_covariance, df_variance } = self.tail_factors();
        let Self { n, scales, correlation: r, .. } = self;
        let k = scales.len() as f64;
        let covariance = move |a: usize, b: usize| match (&estimates[a], &estimates[b]) {
            (
                &Linearised::Coefficient { equation: i, regressor: u },
                &Linearised::Coefficient { equation: j, regressor: v },
            ) => inflation * scales[i] * r[(i, j)] * scales[j] * inverse[(u, v)],
            (Linearised::ScaleMatrix(first), Linearised::ScaleMatrix(second)) => {
                let entry = |i, j, u, v| {
                    inflation * (r[(i, u)] * r[(j, v)] + r[(i, v)] * r[(j, u)])
                        + (size_variance - 2.0 * inflation / k) * r[(i, j)] * r[(u, v)]
                };
                let products = first.iter().flat_map(|x| {
                    second.iter().map(move |y| x.weight * y.weight * entry(x.i, x.j, y.i, y.j))
                });
                products.sum::<f64>() / n
            }
            (Linearised::ScaleMatrix(terms), Linearised::Df)
            | (Linearised::Df, Linearised::ScaleMatrix(terms)) => {
                terms.iter().map(|term| term.weight * r[(term.i, term.j)]).sum::<f64>() * size_df_covariance
                    / n
            }
            (Linearised::Df, Linearised::Df) => df_variance / n,
            _ => 0.0,
        };
        Uncertainty::from_fn("expected information", &problem.unit_factors(standard), covariance)
    }
}
