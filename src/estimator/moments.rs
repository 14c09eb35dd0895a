//! The method of moments.

mod series;

use super::scalar::Problem;
use super::{Estimator, restore};
use crate::error::Result;
use crate::fit::Fit;
use crate::innovation::{AnyUnivariate, MomentInverse};
use crate::model::{Model, Series};

/// Where the skewness of the innovations is taken from. The numbers are those of Bondon's
/// "Estimation of autoregressive models with epsilon-skew-normal innovations".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ThirdMoment {
    /// From the residuals, as in (15). This is the most accurate.
    #[default]
    Residuals,
    /// From the series' lagged third moments, as in (14). For an AR only.
    Lagged,
    /// From the series' own third moment, as in (24). For an AR(1) only.
    Marginal,
}

/// Yule–Walker estimates of the coefficients, and the family's member that has the innovations'
/// moments. It fits AR(p), ARMA(1,1) and VAR(p).
///
/// The coefficients have a closed form, and so have most families. The shapes of the Weibull, the
/// shifted families, the skew-t, the skew generalized normal and the generalized lambda are found by
/// iteration. That works on the moments alone, so its cost does not grow with the series.
///
/// Standard errors come from the delta method, and on a short series include the coefficients' bias. They need the innovations to have moments of twice
/// the order that the family matches: the fourth for a gamma, the eighth for a skew-t.
///
/// The estimates may leave residuals outside a bounded support. The fit then warns and has no
/// likelihood, but it forecasts, and FIC can rank it.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = MethodOfMoments::new().fit::<Gamma>(&Ar::new(1), datasets::NILE)?;
/// assert!((fit.estimate("ar1")?.value() - 0.498_408).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MethodOfMoments {
    uncentred: bool,
    third_moment: ThirdMoment,
}

pub(super) const METHOD: &str = "the method of moments";

impl MethodOfMoments {
    /// With centred autocovariances, and skewness from the residuals.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the coefficients from uncentred products, as Zamani Mehreyan and Sayyareh (2023) do.
    /// That is more biased, the more so the higher the series' level, and serves to reproduce their
    /// tables. For one series only.
    #[must_use]
    pub fn uncentred(self) -> Self {
        Self { uncentred: true, ..self }
    }

    /// Where to take the skewness from, for the families that match it.
    #[must_use]
    pub fn third_moment(self, third_moment: ThirdMoment) -> Self {
        Self { third_moment, ..self }
    }

    fit_method!();
}

impl<F: MomentInverse> Estimator<F> for MethodOfMoments {
    fn estimate(&self, model: &dyn Model<Value = f64>, family: &F, data: Series) -> Result<Fit<F>> {
        restore(
            series::fit(
                self,
                Problem::plain(METHOD, model, AnyUnivariate::with_moments(family.clone()), data)?,
            )?,
            family,
        )
    }
}
