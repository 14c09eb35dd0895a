//! The latest values of a series, on which the pool's entries are fitted; and the earlier part of them, on which each is fitted
//! again so that it can be judged on the rest.

use std::ops::Range;
use std::sync::Arc;

use super::Surveyed;
use super::plan::{CountPlan, Inputs, LinearPlan, Regression, hints_of, rough_estimator};
use super::seasons::{self, Memo, Shapes};
use crate::error::Result;
use crate::estimator::{Estimator, Likelihood, SeasonalShape};
use crate::fit::{CountFit, Fit};
use crate::innovation::AnyUnivariate;
use crate::model::{CALENDAR, Regressors, Series, Terms, Transform, UNBOUNDED};
use crate::numeric::reduce;
use crate::select::costly_gaps;
use crate::select::effects::Effects;
use crate::select::effects::curve::Curve;
use crate::select::effects::responses::Responses;
use crate::select::member::ComponentModel;
use crate::select::survey::is_too_short;

/// The values in a window, unless three seasons are more.
const LENGTH: usize = 1000;
/// The values that are held out: two seasons or an eighth of all, at least this many, and at most a third.
const HELD_OUT: usize = 24;
/// The fewest that are worth holding out.
const MIN_HELD_OUT: usize = 4;
/// The longest series on which a model with a difference starts from its stationary law. A longer one forgets its start.
const SHORT: usize = 60;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Whole,
    Early,
}

pub(super) struct Window<'a> {
    pub surveyed: &'a Surveyed,
    /// In the series. They run to its end.
    pub times: Range<usize>,
    /// The values at those times, with the regressors in use. All other positions here are in this.
    pub series: Series,
    /// The values with their gaps filled, if they are worth it.
    filled: Option<Vec<f64>>,
    /// The first value that is held out, and the shapes of all before it.
    early: Option<(usize, Shapes)>,
    data: Memo<(Inputs, Part), Result<Data>>,
    responses: Memo<(Transform, Part), Result<Responses>>,
}

/// What a model is fitted to.
#[derive(Clone)]
pub(super) struct Data {
    series: Series,
    filled: Option<Series>,
    pub shape: Option<Arc<SeasonalShape>>,
    /// At the end of the series; and the regressors in use with their columns, on all the window.
    pub effects: Effects,
    pub expanded: Arc<Regressors>,
}

impl<'a> Window<'a> {
    /// `ranked` is the stand-in that the candidates were fitted to.
    pub(super) fn new(surveyed: &'a Surveyed, ranked: Option<&Series>) -> Self {
        let Surveyed { survey, series: whole, .. } = surveyed;
        let span = ranked.unwrap_or(whole).observed();
        let seen = survey.periods.iter().filter(|&&period| !is_too_short(span.clone(), period));
        let longest = seen.fold(0.0, |longest: f64, &period| longest.max(period));
        let most = LENGTH.max((3.0 * longest) as usize + 1);
        let first = if span.len() > most { survey.start(span.end - most..span.end) } else { span.start };
        let first = (first..span.end).find(|&t| !whole.values()[t].is_nan()).unwrap_or(first);
        let times = first..whole.values().len();
        let mut series = whole.window(times.clone());
        series.terms = None;

        let length = span.end - first;
        let filled = ranked.map(|ranked| &ranked.values()[times.clone()]);
        let filled = filled.filter(|filled| {
            reduce::all_finite(&filled[..length]) && !reduce::all_finite(&series.values()[..length])
        });
        // A shape needs two seasons before the cut.
        let room = (span.end - whole.observed().start).saturating_sub((2.0 * longest).ceil() as usize);
        let held_out = ((2.0 * longest) as usize).max(length / 8).max(HELD_OUT).min(length / 3).min(room);
        let early = (held_out >= MIN_HELD_OUT)
            .then(|| (length - held_out, Shapes::of(whole.window(0..span.end - held_out))));
        Self {
            surveyed,
            times,
            series,
            filled: filled.map(<[f64]>::to_vec),
            early,
            data: Memo::new(),
            responses: Memo::new(),
        }
    }

    /// From the first value to the last.
    pub(super) fn len(&self) -> usize {
        self.series.observed().end
    }

    /// The first value that is held out, if any is.
    pub(super) fn cut(&self) -> Option<usize> {
        self.early.as_ref().map(|(cut, _)| *cut)
    }

    /// The end of a `part`, and the shapes of the values before that.
    pub(super) fn part(&self, part: Part) -> (usize, &Shapes) {
        match &self.early {
            Some((cut, shapes)) if part == Part::Early => (*cut, shapes),
            _ => (self.series.values().len(), &self.surveyed.shapes),
        }
    }

    /// Whether a regressor has a name that an effect's column would take.
    fn has_name_of_effect(&self) -> bool {
        self.series.regressors.names.iter().any(|name| Effects::makes(name))
    }

    /// Those of a `part` on the scale of this `transform`, at the start of the series.
    pub(super) fn responses(&self, transform: Transform, part: Part) -> Result<Responses> {
        let (Surveyed { survey, series, .. }, end) = (self.surveyed, self.times.start + self.part(part).0);
        self.responses.get((transform, part), || {
            let used = &series.regressors;
            if survey.given.is_empty() || self.has_name_of_effect() {
                return Ok(Responses::default());
            }
            let given = Regressors::clone(used).retained(|name, _| survey.given.contains(name));
            let others = survey.regressors(used, None, 0, 0..series.values().len())?;
            let others = others.retained(|name, _| !Responses::covers(&given, name));
            let whole = (part == Part::Early).then(|| self.responses(transform, Part::Whole)).transpose()?;
            Ok(Responses::fit(
                &series.transformed(&transform, 0..end),
                &given,
                &others,
                &survey.periods,
                whole.as_ref(),
            ))
        })
    }

    /// Those that `inputs` asks for, at the start of the series. They are fitted to the values before `end` in the window.
    fn effects(
        &self,
        inputs: Inputs,
        part: Part,
        end: usize,
        shape: Option<&SeasonalShape>,
    ) -> Result<Effects> {
        let (Surveyed { survey, series, .. }, mut effects) = (self.surveyed, Effects::default());
        let times = self.times.start..self.times.start + end;
        match inputs.regression {
            Regression::BentAndLate(transform) => effects.responses = self.responses(transform, part)?,
            Regression::Curved(transform) if !self.has_name_of_effect() => {
                let mut values = series.transformed(&transform, times.clone()).into_owned();
                // A series that mostly stands still moves in steps.
                if 2 * values.windows(2).filter(|pair| pair[0] == pair[1]).count() > values.len() {
                    return Ok(effects);
                }
                if let Some(shape) = shape {
                    reduce::add_scaled(&mut values, -1.0, &survey.season(shape, times.clone())?.columns[0]);
                }
                let whole = (part == Part::Early).then(|| self.data(inputs, Part::Whole)).transpose()?;
                let form = whole.and_then(|whole| whole.effects.curve).map(|curve| curve.form);
                effects.curve = Curve::fit(&values, times.start, form);
            }
            Regression::None | Regression::Linear | Regression::Curved(_) => {}
        }
        Ok(effects)
    }

    /// Whether `inputs` asks for effects that the series does not show.
    pub(super) fn lacks_effects(&self, inputs: Inputs) -> bool {
        matches!(inputs.regression, Regression::BentAndLate(_) | Regression::Curved(_))
            && self.data(inputs, Part::Whole).is_ok_and(|data| data.effects.is_empty())
    }

    /// The columns that `inputs` asks for and that vary on the values of this `part`.
    pub(super) fn data(&self, inputs: Inputs, part: Part) -> Result<Data> {
        let make = || {
            let (Surveyed { survey, series: whole, .. }, (end, shapes)) = (self.surveyed, self.part(part));
            let mut shape =
                inputs.shape.and_then(|(transform, half_life)| shapes.get(survey, transform, half_life));
            let (mut effects, start) = (self.effects(inputs, part, end, shape.as_deref())?, self.times.start);
            let given = Regressors::clone(&whole.regressors).retained(|name, _| survey.given.contains(name));
            let is_taken = |name: &String, _: &[f64]| match inputs.regression {
                Regression::None => false,
                Regression::BentAndLate(_) => !Responses::covers(&given, name),
                Regression::Linear | Regression::Curved(_) => true,
            };
            let mut expanded = self.series.regressors.clone();
            if !effects.is_empty() {
                let all = effects.expand(&whole.regressors, 0..self.times.end);
                // A regressor has a season too, which the shape must leave to the response.
                if let Some((transform, half_life)) = inputs.shape.filter(|_| effects.curve.is_none()) {
                    let known =
                        whole.clone().regressors(all.clone().retained(is_taken)).window(0..start + end);
                    shape = seasons::shape(survey, &known, transform, half_life);
                }
                expanded = Arc::new(all.rows(self.times.clone()));
            }
            let series = self.series.window(0..end);
            let first = series.observed().end.saturating_sub(inputs.length);
            let series =
                if first > 0 && inputs.length < self.len() { series.blank_before(first) } else { series };
            let used = expanded.rows(0..end).retained(is_taken);
            let after = if inputs.has_steps { start + first + 1 } else { usize::MAX };
            let all = survey.regressors(&used, shape.as_deref(), after, start..start + end)?;
            let regressors = all.retained(|name, column| {
                let mut seen =
                    column.iter().zip(series.values()).filter(|(_, y)| !y.is_nan()).map(|(x, _)| x);
                name == CALENDAR && survey.dated.is_some()
                    || seen.next().is_some_and(|first| seen.any(|x| x != first))
            });
            let series = series.regressors(regressors);
            let filled = self.filled.as_ref().filter(|_| inputs.length >= self.len()).map(|filled| {
                let terms = Terms::from_iter((0..end).filter(|&t| !series.values()[t].is_nan()));
                series.with_values(filled[..end].to_vec()).terms(terms)
            });
            let shape =
                shape.filter(|_| series.regressors.names.iter().any(|name| name == SeasonalShape::NAME));
            Ok(Data { series, filled, shape, effects, expanded })
        };
        self.data.get((inputs, part), make)
    }

    /// Without standard errors. It starts from the estimates of a fit that is `like` it.
    pub(super) fn fit_linear(
        &self,
        plan: &LinearPlan,
        part: Part,
        like: Option<&Fit<AnyUnivariate>>,
    ) -> Result<ComponentModel> {
        let LinearPlan { equation, family, fixed, inputs } = plan;
        let Data { mut series, filled, shape, .. } = self.data(*inputs, part)?;
        // Censoring hides part of a season, so its shape needs a coefficient.
        let estimator = rough_estimator(shape.is_some() && !equation.recording.censored);
        let estimator = self.surveyed.calendar_slopes.fix(estimator, equation.transform);
        let mut estimator = fixed.iter().fold(estimator, |all, &(name, value)| all.fix(name, value));
        if self.len() <= SHORT
            && equation.differences == [1]
            && equation.presample() <= 2
            && !equation.scale.changes()
        {
            estimator = estimator.likelihood(Likelihood::Exact);
        }
        if let Some(like) = like {
            estimator = estimator.hinted(hints_of(like));
        }
        if let Some(bounds) = self.surveyed.censoring.filter(|_| equation.recording.censored) {
            series.bounds = bounds;
        }
        let fit = match filled.filter(|_| !equation.recording.censored) {
            Some(filled) if part == Part::Early => estimator.estimate(equation, family, filled)?,
            Some(filled) => {
                let imputed_before = costly_gaps::imputed_before(equation, &series);
                estimator.estimate(equation, family, filled)?.moved_to(series, imputed_before)?
            }
            None => estimator.estimate(equation, family, series)?,
        };
        Ok(ComponentModel { fit, shape })
    }

    pub(super) fn fit_counts(
        &self,
        plan: &CountPlan,
        part: Part,
    ) -> Result<(CountFit, Option<Arc<SeasonalShape>>)> {
        let Data { mut series, shape, .. } = self.data(plan.inputs, part)?;
        series.bounds = UNBOUNDED;
        let mut estimator = rough_estimator(false);
        if plan.inputs.regression != Regression::None {
            estimator = self.surveyed.calendar_slopes.fix(estimator, Transform::LOG);
        }
        Ok((estimator.fit_counts(&plan.model, series)?, shape))
    }
}
