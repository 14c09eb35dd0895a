//! Ways to fit a model.
//!
//! | Estimator | Families | Models |
//! |---|---|---|
//! | [`MaximumLikelihood`] | all | all |
//! | [`MethodOfMoments`] | those with a [`MomentInverse`](crate::innovation::MomentInverse) | AR, ARMA(1,1), VAR |
//! | [`ModifiedMl`] | all scalar ones, and copulas of them | AR, ARMA(1,1), VAR |
//! | [`Em`] | those that are a [`NormalMixture`](crate::innovation::NormalMixture), and the multivariate t | AR, ARMA, VAR |
//!
//! [`Bootstrap`] gives other standard errors, and [`SeasonalShape`] a season as one regressor. [`Estimator`], [`Given`] and
//! [`NegativeLogLikelihood`] are for methods of your own.

/// Gives an estimator the `fit` method that names its family by type.
macro_rules! fit_method {
    () => {
        /// Fits `model` to `data`, with innovations from the family `F`.
        ///
        /// # Errors
        /// If the data are invalid, constant or too short for the model, or the family cannot
        /// describe them. The [`Error`](crate::Error) names the cause.
        pub fn fit<F>(
            &self,
            model: &impl $crate::model::Model<Value = F::Value>,
            data: impl Into<<F::Value as $crate::model::Observation>::Data>,
        ) -> $crate::error::Result<$crate::fit::Fit<F, F::Value>>
        where
            F: $crate::innovation::Innovation<Value: $crate::fit::Kind> + Default,
            Self: $crate::estimator::Estimator<F, F::Value>,
        {
            $crate::estimator::Estimator::estimate(self, model, &F::default(), data.into())
        }
    };
}

mod bootstrap;
mod counts;
mod covariance;
mod em;
mod given;
mod maximum_likelihood;
mod modified_ml;
mod moments;
mod negative_log_likelihood;
mod profile;
mod scalar;
mod shape;
mod vector;

pub use bootstrap::Bootstrap;
pub use em::Em;
pub use given::Given;
pub use maximum_likelihood::{Covariance, Likelihood, MaximumLikelihood};
pub use modified_ml::{ArmaForm, ModifiedMl};
pub use moments::{MethodOfMoments, ThirdMoment};
pub use negative_log_likelihood::NegativeLogLikelihood;
pub use shape::SeasonalShape;

pub(crate) use vector::{Regression, VarDesign};

use crate::error::{Error, Result, require};
use crate::fit::{Fit, Kind};
use crate::innovation::Innovation;
use crate::model::Model;

/// A way to fit models with the family `F`. `V` is `f64` for one series and `Vec<f64>` for several.
///
/// An estimator is implemented only for the families that it suits, so any other pairing does not
/// compile. One of your own finds its estimates as it likes, and hands them to [`Given`].
///
/// ```compile_fail
/// use skewcast::prelude::*;
///
/// // The gamma law has no E-step.
/// Em::new().fit::<Gamma>(&Ar::new(1), datasets::NILE);
/// ```
pub trait Estimator<F, V: Kind = f64> {
    /// Fits `model` to `data`. The law `family` only stands for its family: no estimator but [`Given`]
    /// uses its values.
    ///
    /// # Errors
    /// If the data are invalid, constant or too short for the model, or the family cannot describe them.
    fn estimate(&self, model: &dyn Model<Value = V>, family: &F, data: V::Data) -> Result<Fit<F, V>>;
}

/// Gives a fit that was made with an erased family its type back.
fn restore<F: Innovation, E: Innovation, V: Kind>(fit: Fit<E, V>, family: &F) -> Result<Fit<F, V>> {
    let innovation = family.with_values(&fit.innovation.values())?;
    Ok(fit.retyped(innovation))
}

/// Values given by name, in the order of `names`. The last of two for one name holds.
fn by_name(names: &[String], given: &[(String, f64)]) -> Result<Vec<Option<f64>>> {
    let mut values = vec![None; names.len()];
    for (name, value) in given {
        let index = names
            .iter()
            .position(|known| known == name)
            .ok_or_else(|| Error::unknown("parameter", name, names))?;
        values[index] = Some(require::finite(name, *value)?);
    }
    Ok(values)
}
