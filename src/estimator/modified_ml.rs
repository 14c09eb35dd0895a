//! Tiku's modified maximum likelihood.

mod arma;
mod linear;

use super::scalar::{
    LocalMaximum, LogLikelihoodFunction, Pilot, Problem, Reparameterisation, maximise_over_family,
};
use super::{Estimator, restore};
use crate::error::{Error, Result};
use crate::fit::{Fit, Stop};
use crate::innovation::{AnyUnivariate, Innovation, Univariate};
use crate::model::{Model, Series};
use crate::numeric::newton::NewtonAscent;

/// The three forms of the equations in "Modified MLEs for ARMA(1, 1)". All take the score's tangent
/// at the mean residual, so all stay close to conditional least squares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArmaForm {
    /// Equations (2.14) and (2.15), with the residuals' full derivatives.
    #[default]
    Recursive,
    /// Equations (2.16) and (2.17), which treat the lagged residual as data.
    NonRecursive,
    /// Equations (2.30) and (2.31), which also drop the family's correction.
    Reduced,
}

/// Tiku's modified maximum likelihood, for AR(p) and ARMA(1,1) with any scalar family, and for a
/// VAR with a copula, equation by equation.
///
/// For an AR it replaces the score of each ordered residual by its tangent at the matching quantile,
/// which makes the equations a weighted regression. The family's parameters solve their own
/// likelihood equations. Of several roots it takes the one farthest from the support's edge; if there
/// is none it takes the likeliest iterate, says so in the fit's method, and warns unless that is within a standard error
/// of the likelihood's maximum. Standard errors are sandwich ones, except for an AR
/// whose noise has an edge: there they are those of maximum likelihood, widened by the distance to its estimates.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = ModifiedMl::new().fit::<Weibull>(&Ar::new(1), &datasets::LAKE_HURON[..55])?;
/// assert!((fit.estimate("ar1")?.value() - 0.847).abs() < 0.01);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ModifiedMl {
    form: ArmaForm,
}

pub(super) const METHOD: &str = "modified maximum likelihood";

impl ModifiedMl {
    /// With the recursive form for an ARMA(1,1).
    pub fn new() -> Self {
        Self::default()
    }

    /// Which equations to solve for an ARMA(1,1).
    #[must_use]
    pub fn form(self, form: ArmaForm) -> Self {
        Self { form }
    }

    fit_method!();

    fn estimate_scalar(
        &self,
        model: &dyn Model<Value = f64>,
        family: AnyUnivariate,
        series: Series,
    ) -> Result<Fit<AnyUnivariate>> {
        let problem = Problem::plain(METHOD, model, family, series)?;
        let is_regression = problem.equation.factors.is_empty();
        if is_regression || problem.equation.plain_orders(METHOD)?.1 == 0 {
            linear::fit(problem)
        } else {
            arma::fit(problem, self.form)
        }
    }
}

impl<F: Univariate> Estimator<F> for ModifiedMl {
    fn estimate(&self, model: &dyn Model<Value = f64>, family: &F, data: Series) -> Result<Fit<F>> {
        restore(self.estimate_scalar(model, AnyUnivariate::new(family.clone()), data)?, family)
    }
}

/// Maximises the likelihood over the family's parameters, with the coefficients fixed at the pilot's. The result is
/// in the coordinates of the whole problem.
fn fit_family_at(
    problem: &Problem,
    reparameterisation: &Reparameterisation<'_>,
    pilot: &Pilot,
    restarts: bool,
    iterations: usize,
) -> Result<LocalMaximum> {
    let maximum = maximise_over_family(problem, pilot, restarts).and_then(|member| {
        let mut objective = LogLikelihoodFunction::new(reparameterisation);
        let mut ascent = NewtonAscent::begin(
            &mut objective,
            &reparameterisation.bounds,
            reparameterisation.coordinates_of_point(&member.point)?,
        )?;
        ascent.iterations = iterations;
        Some(LocalMaximum { stop: member.stop, ..LocalMaximum::new(&mut objective, ascent, Stop::Direct)? })
    });
    maximum.ok_or_else(|| {
        Error::unsuitable(
            problem.family.name(),
            "no member has a finite likelihood on the residuals; use maximum likelihood",
        )
    })
}
