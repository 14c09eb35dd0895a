//! A fitted scalar process at a point in time. Its submodules forecast from there, and take in new values.

mod forecast;
mod moments;
mod update;

use std::sync::Arc;

pub(crate) use forecast::{BareForecast, StepDeviations};
pub use update::Surprise;
pub(crate) use update::Taken;

use super::error_distribution::SumAcrossGap;
use super::{ParameterUncertainty, RegressorForecasts};
use crate::error::{Error, Result};
use crate::filter::{Filter, FilterPass, MAX_PENDING_GAPS, Observation, Observed};
use crate::innovation::{AnyUnivariate, Noise, StandardForm};
use crate::model::{GarchCoefficients, LARGEST, Process, Scaling, Series, Side, UNBOUNDED};
use crate::numeric::reduce;

/// An effect has died out once it has fallen by `exp(−MA_DECAY)` under the MA terms, or by `exp(−GARCH_DECAY)` under
/// GARCH, whose conditional variance may have been as large as any.
const MA_DECAY: f64 = 50.0;
const GARCH_DECAY: f64 = 180.0;

/// What a scalar fit keeps in order to forecast and to update.
#[derive(Clone, Debug)]
pub struct Predictor {
    pub(crate) process: Arc<Process>,
    pub(crate) noise: Arc<Noise>,
    /// The family's scale.
    pub(crate) scale: f64,
    /// The innovations' mean, or their location if they have none.
    pub(crate) level: f64,
    /// The scale of the normal distribution that stands for the noise at a censored or rounded value.
    normal_scale: f64,
    pub(crate) filter: Filter,
    /// A changing scale as it stood before the series.
    initial_scaling: Option<Scaling>,
    /// The gaps at the end of the series that the filter has not yet taken in.
    pub(crate) pending_gaps: usize,
    sum_across_gap: Arc<SumAcrossGap>,
    pub(crate) bounds: (f64, f64),
    /// If set, no forecast exceeds this, or 100 times its median if that is more.
    pub(crate) ceiling: Option<f64>,
    pub(crate) parameter_uncertainty: ParameterUncertainty,
}

impl Predictor {
    /// With an empty past.
    pub(crate) fn new(process: Process, innovation: &AnyUnivariate) -> Result<Self> {
        let (standard, placement) = StandardForm::standardise(innovation)?;
        let noise = Arc::new(Noise::new(standard));
        let scale = placement.scale;
        let level = placement.location + scale * noise.level;
        let normal_scale = if process.equation.recording.is_exact() { scale } else { scale * noise.width() };
        let initial_scaling = Scaling::of(&process, innovation)?;
        let mut filter = Filter::at_rest(
            &process.equation,
            process.coefficients(),
            process.intercept(level),
            normal_scale,
        );
        filter.scaling = initial_scaling.clone();
        filter.score = process.score(innovation)?;
        Ok(Self {
            filter,
            initial_scaling,
            level,
            scale,
            normal_scale,
            noise,
            process: Arc::new(process),
            pending_gaps: 0,
            sum_across_gap: Arc::default(),
            bounds: UNBOUNDED,
            ceiling: None,
            parameter_uncertainty: ParameterUncertainty::default(),
        })
    }

    pub(crate) fn intercept(&self) -> f64 {
        self.process.intercept(self.level)
    }

    /// The noise's standard deviation, or if it has none that of the normal with its 90% range.
    pub(crate) fn deviation(&self) -> f64 {
        self.scale * self.noise.variance().map_or_else(|| self.noise.width(), f64::sqrt)
    }

    fn observation(&self) -> Observation {
        Observation::new(&self.process.equation, self.bounds)
    }

    pub(crate) fn filter_pass(&self) -> FilterPass<'_> {
        let process = &*self.process;
        FilterPass {
            process,
            observation: self.observation(),
            intercept: self.intercept(),
            normal_deviation: self.normal_scale,
            exact: process.equation.exact,
            scaling: self.initial_scaling.as_ref(),
            score: self.filter.score.as_ref(),
            imputed_before: 0,
        }
    }

    /// Moves to the end of `series`. See [`FilterPass::imputed_before`].
    pub(crate) fn read(&mut self, series: &Series, imputed_before: usize) -> Result<()> {
        let span = series.observed();
        self.bounds = series.bounds;
        let presample_variance = self.filter_pass().backcast(series)?;
        self.initial_scaling.iter_mut().for_each(|scaling| scaling.restart(presample_variance));
        let late = self.late_start(&series.values()[..span.end]).filter(|&start| start > span.start);
        let exact = self.process.equation.exact && late.is_none();
        let pass = FilterPass { exact, imputed_before, ..self.filter_pass() };
        self.filter = pass.over(series, late.unwrap_or(span.start)..span.end, &mut |_, _, _, _| ())?;
        (span.end..series.values().len()).for_each(|_| self.defer_gap());
        self.parameter_uncertainty.regressor_forecasts = RegressorForecasts::read(&self.process, series);
        if !(self.filter.prediction().abs() <= 1e3 * LARGEST) {
            return Err(Error::numerical("the residuals", "they overflow"));
        }
        Ok(())
    }

    /// A position from which filtering ends in the same state as it would from the start, to the
    /// last bit or so, because the MA terms have forgotten everything before it. Censored or rounded values are never
    /// forgotten, and under a score-driven scale no value need be.
    fn late_start(&self, values: &[f64]) -> Option<usize> {
        let radius =
            [0.5, 0.8, 0.95].into_iter().find(|&radius| self.process.roots_within(Side::Ma, |_| radius))?;
        let ma_burn_in = self.process.ma.degree() * (-MA_DECAY / f64::ln(radius)) as usize;
        let burn_in = |weights: GarchCoefficients| {
            if weights.damping == 0.0 { GARCH_DECAY / weights.beta.ln().abs() + 1.0 } else { f64::MAX }
        };
        let scale_burn_in =
            self.initial_scaling.as_ref().and_then(|scaling| scaling.garch).map_or(0.0, burn_in);
        let start = values
            .len()
            .checked_sub(self.process.equation.presample().max(1) + ma_burn_in)?
            .checked_sub(scale_burn_in as usize)?;
        let equation = &self.process.equation;
        (equation.recording.is_exact() && equation.is_linear_arma() && reduce::all_finite(&values[start..]))
            .then_some(start)
    }

    /// Whether the persistence of a scale recursion, `β` plus the mean news impact, reaches 1. Under GARCH, with shocks of either
    /// sign taken as equally likely, it is `β + α + γ/2`.
    pub(crate) fn is_persistent(&self) -> bool {
        let Some(weights) = self.initial_scaling.as_ref().and_then(|scaling| scaling.garch) else {
            return false;
        };
        if weights.damping == 0.0 {
            return weights.beta + weights.mean_alpha() >= 1.0;
        }
        // The impact is concave in the squared shock, so Jensen's inequality often spares the integral.
        let bound = |variance: f64| [1.0, -1.0].map(|sign| weights.news_impact(sign * variance.sqrt(), 1.0));
        if self
            .noise
            .variance()
            .is_some_and(|variance| bound(variance).iter().all(|impact| weights.beta + impact < 1.0))
        {
            return false;
        }
        let news_impact = |z: f64| weights.news_impact(z - self.noise.level, 1.0);
        weights.beta + self.noise.table().integrate(f64::MIN, f64::MAX, news_impact) >= 1.0
    }

    fn defer_gap(&mut self) {
        self.pending_gaps += 1;
        self.filter_pending_gaps(MAX_PENDING_GAPS);
    }

    /// Steps the filter through the pending gaps, but for the last `kept`.
    fn filter_pending_gaps(&mut self, kept: usize) {
        while self.pending_gaps > kept {
            self.filter.step_out_of_line(Observed::Gap, 0.0);
            self.pending_gaps -= 1;
        }
    }
}
