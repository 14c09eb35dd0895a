//! A model, a family and a series, checked and ready to fit.

use super::fixed::overlay;
use super::terms::TermSet;
use super::{scale_check, smoothing_starts};
use crate::error::{Error, Result, require};
use crate::estimator::by_name;
use crate::filter::{Observation, StandardiseOptions, Standardised};
use crate::innovation::{AnyUnivariate, Innovation, Normal, Score, StandardForm, Univariate};
use crate::model::scaling::reference;
use crate::model::{Equation, Model, Series};
use crate::numeric::newton::TOLERANCE;

/// What sets the level of the series.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::estimator) enum Level {
    /// The family's location, which is estimated.
    Free,
    /// Nothing: the innovations' mean is 0.
    Zero,
    /// The family's scale and shapes, above this location, which is 0 for a positive family.
    Tied(f64),
}

/// The indices, among all the parameters, of those that follow from the rest and so are not estimated.
#[derive(Clone, Copy, Debug)]
pub(in crate::estimator) struct DerivedParameters {
    /// The family's location, if the innovations' mean is held at 0.
    pub location: Option<usize>,
    /// The family's scale, if a variance recursion sets it.
    pub scale: Option<usize>,
}

impl DerivedParameters {
    pub(super) fn contains(self, index: usize) -> bool {
        self.location == Some(index) || self.scale == Some(index)
    }
}

#[derive(Debug)]
pub(in crate::estimator) struct Problem {
    pub equation: Equation,
    pub series: Series,
    pub family: AnyUnivariate,
    pub form: StandardForm,
    /// The coefficients' names, then the family's; `fixed` is in the same order.
    pub names: Vec<String>,
    pub fixed: Vec<Option<f64>>,
    pub level: Level,
    pub term_set: TermSet,
    pub data: Standardised,
    /// The predicted increase in log-likelihood below which an ascent has converged.
    pub tolerance: f64,
}

impl Problem {
    /// For a method other than maximum likelihood, which takes values as they are and the presample as given.
    pub(in crate::estimator) fn plain(
        method: &str,
        model: &dyn Model<Value = f64>,
        family: AnyUnivariate,
        series: Series,
    ) -> Result<Self> {
        let equation = Equation { exact: false, ..model.equation()? };
        equation.require_linear_arma(method, "use maximum likelihood")?;
        if !equation.recording.is_exact() {
            let what = format!("{method} for censored or rounded values");
            return Err(Error::unsupported(what, "use maximum likelihood"));
        }
        if equation.scale.changes() {
            return Err(Error::unsupported(
                format!("{method} for a changing scale"),
                "use maximum likelihood",
            ));
        }
        Self::new(equation, family, series, &[])
    }

    pub(in crate::estimator) fn new(
        equation: Equation,
        family: AnyUnivariate,
        series: Series,
        fixed: &[(String, f64)],
    ) -> Result<Self> {
        let mut equation = equation.with_regressors(&series.regressors.names)?;
        // Smoothing has one likelihood, from a diffuse start.
        equation.exact &= equation.smoothing.is_none();
        series.check(&equation.transform)?;
        Observation::new(&equation, series.bounds).check(&series)?;
        if equation.exact {
            equation.check_exact()?;
        }
        if equation.robust && Score::is_needed(&family)? && !equation.recording.is_exact() {
            return Err(Error::unsupported(
                "a robust filter of censored or rounded values",
                "use the linear one",
            ));
        }
        smoothing_starts::start_seasons(&mut equation, &series)?;
        let form = StandardForm::of(&family);
        let mut names = equation.coefficient_names();
        let count = names.len();
        names.extend(form.parameters.iter().map(|parameter| parameter.name().to_owned()));
        require::distinct(&names)?;
        let fixed = by_name(&names, fixed)?;
        if fixed[count..].iter().any(Option::is_some) {
            family.with_values(&overlay(&family.values(), &fixed[count..]))?;
        }
        let level = match (equation.zero_mean, form.location.map_or(Some(0.0), |i| fixed[count + i])) {
            (false, location) => location.map_or(Level::Free, Level::Tied),
            (true, None) => Level::Zero,
            // Smoothing reads the innovations less their mean, whatever that is.
            (true, Some(_)) if equation.smoothing.is_some() && form.location.is_none() => Level::Zero,
            (true, Some(_)) => {
                let reason = "the family needs a free location to offset its mean; use a shifted family, or a free level";
                return Err(Error::unsupported(
                    format!("a zero mean with this {} noise", family.name()),
                    reason,
                ));
            }
        };
        let free = fixed.iter().filter(|value| value.is_none()).count()
            - usize::from(level == Level::Zero && form.location.is_some());
        if let Some(form) = &equation.smoothing {
            let trial =
                overlay(&smoothing_starts::GAINS[0].coefficients(form), &fixed[..form.coefficient_count()]);
            form.check(&trial, equation.robust)?;
        }
        let bounded = is_bounded(&family, &form);
        scale_check::check(&equation, &family, &form, &fixed, series.observed().len())?;
        if bounded && !equation.recording.is_exact() {
            let what = format!("censoring or rounding with {} noise", family.name());
            return Err(Error::unsupported(what, "it needs a family on the whole line, such as skew_t"));
        }
        let needed = if free > 0 { free + 2 } else { 1 };
        let what = || describe(&equation, &family);
        let term_set = TermSet::new(&equation, &series, bounded, needed, what)?;
        let data = Standardised::new(
            &equation,
            &series,
            &term_set.terms,
            StandardiseOptions {
                centred: level != Level::Zero,
                scaled: form.scale.is_some(),
                must_vary: free > 0,
            },
            &|name| names.iter().zip(&fixed).any(|(known, value)| known == name && value.is_some()),
        )?;
        Ok(Self { equation, series, family, form, names, fixed, level, term_set, data, tolerance: TOLERANCE })
    }

    pub(in crate::estimator) fn coefficient_count(&self) -> usize {
        self.equation.coefficient_count()
    }

    pub(in crate::estimator) fn description(&self) -> String {
        describe(&self.equation, &self.family)
    }

    pub(in crate::estimator) fn derived(&self) -> DerivedParameters {
        let among_all = |i: usize| self.coefficient_count() + i;
        DerivedParameters {
            location: self.form.location.filter(|_| self.level == Level::Zero).map(among_all),
            scale: self.equation.scale.recursion.and(self.form.scale).map(among_all),
        }
    }

    /// Every parameter's value, if nothing is left to estimate.
    pub(in crate::estimator) fn fixed_values(&self) -> Result<Option<Vec<f64>>> {
        let mut fixed = self.fixed.clone();
        let location = self.derived().location;
        location.into_iter().for_each(|i| fixed[i] = Some(0.0));
        let Some(mut values) = fixed.into_iter().collect::<Option<Vec<f64>>>() else { return Ok(None) };
        if let Some(i) = location {
            let mean = self.family.with_values(&values[self.coefficient_count()..])?.mean();
            values[i] = -require::finite("the innovations' mean", mean.unwrap_or(f64::NAN))?;
        }
        Ok(Some(values))
    }

    /// Whether the noise is normal with both parameters free, so that the pilots maximise this problem's likelihood.
    pub(super) fn is_normal(&self) -> bool {
        self.family.downcast::<Normal>().is_some()
            && self.fixed[self.coefficient_count()..].iter().all(Option::is_none)
    }

    /// Takes the width of `law` as the reference width, which is the unit of a recursion of the scale.
    pub(super) fn set_reference(&mut self, law: &AnyUnivariate) -> Result<()> {
        let Some(_) = self.equation.scale.recursion else { return Ok(()) };
        self.set_reference_width(reference(self.equation.scale, law)? / self.data.unit)
    }

    /// The `reference` is in standard units.
    pub(super) fn set_reference_width(&mut self, reference: f64) -> Result<()> {
        self.data.reference = reference;
        if !(1e-140..1e140).contains(&(reference * self.data.unit)) {
            let reason =
                "omega is the square of a width, which is out of range in these units; rescale the series";
            return Err(Error::numerical("the scale", reason));
        }
        Ok(())
    }

    /// What `work` gives with the scale held constant, and its coefficients left out.
    pub(super) fn with_constant_scale<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let of_scale = self.equation.betas().end..self.coefficient_count();
        let scale = std::mem::take(&mut self.equation.scale);
        let fixed = Vec::from_iter(self.fixed.drain(of_scale.clone()));
        let result = work(self);
        self.equation.scale = scale;
        self.fixed.splice(of_scale.start..of_scale.start, fixed);
        result
    }
}

fn describe(equation: &Equation, family: &AnyUnivariate) -> String {
    format!("{} with {} noise", equation.describe(), family.name())
}

/// Whether the family's support ends anywhere, for this member or one at its bounds.
fn is_bounded(family: &AnyUnivariate, form: &StandardForm) -> bool {
    let bounded = |law: &AnyUnivariate| law.support().0.is_finite() || law.support().1.is_finite();
    let upper: Vec<f64> = (0..form.shapes.len()).map(|i| form.shape(i).bounds().1).collect();
    bounded(family) || form.standard(family, &upper).is_ok_and(|law| bounded(&law))
}
