//! Takes a pool's medians apart. Each linear entry says what its terms add on its own scale, and the weights average that.

use ndarray::Array2;

use super::entry::Entry;
use super::{Parts, Pool};
use crate::error::Result;
use crate::forecast::{Horizon, overflow};
use crate::list::List;
use crate::model::{CALENDAR, Regressors, SHAPE};
use crate::numeric::reduce::add_scaled;
use crate::print::rounded;
use crate::select::Components;
use crate::select::combine::Network;
use crate::select::effects::responses::Responses;

type Terms = Vec<(String, Vec<f64>)>;

/// A `name` of the user's, followed by its `kind` if it could be taken for another part, or for one of the `others`.
fn distinct(name: &String, kind: &str, others: &[String]) -> String {
    let is_taken =
        ["level", "closed"].contains(&name.as_str()) || name.starts_with("season ") || others.contains(name);
    if is_taken { format!("{name} ({kind})") } else { name.clone() }
}

impl Pool {
    /// The terms of a linear `entry`, on its scale: the seasons, the regressors and then the calendar.
    fn terms(&self, entry: &Entry, used: &Regressors, of_calendar: &Terms, steps: usize) -> Result<Terms> {
        let (Some(linear), times) = (entry.linear(), self.position..self.position + steps) else {
            return Ok(Vec::new());
        };
        let slope = |name: &str| linear.model.fit.process().slope(name);
        let (mut terms, slots) = (Terms::new(), self.survey.slots(times.clone())?);
        for cycle in linear.model.shape.iter().flat_map(|shape| &shape.cycles) {
            let name = format!("season {}", rounded(cycle.period, 5));
            terms.push((name, slots.iter().map(|&t| slope(SHAPE) * cycle.at(t)).list()));
        }
        for (range, column) in self.regressors.iter().zip(&used.columns) {
            let usual = range.least.max(0.0).min(range.greatest);
            let mut effect = column.iter().map(|x| slope(&range.name) * (x - usual)).list();
            let response = linear.effects.responses.against(&range.name, usual, used, times.clone());
            add_scaled(&mut effect, slope(Responses::NAME), &response);
            terms.push((distinct(&range.name, "regressor", &[]), effect));
        }
        let scaled = |(name, effect): &(String, Vec<f64>)| {
            (distinct(name, "event", &used.names), effect.iter().map(|x| slope(CALENDAR) * x).list())
        };
        Ok(terms.into_iter().chain(of_calendar.iter().map(scaled)).list())
    }

    pub(in crate::select) fn components(&self, horizon: &Horizon) -> Result<Components> {
        let (steps, times) = (horizon.steps, self.position..self.position + horizon.steps);
        let medians = |parts: Parts| {
            self.mixture(horizon, Network::trained(), parts).map(|forecast| forecast.medians())
        };
        let (recorded, open, weights) =
            (medians(Parts::All)?, medians(Parts::AsIfOpen)?, self.weights(horizon, 0..steps)?);
        let of_calendar = self.survey.calendar_effects(times.clone())?.0;
        // A model without a shape has its season in its level, so it is asked only if none has one.
        let has_shape = |entry: &Entry| entry.linear().map(|linear| linear.model.shape.is_some());
        let wanted = self.heard().into_iter().filter_map(|(entry, _)| has_shape(entry)).max();
        let (mut parts, mut totals) = (vec![("level".to_owned(), open.clone())], vec![0.0; steps]);
        for (place, (entry, _)) in
            self.heard().into_iter().enumerate().filter(|(_, (entry, _))| has_shape(entry) == wanted)
        {
            let Some(transform) = entry.linear().map(|linear| linear.model.fit.process().transform()) else {
                continue;
            };
            let terms = self.terms(entry, &horizon.regressors, &of_calendar, steps)?;
            let columns = terms
                .iter()
                .map(|(name, _)| {
                    let column = parts
                        .iter()
                        .skip(1)
                        .position(|part| part.0 == *name)
                        .map_or(parts.len(), |column| column + 1);
                    parts.extend((column == parts.len()).then(|| (name.clone(), vec![0.0; steps])));
                    column
                })
                .list();
            for h in (0..steps).filter(|&h| open[h] > transform.floor()) {
                let (weight, mut left) = (weights[h][place] + 1e-12, open[h]);
                totals[h] += weight;
                for ((_, term), &column) in
                    terms.iter().zip(&columns).rev().filter(|((_, term), _)| term[h] != 0.0)
                {
                    let without = transform.invert(transform.apply(left) - term[h]);
                    parts[column].1[h] += weight * (std::mem::replace(&mut left, without) - without);
                }
            }
        }
        let (level, others) = parts.split_at_mut(1);
        for (_, part) in others {
            part.iter_mut()
                .zip(&totals)
                .filter(|(_, total)| **total > 0.0)
                .for_each(|(x, total)| *x /= total);
            add_scaled(&mut level[0].1, -1.0, part);
        }
        parts.extend(
            (recorded != open)
                .then(|| ("closed".into(), recorded.iter().zip(&open).map(|(a, b)| a - b).list())),
        );
        let values = Array2::from_shape_fn((steps, parts.len()), |(h, column)| parts[column].1[h]);
        if !values.iter().all(|x| x.is_finite()) {
            return Err(overflow());
        }
        Ok(Components {
            names: parts.into_iter().map(|part| part.0).list(),
            values,
            dates: self.survey.dates(times)?,
            #[cfg(feature = "plot")]
            calendar: self
                .survey
                .calendar()
                .map(|calendar| calendar.starting_at(self.position))
                .transpose()?,
        })
    }
}
