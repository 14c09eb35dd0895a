//! The version and the seal around a saved record, and numbers that keep every bit.

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::{Error, Result};
use crate::list::List;
use crate::model::Transform;

/// The latest format. A model is saved in the earliest one since 2 that can hold it, which older releases can then open.
const FORMAT: u32 = 3;

/// A record of any format.
pub(crate) trait Versioned {
    /// Its format, and what its seal covers.
    fn parts(&self) -> (u32, &dyn Digest);
}

/// The fields are in alphabetical order, so the version is read first even after a tool has sorted them.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Envelope<T> {
    #[serde(deserialize_with = "known_format")]
    format: u32,
    model: T,
    seal: String,
}

fn known_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        format @ 1..=FORMAT => Ok(format),
        other => Err(D::Error::custom(format!(
            "the model was saved in format {other}, and this release of skewcast reads formats 1 to {FORMAT}; upgrade it"
        ))),
    }
}

pub(crate) fn save<T: Versioned + Serialize, S: Serializer>(
    model: T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let (format, sealed) = model.parts();
    Envelope { format, seal: Seal::of(sealed), model }.serialize(serializer)
}

/// The seal only catches accidents, so `restore` must still check everything that it is given.
pub(crate) fn load<'de, T: Versioned + DeserializeOwned, U, D: Deserializer<'de>>(
    deserializer: D,
    restore: impl FnOnce(T) -> Result<U>,
) -> Result<U, D::Error> {
    let Envelope::<T> { format, model, seal } = Envelope::deserialize(deserializer)?;
    let (sealed_format, sealed) = model.parts();
    // A fuzzer has to get past the seal to reach those checks.
    if (format != sealed_format || seal != Seal::of(sealed)) && !cfg!(fuzzing) {
        return Err(D::Error::custom(
            "the saved model does not match its format and its seal, so it was edited or damaged",
        ));
    }
    restore(model).map_err(|error| match error {
        Error::UnknownName { what: "family" | "vector family", .. } => D::Error::custom(format!(
            "{error}. If the family is your own, name it to a `skewcast::dynamic::Loader` and load with that"
        )),
        _ => D::Error::custom(format!("the saved model is not valid: {error}")),
    })
}

/// The 64-bit FNV-1a hash. The standard library's hashes are not the same from release to release.
pub(crate) struct Seal(u64);

impl Seal {
    fn of(record: &dyn Digest) -> String {
        let mut seal = Self(0xcbf2_9ce4_8422_2325);
        record.digest(&mut seal);
        format!("{:016x}", seal.0)
    }

    fn add(&mut self, bytes: &[u8]) {
        self.0 =
            bytes.iter().fold(self.0, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    }
}

pub(crate) trait Digest {
    fn digest(&self, seal: &mut Seal);
}

impl Digest for usize {
    fn digest(&self, seal: &mut Seal) {
        seal.add(&(*self as u64).to_le_bytes());
    }
}

impl Digest for bool {
    fn digest(&self, seal: &mut Seal) {
        seal.add(&[u8::from(*self)]);
    }
}

impl Digest for String {
    fn digest(&self, seal: &mut Seal) {
        self.len().digest(seal);
        seal.add(self.as_bytes());
    }
}

impl<T: Digest> Digest for Vec<T> {
    fn digest(&self, seal: &mut Seal) {
        self.len().digest(seal);
        self.iter().for_each(|item| item.digest(seal));
    }
}

/// Numbers as text, with spaces between. JSON has no infinity, and most of its readers are off in the
/// last bit; text survives them all. NaN stands for a number that is absent.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Reals(String);

impl Reals {
    pub(crate) fn of<T: std::fmt::Debug>(values: impl IntoIterator<Item = T>) -> Self {
        Self(values.into_iter().map(|value| format!("{value:?}")).list().join(" "))
    }

    pub(crate) fn optional(values: impl IntoIterator<Item = Option<f64>>) -> Self {
        Self::of(values.into_iter().map(|value| value.unwrap_or(f64::NAN)))
    }

    /// None, or the Box–Cox power, shift and unit.
    pub(crate) fn of_transform(Transform { power, shift, unit }: Transform) -> Self {
        Self::of(power.into_iter().flat_map(|power| [power, shift, unit]))
    }

    pub(crate) fn transform(&self) -> Result<Transform> {
        if self.count() == 0 {
            return Ok(Transform::NONE);
        }
        let numbers = self.finite("the transform", 3)?;
        Transform::box_cox(numbers[0])?.shift(numbers[1])?.unit(numbers[2])
    }

    /// Exactly `count` numbers that pass `is_valid`.
    pub(crate) fn read<T: std::str::FromStr + Copy>(
        &self,
        what: &str,
        count: usize,
        is_valid: impl Fn(T) -> bool,
    ) -> Result<Vec<T>> {
        crate::error::require::size(&format!("numbers in {what}"), count, self.0.split_whitespace().count())?;
        let refuse = |word: &str| {
            crate::error::Error::unsupported(
                format!("\"{word:.40}\" in {what}"),
                "it is not a value that can stand there",
            )
        };
        self.0
            .split_whitespace()
            .map(|word| word.parse().ok().filter(|&value| is_valid(value)).ok_or_else(|| refuse(word)))
            .try_list()
    }

    pub(crate) fn finite(&self, what: &str, count: usize) -> Result<Vec<f64>> {
        self.read(what, count, f64::is_finite)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.split_whitespace().count()
    }
}

impl Digest for Reals {
    fn digest(&self, seal: &mut Seal) {
        self.0.digest(seal);
    }
}
