//! Reads a request's dates, holidays and events.

use std::collections::BTreeMap;

use serde_json::Value;
use skewcast::prelude::*;
use skewcast::table::{Arranged, Layout, Records};

use crate::fields::Fields;
use crate::refusal::{Refusal, Result};

pub type Events = BTreeMap<String, Vec<String>>;

pub fn events(fields: &mut Fields<'_>) -> Result<Events> {
    Ok(fields.take("events")?.unwrap_or_default())
}

pub fn with_events(calendar: Option<Calendar>, events: &Events) -> Result<Option<Calendar>> {
    if calendar.is_none() && !events.is_empty() {
        return Err(Refusal::bad("`events` need a series with a `start` and a `step`"));
    }
    let add = |calendar| {
        events.iter().try_fold(calendar, |calendar: Calendar, (name, days)| calendar.event(name, days))
    };
    Ok(calendar.map(add).transpose()?)
}

/// That of a new series.
pub fn calendar(fields: &mut Fields<'_>) -> Result<Option<Calendar>> {
    let [start, step, zone, country] =
        ["start", "step", "time_zone", "country"].map(|name| fields.take::<String>(name));
    let (start, step, zone, country) = (start?, step?, zone?, country?);
    let mut calendar = None;
    if [&start, &step, &zone, &country].iter().any(|field| field.is_some()) {
        let plain = Calendar::new(&fields.needed("start", start)?, &fields.needed("step", step)?)?;
        let zoned = zone.iter().try_fold(plain, |calendar, name| calendar.time_zone(name))?;
        calendar = Some(country.iter().try_fold(zoned, |calendar, code| calendar.country(code))?);
    }
    with_events(calendar, &events(fields)?)
}

/// A string as it is, and a number as it is written.
pub fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

/// The series whose `values` and `regressors` are at the request's `dates`.
pub fn arranged(fields: &mut Fields<'_>, values: Vec<f64>, regressors: Regressors) -> Result<Arranged> {
    if fields.has("start") {
        return Err(Refusal::bad("`start` cannot stand beside `dates`"));
    }
    let dates: Vec<Value> = fields.take("dates")?.unwrap_or_default();
    let [step, zone, country] = ["step", "time_zone", "country"].map(|name| fields.take::<String>(name));
    let mut layout = step?.iter().try_fold(Layout::new(), |layout, step| layout.step(step))?;
    layout = zone?.iter().try_fold(layout, |layout, name| layout.time_zone(name))?;
    layout = country?.iter().try_fold(layout, |layout, code| layout.country(code))?;
    layout = events(fields)?.iter().try_fold(layout, |layout, (name, days)| layout.event(name, days))?;
    layout = fields.take::<Value>("until")?.iter().map(text).fold(layout, Layout::until);
    Ok(layout.arrange(&Records::new(dates.iter().map(text), values).regressors(regressors))?)
}
