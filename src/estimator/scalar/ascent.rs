//! Local maximisation of the log-likelihood from one start.
//!
//! `L(x)` is the log-likelihood less any penalty, as `objective` defines it. `Regularity` names the kinds of density.
//!
//! Where the density is smooth, this is Newton's method in a box (`numeric::newton`):
//!
//! ```text
//! x ← x + α (−∇²L)⁻¹ ∇L,   until the predicted increase ½ ∇L′ (−∇²L)⁻¹ ∇L is below a tolerance
//! ```
//!
//! Newton's method fails where the density has a cusp, or does not vanish at the edge of its support. The ascent then
//! uses continuation (Nocedal and Wright). It maximises a likelihood `L_h` that is smoothed over a bandwidth `h`, and
//! starts from each maximum with a smaller `h`:
//!
//! ```text
//! x_j = argmax L_{h_j},   h_0 = max(h_first, h_last),   h_{j+1} = max(0.12 h_j, h_last)
//! ```
//!
//! The shapes move too, so an ascent can pass from either method to the other.

use super::corners;
use super::maximum::LocalMaximum;
use super::objective::LogLikelihoodFunction;
use super::reparameterisation::Reparameterisation;
use crate::fit::Stop;
use crate::innovation::{AnyUnivariate, Regularity, Univariate};
use crate::numeric::newton::{NewtonAscent, TOLERANCE};

/// The limit on the Newton steps in one run on the unsmoothed likelihood.
const MAX_STEPS: usize = 200;
/// The same under a loose tolerance, and under one of over a standard error. An ascent that takes longer is following a flat ridge,
/// with little left to gain.
const MAX_LOOSE_STEPS: usize = 12;
const MAX_ROUGH_STEPS: usize = 4;
/// The limit on the Newton steps at one bandwidth.
const MAX_SMOOTHED_STEPS: usize = MAX_STEPS / 4;
/// The ratio of each bandwidth to the one before.
const BANDWIDTH_RATIO: f64 = 0.12;
/// The increase of a smoothed log-likelihood that counts as none.
const SMOOTHED_TOLERANCE: f64 = 1e-3;

/// The local maximum that `start` leads to. `None` if `start` is outside the likelihood's domain, or leads to nothing
/// better than the maxima already `known`.
pub(in crate::estimator) fn ascend(
    objective: &mut LogLikelihoodFunction<'_>,
    start: Vec<f64>,
    known: &[LocalMaximum],
) -> Option<LocalMaximum> {
    let maximum = newton_with_continuation(objective, start.clone(), known)?;
    // The likelihood is unbounded where the scale has collapsed, so a corner on the way there is taken instead.
    let is_singularity = maximum.collapsed && maximum.point.law.regularity() == Regularity::Cusp;
    if is_singularity && let Some(corner) = corners::highest_between(objective, &start, &maximum.x) {
        return Some(corner);
    }
    Some(maximum)
}

fn newton_with_continuation(
    objective: &mut LogLikelihoodFunction<'_>,
    mut x: Vec<f64>,
    known: &[LocalMaximum],
) -> Option<LocalMaximum> {
    let reparameterisation = objective.reparameterisation;
    let bounds = &reparameterisation.bounds;
    let n = objective.likelihood.term_count();
    let mut iterations = 0;
    let mut previous_bandwidth: Option<f64> = None;
    let mut newton_has_failed = false;
    loop {
        // Newton's method on the likelihood itself, for as long as the density is smooth.
        if !newton_has_failed && !needs_smoothing(reparameterisation, &x) {
            objective.likelihood.bandwidth = 0.0;
            let mut newton = NewtonAscent::begin(objective, bounds, x)?;
            newton.iterations = iterations;
            let is_dominated = |newton: &NewtonAscent| known.iter().any(|maximum| maximum.dominates(newton));
            let tolerance = reparameterisation.tolerance;
            let max_steps = match tolerance {
                ..=TOLERANCE => MAX_STEPS,
                ..=0.5 => MAX_LOOSE_STEPS,
                _ => MAX_ROUGH_STEPS,
            };
            let stop = newton.run(objective, bounds, tolerance, max_steps, |newton| {
                is_dominated(newton) || needs_smoothing(reparameterisation, &newton.x)
            });
            match stop {
                None if is_dominated(&newton) => return None,
                // The shapes have moved to where the density is not smooth.
                None => {}
                Some(stop) => {
                    // These two cases are smooth in theory, but too near a cusp or an open edge for Newton's method.
                    newton_has_failed = has_residual_on_steep_edge(objective, &newton.x)
                        || (stop != Stop::Converged
                            && regularity(reparameterisation, &newton.x) == Regularity::Peaked);
                    if !newton_has_failed {
                        return LocalMaximum::new(objective, newton, stop);
                    }
                }
            }
            x = newton.x;
            iterations = newton.iterations;
        }

        // One stage of the continuation.
        let schedule = Bandwidths::at(reparameterisation, &x, n)?;
        let bandwidth = previous_bandwidth.map_or(schedule.first, |h| BANDWIDTH_RATIO * h).max(schedule.last);
        let is_last = bandwidth <= schedule.last;
        previous_bandwidth = Some(bandwidth);
        objective.likelihood.bandwidth = bandwidth;
        let mut newton = NewtonAscent::begin(objective, bounds, x)?;
        newton.iterations = iterations;
        let initial_value = newton.expansion.value;
        let tolerance = if is_last { TOLERANCE } else { SMOOTHED_TOLERANCE };
        let stop = newton.run(objective, bounds, tolerance, MAX_SMOOTHED_STEPS, |_| false)?;
        // So near a corner the quadratic model predicts badly, and convergence is judged by the actual increase.
        let stop =
            if newton.expansion.value - initial_value < SMOOTHED_TOLERANCE { Stop::Converged } else { stop };

        // Smoothing a cusp lowers the log-likelihood by less than this.
        let smoothing_bias = 3.0 + n * bandwidth;
        let is_far_higher = |maximum: &LocalMaximum| {
            maximum.is_nondegenerate() && maximum.log_likelihood() > newton.expansion.value + smoothing_bias
        };
        if is_last || known.iter().any(is_far_higher) {
            // Even for an abandoned ascent, this call is what turns the smoothing off.
            return LocalMaximum::new(objective, newton, stop).filter(|_| is_last);
        }
        x = newton.x;
        iterations = newton.iterations;
    }
}

/// The two ends of the sequence of bandwidths, in units of the standardised residual `z`.
struct Bandwidths {
    first: f64,
    last: f64,
}

impl Bandwidths {
    /// For `n` terms under the distribution at `x`, whose quantile function is `Q`:
    ///
    /// ```text
    /// cusp        first = 0.2          last = nearly 0
    /// edge at 0   first = 0.2 Q(0.2)   last = share · Q(1 / (n + 1))
    /// ```
    ///
    /// `Q(1 / (n + 1))` is about the smallest residual to be expected. The last bandwidth is well under it, and far
    /// under it if no shape is free to react to a residual on the edge.
    fn at(reparameterisation: &Reparameterisation<'_>, x: &[f64], n: f64) -> Option<Self> {
        let law = reparameterisation.law_at(x)?;
        if law.support().0 != 0.0 {
            return Some(Self { first: 0.2, last: corners::FINAL_BANDWIDTH });
        }
        let share = if reparameterisation.has_free_shapes() { 0.03 } else { 1e-6 };
        Some(Self {
            first: 0.2 * law.quantile(0.2).ok()?,
            last: (share * law.quantile(1.0 / (n + 1.0)).ok()?).max(1e-12),
        })
    }
}

fn regularity(reparameterisation: &Reparameterisation<'_>, x: &[f64]) -> Regularity {
    reparameterisation.law_at(x).map_or(Regularity::Smooth, |law| law.regularity())
}

/// Whether the density at `x` has a cusp, or an open edge that a residual can be moved onto.
fn needs_smoothing(reparameterisation: &Reparameterisation<'_>, x: &[f64]) -> bool {
    match regularity(reparameterisation, x) {
        Regularity::Cusp => true,
        Regularity::OpenEdge => reparameterisation.moves_residuals(),
        _ => false,
    }
}

/// Whether the density rises steeply from an edge at 0, and a residual is within a thousandth of its expected distance
/// from that edge. Newton's method then creeps towards the shape at which the edge opens, and never gets past it.
fn has_residual_on_steep_edge(objective: &mut LogLikelihoodFunction<'_>, x: &[f64]) -> bool {
    let reparameterisation = objective.reparameterisation;
    let is_steep = |law: &AnyUnivariate| law.regularity() == Regularity::SteepEdge && law.support().0 == 0.0;
    let Some(point) = reparameterisation.law_at(x).filter(is_steep).and_then(|_| reparameterisation.point(x))
    else {
        return false;
    };
    let n = reparameterisation.data.terms.len() as f64;
    let expected_minimum = point.law.quantile(1.0 / (n + 1.0)).unwrap_or(0.0);
    reparameterisation.moves_residuals()
        && objective.likelihood.count_terms(&point, |z| z < 1e-3 * expected_minimum) > 0
}
