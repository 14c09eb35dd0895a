//! What a survey sets apart.

use std::fmt;
use std::ops::Range;

use crate::print::listed;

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
    /// A slump or a surge began at once, and the series has since come back to the line that it was on. Its values were taken as gaps.
    #[non_exhaustive]
    Episode {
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
    /// The series has its least value on every day of a holiday, an event or a fixed date. They were taken as gaps, and are
    /// forecast to have that value.
    #[non_exhaustive]
    ClosedOn {
        /// Its name, as in the [`Components`](super::Components).
        name: String,
        /// Their value.
        value: f64,
    },
    /// The series has its least value whenever a regressor is at one of its two levels, as a shop's sales do when it is not
    /// open. Those times were taken as gaps, and that regressor alone says which coming ones have that value.
    #[non_exhaustive]
    ClosedBy {
        /// The regressor's name.
        name: String,
        /// Its level at those times.
        level: f64,
        /// The series' value.
        value: f64,
    },
    /// A regressor has a value far outside all its others. The series' value at that time was taken as a gap.
    #[non_exhaustive]
    WildRegressor {
        /// Its name.
        name: String,
        /// Where.
        position: usize,
    },
}

impl Finding {
    /// The variant's name in snake case, for logs and wire formats.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::DeadStretch { .. } => "dead_stretch",
            Self::Closed { .. } => "closed",
            Self::Outlier { .. } => "outlier",
            Self::Episode { .. } => "episode",
            Self::Step { .. } => "step",
            Self::UnusedRegressor { .. } => "unused_regressor",
            Self::ClosedOn { .. } => "closed_on",
            Self::ClosedBy { .. } => "closed_by",
            Self::WildRegressor { .. } => "wild_regressor",
        }
    }

    /// Its positions, if it is an outlier.
    pub(super) fn outlying(&self) -> Option<Range<usize>> {
        if let Self::Outlier { positions } = self { Some(positions.clone()) } else { None }
    }

    /// Its first position, if it is an outlier or a step.
    pub(super) fn start(&self) -> Option<usize> {
        if let Self::Step { position } = self { Some(*position) } else { Some(self.outlying()?.start) }
    }

    /// In words, with the `date` of each position that has one.
    pub(super) fn describe(&self, date: &dyn Fn(usize) -> Option<String>) -> String {
        let at = |position: usize| date(position).unwrap_or_else(|| format!("position {position}"));
        let span = |positions: &Range<usize>| {
            let (first, last) = (positions.start, positions.end.saturating_sub(1));
            match date(last) {
                _ if first == last => at(first),
                Some(last) => format!("{} to {last}", at(first)),
                None => format!("positions {first} to {last}"),
            }
        };
        match self {
            Self::DeadStretch { positions } => format!("a dead stretch at {}", span(positions)),
            Self::Closed { period, places, value } => {
                let noun = if places.len() == 1 { "place" } else { "places" };
                let first =
                    places.first().and_then(|&place| date(place)).map(|date| format!(", as at {date}"));
                format!(
                    "always {value} at {noun} {} of {period}{}",
                    listed(places),
                    first.unwrap_or_default()
                )
            }
            Self::Outlier { positions } => format!("an outlier at {}", span(positions)),
            Self::Episode { positions } => format!("an episode at {}", span(positions)),
            Self::Step { position } => format!("a step at {}", at(*position)),
            Self::UnusedRegressor { name } => format!("the regressor {name}, which adds nothing"),
            Self::ClosedOn { name, value } => format!("always {value} on {name}"),
            Self::ClosedBy { name, level, value } => format!("always {value} when {name} is {level}"),
            Self::WildRegressor { name, position } => {
                format!("a wild value of the regressor {name} at {}", at(*position))
            }
        }
    }
}

/// With positions. [`Survey::describe`](super::Survey::describe) gives dates.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&|_| None))
    }
}
