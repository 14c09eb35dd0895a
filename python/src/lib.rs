//! The compiled part of the Python package. It converts types, and holds no statistics.

mod backtest;
mod data;
mod errors;
mod forecast;
mod many;
mod model;
mod settings;
mod var;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        backtest::backtest,
        data::{Data, Table, has_holidays},
        errors::SkewcastError,
        forecast::{Distribution, Forecast},
        many::{PanelForecast, Shared, forecast_each},
        model::{Model, compare},
        var::{Var, VarForecast},
    };
}
