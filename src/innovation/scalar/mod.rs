//! The scalar families, one to a file.

mod contaminated_normal;
mod epsilon_skew_normal;
mod gamma;
mod generalized_lambda;
mod inverse_gaussian;
mod location_scale;
mod log_normal;
mod normal;
mod rayleigh;
mod shifted;
mod skew_generalized_normal;
mod skew_normal;
mod skew_t;
mod student_t;
mod weibull;

pub use contaminated_normal::ContaminatedNormal;
pub use epsilon_skew_normal::EpsilonSkewNormal;
pub use gamma::Gamma;
pub use generalized_lambda::GeneralizedLambda;
pub use inverse_gaussian::InverseGaussian;
pub use location_scale::LocationScale;
pub use log_normal::LogNormal;
pub use normal::Normal;
pub use rayleigh::Rayleigh;
pub use shifted::Shifted;
pub use skew_generalized_normal::SkewGeneralizedNormal;
pub use skew_normal::SkewNormal;
pub use skew_t::SkewT;
pub use student_t::StudentT;
pub use weibull::Weibull;

/// What nearly every family's file needs.
mod common {
    pub(super) use rand::distr::{Distribution, Open01};
    pub(super) use rand::{Rng, RngExt};
    pub(super) use rand_distr::StandardNormal;

    pub(super) use crate::error::{Result, require};
    pub(super) use crate::innovation::{
        Expansion, Innovation, Kernel, MomentInverse, Moments, Parameter, Sample, Univariate, finite, moments,
    };

    /// The support of the positive families.
    pub(super) const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);

    /// The log-density of a positive family: `inside(x)` on the support, and NaN for NaN.
    pub(super) fn on_positive(x: f64, inside: impl FnOnce(f64) -> f64) -> f64 {
        if x <= 0.0 || x == f64::INFINITY { f64::NEG_INFINITY } else { inside(x) }
    }
}

/// The logarithm of a gamma draw with scale 1. A small shape would underflow on the plain scale.
pub(super) fn ln_gamma_draw<R: rand::Rng + ?Sized>(shape: f64, rng: &mut R) -> f64 {
    use rand::RngExt;
    let mut draw = |shape: f64| {
        rand_distr::Gamma::new(shape, 1.0).map_or(f64::NAN, |law| rng.sample::<f64, _>(law)).ln()
    };
    if shape >= 1.0 {
        return draw(shape);
    }
    draw(shape + 1.0) + rng.sample::<f64, _>(rand::distr::Open01).ln() / shape
}
