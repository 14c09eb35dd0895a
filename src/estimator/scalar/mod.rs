//! The likelihood of one series, which all four estimators share.
//!
//! A [`Problem`] checks the input and standardises it. A sweep of the filter turns coefficients into
//! residuals and their derivatives, the `likelihood` folds a family's kernel over them, and a
//! [`Chart`] maps the optimiser's coordinates onto both. The `pilot` fits with normal noise supply
//! starts, from which `ascent` climbs and among which `explore` chooses. `rescue` carries on
//! where a climb stalls. `scaling` adds a changing scale to the pilots.

mod ascent;
mod chart;
mod corners;
mod counted;
mod explore;
mod finish;
mod likelihood;
mod pilot;
mod problem;
mod rescue;
mod scaling;
mod support;

pub(super) use ascent::{Peak, Penalty, Surface, ascend};
pub(super) use chart::{Chart, Unbounded};
pub(super) use explore::{Effort, best_member, first_start, highest_peak, modes};
pub(super) use finish::uncertainty;
pub(super) use likelihood::{Likelihood, Point};
pub(super) use pilot::{Pilot, normal_modes, pilots};
pub(super) use problem::{Level, Problem};
pub(super) use support::into_support;

#[cfg(test)]
mod tests;
