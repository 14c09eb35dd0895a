//! Series, from arrays and from the rows of a table.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use skewcast::prelude::*;
use skewcast::table::{Arranged, Records};

use crate::errors::{Notice, OrRaise, notice, refusal};
use crate::settings::{LayoutFields, SearchFields};

pub(crate) type Array<'py> = PyReadonlyArray1<'py, f64>;
pub(crate) type Columns<'py> = Vec<(String, Array<'py>)>;

pub(crate) fn regressors(columns: &Columns<'_>) -> Regressors {
    columns
        .iter()
        .fold(Regressors::new(), |all, (name, column)| all.column(name, column.as_array().iter().copied()))
}

/// Whether the library itself knows the holidays of a country.
#[pyfunction]
pub(crate) fn has_holidays(country: &str) -> bool {
    skewcast::table::Layout::new().country(country).is_ok()
}

/// One series.
#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct Data {
    pub series: Series,
    pub arranged: Option<Arranged>,
}

impl Data {
    pub fn search(&self, fields: &SearchFields) -> Search {
        let search = fields.search();
        match &self.arranged {
            Some(arranged) => arranged.with_periods(search),
            None if fields.has_periods() => search,
            None => search.detect_periods(),
        }
    }

    /// As a named model takes it, for which the dates are only labels.
    pub fn undated(&self) -> Series {
        let plain =
            |arranged: &Arranged| Series::from(arranged.values()).regressors(arranged.regressors().clone());
        self.arranged.as_ref().map_or_else(|| self.series.clone(), plain)
    }
}

#[pymethods]
impl Data {
    #[new]
    fn new(values: Array<'_>, columns: Columns<'_>) -> Self {
        Self { series: Series::from(values.as_array()).regressors(regressors(&columns)), arranged: None }
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, self.series.values())
    }

    /// Those from the position `first` on.
    fn times(&self, first: usize, count: usize) -> PyResult<Option<Vec<String>>> {
        self.arranged.as_ref().map(|arranged| times(arranged, first, count)).transpose().or_raise()
    }

    /// The regressors that its rows have for the first `steps` after its end.
    fn coming(&self, steps: usize) -> PyResult<Vec<(String, Vec<f64>)>> {
        let coming = self
            .arranged
            .as_ref()
            .map(|arranged| arranged.coming(steps))
            .transpose()
            .or_raise()?
            .unwrap_or_default();
        Ok(coming.iter().map(|(name, column)| (name.into(), column.into())).collect())
    }

    fn has_coming(&self) -> bool {
        self.arranged.as_ref().and_then(Arranged::known_steps).is_some_and(|steps| steps > 0)
    }

    fn left_out(&self) -> usize {
        self.arranged.as_ref().map_or(0, |arranged| arranged.left_out().len())
    }
}

pub(crate) fn times(arranged: &Arranged, first: usize, count: usize) -> skewcast::Result<Vec<String>> {
    (first..).take(count).map(|t| arranged.time(t)).collect()
}

/// The series of a long table.
#[pyclass(frozen, module = "skewcast._native")]
pub(crate) struct Table {
    pub all: Vec<skewcast::Result<Arranged>>,
}

/// A table's columns. Each row has the number of its series, and the place of its date among the `labels`.
#[derive(FromPyObject)]
pub(crate) struct RowFields<'py> {
    series: PyReadonlyArray1<'py, usize>,
    dates: PyReadonlyArray1<'py, usize>,
    labels: Vec<String>,
    values: Array<'py>,
    regressors: Columns<'py>,
    /// The number of rows before those of the coming regressors, if those were given apart.
    past: Option<usize>,
}

#[pymethods]
impl Table {
    #[new]
    fn new(py: Python<'_>, rows: RowFields<'_>, layout: LayoutFields) -> PyResult<Self> {
        let (series, dates, values) = (rows.series.as_array(), rows.dates.as_array(), rows.values.as_array());
        let lengths = rows.regressors.iter().map(|(name, column)| (name.as_str(), column.as_array().len()));
        if let Some((name, length)) =
            lengths.chain([("dates", dates.len())]).find(|own| own.1 != values.len())
        {
            return Err(refusal(format!("{name} has {length} rows, but the series has {}", values.len())));
        }
        let mut groups = vec![Vec::new(); series.iter().max().map_or(1, |last| last + 1)];
        series.iter().enumerate().for_each(|(row, &own)| groups[own].push(row));
        let records = |group: &Vec<usize>| {
            let add = |all: Regressors, (name, column): &(String, Array<'_>)| {
                let column = column.as_array();
                all.column(name, group.iter().map(|&row| column[row]))
            };
            let records = Records::new(
                group.iter().map(|&row| &rows.labels[dates[row]]),
                group.iter().map(|&row| values[row]),
            );
            let past = rows.past.map(|past| group.partition_point(|&row| row < past));
            past.into_iter()
                .fold(records.regressors(rows.regressors.iter().fold(Regressors::new(), add)), Records::past)
        };
        let (records, layout) = (Vec::from_iter(groups.iter().map(records)), layout.layout().or_raise()?);
        Ok(Self { all: py.detach(|| layout.arrange_all(&records)) })
    }

    /// For each series, why it could not be arranged.
    fn faults(&self) -> Vec<Option<Notice>> {
        self.all.iter().map(|own| own.as_ref().err().map(notice)).collect()
    }

    fn data(&self, place: usize) -> PyResult<Data> {
        let arranged = self.all[place].clone().or_raise()?;
        Ok(Data { series: arranged.series(), arranged: Some(arranged) })
    }
}
