//! Which shocks make up the error of a VAR's forecast.

use std::fmt;

use ndarray::{Array2, Array3, ArrayView3, Axis};

use super::VarFit;
use super::impulse_responses::finite;
use crate::error::Result;
use crate::innovation::Multivariate;
use crate::print::Table;
use crate::warning::Warning;

/// Each shock's share in the variance of a forecast's error, from [`VarFit::variance_decomposition`]. `Display` prints a
/// table for each series.
#[derive(Clone, Debug)]
pub struct VarianceDecomposition {
    shares: Array3<f64>,
    names: Vec<String>,
    warnings: Vec<Warning>,
}

impl<F: Multivariate> VarFit<F> {
    /// The forecast error variance decomposition, for forecasts of 1 to `steps` steps. With `Θ` the
    /// [`impulse_responses`](Self::impulse_responses), whose shocks depend on the order of the series,
    ///
    /// ```text
    /// share[h, i, j] = (Θ[0,i,j]² + … + Θ[h,i,j]²) / (the same, summed over all shocks j)
    /// ```
    ///
    /// This is `fevd(steps).decomp` in statsmodels, which has the series first and the step second.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let noise = MultivariateNormal::new(&[0.0, 0.0], &[1.0, 3.0], &[0.6])?;
    /// let rows = Var::new(1).process(&[0.5, 0.1, 0.2, 0.3])?.simulate(&noise, 2000, 100, &mut seeded(1))?;
    /// let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(1), &rows)?;
    /// // One step ahead, the first shock's share in the second series is the squared correlation.
    /// assert!((fit.variance_decomposition(4)?.shares()[(0, 1, 0)] - 0.36).abs() < 0.05);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`impulse_responses`](Self::impulse_responses) does.
    pub fn variance_decomposition(&self, steps: usize) -> Result<VarianceDecomposition> {
        Ok(VarianceDecomposition {
            shares: finite(shares(self.finite_responses(steps)?), "the variance decomposition")?,
            names: self.names(),
            warnings: self.summary.warnings.clone(),
        })
    }
}

fn shares(mut responses: Array3<f64>) -> Array3<f64> {
    let (_, k, _) = responses.dim();
    // Roots of the sums of squares, which overflow only when the responses do.
    let mut norms = Array2::<f64>::zeros((k, k));
    for mut step in responses.axis_iter_mut(Axis(0)) {
        norms.zip_mut_with(&step, |norm, response| *norm = norm.hypot(*response));
        for (mut shares, of_series) in step.rows_mut().into_iter().zip(norms.rows()) {
            let total = of_series.fold(0.0, |total: f64, norm| total.hypot(*norm));
            shares.zip_mut_with(&of_series, |share, norm| *share = (norm / total).powi(2));
        }
    }
    responses
}

impl VarianceDecomposition {
    /// Entry `(h, i, j)` is the share of shock `j` in series `i`, for a forecast of `h + 1` steps. The shares of all
    /// shocks sum to 1.
    pub fn shares(&self) -> ArrayView3<'_, f64> {
        self.shares.view()
    }

    /// The name of each series, and so of its shock.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The fit's warnings, which hold for this too.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// A table for each series, with a column of percentages for each shock; then the warnings. A precision, as in `{:.3}`,
/// sets the decimals.
impl fmt::Display for VarianceDecomposition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = f.precision().unwrap_or(1);
        for (series, (shares, name)) in self.shares.axis_iter(Axis(1)).zip(&self.names).enumerate() {
            let mut table =
                Table::default().numbers("step", (1..=shares.nrows()).map(|step| step.to_string()));
            for (shares, shock) in shares.columns().into_iter().zip(&self.names) {
                table =
                    table.numbers(shock, shares.iter().map(|share| format!("{:.decimals$}%", 100.0 * share)));
            }
            write!(
                f,
                "{}forecast variance of {name}, by shock\n{table}",
                if series == 0 { "" } else { "\n\n" }
            )?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
