//! A scalar family chosen at run time.

use std::any::Any;
use std::fmt::{self, Debug};
use std::sync::Arc;

use rand::Rng;
use rand::distr::Distribution;

use super::{
    Innovation, Kernel, Latent, MomentInverse, Moments, NormalMixture, Parameter, Regularity, Sample,
    Univariate,
};
use crate::error::{Error, Result};

/// Any [`Univariate`] law, with its type erased. Cloning is cheap.
///
/// It implements every companion trait, and gives an error at run time for one that the law lacks, or
/// that its constructor did not keep. [`family`](crate::dynamic::family) keeps them all.
///
/// ```
/// use skewcast::prelude::*;
///
/// let laws = [AnyUnivariate::new(Normal::new(1.0, 2.0)?), AnyUnivariate::new(Gamma::new(2.0, 0.5)?)];
/// assert!(laws.iter().all(|law| law.mean() == Some(1.0)));
/// assert_eq!(laws[1].downcast::<Gamma>().map(Gamma::shape), Some(2.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct AnyUnivariate {
    law: Law,
    abilities: Abilities,
}

type Law = Arc<dyn twin::Erased>;

/// The companion traits' methods, for a law of the type that they were made for.
#[derive(Clone, Copy, Default)]
struct Abilities {
    matching: Option<Matching>,
    e_step: Option<EStep>,
    m_step: Option<MStep>,
}

type Matching = fn(&AnyUnivariate, &Moments) -> Option<Result<Vec<AnyUnivariate>>>;
type EStep = fn(&AnyUnivariate, &[f64]) -> Option<Vec<Latent>>;
type MStep = fn(&AnyUnivariate, [f64; 3]) -> Option<Result<AnyUnivariate>>;

impl AnyUnivariate {
    /// Erases a law, which can then be fitted by maximum likelihood and by modified ML.
    pub fn new<F: Univariate>(law: F) -> Self {
        match (&law as &dyn Any).downcast_ref::<Self>() {
            Some(erased) => erased.clone(),
            None => Self { law: Arc::new(law), abilities: Abilities::default() },
        }
    }

    /// Erases a law that can be fitted by moments too.
    pub fn with_moments<F: MomentInverse>(law: F) -> Self {
        let mut erased = Self::new(law);
        if erased.downcast::<F>().is_some() {
            erased.abilities.matching =
                Some(|erased, moments| {
                    let members = erased.downcast::<F>()?.matching(moments);
                    Some(members.map(|members| {
                        members.into_iter().map(|law| erased.sibling(Arc::new(law))).collect()
                    }))
                });
        }
        erased
    }

    /// Erases a law that can be fitted by EM too.
    pub fn with_em<F: NormalMixture>(law: F) -> Self {
        Self::new(law).mixing::<F>()
    }

    /// Erases a law that can be fitted by moments and by EM too.
    pub fn with_moments_and_em<F: MomentInverse + NormalMixture>(law: F) -> Self {
        Self::with_moments(law).mixing::<F>()
    }

    /// Keeps the E-step and M-step of `F`, if that is the type inside.
    fn mixing<F: NormalMixture>(mut self) -> Self {
        if self.downcast::<F>().is_some() {
            self.abilities.e_step = Some(|erased, residuals| Some(erased.downcast::<F>()?.e_step(residuals)));
            self.abilities.m_step = Some(|erased, [location, skew, variance]| {
                Some(
                    erased
                        .downcast::<F>()?
                        .m_step(location, skew, variance)
                        .map(|law| erased.sibling(Arc::new(law))),
                )
            });
        }
        self
    }

    /// The law inside, if it is an `F`.
    pub fn downcast<F: Univariate>(&self) -> Option<&F> {
        (&*self.law as &dyn Any).downcast_ref()
    }

    pub(crate) fn require_e_step(&self) -> Result<()> {
        self.abilities.e_step.map(drop).ok_or_else(|| self.lacks("EM", "an E-step"))
    }

    fn sibling(&self, law: Law) -> Self {
        Self { law, abilities: self.abilities }
    }

    fn lacks(&self, method: &str, what: &str) -> Error {
        Error::unsupported(
            format!("{method} for {}", self.name()),
            format!("the family lacks {what}, or was erased without it; use maximum likelihood"),
        )
    }
}

impl Debug for AnyUnivariate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.law.fmt(f)
    }
}

impl Distribution<f64> for AnyUnivariate {
    fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> f64 {
        self.law.draw(&mut rng)
    }
}

impl MomentInverse for AnyUnivariate {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        let members = self.abilities.matching.and_then(|matching| matching(self, moments));
        members.unwrap_or_else(|| Err(self.lacks("the method of moments", "a moment inverse")))
    }
}

impl NormalMixture for AnyUnivariate {
    /// Empty if the family has no E-step.
    fn e_step(&self, residuals: &[f64]) -> Vec<Latent> {
        self.abilities.e_step.and_then(|e_step| e_step(self, residuals)).unwrap_or_default()
    }

    fn m_step(&self, location: f64, skew: f64, variance: f64) -> Result<Self> {
        let member = self.abilities.m_step.and_then(|m_step| m_step(self, [location, skew, variance]));
        member.unwrap_or_else(|| Err(self.lacks("EM", "an E-step")))
    }
}

erase! {
    AnyUnivariate: Univariate of f64;
    Innovation {
        name() -> String;
        parameters() -> Vec<Parameter>;
        mean() -> Option<f64>;
        variance() -> Option<f64>;
        ln_pdf(x: f64) -> f64;
    }
    subtrait {
        support() -> (f64, f64);
        bulk() -> (f64, f64);
        pdf(x: f64) -> f64;
        cdf(x: f64) -> f64;
        sf(x: f64) -> f64;
        quantile(probability: f64) -> Result<f64>;
        skewness() -> Option<f64>;
        excess_kurtosis() -> Option<f64>;
        kernel(smoothing: f64) -> Kernel;
        regularity() -> Regularity;
        terms_needed() -> usize;
        absorbs_outliers() -> bool;
    }
    members {
        starts(sample: &Sample<'_>) -> Vec;
    }
}
