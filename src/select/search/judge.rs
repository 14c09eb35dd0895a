//! Makes the table of errors.
//!
//! Each model is fitted again to the [early part](super::window) of the series, with a seasonal shape from that alone, and
//! filtered on through the rest. One that cannot be is judged as it stands, and none of its errors counts as held out.

use std::sync::Arc;

use super::direct::{self, Started};
use super::plan::{CountPlan, Inputs, LinearPlan, Regression};
use super::seasons::Memo;
use super::window::{Data, Part, Window};
use crate::error::Result;
use crate::estimator::SeasonalShape;
use crate::filter::CountFilter;
use crate::fit::{CountFit, Fitted, Status};
use crate::forecast::Predictor;
use crate::forecast::quantile_table::Support;
use crate::innovation::AnyUnivariate;
use crate::list::List;
use crate::model::{Process, Regressors, Series, Transform};
use crate::numeric::reduce;
use crate::select::errors::{Bands, Errors, Visit};
use crate::select::member::ComponentModel;
use crate::select::pool::counts::{CountModel, PastStates};
use crate::select::pool::empirical::{Empirical, Sample};
use crate::select::pool::entry::{Model, columns};
use crate::select::pool::linear::{Innovations, LAGS, Linear, NoiseShape};

/// The most values that are judged, which are the latest.
const JUDGED: usize = 1000;
/// Before the latest so many, only this share is. Neighbours' errors at a long step are much the same.
const THINNED: (usize, f64) = (300, 0.4);
/// With so many values for each parameter, a fit is hardly better on its own values than on others.
const FOR_EACH_PARAMETER: usize = 40;
/// The half-life of recent errors: this share of all, within these numbers of values.
const RECENT_SHARE: f64 = 0.12;
const RECENT_LIMITS: (f64, f64) = (4.0, 80.0);

pub(super) struct Judge<'a> {
    window: &'a Window<'a>,
    support: Support,
    /// The first position in the window that is judged.
    first: usize,
    /// Before this position, only a share is.
    thinned: usize,
    empty: Errors,
    noise_shapes: Memo<AnyUnivariate, NoiseShape>,
}

/// The values of these `names` in an `early` fit, or else in the `whole` one. A column that the early part does not vary in
/// is the one thing that a model is not judged on.
fn by_name(names: &[String], early: &impl Fitted, whole: &impl Fitted) -> Result<Vec<f64>> {
    names.iter().map(|name| Ok(early.estimate(name).or_else(|_| whole.estimate(name))?.value())).try_list()
}

impl<'a> Judge<'a> {
    /// For models that need this many values before their first forecast.
    pub(super) fn new(window: &'a Window<'a>, presample: usize, support: Support, unit: f64) -> Self {
        let first = presample.max(1).max(window.len().saturating_sub(JUDGED));
        let judged = window.len().saturating_sub(first) as f64;
        let empty = Errors::new(unit, (RECENT_SHARE * judged).clamp(RECENT_LIMITS.0, RECENT_LIMITS.1));
        let thinned = window.len().saturating_sub(THINNED.0);
        Self { window, support, first, thinned, empty, noise_shapes: Memo::new() }
    }

    /// Adds the value at `t` in the window to `errors`, for a model that has seen those before `cut`.
    fn judge(&self, errors: &mut Errors, t: usize, cut: Option<usize>, bands: &dyn Fn(usize) -> Bands) {
        match self.window.series.values()[t] {
            _ if t < self.first => {}
            value if value.is_nan() || t < self.thinned && !reduce::is_sampled(t, THINNED.1) => errors.skip(),
            value => {
                errors.judge(value, &bands(errors.knots()), &self.support, cut.is_some_and(|cut| t >= cut))
            }
        }
    }

    /// The window's columns with these `names`, as a `part` of it gives them. It may lack a shape or an effect.
    fn columns(&self, names: &[String], inputs: Inputs, part: Part) -> Result<Regressors> {
        let (Window { surveyed, times, .. }, Data { shape, expanded, .. }) =
            (self.window, self.window.data(inputs, part)?);
        columns(names, &expanded, &surveyed.survey, shape.as_deref(), times.clone())
    }

    /// The early fit of `plan` on all the window, and the position of the first value that it has not seen. One whose
    /// coefficients are all given, or are few for so many values, needs only the early shape.
    fn early_linear(&self, plan: &LinearPlan, whole: &ComponentModel) -> Option<(Predictor, Series, usize)> {
        let cut = self.window.cut()?;
        let equation = &whole.fit.process().equation;
        let is_given =
            whole.fit.estimates()[..equation.coefficient_count()].iter().all(|x| x.status() == Status::Fixed)
                && equation.zero_mean
                && equation.smoothing.as_ref().is_none_or(|form| form.periods.is_empty());
        let of_shape = whole.shape.as_ref().map_or(0, |shape| shape.parameters());
        let is_settled = plan.inputs.regression == Regression::Linear
            && cut >= FOR_EACH_PARAMETER * whole.fit.free_parameters().saturating_sub(of_shape);
        let early = if is_given || is_settled {
            None
        } else {
            Some(self.window.fit_linear(plan, Part::Early, Some(&whole.fit)).ok()?)
        };
        let fit = early.as_ref().map_or(&whole.fit, |early| &early.fit);
        let regressors = self.columns(&equation.regressors, plan.inputs, Part::Early).ok()?;
        let equation = fit.process().equation.clone().with_regressors(&regressors.names).ok()?;
        let coefficients = by_name(&equation.coefficient_names(), fit, &whole.fit).ok()?;
        let mut predictor =
            Predictor::new(Process::new(equation, &coefficients).ok()?, fit.innovation()).ok()?;
        predictor.bounds = fit.predictor.bounds;
        Some((predictor, self.window.series.clone().regressors(regressors), cut))
    }

    /// `model` is at the end of its series, with which the window ends too. Without a `plan` it is judged as it stands.
    pub(super) fn linear(&self, model: ComponentModel, plan: Option<&LinearPlan>) -> Result<(Model, Errors)> {
        let (noise, length) = (&model.fit.predictor.noise, self.window.len());
        let shape = self.noise_shapes.get(noise.law.clone(), || NoiseShape::of(noise));
        let (mut errors, early) = (self.empty.clone(), plan.and_then(|plan| self.early_linear(plan, &model)));
        if let Some((predictor, series, cut)) = &early {
            let mut judge = |t: usize, bands: &dyn Fn(usize) -> Bands| {
                self.judge(&mut errors, t, Some(*cut), bands);
            };
            Innovations::new(predictor, shape.clone())?.replay(predictor, series, 0..length, &mut judge)?;
        }
        let (predictor, series) = (&model.fit.predictor, model.fit.series()?);
        let offset = series.values().len() - self.window.times.len();
        let mut judge = |t: usize, bands: &dyn Fn(usize) -> Bands| {
            if early.is_none() {
                self.judge(&mut errors, t - offset, None, bands);
            }
        };
        let mut innovations = Innovations::new(predictor, shape)?;
        innovations.count = innovations.count.min(length as f64);
        innovations.replay(
            predictor,
            series,
            offset.max(series.observed().start)..offset + length,
            &mut judge,
        )?;
        for _ in (length..self.window.times.len()).take(LAGS) {
            innovations.push(None);
            errors.skip();
        }
        let has_effects = |plan: &&LinearPlan| plan.inputs.regression != Regression::Linear;
        let data =
            plan.filter(has_effects).map(|plan| self.window.data(plan.inputs, Part::Whole)).transpose()?;
        let effects = data.map(|data| data.effects).unwrap_or_default();
        Ok((Model::Linear(Box::new(Linear { model, innovations, effects })), errors))
    }

    fn early_counts(&self, plan: &CountPlan, whole: &CountFit) -> Option<(CountFilter, Regressors, usize)> {
        let cut = self.window.cut()?;
        let (fit, _) = self.window.fit_counts(plan, Part::Early).ok()?;
        let regressors = self.columns(&whole.predictor.regressors, plan.inputs, Part::Early).ok()?;
        let values = by_name(&plan.model.parameters(&regressors.names).ok()?.0, &fit, whole).ok()?;
        Some((CountFilter::checked(plan.model, &regressors.names, values).ok()?, regressors, cut))
    }

    pub(super) fn counts(
        &self,
        fit: CountFit,
        shape: Option<Arc<SeasonalShape>>,
        plan: &CountPlan,
    ) -> Result<(Model, Errors)> {
        let (values, mut errors) = (self.window.series.values(), self.empty.clone());
        let regressors = self.columns(&fit.predictor.regressors, plan.inputs, Part::Whole)?;
        let replay = |mut filter: CountFilter, regressors: &Regressors, judge: Visit<'_>| {
            let (mut past, mut row) = (PastStates::default(), Vec::new());
            for (t, &value) in values.iter().enumerate() {
                row.splice(.., regressors.row(t));
                past.note(&filter);
                judge(t, &|knots| past.bands(&filter, &row, knots));
                filter.advance(value, row.iter().copied());
            }
            past
        };
        let early = self.early_counts(plan, &fit);
        if let Some((filter, regressors, cut)) = &early {
            replay(filter.clone(), regressors, &mut |t, bands| self.judge(&mut errors, t, Some(*cut), bands));
        }
        let past = replay(fit.predictor.filter.restarted(), &regressors, &mut |t, bands| {
            if early.is_none() {
                self.judge(&mut errors, t, None, bands);
            }
        });
        Ok((Model::Counts(Box::new(CountModel { fit, shape, past })), errors))
    }

    /// `None` if the series is too short for it.
    pub(super) fn direct(&self, transform: Transform) -> Option<(Model, Errors)> {
        let (Window { surveyed, times: window, .. }, mut errors) = (self.window, self.empty.clone());
        // Bands are made from the position that is `wanted` on, and a little before, since the longest step spans earlier values.
        let replay = |part: Part, wanted: usize, judge: Visit<'_>| {
            let Started { mut model, times, regressors } = direct::start(self.window, transform, part)?;
            let mut row = Vec::new();
            for (i, t) in times.enumerate() {
                row.splice(.., regressors.row(i));
                if t + LAGS < wanted {
                    model.remember(surveyed.series.values()[t], &row);
                } else {
                    let bands = model.take(surveyed.series.values()[t], &row);
                    t.checked_sub(window.start).into_iter().for_each(|t| judge(t, &|_| bands));
                }
            }
            Some(model)
        };
        let (cut, first) = (Some(self.window.cut()?), window.start + self.first);
        replay(Part::Early, first, &mut |t, bands| self.judge(&mut errors, t, cut, bands))?;
        Some((Model::Direct(Box::new(replay(Part::Whole, window.end, &mut |_, _| ())?)), errors))
    }

    /// A rule has nothing to fit, but is held out on the same values as the rest.
    pub(super) fn empirical(&self, sample: Sample) -> (Model, Errors) {
        let Window { surveyed, times, .. } = self.window;
        let (mut rule, mut errors) = (Empirical::new(sample), self.empty.clone());
        let (values, start) = (surveyed.series.values(), times.start + self.first.saturating_sub(LAGS + 1));
        values[start.saturating_sub(rule.memory())..start].iter().for_each(|&value| rule.remember(value));
        for (t, &value) in values.iter().enumerate().skip(start) {
            let bands = rule.take(value, errors.knots());
            self.judge(&mut errors, t - times.start, self.window.cut(), &|_| bands);
        }
        (Model::Empirical(rule), errors)
    }
}
