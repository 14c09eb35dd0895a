//! How the error of a VAR's estimates carries over to its impulse responses.
//!
//! The responses depend on the lag matrices `A` and the impact matrix `L`, whose entries are here laid end to end. To first
//! order their error is a sum over independent standard normals `z`:
//!
//! ```text
//! δ(A, L) = Σ z[c] · directions[c],    directions = Cᵀ J
//! ```
//!
//! `C` is the Cholesky factor of the estimates' correlations, and a row of `J` is the change in `(A, L)` when one
//! estimate moves by its standard error. Under a changing scale the residuals' standard deviations are among the estimates.

use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Axis};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::impact::impact_change;
use super::influence::{Influence, ScaledResiduals};
use super::overflow;
use crate::error::{Error, Result};
use crate::fit::{Status, Summary, without_data};
use crate::forecast::{Interval, VarPredictor};
use crate::innovation::Innovation;
use crate::list::List;
use crate::model::{Rows, Var, VarProcess};
use crate::numeric::linalg::semidefinite_factor;
use crate::numeric::reduce;
use crate::{limits, watch};

const DRAWS: usize = 2_000;
const WHAT: &str = "the sampling error";

#[derive(Clone, Debug)]
pub(super) struct SamplingError {
    estimate: Structure,
    directions: Array2<f64>,
}

/// `A` and `L`, or a change in them.
#[derive(Clone, Debug)]
struct Structure {
    process: VarProcess,
    impact: Array2<f64>,
}

impl Structure {
    fn entries(&self) -> Array1<f64> {
        self.process.matrices().iter().chain(&self.impact).copied().collect()
    }

    fn with_entries(&self, entries: ArrayView1<'_, f64>) -> Result<Self> {
        let (p, k) = (self.process.order(), self.process.dimension());
        let entries = entries.to_vec();
        let (lags, impact) = entries.split_at(p * k * k);
        Ok(Self {
            process: VarProcess::new(Var::new(p), k, lags)?,
            impact: Array2::from_shape_fn((k, k), |(i, j)| impact[i * k + j]),
        })
    }

    /// The `p` rows of zeros before a shock.
    fn at_rest(&self) -> Vec<f64> {
        vec![0.0; self.process.order() * self.process.dimension()]
    }

    /// What a shock adds to series `i` at this step.
    fn impulse(&self, step: usize, i: usize, shock: usize) -> f64 {
        if step == 0 { self.impact[(i, shock)] } else { 0.0 }
    }

    /// The rows at rest, and then a row of responses for each step.
    fn path(&self, shock: usize, steps: usize) -> Vec<f64> {
        let mut rows = self.at_rest();
        (0..steps).for_each(|step| self.process.extend(&mut rows, |i| self.impulse(step, i, shock)));
        rows
    }
}

/// Something estimated on which the responses depend.
struct Source {
    /// Its place among the fit's estimates, if it is one of them.
    place: Option<usize>,
    influence: Option<Influence>,
    /// Its row of `J`.
    change: Vec<f64>,
}

impl SamplingError {
    pub(super) fn new(
        predictor: &VarPredictor,
        impact: ArrayView2<'_, f64>,
        rows: Option<&Rows>,
        summary: &Summary,
    ) -> Result<Self> {
        let VarPredictor { process, law, .. } = predictor;
        let uncertainty = summary.uncertainty.as_ref().ok_or_else(|| {
            Error::numerical(WHAT, "the fit has no covariance of its estimates, as after loading")
        })?;
        // The lag coefficients are the first estimates and the family's the last. Any between do not enter.
        let (estimates, lags) = (&summary.estimates, process.matrices().len());
        let parameters = law.parameters();
        let family = estimates.len() - parameters.len();
        let lacks_error =
            |&a: &usize| estimates[a].status == Status::Estimated && estimates[a].standard_error.is_none();
        if let Some(a) = (0..lags).find(lacks_error) {
            return Err(Error::numerical(WHAT, format!("{} has no standard error", estimates[a].name)));
        }
        let varying = (0..lags).chain(family..estimates.len());
        let varying = varying.filter_map(|a| Some((a, estimates[a].standard_error?))).list();
        limits::check("the number of estimates behind the responses", varying.len(), limits::VAR_REGRESSORS)?;

        // A series whose scale is derived has the standard deviation of its residuals.
        let derived =
            parameters.iter().zip(&estimates[family..]).filter(|(_, e)| e.status == Status::Derived);
        let held = derived.filter_map(|(p, _)| p.series().filter(|_| predictor.scaling.is_some())).list();
        let residuals = if held.is_empty() {
            ScaledResiduals::default()
        } else {
            ScaledResiduals::new(predictor, rows.ok_or_else(without_data)?, &summary.terms)?
        };

        let mut sources = Vec::new();
        for (a, error) in varying {
            watch::check()?;
            let (mut change, mut influence) = (vec![0.0; lags + impact.len()], None);
            if a < lags {
                change[a] = error;
            } else {
                let of_impact = impact_change(law, a - family, error, &held).ok_or_else(|| {
                    Error::numerical(WHAT, format!("the covariance has no slope in {}", estimates[a].name))
                })?;
                change[lags..].iter_mut().zip(of_impact).for_each(|(entry, change)| *entry = change);
                influence = residuals.on_correlation(&parameters[a - family]);
            }
            sources.push(Source { place: Some(a), influence, change });
        }
        for &i in &held {
            let (mut change, influence) = (vec![0.0; lags + impact.len()], residuals.on_deviation(i));
            let of_row = &impact.row(i) * influence.standard_error();
            change[lags + i * impact.ncols()..].iter_mut().zip(of_row).for_each(|(entry, x)| *entry = x);
            sources.push(Source { place: None, influence: Some(influence), change });
        }
        // A location does not move `L`, and is left out: on a high level it is nearly collinear with the lags.
        sources.retain(|source| source.change.iter().any(|&change| change != 0.0));
        let m = sources.len();
        let correlation = |first: &Source, second: &Source| match (first.place, second.place) {
            (Some(a), Some(b)) => uncertainty.correlation_at(a, b),
            _ => {
                first.influence.as_ref().zip(second.influence.as_ref()).map_or(0.0, |(a, b)| a.correlation(b))
            }
        };
        let correlations = |a: usize| {
            watch::check()?;
            Ok(sources[..=a].iter().map(|other| correlation(&sources[a], other)).list())
        };
        let correlations: Vec<Vec<f64>> = (0..m).map(correlations).try_list()?;
        let factor = semidefinite_factor(m, |a, b| correlations[a][b]);
        let transposed = Array2::from_shape_fn((m, m), |(c, a)| factor[a].get(c).copied().unwrap_or(0.0));
        let jacobian = Array2::from_shape_fn((m, lags + impact.len()), |(a, entry)| sources[a].change[entry]);
        Ok(Self {
            estimate: Structure { process: VarProcess::clone(process), impact: impact.to_owned() },
            directions: transposed.dot(&jacobian),
        })
    }

    /// Each direction moves the responses by `δΘ`, and the variance is the sum of the squares.
    ///
    /// ```text
    /// δΘ[0] = δL,    δΘ[h] = Σ A_l δΘ[h−l] + Σ δA_l Θ[h−l]
    /// ```
    pub(super) fn standard_errors(&self, steps: usize) -> Result<Array3<f64>> {
        let Self { estimate, directions } = self;
        let (k, width) = (estimate.process.dimension(), estimate.at_rest().len());
        let paths = (0..k).map(|shock| estimate.path(shock, steps)).list();
        let mut errors = Array3::<f64>::zeros((steps, k, k));
        for direction in directions.rows() {
            let change = estimate.with_entries(direction)?;
            for (shock, path) in paths.iter().enumerate() {
                watch::check()?;
                let mut rows = estimate.at_rest();
                for step in 0..steps {
                    let past = &path[step * k..][..width];
                    let forcing = |i| change.impulse(step, i, shock) + change.process.lagged_sum(past, i);
                    estimate.process.extend(&mut rows, forcing);
                }
                let sums = errors.index_axis_mut(Axis(2), shock).into_iter();
                sums.zip(&rows[width..]).for_each(|(error, change)| *error = error.hypot(*change));
            }
        }
        Ok(errors)
    }

    /// A fixed sample from the estimates' normal approximation, in opposite pairs.
    fn draws(&self) -> Result<Vec<Structure>> {
        let mut rng = crate::seeded(0);
        let normals: Array2<f64> =
            Array2::from_shape_simple_fn((DRAWS / 2, self.directions.nrows()), || rng.sample(StandardNormal));
        let (centre, mut draws) = (self.estimate.entries(), Vec::with_capacity(DRAWS));
        for error in normals.dot(&self.directions).rows() {
            watch::check()?;
            for entries in [&centre + &error, &centre - &error] {
                let mut draw = self.estimate.with_entries(entries.view())?;
                // A shock's size is positive, so its error is taken to be that of its logarithm.
                let sizes = draw.impact.diag_mut().into_iter().zip(self.estimate.impact.diag());
                sizes.for_each(|(drawn, size)| *drawn = size * (*drawn / size - 1.0).exp());
                draws.push(draw);
            }
        }
        Ok(draws)
    }

    /// The intervals that leave this share of the draws in each `tail`.
    pub(super) fn intervals(&self, steps: usize, tail: f64) -> Result<Array3<Interval>> {
        let (k, width) = (self.estimate.process.dimension(), self.estimate.at_rest().len());
        limits::check("the steps of the intervals times the series", steps * k, limits::SAMPLES / DRAWS)?;
        let draws = self.draws()?;
        let mut intervals = Array3::from_elem((steps, k, k), Interval { lower: 0.0, upper: 0.0 });
        for shock in 0..k {
            let path = |draw: &Structure| watch::check().map(|()| draw.path(shock, steps));
            let paths: Vec<Vec<f64>> = draws.iter().map(path).collect::<Result<_>>()?;
            if !paths.iter().all(|path| reduce::all_finite(path)) {
                return Err(overflow("the responses' intervals"));
            }
            for (entry, interval) in (width..).zip(intervals.index_axis_mut(Axis(2), shock)) {
                watch::check()?;
                let sorted = reduce::sorted(paths.iter().map(|path| path[entry]));
                let [lower, upper] = [tail, 1.0 - tail].map(|share| reduce::quantile(&sorted, share));
                *interval = Interval { lower, upper };
            }
        }
        Ok(intervals)
    }
}
