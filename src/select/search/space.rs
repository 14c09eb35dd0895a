//! The models that a search may try on one series.

use std::sync::Arc;

use super::plan::quick_estimator;
use super::sample;
use super::seasons::HalfLife;
use super::{Search, Surveyed};
use crate::estimator::{MaximumLikelihood, SeasonalShape};
use crate::list::List;
use crate::model::{Arma, Recording, Scale, Series, Terms, Transform, VarianceRecursion};
use crate::select::Survey;
use crate::select::survey::is_too_short;

/// The fewest terms for a changing scale, those for each harmonic of its season, and the most harmonics.
const TERMS_FOR_SCALE: usize = 60;
const TERMS_PER_HARMONIC: usize = 30;
const MAX_HARMONICS: usize = 4;

/// The values that must come before a step, beside those that seasonal lags rest on.
pub(super) const BEFORE_STEP: usize = 8;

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
    /// p, d and q.
    pub orders: [usize; 3],
    pub seasonal: [usize; 3],
    pub has_shape: bool,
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
            recording: Recording::default(),
            scale: self.scale,
            robust: false,
        }
    }

    /// Its shape, its estimator for one climb, and `series` with its regressors. `series` is the surveyed one, or a stand-in for
    /// it. `None` if it has a shape that the series does not show.
    pub(super) fn pose(
        &self,
        surveyed: &Surveyed,
        series: &Series,
    ) -> Option<(Option<Arc<SeasonalShape>>, MaximumLikelihood, Series)> {
        let Surveyed { survey, shapes, columns, .. } = surveyed;
        let transform = self.has_shape.then_some(self.transform);
        let shape = transform.and_then(|transform| shapes.get(survey, transform, HalfLife::Estimated));
        (shape.is_some() == self.has_shape).then_some(())?;
        let start = series.observed().start;
        let first = survey.steps().map(|step| step.0).filter(|&step| step <= start).fold(0, usize::max);
        let make = || {
            let times = 0..series.values().len();
            survey.regressors(&surveyed.series.regressors, shape.as_deref(), first, times).ok().map(Arc::new)
        };
        let mut data = series.clone();
        data.regressors = columns.get((transform, first), make)?;
        Some((shape, surveyed.calendar_slopes.fix(quick_estimator(self.has_shape), self.transform), data))
    }

    /// What decides its forecasts far ahead, which the likelihood of one step says little about.
    pub(super) fn outline(&self) -> (usize, usize, bool, bool) {
        (self.orders[1], self.seasonal[1], self.level, self.has_shape)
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
            + usize::from(self.level)
            + self.scale.coefficient_count()
            + 1
    }
}

pub(super) struct Space {
    /// That of seasonal lags.
    period: usize,
    has_several: bool,
    transforms: Vec<Transform>,
    most_orders: [usize; 3],
    most_seasonal: [usize; 3],
    /// The values that every candidate is conditional on.
    presample: usize,
    pub terms: Terms,
    /// The periods that a seasonal scale may have, each with its numbers of harmonics; `None` if the scale may not
    /// change at all.
    scale_seasons: Option<Vec<(f64, Vec<usize>)>>,
}

impl Space {
    /// With no transform, and a scale that changes only if the `search` allows it.
    pub(super) fn new(search: &Search, survey: &Survey, series: &Series) -> Self {
        let (span, period) = (series.observed(), survey.lag());
        let (n, orders, seasonal) = (span.len(), search.most_orders, search.most_seasonal);
        // The more a candidate may look back, the less is left to rank on.
        let most_orders = [orders[0].min(1 + n / 25), orders[1].min(2), orders[2].min(1 + n / 12)];
        let cycles = if period > 1 { n / period } else { 0 };
        let most_seasonal = [
            seasonal[0].min(cycles / 8),
            // A place that is never seen would have no level.
            seasonal[1].min(cycles / 3).min(usize::from(sample::places(series, period) == period)),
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
        let harmonics = |&period: &f64| {
            let most = MAX_HARMONICS.min(period as usize / 2).min(terms.len() / TERMS_PER_HARMONIC);
            (period, (1..=most).filter(|_| n as f64 >= 4.0 * period).list())
        };
        let may_change = search.changing_scale && terms.len() >= TERMS_FOR_SCALE;
        Self {
            scale_seasons: may_change.then(|| survey.periods.iter().map(harmonics).list()),
            has_several: survey.periods.iter().filter(|&&period| !is_too_short(span.clone(), period)).count()
                > 1,
            period,
            transforms: vec![Transform::NONE],
            most_orders,
            most_seasonal,
            presample,
            terms,
        }
    }

    /// With the survey's transforms. On a mass of ties a power or a changing scale would win the likelihood for nothing, so a
    /// censored series gets neither unless it is asked for.
    pub(super) fn of(search: &Search, surveyed: &Surveyed, series: &Series) -> Self {
        let plain = Self::new(search, &surveyed.survey, series);
        match surveyed.censoring {
            Some(_) => Self {
                transforms: search.transforms.clone().unwrap_or(plain.transforms),
                scale_seasons: None,
                ..plain
            },
            None => Self { transforms: surveyed.transforms.clone(), ..plain },
        }
    }

    pub(super) fn admits(&self, design: &Design) -> bool {
        let within = |orders: [usize; 3], most: [usize; 3]| (0..3).all(|i| orders[i] <= most[i]);
        let differences = design.orders[1] + design.seasonal[1];
        within(design.orders, self.most_orders)
            && within(design.seasonal, self.most_seasonal)
            && design.presample(self.period) <= self.presample
            && (design.parameters() <= 2 || 3 * design.parameters() <= self.terms.len())
            && differences <= 2
            && (design.orders[1] < 2 || design.transform.power.is_none())
            // Two differences of a few logarithms carry their noise on as a rate of growth.
            && (differences < 2 || design.transform.power.is_none() || self.terms.len() >= 12)
            // A drift on top of two differences would grow without limit, and no level on top of none is 0.
            && (design.level && differences < 2 || !design.level && differences > 0)
    }

    /// The kinds of season to start from, as seasonal orders and whether there is a shape.
    fn seasons(&self) -> [([usize; 3], bool); 3] {
        [([0; 3], false), ([0; 3], true), ([0, 1, self.most_seasonal[2].min(1)], self.has_several)]
    }

    fn seed(
        &self,
        (orders, level): Outline,
        (seasonal, has_shape): ([usize; 3], bool),
        transform: Transform,
    ) -> Design {
        let orders = [0, 1, 2].map(|i| orders[i].min(if i == 1 { 2 } else { self.most_orders[i] }));
        Design { transform, orders, seasonal, has_shape, level, scale: Scale::default() }
    }

    /// Simple models for each kind of season, under a middling transform.
    pub(super) fn seeds(&self) -> Vec<Design> {
        let transform = self.transforms[self.transforms.len() / 2];
        let seeds = |season| {
            let all = OUTLINES.into_iter().map(move |outline| self.seed(outline, season, transform));
            all.filter(|design| self.admits(design)).take(2)
        };
        self.seasons().into_iter().flat_map(seeds).list()
    }

    /// `design` under each transform.
    pub(super) fn transformed(&self, design: &Design) -> Vec<Design> {
        let all = self.transforms.iter().map(|&transform| Design { transform, ..*design });
        all.filter(|design| self.admits(design)).list()
    }

    /// A simple model of each outline, with the season and the transform of `design`. Two differences need none.
    pub(super) fn outlined(&self, design: &Design) -> Vec<Design> {
        let seed = |outline: Outline| {
            let seeds = [design.transform, self.transforms[0]]
                .map(|own| self.seed(outline, (design.seasonal, design.has_shape), own));
            seeds.into_iter().find(|design| self.admits(design))
        };
        OUTLINES.into_iter().filter_map(seed).list()
    }

    /// The first seed for each kind of season.
    pub(super) fn fillers(&self) -> Vec<Design> {
        let mut seeds = Vec::<Design>::new();
        for seed in self.seeds() {
            let is_new =
                seeds.iter().all(|own| (own.seasonal, own.has_shape) != (seed.seasonal, seed.has_shape));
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
            .list()
    }

    /// The designs one step from `design`.
    pub(super) fn neighbours(&self, design: &Design) -> Vec<Design> {
        let step =
            |orders: [usize; 3], by: [isize; 3]| [0, 1, 2].map(|i| orders[i].wrapping_add_signed(by[i]));
        let moves = [[1, 0, 0], [0, 0, 1], [-1, 0, 0], [0, 0, -1], [1, 0, -1], [1, 0, 1]];
        let mut all: Vec<Design> =
            moves.iter().map(|&by| Design { orders: step(design.orders, by), ..*design }).list();
        let seasonal = if design.seasonal == [0; 3] { &[moves[0], moves[5]][..] } else { &moves[..4] };
        all.extend(seasonal.iter().map(|&by| Design { seasonal: step(design.seasonal, by), ..*design }));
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
