//! The design matrix of a VAR(p) in `k` series, as the multivariate regression `Y = X B + E`.

use ndarray::{Array2, Axis};

use crate::error::{Error, Result};
use crate::model::{Rows, Terms, Var};
use crate::numeric::reduce;

/// The rows that count and their lags, with each series centred and scaled.
#[derive(Debug)]
pub(crate) struct VarDesign {
    pub order: usize,
    pub terms: Terms,
    pub centres: Vec<f64>,
    pub units: Vec<f64>,
    /// `Y`, with a row for each term.
    pub targets: Array2<f64>,
    /// `X`, with a row for each term: all the series at lag 1, then at lag 2, and so on.
    pub lags: Array2<f64>,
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
    pub(crate) fn new(var: &Var, rows: &Rows, needed: usize, what: impl Fn() -> String) -> Result<Self> {
        rows.check()?;
        let (values, p) = (rows.values(), var.order);
        let (n, k) = values.dim();
        var.check(k)?;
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
            terms.len().saturating_mul(p * k),
            4 * crate::limits::VALUES,
        )?;
        let (mut centres, mut units) = (Vec::new(), Vec::new());
        for (i, column) in values.columns().into_iter().enumerate() {
            let present: Vec<f64> = column.iter().copied().filter(|y| !y.is_nan()).collect();
            let (low, high) = reduce::extremes(&present);
            if !(high - low > 1e-305) && needed > 1 {
                return Err(Error::Constant { what: format!("column {i}") });
            }
            let (centre, unit) =
                if high > low { reduce::robust_scale(&present, (low, high)) } else { (low, 1.0) };
            if !((high - low) / unit < 1e60) {
                return Err(Error::numerical(
                    "the likelihood",
                    format!("one value of column {i} lies absurdly far from the rest; mark it as a gap"),
                ));
            }
            centres.push(if var.zero_mean { 0.0 } else { centre });
            units.push(unit);
        }
        let standard = (&values - &ndarray::aview1(&centres)) / ndarray::aview1(&units);
        let times: Vec<usize> = terms.iter().collect();
        let mut lags = Array2::zeros((times.len(), p * k));
        for (mut row, t) in lags.rows_mut().into_iter().zip(&times) {
            row.exact_chunks_mut(k)
                .into_iter()
                .zip(1..)
                .for_each(|(mut part, lag)| part.assign(&standard.row(t - lag)));
        }
        Ok(Self { order: p, terms, centres, units, targets: standard.select(Axis(0), &times), lags })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.units.len()
    }

    /// Coefficients are numbered by lag, then by equation, then by series.
    pub(super) fn position(&self, c: usize) -> Position {
        let k = self.dimension();
        Position { equation: c / k % k, regressor: c / (k * k) * k + c % k }
    }

    /// The factor that takes coefficient `c` to the caller's units.
    pub(super) fn coefficient_unit(&self, c: usize) -> f64 {
        self.units[self.position(c).equation] / self.units[c % self.dimension()]
    }

    /// The centre of each column of `X`, over that series' unit.
    pub(super) fn offsets(&self) -> Vec<f64> {
        self.centres
            .iter()
            .zip(&self.units)
            .map(|(centre, unit)| centre / unit)
            .collect::<Vec<_>>()
            .repeat(self.order)
    }
}
