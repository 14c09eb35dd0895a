//! The forecast of all the steps by a model whose errors are sums of innovations.
//!
//! It has a law for each step, and a source of errors whose ranks join the steps. Any operation on the laws therefore
//! leaves the paths in agreement with them.

use std::sync::Arc;

use ndarray::Array2;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::affine::Affine;
use super::component::Component;
use super::coupling::{Coupling, Jitter, MIN_ENSEMBLE};
use super::error_model::{ErrorModel, StepError};
use super::joint_law::JointLaw;
use super::predictive::Law;
use super::var_marginal::SumErrors;
use crate::error::Result;
use crate::list::List;
use crate::numeric::reduce::add_scaled;
use crate::warning::Warning;
use crate::watch;

/// The model whose errors a forecast's paths follow.
#[derive(Clone, Debug)]
pub(super) enum ErrorSource {
    Series(Arc<ErrorModel>),
    /// Of the series of a VAR.
    WeightedSum(Arc<SumErrors>),
}

/// One value of a random factor on the scale.
pub(crate) struct ScaleComponent {
    pub weight: f64,
    /// The factor on each step's scale.
    pub factors: Vec<f64>,
    /// Whether it is drawn anew at each step, as a glitch is. Any other lasts for a whole path.
    pub is_transient: bool,
}

/// The steps at one value of that factor. They differ only in their scales.
#[derive(Clone, Debug)]
struct Variant {
    weight: f64,
    steps: Vec<Component>,
    is_transient: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct ComponentForecast {
    /// The first is not transient.
    variants: Vec<Variant>,
    source: ErrorSource,
    /// What takes each step's simulated error to its sum: for one series, the [`StepError::factor`] that its scale includes.
    factors: Vec<f64>,
    /// Independent normal errors that all the steps share. Each has its signed standard deviation at each step, over that
    /// of the step's simulated error.
    lasting_errors: Vec<Vec<f64>>,
}

impl ComponentForecast {
    pub(super) fn new(steps: Vec<Component>, factors: Vec<f64>, source: ErrorSource) -> Self {
        let variants = vec![Variant { weight: 1.0, steps, is_transient: false }];
        Self { variants, source, factors, lasting_errors: Vec::new() }
    }

    /// With `change` applied to each step, counted from 0. It must keep the step's sum.
    pub(crate) fn map_steps(mut self, mut change: impl FnMut(usize, &mut Component)) -> Self {
        let steps = self.variants.iter_mut().flat_map(|variant| variant.steps.iter_mut().enumerate());
        steps.for_each(|(h, step)| change(h, step));
        self
    }

    /// The mixture over a random factor on the scale.
    pub(crate) fn with_random_scale(self, mixture: Vec<ScaleComponent>) -> Self {
        let rescaled = |ScaleComponent { weight, factors, is_transient }| {
            let step =
                |(step, factor): (&Component, f64)| Component { scale: step.scale * factor, ..step.clone() };
            Variant {
                weight,
                steps: self.variants[0].steps.iter().zip(factors).map(step).collect(),
                is_transient,
            }
        };
        Self { variants: mixture.into_iter().map(rescaled).collect(), ..self }
    }

    /// Says how much of the steps' width is an error that lasts, as one in the level does. Their laws stay as they are.
    ///
    /// Of those `ratios`, the `slope_errors` change sign with their regressors. The rest moves all the steps one way.
    pub(crate) fn with_lasting_errors(self, ratios: Vec<f64>, mut slope_errors: Vec<Vec<f64>>) -> Self {
        let rest = |(h, ratio): (usize, &f64)| {
            (ratio * ratio - slope_errors.iter().map(|errors| errors[h].powi(2)).sum::<f64>()).max(0.0).sqrt()
        };
        slope_errors.push(ratios.iter().enumerate().map(rest).collect());
        slope_errors.retain(|errors| errors.iter().any(|&ratio| ratio != 0.0));
        Self { lasting_errors: slope_errors, ..self }
    }

    /// Step `h` of its first variant.
    fn central_step(&self, h: usize) -> &Component {
        &self.variants[0].steps[h]
    }

    /// The errors of `count` paths, by step and then by path. Only their ranks within a step mean anything.
    fn simulate(&self, steps: usize, count: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
        let lasting_steps = if self.lasting_errors.is_empty() { 0 } else { steps };
        let widths = (0..lasting_steps).map(|h| self.factors[h] * self.central_step(h).sum.width()).list();
        let mut shared = vec![0.0; lasting_steps];
        let mut errors = vec![vec![0.0; count]; steps];
        let mut path = Vec::new();
        for i in 0..count {
            if i % MIN_ENSEMBLE == 0 {
                watch::check()?;
            }
            // With a generator for each path, its first steps do not depend on how many follow.
            let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_add(i as u64));
            shared.fill(0.0);
            for ratios in &self.lasting_errors {
                add_scaled(&mut shared, rng.sample(StandardNormal), &ratios[..steps]);
            }
            match &self.source {
                ErrorSource::Series(model) => model.simulate(steps, rng, &mut path),
                ErrorSource::WeightedSum(sum) => path = sum.simulate(rng),
            }
            path.iter_mut()
                .zip(shared.iter().zip(&widths))
                .for_each(|(error, (ratio, width))| *error += ratio * width);
            errors.iter_mut().zip(&path).for_each(|(errors, &error)| errors[i] = error);
        }
        Ok(errors)
    }
}

impl JointLaw for ComponentForecast {
    fn horizon(&self) -> usize {
        self.variants[0].steps.len()
    }

    fn weights(&self) -> Vec<f64> {
        self.variants.iter().map(|variant| variant.weight).collect()
    }

    fn law(&self, variant: usize, h: usize) -> Arc<dyn Law> {
        Arc::new(self.variants[variant].steps[h].clone())
    }

    fn tabulated(&self, variant: usize, h: usize) -> Arc<dyn Law> {
        let mut step = self.variants[variant].steps[h].clone();
        let sum = &mut step.sum;
        sum.table.get_or_insert_with(|| sum.noise.table().clone());
        Arc::new(step)
    }

    fn innovation_step(&self, h: usize) -> Option<&Component> {
        Some(self.central_step(h))
    }

    fn warnings(&self) -> &[Warning] {
        match &self.source {
            ErrorSource::Series(model) if model.filter.covariance.overflowed => &[Warning::ForgottenGaps],
            ErrorSource::Series(_) => &[],
            ErrorSource::WeightedSum(sum) => &sum.warnings,
        }
    }

    fn has_independent_steps(&self) -> bool {
        let is_independent = match &self.source {
            ErrorSource::Series(model) => model.is_independent(),
            ErrorSource::WeightedSum(sum) => sum.is_independent(),
        };
        let lasting = self.variants.iter().filter(|variant| !variant.is_transient);
        is_independent && self.lasting_errors.is_empty() && lasting.count() == 1
    }

    /// It has one if it is linear in the innovations.
    fn exact_total(&self, weights: &[f64], affines: &[Affine]) -> Option<Vec<Arc<dyn Law>>> {
        let of_variant = |variant: &Variant| {
            let terms = || weights.iter().zip(&variant.steps).zip(affines);
            if variant.is_transient
                || !terms().all(|((&weight, step), _)| weight == 0.0 || step.is_linear_in_effect())
            {
                return None;
            }
            let on_errors = terms()
                .zip(&self.factors)
                .map(|(((weight, step), affine), factor)| weight * affine.factor * step.scale / factor);
            let on_errors = on_errors.list();
            let StepError { sum, factor, .. } = match &self.source {
                ErrorSource::Series(model) => model.total_error(&on_errors)?,
                ErrorSource::WeightedSum(sum) => sum.total_error(&on_errors)?,
            };
            let point: f64 = terms().map(|((weight, step), affine)| weight * affine.apply(step.point)).sum();
            let law: Arc<dyn Law> = Arc::new(Component::linear(point, factor, sum));
            (point.is_finite() && factor.is_finite()).then_some(law)
        };
        self.lasting_errors.is_empty().then(|| self.variants.iter().map(of_variant).collect())?
    }

    fn paths(
        &self,
        weights: &[f64],
        steps: usize,
        places: &[f64],
        jitter: Jitter,
        seed: u64,
    ) -> Result<Array2<f64>> {
        let mut errors = self.simulate(steps, places.len().max(MIN_ENSEMBLE), seed)?;
        let (transient, lasting): (Vec<_>, Vec<_>) =
            self.variants.iter().zip(weights).partition(|(variant, _)| variant.is_transient);
        let weight = |(_, weight): &(&Variant, &f64)| **weight;
        let lasting_weight: f64 = lasting.iter().map(weight).sum();
        let kept =
            |&place: &f64| lasting[choose(lasting.iter().map(weight), place * lasting_weight).unwrap_or(0)].0;
        let kept = Vec::from_iter(places.iter().map(kept));

        let (mut coupling, mut rng, total) =
            (Coupling::new(jitter), Xoshiro256PlusPlus::seed_from_u64(!seed), weights.iter().sum::<f64>());
        let mut paths = Array2::zeros((steps, places.len()));
        for (h, (errors, mut values)) in errors.iter_mut().zip(paths.rows_mut()).enumerate() {
            watch::check()?;
            coupling.couple(errors, &self.central_step(h).sum, &mut rng);
            for ((value, &deviation), &kept) in values.iter_mut().zip(&*errors).zip(&kept) {
                let passing = (!transient.is_empty())
                    .then(|| choose(transient.iter().map(weight), total * rng.random::<f64>()));
                let variant = passing.flatten().map_or(kept, |i| transient[i].0);
                *value = variant.steps[h].at_deviation(deviation);
            }
        }
        Ok(paths)
    }
}

/// The first of `weights` at which their sum passes `place`.
pub(super) fn choose(mut weights: impl Iterator<Item = f64>, mut place: f64) -> Option<usize> {
    weights.position(|weight| {
        place -= weight;
        place < 0.0
    })
}
