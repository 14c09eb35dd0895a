//! The forecasts of a panel's series, and of their sums.

use std::collections::BTreeMap;

use super::Keys;
use super::selection::{Threads, unknown_id};
use crate::error::{Error, Result};
use crate::forecast::Forecast;
use crate::list::List;
use crate::numeric::order;
use crate::print::listed;
use crate::warning::Warning;

type Entry<'a> = (&'a String, &'a (Keys, Result<Forecast>));

/// One joint forecast of a panel: a [`Forecast`] of each series, and of any sum of them.
///
/// An aggregate's means are the sums of its series' means. Its quantiles come from 2,000 fixed paths, on which the series move
/// together as their latest residuals did. Generators with one seed give every forecast here the same draws, so their
/// [paths](Forecast::paths) are joint, and add up:
///
/// ```
/// use skewcast::prelude::*;
///
/// let panel = Panel::new().series("Nile", &[], datasets::NILE).series("lynx", &[], datasets::LYNX);
/// let forecast = panel.search(&Search::new())?.forecast(5)?;
/// let paths = |forecast: &Forecast| forecast.paths(100, &mut seeded(7));
/// let (nile, lynx) = (paths(forecast.series("Nile")?)?, paths(forecast.series("lynx")?)?);
/// assert_eq!(paths(&forecast.aggregate(&[])?)?, nile + lynx);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct PanelForecast {
    pub(super) series: BTreeMap<String, (Keys, Result<Forecast>)>,
    /// Whether the series had too few residuals at the same times to show their dependence.
    pub(super) is_assumed: bool,
    pub(super) threads: Threads,
}

fn value<'a>(keys: &'a Keys, name: &str) -> &'a str {
    keys.get(name).map_or("", String::as_str)
}

impl PanelForecast {
    /// That of one series.
    ///
    /// # Errors
    /// That of its search or its forecast, or if no series has this `id`.
    pub fn series(&self, id: &str) -> Result<&Forecast> {
        self.series.get(id).ok_or_else(|| unknown_id(id))?.1.as_ref().map_err(Error::clone)
    }

    /// Each id with its forecast or its error, in the order of the ids.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Result<&Forecast>)> {
        self.series.iter().map(|(id, (_, forecast))| (id.as_str(), forecast.as_ref().map_err(Error::clone)))
    }

    /// The sum of the series that have all these `keys`; with none, the grand total. A series without a key has the value `""` for
    /// it. The sum leaves out any series that failed, and then has the warning [`MissingSeries`](Warning::MissingSeries).
    ///
    /// # Errors
    /// If no series has those keys, or if all that do failed.
    pub fn aggregate(&self, keys: &[(&str, &str)]) -> Result<Forecast> {
        self.check_names(keys.iter().map(|pair| pair.0))?;
        let is_in = |(_, (own, _)): &Entry<'_>| keys.iter().all(|&(name, wanted)| value(own, name) == wanted);
        let members = self.series.iter().filter(is_in).list();
        if members.is_empty() {
            let keys = listed(keys.iter().map(|(name, value)| format!("{name} = {value}")));
            return Err(Error::unsupported(format!("the aggregate with {keys}"), "no series has those keys"));
        }
        self.sum(&members)
    }

    /// An [`aggregate`](Self::aggregate) for each combination of values that the series have for the keys with these `names`,
    /// whether they are nested or crossed. Together they add up to the grand total.
    ///
    /// # Errors
    /// If no series has one of those keys. An aggregate that fails keeps its own error.
    pub fn aggregates(&self, names: &[&str]) -> Result<BTreeMap<Vec<String>, Result<Forecast>>> {
        self.check_names(names.iter().copied())?;
        let mut groups = BTreeMap::<Vec<String>, Vec<Entry<'_>>>::new();
        for entry @ (_, (keys, _)) in &self.series {
            groups.entry(names.iter().map(|name| value(keys, name).into()).list()).or_default().push(entry);
        }
        let sums = self.threads.batch().run(&Vec::from_iter(groups.values()), |members| self.sum(members));
        Ok(groups.into_keys().zip(sums).collect())
    }

    fn check_names<'a>(&self, mut names: impl Iterator<Item = &'a str>) -> Result<()> {
        let all = || self.series.values().map(|(keys, _)| keys);
        let unknown = names.find(|name| !all().any(|keys| keys.contains_key(*name)));
        unknown.map_or(Ok(()), |name| {
            Err(Error::unknown("key", name, order::distinct(all().flat_map(Keys::keys).list())))
        })
    }

    fn sum(&self, members: &[Entry<'_>]) -> Result<Forecast> {
        let terms = members.iter().flat_map(|(_, (_, forecast))| forecast).list();
        let ids = members
            .iter()
            .filter(|(_, (_, forecast))| forecast.is_err())
            .map(|(id, _)| id.to_string())
            .list();
        if let (true, Some((id, (_, Err(error))))) = (terms.is_empty(), members.first()) {
            return Err(Error::unsupported(
                "an aggregate of series that all failed",
                format!("for {id}, {error}"),
            ));
        }
        let missing = (!ids.is_empty()).then_some(Warning::MissingSeries { ids });
        let assumed = (self.is_assumed && terms.len() > 1).then_some(Warning::AssumedDependence);
        Ok(Forecast::sum(&terms)?.with_warnings(missing.into_iter().chain(assumed)))
    }
}
