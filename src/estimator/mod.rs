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
//!
//! # How they work
//!
//! - **Maximum likelihood** takes Newton steps from several starts, on both sides of symmetry and beside cancelling roots,
//!   and keeps the highest proper mode. Where a climb stalls, or ends on a corner below a spike, `argmin`'s simplex method
//!   carries on. `restarts(false)` climbs from one start only. `thorough(true)` takes 15 to 100 times as long, and finds
//!   the narrow modes near the unit circle that a short ARMA series can have. For the skew-t it also tries the mode that
//!   rests on a series' floor, as for `LYNX`, which the light-tailed families try by default.
//! - **Moments** give the coefficients in closed form, and some families' shapes by iteration. They can leave residuals
//!   outside a bounded support; the fit then has no likelihood, but it forecasts and FIC can rank it.
//! - **Modified maximum likelihood** is Tiku's method. For an AR it comes near ML. On a short series with an edge its
//!   equations mostly have no root (nine in ten of 50 gamma(2, 2) values). It then takes the likeliest iterate and says so
//!   in `method()`, and warns `no_root` only if that is over a standard error from the likelihood's maximum. For ARMA(1,1)
//!   it stays near least squares, and a root that fits far worse than that is dropped with the warning `no_root`.
//! - **EM** never lowers the likelihood, and ends where ML does.
//!
//! # Standard errors
//!
//! A fit's table gives each estimate with its standard error and a 95% interval, which is 1.96 of them to each side, cut at
//! the family's bounds. The process mean's error is by the delta method. `Estimate::p_value` is the Wald test of 0.
//!
//! The default is the observed information. The outer product of the scores stands in where the density has a cusp or a
//! sharp peak, and a normal or t VAR with nothing fixed uses the expected information and needs no start.
//! `Uncertainty::method` names the one that was used.
//!
//! `Covariance::Sandwich` stays right if the family is wrong. An epsilon-skew-normal AR also has Bondon's closed form,
//! `bondon_uncertainty`.
//!
//! On a short series the likelihood often rises as the density loses a tail: about half of the skewed fits to 50 values end
//! with an infinite slant. A few residuals at that sharp edge then rule the curvature, and none of the usual errors holds.
//! Such a fit keeps its estimates, and takes the errors of a fit with milder shapes, widened by the distance between the
//! two. So does one whose density rises steeply from the end of its support, as a gamma with a shape under 2 does; its
//! errors are cautious, up to three times the real ones.
//!
//! `MaximumLikelihood::penalise_slant(true)` keeps the slant finite instead, by the penalty of Azzalini and Arellano-Valle,
//! and gives slightly better coefficients. On 50 values it draws about a quarter of the slants to 0, so its errors too are
//! those of the milder fit.
//!
//! A bootstrap's standard error is a root mean square error, so it includes the bias, as that of a coefficient by moments
//! does on under 200 values. Modified ML for an AR whose noise has an edge takes the errors of ML, and adds the distance
//! between the two estimates.
//!
//! # A solver or a penalty of your own
//!
//! `MaximumLikelihood::problem` gives minus the log-likelihood of one series as an `argmin` problem, with a cost, a
//! gradient and a Hessian, on coordinates that have no bounds. `penalty` adds a function of the parameters to it, and `fit`
//! turns any point into a `Fit`. The crate re-exports `argmin`; add `argmin-math` to your own dependencies for its
//! arithmetic on `Vec`s.
//!
//! ```sh
//! cargo run --release --example penalised   # a ridge-penalised AR(12) with skew-t noise
//! ```
//!
//! Outside a bounded support the cost is infinite. Use the simplex method there, or a backtracking line search with the
//! Armijo or the Goldstein condition. The Wolfe conditions ask for the gradient at each trial point, and fail.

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
pub(crate) use maximum_likelihood::Convergence;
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
