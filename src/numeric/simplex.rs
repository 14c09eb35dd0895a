//! Nelder and Mead's simplex method, from `argmin`. It needs no derivative, so it carries on where
//! Newton's method cannot: at a corner, or along the wall of a domain.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::neldermead::NelderMead;
use argmin_math::{ArgminAdd, ArgminMul, ArgminSub};

use super::newton::{Objective, VariableBounds};
use crate::list::List;

/// The spread of the values over a simplex at which it has converged.
const TOLERANCE: f64 = 1e-6;
/// The most iterations, for each variable.
const PATIENCE: u64 = 150;

/// `argmin-math` has this arithmetic for a `Vec` only together with a second version of `rand`.
#[derive(Clone)]
struct Vertex(Vec<f64>);

impl ArgminAdd<Self, Self> for Vertex {
    fn add(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a + b).collect())
    }
}

impl ArgminSub<Self, Self> for Vertex {
    fn sub(&self, other: &Self) -> Self {
        self.add(&other.mul(&-1.0))
    }
}

impl ArgminMul<f64, Self> for Vertex {
    fn mul(&self, factor: &f64) -> Self {
        Self(self.0.iter().map(|a| a * factor).collect())
    }
}

impl Vertex {
    fn inside(&self, bounds: &[VariableBounds]) -> Vec<f64> {
        self.0.iter().zip(bounds).map(|(&x, range)| range.clamp(x)).collect()
    }
}

struct Depth<'a> {
    objective: RefCell<&'a mut dyn Objective>,
    bounds: &'a [VariableBounds],
}

impl CostFunction for Depth<'_> {
    type Param = Vertex;
    type Output = f64;

    /// Never an error or NaN, on which the solver would panic.
    fn cost(&self, vertex: &Vertex) -> Result<f64, Error> {
        let value = self.objective.borrow_mut().value(&vertex.inside(self.bounds));
        Ok(value.filter(|value| value.is_finite()).map_or(f64::INFINITY, |value| -value))
    }
}

/// The highest point that a simplex reaches from `x`, with its value. The first simplex has these `edges`.
pub(crate) fn maximise(
    objective: &mut dyn Objective,
    bounds: &[VariableBounds],
    x: &[f64],
    edges: impl Iterator<Item = Vec<f64>>,
) -> Option<(Vec<f64>, f64)> {
    let origin = Vertex(x.to_vec());
    let vertices = edges.map(|edge| origin.add(&Vertex(edge))).chain([origin.clone()]).list();
    let solver = NelderMead::new(vertices).with_sd_tolerance(TOLERANCE).ok()?;
    let executor = Executor::new(Depth { objective: RefCell::new(objective), bounds }, solver).ctrlc(false);
    let state = executor.configure(|state| state.max_iters(PATIENCE * x.len() as u64)).run().ok()?.state;
    state.best_cost.is_finite().then_some((state.best_param?.inside(bounds), -state.best_cost))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::taylor::Taylor;

    /// A tent with its top at (1, 2), and no value left of 0.
    struct Tent;

    impl Objective for Tent {
        fn value(&mut self, x: &[f64]) -> Option<f64> {
            (x[0] > 0.0).then(|| -(x[0] - 1.0).abs() - (x[1] - 2.0).abs())
        }

        fn expand(&mut self, _: &[f64]) -> Option<Taylor> {
            None
        }
    }

    #[test]
    fn reaches_a_corner_or_a_bound_and_gives_up_outside_the_domain() {
        let from = |x: f64, upper: f64| {
            let edges = [vec![-0.5, 0.0], vec![0.0, 0.5]].into_iter();
            maximise(
                &mut Tent,
                &[VariableBounds::FREE, VariableBounds { upper, ..VariableBounds::FREE }],
                &[x, 0.0],
                edges,
            )
        };
        approx::assert_abs_diff_eq!(from(0.1, 9.0).unwrap().0[..], [1.0, 2.0], epsilon = 1e-4);
        approx::assert_abs_diff_eq!(from(0.1, 1.5).unwrap().0[..], [1.0, 1.5], epsilon = 1e-4);
        assert_eq!(from(-1.0, 9.0), None);
    }
}
