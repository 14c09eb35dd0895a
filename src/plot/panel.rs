//! A pair of axes, and what is drawn on them in the data's units.

use std::ops::Range;

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::axis::Axis;
use super::page::{Frame, GREY, INK, Page, Point, SMALL, Shape, shortened, text_width, tint};

/// A longer curve is cut into this many stretches, of which only the extremes are drawn.
const STRETCHES: usize = 1500;
/// The room for a line of small text.
const LINE: f64 = 20.0;

pub(super) struct Panel<'a> {
    page: &'a mut Page,
    /// Without the labels.
    frame: Frame,
    x: &'a Axis,
    y: &'a Axis,
}

impl<'a> Panel<'a> {
    /// Draws the title, the grid and the labels. Panels whose labels are short line up.
    pub(super) fn new(page: &'a mut Page, room: Frame, title: &str, x: &'a Axis, y: &'a Axis) -> Self {
        let line = |text: &str| if text.is_empty() { 0.0 } else { LINE };
        let (top, bottom) = (room.top + 1.2 * line(title), room.bottom - 1.3 * LINE - line(&x.name));
        let y_ticks = y.ticks(bottom - top, true);
        let labels = y_ticks.iter().map(|tick| text_width(&tick.1, SMALL)).fold(3.3 * SMALL, f64::max);
        let (left, right) = (room.left + line(&y.name) + labels + 6.0, room.right);
        let mut panel = Self { page, frame: Frame { left, right, top, bottom }, x, y };

        let grid = tint(INK, 0.09);
        for (at, label) in y_ticks {
            panel.level(*at, grid);
            panel.text(label, (left - 6.0, panel.place((x.low, *at)).1), HPos::Right);
        }
        for (at, label) in x.ticks(right - left, false) {
            let (across, half) = (panel.place((*at, y.low)).0, 0.5 * text_width(label, SMALL));
            panel.page.add(Shape::Line(vec![(across, top), (across, bottom)], 1.0), grid);
            panel.page.add(Shape::Line(vec![(across, bottom), (across, bottom + 4.0)], 1.0), GREY);
            // A label at either end moves in, so as to stay on the page.
            let middle = across.min(right + 14.0 - half).max(room.left - 14.0 + half);
            panel.text(label, (middle, bottom + 0.75 * LINE), HPos::Center);
        }
        panel.level(y.low, GREY);
        let names =
            [(&x.name, right - left), (&y.name, bottom - top)].map(|own| shortened(own.0, SMALL, own.1));
        let [across, up] = names;
        let shapes = [
            (title, Shape::Text(title.into(), (left, room.top + 0.5 * LINE), SMALL + 1.0, HPos::Left), INK),
            (
                &x.name,
                Shape::Text(across, (0.5 * (left + right), bottom + 1.7 * LINE), SMALL, HPos::Center),
                GREY,
            ),
            (&y.name, Shape::Upright(up, (room.left + 0.3 * LINE, 0.5 * (top + bottom))), GREY),
        ];
        shapes.into_iter().filter(|own| !own.0.is_empty()).for_each(|own| panel.page.add(own.1, own.2));
        panel
    }

    fn text(&mut self, text: &str, at: Point, part: HPos) {
        if !text.is_empty() {
            self.page.add(Shape::Text(text.into(), at, SMALL, part), GREY);
        }
    }

    fn place(&self, (x, y): Point) -> Point {
        let Frame { left, right, top, bottom } = self.frame;
        (left + (right - left) * self.x.share(x), bottom - (bottom - top) * self.y.share(y))
    }

    fn curve(&self, points: impl IntoIterator<Item = Point>) -> Vec<Point> {
        let points = Vec::from_iter(points);
        let size = if points.len() > 2 * STRETCHES { points.len().div_ceil(STRETCHES) } else { 1 };
        let mut kept = Vec::from_iter(points.chunks(size).flat_map(extremes).map(|point| self.place(point)));
        kept.dedup();
        kept
    }

    /// It breaks at each NaN, and a point between two gaps gets a dot.
    pub(super) fn line(&mut self, points: impl IntoIterator<Item = Point>, width: f64, colour: RGBColor) {
        for run in self.curve(points).split(|point| point.1.is_nan()) {
            match run {
                [] => {}
                [point] => self.page.add(Shape::Dot(*point, 0.5 + width), colour),
                _ => self.page.add(Shape::Line(run.to_vec(), width), colour),
            }
        }
    }

    pub(super) fn level(&mut self, y: f64, colour: RGBColor) {
        self.line([(self.x.low, y), (self.x.high, y)], 1.0, colour);
    }

    pub(super) fn dots(&mut self, points: impl IntoIterator<Item = Point>, radius: f64, colour: RGBColor) {
        for point in points.into_iter().filter(|point| !point.1.is_nan()) {
            self.page.add(Shape::Dot(self.place(point), radius), colour);
        }
    }

    /// Fills what lies between two edges.
    pub(super) fn band(&mut self, edges: [Vec<Point>; 2], colour: RGBColor) {
        let [lower, upper] = edges.map(|edge| self.curve(edge));
        let outline = lower.into_iter().chain(upper.into_iter().rev()).filter(|point| !point.1.is_nan());
        self.page.add(Shape::Area(outline.collect()), colour);
    }

    pub(super) fn block(&mut self, x: Range<f64>, y: Range<f64>, colour: RGBColor) {
        self.band([y.start, y.end].map(|y| vec![(x.start, y), (x.end, y)]), colour);
    }
}

/// The lowest and the highest of some points, in their order; or a gap, if all are.
fn extremes(points: &[Point]) -> [Point; 2] {
    let seen = || points.iter().copied().filter(|point| !point.1.is_nan());
    let by_height = |a: &Point, b: &Point| a.1.total_cmp(&b.1);
    let [low, high] =
        [seen().min_by(by_height), seen().max_by(by_height)].map(|own| own.unwrap_or(points[0]));
    if low.0 <= high.0 { [low, high] } else { [high, low] }
}
