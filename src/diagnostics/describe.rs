//! Descriptive statistics.

use std::fmt;

use super::{present, standardised};
use crate::error::Result;
use crate::innovation::Moments;
use crate::model::Series;
use crate::numeric::reduce;
use crate::print::figure;

/// A series in a few numbers.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The number of values that are not gaps.
    pub count: usize,
    /// The number of gaps.
    pub gaps: usize,
    /// The mean.
    pub mean: f64,
    /// The standard deviation, with divisor `n − 1`.
    pub standard_deviation: f64,
    /// The standardised third moment, with divisor `n`.
    pub skewness: f64,
    /// The standardised fourth moment less 3, with divisor `n`.
    pub excess_kurtosis: f64,
    /// The least value, the three quartiles as R's `quantile` has them, and the greatest.
    pub five_numbers: [f64; 5],
}

/// Describes a series.
///
/// ```
/// let nile = skewcast::diagnostics::describe(skewcast::datasets::NILE)?;
/// assert_eq!(nile.five_numbers, [456.0, 798.5, 893.5, 1032.5, 1370.0]);
/// # Ok::<(), skewcast::Error>(())
/// ```
///
/// # Errors
/// If it has an infinite value, or fewer than two different ones.
pub fn describe(series: impl Into<Series>) -> Result<Description> {
    let series = series.into();
    let sorted = reduce::sorted(series.values().iter().copied());
    let (values, mean, unit) = standardised(series, "a description", 2)?;
    let (count, moments) = (sorted.len(), Moments::of(&present(&values).collect::<Vec<_>>()));
    Ok(Description {
        count,
        gaps: values.len() - count,
        mean,
        standard_deviation: unit * (moments.variance * count as f64 / (count - 1) as f64).sqrt(),
        skewness: moments.skewness,
        excess_kurtosis: moments.excess_kurtosis,
        five_numbers: [0.0, 0.25, 0.5, 0.75, 1.0].map(|probability| reduce::quantile(&sorted, probability)),
    })
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{} values with mean {} and standard deviation {}",
            self.count,
            figure(self.mean),
            figure(self.standard_deviation)
        )?;
        writeln!(f, "skewness {:.3}, excess kurtosis {:.3}", self.skewness, self.excess_kurtosis)?;
        write!(f, "least, quartiles and greatest: {}", self.five_numbers.map(figure).join(", "))
    }
}
