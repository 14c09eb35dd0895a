//! A recipe for a fit.

use ndarray::{Array2, ArrayView2};

use super::{AnyFit, family, vector_family};
use crate::error::{Error, Result};
use crate::estimator::{Em, Estimator, MaximumLikelihood, MethodOfMoments, ModifiedMl};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Innovation};
use crate::list::List;
use crate::model::{CountFamily, Counts, Equation, Model, Rows, Series, Terms, Var};

/// Any of the four estimators. Each converts into this.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum AnyEstimator {
    /// Maximum likelihood.
    MaximumLikelihood(MaximumLikelihood),
    /// The method of moments.
    MethodOfMoments(MethodOfMoments),
    /// Modified maximum likelihood.
    ModifiedMl(ModifiedMl),
    /// The EM algorithm.
    Em(Em),
}

macro_rules! estimators {
    ($($name:ident),*) => {
        $(
            impl From<$name> for AnyEstimator {
                fn from(estimator: $name) -> Self {
                    Self::$name(estimator)
                }
            }
        )*

        impl<F, V: crate::fit::Kind> Estimator<F, V> for AnyEstimator
        where
            $($name: Estimator<F, V>,)*
        {
            fn estimate(&self, model: &dyn Model<Value = V>, family: &F, data: V::Data) -> Result<crate::fit::Fit<F, V>> {
                match self {
                    $(Self::$name(estimator) => estimator.estimate(model, family, data),)*
                }
            }
        }
    };
}

estimators!(MaximumLikelihood, MethodOfMoments, ModifiedMl, Em);

/// One series or several.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum AnyData {
    /// One series. Whatever converts into a [`Series`] converts into this.
    Scalar(Series),
    /// Several. [`Rows`] and matrices convert into this.
    Vector(Rows),
}

impl<T: Into<Series>> From<T> for AnyData {
    fn from(series: T) -> Self {
        Self::Scalar(series.into())
    }
}

macro_rules! from_rows {
    ($($source:ty),*) => {$(
        impl From<$source> for AnyData {
            fn from(rows: $source) -> Self {
                Self::Vector(rows.into())
            }
        }
    )*};
}

from_rows!(Rows, &Rows, Array2<f64>, &Array2<f64>, ArrayView2<'_, f64>);

impl AnyData {
    pub(super) fn with_terms(&self, terms: Terms) -> Self {
        match self {
            Self::Scalar(series) => Self::Scalar(series.clone().terms(terms)),
            Self::Vector(rows) => Self::Vector(rows.clone().terms(terms)),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Pairing {
    /// An invalid model keeps its error until it is fitted.
    Scalar(Result<Box<Equation>>, AnyUnivariate),
    Vector(Var, AnyMultivariate),
    Counts(Result<Counts>),
}

/// A model, a family and an estimator, chosen at run time. With the feature `serde` it saves and loads, as a fit does.
///
/// ```
/// use skewcast::prelude::*;
///
/// let spec = Spec::new(Ar::new(1), "gamma")?.estimator(MethodOfMoments::new());
/// assert_eq!(spec.fit(datasets::NILE)?.description(), "AR(1) with gamma noise");
/// assert!(spec.estimator(Em::new()).fit(datasets::NILE).is_err());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spec {
    pub(super) pairing: Pairing,
    pub(super) estimator: AnyEstimator,
}

impl Spec {
    /// A scalar model with the family of this name, fitted by maximum likelihood. With `poisson` or `negative_binomial`, a
    /// plain AR stands for [`Counts`] with as many [lags](Counts::lags), and a `Smoothing` with no trend for a level that is
    /// [mean-reverting](Counts::mean_reverting), with its one season held fixed.
    ///
    /// # Errors
    /// If no family has that name.
    pub fn new(model: impl Model<Value = f64>, family_name: &str) -> Result<Self> {
        match CountFamily::named(family_name).filter(|&family| family != CountFamily::Intermittent) {
            Some(family) => Ok(Self::of(Pairing::Counts(
                model.equation().and_then(|equation| Counts::like(&equation, family)),
            ))),
            None => Ok(Self::with_family(model, family(family_name)?)),
        }
    }

    /// A model of counts, fitted by maximum likelihood.
    pub fn counts(model: Counts) -> Self {
        Self::of(Pairing::Counts(Ok(model)))
    }

    /// A scalar model with any family, such as one of your own.
    pub fn with_family(model: impl Model<Value = f64>, family: AnyUnivariate) -> Self {
        Self::of(Pairing::Scalar(model.equation().map(Box::new), family))
    }

    /// A VAR with the [vector family](super::vector_family) of this name, fitted by maximum likelihood.
    ///
    /// # Errors
    /// If no family has that name.
    pub fn var(model: Var, family_name: &str) -> Result<Self> {
        Ok(Self::var_with_family(model, vector_family(family_name)?))
    }

    /// A VAR with any family, such as one of your own.
    pub fn var_with_family(model: Var, family: AnyMultivariate) -> Self {
        Self::of(Pairing::Vector(model, family))
    }

    /// Every pairing of these scalar models with these families.
    ///
    /// # Errors
    /// If a family's name is unknown.
    pub fn grid(
        models: impl IntoIterator<Item = impl Model<Value = f64>>,
        family_names: &[&str],
    ) -> Result<Vec<Self>> {
        let pairs = |model| family_names.iter().map(|name| Self::new(&model, name)).list();
        models.into_iter().flat_map(pairs).try_list()
    }

    fn of(pairing: Pairing) -> Self {
        Self { pairing, estimator: MaximumLikelihood::new().into() }
    }

    /// Fits by this estimator.
    #[must_use]
    pub fn estimator(self, estimator: impl Into<AnyEstimator>) -> Self {
        Self { estimator: estimator.into(), ..self }
    }

    /// The model and the family in words.
    pub fn description(&self) -> String {
        let (model, family) = match &self.pairing {
            Pairing::Scalar(model, family) => (model.as_deref().map(Equation::describe), family.name()),
            Pairing::Vector(model, family) => (Ok(format!("VAR({})", model.order)), family.name()),
            Pairing::Counts(model) => {
                return model.as_ref().map_or("an invalid model of counts".into(), |model| model.describe(0));
            }
        };
        format!("{} with {family} noise", model.unwrap_or_else(|_| "an invalid model".into()))
    }

    /// Fits it to `data`.
    ///
    /// # Errors
    /// As the estimator's own `fit` does, and if the estimator does not suit the family, or the
    /// model does not suit the number of series.
    pub fn fit(&self, data: impl Into<AnyData>) -> Result<AnyFit> {
        match (&self.pairing, data.into()) {
            (Pairing::Scalar(model, family), AnyData::Scalar(series)) => self
                .estimator
                .estimate(model.as_deref().map_err(Error::clone)?, family, series)
                .map(AnyFit::from),
            (Pairing::Vector(model, family), AnyData::Vector(rows)) => {
                self.estimator.estimate(model, family, rows).map(AnyFit::from)
            }
            (Pairing::Counts(model), AnyData::Scalar(series)) => match &self.estimator {
                AnyEstimator::MaximumLikelihood(estimator) => {
                    estimator.fit_counts(&model.clone()?, series).map(AnyFit::from)
                }
                _ => Err(Error::unsupported("this estimator for counts", "use maximum likelihood")),
            },
            (Pairing::Scalar(..) | Pairing::Counts(_), _) => {
                Err(Error::unsupported("a scalar model for rows of several series", "use a VAR"))
            }
            (Pairing::Vector(..), _) => Err(Error::unsupported("a VAR for a single series", "give it rows")),
        }
    }
}
