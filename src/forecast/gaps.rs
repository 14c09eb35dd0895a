//! The recent gaps, whose innovations are still unknown.

use crate::model::{Process, State};

/// The most runs of gaps that are remembered, and the most gaps whose effect is traced.
const RUNS: usize = 32;
const TRACED: usize = 256;

/// Runs of gaps, oldest first, each as its length and the number of values that followed it. The
/// storage is fixed, so recording a value never allocates.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RecentGaps {
    runs: [(usize, usize); RUNS],
    len: usize,
}

impl RecentGaps {
    /// How many values it takes for a gap to stop mattering.
    pub(crate) fn memory(process: &Process) -> usize {
        let presample = process.equation.presample();
        if process.ma.0.is_empty() { presample } else { 8 * presample.max(process.ma.degree()) + 256 }
    }

    /// `None` unless recording could have left these.
    #[cfg(feature = "serde")]
    pub(crate) fn from_runs(runs: &[(usize, usize)], process: &Process) -> Option<Self> {
        let mut gaps = Self { len: runs.len(), ..Self::default() };
        gaps.runs.get_mut(..runs.len())?.copy_from_slice(runs);
        let is_valid = |(i, run): (usize, &(usize, usize))| {
            run.0 > 0 && run.1 < Self::memory(process).max(1) && (run.1 > 0 || i + 1 == runs.len())
        };
        runs.iter().enumerate().all(is_valid).then_some(gaps)
    }

    pub(crate) fn runs(&self) -> &[(usize, usize)] {
        &self.runs[..self.len]
    }

    pub(crate) fn record(&mut self, is_gap: bool, memory: usize) {
        match (is_gap, self.runs[..self.len].last_mut()) {
            (true, Some((length, 0))) => *length = length.saturating_add(1),
            (true, _) => {
                if self.len == RUNS {
                    self.runs.rotate_left(1);
                    self.len -= 1;
                }
                self.runs[self.len] = (1, 0);
                self.len += 1;
            }
            (false, Some((_, after))) if *after + 1 < memory => *after += 1,
            (false, _) => self.len = 0,
        }
    }

    pub(crate) fn shorten(&mut self, longest: usize) {
        self.runs.iter_mut().for_each(|run| run.0 = run.0.min(longest));
    }

    /// The length of the run at the very end.
    pub(crate) fn trailing(&self) -> usize {
        self.runs().last().filter(|run| run.1 == 0).map_or(0, |run| run.0)
    }

    /// For each gap before the trailing run, the weight of its innovation in the error of each of
    /// the next `steps` values. An error obeys the filter's own recursion, with every value that
    /// was observed equal to 0.
    pub(crate) fn weights(&self, process: &Process, steps: usize) -> Vec<Vec<f64>> {
        let earlier = self.runs().iter().filter(|run| run.1 > 0);
        let timeline: Vec<f64> = earlier
            .flat_map(|&(length, after)| {
                std::iter::repeat_n(f64::NAN, length.min(TRACED)).chain(std::iter::repeat_n(0.0, after))
            })
            .collect();
        let oldest = timeline.len().saturating_sub(Self::memory(process) + TRACED);
        let trace = |gap: usize| {
            let mut state = State::at_rest(process);
            state.push(1.0, 1.0);
            for &value in &timeline[gap + 1..] {
                state.step(process, 0.0, value);
            }
            (0..self.trailing() + steps)
                .map(|_| state.step(process, 0.0, f64::NAN))
                .collect::<Vec<_>>()
                .split_off(self.trailing())
        };
        let gaps = (oldest..timeline.len()).rev().filter(|&t| timeline[t].is_nan()).take(TRACED);
        gaps.map(trace).filter(|weights| weights.iter().any(|weight| weight.abs() > 1e-4)).collect()
    }
}
