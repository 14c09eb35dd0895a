//! The largest sizes that the crate accepts.
//!
//! Each is far above real use. A request beyond one gets [`Error::Limit`] before anything large
//! is allocated, so a service can pass sizes through from its callers.

use crate::error::{Error, Result};

/// Values in one series, or in all the columns of a VAR together.
pub const VALUES: usize = 100_000_000;
/// Coefficients of a scalar model: AR, MA, regression and scale terms together.
pub const COEFFICIENTS: usize = 500;
/// The longest lag, after seasons and differences are multiplied out. It bounds the period too.
pub const LAG: usize = 100_000;
/// Differences of one series, ordinary and seasonal together.
pub const DIFFERENCES: usize = 8;
/// Terms of a lag polynomial, after its factors are multiplied out.
pub const POLYNOMIAL_TERMS: usize = 2_000;
/// Values and residuals in a scalar model's state that are unknown at once. An exact likelihood starts with one
/// for each AR and MA lag, and may use half of them. Gaps beyond this are taken as known, with a warning.
pub const UNKNOWNS: usize = 2_000;
/// Periods in one search.
pub const PERIODS: usize = 4;
/// Events in one calendar.
pub const EVENTS: usize = 200;
/// Days of one event.
pub const EVENT_DAYS: usize = 100_000;
/// Steps of a forecast.
pub const HORIZON: usize = 10_000;
/// Series in a VAR.
pub const DIMENSION: usize = 100;
/// Lagged values in one equation of a VAR: its order times its number of series, and its regressors.
pub const VAR_REGRESSORS: usize = 2_000;
/// Parameters of a VAR that is fitted by Newton's method, which needs their full Hessian.
pub const VAR_NEWTON_PARAMETERS: usize = 1_000;
/// Parameters of a VAR with a changing scale, each of which costs two passes over the data in each iteration.
pub const VAR_SCALE_PARAMETERS: usize = 300;
/// Steps of a forecast of such a VAR, each of which is simulated.
pub const VAR_SCALE_HORIZON: usize = 1_000;
/// Values that a scenario gives to the forecast of a VAR.
pub const SCENARIO_VALUES: usize = 2_000;
/// Values that one call gives: paths times steps times series, a simulation, or a covariance matrix.
pub const SAMPLES: usize = 100_000_000;
/// Refits in a bootstrap.
pub const REPLICATES: usize = 100_000;

/// Refuses a `value` above `limit`.
pub(crate) fn check(what: &'static str, value: usize, limit: usize) -> Result<()> {
    if value > limit {
        return Err(Error::Limit { what, value, limit });
    }
    Ok(())
}
