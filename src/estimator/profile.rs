//! Profile-likelihood intervals: the values of a parameter `θ` whose profile log-likelihood is within `z² / 2` of the
//! maximum, with `z` the normal critical value.
//!
//! The profile is traced by maximising, over all the coordinates, the log-likelihood less a quadratic penalty:
//!
//! ```text
//! ℓ − ((θ − target) / width)² / 2
//! ```
//!
//! At that maximum nothing with the same `θ` is more likely, so it is a point of the profile. Unlike a fit with
//! `θ` fixed, each ascent starts inside the support, from the last one.

use super::MaximumLikelihood;
use super::scalar::{
    self, Factors, LocalMaximum, LogLikelihoodFunction, ModerateFit, Reparameterisation, SPURIOUS_EXCESS,
};
use crate::error::{Error, Result};
use crate::fit::{Fit, Fitted, Status, critical_value};
use crate::forecast::Interval;
use crate::innovation::{AnyUnivariate, Univariate};
use crate::list::List;
use crate::numeric::root;
use crate::warning::Warning;

/// The most steps along the profile, on each side of a mode.
const MAX_STEPS: usize = 300;
/// After this many steps in a row that do not move the parameter, it is taken to be at its bound.
const STATIONARY_STEPS_AT_BOUND: usize = 4;

impl<F: Univariate> Fit<F> {
    /// The profile-likelihood interval for a coefficient or a parameter: the values that a likelihood ratio
    /// test at this `level` would accept, with the other parameters at their best for each.
    ///
    /// It follows the likelihood's own shape, where [`Estimate::interval`](crate::fit::Estimate::interval)
    /// takes that to be a parabola. It spans every mode that the test accepts, with the values between them,
    /// and ends at a parameter's bound if the likelihood stays high that far. Between two modes of a family's
    /// shapes the test is too sure, so one within 6 of the highest log-likelihood adds an interval of its own.
    /// So does a fit with milder shapes, where the maximum lies at a sharp edge of the density, as with an infinite slant.
    /// It is the plain likelihood's, whichever estimator made the fit, and knows of no penalty. It costs some 20 to
    /// 100 fits, and far more at a cusp. R's `confint` does the same for an `mle`.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let fit = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), datasets::LYNX)?;
    /// let (df, interval) = (fit.innovation().df(), fit.profile_interval("df", 0.95)?);
    /// assert!(interval.contains(df) && interval.upper - df > 3.0 * (df - interval.lower));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such parameter or it was fixed, unless `level` is strictly between 0 and 1, for a loaded
    /// fit, if the likelihood has no maximum, as on ties or on a support's edge, or if the estimate is so far
    /// from the highest mode that it lies outside the interval.
    pub fn profile_interval(&self, name: &str, level: f64) -> Result<Interval> {
        interval(&self.clone().erase(), name, level)
    }
}

fn interval(fit: &Fit<AnyUnivariate>, name: &str, level: f64) -> Result<Interval> {
    let refusal = |reason: &str| Error::unsupported(format!("a profile interval for {name}"), reason);
    let half_chi_square = 0.5 * critical_value(level)?.powi(2);
    let estimates = fit.estimates();
    if fit.estimate(name)?.status() == Status::Fixed {
        return Err(refusal("it was fixed"));
    }
    let index = estimates.iter().take_while(|estimate| estimate.name() != name).count();
    let estimator = MaximumLikelihood::for_refit(fit);
    let series = fit.series()?.clone().terms(fit.terms().clone());
    let mut problem = estimator.scalar_problem(fit.process().equation(), fit.innovation().clone(), series)?;
    if problem.derived().scale == Some(index) {
        return Err(refusal("a recursion sets the width, so it was not estimated"));
    }
    let start = estimator.starting_values(&problem.names)?;
    let pilots = scalar::pilots(&mut problem, &start, scalar::Effort::Usual)?;
    let reparameterisation = Reparameterisation::of(&problem, Factors::PartialAutocorrelations);
    let mut modes = scalar::modes(&problem, &reparameterisation, &pilots, &start);
    let is_unbounded = |warning: &Warning| {
        matches!(warning, Warning::Ties | Warning::CollapsedScale | Warning::OnSupportEdge)
    };
    if modes.first().is_none_or(|mode| mode.beside_singularity) || fit.warnings().iter().any(is_unbounded) {
        return Err(refusal("the likelihood has no maximum; use a bootstrap"));
    }
    // Many starts lead to one mode.
    modes.dedup_by(|a, b| {
        b.expansion.value - a.expansion.value < 1e-4 && a.x.iter().zip(&b.x).all(|(a, b)| (a - b).abs() < 0.1)
    });
    let profiles = modes.iter().map(|mode| {
        let reference = if modes[0].may_be_spurious_beside(mode) { mode } else { &modes[0] };
        Profile {
            reparameterisation: &reparameterisation,
            index,
            mode,
            cutoff: reference.expansion.value - half_chi_square,
        }
    });
    let mut profiles: Vec<Profile<'_>> =
        profiles.filter(|profile| profile.mode.expansion.value >= profile.cutoff).list();
    let is_at_sharp_edge = scalar::is_at_sharp_edge(&problem, &reparameterisation, &modes[0]);
    let moderate =
        is_at_sharp_edge.then(|| ModerateFit::beside(&problem, &reparameterisation, &modes[0])).flatten();
    if let Some(ModerateFit { held, maximum }) = &moderate {
        let count = problem.coefficient_count();
        let cutoff = maximum.expansion.value - half_chi_square;
        if reparameterisation.free_shapes().any(|shape| count + shape.index == index) {
            let cutoff = cutoff.max(profiles[0].cutoff - SPURIOUS_EXCESS);
            profiles.iter_mut().for_each(|profile| profile.cutoff = profile.cutoff.min(cutoff));
        } else {
            profiles.push(Profile { reparameterisation: held, index, mode: maximum, cutoff });
        }
    }
    let outermost_end = |side: f64| {
        let farthest = profiles
            .iter()
            .try_fold(f64::NEG_INFINITY, |end, profile| Some(end.max(side * profile.end(side)?)));
        farthest.map(|end| side * end)
    };
    let (lower, upper) = outermost_end(-1.0)
        .zip(outermost_end(1.0))
        .ok_or_else(|| refusal("the profile could not be followed"))?;
    let slack = 0.01 * (upper - lower);
    if level >= 0.5 && !(lower - slack..=upper + slack).contains(&estimates[index].value()) {
        return Err(refusal(&format!(
            "the likelihood is far higher from {lower:.4e} to {upper:.4e} than at the estimate; use a thorough fit by \
             maximum likelihood, without a penalty"
        )));
    }
    Ok(Interval { lower, upper })
}

/// The profile log-likelihood of parameter `index` around one mode.
struct Profile<'a> {
    reparameterisation: &'a Reparameterisation<'a>,
    index: usize,
    mode: &'a LocalMaximum,
    /// The log-likelihood at the interval's ends.
    cutoff: f64,
}

impl Profile<'_> {
    fn parameter_at(&self, maximum: &LocalMaximum) -> f64 {
        self.reparameterisation.values(&maximum.point)[self.index]
    }

    /// The point of the profile about `step` beyond `from`.
    fn point_beyond(&self, from: &LocalMaximum, step: f64, width: f64) -> Option<LocalMaximum> {
        let (target, index) = (self.parameter_at(from) + step, self.index);
        let penalty = move |values: &[f64]| 0.5 * ((values[index] - target) / width).powi(2);
        let mut objective = LogLikelihoodFunction {
            penalty: Some(&penalty),
            ..LogLikelihoodFunction::new(self.reparameterisation)
        };
        let mut maximum = scalar::ascend(&mut objective, from.x.clone(), &[])?;
        maximum.expansion.value = objective.likelihood.value(&maximum.point)?;
        Some(maximum)
    }

    /// Where the profile first falls to the cutoff on this `side` of the mode, or else the parameter's bound.
    fn end(&self, side: f64) -> Option<f64> {
        let mode = self.mode;
        // The change that a move of 1/√n in the coordinates makes is of the order of a standard error.
        let jacobian = self.reparameterisation.value_derivatives(&mode.x)?;
        let largest = jacobian
            .chunks(jacobian.len() / mode.x.len())
            .map(|row| row[self.index].abs())
            .fold(0.0, f64::max);
        let mut step = side * largest / (self.reparameterisation.data.terms.len() as f64).sqrt();
        let (mut last, mut stationary_steps) = (mode.clone(), 0);
        if step == 0.0 {
            return Some(self.parameter_at(mode));
        }
        for _ in 0..MAX_STEPS {
            let width = 0.25 * step;
            let next = self.point_beyond(&last, step, width)?;
            if next.expansion.value < self.cutoff {
                let mut end = self.parameter_at(&last);
                let excess = |fraction: f64| match fraction {
                    0.0 => last.expansion.value - self.cutoff,
                    1.0 => next.expansion.value - self.cutoff,
                    _ => self.point_beyond(&last, fraction * step, width).map_or(f64::NAN, |maximum| {
                        end = self.parameter_at(&maximum);
                        maximum.expansion.value - self.cutoff
                    }),
                };
                return root::solve(excess, 0.0, 1.0, 1e-4).map(|_| end);
            }
            // A longer step has a weaker penalty. So the parameter is at a bound only if it stays put as the step shortens.
            let fraction = (self.parameter_at(&next) - self.parameter_at(&last)) / step;
            stationary_steps = if fraction.abs() < 1e-9 { stationary_steps + 1 } else { 0 };
            if stationary_steps == STATIONARY_STEPS_AT_BOUND {
                return Some(self.parameter_at(&last));
            }
            step *= match fraction {
                ..0.5 => 0.2,
                _ if last.expansion.value - next.expansion.value < 0.5 => 2.0,
                _ => 1.0,
            };
            if fraction > 0.0 {
                last = next;
            }
        }
        None
    }
}
