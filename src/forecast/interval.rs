//! A range of values.

use std::fmt;

/// A range of values. One end of a one-sided interval is the end of the series' own range, which
/// may be infinite.
///
/// With the feature `serde` it is `{"lower": 1.5, "upper": 4.0}`, with `null` for an open end, since JSON has no infinity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// Its lower end.
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
}

/// A precision applies to both ends.
impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lower.fmt(f)?;
        f.write_str(" to ")?;
        self.upper.fmt(f)
    }
}

impl Interval {
    /// The least one that holds all of `values`.
    pub(crate) fn spanning(values: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self { lower: f64::INFINITY, upper: f64::NEG_INFINITY };
        values.into_iter().fold(empty, |span, y| Self { lower: span.lower.min(y), upper: span.upper.max(y) })
    }

    /// Whether `value` lies inside, ends included.
    pub fn contains(&self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }
}

#[cfg(feature = "serde")]
mod saved {
    use serde::ser::Error as _;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Interval;

    #[derive(Serialize, Deserialize)]
    #[serde(rename = "Interval", deny_unknown_fields)]
    struct Ends {
        // These keep a missing field from passing for an open end.
        #[serde(deserialize_with = "Option::deserialize")]
        lower: Option<f64>,
        #[serde(deserialize_with = "Option::deserialize")]
        upper: Option<f64>,
    }

    impl Serialize for Interval {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let Self { lower, upper } = *self;
            // JSON would write these as `null` too, and they would come back as open ends.
            if !(lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                return Err(S::Error::custom(format!("the interval from {self} holds no number")));
            }
            let [lower, upper] = [lower, upper].map(crate::innovation::finite);
            Ends { lower, upper }.serialize(serializer)
        }
    }

    impl<'de> Deserialize<'de> for Interval {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            let Ends { lower, upper } = Ends::deserialize(deserializer)?;
            Ok(Self { lower: lower.unwrap_or(f64::NEG_INFINITY), upper: upper.unwrap_or(f64::INFINITY) })
        }
    }
}
