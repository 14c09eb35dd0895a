//! The models that a search may try on one series.

use super::Search;
use super::recording::Atom;
use super::sample;
use crate::error::Result;
use crate::estimator::MaximumLikelihood;
use crate::model::{Arma, Recording, Scale, Series, Terms, Transform};
use crate::numeric::reduce;
use crate::select::selection::with_season;

/// The most orders of a censored model, ordinary and seasonal. Every censored value is an unknown to the filter, so
/// each fit is slow, and most of all with a season of unknowns.
const CENSORED: [[usize; 3]; 2] = [[3, 0, 0], [1, 0, 0]];

/// The fewest terms for a changing scale, those for each harmonic of its season, and the most harmonics.
const SCALED: (usize, usize, usize) = (60, 30, 6);

/// A model without its family.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Design {
    pub transform: Transform,
    pub recording: Recording,
    /// p, d and q.
    pub orders: [usize; 3],
    pub seasonal: [usize; 3],
    /// Fourier harmonics, for a season of fixed shape.
    pub harmonics: usize,
    /// Whether the level is free: a mean, or after a difference a drift.
    pub level: bool,
    pub scale: Scale,
}

impl Design {
    pub(super) fn model(&self, period: usize) -> Arma {
        Arma {
            orders: self.orders,
            seasonal: self.seasonal,
            period,
            transform: self.transform,
            zero_mean: !self.level,
            recording: self.recording,
            scale: self.scale,
        }
    }

    /// For one climb. Where a season is censored throughout, as at night, the likelihood rises for ever, ever more
    /// slowly.
    pub(super) fn estimator(&self) -> MaximumLikelihood {
        let mut estimator = MaximumLikelihood::new().restarts(false);
        estimator.rough = self.recording.censored;
        estimator
    }

    /// `series` with this design's Fourier terms.
    pub(super) fn data(&self, series: &Series, period: usize) -> Result<Series> {
        if self.harmonics == 0 {
            return Ok(series.clone());
        }
        Ok(series.clone().regressors(with_season(
            &series.regressors,
            period,
            self.harmonics,
            0..series.values().len(),
        )?))
    }

    /// What decides its forecasts far ahead, which the likelihood of one step says little about.
    pub(super) fn outline(&self) -> (usize, usize, bool, bool) {
        (self.orders[1], self.seasonal[1], self.level, self.harmonics > 0)
    }

    fn presample(&self, period: usize) -> usize {
        self.orders[0] + self.orders[1] + period * (self.seasonal[0] + self.seasonal[1])
    }

    fn parameters(&self) -> usize {
        self.orders[0]
            + self.orders[2]
            + self.seasonal[0]
            + self.seasonal[2]
            + 2 * self.harmonics
            + usize::from(self.level)
            + self.scale.coefficient_count()
            + 1
    }
}

pub(super) struct Space {
    period: usize,
    transforms: Vec<Transform>,
    most_orders: [usize; 3],
    most_seasonal: [usize; 3],
    harmonics: Vec<usize>,
    /// The values that every candidate is conditional on.
    presample: usize,
    pub terms: Terms,
    /// Their number, or twice that of the values off the bounds if that is less.
    informative: usize,
    pub recording: Recording,
    /// Those that a seasonal scale may have; `None` if the scale may not change at all.
    scale_harmonics: Option<Vec<usize>>,
}

impl Space {
    pub(super) fn new(search: &Search, series: &Series, atom: Option<&Atom>) -> Self {
        let (span, period, y) = (series.observed(), search.period, series.values());
        let n = span.len();
        let [orders, seasonal] = [(search.most_orders, CENSORED[0]), (search.most_seasonal, CENSORED[1])]
            .map(|(most, few)| if atom.is_some() { [0, 1, 2].map(|i| most[i].min(few[i])) } else { most });
        // The more a candidate may look back, the less is left to rank on.
        let most_orders = [orders[0].min(1 + n / 25), orders[1].min(2), orders[2].min(1 + n / 12)];
        let cycles = if period > 1 { n / period } else { 0 };
        let places = sample::places(series, period);
        let most_seasonal = [
            seasonal[0].min(if atom.is_some() { cycles / 3 } else { cycles / 8 }),
            // A place that is never seen would have no level.
            seasonal[1].min(cycles / 3).min(usize::from(places == period)),
            seasonal[2].min(cycles / 3),
        ];
        let presample = (most_orders[0] + 1).max(most_orders[1]).min(n / 3)
            + period * most_seasonal[0].max(most_seasonal[1])
            + period * usize::from(cycles >= 20 && most_seasonal[1] > 0 && most_seasonal[0] == 1);
        let terms = sample::common_terms(series, period, presample, [most_orders[1], most_seasonal[1]]);
        let determined = if places == period { period / 2 } else { places.saturating_sub(1) / 2 };
        let most_harmonics = if sample::is_too_short(series, period) { 0 } else { determined };
        let mut harmonics: Vec<usize> = [1, 2, 3, 4, 6, 9, 12]
            .map(|count| count.min(most_harmonics))
            .into_iter()
            .filter(|&count| count > 0)
            .collect();
        harmonics.dedup();
        let few = |count: &usize| *count <= SCALED.2 && terms.len() >= SCALED.1 * count && cycles >= 4;
        let may_change = search.changing_scale && atom.is_none() && terms.len() >= SCALED.0;
        Self {
            scale_harmonics: may_change.then(|| harmonics.iter().copied().filter(few).collect()),
            period,
            informative: atom.map_or(usize::MAX, |atom| 2 * atom.inside).min(terms.len()),
            recording: atom.map_or_else(Recording::default, |atom| atom.recording),
            transforms: search
                .transforms
                .clone()
                .or(atom.map(|atom| atom.transforms.clone()))
                .unwrap_or_else(|| transforms(y)),
            most_orders,
            most_seasonal,
            harmonics,
            presample,
            terms,
        }
    }

    pub(super) fn admits(&self, design: &Design) -> bool {
        let within = |orders: [usize; 3], most: [usize; 3]| (0..3).all(|i| orders[i] <= most[i]);
        let differences = design.orders[1] + design.seasonal[1];
        within(design.orders, self.most_orders)
            && within(design.seasonal, self.most_seasonal)
            && design.presample(self.period) <= self.presample
            && (design.parameters() <= 2 || 3 * design.parameters() <= self.informative)
            && differences <= 2
            && (design.orders[1] < 2 || design.transform.power.is_none())
            // Two differences of a few logarithms carry their noise on as a rate of growth.
            && (differences < 2 || design.transform.power.is_none() || self.terms.len() >= 12)
            && (design.harmonics == 0 || design.seasonal == [0; 3] || self.terms.len() > 300 && !self.recording.censored)
            // A drift on top of two differences would grow without limit, and no level on top of none is 0.
            && (design.level && differences < 2 || !design.level && differences > 0)
            && (design.harmonics == 0 || design.seasonal[1] == 0)
    }

    /// A simple model for each outline and transform.
    pub(super) fn seeds(&self) -> Vec<Design> {
        let mut seasons = vec![([0, 0, 0], 0), ([0, 1, self.most_seasonal[2].min(1)], 0)];
        seasons.extend(self.harmonics.get(2).or(self.harmonics.last()).map(|&harmonics| ([0; 3], harmonics)));
        if self.recording.censored {
            // Zeros can hide all but a sliver of a season, and the climb from a few harmonics would not find it.
            seasons.push(([1, 0, 0], 0));
            seasons.extend(
                self.harmonics.first().into_iter().chain(self.harmonics.last()).map(|&own| ([0; 3], own)),
            );
        }
        let outlines = [
            ([1, 0, 1], true),
            ([0, 1, 1], false),
            ([0, 1, 1], true),
            ([0, 2, 1], false),
            ([0, 0, 0], true),
            ([0, 1, 0], false),
            ([1, 0, 1], false),
        ];
        // Censored fits are slow, so the climb must find the other transforms.
        let (mut seeds, count) = (Vec::new(), if self.recording.censored { 1 } else { usize::MAX });
        for (orders, level) in outlines {
            let orders = [0, 1, 2].map(|i| orders[i].min(if i == 1 { 2 } else { self.most_orders[i] }));
            for &(seasonal, harmonics) in &seasons {
                seeds.extend(self.transforms.iter().take(count).map(|&transform| Design {
                    transform,
                    recording: self.recording,
                    orders,
                    seasonal,
                    harmonics,
                    level,
                    scale: Scale::default(),
                }));
            }
        }
        seeds.retain(|design| self.admits(design));
        seeds
    }

    /// The first seed for each kind of season.
    pub(super) fn fillers(&self) -> Vec<Design> {
        let mut seeds = self.seeds();
        seeds.sort_by_key(|design| (design.seasonal, design.harmonics));
        seeds.dedup_by_key(|design| (design.seasonal, design.harmonics));
        seeds
    }

    /// The designs whose scale is one step from that of `design`.
    pub(super) fn rescaled(&self, design: &Design) -> Vec<Design> {
        let Some(harmonics) = &self.scale_harmonics else { return Vec::new() };
        let (own, count) = (design.scale, design.scale.harmonic_count());
        let with = |recursion: Scale, count: usize| {
            if count == 0 { recursion } else { recursion.season(self.period as f64).harmonics(count) }
        };
        let mut bare = Scale::default();
        (bare.recursion, bare.asymmetric) = (own.recursion, own.asymmetric);
        let recursion = if own.recursion.is_some() { bare.asymmetric() } else { Scale::score_driven() };
        let counts =
            beside(harmonics, &count).chain(harmonics.iter().copied().take(if count == 0 { 2 } else { 0 }));
        let scales = counts.map(|other| with(bare, other)).chain([with(recursion, count)]);
        scales.map(|scale| Design { scale, ..*design }).filter(|design| self.admits(design)).collect()
    }

    /// The designs one step from `design`.
    pub(super) fn neighbours(&self, design: &Design) -> Vec<Design> {
        let step =
            |orders: [usize; 3], by: [isize; 3]| [0, 1, 2].map(|i| orders[i].wrapping_add_signed(by[i]));
        let moves =
            [[1, 0, 0], [0, 0, 1], [-1, 0, 0], [0, 0, -1], [1, 0, -1], [-1, 0, 1], [1, 0, 1], [-1, 0, -1]];
        let mut all: Vec<Design> =
            moves.iter().map(|&by| Design { orders: step(design.orders, by), ..*design }).collect();
        all.extend(moves[..4].iter().map(|&by| Design { seasonal: step(design.seasonal, by), ..*design }));
        all.extend(
            beside(&self.harmonics, &design.harmonics).map(|harmonics| Design { harmonics, ..*design }),
        );
        all.extend(
            beside(&self.transforms, &design.transform).map(|transform| Design { transform, ..*design }),
        );
        all.push(Design { level: !design.level, ..*design });
        all.retain(|design| self.admits(design));
        all
    }
}

/// The entries on either side of `item`.
fn beside<T: Copy + PartialEq>(list: &[T], item: &T) -> impl Iterator<Item = T> {
    let at = list.iter().position(|other| other == item);
    at.into_iter().flat_map(|at| [at.wrapping_sub(1), at + 1]).filter_map(|i| list.get(i).copied())
}

/// None, then ever stronger powers, for a series that is never negative. A negative power would
/// gain little at one step, and send later ones to infinity.
fn transforms(values: &[f64]) -> Vec<Transform> {
    let sorted = reduce::sorted(reduce::thinned(values, 5000));
    let (least, median) = (reduce::extremes(values).0, reduce::quantile(&sorted, 0.5));
    if !(least >= 0.0 && median > 0.0) {
        return vec![Transform::NONE];
    }
    // A value at or near 0 would otherwise win the likelihood through the Jacobian alone.
    let shift = (0.02 * median - least).max(0.0);
    let powers: &[f64] = if values.len() >= 300 { &[0.5, 0.25, 0.0] } else { &[0.5, 0.0] };
    let powers = powers
        .iter()
        .filter_map(|&power| Transform::box_cox(power).and_then(|own| own.shift(shift)?.unit(median)).ok());
    [Transform::NONE].into_iter().chain(powers).collect()
}
