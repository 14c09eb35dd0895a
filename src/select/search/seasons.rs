//! The seasons of fixed shape that models of one series share, each made once.

use std::cell::RefCell;
use std::sync::Arc;

use super::Surveyed;
use crate::estimator::SeasonalShape;
use crate::model::{Regressors, Series, Transform};
use crate::select::Survey;
use crate::select::survey::{Harmonics, Season, is_too_short};
use crate::watch;

/// Which season of fixed shape a model has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fixed {
    Waves(Harmonics),
    /// With this half-life, in seasons, or else the one that suits the series.
    Shape(Option<f64>),
}

impl Fixed {
    pub(super) const NONE: Self = Self::Waves([0; crate::limits::PERIODS]);
    pub(super) const SHAPE: Self = Self::Shape(None);

    pub(super) fn harmonics(&self) -> Harmonics {
        if let Self::Waves(harmonics) = self { *harmonics } else { Harmonics::default() }
    }
}

/// A shape depends on the transform, and waves do not. Columns depend on the last step that they leave out too.
type Key = (Fixed, Option<Transform>, usize);

#[derive(Default)]
pub(super) struct Seasons {
    made: RefCell<Vec<(Key, Option<Season>)>>,
    columns: RefCell<Vec<(Key, Option<Arc<Regressors>>)>>,
}

fn once<T: Clone>(
    known: &RefCell<Vec<(Key, T)>>,
    (fixed, transform, first): (Fixed, Transform, usize),
    make: impl FnOnce() -> T,
) -> T {
    let key = (fixed, matches!(fixed, Fixed::Shape(_)).then_some(transform), first);
    let found = known.borrow().iter().find(|own| own.0 == key).map(|own| own.1.clone());
    found.unwrap_or_else(|| {
        let made = make();
        known.borrow_mut().push((key, made.clone()));
        made
    })
}

/// `None` if the transform cannot take the series, or no season shows in it.
pub(super) fn shape(
    survey: &Survey,
    series: &Series,
    transform: Transform,
    memory: Option<f64>,
) -> Option<Season> {
    watch::check().ok()?;
    let periods =
        Vec::from_iter(survey.periods.iter().copied().filter(|&own| !is_too_short(series.observed(), own)));
    series.check(&transform).ok().filter(|_| !periods.is_empty())?;
    let stepped = survey.regressors(&series.regressors, &Season::NONE, 0, 0..series.values().len()).ok()?;
    let shape =
        SeasonalShape::with_half_life(&series.clone().regressors(stepped), &periods, transform, memory);
    (shape.parameters() > 0).then(|| Season::Shape(Arc::new(shape)))
}

impl Surveyed {
    /// `None` if there is no such [`shape`].
    pub(super) fn season(&self, fixed: Fixed, transform: Transform) -> Option<Season> {
        once(&self.seasons.made, (fixed, transform, 0), || match fixed {
            Fixed::Waves(harmonics) => Some(Season::Waves(harmonics)),
            Fixed::Shape(memory) => shape(&self.survey, &self.series, transform, memory),
        })
    }

    /// `series`, which is this one or a stand-in for it, with the regressors of the steps and of that season.
    pub(super) fn data(&self, series: &Series, fixed: Fixed, transform: Transform) -> Option<Series> {
        let start = series.observed().start;
        let first = self.survey.steps().map(|step| step.0).filter(|&step| step <= start).fold(0, usize::max);
        let columns = || {
            let (season, times) = (self.season(fixed, transform)?, 0..series.values().len());
            self.survey.regressors(&self.series.regressors, &season, first, times).ok().map(Arc::new)
        };
        let mut data = series.clone();
        data.regressors = once(&self.seasons.columns, (fixed, transform, first), columns)?;
        Some(data)
    }
}
