//! Time series models whose noise need not be normal, and forecasts as whole distributions.
//!
//! ```
//! use skewcast::prelude::*;
//!
//! let fit = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), datasets::LYNX)?;
//! println!("{fit}");
//! let boom = fit.forecast(7)?.step(3)?.quantile(0.99)?;
//! assert!(boom > 4000.0);
//! # Ok::<(), Error>(())
//! ```
//!
//! Four traits carry the crate, and you can implement each of them:
//!
//! | Trait | Its job | Implementations |
//! |---|---|---|
//! | [`Innovation`](innovation::Innovation) | one law of the noise | the families in [`innovation`] |
//! | [`Model`](model::Model) | from data to innovations and back | AR, ARMA and VAR in [`model`] |
//! | [`Estimator`](estimator::Estimator) | from a model, a family and data to a [`Fit`](fit::Fit) | four methods in [`estimator`] |
//! | [`Criterion`](criterion::Criterion) | scoring and ranking fits | AIC and its kin in [`criterion`] |
//!
//! [`select`] searches for a model and backtests it, [`diagnostics`] tests one, and [`dynamic`] chooses
//! the same things at run time and runs batches. The features `serde`, `rayon`, `plot`, `approx` and
//! `lapack` add saving, threads, SVG charts, approximate equality and LAPACK. The manual is in the package's
//! `docs` folder.
//!
//! Nothing here panics, prints, or starts a thread unasked. Bad input gets an [`Error`] that names
//! the cause, and a doubtful result carries a [`Warning`].

#![forbid(unsafe_code)]

#[cfg(feature = "approx")]
mod approximate;
pub mod criterion;
pub mod datasets;
pub mod diagnostics;
pub mod dynamic;
mod error;
pub mod estimator;
mod filter;
pub mod fit;
pub mod forecast;
pub mod innovation;
pub mod limits;
pub mod model;
mod numeric;
#[cfg(feature = "plot")]
pub mod plot;
mod print;
pub mod select;
mod warning;
mod watch;

pub use error::{Error, Interruption, Result};
pub use warning::Warning;
pub use watch::Watch;
pub use {argmin, ndarray, rand, statrs};

/// A random generator that gives the same stream for the same seed, on every platform.
pub fn seeded(seed: u64) -> impl rand::Rng + Clone + Send + Sync + std::fmt::Debug {
    <rand::rngs::Xoshiro256PlusPlus as rand::SeedableRng>::seed_from_u64(seed)
}

/// The names that most programs need.
pub mod prelude {
    pub use rand::distr::Distribution;

    pub use crate::criterion::{Aic, Aicc, Bic, Criterion, Fic, Hqic};
    pub use crate::dynamic::{AnyFit, Spec, compare};
    pub use crate::estimator::{
        Bootstrap, Covariance, Em, Estimator, Likelihood, MaximumLikelihood, MethodOfMoments, ModifiedMl,
    };
    pub use crate::fit::{Fit, Fitted, VarFit};
    pub use crate::forecast::{Forecast, Horizon};
    pub use crate::innovation::{
        AnyMultivariate, AnyUnivariate, BivariateGamma, ContaminatedNormal, EpsilonSkewNormal, Gamma,
        GaussianCopula, GeneralizedLambda, Innovation, InverseGaussian, LocationScale, LogNormal,
        Multivariate, MultivariateNormal, MultivariateT, Normal, Rayleigh, Shifted, SkewGeneralizedNormal,
        SkewNormal, SkewT, StudentT, Univariate, Weibull,
    };
    pub use crate::model::{Ar, Arma, Model, Regressors, Rows, Scale, Series, Transform, Var};
    pub use crate::select::{Backtest, Search, Selection};
    pub use crate::{Error, Warning, datasets, seeded};
}

/// The code in the README and the manual, as tests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($(#[$only:meta])* $name:ident: $path:literal,)*) => {
            $($(#[$only])* #[doc = include_str!($path)] struct $name;)*
        };
    }

    pages! {
        Readme: "../README.md",
        Families: "../docs/families.md",
        Models: "../docs/models.md",
        Scales: "../docs/scale.md",
        Estimators: "../docs/estimators.md",
        Forecasting: "../docs/forecasting.md",
        Selection: "../docs/selection.md",
        #[cfg(all(feature = "serde", feature = "rayon"))]
        Service: "../docs/service.md",
        Extending: "../docs/extending.md",
        Migrating: "../docs/from-r-or-python.md",
    }
}
