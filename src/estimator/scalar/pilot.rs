//! Pilot estimates: preliminary values of the coefficients, and the first of them by least squares.

use super::maximum::LocalMaximum;
use super::problem::{Level, Problem};
use super::reparameterisation::{Reparameterisation, stationary};
use super::smoothing_starts::GAINS;
use crate::error::{Error, Result};
use crate::filter::ResidualPass;
use crate::model::Side;
use crate::model::polynomial::to_partial;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{dot, zeros};
use crate::numeric::simd::vectorised;
use crate::watch;

/// Coefficients and an intercept in standard units, with the root mean square of their residuals.
#[derive(Clone, Debug)]
pub(in crate::estimator) struct Pilot {
    pub coefficients: Vec<f64>,
    pub intercept: f64,
    pub deviation: f64,
    /// The maximum that they come from, if the problem's noise is normal too.
    pub maximum: Option<LocalMaximum>,
}

impl Pilot {
    pub(super) fn from_maximum(maximum: &LocalMaximum) -> Self {
        let point = &maximum.point;
        Self {
            coefficients: point.coefficients.clone(),
            intercept: point.intercept,
            deviation: point.ln_scale.exp(),
            maximum: None,
        }
    }

    /// The coordinates of this pilot with normal noise.
    pub(super) fn normal_start(&self, reparameterisation: &Reparameterisation<'_>) -> Option<Vec<f64>> {
        reparameterisation.coordinates_of_start(&self.coefficients, self.intercept, 0.0, self.deviation, &[])
    }

    /// One Gauss–Newton step in these coefficients and the level, which is exact if the residuals are
    /// linear in them. Fails with the first coefficient whose column depends on those before it.
    ///
    /// With `r` for the residuals and `J` for their Jacobian:
    ///
    /// ```text
    /// step = (J′J)⁻¹ J′r,   β ← β − step,   deviation² = (r′r − step′ J′r) / n
    /// ```
    fn gauss_newton_step(
        &mut self,
        residual_pass: &mut ResidualPass<'_>,
        level: Level,
        chosen: &[usize],
    ) -> Result<(), usize> {
        let count = self.coefficients.len();
        let variables: Vec<usize> =
            (level != Level::Zero).then_some(count).into_iter().chain(chosen.iter().copied()).collect();
        let k = variables.len();
        // The lower triangle of [J r]′ [J r].
        let mut products = zeros((k + 1) * (k + 1));
        residual_pass.run(&self.coefficients, self.intercept, true, &mut |chunk| {
            let column = |a: usize| variables.get(a).map_or(chunk.residuals(), |&i| chunk.column(i));
            for run in chunk.runs() {
                vectorised(
                    #[inline(always)]
                    || {
                        for a in 0..=k {
                            for b in 0..=a {
                                products[a * (k + 1) + b] +=
                                    dot(&column(a)[run.clone()], &column(b)[run.clone()]);
                            }
                        }
                    },
                );
            }
            watch::check().ok()
        });
        let cross = &products[k * (k + 1)..][..k];
        let sum_of_squares = products[k * (k + 1) + k];
        let n = residual_pass.data.terms.len() as f64;
        self.deviation = (sum_of_squares / n).sqrt();
        let step = Cholesky::of_gram(k, 1e-13, |a, b| products[a * (k + 1) + b])
            .map_err(|a| variables[a])?
            .solve(cross.to_vec());
        for (&i, step) in variables.iter().zip(&step) {
            *self.coefficients.get_mut(i).unwrap_or(&mut self.intercept) -= step;
        }
        // After a near-perfect fit this difference is all rounding; the ascent will correct it.
        self.deviation = ((sum_of_squares - dot(cross, &step)).max(1e-16 * sum_of_squares) / n).sqrt();
        Ok(())
    }
}

/// Least squares for the regressors, then for the AR terms among `lags`, with the MA terms at 0 and middling gains.
pub(super) fn least_squares(
    problem: &Problem,
    residual_pass: &mut ResidualPass<'_>,
    given: &[Option<f64>],
    lags: &dyn Fn(usize) -> bool,
) -> Result<Pilot> {
    let (equation, count) = (&problem.equation, given.len());
    let gains = equation.smoothing.as_ref().map_or(Vec::new(), |form| GAINS[0].coefficients(form));
    let start = |i: usize| given[i].or(gains.get(i).copied()).unwrap_or(0.0);
    let coefficients = (0..count).map(|i| start(i) / problem.data.coefficient_unit(i)).collect();
    let mut pilot = Pilot { coefficients, intercept: 0.0, deviation: 1.0, maximum: None };
    let betas: Vec<usize> = (equation.lag_coefficients()..count).filter(|&i| given[i].is_none()).collect();
    let collinear = |i: usize, kind: &str| Error::Collinear {
        what: format!("{kind} {}", problem.names.get(i).filter(|_| i < count).map_or("", |name| name)),
    };
    if !betas.is_empty() {
        pilot
            .gauss_newton_step(residual_pass, problem.level, &betas)
            .map_err(|i| collinear(i, "regressor"))?;
    }
    let ar: Vec<usize> = equation
        .side(Side::Ar)
        .flat_map(|factor| factor.span.clone())
        .filter(|&i| given[i].is_none() && lags(i))
        .collect();
    // The regressors' step has already found the level.
    let is_needed = betas.is_empty() || !ar.is_empty();
    let step = if is_needed { pilot.gauss_newton_step(residual_pass, problem.level, &ar) } else { Ok(()) };
    match step {
        Err(i) if residual_pass.is_linear() => {
            return Err(collinear(i, "the series follows an exact rule, so the lag of"));
        }
        // A lag that is never observed, as with every other value missing, makes 0 a stationary point of the likelihood.
        Err(i) if problem.data.has_uncertain_state() && i < count => pilot.coefficients[i] = 0.3,
        // Two factors can share a lag, which only makes their columns equal while both are 0.
        Err(_) | Ok(()) => {}
    }
    for factor in
        equation.side(Side::Ar).filter(|factor| factor.span.clone().any(|i| problem.fixed[i].is_none()))
    {
        let coefficients = &mut pilot.coefficients[factor.span.clone()];
        let fixed = &problem.fixed[factor.span.clone()];
        if fixed.iter().all(Option::is_none) {
            coefficients.copy_from_slice(&stationary(coefficients.to_vec()));
        } else if to_partial(coefficients).is_none() {
            coefficients.iter_mut().zip(fixed).for_each(|(c, fixed)| *c = fixed.unwrap_or(0.0));
        }
    }
    Ok(pilot)
}
