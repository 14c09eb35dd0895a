//! Direct forecasts: each step has a regression of its own, as in Marcellino, Stock and Watson's "A comparison of direct and iterated
//! multistep AR methods".
//!
//! Every other model is fitted to its errors at one step. On a long series with fast and slow parts, that says little of how much
//! of today will be left tomorrow. Here, with `z` the transformed series less its known effects, and `s` a slow seasonal mean:
//!
//! ```text
//! z[t + h] = s[t + h] + Σ slope[h][j] · predictor[j] + scale[t + h] · error[h]
//! ```
//!
//! The predictors are other seasonal means at `t + h`, the smoothed errors of all at `t`, and the same of the regressors. Steps 1, 2,
//! 4, … 128 are fitted, and those between them interpolated.

mod fit;
#[cfg(feature = "serde")]
pub(super) mod saved;
mod smoothers;
#[cfg(test)]
mod tests;

use std::array::from_fn;
use std::f64::consts::SQRT_2;
use std::sync::Arc;

pub(in crate::select) use smoothers::Smoothers;

use super::linear::{LAGS, inverted};
use crate::estimator::SeasonalShape;
use crate::forecast::Horizon;
use crate::forecast::quantile_table::Support;
use crate::model::Transform;
use crate::numeric::reduce::dot;
use crate::select::effects::Effects;
use crate::select::errors::{Bands, LANES};
use crate::select::member::KNOTS;
use crate::select::quantiles::{Quantiles, StepForecast, Traits};

/// The longest period that it keeps means for.
pub(in crate::select) const MAX_PERIOD: usize = 2100;
/// The farthest that a new value or regressor counts from the old ones, in their range.
const FARTHEST: f64 = 1e3;

/// The middle of some values, and half of their range.
pub(in crate::select) type UnitRange = (f64, f64);

fn within((middle, unit): UnitRange, x: f64) -> f64 {
    ((x - middle) / unit).clamp(-FARTHEST, FARTHEST)
}

/// How a regressor enters.
#[derive(Clone, Copy, Debug)]
pub(in crate::select) struct Input {
    /// So much of it is taken off the series at once.
    pub known_slope: f64,
    pub range: UnitRange,
}

/// The regression of one step.
#[derive(Clone, Debug)]
pub(in crate::select) struct Knot {
    pub slopes: Vec<f64>,
    /// These two are of its errors over their scale.
    pub quantiles: Quantiles,
    pub band: [f64; 3],
}

impl Knot {
    fn width(&self) -> f64 {
        self.band[2] - self.band[0] + f64::MIN_POSITIVE
    }
}

fn scaled(inputs: &[Input], row: &[f64]) -> impl Iterator<Item = f64> {
    inputs.iter().zip(row).map(|(input, &x)| within(input.range, x))
}

#[derive(Clone, Debug)]
pub(in crate::select) struct Direct {
    pub transform: Transform,
    /// Those that it follows, in rising order. The shape has any others, and is its last regressor.
    pub periods: Vec<usize>,
    pub shape: Option<Arc<SeasonalShape>>,
    pub effects: Effects,
    pub names: Vec<String>,
    pub inputs: Vec<Input>,
    /// That of the transformed series.
    pub range: UnitRange,
    pub smoothers: Smoothers,
    pub knots: Vec<Knot>,
    /// For each step in the table of errors, a ring of the centres and scales that still await their values.
    pub pending: [[f64; 2]; 2 * LAGS + 1],
}

impl Direct {
    /// The regressors whose slopes are fitted. That of a shape would undo its shrinking.
    pub(in crate::select) fn free_inputs(&self) -> usize {
        self.inputs.len() - usize::from(self.shape.is_some())
    }

    fn known_effect(&self, row: &[f64]) -> f64 {
        self.inputs.iter().zip(row).map(|(input, x)| input.known_slope * x).sum()
    }

    /// `z`. It is NaN at a gap, and for a value that the transform cannot take.
    fn standardised(&self, value: f64, row: &[f64]) -> f64 {
        let z = self.transform.apply(value) - self.known_effect(row);
        if z.is_finite() { within(self.range, z) } else { f64::NAN }
    }

    /// What the regressors in a `row` add to the centre of this `knot`.
    fn regression(&self, knot: &Knot, row: &[f64]) -> f64 {
        scaled(&self.inputs, row).zip(&knot.slopes[..self.free_inputs()]).map(|(x, slope)| x * slope).sum()
    }

    /// The place among the pending forecasts of that from a `knot` for the value at `time`.
    fn place(knot: usize, time: usize) -> usize {
        (1 << knot) - 1 + time % (1 << knot)
    }

    /// Moves past a `value` that is not forecast.
    pub(in crate::select) fn remember(&mut self, value: f64, row: &[f64]) {
        let z = self.standardised(value, row);
        self.smoothers.take(z, scaled(&self.inputs, row));
    }

    /// Moves past `value`, and gives the bands that it had.
    pub(in crate::select) fn take(&mut self, value: f64, row: &[f64]) -> Bands {
        let Smoothers { time, gaps, .. } = self.smoothers;
        let (mut quantiles, mut predictors) =
            ([[0.0; LANES]; 3], Vec::with_capacity(self.knots[0].slopes.len()));
        let origin = self.range.0 + self.known_effect(row);
        for place in 0..KNOTS {
            let (step, (base, scale)) =
                (1usize << place, self.smoothers.predictors(1 << place, &mut predictors));
            let knot = &self.knots[((step + gaps).ilog2() as usize).min(LANES - 1)];
            self.pending[Self::place(place, time + step - 1)] =
                [base + dot(&knot.slopes, &predictors), scale];
            let [centre, scale] = self.pending[Self::place(place, time)];
            let centre = centre + self.regression(knot, row);
            for (quantiles, error) in quantiles.iter_mut().zip(knot.band) {
                quantiles[place] = origin + self.range.1 * (centre + scale * error);
            }
        }
        self.remember(value, row);
        self.transform.invert_all(quantiles.as_flattened_mut());
        Bands::of(quantiles)
    }

    /// The regression of a `step`, by straight lines in its logarithm. Past the last knot, only the errors still grow.
    fn at(&self, step: usize) -> Knot {
        let place = ((step + self.smoothers.gaps) as f64).log2();
        let first = (place as usize).min(LANES - 2);
        let (before, after, share) = (&self.knots[first], &self.knots[first + 1], place - first as f64);
        let between = |a: f64, b: f64| a + share.min(1.0) * (b - a);
        let growth = (after.width() / before.width()).clamp(1.0, SQRT_2).powf((share - 1.0).max(0.0));
        Knot {
            slopes: before.slopes.iter().zip(&after.slopes).map(|(&a, &b)| between(a, b)).collect(),
            quantiles: from_fn(|i| growth * between(before.quantiles[i], after.quantiles[i])),
            band: from_fn(|i| growth * between(before.band[i], after.band[i])),
        }
    }

    pub(super) fn forecast(
        &self,
        horizon: &Horizon,
        support: Support,
        greatest: f64,
    ) -> impl Fn(usize) -> StepForecast + use<'_> {
        let (regressors, seen) = (horizon.regressors.clone(), support.clamp(greatest));
        move |h: usize| {
            let (knot, row, mut predictors) = (self.at(h + 1), Vec::from_iter(regressors.row(h)), Vec::new());
            let (base, scale) = self.smoothers.predictors(h + 1, &mut predictors);
            let centre = base + dot(&knot.slopes, &predictors) + self.regression(&knot, &row);
            let origin = self.range.0 + self.known_effect(&row);
            let quantiles = knot.quantiles.map(|error| origin + self.range.1 * (centre + scale * error));
            let growth = (knot.width() / self.knots[0].width()).max(1.0);
            StepForecast {
                quantiles: inverted(&self.transform, quantiles, seen),
                growth,
                persistence: (growth * growth / (h + 1) as f64).min(1.0),
            }
        }
    }

    pub(super) fn traits(&self) -> Traits {
        Traits {
            curvature: 1.0 - self.transform.power.unwrap_or(1.0),
            parameter_share: self.knots[0].slopes.len() as f64 / self.smoothers.time as f64,
            has_shape: self.shape.is_some(),
            has_moving_season: !self.periods.is_empty(),
            has_responses: !self.effects.is_empty(),
            has_changing_scale: true,
            is_direct: true,
            ..Traits::default()
        }
    }

    pub(super) fn description(&self) -> String {
        format!("a regression for each step on seasonal means of {}", self.transform)
    }
}
