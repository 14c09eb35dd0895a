//! Acerbi and Székely's (2014) backtests of expected shortfall.

use std::fmt;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::outcome::Outcome;
use crate::diagnostics::{self, Test};
use crate::error::{Error, Result};
use crate::forecast::Predictive;
use crate::list::List;
use crate::print::{counted, figure, percent};

/// The histories that are drawn from the forecasts, for the p-values.
const REPLICATES: usize = 1999;

/// A backtest of expected shortfall, one step ahead, from [`Backtest::shortfall`](super::Backtest::shortfall).
///
/// Of `T` values `y`, `N` breach the value at risk, which each does with probability `tail`. With `ES` for a forecast's
/// [expected shortfall](Predictive::expected_shortfall), and sums over the breaches, Acerbi and Székely's statistics are
///
/// ```text
/// Z1 = 1 − Σ (y / ES) / N
/// Z2 = 1 − Σ (y / ES) / (T · tail)
/// ```
///
/// Both have mean 0 if the forecasts are right, and are negative if they understate the risk. The p-values are one-sided:
/// the share of 1,999 histories, drawn from the forecasts themselves with a fixed seed, that do as badly. They repeat
/// exactly, and are never below 0.0005. MATLAB's `esbacktestbysim` calls the tests `conditional` and `unconditional`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shortfall {
    /// The probability beyond the value at risk.
    pub tail: f64,
    /// Whether that is the upper tail.
    pub is_upper: bool,
    /// `T`.
    pub count: usize,
    /// `N`. A value on a bound, or a rounded one, is a breach if its [`pit`](super::Accuracy::pit) is.
    pub breaches: usize,
    /// `Z1`, which tests the breaches' size, whatever their number. `None` if there were none.
    pub conditional: Option<Test>,
    /// `Z2`, which tests their size and their number together.
    pub unconditional: Test,
}

/// One tail of a forecast.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tail {
    pub probability: f64,
    pub is_upper: bool,
}

/// The breaches of one history.
#[derive(Clone, Copy, Default)]
struct Breaches {
    count: usize,
    /// `Σ y / ES`.
    total: f64,
}

impl Breaches {
    fn add(&mut self, ratio: f64) {
        self.count += 1;
        self.total += ratio;
    }
}

/// The actual history and the simulated ones, which grow together so that no forecast need be kept.
pub(super) struct Histories {
    tail: Tail,
    count: usize,
    actual: Breaches,
    simulated: Vec<Breaches>,
    rng: Xoshiro256PlusPlus,
}

impl Histories {
    pub(super) fn new(tail: Tail) -> Self {
        Self {
            tail,
            count: 0,
            actual: Breaches::default(),
            simulated: vec![Breaches::default(); REPLICATES],
            rng: Xoshiro256PlusPlus::seed_from_u64(1),
        }
    }

    /// `position` is that of the actual value in the series.
    pub(super) fn add(&mut self, forecast: &Predictive, outcome: &Outcome, position: usize) -> Result<()> {
        let Tail { probability, is_upper } = self.tail;
        let shortfall = self.expected_shortfall(forecast, position)?;
        // From the CDF to the probability of a worse value, and back.
        let oriented = |u: f64| if is_upper { 1.0 - u } else { u };
        self.count += 1;
        if oriented(outcome.pit) < probability {
            self.actual.add(outcome.actual / shortfall);
        }
        // The number of histories between two that breach is geometric.
        let mut next = 0usize;
        loop {
            let skipped = (-self.rng.random::<f64>()).ln_1p() / (-probability).ln_1p();
            next = next.saturating_add(skipped as usize);
            let Some(history) = self.simulated.get_mut(next) else { return Ok(()) };
            let depth = (probability * self.rng.random::<f64>()).max(f64::EPSILON);
            history.add(forecast.quantile(oriented(depth))? / shortfall);
            next += 1;
        }
    }

    fn expected_shortfall(&self, forecast: &Predictive, position: usize) -> Result<f64> {
        let Tail { probability, is_upper } = self.tail;
        let (shortfall, sign, side) = if is_upper {
            (forecast.expected_shortfall_above(probability)?, 1.0, "above")
        } else {
            (forecast.expected_shortfall(probability)?, -1.0, "below")
        };
        let reason = match shortfall {
            Some(shortfall) if sign * shortfall > 0.0 => return Ok(shortfall),
            Some(shortfall) => format!(
                "it is {} at position {position}, and the tests need it {side} 0; use returns or changes, or the other tail",
                figure(shortfall)
            ),
            None => format!("the forecast of position {position} has a tail too heavy to have a mean"),
        };
        Err(Error::unsupported("a backtest of this expected shortfall", reason))
    }

    /// `None` if every value was a gap.
    pub(super) fn tests(&self) -> Option<Shortfall> {
        let test = |name, null_hypothesis, statistic_of: &dyn Fn(&Breaches) -> Option<f64>| {
            let statistic = statistic_of(&self.actual)?;
            let simulated = self.simulated.iter().filter_map(statistic_of).list();
            let as_low = simulated.iter().filter(|&&z| z <= statistic + 1e-12).count();
            let p_value = (1 + as_low) as f64 / (1 + simulated.len()) as f64;
            Some(Test { name, null_hypothesis, statistic, p_value })
        };
        let expected = self.count as f64 * self.tail.probability;
        Some(Shortfall {
            tail: self.tail.probability,
            is_upper: self.tail.is_upper,
            count: self.count,
            breaches: self.actual.count,
            conditional: test("Acerbi-Szekely Z1", "breaches no larger than forecast", &|breaches| {
                (breaches.count > 0).then(|| 1.0 - breaches.total / breaches.count as f64)
            }),
            unconditional: test("Acerbi-Szekely Z2", "shortfall no worse than forecast", &|breaches| {
                (self.count > 0).then(|| 1.0 - breaches.total / expected)
            })?,
        })
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tests = self.conditional.iter().chain([&self.unconditional]).cloned().list();
        write!(
            f,
            "The {} {} tail at step 1, reached by {} of {}:\n{}",
            if self.is_upper { "upper" } else { "lower" },
            percent(self.tail),
            self.breaches,
            counted(self.count, "value"),
            diagnostics::table(&tests)
        )
    }
}
