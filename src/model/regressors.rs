//! Outside variables.

use std::borrow::Cow;
use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::{Array2, ArrayView2};

use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;
use crate::numeric::order;

/// The name of the regressor that holds a seasonal shape.
pub(crate) const SHAPE: &str = "seasonal_shape";
/// The name of the one that holds a calendar's effects.
pub(crate) const CALENDAR: &str = "calendar";

/// Named columns of outside variables, with one row for each time.
///
/// A model finds its columns by name, in any order. A matrix converts into this, with its columns named `x1`, `x2` and so on.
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

    /// Adds a column from a slice of numbers, or of `bool`, for which `true` is 1.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let is_open = [true, true, false];
    /// assert_eq!(Regressors::new().slice("open", &is_open), Regressors::new().column("open", [1.0, 1.0, 0.0]));
    /// ```
    #[must_use]
    pub fn slice<T: Copy + Into<f64>>(self, name: impl Into<String>, values: &[T]) -> Self {
        self.column(name, values.iter().map(|&x| x.into()))
    }

    /// Adds the columns of `other`.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.names.extend(other.names);
        self.columns.extend(other.columns);
        self.effective_df += other.effective_df;
        self
    }

    /// Each column's name and values.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.names.iter().zip(&self.columns).map(|(name, column)| (name.as_str(), column.as_slice()))
    }

    pub(crate) fn check_lengths(&self, rows: usize) -> Result<()> {
        self.iter().try_for_each(|(name, column)| {
            require::size(&format!("values of regressor {name}"), rows, column.len())
        })
    }

    /// Requires `rows` finite values in each column.
    pub(crate) fn check(&self, rows: usize) -> Result<()> {
        self.check_lengths(rows)?;
        for (name, column) in self.iter() {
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

    /// With the columns of these `names` in that order, and any others after them.
    pub(crate) fn arranged(&self, names: &[String]) -> Cow<'_, Self> {
        if self.names == names {
            return Cow::Borrowed(self);
        }
        let place = |own: &String| names.iter().position(|name| name == own).unwrap_or(names.len()) as f64;
        let order = order::ranked(&self.names.iter().map(place).list());
        let (names, columns) =
            order.into_iter().map(|i| (self.names[i].clone(), self.columns[i].clone())).unzip();
        Cow::Owned(Self { names, columns, effective_df: self.effective_df })
    }

    /// The columns that `keep` picks, by their names and values.
    pub(crate) fn retained(self, keep: impl Fn(&String, &[f64]) -> bool) -> Self {
        let kept = self.names.into_iter().zip(self.columns).filter(|(name, column)| keep(name, column));
        let (names, columns): (Vec<_>, _) = kept.unzip();
        let effective_df = if names.iter().any(|name| name == SHAPE) { self.effective_df } else { 0 };
        Self { names, columns, effective_df }
    }

    pub(crate) fn named(&self, name: &str) -> Option<&[f64]> {
        self.iter().find(|column| column.0 == name).map(|column| column.1)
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

#[cfg(feature = "calendar")]
impl crate::calendar::Calendar {
    /// Columns for a model of your choice: `holiday` if there is a country, and one for each event. Each holds the share
    /// of a position's days that are such days. An event named `holiday` adds to the country's.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let weeks = Calendar::new("2024-12-16", "P1W")?.country("DE")?;
    /// assert_eq!(weeks.regressors(0..3)?, Regressors::new().column("holiday", [0.0, 2.0 / 7.0, 1.0 / 7.0]));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`dates`](Self::dates) and [`holidays`](Self::holidays).
    pub fn regressors(&self, positions: Range<usize>) -> Result<Regressors> {
        let (names, columns) = self.shares(positions)?.into_iter().unzip();
        Ok(Regressors { names, columns, effective_df: 0 })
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
