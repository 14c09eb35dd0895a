//! Holds later steps to the errors that a model made on its own series.
//!
//! The likelihood judges one step. Where wild innovations come in clusters, or only from low levels, a
//! sum of independent ones spreads far wider than the series ever did.

use std::sync::Arc;

use super::Predictor;
use super::volatile::Volatility;
use crate::error::Result;
use crate::model::Scaling;
use crate::model::{Series, Terms};
use crate::numeric::reduce;

/// The probabilities at which a step is compared with the errors.
const LEVELS: [f64; KNOTS] = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99];
pub(crate) const KNOTS: usize = 7;
const MEDIAN: usize = KNOTS / 2;
/// The fewest errors that are worth comparing with, and the most that are read.
pub(crate) const ERRORS: [usize; 2] = [200, 5000];
/// The fewest stretches of a step's length that the errors must span.
const STRETCHES: usize = 16;
/// The longest step at which errors are measured is 2 to this power.
pub(crate) const DOUBLINGS: usize = 7;

/// Quantiles of the errors 2, 4, 8, … steps ahead, over the deviation that each would have along a typical
/// path of the scale.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Calibration {
    pub quantiles: Vec<[f32; KNOTS]>,
    /// The highest of those errors, over the deviation that a constant scale gives it. Only for a changing scale:
    /// a wild error from a calm time, at the scale of a stormy one, would pass any record.
    pub records: Vec<f32>,
}

impl Calibration {
    /// From the latest `terms` of the series that the model was fitted to.
    pub(crate) fn new(predictor: &Predictor, series: &Series, terms: &Terms) -> Result<Self> {
        // The error at a censored value was never seen.
        if terms.len() < ERRORS[0] || predictor.process.equation.recording.censored {
            return Ok(Self::default());
        }
        let times: Vec<usize> = terms.iter().skip(terms.len().saturating_sub(ERRORS[1])).collect();
        let longest = 1 << DOUBLINGS.min((times.len() / STRETCHES).ilog2() as usize);
        let psi = predictor.process.psi_weights(longest)?;
        let (steps, [memory, usual]) = (steps(predictor, series)?, typical_path(predictor));
        // For each time: its error; and its variance under a square of 1, and under one that fades from 1 at the origin.
        let (mut sums, mut quantiles) = (vec![[0.0; 3]; times.len()], Vec::new());
        let equation = &predictor.process.equation;
        let (has_records, mut records, mut squares) = (equation.scale.changes(), Vec::new(), 0.0);
        for (lag, psi) in psi.into_iter().enumerate() {
            squares += psi * psi;
            for ([error, steady, fading], t) in sums.iter_mut().zip(&times) {
                let [residual, season, _] = steps[t.saturating_sub(lag)];
                *error += psi * residual;
                *steady += psi * psi * season;
                *fading = memory * *fading + psi * psi * season;
            }
            if lag > 0 && (lag + 1).is_power_of_two() {
                let whole = sums.iter().zip(&times).filter(|(_, t)| **t >= times[0] + lag);
                let standard = |([error, steady, fading], t): (&[f64; 3], &usize)| {
                    error / (usual * (steady - fading) + steps[t - lag][2] * fading).sqrt()
                };
                let highest = || whole.clone().fold(0.0, |highest, (sums, _)| sums[0].max(highest));
                records.extend(has_records.then(|| (highest() / f64::sqrt(squares)) as f32));
                let sorted = reduce::sorted(whole.map(standard));
                quantiles.push(LEVELS.map(|level| reduce::quantile(&sorted, level) as f32));
            }
        }
        let is_finite = quantiles.iter().flatten().chain(&records).all(|quantile| quantile.is_finite());
        Ok(if is_finite { Self { quantiles, records } } else { Self::default() })
    }

    /// The map that moves each `quantile` of the deviation `step` steps ahead to within sampling error of
    /// that of the errors, which came from a fit to this many `terms`; `None` if all are there already. The norms
    /// are its deviation along a typical path of the scale, and under a constant one.
    pub(super) fn warp(
        &self,
        step: usize,
        terms: usize,
        [norm, steady_norm]: [f64; 2],
        quantile: impl Fn(f64) -> f64,
    ) -> Option<Warp> {
        let place = ((step as f64).log2() - 1.0).min(self.quantiles.len() as f64 - 1.0);
        if place < 0.0 {
            return None;
        }
        let (before, after) = (self.quantiles[place as usize], self.quantiles[place.ceil() as usize]);
        let seen: [f64; KNOTS] = std::array::from_fn(|i| {
            norm * (f64::from(before[i]) + place.fract() * f64::from(after[i] - before[i]))
        });
        // Errors that overlap count as one, and a quantile is the less sure the farther out it lies.
        let doubt = ((place + 1.0).exp2() / terms.min(ERRORS[1]) as f64).sqrt();
        let from = LEVELS.map(quantile);
        let mut to: [f64; KNOTS] = std::array::from_fn(|i| {
            let slack = doubt * ((seen[i] - seen[MEDIAN]).abs() + (seen[MEDIAN + 1] - seen[MEDIAN - 1]));
            from[i].max(seen[i] - slack).min(seen[i] + slack)
        });
        if let Some(&record) = self.records.get(place.ceil() as usize) {
            let (centre, limit) = (to[MEDIAN], f64::from(record) * steady_norm);
            let share = (limit / (to[KNOTS - 1] - centre)).min(1.0);
            to[MEDIAN..].iter_mut().filter(|_| share < 1.0).for_each(|x| *x = centre + share * (*x - centre));
        }
        let rises =
            |x: &[f64; KNOTS]| x.windows(2).all(|pair| pair[1] - pair[0] > 1e-9 * (x[KNOTS - 1] - x[0]));
        (to != from && rises(&from) && rises(&to))
            .then(|| Warp { centre: to[MEDIAN], knots: Arc::new([from, to.map(|x| x - to[MEDIAN])]) })
    }
}

/// For each position: its residual over the family's scale, and the two parts of its variance: the season's, and the
/// recursion's.
fn steps(predictor: &Predictor, series: &Series) -> Result<Vec<[f64; 3]>> {
    let reading = predictor.reading();
    let residuals = reading.map_terms(series, |step| step.residual() * step.own.sqrt() / predictor.scale)?;
    let variances = reading.scaling.map(|_| reading.map(series, |_, _, step| step.own)).transpose()?;
    let step = |(t, residual): (usize, f64)| {
        let season = reading.scaling.map_or(1.0, |scaling| scaling.season_at(t as i64).powi(2));
        // At a gap, the filter took the innovation to be its mean.
        let residual = if residual.is_nan() { 0.0 } else { residual };
        [residual, season, variances.as_ref().map_or(1.0, |variances| variances[t] / season)]
    };
    Ok(residuals.into_iter().enumerate().map(step).collect())
}

/// The factor by which a typical path of the square nears its usual value at each step, and that value.
fn typical_path(predictor: &Predictor) -> [f64; 2] {
    let path = |scaling: &Scaling| {
        let own = Volatility::new(scaling.weights?, &predictor.noise, predictor.scale / scaling.reference);
        Some([own.memory, own.omega / (1.0 - own.memory)])
    };
    predictor.filter.scaling.as_ref().and_then(path).unwrap_or([1.0, 1.0])
}

/// A rising map, straight between its knots. Past the last, it carries on the line from the median.
#[derive(Clone, Debug)]
pub(super) struct Warp {
    /// Where the median goes. The map's values count from there.
    pub centre: f64,
    knots: Arc<[[f64; KNOTS]; 2]>,
}

impl Warp {
    /// The value and the slope at `x`.
    pub(super) fn forward(&self, x: f64) -> (f64, f64) {
        through(&self.knots[0], &self.knots[1], x)
    }

    pub(super) fn back(&self, y: f64) -> f64 {
        through(&self.knots[1], &self.knots[0], y).0
    }
}

fn through(from: &[f64; KNOTS], to: &[f64; KNOTS], x: f64) -> (f64, f64) {
    let (a, b) = match from.partition_point(|&knot| knot <= x) {
        0 => (0, MEDIAN),
        KNOTS => (KNOTS - 1, MEDIAN),
        next => (next - 1, next),
    };
    let slope = (to[b] - to[a]) / (from[b] - from[a]);
    (to[a] + slope * (x - from[a]), slope)
}
