//! Reads a request's dates, holidays and events.

use std::collections::BTreeMap;

use skewcast::prelude::*;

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
