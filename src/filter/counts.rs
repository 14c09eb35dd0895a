//! The step of a model of counts. Its state is known exactly, so it needs no covariance.

use rand::Rng;

use crate::error::{Error, Result, require};
use crate::innovation::count::{CountLaw, NegativeBinomial};
use crate::limits;
use crate::list::List;
use crate::model::{CountRole, Counts, Regressors};
use crate::numeric::dual::Real;
use crate::numeric::simd::{self, vectorised};
use crate::watch;

/// What is added to a count before its log is taken.
pub(crate) const LAG_OFFSET: f64 = 0.5;
/// No count is ever impossible: a mean or a chance stays above this.
const LEAST: f64 = 1e-12;
/// A mean that reaches this has overflowed.
pub(crate) const LARGEST_MEAN: f64 = 1e15;

/// The coefficients that move the state. Those that a model lacks have the value at which they do nothing.
#[derive(Clone, Debug)]
pub(crate) struct CountRecursion<R = f64> {
    pub ar: Vec<R>,
    pub alpha: R,
    pub phi: R,
    /// Only for intermittent demand.
    pub chance: Option<R>,
    pub chance_alpha: R,
}

#[derive(Clone, Debug)]
pub(crate) struct CountState<R = f64> {
    /// The factor on the mean.
    pub level: R,
    pub chance: R,
    /// `ln(y + ½) − η` at each lag, the latest first.
    pub deviations: Vec<R>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CountPrediction<R = f64> {
    /// `η`, and `Σ ar_i · deviation_i`.
    linear: R,
    lagged: R,
    /// The mean at a level of 1.
    pub factor: R,
    /// Behind a hurdle, it is that of the units beyond the first.
    pub mean: R,
    pub chance: Option<R>,
}

#[inline(always)]
fn clamped<R: Real>(x: R, lower: f64, upper: f64) -> R {
    if x.value() > upper {
        upper.into()
    } else if x.value() >= lower {
        x
    } else {
        lower.into()
    }
}

/// The mean at each `η` of a model with no state, as [`CountRecursion::predict`] gives it.
pub(crate) fn regression_means(linear: &[f64]) -> Vec<f64> {
    let mut means = linear.to_vec();
    vectorised(
        #[inline(always)]
        || {
            for mean in &mut means {
                *mean = simd::min(simd::max(simd::exp(*mean), LEAST), LARGEST_MEAN);
            }
        },
    );
    means
}

impl CountPrediction {
    pub(crate) fn law(self, size: f64) -> CountLaw {
        CountLaw { base: NegativeBinomial { mean: self.mean, size }, chance: self.chance }
    }
}

impl<R: Real> CountRecursion<R> {
    /// From the `value` of the parameter at each place.
    pub(crate) fn new(roles: &[CountRole], value: impl Fn(usize) -> R) -> Self {
        let places = |role: CountRole| (0..roles.len()).filter(move |&i| roles[i] == role);
        let of = |role: CountRole| places(role).next().map(&value);
        Self {
            ar: places(CountRole::Lag).map(&value).list(),
            alpha: of(CountRole::Alpha).unwrap_or_default(),
            phi: of(CountRole::Phi).unwrap_or(1.0.into()),
            chance: of(CountRole::Chance),
            chance_alpha: of(CountRole::ChanceAlpha).unwrap_or_default(),
        }
    }

    pub(crate) fn start(&self) -> CountState<R> {
        let deviations = vec![R::default(); self.ar.len()];
        CountState { level: 1.0.into(), chance: self.chance.unwrap_or(1.0.into()), deviations }
    }

    /// ```text
    /// mean = level · exp(η + Σ ar_i · deviation_i)
    /// ```
    #[inline(always)]
    pub(crate) fn predict(&self, state: &CountState<R>, linear: R) -> CountPrediction<R> {
        let linear = clamped(linear, -1e6, 1e6);
        let lagged = self.ar.iter().zip(&state.deviations).fold(R::default(), |sum, (&ar, &x)| sum + ar * x);
        let lagged = clamped(lagged, -1e6, 1e6);
        let exponent = clamped(linear + lagged, -100.0, 100.0);
        let factor = exponent.value().exp();
        let factor = exponent.chain(factor, factor);
        let mean = clamped(state.level * factor, LEAST, LARGEST_MEAN);
        let chance = self.chance.map(|_| clamped(state.chance, LEAST, 1.0 - LEAST));
        CountPrediction { linear, lagged, factor, mean, chance }
    }

    /// Takes in `y`. At a gap, each part of the state takes its own prediction.
    #[inline(always)]
    pub(crate) fn update(&self, state: &mut CountState<R>, prediction: &CountPrediction<R>, y: f64) {
        // x ← x + weight · (target − x)
        let smooth = |x: R, weight: R, target: R| x + weight * (target - x);
        let level_at = |level: R, y: f64| smooth(level, self.alpha, prediction.factor.inverse() * y);
        if let Some(chance) = self.chance {
            if y > 0.0 {
                state.level = level_at(state.level, y - 1.0);
            }
            if !y.is_nan() {
                state.chance = smooth(state.chance, self.chance_alpha, f64::from(y > 0.0).into());
            }
            state.chance = smooth(chance, self.phi, state.chance);
        } else if self.ar.is_empty() {
            let level = if y.is_nan() { state.level } else { level_at(state.level, y) };
            state.level = level * self.phi + (R::from(1.0) - self.phi);
        } else {
            state.deviations.rotate_right(1);
            state.deviations[0] = if y.is_nan() {
                prediction.lagged
            } else {
                R::from((y + LAG_OFFSET).ln()) - prediction.linear
            };
        }
    }
}

/// A model of counts with its parameters, at some time of a series. It is small, and a step allocates nothing.
#[derive(Clone, Debug)]
pub(crate) struct CountFilter {
    pub model: Counts,
    /// All the parameters, of which those of `η` come first.
    pub values: Vec<f64>,
    pub recursion: CountRecursion,
    pub size: f64,
    pub state: CountState,
    /// The position of the next value, which places it in the season.
    pub time: usize,
}

impl CountFilter {
    /// At the start of a series.
    pub(crate) fn new(model: Counts, roles: &[CountRole], values: Vec<f64>) -> Self {
        let recursion = CountRecursion::new(roles, |i| values[i]);
        let size =
            if roles.last() == Some(&CountRole::Size) { values[roles.len() - 1] } else { f64::INFINITY };
        Self { model, state: recursion.start(), recursion, size, values, time: 0 }
    }

    /// The same, from values that have not been checked.
    pub(crate) fn checked(model: Counts, regressors: &[String], values: Vec<f64>) -> Result<Self> {
        let (names, roles) = model.parameters(regressors)?;
        require::size("number of parameter values", names.len(), values.len())?;
        (0..names.len()).try_for_each(|i| roles[i].check(&names[i], values[i]).map(drop))?;
        Ok(Self::new(model, &roles, values))
    }

    /// With the same parameters, at the start of a series.
    pub(crate) fn restarted(&self) -> Self {
        Self { state: self.recursion.start(), time: 0, ..self.clone() }
    }

    /// `η` so many steps after the next value, given the regressors there.
    pub(crate) fn linear(&self, ahead: usize, regressors: impl Iterator<Item = f64>) -> f64 {
        let row = regressors.chain(self.model.season_row(self.time + ahead));
        row.zip(&self.values[1..]).fold(self.values[0], |sum, (x, beta)| sum + beta * x)
    }

    /// Takes in a count or a gap, and gives the law that it had.
    pub(crate) fn advance(&mut self, y: f64, regressors: impl Iterator<Item = f64>) -> CountLaw {
        self.advance_by(regressors, |_| y)
    }

    fn advance_by(
        &mut self,
        regressors: impl Iterator<Item = f64>,
        value: impl FnOnce(CountLaw) -> f64,
    ) -> CountLaw {
        let prediction = self.recursion.predict(&self.state, self.linear(0, regressors));
        let law = prediction.law(self.size);
        self.recursion.update(&mut self.state, &prediction, value(law));
        self.time += 1;
        law
    }

    /// Takes in all the `values`.
    pub(crate) fn read(&mut self, values: &[f64], regressors: &Regressors) {
        if self.model.has_state() {
            values.iter().enumerate().for_each(|(t, &y)| _ = self.advance(y, regressors.row(t)));
        } else {
            self.time += values.len();
        }
    }
}

impl Counts {
    /// A series of this `length` from the start, with parameter `values` in the order of
    /// [`parameter_names`](Self::parameter_names). For no regressors, pass `Regressors::new()`.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let y = Counts::poisson().simulate(&[f64::ln(4.0)], 2000, Regressors::new(), &mut seeded(1))?;
    /// assert!((y.iter().sum::<f64>() / 2000.0 - 4.0).abs() < 0.2);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the settings, the values or the regressors are invalid, the length passes the [`limits`], or the mean overflows.
    pub fn simulate<R: Rng + ?Sized>(
        &self,
        values: &[f64],
        length: usize,
        regressors: impl Into<Regressors>,
        rng: &mut R,
    ) -> Result<Vec<f64>> {
        let regressors = regressors.into();
        limits::check("the length of a simulation", length, limits::SAMPLES)?;
        regressors.check(length)?;
        let mut filter = CountFilter::checked(*self, &regressors.names, values.to_vec())?;
        let mut series = vec![0.0; length];
        for (t, y) in series.iter_mut().enumerate() {
            if t % 4096 == 0 {
                watch::check()?;
            }
            let draw = |law: CountLaw| {
                *y = law.sample(rng);
                *y
            };
            if filter.advance_by(regressors.row(t), draw).base.mean >= LARGEST_MEAN {
                return Err(Error::numerical("the simulation", "the mean overflows"));
            }
        }
        Ok(series)
    }
}
