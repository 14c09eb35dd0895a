//! Saving and loading, through `serde`. `docs/service.md` describes the format.
//!
//! The records here are the format. They share no type with the rest of the crate that could change
//! under them, so a change to one means a new version, and a migration from this one.

/// Declares a record, whose fields all count towards the seal in the order given.
macro_rules! record {
    ($(#[$doc:meta])* $name:ident { $($field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct $name {
            $($field: $kind,)*
        }

        impl $crate::dynamic::saved::Digest for $name {
            fn digest(&self, seal: &mut $crate::dynamic::saved::Seal) {
                $($crate::dynamic::saved::Digest::digest(&self.$field, seal);)*
            }
        }
    };
}
pub(crate) use record;

mod envelope;
mod scalar;
mod summary;
mod vector;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{AnyFit, family, vector_family};
use crate::error::{Error, Result};
use crate::fit::{Fit, VarFit};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation, Multivariate, Univariate};
pub(crate) use envelope::{Digest, Reals, Seal, load, save};
pub(crate) use scalar::ScalarRecord;
use vector::VectorRecord;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum FitRecord {
    Scalar(Box<ScalarRecord>),
    Vector(Box<VectorRecord>),
}

impl Digest for FitRecord {
    fn digest(&self, seal: &mut Seal) {
        match self {
            Self::Scalar(record) => record.digest(seal),
            Self::Vector(record) => record.digest(seal),
        }
    }
}

fn wrong_kind(saved: &str, wanted: &str) -> Error {
    Error::unsupported(
        format!("loading {saved} as {wanted}"),
        "load it as an `AnyFit`, or name the type that it was saved from",
    )
}

/// The family to load into, if it is the one that was saved.
fn expect<F: Innovation>(family: F, saved: &str) -> Result<F> {
    if family.name() == saved {
        Ok(family)
    } else {
        Err(wrong_kind(&format!("a {saved} fit"), &family.name()))
    }
}

impl<F: Univariate> Serialize for Fit<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        save(FitRecord::Scalar(Box::new(ScalarRecord::of(self))), serializer)
    }
}

impl<'de, F: Univariate + Default> Deserialize<'de> for Fit<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| {
            let FitRecord::Scalar(record) = record else {
                return Err(wrong_kind("a VAR", "a fit of one series"));
            };
            let fit = record.restore(|name| expect(AnyUnivariate::new(F::default()), name))?;
            let innovation = F::default().with_values(&fit.innovation.values())?;
            Ok(fit.retyped(innovation))
        })
    }
}

impl<F: Multivariate> Serialize for VarFit<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        save(FitRecord::Vector(Box::new(VectorRecord::of(self))), serializer)
    }
}

impl<'de, F: Multivariate + Default> Deserialize<'de> for VarFit<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| {
            let FitRecord::Vector(record) = record else {
                return Err(wrong_kind("a fit of one series", "a VAR"));
            };
            let fit = record
                .restore(|name, k| expect(AnyMultivariate::new(F::default().with_dimension(k)?), name))?;
            let innovation = F::default()
                .with_dimension(fit.innovation.dimension())?
                .with_values(&fit.innovation.values())?;
            Ok(fit.retyped(innovation))
        })
    }
}

impl Serialize for AnyFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Scalar(fit) => fit.serialize(serializer),
            Self::Vector(fit) => fit.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for AnyFit {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            FitRecord::Scalar(record) => record.restore(family).map(Self::from),
            FitRecord::Vector(record) => {
                record.restore(|name, k| vector_family(name)?.with_dimension(k)).map(Self::from)
            }
        })
    }
}

impl<'de> Deserialize<'de> for Fit<AnyUnivariate> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        AnyFit::deserialize(deserializer)?.scalar().cloned().map_err(serde::de::Error::custom)
    }
}

impl<'de> Deserialize<'de> for VarFit<AnyMultivariate> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        AnyFit::deserialize(deserializer)?.vector().cloned().map_err(serde::de::Error::custom)
    }
}
