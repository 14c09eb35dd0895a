//! Forecasts of the regressors by the model's dynamics, for parameter uncertainty.
//!
//! An error in a slope acts on a forecast only through the part of the regressor `x` that the model's
//! filter would not have forecast. That filter is approximated by
//!
//! ```text
//! (1 − ρB) · Δ(B) · x[t] = intercept
//! ```
//!
//! where `Δ` are the model's differences, and `ρ` carries a lasting shift as far in one step as all its ARMA terms do.

use crate::innovation::finite;
use crate::model::polynomial::Polynomial;
use crate::model::{Process, Series};
use crate::numeric::reduce;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RegressorForecasts {
    /// `(1 − ρB) · Δ(B)`.
    filter: Polynomial,
    /// One for each regressor.
    pub intercepts: Vec<f64>,
    /// The latest rows laid end to end, oldest first, with the row at a gap replaced by its forecast.
    pub rows: Vec<f64>,
}

impl RegressorForecasts {
    /// How many rows it keeps.
    pub(crate) fn depth(process: &Process) -> usize {
        process.equation.differenced() + 1
    }

    pub(crate) fn new(process: &Process, intercepts: Vec<f64>, rows: Vec<f64>) -> Self {
        let ar = Polynomial(vec![(1, -persistence(process))]);
        Self { filter: ar.times(&Polynomial::differences(&process.equation.differences)), intercepts, rows }
    }

    /// At the end of `series`.
    pub(crate) fn read(process: &Process, series: &Series) -> Self {
        let regressors = &series.regressors;
        let n = series.values().len();
        let depth = Self::depth(process);
        if regressors.names.is_empty() {
            return Self::default();
        }
        let differences = Polynomial::<f64>::differences(&process.equation.differences);
        let intercept = |column: &Vec<f64>| {
            let lagged_mean = |lag: usize| {
                reduce::mean(&column[(depth - 1).min(n - 1).saturating_sub(lag)..n - lag.min(n - 1)])
            };
            let differenced_mean =
                differences.0.iter().fold(lagged_mean(0), |sum, &(lag, c)| sum + c * lagged_mean(lag));
            finite(differenced_mean * (1.0 - persistence(process)))
                .filter(|_| !process.equation.zero_mean)
                .unwrap_or(0.0)
        };
        // Up to the last value, rows at gaps count as seen.
        let end = series.observed().end;
        let rows = (0..depth).flat_map(|i| regressors.row((end + i).saturating_sub(depth))).collect();
        let mut forecasts = Self::new(process, regressors.columns.iter().map(intercept).collect(), rows);
        (end..n).for_each(|_| forecasts.push(None));
        forecasts
    }

    /// Takes in a row, or at a gap its forecast.
    pub(super) fn push(&mut self, row: Option<&[f64]>) {
        let (k, end) = (self.intercepts.len(), self.rows.len());
        for j in 0..k {
            let lagged = self.filter.0.iter().map(|&(lag, c)| c * self.rows[end - lag * k + j]);
            // The oldest row is needed no more, and becomes the newest.
            self.rows[j] = row.map_or_else(
                || finite(self.intercepts[j] - lagged.sum::<f64>()).unwrap_or(0.0),
                |row| row[j],
            );
        }
        self.rows.rotate_left(k);
    }

    /// The forecasts of the next `steps` rows.
    pub(super) fn forecast(&self, steps: usize) -> Vec<Vec<f64>> {
        let mut ahead = self.clone();
        let next = |_| {
            ahead.push(None);
            ahead.rows[ahead.rows.len() - ahead.intercepts.len()..].to_vec()
        };
        (0..steps).map(next).collect()
    }
}

/// `ρ = 1 − φ(1) / θ(1)`, kept between 0 and 1.
fn persistence(process: &Process) -> f64 {
    finite(1.0 - process.ar.at_one() / process.ma.at_one()).map_or(0.0, |rho| rho.clamp(0.0, 1.0))
}
