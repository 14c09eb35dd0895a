//! The focused information criterion.

use ndarray::{Array2, ArrayView2};

use super::Criterion;
use crate::error::{Error, Result, require};
use crate::fit::{Autoregression, Fitted};
use crate::forecast::Horizon;
use crate::list::List;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{add_scaled, dot};

/// The focused information criterion: an estimate of the error in one mean forecast, some steps
/// ahead, for each order of an AR or a VAR. It needs no likelihood, so it ranks moment fits too.
///
/// With `P` the largest order and `m = n − P`, `FIC(p) = m (f_p − f_P)² + 2 σ²_P · g_pᵀ R_p⁻¹ g_p`.
/// Here `f_p` is the order's forecast, `R` the mean of `x xᵀ` for `x = (1, y[t−1], …, y[t−P])`, `g` the
/// gradient of `f_P` in the focus series' equation, and the subscript keeps the leading entries. This
/// corrects (17) of Zamani Mehreyan and Sayyareh (2023), which lacks the factor `m`. It aims at that
/// one forecast, and is not a consistent choice of order.
///
/// Fits may be on different sets of series, if the focus column is the same in all. Each set is scored
/// against its own largest order, so the ranking makes the paper's two choices at once.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = |p| MethodOfMoments::new().fit::<Gamma>(&Ar::new(p), datasets::LAKE_HURON);
/// let ranking = Fic::new(1).rank((0..=4).map(fit).collect::<Result<Vec<_>, _>>()?)?;
/// assert_eq!(ranking.best().description(), "AR(2) with gamma noise");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fic {
    horizon: usize,
    focus: usize,
}

impl Fic {
    /// For the forecast this many steps ahead, of the first series.
    pub fn new(horizon: usize) -> Self {
        Self { horizon, focus: 0 }
    }

    /// For the series in this column, counted from 0.
    #[must_use]
    pub fn focus(self, column: usize) -> Self {
        Self { focus: column, ..self }
    }

    fn refuse(&self, reason: impl Into<String>) -> Error {
        Error::NotComparable { criterion: self.name(), reason: reason.into() }
    }

    /// The regressors `(1, y[t−1], …, y[t−order])` for each step ahead, and the last step's forecast.
    fn run_ahead(
        &self,
        model: &Array2<f64>,
        values: ArrayView2<'_, f64>,
        order: usize,
    ) -> (Vec<Vec<f64>>, f64) {
        let mut x = regressors(values, values.nrows(), order);
        let (mut all, mut forecast) = (Vec::new(), f64::NAN);
        for _ in 0..self.horizon {
            let next: Vec<f64> =
                model.rows().into_iter().map(|row| row.iter().zip(&x).map(|(c, x)| c * x).sum()).list();
            forecast = next[self.focus];
            let shifted = [&[1.0], &next[..], &x[1..]].concat()[..x.len()].to_vec();
            all.push(std::mem::replace(&mut x, shifted));
        }
        (all, forecast)
    }

    /// What the orders on one set of series share.
    fn reference(&self, largest: &Autoregression, values: ArrayView2<'_, f64>) -> Result<Reference> {
        let ((n, k), size) = (values.dim(), largest.coefficients.ncols());
        let order = (size - 1) / k;
        let (ahead, forecast) = self.run_ahead(&largest.coefficients, values, order);
        if !forecast.is_finite() {
            return Err(self.refuse(format!("the last {order} values must have no gap")));
        }
        // A change in the equation acts at each step ahead as an innovation would.
        let (mut gradient, mut response) = (vec![0.0; size], vec![0.0; k + size]);
        response[self.focus] = 1.0;
        for x in ahead.iter().rev() {
            add_scaled(&mut gradient, response[self.focus], x);
            let rows = largest.coefficients.rows().into_iter();
            let next: Vec<f64> =
                rows.map(|row| row.iter().skip(1).zip(&response).map(|(c, x)| c * x).sum()).list();
            response = [&next[..], &response[..size]].concat();
        }
        // Centring the lags changes no score, since the constant comes first, and saves the digits.
        let rows: Vec<Vec<f64>> = (order..n)
            .map(|t| regressors(values, t, order))
            .filter(|x| x.iter().all(|x| x.is_finite()))
            .list();
        let centred =
            |x: &[f64]| (0..size).map(|i| if i == 0 { x[0] } else { x[i] - x[0] * ahead[0][i] }).list();
        let mut products = vec![0.0; size * size];
        for x in rows.iter().map(|x| centred(x)) {
            products
                .chunks_mut(size)
                .zip(&x)
                .for_each(|(row, &entry)| add_scaled(row, entry / rows.len() as f64, &x));
        }
        Ok(Reference {
            order,
            rows: rows.len() as f64,
            forecast,
            variance: largest.variances[self.focus],
            gradient: centred(&gradient),
            products,
        })
    }
}

struct Reference {
    order: usize,
    rows: f64,
    forecast: f64,
    variance: f64,
    gradient: Vec<f64>,
    products: Vec<f64>,
}

fn regressors(values: ArrayView2<'_, f64>, t: usize, order: usize) -> Vec<f64> {
    [1.0].into_iter().chain((1..=order).flat_map(|lag| values.row(t - lag).to_vec())).list()
}

fn same<'a>(a: impl IntoIterator<Item = &'a f64>, b: impl IntoIterator<Item = &'a f64>) -> bool {
    a.into_iter().map(|x| x.to_bits()).eq(b.into_iter().map(|x| x.to_bits()))
}

impl Criterion for Fic {
    fn name(&self) -> String {
        "FIC".into()
    }

    fn uses_likelihood(&self) -> bool {
        false
    }

    fn scores(&self, fits: &[&dyn Fitted]) -> Result<Vec<Option<f64>>> {
        Horizon::check(self.horizon)?;
        let mut candidates: Vec<(Autoregression, ArrayView2<'_, f64>)> = Vec::new();
        for fit in fits {
            let values =
                fit.data_values().ok_or_else(|| self.refuse("a loaded fit does not keep its data"))?;
            require::index("the focus column", self.focus, values.ncols())?;
            let plain = || {
                self.refuse(format!(
                    "it chooses among AR or VAR orders with a finite variance, and not {}",
                    fit.description()
                ))
            };
            candidates.push((fit.autoregression().ok_or_else(plain)?, values));
            if !same(values.column(self.focus), candidates[0].1.column(self.focus)) {
                return Err(
                    self.refuse(format!("{} has another series in the focus column", fit.description()))
                );
            }
        }
        let mut references: Vec<(ArrayView2<'_, f64>, Reference)> = Vec::new();
        let mut scores = Vec::new();
        for (model, values) in &candidates {
            let known = references.iter().position(|(other, _)| same(other, values));
            if known.is_none() {
                let set = candidates.iter().filter(|(_, other)| same(other, values)).map(|(model, _)| model);
                let largest = set.rev().max_by_key(|model| model.coefficients.ncols()).unwrap_or(model);
                references.push((*values, self.reference(largest, *values)?));
            }
            let reference = &references[known.unwrap_or(references.len() - 1)].1;
            let bias = self.run_ahead(&model.coefficients, *values, reference.order).1 - reference.forecast;
            let gradient = &reference.gradient[..model.coefficients.ncols()];
            let factor = Cholesky::from_fn(gradient.len(), |i, j| {
                reference.products[i * reference.gradient.len() + j]
            });
            scores.push(factor.map(|factor| {
                reference.rows * bias * bias
                    + 2.0 * reference.variance * dot(gradient, &factor.solve(gradient.to_vec()))
            }));
        }
        Ok(scores)
    }
}
