//! The result of a backtest.

use std::fmt;

use crate::diagnostics::{self, Test};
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
}

impl Accuracy {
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
        Ok(())
    }
}
