//! Questions about several steps at once: totals, maxima and paths.

use serde_json::{Value, json};
use skewcast::forecast::{Predictive, VarForecast};
use skewcast::ndarray::ArrayView2;
use skewcast::prelude::*;

use crate::fields::Fields;
use crate::refusal::{Refusal, Result};

/// The most values in the paths of one answer.
const MOST_PATH_VALUES: usize = 5_000_000;
/// The most for the sum of the last steps of all totals and maxima, since each costs in proportion to its last step.
const MOST_RANGE_STEPS: usize = 100_000;
/// Above it, JSON readers differ on which whole number is meant.
const MOST_SEED: usize = (1 << 53) - 1;

type Statistic = fn(&Forecast, Steps) -> std::result::Result<Predictive, Error>;
type Quantiles<'a> = &'a dyn Fn(&Predictive) -> Result<Vec<f64>>;
type Steps = std::ops::RangeInclusive<usize>;

const STATISTICS: [(&str, Statistic); 2] = [
    ("totals", |forecast, steps| forecast.total(steps)),
    ("maxima", |forecast, steps| forecast.maximum(steps)),
];

/// A field that asks for one statistic over each of some ranges of steps.
#[derive(Clone)]
struct Ranges {
    field: &'static str,
    statistic: Statistic,
    ranges: Vec<Steps>,
}

#[derive(Clone)]
pub struct Joint {
    asked: Vec<Ranges>,
    paths: Option<usize>,
    seed: u64,
}

fn ranges(fields: &mut Fields<'_>, name: &str, horizon: Option<usize>) -> Result<Option<Vec<Steps>>> {
    let Some(table) = fields.table(name)? else { return Ok(None) };
    let horizon = horizon.ok_or_else(|| Refusal::bad(format!("`{name}` needs a `horizon`")))?;
    if table.width != Some(2) && table.len() > 0 {
        return Err(fields.refuse(name, "it must be a list of [first, last] steps, such as [[1, 7]]"));
    }
    let range = |(position, ends): (usize, &[f64])| {
        let (first, last) = (ends[0], ends[1]);
        if 1.0 <= first && first <= last && last <= horizon as f64 && first.fract() + last.fract() == 0.0 {
            return Ok(first as usize..=last as usize);
        }
        let rule = format!("must be whole steps in order, from 1 to the horizon of {horizon}");
        Err(fields.refuse(name, format!("position {position} has [{first}, {last}], which {rule}")))
    };
    table.values.chunks_exact(2).enumerate().map(range).collect::<Result<_>>().map(Some)
}

fn rows(array: ArrayView2<'_, f64>) -> Value {
    array.outer_iter().map(|row| row.to_vec()).collect()
}

impl Joint {
    pub fn parse(fields: &mut Fields<'_>, horizon: Option<usize>) -> Result<Self> {
        let mut asked = Vec::new();
        for (field, statistic) in STATISTICS {
            asked.extend(ranges(fields, field, horizon)?.map(|ranges| Ranges { field, statistic, ranges }));
        }
        let (paths, seed) = (fields.whole("paths")?, fields.whole("seed")?);
        if paths.is_some() && horizon.is_none() {
            return Err(Refusal::bad("`paths` needs a `horizon`"));
        }
        Refusal::limit("the seed", seed.unwrap_or(0), MOST_SEED)?;
        Ok(Self { asked, paths, seed: seed.unwrap_or(0) as u64 })
    }

    /// The number of totals and maxima of each series.
    pub fn count(&self) -> usize {
        self.asked.iter().map(|asked| asked.ranges.len()).sum()
    }

    pub fn check_paths(&self, horizon: usize, width: usize) -> Result<()> {
        let values = self.paths.unwrap_or(0).saturating_mul(horizon).saturating_mul(width);
        Refusal::limit("the number of values in the paths of an answer", values, MOST_PATH_VALUES)
    }

    /// Refuses what is too much for a forecast of `width` series over this `horizon`.
    pub fn check_size(&self, horizon: usize, width: usize) -> Result<()> {
        self.check_paths(horizon, width)?;
        let steps: usize = self.asked.iter().flat_map(|asked| &asked.ranges).map(Steps::end).sum();
        let what = "the sum of the last steps of the totals and maxima";
        Refusal::limit(what, steps.saturating_mul(width), MOST_RANGE_STEPS)
    }

    /// Answers for one series, or a weighted sum.
    pub fn report(&self, forecast: &Forecast, quantiles: Quantiles<'_>, answer: &mut Value) -> Result<()> {
        self.report_ranges(answer, &|statistic, steps| {
            let law = statistic(forecast, steps)?;
            Ok(json!({"mean": law.mean(), "quantiles": quantiles(&law)?}))
        })?;
        if let Some(count) = self.paths {
            answer["paths"] = rows(forecast.paths(count, &mut seeded(self.seed))?.view());
        }
        Ok(())
    }

    /// Answers for each series of a VAR, in the shape of one of its steps.
    pub fn report_each(
        &self,
        forecast: &VarForecast,
        quantiles: Quantiles<'_>,
        answer: &mut Value,
    ) -> Result<()> {
        self.report_ranges(answer, &|statistic, steps| {
            let (mut means, mut all) = (Vec::new(), Vec::new());
            for column in 0..forecast.names().len() {
                let law = statistic(forecast.series(column)?.as_forecast(), steps.clone())?;
                means.push(law.mean());
                all.push(quantiles(&law)?);
            }
            Ok(json!({"mean": means, "quantiles": all}))
        })?;
        if let Some(count) = self.paths {
            answer["paths"] = forecast.paths(count, &mut seeded(self.seed))?.outer_iter().map(rows).collect();
        }
        Ok(())
    }

    fn report_ranges(
        &self,
        answer: &mut Value,
        entry: &dyn Fn(Statistic, Steps) -> Result<Value>,
    ) -> Result<()> {
        for Ranges { field, statistic, ranges } in &self.asked {
            answer[field] =
                ranges.iter().map(|steps| entry(*statistic, steps.clone())).collect::<Result<_>>()?;
        }
        Ok(())
    }
}
