//! Models of counts.

use std::f64::consts::TAU;

use super::{Ar, Equation, Model, Series, Smoothing, Transform, fourier};
use crate::error::{Error, Result, require};
use crate::limits;
use crate::list::List;
use crate::print::{counted, listed};

/// The largest count. Up to it, probabilities keep four digits or more.
const LARGEST_COUNT: f64 = 1e12;
/// Enough for a free factor in each month.
const DEFAULT_HARMONICS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CountFamily {
    Poisson,
    NegativeBinomial,
    Intermittent,
}

impl CountFamily {
    pub(crate) const ALL: [Self; 3] = [Self::Poisson, Self::NegativeBinomial, Self::Intermittent];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Poisson => "poisson",
            Self::NegativeBinomial => "negative_binomial",
            Self::Intermittent => "intermittent",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|family| family.name() == name)
    }
}

/// A model of whole numbers from 0, such as sales, calls or cases. Fit it by
/// [`MaximumLikelihood::fit_counts`](crate::estimator::MaximumLikelihood::fit_counts).
///
/// ```text
/// mean[t] = exp(η[t]),    η[t] = intercept + β·x[t] + season[t]
/// ```
///
/// The regressors `x` come with the [`Series`]. So far it is R's `glm(family = poisson)` or `glm.nb`. Either
/// [`lags`](Self::lags) or a [`moving_level`](Self::moving_level) lets the mean follow the past counts.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = MaximumLikelihood::new().fit_counts(&Counts::poisson(), &[2.0, 0.0, 3.0, 1.0, 4.0, 2.0])?;
/// let next = fit.forecast(1)?.step(1)?.clone();
/// assert!((next.cdf(0.0) - f64::exp(-2.0)).abs() < 1e-9);
/// assert_eq!(next.quantile(0.95)?, 5.0);
/// # Ok::<(), Error>(())
/// ```
///
/// # Following the past
///
/// | Add | To let the mean follow the past by | Parameters |
/// |---|---|---|
/// | `lags(p)` | adding `Σ ar_i · (ln(y[t−i] + ½) − η[t−i])` to its log | `ar1`… |
/// | `moving_level()` | a factor that moves a share `alpha` of the way to `y / exp(η)` | `alpha` |
/// | `mean_reverting()` | the same, keeping only a share `phi` of its distance from 1 at each step | `alpha`, `phi` |
///
/// In an intermittent model a sale is of 1 unit and a negative binomial number more. The chance of a sale starts at
/// `chance` and moves at each time by the weight `chance_alpha`. The mean of the further units starts at `exp(intercept)`,
/// and moves at each sale by `alpha`. With `mean_reverting`, the chance returns to `chance`.
///
/// # Forecasts
///
/// The first step is exact, and so is every step of a model with no lags and no level. Any other is a mixture over 4,096
/// fixed paths of the state. Its mean is still exact, except under lags. `Horizon::parameter_uncertainty` draws the error
/// of the estimates on each path.
///
/// # Warnings
///
/// | Warning | Means |
/// |---|---|
/// | `on_bound` for `size` | the counts vary no more than a Poisson's |
/// | `on_bound` for `alpha`, at 0 | the level does not move |
/// | `separation` | a coefficient picks out times with only zeros, and has no finite estimate |
/// | `all_zeros`, `few_counts` | the series says too little, and the forecast is too sure |
///
/// Intervals of the estimates hold where each weight is a few standard errors from 0. Nearer to it they cover too seldom,
/// though those of forecasts still hold.
///
/// # By name
///
/// `Spec::counts(model)` is the recipe for batches and saving, and `Spec::new(Ar::new(p), "poisson")` one with lags. With a
/// `Smoothing` that has no trend and at most one season, it is one with a mean-reverting level and that season, held fixed.
/// A ranking refuses to set a probability against a density. A model that is `rounded(1.0)` gives probabilities, so it can
/// compete:
///
/// ```
/// use skewcast::prelude::*;
///
/// let y = Counts::negative_binomial().simulate(&[1.0, 1.5], 300, Regressors::new(), &mut seeded(2))?;
/// let mut specs = Spec::grid([Ar::new(0)], &["poisson", "negative_binomial"])?;
/// specs.push(Spec::new(Ar::new(0).rounded(1.0), "normal")?);
/// assert_eq!(compare(&specs, &y, &Bic)?.best().description(), "negative binomial counts");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Counts {
    pub(crate) family: CountFamily,
    pub(crate) lags: usize,
    pub(crate) moves: bool,
    pub(crate) reverts: bool,
    pub(crate) period: Option<f64>,
    pub(crate) harmonics: Option<usize>,
}

/// What a parameter of a model of counts does. They come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CountRole {
    /// The intercept, a regressor's coefficient or one of the season's.
    Linear,
    Lag,
    Alpha,
    Phi,
    Chance,
    ChanceAlpha,
    Size,
}

impl CountRole {
    pub(crate) fn check(self, name: &str, value: f64) -> Result<f64> {
        match self {
            Self::Linear => require::finite(name, value),
            Self::Lag => require::that(value.abs() <= 1e3, name, value, "from -1000 to 1000"),
            Self::Size => require::that((1e-6..=1e20).contains(&value), name, value, "from 1e-6 to 1e20"),
            _ => require::that((0.0..=1.0).contains(&value), name, value, "from 0 to 1"),
        }
    }
}

impl Counts {
    pub(crate) fn of(family: CountFamily) -> Self {
        let moves = family == CountFamily::Intermittent;
        Self { family, lags: 0, moves, reverts: false, period: None, harmonics: None }
    }

    /// Counts whose variance is their mean.
    pub fn poisson() -> Self {
        Self::of(CountFamily::Poisson)
    }

    /// Counts with the variance `mean + mean² / size`. R's `glm.nb` calls the `size` theta, and statsmodels' `alpha` is
    /// its inverse.
    pub fn negative_binomial() -> Self {
        Self::of(CountFamily::NegativeBinomial)
    }

    /// Demand that is often 0, after Teunter, Syntetos and Babai (2011). A sale happens with a chance `p`, and is of 1 unit
    /// and a negative binomial number more, whose mean is `m`:
    ///
    /// ```text
    /// p ← p + chance_alpha · (1{y > 0} − p)    at each time, from p = chance
    /// m ← m + alpha · (y − 1 − m)              at each sale, from m = exp(intercept)
    /// ```
    ///
    /// It takes no regressors, season or lags.
    pub fn intermittent() -> Self {
        Self::of(CountFamily::Intermittent)
    }

    /// Adds the last `p` counts, after Zeger and Qaqish (1988). The likelihood takes the first `p` as given.
    ///
    /// ```text
    /// ln mean[t] = η[t] + Σ ar_i · (ln(y[t−i] + ½) − η[t−i])
    /// ```
    #[must_use]
    pub fn lags(self, p: usize) -> Self {
        Self { lags: p, ..self }
    }

    /// Multiplies the mean by a level that starts at 1 and follows the counts, as in exponential smoothing.
    ///
    /// ```text
    /// level ← level + alpha · (y[t] / exp(η[t]) − level)
    /// ```
    #[must_use]
    pub fn moving_level(self) -> Self {
        Self { moves: true, ..self }
    }

    /// A [`moving_level`](Self::moving_level) that also returns to 1, so that a run of zeros cannot end it for good (Snyder,
    /// Ord and Beaumont, 2012). In an [intermittent](Self::intermittent) model, it is `p` that returns, to `chance`.
    ///
    /// ```text
    /// level ← 1 + phi · (level − 1)    after each step
    /// ```
    #[must_use]
    pub fn mean_reverting(self) -> Self {
        Self { moves: true, reverts: true, ..self }
    }

    /// Adds a fixed season to the log of the mean, as [`fourier`] terms. The `period` need not be whole, and the
    /// series must hold it once.
    #[must_use]
    pub fn season(self, period: f64) -> Self {
        Self { period: Some(period), ..self }
    }

    /// The season's number of harmonics. By default it is half the period, and at most 6.
    #[must_use]
    pub fn harmonics(self, harmonics: usize) -> Self {
        Self { harmonics: Some(harmonics), ..self }
    }

    /// The names of its parameters in order, if it has regressors with these names.
    ///
    /// # Errors
    /// If the settings do not go together or pass the [`limits`], or two names are the same.
    pub fn parameter_names(&self, regressors: &[&str]) -> Result<Vec<String>> {
        Ok(self.parameters(&regressors.iter().map(ToString::to_string).list())?.0)
    }

    /// The model of counts that stands for a plain autoregression, or for a level with at most one season.
    pub(crate) fn like(equation: &Equation, family: CountFamily) -> Result<Self> {
        let lags = equation.presample();
        if Ar::new(lags).equation().is_ok_and(|plain| plain == *equation) {
            return Ok(Self::of(family).lags(lags));
        }
        let period = equation.smoothing.as_ref().and_then(|form| form.periods.first().copied());
        if Smoothing::new().season(period.unwrap_or(1.0)).equation().is_ok_and(|level| level == *equation) {
            return Ok(Self { period, ..Self::of(family).mean_reverting() });
        }
        let what = format!("{} with the family {}", equation.describe(), family.name());
        Err(Error::unsupported(
            what,
            "counts take a plain AR, a level with at most one season, or the settings of `Counts`",
        ))
    }

    pub(crate) fn is_intermittent(&self) -> bool {
        self.family == CountFamily::Intermittent
    }

    /// Whether the past counts bear on the next.
    pub(crate) fn has_state(&self) -> bool {
        self.moves || self.lags > 0
    }

    fn harmonic_count(&self) -> usize {
        let most = (self.period.unwrap_or(0.0) / 2.0) as usize;
        self.harmonics.unwrap_or(most.min(DEFAULT_HARMONICS))
    }

    /// The row of [`fourier`] at this time.
    pub(crate) fn season_row(&self, time: usize) -> impl Iterator<Item = f64> {
        let period = self.period.unwrap_or(1.0);
        (1..=self.harmonic_count()).flat_map(move |k| {
            let (sin, cos) = (TAU * (k as f64 * (time as f64 % period) / period).fract()).sin_cos();
            [cos, sin].into_iter().take(if 2.0 * (k as f64) < period { 2 } else { 1 })
        })
    }

    fn check(&self, regressors: usize) -> Result<()> {
        let extras =
            [(regressors > 0, "regressors"), (self.period.is_some(), "a season"), (self.lags > 0, "lags")];
        if let Some((_, extra)) = extras.iter().find(|(is_there, _)| *is_there && self.is_intermittent()) {
            let what = format!("intermittent demand with {extra}");
            return Err(Error::unsupported(what, "use the negative binomial"));
        }
        if self.moves && self.lags > 0 {
            return Err(Error::unsupported("a model of counts with lags and a moving level", "choose one"));
        }
        if self.period.is_none() && self.harmonics.is_some() {
            return Err(Error::unsupported("a number of harmonics without a season", "give it a period"));
        }
        let count = self.harmonic_count().saturating_mul(2).saturating_add(self.lags);
        limits::check("the number of coefficients", count.saturating_add(regressors), limits::COEFFICIENTS)
    }

    /// The names and the roles of its parameters.
    pub(crate) fn parameters(&self, regressors: &[String]) -> Result<(Vec<String>, Vec<CountRole>)> {
        self.check(regressors.len())?;
        let season = self.period.map(|period| fourier(period, self.harmonic_count(), 0..0)).transpose()?;
        let linear = ["intercept".into()].into_iter().chain(regressors.iter().cloned());
        let linear = linear.chain(season.unwrap_or_default().names).map(|name| (name, CountRole::Linear));
        let lags = (1..=self.lags).map(|i| (format!("ar{i}"), CountRole::Lag));
        let optional = [
            (self.moves, "alpha", CountRole::Alpha),
            (self.reverts, "phi", CountRole::Phi),
            (self.is_intermittent(), "chance", CountRole::Chance),
            (self.is_intermittent(), "chance_alpha", CountRole::ChanceAlpha),
            (self.family != CountFamily::Poisson, "size", CountRole::Size),
        ];
        let rest = optional
            .into_iter()
            .filter(|(is_there, ..)| *is_there)
            .map(|(_, name, role)| (name.into(), role));
        let (names, roles): (Vec<_>, Vec<_>) = linear.chain(lags).chain(rest).unzip();
        require::distinct(&names).map(|()| (names, roles))
    }

    pub(crate) fn describe(&self, regressors: usize) -> String {
        let name = match self.family {
            CountFamily::Poisson => "Poisson counts",
            CountFamily::NegativeBinomial => "negative binomial counts",
            CountFamily::Intermittent => "intermittent demand",
        };
        let moving = if self.is_intermittent() { "chance" } else { "level" };
        let parts = [
            (self.lags > 0).then(|| counted(self.lags, "lag")),
            self.reverts.then(|| format!("a mean-reverting {moving}")),
            (self.moves && !self.reverts && !self.is_intermittent()).then(|| "a moving level".into()),
            self.period.map(|period| format!("a season of {period}")),
            (regressors > 0).then(|| counted(regressors, "regressor")),
        ];
        let parts = parts.into_iter().flatten().list();
        if parts.is_empty() { name.into() } else { format!("{name} with {}", listed(parts)) }
    }
}

/// Requires each value to be a count or a gap.
pub(crate) fn check_counts(what: &str, values: &[f64]) -> Result<()> {
    let is_count = |y: f64| (0.0..=LARGEST_COUNT).contains(&y) && y == (y as u64) as f64;
    let Some(t) = values.iter().position(|&y| !(is_count(y) || y.is_nan())) else { return Ok(()) };
    let rule = format!("a count is a whole number from 0 to {LARGEST_COUNT:e}; a gap is NaN");
    Err(Error::value(what, t, values[t], rule))
}

impl Series {
    pub(crate) fn check_as_counts(&self) -> Result<()> {
        check_counts("the series", self.values())?;
        self.check(&Transform::NONE)?;
        if self.bounds.0 > 0.0 || self.bounds.1.is_finite() {
            let reason = "use a model that is censored, and rounded to 1";
            return Err(Error::unsupported("a model of counts with a bound other than 0", reason));
        }
        Ok(())
    }
}
