//! A VAR's impulse responses, a panel for each pair of a shock and a series.

use super::axis::Axis;
use super::page::{BLUE, Frame, GREY, Key, Page, Point, SMALL, shortened, tint};
use super::panel::Panel;
use crate::error::{Result, require};
use crate::fit::ImpulseResponses;
use crate::print::percent;
use crate::{limits, watch};

/// The most panels side by side. More shocks go on in a further row.
const COLUMNS: usize = 4;
const MOST_PANELS: usize = 400;
const GAP: f64 = 16.0;

/// A VAR's impulse responses inside their intervals: a row of panels for each series, on one scale, and a column for each
/// shock. Where there are no [`intervals`](ImpulseResponses::intervals), as for a loaded fit, it has the lines and says why.
///
/// ```
/// use skewcast::plot::ImpulseResponseChart;
/// use skewcast::prelude::*;
///
/// let growth: Vec<[f64; 3]> = datasets::WEST_GERMANY.windows(2).map(|y| [0, 1, 2].map(|i| (y[1][i] / y[0][i]).ln())).collect();
/// let responses = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &growth[..])?.impulse_responses(9)?;
/// let svg = ImpulseResponseChart::new(&responses).shocks([1]).level(0.68).to_svg()?;
/// assert!(svg.contains("68% interval") && svg.matches("Shock in").count() == 3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ImpulseResponseChart<'a> {
    responses: &'a ImpulseResponses,
    series: Vec<usize>,
    shocks: Vec<usize>,
    level: f64,
    title: String,
}

impl<'a> ImpulseResponseChart<'a> {
    /// Of every series and shock, with 90% intervals.
    pub fn new(responses: &'a ImpulseResponses) -> Self {
        let all = Vec::from_iter(0..responses.names().len());
        let title = "Responses to shocks of one standard deviation".into();
        Self { responses, series: all.clone(), shocks: all, level: 0.9, title }
    }

    /// The title.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// The level of the intervals.
    #[must_use]
    pub fn level(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// Shows only the responses of these columns, counted from 0.
    #[must_use]
    pub fn series(self, columns: impl IntoIterator<Item = usize>) -> Self {
        Self { series: columns.into_iter().take(MOST_PANELS + 1).collect(), ..self }
    }

    /// Shows only the shocks in these columns, counted from 0.
    #[must_use]
    pub fn shocks(self, columns: impl IntoIterator<Item = usize>) -> Self {
        Self { shocks: columns.into_iter().take(MOST_PANELS + 1).collect(), ..self }
    }

    fn check(&self) -> Result<()> {
        for &column in self.series.iter().chain(&self.shocks) {
            require::index("column", column, self.responses.names().len())?;
        }
        let panels = require::at_least("the number of panels", self.series.len() * self.shocks.len(), 1)?;
        limits::check("the number of series times shocks in the chart", panels, MOST_PANELS)?;
        ImpulseResponses::check_level(self.level).map(drop)
    }

    /// Draws it.
    ///
    /// # Errors
    /// If a column is unknown, if there would be no panel or more than 400, and unless the level is above 0 and at
    /// most 0.99.
    pub fn to_svg(&self) -> Result<String> {
        self.check()?;
        let (values, names) = (self.responses.values(), self.responses.names());
        let (steps, intervals) = (values.dim().0, self.responses.intervals(self.level));
        let (mut page, band_colour) = (Page::new(&self.title), tint(BLUE, 0.2));
        page.legend(match &intervals {
            Ok(_) => vec![
                (Key::Line, BLUE, "response".into()),
                (Key::Swatch, band_colour, format!("{} interval", percent(self.level))),
            ],
            Err(error) => vec![(Key::Line, BLUE, format!("no intervals: {error}"))],
        });
        // A single step gets a width, so that it shows.
        let along = |value: &dyn Fn(usize) -> f64| -> Vec<Point> {
            match steps {
                1 => vec![(-0.25, value(0)), (0.25, value(0))],
                _ => (0..steps).map(|step| (step as f64, value(step))).collect(),
            }
        };
        let time = Axis::counting(0, steps - 1, "step");
        let columns = self.shocks.len().min(COLUMNS);
        for &series in &self.series {
            let line = |shock: usize| along(&|step| values[(step, series, shock)]);
            let edges = |shock: usize| {
                let intervals = intervals.as_ref().ok()?;
                let at = |step: usize| intervals[(step, series, shock)];
                Some([along(&|step| at(step).lower), along(&|step| at(step).upper)])
            };
            let curves = |&shock: &usize| edges(shock).into_iter().flatten().chain([line(shock)]);
            let heights = self.shocks.iter().flat_map(curves).flatten().map(|point| point.1);
            let sizes = Axis::around(heights.chain([0.0]), &names[series]);
            for shocks in self.shocks.chunks(columns) {
                watch::check()?;
                let [row] = page.row(210.0);
                let pitch = (row.right - row.left + GAP) / columns as f64;
                for (column, &shock) in shocks.iter().enumerate() {
                    let left = row.left + pitch * column as f64;
                    let frame = Frame { left, right: left + pitch - GAP, ..row };
                    let title = shortened(&format!("Shock in {}", names[shock]), SMALL + 1.0, pitch - 75.0);
                    let mut panel = Panel::new(&mut page, frame, &title, &time, &sizes);
                    edges(shock).into_iter().for_each(|edges| panel.band(edges, band_colour));
                    panel.level(0.0, GREY);
                    panel.line(line(shock), 1.75, BLUE);
                }
            }
        }
        page.to_svg()
    }
}
