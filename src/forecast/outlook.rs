//! One model's view of all the coming steps.

use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use super::component::{Component, Sum};
use super::convolution::{self, Partial};
use super::gaps::Trace;
use crate::innovation::Noise;
use crate::model::Process;

/// A weight below this share of the largest adds less than the tables resolve.
pub(super) const NEGLIGIBLE: f64 = 1e-12;

/// How the unknown innovations enter the coming values.
#[derive(Clone, Debug)]
pub(super) struct Unknowns {
    pub process: Arc<Process>,
    pub noise: Arc<Noise>,
    /// The psi weights, up to the last step.
    pub psi: Vec<f64>,
    /// The length of the gap at the end of the series, which the forecast must cross first.
    pub lead: usize,
    pub gaps: Trace,
}

impl Unknowns {
    /// For each step, the sum of its unknown innovations, the factor that it stands under, and the norm of
    /// the weights inside it.
    pub(super) fn sums(&self) -> Vec<(Sum, f64, f64)> {
        let single = Sum::single(&self.noise);
        // The first term is only tabulated if a second one joins it.
        let mut largest = 0.0f64;
        let kept = self.psi.iter().map(|&psi| {
            largest = largest.max(psi.abs());
            if psi.abs() > NEGLIGIBLE * largest { psi } else { 0.0 }
        });
        let psi: Vec<f64> = kept.collect();
        let term =
            |weight: f64| -> Partial { (weight != 0.0).then(|| Arc::new(self.noise.table().scaled(weight))) };
        let alone = psi[1..].iter().take_while(|&&psi| psi == 0.0).count() + 1;
        let convolved = if self.noise.is_normal() || alone == psi.len() { 0 } else { psi.len() };
        let tables = convolution::running_sums(convolved, |h| term(psi[h]));

        let mut tally = Tally::default();
        let mut sums = Vec::new();
        for (h, &weight) in psi.iter().enumerate() {
            tally.add(weight, 1.0);
            let Some(step) = h.checked_sub(self.lead) else { continue };
            let mut extra = self.gaps.lumps[step].clone();
            extra.retain(|(weight, lump)| weight * weight * lump.copies() > 1e-6 * tally.squares);
            let mut tally = tally;
            extra.iter().for_each(|(weight, lump)| tally.add(*weight, lump.copies()));
            if self.noise.is_normal() || (h < alone && extra.is_empty()) {
                sums.push((single.clone(), tally.squares.sqrt(), 1.0));
                continue;
            }
            let own = if h < alone { term(1.0) } else { tables[h].clone() };
            let table = extra
                .iter()
                .fold(own, |sum, (weight, lump)| convolution::plus(&sum, lump.table(term(*weight))));
            let variance = self.noise.variance().map(|variance| variance * tally.squares);
            sums.push((
                Sum {
                    table,
                    level: tally.sum * self.noise.level,
                    variance,
                    weights: tally.extremes,
                    ..single.clone()
                },
                1.0,
                tally.squares.sqrt(),
            ));
        }
        sums
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    squares: f64,
    extremes: (f64, f64),
}

impl Tally {
    fn add(&mut self, weight: f64, copies: f64) {
        self.sum += copies * weight;
        self.squares += copies * weight * weight;
        self.extremes = (self.extremes.0.min(weight), self.extremes.1.max(weight));
    }
}

#[derive(Clone, Debug)]
pub(super) struct Outlook {
    pub steps: Vec<Component>,
    /// The factor from [`Unknowns::sums`] inside each step's scale.
    pub factors: Vec<f64>,
    pub unknowns: Arc<Unknowns>,
}

impl Outlook {
    pub(super) fn path<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        let Unknowns { process, noise, psi, lead, gaps } = &*self.unknowns;
        let deviations =
            gaps.errors(process, psi.len(), || noise.law.sample(rng) - noise.level).split_off(*lead);
        (0..self.steps.len()).map(|h| self.steps[h].at_deviation(deviations[h] / self.factors[h])).collect()
    }
}
