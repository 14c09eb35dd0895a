//! One series of a table, at evenly spaced times.

use std::fmt;

use super::axis::Axis;
use super::notation::Notation;
use crate::calendar::Calendar;
use crate::error::{Error, Result};
use crate::forecast::Horizon;
use crate::model::{Regressors, Series};
use crate::select::Search;

/// One series of a table, at evenly spaced times. It prints as its step and its closed times.
#[derive(Clone, Debug)]
pub struct Arranged {
    pub(super) axis: Axis,
    pub(super) notation: Notation,
    pub(super) values: Vec<f64>,
    pub(super) regressors: Regressors,
    /// The regressors after the last value.
    pub(super) coming: Regressors,
    pub(super) left_out: Vec<usize>,
}

impl Arranged {
    /// With its regressors and its calendar.
    pub fn series(&self) -> Series {
        let series = Series::from(&self.values).regressors(self.regressors.clone());
        self.calendar().cloned().into_iter().fold(series, Series::calendar)
    }

    /// With NaN for each gap.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// A row for each value.
    pub fn regressors(&self) -> &Regressors {
        &self.regressors
    }

    /// `None` if its times are counts.
    pub fn calendar(&self) -> Option<&Calendar> {
        if let Axis::Dated(calendar) = &self.axis { Some(calendar) } else { None }
    }

    /// The date or the count at a position in the series, or after it. Dates such as `2024-03` and `202403` go on in that form.
    ///
    /// # Errors
    /// For a date past the year 9999.
    pub fn time(&self, position: usize) -> Result<String> {
        self.axis.label(position).map(|label| self.notation.write(label))
    }

    /// The indices of the records with a value at a closed time. They are not in the series.
    pub fn left_out(&self) -> &[usize] {
        &self.left_out
    }

    /// `search` with the periods of its calendar that it holds twice, and the shortest in any case; or without dates, set to detect
    /// them. One that was told its periods keeps them.
    pub fn with_periods(&self, search: Search) -> Search {
        if search.has_periods() {
            return search;
        }
        let Some(calendar) = self.calendar() else { return search.detect_periods() };
        let is_held = |&(i, period): &(usize, f64)| i == 0 || 2.0 * period <= self.values.len() as f64;
        search.periods(calendar.periods().into_iter().enumerate().filter(is_held).map(|(_, period)| period))
    }

    /// The number of steps after the last value for which the table has every regressor. `None` if there are no regressors.
    pub fn known_steps(&self) -> Option<usize> {
        self.coming.iter().map(|(_, column)| column.iter().take_while(|x| !x.is_nan()).count()).min()
    }

    /// The regressors at so many `steps` after the last value.
    ///
    /// # Errors
    /// If the table lacks one of those, or if `steps` is 0 or above the [limit](crate::limits::HORIZON).
    pub fn coming(&self, steps: usize) -> Result<Regressors> {
        Horizon::check(steps)?;
        let Some(known) = self.known_steps().filter(|&known| known < steps) else {
            return Ok(self.coming.rows(0..steps));
        };
        let lacking = self.coming.iter().find(|(_, column)| column.get(known).is_none_or(|x| x.is_nan()));
        let (name, time) = (lacking.map_or("", |(name, _)| name), self.time(self.values.len() + known)?);
        let what = format!("a forecast of {time} without the regressor {name}");
        Err(Error::unsupported(what, "give each step a row with its regressors, and with no value"))
    }

    /// So many `steps`, with their regressors.
    ///
    /// # Errors
    /// As [`coming`](Self::coming) does.
    pub fn horizon(&self, steps: usize) -> Result<Horizon> {
        Ok(Horizon::new(steps).regressors(self.coming(steps)?))
    }
}

impl fmt::Display for Arranged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.calendar().map_or("without dates".into(), Calendar::describe))
    }
}
