//! The families that can be named at run time.

use crate::error::{Error, Result};
use crate::innovation::*;
use crate::list::List;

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
        AnyUnivariate::new(ContaminatedNormal::default()),
    ]
}

/// The scalar family with this name, such as `skew_t` or `shifted_gamma`.
///
/// # Errors
/// If there is none; the message lists the names.
pub fn family(name: &str) -> Result<AnyUnivariate> {
    find(name, &families())
}

/// The first of `known` with this name.
pub(super) fn find(name: &str, known: &[AnyUnivariate]) -> Result<AnyUnivariate> {
    let found = known.iter().find(|family| family.name() == name).cloned();
    found.ok_or_else(|| Error::unknown("family", name, known.iter().map(Innovation::name)))
}

/// The vector family with this name: `normal`, `student_t`, `bivariate_gamma`, or a Gaussian copula
/// of scalar families, written as `copula(log_normal, normal)`. A single margin serves every series.
///
/// # Errors
/// If there is none; the message lists the names.
pub fn vector_family(name: &str) -> Result<AnyMultivariate> {
    find_vector(name, &families())
}

/// The same, with a copula's margins from among `scalar`.
pub(super) fn find_vector(name: &str, scalar: &[AnyUnivariate]) -> Result<AnyMultivariate> {
    if let Some(margins) = name.strip_prefix("copula(").and_then(|rest| rest.strip_suffix(')')) {
        let names = split_margins(margins, scalar);
        crate::limits::check("the number of series", names.len(), crate::limits::DIMENSION)?;
        let margins = names.into_iter().map(|margin| find(margin, scalar)).try_list()?;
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

/// The names in a list with commas between. A name can hold commas of its own, so each is the longest
/// known one that fits, or failing that runs to the next comma outside brackets.
fn split_margins<'a>(list: &'a str, known: &[AnyUnivariate]) -> Vec<&'a str> {
    let known: Vec<String> = known.iter().map(Innovation::name).list();
    let (mut names, mut left) = (Vec::new(), Some(list));
    while let Some(text) = left.map(str::trim) {
        let fits = |name: &&String| {
            text.strip_prefix(*name).is_some_and(|rest| rest.is_empty() || rest.starts_with(','))
        };
        let mut depth = 0i64;
        let is_break = |c: char| {
            depth += i64::from(c == '(') - i64::from(c == ')');
            c == ',' && depth <= 0
        };
        let end = known.iter().filter(fits).map(String::len).max().or_else(|| text.find(is_break));
        let (name, rest) = text.split_at(end.unwrap_or(text.len()));
        names.push(name.trim_end());
        left = rest.strip_prefix(',');
    }
    names
}
