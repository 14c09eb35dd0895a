//! Ways to score fits and rank them.

mod focused;
mod likelihood;
mod ranking;

pub use focused::Fic;
pub use likelihood::{Aic, Aicc, Bic, Hqic};
pub use ranking::{Ranked, Ranking, Unranked};

use crate::error::Result;
use crate::fit::Fitted;
use crate::list::List;

/// Scores a set of fits, the lowest being the best. It sees them all at once, with their data, and
/// may refuse the set.
///
/// ```
/// use skewcast::prelude::*;
///
/// /// AIC with a penalty of 3 for each parameter.
/// struct Stricter;
///
/// impl Criterion for Stricter {
///     fn name(&self) -> String {
///         "AIC3".into()
///     }
///
///     fn scores(&self, fits: &[&dyn Fitted]) -> Result<Vec<Option<f64>>, Error> {
///         Ok(fits.iter().map(|fit| Some(fit.aic()? + fit.free_parameters() as f64)).collect())
///     }
/// }
///
/// // Both orders are fitted to the values from the third on.
/// let lynx = Series::from(datasets::LYNX).terms(2..114);
/// let fits = [1, 2].map(|p| MaximumLikelihood::new().fit::<Normal>(&Ar::new(p), &lynx));
/// let ranking = Stricter.rank(fits.into_iter().collect::<Result<Vec<_>, _>>()?)?;
/// assert_eq!(ranking.best().description(), "AR(2) with normal noise");
/// # Ok::<(), Error>(())
/// ```
pub trait Criterion {
    /// Its name, for tables and errors.
    fn name(&self) -> String;

    /// A score for each fit, or `None` for one that it cannot score.
    ///
    /// # Errors
    /// If the fits cannot be compared with each other.
    fn scores(&self, fits: &[&dyn Fitted]) -> Result<Vec<Option<f64>>>;

    /// Whether the scores rest on the likelihood, as is the default. A ranking then refuses fits to
    /// different samples, and leaves out those that are [degenerate](crate::Warning::is_degenerate).
    fn uses_likelihood(&self) -> bool {
        true
    }

    /// Orders the fits from the best down.
    ///
    /// # Errors
    /// If the fits cannot be compared with each other, or none can be scored.
    fn rank<T: Fitted>(&self, fits: impl IntoIterator<Item = T>) -> Result<Ranking<T>>
    where
        Self: Sized,
    {
        Ranking::new(self, fits.into_iter().list(), Vec::new())
    }
}
