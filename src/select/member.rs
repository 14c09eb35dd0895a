//! The models behind a [`Selection`](super::Selection)'s forecast, as a user reads them.

use std::sync::{Arc, LazyLock};

use crate::estimator::SeasonalShape;
use crate::fit::Fit;
use crate::innovation::AnyUnivariate;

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

/// A fit, with the shape of its seasons if that is one of its regressors.
#[derive(Clone, Debug)]
pub(super) struct ComponentModel {
    pub fit: Fit<AnyUnivariate>,
    pub shape: Option<Arc<SeasonalShape>>,
}

/// The weights of some models. They cost as much as a forecast, so they are made when first read.
#[derive(Clone, Debug)]
pub(super) struct Curves(Arc<LazyLock<Vec<Curve>, MakeCurves>>);

type MakeCurves = Box<dyn FnOnce() -> Vec<Curve> + Send>;

impl Curves {
    pub(super) fn new(make: impl FnOnce() -> Vec<Curve> + Send + 'static) -> Self {
        Self(Arc::new(LazyLock::new(Box::new(make))))
    }
}

impl ComponentModel {
    pub(super) fn member(self, weight: f64) -> Member {
        Member { model: self, weight }
    }

    /// Its weights are at this `place` among the `curves`.
    pub(super) fn guide(self, curves: &Curves, place: usize) -> Guide {
        Guide { model: self, curves: curves.clone(), place }
    }
}

/// Those of a selection at one time.
#[derive(Clone, Debug)]
pub(super) struct Models {
    pub members: Vec<Member>,
    pub guides: Vec<Guide>,
}

/// One of the best fits by likelihood in the pool that a [`Selection`](super::Selection) forecasts with.
#[derive(Clone, Debug)]
pub struct Member {
    model: ComponentModel,
    weight: f64,
}

impl Member {
    /// Its fit, on all the values that it can use, up to the latest 100,000. Steps and seasons of fixed shape enter it as regressors,
    /// which [`Selection::member_forecast`](super::Selection::member_forecast) supplies.
    pub fn fit(&self) -> &Fit<AnyUnivariate> {
        &self.model.fit
    }

    /// Its share among the members at the next step.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The shape of its seasons, if that is one of its regressors.
    pub fn shape(&self) -> Option<&SeasonalShape> {
        self.model.shape.as_deref()
    }
}

/// Another ordinary fit in the pool of a [`Selection`](super::Selection), such as damped smoothing or a random walk.
///
/// The likelihood judges one step, and says little about a trend or a season far ahead. So the pool holds many simple
/// models beside its [`Member`]s, and weighs all by the errors that they made that far ahead on the series itself.
#[derive(Clone, Debug)]
pub struct Guide {
    model: ComponentModel,
    curves: Curves,
    place: usize,
}

impl Guide {
    /// Its fit, on the latest values, without standard errors.
    pub fn fit(&self) -> &Fit<AnyUnivariate> {
        &self.model.fit
    }

    /// About its share of the forecast `step` steps ahead, if the regressors stay as they are. It is exact at 1, 2, 4, … 64
    /// steps, and [`Selection::pool`](super::Selection::pool) is at all.
    pub fn weight(&self, step: usize) -> f64 {
        self.curves.0.get(self.place).map_or(0.0, |curve| curve.at(step))
    }

    /// The shape of its seasons, if that is one of its regressors.
    pub fn shape(&self) -> Option<&SeasonalShape> {
        self.model.shape.as_deref()
    }
}

/// Any model in the pool, from [`Selection::pool`](super::Selection::pool).
#[derive(Clone, Debug, PartialEq)]
pub struct PoolEntry {
    pub(super) description: String,
    pub(super) weights: Vec<f64>,
}

impl PoolEntry {
    /// The model, in words.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Its share of the forecast at each step, the first step first.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}
