//! Forecasts, and the distributions in them.

use numpy::{IntoPyArray, PyArray1, PyArray2};
use pyo3::prelude::*;
use skewcast::forecast::Predictive;
use skewcast::ndarray::Array2;
use skewcast::plot::FanChart;
use skewcast::{Result, seeded};

use crate::data::Array;
use crate::errors::{Notice, OrRaise, choice, notices};
use crate::work;

#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct Distribution(Predictive);

#[pymethods]
impl Distribution {
    fn mean(&self, py: Python<'_>) -> Option<f64> {
        py.detach(|| self.0.mean())
    }

    fn variance(&self, py: Python<'_>) -> Option<f64> {
        py.detach(|| self.0.variance())
    }

    fn quantiles(&self, py: Python<'_>, probabilities: Vec<f64>) -> PyResult<Vec<f64>> {
        work::run(py, || self.0.quantiles(&probabilities))
    }

    fn cdf(&self, y: f64) -> f64 {
        self.0.cdf(y)
    }

    fn sf(&self, y: f64) -> f64 {
        self.0.sf(y)
    }

    fn pdf(&self, y: f64) -> f64 {
        self.0.pdf(y)
    }

    fn interval(&self, level: f64) -> PyResult<(f64, f64)> {
        self.0.interval(level).map(|interval| (interval.lower, interval.upper)).or_raise()
    }

    fn expected_shortfall(&self, tail: f64, above: bool) -> PyResult<Option<f64>> {
        if above { self.0.expected_shortfall_above(tail) } else { self.0.expected_shortfall(tail) }.or_raise()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

/// A row for each step: its mean, or NaN if that is infinite, and then its quantiles.
pub(crate) fn numbers(forecast: &skewcast::forecast::Forecast, probabilities: &[f64]) -> Result<Array2<f64>> {
    let (means, quantiles) = (forecast.means(), forecast.quantiles(probabilities)?);
    let cell = |(h, column): (usize, usize)| {
        if column == 0 { means[h].unwrap_or(f64::NAN) } else { quantiles[(h, column - 1)] }
    };
    Ok(Array2::from_shape_fn((means.len(), probabilities.len() + 1), cell))
}

#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct Forecast(pub skewcast::forecast::Forecast);

#[pymethods]
impl Forecast {
    fn __len__(&self) -> usize {
        self.0.horizon()
    }

    fn step(&self, step: usize) -> PyResult<Distribution> {
        self.0.step(step).cloned().map(Distribution).or_raise()
    }

    fn dates(&self) -> Option<Vec<String>> {
        self.0.dates().map(Vec::from)
    }

    fn means<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_iter(py, py.detach(|| self.0.means()).into_iter().map(|mean| mean.unwrap_or(f64::NAN)))
    }

    fn quantiles<'py>(
        &self,
        py: Python<'py>,
        probabilities: Vec<f64>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(work::run(py, || self.0.quantiles(&probabilities))?.into_pyarray(py))
    }

    fn over(&self, py: Python<'_>, what: &str, first: usize, last: usize) -> PyResult<Distribution> {
        use skewcast::forecast::Forecast as Of;
        type Reduce = fn(&Of, std::ops::RangeInclusive<usize>) -> Result<Predictive>;
        let reduce: Reduce = choice(
            "aggregate",
            what,
            [("total", Of::total as Reduce), ("maximum", Of::maximum), ("minimum", Of::minimum)],
        )?;
        work::run(py, || reduce(&self.0, first..=last)).map(Distribution)
    }

    fn paths<'py>(&self, py: Python<'py>, count: usize, seed: u64) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(work::run(py, || self.0.paths(count, &mut seeded(seed)))?.into_pyarray(py))
    }

    fn warnings(&self) -> Vec<Notice> {
        notices(&self.0.warnings())
    }

    fn svg(&self, py: Python<'_>, history: Array<'_>, dates: Option<Vec<String>>) -> PyResult<String> {
        let chart =
            dates.into_iter().fold(FanChart::new(history.as_array(), self.0.steps()), FanChart::listed_dates);
        work::run(py, || chart.to_svg())
    }

    fn __str__(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_string())
    }
}
