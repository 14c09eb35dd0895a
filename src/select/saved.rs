//! The saved form of a search's result.

mod alerts;

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::alerts::SearchRecord3;
use super::guidance::Guides;
use super::member::{Curve, Part};
use super::regressor_history::RegressorHistory;
use super::survey::Season;
use super::{Finding, Guide, Member, Selection, Survey};
use crate::dynamic::Loader;
use crate::dynamic::saved::{
    Digest, Open, Reals, ScalarRecord, ScalarRecord1, Versioned, check_names, deserialize, load, record,
    save, smoothing,
};
use crate::error::{Error, Result, require};
use crate::estimator::SeasonalShape;
use crate::fit::Fit;
use crate::forecast::quantile_map::KNOTS;
use crate::innovation::AnyUnivariate;
use crate::limits;
use crate::model::{Regressors, check_periods, fourier};
use crate::select::adjustment::calibration::{Calibration, DOUBLINGS};

record! {
    /// A member's calibration is its rows of quantiles, laid end to end.
    SearchRecord1 {
        period: usize,
        phase: usize,
        weights: Reals,
        harmonics: Vec<usize>,
        calibrations: Vec<Reals>,
        members: Vec<ScalarRecord1>,
    }
}

impl SearchRecord1 {
    fn migrate(self) -> Result<SearchRecord<ScalarRecord1>> {
        let (periods, count) =
            (Vec::from_iter((self.period != 1).then_some(self.period as f64)), self.members.len());
        require::size("number of harmonics", count, self.harmonics.len())?;
        require::size("number of calibrations", count, self.calibrations.len())?;
        let weights = self.weights.finite("the weights", count)?;
        let member = |(i, (fit, calibration)): (usize, (ScalarRecord1, Reals))| PartRecord {
            fit,
            weights: Reals::of([weights[i]]),
            harmonics: vec![self.harmonics[i]; periods.len()],
            shape: Vec::new(),
            errors: Reals::of(Curve::default().0),
            hidden: Reals::of(Curve::default().0),
            calibration,
        };
        // A member's regressors are the caller's, and then its waves.
        let names = self.members.first().map_or(&[][..], ScalarRecord1::regressors);
        let waves = fourier(self.period as f64, self.harmonics.first().map_or(0, |&count| count), 0..0);
        let regressors = names[..names.len().saturating_sub(waves.map_or(0, |own| own.names.len()))].to_vec();
        Ok(SearchRecord {
            regressors,
            start: 0,
            end: 0,
            members: self.members.into_iter().zip(self.calibrations).enumerate().map(member).collect(),
            periods: Reals::of(periods),
            findings: Vec::new(),
            is_floored: false,
            is_outdated: false,
            unconfirmed: 0,
            is_watching: false,
            steering: Reals::optional([]),
            position: require::index("phase", self.phase, self.period)?,
            shapes: Vec::new(),
            guides: Vec::new(),
            followers: Vec::new(),
        })
    }
}

record! {
    /// `steering` is empty without guides. With them it is their disagreement and doubt, and then the chance and the size of
    /// an outlier if there was one. `start` and `end` are those of the values that counted.
    SearchRecord<M> {
        periods: Reals,
        regressors: Vec<String>,
        start: usize,
        end: usize,
        findings: Vec<FindingRecord>,
        is_floored: bool,
        is_outdated: bool,
        unconfirmed: usize,
        is_watching: bool,
        steering: Reals,
        position: usize,
        shapes: Vec<ShapeRecord>,
        members: Vec<PartRecord<M>>,
        guides: Vec<PartRecord<M>>,
        followers: Vec<PartRecord<M>>,
    }
}

record! {
    /// A guide has a curve of `weights`, and the others one. Its season is `harmonics` for each period, unless `shape` has
    /// the place of one. Its calibration is its rows of quantiles, laid end to end, and then its records if it has any.
    PartRecord<M> {
        fit: M,
        weights: Reals,
        harmonics: Vec<usize>,
        shape: Vec<usize>,
        errors: Reals,
        hidden: Reals,
        calibration: Reals,
    }
}

impl PartRecord<ScalarRecord> {
    /// Adds its shape to `shapes`, unless it is there.
    fn of(
        part: &Part,
        periods: usize,
        shapes: &mut Vec<Arc<SeasonalShape>>,
        weights: Reals,
        (calibration, hidden): (&Calibration, Curve),
    ) -> Self {
        let (harmonics, shape) = match &part.season {
            Season::Waves(harmonics) => (harmonics[..periods].to_vec(), Vec::new()),
            Season::Shape(shape) => {
                let place = shapes.iter().position(|known| Arc::ptr_eq(known, shape)).unwrap_or(shapes.len());
                shapes.extend((place == shapes.len()).then(|| shape.clone()));
                (vec![0; periods], vec![place])
            }
        };
        let calibration = Reals::of(calibration.quantiles.as_flattened().iter().chain(&calibration.maxima));
        Self {
            fit: ScalarRecord::of(&part.fit),
            weights,
            harmonics,
            shape,
            errors: Reals::of(part.errors.0),
            hidden: Reals::of(hidden.0),
            calibration,
        }
    }
}

fn curve(numbers: &Reals, what: &str, most: f32) -> Result<Curve> {
    let mut curve = Curve::default();
    let numbers = numbers.read(what, curve.0.len(), |own: f32| (0.0..=most).contains(&own))?;
    curve.0.copy_from_slice(&numbers);
    Ok(curve)
}

record! {
    /// For each period, the cosine and the sine of each harmonic.
    ShapeRecord {
        periods: Reals,
        waves: Vec<Reals>,
        parameters: usize,
    }
}

impl ShapeRecord {
    fn of(shape: &SeasonalShape) -> Self {
        Self {
            periods: Reals::of(shape.cycles.iter().map(|cycle| cycle.period)),
            waves: shape.cycles.iter().map(smoothing::harmonics).collect(),
            parameters: shape.parameters,
        }
    }

    fn restore(&self) -> Result<Arc<SeasonalShape>> {
        let periods = self.periods.finite("the periods of a shape", self.waves.len())?;
        check_periods(&periods)?;
        limits::check("the parameters of a shape", self.parameters, limits::VALUES)?;
        let cycle = |(period, waves): (f64, &Reals)| smoothing::shape(period, waves);
        let cycles = periods.into_iter().zip(&self.waves).map(cycle).collect::<Result<_>>()?;
        Ok(Arc::new(SeasonalShape { cycles, parameters: self.parameters, leverages: Vec::new() }))
    }
}

record! {
    /// `counts` are a position, the ends of a range, or a period and its places.
    FindingRecord {
        kind: String,
        counts: Vec<usize>,
        value: Reals,
        name: String,
    }
}

impl FindingRecord {
    fn of(finding: &Finding) -> Self {
        let (counts, value, name) = match finding {
            Finding::DeadStretch { positions } | Finding::Outlier { positions } => {
                (vec![positions.start, positions.end], None, "")
            }
            Finding::Closed { period, places, value } => {
                ([&[*period], &places[..]].concat(), Some(value), "")
            }
            Finding::Step { position } => (vec![*position], None, ""),
            Finding::UnusedRegressor { name } => (Vec::new(), None, name.as_str()),
        };
        Self { kind: finding.kind().into(), counts, value: Reals::of(value), name: name.into() }
    }

    fn restore(self) -> Result<Finding> {
        Ok(match (self.kind.as_str(), &self.counts[..]) {
            ("dead_stretch", &[start, end]) => Finding::DeadStretch { positions: start..end },
            ("outlier", &[start, end]) => Finding::Outlier { positions: start..end },
            ("closed", &[period @ 2..=usize::MAX, ref places @ ..]) if places.is_sorted() => {
                Finding::Closed {
                    period,
                    places: places.to_vec(),
                    value: self.value.finite("a closed place", 1)?[0],
                }
            }
            ("step", &[position]) => Finding::Step { position },
            ("unused_regressor", []) => Finding::UnusedRegressor { name: self.name },
            (kind, _) => {
                return Err(Error::unsupported(
                    format!("this finding of the kind \"{kind}\""),
                    "no search leaves it",
                ));
            }
        })
    }
}

/// The tag tells it from a single fit, and from other formats.
#[derive(Serialize, Deserialize)]
enum Tagged {
    #[serde(rename = "search")]
    Search1(SearchRecord1),
    #[serde(rename = "search_2")]
    Search(SearchRecord<ScalarRecord>),
    #[serde(rename = "search_3")]
    Search3(SearchRecord3),
}

impl Versioned for Tagged {
    fn parts(&self) -> (u32, &dyn Digest) {
        match self {
            Self::Search1(record) => (1, record),
            Self::Search(record) => (2, record),
            Self::Search3(record) => (3, record),
        }
    }
}

impl Serialize for Selection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        check_names(self.members.iter().chain(&self.followers).map(|member| member.fit().innovation()))?;
        let record = SearchRecord3::of(self);
        save(
            if record.fits_format_2() { Tagged::Search(record.base) } else { Tagged::Search3(record) },
            serializer,
        )
    }
}

impl SearchRecord<ScalarRecord> {
    fn of(selection: &Selection) -> Self {
        let (
            Survey { periods, findings, given, span, is_floored, is_outdated, unconfirmed, is_watching },
            mut shapes,
        ) = (&selection.survey, Vec::new());
        let [members, followers] = [&selection.members, &selection.followers].map(|all| {
            let one = |own: &Member| {
                PartRecord::of(
                    &own.part,
                    periods.len(),
                    &mut shapes,
                    Reals::of([own.weight]),
                    (&own.calibration, own.hidden),
                )
            };
            all.iter().map(one).collect()
        });
        let guide = |own: &Guide| {
            PartRecord::of(
                &own.part,
                periods.len(),
                &mut shapes,
                Reals::of(own.weights.0),
                (&Calibration::default(), Curve::default()),
            )
        };
        Self {
            guides: selection.guides().iter().map(guide).collect(),
            periods: Reals::of(periods),
            regressors: given.clone(),
            start: span.start,
            end: span.end,
            findings: findings.iter().map(FindingRecord::of).collect(),
            is_floored: *is_floored,
            is_outdated: *is_outdated,
            unconfirmed: *unconfirmed,
            is_watching: *is_watching,
            steering: Reals::of(selection.guides.iter().flat_map(|own| {
                [own.disagreement, own.doubt]
                    .into_iter()
                    .chain(own.wild.into_iter().flat_map(<[f64; 2]>::from))
            })),
            position: selection.position,
            shapes: shapes.iter().map(|shape| ShapeRecord::of(shape)).collect(),
            members,
            followers,
        }
    }
}

impl Open for Selection {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Search1(record) => {
                restore(record.migrate()?, |fit| fit.restore(|name| loader.find(name)))
            }
            Tagged::Search(record) => restore(record, |fit| fit.restore(|name| loader.find(name))),
            Tagged::Search3(record) => record.restore(|fit| fit.restore(|name| loader.find(name))),
        })
    }
}

fn restore<M>(record: SearchRecord<M>, open: impl Fn(M) -> Result<Fit<AnyUnivariate>>) -> Result<Selection> {
    let periods = record.periods.finite("the periods", record.periods.count())?;
    check_periods(&periods)?;
    require::that((record.position as u64) < 1 << 53, "the position", record.position as f64, "in range")?;
    limits::check(
        "the number of shapes",
        record.shapes.len(),
        record.members.len() + record.guides.len() + record.followers.len(),
    )?;
    let shapes: Vec<_> = record.shapes.iter().map(ShapeRecord::restore).collect::<Result<_>>()?;
    let part = |own: PartRecord<M>| {
        require::size("harmonics of a member", periods.len(), own.harmonics.len())?;
        let season = match own.shape.first() {
            Some(&place) => Season::Shape(shapes[require::index("shape", place, shapes.len())?].clone()),
            None => Season::Waves(std::array::from_fn(|j| own.harmonics.get(j).map_or(0, |&count| count))),
        };
        Ok(Part { errors: curve(&own.errors, "the errors", f32::MAX)?, fit: open(own.fit)?, season })
    };
    let member = |own: PartRecord<M>| {
        let rows = (own.calibration.count() / KNOTS).min(DOUBLINGS);
        let count = rows * (KNOTS + usize::from(own.calibration.count() > rows * KNOTS));
        let mut numbers = own.calibration.read("a calibration", count, f32::is_finite)?;
        let records = numbers.split_off(rows * KNOTS);
        let calibration = Calibration { quantiles: numbers.as_chunks().0.to_vec(), maxima: records };
        let weight = own.weights.read("a weight", 1, |weight: f64| weight > 0.0)?[0];
        let hidden = curve(&own.hidden, "the hidden errors", 10.0)?;
        Ok(Member { part: part(own)?, weight, calibration, hidden })
    };
    let [members, followers] =
        [record.members, record.followers].map(|all| all.into_iter().map(member).collect::<Result<Vec<_>>>());
    let (members, followers) = (members?, followers?);
    let [total, shares] = [&members, &followers].map(|all| all.iter().map(Member::weight).sum::<f64>());
    require::that(shares < 1.0, "the sum of the followers' weights", shares, "below 1")?;
    require::that((total - 1.0).abs() < 1e-9, "the sum of the weights", total, "1")?;
    let guide = |own: PartRecord<M>| {
        Ok(Guide { weights: curve(&own.weights, "a guide's weights", 1.0)?, part: part(own)? })
    };
    let all: Vec<Guide> = record.guides.into_iter().map(guide).collect::<Result<_>>()?;
    let guides = match record
        .steering
        .read("the steering", record.steering.count(), |own: f64| own > 0.0 && own < 100.0)?[..]
    {
        [] if all.is_empty() => None,
        [disagreement, doubt] => Some(Guides { all, disagreement, doubt, wild: None }),
        [disagreement, doubt, chance, size] if chance < 1.0 => {
            Some(Guides { all, disagreement, doubt, wild: Some((chance, size)) })
        }
        _ => return Err(Error::unsupported("this steering", "no search leaves it")),
    };
    let findings = record.findings.into_iter().map(FindingRecord::restore).collect::<Result<_>>()?;
    let survey = Survey {
        periods,
        findings,
        given: record.regressors,
        span: record.start..record.end,
        is_floored: record.is_floored,
        is_outdated: record.is_outdated,
        unconfirmed: record.unconfirmed,
        is_watching: record.is_watching,
    };
    let no_rows = survey.given.iter().fold(Regressors::new(), |all, name| all.column(name, []));
    let (position, history) = (record.position, RegressorHistory::of(&survey.used(&no_rows)));
    Ok(Selection { members, guides, followers, ranking: None, survey, position, history, run: None })
}

deserialize!(Selection);
