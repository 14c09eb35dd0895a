//! Vector autoregressions.

use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use numpy::{IntoPyArray, PyArray2, PyArray3, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use skewcast::ndarray::Array2;
use skewcast::prelude::*;

use crate::data::{Columns, regressors};
use crate::errors::{Notice, OrRaise, notices};
use crate::forecast::Forecast;
use crate::model::{Summary, cdf};
use crate::{settings, work};

#[derive(FromPyObject)]
pub(crate) struct VarFields {
    order: usize,
    family: String,
    estimator: String,
    scale: Option<String>,
    names: Vec<String>,
}

#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct Var(RwLock<VarFit<AnyMultivariate>>);

impl Var {
    fn of(fit: &AnyFit) -> PyResult<Self> {
        Ok(Self(RwLock::new(fit.vector().or_raise()?.clone())))
    }

    fn read(&self) -> RwLockReadGuard<'_, VarFit<AnyMultivariate>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Var {
    #[new]
    fn new(
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        columns: Columns<'_>,
        fields: VarFields,
    ) -> PyResult<Self> {
        use skewcast::model::Var as Model;
        let scale = fields.scale.as_deref().map(settings::scale).transpose()?;
        let spec = Spec::var(scale.into_iter().fold(Model::new(fields.order), Model::scale), &fields.family)
            .or_raise()?;
        let spec = spec.estimator(settings::estimator(&fields.estimator, MaximumLikelihood::new())?);
        let rows = Rows::from(rows.as_array()).names(fields.names).regressors(regressors(&columns));
        Self::of(&work::run(py, || spec.fit(rows))?)
    }

    #[staticmethod]
    fn load(saved: &str) -> PyResult<Self> {
        Self::of(&serde_json::from_str(saved).or_raise()?)
    }

    fn save(&self) -> PyResult<String> {
        serde_json::to_string(&*self.read()).or_raise()
    }

    fn summary(&self) -> Summary {
        Summary::of(&*self.read())
    }

    fn warnings(&self) -> Vec<Notice> {
        notices(self.read().warnings())
    }

    fn names(&self) -> Vec<String> {
        self.read().names()
    }

    fn forecast(&self, py: Python<'_>, steps: usize, coming: Columns<'_>) -> PyResult<VarForecast> {
        let horizon = Horizon::new(steps).regressors(regressors(&coming));
        work::run(py, || self.read().forecast(horizon)).map(VarForecast)
    }

    fn update<'py>(
        &self,
        py: Python<'py>,
        rows: PyReadonlyArray2<'_, f64>,
        columns: Columns<'_>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (shape, block) =
            (rows.as_array().dim(), Rows::from(rows.as_array()).regressors(regressors(&columns)));
        let surprises =
            work::run(py, || self.0.write().unwrap_or_else(PoisonError::into_inner).update_all(block))?;
        Ok(Array2::from_shape_fn(shape, |(t, column)| cdf(&surprises[t][column])).into_pyarray(py))
    }

    fn impulse_responses<'py>(&self, py: Python<'py>, steps: usize) -> PyResult<Bound<'py, PyArray3<f64>>> {
        Ok(work::run(py, || self.read().impulse_responses(steps))?.values().to_pyarray(py))
    }

    fn __str__(&self) -> String {
        self.read().to_string()
    }
}

#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct VarForecast(skewcast::forecast::VarForecast);

#[pymethods]
impl VarForecast {
    fn named(&self, py: Python<'_>, name: &str) -> PyResult<Forecast> {
        work::run(py, || Ok(Forecast(self.0.named(name)?.as_forecast().clone())))
    }

    fn weighted_sum(&self, py: Python<'_>, weights: Vec<f64>) -> PyResult<Forecast> {
        work::run(py, || self.0.weighted_sum(&weights)).map(Forecast)
    }

    fn given(&self, py: Python<'_>, rows: PyReadonlyArray2<'_, f64>) -> PyResult<Self> {
        let rows = Rows::from(rows.as_array());
        work::run(py, || self.0.given(rows)).map(Self)
    }

    fn quantiles<'py>(
        &self,
        py: Python<'py>,
        probabilities: Vec<f64>,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        Ok(work::run(py, || self.0.quantiles(&probabilities))?.into_pyarray(py))
    }

    fn warnings(&self) -> Vec<Notice> {
        notices(&self.0.warnings())
    }

    fn __str__(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_string())
    }
}
