//! Which entries have a say at a step. The combiner weighs errors, and these are the cases in which errors cannot yet show that an
//! entry is wrong.

use super::Pool;
use super::entry::Entry;
use crate::error::Result;
use crate::forecast::Horizon;
use crate::list::List;
use crate::model::{CALENDAR, Transform};
use crate::select::quantiles::{LEVELS, MEDIAN, Quantiles, Traits};
use crate::select::survey::LONGEST_OUTLIER;

/// The longest season that is counted in hours or less: a week of minutes.
const LONGEST_CLOCK_SEASON: f64 = 10_080.0;

/// What is known of the coming steps that some entries do not know.
pub(super) struct Hearing {
    /// The calendar's effect at each step, and its scale.
    effects: Option<(Transform, Vec<f64>)>,
    /// Whether the clock has changed between a season before the origin and each step.
    clock_changes: Vec<bool>,
    has_jumped: bool,
}

impl Hearing {
    /// The `horizon` has the calendar's regressor.
    pub(super) fn new(pool: &Pool, horizon: &Horizon) -> Result<Self> {
        let (survey, position) = (&pool.survey, pool.position);
        let scale = survey.dated.as_ref().and_then(|dated| dated.scale());
        let season = survey.periods.iter().take(2).rfind(|&&period| period <= LONGEST_CLOCK_SEASON);
        let first = position.saturating_sub(season.map_or(0, |&period| period as usize));
        let slots = survey.moved_slots(first..position + horizon.steps)?.unwrap_or_default();
        let has_changed = |(elapsed, slot): (usize, &usize)| *slot != slots[0] + elapsed;
        Ok(Self {
            effects: scale.zip(horizon.regressors.named(CALENDAR).map(<[f64]>::to_vec)),
            clock_changes: slots.iter().enumerate().skip(position - first).map(has_changed).list(),
            has_jumped: survey.unconfirmed == LONGEST_OUTLIER && !survey.is_outdated,
        })
    }

    /// Whether an `entry` whose forecast of step `h` is `x` has a say in it.
    pub(super) fn admits(&self, entry: &Entry, traits: &Traits, x: &Quantiles, h: usize) -> bool {
        // A rule that knows nothing of the calendar has none on a day whose effect would put a value outside its quantiles.
        let is_moved = |(scale, effects): &(Transform, Vec<f64>)| {
            let moved = scale.invert(scale.apply(x[MEDIAN]) + effects[h]);
            effects[h] != 0.0 && (moved - x[MEDIAN]).abs() > 0.5 * (x[LEVELS - 3] - x[2])
        };
        let misses_day =
            entry.linear().is_none() && !entry.reads(CALENDAR) && self.effects.as_ref().is_some_and(is_moved);
        // A seasonal lag counts values, so a change of the clock puts it an hour out.
        // A member is kept, since it can be asked for alone.
        let misses_hour = traits.has_moving_season
            && traits.score_gap.is_none()
            && self.clock_changes.get(h) == Some(&true);
        // Just after a jump that the first member's heavy tail could give, most entries but the members ignore it.
        let misses_jump = self.has_jumped && traits.score_gap.is_none();
        !(misses_day || misses_hour || misses_jump)
    }
}
