//! The saved form of a fit of one series.

use super::Reals;
use super::summary::SummaryRecord;
use crate::error::{Error, Result, require};
use crate::filter::{Filter, MAX_PENDING_GAPS};
use crate::fit::Fit;
use crate::forecast::{ParameterUncertainty, Predictor, RegressorForecasts};
use crate::innovation::{AnyUnivariate, Innovation, Univariate};
use crate::limits;
use crate::list::List;
use crate::model::scaling::VARIANCE_RANGE;
use crate::model::{Equation, Process, Scale, Side, VarianceRecursion, check_bounds};

record! {
    FactorRecord {
        name: String,
        ma: bool,
        order: usize,
        period: usize,
    }
}

record! {
    /// `transform` is empty, or the Box–Cox power, shift and unit.
    EquationRecord {
        name: String,
        factors: Vec<FactorRecord>,
        differences: Vec<usize>,
        transform: Reals,
        zero_mean: bool,
        regressors: Vec<String>,
    }
}

impl EquationRecord {
    pub(super) fn of(equation: &Equation) -> Self {
        let factor = |factor: &crate::model::Factor| FactorRecord {
            name: factor.name.clone(),
            ma: factor.side == Side::Ma,
            order: factor.span.len(),
            period: factor.period,
        };
        Self {
            name: equation.name.clone(),
            factors: equation.factors.iter().map(factor).list(),
            differences: equation.differences.clone(),
            transform: Reals::of_transform(equation.transform),
            zero_mean: equation.zero_mean,
            regressors: equation.regressors.clone(),
        }
    }

    pub(super) fn restore(self) -> Result<Equation> {
        let mut equation = Equation { zero_mean: self.zero_mean, ..Equation::new(self.name) };
        for factor in self.factors {
            equation = equation.factor(
                if factor.ma { Side::Ma } else { Side::Ar },
                &factor.name,
                factor.order,
                factor.period,
            )?;
        }
        for lag in self.differences {
            equation = equation.differences(1, lag)?;
        }
        equation.transform(self.transform.transform()?).with_regressors(&self.regressors)
    }
}

record! {
    /// What a forecast needs of the estimates' covariance, and of the regressors' past.
    SpreadRecord {
        errors: Reals,
        factor: Reals,
        intercepts: Reals,
        rows: Reals,
        free_level: bool,
    }
}

record! {
    /// The likelihood, and how values are recorded. `numbers` are the step of rounding, and the limit of a
    /// censored model from format 1.
    RecordingRecord {
        exact: bool,
        censored: bool,
        numbers: Reals,
    }
}

impl RecordingRecord {
    pub(super) fn of(equation: &Equation) -> Self {
        let recording = equation.recording;
        Self {
            exact: equation.exact,
            censored: recording.censored,
            numbers: Reals::optional([recording.step, recording.limit]),
        }
    }

    pub(super) fn restore(self, mut equation: Equation) -> Result<Equation> {
        let numbers = self.numbers.read("the recording", 2, |number: f64| !number.is_infinite())?;
        (equation.exact, equation.recording.censored) = (self.exact, self.censored);
        equation.recording.limit = Some(numbers[1]).filter(|limit| !limit.is_nan());
        if numbers[0].is_nan() { Ok(equation) } else { equation.rounded(numbers[0]) }
    }
}

record! {
    /// A changing scale. `recursion` is empty, `garch` or `score_driven`. `numbers` are the period, and the next
    /// value's square over that of the family's own width; `position` is that value's.
    ScaleRecord {
        recursion: String,
        asymmetric: bool,
        harmonics: usize,
        position: usize,
        numbers: Reals,
    }
}

const RECURSIONS: [(&str, Option<VarianceRecursion>); 3] = [
    ("", None),
    ("garch", Some(VarianceRecursion::Garch)),
    ("score_driven", Some(VarianceRecursion::ScoreDriven)),
];

impl ScaleRecord {
    /// None for a constant scale.
    pub(super) fn of(scale: Scale, (position, square): (i64, f64)) -> Vec<Self> {
        Vec::from_iter(scale.changes().then(|| Self {
            recursion:
                RECURSIONS.iter().find(|known| known.1 == scale.recursion).map_or("", |known| known.0).into(),
            asymmetric: scale.asymmetric,
            harmonics: scale.harmonic_count(),
            position: position as usize,
            numbers: Reals::optional([scale.period, Some(square)]),
        }))
    }

    /// The scale, with its position and its square.
    pub(super) fn restore(records: &[Self]) -> Result<(Scale, i64, f64)> {
        limits::check("the number of scales", records.len(), 1)?;
        records.first().map_or(Ok(Default::default()), Self::read)
    }

    fn read(&self) -> Result<(Scale, i64, f64)> {
        let numbers = self.numbers.read("the scale", 2, |_: f64| true)?;
        let known = RECURSIONS.iter().find(|known| known.0 == self.recursion);
        let mut scale = Scale::default();
        scale.recursion = known
            .ok_or_else(|| Error::unknown("recursion", &self.recursion, RECURSIONS.map(|known| known.0)))?
            .1;
        scale.asymmetric = self.asymmetric;
        if !numbers[0].is_nan() {
            scale = scale.season(numbers[0]).harmonics(self.harmonics);
        }
        require::that(
            (VARIANCE_RANGE.min..=VARIANCE_RANGE.max).contains(&numbers[1]),
            "the scale's square",
            numbers[1],
            "in range",
        )?;
        require::that(
            (self.position as u64) < 1 << 53,
            "the scale's position",
            self.position as f64,
            "in range",
        )?;
        Ok((scale, self.position as i64, numbers[1]))
    }
}

record! {
    /// The state covariance: the lags of the unknown values and residuals, and the lower triangle in that order.
    DoubtRecord {
        values: Vec<usize>,
        residuals: Vec<usize>,
        covariance: Reals,
        overflowed: bool,
    }
}

impl DoubtRecord {
    fn of(filter: &Filter) -> Self {
        let (values, residuals): (Vec<_>, Vec<_>) =
            filter.covariance.unknowns().into_iter().partition(|&((side, _), _)| side == Side::Ar);
        let slots: Vec<usize> = values.iter().chain(&residuals).map(|&(_, slot)| slot).list();
        let [values, residuals] =
            [values, residuals].map(|side| side.iter().map(|&((_, lag), _)| lag).list());
        let covariance = Reals::of(triangle(&slots).map(|(i, j)| filter.covariance.get(i, j)));
        Self { values, residuals, covariance, overflowed: filter.covariance.overflowed }
    }

    fn restore(self, filter: &mut Filter) -> Result<()> {
        let unknowns = self
            .values
            .iter()
            .map(|&age| (Side::Ar, age))
            .chain(self.residuals.iter().map(|&age| (Side::Ma, age)));
        let slots: Option<Vec<usize>> =
            unknowns.map(|unknown| filter.covariance.make_unknown(unknown)).collect();
        let slots =
            slots.ok_or_else(|| Error::unsupported("this list of unknowns", "no series leaves it"))?;
        let covariance = self.covariance.read("the doubt", triangle(&slots).count(), |_: f64| true)?;
        triangle(&slots).zip(covariance).for_each(|((i, j), entry)| filter.covariance.set(i, j, entry));
        filter.covariance.overflowed = self.overflowed;
        Ok(())
    }
}

/// The pairs of a lower triangle, row by row.
pub(super) fn triangle(indices: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    indices.iter().enumerate().flat_map(|(count, &i)| indices[..=count].iter().map(move |&j| (i, j)))
}

/// Where a standard member's log-density tells it from another family of the same name.
const PROBES: [f64; 2] = [0.7, 1.9];

pub(super) fn density(standard: &AnyUnivariate) -> Reals {
    Reals::of(PROBES.map(|z| standard.ln_pdf(z) as f32))
}

/// Format 1 saved none.
pub(super) fn check_density(saved: &Reals, standard: &AnyUnivariate) -> Result<()> {
    let differs = |(saved, computed): (f64, f64)| {
        (saved - computed).abs() > 1e-4 * (1.0 + saved.abs().min(computed.abs())) && saved > -1e30
    };
    let saved = saved.read("the density", saved.count().min(PROBES.len()), |_: f64| true)?;
    if saved.into_iter().zip(PROBES.map(|z| standard.ln_pdf(z))).any(differs) {
        let what = format!("loading into another family that is also named \"{}\"", standard.name());
        return Err(Error::unsupported(what, "name the one that it was saved with to a `Loader`"));
    }
    Ok(())
}

record! {
    /// `values` and `residuals` are the filter's means, oldest first, from before the gaps that are `waiting`.
    /// `bounds` are the lower bound, the upper one and the ceiling. `scale` is empty for a constant one.
    ScalarRecord {
        equation: EquationRecord,
        recording: RecordingRecord,
        scale: Vec<ScaleRecord>,
        family: String,
        density: Reals,
        summary: SummaryRecord,
        spent: usize,
        values: Reals,
        residuals: Reals,
        doubt: DoubtRecord,
        waiting: usize,
        bounds: Reals,
        spread: SpreadRecord,
    }
}

impl ScalarRecord {
    pub(crate) fn of<F: Univariate>(fit: &Fit<F>) -> Self {
        let Predictor {
            process, filter, pending_gaps, bounds, ceiling, parameter_uncertainty: spread, ..
        } = &fit.predictor;
        let means =
            |side: Side, count: usize| Reals::of((1..=count).rev().map(|age| filter.mean((side, age))));
        Self {
            equation: EquationRecord::of(&process.equation),
            recording: RecordingRecord::of(&process.equation),
            scale: ScaleRecord::of(
                process.equation.scale,
                filter
                    .scaling
                    .as_ref()
                    .map_or((0, 1.0), |scaling| (scaling.position, scaling.conditional_variance)),
            ),
            family: fit.innovation.name(),
            density: density(&fit.predictor.noise.law),
            summary: SummaryRecord::of(&fit.summary),
            spent: fit.summary.effective_df,
            values: means(Side::Ar, process.equation.presample()),
            residuals: means(Side::Ma, process.equation.degree(Side::Ma)),
            doubt: DoubtRecord::of(filter),
            waiting: *pending_gaps,
            bounds: Reals::optional([Some(bounds.0), Some(bounds.1), *ceiling]),
            spread: SpreadRecord {
                errors: Reals::of(&spread.standard_errors),
                factor: Reals::of(&spread.correlation_factor),
                intercepts: Reals::of(&spread.regressor_forecasts.intercepts),
                rows: Reals::of(&spread.regressor_forecasts.rows),
                free_level: spread.free_level,
            },
        }
    }

    pub(crate) fn restore(
        self,
        family: impl FnOnce(&str) -> Result<AnyUnivariate>,
    ) -> Result<Fit<AnyUnivariate>> {
        self.restore_with(family, &Ok)
    }

    /// `extend` adds to the equation what a later format holds.
    pub(super) fn restore_with(
        self,
        family: impl FnOnce(&str) -> Result<AnyUnivariate>,
        extend: &dyn Fn(Equation) -> Result<Equation>,
    ) -> Result<Fit<AnyUnivariate>> {
        let (equation, family) =
            (extend(self.recording.restore(self.equation.restore()?)?)?, family(&self.family)?);
        let (scale, position, square) = ScaleRecord::restore(&self.scale)?;
        let equation = equation.scale(scale)?;
        let mut names = equation.coefficient_names();
        let (count, regressors) = (names.len(), equation.regressors.len());
        names.extend(family.parameters().iter().map(|parameter| parameter.name().to_owned()));
        let (mut summary, values) = self.summary.restore(names)?;
        limits::check("the parameters behind the regressors", self.spent, limits::VALUES)?;
        summary.effective_df = self.spent;
        let innovation = family.with_values(&values[count..])?;
        let mut predictor = Predictor::new(Process::new(equation, &values[..count])?, &innovation)?;
        let process = predictor.process.clone();

        check_density(&self.density, &predictor.noise.law)?;
        let values = self.values.finite("the past values", process.equation.presample())?;
        let residuals = self.residuals.finite("the past residuals", process.equation.degree(Side::Ma))?;
        for (side, means) in [(Side::Ar, values), (Side::Ma, residuals)] {
            (1..)
                .zip(means.into_iter().rev())
                .for_each(|(age, mean)| predictor.filter.add_to_mean((side, age), mean));
        }
        self.doubt.restore(&mut predictor.filter)?;
        if let Some(scaling) = &mut predictor.filter.scaling {
            scaling.conditional_variance = square;
            scaling.move_to(position);
        }
        limits::check("the number of gaps that wait", self.waiting, MAX_PENDING_GAPS)?;
        let bounds = self.bounds.read("the bounds", 3, |_: f64| true)?;
        (predictor.pending_gaps, predictor.bounds) = (self.waiting, check_bounds((bounds[0], bounds[1]))?);
        require::that(bounds[2] != f64::INFINITY, "the ceiling", bounds[2], "finite")?;
        predictor.ceiling = Some(bounds[2]).filter(|ceiling| !ceiling.is_nan());
        let directions = if self.spread.errors.count() == 0 { 0 } else { process.equation.betas().end };
        predictor.parameter_uncertainty = ParameterUncertainty {
            observations: summary.observations,
            parameters: summary.free_parameters(),
            standard_errors: self
                .spread
                .errors
                .read("the spread's errors", directions, |error: f64| error >= 0.0)?,
            correlation_factor: self.spread.factor.read(
                "the spread's factor",
                directions * (directions + 1) / 2,
                |_: i16| true,
            )?,
            regressor_forecasts: RegressorForecasts::new(
                &process,
                self.spread.intercepts.finite("the regressors' intercepts", regressors)?,
                self.spread
                    .rows
                    .finite("the past regressors", regressors * RegressorForecasts::depth(&process))?,
            ),
            free_level: self.spread.free_level,
        };
        Ok(Fit { innovation, summary, predictor, data: None })
    }
}
