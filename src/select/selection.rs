//! What a search found.

use std::ops::Deref;

use ndarray::ArrayView2;

use super::adjustment::adjusted_forecast;
use super::alerts::Run;
use super::guidance::{Guidance, Guides};
use super::regressor_history::RegressorHistory;
use super::tuned::HEARD;
use super::{Guide, Member, Survey};
use crate::criterion::Ranking;
use crate::error::{Result, require};
use crate::fit::{Autoregression, Fit, Fitted, Summary};
use crate::forecast::{Forecast, Horizon};
use crate::innovation::AnyUnivariate;
use crate::warning::Warning;

/// The result of a [`Search`](super::Search): a weighted mixture of the best models. It prints what was found, in
/// words. As a [`Fitted`], and in diagnostics and charts, it stands for its heaviest member.
#[derive(Clone, Debug)]
pub struct Selection {
    /// At least one, the heaviest first, with weights that add up to 1.
    pub(super) members: Vec<Member>,
    pub(super) guides: Option<Guides>,
    /// Models that follow the level quickly. The weight of each is its share of the forecast, beside all the members.
    pub(super) followers: Vec<Member>,
    pub(super) ranking: Option<Ranking<Fit<AnyUnivariate>>>,
    pub(super) survey: Survey,
    /// That of the next value.
    pub(super) position: usize,
    pub(super) history: RegressorHistory,
    pub(super) run: Option<Box<Run>>,
}

impl Selection {
    /// The models that it forecasts with, the heaviest first.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The simple models that steer them. On a long series the members may have all the weight.
    pub fn guides(&self) -> &[Guide] {
        self.guides.as_ref().map_or(&[], |guides| &guides.all)
    }

    /// The periods that it allowed for, and what it set apart in the series.
    pub fn survey(&self) -> &Survey {
        &self.survey
    }

    /// Every candidate as it was fitted to the common sample, with its score and its weight in the
    /// mixture, or its reason for failing. It prints as a table. There is none after loading, or for a plain model.
    ///
    /// Members are then refitted to all the values that each can use, so their own scores differ from these.
    pub fn ranking(&self) -> Option<&Ranking<Fit<AnyUnivariate>>> {
        self.ranking.as_ref()
    }

    /// Whether the series got a simple rule in place of a search. The warning says why.
    pub fn is_plain(&self) -> bool {
        self.warnings().iter().any(|warning| matches!(warning, Warning::PlainModel { .. }))
    }

    /// The mixture of its members' forecasts, each widened for the error in its estimates, past the first
    /// step held to the errors that it made on a long series, and steered by the [guides](Guide). Pass a number of steps, or
    /// a [`Horizon`] if the series had regressors.
    ///
    /// A transformed member's tail is cut at 100 times the largest value seen, or its median if that is
    /// more and the power is not negative, so the mean is always finite.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        let horizon = self.own(horizon.into())?;
        Ok(self.with_followers(self.mixture(&self.members, &horizon)?, &horizon)?.with_warning(self.doubt()))
    }

    /// What the next values have yet to settle.
    pub(super) fn doubt(&self) -> Option<Warning> {
        let jump = (self.survey.unconfirmed > 0).then_some(Warning::RecentJump);
        self.ends_in_outlier().then_some(Warning::LatestOutlier).or(jump)
    }

    /// Whether the latest value, gaps aside, was set apart as one.
    pub(super) fn ends_in_outlier(&self) -> bool {
        let taken = self.position.saturating_sub(self.members[0].fit().predictor.pending_gaps);
        self.survey.outliers().any(|positions| positions.start >= taken)
    }

    /// `horizon`, checked, with only the regressors that are used.
    fn own(&self, horizon: Horizon) -> Result<Horizon> {
        Horizon::check(horizon.steps)?;
        Ok(Horizon::new(horizon.steps).regressors(self.survey.used(&horizon.regressors)))
    }

    /// Of these members, whose weights need not add up to 1.
    pub(super) fn mixture(&self, members: &[Member], horizon: &Horizon) -> Result<Forecast> {
        let times = self.position..self.position + horizon.steps;
        let guidance =
            self.guides.as_ref().map(|own| own.at(&self.survey, &horizon.regressors, times)).transpose()?;
        self.steered(members, horizon, guidance.as_ref())
    }

    /// Without `guidance`, their mixture has no chance of another outlier.
    pub(super) fn steered(
        &self,
        members: &[Member],
        horizon: &Horizon,
        guidance: Option<&Guidance>,
    ) -> Result<Forecast> {
        let total: f64 = members.iter().map(Member::weight).sum();
        let one = |own: &Member| Ok((own.weight / total, self.forecast_of(own, horizon, guidance)?));
        Ok(Forecast::mixed(members.iter().map(one).collect::<Result<Vec<_>>>()?))
    }

    /// The members' forecast, mixed with those of the followers that are heard.
    pub(super) fn with_followers(&self, members: Forecast, horizon: &Horizon) -> Result<Forecast> {
        let heard = self.followers.iter().filter(|own| own.weight >= HEARD);
        let mut parts: Vec<_> = heard
            .map(|own| Ok((own.weight, self.forecast_of(own, horizon, None)?)))
            .collect::<Result<_>>()?;
        if parts.is_empty() {
            return Ok(members);
        }
        parts.insert(0, (1.0 - parts.iter().map(|own| own.0).sum::<f64>(), members));
        Ok(Forecast::mixed(parts.into_iter().filter(|own| own.0 > 0.0)))
    }

    /// Whether the latest values have left its members behind, as after a lasting change of level. Forecasts then come
    /// mostly from simple models that follow the level, and a new search will do better. It is also true once an update has
    /// believed a value that no model could give; once a closed place has opened, which is still forecast as closed; and once
    /// a series that was too short for a search, or for a season, is long enough.
    pub fn needs_refit(&self) -> bool {
        self.survey.is_outdated || self.survey.is_outgrown(self.position) || self.is_left_behind()
    }

    /// Whether the followers have most of the weight.
    pub(super) fn is_left_behind(&self) -> bool {
        self.followers.iter().map(Member::weight).sum::<f64>() > 0.5
    }

    /// What the member at this place in [`members`](Self::members) adds to the mixture.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does, and if there is no such member.
    pub fn member_forecast(&self, index: usize, horizon: impl Into<Horizon>) -> Result<Forecast> {
        let index = require::index("member", index, self.members.len())?;
        self.mixture(&self.members[index..=index], &self.own(horizon.into())?)
    }

    pub(super) fn forecast_of(
        &self,
        member: &Member,
        horizon: &Horizon,
        guidance: Option<&Guidance>,
    ) -> Result<Forecast> {
        let times = self.position..self.position + horizon.steps;
        let regressors = member.part.regressors(&horizon.regressors, &self.survey, times)?;
        let own = Horizon::new(horizon.steps).regressors(regressors).parameter_uncertainty();
        let steering = guidance.map(|own| own.steering(&member.part)).transpose()?;
        let forecast = adjusted_forecast(
            &member.fit().predictor,
            &own,
            &member.calibration,
            &|step| member.hidden.at(step).exp(),
            steering.as_ref(),
        )?;
        Ok(Forecast::of(forecast.map_steps(|h, step| {
            if self.survey.is_floored {
                step.floor_at_zero();
            }
            self.survey.closed_at(self.position + h).into_iter().for_each(|value| step.make_certain(value));
        })))
    }
}

impl Fitted for Selection {
    fn summary(&self) -> &Summary {
        self.members[0].part.fit.summary()
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        self.members[0].part.fit.data_values()
    }

    fn autoregression(&self) -> Option<Autoregression> {
        None
    }
}

/// Its heaviest member's fit, for residuals, diagnostics and charts. Forecasts and updates are the mixture's own.
impl Deref for Selection {
    type Target = Fit<AnyUnivariate>;

    fn deref(&self) -> &Self::Target {
        self.members[0].fit()
    }
}
