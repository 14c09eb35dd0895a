//! Forecasts of several series.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Array3, ArrayView1, ArrayView2, Axis};
use rand::Rng;
use rand::distr::Distribution;

use super::component::{Component, Sum};
use super::convolution::{self, Partial};
use super::lumps::Lump;
use super::outlook::NEGLIGIBLE;
use super::var_gaps::{MissingRows, exceeds};
use super::var_predictor::VarPredictor;
use super::{Predictive, overflow, step_index};
use crate::error::{Result, require};
use crate::innovation::{AnyUnivariate, Innovation, Multivariate, Noise, Normal, Parts, StandardForm};
use crate::limits;
use crate::model::{LARGEST, Transform};
use crate::numeric::reduce::dot;
use crate::warning::Warning;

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
    /// The scale of each series' innovation.
    scales: Vec<f64>,
    /// How many rows before any trailing gap have gaps that still matter.
    reach: usize,
    forgets: bool,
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

impl VarForecast {
    pub(super) fn assemble(predictor: VarPredictor, points: Array2<f64>, psi: Array3<f64>) -> Result<Self> {
        let (steps, k) = points.dim();
        let (scales, marginals) =
            ((0..k).map(|j| predictor.margin(j).1.scale).collect(), vec![OnceLock::new(); k]);
        let mut forecast = Self { predictor, points, psi, scales, reach: 0, forgets: false, marginals };
        // Gaps reach later steps only through the first `p`.
        for (step, i) in ndarray::indices((steps.min(forecast.predictor.process.order()), k)) {
            let (weights, scales) = (forecast.gap_weights(step, i), &forecast.scales);
            if weights.iter().any(|row| exceeds(row, scales, LARGEST.min(1e40 * scales[i]))) {
                return Err(overflow());
            }
            forecast.reach = forecast.reach.max(weights.len());
            forecast.forgets |= MissingRows::forgets(&weights, scales, i);
        }
        Ok(forecast)
    }

    fn gap_weights(&self, step: usize, series: usize) -> Vec<Vec<f64>> {
        if self.predictor.gaps.earlier.is_empty() {
            return Vec::new();
        }
        self.predictor.gaps.weights(&self.predictor.process, (&self.psi, &self.scales), step, series)
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.points.nrows()
    }

    /// The means, with a row for each step, if they are finite.
    pub fn means(&self) -> Option<Array2<f64>> {
        if self.predictor.lower_bound == f64::NEG_INFINITY {
            return self.predictor.has_mean().then(|| self.points.clone());
        }
        let mut means = self.points.clone();
        for ((h, i), mean) in means.indexed_iter_mut() {
            *mean = self.marginal(i).ok()?.0[h].mean()?;
        }
        Some(means)
    }

    /// The covariance matrix of each step, before any lower bound acts, if they are finite.
    pub fn covariances(&self) -> Option<Array3<f64>> {
        let (innovations, k) = (self.predictor.law.variance()?, self.points.ncols());
        let spread = |weights: ArrayView2<'_, f64>| weights.dot(&innovations).dot(&weights.t());
        let (mut covariances, mut sum) = (Array3::zeros((self.horizon(), k, k)), Array2::zeros((k, k)));
        for (h, psi) in self.psi.outer_iter().enumerate() {
            sum += &spread(psi);
            let Some(step) = h.checked_sub(self.predictor.gaps.trailing) else { continue };
            let by_series: Vec<_> = (0..k).map(|i| self.gap_weights(step, i)).collect();
            let mut total = covariances.index_axis_mut(Axis(0), step);
            total.assign(&sum);
            for t in 0..self.reach {
                let entry = |(i, j): (usize, usize)| by_series[i].get(t).map_or(0.0, |row| row[j]);
                total += &spread(Array2::from_shape_fn((k, k), entry).view());
            }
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
        for (mut lane, ((h, i), _)) in table.lanes_mut(Axis(2)).into_iter().zip(self.points.indexed_iter()) {
            lane.assign(&ndarray::aview1(&self.marginal(i)?.0[h].quantiles(probabilities)?));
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
        let VarPredictor { process, law, levels, gaps, lower_bound, .. } = &self.predictor;
        let mut draw =
            || law.sample(rng).iter().zip(levels).map(|(e, level)| e - level).collect::<Vec<f64>>();
        let mut paths = Array3::zeros((count, self.horizon(), levels.len()));
        for mut path in paths.outer_iter_mut() {
            let errors = gaps.errors(process, self.reach, self.psi.dim().0, &mut draw);
            path.assign(&(process.last_rows(&errors, self.horizon()) + &self.points));
            path.mapv_inplace(|y| y.max(*lower_bound));
        }
        Ok(paths)
    }

    /// Doubts about the forecast itself, beyond those on its fit.
    pub fn warnings(&self) -> Vec<Warning> {
        let no_mean = (!self.predictor.has_mean()).then_some(Warning::NoMean);
        no_mean.into_iter().chain(self.forgets.then_some(Warning::ForgottenGaps)).collect()
    }

    fn marginal(&self, i: usize) -> Result<&Marginal> {
        self.marginals[i].get_or_init(|| Summation::new(self, i).marginal()).as_ref().map_err(Clone::clone)
    }
}

/// Adds up the unknown innovations of one series, in units of its own innovation's scale.
struct Summation<'a> {
    forecast: &'a VarForecast,
    series: usize,
    unit: f64,
    /// The standard laws met so far, so that each is tabulated once.
    noises: RefCell<Vec<Arc<Noise>>>,
}

/// One row of innovations, weighted and less its level.
#[derive(Clone)]
struct Term {
    table: Partial,
    /// The value of the table's variable at which the term is 0.
    level: f64,
}

impl<'a> Summation<'a> {
    fn new(forecast: &'a VarForecast, series: usize) -> Self {
        let (noise, placement) = forecast.predictor.margin(series);
        Self { forecast, series, unit: placement.scale, noises: RefCell::new(vec![noise.clone()]) }
    }

    /// The weights with which a row of innovations enters, less those too small to matter.
    fn kept<'w>(&self, weights: impl IntoIterator<Item = &'w f64>) -> Vec<f64> {
        let keep = |(&weight, scale): (&f64, &f64)| {
            if (weight * scale).abs() > NEGLIGIBLE * self.unit { weight } else { 0.0 }
        };
        weights.into_iter().zip(&self.forecast.scales).map(keep).collect()
    }

    /// Adds the innovations of the earlier `rows` with gaps to `sum`.
    fn with_gaps(&self, sum: Term, rows: &[Vec<f64>]) -> Result<Term> {
        let size = |row: &Vec<f64>| {
            let parts =
                || row.iter().zip(&self.forecast.scales).map(|(weight, scale)| weight * scale / self.unit);
            parts().map(|part| part * part).sum::<f64>().sqrt().copysign(parts().sum())
        };
        Lump::all(&rows.iter().map(size).collect::<Vec<_>>()).iter().try_fold(sum, |sum, lump| {
            let one =
                self.term(&rows[lump.index].iter().map(|weight| lump.factor * weight).collect::<Vec<_>>())?;
            Ok(Term {
                table: convolution::plus(&sum.table, lump.table(one.table)),
                level: sum.level + lump.copies() * one.level,
            })
        })
    }

    fn noise(&self, standard: AnyUnivariate) -> Arc<Noise> {
        let mut noises = self.noises.borrow_mut();
        let known = noises.iter().find(|noise| noise.law == standard).cloned();
        known.unwrap_or_else(|| noises.push_mut(Arc::new(Noise::new(standard))).clone())
    }

    fn term(&self, weights: &[f64]) -> Result<Term> {
        let projection = self.forecast.predictor.law.project(weights)?;
        let mut level = dot(weights, &self.forecast.predictor.levels) - projection.shift;
        let mut table = None;
        match projection.parts {
            Parts::Tabulated(factor, own) => table = Some(Arc::new(own.scaled(factor / self.unit))),
            Parts::Independent(parts) => {
                for (weight, law) in parts {
                    let (standard, location, scale) = StandardForm::standard_or_own(law);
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
        let (lead, noise) = (predictor.gaps.trailing, &predictor.margin(self.series).0);
        let own: Vec<Vec<f64>> =
            forecast.psi.outer_iter().map(|psi| self.kept(psi.row(self.series))).collect();
        let is_normal =
            noise.is_normal() && self.normal_variance(&vec![1.0; predictor.levels.len()]).is_some();
        let terms: Vec<Term> =
            own.iter().filter(|_| !is_normal).map(|weights| self.term(weights)).collect::<Result<_>>()?;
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
        let (mut level, mut squares, mut steps) = (0.0, Some(0.0), Vec::new());
        for h in 0..own.len() {
            level += terms.get(h).map_or(0.0, |term| term.level);
            squares = squares.zip(variance(&own[h])).map(|(sum, term)| sum + term);
            let Some(step) = h.checked_sub(lead) else { continue };
            let mut gaps: Vec<_> =
                forecast.gap_weights(step, self.series).iter().map(|row| self.kept(row)).collect();
            gaps.retain(|row| row.iter().any(|&weight| weight != 0.0));
            let total: Option<f64> = gaps.iter().map(|weights| variance(weights)).chain([squares]).sum();
            let (mut sum, mut scale) = (Sum::single(noise), self.unit);
            if is_normal {
                scale *= total.unwrap_or(f64::NAN).sqrt();
            } else if h > 0 || !gaps.is_empty() {
                let whole = self.with_gaps(Term { table: tables[h].clone(), level }, &gaps)?;
                sum = Sum {
                    table: whole.table,
                    level: whole.level,
                    variance: total,
                    has_mean: predictor.has_mean(),
                    ..sum
                };
            }
            let bounds = (predictor.lower_bound, f64::INFINITY);
            steps.push(Predictive::new(vec![(
                1.0,
                Component {
                    point: forecast.points[(step, self.series)],
                    scale,
                    sum,
                    warp: None,
                    threshold: bounds.0,
                    transform: Transform::NONE,
                    bounds,
                },
            )]));
        }
        Ok(Marginal(steps))
    }
}
