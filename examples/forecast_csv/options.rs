//! The command line.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Parser, ValueEnum};
use encoding_rs::Encoding;
use skewcast::calendar::Weekday;

use crate::{dates, numbers};

/// Forecasts each series in a CSV file, and writes its quantiles as CSV on standard output.
#[derive(Debug, Parser)]
pub struct Options {
    /// Values, with or without dates; a long table of ids, dates and values; or a column for each date. `-` is standard input.
    pub file: PathBuf,
    /// The number of steps ahead. It is 12 unless given, or with regressors as many as have their rows.
    #[arg(long)]
    pub horizon: Option<usize>,
    /// The probabilities of the quantiles.
    #[arg(long, value_delimiter = ',', default_value = "0.05,0.25,0.5,0.75,0.95")]
    pub quantiles: Vec<f64>,
    /// Also writes the mean.
    #[arg(long)]
    pub mean: bool,
    /// Also writes a row for the total over each of these ranges of steps, such as 1-7,8-14.
    #[arg(long, value_delimiter = ',', value_name = "RANGES", value_parser = steps)]
    pub totals: Vec<RangeInclusive<usize>>,
    /// Lets the series learn from each other. All then run to the last date of the file.
    #[arg(long)]
    pub panel: bool,
    /// Also writes the sums for each value of these id columns, or `all` for the sum of all. It implies --panel, and may be repeated.
    #[arg(long, value_name = "COLUMNS")]
    pub aggregate: Vec<String>,
    /// Also draws the first series and its forecast, as SVG.
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,
    /// The lengths of the seasons in steps, or 1 for none, in place of those that the dates suggest.
    #[arg(long, value_delimiter = ',')]
    pub periods: Option<Vec<f64>>,
    /// The country whose holidays count, such as DE.
    #[arg(long, value_name = "CODE")]
    pub country: Option<String>,
    /// A file of past and coming events, with a name and a date in each row.
    #[arg(long, value_name = "FILE")]
    pub events: Option<PathBuf>,

    /// The columns of values, each by its name or its number from 1.
    #[arg(long, value_name = "COLUMNS", help_heading = "Columns")]
    pub value: Option<String>,
    /// The column of dates, or `none`.
    #[arg(long, value_name = "COLUMN", help_heading = "Columns")]
    pub date: Option<String>,
    /// The columns that tell the series apart, or `none`.
    #[arg(long, value_name = "COLUMNS", help_heading = "Columns")]
    pub id: Option<String>,
    /// The columns of regressors. Their coming values are in rows that have no value.
    #[arg(long, value_name = "COLUMNS", help_heading = "Columns")]
    pub regressors: Option<String>,

    /// What to make of several rows with one date.
    #[arg(long, help_heading = "Rows")]
    pub repeats: Option<Repeats>,
    /// What to make of a date that has no row.
    #[arg(long, default_value = "gap", help_heading = "Rows")]
    pub absent: Absent,
    /// The time between two values, such as P1D, P1W, P1M or PT15M, if the dates do not show it.
    #[arg(long, help_heading = "Rows")]
    pub step: Option<String>,
    /// The weekdays that have no values, such as sat,sun; or `none`.
    #[arg(long, value_delimiter = ',', value_name = "DAYS", value_parser = weekday, help_heading = "Rows")]
    pub closed: Option<Vec<Option<Weekday>>>,
    /// The hours that have values, such as 09:00-17:30; or 00:00-24:00.
    #[arg(long, value_name = "FROM-UNTIL", help_heading = "Rows")]
    pub hours: Option<String>,
    /// The zone of the local clock, such as Europe/Berlin. Times of day are then written in it.
    #[arg(long, value_name = "ZONE", help_heading = "Rows")]
    pub time_zone: Option<String>,

    /// That of the file, such as utf-8 or windows-1250, in place of the one that is detected.
    #[arg(long, value_parser = encoding, help_heading = "Cells")]
    pub encoding: Option<&'static Encoding>,
    /// The character between two cells.
    #[arg(long, help_heading = "Cells")]
    pub delimiter: Option<char>,
    /// How to read a date such as 01/02/03.
    #[arg(long, help_heading = "Cells")]
    pub date_order: Option<dates::Order>,
    #[command(flatten, next_help_heading = "Cells")]
    pub marks: numbers::Marks,
}

impl Options {
    pub fn is_panel(&self) -> bool {
        self.panel || !self.aggregate.is_empty()
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Repeats {
    Sum,
    Mean,
    Last,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Absent {
    Gap,
    Zero,
}

fn steps(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let ends = text.split_once('-').and_then(|(first, last)| Some(first.parse().ok()?..=last.parse().ok()?));
    ends.filter(|steps| *steps.start() > 0 && !steps.is_empty())
        .ok_or("write the first step and the last, such as 1-7")
}

fn weekday(name: &str) -> Result<Option<Weekday>, &'static str> {
    let is_named =
        |day: &Weekday| name.len() > 1 && format!("{day:?}").to_lowercase().starts_with(&name.to_lowercase());
    match Weekday::ALL.into_iter().find(is_named) {
        None if name != "none" => Err("write an English weekday, such as sun"),
        day => Ok(day),
    }
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label(label.as_bytes()).ok_or("no encoding has that name")
}
