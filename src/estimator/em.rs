//! The EM algorithm, for innovations that are a normal mixture with a latent weight `w` and a latent shift `u`:
//!
//! ```text
//! e = location + skew · u + √(variance / w) · N(0, 1)
//! ```
//!
//! The E-step gives `E[w]`, `E[w u]` and `E[w u²]` for each residual, and the M-step is a weighted regression.
//! The parameters of the distribution of `w` take a Newton step on the observed likelihood (ECME).

use super::scalar::{self, Level, LocalMaximum, LogLikelihoodFunction, Problem};
use super::{Covariance, Estimator, restore};
use crate::error::Result;
use crate::fit::{Fit, Stop};
use crate::innovation::{AnyUnivariate, Innovation, NormalMixture};
use crate::model::{Model, Series};
use crate::numeric::linalg::Cholesky;
use crate::numeric::newton::{NewtonAscent, Objective, STALLED_TOLERANCE, TOLERANCE, VariableBounds};

/// Maximum likelihood by the EM algorithm, for the skew-normal, Student t, skew-t and multivariate t.
///
/// Each cycle takes the hidden variables' expectations, solves one weighted regression, and then
/// moves `df` on the observed likelihood (ECME). The likelihood never falls. It starts from the same
/// points as [`MaximumLikelihood`](super::MaximumLikelihood), and ends where that does.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = Em::new().fit::<SkewNormal>(&Ar::new(2), datasets::NILE)?;
/// assert!((fit.innovation().slant() - 1.606).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Em {
    accelerate: bool,
}

impl Default for Em {
    fn default() -> Self {
        Self { accelerate: true }
    }
}

pub(super) const METHOD: &str = "EM";

const MAX_ACCELERATED_CYCLES: usize = 300;
const MAX_PLAIN_CYCLES: usize = 20_000;
/// How often an M-step that lowers the likelihood is halved before it is dropped.
const MAX_HALVINGS: usize = 8;

impl Em {
    /// With acceleration.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether each cycle for one series ends with Louis's acceleration: a Newton step on the observed
    /// likelihood, kept only if that rises. Without it, a slant near 0 or a large one takes thousands
    /// of cycles. A series with gaps always gets it.
    #[must_use]
    pub fn accelerate(self, accelerate: bool) -> Self {
        Self { accelerate }
    }

    fit_method!();

    fn estimate_scalar(
        &self,
        model: &dyn Model<Value = f64>,
        family: AnyUnivariate,
        series: Series,
    ) -> Result<Fit<AnyUnivariate>> {
        family.require_e_step()?;
        let mut problem = Problem::plain(METHOD, model, family, series)?;
        let start = vec![None; problem.names.len()];
        let pilots = scalar::pilots(&mut problem, &start, scalar::Effort::Usual)?;
        let has_intercept = problem.level == Level::Free;
        let ascend = |objective: &mut LogLikelihoodFunction<'_>, x: Vec<f64>, known: &[LocalMaximum]| {
            let bounds = &objective.reparameterisation.bounds;
            let mut ascent = NewtonAscent::begin(objective, bounds, x)?;
            let max_cycles = if self.accelerate { MAX_ACCELERATED_CYCLES } else { MAX_PLAIN_CYCLES };
            for _ in 0..max_cycles {
                if ascent.predicted_increase < TOLERANCE {
                    return LocalMaximum::new(objective, ascent, Stop::Converged);
                }
                if known.iter().any(|maximum| maximum.dominates(&ascent)) {
                    return None;
                }
                if !self.cycle(objective, &mut ascent, has_intercept) {
                    let stop = if ascent.predicted_increase < STALLED_TOLERANCE {
                        Stop::Converged
                    } else {
                        Stop::Stalled
                    };
                    return LocalMaximum::new(objective, ascent, stop);
                }
            }
            LocalMaximum::new(objective, ascent, Stop::IterationLimit)
        };
        let (reparameterisation, maximum) =
            scalar::global_maximum(&problem, &pilots, &start, scalar::Effort::Usual, None, &ascend)?;
        problem.fit_at_maximum(
            METHOD,
            &reparameterisation,
            &maximum,
            scalar::StandardErrors::Usual(Covariance::Observed),
        )
    }

    /// One ECME cycle. False if the likelihood did not increase.
    fn cycle(
        &self,
        objective: &mut LogLikelihoodFunction<'_>,
        ascent: &mut NewtonAscent,
        has_intercept: bool,
    ) -> bool {
        let reparameterisation = objective.reparameterisation;
        let before = ascent.expansion.value;
        let cycles = ascent.iterations;
        let mut x = ascent.x.clone();
        let mut mixing_shapes = Vec::new();
        if let Some(mut target) = em_update(objective, &x, has_intercept) {
            // The M-step leaves the distribution of `w` as it was, which tells its shapes from the others.
            mixing_shapes = reparameterisation
                .free_shapes()
                .map(|shape| shape.coordinate)
                .filter(|&i| (target[i] - x[i]).abs() < 1e-14)
                .collect();
            // With MA terms the regression is only a linearisation, so its step may need shortening.
            for _ in 0..MAX_HALVINGS {
                if objective.value(&target).is_some_and(|value| value >= before) {
                    x = target;
                    break;
                }
                target.iter_mut().zip(&x).for_each(|(target, x)| *target = 0.5 * (*target + x));
            }
        }
        // A Newton step in those shapes alone: the bounds fix every other coordinate.
        let conditional_range = |(i, range): (usize, &VariableBounds)| {
            if mixing_shapes.contains(&i) {
                *range
            } else {
                VariableBounds { lower: x[i], upper: x[i], ..*range }
            }
        };
        let conditional: Vec<VariableBounds> =
            reparameterisation.bounds.iter().enumerate().map(conditional_range).collect();
        let Some(mut next) = NewtonAscent::begin(objective, &conditional, x) else { return false };
        if next.predicted_increase > 1e-12 {
            next.take_step(objective, &conditional);
        }
        next.compute_step(&reparameterisation.bounds);
        // The M-step does not see how the coefficients move the variance of a term after a gap.
        if self.accelerate || reparameterisation.data.has_uncertain_state() {
            next.take_step(objective, &reparameterisation.bounds);
        }
        next.iterations = cycles + 1;
        let increased = next.expansion.value > before;
        if increased {
            *ascent = next;
        }
        increased
    }
}

/// The E-step and the M-step. `z` are the standardised residuals, and the row `X[t]` holds the residual's derivatives
/// in the coefficients and the intercept, and then `u[t]`.
///
/// ```text
/// b        = (Σ E[w XᵀX])⁻¹ Σ E[w Xᵀ] z
/// variance = (Σ E[w] z² − bᵀ Σ E[w Xᵀ] z) / n
/// ```
///
/// The coefficients move by `−scale · b`, and the last entry of `b` is the new skew.
fn em_update(objective: &mut LogLikelihoodFunction<'_>, x: &[f64], has_intercept: bool) -> Option<Vec<f64>> {
    let reparameterisation = objective.reparameterisation;
    let mut point = reparameterisation.point(x)?;
    let scale = point.ln_scale.exp();
    let k = point.coefficients.len() + usize::from(has_intercept);
    let (residuals, jacobian) = objective.likelihood.residual_pass.linearise(
        &point.coefficients,
        point.intercept,
        &Vec::from_iter(0..k),
    );
    let z: Vec<f64> = residuals.iter().map(|r| r / scale + point.shift).collect();
    let latents = point.law.e_step(&z);
    // Index 0..k is a column of the Jacobian, k is the latent shift, and k + 1 is z.
    let column = |i: usize| jacobian.get(i).unwrap_or(&z);
    let cross_product = |a: usize, b: usize| -> f64 {
        let terms = latents.iter().zip(column(a)).zip(column(b));
        match (a == k, b == k) {
            (true, true) => latents.iter().map(|latent| latent.square).sum(),
            (true, false) => terms.map(|((latent, _), b)| latent.shift * b).sum(),
            (false, true) => terms.map(|((latent, a), _)| latent.shift * a).sum(),
            (false, false) => terms.map(|((latent, a), b)| latent.weight * a * b).sum(),
        }
    };
    // A symmetric family has no latent shift.
    let size = k + usize::from(cross_product(k, k) > 0.0);
    let right_side: Vec<f64> = (0..size).map(|a| cross_product(a, k + 1)).collect();
    let step = Cholesky::from_fn(size, cross_product)?.solve(right_side.clone());
    let variance =
        (cross_product(k + 1, k + 1) - crate::numeric::reduce::dot(&right_side, &step)) / z.len() as f64;
    for (i, step) in step[..k].iter().enumerate() {
        *point.coefficients.get_mut(i).unwrap_or(&mut point.intercept) -= scale * step;
    }
    let placement = reparameterisation
        .form
        .split(&point.law.m_step(0.0, step.get(k).copied().unwrap_or(0.0), variance).ok()?.values());
    reparameterisation.coordinates_of_start(
        &point.coefficients,
        point.intercept,
        -scale * point.shift,
        scale * placement.scale,
        &placement.shapes,
    )
}

impl<F: NormalMixture> Estimator<F> for Em {
    fn estimate(&self, model: &dyn Model<Value = f64>, family: &F, data: Series) -> Result<Fit<F>> {
        restore(self.estimate_scalar(model, AnyUnivariate::with_em(family.clone()), data)?, family)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::datasets::LYNX;
    use crate::innovation::SkewT;
    use crate::model::Ar;

    #[test]
    fn a_bare_m_step_never_lowers_the_likelihood() {
        let family = AnyUnivariate::with_moments_and_em(SkewT::default());
        let problem = Problem::plain(METHOD, &Ar::new(2), family, LYNX.into()).unwrap();
        let reparameterisation = scalar::Reparameterisation::of(&problem, scalar::Factors::Coefficients);
        let mut objective = LogLikelihoodFunction::new(&reparameterisation);
        let mut x =
            reparameterisation.coordinates_of_start(&[0.2, 0.1], 0.0, -1.0, 2.0, &[0.5, 5.0]).unwrap();
        let first = objective.value(&x).unwrap();
        for _ in 0..200 {
            let before = objective.value(&x).unwrap();
            x = em_update(&mut objective, &x, true).unwrap();
            assert!(objective.value(&x).unwrap() >= before - 1e-10);
        }
        assert!(objective.value(&x).unwrap() > first + 50.0);
    }
}
