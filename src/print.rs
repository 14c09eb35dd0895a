//! Numbers, words and tables as results print them.

use std::fmt;

use crate::list::List;

/// A number to five significant digits, or a dash.
pub(crate) fn figure(value: impl Into<Option<f64>>) -> String {
    match value.into() {
        None => "-".into(),
        Some(0.0) => "0".into(),
        Some(x) if (1e-4..1e7).contains(&x.abs()) => {
            format!("{x:.*}", (4.0 - x.abs().log10().floor()).clamp(0.0, 7.0) as usize)
        }
        Some(x) => format!("{x:.4e}"),
    }
}

/// A number to this many significant digits, with no zeros at the end of its decimals.
pub(crate) fn rounded(x: f64, digits: usize) -> String {
    let rounded: f64 = format!("{x:.*e}", digits - 1).parse().unwrap_or(x);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The power of ten of the last digit worth showing, in numbers that are known to within `spread`: its third.
pub(crate) fn last_digit(spread: f64) -> i32 {
    spread.log10().floor().clamp(-330.0, 330.0) as i32 - 2
}

/// A number down to the digit at this power of ten, or at least to its units.
pub(crate) fn down_to(x: f64, last: i32) -> String {
    if !x.is_finite() {
        return x.to_string();
    }
    if x != 0.0 && (x.abs() >= 1e15 || last < -9 && x.abs() < 1e-4) {
        return format!("{x:.*e}", (x.abs().log10().floor() as i32 - last).clamp(0, 16) as usize);
    }
    let text = format!("{x:.*}", if x == 0.0 && last < -9 { 0 } else { (-last).clamp(0, 20) as usize });
    if text.contains(|digit| ('1'..='9').contains(&digit)) { text } else { text.replace('-', "") }
}

/// A likelihood or a criterion, whose differences matter and whose size does not.
pub(crate) fn score(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.2}"))
}

pub(crate) fn p_value(p: f64) -> String {
    if p < 1e-4 { "< 0.0001".into() } else { format!("{p:.4}") }
}

/// A level that the user chose, with the digits that it needs: `90%`, `97.5%`.
pub(crate) fn percent(level: f64) -> String {
    format!("{}%", (1e8 * level).round() / 1e6)
}

/// `1 step`, `2 steps`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`.
pub(crate) fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let items = Vec::from_iter(items.into_iter().map(|item| item.to_string()));
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

fn width(cells: &[String]) -> usize {
    cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0)
}

/// `cells` at one width, with their decimal points in line. A word keeps to the right.
fn on_points(cells: Vec<String>) -> Vec<String> {
    let decimals = |cell: &str| cell.find('.').map_or(0, |point| cell.len() - point);
    let most = cells.iter().map(|cell| decimals(cell)).max().unwrap_or(0);
    let is_number = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
    let filled =
        |cell: &String| cell.clone() + &" ".repeat(if is_number(cell) { most - decimals(cell) } else { 0 });
    let cells = cells.iter().map(filled).list();
    let width = width(&cells);
    cells.iter().map(|cell| padded(cell, width, false)).list()
}

/// A width in `format!` panics past 65,535, and a name can be longer.
fn padded(cell: &str, width: usize, is_left: bool) -> String {
    let spaces = " ".repeat(width - cell.chars().count());
    if is_left { format!("{cell}{spaces}") } else { format!("{spaces}{cell}") }
}

/// Columns under their heads, each as wide as it needs. All must have one length.
#[derive(Default)]
pub(crate) struct Table(Vec<Vec<String>>);

impl Table {
    /// With a column that counts so many steps from 1, and one of any `dates`.
    pub(crate) fn steps(count: usize, dates: Option<&[String]>) -> Self {
        let table = Self::default().numbers("step", (1..=count).map(|step| step.to_string()));
        dates.into_iter().fold(table, |table, dates| table.words("date", dates.iter().cloned()))
    }

    fn column(mut self, head: &str, mut cells: Vec<String>, is_left: bool) -> Self {
        cells.insert(0, head.to_owned());
        let width = width(&cells);
        self.0.push(cells.iter().map(|cell| padded(cell, width, is_left)).list());
        self
    }

    pub(crate) fn words(self, head: &str, cells: impl IntoIterator<Item = String>) -> Self {
        self.column(head, Vec::from_iter(cells), true)
    }

    pub(crate) fn numbers(self, head: &str, cells: impl IntoIterator<Item = String>) -> Self {
        self.column(head, on_points(Vec::from_iter(cells)), false)
    }

    /// `lower to upper` in each row that has them.
    pub(crate) fn ranges(self, head: &str, cells: impl IntoIterator<Item = Option<[String; 2]>>) -> Self {
        let cells = Vec::from_iter(cells);
        let [lower, upper] = [0, 1].map(|end| {
            on_points(
                cells.iter().map(|cell| cell.as_ref().map_or(String::new(), |ends| ends[end].clone())).list(),
            )
        });
        // A further space sets the pair off from its neighbour.
        let range = |i: usize| cells[i].as_ref().map(|_| format!(" {} to {}", lower[i], upper[i]));
        self.column(head, (0..cells.len()).map(|i| range(i).unwrap_or_default()).list(), false)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..self.0.first().map_or(0, Vec::len)).try_for_each(|row| {
            let cells = self.0.iter().map(|column| column[row].as_str()).list();
            write!(f, "{}{}", if row == 0 { "" } else { "\n" }, cells.join("  ").trim_end())
        })
    }
}
