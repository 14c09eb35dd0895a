//! What a search found.

use std::fmt;
use std::ops::Range;

use ndarray::ArrayView2;

use crate::criterion::Ranking;
use crate::error::{Result, require};
use crate::fit::{Autoregression, Fit, Fitted, Summary};
use crate::forecast::calibration::Calibration;
use crate::forecast::{Forecast, Horizon, Surprise};
use crate::innovation::AnyUnivariate;
use crate::model::{Regressors, Series, fourier};
use crate::warning::Warning;

/// One model in the mixture that a [`Selection`] forecasts with.
#[derive(Clone, Debug)]
pub struct Member {
    pub(super) fit: Fit<AnyUnivariate>,
    pub(super) weight: f64,
    /// The Fourier harmonics that follow the caller's regressors.
    pub(super) harmonics: usize,
    pub(super) calibration: Calibration,
}

impl Member {
    /// One whose later steps are as its fit gives them.
    pub(super) fn new(fit: Fit<AnyUnivariate>, weight: f64, harmonics: usize) -> Self {
        Self { fit, weight, harmonics, calibration: Calibration::default() }
    }

    /// Its fit, on all the values that it can use. A season of fixed shape enters it as regressors,
    /// which [`Selection::member_forecast`] supplies.
    pub fn fit(&self) -> &Fit<AnyUnivariate> {
        &self.fit
    }

    /// Its share of the mixture.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// Its regressors at `times`, given the caller's. Some plain models take none.
    fn regressors(&self, given: &Regressors, period: usize, times: Range<usize>) -> Result<Regressors> {
        if self.fit.process().equation.regressors.is_empty() {
            return Ok(Regressors::new());
        }
        with_season(given, period, self.harmonics, times)
    }
}

pub(super) fn with_season(
    given: &Regressors,
    period: usize,
    harmonics: usize,
    times: Range<usize>,
) -> Result<Regressors> {
    Ok(if harmonics == 0 {
        given.clone()
    } else {
        given.clone().and(fourier(period as f64, harmonics, times)?)
    })
}

/// The result of a [`Search`](super::Search): a weighted mixture of the best models, and a table of
/// every candidate. As a [`Fitted`] it stands for its heaviest member.
#[derive(Clone, Debug)]
pub struct Selection {
    /// At least one, the heaviest first, with weights that add up to 1.
    pub(super) members: Vec<Member>,
    pub(super) ranking: Option<Ranking<Fit<AnyUnivariate>>>,
    pub(super) period: usize,
    /// The next value's place in the season.
    pub(super) phase: usize,
}

impl Selection {
    /// The models that it forecasts with, the heaviest first.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// Every candidate as it was fitted to the common sample, with its score and its weight in the
    /// mixture, or its reason for failing. There is none after loading, or for a plain model.
    pub fn ranking(&self) -> Option<&Ranking<Fit<AnyUnivariate>>> {
        self.ranking.as_ref()
    }

    /// Whether the series got a simple rule in place of a search. The warning says why.
    pub fn is_plain(&self) -> bool {
        self.warnings().iter().any(|warning| matches!(warning, Warning::PlainModel { .. }))
    }

    /// The mixture of its members' forecasts, each widened for the error in its estimates, and past the first
    /// step held to the errors that it made on a long series. Pass a number of steps, or
    /// a [`Horizon`] if the series had regressors.
    ///
    /// A transformed member's tail is cut at 100 times the largest value seen, or its median if that is
    /// more and the power is not negative, so the mean is always finite.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does.
    pub fn forecast(&self, horizon: impl Into<Horizon>) -> Result<Forecast> {
        let horizon = horizon.into();
        Horizon::check(horizon.steps)?;
        let one = |member: &Member| Ok((member.weight, self.forecast_of(member, &horizon)?));
        Ok(Forecast::mixture(self.members.iter().map(one).collect::<Result<Vec<_>>>()?))
    }

    /// What the member at this place in [`members`](Self::members) adds to the mixture.
    ///
    /// # Errors
    /// As [`Fit::forecast`] does, and if there is no such member.
    pub fn member_forecast(&self, index: usize, horizon: impl Into<Horizon>) -> Result<Forecast> {
        let member = &self.members[require::index("member", index, self.members.len())?];
        let horizon = horizon.into();
        Horizon::check(horizon.steps)?;
        self.forecast_of(member, &horizon)
    }

    /// For a horizon that has been checked.
    fn forecast_of(&self, member: &Member, horizon: &Horizon) -> Result<Forecast> {
        let regressors =
            member.regressors(&horizon.regressors, self.period, self.phase..self.phase + horizon.steps)?;
        let own = Horizon::new(horizon.steps).regressors(regressors).parameter_uncertainty();
        member.fit.predictor.calibrated_forecast(&own, &member.calibration)
    }

    /// Takes in the next value, or NaN for a gap, and keeps the models and their weights.
    ///
    /// # Errors
    /// If the value is infinite, or the series had regressors. The selection is then unchanged.
    pub fn update(&mut self, value: f64) -> Result<Surprise> {
        Ok(self.update_all(&[value])?[0])
    }

    /// [`update`](Self::update) with each value of a block, which may carry regressors.
    ///
    /// # Errors
    /// If any value would be refused. The selection is then unchanged.
    pub fn update_all(&mut self, values: impl Into<Series>) -> Result<Vec<Surprise>> {
        let block = values.into();
        block.regressors.check(block.values().len())?;
        let mut next = Self { members: self.members.clone(), ranking: None, ..*self };
        let mut surprises = Vec::new();
        for (t, &value) in block.values().iter().enumerate() {
            let given = block.regressors.rows(t..t + 1);
            let cdf = if value.is_nan() {
                None
            } else {
                next.next_step(&given).map(|step| step.steps()[0].cdf(value))
            };
            let mut impossible = true;
            for member in &mut next.members {
                let row = member.regressors(&given, next.period, next.phase..next.phase + 1)?;
                row.check_against(&member.fit.process().equation.regressors, 1)?;
                impossible &= member.fit.update_with(value, &row.row(0).collect::<Vec<_>>())?.impossible;
            }
            surprises.push(Surprise { cdf, impossible });
            next.phase = (next.phase + 1) % next.period;
        }
        (self.members, self.phase) = (next.members, next.phase);
        Ok(surprises)
    }

    /// `None` if the forecast overflows, which must not stop the models from taking in later values.
    fn next_step(&self, regressors: &Regressors) -> Option<Forecast> {
        self.forecast(Horizon::new(1).regressors(regressors.clone())).ok()
    }
}

impl Fitted for Selection {
    fn summary(&self) -> &Summary {
        self.members[0].fit.summary()
    }

    fn data_values(&self) -> Option<ArrayView2<'_, f64>> {
        self.members[0].fit.data_values()
    }

    fn autoregression(&self) -> Option<Autoregression> {
        None
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(ranking) = &self.ranking {
            return fmt::Display::fmt(ranking, f);
        }
        write!(f, "weight  model")?;
        self.members
            .iter()
            .try_for_each(|member| write!(f, "\n{:6.3}  {}", member.weight, member.fit.description()))?;
        self.warnings().iter().try_for_each(|warning| write!(f, "\nwarning: {warning}"))
    }
}
