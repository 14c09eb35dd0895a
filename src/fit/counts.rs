//! A fitted model of counts.

use std::fmt;

use ndarray::{ArrayView2, Axis};
use rand::RngExt;

use super::{Autoregression, Context, Estimate, Fitted, Status, Summary, table, without_data};
use crate::error::{Result, require};
use crate::filter::CountFilter;
use crate::forecast::{CountPredictor, Forecast, Horizon, Surprise};
use crate::innovation::Parameter;
use crate::innovation::count::CountLaw;
use crate::list::List;
use crate::model::{Ar, CountRole, Counts, Model, Series, Side, check_counts};
use crate::numeric::linalg::semidefinite_factor;
use crate::numeric::special::normal_quantile;
use crate::warning::Warning;
use crate::watch;

/// A fitted model of [`Counts`]. Its forecasts have whole quantiles, and its likelihood is a probability.
///
/// [`Fitted`] has the estimates and the likelihood, and `Display` prints them as a table.
///
/// ```
/// use skewcast::prelude::*;
///
/// let mut fit = MaximumLikelihood::new().fit_counts(&Counts::negative_binomial().lags(2), datasets::LYNX)?;
/// println!("{fit}");
/// assert_eq!(fit.forecast(3)?.total(..)?.median().fract(), 0.0);
/// assert!(fit.update(20.0)?.cdf.is_some_and(|cdf| cdf < 0.001));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CountFit {
    pub(crate) summary: Summary,
    pub(crate) predictor: CountPredictor,
    /// What it was fitted to. A loaded fit has none.
    pub(crate) data: Option<Series>,
}

impl CountFit {
    /// Runs the model through the series.
    pub(crate) fn assemble(
        model: Counts,
        roles: &[CountRole],
        series: Series,
        mut summary: Summary,
    ) -> Result<Self> {
        let names = series.regressors.names.clone();
        let filter =
            CountFilter::checked(model, &names, summary.estimates.iter().map(Estimate::value).list())?;
        let limit = super::near_unit_root(summary.observations as f64);
        if model.lags > 0
            && !Ar::new(model.lags).process(&filter.recursion.ar)?.roots_within(Side::Ar, |_| limit)
        {
            summary.warn(Warning::NearUnitRoot);
        }
        let directions = summary.uncertainty.as_ref().map_or(Vec::new(), |uncertainty| {
            let (k, errors) = (roles.len(), uncertainty.standard_errors());
            let rows = semidefinite_factor(k, |i, j| uncertainty.correlation_at(i, j));
            let entry =
                |i: usize, j: usize| rows[i].get(j).zip(errors[i]).map_or(0.0, |(x, error)| x * error);
            (0..k).filter(|&j| rows[j][j] > 0.0).map(|j| (0..k).map(|i| entry(i, j)).list()).list()
        });
        let mut predictor = CountPredictor::new(filter, names, roles, &directions);
        for filter in predictor.filters_mut() {
            watch::check()?;
            filter.read(series.values(), &series.regressors);
        }
        Ok(Self { summary, predictor, data: Some(series) })
    }

    /// The model that was fitted.
    pub fn model(&self) -> &Counts {
        &self.predictor.filter.model
    }

    /// The data that it was fitted to, unless it was loaded from a saved form.
    pub fn data(&self) -> Option<&Series> {
        self.data.as_ref()
    }

    /// The distribution of each coming count. Pass a number of steps, or a [`Horizon`].
    ///
    /// The first step is exact, and so is every step of a model without lags or a moving level. Any other is a mixture over
    /// 4,096 fixed paths of the state, whose mean is exact unless the model has lags.
    ///
    /// # Errors
    /// If the horizon is 0 or beyond the [`limits`](crate::limits), if the regressors' coming values are missing, or if
    /// the mean overflows.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        self.predictor.forecast(&horizon.into().arranged(&self.predictor.regressors))
    }

    /// Takes in the next count, or NaN for a gap, and keeps the parameters.
    ///
    /// The surprise's `cdf` is `P(Y ≤ value)`, which is large for any likely 0. To judge a high count, use `P(Y ≥ value)`: the
    /// forecast's `sf(value − 1)`.
    ///
    /// # Errors
    /// If the value is negative or not whole, or the model has regressors. The fit is then unchanged.
    pub fn update(&mut self, value: f64) -> Result<Surprise> {
        self.update_with(value, &[])
    }

    /// [`update`](Self::update) for a model with regressors, given their values at the same time.
    ///
    /// # Errors
    /// If the value is not a count, or a regressor is missing or not finite. The fit is then unchanged.
    pub fn update_with(&mut self, value: f64, regressors: &[f64]) -> Result<Surprise> {
        check_counts("the update", &[value])?;
        require::size("number of regressors", self.predictor.regressors.len(), regressors.len())?;
        let mut named = self.predictor.regressors.iter().zip(regressors);
        named.try_for_each(|(name, &x)| require::finite(name, x).map(drop))?;
        Ok(self.predictor.update(value, regressors))
    }

    /// [`update`](Self::update) with each value of a block, which may carry regressors.
    ///
    /// # Errors
    /// If any value would be refused. The fit is then unchanged.
    pub fn update_all(&mut self, values: impl Into<Series>) -> Result<Vec<Surprise>> {
        let block = values.into();
        check_counts("the update", block.values())?;
        let regressors = block.regressors.arranged(&self.predictor.regressors);
        regressors.check_against(&self.predictor.regressors, block.values().len())?;
        let update = |(t, &y): (usize, &f64)| self.predictor.update(y, &Vec::from_iter(regressors.row(t)));
        Ok(block.values().iter().enumerate().map(update).collect())
    }

    /// A function of each position, its value and that value's law given those before it.
    fn map(&self, f: &dyn Fn(usize, f64, CountLaw) -> f64) -> Result<Vec<f64>> {
        let (series, mut filter) =
            (self.data.as_ref().ok_or_else(without_data)?, self.predictor.filter.restarted());
        let at = |(t, &y): (usize, &f64)| f(t, y, filter.advance(y, series.regressors.row(t)));
        Ok(series.values().iter().enumerate().map(at).list())
    }

    /// The same at the terms of the likelihood, with NaN elsewhere.
    fn map_terms(&self, f: &dyn Fn(usize, f64, CountLaw) -> f64) -> Result<Vec<f64>> {
        let is_term = |t: usize| self.terms().within(t..t + 1).next().is_some();
        self.map(&|t, y, law| if is_term(t) { f(t, y, law) } else { f64::NAN })
    }

    /// The mean of each value of the series given those before it, gaps included.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn fitted_values(&self) -> Result<Vec<f64>> {
        self.map(&|_, _, law| law.mean())
    }

    /// Each count less its [fitted value](Self::fitted_values). Like all that follow, it is NaN for a value that is not among
    /// the [terms](Fitted::terms).
    ///
    /// # Errors
    /// For a loaded fit.
    pub fn residuals(&self) -> Result<Vec<f64>> {
        self.map_terms(&|_, y, law| y - law.mean())
    }

    /// Each residual over its standard deviation: statsmodels' `resid_pearson`.
    ///
    /// # Errors
    /// For a loaded fit.
    pub fn pearson_residuals(&self) -> Result<Vec<f64>> {
        self.map_terms(&|_, y, law| (y - law.mean()) / law.variance().sqrt())
    }

    /// The sum of the squares of the [Pearson residuals](Self::pearson_residuals) over its degrees of freedom. It is near 1 if
    /// the model has the right variance. Well above 1, a Poisson should give way to the negative binomial.
    ///
    /// # Errors
    /// For a loaded fit, and unless there are more terms than parameters.
    pub fn pearson_dispersion(&self) -> Result<f64> {
        require::values("the Pearson dispersion", self.free_parameters() + 1, self.observations())?;
        let squares: f64 = self.pearson_residuals()?.iter().filter(|r| !r.is_nan()).map(|r| r * r).sum();
        Ok(squares / (self.observations() - self.free_parameters()) as f64)
    }

    /// The probability integral transforms: a point between `P(Y < y)` and `P(Y ≤ y)` for each count, at random but the same
    /// each time. If the model is right, they are independent and uniform.
    ///
    /// # Errors
    /// For a loaded fit.
    pub fn pit(&self) -> Result<Vec<f64>> {
        self.map_terms(&|t, y, law| {
            (law.tails(y - 1.0)[0] + law.ln_mass(y).exp() * crate::seeded(t as u64).random::<f64>()).min(1.0)
        })
    }

    /// The normal scores of the [`pit`](Self::pit), kept within ±8: Dunn and Smyth's randomised quantile residuals.
    ///
    /// # Errors
    /// For a loaded fit.
    pub fn quantile_residuals(&self) -> Result<Vec<f64>> {
        Ok(self.pit()?.into_iter().map(|u| normal_quantile(u).clamp(-8.0, 8.0)).list())
    }

    /// The log-probability of each count given those before it. They add up to the [log-likelihood](Fitted::log_likelihood).
    ///
    /// # Errors
    /// For a loaded fit.
    pub fn log_likelihood_terms(&self) -> Result<Vec<f64>> {
        self.map_terms(&|_, y, law| law.ln_mass(y))
    }
}

impl Fitted for CountFit {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        Some(ndarray::aview1(self.data.as_ref()?.values()).insert_axis(Axis(1)))
    }

    fn autoregression(&self) -> Option<Autoregression> {
        None
    }
}

impl fmt::Display for CountFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let roles = self.model().parameters(&self.predictor.regressors).unwrap_or_default().1;
        let bounded = |(role, estimate): (&CountRole, &Estimate)| {
            let upper = if *role == CountRole::Size { f64::INFINITY } else { 1.0 };
            let is_bounded =
                !matches!(role, CountRole::Linear | CountRole::Lag) && estimate.status != Status::Fixed;
            is_bounded.then(|| Parameter::shape(estimate.name.clone(), estimate.value, 0.0, upper))
        };
        let subject = if self.model().is_intermittent() { "the mean of a sale less 1" } else { "the mean" };
        let context = Context {
            parameters: roles.iter().zip(self.estimates()).filter_map(bounded).list(),
            means: Vec::new(),
            notes: vec![format!("coefficients: on the log of {subject}")],
        };
        table::write(f, &self.summary, &context)
    }
}
