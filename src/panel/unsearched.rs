//! A panel as it is given, and its search.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::learn::{self, Linked};
use super::link::Link;
use super::selection::{Failure, Threads};
use super::shared::next_dates;
use super::widths::Widths;
use super::{Keys, PanelSelection, Shared, keys_of};
use crate::error::{Error, Result};
use crate::list::List;
use crate::model::Series;
use crate::select::{Dated, Search};
use crate::watch;

/// The shares of the time to a deadline for all the work, and of that for finding what is shared. The rest is for forecasts and aggregates.
const SEARCHING: f64 = 0.4;
const LEARNING: f64 = 0.3;
/// The most series whose errors are pooled.
const SAMPLE: usize = 200;

/// Series that end together, each with an id and any keys. They may start at any time, and each may have its own regressors,
/// bounds and calendar.
///
/// ```
/// use skewcast::prelude::*;
///
/// let flights = datasets::AIR_PASSENGERS;
/// let panel = Panel::new()
///     .series("old", &[("region", "north")], flights)
///     .series("newer", &[("region", "south")], &flights[60..])
///     .series("new", &[("region", "south")], &flights[140..]);
/// let forecast = panel.search(&Search::new().period(12))?.forecast(12)?;
/// let mean = |forecast: &Forecast| forecast.steps()[6].mean().unwrap_or(f64::NAN);
/// let south = forecast.aggregate(&[("region", "south")])?;
/// assert_eq!(mean(&south), mean(forecast.series("new")?) + mean(forecast.series("newer")?));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Panel {
    series: BTreeMap<String, (Keys, Series)>,
    repeated: Option<String>,
    threads: Threads,
}

impl Panel {
    /// With no series.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a series. Its `keys`, such as `[("region", "north")]`, say which groups it learns from and adds up in.
    #[must_use]
    pub fn series(mut self, id: impl Into<String>, keys: &[(&str, &str)], series: impl Into<Series>) -> Self {
        let id = id.into();
        if self.series.insert(id.clone(), (keys_of(keys), series.into())).is_some() {
            self.repeated = Some(id);
        }
        self
    }

    /// Searches, and later forecasts and updates, on this many threads, as a [`Batch`](crate::dynamic::Batch::threads) does.
    #[cfg(feature = "rayon")]
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads(Some(threads)), ..self }
    }

    /// The calendar of a series that ends when most of those with dates do, and its length.
    fn clock(&self) -> Option<(Dated, usize)> {
        let mut by_end = BTreeMap::new();
        for (_, series) in self.series.values() {
            let (Ok(Some(dated)), length) = (Dated::of(series), series.values().len()) else { continue };
            let Ok(dates) = next_dates(&dated, length) else { continue };
            by_end.entry(dates).or_insert((0, (dated, length))).0 += 1;
        }
        by_end.into_values().max_by_key(|(count, _)| *count).map(|(_, clock)| clock)
    }

    fn learn(&self, search: &Search, shared: &mut Shared) -> Result<()> {
        let ends_in_time = |series: &Series| {
            Dated::of(series).is_ok_and(|dated| {
                dated.is_none_or(|dated| shared.check_end(&dated, series.values().len()).is_ok())
            })
        };
        let linked = self.series.values().filter(|(_, series)| ends_in_time(series));
        let linked =
            linked.filter_map(|(keys, series)| Some(Linked { keys, series, link: Link::of(series)? }));
        let (multiplying, adding): (Vec<_>, Vec<_>) = linked.partition(|member| member.link.multiplies());
        shared.multiplying = learn::effects(search, &multiplying, self.threads.batch())?;
        shared.adding = learn::effects(search, &adding, self.threads.batch())?;
        Ok(())
    }

    /// Finds what the series share, and then searches each. One that fails keeps its error, and spoils no other. The result does not
    /// depend on the order of the series, or on the number of threads.
    ///
    /// Under a [`Watch`](crate::Watch), the series divide the time. Any that is cut short has a warning, and any that gets no
    /// model has the error.
    ///
    /// # Errors
    /// If there is no series, if two have one id, or if a setting of the `search` is impossible.
    pub fn search(&self, search: &Search) -> Result<PanelSelection> {
        if let Some(id) = &self.repeated {
            return Err(Error::unsupported(
                format!("a second series with the id {id}"),
                "give each an id of its own",
            ));
        }
        if self.series.is_empty() {
            return Err(Error::unsupported("a panel without a series", "add one"));
        }
        search.check_settings()?;
        watch::within(SEARCHING, || {
            let mut shared = Shared { clock: self.clock(), ..Shared::default() };
            let is_cut_short = match watch::within(LEARNING, || self.learn(search, &mut shared)) {
                Err(Error::Interrupted { .. }) => true,
                other => other.map(|()| false)?,
            };
            let (given, left) = (Vec::from_iter(&self.series), AtomicUsize::new(self.series.len()));
            let (stride, threads) = (given.len().div_ceil(SAMPLE), self.threads.count() as f64);
            let results = self.threads.batch().run(
                &Vec::from_iter(given.iter().enumerate()),
                |(place, (_, (keys, series)))| {
                    let share = threads / left.fetch_sub(1, Ordering::Relaxed) as f64;
                    let mut series = watch::within(share.min(1.0), || {
                        shared.without_widths(search, keys.clone(), series)
                    })?;
                    if is_cut_short {
                        series.selection.warn_cut_short();
                    }
                    // One whose forecast fails has no errors to pool, and says so when it is asked for it.
                    let widths = (place % stride == 0).then(|| series.own_widths().ok().flatten()).flatten();
                    Ok((series, widths))
                },
            );
            let widths = results.iter().flatten().filter_map(|(_, widths)| widths.clone());
            shared.widths = Widths::of_group(widths.list()).map(Arc::new);
            let entry =
                |((id, (keys, _)), result): ((&String, &(Keys, _)), Result<(super::PanelSeries, _)>)| {
                    let series = result
                        .map(|(series, _)| super::PanelSeries { widths: shared.widths.clone(), ..series });
                    (id.clone(), series.map_err(|error| Failure { keys: keys.clone(), error }))
                };
            let series = given.into_iter().zip(results).map(entry).collect();
            Ok(PanelSelection { series, shared, threads: self.threads })
        })
    }
}
