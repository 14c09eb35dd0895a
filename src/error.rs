//! What can go wrong.

use crate::list::List;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call gave no answer. The message names the value, the rule and, where there is one,
/// the cure. Positions and columns count from 0. A family, model or criterion of your own can
/// build any variant that is not marked non-exhaustive; the fields of those are final.
///
/// ```
/// use skewcast::prelude::*;
///
/// let error = MaximumLikelihood::new()
///     .fit::<SkewT>(&Ar::new(4), &[1.0, 3.0, 2.0, 5.0, 4.0])
///     .unwrap_err();
/// assert!(matches!(error, Error::TooShort { needed: 14, got: 5, .. }));
/// assert_eq!(error.to_string(), "AR(4) with skew_t noise needs at least 14 values, got 5");
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are too few values for what was asked.
    #[error("{what} needs at least {}, got {got}", crate::print::counted(*needed, "value"))]
    TooShort {
        /// The model, test or statistic.
        what: String,
        /// The fewest values that would do.
        needed: usize,
        /// The number of values that could be used.
        got: usize,
    },
    /// Something that must vary does not.
    #[error("{what} is constant, so there is no noise to fit")]
    Constant {
        /// The series, its differences, or a column.
        what: String,
    },
    /// A value in the data breaks a rule.
    #[error("{what} has {value} at position {position}: {rule}")]
    InvalidValue {
        /// The series, or a column.
        what: String,
        /// Where the value is.
        position: usize,
        /// The value.
        value: f64,
        /// The rule that it breaks.
        rule: String,
    },
    /// A date of a table's row cannot be read, is out of step with the others, or looks mistyped.
    #[error("the date \"{date:.60}\" {reason}")]
    #[non_exhaustive]
    InvalidDate {
        /// As it was given.
        date: String,
        /// Among the rows of its series, from 0.
        row: usize,
        /// What is wrong with it.
        reason: String,
    },
    /// Two rows of one series have the same date.
    #[error("the date \"{date:.60}\" is there twice")]
    #[non_exhaustive]
    RepeatedDate {
        /// As it was given.
        date: String,
        /// Among the rows of their series, from 0.
        rows: [usize; 2],
    },
    /// A parameter or a setting is impossible.
    #[error("{name} is {value}, but must be {rule}")]
    InvalidParameter {
        /// Its name.
        name: String,
        /// Its value.
        value: f64,
        /// What it must be.
        rule: String,
    },
    /// A probability or a confidence level is not strictly between 0 and 1.
    #[error("a probability must lie strictly between 0 and 1, got {value}")]
    InvalidProbability {
        /// The value given.
        value: f64,
    },
    /// A name is not one of those on offer.
    #[error("there is no {what} named \"{name}\"; choose from: {}", known.join(", "))]
    #[non_exhaustive]
    UnknownName {
        /// The kind of thing named.
        what: &'static str,
        /// The name given.
        name: String,
        /// The names on offer.
        known: Vec<String>,
    },
    /// Two sizes that must agree do not.
    #[error("{what}: expected {expected}, got {got}")]
    Mismatch {
        /// What was counted.
        what: String,
        /// The size required.
        expected: usize,
        /// The size given.
        got: usize,
    },
    /// A size is beyond one of the [`limits`](crate::limits).
    #[error("{what} is {value}, above the limit of {limit}")]
    Limit {
        /// What was counted.
        what: &'static str,
        /// The size asked for.
        value: usize,
        /// The largest size allowed.
        limit: usize,
    },
    /// A column or a lag is a linear function of the others.
    #[error("{what} is a linear function of the terms before it; leave it out")]
    Collinear {
        /// The column or the coefficient.
        what: String,
    },
    /// The family cannot describe the data.
    #[error("{family} noise cannot describe this series: {reason}")]
    Unsuitable {
        /// The family's name.
        family: String,
        /// The cause, and what to try.
        reason: String,
    },
    /// The process has no stationary distribution.
    #[error("{what} needs a stationary process, with every AR root outside the unit circle")]
    NotStationary {
        /// What was asked for.
        what: &'static str,
    },
    /// The pieces do not go together.
    #[error("{what} is not supported: {reason}")]
    Unsupported {
        /// What was asked for.
        what: String,
        /// Why not, and what to use.
        reason: String,
    },
    /// A criterion refuses this set of candidates.
    #[error("{criterion} cannot rank these fits: {reason}")]
    NotComparable {
        /// The criterion's name.
        criterion: String,
        /// The cause.
        reason: String,
    },
    /// A batch stopped before it came to this item.
    #[error("not attempted, because {reason}")]
    #[non_exhaustive]
    Skipped {
        /// Why.
        reason: Interruption,
    },
    /// A [`Watch`](crate::Watch) stopped the work.
    #[error("stopped, because {reason}")]
    #[non_exhaustive]
    Interrupted {
        /// Why.
        reason: Interruption,
    },
    /// The caller's own code panicked on this item of a batch.
    #[error("the work on this item panicked: {message}")]
    #[non_exhaustive]
    Panicked {
        /// What the panic said.
        message: String,
    },
    /// The arithmetic overflowed, or a matrix was singular.
    #[error("cannot compute {what}: {reason}")]
    Numerical {
        /// What was being computed.
        what: &'static str,
        /// The cause.
        reason: String,
    },
}

/// Why a batch [skipped](Error::Skipped) an item, or work was [interrupted](Error::Interrupted).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Interruption {
    /// The caller set the flag.
    #[error("the work was cancelled")]
    Cancelled,
    /// The time ran out.
    #[error("the deadline had passed")]
    Deadline,
    /// The system gave no threads.
    #[error("the batch's threads could not be started")]
    NoThreads,
}

impl Error {
    /// The variant's name in snake case, for logs and wire formats; for an interruption, `deadline` or `cancelled`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::TooShort { .. } => "too_short",
            Self::Constant { .. } => "constant",
            Self::InvalidValue { .. } => "invalid_value",
            Self::InvalidDate { .. } => "invalid_date",
            Self::RepeatedDate { .. } => "repeated_date",
            Self::InvalidParameter { .. } => "invalid_parameter",
            Self::InvalidProbability { .. } => "invalid_probability",
            Self::UnknownName { .. } => "unknown_name",
            Self::Mismatch { .. } => "mismatch",
            Self::Limit { .. } => "limit",
            Self::Collinear { .. } => "collinear",
            Self::Unsuitable { .. } => "unsuitable",
            Self::NotStationary { .. } => "not_stationary",
            Self::Unsupported { .. } => "unsupported",
            Self::NotComparable { .. } => "not_comparable",
            Self::Skipped { .. } => "skipped",
            Self::Interrupted { reason: Interruption::Deadline } => "deadline",
            Self::Interrupted { .. } => "cancelled",
            Self::Panicked { .. } => "panicked",
            Self::Numerical { .. } => "numerical",
        }
    }

    pub(crate) fn parameter(name: impl Into<String>, value: f64, rule: impl Into<String>) -> Self {
        Self::InvalidParameter { name: name.into(), value, rule: rule.into() }
    }

    pub(crate) fn value(
        what: impl Into<String>,
        position: usize,
        value: f64,
        rule: impl Into<String>,
    ) -> Self {
        Self::InvalidValue { what: what.into(), position, value, rule: rule.into() }
    }

    pub(crate) fn unsupported(what: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Unsupported { what: what.into(), reason: reason.into() }
    }

    pub(crate) fn unsuitable(family: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Unsuitable { family: family.into(), reason: reason.into() }
    }

    pub(crate) fn numerical(what: &'static str, reason: impl Into<String>) -> Self {
        Self::Numerical { what, reason: reason.into() }
    }

    pub(crate) fn unknown(
        what: &'static str,
        name: &str,
        known: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        let known = known.into_iter().map(|name| name.to_string()).list();
        Self::UnknownName { what, name: name.into(), known }
    }
}

/// Checks of single arguments. NaN fails every one.
pub(crate) mod require {
    use super::{Error, Result};

    pub(crate) fn that(holds: bool, name: &str, value: f64, rule: &str) -> Result<f64> {
        if holds { Ok(value) } else { Err(Error::parameter(name, value, rule)) }
    }

    pub(crate) fn finite(name: &str, value: f64) -> Result<f64> {
        that(value.is_finite(), name, value, "finite")
    }

    pub(crate) fn positive(name: &str, value: f64) -> Result<f64> {
        that(value > 0.0 && value.is_finite(), name, value, "positive and finite")
    }

    pub(crate) fn at_least(name: &str, value: usize, least: usize) -> Result<usize> {
        if value < least {
            return Err(Error::parameter(name, value as f64, format!("at least {least}")));
        }
        Ok(value)
    }

    /// An index into `len` things.
    pub(crate) fn index(name: &str, value: usize, len: usize) -> Result<usize> {
        if value >= len {
            return Err(Error::parameter(name, value as f64, format!("below {len}")));
        }
        Ok(value)
    }

    pub(crate) fn probability(value: f64) -> Result<f64> {
        if value > 0.0 && value < 1.0 { Ok(value) } else { Err(Error::InvalidProbability { value }) }
    }

    pub(crate) fn size(what: &str, expected: usize, got: usize) -> Result<()> {
        if expected != got {
            return Err(Error::Mismatch { what: what.into(), expected, got });
        }
        Ok(())
    }

    pub(crate) fn values(what: &str, needed: usize, got: usize) -> Result<()> {
        if got < needed {
            return Err(Error::TooShort { what: what.into(), needed, got });
        }
        Ok(())
    }

    /// No two parameters have one name.
    pub(crate) fn distinct(names: &[String]) -> Result<()> {
        let Some(twice) = (1..names.len()).find(|&i| names[..i].contains(&names[i])) else { return Ok(()) };
        let what = format!("a second parameter named {}", names[twice]);
        Err(Error::unsupported(what, "give each regressor a name of its own"))
    }

    /// Exactly `N` parameter values.
    pub(crate) fn array<const N: usize>(values: &[f64]) -> Result<[f64; N]> {
        size("number of parameter values", N, values.len())?;
        Ok(std::array::from_fn(|i| values[i]))
    }
}
