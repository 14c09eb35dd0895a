//! The saved form of a VAR.

use ndarray::Array2;

use super::Reals;
use super::scalar::triangle;
use super::summary::SummaryRecord;
use crate::error::{Error, Result};
use crate::filter::{MAX_PENDING_GAPS, VarFilter};
use crate::fit::VarFit;
use crate::forecast::VarPredictor;
use crate::innovation::{AnyMultivariate, Innovation, Multivariate};
use crate::limits;
use crate::model::{Var, VarProcess, check_bounds};

record! {
    /// `past` has the means of the last rows. `unknowns` are places in the past from before the blank rows that are
    /// `waiting`, and `covariance` is its lower triangle, in units of each series' scale.
    VectorRecord {
        order: usize,
        series: usize,
        zero_mean: bool,
        family: String,
        summary: SummaryRecord,
        past: Reals,
        unknowns: Vec<usize>,
        covariance: Reals,
        waiting: usize,
        bounds: Reals,
    }
}

impl VectorRecord {
    pub(super) fn of<F: Multivariate>(fit: &VarFit<F>) -> Self {
        let VarPredictor { process, filter, bounds, .. } = &fit.predictor;
        let indices = Vec::from_iter(0..filter.unknowns.len());
        Self {
            order: process.order(),
            series: process.dimension(),
            zero_mean: process.equation.zero_mean,
            family: fit.innovation.name(),
            summary: SummaryRecord::of(&fit.summary),
            past: Reals::of(&filter.past),
            unknowns: filter.unknowns.clone(),
            covariance: Reals::of(triangle(&indices).map(|at| filter.covariance[at])),
            waiting: filter.pending_gaps,
            bounds: Reals::of([bounds.0, bounds.1]),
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
        limits::check("the number of rows that wait", self.waiting, MAX_PENDING_GAPS)?;
        let (unknowns, count) = (self.unknowns, past.len());
        if !(unknowns.is_sorted_by(|a, b| a < b) && unknowns.iter().all(|&place| place < count)) {
            return Err(Error::unsupported("this list of unknowns", "no series leaves it"));
        }
        let count = unknowns.len();
        let lower = self.covariance.read("the doubt", count * (count + 1) / 2, |_: f64| true)?;
        let covariance =
            Array2::from_shape_fn((count, count), |(i, j)| lower[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)]);
        predictor.filter = VarFilter { past, pending_gaps: self.waiting, unknowns, covariance };
        let bounds = self.bounds.read("the bounds", 2, |_: f64| true)?;
        predictor.bounds = check_bounds((bounds[0], bounds[1]))?;
        Ok(VarFit { innovation, summary, predictor, data: None })
    }
}
