//! One model's view of all the coming steps.

use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use super::component::{Component, Sum};
use super::convolution::{self, Partial};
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
    /// For each earlier gap that still matters, its innovation's weight at each step.
    pub gaps: Vec<Vec<f64>>,
}

impl Unknowns {
    /// For each step, the sum of its unknown innovations and the factor that it stands under.
    pub(super) fn sums(&self) -> Vec<(Sum, f64)> {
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
            tally.add(weight);
            let Some(step) = h.checked_sub(self.lead) else { continue };
            let (mut tally, extra) = (tally, self.gap_weights(step, tally.squares.sqrt()));
            extra.iter().for_each(|&weight| tally.add(weight));
            if self.noise.is_normal() || (h < alone && extra.is_empty()) {
                sums.push((single.clone(), tally.squares.sqrt()));
                continue;
            }
            let own = if h < alone { term(1.0) } else { tables[h].clone() };
            let table = extra.iter().fold(own, |sum, &weight| convolution::plus(&sum, term(weight)));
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
            ));
        }
        sums
    }

    /// The three largest weights of the earlier gaps at this step, and one that has the variance of
    /// all the rest. Those too small to matter beside `norm` are dropped.
    fn gap_weights(&self, step: usize, norm: f64) -> Vec<f64> {
        let mut weights: Vec<f64> = self.gaps.iter().map(|weights| weights[step]).collect();
        weights.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
        if weights.len() > 4 {
            weights[3] = weights[3..].iter().map(|w| w * w).sum::<f64>().sqrt().copysign(weights[3]);
            weights.truncate(4);
        }
        weights.retain(|weight| weight.abs() > 1e-3 * norm);
        weights
    }
}

#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    squares: f64,
    extremes: (f64, f64),
}

impl Tally {
    fn add(&mut self, weight: f64) {
        self.sum += weight;
        self.squares += weight * weight;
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
        let mut draw = || noise.law.sample(rng) - noise.level;
        let mut deviations: Vec<f64> = psi.iter().map(|_| draw()).collect();
        process.ma.apply(&mut deviations);
        process.differenced_ar.invert(&mut deviations);
        deviations.drain(..lead);
        for weights in gaps {
            crate::numeric::reduce::add_scaled(&mut deviations, draw(), weights);
        }
        (0..self.steps.len()).map(|h| self.steps[h].at_deviation(deviations[h] / self.factors[h])).collect()
    }
}
