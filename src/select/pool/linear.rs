//! An ARIMA or a smoother as an entry of the pool.
//!
//! Its forecasts from earlier origins follow from the one-step prediction `ŵ`, the psi weights `ψ` and the innovations `u`
//! that its state was fed, so one pass of the filter gives its errors at every step:
//!
//! ```text
//! ŵ[t | t−h] = ŵ[t] − Σ_{j=1..h−1} ψ[j] · u[t−j]
//! ```

use std::ops::Range;

use crate::error::Result;
use crate::filter::{FilterPass, Observed, Step};
use crate::fit::{Fitted, Status};
use crate::forecast::quantile_table::Support;
use crate::forecast::{Horizon, Predictor, Taken};
use crate::innovation::{Noise, Score};
use crate::model::{Series, Side, Transform};
use crate::numeric::simd::vectorised;
use crate::select::costly_gaps::has_costly_gaps;
use crate::select::effects::Effects;
use crate::select::errors::{Bands, LANES, TAIL, TAIL_SCORE, Visit};
use crate::select::member::{ComponentModel, KNOTS};
use crate::select::quantiles::{MEDIAN, PROBABILITIES, Quantiles, SCORES, StepForecast, Traits};

/// The earlier values that the longest step in the table of errors spans.
pub(in crate::select) const LAGS: usize = (1 << (KNOTS - 1)) - 1;
/// The number of errors that a fitted scale counts for, and the most that a running one rests on.
const FITTED_SCALE_COUNT: f64 = 8.0;
const MAX_SCALE_COUNT: f64 = 400.0;
/// The most that one new value raises a running scale by. A wild one would never be forgotten.
const MAX_SCALE_GROWTH: f64 = 1.25;
/// The most that a deviation counts for, over that of the normal law with the same central 80%. The rest comes from a tail that
/// few sums will meet.
const MAX_DEVIATION: f64 = 1.5;

/// The law of one innovation, over the family's scale.
#[derive(Clone, Debug)]
pub(in crate::select) struct NoiseShape {
    /// These two are about its level.
    quantiles: Quantiles,
    band: [f64; 3],
    /// The deviation of the normal law that a long sum of them nears.
    deviation: f64,
}

const BAND_SCORES: [f64; 3] = [-TAIL_SCORE, 0.0, TAIL_SCORE];

impl NoiseShape {
    pub(in crate::select) fn of(noise: &Noise) -> Self {
        if noise.is_normal() {
            return Self { quantiles: *SCORES, band: BAND_SCORES, deviation: 1.0 };
        }
        let quantile = |p: f64| noise.table().quantile(p) - noise.level;
        let band = [TAIL, 0.5, 1.0 - TAIL].map(quantile);
        let most = MAX_DEVIATION * 0.5 * (band[2] - band[0]) / TAIL_SCORE;
        let deviation = noise.variance().map_or(most, |variance| variance.sqrt().min(most));
        Self { quantiles: PROBABILITIES.map(quantile), band, deviation }
    }

    /// From its `quantiles` at these `scores`, those of a sum of innovations over the root of its weights' squares. They are
    /// the first terms of Cornish and Fisher's expansion about the normal law: the even part of the
    /// departure from that fades with the sum's `skewness`, and the odd part with its `kurtosis`.
    fn of_sum<const N: usize>(
        &self,
        quantiles: &[f64; N],
        scores: &[f64; N],
        skewness: f64,
        kurtosis: f64,
    ) -> [f64; N] {
        let mut highest = f64::MIN;
        std::array::from_fn(|i| {
            let (here, opposite, normal) = (quantiles[i], quantiles[N - 1 - i], self.deviation * scores[i]);
            let departure =
                skewness * 0.5 * (here + opposite) + kurtosis * (0.5 * (here - opposite) - normal);
            highest = highest.max(normal + departure);
            highest
        })
    }
}

/// `Σ a[j] b[j]` over the lags that each knot after the first adds: 1, then 2 and 3, then 4 to 7, and so on.
#[inline(always)]
fn sums_between_knots(a: &[f64; LAGS], b: &[f64; LAGS]) -> [f64; KNOTS - 1] {
    /// Pairwise, so that no sum waits on many others.
    #[inline(always)]
    fn from<const N: usize>(a: &[f64; LAGS], b: &[f64; LAGS]) -> f64 {
        let mut terms = [0.0; N];
        (0..N).for_each(|j| terms[j] = a[N - 1 + j] * b[N - 1 + j]);
        for half in [16, 8, 4, 2, 1] {
            (0..if half < N { half } else { 0 }).for_each(|j| terms[j] += terms[j + half]);
        }
        terms[0]
    }
    [from::<1>(a, b), from::<2>(a, b), from::<4>(a, b), from::<8>(a, b), from::<16>(a, b), from::<32>(a, b)]
}

/// What a model remembers of its innovations.
#[derive(Clone, Debug)]
pub(in crate::select) struct Innovations {
    /// `u`, the latest first. It is 0 at a gap.
    pub fed: [f64; LAGS],
    /// The family's scale. That of constant normal noise is a running root mean square of so many errors.
    pub scale: f64,
    pub count: f64,
    learns_scale: bool,
    shape: NoiseShape,
    /// `ψ[1..]`, and at each knot `Σ ψ[j]² Var u` over the variance of one innovation.
    psi: [f64; LAGS],
    earlier_variances: [f64; LANES],
    /// The three quantiles of the error at each knot, over its deviation.
    bands: [[f64; LANES]; 3],
    score: Option<Score>,
    transform: Transform,
}

impl Innovations {
    pub(in crate::select) fn new(predictor: &Predictor, shape: NoiseShape) -> Result<Self> {
        let (weights, equation) = (predictor.process.psi_weights(LAGS + 1)?, &predictor.process.equation);
        let psi: [f64; LAGS] = std::array::from_fn(|j| weights[j + 1]);
        let fed = predictor.fed_share();
        let weights = psi.map(|psi| fed * psi);
        let squares = weights.map(|weight| weight * weight);
        let [second, third, fourth] =
            [(&weights, &weights), (&weights, &squares), (&squares, &squares)].map(|(a, b)| {
                let mut sums = [0.0; LANES];
                sums_between_knots(a, b)
                    .into_iter()
                    .enumerate()
                    .for_each(|(knot, sum)| sums[knot + 1] = sums[knot] + sum);
                sums
            });
        let bands: [_; LANES] = std::array::from_fn(|knot| {
            let variance = 1.0 + second[knot];
            let skewness = (1.0 + third[knot]) / (variance * variance.sqrt());
            shape.of_sum(&shape.band, &BAND_SCORES, skewness, (1.0 + fourth[knot]) / (variance * variance))
        });
        Ok(Self {
            fed: [0.0; LAGS],
            scale: predictor.scale,
            count: FITTED_SCALE_COUNT,
            learns_scale: predictor.noise.is_normal()
                && !equation.scale.changes()
                && equation.recording.is_exact(),
            bands: std::array::from_fn(|i| bands.map(|band| band[i])),
            shape,
            psi,
            earlier_variances: second,
            score: predictor.filter.score.clone(),
            transform: equation.transform,
        })
    }

    /// The forecasts that were made of the value of this `step`, after the innovations that were `fed`.
    fn bands(&self, step: &Step, fed: &[f64; LAGS]) -> Bands {
        let mut quantiles = self.bands;
        vectorised(
            #[inline(always)]
            || {
                let mut centres = [step.prediction; LANES];
                for (knot, sum) in sums_between_knots(&self.psi, fed).into_iter().enumerate() {
                    centres[knot + 1] = centres[knot] - sum;
                }
                for knot in 0..LANES {
                    let variance = step.variance + step.innovation_variance * self.earlier_variances[knot];
                    let deviation = self.scale * variance.sqrt();
                    quantiles.iter_mut().for_each(|row| row[knot] = centres[knot] + deviation * row[knot]);
                }
            },
        );
        self.transform.invert_all(quantiles.as_flattened_mut());
        Bands::of(quantiles)
    }

    /// Moves past a step, or a gap.
    pub(in crate::select) fn push(&mut self, step: Option<&Step>) {
        self.fed.copy_within(..LAGS - 1, 1);
        self.fed[0] = step.map_or(0.0, |step| self.learn(step));
    }

    /// Takes a step's error into the scale, and gives what it fed the state.
    fn learn(&mut self, step: &Step) -> f64 {
        if self.learns_scale {
            let (error, share) = (step.prediction_error, (self.count + 1.0).recip());
            let square = (1.0 - share) * self.scale * self.scale + share / step.variance * error * error;
            self.scale = if square.is_normal() {
                square.sqrt()
            } else {
                // A square has left the range of the numbers.
                (self.scale * (1.0 - share).sqrt())
                    .hypot(step.residual() * share.sqrt())
                    .max(f64::MIN_POSITIVE)
            };
            self.count = (self.count + 1.0).min(MAX_SCALE_COUNT);
        }
        self.score.as_ref().map_or(step.prediction_error, |score| {
            score.slope * score.tamed(step.prediction_error, step.variance, step.innovation_variance)
        })
    }

    /// Filters `series` at `times`. `judge` is given each position that the model forecasts.
    pub(in crate::select) fn replay(
        &mut self,
        predictor: &Predictor,
        series: &Series,
        times: Range<usize>,
        judge: Visit<'_>,
    ) -> Result<()> {
        // All the innovations, the latest first, so that none has to move.
        let mut fed = vec![0.0; times.len() + LAGS];
        let mut latest = times.len();

        let mut visit = |t: usize, observed: Observed, step: Step, _: &_| {
            judge(t, &|_| {
                self.bands(&step, fed[latest..].first_chunk().expect("it has room for all the lags"))
            });
            latest -= 1;
            fed[latest] = if observed == Observed::Gap { 0.0 } else { self.learn(&step) };
        };
        let imputed_before = if has_costly_gaps(&predictor.process.equation, series) { times.end } else { 0 };
        FilterPass { imputed_before, ..predictor.filter_pass() }.over(series, times, &mut visit)?;
        self.fed.copy_from_slice(&fed[latest..][..LAGS]);
        Ok(())
    }
}

/// The `quantiles` on the series' scale. Past the greatest value `seen`, or the median if that is more, a transform is carried on by its
/// tangent. So the tail is one that the series could have, and the mean exists.
pub(super) fn inverted(transform: &Transform, quantiles: Quantiles, seen: f64) -> Quantiles {
    if transform.power.is_none() {
        return quantiles;
    }
    let pivot = transform.apply(seen).max(quantiles[MEDIAN]);
    let top = transform.invert(pivot);
    let slope = (-transform.ln_derivative(top)).exp();
    quantiles.map(|x| if x > pivot { top + slope * (x - pivot) } else { transform.invert(x) })
}

#[derive(Clone, Debug)]
pub(in crate::select) struct Linear {
    pub model: ComponentModel,
    pub innovations: Innovations,
    pub effects: Effects,
}

impl Linear {
    /// With the bands of `value`, unless it is a gap.
    pub(super) fn take(&mut self, value: f64, row: &[f64]) -> Result<(Option<Bands>, bool)> {
        let Taken { step, impossible } = self.model.fit.predictor.advance(value, row)?;
        let bands = step.map(|step| self.innovations.bands(&step, &self.innovations.fed));
        let scale = self.innovations.scale;
        self.innovations.push(step.as_ref());
        self.innovations.scale = self.innovations.scale.min(MAX_SCALE_GROWTH * scale);
        Ok((bands, impossible))
    }

    /// Moves past a `value` as the first at a new level, if the model has a level that moves. Its scale does not count it.
    pub(super) fn step_to(&mut self, value: f64, row: &[f64]) -> Result<bool> {
        let has_moved = self.model.fit.predictor.move_level(value, row)?;
        if has_moved {
            self.innovations.push(None);
        }
        Ok(has_moved)
    }

    pub(super) fn forecast(
        &self,
        horizon: &Horizon,
        support: Support,
        greatest: f64,
    ) -> Result<impl Fn(usize) -> StepForecast + use<'_>> {
        let steps = self.model.fit.predictor.moments(horizon)?;
        let Innovations { scale, shape, transform, .. } = &self.innovations;
        let seen = support.clamp(greatest);
        Ok(move |h: usize| {
            let moments = &steps[h];
            let quantiles = shape
                .of_sum(&shape.quantiles, &SCORES, moments.skewness, moments.excess_kurtosis)
                .map(|z| moments.mean + scale * moments.deviation * z);
            StepForecast {
                quantiles: inverted(transform, quantiles, seen),
                growth: moments.deviation / steps[0].deviation,
                persistence: moments.persistence,
            }
        })
    }

    /// With the coefficients that it was given, which tell one smoother from another.
    pub(super) fn description(&self) -> String {
        let fit = &self.model.fit;
        let given = fit.estimates()[..fit.process().equation.lag_coefficients()].iter();
        let given = given.filter(|estimate| estimate.status() == Status::Fixed);
        given.fold(fit.description().into(), |all, estimate| {
            format!("{all}, {} {}", estimate.name(), estimate.value())
        })
    }

    pub(super) fn traits(&self) -> Traits {
        let ComponentModel { fit, shape } = &self.model;
        let Effects { curve, responses } = &self.effects;
        let (equation, values) = (&fit.process().equation, fit.observations().max(1) as f64);
        let of_shape = shape.as_ref().map_or(0, |shape| shape.parameters());
        let smoothing = equation.smoothing.as_ref();
        let is_seasonal = |side: Side| equation.side(side).any(|factor| factor.period > 1);
        Traits {
            curvature: 1.0 - equation.transform.power.unwrap_or(1.0),
            parameter_share: fit.free_parameters().saturating_sub(of_shape) as f64 / values,
            shape_share: of_shape as f64 / values,
            differences: equation.differences.len(),
            has_shape: shape.is_some(),
            has_moving_season: is_seasonal(Side::Ar)
                || equation.differences.iter().any(|&lag| lag > 1)
                || smoothing.is_some_and(|form| !form.periods.is_empty()),
            has_drift: !equation.zero_mean && !equation.differences.is_empty(),
            has_slope: smoothing.is_some_and(|form| form.has_slope()),
            has_changing_scale: equation.scale.changes(),
            is_normal: fit.predictor.noise.is_normal(),
            has_curve: curve.is_some(),
            has_responses: !responses.is_empty(),
            is_robust: equation.robust,
            is_censored: equation.recording.censored,
            ..Traits::default()
        }
    }
}
