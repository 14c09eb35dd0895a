//! Forecasts of several series.
//!
//! With `Ψ` the impulse responses and `e` the future rows of innovations, with level `μ`, the error at step `h` is
//!
//! ```text
//! Σ_{j=0..h} Ψ[j] · (e[h−j] − μ) + state error
//! ```
//!
//! For one series each term is a projection of one row, and the terms are independent, so they are convolved.

use std::cell::RefCell;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Array3, ArrayView1, ArrayView2, Axis, Zip, aview1};
use rand::Rng;
use rand::distr::Distribution;

use super::component::Component;
use super::convolution::{self, PartialSum};
use super::error_distribution::NEGLIGIBLE_WEIGHT;
use super::innovation_sum::InnovationSum;
use super::state_error::StateErrorDistribution;
use super::var_predictor::VarPredictor;
use super::{Horizon, Predictive, overflow, step_index};
use crate::error::{Result, require};
use crate::filter::Observation;
use crate::filter::VarStateError;
use crate::innovation::{AnyUnivariate, Innovation, Multivariate, Noise, Normal, Parts, StandardForm};
use crate::limits;
use crate::model::{Equation, LARGEST, UNBOUNDED};
use crate::numeric::reduce::{add_scaled, dot};
use crate::warning::Warning;
use crate::watch;

/// The joint distribution of the coming rows of a VAR.
///
/// Each series' own distributions are computed when they are first asked for. They are as accurate as
/// a scalar [`Forecast`](super::Forecast), except past the first step under a copula, where they are
/// right to about 2e-4 in probability for two series and 2e-3 for more.
#[derive(Clone, Debug)]
pub struct VarForecast {
    predictor: VarPredictor,
    points: Array2<f64>,
    /// The impulse responses, across any trailing gap too.
    psi: Array3<f64>,
    /// The signed standard deviation of each value's state error, over its series' scale.
    state_deviations: Array2<f64>,
    marginals: Vec<OnceLock<Result<Marginal>>>,
}

/// The distribution of each coming value of one series of a VAR.
#[derive(Clone, Debug)]
pub struct Marginal(Vec<Predictive>);

impl Marginal {
    /// The distribution `step` steps ahead, counted from 1.
    ///
    /// # Errors
    /// If `step` is 0 or beyond the horizon.
    pub fn step(&self, step: usize) -> Result<&Predictive> {
        Ok(&self.0[step_index(step, self.0.len())?])
    }

    /// The distribution at each step.
    pub fn steps(&self) -> &[Predictive] {
        &self.0
    }
}

/// As for a [`Forecast`](super::Forecast).
#[doc(hidden)]
impl Deref for Marginal {
    type Target = [Predictive];

    fn deref(&self) -> &[Predictive] {
        &self.0
    }
}

impl VarForecast {
    pub(crate) fn new(predictor: &VarPredictor, steps: usize) -> Result<Self> {
        Horizon::check(steps)?;
        let VarPredictor { process, filter, levels, scales, .. } = predictor;
        let psi = process.impulse_responses(steps + filter.pending_gaps)?;
        let mut rows = filter.past.clone();
        (0..steps).for_each(|_| process.extend(&mut rows, |i| levels[i]));
        let points: Array2<f64> = process.last_rows(&rows, steps);
        let is_in_range = |((_, i, j), psi): ((usize, usize, usize), &f64)| {
            (psi * scales[j]).abs() <= LARGEST.min(1e100 * scales[i])
        };
        if !(points.iter().all(|y| y.is_finite()) && psi.indexed_iter().all(is_in_range)) {
            return Err(overflow());
        }
        let mut forecast = Self {
            predictor: predictor.clone(),
            marginals: vec![OnceLock::new(); points.ncols()],
            state_deviations: Array2::zeros(points.dim()),
            points,
            psi,
        };
        forecast.state_deviations = forecast.propagate_state_errors()?;
        Ok(forecast)
    }

    /// With `r` the responses of a value to the uncorrelated errors that make up the state's covariance,
    ///
    /// ```text
    /// state deviation = sign(Σ r) · √(Σ r²)
    /// ```
    fn propagate_state_errors(&self) -> Result<Array2<f64>> {
        let scales = &self.predictor.scales;
        let mut sum = Array2::<f64>::zeros(self.points.dim());
        let mut sum_of_squares = sum.clone();
        for VarStateError { past, .. } in self.predictor.filter.state_errors(scales) {
            let response = self.response(past, || vec![0.0; self.dimension()]) / aview1(scales);
            sum_of_squares += &(&response * &response);
            sum += &response;
        }
        let deviations =
            Zip::from(&sum_of_squares).and(&sum).map_collect(|variance, &sum| variance.sqrt().copysign(sum));
        let is_in_range = |((_, i), deviation): ((usize, usize), &f64)| {
            deviation.abs() < 1e100 && (deviation * scales[i]).abs() <= LARGEST
        };
        if deviations.indexed_iter().all(is_in_range) { Ok(deviations) } else { Err(overflow()) }
    }

    /// The errors of the coming rows, from those of the `past` and the innovations that `draw` gives.
    fn response(&self, mut past: Vec<f64>, mut draw: impl FnMut() -> Vec<f64>) -> Array2<f64> {
        for _ in 0..self.psi.dim().0 {
            let innovation = draw();
            self.predictor.process.extend(&mut past, |i| innovation[i]);
        }
        self.predictor.process.last_rows(&past, self.horizon())
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.points.nrows()
    }

    pub(super) fn dimension(&self) -> usize {
        self.marginals.len()
    }

    /// The means, with a row for each step, if they are finite.
    pub fn means(&self) -> Option<Array2<f64>> {
        if self.predictor.bounds == UNBOUNDED {
            return self.predictor.has_mean().then(|| self.points.clone());
        }
        let mut means = self.points.clone();
        for ((h, i), mean) in means.indexed_iter_mut() {
            *mean = self.marginal(i).ok()?.0[h].mean()?;
        }
        Some(means)
    }

    /// The covariance matrix of each step, before any bound acts, if they are finite.
    pub fn covariances(&self) -> Option<Array3<f64>> {
        let (innovations, k) = (self.predictor.law.variance()?, self.points.ncols());
        let term_covariance = |weights: ArrayView2<'_, f64>| weights.dot(&innovations).dot(&weights.t());
        let (mut covariances, mut sum) = (Array3::zeros((self.horizon(), k, k)), Array2::zeros((k, k)));
        for (h, psi) in self.psi.outer_iter().enumerate() {
            sum += &term_covariance(psi);
            if let Some(step) = h.checked_sub(self.predictor.filter.pending_gaps) {
                covariances.index_axis_mut(Axis(0), step).assign(&sum);
            }
        }
        for VarStateError { past, .. } in self.predictor.filter.state_errors(&self.predictor.scales) {
            let response = self.response(past, || vec![0.0; k]);
            covariances
                .indexed_iter_mut()
                .for_each(|((h, i, j), total)| *total += response[(h, i)] * response[(h, j)]);
        }
        covariances.iter().all(|x| x.is_finite()).then_some(covariances)
    }

    /// The distributions of the series in this column, counted from 0.
    ///
    /// # Errors
    /// If there is no such column.
    pub fn series(&self, column: usize) -> Result<&Marginal> {
        self.marginal(require::index("column", column, self.marginals.len())?)
    }

    /// Quantiles, indexed by step, series and probability.
    ///
    /// # Errors
    /// Unless every probability is strictly between 0 and 1.
    pub fn quantiles(&self, probabilities: &[f64]) -> Result<Array3<f64>> {
        limits::check(
            "the number of quantiles",
            self.points.len().saturating_mul(probabilities.len()),
            limits::SAMPLES,
        )?;
        let mut table = Array3::zeros((self.horizon(), self.points.ncols(), probabilities.len()));
        for (mut quantiles, ((h, i), _)) in
            table.lanes_mut(Axis(2)).into_iter().zip(self.points.indexed_iter())
        {
            quantiles.assign(&ndarray::aview1(&self.marginal(i)?.0[h].quantiles(probabilities)?));
        }
        Ok(table)
    }

    /// Joint sample paths, indexed by path, step and series.
    ///
    /// # Errors
    /// If they would hold more values than the [`limits`] allow.
    pub fn paths<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Array3<f64>> {
        limits::check(
            "the number of values in the paths",
            count.saturating_mul(self.points.len()),
            limits::SAMPLES,
        )?;
        let VarPredictor { law, levels, scales, filter, bounds, .. } = &self.predictor;
        let state_errors = filter.state_errors(scales);
        let mut paths = Array3::zeros((count, self.horizon(), levels.len()));
        for mut path in paths.outer_iter_mut() {
            let mut past = vec![0.0; filter.past.len()];
            for error in &state_errors {
                let innovation_deviation = self.predictor.deviation(error.series);
                let size = error.past.iter().find(|&&x| x != 0.0).map_or(0.0, |x| x / scales[error.series]);
                let (noise, _) = self.predictor.margin(error.series);
                let draw = StateErrorDistribution::new(size / innovation_deviation).draw(noise, rng);
                add_scaled(&mut past, draw / innovation_deviation, &error.past);
            }
            let draw = || law.sample(rng).iter().zip(levels).map(|(e, level)| e - level).collect();
            path.assign(&(self.response(past, draw) + &self.points));
            path.mapv_inplace(|y| y.clamp(bounds.0, bounds.1));
        }
        Ok(paths)
    }

    /// Doubts about the forecast itself, beyond those on its fit.
    pub fn warnings(&self) -> Vec<Warning> {
        Vec::from_iter((!self.predictor.has_mean()).then_some(Warning::NoMean))
    }

    fn marginal(&self, i: usize) -> Result<&Marginal> {
        let marginal = || MarginalBuilder::new(self, i).marginal();
        if self.marginals[i].get().is_none() {
            // One that a watch has cut short must not be kept.
            let made = marginal();
            watch::check()?;
            let _ = self.marginals[i].set(made);
        }
        self.marginals[i].get_or_init(marginal).as_ref().map_err(Clone::clone)
    }
}

/// Computes the error distributions of one series, in units of its innovation's scale.
struct MarginalBuilder<'a> {
    forecast: &'a VarForecast,
    series: usize,
    unit: f64,
    /// The standard distributions met so far, so that each is tabulated once.
    noises: RefCell<Vec<Arc<Noise>>>,
}

/// One row of innovations, weighted and less its level.
#[derive(Clone)]
struct Term {
    table: PartialSum,
    /// The value of the table's variable at which the term is 0.
    level: f64,
}

impl<'a> MarginalBuilder<'a> {
    fn new(forecast: &'a VarForecast, series: usize) -> Self {
        let (noise, placement) = forecast.predictor.margin(series);
        Self { forecast, series, unit: placement.scale, noises: RefCell::new(vec![noise.clone()]) }
    }

    /// The weights with which a row of innovations enters, less those too small to matter.
    fn significant_weights<'w>(&self, weights: impl IntoIterator<Item = &'w f64>) -> Vec<f64> {
        let keep = |(&weight, scale): (&f64, &f64)| {
            if (weight * scale).abs() > NEGLIGIBLE_WEIGHT * self.unit { weight } else { 0.0 }
        };
        weights.into_iter().zip(&self.forecast.predictor.scales).map(keep).collect()
    }

    fn noise(&self, standard: AnyUnivariate) -> Arc<Noise> {
        let mut noises = self.noises.borrow_mut();
        let known = noises.iter().find(|noise| noise.law == standard).cloned();
        known.unwrap_or_else(|| {
            let noise = Arc::new(Noise::new(standard));
            noises.push(noise.clone());
            noise
        })
    }

    /// `w′(e − μ)` for these `weights` `w`.
    fn term(&self, weights: &[f64]) -> Result<Term> {
        let projection = self.forecast.predictor.law.project(weights)?;
        let mut level = dot(weights, &self.forecast.predictor.levels) - projection.shift;
        let mut table = None;
        match projection.parts {
            Parts::Tabulated(factor, projected) => {
                table = Some(Arc::new(projected.scaled(factor / self.unit)))
            }
            Parts::Independent(parts) => {
                for (weight, law) in parts {
                    let (standard, location, scale) = StandardForm::standard_or_unchanged(law);
                    level -= weight * location;
                    table = convolution::plus(
                        &table,
                        Some(Arc::new(self.noise(standard).table().scaled(weight * scale / self.unit))),
                    );
                }
            }
        }
        Ok(Term { table, level: level / self.unit })
    }

    /// The variance of a term in squared units, if the law is jointly normal.
    fn normal_variance(&self, weights: &[f64]) -> Option<f64> {
        let Parts::Independent(parts) = self.forecast.predictor.law.project(weights).ok()?.parts else {
            return None;
        };
        parts
            .iter()
            .map(|(weight, law)| Some((weight * law.downcast::<Normal>()?.scale() / self.unit).powi(2)))
            .sum()
    }

    fn marginal(&self) -> Result<Marginal> {
        let (forecast, predictor) = (self.forecast, &self.forecast.predictor);
        let (noise, _) = predictor.margin(self.series);
        let psi_rows: Vec<Vec<f64>> =
            forecast.psi.outer_iter().map(|psi| self.significant_weights(psi.row(self.series))).collect();
        let is_normal =
            noise.is_normal() && self.normal_variance(&vec![1.0; predictor.levels.len()]).is_some();
        let terms: Vec<Term> = psi_rows
            .iter()
            .filter(|_| !is_normal)
            .map(|weights| self.term(weights))
            .collect::<Result<_>>()?;
        let tables = convolution::running_sums(terms.len(), |h| terms[h].table.clone());
        let covariance = predictor.law.variance();
        let variance = |weights: &[f64]| match &covariance {
            _ if is_normal => self.normal_variance(weights),
            Some(covariance) => Some(
                ArrayView1::from(weights).dot(&covariance.dot(&ArrayView1::from(weights)))
                    / self.unit
                    / self.unit,
            ),
            None => None,
        };
        let mut level = 0.0;
        let mut future_variance = Some(0.0);
        let mut steps = Vec::new();
        for h in 0..psi_rows.len() {
            watch::check()?;
            level += terms.get(h).map_or(0.0, |term| term.level);
            future_variance = future_variance.zip(variance(&psi_rows[h])).map(|(sum, term)| sum + term);
            let Some(step) = h.checked_sub(predictor.filter.pending_gaps) else { continue };
            let state_deviation = forecast.state_deviations[(step, self.series)];
            let total = future_variance.map(|variance| variance + state_deviation * state_deviation);
            let (mut sum, mut scale) = (InnovationSum::single(noise), self.unit);
            if is_normal {
                scale *= total.unwrap_or(f64::NAN).sqrt();
            } else if h > 0 || state_deviation.abs() > NEGLIGIBLE_WEIGHT {
                sum = InnovationSum {
                    table: tables[h].clone(),
                    level,
                    variance: total,
                    has_mean: predictor.has_mean(),
                    ..sum
                };
                if state_deviation.abs() > NEGLIGIBLE_WEIGHT {
                    let state_error =
                        StateErrorDistribution::new(state_deviation / predictor.deviation(self.series));
                    sum.table = convolution::plus(&sum.table, state_error.table(noise));
                    sum.level += state_error.terms() * state_error.weight * noise.level;
                }
            }
            let point = forecast.points[(step, self.series)];
            let observation = Observation::new(&Equation::new(""), predictor.bounds);
            let component = Component { point, scale, sum, quantile_map: None, observation };
            steps.push(Predictive::new(vec![(1.0, component)]));
        }
        Ok(Marginal(steps))
    }
}
