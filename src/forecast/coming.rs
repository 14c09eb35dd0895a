//! The law of the coming innovations' part in each step.

use std::sync::Arc;

use super::convolution::{self, Partial};
use super::volatile::Volatility;
use crate::innovation::Noise;
use crate::model::Scaling;
use crate::numeric::reduce::dot;
use crate::numeric::simd::vectorised;

/// A weight below this share of the largest adds less than the tables resolve.
pub(super) const NEGLIGIBLE: f64 = 1e-12;
/// The least and the most steps after which the law under a recursion keeps its shape, and is only stretched.
const SHAPES: (f64, f64) = (400.0, 2000.0);

/// The last step at which a rough law changes shape, and the least share of the variance that is worth a convolution.
const ROUGH: (usize, f64) = (32, 0.1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Detail {
    Exact,
    /// Each step has its own variance, but the shape of the last among steps 1, 2, 4, …; under a recursion, of the second.
    Rough,
}

/// What a sum's weights come to.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub sum: f64,
    pub squares: f64,
    pub extremes: (f64, f64),
}

impl Tally {
    pub(super) fn add(&mut self, weight: f64, copies: f64) {
        self.sum += copies * weight;
        self.squares += copies * weight * weight;
        self.extremes = (self.extremes.0.min(weight), self.extremes.1.max(weight));
    }
}

/// `factor` times a weighted sum of standard innovations.
pub(super) struct Coming {
    /// `None` if the sum has the shape of the noise itself.
    pub table: Partial,
    pub tally: Tally,
    pub factor: f64,
    /// The sum's variance along a typical path of the scale, over that of one innovation.
    pub typical: f64,
}

/// One for each of `psi`. `scale` is the family's.
pub(super) fn all(
    noise: &Noise,
    scale: f64,
    scaling: Option<&Scaling>,
    psi: &[f64],
    detail: Detail,
) -> Vec<Coming> {
    let steady = if detail == Detail::Rough && !noise.is_normal() { doubled } else { steady };
    let mut largest = 0.0f64;
    let kept = psi.iter().map(|&psi| {
        largest = largest.max(psi.abs());
        if psi.abs() > NEGLIGIBLE * largest { psi } else { 0.0 }
    });
    let psi: Vec<f64> = kept.collect();
    let Some(scaling) = scaling else { return steady(noise, &psi) };
    let seasons = Vec::from_iter((scaling.position..).take(psi.len()).map(|t| scaling.season_at(t).powi(2)));
    let turned = Vec::from_iter(psi.iter().rev().map(|psi| psi * psi));
    // The variance at a step, if the innovations have these.
    let variance = |h: usize, own: &[f64]| {
        vectorised(
            #[inline(always)]
            || dot(&turned[psi.len() - 1 - h..], own),
        )
    };
    // The season only stretches a law that was found without it, to the variance that it gives.
    let Some(weights) = scaling.weights.filter(|_| psi.len() > 1) else {
        let stretched = |(h, own): (usize, Coming)| Coming {
            factor: (scaling.square * variance(h, &seasons) / own.tally.squares).sqrt(),
            ..own
        };
        return steady(noise, &psi).into_iter().enumerate().map(stretched).collect();
    };
    let volatility = Volatility::new(weights, noise, scale / scaling.reference);
    let forgotten = (7.0 + scaling.square.ln().abs()) / -volatility.persistence.min(0.9999).ln();
    let shapes = if detail == Detail::Rough { 2 } else { forgotten.max(SHAPES.0).min(SHAPES.1) as usize };
    let tables = volatility.sums(noise, scaling.square, &psi[..psi.len().min(shapes)]);
    // The mean squares over the first and the typical ones, each also with the season.
    let [[_, mean], [plain, typical]] = [volatility.persistence, volatility.memory].map(|factor| {
        let next =
            |square: &f64| Some((volatility.omega / scaling.square + factor * square).clamp(1e-100, 1e100));
        let squares = Vec::from_iter(std::iter::successors(Some(1.0), next).take(psi.len()));
        [squares.clone(), squares.iter().zip(&seasons).map(|(a, b)| a * b).collect()]
    });
    let mut tally = Tally::default();
    let step = |(h, &weight): (usize, &f64)| {
        let shape = h.min(tables.len() - 1);
        let stretch = variance(h, &typical) / variance(shape, &plain);
        tally.add(weight, 1.0);
        Coming {
            table: (h > 0).then(|| tables[shape].clone()),
            tally: Tally { sum: f64::from(h == 0), squares: variance(h, &mean) / stretch, ..tally },
            factor: (scaling.square * stretch).sqrt(),
            typical: variance(shape, &plain),
        }
    };
    psi.iter().enumerate().map(step).collect()
}

/// Under a constant scale.
fn steady(noise: &Noise, psi: &[f64]) -> Vec<Coming> {
    // The first term is only tabulated if a second one joins it.
    let term = |h: usize| -> Partial { (psi[h] != 0.0).then(|| Arc::new(noise.table().scaled(psi[h]))) };
    let alone = psi[1..].iter().take_while(|&&psi| psi == 0.0).count() + 1;
    let convolved = if noise.is_normal() || alone == psi.len() { 0 } else { psi.len() };
    let (mut tables, mut tally) = (convolution::running_sums(convolved, term).into_iter(), Tally::default());
    let step = |(h, &weight): (usize, &f64)| {
        tally.add(weight, 1.0);
        Coming {
            table: tables.next().flatten().filter(|_| h >= alone),
            tally,
            factor: 1.0,
            typical: tally.squares,
        }
    };
    psi.iter().enumerate().map(step).collect()
}

/// The same, roughly. Each doubling of the steps adds a copy of the law so far, with the variance that the new steps bring.
/// That is exact for an AR(1) and for a random walk.
fn doubled(noise: &Noise, psi: &[f64]) -> Vec<Coming> {
    let (mut table, mut whole, mut held): (Partial, _, _) = (None, Tally::default(), Tally::default());
    held.add(psi[0], 1.0);
    let mut cubes = 0.0;
    let step = |(h, &weight): (usize, &f64)| {
        whole.add(weight, 1.0);
        cubes += if h > 0 { weight.powi(3) } else { 0.0 };
        let share = whole.squares / held.squares - 1.0;
        if (h + 1).is_power_of_two() && h < ROUGH.0 && share > ROUGH.1 {
            let (own, factor) = (table.as_ref().unwrap_or(noise.table()), share.sqrt().copysign(cubes));
            table = Some(Arc::new(convolution::add(own, &own.scaled(factor))));
            (held, cubes) = (Tally { sum: held.sum * (1.0 + factor), ..whole }, 0.0);
        }
        Coming {
            table: table.clone(),
            tally: held,
            factor: (whole.squares / held.squares).sqrt(),
            typical: held.squares,
        }
    };
    psi.iter().enumerate().map(step).collect()
}
