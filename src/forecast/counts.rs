//! Forecasts of counts.
//!
//! Given its state, a count has a known law. A later step mixes that law over a fixed set of paths of the state, and the
//! ranks of the counts on such paths join the steps.

mod law;
mod moments;

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::predictive::Law;
use super::ranked_steps::{RankSource, RankedSteps};
use super::{Forecast, Horizon, Surprise, overflow};
use crate::error::Result;
use crate::filter::{CountFilter, CountState, LARGEST_MEAN};
use crate::innovation::count::CountLaw;
use crate::list::List;
use crate::model::{CountRole, Regressors};
use crate::numeric::order;
use crate::numeric::reduce::dot;
use crate::watch;
use law::CountMixture;

const STATE_PATHS: usize = 4096;
/// How far the parameters of a perturbed filter lie from the estimates, in standard errors.
const PERTURBATION: f64 = 1e-5;
/// The most that the estimates may add to the log of a mean, a size or the odds of a sale, as a standard deviation.
/// Beyond it the delta method means little.
const MAX_DEVIATION: f64 = 1.0;

#[derive(Clone, Debug)]
pub(crate) struct CountPredictor {
    pub filter: CountFilter,
    /// The same with the parameters moved a little, along each of some independent directions of their error.
    pub perturbed: Vec<CountFilter>,
    pub regressors: Vec<String>,
}

impl CountPredictor {
    /// The outer products of the `directions` add up to the covariance of the estimates.
    pub(crate) fn new(
        filter: CountFilter,
        regressors: Vec<String>,
        roles: &[CountRole],
        directions: &[Vec<f64>],
    ) -> Self {
        let moved = |direction: &Vec<f64>| {
            let values = filter.values.iter().zip(direction).map(|(x, step)| x + PERTURBATION * step).list();
            let is_possible = roles.iter().zip(&values).all(|(role, &value)| role.check("", value).is_ok());
            is_possible.then(|| CountFilter::new(filter.model, roles, values))
        };
        Self { perturbed: directions.iter().filter_map(moved).list(), filter, regressors }
    }

    pub(crate) fn filters_mut(&mut self) -> impl Iterator<Item = &mut CountFilter> {
        [&mut self.filter].into_iter().chain(&mut self.perturbed)
    }

    /// Takes in a count or a gap that has been checked.
    pub(crate) fn update(&mut self, value: f64, regressors: &[f64]) -> Surprise {
        self.perturbed.iter_mut().for_each(|filter| _ = filter.advance(value, regressors.iter().copied()));
        let law = self.filter.advance(value, regressors.iter().copied());
        Surprise::new((!value.is_nan() && law.base.mean < LARGEST_MEAN).then(|| law.tails(value)[0]), false)
    }

    pub(crate) fn forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        Horizon::check(horizon.steps)?;
        horizon.regressors.check_against(&self.regressors, horizon.steps)?;
        let linear = linear_ahead(&self.filter, horizon.steps, &horizon.regressors);
        let expected =
            Vec::from_iter(self.filter.moments(linear.iter().copied()).iter().map(|step| step.central));
        let perturbed = if horizon.parameter_uncertainty { &self.perturbed[..] } else { &[] };
        let mut errors = vec![EstimationError::default(); horizon.steps];
        for filter in perturbed {
            watch::check()?;
            let moved = filter.moments(linear_ahead(filter, horizon.steps, &horizon.regressors).into_iter());
            for (error, (&at, moved)) in errors.iter_mut().zip(expected.iter().zip(moved)) {
                error.add(at, moved.central);
            }
        }
        errors.iter_mut().for_each(EstimationError::cap);
        let source = CountPaths { filter: self.filter.clone(), linear, errors };

        let is_exact = source.is_independent() || (horizon.steps == 1 && perturbed.is_empty());
        let mut ensemble = source.ensemble(if is_exact { 0 } else { STATE_PATHS }, 0);
        let mut laws: Vec<Arc<dyn Law>> = Vec::new();
        for (h, &expected) in expected.iter().enumerate() {
            watch::check()?;
            let mut given = Vec::from_iter(ensemble.iter_mut().map(|path| source.step(path, h).0));
            if !given.iter().chain([&expected]).all(|law| law.base.mean < LARGEST_MEAN) {
                return Err(overflow());
            }
            laws.push(Arc::new(if is_exact || (h == 0 && perturbed.is_empty()) {
                CountMixture::single(expected)
            } else {
                CountMixture::pooled(&mut given, (h == 0 || self.filter.model.lags == 0).then_some(expected))
            }));
        }
        Ok(Forecast::of_joint(RankedSteps::new(laws, source)))
    }
}

fn linear_ahead(filter: &CountFilter, steps: usize, regressors: &Regressors) -> Vec<f64> {
    (0..steps).map(|h| filter.linear(h, regressors.row(h))).collect()
}

/// What one standard error in each direction adds to the logs of a step's mean, its size and its odds of a sale.
#[derive(Clone, Debug, Default)]
struct EstimationError {
    mean: Vec<f64>,
    size: Vec<f64>,
    odds: Vec<f64>,
}

impl EstimationError {
    fn add(&mut self, at: CountLaw, moved: CountLaw) {
        // A ratio is NaN for a part that the model lacks.
        let slope =
            |ratio: f64| Some(ratio.ln() / PERTURBATION).filter(|slope| slope.is_finite()).unwrap_or(0.0);
        let odds = |law: CountLaw| law.share() / (1.0 - law.share());
        self.mean.push(slope(moved.base.mean / at.base.mean));
        self.size.push(slope(moved.base.size / at.base.size));
        self.odds.push(slope(odds(moved) / odds(at)));
    }

    fn cap(&mut self) {
        for slopes in [&mut self.mean, &mut self.size, &mut self.odds] {
            let excess = (dot(slopes, slopes).sqrt() / MAX_DEVIATION).max(1.0);
            slopes.iter_mut().for_each(|slope| *slope /= excess);
        }
    }

    /// Moves `law` by these standard normal `draws`, and gives the factor on its mean, which averages 1.
    fn apply(&self, law: &mut CountLaw, draws: &[f64]) -> f64 {
        if draws.is_empty() {
            return 1.0;
        }
        let factor = (dot(&self.mean, draws) - 0.5 * dot(&self.mean, &self.mean)).exp();
        law.base.mean *= factor;
        law.base.size *= dot(&self.size, draws).exp();
        law.chance = law.chance.map(|p| p / (p + (1.0 - p) * (-dot(&self.odds, draws)).exp()));
        factor
    }
}

#[derive(Debug)]
struct CountPaths {
    filter: CountFilter,
    /// These two have an entry for each step.
    linear: Vec<f64>,
    errors: Vec<EstimationError>,
}

struct Path {
    state: CountState,
    /// The error of the estimates in each direction.
    draws: Vec<f64>,
    rng: Xoshiro256PlusPlus,
}

impl CountPaths {
    fn ensemble(&self, count: usize, seed: u64) -> Vec<Path> {
        let path = |i: usize| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_add(i as u64));
            let draws = self.errors[0].mean.iter().map(|_| rng.sample(StandardNormal)).list();
            Path { state: self.filter.state.clone(), draws, rng }
        };
        (0..count).map(path).collect()
    }

    /// Takes `path` through step `h`, and gives the law and the count that it had there.
    fn step(&self, path: &mut Path, h: usize) -> (CountLaw, f64) {
        let prediction = self.filter.recursion.predict(&path.state, self.linear[h]);
        let mut law = prediction.law(self.filter.size);
        let factor = self.errors[h].apply(&mut law, &path.draws);
        let y = law.sample(&mut path.rng);
        // The factors of the later steps already hold what this one would pass on through the state.
        let without_error = if y > 0.0 { law.shift() + (y - law.shift()) / factor } else { y };
        self.filter.recursion.update(&mut path.state, &prediction, without_error);
        (law, y)
    }
}

impl RankSource for CountPaths {
    fn simulate(&self, steps: usize, count: usize, seed: u64) -> Result<Vec<Vec<usize>>> {
        let mut ensemble = self.ensemble(count, seed);
        let at = |h: usize| {
            // A uniform draw breaks the ties.
            let value = |path: &mut Path| self.step(path, h).1 + path.rng.random::<f64>();
            watch::check().map(|()| order::roughly_ranked(ensemble.iter_mut().map(value)))
        };
        (0..steps).map(at).try_list()
    }

    fn is_independent(&self) -> bool {
        let recursion = &self.filter.recursion;
        let mut weights = recursion.ar.iter().chain([&recursion.alpha, &recursion.chance_alpha]);
        weights.all(|&weight| weight == 0.0) && self.errors[0].mean.is_empty()
    }
}
