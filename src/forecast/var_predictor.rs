//! A fitted VAR at a point in time.

mod update;

use std::sync::{Arc, OnceLock};

use ndarray::Array2;

use crate::error::{Error, Result, require};
use crate::filter::{InnovationMoments, VarFilter};
use crate::innovation::{
    AnyMultivariate, Innovation, Multivariate, Noise, Parameter, Placement, StandardForm,
};
use crate::model::{Rows, UNBOUNDED, VarProcess};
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
    /// The innovations' covariance in units of those scales, once a gap has needed it.
    covariance: OnceLock<Array2<f64>>,
    pub(crate) filter: VarFilter,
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
        let margins: Vec<_> = law.margins().iter().map(standardise).collect::<Result<_>>()?;
        require::size("number of margins", law.dimension(), margins.len())?;
        Ok(Self {
            levels: margins
                .iter()
                .map(|(noise, placement)| placement.location + placement.scale * noise.level)
                .collect(),
            scales: margins.iter().map(|(_, placement)| placement.scale).collect(),
            margins,
            covariance: OnceLock::new(),
            filter: VarFilter::known(vec![0.0; process.order() * process.dimension()]),
            process: Arc::new(process),
            law,
            bounds: UNBOUNDED,
        })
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
        (end..n).for_each(|t| {
            self.with_filter(|filter, process, shocks| filter.step(process, shocks, rows.flat(t..t + 1)))
        });
        Ok(())
    }

    fn with_filter(&mut self, work: impl FnOnce(&mut VarFilter, &VarProcess, InnovationMoments<'_>)) {
        let covariance =
            || self.covariance.get_or_init(|| standard_covariance(&self.law, &self.scales)).view();
        work(
            &mut self.filter,
            &self.process,
            InnovationMoments { levels: &self.levels, scales: &self.scales, covariance: &covariance },
        );
    }

    /// Adds the state covariance that a row with these gaps left in means that were never revised, as those of format 1 were not.
    #[cfg(feature = "serde")]
    pub(crate) fn restore_state_covariance(&mut self, gaps: &[bool]) {
        self.with_filter(|filter, process, shocks| filter.advance_covariance(process, shocks, gaps));
    }

    /// The standard deviation of a series' innovation over its scale, as the filter takes it.
    pub(super) fn deviation(&self, i: usize) -> f64 {
        self.covariance.get_or_init(|| standard_covariance(&self.law, &self.scales))[(i, i)].sqrt()
    }

    pub(crate) fn margin(&self, i: usize) -> &(Arc<Noise>, Placement) {
        &self.margins[i]
    }

    pub(super) fn has_mean(&self) -> bool {
        self.law.mean().is_some()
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
    let mut values: Vec<f64> = law.parameters().iter().map(standard).collect();
    if let Some(df) = values.last_mut().filter(|_| law.df().is_some_and(|df| df <= 2.0)) {
        *df = 1e9;
    }
    law.with_values(&values).ok().and_then(|law| law.variance()).unwrap_or_else(|| Array2::eye(scales.len()))
}
