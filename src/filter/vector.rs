//! The filter of a VAR. The values that are seen in a row revise those that are not, in it and before it.

use ndarray::{Array2, ArrayView2, Axis};

use super::MOST_WAITING;
use crate::model::VarProcess;
use crate::numeric::linalg;

/// The noise as the filter needs it.
#[derive(Clone, Copy)]
pub(crate) struct Shocks<'a> {
    pub levels: &'a [f64],
    /// The unit of each series.
    pub scales: &'a [f64],
    /// The innovations' covariance in those units, which is only asked for after a gap.
    pub covariance: &'a dyn Fn() -> ArrayView2<'a, f64>,
}

#[derive(Clone, Debug)]
pub(crate) struct VarFilter {
    /// The means of the last `p` rows, laid end to end, oldest first.
    pub past: Vec<f64>,
    /// The number of wholly missing rows at the end. The rest of this describes the past before those.
    pub waiting: usize,
    /// The places of the unknown values in that past, in rising order, and their covariance.
    pub unknowns: Vec<usize>,
    pub covariance: Array2<f64>,
}

impl VarFilter {
    pub(crate) fn known(past: Vec<f64>) -> Self {
        Self { past, waiting: 0, unknowns: Vec::new(), covariance: Array2::zeros((0, 0)) }
    }

    pub(crate) fn is_known(&self) -> bool {
        self.unknowns.is_empty() && self.waiting == 0
    }

    pub(crate) fn step(&mut self, process: &VarProcess, shocks: Shocks<'_>, row: &[f64]) {
        let (k, width) = (row.len(), self.past.len());
        let missing = row.iter().filter(|y| y.is_nan()).count();
        let waiting = if missing == k { MOST_WAITING.min(self.waiting + 1) } else { 0 };
        for _ in waiting..self.waiting + usize::from(missing == k) {
            self.pass(process, shocks, &vec![true; k]);
        }
        self.waiting = waiting;
        process.extend(&mut self.past, |i| shocks.levels[i]);
        if missing == 0 && self.unknowns.is_empty() {
            self.past[width..].copy_from_slice(row);
        } else if missing < k {
            let (mut joint, count) = (self.joint(process, shocks), self.unknowns.len());
            let places: Vec<usize> = self.unknowns.iter().copied().chain(width..width + k).collect();
            for (i, &y) in row.iter().enumerate().filter(|(_, y)| !y.is_nan()) {
                let (links, variance) = (joint.row(count + i).to_owned(), joint[(count + i, count + i)]);
                // A value that the others already fix says nothing more.
                if variance > 1e-12 * (shocks.covariance)()[(i, i)] {
                    let gain = (y - self.past[width + i]) / shocks.scales[i] / variance;
                    for ((&place, &link), mut covariances) in places.iter().zip(&links).zip(joint.rows_mut())
                    {
                        self.past[place] += link * gain * shocks.scales[place % k];
                        covariances.scaled_add(-link / variance, &links);
                    }
                }
                self.past[width + i] = y;
            }
            self.keep(&joint, width, &Vec::from_iter(row.iter().map(|y| y.is_nan())));
        }
        self.past.drain(..k);
    }

    /// Moves the doubt on by a row with these gaps, and learns nothing from its values.
    pub(crate) fn pass(&mut self, process: &VarProcess, shocks: Shocks<'_>, gaps: &[bool]) {
        self.keep(&self.joint(process, shocks), process.order() * gaps.len(), gaps);
    }

    /// The covariance of the unknowns and the next row.
    fn joint(&self, process: &VarProcess, shocks: Shocks<'_>) -> Array2<f64> {
        let (k, count) = (process.dimension(), self.unknowns.len());
        let weights = Array2::from_shape_fn((k, count), |(i, j)| {
            process.weight(i, self.unknowns[j]) * (shocks.scales[self.unknowns[j] % k] / shocks.scales[i])
        });
        let cross = weights.dot(&self.covariance);
        let own = cross.dot(&weights.t()) + (shocks.covariance)();
        Array2::from_shape_fn((count + k, count + k), |(i, j)| {
            match (i.max(j).checked_sub(count), i.min(j).checked_sub(count)) {
                (None, _) => self.covariance[(i.max(j), i.min(j))],
                (Some(row), None) => cross[(row, i.min(j))],
                (Some(row), Some(column)) => own[(row, column)],
            }
        })
    }

    /// Keeps the unknowns and the row's gaps that are within a past of this `width` after it.
    fn keep(&mut self, joint: &Array2<f64>, width: usize, gaps: &[bool]) {
        let (k, count) = (gaps.len(), self.unknowns.len());
        let fresh = (0..k).filter(|&i| gaps[i]).map(|i| (count + i, width + i));
        let all = self.unknowns.iter().copied().enumerate().chain(fresh);
        let kept: Vec<usize>;
        (kept, self.unknowns) = all.filter_map(|(index, place)| Some((index, place.checked_sub(k)?))).unzip();
        self.covariance = joint.select(Axis(0), &kept).select(Axis(1), &kept);
    }

    /// Uncorrelated errors of the past that make up the doubt, each with the series that it starts from.
    pub(crate) fn errors(&self, scales: &[f64]) -> Vec<(usize, Vec<f64>)> {
        let (k, count) = (scales.len(), self.unknowns.len());
        let factor = linalg::semidefinite_factor(count, |i, j| self.covariance[(i, j)]);
        let error = |j: usize| {
            let mut past = vec![0.0; self.past.len()];
            (j..count).for_each(|i| past[self.unknowns[i]] = factor[i][j] * scales[self.unknowns[i] % k]);
            (self.unknowns[j] % k, past)
        };
        (0..count).map(error).collect()
    }
}
