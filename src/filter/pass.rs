//! A pass of the filter over a series, with given parameters.

use std::ops::Range;

use super::observation::{Observation, Observed};
use super::start::{has_uncertain_state, terms};
use super::step::{Filter, Step};
use crate::error::{Error, Result};
use crate::innovation::Score;
use crate::list::List;
use crate::model::{Process, Recording, Scaling, Series, VarianceRecursion};

/// All that the filter needs, but for the data.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FilterPass<'a> {
    pub process: &'a Process,
    pub observation: Observation,
    pub intercept: f64,
    /// The standard deviation of the normal distribution that stands in for the family within an interval.
    pub normal_deviation: f64,
    /// Whether the start is the stationary one.
    pub exact: bool,
    /// As it stands before the first step.
    pub scaling: Option<&'a Scaling>,
    pub score: Option<&'a Score>,
    /// A gap before this position is taken to be what was predicted for it. That loses a little, and keeps the state known.
    pub imputed_before: usize,
}

impl FilterPass<'_> {
    pub(crate) fn at_rest(&self) -> Filter {
        let (equation, coefficients) = (&self.process.equation, self.process.coefficients());
        let mut filter = Filter::at_rest(equation, coefficients, self.intercept, self.normal_deviation);
        filter.score = self.score.cloned();
        filter
    }

    /// Filters the values at `times`. `visit` gets each position after those that the filter conditions on, and the filter just after it.
    pub(crate) fn over(
        &self,
        series: &Series,
        times: Range<usize>,
        visit: &mut dyn FnMut(usize, Observed, Step, &Filter),
    ) -> Result<Filter> {
        let at = |t: usize| {
            (self.observation.observe(series.values()[t]), self.process.regression(series.regressors.row(t)))
        };
        let mut filter = self.at_rest();
        filter.smoothing.iter_mut().for_each(|state| state.position = times.start);
        // Nothing is predicted yet for a gap among the given values, so it is taken to be the value before it.
        let (given, mut latest) = (times.start + self.process.equation.presample(), None);
        let carried = |t: usize| match (at(t), latest) {
            ((Observed::Gap, _), Some(latest)) if t < given.min(self.imputed_before) => latest,
            (observation, _) => {
                latest = Some(observation).filter(|(observed, _)| *observed != Observed::Gap);
                observation
            }
        };
        let (equation, coefficients) = (&self.process.equation, self.process.coefficients());
        let given = filter.initialise(equation, coefficients, self.exact, &mut times.clone().map(carried));
        let first = times.start + given.ok_or(Error::NotStationary { what: "the exact likelihood" })?;
        filter.scaling = self.scaling.cloned();
        filter.scaling.iter_mut().for_each(|scaling| scaling.move_to(first as i64));
        for t in first..times.end {
            let (observed, regression) = at(t);
            let is_imputed = t < self.imputed_before && observed == Observed::Gap;
            let taken = if is_imputed { Observed::Exact(filter.prediction() + regression) } else { observed };
            visit(t, observed, filter.step(taken, regression), &filter);
        }
        Ok(filter)
    }

    /// One number for each value of `series`: the `statistic` of its step, or NaN if it has none.
    pub(crate) fn map(
        &self,
        series: &Series,
        mut statistic: impl FnMut(usize, Observed, Step) -> f64,
    ) -> Result<Vec<f64>> {
        let (equation, first) = (&self.process.equation, series.observed().start);
        let mut all = vec![f64::NAN; series.values().len()];
        let given = if self.exact { 0 } else { equation.presample() };
        self.over(series, first..all.len(), &mut |t, observed, step, _| {
            if t >= first + given {
                all[t] = statistic(t, observed, step);
            }
        })?;
        Ok(all)
    }

    /// The squared shock and the conditional variance before the first step, over the square of the reference width.
    /// Where the state is always known, GARCH takes the mean squared shock, as Fiorentini, Calzolari and Panattoni do.
    /// Otherwise it is 1.
    pub(crate) fn backcast(&self, series: &Series) -> Result<f64> {
        let equation = &self.process.equation;
        let is_averaged = equation.scale.recursion == Some(VarianceRecursion::Garch)
            && !has_uncertain_state(equation, series);
        let Some(scaling) = self.scaling.filter(|_| is_averaged) else { return Ok(1.0) };
        let (mut sum, mut count) = (0.0, 0.0f64);
        Self { scaling: None, ..*self }.over(series, series.observed(), &mut |t, _, step, _| {
            sum += (step.prediction_error / (scaling.season_at(t as i64) * scaling.reference)).powi(2);
            count += 1.0;
        })?;
        Ok(sum / count.max(1.0))
    }

    /// Each value's residual, with mean 0 and the variance of the family; NaN where it has none.
    pub(crate) fn residuals(&self, series: &Series) -> Result<Vec<f64>> {
        self.map_terms(series, |step| step.residual())
    }

    /// The `statistic` of the step at each value that has a residual; NaN at the others.
    pub(crate) fn map_terms(&self, series: &Series, statistic: impl Fn(Step) -> f64) -> Result<Vec<f64>> {
        let all = self.map(series, |_, _, step| statistic(step))?;
        let mut counted = vec![f64::NAN; all.len()];
        terms(&self.process.equation, series).iter().for_each(|t| counted[t] = all[t]);
        Ok(counted)
    }
}

impl Process {
    /// The innovations behind `series`, given their `mean`. There is one for each value: NaN at a gap, and for
    /// the values that the first rests on. After a gap it is the value's error of prediction, scaled about the
    /// mean to the variance of one innovation. Censored and rounded values are taken as they stand, and a changing
    /// scale is left in them.
    ///
    /// # Errors
    /// If the series has an invalid value, or other regressors than the process; and for a robust filter, which needs a family.
    pub fn innovations(&self, series: impl Into<Series>, mean: f64) -> Result<Vec<f64>> {
        let (series, equation) = (series.into(), &self.equation);
        if equation.robust {
            return Err(Error::unsupported(
                "the innovations of a robust filter without a family",
                "ask a fit for its `residuals`",
            ));
        }
        series.check(&equation.transform)?;
        series.regressors.check_against(&equation.regressors, series.values().len())?;
        let observation =
            Observation { recording: Recording::default(), ..Observation::new(equation, series.bounds) };
        let intercept = self.intercept(mean);
        let pass = FilterPass {
            process: self,
            observation,
            intercept,
            normal_deviation: 1.0,
            exact: equation.exact,
            scaling: None,
            score: None,
            imputed_before: 0,
        };
        Ok(pass.residuals(&series)?.into_iter().map(|residual| residual + mean).list())
    }
}
