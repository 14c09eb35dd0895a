//! Draws the pictures of the README and the manual, into the folder given or the current one.

use skewcast::plot::{CalibrationChart, DensityChart, DistributionChart, FanChart, FitChart};
use skewcast::prelude::*;

fn ozone() -> Result<String, Error> {
    let (ozone, model) = (datasets::NEW_YORK_OZONE, Ar::new(3));
    let skewed = MaximumLikelihood::new().fit::<Shifted<LogNormal>>(&model, ozone)?.forecast(30)?;
    let normal = MaximumLikelihood::new().fit::<Normal>(&model, ozone)?.forecast(30)?;
    FanChart::new(ozone, &skewed)
        .name("shifted log-normal")
        .beside("normal", &normal)
        .levels(&[0.5, 0.9])
        .title("Ozone in New York: the normal interval reaches below zero")
        .dates("1973-05-01", "day")
        .axes("", "parts per billion")
        .to_svg()
}

fn densities() -> Result<String, Error> {
    let (ml, model, ozone) = (MaximumLikelihood::new(), Ar::new(3), datasets::NEW_YORK_OZONE);
    DensityChart::new(&ml.fit::<Shifted<LogNormal>>(&model, ozone)?)
        .name("shifted log-normal")
        .beside("skew-normal", &ml.fit::<SkewNormal>(&model, ozone)?)
        .beside("normal", &ml.fit::<Normal>(&model, ozone)?)
        .to_svg()
}

fn total() -> Result<String, Error> {
    let quarter = Search::new().period(12).run(datasets::AIR_PASSENGERS)?.forecast(3)?.total(1..=3)?;
    let chart = DistributionChart::new(&quarter).quantiles(&[0.5, 0.95]).above(1400.0);
    chart.title("Air passengers in the next three months").axis("thousands").to_svg()
}

/// The forecast, and the residuals.
fn passengers() -> Result<[String; 2], Error> {
    let (past, later) = datasets::AIR_PASSENGERS.split_at(132);
    let selection = Search::new().period(12).run(past)?;
    let forecast = selection.forecast(12)?;
    let chart = FanChart::new(past, &forecast).dates("1949-01", "month").latest(36).actual(later);
    let residuals = FitChart::residuals(&selection).dates("1949-01", "month");
    Ok([chart.title("Air passengers").axes("", "thousands").to_svg()?, residuals.to_svg()?])
}

/// The scale of simulated returns, and the calibration of a model that ignores it.
fn returns() -> Result<[String; 2], Error> {
    let (model, noise) = (Ar::new(0).scale(Scale::garch()), StudentT::new(0.0, 1.0, 5.0)?);
    let returns = model.process(&[0.03, 0.12, 0.86])?.simulate(&noise, 1000, 200, &mut seeded(4))?;
    let fit = MaximumLikelihood::new().fit::<StudentT>(&model, &returns)?;
    let plain = |past: Series| MaximumLikelihood::new().fit::<Normal>(&Ar::new(0), past);
    let accuracy = Backtest::new(250, 5).refit_every(50).run(&returns, plain)?;
    Ok([
        FitChart::scale(&fit).title("Simulated returns, with a GARCH scale").to_svg()?,
        CalibrationChart::new(&accuracy).title("The same returns, forecast by one normal law").to_svg()?,
    ])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::args_os().nth(1).unwrap_or_default());
    let pictures = [ozone()?, densities()?, total()?].into_iter().chain(passengers()?).chain(returns()?);
    for (name, svg) in
        ["ozone", "densities", "total", "forecast", "residuals", "scale", "calibration"].iter().zip(pictures)
    {
        std::fs::write(folder.join(format!("{name}.svg")), svg)?;
    }
    Ok(())
}
