//! Seasons of a fixed shape, as sharp as the series can show them.
//!
//! The shapes, a line and the regressors are fitted in turn, a few times over, to the series whitened by one AR term.

mod cycle;
mod memory;
mod shrinkage;

use std::ops::Range;

use crate::error::{Result, require};
use crate::limits;
use crate::model::{Regressors, Series, Transform};
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, add_scaled, dot};
pub(crate) use cycle::Cycle;
use shrinkage::Noise;

const PASSES: usize = 3;
/// The latest values that are read: this many, or this many of the longest season.
const WINDOW: (usize, f64) = (4000, 32.0);
/// After the first pass, a residual counts as at most this many deviations.
const CLIP: f64 = 3.0;

/// The sum of one or more seasons of a fixed shape, on the scale of a [`Transform`].
///
/// Each season has all its harmonics, up to 256, and each is shrunk toward 0 as far as the noise could account for it. So
/// a sharp peak is kept, a smooth season stays smooth, and noise gets next to none. Later seasons count for more if the
/// shape has drifted. It enters a model as one regressor, whose coefficient belongs at 1:
///
/// ```
/// use skewcast::estimator::SeasonalShape;
/// use skewcast::prelude::*;
///
/// let shape = SeasonalShape::fit(datasets::AIR_PASSENGERS, &[12.0], Transform::LOG)?;
/// let series = Series::from(datasets::AIR_PASSENGERS).regressors(shape.regressors(0..144)?);
/// let model = Arma::new(0, 1).differences(1).transform(Transform::LOG);
/// let fit = MaximumLikelihood::new().fix(SeasonalShape::NAME, 1.0).fit::<Normal>(&model, series)?;
/// let year = fit.forecast(Horizon::new(12).regressors(shape.regressors(144..156)?))?;
/// assert!(year.step(7)?.median() > 1.4 * year.step(11)?.median());
/// assert_eq!(fit.free_parameters(), 3 + shape.parameters());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SeasonalShape {
    pub(crate) cycles: Vec<Cycle>,
    pub(crate) parameters: usize,
    /// The angle of each harmonic, and its parameters over the values behind them. Empty in a loaded shape.
    pub(crate) leverages: Vec<(f64, f64)>,
}

impl PartialEq for SeasonalShape {
    fn eq(&self, other: &Self) -> bool {
        (&self.cycles, self.parameters) == (&other.cycles, other.parameters)
    }
}

impl SeasonalShape {
    /// The name of its regressor.
    pub const NAME: &'static str = crate::model::SHAPE;

    /// The shape of `series` at up to four `periods`, whole or not, allowing for a trend, for the series' regressors and for
    /// gaps.
    ///
    /// # Errors
    /// If a period is below 2 and not 1, which is none, if the series does not hold the longest twice, or if it has an invalid value.
    pub fn fit(series: impl Into<Series>, periods: &[f64], transform: Transform) -> Result<Self> {
        let series = series.into();
        let periods = Vec::from_iter(periods.iter().copied().filter(|&period| period != 1.0));
        check_periods(&periods)?;
        series.check(&transform)?;
        let mut periods = reduce::sorted(periods);
        periods.dedup();
        let needed = periods.last().map_or(1, |longest| (2.0 * longest).ceil() as usize);
        require::values("a seasonal shape", needed, series.observed().len())?;
        Ok(Self::with_memory(&series, &periods, transform, None))
    }

    /// For `periods` that rise, and a series that has been checked. A `memory` is the number of seasons in which a
    /// value's weight halves; without one, the series chooses.
    pub(crate) fn with_memory(
        series: &Series,
        periods: &[f64],
        transform: Transform,
        memory: Option<f64>,
    ) -> Self {
        let span = series.observed();
        let longest = periods.last().map_or(0.0, |&period| period);
        let times = span.end - span.len().min(WINDOW.0.max((WINDOW.1 * longest) as usize))..span.end;
        let (values, unit) = standardised(&series.transformed(&transform, times.clone()));
        let columns = series.regressors.columns.iter().map(|column| standardised(&column[times.clone()]).0);
        let mut rest = Rest { values, columns: columns.collect(), carry: 1.0 };
        let season = |(i, &period): (usize, &f64)| {
            Season::new(Cycle::flat(period), &periods[..i], times.clone(), memory)
        };
        let mut seasons = Vec::from_iter(periods.iter().enumerate().map(season));
        for pass in 0..PASSES {
            rest.regress();
            if pass > 0 {
                rest.detrend();
            }
            for season in &mut seasons {
                if pass == 1 && memory.is_none() {
                    season.choose_memory(&rest);
                }
                season.refine(&mut rest, if pass == 0 { f64::INFINITY } else { CLIP });
            }
        }
        let parameters = seasons.iter().flat_map(|season| &season.parameters).sum::<f64>().round() as usize;
        let leverages = seasons.iter().flat_map(Season::leverages).collect();
        Self {
            cycles: seasons.into_iter().map(|season| season.cycle.scaled(unit)).collect(),
            parameters,
            leverages,
        }
    }

    /// The share of the variance of an error with these `psi` weights that the shape took in on its own series. It is then
    /// missing from the errors there, and added to those to come. Slow noise looks like a shape, so far ahead this can be many
    /// times the parameters over the values.
    pub(crate) fn leverage(&self, psi: &[f64]) -> f64 {
        let gain = |angle: f64| {
            let (sin, cos) = angle.sin_cos();
            let turn = |(re, im): (f64, f64), psi: &f64| (re * cos - im * sin + psi, re * sin + im * cos);
            let (re, im) = psi.iter().fold((0.0, 0.0), turn);
            re * re + im * im
        };
        self.leverages.iter().map(|&(angle, share)| share * gain(angle)).sum::<f64>() / dot(psi, psi)
    }

    /// Its value at a position in the series, or after it. Over whole seasons the mean is 0.
    pub fn at(&self, position: usize) -> f64 {
        self.cycles.iter().map(|cycle| cycle.at(position)).sum()
    }

    /// The number of parameters that it amounts to, after shrinking. A fit on its regressor counts them as its own.
    pub fn parameters(&self) -> usize {
        self.parameters
    }

    /// Its values at these positions, as one column.
    ///
    /// # Errors
    /// If there are more than the [`limits`] allow.
    pub fn regressors(&self, times: Range<usize>) -> Result<Regressors> {
        limits::check("the number of values", times.len(), limits::VALUES)?;
        Ok(Regressors {
            spent: self.parameters,
            ..Regressors::new().column(Self::NAME, times.map(|t| self.at(t)))
        })
    }
}

pub(crate) fn check_periods(periods: &[f64]) -> Result<()> {
    limits::check("the number of periods", periods.len(), limits::PERIODS)?;
    periods.iter().try_for_each(|&period| {
        require::that(period >= 2.0, "period", period, "at least 2, or 1 for none")?;
        limits::check("the period", period as usize, limits::LAG)
    })
}

fn standardised(x: &[f64]) -> (Vec<f64>, f64) {
    let (values, (_, unit)) = reduce::to_unit_range(x);
    (values, unit)
}

/// What is left of the series, with NaN at its gaps.
struct Rest {
    values: Vec<f64>,
    columns: Vec<Vec<f64>>,
    /// The AR coefficient that whitens it.
    carry: f64,
}

impl Rest {
    /// `x[t] − carry · x[t − 1]` less its mean, from the second value on, with a straight line across each gap.
    fn whitened(&self, x: &[f64]) -> Vec<f64> {
        let mut x = Vec::from_iter(x.iter().zip(&self.values).map(|(x, own)| x + 0.0 * own));
        reduce::join_gaps(&mut x);
        let mut white = Vec::from_iter(x.windows(2).map(|pair| pair[1] - self.carry * pair[0]));
        let mean = reduce::mean(&white);
        white.iter_mut().for_each(|x| *x -= mean);
        white
    }

    fn regress(&mut self) {
        if self.columns.is_empty() {
            return;
        }
        let white = Vec::from_iter(self.columns.iter().map(|column| self.whitened(column)));
        let target = self.whitened(&self.values);
        // The ridge lets a column be constant, or follow from the others.
        let entry = |i: usize, j: usize| dot(&white[i], &white[j]) + 1e-9 * f64::from(i == j);
        let Some(gram) = Cholesky::from_fn(white.len(), entry) else { return };
        let slopes = gram.solve(white.iter().map(|column| dot(column, &target)).collect());
        slopes
            .iter()
            .zip(&self.columns)
            .for_each(|(slope, column)| add_scaled(&mut self.values, -slope, column));
    }

    /// Takes out a line, and whitens by the autocorrelation about it from now on.
    fn detrend(&mut self) {
        let (level, slope) = reduce::line(&self.values);
        self.values.iter_mut().enumerate().for_each(|(t, x)| *x -= level + slope * t as f64);
        let covariances = reduce::autocovariances(&self.values, 0.0, 1);
        let correlation = covariances[1] / covariances[0].max(f64::MIN_POSITIVE);
        // The estimate about a fitted line is this much too low.
        self.carry = (correlation + (2.0 + 4.0 * correlation) / self.values.len() as f64).clamp(0.0, 1.0);
    }
}

/// One season while it is being fitted.
struct Season {
    cycle: Cycle,
    /// For each harmonic, whether a shorter season has it.
    is_taken: Vec<bool>,
    times: Range<usize>,
    /// At those times.
    values: Vec<f64>,
    /// For each whitened value.
    weights: Vec<f64>,
    /// For each harmonic, what is left of its coefficients after shrinking.
    parameters: Vec<f64>,
}

impl Season {
    fn new(cycle: Cycle, shorter: &[f64], times: Range<usize>, memory: Option<f64>) -> Self {
        let is_whole = |x: f64| (x - x.round()).abs() < 1e-9;
        let is_taken = |k: usize| shorter.iter().any(|shorter| is_whole(k as f64 * shorter / cycle.period));
        Self {
            is_taken: (1..=cycle.waves.len()).map(is_taken).collect(),
            weights: memory::weights(times.len() - 1, cycle.period, memory.unwrap_or(memory::LONGEST)),
            values: vec![0.0; times.len()],
            parameters: Vec::new(),
            times,
            cycle,
        }
    }

    fn leverages(&self) -> impl Iterator<Item = (f64, f64)> {
        let each = dot(&self.weights, &self.weights) / self.cycle.period.powi(2);
        self.parameters.iter().zip(1..).map(move |(own, harmonic)| (self.cycle.angle(harmonic), own * each))
    }

    fn choose_memory(&mut self, rest: &Rest) {
        let mut own = rest.values.clone();
        add_scaled(&mut own, 1.0, &self.values);
        let memory = memory::choose(&rest.whitened(&own), self.cycle.period);
        self.weights = memory::weights(self.weights.len(), self.cycle.period, memory);
    }

    /// Moves what `rest` still has of this season into it, and shrinks the whole anew.
    fn refine(&mut self, rest: &mut Rest, clip: f64) {
        let mut white = rest.whitened(&rest.values);
        let noise = Noise::of(&white, &rest.values[1..], self.cycle.period);
        let most = clip * noise.deviation;
        white.iter_mut().zip(&self.weights).for_each(|(x, weight)| *x = weight * x.max(-most).min(most));
        let found = self.cycle.analyse(&white, self.times.start + 1);
        let (mut waves, squares) = (self.cycle.waves.clone(), dot(&self.weights, &self.weights));
        let mut variances = Vec::with_capacity(waves.len());
        for (i, (wave, [cos, sin])) in waves.iter_mut().zip(found).enumerate() {
            // Undo the whitening, which multiplied each wave by `re + i·im`.
            let (angle, reach) = (self.cycle.angle(i + 1), self.cycle.reach(i + 1));
            let (re, im) = (1.0 - rest.carry * angle.cos(), rest.carry * angle.sin());
            let gain = re * re + im * im;
            *wave = [wave[0] + (cos * re - sin * im) / gain, wave[1] + (sin * re + cos * im) / gain];
            let variance = reach * squares * noise.spectrum(angle) / (gain * self.cycle.period.powi(2));
            variances.push((!self.is_taken[i]).then_some((variance.max(1e-30), reach)));
        }
        self.parameters = shrinkage::shrink(&mut waves, &variances);
        self.cycle = self.cycle.with_waves(waves);
        add_scaled(&mut rest.values, 1.0, &self.values);
        self.values = self.times.clone().map(|t| self.cycle.at(t)).collect();
        add_scaled(&mut rest.values, -1.0, &self.values);
    }
}
