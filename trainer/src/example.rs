//! What the combiner is trained on: its evidence on a few steps of a forecast, and the values that came.

use skewcast::prelude::*;
use skewcast::select::training::{Evidence, LEVELS, Origin};

use crate::random::Random;
use crate::task::Task;
use crate::total::Total;

/// The steps that are drawn from each forecast.
const STEPS: usize = 4;
/// Features are kept as whole multiples of this, which halves the memory.
pub const RESOLUTION: f32 = 1.0 / 4096.0;
/// The farthest that a value counts from the centre, in units.
const FARTHEST: f64 = 1e3;
/// The width of a cell, in units, unless whole values are farther apart.
const CELL: f64 = 0.2;

/// One model at one step.
pub struct Model {
    pub kind: &'static str,
    pub quantiles: [f32; LEVELS],
    pub log_prior: f32,
    pub log_loss: f32,
}

/// In the unit of its evidence.
pub struct Step {
    /// Counted from 0.
    pub h: usize,
    pub models: Vec<Model>,
    /// A row for each model.
    pub features: Vec<i16>,
    pub bounds: (f32, f32),
    /// A count is spread evenly over its cell. For the quantiles' loss, it and they are kept within the `limits`, beyond which all
    /// are recorded alike.
    pub value: f32,
    pub limits: (f32, f32),
    /// The cell of a grid that holds the value.
    pub cell: (f32, f32),
    /// The root of its unit over the forecast's mean unit. A user adds up losses as they are, which would ignore the narrow steps.
    pub weight: f32,
    /// A uniform draw that breaks ties with the value.
    pub tie_break: f32,
}

pub struct Example {
    /// The place of its set of series.
    pub set: usize,
    /// The mean unit of its steps, over the mean absolute change in the known values.
    pub scale: f32,
    /// In their order.
    pub steps: Vec<Step>,
    pub total: Total,
}

impl Step {
    pub fn new(
        h: usize,
        evidence: &Evidence,
        kinds: &[&'static str],
        value: f64,
        random: &mut Random,
    ) -> Self {
        let model = |(i, &kind)| Model {
            kind,
            quantiles: <[f64; LEVELS]>::map(evidence.quantiles[i], |x| x as f32),
            log_prior: evidence.log_priors[i] as f32,
            log_loss: evidence.log_losses[i] as f32,
        };
        let value = ((value - evidence.centre) / evidence.unit).clamp(-FARTHEST, FARTHEST);
        let half = 0.5 * f64::from(evidence.is_whole) / evidence.unit;
        let limits = (evidence.lower + half, (evidence.upper - half).max(evidence.lower + half));
        let (width, place) =
            if 2.0 * half > CELL { (2.0 * half, 0.5) } else { (CELL, random.uniform(0.0, 1.0)) };
        let spread = (value + half * random.uniform(-1.0, 1.0)).clamp(limits.0, limits.1);
        let middle = if place == 0.5 { value } else { spread };
        let cell = match value {
            _ if value <= limits.0 => (-2.0 * FARTHEST, limits.0),
            _ if value >= limits.1 => (limits.1, 2.0 * FARTHEST),
            _ => ((middle - place * width).max(limits.0), (middle + (1.0 - place) * width).min(limits.1)),
        };
        Self {
            h,
            models: kinds.iter().enumerate().map(model).collect(),
            features: evidence.features.iter().map(|x| (x / RESOLUTION).round() as i16).collect(),
            bounds: (evidence.lower as f32, evidence.upper as f32),
            value: spread as f32,
            limits: (limits.0 as f32, limits.1 as f32),
            cell: (cell.0 as f32, cell.1 as f32),
            weight: 1.0,
            tie_break: random.uniform(0.0, 1.0) as f32,
        }
    }
}

/// Spread over the horizon, but often with the first step, and with two neighbours, which show how errors last.
fn steps(horizon: usize, random: &mut Random) -> Vec<usize> {
    let mut steps = Vec::from_iter((0..STEPS).map(|_| random.below(horizon)));
    steps[0] = if random.chance(0.5) { 0 } else { steps[0] };
    steps[1] = if random.chance(0.5) { steps[2].saturating_sub(random.size(1, 4)) } else { steps[1] };
    steps.sort_unstable();
    steps.dedup();
    steps
}

/// One for each origin of `task` that has a value to come.
pub fn of(task: &Task, set: usize, random: &mut Random) -> Result<Vec<Example>, Error> {
    let (mut pool, mut known) = (Origin::new(&task.search(random), &task.series())?, task.origins[0]);
    let mut examples = Vec::new();
    for &origin in &task.origins {
        (known..origin).try_for_each(|t| pool.update(task.values[t], &task.regressors(t..t + 1)))?;
        known = origin;
        let known_later = Vec::from_iter((0..task.horizon).filter(|h| !task.values[origin + h].is_nan()));
        let horizon = Horizon::new(task.horizon).regressors(task.regressors(origin..origin + task.horizon));
        let (all, chosen) = (pool.evidence(&horizon, &known_later)?, steps(task.horizon, random));
        let drawn = Vec::from_iter((0..all.len()).filter(|&place| chosen.contains(&all[place].0)));
        if drawn.is_empty() {
            continue;
        }
        let mean_unit = drawn.iter().map(|&place| all[place].1.unit / drawn.len() as f64).sum::<f64>();
        let changes =
            task.values[..origin].windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|x| !x.is_nan());
        let (sum, count) = changes.fold((mean_unit, 1.0), |(sum, count), change| (sum + change, count + 1.0));
        let step = |(h, evidence, kinds): &(usize, Evidence, Vec<_>)| Step {
            weight: (evidence.unit / mean_unit).clamp(FARTHEST.recip(), FARTHEST).sqrt() as f32,
            ..Step::new(*h, evidence, kinds, task.values[origin + h], random)
        };
        let mut steps = Vec::from_iter(all.iter().map(step));
        let total = Total::new(&steps, &drawn);
        steps.retain(|step| chosen.contains(&step.h));
        steps.shrink_to_fit();
        examples.push(Example { set, scale: (mean_unit * count / sum) as f32, steps, total });
    }
    Ok(examples)
}
