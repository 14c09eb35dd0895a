//! What a fit of several series can do.

use ndarray::{Array2, Array3, ArrayView2, Axis, aview1};

use super::impulse_responses::impact::impact;
use super::{Autoregression, Context, Estimate, Fit, Fitted, Kind, Status, Summary, without_data};
use crate::error::{Error, Result};
use crate::forecast::{Horizon, Surprise, VarForecast, VarPredictor};
use crate::innovation::{AnyMultivariate, Innovation, Multivariate, Parameter};
use crate::list::List;
use crate::model::{Rows, Terms, VarProcess, VarScaling};
use crate::numeric::reduce;
use crate::warning::Warning;
use crate::watch;

/// A fitted VAR.
pub type VarFit<F> = Fit<F, Vec<f64>>;

impl Kind for Vec<f64> {
    type Predictor = VarPredictor;

    fn learn(_: &mut VarPredictor, _: &Summary) {}

    fn context(predictor: &VarPredictor, _: &Summary) -> Context {
        let labels = &predictor.process.labels;
        let row = |(i, mean): (usize, f64)| {
            Estimate::new(format!("process mean[{}]", labels.subscript(i)), mean, Status::Derived)
        };
        let means = process_mean(predictor).unwrap_or_default().into_iter().enumerate().map(row).list();
        let renamed = |parameter: &Parameter| {
            let (lower, upper) = parameter.bounds();
            Parameter::new(labels.of_parameter(parameter), parameter.value(), parameter.units())
                .bounded(lower, upper)
        };
        let has_regressors = !(means.is_empty() || labels.regressors.is_empty());
        let notes =
            Vec::from_iter(has_regressors.then(|| "process means are with the regressors at 0".into()));
        Context { parameters: predictor.law.parameters().iter().map(renamed).list(), means, notes }
    }

    /// As draws of the family: with any changing scale taken out.
    fn residuals(predictor: &VarPredictor, rows: &Rows, terms: &Terms) -> Result<Vec<Vec<f64>>> {
        let innovations = predictor.process.innovations(rows)?;
        let mut draws = innovations.clone();
        follow_scale(predictor, &innovations, &mut |t, scaling, deviations| {
            let mut draw = deviations.to_vec();
            scaling.remove(&mut draw);
            draws.row_mut(t).assign(&(&aview1(&draw) + &aview1(&predictor.levels)));
        })?;
        Ok(terms.iter().map(|t| draws.row(t).to_vec()).list())
    }

    fn replicate(predictor: &VarPredictor, rows: &Rows, draw: &mut dyn FnMut() -> Vec<f64>) -> Rows {
        let (n, k) = rows.values().dim();
        let p = predictor.process.order();
        let start = (p..=n).find(|&end| reduce::all_finite(rows.flat(end - p..end))).unwrap_or(n);
        let mut values = rows.flat(0..start).to_vec();
        let process = &predictor.process;
        let mut scaling = process.scaling(&predictor.law).unwrap_or_default();
        for t in start..n {
            let mut innovation = draw();
            scaling.iter_mut().for_each(|scaling| scaling.simulate(&mut innovation, &predictor.levels));
            process
                .extend(&mut values, |i| innovation[i] + process.regressor_effect(rows.regressors.row(t), i));
        }
        // Zero times NaN is NaN, so the gaps stay where they were.
        let with_gaps =
            Array2::from_shape_fn((n, k), |(t, i)| values[t * k + i] + 0.0 * rows.values()[(t, i)]);
        rows.with_values(with_gaps).lower_bound(f64::NEG_INFINITY).upper_bound(f64::INFINITY)
    }
}

/// Runs a changing scale through these `innovations`, as [`VarScaling::run`] does.
pub(super) fn follow_scale(
    predictor: &VarPredictor,
    innovations: &Array2<f64>,
    visit: &mut dyn FnMut(usize, &VarScaling, &[f64]),
) -> Result<()> {
    if let Some(mut scaling) = predictor.process.scaling(&predictor.law)? {
        scaling.run(innovations, &predictor.levels, visit);
    }
    Ok(())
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
        let mut recursions =
            predictor.scaling.iter().flat_map(|scaling| &scaling.series).filter_map(|series| series.garch);
        if recursions.any(|garch| garch.garch_persistence() >= 1.0) {
            summary.warn(Warning::PersistentScale);
        }
        Ok(Self { innovation, summary, predictor, data: Some(rows) })
    }
}

impl<F: Multivariate> VarFit<F> {
    /// The model with its fitted coefficients: stability, impulse responses and simulation.
    pub fn process(&self) -> &VarProcess {
        &self.predictor.process
    }

    /// A label for each series: its [name](Rows::names), or else `series 1`, `series 2` and so on.
    pub fn names(&self) -> Vec<String> {
        self.process().labels.of_series(self.process().dimension())
    }

    /// The innovations' means, if they have them. They are also the model's intercepts.
    pub fn innovation_mean(&self) -> Option<Vec<f64>> {
        self.innovation.mean()
    }

    /// The long-run mean of each series, with any regressors at 0, if the process is stable and has one.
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

    /// The standard deviation of each value's innovation, given the rows before it. It is NaN in the first `p` rows, and
    /// the same in all the others unless the model has a changing [scale](crate::model::Var::scale).
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data, or if the noise has no variance.
    pub fn scales(&self) -> Result<Array2<f64>> {
        let deviation = |i: usize| {
            let (noise, placement) = self.predictor.margin(i);
            Some(placement.scale * noise.variance()?.sqrt())
        };
        let deviations: Option<Vec<f64>> = (0..self.process().dimension()).map(deviation).collect();
        let deviations =
            deviations.ok_or_else(|| Error::numerical("the scales", "the noise has no finite variance"))?;
        let innovations = self.residuals()?;
        let is_constant = self.predictor.scaling.is_none();
        let constant = |(t, i): (usize, usize)| {
            if is_constant && t >= self.process().order() { deviations[i] } else { f64::NAN }
        };
        let mut scales = Array2::from_shape_fn(innovations.dim(), constant);
        follow_scale(&self.predictor, &innovations, &mut |t, scaling, _| {
            scales.row_mut(t).indexed_iter_mut().for_each(|(i, scale)| *scale = scaling.deviation(i));
        })?;
        Ok(scales)
    }

    /// The [`residuals`](Self::residuals) less their means, over their [`scales`](Self::scales).
    ///
    /// # Errors
    /// As [`scales`](Self::scales) does.
    pub fn standardised_residuals(&self) -> Result<Array2<f64>> {
        Ok((self.residuals()? - aview1(&self.predictor.levels)) / self.scales()?)
    }

    /// The one-step forecast of each value that has a residual.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data.
    pub fn fitted_values(&self) -> Result<Array2<f64>> {
        Ok(&self.data.as_ref().ok_or_else(without_data)?.values() - self.residuals()?
            + aview1(&self.predictor.levels))
    }

    /// The responses to uncorrelated shocks of one standard deviation, indexed as
    /// [`VarProcess::impulse_responses`] are. A shock moves its own series and the later columns at
    /// once, as in a Cholesky factor.
    ///
    /// # Errors
    /// If the innovations have no finite covariance, or the size is beyond the [`limits`](crate::limits).
    pub fn orthogonal_impulse_responses(&self, steps: usize) -> Result<Array3<f64>> {
        let shocks = impact(&self.predictor.law).ok_or_else(|| {
            Error::numerical("orthogonal shocks", "the innovations have no finite covariance")
        })?;
        let mut responses = self.process().impulse_responses(steps)?;
        for mut step in responses.axis_iter_mut(Axis(0)) {
            let shocked = step.dot(&shocks);
            step.assign(&shocked);
        }
        Ok(responses)
    }

    /// The joint distribution of the coming rows. Pass a number of steps, or a [`Horizon`] with the regressors' values.
    ///
    /// # Errors
    /// If the horizon is 0 or beyond the [`limits`](crate::limits), lacks the regressors' coming values or asks for
    /// parameter uncertainty, or if an explosive process overflows.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<VarForecast> {
        VarForecast::new(&self.predictor, &horizon.into().arranged(&self.process().labels.regressors))
    }

    /// Takes in the next row, with NaN for each gap, and keeps the parameters. Gives each value's
    /// surprise under its own series' forecast.
    ///
    /// # Errors
    /// If the row's length is wrong, a value is infinite, or the model has regressors. The fit is then unchanged.
    pub fn update(&mut self, row: &[f64]) -> Result<Vec<Surprise>> {
        self.update_with(row, &[])
    }

    /// [`update`](Self::update) for a model with regressors, given their values at the same time.
    ///
    /// # Errors
    /// If a length is wrong, a number is infinite, or a regressor is missing. The fit is then unchanged.
    pub fn update_with(&mut self, row: &[f64], regressors: &[f64]) -> Result<Vec<Surprise>> {
        self.predictor.update(row, regressors)
    }

    /// [`update`](Self::update) with each row of a block, which may carry regressors.
    ///
    /// # Errors
    /// If any row would be refused, or the block names its series differently. The fit is then unchanged.
    pub fn update_all(&mut self, rows: impl Into<Rows>) -> Result<Vec<Vec<Surprise>>> {
        let (rows, mut predictor) = (rows.into(), self.predictor.clone());
        let labels = &self.process().labels;
        labels.check_same_series(&rows.labels())?;
        let regressors = rows.regressors.arranged(&labels.regressors);
        regressors.check_against(&labels.regressors, rows.values().nrows())?;
        let surprises = (0..rows.values().nrows())
            .map(|t| predictor.update(rows.flat(t..t + 1), &Vec::from_iter(regressors.row(t))))
            .try_list()?;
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

    /// The series in a name's brackets may go by their names, or by their numbers from 1.
    fn estimate(&self, name: &str) -> Result<&Estimate> {
        let process = self.process();
        super::fitted::find(self.estimates(), name).or_else(|error| {
            let parameters = self.innovation.parameters();
            let numbered = process.labels.numbered().of_estimates(
                &process.equation,
                process.dimension(),
                &parameters,
            )?;
            numbered
                .iter()
                .zip(self.estimates())
                .find(|(known, _)| *known == name)
                .map(|(_, found)| found)
                .ok_or(error)
        })
    }

    fn autoregression(&self) -> Option<Autoregression> {
        let (process, k) = (self.process(), self.process().dimension());
        let entry = |(i, c): (usize, usize)| {
            c.checked_sub(1).map_or(self.predictor.levels[i], |c| process.matrices()[(c / k, i, c % k)])
        };
        let variances = self.innovation.margins().iter().map(Innovation::variance).collect::<Option<_>>()?;
        let is_plain = !process.equation.zero_mean
            && process.labels.regressors.is_empty()
            && self.predictor.scaling.is_none();
        is_plain.then(|| Autoregression {
            coefficients: Array2::from_shape_fn((k, 1 + process.order() * k), entry),
            variances,
        })
    }
}
