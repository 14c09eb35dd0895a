//! The saved form of a VAR.

use super::Reals;
use super::summary::SummaryRecord;
use crate::error::{Result, require};
use crate::fit::VarFit;
use crate::forecast::VarPredictor;
use crate::innovation::{AnyMultivariate, Innovation, Multivariate};
use crate::limits;
use crate::model::{Var, VarProcess};

record! {
    /// `missing` has a string for each recent row, with `?` for a gap and `.` for a value.
    VectorRecord {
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

impl VectorRecord {
    pub(super) fn of<F: Multivariate>(fit: &VarFit<F>) -> Self {
        let VarPredictor { process, past, gaps, lower_bound, .. } = &fit.predictor;
        Self {
            order: process.order(),
            series: process.dimension(),
            zero_mean: process.equation.zero_mean,
            family: fit.innovation.name(),
            summary: SummaryRecord::of(&fit.summary),
            past: Reals::of(past),
            missing: gaps
                .earlier
                .iter()
                .map(|row| row.iter().map(|&gap| if gap { '?' } else { '.' }).collect())
                .collect(),
            trailing: gaps.trailing,
            lower_bound: Reals::of([lower_bound]),
        }
    }

    pub(super) fn restore(
        self,
        family: impl FnOnce(&str, usize) -> Result<AnyMultivariate>,
    ) -> Result<VarFit<AnyMultivariate>> {
        let (var, k) = (Var { order: self.order, zero_mean: self.zero_mean }, self.series);
        var.check(k)?;
        let past = self.past.finite("the past values", self.order * k)?;
        let family = family(&self.family, k)?;
        let mut names = var.coefficient_names(k);
        let count = names.len();
        names.extend(family.parameters().iter().map(|parameter| parameter.name().to_owned()));
        let (summary, values) = self.summary.restore(names)?;
        let innovation = family.with_values(&values[count..])?;

        let mut predictor =
            VarPredictor::new(VarProcess::new(var, k, &values[..count])?, innovation.clone())?;
        limits::check("the gap at the end of the series", self.trailing, limits::HORIZON)?;
        limits::check("the number of rows with gaps", self.missing.len(), limits::HORIZON)?;
        for row in &self.missing {
            require::size("marks in a row of gaps", k, row.len())?;
            predictor.gaps.earlier.push_back(row.bytes().map(|mark| mark == b'?').collect());
        }
        (predictor.past, predictor.gaps.trailing) = (past, self.trailing);
        predictor.lower_bound =
            self.lower_bound.read("the lower bound", 1, |bound: f64| bound < f64::INFINITY)?[0];
        Ok(VarFit { innovation, summary, predictor, data: None })
    }
}
