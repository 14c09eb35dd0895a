//! The saved forms of a panel, of one of its series, and of what they share.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::adjustment::{Adjustment, Term};
use super::dependence::TIMES;
use super::effect::{Effect, Pattern, Strength};
use super::learn::Effects;
use super::link::Link;
use super::selection::{Failure, Threads};
use super::shrinkage::Belief;
use super::widths::{BANDS, Widths};
use super::{Keys, PanelSelection, PanelSeries, Shared};
use crate::dynamic::Loader;
use crate::dynamic::saved::{
    Digest, Open, Reals, Versioned, check_names, deserialize, load, record, save, smoothing,
};
use crate::error::{Error, Result};
use crate::forecast::quantile_table::SCORES;
use crate::limits;
use crate::list::List;
use crate::model::{check_bounds, check_periods};
use crate::select::{DatedRecord, SearchRecord3};

/// Counts of steps up to this are far from overflow.
const MAX_STEPS: usize = usize::MAX >> 11;

record! {
    /// It is a season with a `period` and `waves`, a `calendar`, or a regressor with a `name` and a `range`.
    PatternRecord {
        period: Reals,
        waves: Reals,
        calendar: Vec<DatedRecord>,
        name: String,
        range: Reals,
    }
}

record! {
    /// The `group` is a key and its value, or empty. A `coefficient` is a mean and a variance.
    EffectRecord {
        pattern: PatternRecord,
        group: Vec<String>,
        coefficient: Reals,
        strength: Reals,
    }
}

record! {
    EffectsRecord {
        all: Vec<EffectRecord>,
        noise: Reals,
    }
}

record! {
    /// `widths` are empty, or the mean and the variance of each band and of the noise, and then the shape. It has one `clock` or none.
    SharedRecord {
        multiplying: EffectsRecord,
        adding: EffectsRecord,
        widths: Reals,
        elapsed: usize,
        clock: Vec<DatedRecord>,
        next: usize,
    }
}

record! {
    TermRecord {
        pattern: PatternRecord,
        coefficient: Reals,
        centre: Reals,
    }
}

record! {
    /// `unit` is that of a linear link, or the mean of counts.
    AdjustmentRecord {
        link: String,
        unit: Reals,
        terms: Vec<TermRecord>,
        bounds: Reals,
        is_whole: bool,
        requires_counts: bool,
    }
}

record! {
    /// `keys` are names and values in turn. It has one `adjustment` or none.
    SeriesRecord {
        keys: Vec<String>,
        selection: SearchRecord3,
        adjustment: Vec<AdjustmentRecord>,
        has_widths: bool,
        widths: Reals,
        residuals: Reals,
        age: usize,
    }
}

record! {
    /// It has one `series`, or the `keys` and the `error` of one that failed.
    EntryRecord {
        id: String,
        series: Vec<SeriesRecord>,
        keys: Vec<String>,
        error: String,
    }
}

record! {
    PanelRecord {
        shared: SharedRecord,
        entries: Vec<EntryRecord>,
    }
}

fn refusal(what: &str) -> Error {
    Error::unsupported(what, "no panel leaves it")
}

fn belief(numbers: &[f64]) -> Result<Belief> {
    let belief = Belief { mean: numbers[0], variance: numbers[1] };
    (belief.variance > 0.0).then_some(belief).ok_or_else(|| refusal("a variance that is not positive"))
}

fn of_keys(keys: &Keys) -> Vec<String> {
    keys.iter().flat_map(|(name, value)| [name.clone(), value.clone()]).list()
}

fn keys(words: &[String]) -> Result<Keys> {
    let (pairs, []) = words.as_chunks() else { return Err(refusal("a key without a value")) };
    Ok(pairs.iter().map(|[name, value]| (name.clone(), value.clone())).collect())
}

fn of_widths(widths: &Option<Arc<Widths>>) -> Reals {
    let numbers = |widths: &Arc<Widths>| {
        widths
            .bands
            .into_iter()
            .chain([widths.noise])
            .flat_map(|band| [band.mean, band.variance])
            .chain(widths.shape)
    };
    Reals::of(widths.iter().flat_map(numbers))
}

fn widths(numbers: &Reals) -> Result<Option<Arc<Widths>>> {
    if numbers.count() == 0 {
        return Ok(None);
    }
    let numbers = numbers.finite("a group's errors", 2 * (BANDS + 1) + SCORES)?;
    let (bands, shape) = numbers.split_at(2 * (BANDS + 1));
    let bands = bands.chunks(2).map(belief).try_list()?;
    let widths = Widths {
        bands: std::array::from_fn(|i| bands[i]),
        noise: bands[BANDS],
        shape: std::array::from_fn(|i| shape[i]),
    };
    shape.is_sorted().then(|| Some(Arc::new(widths))).ok_or_else(|| refusal("quantiles that fall"))
}

impl PatternRecord {
    fn of(pattern: &Pattern) -> Self {
        let none = || Reals::of([0.0; 0]);
        let blank =
            Self { period: none(), waves: none(), calendar: Vec::new(), name: String::new(), range: none() };
        match pattern {
            Pattern::Season(cycle) => {
                Self { period: Reals::of([cycle.period]), waves: smoothing::harmonics(cycle), ..blank }
            }
            Pattern::Calendar(dated) => {
                Self { calendar: std::iter::once(&**dated).map(DatedRecord::of).list(), ..blank }
            }
            Pattern::Regressor { name, least, greatest } => {
                Self { name: name.clone(), range: Reals::of([least, greatest]), ..blank }
            }
        }
    }

    fn restore(mut self) -> Result<Pattern> {
        if let Some(dated) = self.calendar.pop() {
            return dated.restore().map(Box::new).map(Pattern::Calendar);
        }
        if self.period.count() > 0 {
            let period = self.period.finite("a period", 1)?;
            check_periods(&period)?;
            return smoothing::shape(period[0], &self.waves).map(Pattern::Season);
        }
        match self.range.finite("a regressor's range", 2)?[..] {
            [least, greatest] if least < greatest => {
                Ok(Pattern::Regressor { name: self.name, least, greatest })
            }
            _ => Err(refusal("an empty range")),
        }
    }
}

impl EffectsRecord {
    fn of(effects: &Effects) -> Self {
        let record = |Effect { pattern, group, coefficient, strength }: &Effect| EffectRecord {
            pattern: PatternRecord::of(pattern),
            group: group.iter().flat_map(|(key, value)| [key.clone(), value.clone()]).list(),
            coefficient: Reals::of([coefficient.mean, coefficient.variance]),
            strength: Reals::of([strength.variance, strength.parameters, strength.error, strength.needed]),
        };
        Self { all: effects.all.iter().map(record).list(), noise: Reals::of([effects.noise]) }
    }

    fn restore(self) -> Result<Effects> {
        let effect = |record: EffectRecord| {
            let x = record.strength.finite("the strength of an effect", 4)?;
            Ok(Effect {
                pattern: record.pattern.restore()?,
                group: keys(&record.group)?.pop_first(),
                coefficient: belief(&record.coefficient.finite("a coefficient", 2)?)?,
                strength: Strength { variance: x[0], parameters: x[1], error: x[2], needed: x[3] },
            })
        };
        Ok(Effects {
            all: self.all.into_iter().map(effect).try_list()?,
            noise: self.noise.finite("the noise", 1)?[0],
        })
    }
}

impl SharedRecord {
    fn of(shared: &Shared) -> Self {
        Self {
            multiplying: EffectsRecord::of(&shared.multiplying),
            adding: EffectsRecord::of(&shared.adding),
            widths: of_widths(&shared.widths),
            elapsed: shared.elapsed,
            clock: shared.clock.iter().map(|(dated, _)| DatedRecord::of(dated)).list(),
            next: shared.clock.as_ref().map_or(0, |(_, next)| *next),
        }
    }

    fn restore(mut self) -> Result<Shared> {
        Ok(Shared {
            multiplying: self.multiplying.restore()?,
            adding: self.adding.restore()?,
            widths: widths(&self.widths)?,
            elapsed: self.elapsed,
            clock: self.clock.pop().map(DatedRecord::restore).transpose()?.map(|dated| (dated, self.next)),
        })
    }
}

impl AdjustmentRecord {
    fn of(adjustment: &Adjustment) -> Self {
        let (link, unit) = match adjustment.link {
            Link::Log => ("log", 1.0),
            Link::Counts { mean } => ("counts", mean),
            Link::Linear { unit } => ("linear", unit),
        };
        let term = |Term { pattern, coefficient, centre }: &Term| TermRecord {
            pattern: PatternRecord::of(pattern),
            coefficient: Reals::of([coefficient.mean, coefficient.variance]),
            centre: Reals::of([centre]),
        };
        Self {
            link: link.into(),
            unit: Reals::of([unit]),
            terms: adjustment.terms.iter().map(term).list(),
            bounds: Reals::of([adjustment.bounds.0, adjustment.bounds.1]),
            is_whole: adjustment.is_whole,
            requires_counts: adjustment.requires_counts,
        }
    }

    fn restore(self) -> Result<Adjustment> {
        let unit = self.unit.read("a series' unit", 1, |unit: f64| unit > 0.0 && unit.is_finite())?[0];
        let links =
            [("log", Link::Log), ("counts", Link::Counts { mean: unit }), ("linear", Link::Linear { unit })];
        let term = |record: TermRecord| {
            let coefficient = belief(&record.coefficient.finite("a coefficient", 2)?)?;
            Ok(Term {
                pattern: record.pattern.restore()?,
                coefficient,
                centre: record.centre.finite("a centre", 1)?[0],
            })
        };
        let bounds = self.bounds.read("the bounds", 2, |_| true)?;
        Ok(Adjustment {
            link: links.into_iter().find(|link| link.0 == self.link).ok_or_else(|| refusal("this link"))?.1,
            terms: self.terms.into_iter().map(term).try_list()?,
            bounds: check_bounds((bounds[0], bounds[1]))?,
            is_whole: self.is_whole,
            requires_counts: self.requires_counts,
        })
    }
}

impl SeriesRecord {
    fn of(series: &PanelSeries) -> Self {
        Self {
            keys: of_keys(&series.keys),
            selection: SearchRecord3::of(&series.selection),
            adjustment: series.adjustment.iter().map(AdjustmentRecord::of).list(),
            has_widths: series.has_widths,
            widths: of_widths(&series.widths),
            residuals: Reals::of(&series.residuals),
            age: series.age,
        }
    }

    fn restore(mut self, loader: &Loader) -> Result<PanelSeries> {
        limits::check("the number of updates", self.age, MAX_STEPS)?;
        Ok(PanelSeries {
            keys: keys(&self.keys)?,
            selection: self.selection.restore(loader)?,
            adjustment: self.adjustment.pop().map(AdjustmentRecord::restore).transpose()?,
            has_widths: self.has_widths,
            widths: widths(&self.widths)?,
            residuals: self.residuals.read(
                "the residuals",
                self.residuals.count().min(TIMES),
                |x: f32| !x.is_infinite(),
            )?,
            age: self.age,
        })
    }
}

impl PanelRecord {
    fn of(panel: &PanelSelection) -> Self {
        let entry = |(id, entry): (&String, &Result<PanelSeries, Failure>)| {
            let (keys, error) = entry
                .as_ref()
                .err()
                .map(|failure| (of_keys(&failure.keys), failure.reason()))
                .unwrap_or_default();
            EntryRecord { id: id.clone(), series: entry.iter().map(SeriesRecord::of).list(), keys, error }
        };
        Self { shared: SharedRecord::of(&panel.shared), entries: panel.series.iter().map(entry).list() }
    }

    fn restore(self, loader: &Loader) -> Result<PanelSelection> {
        let entry = |mut record: EntryRecord| {
            let failure = Failure::saved(keys(&record.keys)?, record.error);
            Ok((
                record.id,
                record.series.pop().map(|series| series.restore(loader)).transpose()?.ok_or(failure),
            ))
        };
        let series = self.entries.into_iter().map(entry).collect::<Result<_>>()?;
        Ok(PanelSelection { series, shared: self.shared.restore()?, threads: Threads::default() })
    }
}

/// What stands in the error of a series that failed before its panel was saved.
const FAILED: &str = "a series whose search failed";

impl Failure {
    fn saved(keys: Keys, reason: String) -> Self {
        Self { keys, error: Error::unsupported(FAILED, reason) }
    }

    fn reason(&self) -> String {
        match &self.error {
            Error::Unsupported { what, reason } if what == FAILED => reason.clone(),
            error => error.to_string(),
        }
    }
}

#[derive(Serialize, Deserialize)]
enum Tagged {
    #[serde(rename = "panel_3")]
    Panel(Box<PanelRecord>),
    #[serde(rename = "panel_series_3")]
    Series(Box<SeriesRecord>),
    #[serde(rename = "shared_3")]
    Shared(Box<SharedRecord>),
}

impl Versioned for Tagged {
    fn parts(&self) -> (u32, &dyn Digest) {
        match self {
            Self::Panel(record) => (3, &**record),
            Self::Series(record) => (3, &**record),
            Self::Shared(record) => (3, &**record),
        }
    }
}

impl Tagged {
    fn is_not(&self, wanted: &str) -> Error {
        let saved = match self {
            Self::Panel(_) => "PanelSelection",
            Self::Series(_) => "PanelSeries",
            Self::Shared(_) => "Shared",
        };
        Error::unsupported(
            format!("loading a `{saved}` as a `{wanted}`"),
            "name the type that it was saved from",
        )
    }
}

impl Serialize for PanelSelection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        check_names(self.series.values().flatten().flat_map(|series| series.selection.laws()))?;
        save(Tagged::Panel(Box::new(PanelRecord::of(self))), serializer)
    }
}

impl Serialize for PanelSeries {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        check_names(self.selection.laws())?;
        save(Tagged::Series(Box::new(SeriesRecord::of(self))), serializer)
    }
}

impl Serialize for Shared {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        save(Tagged::Shared(Box::new(SharedRecord::of(self))), serializer)
    }
}

impl Open for PanelSelection {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Panel(record) => record.restore(loader),
            other => Err(other.is_not("PanelSelection")),
        })
    }
}

impl Open for PanelSeries {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Series(record) => record.restore(loader),
            other => Err(other.is_not("PanelSeries")),
        })
    }
}

impl Open for Shared {
    fn open<'de, D: Deserializer<'de>>(_: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Shared(record) => record.restore(),
            other => Err(other.is_not("Shared")),
        })
    }
}

deserialize!(PanelSelection, PanelSeries, Shared);
