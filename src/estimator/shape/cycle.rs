//! A periodic function, as harmonics and as a table.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::numeric::simd::vectorised;

const MOST_HARMONICS: usize = 256;
/// The fewest and the most places in the table of a period that does not have one for each value.
const PLACES: (usize, usize) = (128, 2048);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cycle {
    pub period: f64,
    /// The coefficients of the cosine and the sine of each harmonic.
    pub waves: Vec<[f64; 2]>,
    /// Its values at even places through the period. Between them it is straight.
    table: Vec<f64>,
    /// The cosines and the sines of the first half of those places.
    turns: Arc<[Vec<f64>; 2]>,
}

impl Cycle {
    /// For a period of at least 2.
    pub(crate) fn flat(period: f64) -> Self {
        // Four places to a value put each day of a leap-year cycle on one.
        let is_direct = period.fract() == 0.0 && period as usize <= PLACES.1;
        let places = if is_direct {
            period as usize
        } else {
            ((4.0 * period).ceil() as usize).clamp(PLACES.0, PLACES.1)
        };
        let angles = || (0..=places / 2).map(|place| TAU * place as f64 / places as f64);
        Self {
            period,
            waves: vec![[0.0; 2]; (period as usize / 2).min(MOST_HARMONICS)],
            table: vec![0.0; places],
            turns: Arc::new([angles().map(f64::cos).collect(), angles().map(f64::sin).collect()]),
        }
    }

    pub(crate) fn with_waves(&self, waves: Vec<[f64; 2]>) -> Self {
        let (places, half) = (self.table.len(), self.turns[0].len());
        let part = |side: usize| {
            let coefficients = Vec::from_iter([0.0].into_iter().chain(waves.iter().map(|wave| wave[side])));
            self.sums(&coefficients, half).into_iter().map(move |sums| sums[side])
        };
        let mut table = vec![0.0; places];
        for (place, (even, odd)) in part(0).zip(part(1)).enumerate() {
            (table[(places - place) % places], table[place]) = (even - odd, even + odd);
        }
        Self { waves, table, period: self.period, turns: self.turns.clone() }
    }

    pub(super) fn scaled(&self, factor: f64) -> Self {
        self.with_waves(self.waves.iter().map(|wave| wave.map(|own| own * factor)).collect())
    }

    /// The angle by which a harmonic turns from one value to the next.
    pub(super) fn angle(&self, harmonic: usize) -> f64 {
        TAU * harmonic as f64 / self.period
    }

    /// The number of a harmonic's coefficients: one at half the period has no sine.
    pub(super) fn reach(&self, harmonic: usize) -> f64 {
        if 2.0 * harmonic as f64 == self.period { 1.0 } else { 2.0 }
    }

    /// The places before and after a position, and the share of the later.
    fn locate(&self, position: usize) -> (usize, usize, f64) {
        let places = self.table.len();
        if places as f64 == self.period {
            return (position % places, 0, 0.0);
        }
        let at = position as f64 * (places as f64 / self.period);
        let before = at as usize % places;
        (before, if before + 1 == places { 0 } else { before + 1 }, at - (at as usize) as f64)
    }

    pub(super) fn at(&self, position: usize) -> f64 {
        let (before, after, share) = self.locate(position);
        self.table[before] + share * (self.table[after] - self.table[before])
    }

    /// The harmonics of `weighted` values from position `first` on, whose weights add up to 1 at each phase.
    pub(super) fn analyse(&self, weighted: &[f64], first: usize) -> Vec<[f64; 2]> {
        let mut totals = vec![0.0; self.table.len()];
        for (position, x) in (first..).zip(weighted) {
            let (before, after, share) = self.locate(position);
            totals[before] += (1.0 - share) * x;
            totals[after] += share * x;
        }
        let sums = self.sums(&totals, self.waves.len() + 1).into_iter().enumerate().skip(1);
        sums.map(|(harmonic, own)| own.map(|sum| sum * self.reach(harmonic) / self.period)).collect()
    }

    /// `Σ c[j] cos(jθ)` and `Σ c[j] sin(jθ)` at the first `count` places, by Clenshaw's recursion.
    fn sums(&self, c: &[f64], count: usize) -> Vec<[f64; 2]> {
        let [cos, sin] = self.turns.each_ref().map(|own| &own[..count]);
        let (mut last, mut before) = (vec![0.0; count], vec![0.0; count]);
        vectorised(
            #[inline(always)]
            || {
                for c in c[1..].iter().rev() {
                    for ((before, last), cos) in before.iter_mut().zip(&last).zip(cos) {
                        *before = (c - *before) + 2.0 * cos * last;
                    }
                    std::mem::swap(&mut last, &mut before);
                }
            },
        );
        (0..count).map(|i| [c[0] + last[i] * cos[i] - before[i], last[i] * sin[i]]).collect()
    }
}
