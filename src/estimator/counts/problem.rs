//! A model of counts with its series: the coordinates of its parameters, their bounds and their starts.

use super::likelihood::{CountLikelihood, SizeCoordinate};
use crate::error::{Error, Result, require};
use crate::estimator::by_name;
use crate::limits;
use crate::list::List;
use crate::model::{CountRole, Counts, Series, Terms};
use crate::numeric::linalg::Cholesky;
use crate::numeric::newton::VariableBounds;
use crate::numeric::reduce::{self, dot};

/// The log of the mean at which a series of zeros stops.
const LEAST_INTERCEPT: f64 = -20.0;
const LEAST_SIZE: f64 = 1e-3;
/// The size stops at this many times the mean or more, where the variance is the Poisson's to five digits.
const POISSON_LIMIT: f64 = 1e5;
const LEAST_CHANCE: f64 = 1e-6;
/// A weight of 1 would make a count impossible after a 0.
const LARGEST_WEIGHT: f64 = 0.99;
/// So many of the first counts start a level that moves.
const FIRST_COUNTS: usize = 8;

/// A column of the design is `(x − centre) / range`.
#[derive(Clone, Copy)]
struct ColumnUnits {
    centre: f64,
    range: f64,
}

pub(super) struct CountProblem<'a> {
    pub model: Counts,
    pub series: &'a Series,
    pub names: Vec<String>,
    pub roles: Vec<CountRole>,
    pub fixed: Vec<Option<f64>>,
    pub terms: Terms,
    /// What the negative binomial part has to explain.
    pub counts: Vec<f64>,
    design: Vec<Vec<f64>>,
    units: Vec<ColumnUnits>,
    size: SizeCoordinate,
}

impl<'a> CountProblem<'a> {
    pub(super) fn new(model: Counts, series: &'a Series, fixed: &[(String, f64)]) -> Result<Self> {
        let (names, roles) = model.parameters(&series.regressors.names)?;
        series.check_as_counts()?;
        let (y, fixed) = (series.values(), by_name(&names, fixed)?);
        limits::check("the number of values", y.len().saturating_mul(names.len()), limits::VALUES)?;
        let terms = Terms::from_iter((0..y.len()).filter(|&t| !y[t].is_nan()).skip(model.lags));
        let terms = series.terms.as_ref().map_or(terms.clone(), |chosen| chosen.intersection(&terms));
        let free = fixed.iter().filter(|value| value.is_none()).count();
        let given = model.lags.min(y.iter().filter(|y| !y.is_nan()).count());
        let description = model.describe(series.regressors.names.len());
        require::values(&format!("a model of {description}"), model.lags + free.max(1), given + terms.len())?;
        let mut of_season = (0..names.len())
            .filter(|&i| roles[i] == CountRole::Linear)
            .skip(1 + series.regressors.names.len());
        if let Some(period) = model.period.filter(|_| of_season.any(|i| fixed[i].is_none())) {
            require::values(
                "a season of counts, which must come once,",
                period as usize,
                series.observed().len(),
            )?;
        }

        let shift = f64::from(model.is_intermittent());
        let counts = Vec::from_iter(terms.iter().map(|t| y[t] - shift).filter(|&y| y >= 0.0));
        let size = SizeCoordinate { typical_mean: mean(&counts).max(1.0) };
        let (design, units) = (Vec::new(), Vec::new());
        let mut problem = Self { model, series, names, roles, fixed, terms, counts, design, units, size };
        problem.check(&problem.fixed)?;
        problem.set_design()?;
        Ok(problem)
    }

    /// Requires each value that is `given` to be possible.
    pub(super) fn check(&self, given: &[Option<f64>]) -> Result<()> {
        let check = |i: usize| given[i].map(|value| self.roles[i].check(&self.names[i], value)).transpose();
        (0..given.len()).try_for_each(|i| check(i).map(drop))
    }

    fn set_design(&mut self) -> Result<()> {
        let n = self.series.values().len();
        let width = self.roles.iter().filter(|&&role| role == CountRole::Linear).count();
        self.design = [vec![1.0; n]].into_iter().chain(self.series.regressors.columns.iter().cloned()).list();
        let season = self.design.len();
        self.design.resize(width, vec![0.0; n]);
        for t in (0..n).filter(|_| season < width) {
            self.design[season..]
                .iter_mut()
                .zip(self.model.season_row(t))
                .for_each(|(column, x)| column[t] = x);
        }
        let mut free = Vec::new();
        for (i, column) in self.design.iter_mut().enumerate() {
            let mut at_terms = Vec::from_iter(self.terms.iter().map(|t| column[t]));
            let centre = if i > 0 && self.fixed[0].is_none() { mean(&at_terms) } else { 0.0 };
            let (low, high) = reduce::extremes(&at_terms);
            let range = (high - centre).max(centre - low);
            // The season has no units, and a constant column would be blown up from its rounding.
            let range =
                if i < season && range > 1e-14 * centre.abs() { range } else { centre.abs().max(1.0) };
            column.iter_mut().chain(&mut at_terms).for_each(|x| *x = (*x - centre) / range);
            self.units.push(ColumnUnits { centre, range });
            free.extend(self.fixed[i].is_none().then_some((i, at_terms)));
        }
        // A column of nothing but rounding counts as 0.
        free.iter_mut()
            .filter(|(_, column)| dot(column, column) < 1e-20)
            .for_each(|(_, column)| column.fill(0.0));
        let gram = Cholesky::of_gram(free.len(), 1e-12, |i, j| dot(&free[i].1, &free[j].1));
        gram.map(drop).map_err(|i| Error::Collinear { what: self.names[free[i].0].clone() })
    }

    pub(super) fn likelihood(&self) -> CountLikelihood<'_> {
        let mut is_term = vec![false; self.series.values().len()];
        self.terms.iter().for_each(|t| is_term[t] = true);
        CountLikelihood::new(self.model, &self.roles, self.series.values(), is_term, &self.design, self.size)
    }

    fn largest_size(&self) -> f64 {
        POISSON_LIMIT * 10f64.powi(self.size.typical_mean.log10().ceil() as i32)
    }

    /// The coordinate of a parameter. The intercept's is that at the centre of the regressors.
    fn coordinate(&self, i: usize, value: f64) -> f64 {
        match self.roles[i] {
            CountRole::Linear => value * self.units[i].range,
            CountRole::Size => self.size.of(value),
            _ => value,
        }
    }

    /// A fixed parameter has both bounds at its value.
    pub(super) fn bounds(&self) -> Vec<VariableBounds> {
        let of_parameter = |i: usize| {
            let within = |lower: f64, upper: f64, max_step: f64| VariableBounds { lower, upper, max_step };
            match (self.fixed[i], self.roles[i]) {
                (Some(value), _) => within(self.coordinate(i, value), self.coordinate(i, value), 1.0),
                (_, CountRole::Linear) if i == 0 => within(LEAST_INTERCEPT, f64::INFINITY, 3.0),
                (_, CountRole::Linear) => VariableBounds { max_step: 3.0, ..VariableBounds::FREE },
                (_, CountRole::Lag) => within(-10.0, 10.0, 0.5),
                (_, CountRole::Alpha | CountRole::ChanceAlpha) => within(0.0, LARGEST_WEIGHT, 0.2),
                (_, CountRole::Phi) => within(0.0, 1.0, 0.2),
                (_, CountRole::Chance) => within(LEAST_CHANCE, 1.0 - LEAST_CHANCE, 0.3),
                (_, CountRole::Size) => {
                    within(self.size.of(self.largest_size()), self.size.of(LEAST_SIZE), 2.0)
                }
            }
        };
        (0..self.roles.len()).map(of_parameter).list()
    }

    /// A point from which to climb, with this `weight` for whatever moves, unless values are `given`.
    pub(super) fn start(&self, weight: f64, given: &[Option<f64>]) -> Vec<f64> {
        let overall = mean(&self.counts);
        let first = mean(&self.counts[..self.counts.len().min(FIRST_COUNTS)]);
        let follows = self.model.moves && !self.model.reverts && weight > 0.05;
        let level = if follows { first.max(0.1 * overall) } else { overall };
        // Half the mean square of the changes is the variance about a level that moves slowly.
        let changes = Vec::from_iter(self.counts.windows(2).map(|pair| 0.5 * (pair[1] - pair[0]).powi(2)));
        let size = overall * overall / (mean(&changes) - overall).max(0.1 * overall);
        let of_parameter = |i: usize| {
            let default = match self.roles[i] {
                CountRole::Linear if i == 0 => level.ln().max(LEAST_INTERCEPT),
                CountRole::Linear | CountRole::Lag => 0.0,
                CountRole::Alpha if overall == 0.0 => 0.0,
                CountRole::Alpha | CountRole::ChanceAlpha => weight,
                CountRole::Phi => 0.95,
                CountRole::Chance => self.counts.len() as f64 / self.terms.len() as f64,
                CountRole::Size => size.min(self.largest_size()),
            };
            self.coordinate(i, self.fixed[i].or(given[i]).unwrap_or(default))
        };
        let mut x = (0..self.roles.len()).map(of_parameter).list();
        if given[0].is_some() {
            x[0] += self.centring(&x);
        }
        x
    }

    /// `β · centre`.
    fn centring(&self, x: &[f64]) -> f64 {
        self.units.iter().zip(x).map(|(units, x)| x * (units.centre / units.range)).sum()
    }

    /// The parameters at `x`.
    pub(super) fn values(&self, x: &[f64]) -> Vec<f64> {
        let value = |i: usize| match self.roles[i] {
            CountRole::Linear if i == 0 => x[0] - self.centring(x),
            CountRole::Linear => x[i] / self.units[i].range,
            CountRole::Size => {
                let mut ends = [LEAST_SIZE, self.largest_size()].into_iter();
                ends.find(|&end| self.size.of(end) == x[i]).unwrap_or(self.size.size(x[i])[0])
            }
            _ => x[i],
        };
        (0..x.len()).map(|i| self.fixed[i].unwrap_or_else(|| value(i))).list()
    }

    /// Row `i` has the derivative of each parameter in coordinate `i`.
    pub(super) fn jacobian(&self, x: &[f64]) -> Vec<f64> {
        let k = x.len();
        let mut jacobian = vec![0.0; k * k];
        for (i, row) in jacobian.chunks_mut(k).enumerate() {
            row[0] = self.units.get(i).map_or(0.0, |units| -units.centre / units.range);
            row[i] = match self.roles[i] {
                CountRole::Linear => self.units[i].range.recip(),
                CountRole::Size => self.size.size(x[i])[1],
                _ => 1.0,
            };
        }
        jacobian
    }
}

/// 0 for no values.
fn mean(values: &[f64]) -> f64 {
    let share = (values.len() as f64).recip();
    reduce::sum_of(values, |x| share * x)
}
