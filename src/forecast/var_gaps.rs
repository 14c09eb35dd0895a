//! The recent gaps of a VAR, whose innovations are still unknown. They are traced back from each
//! coming step, as [those of one series](super::gaps) are.

use std::collections::VecDeque;

use ndarray::{Array3, Axis};

use super::gaps::{FADED, TELLING};
use crate::limits;
use crate::model::VarProcess;

/// The most rows that are remembered before the trailing run, beyond the order.
const REMEMBERED: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct MissingRows {
    /// Which values were missing in each row since the past was last free of guesses, up to the trailing run.
    pub earlier: VecDeque<Vec<bool>>,
    /// The number of wholly missing rows at the end.
    pub trailing: usize,
}

impl MissingRows {
    pub(super) fn is_empty(&self) -> bool {
        self.earlier.is_empty() && self.trailing == 0
    }

    pub(super) fn record(&mut self, row: &[f64], order: usize) {
        if row.iter().all(|y| y.is_nan()) {
            self.trailing = (self.trailing + 1).min(limits::HORIZON);
            return;
        }
        let blank = std::mem::take(&mut self.trailing).min(REMEMBERED + order);
        self.earlier.extend(std::iter::repeat_n(vec![true; row.len()], blank));
        self.earlier.push_back(row.iter().map(|y| y.is_nan()).collect());
        let is_guessed = self.earlier.iter().rev().take(order).flatten().any(|&gap| gap);
        let kept = if is_guessed { REMEMBERED + order } else { 0 };
        self.earlier.drain(..self.earlier.len().saturating_sub(kept));
    }

    /// The weights with which the innovations of each earlier row, the latest first, enter one `series`
    /// at one `step`. `psi` are the impulse responses, and `scales` those of the innovations.
    pub(super) fn weights(
        &self,
        process: &VarProcess,
        (psi, scales): (&Array3<f64>, &[f64]),
        step: usize,
        series: usize,
    ) -> Vec<Vec<f64>> {
        let (p, k, matrices) = (process.order(), process.dimension(), process.matrices());
        let later = |lag: usize| {
            (self.trailing + step)
                .checked_sub(lag)
                .map_or(vec![0.0; k], |h| psi.index_axis(Axis(0), h).row(series).to_vec())
        };
        let mut effects: Vec<Vec<f64>> = (0..p).rev().map(later).collect();
        for missing in self.earlier.iter().rev() {
            let recent = &effects[effects.len() - p..];
            if !recent.iter().any(|row| exceeds(row, scales, FADED * scales[series])) {
                break;
            }
            let mut row = vec![0.0; k];
            for (effects, matrix) in recent.iter().rev().zip(matrices.outer_iter()) {
                for (&effect, equation) in effects.iter().zip(matrix.rows()).filter(|pair| *pair.0 != 0.0) {
                    row.iter_mut().zip(equation).for_each(|(sum, c)| *sum += effect * c);
                }
            }
            row.iter_mut().zip(missing).filter(|(_, gap)| !**gap).for_each(|(effect, _)| *effect = 0.0);
            effects.push(row);
        }
        effects.split_off(p)
    }

    /// Whether rows that are no longer remembered would have added to these `weights` of a `series`.
    pub(super) fn forgets(weights: &[Vec<f64>], scales: &[f64], series: usize) -> bool {
        weights.iter().skip(REMEMBERED).any(|row| exceeds(row, scales, TELLING * scales[series]))
    }

    /// The errors of the last `rows` earlier rows and the `count` after them, laid end to end, for the
    /// innovations that `draw` gives.
    pub(super) fn errors(
        &self,
        process: &VarProcess,
        rows: usize,
        count: usize,
        mut draw: impl FnMut() -> Vec<f64>,
    ) -> Vec<f64> {
        let k = process.dimension();
        let (mut errors, blank) = (vec![0.0; process.order() * k], vec![true; k]);
        for missing in
            self.earlier.range(self.earlier.len() - rows..).chain(std::iter::repeat_n(&blank, count))
        {
            let (innovation, end) = (draw(), errors.len());
            process.extend(&mut errors, |i| innovation[i]);
            errors[end..]
                .iter_mut()
                .zip(missing)
                .filter(|(_, gap)| !**gap)
                .for_each(|(error, _)| *error = 0.0);
        }
        errors
    }
}

/// Whether any of the innovations, so weighted, has a scale above `size`.
pub(super) fn exceeds(weights: &[f64], scales: &[f64], size: f64) -> bool {
    weights.iter().zip(scales).any(|(weight, scale)| !((weight * scale).abs() <= size))
}
