//! How to fit one entry of the pool, to the whole series or to an earlier part of it.

use super::seasons::HalfLife;
use crate::estimator::{Convergence, MaximumLikelihood, SeasonalShape};
use crate::fit::{Fit, Fitted};
use crate::innovation::AnyUnivariate;
use crate::list::List;
use crate::model::{CALENDAR, Counts, Equation, Series, Transform};
use crate::select::Survey;

/// The most values from which the calendar's coefficient is read.
const AFFECTED: usize = 1000;

/// For one coarse climb. A shape, if there is one, is taken as it is.
pub(super) fn quick_estimator(has_shape: bool) -> MaximumLikelihood {
    let mut estimator = MaximumLikelihood::new().restarts(false);
    estimator.convergence = Convergence::Coarse;
    if has_shape { estimator.fix(SeasonalShape::NAME, 1.0) } else { estimator }
}

/// The same without standard errors.
pub(super) fn bare_estimator(has_shape: bool) -> MaximumLikelihood {
    let mut estimator = quick_estimator(has_shape);
    estimator.skip_standard_errors = true;
    estimator
}

/// The same for a fit that is not ranked.
pub(super) fn rough_estimator(has_shape: bool) -> MaximumLikelihood {
    let mut estimator = bare_estimator(has_shape);
    estimator.convergence = Convergence::Rough;
    estimator
}

/// Starting values, by name.
pub(super) type Hints = Vec<(String, f64)>;

/// The fit's coefficients that have no units, which suit another transform or family as a start.
pub(super) fn hints_of(fit: &Fit<AnyUnivariate>) -> Hints {
    let equation = &fit.process().equation;
    let first = equation.betas().end + usize::from(equation.scale.recursion.is_some());
    let places = (0..equation.lag_coefficients()).chain(first..equation.coefficient_count());
    places.map(|i| (fit.estimates()[i].name().into(), fit.estimates()[i].value())).list()
}

/// How a model takes the caller's regressors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Regression {
    None,
    Linear,
    /// Through their [responses](crate::select::effects::responses) on this scale.
    BentAndLate(Transform),
    /// In straight lines, beside a [trend with a bend](crate::select::effects::curve) on this scale.
    Curved(Transform),
}

/// The columns that a model has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Inputs {
    pub regression: Regression,
    pub has_steps: bool,
    /// It has none if no season shows.
    pub shape: Option<(Transform, HalfLife)>,
    /// The latest values that it is fitted to.
    pub length: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct LinearPlan {
    pub equation: Equation,
    pub family: AnyUnivariate,
    pub fixed: Vec<(&'static str, f64)>,
    pub inputs: Inputs,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct CountPlan {
    pub model: Counts,
    pub inputs: Inputs,
}

/// The coefficient of the calendar's regressor on any scale. It is given, since the latest values may hold no holiday to learn it from.
pub(super) struct CalendarSlopes {
    /// The latest values that the calendar has an effect on: each with that effect, and as it would be without.
    affected: Vec<[f64; 3]>,
    scale: Option<Transform>,
}

impl CalendarSlopes {
    pub(super) fn of(survey: &Survey, series: &Series) -> Self {
        let scale = survey.dated.as_ref().and_then(|dated| dated.scale());
        let of_scale = |(scale, effects): (Transform, &[f64])| {
            let seen = series
                .values()
                .iter()
                .zip(effects)
                .rev()
                .filter(|(y, effect)| !y.is_nan() && **effect != 0.0);
            seen.take(AFFECTED).map(|(&y, &effect)| [y, effect, scale.invert(scale.apply(y) - effect)]).list()
        };
        Self { affected: scale.zip(series.regressors.named(CALENDAR)).map_or(Vec::new(), of_scale), scale }
    }

    /// `estimator` with that coefficient.
    pub(super) fn fix(&self, estimator: MaximumLikelihood, transform: Transform) -> MaximumLikelihood {
        self.on(transform).into_iter().fold(estimator, |estimator, slope| estimator.fix(CALENDAR, slope))
    }

    /// The least-squares slope of the effects on this scale on those on their own.
    pub(super) fn on(&self, transform: Transform) -> Option<f64> {
        let scale = self.scale?;
        let largest = self.affected.iter().fold(0.0, |largest: f64, row| largest.max(row[1].abs()));
        let pairs = self
            .affected
            .iter()
            .map(|&[y, effect, without]| (transform.apply(y) - transform.apply(without), effect / largest));
        let sums = pairs
            .filter(|pair| pair.0.is_finite())
            .fold((0.0, 0.0), |sums, (y, x)| (sums.0 + y * x, sums.1 + x * x));
        let slope = Some(sums.0 / sums.1 / largest).filter(|slope| slope.is_finite());
        Some(if transform == scale { 1.0 } else { slope.unwrap_or(0.0) })
    }
}
