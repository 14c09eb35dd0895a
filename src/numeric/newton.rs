//! Newton's method for a maximum inside a box.
//!
//! `argmin` has no Newton solver with bounds, its line searches fail on the infinite costs that a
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
    fn expand(&mut self, x: &[f64]) -> Option<Taylor>;

    /// Whether its Hessian leaves out a part, which a climb then learns from how the gradient changes.
    fn lacks_curvature(&self) -> bool {
        false
    }
}

/// The bounds of one variable, and the farthest that it may move in one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub lower: f64,
    pub upper: f64,
    pub stride: f64,
}

impl Axis {
    pub(crate) const FREE: Self =
        Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY, stride: f64::INFINITY };

    pub(crate) fn clamp(&self, x: f64) -> f64 {
        x.max(self.lower).min(self.upper)
    }

    pub(crate) fn holds(&self, x: f64) -> bool {
        x <= self.lower || x >= self.upper
    }

    fn blocks(&self, x: f64, direction: f64) -> bool {
        (x <= self.lower && direction <= 0.0) || (x >= self.upper && direction >= 0.0)
    }
}

/// A climb in progress. The caller drives it, and may drop it between steps.
#[derive(Clone, Debug)]
pub(crate) struct Climb {
    pub x: Vec<f64>,
    pub at: Taylor,
    pub iterations: usize,
    /// The rise that the next step promises.
    pub gain: f64,
    /// Whether the next step is a pure Newton step on a concave quadratic, so that `gain` can be trusted.
    pub concave: bool,
    step: Vec<f64>,
    damping: f64,
    /// What the Hessian is known to lack, or nothing.
    learnt: Vec<f64>,
}

/// The promised rise below which a climb has converged. The estimates are then within 0.002
/// standard errors of the top, and the [last step](Climb::summit) squares that.
pub(crate) const TOLERANCE: f64 = 1e-6;

impl Climb {
    pub(crate) fn begin(objective: &mut impl Objective, axes: &[Axis], mut x: Vec<f64>) -> Option<Self> {
        x.iter_mut().zip(axes).for_each(|(x, axis)| *x = axis.clamp(*x));
        let at = objective.expand(&x).filter(Taylor::is_finite)?;
        let (step, learnt) = (Vec::new(), Vec::new());
        let mut climb = Self { x, at, iterations: 0, gain: 0.0, concave: true, step, damping: 0.0, learnt };
        climb.plan(axes);
        Some(climb)
    }

    /// Climbs until the promised rise is below `tolerance`, or `give_up` says so, which gives `None`.
    pub(crate) fn run(
        &mut self,
        objective: &mut impl Objective,
        axes: &[Axis],
        tolerance: f64,
        most: usize,
        mut give_up: impl FnMut(&Self) -> bool,
    ) -> Option<Stop> {
        for _ in 0..most {
            if self.gain < tolerance {
                return Some(Stop::Converged);
            }
            if give_up(self) {
                return None;
            }
            if !self.advance(objective, axes) {
                // A kink, or rounding in a long sum, can hide a rise this small.
                return Some(if self.gain < 1e-3 { Stop::Converged } else { Stop::Stalled });
            }
        }
        Some(if self.gain < tolerance { Stop::Converged } else { Stop::IterationLimit })
    }

    /// Where the next step leads. After convergence it is worth taking without new derivatives.
    pub(crate) fn summit(&self, axes: &[Axis]) -> Vec<f64> {
        self.moved(axes, self.room(axes))
    }

    /// Where the next step would lead if there were no bounds.
    pub(crate) fn aim(&self) -> Vec<f64> {
        self.x.iter().zip(&self.step).map(|(x, step)| x + step).collect()
    }

    /// Takes one step, shortened until it rises. False if none does.
    pub(crate) fn advance(&mut self, objective: &mut impl Objective, axes: &[Axis]) -> bool {
        let slope = dot(&self.at.gradient, &self.step);
        let mut length = self.room(axes);
        for trial in 0..40 {
            let x = self.moved(axes, length);
            // The full step nearly always succeeds, so its derivatives are computed at once.
            let expansion = if trial == 0 { objective.expand(&x) } else { None };
            let value = if trial == 0 { expansion.as_ref().map(|at| at.value) } else { objective.value(&x) };
            let rise = value.map_or(f64::NAN, |value| value - self.at.value);
            // A step cut very short by a bound only has to land on it.
            let lands = trial == 0 && length * slope < 1e-9 && rise > -1e-9;
            if (rise > 1e-4 * length * slope || lands)
                && let Some(at) = expansion.or_else(|| objective.expand(&x)).filter(Taylor::is_finite)
            {
                if objective.lacks_curvature() {
                    self.learn(&x, &at);
                }
                (self.x, self.at) = (x, at);
                self.iterations += 1;
                self.plan(axes);
                return true;
            }
            let parabola = 0.5 * length * slope / (length * slope - rise);
            length *= if parabola.is_nan() { 0.4 } else { parabola.clamp(0.15, 0.5) };
            if !(length * slope > 1e-11) {
                break;
            }
        }
        false
    }

    /// The symmetric update of rank one, after a step to `x`. It is trusted only near a peak, and where it is small.
    fn learn(&mut self, x: &[f64], at: &Taylor) {
        let k = x.len();
        self.learnt.resize(k * k, 0.0);
        let step = Vec::from_iter(x.iter().zip(&self.x).map(|(to, from)| to - from));
        let along = |matrix: &[f64], i: usize| dot(&matrix[i * k..], &step);
        let known =
            Vec::from_iter((0..k).map(|i| 0.5 * (along(&at.hessian, i) + along(&self.at.hessian, i))));
        let miss = |i: usize| at.gradient[i] - self.at.gradient[i] - known[i] - along(&self.learnt, i);
        let miss = Vec::from_iter((0..k).map(miss));
        let size: f64 = (0..k).map(|i| miss[i] * miss[i] / at.hessian[i * k + i].abs()).sum();
        let projection = dot(&miss, &step);
        if !(self.concave && self.gain < 2.0) {
            self.learnt.clear();
        } else if size < 0.8 * projection.abs() {
            (0..k * k).for_each(|ij| self.learnt[ij] += miss[ij / k] * miss[ij % k] / projection);
        }
    }

    /// The share of the step that stays inside the box.
    fn room(&self, axes: &[Axis]) -> f64 {
        let shares = (0..axes.len()).filter(|&i| self.step[i] != 0.0).map(|i| {
            let bound = if self.step[i] > 0.0 { axes[i].upper } else { axes[i].lower };
            (bound - self.x[i]) / self.step[i] * (1.0 + 1e-12)
        });
        shares.fold(1.0, f64::min)
    }

    fn moved(&self, axes: &[Axis], length: f64) -> Vec<f64> {
        (0..axes.len()).map(|i| axes[i].clamp(self.x[i] + length * self.step[i])).collect()
    }

    /// Chooses the next step, holding still the variables that it would push out of the box.
    pub(crate) fn plan(&mut self, axes: &[Axis]) {
        let k = axes.len();
        let mut free: Vec<usize> =
            (0..k).filter(|&i| !axes[i].blocks(self.x[i], self.at.gradient[i])).collect();
        loop {
            self.solve(axes, &free);
            let before = free.len();
            free.retain(|&i| !axes[i].blocks(self.x[i], self.step[i]));
            if free.len() == before {
                break;
            }
        }
        self.gain = 0.5 * dot(&self.at.gradient, &self.step);
        let excess = (0..k).map(|i| self.step[i].abs() / axes[i].stride).fold(1.0, f64::max);
        self.step.iter_mut().for_each(|step| *step /= excess);
        self.concave = self.damping == 0.0 && excess == 1.0;
    }

    /// The Newton step in the `free` variables, damped until the model is concave and the step is
    /// of a sensible length.
    fn solve(&mut self, axes: &[Axis], free: &[usize]) {
        let (k, m) = (axes.len(), free.len());
        let Taylor { gradient, hessian, .. } = &self.at;
        let weight = |i: usize| hessian[i * k + i].abs().max(gradient[i].abs() / axes[i].stride).max(1e-12);
        let first_damping = (0.1 * self.damping).max(1e-5);
        self.damping = 0.0;
        self.step.clear();
        self.step.resize(k, 0.0);
        while self.damping < 1e12 {
            let entry = |a: usize, b: usize| {
                let ab = free[a] * k + free[b];
                -hessian[ab] - self.learnt.get(ab).unwrap_or(&0.0)
                    + if a == b { self.damping * weight(free[a]) } else { 0.0 }
            };
            if let Some(factor) = Cholesky::from_fn(m, entry) {
                let step = factor.solve(free.iter().map(|&i| gradient[i]).collect());
                if free.iter().zip(&step).all(|(&i, step)| step.abs() <= 3.0 * axes[i].stride) {
                    free.iter().zip(step).for_each(|(&i, step)| self.step[i] = step);
                    return;
                }
            }
            self.damping = if self.damping == 0.0 { first_damping } else { 4.0 * self.damping };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An objective that is differentiated numerically.
    struct Plain<F>(F);

    impl<F: FnMut(&[f64]) -> f64> Objective for Plain<F> {
        fn value(&mut self, x: &[f64]) -> Option<f64> {
            Some((self.0)(x)).filter(|value| value.is_finite())
        }

        fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
            Some(Taylor::by_differences(&mut self.0, x, &vec![1e-4; x.len()]))
        }
    }

    fn top(upper: f64) -> Vec<f64> {
        let mut valley = Plain(|x: &[f64]| -100.0 * (x[1] - x[0] * x[0]).powi(2) - (1.0 - x[0]).powi(2));
        let axes = [Axis { upper, stride: 1.0, ..Axis::FREE }, Axis::FREE];
        let mut climb = Climb::begin(&mut valley, &axes, vec![-1.2, 3.0]).unwrap();
        assert_eq!(climb.run(&mut valley, &axes, 1e-10, 100, |_| false), Some(Stop::Converged));
        climb.summit(&axes)
    }

    #[test]
    fn climbs_rosenbrock_with_and_without_a_bound() {
        approx::assert_abs_diff_eq!(top(f64::INFINITY)[..], [1.0, 1.0], epsilon = 1e-4);
        approx::assert_abs_diff_eq!(top(0.5)[..], [0.5, 0.25], epsilon = 1e-8);
    }
}
