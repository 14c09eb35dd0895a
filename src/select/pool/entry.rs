//! The one interface of the models in a pool: each forecasts, takes a value, and has errors.

use std::ops::Range;

use super::counts::CountModel;
use super::direct::Direct;
use super::empirical::Empirical;
use super::linear::Linear;
use crate::error::Result;
use crate::estimator::SeasonalShape;
use crate::fit::Fitted;
use crate::forecast::Horizon;
use crate::forecast::quantile_table::Support;
use crate::model::Regressors;
use crate::select::Survey;
use crate::select::combine::Context;
use crate::select::effects::Effects;
use crate::select::errors::Errors;
use crate::select::quantiles::{StepForecast, Traits, extend_past_bounds};

/// The largest that the error of a new value counts as, in the table's unit. A wild one would never be forgotten.
const MAX_NEW_ERROR: f64 = 300.0;

#[derive(Clone, Debug)]
pub(in crate::select) enum Model {
    Linear(Box<Linear>),
    Counts(Box<CountModel>),
    Direct(Box<Direct>),
    Empirical(Empirical),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::select) enum Role {
    /// With how far its criterion is behind the best.
    Member(f64),
    Other,
    /// The settings rule it out, so it has no say until the series has broken from the others.
    Standby,
}

#[derive(Clone, Debug)]
pub(in crate::select) struct Entry {
    pub model: Model,
    pub role: Role,
    /// Whether it goes to a new level at once, so that a copy of it can stand for a suspect value being one.
    pub is_quick: bool,
    pub errors: Errors,
}

/// The columns with these `names` at `times`: among the caller's, which are `used`, the survey's steps, and a `shape`.
pub(in crate::select) fn columns(
    names: &[String],
    used: &Regressors,
    survey: &Survey,
    shape: Option<&SeasonalShape>,
    times: Range<usize>,
) -> Result<Regressors> {
    if names.is_empty() {
        return Ok(Regressors::new());
    }
    Ok(survey.regressors(used, shape, 0, times)?.retained(|name, _| names.contains(name)))
}

impl Entry {
    pub(in crate::select) fn linear(&self) -> Option<&Linear> {
        if let Model::Linear(linear) = &self.model { Some(linear) } else { None }
    }

    /// Its regressors' names, and its shape.
    fn inputs(&self) -> (&[String], Option<&SeasonalShape>) {
        match &self.model {
            Model::Linear(linear) => {
                (&linear.model.fit.process().equation.regressors, linear.model.shape.as_deref())
            }
            Model::Counts(counts) => (&counts.fit.predictor.regressors, counts.shape.as_deref()),
            Model::Direct(direct) => (&direct.names, direct.shape.as_deref()),
            Model::Empirical(_) => (&[], None),
        }
    }

    pub(super) fn effects(&self) -> Option<&Effects> {
        match &self.model {
            Model::Linear(linear) => Some(&linear.effects),
            Model::Direct(direct) => Some(&direct.effects),
            Model::Counts(_) | Model::Empirical(_) => None,
        }
    }

    /// Whether it has the regressor of this `name`.
    pub(super) fn reads(&self, name: &str) -> bool {
        self.inputs().0.iter().any(|known| known == name)
    }

    /// Its regressors at `times`, given the caller's.
    pub(super) fn regressors(
        &self,
        used: &Regressors,
        survey: &Survey,
        times: Range<usize>,
    ) -> Result<Regressors> {
        let ((names, shape), rows) = (self.inputs(), times.len());
        let effects = self.effects().filter(|effects| !effects.is_empty());
        let expanded = effects.map(|effects| effects.clone().expand(used, times.clone()));
        let regressors = columns(names, expanded.as_ref().unwrap_or(used), survey, shape, times)?;
        regressors.check_against(names, rows).map(|()| regressors)
    }

    /// Moves past a value, or a gap, and gives whether it was impossible.
    pub(super) fn take(&mut self, value: f64, row: &[f64], support: &Support) -> Result<bool> {
        let knots = if value.is_nan() { 1 } else { self.errors.knots() };
        let (bands, impossible) = match &mut self.model {
            Model::Linear(linear) => linear.take(value, row)?,
            Model::Counts(counts) => (Some(counts.take(value, row, knots)), false),
            Model::Direct(direct) => (Some(direct.take(value, row)), false),
            Model::Empirical(rule) => (Some(rule.take(value, knots)), false),
        };
        match bands.filter(|_| !value.is_nan()) {
            Some(bands) => {
                let reach = MAX_NEW_ERROR * self.errors.unit;
                let near = |x: f64| x.min(value + reach).max(value - reach);
                self.errors.judge(value, &bands.map(near), support, true);
            }
            None => self.errors.skip(),
        }
        Ok(impossible)
    }

    /// Moves past `value` as the first at a new level, which is no error of a model whose level moves. Another takes it as it is.
    pub(super) fn believe(&mut self, value: f64, row: &[f64], support: &Support) -> Result<bool> {
        if let Model::Linear(linear) = &mut self.model
            && linear.step_to(value, row)?
        {
            self.errors.skip();
            return Ok(false);
        }
        self.take(value, row, support)
    }

    /// Moves its effects past the regressors in use at a `position`.
    pub(super) fn pass(&mut self, used: &Regressors, position: usize) {
        let effects = match &mut self.model {
            Model::Linear(linear) => &mut linear.effects,
            Model::Direct(direct) => &mut direct.effects,
            Model::Counts(_) | Model::Empirical(_) => return,
        };
        if !effects.responses.is_empty() {
            effects.expand(used, position..position + 1);
        }
    }

    /// Its forecast of any step in the `horizon`, counted from 0.
    pub(super) fn forecast(
        &self,
        horizon: &Horizon,
        context: &Context<'_>,
    ) -> Result<Box<dyn Fn(usize) -> StepForecast + '_>> {
        let (times, support) = (context.position..context.position + horizon.steps, context.support);
        let horizon = Horizon::new(horizon.steps).regressors(self.regressors(
            &horizon.regressors,
            context.survey,
            times,
        )?);
        let extended = move |mut step: StepForecast| {
            extend_past_bounds(&mut step.quantiles, &support);
            step
        };
        Ok(match &self.model {
            Model::Linear(linear) => {
                let at = linear.forecast(&horizon, support, context.profile.greatest)?;
                Box::new(move |h| extended(at(h)))
            }
            Model::Counts(counts) => {
                let at = counts.forecast(&horizon);
                Box::new(move |h| extended(at(h)))
            }
            Model::Direct(direct) => {
                let at = direct.forecast(&horizon, support, context.profile.greatest);
                Box::new(move |h| extended(at(h)))
            }
            Model::Empirical(rule) => Box::new(move |h| rule.forecast(h, &support)),
        })
    }

    pub(super) fn traits(&self, survey: &Survey) -> Traits {
        let of_model = match &self.model {
            Model::Linear(linear) => linear.traits(),
            Model::Counts(counts) => counts.traits(),
            Model::Direct(direct) => direct.traits(),
            Model::Empirical(rule) => rule.traits(),
        };
        let names = self.inputs().0;
        Traits {
            score_gap: if let Role::Member(gap) = self.role { Some(gap) } else { None },
            has_regressors: names.iter().any(|name| survey.given.contains(name)),
            has_steps: survey.steps().any(|step| names.contains(&step.1)),
            ..of_model
        }
    }

    /// The group of models that it belongs to, for the trainer's report.
    pub(in crate::select) fn kind(&self) -> &'static str {
        let equation = match &self.model {
            _ if matches!(self.role, Role::Member(_)) => return "members",
            Model::Counts(_) => return "counts",
            Model::Direct(_) => return "direct regressions",
            Model::Empirical(rule) if rule.traits().has_moving_season => return "past seasons",
            Model::Empirical(rule) if rule.traits().is_censored => return "waits",
            Model::Empirical(_) => return "latest values",
            Model::Linear(linear) if linear.effects.curve.is_some() => return "trends with a bend",
            Model::Linear(linear) if !linear.effects.is_empty() => return "bent and late regressors",
            Model::Linear(linear) => &linear.model.fit.process().equation,
        };
        match &equation.smoothing {
            _ if self.is_quick => "random walks",
            _ if equation.robust => "robust filters",
            _ if equation.recording.censored => "censored",
            Some(form) if form.periods.is_empty() => "smoothers",
            Some(_) => "Holt-Winters",
            None => "small ARIMAs",
        }
    }

    pub(super) fn description(&self) -> String {
        match &self.model {
            Model::Linear(linear) => linear.description(),
            Model::Counts(counts) => counts.fit.description().into(),
            Model::Direct(direct) => direct.description(),
            Model::Empirical(rule) => rule.description(),
        }
    }
}
