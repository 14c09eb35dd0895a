//! What a series' dates do to it: the days on which it is closed, and the effects of holidays, events and the days of a month.
//!
//! Every effect that the step could show is offered to one [regression](super::regression). Those that enter are summed into one
//! regressor. The days around an event are sums of ramps, so their effects are shrunk toward a smooth curve; and each holiday has
//! the effect of all holidays beside its own, so it is shrunk toward their mean.

use std::ops::Range;

use super::NamedEffects;
use super::days::{Almanac, Days, MAX_REACH, Profile, STRETCHES, Term, place_in_week};
use super::regression::{self, Coefficient, Group};
use crate::calendar::{Calendar, NamedDays, Time, civil};
use crate::error::Result;
use crate::list::List;
use crate::model::{Series, Transform};
use crate::numeric::{order, reduce};

/// The latest days that are read, and the most values.
const WINDOW_DAYS: f64 = 2200.0;
const WINDOW_VALUES: usize = 20_000;
/// The most holidays and events that have effects of their own, and the most fixed dates.
const MAX_NAMED: usize = 30;
const MAX_DATES: usize = 16;
/// How far a fixed date must stand out to be tried, in standard errors.
const MIN_DATE_SCORE: f64 = 3.0;
/// The most chance that any kind of day is always at the least value by luck.
const CLOSED_BY_CHANCE: f64 = 0.01;
/// The gain in log-likelihood, for each value, from which effects are taken to add and not to multiply.
const ADDITIVE: f64 = 0.02;
/// Where a change is winsorised for that, in robust deviations.
const LARGE_CHANGE: f64 = 4.0;

/// A series' calendar, and what has been learnt of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dated {
    pub calendar: Calendar,
    /// The days on which the series always has one value, and that value.
    pub(super) closed: Vec<(Days, f64)>,
    pub(super) terms: Vec<(Term, Coefficient)>,
    /// The scale of the effects, and the usual week on it.
    pub(super) transform: Transform,
    pub(super) week: Vec<f64>,
    pub(super) relative_variance: f64,
    /// The names of the events that the series has met.
    pub(super) seen: Vec<String>,
}

/// The effect of a kind of day, and those of the days before and after.
fn around(days: Days, reach: i32) -> Vec<Vec<Term>> {
    let term = |reach: i32| Term { days: days.clone(), reach, profile: Profile::Even };
    let ramps = |sign: i32, most: i32| (0..=most.ilog2()).map(|power| term(sign << power)).list();
    vec![vec![term(0)], ramps(-1, reach), ramps(1, (reach / 2).max(1))]
}

fn single(days: Days, profile: Profile) -> Vec<Term> {
    vec![Term { days, reach: 0, profile }]
}

impl Dated {
    /// With nothing learnt, if the `series` has a calendar.
    pub(crate) fn of(series: &Series) -> Result<Option<Self>> {
        let Some(calendar) = series.own_calendar()? else { return Ok(None) };
        calendar.date(series.values().len())?;
        let (closed, terms, week, seen) = Default::default();
        Ok(Some(Self {
            calendar,
            closed,
            terms,
            transform: Transform::NONE,
            week,
            relative_variance: 0.0,
            seen,
        }))
    }

    pub(crate) fn periods(&self) -> Vec<f64> {
        self.calendar.periods()
    }

    pub(crate) fn dates(&self, positions: Range<usize>) -> Result<Vec<String>> {
        self.calendar.dates(positions)
    }

    /// The positions that these would have if the clock never changed, unless they are the same.
    pub(crate) fn slots(&self, positions: Range<usize>) -> Result<Option<Vec<usize>>> {
        if !self.calendar.has_changing_clock() {
            return Ok(None);
        }
        let slots = self.calendar.times(positions.clone())?.iter().map(|time| time.slot).list();
        Ok((!slots.iter().copied().eq(positions)).then_some(slots))
    }

    /// The latest positions of `series` that are read. A month or more needs all its years.
    fn window(&self, series: &Series) -> Range<usize> {
        let (span, step) = (series.observed(), self.calendar.step_days());
        let most = if step > 1.0 { WINDOW_DAYS } else { WINDOW_DAYS / step };
        span.end - span.len().min(WINDOW_VALUES).min(most as usize)..span.end
    }

    /// Finds the holidays, events and fixed dates on which `series` always has its least value. Gives their names, and that value.
    pub(crate) fn close(&mut self, series: &Series) -> Result<Vec<(String, f64)>> {
        let (window, least) = (self.window(series), reduce::extremes(series.values()).0);
        let values = &series.values()[window.clone()];
        if self.calendar.step_days() > 1.0 || values.iter().filter(|&&y| y == least).count() < 2 {
            return Ok(Vec::new());
        }
        let almanac = Almanac::new(&self.calendar, window)?;
        let seen = Vec::from_iter(almanac.times.iter().zip(values).filter(|(_, y)| !y.is_nan()));
        // Each day that has values, and whether all are the least.
        let of_day = |day: &[(&Time, &f64)]| (day[0].0.day, day.iter().all(|(_, y)| **y == least));
        let mut days = Vec::from_iter(seen.chunk_by(|a, b| a.0.day == b.0.day).map(of_day));
        let named = almanac.named.iter().map(|named| Days::Named(named.name.clone()));
        let mut kinds = [Days::Holidays].into_iter().chain(named).list();
        kinds.push(Days::Easter);
        let mut dates =
            days.iter().filter(|day| day.1).map(|day| civil(day.0)).map(|date| (date.month, date.day)).list();
        order::sort_by(&mut dates, Ord::cmp);
        kinds.extend(
            dates
                .chunk_by(|a, b| a == b)
                .filter(|same| same.len() > 1)
                .map(|same| Days::Date(same[0].0, same[0].1)),
        );
        let mut found = Vec::new();
        for kind in kinds {
            let such = almanac.days(&kind);
            let (inside, rest): (Vec<(i32, bool)>, _) =
                days.iter().partition(|day| such.binary_search(&day.0).is_ok());
            // Days in a row may be one outage, and a shop may be closed on a few holidays and not on all.
            let runs = inside.chunk_by(|a, b| a.0 + 1 == b.0).count();
            if runs > 1 + usize::from(kind == Days::Holidays)
                && inside.iter().all(|day| day.1)
                && rest.len() > inside.len()
            {
                found.push((kind, runs));
                days = rest;
            }
        }
        let tied = days.iter().filter(|day| day.1).count() as f64 / days.len() as f64;
        // Dates that the count above left out of `tied` would make each other look sure.
        let tied = tied.max(found.len().saturating_sub(MAX_DATES) as f64 / 366.0);
        let tried = |kind: &Days| {
            if matches!(kind, Days::Date(..)) { 366.0 } else { almanac.named.len() as f64 + 1.0 }
        };
        found.retain(|(kind, count)| tried(kind) * tied.powi(*count as i32) < CLOSED_BY_CHANCE);
        self.closed = found.into_iter().map(|(kind, _)| (kind, least)).list();
        Ok(self.closed.iter().map(|(kind, value)| (kind.name(), *value)).list())
    }

    /// Sets the value at each of these `positions` that is closed.
    pub(crate) fn mark_closed(&self, positions: Range<usize>, values: &mut [Option<f64>]) -> Result<()> {
        if self.closed.is_empty() {
            return Ok(());
        }
        let almanac = Almanac::new(&self.calendar, positions)?;
        for (kind, closed) in &self.closed {
            let days = almanac.days(kind);
            let times = almanac
                .times
                .iter()
                .zip(&mut *values)
                .filter(|(time, _)| days.binary_search(&time.day).is_ok());
            times.for_each(|(_, value)| *value = Some(*closed));
        }
        Ok(())
    }

    /// The groups of terms that a series with this step could show. `deviations` are its values less their level and season.
    fn candidates(&self, almanac: &Almanac, deviations: &[f64]) -> Vec<Vec<Term>> {
        let (step, mut groups) = (self.calendar.step_days(), Vec::new());
        let mut named = almanac.named.iter().filter(|named| !named.days.is_empty()).list();
        order::sort_by(&mut named, |a, b| {
            a.is_holiday.cmp(&b.is_holiday).then(b.days.len().cmp(&a.days.len()))
        });
        let pooled = [(Days::Holidays, true), (Days::Events, false)].into_iter();
        let pooled = pooled.filter(|(_, is_holiday)| {
            named.iter().filter(|named| named.is_holiday == *is_holiday).count() > 1
        });
        let kinds = pooled
            .map(|(kind, _)| kind)
            .chain(named.iter().take(MAX_NAMED).map(|named| Days::Named(named.name.clone())));
        for kind in kinds {
            groups.extend(around(kind.clone(), if step < 1.0 { 1 } else { MAX_REACH }));
            groups.extend((!self.week.is_empty()).then(|| single(kind.clone(), Profile::LikeSunday)));
            let is_frequent = almanac.days(&kind).len() > 2;
            let stretch =
                |stretch: u8| Term { days: kind.clone(), reach: 0, profile: Profile::Stretch(stretch) };
            groups.extend((step < 0.2 && is_frequent).then(|| (0..=STRETCHES).map(stretch).list()));
        }
        if step <= 1.0 {
            groups.push(single(Days::Bridges, Profile::Even));
        }
        if step >= 1.0 {
            groups.extend(around(Days::Easter, MAX_REACH));
        }
        if step == 1.0 {
            let of_month = [
                Days::OfMonth(0),
                Days::OfMonth(1),
                Days::OfMonth(15),
                Days::FirstWorking,
                Days::LastWorking,
            ];
            groups.extend(of_month.into_iter().flat_map(|kind| around(kind, MAX_REACH / 2)));
            groups.extend(fixed_dates(almanac, deviations).map(|date| single(date, Profile::Even)));
        } else if (1.0..27.0).contains(&step) {
            groups
                .extend(around(Days::Date(12, 25), MAX_REACH).into_iter().chain(around(Days::OfMonth(1), 1)));
        } else if step > 1.0 {
            groups.extend([single(Days::Working, Profile::Even), single(Days::All, Profile::Even)]);
            groups.push((0..7).flat_map(|weekday| single(Days::Weekday(weekday), Profile::Even)).list());
        }
        groups
    }

    fn columns<'a>(&self, almanac: &Almanac, terms: impl Iterator<Item = &'a Term>) -> Vec<Vec<f64>> {
        let mut known = (None, Vec::new());
        let column = |term: &'a Term| {
            if known.0 != Some(&term.days) {
                known = (Some(&term.days), almanac.days(&term.days));
            }
            almanac.column(term, &known.1, &self.week)
        };
        terms.map(column).list()
    }

    /// Fits the effects to `series`, beside its regressors. They add, or act on the last of its `transforms`.
    pub(crate) fn learn(&mut self, series: &Series, transforms: &[Transform]) -> Result<()> {
        let (window, step) = (self.window(series), self.calendar.step_days());
        let almanac = Almanac::new(&self.calendar, window.clone())?;
        let (first, last) = (almanac.times.first(), almanac.times.last());
        let span = first.map_or(0, |time| time.day)..last.map_or(0, |time| time.day + i32::from(time.days));
        let is_seen = |days: &[i32]| days.iter().any(|day| span.contains(day));
        self.seen =
            almanac.named.iter().filter(|named| is_seen(&named.days)).map(|named| named.name.clone()).list();
        if step > 100.0 {
            return Ok(());
        }
        let is_shown = |period: &f64| period.fract() == 0.0 && 3.0 * period <= window.len() as f64;
        let period = self.periods().into_iter().rfind(is_shown).map_or(1, |period| period as usize);
        let on_scale = |transform: Transform| {
            let values = series.transformed(&transform, window.clone()).into_owned();
            let mut deviations = values.clone();
            regression::Level::of(&values, period).remove(&mut deviations);
            let jacobians = series.values()[window.clone()]
                .iter()
                .filter(|y| !y.is_nan())
                .map(|&y| transform.ln_derivative(y));
            // The noise decides, and not the effects.
            let mut changes = Vec::from_iter(deviations.windows(2).map(|pair| (pair[1] - pair[0]).abs()));
            let limit = LARGE_CHANGE * regression::robust_deviation(&changes);
            changes.iter_mut().for_each(|change| *change = change.min(limit));
            let score = reduce::mean(&Vec::from_iter(jacobians)) - reduce::mean(&changes).ln();
            (score - ADDITIVE * f64::from(transform.power.is_none()), transform, values, deviations)
        };
        let usable = transforms.iter().copied().filter(|transform| series.check(transform).is_ok());
        let scales = usable.clone().take(1).chain(usable.skip(1).last()).map(on_scale);
        let Some((_, transform, values, deviations)) = scales.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return Ok(());
        };
        self.transform = transform;
        if step <= 1.0 && (period as f64 * step - 7.0).abs() < 1e-6 && period.is_multiple_of(7) {
            self.week = usual_week(&almanac, &values, period);
        }

        let candidates = self.candidates(&almanac, &deviations);
        let mut columns = self.columns(&almanac, candidates.iter().flatten()).into_iter();
        let groups = candidates.iter().map(|terms| Group {
            columns: columns.by_ref().take(terms.len()).list(),
            is_expected: matches!(
                terms[..],
                [Term { days: Days::Named(_) | Days::Holidays | Days::Events, reach: 0, .. }]
            ),
        });
        let others = series.regressors.columns.iter().map(|column| Group::beside(&column[window.clone()]));
        let block = if step < 27.0 { (28.0 / step) as usize } else { period };
        let found = regression::fit(
            &values,
            others.chain(groups).list(),
            period,
            block.min(window.len() / 10).max(1),
        );
        let fitted =
            candidates.into_iter().zip(found.coefficients.into_iter().skip(series.regressors.names.len()));
        self.terms = fitted.flat_map(|(terms, coefficients)| terms.into_iter().zip(coefficients)).list();
        self.relative_variance = found.relative_variance;
        Ok(())
    }

    /// The scale of the effects, if there are any.
    pub(crate) fn scale(&self) -> Option<Transform> {
        (!self.terms.is_empty()).then_some(self.transform)
    }

    /// Each named effect at these `positions`, and the standard error of their sum.
    pub(crate) fn effects(&self, positions: Range<usize>) -> Result<NamedEffects> {
        let (mut parts, count) = (Vec::<(String, Vec<f64>)>::new(), positions.len());
        let (mut sum, mut errors) = (vec![0.0; count], vec![0.0; count]);
        if self.terms.is_empty() {
            return Ok((parts, errors));
        }
        let columns =
            self.columns(&Almanac::new(&self.calendar, positions)?, self.terms.iter().map(|(term, _)| term));
        for ((term, coefficient), column) in self.terms.iter().zip(columns) {
            let name = term.days.name();
            let place = parts.iter().position(|part| part.0 == name).unwrap_or(parts.len());
            parts.extend((place == parts.len()).then(|| (name, vec![0.0; count])));
            reduce::add_scaled(&mut parts[place].1, coefficient.value, &column);
            reduce::add_scaled(&mut sum, coefficient.value, &column);
            errors
                .iter_mut()
                .zip(column)
                .filter(|(_, x)| *x != 0.0)
                .for_each(|(error, x)| *error = f64::hypot(*error, coefficient.standard_error * x));
        }
        errors
            .iter_mut()
            .zip(sum)
            .for_each(|(error, effect)| *error = error.hypot(self.relative_variance.sqrt() * effect));
        Ok((parts, errors))
    }

    /// The sum of its effects at these `positions` of an `other` series' calendar.
    pub(crate) fn summed_on(&self, other: &Self, positions: Range<usize>) -> Result<Vec<f64>> {
        let mut sum = vec![0.0; positions.len()];
        let parts = Self { calendar: other.calendar.clone(), ..self.clone() }.effects(positions)?.0;
        parts.iter().for_each(|(_, part)| reduce::add_scaled(&mut sum, 1.0, part));
        Ok(sum)
    }

    /// The number of its terms, and the values in the two years that show each twice.
    pub(crate) fn cost(&self) -> (f64, f64) {
        (self.terms.len() as f64, 2.0 * 365.25 / self.calendar.step_days())
    }

    pub(crate) fn has_seen(&self, event: &str) -> bool {
        self.seen.iter().any(|name| name == event)
    }

    /// The names of the user's events that come at these `positions`, and never did in the series.
    pub(crate) fn unseen(&self, positions: Range<usize>) -> Result<Vec<String>> {
        let [first, last] =
            [positions.start, positions.end - 1].map(|t| self.calendar.times(t..t + 1).map(|times| times[0]));
        let (first, last) = (first?, last?);
        let named = self.calendar.named_days(first.day..last.day + i32::from(last.days))?;
        let is_new =
            |named: &NamedDays| !(named.is_holiday || named.days.is_empty() || self.has_seen(&named.name));
        Ok(named.into_iter().filter(is_new).map(|named| named.name).list())
    }
}

/// The mean of the `values` at each of the `count` times in a week, over the largest difference between two of them. A time
/// that is never seen has the least.
fn usual_week(almanac: &Almanac, values: &[f64], count: usize) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); count];
    for (time, y) in almanac.times.iter().zip(reduce::to_unit_range(values).0).filter(|(_, y)| !y.is_nan()) {
        let sum = &mut sums[place_in_week(civil(time.day).weekday, time, count).min(count - 1)];
        *sum = (sum.0 + y, sum.1 + 1.0);
    }
    let means = sums.iter().map(|(sum, count)| sum / count).list();
    let (least, greatest) = reduce::extremes(&means);
    means.iter().map(|mean| ((mean - least) / (greatest - least)).max(0.0)).list()
}

/// The dates whose `deviations` are most clearly on one side in every year.
fn fixed_dates(almanac: &Almanac, deviations: &[f64]) -> impl Iterator<Item = Days> {
    // A day is compared with its neighbours, since a wave of weather or of news lasts longer.
    let sharp = |t: usize| {
        let near = &deviations[t.saturating_sub(5)..deviations.len().min(t + 6)];
        deviations[t] - reduce::quantile(&reduce::sorted(near.iter().copied()), 0.5)
    };
    let seen = almanac.times.iter().enumerate().filter(|(t, _)| deviations[*t] != 0.0);
    let mut by_date = Vec::from_iter(
        seen.map(|(t, time)| (civil(time.day), t)).map(|(date, t)| ((date.month, date.day), sharp(t))),
    );
    let deviation = regression::robust_deviation(&Vec::from_iter(by_date.iter().map(|date| date.1)));
    order::sort_by(&mut by_date, |a, b| a.0.cmp(&b.0));
    let score = |years: &[((u8, u8), f64)]| {
        let sorted = reduce::sorted(years.iter().map(|year| year.1));
        let least = reduce::quantile(&sorted, 0.25).max(-reduce::quantile(&sorted, 0.75));
        (least * (years.len() as f64).sqrt() / deviation, years[0].0)
    };
    let mut scores = by_date.chunk_by(|a, b| a.0 == b.0).filter(|years| years.len() > 1).map(score).list();
    scores.retain(|score| score.0 > MIN_DATE_SCORE);
    order::sort(&mut scores, |score| -score.0);
    scores.into_iter().take(MAX_DATES).map(|(_, (month, day))| Days::Date(month, day))
}
