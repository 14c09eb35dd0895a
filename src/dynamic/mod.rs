//! Models, families and estimators chosen at run time. Also batches of work and, with the
//! feature `serde`, saving. This layer only dispatches, and holds no statistics.
//!
//! # Results as data
//!
//! With the feature `serde`, results serialise for a store or a dashboard, but do not load. In JSON a number that is
//! infinite or missing is `null`. An `Interval` is `{lower, upper}`, and a `Surprise` an object of its fields.
//!
//! | Result | Fields |
//! |---|---|
//! | `forecast.table(&probabilities)?` | `probabilities`; `steps`, each `{step, mean, quantiles}`, and `date` if it has one; `warnings`, each `{kind, message}` |
//! | a backtest's `Accuracy` | `level`, `origins`, `steps`, `overall`, `pit`, `kupiec`, `christoffersen`, `shortfall`, `ranges` |
//! | each of its `ranges` | `aggregate` (`total`, `maximum` or `minimum`), `steps` as `[first, last]`, `level`, `origins`, `scores`, `pit`, `kupiec`, `christoffersen` |
//! | its `shortfall` | `tail`, `is_upper`, `count`, `breaches`, `conditional`, `unconditional` |
//! | scores | `count`, `mse`, `mae`, `mase`, `pinball`, `crps`, `log_score`, `coverage` |
//! | a test in a backtest | `name`, `null_hypothesis`, `statistic`, `p_value` |

mod any_fit;
mod batch;
mod compare;
mod families;
#[cfg(feature = "serde")]
pub(crate) mod saved;
mod spec;

pub use any_fit::AnyFit;
pub use batch::{Batch, Progress};
pub use compare::compare;
pub use families::{families, family, vector_family};
#[cfg(feature = "serde")]
pub use saved::{Loadable, Loader};
pub use spec::{AnyData, AnyEstimator, Spec};
