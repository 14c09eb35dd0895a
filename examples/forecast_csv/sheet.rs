//! From a file's bytes to its header and its rows of cells.

use std::collections::BTreeMap;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use crate::row::Row;
use crate::{Outcome, dates, numbers, wide};

/// A comma is last, since it may also be in a number.
const DELIMITERS: [char; 4] = ['\t', ';', '|', ','];
/// The rows that are enough to choose among them.
const SAMPLE: usize = 500;
/// The most rows named "total" that are a footer. More are a series.
const MOST_TOTALS: usize = 2;

pub struct Sheet {
    /// Empty if there is no header.
    pub names: Vec<String>,
    pub rows: Vec<Row>,
    /// Whether a comma would end a cell, and so is seldom a decimal mark.
    pub has_commas: bool,
    /// If the file had a column for each date: the number of columns of ids, after which come the dates and the values.
    pub melted: Option<usize>,
    pub notes: Vec<String>,
}

/// A byte-order mark outranks the `given` encoding.
fn decode(bytes: &[u8], given: Option<&'static Encoding>) -> Outcome<String> {
    if bytes.starts_with(b"PK\x03\x04")
        || bytes.starts_with(b"\xd0\xcf\x11\xe0")
        || bytes.starts_with(b"\x1f\x8b")
    {
        return Err("this is a workbook or an archive; save it as CSV".into());
    }
    let encoding = given.unwrap_or_else(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        detector.guess(None, Utf8Detection::Allow)
    });
    let text = encoding.decode(bytes).0.replace(['\u{feff}', '\u{200b}', '\x1a', '\0'], "");
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn clean(cell: &str) -> String {
    // The accounting format pads the dash that it writes for 0.
    if cell.starts_with(' ') && cell.ends_with("-   ") && cell.trim() == "-" {
        return "0".into();
    }
    // A space before a quote hides the quote from the reader, and Excel guards text as ="007".
    let inner = cell.trim().trim_start_matches('=').strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.unwrap_or(cell).trim().replace('\u{a0}', " ")
}

/// Without the empty ones, and without the empty cells at the end of each.
fn split(text: &str, delimiter: char, most: usize) -> Outcome<Vec<Row>> {
    let delimiter =
        u8::try_from(delimiter).ok().filter(u8::is_ascii).ok_or("--delimiter must be an ASCII character")?;
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // A record's position is that of the empty lines before it.
    let line = |at: &csv::Position| {
        at.line()
            + text.as_bytes()[at.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count() as u64
    };
    let mut rows = Vec::new();
    for record in reader.records().take(most) {
        let record = record?;
        let mut cells = Vec::from_iter(record.iter().map(clean));
        // A line of just "" is how pandas writes a gap in a single column.
        let least = usize::from(record.len() == 1 && record[0].is_empty());
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(least, |last| last + 1));
        rows.extend((!cells.is_empty()).then(|| Row { line: record.position().map_or(0, line), cells }));
    }
    Ok(rows)
}

/// Refuses a quote that has taken later rows into its cell.
fn check_quotes(rows: &[Row], delimiter: char) -> Outcome<()> {
    let has_row = |(column, cell): (usize, &String)| {
        let is_row = |line: &str| {
            let cells = Vec::from_iter(line.split(delimiter).map(clean));
            cells.len() > column && Row { line: 0, cells }.has_data()
        };
        cell.lines().skip(1).any(is_row)
    };
    match rows.iter().find(|row| row.cells.iter().enumerate().any(has_row)) {
        Some(row) => {
            Err(format!("line {}: a quote is not closed, and takes in the rows after it", row.line).into())
        }
        None => Ok(()),
    }
}

/// The most usual number of cells, and how many rows have it.
fn usual_width(rows: &[Row]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    rows.iter().for_each(|row| *counts.entry(row.cells.len()).or_insert(0) += 1);
    counts.into_iter().max_by_key(|own| own.1).unwrap_or((1, 0))
}

/// The first that splits most rows into data, and the header likewise; or for a single column, one that splits none of its numbers.
fn delimiter(text: &str) -> Outcome<char> {
    let (mut best, mut any) = (None, None);
    for delimiter in DELIMITERS {
        let rows = split(text, delimiter, SAMPLE)?;
        let wide = rows.iter().filter(|row| row.cells.len() > 1).count();
        // A sheet with empty columns ends each line in them.
        let trailing = text.lines().take(SAMPLE).filter(|line| line.ends_with(delimiter)).count();
        if 2 * wide.max(trailing) > rows.len() {
            let splits_header = |first: usize| first == 0 || rows[first - 1].cells.len() > 1;
            any = any.or(Some(delimiter));
            best = best.or(first_data(&rows).is_some_and(splits_header).then_some(delimiter));
        }
    }
    // A later one outranks the first only by its header, or if that leaves no number.
    let has_numbers =
        |&delimiter: &char| split(text, delimiter, SAMPLE).is_ok_and(|rows| first_data(&rows).is_some());
    let splits_by_header =
        |best: char| split(text, best, SAMPLE).is_ok_and(|rows| first_data(&rows) > Some(0));
    let best = best.filter(|&best| splits_by_header(best) || !any.as_ref().is_some_and(has_numbers)).or(any);
    let lines = split(text, '\t', SAMPLE)?;
    let (header, data) = lines.split_at(first_data(&lines).unwrap_or(0));
    let is_one_number = |row: &Row| numbers::is_number(row.cell(0)) || row.is_missing();
    let has_commas = data.iter().any(|row| row.cell(0).contains(','));
    let is_one_column =
        10 * data.iter().filter(|row| is_one_number(row)).count() >= 9 * data.len() && has_commas;
    // R separates by spaces, after the number of the row.
    let is_numbered = data.len() > 2
        && data.iter().zip(1..).all(|(row, number)| row.cell(0).starts_with(&format!("{number} ")));
    match (best, header.last()) {
        (None, _) if is_numbered => Ok(' '),
        (Some(other), _) if other != ',' => Ok(other),
        (_, Some(header)) if is_one_column && !header.cell(0).contains(',') => Ok(';'),
        (Some(_), None) if is_one_column && !text.starts_with(['"', ',']) => Err(format!(
            "line {}: \"{}\" may be one number or two cells; give --delimiter ';' or --delimiter ','",
            data[0].line,
            data[0].cell(0)
        )
        .into()),
        _ => Ok(','),
    }
}

/// The first row with a number or a date that no header follows. Titles have those too.
fn first_data(rows: &[Row]) -> Option<usize> {
    let is_data = |row: &Row| row.has_data() || row.is_missing();
    let width = usual_width(rows).0;
    let is_header = |at: usize| {
        !is_data(&rows[at]) && rows[at].cells.len() >= width && rows.get(at + 1).is_some_and(is_data)
    };
    let early = rows.len().min(20).min(rows.len() / 2 + 1);
    let header = (0..early).find(|&at| is_header(at) && !rows[at].cell(0).starts_with('#'));
    let from = header.map_or(0, |at| at + 1);
    (from..rows.len()).find(|&at| is_data(&rows[at]) && rows.get(at + 1).is_none_or(is_data))
}

/// Takes off the last rows that have no data, or that `is_footer` holds for, with a note for each.
fn take_footers(rows: &mut Vec<Row>, is_footer: impl Fn(&Row) -> bool) -> Vec<String> {
    let footers =
        std::iter::from_fn(|| rows.pop_if(|row| !row.has_data() && !row.is_missing() || is_footer(row)));
    footers.map(|row| format!("line {} is taken for a footer, and left out", row.line)).collect()
}

impl Sheet {
    pub fn read(bytes: &[u8], given: Option<char>, encoding: Option<&'static Encoding>) -> Outcome<Self> {
        let text = decode(bytes, encoding)?;
        // Excel reads, and some programs write, a first line that names the delimiter.
        let declared = text.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.chars().next());
        let delimiter = given.or(declared).map_or_else(|| delimiter(&text), Ok)?;
        let mut rows = split(&text, delimiter, usize::MAX)?;
        check_quotes(&rows, delimiter)?;
        rows.retain(|row| row.has_data() || row.is_missing() || !row.cell(0).starts_with("# "));
        let is_wide = usual_width(&rows).0 > 1;
        rows.retain(|row| !(is_wide && row.is_missing()));
        let has_commas = delimiter == ',';
        if let Some((header, ids)) = wide::header(&rows) {
            let mut below = rows.split_off(header + 1);
            let notes = take_footers(&mut below, |_| false);
            let (names, rows) = wide::melt(&rows[header], ids, &below)?;
            return Ok(Self { names, rows, has_commas, melted: Some(ids), notes });
        }
        let mut first = first_data(&rows).ok_or("the file has no numbers")?;
        // A header may have a number for a name, as that of an unnamed pandas series does.
        let leads = |row: &Row| dates::is_date(row.cell(0)) || numbers::is_number(row.cell(0));
        first += usize::from(first == 0 && is_wide && !leads(&rows[0]) && rows[1..].iter().all(leads));
        // A row of units may stand under the names. Some columns have none.
        let is_named = |row: &Row| !row.has_data() && !row.cells.iter().any(|cell| numbers::is_missing(cell));
        let has_units = matches!(&rows[..first], [.., above, last] if is_wide && above.cells.len() == rows[first].cells.len() && is_named(above) && !is_named(last));
        let mut names = first
            .checked_sub(1 + usize::from(has_units))
            .map_or(Vec::new(), |header| rows[header].cells.clone());
        rows.drain(..first);
        // Files that were joined end to end repeat their header.
        rows.retain(|row| row.cells != names);
        let is_total = |row: &&Row| {
            ["total", "sum", "grand total"].contains(&row.cell(0).to_lowercase().trim_end_matches(':'))
        };
        let is_series = rows.iter().filter(is_total).count() > MOST_TOTALS;
        let is_footer =
            |row: &Row| !is_series && is_total(&row) && !row.cells.iter().any(|cell| dates::is_date(cell));
        let notes = take_footers(&mut rows, is_footer);
        // R gives its column of row numbers no name.
        let is_numbered = |(row, number): (&Row, usize)| {
            row.cells.len() == names.len() + 1 && row.cell(0).parse() == Ok(number)
        };
        if !names.is_empty() && rows.iter().zip(1..).all(is_numbered) {
            names.insert(0, String::new());
        }
        Ok(Self { names, rows, has_commas, melted: None, notes })
    }

    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)
    }

    pub fn name(&self, column: usize) -> String {
        self.names
            .get(column)
            .filter(|name| !name.is_empty())
            .map_or_else(|| format!("column {}", column + 1), Clone::clone)
    }

    /// Each cell of a column, with its line.
    pub fn column(&self, column: usize) -> impl Iterator<Item = (u64, &str)> + Clone {
        self.rows.iter().map(move |row| (row.line, row.cell(column)))
    }
}
