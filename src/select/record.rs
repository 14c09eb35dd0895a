//! The outcomes of a backtest's forecasts, and what is computed from them.

use super::outcome::{Loss, Outcome, Scoring};
use crate::diagnostics::{self, Test};
use crate::error::{Error, Result};
use crate::list::List;

/// Means over a set of forecasts, or NaN if there were none. But for coverage, lower is better.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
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
    pub(super) fn of(records: &[Record]) -> Self {
        let count = records.iter().flat_map(|record| &record.outcomes).flatten().count();
        let mean = |of: &dyn Fn(&Outcome) -> f64| {
            records.iter().map(|record| record.outcomes.iter().flatten().map(of).sum::<f64>()).sum::<f64>()
                / count as f64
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

/// The forecasts of one step, or of one total or extreme, from each origin that has values so far on.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Record {
    /// The number of values known at the first origin.
    pub first: usize,
    pub stride: usize,
    /// The last step that a forecast covers.
    pub lead: usize,
    pub scoring: Scoring,
    /// By origin. A gap has none.
    pub outcomes: Vec<Option<Outcome>>,
}

impl Record {
    pub(super) fn origins(&self) -> Vec<usize> {
        (0..self.outcomes.len()).map(|i| self.first + i * self.stride).list()
    }

    pub(super) fn losses(&self, loss: Loss) -> Vec<f64> {
        self.outcomes.iter().map(|outcome| outcome.map_or(f64::NAN, |outcome| outcome.loss(loss))).list()
    }

    pub(super) fn pit(&self) -> Vec<Option<f64>> {
        self.outcomes.iter().map(|outcome| Some(outcome.as_ref()?.pit)).list()
    }

    /// Forecasts this many origins apart share no innovation.
    fn overlap(&self) -> usize {
        self.lead.div_ceil(self.stride)
    }

    /// For forecasts that do not overlap.
    pub(super) fn kupiec(&self) -> Option<Test> {
        diagnostics::kupiec(misses(&self.outcomes), miss_rate(&self.outcomes)).ok()
    }

    /// Overlap leaves short sets, in which the chi-squared p-value is too small, so this takes the exact one.
    pub(super) fn exact_kupiec(&self) -> Option<Test> {
        self.without_overlap(&|outcomes| {
            let rate = miss_rate(outcomes);
            let test = diagnostics::kupiec(misses(outcomes), rate)?;
            Ok(Test {
                p_value: binomial_p_value(test.statistic, outcomes.iter().flatten().count(), rate),
                ..test
            })
        })
    }

    pub(super) fn christoffersen(&self) -> Option<Test> {
        self.without_overlap(&|outcomes| diagnostics::christoffersen(misses(outcomes)))
    }

    /// Applies a `test` that needs independent outcomes to each of the `k` interleaved sets of origins that have them. By
    /// Bonferroni's bound,
    ///
    /// ```text
    /// p = min(1, k · min p[j])
    /// ```
    fn without_overlap(&self, test: &dyn Fn(&[Option<Outcome>]) -> Result<Test>) -> Option<Test> {
        let set = |j: usize| self.outcomes.iter().skip(j).step_by(self.overlap()).copied().list();
        let tests = (0..self.overlap()).filter_map(|j| test(&set(j)).ok()).list();
        let worst = tests.iter().min_by(|a, b| a.p_value.total_cmp(&b.p_value))?;
        Some(Test { p_value: (tests.len() as f64 * worst.p_value).min(1.0), ..worst.clone() })
    }

    pub(super) fn diebold_mariano(&self, other: &Self, loss: Loss) -> Result<Test> {
        let actual = |outcome: &Option<Outcome>| outcome.map(|outcome| outcome.actual);
        let reason = if (self.first, self.stride) != (other.first, other.stride) {
            "their origins differ; give both the same first origin and stride"
        } else if self.lead != other.lead
            || !self.outcomes.iter().map(actual).eq(other.outcomes.iter().map(actual))
        {
            "they forecast different values; run both on one series"
        } else if loss == Loss::Pinball && self.scoring.probabilities != other.scoring.probabilities {
            "their pinball losses are of different quantiles; give both the same probabilities"
        } else {
            return diagnostics::diebold_mariano(&self.losses(loss), &other.losses(loss), self.overlap());
        };
        Err(Error::NotComparable { criterion: "the Diebold-Mariano test".into(), reason: reason.into() })
    }
}

/// The mean probability of a miss, as the forecasts gave it.
fn miss_rate(outcomes: &[Option<Outcome>]) -> f64 {
    let seen = || outcomes.iter().flatten();
    seen().map(|outcome| outcome.miss_probability).sum::<f64>() / seen().count() as f64
}

/// The binomial probability of all numbers of misses `x`, among `n` at the rate `p`, whose likelihood ratio is at least `statistic`:
///
/// ```text
/// LR(x) = 2 x ln(x / np) + 2 (n − x) ln((n − x) / (n − np))
/// ```
fn binomial_p_value(statistic: f64, count: usize, rate: f64) -> f64 {
    let n = count as f64;
    let term = |seen: f64, expected: f64| if seen > 0.0 { 2.0 * seen * (seen / expected).ln() } else { 0.0 };
    let (mut ln_mass, mut p_value) = (n * (-rate).ln_1p(), 0.0);
    for x in (0..=count).map(|x| x as f64) {
        // The margin keeps rounding from leaving out the number that was seen.
        if term(x, n * rate) + term(n - x, n * (1.0 - rate)) >= statistic - 1e-10 * n {
            p_value += ln_mass.exp();
        }
        ln_mass += ((n - x) / (x + 1.0) * rate / (1.0 - rate)).ln();
    }
    p_value
}

fn misses(outcomes: &[Option<Outcome>]) -> impl Iterator<Item = Option<bool>> {
    outcomes.iter().map(|outcome| outcome.map(|outcome| !outcome.is_covered))
}

/// The share of values inside the central interval at this `level`, if one on an end counts only in part.
pub(super) fn split_coverage(pit: &[Option<f64>], level: f64) -> f64 {
    let seen = || pit.iter().flatten();
    seen().filter(|&u| (u - 0.5).abs() <= 0.5 * level).count() as f64 / seen().count() as f64
}
