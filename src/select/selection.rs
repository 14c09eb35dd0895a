//! What a search found.

use std::fmt;
use std::ops::Range;

use ndarray::ArrayView2;

use super::Survey;
use super::search::with_gaps_for_missing;
use super::survey::Harmonics;
use crate::criterion::Ranking;
use crate::error::{Result, require};
use crate::fit::{Autoregression, Fit, Fitted, Summary};
use crate::forecast::calibration::Calibration;
use crate::forecast::{Forecast, Horizon, Surprise};
use crate::innovation::AnyUnivariate;
use crate::model::{Regressors, Series};
use crate::warning::Warning;

/// The chance, at each value, that a follower's time has come; and the share from which it joins a forecast.
pub(super) const STANDBY: f64 = 1e-6;
const HEARD: f64 = 0.01;
/// The tails of a forecast within which a follower with a memory takes a value to lie.
const TAMED: f64 = 1e-4;
/// The chance that the members' time has come again.
const RETURN: f64 = 3e-3;

/// One model in the mixture that a [`Selection`] forecasts with.
#[derive(Clone, Debug)]
pub struct Member {
    pub(super) fit: Fit<AnyUnivariate>,
    pub(super) weight: f64,
    /// The Fourier harmonics that follow the caller's regressors and the steps.
    pub(super) harmonics: Harmonics,
    pub(super) calibration: Calibration,
}

impl Member {
    /// One whose later steps are as its fit gives them.
    pub(super) fn new(fit: Fit<AnyUnivariate>, weight: f64) -> Self {
        Self { fit, weight, harmonics: Harmonics::default(), calibration: Calibration::default() }
    }

    /// Its fit, on all the values that it can use. Steps and seasons of fixed shape enter it as regressors,
    /// which [`Selection::member_forecast`] supplies.
    pub fn fit(&self) -> &Fit<AnyUnivariate> {
        &self.fit
    }

    /// Its share of the mixture.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// Its regressors at `times`, given the caller's. Some plain models take none.
    fn regressors(&self, used: &Regressors, survey: &Survey, times: Range<usize>) -> Result<Regressors> {
        if self.fit.process().equation.regressors.is_empty() {
            return Ok(Regressors::new());
        }
        survey.regressors(used, self.harmonics, times)
    }
}

/// The result of a [`Search`](super::Search): a weighted mixture of the best models, and a table of
/// every candidate. As a [`Fitted`] it stands for its heaviest member.
#[derive(Clone, Debug)]
pub struct Selection {
    /// At least one, the heaviest first, with weights that add up to 1.
    pub(super) members: Vec<Member>,
    /// Models that follow the level quickly. The weight of each is its share of the forecast, beside all the members.
    pub(super) followers: Vec<Member>,
    pub(super) ranking: Option<Ranking<Fit<AnyUnivariate>>>,
    pub(super) survey: Survey,
    /// That of the next value.
    pub(super) position: usize,
}

impl Selection {
    /// The models that it forecasts with, the heaviest first.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The periods that it allowed for, and what it set apart in the series.
    pub fn survey(&self) -> &Survey {
        &self.survey
    }

    /// Every candidate as it was fitted to the common sample, with its score and its weight in the
    /// mixture, or its reason for failing. There is none after loading, or for a plain model.
    pub fn ranking(&self) -> Option<&Ranking<Fit<AnyUnivariate>>> {
        self.ranking.as_ref()
    }

    /// Whether the series got a simple rule in place of a search. The warning says why.
    pub fn is_plain(&self) -> bool {
        self.warnings().iter().any(|warning| matches!(warning, Warning::PlainModel { .. }))
    }

    /// The mixture of its members' forecasts, each widened for the error in its estimates, and past the first
    /// step held to the errors that it made on a long series. Pass a number of steps, or
    /// a [`Horizon`] if the series had regressors.
    ///
    /// A transformed member's tail is cut at 100 times the largest value seen, or its median if that is
    /// more and the power is not negative, so the mean is always finite.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        let horizon = horizon.into();
        Horizon::check(horizon.steps)?;
        let heard = || self.followers.iter().filter(|own| own.weight >= HEARD);
        let rest = 1.0 - heard().map(Member::weight).sum::<f64>();
        let members = self.members.iter().map(|own| (rest * own.weight, own)).filter(|own| own.0 > 0.0);
        self.mixture(members.chain(heard().map(|own| (own.weight, own))), &horizon)
    }

    fn mixture<'a>(
        &self,
        parts: impl Iterator<Item = (f64, &'a Member)>,
        horizon: &Horizon,
    ) -> Result<Forecast> {
        let one = |(weight, member): (f64, &Member)| Ok((weight, self.forecast_of(member, horizon)?));
        Ok(Forecast::mixture(parts.map(one).collect::<Result<Vec<_>>>()?))
    }

    /// Whether the latest values have left its members behind, as after a lasting change of level. Forecasts then come
    /// mostly from simple models that follow the level, and a new search will do better. It is also true once a closed
    /// place has opened, which is still forecast as closed.
    pub fn needs_refit(&self) -> bool {
        self.survey.has_reopened || self.followers.iter().map(Member::weight).sum::<f64>() > 0.5
    }

    /// What the member at this place in [`members`](Self::members) adds to the mixture.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does, and if there is no such member.
    pub fn member_forecast(&self, index: usize, horizon: impl Into<Horizon>) -> Result<Forecast> {
        let member = &self.members[require::index("member", index, self.members.len())?];
        let horizon = horizon.into();
        Horizon::check(horizon.steps)?;
        self.forecast_of(member, &horizon)
    }

    /// For a horizon that has been checked.
    fn forecast_of(&self, member: &Member, horizon: &Horizon) -> Result<Forecast> {
        let (used, times) =
            (self.survey.used(&horizon.regressors), self.position..self.position + horizon.steps);
        let own = Horizon::new(horizon.steps).regressors(member.regressors(&used, &self.survey, times)?);
        let forecast =
            member.fit.predictor.calibrated_forecast(&own.parameter_uncertainty(), &member.calibration)?;
        let forecast = if self.survey.is_floored { forecast.floored() } else { forecast };
        Ok(forecast.with_known(|h| self.survey.closed_at(self.position + h)))
    }

    /// Takes in the next value, or NaN for a gap, in constant time. The models keep their parameters, but
    /// weight moves to others that follow the level quickly if they [do better](Self::needs_refit).
    ///
    /// # Errors
    /// If the value is infinite, or the series had regressors. The selection is then unchanged.
    pub fn update(&mut self, value: f64) -> Result<Surprise> {
        Ok(self.update_all(&[value])?[0])
    }

    /// [`update`](Self::update) with each value of a block, which may carry regressors. A time at which one is
    /// NaN counts as a gap.
    ///
    /// # Errors
    /// If any value would be refused. The selection is then unchanged.
    pub fn update_all(&mut self, values: impl Into<Series>) -> Result<Vec<Surprise>> {
        let block = values.into();
        let block = with_gaps_for_missing(&block.clone().regressors(self.survey.used(&block.regressors)))?;
        block.regressors.check(block.values().len())?;
        let (members, followers, survey) =
            (self.members.clone(), self.followers.clone(), self.survey.clone());
        let mut next = Self { members, followers, survey, ranking: None, ..*self };
        let step = |(t, &value): (usize, &f64)| next.take_in(value, block.regressors.rows(t..t + 1));
        let surprises = block.values().iter().enumerate().map(step).collect::<Result<_>>()?;
        *self = Self { ranking: self.ranking.take(), ..next };
        Ok(surprises)
    }

    fn take_in(&mut self, value: f64, used: Regressors) -> Result<Surprise> {
        let (closed, horizon) = (self.survey.closed_at(self.position), Horizon::new(1).regressors(used));
        self.survey.is_floored &= !(value < 0.0);
        // A forecast that overflows must not stop the models from taking in later values.
        let forecast =
            Some(&horizon).filter(|_| !value.is_nan()).and_then(|own| self.forecast(own.clone()).ok());
        let cdf = forecast.as_ref().map(|own| own.steps()[0].cdf(value));
        let range = forecast.as_ref().and_then(|own| own.steps()[0].interval(1.0 - 2.0 * TAMED).ok());
        if let Some(forecast) = forecast.filter(|_| closed.is_none()) {
            self.reweigh(value, &horizon, &forecast);
        }
        let (seen, mut impossible) =
            (if closed.is_some() && value.is_finite() { f64::NAN } else { value }, true);
        let count = self.members.len();
        for (index, member) in self.members.iter_mut().chain(&mut self.followers).enumerate() {
            let row =
                member.regressors(&horizon.regressors, &self.survey, self.position..self.position + 1)?;
            row.check_against(&member.fit.process().equation.regressors, 1)?;
            // One wild value must not lead astray the follower that would remember it.
            let is_tamed = index >= count
                && member.fit.process().coefficients().first() != Some(&0.0)
                && seen.is_finite();
            let seen =
                range.filter(|_| is_tamed).map_or(seen, |range| seen.max(range.lower).min(range.upper));
            impossible &=
                member.fit.update_with(seen, &row.row(0).collect::<Vec<_>>())?.impossible || index >= count;
        }
        self.position += 1;
        let has_reopened = closed.map(|closed| value != closed && !value.is_nan());
        self.survey.has_reopened |= has_reopened == Some(true);
        Ok(Surprise { cdf, impossible: has_reopened.unwrap_or(impossible) })
    }

    /// Bayes' rule between the followers and the members as one, with a small chance of a switch either way. `whole` is
    /// the forecast of `value`, which is that of the members alone while no follower is heard.
    fn reweigh(&mut self, value: f64, horizon: &Horizon, whole: &Forecast) {
        let density = |forecast: &Forecast| forecast.steps()[0].ln_pdf(value);
        let or_none = |forecast: Result<Forecast>| forecast.as_ref().map_or(f64::NEG_INFINITY, density);
        let own = match self.followers.iter().any(|own| own.weight >= HEARD) {
            true => or_none(self.mixture(self.members.iter().map(|own| (own.weight, own)), horizon)),
            false => density(whole),
        };
        let rest = 1.0 - self.followers.iter().map(Member::weight).sum::<f64>();
        let followers =
            self.followers.iter().map(|own| own.weight.ln() + or_none(self.forecast_of(own, horizon)));
        let logs = Vec::from_iter(followers.chain([rest.ln() + own]));
        let best = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = logs.iter().map(|log| (log - best).exp()).sum();
        for (follower, log) in self.followers.iter_mut().zip(&logs).filter(|_| total.is_finite()) {
            follower.weight = STANDBY + (1.0 - RETURN) * (log - best).exp() / total;
        }
    }
}

impl Fitted for Selection {
    fn summary(&self) -> &Summary {
        self.members[0].fit.summary()
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        self.members[0].fit.data_values()
    }

    fn autoregression(&self) -> Option<Autoregression> {
        None
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.survey.findings.iter().try_for_each(|finding| writeln!(f, "found {finding}"))?;
        if let Some(ranking) = &self.ranking {
            return fmt::Display::fmt(ranking, f);
        }
        write!(f, "weight  model")?;
        self.members
            .iter()
            .try_for_each(|member| write!(f, "\n{:6.3}  {}", member.weight, member.fit.description()))?;
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
