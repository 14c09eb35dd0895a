//! Charts of a fit.

mod residuals;
mod scale;

pub(super) use residuals::centred;

use super::page::Page;
use super::time::Time;
use crate::error::{Result, require};
use crate::fit::{Fit, Fitted};
use crate::innovation::{AnyUnivariate, Univariate};

/// A fit's residuals, or its scale through time. A search shows its heaviest member.
///
/// ```
/// use skewcast::plot::FitChart;
/// use skewcast::prelude::*;
///
/// let selection = Search::new().period(12).run(datasets::AIR_PASSENGERS)?;
/// let svg = FitChart::residuals(&selection).dates("1949-01", "month").to_svg()?;
/// assert!(svg.contains("Partial autocorrelation") && svg.contains("1956"));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct FitChart {
    fit: Fit<AnyUnivariate>,
    draw: fn(&Self, &Fit<AnyUnivariate>, &mut Page) -> Result<()>,
    title: Option<String>,
    periods: Vec<f64>,
    time: Time,
}

impl FitChart {
    /// The residuals less their mean, with any change of scale taken out: through time, their autocorrelations and partial
    /// autocorrelations with 95% bounds, their histogram under the fitted density, and their quantiles against the fitted ones.
    ///
    /// A censored or rounded value takes one of the residuals that it could have had, as in [`pit`](crate::diagnostics::pit).
    pub fn residuals<F: Univariate>(fit: &Fit<F>) -> Self {
        let (periods, fit) = (fit.summary.periods.clone(), fit.clone().erase());
        Self { fit, draw: residuals::draw, title: None, periods, time: Time::default() }
    }

    /// The residuals less their mean inside the 90% range that the fit gave each, and below them its
    /// [`scales`](Fit::scales).
    pub fn scale<F: Univariate>(fit: &Fit<F>) -> Self {
        Self { draw: scale::draw, ..Self::residuals(fit) }
    }

    /// The title, in place of the fit's description.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    time_methods!();

    /// The seasons at which the correlograms have their ticks, in place of those of the model or the search.
    #[must_use]
    pub fn periods(self, periods: impl IntoIterator<Item = f64>) -> Self {
        Self { periods: periods.into_iter().collect(), ..self }
    }

    /// Draws it.
    ///
    /// # Errors
    /// For a loaded fit, which does not keep its data; for correlograms of constant residuals; and unless the
    /// periods are at least 1, and the times are finite and rising or the dates can be read.
    pub fn to_svg(&self) -> Result<String> {
        self.periods
            .iter()
            .try_for_each(|&own| require::that(own >= 1.0, "period", own, "at least 1").map(drop))?;
        let mut page = Page::new(self.title.as_deref().unwrap_or(self.fit.description()));
        (self.draw)(self, &self.fit, &mut page)?;
        page.to_svg()
    }
}

/// [`FitChart::residuals`], with no settings.
///
/// # Errors
/// As [`FitChart::to_svg`] does.
pub fn diagnostic_panel<F: Univariate>(fit: &Fit<F>) -> Result<String> {
    FitChart::residuals(fit).to_svg()
}
