//! The saved form of a fit of one series.

use super::Reals;
use super::summary::SummaryRecord;
use crate::error::{Error, Result, require};
use crate::fit::Fit;
use crate::forecast::{Carried, Predictor, RecentGaps, Spread};
use crate::innovation::{AnyUnivariate, Innovation, Univariate};
use crate::model::{Censor, Equation, Process, Side, State, Transform};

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
    fn of(equation: &Equation) -> Self {
        let Transform { power, shift, unit } = equation.transform;
        let factor = |own: &crate::model::Factor| FactorRecord {
            name: own.name.clone(),
            ma: own.side == Side::Ma,
            order: own.span.len(),
            period: own.period,
        };
        Self {
            name: equation.name.clone(),
            factors: equation.factors.iter().map(factor).collect(),
            differences: equation.differences.clone(),
            transform: Reals::of(power.into_iter().flat_map(|power| [power, shift, unit])),
            zero_mean: equation.zero_mean,
            regressors: equation.regressors.clone(),
        }
    }

    fn restore(self) -> Result<Equation> {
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
        if self.transform.count() > 0 {
            let numbers = self.transform.finite("the transform", 3)?;
            equation =
                equation.transform(Transform::box_cox(numbers[0])?.shift(numbers[1])?.unit(numbers[2])?);
        }
        equation.with_regressors(&self.regressors)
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
    /// `gaps` alternates the length of a run of gaps with the number of values after it. `bounds` are the
    /// lower bound and the ceiling. `censor` is empty, or a limit and a scale.
    ScalarRecord {
        equation: EquationRecord,
        family: String,
        summary: SummaryRecord,
        values: Reals,
        residuals: Reals,
        gaps: Vec<usize>,
        bounds: Reals,
        censor: Reals,
        spread: SpreadRecord,
    }
}

impl ScalarRecord {
    pub(crate) fn of<F: Univariate>(fit: &Fit<F>) -> Self {
        let Predictor { process, state, gaps, lower_bound, ceiling, spread, .. } = &fit.predictor;
        let (values, residuals) = state.parts();
        Self {
            equation: EquationRecord::of(&process.equation),
            family: fit.innovation.name(),
            summary: SummaryRecord::of(&fit.summary),
            values: Reals::of(values),
            residuals: Reals::of(residuals),
            gaps: gaps.runs().iter().flat_map(|run| [run.0, run.1]).collect(),
            bounds: Reals::optional([Some(*lower_bound), *ceiling]),
            censor: Reals::of(process.censor.into_iter().flat_map(|censor| [censor.limit, censor.scale])),
            spread: SpreadRecord {
                errors: Reals::of(&spread.errors),
                factor: Reals::of(&spread.factor),
                intercepts: Reals::of(&spread.carried.intercepts),
                rows: Reals::of(&spread.carried.rows),
                free_level: spread.free_level,
            },
        }
    }

    pub(crate) fn restore(
        self,
        family: impl FnOnce(&str) -> Result<AnyUnivariate>,
    ) -> Result<Fit<AnyUnivariate>> {
        let (equation, family) = (self.equation.restore()?, family(&self.family)?);
        let mut names = equation.coefficient_names();
        let (count, regressors) = (names.len(), equation.regressors.len());
        names.extend(family.parameters().iter().map(|parameter| parameter.name().to_owned()));
        let (summary, values) = self.summary.restore(names)?;
        let (mut process, innovation) =
            (Process::new(equation, &values[..count])?, family.with_values(&values[count..])?);

        let state = State::new(
            self.values.finite("the past values", process.equation.presample())?,
            self.residuals.finite("the past residuals", process.ma.degree())?,
        );
        let runs: Vec<(usize, usize)> =
            self.gaps.chunks(2).map(|run| (run[0], run.get(1).copied().unwrap_or(usize::MAX))).collect();
        let gaps = RecentGaps::from_runs(runs, &process)
            .ok_or_else(|| Error::unsupported("this list of gaps", "no series leaves it"))?;
        if self.censor.count() > 0 {
            let numbers = self.censor.finite("the censor", 2)?;
            process.censor =
                Some(Censor { limit: numbers[0], scale: require::positive("scale", numbers[1])? });
        }
        let bounds = self.bounds.read("the bounds", 2, |bound: f64| bound != f64::INFINITY)?;
        require::that(!bounds[0].is_nan(), "lower_bound", bounds[0], "a number")?;
        let directions = if self.spread.errors.count() == 0 { 0 } else { count };
        let spread = Spread {
            observations: summary.observations,
            parameters: summary.free_parameters(),
            errors: self.spread.errors.read("the spread's errors", directions, |error: f64| error >= 0.0)?,
            factor: self.spread.factor.read(
                "the spread's factor",
                directions * (directions + 1) / 2,
                |_: i16| true,
            )?,
            carried: Carried::new(
                &process,
                self.spread.intercepts.finite("the regressors' intercepts", regressors)?,
                self.spread.rows.finite("the past regressors", regressors * Carried::depth(&process))?,
            ),
            free_level: self.spread.free_level,
        };
        let ceiling = Some(bounds[1]).filter(|ceiling| !ceiling.is_nan());
        let predictor = Predictor {
            state,
            gaps,
            lower_bound: bounds[0],
            ceiling,
            spread,
            ..Predictor::new(process, &innovation)?
        };
        Ok(Fit { innovation, summary, predictor, data: None })
    }
}
