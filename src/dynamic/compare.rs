//! Ranking recipes on one common sample.

use super::{AnyData, AnyFit, Spec};
use crate::criterion::{Criterion, Ranking, Unranked};
use crate::error::Result;
use crate::fit::Fitted;
use crate::list::List;

/// Fits each of `specs` and ranks them. For a criterion that rests on the likelihood, they are all
/// fitted to the terms that every one of them can use, so that orders, differences and transforms
/// compare fairly. A candidate that fails is kept in the ranking with its reason.
///
/// ```
/// use skewcast::prelude::*;
///
/// let specs = Spec::grid((1..=3).map(Ar::new), &["normal", "skew_t"])?;
/// let ranking = compare(&specs, datasets::LYNX, &Bic)?;
/// assert!(ranking.best().description().contains("skew_t"));
/// assert!(ranking.ranked().iter().all(|entry| entry.fit.observations() == 111));
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// With the first candidate's error if all fail, or if the criterion refuses the set.
pub fn compare(
    specs: &[Spec],
    data: impl Into<AnyData>,
    criterion: &(impl Criterion + ?Sized),
) -> Result<Ranking<AnyFit>> {
    let data = data.into();
    let mut fits: Vec<Result<AnyFit>> = specs.iter().map(|spec| spec.fit(data.clone())).list();
    let terms = fits.iter().flatten().map(|fit| fit.terms().clone());
    if let Some(common) = terms.reduce(|a, b| a.intersection(&b)).filter(|_| criterion.uses_likelihood()) {
        for (spec, fit) in specs.iter().zip(&mut fits) {
            if fit.as_ref().is_ok_and(|fit| *fit.terms() != common) {
                *fit = spec.fit(data.with_terms(common.clone()));
            }
        }
    }
    if let Some(Err(error)) = fits.first().filter(|_| fits.iter().all(Result::is_err)) {
        return Err(error.clone());
    }
    let failures = specs.iter().zip(&fits).filter_map(|(spec, fit)| Some((spec, fit.as_ref().err()?)));
    let unranked = failures
        .map(|(spec, error)| Unranked { description: spec.description(), reason: error.to_string() })
        .list();
    Ranking::new(criterion, fits.into_iter().flatten().list(), unranked)
}
