//! A VAR with its coefficients.

use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis};
use rand::Rng;

use super::{Labels, Rows, Var, VarScaling};
use crate::error::{Error, Result, require};
use crate::innovation::{AnyMultivariate, Multivariate, Univariate};
use crate::limits;
use crate::list::List;
use crate::numeric::linalg;
use crate::numeric::reduce::{self, dot};

/// A VAR with its coefficients, from [`Model::process`](super::Model::process) or a fit.
///
/// ```
/// use skewcast::prelude::*;
///
/// let process = Var::new(1).process(&[0.5, 0.1, 0.2, 0.3])?;
/// assert!(process.is_stationary()?);
/// let rows = process.simulate(&BivariateGamma::new(3.0, 2.0, 3.0, 0.5)?, 500, 100, &mut seeded(1))?;
/// assert_eq!(rows.dim(), (500, 2));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct VarProcess {
    pub(crate) equation: Var,
    matrices: Array3<f64>,
    /// A row for each series, which multiplies the last `p` rows of data laid end to end, oldest first.
    stacked: Vec<f64>,
    pub(crate) labels: Labels,
    /// The regressors' coefficients, by regressor and then by series.
    effects: Vec<f64>,
    /// Those of a changing scale.
    scale_coefficients: Vec<f64>,
}

impl VarProcess {
    pub(crate) fn new(equation: Var, k: usize, coefficients: &[f64]) -> Result<Self> {
        Self::labelled(equation, k, Labels::default(), coefficients)
    }

    /// With the coefficients in the order of a fit's estimates.
    pub(crate) fn labelled(equation: Var, k: usize, labels: Labels, coefficients: &[f64]) -> Result<Self> {
        equation.check_with(k, &labels)?;
        let p = equation.order;
        let of_mean = (p * k + labels.regressors.len()) * k;
        require::size("number of coefficients", of_mean + equation.scale_count(k), coefficients.len())?;
        if let Some(i) = coefficients.iter().position(|c| !c.is_finite()) {
            require::finite(&labels.of_coefficients(&equation, k)[i], coefficients[i])?;
        }
        let matrices = Array3::from_shape_fn((p, k, k), |(lag, i, j)| coefficients[(lag * k + i) * k + j]);
        let stacked = (0..k * p * k).map(|c| matrices[(p - 1 - c / k % p, c / (p * k), c % k)]).collect();
        let (effects, scale_coefficients) =
            (coefficients[p * k * k..of_mean].to_vec(), coefficients[of_mean..].to_vec());
        VarScaling::check(&equation, &scale_coefficients, |i| labels.describe(i))?;
        Ok(Self { equation, matrices, stacked, labels, effects, scale_coefficients })
    }

    /// Its changing scale under `law`, at the start.
    pub(crate) fn scaling(&self, law: &AnyMultivariate) -> Result<Option<VarScaling>> {
        VarScaling::new(&self.equation, &self.scale_coefficients, law)
    }

    /// Entry `i` of `B x`, for one row `x` of the regressors.
    pub(crate) fn regressor_effect(&self, x: impl IntoIterator<Item = f64>, i: usize) -> f64 {
        x.into_iter().zip(self.effects.chunks(self.dimension())).map(|(x, effects)| effects[i] * x).sum()
    }

    /// The number of lags.
    pub fn order(&self) -> usize {
        self.equation.order
    }

    /// The number of series.
    pub fn dimension(&self) -> usize {
        self.matrices.dim().1
    }

    /// The coefficients. Entry `(l, i, j)` is the effect of series `j` on series `i` after `l + 1` steps.
    pub fn matrices(&self) -> ArrayView3<'_, f64> {
        self.matrices.view()
    }

    /// Entry `i` of `Σ A_l y[t−l]`, from the last `p` rows laid end to end.
    pub(crate) fn lagged_sum(&self, past: &[f64], i: usize) -> f64 {
        dot(&self.stacked[i * past.len()..], past)
    }

    /// The coefficient in series `i` of the value at this `index` in those rows.
    pub(crate) fn weight(&self, i: usize, index: usize) -> f64 {
        self.stacked[i * self.order() * self.dimension() + index]
    }

    /// Appends the next row to `rows`, which end with at least `p`.
    pub(crate) fn extend(&self, rows: &mut Vec<f64>, innovation: impl Fn(usize) -> f64) {
        let (end, width) = (rows.len(), self.order() * self.dimension());
        for i in 0..self.dimension() {
            rows.push(self.lagged_sum(&rows[end - width..end], i) + innovation(i));
        }
    }

    /// The largest modulus among the companion matrix's eigenvalues.
    ///
    /// # Errors
    /// If the eigenvalue iteration does not converge.
    pub fn spectral_radius(&self) -> Result<f64> {
        let (k, size) = (self.dimension(), self.order() * self.dimension());
        let companion = Array2::from_shape_fn((size, size), |(i, j)| {
            if i < k { self.matrices[(j / k, i, j % k)] } else { f64::from(i == j + k) }
        });
        let eigenvalues = linalg::eigenvalues(companion.view())
            .ok_or_else(|| Error::numerical("the roots", "the eigenvalue iteration did not converge"))?;
        Ok(eigenvalues.iter().map(|(re, im)| re.hypot(*im)).fold(0.0, f64::max))
    }

    /// Whether the process has a stationary law.
    ///
    /// # Errors
    /// If the eigenvalue iteration does not converge.
    pub fn is_stationary(&self) -> Result<bool> {
        Ok(self.spectral_radius()? < 1.0)
    }

    /// The spectral radius to about two digits, by power iteration. That costs far
    /// less than eigenvalues do.
    pub(crate) fn rough_radius(&self) -> f64 {
        let (k, steps) = (self.dimension(), 100 + 10 * self.order());
        let mut past: Vec<f64> = (1..=k * self.order()).map(|i| (i as f64).sin()).list();
        let mut growth = 0.0;
        for step in 0..2 * steps {
            self.extend(&mut past, |_| 0.0);
            past.drain(..k);
            let size = past.iter().fold(f64::MIN_POSITIVE, |size, x| x.abs().max(size));
            past.iter_mut().for_each(|x| *x /= size);
            growth += if step < steps { 0.0 } else { size.ln() };
        }
        (growth / steps as f64).exp()
    }

    /// Entry `(h, i, j)` is the effect on series `i` of a unit innovation in series `j`, after `h`
    /// steps, for `h` below `steps`.
    ///
    /// # Errors
    /// If they would hold more values than the [`limits`] allow.
    pub fn impulse_responses(&self, steps: usize) -> Result<Array3<f64>> {
        let k = self.dimension();
        limits::check("the number of impulse responses", steps.saturating_mul(k * k), limits::SAMPLES)?;
        let mut responses = Array3::zeros((steps, k, k));
        for j in 0..k {
            crate::watch::check()?;
            let mut rows = vec![0.0; self.order() * k];
            (0..steps).for_each(|h| self.extend(&mut rows, |i| f64::from(h == 0 && i == j)));
            responses
                .index_axis_mut(Axis(2), j)
                .iter_mut()
                .zip(&rows[self.order() * k..])
                .for_each(|(entry, value)| *entry = *value);
        }
        Ok(responses)
    }

    /// The long-run mean for innovations with this `mean`; `None` at a unit root.
    pub(crate) fn level(&self, mean: &[f64]) -> Option<Vec<f64>> {
        let system = Array2::eye(self.dimension()) - self.matrices.sum_axis(Axis(0));
        Some(linalg::solve(system.view(), ndarray::aview1(mean).insert_axis(Axis(1)))?.into_iter().list())
    }

    /// The innovations behind `rows`: NaN in the first `p` rows, and wherever one rests on a gap.
    ///
    /// # Errors
    /// If the number of series is wrong, a value is infinite, or the regressors are not those of the fit.
    pub fn innovations(&self, rows: impl Into<Rows>) -> Result<Array2<f64>> {
        let rows = rows.into();
        rows.check()?;
        require::size("number of series", self.dimension(), rows.values().ncols())?;
        rows.regressors.check_against(&self.labels.regressors, rows.values().nrows())?;
        Ok(self.unchecked_innovations(&rows))
    }

    pub(crate) fn unchecked_innovations(&self, rows: &Rows) -> Array2<f64> {
        let (values, p) = (rows.values(), self.order());
        let entry = |(t, i): (usize, usize)| {
            let Some(start) = t.checked_sub(p) else { return f64::NAN };
            values[(t, i)]
                - self.lagged_sum(rows.flat(start..t), i)
                - self.regressor_effect(rows.regressors.row(t), i)
        };
        Array2::from_shape_fn(values.dim(), entry)
    }

    /// The rows that these innovations drive, starting from 0 and with any regressors at 0.
    ///
    /// # Errors
    /// If the number of series is wrong.
    pub fn series(&self, innovations: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
        require::size("number of series", self.dimension(), innovations.ncols())?;
        let mut rows = vec![0.0; self.order() * self.dimension()];
        innovations.rows().into_iter().for_each(|row| self.extend(&mut rows, |i| row[i]));
        Ok(self.last_rows(&rows, innovations.nrows()))
    }

    /// Draws `length` rows, after `burn_in` that are thrown away so that the start is forgotten. Any regressors are
    /// at 0. Under a changing scale, each series' recursion sets its width, and `noise` needs a variance.
    ///
    /// # Errors
    /// If the noise has another dimension, the lengths are beyond the [`limits`], or the values overflow.
    pub fn simulate<R: Rng + ?Sized>(
        &self,
        noise: &impl Multivariate,
        length: usize,
        burn_in: usize,
        rng: &mut R,
    ) -> Result<Array2<f64>> {
        require::size("dimension of the noise", self.dimension(), noise.dimension())?;
        limits::check(
            "the length of a simulation",
            length.saturating_add(burn_in).saturating_mul(self.dimension()),
            limits::SAMPLES,
        )?;
        let centre =
            noise.mean().unwrap_or_else(|| noise.margins().iter().map(|margin| margin.bulk().0).list());
        let level = self.level(&centre).filter(|_| self.rough_radius() < 0.999);
        let mut rows = level.unwrap_or_else(|| vec![0.0; self.dimension()]).repeat(self.order());
        let mut scaling = self.scaling(&AnyMultivariate::new(noise.clone()))?;
        for _ in 0..length + burn_in {
            let mut innovation = noise.sample(rng);
            scaling.iter_mut().for_each(|scaling| scaling.simulate(&mut innovation, &centre));
            self.extend(&mut rows, |i| innovation[i]);
        }
        if !reduce::all_finite(&rows) {
            return Err(Error::numerical("a simulation", "the values overflow"));
        }
        Ok(self.last_rows(&rows, length))
    }

    pub(crate) fn last_rows(&self, rows: &[f64], count: usize) -> Array2<f64> {
        let k = self.dimension();
        Array2::from_shape_fn((count, k), |(t, i)| rows[rows.len() - (count - t) * k + i])
    }
}
