//! Time series models whose noise need not be normal, and forecasts as whole distributions.
//!
//! ```
//! use skewcast::prelude::*;
//!
//! // Let the search choose,
//! let selection = Search::new().period(12).run(datasets::AIR_PASSENGERS)?;
//! println!("{selection}\n\n{}", selection.forecast(12)?);
//!
//! // or name the model and its noise.
//! let fit = MaximumLikelihood::new().fit::<Shifted<LogNormal>>(&Ar::new(3), datasets::NEW_YORK_OZONE)?;
//! let smog = fit.forecast(7)?.step(3)?.quantile(0.99)?;
//! assert!(smog > 100.0);
//! # Ok::<(), Error>(())
//! ```
//!
//! A series is a slice, a `Vec` or an `ndarray` view of evenly spaced values, with NaN for a gap. Nothing here panics,
//! prints, or starts a thread unasked. Bad input gets an [`Error`] that names the cause, and a doubtful result carries
//! a [`Warning`]. The manual is in the package's `docs` folder.
//!
//! # What most programs need
//!
//! | To | Use |
//! |---|---|
//! | forecast automatically | [`Search`](select::Search), which gives a [`Selection`](select::Selection) |
//! | fit a model of your choice | [`MaximumLikelihood`](estimator::MaximumLikelihood), an [`Arma`](model::Arma) and a [family](innovation), which give a [`Fit`](fit::Fit) |
//! | add regressors or bounds | [`Series`](model::Series) |
//! | read a forecast | [`Forecast`](forecast::Forecast), and a [`Predictive`](forecast::Predictive) for each step |
//! | check it | [`diagnostics::report`] and [`Backtest`](select::Backtest) |
//!
//! # Going further
//!
//! | For | See |
//! |---|---|
//! | dates, time zones, holidays and events | the module `calendar`, with the default feature of that name |
//! | rows with dates, in any order | the module `table`, with the same feature |
//! | charts | the module `plot`, with the feature of that name |
//! | services | [`Batch`](dynamic::Batch) and the feature `rayon`; the feature `serde`; [`Watch`]; [`limits`] |
//! | ranking your own candidates | [`dynamic::compare`] and [`criterion`] |
//! | counts and intermittent demand | [`Counts`](model::Counts), which gives a [`CountFit`](fit::CountFit) |
//! | several series together | [`Var`](model::Var), and the feature `lapack` |
//! | other methods of fitting | [`estimator`] |
//! | parts of your own | the traits [`Innovation`](innovation::Innovation), [`Model`](model::Model), [`Estimator`](estimator::Estimator) and [`Criterion`](criterion::Criterion) |

#![forbid(unsafe_code)]

#[cfg(feature = "approx")]
mod approximate;
#[cfg(feature = "calendar")]
pub mod calendar;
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
mod list;
pub mod model;
mod numeric;
pub mod panel;
#[cfg(feature = "plot")]
pub mod plot;
mod print;
pub mod select;
#[cfg(feature = "calendar")]
pub mod table;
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

/// The search, the models, the families, the estimators and the criteria, with the traits that their methods come from.
pub mod prelude {
    pub use rand::distr::Distribution;

    #[cfg(feature = "calendar")]
    pub use crate::calendar::{Calendar, Weekday};
    pub use crate::criterion::{Aic, Aicc, Bic, Criterion, Fic, Hqic};
    pub use crate::dynamic::{AnyFit, Spec, compare};
    pub use crate::estimator::{
        Bootstrap, Covariance, Em, Estimator, Likelihood, MaximumLikelihood, MethodOfMoments, ModifiedMl,
    };
    pub use crate::fit::{CountFit, Fit, Fitted, VarFit};
    pub use crate::forecast::{Forecast, Horizon};
    pub use crate::innovation::{
        AnyMultivariate, AnyUnivariate, BivariateGamma, ContaminatedNormal, EpsilonSkewNormal, Gamma,
        GaussianCopula, GeneralizedLambda, Innovation, InverseGaussian, LogNormal, Multivariate,
        MultivariateNormal, MultivariateT, Normal, Rayleigh, Shifted, SkewGeneralizedNormal, SkewNormal,
        SkewT, StudentT, Univariate, Weibull,
    };
    pub use crate::model::{
        Ar, Arma, Counts, Model, Regressors, Rows, Scale, Series, Smoothing, Transform, Var,
    };
    pub use crate::panel::Panel;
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
        CountModels: "../docs/counts.md",
        SeveralSeries: "../docs/var.md",
        Estimators: "../docs/estimators.md",
        #[cfg(feature = "calendar")]
        Calendars: "../docs/calendar.md",
        Forecasting: "../docs/forecasting.md",
        Selection: "../docs/selection.md",
        Panels: "../docs/panels.md",
        Checking: "../docs/checking.md",
        #[cfg(feature = "plot")]
        Charts: "../docs/charts.md",
        #[cfg(all(feature = "serde", feature = "rayon"))]
        Service: "../docs/service.md",
        Extending: "../docs/extending.md",
    }
}
