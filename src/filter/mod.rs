//! The one filter that steps a model through data.
//!
//! It is Kalman's, on the state that the model's own recursion needs: its last values and residuals. Most of
//! those are known exactly. The [`Doubt`] holds the covariance of the few that are not: after a gap, a censored
//! value or an exact start. With none, a step is the plain recursion.
//!
//! | File | Job |
//! |---|---|
//! | `observation` | how a latent value is seen: as it is, within an interval, or not at all |
//! | `step`, `doubt`, `start` | one step, for the means and for the covariance; and the first state |
//! | `reading`, `smooth` | a pass over a series with given parameters, forwards and backwards |
//! | `standardised`, `sweep` | a pass in standard units with derivatives, for the estimators |
//! | `vector` | the same step for a VAR |

mod doubt;
mod neighbours;
mod observation;
mod reading;
mod ring;
mod smooth;
mod standardised;
mod start;
mod step;
mod sweep;
mod vector;

use doubt::Doubt;
pub(crate) use observation::{Observation, Seen};
pub(crate) use reading::Reading;
pub(crate) use standardised::Standardised;
pub(crate) use start::terms;
pub(crate) use step::{Errors, Filter, Step};
pub(crate) use sweep::{Bends, Sweep};
pub(crate) use vector::{Shocks, VarFilter};

/// The most gaps at the end of a series that wait outside the filter. A forecast sums their innovations as it
/// does the coming ones, which keeps the whole of their law, where the filter keeps only a variance.
pub(crate) const MOST_WAITING: usize = 256;
