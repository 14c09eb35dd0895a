//! The forecasts of a table's series, each alone or as a panel.

use indicatif::{ProgressBar, ProgressStyle};
use skewcast::dynamic::{Batch, Progress};
use skewcast::forecast::Predictive;
use skewcast::prelude::*;
use skewcast::table::Arranged;

use crate::Outcome;
use crate::numbers::Precision;
use crate::options::Options;
use crate::table::{Item, Table};

const USUAL_HORIZON: usize = 12;
/// What an aggregate has for a key that it adds up over.
const ALL: &str = "(all)";

/// What is written of one series or aggregate.
pub struct Report {
    /// Each row's time, and its numbers.
    pub rows: Vec<(String, Vec<String>)>,
    pub remarks: Vec<String>,
    /// Only that of the series for the chart is kept.
    pub forecast: Option<Forecast>,
}

/// With its id.
pub type Entry = (Vec<String>, Result<Report, Error>);

pub struct Job<'a> {
    table: &'a Table,
    options: &'a Options,
    horizon: usize,
}

fn remarks(series: &Arranged, selection: &Selection, warnings: &[Warning]) -> Vec<String> {
    let (count, survey) = (series.values().len(), selection.survey());
    let gaps = series.values().iter().filter(|value| value.is_nan()).count();
    let missing = (gaps > 0).then(|| format!("{gaps} of {count} values are missing"));
    let counting = if series.calendar().is_some() { "" } else { ", counting from 0" };
    let findings =
        survey.findings().iter().map(|finding| format!("found {}{counting}", survey.describe(finding)));
    missing
        .into_iter()
        .chain(findings)
        .chain(warnings.iter().filter(|own| own.concerns_forecast()).map(Warning::to_string))
        .collect()
}

impl<'a> Job<'a> {
    pub fn new(table: &'a Table, options: &'a Options) -> Outcome<Self> {
        let known = table.items.iter().filter_map(|item| item.series.as_ref().ok()?.known_steps()).max();
        let horizon = options.horizon.or(known.map(|known| known.max(1))).unwrap_or(USUAL_HORIZON);
        if let Some(steps) = options.totals.iter().find(|steps| *steps.end() > horizon) {
            return Err(format!("--totals: step {} is past the horizon of {horizon}", steps.end()).into());
        }
        Ok(Self { table, options, horizon })
    }

    pub fn run(&self) -> Outcome<Vec<Entry>> {
        if self.options.is_panel() { self.together() } else { self.separately() }
    }

    fn search(&self, series: &Arranged) -> Search {
        series.with_periods(self.options.periods.clone().into_iter().fold(Search::new(), Search::periods))
    }

    /// In UTC if it has an offset, unless a zone was named.
    fn time(&self, series: &Arranged, step: usize) -> Result<String, Error> {
        let time = series.time(series.values().len() + step - 1)?;
        let in_utc = time.parse::<jiff::Timestamp>().ok().filter(|_| self.options.time_zone.is_none());
        Ok(in_utc.map_or(time, |instant| instant.to_string()))
    }

    /// Its times are those after the end of `series`.
    fn rows(
        &self,
        series: &Arranged,
        forecast: &Forecast,
        precision: Precision,
    ) -> Result<Vec<(String, Vec<String>)>, Error> {
        let numbers = |law: &Predictive| -> Result<Vec<String>, Error> {
            let mean =
                self.options.mean.then(|| law.mean().map_or(String::new(), |mean| precision.write(mean)));
            Ok(mean
                .into_iter()
                .chain(law.quantiles(&self.options.quantiles)?.into_iter().map(|y| precision.write(y)))
                .collect())
        };
        let steps =
            (1..).zip(forecast.steps()).map(|(step, law)| Ok((self.time(series, step)?, numbers(law)?)));
        let totals = self.options.totals.iter().map(|steps| {
            let times =
                format!("{}/{}", self.time(series, *steps.start())?, self.time(series, *steps.end())?);
            Ok((times, numbers(&forecast.total(steps.clone())?)?))
        });
        steps.chain(totals).collect()
    }

    fn report(
        &self,
        item: &Item,
        selection: &Selection,
        warnings: &[Warning],
        forecast: &Forecast,
    ) -> Result<Report, Error> {
        let series = item.series.as_ref().map_err(Error::clone)?;
        Ok(Report {
            rows: self.rows(series, forecast, Precision::of(series.values()))?,
            remarks: remarks(series, selection, &[warnings, &forecast.warnings()].concat()),
            forecast: std::ptr::eq(item, &self.table.items[0]).then(|| forecast.clone()),
        })
    }

    fn separately(&self) -> Outcome<Vec<Entry>> {
        let style = ProgressStyle::with_template("{wide_bar} {pos} of {len} series, {eta} left")?;
        let bar = ProgressBar::new(self.table.items.len() as u64).with_style(style);
        let advance = |_: Progress| bar.inc(1);
        let reports = Batch::new().threads(0).progress(&advance).run(&self.table.items, |item| {
            let series = item.series.as_ref().map_err(Error::clone)?;
            let horizon = series.horizon(self.horizon)?;
            let selection = self.search(series).run(series.series())?;
            self.report(item, &selection, selection.warnings(), &selection.forecast(horizon)?)
        });
        bar.finish_and_clear();
        Ok(self.table.items.iter().map(|item| item.id.clone()).zip(reports).collect())
    }

    /// The keys of each aggregate.
    fn groupings(&self) -> Outcome<Vec<Vec<&str>>> {
        let keys = &self.table.keys;
        let key = |name: &str| {
            let found = keys.iter().find(|key| key.eq_ignore_ascii_case(name.trim())).map(String::as_str);
            found.ok_or_else(|| {
                format!("--aggregate: \"{name}\" is neither `all` nor among the ids: {}", keys.join(", "))
                    .into()
            })
        };
        self.options
            .aggregate
            .iter()
            .map(|names| names.split(',').filter(|_| names != "all").map(key).collect())
            .collect()
    }

    fn together(&self) -> Outcome<Vec<Entry>> {
        let (Table { keys, items, .. }, groupings) = (self.table, self.groupings()?);

        let sound = items.iter().filter_map(|item| item.series.as_ref().ok());
        let Some(longest) = sound.max_by_key(|series| series.values().len()) else {
            return self.separately();
        };
        // One that cannot be read enters without values, so that its aggregates know that they lack it.
        let add = |panel: Panel, (place, item): (usize, &Item)| {
            let keys =
                Vec::from_iter(keys.iter().map(String::as_str).zip(item.id.iter().map(String::as_str)));
            panel.series(
                place.to_string(),
                &keys,
                item.series.as_ref().map_or(Series::from(Vec::new()), Arranged::series),
            )
        };
        let selection =
            items.iter().enumerate().fold(Panel::new(), add).threads(0).search(&self.search(longest))?;
        let coming = |id: &str| {
            id.parse().ok().and_then(|place: usize| self.coming(&items[place]).ok()).unwrap_or_default()
        };
        let forecast = selection.forecast_with(self.horizon, coming)?;
        let reports =
            Batch::new().threads(0).run(&Vec::from_iter(items.iter().enumerate()), |&(place, item)| {
                self.coming(item)?;
                let (series, id) = (selection.series(&place.to_string())?, place.to_string());
                self.report(item, series.selection(), &series.warnings(), forecast.series(&id)?)
            });
        let mut entries = Vec::from_iter(items.iter().map(|item| item.id.clone()).zip(reports));
        let precision = Precision::of(longest.values());
        for names in groupings {
            for (values, sum) in forecast.aggregates(&names)? {
                let value = |key: &String| {
                    names.iter().position(|name| name == key).map_or(ALL.into(), |at| values[at].clone())
                };
                let report = sum.and_then(|sum| {
                    let remarks = sum
                        .warnings()
                        .iter()
                        .filter(|own| own.concerns_forecast())
                        .map(Warning::to_string)
                        .collect();
                    Ok(Report { rows: self.rows(longest, &sum, precision)?, remarks, forecast: None })
                });
                entries.push((keys.iter().map(value).collect(), report));
            }
        }
        Ok(entries)
    }

    fn coming(&self, item: &Item) -> Result<Regressors, Error> {
        item.series.as_ref().map_err(Error::clone)?.coming(self.horizon)
    }
}
