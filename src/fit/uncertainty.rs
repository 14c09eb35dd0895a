//! The sampling error of a set of estimates.

use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use crate::error::{Result, require};
use crate::limits;
use crate::list::List;
use crate::numeric::taylor::congruence;

/// The covariance of a fit's estimates, in their order.
///
/// It is held as standard errors and correlations, so that it cannot overflow in any units.
#[derive(Clone)]
pub struct Uncertainty {
    method: String,
    errors: Vec<Option<f64>>,
    /// Whether its method is known to fail for the fit that it was made for.
    pub(crate) is_irregular: bool,
    /// A function, since a large VAR's matrix has a simple formula and millions of entries.
    correlation: Arc<dyn Fn(usize, usize) -> f64 + Send + Sync>,
}

impl Uncertainty {
    /// From a covariance matrix, with the name of its method for the summary. A parameter whose
    /// variance is not positive and finite gets no standard error.
    ///
    /// # Errors
    /// Unless the matrix is square.
    pub fn new(method: impl Into<String>, covariance: ArrayView2<'_, f64>) -> Result<Self> {
        require::size("columns of the covariance", covariance.nrows(), covariance.ncols())?;
        let matrix = covariance.to_owned();
        Ok(Self::from_fn(method, &vec![1.0; matrix.nrows()], move |i, j| matrix[(i, j)]))
    }

    /// From the covariance of the estimates, each divided by its entry in `units`.
    pub(crate) fn from_fn(
        method: impl Into<String>,
        units: &[f64],
        covariance: impl Fn(usize, usize) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let deviations: Vec<f64> = (0..units.len()).map(|i| covariance(i, i).sqrt()).collect();
        let errors = deviations
            .iter()
            .zip(units)
            .map(|(d, unit)| Some(d * unit).filter(|e| *e > 0.0 && e.is_finite()))
            .collect();
        Self {
            method: method.into(),
            errors,
            is_irregular: false,
            correlation: Arc::new(move |i, j| covariance(i, j) / (deviations[i] * deviations[j])),
        }
    }

    /// By the delta method, from the covariance of `k` variables. Row `i` of `jacobian` holds the
    /// derivative of each of the `m` estimates in variable `i`.
    ///
    /// ```text
    /// covariance of the estimates = J′ Σ J
    /// ```
    pub(crate) fn propagate(
        method: &str,
        covariance: &[f64],
        k: usize,
        mut jacobian: Vec<f64>,
        m: usize,
    ) -> Self {
        let units: Vec<f64> = (0..m)
            .map(|j| (0..k).map(|i| jacobian[i * m + j].abs()).fold(f64::MIN_POSITIVE, f64::max))
            .collect();
        jacobian.iter_mut().zip(units.iter().cycle()).for_each(|(derivative, unit)| *derivative /= unit);
        let scaled = congruence(covariance, k, &jacobian, m);
        Self::from_fn(method, &units, move |i, j| scaled[i * m + j])
    }

    /// With the outer product of `distance` added to the covariance.
    pub(crate) fn widened(self, method: &str, mut distance: Vec<f64>) -> Self {
        let units: Vec<f64> = self.errors.iter().map(|error| error.unwrap_or(f64::NAN)).list();
        distance.iter_mut().zip(&units).for_each(|(distance, unit)| *distance /= unit);
        Self::from_fn(method, &units, move |i, j| self.correlation_at(i, j) + distance[i] * distance[j])
    }

    /// How it was computed, such as `observed information` or `sandwich`.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The standard errors.
    pub fn standard_errors(&self) -> &[Option<f64>] {
        &self.errors
    }

    /// The correlation matrix, with zeros for the parameters that have no standard error.
    ///
    /// # Errors
    /// If it would hold more values than the [`limits`] allow, as that of a large VAR can.
    pub fn correlation(&self) -> Result<Array2<f64>> {
        self.matrix(|i, j| self.correlation_at(i, j))
    }

    /// The covariance matrix, with zeros for the parameters that have no standard error.
    ///
    /// # Errors
    /// If it would hold more values than the [`limits`] allow, as that of a large VAR can.
    pub fn covariance(&self) -> Result<Array2<f64>> {
        self.matrix(|i, j| self.covariance_of(i, j).unwrap_or(0.0))
    }

    /// The covariance of the estimates at two places, if both have a standard error.
    pub fn covariance_of(&self, i: usize, j: usize) -> Option<f64> {
        let (first, second) = ((*self.errors.get(i)?)?, (*self.errors.get(j)?)?);
        Some(first * (self.correlation)(i, j) * second)
    }

    fn matrix(&self, entry: impl Fn(usize, usize) -> f64) -> Result<Array2<f64>> {
        let size = self.errors.len();
        limits::check("the number of entries in the matrix", size.saturating_mul(size), limits::SAMPLES)?;
        Ok(Array2::from_shape_fn((size, size), |(i, j)| entry(i, j)))
    }

    pub(crate) fn correlation_at(&self, i: usize, j: usize) -> f64 {
        if self.errors[i].is_some() && self.errors[j].is_some() { (self.correlation)(i, j) } else { 0.0 }
    }

    /// The standard error of a `function` of the estimates, whose `values` are given. With `R` their correlations,
    ///
    /// ```text
    /// variance = c′ R c,    c[i] = standard error[i] · ∂function/∂value[i]
    /// ```
    pub(super) fn delta_method(
        &self,
        values: &[f64],
        function: &dyn Fn(&[f64]) -> Option<f64>,
    ) -> Option<f64> {
        const STEP: f64 = 1e-3;
        // `c[i]`, by a central difference.
        let change = |(i, error): (usize, &Option<f64>)| {
            let moved = |sign: f64| {
                let mut values = values.to_vec();
                values[i] += sign * STEP * error.unwrap_or(0.0);
                function(&values)
            };
            Some((moved(1.0)? - moved(-1.0)?) / (2.0 * STEP))
        };
        let changes: Vec<f64> = self.errors.iter().enumerate().map(change).collect::<Option<_>>()?;
        let unit = changes.iter().fold(0.0, |unit: f64, change| unit.max(change.abs()));
        let pairs = (0..changes.len()).flat_map(|i| (0..changes.len()).map(move |j| (i, j)));
        let variance: f64 =
            pairs.map(|(i, j)| changes[i] / unit * (changes[j] / unit) * self.correlation_at(i, j)).sum();
        // On a level far above the noise, the changes cancel and leave only their rounding.
        Some(unit * variance.sqrt()).filter(|error| error.is_normal() && variance > 1e-13)
    }

    /// Takes away the standard error of a parameter that did not vary.
    pub(crate) fn omit(&mut self, index: usize) {
        self.errors[index] = None;
    }
}

impl fmt::Debug for Uncertainty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Uncertainty")
            .field("method", &self.method)
            .field("errors", &self.errors)
            .finish_non_exhaustive()
    }
}
