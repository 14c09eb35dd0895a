//! Rolling-origin backtests.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::accuracy::Record;
use super::outcome::{Outcome, Scoring};
use super::shortfall::{Histories, Tail};
use super::{Accuracy, Selection};
use crate::dynamic::AnyFit;
use crate::error::{Result, require};
use crate::fit::{Fit, VarFit};
use crate::forecast::{Forecast, Horizon, Predictive, Surprise};
use crate::innovation::{Multivariate, Univariate};
use crate::model::{Rows, Series, Transform};
use crate::watch;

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
    scoring: Scoring,
    /// The tail whose expected shortfall is tested.
    tail: Option<Tail>,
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
            scoring: Scoring { level: 0.9, probabilities },
            tail: None,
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
        Self { scoring: Scoring { level, ..self.scoring }, ..self }
    }

    /// The quantiles of the pinball loss; nine from 0.01 to 0.99 unless set.
    #[must_use]
    pub fn probabilities(self, probabilities: &[f64]) -> Self {
        Self { scoring: Scoring { probabilities: probabilities.to_vec(), ..self.scoring }, ..self }
    }

    /// Also tests the expected shortfall in the lower tail with this probability, one step ahead, as for returns. The
    /// result is in [`Accuracy::shortfall`]. A `tail` is at most 0.5: the level 97.5% is 0.025, on either side.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let returns = Ar::new(0).process(&[])?.simulate(&StudentT::new(0.0, 1.0, 3.0)?, 2000, 0, &mut seeded(1))?;
    /// let normal = |past: Series| MaximumLikelihood::new().fit::<Normal>(&Ar::new(0), past);
    /// let shortfall = Backtest::new(1000, 1).refit_every(250).shortfall(0.025).run(returns, normal)?.shortfall;
    /// assert!(shortfall.and_then(|tests| tests.conditional).is_some_and(|size| size.p_value < 0.01));
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn shortfall(self, tail: f64) -> Self {
        Self { tail: Some(Tail { probability: tail, is_upper: false }), ..self }
    }

    /// Tests the upper tail in its place, as for losses, floods or latency.
    #[must_use]
    pub fn shortfall_above(self, tail: f64) -> Self {
        Self { tail: Some(Tail { probability: tail, is_upper: true }), ..self }
    }

    /// Runs it, with `fit` making a model from each stretch of the past. Gaps are not scored.
    ///
    /// # Errors
    /// If a setting is impossible, no value follows the first origin, or a fit or a forecast fails. If a
    /// [`shortfall`](Self::shortfall) is to be tested, and is infinite or on the wrong side of 0.
    pub fn run<T: Forecaster>(
        &self,
        series: impl Into<Series>,
        mut fit: impl FnMut(Series) -> Result<T>,
    ) -> Result<Accuracy> {
        let series = series.into();
        series.check(&Transform::NONE)?;
        self.check(series.observed().end)?;
        let mut scorer = Scorer::new(self, series.values().to_vec());
        self.roll(
            series.values().len(),
            &mut |past| fit(series.window(past)),
            &|model, new| model.update_all(series.window(new)).map(drop),
            &mut |model, ahead| {
                let horizon = Horizon::new(ahead.len()).regressors(series.regressors.rows(ahead.clone()));
                scorer.add(ahead.start, model.forecast(horizon)?.steps())
            },
        )?;
        Ok(scorer.finish())
    }

    /// [`run`](Self::run) for a VAR. It gives the accuracy of each series' forecasts, in the order of the columns.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let var = |past: Rows| MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), past);
    /// let accuracies = Backtest::new(72, 2).run_var(datasets::WEST_GERMANY, var)?;
    /// assert_eq!((accuracies.len(), accuracies[1].steps[0].count), (3, datasets::WEST_GERMANY.len() - 72));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`run`](Self::run) does, and unless the fits have as many series as `rows`.
    pub fn run_var<F: Multivariate>(
        &self,
        rows: impl Into<Rows>,
        mut fit: impl FnMut(Rows) -> Result<VarFit<F>>,
    ) -> Result<Vec<Accuracy>> {
        let rows = rows.into();
        rows.check()?;
        let values = rows.values();
        let last = values.outer_iter().rposition(|row| row.iter().any(|y| !y.is_nan()));
        self.check(last.map_or(0, |last| last + 1))?;
        let mut scorers = Vec::from_iter(values.columns().into_iter().map(|y| Scorer::new(self, y.to_vec())));
        self.roll(
            values.nrows(),
            &mut |past| fit(window(&rows, past)),
            &|model, new| model.update_all(window(&rows, new)).map(drop),
            &mut |model, ahead| {
                require::size("number of series in the fit", scorers.len(), model.process().dimension())?;
                let forecast = model
                    .forecast(Horizon::new(ahead.len()).regressors(rows.regressors.rows(ahead.clone())))?;
                let mut columns = scorers.iter_mut().enumerate();
                columns.try_for_each(|(i, scorer)| scorer.add(ahead.start, forecast.series(i)?.steps()))
            },
        )?;
        Ok(scorers.into_iter().map(Scorer::finish).collect())
    }

    /// Checks the settings, for data whose last value comes just before `end`.
    fn check(&self, end: usize) -> Result<()> {
        Horizon::check(self.horizon)?;
        let counts = [
            ("stride", self.stride),
            ("refit_every", self.refit_every),
            ("period", self.period),
            ("the number of probabilities", self.scoring.probabilities.len()),
        ];
        counts.into_iter().try_for_each(|(name, count)| require::at_least(name, count, 1).map(drop))?;
        require::values("the naive forecast that scales MASE", self.period.saturating_add(1), self.first)?;
        require::values("this backtest", self.first.saturating_add(1), end)?;
        require::probability(self.scoring.level)?;
        let Some(Tail { probability, .. }) = self.tail else { return Ok(()) };
        let rule = "at most 0.5; for the level 0.975, give 0.025";
        require::that(require::probability(probability)? <= 0.5, "the shortfall's tail", probability, rule)
            .map(drop)
    }

    /// Takes a model through the origins of data of this `length`. Each closure gets positions: those to `fit`, those to
    /// `update` with, and those to forecast and `score`.
    fn roll<T>(
        &self,
        length: usize,
        fit: &mut dyn FnMut(Positions) -> Result<T>,
        update: &dyn Fn(&mut T, Positions) -> Result<()>,
        score: &mut dyn FnMut(&T, Positions) -> Result<()>,
    ) -> Result<()> {
        let mut model = None;
        for (index, origin) in (self.first..length).step_by(self.stride).enumerate() {
            watch::check()?;
            let current = match &mut model {
                Some(current) if index % self.refit_every != 0 => {
                    update(current, origin - self.stride..origin).map(|()| current)?
                }
                slot => slot.insert(fit(origin.saturating_sub(self.window)..origin)?),
            };
            score(current, origin..length.min(origin + self.horizon))?;
        }
        Ok(())
    }
}

type Positions = Range<usize>;

/// The rows at these positions, as separate data.
fn window(rows: &Rows, range: Positions) -> Rows {
    let mut window = rows.window(range.clone());
    window.bounds = rows.bounds;
    window.terms = rows.terms.as_ref().map(|terms| terms.rebased(range.start, range.start));
    window
}

/// Scores the forecasts of one series, as they come from each origin in turn.
struct Scorer<'a> {
    backtest: &'a Backtest,
    values: Vec<f64>,
    naive: NaiveErrors,
    /// By step, then by origin.
    outcomes: Vec<Vec<Option<Outcome>>>,
    histories: Option<Histories>,
    /// It splits ties in the probability integral transforms.
    rng: Xoshiro256PlusPlus,
}

impl<'a> Scorer<'a> {
    fn new(backtest: &'a Backtest, values: Vec<f64>) -> Self {
        Self {
            backtest,
            naive: NaiveErrors { total: 0.0, count: 0.0, next: backtest.period },
            outcomes: vec![Vec::new(); backtest.horizon.min(values.len() - backtest.first)],
            histories: backtest.tail.map(Histories::new),
            rng: Xoshiro256PlusPlus::seed_from_u64(0),
            values,
        }
    }

    fn add(&mut self, origin: usize, steps: &[Predictive]) -> Result<()> {
        let naive_error = self.naive.mean(&self.values[..origin], self.backtest.period);
        for ((outcomes, step), &actual) in self.outcomes.iter_mut().zip(steps).zip(&self.values[origin..]) {
            let score = || self.backtest.scoring.score(step, actual, naive_error, self.rng.random());
            outcomes.push((!actual.is_nan()).then(score).transpose()?);
        }
        match (&mut self.histories, self.outcomes[0].last()) {
            (Some(histories), Some(Some(outcome))) => histories.add(&steps[0], outcome, origin),
            _ => Ok(()),
        }
    }

    fn finish(self) -> Accuracy {
        let Backtest { first, stride, ref scoring, .. } = *self.backtest;
        let record = Record { first, stride, scoring: scoring.clone(), outcomes: self.outcomes };
        Accuracy::new(record, self.histories.and_then(|histories| histories.tests()))
    }
}

/// The absolute errors of the naive forecast, up to the position `next`.
struct NaiveErrors {
    total: f64,
    count: f64,
    next: usize,
}

impl NaiveErrors {
    /// Their mean over a `past` that is no shorter than the last.
    fn mean(&mut self, past: &[f64], period: usize) -> f64 {
        let errors = (self.next..past.len()).map(|t| (past[t] - past[t - period]).abs());
        for error in errors.filter(|error| !error.is_nan()) {
            self.total += error;
            self.count += 1.0;
        }
        self.next = past.len();
        self.total / self.count
    }
}
