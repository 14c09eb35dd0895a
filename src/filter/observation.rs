//! How a latent value is observed, and its moments when it is only known to lie in an interval.

use crate::error::{Error, Result};
use crate::model::{Equation, Recording, Series, Transform};
use crate::numeric::dual::Real;
use crate::numeric::special::LN_SQRT_2PI;
use crate::numeric::tail::ln_normal_cdf;

/// What a value says of the latent one, on the transformed scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Observed {
    Gap,
    Exact(f64),
    /// Between two ends, one of which may be infinite.
    Within(f64, f64),
}

impl Observed {
    /// The value, the middle of an interval or its only finite end; NaN at a gap.
    #[inline(always)]
    pub(crate) fn reference(self) -> f64 {
        match self {
            Self::Gap => f64::NAN,
            Self::Exact(x) | Self::Within(f64::NEG_INFINITY, x) | Self::Within(x, f64::INFINITY) => x,
            Self::Within(low, high) => 0.5 * low + 0.5 * high,
        }
    }

    /// Whether the latent value could be arbitrarily far from its [`reference`](Self::reference).
    pub(super) fn is_unbounded(self) -> bool {
        matches!(self, Self::Gap | Self::Within(f64::NEG_INFINITY, _) | Self::Within(_, f64::INFINITY))
    }

    /// Under an increasing function.
    pub(super) fn map(self, f: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Gap => Self::Gap,
            Self::Exact(x) => Self::Exact(f(x)),
            Self::Within(low, high) => Self::Within(f(low), f(high)),
        }
    }
}

/// The way from a latent value to a recorded one: a transform, then any rounding and censoring.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Observation {
    pub transform: Transform,
    pub recording: Recording,
    pub bounds: (f64, f64),
}

impl Observation {
    pub(crate) fn new(equation: &Equation, bounds: (f64, f64)) -> Self {
        Self { transform: equation.transform, recording: equation.recording, bounds }
    }

    #[inline(always)]
    pub(crate) fn observe(&self, y: f64) -> Observed {
        match self.recording {
            _ if y.is_nan() => Observed::Gap,
            Recording { censored: false, step: None, limit: None } => {
                Observed::Exact(self.transform.apply(y))
            }
            _ => self.observe_coarsened(y),
        }
    }

    fn observe_coarsened(&self, y: f64) -> Observed {
        let Recording { censored, step, limit } = self.recording;
        let edge =
            |y: f64| if y > self.transform.floor() { self.transform.apply(y) } else { f64::NEG_INFINITY };
        let half_step = 0.5 * step.unwrap_or(0.0);
        let (low, high) = match limit {
            Some(limit) if edge(y) < limit => (f64::NEG_INFINITY, limit),
            _ if censored && y <= self.bounds.0 => (f64::NEG_INFINITY, edge(self.bounds.0 + half_step)),
            _ if censored && y >= self.bounds.1 => (edge(self.bounds.1 - half_step), f64::INFINITY),
            _ if step.is_some() => (edge(y - half_step), edge(y + half_step)),
            _ => return Observed::Exact(self.transform.apply(y)),
        };
        if low < high { Observed::Within(low, high) } else { Observed::Exact(high) }
    }

    /// What is recorded of a latent value that is already back on the series' scale.
    pub(crate) fn record(&self, y: f64) -> f64 {
        // Adding 0 turns a negative zero into a plain one.
        let rounded = self.recording.step.map_or(y, |step| (y / step).round() * step + 0.0);
        if rounded < self.threshold() { self.bounds.0 } else { rounded.min(self.bounds.1) }
    }

    /// The value below which all go to the lower bound.
    pub(crate) fn threshold(&self) -> f64 {
        self.recording.limit.map_or(self.bounds.0, |limit| self.transform.invert(limit).max(self.bounds.0))
    }

    pub(crate) fn is_off_step(&self, y: f64) -> bool {
        self.recording
            .step
            .is_some_and(|step| (y / step - (y / step).round()).abs() > 1e-6 + 1e-14 * (y / step).abs())
    }

    /// Requires what the model says of the way that `series` was recorded.
    pub(crate) fn check(&self, series: &Series) -> Result<()> {
        if self.recording.censored && !(self.bounds.0.is_finite() || self.bounds.1.is_finite()) {
            let cure = "give the series a `lower_bound` or an `upper_bound`";
            return Err(Error::unsupported("a censored model of a series without a bound", cure));
        }
        let Some(step) = self.recording.step else { return Ok(()) };
        let is_off = |y: &f64| self.is_off_step(*y);
        if let Some(bound) = [self.bounds.0, self.bounds.1].into_iter().find(is_off) {
            return Err(Error::parameter("a bound", bound, format!("a multiple of the step, {step}")));
        }
        let rule = format!("the model takes every value to be a multiple of {step}");
        let off = series.values().iter().position(is_off);
        off.map_or(Ok(()), |t| Err(Error::value("the series", t, series.values()[t], rule)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Moments<T> {
    pub mean: T,
    pub variance: T,
}

/// An interval narrower than this holds a uniform distribution, for the exact moments would cancel.
const NARROW: f64 = 1e-3;

/// An interval that ends below this has all its mass at that end.
const FAR_TAIL: f64 = -300.0;

/// The moments of a standard normal `z`, given `a < z < b`. An end that is `None` is infinite.
///
/// ```text
/// m     = Φ(b) − Φ(a)
/// E z   = φ(a) / m − φ(b) / m
/// Var z = 1 + a φ(a) / m − b φ(b) / m − (E z)²
/// ```
#[inline]
pub(super) fn truncated_normal<T: Real>(low: Option<T>, high: Option<T>) -> Moments<T> {
    let (a, b) = (low.map_or(f64::NEG_INFINITY, T::value), high.map_or(f64::INFINITY, T::value));
    // Reflect the interval into the lower tail, where Φ keeps its digits.
    let reflects = a + b > 0.0;
    let sign = if reflects { -1.0 } else { 1.0 };
    let (low, high) = if reflects { (high.map(T::neg), low.map(T::neg)) } else { (low, high) };
    let (a, b) = if reflects { (-b, -a) } else { (a, b) };
    let Some(high) = high else { return Moments { mean: T::default(), variance: T::from(1.0) } };
    match low {
        Some(low) if b - a < NARROW => {
            return Moments {
                mean: (low + high) * (0.5 * sign),
                variance: (high - low) * (high - low) * (1.0 / 12.0),
            };
        }
        _ if b < FAR_TAIL => return Moments { mean: high * sign, variance: T::default() },
        _ => {}
    }
    let ln_cdf_high = ln_normal_cdf(b);
    let ln_mass = ln_cdf_high + low.map_or(0.0, |_| (-(ln_normal_cdf(a) - ln_cdf_high).exp_m1()).ln());
    let [at_low, at_high] = [a, b].map(|end| (-0.5 * end * end - LN_SQRT_2PI - ln_mass).exp());
    let (low, at_low) = low.map_or((T::default(), 0.0), |low| (low, at_low));
    // Only the derivatives of this are used. They are those of ln m: (φ(b) db − φ(a) da) / m.
    let ln_mass_tangent = high * at_high - low * at_low;
    // φ(end) / m, given its value, with the derivatives of exp(−end²/2 − ln m).
    let ratio = |end: T, value: f64| (end * end * -0.5 - ln_mass_tangent).chain(value, value);
    let (ratio_low, ratio_high) = (ratio(low, at_low), ratio(high, at_high));
    let mean = ratio_low - ratio_high;
    let variance = T::from(1.0) + low * ratio_low - high * ratio_high - mean * mean;
    Moments { mean: mean * sign, variance: if variance.value() > 0.0 { variance } else { T::default() } }
}
