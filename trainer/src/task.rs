//! A series to search once and to forecast from several origins.

use std::ops::Range;

use skewcast::prelude::*;

use crate::random::Random;

pub struct Task {
    pub values: Vec<f64>,
    pub regressors: Vec<Vec<f64>>,
    pub periods: Vec<f64>,
    pub calendar: Option<Calendar>,
    pub bounds: (f64, f64),
    /// Whether the search is told that they are counts.
    pub is_told_counts: bool,
    pub horizon: usize,
    /// Rising numbers of values that are known. The search sees the first, and updates give the rest.
    pub origins: Vec<usize>,
}

/// The distances of the origins from the first. A long series is slow to search, so it has more of them.
pub fn offsets(length: usize, horizon: usize, random: &mut Random) -> Vec<usize> {
    let mut offsets = vec![0];
    for _ in 0..(1 + length / 120).min(11) {
        let farthest = (2 * horizon).max(length / 6).min(length.min(100));
        offsets.push(offsets[offsets.len() - 1] + random.size(1 + length / 200, farthest));
    }
    offsets
}

impl Task {
    pub fn regressors(&self, times: Range<usize>) -> Regressors {
        let named = self.regressors.iter().enumerate();
        named.fold(Regressors::new(), |all, (i, column)| {
            all.column(format!("x{i}"), column[times.clone()].to_vec())
        })
    }

    pub fn series(&self) -> Series {
        let known = 0..self.origins[0];
        let series = Series::from(&self.values[known.clone()]).regressors(self.regressors(known));
        let series = self.calendar.iter().cloned().fold(series, Series::calendar);
        series.lower_bound(self.bounds.0).upper_bound(self.bounds.1)
    }

    /// Mostly the default, but the combiner must also know the small pools that settings can leave.
    pub fn search(&self, random: &mut Random) -> Search {
        let search = Search::new().periods(self.periods.iter().copied());
        let search = if self.is_told_counts { search.counts(true) } else { search };
        match random.pick(&[0.935, 0.035, 0.01, 0.02]) {
            0 => search,
            1 => search.guides(false),
            2 => search.max_members(1),
            _ => search.outliers_and_steps(false),
        }
    }
}
