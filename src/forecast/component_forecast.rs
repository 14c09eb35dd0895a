//! One model's forecast of all the steps: a component of the mixture that a [`Forecast`](super::Forecast) is.
//!
//! The error at each step has two independent parts: one from the future innovations
//! ([`error_distribution`]), and one from the uncertain state ([`state_error`]).

use std::sync::{Arc, OnceLock};

use rand::Rng;
use rand::distr::Distribution;

use super::component::Component;
use super::convolution;
use super::error_distribution::{self, Detail, ErrorDistribution};
use super::innovation_sum::InnovationSum;
use super::state_error::{self, StateErrorDistribution};
use super::var_errors::SumErrors;
use crate::filter::{Filter, StateErrors};
use crate::innovation::Noise;
use crate::warning::Warning;
use crate::watch;

/// The whole error at one step, `factor · (sum − its level)`, in units of the family's scale.
#[derive(Clone, Debug)]
pub(super) struct StepError {
    pub sum: InnovationSum,
    pub factor: f64,
    /// The standard deviation of `sum` along a typical path of the scale, over that of one innovation.
    pub typical_deviation: f64,
}

/// What the forecast errors of one model depend on.
#[derive(Clone, Debug)]
pub(super) struct ErrorModel {
    /// As it stood after the last value.
    pub filter: Filter,
    pub noise: Arc<Noise>,
    /// The family's scale.
    pub scale: f64,
    /// The psi weights, across the trailing gap and up to the last step.
    pub psi: Vec<f64>,
    /// The length of the gap at the end of the series, which the forecast must cross first.
    pub trailing_gap: usize,
    /// For each step, the signed standard deviation of its state error, over that of one innovation.
    pub state_deviations: Vec<f64>,
    pub detail: Detail,
    pub path_cache: PathCache,
}

/// What only sample paths need, computed on first use.
#[derive(Clone, Debug, Default)]
pub(super) struct PathCache {
    state_errors: OnceLock<StateErrors>,
    /// Only for a forecast whose shapes are approximate.
    exact_errors: OnceLock<Vec<StepError>>,
}

impl ErrorModel {
    pub(super) fn step_errors(&self, detail: Detail) -> Vec<StepError> {
        let single = InnovationSum::single(&self.noise);
        let scaling = self.filter.scaling.as_ref();
        let future = error_distribution::by_step(&self.noise, self.scale, scaling, &self.psi, detail);
        let steps = future.into_iter().skip(self.trailing_gap).zip(&self.state_deviations);
        steps.map(|(error, &deviation)| self.with_state_error(error, deviation, detail, &single)).collect()
    }

    /// Adds a state error to the error of the future innovations. With `s = state_deviation / factor`, a small one only
    /// rescales their sum, and any other is convolved with it:
    ///
    /// ```text
    /// factor ← factor · √(1 + s² / Σ w²)    or    S ← S + state error
    /// ```
    ///
    /// `single` is the sum of one innovation.
    fn with_state_error(
        &self,
        future: ErrorDistribution,
        state_deviation: f64,
        detail: Detail,
        single: &InnovationSum,
    ) -> StepError {
        let ErrorDistribution { mut table, mut weights, factor, typical_variance } = future;
        let s = state_deviation / factor;
        let variance_ratio = s * s / weights.sum_of_squares;
        let only_rescales =
            detail == Detail::Approximate || state_error::is_negligible(variance_ratio, &self.noise);
        if table.is_none() && (only_rescales || self.noise.is_normal()) {
            let factor = factor * (weights.sum_of_squares + s * s).sqrt();
            return StepError { sum: single.clone(), factor, typical_deviation: 1.0 };
        }
        let inflation = if only_rescales { (1.0 + variance_ratio).sqrt() } else { 1.0 };
        if !only_rescales {
            let state_error = StateErrorDistribution::new(s);
            weights.add(state_error.weight, state_error.terms());
            let future_table = table.or_else(|| Some(self.noise.table().clone()));
            table = convolution::plus(&future_table, state_error.table(&self.noise));
        }
        StepError {
            sum: InnovationSum {
                table,
                level: weights.sum * self.noise.level,
                variance: self.noise.variance().map(|variance| variance * weights.sum_of_squares),
                weight_range: weights.range,
                ..single.clone()
            },
            factor: factor * inflation,
            typical_deviation: (typical_variance + if only_rescales { 0.0 } else { s * s }).sqrt(),
        }
    }

    /// Simulates the error at each step, in units of the family's scale.
    fn simulate<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        let noise = &self.noise;
        let state_errors = self.path_cache.state_errors.get_or_init(|| self.filter.state_errors());
        let mut recursion =
            state_errors.draw(|deviation| StateErrorDistribution::new(deviation).draw(noise, rng));
        recursion.scaling = self.filter.scaling.clone();
        recursion.scaling.iter_mut().for_each(|scaling| scaling.reference /= self.scale);
        let errors = self.psi.iter().map(|_| recursion.simulate(noise.law.sample(rng) - noise.level));
        Vec::from_iter(errors).split_off(self.trailing_gap)
    }

    /// The distributions that simulated errors follow, if the forecast has only approximations to them.
    fn exact_errors(&self) -> Option<&Vec<StepError>> {
        let cached = &self.path_cache.exact_errors;
        if self.detail == Detail::Approximate && cached.get().is_none() {
            // A result that a watch has cut short must not be kept.
            let errors = self.step_errors(Detail::Exact);
            let _ = watch::check().map(|()| cached.set(errors));
        }
        cached.get()
    }
}

/// The model whose errors a forecast's paths follow.
#[derive(Clone, Debug)]
pub(super) enum ErrorSource {
    Series(Arc<ErrorModel>),
    /// Of the series of a VAR.
    WeightedSum(Arc<SumErrors>),
}

#[derive(Clone, Debug)]
pub(super) struct ComponentForecast {
    pub steps: Vec<Component>,
    /// What takes each step's simulated error to its sum: for one series, the [`StepError::factor`] that its scale includes.
    pub factors: Vec<f64>,
    pub source: ErrorSource,
}

impl ComponentForecast {
    /// The doubts that its model raises.
    pub(super) fn warnings(&self) -> &[Warning] {
        match &self.source {
            ErrorSource::Series(model) if model.filter.covariance.overflowed => &[Warning::ForgottenGaps],
            ErrorSource::Series(_) => &[],
            ErrorSource::WeightedSum(sum) => &sum.warnings,
        }
    }

    /// One sample path. Where a step's shape is approximate, the simulated error is moved to the same quantile of that
    /// shape, so that the paths agree with the step's distribution.
    pub(super) fn path<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        let (errors, exact_errors) = match &self.source {
            ErrorSource::Series(model) => (model.simulate(rng), model.exact_errors()),
            ErrorSource::WeightedSum(sum) => (sum.simulate(rng), None),
        };
        let value = |(h, step): (usize, &Component)| {
            let exact = exact_errors.map(|all| &all[h]).filter(|exact| exact.sum.table.is_some());
            step.at_deviation(match exact {
                Some(exact) => step.sum.match_quantile(&exact.sum, errors[h] / exact.factor),
                None => errors[h] / self.factors[h],
            })
        };
        self.steps.iter().enumerate().map(value).collect()
    }
}
