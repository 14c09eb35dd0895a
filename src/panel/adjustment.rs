//! The effects that one series borrows. They are taken out before its search, and put back into its forecasts.

use std::ops::Range;

use super::Keys;
use super::effect::{Design, Effect, Pattern, span};
use super::learn::{Effects, VAGUE};
use super::link::Link;
use super::regression::{self, Regression};
use super::shrinkage::Belief;
use crate::error::Result;
use crate::forecast::quantile_table::{QuantileTable, Support};
use crate::list::List;
use crate::model::{Regressors, Series, UNBOUNDED, check_counts};
use crate::numeric::reduce;
use crate::select::{Dated, Search};
use crate::warning::Warning;

/// The least share of a series' noise that borrowing must save. Its own search can bend a regressor and let a season drift, and
/// small counts lose their models of counts once they are scaled.
const MIN_GAIN: f64 = 0.04;
const MIN_GAIN_OF_COUNTS: f64 = 0.15;
/// The error in a group's pattern counts so many times. A search hedges against the error in its own, but cannot see one in
/// what was taken out before it.
const UNHEDGED: f64 = 3.0;
/// The most error that a group's pattern may have, over a series' own. A group of one would only give back that series' noise.
const MAX_ERROR: f64 = 0.9;
/// The largest sum of effects, on the link's scale.
const MAX_EFFECT: f64 = 20.0;

/// `coefficient · (pattern − centre)`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Term {
    pub pattern: Pattern,
    pub coefficient: Belief,
    pub centre: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Adjustment {
    pub link: Link,
    /// There is at least one.
    pub terms: Vec<Term>,
    /// These three are of the series as it was given.
    pub bounds: (f64, f64),
    pub is_whole: bool,
    pub requires_counts: bool,
}

/// The sum of the terms at some times, and its standard error.
pub(super) struct Offsets {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
    pub warnings: Vec<Warning>,
}

/// The error variance that a series saves by taking an `effect` from its group, over that of its noise. Its coefficient is `shrunk` toward the `prior`.
fn gain(effect: &Effect, prior: Belief, shrunk: Belief, fit: &Regression, residuals: &[f64]) -> f64 {
    if let Pattern::Regressor { least, greatest, .. } = effect.pattern {
        // 1 / own = 1 / shrunk − 1 / group, and the saving is own − shrunk.
        let saved = shrunk.variance.powi(2) / (prior.variance - shrunk.variance).max(0.0);
        return saved * (0.5 * (greatest - least)).powi(2) / fit.noise;
    }
    let (strength, own) = (effect.strength, effect.strength.sampling(&effect.pattern, residuals));
    let (of_ignoring, error) = (shrunk.mean.powi(2) * strength.variance, UNHEDGED * strength.error);
    if span(residuals) < strength.needed {
        let of_own = fit.noise.max(own.noise) * strength.parameters / fit.count;
        return if strength.error < MAX_ERROR * of_own { (of_ignoring - error) / fit.noise } else { 0.0 };
    }
    // The series must still learn its remainder, and shrinking an estimate of variance v toward the group saves v² / (v + t).
    let saved = own.error.powi(2) / (own.error + own.remainder) - error;
    saved.min(of_ignoring) / own.noise
}

impl Adjustment {
    /// With each coefficient shrunk toward its group's. There is none if nothing is worth borrowing.
    pub(super) fn new(
        effects: &Effects,
        elapsed: usize,
        search: &Search,
        keys: &Keys,
        series: &Series,
        dated: Option<&Dated>,
        link: Link,
    ) -> Result<Option<Self>> {
        let Design { places, patterns, columns, times } =
            Design::new(&effects.all, elapsed, keys, series, dated)?;
        if places.is_empty() {
            return Ok(None);
        }
        let values = link.apply(&series.values()[times]);
        let under = |priors: &[Belief]| regression::fit(&values, &columns, priors, Some(effects.noise));
        let of_group = || places.iter().map(|&place| effects.all[place].coefficient);
        let vague = of_group()
            .map(|group| Belief { variance: VAGUE * (group.variance + group.mean.powi(2)), ..group });
        let Some(own) = under(&vague.list()) else { return Ok(None) };
        let priors = of_group().zip(&own.coefficients).map(|(group, own)| group.allowing(own)).list();
        let Some(fit) = under(&priors) else { return Ok(None) };
        let least = if matches!(link, Link::Counts { .. }) { MIN_GAIN_OF_COUNTS } else { MIN_GAIN };
        let (mut terms, mut residuals) = (Vec::new(), values.clone());
        fit.coefficients
            .iter()
            .zip(&columns)
            .for_each(|(beta, x)| reduce::add_scaled(&mut residuals, -beta.mean, x));
        for (i, pattern) in patterns.into_iter().enumerate() {
            let seen = columns[i].iter().zip(&values).filter(|(x, y)| !(*x + *y).is_nan()).map(|(x, _)| *x);
            let (coefficient, centre) = (fit.coefficients[i], reduce::mean(&seen.list()));
            if gain(&effects.all[places[i]], priors[i], coefficient, &fit, &residuals) > least {
                terms.push(Term { pattern, coefficient, centre });
            }
        }
        let (bounds, is_whole, requires_counts) =
            (series.bounds, search.has_counts(series), search.requires_counts());
        Ok((!terms.is_empty()).then_some(Self { link, terms, bounds, is_whole, requires_counts }))
    }

    /// At these `times` of a series with that calendar and those rows of `regressors`. It is NaN where one of them is.
    pub(super) fn offsets(
        &self,
        dated: Option<&Dated>,
        regressors: &Regressors,
        times: Range<usize>,
    ) -> Result<Offsets> {
        let (mut values, mut errors, mut warnings) =
            (vec![0.0; times.len()], vec![0.0; times.len()], Vec::new());
        for Term { pattern, coefficient, centre } in &self.terms {
            let (column, (low, high)) = (pattern.column(dated, regressors, times.clone())?, pattern.reach());
            let far = pattern.regressor().filter(|_| !pattern.reaches(&column));
            warnings.extend(far.map(|name| Warning::RegressorOutOfRange { name: name.clone() }));
            for (t, x) in column.into_iter().map(|x| x.clamp(low, high) - centre).enumerate() {
                values[t] += coefficient.mean * x;
                errors[t] = f64::hypot(errors[t], coefficient.variance.sqrt() * x);
            }
        }
        values.iter_mut().for_each(|x| *x = x.clamp(-MAX_EFFECT, MAX_EFFECT));
        Ok(Offsets { values, errors, warnings })
    }

    /// Those of `regressors` that are left to the series' own search.
    pub(super) fn own(&self, regressors: &Regressors) -> Regressors {
        regressors
            .clone()
            .retained(|name, _| self.terms.iter().all(|term| term.pattern.regressor() != Some(name)))
    }

    /// `series`, whose first value has this `position`, without the effects.
    pub(super) fn removed(&self, dated: Option<&Dated>, series: &Series, position: usize) -> Result<Series> {
        if self.requires_counts {
            check_counts("the series", series.values())?;
        }
        let offsets =
            self.offsets(dated, &series.regressors, position..position + series.values().len())?.values;
        let values = series.values().iter().zip(offsets).map(|(&y, offset)| self.link.moved(y, -offset));
        let mut adjusted = series.with_values(values.list()).regressors(self.own(&series.regressors));
        adjusted.bounds =
            if self.link.multiplies() && self.bounds.0 >= 0.0 { (0.0, UNBOUNDED.1) } else { UNBOUNDED };
        Ok(adjusted)
    }

    /// The law of a step with an `offset` put back, which has this standard `error`.
    pub(super) fn restored(&self, law: &QuantileTable, offset: f64, error: f64) -> QuantileTable {
        let floor = if self.link.multiplies() && !(self.bounds.0.is_finite() && self.bounds.0 < 0.0) {
            law.support().lower.min(0.0)
        } else {
            f64::NEG_INFINITY
        };
        let support = Support::new((self.bounds.0.max(floor), self.bounds.1), self.is_whole);
        let quantiles = law.latent_quantiles().map(|x| self.link.moved(x, offset));
        let median = quantiles[quantiles.len() / 2];
        let slope = if let Link::Linear { unit } = self.link { unit } else { median.max(0.0) };
        QuantileTable::new(quantiles, support).blurred(error * slope)
    }
}
