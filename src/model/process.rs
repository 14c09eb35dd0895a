//! A scalar equation with its coefficients.

use std::f64::consts::TAU;

use ndarray::Array2;
use rand::Rng;

use super::polynomial::{self, Polynomial};
use super::scaling::{self, Scaling};
use super::smoothing_form::Arima;
use super::{Equation, Side, Transform};
use crate::error::{Error, Result, require};
use crate::innovation::{Score, Univariate};
use crate::limits;
use crate::list::List;
use crate::numeric::order;
use crate::numeric::{linalg, reduce};

/// A root of a lag polynomial.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Root {
    /// Its real part.
    pub re: f64,
    /// Its imaginary part.
    pub im: f64,
}

impl Root {
    /// Its distance from 0. Stationarity and invertibility need this above 1.
    pub fn modulus(&self) -> f64 {
        self.re.hypot(self.im)
    }
}

/// A scalar model with its coefficients, from [`Model::process`](super::Model::process) or a fit.
///
/// ```
/// use skewcast::prelude::*;
///
/// let process = Arma::new(1, 1).process(&[0.5, 0.3])?;
/// let y = process.simulate(&Gamma::new(2.0, 2.0)?, 200, 100, &mut seeded(1))?;
/// let innovations = process.innovations(&y, 4.0)?;
/// assert!(innovations[0].is_nan() && innovations[20..].iter().all(|&e| e > 0.0));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub(crate) equation: Equation,
    coefficients: Vec<f64>,
    pub(crate) ar: Polynomial,
    pub(crate) differenced_ar: Polynomial,
    pub(crate) ma: Polynomial,
}

impl Process {
    pub(crate) fn new(equation: Equation, coefficients: &[f64]) -> Result<Self> {
        require::size("number of coefficients", equation.coefficient_count(), coefficients.len())?;
        if let Some(i) = coefficients.iter().position(|c| !c.is_finite()) {
            require::finite(&equation.coefficient_names()[i], coefficients[i])?;
        }
        equation.scale.check(coefficients)?;
        let Arima { ar, differences, ma } = match &equation.smoothing {
            Some(form) => {
                form.check(coefficients, equation.robust)?;
                form.arima(coefficients)
            }
            None => Arima {
                ar: equation.polynomial(Side::Ar, coefficients),
                differences: Polynomial::differences(&equation.differences),
                ma: equation.polynomial(Side::Ma, coefficients),
            },
        };
        let differenced_ar = ar.times(&differences);
        Ok(Self { equation, coefficients: coefficients.to_vec(), ar, differenced_ar, ma })
    }

    /// Its equation.
    pub fn equation(&self) -> &Equation {
        &self.equation
    }

    /// Its coefficients, in the order of [`Equation::coefficient_names`].
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The constant in its recursion, if the innovations have this `mean`. Smoothing reads them less their mean.
    pub(crate) fn intercept(&self, mean: f64) -> f64 {
        if self.equation.smoothing.is_some() { 0.0 } else { self.ma.at_one() * mean }
    }

    /// Whether the series is stationary once it is differenced.
    pub fn is_stationary(&self) -> bool {
        self.roots_within(Side::Ar, |_| 1.0)
    }

    /// Whether the innovations can be recovered from the series.
    pub fn is_invertible(&self) -> bool {
        match &self.equation.smoothing {
            Some(form) => form.is_stable(&self.coefficients, 1.0, 0.0),
            None => self.roots_within(Side::Ma, |_| 1.0),
        }
    }

    /// Whether each factor's inverse roots, as a polynomial in `B^period`, are smaller than `radius(period)`.
    pub(crate) fn roots_within(&self, side: Side, radius: impl Fn(usize) -> f64) -> bool {
        self.equation
            .side(side)
            .all(|factor| polynomial::roots_within(&factor.as_ar(&self.coefficients), radius(factor.period)))
    }

    /// The roots of the AR polynomial without the differences, the smallest first.
    ///
    /// # Errors
    /// For smoothing, and if the eigenvalue iteration does not converge.
    pub fn ar_roots(&self) -> Result<Vec<Root>> {
        self.roots(Side::Ar)
    }

    /// The roots of the MA polynomial, the smallest first.
    ///
    /// # Errors
    /// For smoothing, and if the eigenvalue iteration does not converge.
    pub fn ma_roots(&self) -> Result<Vec<Root>> {
        self.roots(Side::Ma)
    }

    fn roots(&self, side: Side) -> Result<Vec<Root>> {
        if self.equation.smoothing.is_some() {
            return Err(Error::unsupported(
                "the roots of exponential smoothing",
                "read its `psi_weights` instead",
            ));
        }
        let mut roots = Vec::new();
        for factor in self.equation.side(side) {
            let ar = factor.as_ar(&self.coefficients);
            let order = ar.iter().rposition(|&c| c != 0.0).map_or(0, |last| last + 1);
            let companion =
                Array2::from_shape_fn(
                    (order, order),
                    |(i, j)| if i == 0 { ar[j] } else { f64::from(i == j + 1) },
                );
            let inverses = linalg::eigenvalues(companion.view())
                .ok_or_else(|| Error::numerical("the roots", "the eigenvalue iteration did not converge"))?;
            // Each root in B^period stands for `period` roots in B.
            let period = factor.period as f64;
            for (re, im) in inverses {
                let modulus = re.hypot(im).powf(-period.recip());
                let angles = (0..factor.period).map(|turn| (TAU * turn as f64 - im.atan2(re)) / period);
                roots.extend(
                    angles.map(|angle| Root { re: modulus * angle.cos(), im: modulus * angle.sin() }),
                );
            }
        }
        order::sort(&mut roots, Root::modulus);
        Ok(roots)
    }

    /// The effect of one innovation on the series after 0, 1, … `count − 1` steps.
    ///
    /// # Errors
    /// If `count` is beyond the [`limits`].
    pub fn psi_weights(&self, count: usize) -> Result<Vec<f64>> {
        limits::check("the number of weights", count, limits::SAMPLES)?;
        Ok(self.ma.over(&self.differenced_ar, count))
    }

    /// The autocovariances of the differenced series at lags 0 to `lags`, for innovations of variance 1.
    ///
    /// # Errors
    /// If the process is not stationary, or `lags` is beyond the [`limits`].
    pub fn autocovariances(&self, lags: usize) -> Result<Vec<f64>> {
        limits::check("the longest lag", lags, limits::LAG)?;
        polynomial::autocovariances(&self.ar, &self.ma, lags)
            .ok_or(Error::NotStationary { what: "an autocovariance" })
    }

    /// The series that these innovations drive, starting at rest with past innovations equal to
    /// `mean`. Differences are summed from 0, and any regression part is left out. A changing scale is
    /// not applied: the innovations have it already. Nor is the score of a robust filter, which needs a family.
    pub fn series(&self, innovations: &[f64], mean: f64) -> Vec<f64> {
        self.drive(innovations.to_vec(), mean, 0).into_iter().map(|x| self.transform().invert(x)).list()
    }

    /// Draws `length` values, after `burn_in` that are thrown away so that the start is forgotten. They are
    /// latent ones, before any censoring or rounding. A recursion of the [`Scale`](super::Scale) starts from the
    /// width of `noise`, and the first value that is kept has position 0 in its season.
    ///
    /// # Errors
    /// If the lengths are beyond the [`limits`], if the values overflow, or if GARCH has noise with no variance.
    pub fn simulate<R: Rng + ?Sized>(
        &self,
        noise: &impl Univariate,
        length: usize,
        burn_in: usize,
        rng: &mut R,
    ) -> Result<Vec<f64>> {
        limits::check("the length of a simulation", length.saturating_add(burn_in), limits::SAMPLES)?;
        let mut innovations: Vec<f64> = (0..length + burn_in).map(|_| noise.sample(rng)).collect();
        let mean = noise.mean().unwrap_or_else(|| noise.bulk().0);
        // What a robust filter keeps out of its state shows in one value only.
        let mut transient = vec![0.0; length + burn_in];
        if let Some(score) = self.score(noise)? {
            innovations
                .iter()
                .zip(&mut transient)
                .for_each(|(e, rest)| *rest = e - mean - score.of(e - mean, 1.0));
        }
        if let Some(mut scaling) = Scaling::of(self, noise)? {
            scaling.move_to(-(burn_in as i64));
            for (e, rest) in innovations.iter_mut().zip(&mut transient) {
                *rest *= scaling.variance().sqrt();
                *e = mean + scaling.simulate(*e - mean);
            }
        }
        reduce::add_scaled(&mut innovations, -1.0, &transient);
        let mut series = self.drive(innovations, mean, burn_in);
        series
            .iter_mut()
            .zip(&transient[burn_in..])
            .for_each(|(x, rest)| *x = self.transform().invert(*x + rest));
        if !reduce::all_finite(&series) {
            return Err(Error::numerical("a simulation", "the values overflow"));
        }
        Ok(series)
    }

    /// What its state takes in place of an innovation from `noise`, unless that is the innovation itself.
    pub(crate) fn score(&self, noise: &impl Univariate) -> Result<Option<Score>> {
        if self.equation.robust { Score::of_law(noise) } else { Ok(None) }
    }

    /// The transformed series from the innovations `x`. With `μ` the process mean, or 0 if there is none:
    ///
    /// ```text
    /// ar(B) (differenced series − μ) = ma(B) (x − mean) + ma(1) · mean − ar(1) · μ
    /// ```
    fn drive(&self, mut x: Vec<f64>, mean: f64, burn_in: usize) -> Vec<f64> {
        let intercept = self.intercept(mean);
        let level = if self.is_stationary() { intercept / self.ar.at_one() } else { 0.0 };
        x.iter_mut().for_each(|x| *x -= mean);
        self.ma.apply(&mut x);
        if let Some(form) = &self.equation.smoothing {
            // Its polynomials share a factor, which cancels only if both run over the burn-in.
            self.differenced_ar.invert(&mut x);
            let shape = |t: usize| form.start.as_ref().map_or(0.0, |start| start.at(t));
            return x[burn_in..].iter().enumerate().map(|(t, x)| x + shape(t)).list();
        }
        x.iter_mut().for_each(|x| *x += intercept - level * self.ar.at_one());
        self.ar.invert(&mut x);
        x.drain(..burn_in);
        x.iter_mut().for_each(|x| *x += level);
        Polynomial::differences(&self.equation.differences).invert(&mut x);
        x
    }

    pub(crate) fn transform(&self) -> &Transform {
        &self.equation.transform
    }

    /// The regression part, given one row of regressors.
    #[inline]
    pub(crate) fn regression(&self, row: impl Iterator<Item = f64>) -> f64 {
        self.coefficients[self.equation.betas()].iter().zip(row).fold(0.0, |sum, (beta, x)| sum + beta * x)
    }

    /// The coefficient of a regressor, or 0 if it has none of that `name`.
    pub(crate) fn slope(&self, name: &str) -> f64 {
        self.regression(self.equation.regressors.iter().map(|known| f64::from(known == name)))
    }
}

impl Scaling {
    /// The changing scale of a process with this noise, in the caller's units.
    pub(crate) fn of(process: &Process, noise: &impl Univariate) -> Result<Option<Self>> {
        let scale = process.equation.scale;
        let reference = scaling::reference(scale, noise)?;
        let mut coefficients = process.coefficients().to_vec();
        if scale.recursion.is_some() {
            let omega = &mut coefficients[process.equation.betas().end];
            *omega = *omega / reference / reference;
        }
        Ok(Self::new(scale, &coefficients, reference))
    }
}
