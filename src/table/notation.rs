//! The short ways to write a date, in which a table's coming dates are then written too.

use crate::calendar::iso;

/// The years in which a whole number may stand for a date.
const YEARS: std::ops::Range<u32> = 1800..2200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Notation {
    /// ISO 8601 in full, or a count.
    Plain,
    /// Such as 2024-03.
    Month,
    /// Such as 202403 or 20240301, with so many digits.
    Number(usize),
}

impl Notation {
    /// That which all the `dates` have.
    pub(super) fn of(dates: &[String]) -> Self {
        let one = |date: &String| match date.trim() {
            month if month.len() == 7 && month.find('-') == Some(4) => Self::Month,
            number if from_number(number).is_some_and(|date| iso::read(&date).is_ok()) => {
                Self::Number(number.len())
            }
            _ => Self::Plain,
        };
        let first = dates.first().map_or(Self::Plain, one);
        if first == Self::Plain || dates.iter().all(|date| one(date) == first) { first } else { Self::Plain }
    }

    /// An ISO `date` in this notation.
    pub(super) fn write(self, date: String) -> String {
        match self {
            Self::Plain => date,
            Self::Month => date.chars().take(7).collect(),
            Self::Number(digits) => date.chars().filter(|&c| c != '-').take(digits).collect(),
        }
    }
}

/// A `number` such as 202403 or 20240301 with its dashes.
pub(super) fn from_number(number: &str) -> Option<String> {
    let (year, rest) = number.trim().split_at_checked(4)?;
    let (month, day) = rest.split_at_checked(2)?;
    let is_date = matches!(day.len(), 0 | 2) && rest.bytes().all(|digit| digit.is_ascii_digit());
    (is_date && YEARS.contains(&year.parse().ok()?))
        .then(|| format!("{year}-{month}-{}", if day.is_empty() { "01" } else { day }))
}
