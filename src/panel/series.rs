//! One series of a panel, after its search.

use std::sync::Arc;

use super::adjustment::Adjustment;
use super::effect::Pattern;
use super::link::Link;
use super::widths::Widths;
use super::{Keys, dependence};
use crate::error::Result;
use crate::fit::Fitted;
use crate::forecast::{Forecast, Horizon, Surprise, Tabulated, overflow};
use crate::list::List;
use crate::model::{Regressors, Series, Transform};
use crate::numeric::{order, reduce};
use crate::select::{Dated, Forecaster, Search, Selection};
use crate::warning::Warning;

/// A series' search, with what it borrows from the others. It forecasts, updates and saves on its own.
#[derive(Clone, Debug)]
pub struct PanelSeries {
    pub(super) keys: Keys,
    pub(super) selection: Selection,
    pub(super) adjustment: Option<Adjustment>,
    /// Whether its errors are in proportion to its size; and if so, its group's.
    pub(super) has_widths: bool,
    pub(super) widths: Option<Arc<Widths>>,
    /// As of its search, and the number of values that it has taken in since.
    pub(super) residuals: Vec<f32>,
    pub(super) age: usize,
}

impl PanelSeries {
    pub(super) fn new(
        search: &Search,
        keys: Keys,
        series: &Series,
        dated: Option<&Dated>,
        link: Option<Link>,
        adjustment: Option<Adjustment>,
    ) -> Result<Self> {
        let selection = match &adjustment {
            Some(adjustment) => search.clone().counts(false).run(adjustment.removed(dated, series, 0)?)?,
            None => search.run(series)?,
        };
        let (residuals, has_widths) = (dependence::residuals(&selection)?, link == Some(Link::Log));
        Ok(Self {
            keys,
            selection: selection.without_ranking(),
            adjustment,
            has_widths,
            widths: None,
            residuals,
            age: 0,
        })
    }

    /// Its value for a key.
    pub fn key(&self, name: &str) -> Option<&str> {
        self.keys.get(name).map(String::as_str)
    }

    /// The effects that it takes from the other series, in words: `season 12`, `the calendar` or `regressor price`.
    pub fn borrowed(&self) -> Vec<String> {
        order::distinct(self.patterns().map(Pattern::name).list())
    }

    fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.adjustment.iter().flat_map(|adjustment| &adjustment.terms).map(|term| &term.pattern)
    }

    /// The search of the series with the [`borrowed`](Self::borrowed) effects taken out. It has the findings and the members,
    /// and says when to search again. It keeps no ranking.
    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    /// Those of its search, less any that borrowing has settled.
    pub fn warnings(&self) -> Vec<Warning> {
        self.selection.warnings().iter().filter(|warning| !self.settles(warning)).cloned().list()
    }

    fn settles(&self, warning: &Warning) -> bool {
        let survey = self.selection.survey();
        let has = |period: f64| {
            self.patterns().any(|pattern| matches!(pattern, Pattern::Season(cycle) if cycle.period == period))
        };
        match warning {
            Warning::SeasonLeftOut => {
                survey.periods().iter().all(|&period| !survey.leaves_out(period) || has(period))
            }
            Warning::UnseenEvent { name } => self
                .patterns()
                .any(|pattern| matches!(pattern, Pattern::Calendar(dated) if dated.has_seen(name))),
            _ => false,
        }
    }

    /// Its forecast, as [`Selection::forecast`] gives one. To have its paths move with the other series', ask the
    /// [panel](super::PanelSelection::forecast).
    ///
    /// # Errors
    /// As `Selection::forecast` does.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        Ok(self.tabulated(horizon.into())?.joined(None))
    }

    pub(super) fn own_widths(&self) -> Result<Option<Widths>> {
        if self.has_widths { Widths::of(&self.selection) } else { Ok(None) }
    }

    pub(super) fn tabulated(&self, Horizon { steps, regressors, .. }: Horizon) -> Result<Tabulated> {
        Horizon::check(steps)?;
        let own = self.adjustment.as_ref().map(|adjustment| adjustment.own(&regressors));
        let mut forecast =
            self.selection.tabulated(Horizon::new(steps).regressors(own.unwrap_or(regressors.clone())))?;
        if let Some(group) = &self.widths
            && let Some(own) = self.own_widths()?
        {
            forecast = forecast.map(|h, law| group.shrunk(&own, h, law));
        }
        if let Some(adjustment) = &self.adjustment {
            let position = self.selection.position();
            let offsets =
                adjustment.offsets(self.selection.dated(), &regressors, position..position + steps)?;
            regressors
                .retained(|name, _| self.patterns().any(|pattern| pattern.regressor() == Some(name)))
                .check(steps)?;
            forecast = forecast.map(|h, law| adjustment.restored(&law, offsets.values[h], offsets.errors[h]));
            forecast.warnings.extend(offsets.warnings);
        }
        forecast.warnings.retain(|warning| !self.settles(warning));
        let is_finite = forecast.steps.iter().all(|(law, _)| reduce::all_finite(&law.latent_quantiles()));
        is_finite.then_some(forecast).ok_or_else(overflow)
    }

    /// Takes in a block of new values, as [`Selection::update_all`] does. What it borrows stays as it is.
    ///
    /// # Errors
    /// If any value would be refused. It is then unchanged.
    pub fn update_all(&mut self, values: impl Into<Series>) -> Result<Vec<Surprise>> {
        let (block, mut next, mut surprises) = (values.into(), self.clone(), Vec::new());
        let length = block.values().len();
        Series::from(block.values()).check(&Transform::NONE)?;
        block.regressors.check_lengths(length)?;
        for (t, &value) in block.values().iter().enumerate() {
            let (one, position) = (block.window(t..t + 1), next.selection.position());
            let is_own = next.adjustment.is_none() && next.widths.is_none();
            let is_known = !(value.is_nan() || one.regressors.row(0).any(f64::is_nan));
            let law = (is_known && !is_own)
                .then(|| next.forecast(Horizon::new(1).regressors(Regressors::clone(&one.regressors))));
            let adjusted = next.adjustment.as_ref().map_or(Ok(one.clone()), |adjustment| {
                adjustment.removed(next.selection.dated(), &one, position)
            })?;
            let mut surprise = next.selection.update_all(adjusted)?[0];
            surprise.missing_regressor |= !is_known && !value.is_nan();
            surprise.cdf = law.and_then(Result::ok).map(|law| law.steps()[0].cdf(value)).or(surprise.cdf);
            surprises.push(surprise);
            next.adjustment
                .iter_mut()
                .for_each(|adjustment| adjustment.is_whole &= !(value < 0.0 || value.fract() > 0.0));
        }
        *self = Self { age: next.age + length, ..next };
        Ok(surprises)
    }

    /// So many gaps, with every regressor unknown.
    pub(super) fn gaps(&self, count: usize) -> Series {
        let names = self
            .selection
            .survey()
            .regressor_names()
            .iter()
            .chain(self.patterns().filter_map(Pattern::regressor));
        let unknown = names.fold(Regressors::new(), |all, name| all.column(name, vec![f64::NAN; count]));
        Series::from(vec![f64::NAN; count]).regressors(unknown)
    }

    /// Adds days to an event of its calendar, as [`Selection::add_event`] does.
    ///
    /// # Errors
    /// If the series had no calendar, or a day cannot be read.
    #[cfg(feature = "calendar")]
    pub fn add_event(&mut self, name: &str, days: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        self.selection.add_event(name, days)
    }
}

impl Forecaster for PanelSeries {
    fn forecast(&self, horizon: Horizon) -> Result<Forecast> {
        self.forecast(horizon)
    }

    fn update_all(&mut self, values: Series) -> Result<Vec<Surprise>> {
        self.update_all(values)
    }
}
