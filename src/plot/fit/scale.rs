//! The width of a fit's noise through time.

use super::FitChart;
use crate::error::Result;
use crate::fit::Fit;
use crate::innovation::AnyUnivariate;
use crate::plot::axis::Axis;
use crate::plot::page::{BLUE, GREY, INK, Key, Page, Point, tint};
use crate::plot::panel::Panel;

pub(super) fn draw(chart: &FitChart, fit: &Fit<AnyUnivariate>, page: &mut Page) -> Result<()> {
    let (predictor, scales) = (&fit.predictor, fit.scales()?);
    let along = |values: &[f64], map: &dyn Fn(f64) -> f64| {
        Vec::from_iter(values.iter().enumerate().map(|(t, &value)| (t as f64, map(value))))
    };
    let residuals = along(&fit.residuals()?, &|residual| residual - predictor.level);
    let edges = [0.05, 0.95].map(|probability| {
        let reach = predictor.noise.quantile(probability) - predictor.noise.level;
        let ratio = reach * (predictor.scale / predictor.deviation());
        along(&scales, &|scale| ratio * scale)
    });
    let time = chart.time.axis(0..scales.len(), "")?;
    page.legend([(Key::Line, GREY, "residual".into()), (Key::Line, BLUE, "its fitted 90% range".into())]);

    let sizes = Axis::around(edges.iter().flatten().chain(&residuals).map(|point: &Point| point.1), "");
    let [frame] = page.row(290.0);
    let mut panel = Panel::new(page, frame, "", &time, &sizes);
    panel.line(residuals, if scales.len() > 400 { 0.5 } else { 1.0 }, tint(GREY, 0.8));
    panel.level(0.0, INK);
    edges.into_iter().for_each(|edge| panel.line(edge, 1.0, BLUE));

    let sizes = Axis { low: 0.0, ..Axis::around(scales.iter().copied().chain([0.0]), "") };
    let [frame] = page.row(200.0);
    let mut panel = Panel::new(page, frame, "Fitted standard deviation", &time, &sizes);
    panel.line(along(&scales, &|scale| scale), 1.25, BLUE);
    Ok(())
}
