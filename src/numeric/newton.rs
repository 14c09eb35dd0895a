//! Newton's method for a maximum of `f` inside a box.
//!
//! With gradient `g` and Hessian `H` at `x`, an iteration is (Nocedal and Wright, chapters 3 and 6):
//!
//! ```text
//! (−H − B + λD) p = g      in the variables whose bounds are not active
//! x ← x + αp               with α from a backtracking line search
//! ```
//!
//! `λD` is Levenberg and Marquardt's damping. `B` is a secant estimate of what an approximate `H` leaves out.
//!
//! `argmin` has no Newton solver with bounds, its Wolfe line searches fail on the infinite costs that a
//! bounded support produces, and its 2 to 3 µs an iteration would double the time of a small fit. Its
//! [simplex](super::simplex) carries on where this stalls.

use super::linalg::Cholesky;
use super::reduce::dot;
use super::taylor::Taylor;

/// Why an estimator stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// A further step would change nothing that matters.
    Converged,
    /// The estimates have a closed form, or were given.
    Direct,
    /// No step improved the fit, although it had not converged.
    Stalled,
    /// The iterations ran out.
    IterationLimit,
}

/// A function to maximise. `None` marks a point outside its domain.
pub(crate) trait Objective {
    fn value(&mut self, x: &[f64]) -> Option<f64>;
    /// The value, the gradient and the Hessian.
    fn expand(&mut self, x: &[f64]) -> Option<Taylor>;

    /// Whether the Hessian leaves out a term, which the ascent then estimates from changes in the gradient.
    fn has_approximate_hessian(&self) -> bool {
        false
    }
}

/// The bounds of one variable, and the farthest that it may move in one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct VariableBounds {
    pub lower: f64,
    pub upper: f64,
    pub max_step: f64,
}

impl VariableBounds {
    pub(crate) const FREE: Self =
        Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, max_step: f64::INFINITY };

    pub(crate) fn clamp(&self, x: f64) -> f64 {
        x.max(self.lower).min(self.upper)
    }

    /// Whether `x` is on a bound.
    pub(crate) fn is_on_bound(&self, x: f64) -> bool {
        x <= self.lower || x >= self.upper
    }

    /// Whether `x` is on a bound, and `direction` does not point into the box.
    fn is_active(&self, x: f64, direction: f64) -> bool {
        (x <= self.lower && direction <= 0.0) || (x >= self.upper && direction >= 0.0)
    }
}

/// The state of a Newton ascent. The caller drives it, and may drop it between steps.
#[derive(Clone, Debug)]
pub(crate) struct NewtonAscent {
    pub x: Vec<f64>,
    /// `f`, `g` and `H` at `x`.
    pub expansion: Taylor,
    pub iterations: usize,
    /// The increase that the quadratic model predicts, `g′p / 2`: half the squared Newton decrement.
    pub predicted_increase: f64,
    /// Whether the next step is neither damped nor shortened, so that the predicted increase can be trusted.
    pub is_pure_newton_step: bool,
    /// `p`.
    step: Vec<f64>,
    /// `λ`.
    damping: f64,
    /// `B`, by rows. Empty stands for zero.
    hessian_correction: Vec<f64>,
}

/// The predicted increase below which an ascent has converged. The estimates are then within 0.002
/// standard errors of the maximum, and one more step squares that.
pub(crate) const TOLERANCE: f64 = 1e-6;
/// The same once the line search has failed: a kink, or rounding in a long sum, can hide an increase this small.
pub(crate) const STALLED_TOLERANCE: f64 = 1e-3;

/// The same holds once so many steps have together gained less than that.
const CREEPING_STEPS: usize = 10;

/// `c₁` in Armijo's condition.
const ARMIJO: f64 = 1e-4;
const MAX_BACKTRACKS: usize = 40;
/// A change in `f` that is too small to test.
const NEGLIGIBLE_CHANGE: f64 = 1e-9;
/// The line search fails once `α g′p` is this small.
const MIN_LINEAR_INCREASE: f64 = 1e-11;

/// `B` is kept only while the predicted increase is below this.
const SECANT_MAX_PREDICTED_INCREASE: f64 = 2.0;
/// The largest update of `B`, as its trace after scaling by the diagonal of `H`.
const SECANT_MAX_RELATIVE_UPDATE: f64 = 0.8;

const MIN_DAMPING: f64 = 1e-5;
const MAX_DAMPING: f64 = 1e12;
/// A step of up to this many times a variable's limit is shortened. A longer one is damped.
const MAX_STEP_RATIO: f64 = 3.0;

impl NewtonAscent {
    /// Starts from `x`, projected into the box. `None` if `f` or its derivatives are not finite there.
    pub(crate) fn begin(
        objective: &mut dyn Objective,
        bounds: &[VariableBounds],
        mut x: Vec<f64>,
    ) -> Option<Self> {
        x.iter_mut().zip(bounds).for_each(|(x, bounds)| *x = bounds.clamp(*x));
        let expansion = objective.expand(&x).filter(Taylor::is_finite)?;
        let mut ascent = Self {
            x,
            expansion,
            iterations: 0,
            predicted_increase: 0.0,
            is_pure_newton_step: true,
            step: Vec::new(),
            damping: 0.0,
            hessian_correction: Vec::new(),
        };
        ascent.compute_step(bounds);
        Some(ascent)
    }

    /// Iterates until the predicted increase is below `tolerance`. `None` if `give_up` ends it first.
    pub(crate) fn run(
        &mut self,
        objective: &mut dyn Objective,
        bounds: &[VariableBounds],
        tolerance: f64,
        max_iterations: usize,
        mut give_up: impl FnMut(&Self) -> bool,
    ) -> Option<Stop> {
        let mut earlier_value = f64::MIN;
        for iteration in 0..max_iterations {
            if self.predicted_increase < tolerance {
                return Some(Stop::Converged);
            }
            // On a flat ridge an approximate Hessian promises a little at every step, and the steps bring less.
            if objective.has_approximate_hessian() && iteration % CREEPING_STEPS == 0 {
                let increase =
                    self.expansion.value - std::mem::replace(&mut earlier_value, self.expansion.value);
                if increase.max(self.predicted_increase) < STALLED_TOLERANCE {
                    return Some(Stop::Converged);
                }
            }
            if give_up(self) {
                return None;
            }
            if !self.take_step(objective, bounds) {
                return Some(if self.predicted_increase < STALLED_TOLERANCE {
                    Stop::Converged
                } else {
                    Stop::Stalled
                });
            }
        }
        Some(if self.predicted_increase < tolerance { Stop::Converged } else { Stop::IterationLimit })
    }

    /// `x + αp` for the longest feasible `α`. After convergence it is worth taking without new derivatives.
    pub(crate) fn feasible_newton_point(&self, bounds: &[VariableBounds]) -> Vec<f64> {
        self.trial_point(bounds, self.longest_feasible_length(bounds))
    }

    /// `x + p`, which may be outside the box.
    pub(crate) fn newton_point(&self) -> Vec<f64> {
        self.x.iter().zip(&self.step).map(|(x, step)| x + step).collect()
    }

    /// Takes one step, by backtracking until Armijo's condition holds. False if it never does.
    ///
    /// ```text
    /// f(x + αp) − f(x) > c₁ α g′p
    /// ```
    pub(crate) fn take_step(&mut self, objective: &mut dyn Objective, bounds: &[VariableBounds]) -> bool {
        let directional_derivative = dot(&self.expansion.gradient, &self.step);
        let mut length = self.longest_feasible_length(bounds);
        for trial in 0..MAX_BACKTRACKS {
            let x = self.trial_point(bounds, length);
            // The full step nearly always succeeds, so its derivatives are computed at once.
            let expansion = if trial == 0 { objective.expand(&x) } else { None };
            let value =
                if trial == 0 { expansion.as_ref().map(|next| next.value) } else { objective.value(&x) };
            let increase = value.map_or(f64::NAN, |value| value - self.expansion.value);
            // A step cut very short by a bound only has to land on it.
            let reaches_bound = trial == 0
                && length * directional_derivative < NEGLIGIBLE_CHANGE
                && increase > -NEGLIGIBLE_CHANGE;
            if (increase > ARMIJO * length * directional_derivative || reaches_bound)
                && let Some(next) = expansion.or_else(|| objective.expand(&x)).filter(Taylor::is_finite)
            {
                if objective.has_approximate_hessian() {
                    self.update_hessian_correction(&x, &next);
                }
                (self.x, self.expansion) = (x, next);
                self.iterations += 1;
                self.compute_step(bounds);
                return true;
            }
            length *= backtracking_factor(length, directional_derivative, increase);
            if !(length * directional_derivative > MIN_LINEAR_INCREASE) {
                break;
            }
        }
        false
    }

    /// The symmetric rank-one (SR1) update, after a step `s` to `x` that changed the gradient by `y`. It is trusted
    /// only near a maximum, and where it is small. `H̄` is the mean of the Hessians at the two ends.
    ///
    /// ```text
    /// r = y − (H̄ + B) s
    /// B ← B + r r′ / r′s
    /// ```
    fn update_hessian_correction(&mut self, x: &[f64], next: &Taylor) {
        let k = x.len();
        self.hessian_correction.resize(k * k, 0.0);
        let step = Vec::from_iter(x.iter().zip(&self.x).map(|(to, from)| to - from));
        let times_step = |matrix: &[f64], i: usize| dot(&matrix[i * k..], &step);
        let mean_hessian_times_step = Vec::from_iter(
            (0..k).map(|i| 0.5 * (times_step(&next.hessian, i) + times_step(&self.expansion.hessian, i))),
        );
        let residual = |i: usize| {
            next.gradient[i]
                - self.expansion.gradient[i]
                - mean_hessian_times_step[i]
                - times_step(&self.hessian_correction, i)
        };
        let residual = Vec::from_iter((0..k).map(residual));
        let scaled_norm: f64 =
            (0..k).map(|i| residual[i] * residual[i] / next.hessian[i * k + i].abs()).sum();
        let denominator = dot(&residual, &step);
        if !(self.is_pure_newton_step && self.predicted_increase < SECANT_MAX_PREDICTED_INCREASE) {
            self.hessian_correction.clear();
        } else if scaled_norm < SECANT_MAX_RELATIVE_UPDATE * denominator.abs() {
            (0..k * k).for_each(|ij| {
                self.hessian_correction[ij] += residual[ij / k] * residual[ij % k] / denominator
            });
        }
    }

    /// The largest `α ≤ 1` that stays in the box, rounded up so that the projection lands exactly on the bound.
    fn longest_feasible_length(&self, bounds: &[VariableBounds]) -> f64 {
        let lengths_to_bounds = (0..bounds.len()).filter(|&i| self.step[i] != 0.0).map(|i| {
            let bound = if self.step[i] > 0.0 { bounds[i].upper } else { bounds[i].lower };
            (bound - self.x[i]) / self.step[i] * (1.0 + 1e-12)
        });
        lengths_to_bounds.fold(1.0, f64::min)
    }

    /// `x + αp`, projected into the box.
    fn trial_point(&self, bounds: &[VariableBounds], length: f64) -> Vec<f64> {
        (0..bounds.len()).map(|i| bounds[i].clamp(self.x[i] + length * self.step[i])).collect()
    }

    /// Computes `p` by an active-set method: a variable that the gradient or the step would take out of the box is fixed.
    pub(crate) fn compute_step(&mut self, bounds: &[VariableBounds]) {
        let k = bounds.len();
        let mut free: Vec<usize> =
            (0..k).filter(|&i| !bounds[i].is_active(self.x[i], self.expansion.gradient[i])).collect();
        loop {
            self.solve_damped(bounds, &free);
            let before = free.len();
            free.retain(|&i| !bounds[i].is_active(self.x[i], self.step[i]));
            if free.len() == before {
                break;
            }
        }
        self.predicted_increase = 0.5 * dot(&self.expansion.gradient, &self.step);
        let step_ratio = (0..k).map(|i| self.step[i].abs() / bounds[i].max_step).fold(1.0, f64::max);
        self.step.iter_mut().for_each(|step| *step /= step_ratio);
        self.is_pure_newton_step = self.damping == 0.0 && step_ratio == 1.0;
    }

    /// Solves for `p` in the `free` variables, raising `λ` from 0 until the matrix is positive definite and the
    /// step is not too long. If no `λ` will do, `p = 0`.
    ///
    /// ```text
    /// (−H − B + λD) p = g,    D[i,i] = max(|H[i,i]|, |g[i]| / max_step[i])
    /// ```
    fn solve_damped(&mut self, bounds: &[VariableBounds], free: &[usize]) {
        let (k, m) = (bounds.len(), free.len());
        let Taylor { gradient, hessian, .. } = &self.expansion;
        let scaling =
            |i: usize| hessian[i * k + i].abs().max(gradient[i].abs() / bounds[i].max_step).max(1e-12);
        let first_damping = (0.1 * self.damping).max(MIN_DAMPING);
        self.damping = 0.0;
        self.step.clear();
        self.step.resize(k, 0.0);
        while self.damping < MAX_DAMPING {
            let entry = |a: usize, b: usize| {
                let ab = free[a] * k + free[b];
                -hessian[ab] - self.hessian_correction.get(ab).unwrap_or(&0.0)
                    + if a == b { self.damping * scaling(free[a]) } else { 0.0 }
            };
            if let Some(factor) = Cholesky::from_fn(m, entry) {
                let step = factor.solve(free.iter().map(|&i| gradient[i]).collect());
                if free.iter().zip(&step).all(|(&i, step)| step.abs() <= MAX_STEP_RATIO * bounds[i].max_step)
                {
                    free.iter().zip(step).for_each(|(&i, step)| self.step[i] = step);
                    return;
                }
            }
            self.damping = if self.damping == 0.0 { first_damping } else { 4.0 * self.damping };
        }
    }
}

/// The factor that shortens a rejected `α`: to the maximum of the interpolating parabola, within safeguards.
/// Outside the domain `increase` is NaN, and the factor is fixed.
///
/// ```text
/// (α g′p / 2) / (α g′p − f(x + αp) + f(x))
/// ```
#[inline]
fn backtracking_factor(length: f64, directional_derivative: f64, increase: f64) -> f64 {
    let vertex = 0.5 * length * directional_derivative / (length * directional_derivative - increase);
    if vertex.is_nan() { 0.4 } else { vertex.clamp(0.15, 0.5) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An objective that is differentiated numerically.
    struct Differenced<F>(F);

    impl<F: FnMut(&[f64]) -> f64> Objective for Differenced<F> {
        fn value(&mut self, x: &[f64]) -> Option<f64> {
            Some((self.0)(x)).filter(|value| value.is_finite())
        }

        fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
            Some(Taylor::by_differences(&mut self.0, x, &vec![1e-4; x.len()]))
        }
    }

    fn maximiser(upper: f64) -> Vec<f64> {
        let mut rosenbrock =
            Differenced(|x: &[f64]| -100.0 * (x[1] - x[0] * x[0]).powi(2) - (1.0 - x[0]).powi(2));
        let bounds = [VariableBounds { upper, max_step: 1.0, ..VariableBounds::FREE }, VariableBounds::FREE];
        let mut ascent = NewtonAscent::begin(&mut rosenbrock, &bounds, vec![-1.2, 3.0]).unwrap();
        assert_eq!(ascent.run(&mut rosenbrock, &bounds, 1e-10, 100, |_| false), Some(Stop::Converged));
        ascent.feasible_newton_point(&bounds)
    }

    #[test]
    fn maximises_rosenbrock_with_and_without_a_bound() {
        approx::assert_abs_diff_eq!(maximiser(f64::INFINITY)[..], [1.0, 1.0], epsilon = 1e-4);
        approx::assert_abs_diff_eq!(maximiser(0.5)[..], [0.5, 0.25], epsilon = 1e-8);
    }
}
