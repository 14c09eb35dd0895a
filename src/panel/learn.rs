//! Finds the effects that a panel's series share.
//!
//! 1. Each series gives its slopes on the regressors, which are pooled and taken out.
//! 2. The series that all then have in common gives the calendar's effects and the seasons. What is left in common within each
//!    value of each key gives that group's own seasons.
//! 3. Each series gives its coefficients on all of those at once, which are pooled.

use std::collections::BTreeMap;

use super::Keys;
use super::common::{Common, Row};
use super::effect::{self, Design, Effect, Pattern, Strength, WINDOW};
use super::link::Link;
use super::regression::{self, Regression};
use super::shrinkage::{Belief, median};
use crate::dynamic::Batch;
use crate::error::Result;
use crate::estimator::SeasonalShape;
use crate::list::List;
use crate::model::{Regressors, Series, Transform, UNBOUNDED};
use crate::numeric::order;
use crate::numeric::reduce::{self, add_scaled};
use crate::select::{Dated, Search, slots};
use crate::watch;

/// The fewest series in a group that has seasons of its own, and the most such groups for one key.
const MIN_GROUP: usize = 4;
const MAX_GROUPS: usize = 64;
/// The most regressors that are shared.
const MAX_REGRESSORS: usize = 20;
/// A prior variance that leaves a coefficient to the data. An estimate counts if it has less than a hundredth of it.
pub(super) const VAGUE: f64 = 1e3;
/// The share of an effect's size by which its series may differ, for all that one of them can say.
const UNSEEN_SPREAD: f64 = 0.5;
/// The common series needs so many seasons, and a few values more than one.
const MIN_SEASONS: f64 = 1.25;
const MIN_OVERLAP: f64 = 4.0;
/// A series with this share of the common one's span has met about the same days.
const SAME_DAYS: f64 = 0.75;

/// A series that can share.
pub(super) struct Linked<'a> {
    pub keys: &'a Keys,
    pub series: &'a Series,
    pub link: Link,
}

/// What the series with one kind of link share.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Effects {
    pub all: Vec<Effect>,
    /// The variance of the median series' innovations.
    pub noise: f64,
}

/// Those that vary in the most series, each with the range that it has in the median one.
fn regressors(members: &[Linked<'_>]) -> Vec<Effect> {
    let mut ranges = BTreeMap::<&str, Vec<(f64, f64)>>::new();
    for (name, column) in members.iter().flat_map(|member| member.series.regressors.iter()) {
        ranges
            .entry(name)
            .or_default()
            .extend(Some(reduce::extremes(column)).filter(|range| range.0 < range.1));
    }
    let effect = |(name, ranges): (&str, Vec<(f64, f64)>)| {
        let (least, greatest) =
            (median(ranges.iter().map(|range| range.0)), median(ranges.iter().map(|range| range.1)));
        let coefficient = Belief { mean: 0.0, variance: VAGUE / (greatest - least).powi(2) };
        let pattern = Pattern::Regressor { name: name.into(), least, greatest };
        coefficient.variance.is_normal().then(|| Effect {
            pattern,
            group: None,
            coefficient,
            strength: Strength::default(),
        })
    };
    let mut ranges = Vec::from_iter(ranges);
    order::sort(&mut ranges, |(_, ranges)| -(ranges.len() as f64));
    ranges.into_iter().filter_map(effect).take(MAX_REGRESSORS).list()
}

/// One series on the effects that bear on it, under their vague priors.
struct Own {
    places: Vec<usize>,
    fit: Option<Regression>,
}

impl Linked<'_> {
    fn design(&self, effects: &[Effect]) -> Result<(Design, Vec<f64>)> {
        watch::check()?;
        let design = Design::new(effects, 0, self.keys, self.series, Dated::of(self.series)?.as_ref())?;
        let values = self.link.apply(&self.series.values()[design.times.clone()]);
        Ok((design, values))
    }

    fn own(&self, effects: &[Effect]) -> Result<Own> {
        let (Design { places, columns, .. }, values) = self.design(effects)?;
        let priors = places.iter().map(|&place| effects[place].coefficient).list();
        Ok(Own { fit: regression::fit(&values, &columns, &priors, None), places })
    }

    /// Less the regressors' effects, with its `own` slopes shrunk toward those `pooled`. A noisy series counts for less.
    fn row(&self, effects: &[Effect], pooled: &[Option<Belief>], own: &Own, usual_noise: f64) -> Result<Row> {
        let (Design { columns, .. }, mut values) = self.design(effects)?;
        for (i, (column, &place)) in columns.iter().zip(&own.places).enumerate() {
            let slope = match (pooled[place], own.fit.as_ref().map(|fit| fit.coefficients[i])) {
                (Some(group), Some(own)) => group.shrunk(&own),
                (group, _) => group.map_or(0.0, |group| group.mean),
            };
            add_scaled(&mut values, -slope, column);
        }
        Ok(Row::new(values, own.fit.as_ref().map_or(usual_noise, |fit| fit.noise), usual_noise))
    }
}

/// The group's belief about each effect's coefficient, if any series has one; and the usual noise.
fn pool(effects: &[Effect], owns: &[Own]) -> (Vec<Option<Belief>>, f64) {
    let mut estimates = vec![Vec::new(); effects.len()];
    for (places, fit) in owns.iter().filter_map(|own| Some((&own.places, own.fit.as_ref()?))) {
        for (&place, &own) in places.iter().zip(&fit.coefficients) {
            estimates[place]
                .extend((own.variance < 0.01 * effects[place].coefficient.variance).then_some(own));
        }
    }
    let of_group = |estimates: &Vec<Belief>| {
        let Belief { mean, variance } = Belief::of_group(estimates)?;
        Some(Belief { mean, variance: variance + (UNSEEN_SPREAD * mean / estimates.len() as f64).powi(2) })
    };
    (
        estimates.iter().map(of_group).list(),
        median(owns.iter().filter_map(|own| Some(own.fit.as_ref()?.noise))),
    )
}

/// The times that the common series runs over.
struct Clock {
    /// The longest member at those times, for its calendar.
    series: Series,
    dated: Option<Dated>,
    /// Those of the times, and of the next.
    slots: Vec<usize>,
}

impl Clock {
    fn new(members: &[Linked<'_>]) -> Result<Option<Self>> {
        let longest = members.iter().map(|member| member.series).max_by_key(|series| series.values().len());
        let Some(longest) = longest else { return Ok(None) };
        let end = longest.values().len();
        let mut series = longest.window(end.saturating_sub(WINDOW)..end).regressors(Regressors::new());
        (series.bounds, series.terms) = (UNBOUNDED, None);
        let dated = Dated::of(&series)?;
        Ok(Some(Self { slots: slots(dated.as_ref(), 0..series.values().len() + 1)?, series, dated }))
    }

    fn len(&self) -> usize {
        self.series.values().len()
    }

    /// Takes the calendar's effects out of `common`, and gives them.
    fn calendar(&self, common: &mut [f64]) -> Result<Option<Effect>> {
        let mut learnt = self.dated.clone();
        let series = self.series.with_values(common.to_vec());
        learnt.iter_mut().try_for_each(|dated| dated.learn(&series, &[Transform::NONE]))?;
        let Some(dated) = learnt else { return Ok(None) };
        let column = dated.summed_on(&dated, 0..self.len())?;
        add_scaled(common, -1.0, &column);
        let (parameters, two_years) = dated.cost();
        let needed = two_years.min(SAME_DAYS * effect::span(common));
        let strength =
            Strength { variance: reduce::central_moments(&column)[1], parameters, needed, error: 0.0 };
        Ok((strength.variance > 0.0).then(|| fitted(Pattern::Calendar(Box::new(dated)), strength)))
    }

    /// Takes the seasons out of `common`, and gives them with their sum.
    fn seasons(&self, common: &mut [f64], periods: &[f64]) -> (Vec<Effect>, Vec<f64>) {
        let mut local = vec![f64::NAN; self.slots.iter().max().map_or(0, |last| last + 1)];
        self.slots.iter().zip(&*common).for_each(|(&slot, &x)| local[slot] = x);
        let (local, mut sum) = (Series::from(local), vec![0.0; common.len()]);
        let is_shown =
            |period: &f64| local.observed().len() as f64 >= (MIN_SEASONS * period).max(period + MIN_OVERLAP);
        let periods = periods.iter().copied().filter(is_shown).list();
        if periods.is_empty() {
            return (Vec::new(), sum);
        }
        let (shape, mut effects) =
            (SeasonalShape::with_half_life(&local, &periods, Transform::NONE, None), Vec::new());
        for cycle in shape.cycles.iter().filter(|_| shape.parameters > 0) {
            let column = self.slots[..common.len()].iter().map(|&slot| cycle.at(slot)).list();
            add_scaled(&mut sum, 1.0, &column);
            let strength = Strength {
                variance: reduce::central_moments(&column)[1],
                parameters: (shape.parameters as f64).min(cycle.period - 1.0),
                needed: 2.0 * cycle.period,
                error: 0.0,
            };
            effects.push(fitted(Pattern::Season(cycle.advanced(self.slots[common.len()] as f64)), strength));
        }
        add_scaled(common, -1.0, &sum);
        (effects, sum)
    }
}

fn fitted(pattern: Pattern, strength: Strength) -> Effect {
    Effect { pattern, group: None, coefficient: Belief { mean: 1.0, variance: VAGUE }, strength }
}

/// `effects`, which left this of the common series, with their errors. One whose error is unknown is left out.
fn with_error(mut effects: Vec<Effect>, left: &[f64]) -> Vec<Effect> {
    effects
        .iter_mut()
        .for_each(|effect| effect.strength.error = effect.strength.sampling(&effect.pattern, left).error);
    effects.retain(|effect| effect.strength.error.is_finite());
    effects
}

/// For each key, its largest groups: a value, and the places of the members that have it.
fn groups<'a>(members: &[Linked<'a>]) -> Vec<((&'a String, &'a String), Vec<usize>)> {
    let mut all = BTreeMap::<_, Vec<usize>>::new();
    for (place, member) in members.iter().enumerate() {
        member.keys.iter().for_each(|pair| all.entry(pair).or_default().push(place));
    }
    let mut all =
        all.into_iter().filter(|(_, places)| (MIN_GROUP..members.len()).contains(&places.len())).list();
    order::sort_by(&mut all, |a, b| a.0.0.cmp(b.0.0).then(b.1.len().cmp(&a.1.len())));
    all.chunk_by(|a, b| a.0.0 == b.0.0).flat_map(|of_key| of_key.iter().take(MAX_GROUPS).cloned()).list()
}

/// The calendar and the seasons in the `rows` of the `members`.
fn patterns(search: &Search, members: &[Linked<'_>], mut rows: Vec<Row>) -> Result<Vec<Effect>> {
    let Some(clock) = Clock::new(members)? else { return Ok(Vec::new()) };
    let whole = Common::of(&Vec::from_iter(&rows), clock.len());
    let periods = search.periods_of(clock.dated.as_ref(), &whole.values);
    let fewest = 2.0 * periods.last().unwrap_or(&0.0);
    let mut left = whole.sharpest(fewest);
    let of_calendar = clock.calendar(&mut left)?;
    let of_all = clock.seasons(&mut left, &periods).0.into_iter().chain(of_calendar).list();
    let mut effects = with_error(of_all, &left);
    rows.iter_mut().for_each(|row| row.subtract(&whole.values));
    for ((key, value), places) in groups(members) {
        watch::check()?;
        let mut left =
            Common::of(&places.iter().map(|&place| &rows[place]).list(), clock.len()).sharpest(fewest);
        let (seasons, sum) = clock.seasons(&mut left, &periods);
        places.iter().for_each(|&place| rows[place].subtract(&sum));
        let of_group = |effect: Effect| Effect { group: Some((key.clone(), value.clone())), ..effect };
        effects.extend(with_error(seasons, &left).into_iter().map(of_group));
    }
    Ok(effects)
}

/// The `members` have one kind of link.
pub(super) fn effects(search: &Search, members: &[Linked<'_>], batch: Batch<'_>) -> Result<Effects> {
    let owns = |effects: &[Effect]| batch.run(members, |member| member.own(effects)).into_iter().try_list();
    let mut all = regressors(members);
    let first = owns(&all)?;
    let (slopes, noise) = pool(&all, &first);
    if members.len() < 2 || noise.is_nan() {
        return Ok(Effects::default());
    }
    let rows = members.iter().zip(&first).map(|(member, own)| member.row(&all, &slopes, own, noise));
    let rows = rows.try_list()?;
    all.extend(patterns(search, members, rows)?);
    let (coefficients, noise) = pool(&all, &owns(&all)?);
    let pooled = |(effect, coefficient): (Effect, Option<Belief>)| {
        Some(Effect { coefficient: coefficient?, ..effect })
    };
    Ok(Effects { all: all.into_iter().zip(coefficients).filter_map(pooled).list(), noise: noise.max(0.0) })
}
