//! The saved forms of a search in formats 1 and 2.

use std::sync::Arc;

use super::Legacy;
use super::calibration::{Calibration, DOUBLINGS};
use super::guidance::Guides;
use super::models::{Guide, Member, Part, Season};
use crate::dynamic::saved::{Reals, ScalarRecord, ScalarRecord1, record};
use crate::error::{Error, Result, require};
use crate::estimator::SeasonalShape;
use crate::fit::Fit;
use crate::forecast::quantile_map::KNOTS;
use crate::innovation::AnyUnivariate;
use crate::limits;
use crate::list::List;
use crate::model::{check_periods, fourier};
use crate::select::Survey;
use crate::select::member::Curve;
use crate::select::survey_records::{FindingRecord, ShapeRecord, place_of};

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
    pub(in crate::select) fn migrate(self) -> Result<SearchRecord<ScalarRecord1>> {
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
            members: self.members.into_iter().zip(self.calibrations).enumerate().map(member).list(),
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
            Season::Shape(shape) => (vec![0; periods], vec![place_of(shape, shapes)]),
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

impl SearchRecord<ScalarRecord> {
    pub(in crate::select) fn of(selection: &Legacy) -> Self {
        let (
            Survey {
                periods, findings, given, span, is_floored, is_outdated, unconfirmed, is_watching, ..
            },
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
            all.iter().map(one).list()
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
            guides: selection.guides.iter().flat_map(|guides| &guides.all).map(guide).list(),
            periods: Reals::of(periods),
            regressors: given.clone(),
            start: span.start,
            end: span.end,
            findings: findings.iter().map(FindingRecord::of).list(),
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
            shapes: shapes.iter().map(|shape| ShapeRecord::of(shape)).list(),
            members,
            followers,
        }
    }
}

pub(in crate::select) fn restore<M>(
    record: SearchRecord<M>,
    open: impl Fn(M) -> Result<Fit<AnyUnivariate>>,
) -> Result<Legacy> {
    let periods = record.periods.finite("the periods", record.periods.count())?;
    check_periods(&periods)?;
    require::that((record.position as u64) < 1 << 53, "the position", record.position as f64, "in range")?;
    limits::check(
        "the number of shapes",
        record.shapes.len(),
        record.members.len() + record.guides.len() + record.followers.len(),
    )?;
    let shapes: Vec<_> = record.shapes.iter().map(ShapeRecord::restore).try_list()?;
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
        [record.members, record.followers].map(|all| all.into_iter().map(member).try_list());
    let (members, followers) = (members?, followers?);
    let [total, shares] = [&members, &followers].map(|all| all.iter().map(Member::weight).sum::<f64>());
    require::that(shares < 1.0, "the sum of the followers' weights", shares, "below 1")?;
    require::that((total - 1.0).abs() < 1e-9, "the sum of the weights", total, "1")?;
    let guide = |own: PartRecord<M>| {
        Ok(Guide { weights: curve(&own.weights, "a guide's weights", 1.0)?, part: part(own)? })
    };
    let all: Vec<Guide> = record.guides.into_iter().map(guide).try_list()?;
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
    let findings = record.findings.into_iter().map(FindingRecord::restore).try_list()?;
    let survey = Survey {
        dated: None,
        periods,
        findings,
        given: record.regressors,
        span: record.start..record.end,
        is_floored: record.is_floored,
        is_outdated: record.is_outdated,
        unconfirmed: record.unconfirmed,
        is_watching: record.is_watching,
        has_counts: false,
    };
    Ok(Legacy { members, guides, followers, survey, position: record.position })
}

impl Legacy {
    pub(in crate::select) fn laws(&self) -> Vec<&AnyUnivariate> {
        self.members.iter().chain(&self.followers).map(|member| member.fit().innovation()).list()
    }
}
