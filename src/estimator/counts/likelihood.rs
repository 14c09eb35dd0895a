//! The log-likelihood of a model of counts, in coordinates that are free of units.
//!
//! With `m[t]` the log of the mean, the Hessian is Gauss and Newton's, which is exact for a plain regression:
//!
//! ```text
//! ∇ℓ = Σ ℓ′[t] ∇m[t],    ∇²ℓ ≈ Σ ℓ″[t] ∇m[t] ∇m[t]ᵀ
//! ```
//!
//! The chance of a sale adds the same sums. In a regression `∇m` is the design; otherwise dual numbers carry it
//! through the recursion.

use crate::filter::{CountPrediction, CountRecursion, regression_means};
use crate::innovation::count::NegativeBinomial;
use crate::list::List;
use crate::model::{CountRole, Counts};
use crate::numeric::dual::{Dual, Real};
use crate::numeric::newton::Objective;
use crate::numeric::reduce::{self, add_scaled, sorted, sum};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;
use crate::watch;

/// At this size the formulas of the negative binomial give the Poisson to every digit.
const POISSON_SIZE: f64 = 1e60;

/// The coordinate of the size `k` is `ln(1 + typical mean / k)`, in which the Poisson limit is a near and regular point.
#[derive(Clone, Copy)]
pub(super) struct SizeCoordinate {
    pub typical_mean: f64,
}

impl SizeCoordinate {
    pub(super) fn of(self, size: f64) -> f64 {
        (self.typical_mean / size).ln_1p()
    }

    /// The size, and its first two derivatives.
    pub(super) fn size(self, x: f64) -> [f64; 3] {
        let (m, k) = (self.typical_mean, self.typical_mean / x.exp_m1());
        let slope = -k * (k + m) / m;
        [k, slope, -slope * (2.0 * k + m) / m]
    }
}

pub(super) struct CountLikelihood<'a> {
    model: Counts,
    roles: &'a [CountRole],
    values: &'a [f64],
    is_term: Vec<bool>,
    /// What the negative binomial part has to explain at each time, or NaN.
    base_counts: Vec<f64>,
    /// The columns of `η`, from that of ones.
    design: &'a [Vec<f64>],
    size: SizeCoordinate,
    /// Each distinct count of the negative binomial part, and how often it comes.
    tally: Vec<(f64, f64)>,
    /// The saturated part at an infinite size.
    saturated_poisson: f64,
}

/// The derivatives of each term. They are 0 at a time that has none.
struct TermDerivatives {
    /// `ℓ′` and `ℓ″` in the log of the mean.
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    /// Of the deviance's part in the size, and of `ℓ′` in the size.
    size_slopes: Vec<f64>,
    crossed: Vec<f64>,
    /// The sum of the second derivatives of the deviance's part in the size.
    size_curvature: f64,
    chance_slopes: Vec<f64>,
}

/// The derivatives of the log of the mean and of the chance, with a column for each coordinate but the size.
#[derive(Default)]
struct Jacobians {
    means: Vec<Vec<f64>>,
    chances: Vec<Vec<f64>>,
}

impl<'a> CountLikelihood<'a> {
    pub(super) fn new(
        model: Counts,
        roles: &'a [CountRole],
        values: &'a [f64],
        is_term: Vec<bool>,
        design: &'a [Vec<f64>],
        size: SizeCoordinate,
    ) -> Self {
        let base_count = |(&y, &is_term): (&f64, &bool)| {
            Some(y - f64::from(model.is_intermittent())).filter(|&y| is_term && y >= 0.0).unwrap_or(f64::NAN)
        };
        let base_counts = Vec::from_iter(values.iter().zip(&is_term).map(base_count));
        let counts = sorted(base_counts.iter().copied());
        let tally = counts.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as f64)).list();
        let saturated_poisson =
            tally.iter().map(|&(y, count)| count * NegativeBinomial::saturated(y, f64::INFINITY)[0]).sum();
        Self { model, roles, values, is_term, base_counts, design, size, tally, saturated_poisson }
    }

    fn has_size(&self) -> bool {
        self.roles.last() == Some(&CountRole::Size)
    }

    fn size_at(&self, x: &[f64]) -> [f64; 3] {
        if self.has_size() { self.size.size(x[x.len() - 1]) } else { [f64::INFINITY, 0.0, 0.0] }
    }

    /// `η` at each time.
    pub(super) fn linear(&self, x: &[f64]) -> Vec<f64> {
        let mut linear = vec![0.0; self.values.len()];
        for (column, &beta) in self.design.iter().zip(x) {
            vectorised(
                #[inline(always)]
                || add_scaled(&mut linear, beta, column),
            );
        }
        linear
    }

    /// The predictions, with their derivatives in the coordinates from `first` on.
    fn pass<R: Real>(&self, x: &[f64], linear: &[f64], first: usize) -> Vec<CountPrediction<R>> {
        let recursion =
            CountRecursion::new(self.roles, |i| R::new(x[i], |lane| f64::from(first + lane == i)));
        let (mut state, has_state) = (recursion.start(), self.model.has_state());
        let step = |(t, &y): (usize, &f64)| {
            let slope = |lane: usize| self.design.get(first + lane).map_or(0.0, |column| column[t]);
            let prediction = recursion.predict(&state, R::new(linear[t], slope));
            if has_state {
                recursion.update(&mut state, &prediction, y);
            }
            prediction
        };
        self.values.iter().enumerate().map(step).collect()
    }

    /// Empty for a plain regression.
    fn jacobians(&self, x: &[f64], linear: &[f64]) -> Option<Jacobians> {
        let count = if self.model.has_state() { x.len() - usize::from(self.has_size()) } else { 0 };
        let mut jacobians = Jacobians::default();
        for first in (0..count).step_by(Dual::LANES) {
            watch::check().ok()?;
            let predictions = self.pass::<Dual>(x, linear, first);
            for lane in 0..Dual::LANES.min(count - first) {
                let means = predictions.iter().map(|at| at.mean.slope(lane) / at.mean.value());
                jacobians.means.push(means.collect());
                jacobians
                    .chances
                    .push(predictions.iter().filter_map(|at| Some(at.chance?.slope(lane))).collect());
            }
        }
        Some(jacobians)
    }

    /// The log-likelihood less its saturated part, and the derivatives of its terms. With `r = (y − μ) / (μ + k)`,
    ///
    /// ```text
    /// ℓ′ = k r,   ℓ″ = −k μ (y + k) / (μ + k)²,   ∂ℓ/∂k = ln(1 + r) − r,   ∂²ℓ/∂k² = r² / (y + k),   ∂ℓ′/∂k = μ r / (μ + k)
    /// ```
    fn terms(&self, x: &[f64], linear: &[f64]) -> (f64, TermDerivatives) {
        let size = self.size_at(x)[0].min(POISSON_SIZE);
        if !self.model.has_state() {
            return self.base_terms(&regression_means(linear), size);
        }
        let predictions = self.pass::<f64>(x, linear, 0);
        let (mut value, mut terms) =
            self.base_terms(&Vec::from_iter(predictions.iter().map(|at| at.mean)), size);
        for (t, chance) in predictions.iter().filter_map(|at| at.chance).enumerate() {
            let signed = if self.values[t] > 0.0 { chance } else { chance - 1.0 };
            value += if self.is_term[t] { signed.abs().ln() } else { 0.0 };
            terms.chance_slopes.push(f64::from(self.is_term[t]) / signed);
        }
        (value, terms)
    }

    /// The same for the negative binomial part. A term is minus [half its deviance](NegativeBinomial::half_deviance).
    fn base_terms(&self, means: &[f64], size: f64) -> (f64, TermDerivatives) {
        let n = means.len();
        let mut columns: [Vec<f64>; 6] = std::array::from_fn(|_| vec![0.0; n]);
        let [values, slopes, curvatures, size_slopes, crossed, size_curvatures] = &mut columns;
        let (value, size_curvature) = vectorised(
            #[inline(always)]
            || {
                let counts = &self.base_counts[..n];
                let (values, size_slopes) = (&mut values[..n], &mut size_slopes[..n]);
                for t in 0..n {
                    let (y, mean) = (counts[t], means[t]);
                    let (inverse, other) = ((mean + size).recip(), (mean * (y + size)).recip());
                    let r = (y - mean) * inverse;
                    let ln_size_ratio = ln_ratio((y + size) * inverse, r);
                    let ln_count_ratio = ln_ratio(y * (mean + size) * other, (y - mean) * size * other);
                    values[t] = if y >= 0.0 { size * ln_size_ratio - y * ln_count_ratio } else { 0.0 };
                    size_slopes[t] = if y >= 0.0 { ln_size_ratio - r } else { 0.0 };
                }
                let (slopes, curvatures) = (&mut slopes[..n], &mut curvatures[..n]);
                let (crossed, size_curvatures) = (&mut crossed[..n], &mut size_curvatures[..n]);
                for t in 0..n {
                    let (y, mean) = (simd::max(counts[t], 0.0), means[t]);
                    let inverse = f64::from(counts[t] >= 0.0) / (mean + size);
                    let r = (y - mean) * inverse;
                    slopes[t] = size * r;
                    curvatures[t] = -size * inverse * mean * ((y + size) * inverse);
                    crossed[t] = mean * inverse * r;
                    size_curvatures[t] = r * r / (y + size);
                }
                (sum(values), sum(size_curvatures))
            },
        );
        let [_, slopes, curvatures, size_slopes, crossed, _] = columns;
        (
            value,
            TermDerivatives {
                slopes,
                curvatures,
                size_slopes,
                crossed,
                size_curvature,
                chance_slopes: Vec::new(),
            },
        )
    }

    /// The saturated part, and its first two derivatives in the size.
    fn saturated(&self, size: f64) -> [f64; 3] {
        let (mut sums, of_count) =
            ([self.saturated_poisson, 0.0, 0.0], NegativeBinomial::saturated_over_poisson(size));
        for &(y, count) in &self.tally {
            add_scaled(&mut sums, count, &of_count(y));
        }
        sums
    }

    /// `Σ ∇ℓ[t] ∇ℓ[t]ᵀ`, by rows.
    pub(super) fn outer_product(&self, x: &[f64]) -> Option<Vec<f64>> {
        let (linear, [size, size_slope, _]) = (self.linear(x), self.size_at(x));
        let (terms, jacobians) = (self.terms(x, &linear).1, self.jacobians(x, &linear)?);
        let columns = if self.model.has_state() { &jacobians.means[..] } else { self.design };
        let mut scores = columns.iter().map(|column| products(column, &terms.slopes)).list();
        for (scores, column) in scores.iter_mut().zip(&jacobians.chances) {
            add_scaled(scores, 1.0, &products(column, &terms.chance_slopes));
        }
        let in_size = |t: usize| {
            let saturated = NegativeBinomial::saturated(self.base_counts[t].max(0.0), size)[1];
            size_slope * (saturated + terms.size_slopes[t])
        };
        scores.extend(self.has_size().then(|| (0..linear.len()).map(in_size).list()));
        Some(scores.iter().flat_map(|a| scores.iter().map(|b| dot(a, b))).list())
    }
}

/// The log of a `ratio` that is `1 + excess`, from whichever has kept its digits. It is finite at 0.
#[inline(always)]
fn ln_ratio(ratio: f64, excess: f64) -> f64 {
    let is_near = excess.abs() < 0.5;
    let rounded = if is_near { 1.0 + excess } else { simd::max(ratio, f64::MIN_POSITIVE) };
    simd::ln(rounded) + if is_near { (excess - (rounded - 1.0)) * (1.0 - excess) } else { 0.0 }
}

fn products(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || reduce::dot(a, b),
    )
}

impl Objective for CountLikelihood<'_> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        watch::check().ok()?;
        let value = self.terms(x, &self.linear(x)).0 + self.saturated(self.size_at(x)[0])[0];
        value.is_finite().then_some(value)
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        let (k, linear, [size, size_slope, size_curvature]) = (x.len(), self.linear(x), self.size_at(x));
        let ((value, terms), saturated) = (self.terms(x, &linear), self.saturated(size));
        let jacobians = self.jacobians(x, &linear)?;
        let columns = if self.model.has_state() { &jacobians.means[..] } else { self.design };
        let chances = jacobians.chances.iter().map(|column| products(column, &terms.chance_slopes)).list();
        let mut out = Taylor::constant(value + saturated[0], k);
        for (i, column) in columns.iter().enumerate() {
            watch::check().ok()?;
            let weighted = products(column, &terms.curvatures);
            out.gradient[i] =
                dot(column, &terms.slopes) + chances.get(i).map_or(0.0, |scores| scores.iter().sum());
            for j in 0..=i {
                let of_chance = chances.get(i).map_or(0.0, |scores| dot(scores, &chances[j]));
                out.hessian[i * k + j] = dot(&weighted, &columns[j]) - of_chance;
            }
            if self.has_size() {
                out.hessian[(k - 1) * k + i] = size_slope * dot(column, &terms.crossed);
            }
        }
        if self.has_size() {
            let slope = saturated[1] + sum(&terms.size_slopes);
            out.gradient[k - 1] = slope * size_slope;
            out.hessian[k * k - 1] =
                (saturated[2] + terms.size_curvature) * size_slope * size_slope + slope * size_curvature;
        }
        out.mirror();
        Some(out)
    }

    fn has_approximate_hessian(&self) -> bool {
        self.model.has_state()
    }
}
