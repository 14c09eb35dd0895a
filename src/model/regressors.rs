//! Outside variables.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use crate::error::{Error, Result, require};
use crate::limits;

/// The name of the regressor that holds a seasonal shape.
pub(crate) const SHAPE: &str = "seasonal_shape";

/// Named columns of outside variables, with one row for each time.
///
/// A matrix converts into this, with its columns named `x1`, `x2` and so on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Regressors {
    pub(crate) names: Vec<String>,
    pub(crate) columns: Vec<Vec<f64>>,
    /// The effective degrees of freedom of the columns that were estimated from the series itself.
    pub(crate) effective_df: usize,
}

impl Regressors {
    /// No columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column. Its coefficient takes its name.
    #[must_use]
    pub fn column(mut self, name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        self.names.push(name.into());
        self.columns.push(values.into_iter().collect());
        self
    }

    /// Adds the columns of `other`.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.names.extend(other.names);
        self.columns.extend(other.columns);
        self.effective_df += other.effective_df;
        self
    }

    /// Requires `rows` finite values in each column.
    pub(crate) fn check(&self, rows: usize) -> Result<()> {
        for (name, column) in self.names.iter().zip(&self.columns) {
            require::size(&format!("values of regressor {name}"), rows, column.len())?;
            if let Some(t) = column.iter().position(|x| !(x.abs() <= super::series::LARGEST)) {
                let rule = "a regressor must be known and finite at every time, gaps in the series included";
                return Err(Error::value(format!("regressor {name}"), t, column[t], rule));
            }
        }
        Ok(())
    }

    /// Requires the columns that a model was fitted with, in the same order.
    pub(crate) fn check_against(&self, names: &[String], rows: usize) -> Result<()> {
        if let Some(missing) = (0..names.len()).find(|&i| self.names.get(i) != Some(&names[i])) {
            let hint = match self.names.get(missing) {
                Some(given) => format!(" (where {given} was given)"),
                None if self.names.is_empty() => " (see `Horizon::regressors` and `update_with`)".into(),
                None => String::new(),
            };
            let what = format!("values of regressor {}, as column {missing}{hint}", names[missing]);
            return Err(Error::Mismatch { what, expected: rows, got: 0 });
        }
        require::size("number of regressors", names.len(), self.names.len())?;
        self.check(rows)
    }

    /// The columns that `keep` picks, by their names and values.
    pub(crate) fn retained(self, keep: impl Fn(&String, &[f64]) -> bool) -> Self {
        let kept = self.names.into_iter().zip(self.columns).filter(|(name, column)| keep(name, column));
        let (names, columns): (Vec<_>, _) = kept.unzip();
        let effective_df = if names.iter().any(|name| name == SHAPE) { self.effective_df } else { 0 };
        Self { names, columns, effective_df }
    }

    pub(crate) fn row(&self, t: usize) -> impl Iterator<Item = f64> {
        self.columns.iter().map(move |column| column[t])
    }

    pub(crate) fn rows(&self, range: Range<usize>) -> Self {
        Self {
            names: self.names.clone(),
            columns: self.columns.iter().map(|column| column[range.clone()].to_vec()).collect(),
            effective_df: self.effective_df,
        }
    }
}

impl From<ArrayView2<'_, f64>> for Regressors {
    fn from(matrix: ArrayView2<'_, f64>) -> Self {
        let columns = matrix.columns().into_iter().zip(1..);
        columns.fold(Self::new(), |all, (column, i)| all.column(format!("x{i}"), column.iter().copied()))
    }
}

impl From<&Array2<f64>> for Regressors {
    fn from(matrix: &Array2<f64>) -> Self {
        matrix.view().into()
    }
}

/// Sines and cosines of the first `harmonics` multiples of a season, at the given `times`.
///
/// They describe a fixed seasonal shape with few coefficients, and `period` need not be whole. The
/// sine at half the period is left out, since it is always 0. For a forecast, carry `times` on.
///
/// ```
/// use skewcast::model::fourier;
/// use skewcast::prelude::*;
///
/// let sales = Series::from(datasets::AIR_PASSENGERS).regressors(fourier(12.0, 2, 0..144)?);
/// let model = Arma::new(1, 0).differences(1).transform(Transform::LOG);
/// let fit = MaximumLikelihood::new().fit::<Normal>(&model, sales)?;
/// let year = fit.forecast(Horizon::new(12).regressors(fourier(12.0, 2, 144..156)?))?;
/// assert!(year.step(7)?.median() > 1.2 * year.step(11)?.median());
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// If `period` is below 2, or `harmonics` is above half of it.
pub fn fourier(period: f64, harmonics: usize, times: Range<usize>) -> Result<Regressors> {
    require::that(period >= 2.0 && period.is_finite(), "period", period, "at least 2 and finite")?;
    require::that(
        harmonics as f64 <= period / 2.0,
        "harmonics",
        harmonics as f64,
        "at most half the period",
    )?;
    limits::check("the number of coefficients", harmonics.saturating_mul(2), limits::COEFFICIENTS)?;
    limits::check("the number of values", times.len().saturating_mul(2 * harmonics), limits::VALUES)?;
    let mut columns = Regressors::new();
    for k in 1..=harmonics {
        let angles = || times.clone().map(|t| TAU * (k as f64 * (t as f64 % period) / period).fract());
        columns = columns.column(format!("cos{k}_{period}"), angles().map(f64::cos));
        if 2.0 * (k as f64) < period {
            columns = columns.column(format!("sin{k}_{period}"), angles().map(f64::sin));
        }
    }
    Ok(columns)
}
