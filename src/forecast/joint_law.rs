//! What a [`Forecast`](super::Forecast) asks of each model that it mixes.

use std::fmt::Debug;
use std::sync::Arc;

use ndarray::Array2;

use super::affine::Affine;
use super::component::Component;
use super::coupling::Jitter;
use super::predictive::{Law, Part};
use crate::error::Result;
use crate::list::List;
use crate::warning::Warning;

/// A law for each step, and paths that agree with them. It may be a mixture of variants.
pub(super) trait JointLaw: Debug + Send + Sync {
    fn horizon(&self) -> usize;

    /// One for each variant. They add up to 1.
    fn weights(&self) -> Vec<f64> {
        vec![1.0]
    }

    fn law(&self, variant: usize, h: usize) -> Arc<dyn Law>;

    /// The same, in a form whose CDF is quick.
    fn tabulated(&self, variant: usize, h: usize) -> Arc<dyn Law> {
        self.law(variant, h)
    }

    /// The step to which the value at `h` is rounded.
    fn rounding(&self, h: usize) -> Option<f64> {
        self.law(0, h).rounding()
    }

    /// Step `h` as a function of a sum of innovations, if it is one.
    fn innovation_step(&self, _h: usize) -> Option<&Component> {
        None
    }

    /// The doubts that its model raises.
    fn warnings(&self) -> &[Warning] {
        &[]
    }

    fn has_independent_steps(&self) -> bool;

    /// Each variant's law of `Σ weights[h] · affines[h](Y[h])`, if that has a closed form.
    fn exact_total(&self, _weights: &[f64], _affines: &[Affine]) -> Option<Vec<Arc<dyn Law>>> {
        None
    }

    /// Paths of the first so many `steps`, one to a column. Each of `places`, from 0 to 1, chooses the variant of one, in
    /// proportion to the `weights`. For one `seed`, fewer steps give the start of the same paths.
    fn paths(
        &self,
        weights: &[f64],
        steps: usize,
        places: &[f64],
        jitter: Jitter,
        seed: u64,
    ) -> Result<Array2<f64>>;
}

/// A joint law as a forecast holds it: weighted, shifted and scaled.
#[derive(Clone, Debug)]
pub(super) struct WeightedJointLaw {
    pub joint: Arc<dyn JointLaw>,
    /// Each variant's share of the whole forecast.
    weights: Vec<f64>,
    affines: Vec<Affine>,
}

impl WeightedJointLaw {
    pub(super) fn new(joint: Arc<dyn JointLaw>) -> Self {
        Self { weights: joint.weights(), affines: vec![Affine::IDENTITY; joint.horizon()], joint }
    }

    pub(super) fn weight(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub(super) fn reweigh(&mut self, share: f64) {
        self.weights.iter_mut().for_each(|weight| *weight *= share);
    }

    /// Maps the value of each step, as it is recorded.
    pub(super) fn transform(&mut self, affines: &[Affine]) {
        self.affines.iter_mut().zip(affines).for_each(|(affine, next)| *affine = affine.then(*next));
    }

    pub(super) fn affines(&self) -> &[Affine] {
        &self.affines
    }

    fn weighted(
        &self,
        laws: impl Iterator<Item = Arc<dyn Law>>,
        affine: Affine,
    ) -> impl Iterator<Item = Part> {
        self.weights.iter().zip(laws).map(move |(&weight, law)| Part { weight, law, affine })
    }

    /// What it adds to the law of step `h`.
    pub(super) fn parts(&self, h: usize) -> impl Iterator<Item = Part> {
        self.weighted((0..self.weights.len()).map(move |variant| self.joint.law(variant, h)), self.affines[h])
    }

    /// The same, with quick CDFs.
    pub(super) fn tabulated_parts(&self, h: usize) -> impl Iterator<Item = Part> {
        self.weighted(
            (0..self.weights.len()).map(move |variant| self.joint.tabulated(variant, h)),
            self.affines[h],
        )
    }

    /// The step to which the value at `h` is rounded, if it is, and is not shifted off its multiples.
    pub(super) fn rounding(&self, h: usize) -> Option<f64> {
        let Affine { offset, factor } = self.affines[h];
        Some(factor * self.joint.rounding(h)?).filter(|step| offset % step == 0.0)
    }

    /// What it adds to the law of `Σ weights[h] · Y[h]`, if that has a closed form.
    pub(super) fn exact_total(&self, weights: &[f64]) -> Option<Vec<Part>> {
        let laws = self.joint.exact_total(weights, &self.affines)?;
        Some(self.weighted(laws.into_iter(), Affine::IDENTITY).list())
    }

    /// See [`JointLaw::paths`].
    pub(super) fn paths(
        &self,
        steps: usize,
        places: &[f64],
        jitter: Jitter,
        seed: u64,
    ) -> Result<Array2<f64>> {
        let mut paths = self.joint.paths(&self.weights, steps, places, jitter, seed)?;
        for (mut values, affine) in paths.rows_mut().into_iter().zip(&self.affines) {
            values.mapv_inplace(|y| affine.apply(y));
        }
        Ok(paths)
    }
}
