//! What a fit of one series can do.

use ndarray::{ArrayView2, Axis};

use super::{Autoregression, Context, Estimate, Fit, Fitted, Kind, Status, Summary};
use crate::error::{Error, Result};
use crate::filter::Step;
use crate::forecast::{Forecast, Horizon, Predictor, Surprise};
use crate::innovation::{AnyUnivariate, Innovation, Univariate, finite};
use crate::list::List;
use crate::model::{Process, Series, Side, SmoothingForm, Terms, Transform, UNBOUNDED};
use crate::numeric::linalg::Cholesky;
use crate::print::figure;
use crate::warning::Warning;
use crate::watch;

/// Below this `gamma`, an unstable filter would take hundreds of seasons to show it.
const NEGLIGIBLE_GAMMA: f64 = 0.01;

impl Fit<AnyUnivariate> {
    /// Runs the process through the series, and adds the warnings that any estimator's roots can earn.
    pub(crate) fn assemble(
        process: Process,
        innovation: AnyUnivariate,
        series: Series,
        mut summary: Summary,
    ) -> Result<Self> {
        watch::check()?;
        // An MA unit root is estimated much nearer to the circle than an AR one.
        let cycles = |period: usize| summary.observations as f64 / period as f64;
        let ar_clear = process.roots_within(Side::Ar, |period| super::near_unit_root(cycles(period)));
        let ma_clear =
            process.roots_within(Side::Ma, |period| (1.0 - 4.0 / cycles(period)).clamp(0.97, 0.999));
        summary.warnings.extend((!ar_clear).then_some(Warning::NearUnitRoot));
        let share = process.score(&innovation)?.map_or(1.0, |score| score.slope);
        let is_stable =
            |form: &SmoothingForm| form.is_stable(process.coefficients(), share, NEGLIGIBLE_GAMMA);
        let ma_clear = ma_clear && process.equation.smoothing.iter().all(is_stable);
        summary.warnings.extend((!ma_clear).then_some(Warning::NearNonInvertible));

        let mut predictor = Predictor::new(process, &innovation)?;
        summary.check_variance(&innovation.parameters(), || predictor.noise.variance().is_some());
        predictor.read(&series, 0)?;
        summary.warnings.extend(predictor.is_persistent().then_some(Warning::PersistentScale));
        summary.warnings.extend(predictor.filter.covariance.overflowed.then_some(Warning::ForgottenGaps));
        summary.warnings.extend(predictor.filter.is_diffuse().then_some(Warning::UnseenLevel));
        set_parameter_uncertainty(&mut predictor, &summary);
        Ok(Self { innovation, summary, predictor, data: Some(series) })
    }

    /// The same estimates, at the end of a series of the same length, whose gaps are [imputed](crate::filter::FilterPass) up to a position.
    pub(crate) fn moved_to(mut self, series: Series, imputed_before: usize) -> Result<Self> {
        self.predictor.pending_gaps = 0;
        self.predictor.read(&series, imputed_before)?;
        Ok(Self { data: Some(series), ..self })
    }
}

impl Kind for f64 {
    type Predictor = Predictor;

    fn learn(predictor: &mut Predictor, summary: &Summary) {
        set_parameter_uncertainty(predictor, summary);
    }

    fn context(predictor: &Predictor, summary: &Summary) -> Context {
        let equation = &predictor.process.equation;
        let mean = process_mean(predictor, summary).filter(|_| !equation.zero_mean);
        let mut subject = equation.transform.to_string();
        subject += if equation.regressors.is_empty() { "" } else { " less its regression" };
        subject += if equation.recording.censored { ", before censoring" } else { "" };
        subject += if equation.differences.is_empty() { "" } else { ", differenced" };
        let unit = equation.transform.unit;
        let is_plain = mean.is_none() || subject == "y";
        let notes = [
            (!is_plain).then(|| format!("process mean: of {subject}")),
            (unit != 1.0).then(|| format!("units: the transform first divides by {}", figure(unit))),
        ];
        Context {
            parameters: predictor.noise.law.parameters(),
            means: mean.into_iter().list(),
            notes: notes.into_iter().flatten().list(),
        }
    }

    fn residuals(predictor: &Predictor, series: &Series, terms: &Terms) -> Result<Vec<f64>> {
        let all = predictor.filter_pass().residuals(series)?;
        Ok(terms.iter().map(|t| all[t] + predictor.level).list())
    }

    fn replicate(predictor: &Predictor, series: &Series, draw: &mut dyn FnMut() -> f64) -> Series {
        let process = &predictor.process;
        let mut pass = predictor.filter_pass();
        let first = series.observed().start;
        let mut values = series.values().to_vec();
        let mut replicate = series.clone();
        if !process.equation.recording.censored {
            (pass.observation.bounds, replicate.bounds) = (UNBOUNDED, UNBOUNDED);
        }
        let start = values.len().min(first + process.equation.presample());
        let mut filter =
            pass.over(series, first..start, &mut |_, _, _, _| ()).unwrap_or_else(|_| pass.at_rest());
        for (t, y) in values.iter_mut().enumerate().skip(start) {
            let latent =
                filter.simulate(draw() - predictor.level) + process.regression(series.regressors.row(t));
            if !y.is_nan() {
                *y = pass.observation.record(process.transform().invert(latent));
            }
        }
        replicate.with_values(values)
    }
}

/// [`Fit::process_mean`], `E[e] · θ(1) / φ(1)`, with its standard error by the delta method.
fn process_mean(predictor: &Predictor, summary: &Summary) -> Option<Estimate> {
    let equation = &predictor.process.equation;
    let mean_at = |values: &[f64]| {
        let noise = predictor.noise.law.with_values(&values[equation.coefficient_count()..]).ok()?;
        finite(noise.mean()? * equation.at_one(Side::Ma, values) / equation.at_one(Side::Ar, values))
    };
    let values = summary.estimates.iter().map(Estimate::value).list();
    let mean = mean_at(&values).filter(|_| predictor.process.is_stationary())?;
    let error =
        summary.uncertainty.as_ref().and_then(|uncertainty| uncertainty.delta_method(&values, &mean_at));
    Some(Estimate { standard_error: error, ..Estimate::new("process mean".into(), mean, Status::Derived) })
}

/// Gives the predictor what it needs of the estimates' covariance.
fn set_parameter_uncertainty(predictor: &mut Predictor, summary: &Summary) {
    let equation = &predictor.process.equation;
    let target = &mut predictor.parameter_uncertainty;
    let arma_count = equation.lag_coefficients();
    let count = equation.betas().end;
    target.observations = summary.observations;
    target.parameters = summary.free_parameters();
    target.free_level = !equation.zero_mean
        && summary.estimates[equation.coefficient_count()..]
            .iter()
            .any(|estimate| estimate.status == Status::Estimated);
    let Some(uncertainty) = &summary.uncertainty else { return };
    // The small ridge lets a singular correlation matrix be factored.
    let Some(factor) =
        Cholesky::from_fn(count, |i, j| if i == j { 1.0 + 1e-9 } else { uncertainty.correlation_at(i, j) })
    else {
        return;
    };
    let error = |i: usize| {
        uncertainty.standard_errors()[i].unwrap_or(0.0) / if i < arma_count { 1.0 } else { predictor.scale }
    };
    target.set_covariance(count, |i, j| factor.lower(i, j), error);
}

impl<F: Univariate> Fit<F> {
    /// The model with its fitted coefficients: roots, psi weights, autocovariances and simulation.
    pub fn process(&self) -> &Process {
        &self.predictor.process
    }

    /// The innovations' mean, if they have one. For a skewed family it is not the location.
    pub fn innovation_mean(&self) -> Option<f64> {
        self.innovation.mean()
    }

    /// The constant that the model would have if its innovations had mean 0. With differences it
    /// sets the drift. R's `arima` gives this name to the [process mean](Self::process_mean).
    pub fn intercept(&self) -> Option<f64> {
        self.innovation_mean().map(|mean| self.process().intercept(mean))
    }

    /// The long-run mean of the series once it is transformed, freed of its regression and
    /// differenced, if it has one.
    pub fn process_mean(&self) -> Option<f64> {
        finite(self.intercept()? / self.process().ar.at_one()).filter(|_| self.process().is_stationary())
    }

    /// The estimated innovations, which carry the level, with one for each value of the series.
    /// They are on the transformed scale, and NaN where a value has none.
    ///
    /// Where the state is uncertain, as after a gap, it is the value's error of prediction, scaled about the mean to
    /// the variance of one innovation. A censored or rounded value has the mean of those that it could have had.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn residuals(&self) -> Result<Vec<f64>> {
        let residual = |step: Step| step.residual() * step.innovation_variance.sqrt() + self.predictor.level;
        self.predictor.filter_pass().map_terms(self.series()?, residual)
    }

    /// The residuals as draws of the fitted family, with any change of scale taken out.
    pub(crate) fn draws(&self) -> Result<Vec<f64>> {
        self.predictor.filter_pass().map_terms(self.series()?, |step| step.residual() + self.predictor.level)
    }

    /// The standard deviation of each value's innovation, given the values before it, on the transformed scale. It
    /// is NaN for the values that the first rests on, and the same for all the others unless the model has a
    /// changing [`Scale`](crate::model::Scale). Noise without one takes that of the normal with its 90% range.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn scales(&self) -> Result<Vec<f64>> {
        let deviation = self.predictor.deviation();
        self.predictor
            .filter_pass()
            .map(self.series()?, |_, _, step| deviation * step.innovation_variance.sqrt())
    }

    /// The [`residuals`](Self::residuals) less their mean, over their [`scales`](Self::scales).
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn standardised_residuals(&self) -> Result<Vec<f64>> {
        let residuals = self.predictor.filter_pass().residuals(self.series()?)?;
        let deviation = self.predictor.deviation();
        Ok(residuals.into_iter().map(|residual| residual / deviation).collect())
    }

    /// The one-step forecast of each value of the series, gaps included, and NaN for the values that
    /// the first rests on. After a transform these are the means on its scale, mapped back.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn fitted_values(&self) -> Result<Vec<f64>> {
        let (lower, upper) = self.predictor.bounds;
        let fitted =
            |_, _, step: Step| self.process().transform().invert(step.prediction).clamp(lower, upper);
        self.predictor.filter_pass().map(self.series()?, fitted)
    }

    /// The distribution of each coming value. Pass a number of steps, or a [`Horizon`].
    ///
    /// # Errors
    /// If the horizon is 0 or beyond the [`limits`](crate::limits), if the regressors' coming values
    /// are missing, or if an explosive process overflows.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        self.predictor.forecast(&horizon.into().arranged(&self.process().equation.regressors))
    }

    /// Takes in the next value, or NaN for a gap, and keeps the parameters. Forecasts then start
    /// after it, as if the series had been filtered from its start.
    ///
    /// The cost does not depend on the length of the history. The first call tabulates the family's
    /// CDF; after that nothing is allocated, except while a gap or a censored value still matters.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let mut fit = MaximumLikelihood::new().fit::<SkewNormal>(&Ar::new(2), datasets::NILE)?;
    /// assert!(fit.update(2000.0)?.cdf.is_some_and(|cdf| cdf > 0.999));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the value is infinite, or the model has regressors. The fit is then unchanged.
    pub fn update(&mut self, value: f64) -> Result<Surprise> {
        self.predictor.update(value, &[])
    }

    /// [`update`](Self::update) for a model with regressors, given their values at the same time.
    ///
    /// # Errors
    /// If a number is infinite, or a regressor is missing. The fit is then unchanged.
    pub fn update_with(&mut self, value: f64, regressors: &[f64]) -> Result<Surprise> {
        self.predictor.update(value, regressors)
    }

    /// [`update`](Self::update) with each value of a block, which may carry regressors.
    ///
    /// # Errors
    /// If any value would be refused. The fit is then unchanged.
    pub fn update_all(&mut self, values: impl Into<Series>) -> Result<Vec<Surprise>> {
        let block = values.into();
        let regressors = block.regressors.arranged(&self.process().equation.regressors);
        regressors.check_against(&self.process().equation.regressors, block.values().len())?;
        let mut predictor = self.predictor.clone();
        let update =
            |(t, &value): (usize, &f64)| predictor.update(value, &regressors.row(t).collect::<Vec<_>>());
        let surprises = block.values().iter().enumerate().map(update).collect::<Result<_>>()?;
        self.predictor = predictor;
        Ok(surprises)
    }

    /// The same fit with its family's type erased, to keep beside fits of other families.
    pub fn erase(self) -> Fit<AnyUnivariate> {
        let innovation = AnyUnivariate::new(self.innovation.clone());
        self.retyped(innovation)
    }

    pub(crate) fn series(&self) -> Result<&Series> {
        self.data.as_ref().ok_or_else(without_data)
    }
}

pub(crate) fn without_data() -> Error {
    Error::unsupported(
        "looking back from a loaded fit",
        "the saved form does not keep the data; refit, starting from this fit",
    )
}

impl<F: Univariate> Fitted for Fit<F> {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        Some(ndarray::aview1(self.data.as_ref()?.values()).insert_axis(Axis(1)))
    }

    fn autoregression(&self) -> Option<Autoregression> {
        let equation = &self.process().equation;
        let plain = matches!(equation.plain_orders(""), Ok((_, 0)))
            && equation.differences.is_empty()
            && equation.recording.is_exact()
            && !equation.scale.changes();
        let row = [&[self.predictor.intercept()], self.process().coefficients()].concat();
        (plain && !equation.zero_mean && equation.transform == Transform::NONE).then_some(Autoregression {
            coefficients: ndarray::Array1::from(row).insert_axis(Axis(0)),
            variances: vec![self.innovation.variance()?],
        })
    }
}
