//! The saved form of a search's result.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::survey::check_periods;
use super::{Finding, Member, Selection, Survey};
use crate::dynamic::Loader;
use crate::dynamic::saved::{
    Digest, Open, Reals, ScalarRecord, ScalarRecord1, Versioned, check_names, deserialize, load, record, save,
};
use crate::error::{Error, Result, require};
use crate::fit::Fit;
use crate::forecast::calibration::{Calibration, DOUBLINGS, KNOTS};
use crate::innovation::AnyUnivariate;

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
        let periods = Vec::from_iter((self.period != 1).then_some(self.period as f64));
        Ok(SearchRecord {
            harmonics: self.harmonics.iter().map(|&count| vec![count; periods.len()]).collect(),
            periods: Reals::of(periods),
            findings: Vec::new(),
            is_floored: false,
            has_reopened: false,
            followers: 0,
            position: require::index("phase", self.phase, self.period)?,
            weights: self.weights,
            calibrations: self.calibrations,
            members: self.members,
        })
    }
}

record! {
    /// A member has harmonics for each period. Its calibration is its rows of quantiles, laid end to end, and then its
    /// records if it has any. The last few members are the `followers`.
    SearchRecord<M> {
        periods: Reals,
        findings: Vec<FindingRecord>,
        is_floored: bool,
        has_reopened: bool,
        followers: usize,
        position: usize,
        weights: Reals,
        harmonics: Vec<Vec<usize>>,
        calibrations: Vec<Reals>,
        members: Vec<M>,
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
}

impl Versioned for Tagged {
    fn parts(&self) -> (u32, &dyn Digest) {
        match self {
            Self::Search1(record) => (1, record),
            Self::Search(record) => (2, record),
        }
    }
}

impl Serialize for Selection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let all = || self.members.iter().chain(&self.followers);
        check_names(all().map(|member| member.fit.innovation()))?;
        let record = SearchRecord {
            periods: Reals::of(&self.survey.periods),
            findings: self.survey.findings.iter().map(FindingRecord::of).collect(),
            is_floored: self.survey.is_floored,
            has_reopened: self.survey.has_reopened,
            followers: self.followers.len(),
            position: self.position,
            weights: Reals::of(all().map(Member::weight)),
            harmonics: all().map(|member| member.harmonics[..self.survey.periods.len()].to_vec()).collect(),
            calibrations: all()
                .map(|member| {
                    Reals::of(
                        member.calibration.quantiles.as_flattened().iter().chain(&member.calibration.records),
                    )
                })
                .collect(),
            members: all().map(|member| ScalarRecord::of(&member.fit)).collect(),
        };
        save(Tagged::Search(record), serializer)
    }
}

impl Open for Selection {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Search1(record) => {
                restore(record.migrate()?, |fit| fit.restore(|name| loader.find(name)))
            }
            Tagged::Search(record) => restore(record, |fit| fit.restore(|name| loader.find(name))),
        })
    }
}

fn restore<M>(record: SearchRecord<M>, open: impl Fn(M) -> Result<Fit<AnyUnivariate>>) -> Result<Selection> {
    let periods = record.periods.finite("the periods", record.periods.count())?;
    check_periods(&periods)?;
    require::that((record.position as u64) < 1 << 53, "the position", record.position as f64, "in range")?;
    require::size("number of harmonics", record.members.len(), record.harmonics.len())?;
    require::size("number of calibrations", record.members.len(), record.calibrations.len())?;
    let weights = record.weights.read("the weights", record.members.len(), |weight: f64| weight > 0.0)?;
    let count = weights.len().saturating_sub(record.followers);
    let [total, shares] = [&weights[..count], &weights[count..]].map(|own| own.iter().sum::<f64>());
    require::that(shares < 1.0, "the sum of the followers' weights", shares, "below 1")?;
    require::that((total - 1.0).abs() < 1e-9, "the sum of the weights", total, "1")?;
    let member = |(i, fit): (usize, M)| {
        let rows = (record.calibrations[i].count() / KNOTS).min(DOUBLINGS);
        let count = rows * (KNOTS + usize::from(record.calibrations[i].count() > rows * KNOTS));
        let mut numbers = record.calibrations[i].read("a calibration", count, f32::is_finite)?;
        let records = numbers.split_off(rows * KNOTS);
        let calibration = Calibration { quantiles: numbers.as_chunks().0.to_vec(), records };
        require::size("harmonics of a member", periods.len(), record.harmonics[i].len())?;
        let harmonics = std::array::from_fn(|j| record.harmonics[i].get(j).map_or(0, |&count| count));
        Ok(Member { fit: open(fit)?, weight: weights[i], harmonics, calibration })
    };
    let mut members: Vec<Member> =
        record.members.into_iter().enumerate().map(member).collect::<Result<_>>()?;
    let followers = members.split_off(count);
    let findings = record.findings.into_iter().map(FindingRecord::restore).collect::<Result<_>>()?;
    let survey =
        Survey { periods, findings, is_floored: record.is_floored, has_reopened: record.has_reopened };
    Ok(Selection { members, followers, ranking: None, survey, position: record.position })
}

deserialize!(Selection);
