//! How a pool takes in a value: each entry steps once, its errors join the table, and the weights follow.

use super::entry::{Entry, Role};
use super::{Parts, Pool, Suspect};
use crate::error::{Error, Result};
use crate::forecast::quantile_table::Support;
use crate::forecast::{Horizon, Predictive, Surprise};
use crate::list::List;
use crate::model::{Regressors, check_counts};
use crate::select::combine::Network;
use crate::select::survey::{LONGEST_OUTLIER, OUTLYING, WILD_REGRESSOR, most_gross};
use crate::select::{Finding, Survey};
use crate::watch;

/// The tails of a forecast in which a value is worth judging, in which it is a jump, and in which it is wild.
const DOUBTFUL: f64 = 0.05;
const RARE: f64 = 1e-5;
const WILD: f64 = 1e-7;
/// The share of a value by which it may miss an exact rule.
const ROUNDING: f64 = 1e-9;

/// One way for an entry to move past a value.
type Take = fn(&mut Entry, f64, &[f64], &Support) -> Result<bool>;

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
        networks: &[Network],
    ) -> Result<Surprise> {
        if self.requires_counts {
            check_counts("the new values", &[value])?;
        }
        let horizon = Horizon::new(1).regressors(used);
        let law = if value.is_nan() { None } else { self.next_law(&horizon, networks, Parts::All)? };
        let cdf = law.as_ref().map(|law| law.cdf(value));
        let impossible = match self.closures(&horizon)?[0] {
            Some(closed) => {
                self.advance(f64::NAN, &horizon.regressors, Entry::take)?;
                let has_reopened = value != closed && !value.is_nan();
                self.survey.is_outdated |= has_reopened;
                has_reopened
            }
            None if value.is_nan() => self.advance(value, &horizon.regressors, Entry::take)?,
            None => self.take_value(value, law, &horizon, networks)?,
        };

        self.entries.iter_mut().for_each(|entry| entry.pass(&horizon.regressors, self.position - 1));
        watch::check()?;
        Ok(Surprise::new(cdf, impossible))
    }

    /// Makes NaN of each value in the next `row` that lies far outside its regressor's range. Many would be the regressor's new nature.
    pub(in crate::select) fn tame(&mut self, row: &mut Regressors) {
        let Survey { findings, span, is_watching, .. } = &mut self.survey;
        for (name, column) in row.names.iter().zip(&mut row.columns).filter(|_| *is_watching) {
            let Some(range) = self.regressors.iter().find(|range| range.name == *name) else { continue };
            let is_new = |finding: &&Finding| matches!(finding, Finding::WildRegressor { position, .. } if *position >= span.end);
            let distance = (range.least - column[0]).max(column[0] - range.greatest);
            let is_wild = distance.is_finite() && distance > WILD_REGRESSOR * (range.greatest - range.least);
            if is_wild
                && findings.iter().filter(is_new).count() < most_gross(self.position.saturating_sub(span.end))
            {
                findings.push(Finding::WildRegressor { name: name.clone(), position: self.position });
                column[0] = f64::NAN;
            }
        }
    }

    /// A forecast that overflows must not stop the models from taking in later values.
    fn next_law(&self, horizon: &Horizon, networks: &[Network], parts: Parts) -> Result<Option<Predictive>> {
        match self.mixture(horizon, networks, parts) {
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
        networks: &[Network],
    ) -> Result<bool> {
        // The question is whether the value is where the models expect it without a suspect. One that is usual for the
        // mixture needs no second look.
        let suspect = self.suspect.take();
        let is_doubtful = suspect.is_some() || law.as_ref().is_some_and(|law| tail(law, value) < DOUBTFUL);
        // A value just below 0 is not wild for that alone.
        let is_floored = self.survey.is_floored;
        self.survey.is_floored &= value >= 0.0;
        let law = if is_doubtful { self.next_law(horizon, networks, Parts::Heaviest)? } else { law };
        let median = law.as_ref().map_or(value, Predictive::median);
        let mut verdict = law.as_ref().map_or(Ok(Verdict::Usual), |law| self.verdict(value, law, horizon))?;
        if suspect.is_some() && verdict != Verdict::Usual {
            verdict = Verdict::Break;
        }
        // Two wild values in a row on one side are a new level.
        let is_step = verdict == Verdict::Break
            && self.last_jump(suspect.as_ref()).is_some_and(|jump| (jump > 0.0) == (value > median));
        if verdict == Verdict::Outlier {
            self.survey.is_floored = is_floored;
            // A copy takes the value as it is, to say whether the members allow it at all.
            let impossible = self.clone().advance(value, &horizon.regressors, Entry::take)?;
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
        self.survey.has_counts &= value >= 0.0 && value.fract() == 0.0;
        self.advance(value, &horizon.regressors, if is_step { Entry::believe } else { Entry::take })
    }

    /// Which way the last value jumped, by its sign, if it did.
    fn last_jump(&self, suspect: Option<&Suspect>) -> Option<f64> {
        let Some(Suspect { believers, .. }) = suspect else {
            return (self.survey.unconfirmed == LONGEST_OUTLIER)
                .then(|| f64::from(self.entries[0].errors.last[0]));
        };
        let level = |entry: &Entry| Some(entry.linear()?.model.fit.predictor.filter.prediction());
        Some(level(believers.first()?)? - level(self.entries.iter().find(|entry| entry.is_quick)?)?)
    }

    /// A value is far if it is [`OUTLYING`] by the deviation of `law` on its side. One just past the edge of a law is not.
    fn verdict(&self, value: f64, law: &Predictive, horizon: &Horizon) -> Result<Verdict> {
        let (median, middle) = (law.median(), law.interval(0.68)?);
        let deviation = if value > median { middle.upper - median } else { median - middle.lower };
        let is_far = (value - median).abs() > OUTLYING * deviation.max(f64::from(self.survey.has_counts));
        let mut tail = tail(law, value);
        if is_far {
            // A table of quantiles does not reach far into a heavy tail, but the first member's family does.
            let row = self.row(&self.entries[0], &self.inputs(&horizon.regressors, 1)?)?;
            let cdf = self.first_member().predictor.clone().update(value, &row)?.cdf;
            tail = cdf.map_or(tail, |cdf| tail.max(cdf.min(1.0 - cdf)));
        }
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
        let mut believers = self.entries.iter().filter(|entry| entry.is_quick).cloned().list();
        for believer in &mut believers {
            let row = self.row(believer, &self.inputs(used, 1)?)?;
            believer.believe(value, &row, &self.support())?;
        }
        self.suspect = None;
        self.advance(f64::NAN, used, Entry::take)?;
        self.suspect = Some(Suspect { value, believers });
        Ok(())
    }

    fn row(&self, entry: &Entry, inputs: &Regressors) -> Result<Vec<f64>> {
        Ok(entry.regressors(inputs, &self.survey, self.position..self.position + 1)?.row(0).collect())
    }

    /// Moves every entry on by one value, and gives whether all the members held it impossible.
    fn advance(&mut self, value: f64, used: &Regressors, take: Take) -> Result<bool> {
        let believers = self.suspect.iter().flat_map(|suspect| &suspect.believers);
        let inputs = self.inputs(used, 1)?;
        let rows = self.entries.iter().chain(believers).map(|entry| self.row(entry, &inputs));
        let (rows, support) = (rows.collect::<Result<Vec<_>>>()?, self.support());
        let believers = self.suspect.iter_mut().flat_map(|suspect| &mut suspect.believers);
        let mut impossible = true;
        for (entry, row) in self.entries.iter_mut().chain(believers).zip(&rows) {
            let of_entry = take(entry, value, row, &support)?;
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
