//! Maximum likelihood for one series. All four estimators share its parts.
//!
//! ```text
//! x     the optimiser's coordinates, which lie in a box
//! θ(x)  the model's parameters, for the standardised series
//! ℓ(θ)  the log-likelihood
//!
//! x̂ = argmax ℓ(θ(x))
//! ```
//!
//! A fit passes through these stages, and a file imports only from that stage and earlier ones.
//!
//! | Stage | Files | Gives |
//! |---|---|---|
//! | Input | `effort`, `fixed`, `terms`, `scale_check`, `smoothing_starts`, `problem`, `term_selection` | the standardised series, and the terms of ℓ |
//! | Function | `likelihood`, `reparameterisation`, `objective` | ℓ(θ), θ(x) and ℓ(θ(x)), each with two derivatives |
//! | Local search | `maximum`, `corners`, `ascent`, `derivative_free` | the local maximum that one start leads to |
//! | Starts | `pilot`, `arma_starts`, `scale_starts`, `gaussian_fits`, `support` | preliminary estimates under normal noise |
//! | Global search | `multistart` | the highest of the local maxima |
//! | Output | `sharp_edge`, `standard_errors`, `finish` | estimates in the caller's units, standard errors and warnings |

mod arma_starts;
mod ascent;
mod corners;
mod derivative_free;
mod effort;
mod finish;
mod fixed;
mod gaussian_fits;
mod likelihood;
mod maximum;
mod multistart;
mod objective;
mod pilot;
mod problem;
mod reparameterisation;
mod scale_check;
mod scale_starts;
mod sharp_edge;
mod smoothing_starts;
mod standard_errors;
mod support;
mod term_selection;
mod terms;

pub(super) use ascent::ascend;
pub(super) use effort::Effort;
pub(super) use gaussian_fits::{normal_modes, pilots};
pub(super) use likelihood::Likelihood;
pub(super) use maximum::{LocalMaximum, SPURIOUS_EXCESS};
pub(super) use multistart::{first_feasible_start, global_maximum, maximise_over_family, modes};
pub(super) use objective::{LogLikelihoodFunction, Penalty};
pub(super) use pilot::Pilot;
pub(super) use problem::{Level, Problem};
pub(super) use reparameterisation::unbounded::SineTransform;
pub(super) use reparameterisation::{Factors, Reparameterisation};
pub(super) use sharp_edge::{ModerateFit, is_at_sharp_edge};
pub(super) use standard_errors::{StandardErrors, uncertainty, uncertainty_about};
pub(super) use support::feasible_pilot;

#[cfg(test)]
mod tests;
