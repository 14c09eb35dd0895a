//! Second-order Taylor expansions in a few variables, and their chain rules.

use super::reduce::{add_scaled, zeros};

/// A function's value, gradient and Hessian at one point.
#[derive(Clone, Debug)]
pub(crate) struct Taylor {
    pub value: f64,
    pub gradient: Vec<f64>,
    /// Row by row.
    pub hessian: Vec<f64>,
}

impl Taylor {
    pub(crate) fn constant(value: f64, variables: usize) -> Self {
        Self { value, gradient: zeros(variables), hessian: zeros(variables * variables) }
    }

    pub(crate) fn len(&self) -> usize {
        self.gradient.len()
    }

    pub(crate) fn is_finite(&self) -> bool {
        (self.value + self.gradient.iter().sum::<f64>() + self.hessian.iter().sum::<f64>()).is_finite()
    }

    /// The information matrix, when this expands a log-likelihood.
    pub(crate) fn information(&self) -> Vec<f64> {
        self.hessian.iter().map(|h| -h).collect()
    }

    /// Copies the lower triangle of the Hessian over the upper.
    pub(crate) fn mirror(&mut self) {
        let k = self.len();
        for i in 0..k {
            for j in 0..i {
                self.hessian[j * k + i] = self.hessian[i * k + j];
            }
        }
    }

    /// Expands `f` at `x` by central differences of the given `steps`. A step of 0 marks a variable
    /// that `f` does not depend on.
    pub(crate) fn by_differences(mut f: impl FnMut(&[f64]) -> f64, x: &[f64], steps: &[f64]) -> Self {
        let k = x.len();
        let mut out = Self::constant(f(x), k);
        let mut moved = x.to_vec();
        let mut both_ways = |along: &[usize]| {
            [1.0, -1.0].map(|sign| {
                along.iter().for_each(|&i| moved[i] = x[i] + sign * steps[i]);
                let value = f(&moved);
                along.iter().for_each(|&i| moved[i] = x[i]);
                value - out.value
            })
        };
        let mut bends = zeros(k);
        for i in (0..k).filter(|&i| steps[i] != 0.0) {
            let [up, down] = both_ways(&[i]);
            bends[i] = up + down;
            out.gradient[i] = (up - down) / (2.0 * steps[i]);
            out.hessian[i * k + i] = bends[i] / (steps[i] * steps[i]);
            for j in (0..i).filter(|&j| steps[j] != 0.0) {
                let [up, down] = both_ways(&[i, j]);
                out.hessian[i * k + j] = (up + down - bends[i] - bends[j]) / (2.0 * steps[i] * steps[j]);
            }
        }
        out.mirror();
        out
    }

    pub(crate) fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.value += factor * other.value;
        add_scaled(&mut self.gradient, factor, &other.gradient);
        add_scaled(&mut self.hessian, factor, &other.hessian);
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let k = self.len();
        let mut out = Self::constant(0.0, k);
        out.add_scaled(other.value, self);
        out.add_scaled(self.value, other);
        out.value = self.value * other.value;
        for i in 0..k {
            for j in 0..k {
                out.hessian[i * k + j] +=
                    self.gradient[i] * other.gradient[j] + self.gradient[j] * other.gradient[i];
            }
        }
        out
    }

    /// The expansion in `k` new variables, where row `i` of `jacobian` is the gradient of the old
    /// variable `i` in them. The curvature of that map is the caller's to add.
    pub(crate) fn pulled_back(&self, jacobian: &[f64], k: usize) -> Self {
        let mut out = Self::constant(self.value, k);
        for (row, slope) in jacobian.chunks_exact(k.max(1)).zip(&self.gradient) {
            add_scaled(&mut out.gradient, *slope, row);
        }
        out.hessian = congruence(&self.hessian, self.len(), jacobian, k);
        out
    }
}

/// `Jᵀ S J`, for a symmetric `m × m` matrix `S` and an `m × k` matrix `J` that is mostly zeros.
pub(crate) fn congruence(symmetric: &[f64], m: usize, jacobian: &[f64], k: usize) -> Vec<f64> {
    let mut entries = Vec::with_capacity(jacobian.len());
    for (i, row) in jacobian.chunks_exact(k.max(1)).enumerate() {
        entries.extend(
            row.iter().enumerate().filter(|(_, entry)| **entry != 0.0).map(|(a, &entry)| (i, a, entry)),
        );
    }
    let mut half = zeros(k * m);
    for &(i, a, entry) in &entries {
        add_scaled(&mut half[a * m..][..m], entry, &symmetric[i * m..][..m]);
    }
    let mut out = zeros(k * k);
    for &(i, a, entry) in &entries {
        for b in 0..k {
            out[a * k + b] += entry * half[b * m + i];
        }
    }
    out
}

/// The transposed Jacobian of `f` at `x` by central differences: row `i` holds the derivatives in
/// `x[i]`. A side on which `f` fails is replaced by `x` itself.
pub(crate) fn derivatives(
    mut f: impl FnMut(&[f64]) -> Option<Vec<f64>>,
    x: &[f64],
    step: f64,
) -> Option<Vec<f64>> {
    differences(&mut f, x, step)
}

type Vector<'a> = dyn FnMut(&[f64]) -> Option<Vec<f64>> + 'a;

fn differences(f: &mut Vector<'_>, x: &[f64], step: f64) -> Option<Vec<f64>> {
    let mut rows = Vec::new();
    let mut moved = x.to_vec();
    for i in 0..x.len() {
        let [up, down] = [step, -step].map(|step| {
            moved[i] = x[i] + step;
            f(&moved).map(|values| (moved[i], values)).or_else(|| Some((x[i], f(x)?)))
        });
        moved[i] = x[i];
        let (up, down) = (up?, down?);
        rows.extend(up.1.iter().zip(&down.1).map(|(a, b)| (a - b) / (up.0 - down.0)));
    }
    Some(rows)
}
