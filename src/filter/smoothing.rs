//! The state of exponential smoothing, and the equations of the filter that read it. The symbols are those of
//! [`step`](super::step).
//!
//! The state is `α = (l, b, d)`: the level, the slope and the last disturbance; and the last period of each season `s`.
//!
//! ```text
//! w[t] = Z α + Σ s[t−m] + e[t]        Z = (1, phi, ar1)
//! d    ← ar1 · d + e[t]
//! l    ← l + phi · b + alpha · d      b ← phi · b + beta · d      s[t] = s[t−m] + gamma · d
//! ```
//!
//! `P` is whole for `α`. Each place in a season has a variance, but no covariance with anything else, which is what lets a
//! step cost the same at any period. So without seasons the filter is exact, and with them it is so wherever the state is
//! known.
//!
//! The state holds only the change in a season from its mean shape.

use std::sync::Arc;

use super::covariance::NEGLIGIBLE;
use super::ring::Ring;
use crate::model::{SeasonalLag, SeasonalStart, SmoothingForm};
use crate::numeric::dual::Real;
use crate::numeric::{linalg, reduce};

/// The places in `α`.
pub(crate) const LEVEL: usize = 0;
pub(crate) const SLOPE: usize = 1;
const DISTURBANCE: usize = 2;
pub(crate) const DIMENSION: usize = 3;

/// The variance below which `α` counts as known. It is small, since an error in the slope grows with the horizon.
const KNOWN: f64 = 1e-10;

type Vector<T> = [T; DIMENSION];

#[inline(always)]
fn plus<T: Real>(a: Vector<T>, b: Vector<T>) -> Vector<T> {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[derive(Clone, Debug)]
pub(crate) struct SeasonalState<T = f64> {
    lag: SeasonalLag,
    gamma: T,
    pub means: Ring<T>,
    pub variances: Ring<T>,
}

impl<T: Real> SeasonalState<T> {
    /// The entry of `ring` one period ago.
    #[inline(always)]
    fn lagged(&self, ring: &Ring<T>) -> T {
        let SeasonalLag { whole, fraction } = self.lag;
        if fraction == 0.0 {
            ring[whole]
        } else {
            ring[whole] * (1.0 - fraction) + ring[whole + 1] * fraction
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct SmoothingState<T = f64> {
    alpha: T,
    beta: T,
    phi: T,
    ar: Option<T>,
    /// `a` and `P`.
    pub mean: Vector<T>,
    pub covariance: [Vector<T>; DIMENSION],
    /// Whether `P = 0`.
    pub is_known: bool,
    pub seasons: Vec<SeasonalState<T>>,
    /// `None` if the values come without it.
    pub(super) start: Option<Arc<SeasonalStart>>,
    /// That of the next value.
    pub position: usize,
}

/// What an observation says: `v / F`, and `s = (F − V) / F²`.
#[derive(Clone, Copy)]
pub(super) struct Evidence<T> {
    pub scaled_error: T,
    pub information: T,
}

impl<T: Real> SmoothingState<T> {
    /// With `a = 0` and `P = 0`.
    pub(super) fn at_rest(form: &SmoothingForm, coefficients: &[T]) -> Self {
        let named = form.split(coefficients);
        let season = |(&period, &gamma): (&f64, &T)| {
            let zeros = Ring::new(T::default(), period.ceil() as usize);
            SeasonalState { lag: SeasonalLag::new(period), gamma, means: zeros.clone(), variances: zeros }
        };
        Self {
            alpha: named.alpha,
            beta: named.beta,
            phi: named.phi,
            ar: form.has_ar.then_some(named.ar),
            mean: Default::default(),
            covariance: Default::default(),
            is_known: true,
            seasons: form.periods.iter().zip(named.gammas).map(season).collect(),
            start: form.start.clone(),
            position: 0,
        }
    }

    /// Sets the state before the first value, which is near `level`.
    ///
    /// ```text
    /// Var l = Var b = diffuse        Var d = c² / (1 − ar1²)
    /// ```
    pub(super) fn begin(&mut self, form: &SmoothingForm, level: T, diffuse: f64, slope_of_score: T) {
        self.mean[LEVEL] = level;
        self.covariance[LEVEL][LEVEL] = T::from(diffuse);
        self.covariance[SLOPE][SLOPE] = T::from(diffuse * f64::from(form.has_slope()));
        let stationary = |ar: T| slope_of_score * slope_of_score * (T::from(1.0) - ar * ar).inverse();
        self.covariance[DISTURBANCE][DISTURBANCE] = self.ar.map(stationary).unwrap_or_default();
        self.is_known = false;
    }

    /// Takes its seasons from a state that has run `backwards` to the first value: `s[−lag] = s[period − lag]`.
    pub(super) fn take_seasons(&mut self, backwards: &Self) {
        for (season, backwards) in self.seasons.iter_mut().zip(&backwards.seasons) {
            let nearest = season.lag.whole + usize::from(season.lag.fraction >= 0.5);
            for lag in 1..=season.means.len() {
                season.means[lag] = backwards.means[nearest.saturating_sub(lag) + 1];
            }
        }
    }

    /// The seasons' starting shapes, `steps` after the next value.
    #[inline(always)]
    pub(super) fn shape(&self, steps: usize) -> f64 {
        self.start.as_ref().map_or(0.0, |start| start.at(self.position + steps))
    }

    /// `Z x`.
    #[inline(always)]
    fn load(&self, x: &Vector<T>) -> T {
        let trend = x[LEVEL] + self.phi * x[SLOPE];
        if let Some(ar) = self.ar { trend + ar * x[DISTURBANCE] } else { trend }
    }

    /// `g e`, for `g = (alpha, beta, 1)`.
    #[inline(always)]
    fn gains(&self, e: T) -> Vector<T> {
        [self.alpha * e, self.beta * e, e]
    }

    /// `T x`.
    #[inline(always)]
    fn transition(&self, x: &Vector<T>) -> Vector<T> {
        let slope = self.phi * x[SLOPE];
        let trend = [x[LEVEL] + slope, slope, T::default()];
        match self.ar {
            Some(ar) => plus(trend, self.gains(ar * x[DISTURBANCE])),
            None => trend,
        }
    }

    /// `ŵ = Z a + Σ s[t−m]`.
    #[inline(always)]
    pub(super) fn prediction(&self) -> T {
        let mut sum = self.load(&self.mean) + T::from(self.shape(0));
        for season in &self.seasons {
            sum = sum + season.lagged(&season.means);
        }
        sum
    }

    /// `P Z′`.
    #[inline(always)]
    fn gain_numerator(&self) -> Vector<T> {
        [self.load(&self.covariance[0]), self.load(&self.covariance[1]), self.load(&self.covariance[2])]
    }

    /// `Z P Z′ + Σ Var s[t−m]`.
    #[inline(always)]
    pub(super) fn error_variance(&self) -> T {
        let mut sum = if self.is_known { T::default() } else { self.load(&self.gain_numerator()) };
        for season in &self.seasons {
            sum = sum + season.lagged(&season.variances);
        }
        // Rounding can leave it below 0.
        if sum.value() < 0.0 { T::default() } else { sum }
    }

    /// The transition, for an `innovation` that is known.
    #[inline(always)]
    pub(super) fn advance(&mut self, innovation: T) {
        self.mean = plus(self.transition(&self.mean), self.gains(innovation));
        for season in &mut self.seasons {
            season.means.push(season.lagged(&season.means) + season.gamma * self.mean[DISTURBANCE]);
            season.variances.push(season.lagged(&season.variances));
        }
        self.position += 1;
    }

    /// The transition and the update in one. The state takes in `c` times the innovation, whose variance is `H`. With `C`
    /// the covariance of the new state with `w[t]`, and `g = (alpha, beta, 1)`:
    ///
    /// ```text
    /// C = T P Z′ + g c H
    /// a ← T a + C v / F
    /// P ← T P T′ + g g′ c² H − C C′ s
    /// ```
    ///
    /// A season takes the same steps, with `C = Var s[t−m] + gamma · C[d]`.
    #[inline(always)]
    pub(super) fn update(&mut self, evidence: Evidence<T>, innovation_variance: T, slope_of_score: T) {
        let Evidence { scaled_error, information } = evidence;
        let (zero, p) = (T::default(), &self.covariance);
        let fed_covariance = slope_of_score * innovation_variance;
        let c = plus(self.transition(&self.gain_numerator()), self.gains(fed_covariance));
        let fed = self.gains(slope_of_score * fed_covariance);
        let half = [self.transition(&p[0]), self.transition(&p[1]), self.transition(&p[2])];
        let predicted = self.transition(&self.mean);
        let disturbance_variance =
            self.ar.unwrap_or(zero) * half[DISTURBANCE][DISTURBANCE] + fed[DISTURBANCE];
        // Without an AR term nothing reads the last disturbance.
        for i in 0..DIMENSION {
            if i == DISTURBANCE && self.ar.is_none() {
                break;
            }
            let row = plus(self.transition(&[half[0][i], half[1][i], half[2][i]]), self.gains(fed[i]));
            let learnt = c[i] * information;
            for j in 0..=i {
                let entry = row[j] - learnt * c[j];
                (self.covariance[i][j], self.covariance[j][i]) = (entry, entry);
            }
            self.mean[i] = predicted[i] + c[i] * scaled_error;
        }
        self.is_known = (0..DIMENSION).all(|i| self.covariance[i][i].is_below(KNOWN));
        if self.is_known {
            self.covariance = Default::default();
        }
        for season in &mut self.seasons {
            let (gamma, prior) = (season.gamma, season.lagged(&season.variances));
            let c = prior + gamma * c[DISTURBANCE];
            let variance = prior + gamma * gamma * disturbance_variance - c * c * information;
            season
                .means
                .push(season.lagged(&season.means) + gamma * predicted[DISTURBANCE] + c * scaled_error);
            season.variances.push(if variance.is_below(NEGLIGIBLE) || variance.value() < 0.0 {
                zero
            } else {
                variance
            });
        }
        self.position += 1;
    }
}

impl SmoothingState {
    /// Each season's value at the last step.
    pub(crate) fn latest_seasons(&self) -> impl Iterator<Item = f64> {
        let shape = |i: usize| self.start.as_ref().map_or(0.0, |start| start.shapes[i].at(self.position - 1));
        self.seasons.iter().enumerate().map(move |(i, season)| shape(i) + season.means[1])
    }

    /// The same coefficients, with no shape, `a = 0` and `P = 0`.
    pub(super) fn homogeneous(&self) -> Self {
        let season = |season: &SeasonalState| {
            let zeros = Ring::new(0.0, season.means.len());
            SeasonalState { means: zeros.clone(), variances: zeros, ..*season }
        };
        Self {
            mean: Default::default(),
            covariance: Default::default(),
            is_known: true,
            seasons: self.seasons.iter().map(season).collect(),
            start: None,
            ..*self
        }
    }

    /// The places of the seasons that are not known, as the season's index, the lag and the variance.
    fn unknown_places(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let places = self.seasons.iter().enumerate().flat_map(|(i, season)| {
            (1..=season.variances.len()).map(move |lag| (i, lag, season.variances[lag]))
        });
        places.filter(|&(_, _, variance)| variance > 0.0)
    }

    /// The number of independent errors in the state.
    pub(super) fn error_count(&self) -> usize {
        DIMENSION + self.unknown_places().count()
    }

    /// Sets the mean of a `homogeneous` state to one draw of this one's error. `draw` is given each independent error's
    /// standard deviation, and returns it in those units.
    pub(super) fn draw_error(&self, homogeneous: &mut Self, draw: &mut dyn FnMut(f64) -> f64) {
        let mut z = Vec::with_capacity(DIMENSION);
        for (i, row) in
            linalg::semidefinite_factor(DIMENSION, |i, j| self.covariance[i][j]).iter().enumerate()
        {
            z.push(draw(row[i]));
            homogeneous.mean[i] = reduce::dot(row, &z);
        }
        for (i, lag, variance) in self.unknown_places() {
            homogeneous.seasons[i].means[lag] = variance.sqrt() * draw(variance.sqrt());
        }
    }
}
