//! How a search of format 1 or 2 takes in a value.

use super::Legacy;
use super::models::{Member, Part};
use super::verdict::{Verdict, is_beyond};
use crate::error::Result;
use crate::forecast::{Forecast, Horizon, Surprise};
use crate::list::List;
use crate::model::Regressors;
use crate::select::Finding;
use crate::select::survey::LONGEST_OUTLIER;
use crate::watch;

/// The chance, at each value, that a follower's time has come.
const STANDBY: f64 = 1e-6;
/// The chance that the members' time has come again.
const RETURN: f64 = 3e-3;
/// The tails of a forecast within which a follower with a memory takes a value to lie.
const TAMED: f64 = 1e-4;

/// Whether this follower goes to each value at once, and remembers no earlier level.
fn jumps(follower: &Member) -> bool {
    follower.fit().process().coefficients().first() == Some(&0.0)
}

impl Legacy {
    pub(in crate::select) fn take_in(&mut self, value: f64, used: Regressors) -> Result<Surprise> {
        let horizon = Horizon::new(1).regressors(used);
        let was_floored = self.survey.is_floored;
        self.survey.is_floored &= !(value < 0.0);
        // A forecast that overflows must not stop the models from taking in later values.
        let own = (!value.is_nan()).then(|| self.mixture(&self.members, &horizon).ok()).flatten();
        // A second wild value in a row is no outlier, so the chance of one does not explain it.
        let strict = (own.is_some() && self.survey.ends_in_outlier(self.taken()))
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
            part.fit.predictor.advance(value, &Vec::from_iter(row.row(0))).map(|taken| taken.impossible)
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
        let logs = followers.chain([rest.ln() + own]).list();
        let best = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = logs.iter().map(|log| (log - best).exp()).sum();
        for (follower, log) in self.followers.iter_mut().zip(&logs).filter(|_| total.is_finite()) {
            follower.weight = STANDBY + (1.0 - RETURN) * (log - best).exp() / total;
        }
    }
}
