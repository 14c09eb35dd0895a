//! Simulated tasks. A latent series is a sum of parts that are each there or not, in units of its noise. It is then recorded in
//! one of several ways, and damaged in others.

mod dates;
mod faults;
mod parts;
mod recording;

use skewcast::prelude::Calendar;

use crate::random::Random;
use crate::task::{Task, offsets};

fn periods(length: usize, random: &mut Random) -> Vec<f64> {
    let long = f64::from(length > 350);
    match random.pick(&[0.36, 0.24, 0.06, 0.12, 0.05, 0.05, 0.04, 0.2 * long, 0.2 * long]) {
        0 => vec![],
        1 => vec![12.0],
        2 => vec![4.0],
        3 => vec![7.0],
        4 => vec![24.0],
        5 => vec![52.18],
        6 => vec![random.size(2, 60) as f64],
        7 => vec![24.0, 168.0],
        _ => vec![7.0, 365.25],
    }
}

/// What a user knows in advance, and its effect on a latent series.
pub struct Causes {
    pub regressors: Vec<Vec<f64>>,
    pub calendar: Option<Calendar>,
    pub effect: Vec<f64>,
}

impl Causes {
    pub fn new(
        length: usize,
        periods: &[f64],
        has_regressors: bool,
        has_dates: bool,
        random: &mut Random,
    ) -> Self {
        let count = if has_regressors { 1 + random.below(3) } else { 0 };
        let (regressors, mut effects): (Vec<_>, Vec<_>) =
            (0..count).map(|_| parts::regressor(length, periods.first().copied(), random)).unzip();
        let (calendar, of_calendar) =
            has_dates.then(|| dates::calendar(length, periods, random)).flatten().unzip();
        effects.extend(of_calendar);
        Self {
            regressors,
            calendar,
            effect: (0..length).map(|t| effects.iter().map(|effect| effect[t]).sum()).collect(),
        }
    }
}

pub fn task(random: &mut Random) -> Task {
    // A textbook's series has no faults but in its last value, and no breaks but a bend in its trend. One that has long been so is likely to stay so.
    let is_textbook = random.chance(0.3);
    let lengths = if is_textbook { [0.02, 0.14, 0.54, 0.2, 0.1] } else { [0.09, 0.17, 0.55, 0.15, 0.04] };
    let length = match random.pick(&lengths) {
        0 => 1 + random.below(10),
        1 => random.size(10, 35),
        2 => random.size(35, 200),
        3 => random.size(200, 500),
        _ => random.size(500, if is_textbook { 5000 } else { 2000 }),
    };
    let longest = if random.chance(0.15) { (2 * length).clamp(8, 400) } else { (length / 2).clamp(5, 60) };
    let (horizon, periods) = (random.size(longest / 4 + 1, longest), periods(length, random));
    let origins = Vec::from_iter(offsets(length, horizon, random).iter().map(|offset| length + offset));
    let total = origins[origins.len() - 1] + horizon;

    // Over half have had all their breaks by the time of the search. Some are noise about one or two parts, and some have many.
    let span = parts::Span {
        length: total,
        breaks_end: if is_textbook || random.chance(0.4) { length } else { total },
    };
    let busyness = if is_textbook { 0.0 } else { [0.3, 1.2][random.pick(&[0.45, 0.55])] };
    let mut latent = parts::noise(total, &periods, random);
    if is_textbook && random.chance(0.06) {
        latent = parts::running_total(&latent);
    }
    let mut add = |part: Vec<f64>| latent.iter_mut().zip(part).for_each(|(x, part)| *x += part);
    if random.chance(if is_textbook { 0.42 } else { 0.52 + 0.2 * busyness }) {
        add(parts::trend(span, is_textbook && random.chance(0.3), random));
    }
    for (chance, part) in parts::OCCASIONAL {
        if random.chance(busyness * chance) {
            add(part(span, random));
        }
    }
    for &period in &periods {
        if random.chance(0.8) {
            add(parts::season(total, period, is_textbook, random));
        }
    }
    let has_regressors = random.chance(if length > 200 { 0.3 } else { 0.12 }) && length > 20;
    let Causes { regressors, calendar, effect } =
        Causes::new(total, &periods, has_regressors, random.chance(0.25), random);
    add(effect);
    if random.chance(0.1) {
        add(parts::latest_change(total, origins[random.below(origins.len())], random));
    }

    let recording::Recorded { mut values, bounds, are_counts } = recording::record(&latent, &periods, random);
    faults::glitches(&mut values, &origins, is_textbook, bounds, random);
    if !is_textbook {
        faults::damage(&mut values, &origins, &periods, random);
    }
    Task {
        values,
        regressors,
        periods,
        calendar,
        bounds,
        is_told_counts: are_counts && random.chance(0.3),
        horizon,
        origins,
    }
}
