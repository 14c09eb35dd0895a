//! The result of a backtest.

use std::fmt;

use super::Shortfall;
use super::outcome::{Loss, Outcome, Scoring};
use crate::diagnostics::{self, Test, christoffersen, kupiec};
use crate::error::{Error, Result, require};
use crate::print::{Table, figure, percent};

/// Means over a set of forecasts, or NaN if there were none. But for coverage, lower is better.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// The number of forecasts.
    pub count: usize,
    /// The squared error of the mean; infinite if a forecast had no mean.
    pub mse: f64,
    /// The absolute error of the median.
    pub mae: f64,
    /// That error over the naive forecast's mean error before the origin.
    pub mase: f64,
    /// The pinball loss of the chosen quantiles.
    pub pinball: f64,
    /// The continuous ranked probability score.
    pub crps: f64,
    /// Minus the log-density at the actual value.
    pub log_score: f64,
    /// The share of actual values inside the central interval.
    pub coverage: f64,
}

impl Scores {
    fn of(steps: &[Vec<Option<Outcome>>]) -> Self {
        let count = steps.iter().flatten().flatten().count();
        let mean = |of: &dyn Fn(&Outcome) -> f64| {
            steps.iter().map(|step| step.iter().flatten().map(of).sum::<f64>()).sum::<f64>() / count as f64
        };
        let mean_loss = |loss: Loss| mean(&|outcome| outcome.loss(loss));
        Self {
            count,
            mse: mean_loss(Loss::Squared),
            mae: mean_loss(Loss::Absolute),
            mase: mean_loss(Loss::Scaled),
            pinball: mean_loss(Loss::Pinball),
            crps: mean_loss(Loss::Crps),
            log_score: mean_loss(Loss::LogScore),
            coverage: mean(&|outcome| f64::from(outcome.is_covered)),
        }
    }
}

/// Every forecast of a backtest, as plain data.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Record {
    /// The number of values known at the first origin.
    pub first: usize,
    pub stride: usize,
    pub scoring: Scoring,
    /// By step, of which there is at least one, and then by origin. A gap has none.
    pub outcomes: Vec<Vec<Option<Outcome>>>,
}

impl Record {
    fn at(&self, step: usize) -> Result<&[Option<Outcome>]> {
        let rule = format!("from 1 to {}", self.outcomes.len());
        require::that((1..=self.outcomes.len()).contains(&step), "step", step as f64, &rule)?;
        Ok(&self.outcomes[step - 1])
    }
}

/// The result of a [`Backtest`](super::Backtest). It prints as a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// For each number of steps ahead, from 1.
    pub steps: Vec<Scores>,
    /// For all steps together.
    pub overall: Scores,
    /// The level of the central interval whose coverage is counted.
    pub level: f64,
    /// The forecast's CDF at each actual value, or `None` for a gap: `pit[h][i]` is for step `h + 1` from origin `i`, which is
    /// position `first + i · stride + h`. They are uniform if the forecasts are calibrated, and one below 0.01 is a breach of the
    /// 1% quantile. A value on a bound, or a rounded one, takes a point of its interval of probability, at random but the same
    /// each time.
    pub pit: Vec<Vec<Option<f64>>>,
    /// Whether the central interval, one step ahead, was missed as often as the forecasts said. `None` if every
    /// such value was a gap.
    pub kupiec: Option<Test>,
    /// Whether its miss from one origin made a miss from the next more or less likely. A scale that changes
    /// unmodelled fails this. `None` without two such values in a row.
    pub christoffersen: Option<Test>,
    /// The tests of expected shortfall, if the backtest [asked](super::Backtest::shortfall) for them and scored a value
    /// one step ahead.
    pub shortfall: Option<Shortfall>,
    record: Record,
}

impl Accuracy {
    pub(super) fn new(record: Record, shortfall: Option<Shortfall>) -> Self {
        let outcomes = &record.outcomes;
        let misses = || outcomes[0].iter().map(|outcome| outcome.map(|outcome| !outcome.is_covered));
        let expected_misses: f64 = outcomes[0].iter().flatten().map(|outcome| outcome.miss_probability).sum();
        let transforms =
            |step: &Vec<Option<Outcome>>| step.iter().map(|outcome| Some(outcome.as_ref()?.pit)).collect();
        Self {
            steps: outcomes.chunks(1).map(Scores::of).collect(),
            overall: Scores::of(outcomes),
            level: record.scoring.level,
            pit: outcomes.iter().map(transforms).collect(),
            kupiec: kupiec(misses(), expected_misses / misses().flatten().count() as f64).ok(),
            christoffersen: christoffersen(misses()).ok(),
            shortfall,
            record,
        }
    }

    /// The number of values that were known at each origin.
    pub fn origins(&self) -> Vec<usize> {
        (0..self.record.outcomes[0].len()).map(|i| self.record.first + i * self.record.stride).collect()
    }

    /// The loss of the forecast `step` steps ahead, counted from 1, from each of the [`origins`](Self::origins) that has a
    /// value so far on. It is NaN for a gap.
    ///
    /// # Errors
    /// If the backtest has no such step.
    pub fn losses(&self, step: usize, loss: Loss) -> Result<Vec<f64>> {
        let outcomes = self.record.at(step)?.iter();
        Ok(outcomes.map(|outcome| outcome.map_or(f64::NAN, |outcome| outcome.loss(loss))).collect())
    }

    /// [Diebold and Mariano's test](diagnostics::diebold_mariano) that this backtest and `other` have the same expected
    /// `loss`, `step` steps ahead. The statistic is **negative if this one is better**. With a stride, fewer forecasts
    /// overlap, and the test's `h` is the step over the stride, rounded up.
    ///
    /// ```
    /// use skewcast::{prelude::*, select::Loss};
    ///
    /// let ar = |p| Backtest::new(50, 1).run(datasets::LYNX, |past| MaximumLikelihood::new().fit::<Normal>(&Ar::new(p), past));
    /// let test = ar(2)?.diebold_mariano(&ar(0)?, 1, Loss::Crps)?;
    /// assert!(test.statistic < 0.0 && test.p_value < 0.001);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless both forecast the same values from the same origins, and for the pinball loss the same quantiles; and as
    /// [`diagnostics::diebold_mariano`] does.
    pub fn diebold_mariano(&self, other: &Self, step: usize, loss: Loss) -> Result<Test> {
        let (ours, theirs) = (&self.record, &other.record);
        let actual = |outcome: &Option<Outcome>| outcome.map(|outcome| outcome.actual);
        let reason = if (ours.first, ours.stride) != (theirs.first, theirs.stride) {
            "their origins differ; give both the same first origin and stride"
        } else if !ours.at(step)?.iter().map(actual).eq(theirs.at(step)?.iter().map(actual)) {
            "they forecast different values; run both on one series"
        } else if loss == Loss::Pinball && ours.scoring.probabilities != theirs.scoring.probabilities {
            "their pinball losses are of different quantiles; give both the same probabilities"
        } else {
            let (first, second) = (self.losses(step, loss)?, other.losses(step, loss)?);
            return diagnostics::diebold_mariano(&first, &second, step.div_ceil(ours.stride));
        };
        Err(Error::NotComparable { criterion: "the Diebold-Mariano test".into(), reason: reason.into() })
    }

    /// The share of values inside the central interval at this place in `pit`, if one on an end counts only in part.
    pub(crate) fn split_coverage(&self, h: usize) -> f64 {
        let seen = || self.pit.get(h).into_iter().flatten().flatten();
        seen().filter(|&u| (u - 0.5).abs() <= 0.5 * self.level).count() as f64 / seen().count() as f64
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = || self.steps.iter().chain((self.steps.len() > 1).then_some(&self.overall));
        let label = |i: usize| if i < self.steps.len() { (i + 1).to_string() } else { "all".into() };
        let figures =
            |of: fn(&Scores) -> f64| rows().map(move |own| figure((own.count > 0).then(|| of(own))));
        let coverage =
            |own: &Scores| if own.count > 0 { format!("{:.1}%", 100.0 * own.coverage) } else { "-".into() };
        let table = Table::default()
            .numbers("step", (0..rows().count()).map(label))
            .numbers("count", rows().map(|own| own.count.to_string()))
            .numbers("MSE", figures(|own| own.mse))
            .numbers("MAE", figures(|own| own.mae))
            .numbers("MASE", figures(|own| own.mase))
            .numbers("pinball", figures(|own| own.pinball))
            .numbers("CRPS", figures(|own| own.crps))
            .numbers("log score", figures(|own| own.log_score))
            .numbers(&format!("{} covers", percent(self.level)), rows().map(coverage));
        write!(f, "{table}")?;
        let split = self.split_coverage(0);
        if self.steps.first().is_some_and(|own| own.coverage > split + 0.005) {
            let split = 100.0 * split;
            write!(
                f,
                "\nValues on an interval's end count as inside. With such ties split, step 1 covers {split:.1}%."
            )?;
        }
        let tests = Vec::from_iter(self.kupiec.iter().chain(&self.christoffersen).cloned());
        if !tests.is_empty() {
            write!(
                f,
                "\n\nThe {} interval at step 1, missed on either side:\n{}",
                percent(self.level),
                diagnostics::table(&tests)
            )?;
        }
        self.shortfall.iter().try_for_each(|shortfall| write!(f, "\n\n{shortfall}"))
    }
}
