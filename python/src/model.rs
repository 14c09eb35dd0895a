//! A fitted model of one series.

use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use numpy::{PyArray1, PyArray2, ToPyArray};
use pyo3::prelude::*;
use skewcast::forecast::Surprise;
use skewcast::panel::PanelSeries;
use skewcast::prelude::*;
use skewcast::select::Forecaster;

use crate::data::{Array, Columns, Data, regressors};
use crate::errors::{Notice, OrRaise, choice, notices, refusal};
use crate::forecast::Forecast;
use crate::many::Shared;
use crate::settings::{SearchFields, SpecFields};
use crate::work;

/// The fields of Python's `Summary`.
#[derive(IntoPyObject)]
pub(crate) struct Summary {
    description: String,
    estimates: Vec<(String, f64, Option<f64>)>,
    observations: usize,
    log_likelihood: Option<f64>,
    aic: Option<f64>,
    aicc: Option<f64>,
    bic: Option<f64>,
}

impl Summary {
    pub fn of(fit: &dyn Fitted) -> Self {
        Self {
            description: fit.description().into(),
            estimates: fit
                .estimates()
                .iter()
                .map(|own| (own.name().into(), own.value(), own.standard_error()))
                .collect(),
            observations: fit.observations(),
            log_likelihood: fit.log_likelihood(),
            aic: fit.aic(),
            aicc: fit.aicc(),
            bic: fit.bic(),
        }
    }
}

pub(crate) fn cdf(surprise: &Surprise) -> f64 {
    surprise.cdf.unwrap_or(f64::NAN)
}

#[derive(Clone)]
enum Kind {
    Named(AnyFit),
    Searched(Box<Selection>),
    Borrower(Box<PanelSeries>),
}

impl Kind {
    fn selection(&self) -> PyResult<&Selection> {
        match self {
            Self::Named(_) => Err(refusal("this needs the result of a search")),
            Self::Searched(selection) => Ok(selection),
            Self::Borrower(series) => Ok(series.selection()),
        }
    }

    fn named(&self) -> PyResult<&AnyFit> {
        if let Self::Named(fit) = self {
            Ok(fit)
        } else {
            Err(refusal("this needs the fit of a named model"))
        }
    }

    fn forecaster(&self) -> &dyn Forecaster {
        match self {
            Self::Named(fit) => fit,
            Self::Searched(selection) => &**selection,
            Self::Borrower(series) => &**series,
        }
    }

    fn forecaster_mut(&mut self) -> &mut dyn Forecaster {
        match self {
            Self::Named(fit) => fit,
            Self::Searched(selection) => &mut **selection,
            Self::Borrower(series) => &mut **series,
        }
    }
}

/// Threads may share it. No work that holds its lock needs the interpreter.
#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct Model(RwLock<Kind>);

impl Model {
    fn new(kind: Kind) -> Self {
        Self(RwLock::new(kind))
    }

    fn read(&self) -> RwLockReadGuard<'_, Kind> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The lower and the upper bound of a series.
pub(crate) type Bounds = (f64, f64);

pub(crate) fn within(series: Series, (lower, upper): Bounds) -> Series {
    series.lower_bound(lower).upper_bound(upper)
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn search(
        py: Python<'_>,
        data: &Data,
        fields: SearchFields,
        bounds: Bounds,
        shared: Option<&Shared>,
    ) -> PyResult<Self> {
        let (search, series) = (data.search(&fields), within(data.series.clone(), bounds));
        let run = || match shared {
            Some(shared) => shared.0.search(&search, &[], series).map(Box::new).map(Kind::Borrower),
            None => search.run(series).map(Box::new).map(Kind::Searched),
        };
        work::run(py, run).map(Self::new)
    }

    #[staticmethod]
    fn fit(py: Python<'_>, data: &Data, fields: SpecFields, bounds: Bounds) -> PyResult<Self> {
        let spec = fields.spec()?;
        work::run(py, || spec.fit(within(data.undated(), bounds))).map(Kind::Named).map(Self::new)
    }

    /// The `tag` is the saved model's own.
    #[staticmethod]
    fn load(saved: &str, tag: &str) -> PyResult<Self> {
        let kind = match tag {
            _ if tag.starts_with("search") => serde_json::from_str(saved).map(Kind::Searched),
            _ if tag.starts_with("panel") => serde_json::from_str(saved).map(Kind::Borrower),
            _ => serde_json::from_str(saved).map(Kind::Named),
        };
        kind.map(Self::new).or_raise()
    }

    fn copy(&self) -> Self {
        Self::new(self.read().clone())
    }

    fn save(&self) -> PyResult<String> {
        match &*self.read() {
            Kind::Named(fit) => serde_json::to_string(fit),
            Kind::Searched(selection) => serde_json::to_string(selection),
            Kind::Borrower(series) => serde_json::to_string(series),
        }
        .or_raise()
    }

    fn summary(&self) -> PyResult<Summary> {
        let kind = self.read();
        Ok(if let Kind::Named(fit) = &*kind { Summary::of(fit) } else { Summary::of(kind.selection()?) })
    }

    /// All of them, or those that a reader of the forecast should know.
    fn warnings(&self, all: bool) -> Vec<Notice> {
        let warnings = match &*self.read() {
            Kind::Named(fit) => return notices(fit.warnings()),
            Kind::Searched(selection) => selection.warnings().to_vec(),
            Kind::Borrower(series) => series.warnings(),
        };
        notices(warnings.iter().filter(|warning| all || warning.concerns_forecast()))
    }

    fn forecast(&self, py: Python<'_>, steps: usize, coming: Columns<'_>) -> PyResult<Forecast> {
        let horizon = Horizon::new(steps).regressors(regressors(&coming));
        work::run(py, || self.read().forecaster().forecast(horizon)).map(Forecast)
    }

    fn update<'py>(
        &self,
        py: Python<'py>,
        values: Array<'_>,
        columns: Columns<'_>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let block = Series::from(values.as_array()).regressors(regressors(&columns));
        let update =
            || self.0.write().unwrap_or_else(PoisonError::into_inner).forecaster_mut().update_all(block);
        Ok(PyArray1::from_iter(py, work::run(py, update)?.iter().map(cdf)))
    }

    fn residuals(&self) -> PyResult<Vec<f64>> {
        self.read().named()?.residuals().or_raise()
    }

    fn fitted_values(&self) -> PyResult<Vec<f64>> {
        self.read().named()?.fitted_values().or_raise()
    }

    /// The chart of a fit's residuals, if it has them.
    fn svg(&self, py: Python<'_>) -> Option<String> {
        py.detach(|| skewcast::plot::diagnostic_panel(self.read().named().ok()?.scalar().ok()?).ok())
    }

    fn periods(&self) -> PyResult<Vec<f64>> {
        Ok(self.read().selection()?.survey().periods().into())
    }

    fn findings(&self) -> PyResult<Vec<String>> {
        let kind = self.read();
        let survey = kind.selection()?.survey();
        Ok(survey.findings().iter().map(|finding| survey.describe(finding)).collect())
    }

    fn needs_refit(&self) -> PyResult<bool> {
        Ok(self.read().selection()?.needs_refit())
    }

    fn components<'py>(
        &self,
        py: Python<'py>,
        steps: usize,
        coming: Columns<'_>,
    ) -> PyResult<(Vec<String>, Bound<'py, PyArray2<f64>>)> {
        let horizon = Horizon::new(steps).regressors(regressors(&coming));
        let Kind::Searched(selection) = &*self.read() else {
            return Err(refusal("components need a search of the series alone, with nothing `shared`"));
        };
        let parts = selection.components(horizon).or_raise()?;
        Ok((parts.names().into(), parts.values().to_pyarray(py)))
    }

    fn __str__(&self) -> PyResult<String> {
        let kind = self.read();
        Ok(if let Kind::Named(fit) = &*kind { fit.to_string() } else { kind.selection()?.to_string() })
    }
}

/// The fields of Python's `Ranking`.
#[derive(IntoPyObject)]
pub(crate) struct Ranking {
    ranked: Vec<(Model, f64, Option<f64>)>,
    unranked: Vec<(String, String)>,
    text: String,
}

#[pyfunction]
pub(crate) fn compare(
    py: Python<'_>,
    data: &Data,
    specs: Vec<SpecFields>,
    bounds: Bounds,
    criterion: &str,
) -> PyResult<Ranking> {
    let specs = specs.iter().map(SpecFields::spec).collect::<PyResult<Vec<_>>>()?;
    let criteria: [(_, &(dyn Criterion + Sync)); 4] =
        [("aic", &Aic), ("aicc", &Aicc), ("bic", &Bic), ("hqic", &Hqic)];
    let criterion = choice("criterion", criterion, criteria)?;
    let ranking =
        work::run(py, || skewcast::dynamic::compare(&specs, within(data.undated(), bounds), criterion))?;
    Ok(Ranking {
        ranked: ranking
            .ranked()
            .iter()
            .map(|own| (Model::new(Kind::Named(own.fit.clone())), own.score, own.weight))
            .collect(),
        unranked: ranking
            .unranked()
            .iter()
            .map(|own| (own.description.clone(), own.reason.clone()))
            .collect(),
        text: ranking.to_string(),
    })
}
