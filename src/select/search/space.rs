//! The models that a search may try on one series.

use super::recording::Atom;
use super::sample;
use super::seasons::Fixed;
use super::{Search, Surveyed};
use crate::estimator::MaximumLikelihood;
use crate::model::{Arma, Recording, Scale, Series, Terms, Transform, VarianceRecursion};
use crate::numeric::reduce;
use crate::select::Survey;
use crate::select::survey::{Harmonics, Season, is_too_short};
use crate::select::tuned::SCALED;

/// The most orders of a censored model, ordinary and seasonal. Every censored value is an unknown to the filter, so
/// each fit is slow, and most of all with a season of unknowns.
const CENSORED: [[usize; 3]; 2] = [[3, 1, 1], [1, 0, 0]];

/// The values that must come before a step, beside those that seasonal lags rest on.
pub(super) const BEFORE_STEP: usize = 8;

/// The numbers of Fourier harmonics to choose from.
const HARMONICS: [usize; 9] = [1, 2, 3, 4, 6, 9, 12, 18, 26];

/// p, d and q, and whether the level is free.
type Outline = ([usize; 3], bool);
/// Those to start from.
const OUTLINES: [Outline; 7] = [
    ([0, 1, 1], false),
    ([1, 0, 1], true),
    ([1, 0, 1], false),
    ([0, 1, 1], true),
    ([0, 2, 1], false),
    ([0, 0, 0], true),
    ([0, 1, 0], false),
];

/// A model without its family.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Design {
    pub transform: Transform,
    pub recording: Recording,
    /// p, d and q.
    pub orders: [usize; 3],
    pub seasonal: [usize; 3],
    pub fixed: Fixed,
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
            robust: false,
        }
    }

    /// Its season, its estimator for one climb, and `series` with its regressors; `None` if it has a shape that the series
    /// does not show.
    pub(super) fn pose(
        &self,
        surveyed: &Surveyed,
        series: &Series,
    ) -> Option<(Season, MaximumLikelihood, Series)> {
        let season = surveyed.season(self.fixed, self.transform)?;
        let estimator = season.estimator();
        Some((season, estimator, surveyed.data(series, self.fixed, self.transform)?))
    }

    /// What decides its forecasts far ahead, which the likelihood of one step says little about.
    pub(super) fn outline(&self) -> (usize, usize, bool, Harmonics, bool) {
        let waves = self.fixed.harmonics().map(|count| count.min(1));
        (self.orders[1], self.seasonal[1], self.level, waves, self.fixed == Fixed::SHAPE)
    }

    /// Whether it has the lags of `other`, and at most one more.
    pub(super) fn extends(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|design| [design.orders, design.seasonal].concat());
        own.iter().zip(&theirs).all(|(own, theirs)| own >= theirs)
            && own.iter().sum::<usize>() <= 1 + theirs.iter().sum::<usize>()
    }

    fn presample(&self, period: usize) -> usize {
        self.orders[0] + self.orders[1] + period * (self.seasonal[0] + self.seasonal[1])
    }

    fn parameters(&self) -> usize {
        self.orders[0]
            + self.orders[2]
            + self.seasonal[0]
            + self.seasonal[2]
            + 2 * self.fixed.harmonics().iter().sum::<usize>()
            + usize::from(self.level)
            + self.scale.coefficient_count()
            + 1
    }
}

pub(super) struct Space {
    /// That of seasonal lags, and its place among the periods.
    period: usize,
    lagged: Option<usize>,
    has_several: bool,
    pub transforms: Vec<Transform>,
    most_orders: [usize; 3],
    most_seasonal: [usize; 3],
    /// The numbers that a censored model may choose from, for each period.
    harmonics: Vec<Vec<usize>>,
    /// The values that every candidate is conditional on.
    presample: usize,
    pub terms: Terms,
    /// Their number, or twice that of the values off the bounds if that is less.
    informative: usize,
    pub recording: Recording,
    /// The periods that a seasonal scale may have, each with its numbers of harmonics; `None` if the scale may not
    /// change at all.
    scale_seasons: Option<Vec<(f64, Vec<usize>)>>,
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
            seasonal[1].min(cycles / 3).min(usize::from(places == period)),
            seasonal[2].min(cycles / 3),
        ];
        // A step among the values that are given would be constant on the rest.
        let room = survey.steps().filter(|step| step.0 > span.start).map(|step| step.0 - span.start).min();
        let seasons = room.map_or(usize::MAX, |room| room.saturating_sub(BEFORE_STEP) / period);
        let most_seasonal = [most_seasonal[0].min(seasons), most_seasonal[1].min(seasons), most_seasonal[2]];
        let presample = (most_orders[0] + 1).max(most_orders[1]).min(n / 3)
            + period * most_seasonal[0].max(most_seasonal[1])
            + period
                * usize::from(cycles >= 20 && seasons >= 2 && most_seasonal[1] > 0 && most_seasonal[0] == 1);
        let terms = sample::common_terms(series, period, presample, [most_orders[1], most_seasonal[1]]);
        let counts = |&own: &f64| {
            let open = survey.open_places(own).len();
            let determined =
                if own == period as f64 && places < open { places.saturating_sub(1) / 2 } else { open / 2 };
            let most = if is_too_short(series.observed(), own) { 0 } else { determined };
            let mut counts =
                Vec::from_iter(HARMONICS.into_iter().map(|count| count.min(most)).filter(|&count| count > 0));
            counts.dedup();
            counts
        };
        let harmonics = Vec::from_iter(survey.periods.iter().map(counts));
        let few = |(&period, counts): (&f64, &Vec<usize>)| {
            let is_few = |count: &usize| {
                *count <= SCALED.2 && terms.len() >= SCALED.1 * count && n as f64 >= 4.0 * period
            };
            (period, counts.iter().copied().filter(is_few).collect())
        };
        let may_change = search.changing_scale && atom.is_none() && terms.len() >= SCALED.0;
        Self {
            scale_seasons: may_change.then(|| survey.periods.iter().zip(&harmonics).map(few).collect()),
            lagged: survey.lagged(),
            has_several: survey.periods.iter().filter(|&&own| !is_too_short(series.observed(), own)).count()
                > 1,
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
            harmonics: if atom.is_some() { harmonics } else { Vec::new() },
            presample,
            terms,
        }
    }

    pub(super) fn admits(&self, design: &Design) -> bool {
        let within = |orders: [usize; 3], most: [usize; 3]| (0..3).all(|i| orders[i] <= most[i]);
        let differences = design.orders[1] + design.seasonal[1];
        let harmonics = self.lagged.map_or(0, |i| design.fixed.harmonics()[i]);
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
            && (harmonics == 0 || design.seasonal == [0; 3])
            // A drift on top of two differences would grow without limit, and no level on top of none is 0.
            && (design.level && differences < 2 || !design.level && differences > 0)
    }

    /// The kinds of season to start from, as seasonal orders and a fixed part.
    fn seasons(&self) -> Vec<([usize; 3], Fixed)> {
        let differenced = [0, 1, self.most_seasonal[2].min(1)];
        if !self.recording.censored {
            let others = if self.has_several { Fixed::SHAPE } else { Fixed::NONE };
            return vec![([0; 3], Fixed::NONE), ([0; 3], Fixed::SHAPE), (differenced, others)];
        }
        let usual = |counts: &Vec<usize>| counts.get(2).or(counts.last()).map_or(0, |&count| count);
        let fixed: Harmonics = std::array::from_fn(|i| self.harmonics.get(i).map_or(0, usual));
        let with = |count: usize| {
            Fixed::Waves(std::array::from_fn(|i| if Some(i) == self.lagged { count } else { fixed[i] }))
        };
        // Zeros can hide all but a sliver of a season, and the climb from a few harmonics would not find it.
        let counts = self.lagged.map_or(&[][..], |i| &self.harmonics[i]);
        let ends = counts.first().into_iter().chain(counts.last()).map(|&own| ([0; 3], with(own)));
        [([0; 3], Fixed::NONE), ([0; 3], Fixed::Waves(fixed)), ([1, 0, 0], with(0))]
            .into_iter()
            .chain(ends)
            .collect()
    }

    fn seed(
        &self,
        (orders, level): Outline,
        (seasonal, fixed): ([usize; 3], Fixed),
        transform: Transform,
    ) -> Design {
        let mut orders = [0, 1, 2].map(|i| orders[i].min(if i == 1 { 2 } else { self.most_orders[i] }));
        orders[2] *= usize::from(!self.recording.censored || orders[1] > 0);
        Design {
            transform,
            recording: self.recording,
            orders,
            seasonal,
            fixed,
            level,
            scale: Scale::default(),
        }
    }

    /// Simple models for each kind of season, under a middling transform.
    pub(super) fn seeds(&self) -> Vec<Design> {
        let transform = self.transforms[if self.recording.censored { 0 } else { self.transforms.len() / 2 }];
        let seeds = |season| {
            let all = OUTLINES.into_iter().map(move |outline| self.seed(outline, season, transform));
            all.filter(|design| self.admits(design)).take(2)
        };
        self.seasons().into_iter().flat_map(seeds).collect()
    }

    /// `design` under each transform.
    pub(super) fn transformed(&self, design: &Design) -> Vec<Design> {
        let all = self.transforms.iter().map(|&transform| Design { transform, ..*design });
        all.filter(|design| self.admits(design)).collect()
    }

    /// A simple model of each outline, with the season and the transform of `design`. Two differences need none.
    pub(super) fn outlined(&self, design: &Design) -> Vec<Design> {
        let seed = |outline: Outline| {
            let seeds = [design.transform, self.transforms[0]]
                .map(|own| self.seed(outline, (design.seasonal, design.fixed), own));
            seeds.into_iter().find(|design| self.admits(design))
        };
        OUTLINES.into_iter().filter_map(seed).collect()
    }

    /// The first seed for each kind of season.
    pub(super) fn fillers(&self) -> Vec<Design> {
        let mut seeds = Vec::<Design>::new();
        for seed in self.seeds() {
            let is_new = seeds.iter().all(|own| (own.seasonal, own.fixed) != (seed.seasonal, seed.fixed));
            seeds.extend(is_new.then_some(seed));
        }
        seeds
    }

    /// The scales one step from that of `design`.
    pub(super) fn scales_beside(&self, design: &Design) -> Vec<Scale> {
        let Some(seasons) = &self.scale_seasons else { return Vec::new() };
        let (own, mut bare) = (design.scale, Scale::default());
        (bare.recursion, bare.asymmetric) = (own.recursion, own.asymmetric);
        let mut recursion = own;
        (recursion.recursion, recursion.asymmetric) =
            (Some(VarianceRecursion::ScoreDriven), own.recursion.is_some());
        let seasonal = seasons.iter().flat_map(|(period, counts)| {
            let first = counts.get(1).or(counts.first()).copied().filter(|_| own.period.is_none());
            let next = beside(counts, own.harmonic_count()).filter(|_| own.period == Some(*period));
            first.into_iter().chain(next).map(move |count| bare.season(*period).harmonics(count))
        });
        [recursion]
            .into_iter()
            .chain(seasonal)
            .filter(|&scale| self.admits(&Design { scale, ..*design }))
            .collect()
    }

    /// The designs one step from `design`.
    pub(super) fn neighbours(&self, design: &Design) -> Vec<Design> {
        let step =
            |orders: [usize; 3], by: [isize; 3]| [0, 1, 2].map(|i| orders[i].wrapping_add_signed(by[i]));
        let moves = [[1, 0, 0], [0, 0, 1], [-1, 0, 0], [0, 0, -1], [1, 0, -1], [1, 0, 1]];
        let mut all: Vec<Design> =
            moves.iter().map(|&by| Design { orders: step(design.orders, by), ..*design }).collect();
        let seasonal = if design.seasonal == [0; 3] { &[moves[0], moves[5]][..] } else { &moves[..4] };
        all.extend(seasonal.iter().map(|&by| Design { seasonal: step(design.seasonal, by), ..*design }));
        for (i, counts) in self.harmonics.iter().enumerate() {
            // A sharp shape gains little from each further harmonic, and much from many.
            let own = design.fixed.harmonics();
            let leap = counts.iter().copied().find(|&count| count >= 3 * own[i] && own[i] > 0);
            for count in beside(counts, own[i]).chain(leap) {
                let mut harmonics = own;
                harmonics[i] = count;
                all.push(Design { fixed: Fixed::Waves(harmonics), ..*design });
            }
        }
        all.extend(
            beside(&self.transforms, design.transform).map(|transform| Design { transform, ..*design }),
        );
        all.push(Design { level: !design.level, ..*design });
        all.retain(|design| self.admits(design));
        all
    }
}

/// The entries on either side of `item`.
fn beside<T: Copy + PartialEq>(list: &[T], item: T) -> impl Iterator<Item = T> {
    let at = list.iter().position(|other| *other == item);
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
