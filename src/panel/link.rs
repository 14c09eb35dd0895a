//! The scale, free of units, on which a series shares effects.

use crate::list::List;
use crate::model::{Regressors, Series, Transform, check_counts};
use crate::numeric::reduce;

/// Counts with a lower mean than this have zeros by chance.
const SMALL_COUNTS: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Link {
    /// `ln y`. A zero is a gap.
    Log,
    /// `2 ln(y + mean)`, which near the mean moves as `ln y` does.
    Counts { mean: f64 },
    /// `y / unit`, for a series that can be negative.
    Linear { unit: f64 },
}

impl Link {
    /// There is none for a series that is invalid or empty, or that meets a bound other than 0, which an effect would move.
    pub(super) fn of(series: &Series) -> Option<Self> {
        let (values, (lower, upper)) = (series.values(), series.bounds);
        series.clone().regressors(Regressors::new()).check(&Transform::NONE).ok()?;
        let is_valid =
            |column: &Vec<f64>| column.len() == values.len() && !column.iter().any(|x| x.is_infinite());
        let (least, greatest) = reduce::extremes(values);
        let is_free = greatest < upper && (least > lower || lower == 0.0);
        if !(series.regressors.columns.iter().all(is_valid) && least <= greatest && is_free) {
            return None;
        }
        let seen = values.iter().copied().filter(|y| !y.is_nan()).list();
        if least < 0.0 {
            let unit = reduce::robust_scale(&seen, (least, greatest)).1;
            return unit.is_normal().then_some(Self::Linear { unit });
        }
        let mean = reduce::mean(&seen[seen.iter().position(|&y| y > 0.0)?..]);
        Some(if mean < SMALL_COUNTS && check_counts("", &seen).is_ok() {
            Self::Counts { mean }
        } else {
            Self::Log
        })
    }

    pub(super) fn multiplies(self) -> bool {
        !matches!(self, Self::Linear { .. })
    }

    /// Zeros before a launch are gaps.
    pub(super) fn apply(self, values: &[f64]) -> Vec<f64> {
        let launch = values.iter().position(|&y| y > 0.0).unwrap_or(0);
        let linked = |(t, &y): (usize, &f64)| match self {
            Self::Linear { unit } => y / unit,
            Self::Counts { mean } if t >= launch => 2.0 * (y + mean).ln(),
            Self::Log if y > 0.0 => y.ln(),
            _ => f64::NAN,
        };
        values.iter().enumerate().map(linked).list()
    }

    /// A value `y` with an `effect` on it.
    pub(super) fn moved(self, y: f64, effect: f64) -> f64 {
        match self {
            Self::Linear { unit } => y + unit * effect,
            _ => y * effect.exp(),
        }
    }
}
