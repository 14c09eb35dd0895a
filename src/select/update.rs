//! How a selection takes in new values.

use std::slice;

use super::member::Part;
use super::regressor_history::Reading;
use super::search::with_gaps_for_missing;
use super::survey::LONGEST_OUTLIER;
use super::tuned::{RETURN, STANDBY, TAMED};
use super::verdict::{Verdict, is_beyond};
use super::{Finding, Member, Selection};
use crate::error::{Result, require};
use crate::forecast::{Forecast, Horizon, Surprise};
use crate::model::{LARGEST, Regressors, Series};
use crate::watch;

/// Whether this follower goes to each value at once, and remembers no earlier level.
fn jumps(follower: &Member) -> bool {
    follower.fit().process().coefficients().first() == Some(&0.0)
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
    /// given, in that order.
    ///
    /// If one is NaN, the models take the time as a gap, but the value is still judged, and its surprise has
    /// [`missing_regressor`](Surprise::missing_regressor). The regressor is predicted from its last known value, and the forecast
    /// is widened by a normal error of the size that such predictions had in the latest 256 complete rows. With fewer than 12
    /// such rows there is no CDF. A selection that was saved in format 1 or 2 has only those of its later updates.
    ///
    /// # Errors
    /// If a number is infinite, or the number of regressors is wrong. The selection is then unchanged.
    pub fn update_with(&mut self, value: f64, regressors: &[f64]) -> Result<Surprise> {
        require::size("number of regressors", self.survey.given.len(), regressors.len())?;
        let named = self.survey.given.iter().zip(regressors);
        let row = named.fold(Regressors::new(), |row, (name, &x)| row.column(name, [x]));
        Ok(self.update_all(Series::from(&[value]).regressors(row))?[0])
    }

    /// [`update`](Self::update) with each value of a block, which may carry regressors. One that is NaN is treated as
    /// [`update_with`](Self::update_with) says.
    ///
    /// # Errors
    /// If any value would be refused. The selection is then unchanged.
    pub fn update_all(&mut self, values: impl Into<Series>) -> Result<Vec<Surprise>> {
        let given = values.into();
        let block = with_gaps_for_missing(&given.clone().regressors(self.survey.used(&given.regressors)))?;
        block.regressors.check(block.values().len())?;
        let ranking = self.ranking.take();
        let mut next = self.clone();
        let step = |(t, &value): (usize, &f64)| {
            require::that(!(value.abs() > LARGEST), "a new value", value, "finite, or NaN for a gap")?;
            let reading = next.history.read(value, &given.regressors, t);
            next.observe(reading, block.values()[t], block.regressors.rows(t..t + 1))
        };
        let surprises: Result<_> = given.values().iter().enumerate().map(step).collect();
        if surprises.is_ok() {
            *self = next;
        }
        self.ranking = ranking;
        surprises
    }

    /// Judges `reading`, and moves the models on by `value`, which is a gap if it lacks a regressor.
    fn observe(&mut self, reading: Reading, value: f64, used: Regressors) -> Result<Surprise> {
        let missing_regressor = reading.lacks_regressor();
        let widened =
            if missing_regressor { self.total_cdf(slice::from_ref(&reading), &self.history)? } else { None };
        let Surprise { cdf, impossible, .. } = self.take_in(value, used)?;
        let run_cdf = self.run.as_mut().map_or(Ok(None), |run| run.push(reading, &self.history))?;
        Ok(Surprise { cdf: cdf.or(widened), impossible, run_cdf, missing_regressor })
    }

    pub(super) fn take_in(&mut self, value: f64, used: Regressors) -> Result<Surprise> {
        let horizon = Horizon::new(1).regressors(used);
        let was_floored = self.survey.is_floored;
        self.survey.is_floored &= !(value < 0.0);
        // A forecast that overflows must not stop the models from taking in later values.
        let own = (!value.is_nan()).then(|| self.mixture(&self.members, &horizon).ok()).flatten();
        // A second wild value in a row is no outlier, so the chance of one does not explain it.
        let strict = (own.is_some() && self.ends_in_outlier())
            .then(|| self.steered(&self.members, &horizon, None).ok())
            .flatten();
        let density = strict.as_ref().or(own.as_ref()).map(|own| own.steps()[0].ln_pdf(value));
        let whole = own.and_then(|own| self.with_followers(own, &horizon).ok());
        let cdf = whole.as_ref().map(|own| own.steps()[0].cdf(value));
        let impossible = match self.verdict(value, cdf, &horizon) {
            Verdict::Closed(closed) => {
                let gap = if value.is_finite() { f64::NAN } else { value };
                self.pass(&horizon, gap, gap)?;
                let has_reopened = value != closed && !value.is_nan();
                self.survey.is_outdated |= has_reopened;
                has_reopened
            }
            Verdict::Outlier => {
                // A copy takes the value as it is, to say whether the models allow it at all.
                let impossible = self.clone().pass(&horizon, value, value)?;
                self.pass(&horizon, f64::NAN, f64::NAN)?;
                self.survey.is_floored = was_floored;
                self.survey.findings.push(Finding::Outlier { positions: self.position..self.position + 1 });
                impossible
            }
            verdict => {
                if let Some(density) = density {
                    self.reweigh(value, &horizon, density);
                }
                self.survey.is_outdated |= verdict == Verdict::Break;
                self.survey.unconfirmed = match verdict {
                    Verdict::Usual => self.survey.unconfirmed.saturating_sub(usize::from(!value.is_nan())),
                    _ => LONGEST_OUTLIER,
                };
                // One wild value must not lead astray a follower that would remember it.
                let wild = whole.zip(cdf).filter(|own| value.is_finite() && is_beyond(own.1, TAMED));
                let tamed =
                    wild.and_then(|(own, cdf)| own.steps()[0].quantile(cdf.clamp(TAMED, 1.0 - TAMED)).ok());
                self.pass(&horizon, value, tamed.unwrap_or(value))?
            }
        };
        watch::check()?;
        self.position += 1;
        Ok(Surprise::new(cdf, impossible))
    }

    /// Moves every model on by one value, and gives whether all the members held it impossible. The followers that do not jump
    /// get `tamed` in its place.
    fn pass(&mut self, horizon: &Horizon, value: f64, tamed: f64) -> Result<bool> {
        let (survey, times) = (&self.survey, self.position..self.position + 1);
        let pass = |part: &mut Part, value: f64| {
            let row = part.regressors(&horizon.regressors, survey, times.clone())?;
            row.check_against(&part.fit.process().equation.regressors, 1)?;
            part.fit.predictor.advance(value, &Vec::from_iter(row.row(0)))
        };
        let mut impossible = true;
        for member in &mut self.members {
            impossible &= pass(&mut member.part, value)?;
        }
        for guide in self.guides.iter_mut().flat_map(|own| &mut own.all) {
            pass(&mut guide.part, value)?;
        }
        for follower in &mut self.followers {
            let shown = if jumps(follower) { value } else { tamed };
            pass(&mut follower.part, shown)?;
        }
        Ok(impossible)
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
