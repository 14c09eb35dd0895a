//! How a forecast prints.

use std::fmt;

use super::{Forecast, Marginal, Predictive, VarForecast};
use crate::print::{Table, decimals_for, fixed};

/// The ends of the 80% and the 95% interval.
const ENDS: [f64; 4] = [0.1, 0.9, 0.025, 0.975];

/// What is shown of one step.
struct Row {
    mean: Option<f64>,
    median: f64,
    ends: [f64; 4],
}

impl Row {
    fn of(step: &Predictive) -> Self {
        Self { mean: step.mean(), median: step.median(), ends: ENDS.map(|p| step.invert(p)) }
    }
}

/// The decimals for the quantiles of `rows`, and for their means. They suit the narrowest row that has any width.
fn decimals(rows: &[Row], precision: Option<usize>) -> [Option<usize>; 2] {
    let deviation =
        |row: &Row| Some(0.25 * (row.ends[3] - row.ends[2])).filter(|own| *own > 1e-12 * row.median.abs());
    let own = rows.iter().filter_map(deviation).reduce(f64::min).and_then(decimals_for);
    let is_whole = rows.iter().all(|row| row.ends.iter().chain([&row.median]).all(|x| x.fract() == 0.0));
    [own.map(|own| if is_whole { 0 } else { own }), own].map(|own| precision.or(own))
}

fn table(steps: &[Predictive], precision: Option<usize>) -> Table {
    let rows = Vec::from_iter(steps.iter().map(Row::of));
    let [quantile, mean] = decimals(&rows, precision).map(|own| move |x: f64| fixed(x, own));
    let band =
        |i: usize| Vec::from_iter(rows.iter().map(|row| Some([i, i + 1].map(|i| quantile(row.ends[i])))));
    Table::default()
        .numbers("step", (1..=rows.len()).map(|step| step.to_string()))
        .numbers("mean", rows.iter().map(|row| row.mean.map_or("-".into(), mean)))
        .numbers("median", rows.iter().map(|row| quantile(row.median)))
        .ranges("80% interval", band(0))
        .ranges("95% interval", band(2))
}

/// A row for each step, and then the warnings. A precision, as in `{:.1}`, sets the decimals.
impl fmt::Display for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", table(self.steps(), f.precision()))?;
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}

/// One row of a [`Forecast`]'s table, as a line.
impl fmt::Display for Predictive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = [Row::of(self)];
        let ([own, _], [row]) = (decimals(&rows, f.precision()), &rows);
        let (median, [a, b, c, d]) = (fixed(row.median, own), row.ends.map(|end| fixed(end, own)));
        write!(f, "median {median}, 80% from {a} to {b}, 95% from {c} to {d}")
    }
}

/// As a [`Forecast`] prints.
impl fmt::Display for Marginal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", table(self.steps(), f.precision()))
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
