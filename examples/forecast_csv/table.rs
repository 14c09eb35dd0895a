//! From a file's columns to its series.

use std::collections::{BTreeMap, HashSet};

use skewcast::prelude::*;
use skewcast::table::{self, Arranged, Layout, Records};

use crate::columns::Columns;
use crate::options::{Absent, Options, Repeats};
use crate::sheet::Sheet;
use crate::{Outcome, dates, doubts, numbers};

/// The most lines that a note lists.
const LISTED: usize = 5;

pub struct Item {
    /// One for each of the table's keys.
    pub id: Vec<String>,
    pub series: Result<Arranged, Error>,
}

pub struct Table {
    /// The names of the columns that tell its series apart.
    pub keys: Vec<String>,
    pub value_name: String,
    /// In the order of their ids.
    pub items: Vec<Item>,
    pub notes: Vec<String>,
}

/// Each event's days, from a file with a name and a date in each row.
fn events(bytes: &[u8], options: &Options) -> Outcome<BTreeMap<String, Vec<String>>> {
    let sheet = Sheet::read(bytes, None, options.encoding)?;
    let is_dates =
        |&column: &usize| sheet.column(column).next().is_some_and(|(_, cell)| dates::is_date(cell));
    let date = (0..2)
        .find(is_dates)
        .filter(|_| sheet.width() == 2)
        .ok_or("it must have two columns: a name and a date")?;
    let cells = Vec::from_iter(sheet.column(date).map(|(line, cell)| (line, cell.to_owned())));
    let mut events = BTreeMap::<_, Vec<_>>::new();
    for ((_, name), day) in sheet.column(1 - date).zip(dates::read(&cells, options.date_order)?) {
        events.entry(name.to_owned()).or_default().push(day);
    }
    Ok(events)
}

fn layout(options: &Options) -> Outcome<Layout> {
    let mut layout = Layout::new();
    layout = options.step.iter().try_fold(layout, |layout, step| layout.step(step))?;
    layout = options.time_zone.iter().try_fold(layout, |layout, zone| layout.time_zone(zone))?;
    layout = options.country.iter().try_fold(layout, |layout, code| layout.country(code))?;
    if let Some(days) = &options.closed {
        layout = layout.closed_weekdays(days.iter().flatten().copied());
    }
    if let Some(hours) = &options.hours {
        let (from, until) = hours.split_once('-').ok_or("--hours: write them like 09:00-17:30")?;
        layout = layout.open_hours(from, until)?;
    }
    if let Some(path) = &options.events {
        let all = std::fs::read(path).map_err(Into::into).and_then(|bytes| events(&bytes, options));
        let all = all.map_err(|error| format!("{}: {error}", path.display()))?;
        layout = all.iter().try_fold(layout, |layout, (name, days)| layout.event(name, days))?;
    }
    layout = match options.repeats {
        Some(Repeats::Sum) => layout.repeats(table::Repeats::Sum),
        Some(Repeats::Mean) => layout.repeats(table::Repeats::Mean),
        Some(Repeats::Last) => layout.repeats(table::Repeats::Last),
        None => layout,
    };
    layout = if options.absent == Absent::Zero { layout.absent(0.0) } else { layout };
    Ok(if options.is_panel() { layout.end_together() } else { layout })
}

/// Stops at a fault in the dates, which may be one in the reading of the whole file. The series' rows are at these `lines`.
fn check_dates(series: &Result<Arranged, Error>, lines: &[u64]) -> Outcome<()> {
    match series {
        Err(Error::RepeatedDate { rows: [first, second], .. }) => Err(format!(
            "lines {} and {} have the same date; give --repeats sum, mean or last, --id if they are of different series, or --time-zone if the clock was put back",
            lines[*first], lines[*second]
        )
        .into()),
        Err(error @ Error::InvalidDate { row, .. }) => Err(format!(
            "line {}: {error}; mend it, check --step and --time-zone, or give --date none to take the rows as evenly spaced",
            lines[*row]
        )
        .into()),
        _ => Ok(()),
    }
}

fn closed_note(mut lines: Vec<u64>) -> Option<String> {
    lines.sort_unstable();
    lines.dedup();
    let listed = Vec::from_iter(lines.iter().take(LISTED).map(u64::to_string)).join(", ");
    let more =
        lines.len().checked_sub(LISTED + 1).map_or(String::new(), |more| format!(" and {} more", more + 1));
    let advice = "give --closed none, or --hours 00:00-24:00, to keep them";
    (!lines.is_empty()).then(|| {
        format!("rows at times that are nearly always closed are left out: lines {listed}{more}; {advice}")
    })
}

fn partial_sum_note(times: &[&str], values: &[f64], lines: &[u64]) -> Option<String> {
    let with_values =
        HashSet::<_>::from_iter(times.iter().zip(values).filter(|(_, y)| !y.is_nan()).map(|(time, _)| time));
    let row = (0..times.len()).find(|&row| values[row].is_nan() && with_values.contains(&times[row]))?;
    Some(format!(
        "line {}: a missing value adds nothing to the sum of its date, which may then be too low",
        lines[row]
    ))
}

impl Table {
    pub fn read(bytes: &[u8], options: &Options) -> Outcome<Self> {
        let sheet = Sheet::read(bytes, options.delimiter, options.encoding)?;
        let mut columns = Columns::of(&sheet, options)?;
        columns.ids.iter().try_for_each(|&column| doubts::check_filled(&sheet, column))?;
        if options.repeats.is_some() && options.step.as_deref() == Some("P1D") {
            // The receipts of one day repeat its date.
            columns
                .times
                .iter_mut()
                .flatten()
                .for_each(|time| time.truncate(time.find('T').unwrap_or(time.len())));
        }
        let empty_is_zero = options.absent == Absent::Zero && sheet.melted.is_some();
        let mut notes = [&sheet.notes[..], &columns.notes].concat();
        let mut read = |&column: &usize| -> Outcome<(String, Vec<f64>)> {
            let cells = sheet
                .column(column)
                .map(|(line, cell)| (line, if empty_is_zero && cell.is_empty() { "0" } else { cell }));
            let values = numbers::read(cells, &options.marks, sheet.has_commas)?;
            notes.extend(numbers::doubts(sheet.column(column), &values));
            Ok((sheet.name(column), values))
        };
        let values = columns.values.iter().map(&mut read).collect::<Outcome<Vec<_>>>()?;
        let regressors = columns.regressors.iter().map(&mut read).collect::<Outcome<Vec<_>>>()?;

        let mut by_id = BTreeMap::<Vec<&str>, Vec<usize>>::new();
        for (index, row) in sheet.rows.iter().enumerate() {
            by_id
                .entry(columns.ids.iter().map(|&column| row.cell(column)).collect())
                .or_default()
                .push(index);
        }
        let series =
            || by_id.iter().flat_map(|(id, rows)| values.iter().map(move |column| (id, rows, column)));
        let records = |(_, rows, (_, column)): (_, &Vec<usize>, &(String, Vec<f64>))| {
            let time = |(count, &row): (usize, &usize)| {
                columns.times.as_ref().map_or_else(|| count.to_string(), |times| times[row].clone())
            };
            let add = |all: Regressors, (name, x): &(String, Vec<f64>)| {
                all.column(name, rows.iter().map(|&row| x[row]))
            };
            Records::new((1..).zip(rows).map(time), rows.iter().map(|&row| column[row]))
                .regressors(regressors.iter().fold(Regressors::new(), add))
        };
        let arranged = layout(options)?.arrange_all(&Vec::from_iter(series().map(records)));

        let (mut items, mut closed, has_several) = (Vec::new(), Vec::new(), values.len() > 1);
        for ((id, rows, (name, column)), series) in series().zip(arranged) {
            let lines = Vec::from_iter(rows.iter().map(|&row| sheet.rows[row].line));
            let times = Vec::from_iter(
                columns.times.iter().flat_map(|times| rows.iter().map(|&row| times[row].as_str())),
            );
            if columns.has_loose_year {
                doubts::check_new_year(&times, &lines)?;
            }
            check_dates(&series, &lines)?;
            if matches!(options.repeats, Some(Repeats::Sum)) {
                notes.extend(partial_sum_note(
                    &times,
                    &Vec::from_iter(rows.iter().map(|&row| column[row])),
                    &lines,
                ));
            }
            closed.extend(series.iter().flat_map(Arranged::left_out).map(|&row| lines[row]));
            let id = id.iter().map(|&cell| cell.to_owned()).chain(has_several.then(|| name.clone()));
            let id = Vec::from_iter(id);
            if !options.aggregate.is_empty() {
                doubts::check_no_total(&id, lines[0])?;
            }
            items.push(Item { id, series });
        }
        notes.extend(closed_note(closed));
        let keys =
            columns.ids.iter().map(|&column| sheet.name(column)).chain(has_several.then(|| "series".into()));
        let value_name = Vec::from_iter(values.iter().map(|(name, _)| name.as_str())).join(", ");
        Ok(Self { keys: keys.collect(), value_name, items, notes })
    }
}
