//! How to fit one entry of the pool, to the whole series or to an earlier part of it.

use super::seasons::HalfLife;
use crate::estimator::{MaximumLikelihood, SeasonalShape};
use crate::fit::{Fit, Fitted};
use crate::innovation::AnyUnivariate;
use crate::model::{Counts, Equation, Transform};

/// For one rough climb. A shape, if there is one, is taken as it is.
pub(super) fn quick_estimator(has_shape: bool) -> MaximumLikelihood {
    let mut estimator = MaximumLikelihood::new().restarts(false);
    estimator.coarse_tolerance = true;
    if has_shape { estimator.fix(SeasonalShape::NAME, 1.0) } else { estimator }
}

/// Starting values, by name.
pub(super) type Hints = Vec<(String, f64)>;

/// The fit's coefficients that have no units, which suit another transform or family as a start.
pub(super) fn hints_of(fit: &Fit<AnyUnivariate>) -> Hints {
    let equation = &fit.process().equation;
    let first = equation.betas().end + usize::from(equation.scale.recursion.is_some());
    let places = (0..equation.lag_coefficients()).chain(first..equation.coefficient_count());
    places.map(|i| (fit.estimates()[i].name().into(), fit.estimates()[i].value())).collect()
}

/// How a model takes the caller's regressors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Regression {
    None,
    Linear,
    /// Through their [responses](crate::select::responses).
    BentAndLate,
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
