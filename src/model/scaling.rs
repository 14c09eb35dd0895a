//! A changing scale as it moves through time.
//!
//! The fitted family has one width, the *reference*: its standard deviation under GARCH, and otherwise its scale. The
//! state is `q`, the conditional variance `s²` over the square of the reference. With the seasonal factor `d`, the next
//! innovation has variance `H = q d²`, relative to the family's.

use std::sync::Arc;

use super::{GarchCoefficients, Scale, VarianceRecursion};
use crate::error::{Error, Result};
use crate::innovation::{StandardForm, Univariate};
use crate::numeric::dual::Real;

pub(crate) struct VarianceRange {
    pub min: f64,
    pub max: f64,
}

/// The range of `q`, which keeps a step finite after any value.
pub(crate) const VARIANCE_RANGE: VarianceRange = VarianceRange { min: 1e-30, max: 1e60 };

/// The bound on a shock, which keeps its impact finite.
const LARGEST_SHOCK: f64 = 1e75;

const MAX_TABULATED_PERIOD: f64 = 400.0;

/// A changing scale at a point in time.
#[derive(Clone, Debug)]
pub(crate) struct Scaling<T = f64> {
    scale: Scale,
    /// With `omega` over the square of the reference.
    pub garch: Option<GarchCoefficients<T>>,
    /// The coefficients of the Fourier terms in `ln d`.
    seasonal: Vec<T>,
    /// `d` at each place in a season that is whole and short; otherwise empty.
    seasons: Arc<[T]>,
    pub reference: f64,
    /// The next value's position in the series.
    pub position: i64,
    /// Its `q`.
    pub conditional_variance: T,
    /// Its `d`.
    pub season: T,
}

impl<T: Real> Scaling<T> {
    /// From all of an equation's coefficients, with `omega` already over the square of the reference. `None` for a
    /// constant scale.
    pub(crate) fn new(scale: Scale, coefficients: &[T], reference: f64) -> Option<Self> {
        let (garch, seasonal) = scale.split(coefficients);
        let variance = garch.map_or(T::from(1.0), |garch| clamp_variance(garch.initial_variance(1.0)));
        let mut scaling = scale.changes().then(|| Self {
            scale,
            garch,
            seasonal: seasonal.to_vec(),
            seasons: Arc::default(),
            reference,
            position: 0,
            conditional_variance: variance,
            season: T::from(1.0),
        })?;
        let tabulated =
            scale.period.filter(|&period| period.fract() == 0.0 && period <= MAX_TABULATED_PERIOD);
        scaling.seasons =
            (0..tabulated.unwrap_or(0.0) as i64).map(|place| scaling.season_at(place)).collect();
        scaling.move_to(0);
        Some(scaling)
    }

    pub(crate) fn move_to(&mut self, position: i64) {
        (self.position, self.season) = (position, self.season_at(position));
    }

    /// `d = exp(Σ coefficient · Fourier term)`.
    pub(crate) fn season_at(&self, position: i64) -> T {
        if self.seasonal.is_empty() {
            return T::from(1.0);
        }
        if !self.seasons.is_empty() {
            return self.seasons[position.rem_euclid(self.seasons.len() as i64) as usize];
        }
        let terms = self.seasonal.iter().zip(self.scale.fourier_terms(position));
        let log = terms.fold(T::default(), |sum, (&coefficient, term)| sum + coefficient * term);
        let factor = log.value().exp();
        log.chain(factor, factor)
    }

    /// `H = q d²`.
    #[inline(always)]
    pub(crate) fn variance(&self) -> T {
        self.conditional_variance * self.season * self.season
    }

    /// Moves past an innovation whose `deviation` from its mean is known up to an `error_variance` `U`, relative to the
    /// family's variance.
    ///
    /// ```text
    /// x = deviation / (d · reference)
    /// q ← ω + news_impact(x, q) + min(α + γ/2, 1 − β) U / d² + β q
    /// ```
    ///
    /// The minimum lets what was not observed keep the scale up, but never compound it.
    pub(crate) fn advance(&mut self, deviation: T, error_variance: T) {
        if let Some(weights) = &self.garch {
            let inverse_season = self.season.inverse();
            let cap = T::from(1.0) - weights.beta;
            let error_weight =
                if weights.mean_alpha().value() < cap.value() { weights.mean_alpha() } else { cap };
            let x = deviation * inverse_season * self.reference.recip();
            let x =
                if x.value().abs() > LARGEST_SHOCK { T::from(LARGEST_SHOCK.copysign(x.value())) } else { x };
            let impact = weights.news_impact(x, self.conditional_variance);
            let unobserved = error_weight * error_variance * inverse_season * inverse_season;
            self.conditional_variance = clamp_variance(
                weights.omega + impact + unobserved + weights.beta * self.conditional_variance,
            );
        }
        self.move_to(self.position + 1);
    }
}

fn clamp_variance<T: Real>(variance: T) -> T {
    match variance.value() {
        value if value < VARIANCE_RANGE.min => T::from(VARIANCE_RANGE.min),
        value if value <= VARIANCE_RANGE.max => variance,
        _ => T::from(VARIANCE_RANGE.max),
    }
}

impl Scaling {
    /// The widest place in its season over the narrowest.
    pub(crate) fn seasonal_range(&self) -> f64 {
        let period = self.scale.period.map_or(1, |period| period.ceil() as i64);
        let factors = (0..period).step_by(1 + period as usize / 64).map(|position| self.season_at(position));
        factors.clone().fold(0.0, f64::max) / factors.fold(f64::INFINITY, f64::min)
    }

    /// Starts the recursion again, from this `backcast` of `x²` and `q`.
    pub(crate) fn restart(&mut self, backcast: f64) {
        self.conditional_variance =
            self.garch.map_or(1.0, |weights| clamp_variance(weights.initial_variance(backcast)));
    }

    /// Gives the next innovation, less its mean, from a draw of the family less its mean; and moves past it.
    pub(crate) fn simulate(&mut self, draw: f64) -> f64 {
        let deviation = draw * self.variance().sqrt();
        self.advance(deviation, 0.0);
        deviation
    }
}

/// The reference width of `noise`; 1 if there is no recursion.
pub(crate) fn reference(scale: Scale, noise: &impl Univariate) -> Result<f64> {
    let Some(recursion) = scale.recursion else { return Ok(1.0) };
    let (standard, placement) = StandardForm::standardise(noise)?;
    let variance = if recursion == VarianceRecursion::Garch { standard.variance() } else { Some(1.0) };
    variance.map(|variance| placement.scale * variance.sqrt()).ok_or_else(|| lacks_variance(&noise.name()))
}

pub(crate) fn lacks_variance(family: &str) -> Error {
    let what = format!("GARCH with {family} noise that has no variance");
    Error::unsupported(what, "a score-driven scale needs none")
}
