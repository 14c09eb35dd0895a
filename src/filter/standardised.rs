//! The series as the likelihood sees it.

use std::ops::Range;

use super::{Observation, Seen};
use crate::error::{Error, Result};
use crate::model::polynomial::Polynomial;
use crate::model::{Equation, Series, Side, Terms};
use crate::numeric::{reduce, simd::vectorised};

/// The transformed and differenced series and its regressors, each centred and scaled. Times count
/// from the first differenced value.
#[derive(Clone, Debug)]
pub(crate) struct Standardised {
    /// NaN for each that rests on a gap.
    pub values: Vec<f64>,
    pub regressors: Vec<Vec<f64>>,
    /// Only if the filter's state is not always known.
    pub levels: Option<Levels>,
    pub terms: Terms,
    /// The terms that are the family's density; and the others, which are intervals or [blurred](Self::blur).
    pub plain: Terms,
    pub special: Terms,
    /// The position of time 0 in the series.
    pub(super) origin: usize,
    pub centre: f64,
    pub unit: f64,
    /// Each regressor's centre and unit.
    regressor_scales: Vec<(f64, f64)>,
    /// Where their coefficients lie, and that of a recursion's `omega`.
    betas: Range<usize>,
    omega: Option<usize>,
    /// The [width](crate::model::scaling) that a recursion counts in, in standard units.
    pub reference: f64,
    /// Those of a seasonal scale, if there are no levels.
    pub(super) waves: Vec<Vec<f64>>,
    /// The largest size of a value.
    pub reach: f64,
}

/// Whether the filter's state is ever in doubt.
pub(super) fn is_stepped(equation: &Equation, series: &Series) -> bool {
    equation.exact
        || !equation.recording.is_exact()
        || !reduce::all_finite(&series.values()[series.observed()])
}

/// The series and its regressors before they are differenced, less the trend whose differences are their centre.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    pub(super) seen: Vec<Seen>,
    pub(super) regressors: Vec<Vec<f64>>,
    /// How many of them come before time 0.
    given: usize,
    pub has_intervals: bool,
}

impl Levels {
    /// The last of `scales` is the series' own.
    fn new(equation: &Equation, series: &Series, scales: &[(f64, f64)]) -> Self {
        let (span, given, observation) =
            (series.observed(), equation.differenced(), Observation::new(equation, series.bounds));
        let mut trend: Vec<f64> = (0..span.len()).map(|t| f64::from(t >= given)).collect();
        Polynomial::differences(&equation.differences).invert(&mut trend);
        // With differences the first value is an origin too, which keeps the digits of a high level.
        let standard = |first: f64, (centre, unit): (f64, f64), t: usize, x: f64| {
            (x - if given > 0 { first } else { 0.0 } - centre * trend[t]) / unit
        };
        let (values, own) = (&series.values()[span.clone()], scales[scales.len() - 1]);
        let first = equation.transform.apply(values[0]);
        let seen =
            values.iter().enumerate().map(|(t, &y)| observation.see(y).map(|x| standard(first, own, t, x)));
        let seen: Vec<Seen> = seen.collect();
        let regressor = |(column, &scale): (&Vec<f64>, &(f64, f64))| {
            column[span.clone()]
                .iter()
                .enumerate()
                .map(|(t, &x)| standard(column[span.start], scale, t, x))
                .collect()
        };
        Self {
            has_intervals: seen.iter().any(|seen| matches!(seen, Seen::Within(..))),
            seen,
            regressors: series.regressors.columns.iter().zip(scales).map(regressor).collect(),
            given,
        }
    }
}

fn differenced(mut x: Vec<f64>, lags: &[usize]) -> Vec<f64> {
    for &lag in lags {
        for t in lag..x.len() {
            x[t - lag] = x[t] - x[t - lag];
        }
        x.truncate(x.len() - lag);
    }
    x
}

fn extremes(x: &[f64]) -> (f64, f64) {
    vectorised(
        #[inline(always)]
        || reduce::extremes(x),
    )
}

fn size((low, high): (f64, f64)) -> f64 {
    low.abs().max(high.abs())
}

fn rescale(x: &mut [f64], (centre, unit): (f64, f64)) {
    let inverse = unit.recip();
    vectorised(
        #[inline(always)]
        || {
            x.iter_mut().for_each(
                #[inline(always)]
                |x| *x = (*x - centre) * inverse,
            )
        },
    );
}

impl Standardised {
    pub(crate) fn new(
        equation: &Equation,
        series: &Series,
        terms: &Terms,
        centred: bool,
        scaled: bool,
        must_vary: bool,
    ) -> Result<Self> {
        let span = series.observed();
        let origin = span.start + equation.differenced();
        let values = series.transformed(&equation.transform, span.clone()).into_owned();
        let has_gaps = !reduce::all_finite(&values);
        // Differences that are only rounding, as those of a straight line are, count as constant.
        let rounding = |x: &[f64]| {
            if equation.differences.is_empty() {
                0.0
            } else {
                4.0 * f64::EPSILON * size(extremes(x)) * f64::from(1 << equation.differences.len())
            }
        };
        let noise = rounding(&values);
        let mut values = differenced(values, &equation.differences);
        let present = has_gaps.then(|| without_gaps(&values, equation, series));
        let sample = present.as_ref().unwrap_or(&values);
        let (low, high) = extremes(sample);
        let varies = high - low > noise.max(1e-305);
        if must_vary && !varies {
            return Err(Error::Constant { what: constant_thing(equation).into() });
        }
        let (centre, unit) = reduce::robust_scale(sample, (low, high));
        let (centre, unit) =
            (if centred { centre } else { 0.0 }, if scaled && varies { unit.max(1e-305) } else { 1.0 });
        let reach = size((low - centre, high - centre)) / unit;
        if !(reach < 1e60) {
            let reason =
                format!("one value lies {reach:.1e} times the usual spread from the rest; mark it as a gap");
            return Err(Error::numerical("the likelihood", reason));
        }
        rescale(&mut values, (centre, unit));

        let (mut regressors, mut regressor_scales) = (Vec::new(), Vec::new());
        for (name, column) in series.regressors.names.iter().zip(&series.regressors.columns) {
            let noise = rounding(&column[span.clone()]) * 64.0;
            let mut column = differenced(column[span.clone()].to_vec(), &equation.differences);
            let (low, high) = extremes(&column);
            let scale =
                if centred { (0.5 * low + 0.5 * high, 0.5 * (high - low)) } else { (0.0, size((low, high))) };
            if must_vary && !(scale.1 > noise.max(1e-305)) {
                return Err(Error::Collinear {
                    what: format!("regressor {name}, being constant once differenced like the series,"),
                });
            }
            let scale = (scale.0, scale.1.max(1e-305));
            rescale(&mut column, scale);
            regressors.push(column);
            regressor_scales.push(scale);
        }
        let levels = is_stepped(equation, series)
            .then(|| Levels::new(equation, series, &[&regressor_scales[..], &[(centre, unit)]].concat()));
        let mut waves = vec![Vec::new(); if levels.is_some() { 0 } else { equation.scale.wave_count() }];
        for position in (origin..span.end).take(if waves.is_empty() { 0 } else { usize::MAX }) {
            waves
                .iter_mut()
                .zip(equation.scale.waves(position as i64))
                .for_each(|(all, wave)| all.push(wave));
        }
        let none = Terms::default;
        let (plain, special) = (none(), none());
        let mut data = Self {
            values,
            regressors,
            levels,
            terms: none(),
            plain,
            special,
            origin,
            centre,
            unit,
            regressor_scales,
            betas: equation.betas(),
            omega: equation.scale.recursion.map(|_| equation.betas().end),
            reference: 1.0,
            waves,
            reach,
        };
        data.set_terms(terms);
        Ok(data)
    }

    /// What was seen at a time, if there are levels.
    pub(crate) fn seen(&self, time: usize) -> Option<Seen> {
        self.levels.as_ref().map(|levels| levels.seen[time + levels.given])
    }

    /// From positions in the series.
    pub(crate) fn set_terms(&mut self, terms: &Terms) {
        self.terms = terms.rebased(self.origin, self.origin);
        (self.plain, self.special) = (self.terms.clone(), Terms::default());
        if self.levels.as_ref().is_some_and(|levels| levels.has_intervals) {
            self.blur(std::iter::repeat(false));
        }
    }

    /// Marks the terms, in turn, that are to be scored by a normal law.
    pub(crate) fn blur(&mut self, blurred: impl Iterator<Item = bool>) {
        let is_plain =
            |&(t, is_blurred): &(usize, bool)| !is_blurred && matches!(self.seen(t), Some(Seen::Exact(_)));
        let (plain, special): (Vec<_>, Vec<_>) = self.terms.iter().zip(blurred).partition(is_plain);
        [self.plain, self.special] = [plain, special].map(|own| own.into_iter().map(|own| own.0).collect());
    }

    /// With the values that lie beyond `range` brought in to it.
    pub(crate) fn clamped(&self, (low, high): (f64, f64)) -> Self {
        let mut tamed = self.clone();
        tamed.values.iter_mut().for_each(|x| *x = x.clamp(low, high));
        for seen in
            tamed.levels.iter_mut().filter(|levels| levels.given == 0).flat_map(|levels| &mut levels.seen)
        {
            if !(low..=high).contains(&seen.reference()) {
                *seen = seen.map(|x| x + (seen.reference().clamp(low, high) - seen.reference()));
            }
        }
        tamed
    }

    /// The last stretch of the series, with about `length` residuals; without any levels.
    pub(crate) fn tail(&self, equation: &Equation, length: usize) -> Self {
        let first = equation.reach(Side::Ar);
        let start = self.values.len().saturating_sub(length + first);
        let terms = self.terms.rebased(start + first, start);
        Self {
            values: self.values[start..].to_vec(),
            regressors: self.regressors.iter().map(|column| column[start..].to_vec()).collect(),
            levels: None,
            plain: terms.clone(),
            special: Terms::default(),
            terms,
            origin: self.origin + start,
            regressor_scales: self.regressor_scales.clone(),
            betas: self.betas.clone(),
            waves: self.waves.iter().map(|wave| wave[start..].to_vec()).collect(),
            ..*self
        }
    }

    /// The factor that takes coefficient `index` to the caller's units.
    pub(crate) fn coefficient_unit(&self, index: usize) -> f64 {
        match index {
            _ if self.betas.contains(&index) => self.unit / self.regressor_scales[index - self.betas.start].1,
            _ if self.omega == Some(index) => (self.unit * self.reference).powi(2),
            _ => 1.0,
        }
    }

    /// How much of the centre each unit of a regressor's coefficient takes away.
    pub(crate) fn regressor_offsets(&self) -> impl Iterator<Item = f64> {
        self.regressor_scales.iter().map(|(centre, unit)| centre / unit)
    }

    /// What centring took from the series less its regression, in standard units.
    pub(crate) fn offset(&self, coefficients: &[f64]) -> f64 {
        let betas = coefficients.iter().skip(self.betas.start);
        self.centre / self.unit
            - betas.zip(self.regressor_offsets()).map(|(beta, offset)| beta * offset).sum::<f64>()
    }
}

/// The `differences` that rest on no gap; or if there are hardly any, the changes from each value to the next.
fn without_gaps(differences: &[f64], equation: &Equation, series: &Series) -> Vec<f64> {
    let present = |x: &[f64]| x.iter().copied().filter(|x| !x.is_nan()).collect::<Vec<f64>>();
    let (own, values) =
        (present(differences), present(&series.transformed(&equation.transform, series.observed())));
    if equation.differences.is_empty() || own.len() > (values.len() / 10).max(2) {
        own
    } else {
        differenced(values, &[1])
    }
}

fn constant_thing(equation: &Equation) -> &'static str {
    match (equation.differences.is_empty(), equation.transform.power.is_some()) {
        (true, false) => "the series",
        (true, true) => "the transformed series",
        (false, _) => "the differenced series",
    }
}
