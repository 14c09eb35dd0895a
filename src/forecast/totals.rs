//! Totals and extremes over several steps.
//!
//! | Of | Exact if | By |
//! |---|---|---|
//! | a total | it is linear in the innovations | one more convolution |
//! | an extreme | the steps are independent | the product of their CDFs |
//!
//! Any other comes from the forecast's fixed paths. Each part of a caller's mixture has paths of its own, so that a rare
//! one keeps its chance.

use std::ops::{Bound, Range, RangeBounds};

use ndarray::Array1;

use super::innovation_sum::Tail;
use super::predictive::{Empirical, IndependentExtreme, Statistic, Steps, WeightedLaws};
use super::{Forecast, Predictive, overflow, step_index};
use crate::error::{Error, Result, require};
use crate::list::List;
use crate::watch;

/// Each value of the CDF of an exact extreme costs as much as all its steps do, so over more than this it comes from paths.
const MAX_INDEPENDENT_STEPS: usize = 400;
/// A total of rounded values counts as continuous if its step is finer than this share of theirs.
const MAX_SUBDIVISION: f64 = 1000.0;

impl Forecast {
    /// The distribution of the sum over these `steps`, counted from 1: `1..=7` is the first week of a daily series, and
    /// `..` the whole horizon.
    ///
    /// It is exact if the values are linear in the innovations, as for a fit without a transform, a bound in reach, rounding,
    /// GARCH or parameter uncertainty. Otherwise it comes from [fixed paths](Predictive::paths_used), and the same call always
    /// gives the same answer. Either way its mean is the sum of the steps' means.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let noise = MaximumLikelihood::new().fix("location", 10.0).fix("scale", 2.0);
    /// let lead_time = noise.fit::<Normal>(&Ar::new(0), &[9.0])?.forecast(6)?.total(1..=4)?;
    /// assert!((lead_time.quantile(0.95)? - (40.0 + 1.644_854 * 4.0)).abs() < 1e-5);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the range is empty, starts at 0 or passes the horizon, or if the total overflows.
    pub fn total(&self, steps: impl RangeBounds<usize>) -> Result<Predictive> {
        let steps = self.places(steps.start_bound(), steps.end_bound())?;
        self.weighted_total(&(0..steps.end).map(|h| f64::from(h >= steps.start)).list())
    }

    /// The distribution of `Σ weights[h] · y[h]`, such as revenue from sales and prices. The weights start at the first
    /// step, may end before the horizon, and may be 0 or negative. It is exact where a [`total`](Self::total) is.
    ///
    /// # Errors
    /// If there are more weights than steps, one is not finite, or all are 0; or if the total overflows.
    pub fn weighted_total(&self, weights: &[f64]) -> Result<Predictive> {
        let rule = format!("at most the horizon of {}", self.horizon());
        require::that(weights.len() <= self.horizon(), "the number of weights", weights.len() as f64, &rule)?;
        weights.iter().try_for_each(|&weight| require::finite("a weight", weight).map(drop))?;
        let terms = weights.iter().copied().enumerate().filter(|&(_, weight)| weight != 0.0).list();
        let last = match terms[..] {
            [] => {
                return Err(Error::unsupported("a total whose weights are all 0", "give some step a weight"));
            }
            [(h, weight)] if weight > 0.0 => return Ok(self.scale(&[weight])?.steps()[h].clone()),
            [.., (last, _)] => last,
        };
        let exact: Option<Vec<_>> =
            self.components.iter().map(|component| component.exact_total(&weights[..=last])).collect();
        watch::check()?;
        if let Some(parts) = exact {
            return Ok(Predictive::mixture(parts.into_iter().flatten()));
        }
        if !self.parts.is_empty() {
            return self.of_each_part(&|part| part.weighted_total(weights));
        }
        let paths = self.fixed_paths(last + 1)?;
        let mut totals = Array1::zeros(paths.ncols());
        terms.iter().for_each(|&(h, weight)| totals.scaled_add(weight, &paths.row(h)));
        let laws = terms.iter().map(|&(h, weight)| (weight, self.steps()[h].law.clone())).list();
        let roundings =
            terms.iter().flat_map(|&(h, weight)| self.roundings(h).map(move |step| weight * step));
        let rounding = common_divisor(roundings);
        from_paths(totals.to_vec(), Statistic::Total(laws), rounding)
    }

    /// The distribution of the largest value over these `steps`, counted from 1.
    ///
    /// It is exact for up to 400 independent steps. Otherwise it comes from [fixed paths](Predictive::paths_used).
    ///
    /// # Errors
    /// If the range is empty, starts at 0 or passes the horizon.
    pub fn maximum(&self, steps: impl RangeBounds<usize>) -> Result<Predictive> {
        self.extreme(self.places(steps.start_bound(), steps.end_bound())?, Tail::Upper)
    }

    /// The same for the smallest value.
    ///
    /// # Errors
    /// As [`maximum`](Self::maximum) does.
    pub fn minimum(&self, steps: impl RangeBounds<usize>) -> Result<Predictive> {
        self.extreme(self.places(steps.start_bound(), steps.end_bound())?, Tail::Lower)
    }

    /// The chance that any of these `steps` is above `level`, as of a flood on any of 14 days. It is the upper tail of the
    /// [`maximum`](Self::maximum). However small, it is at least the chance of any one of the steps.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let noise = MaximumLikelihood::new().fix("location", 0.0).fix("scale", 1.0);
    /// let forecast = noise.fit::<Normal>(&Ar::new(0), &[0.3])?.forecast(14)?;
    /// assert!((forecast.chance_above(1..=3, 0.0)? - 0.875).abs() < 1e-12);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`maximum`](Self::maximum) does, and if `level` is not finite.
    pub fn chance_above(&self, steps: impl RangeBounds<usize>, level: f64) -> Result<f64> {
        let level = require::finite("the level", level)?;
        Ok(self.maximum(steps)?.sf(level))
    }

    /// The chance that any of these `steps` is strictly below `level`.
    ///
    /// # Errors
    /// As [`chance_above`](Self::chance_above) does.
    pub fn chance_below(&self, steps: impl RangeBounds<usize>, level: f64) -> Result<f64> {
        let level = require::finite("the level", level)?;
        Ok(self.minimum(steps)?.below(level))
    }

    fn extreme(&self, places: Range<usize>, side: Tail) -> Result<Predictive> {
        if places.len() == 1 {
            return Ok(self.steps()[places.start].clone());
        }
        if !self.parts.is_empty() {
            return self.of_each_part(&|part| part.extreme(places.clone(), side));
        }
        let steps =
            Steps { laws: self.steps()[places.clone()].iter().map(|step| step.law.clone()).list(), side };
        let rounding = common_divisor(places.clone().flat_map(|h| self.roundings(h)));
        if let [only] = &self.components[..]
            && only.joint.has_independent_steps()
            && places.len() <= MAX_INDEPENDENT_STEPS
            && places.clone().all(|h| only.rounding(h) == rounding)
        {
            let laws = places.map(|h| Predictive::mixture(only.tabulated_parts(h)).law).list();
            return Ok(Predictive::new(IndependentExtreme::new(steps, Steps { laws, side }, rounding)));
        }
        let paths = self.fixed_paths(places.end)?;
        let outer = if side == Tail::Upper { f64::max } else { f64::min };
        let mut extremes = paths.row(places.start).to_owned();
        places
            .for_each(|h| extremes.zip_mut_with(&paths.row(h), |extreme, &y| *extreme = outer(*extreme, y)));
        from_paths(extremes.to_vec(), Statistic::Extreme(steps), rounding)
    }

    fn of_each_part(&self, law: &dyn Fn(&Self) -> Result<Predictive>) -> Result<Predictive> {
        let laws = self.parts.iter().map(|(weight, part)| Ok((*weight, law(part)?.law)));
        Ok(Predictive::new(WeightedLaws(laws.try_list()?)))
    }

    /// The steps to which its models round the value at `h`.
    fn roundings(&self, h: usize) -> impl Iterator<Item = f64> {
        self.components.iter().filter_map(move |component| component.rounding(h))
    }

    /// The steps between two bounds, counted from 0.
    fn places(&self, start: Bound<&usize>, end: Bound<&usize>) -> Result<Range<usize>> {
        let first = match start {
            Bound::Included(&step) => step,
            Bound::Excluded(&step) => step.saturating_add(1),
            Bound::Unbounded => 1,
        };
        let last = match end {
            Bound::Included(&step) => step,
            Bound::Excluded(&step) => step.saturating_sub(1),
            Bound::Unbounded => self.horizon(),
        };
        let start = step_index(first, self.horizon())?;
        require::that(last >= first, "the last step", last as f64, &format!("at least the first, {first}"))?;
        Ok(start..step_index(last, self.horizon())? + 1)
    }
}

/// The largest number of which all `steps` are multiples, by Euclid's algorithm. `None` if it is too fine to matter.
fn common_divisor(steps: impl Iterator<Item = f64>) -> Option<f64> {
    let steps = steps.map(f64::abs).list();
    let finest = steps.iter().copied().reduce(f64::min)? / MAX_SUBDIVISION;
    steps.into_iter().try_fold(0.0, |mut divisor: f64, mut rest| {
        while rest > 1e-6 * finest {
            (divisor, rest) = (rest, (divisor - (divisor / rest).round() * rest).abs());
        }
        Some(divisor).filter(|&divisor| divisor >= finest && divisor.is_normal())
    })
}

pub(super) fn from_paths(
    values: Vec<f64>,
    statistic: Statistic,
    rounding: Option<f64>,
) -> Result<Predictive> {
    // A heavy tail can reach infinity on a few paths.
    let infinite = values.iter().filter(|y| y.is_infinite()).count();
    if 2 * infinite > values.len() || values.iter().any(|y| y.is_nan()) {
        return Err(overflow());
    }
    Ok(Predictive::new(Empirical::new(values, statistic, rounding)))
}
