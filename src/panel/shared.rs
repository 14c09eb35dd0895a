//! What a panel's series have in common, as a value that can be sent.

use std::fmt;
use std::sync::Arc;

use super::adjustment::Adjustment;
use super::learn::Effects;
use super::link::Link;
use super::widths::Widths;
use super::{Keys, PanelSeries, keys_of};
use crate::error::{Error, Result};
use crate::model::Series;
use crate::print::{Table, figure};
use crate::select::{Dated, Search};

/// The seasons, the effects of events and regressors, and the errors that a panel's series have in common. Its size does not grow
/// with their number. So a cluster can learn it from a sample, send it out, and search each series on its own. It prints as a table.
///
/// ```
/// use skewcast::prelude::*;
///
/// let (search, flights) = (Search::new().period(12), datasets::AIR_PASSENGERS);
/// let sample = Panel::new().series("all", &[], flights).series("later", &[], &flights[48..]);
/// let shared = sample.search(&search)?.shared().clone();
/// // Three autumn months of a new route, which has never had a July.
/// let route = shared.search(&search, &[], &[46.1, 39.0, 43.2])?;
/// assert_eq!(route.borrowed(), ["season 12"]);
/// assert!(route.forecast(7)?.step(7)?.median() > 55.0);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Shared {
    /// Those that multiply series that are never negative, and those that add to the others.
    pub(super) multiplying: Effects,
    pub(super) adding: Effects,
    pub(super) widths: Option<Arc<Widths>>,
    /// The steps since it was learnt.
    pub(super) elapsed: usize,
    /// A calendar of the panel's, and the position in it that came next then.
    pub(super) clock: Option<(Dated, usize)>,
}

/// The dates of the two positions from this one, which tell the step too.
pub(super) fn next_dates(dated: &Dated, position: usize) -> Result<Vec<String>> {
    dated.dates(position..position.saturating_add(2))
}

impl Shared {
    /// Searches one series with these `keys`, as if it had been in the panel. It must end when the panel does.
    ///
    /// # Errors
    /// As [`Search::run`] does, and if its dates say that it ends at another time.
    pub fn search(
        &self,
        search: &Search,
        keys: &[(&str, &str)],
        series: impl Into<Series>,
    ) -> Result<PanelSeries> {
        let series = self.without_widths(search, keys_of(keys), &series.into())?;
        Ok(PanelSeries { widths: self.widths.clone(), ..series })
    }

    pub(super) fn without_widths(&self, search: &Search, keys: Keys, series: &Series) -> Result<PanelSeries> {
        let (dated, link) = (Dated::of(series)?, Link::of(series));
        if let Some(dated) = &dated {
            self.check_end(dated, series.values().len())?;
        }
        let adjustment = |link: Link| {
            let effects = if link.multiplies() { &self.multiplying } else { &self.adding };
            Adjustment::new(effects, self.elapsed, search, &keys, series, dated.as_ref(), link)
        };
        let adjustment = link.map_or(Ok(None), adjustment)?;
        PanelSeries::new(search, keys, series, dated.as_ref(), link, adjustment)
    }

    /// Requires that this `position` of a calendar is the panel's next.
    pub(super) fn check_end(&self, dated: &Dated, position: usize) -> Result<()> {
        let Some((clock, next)) = &self.clock else { return Ok(()) };
        let (own, wanted) =
            (next_dates(dated, position)?, next_dates(clock, next.saturating_add(self.elapsed))?);
        if own == wanted {
            return Ok(());
        }
        Err(Error::unsupported(
            format!(
                "a series that goes on with {} in a panel that goes on with {}",
                own.join(", "),
                wanted.join(", ")
            ),
            "all must have one step and end together; end an earlier one with gaps",
        ))
    }

    /// The same for series that end so many `steps` later.
    #[must_use]
    pub fn advanced(self, steps: usize) -> Self {
        Self { elapsed: self.elapsed.saturating_add(steps), ..self }
    }
}

/// A row for each effect: the mean of the series' coefficients on it, and how far they differ.
impl fmt::Display for Shared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = || {
            let kinds = [("multiplies", &self.multiplying), ("adds", &self.adding)].into_iter();
            kinds.flat_map(|(kind, effects)| effects.all.iter().map(move |effect| (kind, effect)))
        };
        if all().next().is_none() {
            return f.write_str("no effect is shared");
        }
        let group = |group: &Option<(String, String)>| {
            group.as_ref().map_or("all".into(), |(key, value)| format!("{key} = {value}"))
        };
        Table::default()
            .words("effect", all().map(|(_, effect)| effect.pattern.name()))
            .words("series", all().map(|(_, effect)| group(&effect.group)))
            .words("acts", all().map(|(kind, _)| kind.into()))
            .numbers("coefficient", all().map(|(_, effect)| figure(effect.coefficient.mean)))
            .numbers("spread", all().map(|(_, effect)| figure(effect.coefficient.variance.sqrt())))
            .fmt(f)
    }
}
