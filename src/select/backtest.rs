//! Rolling-origin backtests.

use rand::RngExt;

use super::{Accuracy, Scores, Selection};
use crate::diagnostics::{christoffersen, kupiec};
use crate::dynamic::AnyFit;
use crate::error::{Result, require};
use crate::fit::Fit;
use crate::forecast::{Forecast, Horizon, Predictive, Surprise};
use crate::innovation::Univariate;
use crate::model::{Series, Transform};
use crate::numeric::special::{normal_cdf, normal_ln_pdf};

/// Anything that forecasts one series and takes in new values: a [`Fit`], an [`AnyFit`], a
/// [`Selection`], or a type of your own that holds one.
pub trait Forecaster {
    /// The distribution of each coming value.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does.
    fn forecast(&self, horizon: Horizon) -> Result<Forecast>;

    /// Takes in a block of new values, and keeps the parameters.
    ///
    /// # Errors
    /// As [`Fit::update_all`] does.
    fn update_all(&mut self, values: Series) -> Result<Vec<Surprise>>;
}

macro_rules! forecaster {
    ($($header:tt)*) => {
        $($header)* {
            fn forecast(&self, horizon: Horizon) -> Result<Forecast> {
                self.forecast(horizon)
            }

            fn update_all(&mut self, values: Series) -> Result<Vec<Surprise>> {
                self.update_all(values)
            }
        }
    };
}

forecaster!(impl<F: Univariate> Forecaster for Fit<F>);
forecaster!(impl Forecaster for Selection);

impl Forecaster for AnyFit {
    fn forecast(&self, horizon: Horizon) -> Result<Forecast> {
        self.forecast(horizon)
    }

    fn update_all(&mut self, values: Series) -> Result<Vec<Surprise>> {
        self.scalar_mut()?.update_all(values)
    }
}

/// Forecasts from each of a run of origins in the past, scored against what came next.
///
/// ```
/// use skewcast::prelude::*;
///
/// let backtest = Backtest::new(60, 2).refit_every(10);
/// let skewed = backtest.run(datasets::LYNX, |past| MaximumLikelihood::new().fit::<SkewT>(&Ar::new(2), past))?;
/// let normal = backtest.run(datasets::LYNX, |past| MaximumLikelihood::new().fit::<Normal>(&Ar::new(2), past))?;
/// assert!(skewed.overall.log_score < normal.overall.log_score);
/// println!("{skewed}");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Backtest {
    first: usize,
    horizon: usize,
    stride: usize,
    refit_every: usize,
    window: usize,
    period: usize,
    level: f64,
    probabilities: Vec<f64>,
}

impl Backtest {
    /// Starts with the `first` values known, and forecasts `horizon` steps from there and from each later
    /// time, refitting each time to all that is known.
    pub fn new(first: usize, horizon: usize) -> Self {
        let probabilities = vec![0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99];
        Self {
            first,
            horizon,
            stride: 1,
            refit_every: 1,
            window: usize::MAX,
            period: 1,
            level: 0.9,
            probabilities,
        }
    }

    /// Moves the origin by this many values at a time.
    #[must_use]
    pub fn stride(self, stride: usize) -> Self {
        Self { stride, ..self }
    }

    /// Refits only at every so many origins, and updates in between.
    #[must_use]
    pub fn refit_every(self, origins: usize) -> Self {
        Self { refit_every: origins, ..self }
    }

    /// Fits to at most this many of the latest values.
    #[must_use]
    pub fn window(self, window: usize) -> Self {
        Self { window, ..self }
    }

    /// Scales MASE by the naive forecast of this period, and not by the last value.
    #[must_use]
    pub fn period(self, period: usize) -> Self {
        Self { period, ..self }
    }

    /// The central interval whose coverage is counted; 0.9 unless set.
    #[must_use]
    pub fn level(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// The quantiles of the pinball loss; nine from 0.01 to 0.99 unless set.
    #[must_use]
    pub fn probabilities(self, probabilities: &[f64]) -> Self {
        Self { probabilities: probabilities.to_vec(), ..self }
    }

    /// Runs it, with `fit` making a model from each stretch of the past. Gaps are not scored.
    ///
    /// # Errors
    /// If a setting is impossible, no value follows the first origin, or a fit or a forecast fails.
    pub fn run<T: Forecaster>(
        &self,
        series: impl Into<Series>,
        mut fit: impl FnMut(Series) -> Result<T>,
    ) -> Result<Accuracy> {
        let series = series.into();
        let y = series.values();
        series.check(&Transform::NONE)?;
        Horizon::check(self.horizon)?;
        let counts = [
            ("stride", self.stride),
            ("refit_every", self.refit_every),
            ("period", self.period),
            ("the number of probabilities", self.probabilities.len()),
        ];
        counts.into_iter().try_for_each(|(name, count)| require::at_least(name, count, 1).map(drop))?;
        require::values("the naive forecast that scales MASE", self.period.saturating_add(1), self.first)?;
        require::values("this backtest", self.first.saturating_add(1), series.observed().end)?;

        let mut totals = vec![Totals::default(); self.horizon.min(y.len() - self.first)];
        let (mut model, mut known, mut naive): (Option<T>, _, _) = (None, 0, (0.0, 0.0));
        let (mut misses, mut due) = (Vec::new(), 0.0);
        let (mut pit, mut rng) = (vec![Vec::new(); totals.len()], crate::seeded(0));
        for (index, origin) in (self.first..y.len()).step_by(self.stride).enumerate() {
            let current = match &mut model {
                Some(current) if index % self.refit_every != 0 => {
                    current.update_all(series.window(known..origin)).map(|_| current)?
                }
                slot => slot.insert(fit(series.window(origin.saturating_sub(self.window)..origin))?),
            };
            let changes = (known.max(self.period)..origin)
                .map(|t| (y[t] - y[t - self.period]).abs())
                .filter(|change| !change.is_nan());
            naive = changes.fold(naive, |(sum, count), change| (sum + change, count + 1.0));
            known = origin;
            let ahead = origin..y.len().min(origin + self.horizon);
            let forecast = current
                .forecast(Horizon::new(ahead.len()).regressors(series.regressors.rows(ahead.clone())))?;
            let (first, is_seen) = (forecast.step(1)?, !y[origin].is_nan());
            let band = first.interval(self.level)?;
            misses.push(is_seen.then_some(!band.contains(y[origin])));
            // With rounded or censored values, less lies outside the band than its level says.
            due += f64::from(is_seen) * (first.below(band.lower) + first.sf(band.upper));
            for (h, (step, &actual)) in forecast.steps().iter().zip(&y[ahead]).enumerate() {
                if actual.is_nan() {
                    pit[h].push(None);
                    continue;
                }
                totals[h].add(&self.score(step, actual, naive.0 / naive.1)?);
                let below = step.below(actual);
                pit[h].push(Some(below + (step.cdf(actual) - below) * rng.random::<f64>()));
            }
        }
        let mut overall = Totals::default();
        totals.iter().for_each(|step| overall.add(step));
        Ok(Accuracy {
            steps: totals.iter().map(Totals::scores).collect(),
            overall: overall.scores(),
            level: self.level,
            pit,
            kupiec: kupiec(misses.iter().copied(), due / misses.iter().flatten().count() as f64).ok(),
            christoffersen: christoffersen(misses).ok(),
        })
    }

    fn score(&self, step: &Predictive, actual: f64, naive: f64) -> Result<Totals> {
        let loss = |probability: f64| {
            let error = actual - step.quantile(probability)?;
            Ok((probability * error).max((probability - 1.0) * error))
        };
        let pinball = self.probabilities.iter().map(|&p| loss(p)).sum::<Result<f64>>()?
            / self.probabilities.len() as f64;
        // CRPS is twice the pinball loss averaged over all probabilities, here summed over their normal scores.
        let crps = (-50..=50)
            .map(|i| 0.1 * f64::from(i))
            .map(|z| Ok(0.2 * normal_ln_pdf(z).exp() * loss(normal_cdf(z))?))
            .sum::<Result<f64>>()?;
        let (squared, absolute) = (
            step.mean().map_or(f64::INFINITY, |mean| (actual - mean).powi(2)),
            (actual - step.median()).abs(),
        );
        Ok(Totals([
            1.0,
            squared,
            absolute,
            absolute / naive,
            pinball,
            crps,
            -step.ln_pdf(actual),
            f64::from(step.interval(self.level)?.contains(actual)),
        ]))
    }
}

/// Sums of the fields of [`Scores`], in their order.
#[derive(Clone, Copy, Default)]
struct Totals([f64; 8]);

impl Totals {
    fn add(&mut self, other: &Self) {
        crate::numeric::reduce::add_scaled(&mut self.0, 1.0, &other.0);
    }

    fn scores(&self) -> Scores {
        let [_, mse, mae, mase, pinball, crps, log_score, coverage] = self.0.map(|total| total / self.0[0]);
        Scores { count: self.0[0] as usize, mse, mae, mase, pinball, crps, log_score, coverage }
    }
}
