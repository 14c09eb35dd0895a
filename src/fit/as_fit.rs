//! What can stand for a fit of one series.

use std::ops::Deref;

use super::Fit;
use crate::error::Result;
use crate::innovation::Univariate;

/// A fit of one series, as diagnostics and charts take it: a [`Fit`], an [`AnyFit`](crate::dynamic::AnyFit), a
/// [`Selection`](crate::select::Selection), which stands for its heaviest member, or a pointer to one.
pub trait AsFit<F> {
    /// That fit.
    ///
    /// # Errors
    /// If it is a VAR.
    fn as_fit(&self) -> Result<&Fit<F>>;

    /// The series' periods, as far as they are known apart from the fit's own lags.
    fn known_periods(&self) -> &[f64] {
        &[]
    }
}

impl<F: Univariate> AsFit<F> for Fit<F> {
    fn as_fit(&self) -> Result<&Self> {
        Ok(self)
    }
}

impl<F, T: Deref<Target: AsFit<F> + 'static>> AsFit<F> for T {
    fn as_fit(&self) -> Result<&Fit<F>> {
        (**self).as_fit()
    }

    fn known_periods(&self) -> &[f64] {
        (**self).known_periods()
    }
}
