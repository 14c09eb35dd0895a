//! A fitted model: its estimates, their uncertainty, its warnings, and its forecasts.
//!
//! [`Fit`] forecasts, updates and has the residuals. Its estimates, likelihood and warnings come from the trait [`Fitted`], which a
//! [`VarFit`] and a search share. The other items are what those give back.

mod bondon;
mod counts;
mod estimate;
mod fitted;
mod impulse_responses;
mod likelihood_terms;
mod scalar;
mod smoothed;
mod states;
mod summary;
mod table;
mod uncertainty;
mod variance_decomposition;
mod vector;

use std::fmt::Debug;

pub use counts::CountFit;
pub(crate) use estimate::critical_value;
pub use estimate::{Estimate, Status};
pub use fitted::{Autoregression, Fitted};
pub use impulse_responses::ImpulseResponses;
pub(crate) use scalar::without_data;
pub use smoothed::Smoothed;
pub use states::States;
pub use summary::Summary;
pub(crate) use summary::{Censoring, Penalty};
use table::Context;
pub use uncertainty::Uncertainty;
pub use variance_decomposition::VarianceDecomposition;
pub use vector::VarFit;

use crate::error::{Result, require};
use crate::model::{Observation, Terms};
pub use crate::numeric::newton::Stop;
use crate::warning::Warning;

/// What a [`Fit`] holds for one series (`f64`) or for several (`Vec<f64>`).
pub trait Kind: Observation {
    #[doc(hidden)]
    type Predictor: Clone + Debug + Send + Sync;

    #[doc(hidden)]
    fn learn(predictor: &mut Self::Predictor, summary: &Summary);

    #[doc(hidden)]
    fn context(predictor: &Self::Predictor, summary: &Summary) -> Context;

    /// The innovations at these terms.
    #[doc(hidden)]
    fn residuals(predictor: &Self::Predictor, data: &Self::Data, terms: &Terms) -> Result<Vec<Self>>;

    /// Data like `data`, driven by other innovations.
    #[doc(hidden)]
    fn replicate(
        predictor: &Self::Predictor,
        data: &Self::Data,
        draw: &mut dyn FnMut() -> Self,
    ) -> Self::Data;
}

/// A model fitted with the innovation family `F`. It can always forecast; doubts are in its
/// [warnings](Fitted::warnings).
///
/// [`Fitted`] has the estimates and the likelihood, and `Display` prints them as a table.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = MaximumLikelihood::new().fit::<SkewNormal>(&Ar::new(2), datasets::NILE)?;
/// let ar1 = fit.estimate("ar1")?;
/// assert!(ar1.interval(0.95)?.is_some_and(|interval| interval.contains(0.39)));
/// assert!(fit.innovation().slant() > 1.0 && fit.warnings().is_empty());
/// println!("{fit}");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Fit<F, V: Kind = f64> {
    pub(crate) innovation: F,
    pub(crate) summary: Summary,
    pub(crate) predictor: V::Predictor,
    /// What it was fitted to. A loaded fit has none.
    pub(crate) data: Option<V::Data>,
}

impl<F, V: Kind> Fit<F, V> {
    /// The fitted law of the innovations.
    pub fn innovation(&self) -> &F {
        &self.innovation
    }

    /// The data that it was fitted to, unless it was loaded from a saved form.
    pub fn data(&self) -> Option<&V::Data> {
        self.data.as_ref()
    }

    /// The same fit with other standard errors, such as a bootstrap's.
    ///
    /// # Errors
    /// Unless `uncertainty` has an entry for each estimate.
    pub fn with_uncertainty(mut self, uncertainty: Uncertainty) -> Result<Self> {
        require::size(
            "size of the covariance",
            self.summary.estimates.len(),
            uncertainty.standard_errors().len(),
        )?;
        let warnings = &mut self.summary.warnings;
        warnings.retain(|warning| !matches!(warning, Warning::NoStandardErrors | Warning::IrregularErrors));
        warnings.extend(uncertainty.is_irregular.then_some(Warning::IrregularErrors));
        self.summary.set_uncertainty(Some(uncertainty));
        V::learn(&mut self.predictor, &self.summary);
        Ok(self)
    }

    /// The same fit with one more doubt, for an estimator of your own to raise.
    #[must_use]
    pub fn with_warning(mut self, warning: Warning) -> Self {
        self.summary.warn(warning);
        self
    }

    /// The same fit, with its law under another type.
    pub(crate) fn retyped<G>(self, innovation: G) -> Fit<G, V> {
        Fit { innovation, summary: self.summary, predictor: self.predictor, data: self.data }
    }
}

/// The inverse root above which `n` observations cannot rule out a unit root: the estimate of one
/// falls within about `20/n` of the circle.
fn near_unit_root(n: f64) -> f64 {
    (1.0 - 20.0 / n).clamp(0.87, 0.999)
}
