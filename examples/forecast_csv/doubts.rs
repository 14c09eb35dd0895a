//! Signs that a table means something else than its cells say. Each stops the run.

use crate::Outcome;
use crate::sheet::Sheet;

/// Rows are in order but for a few breaks if at most one in so many breaks it.
const ROWS_PER_BREAK: usize = 8;
const TOTALS: [&str; 7] = ["total", "totals", "grand total", "sum", "all", "gesamt", "summe"];

/// For `times` in which a week or a month may belong to another year than it seems: a fiscal year, or a count that starts again.
pub fn check_new_year(times: &[&str], lines: &[u64]) -> Outcome<()> {
    let direction = |pair: &[&str]| (pair[1].len(), pair[1]).cmp(&(pair[0].len(), pair[0])) as isize;
    let usual = times.windows(2).map(direction).sum::<isize>().signum();
    let breaks = Vec::from_iter((1..times.len()).filter(|&t| direction(&times[t - 1..]) == -usual));
    let is_within_year = |&&t: &&usize| match (times[t - 1].get(..4), times[t].get(..4)) {
        (None, None) => times[t - 1] == "1" || times[t] == "1",
        (before, after) => before == after,
    };
    match breaks.iter().find(is_within_year).filter(|_| usual != 0 && ROWS_PER_BREAK * breaks.len() <= times.len()) {
        Some(&t) => Err(format!(
            "line {} breaks the order of the rows, and may be of another year; write whole dates, or give --date none to take the rows from the top",
            lines[t]
        ).into()),
        None => Ok(()),
    }
}

/// For a column of ids that a pivot table fills only where they change.
pub fn check_filled(sheet: &Sheet, column: usize) -> Outcome<()> {
    let mut cells = Vec::from_iter(sheet.column(column));
    cells.dedup_by_key(|(line, _)| *line);
    let is_written_once = cells.windows(2).all(|pair| pair[0].1.is_empty() || pair[0].1 != pair[1].1);
    match cells
        .iter()
        .skip_while(|(_, cell)| cell.is_empty())
        .find(|(_, cell)| cell.is_empty())
        .filter(|_| is_written_once)
    {
        Some((line, _)) => {
            Err(format!("line {line} has no {}; fill it in on every row", sheet.name(column)).into())
        }
        None => Ok(()),
    }
}

/// For a column of values whose name another has too, as in tables that stand side by side.
pub fn check_named_once(sheet: &Sheet, column: usize) -> Outcome<()> {
    let name = sheet.name(column);
    if (0..sheet.width()).any(|other| other != column && sheet.name(other) == name) {
        return Err(format!("several columns are named {name}; put their rows under each other, or give one's number with --value").into());
    }
    Ok(())
}

/// For the `id` of a series that will be added to the others.
pub fn check_no_total(id: &[String], line: u64) -> Outcome<()> {
    match id.iter().find(|cell| TOTALS.contains(&cell.to_lowercase().as_str())) {
        Some(cell) => Err(format!("line {line}: --aggregate would add \"{cell}\" to the other series; remove it, or rename it if it is no sum").into()),
        None => Ok(()),
    }
}

/// For a `column` that is left out of a table without dates.
pub fn check_not_falling(sheet: &Sheet, column: usize) -> Outcome<()> {
    let numbers: Option<Vec<f64>> =
        sheet.column(column).map(|(_, cell)| cell.replace(',', ".").parse().ok()).collect();
    if numbers.is_some_and(|numbers| numbers.len() >= ROWS_PER_BREAK && numbers.is_sorted_by(|a, b| a > b)) {
        let name = sheet.name(column);
        return Err(format!("{name} falls all along, so the newest row may be first; write it as dates, or give --date none to take the rows from the top").into());
    }
    Ok(())
}
