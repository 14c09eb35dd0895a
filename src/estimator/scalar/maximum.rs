//! A local maximum of the log-likelihood: whether it is degenerate, and how it compares with others.
//!
//! The likelihood is unbounded in two ways, and a point on the way to either is *degenerate*. The scale can collapse
//! onto tied residuals; and where the density does not vanish at the edge of its support, a residual can move onto it.

use super::likelihood::point::Point;
use super::objective::LogLikelihoodFunction;
use crate::fit::Stop;
use crate::innovation::{Regularity, Univariate};
use crate::numeric::newton::{NewtonAscent, Objective};
use crate::numeric::taylor::Taylor;

/// How far the log-likelihood of a spurious mode in two or more shapes can exceed that of the true mode by chance.
/// That is far more than a χ² allows, since a density with a sharp edge can fit it to the extreme residual. Measured
/// on the skew generalized normal.
pub(in crate::estimator) const SPURIOUS_EXCESS: f64 = 6.0;
/// Two values of a shape differ materially if their coordinates are this far apart.
const SHAPE_SEPARATION: f64 = 0.7;
/// Half the 95% quantile of χ² with one degree of freedom.
const HALF_CHI_SQUARED_95: f64 = 1.92;
/// Two maxima are separate modes beyond this squared distance: four standard errors.
const MODE_SEPARATION: f64 = 16.0;
/// A predicted increase below this is lost in rounding.
const NEGLIGIBLE_INCREASE: f64 = 1e-13;

/// A changing scale that falls below this share of the family's scale, and of the series' spread, has collapsed.
const MIN_RELATIVE_SCALE: f64 = 1e-4;
/// `ln σ` has collapsed within this distance of its lower bound.
const LN_SCALE_MARGIN: f64 = 5.0;

/// Where an ascent ended.
#[derive(Clone, Debug)]
pub(in crate::estimator) struct LocalMaximum {
    pub x: Vec<f64>,
    /// `θ(x)`.
    pub point: Point,
    /// The unsmoothed log-likelihood at `x` less any penalty, in standard units. Its derivatives are from before the
    /// last step.
    pub expansion: Taylor,
    /// Where those derivatives were taken. `None` if they are of a smoothed likelihood.
    pub expansion_point: Option<Vec<f64>>,
    pub stop: Stop,
    pub iterations: usize,
    /// Whether the scale has collapsed onto ties.
    pub collapsed: bool,
    /// Whether a residual lies on an edge of the support at which the density does not vanish.
    pub on_edge: bool,
    /// Whether this maximum was taken in place of a singularity that ties put in the likelihood.
    pub beside_singularity: bool,
    pub has_second_mode: bool,
    pub free_shape_count: usize,
    /// Empty if there is no penalty.
    pub penalty_hessian: Vec<f64>,
}

impl LocalMaximum {
    /// Takes the last Newton step if the ascent has converged, and tests the result for degeneracy. This turns the
    /// objective's smoothing off.
    pub(in crate::estimator) fn new(
        objective: &mut LogLikelihoodFunction<'_>,
        mut newton: NewtonAscent,
        stop: Stop,
    ) -> Option<Self> {
        let bandwidth = std::mem::take(&mut objective.likelihood.bandwidth);
        let expansion_point = (bandwidth == 0.0).then(|| newton.x.clone());
        if bandwidth > 0.0 {
            newton.expansion.value = objective.value(&newton.x)?;
        } else if stop == Stop::Converged && newton.predicted_increase > NEGLIGIBLE_INCREASE {
            let next = newton.feasible_newton_point(&objective.reparameterisation.bounds);
            if let Some(value) = objective.value(&next).filter(|&value| value >= newton.expansion.value) {
                newton.x = next;
                newton.expansion.value = value;
            }
        }
        let point = objective.reparameterisation.point(&newton.x)?;
        let on_edge =
            point.law.regularity() == Regularity::OpenEdge && objective.reparameterisation.moves_residuals();
        let collapsed = has_collapsed(objective, &newton.x, &point);
        Some(Self {
            penalty_hessian: objective
                .penalty_expansion(&newton.x)
                .map_or(Vec::new(), |penalty| penalty.hessian),
            x: newton.x,
            point,
            expansion: newton.expansion,
            expansion_point,
            stop,
            iterations: newton.iterations,
            collapsed,
            on_edge,
            beside_singularity: false,
            has_second_mode: false,
            free_shape_count: objective.reparameterisation.free_shapes().count(),
        })
    }

    pub(super) fn log_likelihood(&self) -> f64 {
        self.expansion.value
    }

    pub(super) fn is_nondegenerate(&self) -> bool {
        !self.collapsed && !self.on_edge
    }

    /// Whether an ascent in progress will end at this maximum or a lower one, so that it can be abandoned.
    pub(in crate::estimator) fn dominates(&self, newton: &NewtonAscent) -> bool {
        let deficit = self.log_likelihood() - newton.expansion.value;
        if !self.is_nondegenerate() || deficit < 0.0 {
            return false;
        }
        self.is_out_of_reach(newton, deficit) || self.attracts(newton)
    }

    /// Whether the `deficit` in log-likelihood is far more than the increase that the quadratic model predicts. The
    /// margin is wider where the step had to be damped or shortened, since the model then predicts badly.
    fn is_out_of_reach(&self, newton: &NewtonAscent, deficit: f64) -> bool {
        if newton.is_pure_newton_step {
            // A lower maximum within this margin must still be found, to be reported as a second mode.
            let margin = if self.has_other_shapes(&newton.x) { SPURIOUS_EXCESS } else { 2.0 };
            deficit > margin + 6.0 * newton.predicted_increase
        } else {
            newton.iterations > 3 && deficit > 8.0 + 30.0 * newton.predicted_increase
        }
    }

    /// Whether the ascent is converging to this maximum. Near one, a Newton step `s` closes nearly all the distance:
    ///
    /// ```text
    /// D²(x) < 10   and   D²(x + s) < 0.04 D²(x)
    /// ```
    fn attracts(&self, newton: &NewtonAscent) -> bool {
        if !newton.is_pure_newton_step || self.stop != Stop::Converged {
            return false;
        }
        // The Hessian at the maximum measures distance only nearby.
        let distance_if_near = |x: &[f64]| {
            x.iter().zip(&self.x).all(|(a, b)| (a - b).abs() <= 0.5).then(|| self.squared_distance(x))
        };
        let Some(before) = distance_if_near(&newton.x).filter(|&before| before < 10.0) else { return false };
        distance_if_near(&newton.newton_point()).is_some_and(|after| after < 0.04 * before)
    }

    /// Notes whether one of `others` is a second mode: it lies over four standard errors away, and a likelihood ratio
    /// test at 5% would accept it, or would reject it only because this maximum may be spurious.
    pub(super) fn compared_with(self, others: &[Self]) -> Self {
        let is_second_mode = |other: &Self| {
            let is_accepted = other.log_likelihood() > self.log_likelihood() - HALF_CHI_SQUARED_95;
            other.is_nondegenerate()
                && other.stop == Stop::Converged
                && (is_accepted || self.may_be_spurious_beside(other))
                && self.squared_distance(&other.x) > MODE_SEPARATION
        };
        // Under a cusp every corner is a mode, and the curvature there says nothing of distance.
        let is_smooth = self.point.law.regularity() == Regularity::Smooth;
        Self { has_second_mode: is_smooth && others.iter().any(is_second_mode), ..self }
    }

    /// Whether `other` is a different mode in the family's shapes, which could be the true one though it is lower.
    pub(in crate::estimator) fn may_be_spurious_beside(&self, other: &Self) -> bool {
        self.has_other_shapes(&other.x) && other.log_likelihood() > self.log_likelihood() - SPURIOUS_EXCESS
    }

    /// Whether two or more of the shapes, whose coordinates come last, differ materially from those at `x`.
    fn has_other_shapes(&self, x: &[f64]) -> bool {
        let shapes = self.x.iter().zip(x).rev().take(self.free_shape_count);
        shapes.filter(|(here, there)| (*here - *there).abs() > SHAPE_SEPARATION).count() >= 2
    }

    /// The squared distance in standard errors from this maximum `x̂`, whose Hessian is `H`: the Wald statistic.
    ///
    /// ```text
    /// D²(x) = |(x − x̂)′ H (x − x̂)|
    /// ```
    fn squared_distance(&self, x: &[f64]) -> f64 {
        let k = x.len();
        let offset = |i: usize| x[i] - self.x[i];
        let hessian_times_offset =
            |i: usize| (0..k).map(|j| self.expansion.hessian[i * k + j] * offset(j)).sum::<f64>();
        (0..k).map(|i| -offset(i) * hessian_times_offset(i)).sum::<f64>().abs()
    }
}

/// Whether the noise distribution has shrunk onto tied residuals.
fn has_collapsed(objective: &mut LogLikelihoodFunction<'_>, x: &[f64], point: &Point) -> bool {
    let reparameterisation = objective.reparameterisation;
    let is_at_lower_bound = |i: usize| x[i] < reparameterisation.bounds[i].lower + LN_SCALE_MARGIN;
    if reparameterisation.scale_index().is_some_and(is_at_lower_bound) {
        return true;
    }
    // A changing scale can shrink onto a run of ties, or onto one position in the season.
    if reparameterisation.equation.scale.changes()
        && objective.likelihood.min_relative_scale(point) * point.ln_scale.exp().max(1.0) < MIN_RELATIVE_SCALE
    {
        return true;
    }
    // Only a shape can give tails heavy enough to pay for the residuals that a collapse leaves outside.
    !point.shapes.is_empty()
        && (excludes_many_residuals(objective, point) || is_centred_on_ties(objective, point))
}

/// Whether the distribution is under e⁻³ of the series' spread wide, with over `2 + n / 10` residuals more than 100
/// of its widths away.
fn excludes_many_residuals(objective: &mut LogLikelihoodFunction<'_>, point: &Point) -> bool {
    let n = objective.likelihood.term_count();
    let (centre, width) = point.law.bulk();
    let is_far = |z: f64| (z - centre).abs() > 100.0 * width;
    point.ln_scale + width.ln() < -3.0
        && objective.likelihood.count_terms(point, is_far) as f64 > 2.0 + 0.1 * n
}

/// Whether over 15% of the residuals sit on the location, beyond those that the coefficients and the intercept could
/// set to 0 in any data.
fn is_centred_on_ties(objective: &mut LogLikelihoodFunction<'_>, point: &Point) -> bool {
    if point.law.support().0 == 0.0 {
        return false;
    }
    let tolerance = 0.01 * (-point.ln_scale).exp().min(1.0);
    let on_location = objective.likelihood.count_terms(point, |z| z.abs() < tolerance);
    let tied = on_location.saturating_sub(point.coefficients.len() + 1);
    tied > 2 && tied as f64 > 0.15 * objective.likelihood.term_count()
}
