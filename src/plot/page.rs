//! A picture, filled from the top down with a title, a legend and rows of panels. Sizes are in pixels.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::error::{Error, Result};

pub(super) type Point = (f64, f64);

pub(super) const INK: RGBColor = RGBColor(40, 44, 52);
pub(super) const GREY: RGBColor = RGBColor(104, 110, 120);
pub(super) const BLUE: RGBColor = RGBColor(31, 104, 180);
pub(super) const ORANGE: RGBColor = RGBColor(214, 96, 20);
/// For lines that must be told apart.
pub(super) const COLOURS: [RGBColor; 7] = [
    BLUE,
    ORANGE,
    RGBColor(0, 148, 108),
    RGBColor(176, 62, 150),
    RGBColor(196, 160, 0),
    RGBColor(86, 180, 233),
    RGBColor(124, 78, 44),
];
/// The size of all text but titles.
pub(super) const SMALL: f64 = 12.0;

const WIDTH: f64 = 900.0;
const MARGIN: f64 = 22.0;
const TITLE: f64 = 16.0;
const TITLE_LINES: usize = 3;
/// The back end takes whole coordinates, so it draws this many times too large.
const ZOOM: f64 = 4.0;
/// It also divides the size of text by this.
const EM: f64 = 1.24;

/// `colour` at this strength, on white.
pub(super) fn tint(RGBColor(red, green, blue): RGBColor, strength: f64) -> RGBColor {
    let [red, green, blue] = [red, green, blue].map(|own| (255.0 - strength * f64::from(255 - own)) as u8);
    RGBColor(red, green, blue)
}

/// Enough for the widest of the usual sans-serif fonts, since the reader's is not known.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let width = |c: char| match c {
        ' ' | '.' | ',' | ':' | '(' | ')' | '[' | ']' | '-' | 'i' | 'j' | 'l' | 'f' | 't' | 'r' => 0.38,
        '%' | 'm' | 'w' | 'M' | 'W' | '\u{1100}'.. => 1.0,
        _ => 0.65,
    };
    size * text.chars().map(width).sum::<f64>()
}

/// `text`, cut with an ellipsis if it is wider than `room`.
pub(super) fn shortened(text: &str, size: f64, room: f64) -> String {
    if text_width(text, size) <= room {
        return text.into();
    }
    let mut used = size;
    let fits = |c: &char| {
        used += text_width(c.encode_utf8(&mut [0; 4]), size);
        used <= room
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

pub(super) enum Shape {
    /// With its width.
    Line(Vec<Point>, f64),
    Area(Vec<Point>),
    /// With its radius.
    Dot(Point, f64),
    /// With its size, and the part of it that lies at the point.
    Text(String, Point, f64, HPos),
    /// Small, centred, and read upwards.
    Upright(String, Point),
}

/// How a legend shows an entry.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Line,
    Swatch,
    Dot,
}

/// The room of one panel.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

pub(super) struct Page {
    shapes: Vec<(Shape, RGBColor)>,
    /// How far down it is filled.
    depth: f64,
}

impl Page {
    pub(super) fn new(title: &str) -> Self {
        let (mut page, room) = (Self { shapes: Vec::new(), depth: MARGIN }, WIDTH - 2.0 * MARGIN);
        let mut lines = Vec::<String>::new();
        for word in title.split_whitespace() {
            let is_last = lines.len() == TITLE_LINES;
            match lines.last_mut() {
                Some(line) if is_last || text_width(&format!("{line} {word}"), TITLE) <= room => {
                    line.extend([" ", word]);
                }
                _ => lines.push(word.into()),
            }
        }
        for line in lines {
            let at = (MARGIN, page.depth + 0.5 * TITLE);
            page.add(Shape::Text(shortened(&line, TITLE, room), at, TITLE, HPos::Left), INK);
            page.depth += 1.5 * TITLE;
        }
        page
    }

    pub(super) fn add(&mut self, shape: Shape, colour: RGBColor) {
        self.shapes.push((shape, colour));
    }

    /// In lines of its own, where it can hide no data.
    pub(super) fn legend(&mut self, entries: impl IntoIterator<Item = (Key, RGBColor, String)>) {
        const KEY: f64 = 20.0;
        let mut x = MARGIN;
        for (key, colour, name) in entries {
            let name = shortened(&name, SMALL, 0.8 * WIDTH);
            let width = KEY + 6.0 + text_width(&name, SMALL);
            if x + width > WIDTH - MARGIN {
                (x, self.depth) = (MARGIN, self.depth + 20.0);
            }
            let y = self.depth + 10.0;
            let shape = match key {
                Key::Line => Shape::Line(vec![(x, y), (x + KEY, y)], 2.0),
                Key::Swatch => {
                    Shape::Area(vec![(x, y - 6.0), (x + KEY, y - 6.0), (x + KEY, y + 6.0), (x, y + 6.0)])
                }
                Key::Dot => Shape::Dot((x + 0.7 * KEY, y), 3.0),
            };
            self.add(shape, colour);
            self.add(Shape::Text(name, (x + KEY + 6.0, y), SMALL, HPos::Left), INK);
            x += width + 18.0;
        }
        self.depth += 24.0;
    }

    /// Room for `N` panels side by side.
    pub(super) fn row<const N: usize>(&mut self, height: f64) -> [Frame; N] {
        let (top, pitch) = (self.depth + 6.0, (WIDTH - MARGIN) / N as f64);
        self.depth = top + height;
        let left = |i: usize| MARGIN + pitch * i as f64;
        std::array::from_fn(|i| Frame {
            left: left(i),
            right: left(i + 1) - MARGIN,
            top,
            bottom: top + height,
        })
    }

    pub(super) fn to_svg(&self) -> Result<String> {
        let size = (WIDTH, (self.depth + 0.5 * MARGIN).ceil());
        let (mut svg, zoomed) = (String::new(), ((ZOOM * size.0) as u32, (ZOOM * size.1) as u32));
        let area = SVGBackend::with_string(&mut svg, zoomed).into_drawing_area();
        let whole = |&(x, y): &Point| ((ZOOM * x).round() as i32, (ZOOM * y).round() as i32);
        let all = |points: &[Point]| Vec::from_iter(points.iter().map(whole));
        let draw = |(shape, colour): &(Shape, RGBColor)| {
            let font = |size: f64, part: HPos| {
                ("sans-serif", ZOOM * EM * size).into_font().color(colour).pos(Pos::new(part, VPos::Center))
            };
            match shape {
                Shape::Line(points, width) => {
                    area.draw(&PathElement::new(all(points), colour.stroke_width((ZOOM * width) as u32)))
                }
                Shape::Area(points) => area.draw(&Polygon::new(all(points), colour.filled())),
                Shape::Dot(at, radius) => {
                    area.draw(&Circle::new(whole(at), (ZOOM * radius) as u32, colour.filled()))
                }
                Shape::Text(text, at, size, part) => {
                    area.draw_text(&plain(text), &font(*size, *part), whole(at))
                }
                Shape::Upright(text, at) => {
                    let upright = font(SMALL, HPos::Center).transform(FontTransform::Rotate270);
                    area.draw_text(&plain(text), &upright, whole(at))
                }
            }
        };
        let drawn = area.fill(&WHITE).and_then(|()| self.shapes.iter().try_for_each(draw));
        drawn
            .and_then(|()| area.present())
            .map_err(|error| Error::numerical("the chart", error.to_string()))?;
        drop(area);
        let shown = format!(r#"width="{}" height="{}" stroke-linejoin="round""#, size.0, size.1);
        Ok(svg.replacen(&format!(r#"width="{}" height="{}""#, zoomed.0, zoomed.1), &shown, 1))
    }
}

/// The back end escapes markup, but XML has no way to write a control character.
fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}
