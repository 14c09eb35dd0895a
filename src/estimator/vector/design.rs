//! The design matrix of a VAR(p) in `k` series, as the multivariate regression `Y = X B + E`.

use ndarray::{Array2, Axis};

use crate::error::{Error, Result};
use crate::list::List;
use crate::model::{Labels, Regressors, Rows, Terms, Var};
use crate::numeric::reduce;

/// The rows that count with their lags and regressors, each centred and scaled.
#[derive(Debug)]
pub(crate) struct VarDesign {
    pub order: usize,
    pub terms: Terms,
    pub centres: Vec<f64>,
    pub units: Vec<f64>,
    /// `Y`, with a row for each term.
    pub targets: Array2<f64>,
    /// `X`, with a row for each term: all the series at lag 1, then at lag 2, and so on; then the regressors.
    pub lags: Array2<f64>,
    /// The centre and the unit of each column of `X`.
    column_centres: Vec<f64>,
    column_units: Vec<f64>,
    pub labels: Labels,
}

/// Where a coefficient is in `B`.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub equation: usize,
    /// The column of `X`.
    pub regressor: usize,
}

impl VarDesign {
    /// A row counts if it and its `p` lags are complete, as for one series.
    pub(crate) fn new(var: &Var, rows: &Rows, needed: usize, what: &dyn Fn() -> String) -> Result<Self> {
        rows.check()?;
        let (values, p) = (rows.values(), var.order);
        let (n, k) = values.dim();
        let labels = rows.labels();
        var.check_with(k, &labels)?;
        let width = p * k + labels.regressors.len();
        let mut complete_run = 0;
        let complete = |&t: &usize| {
            complete_run = if rows.flat(t..t + 1).iter().any(|y| y.is_nan()) { 0 } else { complete_run + 1 };
            complete_run > p
        };
        let all: Terms = (0..n).filter(complete).collect();
        let terms = rows.terms.as_ref().map_or(all.clone(), |chosen| all.intersection(chosen));
        if terms.len() < needed {
            return Err(Error::TooShort {
                what: format!("{}, in each series,", what()),
                needed: n.max(p) + needed - terms.len(),
                got: n,
            });
        }
        crate::limits::check(
            "the number of lagged values",
            terms.len().saturating_mul(width),
            4 * crate::limits::VALUES,
        )?;
        let (mut centres, mut units) = (Vec::new(), Vec::new());
        for (i, column) in values.columns().into_iter().enumerate() {
            let present: Vec<f64> = column.iter().copied().filter(|y| !y.is_nan()).collect();
            let (low, high) = reduce::extremes(&present);
            if !(high - low > 1e-305) && needed > 1 {
                return Err(Error::Constant { what: labels.describe(i) });
            }
            let (centre, unit) =
                if high > low { reduce::robust_scale(&present, (low, high)) } else { (low, 1.0) };
            if !((high - low) / unit < 1e60) {
                return Err(Error::numerical(
                    "the likelihood",
                    format!(
                        "one value of {} lies absurdly far from the rest; mark it as a gap",
                        labels.describe(i)
                    ),
                ));
            }
            centres.push(if var.zero_mean { 0.0 } else { centre });
            units.push(unit);
        }
        let standard = (&values - &ndarray::aview1(&centres)) / ndarray::aview1(&units);
        let times: Vec<usize> = terms.iter().collect();
        let mut lags = Array2::zeros((times.len(), width));
        let (mut column_centres, mut column_units) = (centres.repeat(p), units.repeat(p));
        for (column, j) in rows.regressors.columns.iter().zip(p * k..) {
            // Each is about its mean and in units of its root mean square, which suits dummies too.
            let centre =
                if var.zero_mean { 0.0 } else { times.iter().map(|&t| column[t] / times.len() as f64).sum() };
            let (low, high) = reduce::extremes(&times.iter().map(|&t| column[t]).list());
            let centre = if low == high && !var.zero_mean { low } else { centre };
            let reach = (high - centre).max(centre - low);
            let squares = times.iter().map(|&t| ((column[t] - centre) / reach).powi(2));
            let unit =
                if reach > 0.0 { reach * (squares.sum::<f64>() / times.len() as f64).sqrt() } else { 1.0 };
            lags.column_mut(j).iter_mut().zip(&times).for_each(|(x, &t)| *x = (column[t] - centre) / unit);
            column_centres.push(centre);
            column_units.push(unit);
        }
        for (mut row, t) in lags.rows_mut().into_iter().zip(&times) {
            row.exact_chunks_mut(k)
                .into_iter()
                .zip(1..=p)
                .for_each(|(mut part, lag)| part.assign(&standard.row(t - lag)));
        }
        let targets = standard.select(Axis(0), &times);
        Ok(Self { order: p, terms, centres, units, targets, lags, column_centres, column_units, labels })
    }

    /// All of the `rows` that it was made from, in its units.
    pub(super) fn standardise(&self, rows: &Rows) -> Rows {
        let columns =
            self.labels.regressors.iter().zip(&rows.regressors.columns).zip(self.order * self.dimension()..);
        let regressors = columns.fold(Regressors::new(), |all, ((name, column), j)| {
            all.column(name, column.iter().map(|x| (x - self.column_centres[j]) / self.column_units[j]))
        });
        let values = (&rows.values() - &ndarray::aview1(&self.centres)) / ndarray::aview1(&self.units);
        Rows::from(values).regressors(regressors)
    }

    /// Column `j` of `X` in words.
    pub(super) fn describe_column(&self, j: usize) -> String {
        let k = self.dimension();
        match j.checked_sub(self.order * k) {
            Some(regressor) => format!("regressor {}", self.labels.regressors[regressor]),
            None => format!("{} at lag {}", self.labels.describe(j % k), j / k + 1),
        }
    }

    /// Requires that every coefficient has a value in the caller's units.
    pub(super) fn check_units(&self) -> Result<()> {
        let count = self.lags.ncols() * self.dimension();
        let Some(c) = (0..count).find(|&c| !(1e-303..=1e303).contains(&self.coefficient_unit(c))) else {
            return Ok(());
        };
        let Position { equation, regressor } = self.position(c);
        let (effect, cause) = (self.labels.describe(equation), self.describe_column(regressor));
        Err(Error::numerical(
            "the coefficients",
            format!(
                "the units of {effect} and of {cause} differ by a factor above 1e303; rescale one of them"
            ),
        ))
    }

    pub(crate) fn dimension(&self) -> usize {
        self.units.len()
    }

    /// Coefficients are numbered by lag, then by equation, then by series; then by regressor, then by equation.
    pub(super) fn position(&self, c: usize) -> Position {
        let k = self.dimension();
        if c < self.order * k * k {
            Position { equation: c / k % k, regressor: c / (k * k) * k + c % k }
        } else {
            Position { equation: c % k, regressor: c / k }
        }
    }

    /// The factor that takes coefficient `c` to the caller's units.
    pub(super) fn coefficient_unit(&self, c: usize) -> f64 {
        let Position { equation, regressor } = self.position(c);
        self.units[equation] / self.column_units[regressor]
    }

    /// The centre of each column of `X`, over its unit.
    pub(super) fn offsets(&self) -> Vec<f64> {
        self.column_centres.iter().zip(&self.column_units).map(|(centre, unit)| centre / unit).list()
    }
}
