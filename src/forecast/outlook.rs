//! One model's view of all the coming steps.

use std::sync::{Arc, OnceLock};

use rand::Rng;
use rand::distr::Distribution;

use super::coming::{self, Coming, Detail};
use super::component::{Component, Sum};
use super::convolution;
use super::remainder::{Remainder, is_slight};
use crate::filter::{Errors, Filter};
use crate::innovation::Noise;
use crate::watch;

/// How the unknown innovations enter the coming values.
#[derive(Clone, Debug)]
pub(super) struct Unknowns {
    /// As it stood after the last value.
    pub filter: Filter,
    pub noise: Arc<Noise>,
    /// The family's scale.
    pub scale: f64,
    /// The psi weights, up to the last step.
    pub psi: Vec<f64>,
    /// The length of the gap at the end of the series, which the forecast must cross first.
    pub lead: usize,
    /// For each step, the signed deviation of what the filter does not know of it, in innovations.
    pub doubts: Vec<f64>,
    pub detail: Detail,
    /// For paths: the errors, and the exact [`sums`](Self::sums) behind rough ones.
    pub errors: OnceLock<Errors>,
    pub exact: OnceLock<Vec<(Sum, f64, f64)>>,
}

impl Unknowns {
    /// For each step, the sum of its unknown innovations, the factor that it stands under, and its typical
    /// deviation, in innovations.
    pub(super) fn sums(&self, detail: Detail) -> Vec<(Sum, f64, f64)> {
        let single = Sum::single(&self.noise);
        let all = coming::all(&self.noise, self.scale, self.filter.scaling.as_ref(), &self.psi, detail);
        let step = |(Coming { mut table, mut tally, factor, typical }, doubt): (Coming, &f64)| {
            let doubt = doubt / factor;
            let is_slight = detail == Detail::Rough || is_slight(doubt * doubt / tally.squares, &self.noise);
            if table.is_none() && (is_slight || self.noise.is_normal()) {
                return (single.clone(), factor * (tally.squares + doubt * doubt).sqrt(), 1.0);
            }
            let stretch = if is_slight { (1.0 + doubt * doubt / tally.squares).sqrt() } else { 1.0 };
            if !is_slight {
                let remainder = Remainder::new(doubt);
                tally.add(remainder.weight, remainder.copies());
                let own = table.or_else(|| Some(self.noise.table().clone()));
                table = convolution::plus(&own, remainder.table(&self.noise));
            }
            let (level, variance) = (
                tally.sum * self.noise.level,
                self.noise.variance().map(|variance| variance * tally.squares),
            );
            let sum = Sum { table, level, variance, weights: tally.extremes, ..single.clone() };
            (sum, factor * stretch, (typical + if is_slight { 0.0 } else { doubt * doubt }).sqrt())
        };
        all.into_iter().skip(self.lead).zip(&self.doubts).map(step).collect()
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
        let Unknowns { filter, noise, scale, psi, lead, detail, errors, exact, .. } = &*self.unknowns;
        let mut errors = errors
            .get_or_init(|| filter.errors())
            .draw(|deviation| Remainder::new(deviation).draw(noise, rng));
        // The errors count in the family's scale.
        errors.scaling = filter.scaling.clone();
        errors.scaling.iter_mut().for_each(|scaling| scaling.reference /= scale);
        let deviations =
            Vec::from_iter(psi.iter().map(|_| errors.drive(noise.law.sample(rng) - noise.level)))
                .split_off(*lead);
        if *detail == Detail::Rough && exact.get().is_none() {
            // Sums that a watch has cut short must not be kept.
            let sums = self.unknowns.sums(Detail::Exact);
            let _ = watch::check().map(|()| exact.set(sums));
        }
        let exact = exact.get();
        let step = |(h, step): (usize, &Component)| {
            step.at_deviation(match exact.map(|exact| &exact[h]).filter(|own| own.0.table.is_some()) {
                Some((sum, factor, _)) => step.sum.matching(sum, deviations[h] / factor),
                None => deviations[h] / self.factors[h],
            })
        };
        self.steps.iter().enumerate().map(step).collect()
    }
}
