//! A fitted VAR at a point in time.

mod update;

use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use crate::error::{Error, Result, require};
use crate::filter::{InnovationMoments, VarFilter};
use crate::innovation::{
    AnyMultivariate, Innovation, Multivariate, Noise, Normal, Parameter, Parts, Placement, StandardForm,
};
use crate::list::List;
use crate::model::{Rows, UNBOUNDED, VarProcess, VarScaling};
use crate::numeric::reduce;

/// What a fitted VAR keeps in order to forecast and to update.
#[derive(Clone, Debug)]
pub struct VarPredictor {
    pub(crate) process: Arc<VarProcess>,
    pub(crate) law: AnyMultivariate,
    /// The innovations' means, or their locations if they have none.
    pub(crate) levels: Vec<f64>,
    /// Each series' standard noise, with its location and scale.
    margins: Vec<(Arc<Noise>, Placement)>,
    pub(super) scales: Vec<f64>,
    /// The innovations' covariance in units of those scales, once it has been needed.
    covariance: OnceLock<Array2<f64>>,
    pub(crate) filter: VarFilter,
    /// A changing scale, as the next row meets it.
    pub(crate) scaling: Option<VarScaling>,
    pub(crate) bounds: (f64, f64),
}

impl VarPredictor {
    /// With a past of zeros.
    pub(crate) fn new(process: VarProcess, law: AnyMultivariate) -> Result<Self> {
        require::size("dimension of the noise", process.dimension(), law.dimension())?;
        let standardise = |margin| {
            StandardForm::standardise(margin)
                .map(|(standard, placement)| (Arc::new(Noise::new(standard)), placement))
        };
        let margins: Vec<_> = law.margins().iter().map(standardise).try_list()?;
        require::size("number of margins", law.dimension(), margins.len())?;
        let predictor = Self {
            scaling: process.scaling(&law)?,
            levels: margins
                .iter()
                .map(|(noise, placement)| placement.location + placement.scale * noise.level)
                .list(),
            scales: margins.iter().map(|(_, placement)| placement.scale).list(),
            margins,
            covariance: OnceLock::new(),
            filter: VarFilter::known(vec![0.0; process.order() * process.dimension()]),
            process: Arc::new(process),
            law,
            bounds: UNBOUNDED,
        };
        if predictor.scaling.is_some() && !predictor.has_variance() {
            let what = format!("GARCH with {} noise that has no covariance", predictor.law.name());
            return Err(Error::unsupported(what, "keep the scale constant"));
        }
        Ok(predictor)
    }

    /// Moves to the end of `rows`, from the last `p` in a row that have no gap.
    pub(crate) fn read(&mut self, rows: &Rows) -> Result<()> {
        let (n, p) = (rows.values().nrows(), self.process.order());
        let complete = (p..=n).rev().find(|&end| reduce::all_finite(rows.flat(end - p..end)));
        let end = complete.ok_or(Error::TooShort {
            what: "a forecast, among the rows without a gap,".into(),
            needed: p,
            got: 0,
        })?;
        (self.filter, self.bounds) = (VarFilter::known(rows.flat(end - p..end).to_vec()), rows.bounds);
        let mut at_end = None;
        if let Some(scaling) = &mut self.scaling {
            scaling.run(&self.process.unchecked_innovations(rows), &self.levels, &mut |t, scaling, _| {
                if t == end {
                    at_end = Some(scaling.clone());
                }
            });
        }
        self.scaling = at_end.or(self.scaling.take());
        (end..n).for_each(|t| self.step(rows.flat(t..t + 1), &Vec::from_iter(rows.regressors.row(t))));
        Ok(())
    }

    /// Moves past a row, with NaN at its gaps. A value moves a changing scale only if all its lags are known.
    fn step(&mut self, row: &[f64], regressors: &[f64]) {
        let effect = |i: usize| self.process.regressor_effect(regressors.iter().copied(), i);
        let levels = (0..row.len()).map(|i| self.levels[i] + effect(i)).list();
        if self.scaling.is_none() {
            return self.with_filter(&levels, |filter, process, shocks| filter.step(process, shocks, row));
        }
        let deviation = |i: usize| row[i] - self.process.lagged_sum(&self.filter.past, i) - levels[i];
        let deviations =
            (0..row.len()).map(|i| if self.filter.is_known() { deviation(i) } else { f64::NAN }).list();
        self.with_filter(&levels, |filter, process, shocks| {
            filter.step(process, shocks, row);
            // A blank row cannot wait, since the covariance that it met is about to change.
            if std::mem::take(&mut filter.pending_gaps) > 0 {
                filter.advance_covariance(process, shocks, &vec![true; row.len()]);
            }
        });
        self.scaling.iter_mut().for_each(|scaling| scaling.advance(&deviations));
    }

    /// `levels` are the next row's, with the effect of its regressors.
    fn with_filter(
        &mut self,
        levels: &[f64],
        work: impl FnOnce(&mut VarFilter, &VarProcess, InnovationMoments<'_>),
    ) {
        let mut filter = std::mem::replace(&mut self.filter, VarFilter::known(Vec::new()));
        let present = OnceLock::new();
        let covariance = || match &self.scaling {
            Some(scaling) => present.get_or_init(|| self.covariance_under(scaling)).view(),
            None => self.family_covariance().view(),
        };
        work(
            &mut filter,
            &self.process,
            InnovationMoments { levels, scales: &self.scales, covariance: &covariance },
        );
        self.filter = filter;
    }

    /// The family's covariance, in units of the series' scales.
    pub(super) fn family_covariance(&self) -> &Array2<f64> {
        self.covariance.get_or_init(|| standard_covariance(&self.law, &self.scales))
    }

    /// That of a row which meets this `scaling`.
    pub(super) fn covariance_under(&self, scaling: &VarScaling) -> Array2<f64> {
        let family = self.family_covariance();
        Array2::from_shape_fn(family.dim(), |(i, j)| scaling.covariance(family, i, j))
    }

    /// Adds the state covariance that a row with these gaps left in means that were never revised, as those of format 1 were not.
    #[cfg(feature = "serde")]
    pub(crate) fn restore_state_covariance(&mut self, gaps: &[bool]) {
        self.with_filter(&self.levels.clone(), |filter, process, shocks| {
            filter.advance_covariance(process, shocks, gaps)
        });
    }

    /// The standard deviation of a series' innovation over its scale, as the filter takes it.
    pub(super) fn deviation(&self, i: usize) -> f64 {
        self.family_covariance()[(i, i)].sqrt()
    }

    pub(crate) fn margin(&self, i: usize) -> &(Arc<Noise>, Placement) {
        &self.margins[i]
    }

    pub(super) fn has_mean(&self) -> bool {
        self.law.mean().is_some()
    }

    /// In the caller's units the covariance of a normal or a t may overflow, though it exists.
    pub(super) fn has_variance(&self) -> bool {
        if self.law.is_elliptical() {
            self.margins[0].0.variance().is_some()
        } else {
            self.law.variance().is_some()
        }
    }

    /// Whether the family is jointly normal.
    pub(super) fn is_normal(&self) -> bool {
        let is_sum_normal = || match self.law.project(&vec![1.0; self.scales.len()]).map(|sum| sum.parts) {
            Ok(Parts::Independent(parts)) => parts.iter().all(|(_, law)| law.downcast::<Normal>().is_some()),
            _ => false,
        };
        self.margins.iter().all(|(noise, _)| noise.is_normal()) && is_sum_normal()
    }
}

/// The covariance of `law` in units of these `scales`. A t without one has its scale matrix, and any other law
/// without one counts as uncorrelated.
fn standard_covariance(law: &AnyMultivariate, scales: &[f64]) -> Array2<f64> {
    let standard = |parameter: &Parameter| {
        parameter
            .series()
            .map_or(parameter.value(), |i| parameter.units().remove(parameter.value(), 0.0, scales[i]))
    };
    let mut values: Vec<f64> = law.parameters().iter().map(standard).list();
    if let Some(df) = values.last_mut().filter(|_| law.df().is_some_and(|df| df <= 2.0)) {
        *df = 1e9;
    }
    law.with_values(&values).ok().and_then(|law| law.variance()).unwrap_or_else(|| Array2::eye(scales.len()))
}
