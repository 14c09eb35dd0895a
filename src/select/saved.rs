//! The saved form of a search's result.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Member, Selection};
use crate::dynamic::family;
use crate::dynamic::saved::{Digest, Reals, ScalarRecord, Seal, load, record, save};
use crate::error::{Result, require};
use crate::limits;

record! {
    SearchRecord {
        period: usize,
        phase: usize,
        weights: Reals,
        harmonics: Vec<usize>,
        members: Vec<ScalarRecord>,
    }
}

/// The tag tells it from a single fit.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Tagged {
    Search(SearchRecord),
}

impl Digest for Tagged {
    fn digest(&self, seal: &mut Seal) {
        let Self::Search(record) = self;
        record.digest(seal);
    }
}

impl Serialize for Selection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = SearchRecord {
            period: self.period,
            phase: self.phase,
            weights: Reals::of(self.members.iter().map(Member::weight)),
            harmonics: self.members.iter().map(|member| member.harmonics).collect(),
            members: self.members.iter().map(|member| ScalarRecord::of(&member.fit)).collect(),
        };
        save(Tagged::Search(record), serializer)
    }
}

impl<'de> Deserialize<'de> for Selection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |Tagged::Search(record)| {
            limits::check("the period", record.period, limits::LAG)?;
            require::size("number of harmonics", record.members.len(), record.harmonics.len())?;
            let weights =
                record.weights.read("the weights", record.members.len(), |weight: f64| weight > 0.0)?;
            let total: f64 = weights.iter().sum();
            require::that((total - 1.0).abs() < 1e-9, "the sum of the weights", total, "1")?;
            let member = |(fit, (weight, harmonics)): (ScalarRecord, _)| {
                Ok(Member { fit: fit.restore(family)?, weight, harmonics })
            };
            let members = record
                .members
                .into_iter()
                .zip(weights.into_iter().zip(record.harmonics))
                .map(member)
                .collect::<Result<_>>()?;
            Ok(Self {
                members,
                ranking: None,
                period: record.period,
                phase: require::index("phase", record.phase, record.period)?,
            })
        })
    }
}
