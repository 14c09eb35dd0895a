//! The recent gaps of one series, whose innovations are still unknown.
//!
//! The error of the filter obeys the filter's own recursion, with an innovation at each gap and an
//! error of 0 at each value. Running its transpose back from one coming step gives the weights of all
//! the gaps in that step at once.

use std::collections::VecDeque;
use std::iter::repeat_n;

use super::lumps::Lump;
use crate::limits;
use crate::model::polynomial::Polynomial;
use crate::model::{Process, State};

/// The most runs that are remembered without a season, which keeps the saved form small, and with one.
const RUNS: [usize; 2] = [32, 1024];
/// The effect of an error, in innovations, below which it is followed no further back.
pub(super) const FADED: f64 = 1e-6;
/// The weight of the oldest remembered gaps from which those before them would have mattered too.
pub(super) const TELLING: f64 = 0.03;

/// Runs of gaps, oldest first, each as its length and the number of values that followed it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RecentGaps(VecDeque<(usize, usize)>);

impl RecentGaps {
    /// How many values it takes for a gap to stop mattering.
    pub(crate) fn memory(process: &Process) -> usize {
        if process.ma.0.is_empty() { depth(process) } else { 8 * depth(process) + 256 }
    }

    fn most_runs(process: &Process) -> usize {
        RUNS[usize::from(process.equation.period() > 1)]
    }

    /// `None` unless recording could have left these.
    #[cfg(feature = "serde")]
    pub(crate) fn from_runs(runs: Vec<(usize, usize)>, process: &Process) -> Option<Self> {
        let is_valid = |(i, run): (usize, &(usize, usize))| {
            run.0 > 0 && run.1 < Self::memory(process).max(1) && (run.1 > 0 || i + 1 == runs.len())
        };
        (runs.len() <= Self::most_runs(process) && runs.iter().enumerate().all(is_valid))
            .then(|| Self(runs.into()))
    }

    pub(crate) fn runs(&self) -> &VecDeque<(usize, usize)> {
        &self.0
    }

    pub(crate) fn record(&mut self, is_gap: bool, process: &Process) {
        match (is_gap, self.0.back_mut()) {
            (true, Some((length, 0))) => *length = length.saturating_add(1),
            (true, _) => {
                if self.0.len() == Self::most_runs(process) {
                    self.0.pop_front();
                }
                self.0.push_back((1, 0));
            }
            (false, Some((_, after))) if *after + 1 < Self::memory(process) => *after += 1,
            (false, _) => self.0.clear(),
        }
    }

    /// Counts the run at the very end as no longer than this.
    pub(crate) fn shorten(&mut self, longest: usize) {
        self.0.back_mut().into_iter().filter(|run| run.1 == 0).for_each(|run| run.0 = run.0.min(longest));
    }

    /// The length of the run at the very end.
    pub(crate) fn trailing(&self) -> usize {
        self.0.back().filter(|run| run.1 == 0).map_or(0, |run| run.0)
    }

    /// Whether each time before the trailing run is a gap, the latest first.
    fn backwards(&self) -> impl Iterator<Item = bool> {
        let earlier = self.0.iter().rev().filter(|run| run.1 > 0);
        earlier.flat_map(|&(length, after)| repeat_n(false, after).chain(repeat_n(true, length)))
    }

    /// How the gaps before the trailing run enter the next `steps` values; `None` if that overflows.
    pub(super) fn trace(&self, process: &Process, steps: usize) -> Option<Trace> {
        let mut trace = Trace { lumps: vec![Vec::new(); steps], ..Trace::default() };
        if self.backwards().next().is_none() {
            return Some(trace);
        }
        let (depth, lead) = (depth(process), self.trailing());
        let span = limits::HORIZON + 2 * depth;
        // The effect of an error on a step, by how long before the step it is made, after `depth` zeros.
        let ahead =
            [vec![0.0; depth], Polynomial::default().over(&process.differenced_ar, lead + steps)].concat();
        let mut reach = 0;
        for (step, lumps) in trace.lumps.iter_mut().enumerate() {
            let mut effects = ahead[lead + step + 1..][..depth].to_vec();
            let (mut weights, mut quiet, mut since_telling) = (Vec::new(), 0, depth);
            for is_gap in self.backwards().take(span) {
                let through = |side: &Polynomial| {
                    side.0.iter().map(|&(lag, c)| c * effects[effects.len() - lag]).sum::<f64>()
                };
                let effect = -through(if is_gap { &process.differenced_ar } else { &process.ma });
                let weight = if is_gap { effect + through(&process.ma) } else { 0.0 };
                if !(weight.abs() < 1e100) {
                    return None;
                }
                weights.extend((weight.abs() > FADED).then_some(weight));
                effects.push(effect);
                since_telling = if weight.abs() > TELLING { 0 } else { since_telling + 1 };
                quiet = if effect.abs() < FADED { quiet + 1 } else { 0 };
                if quiet == depth {
                    break;
                }
            }
            let walked = effects.len() - depth;
            let is_cut = walked == span || self.0.len() == Self::most_runs(process);
            trace.forgets |= is_cut && quiet < depth && since_telling < depth;
            reach = reach.max(walked);
            lumps.extend(
                Lump::all(&weights).into_iter().map(|lump| (lump.factor * weights[lump.index], lump)),
            );
        }
        trace.timeline = self.backwards().take(reach).collect();
        Some(trace)
    }
}

/// The longest lag on either side.
fn depth(process: &Process) -> usize {
    process.equation.presample().max(process.ma.degree())
}

/// The gaps that still matter to a forecast, other than those at the very end.
#[derive(Clone, Debug, Default)]
pub(super) struct Trace {
    /// Whether each time is a gap, the latest first.
    timeline: Vec<bool>,
    /// For each step, the terms that stand for their innovations, with the weight of one copy.
    pub lumps: Vec<Vec<(f64, Lump)>>,
    /// Whether gaps that are no longer remembered would have mattered too.
    pub forgets: bool,
}

impl Trace {
    /// The errors of `count` values from the start of the trailing run, for innovations that `draw` gives.
    pub(super) fn errors(&self, process: &Process, count: usize, mut draw: impl FnMut() -> f64) -> Vec<f64> {
        let mut state = State::at_rest(process);
        let mut next = |is_gap: bool| {
            let expected = state.expected(process, 0.0);
            let residual = if is_gap { draw() } else { -expected };
            state.push(expected + residual, residual);
            expected + residual
        };
        for &is_gap in self.timeline.iter().rev() {
            next(is_gap);
        }
        (0..count).map(|_| next(true)).collect()
    }
}
