//! The range of an axis, and its ticks.
//!
//! The back end's own ticks repeat their labels on a narrow range, and hang on a huge or a tiny one.

use super::page::{SMALL, text_width};
use crate::numeric::reduce;

/// A place on an axis, and its label, which may be empty.
pub(super) type Tick = (f64, String);

/// The most ticks that are offered.
pub(super) const MOST_TICKS: f64 = 16.0;
/// Past this a range could overflow.
const LARGEST: f64 = 1e307;

#[derive(Clone)]
pub(super) struct Axis {
    pub low: f64,
    pub high: f64,
    pub name: String,
    /// Sets of ticks, from the densest down.
    pub choices: Vec<Vec<Tick>>,
}

impl Axis {
    /// One that holds the finite ones among `values`, with a margin.
    pub(super) fn around(values: impl IntoIterator<Item = f64>, name: &str) -> Self {
        let finite = values.into_iter().filter(|x| x.is_finite()).map(|x| x.clamp(-LARGEST, LARGEST));
        let finite = Vec::from_iter(finite);
        let (low, high) = if finite.is_empty() { (0.0, 1.0) } else { reduce::extremes(&finite) };
        let is_flat = high - low <= (1e-12 * low.abs()).max(1e-300);
        let flat = if low.abs() > 1e-290 { 0.1 * low.abs() } else { 1.0 };
        let margin = if is_flat { flat } else { 0.04 * (high - low) };
        let (low, high) = (low - margin, high + margin);
        Self { low, high, name: name.into(), choices: round_numbers(low, high, 0.0) }
    }

    /// From half a step before `first` to half a step after `last`, with ticks at whole numbers.
    pub(super) fn counting(first: usize, last: usize, name: &str) -> Self {
        let (low, high) = (first as f64 - 0.5, last as f64 + 0.5);
        Self { low, high, name: name.into(), choices: round_numbers(low, high, 1.0) }
    }

    /// For values that are percentages.
    pub(super) fn in_percent(mut self) -> Self {
        for ticks in &mut self.choices {
            ticks.retain(|tick| (0.0..=100.0).contains(&tick.0));
            ticks.iter_mut().for_each(|tick| tick.1.push('%'));
        }
        self
    }

    /// How far along it `x` lies, from 0 to 1.
    pub(super) fn share(&self, x: f64) -> f64 {
        (x.clamp(self.low, self.high) - self.low) / (self.high - self.low)
    }

    /// The densest ticks whose labels stand clear of each other on an axis of this `length`.
    pub(super) fn ticks(&self, length: f64, is_upright: bool) -> &[Tick] {
        let is_clear = |pair: &[&Tick]| {
            let width = 0.5 * (text_width(&pair[0].1, SMALL) + text_width(&pair[1].1, SMALL));
            let needed = if is_upright { 2.5 * SMALL } else { width + 2.0 * SMALL };
            length * (self.share(pair[1].0) - self.share(pair[0].0)) >= needed
        };
        let fits = |ticks: &&Vec<Tick>| {
            Vec::from_iter(ticks.iter().filter(|own| !own.1.is_empty())).windows(2).all(is_clear)
        };
        self.choices.iter().find(fits).map_or(&[], Vec::as_slice)
    }
}

/// The multiples of 1, 2 or 5 times a power of ten between `low` and `high`, at steps of `least` or more.
pub(super) fn round_numbers(low: f64, high: f64, least: f64) -> Vec<Vec<Tick>> {
    let size = low.abs().max(high.abs()).max(1e-300);
    // A finer step would be lost in the rounding of the values.
    let finest = ((high - low) / MOST_TICKS).max(least).max(1e-14 * size);
    let first = finest.log10().floor() as i32;
    let steps = (first..first + 3)
        .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| (digit * 10f64.powf(power.into()), power)));
    let ticks = |(step, power): (f64, i32)| {
        let label = |x: f64| match x {
            0.0 => "0".into(),
            _ if (1e-4..1e13).contains(&size) => {
                with_commas(format!("{x:.*}", (-power).max(0) as usize), size)
            }
            _ => format!("{x:.*e}", (size.log10().floor() as i32 - power).max(0) as usize),
        };
        let multiples = ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|k| k as f64 * step);
        multiples.map(|x| (x, label(x))).collect()
    };
    steps.filter(|own| own.0 >= 0.999 * finest).map(ticks).collect()
}

/// With its thousands set apart, unless the axis' numbers of this `size` could be years.
fn with_commas(mut number: String, size: f64) -> String {
    let (start, mut at) = (usize::from(number.starts_with('-')), number.find('.').unwrap_or(number.len()));
    while size >= 1e4 && at > start + 3 {
        at -= 3;
        number.insert(at, ',');
    }
    number
}
