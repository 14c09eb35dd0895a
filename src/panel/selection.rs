//! A panel after its search.

use std::collections::BTreeMap;
use std::fmt;

use super::dependence::{Dependence, Past};
use super::forecast::PanelForecast;
use super::{Keys, PanelSeries, Shared};
use crate::dynamic::Batch;
use crate::error::{Error, Result, require};
use crate::forecast::{Horizon, Surprise};
use crate::list::List;
use crate::model::{Regressors, Series};
use crate::numeric::order;
use crate::print::counted;
use crate::watch;

/// As a [`Batch`] takes them. `None` is the calling thread.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Threads(pub Option<usize>);

impl Threads {
    pub(super) fn batch(self) -> Batch<'static> {
        Batch::on(self.0)
    }

    /// About how many work at once.
    pub(super) fn count(self) -> usize {
        match self.0 {
            Some(0) => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads.unwrap_or(1),
        }
    }
}

/// A series whose search failed. Its keys say which aggregates lack it.
#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub keys: Keys,
    pub error: Error,
}

fn keys(entry: &Result<PanelSeries, Failure>) -> Keys {
    entry.as_ref().map_or_else(|failure| &failure.keys, |series| &series.keys).clone()
}

pub(super) fn unknown_id(id: &str) -> Error {
    Error::unsupported(format!("the id {id}"), "no series of the panel has it")
}

/// The result of a [`Panel`](super::Panel)'s search: a [`PanelSeries`] or an error for each id. It prints what is shared.
#[derive(Clone, Debug)]
pub struct PanelSelection {
    pub(super) series: BTreeMap<String, Result<PanelSeries, Failure>>,
    pub(super) shared: Shared,
    pub(super) threads: Threads,
}

impl PanelSelection {
    /// Those of all its series, in order.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.series.keys().map(String::as_str)
    }

    /// One series.
    ///
    /// # Errors
    /// That of its search, or if no series has this `id`.
    pub fn series(&self, id: &str) -> Result<&PanelSeries> {
        self.series.get(id).ok_or_else(|| unknown_id(id))?.as_ref().map_err(|failure| failure.error.clone())
    }

    /// What the series have in common. It has moved on with every update.
    pub fn shared(&self) -> &Shared {
        &self.shared
    }

    /// Puts in a series from [`Shared::search`], in place of any with this `id`: a new product, one that needed a new search,
    /// or one that another machine searched. It must end when the others do.
    ///
    /// # Errors
    /// If its dates say that it does not.
    pub fn insert(&mut self, id: impl Into<String>, series: PanelSeries) -> Result<()> {
        if let Some(dated) = series.selection.dated() {
            self.shared.check_end(dated, series.selection.position())?;
        }
        self.series.insert(id.into(), Ok(series));
        Ok(())
    }

    /// Takes a series out, and gives whether there was one with this `id`.
    pub fn remove(&mut self, id: &str) -> bool {
        self.series.remove(id).is_some()
    }

    /// Works on this many threads from now on, as a [`Batch`](Batch::threads) does. One that was loaded has only the caller's.
    #[cfg(feature = "rayon")]
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads(Some(threads)), ..self }
    }

    /// The forecasts of all the series together, for so many `steps`.
    ///
    /// # Errors
    /// If that is 0 or above the [limit](crate::limits::HORIZON). A series that fails keeps its own error.
    pub fn forecast(&self, steps: usize) -> Result<PanelForecast> {
        self.forecast_with(steps, |_| Regressors::new())
    }

    /// The same for series with regressors. `coming` gives their rows for each id.
    ///
    /// # Errors
    /// As [`forecast`](Self::forecast) does.
    pub fn forecast_with(
        &self,
        steps: usize,
        coming: impl Fn(&str) -> Regressors + Sync,
    ) -> Result<PanelForecast> {
        Horizon::check(steps)?;
        fn past(series: &PanelSeries) -> Past<'_> {
            Past { residuals: &series.residuals, age: series.age }
        }
        let dependence = Dependence::of(&self.series.values().flatten().map(past).list());
        let forecasts = self.threads.batch().run(&(0..).zip(self.ids()).list(), |&(seed, id)| {
            let series = self.series(id)?;
            let forecast = series.tabulated(Horizon::new(steps).regressors(coming(id)))?;
            Ok(forecast.joined(Some(dependence.errors(past(series), seed))))
        });
        let series = self
            .series
            .iter()
            .zip(forecasts)
            .map(|((id, series), forecast)| (id.clone(), (keys(series), forecast)));
        Ok(PanelForecast {
            series: series.collect(),
            is_assumed: dependence.is_assumed(),
            threads: self.threads,
        })
    }

    /// Moves every series on by a block of new values, which may carry regressors, and gives the surprises by id. The series must go on
    /// ending together. So one that has no block takes gaps, and so does one whose block is refused or has another length than most,
    /// which has the error.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let panel = Panel::new().series("Nile", &[], datasets::NILE).series("lynx", &[], datasets::LYNX);
    /// let mut selection = panel.search(&Search::new())?;
    /// let surprises = selection.update_all([("Nile", &[800.0]), ("lynx", &[f64::INFINITY])])?;
    /// assert!(surprises["Nile"].is_ok() && surprises["lynx"].is_err());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If an id is unknown or comes twice, or if a [`Watch`](crate::Watch) stops it. The panel is then unchanged.
    pub fn update_all(
        &mut self,
        blocks: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Series>)>,
    ) -> Result<BTreeMap<String, Result<Vec<Surprise>>>> {
        let mut given = BTreeMap::<String, Series>::new();
        for (id, block) in blocks {
            let id = id.as_ref();
            if !self.series.contains_key(id) {
                return Err(unknown_id(id));
            }
            if given.insert(id.into(), block.into()).is_some() {
                return Err(Error::unsupported(format!("a second block for the id {id}"), "join them"));
            }
        }
        let mut lengths = given.values().map(|block| block.values().len()).list();
        order::sort_by(&mut lengths, Ord::cmp);
        let length = lengths.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(0, |same| same[0]);
        let updated = self.threads.batch().run(&Vec::from_iter(self.ids()), |&id| {
            let mut series = self.series(id)?.clone();
            let surprises = given.get(id).map(|block| {
                require::size(
                    "number of new values, as in most of the panel's blocks",
                    length,
                    block.values().len(),
                )?;
                series.update_all(block)
            });
            if !matches!(surprises, Some(Ok(_))) {
                series.update_all(series.gaps(length))?;
            }
            Ok((series, surprises))
        });
        watch::check()?;
        let mut all = BTreeMap::new();
        for ((id, entry), result) in self.series.iter_mut().zip(updated) {
            let keys = keys(entry);
            let surprises = result
                .as_ref()
                .map_or_else(|error| Some(Err(error.clone())), |(_, surprises)| surprises.clone());
            all.extend(surprises.filter(|_| given.contains_key(id)).map(|surprises| (id.clone(), surprises)));
            *entry = result.map(|(series, _)| series).map_err(|error| Failure { keys, error });
        }
        self.shared.elapsed = self.shared.elapsed.saturating_add(length);
        Ok(all)
    }

    /// Adds days to an event in the calendar of every series that has one.
    ///
    /// # Errors
    /// If none has a calendar, or a day cannot be read. The panel is then unchanged.
    #[cfg(feature = "calendar")]
    pub fn add_event(&mut self, name: &str, days: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let days = Vec::from_iter(days);
        let calendars =
            self.series.values().flatten().filter_map(|series| series.selection.survey().calendar());
        if calendars.map(|calendar| calendar.clone().event(name, &days).map(drop)).try_list()?.is_empty() {
            return Err(Error::unsupported("an event", "no series of the panel has a calendar"));
        }
        let mut dated = self
            .series
            .values_mut()
            .flatten()
            .filter(|series| series.selection.survey().calendar().is_some());
        dated.try_for_each(|series| series.add_event(name, &days))
    }
}

impl fmt::Display for PanelSelection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let borrowing = self.series.values().flatten().filter(|series| series.adjustment.is_some()).count();
        let failed = self.series.values().filter(|series| series.is_err()).count();
        write!(
            f,
            "{} series, {borrowing} with a borrowed effect; {}\n\n{}",
            self.series.len(),
            counted(failed, "failure"),
            self.shared
        )
    }
}
