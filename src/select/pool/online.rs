//! How a pool takes in a value: each entry steps once, its errors join the table, and the weights follow.

use super::entry::{Entry, Role};
use super::{Parts, Pool, Suspect};
use crate::error::{Error, Result};
use crate::forecast::{Horizon, Predictive, Surprise};
use crate::model::{Regressors, check_counts};
use crate::select::Finding;
use crate::select::combine::Network;
use crate::select::survey::{LONGEST_OUTLIER, OUTLYING};
use crate::watch;

/// The tails of a forecast in which a value is worth judging, in which it is a jump, and in which it is wild.
const DOUBTFUL: f64 = 0.05;
const RARE: f64 = 1e-5;
const WILD: f64 = 1e-7;
/// The share of a value by which it may miss an exact rule.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Usual,
    /// It is far from the forecast, but a heavy tail could give it.
    Jump,
    /// The models could not give it, but it is believed.
    Break,
    /// It is set apart, as a search would the last of its series.
    Outlier,
}

/// The probability of `value` and all beyond it, on its side.
fn tail(law: &Predictive, value: f64) -> f64 {
    law.cdf(value).min(1.0 - law.below(value))
}

impl Pool {
    /// `used` is the row of the regressors in use.
    pub(in crate::select) fn take_in(
        &mut self,
        value: f64,
        used: Regressors,
        network: &Network,
    ) -> Result<Surprise> {
        if self.requires_counts {
            check_counts("the new values", &[value])?;
        }
        let horizon = Horizon::new(1).regressors(used);
        let law = if value.is_nan() { None } else { self.next_law(&horizon, network, Parts::All)? };
        let cdf = law.as_ref().map(|law| law.cdf(value));
        let impossible = match self.survey.closed_at(self.position) {
            Some(closed) => {
                self.advance(f64::NAN, &horizon.regressors)?;
                let has_reopened = value != closed && !value.is_nan();
                self.survey.is_outdated |= has_reopened;
                has_reopened
            }
            None if value.is_nan() => self.advance(value, &horizon.regressors)?,
            None => self.take_value(value, law, &horizon, network)?,
        };
        // At a gap the row may be made up, so the last that is known stands for it.
        self.responses.expand(&if value.is_nan() { self.unchanged(1) } else { horizon }.regressors);
        watch::check()?;
        Ok(Surprise::new(cdf, impossible))
    }

    /// A forecast that overflows must not stop the models from taking in later values.
    fn next_law(&self, horizon: &Horizon, network: &Network, parts: Parts) -> Result<Option<Predictive>> {
        match self.mixture(horizon, network, parts) {
            Ok(forecast) => Ok(Some(forecast.steps()[0].clone())),
            Err(Error::Numerical { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn take_value(
        &mut self,
        value: f64,
        law: Option<Predictive>,
        horizon: &Horizon,
        network: &Network,
    ) -> Result<bool> {
        // The question is whether the value is where the models expect it without a suspect. One that is usual for the
        // mixture needs no second look.
        let suspect = self.suspect.take();
        let is_doubtful = suspect.is_some() || law.as_ref().is_some_and(|law| tail(law, value) < DOUBTFUL);
        let law = if is_doubtful { self.next_law(horizon, network, Parts::Heaviest)? } else { law };
        let median = law.as_ref().map_or(value, Predictive::median);
        let mut verdict = law.as_ref().map_or(Ok(Verdict::Usual), |law| self.verdict(value, law))?;
        if let Some(Suspect { value: suspect, believers }) = suspect
            && verdict != Verdict::Usual
        {
            verdict = Verdict::Break;
            let is_confirmed = (value - suspect).abs() < (value - median).abs();
            let quick = self.entries.iter_mut().filter(|entry| entry.is_quick && is_confirmed);
            quick.zip(believers).for_each(|(entry, believer)| *entry = believer);
        }
        if verdict == Verdict::Outlier {
            // A copy takes the value as it is, to say whether the members allow it at all.
            let impossible = self.clone().advance(value, &horizon.regressors)?;
            self.survey.findings.push(Finding::Outlier { positions: self.position..self.position + 1 });
            return self.set_apart(value, &horizon.regressors).map(|()| impossible);
        }
        if self.is_exact && (value - median).abs() > ROUNDING * value.abs().max(self.profile.unit()) {
            (self.is_exact, self.survey.is_outdated) = (false, true);
        }
        self.survey.is_outdated |= verdict == Verdict::Break;
        self.survey.unconfirmed = if verdict == Verdict::Usual {
            self.survey.unconfirmed.saturating_sub(1)
        } else {
            LONGEST_OUTLIER
        };
        self.survey.is_floored &= value >= 0.0;
        self.survey.has_counts &= value >= 0.0 && value.fract() == 0.0;
        self.advance(value, &horizon.regressors)
    }

    /// A value is far if it is [`OUTLYING`] by the deviation of `law` on its side. One just past the edge of a law is not.
    fn verdict(&self, value: f64, law: &Predictive) -> Result<Verdict> {
        let (median, middle) = (law.median(), law.interval(0.68)?);
        let deviation = if value > median { middle.upper - median } else { median - middle.lower };
        let is_far = (value - median).abs() > OUTLYING * deviation.max(f64::from(self.survey.has_counts));
        let tail = tail(law, value);
        // After a jump, this may be the return to the old level.
        let may_set_apart = self.survey.unconfirmed == 0 && self.survey.has_room_for_outlier(self.position);
        Ok(match tail {
            _ if !(self.survey.is_watching && is_far && tail < RARE) => Verdict::Usual,
            WILD.. => Verdict::Jump,
            _ if may_set_apart => Verdict::Outlier,
            _ => Verdict::Break,
        })
    }

    /// Takes `value` as a gap, and as it is in copies of the quick entries. Their errors and scales leave it out too.
    fn set_apart(&mut self, value: f64, used: &Regressors) -> Result<()> {
        let mut believers = Vec::from_iter(self.entries.iter().filter(|entry| entry.is_quick).cloned());
        for believer in &mut believers {
            let row = self.row(believer, used)?;
            believer.believe(value, &row)?;
        }
        self.suspect = None;
        self.advance(f64::NAN, used)?;
        self.suspect = Some(Suspect { value, believers });
        Ok(())
    }

    fn row(&self, entry: &Entry, used: &Regressors) -> Result<Vec<f64>> {
        Ok(entry
            .regressors(&self.responses.clone().expand(used), &self.survey, self.position..self.position + 1)?
            .row(0)
            .collect())
    }

    /// Moves every entry on by one value, and gives whether all the members held it impossible.
    fn advance(&mut self, value: f64, used: &Regressors) -> Result<bool> {
        let believers = self.suspect.iter().flat_map(|suspect| &suspect.believers);
        let rows = self.entries.iter().chain(believers).map(|entry| self.row(entry, used));
        let (rows, support) = (rows.collect::<Result<Vec<_>>>()?, self.support());
        let believers = self.suspect.iter_mut().flat_map(|suspect| &mut suspect.believers);
        let mut impossible = true;
        for (entry, row) in self.entries.iter_mut().chain(believers).zip(&rows) {
            let of_entry = entry.take(value, row, &support)?;
            impossible &= of_entry || !matches!(entry.role, Role::Member(_));
        }
        for (range, x) in self.regressors.iter_mut().zip(used.row(0)).filter(|_| !value.is_nan()) {
            (range.least, range.greatest, range.last) = (range.least.min(x), range.greatest.max(x), x);
        }
        self.profile.push(value);
        self.position += 1;
        Ok(impossible)
    }
}
