//! The chart of the first series.

use std::path::Path;
use std::{fs, io};

use skewcast::plot::FanChart;
use skewcast::prelude::*;
use skewcast::table::Arranged;

use crate::Outcome;
use crate::options::Options;

/// The fewest of the latest values that it shows. More would squeeze the forecast.
const CHARTED: usize = 200;

/// Refuses a chart in place of a file that is read.
pub fn check(options: &Options) -> Outcome<()> {
    let Some(chart) = options.chart.as_ref().and_then(|path| path.canonicalize().ok()) else { return Ok(()) };
    match [&options.file]
        .into_iter()
        .chain(&options.events)
        .find(|path| path.canonicalize().is_ok_and(|path| path == chart))
    {
        Some(path) => Err(format!("--chart: {} is an input; name another file", path.display()).into()),
        None => Ok(()),
    }
}

pub fn draw(series: &Arranged, forecast: &Forecast, title: &str, value_name: &str) -> Outcome<String> {
    let mut chart = FanChart::new(series.series(), forecast)
        .title(title)
        .axes("", value_name)
        .latest(CHARTED.max(10 * forecast.horizon()));
    if series.calendar().is_none() {
        let [first, second]: [f64; 2] = [series.time(0)?.parse()?, series.time(1)?.parse()?];
        chart = chart.time(first, second - first);
    }
    Ok(chart.to_svg()?)
}

/// Writes beside `path` and then renames, so that a failure leaves the old file. A device or a pipe is written to as it is.
pub fn write(path: &Path, svg: &str) -> io::Result<()> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return fs::write(path, svg);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let beside = target.with_extension(format!("{}.part", std::process::id()));
    fs::write(&beside, svg)
        .and_then(|()| fs::rename(&beside, target))
        .inspect_err(|_| _ = fs::remove_file(&beside))
}
