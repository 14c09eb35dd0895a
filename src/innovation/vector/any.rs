//! A vector family chosen at run time.

use std::any::Any;
use std::fmt::{self, Debug};
use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use rand::Rng;
use rand::distr::Distribution;

use super::copula::same_families;
use super::{
    Correlation, Depth, Derivatives, JointMomentInverse, JointMoments, Multivariate, MultivariateNormal,
    MultivariateT, Projection,
};
use crate::error::{Error, Result};
use crate::innovation::{AnyUnivariate, Innovation, Parameter};

/// Any [`Multivariate`] law, with its type erased. Cloning is cheap.
#[derive(Clone)]
pub struct AnyMultivariate {
    law: Law,
    matching: Option<Matching>,
}

type Law = Arc<dyn twin::Erased>;
type Matching = fn(&AnyMultivariate, &JointMoments) -> Option<Result<Law>>;

impl AnyMultivariate {
    /// Erases a law, which can then be fitted by maximum likelihood.
    pub fn new<F: Multivariate>(law: F) -> Self {
        (&law as &dyn Any)
            .downcast_ref::<Self>()
            .cloned()
            .unwrap_or_else(|| Self { law: Arc::new(law), matching: None })
    }

    /// Erases a law that can be fitted by moments too.
    pub fn with_moments<F: JointMomentInverse>(law: F) -> Self {
        let mut erased = Self::new(law);
        if erased.downcast::<F>().is_some() {
            erased.matching = Some(|erased, moments| {
                Some(erased.downcast::<F>()?.matching(moments).map(|law| Arc::new(law) as Law))
            });
        }
        erased
    }

    /// The law inside, if it is an `F`.
    pub fn downcast<F: Multivariate>(&self) -> Option<&F> {
        (&*self.law as &dyn Any).downcast_ref()
    }

    /// Whether it is the normal or the t.
    pub(crate) fn is_elliptical(&self) -> bool {
        self.downcast::<MultivariateNormal>().is_some() || self.downcast::<MultivariateT>().is_some()
    }

    /// `None` for any family but the t.
    pub(crate) fn df(&self) -> Option<f64> {
        self.downcast::<MultivariateT>().map(MultivariateT::df)
    }

    /// Whether both are Gaussian copulas of the same families. One's margins may be typed, and the
    /// other's erased.
    fn is_same_copula(&self, other: &Self) -> bool {
        self.gaussian_link().and(other.gaussian_link()).is_some()
            && same_families(&self.margins(), &other.margins())
    }

    fn sibling(&self, law: Law) -> Self {
        Self { law, matching: self.matching }
    }
}

impl Debug for AnyMultivariate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.law.fmt(f)
    }
}

impl Distribution<Vec<f64>> for AnyMultivariate {
    fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> Vec<f64> {
        self.law.draw(&mut rng)
    }
}

impl JointMomentInverse for AnyMultivariate {
    fn matching(&self, moments: &JointMoments) -> Result<Self> {
        let lacks = || {
            Error::unsupported(
                format!("the method of moments for {}", self.name()),
                "the family lacks a moment inverse, or was not erased by `with_moments`",
            )
        };
        Ok(self.sibling(self.matching.and_then(|matching| matching(self, moments)).ok_or_else(lacks)??))
    }
}

erase! {
    AnyMultivariate: Multivariate of Vec<f64>;
    Innovation {
        name() -> String;
        parameters() -> Vec<Parameter>;
        mean() -> Option<Vec<f64>>;
        variance() -> Option<Array2<f64>>;
        ln_pdf(x: &[f64]) -> f64;
    }
    subtrait {
        dimension() -> usize;
        margins() -> Vec<AnyUnivariate>;
        project(weights: &[f64]) -> Result<Projection>;
        is_copula() -> bool;
        gaussian_link() -> Option<&Correlation>;
        derivatives(rows: ArrayView2<'_, f64>, depth: Depth) -> Derivatives;
    }
    members {
        with_dimension(dimension: usize) -> Result;
        start(residuals: ArrayView2<'_, f64>, margins: &[AnyUnivariate]) -> Result;
    }
    kin: AnyMultivariate::is_same_copula;
}
