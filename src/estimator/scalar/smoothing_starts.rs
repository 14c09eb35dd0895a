//! Where the fit of exponential smoothing starts: the shapes of its seasons, and its coefficients.

use std::sync::Arc;

use crate::error::{Result, require};
use crate::estimator::SeasonalShape;
use crate::limits;
use crate::model::{Equation, SeasonalStart, Series, SmoothingCoefficients, SmoothingForm};

/// The share of an error that goes to the level, to the slope and to each season.
#[derive(Clone, Copy)]
pub(super) struct Gains {
    alpha: f64,
    beta: f64,
    gamma: f64,
}

/// A middling filter, a slow one and a quick one. The likelihood often has a mode near each end.
pub(super) const GAINS: [Gains; 3] = [
    Gains { alpha: 0.4, beta: 0.03, gamma: 0.1 },
    Gains { alpha: 0.05, beta: 0.002, gamma: 0.03 },
    Gains { alpha: 0.9, beta: 0.3, gamma: 0.05 },
];

impl Gains {
    pub(super) fn coefficients(self, form: &SmoothingForm) -> Vec<f64> {
        let Self { alpha, beta, gamma } = self;
        form.join(SmoothingCoefficients {
            alpha,
            beta,
            phi: 0.95,
            gammas: &[gamma; limits::PERIODS],
            ar: 0.2,
        })
    }
}

/// Gives the seasons of `equation` their start in a `series` that has been checked, unless they have one.
pub(super) fn start_seasons(equation: &mut Equation, series: &Series) -> Result<()> {
    let Some(form) = equation.smoothing.as_mut().filter(|form| form.start.is_none()) else { return Ok(()) };
    let Some(&longest) = form.periods.last() else { return Ok(()) };
    let span = series.observed();
    require::values(
        "smoothing a season, which must come twice,",
        (2.0 * longest).ceil() as usize,
        span.len(),
    )?;
    let values = span.len().min(SeasonalShape::window(longest));
    let earliest = series.window(0..span.start + values);
    let shape = SeasonalShape::with_even_weights(&earliest, &form.periods, equation.transform);
    form.start = Some(Arc::new(SeasonalStart { shapes: shape.cycles, values, parameters: shape.parameters }));
    Ok(())
}
