//! A model of counts as an entry of the pool.
//!
//! The combiner moves and widens continuous laws. So a count is taken as a latent value that is rounded, and that is
//! straight in the normal score between the points `k + ½` at which its CDF is known.

use std::collections::VecDeque;
use std::sync::Arc;

use super::linear::LAGS;
use crate::estimator::SeasonalShape;
use crate::filter::{CountFilter, CountState, LARGEST_MEAN};
use crate::fit::{CountFit, Fitted};
use crate::forecast::Horizon;
use crate::innovation::count::{CountLaw, NegativeBinomial};
use crate::numeric::special::normal_quantile;
use crate::select::errors::{Band, Bands, TAIL};
use crate::select::quantiles::{PROBABILITIES, Quantiles, SCORES, StepForecast, Traits};

/// The mean from which a law is taken as a gamma.
const LARGE_MEAN: f64 = 25.0;
/// The most masses that are summed.
const MAX_TERMS: usize = 4000;

/// A count, and the CDF before it and at it.
#[derive(Clone, Copy)]
struct Cell {
    count: f64,
    below: f64,
    up_to: f64,
}

/// Those of `law` in turn, by `P(k + 1) / P(k) = mean · (1 + k / size) / ((1 + mean / size) · (k + 1))`.
fn cells(law: CountLaw) -> impl Iterator<Item = Cell> {
    let NegativeBinomial { mean, size } = law.base;
    let hurdle = law.chance.map(|chance| Cell { count: 0.0, below: 0.0, up_to: 1.0 - chance });
    let (dispersion, mut cdf) = (size.recip(), 1.0 - law.share());
    let rate = if dispersion > 1e-9 { size * (mean * dispersion).ln_1p() } else { mean };
    let (mut mass, ratio) = (law.share() * (-rate).exp(), mean / (1.0 + mean * dispersion));
    hurdle.into_iter().chain((0..MAX_TERMS).map(move |k| {
        let (k, below) = (k as f64, cdf);
        cdf += mass;
        mass *= ratio * (1.0 + k * dispersion) / (k + 1.0);
        Cell { count: k + law.shift(), below, up_to: cdf }
    }))
}

/// By Wilson and Hilferty's cube, for a large mean.
fn gamma_quantile(law: CountLaw, probability: f64) -> f64 {
    let within = (probability - 1.0) / law.share() + 1.0;
    if within <= 0.0 {
        return 0.0;
    }
    let spread = law.base.variance() / (9.0 * law.base.mean.powi(2));
    law.shift() + law.base.mean * (1.0 - spread + normal_quantile(within) * spread.sqrt()).max(0.0).powi(3)
}

/// The cell of each of some rising `probabilities`.
fn cells_at<const N: usize>(law: CountLaw, probabilities: [f64; N]) -> [Cell; N] {
    let (mut cells, mut cell) = (cells(law), Cell { count: 0.0, below: 0.0, up_to: 0.0 });
    probabilities.map(|p| {
        while let Some(next) = (cell.up_to < p).then(|| cells.next()).flatten() {
            cell = next;
        }
        cell
    })
}

fn band(law: CountLaw) -> Band {
    let probabilities = [TAIL, 0.5, 1.0 - TAIL];
    let [low, median, high] = if law.base.mean > LARGE_MEAN {
        probabilities.map(|p| gamma_quantile(law, p))
    } else {
        cells_at(law, probabilities).map(|cell| cell.count)
    };
    Band { low, median, high, mean: law.mean() }
}

fn latent_quantiles(law: CountLaw) -> Quantiles {
    if law.base.mean > LARGE_MEAN {
        return PROBABILITIES.map(|p| gamma_quantile(law, p));
    }
    // Nothing lies below the cell of 0, so the line of the next runs on through it.
    let (cells, one) = (cells_at(law, *PROBABILITIES), cells(law).nth(1));
    std::array::from_fn(|i| {
        let cell = one.filter(|_| cells[i].count == 0.0).unwrap_or(cells[i]);
        let [from, to] = [cell.below, cell.up_to].map(|p| normal_quantile(p.clamp(1e-300, 1.0 - 1e-15)));
        cell.count - 0.5 + ((SCORES[i] - from) / (to - from).max(0.05)).min(1.0)
    })
}

/// A filter's level and its chance of a sale before each of the latest values, the latest first.
#[derive(Clone, Debug, Default)]
pub(in crate::select) struct PastStates(pub VecDeque<(f64, f64)>);

impl PastStates {
    /// Adds the state before the next value.
    pub(in crate::select) fn note(&mut self, filter: &CountFilter) {
        self.0.push_front((filter.state.level, filter.state.chance));
        self.0.truncate(LAGS + 1);
    }

    /// The bands of that value from so many `knots`, given its `row` of regressors.
    pub(in crate::select) fn bands(&self, filter: &CountFilter, row: &[f64], knots: usize) -> Bands {
        let (recursion, linear) = (&filter.recursion, filter.linear(0, row.iter().copied()));
        Bands::by_knot(knots, |knot| {
            let lag = ((1 << knot) - 1).min(self.0.len() - 1);
            let (mut level, mut chance) = self.0[lag];
            // Without values, the part of the state that reverts nears its mean by `phi` at each step.
            let kept = recursion.phi.powi(lag as i32);
            match recursion.chance {
                Some(mean) => chance = mean + kept * (chance - mean),
                None => level = 1.0 + kept * (level - 1.0),
            }
            let state = CountState { level, chance, deviations: Vec::new() };
            band(recursion.predict(&state, linear).law(filter.size))
        })
    }
}

#[derive(Clone, Debug)]
pub(in crate::select) struct CountModel {
    /// It has no lags.
    pub fit: CountFit,
    pub shape: Option<Arc<SeasonalShape>>,
    pub past: PastStates,
}

impl CountModel {
    /// Moves past the count that is nearest to `value`, and gives the bands that it had from so many `knots`.
    pub(super) fn take(&mut self, value: f64, row: &[f64], knots: usize) -> Bands {
        let filter = &mut self.fit.predictor.filter;
        self.past.note(filter);
        let bands = self.past.bands(filter, row, knots);
        filter.advance(value.round().clamp(0.0, LARGEST_MEAN), row.iter().copied());
        bands
    }

    /// The error in the estimated mean is that of a mean of the counts that it was fitted to.
    pub(super) fn forecast(&self, horizon: &Horizon) -> impl Fn(usize) -> StepForecast + use<> {
        let filter = &self.fit.predictor.filter;
        let steps = filter.moments((0..horizon.steps).map(|h| filter.linear(h, horizon.regressors.row(h))));
        let (values, recursion) = (self.fit.observations() as f64, filter.recursion.clone());
        move |h: usize| {
            let CountLaw { base, chance } = steps[h].central;
            let of_estimate = base.variance() / (base.mean.powi(2) * values * chance.unwrap_or(1.0));
            let law = steps[h].marginal(of_estimate.min(1.0));
            StepForecast {
                quantiles: latent_quantiles(law),
                growth: (steps[h].marginal(0.0).variance() / steps[h].central.variance()).sqrt(),
                persistence: (1.0 + h as f64 * recursion.alpha.max(recursion.chance_alpha)) / (h + 1) as f64,
            }
        }
    }

    pub(super) fn traits(&self) -> Traits {
        let (model, values) = (self.fit.model(), self.fit.observations().max(1) as f64);
        let of_shape = self.shape.as_ref().map_or(0, |shape| shape.parameters());
        Traits {
            curvature: 1.0,
            parameter_share: self.fit.free_parameters().saturating_sub(of_shape) as f64 / values,
            shape_share: of_shape as f64 / values,
            differences: usize::from(model.moves),
            has_shape: self.shape.is_some(),
            is_censored: model.is_intermittent(),
            is_for_counts: true,
            ..Traits::default()
        }
    }
}
