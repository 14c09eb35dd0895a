//! Rolling-origin backtests.

use std::ops::{Range, RangeBounds};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::aggregate::{Aggregate, Target};
use super::outcome::Scoring;
use super::record::Record;
use super::shortfall::{Histories, Tail};
use super::{Accuracy, RangeAccuracy, Selection};
use crate::dynamic::AnyFit;
use crate::error::{Result, require};
use crate::fit::{Fit, VarFit};
use crate::forecast::{Forecast, Horizon, Surprise};
use crate::innovation::{Multivariate, Univariate};
use crate::list::List;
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
forecaster!(impl Forecaster for crate::fit::CountFit);
forecaster!(impl Forecaster for Selection);

impl Forecaster for AnyFit {
    fn forecast(&self, horizon: Horizon) -> Result<Forecast> {
        self.forecast(horizon)
    }

    fn update_all(&mut self, values: Series) -> Result<Vec<Surprise>> {
        if let Self::Counts(fit) = self {
            fit.update_all(values)
        } else {
            self.scalar_mut()?.update_all(values)
        }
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
    /// The totals and extremes that are scored beside the steps.
    targets: Vec<Target>,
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
            targets: Vec::new(),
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

    /// Also scores the forecast of the [total](Forecast::total) over these `steps`, counted from 1, such as the demand over a
    /// lead time. Each call adds a range, and [`Accuracy::total`] has its result.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let ar = |past: Series| MaximumLikelihood::new().fit::<Normal>(&Ar::new(2), past);
    /// let accuracy = Backtest::new(60, 4).total(1..=4).run(datasets::LAKE_HURON, ar)?;
    /// assert_eq!(accuracy.total(1..=4)?.scores.count, datasets::LAKE_HURON.len() - 63);
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn total(self, steps: impl RangeBounds<usize>) -> Self {
        self.scoring_also(Aggregate::Total, steps)
    }

    /// Also scores the [largest value](Forecast::maximum) over these `steps`, for [`Accuracy::maximum`].
    #[must_use]
    pub fn maximum(self, steps: impl RangeBounds<usize>) -> Self {
        self.scoring_also(Aggregate::Maximum, steps)
    }

    /// Also scores the [smallest value](Forecast::minimum) over these `steps`, for [`Accuracy::minimum`].
    #[must_use]
    pub fn minimum(self, steps: impl RangeBounds<usize>) -> Self {
        self.scoring_also(Aggregate::Minimum, steps)
    }

    fn scoring_also(mut self, aggregate: Aggregate, steps: impl RangeBounds<usize>) -> Self {
        let target = Target::new(aggregate, steps, self.horizon);
        if !self.targets.contains(&target) {
            self.targets.push(target);
        }
        self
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
    /// [`shortfall`](Self::shortfall) is to be tested, and is infinite or on the wrong side of 0. If the range of a
    /// [`total`](Self::total) or an extreme is empty or passes the horizon, if it passes the end from every origin, or if too few
    /// values come before the first origin to [scale its errors](RangeAccuracy).
    pub fn run<T: Forecaster>(
        &self,
        series: impl Into<Series>,
        mut fit: impl FnMut(Series) -> Result<T>,
    ) -> Result<Accuracy> {
        let series = self.checked(series.into())?;
        let mut scorer = Scorer::new(self, series.values().to_vec())?;
        self.roll_series(&series, &mut fit, &mut |origin, forecast| scorer.add(origin, &forecast))?;
        Ok(scorer.finish())
    }

    /// What `read` makes of the forecast from each origin and of the values that then came, for a score of your own. Those near the end
    /// have fewer steps.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// // Brier's score of the chance that the Nile passes 900 within two years.
    /// let errors = Backtest::new(50, 2).stride(2).map(datasets::NILE, |past| Search::new().run(past), |forecast, actual| {
    ///     Ok(forecast.chance_above(.., 900.0)? - f64::from(actual.iter().any(|&flow| flow > 900.0)))
    /// })?;
    /// assert_eq!(errors.len(), 25);
    /// let brier = errors.iter().map(|error| error * error).sum::<f64>() / 25.0;
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`run`](Self::run) does, and the first of `read`.
    pub fn map<T: Forecaster, R>(
        &self,
        series: impl Into<Series>,
        mut fit: impl FnMut(Series) -> Result<T>,
        mut read: impl FnMut(&Forecast, &[f64]) -> Result<R>,
    ) -> Result<Vec<R>> {
        let (series, mut all) = (self.checked(series.into())?, Vec::new());
        self.roll_series(&series, &mut fit, &mut |origin, forecast| {
            read(
                &forecast,
                &series.values()[origin..][..forecast.horizon().min(series.values().len() - origin)],
            )
            .map(|own| all.push(own))
        })?;
        Ok(all)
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
        let mut scorers: Vec<_> =
            values.columns().into_iter().map(|y| Scorer::new(self, y.to_vec())).try_list()?;
        self.roll(
            values.nrows(),
            &mut |past| fit(window(&rows, past)),
            &|model, new| model.update_all(window(&rows, new)).map(drop),
            &mut |model, ahead| {
                require::size("number of series in the fit", scorers.len(), model.process().dimension())?;
                let forecast = model
                    .forecast(Horizon::new(ahead.len()).regressors(rows.regressors.rows(ahead.clone())))?;
                let mut columns = scorers.iter_mut().enumerate();
                columns.try_for_each(|(i, scorer)| scorer.add(ahead.start, forecast.series(i)?.as_forecast()))
            },
        )?;
        Ok(scorers.into_iter().map(Scorer::finish).list())
    }

    fn checked(&self, series: Series) -> Result<Series> {
        series.check(&Transform::NONE)?;
        self.check(series.observed().end).map(|()| series)
    }

    /// Hands each origin and its forecast to `score`.
    fn roll_series<T: Forecaster>(
        &self,
        series: &Series,
        fit: &mut dyn FnMut(Series) -> Result<T>,
        score: &mut dyn FnMut(usize, Forecast) -> Result<()>,
    ) -> Result<()> {
        self.roll(
            series.values().len(),
            &mut |past| fit(series.window(past)),
            &|model, new| model.update_all(series.window(new)).map(drop),
            &mut |model, ahead| {
                let horizon = Horizon::new(ahead.len()).regressors(series.regressors.rows(ahead.clone()));
                score(ahead.start, model.forecast(horizon)?)
            },
        )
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

    /// An empty record of forecasts that reach this many steps ahead.
    fn record(&self, lead: usize) -> Record {
        Record {
            first: self.first,
            stride: self.stride,
            lead,
            scoring: self.scoring.clone(),
            outcomes: Vec::new(),
        }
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
struct Scorer {
    horizon: usize,
    values: Vec<f64>,
    naive: NaiveErrors,
    /// By step.
    records: Vec<Record>,
    ranges: Vec<RangeScorer>,
    histories: Option<Histories>,
    /// It splits ties in the probability integral transforms.
    rng: Xoshiro256PlusPlus,
}

impl Scorer {
    fn new(backtest: &Backtest, values: Vec<f64>) -> Result<Self> {
        let ranges = backtest.targets.iter().map(|&target| RangeScorer::new(backtest, target, &values));
        Ok(Self {
            horizon: backtest.horizon,
            naive: NaiveErrors::new(backtest.period),
            records: (1..=backtest.horizon.min(values.len() - backtest.first))
                .map(|step| backtest.record(step))
                .list(),
            ranges: ranges.try_list()?,
            histories: backtest.tail.map(Histories::new),
            rng: Xoshiro256PlusPlus::seed_from_u64(0),
            values,
        })
    }

    fn add(&mut self, origin: usize, forecast: &Forecast) -> Result<()> {
        let (steps, naive_error) = (forecast.steps(), self.naive.mean(&self.values[..origin]));
        for ((record, step), &actual) in self.records.iter_mut().zip(steps).zip(&self.values[origin..]) {
            let score = || record.scoring.score(step, actual, naive_error, self.rng.random());
            let outcome = (!actual.is_nan()).then(score).transpose()?;
            record.outcomes.push(outcome);
        }
        self.ranges.iter_mut().try_for_each(|range| range.add(origin, forecast))?;
        match (&mut self.histories, self.records[0].outcomes.last()) {
            (Some(histories), Some(Some(outcome))) => histories.add(&steps[0], outcome, origin),
            _ => Ok(()),
        }
    }

    fn finish(self) -> Accuracy {
        let ranges =
            self.ranges.into_iter().map(|range| RangeAccuracy::new(range.target, range.record)).list();
        Accuracy::new(
            self.horizon,
            self.records,
            ranges,
            self.histories.and_then(|histories| histories.tests()),
        )
    }
}

/// Scores the forecasts of one total or extreme.
struct RangeScorer {
    target: Target,
    /// The target's value over the stretch that starts at each position, or NaN if that has a gap.
    actuals: Vec<f64>,
    naive: NaiveErrors,
    record: Record,
    /// Apart from the steps', so that asking for a range changes no other result.
    rng: Xoshiro256PlusPlus,
}

impl RangeScorer {
    fn new(backtest: &Backtest, target: Target, values: &[f64]) -> Result<Self> {
        target.check(backtest.horizon)?;
        // The latest stretch that is at the same place in the season, and does not overlap.
        let lag = target.length().next_multiple_of(backtest.period);
        let naive = format!("the naive forecast that scales MASE for the {target}");
        require::values(&naive, lag + target.length(), backtest.first)?;
        require::values(&format!("a backtest of the {target}"), backtest.first + target.last, values.len())?;
        let actual = |stretch| watch::check().map(|()| target.aggregate.of(stretch));
        Ok(Self {
            target,
            actuals: values.windows(target.length()).map(actual).try_list()?,
            naive: NaiveErrors::new(lag),
            record: backtest.record(target.last),
            rng: Xoshiro256PlusPlus::seed_from_u64(2),
        })
    }

    fn add(&mut self, origin: usize, forecast: &Forecast) -> Result<()> {
        let Some(&actual) = self.actuals.get(origin + self.target.first - 1) else { return Ok(()) };
        let naive_error = self.naive.mean(&self.actuals[..=origin - self.target.length()]);
        let score =
            || self.record.scoring.score(&self.target.law(forecast)?, actual, naive_error, self.rng.random());
        let outcome = (!actual.is_nan()).then(score).transpose()?;
        self.record.outcomes.push(outcome);
        Ok(())
    }
}

/// The absolute errors of the naive forecast, which repeats the value `lag` before, up to the position `next`.
struct NaiveErrors {
    lag: usize,
    total: f64,
    count: f64,
    next: usize,
}

impl NaiveErrors {
    fn new(lag: usize) -> Self {
        Self { lag, total: 0.0, count: 0.0, next: lag }
    }

    /// Their mean over a `past` that is no shorter than the last.
    fn mean(&mut self, past: &[f64]) -> f64 {
        let errors = (self.next..past.len()).map(|t| (past[t] - past[t - self.lag]).abs());
        for error in errors.filter(|error| !error.is_nan()) {
            self.total += error;
            self.count += 1.0;
        }
        self.next = past.len();
        self.total / self.count
    }
}
