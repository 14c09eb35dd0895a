//! The series as the likelihood sees it.

use crate::error::{Error, Result};
use crate::model::{Equation, Series, Side, Terms, bridge};
use crate::numeric::{reduce, simd::vectorised};

/// The transformed and differenced series and its regressors, each centred and scaled. Times count
/// from the first differenced value.
#[derive(Clone, Debug)]
pub(in crate::estimator) struct Standardised {
    pub values: Vec<f64>,
    pub regressors: Vec<Vec<f64>>,
    /// The gaps after the presample. Their places in `values` hold a first guess.
    pub gaps: Vec<usize>,
    pub terms: Terms,
    /// The position of time 0 in the series.
    origin: usize,
    pub centre: f64,
    pub unit: f64,
    /// Each regressor's centre and unit.
    regressor_scales: Vec<(f64, f64)>,
    /// The largest size of a value.
    pub reach: f64,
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
    pub(super) fn new(
        equation: &Equation,
        series: &Series,
        terms: &Terms,
        centred: bool,
        scaled: bool,
        must_vary: bool,
    ) -> Result<Self> {
        let span = series.observed();
        let origin = span.start + equation.differences.iter().sum::<usize>();
        let mut values = series.transformed(&equation.transform, span.clone()).into_owned();
        let (presample, mut gaps) = (equation.presample(), Vec::new());
        let starts_with_gaps = !reduce::all_finite(&values[..presample]);
        if !reduce::all_finite(&values) {
            gaps.extend(
                (span.start + presample..span.end)
                    .filter(|&t| series.values()[t].is_nan())
                    .map(|t| t - origin),
            );
            bridge(&mut values, presample, equation.period());
        }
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
        let (low, high) = extremes(&values);
        let varies = high - low > noise.max(1e-305);
        if must_vary && !varies {
            return Err(Error::Constant { what: constant_thing(equation).into() });
        }
        let (centre, unit) = reduce::robust_scale(&values, (low, high));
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
            let mut column = column[span.clone()].to_vec();
            if starts_with_gaps {
                // With the same guesses in each regressor, it is the series less its regression that is guessed.
                let mut guessed: Vec<f64> =
                    column.iter().zip(&series.values()[span.clone()]).map(|(x, y)| x + 0.0 * y).collect();
                bridge(&mut guessed, presample, equation.period());
                column[..presample].copy_from_slice(&guessed[..presample]);
            }
            let mut column = differenced(column, &equation.differences);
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
        Ok(Self {
            values,
            regressors,
            gaps,
            terms: terms.rebased(origin, origin),
            origin,
            centre,
            unit,
            regressor_scales,
            reach,
        })
    }

    /// The values again, with NaN for each that rests on a gap.
    pub(in crate::estimator) fn with_gaps(&self, equation: &Equation, series: &Series) -> Vec<f64> {
        let marks = differenced(
            series.values()[series.observed()].iter().map(|y| 0.0 * y).collect(),
            &equation.differences,
        );
        self.values.iter().zip(marks).map(|(value, mark)| value + mark).collect()
    }

    pub(super) fn set_terms(&mut self, terms: &Terms) {
        self.terms = terms.rebased(self.origin, self.origin);
    }

    /// The last stretch of the series, with about `length` residuals.
    pub(super) fn tail(&self, equation: &Equation, length: usize) -> Self {
        let first = equation.reach(Side::Ar);
        let start = self.values.len().saturating_sub(length + first);
        Self {
            values: self.values[start..].to_vec(),
            regressors: self.regressors.iter().map(|column| column[start..].to_vec()).collect(),
            gaps: self.gaps.iter().filter(|&&gap| gap >= start + first).map(|gap| gap - start).collect(),
            terms: self.terms.rebased(start + first, start),
            origin: self.origin + start,
            regressor_scales: self.regressor_scales.clone(),
            ..*self
        }
    }

    /// The factor that takes coefficient `index` of `count` to the caller's units.
    pub(in crate::estimator) fn coefficient_unit(&self, index: usize, count: usize) -> f64 {
        (index + self.regressors.len())
            .checked_sub(count)
            .map_or(1.0, |i| self.unit / self.regressor_scales[i].1)
    }

    /// How much of the centre each unit of a regressor's coefficient takes away.
    pub(super) fn regressor_offsets(&self) -> impl Iterator<Item = f64> {
        self.regressor_scales.iter().map(|(centre, unit)| centre / unit)
    }

    /// What centring took from the series less its regression, in standard units.
    pub(in crate::estimator) fn offset(&self, coefficients: &[f64]) -> f64 {
        let betas = &coefficients[coefficients.len() - self.regressors.len()..];
        self.centre / self.unit
            - betas.iter().zip(self.regressor_offsets()).map(|(beta, offset)| beta * offset).sum::<f64>()
    }
}

fn constant_thing(equation: &Equation) -> &'static str {
    match (equation.differences.is_empty(), equation.transform.power.is_some()) {
        (true, false) => "the series",
        (true, true) => "the transformed series",
        (false, _) => "the differenced series",
    }
}
