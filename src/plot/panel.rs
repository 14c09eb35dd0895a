//! Four views of a fit's residuals.

use plotters::prelude::{Circle, Color};

use super::{BLUE, FONT, INK, ORANGE, Plot, Scale, label, render};
use crate::diagnostics::{acf, counted_residuals};
use crate::error::Result;
use crate::fit::{Fit, Fitted};
use crate::innovation::{AnyUnivariate, Noise, StandardForm, Univariate};
use crate::numeric::reduce;

/// The most points in the QQ plot. Beyond that it keeps the tails whole and thins the middle.
const MOST_DOTS: usize = 600;

/// The residuals over time, their autocorrelations with 95% bounds, their histogram under the fitted
/// density, and their quantiles against the fitted ones.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), datasets::LYNX)?;
/// assert!(skewcast::plot::diagnostic_panel(&fit)?.contains("AR(2) with skew_t noise"));
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// For a loaded fit, which does not keep its data, and if the residuals are constant.
pub fn diagnostic_panel<F: Univariate>(fit: &Fit<F>) -> Result<String> {
    let (residuals, law) = (counted_residuals(fit)?, fit.innovation());
    let sorted = reduce::sorted(residuals.iter().copied());
    let n = sorted.len();
    let correlogram = acf(&residuals, (n / 4).clamp(1, 30))?;
    let bound = correlogram.bound(0.95)?;

    let (low, high, bins) = (sorted[0], sorted[n - 1], (2 * n.isqrt()).clamp(5, 50));
    let width = (high - low) / bins as f64;
    let mut heights = vec![0.0; bins];
    sorted
        .iter()
        .for_each(|x| heights[(((x - low) / width) as usize).min(bins - 1)] += 1.0 / n as f64 / width);
    let density: Vec<(f64, f64)> =
        (-8..=308).map(|i| low + (high - low) * (f64::from(i) / 300.0)).map(|x| (x, law.pdf(x))).collect();
    let tallest = reduce::extremes(&heights).1;
    let top = density.iter().map(|point| point.1).fold(tallest, f64::max).min(2.0 * tallest);

    let (standard, location, scale) = StandardForm::standard_or_own(AnyUnivariate::new(law.clone()));
    let noise = Noise::new(standard);
    let shown = (0..n).filter(|&i| i.min(n - 1 - i) < MOST_DOTS / 6 || i % n.div_ceil(MOST_DOTS) == 0);
    let dots: Vec<(f64, f64)> =
        shown.map(|i| (location + scale * noise.quantile((i as f64 + 0.5) / n as f64), sorted[i])).collect();

    let first = fit.terms().iter().next().unwrap_or(0) + 1;
    render((960, 720), |area| {
        let cells = area.titled(&label(fit.description()), (FONT, 22))?.split_evenly((2, 2));
        let time = Scale::new([first as f64, (first + residuals.len() - 1) as f64]);
        let mut plot = Plot::new(&cells[0], "Residuals", (time, "time"), (Scale::new([low, high]), ""))?;
        plot.line((first..).map(|t| t as f64).zip(residuals.iter().copied()), INK.stroke_width(1))?;

        let sizes = Scale::new(correlogram.values().iter().copied().chain([-1.3 * bound, 1.3 * bound]));
        let mut plot = Plot::new(
            &cells[1],
            "Autocorrelation",
            (Scale::new([0.5, correlogram.values().len() as f64 + 0.5]), "lag"),
            (sizes, ""),
        )?;
        (1..)
            .map(f64::from)
            .zip(correlogram.values())
            .try_for_each(|(lag, &r)| plot.bar(lag - 0.3..lag + 0.3, r, BLUE.mix(0.8)))?;
        [-bound, bound].into_iter().try_for_each(|y| plot.level(y, ORANGE.stroke_width(1)))?;

        let mut plot = Plot::new(
            &cells[2],
            "Histogram and fitted density",
            (Scale::new([low, high]), "residual"),
            (Scale::new([0.0, top]), ""),
        )?;
        (0..bins).try_for_each(|i| {
            plot.bar(low + width * i as f64..low + width * (i + 1) as f64, heights[i], BLUE.mix(0.45))
        })?;
        plot.line(density, ORANGE.stroke_width(2))?;

        let both = Scale::new(dots.iter().flat_map(|dot| [dot.0, dot.1]));
        let mut plot =
            Plot::new(&cells[3], "QQ plot", (both.clone(), "fitted quantile"), (both, "residual"))?;
        plot.line([(f64::MIN, f64::MIN), (f64::MAX, f64::MAX)], ORANGE.stroke_width(1))?;
        let placed = plot.place(dots);
        plot.chart.draw_series(placed.into_iter().map(|dot| Circle::new(dot, 2, BLUE.filled()))).map(drop)
    })
}
