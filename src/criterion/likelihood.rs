//! The criteria that penalise the likelihood.

use super::Criterion;
use crate::error::{Error, Result};
use crate::fit::Fitted;

/// Refuses fits whose likelihoods do not cover the same values of the same series.
///
/// # Errors
/// If they do not, or one is a loaded fit, which no longer knows its data.
pub fn require_common_sample(criterion: &(impl Criterion + ?Sized), fits: &[&dyn Fitted]) -> Result<()> {
    let refuse = |reason: String| Err(Error::NotComparable { criterion: criterion.name(), reason });
    let Some(first) = fits.first() else { return Ok(()) };
    for fit in fits {
        let (Some(ours), Some(theirs)) = (first.values(), fit.values()) else {
            return refuse("a loaded fit does not keep its data".into());
        };
        if fit.terms() != first.terms() {
            return refuse(format!(
                "{} has {} observations and {} has {}, or others; give the series common terms, or use `compare`",
                first.description(),
                first.observations(),
                fit.description(),
                fit.observations()
            ));
        }
        let shared = ours.as_ptr() == theirs.as_ptr() && ours.dim() == theirs.dim();
        if !shared && !fit.terms().iter().all(|t| ours.row(t) == theirs.row(t)) {
            return refuse(format!(
                "{} and {} were fitted to different series",
                first.description(),
                fit.description()
            ));
        }
    }
    Ok(())
}

macro_rules! penalised {
    ($($(#[$doc:meta])* $name:ident, $text:literal, $method:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name;

        impl Criterion for $name {
            fn name(&self) -> String {
                $text.into()
            }

            fn scores(&self, fits: &[&dyn Fitted]) -> Result<Vec<Option<f64>>> {
                require_common_sample(self, fits)?;
                Ok(fits.iter().map(|fit| fit.$method()).collect())
            }
        }
    )*};
}

penalised! {
    /// Akaike's criterion, `−2 ln L + 2k`, where `k` counts every estimated parameter.
    Aic, "AIC", aic;
    /// Akaike's criterion with Hurvich and Tsai's correction for small samples, `−2 ln L + 2kn/(n − k − 1)`.
    Aicc, "AICc", aicc;
    /// Schwarz's criterion, `−2 ln L + k ln n`.
    Bic, "BIC", bic;
    /// Hannan and Quinn's criterion, `−2 ln L + 2k ln ln n`.
    Hqic, "HQIC", hqic;
}
