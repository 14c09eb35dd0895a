//! Paths of a forecast: random ones for the caller, and a fixed set for totals and extremes.

use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array2, Axis};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};

use super::Forecast;
use super::component_forecast::choose;
use super::coupling::{Jitter, ensemble_size};
use super::joint_law::WeightedJointLaw;
use crate::error::Result;
use crate::limits;
use crate::list::List;

/// The longest fixed paths that a forecast has needed so far, one to a column. Its clones share them.
#[derive(Clone, Debug, Default)]
pub(super) struct FixedPaths(Arc<Mutex<Arc<Array2<f64>>>>);

impl FixedPaths {
    pub(super) fn of(paths: Array2<f64>) -> Self {
        Self(Arc::new(Mutex::new(Arc::new(paths))))
    }
}

/// So many, evenly spread from 0 to 1.
pub(super) fn even_places(count: usize) -> Vec<f64> {
    (0..count).map(|i| (i as f64 + 0.5) / count as f64).collect()
}

impl Forecast {
    /// Sample paths, one to a row, for whatever depends on several steps and is not a [total](Self::total) or an extreme.
    ///
    /// They take their ranks from the models' own simulations, and their values from the steps' laws, so each step of
    /// each path has exactly the law of that step. The paths of one call are spread over each step's law more evenly than
    /// independent ones would be, those of a search come in mirrored pairs, and a call costs as much as at least 128 of them.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let forecast = Search::new().run(datasets::NILE)?.forecast(5)?;
    /// let (paths, low) = (forecast.paths(1000, &mut seeded(7))?, forecast.step(5)?.quantile(0.1)?);
    /// assert!((85..115).contains(&paths.column(4).iter().filter(|&&y| y < low).count()));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If they would hold more values than the [`limits`] allow.
    pub fn paths<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Array2<f64>> {
        limits::check(
            "the number of values in the paths",
            count.saturating_mul(self.horizon()),
            limits::SAMPLES,
        )?;
        let mut paths = Array2::zeros((count, self.horizon()));
        for mut batch in paths.axis_chunks_iter_mut(Axis(0), ensemble_size(self.horizon())) {
            let places = Vec::from_iter((0..batch.nrows()).map(|_| rng.random()));
            batch.assign(&self.paths_at(self.horizon(), &places, Jitter::Everywhere, rng.random())?.t());
        }
        Ok(paths)
    }

    /// The fixed paths, one to a column, of at least the first so many `steps`.
    pub(super) fn fixed_paths(&self, steps: usize) -> Result<Arc<Array2<f64>>> {
        let kept = || self.fixed_paths.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = kept().clone();
        if known.nrows() >= steps {
            return Ok(known);
        }
        // Doubling keeps a run of ever longer totals as cheap as the longest.
        let steps = steps.max(2 * known.nrows()).min(self.horizon());
        let places = even_places(ensemble_size(self.horizon()));
        let paths = Arc::new(self.paths_at(steps, &places, Jitter::InTheTails, 0)?);
        *kept() = paths.clone();
        Ok(paths)
    }

    /// A path for each of `places`, from 0 to 1, which chooses its model and that model's variant.
    fn paths_at(&self, steps: usize, places: &[f64], jitter: Jitter, seed: u64) -> Result<Array2<f64>> {
        let weights = self.components.iter().map(WeightedJointLaw::weight).list();
        let mut columns = vec![Vec::new(); weights.len()];
        for (column, &place) in places.iter().enumerate() {
            columns[choose(weights.iter().copied(), place).unwrap_or(0)].push(column);
        }
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut paths = Array2::zeros((steps, places.len()));
        let mut start = 0.0;
        for ((component, weight), columns) in self.components.iter().zip(weights).zip(columns) {
            let within = Vec::from_iter(columns.iter().map(|&column| (places[column] - start) / weight));
            start += weight;
            if !within.is_empty() {
                let of_model = component.paths(steps, &within, jitter, seeds.random())?;
                for (mut all, values) in paths.rows_mut().into_iter().zip(of_model.rows()) {
                    columns.iter().zip(values).for_each(|(&column, &value)| all[column] = value);
                }
            }
        }
        Ok(paths)
    }
}
