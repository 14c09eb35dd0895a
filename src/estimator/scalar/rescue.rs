//! Carrying on without derivatives, where Newton's method has stalled or met a cusp.

use rand::RngExt;

use super::{Effort, Peak, Surface, ascend, corners};
use crate::fit::Stop;
use crate::innovation::{Regularity, Univariate};
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::add_scaled;
use crate::numeric::simplex;

/// The sizes of the simplices that are tried in turn, in standard errors. A small one finishes a climb, and a
/// large one steps over to the next corners.
const SIZES: [f64; 4] = [0.2, -0.2, 1.0, -1.0];
/// How many points near a corner are tried for a higher one.
const HOPS: usize = 60;
/// The most coordinates. Beyond them a simplex needs more iterations than it is worth.
const MOST_COORDINATES: usize = 16;
/// The rise of the log-likelihood that is worth another round.
const PROGRESS: f64 = 1e-3;

/// `peak`, or a higher proper one that a simplex leads to. A smooth peak costs nothing.
///
/// Every corner of a cusp is a mode. They are close in likelihood unless the data have ties, so only then does
/// the search go on from one. A thorough search goes on from any peak, which may be a kink that passed for one.
pub(super) fn carry_on(surface: &mut Surface<'_>, mut peak: Peak, effort: Effort) -> Peak {
    let is_finished = peak.stop == Stop::Converged && !peak.below_spike && effort != Effort::Thorough;
    if is_finished || effort == Effort::Single || !peak.is_proper() || peak.x.len() > MOST_COORDINATES {
        return peak;
    }
    let (chart, mut rng) = (surface.chart, crate::seeded(0));
    for _ in 0..8 {
        let Some(errors) = error_directions(surface, &peak) else { break };
        let is_higher = |value: f64| value > peak.at.value + PROGRESS;
        let by_simplex = SIZES.iter().find_map(|size| {
            let edges = errors.iter().map(|edge| edge.iter().map(|x| size * x).collect());
            let (x, value) = simplex::climb(surface, &chart.axes, &peak.x, edges)?;
            is_higher(value).then(|| finish(surface, x))?.filter(|next| is_higher(next.at.value))
        });
        // On the slope up to a spike the corners are so narrow that a simplex runs past them too.
        let hop = |_| {
            let mut x = peak.x.clone();
            errors.iter().for_each(|edge| add_scaled(&mut x, rng.random_range(-1.5..1.5), edge));
            corners::nearest(surface, x).filter(|next| is_higher(next.at.value))
        };
        let hops = if peak.below_spike { HOPS } else { 0 };
        let Some(higher) = by_simplex.or_else(|| (0..hops).find_map(hop)) else { break };
        peak =
            Peak { iterations: peak.iterations + higher.iterations, below_spike: peak.below_spike, ..higher };
    }
    peak
}

/// Uncorrelated moves of one standard error, by the scores, which exist where the Hessian does not.
fn error_directions(surface: &mut Surface<'_>, peak: &Peak) -> Option<Vec<Vec<f64>>> {
    let (k, n) = (peak.x.len(), surface.chart.data.terms.len() as f64);
    surface.likelihood.smoothing = n.recip();
    let information = surface.outer_product(&peak.x);
    surface.likelihood.smoothing = 0.0;
    // The 1 keeps a direction that the data say nothing of to a move of 1.
    let information = information?;
    let covariance = Cholesky::from_fn(k, |i, j| information[i * k + j] + f64::from(i == j))?.inverse();
    let factor = Cholesky::from_fn(k, |i, j| covariance[i * k + j])?;
    Some((0..k).map(|j| (0..k).map(|i| if i < j { 0.0 } else { factor.lower(i, j) }).collect()).collect())
}

/// A simplex can also stop on a slope, so its end only counts once Newton's method confirms a peak there.
fn finish(surface: &mut Surface<'_>, x: Vec<f64>) -> Option<Peak> {
    let peak = if surface.chart.law_at(&x)?.regularity() == Regularity::Cusp {
        corners::nearest(surface, x)
    } else {
        ascend(surface, x, &[]).filter(Peak::is_proper)
    };
    surface.likelihood.smoothing = 0.0;
    peak
}
