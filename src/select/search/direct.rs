//! Sets up [direct forecasts](crate::select::pool::direct) on the latest values of a long series.

use std::ops::Range;
use std::sync::Arc;

use super::seasons::HalfLife;
use super::window::{Part, Window};
use crate::estimator::SeasonalShape;
use crate::list::List;
use crate::model::{CALENDAR, Regressors, Transform};
use crate::numeric::reduce;
use crate::select::effects::Effects;
use crate::select::effects::responses::Responses;
use crate::select::pool::direct::{Direct, Input, MAX_PERIOD, Smoothers};

/// The latest values that it reads, unless so many of its longest season are more.
const LENGTH: (usize, usize) = (3000, 8);
/// The fewest values, and the fewest seasons that a mean is kept for.
const SHORTEST: usize = 400;
const MIN_SEASONS: usize = 4;
/// The most of the caller's regressors that have slopes of their own.
const MAX_GIVEN: usize = 3;

/// A model at the first of its `times`, which run to the end of the series; with its regressors at those.
pub(super) struct Started {
    pub model: Direct,
    pub times: Range<usize>,
    pub regressors: Regressors,
}

/// It is fitted to the values of this `part`. `None` if they are too few.
pub(super) fn start(window: &Window<'_>, transform: Transform, part: Part) -> Option<Started> {
    let surveyed = window.surveyed;
    let (survey, series, span) = (&surveyed.survey, &surveyed.series, surveyed.series.observed());
    let whole = survey.periods.iter().filter(|period| period.fract() == 0.0).map(|&period| period as usize);
    let periods = whole.filter(|&period| period <= MAX_PERIOD.min(span.len() / MIN_SEASONS)).list();
    let length = LENGTH.0.max(periods.last().map_or(0, |longest| LENGTH.1 * longest));
    let first = span.start.max(span.end.saturating_sub(length)).min(window.times.start);
    let first = (first..span.end).find(|&t| !series.values()[t].is_nan())?;
    (span.end - first >= SHORTEST).then_some(())?;
    let (times, (end, shapes)) = (first..series.values().len(), window.part(part));

    let shape =
        (periods.len() < survey.periods.len()).then(|| shapes.get(survey, transform, HalfLife::Estimated));
    let shape = shape.flatten().and_then(|shape| {
        let others =
            shape.cycles.iter().filter(|cycle| !periods.iter().any(|&period| period as f64 == cycle.period));
        let cycles = Vec::from_iter(others.cloned());
        (!cycles.is_empty()).then(|| Arc::new(SeasonalShape { cycles, parameters: 0 }))
    });
    let effects = Effects { responses: window.responses(transform, part).ok()?, curve: None };
    let given =
        series.regressors.names.iter().filter(|name| survey.given.contains(name)).take(MAX_GIVEN).list();
    let known_slope = |name: &str| match name {
        _ if given.iter().any(|given| *given == name) => Some(0.0),
        CALENDAR => surveyed.calendar_slopes.on(transform),
        Responses::NAME if !effects.is_empty() => Some(1.0),
        _ => None,
    };
    let mut at_end = effects.clone();
    let columns =
        at_end.expand(&series.regressors, 0..times.end).retained(|name, _| known_slope(name).is_some());
    let regressors =
        survey.regressors(&columns.rows(times.clone()), shape.as_deref(), usize::MAX, times.clone()).ok()?;
    let input = |(name, column): (&str, &[f64])| Input {
        known_slope: known_slope(name).unwrap_or(1.0),
        range: reduce::to_unit_range(column).1,
    };
    let model = Direct {
        transform,
        smoothers: Smoothers::new(&periods, columns.names.len()),
        periods,
        shape,
        effects: at_end,
        names: regressors.names.clone(),
        inputs: regressors.iter().map(input).list(),
        range: reduce::to_unit_range(&series.transformed(&transform, times.clone())).1,
        knots: Vec::new(),
        pending: [[0.0; 2]; _],
    };
    let model = model.fitted(&series.values()[first..window.times.start + end], &regressors)?;
    Some(Started { model, times, regressors })
}
