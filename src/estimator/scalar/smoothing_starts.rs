//! Where the fit of exponential smoothing starts: the shapes of its seasons, and its coefficients.

use std::sync::Arc;

use crate::error::{Result, require};
use crate::estimator::SeasonalShape;
use crate::limits;
use crate::list::List;
use crate::model::{Equation, SeasonalStart, Series, SmoothingCoefficients, SmoothingForm, Transform};
use crate::numeric::reduce::{quantile, sorted};

/// A value is wild if it stands out from its neighbours by this many times what is usual.
const WILD_RATIO: f64 = 8.0;
/// It is compared with so many values, and so many seasons, on each side.
const NEIGHBOURS: usize = 2;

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
    let earliest =
        if equation.robust { without_wild_values(&earliest, form, &equation.transform) } else { earliest };
    let shape = SeasonalShape::with_even_weights(&earliest, &form.periods, equation.transform);
    form.start = Some(Arc::new(SeasonalStart { shapes: shape.cycles, values, parameters: shape.parameters }));
    Ok(())
}

/// With gaps for its wild values, of which a seasonal shape would keep a share. A peak that comes in each season is not wild.
///
/// ```text
/// d[t] = |y[t] − the median of its neighbours|        wild if d[t] > ratio · max(median of all d, median of d[t ± k·period])
/// ```
fn without_wild_values(series: &Series, form: &SmoothingForm, transform: &Transform) -> Series {
    let y = series.transformed(transform, 0..series.values().len());
    let present = (0..y.len()).filter(|&t| !y[t].is_nan()).list();
    let mut distances = vec![f64::NAN; y.len()];
    for (i, &t) in present.iter().enumerate() {
        let first = i.min(present.len().saturating_sub(NEIGHBOURS + 1)).saturating_sub(NEIGHBOURS);
        let neighbours = present[first..].iter().take(2 * NEIGHBOURS + 1).filter(|&&other| other != t);
        distances[t] = (y[t] - median(neighbours.map(|&other| y[other]))).abs();
    }
    let usual = median(distances.iter().copied());
    // A fractional lag falls between two values, either of which may have the peak.
    let at = |time: f64| {
        let of = |time: f64| distances.get(time as usize).filter(|_| time >= 0.0).map_or(f64::NAN, |&d| d);
        of(time.floor()).max(of(time.ceil()))
    };
    let recurs = |t: usize, period: f64| {
        let lags = (1..=NEIGHBOURS).flat_map(|k| [-period, period].map(|lag| k as f64 * lag));
        WILD_RATIO * median(lags.map(|lag| at(t as f64 + lag))) > distances[t]
    };
    let is_wild = |t: usize| {
        usual > 0.0
            && distances[t] > WILD_RATIO * usual
            && !form.periods.iter().any(|&period| recurs(t, period))
    };
    series.with_values((0..y.len()).map(|t| if is_wild(t) { f64::NAN } else { series.values()[t] }).list())
}

/// Of those that are not NaN.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    quantile(&sorted(values), 0.5)
}
