//! A VAR, a family and data, checked and ready to fit.

use ndarray::{Array2, Axis};

use crate::error::{Error, Result};
use crate::estimator::by_name;
use crate::fit::{Estimate, Status, Summary, VarFit};
use crate::innovation::{AnyMultivariate, Innovation, Multivariate, Parameter, Units};
use crate::model::{Model, Rows, Terms, Var, VarProcess};
use crate::numeric::reduce;
use crate::warning::Warning;

/// The rows that count and their lags, with each series centred and scaled.
#[derive(Debug)]
pub(crate) struct Design {
    pub order: usize,
    pub terms: Terms,
    pub centres: Vec<f64>,
    pub units: Vec<f64>,
    /// A row for each term.
    pub targets: Array2<f64>,
    /// A row for each term: all the series at lag 1, then at lag 2, and so on.
    pub lags: Array2<f64>,
}

impl Design {
    /// A row counts if it and its `p` lags are complete, as for one series.
    pub(crate) fn new(var: &Var, rows: &Rows, needed: usize, what: impl Fn() -> String) -> Result<Self> {
        rows.check()?;
        let (values, p) = (rows.values(), var.order);
        let (n, k) = values.dim();
        var.check(k)?;
        let mut run = 0;
        let complete = |&t: &usize| {
            run = if rows.flat(t..t + 1).iter().any(|y| y.is_nan()) { 0 } else { run + 1 };
            run > p
        };
        let all: Terms = (0..n).filter(complete).collect();
        let terms = rows.terms.as_ref().map_or(all.clone(), |chosen| all.intersection(chosen));
        if terms.len() < needed {
            return Err(Error::TooShort {
                what: format!("{}, in each series,", what()),
                needed: n.max(p) + needed - terms.len(),
                got: n,
            });
        }
        crate::limits::check(
            "the number of lagged values",
            terms.len().saturating_mul(p * k),
            4 * crate::limits::VALUES,
        )?;
        let (mut centres, mut units) = (Vec::new(), Vec::new());
        for (i, column) in values.columns().into_iter().enumerate() {
            let present: Vec<f64> = column.iter().copied().filter(|y| !y.is_nan()).collect();
            let (low, high) = reduce::extremes(&present);
            if !(high - low > 1e-305) && needed > 1 {
                return Err(Error::Constant { what: format!("column {i}") });
            }
            let (centre, unit) =
                if high > low { reduce::robust_scale(&present, (low, high)) } else { (low, 1.0) };
            if !((high - low) / unit < 1e60) {
                return Err(Error::numerical(
                    "the likelihood",
                    format!("one value of column {i} lies absurdly far from the rest; mark it as a gap"),
                ));
            }
            centres.push(if var.zero_mean { 0.0 } else { centre });
            units.push(unit);
        }
        let standard = (&values - &ndarray::aview1(&centres)) / ndarray::aview1(&units);
        let times: Vec<usize> = terms.iter().collect();
        let mut lags = Array2::zeros((times.len(), p * k));
        for (mut row, t) in lags.rows_mut().into_iter().zip(&times) {
            row.exact_chunks_mut(k)
                .into_iter()
                .zip(1..)
                .for_each(|(mut part, lag)| part.assign(&standard.row(t - lag)));
        }
        Ok(Self { order: p, terms, centres, units, targets: standard.select(Axis(0), &times), lags })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.units.len()
    }

    /// The equation and the column of `lags` that coefficient `c` belongs to.
    pub(crate) fn place(&self, c: usize) -> (usize, usize) {
        let k = self.dimension();
        (c / k % k, c / (k * k) * k + c % k)
    }

    /// The factor that takes coefficient `c` to the caller's units.
    pub(super) fn coefficient_unit(&self, c: usize) -> f64 {
        self.units[self.place(c).0] / self.units[c % self.dimension()]
    }

    /// Each column of `lags`' centre, in its own units.
    pub(super) fn offsets(&self) -> Vec<f64> {
        self.centres
            .iter()
            .zip(&self.units)
            .map(|(centre, unit)| centre / unit)
            .collect::<Vec<_>>()
            .repeat(self.order)
    }
}

/// In standard units, each series is divided by its unit, and each innovation that has a free
/// location is taken about the level that centring leaves it at.
#[derive(Debug)]
pub(super) struct Problem {
    pub var: Var,
    pub rows: Rows,
    pub design: Design,
    pub family: AnyMultivariate,
    pub parameters: Vec<Parameter>,
    /// The coefficients' names, then the family's; `fixed` is in the same order.
    pub names: Vec<String>,
    pub fixed: Vec<Option<f64>>,
    /// For each series, whether its innovation has a free location.
    pub centred: Vec<bool>,
}

impl Problem {
    pub(super) fn new(
        model: &dyn Model<Value = Vec<f64>>,
        family: AnyMultivariate,
        rows: Rows,
        fixed: &[(String, f64)],
    ) -> Result<Self> {
        let (var, k) = (model.equation()?, family.dimension());
        var.check(k)?;
        let parameters = family.parameters();
        if let Some(stray) =
            parameters.iter().find(|p| p.units() != Units::None && p.series().is_none_or(|i| i >= k))
        {
            return Err(Error::unsupported(
                format!("the parameter {}", stray.name()),
                "it has units, but no series to take them from",
            ));
        }
        let mut names = var.coefficient_names(k);
        let count = names.len();
        names.extend(parameters.iter().map(|parameter| parameter.name().to_owned()));
        let mut fixed = by_name(&names, fixed)?;
        let locations =
            || parameters.iter().zip(count..).filter(|(parameter, _)| parameter.units() == Units::Location);
        if var.zero_mean {
            if !family.is_elliptical() {
                return Err(Error::unsupported(
                    format!("a zero mean with {} noise", family.name()),
                    "fix the locations instead",
                ));
            }
            locations().for_each(|(_, i)| fixed[i] = Some(0.0));
        }
        family.with_values(
            &(0..parameters.len())
                .map(|i| fixed[count + i].unwrap_or(parameters[i].value()))
                .collect::<Vec<_>>(),
        )?;
        let centred = (0..k)
            .map(|series| {
                locations().any(|(parameter, i)| parameter.series() == Some(series) && fixed[i].is_none())
            })
            .collect();
        // Each equation's regression, and enough left over for a covariance of full rank.
        let free = fixed.iter().filter(|value| value.is_none()).count();
        let needed = if free == 0 { 1 } else { (var.order * k + k + 2).max(free.div_ceil(k) + 2) };
        let design = Design::new(&var, &rows, needed, || describe(&var, &family))?;
        Ok(Self { var, rows, design, family, parameters, names, fixed, centred })
    }

    pub(super) fn coefficient_count(&self) -> usize {
        self.names.len() - self.parameters.len()
    }

    /// The coefficients, with a row for each equation.
    pub(super) fn matrix(&self, coefficients: &[f64]) -> Array2<f64> {
        let mut matrix = Array2::zeros((self.design.dimension(), self.design.lags.ncols()));
        (0..self.coefficient_count()).for_each(|c| matrix[self.design.place(c)] = coefficients[c]);
        matrix
    }

    /// What centring took from each equation, in standard units.
    pub(super) fn lost_levels(&self, coefficients: &[f64]) -> Vec<f64> {
        let (design, carried) =
            (&self.design, self.matrix(coefficients).dot(&ndarray::aview1(&self.design.offsets())));
        (0..design.dimension()).map(|i| design.centres[i] / design.units[i] - carried[i]).collect()
    }

    /// The innovations in standard units, with a row for each term.
    pub(super) fn innovations(&self, coefficients: &[f64]) -> Array2<f64> {
        let mut restored = self.lost_levels(coefficients);
        restored
            .iter_mut()
            .zip(&self.centred)
            .filter(|(_, centred)| **centred)
            .for_each(|(level, _)| *level = 0.0);
        &self.design.targets - self.design.lags.dot(&self.matrix(coefficients).t())
            + ndarray::aview1(&restored)
    }

    /// The shift and the factor that take parameter `i` to the caller's units.
    fn placement(&self, i: usize, lost: &[f64]) -> (f64, f64) {
        let of_series = |series: usize| {
            (
                if self.centred[series] { lost[series] * self.design.units[series] } else { 0.0 },
                self.design.units[series],
            )
        };
        self.parameters[i].series().filter(|&series| series < lost.len()).map_or((0.0, 1.0), of_series)
    }

    pub(super) fn to_caller(&self, standard: &[f64]) -> Vec<f64> {
        let (count, lost) = (self.coefficient_count(), self.lost_levels(standard));
        let parameter = |i: usize| {
            let (shift, factor) = self.placement(i, &lost);
            self.parameters[i].units().apply(standard[count + i], shift, factor)
        };
        (0..count)
            .map(|c| standard[c] * self.design.coefficient_unit(c))
            .chain((0..self.parameters.len()).map(parameter))
            .collect()
    }

    pub(super) fn to_standard(&self, values: &[f64]) -> Vec<f64> {
        let count = self.coefficient_count();
        let mut standard: Vec<f64> =
            (0..count).map(|c| values[c] / self.design.coefficient_unit(c)).collect();
        let lost = self.lost_levels(&standard);
        for (i, parameter) in self.parameters.iter().enumerate() {
            let (shift, factor) = self.placement(i, &lost);
            standard.push(parameter.units().remove(values[count + i], shift, factor));
        }
        standard
    }

    /// The derivative of each value in the caller's units in its own standard one.
    pub(super) fn units(&self, standard: &[f64]) -> Vec<f64> {
        let parameter = |parameter: &Parameter| {
            let unit =
                parameter.series().and_then(|series| self.design.units.get(series)).copied().unwrap_or(1.0);
            parameter.units().slope(unit)
        };
        (0..standard.len() - self.parameters.len())
            .map(|c| self.design.coefficient_unit(c))
            .chain(self.parameters.iter().map(parameter))
            .collect()
    }

    /// The series whose free location is value `index`, if it is one. Such a location also moves with
    /// that equation's coefficients, by minus their [offsets](Design::offsets).
    pub(super) fn located_series(&self, index: usize) -> Option<usize> {
        let parameter = &self.parameters[index.checked_sub(self.coefficient_count())?];
        parameter.series().filter(|&series| parameter.units() == Units::Location && self.centred[series])
    }

    /// From values and a log-likelihood in standard units.
    pub(super) fn summary(&self, method: &str, standard: &[f64], log_likelihood: Option<f64>) -> Summary {
        let values = self.to_caller(standard);
        let estimate = |i: usize| {
            Estimate::new(
                self.names[i].clone(),
                self.fixed[i].unwrap_or(values[i]),
                self.fixed[i].map_or(Status::Estimated, |_| Status::Fixed),
            )
        };
        let mut summary = Summary::new(
            describe(&self.var, &self.family),
            method,
            (0..values.len()).map(estimate).collect(),
            self.design.terms.clone(),
        );
        let jacobian =
            summary.observations as f64 * self.design.units.iter().map(|unit| unit.ln()).sum::<f64>();
        summary.log_likelihood =
            log_likelihood.map(|value| value - jacobian).filter(|value| value.is_finite());
        summary
    }

    /// The summary at values in the caller's units that were not found by climbing.
    pub(super) fn summary_at(&self, method: &str, values: &[f64]) -> Result<Summary> {
        let (standard, count) = (self.to_standard(values), self.coefficient_count());
        let (law, innovations) = (self.family.with_values(&standard[count..])?, self.innovations(&standard));
        let densities: Vec<f64> =
            innovations.rows().into_iter().map(|row| law.ln_pdf(&row.to_vec())).collect();
        let mut summary = self.summary(method, &standard, Some(densities.iter().sum()));
        summary.estimates.iter_mut().zip(values).for_each(|(estimate, value)| estimate.value = *value);
        if summary.log_likelihood.is_none() {
            summary.warn(Warning::OutsideSupport {
                count: densities.iter().filter(|density| !density.is_finite()).count(),
            });
        }
        Ok(summary)
    }

    pub(super) fn assemble(&self, summary: Summary) -> Result<VarFit<AnyMultivariate>> {
        let values: Vec<f64> = summary.estimates.iter().map(Estimate::value).collect();
        let (coefficients, parameters) = values.split_at(self.coefficient_count());
        let process = VarProcess::new(self.var, self.design.dimension(), coefficients)?;
        VarFit::assemble(process, self.family.with_values(parameters)?, self.rows.clone(), summary)
    }
}

fn describe(var: &Var, family: &AnyMultivariate) -> String {
    format!("{} with {} noise", var.describe(family.dimension()), family.name())
}
