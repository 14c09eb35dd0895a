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
use crate::model::scaling::VARIANCE_RANGE;
use crate::model::{Labels, Scale, Var, VarProcess, check_bounds};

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

record! {
    /// `recursion` is empty for a constant scale, or `garch`.
    VarScaleRecord {
        recursion: String,
        asymmetric: bool,
        moving_correlation: bool,
    }
}

record! {
    /// A VAR with names, regressors or a changing scale. `variances` are those of the next row over the family's, and
    /// `correlation` is the lower triangle of the state of a moving one.
    VectorRecord3 {
        base: VectorRecord,
        names: Vec<String>,
        regressors: Vec<String>,
        scale: VarScaleRecord,
        variances: Reals,
        correlation: Reals,
    }
}

impl VarScaleRecord {
    pub(super) fn of(var: &Var) -> Self {
        let scale = var.series_scale();
        let recursion = if scale.changes() { "garch" } else { "" };
        Self {
            recursion: recursion.into(),
            asymmetric: scale.asymmetric,
            moving_correlation: var.moving_correlation,
        }
    }

    /// `var` with this scale.
    pub(super) fn restore(&self, var: Var) -> Result<Var> {
        let scale = match self.recursion.as_str() {
            "" => Scale::default(),
            "garch" => Scale::garch(),
            other => return Err(Error::unknown("recursion", other, ["garch"])),
        };
        let var = var.scale(if self.asymmetric { scale.asymmetric() } else { scale });
        Ok(if self.moving_correlation { var.moving_correlation() } else { var })
    }
}

/// The VAR with a constant scale that format 2 describes.
pub(super) fn plain_var(order: usize, zero_mean: bool) -> Var {
    if zero_mean { Var::new(order).zero_mean() } else { Var::new(order) }
}

impl VectorRecord3 {
    pub(super) fn of<F: Multivariate>(fit: &VarFit<F>) -> Self {
        let VarPredictor { process, scaling, .. } = &fit.predictor;
        let series = scaling.iter().flat_map(|scaling| &scaling.series);
        let correlation = scaling.iter().flat_map(|scaling| &scaling.correlation);
        Self {
            base: VectorRecord::of(fit),
            names: process.labels.series.clone(),
            regressors: process.labels.regressors.clone(),
            scale: VarScaleRecord::of(&process.equation),
            variances: Reals::of(series.map(|series| series.conditional_variance)),
            correlation: Reals::of(correlation.flat_map(|moving| moving.state())),
        }
    }

    pub(super) fn fits_format_2(&self) -> bool {
        self.names.is_empty() && self.regressors.is_empty() && self.scale.recursion.is_empty()
    }

    pub(super) fn restore(
        self,
        family: impl FnOnce(&str, usize) -> Result<AnyMultivariate>,
    ) -> Result<VarFit<AnyMultivariate>> {
        let var = self.scale.restore(plain_var(self.base.order, self.base.zero_mean))?;
        let mut fit =
            self.base.restore_as(var, Labels { series: self.names, regressors: self.regressors }, family)?;
        let Some(scaling) = &mut fit.predictor.scaling else { return Ok(fit) };
        limits::check(
            "the number of rows that wait under a changing scale",
            fit.predictor.filter.pending_gaps,
            0,
        )?;
        let is_in_range = |variance: f64| (VARIANCE_RANGE.min..=VARIANCE_RANGE.max).contains(&variance);
        let variances = self.variances.read("the variances", scaling.series.len(), is_in_range)?;
        scaling
            .series
            .iter_mut()
            .zip(variances)
            .for_each(|(series, variance)| series.conditional_variance = variance);
        if let Some(moving) = &mut scaling.correlation {
            moving.restore(self.correlation.finite("the correlation", moving.state().len())?)?;
        }
        Ok(fit)
    }
}

impl VectorRecord {
    fn of<F: Multivariate>(fit: &VarFit<F>) -> Self {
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
        let var = plain_var(self.order, self.zero_mean);
        self.restore_as(var, Labels::default(), family)
    }

    fn restore_as(
        self,
        var: Var,
        labels: Labels,
        family: impl FnOnce(&str, usize) -> Result<AnyMultivariate>,
    ) -> Result<VarFit<AnyMultivariate>> {
        let k = self.series;
        var.check_with(k, &labels)?;
        let past = self.past.finite("the past values", self.order * k)?;
        let family = family(&self.family, k)?;
        let parameters = family.parameters();
        let names = labels.of_estimates(&var, k, &parameters)?;
        let count = names.len() - parameters.len();
        let (summary, values) = self.summary.restore(names)?;
        let innovation = family.with_values(&values[count..])?;

        let mut predictor =
            VarPredictor::new(VarProcess::labelled(var, k, labels, &values[..count])?, innovation.clone())?;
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
