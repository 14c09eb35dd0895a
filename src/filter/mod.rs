//! The one filter that steps a model through data.
//!
//! It is Kalman's, in the notation of Durbin and Koopman, "Time Series Analysis by State Space Methods". The state is
//! what the model's recursion reads: its last values and innovations. Most of those are known exactly, so the state
//! covariance `P` holds only the few that are not: after a gap, a censored value or an exact start. While `P = 0`, a
//! step is the plain ARMA recursion. Start with `step`, which defines the symbols.
//!
//! | File | Job |
//! |---|---|
//! | `observation` | how a latent value is observed: exactly, within an interval, or not at all |
//! | `step` | prediction and update: `v`, `F`, `K`, `a`, and the new entries of `P` |
//! | `covariance` | the sparse `P`, and the equations that read it: `Z`, `PZ′`, `ZPZ′` and its update |
//! | `smoothing` | the same for the state of exponential smoothing |
//! | `start`, `smoothing_start` | the initial state: conditional, diffuse, stationary or backcast |
//! | `predict` | predictions several steps ahead, and draws of the state's error |
//! | `pass`, `smooth` | a pass over a series with given parameters, forwards and backwards |
//! | `standardised`, `residual_pass` | a pass in standard units with derivatives, for the estimators |
//! | `vector` | the same step for a VAR |
//! | `counts` | the step of a model of counts |
//! | `ring`, `sparsity` | storage for the state, and for the pattern of `P` |

mod counts;
mod covariance;
mod observation;
mod pass;
mod predict;
mod residual_pass;
mod ring;
mod smooth;
mod smoothing;
mod smoothing_start;
mod sparsity;
mod standardised;
mod start;
mod step;
mod vector;

pub(crate) use counts::{
    CountFilter, CountPrediction, CountRecursion, CountState, LAG_OFFSET, LARGEST_MEAN, regression_means,
};
pub(crate) use observation::{Observation, Observed};
pub(crate) use pass::FilterPass;
pub(crate) use predict::StateErrors;
pub(crate) use residual_pass::{LogDensityDerivatives, ResidualPass};
pub(crate) use smooth::SmoothedGap;
#[cfg(feature = "serde")]
pub(crate) use smoothing::{DIMENSION, SmoothingState};
pub(crate) use smoothing::{LEVEL, SLOPE};
pub(crate) use standardised::{StandardiseOptions, Standardised};
pub(crate) use start::terms;
pub(crate) use step::{Filter, Step};
pub(crate) use vector::{InnovationMoments, VarFilter, VarStateError};

/// The most gaps at the end of a series that are held back from the filter. A forecast sums their innovations as it
/// does future ones, which keeps their whole distribution, where the filter keeps only a variance.
pub(crate) const MAX_PENDING_GAPS: usize = 256;
