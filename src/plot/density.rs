//! Several fitted laws over one set of residuals.

use super::axis::Axis;
use super::fit::centred;
use super::page::{COLOURS, INK, Key, Page, Point, tint};
use super::panel::Panel;
use crate::diagnostics::{counted, is_same_data};
use crate::error::{Error, Result, require};
use crate::fit::{Fit, Fitted};
use crate::innovation::{AnyUnivariate, Univariate};
use crate::limits;
use crate::numeric::reduce;

/// The stretches of a curve.
const SEGMENTS: u16 = 500;

/// The fitted densities of several fits over a histogram of the residuals, or their CDFs over the empirical one.
///
/// The residuals are those of the first fit, as [`FitChart::residuals`](super::FitChart::residuals) draws them. They and
/// each law have their mean taken out, so the fits may differ in their lags. Under a changing scale, each law is given the
/// standard deviation of the first.
///
/// ```
/// use skewcast::plot::DensityChart;
/// use skewcast::prelude::*;
///
/// let (ml, model) = (MaximumLikelihood::new(), Ar::new(2));
/// let (skewed, normal) = (ml.fit::<SkewT>(&model, datasets::LYNX)?, ml.fit::<Normal>(&model, datasets::LYNX)?);
/// let svg = DensityChart::new(&skewed).beside("normal", &normal).cumulative().to_svg()?;
/// assert!(svg.contains("skew_t") && svg.contains("normal"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DensityChart {
    /// At least one.
    curves: Vec<Curve>,
    is_cumulative: bool,
    title: Option<String>,
    bins: Option<usize>,
}

#[derive(Clone, Debug)]
struct Curve {
    name: String,
    fit: Fit<AnyUnivariate>,
}

impl DensityChart {
    /// This fit's residuals, and its law.
    pub fn new<F: Univariate>(fit: &Fit<F>) -> Self {
        Self { curves: Vec::new(), is_cumulative: false, title: None, bins: None }
            .beside(fit.innovation().name(), fit)
    }

    /// The first fit's name in the legend, in place of its family's.
    #[must_use]
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.curves[0].name = name.into();
        self
    }

    /// Adds the law of another fit to the same series. There can be seven in all.
    #[must_use]
    pub fn beside<F: Univariate>(mut self, name: impl Into<String>, fit: &Fit<F>) -> Self {
        self.curves.push(Curve { name: name.into(), fit: fit.clone().erase() });
        self
    }

    /// Draws CDFs, in place of densities.
    #[must_use]
    pub fn cumulative(self) -> Self {
        Self { is_cumulative: true, ..self }
    }

    /// The number of bars in the histogram, from 1 to 500. Unless it is set, it is twice the root of the number of
    /// residuals, and at most 60.
    #[must_use]
    pub fn bins(self, bins: usize) -> Self {
        Self { bins: Some(bins), ..self }
    }

    /// The title, in place of the first fit's description.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Draws it.
    ///
    /// # Errors
    /// If the first fit was loaded, and so lacks its data, or its residuals are constant; if there are too many fits or
    /// bins; and if the fits differ in their series, in their transform, or in whether their scale changes.
    pub fn to_svg(&self) -> Result<String> {
        let first = &self.curves[0].fit;
        limits::check("the number of fits in a chart", self.curves.len(), COLOURS.len())?;
        let sorted = reduce::sorted(counted(first, &centred(first)?));
        self.curves.iter().try_for_each(|curve| curve.check(first))?;
        let bins = self.bins.unwrap_or((2 * sorted.len().isqrt()).clamp(5, 60));
        limits::check("the number of bins", require::at_least("bins", bins, 1)?, SEGMENTS.into())?;
        if !(sorted.first() < sorted.last()) {
            return Err(Error::Constant { what: "the series of residuals".into() });
        }

        let described = format!("Residuals of {}", first.description());
        let mut page = Page::new(self.title.as_deref().unwrap_or(&described));
        let (key, shade) = if self.is_cumulative { (Key::Line, INK) } else { (Key::Swatch, tint(INK, 0.2)) };
        let laws =
            self.curves.iter().zip(COLOURS).map(|(curve, colour)| (Key::Line, colour, curve.name.clone()));
        page.legend([(key, shade, "residuals".into())].into_iter().chain(laws));

        let (low, high) = (sorted[0], sorted[sorted.len() - 1]);
        let is_rescaled = first.process().equation.scale.changes();
        let name = if is_rescaled { "residual, with the changing scale taken out" } else { "residual" };
        let x = Axis::around([low, high], name);
        let lines = Vec::from_iter(self.curves.iter().map(|curve| self.points(&curve.fit, &x)));
        let [frame] = page.row(420.0);
        let (y, mut panel);
        if self.is_cumulative {
            y = Axis::around([0.0, 1.0], "probability");
            panel = Panel::new(&mut page, frame, "", &x, &y);
            panel.line(empirical_cdf(&sorted, &x), 1.0, shade);
        } else {
            let width = (high - low) / bins as f64;
            let mut heights = vec![0.0; bins];
            for residual in &sorted {
                heights[(((residual - low) / width) as usize).min(bins - 1)] +=
                    (sorted.len() as f64).recip() / width;
            }
            // A density can be unbounded at an edge.
            let tallest = reduce::extremes(&heights).1;
            let top = lines.iter().flatten().map(|point| point.1).fold(tallest, f64::max).min(2.0 * tallest);
            y = Axis { low: 0.0, ..Axis::around([0.0, top], "density") };
            panel = Panel::new(&mut page, frame, "", &x, &y);
            for (i, height) in (0..).map(f64::from).zip(heights) {
                panel.block(low + width * (i + 0.03)..low + width * (i + 0.97), 0.0..height, shade);
            }
        }
        // The first goes on top.
        lines.into_iter().zip(COLOURS).rev().for_each(|(line, colour)| panel.line(line, 1.75, colour));
        page.to_svg()
    }

    /// The density or the CDF of a fit's law less its mean, across the axis.
    fn points(&self, fit: &Fit<AnyUnivariate>, axis: &Axis) -> Vec<Point> {
        let (predictor, first) = (&fit.predictor, &self.curves[0].fit.predictor);
        let is_rescaled = fit.process().equation.scale.changes();
        let scale =
            predictor.scale * if is_rescaled { first.deviation() / predictor.deviation() } else { 1.0 };
        let noise = &predictor.noise;
        let point = |i: u16| {
            let x = axis.low + (axis.high - axis.low) * (f64::from(i) / f64::from(SEGMENTS));
            let z = x / scale + noise.level;
            (x, if self.is_cumulative { noise.tails(z)[0] } else { noise.law.pdf(z) / scale })
        };
        (0..=SEGMENTS).map(point).collect()
    }
}

impl Curve {
    /// Requires that its residuals are in the units of the `first` fit's. A loaded fit's series is taken on trust.
    fn check(&self, first: &Fit<AnyUnivariate>) -> Result<()> {
        let (ours, theirs) = (&self.fit.process().equation, &first.process().equation);
        let reason = if is_same_data(&self.fit, first) == Some(false) {
            "they were fitted to different series"
        } else if ours.transform != theirs.transform {
            "their transforms differ, and so do their residuals' units"
        } else if ours.scale.changes() != theirs.scale.changes() {
            "only one has a changing scale, so they describe different residuals"
        } else {
            return Ok(());
        };
        Err(Error::unsupported(
            format!("drawing {} over {}", self.fit.description(), first.description()),
            reason,
        ))
    }
}

/// The corners of its steps.
fn empirical_cdf(sorted: &[f64], axis: &Axis) -> Vec<Point> {
    let share = |count: usize| count as f64 / sorted.len() as f64;
    let steps = sorted.iter().enumerate().flat_map(|(i, &x)| [(x, share(i)), (x, share(i + 1))]);
    [(axis.low, 0.0)].into_iter().chain(steps).chain([(axis.high, 1.0)]).collect()
}
