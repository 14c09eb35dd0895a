//! A calendar as its plain definition. Loading makes the same calls that a user would.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::clock::Clock;
use super::days::Weekday;
use super::grid::{MONTH_END, implied_day};
use super::{Calendar, iso};
use crate::error::{Result, require};
use crate::limits;
use crate::list::List;

/// Every field is always written, as formats without field names need.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Calendar", deny_unknown_fields)]
struct Definition {
    start: String,
    step: String,
    /// Given only where the start does not tell it, as in the tail from 28 February of a series on each 30th.
    day_of_month: Option<u8>,
    time_zone: Option<String>,
    country: Option<String>,
    #[serde(default)]
    events: Vec<Event>,
    #[serde(default)]
    closed_weekdays: Vec<Weekday>,
    open_hours: Option<[String; 2]>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Event {
    name: String,
    days: Vec<String>,
}

impl Definition {
    fn of(calendar: &Calendar) -> Result<Self> {
        let grid = &calendar.grid;
        let events = calendar.events.iter().map(|event| {
            let days = event.days.iter().map(|&day| iso::write_day(day)).try_list()?;
            Ok(Event { name: event.name.clone(), days })
        });
        Ok(Self {
            start: grid.date(0)?,
            step: grid.step.to_string(),
            day_of_month: Some(grid.day_of_month).filter(|&day| day != implied_day(grid.start, grid.step)),
            time_zone: if let Clock::Zone(zone) = &grid.clock { Some(zone.name.clone()) } else { None },
            country: calendar.country.map(|country| country.code.into()),
            events: events.try_list()?,
            closed_weekdays: grid.closed.clone(),
            open_hours: grid.hours.map(|hours| [hours.from, hours.until].map(iso::write_time)),
        })
    }

    fn calendar(self) -> Result<Calendar> {
        let mut calendar = Calendar::new(&self.start, &self.step)?;
        if let Some(day) = self.day_of_month {
            let grid = Arc::make_mut(&mut calendar.grid);
            let is_monthly = std::mem::replace(&mut grid.day_of_month, day) != 0;
            let agrees = is_monthly && day <= MONTH_END && grid.wall(0)? == grid.start;
            require::that(agrees, "day_of_month", day.into(), "that of the start, with a step of months")?;
        }
        if let Some(name) = &self.time_zone {
            calendar = calendar.time_zone(name)?;
        }
        if let Some(code) = &self.country {
            calendar = calendar.country(code)?;
        }
        if let Some([from, until]) = &self.open_hours {
            calendar = calendar.open_hours(from, until)?;
        }
        limits::check("the number of events", self.events.len(), limits::EVENTS)?;
        let calendar = calendar.closed_weekdays(self.closed_weekdays)?;
        self.events.iter().try_fold(calendar, |calendar, event| calendar.event(&event.name, &event.days))
    }
}

impl Calendar {
    /// All of its definition, for the seal on a saved search.
    pub(crate) fn words(&self) -> Vec<String> {
        let Ok(definition) = Definition::of(self) else { return Vec::new() };
        let Definition { start, step, day_of_month, time_zone, country, events, closed_weekdays, open_hours } =
            definition;
        let closed = closed_weekdays
            .into_iter()
            .map(|day| day as u8)
            .chain(day_of_month)
            .map(|number| number.to_string());
        let events = events.into_iter().flat_map(|event| [event.name].into_iter().chain(event.days));
        let settings =
            [start, step].into_iter().chain(time_zone).chain(country).chain(open_hours.into_iter().flatten());
        settings.chain(closed).chain(events).list()
    }
}

impl Serialize for Calendar {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Definition::of(self).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Calendar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Definition::deserialize(deserializer)?.calendar().map_err(de::Error::custom)
    }
}
