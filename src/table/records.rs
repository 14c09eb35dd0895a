//! The rows of one series, as a table has them.

use crate::error::{Error, Result, require};
use crate::list::List;
use crate::model::Regressors;
use crate::numeric::reduce;

/// The rows of one series, in any order.
#[derive(Clone, Debug)]
pub struct Records {
    pub(super) dates: Vec<String>,
    pub(super) values: Vec<f64>,
    pub(super) regressors: Regressors,
    past: Option<usize>,
}

impl Records {
    /// The `dates` are ISO 8601, as a [`Calendar`](crate::calendar::Calendar) reads them, or all like 202403 or 20240301. Other whole
    /// numbers count steps, and the series then has no calendar. A value that is NaN is a gap.
    pub fn new(
        dates: impl IntoIterator<Item = impl Into<String>>,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        let dates = dates.into_iter().map(Into::into).list();
        Self { dates, values: values.into_iter().list(), regressors: Regressors::new(), past: None }
    }

    /// With a row for each date. The rows after the last value then hold their coming values.
    #[must_use]
    pub fn regressors(self, regressors: impl Into<Regressors>) -> Self {
        Self { regressors: regressors.into(), ..self }
    }

    /// States that the first so many `rows` are the past, even those without a value, and that the rest hold the coming regressors.
    #[must_use]
    pub fn past(self, rows: usize) -> Self {
        Self { past: Some(rows), ..self }
    }

    pub(super) fn is_past(&self, row: usize) -> bool {
        !self.values[row].is_nan() || self.past.map_or(self.regressors.names.is_empty(), |rows| row < rows)
    }

    pub(super) fn check(&self) -> Result<()> {
        require::size("the number of values, one for each date", self.dates.len(), self.values.len())?;
        self.regressors.iter().try_for_each(|(name, column)| {
            require::size(
                &format!("the number of values of {name}, one for each date"),
                self.dates.len(),
                column.len(),
            )
        })
    }

    pub(super) fn bad_date(&self, row: usize, reason: impl Into<String>) -> Error {
        Error::InvalidDate { date: self.dates[row].clone(), row, reason: reason.into() }
    }
}

/// What to make of several rows with one date. Their regressors are averaged, unless it is the last that counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repeats {
    /// The sum of their values.
    Sum,
    /// The mean.
    Mean,
    /// The value of the last row that has one.
    Last,
}

impl Repeats {
    /// Of the entries in these `rows` that are not NaN; NaN if there is none.
    pub(super) fn merge(self, column: &[f64], rows: impl Iterator<Item = usize>) -> f64 {
        let seen = rows.map(|row| column[row]).filter(|x| !x.is_nan());
        match self {
            Self::Sum => seen.reduce(|a, b| a + b).unwrap_or(f64::NAN),
            Self::Mean => reduce::observed_mean(seen),
            Self::Last => seen.last().unwrap_or(f64::NAN),
        }
    }

    pub(super) fn of_regressors(self) -> Self {
        if self == Self::Sum { Self::Mean } else { self }
    }
}
