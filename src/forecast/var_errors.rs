//! The errors of a VAR's forecast: their second moments, and draws of them.
//!
//! With `Ψ` the impulse responses and `u` the future rows of innovations less their level, the error at step `h` is
//!
//! ```text
//! Σ_{j=0..h} Ψ[h−j] · u[j] + state error
//! ```
//!
//! Under a changing scale, the covariance of `u[j]` is taken along the mean path of the recursions.

use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, Zip, aview1};
use rand::Rng;
use rand::distr::Distribution;

use super::overflow;
use super::state_error::StateErrorDistribution;
use super::var_predictor::VarPredictor;
use super::var_scenario::Scenario;
use crate::error::{Error, Result, require};
use crate::filter::VarStateError;
use crate::list::List;
use crate::model::LARGEST;
use crate::numeric::reduce::add_scaled;
use crate::{limits, watch};

/// A weighted sum of the series, which may be one of them alone.
#[derive(Clone, Debug)]
pub(super) struct Weights {
    /// The series whose weight is not 0, each with that weight.
    pub entries: Vec<(usize, f64)>,
    /// The series whose weighted scale is largest, and that scale.
    pub lead: usize,
    pub unit: f64,
}

impl Weights {
    pub(super) fn of_series(series: usize, scales: &[f64]) -> Self {
        Self { entries: vec![(series, 1.0)], lead: series, unit: scales[series] }
    }

    pub(super) fn new(weights: &[f64], scales: &[f64]) -> Result<Self> {
        require::size("number of weights, one for each series", scales.len(), weights.len())?;
        weights.iter().try_for_each(|&weight| require::finite("a weight", weight).map(drop))?;
        let entries = weights.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0).list();
        let sizes = entries.iter().map(|&(i, weight)| (i, weight.abs() * scales[i]));
        let (lead, unit) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)).ok_or_else(|| {
            Error::unsupported("a sum whose weights are all 0", "give some series a weight")
        })?;
        if !(1e-305..=LARGEST).contains(&unit) {
            return Err(Error::numerical(
                "the weighted sum",
                "its scale is out of range; rescale the weights",
            ));
        }
        Ok(Self { entries, lead, unit })
    }

    pub(super) fn sum(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.entries.iter().map(|&(i, weight)| weight * value(i)).sum()
    }
}

#[derive(Clone, Debug)]
pub(super) struct VarErrors {
    pub predictor: VarPredictor,
    pub horizon: usize,
    /// The impulse responses, across any trailing gap too.
    pub psi: Array3<f64>,
    state_errors: Vec<VarStateError>,
    /// Under a changing scale, the covariance of each `u[j]` in units of the series' scales.
    covariances: Vec<Array2<f64>>,
    pub scenario: Scenario,
}

impl VarErrors {
    pub(super) fn new(predictor: &VarPredictor, horizon: usize) -> Result<Self> {
        let VarPredictor { process, filter, scales, .. } = predictor;
        let mut covariances = Vec::new();
        if let Some(mut scaling) = predictor.scaling.clone() {
            limits::check("the horizon of a VAR with a changing scale", horizon, limits::VAR_SCALE_HORIZON)?;
            for _ in 0..horizon {
                covariances.push(predictor.covariance_under(&scaling));
                scaling.advance_in_mean();
            }
        }
        let psi = process.impulse_responses(horizon + filter.pending_gaps)?;
        let is_in_range = |((_, i, j), psi): ((usize, usize, usize), &f64)| {
            (psi * scales[j]).abs() <= LARGEST.min(1e100 * scales[i])
        };
        if !psi.indexed_iter().all(is_in_range) {
            return Err(overflow());
        }
        let (state_errors, scenario) = (filter.state_errors(scales), Scenario::default());
        Ok(Self { predictor: predictor.clone(), horizon, psi, state_errors, covariances, scenario })
    }

    /// The covariance of `u[j]`, in units of the series' scales.
    pub(super) fn covariance(&self, j: usize) -> &Array2<f64> {
        self.covariances.get(j).unwrap_or_else(|| self.predictor.family_covariance())
    }

    /// The errors of the coming rows, from those of the `past` and the innovations that `draw` gives for each `j`.
    fn response(&self, mut past: Vec<f64>, mut draw: impl FnMut(usize) -> Vec<f64>) -> Array2<f64> {
        for j in 0..self.psi.dim().0 {
            let innovation = draw(j);
            self.predictor.process.extend(&mut past, |i| innovation[i]);
        }
        self.predictor.process.last_rows(&past, self.horizon)
    }

    /// The response of the coming rows to each of the uncorrelated errors that make up the state's covariance.
    pub(super) fn state_responses(&self) -> impl Iterator<Item = Array2<f64>> {
        let k = self.predictor.scales.len();
        self.state_errors.iter().map(move |error| self.response(error.past.clone(), |_| vec![0.0; k]))
    }

    /// For each step and each of the `sums`, in its unit. With `r` its responses to the state's errors,
    ///
    /// ```text
    /// state deviation = sign(Σ r) · √(Σ r²)
    /// ```
    pub(super) fn state_deviations(&self, sums: &[Weights]) -> Result<Array2<f64>> {
        let mut total = Array2::<f64>::zeros((self.horizon, sums.len()));
        let mut squares = total.clone();
        for response in self.state_responses() {
            let of_sums =
                Array2::from_shape_fn(total.dim(), |(h, s)| sums[s].sum(|i| response[(h, i)]) / sums[s].unit);
            squares += &(&of_sums * &of_sums);
            total += &of_sums;
        }
        let deviations =
            Zip::from(&squares).and(&total).map_collect(|variance, &sum| variance.sqrt().copysign(sum));
        let is_in_range = |((_, s), deviation): ((usize, usize), &f64)| {
            deviation.abs() < 1e100 && (deviation * sums[s].unit).abs() <= LARGEST
        };
        if deviations.indexed_iter().all(is_in_range) { Ok(deviations) } else { Err(overflow()) }
    }

    /// For each `h` below `count`, `Σ_{j=0..h} term(h − j, Cov u[j])`. Under a constant scale that is a running sum.
    pub(super) fn accumulate(
        &self,
        count: usize,
        term: &dyn Fn(usize, ArrayView2<'_, f64>) -> Array2<f64>,
    ) -> Result<Vec<Array2<f64>>> {
        let is_felt = |psi: ArrayView2<'_, f64>| psi.iter().any(|&psi| psi != 0.0);
        let memory = self.psi.outer_iter().rposition(is_felt).unwrap_or(0);
        let mut sums: Vec<Array2<f64>> = Vec::new();
        for h in 0..count {
            watch::check()?;
            let at = |lag: usize| term(lag, self.covariance(h - lag).view());
            sums.push(match sums.last() {
                Some(sum) if self.covariances.is_empty() => sum + &at(h),
                _ => (1..=h.min(memory)).fold(at(0), |sum, lag| sum + at(lag)),
            });
        }
        Ok(sums)
    }

    /// The covariance matrix of each step, in units of the series' scales.
    pub(super) fn step_covariances(&self) -> Result<Array3<f64>> {
        let (scales, k) = (&self.predictor.scales, self.predictor.scales.len());
        let sums = self.accumulate(self.psi.dim().0, &|lag, covariance| {
            let psi = Array2::from_shape_fn((k, k), |(i, j)| self.psi[(lag, i, j)] * scales[j] / scales[i]);
            psi.dot(&covariance).dot(&psi.t())
        })?;
        let steps = &sums[self.predictor.filter.pending_gaps..];
        let mut covariances = Array3::from_shape_fn((self.horizon, k, k), |(h, i, j)| steps[h][(i, j)]);
        let mut add_outer_product = |sign: f64, x: &Array2<f64>| {
            covariances
                .indexed_iter_mut()
                .for_each(|((h, i, j), total)| *total += sign * x[(h, i)] * x[(h, j)]);
        };
        self.state_responses().for_each(|response| add_outer_product(1.0, &(response / aview1(scales))));
        self.scenario.loadings().for_each(|loadings| add_outer_product(-1.0, loadings));
        for (h, i) in self.scenario.cells() {
            let mut step = covariances.index_axis_mut(Axis(0), h);
            step.row_mut(i).fill(0.0);
            step.column_mut(i).fill(0.0);
        }
        Ok(covariances)
    }

    /// The covariance of each coming value with that of `series` at `step`, before any scenario and in units of the
    /// series' scales. It is the response to each shock's own covariance with that value.
    pub(super) fn covariance_with(&self, step: usize, series: usize) -> Array2<f64> {
        let VarPredictor { filter, scales, .. } = &self.predictor;
        let mut past = vec![0.0; filter.past.len()];
        for (error, response) in self.state_errors.iter().zip(self.state_responses()) {
            add_scaled(&mut past, response[(step, series)] / scales[series], &error.past);
        }
        let shock = |j: usize| {
            let Some(lag) = (step + filter.pending_gaps).checked_sub(j) else {
                return vec![0.0; scales.len()];
            };
            let psi = Array1::from_shape_fn(scales.len(), |i| {
                self.psi[(lag, series, i)] * scales[i] / scales[series]
            });
            (self.covariance(j).dot(&psi) * aview1(scales)).to_vec()
        };
        self.response(past, shock) / aview1(scales)
    }

    /// A draw of the error in the last `p` rows.
    pub(super) fn draw_state<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        let mut past = vec![0.0; self.predictor.filter.past.len()];
        for error in &self.state_errors {
            let innovation_deviation = self.predictor.deviation(error.series);
            let size = error
                .past
                .iter()
                .find(|&&x| x != 0.0)
                .map_or(0.0, |x| x / self.predictor.scales[error.series]);
            let (noise, _) = self.predictor.margin(error.series);
            let draw = StateErrorDistribution::new(size / innovation_deviation).draw(noise, rng);
            add_scaled(&mut past, draw / innovation_deviation, &error.past);
        }
        past
    }

    /// A draw of the errors of all the coming rows.
    pub(super) fn simulate<R: Rng + ?Sized>(&self, rng: &mut R) -> Array2<f64> {
        let VarPredictor { law, levels, scales, .. } = &self.predictor;
        let mut scaling = self.predictor.scaling.clone();
        let mut errors = self.response(self.draw_state(rng), |_| {
            let mut draw = law.sample(rng);
            scaling.iter_mut().for_each(|scaling| scaling.simulate(&mut draw, levels));
            draw.iter().zip(levels).map(|(e, level)| e - level).list()
        });
        self.scenario.condition_errors(&mut errors, scales);
        errors
    }
}
