//! Numbers as people and spreadsheets write them.

use clap::{Args, ValueEnum};

use crate::Outcome;

const MISSING: [&str; 18] = [
    "", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "\\N", "-", "–", "—", ".", "?", ":", "..", "...",
    "…",
];
const CURRENCIES: &str = "$€£¥₹";
/// The letters with which statistics offices mark a value, as `p` does a provisional one.
const FLAGS: &str = "bcdefnprsuz";
/// The latest values whose range a forecast must resolve.
const LATEST: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    /// Its own mark, and that between thousands.
    fn marks(self) -> [char; 2] {
        if self == Self::Point { ['.', ','] } else { [',', '.'] }
    }

    fn read(self, cell: &str) -> Option<f64> {
        let ([decimal, thousands], (sign, digits)) = (self.marks(), bare(unflagged(cell)));
        // The accounting format writes 0 as a dash.
        if digits.is_empty() && sign < 0.0 && cell.contains(|c| CURRENCIES.contains(c)) {
            return Some(0.0);
        }
        let (whole, fraction) = digits.split_once(decimal).unwrap_or((&digits, ""));
        let groups = Vec::from_iter(whole.split([thousands, ' ', '\'']));
        // India groups by twos before the last three.
        let is_grouped = match &groups[..] {
            [first, middle @ .., last] => {
                (1..=3).contains(&first.len())
                    && !first.starts_with('0')
                    && last.len() == 3
                    && middle.iter().all(|own| matches!(own.len(), 2 | 3))
            }
            _ => true,
        };
        let plain = if digits.contains(decimal) {
            format!("{}.{fraction}", groups.concat())
        } else {
            groups.concat()
        };
        let starts_well = plain.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        plain
            .parse()
            .ok()
            .filter(|value: &f64| is_grouped && starts_well && value.is_finite())
            .map(|value| sign * value)
    }
}

/// The sign, and what is left without it, a currency or a percent sign.
fn bare(cell: &str) -> (f64, String) {
    let narrow =
        |c: char| if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xfee0) as u8) } else { c };
    let cell = String::from_iter(cell.chars().map(narrow));
    let cell =
        cell.replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ").replace(['−', '–', '—'], "-").replace('’', "'");
    let is_unit = |c: char| CURRENCIES.contains(c) || " %'+".contains(c);
    let cell = cell.trim_matches(is_unit);
    let bracketed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negative = bracketed.or(cell.strip_prefix('-')).or(cell.strip_suffix('-'));
    (if negative.is_some() { -1.0 } else { 1.0 }, negative.unwrap_or(cell).trim_matches(is_unit).to_owned())
}

/// Without a flag at its end: `p` after a space, `(p)`, `[p]` or asterisks.
fn unflagged(cell: &str) -> &str {
    let Some(at) = cell.rfind([' ', '(', '[']) else { return cell.trim_end_matches('*') };
    let flag = cell[at + 1..].trim_end_matches([')', ']']);
    let is_flag = at > 0 && (1..=3).contains(&flag.len()) && flag.chars().all(|c| FLAGS.contains(c));
    if is_flag { cell[..at].trim_end() } else { cell.trim_end_matches('*').trim_end() }
}

pub fn is_missing(cell: &str) -> bool {
    let cell = if cell.starts_with(':') { unflagged(cell) } else { cell };
    MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

pub fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].iter().any(|decimal| decimal.read(cell).is_some())
}

/// How the numbers of a file are written.
#[derive(Debug, Default, Args)]
pub struct Marks {
    /// The character before a number's decimals.
    #[arg(long)]
    pub decimal: Option<Decimal>,
    /// More cells that stand for a missing value, such as -999.
    #[arg(long, value_delimiter = ',', value_name = "CELLS", allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// Cells that stand for 0, such as a dash.
    #[arg(long, value_delimiter = ',', value_name = "CELLS", allow_hyphen_values = true)]
    pub zero: Vec<String>,
}

impl Marks {
    pub fn has(&self, cell: &str) -> bool {
        self.missing.iter().chain(&self.zero).any(|mark| mark == cell)
    }

    fn read(&self, cell: &str, decimal: Decimal) -> Option<f64> {
        let is_any = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
        match decimal.read(cell) {
            _ if self.zero.iter().any(|mark| mark == cell) => Some(0.0),
            Some(value) if self.missing.iter().any(|mark| mark.parse() == Ok(value)) => Some(f64::NAN),
            _ if self.has(cell) || is_missing(cell) => Some(f64::NAN),
            None if is_any(&["true", "yes"]) => Some(1.0),
            None if is_any(&["false", "no"]) => Some(0.0),
            value => value,
        }
    }
}

/// What may have been misread in a column with these `values`.
pub fn doubts<'a>(cells: impl Iterator<Item = (u64, &'a str)> + Clone, values: &[f64]) -> Vec<String> {
    let first =
        |holds: &dyn Fn(&str, f64) -> bool| cells.clone().zip(values).find(|((_, cell), y)| holds(cell, **y));
    let dash = first(&|cell, y| y.is_nan() && ["-", "–", "—"].contains(&cell)).map(|((line, cell), _)| {
        format!("line {line}: a dash is taken as missing; give --zero={cell} if it is 0")
    });
    let flag = first(&|cell, y| !y.is_nan() && unflagged(cell) != cell)
        .map(|((line, cell), _)| format!("line {line}: the flag in \"{cell}\" is left out, as any other is"));
    let (least, greatest) = extremes(values.iter().copied());
    let is_code = |&code: &f64| {
        let digits = code.abs().to_string().replace('.', "");
        let (low, high) = extremes(values.iter().copied().filter(|&y| y != code));
        let is_apart = code < 0.0 && low >= 0.0 || (low - code).max(code - high) > high - low;
        code.abs() >= 9.0 && digits.bytes().all(|digit| digit == b'9') && is_apart
    };
    let code = [least, greatest].into_iter().find(is_code).and_then(|code| first(&|_, y| y == code));
    let code = code.map(|((line, _), y)| {
        format!("line {line}: {y} is taken as a value; give --missing={y} if it is a code for none")
    });
    [dash, flag, code].into_iter().flatten().collect()
}

fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::NAN, f64::NAN), |(low, high), y| (low.min(y), high.max(y)))
}

/// A column's numbers, with NaN for the missing. All its cells have one decimal mark, which one of them must settle. In a file that
/// `has_commas` between cells, a point needs no proof.
pub fn read<'a>(
    cells: impl Iterator<Item = (u64, &'a str)> + Clone,
    marks: &Marks,
    has_commas: bool,
) -> Outcome<Vec<f64>> {
    let all = |decimal: Decimal| {
        let one = |(line, cell): (u64, &'a str)| marks.read(cell, decimal).ok_or((line, cell));
        cells.clone().map(one).collect::<Result<Vec<_>, _>>()
    };
    let [point, comma] = [Decimal::Point, Decimal::Comma].map(|own| all(marks.decimal.unwrap_or(own)));
    match (point, comma) {
        (Ok(point), Ok(comma)) => {
            let differs = |own: &(usize, (u64, &str))| point[own.0].to_bits() != comma[own.0].to_bits();
            match cells.enumerate().find(differs).filter(|(_, (_, cell))| !has_commas || cell.contains(',')) {
                Some((_, (line, cell))) => {
                    Err(format!("line {line}: the mark in \"{cell}\" may be for decimals or for thousands; give --decimal point or --decimal comma").into())
                }
                None => Ok(point),
            }
        }
        (Ok(values), _) | (_, Ok(values)) => Ok(values),
        (Err(point), Err(comma)) => {
            let (line, cell) = point.max(comma);
            let fault = if is_number(cell) {
                "has another decimal mark than the rest"
            } else {
                "is not a number; leave the cell empty if it is missing, or name it with --missing"
            };
            Err(format!("line {line}: \"{cell}\" {fault}").into())
        }
    }
}

/// The decimals past which a forecast's digits say nothing; `None` for all of them.
#[derive(Clone, Copy)]
pub struct Precision(Option<usize>);

impl Precision {
    /// A millionth or so of the range of the `series`, and a ten-thousandth of that of its latest values.
    pub fn of(series: &[f64]) -> Self {
        let (low, high) = extremes(series.iter().copied());
        let (near, far) = extremes(series.iter().copied().rev().filter(|y| !y.is_nan()).take(LATEST));
        let latest = if far > near { far - near } else { far.abs() };
        let digits = |size: f64, count: f64| count - size.log10().floor();
        let decimals = digits(high - low, 5.0).max(if latest > 0.0 { digits(latest, 3.0) } else { 0.0 });
        Self((decimals < 20.0).then_some(decimals.max(0.0) as usize))
    }

    pub fn write(self, value: f64) -> String {
        let rounded = self.0.and_then(|decimals| format!("{value:.decimals$}").parse().ok());
        (rounded.unwrap_or(value) + 0.0).to_string()
    }
}
