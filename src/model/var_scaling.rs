//! The changing scale of a VAR as it moves through time.
//!
//! A row of innovations less its mean, `u`, is a linear map of a draw `ε` of the family less its mean. With `σ` the
//! family's standard deviations, `s = σ √q` those of each series' GARCH, and `L̄` and `L` the Cholesky factors of the
//! family's correlation and of the present one,
//!
//! ```text
//! u = diag(s) · L · L̄⁻¹ · diag(σ)⁻¹ · ε
//! ```
//!
//! Under a constant correlation `L = L̄` (Bollerslev, 1990). A moving one is Engle's (2002).

use ndarray::Array2;

use super::{Scaling, Var, scaling};
use crate::error::{Error, Result, require};
use crate::innovation::{AnyMultivariate, Innovation, Multivariate, pairs};

/// The most that a standardised innovation counts for in the correlation, which keeps that positive definite.
const LARGEST_SHOCK: f64 = 1e3;
/// The least squared pivot of a correlation matrix.
const MIN_PIVOT: f64 = 1e-14;

#[derive(Clone, Debug)]
pub(crate) struct VarScaling {
    pub series: Vec<Scaling>,
    pub correlation: Option<MovingCorrelation>,
}

/// With `z = u / s`, the correlation is `Q` scaled to a unit diagonal. Matrices are held by rows, in their lower triangles.
///
/// ```text
/// Q[t+1] = (1 − α − β) R̄ + α z[t] z[t]′ + β Q[t]
/// ```
#[derive(Clone, Debug)]
pub(crate) struct MovingCorrelation {
    dimension: usize,
    alpha: f64,
    beta: f64,
    /// `R̄`, and its factor `L̄`.
    target: Vec<f64>,
    target_factor: Vec<f64>,
    /// `Q`, and `L`.
    state: Vec<f64>,
    factor: Vec<f64>,
}

/// Where entry `(i, j)` of a symmetric matrix is in its lower triangle.
fn packed(i: usize, j: usize) -> usize {
    let (row, column) = if i < j { (j, i) } else { (i, j) };
    row * (row + 1) / 2 + column
}

/// `x ← to · from⁻¹ · x`, for two lower triangles.
fn recolour(x: &mut [f64], from: &[f64], to: &[f64]) {
    for i in 0..x.len() {
        let row = &from[packed(i, 0)..];
        x[i] = (0..i).fold(x[i], |rest, j| rest - row[j] * x[j]) / row[i];
    }
    for i in (0..x.len()).rev() {
        let row = &to[packed(i, 0)..];
        x[i] = (0..=i).map(|j| row[j] * x[j]).sum();
    }
}

impl MovingCorrelation {
    /// At the correlation of `law`, which is normal or t.
    fn new(alpha: f64, beta: f64, law: &AnyMultivariate) -> Self {
        let k = law.dimension();
        let mut target = vec![1.0; packed(k, 0)];
        pairs(k).zip(&law.values()[2 * k..]).for_each(|((i, j), &entry)| target[packed(i, j)] = entry);
        let (state, factor) = (target.clone(), target.clone());
        let mut moving = Self { dimension: k, alpha, beta, target, target_factor: Vec::new(), state, factor };
        moving.factorise();
        moving.target_factor = moving.factor.clone();
        moving
    }

    fn at(&self, i: usize, j: usize) -> f64 {
        self.state[packed(i, j)] / (self.state[packed(i, i)] * self.state[packed(j, j)]).sqrt()
    }

    /// In place, since every row of every pass of a fit needs it.
    fn factorise(&mut self) {
        for i in 0..self.dimension {
            for j in 0..=i {
                let (row, other) = (packed(i, 0), packed(j, 0));
                let rest = (0..j)
                    .fold(self.at(i, j), |rest, c| rest - self.factor[row + c] * self.factor[other + c]);
                self.factor[row + j] =
                    if i == j { rest.max(MIN_PIVOT).sqrt() } else { rest / self.factor[other + j] };
            }
        }
    }

    /// Moves past `z`. If any of it is NaN, `Q` stands for `z z′`.
    fn advance(&mut self, z: impl Fn(usize) -> f64) {
        let is_complete = (0..self.dimension).all(|i| !z(i).is_nan());
        let shock = |i: usize| z(i).clamp(-LARGEST_SHOCK, LARGEST_SHOCK);
        for i in 0..self.dimension {
            for j in 0..=i {
                let (at, entry) = (packed(i, j), self.state[packed(i, j)]);
                let product = if is_complete { shock(i) * shock(j) } else { entry };
                self.state[at] = (1.0 - self.alpha - self.beta) * self.target[at]
                    + self.alpha * product
                    + self.beta * entry;
            }
        }
        self.factorise();
    }

    /// `Q`.
    #[cfg(feature = "serde")]
    pub(crate) fn state(&self) -> &[f64] {
        &self.state
    }

    /// Takes a saved `Q`, of the right length.
    #[cfg(feature = "serde")]
    pub(crate) fn restore(&mut self, state: Vec<f64>) -> Result<()> {
        self.state = state;
        self.factorise();
        let is_valid = |i: usize| {
            (1e-30..=1e30).contains(&self.state[packed(i, i)])
                && self.factor[packed(i, 0)..=packed(i, i)].iter().all(|entry| entry.abs() < 1.001)
        };
        let refusal = || Error::unsupported("this state of the correlation", "it is not positive definite");
        if (0..self.dimension).all(is_valid) { Ok(()) } else { Err(refusal()) }
    }
}

impl VarScaling {
    /// Requires that the `coefficients` of a changing scale, which have these `names`, keep each covariance positive definite.
    pub(crate) fn check(var: &Var, coefficients: &[f64], names: impl Fn(usize) -> String) -> Result<()> {
        let scale = var.series_scale();
        let (garch, correlation) = coefficients.split_at(coefficients.len() - var.correlation_count());
        for (i, coefficients) in garch.chunks(scale.coefficient_count().max(1)).enumerate() {
            scale.check(coefficients).map_err(|error| match error {
                Error::InvalidParameter { name, value, rule } => {
                    Error::parameter(format!("{name} of {}", names(i)), value, rule)
                }
                other => other,
            })?;
        }
        let &[alpha, beta] = correlation else { return Ok(()) };
        require::that(alpha >= 0.0, "correlation_alpha", alpha, "0 or more")?;
        require::that(beta >= 0.0, "correlation_beta", beta, "0 or more")?;
        require::that(alpha + beta < 1.0, "correlation_alpha + correlation_beta", alpha + beta, "below 1")
            .map(drop)
    }

    /// Requires that `family` can take the correlation of `var`.
    pub(crate) fn check_family(var: &Var, family: &AnyMultivariate) -> Result<()> {
        if var.moving_correlation && !family.is_elliptical() {
            let what = format!("a moving correlation with {} noise", family.name());
            return Err(Error::unsupported(what, "only the normal and the t have one; keep it constant"));
        }
        let least = 1 + usize::from(var.moving_correlation);
        require::at_least("the number of series under a moving correlation", family.dimension(), least)
            .map(drop)
    }

    /// From the scale's `coefficients`, as if the past had the family's own covariance. `None` for a constant scale.
    pub(crate) fn new(var: &Var, coefficients: &[f64], law: &AnyMultivariate) -> Result<Option<Self>> {
        let scale = var.series_scale();
        if !scale.changes() {
            return Ok(None);
        }
        Self::check_family(var, law)?;
        let mut series = Vec::new();
        for (margin, coefficients) in law.margins().iter().zip(coefficients.chunks(scale.coefficient_count()))
        {
            let reference = scaling::reference(scale, margin).map_err(|_| {
                let what = format!("GARCH with {} noise that has no variance", law.name());
                Error::unsupported(what, "give it lighter tails, or keep the scale constant")
            })?;
            let mut relative = coefficients.to_vec();
            relative[0] = relative[0] / reference / reference;
            series.extend(Scaling::new(scale, &relative, reference));
        }
        let correlation = match coefficients {
            &[.., alpha, beta] if var.moving_correlation => Some(MovingCorrelation::new(alpha, beta, law)),
            _ => None,
        };
        Ok(Some(Self { series, correlation }))
    }

    /// `s[i]`.
    pub(crate) fn deviation(&self, i: usize) -> f64 {
        self.series[i].reference * self.series[i].conditional_variance.sqrt()
    }

    /// Entry `(i, j)` of the next row's covariance, in the units in which the family's is `family`.
    pub(crate) fn covariance(&self, family: &Array2<f64>, i: usize, j: usize) -> f64 {
        let moved = |moving: &MovingCorrelation| moving.at(i, j) * (family[(i, i)] * family[(j, j)]).sqrt();
        (self.series[i].conditional_variance * self.series[j].conditional_variance).sqrt()
            * self.correlation.as_ref().map_or_else(|| family[(i, j)], moved)
    }

    /// Turns `ε` into `u`.
    pub(crate) fn apply(&self, row: &mut [f64]) {
        row.iter_mut().zip(&self.series).for_each(|(x, scaling)| *x /= scaling.reference);
        self.correlation.iter().for_each(|moving| recolour(row, &moving.target_factor, &moving.factor));
        row.iter_mut().enumerate().for_each(|(i, x)| *x *= self.deviation(i));
    }

    /// Turns `u` into `ε`.
    pub(crate) fn remove(&self, row: &mut [f64]) {
        row.iter_mut().enumerate().for_each(|(i, x)| *x /= self.deviation(i));
        self.correlation.iter().for_each(|moving| recolour(row, &moving.factor, &moving.target_factor));
        row.iter_mut().zip(&self.series).for_each(|(x, scaling)| *x *= scaling.reference);
    }

    /// `ln |∂u/∂ε|`.
    pub(crate) fn ln_determinant(&self) -> f64 {
        let term = |(i, scaling): (usize, &Scaling)| {
            let ratio =
                |moving: &MovingCorrelation| moving.factor[packed(i, i)] / moving.target_factor[packed(i, i)];
            (scaling.conditional_variance.sqrt() * self.correlation.as_ref().map_or(1.0, ratio)).ln()
        };
        self.series.iter().enumerate().map(term).sum()
    }

    /// Moves past a row `u`. The square of an entry that is NaN counts as its expectation.
    pub(crate) fn advance(&mut self, row: &[f64]) {
        let series = &mut self.series;
        if let Some(moving) = &mut self.correlation {
            moving.advance(|i| row[i] / series[i].reference / series[i].conditional_variance.sqrt());
        }
        for (scaling, &u) in series.iter_mut().zip(row) {
            if u.is_nan() {
                scaling.advance(0.0, scaling.conditional_variance)
            } else {
                scaling.advance(u, 0.0)
            }
        }
    }

    /// Moves a step along the mean path, `q ← ω + (α + γ/2 + β) q`.
    pub(crate) fn advance_in_mean(&mut self) {
        self.correlation.iter_mut().for_each(|moving| moving.advance(|_| f64::NAN));
        self.series.iter_mut().for_each(|scaling| scaling.restart(scaling.conditional_variance));
    }

    /// Turns a draw of the family, whose mean is `levels`, into the next innovations; and moves past them.
    pub(crate) fn simulate(&mut self, draw: &mut [f64], levels: &[f64]) {
        draw.iter_mut().zip(levels).for_each(|(x, level)| *x -= level);
        self.apply(draw);
        self.advance(draw);
        draw.iter_mut().zip(levels).for_each(|(x, level)| *x += level);
    }

    /// Goes from its start through `innovations`, from the first row that has any. Before that, each `u²` and `s²` is the
    /// mean of its series' `u²`. `visit` sees each time, the scale that it met, and its `u`.
    pub(crate) fn run(
        &mut self,
        innovations: &Array2<f64>,
        levels: &[f64],
        visit: &mut dyn FnMut(usize, &Self, &[f64]),
    ) {
        let k = levels.len();
        let all = innovations.as_slice().unwrap_or_default();
        for (i, scaling) in self.series.iter_mut().enumerate() {
            let present = all[i..].iter().step_by(k).filter(|e| !e.is_nan());
            let squares = present.clone().map(|e| ((e - levels[i]) / scaling.reference).powi(2));
            scaling.restart(squares.sum::<f64>() / present.count() as f64);
        }
        let mut deviations = vec![0.0; k];
        for (t, row) in all.chunks(k).enumerate().skip_while(|(_, row)| row.iter().all(|e| e.is_nan())) {
            (0..k).for_each(|i| deviations[i] = row[i] - levels[i]);
            visit(t, self, &deviations);
            self.advance(&deviations);
        }
    }
}
