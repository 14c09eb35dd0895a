//! Tables with a column for each date.

use crate::row::Row;
use crate::{Outcome, dates, numbers};

/// The fewest dates that make a header, and the rows among which it may be.
const MIN_DATES: usize = 4;
const EARLY: usize = 20;

fn are_years(cells: &[String]) -> bool {
    let year = |cell: &String| cell.parse::<i16>().ok().filter(|year| (1500..2200).contains(year));
    let years: Option<Vec<_>> = cells.iter().map(year).collect();
    years.is_some_and(|years| {
        [1, -1].iter().any(|&step| years.windows(2).all(|pair| pair[1] - pair[0] == step))
    })
}

/// The place of a header that ends in dates and has numbers under them, and the number of cells before those.
pub fn header(rows: &[Row]) -> Option<(usize, usize)> {
    let is_time = |cell: &str| dates::is_date(cell) || numbers::is_number(cell);
    let with_ids = |(place, pair): (usize, &[Row])| {
        let ids = pair[0].cells.iter().position(|cell| is_time(cell))?;
        let (times, values) = (&pair[0].cells[ids..], pair[1].cells.get(ids..)?);
        let is_header = times.len() >= MIN_DATES
            && (times.iter().all(|cell| dates::is_date(cell)) || are_years(times) && !are_years(values));
        (is_header && !values.iter().any(|cell| dates::is_date(cell))).then_some((place, ids))
    };
    rows.windows(2).enumerate().take(EARLY).find_map(with_ids)
}

/// The names and the rows of the same table with one row for each value, whose first cells are those of the `ids`.
pub fn melt(header: &Row, ids: usize, rows: &[Row]) -> Outcome<(Vec<String>, Vec<Row>)> {
    let mut long = Vec::new();
    for row in rows {
        if row.cells.len() > header.cells.len() {
            return Err(format!("line {} has more cells than the header has dates", row.line).into());
        }
        for (column, date) in header.cells.iter().enumerate().skip(ids) {
            let cells = (0..ids).map(|id| row.cell(id)).chain([date.as_str(), row.cell(column)]);
            long.push(Row { line: row.line, cells: cells.map(String::from).collect() });
        }
    }
    Ok(([&header.cells[..ids], &["date".into(), "values".into()]].concat(), long))
}
