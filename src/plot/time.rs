//! How a chart labels the positions of a series.

use std::ops::Range;

use super::axis::{Axis, Tick, round_numbers};
use super::date_ticks::Dates;
use crate::calendar::Calendar;
use crate::error::{Result, require};

/// As the caller gave it: the first value's and the step, each value's, or a calendar.
#[derive(Clone, Debug)]
pub(super) enum Time {
    Numbers(f64, f64),
    Dates(String, String),
    Listed(Vec<String>),
    Calendar(Calendar),
}

impl Default for Time {
    fn default() -> Self {
        Self::Numbers(1.0, 1.0)
    }
}

impl Time {
    /// An axis in positions.
    pub(super) fn axis(&self, positions: Range<usize>, name: &str) -> Result<Axis> {
        let (start, end) = (positions.start, positions.end.saturating_sub(1).max(positions.start));
        let choices = match *self {
            Self::Dates(ref first, ref step) => Dates::in_words(first, step)?.ticks(start, end)?,
            Self::Listed(ref dates) => Dates::listed(dates)?.ticks(start, end)?,
            Self::Calendar(ref calendar) => {
                Dates::Even { calendar: calendar.clone(), stride: 1 }.ticks(start, end)?
            }
            Self::Numbers(first, step) => {
                require::finite("the first time", first)?;
                require::positive("the time step", step)?;
                let [low, high] = [start, end].map(|t| first + step * t as f64);
                require::finite("the span of time", high - low)?;
                let least = if first.fract() == 0.0 && step.fract() == 0.0 { 1.0 } else { 0.0 };
                let placed = |ticks: Vec<Tick>| {
                    ticks.into_iter().map(|(t, label)| ((t - first) / step, label)).collect()
                };
                round_numbers(low, high, least).into_iter().map(placed).collect()
            }
        };
        let margin = (0.012 * (end - start) as f64).max(0.5);
        Ok(Axis { low: start as f64 - margin, high: end as f64 + margin, name: name.into(), choices })
    }
}
