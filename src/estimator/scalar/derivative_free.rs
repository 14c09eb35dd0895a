//! A search without derivatives, where Newton's method has stalled or met a cusp: the Nelder–Mead simplex, and random
//! moves between corners.

use rand::RngExt;

use super::ascent::ascend;
use super::corners;
use super::effort::Effort;
use super::maximum::LocalMaximum;
use super::objective::LogLikelihoodFunction;
use crate::fit::Stop;
use crate::innovation::{Regularity, Univariate};
use crate::list::List;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::add_scaled;
use crate::numeric::simplex;

/// The sizes of the simplices that are tried in turn, in standard errors. A small one finishes an ascent, and a
/// large one steps over to the next corners.
const SIMPLEX_SIZES: [f64; 4] = [0.2, -0.2, 1.0, -1.0];
/// How many points near a corner are tried for a higher one.
const RANDOM_MOVES: usize = 60;
/// The most coordinates. Beyond them a simplex needs more iterations than it is worth.
const MAX_COORDINATES: usize = 16;
const MAX_ROUNDS: usize = 8;
/// The increase in log-likelihood that is worth another round.
const MIN_INCREASE: f64 = 1e-3;

/// `maximum`, or a higher nondegenerate one that this search leads to. A converged maximum usually costs nothing.
///
/// Every corner of a cusp is a mode. They are close in likelihood unless the data have ties, so only then does
/// the search go on from one. A thorough search goes on from any maximum, which may be a kink that passed for one.
pub(super) fn refine(
    objective: &mut LogLikelihoodFunction<'_>,
    mut maximum: LocalMaximum,
    effort: Effort,
) -> LocalMaximum {
    let is_finished =
        maximum.stop == Stop::Converged && !maximum.beside_singularity && effort != Effort::Thorough;
    if is_finished
        || effort == Effort::Single
        || !maximum.is_nondegenerate()
        || maximum.x.len() > MAX_COORDINATES
    {
        return maximum;
    }
    let reparameterisation = objective.reparameterisation;
    let mut rng = crate::seeded(0);
    for _ in 0..MAX_ROUNDS {
        let Some(directions) = standard_error_directions(objective, &maximum) else { break };
        let is_higher = |value: f64| value > maximum.log_likelihood() + MIN_INCREASE;
        let by_simplex = SIMPLEX_SIZES.iter().find_map(|size| {
            let edges = directions.iter().map(|edge| edge.iter().map(|x| size * x).list());
            let (x, value) = simplex::maximise(objective, &reparameterisation.bounds, &maximum.x, edges)?;
            is_higher(value).then(|| confirm(objective, x))?.filter(|next| is_higher(next.log_likelihood()))
        });
        // Beside a singularity the corners are so narrow that a simplex runs past them too.
        let random_move = |_| {
            let mut x = maximum.x.clone();
            directions.iter().for_each(|edge| add_scaled(&mut x, rng.random_range(-1.5..1.5), edge));
            corners::nearest(objective, x).filter(|next| is_higher(next.log_likelihood()))
        };
        let moves = if maximum.beside_singularity { RANDOM_MOVES } else { 0 };
        let Some(higher) = by_simplex.or_else(|| (0..moves).find_map(random_move)) else { break };
        maximum = LocalMaximum {
            iterations: maximum.iterations + higher.iterations,
            beside_singularity: maximum.beside_singularity,
            ..higher
        };
    }
    maximum
}

/// Uncorrelated moves of one standard error, from the scores `s_t`, which exist where the Hessian does not. They are
/// the columns of `L`:
///
/// ```text
/// L L′ = (Σ s_t s_t′ + I)⁻¹
/// ```
fn standard_error_directions(
    objective: &mut LogLikelihoodFunction<'_>,
    maximum: &LocalMaximum,
) -> Option<Vec<Vec<f64>>> {
    let k = maximum.x.len();
    let n = objective.reparameterisation.data.terms.len() as f64;
    objective.likelihood.bandwidth = n.recip();
    let information = objective.outer_product(&maximum.x);
    objective.likelihood.bandwidth = 0.0;
    // The identity keeps a direction that the data say nothing of to a move of 1.
    let information = information?;
    let covariance = Cholesky::from_fn(k, |i, j| information[i * k + j] + f64::from(i == j))?.inverse();
    let factor = Cholesky::from_fn(k, |i, j| covariance[i * k + j])?;
    Some((0..k).map(|j| (0..k).map(|i| if i < j { 0.0 } else { factor.lower(i, j) }).list()).list())
}

/// A simplex can also stop on a slope, so its end only counts once Newton's method confirms a maximum there.
fn confirm(objective: &mut LogLikelihoodFunction<'_>, x: Vec<f64>) -> Option<LocalMaximum> {
    let maximum = if objective.reparameterisation.law_at(&x)?.regularity() == Regularity::Cusp {
        corners::nearest(objective, x)
    } else {
        ascend(objective, x, &[]).filter(LocalMaximum::is_nondegenerate)
    };
    objective.likelihood.bandwidth = 0.0;
    maximum
}
