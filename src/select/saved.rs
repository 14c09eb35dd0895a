//! The saved form of a search's result.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Member, Selection};
use crate::dynamic::Loader;
use crate::dynamic::saved::{
    Digest, Open, Reals, ScalarRecord, ScalarRecord1, Versioned, check_names, deserialize, load, record, save,
};
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::forecast::calibration::{Calibration, DOUBLINGS, KNOTS};
use crate::innovation::AnyUnivariate;
use crate::limits;

record! {
    /// A member's calibration is its rows of quantiles, laid end to end, and then its records if it has any.
    SearchRecord<M> {
        period: usize,
        phase: usize,
        weights: Reals,
        harmonics: Vec<usize>,
        calibrations: Vec<Reals>,
        members: Vec<M>,
    }
}

/// The tag tells it from a single fit, and from other formats.
#[derive(Serialize, Deserialize)]
enum Tagged {
    #[serde(rename = "search")]
    Search1(SearchRecord<ScalarRecord1>),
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
        check_names(self.members.iter().map(|member| member.fit.innovation()))?;
        let record = SearchRecord {
            period: self.period,
            phase: self.phase,
            weights: Reals::of(self.members.iter().map(Member::weight)),
            harmonics: self.members.iter().map(|member| member.harmonics).collect(),
            calibrations: self
                .members
                .iter()
                .map(|member| {
                    Reals::of(
                        member.calibration.quantiles.as_flattened().iter().chain(&member.calibration.records),
                    )
                })
                .collect(),
            members: self.members.iter().map(|member| ScalarRecord::of(&member.fit)).collect(),
        };
        save(Tagged::Search(record), serializer)
    }
}

impl Open for Selection {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Search1(record) => restore(record, |fit| fit.restore(|name| loader.find(name))),
            Tagged::Search(record) => restore(record, |fit| fit.restore(|name| loader.find(name))),
        })
    }
}

fn restore<M>(record: SearchRecord<M>, open: impl Fn(M) -> Result<Fit<AnyUnivariate>>) -> Result<Selection> {
    limits::check("the period", record.period, limits::LAG)?;
    require::size("number of harmonics", record.members.len(), record.harmonics.len())?;
    require::size("number of calibrations", record.members.len(), record.calibrations.len())?;
    let weights = record.weights.read("the weights", record.members.len(), |weight: f64| weight > 0.0)?;
    let total: f64 = weights.iter().sum();
    require::that((total - 1.0).abs() < 1e-9, "the sum of the weights", total, "1")?;
    let member = |(i, fit): (usize, M)| {
        let rows = (record.calibrations[i].count() / KNOTS).min(DOUBLINGS);
        let count = rows * (KNOTS + usize::from(record.calibrations[i].count() > rows * KNOTS));
        let mut numbers = record.calibrations[i].read("a calibration", count, f32::is_finite)?;
        let records = numbers.split_off(rows * KNOTS);
        let calibration = Calibration { quantiles: numbers.as_chunks().0.to_vec(), records };
        Ok(Member { fit: open(fit)?, weight: weights[i], harmonics: record.harmonics[i], calibration })
    };
    let members = record.members.into_iter().enumerate().map(member).collect::<Result<_>>()?;
    Ok(Selection {
        members,
        ranking: None,
        period: record.period,
        phase: require::index("phase", record.phase, record.period)?,
    })
}

deserialize!(Selection);
