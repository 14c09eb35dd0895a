//! Tasks from a folder of real series: `index.json`, and a `<set>.jsonl.gz` for each set in it.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs::File;
use std::path::Path;

use serde::Deserialize;

use crate::random::Random;
use crate::simulate::Causes;
use crate::task::{Task, offsets};

/// Sets whose names hold the same one of these have one source, and are left out together.
const SOURCES: [&[&str]; 5] =
    [&["online_"], &["us_gas_"], &["park_visits_"], &["german_flu", "german_infections"], &["emergency_"]];

#[derive(Deserialize)]
struct Facts {
    periods: Vec<f64>,
    horizon: usize,
    nonnegative: bool,
}

#[derive(Deserialize)]
struct Line {
    series: Vec<Option<f64>>,
}

pub struct Set {
    pub name: String,
    /// The same for all the sets of one source.
    pub source: String,
    facts: Facts,
    series: Vec<Vec<f64>>,
}

pub fn read(folder: &Path) -> Result<Vec<Set>, Box<dyn Error>> {
    let open = |name: String| {
        let path = folder.join(name);
        File::open(&path).map_err(|error| format!("{}: {error}", path.display()))
    };
    let index: BTreeMap<String, Facts> = serde_json::from_reader(open("index.json".into())?)?;
    let set = |(name, facts): (String, Facts)| -> Result<Set, Box<dyn Error>> {
        let text = std::io::read_to_string(flate2::read::GzDecoder::new(open(format!("{name}.jsonl.gz"))?))?;
        let lines = text.lines().map(serde_json::from_str).collect::<Result<Vec<Line>, _>>()?;
        let values = |line: Line| Vec::from_iter(line.series.into_iter().map(|y| y.unwrap_or(f64::NAN)));
        let series = Vec::from_iter(lines.into_iter().map(values).filter(|values| values.len() > 1));
        if series.is_empty() {
            return Err(format!("{name} has no series of two values").into());
        }
        let shared = SOURCES.iter().find(|parts| parts.iter().any(|part| name.contains(part)));
        Ok(Set { source: shared.map_or(name.clone(), |parts| parts[0].into()), name, facts, series })
    };
    index.into_iter().map(set).collect()
}

/// Gives real `values` an `effect` that is in units of their noise. It multiplies those that are never negative, and whole ones stay whole.
fn affect(values: &mut [f64], effect: &[f64], random: &mut Random) {
    let mean = |x: &mut dyn Iterator<Item = f64>| {
        let (sum, count) =
            x.filter(|x| !x.is_nan()).fold((0.0, 0.0), |(sum, count), x| (sum + x.abs(), count + 1.0));
        sum / f64::max(count, 1.0)
    };
    let noise = 0.4 * mean(&mut values.windows(2).map(|pair| pair[1] - pair[0]));
    let relative = (noise / (mean(&mut values.iter().copied()) + f64::MIN_POSITIVE)).min(0.08);
    let (are_whole, may_be_negative) =
        (!values.iter().any(|y| y.fract().abs() > 0.0), values.iter().any(|&y| y < 0.0));
    for (y, effect) in values.iter_mut().zip(effect) {
        *y = if may_be_negative {
            *y + noise * effect
        } else {
            *y * (relative * effect).clamp(-2.5, 2.5).exp()
        };
        *y = if are_whole { (*y + random.uniform(0.0, 1.0)).floor() } else { *y };
    }
}

impl Set {
    /// A random stretch of one series. Some are summed over a part of a season, or over a whole one, as quarters and years
    /// are made from months; some are rates of growth; and some come without their periods.
    ///
    /// The sets have no regressors and no dates, and a combiner that met those only in simulations would trust its models too far.
    /// So some tasks know other series of the set in advance, and some get simulated causes.
    pub fn task(&self, random: &mut Random) -> Task {
        let Facts { periods, horizon, nonnegative } = &self.facts;
        let all = &self.series[random.below(self.series.len())];
        let shortest = periods.first().map_or(1, |period| period.round() as usize);
        let factors = Vec::from_iter((2..=shortest).filter(|k| shortest % k == 0 && all.len() / k >= 20));
        let summed =
            if random.chance(0.25) { factors.get(random.below(factors.len())).copied() } else { None };
        let factor = summed.unwrap_or(1);
        let others = Vec::from_iter(
            self.series.iter().filter(|other| other.len() == all.len() && !std::ptr::eq(*other, all)),
        );
        let sums =
            |x: &[f64]| Vec::from_iter(x.chunks_exact(factor).map(|values| values.iter().sum::<f64>()));
        let all = sums(all);
        let are_rates = all.len() > 30 && random.chance(0.08) && !all.iter().any(|&y| y <= 0.0);
        let all = if are_rates { all.windows(2).map(|pair| (pair[1] / pair[0]).ln()).collect() } else { all };
        let periods = periods.iter().map(|period| period / factor as f64).filter(|&period| period >= 2.0);
        let periods: Vec<f64> = if random.chance(0.05) { Vec::new() } else { periods.collect() };

        let usual = (horizon / factor).max(6) as f64;
        let horizon = ((usual * random.log_uniform(0.7, 2.0)) as usize).min(all.len() / 3).max(1);
        let most = all.len() - horizon;
        let length = match random.pick(&[0.55, 0.35, 0.1]) {
            0 => random.size(most / 2 + 1, most),
            1 => random.size(most / 10 + 1, most / 2),
            _ => random.size(1, most / 10 + 8),
        };
        let length = length.min(most);
        let offsets =
            Vec::from_iter(offsets(length, horizon, random).into_iter().filter(|k| length + k <= most));
        let needed = length + offsets[offsets.len() - 1] + horizon;
        let start = random.below(all.len() - needed + 1);
        let lower = if *nonnegative && !are_rates && random.chance(0.5) { 0.0 } else { f64::NEG_INFINITY };
        let knows = random.pick(&if length > 200 { [0.55, 0.25, 0.2] } else { [0.84, 0.08, 0.08] });
        let has_regressors = knows == 2 && length > 20;
        let Causes { mut regressors, calendar, effect } =
            Causes::new(needed, &periods, has_regressors, random.chance(0.2), random);
        let mut values = all[start..start + needed].to_vec();
        affect(&mut values, &effect, random);
        for _ in 0..if knows == 1 && length > 20 { others.len().min(1 + random.below(2)) } else { 0 } {
            let other = sums(others[random.below(others.len())]);
            let held = |last: &mut f64, &x: &f64| {
                *last = if x.is_nan() { *last } else { x };
                Some(*last)
            };
            let first = other.iter().copied().find(|x| !x.is_nan()).unwrap_or(0.0);
            regressors.push(
                other.iter().scan(first, held).skip(start + usize::from(are_rates)).take(needed).collect(),
            );
        }
        Task {
            values,
            regressors,
            periods,
            calendar,
            bounds: (lower, f64::INFINITY),
            is_told_counts: false,
            horizon,
            origins: offsets.iter().map(|offset| length + offset).collect(),
        }
    }
}
