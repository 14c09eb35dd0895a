//! Loading with families from outside the crate.

use std::marker::PhantomData;

use serde::Deserializer;
use serde::de::DeserializeSeed;

use crate::dynamic::families::{families, find, find_vector};
use crate::error::Result;
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation, Multivariate, Univariate};
use crate::list::List;

/// Opens saved models that use families of your own, in any `serde` format.
///
/// A saved model keeps only its family's name and values. The loader looks that name up among the
/// families that it was given, the latest first, and then among the crate's. So one of yours that is
/// named `normal` hides the crate's normal from this loader, and needs the loader to be told from it.
///
/// ```
/// use skewcast::dynamic::Loader;
/// use skewcast::innovation::LocationScale;
/// use skewcast::prelude::*;
/// use skewcast::statrs::distribution::Laplace;
///
/// let laplace = LocationScale::new("laplace", Laplace::new(0.0, 1.0)?)?;
/// let fit = MaximumLikelihood::new().estimate(&Ar::new(1), &laplace, datasets::NILE.into())?;
/// let saved = serde_json::to_string(&fit)?;
///
/// let loader = Loader::new().family(laplace);
/// let loaded: AnyFit = loader.load(&mut serde_json::Deserializer::from_str(&saved))?;
/// assert_eq!(loaded.scalar()?.innovation().downcast(), Some(fit.innovation()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    scalar: Vec<AnyUnivariate>,
    vector: Vec<AnyMultivariate>,
}

/// What a [`Loader`] opens: `AnyFit`, `CountFit`, `Selection`, `PanelSelection`, `PanelSeries`, `Spec`, `Fit<AnyUnivariate>` and `VarFit<AnyMultivariate>`.
/// The trait is sealed.
pub trait Loadable: Open {}

impl<T: Open> Loadable for T {}

/// It cannot be named outside the crate.
pub trait Open: Sized {
    /// Reads one, with the families that `loader` knows.
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error>;
}

impl Loader {
    /// One that knows the crate's own families, as plain `Deserialize` does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the scalar family of this law, alone and as a margin of a Gaussian copula.
    #[must_use]
    pub fn family(mut self, law: impl Univariate) -> Self {
        self.scalar.insert(0, AnyUnivariate::new(law));
        self
    }

    /// Adds the vector family of this law, in every dimension that it has.
    #[must_use]
    pub fn vector_family(mut self, law: impl Multivariate) -> Self {
        self.vector.insert(0, AnyMultivariate::new(law));
        self
    }

    /// Reads one saved model, and leaves whatever follows it in `deserializer`.
    ///
    /// # Errors
    /// If the model is damaged, is not a `T`, or has a family that this loader does not know.
    pub fn load<'de, T: Loadable, D: Deserializer<'de>>(&self, deserializer: D) -> Result<T, D::Error> {
        T::open(self, deserializer)
    }

    /// The same as a seed, for a model inside other data, or a format that hides its deserializer.
    pub fn seed<'de, T: Loadable>(&self) -> impl DeserializeSeed<'de, Value = T> {
        Seed(self, PhantomData)
    }

    fn scalar_families(&self) -> Vec<AnyUnivariate> {
        self.scalar.iter().cloned().chain(families()).list()
    }

    pub(crate) fn find(&self, name: &str) -> Result<AnyUnivariate> {
        find(name, &self.scalar_families())
    }

    pub(super) fn find_vector(&self, name: &str, dimension: usize) -> Result<AnyMultivariate> {
        // A name can depend on the dimension, as a copula's does.
        let mut families = self.vector.iter().filter_map(|family| family.with_dimension(dimension).ok());
        families
            .find(|family| family.name() == name)
            .map_or_else(|| find_vector(name, &self.scalar_families())?.with_dimension(dimension), Ok)
    }
}

struct Seed<'a, T>(&'a Loader, PhantomData<T>);

impl<'de, T: Loadable> DeserializeSeed<'de> for Seed<'_, T> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        self.0.load(deserializer)
    }
}
