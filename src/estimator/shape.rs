//! Seasons of a fixed shape, as sharp as the series can show them.
//!
//! ```text
//! y[t] = line + regression + Σ s[t] + u[t],      u[t] = φ u[t−1] + noise
//! s[t] = Σ a[k] cos(2πkt / period) + b[k] sin(2πkt / period)      for each period
//! ```
//!
//! The terms are fitted in turn (backfitting), a few times over, to the series prewhitened by `1 − φB`. Earlier seasons
//! are discounted (`discount`), and each harmonic is shrunk by empirical Bayes (`shrinkage`).

mod discount;
mod noise;
mod shrinkage;

use std::borrow::Cow;
use std::ops::Range;

use crate::error::{Result, require};
use crate::limits;
use crate::list::List;
use crate::model::{FourierSeries, Regressors, Series, Transform, distinct_periods};
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::numeric::simd;
use noise::NoiseSpectrum;
use shrinkage::SamplingError;

const PASSES: usize = 3;
/// Only the latest values are read: this many, or `WINDOW_SEASONS` of the longest season if that is more.
const WINDOW_VALUES: usize = 4000;
const WINDOW_SEASONS: f64 = 32.0;
/// After the first pass, a residual is winsorised at this many standard deviations.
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
#[derive(Clone, Debug, PartialEq)]
pub struct SeasonalShape {
    pub(crate) cycles: Vec<FourierSeries>,
    /// The effective degrees of freedom, rounded.
    pub(crate) parameters: usize,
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
        let periods = distinct_periods(periods)?;
        series.check(&transform)?;
        let needed = periods.last().map_or(1, |longest| (2.0 * longest).ceil() as usize);
        require::values("a seasonal shape", needed, series.observed().len())?;
        Ok(Self::with_half_life(&series, &periods, transform, None))
    }

    /// The most values that are read, for this `longest` period.
    pub(crate) fn window(longest: f64) -> usize {
        WINDOW_VALUES.max((WINDOW_SEASONS * longest) as usize)
    }

    /// With nearly the same weight for every season.
    pub(crate) fn with_even_weights(series: &Series, periods: &[f64], transform: Transform) -> Self {
        Self::with_half_life(series, periods, transform, Some(discount::MAX_HALF_LIFE))
    }

    /// For `periods` that rise, and a series that has been checked. `half_life` is the number of seasons in which a
    /// value's weight halves; without one, it is estimated.
    pub(crate) fn with_half_life(
        series: &Series,
        periods: &[f64],
        transform: Transform,
        half_life: Option<f64>,
    ) -> Self {
        let span = series.observed();
        let longest = periods.last().map_or(0.0, |&period| period);
        let times = span.end - span.len().min(Self::window(longest))..span.end;
        let (values, unit) = standardised(&series.transformed(&transform, times.clone()));
        let columns = series.regressors.columns.iter().map(|column| standardised(&column[times.clone()]).0);
        let mut residuals =
            Residuals { has_gaps: !reduce::all_finite(&values), values, columns: columns.list(), ar: 1.0 };
        let season = |(i, &period): (usize, &f64)| {
            Season::new(FourierSeries::zero(period), &periods[..i], times.clone(), half_life)
        };
        let mut seasons = periods.iter().enumerate().map(season).list();
        for pass in 0..PASSES {
            residuals.regress();
            if pass > 0 {
                residuals.detrend();
            }
            for season in &mut seasons {
                if pass == 1 && half_life.is_none() {
                    season.estimate_half_life(&residuals);
                }
                season.backfit(&mut residuals, if pass == 0 { f64::INFINITY } else { CLIP });
            }
        }
        let parameters = seasons.iter().flat_map(|season| &season.effective_df).sum::<f64>().round() as usize;
        Self { cycles: seasons.into_iter().map(|season| season.cycle.scaled(unit)).list(), parameters }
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
        let mut column = vec![0.0; times.len()];
        self.cycles.iter().for_each(|cycle| cycle.add_to(&mut column, times.start));
        Ok(Regressors { effective_df: self.parameters, ..Regressors::new().column(Self::NAME, column) })
    }
}

fn standardised(x: &[f64]) -> (Vec<f64>, f64) {
    let (values, (_, unit)) = reduce::to_unit_range(x);
    (values, unit)
}

/// The series less the terms fitted so far, with NaN at its gaps.
struct Residuals {
    values: Vec<f64>,
    has_gaps: bool,
    /// The regressors, standardised.
    columns: Vec<Vec<f64>>,
    /// `φ`, which starts at 1.
    ar: f64,
}

impl Residuals {
    /// `x[t] − φ x[t − 1]` less its mean, from the second value on, with a straight line across each gap.
    fn whitened(&self, x: &[f64]) -> Vec<f64> {
        let mut x = Cow::Borrowed(x);
        if self.has_gaps {
            // Zero times NaN copies the gaps into `x`.
            add_scaled(x.to_mut(), 0.0, &self.values);
            reduce::join_gaps(x.to_mut());
        }
        let (now, before) = (&x[1..], &x[..x.len() - 1]);
        let mean = reduce::mean(now) - self.ar * reduce::mean(before);
        now.iter().zip(before).map(|(now, before)| now - self.ar * before - mean).collect()
    }

    /// Subtracts the least-squares fit of the regressors, estimated after whitening.
    fn regress(&mut self) {
        if self.columns.is_empty() {
            return;
        }
        let white = self.columns.iter().map(|column| self.whitened(column)).list();
        let target = self.whitened(&self.values);
        // The ridge lets a column be constant, or follow from the others.
        let entry = |i: usize, j: usize| dot(&white[i], &white[j]) + 1e-9 * f64::from(i == j);
        let Some(gram) = Cholesky::from_fn(white.len(), entry) else { return };
        let coefficients = gram.solve(white.iter().map(|column| dot(column, &target)).list());
        coefficients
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
        // About a fitted line, the bias of the autocorrelation is −(2 + 4φ) / n.
        self.ar = (correlation + (2.0 + 4.0 * correlation) / self.values.len() as f64).clamp(0.0, 1.0);
    }
}

/// One season while it is being fitted.
struct Season {
    cycle: FourierSeries,
    /// For each harmonic, whether a shorter season has it.
    is_aliased: Vec<bool>,
    times: Range<usize>,
    /// At those times.
    values: Vec<f64>,
    /// For each whitened value.
    weights: Vec<f64>,
    /// For each harmonic, the effective degrees of freedom after shrinking.
    effective_df: Vec<f64>,
}

impl Season {
    fn new(cycle: FourierSeries, shorter: &[f64], times: Range<usize>, half_life: Option<f64>) -> Self {
        let is_whole = |x: f64| (x - x.round()).abs() < 1e-9;
        let is_aliased = |k: usize| shorter.iter().any(|shorter| is_whole(k as f64 * shorter / cycle.period));
        Self {
            is_aliased: (1..=cycle.harmonics.len()).map(is_aliased).collect(),
            weights: discount::weights(
                times.len() - 1,
                cycle.period,
                half_life.unwrap_or(discount::MAX_HALF_LIFE),
            ),
            values: vec![0.0; times.len()],
            effective_df: Vec::new(),
            times,
            cycle,
        }
    }

    fn estimate_half_life(&mut self, residuals: &Residuals) {
        let mut partial_residuals = residuals.values.clone();
        add_scaled(&mut partial_residuals, 1.0, &self.values);
        let half_life =
            discount::estimate_half_life(&residuals.whitened(&partial_residuals), self.cycle.period);
        self.weights = discount::weights(self.weights.len(), self.cycle.period, half_life);
    }

    /// Adds to this season what the residuals still hold of it, and shrinks the sum anew. With weights `w` and noise
    /// spectrum `f`, each of the `df` coefficients of a harmonic at frequency `ω` has the sampling variance
    ///
    /// ```text
    /// df Σ w² f(ω) / (|1 − φ exp(−iω)|² period²)
    /// ```
    fn backfit(&mut self, residuals: &mut Residuals, clip: f64) {
        let mut white = residuals.whitened(&residuals.values);
        let noise = NoiseSpectrum::of(&white, &residuals.values[1..], self.cycle.period);
        let limit = clip * noise.standard_deviation;
        white
            .iter_mut()
            .zip(&self.weights)
            .for_each(|(x, weight)| *x = weight * simd::min(simd::max(*x, -limit), limit));
        let update = self.cycle.fourier_coefficients(&white, self.times.start + 1);
        let mut harmonics = self.cycle.harmonics.clone();
        let sum_of_squared_weights = dot(&self.weights, &self.weights);
        let mut sampling_errors = Vec::with_capacity(harmonics.len());
        for (i, (harmonic, [cos, sin])) in harmonics.iter_mut().zip(update).enumerate() {
            // Undo the whitening, which multiplied each harmonic by `re + i·im`.
            let frequency = self.cycle.frequency(i + 1);
            let df = self.cycle.degrees_of_freedom(i + 1);
            let (sine, cosine) = frequency.sin_cos();
            let (re, im) = (1.0 - residuals.ar * cosine, residuals.ar * sine);
            let squared_gain = re * re + im * im;
            *harmonic = [
                harmonic[0] + (cos * re - sin * im) / squared_gain,
                harmonic[1] + (sin * re + cos * im) / squared_gain,
            ];
            let variance = df * sum_of_squared_weights * noise.at(sine, cosine)
                / (squared_gain * self.cycle.period.powi(2));
            sampling_errors
                .push((!self.is_aliased[i]).then_some(SamplingError { variance: variance.max(1e-30), df }));
        }
        self.effective_df = shrinkage::shrink(&mut harmonics, &sampling_errors);
        self.cycle = self.cycle.with_harmonics(harmonics);
        add_scaled(&mut residuals.values, 1.0, &self.values);
        self.values.fill(0.0);
        self.cycle.add_to(&mut self.values, self.times.start);
        add_scaled(&mut residuals.values, -1.0, &self.values);
    }
}
