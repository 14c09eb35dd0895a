//! SVG charts, with the feature `plot`. Labels stay text, whatever they contain.

mod fan;
mod panel;

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub use fan::FanChart;
pub use panel::diagnostic_panel;

use crate::error::{Error, Result};
use crate::fit::figure;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T = ()> = std::result::Result<T, DrawingAreaErrorKind<std::io::Error>>;

const INK: RGBColor = RGBColor(40, 44, 52);
const BLUE: RGBColor = RGBColor(31, 104, 180);
const ORANGE: RGBColor = RGBColor(214, 96, 20);
const FONT: &str = "sans-serif";

fn render(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let drawn = area.fill(&WHITE).and_then(|()| draw(&area)).and_then(|()| area.present());
    drop(area);
    drawn.map(|()| svg).map_err(|error| Error::numerical("the chart", error.to_string()))
}

/// The back end escapes markup, but XML has no way to write a control character.
fn label(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c })
        .collect()
}

/// An axis that holds the finite ones among some values.
///
/// The back end hangs on a range that is huge, tiny or narrow beside its level, so it is given values in
/// a power of ten, and from an origin if need be.
#[derive(Clone, Debug)]
struct Scale {
    origin: f64,
    unit: f64,
    range: Range<f64>,
}

impl Scale {
    fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let finite: Vec<f64> =
            values.into_iter().filter(|x| x.is_finite()).map(|x| x.clamp(-1e307, 1e307)).collect();
        let (low, high) =
            if finite.is_empty() { (0.0, 1.0) } else { crate::numeric::reduce::extremes(&finite) };
        let span = if high - low > 1e-300 { high - low } else { low.abs().max(1e-300) };
        let (origin, unit) =
            (if low.abs() > 1e6 * span { low } else { 0.0 }, 10f64.powf(span.log10().floor()));
        let margin = 0.04 * span / unit;
        Self { origin, unit, range: (low - origin) / unit - margin..(high - origin) / unit + margin }
    }

    fn place(&self, x: f64) -> f64 {
        ((x - self.origin) / self.unit).clamp(self.range.start, self.range.end)
    }

    fn tick(&self, at: f64) -> String {
        let text = figure(if at.abs() < 1e-9 { 0.0 } else { at * self.unit });
        let text = if text.contains('.') && !text.contains('e') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            &text
        };
        if self.origin == 0.0 { text.into() } else { format!("{:e} + {text}", self.origin) }
    }
}

/// A pair of axes, and what is drawn in the data's units on them.
struct Plot<'a, 'b> {
    chart: Chart<'a, 'b>,
    x: Scale,
    y: Scale,
}

impl<'a, 'b: 'a> Plot<'a, 'b> {
    fn new(
        area: &'a Area<'b>,
        title: &str,
        (x, x_name): (Scale, &str),
        (y, y_name): (Scale, &str),
    ) -> Drawn<Self> {
        let mut builder = ChartBuilder::on(area);
        builder.margin(14).x_label_area_size(44).y_label_area_size(70);
        if !title.is_empty() {
            builder.caption(label(title), (FONT, 20).into_font().color(&INK));
        }
        let mut chart = builder.build_cartesian_2d(x.range.clone(), y.range.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.07))
            .label_style((FONT, 15).into_font().color(&INK))
            .x_labels(8)
            .y_labels(7)
            .x_label_formatter(&|&at| x.tick(at))
            .y_label_formatter(&|&at| y.tick(at))
            .x_desc(label(x_name))
            .y_desc(label(y_name))
            .draw()?;
        Ok(Self { chart, x, y })
    }

    fn place(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
        points.into_iter().map(|(x, y)| (self.x.place(x), self.y.place(y))).collect()
    }

    /// A line that breaks at each NaN. A point between two gaps gets a dot.
    fn line(&mut self, points: impl IntoIterator<Item = (f64, f64)>, style: ShapeStyle) -> Drawn {
        for run in self.place(points).split(|point| point.1.is_nan()) {
            match run {
                [] => continue,
                [point] => self.chart.draw_series([Circle::new(*point, 2, style.filled())])?,
                _ => self.chart.draw_series([PathElement::new(run, style)])?,
            };
        }
        Ok(())
    }

    fn polygon(&mut self, points: impl IntoIterator<Item = (f64, f64)>, colour: RGBAColor) -> Drawn {
        self.chart.draw_series([Polygon::new(self.place(points), colour.filled())]).map(drop)
    }

    fn bar(&mut self, x: Range<f64>, height: f64, colour: RGBAColor) -> Drawn {
        self.polygon([(x.start, 0.0), (x.start, height), (x.end, height), (x.end, 0.0)], colour)
    }

    fn level(&mut self, y: f64, style: ShapeStyle) -> Drawn {
        self.line([(f64::MIN, y), (f64::MAX, y)], style)
    }
}
