//! Forecasts of several series.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use ndarray::{Array2, Array3, ArrayView1, Axis};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::component_forecast::{ComponentForecast, ErrorSource};
use super::coupling::{Coupling, Jitter, MIN_ENSEMBLE, ensemble_size};
use super::var_errors::{VarErrors, Weights};
use super::var_marginal::{MarginalBuilder, SumErrors};
use super::var_predictor::VarPredictor;
use super::{Forecast, Horizon, Predictive, overflow};
use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;
use crate::model::{Rows, UNBOUNDED};
use crate::warning::Warning;
use crate::watch;

/// The joint distribution of the coming rows of a VAR.
///
/// Each series' own distributions are computed when they are first asked for. They are as accurate as
/// a scalar [`Forecast`](super::Forecast), except past the first step under a copula, where they are
/// right to about 2e-4 in probability for two series and 2e-3 for more.
///
/// Under a changing scale the first step is as accurate. Each later one is a mixture over 20,000 paths of the scale with a
/// fixed seed, whose 1% quantile is right to a few percent.
#[derive(Clone, Debug)]
pub struct VarForecast {
    errors: Arc<VarErrors>,
    points: Array2<f64>,
    /// The signed standard deviation of each value's state error, over its series' scale.
    state_deviations: Array2<f64>,
    marginals: Vec<OnceLock<Result<Marginal>>>,
}

/// The distribution of each coming value of one series of a VAR.
#[derive(Clone, Debug)]
pub struct Marginal(Forecast);

impl Marginal {
    /// The distribution `step` steps ahead, counted from 1.
    ///
    /// # Errors
    /// If `step` is 0 or beyond the horizon.
    pub fn step(&self, step: usize) -> Result<&Predictive> {
        self.0.step(step)
    }

    /// The distribution at each step.
    pub fn steps(&self) -> &[Predictive] {
        self.0.steps()
    }

    /// The same as an ordinary forecast, with totals, maxima and paths.
    pub fn as_forecast(&self) -> &Forecast {
        &self.0
    }
}

/// As for a [`Forecast`](super::Forecast).
#[doc(hidden)]
impl Deref for Marginal {
    type Target = [Predictive];

    fn deref(&self) -> &[Predictive] {
        self.0.steps()
    }
}

impl VarForecast {
    pub(crate) fn new(predictor: &VarPredictor, horizon: &Horizon) -> Result<Self> {
        let VarPredictor { process, filter, levels, scales, .. } = predictor;
        let Horizon { steps, regressors, parameter_uncertainty } = horizon;
        Horizon::check(*steps)?;
        regressors.check_against(&process.labels.regressors, *steps)?;
        if *parameter_uncertainty {
            return Err(Error::unsupported(
                "parameter uncertainty in the forecast of a VAR",
                "it is for one series",
            ));
        }
        let errors = VarErrors::new(predictor, *steps)?;
        let mut rows = filter.past.clone();
        (0..*steps).for_each(|h| {
            process.extend(&mut rows, |i| levels[i] + process.regressor_effect(regressors.row(h), i))
        });
        let series = (0..scales.len()).map(|i| Weights::of_series(i, scales)).list();
        let state_deviations = errors.state_deviations(&series)?;
        Self::about(process.last_rows(&rows, *steps), errors, state_deviations)
    }

    fn about(points: Array2<f64>, errors: VarErrors, state_deviations: Array2<f64>) -> Result<Self> {
        if !points.iter().all(|y| y.is_finite()) {
            return Err(overflow());
        }
        Ok(Self {
            errors: Arc::new(errors),
            marginals: vec![OnceLock::new(); points.ncols()],
            state_deviations,
            points,
        })
    }

    /// The number of steps.
    pub fn horizon(&self) -> usize {
        self.points.nrows()
    }

    pub(super) fn dimension(&self) -> usize {
        self.marginals.len()
    }

    /// A label for each series, as [`VarFit::names`](crate::fit::VarFit::names) gives them.
    pub fn names(&self) -> Vec<String> {
        self.errors.predictor.process.labels.of_series(self.dimension())
    }

    /// The means, with a row for each step, if they are finite.
    pub fn means(&self) -> Option<Array2<f64>> {
        let predictor = &self.errors.predictor;
        if predictor.bounds == UNBOUNDED {
            return predictor.has_mean().then(|| self.points.clone());
        }
        let mut means = self.points.clone();
        for ((h, i), mean) in means.indexed_iter_mut() {
            *mean = self.marginal(i).ok()?.0[h].mean()?;
        }
        Some(means)
    }

    /// The covariance matrix of each step, before any bound acts, if they are finite.
    ///
    /// Past the first step of a changing scale, it is that along the mean path of the variances and of the correlation
    /// (Engle and Sheppard, 2001), which slightly overstates the size of a covariance between two series.
    pub fn covariances(&self) -> Option<Array3<f64>> {
        let scales = &self.errors.predictor.scales;
        let mut covariances =
            self.errors.predictor.has_variance().then(|| self.errors.step_covariances())?.ok()?;
        covariances.indexed_iter_mut().for_each(|((_, i, j), entry)| *entry *= scales[i] * scales[j]);
        covariances.iter().all(|x| x.is_finite()).then_some(covariances)
    }

    /// The distributions of the series in this column, counted from 0.
    ///
    /// # Errors
    /// If there is no such column.
    pub fn series(&self, column: usize) -> Result<&Marginal> {
        self.marginal(require::index("column", column, self.marginals.len())?)
    }

    /// The distributions of the series that has this one of the [`names`](Self::names).
    ///
    /// # Errors
    /// If there is none; the message lists the names.
    pub fn named(&self, name: &str) -> Result<&Marginal> {
        let names = self.names();
        self.marginal(
            names
                .iter()
                .position(|known| known == name)
                .ok_or_else(|| Error::unknown("series", name, &names))?,
        )
    }

    /// The forecast of `Σ weights[i] · y[i]`, such as the return of a portfolio. Its paths are joint over the steps.
    ///
    /// It is as accurate as a later step of one series. It sums the values before any bound acts, and then
    /// warns [`SumIgnoresBounds`](Warning::SumIgnoresBounds).
    ///
    /// ```
    /// use skewcast::estimator::Given;
    /// use skewcast::prelude::*;
    ///
    /// let noise = MultivariateNormal::new(&[0.0, 0.0], &[3.0, 4.0], &[0.0])?;
    /// let past = Rows::from_nested(&[[1.0, 2.0], [-1.0, 0.5]].repeat(3))?;
    /// let fit = Given::new("hand", &[]).estimate(&Var::new(0), &noise, past)?;
    /// let value_at_risk = fit.forecast(1)?.weighted_sum(&[1.0, -1.0])?.step(1)?.quantile(0.025)?;
    /// assert!((value_at_risk + 1.96 * 5.0).abs() < 1e-3);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless there is one finite weight for each series, and they are not all 0; or if the sum overflows.
    pub fn weighted_sum(&self, weights: &[f64]) -> Result<Forecast> {
        let predictor = &self.errors.predictor;
        let weights = Weights::new(weights, &predictor.scales)?;
        let deviations = self.errors.state_deviations(std::slice::from_ref(&weights))?;
        let warning = (predictor.bounds != UNBOUNDED).then_some(Warning::SumIgnoresBounds);
        self.of_sum(weights, deviations.column(0), UNBOUNDED, warning)
    }

    fn of_sum(
        &self,
        weights: Weights,
        state_deviations: ArrayView1<'_, f64>,
        bounds: (f64, f64),
        warning: Option<Warning>,
    ) -> Result<Forecast> {
        let steps = MarginalBuilder::new(&self.errors, &weights, state_deviations.view())
            .components(&self.points, bounds)?;
        watch::check()?;
        let warnings = self.scenario_warning().into_iter().chain(warning).list();
        let factors = steps.iter().map(|step| if step.scale > 0.0 { step.scale } else { 1.0 }).list();
        let source =
            ErrorSource::WeightedSum(Arc::new(SumErrors { errors: self.errors.clone(), weights, warnings }));
        Ok(Forecast::of(ComponentForecast::new(steps, factors, source)))
    }

    /// The forecast conditional on a scenario: `rows` for the first steps, with NaN for what is not known.
    ///
    /// A given value is certain. It tells of the other series at every step, earlier ones too (Waggoner and Zha, 1999).
    /// That is exact for normal noise with a constant scale and no bounds. Otherwise the means and the covariances are those
    /// of the best linear prediction, each step keeps the shape that it had, a large given shock does not raise the scale,
    /// and the forecast warns [`ApproximateScenario`](Warning::ApproximateScenario). For whole rows that come first,
    /// [`update`](crate::fit::VarFit::update) a clone of the fit, which is always exact.
    ///
    /// ```
    /// use skewcast::estimator::Given;
    /// use skewcast::prelude::*;
    ///
    /// let noise = MultivariateNormal::new(&[0.0, 0.0], &[1.0, 1.0], &[0.6])?;
    /// let past = Rows::from_nested(&[[1.0, 2.0], [-1.0, 0.5]].repeat(3))?;
    /// let fit = Given::new("hand", &[]).estimate(&Var::new(0), &noise, past)?;
    /// let scenario = fit.forecast(1)?.given(Rows::from_nested(&[[2.0, f64::NAN]])?)?;
    /// assert!((scenario.series(1)?.step(1)?.median() - 1.2).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the rows have another width or other names, outrun the horizon or the [`limits`], or hold a value that is infinite,
    /// out of bounds or given already; or if the noise has no variance.
    pub fn given(&self, rows: impl Into<Rows>) -> Result<Self> {
        let predictor = &self.errors.predictor;
        let labels = &predictor.process.labels;
        let rows = rows.into().lower_bound(predictor.bounds.0).upper_bound(predictor.bounds.1);
        require::size("values in a row of the scenario", self.dimension(), rows.values().ncols())?;
        labels.check_same_series(&rows.labels())?;
        let rows = rows.names(&labels.series);
        rows.check()?;
        let (length, rule) = (rows.values().nrows(), format!("at most the horizon of {}", self.horizon()));
        require::that(length <= self.horizon(), "the number of rows in the scenario", length as f64, &rule)?;
        if !predictor.has_variance() {
            return Err(Error::unsupported(
                "a scenario under noise that has no variance",
                "it conditions by covariances",
            ));
        }
        let count = self.errors.scenario.len() + rows.values().iter().filter(|y| !y.is_nan()).count();
        limits::check("the number of values in a scenario", count, limits::SCENARIO_VALUES)?;
        limits::check(
            "the number of covariances in a scenario",
            count.saturating_mul(self.points.len()),
            limits::SAMPLES,
        )?;
        let (mut errors, mut points) = (VarErrors::clone(&self.errors), self.points.clone());
        for ((step, i), &value) in rows.values().indexed_iter().filter(|(_, y)| !y.is_nan()) {
            watch::check()?;
            let covariance = errors.covariance_with(step, i);
            if !errors.scenario.add((step, i), value, covariance, &mut points, &predictor.scales) {
                let what = format!("the scenario for {}", labels.describe(i));
                return Err(Error::value(
                    what,
                    step,
                    value,
                    "the values given before it already determine it",
                ));
            }
        }
        Self::about(points, errors, self.state_deviations.clone())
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

    /// Joint sample paths, indexed by path, step and series. As for a [`Forecast`](Forecast::paths), each value has the law of
    /// its series and step.
    ///
    /// # Errors
    /// If they would hold more values than the [`limits`] allow.
    pub fn paths<R: Rng + ?Sized>(&self, count: usize, rng: &mut R) -> Result<Array3<f64>> {
        limits::check(
            "the number of values in the paths",
            count.saturating_mul(self.points.len()),
            limits::SAMPLES,
        )?;
        let marginals: Vec<&Marginal> = (0..self.dimension()).map(|i| self.marginal(i)).try_list()?;
        let rng = &mut Xoshiro256PlusPlus::from_rng(rng);
        let mut coupling = Coupling::new(Jitter::Everywhere);
        let mut paths = Array3::zeros((count, self.horizon(), self.dimension()));
        for mut batch in paths.axis_chunks_iter_mut(Axis(0), ensemble_size(self.points.len())) {
            let draw = |_| watch::check().map(|()| self.errors.simulate(rng));
            let ensemble: Vec<Array2<f64>> = (0..batch.dim().0.max(MIN_ENSEMBLE)).map(draw).try_list()?;
            for ((h, i), _) in self.points.indexed_iter() {
                watch::check()?;
                let step = marginals[i].0.components[0].joint.innovation_step(h);
                let step =
                    step.ok_or_else(|| Error::numerical("the paths", "a series has no innovations"))?;
                let mut errors = ensemble.iter().map(|errors| errors[(h, i)]).list();
                coupling.couple(&mut errors, &step.sum, rng);
                for (mut path, deviation) in batch.outer_iter_mut().zip(errors) {
                    path[(h, i)] = step.at_deviation(deviation);
                }
            }
        }
        Ok(paths)
    }

    /// Doubts about the forecast itself, beyond those on its fit.
    pub fn warnings(&self) -> Vec<Warning> {
        let no_mean = (!self.errors.predictor.has_mean()).then_some(Warning::NoMean);
        no_mean.into_iter().chain(self.scenario_warning()).list()
    }

    fn scenario_warning(&self) -> Option<Warning> {
        let predictor = &self.errors.predictor;
        let is_exact =
            || predictor.is_normal() && predictor.scaling.is_none() && predictor.bounds == UNBOUNDED;
        (!self.errors.scenario.is_empty() && !is_exact()).then_some(Warning::ApproximateScenario)
    }

    fn marginal(&self, i: usize) -> Result<&Marginal> {
        let marginal = || {
            let predictor = &self.errors.predictor;
            let weights = Weights::of_series(i, &predictor.scales);
            self.of_sum(weights, self.state_deviations.column(i), predictor.bounds, None).map(Marginal)
        };
        if self.marginals[i].get().is_none() {
            // One that a watch has cut short must not be kept.
            let made = marginal();
            watch::check()?;
            let _ = self.marginals[i].set(made);
        }
        self.marginals[i].get_or_init(marginal).as_ref().map_err(Clone::clone)
    }
}
