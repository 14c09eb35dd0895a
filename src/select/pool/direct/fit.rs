//! Fits the regression of each step by ridge least squares. Errors that overlap say less, so the ridge grows with the step.

use super::smoothers::Smoothers;
use super::{Direct, Knot, scaled};
use crate::list::List;
use crate::model::Regressors;
use crate::numeric::gram::cross_products;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::select::errors::{LANES, TAIL};
use crate::select::quantiles::PROBABILITIES;

/// The most origins, and the fewest that a step needs.
const MAX_ORIGINS: usize = 1000;
const MIN_ORIGINS: usize = 100;
/// The number of origins that the prior counts for at the first step, and the step from which it grows no more.
const RIDGE: (f64, usize) = (10.0, 20);
/// The parameters that a regression of a long step amounts to.
const USED_UP: f64 = 4.0;

/// One step's predictors, and then what the base's mean missed by; with the scale of each row.
#[derive(Clone, Default)]
struct Sample {
    columns: Vec<Vec<f64>>,
    scales: Vec<f64>,
}

impl Sample {
    fn push(&mut self, row: &[f64], scale: f64) {
        self.columns.resize_with(row.len(), || Vec::with_capacity(MAX_ORIGINS));
        self.columns.iter_mut().zip(row).for_each(|(column, &x)| column.push(x));
        self.scales.push(scale);
    }

    /// For a `step` in a series of this `length`.
    fn fit(mut self, step: usize, length: usize) -> Option<Knot> {
        let count = Some(self.scales.len()).filter(|&count| count >= MIN_ORIGINS)? as f64;
        let gram = cross_products(&self.columns.iter().map(Vec::as_slice).list());
        let (mut errors, size) = (self.columns.pop()?, self.columns.len());
        let solve = |ridge: f64| {
            let entry =
                |i: usize, j: usize| gram[i][j] + f64::from(i == j) * (ridge / count * gram[i][i] + 1e-12);
            Some(Cholesky::from_fn(size, entry)?.solve(gram[size][..size].to_vec()))
        };
        let unexplained = 1.0 - dot(&solve(0.01)?, &gram[size][..size]) / (gram[size][size] + 1e-12);
        let slopes = solve(0.01 + unexplained * RIDGE.0 * (step.min(RIDGE.1) as f64).sqrt())?;
        self.columns.iter().zip(&slopes).for_each(|(column, slope)| add_scaled(&mut errors, -slope, column));
        let sorted = reduce::sorted(errors.iter().zip(&self.scales).map(|(error, scale)| error / scale));
        // Only errors a step apart are independent, and the fit has used up some of those.
        let widening = 1.0 + USED_UP * step as f64 / length as f64;
        let quantile = |p: f64| widening * reduce::quantile(&sorted, p);
        Some(Knot {
            slopes,
            quantiles: PROBABILITIES.map(quantile),
            band: [TAIL, 0.5, 1.0 - TAIL].map(quantile),
        })
    }
}

impl Direct {
    /// Fits it to the `values`, and leaves it at their start. `None` if they are too few.
    pub(in crate::select) fn fitted(mut self, values: &[f64], regressors: &Regressors) -> Option<Self> {
        let (mut row, width) = (Vec::new(), self.inputs.len());
        let (mut rows, mut targets) = (Vec::new(), Vec::new());
        for (t, &value) in values.iter().enumerate() {
            row.splice(.., regressors.row(t));
            targets.push(self.standardised(value, &row));
            rows.extend(scaled(&self.inputs, &row));
        }
        let row_at = |t: usize| &rows[t * width..][..self.free_inputs()];
        let first = self.periods.last().map_or(0, |longest| longest + 2 * self.periods[0]).max(20);
        let share = MAX_ORIGINS as f64 / values.len() as f64;

        let (mut smoothers, mut samples) =
            (Smoothers::clone(&self.smoothers), vec![Sample::default(); LANES]);
        for (t, &z) in targets.iter().enumerate() {
            smoothers.take(z, row_at(t).iter().copied());
            if t < first || z.is_nan() || !reduce::is_sampled(t, share) {
                continue;
            }
            for (knot, sample) in samples.iter_mut().enumerate() {
                let Some(target) = targets.get(t + (1 << knot)).filter(|target| !target.is_nan()) else {
                    continue;
                };
                let (base, scale) = smoothers.predictors(1 << knot, &mut row);
                add_scaled(&mut row, 1.0, row_at(t + (1 << knot)));
                row.push(target - base);
                sample.push(&row, scale);
            }
        }
        self.knots = samples
            .into_iter()
            .enumerate()
            .map(|(knot, sample)| sample.fit(1 << knot, values.len().saturating_sub(first)))
            .collect::<Option<_>>()?;
        Some(self)
    }
}
