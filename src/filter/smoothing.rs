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
//! The level and the slope start diffuse. A season starts from its mean shape, and the state holds only the change in it.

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

type Vector<T> = [T; DIMENSION];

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
    ar: T,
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
            ar: named.ar,
            mean: Default::default(),
            covariance: Default::default(),
            is_known: true,
            seasons: form.periods.iter().zip(named.gammas).map(season).collect(),
            start: form.start.clone(),
            position: 0,
        }
    }

    /// Sets the state before the first value, which is near `level`. Each place of a season walks at random through the `K`
    /// seasons that its shape is the mean of, so it starts off that mean.
    ///
    /// ```text
    /// Var l = Var b = diffuse        Var d = c² / (1 − ar1²)        Var s = c² gamma² K / 3
    /// ```
    pub(super) fn begin(&mut self, form: &SmoothingForm, level: T, diffuse: f64, slope_of_score: T) {
        let variance = slope_of_score * slope_of_score;
        self.mean[LEVEL] = level;
        self.covariance[LEVEL][LEVEL] = T::from(diffuse);
        self.covariance[SLOPE][SLOPE] = T::from(diffuse * f64::from(form.has_slope()));
        self.covariance[DISTURBANCE][DISTURBANCE] = variance * (T::from(1.0) - self.ar * self.ar).inverse();
        self.is_known = false;
        let values = form.start.as_ref().map_or(0, |start| start.values);
        for (season, period) in self.seasons.iter_mut().zip(&form.periods) {
            let variance = variance * season.gamma * season.gamma * (values as f64 / period / 3.0);
            season.variances = Ring::new(variance, season.variances.len());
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
        x[LEVEL] + self.phi * x[SLOPE] + self.ar * x[DISTURBANCE]
    }

    /// `T x + g e`: the transition, with the innovation `e`.
    #[inline(always)]
    fn moved(&self, x: &Vector<T>, innovation: T) -> Vector<T> {
        let (slope, disturbance) = (self.phi * x[SLOPE], self.ar * x[DISTURBANCE] + innovation);
        [x[LEVEL] + slope + self.alpha * disturbance, slope + self.beta * disturbance, disturbance]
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
        self.mean = self.moved(&self.mean, innovation);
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
        let c = self.moved(&self.gain_numerator(), slope_of_score * innovation_variance);
        let fed_variance = slope_of_score * slope_of_score * innovation_variance;
        let g = [self.alpha, self.beta, T::from(1.0)];
        let half = [self.moved(&p[0], zero), self.moved(&p[1], zero), self.moved(&p[2], zero)];
        let predicted = self.moved(&self.mean, zero);
        let mut disturbance_variance = zero;
        self.is_known = true;
        for i in 0..DIMENSION {
            let row = self.moved(&[half[0][i], half[1][i], half[2][i]], g[i] * fed_variance);
            let learnt = c[i] * information;
            for j in 0..=i {
                let entry = row[j] - learnt * c[j];
                (self.covariance[i][j], self.covariance[j][i]) = (entry, entry);
            }
            disturbance_variance = row[DISTURBANCE];
            self.mean[i] = predicted[i] + c[i] * scaled_error;
            self.is_known &= self.covariance[i][i].is_below(NEGLIGIBLE * NEGLIGIBLE.sqrt());
        }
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
