//! The models behind a [`Selection`](super::Selection)'s forecast.

use std::ops::Range;

use super::Survey;
use super::survey::Season;
use super::tuned::HIDDEN;
use crate::error::Result;
use crate::estimator::SeasonalShape;
use crate::fit::Fit;
use crate::innovation::AnyUnivariate;
use crate::model::Regressors;
use crate::select::adjustment::calibration::Calibration;

/// The number of steps at which a [`Curve`] is known.
pub(super) const KNOTS: usize = 7;

/// Something that changes with the step: its values at 1, 2, 4, … 64. It is straight between them in the logarithm of
/// the step, and level after them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Curve(pub [f32; KNOTS]);

impl Curve {
    pub(super) fn at(&self, step: usize) -> f64 {
        let place = (step.max(1) as f64).log2().min((KNOTS - 1) as f64);
        let [before, after] = [place as usize, place.ceil() as usize].map(|i| f64::from(self.0[i]));
        before + place.fract() * (after - before)
    }
}

/// A fit, with what it takes to forecast from it.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub fit: Fit<AnyUnivariate>,
    pub season: Season,
    /// The error to expect of it, over the deviation that its psi weights give. All the parts of a selection have one
    /// unit. It is 0 where there are no guides.
    pub errors: Curve,
}

impl Part {
    pub(super) fn new(fit: Fit<AnyUnivariate>, season: Season) -> Self {
        Self { fit, season, errors: Curve::default() }
    }

    /// Its regressors at `times`, given the caller's. Some plain models take none.
    pub(super) fn regressors(
        &self,
        used: &Regressors,
        survey: &Survey,
        times: Range<usize>,
    ) -> Result<Regressors> {
        let names = &self.fit.process().equation.regressors;
        if names.is_empty() {
            return Ok(Regressors::new());
        }
        let first =
            survey.steps().filter(|step| !names.contains(&step.1)).fold(0, |first, step| step.0.max(first));
        survey.regressors(used, &self.season, first, times)
    }

    /// The logarithm of the factor by which its seasonal shape hides more of the error at each step than at the first.
    pub(super) fn hidden(&self) -> Curve {
        let Some((shape, psi)) = self.shape().zip(self.fit.process().psi_weights(1 << (KNOTS - 1)).ok())
        else {
            return Curve::default();
        };
        // With this share taken in, the variance to come is (1 + share)/(1 − share) times that which was seen.
        let at = |knot: usize| shape.leverage(&psi[..1 << knot]).min(HIDDEN.0).atanh();
        let first = at(0);
        Curve(std::array::from_fn(|knot| (HIDDEN.1 * (at(knot) - first).max(0.0)) as f32))
    }

    fn shape(&self) -> Option<&SeasonalShape> {
        if let Season::Shape(shape) = &self.season { Some(shape) } else { None }
    }
}

/// One model in the mixture that a [`Selection`](super::Selection) forecasts with.
#[derive(Clone, Debug)]
pub struct Member {
    pub(super) part: Part,
    pub(super) weight: f64,
    pub(super) calibration: Calibration,
    /// See [`Part::hidden`].
    pub(super) hidden: Curve,
}

impl Member {
    /// One whose later steps are as its fit gives them.
    pub(super) fn new(fit: Fit<AnyUnivariate>, season: Season, weight: f64) -> Self {
        Self {
            part: Part::new(fit, season),
            weight,
            calibration: Calibration::default(),
            hidden: Curve::default(),
        }
    }

    /// Its fit, on all the values that it can use, up to the latest 100,000. Steps and seasons of fixed shape enter it as regressors,
    /// which [`Selection::member_forecast`](super::Selection::member_forecast) supplies.
    pub fn fit(&self) -> &Fit<AnyUnivariate> {
        &self.part.fit
    }

    /// Its share of the mixture.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The shape of its seasons, if that is one of its regressors.
    pub fn shape(&self) -> Option<&SeasonalShape> {
        self.part.shape()
    }
}

/// A simple model with a say in where a [`Selection`](super::Selection)'s forecast lies, and how wide it is.
///
/// The likelihood judges one step, and says little about a trend or a season far ahead. So each [`Member`] is moved toward
/// a mean of guides, such as damped smoothing and Theta, which are weighted at each step by the errors that they made
/// that far ahead on the series itself.
#[derive(Clone, Debug)]
pub struct Guide {
    pub(super) part: Part,
    pub(super) weights: Curve,
}

impl Guide {
    /// Its fit, on the latest values, without standard errors.
    pub fn fit(&self) -> &Fit<AnyUnivariate> {
        &self.part.fit
    }

    /// Its share in the median `step` steps ahead. What the guides leave is the members' own.
    pub fn weight(&self, step: usize) -> f64 {
        self.weights.at(step)
    }

    /// The shape of its seasons, if that is one of its regressors.
    pub fn shape(&self) -> Option<&SeasonalShape> {
        self.part.shape()
    }
}
