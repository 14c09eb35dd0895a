//! Fits whose estimates come from elsewhere.

use super::scalar::Problem;
use super::{Estimator, restore};
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::innovation::{AnyUnivariate, Univariate};
use crate::model::{Model, Series};

/// Makes a [`Fit`] from estimates that were found elsewhere, which is how an [`Estimator`] of your
/// own finishes. It takes the law that it is handed as the fitted one.
///
/// Unlike fixed parameters, these count as estimated. Add their covariance with
/// [`Fit::with_uncertainty`].
///
/// ```
/// use skewcast::estimator::Given;
/// use skewcast::prelude::*;
///
/// let law = Normal::new(450.0, 145.0)?;
/// let fit = Given::new("eye", &[0.5]).estimate(&Ar::new(1), &law, datasets::NILE.into())?;
/// assert_eq!((fit.free_parameters(), fit.process_mean()), (3, Some(900.0)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Given {
    pub(super) method: String,
    pub(super) coefficients: Vec<f64>,
}

impl Given {
    /// The method's name, for the summary, and the model's coefficients.
    pub fn new(method: impl Into<String>, coefficients: &[f64]) -> Self {
        Self { method: method.into(), coefficients: coefficients.to_vec() }
    }
}

impl<F: Univariate> Estimator<F> for Given {
    fn estimate(&self, model: &dyn Model<Value = f64>, family: &F, data: Series) -> Result<Fit<F>> {
        let mut problem = Problem::new(model.equation()?, AnyUnivariate::new(family.clone()), data, &[])?;
        require::size(
            "number of coefficients",
            problem.equation.coefficient_count(),
            self.coefficients.len(),
        )?;
        restore(problem.evaluate(&self.method, &[&self.coefficients[..], &family.values()].concat())?, family)
    }
}
