//! The conditions that a changing scale puts on the family, the fixed values and the series.

use super::fixed::overlay;
use crate::error::{Error, Result, require};
use crate::innovation::{AnyUnivariate, Innovation, StandardForm, Univariate};
use crate::model::scaling::lacks_variance;
use crate::model::{Equation, VarianceRecursion};

/// Refuses a family, `fixed` values or a series' `length` that the equation's scale cannot take.
pub(super) fn check(
    equation: &Equation,
    family: &AnyUnivariate,
    form: &StandardForm,
    fixed: &[Option<f64>],
    length: usize,
) -> Result<()> {
    let (coefficients, parameters) = fixed.split_at(equation.coefficient_count());
    let fourier_coefficients = &coefficients[coefficients.len() - equation.scale.fourier_count()..];
    if let Some(period) = equation.scale.period.filter(|_| fourier_coefficients.iter().any(Option::is_none)) {
        require::values("a seasonal scale, which needs a whole season,", period.ceil() as usize, length)?;
    }
    let Some(recursion) = equation.scale.recursion else { return Ok(()) };
    // Only the fixed coefficients are on trial, so the free ones take values that suit any: a huge `alpha1` keeps
    // `alpha1 + gamma1` positive.
    let mut placeholders = vec![1e-3; coefficients.len()];
    placeholders[equation.betas().end + 1] = 1e300;
    equation.scale.check(&overlay(&placeholders, coefficients)[..])?;
    let has_edge = form.location.is_none_or(|i| family.support().0 == form.parameters[i].value());
    let Some(scale) = form.scale.filter(|_| !has_edge) else {
        let what = format!("a recursion of the scale with {} noise", family.name());
        return Err(Error::unsupported(what, "it needs a family on the whole line, such as skew_t"));
    };
    let is_free = |(i, value): (usize, &Option<f64>)| {
        value.is_none()
            && !(equation.zero_mean
                && form.location.is_some_and(|location| location + coefficients.len() == i))
    };
    if parameters[scale].is_some() && fixed.iter().enumerate().any(is_free) {
        let what = format!("a recursion of the scale with a fixed {}", form.parameters[scale].name());
        return Err(Error::unsupported(
            what,
            "the recursion sets the width; fix omega instead, or every parameter",
        ));
    }
    // The upper bounds of the shapes give the lightest tails.
    let mut lightest = family.values();
    form.shapes.iter().for_each(|&i| lightest[i] = form.parameters[i].bounds().1);
    let has_variance = |values: &Vec<f64>| {
        family.with_values(&overlay(values, parameters)).is_ok_and(|law| law.variance().is_some())
    };
    if recursion == VarianceRecursion::Garch && ![family.values(), lightest].iter().any(has_variance) {
        return Err(lacks_variance(&family.name()));
    }
    Ok(())
}
