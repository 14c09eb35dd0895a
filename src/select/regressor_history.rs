//! What stands in for a missing value of a regressor, and how far off that may be.
//!
//! A regressor `x` that was last known `g` steps ago is imputed by its regression on that value:
//!
//! ```text
//! x̂[t] = mean + ρ[g] · (x[t − g] − mean)
//! ```
//!
//! The mean, the slope `ρ[g]` and the errors `x − x̂` are those of the latest rows in which no regressor was missing.

use std::collections::VecDeque;

use crate::error::Result;
use crate::innovation::finite;
use crate::list::List;
use crate::model::{Regressors, Series};
use crate::numeric::reduce;

/// The most complete rows that are kept, and the fewest from which a value is imputed.
pub(super) const MAX_ROWS: usize = 256;
const MIN_ROWS: usize = 12;

/// A new value, with the regressors in use at its time.
#[derive(Clone, Debug)]
pub(super) struct Reading {
    /// NaN for a gap, and where a missing regressor could not be imputed.
    pub value: f64,
    /// With missing ones imputed.
    pub regressors: Vec<f64>,
    /// The steps since each was last known, which are 0 unless it is missing.
    pub ages: Vec<usize>,
}

impl Reading {
    pub(super) fn lacks_regressor(&self) -> bool {
        self.ages.iter().any(|&age| age > 0)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Column {
    /// In the complete rows, oldest first.
    pub values: VecDeque<f64>,
    /// Its last known value, and the steps since then.
    pub latest: f64,
    pub age: usize,
}

/// The regression of a column on its own value `lag` steps before.
struct LagRegression {
    mean: f64,
    lag: usize,
    slope: f64,
}

impl Column {
    /// The rows say too little of a lag above a quarter of their number, so the mean alone then stands in.
    fn regression(&self, age: usize) -> LagRegression {
        let values = Vec::from_iter(self.values.iter().copied());
        let mean = reduce::mean(&values);
        if age > values.len() / 4 {
            return LagRegression { mean, lag: 0, slope: 0.0 };
        }
        let (lowest, highest) = reduce::extremes(&values);
        let centred = values.iter().map(|x| (x - mean) / (highest - lowest)).list();
        let (earlier, later) = (&centred[..centred.len() - age], &centred[age..]);
        let slope = finite(reduce::dot(earlier, later) / reduce::dot(earlier, earlier));
        LagRegression { mean, lag: age, slope: slope.map_or(0.0, |slope| slope.clamp(-1.0, 1.0)) }
    }
}

impl LagRegression {
    fn predict(&self, earlier: f64) -> f64 {
        self.mean + self.slope * (earlier - self.mean)
    }
}

/// The recent past of the regressors in use.
#[derive(Clone, Debug, Default)]
pub(super) struct RegressorHistory {
    pub names: Vec<String>,
    /// One for each name, all of one length.
    pub columns: Vec<Column>,
}

impl RegressorHistory {
    /// At the end of `used`, whose columns have one length.
    pub(super) fn of(used: &Regressors) -> Self {
        let mut history =
            Self { names: used.names.clone(), columns: vec![Column::default(); used.names.len()] };
        (0..used.columns.first().map_or(0, Vec::len))
            .for_each(|t| history.push(&Vec::from_iter(used.row(t))));
        history
    }

    /// The number of complete rows that it holds.
    pub(super) fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    fn push(&mut self, row: &[f64]) {
        let is_complete = !row.iter().any(|x| x.is_nan());
        for (column, &x) in self.columns.iter_mut().zip(row) {
            (column.latest, column.age) =
                if x.is_nan() { (column.latest, column.age.saturating_add(1)) } else { (x, 0) };
            column.values.extend(is_complete.then_some(x));
            column.values.drain(..column.values.len().saturating_sub(MAX_ROWS));
        }
    }

    /// Takes in row `t` of `given`, and gives it with `value`. Only models that take no regressors accept a block without
    /// one of the columns, so any number can stand for that.
    pub(super) fn read(&mut self, value: f64, given: &Regressors, t: usize) -> Reading {
        let place = |name: &String| given.names.iter().position(|given| given == name);
        self.push(&self.names.iter().map(|name| place(name).map_or(0.0, |j| given.columns[j][t])).list());
        let can_impute = self.rows() >= MIN_ROWS;
        let imputed = |column: &Column| match column.age {
            age @ 1.. if can_impute => column.regression(age).predict(column.latest),
            _ => column.latest,
        };
        let is_known = self.columns.iter().all(|column| column.age == 0);
        Reading {
            value: if is_known || can_impute { value } else { f64::NAN },
            regressors: self.columns.iter().map(imputed).list(),
            ages: self.columns.iter().map(|column| column.age).list(),
        }
    }

    /// The rows of `readings`, under the regressors' names.
    pub(super) fn regressors(&self, readings: &[Reading]) -> Regressors {
        self.names.iter().enumerate().fold(Regressors::new(), |all, (j, name)| {
            all.column(name, readings.iter().map(|reading| reading.regressors[j]))
        })
    }

    /// The standard deviation of the error that imputing leaves in the total of consecutive `readings`, gaps aside:
    ///
    /// ```text
    /// Σ_h Σ_j slopes[j] · (x[t + h, j] − x̂[t + h, j])
    /// ```
    ///
    /// The same pattern of missing values is laid over the rows at each `t`, which keeps the errors' correlations over time
    /// and between regressors.
    pub(super) fn imputation_deviation(&self, readings: &[Reading], slopes: &[f64]) -> f64 {
        if self.rows() < MIN_ROWS {
            return 0.0;
        }
        let first = self.rows() / 4;
        let mut errors = vec![0.0; self.rows() - first];
        let count = errors.len();
        for (h, reading) in readings.iter().enumerate().filter(|(_, reading)| !reading.value.is_nan()) {
            let cells = self.columns.iter().zip(slopes).zip(&reading.ages);
            for ((column, slope), &age) in cells.filter(|&(_, &age)| age > 0) {
                let regression = column.regression(age);
                for (origin, error) in errors.iter_mut().enumerate() {
                    let t = first + (origin + h) % count;
                    *error +=
                        slope * (column.values[t] - regression.predict(column.values[t - regression.lag]));
                }
            }
        }
        // The mean and the slope each hide a degree of freedom, and add as much to the error of a new value.
        let count = count as f64;
        errors.into_iter().fold(0.0, f64::hypot) * ((count + 2.0) / (count - 2.0) / count).sqrt()
    }
}

/// `series` with each missing value of a regressor replaced by the last known one, or by the first.
pub(super) fn filled(series: &Series) -> Result<Series> {
    series.regressors.check_lengths(series.values().len())?;
    let mut regressors = Regressors::clone(&series.regressors);
    for column in &mut regressors.columns {
        let mut known = column.iter().copied().find(|x| !x.is_nan()).unwrap_or(0.0);
        column.iter_mut().for_each(|x| if x.is_nan() { *x = known } else { known = *x });
    }
    Ok(series.clone().regressors(regressors))
}

/// The same, with a gap at each such time.
pub(super) fn with_gaps_for_missing(series: &Series) -> Result<Series> {
    let (whole, is_missing) = (filled(series)?, |t: usize| series.regressors.row(t).any(f64::is_nan));
    Ok(whole.with_values(
        (0..).zip(series.values()).map(|(t, &y)| if is_missing(t) { f64::NAN } else { y }).collect(),
    ))
}
