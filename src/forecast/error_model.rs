//! The forecast errors of one model of one series: their law at each step, that of a weighted total, and draws of them.
//!
//! An error has two independent parts: one from the future innovations ([`error_distribution`]), and one from the
//! uncertain state ([`state_error`]).

use std::sync::{Arc, OnceLock};

use rand::Rng;
use rand::distr::Distribution;

use super::convolution;
use super::error_distribution::{
    self, Detail, ErrorDistribution, Gap, NEGLIGIBLE_WEIGHT, SumAcrossGap, WeightSums,
};
use super::innovation_sum::InnovationSum;
use super::robust_errors::{self, RobustError};
use super::state_error::{self, StateErrorDistribution};
use crate::filter::{Filter, StateErrors};
use crate::innovation::{Noise, Score};
use crate::list::List;
use crate::model::Process;
use crate::numeric::reduce::dot;

/// With more unknowns in the state than this, paths are quicker than the exact law of a total.
const MAX_EXACT_UNKNOWNS: usize = 200;

/// The whole error at one step, `factor · (sum − its level)`, in units of the family's scale.
#[derive(Clone, Debug)]
pub(super) struct StepError {
    pub sum: InnovationSum,
    pub factor: f64,
    /// The standard deviation of `sum` along a typical path of the scale, over that of one innovation.
    pub typical_deviation: f64,
}

impl StepError {
    pub(super) fn new(sum: InnovationSum, factor: f64) -> Self {
        Self { sum, factor, typical_deviation: 1.0 }
    }
}

/// What the forecast errors of one model depend on.
#[derive(Clone, Debug)]
pub(super) struct ErrorModel {
    pub process: Arc<Process>,
    /// As it stood after the last value.
    pub filter: Filter,
    pub noise: Arc<Noise>,
    /// The family's scale.
    pub scale: f64,
    /// The psi weights, across the trailing gap and up to the last step.
    pub psi: Vec<f64>,
    /// The length of the gap at the end of the series, which the forecast must cross first.
    pub trailing_gap: usize,
    pub sum_across_gap: Arc<SumAcrossGap>,
    /// For each step, the signed standard deviation of its state error, over that of one innovation.
    pub state_deviations: Vec<f64>,
    pub detail: Detail,
    /// Made on first use.
    pub state_errors: OnceLock<StateErrors>,
}

impl ErrorModel {
    pub(super) fn step_errors(&self) -> Vec<StepError> {
        let detail = self.detail;
        let single = InnovationSum::single(&self.noise);
        let scaling = self.filter.scaling.as_ref();
        if let Some(score) = self.standard_score() {
            let errors = robust_errors::by_step(
                &self.noise,
                &score,
                self.scale,
                scaling,
                &self.psi,
                &self.state_deviations,
                detail,
            );
            let step = |RobustError { sum, factor }| StepError::new(sum, factor);
            return errors.into_iter().map(step).collect();
        }
        let gap = Gap { length: self.trailing_gap, sum: &self.sum_across_gap };
        let future = error_distribution::by_step(&self.noise, self.scale, scaling, &self.psi, gap, detail);
        let steps = future.into_iter().skip(self.trailing_gap).zip(&self.state_deviations);
        steps.map(|(error, &deviation)| self.with_state_error(error, deviation, detail, &single)).collect()
    }

    /// That of a robust filter, in units of the family's scale.
    fn standard_score(&self) -> Option<Score> {
        self.filter.score.as_ref().map(|score| score.rescaled(self.scale.recip()))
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
            return StepError::new(single.clone(), factor);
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

    fn is_state_known(&self) -> bool {
        self.state_deviations.iter().all(|&deviation| deviation == 0.0)
    }

    fn state_errors(&self) -> &StateErrors {
        self.state_errors.get_or_init(|| self.filter.state_errors())
    }

    /// Whether the errors of different steps are independent.
    pub(super) fn is_independent(&self) -> bool {
        let has_recursion = self.filter.scaling.as_ref().is_some_and(|scaling| scaling.garch.is_some());
        !has_recursion && self.is_state_known() && self.psi[1..].iter().all(|&psi| psi == 0.0)
    }

    /// The error of `Σ weights[h] · e[h]`, unless the steps' own laws are approximate. It is one more sum of innovations,
    /// in which that of time `j` has the weight
    ///
    /// ```text
    /// W[j] = Σ_h weights[h] · ψ[h + trailing gap − j] · (the seasonal scale at j)
    /// ```
    pub(super) fn total_error(&self, weights: &[f64]) -> Option<StepError> {
        let scaling = self.filter.scaling.as_ref();
        let has_exact_shapes = self.noise.is_normal() || self.detail == Detail::Exact && scaling.is_none();
        if !has_exact_shapes
            || self.filter.score.is_some()
            || scaling.is_some_and(|scaling| scaling.garch.is_some())
        {
            return None;
        }
        let across_gap = [&vec![0.0; self.trailing_gap][..], weights].concat();
        let season = |j: usize| scaling.map_or(1.0, |scaling| scaling.season_at(scaling.position + j as i64));
        let mut on_innovations =
            (0..across_gap.len()).map(|j| season(j) * dot(&across_gap[j..], &self.psi)).list();
        let factor = on_innovations.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
        on_innovations.retain(|weight| weight.abs() > NEGLIGIBLE_WEIGHT * factor);
        let mut sums = WeightSums::default();
        on_innovations.iter().for_each(|weight| sums.add(weight / factor, 1.0));
        let term = |j: usize| Some(Arc::new(self.noise.table().scaled(on_innovations[j] / factor)));
        let table = (!self.noise.is_normal() && factor > 0.0)
            .then(|| convolution::sum(0..on_innovations.len(), &term))
            .flatten();
        let future =
            ErrorDistribution { table, weights: sums, factor, typical_variance: sums.sum_of_squares };
        let single = InnovationSum::single(&self.noise);
        let state_deviation = self.total_state_deviation(&across_gap)?;
        factor.is_normal().then(|| self.with_state_error(future, state_deviation, Detail::Exact, &single))
    }

    /// The signed standard deviation of the state's error in that total. With `c` the total's response to each of the
    /// state's independent errors, it is `sign(Σ c) · √(Σ c²)`.
    fn total_state_deviation(&self, weights: &[f64]) -> Option<f64> {
        if self.is_state_known() {
            return Some(0.0);
        }
        let errors = Some(self.state_errors()).filter(|errors| errors.count() <= MAX_EXACT_UNKNOWNS)?;
        let response = |chosen: usize| {
            let mut places = 0..;
            let mut recursion = errors.draw(|_| f64::from(places.next() == Some(chosen)));
            weights.iter().map(|weight| weight * recursion.simulate(0.0)).sum::<f64>()
        };
        let responses = (0..errors.count()).map(response).list();
        Some(dot(&responses, &responses).sqrt().copysign(responses.iter().sum()))
    }

    /// Fills `errors` with a draw of the first so many steps, in units of the family's scale.
    pub(super) fn simulate<R: Rng + ?Sized>(&self, steps: usize, rng: &mut R, errors: &mut Vec<f64>) {
        let noise = &self.noise;
        let draw_state = |deviation: f64| StateErrorDistribution::new(deviation).draw(noise, rng);
        let state = (!self.is_state_known()).then(|| self.state_errors().draw(draw_state));
        errors.clear();
        errors.extend((0..self.trailing_gap + steps).map(|_| noise.law.sample(rng) - noise.level));
        // What a robust filter keeps out of its state shows in one step only.
        let rest = |score: Score| errors.iter().map(|&draw| draw - score.of(draw, 1.0)).list();
        let mut transient = self.standard_score().map_or(Vec::new(), rest);
        if let Some(mut scaling) = self.filter.scaling.clone() {
            scaling.reference /= self.scale;
            for (h, draw) in errors.iter_mut().enumerate() {
                transient.get_mut(h).into_iter().for_each(|rest| *rest *= scaling.variance().sqrt());
                *draw = scaling.simulate(*draw);
            }
        }
        errors.iter_mut().zip(&transient).for_each(|(error, rest)| *error -= rest);
        self.process.ma.apply(errors);
        self.process.differenced_ar.invert(errors);
        errors.iter_mut().zip(&transient).for_each(|(error, rest)| *error += rest);
        if let Some(mut recursion) = state {
            errors.iter_mut().for_each(|error| *error += recursion.simulate(0.0));
        }
        errors.drain(..self.trailing_gap);
    }
}
