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

/// Implements `Deserialize` by a loader that knows only the crate's own families.
macro_rules! deserialize {
    ($($kind:ty),*) => {$(
        impl<'de> serde::Deserialize<'de> for $kind {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::dynamic::Loader::new().load(deserializer)
            }
        }
    )*};
}
pub(crate) use deserialize;

mod envelope;
mod loader;
mod scalar;
mod summary;
mod vector;

use std::collections::HashMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::AnyFit;
use crate::error::{Error, Result};
use crate::fit::{Fit, VarFit};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation, Multivariate, Univariate};
pub(crate) use envelope::{Digest, Reals, Seal, load, save};
pub(crate) use loader::Open;
pub use loader::{Loadable, Loader};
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

/// Refuses laws of two families with one name, which no loader could tell apart.
pub(crate) fn check_names<'a, E: serde::ser::Error>(
    laws: impl IntoIterator<Item = &'a AnyUnivariate>,
) -> Result<(), E> {
    let mut seen = HashMap::new();
    for law in laws {
        if !seen.entry(law.name()).or_insert(law).is_same_family(law) {
            let what = format!("saving two families that are both named \"{}\"", law.name());
            return Err(E::custom(Error::unsupported(what, "give each a name of its own")));
        }
    }
    Ok(())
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
        if self.innovation.gaussian_link().is_some() {
            check_names(&self.innovation.margins())?;
        }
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

impl Open for AnyFit {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            FitRecord::Scalar(record) => record.restore(|name| loader.find(name)).map(Self::from),
            FitRecord::Vector(record) => {
                record.restore(|name, k| loader.find_vector(name, k)).map(Self::from)
            }
        })
    }
}

impl Open for Fit<AnyUnivariate> {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        AnyFit::open(loader, deserializer)?.scalar().cloned().map_err(serde::de::Error::custom)
    }
}

impl Open for VarFit<AnyMultivariate> {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        AnyFit::open(loader, deserializer)?.vector().cloned().map_err(serde::de::Error::custom)
    }
}

deserialize!(AnyFit, Fit<AnyUnivariate>, VarFit<AnyMultivariate>);
