//! Conditions the coming values `Y` of a VAR on some of them (Waggoner and Zha, 1999).
//!
//! The given values enter one at a time. With `c` the covariance of `Y` with a given `Y[g]`, less what the earlier ones
//! explain, its loadings are `f = c / √c[g]`: a column of a Cholesky factor. Then
//!
//! ```text
//! Y ← Y + f · (value − Y[g]) / f[g]        Cov Y ← Cov Y − f f′
//! ```
//!
//! That is the conditional law under normal noise with a constant scale, and otherwise the best linear prediction.

use ndarray::{Array2, aview1};

/// A value counts as determined once less than this share of its variance is left.
pub(super) const LEAST_SHARE: f64 = 1e-10;

#[derive(Clone, Debug)]
struct GivenValue {
    /// Its step and its series.
    cell: (usize, usize),
    /// `f`, in units of the series' scales.
    loadings: Array2<f64>,
    value: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scenario(Vec<GivenValue>);

impl GivenValue {
    fn move_to(&self, value: f64, values: &mut Array2<f64>, scales: &[f64]) {
        let shock = (value - values[self.cell]) / scales[self.cell.1] / self.loadings[self.cell];
        values.scaled_add(shock, &(&self.loadings * &aview1(scales)));
    }
}

impl Scenario {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The step and the series of each given value.
    pub(super) fn cells(&self) -> impl Iterator<Item = (usize, usize)> {
        self.0.iter().map(|given| given.cell)
    }

    pub(super) fn loadings(&self) -> impl Iterator<Item = &Array2<f64>> {
        self.0.iter().map(|given| &given.loadings)
    }

    /// Adds a `value`, from the `covariance` of `Y` with it, and moves the `means`. False if it was determined already.
    pub(super) fn add(
        &mut self,
        cell: (usize, usize),
        value: f64,
        mut covariance: Array2<f64>,
        means: &mut Array2<f64>,
        scales: &[f64],
    ) -> bool {
        let variance = covariance[cell];
        self.loadings().for_each(|earlier| covariance.scaled_add(-earlier[cell], earlier));
        let left = covariance[cell];
        if !(left > LEAST_SHARE * variance) {
            return false;
        }
        let given = GivenValue { cell, loadings: covariance / left.sqrt(), value };
        given.move_to(value, means, scales);
        self.0.push(given);
        // Rounding must not move a given value.
        self.0.iter().for_each(|given| means[given.cell] = given.value);
        true
    }

    /// Turns a draw of the errors into a draw of those that the scenario leaves.
    pub(super) fn condition_errors(&self, errors: &mut Array2<f64>, scales: &[f64]) {
        self.0.iter().for_each(|given| given.move_to(0.0, errors, scales));
        self.cells().for_each(|cell| errors[cell] = 0.0);
    }
}
