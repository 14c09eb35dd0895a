//! The saved form of an estimator's settings.

use super::Reals;
use crate::dynamic::AnyEstimator;
use crate::error::{Error, Result};
use crate::estimator::{
    ArmaForm, Covariance, Em, Likelihood, MaximumLikelihood, MethodOfMoments, ModifiedMl, ThirdMoment,
};
use crate::list::List;

/// The word for each setting that is not a default, and how to make it.
type Options<E> = &'static [(&'static str, fn(E) -> E)];

const ML: Options<MaximumLikelihood> = &[
    ("exact", |estimator| estimator.likelihood(Likelihood::Exact)),
    ("sandwich", |estimator| estimator.covariance(Covariance::Sandwich)),
    ("outer_product", |estimator| estimator.covariance(Covariance::OuterProduct)),
    ("no_restarts", |estimator| estimator.restarts(false)),
    ("thorough", |estimator| estimator.thorough(true)),
    ("penalise_slant", |estimator| estimator.penalise_slant(true)),
];
const MOMENTS: Options<MethodOfMoments> = &[
    ("uncentred", MethodOfMoments::uncentred),
    ("lagged", |estimator| estimator.third_moment(ThirdMoment::Lagged)),
    ("marginal", |estimator| estimator.third_moment(ThirdMoment::Marginal)),
];
const MODIFIED_ML: Options<ModifiedMl> = &[
    ("non_recursive", |estimator| estimator.form(ArmaForm::NonRecursive)),
    ("reduced", |estimator| estimator.form(ArmaForm::Reduced)),
];
const EM: Options<Em> = &[("no_acceleration", |estimator| estimator.accelerate(false))];

/// An estimator has a setting if making it changes nothing.
fn words<E: Clone + PartialEq>(estimator: &E, options: Options<E>) -> Vec<String> {
    options
        .iter()
        .filter(|(_, set)| set(estimator.clone()) == *estimator)
        .map(|&(name, _)| name.into())
        .list()
}

fn with<E: Default>(words: &[String], options: Options<E>) -> Result<E> {
    words.iter().try_fold(E::default(), |estimator, word| {
        match options.iter().find(|(name, _)| name == word) {
            Some((_, set)) => Ok(set(estimator)),
            None => Err(Error::unknown("option", word, options.iter().map(|&(name, _)| name))),
        }
    })
}

record! {
    NamedRecord {
        names: Vec<String>,
        values: Reals,
    }
}

impl NamedRecord {
    fn of(pairs: &[(String, f64)]) -> Self {
        Self {
            names: pairs.iter().map(|(name, _)| name.clone()).list(),
            values: Reals::of(pairs.iter().map(|&(_, value)| value)),
        }
    }

    fn restore(&self) -> Result<Vec<(String, f64)>> {
        Ok(self.names.iter().cloned().zip(self.values.finite("the named values", self.names.len())?).list())
    }
}

record! {
    /// `hints` are the estimates of a fit to start from.
    EstimatorRecord {
        method: String,
        options: Vec<String>,
        fixed: NamedRecord,
        start: NamedRecord,
        hints: NamedRecord,
    }
}

impl EstimatorRecord {
    pub(super) fn of(estimator: &AnyEstimator) -> Result<Self> {
        let plain = &MaximumLikelihood::new();
        let (method, options, named) = match estimator {
            AnyEstimator::MaximumLikelihood(estimator) => ("ml", words(estimator, ML), estimator),
            AnyEstimator::MethodOfMoments(estimator) => ("moments", words(estimator, MOMENTS), plain),
            AnyEstimator::ModifiedMl(estimator) => ("modified_ml", words(estimator, MODIFIED_ML), plain),
            AnyEstimator::Em(estimator) => ("em", words(estimator, EM), plain),
        };
        let [fixed, start, hints] =
            [&named.fixed, &named.start, &named.hints].map(|pairs| NamedRecord::of(pairs));
        let record = Self { method: method.into(), options, fixed, start, hints };
        if record.restore()? == *estimator {
            Ok(record)
        } else {
            Err(Error::unsupported("saving this estimator", "one of its settings has no saved form"))
        }
    }

    pub(super) fn restore(&self) -> Result<AnyEstimator> {
        Ok(match self.method.as_str() {
            "ml" => {
                let mut estimator = with(&self.options, ML)?;
                (estimator.fixed, estimator.start) = (self.fixed.restore()?, self.start.restore()?);
                estimator.hinted(self.hints.restore()?).into()
            }
            "moments" => with(&self.options, MOMENTS)?.into(),
            "modified_ml" => with(&self.options, MODIFIED_ML)?.into(),
            "em" => with(&self.options, EM)?.into(),
            other => return Err(Error::unknown("estimator", other, ["ml", "moments", "modified_ml", "em"])),
        })
    }
}
