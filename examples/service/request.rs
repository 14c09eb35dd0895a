//! Reads a request, and turns it into the library's types.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde_json::Value;
use skewcast::dynamic::AnyData;
use skewcast::panel::Shared;
use skewcast::prelude::*;
use skewcast::table::Arranged;
use skewcast::{Watch, limits};

use crate::dates;
use crate::fields::{Fields, Table};
use crate::joint::Joint;
use crate::model::{self, Job};
use crate::refusal::{Refusal, Result};

/// The most quantiles in one answer, and the most values to observe.
pub const MOST_QUANTILES: usize = 1_000_000;
const MOST_OBSERVED: usize = 2_000_000;

/// Where the model comes from.
pub enum Source {
    New(Box<Job>),
    Fit(Box<AnyFit>),
    Selection(Box<Selection>),
}

/// What to do with the model.
#[derive(Clone)]
pub struct Request {
    pub observe: Option<Table>,
    /// For a search: how many of the latest values are judged together.
    pub run: Option<usize>,
    /// From the first value of `observe` on.
    regressors: Vec<(String, Vec<f64>)>,
    pub horizon: Option<usize>,
    pub joint: Joint,
    /// For a VAR: the weights of a sum of its series, and a scenario.
    pub weights: Option<Vec<f64>>,
    pub given: Option<Table>,
    /// For a VAR: how many steps of them.
    pub impulse_responses: Option<usize>,
    pub probabilities: Vec<f64>,
    pub save: bool,
    /// For a search.
    pub components: bool,
    /// For any other model: the calendar that starts after its past. A search keeps its own.
    pub calendar: Option<Calendar>,
    /// For a series with `dates`: those of the horizon, or its counts.
    pub times: Option<Vec<String>>,
    /// For a search: what it may borrow from a panel.
    pub shared: Option<Shared>,
    pub watch: Watch,
    /// About how many numbers the work will hold.
    pub size: usize,
}

fn columns(all: &[(String, Vec<f64>)], rows: Range<usize>) -> Regressors {
    all.iter()
        .fold(Regressors::new(), |all, (name, column)| all.column(name, column[rows.clone()].iter().copied()))
}

fn given_regressors(fields: &mut Fields<'_>) -> Result<Vec<(String, Vec<f64>)>> {
    let Some(mut given) = fields.object("regressors")? else { return Ok(Vec::new()) };
    Refusal::limit("the number of regressors", given.names().len(), limits::COEFFICIENTS)?;
    given
        .names()
        .into_iter()
        .map(|name| Ok((name.clone(), given.numbers(&name)?.unwrap_or_default())))
        .collect()
}

fn watch(fields: &mut Fields<'_>, began: Instant) -> Result<Watch> {
    let Some(seconds) = fields.take::<f64>("deadline_seconds")? else { return Ok(Watch::new()) };
    if seconds < 0.0 {
        return Err(fields.refuse("deadline_seconds", "it must not be negative"));
    }
    let deadline = Duration::try_from_secs_f64(seconds).ok().and_then(|time| began.checked_add(time));
    Ok(deadline.into_iter().fold(Watch::new(), Watch::deadline))
}

/// A saved model has no fractions, but some programs write every number with a point.
fn make_whole(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(make_whole),
        Value::Object(fields) => fields.values_mut().for_each(make_whole),
        _ => value
            .as_f64()
            .filter(|x| value.is_f64() && *x >= 0.0 && x.fract() == 0.0)
            .into_iter()
            .for_each(|x| *value = (x as u64).into()),
    }
}

pub fn saved_value(text: &str) -> serde_json::Result<Value> {
    let mut saved = serde_json::from_str(text)?;
    make_whole(&mut saved);
    Ok(saved)
}

fn load(saved: &str) -> serde_json::Result<(Source, Option<Calendar>)> {
    let mut saved = saved_value(saved)?;
    let calendar = saved.as_object_mut().and_then(|fields| fields.remove("calendar"));
    let calendar = calendar.map(serde_json::from_value).transpose()?;
    let source = match saved["model"]
        .as_object()
        .is_some_and(|model| model.keys().any(|tag| tag.starts_with("search")))
    {
        true => serde_json::from_value(saved).map(Source::Selection),
        false => serde_json::from_value(saved).map(Source::Fit),
    };
    Ok((source?, calendar))
}

impl Request {
    /// The fields that do not depend on the model.
    pub fn begin(fields: &mut Fields<'_>, began: Instant) -> Result<Self> {
        fields.raw("id");
        let horizon = fields.whole("horizon")?;
        let request = Self {
            observe: fields.table("observe")?,
            run: fields.whole("run")?,
            regressors: Vec::new(),
            horizon,
            joint: Joint::parse(fields, horizon)?,
            weights: fields.numbers("weights")?,
            given: fields.table("given")?,
            impulse_responses: fields.whole("impulse_responses")?,
            probabilities: fields.numbers("probabilities")?.unwrap_or_default(),
            save: fields.flag("save")?,
            components: fields.flag("components")?,
            calendar: None,
            times: None,
            shared: None,
            watch: watch(fields, began)?,
            size: 0,
        };
        if let Some(&value) = request.probabilities.iter().find(|&&p| !(p > 0.0 && p < 1.0)) {
            return Err(Error::InvalidProbability { value }.into());
        }
        Refusal::limit("the horizon", request.horizon.unwrap_or(0), limits::HORIZON)?;
        if request.given.is_some() && request.horizon.is_none() {
            return Err(Refusal::bad("`given` needs a `horizon`"));
        }
        Ok(request)
    }

    pub fn parse(mut fields: Fields<'_>, began: Instant) -> Result<(Source, Self)> {
        let mut request = Self::begin(&mut fields, began)?;
        let (source, width) = match fields.raw("saved") {
            Some(saved) => {
                request.read_regressors(&mut fields, 0)?;
                let events = dates::events(&mut fields)?;
                fields.finish(" beside `saved`, which holds the model and its past")?;
                let (mut source, calendar) =
                    load(saved).map_err(|error| Refusal::bad(format!("`saved`: {error}")))?;
                if let Source::Selection(selection) = &mut source {
                    events.iter().try_for_each(|(name, days)| selection.add_event(name, days))?;
                } else {
                    request.take_calendar(dates::with_events(calendar, &events)?, 0)?;
                }
                let vector = if let Source::Fit(fit) = &source { fit.vector().ok() } else { None };
                let width = vector.map_or(1, |fit| fit.process().dimension());
                (source, width)
            }
            None => {
                let series = fields.table("series")?;
                let mut series = fields.needed("series", series)?;
                let (width, is_search) = (series.width.unwrap_or(1), model::is_search(&fields));
                let arranged =
                    fields.has("dates").then(|| request.read_dated(&mut fields, &mut series)).transpose()?;
                let (past, calendar) = match &arranged {
                    Some(arranged) => (arranged.regressors().clone(), arranged.calendar().cloned()),
                    None => {
                        (request.read_regressors(&mut fields, series.len())?, dates::calendar(&mut fields)?)
                    }
                };
                let past =
                    past.and(request.take_calendar(calendar.clone().filter(|_| !is_search), series.len())?);
                let (mut job, size) = model::job(&mut fields, series, past, request.regressors.len())?;
                if let Job::Search(search, series) = &mut job {
                    *series = calendar.into_iter().fold(series.clone(), Series::calendar);
                    *search = arranged
                        .iter()
                        .fold(search.clone(), |search, arranged| arranged.with_periods(search));
                    request.read_shared(&mut fields)?;
                }
                fields.finish("")?;
                request.size = size;
                (Source::New(Box::new(job)), width)
            }
        };
        let is_var = match &source {
            Source::New(job) => matches!(**job, Job::Fit(_, AnyData::Vector(_))),
            Source::Fit(fit) => fit.vector().is_ok(),
            Source::Selection(_) => false,
        };
        request.check(is_var, width)?;
        Ok((source, request))
    }

    /// Refuses what does not suit a model of `width` series, or is too much.
    pub fn check(&mut self, is_var: bool, width: usize) -> Result<()> {
        let horizon = self.horizon;
        if !is_var && (self.weights.is_some() || self.given.is_some() || self.impulse_responses.is_some()) {
            return Err(Refusal::bad("`weights`, `given` and `impulse_responses` are for a VAR"));
        }
        if self.components && self.horizon.is_none() {
            return Err(Refusal::bad("`components` needs a `horizon`"));
        }
        let responses = self.impulse_responses.unwrap_or(0).saturating_mul(width).saturating_mul(width);
        Refusal::limit("the number of impulse responses in an answer", responses, MOST_QUANTILES)?;
        self.joint.check_size(horizon.unwrap_or(0), if self.weights.is_some() { 1 } else { width })?;
        let count = (horizon.unwrap_or(0) + self.observed() + self.joint.count()).saturating_mul(width);
        Refusal::limit(
            "the number of values to observe",
            self.observed().saturating_mul(width),
            MOST_OBSERVED,
        )?;
        Refusal::limit(
            "the number of quantiles in an answer",
            count.saturating_mul(self.probabilities.len()),
            MOST_QUANTILES,
        )?;
        // A VAR's forecast holds a matrix for each step, and a covariance of each value with each that is given.
        let given = self.given.as_ref().map_or(0, |given| given.values.len());
        self.size = self.size.max(given.saturating_mul(count));
        self.size = self.size.max(self.horizon.unwrap_or(0) * width.saturating_mul(width).min(1 << 16));
        Ok(())
    }

    /// Keeps the coming rows, and gives those of a series of this `length`.
    pub fn read_regressors(&mut self, fields: &mut Fields<'_>, length: usize) -> Result<Regressors> {
        let rows = length + self.observed() + self.horizon.unwrap_or(0);
        for (name, column) in given_regressors(fields)? {
            if column.len() != rows {
                let counts =
                    format!("{} values, but `series`, `observe` and `horizon` come to {rows}", column.len());
                return Err(Refusal::bad(format!("regressor {name} has {counts}")));
            }
            self.regressors.push((name, column));
        }
        let past = columns(&self.regressors, 0..length);
        self.regressors.iter_mut().for_each(|own| own.1 = own.1.split_off(length));
        Ok(past)
    }

    /// Puts the `series` at the request's `dates`, and keeps the coming rows.
    fn read_dated(&mut self, fields: &mut Fields<'_>, series: &mut Table) -> Result<Arranged> {
        if self.observe.is_some() {
            return Err(Refusal::bad("`observe` cannot stand beside `dates`"));
        }
        let given = given_regressors(fields)?
            .into_iter()
            .fold(Regressors::new(), |all, (name, column)| all.column(name, column));
        let arranged = dates::arranged(fields, model::values(std::mem::take(series), "series")?, given)?;
        series.values = arranged.values().to_vec();
        if let Some(steps) = self.horizon {
            self.regressors.extend(
                arranged.coming(steps)?.iter().map(|(name, column)| (name.to_owned(), column.to_vec())),
            );
            self.times = Some(
                (series.len()..).take(steps).map(|t| arranged.time(t)).collect::<skewcast::Result<_>>()?,
            );
        }
        Ok(arranged)
    }

    fn read_shared(&mut self, fields: &mut Fields<'_>) -> Result<()> {
        let read = |text: &str| saved_value(text).and_then(serde_json::from_value);
        self.shared =
            fields.raw("shared").map(read).transpose().map_err(|error| fields.refuse("shared", error))?;
        if self.shared.is_some() && (self.save || self.components || self.run.is_some()) {
            return Err(Refusal::bad("`save`, `components` and `run` cannot stand beside `shared`"));
        }
        Ok(())
    }

    /// For a named model, whose holidays and events are regressors. It gives their rows for a series of this `length`.
    fn take_calendar(&mut self, calendar: Option<Calendar>, length: usize) -> Result<Regressors> {
        let Some(calendar) = calendar else { return Ok(Regressors::new()) };
        let coming = calendar.regressors(length..length + self.observed() + self.horizon.unwrap_or(0))?;
        self.regressors.extend(coming.iter().map(|(name, column)| (name.to_owned(), column.to_vec())));
        self.calendar = Some(calendar.starting_at(length + self.observed())?);
        Ok(calendar.regressors(0..length)?)
    }

    /// The number of values in `observe`.
    pub fn observed(&self) -> usize {
        self.observe.as_ref().map_or(0, Table::len)
    }

    /// Their `rows` count from the first value of `observe`.
    pub fn regressors(&self, rows: Range<usize>) -> Regressors {
        columns(&self.regressors, rows)
    }

    /// Whether a regressor is `null` in this `row`, which counts likewise.
    pub fn lacks_regressor(&self, row: usize) -> bool {
        self.regressors.iter().any(|own| own.1[row].is_nan())
    }
}
