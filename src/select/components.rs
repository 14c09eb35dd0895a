//! What a forecast is made of.

use std::fmt;

use ndarray::{Array2, ArrayView1, ArrayView2};

use crate::print::{Table, down_to, last_digit};

/// The parts of a forecast's medians, from [`Selection::components`](super::Selection::components). They are on the series' own
/// scale, and at each step they add up to the median.
///
/// | Name | Part |
/// |---|---|
/// | `level` | all that the others leave: the trend, the latest errors, and the recent change in a season |
/// | `season 7`, … | the usual shape of each season |
/// | a regressor's | its effect, against its being 0, or as near 0 as it has ever been |
/// | a holiday's or an event's | its effect, with the days around it, beyond that of `holidays` or `events` as a whole |
/// | `Easter`, `date 12-24`, `day of the month`, `trading days`, `bridge days` | what else the calendar gave |
/// | `closed` | what a closed time takes away |
///
/// A name that another part has is followed by `(regressor)` or `(event)`. Where effects multiply, each is that on the sum of the parts before it.
#[derive(Clone, Debug, PartialEq)]
pub struct Components {
    pub(super) names: Vec<String>,
    pub(super) values: Array2<f64>,
    pub(super) dates: Option<Vec<String>>,
    /// It starts at the first step.
    #[cfg(feature = "plot")]
    pub(crate) calendar: Option<crate::calendar::Calendar>,
}

impl Components {
    /// Those of the columns, `level` first.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// A row for each step, and a column for each part.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// The part of this name at each step, if there is one.
    pub fn get(&self, name: &str) -> Option<ArrayView1<'_, f64>> {
        self.names.iter().position(|known| known == name).map(|place| self.values.column(place))
    }

    /// That of each step, if the series has a calendar.
    pub fn dates(&self) -> Option<&[String]> {
        self.dates.as_deref()
    }
}

/// A row for each step. A precision, as in `{:.1}`, sets the decimals.
impl fmt::Display for Components {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let largest = self.values.iter().fold(1e-300, |largest: f64, x| largest.max(x.abs()));
        let last = f.precision().map_or(last_digit(0.01 * largest), |decimals| -(decimals as i32));
        let table = Table::steps(self.values.nrows(), self.dates());
        let parts = self.names.iter().zip(self.values.columns());
        write!(
            f,
            "{}",
            parts.fold(table, |table, (name, part)| table
                .numbers(name, part.iter().map(|&x| down_to(x, last))))
        )
    }
}
