//! Forecasts the series in a CSV file, and writes their quantiles as CSV. `docs/csv.md` describes the files that it reads.

mod calendar;
mod columns;
mod dates;
mod numbers;
mod sheet;
#[cfg(test)]
mod tests;

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use indicatif::{ProgressBar, ProgressStyle};
use skewcast::dynamic::{Batch, Progress};
use skewcast::plot::FanChart;
use skewcast::prelude::*;

use calendar::{Repeats, Timeline};
use columns::Columns;
use sheet::Sheet;

/// The fewest of the latest values that a chart shows. More would squeeze the forecast.
const CHARTED: usize = 200;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Forecasts each series in a CSV file, and writes its quantiles as CSV on standard output.
#[derive(Debug, Parser)]
struct Options {
    /// One column of values, with or without dates; or a long table of ids, dates and values. `-` is standard input.
    file: PathBuf,
    /// The number of steps ahead.
    #[arg(long, default_value_t = 12)]
    horizon: usize,
    /// The probabilities of the quantiles.
    #[arg(long, value_delimiter = ',', default_value = "0.05,0.25,0.5,0.75,0.95")]
    quantiles: Vec<f64>,
    /// Also draws the first series and its forecast, as SVG.
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// The lengths of the seasons in steps, or 1 for none, in place of those that the dates suggest.
    #[arg(long, value_delimiter = ',')]
    periods: Option<Vec<f64>>,
    /// The column of values, by its name or its number from 1.
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// The column of dates, or `none`.
    #[arg(long, value_name = "COLUMN")]
    date: Option<String>,
    /// The column that tells the series apart, or `none`.
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The character between two cells.
    #[arg(long)]
    delimiter: Option<char>,
    /// The character before a number's decimals.
    #[arg(long)]
    decimal: Option<numbers::Decimal>,
    /// How to read a date such as 01/02/03.
    #[arg(long)]
    date_order: Option<dates::Order>,
    /// What to make of several rows with one date.
    #[arg(long)]
    repeats: Option<Repeats>,
}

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

/// A series that cannot be forecast is named in `notes`, and fails the run once the others are written.
fn run(options: &Options, bytes: &[u8], output: impl Write, notes: &mut impl Write) -> Outcome<()> {
    let sheet = Sheet::read(bytes, options.delimiter)?;
    let columns = Columns::of(&sheet, options)?;
    let (spacing, all) = calendar::arrange(&columns, options.repeats)?;
    sheet.notes.iter().chain(&columns.notes).try_for_each(|note| writeln!(notes, "{note}"))?;
    writeln!(notes, "{} series of {}, {spacing}", all.len(), columns.value_name)?;

    let bar = ProgressBar::new(all.len() as u64)
        .with_style(ProgressStyle::with_template("{wide_bar} {pos} of {len} series, {eta} left")?);
    let report = |_: Progress| bar.inc(1);
    let forecast = |own: &Timeline| {
        let periods = options.periods.clone().or_else(|| spacing.periods(own));
        let selection = periods
            .map_or(Search::new().detect_periods(), |periods| Search::new().periods(periods))
            .run(own.calendar.iter().cloned().fold(Series::from(&own.values), Series::calendar))?;
        let forecast = selection.forecast(options.horizon)?;
        let table = forecast.quantiles(&options.quantiles)?;
        // A forecast's warnings cost a mean at each step, and one step has all those that are remarked on.
        let remarks = remarks(own, &selection, &selection.forecast(1)?);
        Ok((table, remarks, std::ptr::eq(own, &all[0]).then_some(forecast)))
    };
    let results = Batch::new().threads(0).progress(&report).run(&all, forecast);
    bar.finish_and_clear();

    let (mut writer, mut failures, has_ids) = (csv::Writer::from_writer(output), 0, columns.has_ids);
    let names = ["unique_id", "ds"].into_iter().skip(usize::from(!has_ids)).map(String::from);
    writer
        .write_record(names.chain(options.quantiles.iter().map(|probability| format!("q{probability}"))))?;
    for (own, result) in all.iter().zip(results) {
        let name = if has_ids { &own.id } else { &columns.value_name };
        let (table, remarks, forecast) = match result {
            Ok(parts) => parts,
            Err(error) => {
                failures += 1;
                writeln!(notes, "{name}: no forecast: {error}")?;
                continue;
            }
        };
        remarks.iter().try_for_each(|remark| writeln!(notes, "{name}: {remark}"))?;
        for (position, row) in (own.values.len()..).zip(table.rows()) {
            let keys = has_ids.then(|| as_text(&own.id)).into_iter().chain([spacing.label(own, position)?]);
            writer.write_record(
                keys.chain(row.iter().map(|&quantile| numbers::rounded(quantile, &own.values))),
            )?;
        }
        if let Some((path, forecast)) = options.chart.as_ref().zip(forecast) {
            let chart = FanChart::new(&own.values, &forecast)
                .title(name)
                .axes("", &columns.value_name)
                .latest(CHARTED.max(10 * options.horizon));
            let chart = spacing.timed(chart, own)?;
            std::fs::write(path, chart.to_svg()?).map_err(|error| format!("{}: {error}", path.display()))?;
        }
    }
    writer.flush()?;
    if failures > 0 {
        Err(format!("{failures} of {} series have no forecast", all.len()).into())
    } else {
        Ok(())
    }
}

/// What a reader of the forecast should know. Doubts about one member's estimates are left to the library's users.
fn remarks(series: &Timeline, selection: &Selection, forecast: &Forecast) -> Vec<String> {
    let gaps = series.values.iter().filter(|value| value.is_nan()).count();
    let findings =
        selection.survey().findings().iter().map(|finding| format!("found {finding}, counting from 0"));
    let warnings = selection.warnings().iter().cloned().chain(forecast.warnings()).filter(|own| {
        matches!(
            own,
            Warning::PlainModel { .. }
                | Warning::SeasonLeftOut
                | Warning::UnseenLevel
                | Warning::LatestOutlier
                | Warning::RecentJump
        )
    });
    let missing = (gaps > 0).then(|| format!("{gaps} of {} values are missing", series.values.len()));
    missing.into_iter().chain(findings).chain(warnings.map(|own| own.to_string())).collect()
}

/// With an apostrophe first, if a spreadsheet would take it for a formula.
fn as_text(id: &str) -> String {
    if id.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{id}") } else { id.into() }
}
