//! The coordinates of a changing scale.
//!
//! ```text
//! q_t = omega + (alpha1 + gamma1 [shock < 0]) · impact of the shock + beta1 q_{t−1}
//! ```
//!
//! `omega` is divided by the square of the reference width. Where `alpha1` and `gamma1` are both free, the coordinate
//! of `gamma1` is `alpha1 + gamma1`. The news impact of either sign of shock then has a simple bound at 0.

use crate::innovation::{AnyUnivariate, Innovation, StandardForm};
use crate::model::Equation;
use crate::numeric::newton::VariableBounds;

const OMEGA: VariableBounds = VariableBounds { lower: 1e-10, upper: 100.0, max_step: 0.5 };
const NEWS_IMPACT: VariableBounds = VariableBounds { lower: 0.0, upper: 20.0, max_step: 0.3 };
const BETA: VariableBounds = VariableBounds { lower: 0.0, upper: 0.9999, max_step: 0.3 };

/// The bounds of each of the scale's coefficients, given which of all the equation's are `fixed`.
pub(super) fn bounds(equation: &Equation, fixed: &[Option<f64>], reference: f64) -> Vec<VariableBounds> {
    // An outlier can make the reference far wider than the series' usual spread.
    let omega = VariableBounds { lower: OMEGA.lower / reference.max(1.0).powi(2), ..OMEGA };
    let scale = equation.scale;
    let fixed = &fixed[equation.betas().end..];
    let mut bounds = match (scale.recursion, scale.asymmetric) {
        (None, _) => Vec::new(),
        (Some(_), false) => vec![omega, NEWS_IMPACT, BETA],
        (Some(_), true) => {
            // With either fixed, the bound on the other keeps `alpha1 + gamma1 ≥ 0`.
            let (fixed_alpha, fixed_gamma) = (fixed[1], fixed[2]);
            let lower = fixed_gamma.map_or(0.0, |gamma| (-gamma).max(0.0));
            let alpha = VariableBounds { lower, upper: lower + NEWS_IMPACT.upper, ..NEWS_IMPACT };
            vec![
                omega,
                alpha,
                VariableBounds { lower: fixed_alpha.map_or(0.0, |alpha| -alpha), ..NEWS_IMPACT },
                BETA,
            ]
        }
    };
    // The Fourier coefficients of `ln d`. Their absolute values sum to under 100, so `d` cannot overflow.
    let bound = (99.0 / scale.fourier_count() as f64).min(8.0);
    bounds.resize(scale.coefficient_count(), VariableBounds { lower: -bound, upper: bound, max_step: 0.5 });
    bounds
}

/// The bounds of a shape, less the part at the lower end where the variance is infinite. Bisection finds that part.
pub(super) fn axis_with_finite_variance(
    family: &AnyUnivariate,
    form: &StandardForm,
    shape: usize,
) -> VariableBounds {
    let parameter = form.shape(shape);
    let mut shapes = form.split(&family.values()).shapes;
    let mut has_variance = |x: f64| {
        shapes[shape] = parameter.at(x).value;
        form.standard(family, &shapes).is_ok_and(|law| law.variance().is_some())
    };
    let range = parameter.coordinate_bounds();
    let (mut low, mut high) = (range.lower, range.upper);
    if !(high - low).is_finite() || has_variance(low) || !has_variance(high) {
        return range;
    }
    for _ in 0..16 {
        let middle = low.midpoint(high);
        if has_variance(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    // A round number a little inside, such as a df of 2.05.
    let inside = (parameter.at(high + 0.05).value * 100.0).round() / 100.0;
    VariableBounds { lower: parameter.coordinate(inside).max(high).min(range.upper), ..range }
}
