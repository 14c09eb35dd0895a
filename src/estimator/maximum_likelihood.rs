//! Maximum likelihood.

use std::sync::Arc;

use super::scalar::{self, Effort, Penalty, Problem, StandardErrors};
use super::{Estimator, by_name, restore};
use crate::error::Result;
use crate::fit::{Fit, Fitted, Status};
use crate::innovation::{AnyUnivariate, Parameter, Univariate};
use crate::model::{Equation, Model, Series};
use crate::numeric::newton::TOLERANCE;

/// From so many terms the likelihood is near enough to a quadratic for one Newton step to finish a rough ascent.
const MANY_TERMS: usize = 100;
/// Azzalini and Arellano-Valle's `c1` and `c2`.
const SLANT_PENALTY_WEIGHT: f64 = 0.875_913;
const SLANT_PENALTY_RATE: f64 = 0.856_250;

/// How near to the maximum an ascent comes before its last Newton step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Convergence {
    Full,
    /// Within a standard error, which is enough to rank fits.
    Coarse,
    /// Within two on a long series, which is enough to forecast.
    Rough,
}

impl Convergence {
    /// A predicted increase of the log-likelihood of `d² / 2` leaves the estimates `d` standard errors from the maximum.
    pub(super) fn tolerance(self, terms: usize) -> f64 {
        let allowed = if terms < MANY_TERMS { 0.01 } else { 0.25 * terms as f64 / MANY_TERMS as f64 };
        match self {
            Self::Full => TOLERANCE,
            Self::Coarse => allowed.min(0.5),
            Self::Rough => allowed.min(2.0),
        }
    }
}

/// How the covariance of maximum likelihood estimates is computed.
///
/// None of these holds where a few residuals at a sharp edge of the density rule the fit, as under an infinite slant. The
/// errors are then those of a fit with milder shapes, widened by the distance to it, whichever was asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Covariance {
    /// The inverse of the observed information. Where the density is too
    /// [peaked](crate::innovation::Regularity) for that, the outer product of the scores stands in,
    /// and the fit's [`Uncertainty`](crate::fit::Uncertainty) says so.
    #[default]
    Observed,
    /// `H⁻¹ J H⁻¹`, with `J` the outer product of the scores. It still holds if the family is wrong.
    Sandwich,
    /// The inverse of the outer product of the scores, which needs no second derivative.
    OuterProduct,
}

/// Which likelihood of one series is maximised. Under both, gaps are integrated out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Likelihood {
    /// The first `p + d + s (P + D)` values are given, and earlier innovations equal their mean. It is R's
    /// `method = "CSS"`.
    #[default]
    Conditional,
    /// Only the first `d + s D` values are given, and the differenced series starts from its stationary law. It is
    /// R's `method = "ML"`, and the better one for a short series, a long season or an MA root near the unit circle.
    ///
    /// With noise that is not normal, the law of the first few terms is approximated, as it is after a gap.
    Exact,
}

/// Maximum likelihood, for any model and any family.
///
/// It climbs by Newton's method from several starts and keeps the highest mode, since skewed
/// families and ARMA models both have more than one. It passes over a spike on tied data if there is
/// a proper mode too, and keeps the process stationary and invertible. Where Newton's method stalls or
/// meets a cusp, `argmin`'s simplex method carries on.
///
/// ```
/// use skewcast::prelude::*;
///
/// // With these two fixed, the family is the Laplace.
/// let laplace = MaximumLikelihood::new().fix("shape", 1.0).fix("slant", 0.0);
/// let fit = laplace.fit::<SkewGeneralizedNormal>(&Ar::new(0), &[3.0, 1.0, 4.0, 1.5, 9.0, 2.0, 6.0])?;
/// assert!((fit.innovation().location() - 3.0).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct MaximumLikelihood {
    pub(crate) fixed: Vec<(String, f64)>,
    pub(crate) start: Vec<(String, f64)>,
    /// Starting values that need not all be parameters of the model at hand.
    pub(crate) hints: Vec<(String, f64)>,
    pub(super) covariance: Covariance,
    pub(super) restarts: bool,
    pub(super) thorough: bool,
    pub(super) penalises_slant: bool,
    pub(crate) convergence: Convergence,
    /// Whether to leave out the standard errors.
    pub(crate) skip_standard_errors: bool,
    pub(super) likelihood: Likelihood,
}

impl Default for MaximumLikelihood {
    fn default() -> Self {
        Self {
            fixed: Vec::new(),
            start: Vec::new(),
            hints: Vec::new(),
            covariance: Covariance::Observed,
            restarts: true,
            thorough: false,
            penalises_slant: false,
            convergence: Convergence::Full,
            skip_standard_errors: false,
            likelihood: Likelihood::Conditional,
        }
    }
}

impl MaximumLikelihood {
    /// With every parameter free, and errors from the observed information.
    pub fn new() -> Self {
        Self::default()
    }

    /// Holds a coefficient or a parameter at `value`, in the data's units. With all of them fixed,
    /// the model is only evaluated.
    #[must_use]
    pub fn fix(mut self, name: impl Into<String>, value: f64) -> Self {
        self.fixed.push((name.into(), value));
        self
    }

    /// Starts a coefficient or a parameter at `value`. The fit is never less likely than a complete
    /// start that is inside the bounds.
    #[must_use]
    pub fn start(mut self, name: impl Into<String>, value: f64) -> Self {
        self.start.push((name.into(), value));
        self
    }

    /// Starts from the estimates of an earlier fit, for those parameters that the two share.
    #[must_use]
    pub fn start_from(self, fit: &impl Fitted) -> Self {
        self.hinted(fit.estimates().iter().map(|estimate| (estimate.name().into(), estimate.value())))
    }

    pub(crate) fn hinted(self, hints: impl IntoIterator<Item = (String, f64)>) -> Self {
        Self { hints: hints.into_iter().collect(), ..self }
    }

    /// Whether to try other starts after the first, as is the default. Without them a refit from
    /// old estimates is quicker and stays near them, but may miss a higher mode.
    #[must_use]
    pub fn restarts(self, restarts: bool) -> Self {
        Self { restarts, ..self }
    }

    /// Whether to look much harder for the highest mode of one series, in 15 to 100 times the time. It climbs
    /// from up to 250 more starts, spread over all stationary and invertible models, and from the best
    /// with a simplex, which steps over corners. It has no effect without [`restarts`](Self::restarts).
    #[must_use]
    pub fn thorough(self, thorough: bool) -> Self {
        Self { thorough, ..self }
    }

    /// Whether to keep a `slant` or an `epsilon` off its bound, by the penalty of Azzalini and Arellano-Valle, "Maximum
    /// penalized likelihood estimation for skew-normal and skew-t distributions". On 50 values about half of the plain
    /// estimates are on it. It is `method = "MPLE"` in R's `sn`, but with the skew-normal's constants for every family:
    ///
    /// ```text
    /// ℓ − 0.875913 ln(1 + 0.856250 slant²)
    /// ```
    ///
    /// An `epsilon` counts as the slant that puts as much mass on each side of the location, `tan(π epsilon / 2)`. The
    /// fit's log-likelihood and criteria leave the penalty out. A family with neither parameter is fitted as usual, and
    /// a VAR is refused. The skew generalized normal gains little: the penalty favours its second mode, at a large shape.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let y = [0.1, 0.2, 0.3, 0.5, 0.6, 0.9, 1.1, 1.6, 2.0, 2.9];
    /// let slant = |ml: MaximumLikelihood| ml.fit::<SkewNormal>(&Ar::new(0), &y).map(|fit| fit.innovation().slant());
    /// assert_eq!(slant(MaximumLikelihood::new())?, 1000.0);
    /// assert!(slant(MaximumLikelihood::new().penalise_slant(true))? < 5.0);
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn penalise_slant(self, penalises_slant: bool) -> Self {
        Self { penalises_slant, ..self }
    }

    /// Which likelihood to maximise. A VAR has only the conditional one.
    ///
    /// ```
    /// use skewcast::prelude::*;
    ///
    /// let airline = Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12).transform(Transform::LOG).zero_mean();
    /// let exact = MaximumLikelihood::new().likelihood(Likelihood::Exact);
    /// let fit = exact.fit::<Normal>(&airline, datasets::AIR_PASSENGERS)?;
    /// assert!((fit.estimate("sma1")?.value() + 0.5569).abs() < 1e-4);
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn likelihood(self, likelihood: Likelihood) -> Self {
        Self { likelihood, ..self }
    }

    /// How to compute the standard errors.
    #[must_use]
    pub fn covariance(self, covariance: Covariance) -> Self {
        Self { covariance, ..self }
    }

    fit_method!();

    /// The caller's starting values, in the order of `names`.
    pub(super) fn starting_values(&self, names: &[String]) -> Result<Vec<Option<f64>>> {
        let known = self.hints.iter().filter(|(name, _)| names.contains(name));
        by_name(names, &known.chain(&self.start).cloned().collect::<Vec<_>>())
    }

    /// With the likelihood and the fixed values of `fit`, starting from its estimates.
    pub(super) fn for_refit(fit: &Fit<AnyUnivariate>) -> Self {
        let likelihood =
            if fit.process().equation.exact { Likelihood::Exact } else { Likelihood::Conditional };
        let fixed = fit.estimates().iter().filter(|estimate| estimate.status() == Status::Fixed);
        fixed.fold(Self::new().likelihood(likelihood).start_from(fit), |estimator, estimate| {
            estimator.fix(estimate.name(), estimate.value())
        })
    }

    pub(super) fn method(&self, is_penalised: bool) -> String {
        let penalised = if is_penalised { "penalised " } else { "" };
        let exact = if self.likelihood == Likelihood::Exact { "exact " } else { "" };
        format!("{penalised}{exact}maximum likelihood")
    }

    /// The model, the family and the series, with this likelihood and these fixed values.
    pub(super) fn scalar_problem(
        &self,
        model: &dyn Model<Value = f64>,
        family: AnyUnivariate,
        series: Series,
    ) -> Result<Problem> {
        Problem::new(
            Equation { exact: self.likelihood == Likelihood::Exact, ..model.equation()? },
            family,
            series,
            &self.fixed,
        )
    }

    fn estimate_scalar(
        &self,
        model: &dyn Model<Value = f64>,
        family: AnyUnivariate,
        series: Series,
    ) -> Result<Fit<AnyUnivariate>> {
        let mut problem = self.scalar_problem(model, family, series)?;
        problem.tolerance = self.convergence.tolerance(problem.term_set.terms.len());
        let start = self.starting_values(&problem.names)?;
        if let Some(values) = problem.fixed_values()? {
            return problem.evaluate("evaluation", &values);
        }
        let effort = match (self.restarts, self.thorough) {
            (false, _) => Effort::Single,
            (true, false) => Effort::Usual,
            (true, true) => Effort::Thorough,
        };
        let pilots = scalar::pilots(&mut problem, &start, effort)?;
        let penalty = self.slant_penalty(&problem);
        let (reparameterisation, mut maximum) =
            scalar::global_maximum(&problem, &pilots, &start, effort, penalty.as_deref(), &scalar::ascend)?;
        if let Some(penalty) = &penalty {
            maximum.expansion.value += penalty(&reparameterisation.values(&maximum.point));
        }
        let method = self.method(penalty.is_some());
        problem.fit_at_maximum(&method, &reparameterisation, &maximum, self.standard_errors(&problem))
    }

    pub(super) fn standard_errors(&self, problem: &Problem) -> StandardErrors {
        match self.slant_penalty(problem) {
            _ if self.skip_standard_errors => StandardErrors::None,
            Some(_) => StandardErrors::OfModerateFit,
            None => StandardErrors::Usual(self.covariance),
        }
    }

    /// The penalty on the problem's free slants, if it is asked for and there are any.
    pub(super) fn slant_penalty(&self, problem: &Problem) -> Option<Arc<Penalty<'static>>> {
        let parameters = (problem.coefficient_count()..).zip(&problem.form.parameters);
        let is_penalised = |&(i, parameter): &(usize, &Parameter)| {
            self.penalises_slant && parameter.is_walled() && problem.fixed[i].is_none()
        };
        let slants =
            Vec::from_iter(parameters.filter(is_penalised).map(|(i, parameter)| (i, parameter.clone())));
        if slants.is_empty() {
            return None;
        }
        let of_slant = |slant: f64| SLANT_PENALTY_WEIGHT * (SLANT_PENALTY_RATE * slant * slant).ln_1p();
        Some(Arc::new(move |values: &[f64]| {
            slants.iter().map(|(i, parameter)| of_slant(parameter.as_slant(values[*i]))).sum()
        }))
    }
}

impl<F: Univariate> Estimator<F> for MaximumLikelihood {
    fn estimate(&self, model: &dyn Model<Value = f64>, family: &F, data: Series) -> Result<Fit<F>> {
        restore(self.estimate_scalar(model, AnyUnivariate::new(family.clone()), data)?, family)
    }
}
