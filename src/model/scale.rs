//! How the width of the noise changes through time.

use std::f64::consts::TAU;

use crate::error::{Error, Result, require};
use crate::limits;
use crate::numeric::dual::Real;

/// The harmonics of a season, unless they are set.
const HARMONICS: usize = 6;

/// How the width of a model's noise changes: with the size of the latest innovations, with the season, or
/// with both. The default is a constant one. A [`Var`](super::Var::scale) takes GARCH alone.
///
/// An innovation less its mean is `u[t] = d[t] · s[t] · z[t]`, where the `z` are independent draws from the family.
/// The season sets `d`, and `s` follows a recursion in `x = u / d`. Their coefficients come after the model's own,
/// and all are estimated together, by maximum likelihood.
///
/// ```
/// use skewcast::prelude::*;
///
/// let model = Ar::new(1).scale(Scale::garch());
/// let y = model.process(&[0.3, 0.05, 0.1, 0.85])?.simulate(&StudentT::new(0.0, 1.0, 6.0)?, 5000, 500, &mut seeded(1))?;
/// let fit = MaximumLikelihood::new().fit::<StudentT>(&model, y)?;
/// assert!(fit.estimate("alpha1")?.interval(0.95)?.is_some_and(|interval| interval.contains(0.1)));
/// # Ok::<(), Error>(())
/// ```
///
/// # Recursions
///
/// ```text
/// s²[t]   = omega + (alpha1 + gamma1 [x[t−1] < 0]) news[t−1] + beta1 s²[t−1]
/// ln d[t] = Σ scale_cos{k} cos(2πkt/period) + scale_sin{k} sin(2πkt/period)
/// ```
///
/// The news is `x²` under GARCH, where `s` is the standard deviation. Under a score-driven scale it is `11 x² / (10 +
/// x²/s²)`, that of Harvey and Chakravarty's Beta-t-GARCH with 10 degrees of freedom, and `s` is the family's scale. `t`
/// counts from 0 at the series' first position. There are 6 harmonics unless you set them, or half the period if that is
/// less.
///
/// # Estimates
///
/// - A recursion sets the width, so the family's own `scale` is not estimated. It is set to the spread of the residuals
///   under a constant scale, and can be fixed only if every parameter is. Under GARCH, `df` stays at 2.05 or more.
/// - `omega`, `alpha1`, `alpha1 + gamma1` and `beta1` are kept at 0 or more, and `beta1` below 1. Their sum is not limited.
///   A persistence of 1 or more, which under GARCH is `alpha1 + gamma1/2 + beta1`, warns `persistent_scale`.
/// - Before the first term, GARCH takes `x²` and `s²` to be the mean of `x²`, as Fiorentini, Calzolari and Panattoni do.
///   With gaps, censoring, rounding or the exact likelihood, and under a score-driven scale, both start from the family's
///   own width. The stationary start of the exact likelihood takes the earlier innovations to have that width too.
/// - At a gap the news is its expected square, with a weight of at most `1 − beta1`, so that a long gap cannot compound it.
/// - With normal noise and `Covariance::Sandwich`, the fit is Bollerslev and Wooldridge's quasi-likelihood.
/// - A seasonal scale needs a series of at least one period.
/// - A scale that shrinks onto a stretch of ties warns `collapsed_scale`.
///
/// # Forecasts
///
/// The first step is the family at the known scale. Later steps are mixtures over the scales to come, with heavier tails
/// than the family's. They come from a backward recursion over a grid of scales, without sampling. Once the present scale
/// is forgotten, from 400 steps on, the law keeps its shape and is only stretched. So it does past 2,000 steps in any case,
/// and a persistent scale can then make it wrong by a factor of two.
///
/// Against 100,000 paths over 20 steps, quantiles from 1% to 99% are within 5% of their distance from the median. A season
/// stretches the law of a sum to the right variance, and does not change its shape. With a fourfold range of scale and
/// strongly skewed noise, that error is up to 8%. Paths have neither error.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scale {
    pub(crate) recursion: Option<VarianceRecursion>,
    pub(crate) asymmetric: bool,
    pub(crate) period: Option<f64>,
    harmonics: Option<usize>,
}

/// The recursion of the conditional variance `s²`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VarianceRecursion {
    Garch,
    ScoreDriven,
}

impl VarianceRecursion {
    /// The `κ` of a shock's impact, `(1 + κ) x² / (1 + κ x²/s²)`: the reciprocal of the degrees of freedom of the t
    /// distribution whose score that is.
    pub(crate) fn damping(self) -> f64 {
        if self == Self::Garch { 0.0 } else { 0.1 }
    }
}

/// The coefficients of the recursion for the conditional variance `q = s²`, after a shock `x`:
///
/// ```text
/// q[t+1] = ω + news_impact(x[t], q[t]) + β q[t]
/// ```
#[derive(Clone, Copy, Debug)]
pub(crate) struct GarchCoefficients<T = f64> {
    pub omega: T,
    pub alpha: T,
    pub gamma: T,
    pub beta: T,
    /// `κ`.
    pub damping: f64,
}

impl<T: Real> GarchCoefficients<T> {
    /// `α + γ/2`: the coefficient of a squared shock whose sign is not known.
    pub(crate) fn mean_alpha(&self) -> T {
        self.alpha + self.gamma * 0.5
    }

    /// `α + γ/2 + β`.
    #[inline(always)]
    pub(crate) fn garch_persistence(&self) -> T {
        self.mean_alpha() + self.beta
    }

    /// What the shock `x` adds to the next conditional variance, where `q` is the present one.
    ///
    /// ```text
    /// (α + γ · 1{x < 0}) x² · (1 + κ) q / (q + κ x²)
    /// ```
    #[inline(always)]
    pub(crate) fn news_impact(&self, x: T, q: T) -> T {
        let quadratic = (self.alpha + self.gamma * f64::from(x.value() < 0.0)) * (x * x);
        if self.damping == 0.0 {
            return quadratic;
        }
        quadratic * (1.0 + self.damping) * q * (q + x * x * self.damping).inverse()
    }

    /// `q[0] = ω + (α + γ/2 + β) b`, where the `backcast` `b` stands for both `x²` and `q` before it.
    pub(crate) fn initial_variance(&self, backcast: f64) -> T {
        self.omega + self.garch_persistence() * backcast
    }
}

impl Scale {
    /// GARCH(1,1): `s²[t] = omega + alpha1·x²[t−1] + beta1·s²[t−1]`, where `z` has variance 1. The family must
    /// have a variance, and no edge.
    pub fn garch() -> Self {
        Self { recursion: Some(VarianceRecursion::Garch), ..Self::default() }
    }

    /// The same recursion, with `11 x² / (10 + x²/s²)` in place of `x²`. That is the score of a t law with 10 degrees
    /// of freedom, as in Harvey and Chakravarty's Beta-t-GARCH. It is never above `11 s²`, so one wild value
    /// widens the intervals only a little. Here `s` is the family's own scale, and it needs no variance.
    pub fn score_driven() -> Self {
        Self { recursion: Some(VarianceRecursion::ScoreDriven), ..Self::default() }
    }

    /// A scale that follows a season of this `period`, which need not be whole. At position `t` of the series,
    /// counted from 0, `ln d[t]` sums `scale_cos{k}·cos(2πkt/period) + scale_sin{k}·sin(2πkt/period)` over the
    /// [`harmonics`](Self::harmonics) `k`.
    pub fn seasonal(period: f64) -> Self {
        Self::default().season(period)
    }

    /// Gives a recursion `alpha1 + gamma1` in place of `alpha1` after a value below its forecast, as in Glosten,
    /// Jagannathan and Runkle's model.
    #[must_use]
    pub fn asymmetric(self) -> Self {
        Self { asymmetric: true, ..self }
    }

    /// Gives a recursion the season of [`seasonal`](Self::seasonal) too.
    #[must_use]
    pub fn season(self, period: f64) -> Self {
        Self { period: Some(period), ..self }
    }

    /// The number of harmonics in the season. Unless it is set, there are 6, or half the period if that is less,
    /// which gives each place a scale of its own.
    #[must_use]
    pub fn harmonics(self, harmonics: usize) -> Self {
        Self { harmonics: Some(harmonics), ..self }
    }

    /// With the number of harmonics settled.
    pub(super) fn checked(self) -> Result<Self> {
        if self.asymmetric && self.recursion.is_none() {
            return Err(Error::unsupported(
                "asymmetry without a recursion",
                "start from `garch` or `score_driven`",
            ));
        }
        let Some(period) = self.period else {
            let refusal = || Error::unsupported("harmonics of a scale without a season", "give it a period");
            return self.harmonics.map_or(Ok(self), |_| Err(refusal()));
        };
        let rule = format!("from 2 to {}", limits::LAG);
        require::that((2.0..=limits::LAG as f64).contains(&period), "the scale's period", period, &rule)?;
        let (harmonics, most) = (self.harmonic_count(), (period / 2.0) as usize);
        let rule = format!("from 1 to half the period, {most}");
        require::that((1..=most).contains(&harmonics), "the scale's harmonics", harmonics as f64, &rule)?;
        Ok(self.harmonics(harmonics))
    }

    pub(crate) fn changes(&self) -> bool {
        self.recursion.is_some() || self.period.is_some()
    }

    pub(crate) fn harmonic_count(&self) -> usize {
        self.period.map_or(0, |period| self.harmonics.unwrap_or(HARMONICS.min((period / 2.0) as usize)))
    }

    /// The number of coefficients in the variance recursion.
    pub(crate) fn garch_count(&self) -> usize {
        self.recursion.map_or(0, |_| 3 + usize::from(self.asymmetric))
    }

    /// The number of Fourier terms. A harmonic with a period of 2 has no sine.
    pub(crate) fn fourier_count(&self) -> usize {
        let count = 2 * self.harmonic_count();
        count - usize::from(self.period == Some(count as f64))
    }

    pub(crate) fn coefficient_count(&self) -> usize {
        self.garch_count() + self.fourier_count()
    }

    pub(super) fn coefficient_names(&self) -> impl Iterator<Item = String> {
        let weights = ["omega", "alpha1", "gamma1", "beta1"].into_iter();
        let weights = weights.filter(|&name| self.asymmetric || name != "gamma1").take(self.garch_count());
        let term = |i: usize| format!("scale_{}{}", ["cos", "sin"][i % 2], i / 2 + 1);
        weights.map(String::from).chain((0..self.fourier_count()).map(term))
    }

    /// The coefficients of the recursion and those of the Fourier terms, from all of an equation's coefficients.
    pub(crate) fn split<'a, T: Real>(
        &self,
        coefficients: &'a [T],
    ) -> (Option<GarchCoefficients<T>>, &'a [T]) {
        let (garch, seasonal) =
            coefficients[coefficients.len() - self.coefficient_count()..].split_at(self.garch_count());
        let weights = self.recursion.map(|recursion| GarchCoefficients {
            omega: garch[0],
            alpha: garch[1],
            gamma: if self.asymmetric { garch[2] } else { T::default() },
            beta: garch[garch.len() - 1],
            damping: recursion.damping(),
        });
        (weights, seasonal)
    }

    /// Requires that these coefficients of an equation keep the conditional variance above 0.
    pub(crate) fn check(&self, coefficients: &[f64]) -> Result<()> {
        let (weights, seasonal) = self.split(coefficients);
        let size: f64 = seasonal.iter().map(|coefficient| coefficient.abs()).sum();
        require::that(size <= 100.0, "the size of the scale's waves", size, "at most 100")?;
        let Some(GarchCoefficients { omega, alpha, gamma, beta, .. }) = weights else { return Ok(()) };
        for (name, value) in [("omega", omega), ("alpha1", alpha), ("alpha1 + gamma1", alpha + gamma)] {
            require::that(value >= 0.0, name, value, "0 or more")?;
        }
        require::that((0.0..=1.0).contains(&beta), "beta1", beta, "from 0 to 1")?;
        require::that(omega + beta > 0.0, "omega", omega, "above 0 if beta1 is 0").map(drop)
    }

    /// The Fourier terms at a position in the series: the cosine and the sine of each harmonic, by angle addition.
    pub(crate) fn fourier_terms(&self, position: i64) -> impl Iterator<Item = f64> + use<> {
        let period = self.period.unwrap_or(1.0);
        let (sin, cos) = (TAU * (position as f64 % period) / period).sin_cos();
        let harmonics = std::iter::successors(Some([cos, sin]), move |&[c, s]| {
            Some([c * cos - s * sin, s * cos + c * sin])
        });
        harmonics.flatten().take(self.fourier_count())
    }

    /// In words, if it changes.
    pub(super) fn describe(&self) -> Option<String> {
        let recursion = self.recursion.map(|recursion| {
            let name = if recursion == VarianceRecursion::Garch { "GARCH" } else { "score-driven" };
            format!("{}{name}", if self.asymmetric { "asymmetric " } else { "" })
        });
        let season = self.period.map(|period| format!("seasonal({})[{period}]", self.harmonic_count()));
        let parts = Vec::from_iter(recursion.into_iter().chain(season));
        self.changes().then(|| format!("{} scale", parts.join(" and ")))
    }
}
