//! The Kalman filter of a VAR, `y[t] = Z α + e[t]`. The state `α` is the last `p` rows, and `Var e = Σ`.
//!
//! `P` is the covariance of the state's missing values, each in the unit of its series. A step extends the state by the
//! predicted row, and conditions on that row's observed values one at a time (Durbin and Koopman's univariate treatment).

use ndarray::{Array2, ArrayView2, Axis};

use super::MAX_PENDING_GAPS;
use crate::list::List;
use crate::model::VarProcess;
use crate::numeric::linalg;

/// A value whose prediction variance is below this share of its innovation variance is fixed by the others already.
const REDUNDANT: f64 = 1e-12;

/// The moments of the innovations.
#[derive(Clone, Copy)]
pub(crate) struct InnovationMoments<'a> {
    /// Their means.
    pub levels: &'a [f64],
    /// The unit of each series.
    pub scales: &'a [f64],
    /// `Σ` in those units, which is only asked for after a gap.
    pub covariance: &'a dyn Fn() -> ArrayView2<'a, f64>,
}

/// One of the uncorrelated errors whose sum has covariance `P`.
#[derive(Clone, Debug)]
pub(crate) struct VarStateError {
    /// The series of its first nonzero entry, the pivot.
    pub series: usize,
    /// What one standard deviation of it adds to each entry of the state.
    pub past: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct VarFilter {
    /// `a`: the means of the last `p` rows, laid end to end, oldest first.
    pub past: Vec<f64>,
    /// The number of wholly missing rows at the end. The rest of this describes the past before those.
    pub pending_gaps: usize,
    /// The indices of the unknown values in that past, in rising order.
    pub unknowns: Vec<usize>,
    /// `P`.
    pub covariance: Array2<f64>,
}

impl VarFilter {
    pub(crate) fn known(past: Vec<f64>) -> Self {
        Self { past, pending_gaps: 0, unknowns: Vec::new(), covariance: Array2::zeros((0, 0)) }
    }

    pub(crate) fn is_known(&self) -> bool {
        self.unknowns.is_empty() && self.pending_gaps == 0
    }

    /// Takes in a row, with NaN at its gaps.
    pub(crate) fn step(&mut self, process: &VarProcess, noise: InnovationMoments<'_>, row: &[f64]) {
        let (k, state_len) = (row.len(), self.past.len());
        let missing = row.iter().filter(|y| y.is_nan()).count();
        // A wholly missing row is held back. Those held back enter `P` once a value follows, or there are too many.
        let pending_gaps = if missing == k { MAX_PENDING_GAPS.min(self.pending_gaps + 1) } else { 0 };
        for _ in pending_gaps..self.pending_gaps + usize::from(missing == k) {
            self.advance_covariance(process, noise, &vec![true; k]);
        }
        self.pending_gaps = pending_gaps;
        process.extend(&mut self.past, |i| noise.levels[i]);
        if missing == 0 && self.unknowns.is_empty() {
            self.past[state_len..].copy_from_slice(row);
        } else if missing < k {
            let mut joint = self.joint_covariance(process, noise);
            self.update(&mut joint, noise, row);
            self.shift(&joint, state_len, &row.iter().map(|y| y.is_nan()).list());
        }
        self.past.drain(..k);
    }

    /// Conditions `a` and the `joint` covariance `J` on each observed value of the row, whose prediction ends the state.
    /// With `M` the column of `J` for that value, and `F` its diagonal entry:
    ///
    /// ```text
    /// a ← a + M v / F        J ← J − M M′ / F
    /// ```
    fn update(&mut self, joint: &mut Array2<f64>, noise: InnovationMoments<'_>, row: &[f64]) {
        let (k, count) = (row.len(), self.unknowns.len());
        let row_start = self.past.len() - k;
        let indices: Vec<usize> = self.unknowns.iter().copied().chain(row_start..row_start + k).list();
        for (i, &y) in row.iter().enumerate().filter(|(_, y)| !y.is_nan()) {
            let gain_numerator = joint.row(count + i).to_owned();
            let variance = joint[(count + i, count + i)];
            if variance > REDUNDANT * (noise.covariance)()[(i, i)] {
                let scaled_error = (y - self.past[row_start + i]) / noise.scales[i] / variance;
                for ((&index, &entry), mut covariances) in
                    indices.iter().zip(&gain_numerator).zip(joint.rows_mut())
                {
                    self.past[index] += entry * scaled_error * noise.scales[index % k];
                    covariances.scaled_add(-entry / variance, &gain_numerator);
                }
            }
            self.past[row_start + i] = y;
        }
    }

    /// Moves `P` on by a row with these gaps, with no update from its other values.
    pub(crate) fn advance_covariance(
        &mut self,
        process: &VarProcess,
        noise: InnovationMoments<'_>,
        gaps: &[bool],
    ) {
        self.shift(&self.joint_covariance(process, noise), process.order() * gaps.len(), gaps);
    }

    /// The covariance of the unknowns and the next row.
    ///
    /// ```text
    /// ⎡ P      P Z′       ⎤
    /// ⎣ Z P    Z P Z′ + Σ ⎦
    /// ```
    fn joint_covariance(&self, process: &VarProcess, noise: InnovationMoments<'_>) -> Array2<f64> {
        let (k, count) = (process.dimension(), self.unknowns.len());
        let loadings = Array2::from_shape_fn((k, count), |(i, j)| {
            process.weight(i, self.unknowns[j]) * (noise.scales[self.unknowns[j] % k] / noise.scales[i])
        });
        let zp = loadings.dot(&self.covariance);
        let row_covariance = zp.dot(&loadings.t()) + (noise.covariance)();
        Array2::from_shape_fn((count + k, count + k), |(i, j)| {
            match (i.max(j).checked_sub(count), i.min(j).checked_sub(count)) {
                (None, _) => self.covariance[(i.max(j), i.min(j))],
                (Some(row), None) => zp[(row, i.min(j))],
                (Some(row), Some(column)) => row_covariance[(row, column)],
            }
        })
    }

    /// The transition: the new `P` is the part of `joint` for the unknowns and the row's gaps that stay in a state of
    /// `state_len` values.
    fn shift(&mut self, joint: &Array2<f64>, state_len: usize, gaps: &[bool]) {
        let (k, count) = (gaps.len(), self.unknowns.len());
        let new = (0..k).filter(|&i| gaps[i]).map(|i| (count + i, state_len + i));
        let all = self.unknowns.iter().copied().enumerate().chain(new);
        let kept: Vec<usize>;
        (kept, self.unknowns) = all.filter_map(|(index, place)| Some((index, place.checked_sub(k)?))).unzip();
        self.covariance = joint.select(Axis(0), &kept).select(Axis(1), &kept);
    }

    /// The columns of the Cholesky factor of `P`, as errors in the whole state.
    pub(crate) fn state_errors(&self, scales: &[f64]) -> Vec<VarStateError> {
        let (k, count) = (scales.len(), self.unknowns.len());
        let cholesky = linalg::semidefinite_factor(count, |i, j| self.covariance[(i, j)]);
        let error = |j: usize| {
            let mut past = vec![0.0; self.past.len()];
            (j..count).for_each(|i| past[self.unknowns[i]] = cholesky[i][j] * scales[self.unknowns[i] % k]);
            VarStateError { series: self.unknowns[j] % k, past }
        };
        (0..count).map(error).list()
    }
}
