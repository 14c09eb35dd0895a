//! Numbers as people and spreadsheets write them.

use clap::ValueEnum;

use crate::Outcome;

const MISSING: [&str; 14] =
    ["", "na", "n/a", "#n/a", "nan", "null", "none", "nil", "\\N", "-", "–", "—", ".", "?"];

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
        let ([decimal, thousands], (sign, digits)) = (self.marks(), bare(cell));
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
        cell.replace(['\u{a0}', '\u{202f}', '\u{2009}'], " ").replace(['−', '–'], "-").replace('’', "'");
    let is_unit = |c: char| " $€£¥₹%'+".contains(c);
    let cell = cell.trim_matches(is_unit);
    let bracketed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let negative = bracketed.or(cell.strip_prefix('-')).or(cell.strip_suffix('-'));
    (if negative.is_some() { -1.0 } else { 1.0 }, negative.unwrap_or(cell).trim_matches(is_unit).to_owned())
}

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|mark| cell.eq_ignore_ascii_case(mark))
}

pub fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].iter().any(|decimal| decimal.read(cell).is_some())
}

/// A column's numbers, with NaN for the missing. All its cells have one decimal mark, which one of them must settle. In a file that
/// `has_commas` between cells, a point needs no proof.
pub fn read<'a>(
    cells: impl Iterator<Item = (u64, &'a str)> + Clone,
    given: Option<Decimal>,
    has_commas: bool,
) -> Outcome<Vec<f64>> {
    let all = |decimal: Decimal| {
        let one = |(line, cell): (u64, &'a str)| {
            if is_missing(cell) { Ok(f64::NAN) } else { decimal.read(cell).ok_or((line, cell)) }
        };
        cells.clone().map(one).collect::<Result<Vec<_>, _>>()
    };
    let [point, comma] = [Decimal::Point, Decimal::Comma].map(|own| all(given.unwrap_or(own)));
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
                "is not a number; leave the cell empty if it is missing"
            };
            Err(format!("line {line}: \"{cell}\" {fault}").into())
        }
    }
}

/// To a millionth or so of the range of the `series`, past which a forecast's digits say nothing.
pub fn rounded(value: f64, series: &[f64]) -> String {
    let [low, high] = [f64::min, f64::max].map(|pick| series.iter().copied().fold(f64::NAN, pick));
    let decimals = 5.0 - (high - low).log10().floor();
    let rounded = (decimals < 20.0).then(|| format!("{value:.*}", decimals.max(0.0) as usize));
    (rounded.and_then(|text| text.parse().ok()).unwrap_or(value) + 0.0).to_string()
}
