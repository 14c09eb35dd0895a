//! Several series side by side.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};

use super::series::{UNBOUNDED, broken_rule, check_bounds};
use super::{Labels, Regressors, Terms};
use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;

/// Several series, with a row for each time and NaN for each gap. Cloning is cheap.
///
/// Matrices, their views and slices of arrays convert into this. Nested `Vec`s may be ragged, so they
/// go through [`Rows::from_nested`].
#[derive(Clone, Debug)]
pub struct Rows {
    values: Arc<Array2<f64>>,
    pub(crate) bounds: (f64, f64),
    pub(crate) terms: Option<Terms>,
    names: Arc<Vec<String>>,
    pub(crate) regressors: Arc<Regressors>,
}

impl Rows {
    /// From one `Vec` or slice for each time.
    ///
    /// # Errors
    /// If a row is not as long as the first.
    pub fn from_nested(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let width = rows.first().map_or(0, |row| row.as_ref().len());
        if let Some(t) = rows.iter().position(|row| row.as_ref().len() != width) {
            require::size(&format!("values in row {t}"), width, rows[t].as_ref().len())?;
        }
        Ok(Array2::from_shape_fn((rows.len(), width), |(t, i)| rows[t].as_ref()[i]).into())
    }

    /// Names the series, in the order of their columns. Estimates, tables, forecasts and errors then use the names.
    /// A fit refuses names that are too few, too many, empty or repeated.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let rows = Rows::from(datasets::WEST_GERMANY).names(["investment", "income", "consumption"]);
    /// let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(1), rows)?;
    /// assert_eq!(fit.estimate("ar1[1,2]")?.name(), "ar1[investment,income]");
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: Arc::new(names.into_iter().map(Into::into).list()), ..self }
    }

    /// Adds outside variables `x`, with a row for each time, to every equation: `y[t] = Σ A_l y[t−l] + B x[t] + e[t]`.
    /// The effect of `price` on the second series is `price[2]`.
    ///
    /// That is `exog` in statsmodels' `VAR`, and `exogen` in R's `vars`. The lags carry an effect on to later rows, which
    /// those of a [`Series`](super::Series::regressors) do not.
    #[must_use]
    pub fn regressors(self, regressors: impl Into<Regressors>) -> Self {
        Self { regressors: Arc::new(regressors.into()), ..self }
    }

    /// States that no series can go below `bound`, as [`Series::lower_bound`](super::Series::lower_bound) does.
    #[must_use]
    pub fn lower_bound(self, bound: f64) -> Self {
        Self { bounds: (bound, self.bounds.1), ..self }
    }

    /// States that no series can go above `bound`.
    #[must_use]
    pub fn upper_bound(self, bound: f64) -> Self {
        Self { bounds: (self.bounds.0, bound), ..self }
    }

    /// Counts just these rows in the likelihood, as [`Series::terms`](super::Series::terms) does.
    #[must_use]
    pub fn terms(self, terms: impl Into<Terms>) -> Self {
        Self { terms: Some(terms.into()), ..self }
    }

    /// The values.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    pub(crate) fn with_values(&self, values: Array2<f64>) -> Self {
        Self { values: Self::from(values).values, ..self.clone() }
    }

    pub(crate) fn labels(&self) -> Labels {
        Labels { series: self.names.to_vec(), regressors: self.regressors.names.clone() }
    }

    /// The rows at `times`, with their names and regressors.
    pub(crate) fn window(&self, times: Range<usize>) -> Self {
        let values = self.values.slice_axis(Axis(0), times.clone().into());
        Self { names: self.names.clone(), ..Self::from(values).regressors(self.regressors.rows(times)) }
    }

    /// The rows at `times`, one after another.
    pub(crate) fn flat(&self, times: Range<usize>) -> &[f64] {
        &self.values.as_slice().unwrap_or_default()
            [times.start * self.values.ncols()..times.end * self.values.ncols()]
    }

    pub(crate) fn check(&self) -> Result<()> {
        limits::check("the number of series", self.values.ncols(), limits::DIMENSION)?;
        limits::check("the number of values", self.values.len(), limits::VALUES)?;
        check_bounds(self.bounds)?;
        require::values("a VAR", 1, self.values.len())?;
        let labels = self.labels();
        labels.check(self.values.ncols())?;
        self.regressors.check(self.values.nrows())?;
        let broken = self.flat(0..self.values.nrows()).iter().enumerate().find_map(|(at, &y)| {
            let (rule, width) = (broken_rule(y, self.bounds)?, self.values.ncols());
            Some(Error::value(labels.describe(at % width), at / width, y, rule))
        });
        broken.map_or(Ok(()), Err)
    }
}

impl From<Array2<f64>> for Rows {
    fn from(values: Array2<f64>) -> Self {
        let values =
            if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
        Self {
            values: Arc::new(values),
            bounds: UNBOUNDED,
            terms: None,
            names: Arc::default(),
            regressors: Arc::default(),
        }
    }
}

impl From<ArrayView2<'_, f64>> for Rows {
    fn from(values: ArrayView2<'_, f64>) -> Self {
        values.to_owned().into()
    }
}

impl From<&Array2<f64>> for Rows {
    fn from(values: &Array2<f64>) -> Self {
        values.view().into()
    }
}

impl<const K: usize> From<&[[f64; K]]> for Rows {
    fn from(rows: &[[f64; K]]) -> Self {
        ndarray::aview2(rows).into()
    }
}

impl From<&Rows> for Rows {
    fn from(rows: &Rows) -> Self {
        rows.clone()
    }
}
