//! The function that the optimiser maximises: the penalised log-likelihood in the coordinates `x`.
//!
//! ```text
//! L(x) = ℓ(θ(x)) − p(x)
//! ```
//!
//! `θ(x)` is the reparameterisation. The penalty `p` is 0, except for a profile or where the caller gives one.

use super::likelihood::Likelihood;
use super::reparameterisation::Reparameterisation;
use crate::filter::{ResidualPass, Standardised};
use crate::innovation::finite;
use crate::numeric::newton::Objective;
use crate::numeric::taylor::{Taylor, congruence};

/// The step of a forward difference of the gradient.
const GRADIENT_STEP: f64 = 1e-5;
/// The step of a central difference of the penalty, unless rounding calls for a longer one.
const PENALTY_STEP: f64 = 2e-5;

/// A function of the parameters in the caller's units, which is subtracted from the log-likelihood.
pub(in crate::estimator) type Penalty<'a> = dyn Fn(&[f64]) -> f64 + Send + Sync + 'a;

/// `L(x)` for one series.
pub(in crate::estimator) struct LogLikelihoodFunction<'a> {
    pub reparameterisation: &'a Reparameterisation<'a>,
    pub likelihood: Likelihood<'a>,
    pub penalty: Option<&'a Penalty<'a>>,
}

impl<'a> LogLikelihoodFunction<'a> {
    pub(in crate::estimator) fn new(reparameterisation: &'a Reparameterisation<'a>) -> Self {
        Self::on_data(reparameterisation, reparameterisation.data)
    }

    /// In the same coordinates for other `data`, such as a part of the series.
    pub(super) fn on_data(reparameterisation: &'a Reparameterisation<'a>, data: &'a Standardised) -> Self {
        let residual_pass = ResidualPass::new(reparameterisation.equation, data);
        let likelihood = Likelihood::new(residual_pass.holding(reparameterisation.held_variables()));
        Self { reparameterisation, likelihood, penalty: None }
    }

    /// The `expansion` at `x`, with the first `count` columns of its Hessian recomputed if they are approximate.
    ///
    /// The prediction error decomposition leaves the filter's second derivatives out of its Hessian. A forward
    /// difference of the exact gradient has them:
    ///
    /// ```text
    /// ∇²L[j, i] = (∇L(x + h e_i)[j] − ∇L(x)[j]) / h,   e_i the i-th unit vector
    /// ```
    pub(in crate::estimator) fn with_full_hessian(
        &mut self,
        x: &[f64],
        mut expansion: Taylor,
        count: usize,
    ) -> Taylor {
        let k = x.len();
        let approximate_columns = if self.reparameterisation.data.has_uncertain_state() { count } else { 0 };
        for i in 0..approximate_columns {
            // A step towards 0 moves away from the bounds. Where 0 is itself a bound, the step is relative.
            let is_positive = self.reparameterisation.bounds[i].lower >= 0.0 && x[i] > 0.0;
            let step = if is_positive { -GRADIENT_STEP * x[i] } else { -GRADIENT_STEP.copysign(x[i]) };
            let mut moved = x.to_vec();
            moved[i] += step;
            let Some(neighbour) = self.expand(&moved) else { continue };
            for j in i..k {
                expansion.hessian[j * k + i] = (neighbour.gradient[j] - expansion.gradient[j]) / step;
            }
        }
        expansion.mirror();
        expansion
    }

    /// `p(x)` with its gradient and Hessian, by central differences. `None` if there is no penalty.
    pub(super) fn penalty_expansion(&self, x: &[f64]) -> Option<Taylor> {
        let penalty = self.penalty?;
        let reparameterisation = self.reparameterisation;
        // A location of 1e9 has few digits left for its changes, so the coordinates that move it take longer steps.
        let rounding = f64::EPSILON * (reparameterisation.data.centre / reparameterisation.data.unit).abs();
        let mut steps = vec![PENALTY_STEP; x.len()];
        steps[..reparameterisation.mean_coordinates()]
            .fill((30.0 * rounding.sqrt()).clamp(PENALTY_STEP, 0.3));
        let penalty_at = |x: &[f64]| {
            let point = reparameterisation.unchecked_point(x);
            point.map_or(f64::NAN, |point| penalty(&reparameterisation.values(&point)))
        };
        Some(Taylor::by_differences(penalty_at, x, &steps))
    }

    /// The outer product of the scores in the coordinates: the BHHH estimate of the information.
    ///
    /// ```text
    /// J′ (Σ s_t s_t′) J,   s_t = ∂ℓ_t/∂θ,   J = ∂θ/∂x
    /// ```
    pub(super) fn outer_product(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let point = self.reparameterisation.point(x)?;
        let jacobian = self.reparameterisation.chain_rule(x, &point).jacobian;
        Some(congruence(&self.likelihood.outer_product(&point)?, point.variables(), &jacobian, x.len()))
    }
}

impl Objective for LogLikelihoodFunction<'_> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        let point = self.reparameterisation.point(x)?;
        let penalty = self.penalty.map_or(0.0, |penalty| penalty(&self.reparameterisation.values(&point)));
        finite(self.likelihood.value(&point)? - penalty)
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        let point = self.reparameterisation.point(x)?;
        let in_parameters = self.likelihood.expansion(&point)?;
        let mut in_coordinates = self.reparameterisation.chain_rule(x, &point).apply(&in_parameters);
        if let Some(penalty) = self.penalty_expansion(x) {
            in_coordinates.add_scaled(-1.0, &penalty);
        }
        Some(in_coordinates)
    }

    fn has_approximate_hessian(&self) -> bool {
        self.likelihood.has_uncertain_state()
    }
}
