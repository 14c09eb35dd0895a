//! Parameter values that the caller has fixed, or given as a start.

/// `values`, with each replaced by the `given` one where there is any.
pub(super) fn overlay(values: &[f64], given: &[Option<f64>]) -> Vec<f64> {
    values.iter().zip(given).map(|(value, given)| given.unwrap_or(*value)).collect()
}
