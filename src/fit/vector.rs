//! What a fit of several series can do.

use ndarray::{Array2, Array3, ArrayView2, Axis};

use super::{Autoregression, Context, Estimate, Fit, Fitted, Kind, Status, Summary, without_data};
use crate::error::{Error, Result};
use crate::forecast::{Surprise, VarForecast, VarPredictor};
use crate::innovation::{AnyMultivariate, Innovation, Multivariate};
use crate::model::{Rows, Terms, VarProcess};
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce;
use crate::warning::Warning;
use crate::watch;

/// A fitted VAR.
pub type VarFit<F> = Fit<F, Vec<f64>>;

impl Kind for Vec<f64> {
    type Predictor = VarPredictor;

    fn learn(_: &mut VarPredictor, _: &Summary) {}

    fn context(predictor: &VarPredictor, _: &Summary) -> Context {
        let row =
            |(i, mean): (usize, f64)| Estimate::new(format!("process mean[{i}]"), mean, Status::Derived);
        let means = (1..).zip(process_mean(predictor).unwrap_or_default()).map(row).collect();
        Context { parameters: predictor.law.parameters(), means, notes: Vec::new() }
    }

    fn residuals(predictor: &VarPredictor, rows: &Rows, terms: &Terms) -> Result<Vec<Vec<f64>>> {
        let all = predictor.process.innovations(rows)?;
        Ok(terms.iter().map(|t| all.row(t).to_vec()).collect())
    }

    fn replicate(predictor: &VarPredictor, rows: &Rows, draw: &mut dyn FnMut() -> Vec<f64>) -> Rows {
        let (n, k) = rows.values().dim();
        let p = predictor.process.order();
        let start = (p..=n).find(|&end| reduce::all_finite(rows.flat(end - p..end))).unwrap_or(n);
        let mut values = rows.flat(0..start).to_vec();
        for _ in start..n {
            let innovation = draw();
            predictor.process.extend(&mut values, |i| innovation[i]);
        }
        // Zero times NaN is NaN, so the gaps stay where they were.
        let with_gaps =
            Array2::from_shape_fn((n, k), |(t, i)| values[t * k + i] + 0.0 * rows.values()[(t, i)]);
        rows.with_values(with_gaps).lower_bound(f64::NEG_INFINITY).upper_bound(f64::INFINITY)
    }
}

fn process_mean(VarPredictor { process, law, .. }: &VarPredictor) -> Option<Vec<f64>> {
    process.level(&law.mean()?).filter(|_| process.is_stationary() == Ok(true))
}

impl VarFit<AnyMultivariate> {
    pub(crate) fn assemble(
        process: VarProcess,
        innovation: AnyMultivariate,
        rows: Rows,
        mut summary: Summary,
    ) -> Result<Self> {
        watch::check()?;
        if process.rough_radius() > super::near_unit_root(summary.observations as f64) {
            summary.warn(Warning::NearUnitRoot);
        }
        let mut predictor = VarPredictor::new(process, innovation.clone())?;
        let has_variance = || (0..innovation.dimension()).all(|i| predictor.margin(i).0.variance().is_some());
        summary.check_variance(&innovation.parameters(), has_variance);
        predictor.read(&rows)?;
        Ok(Self { innovation, summary, predictor, data: Some(rows) })
    }
}

impl<F: Multivariate> VarFit<F> {
    /// The model with its fitted coefficients: stability, impulse responses and simulation.
    pub fn process(&self) -> &VarProcess {
        &self.predictor.process
    }

    /// The innovations' means, if they have them. They are also the model's intercepts.
    pub fn innovation_mean(&self) -> Option<Vec<f64>> {
        self.innovation.mean()
    }

    /// The long-run mean of each series, if the process is stable and has one.
    pub fn process_mean(&self) -> Option<Vec<f64>> {
        process_mean(&self.predictor)
    }

    /// The estimated innovations, which carry the level, with NaN where a value has none.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn residuals(&self) -> Result<Array2<f64>> {
        self.process().innovations(self.data.as_ref().ok_or_else(without_data)?)
    }

    /// The one-step forecast of each value that has a residual.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn fitted_values(&self) -> Result<Array2<f64>> {
        Ok(&self.data.as_ref().ok_or_else(without_data)?.values() - self.residuals()?
            + ndarray::aview1(&self.predictor.levels))
    }

    /// The responses to uncorrelated shocks of one standard deviation, indexed as
    /// [`VarProcess::impulse_responses`] are. A shock moves its own series and the later columns at
    /// once, as in a Cholesky factor.
    ///
    /// # Errors
    /// If the innovations have no finite covariance, or the size is beyond the [`limits`](crate::limits).
    pub fn orthogonal_impulse_responses(&self, steps: usize) -> Result<Array3<f64>> {
        let k = self.process().dimension();
        let factor =
            self.innovation.variance().and_then(|covariance| Cholesky::from_fn(k, |i, j| covariance[(i, j)]));
        let factor = factor.ok_or_else(|| {
            Error::numerical("orthogonal shocks", "the innovations have no finite covariance")
        })?;
        let shocks = Array2::from_shape_fn((k, k), |(i, j)| if j <= i { factor.lower(i, j) } else { 0.0 });
        let mut responses = self.process().impulse_responses(steps)?;
        for mut step in responses.axis_iter_mut(Axis(0)) {
            let shocked = step.dot(&shocks);
            step.assign(&shocked);
        }
        Ok(responses)
    }

    /// The joint distribution of the next `steps` rows.
    ///
    /// # Errors
    /// If `steps` is 0 or beyond the [`limits`](crate::limits), or an explosive process overflows.
    pub fn forecast(&self, steps: usize) -> Result<VarForecast> {
        VarForecast::new(&self.predictor, steps)
    }

    /// Takes in the next row, with NaN for each gap, and keeps the parameters. Gives each value's
    /// surprise under its own series' forecast.
    ///
    /// # Errors
    /// If the row's length is wrong, or a value is infinite. The fit is then unchanged.
    pub fn update(&mut self, row: &[f64]) -> Result<Vec<Surprise>> {
        self.predictor.update(row)
    }

    /// [`update`](Self::update) with each row of a block.
    ///
    /// # Errors
    /// If any row would be refused. The fit is then unchanged.
    pub fn update_all(&mut self, rows: impl Into<Rows>) -> Result<Vec<Vec<Surprise>>> {
        let (rows, mut predictor) = (rows.into(), self.predictor.clone());
        let surprises = (0..rows.values().nrows())
            .map(|t| predictor.update(rows.flat(t..t + 1)))
            .collect::<Result<_>>()?;
        self.predictor = predictor;
        Ok(surprises)
    }

    /// The same fit with its family's type erased, to keep beside fits of other families.
    pub fn erase(self) -> VarFit<AnyMultivariate> {
        let innovation = AnyMultivariate::new(self.innovation.clone());
        self.retyped(innovation)
    }
}

impl<F: Multivariate> Fitted for VarFit<F> {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        self.data.as_ref().map(Rows::values)
    }

    fn autoregression(&self) -> Option<Autoregression> {
        let (process, k) = (self.process(), self.process().dimension());
        let entry = |(i, c): (usize, usize)| {
            c.checked_sub(1).map_or(self.predictor.levels[i], |c| process.matrices()[(c / k, i, c % k)])
        };
        let variances = self.innovation.margins().iter().map(Innovation::variance).collect::<Option<_>>()?;
        (!process.equation.zero_mean).then(|| Autoregression {
            coefficients: Array2::from_shape_fn((k, 1 + process.order() * k), entry),
            variances,
        })
    }
}
