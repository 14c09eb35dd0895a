//! The records of format 1 that format 2 replaced, and their migration.
//!
//! Those models never revised their guess at a gap. They saved where the recent gaps were, from which the uncertainty in
//! their state is worked out here.

use std::iter::repeat_n;

use super::Reals;
use super::scalar::{DoubtRecord, EquationRecord, RecordingRecord, ScalarRecord, SpreadRecord};
use super::summary::SummaryRecord;
use super::vector::VectorRecord;
use crate::error::{Error, Result, require};
use crate::fit::{Fit, VarFit};
use crate::innovation::{AnyMultivariate, AnyUnivariate};
use crate::limits;
use crate::list::List;

record! {
    /// `gaps` alternates the length of a run of gaps with the number of values after it. `bounds` are the
    /// lower bound and the ceiling. `censor` is empty, or a limit and the noise's scale.
    ScalarRecord1 {
        equation: EquationRecord,
        family: String,
        summary: SummaryRecord,
        values: Reals,
        residuals: Reals,
        gaps: Vec<usize>,
        bounds: Reals,
        censor: Reals,
        spread: SpreadRecord,
    }
}

impl ScalarRecord1 {
    pub(crate) fn regressors(&self) -> &[String] {
        &self.equation.regressors
    }

    pub(crate) fn restore(
        self,
        family: impl FnOnce(&str) -> Result<AnyUnivariate>,
    ) -> Result<Fit<AnyUnivariate>> {
        let Self { equation, family: name, summary, values, residuals, gaps, bounds, censor, spread } = self;
        if !gaps.len().is_multiple_of(2) {
            return Err(Error::unsupported("this list of gaps", "no series leaves it"));
        }
        let bounds = bounds.read("the bounds", 2, |_: f64| true)?;
        let limit = if censor.count() == 0 { None } else { Some(censor.finite("the censor", 2)?[0]) };
        let record = ScalarRecord {
            equation,
            recording: RecordingRecord {
                exact: false,
                censored: false,
                numbers: Reals::optional([None, limit]),
            },
            scale: Vec::new(),
            family: name,
            density: Reals::optional([]),
            summary,
            values,
            residuals,
            doubt: DoubtRecord {
                values: Vec::new(),
                residuals: Vec::new(),
                covariance: Reals::optional([]),
                overflowed: false,
            },
            waiting: 0,
            bounds: Reals::of([bounds[0], f64::INFINITY, bounds[1]]),
            spread,
            spent: 0,
        };
        let mut fit = record.restore(family)?;
        let latest_first =
            gaps.rchunks(2).flat_map(|run| repeat_n(false, run[1]).chain(repeat_n(true, run[0])));
        let timeline: Vec<bool> =
            latest_first.take(limits::HORIZON + 2 * fit.process().equation.presample()).list();
        fit.predictor.filter.rebuild_covariance(timeline.into_iter().rev());
        Ok(fit)
    }
}

record! {
    /// `missing` has a string for each recent row, with `?` for a gap and `.` for a value.
    VectorRecord1 {
        order: usize,
        series: usize,
        zero_mean: bool,
        family: String,
        summary: SummaryRecord,
        past: Reals,
        missing: Vec<String>,
        trailing: usize,
        lower_bound: Reals,
    }
}

impl VectorRecord1 {
    pub(super) fn restore(
        self,
        family: impl FnOnce(&str, usize) -> Result<AnyMultivariate>,
    ) -> Result<VarFit<AnyMultivariate>> {
        let Self { order, series, zero_mean, family: name, summary, past, missing, trailing, lower_bound } =
            self;
        limits::check("the gap at the end of the series", trailing, limits::HORIZON)?;
        limits::check("the number of rows with gaps", missing.len(), limits::HORIZON)?;
        let record = VectorRecord {
            order,
            series,
            zero_mean,
            family: name,
            summary,
            past,
            unknowns: Vec::new(),
            covariance: Reals::optional([]),
            waiting: trailing.min(crate::filter::MAX_PENDING_GAPS),
            bounds: Reals::of([lower_bound.read("the lower bound", 1, |_: f64| true)?[0], f64::INFINITY]),
        };
        let blank = "?".repeat(series.min(limits::DIMENSION));
        let rows = missing.iter().chain(repeat_n(&blank, trailing - record.waiting));
        let mut fit = record.restore(family)?;
        for row in rows {
            require::size("marks in a row of gaps", series, row.len())?;
            fit.predictor.restore_state_covariance(&row.bytes().map(|mark| mark == b'?').list());
        }
        Ok(fit)
    }
}
