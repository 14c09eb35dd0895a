//! Whether a backtest's forecasts held.

use std::f64::consts::FRAC_PI_2;

use plotters::style::RGBColor;

use super::axis::{Axis, Tick};
use super::page::{BLUE, Frame, GREY, INK, Key, ORANGE, Page, tint};
use super::panel::Panel;
use crate::error::{Result, require};
use crate::numeric::special::normal_quantile;
use crate::print::percent;
use crate::select::Accuracy;

/// The probabilities below a half at which quantiles are checked. Those above mirror them.
const TAILS: [f64; 9] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.35];
const BINS: usize = 10;

/// Whether the forecasts of a [`Backtest`](crate::select::Backtest) were as sure as they should be: how often values fell
/// below each quantile, on a scale that spreads the tails; how they fell into the forecasts' tenths; and the interval's
/// coverage at each step. A count, or a value on a bound, is split as in [`Accuracy::pit`].
///
/// The grey bands hold 95% of what calibrated forecasts would give one step ahead. Later steps overlap, and so stray more.
///
/// ```
/// use skewcast::plot::CalibrationChart;
/// use skewcast::prelude::*;
///
/// let fit = |past: Series| MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), past);
/// let accuracy = Backtest::new(60, 3).refit_every(20).run(datasets::LYNX, fit)?;
/// assert!(CalibrationChart::new(&accuracy).title("Lynx").to_svg()?.contains("step 3"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CalibrationChart<'a> {
    accuracy: &'a Accuracy,
    /// Without the gaps.
    pit: Vec<Vec<f64>>,
    title: String,
}

/// The range in which the share of `count` independent events of this `chance` lies 95% of the time. On the scale of the
/// arcsine its spread does not depend on the chance, so this holds in the tails too.
fn by_chance(chance: f64, count: usize) -> [f64; 2] {
    let reach = 0.5 * normal_quantile(0.975) / (count as f64).sqrt();
    [-reach, reach].map(|own| (chance.sqrt().asin() + own).clamp(0.0, FRAC_PI_2).sin().powi(2))
}

fn band_colour() -> RGBColor {
    tint(INK, 0.14)
}

impl<'a> CalibrationChart<'a> {
    /// Of this backtest.
    pub fn new(accuracy: &'a Accuracy) -> Self {
        let pit = accuracy.pit.iter().map(|step| step.iter().flatten().copied().collect()).collect();
        Self { accuracy, pit, title: String::new() }
    }

    /// The title.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Draws it.
    ///
    /// # Errors
    /// If the backtest scored no value one step ahead.
    pub fn to_svg(&self) -> Result<String> {
        let pit = &self.pit;
        require::values("a calibration chart", 1, pit.first().map_or(0, Vec::len))?;
        let last = pit.iter().rposition(|own| !own.is_empty()).filter(|&last| last > 0);
        let shown = Vec::from_iter(last.map(|last| (last, ORANGE)).into_iter().chain([(0, BLUE)]));

        let mut page = Page::new(&self.title);
        let key = |&(h, colour): &(usize, RGBColor)| {
            (Key::Line, colour, format!("step {}: {} forecasts", h + 1, pit[h].len()))
        };
        page.legend(shown.iter().rev().map(key).chain([(
            Key::Swatch,
            band_colour(),
            "95% range, if calibrated".into(),
        )]));
        let [left, right] = page.row(350.0);
        self.quantiles(&mut page, left, &shown);
        self.tenths(&mut page, right);
        if let Some(last) = last {
            self.coverage(&mut page, last + 1);
        }
        page.to_svg()
    }

    fn quantiles(&self, page: &mut Page, frame: Frame, shown: &[(usize, RGBColor)]) {
        let count = self.pit[0].len();
        let mirrored = |tails: &[f64]| {
            let seen = || tails.iter().copied().filter(|tail| tail * count.max(10) as f64 >= 1.0);
            Vec::from_iter(seen().chain([0.5]).chain(seen().rev().map(|tail| 1.0 - tail)))
        };
        let stated = mirrored(&TAILS);
        let ticks = |tails: &[f64]| -> Vec<Tick> {
            mirrored(tails).into_iter().map(|own| (normal_quantile(own), percent(own))).collect()
        };
        let choices = vec![
            ticks(&[0.001, 0.01, 0.05, 0.2]),
            ticks(&[0.001, 0.01, 0.1]),
            ticks(&[0.01, 0.1]),
            ticks(&[0.01]),
        ];
        let high = 0.3 - normal_quantile(stated[0]);
        let x = Axis { low: -high, high, name: "probability of the quantile".into(), choices };
        let y = Axis { name: String::new(), ..x.clone() };
        let curve = |share: &dyn Fn(f64) -> f64| {
            let score = |share: f64| normal_quantile(share.clamp(1e-9, 1.0 - 1e-9));
            Vec::from_iter(stated.iter().map(|&own| (score(own), score(share(own)))))
        };

        let mut panel = Panel::new(page, frame, "Share of values below each quantile", &x, &y);
        panel.band([0, 1].map(|end| curve(&|own| by_chance(own, count)[end])), band_colour());
        panel.line([(-high, -high), (high, high)], 1.0, GREY);
        for &(h, colour) in shown {
            let pit = &self.pit[h];
            let points = curve(&|own| pit.iter().filter(|&&u| u <= own).count() as f64 / pit.len() as f64);
            panel.line(points.clone(), 1.5, colour);
            panel.dots(points, 2.5, colour);
        }
    }

    fn tenths(&self, page: &mut Page, frame: Frame) {
        let (pit, width, mut shares) = (&self.pit[0], 100.0 / BINS as f64, [0.0; BINS]);
        pit.iter()
            .for_each(|u| shares[((u * BINS as f64) as usize).min(BINS - 1)] += 100.0 / pit.len() as f64);
        let [lower, upper] = by_chance(0.01 * width, pit.len()).map(|share| 100.0 * share);
        let x = Axis::around([0.0, 100.0], "the forecast's CDF at the value").in_percent();
        let y =
            Axis { low: 0.0, ..Axis::around(shares.into_iter().chain([0.0, 1.2 * upper]), "") }.in_percent();

        let mut panel = Panel::new(page, frame, "Share of values in each tenth, at step 1", &x, &y);
        panel.block(x.low..x.high, lower..upper, band_colour());
        for (i, share) in (0..).map(f64::from).zip(shares) {
            panel.block(width * (i + 0.12)..width * (i + 0.88), 0.0..share, tint(BLUE, 0.65));
        }
        panel.level(width, GREY);
    }

    fn coverage(&self, page: &mut Page, steps: usize) {
        let level = &self.accuracy.level;
        let points =
            Vec::from_iter((0..steps).map(|h| (h as f64 + 1.0, 100.0 * self.accuracy.split_coverage(h))));
        let [lower, upper] = by_chance(*level, self.pit[0].len()).map(|share| 100.0 * share);
        let x = Axis::counting(1, steps, "step");
        let y =
            Axis::around(points.iter().map(|own| own.1).chain([lower - 2.0, upper + 2.0]), "").in_percent();

        let [frame] = page.row(220.0);
        let mut panel = Panel::new(
            page,
            frame,
            &format!("Share of values inside the {} interval", percent(*level)),
            &x,
            &y,
        );
        panel.block(x.low..x.high, lower..upper, band_colour());
        panel.level(100.0 * level, GREY);
        panel.line(points.clone(), 1.5, INK);
        panel.dots(points.into_iter().filter(|_| steps <= 100), 2.5, INK);
    }
}
