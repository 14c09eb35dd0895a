//! The coordinates of a changing scale.
//!
//! `omega` is over the square of the reference. Where both are free, the coordinate of `gamma1` is `alpha1 + gamma1`,
//! so that the weights of good and of bad news each have a bound of their own at 0.

use crate::innovation::{AnyUnivariate, Innovation, StandardForm};
use crate::model::Equation;
use crate::numeric::newton::Axis;

const OMEGA: Axis = Axis { lower: 1e-10, upper: 100.0, stride: 0.5 };
const NEWS: Axis = Axis { lower: 0.0, upper: 20.0, stride: 0.3 };
const BETA: Axis = Axis { lower: 0.0, upper: 0.9999, stride: 0.3 };

/// An axis for each of the scale's coefficients, given which of all the equation's are `fixed`.
pub(super) fn axes(equation: &Equation, fixed: &[Option<f64>], reference: f64) -> Vec<Axis> {
    // A wild value can make the reference far wider than the series' usual spread.
    let omega = Axis { lower: OMEGA.lower / reference.max(1.0).powi(2), ..OMEGA };
    let (scale, own) = (equation.scale, &fixed[equation.betas().end..]);
    let mut axes = match (scale.recursion, scale.asymmetric) {
        (None, _) => Vec::new(),
        (Some(_), false) => vec![omega, NEWS, BETA],
        (Some(_), true) => {
            let least = own[2].map_or(0.0, |gamma| (-gamma).max(0.0));
            let alpha = Axis { lower: least, upper: least + NEWS.upper, ..NEWS };
            vec![omega, alpha, Axis { lower: own[1].map_or(0.0, |alpha| -alpha), ..NEWS }, BETA]
        }
    };
    let most = (99.0 / scale.wave_count() as f64).min(8.0);
    axes.resize(scale.coefficient_count(), Axis { lower: -most, upper: most, stride: 0.5 });
    axes
}

/// The axis of a shape, less any stretch at its lower end where the law has no variance.
pub(super) fn with_variance(family: &AnyUnivariate, form: &StandardForm, shape: usize) -> Axis {
    let (parameter, mut shapes) = (form.shape(shape), form.split(&family.values()).shapes);
    let mut has_variance = |x: f64| {
        shapes[shape] = parameter.at(x)[0];
        form.standard(family, &shapes).is_ok_and(|law| law.variance().is_some())
    };
    let axis = parameter.axis();
    let (mut low, mut high) = (axis.lower, axis.upper);
    if !(high - low).is_finite() || has_variance(low) || !has_variance(high) {
        return axis;
    }
    for _ in 0..16 {
        let middle = low.midpoint(high);
        *if has_variance(middle) { &mut high } else { &mut low } = middle;
    }
    // A round number a little inside, such as a df of 2.05.
    let inside = (parameter.at(high + 0.05)[0] * 100.0).round() / 100.0;
    Axis { lower: parameter.coordinate(inside).max(high).min(axis.upper), ..axis }
}
