//! The functions of several steps that a backtest can score.

use std::fmt;
use std::ops::{Bound, RangeBounds};

use crate::error::{Result, require};
use crate::forecast::{Forecast, Predictive};

/// How the values over a range of steps become one. It prints, and serialises, in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Aggregate {
    /// Their sum.
    Total,
    /// The largest.
    Maximum,
    /// The smallest.
    Minimum,
}

impl Aggregate {
    /// NaN if one of the `values` is.
    pub(super) fn of(self, values: &[f64]) -> f64 {
        match self {
            _ if values.iter().any(|y| y.is_nan()) => f64::NAN,
            Self::Total => values.iter().sum(),
            Self::Maximum => values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
            Self::Minimum => values.iter().copied().fold(f64::INFINITY, f64::min),
        }
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Total => "total",
            Self::Maximum => "maximum",
            Self::Minimum => "minimum",
        })
    }
}

/// An aggregate over the steps from `first` to `last`, both included, and counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Target {
    pub aggregate: Aggregate,
    pub first: usize,
    pub last: usize,
}

impl Target {
    pub(super) fn new(aggregate: Aggregate, steps: impl RangeBounds<usize>, horizon: usize) -> Self {
        let first = match steps.start_bound() {
            Bound::Included(&step) => step,
            Bound::Excluded(&step) => step.saturating_add(1),
            Bound::Unbounded => 1,
        };
        let last = match steps.end_bound() {
            Bound::Included(&step) => step,
            Bound::Excluded(&step) => step.saturating_sub(1),
            Bound::Unbounded => horizon,
        };
        Self { aggregate, first, last }
    }

    pub(super) fn check(self, horizon: usize) -> Result<()> {
        for (name, step, least) in
            [("the first step", self.first, 1), ("the last step", self.last, self.first)]
        {
            let rule = format!("from {least} to the horizon of {horizon}");
            require::that((least..=horizon).contains(&step), name, step as f64, &rule)?;
        }
        Ok(())
    }

    pub(super) fn length(self) -> usize {
        self.last - self.first + 1
    }

    pub(super) fn law(self, forecast: &Forecast) -> Result<Predictive> {
        let steps = self.first..=self.last;
        match self.aggregate {
            Aggregate::Total => forecast.total(steps),
            Aggregate::Maximum => forecast.maximum(steps),
            Aggregate::Minimum => forecast.minimum(steps),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} to {}", self.aggregate, self.first, self.last)
    }
}
