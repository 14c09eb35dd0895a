//! A changing scale as it moves through time.
//!
//! The fitted family has one width, the *reference*: its standard deviation under GARCH, and otherwise its scale. The
//! state is the square of the width at each time over the square of that.

use super::{Process, Recursion, Scale, Weights};
use crate::error::{Error, Result};
use crate::innovation::{StandardForm, Univariate};
use crate::numeric::dual::Real;

/// The range of a square, which keeps a step finite after any value.
pub(crate) const SQUARES: (f64, f64) = (1e-30, 1e60);

/// A changing scale at a point in time.
#[derive(Clone, Debug)]
pub(crate) struct Scaling<T = f64> {
    scale: Scale,
    /// With `omega` over the square of the reference.
    pub weights: Option<Weights<T>>,
    waves: Vec<T>,
    pub reference: f64,
    /// The next value's position in the series, its `s²` over the square of the reference, and its `d`.
    pub position: i64,
    pub square: T,
    pub season: T,
}

impl<T: Real> Scaling<T> {
    /// From all of an equation's coefficients, with `omega` already over the square of the reference. `None` for a
    /// constant scale.
    pub(crate) fn new(scale: Scale, coefficients: &[T], reference: f64) -> Option<Self> {
        let (weights, waves) = scale.split(coefficients);
        let square = weights.map_or(T::from(1.0), |weights| within(weights.first(1.0)));
        let mut scaling = scale.changes().then(|| Self {
            scale,
            weights,
            waves: waves.to_vec(),
            reference,
            position: 0,
            square,
            season: T::from(1.0),
        })?;
        scaling.move_to(0);
        Some(scaling)
    }

    pub(crate) fn move_to(&mut self, position: i64) {
        (self.position, self.season) = (position, self.season_at(position));
    }

    pub(crate) fn season_at(&self, position: i64) -> T {
        if self.waves.is_empty() {
            return T::from(1.0);
        }
        let terms = self.waves.iter().zip(self.scale.waves(position));
        let log = terms.fold(T::default(), |sum, (&coefficient, wave)| sum + coefficient * wave);
        let factor = log.value().exp();
        log.chain(factor, factor)
    }

    /// The variance of the next innovation, over that of the family.
    #[inline(always)]
    pub(crate) fn variance(&self) -> T {
        self.square * self.season * self.season
    }

    /// Moves past an innovation that lay `deviation` from its mean. `doubt` is the variance of that figure's error,
    /// over the family's.
    pub(crate) fn pass(&mut self, deviation: T, doubt: T) {
        if let Some(weights) = &self.weights {
            let inverse = self.season.inverse();
            // What was not seen is no news: it may keep the scale up, but never compounds it.
            let room = T::from(1.0) - weights.beta;
            let unseen =
                if weights.either_way().value() < room.value() { weights.either_way() } else { room };
            let x = deviation * inverse * self.reference.recip();
            let x = if x.value().abs() > 1e75 { T::from(1e75f64.copysign(x.value())) } else { x };
            let news = weights.news(x, self.square);
            self.square = within(
                weights.omega + news + unseen * doubt * inverse * inverse + weights.beta * self.square,
            );
        }
        self.move_to(self.position + 1);
    }
}

fn within<T: Real>(square: T) -> T {
    match square.value() {
        value if value < SQUARES.0 => T::from(SQUARES.0),
        value if value <= SQUARES.1 => square,
        _ => T::from(SQUARES.1),
    }
}

impl Scaling {
    /// That of a process with this noise, in the caller's units.
    pub(crate) fn of(process: &Process, noise: &impl Univariate) -> Result<Option<Self>> {
        let scale = process.equation.scale;
        let (reference, mut coefficients) = (reference(scale, noise)?, process.coefficients().to_vec());
        if scale.recursion.is_some() {
            let omega = &mut coefficients[process.equation.betas().end];
            *omega = *omega / reference / reference;
        }
        Ok(Self::new(scale, &coefficients, reference))
    }

    /// The widest place in its season over the narrowest.
    pub(crate) fn seasonal_range(&self) -> f64 {
        let period = self.scale.period.map_or(1, |period| period.ceil() as i64);
        let places = (0..period).step_by(1 + period as usize / 64).map(|position| self.season_at(position));
        places.clone().fold(0.0, f64::max) / places.fold(f64::INFINITY, f64::min)
    }

    /// Starts the recursion again, as if the news and the square before it were both `before`.
    pub(crate) fn restart(&mut self, before: f64) {
        self.square = self.weights.map_or(1.0, |weights| within(weights.first(before)));
    }

    /// Gives the next innovation, less its mean, from a draw of the family less its mean; and moves past it.
    pub(crate) fn drive(&mut self, draw: f64) -> f64 {
        let deviation = draw * self.variance().sqrt();
        self.pass(deviation, 0.0);
        deviation
    }
}

/// The width of `noise` that a recursion counts in; 1 if there is no recursion.
pub(crate) fn reference(scale: Scale, noise: &impl Univariate) -> Result<f64> {
    let Some(recursion) = scale.recursion else { return Ok(1.0) };
    let (standard, placement) = StandardForm::standardise(noise)?;
    let variance = if recursion == Recursion::Garch { standard.variance() } else { Some(1.0) };
    variance.map(|variance| placement.scale * variance.sqrt()).ok_or_else(|| lacks_variance(&noise.name()))
}

pub(crate) fn lacks_variance(family: &str) -> Error {
    let what = format!("GARCH with {family} noise that has no variance");
    Error::unsupported(what, "a score-driven scale needs none")
}
