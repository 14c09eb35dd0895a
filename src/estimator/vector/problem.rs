//! A VAR, a family and data, checked and ready to fit.

use ndarray::Array2;

use super::design::{Position, VarDesign};
use crate::error::{Error, Result};
use crate::estimator::{MaximumLikelihood, by_name};
use crate::fit::{Estimate, Status, Summary, VarFit};
use crate::innovation::{AnyMultivariate, Innovation, Multivariate, Parameter, Units};
use crate::list::List;
use crate::model::{Labels, Model, Rows, Var, VarProcess};
use crate::warning::Warning;

/// In standard units, each series is divided by its unit, and each innovation that has a free
/// location is taken about the level that centring leaves it at.
#[derive(Debug)]
pub(super) struct Problem {
    pub var: Var,
    pub rows: Rows,
    pub design: VarDesign,
    pub family: AnyMultivariate,
    pub parameters: Vec<Parameter>,
    /// The coefficients' names, then the family's; `fixed` is in the same order.
    pub names: Vec<String>,
    pub fixed: Vec<Option<f64>>,
    /// For each series, whether its innovation has a free location.
    pub has_free_location: Vec<bool>,
}

/// A series' innovation is `shift + factor · standard` in the caller's units.
struct ChangeOfUnits {
    shift: f64,
    factor: f64,
}

impl Problem {
    pub(super) fn new(
        model: &dyn Model<Value = Vec<f64>>,
        family: AnyMultivariate,
        rows: Rows,
        fixed: &[(String, f64)],
    ) -> Result<Self> {
        let var = model.equation()?;
        let k = family.dimension();
        let labels = rows.labels();
        var.check_with(k, &labels)?;
        if var.series_scale().changes() {
            return Err(Error::unsupported(
                "a VAR with a changing scale by this estimator",
                "use maximum likelihood",
            ));
        }
        let parameters = family.parameters();
        if let Some(stray) =
            parameters.iter().find(|p| p.units() != Units::None && p.series().is_none_or(|i| i >= k))
        {
            return Err(Error::unsupported(
                format!("the parameter {}", stray.name()),
                "it has units, but no series to take them from",
            ));
        }
        let names = labels.of_estimates(&var, k, &parameters)?;
        let count = names.len() - parameters.len();
        let numbered = labels.numbered().of_estimates(&var, k, &parameters)?;
        let mut fixed = by_name(&names, &numbered_or_named(&names, &numbered, fixed))?;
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
            &(0..parameters.len()).map(|i| fixed[count + i].unwrap_or(parameters[i].value())).list(),
        )?;
        let has_free_location = (0..k)
            .map(|series| {
                locations().any(|(parameter, i)| parameter.series() == Some(series) && fixed[i].is_none())
            })
            .list();
        // Each equation's regression, and enough left over for a covariance of full rank.
        let free = fixed.iter().filter(|value| value.is_none()).count();
        let needed = if free == 0 { 1 } else { (count / k + k + 2).max(free.div_ceil(k) + 2) };
        let design = VarDesign::new(&var, &rows, needed, &|| describe(&var, &family, &labels))?;
        design.check_units()?;
        Ok(Self { var, rows, design, family, parameters, names, fixed, has_free_location })
    }

    /// The caller's starting values for the estimates of `var`, whose series may go by name or by number.
    pub(super) fn starting_values(&self, var: &Var, options: &MaximumLikelihood) -> Result<Vec<Option<f64>>> {
        let labels = &self.design.labels;
        let under = |labels: &Labels| {
            options.starting_values(&labels.of_estimates(var, self.design.dimension(), &self.parameters)?)
        };
        under(labels).or_else(|error| under(&labels.numbered()).map_err(|_| error))
    }

    /// `var` with this family, in words.
    pub(super) fn describe(&self, var: &Var) -> String {
        describe(var, &self.family, &self.design.labels)
    }

    pub(super) fn coefficient_count(&self) -> usize {
        self.names.len() - self.parameters.len()
    }

    /// The coefficients, with a row for each equation.
    pub(super) fn matrix(&self, coefficients: &[f64]) -> Array2<f64> {
        let mut matrix = Array2::zeros((self.design.dimension(), self.design.lags.ncols()));
        (0..self.coefficient_count()).for_each(|c| {
            let Position { equation, regressor } = self.design.position(c);
            matrix[(equation, regressor)] = coefficients[c];
        });
        matrix
    }

    /// What centring took from each equation's intercept, in standard units. With the series' centres `c`:
    ///
    /// ```text
    /// c − (A[1] + … + A[p]) c
    /// ```
    pub(super) fn centring_offsets(&self, coefficients: &[f64]) -> Vec<f64> {
        let design = &self.design;
        let from_lags = self.matrix(coefficients).dot(&ndarray::aview1(&design.offsets()));
        (0..design.dimension()).map(|i| design.centres[i] / design.units[i] - from_lags[i]).list()
    }

    /// What to add back to each centred innovation: its centring offset, unless a free location takes that up.
    pub(super) fn restored_levels(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut restored = self.centring_offsets(coefficients);
        restored
            .iter_mut()
            .zip(&self.has_free_location)
            .filter(|(_, has_free_location)| **has_free_location)
            .for_each(|(level, _)| *level = 0.0);
        restored
    }

    /// The innovations in standard units, with a row for each term.
    pub(super) fn innovations(&self, coefficients: &[f64]) -> Array2<f64> {
        &self.design.targets - self.design.lags.dot(&self.matrix(coefficients).t())
            + ndarray::aview1(&self.restored_levels(coefficients))
    }

    /// The shift and the factor that take parameter `i` to the caller's units.
    fn change_of_units(&self, i: usize, centring_offsets: &[f64]) -> ChangeOfUnits {
        let Some(series) = self.parameters[i].series().filter(|&series| series < centring_offsets.len())
        else {
            return ChangeOfUnits { shift: 0.0, factor: 1.0 };
        };
        let factor = self.design.units[series];
        ChangeOfUnits {
            shift: if self.has_free_location[series] { centring_offsets[series] * factor } else { 0.0 },
            factor,
        }
    }

    pub(super) fn to_caller(&self, standard: &[f64]) -> Vec<f64> {
        let count = self.coefficient_count();
        let centring_offsets = self.centring_offsets(standard);
        let parameter = |i: usize| {
            let ChangeOfUnits { shift, factor } = self.change_of_units(i, &centring_offsets);
            self.parameters[i].units().apply(standard[count + i], shift, factor)
        };
        (0..count)
            .map(|c| standard[c] * self.design.coefficient_unit(c))
            .chain((0..self.parameters.len()).map(parameter))
            .list()
    }

    pub(super) fn to_standard(&self, values: &[f64]) -> Vec<f64> {
        let count = self.coefficient_count();
        let mut standard: Vec<f64> = (0..count).map(|c| values[c] / self.design.coefficient_unit(c)).list();
        let centring_offsets = self.centring_offsets(&standard);
        for (i, parameter) in self.parameters.iter().enumerate() {
            let ChangeOfUnits { shift, factor } = self.change_of_units(i, &centring_offsets);
            standard.push(parameter.units().remove(values[count + i], shift, factor));
        }
        standard
    }

    /// The derivative of each value in the caller's units with respect to the same in standard units.
    pub(super) fn unit_factors(&self, standard: &[f64]) -> Vec<f64> {
        let parameter = |parameter: &Parameter| {
            let unit =
                parameter.series().and_then(|series| self.design.units.get(series)).copied().unwrap_or(1.0);
            parameter.units().slope(unit)
        };
        (0..standard.len() - self.parameters.len())
            .map(|c| self.design.coefficient_unit(c))
            .chain(self.parameters.iter().map(parameter))
            .list()
    }

    /// The series whose free location is value `index`, if it is one. Such a location also moves with
    /// that equation's coefficients, by minus their [offsets](super::design::VarDesign::offsets).
    pub(super) fn located_series(&self, index: usize) -> Option<usize> {
        let parameter = &self.parameters[index.checked_sub(self.coefficient_count())?];
        parameter
            .series()
            .filter(|&series| parameter.units() == Units::Location && self.has_free_location[series])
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
        self.summary_of(&self.var, method, (0..values.len()).map(estimate).list(), log_likelihood)
    }

    /// From the `estimates` of `var`, and a log-likelihood in standard units.
    pub(super) fn summary_of(
        &self,
        var: &Var,
        method: &str,
        estimates: Vec<Estimate>,
        log_likelihood: Option<f64>,
    ) -> Summary {
        let mut summary = Summary::new(self.describe(var), method, estimates, self.design.terms.clone());
        let ln_jacobian =
            summary.observations as f64 * self.design.units.iter().map(|unit| unit.ln()).sum::<f64>();
        summary.log_likelihood =
            log_likelihood.map(|value| value - ln_jacobian).filter(|value| value.is_finite());
        summary
    }

    /// The summary at values in the caller's units that were not found by maximising the likelihood.
    pub(super) fn summary_at(&self, method: &str, values: &[f64]) -> Result<Summary> {
        let standard = self.to_standard(values);
        let law = self.family.with_values(&standard[self.coefficient_count()..])?;
        let innovations = self.innovations(&standard);
        let ln_densities: Vec<f64> =
            innovations.rows().into_iter().map(|row| law.ln_pdf(&row.to_vec())).list();
        let mut summary = self.summary(method, &standard, Some(ln_densities.iter().sum()));
        summary.estimates.iter_mut().zip(values).for_each(|(estimate, value)| estimate.value = *value);
        if summary.log_likelihood.is_none() {
            summary.warn(Warning::OutsideSupport {
                count: ln_densities.iter().filter(|ln_density| !ln_density.is_finite()).count(),
            });
        }
        Ok(summary)
    }

    pub(super) fn assemble(&self, summary: Summary) -> Result<VarFit<AnyMultivariate>> {
        self.assemble_as(self.var, summary)
    }

    /// The process and the law that have these values of the estimates of `var`.
    pub(super) fn parts(&self, var: Var, values: &[f64]) -> Result<(VarProcess, AnyMultivariate)> {
        let (coefficients, parameters) = values.split_at(values.len() - self.parameters.len());
        let process =
            VarProcess::labelled(var, self.design.dimension(), self.design.labels.clone(), coefficients)?;
        Ok((process, self.family.with_values(parameters)?))
    }

    /// As a fit of `var`, whose scale may change.
    pub(super) fn assemble_as(&self, var: Var, summary: Summary) -> Result<VarFit<AnyMultivariate>> {
        let (process, law) = self.parts(var, &summary.estimates.iter().map(Estimate::value).list())?;
        VarFit::assemble(process, law, self.rows.clone(), summary)
    }
}

fn describe(var: &Var, family: &AnyMultivariate, labels: &Labels) -> String {
    format!("{} with {} noise", var.describe(family.dimension(), labels.regressors.len()), family.name())
}

/// The `given` values under their `names`, where they came under the `numbered` ones.
pub(super) fn numbered_or_named(
    names: &[String],
    numbered: &[String],
    given: &[(String, f64)],
) -> Vec<(String, f64)> {
    let renamed = |(name, value): &(String, f64)| {
        let place = numbered.iter().position(|known| known == name).filter(|_| !names.contains(name));
        (place.map_or(name, |place| &names[place]).clone(), *value)
    };
    given.iter().map(renamed).list()
}
