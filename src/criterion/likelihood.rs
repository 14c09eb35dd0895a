//! The criteria that penalise the likelihood.

use super::Criterion;
use crate::error::Result;
use crate::fit::Fitted;
use crate::list::List;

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
                Ok(fits.iter().map(|fit| fit.$method()).list())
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
