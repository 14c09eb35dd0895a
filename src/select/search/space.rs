//! The models that a search may try on one series.

use super::Search;
use super::recording::Atom;
use super::sample;
use crate::error::Result;
use crate::estimator::MaximumLikelihood;
use crate::model::{Arma, Recording, Scale, Series, Terms, Transform};
use crate::numeric::reduce;
use crate::select::Survey;
use crate::select::survey::Harmonics;

/// The most orders of a censored model, ordinary and seasonal. Every censored value is an unknown to the filter, so
/// each fit is slow, and most of all with a season of unknowns.
const CENSORED: [[usize; 3]; 2] = [[3, 1, 1], [1, 0, 0]];

/// The numbers of Fourier harmonics to choose from.
const HARMONICS: [usize; 9] = [1, 2, 3, 4, 6, 9, 12, 18, 26];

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
    /// Fourier harmonics, for seasons of fixed shape.
    pub harmonics: Harmonics,
    /// Whether the level is free: a mean, or after a difference a drift.
    pub level: bool,
    pub scale: Scale,
}

impl Design {
    pub(super) fn model(&self, survey: &Survey) -> Arma {
        Arma {
            orders: self.orders,
            seasonal: self.seasonal,
            period: survey.lag(),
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

    /// `series` with the regressors of the steps, and this design's Fourier terms.
    pub(super) fn data(&self, series: &Series, survey: &Survey) -> Result<Series> {
        Ok(series.clone().regressors(survey.regressors(
            &series.regressors,
            self.harmonics,
            0..series.values().len(),
        )?))
    }

    /// What decides its forecasts far ahead, which the likelihood of one step says little about.
    pub(super) fn outline(&self) -> (usize, usize, bool, Harmonics) {
        (self.orders[1], self.seasonal[1], self.level, self.harmonics.map(|count| count.min(1)))
    }

    fn presample(&self, period: usize) -> usize {
        self.orders[0] + self.orders[1] + period * (self.seasonal[0] + self.seasonal[1])
    }

    fn parameters(&self) -> usize {
        self.orders[0]
            + self.orders[2]
            + self.seasonal[0]
            + self.seasonal[2]
            + 2 * self.harmonics.iter().sum::<usize>()
            + usize::from(self.level)
            + self.scale.coefficient_count()
            + 1
    }
}

pub(super) struct Space {
    /// That of seasonal lags, and its place among the periods.
    period: usize,
    lagged: Option<usize>,
    /// That of a seasonal scale.
    shortest: f64,
    transforms: Vec<Transform>,
    most_orders: [usize; 3],
    most_seasonal: [usize; 3],
    /// The numbers to choose from, for each period.
    harmonics: Vec<Vec<usize>>,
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
    pub(super) fn new(search: &Search, survey: &Survey, series: &Series, atom: Option<&Atom>) -> Self {
        let (span, period, y) = (series.observed(), survey.lag(), series.values());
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
            seasonal[1]
                .min(usize::from(cycles >= 2 && n > period + 8).max(cycles / 3))
                .min(usize::from(places == period)),
            seasonal[2].min(cycles / 3),
        ];
        let presample = (most_orders[0] + 1).max(most_orders[1]).min(n / 3)
            + period * most_seasonal[0].max(most_seasonal[1])
            + period * usize::from(cycles >= 20 && most_seasonal[1] > 0 && most_seasonal[0] == 1);
        let terms = sample::common_terms(series, period, presample, [most_orders[1], most_seasonal[1]]);
        let counts = |&own: &f64| {
            let open = survey.open_places(own).len();
            let determined =
                if own == period as f64 && places < open { places.saturating_sub(1) / 2 } else { open / 2 };
            let most = if sample::is_too_short(series, own) { 0 } else { determined };
            let mut counts =
                Vec::from_iter(HARMONICS.into_iter().map(|count| count.min(most)).filter(|&count| count > 0));
            counts.dedup();
            counts
        };
        let (harmonics, shortest) = (
            Vec::from_iter(survey.periods.iter().map(counts)),
            survey.periods.first().map_or(1.0, |&own| own),
        );
        let few = |count: &usize| {
            *count <= SCALED.2 && terms.len() >= SCALED.1 * count && n as f64 >= 4.0 * shortest
        };
        let may_change = search.changing_scale && atom.is_none() && terms.len() >= SCALED.0;
        Self {
            scale_harmonics: may_change
                .then(|| harmonics.iter().take(1).flatten().copied().filter(few).collect()),
            lagged: survey.lagged(),
            shortest,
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
        let harmonics = self.lagged.map_or(0, |i| design.harmonics[i]);
        within(design.orders, self.most_orders)
            && within(design.seasonal, self.most_seasonal)
            && design.presample(self.period) <= self.presample
            && (design.parameters() <= 2 || 3 * design.parameters() <= self.informative)
            && differences <= 2
            // A censored model has an MA term only to smooth a level that moves.
            && (!self.recording.censored || design.orders[2] == design.orders[1] && design.orders[0] * design.orders[1] == 0)
            && (design.orders[1] < 2 || design.transform.power.is_none())
            // Two differences of a few logarithms carry their noise on as a rate of growth.
            && (differences < 2 || design.transform.power.is_none() || self.terms.len() >= 12)
            && (harmonics == 0 || design.seasonal == [0; 3] || self.terms.len() > 300 && !self.recording.censored)
            // A drift on top of two differences would grow without limit, and no level on top of none is 0.
            && (design.level && differences < 2 || !design.level && differences > 0)
            && (harmonics == 0 || design.seasonal[1] == 0)
    }

    /// A simple model for each outline and transform.
    pub(super) fn seeds(&self) -> Vec<Design> {
        // Every period has a fixed shape, but that of the lags may have another kind.
        let usual = |counts: &Vec<usize>| counts.get(2).or(counts.last()).map_or(0, |&count| count);
        let fixed: Harmonics = std::array::from_fn(|i| self.harmonics.get(i).map_or(0, usual));
        let with =
            |count: usize| std::array::from_fn(|i| if Some(i) == self.lagged { count } else { fixed[i] });
        let mut seasons = vec![
            ([0; 3], Harmonics::default()),
            ([0, 1, self.most_seasonal[2].min(1)], with(0)),
            ([0; 3], fixed),
        ];
        if self.recording.censored {
            // Zeros can hide all but a sliver of a season, and the climb from a few harmonics would not find it.
            let counts = self.lagged.map_or(&[][..], |i| &self.harmonics[i]);
            seasons.push(([1, 0, 0], with(0)));
            seasons.extend(counts.first().into_iter().chain(counts.last()).map(|&own| ([0; 3], with(own))));
        }
        let outlines = [
            ([1, 0, usize::from(!self.recording.censored)], true),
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
            if count == 0 { recursion } else { recursion.season(self.shortest).harmonics(count) }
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
        for (i, counts) in self.harmonics.iter().enumerate() {
            // A sharp shape gains little from each further harmonic, and much from many.
            let leap = counts
                .iter()
                .copied()
                .find(|&count| count >= 3 * design.harmonics[i] && design.harmonics[i] > 0);
            for count in beside(counts, &design.harmonics[i]).chain(leap) {
                let mut harmonics = design.harmonics;
                harmonics[i] = count;
                all.push(Design { harmonics, ..*design });
            }
        }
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
