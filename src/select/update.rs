//! How a selection takes in new values.

use std::slice;

use super::Selection;
use super::alerts::{Run, total_cdf};
use super::regressor_history::{Reading, with_gaps_for_missing};
use crate::error::{Result, require};
use crate::forecast::Surprise;
use crate::limits;
use crate::list::List;
use crate::model::{LARGEST, Regressors, Series};

impl Selection {
    /// Takes in the next value, or NaN for a gap, in constant time. The models keep their parameters, but
    /// their new errors join the table, and the weights follow.
    ///
    /// A value far outside all their noise is taken as a gap, and listed in the [`survey`](Self::survey) as an outlier. Until the
    /// next value, the forecast also holds the chance that it is a new level. A second in a row is believed. [`Search::outliers_and_steps`](super::Search::outliers_and_steps) turns this off.
    ///
    /// # Errors
    /// If the value is infinite, or is no count where the search was told of counts; or if the series had regressors. The selection is then unchanged.
    pub fn update(&mut self, value: f64) -> Result<Surprise> {
        Ok(self.update_all(&[value])?[0])
    }

    /// [`update`](Self::update) for a series with regressors, given their values at the same time: all that the search was
    /// given, in that order.
    ///
    /// If one is NaN, the models take the time as a gap, but the value is still judged, and its surprise has
    /// [`missing_regressor`](Surprise::missing_regressor). The regressor is predicted from its last known value, and the forecast
    /// is widened by a normal error of the size that such predictions had in the latest 256 complete rows. With fewer than 12
    /// such rows there is no CDF. A selection that was saved in format 1 or 2 has only those of its later updates.
    ///
    /// # Errors
    /// If a number is infinite, or the number of regressors is wrong. The selection is then unchanged.
    pub fn update_with(&mut self, value: f64, regressors: &[f64]) -> Result<Surprise> {
        require::size("number of regressors", self.survey().given.len(), regressors.len())?;
        let named = self.survey().given.iter().zip(regressors);
        let row = named.fold(Regressors::new(), |row, (name, &x)| row.column(name, [x]));
        Ok(self.update_all(Series::from(&[value]).regressors(row))?[0])
    }

    /// [`update`](Self::update) with each value of a block, which may carry regressors. One that is NaN is treated as
    /// [`update_with`](Self::update_with) says.
    ///
    /// # Errors
    /// If any value would be refused. The selection is then unchanged.
    pub fn update_all(&mut self, values: impl Into<Series>) -> Result<Vec<Surprise>> {
        let given = values.into();
        let used = given.clone().regressors(self.survey().used(&given.regressors));
        with_gaps_for_missing(&used)?.regressors.check(given.values().len())?;
        let ranking = self.ranking.take();
        self.models.take();
        let mut next = self.clone();
        let step = |(t, &value): (usize, &f64)| {
            require::that(
                !(value.abs() > LARGEST),
                "a new value",
                value,
                "finite and within ±1e303, or NaN for a gap",
            )?;
            let mut row = used.regressors.rows(t..t + 1);
            next.engine.tame(&mut row);
            let reading = next.history.read(value, &row, 0);
            // The models take a gap, and what was imputed for the missing regressor.
            let value = if row.row(0).any(f64::is_nan) { f64::NAN } else { value };
            for (name, column) in
                row.names.iter().zip(&mut row.columns).filter(|(_, column)| column[0].is_nan())
            {
                let place = next.history.names.iter().position(|known| known == name);
                column[0] = place.map_or(0.0, |place| reading.regressors[place]);
            }
            next.observe(reading, value, row)
        };
        let surprises: Result<_> = given.values().iter().enumerate().map(step).try_list();
        if surprises.is_ok() {
            *self = next;
        }
        self.ranking = ranking;
        surprises
    }

    /// Has each later [update](Self::update) also judge the total of the latest `length` values, against the forecast made
    /// before them, as its [`run_cdf`](crate::forecast::Surprise::run_cdf). A model soon follows a drop, so that only its first
    /// value is a surprise, but the run stays one for `length` values.
    ///
    /// ```text
    /// run_cdf[t] = P(Y[t − length + 1] + … + Y[t] ≤ y[t − length + 1] + … + y[t] | y up to t − length)
    /// ```
    ///
    /// Gaps are left out of the total, and outliers are not. Runs begin at this call, so the first few are shorter. A second
    /// call keeps the values so far, and a `length` of 0 turns runs off. They are saved with the selection, which doubles
    /// its size, and each update costs a [`total`](crate::forecast::Forecast::total) more.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let mut selection = Search::new().run(datasets::NILE)?;
    /// let before = selection.forecast(3)?.total(..)?;
    /// selection.judge_runs(3)?;
    /// let surprises = selection.update_all(&[500.0, 450.0, 480.0])?;
    /// assert_eq!(surprises[2].run_cdf, Some(before.cdf(1430.0)));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If `length` is above the [limit](limits::HORIZON) on a horizon.
    pub fn judge_runs(&mut self, length: usize) -> Result<()> {
        limits::check("the length of a run", length, limits::HORIZON)?;
        self.run = match self.run.take() {
            _ if length == 0 => None,
            Some(run) => Some(Box::new(Run { length, ..*run })),
            None => Some(Box::new(Run { length, origin: self.engine.clone(), readings: Vec::new() })),
        };
        Ok(())
    }

    /// The number of values that are [judged together](Self::judge_runs), or 0.
    pub fn run_length(&self) -> usize {
        self.run.as_ref().map_or(0, |run| run.length)
    }

    /// Judges `reading`, and moves the models on by `value`, which is a gap if it lacks a regressor.
    fn observe(&mut self, reading: Reading, value: f64, used: Regressors) -> Result<Surprise> {
        let missing_regressor = reading.lacks_regressor();
        let widened = if missing_regressor {
            total_cdf(&self.engine, slice::from_ref(&reading), &self.history)?
        } else {
            None
        };
        let Surprise { cdf, impossible, .. } = self.engine.take_in(value, used)?;
        let run_cdf = self.run.as_mut().map_or(Ok(None), |run| run.push(reading, &self.history))?;
        Ok(Surprise { cdf: cdf.or(widened), impossible, run_cdf, missing_regressor })
    }
}
