//! Inference for a fit that ends at a sharp edge of its density.
//!
//! In a short series the likelihood often rises as one tail of the density is cut off, with the coefficients moved to
//! bring a few residuals up to the cut. Those residuals then rule the curvature, and the observed information is far too
//! high, though the data cannot tell that density from a milder one.
//!
//! So the errors come from a *moderate* fit `θ̃`, whose shapes are held at the family's first start on the residuals of
//! the Gaussian fit. Those shapes do not chase the extreme residuals. With `Ṽ` the covariance there, from the outer
//! product of the scores in all the parameters,
//!
//! ```text
//! V = Ṽ + (θ̂ − θ̃) (θ̂ − θ̃)′
//! ```
//!
//! An interval about `θ̂` then holds nearly all that one about `θ̃` does.

use super::ascent::ascend;
use super::maximum::{LocalMaximum, SPURIOUS_EXCESS};
use super::multistart::starts_from_pilot;
use super::objective::LogLikelihoodFunction;
use super::pilot::Pilot;
use super::problem::Problem;
use super::reparameterisation::Reparameterisation;
use crate::filter::ResidualPass;
use crate::innovation::{BLOCK, Regularity, Rows, Univariate};
use crate::list::List;
use crate::numeric::reduce;

/// In a longer series the curvature is not examined: a few residuals rule it only at a bound or an edge.
const MAX_EXAMINED_TERMS: usize = 1000;
/// How many terms must carry the curvature, beyond those that the coefficients can place at will.
const MIN_SPARE_TERMS: usize = 2;
/// How far below the maximum a moderate fit may be in log-likelihood, where the support has an edge.
const PLAUSIBLE_DEFICIT: f64 = 0.5;
/// A moderate fit so far below the maximum is ruled out, with room for what a sharp edge gains by chance.
const RULED_OUT_DEFICIT: f64 = 2.0 * SPURIOUS_EXCESS;

/// Whether a few residuals at an edge of the density rule the curvature at `maximum`.
pub(in crate::estimator) fn is_at_sharp_edge(
    problem: &Problem,
    reparameterisation: &Reparameterisation<'_>,
    maximum: &LocalMaximum,
) -> bool {
    if !reparameterisation.moves_residuals() || maximum.collapsed {
        return false;
    }
    let has_lost_a_tail = reparameterisation.free_shapes().any(|shape| {
        reparameterisation.form.parameters[shape.index].is_walled()
            && reparameterisation.bounds[shape.coordinate].is_on_bound(maximum.x[shape.coordinate])
    });
    // At a cusp the curvature is ruled by residuals in the bulk, and the errors do not come from it. The normal's is constant.
    let is_examined = maximum.point.law.regularity() == Regularity::Smooth
        && !problem.is_normal()
        && reparameterisation.data.terms.len() <= MAX_EXAMINED_TERMS;
    let needed = (reparameterisation.mean_coordinates() + MIN_SPARE_TERMS) as f64;
    // The curvature of a strongly skewed law has heavy tails of itself. Then the data rule a milder one out.
    let could_be_milder = || {
        ModerateFit::beside(problem, reparameterisation, maximum).is_none_or(|moderate| {
            maximum.log_likelihood() - moderate.maximum.log_likelihood() < RULED_OUT_DEFICIT
        })
    };
    has_lost_a_tail
        || has_steep_edge(maximum)
        || is_examined && effective_terms(reparameterisation, maximum) < needed && could_be_milder()
}

/// Kish's effective number of the terms that carry the curvature in the location. The coefficients can bring as many
/// residuals to an edge as they are in number.
///
/// ```text
/// (Σ |w_t|)² / Σ w_t²,   w_t = ∂² ln f / ∂z² at z_t
/// ```
fn effective_terms(reparameterisation: &Reparameterisation<'_>, maximum: &LocalMaximum) -> f64 {
    let point = &maximum.point;
    let mut residual_pass = ResidualPass::new(reparameterisation.equation, reparameterisation.data);
    let mut z = residual_pass.collect(&point.coefficients, point.intercept);
    let inverse_scale = (-point.ln_scale).exp();
    z.iter_mut().for_each(|r| *r = *r * inverse_scale + point.shift);
    let kernel = point.law.kernel(0.0);
    let mut rows = kernel.rows().allocate();
    let (mut sum, mut sum_of_squares) = (0.0, 0.0);
    for block in z.chunks(BLOCK) {
        kernel.expand(block, &mut rows);
        let weights = &mut rows[Rows::DZZ][..block.len()];
        weights.iter_mut().for_each(|weight| *weight = if weight.is_finite() { weight.abs() } else { 0.0 });
        sum += reduce::sum(weights);
        sum_of_squares += reduce::dot(weights, weights);
    }
    sum * sum / sum_of_squares
}

/// The moderate fit, and the coordinates in which it is a maximum: those given, with the shapes held.
pub(in crate::estimator) struct ModerateFit<'a> {
    pub held: Reparameterisation<'a>,
    pub maximum: LocalMaximum,
}

impl<'a> ModerateFit<'a> {
    /// The one beside `maximum`. `None` if it is degenerate too, or the density is plainly unbounded.
    pub(in crate::estimator) fn beside(
        problem: &Problem,
        reparameterisation: &Reparameterisation<'a>,
        maximum: &LocalMaximum,
    ) -> Option<Self> {
        let mut objective = LogLikelihoodFunction::new(reparameterisation);
        let pilot = gaussian_fit_near(problem, maximum)?;
        let start = starts_from_pilot(problem, &mut objective, &pilot, &[]).ok()?.into_iter().next()?;
        let moderate = Self::holding_shapes(reparameterisation, start)?;
        // Where the support itself ends, the data say much of the shapes, and can rule those of the start out. The
        // log-likelihood is near enough a parabola between the two.
        let deficit = maximum.log_likelihood() - moderate.maximum.log_likelihood();
        if !has_steep_edge(maximum) || deficit <= PLAUSIBLE_DEFICIT {
            return Some(moderate);
        }
        let share = (PLAUSIBLE_DEFICIT / deficit).sqrt();
        let between =
            maximum.x.iter().zip(&moderate.maximum.x).map(|(sharp, mild)| sharp + share * (mild - sharp));
        Self::holding_shapes(reparameterisation, between.list())
            .or((deficit < SPURIOUS_EXCESS).then_some(moderate))
    }

    /// The maximum from `start`, with the shapes held where they are.
    fn holding_shapes(reparameterisation: &Reparameterisation<'a>, start: Vec<f64>) -> Option<Self> {
        let mut held = reparameterisation.clone();
        for shape in reparameterisation.free_shapes() {
            let range = &mut held.bounds[shape.coordinate];
            (range.lower, range.upper) = (start[shape.coordinate], start[shape.coordinate]);
        }
        let maximum = ascend(&mut LogLikelihoodFunction::new(&held), start, &[])?;
        maximum.is_nondegenerate().then_some(Self { held, maximum })
    }
}

fn has_steep_edge(maximum: &LocalMaximum) -> bool {
    matches!(maximum.point.law.regularity(), Regularity::SteepEdge | Regularity::OpenEdge)
}

/// The mode of the Gaussian likelihood that the coefficients of `maximum` lead to.
fn gaussian_fit_near(problem: &Problem, maximum: &LocalMaximum) -> Option<Pilot> {
    let normal = Reparameterisation::normal(problem);
    let start = Pilot { deviation: 1.0, ..Pilot::from_maximum(maximum) }.normal_start(&normal)?;
    ascend(&mut LogLikelihoodFunction::new(&normal), start, &[]).map(|mode| Pilot::from_maximum(&mode))
}
