//! The filter run past the data: predictions, simulated values, and draws of the state's error `α − a`.
//!
//! The symbols are those of [`step`](super::step).

use super::covariance::{Element, NewEntries, NewRow};
use super::smoothing::{Evidence, SmoothingState};
use super::step::Filter;
use crate::numeric::{linalg, reduce};

/// A future value, without the part that future innovations add.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prediction {
    pub mean: f64,
    /// `±√(Z P Z′)`: the standard deviation that the state's error gives it, relative to the family's. It is negative if
    /// that error mostly enters with a minus, which reverses its skew.
    pub state_deviation: f64,
}

impl Filter {
    /// The predictions at 1, 2, … steps. Each step takes its innovation as known to equal its mean:
    ///
    /// ```text
    /// E w[t] = c + Z a        Var w[t] = Z P Z′        Cov(α, w[t]) = P Z′
    /// ```
    pub(crate) fn predictions(&self) -> impl Iterator<Item = Prediction> {
        let mut filter = self.clone();
        let mut response = self.response_to_oldest_error();
        std::iter::repeat_with(move || {
            let mean = filter.prediction();
            let variance = filter.state_error_variance();
            if let Some(state) = &mut filter.smoothing {
                // Each of its errors enters with a plus.
                state.update(Evidence { scaled_error: 0.0, information: 0.0 }, 0.0, 1.0);
                return Prediction { mean, state_deviation: variance.sqrt() };
            }
            let value = (variance > 0.0).then_some(NewRow { variance, gain_factor: 1.0 });
            filter.covariance.shift(NewEntries { value, ..NewEntries::none() });
            filter.push(mean, 0.0);
            Prediction { mean, state_deviation: variance.sqrt().copysign(response.simulate(0.0)) }
        })
    }

    /// The homogeneous recursion, started from the column of `P` for the oldest unknown. The other errors mostly follow
    /// that one, so this gives the sign of their effect.
    fn response_to_oldest_error(&self) -> Self {
        let mut response = self.homogeneous();
        let unknowns = self.covariance.unknowns();
        if let Some(&(_, oldest)) = unknowns.first() {
            for &(element, slot) in &unknowns {
                response.add_to_mean(element, self.covariance.get(slot, oldest));
            }
        }
        response
    }

    /// Simulates the next value from a `draw` of the family less its mean, taking `α = a`.
    ///
    /// ```text
    /// w[t] = c + Z a + √H · draw
    /// ```
    pub(crate) fn simulate(&mut self, draw: f64) -> f64 {
        let (mean, variance) = (self.prediction(), self.innovation_variance());
        let innovation = self.scaling.as_mut().map_or(draw, |scaling| scaling.simulate(draw));
        let fed = self.score.as_ref().map_or(innovation, |score| score.of(innovation, variance));
        self.push(mean + fed, fed);
        mean + innovation
    }

    pub(crate) fn state_errors(&self) -> StateErrors {
        let (unknowns, slots): (Vec<_>, Vec<_>) = self.covariance.unknowns().into_iter().unzip();
        let cholesky =
            linalg::semidefinite_factor(slots.len(), |i, j| self.covariance.get(slots[i], slots[j]));
        StateErrors { homogeneous: self.homogeneous(), unknowns, cholesky, smoothing: self.smoothing.clone() }
    }
}

/// The distribution of the state's error: `α − a = L z`, where `L L′ = P` and the `z` are independent.
#[derive(Clone, Debug)]
pub(crate) struct StateErrors {
    homogeneous: Filter,
    unknowns: Vec<Element>,
    /// The rows of the lower triangular `L`.
    cholesky: Vec<Vec<f64>>,
    /// In place of those two.
    smoothing: Option<Box<SmoothingState>>,
}

impl StateErrors {
    /// The length of `z`.
    pub(crate) fn count(&self) -> usize {
        self.smoothing.as_ref().map_or(self.unknowns.len(), |state| state.error_count())
    }

    /// The homogeneous recursion, started from one draw of the error. `draw` is given `L[i][i]`, and returns `z[i]`.
    pub(crate) fn draw(&self, mut draw: impl FnMut(f64) -> f64) -> Filter {
        let mut filter = self.homogeneous.clone();
        if let Some((state, errors)) = self.smoothing.as_ref().zip(filter.smoothing.as_mut()) {
            state.draw_error(errors, &mut draw);
        }
        let mut z = Vec::new();
        for (&element, row) in self.unknowns.iter().zip(&self.cholesky) {
            z.push(draw(row[z.len()]));
            filter.add_to_mean(element, reduce::dot(row, &z));
        }
        filter
    }
}
