//! The covariance of the estimates at a maximum.

use super::maximum::LocalMaximum;
use super::objective::LogLikelihoodFunction;
use super::problem::Problem;
use super::reparameterisation::Reparameterisation;
use super::sharp_edge::{ModerateFit, is_at_sharp_edge};
use crate::estimator::Covariance;
use crate::estimator::covariance::{self, InformationEstimates};
use crate::fit::{Summary, Uncertainty};
use crate::innovation::{Regularity, Univariate};
use crate::numeric::newton::Objective;
use crate::numeric::reduce::add_scaled;
use crate::warning::Warning;

/// Where a fit's standard errors come from.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::estimator) enum StandardErrors {
    None,
    Usual(Covariance),
    /// A penalty can draw a slant to 0, where the curvature is the penalty's and not the data's.
    OfModerateFit,
}

impl Problem {
    /// Adds the standard errors where they make sense, and the warnings about them. `regular` gives the estimator's
    /// usual errors, which do not hold at a sharp edge.
    pub(in crate::estimator) fn attach_uncertainty(
        &self,
        summary: &mut Summary,
        reparameterisation: &Reparameterisation<'_>,
        maximum: &LocalMaximum,
        regular: impl FnOnce() -> Option<Uncertainty>,
    ) {
        if maximum.collapsed {
            return;
        }
        if maximum.point.law.regularity() == Regularity::SteepEdge && reparameterisation.moves_residuals() {
            summary.warn(Warning::IrregularErrors);
        }
        // A penalty is the caller's way to regularity, and the moderate fit knows nothing of it.
        let is_penalised = !maximum.penalty_hessian.is_empty();
        let is_regular =
            is_penalised && !maximum.on_edge || !is_at_sharp_edge(self, reparameterisation, maximum);
        let mut uncertainty = if is_regular {
            regular()
        } else {
            self.uncertainty_from_moderate_fit(reparameterisation, maximum)
        };
        // A recursion leaves the family's scale parameter to a convention.
        for i in reparameterisation.on_bounds(&maximum.x).chain(self.derived().scale) {
            uncertainty.iter_mut().for_each(|uncertainty| uncertainty.omit(i));
        }
        summary
            .warnings
            .extend((uncertainty.is_none() && !maximum.on_edge).then_some(Warning::NoStandardErrors));
        summary.set_uncertainty(uncertainty);
    }

    /// The covariance of the moderate fit, with the distance from it to `estimate`.
    pub(in crate::estimator) fn uncertainty_from_moderate_fit(
        &self,
        reparameterisation: &Reparameterisation<'_>,
        estimate: &LocalMaximum,
    ) -> Option<Uncertainty> {
        let moderate = ModerateFit::beside(self, reparameterisation, estimate)?.maximum;
        uncertainty_about(
            reparameterisation,
            &moderate,
            estimate,
            "those of a fit with milder shapes, with the distance to it",
        )
    }
}

/// The covariance at `reference` by the outer product of the scores, which is definite off a maximum too, with the
/// distance to `estimate` added.
pub(in crate::estimator) fn uncertainty_about(
    reparameterisation: &Reparameterisation<'_>,
    reference: &LocalMaximum,
    estimate: &LocalMaximum,
    method: &str,
) -> Option<Uncertainty> {
    let mut distance = reparameterisation.values(&estimate.point);
    add_scaled(&mut distance, -1.0, &reparameterisation.values(&reference.point));
    Some(uncertainty(reparameterisation, reference, Covariance::OuterProduct)?.widened(method, distance))
}

/// The covariance of the estimates. With `I = −∇²L` and `B = Σ s_t s_t′` in the coordinates that are off their bounds:
///
/// ```text
/// V = I⁻¹ (observed),   B⁻¹ (outer product),   I⁻¹ B I⁻¹ (sandwich)
/// ```
///
/// The delta method then takes `V` to the parameters in the caller's units. Under a sharply peaked density `I` is mostly
/// noise, so the outer product replaces it.
pub(in crate::estimator) fn uncertainty(
    reparameterisation: &Reparameterisation<'_>,
    maximum: &LocalMaximum,
    covariance: Covariance,
) -> Option<Uncertainty> {
    let (x, point) = (&maximum.x, &maximum.point);
    let peaked = matches!(point.law.regularity(), Regularity::Cusp | Regularity::Peaked);
    let covariance =
        if peaked && covariance == Covariance::Observed { Covariance::OuterProduct } else { covariance };
    let mut curvature =
        InformationEstimates { observed: maximum.expansion.information(), outer_product: None };
    let reads_hessian = !peaked && covariance != Covariance::OuterProduct;
    if reparameterisation.data.has_uncertain_state() && reads_hessian && maximum.penalty_hessian.is_empty() {
        let mut objective = LogLikelihoodFunction::new(reparameterisation);
        let (x, expansion) = match &maximum.expansion_point {
            Some(near) => (near, maximum.expansion.clone()),
            None => (x, objective.expand(x)?),
        };
        curvature.observed = objective
            .with_full_hessian(x, expansion, reparameterisation.approximate_coordinates())
            .information();
    }
    if covariance != Covariance::Observed {
        let mut objective = LogLikelihoodFunction::new(reparameterisation);
        let n = reparameterisation.data.terms.len() as f64;
        // The residuals that the fit has pulled onto a cusp would otherwise have any score at all.
        objective.likelihood.bandwidth = if peaked { n.recip() } else { 0.0 };
        let scores = curvature.outer_product.insert(objective.outer_product(x)?);
        add_scaled(scores, f64::from(covariance == Covariance::OuterProduct), &maximum.penalty_hessian);
        if peaked && covariance == Covariance::Sandwich {
            // A Hessian needs the bandwidth of a density estimate.
            objective.likelihood.bandwidth = n.powf(-1.0 / 3.0);
            curvature.observed = objective.expand(x)?.information();
            add_scaled(&mut curvature.observed, 1.0, &maximum.penalty_hessian);
        }
    }
    let is_interior: Vec<bool> =
        reparameterisation.bounds.iter().zip(x).map(|(range, &x)| !range.is_on_bound(x)).collect();
    let (method, matrix) = covariance::of_maximum(curvature, &is_interior, covariance)?;
    Some(Uncertainty::propagate(
        method,
        &matrix,
        x.len(),
        reparameterisation.value_derivatives(x)?,
        point.coefficients.len() + reparameterisation.form.parameters.len(),
    ))
}
