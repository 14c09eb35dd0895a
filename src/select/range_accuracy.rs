//! A backtest's result for one total or extreme.

use std::ops::RangeInclusive;
use std::{fmt, slice};

use super::aggregate::{Aggregate, Target};
use super::outcome::Loss;
use super::record::{Record, Scores, split_coverage};
use super::report;
use crate::diagnostics::Test;
use crate::error::{Error, Result};

/// How the forecasts of a [total](super::Backtest::total) or an extreme over a range of steps did. It prints as a table.
///
/// An origin is not scored if its range holds a gap, or passes the end of the series. With `A[t]` for the total or the
/// extreme of the `n` values up to `t`, and `m` for the least multiple of the [period](super::Backtest::period) that is `n`
/// or more, MASE is scaled by
///
/// ```text
/// the mean of |A[t] − A[t − m]| before the origin
/// ```
///
/// which needs `m + n` values before the first. Forecasts overlap unless they are `k` origins apart, where `k` is the last
/// step over the stride, rounded up. Each test allows for that.
///
/// Kupiec's and Christoffersen's tests run on each of the `k` sets of every `k`-th origin, and report the worst with `k`
/// times its p-value, which errs toward accepting. The sets are short, so Kupiec's p-value is the exact binomial one.
/// Diebold and Mariano's test takes `k` as its horizon. Where a total or an extreme comes from paths, its log score rests
/// on an estimated density, so CRPS is the better guide.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RangeAccuracy {
    /// The means over the origins.
    pub scores: Scores,
    /// The forecast's CDF at the actual value from each of the [`origins`](Self::origins), or `None` for a gap, as in
    /// [`Accuracy::pit`](super::Accuracy::pit).
    pub pit: Vec<Option<f64>>,
    /// Whether the central interval was missed as often as the forecasts said. The test runs on each of the `k` sets of
    /// every `k`-th origin, with an exact binomial p-value. This is the worst, with its p-value times their number, which errs
    /// toward accepting. `None` if nothing was scored.
    pub kupiec: Option<Test>,
    /// Whether a miss made the next in its set more or less likely, by chi-squared p-values combined in the same way.
    /// `None` if no set has two scores in a row.
    pub christoffersen: Option<Test>,
    pub(super) target: Target,
    record: Record,
}

impl RangeAccuracy {
    pub(super) fn new(target: Target, record: Record) -> Self {
        Self {
            scores: Scores::of(slice::from_ref(&record)),
            pit: record.pit(),
            kupiec: record.exact_kupiec(),
            christoffersen: record.christoffersen(),
            target,
            record,
        }
    }

    /// Whether it is of a total, a maximum or a minimum.
    pub fn aggregate(&self) -> Aggregate {
        self.target.aggregate
    }

    /// The steps of the range, counted from 1.
    pub fn steps(&self) -> RangeInclusive<usize> {
        self.target.first..=self.target.last
    }

    /// The level of the central interval whose coverage is counted.
    pub fn level(&self) -> f64 {
        self.record.scoring.level
    }

    /// The number of values that were known at each origin whose range ends within the series.
    pub fn origins(&self) -> Vec<usize> {
        self.record.origins()
    }

    /// The loss of the forecast from each of the [`origins`](Self::origins). It is NaN if the range holds a gap.
    pub fn losses(&self, loss: Loss) -> Vec<f64> {
        self.record.losses(loss)
    }

    /// [Diebold and Mariano's test](crate::diagnostics::diebold_mariano) that this and `other` have the same expected `loss`,
    /// with `k` as its `h`. The statistic is **negative if this one is better**.
    ///
    /// # Errors
    /// Unless both are the same aggregate of the same steps, and as [`Accuracy::diebold_mariano`](super::Accuracy::diebold_mariano)
    /// does.
    pub fn diebold_mariano(&self, other: &Self, loss: Loss) -> Result<Test> {
        if self.target != other.target {
            let reason = format!("one is of the {}, and the other of the {}", self.target, other.target);
            return Err(Error::NotComparable { criterion: "the Diebold-Mariano test".into(), reason });
        }
        self.record.diebold_mariano(&other.record, loss)
    }

    pub(super) fn write_ties(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        report::ties(
            f,
            &format!("the {}", self.target),
            &self.scores,
            split_coverage(&self.pit, self.level()),
        )
    }

    pub(super) fn write_tests(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        report::tests(
            f,
            &format!("for the {}", self.target),
            self.level(),
            [&self.kupiec, &self.christoffersen],
        )
    }
}

impl fmt::Display for RangeAccuracy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", report::table(&[(self.target.to_string(), &self.scores)], self.level()))?;
        self.write_ties(f)?;
        self.write_tests(f)
    }
}
