//! The data in standard units, as the likelihood takes them.

use std::ops::Range;

use super::observation::{Observation, Observed};
use super::start::has_uncertain_state;
use crate::error::{Error, Result};
use crate::list::List;
use crate::model::polynomial::Polynomial;
use crate::model::{Equation, Scale, Series, Side, Terms};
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
    /// The terms that are the family's density.
    pub density_terms: Terms,
    /// The others: intervals, and values that are [scored by a normal distribution](Self::mark_normal_terms).
    pub special_terms: Terms,
    /// The position of time 0 in the series.
    pub(super) origin: usize,
    pub centre: f64,
    pub unit: f64,
    regressor_scales: Vec<Standardisation>,
    /// Where the regressors' coefficients lie, and a variance recursion's `omega`.
    betas: Range<usize>,
    omega: Option<usize>,
    /// The [reference width](crate::model::scaling) of a variance recursion, in standard units.
    pub reference: f64,
    /// The Fourier terms of a seasonal scale, if there are no levels.
    pub(super) fourier_terms: Vec<Vec<f64>>,
    /// The largest absolute value.
    pub largest: f64,
}

/// What the model allows to be done to the data, and asks of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StandardiseOptions {
    /// Whether to subtract a centre, which the model must have a level to absorb.
    pub centred: bool,
    /// Whether to divide the series by a unit, which the family must have a scale to absorb.
    pub scaled: bool,
    /// Whether a constant series or regressor is an error, as it is if anything is to be estimated.
    pub must_vary: bool,
}

/// The map `x ↦ (x − centre) / unit`.
#[derive(Clone, Copy, Debug)]
struct Standardisation {
    centre: f64,
    unit: f64,
}

/// The least unit, whose reciprocal is still finite.
const LEAST_UNIT: f64 = 1e-305;

/// The bound on a standardised value, which keeps its fourth power finite.
const LARGEST_VALUE: f64 = 1e60;

/// The series and its regressors before they are differenced, less the trend whose differences are their centre.
#[derive(Clone, Debug)]
pub(crate) struct Levels {
    pub(super) observations: Vec<Observed>,
    pub(super) regressors: Vec<Vec<f64>>,
    /// How many of them come before time 0.
    given: usize,
    pub has_intervals: bool,
}

impl Levels {
    fn new(
        equation: &Equation,
        series: &Series,
        scale: Standardisation,
        regressor_scales: &[Standardisation],
    ) -> Self {
        let span = series.observed();
        let given = equation.differenced();
        let observation = Observation::new(equation, series.bounds);
        let mut trend: Vec<f64> = (0..span.len()).map(|t| f64::from(t >= given)).collect();
        Polynomial::differences(&equation.differences).invert(&mut trend);
        // With differences the first value is an origin too, which keeps the digits of a high level.
        let standard = |first: f64, Standardisation { centre, unit }: Standardisation, t: usize, x: f64| {
            (x - if given > 0 { first } else { 0.0 } - centre * trend[t]) / unit
        };
        let values = &series.values()[span.clone()];
        // The filter then need not look up the seasons' shapes at each pass.
        let start = equation.smoothing.as_ref().and_then(|form| form.start.as_ref());
        let shape = |t: usize| start.map_or(0.0, |start| start.at(span.start + t));
        let first = equation.transform.apply(values[0]);
        let observations = values
            .iter()
            .enumerate()
            .map(|(t, &y)| observation.observe(y).map(|x| standard(first, scale, t, x - shape(t))));
        let observations: Vec<Observed> = observations.collect();
        let regressor = |(column, &scale): (&Vec<f64>, &Standardisation)| {
            column[span.clone()]
                .iter()
                .enumerate()
                .map(|(t, &x)| standard(column[span.start], scale, t, x))
                .collect()
        };
        Self {
            has_intervals: observations.iter().any(|observed| matches!(observed, Observed::Within(..))),
            observations,
            regressors: series.regressors.columns.iter().zip(regressor_scales).map(regressor).list(),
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

fn magnitude((low, high): (f64, f64)) -> f64 {
    low.abs().max(high.abs())
}

fn rescale(x: &mut [f64], Standardisation { centre, unit }: Standardisation) {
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

/// A column for each Fourier term of a seasonal scale, at these positions.
fn fourier_columns(scale: &Scale, positions: Range<usize>) -> Vec<Vec<f64>> {
    let mut columns = vec![Vec::new(); scale.fourier_count()];
    let period =
        scale.period.filter(|period| period.fract() == 0.0).map_or(usize::MAX, |period| period as usize);
    for position in positions.clone().take(if columns.is_empty() { 0 } else { period }) {
        columns
            .iter_mut()
            .zip(scale.fourier_terms(position as i64))
            .for_each(|(column, term)| column.push(term));
    }
    for column in &mut columns {
        while column.len() < positions.len() {
            column.extend_from_within(..column.len().min(positions.len() - column.len()));
        }
    }
    columns
}

impl Standardised {
    /// Whether the filter's `P` is ever other than 0: with gaps, censoring, rounding or an exact start.
    pub(crate) fn has_uncertain_state(&self) -> bool {
        self.levels.is_some()
    }

    pub(crate) fn new(
        equation: &Equation,
        series: &Series,
        terms: &Terms,
        options: StandardiseOptions,
        is_given: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let StandardiseOptions { centred, scaled, must_vary } = options;
        let span = series.observed();
        let origin = span.start + equation.differenced();
        let values = series.transformed(&equation.transform, span.clone()).into_owned();
        let has_gaps = !reduce::all_finite(&values);
        // Differences that are only rounding, as those of a straight line are, count as constant.
        let rounding_error = |x: &[f64]| {
            if equation.differences.is_empty() {
                0.0
            } else {
                4.0 * f64::EPSILON * magnitude(extremes(x)) * f64::from(1 << equation.differences.len())
            }
        };
        let tolerance = rounding_error(&values);
        let mut values = differenced(values, &equation.differences);
        let present = has_gaps.then(|| without_gaps(&values, equation, series));
        let sample = present.as_ref().unwrap_or(&values);
        let (low, high) = extremes(sample);
        let varies = high - low > tolerance.max(LEAST_UNIT);
        if must_vary && !varies {
            return Err(Error::Constant { what: modelled_series_name(equation).into() });
        }
        let (centre, unit) = reduce::robust_scale(sample, (low, high));
        let centre = if centred { centre } else { 0.0 };
        let unit = if scaled && varies { unit.max(LEAST_UNIT) } else { 1.0 };
        let largest = magnitude((low - centre, high - centre)) / unit;
        if !(largest < LARGEST_VALUE) {
            let reason = format!(
                "one value lies {largest:.1e} times the usual spread from the rest; mark it as a gap"
            );
            return Err(Error::numerical("the likelihood", reason));
        }
        let scale = Standardisation { centre, unit };
        rescale(&mut values, scale);

        let has_slope = equation.smoothing.as_ref().is_some_and(|form| form.has_undamped_slope());
        let (mut regressors, mut regressor_scales) = (Vec::new(), Vec::new());
        for (name, column) in series.regressors.names.iter().zip(&series.regressors.columns) {
            let tolerance = rounding_error(&column[span.clone()]) * 64.0;
            let mut column = differenced(column[span.clone()].to_vec(), &equation.differences);
            let (low, high) = extremes(&column);
            let (centre, unit) = if centred {
                (0.5 * low + 0.5 * high, 0.5 * (high - low))
            } else {
                (0.0, magnitude((low, high)))
            };
            // A slope takes up a constant difference, as a free level does.
            let variation = if has_slope { 0.5 * (high - low) } else { unit };
            if must_vary && !(variation > tolerance.max(LEAST_UNIT) || is_given(name)) {
                return Err(Error::Collinear {
                    what: format!("regressor {name}, being constant once differenced like the series,"),
                });
            }
            let scale = Standardisation { centre, unit: unit.max(LEAST_UNIT) };
            rescale(&mut column, scale);
            regressors.push(column);
            regressor_scales.push(scale);
        }
        let levels = has_uncertain_state(equation, series)
            .then(|| Levels::new(equation, series, scale, &regressor_scales));
        let fourier_terms =
            if levels.is_some() { Vec::new() } else { fourier_columns(&equation.scale, origin..span.end) };
        let mut data = Self {
            values,
            regressors,
            levels,
            terms: Terms::default(),
            density_terms: Terms::default(),
            special_terms: Terms::default(),
            origin,
            centre,
            unit,
            regressor_scales,
            betas: equation.betas(),
            omega: equation.scale.recursion.map(|_| equation.betas().end),
            reference: 1.0,
            fourier_terms,
            largest,
        };
        data.set_terms(terms);
        Ok(data)
    }

    /// What was observed at a time, if there are levels.
    pub(crate) fn observed(&self, time: usize) -> Option<Observed> {
        self.levels.as_ref().map(|levels| levels.observations[time + levels.given])
    }

    /// From positions in the series.
    pub(crate) fn set_terms(&mut self, terms: &Terms) {
        self.terms = terms.rebased(self.origin, self.origin);
        (self.density_terms, self.special_terms) = (self.terms.clone(), Terms::default());
        if self.levels.as_ref().is_some_and(|levels| levels.has_intervals) {
            self.mark_normal_terms(std::iter::repeat(false));
        }
    }

    /// Marks the terms, in turn, that are to be scored by a normal distribution in place of the family.
    pub(crate) fn mark_normal_terms(&mut self, is_normal: impl Iterator<Item = bool>) {
        let has_family_density = |&(t, is_normal): &(usize, bool)| {
            !is_normal && matches!(self.observed(t), Some(Observed::Exact(_)))
        };
        let (plain, special): (Vec<_>, Vec<_>) =
            self.terms.iter().zip(is_normal).partition(has_family_density);
        [self.density_terms, self.special_terms] =
            [plain, special].map(|marked| marked.into_iter().map(|(t, _)| t).collect());
    }

    /// Winsorised: a value beyond `low` or `high` is moved to it.
    pub(crate) fn clamped(&self, (low, high): (f64, f64)) -> Self {
        let mut clamped = self.clone();
        clamped.values.iter_mut().for_each(|x| *x = x.clamp(low, high));
        for observed in clamped
            .levels
            .iter_mut()
            .filter(|levels| levels.given == 0)
            .flat_map(|levels| &mut levels.observations)
        {
            if !(low..=high).contains(&observed.reference()) {
                *observed =
                    observed.map(|x| x + (observed.reference().clamp(low, high) - observed.reference()));
            }
        }
        clamped
    }

    /// The last stretch of the series, with about `length` residuals; without any levels.
    pub(crate) fn tail(&self, equation: &Equation, length: usize) -> Self {
        let first = equation.degree(Side::Ar);
        let start = self.values.len().saturating_sub(length + first);
        let terms = self.terms.rebased(start + first, start);
        Self {
            values: self.values[start..].to_vec(),
            regressors: self.regressors.iter().map(|column| column[start..].to_vec()).list(),
            levels: None,
            density_terms: terms.clone(),
            special_terms: Terms::default(),
            terms,
            origin: self.origin + start,
            regressor_scales: self.regressor_scales.clone(),
            betas: self.betas.clone(),
            fourier_terms: self.fourier_terms.iter().map(|term| term[start..].to_vec()).list(),
            ..*self
        }
    }

    /// The factor that takes coefficient `index` to the caller's units.
    pub(crate) fn coefficient_unit(&self, index: usize) -> f64 {
        match index {
            _ if self.betas.contains(&index) => {
                self.unit / self.regressor_scales[index - self.betas.start].unit
            }
            _ if self.omega == Some(index) => (self.unit * self.reference).powi(2),
            _ => 1.0,
        }
    }

    /// How much of the centre each unit of a regressor's coefficient takes away.
    pub(crate) fn regressor_offsets(&self) -> impl Iterator<Item = f64> {
        self.regressor_scales.iter().map(|scale| scale.centre / scale.unit)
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
    let complete = present(differences);
    let values = present(&series.transformed(&equation.transform, series.observed()));
    if equation.differences.is_empty() || complete.len() > (values.len() / 10).max(2) {
        complete
    } else {
        differenced(values, &[1])
    }
}

fn modelled_series_name(equation: &Equation) -> &'static str {
    match (equation.differences.is_empty(), equation.transform.power.is_some()) {
        (true, false) => "the series",
        (true, true) => "the transformed series",
        (false, _) => "the differenced series",
    }
}
