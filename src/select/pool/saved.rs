//! The saved form of a pool.

use std::array::from_fn;
use std::sync::Arc;

use super::counts::{CountModel, PastStates};
use super::direct::saved::DirectRecord;
use super::empirical::{Empirical, Sample};
use super::entry::{Entry, Model, Role};
use super::linear::{Innovations, LAGS, Linear, NoiseShape};
use super::{Pool, RegressorRange, Suspect};
use crate::dynamic::Loader;
use crate::dynamic::saved::{CountRecord, Reals, ScalarRecord3, record};
use crate::error::{Error, Result, require};
use crate::estimator::SeasonalShape;
use crate::innovation::AnyUnivariate;
use crate::limits;
use crate::list::List;
use crate::model::{check_bounds, check_periods};
use crate::select::Survey;
use crate::select::effects::dated_record::DatedRecord;
use crate::select::effects::saved::EffectsRecord;
use crate::select::errors::{Band, Errors, MEMORIES, STATISTICS};
use crate::select::member::{ComponentModel, KNOTS};
use crate::select::profile::Profile;
use crate::select::survey::Contamination;
use crate::select::survey_records::{FindingRecord, ShapeRecord, place_of};

/// Positions up to this are far from overflow. A pool has far fewer entries than this, and a sample far fewer seasons.
const LATEST_POSITION: usize = usize::MAX >> 11;
const MAX_ENTRIES: usize = 500;
const MAX_SAMPLE: usize = 1000;

type Shapes = Vec<Arc<SeasonalShape>>;

record! {
    /// `start` and `end` are those of the values that counted.
    SurveyRecord {
        periods: Reals,
        regressors: Vec<String>,
        start: usize,
        end: usize,
        findings: Vec<FindingRecord>,
        is_floored: bool,
        is_outdated: bool,
        unconfirmed: usize,
        is_watching: bool,
        has_counts: bool,
        dated: Vec<DatedRecord>,
    }
}

record! {
    /// `range` is its least value, its greatest and its last.
    RangeRecord {
        name: String,
        range: Reals,
    }
}

record! {
    /// The `suspect` is one value or none. The `profile` is its sizes, and `counts` its counts, in the order of its fields.
    PoolRecord {
        survey: SurveyRecord,
        position: usize,
        bounds: Reals,
        requires_counts: bool,
        is_exact: bool,
        profile: Reals,
        counts: Vec<usize>,
        ranges: Vec<RangeRecord>,
        shapes: Vec<ShapeRecord>,
        entries: Vec<EntryRecord>,
        contamination: Reals,
        suspect: Reals,
        believers: Vec<EntryRecord>,
    }
}

record! {
    /// It has one of `linear`, `counts`, `direct` and `empirical`, the place of one shape or none, and a `score_gap` if it is a member.
    /// Its `state` is what that kind of model remembers.
    EntryRecord {
        linear: Vec<ScalarRecord3>,
        counts: Vec<CountRecord>,
        direct: Vec<DirectRecord>,
        empirical: Vec<SampleRecord>,
        shape: Vec<usize>,
        state: Reals,
        score_gap: Reals,
        is_standby: bool,
        is_quick: bool,
        errors: ErrorsRecord,
        // Those of a linear or a direct model.
        effects: EffectsRecord,
    }
}

record! {
    /// Without a `period`, it is the latest `count` values; and with one, `count` seasons.
    SampleRecord {
        period: Reals,
        count: usize,
        reach: usize,
        history: Reals,
    }
}

record! {
    /// `sums` are by memory, statistic and step; then the very latest, the last two errors, and the recent discount.
    ErrorsRecord {
        unit: Reals,
        elapsed: usize,
        sums: Reals,
    }
}

fn refusal(what: &str) -> Error {
    Error::unsupported(what, "no search leaves it")
}

/// Exactly `N` finite numbers.
fn finite<const N: usize>(numbers: &Reals, what: &str) -> Result<[f64; N]> {
    let numbers = numbers.finite(what, N)?;
    Ok(std::array::from_fn(|i| numbers[i]))
}

/// Any number, up to `most`, that need not be finite.
fn any(numbers: &Reals, what: &str, most: usize) -> Result<Vec<f64>> {
    numbers.read(what, numbers.count().min(most), |_| true)
}

impl ErrorsRecord {
    fn of(Errors { unit, recent_discount, elapsed, sums, latest, last }: &Errors) -> Self {
        let sums = sums
            .as_flattened()
            .iter()
            .flat_map(|by_knot| &by_knot[..KNOTS])
            .chain(latest)
            .chain(last)
            .chain([recent_discount]);
        Self { unit: Reals::of([unit]), elapsed: *elapsed, sums: Reals::of(sums) }
    }

    fn restore(&self) -> Result<Errors> {
        let count = (KNOTS * MEMORIES + 1) * STATISTICS + 3;
        let mut numbers = self.sums.read("a model's errors", count, f32::is_finite)?.into_iter();
        let mut next = |_| numbers.next().unwrap_or_default();
        Ok(Errors {
            unit: self.unit.read("the unit of the errors", 1, |unit: f64| unit > 0.0 && unit.is_finite())?[0],
            elapsed: require::index("the age of the errors", self.elapsed, LAGS + 1)?,
            sums: from_fn(|_| from_fn(|_| from_fn(|knot| if knot < KNOTS { next(knot) } else { 0.0 }))),
            latest: from_fn(&mut next),
            last: from_fn(&mut next),
            recent_discount: Some(next(0))
                .filter(|x| (0.0..1.0).contains(x))
                .ok_or_else(|| refusal("this discount"))?,
        })
    }
}

impl SampleRecord {
    fn of(rule: &Empirical) -> Self {
        let (period, count, reach) = match rule.sample {
            Sample::Latest(count) => (None, count, 0),
            Sample::SameWait(count) => (None, count, 1),
            Sample::Seasonal { period, seasons, reach } => (Some(period), seasons, reach),
        };
        Self { period: Reals::of(period), count, reach, history: Reals::of(&rule.history) }
    }

    /// The `state` is its error, their count, and its bands.
    fn restore(&self, state: &Reals) -> Result<Empirical> {
        let periods = self.period.finite("a sample's period", self.period.count().min(1))?;
        check_periods(&periods)?;
        let (count, reach) = (require::at_least("a sample's size", self.count, 1)?, self.reach);
        limits::check("a sample's size", count, MAX_SAMPLE)?;
        let sample = match periods[..] {
            [period] if reach as f64 <= period => Sample::Seasonal { period, seasons: count, reach },
            [] if reach == 0 => Sample::Latest(count),
            [] => Sample::SameWait(count),
            _ => return Err(refusal("this sample")),
        };
        let mut rule = Empirical::new(sample);
        let history: Vec<f64> =
            self.history
                .read("a sample", self.history.count().min(rule.memory()), |y: f64| !y.is_infinite())?;
        let [error, count, ref bands @ ..] = any(state, "a sample's state", 2 + 4 * (LAGS + 1))?[..] else {
            return Err(refusal("this state of a sample"));
        };
        let bands =
            bands.as_chunks().0.iter().map(|&[low, median, high, mean]| Band { low, median, high, mean });
        history.into_iter().rev().for_each(|value| rule.remember(value));
        (rule.bands, rule.error, rule.count) = (bands.collect(), error, count);
        Ok(rule)
    }
}

impl EntryRecord {
    fn of(entry: &Entry, shapes: &mut Shapes) -> Self {
        let (mut linear, mut counts, mut direct, mut empirical) =
            <(Vec<_>, Vec<_>, Vec<_>, Vec<_>)>::default();
        let (shape, state) = match &entry.model {
            Model::Linear(model) => {
                let Linear { model: ComponentModel { fit, shape }, innovations, .. } = &**model;
                linear.push(ScalarRecord3::of(fit));
                (shape, Reals::of([innovations.scale, innovations.count].into_iter().chain(innovations.fed)))
            }
            Model::Counts(model) => {
                counts.push(CountRecord::of(&model.fit));
                (&model.shape, Reals::of(model.past.0.iter().flat_map(|&(level, chance)| [level, chance])))
            }
            Model::Direct(model) => {
                direct.push(DirectRecord::of(model));
                (&model.shape, Reals::of(model.pending.as_flattened()))
            }
            Model::Empirical(rule) => {
                empirical.push(SampleRecord::of(rule));
                let bands = rule.bands.iter().flat_map(|band| [band.low, band.median, band.high, band.mean]);
                (&None, Reals::of([rule.error, rule.count].into_iter().chain(bands)))
            }
        };
        Self {
            linear,
            counts,
            direct,
            empirical,
            shape: shape.iter().map(|shape| place_of(shape, shapes)).list(),
            state,
            score_gap: Reals::of(if let Role::Member(gap) = entry.role { Some(gap) } else { None }),
            is_standby: entry.role == Role::Standby,
            is_quick: entry.is_quick,
            errors: ErrorsRecord::of(&entry.errors),
            effects: EffectsRecord::of(entry.effects()),
        }
    }

    fn restore(mut self, shapes: &Shapes, loader: &Loader) -> Result<Entry> {
        let shape =
            self.shape.first().map(|&place| require::index("shape", place, shapes.len())).transpose()?;
        let shape = shape.map(|place| shapes[place].clone());
        let count = self.linear.len() + self.counts.len() + self.direct.len() + self.empirical.len();
        let model =
            match (count, self.linear.pop(), self.counts.pop(), self.direct.pop(), self.empirical.pop()) {
                (1, Some(fit), ..) => {
                    let fit = fit.restore(|name| loader.find(name))?;
                    let mut innovations =
                        Innovations::new(&fit.predictor, NoiseShape::of(&fit.predictor.noise))?;
                    let state = self.state.read("a model's innovations", 2 + LAGS, |_: f64| true)?;
                    (innovations.scale, innovations.count) = (state[0].abs(), state[1].abs());
                    innovations.fed.copy_from_slice(&state[2..]);
                    let (model, effects) = (ComponentModel { fit, shape }, self.effects.restore()?);
                    Model::Linear(Box::new(Linear { model, innovations, effects }))
                }
                (1, _, Some(fit), ..) => {
                    let fit = Some(fit.restore()?)
                        .filter(|fit| fit.model().lags == 0)
                        .ok_or_else(|| refusal("this model"))?;
                    let states = any(&self.state, "a model's past states", 2 * (LAGS + 1))?;
                    let past = PastStates(
                        states.as_chunks().0.iter().map(|&[level, chance]| (level, chance)).collect(),
                    );
                    Model::Counts(Box::new(CountModel { fit, shape, past }))
                }
                (1, .., Some(direct), _) => {
                    Model::Direct(Box::new(direct.restore(shape, self.effects.restore()?, &self.state)?))
                }
                (1, .., Some(sample)) => Model::Empirical(sample.restore(&self.state)?),
                _ => return Err(refusal("an entry without exactly one model")),
            };
        let role = match self.score_gap.finite("a member's score", self.score_gap.count().min(1))?[..] {
            [gap] if matches!(model, Model::Linear(_)) => Role::Member(gap),
            _ if self.is_standby => Role::Standby,
            _ => Role::Other,
        };
        Ok(Entry { model, role, is_quick: self.is_quick, errors: self.errors.restore()? })
    }
}

impl SurveyRecord {
    fn of(survey: &Survey) -> Self {
        let &Survey { is_floored, is_outdated, unconfirmed, is_watching, has_counts, .. } = survey;
        Self {
            periods: Reals::of(&survey.periods),
            regressors: survey.given.clone(),
            start: survey.span.start,
            end: survey.span.end,
            findings: survey.findings.iter().map(FindingRecord::of).list(),
            is_floored,
            is_outdated,
            unconfirmed,
            is_watching,
            has_counts,
            dated: survey.dated.iter().map(|dated| DatedRecord::of(dated)).list(),
        }
    }

    fn restore(mut self) -> Result<Survey> {
        let Self { is_floored, is_outdated, unconfirmed, is_watching, has_counts, .. } = self;
        let periods = self.periods.finite("the periods", self.periods.count())?;
        check_periods(&periods)?;
        Ok(Survey {
            periods,
            findings: self.findings.into_iter().map(FindingRecord::restore).try_list()?,
            given: self.regressors,
            span: self.start..self.end,
            is_floored,
            is_outdated,
            unconfirmed,
            is_watching,
            has_counts,
            dated: self.dated.pop().map(DatedRecord::restore).transpose()?.map(Arc::new),
        })
    }
}

impl PoolRecord {
    pub(in crate::select) fn of(pool: &Pool) -> Self {
        let (mut shapes, p) = (Vec::new(), &pool.profile);
        let mut records =
            |entries: &[Entry]| entries.iter().map(|entry| EntryRecord::of(entry, &mut shapes)).list();
        let range = |RegressorRange { name, least, greatest, last }: &RegressorRange| RangeRecord {
            name: name.clone(),
            range: Reals::of([least, greatest, last]),
        };
        let sizes = [
            p.last,
            p.least,
            p.greatest,
            p.mean,
            p.absolute_deviation,
            p.absolute_change,
            p.change,
            p.at_least,
            p.at_greatest,
            p.tied,
        ];
        Self {
            entries: records(&pool.entries),
            believers: records(pool.suspect.as_ref().map_or(&[], |suspect| &suspect.believers)),
            contamination: Reals::of(
                pool.contamination.iter().flat_map(|outliers| [outliers.probability, outliers.size]),
            ),
            suspect: Reals::of(pool.suspect.as_ref().map(|suspect| suspect.value)),
            shapes: shapes.iter().map(|shape| ShapeRecord::of(shape)).list(),
            survey: SurveyRecord::of(&pool.survey),
            position: pool.position,
            bounds: Reals::of([pool.bounds.0, pool.bounds.1]),
            requires_counts: pool.requires_counts,
            is_exact: pool.is_exact,
            profile: Reals::of(sizes),
            counts: vec![p.values, p.gaps, p.trailing_gaps, p.since_above_least],
            ranges: pool.regressors.iter().map(range).list(),
        }
    }

    fn profile(&self) -> Result<Profile> {
        let [
            last,
            least,
            greatest,
            mean,
            absolute_deviation,
            absolute_change,
            change,
            at_least,
            at_greatest,
            tied,
        ] = finite(&self.profile, "the series' profile")?;
        let [values, gaps, trailing_gaps, since_above_least] = self.counts[..] else {
            return Err(refusal("this profile"));
        };
        self.counts
            .iter()
            .try_for_each(|&count| limits::check("a count of values", count, LATEST_POSITION))?;
        Ok(Profile {
            values,
            gaps,
            trailing_gaps,
            since_above_least,
            last,
            least,
            greatest,
            mean,
            absolute_deviation,
            absolute_change,
            change,
            at_least,
            at_greatest,
            tied,
        })
    }

    pub(in crate::select) fn restore(self, loader: &Loader) -> Result<Pool> {
        limits::check("the position", self.position, LATEST_POSITION)?;
        limits::check("the number of entries", self.entries.len() + self.believers.len(), MAX_ENTRIES)?;
        limits::check("the number of shapes", self.shapes.len(), self.entries.len())?;
        let (profile, shapes) = (self.profile()?, self.shapes.iter().map(ShapeRecord::restore).try_list()?);
        let restore = |records: Vec<EntryRecord>| {
            records.into_iter().map(|record| record.restore(&shapes, loader)).try_list()
        };
        let (entries, believers) = (restore(self.entries)?, restore(self.believers)?);
        let is_member = |entry: &Entry| matches!(entry.role, Role::Member(_));
        let is_member_quick = entries.iter().filter(|entry| entry.is_quick).chain(&believers).any(is_member);
        if !entries.first().is_some_and(is_member) || is_member_quick {
            return Err(refusal("a pool with these members"));
        }
        let range = |record: RangeRecord| {
            let [least, greatest, last] = finite(&record.range, "a regressor's range")?;
            Ok(RegressorRange { name: record.name, least, greatest, last })
        };
        let bounds = self.bounds.read("the bounds", 2, |_| true)?;
        let suspect = self.suspect.finite("the suspect value", self.suspect.count().min(1))?.pop();
        let contamination = match any(&self.contamination, "the chance of an outlier", 2)?[..] {
            [] => None,
            [probability, size] if (0.0..1.0).contains(&probability) => {
                Some(Contamination { probability, size })
            }
            _ => return Err(refusal("this chance of an outlier")),
        };
        Ok(Pool {
            contamination,
            entries,
            suspect: suspect.map(|value| Suspect { value, believers }),
            survey: self.survey.restore()?,
            profile,
            regressors: self.ranges.into_iter().map(range).try_list()?,
            bounds: check_bounds((bounds[0], bounds[1]))?,
            requires_counts: self.requires_counts,
            is_exact: self.is_exact,
            position: self.position,
        })
    }
}

impl Pool {
    pub(in crate::select) fn laws(&self) -> Vec<&AnyUnivariate> {
        self.entries.iter().filter_map(Entry::linear).map(|linear| linear.model.fit.innovation()).list()
    }
}
