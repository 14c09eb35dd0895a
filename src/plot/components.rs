//! The parts of a forecast, a panel for each.

use super::axis::Axis;
use super::page::{BLUE, GREY, Page, Point};
use super::panel::Panel;
use super::time::Time;
use crate::error::Result;
use crate::select::Components;
use crate::watch;

/// What a search's forecast is made of: a panel for the level, and one for each other part that is not 0 throughout. Time is
/// in dates if the series had a calendar, and else in steps ahead.
///
/// ```
/// use skewcast::plot::ComponentChart;
/// use skewcast::prelude::*;
///
/// let passengers = Series::from(datasets::AIR_PASSENGERS).calendar(Calendar::new("1949-01", "P1M")?);
/// let parts = Search::new().run(passengers)?.components(24)?;
/// let svg = ComponentChart::new(&parts).title("Air passengers").to_svg()?;
/// assert!(svg.contains("season 12") && svg.contains("1962"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ComponentChart<'a> {
    components: &'a Components,
    title: String,
}

impl<'a> ComponentChart<'a> {
    /// With no title.
    pub fn new(components: &'a Components) -> Self {
        Self { components, title: String::new() }
    }

    /// The title.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Draws it.
    ///
    /// # Errors
    /// If the dates cannot be put on an axis.
    pub fn to_svg(&self) -> Result<String> {
        let (values, mut page) = (self.components.values(), Page::new(&self.title));
        let time = match &self.components.calendar {
            Some(calendar) => Time::Calendar(calendar.clone()).axis(0..values.nrows(), "")?,
            None => Time::default().axis(0..values.nrows(), "step")?,
        };
        let parts = self.components.names().iter().zip(values.columns()).enumerate();
        for (place, (name, part)) in
            parts.filter(|(place, (_, part))| *place == 0 || part.iter().any(|&x| x != 0.0))
        {
            watch::check()?;
            let sizes = Axis::around(part.iter().copied().chain((place > 0).then_some(0.0)), "");
            let points = Vec::<Point>::from_iter(part.iter().enumerate().map(|(h, &x)| (h as f64, x)));
            let [frame] = page.row(150.0);
            let mut panel = Panel::new(&mut page, frame, name, &time, &sizes);
            if place > 0 {
                panel.level(0.0, GREY);
            }
            // A single step would not show as a line.
            panel.dots(points.iter().copied().filter(|_| points.len() == 1), 2.5, BLUE);
            panel.line(points, 1.75, BLUE);
        }
        page.to_svg()
    }
}
