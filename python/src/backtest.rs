//! Backtests.

use pyo3::prelude::*;
use skewcast::prelude::*;

use crate::data::Data;
use crate::errors::OrRaise;
use crate::model::{Bounds, within};
use crate::settings::{SearchFields, SpecFields};
use crate::work;

#[derive(FromPyObject)]
pub(crate) struct Origins {
    first: usize,
    horizon: usize,
    stride: usize,
    refit_every: usize,
    window: Option<usize>,
    level: f64,
}

/// Of the `spec`, or else of a search. It gives the accuracy as JSON, and as a table.
#[pyfunction]
pub(crate) fn backtest(
    py: Python<'_>,
    data: &Data,
    origins: Origins,
    spec: Option<SpecFields>,
    search: SearchFields,
    bounds: Bounds,
) -> PyResult<(String, String)> {
    let Origins { first, horizon, stride, refit_every, window, level } = origins;
    let plan = Backtest::new(first, horizon).stride(stride).refit_every(refit_every).level(level);
    let plan = window.into_iter().fold(plan, Backtest::window);
    let (spec, search) = (spec.map(|fields| fields.spec()).transpose()?, data.search(&search));
    let accuracy = work::run(py, || match spec {
        Some(spec) => plan.run(within(data.undated(), bounds), |past| spec.fit(past)),
        None => plan.run(within(data.series.clone(), bounds), |past| search.run(past)),
    })?;
    Ok((serde_json::to_string(&accuracy).or_raise()?, accuracy.to_string()))
}
