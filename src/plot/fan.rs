//! A series with its forecast.

use plotters::prelude::{Color, PathElement, SeriesLabelPosition, WHITE};

use super::{BLUE, FONT, INK, ORANGE, Plot, Scale, label, render};
use crate::error::{Result, require};
use crate::forecast::{Interval, Predictive};
use crate::model::Series;

/// A series, then the median and some central intervals of its forecast.
///
/// ```
/// use skewcast::plot::FanChart;
/// use skewcast::prelude::*;
///
/// let forecast = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), datasets::LYNX)?.forecast(10)?;
/// let svg = FanChart::new(datasets::LYNX, forecast.steps()).title("Lynx <trapped>").time(1821.0, 1.0).to_svg()?;
/// assert!(svg.contains("Lynx &lt;trapped&gt;"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FanChart<'a> {
    history: Series,
    steps: &'a [Predictive],
    name: String,
    beside: Option<(String, &'a [Predictive])>,
    levels: Vec<f64>,
    title: String,
    axes: (String, String),
    time: (f64, f64),
}

impl<'a> FanChart<'a> {
    /// The forecast's `steps` follow `history`, with 50%, 80% and 95% intervals.
    pub fn new(history: impl Into<Series>, steps: &'a [Predictive]) -> Self {
        let (title, axes) = Default::default();
        Self {
            history: history.into(),
            steps,
            name: "forecast".into(),
            beside: None,
            levels: vec![0.5, 0.8, 0.95],
            title,
            axes,
            time: (1.0, 1.0),
        }
    }

    /// The title.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The forecast's name in the legend.
    #[must_use]
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The names of the two axes.
    #[must_use]
    pub fn axes(self, time: impl Into<String>, value: impl Into<String>) -> Self {
        Self { axes: (time.into(), value.into()), ..self }
    }

    /// The time of the first value, and the time from one to the next.
    #[must_use]
    pub fn time(self, first: f64, step: f64) -> Self {
        Self { time: (first, step), ..self }
    }

    /// The intervals to shade.
    #[must_use]
    pub fn levels(self, levels: &[f64]) -> Self {
        Self { levels: levels.to_vec(), ..self }
    }

    /// Outlines the widest interval of another forecast, for comparison.
    #[must_use]
    pub fn beside(self, name: impl Into<String>, steps: &'a [Predictive]) -> Self {
        Self { beside: Some((name.into(), steps)), ..self }
    }

    /// Draws it.
    ///
    /// # Errors
    /// Unless there is a level, each is strictly between 0 and 1, and the times are finite and rising.
    pub fn to_svg(&self) -> Result<String> {
        require::finite("the first time", self.time.0)?;
        require::positive("the time step", self.time.1)?;
        require::at_least("the number of levels", self.levels.len(), 1)?;
        let widest = self.levels.iter().copied().fold(0.0, f64::max);
        let band = |steps: &[Predictive], level: f64| {
            steps.iter().map(|step| step.interval(level)).collect::<Result<Vec<Interval>>>()
        };
        let bands: Vec<Vec<Interval>> =
            self.levels.iter().map(|&level| band(self.steps, level)).collect::<Result<_>>()?;
        let other = band(self.beside.as_ref().map_or(&[], |beside| beside.1), widest)?;

        let past = self.history.values();
        let time = |t: usize| self.time.0 + self.time.1 * t as f64;
        // Each curve starts from the last value, so that even one step has some width.
        let last = past.last().filter(|y| y.is_finite()).map(|&y| (time(past.len() - 1), y));
        let curve = |values: Vec<f64>| {
            last.into_iter().chain((past.len()..).map(time).zip(values)).collect::<Vec<_>>()
        };
        let edges = |band: &[Interval]| {
            [
                curve(band.iter().map(|own| own.lower).collect()),
                curve(band.iter().map(|own| own.upper).collect()),
            ]
        };
        let ends = bands.iter().flatten().chain(&other).flat_map(|own| [own.lower, own.upper]);
        let x =
            Scale::new([time(0), time((past.len() + self.steps.len().max(other.len())).saturating_sub(1))]);
        let y = Scale::new(past.iter().copied().chain(ends));
        render((880, 440), |area| {
            let mut plot = Plot::new(area, &self.title, (x, &self.axes.0), (y, &self.axes.1))?;
            for [lower, upper] in bands.iter().map(|band| edges(band)) {
                plot.polygon(lower.into_iter().chain(upper.into_iter().rev()), BLUE.mix(0.2))?;
            }
            edges(&other)
                .into_iter()
                .filter(|_| !other.is_empty())
                .try_for_each(|edge| plot.line(edge, ORANGE.stroke_width(2)))?;
            plot.line(curve(self.steps.iter().map(Predictive::median).collect()), BLUE.stroke_width(2))?;
            plot.line((0..).map(time).zip(past.iter().copied()), INK.stroke_width(1))?;

            let percent = |level: &f64| format!("{}%", (1e4 * level).round() / 100.0);
            let own = format!(
                "{}: median and {}",
                self.name,
                self.levels.iter().map(percent).collect::<Vec<_>>().join(", ")
            );
            let beside =
                self.beside.as_ref().map(|(name, _)| (format!("{name}: {}", percent(&widest)), ORANGE));
            for (text, colour) in [(own, BLUE)].into_iter().chain(beside) {
                let key =
                    move |(x, y): (i32, i32)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(3));
                plot.chart.draw_series(None::<PathElement<(f64, f64)>>)?.label(label(&text)).legend(key);
            }
            plot.chart
                .configure_series_labels()
                .position(SeriesLabelPosition::UpperLeft)
                .label_font((FONT, 15))
                .background_style(WHITE.mix(0.8))
                .draw()
        })
    }
}
