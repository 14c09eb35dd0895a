//! Profile-likelihood intervals.
//!
//! A spring pulls the parameter towards a target while all the coordinates climb. Wherever that ends, nothing
//! with the same value of the parameter is more likely, so it is a point of the profile. Unlike a fit with the
//! parameter fixed, each climb starts inside the support, from the last one.

use super::MaximumLikelihood;
use super::scalar::{self, Chart, Peak, Surface};
use crate::error::{Error, Result};
use crate::fit::{Fit, Fitted, Status, critical_value};
use crate::forecast::Interval;
use crate::innovation::{AnyUnivariate, Univariate};
use crate::numeric::root;
use crate::warning::Warning;

impl<F: Univariate> Fit<F> {
    /// The profile-likelihood interval for a coefficient or a parameter: the values that a likelihood ratio
    /// test at this `level` would accept, with the other parameters at their best for each.
    ///
    /// It follows the likelihood's own shape, where [`Estimate::interval`](crate::fit::Estimate::interval)
    /// takes that to be a parabola. It spans every mode that the test accepts, with the values between them,
    /// and ends at a parameter's bound if the likelihood stays high that far. Between two modes of a family's
    /// shapes the test is too sure, so one within 6 of the highest log-likelihood adds an interval of its own.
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
    let (drop, estimates) = (0.5 * critical_value(level)?.powi(2), fit.estimates());
    if fit.estimate(name)?.status() == Status::Fixed {
        return Err(refusal("it was fixed"));
    }
    let index = estimates.iter().take_while(|estimate| estimate.name() != name).count();
    let estimator = MaximumLikelihood::repeating(fit);
    let series = fit.series()?.clone().terms(fit.terms().clone());
    let mut problem = estimator.pose(fit.process().equation(), fit.innovation().clone(), series)?;
    if problem.derived()[1] == Some(index) {
        return Err(refusal("a recursion sets the width, so it was not estimated"));
    }
    let start = estimator.starting_values(&problem.names)?;
    let pilots = scalar::pilots(&mut problem, &start, scalar::Effort::Usual)?;
    let chart = Chart::of(&problem, true);
    let mut modes = scalar::modes(&problem, &chart, &pilots, &start);
    let is_unbounded = |warning: &Warning| {
        matches!(warning, Warning::Ties | Warning::CollapsedScale | Warning::OnSupportEdge)
    };
    if modes.first().is_none_or(|mode| mode.below_spike) || fit.warnings().iter().any(is_unbounded) {
        return Err(refusal("the likelihood has no maximum; use a bootstrap"));
    }
    // Many starts lead to one mode.
    modes.dedup_by(|a, b| {
        b.at.value - a.at.value < 1e-4 && a.x.iter().zip(&b.x).all(|(a, b)| (a - b).abs() < 0.1)
    });
    let profiles = modes.iter().map(|mode| {
        let top = if modes[0].may_be_luckier_than(mode) { mode } else { &modes[0] };
        Profile { chart: &chart, index, mode, floor: top.at.value - drop }
    });
    let profiles: Vec<Profile<'_>> = profiles.filter(|own| own.mode.at.value >= own.floor).collect();
    let [lower, upper] = [-1.0, 1.0].map(|side: f64| {
        profiles.iter().try_fold(f64::NEG_INFINITY, |end, profile| Some(end.max(side * profile.end(side)?)))
    });
    let (lower, upper) = lower.zip(upper).ok_or_else(|| refusal("the profile could not be followed"))?;
    let (value, slack) = (estimates[index].value(), 0.01 * (upper + lower));
    if level >= 0.5 && !(-lower - slack..=upper + slack).contains(&value) {
        return Err(refusal(&format!(
            "the likelihood is far higher from {:.4e} to {upper:.4e} than at the estimate; use a thorough fit by \
             maximum likelihood, without a penalty",
            -lower
        )));
    }
    Ok(Interval { lower: -lower, upper })
}

struct Profile<'a> {
    chart: &'a Chart<'a>,
    index: usize,
    mode: &'a Peak,
    /// The log-likelihood at the interval's ends.
    floor: f64,
}

impl Profile<'_> {
    fn value(&self, peak: &Peak) -> f64 {
        self.chart.values(&peak.point)[self.index]
    }

    /// The point of the profile about `step` beyond `from`.
    fn pulled(&self, from: &Peak, step: f64, slack: f64) -> Option<Peak> {
        let (target, index) = (self.value(from) + step, self.index);
        let spring = move |values: &[f64]| 0.5 * ((values[index] - target) / slack).powi(2);
        let mut surface = Surface { penalty: Some(&spring), ..Surface::new(self.chart) };
        let mut peak = scalar::ascend(&mut surface, from.x.clone(), &[])?;
        peak.at.value = surface.likelihood.value(&peak.point)?;
        Some(peak)
    }

    /// Where the profile first falls to the floor on this `side` of the mode, or else the parameter's bound.
    fn end(&self, side: f64) -> Option<f64> {
        let mode = self.mode;
        // The change that a move of 1/√n in the coordinates makes is of the order of a standard error.
        let slopes = self.chart.slopes(&mode.x)?;
        let largest =
            slopes.chunks(slopes.len() / mode.x.len()).map(|row| row[self.index].abs()).fold(0.0, f64::max);
        let mut step = side * largest / (self.chart.data.terms.len() as f64).sqrt();
        let (mut last, mut idle) = (mode.clone(), 0);
        if step == 0.0 {
            return Some(self.value(mode));
        }
        for _ in 0..300 {
            let slack = 0.25 * step;
            let next = self.pulled(&last, step, slack)?;
            if next.at.value < self.floor {
                let mut end = self.value(&last);
                let excess = |share: f64| match share {
                    0.0 => last.at.value - self.floor,
                    1.0 => next.at.value - self.floor,
                    _ => self.pulled(&last, share * step, slack).map_or(f64::NAN, |peak| {
                        end = self.value(&peak);
                        peak.at.value - self.floor
                    }),
                };
                return root::solve(excess, 0.0, 1.0, 1e-4).map(|_| end);
            }
            // A longer step is a weaker spring. So only one that stays put as it shortens is at a bound.
            let share = (self.value(&next) - self.value(&last)) / step;
            idle = if share.abs() < 1e-9 { idle + 1 } else { 0 };
            if idle == 4 {
                return Some(self.value(&last));
            }
            step *= match share {
                ..0.5 => 0.2,
                _ if last.at.value - next.at.value < 0.5 => 2.0,
                _ => 1.0,
            };
            if share > 0.0 {
                last = next;
            }
        }
        None
    }
}
