//! One model's view of all the coming steps.

use std::sync::{Arc, OnceLock};

use rand::Rng;
use rand::distr::Distribution;

use super::component::{Component, Sum};
use super::convolution::{self, Partial};
use super::remainder::{Remainder, is_slight};
use crate::filter::{Errors, Filter};
use crate::innovation::Noise;

/// A weight below this share of the largest adds less than the tables resolve.
pub(super) const NEGLIGIBLE: f64 = 1e-12;

/// How the unknown innovations enter the coming values.
#[derive(Clone, Debug)]
pub(super) struct Unknowns {
    /// As it stood after the last value.
    pub filter: Filter,
    pub noise: Arc<Noise>,
    /// The psi weights, up to the last step.
    pub psi: Vec<f64>,
    /// The length of the gap at the end of the series, which the forecast must cross first.
    pub lead: usize,
    /// For each step, the signed deviation of what the filter does not know of it, in innovations.
    pub doubts: Vec<f64>,
    /// For paths.
    pub errors: OnceLock<Errors>,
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
            let (doubt, mut tally) = (self.doubts[step], tally);
            let is_slight = is_slight(doubt * doubt / tally.squares, &self.noise);
            if self.noise.is_normal() || (h < alone && is_slight) {
                sums.push((single.clone(), (tally.squares + doubt * doubt).sqrt(), 1.0));
                continue;
            }
            let mut table = if h < alone { term(1.0) } else { tables[h].clone() };
            let stretch = if is_slight { (1.0 + doubt * doubt / tally.squares).sqrt() } else { 1.0 };
            if !is_slight {
                let remainder = Remainder::new(doubt);
                tally.add(remainder.weight, remainder.copies());
                table = convolution::plus(&table, remainder.table(&self.noise));
            }
            let variance = self.noise.variance().map(|variance| variance * tally.squares);
            sums.push((
                Sum {
                    table,
                    level: tally.sum * self.noise.level,
                    variance,
                    weights: tally.extremes,
                    ..single.clone()
                },
                stretch,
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
        let Unknowns { filter, noise, psi, lead, errors, .. } = &*self.unknowns;
        let mut errors = errors
            .get_or_init(|| filter.errors())
            .draw(|deviation| Remainder::new(deviation).draw(noise, rng));
        let deviations =
            Vec::from_iter(psi.iter().map(|_| errors.drive(noise.law.sample(rng) - noise.level)))
                .split_off(*lead);
        (0..self.steps.len()).map(|h| self.steps[h].at_deviation(deviations[h] / self.factors[h])).collect()
    }
}
