//! The families that can be named at run time.

use crate::error::{Error, Result};
use crate::innovation::*;

/// One member of each scalar family.
pub fn families() -> Vec<AnyUnivariate> {
    vec![
        AnyUnivariate::with_moments(Normal::default()),
        AnyUnivariate::with_moments_and_em(StudentT::default()),
        AnyUnivariate::with_moments_and_em(SkewNormal::default()),
        AnyUnivariate::with_moments(EpsilonSkewNormal::default()),
        AnyUnivariate::with_moments(SkewGeneralizedNormal::default()),
        AnyUnivariate::with_moments_and_em(SkewT::default()),
        AnyUnivariate::with_moments(Gamma::default()),
        AnyUnivariate::with_moments(Weibull::default()),
        AnyUnivariate::with_moments(LogNormal::default()),
        AnyUnivariate::with_moments(InverseGaussian::default()),
        AnyUnivariate::with_moments(Rayleigh::default()),
        AnyUnivariate::with_moments(Shifted::<Gamma>::default()),
        AnyUnivariate::with_moments(Shifted::<Weibull>::default()),
        AnyUnivariate::with_moments(Shifted::<LogNormal>::default()),
        AnyUnivariate::with_moments(Shifted::<InverseGaussian>::default()),
        AnyUnivariate::with_moments(Shifted::<Rayleigh>::default()),
        AnyUnivariate::with_moments(GeneralizedLambda::default()),
    ]
}

/// The scalar family with this name, such as `skew_t` or `shifted_gamma`.
///
/// # Errors
/// If there is none; the message lists the names.
pub fn family(name: &str) -> Result<AnyUnivariate> {
    let found = families().into_iter().find(|family| family.name() == name);
    found.ok_or_else(|| Error::unknown("family", name, families().iter().map(Innovation::name)))
}

/// The vector family with this name: `normal`, `student_t`, `bivariate_gamma`, or a Gaussian copula
/// of scalar families, written as `copula(log_normal, normal)`. A single margin serves every series.
///
/// # Errors
/// If there is none; the message lists the names.
pub fn vector_family(name: &str) -> Result<AnyMultivariate> {
    if let Some(margins) = name.strip_prefix("copula(").and_then(|rest| rest.strip_suffix(')')) {
        crate::limits::check("the number of series", margins.split(',').count(), crate::limits::DIMENSION)?;
        let margins = margins.split(',').map(|margin| family(margin.trim())).collect::<Result<_>>()?;
        return GaussianCopula::independent(margins).map(AnyMultivariate::with_moments);
    }
    let all = [
        AnyMultivariate::with_moments(MultivariateNormal::default()),
        AnyMultivariate::with_moments(MultivariateT::default()),
        AnyMultivariate::with_moments(BivariateGamma::default()),
    ];
    let known = all.iter().map(Innovation::name).chain(["a copula of scalar families".into()]);
    all.iter()
        .find(|family| family.name() == name)
        .cloned()
        .ok_or_else(|| Error::unknown("vector family", name, known))
}
