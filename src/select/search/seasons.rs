//! The seasonal shapes that the models of one series share, each made once.

use std::cell::RefCell;
use std::sync::Arc;

use crate::estimator::SeasonalShape;
use crate::list::List;
use crate::model::{Series, Transform};
use crate::select::Survey;
use crate::select::survey::is_too_short;
use crate::watch;

/// How fast a shape forgets earlier seasons.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum HalfLife {
    /// As suits the series.
    Estimated,
    Seasons(f64),
}

/// `None` if the transform cannot take the series, or no season shows in it.
pub(super) fn shape(
    survey: &Survey,
    series: &Series,
    transform: Transform,
    half_life: HalfLife,
) -> Option<Arc<SeasonalShape>> {
    watch::check().ok()?;
    let periods =
        survey.periods.iter().copied().filter(|&period| !is_too_short(series.observed(), period)).list();
    series.check(&transform).ok().filter(|_| !periods.is_empty())?;
    let stepped = survey.regressors(&series.regressors, None, 0, 0..series.values().len()).ok()?;
    let half_life = if let HalfLife::Seasons(seasons) = half_life { Some(seasons) } else { None };
    let local = survey.on_local_clock(&series.clone().regressors(stepped)).ok()?;
    let shape = SeasonalShape::with_half_life(&local, &periods, transform, half_life);
    (shape.parameters() > 0).then(|| Arc::new(shape))
}

/// What has been made for each key.
pub(super) struct Memo<K, T>(RefCell<Vec<(K, T)>>);

impl<K: PartialEq, T: Clone> Memo<K, T> {
    pub(super) fn new() -> Self {
        Self(RefCell::default())
    }

    pub(super) fn get(&self, key: K, make: impl FnOnce() -> T) -> T {
        let found = self.0.borrow().iter().find(|(known, _)| *known == key).map(|(_, made)| made.clone());
        found.unwrap_or_else(|| {
            let made = make();
            self.0.borrow_mut().push((key, made.clone()));
            made
        })
    }
}

/// Those of one series.
pub(super) struct Shapes {
    series: Series,
    made: Memo<(Transform, HalfLife), Option<Arc<SeasonalShape>>>,
}

impl Shapes {
    pub(super) fn of(series: Series) -> Self {
        Self { series, made: Memo::new() }
    }

    /// See [`shape`].
    pub(super) fn get(
        &self,
        survey: &Survey,
        transform: Transform,
        half_life: HalfLife,
    ) -> Option<Arc<SeasonalShape>> {
        self.made.get((transform, half_life), || shape(survey, &self.series, transform, half_life))
    }
}
