//! What each row adds to the error of a shock's size under GARCH.
//!
//! That size is the residuals' standard deviation `σ`, which the fit's covariance leaves out. With `x = u / σ`, its
//! conditional variance `q` and the persistence `φ`, a surprise in `x²` moves the `m` variances that follow it too:
//!
//! ```text
//! δ ln σ = Σ ψ[t] / 2n,    ψ = x² − q + (news(x) − E news) (1 + φ + … + φ^(m−1))
//! ```
//!
//! The `ψ` are uncorrelated in time, so sums of their products give the errors and their correlations.

use crate::error::Result;
use crate::fit::vector::follow_scale;
use crate::forecast::VarPredictor;
use crate::innovation::Parameter;
use crate::list::List;
use crate::model::{Rows, Terms};
use crate::numeric::reduce::{dot, mean};

/// The share of each term in an estimate's error.
pub(super) struct Influence(Vec<f64>);

impl Influence {
    fn centred(terms: &[f64]) -> Self {
        let (centre, n) = (mean(terms), terms.len() as f64);
        Self(terms.iter().map(|term| (term - centre) / n).list())
    }

    pub(super) fn standard_error(&self) -> f64 {
        dot(&self.0, &self.0).sqrt()
    }

    pub(super) fn correlation(&self, other: &Self) -> f64 {
        dot(&self.0, &other.0) / (self.standard_error() * other.standard_error()).max(f64::MIN_POSITIVE)
    }
}

/// One series at each term.
#[derive(Clone, Default)]
struct Column {
    /// `ψ / 2`.
    halves: Vec<f64>,
    /// `z = x / √q`.
    standardised: Vec<f64>,
}

/// The residuals of a VAR with a changing scale.
#[derive(Default)]
pub(super) struct ScaledResiduals(Vec<Column>);

impl ScaledResiduals {
    pub(super) fn new(predictor: &VarPredictor, rows: &Rows, terms: &Terms) -> Result<Self> {
        let innovations = predictor.process.innovations(rows)?;
        let mut columns = vec![Column::default(); innovations.ncols()];
        let (mut coming, mut left) = (terms.iter().peekable(), terms.iter().count() as f64);
        follow_scale(predictor, &innovations, &mut |t, scaling, deviations| {
            if coming.next_if_eq(&t).is_none() {
                return;
            }
            left -= 1.0;
            for ((column, series), u) in columns.iter_mut().zip(&scaling.series).zip(deviations) {
                let (x, q) = (u / series.reference, series.conditional_variance);
                let later = series.garch.map_or(0.0, |garch| {
                    let phi = garch.garch_persistence();
                    let memory = if phi < 1.0 { (1.0 - phi.powf(left)) / (1.0 - phi) } else { left };
                    (garch.news_impact(x, q) - garch.mean_alpha() * q) * memory
                });
                column.halves.push(0.5 * (x * x - q + later));
                column.standardised.push(x / q.sqrt());
            }
        })?;
        Ok(Self(columns))
    }

    /// On `ln σ` of series `i`.
    pub(super) fn on_deviation(&self, i: usize) -> Influence {
        Influence::centred(&self.0[i].halves)
    }

    /// On a `parameter` that is `correlation[i,j]`, taken as that on the sample's: `z_i z_j − r (z_i² + z_j²) / 2`.
    pub(super) fn on_correlation(&self, parameter: &Parameter) -> Option<Influence> {
        let (i, j) = parameter.name().strip_prefix("correlation[")?.strip_suffix(']')?.split_once(',')?;
        let column = |number: &str| self.0.get(number.parse::<usize>().ok()?.checked_sub(1)?);
        let (first, second) = (&column(i)?.standardised, &column(j)?.standardised);
        let r = dot(first, second) / (dot(first, first) * dot(second, second)).sqrt();
        let terms = first.iter().zip(second).map(|(a, b)| a * b - 0.5 * r * (a * a + b * b));
        Some(Influence::centred(&terms.list()))
    }
}
