//! The result of a backtest.

use std::fmt;
use std::ops::RangeBounds;

use super::aggregate::{Aggregate, Target};
use super::outcome::Loss;
use super::record::{Record, Scores, split_coverage};
use super::{RangeAccuracy, Shortfall, report};
use crate::diagnostics::Test;
use crate::error::{Error, Result, require};
use crate::list::List;

/// The result of a [`Backtest`](super::Backtest). It prints as a table.
///
/// With the feature `serde` it serialises its public fields and its `origins`. JSON has `null` for a number that is
/// infinite or missing.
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
    /// The totals and extremes that the backtest [asked](super::Backtest::total) for, in that order. They are no part of
    /// `overall`.
    pub ranges: Vec<RangeAccuracy>,
    horizon: usize,
    /// By step. There is at least one.
    records: Vec<Record>,
}

impl Accuracy {
    pub(super) fn new(
        horizon: usize,
        records: Vec<Record>,
        ranges: Vec<RangeAccuracy>,
        shortfall: Option<Shortfall>,
    ) -> Self {
        Self {
            steps: records.chunks(1).map(Scores::of).list(),
            overall: Scores::of(&records),
            level: records[0].scoring.level,
            pit: records.iter().map(Record::pit).list(),
            kupiec: records[0].kupiec(),
            christoffersen: records[0].christoffersen(),
            shortfall,
            ranges,
            horizon,
            records,
        }
    }

    /// The number of values that were known at each origin.
    pub fn origins(&self) -> Vec<usize> {
        self.records[0].origins()
    }

    /// The loss of the forecast `step` steps ahead, counted from 1, from each of the [`origins`](Self::origins) that has a
    /// value so far on. It is NaN for a gap.
    ///
    /// # Errors
    /// If the backtest has no such step.
    pub fn losses(&self, step: usize, loss: Loss) -> Result<Vec<f64>> {
        Ok(self.record(step)?.losses(loss))
    }

    /// [Diebold and Mariano's test](crate::diagnostics::diebold_mariano) that this backtest and `other` have the same expected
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
    /// [`diagnostics::diebold_mariano`](crate::diagnostics::diebold_mariano) does.
    pub fn diebold_mariano(&self, other: &Self, step: usize, loss: Loss) -> Result<Test> {
        self.record(step)?.diebold_mariano(other.record(step)?, loss)
    }

    /// How the forecasts of the total over these `steps` did.
    ///
    /// # Errors
    /// Unless the backtest [asked](super::Backtest::total) for it.
    pub fn total(&self, steps: impl RangeBounds<usize>) -> Result<&RangeAccuracy> {
        self.range(Target::new(Aggregate::Total, steps, self.horizon))
    }

    /// How the forecasts of the largest value over these `steps` did.
    ///
    /// # Errors
    /// Unless the backtest [asked](super::Backtest::maximum) for it.
    pub fn maximum(&self, steps: impl RangeBounds<usize>) -> Result<&RangeAccuracy> {
        self.range(Target::new(Aggregate::Maximum, steps, self.horizon))
    }

    /// How the forecasts of the smallest value over these `steps` did.
    ///
    /// # Errors
    /// Unless the backtest [asked](super::Backtest::minimum) for it.
    pub fn minimum(&self, steps: impl RangeBounds<usize>) -> Result<&RangeAccuracy> {
        self.range(Target::new(Aggregate::Minimum, steps, self.horizon))
    }

    fn range(&self, target: Target) -> Result<&RangeAccuracy> {
        self.ranges.iter().find(|range| range.target == target).ok_or_else(|| {
            let cure =
                format!("it was not scored; call `{}` on the backtest with these steps", target.aggregate);
            Error::unsupported(format!("the accuracy of the {target}"), cure)
        })
    }

    fn record(&self, step: usize) -> Result<&Record> {
        let rule = format!("from 1 to {}", self.records.len());
        require::that((1..=self.records.len()).contains(&step), "step", step as f64, &rule)?;
        Ok(&self.records[step - 1])
    }

    /// The share of values inside the central interval at this place in `pit`, if one on an end counts only in part.
    pub(crate) fn split_coverage(&self, h: usize) -> f64 {
        split_coverage(self.pit.get(h).map_or(&[], Vec::as_slice), self.level)
    }
}

impl fmt::Display for Accuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = self.steps.iter().zip(1..).map(|(scores, step)| (format!("{step}"), scores));
        let overall = (self.steps.len() > 1).then(|| ("all".into(), &self.overall));
        let ranges = self.ranges.iter().map(|range| (range.target.to_string(), &range.scores));
        write!(f, "{}", report::table(&steps.chain(overall).chain(ranges).list(), self.level))?;
        if let Some(scores) = self.steps.first() {
            report::ties(f, "step 1", scores, self.split_coverage(0))?;
        }
        self.ranges.iter().try_for_each(|range| range.write_ties(f))?;
        report::tests(f, "at step 1", self.level, [&self.kupiec, &self.christoffersen])?;
        self.ranges.iter().try_for_each(|range| range.write_tests(f))?;
        self.shortfall.iter().try_for_each(|shortfall| write!(f, "\n\n{shortfall}"))
    }
}
