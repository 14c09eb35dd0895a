//! The laws of the noise.
//!
//! | Noise | Families |
//! |---|---|
//! | symmetric | [`Normal`], [`StudentT`], [`ContaminatedNormal`] |
//! | skewed | [`SkewT`], [`SkewNormal`], [`EpsilonSkewNormal`], [`SkewGeneralizedNormal`], [`GeneralizedLambda`] |
//! | positive, or [`Shifted`] to any level | [`Gamma`], [`Weibull`], [`LogNormal`], [`InverseGaussian`], [`Rayleigh`] |
//! | of several series | [`MultivariateNormal`], [`MultivariateT`], [`BivariateGamma`], [`GaussianCopula`] |
//! | chosen at run time | [`AnyUnivariate`], [`AnyMultivariate`] |
//! | any law of `statrs` | [`LocationScale`] |
//!
//! Their methods come from [`Innovation`], and from [`Univariate`] or [`Multivariate`].
//!
//! # Families of your own
//!
//! The rest of this module is for these. Those traits are enough to fit by maximum likelihood and to forecast.
//!
//! | For | One series | Several |
//! |---|---|---|
//! | describing it | [`Parameter`], [`Units`], [`Sample`], [`Value`] | [`Projection`], [`Elliptical`] |
//! | speed | [`Kernel`], [`Expansion`], [`Regularity`] | |
//! | the method of moments | [`MomentInverse`], [`Moments`] | [`JointMomentInverse`], [`JointMoments`] |
//! | EM | [`NormalMixture`], [`Latent`] | |
//! | a shifted form | [`Positive`] | |
//!
//! A value of a family's type is one law, and also stands for its whole family: a fit starts from
//! the [`Default`] member and reaches the others through [`Innovation::with_values`].
//!
//! Beside `Distribution`, a log-density, two moments and a start are enough: the CDF and quantiles then come from
//! quadrature, and derivatives from differences. `Default` lets `fit::<F>` name it by type.
//!
//! ```
//! use skewcast::innovation::{Parameter, Sample};
//! use skewcast::prelude::*;
//! use skewcast::rand::{Rng, RngExt, distr::Open01};
//!
//! #[derive(Clone, Debug)]
//! struct Gumbel { location: f64, scale: f64 }
//!
//! impl Distribution<f64> for Gumbel {
//!     fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
//!         self.location - self.scale * (-rng.sample::<f64, _>(Open01).ln()).ln()
//!     }
//! }
//!
//! impl Innovation for Gumbel {
//!     type Value = f64;
//!
//!     fn name(&self) -> String { "gumbel".into() }
//!
//!     fn parameters(&self) -> Vec<Parameter> {
//!         vec![Parameter::location(self.location), Parameter::scale(self.scale)]
//!     }
//!
//!     fn with_values(&self, values: &[f64]) -> Result<Self, Error> {
//!         Parameter::check(&self.parameters(), values)?;
//!         Ok(Self { location: values[0], scale: values[1] })
//!     }
//!
//!     fn mean(&self) -> Option<f64> { Some(self.location + 0.577_215_664_901_532_9 * self.scale) }
//!
//!     fn variance(&self) -> Option<f64> { Some((std::f64::consts::PI * self.scale).powi(2) / 6.0) }
//!
//!     fn ln_pdf(&self, x: f64) -> f64 {
//!         let z = (x - self.location) / self.scale;
//!         -z - (-z).exp() - self.scale.ln()
//!     }
//! }
//!
//! impl Univariate for Gumbel {
//!     fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
//!         let scale = 0.78 * sample.moments().variance.sqrt();
//!         vec![Self { location: sample.moments().mean - 0.58 * scale, scale }]
//!     }
//! }
//!
//! let gumbel = AnyUnivariate::new(Gumbel { location: 0.0, scale: 1.0 });
//! let specs = [Spec::with_family(Ar::new(1), gumbel), Spec::new(Ar::new(1), "normal")?];
//! let ranking = compare(&specs, datasets::NEW_YORK_OZONE, &Aic)?;
//! assert_eq!(ranking.best().description(), "AR(1) with gumbel noise");
//! # Ok::<(), Error>(())
//! ```
//!
//! Mark the location and the scale as such, since the fit works in standard units through them. Any other parameter is a
//! `Parameter::shape` with the bounds that a fit may not pass.
//!
//! | To get | Add |
//! |---|---|
//! | a bounded support | `support`, and `regularity` if the edge is steep |
//! | speed | `kernel`, with analytic derivatives; closed forms for `cdf`, `sf` and `quantile` |
//! | the method of moments | `MomentInverse` |
//! | EM | `NormalMixture` |
//! | `Shifted<F>` | `Positive` |
//! | loading a saved fit | `Default` for `Fit<F>`; a `Loader` for the rest |
//! | an early turn in a search, for tails of any weight | `absorbs_outliers` |
//! | a search that passes over a fit whose tail has vanished | `Parameter::walled` on the shape that does it |
//! | several families in one type, under one name | `is_same_family` |
//!
//! It then works in a `Search`, through `families`, and as a margin of a `GaussianCopula`. A joint law of another kind
//! implements `Multivariate`, with `is_copula` if modified ML may fit its margins apart. A name is only a label, and the
//! key under which a fit is saved.

/// Declares a getter for each parameter.
macro_rules! getters {
    ($($field:ident),*) => {
        $(
            #[doc = concat!("The `", stringify!($field), "` parameter.")]
            pub fn $field(&self) -> f64 {
                self.$field
            }
        )*
    };
}

#[macro_use]
mod erase;

mod any;
pub(crate) mod count;
mod form;
mod kernel;
mod mixture;
mod moments;
mod noise;
pub(crate) mod numerical;
mod parameter;
mod sample;
mod scalar;
mod score;
mod vector;

use std::fmt::Debug;

use ndarray::Array2;
use rand::distr::Distribution;

pub use any::AnyUnivariate;
pub(crate) use form::{Placement, StandardForm};
pub(crate) use kernel::{BLOCK, Row, Rows};
pub use kernel::{Expansion, Kernel, Regularity};
pub use mixture::{Latent, NormalMixture};
pub use moments::{MomentInverse, Moments};
pub(crate) use noise::Noise;
pub(crate) use parameter::ValueWithDerivatives;
pub use parameter::{Parameter, Units};
pub use sample::Sample;
pub use scalar::*;
pub(crate) use score::Score;
pub use vector::{
    AnyMultivariate, BivariateGamma, Elliptical, GaussianCopula, JointMomentInverse, JointMoments,
    Multivariate, MultivariateNormal, MultivariateT, Projection,
};
pub(crate) use vector::{Depth, Parts, pairs};

use crate::error::Result;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for Vec<f64> {}
}

/// What a law draws: `f64` for one series, `Vec<f64>` for several.
pub trait Value: sealed::Sealed + Clone + Debug + Send + Sync + 'static {
    /// A borrowed value: `f64` or `&[f64]`.
    type Point<'a>: Copy;
    /// A variance: `f64`, or a covariance matrix.
    type Variance;
}

impl Value for f64 {
    type Point<'a> = f64;
    type Variance = f64;
}

impl Value for Vec<f64> {
    type Point<'a> = &'a [f64];
    type Variance = Array2<f64>;
}

/// One law of the noise, scalar or vector. Sampling comes from `rand`'s [`Distribution`].
pub trait Innovation: Distribution<Self::Value> + Clone + Debug + Send + Sync + 'static {
    /// `f64` or `Vec<f64>`.
    type Value: Value;

    /// The family's name, such as `skew_t`.
    fn name(&self) -> String;

    /// The parameters in order, with their values, units and bounds.
    fn parameters(&self) -> Vec<Parameter>;

    /// The member of the same family with these parameter values.
    ///
    /// # Errors
    /// If their number is wrong, or one is impossible. [`Parameter::check`] covers the usual cases.
    fn with_values(&self, values: &[f64]) -> Result<Self>;

    /// The mean, if it is finite. A skewed family's mean is not its location.
    fn mean(&self) -> Option<Self::Value>;

    /// The variance, if it is finite.
    fn variance(&self) -> Option<<Self::Value as Value>::Variance>;

    /// The log-density with every constant; negative infinity outside the support.
    fn ln_pdf(&self, x: <Self::Value as Value>::Point<'_>) -> f64;

    /// The parameters' values, in order.
    fn values(&self) -> Vec<f64> {
        self.parameters().iter().map(Parameter::value).collect()
    }

    /// Whether `other` differs from this law only in its parameters' values.
    ///
    /// Laws of two types are of two families, whatever their names. One type can hold several families,
    /// through a setting that is not a parameter; the default takes it that their names then differ.
    fn is_same_family(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

/// A law on the real line or a part of it. Only [`starts`](Self::starts) must be written; the rest
/// have accurate numerical defaults, which a family overrides where it has a closed form.
pub trait Univariate: Innovation<Value = f64> {
    /// Members from which to climb to the maximum likelihood of `sample`, the likeliest first.
    /// A family whose likelihood has several modes gives one near each.
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self>;

    /// The ends of the interval outside which the density is 0.
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    /// A point in the bulk of the law, and a rough width. They only guide numerical methods, which
    /// split their integrals at the point: if the density has a kink, give that.
    fn bulk(&self) -> (f64, f64) {
        numerical::bulk(self)
    }

    /// The density.
    fn pdf(&self, x: f64) -> f64 {
        self.ln_pdf(x).exp()
    }

    /// `P(X ≤ x)`, with full relative accuracy in the lower tail.
    fn cdf(&self, x: f64) -> f64 {
        numerical::tails(self, x)[0]
    }

    /// `P(X > x)`, with full relative accuracy in the upper tail.
    fn sf(&self, x: f64) -> f64 {
        numerical::tails(self, x)[1]
    }

    /// The `x` at which the CDF reaches `probability`.
    ///
    /// # Errors
    /// Unless `probability` is strictly between 0 and 1.
    fn quantile(&self, probability: f64) -> Result<f64> {
        numerical::quantile(self, probability)
    }

    /// The standardised third moment, if it is finite.
    fn skewness(&self) -> Option<f64> {
        numerical::standardised_moment(self, 3)
    }

    /// The standardised fourth moment less 3, if it is finite.
    fn excess_kurtosis(&self) -> Option<f64> {
        Some(numerical::standardised_moment(self, 4)? - 3.0)
    }

    /// The log-density and its derivatives, for fitting. The default takes finite differences.
    ///
    /// It is only asked of a member with location 0 and scale 1. If that member has a
    /// [cusp](Regularity::Cusp), a positive `smoothing` asks for it to be rounded over that width.
    fn kernel(&self, smoothing: f64) -> Kernel {
        let _ = smoothing;
        Kernel::numerical(self)
    }

    /// Whether this member's log-density is smooth enough for Newton's method and the usual errors.
    fn regularity(&self) -> Regularity {
        Regularity::Smooth
    }

    /// The fewest terms from which a search can tell this family from simpler ones; 200 by default.
    /// A search leaves it out below that, unless it was given its list of families.
    fn terms_needed(&self) -> usize {
        200
    }

    /// Whether it fits the weight of its tails, and so takes wild values in its stride. A search tries
    /// such families first, and on more models than the rest.
    fn absorbs_outliers(&self) -> bool {
        false
    }
}

/// A family on the positive numbers with no location, which [`Shifted`] can give it.
pub trait Positive: Univariate {
    /// Bounds on the shape when the family is shifted. On symmetric data a shifted family runs
    /// towards the normal, and these stop it where the two can no longer be told apart.
    const SHIFTED_BOUNDS: (f64, f64);
}

/// `Some(x)` if `x` is finite.
pub(crate) fn finite(x: f64) -> Option<f64> {
    x.is_finite().then_some(x)
}

#[cfg(test)]
mod conformance;
