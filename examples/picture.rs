//! Draws the README's picture and a diagnostic panel, into the folder given or the current one.

use skewcast::plot::{FanChart, diagnostic_panel};
use skewcast::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args_os().nth(1).unwrap_or_default());
    let ozone = datasets::NEW_YORK_OZONE;
    let skewed = MaximumLikelihood::new().fit::<Shifted<LogNormal>>(&Ar::new(1), ozone)?;
    let normal = MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), ozone)?;
    let forecasts = (skewed.forecast(30)?, normal.forecast(30)?);

    let chart = FanChart::new(ozone, forecasts.0.steps())
        .name("shifted log-normal")
        .beside("normal", forecasts.1.steps())
        .levels(&[0.5, 0.9])
        .title("Ozone in New York: the normal interval reaches below zero")
        .axes("days from 1 May 1973", "parts per billion");
    std::fs::write(folder.join("ozone.svg"), chart.to_svg()?)?;
    std::fs::write(folder.join("panel.svg"), diagnostic_panel(&skewed)?)?;
    Ok(())
}
