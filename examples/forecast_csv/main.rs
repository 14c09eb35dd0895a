//! Forecasts the series in a CSV file, and writes their quantiles as CSV. `docs/csv.md` describes the files that it reads.

mod chart;
mod columns;
mod dates;
mod doubts;
mod forecasts;
mod numbers;
mod options;
mod row;
mod sheet;
mod table;
#[cfg(test)]
mod tests;
mod wide;

use std::collections::BTreeSet;
use std::io::{self, Read, Write};
use std::process::ExitCode;

use clap::Parser;

use forecasts::{Entry, Job};
use options::Options;
use table::Table;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let options = Options::parse();
    match read(&options).and_then(|bytes| run(&options, &bytes, io::stdout().lock(), &mut io::stderr())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("forecast_csv: {error}");
            ExitCode::FAILURE
        }
    }
}

fn read(options: &Options) -> Outcome<Vec<u8>> {
    if options.file.as_os_str() != "-" {
        return Ok(
            std::fs::read(&options.file).map_err(|error| format!("{}: {error}", options.file.display()))?
        );
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A series that cannot be forecast is named in `notes`. It fails the run once the others are written, as a chart does that cannot be.
fn run(options: &Options, bytes: &[u8], output: impl Write, notes: &mut impl Write) -> Outcome<()> {
    chart::check(options)?;
    let table = Table::read(bytes, options)?;
    table.notes.iter().try_for_each(|note| writeln!(notes, "{note}"))?;
    let spacings =
        BTreeSet::from_iter(table.items.iter().flat_map(|item| &item.series).map(ToString::to_string));
    let spacings = String::from_iter(spacings.iter().map(|spacing| format!("; {spacing}")));
    writeln!(notes, "{} series of {}{spacings}", table.items.len(), table.value_name)?;

    let entries = Job::new(&table, options)?.run()?;
    let name = |id: &[String]| if id.is_empty() { table.value_name.clone() } else { id.join(", ") };
    write(&table, options, &entries, output)?;
    for (id, report) in &entries {
        match report {
            Ok(report) => {
                report.remarks.iter().try_for_each(|remark| writeln!(notes, "{}: {remark}", name(id)))?
            }
            Err(error) => writeln!(notes, "{}: no forecast: {error}", name(id))?,
        }
    }
    if let (Some(path), Some((id, Ok(report)))) = (&options.chart, entries.first())
        && let (Ok(series), Some(forecast)) = (&table.items[0].series, &report.forecast)
    {
        let svg = chart::draw(series, forecast, &name(id), &table.value_name)?;
        chart::write(path, &svg).map_err(|error| format!("{}: {error}", path.display()))?;
    }
    match entries.iter().filter(|(_, report)| report.is_err()).count() {
        0 => Ok(()),
        failures => Err(format!("{failures} of {} series have no forecast", entries.len()).into()),
    }
}

fn write(table: &Table, options: &Options, entries: &[Entry], output: impl Write) -> Outcome<()> {
    let mut writer = csv::Writer::from_writer(output);
    let keys =
        table.keys.iter().map(|key| if table.keys.len() == 1 { "unique_id".into() } else { as_text(key) });
    let names = keys.chain(["ds".into()]).chain(options.mean.then(|| "mean".into()));
    writer
        .write_record(names.chain(options.quantiles.iter().map(|probability| format!("q{probability}"))))?;
    for (id, report) in entries {
        let id = Vec::from_iter(id.iter().map(|cell| as_text(cell)));
        for (time, numbers) in report.iter().flat_map(|report| &report.rows) {
            writer.write_record(id.iter().chain([time]).chain(numbers))?;
        }
    }
    Ok(writer.flush()?)
}

/// With an apostrophe first, if a spreadsheet would take it for a formula.
fn as_text(cell: &str) -> String {
    let is_formula = cell.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠', '\t', '\r', '\n']);
    if is_formula { format!("'{cell}") } else { cell.into() }
}
