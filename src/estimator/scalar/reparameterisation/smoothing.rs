//! The coordinates of exponential smoothing.
//!
//! The bounds are those of R's `ets`, but that `gamma` is not held below `1 − alpha`. The coordinate of `beta` is
//! `beta / alpha`, which keeps it at most `alpha`: past that, a forecast swings about the series.

use crate::limits;
use crate::model::{SmoothingCoefficients, SmoothingForm};
use crate::numeric::newton::VariableBounds;

/// The indices of two coefficients.
pub(super) const ALPHA: usize = 0;
pub(super) const BETA: usize = 1;

/// At 0, `beta / alpha` would have no effect.
const LEAST_ALPHA: f64 = 1e-4;
/// A robust filter feeds the state less than the error, so its `alpha` may be this large. Not so `gamma`: past 1, a short series
/// would gain from fitting its backcast seasons to its noise.
const LARGEST_ROBUST_ALPHA: f64 = 4.0;

/// The bounds of each coefficient, given which of all the equation's are `fixed`.
pub(super) fn bounds(form: &SmoothingForm, is_robust: bool, fixed: &[Option<f64>]) -> Vec<VariableBounds> {
    let gain = VariableBounds { lower: 0.0, upper: 1.0, max_step: 0.3 };
    let fixed_beta = form.has_slope().then(|| fixed[BETA]).flatten();
    let upper = if is_robust { LARGEST_ROBUST_ALPHA } else { gain.upper };
    let lower = fixed_beta.unwrap_or(0.0).clamp(LEAST_ALPHA, upper);
    form.join(SmoothingCoefficients {
        alpha: VariableBounds { lower, upper, ..gain },
        beta: gain,
        phi: VariableBounds { lower: 0.8, upper: 0.98, max_step: 0.1 },
        gammas: &[gain; limits::PERIODS],
        ar: VariableBounds { lower: -0.999, upper: 0.999, max_step: 0.3 },
    })
}
