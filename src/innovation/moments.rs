//! From moments back to parameters.

use super::{StandardForm, Univariate};
use crate::error::{Error, Result};
use crate::list::List;
use crate::numeric::newton::{NewtonAscent, Objective, VariableBounds};
use crate::numeric::taylor::{self, Taylor};
use crate::numeric::{reduce, root};

/// The first four moments of a law or a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// The mean.
    pub mean: f64,
    /// The variance.
    pub variance: f64,
    /// The standardised third moment.
    pub skewness: f64,
    /// The standardised fourth moment, less 3.
    pub excess_kurtosis: f64,
    /// The variance by which the last two were standardised. In a fit by moments it comes from the
    /// residuals and `variance` from the autocovariances, so the two differ a little.
    pub residual_variance: f64,
}

impl Moments {
    /// A mean and a variance, with the normal law's higher moments.
    pub fn new(mean: f64, variance: f64) -> Self {
        Self { mean, variance, skewness: 0.0, excess_kurtosis: 0.0, residual_variance: variance }
    }

    /// The same, with these higher moments.
    #[must_use]
    pub fn with_shape(self, skewness: f64, excess_kurtosis: f64) -> Self {
        Self { skewness, excess_kurtosis, ..self }
    }

    /// The moments of a sample, with divisor n.
    pub fn of(values: &[f64]) -> Self {
        Self::from_central(reduce::central_moments(values))
    }

    pub(crate) fn from_central([mean, second, third, fourth]: [f64; 4]) -> Self {
        Self::new(mean, second).with_shape(third / (second * second.sqrt()), fourth / (second * second) - 3.0)
    }
}

/// A family whose parameters follow from its moments, so that
/// [`MethodOfMoments`](crate::estimator::MethodOfMoments) can fit it.
pub trait MomentInverse: Univariate {
    /// The members that have these moments, as many of them as the family has parameters. There is
    /// at least one, and most families have just one.
    ///
    /// # Errors
    /// If the moments are beyond the family's reach.
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>>;
}

/// The central moment whose order is the length of `raw`, given `E[X], E[X²], …` up to that order.
pub(super) fn central_from_raw(raw: &[f64]) -> f64 {
    let (mut sum, mut binomial) = (1.0, 1.0);
    for (k, moment) in raw.iter().enumerate() {
        binomial *= (raw.len() - k) as f64 / (k + 1) as f64;
        sum = binomial * moment - raw[0] * sum;
    }
    sum
}

/// The standardised moment of this order, given a way to get each raw one.
pub(super) fn standardised(order: usize, raw: impl Fn(usize) -> Option<f64>) -> Option<f64> {
    let raw: Vec<f64> = (1..=order).map(raw).collect::<Option<_>>()?;
    super::finite(central_from_raw(&raw) / central_from_raw(&raw[..2]).powf(0.5 * order as f64))
}

/// The member with these `shapes` and the given mean and variance.
pub(super) fn located<F: Univariate>(family: &F, shapes: &[f64], mean: f64, variance: f64) -> Result<F> {
    let form = StandardForm::of(family);
    let standard = form.standard(family, shapes)?;
    let scale = (variance / standard.variance().unwrap_or(f64::NAN)).sqrt();
    family.with_values(&form.join(mean - scale * standard.mean().unwrap_or(f64::NAN), scale, shapes))
}

/// The squared coefficient of variation, which fixes the shape of a positive family.
pub(super) fn relative_variance(family: &impl Univariate, moments: &Moments) -> Result<f64> {
    if !(moments.mean > 0.0) {
        let name = family.name();
        return Err(Error::unsuitable(
            &name,
            format!("the innovations' mean is not positive; try shifted_{name}"),
        ));
    }
    Ok(moments.variance / (moments.mean * moments.mean))
}

pub(super) fn beyond_reach(family: &impl Univariate, what: String, advice: &str) -> Error {
    Error::unsuitable(family.name(), format!("no member has {what}; {advice}"))
}

/// The only shape of `family` at which a monotone `statistic` of the standard member is 0.
pub(super) fn solve_shape<F: Univariate>(family: &F, statistic: impl Fn(&F) -> Option<f64>) -> Option<f64> {
    let form = StandardForm::of(family);
    let shape = form.shape(0);
    let miss = |x: f64| {
        let member = form.standard(family, &[shape.at(x).value]).ok();
        member.and_then(|member| statistic(&member)).map_or(f64::NAN, f64::asinh)
    };
    root::solve(miss, shape.coordinate_bounds().lower, shape.coordinate_bounds().upper, 1e-13)
        .map(|x| shape.at(x).value)
}

/// The members of a family with two shapes that have all four moments, searched from `guesses`.
pub(super) fn matching_four<F: Univariate>(
    family: &F,
    moments: &Moments,
    guesses: &[[f64; 2]],
) -> Result<Vec<F>> {
    let mut misfit = Misfit { family, form: StandardForm::of(family), moments };
    let bounds = [0, 1].map(|i| VariableBounds { max_step: 0.5, ..misfit.form.shape(i).coordinate_bounds() });
    let mut found: Vec<Vec<f64>> = Vec::new();
    for guess in guesses {
        let x = [0, 1].map(|i| misfit.form.shape(i).coordinate(guess[i]));
        let Some(mut ascent) = NewtonAscent::begin(&mut misfit, &bounds, x.to_vec()) else { continue };
        ascent.run(&mut misfit, &bounds, 1e-9, 60, |_| false);
        let x = ascent.feasible_newton_point(&bounds);
        let is_new = found.iter().all(|other| (other[0] - x[0]).abs() + (other[1] - x[1]).abs() > 1e-3);
        if ascent.expansion.value > -1e-3 && is_new {
            found.push(x);
        }
    }
    if found.is_empty() {
        let what =
            format!("skewness {:.3} with excess kurtosis {:.3}", moments.skewness, moments.excess_kurtosis);
        return Err(beyond_reach(family, what, "try maximum likelihood"));
    }
    found.iter().map(|x| located(family, &misfit.shapes(x), moments.mean, moments.variance)).try_list()
}

/// Minus half the squared error in skewness and log kurtosis, with its Gauss–Newton Hessian.
struct Misfit<'a, F> {
    family: &'a F,
    form: StandardForm,
    moments: &'a Moments,
}

impl<F: Univariate> Misfit<'_, F> {
    fn shapes(&self, x: &[f64]) -> [f64; 2] {
        [0, 1].map(|i| self.form.shape(i).at(x[i]).value)
    }

    /// Scaled up, so that the optimiser's tolerances, which suit a log-likelihood, leave no error.
    fn errors(&self, x: &[f64]) -> Option<Vec<f64>> {
        let member = self.form.standard(self.family, &self.shapes(x)).ok()?;
        let kurtosis = (member.excess_kurtosis()? + 3.0) / (self.moments.excess_kurtosis + 3.0);
        Some(vec![1e4 * (member.skewness()? - self.moments.skewness), 1e4 * kurtosis.ln()])
    }
}

impl<F: Univariate> Objective for Misfit<'_, F> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        self.errors(x).map(|errors| -0.5 * reduce::dot(&errors, &errors))
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        let (errors, slopes) = (self.errors(x)?, taylor::derivatives(|x| self.errors(x), x, 1e-5)?);
        Some(Taylor {
            value: -0.5 * reduce::dot(&errors, &errors),
            gradient: slopes.chunks(2).map(|row| -reduce::dot(row, &errors)).list(),
            hessian: slopes.chunks(2).flat_map(|a| slopes.chunks(2).map(|b| -reduce::dot(a, b))).list(),
        })
    }
}
