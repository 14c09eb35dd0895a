//! Further columns through which a regressor can act through a bend, or late.
//!
//! A curve is a sum of straight pieces between some of the regressor's quantiles, so it is level beyond the values seen. A late
//! effect is a sum of running means of its earlier values:
//!
//! ```text
//! piece[t] = clamp(x[t], from, to)        mean[t] = kept · mean[t−1] + (1 − kept) · x[t−1]
//! ```

use crate::model::{Regressors, SHAPE, Series};
use crate::numeric::reduce;

/// The ends of the pieces, as probabilities; and what each running mean keeps.
const KNOTS: [f64; 6] = [0.0, 0.15, 0.45, 0.75, 0.93, 1.0];
const KEPT: [f64; 3] = [0.0, 0.6, 0.92];
/// The fewest distinct values that make a curve.
const MIN_DISTINCT: usize = 20;
/// The most columns, and the fewest values for each.
const MAX_COLUMNS: usize = 32;
const VALUES_PER_COLUMN: usize = 15;

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Piece {
        from: f64,
        to: f64,
    },
    /// `mean` is its next value.
    Delayed {
        kept: f64,
        mean: f64,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Response {
    pub name: String,
    /// The place of its regressor among those in use.
    pub source: usize,
    pub form: Form,
}

impl Form {
    /// Its value where the regressor is `x`. It then moves past that.
    fn next(&mut self, x: f64) -> f64 {
        match self {
            Self::Piece { from, to } => x.max(*from).min(*to),
            Self::Delayed { kept, mean } => std::mem::replace(mean, *kept * *mean + (1.0 - *kept) * x),
        }
    }
}

/// Those of one series at some time.
#[derive(Clone, Debug, Default)]
pub(super) struct Responses(pub Vec<Response>);

impl Responses {
    /// At the start of `series`. There are none if it is too short to learn them all.
    pub(super) fn of(series: &Series) -> Self {
        let (Regressors { names, columns, .. }, mut all) = (&*series.regressors, Vec::new());
        for (source, (name, column)) in
            names.iter().zip(columns).enumerate().filter(|(_, (name, _))| *name != SHAPE)
        {
            let sorted = reduce::sorted(reduce::thinned(column, 5000));
            let mut knots = Vec::from_iter(KNOTS.map(|probability| reduce::quantile(&sorted, probability)));
            knots.dedup();
            let bends = sorted.chunk_by(|a, b| a == b).count() >= MIN_DISTINCT;
            let pieces =
                knots.windows(2).filter(|_| bends).map(|ends| Form::Piece { from: ends[0], to: ends[1] });
            let delays = KEPT.map(|kept| Form::Delayed { kept, mean: reduce::mean(&sorted) });
            all.extend(pieces.zip(1..).map(|(form, i)| Response {
                name: format!("{name}_piece{i}"),
                source,
                form,
            }));
            all.extend((1..).zip(delays).map(|(i, form)| Response {
                name: format!("{name}_delayed{i}"),
                source,
                form,
            }));
        }
        let fits = all.len() <= MAX_COLUMNS && VALUES_PER_COLUMN * all.len() <= series.observed().len();
        Self(if fits && all.iter().all(|response| !names.contains(&response.name)) {
            all
        } else {
            Vec::new()
        })
    }

    /// Whether the regressor at this place has pieces, which then stand in for it.
    pub(super) fn bends(&self, source: usize) -> bool {
        self.0.iter().any(|response| response.source == source && matches!(response.form, Form::Piece { .. }))
    }

    /// The coming rows of the regressors in use, and then these columns. It moves past those rows.
    pub(super) fn expand(&mut self, used: &Regressors) -> Regressors {
        let mut all = used.clone();
        for Response { name, source, form } in &mut self.0 {
            if let Some(column) = used.columns.get(*source) {
                all = all.column(name.clone(), column.iter().map(|&x| form.next(x)));
            }
        }
        all
    }
}
