//! What a search learns of a series before it ranks any model.

use std::fmt;
use std::ops::Range;

use crate::error::Result;
use crate::estimator::SeasonalShape;
use crate::forecast::quantile_table::Support;
use crate::model::Regressors;
use crate::print::listed;
use crate::warning::Warning;

/// The fewest values that a search can rank models on.
pub(super) const SHORTEST: usize = 8;

/// Whether the values in `span` are too few for a season of this `period` to be modelled.
pub(super) fn is_too_short(span: Range<usize>, period: f64) -> bool {
    (span.len() as f64) < 2.0 * period
}

/// The least size of an outlier or a step, in standard errors.
pub(super) const OUTLYING: f64 = 5.5;

/// The most values in one outlier.
pub(super) const LONGEST_OUTLIER: usize = 4;

/// The most gross outliers that are set apart among this many values.
pub(super) fn most_gross(length: usize) -> usize {
    (length / 20).clamp(4, 16)
}

/// The chance that a value is an outlier.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contamination {
    pub probability: f64,
    /// In standard deviations of an innovation.
    pub size: f64,
}

/// Something in a series that a search set apart. Positions count from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// One value repeats in a series that otherwise moves, as before a launch or from a stuck sensor; or the series drops to
    /// a value far below all others, as in an outage. They were taken as gaps.
    #[non_exhaustive]
    DeadStretch {
        /// Where.
        positions: Range<usize>,
    },
    /// Some places in a season always have the series' least value, as a shop's Sundays do. They were taken as gaps,
    /// and are forecast to have that value.
    #[non_exhaustive]
    Closed {
        /// The length of the season.
        period: usize,
        /// The remainders of their positions by the period.
        places: Vec<usize>,
        /// Their value.
        value: f64,
    },
    /// A few values in a row lie far outside the rest of the noise. They were taken as gaps, and the forecast
    /// has a small chance of another. An [update](super::Selection::update) may add one, which leaves that chance as it is.
    #[non_exhaustive]
    Outlier {
        /// Where.
        positions: Range<usize>,
    },
    /// The level changed for good. Each member has a regressor for it, named `step_` and the position.
    #[non_exhaustive]
    Step {
        /// The first at the new level.
        position: usize,
    },
    /// On the values that count, a regressor is mostly missing, is constant, or follows from earlier ones. It was left out.
    #[non_exhaustive]
    UnusedRegressor {
        /// Its name.
        name: String,
    },
}

impl Finding {
    /// The variant's name in snake case, for logs and wire formats.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::DeadStretch { .. } => "dead_stretch",
            Self::Closed { .. } => "closed",
            Self::Outlier { .. } => "outlier",
            Self::Step { .. } => "step",
            Self::UnusedRegressor { .. } => "unused_regressor",
        }
    }

    /// Its positions, if it is an outlier.
    pub(super) fn outlying(&self) -> Option<Range<usize>> {
        if let Self::Outlier { positions } = self { Some(positions.clone()) } else { None }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let span = |own: &Range<usize>| match own.len() {
            1 => format!("position {}", own.start),
            _ => format!("positions {} to {}", own.start, own.end.saturating_sub(1)),
        };
        match self {
            Self::DeadStretch { positions } => write!(f, "a dead stretch at {}", span(positions)),
            Self::Closed { period, places, value } => {
                let noun = if places.len() == 1 { "place" } else { "places" };
                write!(f, "always {value} at {noun} {} of {period}", listed(places))
            }
            Self::Outlier { positions } => write!(f, "an outlier at {}", span(positions)),
            Self::Step { position } => write!(f, "a step at position {position}"),
            Self::UnusedRegressor { name } => write!(f, "the regressor {name}, which adds nothing"),
        }
    }
}

/// The seasons that a search allowed for, and what it set apart, from [`Selection::survey`](super::Selection::survey).
///
/// ```
/// use skewcast::prelude::*;
///
/// let mut sales = datasets::AIR_PASSENGERS.to_vec();
/// sales[100] *= 3.0;
/// let selection = Search::new().detect_periods().run(sales)?;
/// assert_eq!(selection.survey().periods(), [12.0]);
/// assert_eq!(selection.survey().findings()[0].to_string(), "an outlier at position 100");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Survey {
    pub(super) periods: Vec<f64>,
    pub(super) findings: Vec<Finding>,
    /// The names of the regressors that the caller gave, used or not.
    pub(super) given: Vec<String>,
    /// From the first value that counted to the last. Empty for a search that was saved in format 1.
    pub(super) span: Range<usize>,
    /// Whether forecasts end at 0, since no value has been below it.
    pub(super) is_floored: bool,
    /// Whether an update has believed a value that the models could not give, or had another value at a closed place.
    pub(super) is_outdated: bool,
    /// How many more values must come before the latest jump has lasted too long for an outlier.
    pub(super) unconfirmed: usize,
    /// Whether updates may set outliers apart.
    pub(super) is_watching: bool,
    pub(super) has_counts: bool,
}

impl Survey {
    /// The lengths of the seasons, given or detected, the shortest first.
    pub fn periods(&self) -> &[f64] {
        &self.periods
    }

    /// What was set apart, by the search and by updates since.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Whether the values are taken as [counts](super::Search::counts), so that forecasts are whole.
    pub fn has_counts(&self) -> bool {
        self.has_counts
    }

    /// Whether the series was too short for a season of this `period`.
    pub(super) fn leaves_out(&self, period: f64) -> bool {
        !self.span.is_empty() && is_too_short(self.span.clone(), period)
    }

    /// Whether a series that was too short for a search, or for a season, is long enough by this `position`.
    pub(super) fn is_outgrown(&self, position: usize) -> bool {
        let mut periods = self.periods.iter().copied().chain([0.5 * SHORTEST as f64]);
        periods.any(|period| self.leaves_out(period) && !is_too_short(self.span.start..position, period))
    }

    pub(super) fn outliers(&self) -> impl Iterator<Item = Range<usize>> {
        self.findings.iter().filter_map(Finding::outlying)
    }

    /// Whether an outlier was set apart since the models took in the value before this position.
    pub(super) fn ends_in_outlier(&self, taken: usize) -> bool {
        self.outliers().any(|positions| positions.start >= taken)
    }

    /// The values that forecasts keep to, within the `bounds` that the caller gave.
    pub(super) fn support(&self, (lower, upper): (f64, f64)) -> Support {
        let lower = if self.is_floored { lower.max(0.0) } else { lower };
        let (lower, upper) = if self.has_counts { (lower.ceil(), upper.floor()) } else { (lower, upper) };
        Support { lower, upper, is_whole: self.has_counts }
    }

    /// What the next values have yet to settle.
    pub(super) fn doubt(&self, ends_in_outlier: bool) -> Option<Warning> {
        let jump = (self.unconfirmed > 0).then_some(Warning::RecentJump);
        ends_in_outlier.then_some(Warning::LatestOutlier).or(jump)
    }

    /// Whether an update may set apart the value at this `position`. Many outliers would be the series' new nature.
    pub(super) fn has_room_for_outlier(&self, position: usize) -> bool {
        let since = self.outliers().filter(|positions| positions.start >= self.span.end).count();
        since < most_gross(position.saturating_sub(self.span.end))
    }

    /// Each period, and whether it was left out.
    pub(super) fn periods_in_words(&self) -> String {
        let note = |period: f64| if self.leaves_out(period) { " (left out)" } else { "" };
        listed(self.periods.iter().map(|&own| format!("{}{}", (100.0 * own).round() / 100.0, note(own))))
    }

    /// The period that seasonal lags use: the shortest whole one, or 1.
    pub(super) fn lag(&self) -> usize {
        self.periods.iter().find(|period| period.fract() == 0.0).map_or(1, |&period| period as usize)
    }

    /// The value at this position, if it is a closed one.
    pub(super) fn closed_at(&self, position: usize) -> Option<f64> {
        self.findings.iter().find_map(|finding| match finding {
            Finding::Closed { period, places, value } => {
                places.binary_search(&(position % period)).ok().and(Some(*value))
            }
            _ => None,
        })
    }

    /// The caller's regressors, less the unused ones.
    pub(super) fn used(&self, given: &Regressors) -> Regressors {
        let is_used = |own: &(&String, _)| {
            !self
                .findings
                .iter()
                .any(|finding| matches!(finding, Finding::UnusedRegressor { name } if name == own.0))
        };
        let used = given.names.iter().zip(&given.columns).filter(is_used);
        used.fold(Regressors::new(), |all, (name, column)| all.column(name, column.iter().copied()))
    }

    /// The position of each step, and the name of its regressor.
    pub(super) fn steps(&self) -> impl Iterator<Item = (usize, String)> {
        self.findings.iter().filter_map(|finding| match finding {
            Finding::Step { position } => Some((*position, format!("step_{position}"))),
            _ => None,
        })
    }

    /// Where to start a model of only the values at `times`: at a step if one comes early, with too few values before it.
    pub(super) fn start(&self, times: Range<usize>) -> usize {
        self.steps()
            .map(|step| step.0)
            .filter(|&step| step <= times.start + times.len() / 5)
            .fold(times.start, usize::max)
    }

    /// The `used` regressors at `times`, then those of the steps that came after `first`, then that of the `shape`.
    pub(super) fn regressors(
        &self,
        used: &Regressors,
        shape: Option<&SeasonalShape>,
        first: usize,
        times: Range<usize>,
    ) -> Result<Regressors> {
        let mut all = used.clone();
        for (position, name) in self.steps().filter(|step| step.0 > first) {
            all = all.column(name, times.clone().map(|t| f64::from(t >= position)));
        }
        let Some(shape) = shape else { return Ok(all) };
        Ok(all.and(shape.regressors(times)?))
    }
}

/// The periods, and then a line for each finding.
impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "periods: {}",
            if self.periods.is_empty() { "none".into() } else { self.periods_in_words() }
        )?;
        self.findings.iter().try_for_each(|finding| write!(f, "\nset apart: {finding}"))
    }
}
