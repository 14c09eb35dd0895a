//! Takes a new value into a scalar model, and says how it compared with its forecast.

use super::Predictor;
use crate::error::{Result, require};
use crate::filter::{Observed, Step};
use crate::forecast::innovation_sum::InnovationSum;
use crate::forecast::{Horizon, state_error};
use crate::innovation::Univariate;
use crate::model::{LARGEST, Regressors};

/// A value below the transform's domain is replaced by this quantile of its forecast.
const OUT_OF_DOMAIN_PROBABILITY: f64 = 1e-3;

/// How a new value compared with its forecast.
///
/// With the feature `serde` it is an object with these fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Surprise {
    /// The forecast's CDF at the value: near 0 or 1 for a surprising one. `None` for a gap, or if
    /// the forecast overflowed.
    pub cdf: Option<f64>,
    /// Whether the model held the value impossible, being outside the family's support, the
    /// transform's domain or the series' bounds, or off its step. The model carries on regardless.
    pub impossible: bool,
    /// The CDF at the total of the latest few values, of the forecast made before them. `None` unless a selection was told to
    /// [judge runs](crate::select::Selection::judge_runs); and if all are gaps, or the forecast overflowed.
    pub run_cdf: Option<f64>,
    /// Whether a selection lacked a regressor at this time. The CDFs then
    /// [allow for its unknown value](crate::select::Selection::update_with), and `impossible` is false.
    pub missing_regressor: bool,
}

impl Surprise {
    /// Of one value, whose regressors are known.
    pub(crate) fn new(cdf: Option<f64>, impossible: bool) -> Self {
        Self { cdf, impossible, run_cdf: None, missing_regressor: false }
    }
}

/// What a model made of a value.
pub(crate) struct Taken {
    /// `None` for a gap.
    pub step: Option<Step>,
    pub impossible: bool,
}

impl Predictor {
    /// Checks what [`update`](Self::update) would refuse.
    pub(crate) fn check_update(&self, value: f64, regressors: &[f64]) -> Result<()> {
        let transform = self.process.transform();
        let too_large =
            value.abs() > LARGEST || (value > transform.floor() && transform.apply(value).abs() > LARGEST);
        require::that(!too_large, "a new value", value, "finite, or NaN for a gap")?;
        require::size("number of regressors", self.process.equation.regressors.len(), regressors.len())?;
        let mut named = self.process.equation.regressors.iter().zip(regressors);
        named.try_for_each(|(name, &x)| require::that(x.abs() <= LARGEST, name, x, "finite").map(drop))
    }

    pub(crate) fn update(&mut self, value: f64, regressors: &[f64]) -> Result<Surprise> {
        self.check_update(value, regressors)?;
        let state_variance = self.state_variance();
        let cdf = if value.is_nan() { None } else { self.next_cdf(value, regressors, state_variance) };
        Ok(Surprise::new(cdf, self.step(value, regressors, state_variance).impossible))
    }

    /// [`update`](Self::update) without the CDF, which after a gap costs a convolution.
    pub(crate) fn advance(&mut self, value: f64, regressors: &[f64]) -> Result<Taken> {
        self.check_update(value, regressors)?;
        let state_variance = self.state_variance();
        Ok(self.step(value, regressors, state_variance))
    }

    /// Takes in `value` as the first at a new level, so that its prediction error is 0. It does nothing, and gives `false`, if
    /// the model returns to a mean or the transform cannot take the value.
    pub(crate) fn move_level(&mut self, value: f64, regressors: &[f64]) -> Result<bool> {
        self.check_update(value, regressors)?;
        let equation = &self.process.equation;
        let can_move = (equation.smoothing.is_some() || !equation.differences.is_empty())
            && value > equation.transform.floor();
        if can_move {
            let level = equation.transform.apply(value) - self.process.regression(regressors.iter().copied());
            self.filter_pending_gaps(0);
            self.filter.raise(level - self.filter.prediction());
            self.advance(value, regressors)?;
        }
        Ok(can_move)
    }

    /// Infinite across pending gaps, which only a full forecast can cross.
    fn state_variance(&mut self) -> f64 {
        if self.pending_gaps == 0 { self.filter.state_error_variance() } else { f64::INFINITY }
    }

    fn next_cdf(&self, value: f64, regressors: &[f64], state_variance: f64) -> Option<f64> {
        let innovation_variance = self.filter.innovation_variance();
        let has_noise_shape = state_error::is_negligible(state_variance / innovation_variance, &self.noise)
            || (state_variance.is_finite() && self.noise.is_normal());
        if has_noise_shape {
            let point = self.filter.prediction() + self.process.regression(regressors.iter().copied());
            let scale = self.scale * (innovation_variance + state_variance).sqrt();
            let mut step = self.component(point, scale, InnovationSum::single(&self.noise));
            step.cap(self.ceiling);
            Some(step.tails(value).cdf)
        } else {
            self.cdf_by_forecast(value, regressors).ok()
        }
    }

    /// Moves on by one value.
    fn step(&mut self, value: f64, regressors: &[f64], state_variance: f64) -> Taken {
        if value.is_nan() {
            self.parameter_uncertainty.regressor_forecasts.push(None);
            self.defer_gap();
            return Taken { step: None, impossible: false };
        }
        let regression = self.process.regression(regressors.iter().copied());
        self.filter_pending_gaps(0);
        let prediction = self.filter.prediction() + regression;
        let scale = self.scale * self.filter.innovation_variance().sqrt();
        let in_domain = value > self.process.transform().floor();
        let mut observed = self.observation().observe(value);
        if !(in_domain || matches!(observed, Observed::Within(..))) {
            let deviation = self.noise.quantile(OUT_OF_DOMAIN_PROBABILITY) - self.noise.level;
            observed = Observed::Exact(prediction + scale * deviation);
        }
        let step = self.filter.step_out_of_line(observed, regression);
        let z = step.prediction_error / scale + self.noise.level;
        self.parameter_uncertainty.regressor_forecasts.push(Some(regressors));

        let (lower, upper) = self.noise.law.support();
        // The standard innovation `z` is known only if the state is.
        let is_outside_support = state_variance == 0.0 && !(lower < z && z < upper);
        let is_recordable = in_domain
            && (self.bounds.0..=self.bounds.1).contains(&value)
            && !self.observation().is_off_step(value);
        Taken { step: Some(step), impossible: !is_recordable || is_outside_support }
    }

    fn cdf_by_forecast(&self, value: f64, regressors: &[f64]) -> Result<f64> {
        let named = self.process.equation.regressors.iter().zip(regressors);
        let row = named.fold(Regressors::new(), |row, (name, &x)| row.column(name, [x]));
        Ok(self.forecast(&Horizon::new(1).regressors(row))?.steps()[0].cdf(value))
    }
}
