//! A series with its forecast.

use super::axis::Axis;
use super::page::{BLUE, INK, Key, ORANGE, Page, Point, tint};
use super::panel::Panel;
use super::time::Time;
use crate::error::{Result, require};
use crate::forecast::{Interval, Predictive};
use crate::model::Series;
use crate::numeric::reduce;
use crate::print::percent;

/// The most values in a chart whose actual ones are dots. More would merge.
const DOTTED: usize = 2000;

/// A series, then the median and some central intervals of its forecast.
///
/// ```
/// use skewcast::plot::FanChart;
/// use skewcast::prelude::*;
///
/// let (past, later) = datasets::AIR_PASSENGERS.split_at(132);
/// let forecast = Search::new().period(12).run(past)?.forecast(12)?;
/// let svg = FanChart::new(past, &forecast).dates("1949-01", "month").latest(48).actual(later).to_svg()?;
/// assert!(svg.contains("1958") && !svg.contains("Jan 1955"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FanChart<'a> {
    history: Series,
    steps: &'a [Predictive],
    name: Option<String>,
    beside: Option<(String, &'a [Predictive])>,
    actual: Option<Series>,
    latest: usize,
    levels: Vec<f64>,
    title: String,
    axes: (String, String),
    time: Time,
}

impl<'a> FanChart<'a> {
    /// The forecast follows `history`, with 50%, 80% and 95% intervals. Pass `&forecast`, one series of a VAR's
    /// forecast, or some of their `steps`. A history with a calendar gives the chart its dates.
    pub fn new(history: impl Into<Series>, steps: &'a [Predictive]) -> Self {
        let (title, axes, name, beside, actual) = Default::default();
        let (history, levels): (Series, _) = (history.into(), vec![0.5, 0.8, 0.95]);
        let time = history.own_calendar().ok().flatten().map_or_else(Time::default, Time::Calendar);
        Self { history, steps, name, beside, actual, latest: usize::MAX, levels, title, axes, time }
    }

    /// The title.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The forecast's name in the legend.
    #[must_use]
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The names of the two axes.
    #[must_use]
    pub fn axes(self, time: impl Into<String>, value: impl Into<String>) -> Self {
        Self { axes: (time.into(), value.into()), ..self }
    }

    time_methods!();

    /// Shows only this many of the history's last values. They keep their times.
    #[must_use]
    pub fn latest(self, count: usize) -> Self {
        Self { latest: count, ..self }
    }

    /// The intervals to shade.
    #[must_use]
    pub fn levels(self, levels: &[f64]) -> Self {
        Self { levels: levels.to_vec(), ..self }
    }

    /// Draws the values that followed the history over their forecast.
    #[must_use]
    pub fn actual(self, values: impl Into<Series>) -> Self {
        Self { actual: Some(values.into()), ..self }
    }

    /// Outlines the widest interval of another forecast, for comparison.
    #[must_use]
    pub fn beside(self, name: impl Into<String>, steps: &'a [Predictive]) -> Self {
        Self { beside: Some((name.into(), steps)), ..self }
    }

    /// Draws it.
    ///
    /// # Errors
    /// Unless there is a level, each is strictly between 0 and 1, and the times are finite and rising or the dates can be
    /// read.
    pub fn to_svg(&self) -> Result<String> {
        require::at_least("the number of levels", self.levels.len(), 1)?;
        self.levels.iter().try_for_each(|&level| require::probability(level).map(drop))?;
        let mut levels = reduce::sorted(self.levels.iter().copied());
        levels.dedup();
        let widest = levels[levels.len() - 1];
        let bands: Vec<_> =
            levels.iter().map(|&level| self.edges(self.steps, level)).collect::<Result<_>>()?;
        let other = self.edges(self.beside.as_ref().map_or(&[], |beside| beside.1), widest)?;
        let (past, actual) = (self.history.values(), self.actual.as_ref().map_or(&[][..], Series::values));
        let start = past.len().saturating_sub(self.latest);
        let placed =
            |first: usize, values: &[f64]| Vec::from_iter((first..).map(|t| t as f64).zip(values.to_vec()));

        let ahead = self.steps.len().max(actual.len()).max(self.beside.as_ref().map_or(0, |own| own.1.len()));
        let count = past.len() - start + ahead;
        let ends = bands.iter().chain([&other]).flatten().flatten().map(|point| point.1);
        let x = self.time.axis(start..past.len() + ahead, &self.axes.0)?;
        let y = Axis::around(past[start..].iter().chain(actual).copied().chain(ends), &self.axes.1);
        let shade = |i: usize| tint(BLUE, 0.68 - 0.51 * (i + 1) as f64 / levels.len() as f64);

        let mut page = Page::new(&self.title);
        let median = self.name.as_ref().map_or("median".into(), |name| format!("{name}: median"));
        let mut keys = vec![(Key::Line, BLUE, median)];
        keys.extend(levels.iter().enumerate().map(|(i, &level)| (Key::Swatch, shade(i), percent(level))));
        keys.extend(
            self.beside.iter().map(|own| (Key::Line, ORANGE, format!("{}: {}", own.0, percent(widest)))),
        );
        keys.extend(
            self.actual
                .iter()
                .map(|_| (if count > DOTTED { Key::Line } else { Key::Dot }, INK, "actual".into())),
        );
        page.legend(keys);

        let [frame] = page.row(370.0);
        let mut panel = Panel::new(&mut page, frame, "", &x, &y);
        bands.into_iter().enumerate().rev().for_each(|(i, edges)| panel.band(edges, shade(i)));
        other.into_iter().for_each(|edge| panel.line(edge, 1.5, ORANGE));
        panel.line(self.onward(self.steps.iter().map(Predictive::median).collect()), 2.0, BLUE);
        panel.line(placed(start, &past[start..]), if past.len() - start > 400 { 0.75 } else { 1.25 }, INK);
        if count > DOTTED {
            panel.line(placed(past.len(), actual), 0.75, INK);
        } else {
            panel.dots(placed(past.len(), actual), if count > 200 { 1.5 } else { 2.5 }, INK);
        }
        page.to_svg()
    }

    fn edges(&self, steps: &[Predictive], level: f64) -> Result<[Vec<Point>; 2]> {
        let band: Vec<Interval> = steps.iter().map(|step| step.interval(level)).collect::<Result<_>>()?;
        let (lower, upper) = band.iter().map(|own| (own.lower, own.upper)).unzip();
        Ok([self.onward(lower), self.onward(upper)])
    }

    /// A curve through the coming `values`. It starts from the last value, or after a gap half a step early, so that even one
    /// step has some width.
    fn onward(&self, values: Vec<f64>) -> Vec<Point> {
        let next = self.history.values().len();
        let last = self.history.values().last().filter(|y| y.is_finite() && self.latest > 0);
        let start =
            values.first().map(|&first| last.map_or((next as f64 - 0.5, first), |&y| (next as f64 - 1.0, y)));
        start.into_iter().chain((next..).map(|t| t as f64).zip(values)).collect()
    }
}
