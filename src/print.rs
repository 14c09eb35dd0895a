//! Numbers, words and tables as results print them.

use std::fmt;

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

/// A number to three significant digits, with no zeros after its point.
pub(crate) fn brief(x: f64) -> String {
    let rounded: f64 = format!("{x:.2e}").parse().unwrap_or(x);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The decimals that give `spread` three digits, unless it is so large or small that an exponent reads better.
pub(crate) fn decimals_for(spread: f64) -> Option<usize> {
    (1e-7..1e8).contains(&spread).then(|| (2.0 - spread.log10().floor()).max(0.0) as usize)
}

/// A number with these decimals; or without any given, or if it is huge, as a [`figure`].
pub(crate) fn fixed(x: f64, decimals: Option<usize>) -> String {
    let Some(decimals) = decimals.filter(|_| x.abs() < 1e15) else { return figure(x) };
    let text = format!("{x:.decimals$}");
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
fn on_points(cells: impl IntoIterator<Item = String>) -> Vec<String> {
    let cells = Vec::from_iter(cells);
    let decimals = |cell: &str| cell.find('.').map_or(0, |point| cell.len() - point);
    let most = cells.iter().map(|cell| decimals(cell)).max().unwrap_or(0);
    let is_number = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
    let filled =
        |cell: &String| cell.clone() + &" ".repeat(if is_number(cell) { most - decimals(cell) } else { 0 });
    let cells = Vec::from_iter(cells.iter().map(filled));
    let width = width(&cells);
    cells.iter().map(|cell| padded(cell, width, false)).collect()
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
    fn column(mut self, head: &str, cells: impl IntoIterator<Item = String>, is_left: bool) -> Self {
        let cells = Vec::from_iter([head.to_owned()].into_iter().chain(cells));
        let width = width(&cells);
        self.0.push(cells.iter().map(|cell| padded(cell, width, is_left)).collect());
        self
    }

    pub(crate) fn words(self, head: &str, cells: impl IntoIterator<Item = String>) -> Self {
        self.column(head, cells, true)
    }

    pub(crate) fn numbers(self, head: &str, cells: impl IntoIterator<Item = String>) -> Self {
        self.column(head, on_points(cells), false)
    }

    /// `lower to upper` in each row that has them.
    pub(crate) fn ranges(self, head: &str, cells: impl IntoIterator<Item = Option<[String; 2]>>) -> Self {
        let cells = Vec::from_iter(cells);
        let [lower, upper] = [0, 1].map(|end| {
            on_points(cells.iter().map(|cell| cell.as_ref().map_or(String::new(), |ends| ends[end].clone())))
        });
        // A further space sets the pair off from its neighbour.
        let range = |i: usize| cells[i].as_ref().map(|_| format!(" {} to {}", lower[i], upper[i]));
        self.column(head, (0..cells.len()).map(|i| range(i).unwrap_or_default()), false)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..self.0.first().map_or(0, Vec::len)).try_for_each(|row| {
            let cells = Vec::from_iter(self.0.iter().map(|column| column[row].as_str()));
            write!(f, "{}{}", if row == 0 { "" } else { "\n" }, cells.join("  ").trim_end())
        })
    }
}
