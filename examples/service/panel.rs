//! Reads and answers a request for many series.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use serde_json::value::RawValue;
use serde_json::{Value, json};
use skewcast::dynamic::Batch;
use skewcast::panel::{PanelForecast, PanelSelection};
use skewcast::prelude::*;

use crate::answer::{borrower_summary, follow_one, report, report_survey, with_saved};
use crate::dates::{self, text};
use crate::fields::Fields;
use crate::model::{self, Job};
use crate::refusal::{Refusal, Result};
use crate::request::{MOST_QUANTILES, Request, Source, saved_value};

/// The fields that one series may have. The others hold for all.
const OWN_FIELDS: [&str; 5] = ["series", "regressors", "dates", "start", "observe"];
/// About how many numbers the search of one series keeps, and the most series.
const HELD_EACH: usize = 20_000;
const MOST_SERIES: usize = 20_000;

struct Item {
    id: Value,
    /// Its id in the library.
    name: String,
    keys: BTreeMap<String, String>,
    /// With its series, unless the panel was saved.
    request: Result<(Request, Option<(Search, Series)>)>,
}

pub struct PanelRequest {
    /// The fields that hold for all.
    common: Request,
    items: Vec<Item>,
    aggregate: Vec<Vec<String>>,
    saved: Option<PanelSelection>,
    /// Whether to answer with what the series have in common.
    share: bool,
}

fn own_request(
    own: Fields<'_>,
    common: &Fields<'_>,
    is_saved: bool,
    began: Instant,
) -> Result<(Request, Option<(Search, Series)>)> {
    if let Some(name) = own.names().iter().find(|name| !OWN_FIELDS.contains(&name.as_str())) {
        return Err(Refusal::bad(format!("unknown field `{name:.100}` in a series of a panel")));
    }
    let mut fields = own.over(common);
    if is_saved {
        let mut request = Request::begin(&mut fields, began)?;
        request.read_regressors(&mut fields, 0)?;
        fields.finish(" beside `saved`, which holds the panel and its past")?;
        return request.check(false, 1).map(|()| (request, None));
    }
    match Request::parse(fields, began)? {
        (Source::New(job), request) => match *job {
            Job::Search(search, series) => Ok((request, Some((search, series)))),
            Job::Fit(..) => Err(Refusal::unsupported("a `panel` needs the model `auto`")),
        },
        _ => Err(Refusal::bad("a series of a panel has no `saved` of its own")),
    }
}

fn load(saved: &str, fields: &mut Fields<'_>) -> Result<PanelSelection> {
    let panel = saved_value(saved).and_then(serde_json::from_value);
    let mut panel: PanelSelection = panel.map_err(|error| Refusal::bad(format!("`saved`: {error}")))?;
    dates::events(fields)?.iter().try_for_each(|(name, days)| panel.add_event(name, days))?;
    #[cfg(feature = "rayon")]
    let panel = panel.threads(0);
    Ok(panel)
}

impl PanelRequest {
    pub fn parse(mut fields: Fields<'_>, began: Instant) -> Result<Self> {
        let raw: Vec<&RawValue> = fields.take("panel")?.unwrap_or_default();
        Refusal::limit("the number of series in a panel", raw.len(), MOST_SERIES)?;
        let aggregate: Vec<Vec<String>> = fields.take("aggregate")?.unwrap_or_default();
        let share = fields.flag("share")?;
        let saved = fields.raw("saved").map(|saved| load(saved, &mut fields)).transpose()?;
        if let Some(name) =
            ["series", "observe", "run", "components", "shared"].into_iter().find(|name| fields.has(name))
        {
            return Err(Refusal::bad(format!("`{name}` cannot stand beside `panel`")));
        }
        let mut common = Request::begin(&mut fields.clone(), began)?;
        common.check(false, 1)?;
        if common.horizon.is_none() && !aggregate.is_empty() {
            return Err(Refusal::bad("`aggregate` needs a `horizon`"));
        }
        if saved.is_some() {
            let mut of_all = fields.clone();
            of_all.raw("regressors");
            own_request(Fields::of("{}", String::new())?, &of_all, true, began)?;
        }
        let (mut items, mut names) = (Vec::new(), BTreeSet::new());
        for (place, raw) in raw.into_iter().enumerate() {
            let mut own = Fields::of(raw.get(), format!("panel[{place}]."))?;
            let id: Option<Value> = own.take("id")?;
            let id = own.needed("id", id)?;
            if !names.insert(text(&id)) {
                return Err(own.refuse("id", "an earlier series has it too"));
            }
            if saved.is_some() && own.has("keys") {
                return Err(own.refuse("keys", "`saved` holds them"));
            }
            let keys: BTreeMap<String, Value> = own.take("keys")?.unwrap_or_default();
            let keys = keys
                .into_iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(name, value)| (name, text(&value)));
            let request = own_request(own, &fields, saved.is_some(), began);
            items.push(Item { name: text(&id), id, keys: keys.collect(), request });
        }
        Ok(Self { common, items, aggregate, saved, share })
    }

    /// About how many numbers the work will hold.
    pub fn size(&self) -> usize {
        self.items.iter().flat_map(|item| &item.request).map(|(request, _)| request.size + HELD_EACH).sum()
    }

    /// A series that could not be read enters without values, so that its aggregates know that they lack it.
    fn search(&self) -> Result<PanelSelection> {
        let read = |item: &Item| item.request.as_ref().ok().and_then(|(_, job)| job.clone());
        let Some((search, _)) = self.items.iter().find_map(read) else {
            let first = self.items.iter().find_map(|item| item.request.as_ref().err().cloned());
            return Err(first.unwrap_or_else(|| Refusal::bad("`panel` has no series")));
        };
        let add = |panel: Panel, item: &Item| {
            let keys = Vec::from_iter(item.keys.iter().map(|(name, value)| (name.as_str(), value.as_str())));
            panel.series(&item.name, &keys, read(item).map_or(Series::from(Vec::new()), |(_, series)| series))
        };
        let panel = self.items.iter().fold(Panel::new(), add);
        #[cfg(feature = "rayon")]
        let panel = panel.threads(0);
        Ok(panel.search(&search)?)
    }

    /// Gives each series' answer so far, and moves the panel past what they observe.
    fn observe(&mut self, panel: &mut PanelSelection, clock: Instant) -> Result<Vec<Result<Value>>> {
        let (mut answers, mut blocks) = (Vec::new(), Vec::new());
        for Item { name, request, .. } in &mut self.items {
            let mut answer = || {
                let (request, _) = request.as_mut().map_err(|refusal| refusal.clone())?;
                let series = panel.series(name)?;
                let mut answer = borrower_summary(series, clock);
                if let Some(table) = request.observe.clone() {
                    let block = Series::from(model::values(table, "observe")?);
                    blocks.push((name.clone(), block.regressors(request.regressors(0..request.observed()))));
                    let mut observing = request.clone();
                    observing.horizon = None;
                    follow_one(&mut observing, &mut series.clone(), &mut answer)?;
                }
                Ok(answer)
            };
            answers.push(answer());
        }
        let mut surprises = if blocks.is_empty() { BTreeMap::new() } else { panel.update_all(blocks)? };
        let checked = |(item, answer): (&Item, Result<Value>)| {
            let answer = answer?;
            surprises.remove(&item.name).transpose()?;
            Ok(answer)
        };
        Ok(self.items.iter().zip(answers).map(checked).collect())
    }

    fn forecast(&self, panel: &PanelSelection, horizon: usize) -> Result<PanelForecast> {
        let requests = BTreeMap::from_iter(
            self.items.iter().filter_map(|item| Some((item.name.as_str(), &item.request.as_ref().ok()?.0))),
        );
        let coming =
            |request: &&Request| request.regressors(request.observed()..request.observed() + horizon);
        Ok(panel.forecast_with(horizon, |id| requests.get(id).map(coming).unwrap_or_default())?)
    }

    /// Refuses an answer that would be too large with so many forecasts.
    fn check_size(&self, forecasts: usize) -> Result<()> {
        let Request { horizon, joint, probabilities, .. } = &self.common;
        let each = (horizon.unwrap_or(0) + joint.count()).saturating_mul(probabilities.len().max(1));
        Refusal::limit(
            "the number of quantiles in an answer",
            each.saturating_mul(forecasts),
            10 * MOST_QUANTILES,
        )?;
        joint.check_paths(horizon.unwrap_or(0), forecasts)
    }

    fn aggregates(&self, forecast: &PanelForecast) -> Result<Value> {
        let mut all = Vec::new();
        for names in &self.aggregate {
            let sums = forecast.aggregates(&Vec::from_iter(names.iter().map(String::as_str)))?;
            self.check_size(self.items.len() + all.len() + sums.len())?;
            for (values, sum) in sums {
                let mut answer = json!({"warnings": []});
                let reported =
                    sum.map_err(Refusal::from).and_then(|sum| report(&self.common, &sum, &mut answer));
                let mut answer = reported.map_or_else(|refusal| json!({ "error": refusal }), |()| answer);
                answer["keys"] = json!(BTreeMap::from_iter(names.iter().zip(values)));
                all.push(answer);
            }
        }
        Ok(Value::Array(all))
    }

    pub fn answer(mut self) -> Result<Value> {
        self.check_size(self.items.len())?;
        let clock = Instant::now();
        self.common.watch.clone().run(|| {
            let mut panel = self.saved.take().map_or_else(|| self.search(), Ok)?;
            let so_far = self.observe(&mut panel, clock)?;
            let forecast = self.common.horizon.map(|horizon| self.forecast(&panel, horizon)).transpose()?;
            let finished = |(item, answer): (&Item, &Result<Value>)| -> Result<Value> {
                let mut answer = answer.clone()?;
                report_survey(panel.series(&item.name)?.selection(), &mut answer);
                forecast.iter().try_for_each(|forecast| {
                    report(&self.common, forecast.series(&item.name)?, &mut answer)
                })?;
                Ok(answer)
            };
            let batch = Batch::new();
            #[cfg(feature = "rayon")]
            let batch = batch.threads(0);
            let answers =
                batch.run(&Vec::from_iter(self.items.iter().zip(&so_far)), |&pair| Ok(finished(pair)));
            let with_id = |(item, answer): (&Item, skewcast::Result<Result<Value>>)| {
                let mut answer = answer
                    .unwrap_or_else(|error| Err(error.into()))
                    .unwrap_or_else(|refusal| json!({ "error": refusal }));
                answer["id"] = item.id.clone();
                answer
            };
            let mut answer = json!({});
            answer["panel"] = self.items.iter().zip(answers).map(with_id).collect();
            if let Some(forecast) = forecast.filter(|_| !self.aggregate.is_empty()) {
                answer["aggregates"] = self.aggregates(&forecast)?;
            }
            if self.share {
                answer["shared"] = json!(panel.shared());
            }
            with_saved(&self.common, &panel, answer)
        })
    }
}
