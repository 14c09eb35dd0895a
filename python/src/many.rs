//! The forecasts of a table's series, each alone or as a panel.

use std::sync::atomic::{AtomicUsize, Ordering};

use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;
use skewcast::Result;
use skewcast::dynamic::{Batch, Progress};
use skewcast::ndarray::Array2;
use skewcast::panel::PanelSelection;
use skewcast::prelude::*;
use skewcast::table::Arranged;

use crate::data::{Table, times};
use crate::errors::{Notice, OrRaise, notice, notices, refusal};
use crate::forecast::{Forecast, numbers};
use crate::model::{Bounds, within};
use crate::settings::SearchFields;
use crate::work;

/// What is done for every series.
#[derive(FromPyObject)]
pub(crate) struct Job {
    search: SearchFields,
    bounds: Bounds,
    horizon: usize,
    threads: Option<usize>,
}

/// One series' rows in a table of forecasts.
struct Report {
    times: Vec<String>,
    numbers: Array2<f64>,
    warnings: Vec<Notice>,
}

/// The times, the numbers and the warnings; or for a series that failed, no numbers and its error.
type Entry<'py> = (Vec<String>, Option<Bound<'py, PyArray2<f64>>>, Vec<Notice>);

impl Report {
    fn new(
        series: &Arranged,
        warnings: &[Warning],
        forecast: &skewcast::forecast::Forecast,
        probabilities: &[f64],
    ) -> Result<Self> {
        let all = [warnings, &forecast.warnings()].concat();
        let mut warnings = notices(all.iter().filter(|warning| warning.concerns_forecast()));
        if let count @ 1.. = series.left_out().len() {
            warnings.push(("left_out", format!("{count} values at closed times are left out")));
        }
        Ok(Self {
            times: times(series, series.values().len(), forecast.horizon())?,
            numbers: numbers(forecast, probabilities)?,
            warnings,
        })
    }
}

fn entries(py: Python<'_>, reports: Vec<Result<Report>>) -> Vec<Entry<'_>> {
    let entry = |report: Result<Report>| match report {
        Ok(Report { times, numbers, warnings }) => (times, Some(numbers.into_pyarray(py)), warnings),
        Err(error) => (Vec::new(), None, vec![notice(&error)]),
    };
    reports.into_iter().map(entry).collect()
}

/// `progress` is called now and then with the number of series that are done.
#[pyfunction]
pub(crate) fn forecast_each<'py>(
    py: Python<'py>,
    table: &Table,
    job: Job,
    probabilities: Vec<f64>,
    progress: Py<PyAny>,
) -> PyResult<Vec<Entry<'py>>> {
    let (search, done) = (job.search.search(), AtomicUsize::new(0));
    let one = |series: &Result<Arranged>| {
        let series = series.as_ref().map_err(Error::clone)?;
        let horizon = series.horizon(job.horizon)?;
        let selection = series.with_periods(search.clone()).run(within(series.series(), job.bounds))?;
        Report::new(series, selection.warnings(), &selection.forecast(horizon)?, &probabilities)
    };
    let advance = |now: Progress| _ = done.fetch_max(now.done, Ordering::Relaxed);
    let look = |py: Python<'_>| progress.call1(py, (done.load(Ordering::Relaxed),)).map(drop);
    let all = || Ok(Batch::new().threads(work::threads(job.threads)).progress(&advance).run(&table.all, one));
    let reports = work::run_with(py, all, look)?;
    look(py).map(|()| entries(py, reports))
}

/// What the series of a panel have in common.
#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct Shared(pub skewcast::panel::Shared);

#[pymethods]
impl Shared {
    #[new]
    fn new(saved: &str) -> PyResult<Self> {
        serde_json::from_str(saved).map(Self).or_raise()
    }

    fn save(&self) -> PyResult<String> {
        serde_json::to_string(&self.0).or_raise()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

/// Its series are known by their places in the table.
#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct PanelForecast {
    table: Py<Table>,
    ids: Vec<String>,
    selection: PanelSelection,
    forecast: skewcast::panel::PanelForecast,
    threads: usize,
}

/// A series' id, and the names and the values of its keys.
type Named = (String, Vec<(String, String)>);

/// The values of its keys, and its forecast or else the reason why it has none.
type Aggregate = (Vec<String>, Option<Forecast>, String);

#[pymethods]
impl PanelForecast {
    #[new]
    fn new(py: Python<'_>, table: Py<Table>, job: Job, named: Vec<Named>) -> PyResult<Self> {
        let (all, threads) = (&table.get().all, work::threads(job.threads));
        let longest = all.iter().flatten().max_by_key(|series| series.values().len());
        let search = longest
            .ok_or_else(|| refusal("the table has no sound series"))?
            .with_periods(job.search.search());
        // One that cannot be read enters without values, so that its aggregates know that they lack it.
        let add = |panel: Panel, ((id, keys), series): (&Named, &Result<Arranged>)| {
            let keys = Vec::from_iter(keys.iter().map(|(name, value)| (name.as_str(), value.as_str())));
            panel.series(
                id,
                &keys,
                series
                    .as_ref()
                    .map_or(Series::from(Vec::new()), |series| within(series.series(), job.bounds)),
            )
        };
        let by_id =
            std::collections::HashMap::<_, _>::from_iter(named.iter().map(|(id, _)| id.as_str()).zip(all));
        let coming = |id: &str| {
            by_id
                .get(id)
                .and_then(|series| series.as_ref().ok()?.coming(job.horizon).ok())
                .unwrap_or_default()
        };
        let (selection, forecast) = work::run(py, || {
            let selection = named.iter().zip(all).fold(Panel::new(), add).threads(threads).search(&search)?;
            selection.forecast_with(job.horizon, coming).map(|forecast| (selection, forecast))
        })?;
        let ids = named.iter().map(|(id, _)| id.clone()).collect();
        Ok(Self { table, ids, selection, forecast, threads })
    }

    fn entries<'py>(
        &self,
        py: Python<'py>,
        horizon: usize,
        probabilities: Vec<f64>,
    ) -> PyResult<Vec<Entry<'py>>> {
        let one = |&(id, series): &(&String, &Result<Arranged>)| {
            let series = series.as_ref().map_err(Error::clone)?;
            series.coming(horizon)?;
            Report::new(
                series,
                &self.selection.series(id)?.warnings(),
                self.forecast.series(id)?,
                &probabilities,
            )
        };
        let items = Vec::from_iter(self.ids.iter().zip(&self.table.get().all));
        Ok(entries(py, work::run(py, || Ok(Batch::new().threads(self.threads).run(&items, one)))?))
    }

    fn series(&self, id: &str) -> PyResult<Forecast> {
        self.forecast.series(id).cloned().map(Forecast).or_raise()
    }

    fn aggregates(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Vec<Aggregate>> {
        let sums =
            work::run(py, || self.forecast.aggregates(&Vec::from_iter(names.iter().map(String::as_str))))?;
        let one = |(values, sum): (_, Result<_>)| match sum {
            Ok(sum) => (values, Some(Forecast(sum)), String::new()),
            Err(error) => (values, None, error.to_string()),
        };
        Ok(sums.into_iter().map(one).collect())
    }

    fn shared(&self) -> Shared {
        Shared(self.selection.shared().clone())
    }

    fn __str__(&self) -> String {
        self.selection.to_string()
    }
}
