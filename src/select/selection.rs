//! What a search found.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use ndarray::ArrayView2;

use super::alerts::Run;
use super::engine::Engine;
use super::member::Models;
use super::pool::Pool;
use super::regressor_history::RegressorHistory;
use super::{Components, Guide, Member, PoolEntry, Survey};
use crate::criterion::Ranking;
use crate::error::{Error, Result, require};
use crate::fit::{Autoregression, Fit, Fitted, Summary};
use crate::forecast::{Forecast, Horizon};
use crate::innovation::AnyUnivariate;
use crate::model::Regressors;
use crate::warning::Warning;

/// The result of a [`Search`](super::Search): a pool of models, and their errors. It prints what was found, in
/// words. As a [`Fitted`], and in diagnostics and charts, it stands for its first member.
#[derive(Clone, Debug)]
pub struct Selection {
    pub(super) engine: Engine,
    pub(super) ranking: Option<Ranking<Fit<AnyUnivariate>>>,
    pub(super) history: RegressorHistory,
    pub(super) run: Option<Box<Run>>,
    /// Made when they are first asked for, and dropped by an update.
    pub(super) models: OnceLock<Models>,
}

impl Selection {
    /// Of a series that was `given` these regressors.
    pub(super) fn of(pool: Pool, ranking: Option<Ranking<Fit<AnyUnivariate>>>, given: &Regressors) -> Self {
        let history = RegressorHistory::of(&pool.survey.used(&pool.survey.tamed(given)));
        Self { engine: Engine::Pool(Arc::new(pool)), ranking, history, run: None, models: OnceLock::new() }
    }

    fn models(&self) -> &Models {
        self.models.get_or_init(|| self.engine.models())
    }

    /// The pool's best fits by likelihood, of which there is at least one. The heaviest is first until an update moves the weights.
    pub fn members(&self) -> &[Member] {
        &self.models().members
    }

    /// The other entries of the pool that are ordinary fits.
    pub fn guides(&self) -> &[Guide] {
        &self.models().guides
    }

    /// Every model that has a say in the forecast, with its weight at each step. The members come first.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let pool = Search::new().period(12).run(datasets::AIR_PASSENGERS)?.pool(12)?;
    /// let next_december: f64 = pool.iter().map(|entry| entry.weights()[11]).sum();
    /// assert!(pool.len() > 20 && (next_december - 1.0).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`forecast`](Self::forecast) does.
    pub fn pool(&self, horizon: impl Into<Horizon>) -> Result<Vec<PoolEntry>> {
        self.engine.listed(&self.checked(horizon.into())?)
    }

    /// The periods that it allowed for, and what it set apart in the series.
    pub fn survey(&self) -> &Survey {
        self.engine.survey()
    }

    /// Every candidate as it was fitted to the common sample, with its score and its share
    /// among the members, or its reason for failing; and any other entry of the pool that failed. It prints as a table. There is none after loading, or for a plain model.
    ///
    /// Members are then refitted to all the values that each can use, so their own scores differ from these.
    pub fn ranking(&self) -> Option<&Ranking<Fit<AnyUnivariate>>> {
        self.ranking.as_ref()
    }

    /// Whether the series got a simple rule in place of a search. The warning says why.
    pub fn is_plain(&self) -> bool {
        self.warnings().iter().any(|warning| matches!(warning, Warning::PlainModel { .. }))
    }

    /// The combination of the pool's forecasts. Pass a number of steps, or a [`Horizon`] if the series had regressors. Each
    /// step has a mean, and allows for the error in the estimates.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        self.engine.forecast(&self.checked(horizon.into())?)
    }

    /// What the medians of a [`forecast`](Self::forecast) are made of: the level, each season, each regressor and each event.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let selection = Search::new().period(12).run(datasets::AIR_PASSENGERS)?;
    /// let parts = selection.components(12)?;
    /// assert_eq!(parts.names(), ["level", "season 12"]);
    /// let (july, november) = (parts.values()[(6, 1)], parts.values()[(10, 1)]);
    /// assert!(july > 100.0 && november < -50.0);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As `forecast` does, and for a search that was saved by 0.1.0 or 0.2.0.
    pub fn components(&self, horizon: impl Into<Horizon>) -> Result<Components> {
        match &self.engine {
            Engine::Pool(pool) => pool.components(&self.checked(horizon.into())?),
            Engine::Legacy(_) => {
                Err(Error::unsupported("the components of a search from an earlier release", "search again"))
            }
        }
    }

    /// Adds days to an event of the series' calendar, as [`Calendar::event`](crate::calendar::Calendar::event) does. Coming ones get
    /// the effect that the search found for that name. Past ones change nothing until you search again.
    ///
    /// # Errors
    /// If the series had no calendar, or a day cannot be read.
    #[cfg(feature = "calendar")]
    pub fn add_event(&mut self, name: &str, days: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let calendar = self.survey().calendar().cloned();
        let calendar = calendar
            .ok_or_else(|| Error::unsupported("an event", "the series has no calendar"))?
            .event(name, days)?;
        for engine in [&mut self.engine].into_iter().chain(self.run.as_mut().map(|run| &mut run.origin)) {
            if let Engine::Pool(pool) = engine {
                Arc::make_mut(pool)
                    .survey
                    .dated
                    .iter_mut()
                    .for_each(|dated| Arc::make_mut(dated).calendar = calendar.clone());
            }
        }
        self.models.take();
        Ok(())
    }

    /// `horizon` with only the regressors that are used.
    pub(super) fn checked(&self, horizon: Horizon) -> Result<Horizon> {
        Horizon::check(horizon.steps)?;
        Ok(Horizon::new(horizon.steps).regressors(self.survey().used(&horizon.regressors)))
    }

    /// Whether the latest values have left its members behind, as after a lasting change of level. Forecasts then come
    /// mostly from simple models that follow the level, and a new search will do better. It is also true once an update has
    /// believed a value that no model could give; once a closed place has opened, which is still forecast as closed; and once
    /// a series that was too short for a search, or for a season, is long enough.
    pub fn needs_refit(&self) -> bool {
        let survey = self.survey();
        survey.is_outdated || survey.is_outgrown(self.engine.position()) || self.engine.is_left_behind()
    }

    /// The law of the member at this place in [`members`](Self::members), as it enters the combination.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does, and if there is no such member.
    pub fn member_forecast(&self, index: usize, horizon: impl Into<Horizon>) -> Result<Forecast> {
        let index = require::index("member", index, self.members().len())?;
        self.engine.member_forecast(index, &self.checked(horizon.into())?)
    }
}

impl Fitted for Selection {
    fn summary(&self) -> &Summary {
        self.engine.first_member().summary()
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        self.engine.first_member().data_values()
    }

    fn autoregression(&self) -> Option<Autoregression> {
        None
    }
}

/// Its first member's fit, for residuals, diagnostics and charts. Forecasts and updates are the pool's.
impl Deref for Selection {
    type Target = Fit<AnyUnivariate>;

    fn deref(&self) -> &Self::Target {
        self.engine.first_member()
    }
}
