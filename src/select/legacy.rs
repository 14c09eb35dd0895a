//! Searches that were saved in format 1 or 2, which have no table of errors. Nothing here fits a model.
//!
//! Such a search forecasts with a mixture of *members*, each moved toward the consensus of some simple *guides*. *Followers*
//! are quick smoothers, which gain weight by Bayes' rule after a change of level.

mod adjustment;
mod calibration;
mod consensus;
mod guidance;
mod models;
#[cfg(feature = "serde")]
pub(super) mod saved;
mod update;
mod verdict;

use adjustment::adjusted_forecast;
use guidance::{Guidance, Guides};
use models::Member;

use super::Survey;
use super::member::{Curves, Models, PoolEntry};
use crate::error::Result;
use crate::fit::{Fit, Fitted};
use crate::forecast::{Forecast, Horizon};
use crate::innovation::AnyUnivariate;
use crate::list::List;
use crate::warning::Warning;

/// The share from which a follower joins a forecast.
const HEARD: f64 = 0.01;

#[derive(Clone, Debug)]
pub(super) struct Legacy {
    /// At least one, the heaviest first, with weights that add up to 1.
    members: Vec<Member>,
    guides: Option<Guides>,
    /// The weight of each is its share of the forecast, beside all the members.
    followers: Vec<Member>,
    pub survey: Survey,
    /// That of the next value.
    pub position: usize,
}

impl Legacy {
    pub(super) fn first_member(&self) -> &Fit<AnyUnivariate> {
        self.members[0].fit()
    }

    pub(super) fn models(&self) -> Models {
        let guides = self.guides.iter().flat_map(|guides| &guides.all);
        let weights = guides.clone().map(|guide| guide.weights).list();
        let curves = Curves::new(move || weights);
        Models {
            members: self.members.iter().map(|member| member.part.model().member(member.weight)).list(),
            guides: guides.enumerate().map(|(place, guide)| guide.part.model().guide(&curves, place)).list(),
        }
    }

    /// The members share what the guides leave, and all of those what the followers do.
    pub(super) fn listed(&self, horizon: &Horizon) -> Result<Vec<PoolEntry>> {
        let guides = self.guides.as_ref().map_or(&[][..], |guides| &guides.all);
        let followers = self.followers.iter().filter(|follower| follower.weight >= HEARD);
        let rest = 1.0 - followers.clone().map(Member::weight).sum::<f64>();
        let of_members =
            |step: usize| (1.0 - guides.iter().map(|guide| guide.weights.at(step)).sum::<f64>()).max(0.0);
        let entry = |fit: &Fit<AnyUnivariate>, weight: &dyn Fn(usize) -> f64| PoolEntry {
            description: fit.description().into(),
            weights: (1..=horizon.steps).map(weight).list(),
        };
        let members = self
            .members
            .iter()
            .map(|member| entry(member.fit(), &|step| rest * member.weight * of_members(step)));
        let guides = guides.iter().map(|guide| entry(&guide.part.fit, &|step| rest * guide.weights.at(step)));
        Ok(members
            .chain(guides)
            .chain(followers.map(|follower| entry(follower.fit(), &|_| follower.weight)))
            .list())
    }

    pub(super) fn forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        Ok(self.with_followers(self.mixture(&self.members, horizon)?, horizon)?.with_warnings(self.doubt()))
    }

    pub(super) fn member_forecast(&self, index: usize, horizon: &Horizon) -> Result<Forecast> {
        self.mixture(&self.members[index..=index], horizon)
    }

    /// The position after the latest value that the models took in.
    fn taken(&self) -> usize {
        self.position.saturating_sub(self.first_member().predictor.pending_gaps)
    }

    pub(super) fn doubt(&self) -> Option<Warning> {
        self.survey.doubt(self.survey.ends_in_outlier(self.taken()))
    }

    /// Of these members, whose weights need not add up to 1.
    fn mixture(&self, members: &[Member], horizon: &Horizon) -> Result<Forecast> {
        let times = self.position..self.position + horizon.steps;
        let guidance =
            self.guides.as_ref().map(|own| own.at(&self.survey, &horizon.regressors, times)).transpose()?;
        self.steered(members, horizon, guidance.as_ref())
    }

    /// Without `guidance`, their mixture has no chance of another outlier.
    fn steered(
        &self,
        members: &[Member],
        horizon: &Horizon,
        guidance: Option<&Guidance>,
    ) -> Result<Forecast> {
        let total: f64 = members.iter().map(Member::weight).sum();
        let one = |own: &Member| Ok((own.weight / total, self.forecast_of(own, horizon, guidance)?));
        Ok(Forecast::mixed(members.iter().map(one).try_list()?))
    }

    /// The members' forecast, mixed with those of the followers that are heard.
    fn with_followers(&self, members: Forecast, horizon: &Horizon) -> Result<Forecast> {
        let heard = self.followers.iter().filter(|own| own.weight >= HEARD);
        let mut parts: Vec<_> =
            heard.map(|own| Ok((own.weight, self.forecast_of(own, horizon, None)?))).try_list()?;
        if parts.is_empty() {
            return Ok(members);
        }
        parts.insert(0, (1.0 - parts.iter().map(|own| own.0).sum::<f64>(), members));
        Ok(Forecast::mixed(parts.into_iter().filter(|own| own.0 > 0.0)))
    }

    /// Whether the followers have most of the weight.
    pub(super) fn is_left_behind(&self) -> bool {
        self.followers.iter().map(Member::weight).sum::<f64>() > 0.5
    }

    fn forecast_of(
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
