//! A fitted scalar process at a point in time: it forecasts, and takes in new values.

use std::sync::{Arc, OnceLock};

use super::calibration::Calibration;
use super::coming::Detail;
use super::component::{Component, Sum};
use super::outlook::{Outlook, Unknowns};
use super::remainder::is_slight;
use super::{Carried, Forecast, Horizon, Spread, Steering, overflow, spread};
use crate::error::{Error, Result, require};
use crate::filter::{Filter, MOST_WAITING, Observation, Reading, Seen};
use crate::innovation::{AnyUnivariate, Noise, StandardForm, Univariate};
use crate::model::{LARGEST, Process, Regressors, Scaling, Series, Side, UNBOUNDED};
use crate::numeric::reduce;
use crate::watch;

/// How a new value compared with its forecast.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surprise {
    /// The forecast's CDF at the value: near 0 or 1 for a surprising one. `None` for a gap, or if
    /// the forecast overflowed.
    pub cdf: Option<f64>,
    /// Whether the model held the value impossible, being outside the family's support, the
    /// transform's domain or the series' bounds, or off its step. The model carries on regardless.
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
    /// The scale of the normal law that stands for the noise at a censored or rounded value.
    width: f64,
    pub(crate) filter: Filter,
    /// A changing scale as it stood before the series.
    opening: Option<Scaling>,
    /// The gaps at the end of the series that the filter has not yet taken in.
    pub(crate) waiting: usize,
    pub(crate) bounds: (f64, f64),
    /// If set, no forecast exceeds this, or 100 times its own median if that is more.
    pub(crate) ceiling: Option<f64>,
    pub(crate) spread: Spread,
}

impl Predictor {
    /// With an empty past.
    pub(crate) fn new(process: Process, innovation: &AnyUnivariate) -> Result<Self> {
        let (standard, placement) = StandardForm::standardise(innovation)?;
        let noise = Arc::new(Noise::new(standard));
        let (level, scale) = (placement.location + placement.scale * noise.level, placement.scale);
        let width = if process.equation.recording.is_exact() { scale } else { scale * noise.width() };
        let opening = Scaling::of(&process, innovation)?;
        let mut filter =
            Filter::at_rest(&process.equation, process.coefficients(), process.ma.at_one() * level, width);
        filter.scaling = opening.clone();
        Ok(Self {
            filter,
            opening,
            level,
            scale,
            width,
            noise,
            process: Arc::new(process),
            waiting: 0,
            bounds: UNBOUNDED,
            ceiling: None,
            spread: Spread::default(),
        })
    }

    pub(crate) fn intercept(&self) -> f64 {
        self.process.ma.at_one() * self.level
    }

    /// The noise's standard deviation, or if it has none that of the normal with its 90% range.
    pub(crate) fn deviation(&self) -> f64 {
        self.scale * self.noise.variance().map_or_else(|| self.noise.width(), f64::sqrt)
    }

    fn observation(&self) -> Observation {
        Observation::new(&self.process.equation, self.bounds)
    }

    pub(crate) fn reading(&self) -> Reading<'_> {
        let (process, observation) = (&*self.process, self.observation());
        Reading {
            process,
            observation,
            intercept: self.intercept(),
            width: self.width,
            exact: process.equation.exact,
            scaling: self.opening.as_ref(),
        }
    }

    /// Moves to the end of `series`.
    pub(crate) fn read(&mut self, series: &Series) -> Result<()> {
        let span = series.observed();
        self.bounds = series.bounds;
        let before = self.reading().before(series)?;
        self.opening.iter_mut().for_each(|scaling| scaling.restart(before));
        let late = self.late_start(&series.values()[..span.end]).filter(|&start| start > span.start);
        let reading = Reading { exact: self.process.equation.exact && late.is_none(), ..self.reading() };
        self.filter = reading.over(series, late.unwrap_or(span.start)..span.end, &mut |_, _, _, _| ())?;
        (span.end..series.values().len()).for_each(|_| self.pass_gap());
        self.spread.carried = Carried::read(&self.process, series);
        if !(self.filter.expected().abs() <= 1e3 * LARGEST) {
            return Err(Error::numerical("the residuals", "they overflow"));
        }
        Ok(())
    }

    /// A position from which filtering ends in the same state as it would from the start, to the
    /// last bit or so, because the MA terms have forgotten everything before it. Intervals never do,
    /// and a score-driven scale need not.
    fn late_start(&self, values: &[f64]) -> Option<usize> {
        let radius =
            [0.5, 0.8, 0.95].into_iter().find(|&radius| self.process.roots_within(Side::Ma, |_| radius))?;
        let forgetting = self.process.ma.degree() * (-50.0 / f64::ln(radius)) as usize;
        // GARCH forgets at the rate of beta1, and its square may have been as large as any.
        let weights = self.opening.as_ref().and_then(|scaling| scaling.weights);
        let fading = weights
            .map_or(0.0, |own| if own.damping == 0.0 { 180.0 / own.beta.ln().abs() + 1.0 } else { f64::MAX });
        let start = values
            .len()
            .checked_sub(self.process.equation.presample().max(1) + forgetting)?
            .checked_sub(fading as usize)?;
        (self.process.equation.recording.is_exact() && reduce::all_finite(&values[start..])).then_some(start)
    }

    /// The mean factor by which a recursion carries the square of the scale on, taking good and bad news as alike
    /// under GARCH.
    pub(crate) fn persistence(&self) -> Option<f64> {
        let weights = self.opening.as_ref()?.weights?;
        let news = |z: f64| weights.news(z - self.noise.level, 1.0);
        let damped = || self.noise.table().integrate(f64::MIN, f64::MAX, news);
        Some(weights.beta + if weights.damping == 0.0 { weights.either_way() } else { damped() })
    }

    fn pass_gap(&mut self) {
        self.waiting += 1;
        self.catch_up(MOST_WAITING);
    }

    /// Takes in the gaps that wait, but for the last `kept`.
    fn catch_up(&mut self, kept: usize) {
        while self.waiting > kept {
            self.filter.pass(Seen::Gap, 0.0);
            self.waiting -= 1;
        }
    }

    /// The latent mean of each coming step, and the signed deviation of what the filter does not know of it.
    pub(crate) fn points(&self, steps: usize, regressors: &Regressors) -> Result<(Vec<f64>, Vec<f64>)> {
        regressors.check_against(&self.process.equation.regressors, steps)?;
        let ahead = self.filter.ahead().skip(self.waiting).take(steps).enumerate();
        Ok(ahead
            .map(|(h, own)| (own.expected + self.process.regression(regressors.row(h)), own.doubt))
            .unzip())
    }

    /// The deviation that the psi weights give each coming step, in innovations.
    pub(crate) fn norms(&self, steps: usize) -> Result<Vec<f64>> {
        Ok(self.norms_of(&self.process.psi_weights(self.waiting + steps)?))
    }

    /// `psi` runs across any trailing gap too.
    fn norms_of(&self, psi: &[f64]) -> Vec<f64> {
        let mut squares = 0.0;
        let norms = psi.iter().map(|psi| {
            squares += psi * psi;
            f64::sqrt(squares)
        });
        Vec::from_iter(norms).split_off(self.waiting)
    }

    pub(crate) fn forecast(&self, horizon: &Horizon) -> Result<Forecast> {
        self.adjusted_forecast(horizon, &Calibration::default(), &|_| 1.0, None)
    }

    /// Each step, counted from the last value, is wider by its `stretch`. One that is steered has [rough](Detail::Rough) shapes.
    pub(crate) fn adjusted_forecast(
        &self,
        horizon: &Horizon,
        calibration: &Calibration,
        stretch: &dyn Fn(usize) -> f64,
        steering: Option<&Steering>,
    ) -> Result<Forecast> {
        Horizon::check(horizon.steps)?;
        let (steps, lead) = (horizon.steps, self.waiting);
        let (points, doubts) = self.points(steps, &horizon.regressors)?;
        let psi = self.process.psi_weights(lead + steps)?;
        let weights = psi.iter().chain(&doubts);
        let largest = weights.fold(0.0, |largest, psi| psi.abs().max(largest));
        if !(reduce::all_finite(&points)
            && reduce::all_finite(&doubts)
            && largest < 1e100
            && (largest * self.scale).is_finite())
        {
            return Err(overflow());
        }
        let (filter, noise, scale) = (self.filter.clone(), self.noise.clone(), self.scale);
        let detail = if steering.is_some() { Detail::Rough } else { Detail::Exact };
        let (errors, exact) = (OnceLock::new(), OnceLock::new());
        let unknowns = Arc::new(Unknowns { filter, noise, scale, psi, lead, doubts, detail, errors, exact });
        let (sums, factors, typical): (Vec<_>, Vec<_>, Vec<_>) = unknowns.sums(detail).into_iter().collect();
        if !factors.iter().all(|factor| (factor * scale).is_finite()) {
            return Err(overflow());
        }
        let (mut widths, (centre, deviation)) = if horizon.parameter_uncertainty {
            (self.widening(&unknowns.psi, &horizon.regressors).split_off(lead), self.spread.scale_error())
        } else {
            (vec![1.0; steps], (1.0, 0.0))
        };
        widths.iter_mut().zip(lead + 1..).for_each(|(width, step)| *width *= stretch(step));
        watch::check()?;
        let norms = self.norms_of(&unknowns.psi);
        let step = |h: usize| {
            let (sum, scale) = (&sums[h], scale * factors[h]);
            let steady = norms[h].hypot(unknowns.doubts[h]) / factors[h];
            let quantile = |probability: f64| sum.quantile(probability) - sum.level;
            let warp =
                calibration.warp(lead + h + 1, self.spread.observations, [typical[h], steady], quantile);
            let point = warp.as_ref().map_or(points[h], |warp| points[h] + scale * warp.centre);
            // A warp counts from the median already.
            let middle = if steering.is_none() || warp.is_some() { 0.0 } else { scale * quantile(0.5) };
            let steer = |own: &Steering| {
                let warped = |probability: f64| {
                    let plain = quantile(probability);
                    warp.as_ref().map_or(plain, |own| own.forward(plain).0)
                };
                // That of the normal law with the same central 90%.
                let deviation = scale * (warped(0.95) - warped(0.05)) / 3.29;
                let (shift, factor) =
                    own.apply(h, self.process.transform(), point + middle, deviation, widths[h]);
                (shift + middle * (1.0 - factor * centre), factor)
            };
            let (shift, factor) = steering.map_or((0.0, widths[h]), steer);
            Component { warp, ..self.component(point + shift, scale * factor * centre, sum.clone()) }
        };
        let central = Vec::from_iter((0..steps).map(step));
        let doubts = (0..steps).map(|h| deviation.hypot(steering.map_or(0.0, |own| own.doubt(h))));
        let mut mixture = spread::widths(&Vec::from_iter(doubts));
        if let Some((chance, size)) = steering.and_then(|own| own.wild) {
            mixture.iter_mut().for_each(|own| own.0 *= 1.0 - chance);
            mixture.push((chance, norms.iter().map(|norm| (size / norm).hypot(1.0)).collect()));
        }
        let outlook = |(weight, stretches): (f64, Vec<f64>)| {
            let stretched =
                |(own, stretch): (&Component, f64)| Component { scale: own.scale * stretch, ..own.clone() };
            let steps = central.iter().zip(stretches).map(stretched).collect();
            (weight, Outlook { steps, factors: factors.clone(), unknowns: unknowns.clone() })
        };
        Ok(Forecast::new(mixture.into_iter().map(outlook).collect()))
    }

    fn component(&self, point: f64, scale: f64, sum: Sum) -> Component {
        let transform = *self.process.transform();
        // Under a negative power the median itself can be infinite.
        let median =
            if transform.power.is_some_and(|power| power < 0.0) { 0.0 } else { transform.invert(point) };
        let upper = self.ceiling.map_or(f64::INFINITY, |ceiling| ceiling.max(100.0 * median).min(LARGEST));
        let mut observation = self.observation();
        let upper = observation.recording.step.map_or(upper, |step| (upper / step).ceil() * step);
        observation.bounds.1 = upper.max(self.bounds.0).min(self.bounds.1);
        Component { point, scale, sum, warp: None, observation }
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
        if value.is_nan() {
            self.spread.carried.push(None);
            self.pass_gap();
            return Ok(Surprise { cdf: None, impossible: false });
        }
        let regression = self.process.regression(regressors.iter().copied());
        let doubt = if self.waiting == 0 { self.filter.uncertainty() } else { f64::INFINITY };
        let own = self.filter.own_variance();
        let cdf = if is_slight(doubt / own, &self.noise) || (doubt.is_finite() && self.noise.is_normal()) {
            let (point, scale) = (self.filter.expected() + regression, self.scale * (own + doubt).sqrt());
            Some(self.component(point, scale, Sum::single(&self.noise)).tails(value)[0])
        } else {
            self.cdf_by_forecast(value, regressors).ok()
        };
        self.catch_up(0);
        let (seen, expected) = (self.observation().see(value), self.filter.expected() + regression);
        let in_domain = value > self.process.transform().floor();
        // A value that the transform cannot take stands in as a very low one that it can.
        let scale = self.scale * self.filter.own_variance().sqrt();
        let lowest = || Seen::Exact(expected + scale * (self.noise.quantile(1e-3) - self.noise.level));
        let seen = if in_domain || matches!(seen, Seen::Within(..)) { seen } else { lowest() };
        let z = self.filter.pass(seen, regression).surprise / scale + self.noise.level;
        self.spread.carried.push(Some(regressors));
        let (lower, upper) = self.noise.law.support();
        let is_possible = in_domain
            && (self.bounds.0..=self.bounds.1).contains(&value)
            && !self.observation().is_off_step(value);
        Ok(Surprise { cdf, impossible: !is_possible || (doubt == 0.0 && !(lower < z && z < upper)) })
    }

    fn cdf_by_forecast(&self, value: f64, regressors: &[f64]) -> Result<f64> {
        let named = self.process.equation.regressors.iter().zip(regressors);
        let row = named.fold(Regressors::new(), |row, (name, &x)| row.column(name, [x]));
        Ok(self.forecast(&Horizon::new(1).regressors(row))?.steps()[0].cdf(value))
    }
}
