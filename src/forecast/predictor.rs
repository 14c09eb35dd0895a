//! A fitted scalar process at a point in time: it forecasts, and takes in new values.

use std::sync::Arc;

use super::calibration::Calibration;
use super::component::{Component, Sum};
use super::gaps::RecentGaps;
use super::outlook::{Outlook, Unknowns};
use super::{Carried, Forecast, Horizon, Spread, overflow};
use crate::error::{Error, Result, require};
use crate::innovation::{AnyUnivariate, Noise, StandardForm, Univariate};
use crate::limits;
use crate::model::{LARGEST, Process, Regressors, Series, Side, State};
use crate::numeric::reduce;

/// How a new value compared with its forecast.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surprise {
    /// The forecast's CDF at the value: near 0 or 1 for a surprising one. `None` for a gap, or if
    /// the forecast overflowed.
    pub cdf: Option<f64>,
    /// Whether the model held the value impossible, being outside the family's support, the
    /// transform's domain or the series' bound. The model carries on regardless.
    pub impossible: bool,
}

/// What a scalar fit keeps in order to forecast and to update.
#[derive(Clone, Debug)]
pub struct Predictor {
    pub(crate) process: Arc<Process>,
    pub(crate) noise: Arc<Noise>,
    pub(crate) scale: f64,
    /// The innovations' mean, or their location if they have none.
    pub(crate) level: f64,
    pub(crate) state: State,
    pub(crate) gaps: RecentGaps,
    pub(crate) lower_bound: f64,
    /// If set, no forecast exceeds this, or 100 times its own median if that is more.
    pub(crate) ceiling: Option<f64>,
    pub(crate) spread: Spread,
}

impl Predictor {
    /// With an empty past.
    pub(crate) fn new(process: Process, innovation: &AnyUnivariate) -> Result<Self> {
        let (standard, placement) = StandardForm::standardise(innovation)?;
        let noise = Arc::new(Noise::new(standard));
        Ok(Self {
            level: placement.location + placement.scale * noise.level,
            scale: placement.scale,
            noise,
            state: State::at_rest(&process),
            process: Arc::new(process),
            gaps: RecentGaps::default(),
            lower_bound: f64::NEG_INFINITY,
            ceiling: None,
            spread: Spread::default(),
        })
    }

    pub(crate) fn intercept(&self) -> f64 {
        self.process.ma.at_one() * self.level
    }

    /// Moves to the end of `series`.
    pub(crate) fn read(&mut self, series: &Series) -> Result<()> {
        let (values, first) = (series.values(), series.observed().start);
        let start = self.late_start(values).map_or(first, |start| start.max(first));
        self.state = self.process.run(series, start, self.intercept(), |_, _, _| ());
        self.lower_bound = series.lower_bound;
        self.spread.carried = Carried::read(&self.process, series);
        self.gaps = RecentGaps::default();
        if !reduce::all_finite(&values[start..]) {
            values[start..].iter().for_each(|y| self.gaps.record(y.is_nan(), &self.process));
        }
        limits::check("the gap at the end of the series", self.gaps.trailing(), limits::HORIZON - 1)?;
        if !(self.state.expected(&self.process, self.intercept()).abs() <= 1e3 * LARGEST) {
            return Err(Error::numerical("the residuals", "they overflow"));
        }
        Ok(())
    }

    /// A position from which filtering ends in the same state as it would from the start, to the
    /// last bit or so, because the MA terms have forgotten everything before it. Censored values never do.
    fn late_start(&self, values: &[f64]) -> Option<usize> {
        if self.process.censor.is_some() {
            return None;
        }
        let span = self.process.ma.degree();
        let radius =
            [0.5, 0.8, 0.95].into_iter().find(|&radius| self.process.roots_within(Side::Ma, |_| radius))?;
        let forgetting = if span == 0 {
            0
        } else {
            (span * (-50.0 / f64::ln(radius)) as usize).max(RecentGaps::memory(&self.process))
        };
        let start = values.len().checked_sub(self.process.equation.presample().max(1) + forgetting)?;
        reduce::all_finite(&values[start..]).then_some(start)
    }

    pub(crate) fn forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        self.calibrated_forecast(horizon, &Calibration::default())
    }

    pub(crate) fn calibrated_forecast(
        &self,
        horizon: &Horizon,
        calibration: &Calibration,
    ) -> Result<Forecast> {
        Horizon::check(horizon.steps)?;
        let (process, steps, lead) = (&self.process, horizon.steps, self.gaps.trailing());
        limits::check("the horizon, with the gap before it", steps.saturating_add(lead), limits::HORIZON)?;
        horizon.regressors.check_against(&process.equation.regressors, steps)?;

        let mut state = self.state.clone();
        let point = |h: usize| {
            state.step(process, self.intercept(), f64::NAN) + process.regression(horizon.regressors.row(h))
        };
        let points: Vec<f64> = (0..steps).map(point).collect();
        let psi = process.psi_weights(lead + steps)?;
        let gaps = self.gaps.trace(process, steps).ok_or_else(overflow)?;
        let weights = psi.iter().chain(gaps.lumps.iter().flatten().map(|(weight, _)| weight));
        let largest = weights.fold(0.0, |largest, psi| psi.abs().max(largest));
        if !(reduce::all_finite(&points) && largest < 1e100 && (largest * self.scale).is_finite()) {
            return Err(overflow());
        }
        let unknowns =
            Arc::new(Unknowns { process: process.clone(), noise: self.noise.clone(), psi, lead, gaps });
        let (sums, factors, norms): (Vec<_>, Vec<_>, Vec<_>) = unknowns.sums().into_iter().collect();
        let warp = |h: usize| {
            let deviation = |probability: f64| sums[h].quantile(probability) - sums[h].level;
            calibration.warp(lead + h + 1, self.spread.observations, norms[h], deviation)
        };
        let warps: Vec<_> = (0..steps).map(warp).collect();
        let (widths, scales) = if horizon.parameter_uncertainty {
            (self.widening(&unknowns.psi, &horizon.regressors).split_off(lead), self.spread.scales())
        } else {
            (vec![1.0; steps], vec![(1.0, 1.0)])
        };
        let outlook = |stretch: f64| {
            let step = |h: usize| {
                let (scale, warp) = (self.scale * factors[h], warps[h].clone());
                let point = warp.as_ref().map_or(points[h], |warp| points[h] + scale * warp.centre);
                Component { warp, ..self.component(point, scale * widths[h] * stretch, sums[h].clone()) }
            };
            Outlook {
                steps: (0..steps).map(step).collect(),
                factors: factors.clone(),
                unknowns: unknowns.clone(),
            }
        };
        Ok(Forecast::new(scales.into_iter().map(|(weight, stretch)| (weight, outlook(stretch))).collect()))
    }

    fn component(&self, point: f64, scale: f64, sum: Sum) -> Component {
        let transform = *self.process.transform();
        // Under a negative power the median itself can be infinite.
        let median =
            if transform.power.is_some_and(|power| power < 0.0) { 0.0 } else { transform.invert(point) };
        let upper = self.ceiling.map_or(f64::INFINITY, |ceiling| ceiling.max(100.0 * median).min(LARGEST));
        Component {
            point,
            scale,
            sum,
            warp: None,
            threshold: self
                .process
                .censor
                .map_or(self.lower_bound, |censor| transform.invert(censor.limit).max(self.lower_bound)),
            transform,
            bounds: (self.lower_bound, upper.max(self.lower_bound)),
        }
    }

    /// The factor by which the error in the coefficients widens each step.
    fn widening(&self, psi: &[f64], future: &Regressors) -> Vec<f64> {
        // The factor stretches the tails too, so noise with no variance counts as the normal with its 98% range.
        let range = || self.noise.quantile(0.99) - self.noise.quantile(0.01);
        let variance = self.noise.variance().unwrap_or_else(|| (range() / 4.653).powi(2));
        let mut known = 0.0;
        let added = self.spread.variances(&self.process, psi, future, variance);
        let widen = |(psi, added): (&f64, f64)| {
            known += psi * psi;
            // An estimate on a ridge of the likelihood can have any variance; the delta method has
            // stopped meaning much long before this cap.
            (1.0 + (added / known).min(24.0)).sqrt()
        };
        psi.iter().zip(added).map(widen).collect()
    }

    /// Checks what [`update`](Self::update) would refuse.
    pub(crate) fn admit(&self, value: f64, regressors: &[f64]) -> Result<()> {
        let transform = self.process.transform();
        let too_large =
            value.abs() > LARGEST || (value > transform.floor() && transform.apply(value).abs() > LARGEST);
        require::that(!too_large, "a new value", value, "finite, or NaN for a gap")?;
        require::size("number of regressors", self.process.equation.regressors.len(), regressors.len())?;
        let mut named = self.process.equation.regressors.iter().zip(regressors);
        named.try_for_each(|(name, &x)| require::that(x.abs() <= LARGEST, name, x, "finite").map(drop))
    }

    pub(crate) fn update(&mut self, value: f64, regressors: &[f64]) -> Result<Surprise> {
        self.admit(value, regressors)?;
        let (process, regression) = (&*self.process, self.process.regression(regressors.iter().copied()));
        let expected = self.state.expected(process, self.intercept());
        let mut surprise = Surprise { cdf: None, impossible: false };
        let mut residual = 0.0;
        if !value.is_nan() {
            let in_domain = value > process.transform().floor();
            // A value that the transform cannot take stands in as a very low one that it can.
            let lowest = || self.scale * (self.noise.quantile(1e-3) - self.noise.level);
            residual =
                if in_domain { process.transform().apply(value) - regression - expected } else { lowest() };
            let ((lower, upper), z) = (self.noise.law.support(), residual / self.scale + self.noise.level);
            let certain = self.gaps.runs().is_empty();
            surprise.impossible =
                !in_domain || value < self.lower_bound || (certain && !(lower < z && z < upper));
            surprise.cdf = if certain {
                Some(
                    self.component(expected + regression, self.scale, Sum::single(&self.noise)).tails(value)
                        [0],
                )
            } else {
                self.cdf_after_gaps(value, regressors).ok()
            };
        }
        let filled = if value > process.transform().floor() {
            process.latent(process.transform().apply(value), || regression + expected) - regression
        } else {
            expected + residual
        };
        self.state.push(filled, residual);
        self.spread.carried.push((!value.is_nan()).then_some(regressors));
        self.gaps.record(value.is_nan(), &self.process);
        Ok(surprise)
    }

    /// Counts a gap that is longer than any horizon as that long, so that the model can carry on.
    pub(crate) fn shorten_gap(&mut self) {
        self.gaps.shorten(limits::HORIZON - 1);
    }

    fn cdf_after_gaps(&self, value: f64, regressors: &[f64]) -> Result<f64> {
        let named = self.process.equation.regressors.iter().zip(regressors);
        let row = named.fold(Regressors::new(), |row, (name, &x)| row.column(name, [x]));
        let mut shortened = self.clone();
        shortened.shorten_gap();
        Ok(shortened.forecast(&Horizon::new(1).regressors(row))?.steps[0].cdf(value))
    }
}
