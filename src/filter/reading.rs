//! A pass of the filter over a series, with given parameters.

use std::ops::Range;

use super::standardised::is_stepped;
use super::step::Step;
use super::{Filter, Observation, Seen};
use crate::error::{Error, Result};
use crate::model::{Process, Recording, Recursion, Scaling, Series};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading<'a> {
    pub process: &'a Process,
    pub observation: Observation,
    pub intercept: f64,
    /// See [`Filter`].
    pub width: f64,
    /// Whether the start is the stationary one.
    pub exact: bool,
    /// As it stands before the first step.
    pub scaling: Option<&'a Scaling>,
}

impl Reading<'_> {
    pub(crate) fn at_rest(&self) -> Filter {
        Filter::at_rest(&self.process.equation, self.process.coefficients(), self.intercept, self.width)
    }

    /// Filters the values at `times`. `visit` gets each position after the given ones, and the filter just after it.
    pub(crate) fn over(
        &self,
        series: &Series,
        times: Range<usize>,
        visit: &mut dyn FnMut(usize, Seen, Step, &Filter),
    ) -> Result<Filter> {
        let at = |t: usize| {
            (self.observation.see(series.values()[t]), self.process.regression(series.regressors.row(t)))
        };
        let mut filter = self.at_rest();
        let given = filter.begin(
            (&self.process.equation, self.process.coefficients()),
            self.exact,
            &mut times.clone().map(at),
        );
        let first = times.start + given.ok_or(Error::NotStationary { what: "the exact likelihood" })?;
        filter.scaling = self.scaling.cloned();
        filter.scaling.iter_mut().for_each(|scaling| scaling.move_to(first as i64));
        for t in first..times.end {
            let (seen, regression) = at(t);
            visit(t, seen, filter.step(seen, regression), &filter);
        }
        Ok(filter)
    }

    /// One number for each value of `series`: what `of` makes of its step, or NaN if it has none.
    pub(crate) fn map(
        &self,
        series: &Series,
        mut of: impl FnMut(usize, Seen, Step) -> f64,
    ) -> Result<Vec<f64>> {
        let (equation, first) = (&self.process.equation, series.observed().start);
        let mut all = vec![f64::NAN; series.values().len()];
        let given = if self.exact { 0 } else { equation.presample() };
        self.over(series, first..all.len(), &mut |t, seen, step, _| {
            if t >= first + given {
                all[t] = of(t, seen, step);
            }
        })?;
        Ok(all)
    }

    /// What the news and the square before the first step are taken to be, over the square of the reference. Where the
    /// state is always known, GARCH takes the mean square of the news, as Fiorentini, Calzolari and Panattoni do.
    pub(crate) fn before(&self, series: &Series) -> Result<f64> {
        let equation = &self.process.equation;
        let is_averaged = equation.scale.recursion == Some(Recursion::Garch) && !is_stepped(equation, series);
        let Some(scaling) = self.scaling.filter(|_| is_averaged) else { return Ok(1.0) };
        let (mut sum, mut count) = (0.0, 0.0f64);
        Self { scaling: None, ..*self }.over(series, series.observed(), &mut |t, _, step, _| {
            sum += (step.surprise / (scaling.season_at(t as i64) * scaling.reference)).powi(2);
            count += 1.0;
        })?;
        Ok(sum / count.max(1.0))
    }

    /// Each value's residual, with mean 0 and the variance of the family; NaN where it has none.
    pub(crate) fn residuals(&self, series: &Series) -> Result<Vec<f64>> {
        self.map_terms(series, |step| step.residual())
    }

    /// What `of` makes of the step at each value that has a residual; NaN at the others.
    pub(crate) fn map_terms(&self, series: &Series, of: impl Fn(Step) -> f64) -> Result<Vec<f64>> {
        let all = self.map(series, |_, _, step| of(step))?;
        let mut counted = vec![f64::NAN; all.len()];
        super::terms(&self.process.equation, series).iter().for_each(|t| counted[t] = all[t]);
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
    /// If the series has an invalid value, or other regressors than the process.
    pub fn innovations(&self, series: impl Into<Series>, mean: f64) -> Result<Vec<f64>> {
        let (series, equation) = (series.into(), &self.equation);
        series.check(&equation.transform)?;
        series.regressors.check_against(&equation.regressors, series.values().len())?;
        let observation =
            Observation { recording: Recording::default(), ..Observation::new(equation, series.bounds) };
        let intercept = self.ma.at_one() * mean;
        let reading = Reading {
            process: self,
            observation,
            intercept,
            width: 1.0,
            exact: equation.exact,
            scaling: None,
        };
        Ok(reading.residuals(&series)?.into_iter().map(|residual| residual + mean).collect())
    }
}
