//! Five views of a fit's residuals.

use super::FitChart;
use crate::diagnostics::{Correlogram, acf, counted, pacf, pit};
use crate::error::Result;
use crate::fit::{Fit, Fitted};
use crate::forecast::Predictor;
use crate::innovation::{AnyUnivariate, Univariate};
use crate::model::Equation;
use crate::numeric::reduce;
use crate::plot::axis::{Axis, Tick};
use crate::plot::page::{BLUE, Frame, INK, ORANGE, Page, Point, tint};
use crate::plot::panel::Panel;

/// The most points in the QQ plot. Beyond that it keeps the tails whole and thins the middle.
const MOST_DOTS: usize = 600;
/// More bars than this could not be told apart.
const MOST_LAGS: usize = 400;

pub(super) fn draw(chart: &FitChart, fit: &Fit<AnyUnivariate>, page: &mut Page) -> Result<()> {
    let equation = &fit.process().equation;
    let residuals = counted(fit, &centred(fit)?);
    let sorted = reduce::sorted(residuals.iter().copied());
    let lags = lag_axis(
        if chart.periods.is_empty() { periods(equation) } else { chart.periods.clone() },
        sorted.len(),
    );
    let correlograms = [acf(&residuals, lags.high as usize)?, pacf(&residuals, lags.high as usize)?];

    let first = fit.terms().iter().next().unwrap_or(0);
    let time = chart.time.axis(first..first + residuals.len(), "")?;
    let sizes = Axis::around(sorted.iter().copied().chain([0.0]), "");
    let title =
        if equation.scale.changes() { "Residuals, with the changing scale taken out" } else { "Residuals" };
    let [frame] = page.row(215.0);
    let mut panel = Panel::new(page, frame, title, &time, &sizes);
    panel.level(0.0, ORANGE);
    let width = if residuals.len() > 400 { 0.5 } else { 1.0 };
    panel.line((first..).map(|t| t as f64).zip(residuals), width, INK);

    correlations(page, &lags, &correlograms)?;
    let [left, right] = page.row(255.0);
    histogram(page, left, fit, &sorted);
    quantiles(page, right, fit, &sorted);
    Ok(())
}

/// The mean of a censored value's residuals would pile up with the others', and look nothing like the fitted law.
pub(in crate::plot) fn centred(fit: &Fit<AnyUnivariate>) -> Result<Vec<f64>> {
    let Predictor { noise, scale, level, process, .. } = &fit.predictor;
    if process.equation.recording.is_exact() {
        return Ok(fit.draws()?.iter().map(|own| own - level).collect());
    }
    let drawn = |u: f64| {
        if u.is_nan() { u } else { scale * (noise.quantile(u.clamp(1e-12, 1.0 - 1e-12)) - noise.level) }
    };
    Ok(pit(fit)?.into_iter().map(drawn).collect())
}

/// Those of its lags and its scale.
fn periods(equation: &Equation) -> Vec<f64> {
    let lags =
        equation.factors.iter().map(|factor| factor.period).chain(equation.differences.iter().copied());
    let seasons = equation.smoothing.iter().flat_map(|form| form.periods.iter().copied());
    lags.map(|lag| lag as f64).chain(seasons).chain(equation.scale.period).collect()
}

/// It reaches two of the longest season if `count` residuals allow, and has its ticks at whole seasons.
fn lag_axis(periods: Vec<f64>, count: usize) -> Axis {
    let most = (count / 3).clamp(1, MOST_LAGS);
    let periods = reduce::sorted(periods.into_iter().filter(|period| (2.0..=most as f64).contains(period)));
    let usual = (10.0 * (count as f64).log10()).max(2.1 * periods.last().unwrap_or(&0.0));
    let last = (usual.ceil() as usize).clamp(1, most);
    let multiples = |period: f64| {
        let lags = (1..).map(|k| (f64::from(k) * period).round()).take_while(|&lag| lag <= last as f64);
        Vec::from_iter(lags.map(|lag| (lag, lag.to_string())))
    };
    let mut seasonal = Vec::<Vec<Tick>>::new();
    if let Some((&shortest, &longest)) = periods.first().zip(periods.last()) {
        let is_halved = shortest % 2.0 == 0.0 && 3.0 * shortest > last as f64;
        seasonal
            .extend(is_halved.then(|| multiples(0.5 * shortest)).into_iter().chain([multiples(shortest)]));
        // Where a short season's labels would crowd, it keeps its lines and a longer one takes the labels.
        let lines = multiples(shortest).into_iter().filter(|_| 20.0 * shortest > last as f64);
        let lines = Vec::from_iter(lines.map(|tick| (tick.0, String::new())));
        let labelled = [longest, 2.0 * longest, 4.0 * longest].map(multiples);
        seasonal.extend(labelled.map(|own| [lines.clone(), own].concat()));
    }
    let mut axis = Axis::counting(1, last, "lag");
    axis.choices.splice(0..0, seasonal);
    axis
}

fn correlations(page: &mut Page, lags: &Axis, both: &[Correlogram; 2]) -> Result<()> {
    let bound = both[0].bound(0.95)?;
    let values = both.iter().flat_map(Correlogram::values).copied();
    let sizes = Axis::around(values.chain([-1.3 * bound, 1.3 * bound]), "");
    let titles = ["Autocorrelation", "Partial autocorrelation"];
    for ((frame, title), correlogram) in page.row::<2>(225.0).into_iter().zip(titles).zip(both) {
        let mut panel = Panel::new(page, frame, title, lags, &sizes);
        panel.block(lags.low..lags.high, -bound..bound, tint(BLUE, 0.13));
        panel.level(0.0, INK);
        let half = if lags.high > 100.0 { 0.5 } else { 0.25 };
        for (lag, &r) in (1..).map(f64::from).zip(correlogram.values()) {
            panel.block(lag - half..lag + half, 0.0..r, if r.abs() > bound { ORANGE } else { BLUE });
        }
    }
    Ok(())
}

fn histogram(page: &mut Page, frame: Frame, fit: &Fit<AnyUnivariate>, sorted: &[f64]) {
    let (n, low, high) = (sorted.len(), sorted[0], sorted[sorted.len() - 1]);
    let bins = (2 * n.isqrt()).clamp(5, 60);
    let (width, mut counts) = ((high - low) / bins as f64, vec![0.0; bins]);
    sorted.iter().for_each(|x| counts[(((x - low) / width) as usize).min(bins - 1)] += 1.0);
    let expected = |x: f64| (x, fit.innovation().pdf(x + fit.predictor.level) * width * n as f64);
    let curve = Vec::from_iter((-8..=308).map(|i| expected(low + (high - low) * (f64::from(i) / 300.0))));
    let tallest = reduce::extremes(&counts).1;
    let top = curve.iter().map(|point| point.1).fold(tallest, f64::max).min(2.0 * tallest);

    let (x, y) = (
        Axis::around([low, high], "residual"),
        Axis { low: 0.0, ..Axis::counting(0, (1.04 * top) as usize + 1, "") },
    );
    let mut panel = Panel::new(page, frame, "Counts, and the fitted density", &x, &y);
    for (i, &count) in (0..).map(f64::from).zip(&counts) {
        panel.block(low + width * (i + 0.04)..low + width * (i + 0.96), 0.0..count, tint(BLUE, 0.5));
    }
    panel.line(curve, 1.5, ORANGE);
}

fn quantiles(page: &mut Page, frame: Frame, fit: &Fit<AnyUnivariate>, sorted: &[f64]) {
    let (n, noise) = (sorted.len(), &fit.predictor.noise);
    let fitted = |i: usize| fit.predictor.scale * (noise.quantile((i as f64 + 0.5) / n as f64) - noise.level);
    let shown = (0..n).filter(|&i| i.min(n - 1 - i) < MOST_DOTS / 6 || i % n.div_ceil(MOST_DOTS) == 0);
    let dots: Vec<Point> = shown.map(|i| (fitted(i), sorted[i])).collect();

    let x = Axis::around(dots.iter().flat_map(|dot| [dot.0, dot.1]), "fitted quantile");
    let y = Axis { name: String::new(), ..x.clone() };
    let mut panel = Panel::new(page, frame, "Residuals against their fitted quantiles", &x, &y);
    panel.line([(x.low, x.low), (x.high, x.high)], 1.0, ORANGE);
    panel.dots(dots, 1.75, BLUE);
}
