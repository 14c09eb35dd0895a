//! One step of the Kalman filter: predict a value, observe it, and update the state.
//!
//! Let `w[t]` be the transformed latent value less its regression, and `e[t]` the innovation less its mean. The state
//! `α` holds the last few of each, and the loadings `Z` hold the AR and MA coefficients:
//!
//! ```text
//! w[t] = c + Z α + e[t]        α = (w[t−1], w[t−2], …, e[t−1], e[t−2], …)        Var e[t] = H
//! ```
//!
//! Given the past, `α` has mean `a` and covariance `P`. Every variance is relative to that of the innovation family,
//! so `H = 1` under a constant scale. The model has no separate observation noise: `e[t]` enters `F` as Durbin and
//! Koopman's `ε` does, which is why its variance is called `H`, but it then joins the state. A step computes:
//!
//! ```text
//! ŵ = c + Z a                       prediction
//! F = Z P Z′ + H                    its variance
//! w̄, V                              mean and variance of w[t], given what was observed of it
//! v = w̄ − ŵ                         prediction error
//! K = P Z′ / F                      gain
//! a ← a + K v
//! P ← P − K (F − V) K′
//! ```
//!
//! An exact value has `V = 0`, which is the textbook update. A gap has `v = 0` and `V = F`, which changes nothing. An
//! interval lies between the two. The transition is then a shift: `w[t]` and `e[t]` join the state, with their new
//! entries of `P`, and the oldest of each leave it.
//!
//! Exponential smoothing has [another state](super::smoothing), under the same equations. A robust filter puts a
//! [tamed](Score::tamed) error in place of `v`, and its state takes in only `c` times the innovation.

use super::covariance::{Element, NEGLIGIBLE, NewEntries, NewRow, StateCovariance};
use super::observation::{Moments, Observed, truncated_normal};
use super::ring::Ring;
use super::smoothing::{Evidence, LEVEL, SmoothingState};
use crate::innovation::Score;
use crate::model::polynomial::Polynomial;
use crate::model::{Equation, Scaling, Side};
use crate::numeric::dual::Real;

/// A scalar process at a point in time.
#[derive(Clone, Debug)]
pub(crate) struct Filter<T = f64> {
    /// With the differences multiplied in.
    ar: Polynomial<T>,
    pub(super) ma: Polynomial<T>,
    /// `c`.
    pub(super) intercept: T,
    /// `σ`: the standard deviation of the normal distribution that stands in for the family when a value is only known
    /// to lie in an interval.
    normal_deviation: T,
    /// Whether such a value is then taken to equal its conditional mean (`V = 0`), as in models saved in format 1.
    imputes_intervals: bool,
    /// `a`, indexed by [`Side`]: the means of the last values, and of the last innovations.
    state: [Ring<T>; 2],
    /// `P`.
    pub covariance: StateCovariance<T>,
    /// The source of `H`, if the scale changes.
    pub scaling: Option<Scaling<T>>,
    /// The state of exponential smoothing, in place of the lags.
    pub smoothing: Option<Box<SmoothingState<T>>>,
    /// That of a robust filter.
    pub score: Option<Score<T>>,
}

/// What one step found. Variances are relative to the family's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step<T = f64> {
    /// `ŵ` plus the regression: the predicted latent value.
    pub prediction: T,
    /// `F`.
    pub variance: T,
    /// `H`. It is all of `F` where the state is known.
    pub innovation_variance: T,
    /// `v`.
    pub prediction_error: T,
    /// `V`.
    pub filtered_variance: T,
}

impl Step {
    /// The prediction error, scaled to the variance of the family: `v / √F`.
    pub(crate) fn residual(&self) -> f64 {
        self.prediction_error / self.variance.sqrt()
    }
}

/// The scalars that every equation of the update shares, so that it divides by `F` only once.
#[derive(Clone, Copy)]
struct Update<T> {
    /// `v / F`.
    scaled_error: T,
    /// `V / F`: 0 for an exact value, and 1 for a gap.
    variance_ratio: T,
    /// `s = (F − V) / F²`: `1 / F` for an exact value, and 0 for a gap.
    information: T,
}

impl<T: Real> Update<T> {
    #[inline(always)]
    fn new(step: &Step<T>, error: T) -> Self {
        let precision = step.variance.inverse();
        let variance_ratio = step.filtered_variance * precision;
        Self {
            scaled_error: error * precision,
            variance_ratio,
            information: (T::from(1.0) - variance_ratio) * precision,
        }
    }

    /// The gain applied to the prediction error, for one entry of `PZ′`. `K` alone is never needed.
    ///
    /// ```text
    /// K v = P Z′ · (v / F)
    /// ```
    #[inline(always)]
    fn gain_times_error(&self, gain_numerator: T) -> T {
        gain_numerator * self.scaled_error
    }

    /// The row of `P` for the new value.
    ///
    /// ```text
    /// Var w[t] = V        Cov(α, w[t]) = P Z′ · V / F
    /// ```
    #[inline(always)]
    fn value_row(&self, filtered_variance: T) -> NewRow<T> {
        NewRow { variance: filtered_variance, gain_factor: self.variance_ratio }
    }

    /// The new innovation, given the observation.
    ///
    /// ```text
    /// E e[t] = H v / F        Cov(α, e[t])    = −P Z′ · H s
    /// Var e[t] = H − H² s     Cov(w[t], e[t]) = H V / F
    /// ```
    #[inline(always)]
    fn innovation(&self, h: T) -> FilteredInnovation<T> {
        FilteredInnovation {
            mean: h * self.scaled_error,
            row: NewRow { variance: h - h * h * self.information, gain_factor: -(h * self.information) },
            covariance_with_value: h * self.variance_ratio,
        }
    }

    /// The same at `H = 1`, which saves the products.
    #[inline(always)]
    fn unit_innovation(&self) -> FilteredInnovation<T> {
        FilteredInnovation {
            mean: self.scaled_error,
            row: NewRow { variance: T::from(1.0) - self.information, gain_factor: -self.information },
            covariance_with_value: self.variance_ratio,
        }
    }
}

/// The moments of `e[t]`, given the observation at `t`.
struct FilteredInnovation<T> {
    mean: T,
    row: NewRow<T>,
    covariance_with_value: T,
}

impl<T: Real> FilteredInnovation<T> {
    /// The entries of `P` if the state takes in `c · e[t]`, and the value less the rest of `e[t]`.
    #[inline(always)]
    fn damped(&self, value: NewRow<T>, c: T) -> NewEntries<T> {
        let (rest, NewRow { variance, gain_factor }) = (T::from(1.0) - c, self.row);
        let covariance = self.covariance_with_value - rest * variance;
        NewEntries {
            value: Some(NewRow {
                variance: value.variance - rest * (self.covariance_with_value + covariance),
                gain_factor: value.gain_factor - rest * gain_factor,
            }),
            innovation: Some(NewRow { variance: c * c * variance, gain_factor: c * gain_factor }),
            covariance: c * covariance,
        }
    }
}

/// For an exact value, this is the value less its prediction.
///
/// ```text
/// v = w̄ − ŵ
/// ```
#[inline(always)]
fn prediction_error<T: Real>(filtered_mean: T, predicted_mean: T) -> T {
    filtered_mean - predicted_mean
}

impl<T: Real> Filter<T> {
    /// With `a = 0` and `P = 0`.
    pub(crate) fn at_rest(
        equation: &Equation,
        coefficients: &[T],
        intercept: T,
        normal_deviation: T,
    ) -> Self {
        let (values, innovations) = (equation.presample(), equation.degree(Side::Ma));
        Self {
            ar: equation
                .polynomial(Side::Ar, coefficients)
                .times(&Polynomial::differences(&equation.differences)),
            ma: equation.polynomial(Side::Ma, coefficients),
            intercept,
            normal_deviation,
            imputes_intervals: equation.recording.limit.is_some(),
            state: [values, innovations].map(|len| Ring::new(T::default(), len)),
            covariance: StateCovariance::new(values, innovations),
            scaling: None,
            smoothing: equation
                .smoothing
                .as_ref()
                .map(|form| Box::new(SmoothingState::at_rest(form, coefficients))),
            score: None,
        }
    }

    /// `c`.
    #[inline(always)]
    pub(super) fn slope_of_score(&self) -> T {
        if let Some(score) = &self.score { score.slope } else { T::from(1.0) }
    }

    /// Takes in the next observation, whose regression part is `regression`.
    #[inline(always)]
    pub(crate) fn step(&mut self, observed: Observed, regression: T) -> Step<T> {
        let mean = self.prediction();
        let innovation_variance = self.innovation_variance();
        let predicted = Moments { mean, variance: self.prediction_variance(innovation_variance) };
        let filtered = self.filtered_value(observed, predicted, regression);
        let step = Step {
            prediction: predicted.mean + regression,
            variance: predicted.variance,
            innovation_variance,
            prediction_error: prediction_error(filtered.mean, predicted.mean),
            filtered_variance: filtered.variance,
        };

        let is_value_known = filtered.variance.is_below(NEGLIGIBLE);
        if self.smoothing.is_some() || self.score.is_some() {
            self.update_beyond_arma(&step, predicted.mean, is_value_known);
            return step;
        }
        if self.covariance.gain_numerator.is_empty() && is_value_known {
            // K = 0 and V = 0, so e[t] = v exactly: the plain ARMA recursion.
            self.covariance.shift(NewEntries::none());
            self.shift(filtered.mean, Moments { mean: step.prediction_error, variance: filtered.variance });
            return step;
        }

        let update = Update::new(&step, step.prediction_error);
        if observed != Observed::Gap {
            self.update_mean(&update);
            self.covariance.update(update.information);
        }
        let innovation = match self.scaling {
            None => update.unit_innovation(),
            Some(_) => update.innovation(innovation_variance),
        };
        self.covariance.shift(NewEntries {
            value: (!is_value_known).then_some(update.value_row(filtered.variance)),
            innovation: Some(innovation.row),
            covariance: innovation.covariance_with_value,
        });
        self.shift(filtered.mean, Moments { mean: innovation.mean, variance: innovation.row.variance });
        step
    }

    /// The update and the transition of smoothing, or of a robust filter, after a `step` that predicted this `mean`.
    #[inline(always)]
    fn update_beyond_arma(&mut self, step: &Step<T>, mean: T, is_value_known: bool) {
        let (h, c) = (step.innovation_variance, self.slope_of_score());
        let error = match &self.score {
            Some(score) if is_value_known => score.tamed(step.prediction_error, step.variance, h),
            _ => step.prediction_error,
        };
        let is_state_known = match &self.smoothing {
            Some(state) => state.is_known && step.variance.value() == h.value(),
            None => self.covariance.gain_numerator.is_empty(),
        };
        if is_state_known && is_value_known {
            self.covariance.shift(NewEntries::none());
            self.push(mean + c * error, c * error);
            self.advance_scale(Moments { mean: step.prediction_error, variance: T::default() });
            return;
        }
        let update = Update::new(step, error);
        let innovation = update.innovation(h);
        if let Some(state) = &mut self.smoothing {
            state.update(
                Evidence { scaled_error: update.scaled_error, information: update.information },
                h,
                c,
            );
        } else {
            self.update_mean(&update);
            self.covariance.update(update.information);
            self.covariance.shift(innovation.damped(update.value_row(step.filtered_variance), c));
            self.push(mean + error - (T::from(1.0) - c) * innovation.mean, c * innovation.mean);
        }
        // The scale sees the whole innovation.
        let whole = h * step.prediction_error * step.variance.inverse();
        self.advance_scale(Moments { mean: whole, variance: innovation.row.variance });
    }

    /// The prediction of the next value, without its regression.
    ///
    /// ```text
    /// ŵ = c + Z a
    /// ```
    #[inline(always)]
    pub(crate) fn prediction(&self) -> T {
        if let Some(state) = &self.smoothing {
            return state.prediction();
        }
        // The AR polynomial holds its coefficients with their signs reversed.
        self.intercept - lagged_sum(&self.ar, &self.state[Side::Ar as usize])
            + lagged_sum(&self.ma, &self.state[Side::Ma as usize])
    }

    /// Adds `amount` to the level, or to each of the last values. Under a unit root, every prediction rises by as much.
    pub(crate) fn raise(&mut self, amount: T) {
        let values = &mut self.state[Side::Ar as usize];
        match &mut self.smoothing {
            Some(state) => state.mean[LEVEL] = state.mean[LEVEL] + amount,
            None => (1..=values.len()).for_each(|lag| values[lag] = values[lag] + amount),
        }
    }

    /// `H`, the variance of the next innovation.
    #[inline(always)]
    pub(crate) fn innovation_variance(&self) -> T {
        if let Some(scaling) = &self.scaling { scaling.variance() } else { T::from(1.0) }
    }

    /// `Z P Z′`, the variance that the state's error adds to the prediction. It leaves `PZ′` ready for the update.
    #[inline(always)]
    pub(crate) fn state_error_variance(&mut self) -> T {
        match &self.smoothing {
            Some(state) => state.error_variance(),
            None => self.covariance.project(&self.ar, &self.ma),
        }
    }

    /// The state's error and the new innovation are independent, so their variances add.
    ///
    /// ```text
    /// F = Z P Z′ + H
    /// ```
    #[inline(always)]
    fn prediction_variance(&mut self, innovation_variance: T) -> T {
        self.state_error_variance() + innovation_variance
    }

    /// The mean and the variance of `w[t]`, given what was observed of it.
    ///
    /// ```text
    /// exactly x:      w̄ = x − regression      V = 0
    /// a gap:          w̄ = ŵ                   V = F
    /// an interval:    w̄ = ŵ + σ √F · E z      V = F · Var z
    /// ```
    ///
    /// Here `z` is standard normal, truncated to the interval in units of `σ √F` about the prediction.
    #[inline(always)]
    fn filtered_value(&self, observed: Observed, predicted: Moments<T>, regression: T) -> Moments<T> {
        match observed {
            Observed::Exact(x) => Moments { mean: T::from(x) - regression, variance: T::default() },
            Observed::Gap => predicted,
            Observed::Within(low, high) => {
                let centre = predicted.mean + regression;
                let deviation = self.normal_deviation * predicted.variance.root();
                let standardise = |x: f64| x.is_finite().then(|| (T::from(x) - centre) * deviation.inverse());
                let z = truncated_normal(standardise(low), standardise(high));
                Moments {
                    mean: predicted.mean + z.mean * deviation,
                    variance: z.variance * predicted.variance * f64::from(!self.imputes_intervals),
                }
            }
        }
    }

    /// Only the elements that covary with `w[t]` have a gain.
    ///
    /// ```text
    /// a ← a + K v
    /// ```
    #[inline(always)]
    fn update_mean(&mut self, update: &Update<T>) {
        for index in 0..self.covariance.gain_numerator.len() {
            let (slot, gain_numerator) = self.covariance.gain_numerator[index];
            if let Some(element) = self.covariance.element(slot) {
                self.add_to_mean(element, update.gain_times_error(gain_numerator));
            }
        }
    }

    /// The transition of `a`, and of the scale.
    #[inline(always)]
    fn shift(&mut self, value: T, innovation: Moments<T>) {
        self.push_lags(value, innovation.mean);
        self.advance_scale(innovation);
    }

    #[inline(always)]
    fn advance_scale(&mut self, innovation: Moments<T>) {
        if let Some(scaling) = &mut self.scaling {
            scaling.advance(innovation.mean, innovation.variance);
        }
    }

    /// The transition of `a`, in a state of either kind.
    #[inline(always)]
    pub(super) fn push(&mut self, value: T, innovation: T) {
        match &mut self.smoothing {
            Some(state) => state.advance(innovation),
            None => self.push_lags(value, innovation),
        }
    }

    /// These two enter at lag 1, and all else moves back by one lag.
    #[inline(always)]
    fn push_lags(&mut self, value: T, innovation: T) {
        self.state[Side::Ar as usize].push(value);
        self.state[Side::Ma as usize].push(innovation);
    }

    /// One entry of `a`.
    pub(crate) fn mean(&self, (side, lag): Element) -> T {
        self.state[side as usize][lag]
    }

    /// Adds to one entry of `a`.
    #[inline(always)]
    pub(crate) fn add_to_mean(&mut self, (side, lag): Element, change: T) {
        let mean = &mut self.state[side as usize][lag];
        *mean = *mean + change;
    }
}

/// `Σ coefficient · past[lag]` over a polynomial's terms after the leading 1. The latest comes last, so that most of the
/// sum need not wait for the step before.
#[inline(always)]
fn lagged_sum<T: Real>(polynomial: &Polynomial<T>, past: &Ring<T>) -> T {
    let mut sum = T::default();
    for &(lag, coefficient) in polynomial.0.iter().rev() {
        sum = sum + coefficient * past[lag];
    }
    sum
}

impl Filter {
    /// [`step`](Self::step) as a call, for where inlining is not worth the code.
    #[inline(never)]
    pub(crate) fn step_out_of_line(&mut self, observed: Observed, regression: f64) -> Step {
        self.step(observed, regression)
    }

    /// The same lag polynomials, with `c = 0`, `a = 0`, `P = 0` and a constant scale. An error in the state propagates
    /// by this recursion.
    pub(super) fn homogeneous(&self) -> Self {
        let [values, innovations] = self.state.each_ref().map(Ring::len);
        Self {
            ar: self.ar.clone(),
            ma: self.ma.clone(),
            intercept: 0.0,
            state: [Ring::new(0.0, values), Ring::new(0.0, innovations)],
            covariance: StateCovariance::new(values, innovations),
            scaling: None,
            smoothing: self.smoothing.as_ref().map(|state| Box::new(state.homogeneous())),
            score: None,
            ..*self
        }
    }

    /// Rebuilds `P` for a model saved in format 1, from which of its last values were gaps. That format never updated
    /// `a`, so this is the step with `K = 0` and `H = 1`.
    ///
    /// ```text
    /// a gap:      error of w[t] = Z (α − a) + e[t]      error of e[t] = e[t]
    /// a value:    error of w[t] = 0                     error of e[t] = −Z (α − a)
    /// ```
    #[cfg(feature = "serde")]
    pub(crate) fn rebuild_covariance(&mut self, gaps: impl Iterator<Item = bool>) {
        for is_gap in gaps {
            let variance = self.state_error_variance();
            self.covariance.shift(if is_gap {
                NewEntries {
                    value: Some(NewRow { variance: variance + 1.0, gain_factor: 1.0 }),
                    innovation: Some(NewRow { variance: 1.0, gain_factor: 0.0 }),
                    covariance: 1.0,
                }
            } else {
                let innovation = (variance > 0.0).then_some(NewRow { variance, gain_factor: -1.0 });
                NewEntries { innovation, ..NewEntries::none() }
            });
        }
    }
}
