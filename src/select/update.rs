//! How a selection takes in new values.

use super::member::Part;
use super::search::with_gaps_for_missing;
use super::survey::OUTLYING;
use super::tuned::{RETURN, STANDBY, TAMED};
use super::{Finding, Member, Selection};
use crate::error::{Result, require};
use crate::forecast::{Forecast, Horizon, Surprise};
use crate::model::{Regressors, Series};
use crate::watch;

/// The tails of a forecast in which a value is worth judging, and the normal law's tail beyond [`OUTLYING`].
const SUSPECT: f64 = 0.05;
const WILD: f64 = 1.9e-8;

/// Whether a value with this `cdf` lies in either tail of this probability.
fn is_beyond(cdf: f64, tail: f64) -> bool {
    !(tail..=1.0 - tail).contains(&cdf)
}

/// Whether `value` is [`OUTLYING`] by the deviation of the first step on its own side.
fn is_far(value: f64, forecast: &Forecast) -> Result<bool> {
    let next = forecast.step(1)?;
    let (median, middle) = (next.median(), next.interval(0.68)?);
    let deviation = if value > median { middle.upper - median } else { median - middle.lower };
    Ok((value - median).abs() > OUTLYING * deviation)
}

/// What each kind of model is shown of a new value.
struct Shown {
    /// And the guides.
    members: f64,
    /// The followers that go to each value at once, and remember no earlier one.
    jumping: f64,
    /// The other followers.
    settling: f64,
}

impl Shown {
    fn all(value: f64) -> Self {
        Self { members: value, jumping: value, settling: value }
    }
}

impl Selection {
    /// Takes in the next value, or NaN for a gap, in constant time. The models keep their parameters, but
    /// weight moves to others that follow the level quickly if they [do better](Self::needs_refit).
    ///
    /// A value far outside all their noise is taken as a gap, and listed in the [`survey`](Self::survey) as an outlier. A second
    /// in a row is believed. [`Search::outliers_and_steps`](super::Search::outliers_and_steps) turns this off.
    ///
    /// # Errors
    /// If the value is infinite, or the series had regressors. The selection is then unchanged.
    pub fn update(&mut self, value: f64) -> Result<Surprise> {
        Ok(self.update_all(&[value])?[0])
    }

    /// [`update`](Self::update) for a series with regressors, given their values at the same time: all that the search was
    /// given, in that order. If one is NaN, the time counts as a gap.
    ///
    /// # Errors
    /// If a number is infinite, or a regressor is missing. The selection is then unchanged.
    pub fn update_with(&mut self, value: f64, regressors: &[f64]) -> Result<Surprise> {
        require::size("number of regressors", self.survey.given.len(), regressors.len())?;
        let named = self.survey.given.iter().zip(regressors);
        let row = named.fold(Regressors::new(), |row, (name, &x)| row.column(name, [x]));
        Ok(self.update_all(Series::from(&[value]).regressors(row))?[0])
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
        let ranking = self.ranking.take();
        let mut next = self.clone();
        let step = |(t, &value): (usize, &f64)| next.take_in(value, block.regressors.rows(t..t + 1));
        let surprises: Result<_> = block.values().iter().enumerate().map(step).collect();
        if surprises.is_ok() {
            *self = next;
        }
        self.ranking = ranking;
        surprises
    }

    fn take_in(&mut self, value: f64, used: Regressors) -> Result<Surprise> {
        let (closed, horizon) = (self.survey.closed_at(self.position), Horizon::new(1).regressors(used));
        let was_floored = self.survey.is_floored;
        self.survey.is_floored &= !(value < 0.0);
        // A forecast that overflows must not stop the models from taking in later values.
        let own = (!value.is_nan()).then(|| self.mixture(&self.members, &horizon).ok()).flatten();
        // A second wild value in a row is no outlier, so the chance of one does not explain it.
        let strict =
            (own.is_some() && self.ends_in_outlier()).then(|| self.unsteered(&horizon).ok()).flatten();
        let density = strict.as_ref().or(own.as_ref()).map(|own| own.steps()[0].ln_pdf(value));
        let whole = own.and_then(|own| self.with_followers(own, &horizon).ok());
        let cdf = whole.as_ref().map(|own| own.steps()[0].cdf(value));
        let impossible = if let Some(closed) = closed {
            let gap = if value.is_finite() { f64::NAN } else { value };
            self.pass(&horizon, Shown::all(gap))?;
            let has_reopened = value != closed && !value.is_nan();
            self.survey.has_reopened |= has_reopened;
            has_reopened
        } else if cdf.is_some_and(|cdf| is_beyond(cdf, SUSPECT)) && self.is_outlier(value, &horizon) {
            // A copy takes the value as it is, to say whether the models allow it at all.
            let impossible = self.clone().pass(&horizon, Shown::all(value))?;
            self.pass(&horizon, Shown { jumping: value, ..Shown::all(f64::NAN) })?;
            self.survey.is_floored = was_floored;
            self.survey.findings.push(Finding::Outlier { positions: self.position..self.position + 1 });
            impossible
        } else {
            if let Some(density) = density {
                self.reweigh(value, &horizon, density);
            }
            // One wild value must not lead astray a follower that would remember it.
            let wild = whole.zip(cdf).filter(|own| value.is_finite() && is_beyond(own.1, TAMED));
            let tamed =
                wild.and_then(|(own, cdf)| own.steps()[0].quantile(cdf.clamp(TAMED, 1.0 - TAMED)).ok());
            self.pass(&horizon, Shown { settling: tamed.unwrap_or(value), ..Shown::all(value) })?
        };
        watch::check()?;
        self.position += 1;
        Ok(Surprise { cdf, impossible })
    }

    /// Moves every model on by one value, and gives whether all the members held it impossible.
    fn pass(&mut self, horizon: &Horizon, shown: Shown) -> Result<bool> {
        let (survey, times) = (&self.survey, self.position..self.position + 1);
        let pass = |part: &mut Part, value: f64| {
            let row = part.regressors(&horizon.regressors, survey, times.clone())?;
            row.check_against(&part.fit.process().equation.regressors, 1)?;
            part.fit.update_with(value, &Vec::from_iter(row.row(0)))
        };
        let mut impossible = true;
        for member in &mut self.members {
            impossible &= pass(&mut member.part, shown.members)?.impossible;
        }
        for guide in self.guides.iter_mut().flat_map(|own| &mut own.all) {
            pass(&mut guide.part, shown.members)?;
        }
        for follower in &mut self.followers {
            let jumps = follower.fit().process().coefficients().first() == Some(&0.0);
            pass(&mut follower.part, if jumps { shown.jumping } else { shown.settling })?;
        }
        Ok(impossible)
    }

    /// The members' forecast without the guides, and so without their chance of another outlier.
    fn unsteered(&self, horizon: &Horizon) -> Result<Forecast> {
        let one = |own: &Member| Ok((own.weight, self.forecast_of(own, horizon, None)?));
        Ok(Forecast::mixture(self.members.iter().map(one).collect::<Result<Vec<_>>>()?))
    }

    /// Whether to set the next value apart, as a search would the last of its series. It must be unlikely for the members. It must
    /// also be far from every model, which a value just past the edge of their noise is not, nor one at a level that a follower
    /// has reached.
    fn is_outlier(&self, value: f64, horizon: &Horizon) -> bool {
        let judge = || -> Result<bool> {
            let members = self.unsteered(horizon)?;
            let mut is_outlier = is_beyond(members.step(1)?.cdf(value), WILD) && is_far(value, &members)?;
            for follower in &self.followers {
                is_outlier = is_outlier && is_far(value, &self.forecast_of(follower, horizon, None)?)?;
            }
            Ok(is_outlier)
        };
        let may_be_real = self.ends_in_outlier() || self.is_left_behind();
        !may_be_real && self.survey.has_room_for_outlier(self.position) && judge().unwrap_or(false)
    }

    /// Bayes' rule between the followers and the members as one, with a small chance of a switch either way. `own` is the
    /// members' log-density at `value`.
    fn reweigh(&mut self, value: f64, horizon: &Horizon, own: f64) {
        let density = |forecast: Result<Forecast>| {
            forecast.map_or(f64::NEG_INFINITY, |own| own.steps()[0].ln_pdf(value))
        };
        let rest = 1.0 - self.followers.iter().map(Member::weight).sum::<f64>();
        let followers =
            self.followers.iter().map(|own| own.weight.ln() + density(self.forecast_of(own, horizon, None)));
        let logs = Vec::from_iter(followers.chain([rest.ln() + own]));
        let best = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = logs.iter().map(|log| (log - best).exp()).sum();
        for (follower, log) in self.followers.iter_mut().zip(&logs).filter(|_| total.is_finite()) {
            follower.weight = STANDBY + (1.0 - RETURN) * (log - best).exp() / total;
        }
    }
}
