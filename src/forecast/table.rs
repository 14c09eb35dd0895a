//! A forecast as a table: of plain numbers, and in print.

use std::fmt;

use super::{Forecast, Marginal, Predictive, VarForecast};
use crate::error::Result;
use crate::list::List;
use crate::print::{Table, down_to, last_digit, rounded};
use crate::warning::Warning;

/// The means and some quantiles of a [`Forecast`], as plain data, from [`Forecast::table`].
///
/// With the feature `serde` it serialises under its fields' names, and a warning as `{kind, message}`. JSON has `null` for
/// a mean that does not exist, and for an infinite quantile.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ForecastTable {
    /// Those of each row's quantiles.
    pub probabilities: Vec<f64>,
    /// A row for each step.
    pub steps: Vec<ForecastRow>,
    /// The forecast's [warnings](Forecast::warnings).
    #[cfg_attr(feature = "serde", serde(serialize_with = "serialize_warnings"))]
    pub warnings: Vec<Warning>,
}

/// One step of a [`ForecastTable`].
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct ForecastRow {
    /// The number of steps ahead, from 1.
    pub step: usize,
    /// Its [date](Forecast::dates). Without one, the field is not serialised.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub date: Option<String>,
    /// The mean, if it is finite.
    pub mean: Option<f64>,
    /// The quantile at each of the table's probabilities.
    pub quantiles: Vec<f64>,
}

#[cfg(feature = "serde")]
fn serialize_warnings<S: serde::Serializer>(
    warnings: &[Warning],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    #[derive(serde::Serialize)]
    struct Described {
        kind: &'static str,
        message: String,
    }
    serializer.collect_seq(
        warnings.iter().map(|warning| Described { kind: warning.kind(), message: warning.to_string() }),
    )
}

impl Forecast {
    /// The mean and these quantiles at each step, with the warnings, to store or to send.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let noise = MaximumLikelihood::new().fix("location", 10.0).fix("scale", 2.0);
    /// let table = noise.fit::<Normal>(&Ar::new(0), &[9.0])?.forecast(3)?.table(&[0.5, 0.975])?;
    /// assert!((table.steps[2].quantiles[1] - 13.92).abs() < 1e-3);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`quantiles`](Self::quantiles) does.
    pub fn table(&self, probabilities: &[f64]) -> Result<ForecastTable> {
        let quantiles = self.quantiles(probabilities)?;
        let rows = self.means().into_iter().zip(quantiles.outer_iter()).zip(1..);
        Ok(ForecastTable {
            probabilities: probabilities.to_vec(),
            steps: rows
                .map(|((mean, row), step)| ForecastRow {
                    step,
                    date: self.dates().map(|dates| dates[step - 1].clone()),
                    mean,
                    quantiles: row.to_vec(),
                })
                .list(),
            warnings: self.warnings(),
        })
    }
}

/// The median, between the ends of the 80% and the 95% interval.
const SHOWN: [f64; 5] = [0.025, 0.1, 0.5, 0.9, 0.975];

/// The quantiles of each step as text, and how to write a mean beside them.
fn cells(steps: &[Predictive], precision: Option<usize>) -> (Vec<[String; 5]>, impl Fn(f64) -> String) {
    let rows = steps.iter().map(|step| SHOWN.map(|probability| step.invert(probability))).list();
    // The digits must tell neighbouring quantiles apart, unless they differ only by rounding.
    let resolution = |row: &[f64; 5]| {
        let gaps = row.windows(2).map(|pair| pair[1] - pair[0]);
        let least = gaps
            .filter(|gap| gap.is_finite() && *gap > (1e-13 * row[2].abs()).max(1e-305))
            .reduce(f64::min)?;
        Some(least.max(1e-3 * (row[3] - row[1])).min(f64::MAX))
    };
    let needed = rows.iter().filter_map(resolution).reduce(f64::min).map(last_digit);
    let is_whole = rows.as_flattened().iter().all(|x| x.fract() == 0.0);
    let write = move |x: f64, last: Option<i32>| match precision.map(|decimals| -(decimals as i32)).or(last) {
        Some(last) => down_to(x, last),
        None if x.abs() < 1e-305 => "0".into(),
        None => rounded(x, 12),
    };
    let last = needed.map(|digit| if is_whole { digit.max(0) } else { digit });
    (rows.iter().map(|row| row.map(|x| write(x, last))).list(), move |mean| write(mean, needed))
}

fn table(steps: &[Predictive], dates: Option<&[String]>, precision: Option<usize>) -> Table {
    let (rows, mean) = cells(steps, precision);
    let band = |ends: [usize; 2]| rows.iter().map(move |row| Some(ends.map(|end| row[end].clone())));
    Table::steps(rows.len(), dates)
        .numbers("mean", steps.iter().map(|step| step.mean().map_or("-".into(), &mean)))
        .numbers("median", rows.iter().map(|row| row[2].clone()))
        .ranges("80% interval", band([1, 3]))
        .ranges("95% interval", band([0, 4]))
}

/// A row for each step, and then the warnings. A precision, as in `{:.1}`, sets the decimals.
impl fmt::Display for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", table(self.steps(), self.dates(), f.precision()))?;
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}

/// One row of a [`Forecast`]'s table, as a line.
impl fmt::Display for Predictive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [low_95, low_80, median, high_80, high_95] =
            &cells(std::slice::from_ref(self), f.precision()).0[0];
        write!(f, "median {median}, 80% from {low_80} to {high_80}, 95% from {low_95} to {high_95}")
    }
}

/// As a [`Forecast`] prints.
impl fmt::Display for Marginal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", table(self.steps(), None, f.precision()))
    }
}

/// A table for each series, and then the warnings.
impl fmt::Display for VarForecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for column in 0..self.dimension() {
            writeln!(f, "{}series {}", if column == 0 { "" } else { "\n\n" }, column + 1)?;
            match self.series(column) {
                Ok(marginal) => marginal.fmt(f)?,
                Err(error) => write!(f, "no forecast: {error}")?,
            }
        }
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
