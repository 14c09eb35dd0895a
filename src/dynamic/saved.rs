//! Saving and loading, through `serde`. `docs/service.md` describes the format.
//!
//! The records here are the format. They share no type with the rest of the crate that could change
//! under them, so a change to one means a new version, and a migration from this one.

/// Declares a record, whose fields all count towards the seal in the order given.
macro_rules! record {
    ($(#[$doc:meta])* $name:ident $(<$inner:ident>)? { $($field:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(crate) struct $name $(<$inner>)? {
            $(pub(super) $field: $kind,)*
        }

        impl $(<$inner: $crate::dynamic::saved::Digest>)? $crate::dynamic::saved::Digest for $name $(<$inner>)? {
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

mod counts;
mod envelope;
mod estimator;
mod format_1;
mod loader;
mod scalar;
pub(crate) mod smoothing;
mod spec;
mod summary;
mod vector;

use std::collections::HashMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::AnyFit;
use crate::error::{Error, Result};
use crate::fit::{CountFit, Fit, VarFit};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation, Multivariate, Univariate};
pub(crate) use counts::CountRecord;
pub(crate) use envelope::{Digest, Reals, Seal, Versioned, load, save};
pub(crate) use format_1::ScalarRecord1;
use format_1::VectorRecord1;
pub(crate) use loader::Open;
pub use loader::{Loadable, Loader};
pub(crate) use scalar::ScalarRecord;
pub(crate) use smoothing::ScalarRecord3;
use vector::{VectorRecord, VectorRecord3};

/// The tag says which record follows, so it can be read before the format. New ones go last, since some formats
/// count the variants.
#[derive(Serialize, Deserialize)]
enum FitRecord {
    #[serde(rename = "scalar")]
    Scalar1(Box<ScalarRecord1>),
    #[serde(rename = "vector")]
    Vector1(Box<VectorRecord1>),
    #[serde(rename = "scalar_2")]
    Scalar(Box<ScalarRecord>),
    #[serde(rename = "vector_2")]
    Vector(Box<VectorRecord>),
    #[serde(rename = "scalar_3")]
    Scalar3(Box<ScalarRecord3>),
    #[serde(rename = "vector_3")]
    Vector3(Box<VectorRecord3>),
    #[serde(rename = "counts_3")]
    Counts(Box<CountRecord>),
}

impl Versioned for FitRecord {
    fn parts(&self) -> (u32, &dyn Digest) {
        match self {
            Self::Scalar1(record) => (1, &**record),
            Self::Vector1(record) => (1, &**record),
            Self::Scalar(record) => (2, &**record),
            Self::Vector(record) => (2, &**record),
            Self::Scalar3(record) => (3, &**record),
            Self::Vector3(record) => (3, &**record),
            Self::Counts(record) => (3, &**record),
        }
    }
}

impl FitRecord {
    fn scalar(self, family: impl FnOnce(&str) -> Result<AnyUnivariate>) -> Result<Fit<AnyUnivariate>> {
        match self {
            Self::Scalar1(record) => record.restore(family),
            Self::Scalar(record) => record.restore(family),
            Self::Scalar3(record) => record.restore(family),
            Self::Counts(_) => Err(wrong_kind("a fit of counts", "a fit with innovations")),
            _ => Err(wrong_kind("a VAR", "a fit of one series")),
        }
    }

    fn vector(
        self,
        family: impl FnOnce(&str, usize) -> Result<AnyMultivariate>,
    ) -> Result<VarFit<AnyMultivariate>> {
        match self {
            Self::Vector1(record) => record.restore(family),
            Self::Vector(record) => record.restore(family),
            Self::Vector3(record) => record.restore(family),
            _ => Err(wrong_kind("a fit of one series", "a VAR")),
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
        let record = if self.process().equation().is_linear_arma() {
            FitRecord::Scalar(Box::new(ScalarRecord::of(self)))
        } else {
            FitRecord::Scalar3(Box::new(ScalarRecord3::of(self)))
        };
        save(record, serializer)
    }
}

impl<'de, F: Univariate + Default> Deserialize<'de> for Fit<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record: FitRecord| {
            let fit = record.scalar(|name| expect(AnyUnivariate::new(F::default()), name))?;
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
        let record = VectorRecord3::of(self);
        let record = if record.fits_format_2() {
            FitRecord::Vector(Box::new(record.base))
        } else {
            FitRecord::Vector3(Box::new(record))
        };
        save(record, serializer)
    }
}

impl<'de, F: Multivariate + Default> Deserialize<'de> for VarFit<F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record: FitRecord| {
            let fit = record
                .vector(|name, k| expect(AnyMultivariate::new(F::default().with_dimension(k)?), name))?;
            let innovation = F::default()
                .with_dimension(fit.innovation.dimension())?
                .with_values(&fit.innovation.values())?;
            Ok(fit.retyped(innovation))
        })
    }
}

impl Serialize for CountFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        save(FitRecord::Counts(Box::new(CountRecord::of(self))), serializer)
    }
}

impl Open for CountFit {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        AnyFit::open(loader, deserializer)?.counts().cloned().map_err(serde::de::Error::custom)
    }
}

impl Serialize for AnyFit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Scalar(fit) => fit.serialize(serializer),
            Self::Vector(fit) => fit.serialize(serializer),
            Self::Counts(fit) => fit.serialize(serializer),
        }
    }
}

impl Open for AnyFit {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            FitRecord::Scalar1(_) | FitRecord::Scalar(_) | FitRecord::Scalar3(_) => {
                record.scalar(|name| loader.find(name)).map(Self::from)
            }
            FitRecord::Counts(record) => record.restore().map(Self::from),
            _ => record.vector(|name, k| loader.find_vector(name, k)).map(Self::from),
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

deserialize!(AnyFit, CountFit, Fit<AnyUnivariate>, VarFit<AnyMultivariate>);
