//! A fit of either kind, and the sample that two of them share.

use rand::Rng;
use rand::distr::Distribution;

use crate::error::{Error, Result};
use crate::estimator::{Estimator, Likelihood, MaximumLikelihood};
use crate::fit::{Fit, Fitted, Kind, Status, VarFit, without_data};
use crate::innovation::{AnyMultivariate, AnyUnivariate, Multivariate, Univariate};
use crate::list::List;
use crate::model::{Rows, Series, Terms};

/// The methods whose estimates maximise the likelihood. The last is that of a fit with every parameter fixed.
const MAXIMISERS: [&str; 4] = ["maximum likelihood", "exact maximum likelihood", "EM", "evaluation"];

/// A [`Fit`] or a [`VarFit`], as [`likelihood_ratio`](crate::diagnostics::likelihood_ratio) and
/// [`vuong`](crate::diagnostics::vuong) take them. No other type can implement it.
pub trait Comparable {
    #[doc(hidden)]
    fn candidate(&self) -> Candidate;
}

impl<F: Univariate> Comparable for Fit<F> {
    fn candidate(&self) -> Candidate {
        Candidate::Scalar(Box::new(self.clone().erase()))
    }
}

impl<F: Multivariate> Comparable for VarFit<F> {
    fn candidate(&self) -> Candidate {
        Candidate::Vector(Box::new(self.clone().erase()))
    }
}

/// With its types erased, so that the tests are compiled once.
#[derive(Debug)]
pub enum Candidate {
    Scalar(Box<Fit<AnyUnivariate>>),
    Vector(Box<VarFit<AnyMultivariate>>),
}

/// Whether two fits have the same values and gaps. `None` if one was loaded, and so has none.
pub(crate) fn is_same_data(first: &dyn Fitted, second: &dyn Fitted) -> Option<bool> {
    let (ours, theirs) = first.data_values().zip(second.data_values())?;
    let is_same = |(a, b): (&f64, &f64)| a == b || (a.is_nan() && b.is_nan());
    Some(ours.dim() == theirs.dim() && ours.iter().zip(theirs).all(is_same))
}

pub(super) fn refusal(test: &str, reason: impl Into<String>) -> Error {
    Error::NotComparable { criterion: test.into(), reason: reason.into() }
}

/// Requires two proper maxima of likelihoods of the same data.
pub(super) fn check(test: &str, pair: &[Candidate; 2]) -> Result<()> {
    let [first, second] = pair.each_ref().map(Candidate::fitted);
    if !is_same_data(first, second).ok_or_else(without_data)? {
        let cure = "fit both to the whole of one series, and the test will find the terms that they share";
        return Err(refusal(test, format!("they were fitted to different data; {cure}")));
    }
    for fit in [first, second] {
        let (description, method) = (fit.description(), fit.method());
        if !MAXIMISERS.contains(&method) {
            return Err(refusal(
                test,
                format!("{description} was fitted by {method}; use maximum likelihood"),
            ));
        }
    }
    pair.iter().try_for_each(|candidate| candidate.maximum(test).map(drop))
}

/// Puts both on the terms that they share, by refitting where it must. True if it did.
///
/// A recursion of MA terms or of the scale starts after the values that a model takes as given. So the model that needs
/// fewer loses the first of its values, and both start together.
pub(super) fn share_sample(test: &str, pair: &mut [Candidate; 2]) -> Result<bool> {
    let terms = pair[0].fitted().terms().intersection(pair[1].fitted().terms());
    let given = pair[0].given().max(pair[1].given());
    let mut is_refitted = false;
    for candidate in pair.iter_mut() {
        if let Some(refit) = candidate.refitted(&terms, given)? {
            (*candidate, is_refitted) = (refit, true);
        }
    }
    let [first, second] = pair.each_ref().map(|candidate| candidate.fitted().summary());
    if first.terms != second.terms {
        return Err(refusal(
            test,
            "their gaps leave them different terms; fit both to a stretch without gaps at its start",
        ));
    }
    if first.censoring != second.censoring {
        let reason =
            "they differ in censoring or rounding, and a probability cannot be compared with a density";
        return Err(refusal(test, format!("{reason}; compare their forecasts with a `Backtest`")));
    }
    Ok(is_refitted)
}

impl Candidate {
    pub(super) fn fitted(&self) -> &dyn Fitted {
        match self {
            Self::Scalar(fit) => &**fit,
            Self::Vector(fit) => &**fit,
        }
    }

    /// The log-likelihood, unless the fit is degenerate.
    pub(super) fn maximum(&self, test: &str) -> Result<f64> {
        let fit = self.fitted();
        let reason =
            match (fit.warnings().iter().find(|warning| warning.is_degenerate()), fit.log_likelihood()) {
                (None, Some(maximum)) => return Ok(maximum),
                (Some(warning), _) => warning.to_string(),
                (None, None) => "it has no likelihood".into(),
            };
        Err(refusal(test, format!("{}: {reason}", fit.description())))
    }

    /// The terms of the log-likelihood, in order.
    pub(super) fn log_likelihood_terms(&self) -> Result<Vec<f64>> {
        let all = match self {
            Self::Scalar(fit) => fit.log_likelihood_terms()?,
            Self::Vector(fit) => fit.log_likelihood_terms()?,
        };
        Ok(self.fitted().terms().iter().map(|t| all[t]).list())
    }

    /// How many values its likelihood takes as given.
    fn given(&self) -> usize {
        match self {
            Self::Scalar(fit) => fit.process().equation.given(),
            Self::Vector(fit) => fit.process().order(),
        }
    }

    /// The fit to these `terms`, with its recursions started after so many `given` values. `None` if it is that already.
    fn refitted(&self, terms: &Terms, given: usize) -> Result<Option<Self>> {
        let has_terms = self.fitted().terms() == terms;
        match self {
            Self::Scalar(fit) => {
                let (equation, series) = (&fit.process().equation, fit.series()?);
                let has_recursion = !equation.exact
                    && (equation.has_ma()
                        || !equation.is_linear_arma()
                        || equation.scale.recursion.is_some());
                let spare = if has_recursion { given - self.given() } else { 0 };
                if has_terms && spare == 0 {
                    return Ok(None);
                }
                let series = series.blank_before(series.observed().start + spare).terms(terms.clone());
                refit(fit, self.estimator().start_from(&**fit), series).map(Some)
            }
            Self::Vector(_) if has_terms => Ok(None),
            Self::Vector(fit) => {
                let rows = fit.data().ok_or_else(without_data)?.clone().terms(terms.clone());
                refit_var(fit, self.estimator(), rows).map(Some)
            }
        }
    }

    /// It has the same likelihood and the same fixed parameters.
    fn estimator(&self) -> MaximumLikelihood {
        let is_exact = matches!(self, Self::Scalar(fit) if fit.process().equation.exact);
        let likelihood = if is_exact { Likelihood::Exact } else { Likelihood::Conditional };
        let mut estimator = MaximumLikelihood::new().likelihood(likelihood);
        estimator.skip_standard_errors = true;
        let fixed = self.fitted().estimates().iter().filter(|estimate| estimate.status() == Status::Fixed);
        fixed.fold(estimator, |estimator, estimate| estimator.fix(estimate.name(), estimate.value()))
    }

    /// Fits of this model and of `other` to one sample that is drawn from this one. Each keeps its terms and regressors.
    pub(super) fn replicate(&self, other: &Self, rng: &mut dyn Rng) -> Result<[Self; 2]> {
        let terms = self.fitted().terms();
        match (self, other) {
            (Self::Scalar(ours), Self::Scalar(theirs)) => {
                let drawn =
                    f64::replicate(&ours.predictor, ours.series()?, &mut || ours.innovation().sample(rng));
                // One of the two may take a few more of the first values as given.
                let merge = |(&drawn, &seen): (&f64, &f64)| {
                    if drawn.is_nan() || seen.is_nan() { seen } else { drawn }
                };
                let seen = theirs.series()?;
                let mut series = seen.with_values(drawn.values().iter().zip(seen.values()).map(merge).list());
                series.bounds = drawn.bounds;
                Ok([
                    refit(ours, self.estimator(), drawn.terms(terms.clone()))?,
                    refit(theirs, other.estimator(), series.terms(terms.clone()))?,
                ])
            }
            (Self::Vector(ours), Self::Vector(theirs)) => {
                let (rows, seen) = ours.data().zip(theirs.data()).ok_or_else(without_data)?;
                let drawn =
                    Vec::<f64>::replicate(&ours.predictor, rows, &mut || ours.innovation().sample(rng));
                let mut rows = seen.with_values(drawn.values().to_owned());
                rows.bounds = drawn.bounds;
                Ok([
                    refit_var(ours, self.estimator(), drawn.terms(terms.clone()))?,
                    refit_var(theirs, other.estimator(), rows.terms(terms.clone()))?,
                ])
            }
            _ => Err(Error::unsupported("comparing a VAR with a fit of one series", "their data differ")),
        }
    }
}

fn refit(fit: &Fit<AnyUnivariate>, estimator: MaximumLikelihood, series: Series) -> Result<Candidate> {
    Ok(Candidate::Scalar(Box::new(estimator.estimate(&fit.process().equation, fit.innovation(), series)?)))
}

fn refit_var(fit: &VarFit<AnyMultivariate>, estimator: MaximumLikelihood, rows: Rows) -> Result<Candidate> {
    Ok(Candidate::Vector(Box::new(estimator.estimate(&fit.process().equation, fit.innovation(), rows)?)))
}
