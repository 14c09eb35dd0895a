//! The estimators for a VAR.
//!
//! The normal and the t are fitted by weighted least squares in `elliptical`. Every other family
//! starts from a scalar fit of each equation, and maximises its joint `likelihood`. Either is the start for a
//! `changing_scale`.

mod changing_scale;
mod design;
mod elliptical;
mod equations;
mod information;
mod likelihood;
mod moments;
mod problem;
mod regression;
mod scale_likelihood;

use super::{
    Covariance, Em, Estimator, Given, MaximumLikelihood, MethodOfMoments, ModifiedMl, em, modified_ml,
    restore,
};
use crate::error::{Error, Result, require};
use crate::fit::VarFit;
use crate::innovation::{
    AnyMultivariate, Elliptical, GaussianCopula, Innovation, JointMomentInverse, Multivariate, Univariate,
};
use crate::model::{Model, Rows};
use changing_scale::ScaleProblem;
pub(crate) use design::VarDesign;
use problem::{Problem, numbered_or_named};
pub(crate) use regression::Regression;

const MAXIMUM_LIKELIHOOD: &str = "maximum likelihood";

type AnyModel<'a> = &'a dyn Model<Value = Vec<f64>>;

fn maximum_likelihood(
    options: &MaximumLikelihood,
    model: AnyModel<'_>,
    family: AnyMultivariate,
    rows: Rows,
) -> Result<VarFit<AnyMultivariate>> {
    if options.likelihood != super::Likelihood::Conditional {
        return Err(Error::unsupported("the exact likelihood for a VAR", "use the conditional one"));
    }
    if options.penalises_slant {
        return Err(Error::unsupported("a penalised slant in a VAR", "it is for one series"));
    }
    let var = model.equation()?;
    if var.series_scale().changes() {
        let problem = ScaleProblem::new(var, family, rows, &options.fixed)?;
        return problem.maximise(MAXIMUM_LIKELIHOOD, options, |constant| {
            with_constant_scale(constant, &MaximumLikelihood::new(), &[])
        });
    }
    let problem = Problem::new(model, family, rows, &options.fixed)?;
    with_constant_scale(&problem, options, &problem.starting_values(&var, options)?)
}

fn with_constant_scale(
    problem: &Problem,
    options: &MaximumLikelihood,
    start: &[Option<f64>],
) -> Result<VarFit<AnyMultivariate>> {
    if let Some(values) = problem.fixed.iter().copied().collect::<Option<Vec<f64>>>() {
        return problem.assemble(problem.summary_at("evaluation", &values)?);
    }
    // The normal's likelihood has one mode, and EM's starts do not matter for the t.
    if problem.family.is_elliptical()
        && options.fixed.is_empty()
        && options.covariance == Covariance::Observed
    {
        return elliptical::fit(problem, MAXIMUM_LIKELIHOOD);
    }
    likelihood::check_size(problem.fixed.iter().filter(|value| value.is_none()).count())?;
    let marginal = equations::start(problem, |model, margin, series| {
        MaximumLikelihood::new().estimate(model, margin, series)
    })?;
    likelihood::maximise(
        problem,
        MAXIMUM_LIKELIHOOD,
        &marginal.standard,
        start,
        &marginal.on_edge,
        options.covariance,
    )
}

impl<F: Multivariate> Estimator<F, Vec<f64>> for MaximumLikelihood {
    fn estimate(&self, model: AnyModel<'_>, family: &F, data: Rows) -> Result<VarFit<F>> {
        let family = family.with_dimension(dimension(&data)?)?;
        restore(maximum_likelihood(self, model, AnyMultivariate::new(family.clone()), data)?, &family)
    }
}

impl<F: JointMomentInverse> Estimator<F, Vec<f64>> for MethodOfMoments {
    fn estimate(&self, model: AnyModel<'_>, family: &F, data: Rows) -> Result<VarFit<F>> {
        if *self != Self::new() {
            return Err(Error::unsupported(
                "this form of the method of moments for a VAR",
                "its options are for one series",
            ));
        }
        let family = family.with_dimension(dimension(&data)?)?;
        restore(
            moments::fit(&Problem::new(model, AnyMultivariate::with_moments(family.clone()), data, &[])?)?,
            &family,
        )
    }
}

impl<F: Elliptical> Estimator<F, Vec<f64>> for Em {
    fn estimate(&self, model: AnyModel<'_>, family: &F, data: Rows) -> Result<VarFit<F>> {
        let family = family.with_dimension(dimension(&data)?)?;
        let erased = AnyMultivariate::new(family.clone());
        if !erased.is_elliptical() {
            return Err(Error::unsupported(
                format!("EM for {}", family.name()),
                "the family lacks an E-step; use maximum likelihood",
            ));
        }
        restore(elliptical::fit(&Problem::new(model, erased, data, &[])?, em::METHOD)?, &family)
    }
}

/// Each equation by modified ML with its own margin, then the correlations of the normal scores.
fn modified<F: Multivariate>(
    options: &ModifiedMl,
    model: AnyModel<'_>,
    family: &F,
    data: Rows,
) -> Result<VarFit<F>> {
    let family = family.with_dimension(dimension(&data)?)?;
    let problem = Problem::new(model, AnyMultivariate::new(family.clone()), data, &[])?;
    let fits =
        equations::fit_each(&problem, |model, margin, series| options.estimate(model, margin, series))?;
    restore(equations::combine(&problem, modified_ml::METHOD, &fits)?, &family)
}

impl<F: Univariate> Estimator<GaussianCopula<F>, Vec<f64>> for ModifiedMl {
    fn estimate(
        &self,
        model: AnyModel<'_>,
        family: &GaussianCopula<F>,
        data: Rows,
    ) -> Result<VarFit<GaussianCopula<F>>> {
        modified(self, model, family, data)
    }
}

impl Estimator<AnyMultivariate, Vec<f64>> for ModifiedMl {
    fn estimate(
        &self,
        model: AnyModel<'_>,
        family: &AnyMultivariate,
        data: Rows,
    ) -> Result<VarFit<AnyMultivariate>> {
        if !family.is_copula() {
            let what = format!("modified maximum likelihood for a VAR with {} noise", family.name());
            return Err(Error::unsupported(
                what,
                "it fits each equation alone, so it needs a copula of margins",
            ));
        }
        modified(self, model, family, data)
    }
}

impl<F: Multivariate> Estimator<F, Vec<f64>> for Given {
    fn estimate(&self, model: AnyModel<'_>, family: &F, data: Rows) -> Result<VarFit<F>> {
        require::size("dimension of the noise", dimension(&data)?, family.dimension())?;
        let (var, law) = (model.equation()?, AnyMultivariate::new(family.clone()));
        let values = [&self.coefficients[..], &family.values()].concat();
        if var.series_scale().changes() {
            return restore(ScaleProblem::new(var, law, data, &[])?.evaluate(&self.method, &values)?, family);
        }
        let problem = Problem::new(model, law, data, &[])?;
        require::size("number of coefficients", problem.coefficient_count(), self.coefficients.len())?;
        restore(problem.assemble(problem.summary_at(&self.method, &values)?)?, family)
    }
}

fn dimension(rows: &Rows) -> Result<usize> {
    rows.check().map(|()| rows.values().ncols())
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use ndarray::Array2;

    use crate::prelude::*;

    /// With 50 lagged values, the factorisations and the roots go through LAPACK if that feature is on.
    #[test]
    fn large_matrices_give_the_coefficients_and_the_roots_of_a_var() {
        let noise = Ar::new(0)
            .process(&[])
            .unwrap()
            .simulate(&Normal::default(), 1500 * 5, 200, &mut seeded(1))
            .unwrap();
        let mut rows = Array2::from_shape_vec((1500, 5), noise).unwrap();
        (1..1500).for_each(|t| rows[[t, 0]] += 0.97 * rows[[t - 1, 0]] + 0.6 * rows[[t - 1, 1]]);
        let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(10), &rows).unwrap();
        let estimate = fit.estimate("ar1[1,2]").unwrap();
        assert_abs_diff_eq!(estimate.value(), 0.6, epsilon = 0.08);
        assert_abs_diff_eq!(estimate.standard_error().unwrap() * 1490f64.sqrt(), 1.0, epsilon = 0.1);
        // In the end the responses decay at the rate of the largest root.
        let responses = fit.process().impulse_responses(601).unwrap();
        let decay = responses[[600, 0, 0]] / responses[[599, 0, 0]];
        assert_abs_diff_eq!(fit.process().spectral_radius().unwrap(), decay, epsilon = 1e-3);
    }
}
