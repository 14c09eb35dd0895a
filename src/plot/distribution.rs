//! The distribution of one coming quantity.

use plotters::style::RGBColor;

use super::axis::{Axis, round_numbers};
use super::page::{BLUE, COLOURS, Key, ORANGE, Page, Point, tint};
use super::panel::Panel;
use crate::error::{Error, Result, require};
use crate::forecast::Predictive;
use crate::limits;
use crate::print::{down_to, last_digit, percent, rounded};

/// The probability in each tail that the axis may leave out.
const HIDDEN_TAIL: f64 = 0.002;
/// The most bars across the axis.
const BARS: f64 = 70.0;
/// The most for a law from paths, whose noise would show in narrower ones.
const BARS_FROM_PATHS: f64 = 36.0;
/// The stretches of the CDF.
const SEGMENTS: u16 = 1000;
/// The first colours are those of the distribution and of the level.
const QUANTILE_COLOURS: &[RGBColor] = COLOURS.split_at(2).1;

/// The distribution of a total, an extreme or one step, with its quantiles and the chance of passing a level.
///
/// The height of a bar is the probability that lies in it, so mass on a bound shows. Counts and rounded values get a bar
/// each, or as many to each bar. The axis holds all that is marked, and at least the central 99.6%.
///
/// ```
/// use skewcast::plot::DistributionChart;
/// use skewcast::prelude::*;
///
/// let noise = MaximumLikelihood::new().fix("location", 10.0).fix("scale", 2.0);
/// let lead_time = noise.fit::<Normal>(&Ar::new(0), &[9.0])?.forecast(4)?.total(..)?;
/// let svg = DistributionChart::new(&lead_time).quantiles(&[0.95]).above(44.0).to_svg()?;
/// assert!(svg.contains("95% quantile: 46.") && svg.contains("above 44: 15.9%"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DistributionChart {
    law: Predictive,
    probabilities: Vec<f64>,
    level: Option<Level>,
    is_cumulative: bool,
    title: String,
    axis: String,
}

#[derive(Clone, Copy, Debug)]
struct Level {
    value: f64,
    /// Whether what lies above it is shaded, or what lies below.
    is_upper: bool,
}

/// Bars of one width, side by side.
struct Bins {
    start: f64,
    width: f64,
    count: u16,
    /// The distance between neighbouring values, if the law is discrete.
    spacing: Option<f64>,
}

impl DistributionChart {
    /// This distribution, with its median and its 95% quantile marked.
    pub fn new(distribution: &Predictive) -> Self {
        Self {
            law: distribution.clone(),
            probabilities: vec![0.5, 0.95],
            level: None,
            is_cumulative: false,
            title: String::new(),
            axis: String::new(),
        }
    }

    /// The quantiles to mark in their place, such as a reorder point. There can be five, or none.
    #[must_use]
    pub fn quantiles(self, probabilities: &[f64]) -> Self {
        Self { probabilities: probabilities.to_vec(), ..self }
    }

    /// Shades what lies strictly above this level, such as the stock in hand, and gives its chance.
    #[must_use]
    pub fn above(self, level: f64) -> Self {
        Self { level: Some(Level { value: level, is_upper: true }), ..self }
    }

    /// Shades what lies strictly below this level, in its place.
    #[must_use]
    pub fn below(self, level: f64) -> Self {
        Self { level: Some(Level { value: level, is_upper: false }), ..self }
    }

    /// Draws the CDF, in place of bars.
    #[must_use]
    pub fn cumulative(self) -> Self {
        Self { is_cumulative: true, ..self }
    }

    /// The title.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The name of the horizontal axis, such as the units.
    #[must_use]
    pub fn axis(self, name: impl Into<String>) -> Self {
        Self { axis: name.into(), ..self }
    }

    /// Draws it.
    ///
    /// # Errors
    /// If there are more than five quantiles, a probability is not strictly between 0 and 1, or the level is not finite; and
    /// if a quantile that the axis must hold is infinite.
    pub fn to_svg(&self) -> Result<String> {
        limits::check(
            "the number of quantiles in a chart",
            self.probabilities.len(),
            QUANTILE_COLOURS.len(),
        )?;
        let quantiles = self.law.quantiles(&self.probabilities)?;
        let level = self.level.map(|level| require::finite("the level", level.value)).transpose()?;
        let body = self.law.interval(1.0 - 2.0 * HIDDEN_TAIL)?;
        let marked = || quantiles.iter().copied().chain(level);
        let (low, high) = (marked().fold(body.lower, f64::min), marked().fold(body.upper, f64::max));
        if !(high - low).is_finite() {
            return Err(Error::numerical("the chart", "a quantile that it must show is infinite"));
        }
        let most = if self.law.paths_used().is_some() { BARS_FROM_PATHS } else { BARS };
        let bins = Bins::new(body.lower, [low, high], most, self.spacing(high - low)?);

        let mut page = Page::new(&self.title);
        let middle = self.law.interval(0.8)?;
        page.legend(self.legend(&quantiles, bins.spacing, middle.upper - middle.lower));
        let mut x = Axis::around([bins.edge(0), bins.edge(bins.count)], &self.axis);
        if let Some(spacing) = bins.spacing {
            x.choices = round_numbers(x.low, x.high, spacing);
        }
        let bars = if self.is_cumulative { Vec::new() } else { self.bars(&bins) };
        let (top, name) = if self.is_cumulative {
            (100.0, "chance of this or less".into())
        } else {
            (bars.iter().copied().fold(0.0, f64::max), bins.describe())
        };
        let y = Axis { low: 0.0, ..Axis::around([0.0, top], &name) }.in_percent();
        let [frame] = page.row(380.0);
        let mut panel = Panel::new(&mut page, frame, "", &x, &y);

        let shaded = self.level.map(|level| (bins.cut(level), level.is_upper));
        for (i, &height) in (0..).zip(&bars).filter(|(_, height)| **height > 0.0) {
            let (left, right) = (bins.edge(i) + 0.05 * bins.width, bins.edge(i + 1) - 0.05 * bins.width);
            let (cut, is_upper) =
                shaded.map_or((right, true), |(cut, side)| (cut.max(left).min(right), side));
            let colours = if is_upper { [BLUE, ORANGE] } else { [ORANGE, BLUE] };
            for (part, colour) in [left..cut, cut..right].into_iter().zip(colours) {
                if !part.is_empty() {
                    panel.block(part, 0.0..height, tint(colour, 0.4));
                }
            }
        }
        if self.is_cumulative {
            panel.line(self.cdf(&x), 1.75, BLUE);
        }
        let marks = quantiles.iter().copied().zip(QUANTILE_COLOURS.iter().copied());
        for (at, colour) in level.map(|level| (level, ORANGE)).into_iter().chain(marks) {
            panel.line([(at, y.low), (at, y.high)], 1.75, colour);
        }
        page.to_svg()
    }

    /// The least distance from one of a few quantiles to the next possible value, if that would show on an axis of this `span`.
    fn spacing(&self, span: f64) -> Result<Option<f64>> {
        let mut least = f64::INFINITY;
        for value in self.law.quantiles(&[0.1, 0.3, 0.5, 0.7, 0.9])? {
            let past = self.law.cdf(value) + 1e-6;
            if past < 1.0 {
                least = least.min(self.law.quantile(past)? - value);
            }
        }
        Ok((least.is_finite() && least > 1e-3 * span).then_some(least))
    }

    /// The quantiles have the digits that a distribution of this `spread` calls for.
    fn legend(&self, quantiles: &[f64], spacing: Option<f64>, spread: f64) -> Vec<(Key, RGBColor, String)> {
        let write = |y: f64| match spacing {
            None if spread > 0.0 => down_to(y, last_digit(spread)),
            _ => rounded(y, 12),
        };
        let marks =
            self.probabilities.iter().zip(quantiles).zip(QUANTILE_COLOURS).map(|((&p, &y), &colour)| {
                let name = if p == 0.5 { "median".into() } else { format!("{} quantile", percent(p)) };
                (Key::Line, colour, format!("{name}: {}", write(y)))
            });
        let level = self.level.map(|Level { value, is_upper }| {
            let (side, chance) =
                if is_upper { ("above", self.law.sf(value)) } else { ("below", self.law.below(value)) };
            (
                Key::Line,
                ORANGE,
                format!("chance {side} {}: {}%", rounded(value, 12), rounded(100.0 * chance, 3)),
            )
        });
        marks.chain(level).collect()
    }

    /// The percentage in each bin.
    fn bars(&self, bins: &Bins) -> Vec<f64> {
        // Just short of each edge, so that the mass on a bound falls in the bar that starts there.
        let below = Vec::from_iter((0..=bins.count).map(|i| self.law.cdf(bins.edge(i) - 1e-6 * bins.width)));
        below.windows(2).map(|pair| 100.0 * (pair[1] - pair[0])).collect()
    }

    /// In percent.
    fn cdf(&self, axis: &Axis) -> Vec<Point> {
        let at = |i: u16| axis.low + (axis.high - axis.low) * (f64::from(i) / f64::from(SEGMENTS));
        (0..=SEGMENTS).map(at).map(|y| (y, 100.0 * self.law.cdf(y))).collect()
    }
}

impl Bins {
    /// No more than about `most`, which reach from `low` to `high`. A discrete law must be able to take the value `anchor`.
    fn new(anchor: f64, [low, high]: [f64; 2], most: f64, spacing: Option<f64>) -> Self {
        let span = if high > low {
            high - low
        } else if low == 0.0 {
            1.0
        } else {
            low.abs()
        };
        let least = (span / most).max(1e-14 * low.abs()).max(1e-300);
        let (width, origin) = match spacing {
            Some(spacing) => {
                (spacing * ((high - low) / most / spacing).ceil().max(1.0), anchor - 0.5 * spacing)
            }
            None => {
                let power = 10f64.powf(least.log10().floor());
                let widths = [1.0, 2.0, 2.5, 5.0].map(|digit| digit * power);
                (widths.into_iter().find(|&width| width >= least).unwrap_or(10.0 * power), 0.0)
            }
        };
        let start = origin + width * ((low - origin) / width).floor();
        Self { start, width, count: ((high - start) / width).min(2.0 * most) as u16 + 1, spacing }
    }

    fn edge(&self, i: u16) -> f64 {
        self.start + self.width * f64::from(i)
    }

    /// Where the shade starts. For a discrete law that is between two values.
    fn cut(&self, level: Level) -> f64 {
        self.spacing.map_or(level.value, |spacing| {
            let place = (level.value - self.start) / spacing - 0.5;
            let before = if level.is_upper { (place + 1e-6).floor() + 1.0 } else { (place - 1e-6).ceil() };
            self.start + spacing * before
        })
    }

    fn describe(&self) -> String {
        if self.spacing == Some(self.width) {
            return "chance of each value".into();
        }
        format!("chance in a bar {} wide", rounded(self.width, 6))
    }
}
